# Generated from notebooks/details/08_differences.py by `make sync`. Do not edit.

from neuropso.study.plan import Run, plan

OTHER_RANGES = {
    "smooth": {"tau": [0.0, 0.0]},
    "rugged": {"tau": [0.1, 1.0], "eta": [0.0, 100.0]},
    "public code": {"tau": [0.0, 0.4], "eta": [10.0, 25.0], "peaks": [15, 35]},
}


def runs() -> list[Run]:
    return plan("paper", OTHER_RANGES, ["f1", "f2", "f3", "f5"], ["neuro-pso"])
