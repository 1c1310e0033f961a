# %% [markdown]
# # Beyond 14 · Against CMA-ES
#
# **Away from GMPB, when is `racing-es` the better tracker, and when is something else?**
#
# [Beyond 13](13_other_problems.ipynb) built the problems, and tuned the rival, *pycma*. Our two trackers run as a user would run them, through `Tracker` with its defaults.
#
# ## What is run

# %%
# Exported to neuropso.experiments.other_problems
from functools import partial
from typing import Any

from neuropso import Algorithm, Tracker
from neuropso.experiments.drifting import BBOB, RIDGED, SUMS, DeapPeaks, scored
from neuropso.experiments.pycma_tuning import CHOSEN, SETUPS
from neuropso.experiments.warm_cma import with_pycma
from neuropso.study.plan import Run, grid


def with_tracker(problem: Any, algorithm: Algorithm, seed: int) -> dict[str, Any]:
    tracker = Tracker(problem.bounds, algorithm, maximize=True, seed=seed)
    return scored(problem, partial(tracker.solve, vectorized=True))


def runs() -> list[Run]:
    ours, rival = ["racing-es", "neuro-pso"], {"pycma": SETUPS[CHOSEN]}
    problems, seeds = BBOB | SUMS | RIDGED, range(15)
    return [
        *grid(ours, {"deap": DeapPeaks} | problems, seeds, procedure=with_tracker),
        *grid(rival, problems, seeds, procedure=with_pycma),
    ]


# %%
import numpy as np
import pandas as pd
from IPython.display import Markdown
from scipy.stats import gmean

from neuropso import plotting
from neuropso.experiments.drifting import floored
from neuropso.analysis.statistics import paired_table, wilcoxon
from neuropso.drawings import beyond_plots as draw
from neuropso.study.results import committed
from neuropso.report.sentences import listed

plotting.style()
stored = committed("other_problems")
stored["floored_error"] = stored.errors.map(floored)


# %% [markdown]
# ## Drifting BBOB
#
# The even-numbered functions served to tune both trackers. **The odd-numbered ones were kept out of the tuning, with three leaks.** Runs on them showed faults on functions 1, 7 and 11, and on a sum that contains 11. We mended those on other seeds:
# the coarse scans, the rule on terraces, and the rules by which a team fields its leaders come from that. So those problems are no clean test.
#
# The figure has each tracker's floored error on each function, as a geometric mean over the seeds; lower is better.

# %%
def means(problems, measure):
    """A row per problem, and a column per tracker."""
    chosen = stored[stored.function.isin(problems)]
    return chosen.pivot_table(measure, "function", "algorithm", gmean).loc[list(problems)]


final, offline = means(BBOB, "floored_error"), means(BBOB, "offline_error")
kept_out = final.index[::2]
draw.side_by_side(final, kept_out)

# %% [markdown]
# The table divides the errors of `racing-es` by pycma's, so below 1 is a win. Its $p$ is that of the signed-rank test across the functions, on the logarithms ([Practice 3](../practice/03_statistics.ipynb)), and is not corrected.
# Function 3 is separable, so there the credit goes to the grouping and the scan; the last row leaves it out, and the three leaks.

# %%
subsets = {
    "all 24": final.index,
    "used in tuning": final.index.drop(kept_out),
    "kept out": kept_out,
    "kept out, without 1, 3, 7, 11": kept_out.drop([f"bbob {number}" for number in (1, 3, 7, 11)]),
}


def summary(errors):
    ratio = errors["racing-es"] / errors.pycma
    rows = {
        name: (gmean(ratio[subset]), ratio[subset].median(), wilcoxon(np.log(ratio[subset]), 0)["p"])
        for name, subset in subsets.items()
    }
    return pd.DataFrame(rows, ["geometric mean", "median", "p"]).T


over_pycma = pd.concat({"floored error": summary(final), "offline error": summary(offline)}, axis=1)
over_pycma.round(2)

# %% [markdown]
# A mean hides the losses, so we name them.

# %%
ratio = final["racing-es"] / final.pycma
losses = [f"{name.split()[1]} ({times:.1f} times)" for name, times in ratio[ratio > 2].items()]
wins = [name.split()[1] for name in ratio.index[ratio < 0.5]]
behind = offline["racing-es"] > offline.pycma
assert (over_pycma.xs("p", axis=1, level=1).loc["all 24"] > 0.05).all() and behind.sum() > 12
Markdown(
    f"Over {stored.seed[stored.function.isin(BBOB)].nunique()} seeds, the floored error of `racing-es` is less than half of pycma's on {listed(wins)}. "
    f"**It is more than twice pycma's on {listed(losses)}.** By offline error `racing-es` is behind on {behind.sum()} of the 24."
)

# %% [markdown]
# So **neither tracker wins BBOB by final error**. The geometric mean favours `racing-es`, but a few very large wins carry it, the floor sets their size, and the test across the functions finds no difference.
# **By offline error the two are level in the mean, and pycma is ahead on more functions.** `racing-es` pays for its grouping before it improves at all, and spends about half of its evaluations on scouts.
#
# ## Sums, and ridged peaks
#
# Ridged peaks on other seeds were part of the tuning. These are geometric means over the seeds, without a test.

# %%
others = pd.concat({name: means(SUMS | RIDGED, f"{name}_error") for name in ("floored", "offline")}, axis=1)
ahead = others.xs("racing-es", axis=1, level=1) < others.xs("pycma", axis=1, level=1)
assert ahead.floored[list(SUMS)].all() and not ahead.offline[list(SUMS)].any()
assert ahead.offline[list(RIDGED)].all()
others.round(3)

# %% [markdown]
# On the sums `racing-es` ends lower, but its offline error is higher. A likely reason for the first is that CMA-ES has to learn which of 40 variables interact, where the grouping finds that out at once.
# On the ridged peaks `racing-es` has the lower offline error: CMA-ES follows one peak, where the race keeps a racer on each.
#
# ## DEAP's moving peaks
#
# Its narrow cones are the reason for the setting `caution`, so it is no independent test either. Here the rival is Neuro-PSO.

# %%
deap = stored[stored.function == "deap"]
tests = {name: paired_table(deap.assign(error=deap[name]), "racing-es", ["neuro-pso"]).iloc[0] for name in ("error", "offline_error")}
assert all(test.decision == "+" and 0.4 < test.ratio < 0.6 for test in tests.values())
deap_means = deap.groupby("algorithm")[list(tests)].mean().T.round(2)
deap_means.join(pd.DataFrame(tests).T[["wins", "decision"]])

# %% [markdown]
# `wins` counts the seeds, of 15, on which `racing-es` is lower. By either error it has about half of Neuro-PSO's. That is clear, but far less than its lead on GMPB.
#
# ## What we learned
#
# - With several ridged peaks, `racing-es` is ahead of CMA-ES. With variables in groups it ends lower, but gets there later.
# - On one smooth valley CMA-ES gets there sooner in the first environment. After that `racing-es` is about as good. [docs/algorithms.md](../../docs/algorithms.md) turns this into a table.
#
# ## Exercises
#
# 1. `stored.offline_errors` has each environment's offline error. On BBOB, how do the two compare at the start, and how afterwards?
# 2. The floor of 0.001 turns many functions into ties. On how many do both trackers reach it in every run? What is the mean ratio with a floor of 0.1, and of $10^{-5}$?
#
# [Solutions](../solutions/beyond/14_solutions.ipynb) · Next: [Beyond 15 · What each part is worth](15_mechanisms.ipynb)
