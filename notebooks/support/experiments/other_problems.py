# Generated from notebooks/beyond/04_racing_results.py by `make sync`. Do not edit.

from functools import partial
from typing import Any

from neuropso import Algorithm, Tracker
from neuropso.experiments.drifting import BBOB, RIDGED, SUMS, DeapPeaks, scored
from neuropso.experiments.pycma_tuning import CHOSEN, SETUPS
from neuropso.experiments.warm_cma import with_pycma
from neuropso.study.plan import Run, grid


def with_tracker(problem: Any, algorithm: Algorithm, seed: int) -> dict[str, Any]:
    tracker = Tracker(problem.bounds, algorithm, maximize=True, seed=seed)
    return scored(problem, partial(tracker.solve, vectorized=True))


def runs() -> list[Run]:
    ours, rival = ["racing-es", "neuro-pso"], {"pycma": SETUPS[CHOSEN]}
    problems, seeds = BBOB | SUMS | RIDGED, range(15)
    return [
        *grid(ours, {"deap": DeapPeaks} | problems, seeds, procedure=with_tracker),
        *grid(rival, problems, seeds, procedure=with_pycma),
    ]
