"""An environment whose end comes without warning, as the competition's rules ask."""

from collections.abc import Callable
from typing import Any

from neuropso.core.arrays import Floats
from neuropso.core.box import Box
from neuropso.core.objective import Objective, Paused

ENDLESS = 10**12


class Unannounced(Objective):
    """Its budget looks endless. The batch that reaches the period raises `Paused`; rows beyond it do not count."""

    def __init__(self, function: Callable[..., Any], box: Box, period: int) -> None:
        super().__init__(function, box, ENDLESS)
        self._period = period

    def _record(self, values: Floats, row: Callable[[int], Floats], missed: Floats | None = None) -> Floats:
        too_late = self._used - self._period
        if too_late < 0:
            return super()._record(values, row, missed)
        self._used = self._period
        super()._record(values[: len(values) - too_late], row, missed)
        raise Paused
