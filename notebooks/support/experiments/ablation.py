"""The runs of notebook 11 in which one part of Neuro-PSO is replaced."""

from neuropso.analysis.ablated_predictors import PARTS, PREDICTORS
from neuropso.analysis.boundary_handling import WALL_FUNCTIONS
from neuropso.study.plan import Run, plan

STAND_IN_FUNCTIONS = sorted([*WALL_FUNCTIONS, "f4"], key=lambda name: int(name[1:]))
PART_FUNCTIONS = ["f1", "f3", "f5"]


def runs() -> list[Run]:
    stand_ins = {label: PREDICTORS[label] for label in ("random", "centroid", "linear")}
    return [
        *plan("paper", ["default"], STAND_IN_FUNCTIONS, stand_ins),
        *plan("paper", ["default"], PART_FUNCTIONS, PARTS),
    ]
