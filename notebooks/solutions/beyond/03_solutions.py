# %% [markdown]
# # Solutions to Beyond 3 · What racing is worth
#
# These are the exercises of [Beyond 3](../../beyond/03_racing_results.ipynb).

# %%
from IPython.display import Markdown
from scipy.stats import gmean

from neuropso.study.results import side_study

runs = side_study("other_problems").query("algorithm in ['racing-es', 'pycma']")
runs = runs[runs.problem.str.startswith("bbob")]


def ratios(score):
    means = runs.pivot_table(score, "problem", "algorithm", gmean, sort=False)
    return means["racing-es"] / means.pycma


# %% [markdown]
# ## 1. The offline error
#
# It covers all ten environments and every evaluation. On a steep function it is ruled by the first few points of the run.

# %%
offline = ratios("offline_error")
Markdown(
    f"By offline error, `racing-es` has {gmean(offline):.2f} times pycma's error in the geometric mean, and is ahead on "
    f"{(offline < 1).sum()} of {len(offline)} functions. By final error the factor is {gmean(ratios('error')):.2f}."
)

# %% [markdown]
# `racing-es` pays for its grouping before it improves at all, and spends about half of its evaluations on scouts. If you know that there is one peak, and
# every evaluation counts, that is waste.
#
# ## 2. Without the ties

# %%
is_tie = runs.groupby("problem").error.max() <= 0.001
final = ratios("error")
assert (final[is_tie] == 1).all()
Markdown(
    f"Both reach the floor in every run on {is_tie.sum()} functions. Without those, the factor is {gmean(final[~is_tie]):.2f} "
    f"instead of {gmean(final):.2f}. The median over all functions is {final.median():.2f}."
)

# %% [markdown]
# A tie counts as a factor of 1, so ties pull the mean towards 1. The median is worth a look too: a geometric mean can be carried by a few very large wins.
