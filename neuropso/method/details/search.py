# Generated from notebooks/details/02_edge_cases.py by `make sync`. Do not edit.

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.objective import Objective
from neuropso.core.pieces import checked_owners, checked_pieces, is_flat, unflattened
from neuropso.method.cbcc import Context, cooperate
from neuropso.method.details.failures import Clash, find_clash, forget_a_leap, ground


def ration(
    queue: list[int], owners: list[int], pieces: list[Floats], room: int, rng: Generator
) -> list[Floats]:
    """The subcomponent solutions, cut to `room` rows in all. Within a component, the order is random."""
    if sum(map(len, pieces)) <= room:
        return pieces
    place = {c: position for position, c in enumerate(queue)}
    served = list(pieces)
    for i in sorted(rng.permutation(len(pieces)), key=lambda i: place[owners[i]]):
        served[i] = pieces[i][:room]
        room -= len(served[i])
    return served


def room_for_pieces(context: Context, objective: Objective) -> int:
    if context.value == np.inf:  # nothing can beat that
        return 0
    return objective.remaining - 1 if objective.remaining > 1 else objective.remaining


def serve(search: "Search", owners: list[int], pieces: list[Floats]) -> list[Floats]:
    """The scores of each array of subcomponent solutions. Some arrays may be empty."""
    context = search.context
    scores: list[Floats] = [np.empty(0)] * len(pieces)
    filled = [i for i, rows in enumerate(pieces) if len(rows)]
    if not filled:
        return scores
    served = [owners[i] for i in filled]
    if search.objective.remaining > 1:  # one left-over evaluation is not a turn
        context.queue.sort(key=set(served).__contains__)
    before = replace(context)
    outcome = cooperate(context, search.objective, served, [pieces[i] for i in filled])
    forget_a_leap(before, context)
    search.clash = find_clash(before, outcome) or search.clash
    for i, row_scores in zip(filled, outcome.scores):
        scores[i] = row_scores
    return scores


Member = TypeVar("Member")


@dataclass
class Search:
    """What an algorithm works with during one environment."""

    objective: Objective
    context: Context
    rng: Generator
    walls: str = "stop"  # the boundary handling of swarms whose settings name none
    clash: Clash | None = None  # the latest
    first_queue: list[int] = field(init=False)  # the queue as this search found it
    used: int = field(init=False, default=-1)  # evaluations, when the latest cycle began
    idle: int = field(init=False, default=0)  # cycles in a row that evaluated nothing
    cache: Any = field(init=False, default=None)  # the algorithm's own; it ends with this search, and is not saved

    def __post_init__(self) -> None:
        if not self.context.queue:
            self.context.queue = list(range(len(self.context.others)))
        self.first_queue = list(self.context.queue)

    def score(self, owners: Sequence[int] | Ints, pieces: Any) -> Any:
        """Scores for each array of `pieces`, whose rows belong to component owners[i]. Improvements are kept.

        With one flat array instead, a piece per owner end to end, the scores are flat too.
        """
        owners = checked_owners(owners, self.context.edges)
        room = room_for_pieces(self.context, self.objective)
        if is_flat(pieces):
            scores = serve(self, *unflattened(owners, pieces, self.context.edges, room))
            return np.concatenate([np.empty(0), *scores])
        pieces = checked_pieces(owners, pieces, self.context.edges)
        return serve(self, owners, ration(self.context.queue, owners, pieces, room, self.rng))

    @property
    def best_x(self) -> Floats:
        best = self.objective.best_x  # in the problem's own units
        return self.context.x.copy() if best is None else self.objective.box.in_cube(best)

    @property
    def best_value(self) -> float:
        return self.objective.best_value

    def players(self, cost: int) -> list[int]:
        """The numbers of all components, unless the whole budget cannot pay `cost` for each."""
        return sorted(self.first_queue[: max(1, self.objective.budget // cost)])

    def taking_part(self, components: Sequence[Member], particles: int) -> list[Member]:
        """Those for which the budget pays a first evaluation, and one move, of so many particles."""
        return [components[c] for c in self.players(cost=2 * particles)]

    def is_over(self) -> bool:
        """Would no further subcomponent solution be evaluated?"""
        return not room_for_pieces(self.context, self.objective)

    def goes_on(self) -> bool:
        """Evaluate the context vector if need be. Can there be another cycle?"""
        can_go_on = ground(self.context, self.objective, self.rng)
        self.idle = self.idle + 1 if self.objective.used == self.used else 0
        self.used = self.objective.used
        if can_go_on and self.idle > 1000:
            raise RuntimeError("the algorithm's cycle keeps returning without evaluating anything")
        return can_go_on
