# Generated from notebooks/details/08_differences.py by `make sync`. Do not edit.

from neuropso.study.plan import Run, plan


def runs() -> list[Run]:
    return plan("paper", ["default"], ["f5", "f10", "f15"], ["gcm-pso"], seeds="2000-2014")
