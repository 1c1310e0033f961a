# Generated from notebooks/beyond/08_constraints.py by `make sync`. Do not edit.

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from neuropso.core.arrays import Flags, Floats
from neuropso.core.box import EDGE, Box
from neuropso.core.objective import real_numbers


def find_support(constraints: "Constraints", rows: Floats, values: Floats) -> Flags:
    """[constraint, variable]: does it depend on that variable? `values` are the constraints' at the `rows`."""
    linear = len(constraints.matrix)
    support = np.zeros((len(constraints.lower), rows.shape[1]), bool)
    support[:linear] = constraints.matrix != 0
    if constraints.functions:
        for j in constraints.box.columns:
            changed = rows.copy()
            changed[:, j] = np.roll(rows[:, j], 1)
            differs = ~np.isclose(constraints(changed), values, rtol=1e-13, atol=0, equal_nan=True)
            support[linear:, j] = differs[:, linear:].any(axis=0)
    return support


def find_stepped(constraints: "Constraints", rows: Floats, values: Floats) -> Flags:
    """Those that a nudge does not change, unless they are graded functions of integers alone."""
    integers = constraints.box.integers
    nudged = np.where(integers, rows, rows + 1e-5 * (np.roll(rows, 1, axis=0) - rows))
    after = constraints(nudged) if constraints.functions else values
    unchanged = np.isclose(after, values, rtol=0, atol=0, equal_nan=True).all(axis=0)
    graded = np.array([len(np.unique(column)) > 2 for column in values.T])
    stepped = unchanged & (constraints.support[:, ~integers].any(axis=1) | ~graded)
    stepped[: len(constraints.matrix)] = False
    return np.asarray(stepped)


def find_tolerance(constraints: "Constraints", t: Floats) -> Floats:
    """For each constraint, from the typical size of its values."""
    b = np.nan_to_num(np.abs([constraints.lower, constraints.upper]).min(axis=0), posinf=0)
    tolerance = np.minimum(1e-11 * np.maximum(t, b), 1e-9 + 1e-11 * b)
    linear = len(constraints.matrix)
    rounding = 1e-15 * np.abs(constraints.matrix) @ np.abs(constraints.box.limits).max(axis=0)
    is_equality = constraints.lower == constraints.upper
    tolerance[:linear] += np.where(is_equality[:linear], rounding, 0)
    return np.asarray(tolerance)


NUDGE = 1e-7


def find_slopes(constraints: "Constraints", rows: Floats, values: Floats, wanted: Flags) -> Floats:
    """J as [row, constraint, variable], for the variables that are flagged in `wanted`, [row, variable]."""
    linear = len(constraints.matrix)
    J = np.zeros((len(rows), *constraints.support.shape))
    J[:, :linear] = constraints.matrix
    i, j = np.nonzero(wanted & constraints.support[linear:].any(axis=0))
    if len(i):
        low, high = constraints.box.limits[:, j]
        size = np.clip(np.abs(rows[i, j]), (high - low) / 1e3, high - low)
        h = NUDGE * size * np.where(rows[i, j] - low < high - rows[i, j], 1, -1)
        nudged = rows[i]
        nudged[np.arange(len(i)), j] += h
        J[i, linear:, j] = (constraints(nudged) - values[i])[:, linear:] / h[:, None]
    return np.nan_to_num(J, posinf=0, neginf=0)


def values_of(function: Callable[[Floats], Any], rows: Floats) -> Floats:
    """[row, value]. The user's function takes one point, and may return one value or several."""
    values = real_numbers([function(row) for row in rows.copy()], "a constraint's values")
    return values.reshape(len(rows), -1)


@dataclass
class Constraints:
    """All the constraints of a call, as one function of the user's rows: lower <= c(x) <= upper.

    The linear constraints of `matrix` come first, and then those of each of the `functions`.
    """

    box: Box
    matrix: Floats
    functions: list[Callable[[Floats], Any]]
    lower: Floats
    upper: Floats
    callers_errors: Any = field(init=False, default_factory=np.geterr)  # NumPy's settings for the user's code
    call: Callable[..., Any] = field(init=False, default=operator.call)  # runs that code, on the user's thread

    def __post_init__(self) -> None:
        rng = np.random.default_rng(0)
        rows = self.box.in_units(rng.uniform(-EDGE, EDGE, (12, len(self.box.columns))))
        values = self(rows)
        finite = np.where(np.isfinite(values), values, 0.0).clip(-1e300, 1e300)
        spread = np.ptp(finite, axis=0)
        self.size: Floats = np.where(spread > 0, spread, 1.0)
        self.tolerance: Floats = find_tolerance(self, np.median(np.abs(finite), axis=0))
        self.margin: Floats = self.tolerance / 2
        self.support: Flags = find_support(self, rows, values)
        self.stepped: Flags = find_stepped(self, rows, values)

    def __call__(self, rows: Floats) -> Floats:
        """[row, constraint]."""
        parts: list[Floats] = [rows @ self.matrix.T]
        with np.errstate(**self.callers_errors):
            for function in self.functions:
                parts.append(self.call(values_of, function, rows))
        return np.hstack(parts)

    def excess(self, values: Floats) -> Floats:
        """How far each value lies beyond its bounds; 0 within the tolerance, and infinite for NaN."""
        with np.errstate(invalid="ignore"):
            beyond = np.fmax(self.lower - values, values - self.upper)
        return np.where(np.isnan(values), np.inf, np.where(beyond > self.tolerance, beyond, 0.0))

    def violation(self, rows: Floats) -> Floats:
        """The largest excess of each row."""
        return np.asarray(self.excess(self(rows)).max(axis=1))

    def slopes(self, rows: Floats, values: Floats, wanted: Flags) -> Floats:
        return find_slopes(self, rows, values, wanted)

    @property
    def whole_equalities(self) -> Flags:
        """The linear equalities on integers alone, which no continuous variable can mend."""
        free = self.support & (self.box.limits[0] < self.box.limits[1])
        is_linear = np.arange(len(self.lower)) < len(self.matrix)
        on_integers = free.any(axis=1) & ~free[:, ~self.box.integers].any(axis=1)
        return np.asarray(is_linear & on_integers & (self.lower == self.upper))
