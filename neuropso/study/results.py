"""Stored runs and the published numbers, as data frames."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from neuropso.checkout import CHECKOUT, PACKAGE
from neuropso.study import store
from neuropso.study.carried import current_records
from neuropso.study.plan import Run

COLUMNS = [
    *store.PARAMETERS,
    "error",
    "offline_error",
    "evaluations",
    "seconds",
    "code",
    "errors",
    "offline_errors",
]


def published() -> pd.DataFrame:
    """Tables 2, 5, 7, 9 and 11 of Radwan et al., as printed."""
    return pd.read_csv(PACKAGE / "data" / "published_results.csv")


def published_competition() -> pd.DataFrame:
    """Mean offline errors of the CEC 2025 entries: instances down, entries across."""
    entries = pd.read_csv(PACKAGE / "data" / "competition_2025.csv")
    return entries.pivot_table("mean", "instance", "algorithm", sort=False)


def _in_runs(name: str) -> Path:
    path = Path(CHECKOUT or ".", "runs", name)
    if not path.exists():
        raise FileNotFoundError(f"runs/{name} is part of the repository; use a checkout")
    return path


def committed(name: str) -> pd.DataFrame:
    """The newest of each run in one of the repository's stores."""
    records = store.read(_in_runs(f"{name}.jsonl"))
    return pd.DataFrame(records, columns=COLUMNS).drop_duplicates(store.PARAMETERS, keep="last")


def side_study(name: str) -> pd.DataFrame:
    """What the script of this name in benchmarks/ wrote."""
    return pd.read_csv(_in_runs(f"{name}.csv"))


def select(runs: Sequence[Run], path: Path, allow_older: bool = False) -> pd.DataFrame:
    """The stored result of each planned run that has one.

    `current` is False where other code made it, unless `make recheck` has carried it over.
    """
    records = store.read(path)
    exact = current_records(path, records)
    newest = store.newest(records) if allow_older else {}
    rows = []
    for run in runs:
        key = run.key()
        current = exact.get(store.identity(key))
        record = current or newest.get(store.parameters(key))
        if record:
            rows.append(record | {"current": current is not None})
    return pd.DataFrame(rows, columns=[*COLUMNS, "current"])


def made_by(profile: str, choices: Iterable[Any], runs: pd.DataFrame, planned: int) -> str:
    """The profile's name, with anything that a reader of its tables should know about these runs."""
    remarks = []
    if any(choice is not None for choice in choices):
        remarks.append("modified")
    if len(runs) < planned:
        remarks.append(f"only {len(runs)} of {planned} runs")
    if not runs.current.all():
        remarks.append(f"{(~runs.current).sum()} runs from other code or settings")
    return profile + (f" ({'; '.join(remarks)})" if remarks else "")


def published_tests() -> pd.DataFrame:
    """Tables 3, 6, 8, 10 and 12, as printed."""
    return pd.read_csv(PACKAGE / "data" / "published_tests.csv")
