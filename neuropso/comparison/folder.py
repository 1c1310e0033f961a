"""What `Comparison.save` writes beside the table and the figures. docs/compare.md gives the formats."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from neuropso.catalog import describe
from neuropso.comparison.conditions import as_setting
from neuropso.study import store
from neuropso.study.store import Record

FORMAT = 1
RUN = ["setting", "benchmark", "algorithm", "seed"]


def by_environment(runs: pd.DataFrame, skip: int) -> pd.DataFrame:
    """A row for each environment of each run."""
    long = (
        runs[RUN]
        .assign(error=runs.errors, offline_error=runs.offline_errors)
        .explode(["error", "offline_error"])
    )
    long.insert(len(RUN), "environment", long.groupby(level=0).cumcount())
    return long.assign(skipped=long.environment < skip)


def _distinct(records: Sequence[Record], names: Sequence[str]) -> list[Record]:
    parts = [{name: record[name] for name in names if name in record} for record in records]
    return list({store.canonical(part): part for part in parts}.values())


def origin(records: Sequence[Record], sweep: Mapping[str, Any]) -> dict[str, Any]:
    """What produced these runs, as the runs themselves say. Stored ones may come from other machines."""
    return {
        "settings": {label: describe(as_setting(each)) for label, each in sweep.items()},
        "runs": _distinct(records, [name for name in store.IDENTITY if name != "seed"]),
        "machines": _distinct(records, store.MACHINE),
    }
