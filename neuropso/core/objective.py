"""The black box as algorithms see it: maximized, on the standard cube, and paid for by the row."""

import time
import warnings
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.box import Box
from neuropso.core.jit import loop
from neuropso.core.kernels.patches import convert, well_formed, write_patches
from neuropso.core.returned import as_values

BATCH_NUMBERS = 2**18  # bounds the memory of one call to the function
NO_COLUMNS = np.zeros(2, np.int64)
Listener = Callable[
    [int, Ints | None], None
]  # gets the rows and the pieces' owners, or None for whole points


class Paused(Exception):
    """Unwinds a search that has to end early. All that was evaluated is on record."""


@loop
def _scan(values: Floats, sign: float, best: float) -> tuple[int, float, float]:
    """Orient the values in place. Return the new record's row, the summed best-so-far, and the worst value."""
    record, area, worst = -1, 0.0, np.inf
    for i in range(len(values)):
        values[i] *= sign
        if not values[i] > -np.inf:
            values[i] = -np.inf
        if values[i] > best:
            record, best = i, values[i]
        worst = min(worst, values[i])
        area += best
    return record, area, worst


def _has_fast_path(function: Any) -> bool:
    """Looks at the class, so that neither a wrapper that forwards attributes nor a new `__call__` is bypassed."""
    for ancestor in type(function).__mro__:
        if "evaluate_patches" in vars(ancestor):
            return callable(function.evaluate_patches)
        if "__call__" in vars(ancestor):
            return False
    return False


def real_numbers(given: Any, name: str) -> Floats:
    """A float array. Complex numbers and text are refused, where NumPy would convert them."""
    try:
        array = np.asarray(given)
    except ValueError:
        raise ValueError(f"{name} must be an array of real numbers; its rows differ in length") from None
    if array.dtype.kind not in "fiub":
        raise ValueError(f"{name} must be real numbers; got {array.dtype} in {given!r:.60}")
    return array.astype(float, copy=False)


class BlackBox(Protocol):
    """What grouping needs of an `Objective`."""

    @property
    def dimension(self) -> int: ...

    @property
    def remaining(self) -> int: ...

    @property
    def rounding(self) -> float: ...

    @property
    def integers(self) -> Flags: ...

    def __call__(self, points: Floats) -> Floats: ...


class Objective:
    """One environment's function and budget. Calls return a value for each row the budget still covers."""

    def __init__(
        self,
        function: Callable[..., Any],
        box: Box,
        budget: int,
        maximize: bool = True,
        vectorized: bool = True,
    ) -> None:
        self.box = box
        self.vectorized = vectorized
        self.sign = 1.0 if maximize else -1.0
        self.best_x: Floats | None = None  # in the user's units
        self.best_value = -np.inf  # oriented: higher is better
        self.best_violation = 0.0
        self.worst_value = np.inf
        self.area = 0.0  # the best value so far, summed over evaluations
        self.samples: list[tuple[Floats, float]] = []  # a few evaluated points, to detect a change with
        self.rounding = 2.0**-53  # of the values returned
        self.log: list[float] | None = None  # if a list, it receives every value
        self.listener: Listener | None = None  # if set, it is told of each batch beforehand
        self.violation: Callable[[Floats], Floats] | None = None  # of rows; a smaller one beats any value
        self.deadline = np.inf  # on `time.monotonic`; after it, all but the first evaluation raise `Paused`
        self.warned = False
        self._function = function  # private: a landscape knows its optimum
        self._fast = _has_fast_path(function)
        self._budget = budget
        self._used = 0
        self._next_sample = 0
        self._callers_errors = np.geterr()  # the function runs under its caller's `np.seterr`

    @property
    def budget(self) -> int:
        return self._budget

    @property
    def used(self) -> int:
        return self._used

    @property
    def remaining(self) -> int:
        return self._budget - self._used

    @property
    def dimension(self) -> int:
        return len(self.box.columns)

    @property
    def integers(self) -> Flags:
        return self.box.whole

    @property
    def witnesses(self) -> Floats:
        """The best point and the samples as rows, each followed by its value."""
        seen = [] if self.best_x is None else [(self.best_x, self.best_value), *self.samples]
        witnesses = np.empty((len(seen), len(self.box.blank) + 1))
        for i, (point, value) in enumerate(seen):
            witnesses[i, :-1] = point
            witnesses[i, -1] = value
        return witnesses

    @property
    def is_flat(self) -> bool:
        """Have more than a few values been seen, all the same?"""
        return self._used > 20 and self.best_value == self.worst_value

    def __call__(self, points: Floats) -> Floats:
        points = real_numbers(points, "points")
        if points.ndim != 2 or points.shape[1] != self.dimension or np.isnan(points).any():
            raise ValueError(f"expected rows of {self.dimension} numbers, none NaN; got shape {points.shape}")
        if self.listener:
            self.listener(len(points), None)
        return self._evaluate(self.box.in_units(points[: self.remaining]))

    def evaluate_rows(self, rows: Floats) -> Floats:
        """As calling, for points in the user's units."""
        rows = real_numbers(rows, "rows")
        if rows.shape[1:] != self.box.blank.shape or not self.box.holds(rows).all():
            raise ValueError(f"expected rows of {len(self.box.blank)} numbers within the bounds")
        if self.listener:
            self.listener(len(rows), None)
        return self._evaluate(rows[: self.remaining])

    def at(self, context: Floats) -> float:
        """The value of a new context. The fast path recomputes only what differs from the last one."""
        return float(self.patched(context, NO_COLUMNS, NO_COLUMNS[:1], np.empty(0))[0])

    def patched(self, context: Floats, edges: Ints, owners: Ints, pieces: Floats) -> Floats:
        """Row i is `context` with piece i at coordinates edges[c]:edges[c + 1], where c = owners[i]."""
        edges, owners = np.array(edges, np.int64).ravel(), np.array(owners, np.int64).ravel()
        if np.shape(context) != (self.dimension,):
            raise ValueError(f"the context must have {self.dimension} numbers; got shape {np.shape(context)}")
        base = self._mapped(np.array([0, self.dimension]), NO_COLUMNS[:1], context, "the context")
        mapped = self._mapped(edges, owners, pieces, "pieces")
        if len(owners) > self.remaining:
            owners = owners[: self.remaining]
            mapped = mapped[: np.diff(edges)[owners].sum()]
        if not len(owners):
            return np.empty(0)
        if self.listener:
            self.listener(len(owners), owners if len(mapped) else owners[:0])  # the context has no piece
        if self._fast and self.box.is_linear and self.violation is None:
            row = self.box.blank.copy()
            row[self.box.columns] = base
            return self._evaluate_patches(row, edges, owners, mapped)
        numbers = np.asarray(pieces, float).flatten()
        values = []
        batches = 1 + (len(owners) - 1) * len(base) // BATCH_NUMBERS
        for batch in np.array_split(owners, batches) if batches > 1 else [owners]:
            points = np.empty((len(batch), len(base)))
            points[:] = context
            taken = write_patches(edges, batch, numbers, points)
            numbers = numbers[taken:]
            values.append(self._evaluate(self.box.in_units(points)))
        return np.concatenate(values) if batches > 1 else values[0]

    def _mapped(self, edges: Ints, owners: Ints, pieces: Floats, name: str) -> Floats:
        """Check the pieces. If the box is linear, the result is in the user's units."""
        box, converted = self.box, real_numbers(pieces, name).flatten()
        if not well_formed(len(box.blank), box.columns, edges, owners, len(converted)):
            raise ValueError(f"pieces of {len(converted)} numbers in all do not fit their owners' components")
        if not convert(box.middle, box.scale, box.low, box.high, edges, owners, converted):
            raise ValueError(f"there is a NaN in {name}")
        return converted

    def _evaluate_patches(self, base: Floats, edges: Ints, owners: Ints, pieces: Floats) -> Floats:
        columns = self.box.columns

        def row(i: int) -> Floats:
            start = (edges[1:] - edges[:-1])[owners[:i]].sum()
            variables = columns[edges[owners[i]] : edges[owners[i] + 1]]
            patched = base.copy()
            patched[variables] = pieces[start : start + len(variables)]
            return patched

        function = self._function.evaluate_patches  # type: ignore[attr-defined]
        with np.errstate(**self._callers_errors):
            values = self._pay(function, (base, columns.copy(), edges, owners, pieces), len(owners))
        return self._record(values, row)

    def _evaluate(self, rows: Floats) -> Floats:
        """The function gets copies, which it may edit."""
        values: list[Floats] = []
        missed = self.violation(rows) if self.violation and len(rows) else None  # first: a limit may move
        try:
            with np.errstate(**self._callers_errors):
                if self.vectorized and len(rows):
                    values.append(self._pay(self._function, (rows.copy(),), len(rows)))
                else:
                    for row in rows:
                        values.append(self._pay(self._function, (row.copy(),), 1))
        finally:  # the rows before an exception still count towards the best
            recorded = self._record(np.concatenate([np.empty(0), *values]), rows.__getitem__, missed)
        return recorded

    def _pay(self, function: Callable[..., Any], arguments: tuple[Any, ...], count: int) -> Floats:
        if self._used and time.monotonic() >= self.deadline:
            raise Paused
        try:
            values = as_values(function(*arguments), count, self.vectorized)
        except (Paused, GeneratorExit):  # the batch was withdrawn
            count = 0
            raise
        finally:
            self._used += count
        if values.dtype.kind == "f" and values.itemsize < 8:
            self.rounding = float(np.finfo(values.dtype).eps) / 2
        return values.astype(float)

    def _record(self, values: Floats, row: Callable[[int], Floats], missed: Floats | None = None) -> Floats:
        if not len(values):
            return values
        record, area, worst = _scan(values, self.sign, self.best_value)
        self.area += area
        self.worst_value = min(self.worst_value, worst)
        if self.log is not None:
            self.log += values.tolist()
        if missed is not None:
            self._keep_the_most_feasible(row, values, missed[: len(values)])
        elif record >= 0 or self.best_x is None:
            best = max(record, 0)
            self.best_x, self.best_value = row(best).copy(), float(values[best])
        if self._used > self._next_sample:
            self.samples = [*self.samples[-2:], (row(0).copy(), values[0])]
            self._next_sample = 8 * self._used
        if worst == -np.inf and not self.warned:
            self.warned = True
            warnings.warn(
                "the objective returned NaN or infinity; it counts as the worst value", RuntimeWarning, 2
            )
        return values

    def _keep_the_most_feasible(
        self, row: Callable[[int], Floats], values: Floats, violations: Floats
    ) -> None:
        best = np.lexsort((-values, violations))[0]
        if self.best_x is None or (violations[best], -values[best]) < (self.best_violation, -self.best_value):
            self.best_x = row(best).copy()
            self.best_value = float(values[best])
            self.best_violation = float(violations[best])
