# %% [markdown]
# # Details 4 · When the function misbehaves
#
# **The benchmark is exact, defined everywhere, and a true sum. What keeps the method going on a function that is not?**
#
# The lessons kept a few guards out of sight, because the benchmark has no need of them. Here they are, each with the trouble that it is for:
#
# | | Trouble | Guard | Serves |
# |---|---|---|---|
# | 1 | A probe has no value | `even_if_failed` | [DG2](../02_dg2.ipynb) |
# | 2 | Rounding looks like interaction | a floor under the threshold | DG2 |
# | 3 | The context has no value | `ground` | [cooperation](../04_cbcc.ipynb) |
# | 4 | A failure is reported as a huge number | `forget_a_leap` | cooperation |
# | 5 | The gains do not add up | `find_clash` | cooperation |
#
# They are always on. The further *safeguards* of a `Tracker`, in [Details 6](06_checked_grouping.ipynb) and [7](07_safeguards.ipynb), build on them.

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
from neuropso.method.cbcc import cooperate
from neuropso.method.dg2 import dg2, interaction, probe_pairs, published_thresholds
from neuropso.drawings import grouping

plotting.style()
warnings.filterwarnings("ignore", "the objective returned NaN")  # here it does so on purpose


# %%
def paid(function, d, edge=50.0):
    """A function on [-edge, edge]^d whose evaluations are counted."""
    return Objective(function, make_box(np.full(d, -edge), np.full(d, edge)), budget=10**6)


def dome(points):
    return -(points**2).sum(axis=1)


# %% [markdown]
# ## 1. A probe without a value
#
# A simulator may *fail* at some points, and return NaN, "not a number". The `Objective` reports that as $-\infty$, the worst value there is. To a swarm that is just a bad point. But DG2 subtracts values,
# and $\infty - \infty$ is NaN again. A NaN exceeds no threshold, so the pair would pass as separable, on no evidence.
#
# Joining too much is the safer mistake. So a pair with a failed probe gets $\Lambda = \infty$. For the thresholds, which grow with the size of the values, a failed probe has size 0.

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
# This dome of four variables fails where $x_0 + x_1 > -20$. Of DG2's probes, that is only the one that moves both to the middle.

# %%
def cut_dome(points):
    return np.where(points[:, 0] + points[:, 1] > -20, np.nan, dome(points))


groups = [group.tolist() for group in dg2(paid(cut_dome, 4))]
assert groups == [[0, 1], [2], [3]]
groups

# %% [markdown]
# The two are joined, and rightly: how far one may go depends on the other.
#
# ## 2. A sum that defeats the threshold
#
# How much a function loses to rounding depends on how it adds. A plain loop drops the last digits at every addition. A *compensated* sum keeps the dropped digits in a second
# number, and adds them back at the end. Python's `math.fsum` is of that kind:

# %%
print("plain:      ", 1e16 + 1 - 1e16)
print("compensated:", math.fsum([1e16, 1, -1e16]))


# %% [markdown]
# The plain sum lost the 1. Our benchmark compensates, but most people's functions do not. `f9` has 100 separable variables, so no pair should be linked. We sum it in both ways,
# and divide each pair's $\Lambda$ by its threshold.

# %%
def probed(objective):
    d = objective.dimension
    return probe_pairs(objective, base=np.full(d, -EDGE), moved=np.zeros(d))


separable = next(iter(GMPB("f9", seed=3)))


def plain_loop(x):
    return sum(weight * peaks(x[:, variables]) for variables, weight, peaks in separable.sub_functions)


sums = {"compensated sum": separable, "plain loop": plain_loop}
for axes, (title, function) in zip(plotting.panels(2, (4.5, 3), sharex=True, sharey=True), sums.items()):
    f = probed(paid(function, 100))
    ratios = interaction(f) / published_thresholds(f, 100)
    axes.hist(ratios, np.linspace(0, 3, 31), log=True)
    axes.axvline(1, color="black", linestyle="--")
    plotting.label(axes, "Λ / published threshold", "pairs", title)
    assert (ratios > 1).any() == (title == "plain loop")


# %% [markdown]
# Pairs to the right of the line are false links. They are a small share of all pairs (the scale is logarithmic), but a single one joins two groups, and nothing warns of it.
# [Details 9](09_rounding.ipynb) asks whether such merging explains some of the paper's numbers.
#
# The fault is in the $\sqrt D$. It supposes that rounding errors mostly cancel, which is typical but no guarantee. So by default we put a *floor* under the threshold. A plain sum of $D$
# terms of one sign loses at most about $D u$ of its result, and $\Lambda$ is made of four such sums:
#
# $$\text{floor} = 4\,D\,u\,\max |f|$$
#
# This is our addition; `decomposition="dg2-published"` leaves it out. In the code, $u$ is `objective.rounding`.

# %%
# Exported to neuropso.method.details.probing
def rounding_floor(objective: BlackBox, size: Floats | float) -> Floats | float:
    """What a plain sum of D terms, with a result of this size, can lose to rounding."""
    return 4 * objective.dimension * objective.rounding * size


# %% [markdown]
# A higher threshold might hide real interactions. Does it? Here is $\Lambda$ for every pair of `f1`, which has both kinds.

# %%
benchmark = GMPB("f1", seed=0)
landscape = next(iter(benchmark))
objective = paid(landscape, 50)
f = probed(objective)
strengths = interaction(f)
floor = rounding_floor(objective, magnitudes(f).max())

together = grouping.in_one_group(benchmark.groups)
grouping.strength_histogram(strengths, together, floor, "floor")
assert strengths[~together].max() < floor < strengths[together].min() / 1e4


# %% [markdown]
# Not here. Real interactions stand many orders of magnitude above the floor, and rounding stays below it.
#
# A `Probing` says where to probe, and supplies the floor. For the paper, that is from the corner to the middle, with the floor above.
# `noise` and `scale` are 0 there. [Details 6](06_checked_grouping.ipynb) measures them, to raise the floor for inexact functions.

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
# With it, DG2 finds the groups of the plain loop:

# %%
published = len(dg2(paid(plain_loop, 100), floor=False))
with_floor = len(dg2(paid(plain_loop, 100)))
assert len(dg2(paid(separable, 100), floor=False)) == 100
assert published < with_floor == 100
print("of 100 components, the published threshold finds fewer")
print(f"with the floor we find {with_floor}")

# %% [markdown]
# ### Where DG2 still goes wrong
#
# The benchmark is exact, defined everywhere, and shows its interactions everywhere. A simulator may be none of these. Here are two sums of 30 squares. The first is computed in *single
# precision*, which keeps about 7 digits. The second adds a *penalty* once the variables total more than 20, which makes them all interact.

# %%
center = np.linspace(-3, 3, 30)


def single_precision(x):
    return ((x - center) ** 2).astype("float32").sum(axis=1).astype(float)


def with_penalty(x):
    return ((x - center) ** 2).sum(axis=1) + np.maximum(x.sum(axis=1) - 20, 0) ** 2


counts = pd.DataFrame({"true groups": [30, 1]}, index=["single precision", "with a penalty"])
counts["DG2"] = [len(dg2(paid(function, 30, edge=5.0))) for function in (single_precision, with_penalty)]
assert counts.loc["single precision", "DG2"] < 30 and counts.loc["with a penalty", "DG2"] == 30
counts

# %% [markdown]
# DG2 is wrong both times, and cannot know. It takes the coarse rounding for interaction, and its probes never come near the penalty. Our reproduction of the paper keeps it as it is. A `Tracker` first measures how exact the
# values are, probes where the function works, and checks the groups elsewhere: [Details 6](06_checked_grouping.ipynb).
#
# ## 3. A context without a value
#
# Gains are measured from the context's value, so each environment begins by evaluating the context. On the benchmark, that is all `ground` does. If the function
# fails there, `ground` tries other points, near and far, until one has a value.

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
# Try it on a dome that is undefined wherever the first variable is positive, as it is in our starting context.

# %%
def half_dome(points):
    return np.where(points[:, 0] > 0, np.nan, dome(points))


def context_at(a, b, value=-np.inf):
    return Context(edges=np.array([0, 1, 2]), x=np.array([a, b], float), others=np.zeros(2), value=value)


context = context_at(3, 4)
objective = paid(half_dome, 2)
can_go_on = ground(context, objective, np.random.default_rng(0))
print(f"after {objective.used} evaluations: context {context.x.round(1)}, value {context.value:.1f}")
assert can_go_on and context.x[0] <= 0 and np.isclose(context.value, dome(context.x[None]))


# %% [markdown]
# The context has moved to the half where the function has a value, and the search can start from there.
#
# ## 4. A leap out of a failure value
#
# Many simulators report a failure as a huge number, such as $-10^{20}$, in place of NaN. The first piece that works then gains $10^{20}$. That goes into the other components' accounts, and is subtracted from all their later
# values. A computer keeps about 16 digits, so those values would be rounded away, and every piece would get the same score.
#
# So a gain that dwarfs the new value, a *leap*, is left out of the accounts. That only makes old scores look too low, and they are soon replaced.

# %%
# Exported to neuropso.method.details.failures
def forget_a_leap(before: Context, context: Context) -> None:
    """Take the gain since `before` out of the accounts, if it dwarfs the value."""
    if not context.value - before.value < 1e6 * abs(context.value):
        context.others = before.others


# %% [markdown]
# The context starts in the failing half. A piece for $a$ leads it out, and then we score two pieces for $b$.

# %%
def penalized_dome(points):
    return np.where(points[:, 0] > 0, -1e20, dome(points))


scores = {}
for name in ("leap kept", "leap forgotten"):
    context = context_at(3, 4, value=-1e20)
    objective = paid(penalized_dome, 2)
    before = replace(context)
    cooperate(context, objective, [0], [np.array([[-1.0]])])
    if name == "leap forgotten":
        forget_a_leap(before, context)
    (scores[name],) = cooperate(context, objective, [1], [np.array([[2.0], [3.0]])]).scores
assert np.ptp(scores["leap kept"]) == 0 and scores["leap forgotten"].tolist() == [-5, -10]
pd.DataFrame(scores, index=["b = 2", "b = 3"]).map("{:g}".format)


# %% [markdown]
# With the leap in the accounts, a particle could not tell the two apart. Without it, $b = 2$ is the better, as it should be.
#
# ## 5. Gains that do not add up
#
# If the groups are right, the merged point gains the sum of what the winners gain alone. Notebook 04 evaluates that point anyway, so the test is free. If the sum misses by more than a thousandth of the gains,
# the components interact after all. We call that a *clash*.

# %%
# Exported to neuropso.method.details.failures
class Clash(NamedTuple):
    before: Floats  # the context
    after: Floats  # and the merged point
    size: float  # how far its value is from what the gains add up to


def find_clash(before: Context, outcome: Outcome) -> Clash | None:
    """`before` is the context as the batch found it."""
    if len(outcome.winners) < 2:
        return None
    gains = sum(winner.value - before.value for winner in outcome.winners.values())
    miss = abs(outcome.together - before.value - gains)
    return Clash(before.x, with_winners(before, outcome.winners), miss) if miss > gains / 1000 else None


# %% [markdown]
# Start from $(2, 2)$, and try $a = -1$ and $b = 1$. We do that on the dome, and on the ridge $-(a + b)^2$, where the two interact.

# %%
def clash_on(function):
    objective = paid(function, 2)
    context = context_at(2, 2, value=objective.at(np.array([2.0, 2.0])))
    before = replace(context)
    return find_clash(before, cooperate(context, objective, [0, 1], [np.array([[-1.0]]), np.array([[1.0]])]))


on_the_ridge = clash_on(lambda points: -points.sum(axis=1) ** 2)
print("dome: ", clash_on(dome))
print("ridge:", on_the_ridge)
assert clash_on(dome) is None and on_the_ridge.size == (15 + 7) - 16

# %% [markdown]
# On the ridge the pieces gain 15 and 7 alone, but only 16 together. A `Search` keeps the latest clash. The paper's algorithms take no notice of it; a `Tracker` follows it up, in [Details 7](07_safeguards.ipynb).
#
# ## Exercises
#
# 1. The floor grows with the size of the values. Add a constant to $x_0 x_1 + x_2^2$ on $[-2, 2]^3$. Predict from which power of ten on the floor hides the interaction, and try it. What does the published threshold do?
# 2. On the ridge, from $(2, 2)$, find a batch with a piece for each component that improves the context and raises no clash. What does that say about a search that has seen none?
#
# [Solutions](../solutions/details/04_solutions.ipynb)
#
# Next: [Details 5 · Grouping thousands of variables](05_recursive_grouping.ipynb)
