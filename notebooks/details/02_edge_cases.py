# %% [markdown]
# # Details 2 · Short budgets and failing functions
#
# **What keeps the method going when the budget runs out in mid-step, or when the function returns no usable value?**
#
# ## Overview
#
# The paper's notebooks assume that every evaluation succeeds, and that the budget pays for every step. This note builds
# the code that handles the other cases. It includes `decompose` and `Search`, which
# [notebook 06](../06_neuro_pso.ipynb) takes as given.
#
# | Part | What can go wrong | What the package does |
# |---|---|---|
# | 1 | An evaluation fails during grouping | It puts the two variables under test into one group |
# | 2 | Rounding errors look like interactions | It keeps DG2's threshold above the size of those errors |
# | 3 | The first budget cannot pay for the grouping | It raises an error before anything is evaluated |
# | 4 | The function fails at the context vector | It tries other points until one works |
# | 5 | A failure is reported as a huge number | It keeps that number out of later scores |
# | 6 | Components that should be independent interact | It records the place, so that a `Tracker` can check it |
# | 7 | The last batch of an environment does not fit the budget | The components take turns at being served first |
# | 8 | The budget cannot pay for two steps of every component | Only some components take part in each environment |
#
# **What you need to know.**
#
# - All of this is on by default, in the paper's experiments too. A `Tracker` adds further safeguards, which are in
#   [Details 4](04_checked_grouping.ipynb) and [Details 5](05_safeguards.ipynb).
# - If your objective cannot evaluate a point, let it return NaN. That counts as the worst possible value.
# - Leave large constants out of your objective. They use up the digits that grouping needs to see an interaction.
# - The first budget must pay for the grouping. With DG2 that takes about $D^2 / 2$ evaluations for $D$ variables.
#
# The demonstrations maximize. Many use `dome`, whose variables are all separable and whose top is at the origin.

# %%
# Exported to neuropso.method.details.probing
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.core.objective import BlackBox

# %%
import math
import warnings
from dataclasses import replace

import pandas as pd

from neuropso import GMPB, plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.drawings import grouping
from neuropso.method.cbcc import cooperate, new_context
from neuropso.method.dg2 import dg2, interaction, probe_pairs, published_thresholds
from neuropso.method.neuro_pso import NeuroPSO, begin, new_memory

plotting.style()
warnings.filterwarnings("ignore", "the objective returned NaN")  # here it does so on purpose
rng = np.random.default_rng(1)


def counted(function, d, budget=10**6):
    """A function on [-50, 50]^d whose evaluations are counted."""
    return Objective(function, make_box(np.full(d, -50.0), np.full(d, 50.0)), budget)


def dome(points):
    return -(points**2).sum(axis=1)


# %% [markdown]
# ## 1. An evaluation fails during grouping
#
# DG2 ([notebook 02](../02_dg2.ipynb)) tests two variables by evaluating four points, its *probes*. They are a base
# point, the base with either variable moved, and the base with both moved. From their values it computes
#
# $$\Lambda = \big|\,(f_2 - f_1) - (f_4 - f_3)\,\big| ,$$
#
# and it links the two variables if $\Lambda$ exceeds a threshold.
#
# A simulator may fail at some points and return NaN, "not a number". The `Objective` reports that as $-\infty$. To a
# swarm this is just a bad point. But DG2 subtracts values, and $\infty - \infty$ is NaN again. NaN exceeds no
# threshold, so the two variables would pass as separable, without any evidence.
#
# Joining too many variables only slows the search, so it is the safer mistake. A pair with a failed probe therefore
# gets $\Lambda = \infty$. The thresholds grow with the size of the values, and for that purpose a failed probe counts
# as 0.

# %%
# Exported to neuropso.method.details.probing
def even_if_failed(measure: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """Make a measure of interaction infinite where a value is: variables that fail together interact."""

    @wraps(measure)
    def measured(f: Floats) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            return np.nan_to_num(measure(f), nan=np.inf, posinf=np.inf)

    return measured


def magnitudes(f: Floats) -> Floats:
    """|f|, with 0 for a value that is not finite."""
    return np.nan_to_num(np.abs(f), posinf=0)


# %% [markdown]
# This dome of four variables fails wherever $x_0 + x_1 > -20$. Only one of DG2's probes lies there: the one that moves
# both $x_0$ and $x_1$ to the middle.

# %%
def cut_dome(points):
    return np.where(points[:, 0] + points[:, 1] > -20, np.nan, dome(points))


groups = [group.tolist() for group in dg2(counted(cut_dome, 4))]
assert groups == [[0, 1], [2], [3]]
groups

# %% [markdown]
# The two variables are joined. That is right, because how far one of them may go depends on the other.
#
# ## 2. Rounding errors look like interactions
#
# How much a function loses to rounding depends on how it adds up its terms. A plain loop drops the last digits at every
# addition. A *compensated* sum keeps the dropped digits in a second number, and adds them back at the end. Python's
# `math.fsum` does that:

# %%
print("plain:      ", 1e16 + 1 - 1e16)
print("compensated:", math.fsum([1e16, 1, -1e16]))


# %% [markdown]
# The plain sum has lost the 1. Our benchmark uses a compensated sum, but most people's functions do not. To see what
# that does to DG2, take `f9`. Its 100 variables are all separable, so no pair should be linked. We add up its terms in
# both ways, and divide each pair's $\Lambda$ by DG2's published threshold.

# %%
def probed(objective):
    d = objective.dimension
    return probe_pairs(objective, base=np.full(d, -EDGE), moved=np.zeros(d))


separable = next(iter(GMPB("f9", seed=3)))


def plain_loop(x):
    return sum(weight * peaks(x[:, variables]) for variables, weight, peaks in separable.sub_functions)


sums = {"compensated sum": separable, "plain loop": plain_loop}
for axes, (title, function) in zip(plotting.panels(2, (4.5, 3), sharex=True, sharey=True), sums.items()):
    f = probed(counted(function, 100))
    ratios = interaction(f) / published_thresholds(f, 100)
    axes.hist(ratios, np.linspace(0, 3, 31), log=True)
    axes.axvline(1, color="black", linestyle="--")
    plotting.label(axes, "Λ divided by the published threshold", "pairs of variables", title)
    assert (ratios > 1).any() == (title == "plain loop")


# %% [markdown]
# The histograms show that the plain loop, unlike the compensated sum, pushes some pairs past the threshold, which is
# the dashed line. These false links are a small share of all pairs (the vertical scale is logarithmic). But a single
# one joins two groups, and nothing warns of it. [Details 8](08_differences.ipynb) examines whether such false groups
# explain the paper's errors on the separable functions.
#
# The published threshold lets the rounding error grow with $\sqrt D$. That assumes that the errors of the additions
# mostly cancel, which is typical but not guaranteed. So we add a lower limit to the threshold, which we call its
# *floor*.
#
# Let $u = 2^{-53}$ be the relative error of one rounding (`objective.rounding`). A plain sum of $D$ terms of one sign
# loses at most about $D u$ times its result. Since $\Lambda$ is made of four such sums, we take
#
# $$\text{floor} = 4\,D\,u\,\max |f| .$$
#
# The floor is one of our
# [departures from the paper](../../docs/reproduction.md#departures-assumptions-and-calibrated-choices). The option
# `decomposition="dg2-published"` leaves it out.

# %%
# Exported to neuropso.method.details.probing
def rounding_floor(objective: BlackBox, size: Floats | float) -> Floats | float:
    """What a plain sum of D terms, with a result of this size, can lose to rounding."""
    return 4 * objective.dimension * objective.rounding * size


# %% [markdown]
# A higher threshold might hide real interactions. To see whether it does, we compute $\Lambda$ for every pair of
# variables of `f1`, where some pairs interact and others do not.

# %%
benchmark = GMPB("f1", seed=0)
landscape = next(iter(benchmark))
objective = counted(landscape, 50)
f = probed(objective)
strengths = interaction(f)
floor = rounding_floor(objective, magnitudes(f).max())

together = grouping.in_one_group(benchmark.groups)
grouping.strength_histogram(strengths, together, floor, "floor")
assert strengths[~together].max() < floor < strengths[together].min() / 1e4


# %% [markdown]
# The histogram shows that the floor separates the two kinds of pair cleanly. Rounding errors stay below it, and real
# interactions are more than ten thousand times above it. The floor does grow with the values, however, so a huge
# constant added to the function can hide an interaction.
#
# A `Probing` tells a grouping method where to probe, and supplies the floor. The paper moves each variable from the
# lower corner of the box to its middle. Two more fields, `noise` and `scale`, raise the floor for a function with
# inexact values. They are 0 unless the survey of [Details 4](04_checked_grouping.ipynb) has measured them.

# %%
# Exported to neuropso.method.details.probing
@dataclass
class Probing:
    base: Floats
    moved: Floats  # where each variable is moved to
    noise: float = 0.0  # how large inexact values alone can make Λ
    scale: float = 0.0  # the size of the values that `noise` was measured on; 0 if it was not

    def floor(self, objective: BlackBox, f: Floats) -> Floats | float:
        """The Λ that proves nothing, for each column of values."""
        if not self.scale:
            return rounding_floor(objective, magnitudes(f).max(initial=0.0)) + self.noise
        size = np.maximum(magnitudes(f).max(axis=0), self.scale)
        return rounding_floor(objective, size) + self.noise * (size / self.scale)


def from_the_corner(d: int) -> Probing:
    return Probing(np.full(d, -EDGE), np.zeros(d))


# %% [markdown]
# With the floor, DG2 finds the right groups for the plain loop too.

# %%
published = len(dg2(counted(plain_loop, 100), floor=False))
with_floor = len(dg2(counted(plain_loop, 100)))
assert len(dg2(counted(separable, 100), floor=False)) == 100
assert published < with_floor == 100
print("of 100 components, the published threshold finds fewer")
print(f"with the floor we find {with_floor}")

# %% [markdown]
# The floor allows only for the rounding of double precision. DG2 still goes wrong on a function that is computed in
# single precision, or whose interactions lie far from the probes. Details 4 shows those cases and mends them.
#
# ## 3. The first budget cannot pay for the grouping
#
# A grouping that stops halfway is of no use. So each grouping method is a pair of functions. One finds the groups, and
# the other says beforehand how many evaluations that may take.
#
# | Name | Method |
# |---|---|
# | `"dg2"` | DG2 with the floor, which is the default |
# | `"dg2-published"` | DG2 without the floor |
# | `"rdg"` | the recursive grouping of [Details 3](03_recursive_grouping.ipynb) |
# | `"none"` | all variables in one group |
#
# You can also pass a function of your own. `found_by` then checks that its groups name every variable once.

# %%
# Exported to neuropso.method.details.decompositions
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from neuropso.core.arrays import Ints
from neuropso.core.groups import Bounded, found_by, users_groups
from neuropso.core.objective import Objective
from neuropso.method.dg2 import dg2, dg2_cost
from neuropso.method.details.probing import Probing
from neuropso.method.details.recursive_grouping import rdg, rdg_cost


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


# %% [markdown]
# The grouping is paid for out of the first environment's budget, which in the paper is 500 evaluations per variable.
# Here is the largest share of that budget that each method can take.

# %%
for d in (50, 200, 1000):
    shares = [f"{name} {DECOMPOSITIONS[name].cost(d) / (500 * d):4.0%}" for name in ("dg2", "rdg", "none")]
    print(f"{d:4} variables:  ", "   ".join(shares))
assert DECOMPOSITIONS["dg2"].cost(1000) > 500 * 1000


# %% [markdown]
# DG2 is affordable at the paper's sizes, which are 50 to 200 variables. With 1,000 variables it would need more than
# the whole environment. In such a case we raise an error before spending anything, and say what the user can do.

# %%
# Exported to neuropso.method.details.decompositions
def require_budget(d: int, budget: int, decomposition: str | Grouping) -> None:
    needed = decomposer(decomposition).cost(d)
    if needed > budget:
        raise ValueError(
            f"decomposing {d} variables with {decomposition} takes up to {needed} evaluations, but the "
            f"budget is {budget}. Raise the first budget, pass groups=, or choose a cheaper "
            f"decomposition=: 'dg2' takes {dg2_cost(d)}, 'rdg' at most {rdg_cost(d)}, 'none' nothing"
        )


# %%
try:
    require_budget(1000, 500 * 1000, "dg2")
except ValueError as refusal:
    print(refusal)


# %% [markdown]
# `decompose` checks the budget and then finds the groups. It is line 1 of the paper's Algorithm 2.
#
# It has one more duty. A user may *fix* a variable by giving it equal bounds. The `Objective` then hides that variable,
# so that no evaluations are spent on it, and numbers the others without it. `users_groups` translates the groups back
# to the user's numbering.

# %%
# Exported to neuropso.method.details.decompositions
def decompose(decomposition: str | Grouping, bounds: Bounded, objective: Objective) -> list[Ints]:
    require_budget(objective.dimension, objective.remaining, decomposition)
    groups = decomposer(decomposition).find(objective, None)
    return users_groups(bounds, objective, groups)


# %% [markdown]
# Take five variables. Variable 1 is fixed, and variables 0, 2 and 4 interact.

# %%
memory = new_memory(np.array([[0.0, 1], [7, 7], [0, 1], [0, 1], [0, 1]]), seed=0)
objective = Objective(lambda x: (x[:, 0] + x[:, 2] + x[:, 4]) ** 2, make_box(memory.low, memory.high), 100)
begin(NeuroPSO(), memory, decompose("dg2", memory, objective))
print("groups:", [group.tolist() for group in memory.groups], "after", objective.used, "evaluations")
print("where the components begin and end in the context vector:", memory.context.edges)
print("explorers, as (particles, variables):", [component.explorer.x.shape for component in memory.state])
assert memory.context.edges.tolist() == [0, 3, 4] and objective.used == dg2_cost(4)

# %% [markdown]
# The grouping cost only as much as four variables cost. The fixed variable is listed as a group of its own, but it gets
# no component. The other two groups each get a component, with an explorer of the right size.
#
# ## 4. The function fails at the context vector
#
# The next three parts concern cooperative coevolution ([notebook 04](../04_cbcc.ipynb)). There, a *subcomponent
# solution* (a `piece` in the code) is evaluated by putting it into the *context vector*, the best whole solution so
# far. Its *gain* is the amount by which it improves the context vector's value.
#
# If the function fails at the context vector, no gain can be measured. So each environment begins with `ground`, which
# evaluates the context vector. If that fails, it tries other points, near and far, until one has a value.

# %%
# Exported to neuropso.method.details.failures
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.core.objective import Objective
from neuropso.method.cbcc import Context, Outcome, with_winners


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
# We try it on a dome that is undefined wherever the first variable is positive. The context vector starts in that half,
# at $(3, 4)$.

# %%
def half_dome(points):
    return np.where(points[:, 0] > 0, np.nan, dome(points))


def context_at(a, b, value=-np.inf):
    return Context(edges=np.array([0, 1, 2]), x=np.array([a, b], float), others=np.zeros(2), value=value)


context = context_at(3, 4)
objective = counted(half_dome, 2)
can_go_on = ground(context, objective, np.random.default_rng(0))
print(f"after {objective.used} evaluations: context {context.x.round(1)}, value {context.value:.1f}")
assert can_go_on and context.x[0] <= 0 and np.isclose(context.value, dome(context.x[None]))


# %% [markdown]
# The context vector has moved to the half where the function works, and the search can start from there.
#
# ## 5. A failure is reported as a huge number
#
# Many simulators report a failure as a huge number, such as $-10^{20}$, instead of NaN. If the context vector has that
# value, the first subcomponent solution that works gains $10^{20}$.
#
# That gain would spoil the other components' scores. To keep old and new scores comparable, notebook 04 records how
# much the other components have gained (`context.others`), and subtracts this from each new value. A computer keeps
# only about 16 digits. So subtracting $10^{20}$ would round the values away, and all solutions would get the same
# score.
#
# We therefore do not record a gain that is a million times larger than the new value. The code calls such a gain a
# *leap*. Leaving it out only makes the old scores look too low, and they are soon replaced.

# %%
# Exported to neuropso.method.details.failures
def forget_a_leap(before: Context, context: Context) -> None:
    """Take the gain since `before` out of `context.others`, if it dwarfs the new value."""
    if not context.value - before.value < 1e6 * abs(context.value):
        context.others = before.others


# %% [markdown]
# In this example the variables are $a$ and $b$, and the context vector starts in the failing half. A new value for $a$
# leads it out. We then score two values for $b$.

# %%
def penalized_dome(points):
    return np.where(points[:, 0] > 0, -1e20, dome(points))


scores = {}
for name in ("leap kept", "leap forgotten"):
    context = context_at(3, 4, value=-1e20)
    objective = counted(penalized_dome, 2)
    before = replace(context)
    cooperate(context, objective, [0], [np.array([[-1.0]])])
    if name == "leap forgotten":
        forget_a_leap(before, context)
    (scores[name],) = cooperate(context, objective, [1], [np.array([[2.0], [3.0]])]).scores
assert np.ptp(scores["leap kept"]) == 0 and scores["leap forgotten"].tolist() == [-5, -10]
pd.DataFrame(scores, index=["b = 2", "b = 3"]).map("{:g}".format)


# %% [markdown]
# With the leap on record, the two scores are equal, so a particle could not tell which is better. Without it, $b = 2$
# scores higher, as it should.
#
# ## 6. Components that should be independent interact
#
# When several components improve in one batch, notebook 04 merges their best solutions (the `winners`) into one point
# and evaluates it. If the groups are right, this merged point gains the sum of what the winners gain alone. So each
# merge tests the groups at no extra cost.
#
# If the merged point's gain differs from the sum by more than a thousandth, the components interact after all. We call
# that a *clash*.

# %%
# Exported to neuropso.method.details.failures
class Clash(NamedTuple):
    before: Floats  # the context vector
    after: Floats  # and the merged point
    size: float  # how far its value is from what the gains add up to


def find_clash(before: Context, outcome: Outcome) -> Clash | None:
    """`before` is the context vector as the batch found it."""
    if len(outcome.winners) < 2:
        return None
    gains = sum(winner.value - before.value for winner in outcome.winners.values())
    miss = abs(outcome.together - before.value - gains)
    return Clash(before.x, with_winners(before, outcome.winners), miss) if miss > gains / 1000 else None


# %% [markdown]
# We start from $(2, 2)$, and try $a = -1$ and $b = 1$. We do that on the dome, and on the ridge $-(a + b)^2$, where the
# two variables interact.

# %%
def clash_on(function):
    objective = counted(function, 2)
    context = context_at(2, 2, value=objective.at(np.array([2.0, 2.0])))
    before = replace(context)
    return find_clash(before, cooperate(context, objective, [0, 1], [np.array([[-1.0]]), np.array([[1.0]])]))


on_the_ridge = clash_on(lambda points: -points.sum(axis=1) ** 2)
print("dome: ", clash_on(dome))
print("ridge:", on_the_ridge)
assert clash_on(dome) is None and on_the_ridge.size == (15 + 7) - 16

# %% [markdown]
# On the ridge the two moves gain 15 and 7 alone, but only 16 together, so the clash has size 6. The paper's algorithms
# ignore clashes. A `Tracker` follows them up, as [Details 5](05_safeguards.ipynb) explains. A search without a clash
# does not prove the groups right, because a batch with only one winner tests nothing.
#
# ## 7. The last batch does not fit
#
# The last batch of an environment rarely fits what is left of the budget. If we simply dropped its end, the same
# components would lose every time. With a small budget, the last variables would never move.
#
# So the components stand in a *queue*, which is kept from one environment to the next. A batch that does not fit is
# served from the front of the queue, and a component that has been served goes to the back. `ration` cuts a batch down
# to the evaluations that are available (`room`).

# %%
# Exported to neuropso.method.details.search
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


# %%
# Exported to neuropso.method.details.search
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


# %% [markdown]
# Suppose that three components bring ten solutions each. There is room for 14, and the queue is 2, 0, 1.

# %%
served = ration([2, 0, 1], [0, 1, 2], [np.zeros((10, 1))] * 3, room=14, rng=rng)
print("solutions served, by component:", [len(rows) for rows in served])
assert [len(rows) for rows in served] == [4, 0, 10]


# %% [markdown]
# Component 2 gets all ten evaluations, and component 0 the remaining four. Component 1 gets none, and will be first
# next time.
#
# The room is all that is left of the budget, except for one evaluation that the merged point may need.

# %%
# Exported to neuropso.method.details.search
def room_for_pieces(context: Context, objective: Objective) -> int:
    if context.value == np.inf:  # nothing can beat that
        return 0
    return objective.remaining - 1 if objective.remaining > 1 else objective.remaining


# %% [markdown]
# `serve` evaluates a batch that fits. It sends the components that were served to the back of the queue, and passes
# their solutions to `cooperate` of notebook 04. Afterwards it looks for a leap (part 5) and for a clash (part 6).

# %%
# Exported to neuropso.method.details.search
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


# %% [markdown]
# ## 8. The budget is too small for all components
#
# After a change, a swarm's first step only re-evaluates its particles. If the budget cannot pay for two steps of every
# component, it would all go on these first steps, and no swarm would ever move.
#
# So only as many components take part as can have two steps each. They are taken from the front of the queue, as it
# stood when the environment began. The others get their turn in a later environment.
#
# The class `Search` applies this rule, and brings parts 4 to 7 together. An algorithm gets one `Search` for each
# environment, and uses these members:
#
# | Member | What it does |
# |---|---|
# | `score` | Checks a batch, rations it and serves it. It also accepts the solutions as one flat array |
# | `best_x`, `best_value` | Give the best whole point of this environment. That may differ from the context vector, if the algorithm has also passed whole points to `objective` |
# | `taking_part` | Picks the components that take part in this environment |
# | `goes_on` | Calls `ground`, and says whether budget is left for another cycle. If a faulty algorithm keeps cycling without evaluating anything, it raises an error |

# %%
# Exported to neuropso.method.details.search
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


# %% [markdown]
# Take five components of one variable each, swarms of ten particles, and a budget of 45. That pays for two steps of two
# components. We follow four environments, in which each component that takes part scores batches of ten random
# solutions.

# %%
context = new_context(np.arange(6), rng)
turns = []
for _ in range(4):
    context.forget()
    search = Search(counted(dome, 5, budget=45), context, rng)
    playing = search.taking_part(range(5), particles=10)
    while search.goes_on():
        search.score(playing, [rng.uniform(-50, 50, (10, 1)) for _ in playing])
    turns.append((search.first_queue, playing, search.objective.used))
table = pd.DataFrame(turns, columns=["queue at the start", "taking part", "evaluations"])
assert table["taking part"][:2].tolist() == [[0, 1], [2, 3]] and 4 in table["taking part"][2]
assert (table.evaluations == 45).all()
table.rename_axis("environment")

# %% [markdown]
# Each environment spends exactly its budget, and after three environments every component has had a turn.
#
# This rule never applies in the paper's experiments. Their smallest budget is 200 evaluations per variable, which pays
# for two steps of 100 particles in every component.
#
# Next: [Details 3 · Grouping thousands of variables](03_recursive_grouping.ipynb)
