# Generated from notebooks/04_cbcc.py by `make sync`. Do not edit.

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import EDGE
from neuropso.core.objective import Objective
from neuropso.core.parts import checked_steps
from neuropso.core.pieces import evaluate
from neuropso.method.swarms import Component, Swarm, height


@dataclass
class Context:
    """The context vector: the best complete solution known. Component c is x[edges[c]:edges[c + 1]]."""

    edges: Ints
    x: Floats
    others: Floats  # [component]: what the other components have gained since the change
    queue: list[int] = field(default_factory=list)  # who is served first, if the budget ends within a batch
    value: float = -np.inf  # -inf until x is evaluated in this environment

    @property
    def levels(self) -> Floats:
        return self.value - self.others

    def forget(self) -> None:
        self.value = -np.inf
        self.others = np.zeros(len(self.others))


def new_context(edges: Ints, rng: Generator) -> Context:
    return Context(edges, x=rng.uniform(-EDGE, EDGE, edges[-1]), others=np.zeros(len(edges) - 1))


class Winner(NamedTuple):
    piece: Floats
    value: float  # F of the context vector with this winner alone


def find_winners(
    context: Context, owners: list[int], pieces: list[Floats], values: list[Floats]
) -> dict[int, Winner]:
    winners: dict[int, Winner] = {}
    for c, rows, row_values in zip(owners, pieces, values):
        top = row_values.argmax()
        to_beat = winners[c].value if c in winners else context.value
        if row_values[top] > to_beat:
            winners[c] = Winner(rows[top], float(row_values[top]))
    return winners


def with_winners(context: Context, winners: dict[int, Winner]) -> Floats:
    """A copy of the context vector, with the winners written into it."""
    x = np.array(context.x, float)
    for c, winner in winners.items():
        x[context.edges[c] : context.edges[c + 1]] = winner.piece
    return x.clip(-EDGE, EDGE)


def advance(context: Context, winners: dict[int, Winner], value: float) -> None:
    """Make the merged point the context vector. `value` is F at that point."""
    by_others = np.full(len(context.others), value - context.value)  # no winner: F_new − F_old
    for c, winner in winners.items():
        by_others[c] = value - winner.value  # a winner: F_new − F_c
    context.others = context.others + by_others
    context.x = with_winners(context, winners)
    context.value = value


def merge(context: Context, objective: Objective, winners: dict[int, Winner]) -> float:
    """Accept all the winners, or only the best if that is better. Return F with all of them together."""
    best = max(winners, key=lambda c: winners[c].value)
    alone = winners[best].value
    # With a single winner, the merged point has already been evaluated.
    together = objective.at(with_winners(context, winners)) if len(winners) > 1 else alone
    if together >= alone:
        advance(context, winners, together)
    else:
        advance(context, {best: winners[best]}, alone)
    return together


class Outcome(NamedTuple):
    scores: list[Floats]
    winners: dict[int, Winner]
    together: float  # F of the context vector with all the winners


def cooperate(context: Context, objective: Objective, owners: list[int], pieces: list[Floats]) -> Outcome:
    values = evaluate(context, objective, owners, pieces)
    scores = [row_values - context.others[c] for c, row_values in zip(owners, values)]
    winners = find_winners(context, owners, pieces, values)
    together = merge(context, objective, winners) if winners else context.value
    return Outcome(scores, winners, together)


def everyone_awake(components: list[Component]) -> list[Swarm]:
    return [swarm for component in components for swarm in (component.explorer, *component.awake)]


def levels(components: list[Component], context: Context) -> Floats:
    return context.levels[[component.explorer.owner for component in components]]


def most_progress(components: list[Component], progress: Floats) -> list[Swarm]:
    """The active exploiters of the component that gained most."""
    return components[progress.argmax()].awake


def best_exploiters(components: list[Component]) -> list[Swarm]:
    """The best exploiter of each component, even if it is deactivated."""
    return [max(component.exploiters, key=height) for component in components if component.exploiters]


Allocation = Callable[[list[Component], Floats, Generator], Iterable[list[Swarm]]]


def by_contribution(components: list[Component], progress: Floats, rng: Generator) -> Iterator[list[Swarm]]:
    yield most_progress(components, progress)  # Algorithm 2, lines 18–21
    yield best_exploiters(components)  # Algorithm 2, lines 22–24


def extra_steps(
    allocation: bool | Allocation, components: list[Component], progress: Floats, rng: Generator
) -> Iterable[list[Swarm]]:
    if isinstance(allocation, bool):
        return by_contribution(components, progress, rng) if allocation else []
    return checked_steps(allocation(components, progress, rng))
