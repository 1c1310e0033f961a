# %% [markdown]
# # Solutions to Beyond 10 · Other problems, and a rival
#
# [Back to the notebook](../../beyond/10_other_problems.ipynb)
#
# ## 1. Forgetting everything
#
# *Which functions make `forgetting 1.0` so bad by offline error?*

# %%
import numpy as np

from neuropso.experiments.drifting import RIDGED, scored
from neuropso.study.results import committed

tuning = committed("pycma_tuning")
tuning["later"] = tuning.offline_errors.map(lambda errors: np.mean(errors[1:]))  # the first has no warm start
later = tuning.pivot(index="function", columns="algorithm", values="later")
harm = (later["forgetting 1.0"] / later["as above"]).sort_values(ascending=False)
assert set(harm.index[:3]) == {"bbob 2", "bbob 10", "bbob 12"}
harm.round(1).rename("offline error, over that of the usual set-up").to_frame()

# %% [markdown]
# Functions 2, 10 and 12 are valleys whose sides are a million times as steep as their floor. A ball has to learn that shape again after every change.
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
