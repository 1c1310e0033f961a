# Generated from notebooks/details/09_rounding.py by `make sync`. Do not edit.

import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.dg2 import dg2, dg2_cost
from neuropso.method.gmpb import GMPB


def first_groups(benchmark: GMPB, plain: bool, floor: bool) -> list[Ints]:
    """The groups that DG2 finds in the first environment."""
    landscape = next(iter(benchmark))

    def plain_sum(x: Floats) -> Floats:
        total = np.zeros(len(x))
        for variables, weight, peaks in landscape.sub_functions:
            total += weight * peaks(x[:, variables])
        return total

    lower, upper = benchmark.bounds.T.copy()
    function = plain_sum if plain else landscape
    objective = Objective(function, make_box(lower, upper), dg2_cost(benchmark.dimension))
    return dg2(objective, floor=floor)
