# %% [markdown]
# # 04 · Cooperation, and who gets the evaluations
#
# **A swarm holds only its component's variables, but the black box wants all of them. How are pieces scored, and
# which component deserves the next evaluation?**
#
# [Notebook 02](02_dg2.ipynb) split the variables into *components*, groups that do not affect each other.
# [Notebook 03](03_swarms.ipynb) searched one component. Here we search them all side by side, which is called *cooperative
# co-evolution* (the paper's Section 2.2 and Algorithm 1). There are three parts:
#
# 1. Score a part of a solution, and avoid a classic bug in doing so.
# 2. Deal with two edge cases, and wrap it all in one object.
# 3. Give more evaluations to the swarms that contribute most (Section 3.2; Algorithm 2, lines 18–24).
#
# Parts 1 and 3 are the lesson. Part 2 is plumbing: at a first reading, take its opening paragraph and its last section.

# %%
# Exported to neuropso.method.cbcc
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

# %%
import warnings

import pandas as pd

from neuropso import plotting
from neuropso.core.box import make_box
from neuropso.method.gmpb import GMPB
from neuropso.method.swarms import SwarmSettings, organize, random_swarm, step
from neuropso.pictures import context as draw

plotting.style()
rng = np.random.default_rng(1)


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
# Algorithm 1 does this for each component in turn, over and over.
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


# %% [markdown]
# ### All components at once
#
# If the components do not affect each other, they need not take turns. We can score pieces of all of them in one *batch*, against one
# context. A batch is a list of arrays, each with the rows of one swarm, and a list of the components that *own* them.
#
# The objective takes the pieces end to end, so `evaluate` joins them and splits the values again. `objective.patched` means "evaluate the
# context with these columns replaced".

# %%
# Exported to neuropso.method.cbcc
def evaluate(context: Context, objective: Objective, owners: list[int], pieces: list[Floats]) -> list[Floats]:
    """For each array of pieces: the values of the context with each of its rows in place."""
    counts = [len(rows) for rows in pieces]
    flat = np.concatenate([rows.ravel() for rows in pieces])
    values = objective.patched(context.x, context.edges, np.repeat(owners, counts), flat)
    return [values[start:stop] for start, stop in pairwise(accumulate(counts, initial=0))]


# %% [markdown]
# An `Objective` wraps a function, and counts its evaluations against a budget. We also let the dome note every point that it is
# asked about. Here is a batch with two pieces per component.

# %%
def paid(function, d, budget, order=None):
    """A function whose evaluations are counted. `order` puts each component's variables side by side."""
    return Objective(function, make_box(np.full(d, -50.0), np.full(d, 50.0), order), budget)


def noting_dome(points):
    asked.extend(points.copy())
    return dome(points)


asked = []
objective = paid(noting_dome, 6, budget=100)
context = Context(edges, start, others=np.zeros(3), queue=[0, 1, 2], value=objective.at(start))

owners = [0, 1, 2]
pieces = [np.array([[1.0, 0, 1], [2, 2, 1]]), np.array([[5.0, 3], [4, 4]]), np.array([[6.0], [2]])]
values = evaluate(context, objective, owners, pieces)
print(f"the context: {context.value:.0f}")
for c in owners:
    print(f"component {c}: {values[c].round()}")
assert objective.used == 1 + 6 and np.allclose(np.concatenate(values), dome(np.array(asked[1:])))


# %% [markdown]
# Six pieces cost six evaluations. For an ordinary function like this one, `patched` builds the whole rows. A GMPB landscape offers a shortcut that
# recomputes only the sub-functions touched. It saves time, but the values are the same, and so is the price of one evaluation per row.
#
# ### Merging the winners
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


# %%
winners = find_winners(context, owners, pieces, values)
for c, winner in winners.items():
    print(f"component {c} wins with {winner.piece}, and gains {winner.value - context.value:.0f}")
assert list(winners) == [0, 2]


# %% [markdown]
# Component 1 has no winner. The other two can both be written into the context, and their gains should add up:
#
# $$F(\text{merged point}) = F(\text{context}) + \sum_c \text{gain}_c .$$
#
# We do not take that on trust. `merge` spends one evaluation on the merged point, so that the best value reported is one that the black box
# really returned. If the merged point is worse than the best winner alone, only that winner is kept.
#
# If the equation misses by more than a thousandth of the gains, the components interact after all. We call that a *clash*, and
# [Details 7](details/07_safeguards.ipynb) follows it up.

# %%
# Exported to neuropso.method.cbcc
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


# %% [markdown]
# `advance` moves the context, and keeps the accounts. To a component without a winner, the whole gain came from others. To one with a
# winner, the others brought whatever exceeds that winner's own value.
#
# The `if` can wait. It guards against a gain that dwarfs the new value, as in a leap out of a failure value such as $-10^{10}$. Subtracting that would
# round all later scores away. Left out of the accounts, it only makes old scores look too low, and they are soon replaced.

# %%
# Exported to neuropso.method.cbcc
def advance(context: Context, winners: dict[int, Winner], value: float) -> None:
    gain = value - context.value
    if gain < 1e6 * abs(value):
        by_others = np.full(len(context.others), gain)
        for c, winner in winners.items():
            by_others[c] = value - winner.value
        context.others = context.others + by_others
    context.x = with_winners(context, winners)
    context.value = value


# %% [markdown]
# Merge our two winners, and draw every point that the black box has seen.

# %%
clash = merge(context, objective, winners)

names = ["the context", *(f"a piece for {c}" for c in np.repeat(owners, 2)), "the winners, merged"]
draw.rows(np.array(asked), dome(np.array(asked)), names, edges)
assert (
    clash is None and np.isclose(context.value, -59 + 12 + 21) and np.allclose(context.others, [21, 33, 12])
)
pd.DataFrame({"others": context.others, "level": context.levels}).round().rename_axis("component")


# %% [markdown]
# The last row is the next context. It is better than any row above it, and the gains did add up: $-59 + 12 + 21 = -26$.
#
# The table shows the accounts. Component 1 gained nothing, so all 33 came from others, and its level is still −59. The levels of the other two have
# risen by their own gains alone.
#
# That is all of cooperation: **evaluate** pieces in the context, **subtract** what the others have gained, and **merge** the winners.
#
# ## 2. From the idea to a working search
#
# The later notebooks need two names from this part. `Search.score` does those three things for a batch of pieces, and returns their scores. `ground` evaluates the context at the start of an
# environment, and says whether budget is left. With that you can skip to "The classic bug, avoided". The sections between deal with a budget that ends in mid-batch, and a function that is undefined in places.
#
# ### When the budget runs short
#
# The last batch of an environment rarely fits what is left of the budget. If we simply dropped its end, the same components would lose every time. With
# small budgets, the last variables would never move.
#
# So the components stand in a *queue*, which outlasts changes. A batch that does not fit is served from the front of the queue, and whoever
# has been served goes to the back.

# %%
# Exported to neuropso.method.cbcc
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


# %% [markdown]
# Three components bring ten pieces each. There is room for 14, and the queue is 2, 0, 1.

# %%
served = ration([2, 0, 1], [0, 1, 2], [np.zeros((10, 1))] * 3, room=14, rng=rng)
print("pieces served, by component:", [len(rows) for rows in served])
assert [len(rows) for rows in served] == [4, 0, 10]


# %% [markdown]
# Component 2 gets all ten, and component 0 the remaining four. Component 1 gets none, and will be first next time.
#
# ### `Search`
#
# A `Search` bundles what an algorithm works with during one environment: the objective, the context and the random numbers. Its `score` is
# the function that `step` of [notebook 03](03_swarms.ipynb) asks for. It checks the batch, rations it, and hands it to `cooperate`, below.
#
# Two details can wait for a second reading. `score` also accepts the pieces as one flat array, for algorithms that store them so. And `players`
# matters only for very small budgets. After a change, a swarm's first step only re-evaluates it. If the budget cannot pay for a second step of every
# component, none would ever move. So [notebook 06](06_neuro_pso.ipynb) lets only the front of the queue take part.

# %%
# Exported to neuropso.method.cbcc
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


# %% [markdown]
# `cooperate` sends the components that are served to the back of the queue. The rest of it is part 1: evaluate, subtract and merge.

# %%
# Exported to neuropso.method.cbcc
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


# %% [markdown]
# ### A place to start
#
# Gains are measured from the context's value, so each environment begins by evaluating the context. On the benchmark, that is all `ground` does. A user's
# function may be undefined there, which the objective reports as $-\infty$. Then `ground` tries other points, near and far, until one has a value.

# %%
# Exported to neuropso.method.cbcc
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


# %% [markdown]
# Try it on a dome that is undefined wherever the first variable is positive, as it is in our starting context.

# %%
def half_dome(points):
    return np.where(points[:, 0] > 0, np.nan, dome(points))


context = Context(edges=np.array([0, 1, 2]), x=np.array([3.0, 4.0]), others=np.zeros(2), queue=[0, 1])
objective = paid(half_dome, 2, budget=100)
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "the objective returned NaN")  # it does so on purpose
    can_go_on = ground(context, objective, np.random.default_rng(0))
print(f"after {objective.used} evaluations: context {context.x.round(1)}, value {context.value:.1f}")
assert can_go_on and context.x[0] <= 0 and np.isclose(context.value, dome(context.x[None]))

# %% [markdown]
# The context has moved to the half where the function has a value, and the search can start from there.
#
# ### The classic bug, avoided
#
# Now we have everything, and can replay the table of the classic bug by machine.

# %%
objective = paid(dome, 2, budget=100)
context = Context(edges=np.array([0, 1, 2]), x=np.array([3.0, 4.0]), others=np.zeros(2), queue=[0, 1])
ground(context, objective, rng)
search = Search(objective, context, rng)

tries = []
for c, piece in [(0, 1.0), (1, 0.0), (0, 2.0)]:
    before, others = context.x.tolist(), context.others[c]
    (scores,) = search.score([c], [np.array([[piece]])])
    tries.append((before, f"{'ab'[c]} = {piece:.0f}", others, scores[0]))
table = pd.DataFrame(tries, [1, 2, 3], ["context", "piece", "gained by the other", "score"])
assert table.score.tolist() == [-17, -9, -20] and context.x.tolist() == [1, 0] and context.value == -1
table


# %% [markdown]
# The scores of $a$ are −17 and −20, as by hand. The particle keeps its memory of $a = 1$, and so does the context.
# The table also fills in the score of $b$: its $F$ is −1, and $a$ had gained 8 by then, which leaves −9.
#
# ## 3. Who gets the evaluations?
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
# Each of the three steps is a choice of swarms.

# %%
# Exported to neuropso.method.cbcc
def everyone_awake(components: list[Component]) -> list[Swarm]:
    return [swarm for component in components for swarm in (component.explorer, *component.awake)]


def most_progress(components: list[Component], progress: Floats) -> list[Swarm]:
    """The active exploiters of the component that gained most."""
    return components[progress.argmax()].awake


def best_exploiters(components: list[Component]) -> list[Swarm]:
    """The best exploiter of each component, asleep or not."""
    return [max(component.exploiters, key=height) for component in components if component.exploiters]


# %% [markdown]
# An *allocation* names the swarms of each extra step. It is a generator, so the best exploiters are chosen only after the first extra step has been taken.

# %%
# Exported to neuropso.method.cbcc
Allocation = Callable[[list[Component], Floats, Generator], Iterable[list[Swarm]]]


def by_contribution(components: list[Component], progress: Floats, rng: Generator) -> Iterator[list[Swarm]]:
    yield most_progress(components, progress)  # lines 18–21
    yield best_exploiters(components)  # lines 22–24


# %% [markdown]
# Time for a real problem: one environment of the benchmark's `f1`, with 50 variables in 17 components. We take the true groups as given.
# The cell that sets it up also checks, in passing, that the landscape's shortcut gives the same values at the same price.

# %%
benchmark = GMPB("f1", seed=1)
landscape = next(iter(benchmark))
order = np.concatenate(benchmark.groups)
sizes = [len(group) for group in benchmark.groups]
edges = np.cumsum([0, *sizes])

context = new_context(edges, rng)
batch = list(range(len(sizes))), [rng.uniform(-50, 50, (5, d)) for d in sizes]
fast = paid(landscape, 50, 100, order)
plain = paid(lambda x: landscape(x), 50, 100, order)  # the lambda hides the shortcut
assert np.allclose(evaluate(context, fast, *batch), evaluate(context, plain, *batch), rtol=1e-12)
assert fast.used == plain.used == 5 * len(sizes)
print("sizes of the components:", sizes)
print(f"evaluations charged: {fast.used} with the shortcut, {plain.used} without")

# %% [markdown]
# It does. Now the search itself. Give each component an explorer, and repeat while the budget lasts:
#
# 1. Note the levels, and step every swarm that is awake.
# 2. Apply the four rules of notebook 03 to each component.
# 3. With CBCC, take the two extra steps.
#
# That is the `while` loop below, and nearly the paper's algorithm. The rest of the function only keeps count of who spends the evaluations,
# and of the error after each cycle.

# %%
ROLES = ["explorer", "best exploiter", "other exploiters"]


def one_environment(contribution, seed):
    """Return the evaluations by [component, role], and (evaluations, error) after each cycle."""
    rng = np.random.default_rng(seed)
    settings = SwarmSettings()
    search = Search(paid(landscape, 50, benchmark.budget, order), new_context(edges, rng), rng)
    components = [Component(random_swarm(10, d, rng, owner=c)) for c, d in enumerate(sizes)]
    spent, curve = np.zeros((len(sizes), len(ROLES))), []

    def counted_step(swarms):
        best = best_exploiters(components)
        for swarm in swarms if search.objective.remaining else []:
            role = 0 if swarm is components[swarm.owner].explorer else 1 if swarm in best else 2
            spent[swarm.owner, role] += len(swarm.x)
        step(swarms, search.score, settings, rng)

    while ground(search.context, search.objective, rng):
        levels = search.context.levels
        counted_step(everyone_awake(components))
        for component in components:
            organize(component, settings, rng)
        if contribution:
            counted_step(most_progress(components, search.context.levels - levels))
            counted_step(best_exploiters(components))
        curve.append((search.objective.used, landscape.optimum - search.context.value))
    return spent, np.array(curve)


# %% [markdown]
# Run it ten times each way, and see where the evaluations go.

# %%
runs = {
    name: [one_environment(name == "CBCC", seed) for seed in range(10)] for name in ("round robin", "CBCC")
}

shares = {}
for axes, name in zip(plotting.panels(2, (5.2, 3.8), sharey=True), runs):
    table = pd.DataFrame(np.mean([spent for spent, _ in runs[name]], axis=0), sizes, ROLES)
    draw.spending(axes, table, f"{name}, mean of 10 runs")
    shares[name] = table / table.sum().sum()
moved = shares["CBCC"] - shares["round robin"]
assert shares["CBCC"]["best exploiter"].sum() > 1.2 * shares["round robin"]["best exploiter"].sum()
assert moved.sum(axis=1).abs().sum() < moved.abs().sum().sum() / 2

# %% [markdown]
# The heights of the bars, the split *between* components, change less than their make-up: one extra step per cycle is not much among 17 components.
# The main change is *within* each bar, towards the best exploiter. That buys precision on the peak in hand, at the price of less exploring. Does it
# pay? Here is the error of each run as the evaluations are spent.

# %%
(axes,) = plotting.panels(1, (7, 3.6))
final = {}
for name, color, line in [("round robin", "0.3", "--"), ("CBCC", plotting.COLORS[0], "-")]:
    curves = [axes.semilogy(*curve.T, line, color=color, linewidth=0.8)[0] for _, curve in runs[name]]
    curves[0].set_label(name)
    final[name] = [curve[-1, 1] for _, curve in runs[name]]
axes.yaxis.set_major_formatter("{x:g}")
axes.yaxis.set_minor_formatter("")
plotting.label(axes, "evaluations", "error", "10 runs of each", legend=True, yticks=[50, 100, 200, 400])
assert all(np.all(np.diff(curve[:, 1]) <= 0) for name in runs for _, curve in runs[name])
assert abs(np.median(final["CBCC"]) - np.median(final["round robin"])) < np.ptp(final["CBCC"]) / 2

# %% [markdown]
# Cooperation works: every curve falls, and none ever rises, because the context takes only improvements. But the two bundles overlap. Runs differ more
# by luck than by method, so one environment cannot rank the two. [Notebook 10](10_ablation.ipynb) measures the effect on whole runs.
#
# ## What we learned
#
# - A *piece* is evaluated inside the *context*, the best whole solution so far.
# - Its *score* leaves out what the other components have gained, so that old and new scores can be compared. The score of the context's own piece is the component's *level*.
# - The best pieces of all components are merged at once, and one evaluation tests that their gains add up.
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
# Next: [05 · The predictor](05_predictor.ipynb)
