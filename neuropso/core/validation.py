"""Checks on what users pass in, made before compiled code sees it."""

import math
import warnings
from typing import Any

import numpy as np

from neuropso.core.arrays import Flags, Floats
from neuropso.core.groups import parse_groups as parse_groups
from neuropso.core.settings import MOST_VARIABLES, whole_number

TRANSPOSED = "if these are [lows, highs], pass list(zip(lows, highs))"


def parse_flag(value: Any, name: str) -> bool:
    if value not in (True, False):
        raise ValueError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def parse_flags(given: Any, count: int, name: str) -> Flags:
    """One flag per variable; a single one stands for all."""
    flags = np.asarray(False if given is None else given)
    if (
        flags.shape not in ((), (count,))
        or flags.dtype.kind not in "biuf"
        or not np.isin(flags, (0, 1)).all()
    ):
        raise ValueError(f"{name} must be True or False for each of the {count} variables; got {given!r:.60}")
    return np.broadcast_to(flags, count).astype(bool)


def parse_seed(seed: Any) -> int | np.random.SeedSequence | None:
    """A generator is drawn from once, so that the tracker's own state is all that `save` must keep."""
    if seed is None or isinstance(seed, np.random.SeedSequence):
        return seed
    if isinstance(seed, np.random.BitGenerator):
        seed = np.random.Generator(seed)
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(16))
    return whole_number(seed, "seed", least=0)


def _as_array(bounds: Any) -> Floats:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub))
    try:
        if not hasattr(bounds, "__len__") or getattr(bounds, "ndim", None) == 1:  # a Series of pairs, say
            bounds = list(bounds)
        if len(bounds) <= MOST_VARIABLES:
            return np.array(bounds, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"bounds must be one (low, high) pair of numbers per variable: {error}") from None
    raise ValueError(f"bounds has {len(bounds)} variables; the limit is {MOST_VARIABLES}")


def _question_layout(bounds: Any, pairs: Floats) -> None:
    """Two variables' pairs look like (lows, highs), which some libraries take."""
    lows, highs = pairs
    if (pairs[:, 0] == pairs[:, 1]).all() and lows[0] < highs[0]:
        raise ValueError(f"bounds {pairs.tolist()} fix both variables; {TRANSPOSED}")
    if not isinstance(bounds, tuple | list) or not (lows < highs).all() or (pairs == pairs.T).all():
        return
    vectors = all(hasattr(row, "ndim") for row in bounds)
    tuple_of_lists = isinstance(bounds, tuple) and all(isinstance(row, list) for row in bounds)
    if (vectors or tuple_of_lists) and (pairs[:, 0] <= pairs[:, 1]).all():
        message = f"bounds {pairs.tolist()} are read as one (low, high) pair per variable; {TRANSPOSED}"
        warnings.warn(f"{message}. A list of tuples is not questioned", RuntimeWarning, stacklevel=4)


def parse_bounds(bounds: Any) -> Floats:
    """D rows of (low, high), from pairs or a `scipy.optimize.Bounds`."""
    pairs = _as_array(bounds)
    if pairs.size == 0:
        raise ValueError("bounds is empty; give one (low, high) pair per variable")
    advice = f"; {TRANSPOSED}" if pairs.ndim == 2 and len(pairs) == 2 else ""
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError(f"bounds must be one (low, high) pair per variable; got shape {pairs.shape}{advice}")
    if len(pairs) == 2:
        _question_layout(bounds, pairs)
    for j, (low, high) in enumerate(pairs.tolist()):
        if not (math.isfinite(low) and math.isfinite(high)):
            raise ValueError(f"the bounds of variable {j} are not finite: {(low, high)}")
        if low > high:
            raise ValueError(f"the bounds of variable {j} are reversed: {(low, high)}{advice}")
    return pairs


def fitted_bounds(pairs: Floats, integrality: Flags, log_scale: Flags) -> Floats:
    """The bounds, with those of integer variables rounded inwards."""
    inwards = np.column_stack([np.ceil(pairs[:, 0]), np.floor(pairs[:, 1])])
    fitted = np.where(integrality[:, None], inwards + 0.0, pairs)
    for j in np.flatnonzero(fitted[:, 0] > fitted[:, 1]):
        raise ValueError(
            f"integrality is set for variable {j}, but its bounds {pairs[j].tolist()} hold no integer"
        )
    for j in np.flatnonzero(log_scale & (fitted[:, 0] <= 0)):
        raise ValueError(
            f"log_scale is set for variable {j}, but its bounds {pairs[j].tolist()} are not positive"
        )
    return fitted
