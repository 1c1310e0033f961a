"""All that outlives a call."""

from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.method.details.safeguards import Guard
from neuropso.method.neuro_pso import Algorithm, Memory
from neuropso.tracking.record import Result
from neuropso.tracking.space import Space

HISTORY = ["environment", "evaluations", "best_value", "swarms", "active_swarms"]


@dataclass
class State:
    """Every field is saved. One that is added needs a default, for the files that lack it."""

    name: str  # of the algorithm
    algorithm: Algorithm
    maximize: bool
    space: Space  # of the last call
    memory: Memory  # the groups, the subpopulations and the context vector
    guard: Guard  # the state of the safeguards
    witnesses: Floats  # the change detectors, best first: points with their values (higher is better)
    prices: Floats | None = None  # of the last call's constraints, if it had any
    best: Result | None = None
    history: list[list[float]] = field(default_factory=list)
    environments: int = 0
    evaluations: int = 0  # of all calls
    vectorized: bool = False  # was the last objective?
    warned: bool = False  # of a failed evaluation

    def copy(self) -> "State":
        """It shares what is never edited, and the algorithm, which may hold anything of the user's."""
        shared = {id(part): part for part in (self.algorithm, self.space)}
        return deepcopy(self, {**shared, id(self.history): list(self.history)})

    def witnesses_within(self, space: Space) -> Floats:
        return self.witnesses[space.box.holds(self.witnesses[:, :-1])]

    def add_to_history(self) -> None:
        worst = -np.inf if self.maximize else np.inf
        value = worst if self.best is None else self.best.value
        census = (0, 0) if self.memory.context is None else self.algorithm.census(self.memory.state)
        self.history.append([self.environments - 1, self.evaluations, value, *census])

    def complete_history(self) -> None:
        """Give the evaluations since the last cycle a row."""
        if self.evaluations > (self.history[-1][1] if self.history else 0):
            self.add_to_history()

    def end_call(self, reason: str) -> None:
        """Needs nothing but the state, so a call ends in the same way after saving and loading."""
        self.complete_history()
        if self.best is not None and self.best.reason == "running":
            self.best = replace(self.best, reason=reason)
