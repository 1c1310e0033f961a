"""The options of one call, checked before anything is evaluated."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.objective import real_numbers
from neuropso.core.settings import whole_number
from neuropso.core.validation import parse_flag
from neuropso.method.beyond.constraint_model import Constraints
from neuropso.method.details.checked_grouping import SURVEY_COST
from neuropso.method.details.decompositions import Grouping, decomposer, require_budget
from neuropso.tracking.record import Result
from neuropso.tracking.scipy_constraints import parse_constraints
from neuropso.tracking.space import Space
from neuropso.tracking.state import State

USUAL_BUDGET = 500  # per variable, as in the paper


@dataclass(frozen=True)
class Options:
    budget: int
    changed: bool
    watch: bool
    space: Space
    x0: Floats
    constraints: Constraints | None
    max_seconds: float = math.inf
    progress: bool = False
    callback: Callable[[Result], Any] | None = None
    inherited: int = 0  # the evaluations of an unfinished call whose place this one takes

    @property
    def starts(self) -> int:
        """The evaluations that come before grouping: x0, and a feasible point."""
        return len(self.x0) + (self.constraints is not None)


def unpaid_decomposition(state: State) -> str | Grouping:
    pending = state.memory.groups is None and state.guard.journal is None
    return state.algorithm.decomposition if pending else "none"


def usual_budget(state: State) -> int:
    """What to plan for when nobody says how long an environment lasts."""
    dimension = len(state.space.bounds)
    grouping = decomposer(unpaid_decomposition(state)).cost(dimension)
    return max(USUAL_BUDGET * dimension, 2 * grouping + 3 * SURVEY_COST)


def _start_points(x0: Any, space: Space, room: int) -> Floats:
    dimension = len(space.bounds)
    if x0 is None:
        return np.empty((0, dimension))
    rows = np.array(real_numbers(x0, "x0"), ndmin=2)
    if rows.shape[1:] != (dimension,):
        raise ValueError(f"x0 must be one or several points of {dimension} numbers; got shape {np.shape(x0)}")
    if not space.box.holds(rows).all():
        raise ValueError(
            f"point {space.box.holds(rows).argmin()} of x0 lies outside the bounds, or has a NaN"
        )
    if (rows[:, space.integrality] % 1).any():
        raise ValueError("x0 has a fraction where integrality asks for an integer")
    if len(rows) > room:
        raise ValueError(f"x0 has {len(rows)} points, but the budget leaves room for {room}")
    return rows


def _seconds(max_seconds: Any) -> float:
    if max_seconds is None:
        return math.inf
    if isinstance(max_seconds, bool) or not isinstance(max_seconds, Real) or not float(max_seconds) > 0:
        raise ValueError(f"max_seconds must be a positive number; got {max_seconds!r}")
    return float(max_seconds)


def parse_options(
    state: State,
    budget: Any,
    changed: bool,
    progress: bool,
    callback: Any,
    watch: Any,
    bounds: Any,
    x0: Any,
    constraints: Any,
    max_seconds: Any,
) -> Options:
    budget = whole_number(budget, "budget")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable; got {callback!r:.60}")
    watch = parse_flag(watch, "watch")
    space = state.space.for_call(bounds)
    constraints = parse_constraints(constraints, space.box)
    x0 = _start_points(x0, space, room=budget - (constraints is not None))
    seconds = _seconds(max_seconds)
    options = Options(budget, bool(changed), watch, space, x0, constraints, seconds, progress, callback)
    if len(space.box.columns):
        require_budget(len(space.box.columns), budget - options.starts, unpaid_decomposition(state))
    return options
