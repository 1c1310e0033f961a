"""The black box as algorithms see it: maximized, on the standard cube, and paid for by the row."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import Box, write_patched, write_pieces, write_rows
from neuropso.core.jit import loop

BATCH_NUMBERS = 2**18  # bounds the memory of one call to the function
NO_COLUMNS = np.zeros(2, np.int64)


@loop
def _scan(values: Floats, sign: float, best: float) -> tuple[int, float, bool]:
    """Orient the values in place. Return the new record's row, the summed best-so-far, and if any is bad."""
    record, area, bad = -1, 0.0, False
    for i in range(len(values)):
        values[i] *= sign
        if not values[i] > -np.inf:
            values[i], bad = -np.inf, True
        if values[i] > best:
            record, best = i, values[i]
        area += best
    return record, area, bad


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
        self.function, self.box, self.budget, self.vectorized = function, box, budget, vectorized
        self.sign = 1.0 if maximize else -1.0
        self.used = 0
        self.best_x: Floats | None = None  # in the user's units
        self.best_value = -np.inf  # oriented: higher is better
        self.area = 0.0  # the best value so far, summed over evaluations
        self.samples: list[tuple[Floats, float]] = []  # a few evaluated points, to detect a change with
        self.rounding = 2.0**-53  # of the values returned
        self.warned = False
        self._next_sample = 0
        # On the type, so that a wrapper which forwards attributes is not bypassed.
        self._fast = hasattr(type(function), "evaluate_patches")

    @property
    def remaining(self) -> int:
        return self.budget - self.used

    @property
    def dimension(self) -> int:
        return len(self.box.columns)

    def in_units(self, points: Floats) -> Floats:
        rows = np.empty((len(points), len(self.box.blank)))
        write_rows(self.box, points, rows)
        return rows

    def __call__(self, points: Floats) -> Floats:
        points = np.ascontiguousarray(points, dtype=float)
        if points.ndim != 2 or points.shape[1] != self.dimension or np.isnan(points).any():
            raise ValueError(f"expected rows of {self.dimension} numbers, none NaN; got shape {points.shape}")
        return self.evaluate_rows(self.in_units(points[: self.remaining]))

    def patched(self, context: Floats, edges: Ints, owners: Ints, pieces: Floats) -> Floats:
        """Row i is `context` with piece i at coordinates edges[c]:edges[c + 1], where c = owners[i]."""
        owners, columns = owners[: self.remaining], self.box.columns
        base, starts = self.in_units(context[None])[0], np.empty(len(owners) + 1, np.int64)
        in_units = np.empty_like(pieces)
        write_pieces(self.box, edges, owners, pieces, in_units, starts)

        def rows(first: int, count: int) -> Floats:
            patched = np.empty((min(count, len(owners) - first), len(base)))
            write_patched(base, columns, edges, owners[first:], in_units[starts[first] :], patched)
            return patched

        if self._fast and len(owners):
            patches = base, columns, edges, owners, in_units[: starts[-1]]
            values = self._pay(self.function.evaluate_patches, patches, len(owners))  # type: ignore[attr-defined]
            return self._record(values, lambda i: rows(i, 1)[0])
        count = max(1, BATCH_NUMBERS // len(base))
        return np.concatenate(
            [np.empty(0), *(self.evaluate_rows(rows(i, count)) for i in range(0, len(owners), count))]
        )

    def at(self, context: Floats) -> float:
        """The value of a new context. The fast path recomputes only what differs from the last one."""
        return float(self.patched(context, NO_COLUMNS, NO_COLUMNS[:1], np.empty(0))[0])

    def evaluate_rows(self, rows: Floats) -> Floats:
        """As calling, for points in the user's units. The function gets copies, which it may edit."""
        rows = rows[: self.remaining]
        if self.vectorized and len(rows):
            return self._record(self._pay(self.function, (rows.copy(),), len(rows)), rows.__getitem__)
        values: list[float] = []
        try:
            for row in rows:
                values.append(self._pay(self.function, (row.copy(),), 1)[0])
        finally:  # the rows before an exception still count towards the best
            recorded = self._record(np.array(values, dtype=float), rows.__getitem__)
        return recorded

    def _pay(self, function: Callable[..., Any], arguments: tuple[Any, ...], count: int) -> Floats:
        self.used += count
        returned = function(*arguments)
        values = np.asarray(returned)
        if values.dtype.kind == "O" and all(hasattr(value, "__float__") for value in values.flat):
            values = values.astype(float)  # huge ints, fractions, decimals
        if values.dtype.kind not in "fiub":
            raise TypeError(f"the objective must return real numbers; it returned {returned!r:.60}")
        if values.size != count or (count > 1 and count not in values.shape):
            hint = "one value per row, as vectorized=True" if self.vectorized else "one value per point"
            raise ValueError(
                f"the objective must return {hint}; got shape {values.shape} for {count} point(s)"
            )
        if values.dtype.kind == "f" and values.itemsize < 8:
            self.rounding = float(np.finfo(values.dtype).eps) / 2
        return values.astype(float).reshape(count)

    def _record(self, values: Floats, row: Callable[[int], Floats]) -> Floats:
        record, area, bad = _scan(values, self.sign, self.best_value)
        self.area += area
        if record >= 0 or (self.best_x is None and len(values)):
            self.best_x, self.best_value = row(max(record, 0)).copy(), float(values[max(record, 0)])
        if self.used > self._next_sample and len(values):
            self.samples, self._next_sample = [*self.samples[-2:], (row(0).copy(), values[0])], 8 * self.used
        if bad and not self.warned:
            self.warned = True
            warnings.warn(
                "the objective returned NaN or infinity; it counts as the worst value", RuntimeWarning, 2
            )
        return values
