# Generated from notebooks/details/02_edge_cases.py by `make sync`. Do not edit.

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.core.objective import BlackBox


def even_if_failed(measure: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """Make a measure of interaction infinite where a value is: variables that fail together interact."""

    @wraps(measure)
    def measured(f: Floats) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            return np.nan_to_num(measure(f), nan=np.inf, posinf=np.inf)

    return measured


def magnitudes(f: Floats) -> Floats:
    """|f|, with 0 for a value that is not finite."""
    return np.nan_to_num(np.abs(f), posinf=0)


def rounding_floor(objective: BlackBox, size: Floats | float) -> Floats | float:
    """What a plain sum of D terms, with a result of this size, can lose to rounding."""
    return 4 * objective.dimension * objective.rounding * size


@dataclass
class Probing:
    base: Floats
    moved: Floats  # where each variable is moved to
    noise: float = 0.0  # how large inexact values alone can make Λ
    scale: float = 0.0  # the size of the values that `noise` was measured on; 0 if it was not

    def floor(self, objective: BlackBox, f: Floats) -> Floats | float:
        """The Λ that proves nothing, for each column of values."""
        if not self.scale:
            return rounding_floor(objective, magnitudes(f).max(initial=0.0)) + self.noise
        size = np.maximum(magnitudes(f).max(axis=0), self.scale)
        return rounding_floor(objective, size) + self.noise * (size / self.scale)


def from_the_corner(d: int) -> Probing:
    return Probing(np.full(d, -EDGE), np.zeros(d))
