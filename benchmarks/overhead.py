"""The optimizers' own CPU time per evaluation, on an objective that is nearly free."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import cma
import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution

from neuropso import Tracker

SEED = 1000
EVALUATIONS = 20_000
REPEATS = 3
SCIPY = "SciPy's differential evolution"
PYCMA = "pycma"


def bowl(rows: Any) -> Any:
    return np.square(np.asarray(rows) - 1).sum(axis=1)


def one_group(name: str, d: int) -> Tracker:
    """One group makes the smallest batches, and so the most work per evaluation."""
    return Tracker([(-5, 5)] * d, name, seed=SEED, decomposition="none")


def with_solve(name: str, d: int) -> int:
    return one_group(name, d).solve(bowl, EVALUATIONS, vectorized=True).evaluations


def with_ask_and_tell(name: str, d: int) -> int:
    tracker = one_group(name, d)
    tracker.begin(EVALUATIONS)
    while len(rows := tracker.ask()):
        tracker.tell(bowl(rows))
    return EVALUATIONS


def with_scipy(d: int) -> int:
    batches = []

    def columns(points: Any) -> Any:
        batches.append(points.shape[1])
        return bowl(points.T)

    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0, "rng": SEED}
    differential_evolution(columns, [(-5, 5)] * d, maxiter=EVALUATIONS // (15 * d), **options)
    return sum(batches)


def with_pycma(d: int) -> int:
    strategy = cma.CMAEvolutionStrategy(np.zeros(d), 2, {"bounds": [-5, 5], "seed": SEED, "verbose": -9})
    while strategy.countevals < EVALUATIONS / 4 and not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, bowl(points).tolist())
    return int(strategy.countevals)


OPTIMIZERS: dict[str, Callable[[int], int]] = {  # from the number of variables to the evaluations made
    "neuro-pso, solve": partial(with_solve, "neuro-pso"),
    "racing-es, solve": partial(with_solve, "racing-es"),
    SCIPY: with_scipy,
    "neuro-pso, ask and tell": partial(with_ask_and_tell, "neuro-pso"),
    "racing-es, ask and tell": partial(with_ask_and_tell, "racing-es"),
    PYCMA: with_pycma,
}


def microseconds(optimize: Callable[[int], int], d: int) -> float:
    started = time.process_time()  # of all threads
    evaluations = optimize(d)
    return 1e6 * (time.process_time() - started) / evaluations


def per_evaluation() -> pd.DataFrame:
    """The fastest of some interleaved repeats, of which the first may also compile."""
    table = {}
    for d in (20, 200):
        repeats = [[microseconds(optimize, d) for optimize in OPTIMIZERS.values()] for _ in range(REPEATS)]
        table[f"{d} variables"] = np.min(repeats, axis=0)
    return pd.DataFrame(table, pd.Index(OPTIMIZERS, name="µs per evaluation"))
