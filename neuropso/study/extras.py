"""The plans of the side studies behind notebooks 10 and 10b, and docs/reproduction.md."""

from typing import Any

from neuropso.method.ablation import PARTS, PREDICTORS
from neuropso.method.results import CELL, outlying_cells, summarize
from neuropso.method.walls import MIRRORING, WALL_FUNCTIONS
from neuropso.study.plan import SMALL, Run, plan
from neuropso.study.results import committed, published

FRESH_SEEDS = "2000-2014"  # neither reported nor tuned on
LINEAR = {"straight-line": {"correlation": 1.0}}
OTHER_RANGES: dict[str, Any] = {
    "smooth": {"tau": [0.0, 0.0]},
    "rugged": {"tau": [0.1, 1.0], "eta": [0.0, 100.0]},
}


def studies() -> dict[str, list[Run]]:
    """Each run is in one store only: a study leaves out those of the `paper` profile and of other studies."""
    ten, new = [f"f{number}" for number in range(1, 11)], ["random", "centroid", "linear"]
    others = {label: PREDICTORS[label] for label in new}
    beyond_ten = [function for function in WALL_FUNCTIONS if function not in ten]
    outlying = outlying_cells(summarize(committed("paper")), published())
    return {
        "ranges": plan("paper", OTHER_RANGES, SMALL, ["neuro-pso"]),
        "ablation": [
            *plan("paper", ["default"], ten, others),
            *plan("paper", ["correlated"], SMALL, others),
            *plan("paper", LINEAR, SMALL, PREDICTORS),
            *plan("paper", ["default"], ["f1", "f3", "f5"], PARTS),
        ],
        "walls": [
            *plan("paper", ["default"], WALL_FUNCTIONS, MIRRORING),
            *plan("paper", ["default"], beyond_ten, {"centroid": PREDICTORS["centroid"]}),
        ],
        "outliers": [
            run
            for setting, function, algorithm in outlying[CELL].to_numpy()
            for run in plan("paper", setting, function, algorithm, FRESH_SEEDS)
        ],
    }
