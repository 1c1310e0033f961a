# Generated from notebooks/beyond/05_mechanisms.py by `make sync`. Do not edit.

from functools import partial

from neuropso.experiments.drifting import DriftingBBOB
from neuropso.experiments.forecasts import FIVE
from neuropso.experiments.mechanisms import on
from neuropso.experiments.other_problems import with_tracker
from neuropso.study.plan import Run


def paced(number: int, budget: int, environments: int, seed: int) -> DriftingBBOB:
    problem = DriftingBBOB([number], seed, environments=environments)
    problem.budget = budget
    return problem


def runs() -> list[Run]:
    return [
        *on({"fast bbob 10": partial(paced, 10, 1500, 20)}, ["shape memory"], None, with_tracker),
        *on({"long bbob 11": partial(paced, 11, 5000, 20)}, ["old leader"], None, with_tracker),
        *on({"brief bbob 10": partial(paced, 10, 500, 3)}, ["first start"], None, with_tracker),
        *on({"five circles": FIVE["five circles"]}, ["roll call"], None),
        *on(["f10"], ["carry"], 30),
        *on(["f5"], ["own promise"], 30),
    ]
