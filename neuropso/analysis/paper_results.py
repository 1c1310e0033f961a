# Generated from notebooks/09_results.py by `make sync`. Do not edit.

import numpy as np
import pandas as pd

# The statistics of Practice 3. Programs may import them from here too.
from neuropso.analysis.statistics import ALPHA, CELL, STATISTICS, by_algorithm, summarize  # noqa: F401
from neuropso.analysis.statistics import ahead, compare_seeds, friedman_table, holm, paired_table, wilcoxon  # noqa: F401

PAPERS = ["neuro-pso", "ctr", "tmmo", "gcm-pso"]  # the paper's algorithms
SEPARABLE = ["f4", "f9", "f14"]  # the functions in which no two variables interact


def is_repeat(rows: pd.DataFrame) -> pd.Series:
    """Which rows, by their setting and function, have the landscapes of the default setting again."""
    return (rows.setting == "correlated") & rows.function.isin(SEPARABLE)


def noted(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(note=np.where(is_repeat(rows), "repeats default", ""))


def median_ratios(cells: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Our median over the published one, for each cell that has both."""
    both = cells[[*CELL, "median"]].merge(published[[*CELL, "median"]], on=CELL, suffixes=("", "_published"))
    ratio = both["median"] / both.median_published
    return both.assign(ratio=ratio, near=ratio.between(0.5, 2), separable=both.function.isin(SEPARABLE))


def outlying_cells(cells: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """The cells with all 15 runs that lie outside the band, the separable functions aside."""
    return median_ratios(cells.query("runs == 15"), published).query("not near and not separable")


def gain_with_few_peaks(cells: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Neuro-PSO's mean error over CTR's on the separable functions of Table 5, ours and published."""
    ratios = {}
    for name, side in {"ours": cells, "published": published}.items():
        chosen = side[side.setting.isin(["peaks-1-5", "peaks-1-10"]) & side.function.isin(SEPARABLE)]
        means = chosen.pivot(index=["setting", "function"], columns="algorithm", values="mean")
        means = means.reindex(columns=["neuro-pso", "ctr"])
        ratios[name] = means["neuro-pso"] / means["ctr"]
    return pd.DataFrame(ratios).dropna()


def wilcoxon_table(cells: pd.DataFrame, comparisons: list[tuple[str, str]]) -> pd.DataFrame:
    """Neuro-PSO against each (setting, rival)."""
    rows = []
    for setting, rival in comparisons:
        for criterion in ("best", "median", "mean"):
            both = by_algorithm(cells, setting, criterion).reindex(columns=["neuro-pso", rival])
            place = {"setting": setting, "rival": rival, "criterion": criterion}
            rows.append(place | wilcoxon(*both.to_numpy().T))
    return pd.DataFrame(rows).set_index(["setting", "rival", "criterion"])
