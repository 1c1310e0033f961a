# %% [markdown]
# # 06 · Neuro-PSO
#
# **How do decomposition, swarms, cooperation and prediction make one algorithm?**
#
# This is the paper's Section 3: Figure 2 and Algorithm 2. The earlier notebooks have built all the parts:
#
# | Part | What it does | Notebook |
# |---|---|---|
# | *Decomposition*, or *grouping* | splits the variables into groups that can be optimized apart; a group with its swarms is a *component* | [02](02_dg2.ipynb) |
# | *Explorer* and *exploiters* | one swarm per component looks for peaks, and one swarm per known peak follows it | [03](03_swarms.ipynb) |
# | *Context* | the best whole solution so far, in which a component's piece is scored | [04](04_cbcc.ipynb) |
# | *Allocation* | gives extra steps to the swarms that matter most | [04](04_cbcc.ipynb) |
# | *Predictor* | guesses where each peak has gone | [05](05_predictor.ipynb) |
#
# Here we join them:
#
# 1. Give all algorithms one shape, of three methods.
# 2. Write Algorithm 2 in that shape. This is the heart of the notebook.
# 3. Add the outer loop, which all algorithms share.
# 4. Watch a toy problem being solved, a cycle at a time.
# 5. Run a function of the paper.
#
# Three words measure time. A *step* moves a swarm once and evaluates its particles. A *cycle* is one round of steps, in
# which every swarm that is awake has a turn. An *environment* is the time between two changes. It has a fixed *budget* of
# evaluations, and holds as many cycles as that pays for.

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
from neuropso.method.dg2 import dg2
from neuropso.method.gmpb import Setting
from neuropso.report import diagrams
from neuropso.drawings.cycles import components, history

plotting.style()
figure_2 = diagrams.structure()


# %% [markdown]
# Grouping happens once. The rest of the top row is one cycle, which repeats until the problem changes. The bottom row is the
# *reaction*, which runs once per change. The numbers in brackets are lines of Algorithm 2, which we write out below.
#
# ## 1. The shape of an algorithm
#
# We will compare several algorithms, and they should differ only where we mean them to. So they share one outer loop, and
# one setting: how they group the variables. That is `"dg2"` in the paper. `"none"` puts all variables in one group.
#
# Every algorithm in this project, and any of yours, has the same shape. The object holds *settings*, which never
# change. All that does change is the *state*, which is kept outside it. So one algorithm object can serve many runs.
#
# - `start` makes the state. `edges` says where the components lie: with edges `[0, 2, 5]`, the first has two variables and the second three.
# - `cycle` spends some evaluations, through the `Search` of [notebook 04](04_cbcc.ipynb).
# - `react` answers a change. It evaluates nothing.
# - `census` counts the swarms, for plots only.

# %%
# Exported to neuropso.method.neuro_pso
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


# %% [markdown]
# Only `cycle` is required. Here is about the smallest algorithm there can be. It scores ten random pieces for each component,
# and leaves it to `Search` to keep any that improve the context. We will use it as a yardstick.

# %%
class Guessing(Algorithm):
    def cycle(self, state, search):
        sizes = np.diff(search.context.edges)
        search.score(range(len(sizes)), [search.rng.uniform(-50, 50, (10, d)) for d in sizes])


# %% [markdown]
# ## 2. Algorithm 2
#
# Neuro-PSO needs one helper, which steps any list of swarms as one batch, if there is budget left.

# %%
# Exported to neuropso.method.neuro_pso
def fly_once(swarms: Sequence[Swarm], settings: PSOSettings, search: Search) -> None:
    """`step` of notebook 03, with the scores of notebook 04."""
    if swarms and search.objective.remaining:
        step(swarms, search.score, settings, search.rng, search.walls)


# %% [markdown]
# Here is the whole algorithm in our words. The line numbers are the paper's, so you can lay the two side by side. The
# missing ones only close a loop or a condition there.
#
# ```text
#  1  Split the variables into components.
#  2  Give each component an explorer, placed at random.
#  3  Take a random point as the context.
#  4  While evaluations are left:
#
#  5      In every component:                                             ─┐
#  6          Step the explorer.                                           │
#  7          If it has gathered on a peak,                                │
#  8              keep it there as an exploiter,                           │
#  9              and send out another explorer.                           │
# 11          For each exploiter that is awake:                            │
# 12              Step it.                                                 │ cycle
# 13              If its particles have drawn very close together,         │
# 14                  let it sleep until the next change.                  │
# 18      Find the component that those steps improved most.               │
# 19      For each of its exploiters that is awake:                        │
# 20          Step it again.                                               │
# 22      In every component:                                              │
# 23          Step the best exploiter again.                              ─┘
#
# 25      If the problem has changed:
# 26          Bring the context up to date.
# 27          Note how each exploiter's best point has moved.             ─┐
# 28          In every component:                                          │
# 29              Fit a network to all the moves noted so far.             │ react
# 30              Ask it where each exploiter's peak is now.               │
# 31              Scatter each exploiter; put one particle on that guess. ─┘
# ```
#
# The class below opens with its reference text, which `help(NeuroPSO)` prints. The code after it is short, and each comment names the lines that its statement carries out. Read `cycle` first, and then `react`.
# `search.taking_part` leaves components out when the budget is too small for all, which the paper's budgets never are. `search.walls` names the rule at the walls.

# %%
# Exported to neuropso.method.neuro_pso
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


# %% [markdown]
# A component's *level*, from [notebook 04](04_cbcc.ipynb), rises only when that component improves the context. So
# `progress`, the level after the first steps minus the level before, tells line 18 whom to reward.
#
# `react` scatters first, and `predict` then overwrites one particle. That comes to the same as the printed order.
#
# `organize` holds the rules of [notebook 03](03_swarms.ipynb). One of them is not among the numbered lines: *exclusion*, by which only the better of two swarms on one peak stays.
#
# We depart from the printed algorithm in two more ways:
#
# - It visits the components one after the other. We step all their swarms in one batch, and apply the rules afterwards. If the
#   function is a sum over the components, one component's steps do not affect another's, so this is the same search.
# - It updates the context only at a change. We write in each improvement at once, so at line 26 it is enough to evaluate the context again.
#
# So Neuro-PSO itself is two short methods. `cycle` climbs the landscape as it is, and `react` prepares the swarms for the next one.
#
# ## 3. The outer loop
#
# Lines 1, 3, 4, 25 and 26 are still missing. They are the same for all algorithms.
#
# First we need a place for what survives a change:
# the bounds, the random generator, the groups, the context and the algorithm's state. We call it `Memory`. It belongs to the whole run, unlike
# a particle's memory of its best point. `walls` is the rule of [notebook 03](03_swarms.ipynb) for particles that leave the box.

# %%
# Exported to neuropso.method.neuro_pso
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


# %% [markdown]
# Lines 2 and 3 are `begin`. It lays the groups side by side, and makes the state and the context for them.

# %%
# Exported to neuropso.method.neuro_pso
def begin(algorithm: Algorithm, memory: Memory, groups: list[Ints]) -> None:
    edges = component_edges(memory, groups)
    state = algorithm.start(edges, memory.rng)  # 2
    context = new_context(edges, memory.rng)  # 3
    memory.groups, memory.state, memory.context = groups, state, context


# %% [markdown]
# Line 4 is `cycles`. It is a generator, so that its caller can look at the swarms between two cycles. `goes_on` evaluates the context if its value is unknown, which is line 26.

# %%
# Exported to neuropso.method.neuro_pso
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


# %% [markdown]
# One call of `run_environment` is one environment. As in the paper's experiments, nothing has to detect a change: being called again is the news.
# The first time, `decompose` groups the variables in the way that the algorithm names, and pays for it out of that environment's budget.

# %%
# Exported to neuropso.method.neuro_pso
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


# %% [markdown]
# ## 4. A toy problem, a cycle at a time
#
# That is all of the algorithm. To see it work, we do by hand what `run_environment` does, and stop between cycles.
# Our toy problem has two groups of two variables, so each component can be drawn. Its peaks are smooth, and take long strides that are easy to see.
#
# First lines 1 to 3:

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
# Calling `cycles` runs nothing yet. Each `next` runs one cycle. What should the first one cost? The context is evaluated once, and each
# of the two explorers has ten particles. If both find a better piece, the merged point is evaluated too. There are no exploiters, and so no extra steps.
# That makes 1 + 20 + 1 = 22.

# %%
run_so_far = cycles(algorithm, memory.state, new_search(memory, objective))
used = objective.used
next(run_so_far)
assert objective.used - used == 22
components(memory, first, f"The first cycle took {objective.used - used} evaluations")

# %% [markdown]
# Each panel is the sub-function of one component. The algorithm never sees these pictures, only values of their weighted sum. The axes count
# the variables from 1, where the code counts from 0.
# The explorers are still where they were dropped, since a swarm's first step only evaluates it. The context has already taken the best particle of each.
#
# **Your turn.** Run the next cell again and again, or change its 30 to 1. Between runs, look at anything you like, such as
# `memory.state[0].explorer.v` or `memory.context.levels`. To start over, go back to the cell that makes `toy`.

# %%
for _ in islice(run_so_far, 30):
    pass
components(memory, first, f"After {objective.used} evaluations")
assert any(component.exploiters for component in memory.state)

# %% [markdown]
# An explorer has gathered on a peak, and stays there as an exploiter (lines 7–9). Its successor looks for another peak. The components do
# not wait for each other: each has its own swarms, at its own stage.
#
# ### The whole run, as a replay
#
# `neuropso.trace` performs this same run through all three environments, and records it. Press *Play*, or go through it with the *Step* buttons. The page highlights the
# lines of Algorithm 2 that are running, and says what they have just done.
#
# (GitHub does not show the replay, and JupyterLab shows it once you have run the cell. The book always has it.)

# %% tags=["nbval-ignore-output"]
traced = neuropso.trace({"Neuro-PSO": neuropso.NeuroPSO(first_shift=6)}, {"the toy": lambda seed: toy}, seed=0)
traced.replay()

# %% [markdown]
# There are three things to look for.
#
# 1. **The end of the first environment.** In both components the best point sits on the highest peak. Exploiters that have shrunk to a point are deactivated (lines 13 and 14). Component 1 has another
#    exploiter, on a lower peak, which adds nothing to today's result. It is there for tomorrow, when its peak may be the highest.
# 2. **The first change** (press *Change »*). The peaks have moved. Every exploiter is active again, and re-diversified around the place where its peak was. A few cycles later they have closed in on the
#    moved peaks, which did not have to be discovered again. That is what it means to *track* an optimum.
# 3. **The second change.** The network learns from moves, and a move takes two environments, so only now does one particle of each exploiter stand on a prediction. These peaks move at random and the network has
#    seen only a few moves, so a prediction may be far off. In component 0, the prediction for exploiter 2 lands on the highest peak. What will that do to it? Take two steps to find out.
#
# The trace has the answer in numbers too:

# %%
swarms = traced.swarms.query("role == 'exploiter'")
assert traced.error < 0.1 and not swarms.active.all()
assert swarms.query("environment == 0 and component == 1").swarm.nunique() > 1

stray = traced.predictions.query("component == 0 and swarm == 2")
assert stray.error.item() > 20 > stray.persistence_error.item()
survivors = swarms.query("environment == 2 and cycle == 0 and component == 0").swarm.tolist()
print("the exploiters of component 0, one cycle after the second change:", survivors)
assert len(survivors) == 1


# %% [markdown]
# Component 0 has lost an exploiter. The stray particle had the highest value in its swarm, and so became the swarm's best point. But that peak was taken, and exclusion
# left only one of the two exploiters. So a wrong prediction can cost more than an evaluation. [Notebook 10](11_why_it_helps.ipynb) measures whether the network helps on balance.
#
# ## 5. A run
#
# Now a function of the paper: ten environments of `f1`, which has 50 variables in 17 groups. We cannot draw that, so after every cycle we count the swarms and
# note the *current error*: the optimum minus the best value evaluated since the last change.

# %%
def run(algorithm, benchmark):
    """After each cycle: the time in environments, the current error, all swarms, and those awake."""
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
time, error, swarms, awake = run(NeuroPSO(), benchmark)
guessing_time, guessing_error, _, _ = run(Guessing(), benchmark)
at_the_end = time % 1 == 0

history(time, error, swarms, awake, guessing=(guessing_time, guessing_error))
assert error[at_the_end][-5:].mean() < error[0] / 5
assert error[at_the_end][-5:].mean() < guessing_error[guessing_time % 1 == 0][-5:].mean() / 2

# %% [markdown]
# Each change throws the error up and wakes every exploiter. The error then falls as they climb their moved peaks. The dots are where it
# has got to when the next change comes, and their mean is the *error* that the paper's tables report.
#
# Guessing keeps nothing from one environment to the next except the context, and stays far behind. Neuro-PSO improves over the first environments, while its
# explorers still find peaks and the number of swarms grows. Those swarms share a fixed budget, so each gets
# few steps per environment, and few converge far enough to sleep.
#
# ### The same run, by `Tracker`
#
# `neuropso.Tracker` is this loop with what users need: checks on their input, a history, saving and loading. One `solve`
# call is one environment. It differs from our reproduction in two options: it mirrors at the
# walls, and it has the *safeguards* of [Details 5](details/05_safeguards.ipynb), which spend some evaluations on checking the groups. With both switched off it should give exactly the run above.

# %%
tracker = neuropso.Tracker(benchmark.bounds, maximize=True, seed=0, walls="stop", safeguards=False)
errors = [f.optimum - tracker.solve(f, budget=benchmark.budget, vectorized=True).value for f in benchmark]
assert np.allclose(errors, error[at_the_end]), "if you have edited an exported cell, run `make sync`"
assert {tuple(group) for group in tracker.groups} == {tuple(group) for group in benchmark.groups}
print(f"largest difference in error: {np.abs(errors - error[at_the_end]).max():.3f}")

# %% [markdown]
# It does. The code that you have just read is the code that the package runs.
#
# ## What we learned
#
# - An algorithm is fixed settings and three methods: `start`, `cycle` and `react`. The grouping, the context and the loop are shared.
# - Within an environment, explorers find peaks and exploiters climb them. At a change the exploiters scatter, and climb again from near by.
# - The error falls over the first environments because known peaks are kept. But every kept peak takes a share of the same budget.
#
# ## Exercises
#
# 1. Run `NeuroPSO(decomposition="none")` on `f1`. What does decomposition buy? What can it buy on `f5`, whose 50 variables all interact?
# 2. After a change, every particle must be evaluated before it can move. What share of an environment's budget does that take?
#    Estimate it from the lower panel, and then measure it.
# 3. Subclass `NeuroPSO` with a `react` that does nothing. Predict the curves, then draw them. What are the exploiters' remembered values worth?
#
# [Solutions](solutions/06_solutions.ipynb)
#
# Next: [07 · The baselines](07_baselines.ipynb). To replace a part of the method by your own, see [Practice 2](practice/02_your_idea.ipynb). To look inside a run of `f1`, see [Practice 4](practice/04_inside_a_run.ipynb).
