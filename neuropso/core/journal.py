"""Resuming a calculation that was cut off, by replaying the values it had been given."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from neuropso.core.arrays import Flags, Floats
from neuropso.core.objective import Objective, Paused

REPORT_EVERY = 100  # evaluations


@dataclass
class Journal:
    """All that decides the calculation's course."""

    seed: int
    budget: int  # of the call that began it
    values: list[float] = field(default_factory=list)
    repeats: bool = False  # failed and drifting values are evaluated again; not so in a journal of format 2
    watching: bool = False  # the call that began it watched, so its survey also tests for a random walk


class Playback(ABC):
    """Stands in for an objective. It answers from `values`, and has them extended when they run out."""

    def __init__(self, values: list[float]) -> None:
        self.values = values
        self.position = 0

    def __call__(self, points: Floats) -> Floats:
        start, stop = self.position, self.position + len(points)
        while len(self.values) < stop:
            self.extend(points[len(self.values) - start :])
        self.position = stop
        return np.array(self.values[start:stop])

    @abstractmethod
    def extend(self, points: Floats) -> None:
        """Append the values of one or more of these points."""


class Replay(Playback):
    """An objective that answers from the journal first, and writes what follows into it."""

    def __init__(self, objective: Objective, journal: Journal, report: Callable[[], bool]) -> None:
        super().__init__(journal.values)
        self._objective = objective
        self._budget = journal.budget
        self._report = report
        self._reported = 0

    @property
    def dimension(self) -> int:
        return self._objective.dimension

    @property
    def integers(self) -> Flags:
        return self._objective.integers

    @property
    def rounding(self) -> float:
        return self._objective.rounding

    @property
    def remaining(self) -> int:
        """As it was in the first attempt, so that the same choices are made."""
        return self._budget - self.position

    def extend(self, points: Floats) -> None:
        objective = self._objective
        if not objective.remaining:
            raise Paused
        if objective.used >= self._reported + REPORT_EVERY:
            self._reported = objective.used
            if self._report():
                raise Paused
        # A long vectorized calculation gets larger batches, but loses at most a tenth if it is cut off.
        count = max(REPORT_EVERY, len(self.values) // 10) if objective.vectorized else REPORT_EVERY
        objective.log = self.values
        try:
            objective(points[:count])
        finally:
            objective.log = None
