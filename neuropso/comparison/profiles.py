"""The verdict on algorithms of one's own that took part in a profile."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from neuropso.analysis.statistics import paired_table
from neuropso.catalog import ALGORITHMS
from neuropso.comparison.result import Comparison
from neuropso.study.plan import Run
from neuropso.study.results import select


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
        yield Comparison(runs, select(runs, store, allow_older), measure)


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
