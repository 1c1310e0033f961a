# %% [markdown]
# # Details 4 · Grouping a real objective
#
# **A simulator rounds its output, fails in places, and hides penalties. How do we still find the right groups?**
#
# This notebook is optional. It is our own addition, and the paper's experiments do not use it. Read it if you want to give a `Tracker` a function of your own.
#
# [Notebook 02](../02_dg2.ipynb) ended with DG2 being wrong without knowing it. Recall its test: evaluate the four corners of a rectangle, and call two variables linked if
# $\Lambda = |(f_2 - f_1) - (f_4 - f_3)|$ is above a floor. That trusts the values to be exact, and one rectangle to speak for the whole box. A `Tracker` does without that trust.
#
# We mislead DG2 in six ways, and keep score in one table while we mend them:
#
# 1. See it fail on all six.
# 2. **Survey** the function before grouping: find a rectangle in which it works, and measure how exact it is. That mends five.
# 3. **Check** the groups afterwards in other parts of the box, and merge those that interact there. That mends the sixth.
# 4. **Retry** evaluations that fail by chance, a seventh trouble that neither of those cures.
#
# The text and the demonstrations carry the lesson. In the code, pass over every line with `reserve` at a first reading. That is the number of evaluations to be left for later work, and those lines only stop us from overspending.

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
from neuropso.method.dg2 import dg2
from neuropso.drawings import grouping
from neuropso.drawings.benchmark import legend_below

plotting.style()
pd.set_option("display.width", 120)
rng = np.random.default_rng(1)


# %% [markdown]
# ## 1. Six ways to mislead DG2
#
# All are variations of one cost function of 12 variables on $[-5, 5]^{12}$, whose true groups are six pairs. The last two couple some of those pairs. We count the groups that DG2 finds.
#
# A cost is to be minimized. The `Objective` turns its sign, so in the code below higher is still better.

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


def paid(case):
    box = make_box(np.full(12, -5.0), np.full(12, 5.0))
    return Objective(CASES[case][0], box, budget=10**4, maximize=False)


found = pd.DataFrame({"true": {case: count for case, (_, count) in CASES.items()}})
found["DG2"] = [len(dg2(paid(case))) for case in CASES]
assert (found["DG2"] != found["true"]).all()
found


# %% [markdown]
# DG2 is wrong every time, for three different reasons:
#
# - In the first three, the values are **inexact**. Their errors pass for interactions, and everything is joined.
# - In the fourth, the function **fails** on the bounds, and says so with a huge cost. All of DG2's probes are on the bounds, so it sees a constant.
# - In the last two, an interaction is **hidden** from the lower corner. The product needs three variables moved at once, and the *penalty*, an extra cost for breaking a limit, is zero until the sum passes 30.
#
# ## 2. The survey
#
# DG2 always probes from the lower corner, and allows only for the rounding of double precision. Both are guesses about the function. The survey replaces them by measurements, with two questions.
#
# ### Where does the function work?
#
# A failed run looks like any other number, so we must first learn what failure looks like. We evaluate a dozen *landmarks*: two points on the diagonal of the box, two near each end of it, and six anywhere. A smooth function is most unlikely to give two of
# these the same value. So we take a repeated value, unless it is the best, to be this function's way of saying that it has *failed*.
#
# One edge case: if all are the same, we also try the centre, where users tend to put a design that works. Otherwise we leave it alone: many test
# functions have their optimum there, and would flatter us.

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
    """Landmarks, and the values there."""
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
# To see it, take a hill in two variables that fails in the lower left of its box.

# %%
def fragile(x):
    hill = 75 - np.linalg.norm(x - [20, 10], axis=1) / 2
    return np.where(x.sum(axis=1) < -10, -1e10, hill)


square = make_box(np.full(2, -50.0), np.full(2, 50.0))
hillside = Objective(fragile, square, budget=100)
points, values = look_around(hillside, rng)
failed = np.isin(values, failure_values(values))
assert (failed == (points.sum(axis=1) < -10)).all()
print(f"{failed.sum()} of {len(points)} landmarks failed; the failure values are {failure_values(values)}")


# %% [markdown]
# Nobody told the survey what −1e10 means. It saw the value more than once. Infinite values always count as failures.
#
# DG2 only needs a base, and somewhere to move each variable to. Those are two opposite corners of a *rectangle*, and any rectangle will do. We draw a random base, where no factor
# is likely to be zero, and move each variable by half its range. If either corner fails, or is absurdly worse than the best landmarks, we shrink the rectangle halfway towards the best landmark, and try again.

# %%
# Exported to neuropso.method.details.checked_grouping
def working_rectangle(
    objective: BlackBox, points: Floats, values: Floats, rng: Generator, reserve: int
) -> tuple[Floats, Floats]:
    """Two opposite corners at which the function works, given its values at the landmarks."""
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
    plotting.dots(axes, points[~failed], "memory", "landmark that works", size=45)
    axes.plot(*points[failed].T, "X", color="white", markeredgecolor="black", markersize=9, label="landmark that failed")
    grouping.rectangle(axes, *corners)
legend_below(axes)


# %% [markdown]
# Three of DG2's four probes lie in the dark region, where the function fails. The rectangle on the right has drawn back from it.
#
# ### How exact is it?
#
# To tell a small interaction from an error in the values, we need the size of those errors. But we have no exact values to compare with.
#
# Along a very short line, a smooth function is as good as a parabola. So we evaluate ten points on such a line, and fit one. Whatever it leaves over is *roughness*: single
# precision, rounded digits, rounding inside the function, or noise. We need not know which. With $r_i$ for what is left over at point $i$, and three numbers used up by the fit,
#
# $$\sigma = \sqrt{\frac{\sum_i r_i^2}{10 - 3}}$$
#
# estimates the standard deviation of a value's error. If the line shows hardly any different values, it was too short to cross a digit, and we lengthen it. Moré and Wild (2011) estimate computational noise in much this way.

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
# Here is the function with two decimals along such a line. We know the right answer for it: an error spread evenly over a step of 0.01 has the standard deviation $0.01 / \sqrt{12}$.

# %%
start, towards = rng.uniform(-50, 50, (2, 12))
t = np.linspace(0, 3e-4, 400)
line = paid("two decimals")(start + t[:, None] * (towards - start))
(axes,) = plotting.panels(1, (7, 3))
axes.plot(t, line - line[0], label="values")
axes.plot(t, np.polyval(np.polyfit(t, line - line[0], 2), t), "--", label="parabola")
plotting.label(axes, "share of the way between two random points", "change in value", legend=True)

expected = 0.01 / np.sqrt(12)
measured = roughness(paid("two decimals"), start, towards, rng, reserve=0)
assert 1 / 3 < measured / expected < 3
print(f"σ: expected {expected:.4f}, measured {measured:.4f}")

# %% [markdown]
# Up close the function is a staircase, and the roughness is its distance from the dashed line. Ten points give the right size, which is all that a floor needs.
#
# ### The whole survey
#
# $\Lambda$ is made of four values. Independent errors add in squares, so its deviation is $\sqrt4\,\sigma = 2\sigma$. We take eight of those, $16\sigma$, as the most that roughness can explain. The margin is wide because
# $\sigma$ is only an estimate, and there may be thousands of pairs. This becomes the `noise` of the `Probing` of [Details 2](02_edge_cases.ipynb), which adds it to the floor, and scales it up for values larger than those that it was measured on.
#
# The survey looks around, finds a rectangle, and measures the roughness at both its ends. It also evaluates those ends twice. Rounding gives the same answer again and random noise does not, so this tells them apart.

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
    spread: float = np.inf  # how far a landmark's value typically is from their median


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
    known = survey(paid(case), rng, reserve=0)
    assert known.noisy == case.startswith("noise")
    print(f"{case:27} ignore Λ up to {known.probing.noise:.0e}; noisy: {known.noisy}")


# %% [markdown]
# Each function gets a floor of its own, and only the third is called noisy. Here is DG2 on all six again, probing as the survey says.

# %%
def surveyed_dg2(objective):
    return dg2(objective, survey(objective, rng, reserve=0).probing)


found["after a survey"] = [len(surveyed_dg2(paid(case))) for case in CASES]
assert (found["after a survey"] == found["true"]).tolist() == [True] * 5 + [False]
found


# %% [markdown]
# Five of the six are mended, and DG2 itself is unchanged. It was only told where to probe, and how much to ignore.
#
# ## 3. The check
#
# The penalty is still missed, because it is zero in our rectangle. No single rectangle sees everything, and running DG2 in many would be dear. But *checking* groups is far
# cheaper than finding them. As in [Details 3](03_recursive_grouping.ipynb), one test can compare two whole sets of variables, by moving each set as if it were one variable.
#
# We build the check from one test upwards: a few tests that cover all groups, a search for the groups to blame, a merge, and last the choice of where to test.
#
# ### One test
#
# A `Split` names two sets of groups, and a base. `Check.evidence` evaluates the four corners, and `interacts` says whether $\Lambda$ is above the floor. That is DG2's test again.
#
# The last lines of `evidence` deal with two edge cases, which can wait:
#
# - **Failures.** If one set alone causes a failure, two or three of the four values fail, and they prove nothing. If just one fails, it took
#   both sets, and that is an interaction.
# - **Noise** may be stronger here than where the survey measured it. With `repeats`, the corners are evaluated several times, and the floor rises by eight times the largest spread.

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
# We test three of the six pairs against the other three, on the function with the penalty. Every variable moves to the middle, first from near the lower corner and then from near the upper one.

# %%
six_pairs = list(np.arange(12).reshape(6, 2))
objective = paid("a penalty on the sum")
check = Check(objective, survey(objective, rng, reserve=0), six_pairs, moved=np.zeros(12), reserve=0)
for name, at in [("lower", -EDGE), ("upper", EDGE)]:
    split = Split(near(np.full(12, at), rng), first=np.array([0, 1, 2]), second=np.array([3, 4, 5]))
    interacts = check.interacts(split)
    assert interacts == (name == "upper")
    print(f"from the {name} corner, the sets interact: {interacts}")

# %% [markdown]
# Four evaluations in the right place expose the penalty.
#
# ### Few tests for all pairs of groups
#
# That split could not have seen an interaction between groups 0 and 1, which were on the same side. Every two groups must be on opposite sides of some split. So number the groups in binary, and split
# them by each digit in turn:

# %%
numbers = np.arange(6)
print("in binary:", [f"{number:03b}" for number in numbers])
for digit in range(3):
    odd = (numbers // 2**digit) % 2 == 1
    print(f"digit {digit} from the right: {numbers[odd]} against {numbers[~odd]}")


# %% [markdown]
# Any two numbers differ in some digit. So three tests cover all 15 pairs of these six groups, and ten tests would do for a thousand groups.
#
# ### Which groups are to blame?
#
# When two sets do interact, we look for the *culprits* by halving the larger set. Either its first half interacts with the other set, or its second half does once the
# first has been moved: with their signs, those two $\Lambda$ add up to the whole. So halving leads to one pair of groups. If both halves are too weak to pass the floor, we follow the stronger,
# since blaming both would merge bystanders. Only if neither can be tested do we blame all that are left.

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
# The function with the factor couples variables 0, 2 and 4, which are in groups 0, 1 and 2.

# %%
objective = paid("a factor that is 0 at the corner")
known = survey(objective, rng, reserve=0)
check = Check(objective, known, six_pairs, known.probing.moved, reserve=0)
guilty = sorted(interacting_groups(check, known.probing.base).tolist())
assert len(guilty) == 2 and set(guilty) < {0, 1, 2}
print("groups that interact:", guilty)


# %% [markdown]
# ### Merge, and check again
#
# One search finds two of the three. So we merge the culprits and check again, until the check passes, and then go on to the next rectangle. If the budget ends while interactions are still turning up,
# one group of everything is the safe answer: it makes the search slower, but does not mislead it.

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
            if (
                objective.remaining < reserve + 16 + 4 * len(groups).bit_length()
            ):  # too little for another pass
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
# All three coupled pairs are one group, and the other three are untouched.
#
# ### Where to check
#
# Penalties bite at the extremes. So we check from both ends of the diagonal, and between a random corner and its opposite, which shows
# every pair of variables all four of its own corners. The last rectangle is for whatever happens in the inner part of the box.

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
# In this picture of two variables, the bright corner is a penalty. The survey's rectangle misses it, and two of the four others reach it.
#
# ### All together
#
# Survey, group, check: this is what a `Tracker` does in its first call.

# %%
for case in CASES:
    objective = paid(case)
    known = survey(objective, rng, reserve=0)
    groups = mend(objective, known, dg2(objective, known.probing), elsewhere(known, rng), reserve=0)
    found.loc[case, ["and a check", "evaluations"]] = len(groups), objective.used
assert (found["and a check"] == found["true"]).all()
found.astype(int)


# %% [markdown]
# All six are right. DG2 alone takes 79 evaluations here, so the care costs about as much again, and more when there is something to mend. With more variables its share falls, since DG2's cost grows with their square.
#
# It is still no proof. A penalty that is active only in some pocket of the box can slip through. If the search itself
# meets that pocket, [Details 5](05_safeguards.ipynb) calls `mend` again.
#
# ## 4. Failures that come and go
#
# So far a point that fails always fails. But a simulator may also crash, or time out, by chance. Let 5% of the calls of `pairs` return NaN.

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
# DG2 takes a failure for an interaction, and rightly so if it took both variables to cause it. Here each unlucky probe links two variables at random, and a few such links join many groups.
#
# Chance does not repeat itself, so the cure is to ask again. `Retrying` stands in for the objective, and repeats a failed evaluation up to five times. Survey, grouping and check then run on it unchanged. It has to decide two things:
#
# - **What is a failure?** NaN, which reaches us as $-\infty$, or a value that is worse than the landmarks by ten times their range, such as $10^{10}$.
# - **When to give up?** Where the function always fails, retries are wasted. So those made in vain may number only four, plus a fifth of the evaluations asked for.
#
# Read `__call__`. The properties below it only pass questions on.

# %%
# Exported to neuropso.method.details.checked_grouping
MOST_RETRIES = 5


def failure_level(values: Floats) -> float:
    """A value at or below this looks like a failure, beside these of the landmarks."""
    usual = np.unique(values[np.isfinite(values)])[1:]  # the worst may be a failure itself
    if len(usual) < 2:
        return -np.inf
    return float(usual[0]) - 10 * (float(usual[-1]) - float(usual[0]))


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
# The pairs are back, for a few more evaluations. A function that never fails pays nothing. A failure value that looks ordinary, such as 999 among values in the hundreds, is not recognized: return NaN instead.
#
# ## What we learned
#
# | What misleads DG2 | The cure | In code |
# |---|---|---|
# | The function fails where it probes | *landmarks* show where it works, and we probe there | `survey` |
# | Inexact values pass for interactions | the *roughness* along a short line raises the floor | `survey` |
# | An interaction is hidden from its rectangle | a few tests of whole sets of groups, in other rectangles | `mend`, `elsewhere` |
# | It fails by chance | a failed evaluation is repeated | `Retrying` |
#
# Finding groups takes a test for each pair of variables. Checking them takes one for each binary digit of the number of groups. That is why we can afford to find them once, and check them in several places.
#
# ## Exercises
#
# 1. Round `pairs` to whole numbers, and then to tens. Work out $\Lambda$ for a true pair in the survey's rectangle, and compare it with the survey's `noise`. What happens to the groups? Try several seeds.
# 2. Write a penalty that is active only within a ball, and couples all the variables there. How large can the ball be and still pass the check?
# 3. Why does `near` keep away from the bounds by a random amount, rather than a fixed one? Try `failure_values` on landmarks made with a fixed one.
#
# [Solutions](../solutions/details/06_solutions.ipynb)
#
# Next: [Details 5 · Safeguards](05_safeguards.ipynb)
