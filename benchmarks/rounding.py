"""What DG2's published thresholds do to a plainly summed f9 and f14. Writes runs/rounding.csv for notebook 10."""

from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from neuropso import GMPB, Tracker
from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method import dg2


def rounded_groups(benchmark: GMPB, signed: bool) -> list[Ints]:
    """With `signed`, the rounding bounds use f where DG2 has |f|, an easy slip."""
    parts, d = next(iter(benchmark)).sub_functions, benchmark.dimension

    def plain_sum(x: Floats) -> Floats:
        return np.asarray(sum(weight * peaks(x[:, variables]) for variables, weight, peaks in parts))

    objective = Objective(plain_sum, make_box(*benchmark.bounds.T.copy()), dg2.dg2_cost(d))
    base, moved, f1, one = dg2.first_probes(objective, 0, np.random.default_rng(0))
    a, b = np.triu_indices(d, 1)
    f2, f3, f4 = one[a], one[b], dg2.probe(objective, base, moved, np.column_stack([a, b]))
    thresholds = dg2.published_thresholds(f1, f2, f3, f4, d)
    if signed:
        thresholds = np.where(np.maximum(f1 + f4, f2 + f3) < 0, -thresholds, thresholds)
    links = np.zeros((d, d), bool)
    links[a, b] = dg2.interaction(f1, f2, f3, f4) > thresholds
    return dg2.connected(links | links.T)


def error(benchmark: GMPB, groups: list[Ints]) -> float:
    tracker = Tracker(benchmark.bounds, maximize=True, seed=benchmark.seed, groups=groups)
    budgets = [benchmark.budget - dg2.dg2_cost(benchmark.dimension)] + [benchmark.budget] * len(benchmark)
    return float(
        np.mean([f.optimum - tracker.solve(f, n, vectorized=True).value for f, n in zip(benchmark, budgets)])
    )


def main() -> None:
    rows = []
    for function, seeds in [("f9", 10), ("f14", 5)]:
        for seed in range(seeds):
            benchmark, errors = GMPB(function, seed=seed), {}
            for bounds in ("absolute", "signed"):
                groups = rounded_groups(benchmark, bounds == "signed")
                if (key := str([group.tolist() for group in groups])) not in errors:
                    errors[key] = error(benchmark, groups)
                rows.append((function, bounds, seed, len(groups), max(map(len, groups)), errors[key]))
    frame = pd.DataFrame(rows, columns=["function", "bounds", "seed", "groups", "largest", "error"])
    frame.to_csv(Path(__file__).parents[1] / "runs" / "rounding.csv", index=False, float_format="%.6g")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
