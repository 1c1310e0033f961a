# Generated from notebooks/06_neuro_pso.py by `make sync`. Do not edit.

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.groups import component_edges, found_by, users_groups
from neuropso.core.objective import Objective
from neuropso.core.parts import checked_steps
from neuropso.core.settings import Paper, Settings
from neuropso.method.cbcc import Allocation, Context, Search, by_contribution, everyone_awake, ground, new_context
from neuropso.method.dg2 import Probing, dg2, dg2_cost
from neuropso.method.predictor import Network, Predictor, predict
from neuropso.method.recursive_grouping import rdg, rdg_cost
from neuropso.method.swarms import (
    Component,
    PSOSettings,
    Swarm,
    SwarmSettings,
    organize,
    random_swarm,
    react,
    step,
)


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


@dataclass(frozen=True)
class Algorithm(Settings):
    """Fixed settings, and three steps on a state that `start` makes."""

    decomposition: Paper[str | Grouping] = "dg2"  # how the variables are grouped

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_choice("decomposition", DECOMPOSITIONS)

    def start(self, edges: Ints, rng: Generator) -> Any:
        """The state: arrays and numbers, in any nest of tuples, lists, dicts and dataclasses."""
        return None

    def cycle(self, state: Any, search: Search) -> None:
        """Spend some evaluations. It is called until none are left."""
        raise NotImplementedError(f"{type(self).__name__} must define cycle(state, search)")

    def react(self, state: Any, rng: Generator) -> None:
        """The environment has changed."""

    def census(self, state: Any) -> tuple[int, int]:
        """How many populations there are, and how many are awake."""
        return 0, 0


def fly_once(swarms: Sequence[Swarm], settings: PSOSettings, search: Search) -> None:
    """`step` of notebook 03, with the scores of notebook 04."""
    if swarms and search.objective.remaining:
        step(swarms, search.score, settings, search.rng, search.walls)


@dataclass(frozen=True)
class NeuroPSO(Algorithm, SwarmSettings):
    """Algorithm 2. The comments give its line numbers."""

    allocation: Paper[bool | Allocation] = True  # extra steps by contribution; False is round robin
    predictor: Paper[Predictor | None] = Network()  # suggests points after a change

    def start(self, edges: Ints, rng: Generator) -> list[Component]:
        sizes = np.diff(edges)
        return [Component(random_swarm(self.explorer_particles, d, rng, c)) for c, d in enumerate(sizes)]  # 2

    def cycle(self, state: list[Component], search: Search) -> None:
        players = search.players(cost=2 * self.explorer_particles)  # a first evaluation, and one move
        components = [state[c] for c in players]
        levels = search.context.levels
        fly_once(everyone_awake(components), self, search)  # 5, 6, 11, 12
        if not search.objective.remaining:  # some swarms went unevaluated, and cannot be compared
            return
        for component in components:
            organize(component, self, search.rng)  # 7–10, 13–15
        if self.allocation is not False:
            allocation = by_contribution if self.allocation is True else self.allocation
            progress = search.context.levels - levels
            for swarms in checked_steps(allocation(components, progress[players], search.rng)):
                fly_once(swarms, self, search)  # 18–24

    def react(self, state: list[Component], rng: Generator) -> None:
        for component in state:
            react(component, self, rng)  # 27, 31
            if self.predictor is not None:
                predict(component, self.predictor, rng)  # 28–31

    def census(self, state: list[Component]) -> tuple[int, int]:
        return sum(1 + len(component.exploiters) for component in state), len(everyone_awake(state))


@dataclass
class Memory:
    """All that is carried from one environment to the next."""

    low: Floats
    high: Floats
    rng: Generator
    groups: list[Ints] | None = None  # in the user's numbering; a fixed variable is a group of its own
    walls: str = "stop"
    context: Context | None = None
    state: Any = None


def new_memory(bounds: Floats, seed: Any, groups: list[Ints] | None = None, walls: str = "stop") -> Memory:
    low, high = bounds.T.copy()
    return Memory(low, high, Generator(np.random.SFC64(seed)), groups, walls)


def require_budget(d: int, budget: int, decomposition: str | Grouping) -> None:
    needed = decomposer(decomposition).cost(d)
    if needed > budget:
        raise ValueError(
            f"decomposing {d} variables with {decomposition} takes up to {needed} evaluations, but the "
            f"budget is {budget}. Raise the first budget, pass groups=, or choose a cheaper "
            f"decomposition=: 'dg2' takes {dg2_cost(d)}, 'rdg' at most {rdg_cost(d)}, 'none' nothing"
        )


def begin(algorithm: Algorithm, memory: Memory, groups: list[Ints]) -> None:
    """A fresh state and context for these groups."""
    edges = component_edges(memory, groups)
    state = algorithm.start(edges, memory.rng)
    context = new_context(edges, memory.rng)
    memory.groups, memory.state, memory.context = groups, state, context


def new_search(memory: Memory, objective: Objective) -> Search:
    """Also puts each group's variables side by side in the objective's coordinates."""
    assert memory.groups is not None and memory.context is not None, "`begin` comes first"
    objective.box = objective.box.reordered(np.concatenate(memory.groups))
    return Search(objective, memory.context, memory.rng, memory.walls)


def cycles(algorithm: Algorithm, state: Any, search: Search) -> Iterator[None]:
    """Run cycles until the budget ends, pausing after each."""
    idle = 0
    while ground(search.context, search.objective, search.rng):  # 4, 26
        used = search.objective.used
        algorithm.cycle(state, search)
        idle = idle + 1 if search.objective.used == used else 0
        if idle > 1000:
            raise RuntimeError(
                f"{type(algorithm).__name__}.cycle keeps returning without evaluating anything"
            )
        yield


def run_environment(
    algorithm: Algorithm, memory: Memory, objective: Objective, report: Callable[[], Any] = lambda: None
) -> None:
    """Spend one environment's budget. `report` is called after each cycle."""
    if memory.context is None:
        require_budget(objective.dimension, objective.remaining, algorithm.decomposition)
        groups = decomposer(algorithm.decomposition).find(objective, None)  # 1
        begin(algorithm, memory, users_groups(memory, objective, groups))  # 2, 3
    else:  # 25
        memory.context.forget()
        algorithm.react(memory.state, memory.rng)
    for _ in cycles(algorithm, memory.state, new_search(memory, objective)):
        report()
