# %% [markdown]
# # 04 · Cooperation, and who gets the evaluations
#
# **A subpopulation holds only some of the variables, but the objective needs all of them. How do we evaluate its particles, and who deserves the next evaluation?**
#
# [Notebook 02](02_dg2.ipynb) split the variables into groups that do not affect each other. The paper calls them
# *components*, or *subcomponents*. [Notebook 03](03_swarms.ipynb) searched one component with several subpopulations,
# or *swarms*. Here we search all components side by side, which is called *cooperative co-evolution*.
#
# 1. We work through one round of cooperation by hand, and meet a classic bug on the way.
# 2. We write the same round in code (the paper's Section 2.2 and Algorithm 1).
# 3. We give extra evaluations to the swarms that contribute most (the paper's Section 3.2).

# %%
# Exported to neuropso.method.cbcc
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

# %%
import pandas as pd

from neuropso import plotting
from neuropso.core.box import make_box
from neuropso.method.gmpb import GMPB
from neuropso.method.details.search import Search
from neuropso.method.swarms import SwarmSettings, organize, random_swarm, step
from neuropso.drawings import context as draw

plotting.style()


# %% [markdown]
# ## 1. One round by hand
#
# Our toy objective is a dome, whose top is 0 at the origin. We want to maximize it:
#
# $$F(x) = -(x_1^2 + x_2^2 + x_3^2 + x_4^2).$$
#
# We treat $(x_1, x_2)$ as component 0, $x_3$ as component 1, and $x_4$ as component 2.
#
# ### Evaluate in the context vector
#
# A particle of component 0 has values for $x_1$ and $x_2$ only. Such a part of a solution is a *subcomponent solution*
# (a `piece` in the code). We cannot evaluate it alone, because $F$ needs all four variables.
#
# So we keep one complete solution, the best that we know. It is called the *context vector*. To evaluate a subcomponent
# solution, we put it into a copy of the context vector, and evaluate that copy.
#
# Let the context vector be $(3, 1, 2, 5)$, where $F = -39$. We try four particles in it, two of them for component 0.
# In the code, component `c` holds the variables from `edges[c]` up to, but not including, `edges[c + 1]`.

# %%
def dome(points):
    return -(points**2).sum(axis=1)


edges = np.array([0, 2, 3, 4])
start = np.array([3.0, 1, 2, 5])

points = np.array([start] * 5)
points[1, 0:2] = [1, 1]
points[2, 0:2] = [2, 2]
points[3, 2] = 3
points[4, 3] = 2
names = ["context vector", "particle A", "particle B", "particle C", "particle D"]
draw.rows(points, dome(points), names, edges)
assert dome(points).tolist() == [-39, -31, -37, -44, -18], "the hand calculation in the text uses other numbers"


# %% [markdown]
# The figure shows the context vector, and below it the four points that we evaluate, each with its value $F$. The
# orange cells come from the particle, and the white cells are borrowed from the context vector.
#
# ### Merge the winners
#
# A component's best particle is its *winner*, provided that it beats the context vector. Its *gain* is the amount by
# which it does so.
#
# | Component | Winner | $F$ with this winner alone | Gain over −39 |
# |---|---|---|---|
# | 0 | A, which beats B | −31 | 8 |
# | 1 | none, because C is worse than −39 | | 0 |
# | 2 | D | −18 | 21 |
#
# The components do not affect each other, so we can write both winners into the context vector at once. The new context
# vector is $(1, 1, 2, 2)$, and the gains add up:
#
# $$F(1, 1, 2, 2) = -39 + 8 + 21 = -10 .$$
#
# ### The classic bug
#
# The context vector has now improved, and that sets a trap. Particle A has stored its *personal best*, the best
# position that it has visited: "$(1, 1)$ gave −31". Suppose that it next moves to $(2, 2)$, where B was. In the new
# context vector that gives
#
# $$F(2, 2, 2, 2) = -16 .$$
#
# Since −16 is higher than −31, the particle would take $(2, 2)$ as its new personal best. But $(2, 2)$ is *worse* than
# $(1, 1)$, as the figure showed. The value rose only because component 2 gained 21 in the meantime.
#
# ### The cure: subtract what the others have gained
#
# We could evaluate every personal best again after each improvement, but that would use up most of our evaluations. It
# is cheaper to keep a running total. Let $\text{others}_c$ be what all components other than $c$ have gained so far.
# The *score* of a subcomponent solution of component $c$ is
#
# $$\text{score} = F(\text{context vector with that subcomponent solution}) - \text{others}_c .$$
#
# Particles compare scores instead of values of $F$. Our two winners gained $8 + 21 = 29$ together, so the totals are
# these:
#
# | Component $c$ | Gain of all components | Its own gain | $\text{others}_c$, the difference |
# |---|---|---|---|
# | 0 | 29 | 8 | **21** |
# | 1 | 29 | 0 | **29** |
# | 2 | 29 | 21 | **8** |
#
# The score of $(2, 2)$ is therefore $-16 - 21 = -37$. That is exactly what B got in the old context vector, and it is
# below −31, so particle A rightly keeps its personal best. The correction is exact whenever $F$ is a sum of one term
# per component, as the paper's benchmark is.
#
# ## 2. The same round in code
#
# We now repeat each step, and check it against the numbers above.
#
# ### The context vector
#
# A `Context` holds the context vector `x`, its `value` $F$, and the totals `others`. It also gives each component's
# *level*, which is the score of the component's current part of the context vector:
#
# $$\text{level}_c = F(\text{context vector}) - \text{others}_c .$$
#
# A level rises only when that component itself improves, so part 3 uses it to measure progress. When the problem
# changes, all old values become meaningless. `forget` then clears the value and the totals, and keeps the point.

# %%
# Exported to neuropso.method.cbcc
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


# %% [markdown]
# ### Evaluate
#
# We evaluate the particles of all components together, in one *batch*. A batch consists of two lists. `pieces` has an
# array for each swarm, with one row per particle, and `owners` says which component each array belongs to.
#
# The imported function `evaluate` puts each row into a copy of the context vector, as in the figure, and returns the
# values. It gets them from an `Objective`, which wraps our function and counts the evaluations against a *budget*, the
# number that we may spend.

# %%
def paid(function, d, budget, order=None):
    """A function whose evaluations are counted. `order` puts each component's variables side by side."""
    return Objective(function, make_box(np.full(d, -50.0), np.full(d, 50.0), order), budget)


objective = paid(dome, 4, budget=100)
context = Context(edges, start, others=np.zeros(3), value=objective.at(start))

owners = [0, 1, 2]
pieces = [np.array([[1.0, 1], [2, 2]]), np.array([[3.0]]), np.array([[2.0]])]  # A and B; C; D
values = evaluate(context, objective, owners, pieces)
for c in owners:
    print(f"component {c}: {values[c].round()}")
assert np.allclose(np.concatenate(values), dome(points[1:])), "these are not the particles of the figure"


# %% [markdown]
# These are the four values of the figure.
#
# ### Find the winners
#
# `find_winners` goes through the arrays of the batch. A component may have several swarms, and so several arrays. The
# best row of an array has to beat the component's winner so far, or the context vector if there is no winner yet.

# %%
# Exported to neuropso.method.cbcc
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


# %%
winners = find_winners(context, owners, pieces, values)
for c, winner in winners.items():
    print(f"component {c} wins with {winner.piece}, and gains {winner.value - context.value:.0f}")
assert list(winners) == [0, 2], "the winners are no longer those of the hand calculation"


# %% [markdown]
# The winners are A and D, with the gains 8 and 21.
#
# ### Write the winners into the context vector
#
# `with_winners` builds the merged point. It changes nothing yet, so that we can evaluate the point before we accept it.
# `EDGE` is the bound of every variable, 50.

# %%
# Exported to neuropso.method.cbcc
def with_winners(context: Context, winners: dict[int, Winner]) -> Floats:
    """A copy of the context vector, with the winners written into it."""
    x = np.array(context.x, float)
    for c, winner in winners.items():
        x[context.edges[c] : context.edges[c + 1]] = winner.piece
    return x.clip(-EDGE, EDGE)


# %%
merged = with_winners(context, winners)
print(f"the merged point is {merged}, where F = {dome(merged[None])[0]:.0f}")


# %% [markdown]
# ### Update the totals
#
# `advance` accepts the merged point, and updates `others` as our last table did. It needs three values of $F$:
#
# | Symbol | The value of | In our round | In the code |
# |---|---|---|---|
# | $F_\text{old}$ | the old context vector | −39 | `context.value` |
# | $F_c$ | the old context vector with the winner of $c$ alone | −31 for $c = 0$ | `winner.value` |
# | $F_\text{new}$ | the merged point | −10 | `value` |
#
# All components together have gained $F_\text{new} - F_\text{old}$. Component $c$ itself has gained
# $F_c - F_\text{old}$ if it has a winner, and nothing otherwise. The difference is what the others have gained:
#
# $$\text{others}_c \leftarrow \text{others}_c + \begin{cases}
# F_\text{new} - F_\text{old} & \text{if } c \text{ has no winner,} \\
# F_\text{new} - F_c & \text{if } c \text{ has a winner.}
# \end{cases}$$

# %%
# Exported to neuropso.method.cbcc
def advance(context: Context, winners: dict[int, Winner], value: float) -> None:
    """Make the merged point the context vector. `value` is F at that point."""
    by_others = np.full(len(context.others), value - context.value)  # no winner: F_new − F_old
    for c, winner in winners.items():
        by_others[c] = value - winner.value  # a winner: F_new − F_c
    context.others = context.others + by_others
    context.x = with_winners(context, winners)
    context.value = value


# %% [markdown]
# By hand, component 0 gets $-10 - (-31) = 21$. Component 1 has no winner, and gets $-10 - (-39) = 29$.

# %%
advance(context, winners, value=-10.0)
assert np.allclose(context.others, [21, 29, 8]), "the totals differ from the hand calculation"
pd.DataFrame({"gained by the others": context.others, "level": context.levels}).round().rename_axis("component")


# %% [markdown]
# The code agrees. All three levels began at −39, and each has risen by its component's own gain alone.
#
# ### Check the merged point before accepting it
#
# We have just typed in the value −10, trusting that the gains add up. They may not, if the grouping is wrong and two
# components do affect each other. So `merge` spends one evaluation on the merged point, and then chooses:
#
# $$\text{new context vector} = \begin{cases}
# \text{the merged point} & \text{if } F_\text{new} \ge \max_c F_c , \\
# \text{the old one with the best winner alone} & \text{otherwise.}
# \end{cases}$$
#
# In the code, $F_\text{new}$ is `together` and $\max_c F_c$ is `alone`. In our round they are −10 and −18, so the
# merged point is accepted. Exercise 3 shows the other case. Either way, the context vector is a point that we have
# really evaluated.

# %%
# Exported to neuropso.method.cbcc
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


# %% [markdown]
# ### The whole round
#
# `cooperate` joins the steps. It evaluates the batch, turns the values into scores, finds the winners, and merges them.

# %%
# Exported to neuropso.method.cbcc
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


# %% [markdown]
# Does it avoid the classic bug? We start afresh, run our round, and then let particle A try $(2, 2)$.

# %%
objective = paid(dome, 4, budget=100)
context = Context(edges, start, others=np.zeros(3), value=-39.0)

first = cooperate(context, objective, owners, pieces)
print(f"the round took {objective.used} evaluations, and the context vector is now {context.x}")
second = cooperate(context, objective, [0], [np.array([[2.0, 2]])])

at_first, afterwards = first.scores[0][0], second.scores[0][0]
print(f"particle A scored {at_first:.0f} at (1, 1), and now scores {afterwards:.0f} at (2, 2)")
assert np.allclose([at_first, afterwards], [-31, -37]), "the scores differ from the hand calculation"


# %% [markdown]
# The scores are −31 and −37, as by hand, so the particle keeps its personal best. The round cost five evaluations: one
# for each of the four particles, and one for the merged point.
#
# We update the context vector at every improvement, as the paper's Algorithm 1 does. Its Algorithm 2 updates the
# context vector only when the problem changes. The best subcomponent solutions would then never be evaluated together
# while they are still valid, and the best *evaluated* solution would be poor. This is one of our
# [departures from the paper](../docs/reproduction.md#departures-assumptions-and-calibrated-choices).
#
# ## 3. Who gets the evaluations?
#
# Recall from notebook 03 that each component has one *explorer*, a swarm that looks for new peaks, and an *exploiter*
# on each peak that it knows. An exploiter that has converged is *deactivated* (`asleep` in the code), and the other
# swarms are *active* (`awake`). In one *step*, a swarm moves its particles and has them evaluated.
#
# A *cycle* is one round of steps over all components. The simplest cycle is *round robin*, in which every active swarm
# takes one step.
#
# Round robin treats all swarms alike, but they are not equally useful. Some components have more to gain than others.
# Within a component, only the best exploiter supplies the context vector, and the other exploiters are insurance
# against the next change. *Contribution-based cooperative co-evolution* (CBCC) therefore adds two extra steps to each
# cycle.
#
# | Extra step | Who takes it | Lines of the paper's Algorithm 2 |
# |---|---|---|
# | First | the active exploiters of the component that has made most *progress* | 18–21 |
# | Second | the best exploiter of every component | 22–24 |
#
# The paper leaves two things open. We assume that progress is the rise in a component's level during the cycle's
# round-robin step. We also assume that the best exploiter takes its extra step even when it is deactivated.
#
# Each of the three steps is a choice of swarms, and so has a small function. A fourth function, `levels`, looks up the
# components' levels. A swarm's `height` is the score of its best point.

# %%
# Exported to neuropso.method.cbcc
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


# %% [markdown]
# A *resource allocation* is a function that names the swarms of each extra step. The paper's is `by_contribution`. It
# is a generator, so it chooses the best exploiters only after the first extra step has been taken.
#
# `extra_steps` lets the user choose: `True` means the paper's allocation, and `False` means round robin. You may also
# pass a function of your own, in which case `checked_steps` verifies that it really yields lists of swarms.

# %%
# Exported to neuropso.method.cbcc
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


# %% [markdown]
# ### Do the extra steps pay?
#
# We try both allocations on one *environment*, the time between two changes, of the benchmark function `f1`. It has 50
# variables in 17 components, and we take the true groups as given.
#
# A real run has one more difficulty: its budget may end in the middle of a batch. The imported class `Search` deals
# with that. It holds the `Objective`, the `Context` and the random generator of one environment, and we use two of its
# methods:
#
# - `search.score(owners, pieces)` calls `cooperate` on as many particles as the budget still pays for, and returns
#   their scores. This is the scoring function that `step` of notebook 03 asks for.
# - `search.goes_on()` says whether any budget is left. It first evaluates the context vector, if its value is not known
#   yet.
#
# The loop below is nearly the paper's algorithm. It steps every active swarm, lets `organize` of notebook 03 create,
# remove and deactivate swarms, and takes the extra steps. The `Tally` only records who spends the evaluations, for our
# figures.

# %%
benchmark = GMPB("f1", seed=1)
landscape = next(iter(benchmark))
sizes = [len(group) for group in benchmark.groups]


def one_environment(allocation, seed):
    rng = np.random.default_rng(seed)
    settings = SwarmSettings()
    objective = paid(landscape, 50, benchmark.budget, order=np.concatenate(benchmark.groups))
    search = Search(objective, new_context(np.cumsum([0, *sizes]), rng), rng)
    components = [Component(random_swarm(10, d, rng, owner=c)) for c, d in enumerate(sizes)]
    tally = draw.Tally(components, objective, landscape.optimum)

    def take_step(swarms):
        tally.note(swarms)
        step(swarms, search.score, settings, rng)

    while search.goes_on():
        before = levels(components, search.context)
        take_step(everyone_awake(components))
        for component in components:
            organize(component, settings, rng)
        progress = levels(components, search.context) - before
        for swarms in extra_steps(allocation, components, progress, rng):
            take_step(swarms)
    return tally


# %% [markdown]
# We run it ten times with each allocation, and look at where the evaluations go.

# %%
runs = {
    "round robin": [one_environment(False, seed) for seed in range(10)],
    "CBCC": [one_environment(True, seed) for seed in range(10)],
}
shares = draw.spending(runs, sizes)  # of the budget, by component and role
moved = shares["CBCC"] - shares["round robin"]
to_the_best = {name: share["best exploiter"].sum() for name, share in shares.items()}
assert to_the_best["CBCC"] > 1.2 * to_the_best["round robin"], "CBCC no longer favours the best exploiters"
between_components = moved.sum(axis=1).abs().sum()
assert between_components < moved.abs().sum().sum() / 2, "CBCC now moves evaluations mainly between components"

# %% [markdown]
# The bars show how many evaluations each component received, and which of its swarms spent them. CBCC mainly moves
# evaluations *within* each component, towards the best exploiter. That buys precision on the best known peak, at the
# price of less exploration. The split *between* components changes less, because only the first extra step favours a
# component, and it serves just one of the 17.
#
# Does that lower the *current error*, which is the optimum minus the best value found so far?

# %%
final = draw.error_curves(runs)
errors = [tally.curve[1] for tallies in runs.values() for tally in tallies]
assert all(error[-1] < error[0] / 2 for error in errors), "the error no longer halves in every run"
gap = abs(np.median(final["CBCC"]) - np.median(final["round robin"]))
assert gap < np.ptp(final["CBCC"]) / 2, "the two allocations now differ by more than luck"

# %% [markdown]
# The curves show the error of each run as its evaluations are spent. Cooperation works, since the error falls by more
# than half in every run. But the two bundles of curves overlap: the runs differ more by luck than by allocation, so one
# environment cannot rank the two. [Notebook 11](11_why_it_helps.ipynb) measures the effect over whole runs.
#
# ## What we learned
#
# - A subcomponent solution is evaluated inside the *context vector*, the best complete solution so far.
# - Its *score* leaves out what the other components have gained, so that old and new scores can be compared.
# - The winners of all components are merged at once, and the merged point is evaluated before it is accepted.
# - CBCC moves evaluations towards the best exploiters. One environment did not show whether that pays.
#
# ## Exercises
#
# The [solutions](solutions/04_solutions.ipynb) work all three.
#
# 1. Put the classic bug back: give `step` a scoring function that adds `others` on again. With and without the bug,
#    count how often a particle replaces its personal best by a position that is really worse. Then compare the errors
#    at the end. Would you have found the bug from those errors?
# 2. Switch on CBCC's two extra steps one at a time. Which of them takes more of the budget? Does the error after one
#    environment say which is better?
# 3. Take $F(a, b) = -(a + b)^2$, and wrongly treat $a$ and $b$ as two components. Starting from the context vector
#    $(2, 2)$, find a winner for each component such that the merged point is worse than either winner alone. What does
#    `merge` do?
#
# Next: [05 · The predictor](05_predictor.ipynb). If you want to see how `Search` handles a budget that ends within a
# batch, or a function that fails, read [Details 2](details/02_edge_cases.ipynb).
