# Generated from notebooks/02b_recursive_grouping.py by `make sync`. Do not edit.

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.objective import Objective
from neuropso.method.dg2 import Probes, first_probes, interaction, rounding_floor


def with_moved(objective: Objective, probes: Probes, start: Floats, sets: list[Ints]) -> Floats:
    """The value at `start` with each set of variables moved. A lone variable's may be known already."""
    known = np.array([start is probes.base and len(variables) == 1 for variables in sets])
    values = probes.one[[variables[0] for variables in sets]]
    points = np.tile(start, (len(sets), 1))
    for point, variables in zip(points, sets):
        point[variables] = probes.moved[variables]
    values[~known] = objective(points[~known])
    return values


def partners(objective: Objective, probes: Probes, group: Ints, rest: Ints, noise: float) -> Ints:
    """The variables of `rest` that interact with `group`, found by halving."""
    f1, f2 = probes.none, with_moved(objective, probes, probes.base, [group])[0]
    group_moved = probes.base.copy()
    group_moved[group] = probes.moved[group]

    def interacts(sets: list[Ints]) -> Flags:
        f3, f4 = (with_moved(objective, probes, start, sets) for start in (probes.base, group_moved))
        return interaction(f1, f2, f3, f4) > noise + rounding_floor(objective, np.hstack([f1, f2, f3, f4]))

    found, suspects = [rest[:0]], [rest] if interacts([rest])[0] else []
    while suspects:
        suspect = suspects.pop()
        halves = np.array_split(suspect, 2)
        guilty = [half for half, yes in zip(halves, interacts(halves)) if yes] if len(suspect) > 1 else []
        suspects += guilty
        if not guilty:  # a single variable, or a set that interacts only as a whole
            found.append(suspect)
    return np.concatenate(found)


def rdg(objective: Objective, rng: Generator, noise: float = 0.0) -> list[Ints]:
    """Groups of interacting variables, in O(D log D) evaluations."""
    d = objective.dimension
    probes = first_probes(objective, rdg_cost(d) - d - 1, rng)
    if not np.isfinite(probes.none):
        return [np.arange(d)]
    groups, group, rest = [], np.arange(1), np.arange(1, d)
    while len(rest):
        joining = partners(objective, probes, group, rest, noise)
        if len(joining):  # the newcomers may have partners of their own
            group, rest = np.union1d(group, joining), np.setdiff1d(rest, joining, assume_unique=True)
        else:
            groups.append(group)
            group, rest = rest[:1], rest[1:]
    return [*groups, group]


def rdg_cost(d: int) -> int:
    """The most that `rdg` can spend."""
    return 1 + d + (d - 1) * (3 + 4 * (d - 1).bit_length())
