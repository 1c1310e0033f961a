"""Performing runs in other processes, local or on Dask, so that a run that dies takes nothing with it."""

import json
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from types import FunctionType
from typing import Any

from threadpoolctl import threadpool_limits

from neuropso.study.grid import Run
from neuropso.study.machine import provenance
from neuropso.study.modules import is_installed, is_library
from neuropso.study.parcel import Parcel, Recipe, pack, unpack
from neuropso.study.revisions import package_hash
from neuropso.study.run import measure, seed_global_generators
from neuropso.study.store import IDENTITY, MACHINE, Record

Outcome = Record | str  # a run's measurements, or what went wrong
Outcomes = Generator[tuple[int, Outcome], None, None]  # each with its run's number, as they finish
OTHER_VERSION = "the worker has another version of neuropso's code; after an edit, restart Python"
START = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from neuropso.study.workers import serve; serve()"
)
GUARD = "read line; kill -s KILL 0"  # a shell, since a worker that is busy in compiled code notices nothing

_this_thread = threading.local()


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
        if name in ("format", "current", "not_finite", *IDENTITY, *MACHINE):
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
            record = measure(
                run.benchmark(), run.method, run.walls, run.seed, run.environments, run.checkpoints
            )
    for name in record.keys() & {"errors", "offline_errors"}:  # their means keep every digit
        record[name] = [float(f"{error:.6g}") for error in record[name]]
    if "curve" in record and not run.procedure:
        record["curve"] = [[float(f"{error:.6g}") for error in errors] for errors in record["curve"]]
    record["seconds"] = round(record["seconds"], 3)
    return record | provenance()


def refuse_replaced_functions() -> None:
    """A worker imports neuropso itself, and so would not see a function that a script has put into it."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("neuropso.method.")]
    classes = [value for module in modules for value in vars(module).values() if isinstance(value, type)]
    for owner in modules + [each for each in classes if each.__module__.startswith("neuropso.")]:
        for name, value in vars(owner).items():
            home = value.__globals__.get("__name__", "") if isinstance(value, FunctionType) else "neuropso"
            if not (home.startswith("neuropso") or is_library(home, ())):
                raise ValueError(
                    f"{owner.__name__}.{name} has been replaced, which a worker process would not see. Pass your "
                    "function as a part of the algorithm, override it in a subclass, or edit its notebook"
                )


def with_cell_names(cause: str) -> str:
    """A notebook's kernel gives each cell a file name that says nothing to its author."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    place = re.search(r"\((\S+), line \d+, in \S+\)$", cause)
    label = shell.compile.format_code_name(place[1]) if shell and place else None
    return cause.replace(place[1], " ".join(label)) if place and label else cause


def _parcel(run: Run) -> Parcel:
    return run.parcel or pack(Recipe(run.method, run.problem, run.procedure))


def _task(run: Run) -> bytes:
    """The run without its code, which stays in its parcel until the worker can import what it needs."""
    bare = replace(run, method=None, problem=None, procedure=None, parcel=None, description=None)
    return pickle.dumps((package_hash(), bare))


def _cause(error: BaseException, parcel: Parcel) -> str:
    """The error, and the last place in the researcher's own code that it passed."""
    own_files = {source.path for source in parcel.sources.values()}
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        file, function = frame.f_code.co_filename, frame.f_code.co_name
        is_ours = frame.f_globals.get("__name__", "").startswith("neuropso.")
        is_generated = (
            file.startswith("<frozen") or "__create_fn__" in frame.f_code.co_qualname
        )  # by dataclass
        is_cython = file.endswith((".pyx", ".pxi", ".pxd"))
        if not is_generated and (file in own_files or not (is_ours or is_cython or is_installed(file))):
            return f"{type(error).__name__}: {error} ({file}, line {line}, in {function})"
    return f"{type(error).__name__}: {error}"


def attempt(task: bytes, parcel: Parcel) -> Outcome:
    try:
        version, run = pickle.loads(task)
        if version != package_hash():
            return OTHER_VERSION
        recipe = unpack(parcel)
        seed_global_generators(run.seed)
        return perform(replace(run, **recipe._asdict()))
    except (Exception, SystemExit) as error:
        return _cause(error, parcel)


def serve() -> None:
    """A local worker's life: answer tasks until the suite closes the pipe, or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with open(os.dup(0), "rb") as tasks, open(os.dup(1), "wb", buffering=0) as answers:
        # An algorithm that reads or prints must not touch the pipes.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        if os.name == "posix":  # a run's forked child would keep the pipe open, and so hide our death
            os.register_at_fork(after_in_child=answers.close)
        with suppress(EOFError, BrokenPipeError):
            while True:
                outcome = attempt(*pickle.load(tasks))
                sys.stdout.flush()
                pickle.dump(outcome, answers)


class Worker:
    """A process that is started when needed. Each suite has new ones, so none holds older code.

    It shares a process group with a guard, and with any process that a run starts. The guard kills that group
    when its pipe from the suite closes, which happens however the suite ends. Windows has no such groups.
    """

    def __init__(self) -> None:
        self.process: Any = None
        self.guard: Any = None
        self.retired = False
        self.lock = threading.Lock()

    def perform(self, task: bytes, parcel: Parcel) -> Outcome:
        for _ in range(2):  # the first death may have had a cause outside the run
            with self.lock:
                if self.retired:
                    break
                if not self.process:
                    self._start()
            try:
                pickle.dump((task, parcel), self.process.stdin)
                self.process.stdin.flush()
                return pickle.load(self.process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                self.close()
        return "its worker process died"

    def _start(self) -> None:
        command = [sys.executable, "-P", "-c", START, json.dumps(list(map(str, sys.path)))]
        one_thread = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1")
        # With one hash seed, all workers go through a set of strings in the same order.
        environment = {"PYTHONHASHSEED": "0"} | dict(os.environ) | one_thread
        if os.name == "posix":
            self.guard = subprocess.Popen(GUARD, shell=True, stdin=subprocess.PIPE, process_group=0)
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            process_group=self.guard and self.guard.pid,
        )

    def _kill(self) -> None:
        if self.guard:
            with suppress(ProcessLookupError, PermissionError):  # the group has ended already
                os.killpg(self.guard.pid, signal.SIGKILL)
        if self.process:
            self.process.kill()

    def retire(self) -> None:
        """End the run in flight, and start no other. Any thread may call it."""
        with self.lock:
            self.retired = True
            self._kill()

    def close(self) -> None:
        with self.lock:
            self._kill()
            for process in filter(None, [self.process, self.guard]):
                with suppress(OSError), process:  # which closes its pipes, and waits for it
                    pass
            self.process = self.guard = None


def on_cores(runs: Sequence[Run], jobs: int) -> Outcomes:
    workers = [Worker() for _ in range(min(jobs, len(runs)))]
    idle: SimpleQueue[Worker] = SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def hand_over(run: Run) -> Outcome:
        worker = idle.get()
        try:
            return worker.perform(_task(run), _parcel(run))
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


def _attempt_on_dask(task: bytes, packed: bytes) -> Outcome:
    """The threads of a Dask worker share their modules, so each gives the researcher's code its own process."""
    parcel = pickle.loads(packed)
    if not parcel.fingerprint:
        return attempt(task, parcel)
    if not hasattr(_this_thread, "worker"):
        _this_thread.worker = Worker()
    return _this_thread.worker.perform(task, parcel)


def on_dask(runs: Sequence[Run], address: str, say: Callable[[str], None]) -> Outcomes:
    try:
        import distributed
    except ImportError:
        raise ValueError("a scheduler needs Dask: pip install distributed") from None
    with distributed.Client(address, timeout=20) as client:
        finished: SimpleQueue[Any] = SimpleQueue()  # `distributed.wait` would leak memory at each timeout
        parcels = {}  # each is sent once, whatever the number of seeds
        numbers = {}
        for number, run in enumerate(runs):
            which = id(run.parcel or run)
            if which not in parcels:
                parcels[which] = client.submit(bytes, pickle.dumps(_parcel(run)), pure=False)
            future = client.submit(_attempt_on_dask, _task(run), parcels[which], priority=-number, pure=False)
            future.add_done_callback(finished.put)
            numbers[future] = number
        told = False
        while numbers:
            try:
                future = finished.get(timeout=2)
            except Empty:
                deserted = not client.nthreads()
                if deserted and not told:
                    say(f"The scheduler at {address} has no workers. Waiting for one to join.")
                told = deserted
                continue
            try:
                outcome = future.result()
            except Exception as error:  # Dask has already retried it on other workers
                outcome = f"{type(error).__name__}: {error}"
            yield numbers.pop(future), outcome
