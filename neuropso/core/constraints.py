"""SciPy's constraints, however spelt, as one vector function of the user's rows: lower <= c(x) <= upper."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from neuropso.core.arrays import Flags, Floats
from neuropso.core.box import EDGE, Box
from neuropso.core.objective import real_numbers

NUDGE = 1e-7  # of a variable's size, for finite differences


@dataclass
class Constraints:
    """The linear rows come first, and then those of each function."""

    box: Box
    matrix: Floats
    functions: list[Callable[[Floats], Any]]
    lower: Floats
    upper: Floats
    tolerance: Floats = field(init=False)
    margin: Floats = field(init=False)  # how far inside an inequality a repair aims
    size: Floats = field(init=False)  # about how much each varies in the box
    support: Flags = field(init=False)  # [constraint, variable]: does it depend on that variable?
    stepped: Flags = field(init=False)  # it has no slope: it says yes or no, or is a staircase
    callers_errors: Any = field(init=False, default_factory=np.geterr)
    call: Callable[..., Any] = field(
        init=False, default=operator.call
    )  # runs the user's code, on their thread

    def __post_init__(self) -> None:
        rng = np.random.default_rng(0)
        rows = self.box.in_units(rng.uniform(-EDGE, EDGE, (12, len(self.box.columns))))
        values = self(rows)
        finite = np.where(np.isfinite(values), values, 0.0).clip(-1e300, 1e300)
        spread = np.ptp(finite, axis=0)
        self.size = np.where(spread > 0, spread, 1.0)
        self.tolerance = self._tolerance(typical=np.median(np.abs(finite), axis=0))
        self.margin = self.tolerance / 2
        self.support = np.zeros((len(self.lower), rows.shape[1]), bool)
        self.support[: len(self.matrix)] = self.matrix != 0
        for j in self.box.columns if self.functions else []:
            changed = rows.copy()
            changed[:, j] = np.roll(rows[:, j], 1)
            differs = ~np.isclose(self(changed), values, rtol=1e-13, atol=0, equal_nan=True)
            self.support[len(self.matrix) :, j] = differs[:, len(self.matrix) :].any(axis=0)
        self.stepped = self._stepped(rows, values)

    def _stepped(self, rows: Floats, values: Floats) -> Flags:
        """Those that a nudge does not change, unless they are graded functions of integers alone."""
        integers = self.box.integers
        nudged = np.where(integers, rows, rows + 1e-5 * (np.roll(rows, 1, axis=0) - rows))
        after = self(nudged) if self.functions else values
        level = np.isclose(after, values, rtol=0, atol=0, equal_nan=True).all(axis=0)
        graded = np.array([len(np.unique(column)) > 2 for column in values.T])
        stepped = level & (self.support[:, ~integers].any(axis=1) | ~graded)
        stepped[: len(self.matrix)] = False
        return np.asarray(stepped)

    @property
    def whole_equalities(self) -> Flags:
        """The linear equalities on integers alone, which no continuous variable can mend."""
        free = self.support & (self.box.limits[0] < self.box.limits[1])
        is_linear = np.arange(len(self.lower)) < len(self.matrix)
        on_integers = free.any(axis=1) & ~free[:, ~self.box.integers].any(axis=1)
        return np.asarray(is_linear & on_integers & (self.lower == self.upper))

    def _tolerance(self, typical: Floats) -> Floats:
        """Small beside the bounds, and beside the typical value too, since either may be huge."""
        ends = np.abs([self.lower, self.upper])
        nearer = np.nan_to_num(ends.min(axis=0), posinf=0)
        tolerance = np.minimum(1e-11 * np.maximum(typical, nearer), 1e-9 + 1e-11 * nearer)
        # A linear equality cannot be met more exactly than its terms are rounded.
        rounding = 1e-15 * np.abs(self.matrix) @ np.abs(self.box.limits).max(axis=0)
        linear = len(self.matrix)
        tolerance[:linear] += np.where((self.lower == self.upper)[:linear], rounding, 0)
        return np.asarray(tolerance)

    def __call__(self, rows: Floats) -> Floats:
        """[row, constraint]."""
        parts: list[Floats] = [rows @ self.matrix.T]
        with np.errstate(**self.callers_errors):
            for function in self.functions:
                parts.append(self.call(_values, function, rows))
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
        """[row, constraint, variable]: derivatives, for the variables flagged in [row, variable]."""
        slopes = np.zeros((len(rows), *self.support.shape))
        linear = len(self.matrix)
        slopes[:, :linear] = self.matrix
        i, j = np.nonzero(wanted & self.support[linear:].any(axis=0))
        if len(i):
            low, high = self.box.limits[:, j]
            size = np.clip(np.abs(rows[i, j]), (high - low) / 1e3, high - low)
            step = NUDGE * size * np.where(rows[i, j] - low < high - rows[i, j], 1, -1)
            nudged = rows[i]
            nudged[np.arange(len(i)), j] += step
            slopes[i, linear:, j] = (self(nudged) - values[i])[:, linear:] / step[:, None]
        return np.nan_to_num(slopes, posinf=0, neginf=0)


def _values(function: Callable[[Floats], Any], rows: Floats) -> Floats:
    values = real_numbers([function(row) for row in rows.copy()], "a constraint's values")
    return values.reshape(len(rows), -1)


def _ends(constraint: Any, count: int, name: str) -> Floats:
    try:
        ends = np.array([np.broadcast_to(end, count) for end in (constraint.lb, constraint.ub)], float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} has {count} value(s), which its lb and ub do not fit") from None
    if np.isnan(ends).any():
        raise ValueError(f"{name} has a NaN in lb or ub")
    if np.any(constraint.keep_feasible):
        raise ValueError(f"{name} has keep_feasible=True, but the search also evaluates infeasible points")
    return ends


def _matrix(constraint: Any, dimension: int, name: str) -> Floats:
    dense = constraint.A.toarray() if hasattr(constraint.A, "toarray") else constraint.A
    matrix = np.atleast_2d(real_numbers(dense, name)).copy()
    if matrix.shape[1:] != (dimension,) or not np.isfinite(matrix).all():
        raise ValueError(f"{name} needs a finite matrix of {dimension} columns; got shape {matrix.shape}")
    return matrix


@dataclass(frozen=True)
class _WithArgs:
    """A class, so that it can be pickled if the function can."""

    function: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, x: Floats) -> Any:
        return self.function(x, *self.args)


def _from_dict(given: Mapping[Any, Any], name: str) -> Any:
    """As `scipy.optimize.minimize` reads it: "eq" is fun(x, *args) = 0, and "ineq" is fun(x, *args) >= 0."""
    from scipy.optimize import NonlinearConstraint

    unknown = [key for key in given if key not in ("type", "fun", "jac", "args")]
    if unknown:
        raise ValueError(f"{name} has the key {unknown[0]!r}; a dict takes 'type', 'fun', 'jac' and 'args'")
    kind, args = given.get("type"), given.get("args", ())
    if not isinstance(kind, str) or kind.lower() not in ("eq", "ineq"):
        raise ValueError(f"{name} needs a 'type' of 'eq' or 'ineq'; got {kind!r:.60}")
    if not callable(given.get("fun")):
        raise ValueError(f"{name} needs a function as 'fun'; got {given.get('fun')!r:.60}")
    if isinstance(args, str) or not np.iterable(args):
        raise ValueError(f"{name} needs a sequence as 'args', such as ({args!r:.60},)")
    return NonlinearConstraint(_WithArgs(given["fun"], tuple(args)), 0, 0 if kind.lower() == "eq" else np.inf)


def as_list(given: Any) -> list[Any]:
    is_many = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)
    return [] if given is None else list(given) if is_many else [given]


def parse_constraints(given: Any, box: Box) -> Constraints | None:
    constraints = as_list(given)
    if not constraints:
        return None
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

    middle = box.in_units(np.zeros((1, len(box.columns))))
    matrices: list[Floats] = [np.empty((0, len(box.blank)))]
    functions, linear_ends, other_ends = [], [], []
    for number, constraint in enumerate(constraints):
        name = f"constraints[{number}]"
        if isinstance(constraint, Mapping):
            constraint = _from_dict(constraint, name)
        if isinstance(constraint, Bounds):
            ends = _ends(constraint, len(box.blank), name)
            binding = np.flatnonzero((ends[0] > box.limits[0]) | (ends[1] < box.limits[1]))
            matrices.append((binding[:, None] == np.arange(len(box.blank))).astype(float))
            linear_ends.append(ends[:, binding])
        elif isinstance(constraint, LinearConstraint):
            matrices.append(_matrix(constraint, len(box.blank), name))
            linear_ends.append(_ends(constraint, len(matrices[-1]), name))
        elif isinstance(constraint, NonlinearConstraint):
            if not callable(constraint.fun):
                raise ValueError(f"{name} needs a function as fun; got {constraint.fun!r:.60}")
            functions.append(constraint.fun)
            other_ends.append(_ends(constraint, _values(constraint.fun, middle).size, name))
        else:
            raise ValueError(
                f"{name} must be a LinearConstraint, NonlinearConstraint, Bounds or dict; got {constraint!r:.60}"
            )
    lower, upper = np.hstack(linear_ends + other_ends)
    return Constraints(box, np.vstack(matrices), functions, lower, upper) if len(lower) else None
