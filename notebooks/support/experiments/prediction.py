"""The runs of notebook 10, on problems that lead step by step from one moving cone to GMPB."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from neuropso.analysis.ablated_predictors import linear
from neuropso.method.gmpb import GMPB, SETTINGS, Setting
from neuropso.method.neuro_pso import NeuroPSO
from neuropso.method.predictor import Network
from neuropso.analysis.statistics import paired_table
from neuropso.study.plan import Run, grid


CONE = Setting(evaluations_per_variable=200, peaks=(1, 1), shift=(1.5, 1.5), weight=(1, 1), width=(5, 5), tau=(0, 0))
CONTROL = {
    "line": replace(CONE, movement="line"),
    "circle": replace(CONE, movement="circle"),
    "random": CONE,
}


def over_ctr(runs: pd.DataFrame, label: str, measure: str) -> pd.DataFrame:
    """A row per problem. `measure` is "errors" or "offline_errors", which hold a number per environment."""
    late = [np.mean(errors[10:]) for errors in runs[measure]]
    return paired_table(runs.assign(error=late), label, ["ctr"]).droplevel(["setting", "rival"])


GOAL = SETTINGS["fast-change"]
CHANGES: dict[str, dict[str, Any]] = {
    "2 peaks": {"peaks": (2, 2)},
    "5–15 peaks": {"peaks": GOAL.peaks},
    "stretched": {"width": GOAL.width},  # a width per axis, so that rotation begins to matter
    "rugged": {"tau": GOAL.tau},  # ripples
    "any shift": {"shift": GOAL.shift, "weight": GOAL.weight},  # both drawn from GMPB's ranges
    "λ = 0.5": {"movement": GOAL.movement, "correlation": 0.5},
    "λ = 0": {"correlation": 0},
}


def step_by_step(setting: Setting) -> dict[str, Setting]:
    settings = {}
    for name, change in CHANGES.items():
        setting = replace(setting, **change)
        settings[name] = setting
    return settings


STEPS = step_by_step(CONTROL["line"])
ALONE = {f"{name} alone": replace(CONTROL["line"], **CHANGES[name]) for name in ("stretched", "rugged")}


def runs() -> list[Run]:
    predictors = {"ctr": None, "neuro-pso": Network(), "10 hidden units": Network(hidden_units=10), "linear": linear}
    plain = NeuroPSO(decomposition="none", walls="mirror")
    algorithms = {label: replace(plain, predictor=predictor) for label, predictor in predictors.items()}
    problems = {name: partial(GMPB, [10], setting) for name, setting in (CONTROL | STEPS | ALONE).items()}
    return grid(algorithms, problems, range(15))
