# %% [markdown]
# # 06 · Neuro-PSO
#
# **How do decomposition, subpopulations, cooperation and prediction make one algorithm?**
#
# The earlier notebooks have built all the parts of the paper's Section 3:
#
# | Part | What it does | Notebook |
# |---|---|---|
# | *Decomposition*, or *grouping* | It splits the variables into *components*, groups that can be optimized separately. | [02](02_dg2.ipynb) |
# | *Explorer* and *exploiters* | In each component, one subpopulation (or *swarm*) looks for peaks, and one swarm follows each known peak. | [03](03_swarms.ipynb) |
# | *Context vector* | It is the best complete solution so far, in which a component's particles are evaluated. | [04](04_cbcc.ipynb) |
# | *Resource allocation* | It gives extra steps to the swarms that contribute most. | [04](04_cbcc.ipynb) |
# | *Predictor* | It predicts where each peak has gone after a change. | [05](05_predictor.ipynb) |
#
# Here we join them into the paper's Algorithm 2. We then watch it solve a toy problem, one cycle at a time, and run it
# on a function of the paper.
#
# Three words measure time:
#
# - In a *step*, a swarm moves once and its particles are evaluated.
# - A *cycle* is one round of steps, in which every active swarm has a turn.
# - An *environment* is the time between two changes. It has a fixed *budget* of evaluations, which the paper calls the
#   *change frequency*, and it holds as many cycles as that budget pays for.

# %%
# Exported to neuropso.method.neuro_pso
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

# %%
from itertools import islice

import neuropso
from neuropso import GMPB, plotting
from neuropso.core.box import make_box
from neuropso.drawings import cycles as draw
from neuropso.method.dg2 import dg2
from neuropso.method.gmpb import Setting
from neuropso.report import diagrams

plotting.style()
figure_2 = diagrams.structure()

# %% [markdown]
# This version of the paper's Figure 2 shows the order in which the parts run. Decomposition happens once. The rest of
# the top row is one cycle, which repeats until the problem changes. The bottom row is the *change reaction*, which runs
# once per change. The line numbers are those of the paper's Algorithm 2, which we write out in part 3.
#
# ## 1. A map of the code
#
# The code of a run is divided among a few objects. You met `Objective`, `Context` and `Search` in notebook 04, and the
# others are new. Each has one job.
#
# | Object | Its job | What it holds | How long it lasts |
# |---|---|---|---|
# | `Objective` | Evaluate points, and count them | the function, the budget, and the best value returned | one environment |
# | `Context` | Keep the best complete solution | the context vector, its value, and the totals `others` | the whole run |
# | `Search` | Score an algorithm's particles | references to the `Objective`, the `Context` and the random generator | one environment |
# | `Algorithm`, such as `NeuroPSO` | Decide which points to try | only its parameters | any number of runs |
# | `Memory` | Carry the run across a change | the groups, the swarms, the `Context` and the random generator | the whole run |
# | `Tracker` | Run the loop for a user | an `Algorithm` and a `Memory` | the whole run |

# %%
draw.who_calls_whom()


# %% [markdown]
# The diagram shows who calls whom during one environment, and what the `Memory` keeps for the next. Follow one batch of
# particles down the left side:
#
# 1. The outer loop asks the `Algorithm` for a cycle. In the paper's experiments that loop is the function
#    `run_environment`, and for a user it is `Tracker.solve`.
# 2. The `Algorithm` moves its swarms, and hands their positions to the `Search`.
# 3. The `Search` puts each position into the context vector, and has the `Objective` evaluate the complete points.
# 4. The `Search` writes any improvement into the `Context`, and returns the scores to the `Algorithm`.
#
# When the problem changes, the `Objective` and the `Search` are replaced by new ones, and the `Memory` carries the run
# on. We now build the `Algorithm` (parts 2 and 3), and then the `Memory` and the outer loop (part 4).
#
# ## 2. What all algorithms have in common
#
# We will compare several algorithms, and they should differ only where we mean them to. So they all derive from one
# class, `Algorithm`, and run in the same outer loop.
#
# An algorithm object holds only parameters, which never change. Everything that does change, such as the swarms, is its
# *state*, and is kept in the `Memory`. One algorithm object can therefore serve many runs. It has four methods:
#
# | Method | When it is called | What it does |
# |---|---|---|
# | `start` | once, after decomposition | It makes the state. With `edges = [0, 2, 5]`, the first component has two variables and the second has three. |
# | `cycle` | until the budget is spent | It spends some evaluations, through the `Search`. |
# | `react` | after each change | It prepares the state for the new environment, and evaluates nothing. |
# | `census` | after each cycle | It counts the swarms, for our figures. |
#
# All algorithms also share one parameter, `decomposition`. The paper's is `"dg2"`, and `"none"` puts all variables in
# one group. The imported table `DECOMPOSITIONS` holds the names that are allowed.

# %%
# Exported to neuropso.method.neuro_pso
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


# %% [markdown]
# Only `cycle` is required, so an algorithm can be very short. The random search below scores ten random subcomponent
# solutions for each component, and the `Search` keeps any that improve the context vector. We will use it as a
# yardstick in part 6.

# %%
class RandomSearch(Algorithm):
    def cycle(self, state, search):
        sizes = np.diff(search.context.edges)
        search.score(range(len(sizes)), [search.rng.uniform(-50, 50, (10, d)) for d in sizes])


# %% [markdown]
# ## 3. Algorithm 2
#
# Here is the paper's Algorithm 2 in our words. The line numbers are the paper's, so that you can lay the two side by
# side. The missing numbers belong to lines that only close a loop or a condition.
#
# **Setting up**, which is done once:
#
# ```text
#  1  Split the variables into components.
#  2  Give each component a random explorer.
#  3  Take a random point as the context vector.
#  4  While evaluations are left, repeat lines 5–31.
# ```
#
# **One cycle**, which will be the method `cycle`:
#
# ```text
#  5  In every component:
#  6    Step the explorer.
#  7    If it has converged on a peak,
#  8      keep it there as an exploiter,
#  9      and start a new explorer.
# 11    For each active exploiter:
# 12      Step it.
# 13      If its diversity is very low,
# 14        deactivate it until the next change.
# 18  Find the component that improved most.
# 19  For each of its active exploiters:
# 20    Step it again.
# 22  In every component:
# 23    Step the best exploiter again.
# ```
#
# **The change reaction**, whose lines 27–31 will be the method `react`:
#
# ```text
# 25  If the problem has changed:
# 26    Update the context vector.
# 27    Add each exploiter's move to the training pairs.
# 28    In every component:
# 29      Train a network on all pairs so far.
# 30      Predict where each exploiter's peak is now.
# 31      Re-diversify each exploiter, and put one
#         of its particles on the prediction.
# ```
#
# A swarm's *diversity* is how far apart its particles are, and to *re-diversify* it is to spread them out again. In the
# code below, a comment such as `# line 2` names the line of this listing that the statement carries out.
#
# ### Stepping the swarms
#
# Lines 6, 12, 20 and 23 all step swarms. One helper does that for any list of swarms, in one batch, provided that there
# is budget left. `search.walls` is the *boundary handling* of notebook 03, the rule for particles that leave the
# bounds.

# %%
# Exported to neuropso.method.neuro_pso
def fly_once(swarms: Sequence[Swarm], settings: PSOSettings, search: Search) -> None:
    """Take one PSO step with these swarms, and score their particles in the context vector."""
    if swarms and search.objective.remaining:
        step(swarms, search.score, settings, search.rng, search.walls)


# %% [markdown]
# ### The class
#
# The class `NeuroPSO` opens with a long docstring, which lists the parameters of notebooks 03 to 05 and is what
# `help(NeuroPSO)` prints. The algorithm itself is the methods `start`, `cycle` and `react` after it. Its state is a
# list of components, each with its swarms.
#
# `cycle` contains two precautions that never come into play in the paper's experiments:
#
# - `search.taking_part` returns all the components, unless the budget is too small to move a swarm in each of them.
# - `search.is_over` says that the budget is spent. We ask it in case a user's own allocation never stops by itself.

# %%
# Exported to neuropso.method.neuro_pso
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


# %% [markdown]
# The method `cycle` climbs the landscape as it is. It steps all active swarms in one batch, and then lets `organize` of
# notebook 03 apply the rules that create, remove and deactivate swarms. A component's *level*, from notebook 04, rises
# only when that component improves the context vector. The rise in level is therefore the `progress` that line 18 asks
# for.
#
# The method `react` prepares the swarms for the next landscape. It re-diversifies each exploiter with the function
# `react` of notebook 03, and then lets `predict` of notebook 05 overwrite one particle. The result is the same as in
# the listing's order.
#
# Our code does not follow the printed algorithm in every detail, and the paper leaves many values open. The
# [list of departures, assumptions and calibrated choices](../docs/reproduction.md#departures-assumptions-and-calibrated-choices)
# gives each difference and its reason.
#
# ## 4. The outer loop
#
# Lines 1, 3, 4, 25 and 26 are still missing. They are the same for all algorithms.
#
# First we need the `Memory` of our map, which holds everything that survives a change. It has nothing to do with a
# particle's personal best, or with the archives of old solutions that the literature calls memory.

# %%
# Exported to neuropso.method.neuro_pso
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


# %% [markdown]
# A new `Memory` has no context vector and no state yet, because both depend on the groups. `begin` makes them, which is
# lines 2 and 3. It uses `component_edges` to turn the groups into `edges`: groups of two and three variables give
# `[0, 2, 5]`.

# %%
# Exported to neuropso.method.neuro_pso
def begin(algorithm: Algorithm, memory: Memory, groups: list[Ints]) -> None:
    edges = component_edges(memory, groups)
    state = algorithm.start(edges, memory.rng)  # line 2
    context = new_context(edges, memory.rng)  # line 3
    memory.groups, memory.state, memory.context = groups, state, context


# %% [markdown]
# `new_search` makes the `Search` for one environment. The variables of a group may lie anywhere in the user's vector,
# while our code wants them side by side. So it also tells the `Objective` how to reorder them.
#
# `cycles` is line 4. It is a generator, so that its caller can look at the swarms between two cycles. Recall that
# `goes_on` evaluates the context vector whenever its value is unknown, as it is after a change.

# %%
# Exported to neuropso.method.neuro_pso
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


# %% [markdown]
# One call of `run_environment` is one environment. As in the paper's experiments, the algorithm does not have to detect
# a change: each new call tells it that there has been one.
#
# The first call groups the variables. The imported function `decompose` runs the method that the algorithm names, such
# as DG2 of notebook 02, and pays for it from the first environment's budget. Every later call begins with the change
# reaction instead.

# %%
# Exported to neuropso.method.neuro_pso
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


# %% [markdown]
# ## 5. A toy problem, one cycle at a time
#
# That is all of the algorithm. To see it work, we do by hand what `run_environment` does, and pause between cycles. Our
# toy problem has two groups of two variables, so that each component can be drawn. Its peaks are smooth, and move by 6
# units at each change, which is easy to see.
#
# We begin with lines 1 to 3.

# %%
setting = Setting(evaluations_per_variable=1000, peaks=(4, 4), width=(1, 2), tau=(0, 0), shift=(6, 6))
toy = GMPB([2, 2], setting, seed=2, environments=3)
first = next(iter(toy))
algorithm = NeuroPSO(first_shift=6)

memory = new_memory(toy.bounds, seed=0)
box = make_box(memory.low, memory.high)
objective = Objective(first, box, toy.budget)
begin(algorithm, memory, dg2(objective))
print("groups:", [group.tolist() for group in memory.groups], "after", objective.used, "evaluations")

# %% [markdown]
# DG2 has found the two groups. Calling `cycles` runs nothing yet, and each `next` then runs one cycle.
#
# What should the first cycle cost? The context vector is evaluated once. Each of the two explorers has ten particles.
# If both improve on the context vector, the merged point is evaluated too. There are no exploiters yet, and so no extra
# steps. That makes 1 + 20 + 1 = 22 evaluations.

# %%
run_so_far = cycles(algorithm, memory.state, new_search(memory, objective))
used = objective.used
next(run_so_far)
assert objective.used - used == 22, "the first cycle no longer costs 1 + 20 + 1 evaluations"
draw.components(memory, first, f"The first cycle took {objective.used - used} evaluations")

# %% [markdown]
# Each panel shows the landscape of one component after the first cycle, with its explorer and its part of the context
# vector. The explorers are still where they were placed, because a swarm's first step only evaluates it. The context
# vector has already taken the best particle of each.
#
# The algorithm never sees these pictures. It sees only values of the weighted sum of the two landscapes. (The axes
# count the variables from 1, while the code counts from 0.)
#
# **Your turn.** Run the next cell again and again, or change its 30 to 1. In between, look at anything you like, such
# as `memory.state[0].explorer.v` or `memory.context.levels`. To start over, go back to the cell that makes `toy`.

# %%
for _ in islice(run_so_far, 30):
    pass
draw.components(memory, first, f"After {objective.used} evaluations")
has_exploiter = any(component.exploiters for component in memory.state)
assert has_exploiter or objective.used < 600, "no explorer has converged within about 30 cycles"

# %% [markdown]
# The panels show the same two components 30 cycles later. An explorer has converged on a peak, and stays there as an
# exploiter (lines 7 to 9). A new explorer looks for another peak. The components do not wait for each other: each has
# its own swarms, at its own stage.
#
# ### The whole run, as a replay
#
# `neuropso.trace` performs this same run through all three environments, and records it. Press *Play*, or go through it
# with the *Step* buttons. The page highlights the lines of Algorithm 2 that are running, and says what they have just
# done.
#
# GitHub does not show the replay, and JupyterLab shows it once you have run the cell. The book always has it.

# %% tags=["nbval-ignore-output"]
traced = neuropso.trace({"Neuro-PSO": neuropso.NeuroPSO(first_shift=6)}, {"the toy": lambda seed: toy}, seed=0)
traced.replay()

# %% [markdown]
# The replay shows the swarms of both components, step by step. There are three things to look for.
#
# 1. **The end of the first environment.** In both components the best point is on the highest peak, and the exploiters
#    that have shrunk to a point are deactivated (lines 13 and 14). Component 1 has a second exploiter on a lower peak.
#    It adds nothing to the result now, but its peak may be the highest after a change.
# 2. **The first change** (press *Change »*). The peaks have moved. Every exploiter is active again, and is
#    re-diversified around the place where its peak was. A few cycles later the exploiters have closed in on the moved
#    peaks, which did not have to be discovered again. That is what it means to *track* an optimum.
# 3. **The second change.** A training pair takes two environments, so only now does the network make its first
#    predictions. In component 0 it has just one pair to learn from, that of exploiter 1. Its prediction for exploiter 2
#    is far off, and lands on the highest peak, which exploiter 1 already holds. What will that do to exploiter 2? Take
#    two steps to find out.
#
# The trace holds the same events as tables, so we can also look the answer up.

# %%
exploiters = traced.swarms.query("role == 'exploiter'")
at_first = exploiters.query("environment == 0").groupby("component").swarm.nunique()
stray = traced.predictions.query("component == 0 and swarm == 2")
survivors = exploiters.query("environment == 2 and cycle == 0 and component == 0").swarm.tolist()
print("the exploiters of component 0, one cycle after the second change:", survivors)

other_course = "this run takes another course than the one in the text: "
assert traced.error < 0.1, other_course + "it does not reach the highest peaks"
assert not exploiters.active.all(), other_course + "no exploiter is deactivated"
assert at_first.tolist() == [1, 2], other_course + "it finds other peaks in the first environment"
assert len(stray) == 1, other_course + "component 0 has no prediction for an exploiter 2"
assert stray.error.item() > 20 > stray.persistence_error.item(), other_course + "the prediction is not far off"
assert len(survivors) == 1, other_course + "no exploiter is lost"


# %% [markdown]
# Component 0 has lost an exploiter. The predicted particle had the highest value in its swarm, and so became the
# swarm's best point. Two exploiters were then on one peak, and *exclusion*, the rule of notebook 03 that keeps only the
# better of two such swarms, removed one.
#
# So a wrong prediction can cost more than one evaluation. This single run shows only that such a loss can happen, and
# with another seed you may not see one. [Notebook 11](11_why_it_helps.ipynb) measures over many runs whether the
# network helps on balance.
#
# ## 6. A function of the paper
#
# We now run ten environments of `f1`, which has 50 variables in 17 groups. We cannot draw that landscape. Instead,
# after every cycle we count the swarms and note the *current error*, which is the optimum minus the best value
# evaluated since the last change.

# %%
def run(algorithm, benchmark):
    """After each cycle: the time in environments, the current error, all swarms, and the active ones."""
    memory = new_memory(benchmark.bounds, seed=0)
    curves = []
    for t, landscape in enumerate(benchmark):
        objective = Objective(landscape, make_box(memory.low, memory.high), benchmark.budget)

        def note(t=t, landscape=landscape, objective=objective):
            time = t + objective.used / objective.budget
            curves.append((time, landscape.optimum - objective.best_value, *algorithm.census(memory.state)))

        run_environment(algorithm, memory, objective, report=note)
        assert objective.used == benchmark.budget
    return np.transpose(curves)


# %%
benchmark = GMPB("f1", seed=0, environments=10)
time, error, swarms, active = run(NeuroPSO(), benchmark)
random_time, random_error, _, _ = run(RandomSearch(), benchmark)
draw.history(time, error, swarms, active, guessing=(random_time, random_error))

before_change = error[time % 1 == 0]
random_before_change = random_error[random_time % 1 == 0]
late = before_change[-5:].mean()
assert late < error[0] / 5, "Neuro-PSO no longer ends far below its first error"
assert late < before_change[0], "Neuro-PSO no longer improves after the first environment"
assert late < random_before_change[-5:].mean() / 2, "Neuro-PSO no longer halves the error of random search"

# %% [markdown]
# The upper panel shows the current error of Neuro-PSO and of random search, and the lower panel counts Neuro-PSO's
# swarms. Each change throws the error up and reactivates every exploiter. The error then falls as the exploiters climb
# their moved peaks. The dots mark the *best error before change*, and their mean is the error that the paper's tables
# report.
#
# Random search keeps only the context vector from one environment to the next, and stays far behind. Neuro-PSO improves
# over the first environments, while its explorers still find peaks and the number of swarms grows. Those swarms share a
# fixed budget, so each of them gets few steps per environment, and few converge far enough to be deactivated.
#
# ### The same run with `Tracker`
#
# `neuropso.Tracker`, the last object on our map, runs the same loop for users. It adds checks on their input, a
# history, and saving and loading. One call of `solve` is one environment.
#
# Two of its defaults differ from the paper's experiments. Its boundary handling is reflection instead of clamping. It
# also has [safeguards](details/05_safeguards.ipynb), which spend some evaluations on checking that the groups are
# right. With clamping and without the safeguards, it should give exactly the run above.

# %%
tracker = neuropso.Tracker(benchmark.bounds, maximize=True, seed=0, walls="stop", safeguards=False)
errors = [f.optimum - tracker.solve(f, budget=benchmark.budget, vectorized=True).value for f in benchmark]
assert np.allclose(errors, before_change), "the runs differ; if you have edited an exported cell, run `make sync`"
assert set(map(tuple, tracker.groups)) == set(map(tuple, benchmark.groups)), "the true groups were not found"
print(f"largest difference in error: {np.abs(errors - before_change).max():.3f}")

# %% [markdown]
# The two runs are identical. The code that you have just read is the code that the package runs.
#
# ## What we learned
#
# - An algorithm consists of fixed parameters and three main methods: `start`, `cycle` and `react`. All algorithms share
#   the decomposition, the context vector and the outer loop.
# - Within an environment, explorers find peaks and exploiters climb them. At a change the exploiters are
#   re-diversified, and climb again from nearby.
# - The error falls over the first environments because known peaks are kept. But every peak that is kept takes a share
#   of the same budget.
#
# ## Exercises
#
# The [solutions](solutions/06_solutions.ipynb) work all three.
#
# 1. Run `NeuroPSO(decomposition="none")` on `f1`. How much does decomposition help? How much can it help on `f5`, whose
#    50 variables all interact?
# 2. After a change, every particle must be evaluated before it can move. What share of an environment's budget does
#    that take? Estimate it from the lower panel of the last figure, and then measure it.
# 3. Subclass `NeuroPSO` with a `react` that does nothing. Predict the curves, and then draw them. Are the stored values
#    of the personal bests still right after a change?
#
# Next: [07 · The baselines](07_baselines.ipynb). To replace a part of the method by your own, see
# [Practice 2](practice/02_your_idea.ipynb). To look inside a run of `f1`, see
# [Practice 4](practice/04_inside_a_run.ipynb).
