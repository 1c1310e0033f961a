"""Running a plan, storing each run as it ends."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from joblib import cpu_count
from tqdm import tqdm

from neuropso.core.settings import whole_number
from neuropso.study import store
from neuropso.study.current import look_up
from neuropso.study.grid import Run
from neuropso.study.machine import provenance
from neuropso.study.store import Record
from neuropso.study.workers import on_cores, on_dask, perform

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


def _terminal() -> Any:
    """Where progress goes. In a kernel that is the process's own stderr, which the notebook does not keep."""
    in_kernel = hasattr(sys.stderr, "pub_thread")
    descriptor = getattr(sys.stderr, "_original_stdstream_copy", 2 if in_kernel else None)
    if descriptor is None:
        return nullcontext(sys.stderr)
    return open(descriptor, "w", encoding="utf-8", closefd=False)


@contextmanager
def _progress(runs: Sequence[Run], stream: TextIO | None) -> Iterator[tqdm]:
    with nullcontext(stream) if stream else _terminal() as file:
        bar = tqdm(
            total=sum(run.cost() for run in runs),
            file=file,
            bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}, about {remaining} left",
            smoothing=0,
            mininterval=0.5 if file.isatty() else 20,
            desc=f"0/{len(runs)} runs",
        )
        with bar:
            yield bar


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
        with _progress(todo, progress) as bar:
            say = partial(bar.write, file=bar.fp)
            with closing(on_dask(todo, scheduler, say) if scheduler else on_cores(todo, jobs)) as outcomes:
                for count, (number, outcome) in enumerate(outcomes, 1):
                    place = places[number]
                    if isinstance(outcome, str):
                        failures[place] = Failure(runs[place], outcome)
                    else:
                        records[place] = keys[place] | outcome
                        if path:
                            store.append(path, records[place])
                    bar.set_description_str(f"{count}/{len(todo)} runs", refresh=False)
                    bar.update(runs[place].cost())
    return Completed(
        [records[place] | {"function": runs[place].function} for place in sorted(records)],
        [failures[place] for place in sorted(failures)],
    )


def run_suite(
    runs: Sequence[Run], path: Path, jobs: int | None = None, scheduler: str | None = None
) -> list[str]:
    """As `complete`. Return a line for each run that failed."""
    return [str(failure) for failure in complete(runs, path, jobs, scheduler).failures]
