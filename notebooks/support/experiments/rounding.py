# Generated from notebooks/details/08_differences.py by `make sync`. Do not edit.

from dataclasses import replace
from typing import Any

import numpy as np

from neuropso import GMPB, Algorithm
from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import EDGE, make_box
from neuropso.core.objective import Objective
from neuropso.method.dg2 import connected, dg2, dg2_cost, gamma, interaction, probe_pairs
from neuropso.study.plan import Run, grid
from neuropso.study.run import measure


def probes_of_a_plain_sum(benchmark: GMPB) -> Floats:
    """DG2's values f₁ to f₄ in the first environment, when the terms are added one after another."""
    landscape = next(iter(benchmark))

    def plain_sum(x: Floats) -> Floats:
        total = np.zeros(len(x))
        for variables, weight, peaks in landscape.sub_functions:
            total += weight * peaks(x[:, variables])
        return total

    d = benchmark.dimension
    lower, upper = benchmark.bounds.T.copy()
    objective = Objective(plain_sum, make_box(lower, upper), dg2_cost(d))
    return probe_pairs(objective, base=np.full(d, -EDGE), moved=np.zeros(d))


def public_thresholds(f: Floats, d: int) -> Floats:
    """As `published_thresholds`, but with the larger e_inf wherever one of the four values is negative."""
    strength = interaction(f)
    size = np.abs(f)
    usual = np.maximum(size[0] + size[3], size[1] + size[2])
    e_inf = gamma(2) * np.where((f < 0).any(axis=0), size.sum(axis=0), usual)
    e_sup = gamma(np.sqrt(d)) * size.max(axis=0)
    separable = strength <= e_inf
    interacting = ~separable & (strength >= e_sup)
    share = interacting.sum() / max(1, separable.sum() + interacting.sum())
    return np.where(separable | interacting, e_inf, (1 - share) * e_inf + share * e_sup)


def public_groups(benchmark: GMPB) -> list[Ints]:
    d = benchmark.dimension
    f = probes_of_a_plain_sum(benchmark)
    links = np.zeros((d, d), bool)
    links[np.triu_indices(d, 1)] = interaction(f) > public_thresholds(f, d)
    return connected(links | links.T)


PEAK_SETTINGS = ["default", "peaks-1-10", "peaks-1-5"]
SEPARABLE = ["f4", "f9", "f14"]


def on_public_groups(benchmark: GMPB, algorithm: Algorithm, seed: int) -> dict[str, Any]:
    groups = public_groups(benchmark)

    def grouping(objective: Objective) -> list[Ints]:
        dg2(objective)  # only so that the first environment pays for the probes
        return groups

    errors = measure(benchmark, replace(algorithm, decomposition=grouping))
    return errors | {"largest": max(map(len, groups))}


def runs() -> list[Run]:
    planned = []
    for setting in PEAK_SETTINGS:
        planned += grid({"true groups": "ctr"}, SEPARABLE, range(15), setting=setting)
        planned += grid({"false groups": "ctr"}, SEPARABLE, range(15), setting=setting, procedure=on_public_groups)
    return planned
