# Generated from notebooks/beyond/04_racing_results.py by `make sync`. Do not edit.

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cma
import numpy as np

from neuropso.core.arrays import Floats
from neuropso.experiments.drifting import scored


@dataclass(frozen=True)
class Setup:
    sigma: float = 0.01  # the warm start's step size, as a share of the box's side
    forgetting: float = 0.01  # the share of its covariance that is reset to a ball
    restart_population: int = 20  # of the first cold restart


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
