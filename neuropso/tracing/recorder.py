"""The observer of a traced run. It changes no state and draws no random numbers, so the run keeps its course."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain, repeat
from typing import Any

import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.objective import Objective
from neuropso.method.cbcc import extra_steps
from neuropso.method.details.geometry import spread
from neuropso.method.details.steering import populations
from neuropso.method.neuro_pso import Algorithm, Memory, NeuroPSO
from neuropso.method.swarms import Component, Swarm
from neuropso.tracing.subpopulations import Subpopulation, subpopulations
from neuropso.tracing.truth import ComponentTruth, component_truths

MOST_SIGHTINGS = 25_000  # per environment; an environment that would need more has its cycles thinned out


@dataclass
class EnvironmentRecord:
    """Each row holds a data frame's columns after `environment`."""

    truths: list[ComponentTruth] = field(default_factory=list)  # none until the variables are grouped
    frames: list[dict[str, Any]] = field(default_factory=list)
    swarms: list[tuple[Any, ...]] = field(default_factory=list)
    predictions: list[tuple[Any, ...]] = field(default_factory=list)
    allocation: Counter[tuple[int | None, str]] = field(default_factory=Counter)  # by component and purpose
    best_x: Floats | None = None


class Recorder:
    """Give `measure` its `algorithm`, and `observing` as the observer."""

    def __init__(self, algorithm: Algorithm) -> None:
        self.records: list[EnvironmentRecord] = []
        self.algorithm = algorithm
        self.follows_algorithm_2 = type(algorithm).cycle is NeuroPSO.cycle
        if isinstance(algorithm, NeuroPSO) and self.follows_algorithm_2:
            self._allocation = algorithm.allocation
            self.algorithm = replace(algorithm, allocation=self._extra_steps)

    @contextmanager
    def observing(
        self, landscape: Any, objective: Objective, memory: Memory, budget: int
    ) -> Iterator[Callable[[], None]]:
        """Watch one environment. What it yields is to be called after each cycle."""
        self._landscape, self._objective, self._memory, self._budget = landscape, objective, memory, budget
        self._record = EnvironmentRecord()
        self._bests: dict[int, list[tuple[Any, Floats]]] = defaultdict(list)  # rows that await their peaks
        self._spent: Counter[int] = Counter()
        self._cycle = self._sightings = 0
        self._step = "step"
        self._keeps_cycle = True
        objective.listener = self._before_batch
        yield self._after_cycle
        objective.listener = None
        if self._record.truths:
            self._add_frame("end", self._add_rows())
        for c, rows in self._bests.items():
            peaks = self._record.truths[c].nearest_peaks([best for _, best in rows])
            self._record.swarms += [row + peak for (row, _), peak in zip(rows, peaks)]
        self._record.best_x = objective.best_x
        self.records.append(self._record)

    def _extra_steps(self, *arguments: Any) -> Iterator[Any]:
        """The algorithm's own allocation. As its caller, we learn which line of Algorithm 2 is running."""
        if self._keeps_cycle:
            self._add_frame("rules", self._look())
        names = chain(["progress", "best"] if self._allocation is True else [], repeat("extra"))
        for name, swarms in zip(names, extra_steps(self._allocation, *arguments)):
            self._step = name
            yield swarms

    def _before_batch(self, size: int, owners: Ints | None) -> None:
        context, allocation = self._memory.context, self._record.allocation
        paid = min(size, self._budget - self._objective.used)
        if context is None:
            allocation[None, "grouping"] += paid
            return
        if not self._record.truths:
            self._begin(context.edges)
        if owners is None and context.value > -np.inf:
            allocation[None, "whole points"] += paid
        elif owners is None or not len(owners):
            allocation[None, "context"] += paid
        else:
            if self.follows_algorithm_2 and self._keeps_cycle:
                self._add_frame(self._step, self._look())
            for c, count in enumerate(np.bincount(owners[:paid]).tolist()):
                if count:
                    allocation[c, "search" if self._step == "step" else "extra steps"] += count
                    self._spent[c] += count

    def _begin(self, edges: Ints) -> None:
        """The algorithm has just started, or reacted to the change."""
        self._record.truths = component_truths(self._landscape, self._objective.box, edges)
        self._sizes = np.diff(edges).tolist()
        found = self._look()
        has_reacted = bool(self.records and self.records[-1].truths)
        if has_reacted and isinstance(self.algorithm, NeuroPSO) and self.algorithm.predictor is not None:
            for c, component in populations(self._memory.state):
                if isinstance(component, Component) and component.archive:
                    found[c] += [self._prediction(c, swarm) for swarm in component.exploiters]
        self._add_frame("react" if has_reacted else "start", found)

    def _prediction(self, c: int, swarm: Swarm) -> Subpopulation:
        """Score the guess, which is the exploiter's last particle, against the peak that the exploiter was on."""
        [(peak, distance)] = self.records[-1].truths[c].nearest_peaks([swarm.last_best])
        errors = [self._record.truths[c].distance_to(peak, x) for x in (swarm.x[-1], swarm.last_best)]
        self._record.predictions.append((c, swarm.number, peak, distance, *errors))
        return Subpopulation(swarm.number, "prediction", True, swarm.x[-1:], swarm.x[-1:], np.empty(0))

    def _after_cycle(self) -> None:
        share_spent = self._objective.used / self._budget
        if share_spent == 1:  # the end of the environment is always recorded
            return
        if self._keeps_cycle:
            found = self._add_rows()
            if not self.follows_algorithm_2:
                self._add_frame("cycle", found)
        self._cycle += 1
        self._step = "step"
        self._keeps_cycle = self._sightings <= MOST_SIGHTINGS * share_spent

    def _look(self) -> list[list[Subpopulation]]:
        found = subpopulations(self.algorithm, self._memory.state, self._sizes)
        self._sightings += 10 + sum(map(len, found))  # a frame itself weighs about as much as ten
        return found

    def _add_frame(self, step: str, found: list[list[Subpopulation]]) -> None:
        """One moment of the replay. It keeps two coordinates of each particle, as bytes, the fastest copy."""
        objective = self._objective
        frame = {
            "cycle": self._cycle,
            "step": step,
            "evaluations": objective.used,
            "error": objective.sign * self._landscape.optimum - objective.best_value,
            "best": objective.best_x,
            "spent": [self._spent[c] for c in range(len(found))],
            "swarms": [
                [(number, role, active, x[:, :2].tobytes()) for number, role, active, x, _, _, _ in component]
                for component in found
            ],
        }
        self._record.frames.append(frame)

    def _add_rows(self) -> list[list[Subpopulation]]:
        assert self._memory.context is not None
        found = self._look()
        self._sightings += 2 * sum(map(len, found))  # a row costs about as much as three
        others = self._memory.context.others.tolist()  # a score plus this is a value of the whole function
        for c, truth in enumerate(self._record.truths):
            widest = float(truth.scale.max())
            for each in found[c]:
                top = int(each.best_value.argmax())
                score = each.best_value.item(top)
                value = self._objective.sign * (score + others[c]) if score > -np.inf else np.nan
                diversity = each.step_size * widest or spread(each.x * truth.scale)
                row = (self._cycle, c, each.number, each.role, each.active, value, diversity)
                self._bests[c].append((row, each.best_x[top].copy()))
        return found
