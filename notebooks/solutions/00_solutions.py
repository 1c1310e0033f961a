# %% [markdown]
# # Solutions to 00 · Start here
#
# The exercises are at the end of [notebook 00](../00_start_here.ipynb#Exercises). They change the page's code, so we
# first run its definitions here: every import, function, class and constant, but none of the demonstrations.

# %%
import numpy as np

from neuropso import GMPB, Setting, plotting
from neuropso.notebook_code import definitions
from neuropso.drawings.benchmark import legend_below

plotting.style()
page = definitions("../00_start_here.py")

# %% [markdown]
# ## 1. What grouping costs
#
# *How many evaluations does `find_groups` spend on 12 variables? On 200, where an environment lasts 100,000?*
#
# With $D$ variables it spends one on the corner, one on each variable, and one on each pair, which makes
# $1 + D + D(D - 1)/2$. The black box can confirm that.

# %%
for benchmark in [GMPB([2, 3, 5, 1, 1]), GMPB("f11")]:
    D = benchmark.dimension
    box = page.BlackBox(next(iter(benchmark)), benchmark.budget)
    page.find_groups(box, D)
    spent = benchmark.budget - box.left
    assert spent == 1 + D + D * (D - 1) // 2, "find_groups no longer evaluates each variable and each pair once."
    print(f"{D} variables: {spent:,} evaluations, {spent / benchmark.budget:.0%} of the first environment")


# %% [markdown]
# The cost grows with the square of the dimension, while the length of an environment grows only in proportion to it. So
# grouping takes an ever larger share, but it is paid for only once, in the first environment.
#
# ## 2. Without grouping
#
# *Make `find_groups` return all the variables as one group. What does that do to the error on the 12 variables?*

# %%
def mean_error(sizes, setting="default", forget=False):
    """Over two seeds, leaving out environment 0, in which there is nothing to remember."""
    errors = []
    for seed in range(2):
        boxes = page.boxes_of(GMPB(sizes, setting, seed, environments=7))
        if forget:
            errors += [page.page_errors([box], sum(sizes), [seed, t])[0] for t, box in enumerate(boxes[1:])]
        else:
            errors += page.page_errors(boxes, sum(sizes), seed)[1:]
    return np.mean(errors)


grouped = mean_error([2, 3, 5, 1, 1])
find_groups = page.find_groups
page.find_groups = lambda box, dimension: [np.arange(dimension)]
ungrouped = mean_error([2, 3, 5, 1, 1])
page.find_groups = find_groups

(axes,) = plotting.panels(1, (6, 1.8))
axes.barh(["one group of 12", "five groups"], [ungrouped, grouped], color=["gray", plotting.COLORS[0]])
plotting.label(axes, "best error before change", "")
assert ungrouped > grouped, "Grouping no longer lowers the error."

# %% [markdown]
# The bars show that the error is larger without grouping. Each group has about ten peaks, so five groups have about 50
# to track. As one landscape they have a peak for every combination, about $10^5$, and the subpopulations can track only
# a few of those.
#
# ## 3. When does remembering stop paying?
#
# *Repeat the last comparison on `GMPB([5, 5], Setting(shift=(s, s)))`, for shift severities `s` of 2, 10 and 60.*

# %%
shifts = [2, 10, 60]
remembering = np.array([mean_error([5, 5], Setting(shift=(s, s))) for s in shifts])
forgetting = np.array([mean_error([5, 5], Setting(shift=(s, s)), forget=True) for s in shifts])
share = remembering / forgetting

(axes,) = plotting.panels(1, (7, 3.2))
axes.plot(shifts, remembering, "o-", color=plotting.COLORS[0], label="one search throughout")
axes.plot(shifts, forgetting, "s--", color="gray", label="restarted at each change")
plotting.label(axes, "shift severity", "best error before change", ylim=(0, None), xticks=shifts)
legend_below(axes)
assert share[0] < 0.6 < share[-1], "Tracking no longer pays much more with short moves than with long ones."

# %% [markdown]
# The curves show that the advantage of tracking shrinks as the shift severity grows. The search space is 100 wide, so
# after a move of 60 a peak's old place says little about its next one. Two seeds show the trend, but are too few to say
# which method is ahead at 60. Tracking rests on one assumption: **the next problem resembles the last**.
#
# Back to [notebook 00](../00_start_here.ipynb#Exercises), or on to [01 · The benchmark](../01_gmpb.ipynb).
