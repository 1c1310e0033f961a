"""The table that papers in the field print: problems down, algorithms across, and two closing rows."""

from collections.abc import Sequence

import pandas as pd

from neuropso.analysis.statistics import by_algorithm, friedman_table, summarize
from neuropso.comparison.paired import BETTER, TOO_FEW, UNDECIDED, WORSE
from neuropso.report.tables import number

CLOSING_ROWS = ["wins/ties/losses", "Friedman rank"]
SIGNS = {BETTER: "+", UNDECIDED: "≈", TOO_FEW: "≈", WORSE: "−"}


def _cells(runs: pd.DataFrame) -> pd.DataFrame:
    """As notebook 09 summarizes the default setting, with each problem in the place of a function."""
    return summarize(runs.assign(setting="default", function=runs.problem))


def mean_ranks(runs: pd.DataFrame, algorithms: Sequence[str]) -> tuple[pd.Series, int]:
    """Friedman's ranks by mean error, and the number of problems that they are over."""
    ranks = friedman_table(_cells(runs), list(algorithms)).loc["mean"]
    return ranks["rank"], int(ranks.functions.iloc[0])


def _entry(mean: float, standard_error: float, sign: str) -> str:
    if pd.isna(mean):
        return "–"
    mean, standard_error = (float(f"{value:.3g}") for value in (mean, standard_error))
    return f"{number(mean)} ({number(standard_error)}) {sign}".rstrip()


def field_table(
    runs: pd.DataFrame, tests: pd.DataFrame, problems: Sequence[str], algorithms: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The entries as text, and which of them are bold.

    `runs` has a `problem`, an `algorithm` and an `error` in each row, and `tests` a `verdict` in place of the error.
    """
    means, standard_errors = (
        by_algorithm(_cells(runs), "default", statistic).reindex(index=problems, columns=algorithms)
        for statistic in ("mean", "standard_error")
    )
    signs = tests.assign(sign=tests.verdict.map(SIGNS)).pivot(
        index="problem", columns="algorithm", values="sign"
    )
    signs = signs.reindex_like(means).astype(object).fillna("")
    ranks, _ = mean_ranks(runs, algorithms)
    columns = {}
    for name in algorithms:
        entries = map(_entry, means[name], standard_errors[name], signs[name])
        tally = "/".join(str((signs[name] == sign).sum()) for sign in "+≈−")
        columns[name] = [*entries, "" if name == algorithms[0] else tally, number(ranks[name])]
    table = pd.DataFrame(columns, pd.Index([*problems, *CLOSING_ROWS], name="benchmark"))
    is_lowest = means.eq(means.min(axis=1), axis=0).to_numpy().tolist()
    bold = [*is_lowest, [False] * len(algorithms), (ranks == ranks.min()).tolist()]
    return table, pd.DataFrame(bold, table.index, table.columns)
