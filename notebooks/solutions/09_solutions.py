# %% [markdown]
# # Solutions to 09 · Results
#
# [Back to the notebook](../09_results.ipynb)

# %%
import numpy as np
import pandas as pd
from IPython.display import Markdown

from neuropso import GMPB
from neuropso.analysis.paper_results import PAPERS, SEPARABLE, is_repeat, wilcoxon_table
from neuropso.analysis.statistics import friedman_table, summarize
from neuropso.study.results import committed

runs = committed("paper")
cells = summarize(runs)


def side_by_side(**tables):
    return pd.concat({name: table[["better", "worse", "p", "decision"]] for name, table in tables.items()}, axis=1).round(3)


# %% [markdown]
# ## 1. Offline error
#
# *Redo Table 3 with `offline_error` in place of `error`. Do the decisions change?*
#
# The tables read the column `error`, so we put the other measure there.

# %%
pairs = [("default", rival) for rival in PAPERS[1:]]
final = wilcoxon_table(cells, pairs)
offline = wilcoxon_table(summarize(runs.assign(error=runs.offline_error)), pairs)
assert (runs.offline_error >= runs.error).all()
assert (offline.query("rival == 'ctr'").decision == "+").all()
side_by_side(final=final, offline=offline)

# %%
Markdown(
    f"{(final.decision != offline.decision).sum()} of the {len(final)} decisions change. Offline error is never the smaller of the two, "
    "since it also counts the evaluations spent on the way up. Neuro-PSO's lead over CTR holds under it."
)

# %% [markdown]
# ## 2. The last ten environments
#
# *Score each run by its last ten environments alone. How do the ranks of Table 4 change, and why?*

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
assert lead["last ten"] > lead["first ten"]
ranks.round(2)


# %% [markdown]
# Neuro-PSO gains on GCM-PSO as a run goes on. The early environments reward finding good peaks quickly, and the late ones reward keeping hold of them.
# A rank therefore belongs to an algorithm *and* a length of run.
#
# ## 3. Without the repeats
#
# *Check that the repeats really have the landscapes of the default setting. Then redo Table 12 without them.*
#
# If two benchmarks agree at random points after several changes, their peaks have made the same moves. `f1` has groups, and is our control.

# %%
def same_landscapes(function):
    default, correlated = (list(GMPB(function, setting, environments=5))[-1] for setting in ("default", "correlated"))
    points = np.random.default_rng(0).uniform(-50, 50, (10, GMPB(function).dimension))
    return np.allclose(default(points), correlated(points))


same = {function: bool(same_landscapes(function)) for function in [*SEPARABLE, "f1"]}
assert same == {"f4": True, "f9": True, "f14": True, "f1": False}
same

# %%
pair = [("correlated", "ctr")]
counted, left_out = wilcoxon_table(cells, pair), wilcoxon_table(cells[~is_repeat(cells)], pair)
assert (left_out.better + left_out.equal + left_out.worse == 12).all()
assert left_out.query("criterion == 'mean'").decision.item() == "+"
side_by_side(all_fifteen=counted, without_repeats=left_out)

# %% [markdown]
# Neuro-PSO's lead in mean error does not rest on the repeats.
