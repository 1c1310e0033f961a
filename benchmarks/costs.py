"""Print the tables of docs/performance.md, on one thread. Nothing here has a target."""

import os
import subprocess
import sys
import tempfile
import time
from typing import Any

import numpy as np
import pandas as pd
import scale
from overhead import per_evaluation
from speed import SEED, against_gmpb
from threadpoolctl import threadpool_limits

from neuropso import GMPB, Competition
from neuropso.catalog import ALGORITHMS, TABULATED, resolve
from neuropso.report.tables import markdown
from neuropso.study.plan import plan
from neuropso.study.results import committed
from neuropso.study.run import measure
from neuropso.study.suite import provenance
from neuropso.study.workers import perform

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
    seconds = {}
    with tempfile.TemporaryDirectory() as cache:
        for name in ("the first, which compiles", "a later one"):
            started = time.perf_counter()
            subprocess.run(
                command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True, capture_output=True
            )
            seconds[name] = time.perf_counter() - started
    return pd.Series(seconds).rename_axis("neuropso run f1").to_frame("seconds")


def profiles() -> pd.DataFrame:
    """The CPU time that the committed runs recorded, scaled to this machine by repeating a sample."""
    stored = committed("paper")
    pace = (stored.seconds / stored.environments).groupby([stored.setting, stored.function, stored.algorithm])
    seconds = pace.mean().to_dict()
    rows = {}
    for name in ("first", "quick"):
        runs = plan(name)
        costs = np.array(
            [seconds[run.setting, run.function, run.algorithm] * run.environments for run in runs]
        )
        sample = np.random.default_rng(SEED).choice(len(runs), SAMPLE, replace=False)
        slowness = sum(perform(runs[i])["seconds"] for i in sample) / costs[sample].sum()
        rows[name] = {"runs": len(runs), "core-minutes": slowness * costs.sum() / 60}
    return pd.DataFrame.from_dict(rows, "index").rename_axis("Profile")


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
