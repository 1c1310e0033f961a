"""What a suite costs the process that calls it, as its job grows. Exits with 1 if a ratio passes its limit."""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from distributed import LocalCluster

from neuropso import GMPB
from neuropso.checkout import in_repository
from neuropso.report.tables import markdown
from neuropso.study import store
from neuropso.study.grid import grid

WAITING = """
import sys, neuropso
neuropso.compare(["ctr", "neuro-pso"], ["f1", "f2"], range(500), scheduler=sys.argv[1])
"""


def append_seconds(stored: int) -> float:
    """For each of 300 runs. The first append, which reads the store once, is left out."""
    (record,) = store.read(in_repository("tests/formats/store-1.jsonl"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "runs.jsonl")
        lines = [json.dumps(record | {"seed": seed}, separators=(",", ":")) + "\n" for seed in range(stored)]
        path.write_text("".join(lines))
        store.append(path, record | {"seed": stored})
        started = time.process_time()
        for seed in range(stored + 1, stored + 301):
            store.append(path, record | {"seed": seed})
        return (time.process_time() - started) / 300


def with_data(seed: int, data: np.ndarray) -> GMPB:
    return GMPB([2], seed=seed)


def planning_seconds(seeds: int) -> float:
    benchmark = partial(with_data, data=np.random.default_rng(0).random(200_000))
    started = time.process_time()
    for run in grid("ctr", {"own": benchmark}, range(seeds)):
        run.key()
    return time.process_time() - started


def growth_while_waiting() -> float:
    """The memory of a client with 2,000 runs and no worker, divided by what it was 20 seconds earlier."""
    local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=0, **local) as cluster:
        command = [sys.executable, "-c", WAITING, cluster.scheduler_address]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as client:
            try:
                assert client.stderr and any("no workers" in line for line in client.stderr)
                time.sleep(3)
                before = psutil.Process(client.pid).memory_info().rss
                time.sleep(20)
                assert client.poll() is None
                return float(psutil.Process(client.pid).memory_info().rss / before)
            finally:
                client.kill()


if __name__ == "__main__":
    planning_seconds(1)  # which fills the caches
    rows = {
        "An append to 30,000 runs, divided by one to none": (append_seconds(30_000) / append_seconds(0), 2),
        "Planning 30 seeds with 200,000 numbers, divided by one seed": (
            planning_seconds(30) / planning_seconds(1),
            2,
        ),
        "Memory after waiting for Dask, divided by that before": (growth_while_waiting(), 1.02),
    }
    table = pd.DataFrame(rows, ["ratio", "limit"]).T.rename_axis("Cost")
    print(markdown(table))
    sys.exit(int((table.ratio > table.limit).any()))
