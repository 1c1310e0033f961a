# %% [markdown]
# # Solutions to Beyond 7 · The field's baselines
#
# These are the exercises of [Beyond 7](../../beyond/07_field_baselines.ipynb). A few short runs show a direction, and settle nothing.

# %%
import numpy as np

from neuropso import Competition
from neuropso.method.field_baselines import MQSO, AdaptiveSPSO
from neuropso.study.run import measure


def offline_error(algorithm, instance):
    return np.mean([measure(Competition(instance, seed, 30), algorithm)["offline_error"] for seed in range(1000, 1006)]).item()


# %% [markdown]
# ## 1. The number of swarms

# %%
errors = {swarms: offline_error(MQSO(swarms=swarms), "F8") for swarms in (3, 10, 30)}
assert errors[30] > 1.3 * errors[10]
{swarms: round(error, 1) for swarms, error in errors.items()}

# %% [markdown]
# Too many swarms cost most here. A cycle of thirty takes 300 evaluations, and an environment of F8 has 500. Too few cannot hold all ten peaks, but those that they hold get more steps.
#
# ## 2. Without sleep

# %%
sleeping, sleepless = (offline_error(algorithm, "F7") for algorithm in (AdaptiveSPSO(), AdaptiveSPSO(upper_threshold=0)))
assert sleepless > sleeping
print(f"with sleep: {sleeping:.2f};  without: {sleepless:.2f}")

# %% [markdown]
# It rises. Evaluations go to polishing peaks that are not the highest, and fewer to the champion and to the search for new ones.
