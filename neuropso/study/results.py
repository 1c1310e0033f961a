"""Stored runs and the published numbers, as data frames."""

import importlib
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from neuropso.checkout import PACKAGE, SUPPORT, find_clone
from neuropso.core.settings import choose
from neuropso.study import store
from neuropso.study.carried import look_up
from neuropso.study.definitions import EXPERIMENTS
from neuropso.study.plan import COMMITTED, Run, plan
from neuropso.study.store import Record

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
    path = Path(find_clone() or ".", "runs", name)
    if not path.exists():
        raise FileNotFoundError(
            f"runs/{name} does not exist; it is part of a checkout, and `make extras` makes it"
        )
    return path


def side_studies() -> list[str]:
    """The modules of `neuropso.experiments` that define `runs()`. None is imported, so none needs its packages."""
    paths = sorted(SUPPORT.glob("experiments/*.py"))
    return [path.stem for path in paths if re.search(r"^def runs\(", path.read_text("utf-8"), re.MULTILINE)]


def planned(name: str) -> list[Run]:
    """The runs that belong in the repository's store of this name."""
    name = choose(name, [*COMMITTED, *side_studies()], "store")
    runs = plan(name) if name in COMMITTED else list(importlib.import_module(f"{EXPERIMENTS}.{name}").runs())
    places = set()
    for run in runs:
        place = tuple(getattr(run, parameter) for parameter in store.PARAMETERS)
        if place in places:
            raise ValueError(f"the study {name} has two runs called {run}; give one of them another label")
        places.add(place)
    return runs


def committed(name: str) -> pd.DataFrame:
    """The runs of one of the repository's stores. A warning says if some are missing, or stale."""
    runs = planned(name)
    found = select(runs, _in_runs(f"{name}.jsonl"), allow_older=True)
    counts = {
        "are missing": len(runs) - len(found),
        "were made by other code or settings": (~found.current).sum(),
    }
    faults = " and ".join(f"{count} {fault}" for fault, count in counts.items() if count)
    if faults:
        target = name if name in COMMITTED else f"extras STUDY={name}"
        advice = f"`make {target}` runs them; after an edit that changes no result, `make recheck` is enough"
        warnings.warn_explicit(
            f"of {len(runs)} runs, {faults}. {advice}", UserWarning, f"runs/{name}.jsonl", 0
        )
    return found.drop(columns="current")


def frame(records: Sequence[Record]) -> pd.DataFrame:
    """A row for each record, with a column for each measurement."""
    hidden = {"format", *store.IDENTITY, *store.MACHINE, *COLUMNS}
    extra = dict.fromkeys(name for record in records for name in record if name not in hidden)
    return pd.DataFrame(records, columns=[*COLUMNS, *extra])


def select(runs: Sequence[Run], path: Path, allow_older: bool = False) -> pd.DataFrame:
    """The stored result of each planned run that has one.

    `current` is False where other code made it, unless `make recheck` has carried it over.
    """
    stored = look_up([run.key() for run in runs], path)
    rows = [(record, current) for record, current in stored if record and (current or allow_older)]
    return frame([record for record, _ in rows]).assign(
        current=pd.Series([flag for _, flag in rows], dtype=bool)
    )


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
