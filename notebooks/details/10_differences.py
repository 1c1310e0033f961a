# %% [markdown]
# # Details 10 · Where else we differ from the paper
#
# **Our errors are typically a quarter above the published ones, and a few are more than twice as high. Is that chance, or our assumptions?**
#
# [Details 9](09_rounding.ipynb) took the separable functions. Here we take the others, with three side studies. The first changes ranges that we had to assume. The second undoes a departure from the paper's text. The third repeats the worst cells on other seeds.
# [Notebook 10](../10_ablation.ipynb) has one more suspect, the rule at the walls. No result and no parameter was changed in response to any of them.

# %%
# Exported to neuropso.analysis.differences
import numpy as np
import pandas as pd

from neuropso.method.gmpb import GMPB
from neuropso.analysis.paper_results import outlying_cells
from neuropso.analysis.statistics import CELL, by_algorithm, paired_table, summarize

# %%
from IPython.display import Markdown

from neuropso import plotting
from neuropso.method.gmpb import Setting
from neuropso.study.results import committed, published

plotting.style()
paper = committed("paper")

# %% [markdown]
# ## How rugged are the peaks?
#
# τ sets the depth of a peak's ripples, and η their frequency ([notebook 01](../01_gmpb.ipynb)). The paper gives neither range, and public versions of GMPB differ. So we run Neuro-PSO with no ripples,
# with much stronger ones, and with the ranges of the benchmark authors' public code (EMI-Group/GMPB), which also has more peaks. `runs` lists what is to be run, and `make extras` performs it.

# %%
# Exported to neuropso.experiments.ranges
from neuropso.study.plan import Run, plan

OTHER_RANGES = {
    "smooth": {"tau": [0.0, 0.0]},
    "rugged": {"tau": [0.1, 1.0], "eta": [0.0, 100.0]},
    "public code": {"tau": [0.0, 0.4], "eta": [10.0, 25.0], "peaks": [15, 35]},
}


def runs() -> list[Run]:
    return plan("paper", OTHER_RANGES, ["f1", "f2", "f3", "f5"], ["neuro-pso"])


# %%
ranges = {"smooth": OTHER_RANGES["smooth"], "as assumed": {}, "rugged": OTHER_RANGES["rugged"]}
panels = plotting.panels(3, (3.7, 3.5), sharey=True)
for axes, (name, departures) in zip(panels, ranges.items()):
    landscape = next(iter(GMPB([2], Setting(**departures), seed=1)))
    plotting.surface(axes, landscape.sub_functions[0].peaks, name, heights=(-50, 70), bar=axes is panels[-1])


# %% [markdown]
# These are the same peaks under three of the ranges. The table has Neuro-PSO's median error under all four, divided by the published one, on the functions of 50 variables but the separable `f4`.

# %%
# Exported to neuropso.analysis.differences
def ruggedness(runs: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Neuro-PSO's median over the published one. `runs` are the paper's and those of the other ranges."""
    names = {"smooth": "τ = 0", "default": "as assumed", "rugged": "τ in [0.1, 1], η in [0, 100]"}
    names["public code"] = "τ in [0, 0.4], η in [10, 25], 15–35 peaks"
    chosen = runs[runs.algorithm == "neuro-pso"]
    ours = chosen.pivot_table("error", "function", "setting", "median")[list(names)].dropna()
    theirs = by_algorithm(published, "default", "median")["neuro-pso"]
    return ours.div(theirs[ours.index], axis=0).rename(columns=names).rename_axis(columns=None)


# %%
ratios = ruggedness(pd.concat([paper, committed("ranges")]), published())
smooth, assumed, rugged, public = ratios.to_numpy().T
assert (smooth < 1).all() and (rugged > 1).all() and (smooth < assumed).all() and (assumed < rugged).all()
assert (abs(np.log(public)) < np.log(1.6)).all() and (abs(np.log(assumed)) < np.log(1.6)).all()
ratios.round(2)

# %% [markdown]
# On every function the published error lies between our smooth and our rugged one. So this one assumption can move our errors by more than they differ from the paper's. That does not show that it is the cause.
# The ranges of the public code, in the last column, are nearer to the paper on `f1` and `f3`, about as near on `f2`, and further on `f5`. Both they and ours stay within a factor of 1.6, so these runs do not tell which the paper used.
#
# ## How far do peaks seem to move?
#
# After a change, exploiters scatter by the estimated shift ([notebook 03](../03_swarms.ipynb)). The paper takes that from the last two environments. We depart from it, and take the mean over all remembered moves.
# To see what that changes, we hide the older moves while the swarms react. The network still learns from all of them.

# %%
# Exported to neuropso.experiments.shift_estimate
from numpy.random import Generator

from neuropso.method.neuro_pso import NeuroPSO
from neuropso.method.predictor import predict
from neuropso.method.swarms import Component, react
from neuropso.study.plan import Run, grid


class LatestShift(NeuroPSO):
    def react(self, state: list[Component], rng: Generator) -> None:
        for component in state:
            older, component.archive = component.archive, []
            react(component, self, rng)
            component.archive = [*older, *component.archive][-self.remembered_changes :]
            if self.predictor is not None:
                predict(component, self.predictor, rng)


def runs() -> list[Run]:
    algorithms = {"neuro-pso, latest": LatestShift(), "ctr, latest": LatestShift(predictor=None)}
    return grid(algorithms, ["f1", "f2", "f3", "f5"], range(15))


# %% [markdown]
# The table has the error with the paper's estimate over that with ours, on the same seeds. Holm's correction runs over the four functions, for each algorithm and error.

# %%
# Exported to neuropso.analysis.differences
def latest_over_ours(runs: pd.DataFrame, latest: pd.DataFrame) -> pd.DataFrame:
    both = pd.concat([runs, latest])
    tests = {
        (name, algorithm): paired_table(both.assign(error=both[column]), f"{algorithm}, latest", [algorithm])
        for name, column in [("final", "error"), ("offline", "offline_error")]
        for algorithm in ("neuro-pso", "ctr")
    }
    table = pd.concat(tests, names=["error", "algorithm"]).droplevel(["setting", "rival"])
    return table[["ratio", "low", "high", "holm_p", "decision"]]


# %%
shifts = latest_over_ours(paper, committed("shift_estimate"))
shifts.round(3)

# %%
on_f5 = shifts.index.get_level_values("function") == "f5"
assert shifts.ratio.between(0.92, 1.08).all()
assert (shifts.ratio[~on_f5] < 1).all() and (shifts.decision[~on_f5] == "+").any()
assert (shifts.ratio[on_f5] > 1).all() and (shifts.decision[on_f5] == "≈").all()

# %% [markdown]
# The departure moves no mean error by as much as 8%, so it does not explain our gap to the paper. Nor does it flatter the method: on `f1` to `f3` the paper's estimate is a little better, in some cells significantly (+).
# On `f5` it is a little worse, but not significantly.
#
# ## The cells outside a factor of 2
#
# Among so many cells, some will cross any line by chance. Seeds differ a good deal: each draws a weight ω from 0.5 to 3 for every group, and a group's error is proportional to it.
# So we run each outlying cell again, on 15 seeds that serve nothing else.

# %%
# Exported to neuropso.experiments.outliers
from neuropso.analysis.paper_results import outlying_cells
from neuropso.analysis.statistics import CELL, summarize
from neuropso.study.plan import Run, plan
from neuropso.study.results import committed, published


def runs() -> list[Run]:
    outlying = outlying_cells(summarize(committed("paper")), published())
    planned = []
    for setting, function, algorithm in outlying[CELL].to_numpy():
        planned += plan("paper", setting, function, algorithm, seeds="2000-2014")
    return planned


# %% [markdown]
# For each cell we give three things: our median over the published one, on both sets of seeds; an interval for the first; and the weight that each set drew for the function's largest group.
# The interval runs from the 4th to the 12th of our 15 runs, which enclose the true median with probability 96%. It takes the published median as exact.

# %%
# Exported to neuropso.analysis.differences
def largest_weight(runs: pd.DataFrame) -> float:
    """The median ω of the largest group over these runs. Over many seeds it would be 1.75."""
    weights = []
    for benchmark in map(GMPB, runs.function, runs.setting, runs.seed):
        largest = max(next(iter(benchmark)).sub_functions, key=lambda part: len(part.variables))
        weights.append(largest.weight * benchmark.dimension / len(largest.variables))
    return float(np.median(weights))


def outliers(runs: pd.DataFrame, again: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """A row per outlying cell. `again` has their runs on other seeds."""
    table = outlying_cells(summarize(runs), published).rename(columns={"median_published": "published"})
    table = table.set_index(CELL)[["median", "published", "ratio"]]
    first, second = runs.groupby(CELL), again.groupby(CELL)
    errors = first.error.apply(np.sort).loc[table.index]
    table["interval"] = [f"{e[3] / m:.1f}–{e[11] / m:.1f}" for e, m in zip(errors, table.published)]
    table["ω"] = [largest_weight(first.get_group(cell)) for cell in table.index]
    table["other seeds: ratio"] = second.error.median() / table.published
    table["other seeds: ω"] = pd.Series({cell: largest_weight(rows) for cell, rows in second})
    inside = table["other seeds: ratio"].between(0.5, 2).map({True: "inside", False: "outside again"})
    table["other seeds"] = inside.where(table["other seeds: ratio"].notna(), "not run")
    return table.sort_index(level="algorithm")


# %%
cells = outliers(paper, committed("outliers"), published())
cells.round(2)

# %%
is_again = cells["other seeds"] == "outside again"
assert is_again.xs("gcm-pso", level="algorithm").all() and (cells.ω > 1.75).all()
assert (cells["other seeds: ratio"] > 1.5).all()
Markdown(f"{is_again.sum()} of the {len(cells)} cells are outside again, and on the other seeds every ratio is still {cells['other seeds: ratio'].min():.1f} or more.")

# %% [markdown]
# Our reported seeds drew heavy weights on these functions, which helped some cells across the line. But chance is not all of it: the errors stay well above the published ones on other seeds too.
# For GCM-PSO we expect that. We could not open the algorithm's own paper, and chose its settings at 50 variables.
#
# [docs/reproduction.md](../../docs/reproduction.md) has the full comparison.
#
# ## Exercises
#
# 1. `f5` is a single group, so its error is proportional to one ω. Divide each of Neuro-PSO's 15 runs by its own. How much of the spread between seeds goes?
#
# [Solutions](../solutions/details/10_solutions.ipynb) · Next: [Details 11 · What watching costs](11_watching.ipynb)
