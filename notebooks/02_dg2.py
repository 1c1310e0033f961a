# %% [markdown]
# # 02 · Decomposition: which variables belong together?
#
# **Given only a black box, how can we find the groups of variables that can be optimized apart?**
#
# Suppose that we want to try ten values of each of six variables. That makes a million combinations. But if the
# function is a sum of three parts with two variables each, we can try each part's hundred combinations separately, and
# 300 evaluations do the same job. A sum of small problems is far easier than one large problem, if we know the parts.
#
# Finding them is called *grouping*, or *decomposition*. The paper uses DG2, the second version of *differential
# grouping* (Section 3.1; Algorithm 2, line 1). It has three steps:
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
# Two variables $a$ and $b$ *interact* if the effect of moving one depends on where the other is. If they are in
# different terms of a sum, it cannot. So start from a *base* point, and evaluate the four corners of a rectangle:
#
# - $f_1$ at the base, and $f_2$ with $a$ moved. The effect of the move is $f_2 - f_1$.
# - $f_3$ with $b$ moved, and $f_4$ with both moved. The effect of the same move of $a$ is $f_4 - f_3$.
#
# The *interaction* $\Lambda$ (lambda) is the difference between the two effects:
#
# $$\Lambda = \big|\,(f_2 - f_1) - (f_4 - f_3)\,\big|$$
#
# Here $f_1$ to $f_4$ are just four numbers. They are neither the sub-functions of notebook 01, nor the test functions
# f1 to f4.
#
# At DG2's base, every variable is at its lower bound. A variable that is moved goes to the middle of its range. Try it
# by hand on $f(x) = x_0 x_1 + x_2^2$, with every variable between −2 and 2. (Variables are numbered from 0 here, as in
# the code.)
#
# | pair $(a, b)$ | $f_1$: base | $f_2$: $a$ moved | $f_3$: $b$ moved | $f_4$: both | $\Lambda$ |
# |---|---|---|---|---|---|
# | (0, 1) | 8 | 4 | 4 | 4 | 4 |
# | (0, 2) | 8 | 4 | 4 | 0 | 0 |
# | (1, 2) | 8 | 4 | 4 | 0 | 0 |
#
# Here are the first two rows as pictures. In each, the remaining variable stays at its base value, −2.

# %%
left, right = plotting.panels(2, (4.6, 3.7))
grouping.probed_surface(left, lambda x: x[:, 0] * x[:, 1] + 4, "pair (0, 1)", edge=2, heights=(-6, 9))
grouping.probed_surface(right, lambda x: x[:, 0] * -2 + x[:, 1] ** 2, "pair (0, 2)", edge=2, heights=(-6, 9))


# %% [markdown]
# The panels show the four corners of the rectangle for a pair that interacts and for a pair that does not. On the left,
# a step to the right loses 4 along the bottom of the rectangle and nothing along its top, so $x_0$ and $x_1$ interact.
# On the right, it loses 4 along both.
#
# In the code, `f` has the rows $f_1$ to $f_4$ and a column per pair. The decorator `even_if_failed` makes $\Lambda$
# infinite if the black box has failed to return a finite number at a corner, so that such a pair counts as interacting.
# On the benchmark that never happens.
#
# The base and the single moves are shared between pairs, so $D$ variables cost $1 + D + D(D-1)/2$ evaluations.

# %%
# Exported to neuropso.method.dg2
@even_if_failed
def interaction(f: Floats) -> Floats:
    """Λ for each column (f₁, f₂, f₃, f₄)."""
    f1, f2, f3, f4 = f
    return np.abs((f2 - f1) - (f4 - f3))


def dg2_cost(d: int) -> int:
    return (d * d + d + 2) // 2


# %%
by_hand = np.array([[8, 4, 4, 4], [8, 4, 4, 0], [8, 4, 4, 0]], float).T
assert interaction(by_hand).tolist() == [4, 0, 0], "Λ differs from the table's last column."
print("Λ:", interaction(by_hand))
print("cost:", {d: dg2_cost(d) for d in (3, 50, 200)})


# %% [markdown]
# Those values of $\Lambda$ are the table's last column. The cost grows with the square of $D$, but is paid only once,
# in the first environment.
#
# ### Getting the four values
#
# In the package, algorithms reach the black box through an `Objective`, which does two things. It counts the
# evaluations, as notebook 00's `BlackBox` did. It also rescales every variable to lie between −50 and 50, so that
# algorithms need know nothing of the user's units. In those coordinates the lower bound is `-EDGE` and the middle is 0.
# (As an annotation, `BlackBox` means an `Objective` or anything that behaves like one.)
#
# A *probe* is an evaluation of the base with some variables moved. `probe` makes one copy of the base for each row of
# `which`, and moves the variables that the row names. It works in batches, so that a large problem does not fill the
# memory. `probe_pairs` probes with no variable moved, then with each one, and then with each pair.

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


# %% [markdown]
# We try it on the function of the table, and let that function print every point that it is asked about.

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
assert (f == by_hand).all() and toy.used == dg2_cost(3) == 7, "The probes differ from the table."

# %% [markdown]
# Seven evaluations fill all twelve places of the table.
#
# ## Step 2: when is Λ zero?
#
# It is tempting to link every pair with $\Lambda > 0$. But a computer keeps only about 16 digits, and rounds after
# every operation. Here is $\Lambda$ for $0.1\,x_0 + 0.7\,x_1 + 0.3\,x_2$, in which nothing interacts.

# %%
linear = paid(lambda x: 0.1 * x[:, 0] + 0.7 * x[:, 1] + 0.3 * x[:, 2], 3, edge=2.0)
tiny = interaction(probe_pairs(linear, base=np.full(3, -EDGE), moved=np.zeros(3)))
assert 0 < tiny.max() < 1e-14, "Λ should be tiny here, but not zero."
print("Λ:", [f"{strength:.0e}" for strength in tiny])


# %% [markdown]
# They are tiny, but not zero. We need a *threshold*, below which $\Lambda$ counts as rounding error. No fixed number
# will do, because rounding errors grow with the values. Multiply the function by a billion, and they are about a
# billion times as large. So DG2 works out, for each pair, how large a $\Lambda$ rounding alone could produce.
#
# ### How large is a rounding error?
#
# One operation is wrong by at most a fraction $u = 2^{-53} \approx 10^{-16}$ of its result. This $u$ is called the
# *unit roundoff*. A result near 100, for example, is wrong by at most $100\,u$.
#
# Errors can add up. After $n$ operations in a row, the fraction is at most
#
# $$\gamma_n = \frac{n u}{1 - n u}.$$
#
# The denominator is so close to 1 that you can read $\gamma_n$ as $n u$.
#
# ### A lower and an upper bound
#
# Rounding enters $\Lambda$ in two places, and DG2 makes one bound from each.
#
# **Our own subtractions round.** Even if the four values were exact, each would pass through two subtractions on its
# way into $\Lambda$. That gives the factor $\gamma_2$. It multiplies the size of the numbers involved, and since
# $\Lambda$ is the difference between $f_2 + f_3$ and $f_1 + f_4$, DG2 takes the larger of those two sums:
#
# $$e_\text{inf} = \gamma_2 \max\big(|f_1| + |f_4|,\; |f_2| + |f_3|\big)$$
#
# **The black box rounds too.** We cannot see how many operations it performs. DG2 guesses that a function of $D$
# variables makes $\sqrt D$ operations' worth of error, and applies that to the largest of the four values:
#
# $$e_\text{sup} = \gamma_{\sqrt D}\, \max\big(|f_1|, |f_2|, |f_3|, |f_4|\big)$$
#
# The two bounds put each pair in one of three zones.
#
# | The pair's interaction | Verdict | Reason |
# |---|---|---|
# | At most $e_\text{inf}$ | *separable*: it does not interact | Our own subtractions could explain it |
# | At least $e_\text{sup}$ | interacting | Not even the black box's rounding could explain it |
# | In between | undecided | The black box's rounding may or may not explain it |
#
# An undecided pair gets a threshold between its two bounds. Let $q$ (`share`) be the fraction of the decided pairs that
# interact. Then
#
# $$\text{threshold} = (1 - q)\,e_\text{inf} + q\,e_\text{sup}.$$
#
# ### A worked example
#
# Take a function of $D = 100$ variables whose values are all very near 100. The bounds are then the same for every
# pair:
#
# $$e_\text{inf} = 2u \cdot (100 + 100) = 400\,u, \qquad e_\text{sup} = \sqrt{100}\,u \cdot 100 = 1000\,u.$$
#
# To keep it short, suppose that there are only six pairs, with these interactions.
#
# | Pair | $\Lambda$ | Zone | Final verdict |
# |---|---|---|---|
# | 1 | $0$ | separable | separable |
# | 2 | $128\,u$ | separable | separable |
# | 3 | $256\,u$ | separable | separable |
# | 4 | $512\,u$ | undecided | separable |
# | 5 | $768\,u$ | undecided | interacting |
# | 6 | $1280\,u$ | interacting | interacting |
#
# Four pairs are decided at once, and one of those four interacts, so $q = 1/4$. The threshold for the other two is
# $\tfrac34 \cdot 400\,u + \tfrac14 \cdot 1000\,u = 550\,u$. Pair 4 lies below that and pair 5 above it, which fills the
# last column.
#
# The code returns a threshold for every pair, so that a single test, $\Lambda >$ threshold, gives all the verdicts. For
# a decided pair it returns $e_\text{inf}$, since the separable pairs are not above that and the interacting ones are.
# The imported `magnitudes` is $|f|$, with 0 in place of a value that is not finite.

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
# To give it our six pairs, we set three of each pair's values to 100, and the fourth to $100 + \Lambda$.

# %%
u = 2.0**-53
six_pairs = {1: 0, 2: 128, 3: 256, 4: 512, 5: 768, 6: 1280}  # Λ, in units of u
f = np.full((4, 6), 100.0)
f[3] += u * np.array(list(six_pairs.values()))

thresholds = published_thresholds(f, d=100)
linked = [pair for pair, is_linked in zip(six_pairs, interaction(f) > thresholds) if is_linked]
print("thresholds, in units of u:", (thresholds / u).round())
print("pairs that interact:", linked)
grouping.threshold_zones(six_pairs, e_inf=400, e_sup=1000, threshold=thresholds.max() / u)
assert np.allclose(thresholds / u, [400, 400, 400, 550, 550, 400]), "The thresholds differ from the worked example."
assert linked == [5, 6], "The verdicts differ from the worked example."

# %% [markdown]
# The figure shows the six pairs in DG2's three zones, with the threshold that splits the undecided zone. The code
# agrees with the calculation by hand.
#
# With fewer than 16 variables, $e_\text{sup}$ can be the smaller of the two bounds. There is then no undecided zone,
# and $e_\text{inf}$ alone decides.
#
# ### On the benchmark
#
# Do such thresholds tell the two kinds of pair apart? The benchmark's function f1 has both kinds, and we know which is
# which.

# %%
benchmark = GMPB("f1", seed=0)
landscape = next(iter(benchmark))
f = probe_pairs(paid(landscape, 50), base=np.full(50, -EDGE), moved=np.zeros(50))
strengths = interaction(f)
thresholds = published_thresholds(f, 50)

together = grouping.in_one_group(benchmark.groups)  # the truth, for each pair
grouping.strength_histogram(strengths, together, thresholds.max(), "the highest threshold")
assert ((strengths > thresholds) == together).all(), "The thresholds now misjudge a pair."
assert strengths[together].min() > 1e4 * thresholds.max(), "A real interaction is now close to the thresholds."


# %% [markdown]
# The histogram shows $\Lambda$ for every pair of variables in f1, with a wide gap between the two kinds. Real
# interactions are more than ten thousand times the highest threshold, and every rounding error stays below its own
# threshold.
#
# ## Step 3: from pairs to groups
#
# If $a$ interacts with $b$, and $b$ with $c$, all three must be optimized together, even if $a$ and $c$ are not linked.
# To find a group, take any variable that has none yet. Add the variables linked to it, then those linked to the
# newcomers (the `frontier`), and so on until no more join.
#
# In graph theory these groups are the *connected components*. From here on we also call them *components*. The paper
# says both *component* and *subcomponent*.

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
assert groups == [[0, 1, 3], [2]], "The groups are no longer those of the text."
groups


# %% [markdown]
# Variables 0 and 3 are joined through 1. Variable 2 has no link, and is a component of its own.
#
# ## DG2 in full
#
# DG2 is the three steps in a row: probe the pairs, link those above their threshold, and collect the components. A
# `Probing` holds two points: the `base`, and where each variable is `moved` to. The default, `from_the_corner`, has the
# lower bounds and the middle, as above.
#
# The `floor` is our one addition. DG2's guess about the black box suits the benchmark, which adds up its terms with
# extra care, but a plain sum of $D$ terms can round more. So `probing.floor` gives $4 D u$ times the largest $|f|$ of
# all the probes, and no threshold may be lower than that. On f1 we check that the floor changes nothing.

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
print("sizes:", sorted(len(group) for group in found))
print(f"for {objective.used} of the first environment's {benchmark.budget} evaluations")
grouping.interactions(strengths, benchmark.groups)
assert as_sets(found) == as_sets(benchmark.groups), "DG2 no longer finds the true groups."
assert objective.used == dg2_cost(50), "DG2 no longer costs what dg2_cost says."
assert as_sets(dg2(paid(landscape, 50), floor=False)) == as_sets(found), "The floor now changes the groups."

# %% [markdown]
# The two matrices show $\Lambda$ for every pair of f1, where a bright cell is a pair that interacts and the faint
# speckle is rounding error. On the left the bright cells look scattered, because the benchmark deals its variables at
# random. On the right the same rows and columns are sorted by group, and each group is a block. The separable variables
# come last, and have no bright cell.
#
# DG2 has found exactly the groups of f1, for about 5% of the first environment's evaluations. But the benchmark is a
# kind case: it is exact, defined everywhere, and shows its interactions everywhere. On a simulator DG2 can go wrong
# without any sign of it. [Details 2](details/02_edge_cases.ipynb) shows how, and says more about the floor.
#
# ## Exercises
#
# 1. DG2 looks at one rectangle per pair. Write a smooth function of two variables that interact, but for which it finds
#    $\Lambda = 0$. Then choose a `Probing` that exposes it. (The points of a `Probing` lie between −50 and 50, whatever
#    your bounds.)
# 2. $e^{x_0 + x_1}$ on $[-2, 2]^2$ can be maximized one variable at a time. What does DG2 say, and what could you give
#    it instead?
# 3. An environment lasts $500 D$ evaluations. From which $D$ on does DG2 use up the whole first environment? What share
#    does it take at the paper's sizes?
#
# [Solutions](solutions/02_solutions.ipynb)
#
# Next: [03 · Subpopulations](03_swarms.ipynb)
