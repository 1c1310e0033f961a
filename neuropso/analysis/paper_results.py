# Generated from notebooks/09_results.py by `make sync`. Do not edit.

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.stats import rankdata

# The statistics of Practice 3. Programs may import them from here too.
from neuropso.analysis.statistics import ALPHA, CELL, STATISTICS, by_algorithm, summarize  # noqa: F401
from neuropso.analysis.statistics import ahead, compare_seeds, friedman_table, holm, paired_table, wilcoxon  # noqa: F401
from neuropso.method.gmpb import FUNCTIONS, SETTINGS
from neuropso.study import results
from neuropso.study.grid import Run

PAPERS = ["neuro-pso", "ctr", "tmmo", "gcm-pso"]  # the paper's algorithms
SEPARABLE = ["f4", "f9", "f14"]  # the functions in which no two variables interact


def compared(runs: pd.DataFrame) -> list[str]:
    """The paper's algorithms that ran, and then any others. racing-es has a table of its own, unless it is alone."""
    labels = list(runs.algorithm.unique())
    others = [name for name in labels if name not in (*PAPERS, "racing-es")]
    return [name for name in PAPERS if name in labels] + others or labels


def with_shift_estimate(runs: pd.DataFrame, planned: Sequence[Run]) -> pd.DataFrame:
    """Add a column for the rule by which each run was planned to estimate the shift severity, if it has one."""
    rules = {(run.setting, run.algorithm): getattr(run.method, "shift_estimate", "") for run in planned}
    return runs.assign(shift_estimate=[rules[place] for place in zip(runs.setting, runs.algorithm)])


def is_repeat(rows: pd.DataFrame) -> pd.Series:
    """Which rows, by their setting and function, have the landscapes of the default setting again."""
    return (rows.setting == "correlated") & rows.function.isin(SEPARABLE)


def noted(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(note=np.where(is_repeat(rows), "repeats default", ""))


def published_for(runs: pd.DataFrame) -> pd.DataFrame:
    """The published cells. A setting of your own is given those of the default setting."""
    published = results.published()
    default = published[published.setting == "default"]
    own = [name for name in runs.setting.unique() if name not in SETTINGS]
    return pd.concat([published, *(default.assign(setting=name) for name in own)])


def chance_of_ranking_first(
    runs: pd.DataFrame, algorithms: Sequence[str] = PAPERS, setting: str = "default"
) -> pd.Series:
    """For each algorithm, the share of 10,000 resamples of the seeds in which it has the best Friedman rank.

    The ranks are by mean error. Only functions and seeds that every algorithm has count, and a tie counts for nobody.
    """
    chosen = runs[(runs.setting == setting) & runs.algorithm.isin(algorithms)]
    names = pd.Index([name for name in algorithms if name in set(chosen.algorithm)], name="algorithm")
    paired = chosen.pivot(index=["seed", "function"], columns="algorithm", values="error").dropna()
    by_seed = paired.unstack("function").dropna()
    if by_seed.empty:
        return pd.Series(np.nan, names)
    errors = np.stack([by_seed[name] for name in names], axis=-1)  # [seed, function, algorithm]

    draws = np.random.default_rng(0).integers(len(errors), size=(10_000, len(errors)))
    means = np.array([errors[seeds].mean(axis=0) for seeds in draws])
    places = rankdata(means, axis=2).sum(axis=1)  # [resample, algorithm]
    is_first = places == places.min(axis=1, keepdims=True)
    is_alone = is_first.sum(axis=1, keepdims=True) == 1
    return pd.Series((is_first & is_alone).mean(axis=0), names)


def ranks(runs: pd.DataFrame) -> pd.DataFrame:
    """The Friedman ranks by mean error of one setting's runs, and the paper's on the same functions."""
    setting, names = runs.setting.iloc[0], compared(runs)
    ranked = by_algorithm(summarize(runs), setting, "mean")[names].dropna().index
    published = published_for(runs)
    sides = {
        "ours": summarize(runs),
        "offline": summarize(runs.assign(error=runs.offline_error)),
        "published": published[published.function.isin(ranked)],
    }
    table = {side: friedman_table(cells, names, setting).loc["mean"]["rank"] for side, cells in sides.items()}
    return pd.DataFrame(table).assign(functions=len(ranked)).dropna(subset="ours").sort_values("ours")


def against_ctr(runs: pd.DataFrame) -> pd.DataFrame:
    """The paired tests of Neuro-PSO against CTR, with a row for each setting and function."""
    return noted(paired_table(runs, "neuro-pso", ["ctr"]).reset_index())


def median_ratios(cells: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Our median divided by the published one, for each cell that has both. `near` is within a factor of 2."""
    both = cells[[*CELL, "median"]].merge(published[[*CELL, "median"]], on=CELL, suffixes=("", "_published"))
    ratio = both["median"] / both.median_published
    return both.assign(ratio=ratio, near=ratio.between(0.5, 2), separable=both.function.isin(SEPARABLE))


def beside_published(runs: pd.DataFrame) -> pd.DataFrame:
    return noted(median_ratios(summarize(runs), published_for(runs)))


def gain_with_few_peaks(cells: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Neuro-PSO's mean error divided by CTR's on the separable functions of Table 5, ours and published."""
    ratios = {}
    for name, side in {"ours": cells, "published": published}.items():
        chosen = side[side.setting.isin(["peaks-1-5", "peaks-1-10"]) & side.function.isin(SEPARABLE)]
        means = chosen.pivot(index=["setting", "function"], columns="algorithm", values="mean")
        means = means.reindex(columns=["neuro-pso", "ctr"])
        ratios[name] = means["neuro-pso"] / means["ctr"]
    return pd.DataFrame(ratios).dropna()


def errors_across(runs: pd.DataFrame, algorithms: Sequence[str]) -> pd.DataFrame:
    """Functions down, and the five statistics of each algorithm across. Several settings stand below each other."""
    wide = summarize(runs).pivot(index=["setting", "function"], columns="algorithm").swaplevel(axis=1)
    rows = pd.MultiIndex.from_product([runs.setting.unique(), FUNCTIONS], names=["setting", "function"])
    names = [name for name in algorithms if name in set(runs.algorithm)]
    table = wide.reindex(index=rows[rows.isin(wide.index)], columns=pd.MultiIndex.from_product([names, STATISTICS]))
    if "correlated" in set(runs.setting):
        table.index = pd.MultiIndex.from_frame(noted(table.index.to_frame()))
    return table if runs.setting.nunique() > 1 else table.droplevel("setting")


def wilcoxon_table(cells: pd.DataFrame, comparisons: list[tuple[str, str]]) -> pd.DataFrame:
    """Neuro-PSO against each (setting, rival)."""
    rows = []
    for setting, rival in comparisons:
        for criterion in ("best", "median", "mean"):
            both = by_algorithm(cells, setting, criterion).reindex(columns=["neuro-pso", rival])
            place = {"setting": setting, "rival": rival, "criterion": criterion}
            rows.append(place | wilcoxon(*both.to_numpy().T))
    return pd.DataFrame(rows).set_index(["setting", "rival", "criterion"])
