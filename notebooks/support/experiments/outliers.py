# Generated from notebooks/details/10_differences.py by `make sync`. Do not edit.

from neuropso.analysis.paper_results import outlying_cells
from neuropso.analysis.statistics import CELL, summarize
from neuropso.study.plan import Run, plan
from neuropso.study.results import committed, published


def runs() -> list[Run]:
    outlying = outlying_cells(summarize(committed("paper")), published())
    planned = []
    for setting, function, algorithm in outlying[CELL].to_numpy():
        planned += plan("paper", setting, function, algorithm, seeds="2000-2014")
    return planned
