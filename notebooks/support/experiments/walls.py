# Generated from notebooks/10_ablation.py by `make sync`. Do not edit.

from neuropso.analysis.boundary_handling import MIRRORING, STOPPING, WALL_FUNCTIONS
from neuropso.study.plan import Run, plan


def runs() -> list[Run]:
    return [
        *plan("paper", ["default"], WALL_FUNCTIONS, MIRRORING),
        *plan("paper", ["default"], ["f11", "f13"], {"centroid": STOPPING["centroid"]}),
    ]
