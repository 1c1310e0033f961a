# %% [markdown]
# # 02 · Decomposition: which variables belong together?
#
# **Given only a black box, how can we find the groups of variables that can be optimized apart?**
#
# Suppose that we want to try ten values of each of six variables. That makes a million combinations. But if the function is a sum of three parts with two variables each, we can
# try each part's hundred combinations separately, and 300 evaluations do the same job. A sum of small problems is far easier than one large problem, if we know the parts.
#
# Finding them is called *grouping*, or *decomposition*. The paper uses DG2, the second version of *differential grouping* (Section 3.1; Algorithm 2, line 1). It has three steps:
#
# 1. For every pair of variables, measure how much they affect each other.
# 2. Link the pairs for which that is more than rounding can explain.
# 3. Put variables that are linked, directly or through others, in one group.

# %%
# Exported to neuropso.method.dg2
from dataclasses import dataclass

import numpy as np

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.box import EDGE
from neuropso.core.objective import BlackBox

# %%
import math

import pandas as pd

from neuropso import plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.gmpb import GMPB
from neuropso.pictures import grouping

plotting.style()

# %% [markdown]
# ## Step 1: measure each pair
#
# Two variables $a$ and $b$ *interact* if the effect of moving one depends on where the other is. If they are in different terms of a sum, it cannot. So start from a *base* point, and
# evaluate the four corners of a rectangle:
#
# - $f_1$ at the base, and $f_2$ with $a$ moved. The effect of the move is $f_2 - f_1$.
# - $f_3$ with $b$ moved, and $f_4$ with both moved. The effect of the same move of $a$ is $f_4 - f_3$.
#
# The *interaction* $\Lambda$ (lambda) is the difference between the two effects:
#
# $$\Lambda = \big|\,(f_2 - f_1) - (f_4 - f_3)\,\big|$$
#
# Here $f_1$ to $f_4$ are just four numbers. They are neither the sub-functions of notebook 01, nor the test functions `f1` to `f4`.
#
# The *box* is the region that the variables' bounds allow. DG2's base is its lower corner, where every variable is at its lower bound, and it moves each variable to the middle of its range. Try it by hand on $f(x) = x_0 x_1 + x_2^2$ in $[-2, 2]^3$. (Variables are
# numbered from 0 here, as in the code.)
#
# | pair $(a, b)$ | $f_1$: base | $f_2$: $a$ moved | $f_3$: $b$ moved | $f_4$: both | $\Lambda$ |
# |---|---|---|---|---|---|
# | (0, 1) | 8 | 4 | 4 | 4 | 4 |
# | (0, 2) | 8 | 4 | 4 | 0 | 0 |
# | (1, 2) | 8 | 4 | 4 | 0 | 0 |
#
# Here are the first two rows as pictures. The third variable stays at its base value, −2.

# %%
left, right = plotting.panels(2, (4.6, 3.7))
grouping.probed_surface(left, lambda x: x[:, 0] * x[:, 1] + 4, "pair (0, 1)", edge=2, heights=(-6, 9))
grouping.probed_surface(right, lambda x: x[:, 0] * -2 + x[:, 1] ** 2, "pair (0, 2)", edge=2, heights=(-6, 9))


# %% [markdown]
# On the left, a step to the right loses 4 along the bottom of the rectangle and nothing along its top, so $x_0$ and $x_1$ interact. On the right, it loses 4 along both.
#
# In code, `f` has the rows $f_1$ to $f_4$ and a column per pair. The base and the single moves are shared between pairs, so $D$ variables cost
# $1 + D + D(D-1)/2$ evaluations.

# %%
# Exported to neuropso.method.dg2
def interaction(f: Floats) -> Floats:
    """Λ for each column (f₁, f₂, f₃, f₄). Infinite where a value is: variables that fail together interact."""
    f1, f2, f3, f4 = f
    with np.errstate(invalid="ignore", over="ignore"):
        return np.nan_to_num(np.abs((f2 - f1) - (f4 - f3)), nan=np.inf, posinf=np.inf)


def dg2_cost(d: int) -> int:
    return (d * d + d + 2) // 2


# %%
by_hand = np.array([[8, 4, 4, 4], [8, 4, 4, 0], [8, 4, 4, 0]], float).T
assert interaction(by_hand).tolist() == [4, 0, 0]
print("Λ:", interaction(by_hand))
print("cost:", {d: dg2_cost(d) for d in (3, 50, 200)})


# %% [markdown]
# That is the table's last column. The cost grows with the square of $D$, but is paid only once, in the first environment.
#
# Next we get the four values from a black box. Algorithms reach it through an `Objective`. That counts each row against the budget, and maps the user's
# bounds to the cube $[-50, 50]^D$, so that algorithms need know nothing of units. In those coordinates the lower corner is `-EDGE` and the
# middle is 0. The annotation `BlackBox` stands for an `Objective`, or anything that behaves like one.
#
# A *probe* is an evaluation of the base with some variables moved. We probe with none moved, then with each one, then with each pair.

# %%
# Exported to neuropso.method.dg2
def probe(objective: BlackBox, base: Floats, moved: Floats, which: Ints) -> Floats:
    """The value at `base` with the variables in each row of `which` moved."""
    values = []
    for batch in np.array_split(which, 1 + which.size * len(base) // 2**18):  # bounds the memory
        points = np.tile(base, (len(batch), 1))
        np.put_along_axis(points, batch, moved[batch], axis=1)
        values.append(objective(points))
    return np.concatenate(values)


def probe_pairs(objective: BlackBox, base: Floats, moved: Floats) -> Floats:
    """f₁ to f₄ as rows, with a column for each pair a < b."""
    a, b = np.triu_indices(len(base), 1)
    none = objective(base[None])
    one = probe(objective, base, moved, np.arange(len(base))[:, None])
    both = probe(objective, base, moved, np.column_stack([a, b]))
    return np.array([np.repeat(none, len(both)), one[a], one[b], both])


# %%
def paid(function, d, edge=50.0):
    """A function on [-edge, edge]^d whose evaluations are counted."""
    return Objective(function, make_box(np.full(d, -edge), np.full(d, edge)), budget=10**6)


def talkative(x):
    values = x[:, 0] * x[:, 1] + x[:, 2] ** 2
    for point, value in zip(x, values):
        print(f"f({point}) = {value:g}")
    return values


toy = paid(talkative, 3, edge=2.0)
f = probe_pairs(toy, base=np.full(3, -EDGE), moved=np.zeros(3))
assert (f == by_hand).all() and toy.used == dg2_cost(3) == 7

# %% [markdown]
# Seven evaluations fill all twelve places of the table.
#
# ## Step 2: when is Λ zero?
#
# It is tempting to link every pair with $\Lambda > 0$. But a computer keeps only about 16 digits, and rounds after every operation. Here is $\Lambda$ for
# $0.1\,x_0 + 0.7\,x_1 + 0.3\,x_2$, in which nothing interacts.

# %%
linear = paid(lambda x: 0.1 * x[:, 0] + 0.7 * x[:, 1] + 0.3 * x[:, 2], 3, edge=2.0)
tiny = interaction(probe_pairs(linear, base=np.full(3, -EDGE), moved=np.zeros(3)))
assert 0 < tiny.max() < 1e-14
print("Λ:", [f"{strength:.0e}" for strength in tiny])


# %% [markdown]
# Not all are zero. We need a *threshold*, below which $\Lambda$ counts as rounding. No fixed number will do, because rounding errors grow with the values: multiply the function by
# a billion, and they are a billion times as large.
#
# So DG2 works out what rounding alone could produce. One operation is wrong by at most a share $u = 2^{-53}$ of its result, the *unit roundoff*. After $n$ operations the
# share is at most $\gamma_n = nu / (1 - nu)$, which is very nearly $nu$. That gives a low and a high estimate:
#
# $$e_\text{inf} = \gamma_2 \max(|f_1| + |f_4|,\; |f_2| + |f_3|), \qquad e_\text{sup} = \gamma_{\sqrt D}\, \max_i |f_i|$$
#
# The first, $e_\text{inf}$, counts only the subtractions in $\Lambda$ itself. The second, $e_\text{sup}$, is for the rounding inside the black box, which DG2 guesses at $\sqrt D$
# operations' worth. (Below 16 variables it can be the smaller of the two, and $e_\text{inf}$ decides.)
#
# Up to $e_\text{inf}$ a pair is *separable*, meaning that it does not interact. Above both it interacts. A pair in between gets a mean of the two estimates as its threshold,
# weighted by how many pairs were decided each way.

# %%
# Exported to neuropso.method.dg2
def gamma(n: float) -> float:
    return n * 2.0**-53 / (1 - n * 2.0**-53)


def magnitudes(f: Floats) -> Floats:
    """|f|, with 0 for a value that is not finite."""
    return np.nan_to_num(np.abs(f), posinf=0)


def published_thresholds(f: Floats, d: int) -> Floats:
    """DG2's threshold for each pair."""
    strength = interaction(f)
    size = magnitudes(f)
    e_inf = gamma(2) * np.maximum(size[0] + size[3], size[1] + size[2])
    e_sup = gamma(np.sqrt(d)) * size.max(axis=0)
    separable = strength <= e_inf
    interacting = ~separable & (strength >= e_sup)
    share = interacting.sum() / max(1, separable.sum() + interacting.sum())
    return np.where(separable | interacting, e_inf, (1 - share) * e_inf + share * e_sup)


# %% [markdown]
# ### A sum that defeats the threshold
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
# [Details 9](details/09_rounding.ipynb) asks whether such merging explains some of the paper's numbers.
#
# The fault is in the $\sqrt D$. It supposes that rounding errors mostly cancel, which is typical but no guarantee. So by default we put a *floor* under the threshold. A plain sum of $D$
# terms of one sign loses at most about $D u$ of its result, and $\Lambda$ is made of four such sums:
#
# $$\text{floor} = 4\,D\,u\,\max |f|$$
#
# This is our addition; `decomposition="dg2-published"` leaves it out. In the code, $u$ is `objective.rounding`.

# %%
# Exported to neuropso.method.dg2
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

group_of = {variable: number for number, group in enumerate(benchmark.groups) for variable in group}
together = np.array([group_of[a] == group_of[b] for a, b in zip(*np.triu_indices(50, 1))])
assert strengths[~together].max() < floor < strengths[together].min() / 1e4

(axes,) = plotting.panels(1, (8, 3))
logs = np.log10(strengths + 1e-16)
bins = np.arange(-16.5, 4)
axes.hist(logs[~together], bins, log=True, color="gray", label="in different groups")
axes.hist(logs[together], bins, log=True, label="in one group")
axes.axvline(np.log10(floor), color="black", linestyle="--", label="floor")
plotting.label(axes, r"$\log_{10} \Lambda$, with Λ = 0 drawn at −16", "pairs", legend=True, ylim=(0.5, None))


# %% [markdown]
# Not here. Real interactions stand many orders of magnitude above the floor, and rounding stays below it.
#
# ## Step 3: from pairs to groups
#
# If $a$ interacts with $b$, and $b$ with $c$, all three must be optimized together, even if $a$ and $c$ are not linked. To find a group, take any variable that has none yet. Add the variables
# linked to it, then those linked to the newcomers (the `frontier`), and so on until nobody joins.
#
# In graph theory these groups are the *connected components*. From here on we also call them *components*, as the paper does.

# %%
# Exported to neuropso.method.dg2
def connected(links: Flags) -> list[Ints]:
    """The connected components of a symmetric matrix."""
    groups: list[Ints] = []
    unseen = np.ones(len(links), bool)
    while unseen.any():
        group = np.arange(len(links)) == unseen.argmax()
        frontier = group
        while frontier.any():
            frontier = links[frontier].any(axis=0) & ~group
            group = group | frontier
        groups.append(np.flatnonzero(group))
        unseen &= ~group
    return groups


# %%
chain = np.zeros((4, 4), bool)
chain[0, 1] = True
chain[1, 3] = True
groups = [group.tolist() for group in connected(chain | chain.T)]
assert groups == [[0, 1, 3], [2]]
groups


# %% [markdown]
# Variables 0 and 3 are joined through 1. Variable 2 has no link, and is a component of its own.
#
# ## DG2 in full
#
# One more piece of bookkeeping. A `Probing` says where to probe, and supplies the floor. For the paper, that is from the corner to the middle, with the floor above.
# Leave `noise` and `scale` aside for the moment: they are 0 here, and [Details 6](details/06_checked_grouping.ipynb) uses them to raise the floor for inexact functions.

# %%
# Exported to neuropso.method.dg2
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
# DG2 is the three steps in a row: probe the pairs, link those above their threshold, and collect the components.

# %%
# Exported to neuropso.method.dg2
def dg2(objective: BlackBox, probing: Probing | None = None, floor: bool = True) -> list[Ints]:
    """Groups of interacting variables. With `floor=False` the thresholds are as published."""
    d = objective.dimension
    probing = probing or from_the_corner(d)
    f = probe_pairs(objective, probing.base, probing.moved)
    thresholds = published_thresholds(f, d)
    if floor:
        thresholds = np.maximum(thresholds, probing.floor(objective, f))
    links = np.zeros((d, d), bool)
    links[np.triu_indices(d, 1)] = interaction(f) > thresholds
    return connected(links | links.T)


# %%
def as_sets(groups):
    return {frozenset(group.tolist()) for group in groups}


objective = paid(landscape, 50)
found = dg2(objective)
assert as_sets(found) == as_sets(benchmark.groups) and objective.used == dg2_cost(50)
print("sizes:", sorted(len(group) for group in found))
print(f"for {objective.used} of the first environment's {benchmark.budget} evaluations")
grouping.interactions(strengths, benchmark.groups)

# %% [markdown]
# These are exactly the groups of `f1`, for a small part of one budget. The pictures show what DG2 saw: a bright cell is a pair that interacts, and the faint speckle is rounding.
# On the left the bright cells look scattered, because the benchmark deals its variables at random. On the right the same rows and columns are sorted by group, and each group is a block. The separable variables come last, and have no bright cell.
#
# The floor also mends the plain loop:

# %%
published = len(dg2(paid(plain_loop, 100), floor=False))
with_floor = len(dg2(paid(plain_loop, 100)))
assert len(dg2(paid(separable, 100), floor=False)) == 100
assert published < with_floor == 100
print(f"of 100 components, the published threshold finds {'all' if published == 100 else 'fewer'}")
print(f"with the floor we find {with_floor}")

# %% [markdown]
# ## Where DG2 goes wrong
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
# values are, probes where the function works, and checks the groups elsewhere: [Details 6](details/06_checked_grouping.ipynb).
#
# ## Exercises
#
# 1. DG2 looks at one rectangle per pair. Write a smooth function of two variables that interact, but for which it finds $\Lambda = 0$. Then choose a `Probing` that exposes it.
#    (Its points are in the cube $[-50, 50]^D$, whatever your bounds.)
# 2. $e^{x_0 + x_1}$ on $[-2, 2]^2$ can be maximized one variable at a time. What does DG2 say, and what could you give it instead?
# 3. With a budget of $500 D$, from which $D$ on does DG2 use up the whole first environment? What share does it take at the paper's sizes?
#
# [Solutions](solutions/02_solutions.ipynb)
#
# Next: [03 · Swarms](03_swarms.ipynb). On the way, if you like, [Details 5 · Grouping thousands of variables](details/05_recursive_grouping.ipynb)
# and [Details 6 · Grouping a real objective](details/06_checked_grouping.ipynb).
