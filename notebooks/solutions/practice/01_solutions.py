# %% [markdown]
# # Solutions to Practice 1 · Your own problem
#
# These solve [the exercises of Practice 1](../../practice/01_your_problem.ipynb#Exercises). We begin by building its
# city again. The list `districts` says which variables belong to each district.

# %%
import warnings
from functools import partial

import numpy as np
import pandas as pd

import neuropso
from neuropso import plotting

plotting.style()
rng = np.random.default_rng(1)

DISTRICTS, SIDE, PERIODS, BUDGET = 8, 2000.0, 5, 20_000
bounds = [(0, SIDE), (0, SIDE), (0.01, 2.0)] * 3 * DISTRICTS
starts = rng.uniform(300, SIDE - 300, (DISTRICTS, 4, 1, 2))
places = starts + np.cumsum(rng.normal(0, 60, (PERIODS, DISTRICTS, 4, 1, 2)), axis=0)
demand = (places + rng.normal(0, 90, (DISTRICTS, 4, 4, 2))).reshape(PERIODS, DISTRICTS, -1, 2)
districts = np.arange(72).reshape(DISTRICTS, 9).tolist()


def cost(rows, customers=demand[0]):
    x, y, power = np.moveaxis(rows.reshape(-1, DISTRICTS, 3, 3, 1), 3, 0)
    squared_distance = (x - customers[:, None, :, 0]) ** 2 + (y - customers[:, None, :, 1]) ** 2
    signal = (power * 1e5 / (squared_distance + 50**2)).sum(axis=2)
    delay = 1 / np.log2(1 + signal)
    return delay.mean(axis=2).sum(axis=1) + 0.1 * power.sum(axis=(1, 2, 3))


# %% [markdown]
# The tracker issues warnings in the first two exercises, and we want to read them. This function solves the first
# period. It returns the result, the sizes of the groups, and the text of any warnings.

# %%
def first_period(function, groups=None, seed=0):
    tracker = neuropso.Tracker(bounds, groups=groups, seed=seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        best = tracker.solve(function, BUDGET, vectorized=True)
    return best, [len(group) for group in tracker.groups], " ".join(str(each.message) for each in caught)


# %% [markdown]
# ## 1. Districts that interfere
#
# > Add 0.001 times the product of neighbouring districts' total powers to the cost. What does `tracker.groups` become?
# > Is it better to pass the districts as `groups=` anyway?
#
# We put the districts in a row, so that each is the neighbour of the next. Every third variable is a power.

# %% tags=["nbval-ignore-output"]
def interfering(rows):
    totals = rows[:, 2::3].reshape(-1, DISTRICTS, 3).sum(axis=2)
    return cost(rows) + 0.001 * (totals[:, :-1] * totals[:, 1:]).sum(axis=1)


costs = {}
for seed in range(3):
    found, sizes, _ = first_period(interfering, seed=seed)
    given, _, warning = first_period(interfering, districts, seed)
    costs[f"seed {seed}"] = {"cost with the group it finds": found.value, "cost with the districts": given.value}
    assert sizes == [72], "the variables no longer form one group"
    assert "interact" in warning, "the tracker no longer warns that the districts interact"
print("The warning:", warning)

costs = pd.DataFrame(costs).T
assert costs.mean().idxmin() == "cost with the districts", "passing the districts no longer helps"
costs.round(2)


# %% [markdown]
# All 72 variables become one group. Grouping asks *whether* two variables interact, and not how strongly, so a chain of
# weak links is enough to join the whole city.
#
# It is better to pass the districts anyway. The tracker rightly warns that they are not independent, but the
# interaction is tiny, and eight searches in 9 variables are much easier than one search in 72. With a strong
# interaction the balance may tip, so try both ways on your own problem.
#
# ## 2. Noise
#
# > Add normal noise with a standard deviation of 0.01, and then of 0.1. What does the tracker tell you? Compare `value`
# > with the true cost of `x`.

# %% tags=["nbval-ignore-output"]
def noisy(rows, deviation):
    return cost(rows) + rng.normal(0, deviation, len(rows))


outcomes = {}
for deviation in (0.01, 0.1):
    best, sizes, warning = first_period(partial(noisy, deviation=deviation))
    true_cost = cost(best.x)[0]
    outcomes[deviation] = {"reported value": best.value, "true cost": true_cost, "groups found": len(sizes)}
    print(f"With noise of {deviation}: {warning}\n")
    assert "noisy" in warning, "the tracker no longer warns of the noise"
    assert best.value < true_cost - deviation, "the reported value is no longer too good"
    assert (sizes == [9] * DISTRICTS) == (deviation == 0.01), "it is no longer the strong noise that hides groups"

assert outcomes[0.1]["true cost"] > 1.1 * outcomes[0.01]["true cost"], "strong noise no longer does much harm"
pd.DataFrame.from_dict(outcomes, orient="index").rename_axis("standard deviation").round(2)

# %% [markdown]
# The tracker notices the noise, and estimates its size. The table shows three consequences.
#
# - **The reported value is too good**, by more than one standard deviation. It is the lowest of thousands of noisy
#   values, so it is partly luck. Evaluate `x` afresh before you report its cost.
# - **The groups can go wrong.** The tracker finds the eight districts under the weak noise, but not under the strong
#   noise.
# - **The answer is worse under strong noise.** The wrong groups are one cause. Another is that a lucky value becomes a
#   particle's personal best, and a real improvement that is smaller than the luck cannot replace it.
#
# ## 3. What it is worth to keep the subpopulations
#
# > Allow only 3,000 evaluations in every period after the first, and compare the tracker with a fresh one per period
# > that is given the groups.
#
# We give the fresh tracker the groups because finding them would take most of its evaluations. The only difference left
# is that one tracker still has its subpopulations from the last period.

# %%
tracker = neuropso.Tracker(bounds, seed=0)
tracker.solve(cost, BUDGET, vectorized=True)
remembering, fresh = [], []
for customers in demand[1:]:
    today = partial(cost, customers=customers)
    remembering.append(tracker.solve(today, 3000, vectorized=True).value)
    fresh.append(neuropso.Tracker(bounds, groups=districts, seed=0).solve(today, 3000, vectorized=True).value)
assert 1.01 < np.mean(fresh) / np.mean(remembering) < 1.15, "the saving is no longer a few per cent"

(axes,) = plotting.panels(1, (7.5, 3.2))
axes.plot(range(1, PERIODS), fresh, "x--", color="black", label="a fresh tracker each period")
blue = plotting.ALGORITHM_COLORS["neuro-pso"]
axes.plot(range(1, PERIODS), remembering, "o-", color=blue, label="one tracker throughout")
plotting.label(axes, "period", "cost (lower is better)", xticks=range(1, PERIODS))
legend = axes.figure.legend(loc="outside upper center", ncols=2)

# %% [markdown]
# The plot shows that the tracker which keeps its subpopulations has a cost a few per cent below that of a fresh one.
# The customers have moved only a little, so the last period's transmitters are a better start than a short search can
# find from nothing.
#
# Back to [Practice 1](../../practice/01_your_problem.ipynb#Exercises), or on to
# [Practice 2 · Your own idea](../../practice/02_your_idea.ipynb).
