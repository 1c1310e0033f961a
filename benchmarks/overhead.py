"""The tracker's own CPU time per evaluation, beside a release's. Exits with 1 if it has grown by over a fifth."""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from release import CHECKOUT, in_turns, released_code

from neuropso.report.tables import markdown

RELEASE = "6b73f31"
MOST = 1.2
REPEATS = 5
# One large group makes the smallest batches, and so the most hand-overs between ask and tell.
CASES = list(product(["neuro-pso", "racing-es"], [(20, 5), (20, 20), (200, 5)], ["solve", "ask/tell"]))
TIMER = """
import sys, time
import numpy as np
from neuropso import Tracker

def environment(tracker, route, budget, day):
    bowl = lambda rows: np.square(rows - 0.1 * day).sum(axis=1)
    if route == "solve":
        return tracker.solve(bowl, budget, vectorized=True)
    tracker.begin(budget)
    while len(rows := tracker.ask()):
        tracker.tell(bowl(rows))

for line in sys.stdin:
    algorithm, dimension, size, route = line.split()
    groups = np.arange(int(dimension)).reshape(-1, int(size))
    tracker = Tracker([(-5, 5)] * groups.size, algorithm, seed=1000, groups=groups)
    budget = 3000 + 25 * groups.size
    started = time.process_time()  # of all threads
    for day in range(2):
        environment(tracker, route, budget, day)
    print(1e6 * (time.process_time() - started) / (2 * budget), flush=True)
"""


def beside(released: Path) -> pd.DataFrame:
    """The fastest of the repeats, of which the first also compiles."""
    jobs = [f"{algorithm} {dimension} {size} {route}" for algorithm, (dimension, size), route in CASES]
    figures = in_turns([CHECKOUT, released], TIMER, jobs * REPEATS)
    now, then = np.reshape(figures, (2, REPEATS, -1)).min(axis=1)
    names = [
        f"{algorithm}, {route}, {dimension} in groups of {size}"
        for algorithm, (dimension, size), route in CASES
    ]
    columns = {"µs": now, f"µs in {RELEASE}": then, "ratio": now / then}
    return pd.DataFrame(columns, pd.Index(names, name="Algorithm, route, variables"))


if __name__ == "__main__":
    with released_code(RELEASE) as folder:
        table = beside(folder)
    print(markdown(table))
    sys.exit(int(table.ratio.max() > MOST))
