# %% [markdown]
# # Solutions to Beyond 14 · Against CMA-ES
#
# [Back to the notebook](../../beyond/14_against_cma.ipynb)

# %%
import numpy as np
import pandas as pd
from scipy.stats import gmean

from neuropso.experiments.drifting import BBOB, FLOOR
from neuropso.study.results import committed

runs = committed("other_problems").query("algorithm in ['racing-es', 'pycma']")
runs = runs[runs.function.isin(BBOB)]


def over_pycma(score):
    means = runs.assign(score=score).pivot_table("score", "function", "algorithm", gmean)
    return gmean(means["racing-es"] / means.pycma)


# %% [markdown]
# ## 1. The start, and the rest
#
# *How do the two compare at the start, and how afterwards?*
#
# On the linear slope a later offline error can be zero, so we use the floor here too.

# %%
parts = {"first environment": slice(0, 1), "the others": slice(1, None)}
ratio = pd.Series({name: over_pycma([max(np.mean(errors[part]), FLOOR) for errors in runs.offline_errors]) for name, part in parts.items()})
assert 1.2 > ratio["first environment"] > 0.9 > ratio["the others"]
ratio.round(2).rename("offline error over pycma's").to_frame()

# %% [markdown]
# They are level at the start, and afterwards `racing-es` is ahead. That hardly shows in the whole run, because on a steep function the offline error is ruled by the run's first points.
#
# ## 2. The floor
#
# *On how many functions do both trackers reach the floor in every run? What is the mean ratio with other floors?*

# %%
worst = runs.errors.map(lambda errors: max(errors[2:])).groupby(runs.function).max()
print(f"ties on {(worst <= FLOOR).sum()} functions")
by_floor = pd.Series({floor: over_pycma([np.maximum(errors[2:], floor).mean() for errors in runs.errors]) for floor in (0.1, FLOOR, 1e-5)})
assert by_floor.max() > 1.5 * by_floor.min()
by_floor.round(2).rename_axis("floor").rename("error over pycma's").to_frame()

# %% [markdown]
# The floor moves the figure a good deal, and it was our choice. The lowest one is also unfair to pycma, which we told to stop at about that precision. A ratio of errors that can be nearly zero should always be given with its floor.
