# %% [markdown]
# # Solutions to Beyond 13 · Other problems, and a rival
#
# [Back to the notebook](../../beyond/13_other_problems.ipynb)
#
# ## 1. How firm is the choice?
#
# *Leave out each of the twelve functions in turn, and see which set-up wins.*

# %%
import numpy as np
import pandas as pd

from neuropso.experiments.drifting import RIDGED, floored, scored
from neuropso.study.results import committed

tuning = committed("pycma_tuning")
logs = tuning.assign(log=np.log(tuning.errors.map(floored))).pivot(index="function", columns="algorithm", values="log")
winners = pd.Series({left_out: logs.drop(left_out).mean().idxmin() for left_out in logs.index})
assert winners.nunique() > 1
winners.value_counts().rename("wins").to_frame()

# %% [markdown]
# One function can change the winner. With a single seed, one stalled run weighs a great deal. So this tuning guards against a badly set rival; it does not find the best one possible.
#
# ## 2. A random tracker, and a cheat
#
# *Score a tracker that evaluates random points on `ridged 5`. Then let it evaluate one point too many.*

# %%
problem = RIDGED["ridged 5"](seed=0)
rng = np.random.default_rng(0)


def at_random(function, budget):
    function(rng.uniform(-50, 50, (budget, 5)))


run = scored(problem, at_random)
assert run["offline_error"] > run["error"] > 0
print(f"error {run['error']:.0f}, offline error {run['offline_error']:.0f}")

try:
    scored(problem, lambda function, budget: at_random(function, budget + 1))
except RuntimeError as error:
    print(error)

# %% [markdown]
# The tracker reports nothing: the score is made from the values that passed through. So a tracker cannot claim a value that it did not pay for, nor overspend unseen.
