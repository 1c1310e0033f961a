# Generated from notebooks/details/02_edge_cases.py by `make sync`. Do not edit.

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.core.objective import Objective
from neuropso.method.cbcc import Context, Outcome, with_winners


def ground(context: Context, objective: Objective, rng: Generator) -> bool:
    """Evaluate the context if need be. Return whether the search can go on."""
    x = context.x
    while context.value == -np.inf and objective.remaining:
        value = objective(x[None])[0]
        if value > -np.inf:
            context.x = x
            context.value = float(value)
        else:  # try points at every scale around the old context, or around a point on the diagonal
            on_diagonal = np.full(len(x), rng.choice([0, rng.uniform(-EDGE, EDGE)]))
            anchor = context.x if rng.random() < 0.5 else on_diagonal
            share_of_the_way = 10 ** rng.uniform(-2, 0)
            x = anchor + share_of_the_way * (rng.uniform(-EDGE, EDGE, len(x)) - anchor)
    return objective.remaining > 0 and abs(context.value) < np.inf


def forget_a_leap(before: Context, context: Context) -> None:
    """Take the gain since `before` out of `context.others`, if it dwarfs the new value."""
    if not context.value - before.value < 1e6 * abs(context.value):
        context.others = before.others


class Clash(NamedTuple):
    before: Floats  # the context vector
    after: Floats  # and the merged point
    size: float  # how far its value is from what the gains add up to


def find_clash(before: Context, outcome: Outcome) -> Clash | None:
    """`before` is the context vector as the batch found it."""
    if len(outcome.winners) < 2:
        return None
    gains = sum(winner.value - before.value for winner in outcome.winners.values())
    miss = abs(outcome.together - before.value - gains)
    return Clash(before.x, with_winners(before, outcome.winners), miss) if miss > gains / 1000 else None
