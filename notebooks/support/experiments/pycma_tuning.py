# Generated from notebooks/beyond/04_racing_results.py by `make sync`. Do not edit.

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
