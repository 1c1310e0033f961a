"""Running a plan, storing each run as it ends."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple, TextIO

from joblib import cpu_count

from neuropso.core.settings import whole_number
from neuropso.study import store
from neuropso.study.current import look_up
from neuropso.study.grid import Run
from neuropso.study.machine import provenance
from neuropso.study.progress import progress_bar
from neuropso.study.store import Record
from neuropso.study.workers import on_cores, on_dask, perform, refuse_replaced_functions, with_cell_names

__all__ = ["Completed", "Failure", "RunsFailed", "complete", "perform", "provenance", "run_suite"]


class Failure(NamedTuple):
    run: Run
    cause: str

    def __str__(self) -> str:
        return f"{self.run}: {self.cause}"


class RunsFailed(RuntimeError):
    """Some runs of a suite failed. The others are stored."""


class Completed(NamedTuple):
    records: list[Record]  # of the runs that succeeded, now or earlier, in the order of the plan
    failures: list[Failure]


def complete(
    runs: Sequence[Run],
    path: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: TextIO | None = None,
) -> Completed:
    """Perform the runs that the store at `path` lacks, longest first. Without a store, perform them all.

    The progress bar is written to `progress`, and by default to the terminal.
    """
    jobs = cpu_count() if jobs in (None, -1) else whole_number(jobs, "jobs")
    path = None if path is None else Path(path).expanduser()
    refuse_replaced_functions()
    if path:
        store.refuse_other_files(path)
    keys = [run.key() for run in runs]
    stored = look_up(keys, path) if path else []
    records = {place: record for place, (record, current) in enumerate(stored) if record and current}
    failures = {}
    places = sorted(set(range(len(runs))) - records.keys(), key=lambda place: (-runs[place].cost(), place))
    todo = [runs[place] for place in places]
    if todo and path:
        store.check_writable(path)
    if todo:
        with (
            progress_bar([run.cost() for run in todo], jobs, progress) as bar,
            closing(on_dask(todo, scheduler, bar.say) if scheduler else on_cores(todo, jobs)) as outcomes,
        ):
            for number, outcome in outcomes:
                place = places[number]
                if isinstance(outcome, str):
                    failures[place] = Failure(runs[place], with_cell_names(outcome))
                else:
                    records[place] = keys[place] | outcome
                    if path:
                        store.append(path, records[place])
                bar.count(runs[place].cost())
    return Completed(
        [records[place] | {"function": runs[place].function} for place in sorted(records)],
        [failures[place] for place in sorted(failures)],
    )


def run_suite(
    runs: Sequence[Run], path: Path, jobs: int | None = None, scheduler: str | None = None
) -> list[str]:
    """As `complete`. Return a line for each run that failed."""
    return [str(failure) for failure in complete(runs, path, jobs, scheduler).failures]
