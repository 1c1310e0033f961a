"""The runs of notebook 11 that count the coordinates which are stuck on a bound."""

from neuropso.method.gmpb import GMPB
from neuropso.method.neuro_pso import NeuroPSO
from neuropso.analysis.boundary_handling import MIRRORING, STOPPING, WALL_FUNCTIONS, on_a_wall
from neuropso.study.plan import Run, grid


def count_stuck(benchmark: GMPB, algorithm: NeuroPSO, seed: int) -> dict[str, list[float]]:
    return {"shares": on_a_wall(benchmark, algorithm)}


def runs() -> list[Run]:
    arms = STOPPING | {"ctr, mirror": MIRRORING["ctr, mirror"]}
    return grid(arms, WALL_FUNCTIONS, range(3), procedure=count_stuck)
