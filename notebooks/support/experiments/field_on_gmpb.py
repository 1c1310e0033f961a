# Generated from notebooks/beyond/07_field_baselines.py by `make sync`. Do not edit.

import pandas as pd

from neuropso.method.beyond.field_baselines import MQSO, AdaptiveSPSO
from neuropso.analysis.statistics import paired_table
from neuropso.study.plan import Run, grid

WITH_GROUPS = {"mqso": MQSO(decomposition="dg2"), "spso-ap-ad": AdaptiveSPSO(decomposition="dg2")}


def runs() -> list[Run]:
    return grid(WITH_GROUPS, ["f1", "f2", "f3", "f5"], range(15))


def neuro_pso_over_them(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """Paired tests by both errors. Holm's correction runs over the functions, for each rival and error."""
    both = pd.concat([ours, theirs])
    tests = {
        name: paired_table(both.assign(error=both[column]), "neuro-pso", list(WITH_GROUPS)).droplevel("setting")
        for name, column in [("final", "error"), ("offline", "offline_error")]
    }
    return pd.concat(tests, names=["error"])[["ratio", "low", "high", "holm_p", "decision"]]
