"""Smoother and more rugged peaks, for docs/reproduction.md."""

from neuropso.study.plan import SMALL, Run, plan

OTHER_RANGES = {
    "smooth": {"tau": [0.0, 0.0]},
    "rugged": {"tau": [0.1, 1.0], "eta": [0.0, 100.0]},
}


def runs() -> list[Run]:
    return plan("paper", OTHER_RANGES, SMALL, ["neuro-pso"])
