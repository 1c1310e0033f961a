"""What DG2's published thresholds do to the separable functions, plainly summed. Writes runs/rounding.csv.

Name settings on the command line to run only those, and keep the rows of the others.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from neuropso import GMPB, Tracker
from neuropso.core.arrays import Ints
from neuropso.method.dg2 import dg2_cost
from neuropso.method.rounding import first_groups

SETTINGS = ["default", "peaks-1-10", "peaks-1-5"]
PATH = Path(__file__).parents[1] / "runs" / "rounding.csv"


def error(benchmark: GMPB, groups: list[Ints]) -> float:
    tracker = Tracker(
        benchmark.bounds, maximize=True, seed=benchmark.seed, groups=groups, walls="stop", safeguards=False
    )
    budgets = [benchmark.budget - dg2_cost(benchmark.dimension)] + [benchmark.budget] * len(benchmark)
    errors = [f.optimum - tracker.solve(f, n, vectorized=True).value for f, n in zip(benchmark, budgets)]
    return float(np.mean(errors))


def main(settings: list[str]) -> None:
    rows = []
    for setting, function, seed in product(settings, ["f4", "f9", "f14"], range(15)):
        benchmark = GMPB(function, setting, seed)
        groups = first_groups(benchmark, plain=True, floor=False)
        rows.append((setting, function, seed, len(groups), max(map(len, groups)), error(benchmark, groups)))
    frame = pd.DataFrame(rows, columns=["setting", "function", "seed", "groups", "largest", "error"])
    if PATH.exists():
        stored = pd.read_csv(PATH)
        frame = pd.concat([stored[~stored.setting.isin(frame.setting)], frame])
    frame.sort_values("setting", kind="stable").to_csv(PATH, index=False, float_format="%.6g")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:] or SETTINGS)
