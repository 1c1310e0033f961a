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
    """The base of every algorithm: fixed settings, and methods on a state that `start` makes.

    Subclass it and write ``cycle(state, search)``; `start`, `react` and `census` are optional. Grouping, bounds,
    the budget and saving come with it. An algorithm always maximizes, in the cube [-50, 50]^D. To have settings,
    the subclass is a frozen dataclass, and gives each a type.

    Parameters
    ----------
    decomposition : {"dg2", "dg2-published", "rdg", "none"} or callable
        How the variables are grouped. ``function(objective)`` returns lists of variable indices.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> from neuropso import Algorithm, Tracker
    >>> @dataclass(frozen=True)
    ... class RandomSearch(Algorithm):
    ...     batch: int = 100
    ...
    ...     def cycle(self, state, search):
    ...         search.objective(search.rng.uniform(-50, 50, (self.batch, len(search.context.x))))
    >>> best = Tracker([(-5, 5)] * 2, RandomSearch(batch=50), seed=0).solve(lambda x: x @ x, budget=2000)
    >>> best.evaluations, best.value < 0.2
    (2000, True)
    """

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
    """The paper's algorithm: its settings, and the parts that you can replace.

    Give it to `Tracker` as the algorithm. Points lie in the cube [-50, 50]^d, a row per particle, and a higher
    value is better. Radii are stated for that cube. Notebook 06 explains the method.

    Parameters
    ----------
    constriction, own_pull, leader_pull : float
        χ, c₁ and c₂ of a particle's velocity.
    explorer_particles, exploiter_particles : int
        The size of a swarm that looks for a peak, and of one that follows a peak.
    most_exploiters : int
        Per component.
    radius_factor : float
        The radius of exclusion and convergence, over range / n^(1/d) for n swarms.
    least_swarms : int
        The lower limit of that n.
    sleep_radius : float
        An exploiter that has shrunk below it sleeps until the next change.
    first_shift : float
        The radius of the scatter, until a move of a peak has been seen.
    shift_estimate : {"swarm", "component"}
        The radius of re-diversification is each exploiter's own last move, as in the paper, or the mean of all
        the moves in its component's archive.
    remembered_changes : int
        How many changes the archive of moves holds.
    decomposition : {"dg2", "dg2-published", "rdg", "none"} or callable
        How the variables are grouped. ``function(objective)`` returns lists of variable indices.
    allocation : bool or callable
        True gives extra steps by contribution, and False none. ``function(components, progress, rng)`` returns
        or yields a list of swarms for each extra step.
    predictor : callable or None
        ``function(moves, rng)`` guesses where each peak has gone. The default is the paper's network.
    neighbourhood : callable
        ``function(swarm)`` returns the leader: one point, or a row per particle.
    flight : callable
        ``function(swarm, settings, rng)`` returns the particles' next positions. The default is PSO's.
    reaction : callable
        ``function(swarm, shift, rng)`` returns an exploiter's positions after a change.
    walls : {"stop", "mirror"} or None
        What a particle does at a bound. With None, experiments stop and a `Tracker` mirrors.

    Examples
    --------
    >>> from neuropso import NeuroPSO, Tracker
    >>> algorithm = NeuroPSO(predictor=None, explorer_particles=20)
    >>> best = Tracker([(-5, 5)] * 2, algorithm, seed=0).solve(lambda x: sum((x - 1) ** 2), budget=2000)
    >>> best.x.round(1)
    array([1., 1.])
    """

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
            if callable(self.allocation) and search.is_over():  # one of your own may never stop by itself
                return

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
