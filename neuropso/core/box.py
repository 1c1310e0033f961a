"""The map between the user's bounds and the cube [-EDGE, EDGE]^d in which every algorithm searches."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from neuropso.core.arrays import Flags, Floats, Ints

EDGE = 50.0  # the paper's radii are stated for a range of 100


@dataclass(frozen=True)
class Box:
    """Search coordinate j is the user's variable `columns[j]`. Fixed variables have no coordinate."""

    blank: Floats  # a user's point that holds the fixed variables
    columns: Ints  # from here on, one entry per search coordinate
    low: Floats
    high: Floats
    middle: Floats  # of the logarithm, where `log` is set
    scale: Floats
    whole: Flags
    log: Flags

    @cached_property
    def is_linear(self) -> bool:
        return not (self.whole.any() or self.log.any())

    @cached_property
    def limits(self) -> Floats:
        """The lows and the highs of all the user's variables."""
        limits = np.array([self.blank, self.blank])
        limits[:, self.columns] = self.low, self.high
        return limits

    @cached_property
    def integers(self) -> Flags:
        """`whole`, for all the user's variables."""
        return np.isin(np.arange(len(self.blank)), self.columns[self.whole])

    def in_units(self, points: Floats) -> Floats:
        """Rows of the cube as the user's rows. What lies outside the cube lands on a bound."""
        mapped = np.maximum(points, -EDGE, dtype=float)
        np.minimum(mapped, EDGE, out=mapped)  # in place, as fresh memory costs more than the arithmetic
        with np.errstate(over="ignore", under="ignore"):
            mapped *= self.scale
            mapped += self.middle
            if not self.is_linear:
                mapped[:, self.log] = np.exp(mapped[:, self.log])
                mapped[:, self.whole] = np.round(mapped[:, self.whole]) + 0.0  # never -0.0
        rows = np.empty((len(points), len(self.blank)))
        rows[:] = self.blank
        rows[:, self.columns] = np.minimum(np.maximum(mapped, self.low, out=mapped), self.high, out=mapped)
        return rows

    def in_cube(self, row: Floats) -> Floats:
        """The inverse, up to rounding, for one row."""
        mapped = row[self.columns]
        mapped[self.log] = np.log(mapped[self.log])
        return np.clip((mapped - self.middle) / self.scale, -EDGE, EDGE)

    def holds(self, rows: Floats) -> Flags:
        low, high = self.limits
        return np.asarray(((low <= rows) & (rows <= high)).all(axis=1))

    def reordered(self, order: Ints) -> "Box":
        """With its coordinates in this order of the user's variables."""
        by_variable = np.argsort(self.columns)
        free = order[np.isin(order, self.columns)]
        taken = by_variable[np.searchsorted(self.columns[by_variable], free)]
        names = ("columns", "low", "high", "middle", "scale", "whole", "log")
        return replace(self, **{name: getattr(self, name)[taken] for name in names})

    def within(self, low: Floats, high: Floats) -> "Box":
        """The same map, with its results clipped to other bounds."""
        return replace(self, blank=low.copy(), low=low[self.columns], high=high[self.columns])


def make_box(
    low: Floats, high: Floats, order: Ints | None = None, whole: Flags | None = None, log: Flags | None = None
) -> Box:
    order = np.arange(len(low)) if order is None else order
    free = order[low[order] < high[order]]
    whole, log = (np.zeros(len(free), bool) if flags is None else flags[free] for flags in (whole, log))
    ends = np.array([low[free] - whole / 2, high[free] + whole / 2])  # every integer gets an equal share
    ends[:, log] = np.log(ends[:, log])
    half_low, half_high = ends / 2  # halved first, so that nothing overflows
    scale = (half_high - half_low) / EDGE
    return Box(low.copy(), free, low[free], high[free], half_low + half_high, scale, whole, log)
