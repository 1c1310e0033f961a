# %% [markdown]
# # Beyond 4 · What racing is worth
#
# **Where does `racing-es` gain on Neuro-PSO, and by how much?**
#
# We begin with the paper's functions. A tracker that has been tuned on one benchmark will look good on it, so later notebooks go outwards: [Beyond 8](08_competition_results.ipynb) to the field's competition,
# and [Beyond 14](14_against_cma.ipynb) to problems of other kinds, where the rival is CMA-ES. [Beyond 15](15_mechanisms.ipynb) takes out one part at a time. One set of parameters serves throughout.

# %%
# Exported to neuropso.analysis.racing_results
import pandas as pd

from neuropso.method.gmpb import FUNCTIONS
from neuropso.analysis.statistics import by_algorithm, paired_table, summarize

# %%
import numpy as np
from IPython.display import Markdown
from scipy.stats import gmean

from neuropso import GMPB, NeuroPSO, plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.neuro_pso import new_memory, run_environment
from neuropso.method.beyond.racing_es import RacingES
from neuropso.analysis.paper_results import SEPARABLE
from neuropso.drawings import beyond_plots as draw
from neuropso.report import paper_figures
from neuropso.study.results import committed, published
from neuropso.report.sentences import where

plotting.style()


# %% [markdown]
# ## Two ways to be wrong
#
# As analysts we may open the black box. In each sub-function, take the peak nearest to the tracker's answer. The error
# then has two parts: that peak is **not the tallest**, and the answer is **not at its top**.

# %%
def lost_to_wrong_peaks(landscape, x):
    lost = 0.0
    for variables, weight, peaks in landscape.sub_functions:
        nearest = np.linalg.norm(peaks.centers - x[variables], axis=1).argmin()
        lost += weight * (peaks.heights.max() - peaks.heights[nearest])
    return lost


def dissect(algorithm, function):
    """The two parts of the error, as means over one short run."""
    benchmark = GMPB(function, seed=0, environments=12)
    memory = new_memory(benchmark.bounds, seed=0)
    parts = []
    for landscape in benchmark:
        objective = Objective(landscape, make_box(memory.low, memory.high), benchmark.budget)
        run_environment(algorithm, memory, objective)
        wrong = lost_to_wrong_peaks(landscape, objective.best_x)
        parts.append((wrong, landscape.optimum - objective.best_value - wrong))
    return pd.Series(np.mean(parts, axis=0), ["not the tallest peak", "not at its top"])


trackers = {"neuro-pso": NeuroPSO(), "racing-es": RacingES()}
parts = pd.DataFrame({(f, name): dissect(trackers[name], f) for f in ("f3", "f5") for name in trackers}).T
draw.two_parts(parts)
totals = parts.sum(axis=1).unstack()
assert (totals["racing-es"] < totals["neuro-pso"] / 2).all()
assert parts.loc["f5", "neuro-pso"].idxmax() == "not at its top"

# %% [markdown]
# `f3` has ten small groups, and `f5` one group of 50. On the large group most of Neuro-PSO's error is of the second kind: its swarms stall on the
# turned, rippled slopes. That is what the climber mends. The race and the scouts are for the first kind.
#
# ## On the paper's functions
#
# The fair comparison is with our own Neuro-PSO, on the same landscapes and seeds. The tests are those of [Practice 3](../practice/03_statistics.ipynb), and their
# family is these fifteen functions. We also show the best mean that any algorithm has in the paper's Table 2. That is weaker evidence, since it comes from
# the authors' generator, some of whose ranges we had to assume.
#
# We give two measures. The paper's error is taken at the end of each environment. The *offline error* is averaged over every evaluation, and is what you feel if you use the best point at all times.

# %%
# Exported to neuropso.analysis.racing_results
CAPTION = (
    "Mean error of racing-es, our own extension, with paired tests against our neuro-pso, corrected over the "
    "functions; then the same for the offline error. The published errors come from other landscapes."
)


def judged(runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two trackers' mean errors in the default setting, and their paired tests."""
    means = by_algorithm(summarize(runs), "default", "mean").reindex(columns=["racing-es", "neuro-pso"])
    tests = paired_table(runs[runs.setting == "default"], "racing-es", ["neuro-pso"]).droplevel([0, 1])
    return means, tests[["seeds", "wins", "holm_p", "decision"]].convert_dtypes()


def beside_neuro_pso(runs: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """A row for each function on which racing-es ran."""
    table, tests = judged(runs)
    table = table.loc[[name for name in FUNCTIONS if name in table["racing-es"].dropna()]]
    table["best published"] = by_algorithm(published, "default", "mean").min(axis=1).reindex(table.index)
    table["published / racing-es"] = table["best published"] / table["racing-es"]
    offline, offline_tests = judged(runs.assign(error=runs.offline_error))
    offline = offline.join(offline_tests.drop(columns="seeds")).add_prefix("offline ")
    return table.join(tests).join(offline).rename_axis(columns=None)


# %%
table = beside_neuro_pso(committed("paper"), published())
paper_figures.racing(table)
table[["racing-es", "neuro-pso", "decision", "best published", "offline racing-es", "offline neuro-pso", "offline decision"]].round(3)

# %%
grouped = table.drop(SEPARABLE)
below = {rival: gmean(grouped[rival] / grouped["racing-es"]) for rival in ("neuro-pso", "best published")}
below_offline = gmean(grouped["offline neuro-pso"] / grouped["offline racing-es"])
Markdown(
    f"By the paper's error, `racing-es` is significantly better than Neuro-PSO on {(table.decision == '+').sum()} of the {len(table)} functions. "
    f"By offline error it is {where(table['offline decision'])}. "
    "The scan all but solves the separable functions by the end of an environment, so we leave them out of the means. On the rest its error is "
    f"{below['neuro-pso']:.0f} times below Neuro-PSO's, and its offline error {below_offline:.1f} times (geometric means). "
    f"Its error is {below['best published']:.0f} times below the best published; the paper gives no offline errors."
)

# %% [markdown]
# ## What we learned
#
# - On rippled peaks in large groups, the climber reaches tops on which a swarm stalls. That is most of the lead over Neuro-PSO on `f5`.
# - The lead is much smaller by offline error, above all on the separable functions. One measure alone would flatter `racing-es`.
#
# [docs/performance.md](../../docs/performance.md) says how its time and memory grow with the dimension.
#
# ## Exercises
#
# 1. On `f4`, `racing-es` ends more than a hundred times lower than Neuro-PSO, yet its offline error is not even halved. Is that the price of the first environment, or does it pay after every change? The column `offline_errors` of the stored runs has each environment.
#
# [Solutions](../solutions/beyond/04_solutions.ipynb) · Next: [Beyond 5 · What forecasts are worth](05_forecast_results.ipynb)
