"""Neuro-PSO and racing-es on DEAP's moving peaks, scenario 2. Writes runs/moving_peaks.csv for Beyond 3."""

import random
from pathlib import Path

import numpy as np
import pandas as pd
from deap.benchmarks import movingpeaks

from neuropso import Tracker

ENVIRONMENTS, BUDGET = 20, 5000


def error(algorithm: str, seed: int) -> float:
    peaks = movingpeaks.MovingPeaks(5, random.Random(seed), **movingpeaks.SCENARIO_2 | {"period": 0})
    tracker = Tracker([(0, 100)] * 5, algorithm, maximize=True, seed=seed)
    errors = []
    for _ in range(ENVIRONMENTS):
        best = tracker.solve(lambda x: peaks(x.tolist(), count=False), BUDGET)
        errors.append(peaks.globalMaximum()[0] - best.value)
        peaks.changePeaks()
    return float(np.mean(errors))


if __name__ == "__main__":
    rows = [(name, seed, error(name, seed)) for name in ("neuro-pso", "racing-es") for seed in range(15)]
    path = Path(__file__).parents[1] / "runs" / "moving_peaks.csv"
    pd.DataFrame(rows, columns=["algorithm", "seed", "error"]).to_csv(path, index=False, float_format="%.6g")
