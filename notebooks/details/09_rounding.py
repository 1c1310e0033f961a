# %% [markdown]
# # Details 9 · A guess about rounding
#
# **On the separable functions our errors are far below the paper's. Can rounding explain that?**
#
# In `f4`, `f9` and `f14` no two variables interact. There the paper's runs range from about our errors up to about TMMO's, which does not decompose at all. That looks
# like a decomposition that fails on some seeds. [Details 4](04_failures.ipynb) showed one way: if the function's terms are added in a plain loop, rounding
# makes DG2 merge variables into *false groups*. So we grouped such a plain sum with DG2's published thresholds, and ran Neuro-PSO on whatever came out.
#
# A guess should be tested where it could fail. With fewer peaks (the paper's Table 5), the published errors on these functions are low on almost every seed.
# If rounding is the cause, false groups must be rare there.

# %%
# Exported to neuropso.method.details.rounded_grouping
import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.dg2 import dg2, dg2_cost
from neuropso.method.gmpb import GMPB

# %%
import pandas as pd
from IPython.display import Markdown

from neuropso import plotting
from neuropso.analysis.statistics import summarize
from neuropso.drawings import ablation_plots
from neuropso.study.results import committed, published

plotting.style()


# %% [markdown]
# The landscape adds its terms with compensation, which keeps what each addition rounds away. `first_groups` can add them plainly instead.
# `floor=False` leaves DG2 with its published thresholds alone.

# %%
# Exported to neuropso.method.details.rounded_grouping
def first_groups(benchmark: GMPB, plain: bool, floor: bool) -> list[Ints]:
    """The groups that DG2 finds in the first environment."""
    landscape = next(iter(benchmark))

    def plain_sum(x: Floats) -> Floats:
        total = np.zeros(len(x))
        for variables, weight, peaks in landscape.sub_functions:
            total += weight * peaks(x[:, variables])
        return total

    lower, upper = benchmark.bounds.T.copy()
    function = plain_sum if plain else landscape
    objective = Objective(function, make_box(lower, upper), dg2_cost(benchmark.dimension))
    return dg2(objective, floor=floor)


# %% [markdown]
# ## The study
#
# We run Neuro-PSO on the groups from `plain=True, floor=False`, as our reproduction runs it, and charge the first environment for the grouping. `runs` lists 15 seeds of `f4` in three settings,
# and `make extras` performs them. `f9` and `f14` are the same kind of function in more variables, and cost far more; we leave them out.

# %%
# Exported to neuropso.experiments.rounding
import numpy as np

from neuropso import GMPB, Algorithm, Tracker
from neuropso.method.dg2 import dg2_cost
from neuropso.method.details.rounded_grouping import first_groups
from neuropso.study.plan import Run, grid

SETTINGS = ["default", "peaks-1-10", "peaks-1-5"]
FUNCTIONS = ["f4"]


def on_false_groups(benchmark: GMPB, algorithm: Algorithm, seed: int) -> dict[str, float]:
    groups = first_groups(benchmark, plain=True, floor=False)
    tracker = Tracker(
        benchmark.bounds, algorithm, maximize=True, seed=seed, groups=groups, walls="stop", safeguards=False
    )
    budgets = [benchmark.budget] * len(benchmark)
    budgets[0] -= dg2_cost(benchmark.dimension)
    errors = [f.optimum - tracker.solve(f, budget, vectorized=True).value for f, budget in zip(benchmark, budgets)]
    return {"error": float(np.mean(errors)), "groups": len(groups), "largest": max(map(len, groups))}


def runs() -> list[Run]:
    planned = []
    for setting in SETTINGS:
        planned += grid(["neuro-pso"], FUNCTIONS, range(15), setting=setting, procedure=on_false_groups)
    return planned


# %% [markdown]
# We set the stored results beside our runs on the true groups, and the published ones.

# %%
rounding = committed("rounding")
sources = {"true groups": summarize(committed("paper")), "plain sum": summarize(rounding), "published": published()}
spread = {
    name: cells[cells.algorithm == "neuro-pso"].set_index(["setting", "function"])[["best", "median", "worst"]]
    for name, cells in sources.items()
}
spread = pd.concat(spread, axis=1).reindex(pd.MultiIndex.from_product([SETTINGS, FUNCTIONS]))
ablation_plots.rounding(spread, rounding)

assert (spread["true groups"].worst / spread["true groups"].best).loc["default"].max() < 3
assert (spread["plain sum"].worst / spread["published"].worst).loc["default"].between(0.5, 2).all()
assert rounding.largest.corr(rounding.error, method="spearman") > 0.8
assert (spread["plain sum"].worst > 2 * spread["published"].worst).loc["peaks-1-5"].all()

# %% [markdown]
# In the default setting the guess fits. With the true groups our runs are much alike; with the plain sum they spread over the published
# range, and a run's error follows the size of its largest false group (right). With 1 to 5 peaks it fits less well: our worst runs are far worse than theirs.
#
# With 1 to 10 peaks the published runs are *all* good, so there should be no large false groups at all.

# %%
largest = rounding.largest[rounding.setting == "peaks-1-10"]
published_worst = spread.loc["peaks-1-10", ("published", "worst")].max()
assert largest.max() >= 10

our_worst = rounding.error[rounding.setting == "peaks-1-10"].max()
assert our_worst > 2 * published_worst
Markdown(
    f"With 1 to 10 peaks the plain sum gives false groups in {sum(largest > 1)} of {len(largest)} runs. "
    f"The largest has {largest.max()} variables. Our worst run has an error of {our_worst:.1f}, yet the worst published one has {published_worst:.2f}."
)

# %% [markdown]
# **Rounding can produce the published spread, but it does not explain the published tables.** It predicts bad runs with few peaks, and the paper has almost none.
# Nor does it explain GCM-PSO, whose published errors on these functions are high on *every* seed. We have not seen the authors' code, and the cause remains unknown.
#
# ## Exercises
#
# 1. Was it the plain sum that made the false groups, or the published thresholds? On `f4`, count the seeds with a false group for
#    all four combinations: the plain sum or the landscape itself, with `floor=False` or with `floor=True`.
#
# [Solutions](../solutions/details/09_solutions.ipynb) · Next: [Details 10 · Where else we differ](10_differences.ipynb)
