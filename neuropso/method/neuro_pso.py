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
    """The base class of every dynamic optimization algorithm: fixed parameters, and methods that act on a state.

    Subclass it and write ``cycle(state, search)``. The methods `start` (initialization), `react` (change reaction)
    and `census` are optional. Decomposition, the scaling of the bounds, the evaluation budget and saving are done
    for you. An algorithm always maximizes, in the cube [-50, 50]^D. To give the subclass parameters, make it a
    frozen dataclass and annotate each with a type.

    Parameters
    ----------
    decomposition : {"dg2", "dg2-published", "rdg", "none"} or callable
        How the variables are grouped into components. ``function(objective)`` returns lists of variable indices.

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
        """Return the initial state: arrays and numbers, in any nest of tuples, lists, dicts and dataclasses."""
        return None

    def cycle(self, state: Any, search: Search) -> None:
        """Spend some evaluations. This is called again and again, until none are left."""
        raise NotImplementedError(f"{type(self).__name__} must define cycle(state, search)")

    def react(self, state: Any, rng: Generator) -> None:
        """React to an environmental change, without evaluating anything."""

    def census(self, state: Any) -> tuple[int, int]:
        """Return the number of subpopulations, and the number of those that are active."""
        return 0, 0


def fly_once(swarms: Sequence[Swarm], settings: PSOSettings, search: Search) -> None:
    """Take one PSO step with these swarms, and score their particles in the context vector."""
    if swarms and search.objective.remaining:
        step(swarms, search.score, settings, search.rng, search.walls)


@dataclass(frozen=True)
class NeuroPSO(Algorithm, SwarmSettings):
    """The paper's algorithm: cooperative co-evolution of multi-population PSO, with a neural network predictor.

    Give it to `Tracker` as the algorithm. Each component has one explorer subpopulation, and an exploiter
    subpopulation on each known peak. Points lie in the cube [-50, 50]^d, with a row per particle, and a higher value
    is better. All radii refer to that cube. Notebook 06 explains the method.

    Parameters
    ----------
    constriction, own_pull, leader_pull : float
        The constriction factor χ, and the cognitive and social coefficients c₁ and c₂.
    explorer_particles, exploiter_particles : int
        The sizes of the explorer, which looks for peaks, and of an exploiter, which tracks one peak.
    most_exploiters : int
        The largest number of exploiters in one component.
    radius_factor : float
        The exclusion and convergence radius is this factor times range / n^(1/d), for n subpopulations.
    least_swarms : int
        The lower limit of n in that formula.
    sleep_radius : float
        The deactivation threshold r_deact. An exploiter whose diversity is below it rests until the next change.
    first_shift : float
        The shift severity that is assumed until a move has been observed.
    shift_estimate : {"swarm", "component"}
        How the shift severity, which is the radius of re-diversification, is estimated: from each exploiter's own
        last move, as in the paper, or as the mean of all the moves in its component's archive.
    remembered_changes : int
        The number of past changes whose moves the archive keeps.
    decomposition : {"dg2", "dg2-published", "rdg", "none"} or callable
        How the variables are grouped into components. ``function(objective)`` returns lists of variable indices.
    allocation : bool or callable
        The resource allocation: True is contribution-based, and False is round robin.
        ``function(components, progress, rng)`` returns or yields a list of swarms for each extra step.
    predictor : callable or None
        ``function(moves, rng)`` predicts the new position of each peak. The default is the paper's network.
    neighbourhood : callable
        ``function(swarm)`` returns the global or neighbourhood best: one point, or a row per particle.
    flight : callable
        The velocity and position update. ``function(swarm, settings, rng)`` returns the particles' next positions.
    reaction : callable
        The re-diversification. ``function(swarm, shift, rng)`` returns an exploiter's positions after a change.
    walls : {"stop", "mirror"} or None
        The boundary handling: "stop" is clamping, and "mirror" is reflection. With None, the experiments use
        clamping and a `Tracker` uses reflection.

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

    # The line numbers in the comments are those of the paper's Algorithm 2.

    def start(self, edges: Ints, rng: Generator) -> list[Component]:
        sizes = np.diff(edges)
        # line 2
        return [Component(random_swarm(self.explorer_particles, d, rng, c)) for c, d in enumerate(sizes)]

    def cycle(self, state: list[Component], search: Search) -> None:
        components = search.taking_part(state, self.explorer_particles)
        before = levels(components, search.context)
        fly_once(everyone_awake(components), self, search)  # lines 5, 6, 11, 12: step the active swarms
        if not search.objective.remaining:  # the environment is over
            return
        for component in components:
            organize(component, self, search.rng)  # lines 7–9, 13, 14: convert and deactivate
        progress = levels(components, search.context) - before
        for swarms in extra_steps(self.allocation, components, progress, search.rng):
            fly_once(swarms, self, search)  # lines 18–23: the extra steps
            if callable(self.allocation) and search.is_over():
                return

    def react(self, state: list[Component], rng: Generator) -> None:
        for component in state:
            react(component, self, rng)  # lines 27, 31: archive the moves, and re-diversify
            if self.predictor is not None:
                predict(component, self.predictor, rng)  # lines 29–31: train, and place the predictions

    def census(self, state: list[Component]) -> tuple[int, int]:
        return sum(1 + len(component.exploiters) for component in state), len(everyone_awake(state))


@dataclass
class Memory:
    """All that is carried from one environment to the next."""

    low: Floats  # the bounds of the variables
    high: Floats
    rng: Generator
    groups: list[Ints] | None = None  # the variables of each component
    walls: str = "stop"  # the boundary handling: "stop" is clamping, and "mirror" is reflection
    context: Context | None = None
    state: Any = None  # the algorithm's own; for Neuro-PSO, the components with their swarms


def new_memory(bounds: Floats, seed: Any, groups: list[Ints] | None = None, walls: str = "stop") -> Memory:
    low, high = bounds.T.copy()
    return Memory(low, high, Generator(np.random.SFC64(seed)), groups, walls)


def begin(algorithm: Algorithm, memory: Memory, groups: list[Ints]) -> None:
    edges = component_edges(memory, groups)
    state = algorithm.start(edges, memory.rng)  # line 2
    context = new_context(edges, memory.rng)  # line 3
    memory.groups, memory.state, memory.context = groups, state, context


def new_search(memory: Memory, objective: Objective) -> Search:
    """Make one environment's `Search`, and put each group's variables side by side in the objective."""
    assert memory.groups is not None and memory.context is not None, "`begin` comes first"
    objective.box = objective.box.reordered(np.concatenate(memory.groups))
    return Search(objective, memory.context, memory.rng, memory.walls)


def cycles(algorithm: Algorithm, state: Any, search: Search) -> Iterator[None]:
    """Run cycles until the budget ends, pausing after each."""
    while search.goes_on():  # lines 4, 26
        algorithm.cycle(state, search)  # lines 5–23
        yield


def run_environment(
    algorithm: Algorithm, memory: Memory, objective: Objective, report: Callable[[], Any] = lambda: None
) -> None:
    """Spend one environment's budget. `report` is called after each cycle."""
    if memory.context is None:
        groups = decompose(algorithm.decomposition, memory, objective)  # line 1
        begin(algorithm, memory, groups)  # lines 2, 3
    else:  # line 25: the problem has changed
        memory.context.forget()  # line 26
        algorithm.react(memory.state, memory.rng)  # lines 27–31
    for _ in cycles(algorithm, memory.state, new_search(memory, objective)):
        report()
