"""Running a plan on local cores or on Dask, storing each run as it ends."""

import os
import platform
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing, nullcontext
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import cloudpickle
import scipy.linalg  # noqa: F401  (loads the BLAS that numba calls, so that its threads can be limited)
from llvmlite.binding import get_host_cpu_name
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from neuropso.core.settings import whole_number
from neuropso.study import store
from neuropso.study.fingerprint import own_modules, package_fingerprint
from neuropso.study.plan import Run
from neuropso.study.run import measure
from neuropso.study.store import Record

Outcome = tuple[int, Record | str]  # a run's number, and its measurements or what went wrong


@cache
def provenance() -> Record:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().split("\n\n")[0].splitlines() if info.exists() else []
    found = {name.strip(): value.strip() for name, _, value in (line.partition(":") for line in lines)}
    libraries = {name: version(name) for name in ("neuropso", "numpy", "scipy", "numba")}
    cpu = f"{found.get('model name', platform.machine())} ({os.environ.get('NUMBA_CPU_NAME') or get_host_cpu_name()})"
    return {"versions": libraries | {"python": platform.python_version()}, "cpu": cpu}


def perform(run: Run) -> Record:
    with threadpool_limits(1):
        measured = measure(run.benchmark(), run.method)
    for name in ("errors", "offline_errors"):  # their means keep every digit
        measured[name] = [float(f"{error:.6g}") for error in measured[name]]
    return measured | {"seconds": round(measured["seconds"], 3)} | provenance()


def _attempt(number: int, pickled: bytes, package: str) -> Outcome:
    try:
        run = cloudpickle.loads(pickled)
        if package_fingerprint(run.method) != package:
            return number, "the worker has another version of neuropso's code"
        return number, perform(run)
    except Exception as error:
        return number, f"{type(error).__name__}: {error}"


def _on_cores(tasks: list[tuple[Any, ...]], jobs: int) -> Iterator[Outcome]:
    from joblib import Parallel, delayed
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    def pool(chosen: list[tuple[Any, ...]]) -> Any:
        return Parallel(jobs, return_as="generator_unordered", batch_size=1)(
            delayed(_attempt)(*task) for task in chosen
        )

    waiting, alone = {task[0]: task for task in tasks}, 0
    while waiting:
        chosen = list(waiting.values())[: 1 if alone else None]
        try:
            for outcome in pool(chosen):
                del waiting[outcome[0]]
                yield outcome
        except TerminatedWorkerError:  # to find the culprit, repeat the runs that were in flight one by one
            if alone:
                yield waiting.pop(chosen[0][0])[0], "its worker process died"
            alone = alone or 2 * jobs + 1
        alone = max(0, alone - 1)


def _on_dask(tasks: list[tuple[Any, ...]], address: str) -> Iterator[Outcome]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise ValueError("a scheduler needs Dask: pip install distributed") from None
    with Client(address, timeout=20) as client:
        numbers = {client.submit(_attempt, *task, priority=-task[0], pure=False): task[0] for task in tasks}
        for future in as_completed(numbers):
            try:
                yield future.result()
            except Exception as error:  # Dask has already retried it on other workers
                yield numbers[future], f"{type(error).__name__}: {error}"


def _terminal() -> Any:
    """Where progress goes. In a kernel that is the process's own stderr, which the notebook does not keep."""
    descriptor = getattr(
        sys.stderr, "_original_stdstream_copy", 2 if hasattr(sys.stderr, "pub_thread") else None
    )
    return (
        nullcontext(sys.stderr)
        if descriptor is None
        else open(descriptor, "w", encoding="utf-8", closefd=False)
    )


def run_suite(
    runs: Sequence[Run], path: Path, jobs: int | None = None, scheduler: str | None = None
) -> list[str]:
    """Perform the runs that the store at `path` lacks, longest first. Return a line for each that failed."""
    from joblib import cpu_count

    jobs = cpu_count() if jobs is None or jobs == -1 else whole_number(jobs, "jobs")
    done = {store.identity(record) for record in store.read(path)}
    todo = sorted((run for run in runs if store.identity(run.key()) not in done), key=Run.cost, reverse=True)
    if not todo:
        return []
    for method in {run.algorithm: run.method for run in todo}.values():
        for module in own_modules(method):
            cloudpickle.register_pickle_by_value(module)  # workers need no copy of a researcher's files
    tasks = [
        (number, cloudpickle.dumps(run), package_fingerprint(run.method)) for number, run in enumerate(todo)
    ]
    outcomes: Any = _on_dask(tasks, scheduler) if scheduler else _on_cores(tasks, jobs)
    failures, total = [], sum(run.cost() for run in todo)
    with _terminal() as file, closing(outcomes):
        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}, about {remaining} left"
        pace = 0.5 if file.isatty() else 20
        with tqdm(
            total=total,
            file=file,
            bar_format=layout,
            smoothing=0,
            mininterval=pace,
            desc=f"0/{len(todo)} runs",
        ) as bar:
            for count, (number, outcome) in enumerate(outcomes, 1):
                if isinstance(outcome, str):
                    failures.append(f"{todo[number]}: {outcome}")
                else:
                    store.append(path, todo[number].key() | outcome)
                bar.set_description_str(f"{count}/{len(todo)} runs", refresh=False)
                bar.update(todo[number].cost())
    return failures
