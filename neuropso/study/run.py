"""One run of one algorithm on the benchmark."""

import random
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import make_box
from neuropso.core.objective import Objective, Paused
from neuropso.core.settings import whole_number
from neuropso.core.unannounced import Unannounced
from neuropso.method.beyond.competition import Competition
from neuropso.method.neuro_pso import Algorithm, new_memory, run_environment

if TYPE_CHECKING:
    import pandas as pd


def _part(owner: Any, name: str, kind: str = "benchmark") -> Any:
    if not hasattr(owner, name):
        raise ValueError(f"a {kind} needs `{name}`, which this {type(owner).__name__} lacks")
    return getattr(owner, name)


def _bounds(benchmark: Any) -> Floats:
    given = _part(benchmark, "bounds")
    is_scipys = hasattr(given, "lb") and hasattr(given, "ub")
    bounds = np.array(np.transpose(np.broadcast_arrays(given.lb, given.ub)) if is_scipys else given, float)
    if bounds.shape[1:] != (2,) or not np.isfinite(bounds).all() or (bounds[:, 0] > bounds[:, 1]).any():
        raise ValueError("a benchmark's bounds must be a finite (low, high) pair for each variable")
    return bounds


def _checkpoints(budget: int, count: int) -> Ints:
    """Evaluation counts from 1 to the budget. They are densest after a change, where the error falls fastest."""
    shares = np.linspace(1, 0, count) ** 2
    return np.unique(np.round(budget * shares).clip(1).astype(np.int64))


def seed_global_generators(seed: int) -> None:
    """So that code which draws from them gives the same run whatever its process did before."""
    random.seed(seed)
    np.random.seed(seed % 2**32)  # noqa: NPY002


def _unobserved(*_: Any) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


def measure(
    benchmark: Any,
    algorithm: Algorithm,
    walls: str = "stop",
    seed: int | None = None,
    environments: int | None = None,
    checkpoints: int = 0,
    observer: Callable[..., AbstractContextManager[Callable[[], None]]] = _unobserved,
) -> dict[str, Any]:
    """Both errors in each environment, the evaluations spent and the CPU seconds.

    The benchmark has `bounds` and `budget`, and yields vectorized landscapes that have an `optimum`. They are
    maximized unless its `maximize` is False. By default the seed is the benchmark's, and so is the length.

    With `checkpoints`, the current error is also noted up to so many times in each environment. See `curve_of`.
    The `observer` is entered for each environment, and gives a function to call after each cycle. See `trace`.
    """
    started = time.process_time()
    memory = new_memory(_bounds(benchmark), benchmark.seed if seed is None else seed, walls=walls)
    budget = whole_number(_part(benchmark, "budget"), "a benchmark's budget")
    maximize = bool(getattr(benchmark, "maximize", True))
    counts = _checkpoints(budget, checkpoints)
    errors, offline_errors, curve = [], [], []
    evaluations = 0
    for landscape in islice(benchmark, environments):
        optimum = float(_part(landscape, "optimum", "landscape")) * (1 if maximize else -1)
        box = make_box(memory.low, memory.high)
        if isinstance(benchmark, Competition):
            objective: Objective = Unannounced(landscape, box, budget)
        else:
            objective = Objective(landscape, box, budget, maximize)
        objective.log = [] if checkpoints else None
        with (
            observer(landscape, objective, memory, budget) as report,
            suppress(Paused),  # how an unannounced environment ends
        ):
            run_environment(algorithm, memory, objective, report)
        errors.append(optimum - objective.best_value)
        offline_errors.append(optimum - objective.area / objective.used)
        evaluations += objective.used
        if objective.log:
            best_so_far = np.maximum.accumulate(objective.log)
            curve.append((optimum - best_so_far.take(counts - 1, mode="clip")).tolist())
    if len(errors) < (environments or 1):
        raise ValueError(f"the benchmark ended after {len(errors)} environments")
    return {
        "error": float(np.mean(errors)),
        "offline_error": float(np.mean(offline_errors)),
        "errors": errors,
        "offline_errors": offline_errors,
        "evaluations": evaluations,
        "seconds": time.process_time() - started,
    } | ({"checkpoints": counts.tolist(), "curve": curve} if checkpoints else {})


def curve_of(run: Mapping[str, Any]) -> "pd.DataFrame":
    """The current error at each checkpoint of a measured run. Evaluations count from the start of the run.

    A run that was measured without checkpoints has one row per environment, for its end.
    """
    import pandas as pd

    errors = np.array(run.get("curve") or np.transpose([run["errors"]]), float)
    counts = np.array(run.get("checkpoints") or [run["evaluations"] // len(errors)])
    environment, checkpoint = np.indices(errors.shape).reshape(2, -1)
    evaluations = environment * counts[-1] + counts[checkpoint]
    return pd.DataFrame({"environment": environment, "evaluations": evaluations, "error": errors.ravel()})
