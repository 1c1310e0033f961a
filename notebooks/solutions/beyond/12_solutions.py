# %% [markdown]
# # Solutions to Beyond 12 · A day of power dispatch
#
# The exercises are at the end of [Beyond 12](../../beyond/12_dispatch.ipynb). We begin with its units and its yardstick. Here the yardstick uses whole megawatts, and takes the units' limits as arguments.
# The tracker gets half the notebook's budget, so that this page runs quickly.

# %%
import warnings
from copy import deepcopy
from unittest.mock import patch

import numpy as np
from scipy.optimize import LinearConstraint, brentq

import neuropso
from neuropso import plotting
from neuropso.experiments.dispatch import Day, read_data

plotting.style()
units, (_, demand) = read_data()
low, high, a, b, c, e, f = units.T
unit_costs = Day(units, demand).unit_costs


def cheapest(total, lowest=low, highest=high):
    lowest, highest = np.ceil(lowest), np.floor(highest)
    least = np.zeros(1)
    for j in range(40):
        outputs = np.arange(lowest[j], highest[j] + 1)
        with_unit = np.full(len(least) + len(outputs) - 1, np.inf)
        for steps, cost in enumerate(unit_costs(outputs[:, None])[:, j]):
            totals = with_unit[steps : steps + len(least)]
            np.minimum(totals, least + cost, out=totals)
        least = with_unit
    return least[round(total - lowest.sum())]


def dispatch(tracker, hour, **options):
    balance = LinearConstraint(np.ones(40), demand[hour], demand[hour])
    return tracker.solve(lambda power: unit_costs(power).sum(axis=1), 10_000, vectorized=True, constraints=balance, **options)


yardstick = cheapest(demand[7])

# %% [markdown]
# ## 1. Prices or exchange?
#
# *Set `PRICED_SHARE` to 0.01, and to 1, and solve hour 7. Which tool does more?*
#
# `patch` sets the constant inside a `with` block, and puts it back afterwards.

# %% tags=["nbval-ignore-output"]
above = {}
for share, name in [(0.01, "almost only exchange"), (0.5, "half and half"), (1, "only prices")]:
    with patch("neuropso.method.beyond.exchange.PRICED_SHARE", share):
        best = dispatch(neuropso.Tracker(list(zip(low, high)), seed=0), 7)
    above[share] = best.value / yardstick - 1
    print(f"{name:22}{above[share]:6.2%} above the yardstick")
assert above[0.01] > 0.01 > max(above[0.5], above[1])

# %% [markdown]
# Prices do nearly all the work here. With a price, each unit chooses among its own valve points, apart from the others. Exchange has to find a better combination by changing a few units at a time, and most such
# changes put one of them on top of a ripple. One seed cannot tell "half and half" from "only prices". The hill of Beyond 11 shows what exchange is for: the last digits.
#
# ## 2. Units that cannot leap
#
# *Solve hour 6, and then hour 7 with each unit kept within 80 MW of its last output. What does that cost? What happens with 40 MW, and could you have known?*
#
# Such a rule is called a *ramp limit*. It concerns each variable alone, so it is a matter for `bounds=`, and needs no constraint. If the cost rises, either the rule or the search could be to blame. To tell which, we
# put the same limits on the yardstick.

# %% tags=["nbval-ignore-output"]
tracker = neuropso.Tracker(list(zip(low, high)), seed=0)
before = dispatch(tracker, 6).x


def within(ramp):
    return np.maximum(low, before - ramp), np.minimum(high, before + ramp)


ramped = dispatch(deepcopy(tracker), 7, bounds=np.transpose(within(80)))
ramped_yardstick = cheapest(demand[7], *within(80))
print(f"with the limit, the tracker's cost is {ramped.value / yardstick - 1:.1%} above the free yardstick,")
print(f"and dynamic programming's is {ramped_yardstick / yardstick - 1:.1%} above it")
assert ramped.feasible and abs(ramped.x - before).max() < 80 + 1e-9
assert ramped_yardstick > 1.01 * yardstick and ramped.value < 1.01 * ramped_yardstick

# %% [markdown]
# The two rise together, so the extra cost is the rule's. The cheap units cannot rise far enough, and dearer ones must help. Now 40 MW.

# %% tags=["nbval-ignore-output"]
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    stuck = dispatch(tracker, 7, bounds=np.transpose(within(40)))
shortfall = demand[7] - within(40)[1].sum()
print("The warning:", caught[0].message)
print(f"feasible: {stuck.feasible}; violation: {stuck.violation:.0f} MW")
print(f"the demand minus the sum of the upper bounds: {shortfall:.0f} MW")
print(f"the demand rises by {demand[7] - demand[6]:.0f} MW, and forty units can add at most {40 * 40}")
assert not stuck.feasible and np.isclose(stuck.violation, shortfall) and demand[7] - demand[6] > 40 * 40


# %% [markdown]
# There is no feasible point. The tracker says so, and returns the one that misses by least, with every unit at its upper bound. We could have known: the demand rises by more than all forty units together may add.
# No dispatch of hour 6 would have helped.
#
# Check `feasible` whenever you pass constraints. Note too that the tracker solves one hour at a time. It never accepts a dearer hour now to be ready for the next.
#
# ## 3. The price without the ripples
#
# *Find the price that meets hour 7's demand if there are no ripples. How good are those outputs once the ripples are back?*
#
# The slope of $aP^2 + bP + c$ is $2aP + b$. A unit that is paid $\lambda$ per MW raises its output until that slope reaches $\lambda$, or until it meets a limit:
#
# $$P(\lambda) = \frac{\lambda - b}{2a}, \quad \text{clipped to } [P_\text{min}, P_\text{max}] .$$
#
# The total supply never falls as the price rises, so a root finder can find where it meets the demand.

# %%
def outputs_at(price):
    return np.clip((price - b) / (2 * a), low, high)


price = brentq(lambda price: outputs_at(price).sum() - demand[7], 0, 100)
smooth = unit_costs(outputs_at(price)).sum() / yardstick - 1
print(f"price {price:.2f}; with the ripples back, those outputs cost {smooth:.1%} more than the yardstick")
assert np.isclose(outputs_at(price).sum(), demand[7]) and smooth > 3 * abs(above[0.5])

prices = np.linspace(5, 20, 300)
(axes,) = plotting.panels(1, (6, 3.3))
axes.plot(prices, outputs_at(prices[:, None]).sum(axis=1), label="supply")
axes.axhline(demand[7], color="black", linestyle=":", label="the demand of hour 7")
plotting.dots(axes, [[price, demand[7]]], "best", size=50)
plotting.label(axes, "price per MW", "output of all units, MW", legend=True)

# %% [markdown]
# The market clears where the two lines cross. The outputs are feasible, but several times further from the yardstick than the tracker's, because they pay no heed to the valve points. The tracker uses the same idea of a
# price. Its menus hold costs that were really evaluated, ripples and all.
#
# Back to [Beyond 12](../../beyond/12_dispatch.ipynb).
