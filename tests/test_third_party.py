"""Other people's benchmarks, unmodified."""

import random

import gmpb
import numpy as np
from deap.benchmarks import movingpeaks

from neuropso import Tracker


def test_deap_moving_peaks(algorithm):
    peaks = movingpeaks.MovingPeaks(5, random.Random(0), **movingpeaks.SCENARIO_2 | {"period": 0})
    tracker, errors = Tracker([(0, 100)] * 5, algorithm, maximize=True, seed=0), []
    for _ in range(4):
        peaks.changePeaks()
        best = tracker.solve(peaks, 3000)
        errors.append(peaks.globalMaximum()[0] - best.value)
    assert peaks.nevals == 12000 and best.value == peaks(best.x, count=False)[0]
    assert min(errors) >= 0 and np.mean(errors) < 25  # random search leaves about 50


def test_the_gmpb_package(algorithm, rng):
    problem = gmpb.GMPB(gmpb.GMPBConfig(d=5, m=5, auto_step=False), seed=0)
    tracker = Tracker(np.transpose(problem.global_bounds()), algorithm, maximize=True, seed=0)
    for _ in range(4):
        problem.step_environment()
        assert tracker.detect_change(problem.evaluate_batch, vectorized=True)
        best = tracker.solve(problem.evaluate_batch, 3000, vectorized=True)
    assert (
        problem.evaluate_batch(rng.uniform(-100, 100, (3000, 5))).max()
        < best.value
        <= max(peak.h for peak in problem.get_state().components)
    )
