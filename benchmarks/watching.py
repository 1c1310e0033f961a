"""`watch=True` on DEAP's moving peaks, scenario 2, which changes by itself. Writes runs/watching.csv."""

import random
from pathlib import Path
from typing import Any
from unittest import mock

import pandas as pd
from deap.benchmarks import movingpeaks

from neuropso import Tracker
from neuropso.method.steering import Watch

CHANGES = 100
# The scenario's period of 5,000 is a multiple of what a watching call plans for, 500·D, which may flatter it.
CASES = [(True, 5000), (True, 4700), (False, 5000)]  # watch, and the period


def run(algorithm: str, seed: int, watch: bool, period: int) -> dict[str, Any]:
    peaks = movingpeaks.MovingPeaks(5, random.Random(seed), **movingpeaks.SCENARIO_2 | {"period": period})
    tracker = Tracker([(0, 100)] * 5, algorithm, maximize=True, seed=seed)
    watcher = Watch()
    with mock.patch("neuropso.tracking.run.Watch", return_value=watcher):  # to read what it spends
        for budget in [CHANGES * period] if watch else [period] * CHANGES:
            tracker.solve(lambda x: peaks(x.tolist()), budget, watch=watch)
    return {
        "algorithm": algorithm,
        "watch": watch,
        "period": period,
        "seed": seed,
        "offline_error": peaks.offlineError(),
        "environments": tracker.history.environment.nunique(),
        "share_watching": watcher.spent / peaks.nevals,
    }


if __name__ == "__main__":
    frame = pd.DataFrame([run("racing-es", seed, *case) for case in CASES for seed in range(15)])
    frame.to_csv(Path(__file__).parents[1] / "runs" / "watching.csv", index=False, float_format="%.4g")
