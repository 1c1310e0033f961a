# Generated from notebooks/beyond/07_field_baselines.py by `make sync`. Do not edit.

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import Box
from neuropso.core.objective import Objective
from neuropso.core.settings import Ours
from neuropso.method.details.decompositions import Grouping
from neuropso.method.details.search import Search
from neuropso.method.neuro_pso import Algorithm


def as_point(box: Box, row: Floats) -> Floats:
    """What the library sees of a row."""
    x = row[box.columns]
    x[box.log] = np.log(x[box.log])
    return x


def as_row(box: Box, point: Any) -> Floats:
    """The row that is evaluated for the library's point. What lies outside the bounds lands on them."""
    x = np.array(point, float, ndmin=1)
    if x.shape != box.columns.shape or np.isnan(x).any():
        raise ValueError(f"the objective takes one point of {len(box.columns)} numbers; got {point!r:.60}")
    x[box.log] = np.exp(x[box.log])
    x[box.whole] = np.round(x[box.whole])
    row = box.blank.copy()
    row[box.columns] = x.clip(box.low, box.high)
    return row


class Stop(BaseException):
    """Unwinds the library's loop. If an error was the reason, that is its `__cause__`."""


def to_minimize(objective: Objective, box: Box) -> Callable[[Any], float]:
    def cost(x: Any) -> float:
        if not objective.remaining:
            raise Stop
        try:
            (value,) = objective.evaluate_rows(as_row(box, x)[None])
        except Exception as error:
            raise Stop from error
        return -float(value)  # inside neuropso, higher is always better

    return cost


def minimize_until_stopped(
    function: Callable[..., Any], objective: Objective, start: Floats | None, rng: Generator
) -> None:
    box = objective.box.reordered(np.sort(objective.box.columns))  # the problem's own order of variables
    low, high = (as_point(box, limit) for limit in box.limits)
    bounds = list(zip(low.tolist(), high.tolist()))
    # Libraries rescale x0, and may refuse one that rounding has then moved across a bound.
    margin = 4 * np.spacing(np.maximum(abs(low), abs(high)))
    x0 = None if start is None else as_point(box, start).clip(low + margin, high - margin)
    error = None
    try:
        function(to_minimize(objective, box), bounds, x0, rng)
    except Stop as stop:
        error = stop.__cause__
    if error is not None:
        raise error


@dataclass
class Starts:
    """What an `Optimizer` carries from one call of its function to the next. Both are rows."""

    x0: Floats | None = None  # the best of the last environment
    best: Floats | None = None  # the best of this one


@dataclass(frozen=True)
class Optimizer(Algorithm):
    """Any static optimizer as an algorithm. It starts again in each environment.

    Parameters
    ----------
    function : callable
        ``function(objective, bounds, x0, rng)`` minimizes `objective`, which takes one point, within `bounds`,
        a list of (low, high) pairs. `x0` is the last environment's best point, or None. The function is stopped
        when the budget ends, and called again if it returns early.
    """

    decomposition: Ours[str | Grouping] = field(default="none", kw_only=True)
    function: Ours[Callable[..., Any]]

    def start(self, edges: Ints, rng: Generator) -> Starts:
        return Starts()

    def cycle(self, state: Starts, search: Search) -> None:
        try:
            minimize_until_stopped(self.function, search.objective, state.x0, search.rng)
        finally:  # an unannounced change ends the search with an exception
            state.best = search.objective.best_x
            search.context.x = search.best_x
            search.context.value = search.best_value
        if not search.objective.remaining:  # a tracker may go on in the same environment, from here
            state.x0 = state.best

    def react(self, state: Starts, rng: Generator) -> None:
        state.x0 = state.best
