"""Stored runs and the published numbers, as data frames."""

import importlib
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from neuropso.checkout import PACKAGE, SUPPORT, find_clone
from neuropso.core.settings import choose
from neuropso.study import revisions, store
from neuropso.study.current import look_up
from neuropso.study.plan import COMMITTED, Run, plan
from neuropso.study.run import curve_of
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
    if name in COMMITTED:
        return plan(name)
    runs = [
        replace(run, study=name) for run in importlib.import_module(f"neuropso.experiments.{name}").runs()
    ]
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
    faults = shortcomings(found, len(runs), side_study=name not in COMMITTED)
    if faults:
        target = name if name in COMMITTED else f"extras STUDY={name}"
        advice = "`make recheck`" if revisions.is_edited(name not in COMMITTED) else f"`make {target}`"
        message = f"these are not all results of today's code: {'; '.join(faults)}. Run {advice}"
        warnings.warn_explicit(message, UserWarning, f"runs/{name}.jsonl", 0)
    return found.drop(columns="current")


def frame(records: Sequence[Record]) -> pd.DataFrame:
    """A row for each record, with a column for each measurement."""
    hidden = {"format", *store.IDENTITY, *store.MACHINE, *COLUMNS}
    extra = dict.fromkeys(name for record in records for name in record if name not in hidden)
    return pd.DataFrame(records, columns=[*COLUMNS, *extra])


def curves(runs: pd.DataFrame, labels: Sequence[str]) -> pd.DataFrame:
    """`curve_of` for each run, with the run's `labels` in front."""
    found = [curve_of(run.dropna()).assign(**run[labels]) for _, run in runs.iterrows()]
    columns = [*labels, "environment", "evaluations", "error"]
    return pd.concat(found or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)


def select(runs: Sequence[Run], path: Path, allow_older: bool = False) -> pd.DataFrame:
    """The stored result of each planned run that has one. With `allow_older`, that may be one that is not `current`."""
    stored = look_up([run.key() for run in runs], path)
    rows = [(record, current) for record, current in stored if record and (current or allow_older)]
    return frame([record for record, _ in rows]).assign(
        current=pd.Series([flag for _, flag in rows], dtype=bool)
    )


def shortcomings(runs: pd.DataFrame, planned: int, side_study: bool = False) -> list[str]:
    """What keeps these runs, from `select`, from being all the results of today's code."""
    remarks = [f"only {len(runs)} of {planned} runs"] if len(runs) < planned else []
    stale = (~runs.current).sum()
    if stale and revisions.is_edited(side_study):
        remarks.append(f"{stale} runs show the unedited code, and not your edit")
    elif stale:
        remarks.append(f"{stale} runs from other code or settings")
    return remarks


def made_by(
    profile: str, choices: Iterable[Any], runs: pd.DataFrame, planned: int, changes: Sequence[str] = ()
) -> str:
    """The profile's name, with anything that a reader of its tables should know about these runs."""
    remarks = ["modified"] if any(choice is not None for choice in choices) else []
    remarks += [*changes, *shortcomings(runs, planned)]
    return profile + (f" ({'; '.join(remarks)})" if remarks else "")


def published_tests() -> pd.DataFrame:
    """Tables 3, 6, 8, 10 and 12, as printed."""
    return pd.read_csv(PACKAGE / "data" / "published_tests.csv")
