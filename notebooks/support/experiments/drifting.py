# Generated from notebooks/beyond/04_racing_results.py by `make sync`. Do not edit.

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import ioh
import numpy as np
from deap.benchmarks import movingpeaks

from neuropso.core.arrays import Floats
from neuropso.method.gmpb import directions, drift, random_frames, reflect


@dataclass
class Environment:
    function: Callable[[Floats], Floats]  # of rows
    optimum: float

    def __call__(self, rows: Floats) -> Floats:
        return self.function(rows)


class DriftingBBOB:
    """The sum of these BBOB functions, each on `d` variables of its own, negated so that the optimum is 0.

    At a change the optimum moves by 0.1·N(0, 1) in each variable, reflected so that it stays in the box.
    """

    def __init__(self, numbers: Sequence[int], seed: int, d: int = 10, environments: int = 10) -> None:
        self.numbers = numbers
        self.seed = seed
        self.d = d
        self.environments = environments
        self.bounds = np.tile((-5.0, 5.0), (d * len(numbers), 1))
        self.budget = 500 * len(self.bounds)

    def __iter__(self) -> Iterator[Environment]:
        rng = np.random.default_rng([self.seed, *self.numbers])
        parts = [ioh.get_problem(number, self.seed + 1, self.d) for number in self.numbers]
        groups = rng.permutation(len(self.bounds)).reshape(-1, self.d)
        first = np.empty(len(self.bounds))
        first[groups] = [part.optimum.x for part in parts]
        lowest = [part.optimum.y for part in parts]

        def moved_to(optimum_x: Floats) -> Environment:
            def function(rows: Floats) -> Floats:
                back = rows - optimum_x + first
                terms = [
                    np.subtract(y, f(back[:, group].tolist())) for f, y, group in zip(parts, lowest, groups)
                ]
                return np.asarray(sum(terms))

            return Environment(function, 0.0)

        now: Floats = first
        for _ in range(self.environments):
            yield moved_to(now)
            now, _ = reflect(now + 0.1 * rng.standard_normal(len(now)), (-5.0, 5.0))


@dataclass
class Ridges:
    """The highest of the peaks h − √(Σ w·|y|^p), where y is the turned offset from a centre."""

    centers: Floats
    heights: Floats
    frames: Floats
    weights: Floats
    exponents: Floats

    @property
    def optimum(self) -> float:
        return float(self.heights.max())

    def __call__(self, rows: Floats) -> Floats:
        y = (rows - self.centers[:, None]) @ self.frames  # [peak, row, axis]
        falls = np.sqrt((self.weights[:, None] * np.abs(y) ** self.exponents[:, None]).sum(axis=2))
        return np.asarray((self.heights[:, None] - falls).max(axis=0))


class RidgedPeaks:
    """Ten peaks. Each keeps its own axes, with weights from 1 to 100 and exponents drawn from 0.4 to 2.4.

    Box, period, shift and heights are those of the competition's F2.
    """

    def __init__(self, d: int, seed: int, environments: int = 30) -> None:
        self.d = d
        self.seed = seed
        self.environments = environments
        self.bounds = np.tile((-50.0, 50.0), (d, 1))
        self.budget = 5000

    def __iter__(self) -> Iterator[Ridges]:
        rng = np.random.default_rng([self.seed, self.d])
        shape = (10, self.d)
        centers: Floats = rng.uniform(-50, 50, shape)
        heights: Floats = rng.uniform(30, 70, 10)
        frames = random_frames(*shape, rng)
        weights = np.tile(np.geomspace(1, 100, self.d), (10, 1))
        exponents = rng.uniform(0.4, 2.4, shape)
        for _ in range(self.environments):
            yield Ridges(centers, heights, frames, weights, exponents)
            centers, _ = reflect(centers + directions(shape, rng), (-50.0, 50.0))
            heights = drift(heights, np.full(10, 7.0), (30.0, 70.0), rng)


class DeapPeaks:
    def __init__(self, seed: int, environments: int = 20) -> None:
        self.seed = seed
        self.environments = environments
        self.bounds = np.tile((0.0, 100.0), (5, 1))
        self.budget = 5000

    def __iter__(self) -> Iterator[Environment]:
        scenario = movingpeaks.SCENARIO_2 | {"period": 0}  # we make the changes ourselves
        peaks = movingpeaks.MovingPeaks(5, random.Random(self.seed), **scenario)

        def function(rows: Floats) -> Floats:
            return np.array([peaks(x, count=False)[0] for x in rows.tolist()])

        for _ in range(self.environments):
            yield Environment(function, peaks.globalMaximum()[0])
            peaks.changePeaks()


BBOB = {f"bbob {number}": partial(DriftingBBOB, [number]) for number in range(1, 25)}
SUMS = {
    "sum 2+8+10+14": partial(DriftingBBOB, [2, 8, 10, 14]),
    "sum 1+9+11+13": partial(DriftingBBOB, [1, 9, 11, 13]),
}
RIDGED = {f"ridged {d}": partial(RidgedPeaks, d) for d in (5, 10, 20)}


def scored(problem: Any, solve: Callable[[Callable[[Floats], Floats], int], object]) -> dict[str, Any]:
    """`solve(function, budget)` is called once per environment."""
    errors, offline_errors = [], []
    for environment in problem:
        values = seen(environment, solve, problem.budget)
        so_far = environment.optimum - np.maximum.accumulate(values)
        errors.append(so_far[-1])
        offline_errors.append(so_far.mean())
    means = {"error": np.mean(errors), "offline_error": np.mean(offline_errors)}
    return means | {"errors": errors, "offline_errors": offline_errors}


def seen(function: Callable[[Floats], Floats], solve: Callable[..., object], budget: int) -> Floats:
    """The values, in the order of their evaluation."""
    batches = []

    def recorded(rows: Floats) -> Floats:
        batches.append(function(rows))
        return batches[-1]

    solve(recorded, budget)
    values = np.concatenate(batches)
    if len(values) != budget:
        raise RuntimeError(f"the tracker spent {len(values)} evaluations of {budget}")
    return values


FLOOR = 0.001


def floored(errors: Sequence[float]) -> float:
    return float(np.maximum(errors[2:], FLOOR).mean())
