# Generated from notebooks/04_cbcc.py by `make sync`. Do not edit.

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import EDGE
from neuropso.core.objective import Objective
from neuropso.core.pieces import checked_owners, checked_pieces, is_flat, unflattened
from neuropso.method.swarms import Component, Swarm, height


@dataclass
class Context:
    """The best whole solution of this environment. Component c is x[edges[c]:edges[c + 1]]."""

    edges: Ints
    x: Floats
    others: Floats  # [component]: what the other components have gained since the change
    queue: list[int]  # the components, longest unserved first; see "When the budget runs short"
    value: float = -np.inf  # -inf until x is evaluated in this environment

    @property
    def levels(self) -> Floats:
        return self.value - self.others

    def forget(self) -> None:
        self.value = -np.inf
        self.others = np.zeros(len(self.others))


def new_context(edges: Ints, rng: Generator) -> Context:
    count = len(edges) - 1
    return Context(edges, rng.uniform(-EDGE, EDGE, edges[-1]), np.zeros(count), list(range(count)))


def evaluate(context: Context, objective: Objective, owners: list[int], pieces: list[Floats]) -> list[Floats]:
    """For each array of pieces: the values of the context with each of its rows in place."""
    counts = [len(rows) for rows in pieces]
    flat = np.concatenate([rows.ravel() for rows in pieces])
    values = objective.patched(context.x, context.edges, np.repeat(owners, counts), flat)
    return [values[start:stop] for start, stop in pairwise(accumulate(counts, initial=0))]


class Winner(NamedTuple):
    piece: Floats
    value: float  # of the context with this piece alone


def find_winners(
    context: Context, owners: list[int], pieces: list[Floats], values: list[Floats]
) -> dict[int, Winner]:
    winners: dict[int, Winner] = {}
    for c, rows, row_values in zip(owners, pieces, values):
        if len(rows):
            top = row_values.argmax()
            to_beat = winners[c].value if c in winners else context.value
            if row_values[top] > to_beat:
                winners[c] = Winner(rows[top], float(row_values[top]))
    return winners


def with_winners(context: Context, winners: dict[int, Winner]) -> Floats:
    x = np.array(context.x, float)
    for c, winner in winners.items():
        x[context.edges[c] : context.edges[c + 1]] = winner.piece
    return x.clip(-EDGE, EDGE)


class Clash(NamedTuple):
    before: Floats  # the context
    after: Floats  # and the merged point
    size: float  # how far its value is from what the gains add up to


def merge(context: Context, objective: Objective, winners: dict[int, Winner]) -> Clash | None:
    """Write the winners into the context; or only the best of them, if that is better."""
    first = max(winners, key=lambda c: winners[c].value)
    value = winners[first].value
    clash = None
    if len(winners) > 1:
        merged = with_winners(context, winners)
        together = objective.at(merged)
        gains = sum(winner.value - context.value for winner in winners.values())
        miss = abs(together - context.value - gains)
        if miss > gains / 1000:
            clash = Clash(context.x, merged, miss)
        if together >= value:
            value = together
        else:
            winners = {first: winners[first]}
    advance(context, winners, value)
    return clash


def advance(context: Context, winners: dict[int, Winner], value: float) -> None:
    gain = value - context.value
    if gain < 1e6 * abs(value):
        by_others = np.full(len(context.others), gain)
        for c, winner in winners.items():
            by_others[c] = value - winner.value
        context.others = context.others + by_others
    context.x = with_winners(context, winners)
    context.value = value


def ration(
    queue: list[int], owners: list[int], pieces: list[Floats], room: int, rng: Generator
) -> list[Floats]:
    """The pieces, cut to `room` rows in all. Within a component, the order is drawn by lot."""
    if sum(map(len, pieces)) <= room:
        return pieces
    place = {c: position for position, c in enumerate(queue)}
    served = list(pieces)
    for i in sorted(rng.permutation(len(pieces)), key=lambda i: place[owners[i]]):
        served[i] = pieces[i][:room]
        room -= len(served[i])
    return served


@dataclass
class Search:
    objective: Objective
    context: Context
    rng: Generator
    walls: str = "stop"  # the rule for swarms whose settings name none
    clash: Clash | None = None  # the latest
    first_queue: list[int] = field(init=False)  # the queue as this search found it

    def __post_init__(self) -> None:
        self.first_queue = list(self.context.queue)

    def players(self, cost: int) -> list[int]:
        """The components that take part: all, unless the whole budget cannot pay `cost` for each."""
        return sorted(self.first_queue[: max(1, self.objective.budget // cost)])

    def score(self, owners: Sequence[int] | Ints, pieces: Any) -> Any:
        """Scores for each array of `pieces`, whose rows belong to component owners[i]. Improvements are kept.

        With one flat array instead, a piece per owner end to end, the scores are flat too.
        """
        owners = checked_owners(owners, self.context.edges)
        room = self.objective.remaining
        if room > 1:
            room -= 1  # keeps one for the merged point
        if self.context.value == np.inf:  # nothing can beat that
            room = 0
        if is_flat(pieces):
            scores = cooperate(self, *unflattened(owners, pieces, self.context.edges, room))
            return np.concatenate([np.empty(0), *scores])
        pieces = checked_pieces(owners, pieces, self.context.edges)
        pieces = ration(self.context.queue, owners, pieces, room, self.rng)
        return cooperate(self, owners, pieces)


def cooperate(search: Search, owners: list[int], pieces: list[Floats]) -> list[Floats]:
    context = search.context
    served = {c for c, rows in zip(owners, pieces) if len(rows)}
    if not served:
        return [np.empty(0) for _ in pieces]
    if search.objective.remaining > 1:  # one left-over evaluation is not a turn
        context.queue.sort(key=lambda c: c in served)
    values = evaluate(context, search.objective, owners, pieces)
    scores = [row_values - context.others[c] for c, row_values in zip(owners, values)]
    winners = find_winners(context, owners, pieces, values)
    if winners:
        search.clash = merge(context, search.objective, winners) or search.clash
    return scores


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


def everyone_awake(components: list[Component]) -> list[Swarm]:
    return [swarm for component in components for swarm in (component.explorer, *component.awake)]


def most_progress(components: list[Component], progress: Floats) -> list[Swarm]:
    """The active exploiters of the component that gained most."""
    return components[progress.argmax()].awake


def best_exploiters(components: list[Component]) -> list[Swarm]:
    """The best exploiter of each component, asleep or not."""
    return [max(component.exploiters, key=height) for component in components if component.exploiters]


Allocation = Callable[[list[Component], Floats, Generator], Iterable[list[Swarm]]]


def by_contribution(components: list[Component], progress: Floats, rng: Generator) -> Iterator[list[Swarm]]:
    yield most_progress(components, progress)  # lines 18–21
    yield best_exploiters(components)  # lines 22–24
