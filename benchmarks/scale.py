"""Print the time and memory of whole runs of racing-es, from 100 to 2,000 variables or at the given sizes.

40% of the variables are separable, and the rest are in groups of 5 and 20. Sizes are multiples of 100.
"""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from neuropso import GMPB, Tracker
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.details.recursive_grouping import rdg

HUNDRED_VARIABLES = [20] * 2 + [5] * 4 + [1] * 40  # the sizes of their groups


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss would include the parent's peak
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def run(dimension: int, environments: int) -> dict[str, Any]:
    benchmark = GMPB(HUNDRED_VARIABLES * (dimension // 100), seed=0, environments=environments)
    grouping = Objective(next(iter(benchmark)), make_box(*benchmark.bounds.T.copy()), benchmark.budget)
    tracker = Tracker(benchmark.bounds, "racing-es", maximize=True, seed=0)
    with threadpool_limits(1):
        rdg(grouping)
        started = time.process_time()
        errors = [f.optimum - tracker.solve(f, benchmark.budget, vectorized=True).value for f in benchmark]
    return {
        "dimension": dimension,
        "exact_groups": {tuple(group) for group in tracker.groups or []} == set(map(tuple, benchmark.groups)),
        "grouping_evaluations": grouping.used,
        "evaluations": tracker.history.evaluations.iloc[-1],
        "error": np.mean(errors),
        "seconds": time.process_time() - started,
        "megabytes": peak_megabytes(),
    }


def table(sizes: list[int], environments: int = 30) -> pd.DataFrame:
    in_new_process(run, 100, 3)  # compiles, which would count as time and memory
    frame = pd.DataFrame([in_new_process(run, dimension, environments) for dimension in sizes])
    frame["µs per evaluation"] = 1e6 * frame.seconds / frame.evaluations
    return frame.set_index("dimension")


if __name__ == "__main__":
    sizes = [int(size) for size in sys.argv[1:]] or [100, 200, 500, 1000, 2000]
    print(table(sizes).to_string(float_format="{:.4g}".format))
