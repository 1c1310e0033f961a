# %% [markdown]
# # Solutions to Beyond 16 · Any optimizer as a baseline
#
# [Back to the notebook](../../beyond/16_any_optimizer.ipynb)
#
# ## 1. The worth of `x0`
#
# *Compare differential evolution with a version that ignores `x0`, by offline error.*
#
# Both versions are the same in the first environment, where there is no `x0`, so we leave it out with `skip=1`.

# %% tags=["nbval-ignore-output"]
from scipy.optimize import differential_evolution

import neuropso


def cold(objective, bounds, x0, rng):
    differential_evolution(objective, bounds, rng=rng)


def warm(objective, bounds, x0, rng):
    differential_evolution(objective, bounds, x0=x0, rng=rng)


algorithms = {"cold": neuropso.Optimizer(cold), "warm": neuropso.Optimizer(warm)}
benchmarks = {"one group": lambda seed: neuropso.GMPB([3], seed=seed, environments=4)}
study = neuropso.compare(algorithms, benchmarks, range(8), measure="offline_error", skip=1, progress=False)
assert 0.5 < study.table.ratio.item() < 2 and study.table.ties.item() == 0
study

# %% [markdown]
# It is worth less than one might think: the two differ on every seed, but their mean errors are within a factor of 2. `Optimizer` evaluates the last best point once after each change
# in both versions, so both get the credit for it. What remains is only what a population makes of having that point among its members.
