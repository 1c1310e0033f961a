# %% [markdown]
# # Details 4 · Grouping a real objective
#
# **A simulator rounds its output, fails in places, and hides penalties. How do we still find the right groups?**
#
# ## Overview
#
# DG2 ([notebook 02](../02_dg2.ipynb)) assumes that the function's values are exact, and that one corner of the search
# space shows every interaction. A benchmark meets these assumptions, but a simulator often does not. DG2 then returns
# wrong groups without any warning.
#
# A `Tracker` therefore adds three steps to the grouping. They are our own additions, and the paper's experiments do not
# use them.
#
# | Part | What misleads DG2 | What the tracker does | In the code |
# |---|---|---|---|
# | 2 | The function fails where DG2 probes, or its values are inexact | Before grouping, a *survey* finds a region where the function works, and measures the error of its values | `survey` |
# | 3 | An interaction shows only in another part of the search space | After grouping, a *check* tests the groups in four other regions, and merges those that interact | `mend` |
# | 4 | Evaluations fail at random | A failed evaluation is repeated | `Retrying` |
#
# **What you need to know.**
#
# - The survey takes about 40 evaluations. The check takes about 16 for each doubling of the number of groups, and more
#   if it finds something to merge.
# - Return NaN for a failed evaluation. A huge value such as $10^{10}$ is recognized too, but a random failure with an
#   ordinary-looking value is not.
# - An interaction that is no larger than the error of the values may be missed, or blamed on the wrong variable.
# - The check looks in only a few places, so it can miss an interaction that is confined to a small region.
#   [Details 5](05_safeguards.ipynb) catches some of those during the search.

# %%
# Exported to neuropso.method.details.checked_grouping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.box import EDGE
from neuropso.core.objective import BlackBox
from neuropso.method.dg2 import interaction
from neuropso.method.details.probing import Probing, magnitudes, rounding_floor

# %%
import pandas as pd

from neuropso import plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.dg2 import dg2, dg2_cost
from neuropso.drawings import grouping
from neuropso.drawings.benchmark import legend_below

plotting.style()
pd.set_option("display.width", 120)
rng = np.random.default_rng(1)


# %% [markdown]
# ## 1. Six ways to mislead DG2
#
# Recall DG2's test. It evaluates four points, which form the corners of a *rectangle*: a base point, the base with
# either of two variables moved, and the base with both moved. From their values it computes
#
# $$\Lambda = \big|\,(f_2 - f_1) - (f_4 - f_3)\,\big| .$$
#
# The two variables interact if $\Lambda$ is larger than errors in the values could make it. As in
# [Details 2](02_edge_cases.ipynb), we call that limit the *floor*.
#
# Our example, `pairs`, is a cost function of 12 variables on $[-5, 5]^{12}$, whose true groups are six pairs. We spoil
# it in six ways, the last two of which also couple some of the pairs. Then we count the groups that DG2 finds.

# %%
def pairs(x):
    return ((x - 1.3) ** 2).sum(axis=1) + (x[:, ::2] * x[:, 1::2]).sum(axis=1) / 3


CASES = {  # the function, and its true number of groups
    "single precision": (lambda x: pairs(x).astype("float32").astype(float), 6),
    "two decimals": (lambda x: pairs(x).round(2), 6),
    "noise away from the corner": (lambda x: pairs(x) + rng.normal(0, 1e-3, len(x)) * (x.max(axis=1) + 5), 6),
    "1e10 on the lower bounds": (lambda x: np.where((x <= -5).any(axis=1), 1e10, pairs(x)), 6),
    "a factor that is 0 at the corner": (lambda x: pairs(x) + (x[:, [0, 2, 4]] + 5).prod(axis=1), 4),
    "a penalty on the sum": (lambda x: pairs(x) + np.maximum(x.sum(axis=1) - 30, 0) ** 2, 1),
}


def counted(case):
    box = make_box(np.full(12, -5.0), np.full(12, 5.0))
    return Objective(CASES[case][0], box, budget=10**4, maximize=False)


found = pd.DataFrame({"true groups": {case: count for case, (_, count) in CASES.items()}})
found["DG2"] = [len(dg2(counted(case))) for case in CASES]
assert (found["DG2"] != found["true groups"]).all()
found


# %% [markdown]
# DG2 is wrong every time, for three different reasons:
#
# - In the first three cases the values are **inexact**. Their errors look like interactions, so all variables are
#   joined.
# - In the fourth case the function **fails** on the lower bounds, and reports that with a huge cost. All of DG2's
#   probes touch those bounds, so it sees a constant function.
# - In the last two cases an interaction is **hidden** from the lower corner, where DG2 probes. The product is zero
#   unless three variables are moved at once. The *penalty*, an extra cost for exceeding a limit, is zero until the sum
#   of the variables passes 30.
#
# Three conventions hold for the code that follows. The `Objective` changes the sign of a cost, so higher values are
# always better. It also scales every variable to $[-50, 50]$, and `EDGE` is 50. Finally, many functions take a
# `reserve`, which is the number of evaluations that they must leave for later work. They stop early rather than spend
# it.
#
# ## 2. The survey
#
# The survey answers two questions before any grouping is done. Where does the function work, and how exact are its
# values?
#
# ### Where does the function work?
#
# A failed evaluation may return a number like any other, so we must first learn what a failure looks like. We evaluate
# twelve sample points (`landmarks`). Two lie on the diagonal of the box, two lie near each end of the diagonal, and six
# are random.
#
# A smooth function is very unlikely to give the same value at two different points. So if a value is repeated, and it
# is not the best one, we take it to be this function's way of reporting a failure. This is why `near` is random: the
# two points at one end of the diagonal must differ.
#
# If all twelve values are the same, we also try the centre of the box, where users tend to put a design that works.
# Otherwise we avoid the centre. Many test functions have their optimum there, and finding it that way would flatter the
# algorithm.

# %%
# Exported to neuropso.method.details.checked_grouping
def near(point: Floats, rng: Generator) -> Floats:
    """Just inside a corner. On the bounds themselves, factors vanish and simulators fail."""
    return point * rng.uniform(0.97, 0.99, len(point))


def landmarks(d: int, rng: Generator) -> Floats:
    diagonal = [np.full(d, at) for at in (-EDGE / 2, EDGE / 2)]
    ends = [near(np.full(d, at), rng) for at in (-EDGE, -EDGE, EDGE, EDGE)]
    return np.array([*diagonal, *ends, *rng.uniform(-EDGE, EDGE, (6, d))])


def look_around(objective: BlackBox, rng: Generator) -> tuple[Floats, Floats]:
    """The sample points, and the values there."""
    points = landmarks(objective.dimension, rng)
    values = objective(points)
    if values.min() == values.max():
        points = np.vstack([points, np.zeros(objective.dimension)])
        values = np.append(values, objective(points[-1:]))
    return points, values


def failure_values(values: Floats) -> Floats:
    distinct, counts = np.unique(values, return_counts=True)
    return np.append(distinct[(counts > 1) & (distinct < values.max())], [-np.inf, np.inf])


# %% [markdown]
# To see this at work, take a hill in two variables that fails in the lower left of its box.

# %%
def fragile(x):
    hill = 75 - np.linalg.norm(x - [20, 10], axis=1) / 2
    return np.where(x.sum(axis=1) < -10, -1e10, hill)


square = make_box(np.full(2, -50.0), np.full(2, 50.0))
hillside = Objective(fragile, square, budget=100)
points, values = look_around(hillside, rng)
failed = np.isin(values, failure_values(values))
assert (failed == (points.sum(axis=1) < -10)).all()
print(f"{failed.sum()} of {len(points)} sample points failed; the failure values are {failure_values(values)}")


# %% [markdown]
# Nobody told the survey what $-10^{10}$ means. It recognized the value because it saw it more than once. Infinite
# values always count as failures.
#
# Next we choose where DG2 will probe. DG2 needs a base point, and a position to move each variable to. These are two
# opposite corners of a rectangle, and any rectangle will do.
#
# We draw the base at random, so that no factor of the function is likely to be zero there, and we move each variable by
# half its range. If either corner fails, or is absurdly worse than the best sample points, we shrink the rectangle
# halfway towards the best sample point and try again.

# %%
# Exported to neuropso.method.details.checked_grouping
def working_rectangle(
    objective: BlackBox, points: Floats, values: Floats, rng: Generator, reserve: int
) -> tuple[Floats, Floats]:
    """Two opposite corners at which the function works, given its values at the sample points."""
    failures = failure_values(values)
    working = np.unique(values[~np.isin(values, failures)])[::-1][:3]
    absurd = working[0] - 1e4 * max(abs(working[0]), np.ptp(working)) if len(working) > 1 else -np.inf
    anchor = points[values.argmax()]
    base = rng.uniform(-EDGE, EDGE, objective.dimension)
    ends = np.array([base, base - EDGE * np.sign(base)])
    for _ in range(10):
        if objective.remaining < reserve + 2:
            break
        at_ends = objective(ends)
        if not (np.isin(at_ends, failures) | (at_ends < absurd)).any():
            break
        ends = (ends + anchor) / 2
    return ends[0], ends[1]


# %%
base, moved = working_rectangle(hillside, points, values, np.random.default_rng(3), reserve=0)
assert (fragile(np.array([base, moved])) > 0).all()

rectangles = {"DG2's rectangle": (np.full(2, -EDGE), np.zeros(2)), "a working rectangle": (base, moved)}
for axes, (title, corners) in zip(plotting.panels(2, (4.6, 3.9)), rectangles.items()):
    plotting.surface(axes, fragile, title, heights=(0, 75))
    axes.text(-40, -20, "fails", color="white")
    plotting.dots(axes, points[~failed], "memory", "sample point that works", size=45)
    axes.plot(*points[failed].T, "X", color="white", mec="black", markersize=9, label="sample point that failed")
    grouping.rectangle(axes, *corners)
legend_below(axes)


# %% [markdown]
# The two maps show that three corners of DG2's own rectangle (left) lie in the dark region where the function fails,
# while the survey's rectangle (right) has drawn back from it.
#
# ### How exact are the values?
#
# To tell a small interaction from an error in the values, we need the size of those errors. But we have no exact values
# to compare with.
#
# Along a very short line, a smooth function is almost exactly a parabola. So we evaluate ten points on such a line and
# fit a parabola to them. We call whatever the fit leaves over the function's *roughness*. It may come from single
# precision, from rounded output, from rounding inside the function or from random noise, and we need not know which.
#
# Let $r_i$ be the residual of the fit at point $i$. The parabola has three coefficients, so the standard deviation of a
# value's error is about
#
# $$\sigma = \sqrt{\frac{\sum_i r_i^2}{10 - 3}} .$$
#
# If the ten values are nearly all equal, the line was too short to change the last digit, and we try a longer one. Moré
# and Wild (2011) estimate *computational noise* in much the same way.

# %%
# Exported to neuropso.method.details.checked_grouping
def roughness(objective: BlackBox, start: Floats, towards: Floats, rng: Generator, reserve: int) -> float:
    """The standard deviation of ten values about a parabola."""
    t = rng.random(10)
    direction = np.where(objective.integers, 0, towards - start)  # their steps are no roughness
    values: Floats = np.zeros(len(t))
    for length in (1e-5, 3e-4, 1e-2, 0.2):
        if len(set(values)) < 4 and objective.remaining >= reserve + len(t):
            values = objective(start + length * t[:, None] * direction)
    rises = values - values[0] if np.isfinite(values).all() else np.zeros(len(t))
    size = np.abs(rises).max()
    if not 0 < size < np.inf:
        return 0.0
    rises = rises / size  # so that no square overflows
    left_over = rises - np.polyval(np.polyfit(t, rises, 2), t)
    return float(size * np.sqrt((left_over**2).sum() / (len(t) - 3)))


# %% [markdown]
# We can test this on the function that is rounded to two decimals, because we know the right answer. An error that is
# spread evenly over a step of 0.01 has the standard deviation $0.01 / \sqrt{12}$.

# %%
start, towards = rng.uniform(-50, 50, (2, 12))
t = np.linspace(0, 3e-4, 400)
line = counted("two decimals")(start + t[:, None] * (towards - start))
(axes,) = plotting.panels(1, (7, 3))
axes.plot(t, line - line[0], label="values")
axes.plot(t, np.polyval(np.polyfit(t, line - line[0], 2), t), "--", label="parabola")
plotting.label(axes, "share of the way between two random points", "change in value", legend=True)

expected = 0.01 / np.sqrt(12)
measured = roughness(counted("two decimals"), start, towards, rng, reserve=0)
assert 1 / 3 < measured / expected < 3
print(f"σ: expected {expected:.4f}, measured {measured:.4f}")

# %% [markdown]
# The figure shows that the rounded function is a staircase when seen up close. Its roughness is its typical distance
# from the dashed parabola. Ten points give the right order of magnitude, which is all that the floor needs.
#
# ### From roughness to a floor
#
# $\Lambda$ is made of four values. The variances of independent errors add up, so the error of $\Lambda$ has the
# standard deviation $2\sigma$. We ignore any $\Lambda$ below eight times that, which is $16\sigma$. The margin is wide
# because $\sigma$ is only an estimate, and there may be thousands of pairs to test.
#
# The survey stores $16\sigma$ as the `noise` of a `Probing` (Details 2). The `Probing` adds it to the floor, and scales
# it up where the values are larger than those on which it was measured.
#
# `survey` puts these steps together. It evaluates the sample points, finds a rectangle, and measures the roughness at
# two opposite corners. It also evaluates those corners twice, to tell rounding from random noise: a rounded value is
# the same both times, and a noisy one is not.

# %%
# Exported to neuropso.method.details.checked_grouping
SURVEY_COST = 39  # if nothing has to be repeated


@dataclass
class Survey:
    probing: Probing
    failures: Floats
    worst: float  # of the values that are no failures
    noisy: bool
    drifting: bool = False  # Details 5 tells this from noise
    spread: float = np.inf  # how far a sample point's value typically is from their median


def survey(objective: BlackBox, rng: Generator, reserve: int) -> Survey:
    """Never spends the last `reserve` of the budget, given `SURVEY_COST` beyond that."""
    points, values = look_around(objective, rng)
    base, moved = working_rectangle(objective, points, values, rng, reserve + 24)
    first, again = objective(np.array([base, moved, base, moved])).reshape(2, 2)
    scale = magnitudes(first).max()
    noisy = not np.allclose(first, again, rtol=0, atol=rounding_floor(objective, scale))
    deviation = max(
        roughness(objective, base, moved, rng, reserve + 10), roughness(objective, moved, base, rng, reserve)
    )
    failures = failure_values(values)
    working = values[~np.isin(values, failures)]
    worst = working.min(initial=np.inf)
    spread = np.median(abs(working - np.median(working))) if len(working) > 2 else np.inf
    probing = Probing(base, moved, 16 * deviation, float(scale))
    return Survey(probing, failures, float(worst), noisy, spread=float(spread))


# %%
for case in list(CASES)[:3]:
    known = survey(counted(case), rng, reserve=0)
    assert known.noisy == case.startswith("noise")
    print(f"{case:27} ignore Λ up to {known.probing.noise:.0e}; noisy: {known.noisy}")


# %% [markdown]
# Each function gets a floor of its own, and only the third is found to be noisy. Now we run DG2 on all six functions
# again, with the survey's rectangle and floor.

# %%
def surveyed_dg2(objective):
    return dg2(objective, survey(objective, rng, reserve=0).probing)


found["after a survey"] = [len(surveyed_dg2(counted(case))) for case in CASES]
assert (found["after a survey"] == found["true groups"]).tolist() == [True] * 5 + [False]
found


# %% [markdown]
# Five of the six are now right. DG2 itself is unchanged. It was only told where to probe, and how much to ignore.
#
# ## 3. The check
#
# The penalty is still missed, because it is zero throughout our rectangle. No single rectangle sees everything, and
# running DG2 in many rectangles would be expensive.
#
# But checking groups is far cheaper than finding them. As in [Details 3](03_recursive_grouping.ipynb), one test of four
# evaluations can compare two whole sets of variables, by moving each set as if it were one variable. We build the check
# from that test in five steps.
#
# ### Step 1: test two sets of groups
#
# A `Split` names two sets of groups and a base point. `Check.evidence` evaluates the four corners, and returns
# $\Lambda$ and its floor. `Check.interacts` compares the two. Two cases need care:
#
# - **Some corners fail.** If moving one set alone causes a failure, two or three of the four values fail, and the test
#   proves nothing. If just one value fails, it took both sets to cause the failure, and that is an interaction.
# - **The noise is stronger here** than where the survey measured it. With `repeats`, each corner is evaluated several
#   times. The floor then rises by eight times the largest range among one corner's values.

# %%
# Exported to neuropso.method.details.checked_grouping
class Split(NamedTuple):
    """Two sets of groups to test against each other, at a base. Groups are named by their place in the list."""

    base: Floats
    first: Ints
    second: Ints


def has_failed(f: Floats, known: Survey) -> Flags:
    repeated = (f[:, None] == f).sum(axis=0) > 1
    return np.isin(f, known.failures) | (repeated & (f < known.worst))


@dataclass
class Check:
    objective: BlackBox
    known: Survey
    groups: list[Ints]
    moved: Floats
    reserve: int

    def shifted(self, point: Floats, members: Ints) -> Floats:
        variables = np.concatenate([self.groups[member] for member in members])
        point = point.copy()
        point[variables] = self.moved[variables]
        return point

    def evidence(self, split: Split, repeats: int = 1) -> tuple[float, float]:
        """Λ and its floor, for four evaluations a repeat. Both are 0 if the test proves nothing."""
        if self.objective.remaining < self.reserve + 4 * repeats:
            return 0.0, 0.0
        half = self.shifted(split.base, split.first)
        corners = [split.base, half, self.shifted(split.base, split.second), self.shifted(half, split.second)]
        draws = self.objective(np.array(corners * repeats)).reshape(repeats, 4)
        f = draws[0]
        if has_failed(f, self.known).sum() > 1:
            return 0.0, 0.0
        local_noise = 8 * np.ptp(magnitudes(draws), axis=0).max()
        return float(interaction(f)), float(local_noise + self.known.probing.floor(self.objective, f))

    def interacts(self, split: Split, repeats: int = 1) -> bool:
        strength, floor = self.evidence(split, repeats)
        return strength > floor


# %% [markdown]
# We test three of the six pairs against the other three, on the function with the penalty. The variables move to the
# middle of the box, first from near the lower corner and then from near the upper one.

# %%
six_pairs = list(np.arange(12).reshape(6, 2))
objective = counted("a penalty on the sum")
check = Check(objective, survey(objective, rng, reserve=0), six_pairs, moved=np.zeros(12), reserve=0)
for name, at in [("lower", -EDGE), ("upper", EDGE)]:
    split = Split(near(np.full(12, at), rng), first=np.array([0, 1, 2]), second=np.array([3, 4, 5]))
    interacts = check.interacts(split)
    assert interacts == (name == "upper")
    print(f"from the {name} corner, the sets interact: {interacts}")

# %% [markdown]
# Four evaluations in the right place are enough to expose the penalty.
#
# ### Step 2: cover all pairs of groups with few tests
#
# That split could not have seen an interaction between groups 0 and 1, because they were on the same side. We need
# several splits, such that any two groups are on opposite sides of at least one. To get them, we number the groups in
# binary, and split them by each digit in turn.

# %%
numbers = np.arange(6)
print("in binary:", [f"{number:03b}" for number in numbers])
for digit in range(3):
    odd = (numbers // 2**digit) % 2 == 1
    print(f"digit {digit} from the right: {numbers[odd]} against {numbers[~odd]}")


# %% [markdown]
# Any two numbers differ in some digit. So three tests cover all 15 pairs of these six groups, and ten tests would be
# enough for a thousand groups.
#
# ### Step 3: find the groups that interact
#
# When two sets do interact, we find the responsible groups (`culprits`) by halving the larger set. We test its first
# half against the other set. Then we leave the first half in its moved position, and test the second half. With their
# signs, these two $\Lambda$ add up to the $\Lambda$ of the whole set, so the interaction must show in one of them.
# Repeated halving thus leads to one pair of groups.
#
# If both halves are too weak to pass the floor, we follow the stronger one, since blaming both would merge unrelated
# groups. Only if neither half can be tested do we blame all the groups that are left.
#
# `interacting_groups` tries the splits of step 2. Before it looks for the culprits, it confirms an interaction with
# three repeats, in case noise has caused it.

# %%
# Exported to neuropso.method.details.checked_grouping
def culprits(check: Check, split: Split) -> Ints:
    """From a split that interacts, as few groups as can be blamed."""
    smaller, larger = sorted([split.first, split.second], key=len)
    if len(larger) > 1:
        front, back = np.array_split(larger, 2)
        parts = [Split(split.base, smaller, front), Split(check.shifted(split.base, front), smaller, back)]
        strengths = []
        for part in parts:
            strength, floor = check.evidence(part)
            if strength > floor:
                return culprits(check, part)
            strengths.append(strength)
        if max(strengths) > 0:
            return culprits(check, parts[np.argmax(strengths)])
    return np.concatenate([smaller, larger])


def interacting_groups(check: Check, base: Floats) -> Ints | None:
    numbers = np.arange(len(check.groups))
    for digit in range((len(numbers) - 1).bit_length()):
        odd = (numbers // 2**digit) % 2 == 1
        split = Split(base, numbers[odd], numbers[~odd])
        if check.interacts(split) and check.interacts(split, repeats=3):  # there may be noise just here
            return culprits(check, split)
    return None


# %% [markdown]
# We try it on the function with the extra product. That product couples variables 0, 2 and 4, which are in groups 0, 1
# and 2.

# %%
objective = counted("a factor that is 0 at the corner")
known = survey(objective, rng, reserve=0)
check = Check(objective, known, six_pairs, known.probing.moved, reserve=0)
guilty = sorted(interacting_groups(check, known.probing.base).tolist())
assert len(guilty) == 2 and set(guilty) < {0, 1, 2}
print("groups that interact:", guilty)


# %% [markdown]
# One pass finds two of the three coupled groups.
#
# ### Step 4: merge, and check again
#
# `mend` merges the groups that were found, and checks again until the check passes. Then it goes on to the next
# rectangle.
#
# The budget may run out while interactions are still turning up. In that case it puts all variables into one group.
# That makes the search slower, but cannot mislead it.

# %%
# Exported to neuropso.method.details.checked_grouping
def mend(
    objective: BlackBox,
    known: Survey,
    groups: list[Ints],
    rectangles: list[tuple[Floats, Floats]],
    reserve: int,
) -> list[Ints]:
    """The groups, with those merged that interact in one of the rectangles, each a (base, moved)."""
    for base, moved in rectangles:
        while True:
            guilty = interacting_groups(Check(objective, known, groups, moved, reserve), base)
            if guilty is None:
                break
            if objective.remaining < reserve + 16 + 4 * len(groups).bit_length():  # too little for another pass
                return [np.arange(objective.dimension)]
            merged = np.sort(np.concatenate([groups[number] for number in guilty]))
            innocent = [group for number, group in enumerate(groups) if number not in guilty]
            groups = sorted([merged, *innocent], key=lambda group: group[0])
    return groups


# %%
mended = mend(objective, known, six_pairs, [(known.probing.base, known.probing.moved)], reserve=0)
assert mended[0].tolist() == [0, 1, 2, 3, 4, 5] and len(mended) == 4
[group.tolist() for group in mended]


# %% [markdown]
# The three coupled pairs now form one group, and the other three pairs are untouched.
#
# ### Step 5: choose where to check
#
# Penalties usually apply at extreme values of the variables. So the first two rectangles start at the two ends of the
# box's diagonal. The third spans a random corner of the box and its opposite, so that any two variables are seen in all
# four combinations of low and high. The fourth starts in the inner part of the box.

# %%
# Exported to neuropso.method.details.checked_grouping
def elsewhere(known: Survey, rng: Generator) -> list[tuple[Floats, Floats]]:
    base, moved = known.probing.base, known.probing.moved
    upper = np.full(len(base), EDGE)
    corner = rng.choice([-EDGE, EDGE], len(base))
    return [
        (near(-upper, rng), base),
        (near(upper, rng), moved),
        (near(corner, rng), near(-corner, rng)),
        (rng.uniform(-EDGE, EDGE, len(base)) / 3, moved),
    ]


# %%
def penalty(x):
    return np.maximum(x.sum(axis=1) - 55, 0)


flat = survey(Objective(lambda x: x[:, 0] - penalty(x), square, budget=100), np.random.default_rng(2), reserve=0)
names = ["survey", "lower end", "upper end", "opposite corners", "inner part"]
places = [(flat.probing.base, flat.probing.moved), *elsewhere(flat, rng)]
grouping.rectangles(penalty, dict(zip(names, places)), top=40)

upper_corners = np.max(places, axis=1)
assert (penalty(upper_corners) > 0).tolist() == [False, False, True, True, False]

# %% [markdown]
# The five maps show the survey's rectangle and the four rectangles of the check, in a box of two variables whose bright
# corner is a penalty. The survey's rectangle misses the penalty, and two of the other four reach it.
#
# ### Survey, group, check
#
# A `Tracker` does these three things in its first call. Here they are on all six functions.

# %%
for case in CASES:
    objective = counted(case)
    known = survey(objective, rng, reserve=0)
    groups = mend(objective, known, dg2(objective, known.probing), elsewhere(known, rng), reserve=0)
    found.loc[case, ["after a check too", "evaluations"]] = len(groups), objective.used
assert (found["after a check too"] == found["true groups"]).all()
assert dg2_cost(12) == 79 and 1.7 < found.evaluations.median() / 79 < 2.5, "the cost is no longer about double"
found.astype(int)

# %% [markdown]
# All six are right. DG2 alone takes 79 evaluations here, so the survey and the check roughly double the cost, and they
# add more when there are many groups to merge. With more variables their share falls, because DG2's cost grows with the
# square of their number.
#
# Passing the check is no proof, however. The next penalty couples all twelve variables, but only within a distance of 3
# from the point $(1, \dots, 1)$.

# %%
CASES["a penalty within a ball"] = (lambda x: pairs(x) + np.maximum(9 - ((x - 1) ** 2).sum(axis=1), 0) ** 2, 1)
objective = counted("a penalty within a ball")
known = survey(objective, rng, reserve=0)
groups = mend(objective, known, dg2(objective, known.probing), elsewhere(known, rng), reserve=0)
print("true groups: 1   found:", len(groups))
assert len(groups) == 6, "the check no longer misses the ball"


# %% [markdown]
# The check misses it. The ball spans more than half of each variable's range, but in twelve dimensions it is a tiny
# part of the box. If the search itself enters such a region, [Details 5](05_safeguards.ipynb) calls `mend` again there.
#
# ## 4. Failures at random
#
# So far, a point that fails always fails. But a simulator may also crash or time out by chance. Let 5% of the
# evaluations of `pairs` return NaN.

# %%
def flaky():
    luck = np.random.default_rng(0)
    box = make_box(np.full(12, -5.0), np.full(12, 5.0))
    objective = Objective(lambda x: np.where(luck.random(len(x)) < 0.05, np.nan, pairs(x)), box, 10**4, maximize=False)
    objective.warned = True  # we know about the NaN
    return objective


sizes = [len(group) for group in surveyed_dg2(flaky())]
assert len(sizes) < 6
print("groups of size", sizes)

# %% [markdown]
# Some of the six pairs have been joined. DG2 takes a failed probe for an interaction, which is right if it took both
# variables to cause the failure. Here, each unlucky probe links two variables at random.
#
# A chance failure is unlikely to happen twice, so the remedy is to evaluate the point again. `Retrying` wraps the
# objective, and repeats a failed evaluation up to five times. The survey, the grouping and the check then use it in
# place of the objective. It has to make two decisions:
#
# - **What counts as a failure?** NaN does, and it reaches us as $-\infty$. So does a value that is worse than those of
#   the sample points by ten times their range, such as a cost of $10^{10}$.
# - **When should it give up?** In a region where the function always fails, retries are wasted. So the unsuccessful
#   retries are limited to four, plus a fifth of the evaluations that were asked for.

# %%
# Exported to neuropso.method.details.checked_grouping
MOST_RETRIES = 5


def failure_level(values: Floats) -> float:
    """A value at or below this looks like a failure, compared with these values of the sample points."""
    usual = np.unique(values[np.isfinite(values)])[1:]  # the worst may be a failure itself
    if len(usual) < 2:
        return -np.inf
    return float(usual[0]) - 10 * (float(usual[-1]) - float(usual[0]))


# %% [markdown]
# The method `__call__` does the retrying. The four properties pass on what the grouping needs to know about the wrapped
# objective.

# %%
# Exported to neuropso.method.details.checked_grouping
@dataclass
class Retrying:
    """An objective that gives a failed evaluation another chance."""

    objective: BlackBox
    spare: int  # evaluations that retries may still take
    level: float | None = None  # of failure; the first batch sets it
    asked: int = 0
    recovered: int = 0
    in_vain: int = 0

    def __call__(self, points: Floats) -> Floats:
        values = self.objective(points)
        self.asked += len(values)
        if self.level is None:
            self.level = failure_level(values)
        for _ in range(MOST_RETRIES):
            patience = 4 + self.asked // 5 - self.in_vain
            affordable = max(0, min(patience, self.spare, self.remaining))
            failed = np.flatnonzero(values <= self.level)[:affordable]
            if not len(failed):
                break
            values[failed] = self.objective(points[failed])
            again = int(np.count_nonzero(values[failed] <= self.level))
            self.spare -= len(failed)
            self.in_vain += again
            self.recovered += len(failed) - again
        return values

    @property
    def dimension(self) -> int:
        return self.objective.dimension

    @property
    def remaining(self) -> int:
        return self.objective.remaining

    @property
    def rounding(self) -> float:
        return self.objective.rounding

    @property
    def integers(self) -> Flags:
        return self.objective.integers


# %%
patient = Retrying(flaky(), spare=100)
sizes = [len(group) for group in surveyed_dg2(patient)]
assert sizes == [2] * 6 and patient.recovered > 0
print(f"groups of size {sizes}, after {patient.recovered + patient.in_vain} retries among {patient.asked} evaluations")

# %% [markdown]
# The six pairs are back, for a few extra evaluations. A function that never fails pays nothing for this. A failure
# value that looks ordinary, such as 999 among values in the hundreds, is not recognized, so it is best to return NaN.
#
# Next: [Details 5 · Safeguards](05_safeguards.ipynb)
