"""A day of economic dispatch, by both trackers and by SciPy. Writes runs/dispatch.csv for Beyond 9.

With `--tune` it compares set-ups of differential evolution on the day before, and writes nothing.
"""

import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, differential_evolution
from threadpoolctl import threadpool_limits

from neuropso import Tracker
from neuropso.core.arrays import Floats

ROOT = Path(__file__).parents[1]
DATA = ROOT / "notebooks" / "data"
BUDGET = 20_000
LOW, HIGH, A, B, C, E, F = pd.read_csv(DATA / "dispatch_40_units.csv").to_numpy().T
HOURLY = pd.read_csv(DATA / "demand.csv").demand_mw.to_numpy()[::2]
TUNING_DAY, REPORTED_DAY = np.round(HOURLY * 10_500 / 37_944).reshape(2, 24)
BEST_SET_UP = {"warm": True, "popsize": 1, "recombination": 0.05, "strategy": "rand1bin"}


def cost(rows: Floats) -> Floats:
    return np.asarray((A * rows**2 + B * rows + C + np.abs(E * np.sin(F * (LOW - rows)))).sum(axis=1))


def projected(rows: Floats, demand: float) -> Floats:
    """The shortfall is shared among the units that have room, until none is left."""
    for _ in LOW:
        shortfall = demand - rows.sum(axis=1, keepdims=True)
        if np.abs(shortfall).max() < 1e-8:
            break
        has_room = np.where(shortfall > 0, rows < HIGH, rows > LOW)
        rows = np.clip(rows + has_room * shortfall / has_room.sum(axis=1, keepdims=True), LOW, HIGH)
    return rows


def evolved(day: Floats, seed: int, warm: Any, popsize: Any, **options: Any) -> Iterator[float]:
    rng = np.random.default_rng(seed)
    start = "latinhypercube"
    for demand in day:
        result = differential_evolution(
            lambda columns, demand=demand: cost(projected(columns.T, demand)),
            list(zip(LOW, HIGH)),
            popsize=popsize,
            maxiter=BUDGET // (popsize * len(LOW)) - 1,
            init=start,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=rng,
            **options,
        )
        start = result.population if warm else start
        yield result.fun


def tracked(day: Floats, seed: int, algorithm: str) -> Iterator[float]:
    tracker = Tracker(list(zip(LOW, HIGH)), algorithm, seed=seed)
    for demand in day:
        balance = LinearConstraint(np.ones(len(LOW)), demand, demand)
        best = tracker.solve(cost, BUDGET, vectorized=True, constraints=balance)
        if abs(best.x.sum() - demand) > 1e-6:
            raise RuntimeError(f"{algorithm} missed a demand of {demand} MW")
        yield best.value


def tune() -> None:
    for values in product([False, True], [1, 3], [0.0, 0.05, 0.1, 0.4, 0.9], ["best1bin", "rand1bin"]):
        set_up = dict(zip(BEST_SET_UP, values))
        print(f"{np.mean(list(evolved(TUNING_DAY[::4], 1000, **set_up))):.0f}", set_up, flush=True)


def main() -> None:
    rows = []
    for seed in range(15):
        costs = {name: tracked(REPORTED_DAY, seed, name) for name in ("racing-es", "neuro-pso")}
        costs["SciPy, projected"] = evolved(REPORTED_DAY, seed, **BEST_SET_UP)
        for name, hourly in costs.items():
            rows += [(name, seed, hour, REPORTED_DAY[hour], value) for hour, value in enumerate(hourly)]
    frame = pd.DataFrame(rows, columns=["algorithm", "seed", "hour", "demand", "cost"])
    frame.to_csv(ROOT / "runs" / "dispatch.csv", index=False, float_format="%.8g")


if __name__ == "__main__":
    with threadpool_limits(1):
        tune() if "--tune" in sys.argv else main()
