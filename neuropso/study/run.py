"""One run of one algorithm on the benchmark."""

import time
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.box import make_box
from neuropso.core.objective import Objective, Paused
from neuropso.core.settings import whole_number
from neuropso.core.unannounced import Unannounced
from neuropso.method.competition import Competition
from neuropso.method.neuro_pso import Algorithm, new_memory, run_environment


def _part(owner: Any, name: str, kind: str = "benchmark") -> Any:
    if not hasattr(owner, name):
        raise ValueError(f"a {kind} needs `{name}`, which this {type(owner).__name__} lacks")
    return getattr(owner, name)


def _bounds(benchmark: Any) -> Floats:
    bounds = np.array(_part(benchmark, "bounds"), float)
    if bounds.shape[1:] != (2,) or not np.isfinite(bounds).all() or (bounds[:, 0] > bounds[:, 1]).any():
        raise ValueError("a benchmark's bounds must be a finite (low, high) pair for each variable")
    return bounds


def measure(
    benchmark: Any,
    algorithm: Algorithm,
    walls: str = "stop",
    seed: int | None = None,
    environments: int | None = None,
) -> dict[str, Any]:
    """Both errors in each environment, the evaluations spent and the CPU seconds.

    The benchmark has `bounds` and `budget`, and yields vectorized landscapes that have an `optimum`. They are
    maximized unless its `maximize` is False. By default the seed is the benchmark's, and so is the length.
    """
    started = time.process_time()
    memory = new_memory(_bounds(benchmark), benchmark.seed if seed is None else seed, walls=walls)
    budget = whole_number(_part(benchmark, "budget"), "a benchmark's budget")
    maximize = bool(getattr(benchmark, "maximize", True))
    errors, offline_errors = [], []
    evaluations = 0
    for landscape in islice(benchmark, environments):
        optimum = float(_part(landscape, "optimum", "landscape")) * (1 if maximize else -1)
        box = make_box(memory.low, memory.high)
        if isinstance(benchmark, Competition):
            objective: Objective = Unannounced(landscape, box, budget)
        else:
            objective = Objective(landscape, box, budget, maximize)
        with suppress(Paused):  # how an unannounced environment ends
            run_environment(algorithm, memory, objective)
        errors.append(optimum - objective.best_value)
        offline_errors.append(optimum - objective.area / objective.used)
        evaluations += objective.used
    if len(errors) < (environments or 1):
        raise ValueError(f"the benchmark ended after {len(errors)} environments")
    return {
        "error": float(np.mean(errors)),
        "offline_error": float(np.mean(offline_errors)),
        "errors": errors,
        "offline_errors": offline_errors,
        "evaluations": evaluations,
        "seconds": time.process_time() - started,
    }
