# Generated from notebooks/details/06_steering.py by `make sync`. Do not edit.

from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import EDGE, Box
from neuropso.method.beyond.constraint_model import Constraints
from neuropso.core.objective import Objective
from neuropso.method.baselines import SpeciesSwarm
from neuropso.method.details.checked_grouping import Survey
from neuropso.method.beyond.climber import Climber, new_climber
from neuropso.method.beyond.field_baselines import MultiSwarm, Population
from neuropso.method.beyond.racing_es import Team
from neuropso.method.details.safeguards import credible, has_changed, is_outside
from neuropso.method.swarms import Component, Move, Swarm, random_swarm


def populations(state: Any) -> Iterator[tuple[int, Component | Swarm | Team]]:
    """Each with the number of its component."""
    if isinstance(state, Component):
        yield state.explorer.owner, state
    elif isinstance(state, Swarm | Team):
        yield state.owner, state
    elif is_dataclass(state):
        yield from populations([getattr(state, field.name) for field in fields(state)])
    elif isinstance(state, tuple | list | dict):
        for part in state.values() if isinstance(state, dict) else state:
            yield from populations(part)


def around(point: Floats, particles: int, rng: Generator) -> Floats:
    offsets = rng.uniform(-1, 1, (particles, len(point)))
    offsets[0] = 0
    return point + offsets


def suggest(state: Any, edges: Ints, points: Floats, rng: Generator) -> None:
    """Give each component its part of these points of the cube, which come best first."""
    for c, population in populations(state):
        for number, piece in enumerate(points[:5, edges[c] : edges[c + 1]]):
            if isinstance(population, Team):
                population.racers.append(new_climber(piece, population.shift))
            elif isinstance(population, Component):
                exploiter = random_swarm(len(population.explorer.x), len(piece), rng, owner=c)
                exploiter.place(around(piece, len(exploiter.x), rng))
                population.admit(exploiter)
            else:
                rows = population.best_x.copy()
                tenth = rows[number::10]
                if len(tenth):
                    tenth[:] = around(piece, len(tenth), rng)
                population.place(rows)


@dataclass
class Rescaling:
    stretch: Floats
    offset: Floats

    def __call__(self, points: Floats) -> Floats:
        return np.clip(self.stretch * points + self.offset, -EDGE, EDGE)

    def length(self, length: float) -> float:
        """A radius has no direction, so it stretches by the geometric mean."""
        return float(min(length * np.exp(np.log(self.stretch).mean()), EDGE))


def rescaling(old: Box, new: Box) -> Rescaling:
    return Rescaling(old.scale / new.scale, (old.middle - new.middle) / new.scale)


def rescale_swarm(swarm: Swarm, moved: Rescaling) -> None:
    swarm.x = moved(swarm.x)
    swarm.v = np.clip(moved.stretch * swarm.v, -EDGE, EDGE)
    swarm.best_x = moved(swarm.best_x)
    if swarm.last_best is not None:
        swarm.last_best = moved(swarm.last_best)
    if isinstance(swarm, SpeciesSwarm):
        swarm.optima = moved(swarm.optima)
    if isinstance(swarm, MultiSwarm | Population):
        swarm.anchors = moved(swarm.anchors)
        swarm.shift = moved.length(swarm.shift)
    if isinstance(swarm, MultiSwarm):
        swarm.leaders = moved(swarm.leaders)
        swarm.travelled = moved.length(1.0) * swarm.travelled
    if isinstance(swarm, Population):
        swarm.records = moved.length(1.0) * swarm.records


def rescale_climber(climber: Climber, moved: Rescaling) -> None:
    climber.mean = moved(climber.mean)
    climber.origin = moved(climber.origin)
    climber.best_x = moved(climber.best_x)
    climber.radius = moved.length(climber.radius)
    climber.first_radius = moved.length(climber.first_radius)
    if (trail := climber.trail) is not None:
        trail.places = moved(trail.places)
        trail.forecast = None if trail.forecast is None else moved(trail.forecast)


def rescale(state: Any, edges: Ints, whole: Rescaling) -> None:
    for c, population in populations(state):
        span = slice(edges[c], edges[c + 1])
        moved = Rescaling(whole.stretch[span], whole.offset[span])
        if isinstance(population, Component):
            for swarm in (population.explorer, *population.exploiters):
                rescale_swarm(swarm, moved)
            population.archive = [Move(moved(before), moved(after)) for before, after in population.archive]
        elif isinstance(population, Team):
            for climber in filter(None, (population.scout, *population.racers)):
                rescale_climber(climber, moved)
            population.shift = moved.length(population.shift)
        else:
            rescale_swarm(population, moved)


WATCH_SHARE = 0.04


def next_witnesses(objective: Objective, known: Survey | None, previous: Floats | None) -> Floats:
    witnesses = credible(objective.witnesses)
    if known is None or not known.noisy or not objective.remaining:
        return witnesses
    point = witnesses[0, :-1]
    if previous is not None and np.array_equal(previous[0, :-1], point):
        return previous  # so that a slow drift adds up
    draws = objective.evaluate_rows(np.tile(point, (5, 1)))
    return np.append(point, np.median(draws))[None]


@dataclass
class Watch:
    witnesses: Floats | None = None  # the change detectors, as they were at the previous test, best first
    looks: int = 0
    spent: int = 0

    def is_due(self, evaluations: int) -> bool:
        """Does its share of the call's evaluations allow a detection test?"""
        return self.witnesses is None or self.spent + 1 <= WATCH_SHARE * evaluations

    def sees_change(self, objective: Objective, known: Survey | None, expected: bool = False) -> bool:
        if objective.remaining < 2:
            return False
        used = objective.used
        latest = next_witnesses(objective, known, self.witnesses)
        changed = False
        if self.witnesses is not None:
            self.looks += 1
            turn = 0 if self.looks % 2 else self.looks // 2 % len(self.witnesses)
            changed = has_changed(objective, self.witnesses[[turn]], known, expected)
        self.witnesses = None if changed else latest
        self.spent += objective.used - used
        return changed


@dataclass
class LimitWatch:
    constraints: Constraints
    rows: Floats | None = None  # the change detectors of the previous test
    values: Floats | None = None  # and the constraints' values there

    def note(self, objective: Objective) -> None:
        self.rows = objective.witnesses[:, :-1]
        self.values = self.constraints(self.rows)

    def sees_change(self, objective: Objective) -> bool:
        rows, then = self.rows, self.values
        self.note(objective)
        if rows is None or then is None:
            return False
        differs = ~np.isclose(self.constraints(rows), then, rtol=1e-13, atol=0, equal_nan=True)
        differs[:, : len(self.constraints.matrix)] = False  # a linear constraint is read only once
        suspects = np.argwhere(differs)[:4]
        return any(is_outside(then[i, k], self.constraints(rows[[i] * 16])[:, k]) for i, k in suspects)


REST = 40  # evaluations per variable
PROGRESS = 10


def is_outrun(objective: Objective, witness: Floats) -> bool:
    """Has the search improved on this detector by much more than its value has drifted?"""
    now = objective.evaluate_rows(witness[None, :-1])
    return bool(len(now) and objective.best_value - now[0] > PROGRESS * abs(now[0] - witness[-1]))


@dataclass
class Lookout:
    """Decides when to test for a change, and whether the outcome calls for a reaction."""

    watch: Watch
    limits: LimitWatch | None = None
    quiet_looks: int = 2  # tests since the last change; the first only notes the detectors
    drifting: bool = False
    drifted: int = 0  # evaluations made during drifts; they count twice towards the share for tests

    def is_due(self, objective: Objective, evaluations: int) -> bool:
        resting = self.drifting and self.quiet_looks > 0 and objective.used < REST * objective.dimension
        return not resting and self.watch.is_due(evaluations + self.drifted)

    def expects_change(self, known: Survey | None) -> bool:
        has_drifted = self.drifted > 0 or (known is not None and known.drifting)
        return has_drifted and self.quiet_looks < 5

    def sees_change(self, objective: Objective, known: Survey | None) -> bool:
        if objective.remaining < 2:
            return False
        earlier = self.watch.witnesses
        limit_moved = earlier is not None and self.limits is not None and self.limits.sees_change(objective)
        value_moved = not limit_moved and self.watch.sees_change(objective, known, self.expects_change(known))
        if value_moved and self.drifting and earlier is not None:
            self.watch.spent += min(1, objective.remaining)
            if is_outrun(objective, earlier[0]):
                return False
        if not (limit_moved or value_moved):
            self.quiet_looks += 1
            self.drifting &= self.quiet_looks < 2
            return False
        self.drifting = self.quiet_looks < 2
        self.drifted += objective.used if self.drifting else 0
        self.quiet_looks = 0
        self.watch.witnesses = None
        if self.limits is not None:
            self.limits.rows = None
        return True
