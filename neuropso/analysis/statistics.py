# Generated from notebooks/practice/03_statistics.py by `make sync`. Do not edit.

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from neuropso.core.arrays import Floats


CELL = ["setting", "function", "algorithm"]
STATISTICS = ["best", "median", "mean", "worst", "standard_error"]


def summarize(runs: pd.DataFrame) -> pd.DataFrame:
    """One row per setting, function and algorithm."""
    errors = runs.groupby(CELL, sort=False).error
    return errors.agg(
        best="min", median="median", mean="mean", worst="max", standard_error="sem", runs="count"
    ).reset_index()


def by_algorithm(cells: pd.DataFrame, setting: str, statistic: str) -> pd.DataFrame:
    """Functions down, algorithms across."""
    return cells[cells.setting == setting].pivot(index="function", columns="algorithm", values=statistic)


ALPHA = 0.05


def ahead(gaps: Floats) -> bool:
    """The side that the signed-rank test takes: do the positive gaps outrank the negative ones?"""
    return bool(stats.rankdata(np.abs(gaps)) @ np.sign(gaps) > 0)


def wilcoxon(ours: Any, theirs: Any) -> dict[str, Any]:
    """Lower is better. The decision is +, − or ≈; it is missing when there is nothing to compare."""
    gaps = np.asarray(theirs - ours, dtype=float)
    gaps = gaps[~np.isnan(gaps)]
    counts = {"better": int(sum(gaps > 0)), "equal": int(sum(gaps == 0)), "worse": int(sum(gaps < 0))}
    if not len(gaps):
        return counts | {"p": np.nan, "decision": None}
    moved = np.array([float(f"{gap:.10g}") for gap in gaps if gap != 0])  # rounded, so that equal gaps tie
    p = stats.wilcoxon(moved, method="asymptotic", correction=False).pvalue if len(moved) else 1.0
    significant = p < ALPHA and (len(moved) >= 10 or stats.wilcoxon(moved).pvalue < ALPHA)
    sign = "+" if ahead(moved) else "−"
    return counts | {"p": p, "decision": sign if significant else "≈"}


def friedman_table(cells: pd.DataFrame, algorithms: list[str], setting: str = "default") -> pd.DataFrame:
    """Mean ranks in one setting, on the functions for which every algorithm that ran has a result."""
    parts = {}
    for criterion in ("mean", "median"):
        scores = by_algorithm(cells, setting, criterion).reindex(columns=algorithms)
        scores = scores.dropna(axis=1, how="all").dropna()
        rank = scores.rank(axis=1).mean().reindex(algorithms)
        order = rank.rank(method="min").astype("Int64")
        parts[criterion] = pd.DataFrame({"rank": rank, "order": order, "functions": len(scores)})
    return pd.concat(parts, names=["criterion", "algorithm"])


def critical_difference(k: int, N: int) -> float:
    q = stats.studentized_range.ppf(1 - ALPHA, k, np.inf)
    return float(q * np.sqrt(k * (k + 1) / (12 * N)))


def compare_seeds(ours: Floats, theirs: Floats) -> dict[str, float]:
    """Two algorithms' errors on the same seeds, in the same order."""

    def ratio(a: Floats, b: Floats, axis: int = -1) -> Any:
        return (a.mean(axis) + 1e-12) / (b.mean(axis) + 1e-12)

    low, high = np.nan, np.nan
    if len(ours) >= 5:  # fewer seeds give an interval that is too narrow
        resampled = stats.bootstrap(
            (ours, theirs), ratio, paired=True, method="percentile", n_resamples=2000, rng=0
        )
        low, high = resampled.confidence_interval
    gaps = (theirs - ours)[ours != theirs]
    p = stats.wilcoxon(gaps).pvalue if len(gaps) > 1 else 1.0
    size = {"ratio": ratio(ours, theirs), "low": low, "high": high}
    return {"seeds": len(ours), "wins": (ours < theirs).sum()} | size | {"p": p, "ahead": ahead(gaps)}


def holm(p: Floats) -> Floats:
    order = np.argsort(p)
    multiplied = p[order] * np.arange(len(p), 0, -1)
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(multiplied))
    return adjusted


def paired_table(runs: pd.DataFrame, subject: str, rivals: list[str]) -> pd.DataFrame:
    """The subject's error divided by each rival's, per function. Holm's family is the functions."""
    labels = ["setting", "rival", "function"]
    rows = []
    for rival in rivals:
        for (setting, function), cell in runs.groupby(["setting", "function"], sort=False):
            by_seed = cell.pivot(index="seed", columns="algorithm", values="error")
            both = by_seed.reindex(columns=[subject, rival]).dropna()
            if len(both):
                place = {"setting": setting, "rival": rival, "function": function}
                rows.append(place | compare_seeds(*both.to_numpy().T))
    frame = pd.DataFrame(rows, columns=[*labels, "seeds", "wins", "ratio", "low", "high", "p", "ahead"])
    frame["p"] = frame.groupby(["setting", "rival"]).p.transform(lambda p: holm(p.to_numpy()))
    sign = np.where(frame.pop("ahead"), "+", "−")
    frame["decision"] = np.where(frame.p < ALPHA, sign, "≈")
    return frame.rename(columns={"p": "holm_p"}).set_index(labels)
