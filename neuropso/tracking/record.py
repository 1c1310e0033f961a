"""The record of one call. Pickled results name this module."""

import math
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING

import numpy as np

from neuropso.core.arrays import Floats

MESSAGES = {
    "budget": "The budget is spent.",
    "time": "max_seconds have passed.",
    "callback": "The callback ended the call.",
    "unbounded": "The objective returned infinity in the good direction.",
    "fixed": "The bounds fix every variable.",
    "infeasible": "No feasible point was found.",
    "unsteady": "The objective changed while its variables were being grouped.",
    "interrupted": "The call was broken off.",
    "running": "The call is still running.",
    "unknown": "Why the call ended is not on record.",
}


@dataclass(frozen=True, eq=False)
class Result:
    """The best point of one call, and why the call ended.

    Attributes
    ----------
    x
        The point, in your units.
    value
        What the objective returned for it. SciPy's name, `fun`, works too.
    evaluations
        How many the call spent. Also `nfev`.
    violation
        The largest violation of any constraint.
    reason
        "budget", "time", "callback", "unbounded", "fixed", "infeasible", "unsteady", "interrupted",
        "running" or "unknown". `message` says it in a sentence.

    Examples
    --------
    >>> from neuropso import Tracker
    >>> best = Tracker([(-5, 5)] * 2, seed=0).solve(lambda x: x @ x, 500)
    >>> best.success, best.nfev, best.reason, best.message
    (True, 500, 'budget', 'The budget is spent.')
    >>> best.fun == best.value < 0.01
    True
    """

    x: Floats
    value: float
    evaluations: int
    violation: float = 0.0
    if TYPE_CHECKING:
        reason: str = "unknown"
    else:  # not a field, so that `astuple` keeps its four items
        reason: InitVar[str] = "unknown"

        def __post_init__(self, reason: str) -> None:
            object.__setattr__(self, "reason", reason)

    @property
    def feasible(self) -> bool:
        """Whether `x` meets the constraints."""
        return self.violation == 0

    @property
    def success(self) -> bool:
        """Whether `x` is feasible, its evaluation did not fail, and nothing broke the call off.

        It does not say that `x` is the optimum, which no search of a black box can know.
        """
        return self.feasible and not self._failed and self.reason not in ("unsteady", "interrupted")

    @property
    def message(self) -> str:
        """Why the call ended."""
        failed = " The objective gave no finite value for the best point." if self._failed else ""
        return MESSAGES[self.reason] + failed

    @property
    def fun(self) -> float:
        """`value`, by SciPy's name."""
        return self.value

    @property
    def nfev(self) -> int:
        """`evaluations`, by SciPy's name."""
        return self.evaluations

    @property
    def _failed(self) -> bool:
        return not math.isfinite(self.value) and self.reason != "unbounded"

    def __repr__(self) -> str:
        x = np.array2string(self.x, precision=4, threshold=6, separator=", ")
        missed = "" if self.feasible else f", feasible=False, violation={self.violation:.3g}"
        early = "" if self.reason in ("budget", "unknown") else f", reason={self.reason!r}"
        return f"Result(value={self.value:.6g}, evaluations={self.evaluations}, x={x}{missed}{early})"
