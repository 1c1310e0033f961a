"""What a trace costs in time, memory and bytes. Exits with 1 if a target is missed."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial

import pandas as pd
from threadpoolctl import threadpool_limits

import neuropso
from neuropso.catalog import ALGORITHMS, resolve
from neuropso.report.tables import markdown
from neuropso.study.run import measure

SEED = 1000
REPEATS = 3
MOST_TIME = 2.0  # of Neuro-PSO on f1, traced, as a multiple of the untraced run's
MOST_MEMORY = 500  # MB, of a whole process that traces f15
MOST_PAGE = 10  # MB, of the replay of five environments of f1


def seconds(run: Callable[[], object]) -> float:
    started = time.process_time()
    run()
    return time.process_time() - started


def slowdown(algorithm: str) -> float:
    """The fastest of the repeats on either side, taken in turns. The first also compiles."""
    plain = partial(measure, neuropso.GMPB("f1", seed=SEED), resolve(algorithm))
    traced = partial(neuropso.trace, algorithm, "f1", SEED)
    with threadpool_limits(1):
        plain_times, traced_times = zip(*[(seconds(plain), seconds(traced)) for _ in range(REPEATS)])
    return min(traced_times) / min(plain_times)


def megabytes_for_f15() -> float:
    subprocess.run(
        [sys.executable, "-c", f"import neuropso; neuropso.trace('neuro-pso', 'f15', {SEED})"], check=True
    )
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit / 1e6


if __name__ == "__main__":
    # A child's peak memory starts at its parent's, so it is measured first.
    memory = megabytes_for_f15()
    page = len(neuropso.trace("neuro-pso", "f1", SEED, environments=5)._page().encode()) / 1e6
    ratios = pd.Series({name: slowdown(name) for name in ALGORITHMS}).rename_axis("Algorithm")
    print(markdown(ratios.to_frame("traced time on f1, divided by untraced")))
    print(f"Tracing f15 takes {memory:.0f} MB. The replay of five environments of f1 has {page:.1f} MB.")
    sys.exit(int(ratios["neuro-pso"] > MOST_TIME or memory > MOST_MEMORY or page > MOST_PAGE))
