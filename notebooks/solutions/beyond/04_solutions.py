# %% [markdown]
# # Solutions to Beyond 4 · What racing is worth
#
# [Back to the notebook](../../beyond/04_racing_results.ipynb)
#
# ## 1. The offline error on f4
#
# *Is its offline error the price of the first environment, or does `racing-es` pay after every change?*

# %%
import numpy as np
import pandas as pd

from neuropso.study.results import committed

runs = committed("paper").query("setting == 'default' and function == 'f4' and algorithm in ['racing-es', 'neuro-pso']")
curves = pd.DataFrame({name: np.mean(list(rows.offline_errors), axis=0) for name, rows in runs.groupby("algorithm")})
parts = pd.DataFrame({"first environment": curves.iloc[0], "the others": curves.iloc[1:].mean()})
assert parts.loc["racing-es", "the others"] > parts.loc["racing-es", "first environment"] / 2
parts.round(2)

# %% [markdown]
# It pays after every change: a later environment costs more than half as much as the first. Its final error is tiny, so nearly all of that is spent on the way back up.
