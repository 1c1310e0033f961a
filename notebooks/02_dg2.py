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
import numpy as np

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.objective import BlackBox
from neuropso.method.details.probing import Probing, even_if_failed, from_the_corner, magnitudes

# %%
from neuropso import plotting
from neuropso.core.box import EDGE, make_box
from neuropso.core.objective import Objective
from neuropso.method.gmpb import GMPB
from neuropso.drawings import grouping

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
@even_if_failed  # for functions that return NaN, which the benchmark never does
def interaction(f: Floats) -> Floats:
    """Λ for each column (f₁, f₂, f₃, f₄)."""
    f1, f2, f3, f4 = f
    return np.abs((f2 - f1) - (f4 - f3))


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


def published_thresholds(f: Floats, d: int) -> Floats:
    """DG2's threshold for each pair."""
    strength = interaction(f)
    size = magnitudes(f)  # |f|
    e_inf = gamma(2) * np.maximum(size[0] + size[3], size[1] + size[2])
    e_sup = gamma(np.sqrt(d)) * size.max(axis=0)
    separable = strength <= e_inf
    interacting = ~separable & (strength >= e_sup)
    share = interacting.sum() / max(1, separable.sum() + interacting.sum())
    return np.where(separable | interacting, e_inf, (1 - share) * e_inf + share * e_sup)


# %% [markdown]
# Does such a threshold tell the two kinds of pair apart? Here is $\Lambda$ for every pair of the benchmark's `f1`, which has both.

# %%
benchmark = GMPB("f1", seed=0)
landscape = next(iter(benchmark))
f = probe_pairs(paid(landscape, 50), base=np.full(50, -EDGE), moved=np.zeros(50))
strengths = interaction(f)
thresholds = published_thresholds(f, 50)

together = grouping.in_one_group(benchmark.groups)  # the truth, for each pair
grouping.strength_histogram(strengths, together, thresholds.max(), "the highest threshold")
assert ((strengths > thresholds) == together).all() and strengths[together].min() > 1e4 * thresholds.max()


# %% [markdown]
# It does. Real interactions stand many orders of magnitude above the thresholds, and rounding stays below them.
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
# DG2 is the three steps in a row: probe the pairs, link those above their threshold, and collect the components. A `Probing` holds the base and where the variables are moved to: by default, the corner and the middle.
#
# The `floor` is our one addition. It raises the thresholds a little, for functions that round more than the benchmark does. On `f1` we check that it changes nothing.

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
assert as_sets(dg2(paid(landscape, 50), floor=False)) == as_sets(found)
print("sizes:", sorted(len(group) for group in found))
print(f"for {objective.used} of the first environment's {benchmark.budget} evaluations")
grouping.interactions(strengths, benchmark.groups)

# %% [markdown]
# These are exactly the groups of `f1`, for a small part of one budget. The pictures show what DG2 saw: a bright cell is a pair that interacts, and the faint speckle is rounding.
# On the left the bright cells look scattered, because the benchmark deals its variables at random. On the right the same rows and columns are sorted by group, and each group is a block. The separable variables come last, and have no bright cell.
#
# The benchmark is a kind case: it is exact, defined everywhere, and shows its interactions everywhere. On a simulator DG2 can go wrong, and cannot know.
# [Details 2](details/02_edge_cases.ipynb) shows how, and explains the floor.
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
# Next: [03 · Swarms](03_swarms.ipynb).
