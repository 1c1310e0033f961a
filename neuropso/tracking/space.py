"""The variables and their bounds: the tracker's own, and those of one call."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from neuropso.core.arrays import Flags, Floats
from neuropso.core.box import Box, make_box
from neuropso.core.validation import fitted_bounds, parse_bounds, parse_flags


@dataclass(frozen=True)
class Space:
    bounds: Floats  # the tracker's own, [variable, (low, high)]
    integrality: Flags
    log_scale: Flags
    limits: Floats  # the call's (lows, highs), which no point leaves
    frame: Floats  # scaled to [-50, 50]: `limits`, but a variable fixed for a call keeps its last range

    @cached_property
    def box(self) -> Box:
        low, high = self.frame
        return make_box(low, high, None, self.integrality, self.log_scale).within(*self.limits)

    def for_call(self, bounds: Any) -> "Space":
        """The space of the next call, which may have bounds of its own."""
        pairs = self.bounds if bounds is None else parse_bounds(bounds)
        if len(pairs) != len(self.bounds):
            raise ValueError(f"bounds has {len(pairs)} variables, but the tracker has {len(self.bounds)}")
        limits = fitted_bounds(pairs, self.integrality, self.log_scale).T.copy()
        free_now = limits[0] < limits[1]
        free = self.bounds[:, 0] < self.bounds[:, 1]
        for j in np.flatnonzero(free_now & ~free):
            raise ValueError(f"bounds gives a range to variable {j}, which the tracker's own bounds fix")
        return replace(self, limits=limits, frame=np.where(free & ~free_now, self.frame, limits))


def new_space(pairs: Floats, integrality: Any, log_scale: Any) -> Space:
    integrality = parse_flags(integrality, len(pairs), "integrality")
    log_scale = parse_flags(log_scale, len(pairs), "log_scale")
    pairs = fitted_bounds(pairs, integrality, log_scale)
    return Space(pairs, integrality, log_scale, limits=pairs.T.copy(), frame=pairs.T.copy())
