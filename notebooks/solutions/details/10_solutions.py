# %% [markdown]
# # Solutions to Details 10 · Where else we differ from the paper
#
# [Back to the notebook](../../details/10_differences.ipynb)
#
# ## 1. The weight's share of the spread
#
# *Divide each of Neuro-PSO's runs on `f5` by its own ω. How much of the spread between seeds goes?*
#
# With a single group, the sub-function's `weight` is ω itself. We measure the spread as the variance of the logarithms, in which factors add up.

# %%
import numpy as np

from neuropso import GMPB
from neuropso.study.results import committed

runs = committed("paper").query("setting == 'default' and function == 'f5' and algorithm == 'neuro-pso'")
weights = [next(iter(GMPB("f5", seed=seed))).sub_functions[0].weight for seed in runs.seed]
gone = 1 - np.log(runs.error / weights).var() / np.log(runs.error).var()
assert gone > 0.5
print(f"{gone:.0%} of the variance goes")

# %% [markdown]
# Most of what makes a seed hard on `f5` is one number, which has nothing to do with searching. It cancels when two algorithms are compared seed by seed, but not when our seeds are compared with the paper's.
