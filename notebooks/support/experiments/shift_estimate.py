# Generated from notebooks/details/10_differences.py by `make sync`. Do not edit.

from numpy.random import Generator

from neuropso.method.neuro_pso import NeuroPSO
from neuropso.method.predictor import predict
from neuropso.method.swarms import Component, react
from neuropso.study.plan import Run, grid


class LatestShift(NeuroPSO):
    def react(self, state: list[Component], rng: Generator) -> None:
        for component in state:
            older, component.archive = component.archive, []
            react(component, self, rng)
            component.archive = [*older, *component.archive][-self.remembered_changes :]
            if self.predictor is not None:
                predict(component, self.predictor, rng)


def runs() -> list[Run]:
    algorithms = {"neuro-pso, latest": LatestShift(), "ctr, latest": LatestShift(predictor=None)}
    return grid(algorithms, ["f1", "f2", "f3", "f5"], range(15))
