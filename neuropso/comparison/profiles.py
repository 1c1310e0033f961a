"""What a profile's report says about algorithms and settings of one's own."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from neuropso.analysis.statistics import paired_table
from neuropso.catalog import ALGORITHMS, describe
from neuropso.comparison.conditions import clamped_predictors, departures
from neuropso.comparison.result import Comparison
from neuropso.study.grid import Run, decoded
from neuropso.study.results import select


def changes(settings: Any, algorithm_settings: Any) -> list[str]:
    """In words, what these two parameters of notebook 08 change."""
    settings = decoded(settings, "settings")
    own = settings if isinstance(settings, Mapping) else {}
    found = [f"{label} has {departures(setting) or 'the default values'}" for label, setting in own.items()]
    for label, changed in (decoded(algorithm_settings, "algorithm_settings") or {}).items():
        found += [f"{label} has {name}={describe(value)}" for name, value in changed.items()]
    return found


def own_verdicts(planned: Sequence[Run], store: Path, allow_older: bool = False) -> Iterator[Comparison]:
    """One per setting. The reference is neuro-pso, as in the tables, or else the first built-in algorithm."""
    labels = list(dict.fromkeys(run.algorithm for run in planned))
    own = [label for label in labels if label not in ALGORITHMS]
    reference = min(labels, key=lambda label: (label != "neuro-pso", label in own))
    candidates = [label for label in own if label != reference]
    if not candidates:
        return
    for setting in dict.fromkeys(run.setting for run in planned):
        runs = [
            run
            for label in (reference, *candidates)
            for run in planned
            if (run.algorithm, run.setting) == (label, setting)
        ]
        measure = "offline_error" if setting == "competition" else "error"  # as each is scored in its tables
        yield Comparison(runs, select(runs, store, allow_older), measure, clamped=clamped_predictors(runs))


def candidates_first(runs: pd.DataFrame, subject: str, rivals: Sequence[str]) -> pd.DataFrame:
    """`paired_table`, but an algorithm of one's own is the candidate, so that "+" means that it wins."""
    pairs = [(subject, rival) if rival in ALGORITHMS else (rival, subject) for rival in rivals]
    parts = [
        paired_table(runs, candidate, [reference]).reset_index().assign(candidate=candidate)
        for candidate, reference in pairs
    ]
    none = paired_table(runs, subject, []).reset_index().assign(candidate=subject)
    table = pd.concat([part for part in parts if len(part)] or [none], ignore_index=True)
    return table.rename(columns={"rival": "reference"})
