# Generated from notebooks/10_ablation.py by `make sync`. Do not edit.

from neuropso.analysis.ablated_predictors import PARTS, PREDICTORS
from neuropso.study.plan import Run, plan


def runs() -> list[Run]:
    ten = [f"f{number}" for number in range(1, 11)]
    stand_ins = {label: PREDICTORS[label] for label in ("random", "centroid", "linear")}
    return [
        *plan("paper", ["default"], ten, stand_ins),
        *plan("paper", ["correlated"], ten[:5], stand_ins),
        *plan("paper", {"straight-line": {"correlation": 1.0}}, ten[:5], PREDICTORS),
        *plan("paper", ["default"], ["f1", "f3", "f5"], PARTS),
    ]
