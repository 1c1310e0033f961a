"""The share of coordinates on a wall, in each arm of notebook 10b. Writes runs/walls.csv; it resumes."""

from itertools import product
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from neuropso import GMPB
from neuropso.method.walls import ARMS, WALL_FUNCTIONS, on_a_wall

PATH = Path(__file__).parents[1] / "runs" / "walls.csv"
KEY = ["seed", "function", "algorithm"]
SEEDS = range(3)


def main() -> None:
    done = set(pd.read_csv(PATH)[KEY].itertuples(index=False, name=None)) if PATH.exists() else set()
    for key in product(SEEDS, WALL_FUNCTIONS, ARMS):
        if key not in done:
            seed, function, arm = key
            shares = on_a_wall(GMPB(function, seed=seed), ARMS[arm])
            rows = pd.DataFrame(dict(zip(KEY, key)) | {"environment": range(len(shares)), "share": shares})
            rows.to_csv(PATH, mode="a", header=not PATH.exists(), index=False, float_format="%.3g")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
