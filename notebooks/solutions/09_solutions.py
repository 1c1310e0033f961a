# %% [markdown]
# # Solutions to 09 · Results
#
# [Back to the notebook](../09_results.ipynb#Exercises)

# %%
import numpy as np
import pandas as pd

from neuropso import GMPB
from neuropso.analysis.paper_results import PAPERS, SEPARABLE, is_repeat, wilcoxon_table
from neuropso.analysis.statistics import friedman_table, summarize
from neuropso.study.results import committed

runs = committed("paper")
cells = summarize(runs)


def side_by_side(**tables):
    columns = ["better", "worse", "p", "decision"]
    return pd.concat({name.replace("_", " "): table[columns] for name, table in tables.items()}, axis=1).round(3)


# %% [markdown]
# ## 1. Offline error
#
# *Redo Table 3 with `offline_error` in place of `error`. Do the decisions change?*
#
# The function `summarize` reads the column `error`, so we put the offline error in that column.

# %%
pairs = [("default", rival) for rival in PAPERS[1:]]
final = wilcoxon_table(cells, pairs)
offline = wilcoxon_table(summarize(runs.assign(error=runs.offline_error)), pairs)
assert (runs.offline_error >= runs.error).all(), "an offline error is below its best error before change"
changed = offline.decision[offline.decision != final.decision]
assert changed.to_dict() == {("default", "ctr", "median"): "+"}, "other decisions now depend on the measure"
side_by_side(best_error_before_change=final, offline_error=offline)

# %% [markdown]
# One of the nine decisions changes: by the median offline error, Neuro-PSO's lead over CTR is significant. Its $p$-value
# is near 0.05 by both measures, so do not make much of that. Note that the offline error of a run is never below its
# best error before change, because it also counts the evaluations spent on the way up.
#
# ## 2. The last ten environments
#
# *Score each run by its last ten environments alone. How do the ranks of Table 4 change, and why?*
#
# We score each run in three ways, and compute the Friedman ranks by mean error for each score. Lower ranks are better.

# %%
scores = {
    "first ten": runs.errors.map(lambda errors: np.mean(errors[:10])),
    "all thirty": runs.error,
    "last ten": runs.errors.map(lambda errors: np.mean(errors[-10:])),
}
ranks = pd.DataFrame(
    {name: friedman_table(summarize(runs.assign(error=score)), PAPERS).loc["mean", "rank"] for name, score in scores.items()}
)
lead = ranks.loc["gcm-pso"] - ranks.loc["neuro-pso"]
assert lead["last ten"] > lead["first ten"], "Neuro-PSO no longer improves on GCM-PSO late in a run"
ranks.round(2)


# %% [markdown]
# Neuro-PSO's rank improves relative to GCM-PSO's as a run goes on. The early environments reward finding good peaks
# quickly, and the late ones reward following them. A rank therefore depends on the length of the runs as well as on
# the algorithm.
#
# ## 3. Without the repeats
#
# *Check that the repeats really have the landscapes of the default setting. Then redo Table 12 without them.*
#
# If two benchmarks give the same values at random points after several changes, their peaks have made the same moves.
# We also try f1 as a control. It has groups of several variables, so correlated movement should change it.

# %%
def same_landscapes(function):
    default, correlated = (list(GMPB(function, setting, environments=5))[-1] for setting in ("default", "correlated"))
    points = np.random.default_rng(0).uniform(-50, 50, (10, GMPB(function).dimension))
    return np.allclose(default(points), correlated(points))


same = {function: bool(same_landscapes(function)) for function in [*SEPARABLE, "f1"]}
assert same == {"f4": True, "f9": True, "f14": True, "f1": False}, "the repeats are not the separable functions"
same

# %% [markdown]
# The three separable functions are repeats, and f1 is not. Now we make the tests of Table 12 with and without them.

# %%
pair = [("correlated", "ctr")]
counted, left_out = wilcoxon_table(cells, pair), wilcoxon_table(cells[~is_repeat(cells)], pair)
assert (left_out.better + left_out.equal + left_out.worse == 12).all(), "twelve functions should remain"
assert left_out.query("criterion == 'mean'").decision.item() == "+", "the lead rests on the repeats"
side_by_side(all_fifteen=counted, without_repeats=left_out)

# %% [markdown]
# Without the repeats, Neuro-PSO's mean error is still significantly lower than CTR's.
