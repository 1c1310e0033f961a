# Generated from notebooks/06_neuro_pso.py by `make sync`. Do not edit.

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.groups import component_edges
from neuropso.core.objective import Objective
from neuropso.core.settings import Paper, Settings
from neuropso.method.cbcc import Allocation, Context, everyone_awake, extra_steps, levels, new_context
from neuropso.method.details.decompositions import DECOMPOSITIONS, Grouping, decompose
from neuropso.method.predictor import Network, Predictor, predict
from neuropso.method.details.search import Search
from neuropso.method.swarms import Component, PSOSettings, Swarm, SwarmSettings, organize, random_swarm, react, step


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
        components = search.taking_part(state, self.explorer_particles)  # all of them, on the paper's budgets
        before = levels(components, search.context)
        fly_once(everyone_awake(components), self, search)  # 5, 6, 11, 12
        if not search.objective.remaining:  # the environment is over
            return
        for component in components:
            organize(component, self, search.rng)  # 7–10, 13–15
        progress = levels(components, search.context) - before
        for swarms in extra_steps(self.allocation, components, progress, search.rng):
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
    groups: list[Ints] | None = None  # the variables of each component
    walls: str = "stop"
    context: Context | None = None
    state: Any = None


def new_memory(bounds: Floats, seed: Any, groups: list[Ints] | None = None, walls: str = "stop") -> Memory:
    low, high = bounds.T.copy()
    return Memory(low, high, Generator(np.random.SFC64(seed)), groups, walls)


def begin(algorithm: Algorithm, memory: Memory, groups: list[Ints]) -> None:
    edges = component_edges(memory, groups)
    state = algorithm.start(edges, memory.rng)  # 2
    context = new_context(edges, memory.rng)  # 3
    memory.groups, memory.state, memory.context = groups, state, context


def new_search(memory: Memory, objective: Objective) -> Search:
    """Also puts each group's variables side by side in the objective's coordinates."""
    assert memory.groups is not None and memory.context is not None, "`begin` comes first"
    objective.box = objective.box.reordered(np.concatenate(memory.groups))
    return Search(objective, memory.context, memory.rng, memory.walls)


def cycles(algorithm: Algorithm, state: Any, search: Search) -> Iterator[None]:
    """Run cycles until the budget ends, pausing after each."""
    while search.goes_on():  # 4, 26
        algorithm.cycle(state, search)  # 5–24
        yield


def run_environment(
    algorithm: Algorithm, memory: Memory, objective: Objective, report: Callable[[], Any] = lambda: None
) -> None:
    """Spend one environment's budget. `report` is called after each cycle."""
    if memory.context is None:
        groups = decompose(algorithm.decomposition, memory, objective)  # 1
        begin(algorithm, memory, groups)  # 2, 3
    else:  # 25
        memory.context.forget()  # 26
        algorithm.react(memory.state, memory.rng)  # 27–31
    for _ in cycles(algorithm, memory.state, new_search(memory, objective)):
        report()
