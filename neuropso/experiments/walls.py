"""Both rules at the walls. It leaves out the runs of the `paper` profile and of the ablation."""

from neuropso.method.ablation import PREDICTORS
from neuropso.method.walls import MIRRORING, WALL_FUNCTIONS
from neuropso.study.plan import Run, plan


def runs() -> list[Run]:
    beyond_ten = [function for function in WALL_FUNCTIONS if int(function[1:]) > 10]
    return [
        *plan("paper", ["default"], WALL_FUNCTIONS, MIRRORING),
        *plan("paper", ["default"], beyond_ten, {"centroid": PREDICTORS["centroid"]}),
    ]
