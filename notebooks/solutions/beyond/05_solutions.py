# %% [markdown]
# # Solutions to Beyond 5 · What forecasts are worth
#
# [Back to the notebook](../../beyond/05_forecast_results.ipynb)
#
# ## 1. A rugged peak on a circle
#
# We take five seeds and five variables, and judge by the offline error from the eleventh environment on.

# %%
from dataclasses import replace

import numpy as np
from scipy.stats import gmean

from neuropso import GMPB, Setting
from neuropso.experiments.prediction import CONE
from neuropso.method.beyond.racing_es import RacingES
from neuropso.study.run import measure


def late_error(setting, algorithm):
    runs = [measure(GMPB([5], setting, seed, environments=20), algorithm) for seed in range(5)]
    return gmean([np.mean(run["offline_errors"][10:]) for run in runs])


def gain(setting):
    return late_error(setting, RacingES(most_doubt=0)) / late_error(setting, RacingES())


smooth = replace(CONE, movement="circle")
rugged = replace(smooth, tau=Setting().tau, width=Setting().width)
assert min(gain(smooth), gain(rugged)) > 8

# %% [markdown]
# The gain is still large. In five variables the climber gets through the ripples, and ends well within a move of the top, which is all that a trail needs.
