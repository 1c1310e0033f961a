# Generated from notebooks/beyond/10_dispatch.py by `make sync`. Do not edit.

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, differential_evolution

from neuropso import Algorithm, Tracker
from neuropso.checkout import in_repository
from neuropso.core.arrays import Floats
from neuropso.study.plan import Run, grid


def read_data() -> tuple[Floats, Floats]:
    """A row per unit. Then a row of hourly demands for each of two days: the day before, and ours."""
    units = pd.read_csv(in_repository("notebooks/data/dispatch_40_units.csv")).to_numpy()
    hourly = pd.read_csv(in_repository("notebooks/data/demand.csv")).demand_mw.to_numpy()[::2]
    return units, np.round(hourly * 10_500 / 37_944).reshape(2, 24)


class Day:
    """The units, and the demands that they have to meet. Every seed has the same day."""

    def __init__(self, units: Sequence[Sequence[float]], demands: Sequence[float], seed: int = 0) -> None:
        self.low, self.high, *self.coefficients = np.transpose(units)
        self.bounds = list(zip(self.low, self.high))
        self.demands = demands

    def unit_costs(self, power: Floats) -> Floats:
        """For rows of 40 outputs."""
        a, b, c, e, f = self.coefficients
        return a * power**2 + b * power + c + np.abs(e * np.sin(f * (self.low - power)))

    def cost(self, power: Floats) -> Floats:
        return self.unit_costs(power).sum(axis=1)


BUDGET = 20_000


def tracked(day: Day, algorithm: Algorithm, seed: int) -> dict[str, list[float]]:
    tracker = Tracker(day.bounds, algorithm, seed=seed)
    costs = []
    for demand in day.demands:
        balance = LinearConstraint(np.ones(len(day.bounds)), demand, demand)
        best = tracker.solve(day.cost, BUDGET, vectorized=True, constraints=balance)
        if abs(best.x.sum() - demand) > 1e-6:
            raise RuntimeError(f"the tracker missed a demand of {demand} MW")
        costs.append(best.value)
    return {"costs": costs}


def projected(day: Day, rows: Floats, demand: float) -> Floats:
    for _ in day.bounds:
        shortfall = demand - rows.sum(axis=1, keepdims=True)
        if np.abs(shortfall).max() < 1e-8:
            break
        has_room = np.where(shortfall > 0, rows < day.high, rows > day.low)
        rows = np.clip(rows + has_room * shortfall / has_room.sum(axis=1, keepdims=True), day.low, day.high)
    return rows


@dataclass(frozen=True)
class Evolution:
    warm: bool  # start each hour from the last one's population
    popsize: int  # the other three are SciPy's
    recombination: float
    strategy: str


def evolved(day: Day, setup: Evolution, seed: int) -> dict[str, list[float]]:
    rng = np.random.default_rng(seed)
    start = "latinhypercube"
    costs = []
    for demand in day.demands:
        result = differential_evolution(
            lambda columns, demand=demand: day.cost(projected(day, columns.T, demand)),
            day.bounds,
            strategy=setup.strategy,
            popsize=setup.popsize,
            recombination=setup.recombination,
            maxiter=BUDGET // (setup.popsize * len(day.bounds)) - 1,
            init=start,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=rng,
        )
        start = result.population if setup.warm else start
        costs.append(result.fun)
    return {"costs": costs}


CHOICES = product([False, True], [1, 3], [0.0, 0.05, 0.1, 0.4, 0.9], ["best1bin", "rand1bin"])
SETUPS = {" ".join(map(str, choice)): Evolution(*choice) for choice in CHOICES}
CHOSEN = "True 1 0.05 rand1bin"


def runs() -> list[Run]:
    units, (before, demands) = read_data()
    day_before = {"the day before": partial(Day, units.tolist(), before[::4].tolist())}
    day = {"the day": partial(Day, units.tolist(), demands.tolist())}
    seeds = range(15)
    return [
        *grid(SETUPS, day_before, [1000], setting="tuning", procedure=evolved),
        *grid({"SciPy, projected": SETUPS[CHOSEN]}, day, seeds, procedure=evolved),
        *grid(["racing-es", "neuro-pso"], day, seeds, procedure=tracked),
    ]
