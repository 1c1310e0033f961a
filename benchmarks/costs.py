"""Print the tables of docs/performance.md, on one thread. Nothing here has a target."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import cma
import numpy as np
import pandas as pd
import scale
from release import CHECKOUT, cold_seconds
from scipy.optimize import differential_evolution
from speed import SEED, against_gmpb, fastest
from threadpoolctl import threadpool_limits

from neuropso import GMPB, Competition, Tracker
from neuropso.catalog import ALGORITHMS, TABULATED, resolve
from neuropso.report.tables import markdown
from neuropso.study.plan import plan
from neuropso.study.results import committed
from neuropso.study.run import measure
from neuropso.study.suite import provenance
from neuropso.study.workers import perform

EVALUATIONS = 20_000
SAMPLE = 20


def one_run() -> pd.DataFrame:
    seconds: dict[str, dict[str, float]] = {}
    for name in ALGORITHMS:
        benchmarks: dict[str, Any] = {"cec2": Competition("cec2", SEED)}
        if name in TABULATED:
            benchmarks = {function: GMPB(function, seed=SEED) for function in ("f1", "f15")} | benchmarks
        measure(GMPB([1, 2, 20], environments=3), resolve(name))  # compiles
        seconds[name] = {key: measure(given, resolve(name))["seconds"] for key, given in benchmarks.items()}
    return pd.DataFrame(seconds).T.rename_axis("CPU seconds")


def start_up() -> pd.DataFrame:
    command = [sys.executable, "-m", "neuropso", "run", "f1"]
    (warm,) = fastest(lambda: subprocess.run(command, check=True, capture_output=True), repeats=2)
    seconds = {"the first, which compiles": cold_seconds(CHECKOUT), "a later one": warm}
    return pd.Series(seconds).rename_axis("neuropso run f1").to_frame("seconds")


def profiles() -> pd.DataFrame:
    """The CPU time that the committed runs recorded, scaled to this machine by repeating a sample."""
    stored = pd.concat([committed("paper"), committed("competition")])
    pace = (stored.seconds / stored.environments).groupby([stored.setting, stored.function, stored.algorithm])
    seconds = pace.mean().to_dict()
    rows = {}
    for name in ("first", "quick", "paper", "competition"):
        runs = plan(name)
        costs = np.array(
            [seconds[run.setting, run.function, run.algorithm] * run.environments for run in runs]
        )
        sample = np.random.default_rng(SEED).choice(len(runs), SAMPLE, replace=False)
        slowness = sum(perform(runs[i])["seconds"] for i in sample) / costs[sample].sum()
        rows[name] = {"runs": len(runs), "core-minutes": slowness * costs.sum() / 60}
    return pd.DataFrame.from_dict(rows, "index").rename_axis("Profile")


def bowl(rows: Any) -> Any:
    return np.square(np.asarray(rows) - 1).sum(axis=1)


def with_tracker(name: str, d: int) -> int:
    tracker = Tracker([(-5, 5)] * d, name, seed=SEED, decomposition="none")
    return tracker.solve(bowl, EVALUATIONS, vectorized=True).evaluations


def with_scipy(d: int) -> int:
    batches = []

    def columns(points: Any) -> Any:
        batches.append(points.shape[1])
        return bowl(points.T)

    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0, "rng": SEED}
    differential_evolution(columns, [(-5, 5)] * d, maxiter=EVALUATIONS // (15 * d), **options)
    return sum(batches)


def with_pycma(d: int) -> int:
    strategy = cma.CMAEvolutionStrategy(np.zeros(d), 2, {"bounds": [-5, 5], "seed": SEED, "verbose": -9})
    while strategy.countevals < EVALUATIONS / 4 and not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, bowl(points).tolist())
    return int(strategy.countevals)


def per_evaluation() -> pd.DataFrame:
    def microseconds(optimize: Callable[[int], int], d: int) -> float:
        started = time.process_time()
        evaluations = optimize(d)
        return 1e6 * (time.process_time() - started) / evaluations

    optimizers: dict[str, Callable[[int], int]] = {
        name: partial(with_tracker, name) for name in ("neuro-pso", "racing-es")
    }
    optimizers |= {"SciPy's differential evolution": with_scipy, "pycma": with_pycma}
    table = {
        f"{d} variables": np.min([[microseconds(one, d) for one in optimizers.values()] for _ in range(3)], 0)
        for d in (20, 200)
    }
    return pd.DataFrame(table, pd.Index(optimizers, name="µs per evaluation"))


def landscape() -> pd.DataFrame:
    ratios = {what.removeprefix("gmpb over Peaks, "): figure for what, figure, *_ in against_gmpb()}
    return pd.Series(ratios).rename_axis("Points").to_frame("times faster")


def growth() -> pd.DataFrame:
    return scale.table([100, 200, 500, 1000, 2000], environments=5).drop(columns="error")


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in (one_run, start_up, per_evaluation, landscape, growth, profiles):
            print(markdown(part()), flush=True)
    print(provenance())
