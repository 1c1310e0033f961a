"""The cells that lie far from the paper's, again on fresh seeds, for docs/reproduction.md."""

from neuropso.method.results import CELL, outlying_cells, summarize
from neuropso.study.plan import Run, plan
from neuropso.study.results import committed, published

FRESH_SEEDS = "2000-2014"  # neither reported nor tuned on


def runs() -> list[Run]:
    outlying = outlying_cells(summarize(committed("paper")), published())
    return [
        run
        for setting, function, algorithm in outlying[CELL].to_numpy()
        for run in plan("paper", setting, function, algorithm, FRESH_SEEDS)
    ]
