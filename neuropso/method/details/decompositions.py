# Generated from notebooks/details/02_edge_cases.py by `make sync`. Do not edit.

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from neuropso.core.arrays import Ints
from neuropso.core.groups import Bounded, found_by, users_groups
from neuropso.core.objective import Objective
from neuropso.method.dg2 import dg2, dg2_cost
from neuropso.method.details.probing import Probing
from neuropso.method.details.recursive_grouping import rdg, rdg_cost


class Decomposition(NamedTuple):
    find: Callable[[Any, Probing | None], list[Ints]]  # from an objective, and where to probe it
    cost: Callable[[int], int]  # the most evaluations it takes, by dimension


DECOMPOSITIONS = {
    "dg2": Decomposition(dg2, dg2_cost),
    "dg2-published": Decomposition(partial(dg2, floor=False), dg2_cost),
    "rdg": Decomposition(rdg, rdg_cost),
    "none": Decomposition(lambda objective, probing: [np.arange(objective.dimension)], lambda d: 0),
}
Grouping = Callable[..., Any]  # from an objective to lists of its variables


def decomposer(decomposition: str | Grouping) -> Decomposition:
    """By name, or from a function of your own, whose cost is not known beforehand."""
    if isinstance(decomposition, str):
        return DECOMPOSITIONS[decomposition]
    return Decomposition(lambda objective, probing: found_by(decomposition, objective), lambda d: 0)


def require_budget(d: int, budget: int, decomposition: str | Grouping) -> None:
    needed = decomposer(decomposition).cost(d)
    if needed > budget:
        raise ValueError(
            f"decomposing {d} variables with {decomposition} takes up to {needed} evaluations, but the "
            f"budget is {budget}. Raise the first budget, pass groups=, or choose a cheaper "
            f"decomposition=: 'dg2' takes {dg2_cost(d)}, 'rdg' at most {rdg_cost(d)}, 'none' nothing"
        )


def decompose(decomposition: str | Grouping, bounds: Bounded, objective: Objective) -> list[Ints]:
    require_budget(objective.dimension, objective.remaining, decomposition)
    groups = decomposer(decomposition).find(objective, None)
    return users_groups(bounds, objective, groups)
