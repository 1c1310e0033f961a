# Generated from notebooks/details/10_differences.py by `make sync`. Do not edit.

import numpy as np
import pandas as pd

from neuropso.method.gmpb import GMPB
from neuropso.analysis.paper_results import outlying_cells
from neuropso.analysis.statistics import CELL, by_algorithm, paired_table, summarize


def ruggedness(runs: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Neuro-PSO's median over the published one. `runs` are the paper's and those of the other ranges."""
    names = {"smooth": "τ = 0", "default": "as assumed", "rugged": "τ in [0.1, 1], η in [0, 100]"}
    names["public code"] = "τ in [0, 0.4], η in [10, 25], 15–35 peaks"
    chosen = runs[runs.algorithm == "neuro-pso"]
    ours = chosen.pivot_table("error", "function", "setting", "median")[list(names)].dropna()
    theirs = by_algorithm(published, "default", "median")["neuro-pso"]
    return ours.div(theirs[ours.index], axis=0).rename(columns=names).rename_axis(columns=None)


def latest_over_ours(runs: pd.DataFrame, latest: pd.DataFrame) -> pd.DataFrame:
    both = pd.concat([runs, latest])
    tests = {
        (name, algorithm): paired_table(both.assign(error=both[column]), f"{algorithm}, latest", [algorithm])
        for name, column in [("final", "error"), ("offline", "offline_error")]
        for algorithm in ("neuro-pso", "ctr")
    }
    table = pd.concat(tests, names=["error", "algorithm"]).droplevel(["setting", "rival"])
    return table[["ratio", "low", "high", "holm_p", "decision"]]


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
