# %% [markdown]
# # Solutions to Beyond 8 · The competition
#
# These are the exercises of [Beyond 8](../../beyond/08_competition_results.ipynb).

# %%
import numpy as np
import pandas as pd

from neuropso.method.beyond.competition import INSTANCES
from neuropso.study import results
from neuropso.study.plan import output_folder, plan, store_path

planned = plan("competition")
stored = results.select(planned, store_path(output_folder("competition", None, ()), "competition"), allow_older=True)
print("profile:", results.made_by("competition", (), stored, len(planned)))
runs = stored.query("algorithm == 'racing-es'")
by_instance = runs.groupby("function")

# %% [markdown]
# ## 1. The first ten environments
#
# If every environment cost the same, they would have a tenth of the score.

# %%
curves = pd.DataFrame({name: np.mean(list(rows.offline_errors), axis=0) for name, rows in by_instance})[list(INSTANCES)]
early = curves[:10].sum() / curves.sum()
assert early.min() > 0.15 and early["F10"] > early["F2"]
early.round(2).to_frame("share").T

# %% [markdown]
# They have more than that everywhere, and more in 20 variables (F10) than in 5 (F2). Finding the peaks sooner would be a good place to improve the tracker.
#
# ## 2. Recovering, or never getting there
#
# The final error is what recovery never removes. The rest of the offline error is spent on the way.

# %%
left = (by_instance.error.mean() / by_instance.offline_error.mean())[list(INSTANCES)]
assert left["F12"] < left["F2"] < left["F8"]
left.round(2).to_frame("final over offline").T

# %% [markdown]
# With long moves (F12) a larger share is recovery than on the plain F2. With ten times as many changes (F8) a larger share is still there when the environment ends.
