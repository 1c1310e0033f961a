"""Performing runs in other processes, local or on Dask, so that a run that dies takes nothing with it."""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import replace
from queue import SimpleQueue
from typing import Any

from threadpoolctl import threadpool_limits

from neuropso.study.fingerprint import Recipe, pack
from neuropso.study.grid import Run
from neuropso.study.machine import provenance
from neuropso.study.modules import Copies
from neuropso.study.revisions import package_hash
from neuropso.study.run import measure
from neuropso.study.store import IDENTITY, MACHINE, Record

Outcome = Record | str  # a run's measurements, or what went wrong
Outcomes = Generator[tuple[int, Outcome], None, None]  # each with its run's number, as they finish
OTHER_VERSION = "the worker has another version of neuropso's code; after an edit, restart Python"
START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from neuropso.study.workers import serve; serve()"
)

_copies = Copies()


def _plain_number(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(
            f"a measurement must be a number, a text, or a list or dict of these; got {value!r:.60}"
        )
    return value.tolist()


def _by_procedure(run: Run) -> Record:
    assert run.procedure
    started = time.process_time()
    found = run.procedure(run.benchmark(), run.method, run.seed)
    if not isinstance(found, Mapping):
        raise TypeError(f"a procedure must return a dict of measurements; got {found!r:.60}")
    for name in found:
        if name in ("format", "current", *IDENTITY, *MACHINE):
            raise ValueError(f"a measurement cannot be called {name!r}, which is a field of every record")
    return {"seconds": time.process_time() - started} | json.loads(
        json.dumps(dict(found), default=_plain_number)
    )


def perform(run: Run) -> Record:
    """One run's measurements, as the store keeps them. It takes place in this process."""
    with threadpool_limits(1):
        if run.procedure:
            record = _by_procedure(run)
        else:
            record = measure(run.benchmark(), run.method, seed=run.seed, environments=run.environments)
    for name in record.keys() & {"errors", "offline_errors"}:  # their means keep every digit
        record[name] = [float(f"{error:.6g}") for error in record[name]]
    record["seconds"] = round(record["seconds"], 3)
    return record | provenance()


def _task(run: Run) -> bytes:
    """The run's code stays in its parcel until the worker can import what it needs."""
    parcel = run.parcel or pack(Recipe(run.method, run.problem, run.procedure))
    return pickle.dumps(replace(run, method=None, problem=None, procedure=None, parcel=parcel))


def attempt(task: bytes) -> Outcome:
    try:
        run = pickle.loads(task)
        _copies.serve(run.parcel.local)
        recipe = Recipe(*pickle.loads(run.parcel.recipe))
        if package_hash() != run.parcel.package_hash:
            return OTHER_VERSION
        return perform(replace(run, **recipe._asdict()))
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}"


def serve() -> None:
    """A local worker's life: answer tasks until the suite closes the pipe, or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with open(os.dup(0), "rb") as tasks, open(os.dup(1), "wb", buffering=0) as answers:
        # An algorithm that reads or prints must not touch the pipes.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        with suppress(EOFError, BrokenPipeError):
            while True:
                outcome = attempt(pickle.load(tasks))
                sys.stdout.flush()
                pickle.dump(outcome, answers)


class Worker:
    """A process that is started when needed. Each suite has new ones, so none holds older code."""

    def __init__(self) -> None:
        self.process: Any = None
        self.retired = False
        self.lock = threading.Lock()

    def perform(self, task: bytes) -> Outcome:
        for _ in range(2):  # the first death may have had a cause outside the run
            with self.lock:
                if self.retired:
                    break
                self.process = self.process or self._start()
            try:
                pickle.dump(task, self.process.stdin)
                self.process.stdin.flush()
                return pickle.load(self.process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                self.close()
        return "its worker process died"

    def _start(self) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-P", "-c", START, json.dumps(list(map(str, sys.path)))]
        one_thread = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1")
        environment = os.environ | one_thread
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)

    def retire(self) -> None:
        """End the run in flight, and start no other. Any thread may call it."""
        with self.lock:
            self.retired = True
            if self.process:
                self.process.kill()

    def close(self) -> None:
        with self.lock:
            if self.process:
                self.process.kill()
                self.process.wait()
                self.process.stdout.close()
                with suppress(OSError):
                    self.process.stdin.close()
            self.process = None


def on_cores(runs: Sequence[Run], jobs: int) -> Outcomes:
    workers = [Worker() for _ in range(min(jobs, len(runs)))]
    idle: SimpleQueue[Worker] = SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def hand_over(run: Run) -> Outcome:
        worker = idle.get()
        try:
            return worker.perform(_task(run))
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(len(workers))
    try:
        numbers = {threads.submit(hand_over, run): number for number, run in enumerate(runs)}
        for future in as_completed(numbers):
            yield numbers[future], future.result()
    finally:
        for worker in workers:
            worker.retire()
        threads.shutdown(cancel_futures=True)
        for worker in workers:
            worker.close()


def on_dask(runs: Sequence[Run], address: str, say: Callable[[str], None]) -> Outcomes:
    try:
        import distributed
    except ImportError:
        raise ValueError("a scheduler needs Dask: pip install distributed") from None
    with distributed.Client(address, timeout=20) as client:
        numbers = {
            client.submit(attempt, _task(run), priority=-number, pure=False): number
            for number, run in enumerate(runs)
        }
        told = False
        while numbers:
            deserted = not client.nthreads()
            if deserted and not told:
                say(f"The scheduler at {address} has no workers. Waiting for one to join.")
            told = deserted
            with suppress(TimeoutError):
                distributed.wait(list(numbers), timeout=2, return_when="FIRST_COMPLETED")
            for future in [future for future in numbers if future.done()]:
                try:
                    outcome = future.result()
                except Exception as error:  # Dask has already retried it on other workers
                    outcome = f"{type(error).__name__}: {error}"
                yield numbers.pop(future), outcome
