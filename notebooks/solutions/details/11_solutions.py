# %% [markdown]
# # Solutions to Details 11 · What watching costs
#
# [Back to the notebook](../../details/11_watching.ipynb)
#
# ## 1. Short periods
#
# *Watch ten periods of 1,000, 100 and 30 evaluations, and count the environments that the tracker reports.*
#
# We give it the one group, so that the first periods do not go to grouping.

# %% tags=["nbval-ignore-output"]
from neuropso import Tracker
from neuropso.experiments.watching import moving_peaks


def environments_seen(period):
    peaks = moving_peaks(period, seed=0)
    tracker = Tracker([(0, 100)] * 5, "racing-es", maximize=True, seed=0, groups=[range(5)])
    tracker.solve(lambda x: peaks(x.tolist()), 10 * period, watch=True)
    return tracker.history.environment.nunique()


seen = {period: environments_seen(period) for period in (1000, 100, 30)}
assert seen[1000] == 10 and seen[30] < 10
seen

# %% [markdown]
# The looks may take only a small share of the evaluations, so they lie some way apart. Changes that come almost as often as the looks can no longer be told apart, and count as fewer environments.
