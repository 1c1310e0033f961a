# Generated from notebooks/details/06_steering.py by `make sync`. Do not edit.

import random
from functools import partial
from typing import Any
from unittest import mock

from deap.benchmarks import movingpeaks

from neuropso import Algorithm, Tracker
from neuropso.method.details.steering import Watch
from neuropso.study.plan import Run, grid


PERIODS = 100


def moving_peaks(period: int, seed: int) -> Any:
    return movingpeaks.MovingPeaks(5, random.Random(seed), **movingpeaks.SCENARIO_2 | {"period": period})


def follow(peaks: Any, algorithm: Algorithm, seed: int, watch: bool) -> dict[str, float]:
    tracker = Tracker([(0, 100)] * 5, algorithm, maximize=True, seed=seed)
    budgets = [PERIODS * peaks.period] if watch else [peaks.period] * PERIODS
    watcher = Watch()
    with mock.patch("neuropso.tracking.environment.Watch", return_value=watcher):
        for budget in budgets:
            tracker.solve(lambda x: peaks(x.tolist()), budget, watch=watch)
    return {
        "offline_error": peaks.offlineError(),
        "environments_seen": tracker.history.environment.nunique(),
        "share_watching": watcher.spent / peaks.nevals,
    }


def runs() -> list[Run]:
    usual = {"period 5000": partial(moving_peaks, 5000)}
    odd = {"period 4700": partial(moving_peaks, 4700)}
    seeds = range(15)
    return [
        *grid(["racing-es"], usual | odd, seeds, setting="watching", procedure=partial(follow, watch=True)),
        *grid(["racing-es"], usual, seeds, setting="told", procedure=partial(follow, watch=False)),
    ]
