# Generated from notebooks/04_cbcc.py by `make sync`. Do not edit.

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.box import EDGE
from neuropso.core.jit import kernel
from neuropso.core.objective import Objective
from neuropso.method.swarms import ACTIVE, EMPTY, EXPLORER, Swarms, copy, top_value


@dataclass
class Context:
    """The best whole solution of this environment. Component c is x[edges[c]:edges[c + 1]]."""

    edges: Ints
    x: Floats
    levels: Floats  # each component's gain since the change: the score of its piece of x
    value: float = -np.inf  # -inf until x is evaluated in this environment

    def forget(self) -> None:
        self.value, self.levels = -np.inf, np.zeros_like(self.levels)


def new_context(edges: Ints, rng: Generator) -> Context:
    return Context(edges, rng.uniform(-EDGE, EDGE, edges[-1]), np.zeros(len(edges) - 1))


def ground(context: Context, objective: Objective, rng: Generator) -> bool:
    """Evaluate the context if need be. Gains need a finite value, so leave a region of NaN if it is in one."""
    x = context.x
    while context.value == -np.inf and objective.remaining:
        if (value := objective(x[None])[0]) > -np.inf:
            context.x, context.value = x, value
        else:  # try points at every scale around the old context, or around a point on the diagonal
            anchor = context.x if rng.random() < 0.5 else np.full(len(x), rng.uniform(-EDGE, EDGE))
            x = anchor + (rng.uniform(-EDGE, EDGE, len(x)) - anchor) * 0.01 ** rng.random()
    return bool(objective.remaining and np.isfinite(context.value))


@kernel
def winners(edges: Ints, owners: Ints, pieces: Floats, gains: Floats, x: Floats) -> tuple[Floats, Floats]:
    """`x` with each component's best improving piece written in, and what each of those gains alone."""
    merged, best, at = x.copy(), np.zeros(len(edges) - 1), 0
    for i in range(len(gains)):
        c = owners[i]
        width = edges[c + 1] - edges[c]
        if gains[i] > best[c]:
            best[c] = gains[i]
            copy(pieces[at : at + width], merged[edges[c] :])
        at += width
    return merged, best


def cooperate(context: Context, objective: Objective, owners: Ints, pieces: Floats) -> Floats:
    """Score each piece within the context, then write the improvements into the context."""
    owners = owners[: max(1, objective.remaining - 1)]  # keeps one evaluation for the merged point
    values = objective.patched(context.x, context.edges, owners, pieces)
    gains = values - context.value
    scores = gains + context.levels[owners[: len(gains)]]
    merged, best = winners(context.edges, owners, pieces, gains, context.x)
    if improved := np.count_nonzero(best):
        value = values[top := values.argmax()]
        if improved > 1 and (together := objective.at(merged)) >= value:
            value = together
        elif improved > 1:  # the components interact after all: keep the best piece alone
            merged, best = winners(
                context.edges, owners, pieces, np.where(np.arange(len(gains)) == top, gains, 0.0), context.x
            )
        context.x, context.value, context.levels = merged, value, context.levels + best
    return scores


def most_progress(swarms: Swarms, progress: Floats) -> Flags:
    """The active exploiters of the component that gained most."""
    chosen, c = np.zeros(swarms.status.shape, bool), progress.argmax()
    chosen[c, EXPLORER + 1 :] = swarms.status[c, EXPLORER + 1 :] == ACTIVE
    return chosen


@kernel
def best_exploiters(swarms: Swarms) -> Flags:
    """The best exploiter of each component, asleep or not."""
    chosen = np.zeros(swarms.status.shape, np.bool_)
    for c in range(len(chosen)):
        best = EXPLORER
        for s in range(EXPLORER + 1, len(swarms.sizes)):
            if swarms.status[c, s] != EMPTY and (
                best == EXPLORER or top_value(swarms, c, s) > top_value(swarms, c, best)
            ):
                best = s
        chosen[c, best] = best != EXPLORER
    return chosen
