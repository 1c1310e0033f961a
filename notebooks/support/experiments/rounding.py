# Generated from notebooks/details/09_rounding.py by `make sync`. Do not edit.

import numpy as np

from neuropso import GMPB, Algorithm, Tracker
from neuropso.method.dg2 import dg2_cost
from neuropso.method.details.rounded_grouping import first_groups
from neuropso.study.plan import Run, grid

SETTINGS = ["default", "peaks-1-10", "peaks-1-5"]
FUNCTIONS = ["f4"]


def on_false_groups(benchmark: GMPB, algorithm: Algorithm, seed: int) -> dict[str, float]:
    groups = first_groups(benchmark, plain=True, floor=False)
    tracker = Tracker(
        benchmark.bounds, algorithm, maximize=True, seed=seed, groups=groups, walls="stop", safeguards=False
    )
    budgets = [benchmark.budget] * len(benchmark)
    budgets[0] -= dg2_cost(benchmark.dimension)
    errors = [f.optimum - tracker.solve(f, budget, vectorized=True).value for f, budget in zip(benchmark, budgets)]
    return {"error": float(np.mean(errors)), "groups": len(groups), "largest": max(map(len, groups))}


def runs() -> list[Run]:
    planned = []
    for setting in SETTINGS:
        planned += grid(["neuro-pso"], FUNCTIONS, range(15), setting=setting, procedure=on_false_groups)
    return planned
