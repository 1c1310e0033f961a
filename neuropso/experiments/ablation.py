"""Other predictors, and Neuro-PSO with one part changed. It leaves out the runs of the `paper` profile."""

from neuropso.method.ablation import PARTS, PREDICTORS
from neuropso.study.plan import SMALL, Run, plan

LINEAR = {"straight-line": {"correlation": 1.0}}
TEN = [f"f{number}" for number in range(1, 11)]


def runs() -> list[Run]:
    others = {label: PREDICTORS[label] for label in ("random", "centroid", "linear")}
    return [
        *plan("paper", ["default"], TEN, others),
        *plan("paper", ["correlated"], SMALL, others),
        *plan("paper", LINEAR, SMALL, PREDICTORS),
        *plan("paper", ["default"], ["f1", "f3", "f5"], PARTS),
    ]
