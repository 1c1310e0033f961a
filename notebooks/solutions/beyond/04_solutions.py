# %% [markdown]
# # Solutions to Beyond 4 · What racing is worth
#
# [Back to the notebook](../../beyond/04_racing_results.ipynb)
#
# ## 1. The offline error on f4
#
# *Is the higher offline error the price of the first environment, or does `racing-es` pay after every change?*

# %%
import numpy as np
import pandas as pd

from neuropso.study.results import committed

runs = committed("paper").query("setting == 'default' and function == 'f4' and algorithm in ['racing-es', 'neuro-pso']")
curves = pd.DataFrame({name: np.mean(list(rows.offline_errors), axis=0) for name, rows in runs.groupby("algorithm")})
parts = pd.DataFrame({"first environment": curves.iloc[0], "the others": curves.iloc[1:].mean()})
assert parts.loc["racing-es", "the others"] > parts.loc["neuro-pso", "the others"]
parts.round(2)

# %% [markdown]
# Both. The first environment is dearer, and so on average are the others. Its final error is tiny, so all of that is spent on the way back up: on lines it recovers more slowly than the swarms, and then ends nearer the top.
