# %% [markdown]
# # Solutions to Practice 1 · Your own problem
#
# The exercises are at the end of [Practice 1](../../practice/01_your_problem.ipynb). We begin with its city, and name the districts' variables.

# %%
import warnings
from functools import partial

import numpy as np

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
    squared = (x - customers[:, None, :, 0]) ** 2 + (y - customers[:, None, :, 1]) ** 2
    signal = (power * 1e5 / (squared + 50**2)).sum(axis=2)
    return (1 / np.log2(1 + signal)).mean(axis=2).sum(axis=1) + 0.1 * power.sum(axis=(1, 2, 3))


# %% [markdown]
# The first two exercises make the tracker warn. This helper solves the first period, and returns the result, the sizes of the groups, and the text of any warnings.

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
# *Add 0.001 times the product of neighbouring districts' total powers to the cost. What does `tracker.groups` become? Is it better to pass the districts as `groups=` anyway?*
#
# We put the districts in a row, so that each is the neighbour of the next. Every third variable is a power.

# %% tags=["nbval-ignore-output"]
def interfering(rows):
    totals = rows[:, 2::3].reshape(-1, DISTRICTS, 3).sum(axis=2)
    return cost(rows) + 0.001 * (totals[:, :-1] * totals[:, 1:]).sum(axis=1)


gains = []
for seed in range(3):
    found, sizes, _ = first_period(interfering, seed=seed)
    given, _, warning = first_period(interfering, districts, seed)
    print(f"seed {seed}: cost {found.value:.2f} with the groups it finds, {sizes}; {given.value:.2f} with the districts")
    gains.append(found.value - given.value)
    assert sizes == [72] and "interact" in warning
print("\nThe warning:", warning)
assert np.mean(gains) > 0

# %% [markdown]
# All 72 variables become one group. Grouping asks *whether* two variables interact, not how much, and a chain of weak links joins the whole city.
#
# Passing the districts gives the lower cost on average, although they are not strictly independent, and the tracker rightly warns of that. Eight searches in 9 variables are much easier than one in 72, and the
# interaction that they overlook is tiny. With a strong one the balance may tip, so try both.
#
# ## 2. Noise
#
# *Add normal noise with a standard deviation of 0.01, and of 0.1. What does the tracker tell you? Compare `value` with the true cost of `x`.*

# %% tags=["nbval-ignore-output"]
true_costs = []
for deviation in (0.01, 0.1):
    best, sizes, warning = first_period(lambda rows, s=deviation: cost(rows) + rng.normal(0, s, len(rows)))
    true_costs.append(cost(best.x)[0])
    print(f"noise {deviation}: value {best.value:.2f}, true cost {true_costs[-1]:.2f}, groups {sizes}\n  {warning}\n")
    assert "noisy" in warning and best.value < true_costs[-1] - deviation
    assert (sizes == [9] * DISTRICTS) == (deviation == 0.01)
assert true_costs[1] > 1.1 * true_costs[0]

# %% [markdown]
# The tracker notices the noise, and estimates its size. Three things follow from it.
#
# - **`value` is too good**, by more than a standard deviation. It is the lowest of thousands of noisy values, so it is partly luck. Evaluate `x` afresh before you report its cost.
# - **Groups can go wrong.** The districts are found through the weak noise, but not through the strong.
# - **The answer is worse.** A lucky value stays in a particle's memory, and real gains that are smaller than the luck cannot replace it.
#
# ## 3. What memory is worth
#
# *Cut the budget of every period after the first to 3,000, and compare with a fresh tracker per period that is given the groups.*
#
# The fresh tracker gets the groups because finding them would take most of its budget. So the only difference is what the swarms remember.

# %%
tracker = neuropso.Tracker(bounds, seed=0)
tracker.solve(cost, BUDGET, vectorized=True)
remembering, fresh = [], []
for customers in demand[1:]:
    today = partial(cost, customers=customers)
    remembering.append(tracker.solve(today, 3000, vectorized=True).value)
    fresh.append(neuropso.Tracker(bounds, groups=districts, seed=0).solve(today, 3000, vectorized=True).value)
assert 1.01 < np.mean(fresh) / np.mean(remembering) < 1.15

(axes,) = plotting.panels(1, (7.5, 3.2))
axes.plot(range(1, PERIODS), fresh, "x--", color="black", label="a fresh tracker each period")
axes.plot(range(1, PERIODS), remembering, "o-", color=plotting.ALGORITHM_COLORS["neuro-pso"], label="one tracker")
plotting.label(axes, "period", "cost (lower is better)", xticks=range(1, PERIODS))
legend = axes.figure.legend(loc="outside upper center", ncols=2)

# %% [markdown]
# Memory is worth several percent of the cost here. The customers have moved only a little, so the last period's transmitters are a better start than a short search can find from nothing.
#
# Back to [Practice 1](../../practice/01_your_problem.ipynb), or on to [Practice 2 · Your own idea](../../practice/02_your_idea.ipynb).
