"""The runs of notebook 11 in which particles are reflected at the bounds."""

from neuropso.analysis.boundary_handling import MIRRORING, WALL_FUNCTIONS
from neuropso.study.plan import Run, plan


def runs() -> list[Run]:
    return plan("paper", ["default"], WALL_FUNCTIONS, MIRRORING)
