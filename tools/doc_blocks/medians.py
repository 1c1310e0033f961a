"""How near our medians are to the published ones, and a closer look at those that are not."""

import pandas as pd
from scipy.stats import gmean

from neuropso.analysis import findings
from neuropso.analysis.paper_results import gain_with_few_peaks, is_repeat, median_ratios
from neuropso.analysis.statistics import by_algorithm, summarize
from neuropso.catalog import TABULATED
from neuropso.experiments.field_on_gmpb import neuro_pso_over_them
from neuropso.method.gmpb import FUNCTIONS
from neuropso.report.tables import markdown
from neuropso.study.plan import PAIR
from neuropso.study.results import committed, published


def headline(cells: pd.DataFrame) -> pd.DataFrame:
    ours = by_algorithm(cells, "default", "median")
    theirs = by_algorithm(published(), "default", "median")["neuro-pso"].rename("neuro-pso, published")
    table = pd.concat([theirs, ours[TABULATED]], axis=1)
    return table.loc[["f1", "f5", "f8", "f13", "f15"]]


def tally(ratios: pd.DataFrame, by: str) -> pd.DataFrame:
    columns = {
        "cells": ("near", "count"),
        "within a factor of 2": ("near", "sum"),
        "below the published": ("ratio", lambda ratio: (ratio < 1).sum()),
        "typical ratio": ("ratio", gmean),
    }
    return ratios.groupby(by, sort=False).agg(**columns)


def gap(pair: pd.DataFrame) -> str:
    """Where the ratios of Neuro-PSO and CTR are high."""
    large = pair.function.map(lambda name: max(FUNCTIONS[name]) >= 20)
    medians = pair.pivot(index=["algorithm", "function"], columns="setting")
    ours, theirs = (
        medians[side].correlated / medians[side].default for side in ("median", "median_published")
    )
    return (
        f"The typical ratio is {gmean(pair.ratio[large]):.2f} on the functions with a group of 20 variables or "
        f"more, and {gmean(pair.ratio[~large]):.2f} on the others. Correlated movement typically multiplies "
        f"our medians by {gmean(ours):.2f}, and the published ones by {gmean(theirs):.2f}. For CTR alone, "
        f"which predicts nothing, the factors are {gmean(ours['ctr']):.2f} and {gmean(theirs['ctr']):.2f}.\n"
    )


def rounding(cells: pd.DataFrame) -> pd.DataFrame:
    """Neuro-PSO's worst run in each setting, with the groups that DG2 finds in a plain sum."""
    place = ["setting", "function"]
    plain = committed("rounding").groupby(place, sort=False)
    ours, theirs = (side.query("algorithm == 'neuro-pso'").set_index(place) for side in (cells, published()))
    false_groups = plain.largest.agg(lambda largest: f"{(largest > 1).sum()} of {len(largest)}")
    columns = {
        "seeds with false groups": false_groups,
        "worst error, plain sum": plain.error.max(),
        "worst error, true groups": ours.worst,
        "worst error, published": theirs.worst,
    }
    return pd.DataFrame(columns, false_groups.index)


def ratios_with_decisions(tests: pd.DataFrame) -> str:
    """Paired tests by error, algorithm and function, with the functions across."""
    cells = tests.ratio.map("{:.2f} ".format) + tests.decision
    return markdown(cells.unstack("function").swaplevel().sort_index())


def blocks(runs: pd.DataFrame) -> dict[str, str]:
    cells = summarize(runs)
    gains = gain_with_few_peaks(cells, published())
    ratios = median_ratios(cells, published())
    grouped = ratios[~ratios.separable]
    separable = ratios[ratios.separable]
    separable = separable.assign(setting=separable.setting.mask(is_repeat(separable), "correlated †"))
    pair = grouped[grouped.algorithm.isin(PAIR)]
    near, all_near = pair.near, ratios.near[ratios.algorithm.isin(PAIR)]
    return {
        "headline": markdown(headline(cells)),
        "near": f"{all_near.sum()} of the {len(all_near)} medians of Neuro-PSO and CTR ({all_near.mean():.0%}) are "
        "within a factor of 2 of the published ones. Without the separable f4, f9 and f14, it is "
        f"{near.sum()} of {len(near)} ({near.mean():.0%}).\n",
        "few-peaks": findings.separable_gain(gains) + "\n",
        "few-peaks-table": markdown(gains),
        "agreement": markdown(tally(grouped, "algorithm")),
        "by-function": markdown(tally(pair, "function")),
        "by-setting": markdown(tally(pair, "setting")),
        "separable": markdown(tally(separable[separable.algorithm.isin(PAIR)], "setting")),
        "gap": gap(pair),
        "field": ratios_with_decisions(neuro_pso_over_them(runs, committed("field_on_gmpb"))),
    }
