# %% [markdown]
# # Beyond 13 · Other problems, and a rival
#
# **How do we test a tracker on problems that it was not made for, against a rival that had a fair chance?**
#
# A tracker that has been tuned on one benchmark will look good on it. GMPB's peaks are nearly round, so here we build three changing problems of other kinds.
# Then we make a tracker of CMA-ES, the standard method for such landscapes, and tune it. [Beyond 14](14_against_cma.ipynb) holds the contest.
#
# Beyond 13 to 15 need the packages of the `peers` extra, which `make` installs.

# %%
# Exported to neuropso.experiments.drifting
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

# %%
import pandas as pd
from scipy.stats import gmean

from neuropso import plotting
from neuropso.study.results import committed

plotting.style()


# %% [markdown]
# ## Three kinds of problem
#
# Each behaves like `GMPB`. It has `bounds` and a `budget`, and yields one function to maximize per environment, which knows its `optimum`.
#
# ### Drifting BBOB
#
# *BBOB* is the standard suite of 24 static black-box functions, with long valleys, sharp ridges, steps and many local optima. We take them in 10 variables from the package `ioh`, and make them drift:
# after every $500D$ evaluations the optimum moves by $0.1\,N(0, 1)$ in each variable. Given several numbers, the problem is a *sum* of those functions, each on ten variables of its own, shuffled together.

# %%
# Exported to neuropso.experiments.drifting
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


# %% [markdown]
# ### Ridged peaks
#
# Ten peaks move as in the competition ([Beyond 6](06_competition.ipynb)). But each is long and thin, and its sides range from sharp creases to round shoulders.

# %%
# Exported to neuropso.experiments.drifting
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


# %% [markdown]
# ### DEAP's moving peaks
#
# The field's older benchmark, as the package DEAP implements it. Its "scenario 2" has ten plain cones in five variables, some of them narrow.

# %%
# Exported to neuropso.experiments.drifting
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


# %% [markdown]
# Here are two of the BBOB functions and the ridged peaks, in two variables. On BBOB the fall is so steep that we draw the logarithm of the error.

# %%
*bbob_panels, ridged_panel = plotting.panels(3, (3.7, 3.5))
for axes, (number, title) in zip(bbob_panels, {10: "BBOB 10: a thin valley", 15: "BBOB 15: many optima"}.items()):
    function = next(iter(DriftingBBOB([number], seed=0, d=2)))
    plotting.surface(axes, lambda rows, function=function: -np.log10(1 - function(rows)), title, edge=5, bar=False)

ridges = next(iter(RidgedPeaks(2, seed=0)))
plotting.surface(ridged_panel, ridges, "ridged peaks", bar=False)
plotting.dots(ridged_panel, ridges.centers, "peak")
assert np.isclose(ridges(ridges.centers).max(), ridges.optimum)

# %% [markdown]
# Lighter is higher. None of them can be climbed well with round steps.
#
# ## The problems by name, and the score
#
# A study names each problem, and gives it as a function of the seed. The first sum has functions on which `racing-es` was tuned, and the second has others.

# %%
# Exported to neuropso.experiments.drifting
BBOB = {f"bbob {number}": partial(DriftingBBOB, [number]) for number in range(1, 25)}
SUMS = {
    "sum 2+8+10+14": partial(DriftingBBOB, [2, 8, 10, 14]),
    "sum 1+9+11+13": partial(DriftingBBOB, [1, 9, 11, 13]),
}
RIDGED = {f"ridged {d}": partial(RidgedPeaks, d) for d in (5, 10, 20)}


# %% [markdown]
# Every tracker is scored by the same code, which trusts none of them: it notes each value that the function returns. From those follow the error at the end of each environment,
# and the *offline error*, the mean over every evaluation.
#
# On a smooth function an error can fall to $10^{-12}$, and a ratio of two such errors means nothing. So BBOB is judged by `floored`: each error counts as at least 0.001, and the first two environments are left out.

# %%
# Exported to neuropso.experiments.drifting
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


# %% [markdown]
# ## The rival
#
# *CMA-ES* is the standard evolution strategy. Like our climber ([Beyond 1](01_climber.ipynb)) it samples around one point, and learns a shape, which it calls the covariance.
# We use its authors' package, and call it by that package's name, *pycma*. It is made for static problems, so we add what a user would:
#
# - After a change it starts *warm*: at the last best point, with most of the covariance that it had learned.
# - Once it has converged, it spends the rest of the budget on *cold* restarts from random points, each with twice the population of the one before.

# %%
# Exported to neuropso.experiments.warm_cma
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cma
import numpy as np

from neuropso.core.arrays import Floats
from neuropso.experiments.drifting import scored


@dataclass(frozen=True)
class Setup:
    sigma: float = 0.01  # the warm start's radius, as a share of the box's side
    forgetting: float = 0.01  # the share of its covariance that is reset to a ball
    restart_population: int = 20  # of the first cold restart


# %%
# Exported to neuropso.experiments.warm_cma
class WarmCMA:
    def __init__(self, bounds: Floats, setup: Setup, seed: int) -> None:
        self.low, self.high = bounds.T
        self.side = float(np.mean(self.high - self.low))
        self.setup = setup
        self.rng = np.random.default_rng(seed)
        self.best_x: Floats | None = None
        self.best_covariance: Floats | None = None

    def solve(self, function: Callable[[Floats], Floats], budget: int) -> None:
        """Maximize."""
        used = 0
        best = -np.inf
        search = self._cold() if self.best_x is None else self._warm()
        population = self.setup.restart_population
        while used < budget:
            if search.stop():
                search = self._cold(population)
                population *= 2
            points = search.ask()
            heights = function(np.array(points[: budget - used]))
            used += len(heights)
            if heights.max() > best:
                best = heights.max()
                self.best_x = points[heights.argmax()]
                scaling = np.broadcast_to(search.sigma_vec.scaling, search.N)
                self.best_covariance = search.sm.C * np.outer(scaling, scaling)
            if len(heights) == len(points):
                search.tell(points, (-heights).tolist())

    def _cold(self, population: int | None = None) -> cma.CMAEvolutionStrategy:
        margin = self.side / 10
        return self._search(self.rng.uniform(self.low + margin, self.high - margin), 0.2, population)

    def _warm(self) -> cma.CMAEvolutionStrategy:
        assert self.best_x is not None and self.best_covariance is not None
        search = self._search(self.best_x, self.setup.sigma, None)
        old = self.best_covariance / np.diag(self.best_covariance).mean()
        search.sm.C = (1 - self.setup.forgetting) * old + self.setup.forgetting * np.eye(len(old))
        search.sm.count_tell += 1  # or pycma would not decompose it
        search.sm.update_now(-1)
        return search

    def _search(self, x: Floats, sigma: float, population: int | None) -> cma.CMAEvolutionStrategy:
        options = {
            "bounds": [self.low, self.high],
            "randn": lambda *shape: self.rng.standard_normal(shape),
            "seed": np.nan,  # leaves NumPy's global generator alone
            "tolfun": 1e-5,  # errors are floored at 0.001, so more digits would only delay the restarts
            "verbose": -9,
        }
        if population:
            options["popsize"] = population
        return cma.CMAEvolutionStrategy(x, sigma * self.side, options)


def with_pycma(problem: Any, setup: Setup, seed: int) -> dict[str, Any]:
    return scored(problem, WarmCMA(problem.bounds, setup, seed).solve)


# %% [markdown]
# Does the warm start pay? On the thin valley, the first environment starts cold, and the later ones warm.

# %%
run = with_pycma(DriftingBBOB([10], seed=1000, d=5, environments=3), Setup(), seed=1000)
first, *later = run["offline_errors"]
assert max(later) < first / 3 and floored(run["errors"]) == FLOOR

# %% [markdown]
# It does: the offline error falls to less than a third, and the final error reaches the floor.
#
# ## Tuning the rival
#
# A lead over a badly set rival is worth nothing. So we try eight set-ups, each of which changes one thing, on the even-numbered functions and a seed that is never reported.
# The same functions served to tune `racing-es`. `runs` lists what is to be run, `make extras` performs it, and `committed` reads the stored results.

# %%
# Exported to neuropso.experiments.pycma_tuning
from functools import partial

from neuropso.experiments.drifting import DriftingBBOB
from neuropso.experiments.warm_cma import Setup, with_pycma
from neuropso.study.plan import Run, grid

SETUPS = {
    "as above": Setup(),
    **{f"sigma {sigma}": Setup(sigma=sigma) for sigma in (0.003, 0.03, 0.1)},
    **{f"forgetting {share}": Setup(forgetting=share) for share in (1.0, 0.0001)},
    **{f"restarts of {size}": Setup(restart_population=size) for size in (10, 50)},
}
CHOSEN = "restarts of 10"


def runs() -> list[Run]:
    even = {f"bbob {n}": partial(DriftingBBOB, [n], environments=5) for n in range(2, 25, 2)}
    return grid(SETUPS, even, [1000], setting="tuning", procedure=with_pycma)


# %%
tuning = committed("pycma_tuning")
scores = pd.DataFrame({"floored error": tuning.errors.map(floored), "offline error": tuning.offline_error})
scores = scores.groupby(tuning.algorithm).agg(gmean).sort_values("floored error")
assert scores.index[0] == CHOSEN
assert scores["offline error"].max() < 1.2 * scores["offline error"].min()
scores.round(3)

# %% [markdown]
# Each figure is a geometric mean over the twelve functions. We take the set-up with the lowest floored error, and keep it for every problem. By offline error they differ little.
#
# ## Exercises
#
# 1. How firm is the choice? Leave out each of the twelve functions in turn, and see which set-up wins.
# 2. Score a tracker that evaluates random points on `ridged 5`. Then let it cheat, by evaluating one point too many.
#
# [Solutions](../solutions/beyond/13_solutions.ipynb) · Next: [Beyond 14 · Against CMA-ES](14_against_cma.ipynb)
