# %% [markdown]
# # 04 · Cooperation, and who gets the evaluations
#
# **A swarm holds only its component's variables, but the black box wants all of them. How are pieces scored, and
# which component deserves the next evaluation?**
#
# [Notebook 02](02_dg2.ipynb) split the variables into *components*, groups that do not affect each other.
# [Notebook 03](03_swarms.ipynb) searched one component. Here we search them all side by side, which is called *cooperative
# co-evolution* (the paper's Section 2.2 and Algorithm 1). There are two parts:
#
# 1. Score a part of a solution, and avoid a classic bug in doing so.
# 2. Give more evaluations to the swarms that contribute most (Section 3.2; Algorithm 2, lines 18–24).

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
# ## 1. Scoring a piece
#
# ### The context vector
#
# A *piece* is a value for one component's variables: the position of one particle. The objective $F$ cannot evaluate a piece, because
# the other variables are missing. So we keep one whole solution, the *context vector*, or *context* for short. It is the best that we
# know. To score a piece, put it in its place in a copy of the context, and evaluate that.
#
# Our toy is a dome, $F(x) = -\sum_j x_j^2$, whose top is 0 at the origin. It has six variables, which we treat as components of 3, 2
# and 1. The variables of a component stand side by side, and `edges` says where each component begins and ends.

# %%
def dome(points):
    return -(points**2).sum(axis=1)


edges = np.array([0, 3, 5, 6])
start = np.array([3.0, 1.0, 2.0, 4.0, 2.0, 5.0])

points = np.array([start] * 4)
points[1, 0:3] = [1, 0, 1]
points[2, 3:5] = [5, 3]
points[3, 5:6] = [2]
draw.rows(points, dome(points), ["the context", "a piece for 0", "a piece for 1", "a piece for 2"], edges)
assert (dome(points[1:]) > dome(points[:1])).tolist() == [True, False, True]


# %% [markdown]
# Each row is one evaluation. The orange cells are the piece, and the white ones are borrowed from the context. The pieces for
# components 0 and 2 beat the context, and the one for component 1 does not. A piece that beats the context is written into it.
# Classic cooperative co-evolution, the paper's Algorithm 1, does this for each component in turn, over and over.
#
# Algorithm 2 as printed updates the context only at a change (line 26). The best pieces of an environment would then never be evaluated
# together in it, and the best *evaluated* solution would be poor. We update the context at every improvement, as Algorithm 1 does.
#
# ### The classic bug
#
# A context that keeps improving sets a trap, because particles remember values. Take a dome of two variables, $F(a, b) = -a^2 - b^2$, with
# $a$ and $b$ as the components. Start from the context $(3, 4)$, where $F = -25$, and try three pieces. Read only the first four columns for now.
#
# | Try | Context | Piece | $F$ | Gained by $b$ so far | Score of $a$ |
# |---|---|---|---|---|---|
# | 1 | (3, 4) | $a = 1$ | −17 | 0 | **−17** |
# | 2 | (1, 4) | $b = 0$ | −1 | | |
# | 3 | (1, 0) | $a = 2$ | −4 | 16 | **−20** |
#
# A particle that remembers "$a = 1$ gave −17" will prefer $a = 2$ at −4. But $a = 2$ is *worse*. The value rose only because $b$ improved in between.
#
# We could evaluate every memory again after each improvement, but that would eat the budget. Instead we keep accounts. For each component $c$, let
# $\text{others}_c$ be what all the other components have gained since the last change. Take it off:
#
# $$\text{score} = F(\text{context with the piece}) - \text{others}_c .$$
#
# The last column does that, and ranks $a = 1$ above $a = 2$, as it should. It works whenever $F$ is a sum of one term per component. The
# other terms then add the same amount to every piece of $c$, and $\text{others}_c$ is exactly how much that amount has grown.
# (Notebook 00 kept these accounts from the other side, by adding the component's own gain. The two scores differ by a constant.)
#
# The score of the context's own piece is the component's *level*. It rises only when that component itself improves. At a change, `forget`
# clears the accounts and keeps the point.

# %%
# Exported to neuropso.method.cbcc
@dataclass
class Context:
    """The best whole solution of this environment. Component c is x[edges[c]:edges[c + 1]]."""

    edges: Ints
    x: Floats
    others: Floats  # [component]: what the other components have gained since the change
    queue: list[int] = field(default_factory=list)  # not used here; see Details 2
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
# Cooperation now takes three steps: **evaluate** the pieces, **subtract** what the others have gained, and **merge** the best pieces into the context.
# We take them by hand on the dome, and then put them in one function.
#
# ### Evaluate
#
# If the components do not affect each other, they need not take turns. We can try pieces of all of them in one *batch*, against one
# context. A batch is two lists: `pieces` has an array for each swarm, with a row per particle, and `owners` says which component each array belongs to.
#
# `evaluate` puts each row into a copy of the context, as in the picture above, and returns the values. It pays for them through an `Objective`, which counts
# evaluations against a budget. Our dome also notes every point that it is asked about. Here is a batch with two pieces per component.

# %%
def paid(function, d, budget, order=None):
    """A function whose evaluations are counted. `order` puts each component's variables side by side."""
    return Objective(function, make_box(np.full(d, -50.0), np.full(d, 50.0), order), budget)


def noting_dome(points):
    asked.extend(points.copy())
    return dome(points)


asked = []
objective = paid(noting_dome, 6, budget=100)
context = Context(edges, start, others=np.zeros(3), value=objective.at(start))

owners = [0, 1, 2]
pieces = [np.array([[1.0, 0, 1], [2, 2, 1]]), np.array([[5.0, 3], [4, 4]]), np.array([[6.0], [2]])]
values = evaluate(context, objective, owners, pieces)
print(f"the context: {context.value:.0f}")
for c in owners:
    print(f"component {c}: {values[c].round()}")
assert objective.used == 1 + 6 and np.allclose(np.concatenate(values), dome(np.array(asked[1:])))


# %% [markdown]
# Six pieces cost six evaluations. Nobody has gained anything yet, so there is nothing to subtract, and these values are the scores.
#
# ### Merge
#
# A component's best piece in a batch is a *winner* if it beats the context. Its *gain* is the amount by which it does.

# %%
# Exported to neuropso.method.cbcc
class Winner(NamedTuple):
    piece: Floats
    value: float  # of the context with this piece alone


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
assert list(winners) == [0, 2]


# %% [markdown]
# Component 1 has no winner. `advance` writes winners into the context, given the `value` that it then has, and keeps the accounts.
# To a component without a winner, the whole gain came from others. To one with a winner, the others brought whatever exceeds that winner's own value.

# %%
# Exported to neuropso.method.cbcc
def with_winners(context: Context, winners: dict[int, Winner]) -> Floats:
    x = np.array(context.x, float)
    for c, winner in winners.items():
        x[context.edges[c] : context.edges[c + 1]] = winner.piece
    return x.clip(-EDGE, EDGE)


def advance(context: Context, winners: dict[int, Winner], value: float) -> None:
    by_others = np.full(len(context.others), value - context.value)
    for c, winner in winners.items():
        by_others[c] = value - winner.value
    context.others = context.others + by_others
    context.x = with_winners(context, winners)
    context.value = value


# %% [markdown]
# What is that value? If the components do not affect each other, the gains of the winners add up:
#
# $$F(\text{merged point}) = F(\text{context}) + \sum_c \text{gain}_c .$$
#
# We do not take that on trust. `merge` spends one evaluation on the merged point, so that the best value reported is one that the black box
# really returned. If the merged point is worse than the best winner alone, only that winner is kept.

# %%
# Exported to neuropso.method.cbcc
def merge(context: Context, objective: Objective, winners: dict[int, Winner]) -> float:
    """Move the context on. Return the value of all the winners together."""
    best = max(winners, key=lambda c: winners[c].value)
    alone = winners[best].value
    together = objective.at(with_winners(context, winners)) if len(winners) > 1 else alone
    if together >= alone:
        advance(context, winners, together)
    else:
        advance(context, {best: winners[best]}, alone)
    return together


# %% [markdown]
# Merge our two winners, and draw every point that the black box has seen.

# %%
together = merge(context, objective, winners)

names = ["the context", *(f"a piece for {c}" for c in np.repeat(owners, 2)), "the winners, merged"]
draw.rows(np.array(asked), dome(np.array(asked)), names, edges)
assert np.allclose([together, context.value], -59 + 12 + 21) and np.allclose(context.others, [21, 33, 12])
pd.DataFrame({"others": context.others, "level": context.levels}).round().rename_axis("component")


# %% [markdown]
# The last row is the next context. It is better than any row above it, and the gains did add up: $-59 + 12 + 21 = -26$.
#
# The table shows the accounts. Component 1 gained nothing, so all 33 came from others, and its level is still −59. The levels of the other two have
# risen by their own gains alone.
#
# ### All three together

# %%
# Exported to neuropso.method.cbcc
class Outcome(NamedTuple):
    scores: list[Floats]
    winners: dict[int, Winner]
    together: float  # the value of the context with all the winners


def cooperate(context: Context, objective: Objective, owners: list[int], pieces: list[Floats]) -> Outcome:
    values = evaluate(context, objective, owners, pieces)
    scores = [row_values - context.others[c] for c, row_values in zip(owners, values)]
    winners = find_winners(context, owners, pieces, values)
    together = merge(context, objective, winners) if winners else context.value
    return Outcome(scores, winners, together)


# %% [markdown]
# That is all of cooperation. Does it avoid the classic bug? We replay that table by machine.

# %%
objective = paid(dome, 2, budget=100)
context = Context(edges=np.array([0, 1, 2]), x=np.array([3.0, 4.0]), others=np.zeros(2), value=-25.0)

tries = []
for c, piece in [(0, 1.0), (1, 0.0), (0, 2.0)]:
    before = context.x.tolist()
    others = context.others[c]
    (scores,) = cooperate(context, objective, [c], [np.array([[piece]])]).scores
    tries.append((before, f"{'ab'[c]} = {piece:.0f}", others, scores[0]))
table = pd.DataFrame(tries, [1, 2, 3], ["context", "piece", "gained by the other", "score"])
assert table.score.tolist() == [-17, -9, -20] and context.x.tolist() == [1, 0] and context.value == -1
table


# %% [markdown]
# The scores of $a$ are −17 and −20, as by hand. The particle keeps its memory of $a = 1$, and so does the context.
# The table also fills in the score of $b$: its $F$ is −1, and $a$ had gained 8 by then, which leaves −9.
#
# ## 2. Who gets the evaluations?
#
# A *cycle* is one round of steps over all components. The simplest cycle is *round robin*: every swarm that is awake takes one step.
#
# That treats all swarms alike, and they are not alike. Some components have more to gain than others. And within a component only the best exploiter
# supplies the context's piece; the rest are insurance against the next change. *Contribution-based cooperative co-evolution*, CBCC, therefore adds
# two extra steps to each cycle:
#
# - One for the awake exploiters of the component with the most *progress* (lines 18–21). The paper does not define
#   progress. We assume that it is the rise in level during the cycle's first step.
# - One for the best exploiter of every component (lines 22–24). We assume that it steps even when asleep.
#
# Each of the three steps is a choice of swarms. `levels` looks up the components' levels, to measure progress with.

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
    """The best exploiter of each component, asleep or not."""
    return [max(component.exploiters, key=height) for component in components if component.exploiters]


# %% [markdown]
# An *allocation* names the swarms of each extra step. It is a generator, so the best exploiters are chosen only after the first extra step has been taken.
# As a setting, `True` stands for the paper's allocation and `False` for round robin. A function of your own will do too.

# %%
# Exported to neuropso.method.cbcc
Allocation = Callable[[list[Component], Floats, Generator], Iterable[list[Swarm]]]


def by_contribution(components: list[Component], progress: Floats, rng: Generator) -> Iterator[list[Swarm]]:
    yield most_progress(components, progress)  # lines 18–21
    yield best_exploiters(components)  # lines 22–24


def extra_steps(
    allocation: bool | Allocation, components: list[Component], progress: Floats, rng: Generator
) -> Iterable[list[Swarm]]:
    if isinstance(allocation, bool):
        return by_contribution(components, progress, rng) if allocation else []
    return checked_steps(allocation(components, progress, rng))


# %% [markdown]
# ### Does it pay?
#
# Time for a real problem: one environment of the benchmark's `f1`, with 50 variables in 17 components. We take the true groups as given.
#
# From here on, a `Search` holds the objective, the context and the random numbers of one environment. It has two methods for us:
#
# - `search.score(owners, pieces)` is `cooperate`, on as many pieces as the budget still pays for. It returns the scores, as `step` of notebook 03 wants them.
# - `search.goes_on()` says whether budget is left. It first evaluates the context, if its value is not known yet.
#
# Give each component an explorer, and repeat: step every swarm that is awake, apply the four rules of notebook 03, and take the extra steps. That is nearly the paper's algorithm.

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
    tally = draw.Tally(components, objective, landscape.optimum)  # for the pictures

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
# Run it ten times each way, and see where the evaluations go.

# %%
runs = {
    "round robin": [one_environment(False, seed) for seed in range(10)],
    "CBCC": [one_environment(True, seed) for seed in range(10)],
}
shares = draw.spending(runs, sizes)  # of the budget, by component and role
moved = shares["CBCC"] - shares["round robin"]
assert shares["CBCC"]["best exploiter"].sum() > 1.2 * shares["round robin"]["best exploiter"].sum()
assert moved.sum(axis=1).abs().sum() < moved.abs().sum().sum() / 2

# %% [markdown]
# The heights of the bars, the split *between* components, change less than their make-up: only the first extra step favours one component, and that is not much among 17.
# The main change is *within* each bar, towards the best exploiter. That buys precision on the peak in hand, at the price of less exploring. Does it
# pay? Here is the error of each run as the evaluations are spent.

# %%
final = draw.error_curves(runs)
assert all(tally.curve[1, -1] < tally.curve[1, 0] / 2 for name in runs for tally in runs[name])
assert abs(np.median(final["CBCC"]) - np.median(final["round robin"])) < np.ptp(final["CBCC"]) / 2

# %% [markdown]
# Cooperation works: the error falls in every run. But the two bundles overlap. Runs differ more
# by luck than by method, so one environment cannot rank the two. [Notebook 10](11_why_it_helps.ipynb) measures the effect on whole runs.
#
# ## What we learned
#
# - A *piece* is evaluated inside the *context*, the best whole solution so far.
# - Its *score* leaves out what the other components have gained, so that old and new scores can be compared. The score of the context's own piece is the component's *level*.
# - The best pieces of all components are merged at once, and the merged point is evaluated.
# - CBCC moves evaluations towards the best exploiters. One environment did not show whether that pays.
#
# ## Exercises
#
# The [solutions](solutions/04_solutions.ipynb) work all three.
#
# 1. Put the classic bug back: give `step` a `score` that adds `others` on again. Count how often a particle trades its memory for a piece that is
#    really worse, with and without the bug. Then compare the final errors. Would you have found the bug from those?
# 2. Switch on CBCC's two extra steps one at a time. Which moves more of the budget? Does the error after one environment say which is better?
# 3. Take $F(a, b) = -(a + b)^2$, and wrongly treat $a$ and $b$ as two components. From the context $(2, 2)$, find a piece for each that wins alone,
#    such that the merged point loses to them. What does `merge` do?
#
# Next: [05 · The predictor](05_predictor.ipynb). For later, if you wonder: [Details 2](details/02_edge_cases.ipynb) builds `Search`, for a budget that ends in mid-batch,
# and [Details 2](details/02_edge_cases.ipynb) deals with functions that fail.
