# Generated from notebooks/beyond/04_racing_results.py by `make sync`. Do not edit.

import pandas as pd

from neuropso.method.gmpb import FUNCTIONS
from neuropso.analysis.statistics import by_algorithm, paired_table, summarize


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
