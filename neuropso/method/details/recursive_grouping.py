# Generated from notebooks/details/03_recursive_grouping.py by `make sync`. Do not edit.

from itertools import compress

import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.objective import BlackBox
from neuropso.method.dg2 import Probing, from_the_corner, interaction, probe


class SetTests:
    """Tests of one group against sets of other variables. The values with none or one variable moved are kept."""

    def __init__(self, objective: BlackBox, probing: Probing) -> None:
        self.objective = objective
        self.probing = probing
        self.none = objective(probing.base[None])[0]
        self.one = probe(objective, probing.base, probing.moved, np.arange(objective.dimension)[:, None])

    def values(self, sets: list[Ints]) -> Floats:
        """At the base, with each set of variables moved."""
        points = np.tile(self.probing.base, (len(sets), 1))
        for point, variables in zip(points, sets):
            point[variables] = self.probing.moved[variables]
        values = self.one[[variables[0] for variables in sets]]
        unknown = np.array([len(variables) > 1 for variables in sets])
        values[unknown] = self.objective(points[unknown])
        return values

    def interacting(self, group: Ints, group_value: float, sets: list[Ints]) -> list[Ints]:
        """Those of the sets that interact with the group."""
        with_group = [np.concatenate([group, variables]) for variables in sets]
        f3, f4 = np.split(self.values(sets + with_group), 2)
        f = np.array(np.broadcast_arrays(self.none, group_value, f3, f4))
        return list(compress(sets, interaction(f) > self.probing.floor(self.objective, f)))


def strongest(tests: SetTests, group: Ints, group_value: float, suspect: Ints) -> int:
    """One partner of the group, from a set that interacts with it."""

    def effect(k: int) -> float:
        """Of moving the group, once the first k of the suspects have moved."""
        without, with_group = tests.values([suspect[:k], np.concatenate([group, suspect[:k]])])
        return float(with_group) - float(without)

    low, high = 0, len(suspect)
    at_low = float(group_value) - float(tests.none)
    at_high = effect(high)
    while high - low > 1:
        middle = (low + high) // 2
        at_middle = effect(middle)
        if abs(at_middle - at_low) >= abs(at_high - at_middle):
            high, at_high = middle, at_middle
        else:
            low, at_low = middle, at_middle
    return int(suspect[low])


def partners(tests: SetTests, group: Ints, rest: Ints) -> Ints:
    """The variables of `rest` that interact with `group`, found by halving."""
    (group_value,) = tests.values([group])
    suspects = tests.interacting(group, group_value, [rest])
    found: list[int] = []
    while suspects:
        suspect = suspects.pop()
        if len(suspect) == 1:
            found.append(suspect[0])
        elif guilty := tests.interacting(group, group_value, np.array_split(suspect, 2)):
            suspects += guilty
        else:
            found.append(strongest(tests, group, group_value, suspect))
    return np.array(found, int)


def rdg(objective: BlackBox, probing: Probing | None = None) -> list[Ints]:
    """Groups of interacting variables, in O(D log D) evaluations."""
    d = objective.dimension
    tests = SetTests(objective, probing or from_the_corner(d))
    groups: list[Ints] = [np.arange(1)]
    rest = np.arange(1, d)
    while len(rest):
        joining = partners(tests, groups[-1], rest)
        if len(joining):  # the newcomers may have partners of their own
            groups[-1] = np.union1d(groups[-1], joining)
        else:
            groups.append(rest[:1])
        rest = np.setdiff1d(rest, groups[-1], assume_unique=True)
    return groups


def rdg_cost(d: int) -> int:
    """The most that `rdg` can spend."""
    return 1 + d + (d - 1) * (3 + 4 * (d - 1).bit_length())
