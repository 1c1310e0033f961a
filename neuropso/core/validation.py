"""Checks on what users pass in, made before compiled code sees it."""

from typing import Any

import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.settings import MOST_VARIABLES


def parse_bounds(bounds: Any) -> Floats:
    """D rows of (low, high), from pairs or a `scipy.optimize.Bounds`."""
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub))
    try:
        bounds = bounds if hasattr(bounds, "__len__") else list(bounds)
        pairs = np.array(bounds, dtype=float) if len(bounds) <= MOST_VARIABLES else None
    except (TypeError, ValueError) as error:
        raise ValueError(f"bounds must be one (low, high) pair of numbers per variable: {error}") from None
    if pairs is None:
        raise ValueError(f"bounds has {len(bounds)} variables; the limit is {MOST_VARIABLES}")
    if pairs.size == 0:
        raise ValueError("bounds is empty; give one (low, high) pair per variable")
    hint = "if these are [lows, highs], pass list(zip(lows, highs))"
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        advice = f"; {hint}" if pairs.ndim == 2 and len(pairs) == 2 else ""
        raise ValueError(f"bounds must be one (low, high) pair per variable; got shape {pairs.shape}{advice}")
    if len(pairs) == 2 and (pairs[:, 0] == pairs[:, 1]).all() and pairs[0, 0] < pairs[1, 0]:
        raise ValueError(f"bounds {pairs.tolist()} fix both variables; {hint}")
    for fault, found in [
        ("not finite", ~np.isfinite(pairs).all(axis=1)),
        ("reversed", pairs[:, 0] > pairs[:, 1]),
    ]:
        if found.any():
            advice = f"; {hint}" if len(pairs) == 2 and fault == "reversed" else ""
            j = found.argmax()
            raise ValueError(f"the bounds of variable {j} are {fault}: {tuple(pairs[j].tolist())}{advice}")
    return pairs


def parse_groups(groups: Any, dimension: int) -> list[Ints]:
    """Index arrays that name each variable exactly once."""
    try:
        parsed = [np.array(sorted(group)) for group in groups]
    except TypeError:
        raise ValueError(
            "groups must be a list of lists of variable indices, such as [[0, 1], [2]]"
        ) from None
    for number, group in enumerate(parsed):
        if group.size == 0 or group.ndim != 1 or group.dtype.kind not in "iu":
            raise ValueError(
                f"groups[{number}] must be a non-empty list of integer indices; got {group.tolist()}"
            )
        if group[0] < 0 or group[-1] >= dimension:
            raise ValueError(f"groups[{number}] has an index outside 0 to {dimension - 1}: {group.tolist()}")
    parsed = [group.astype(np.int64) for group in parsed]
    counts = np.bincount(np.concatenate([np.empty(0, np.int64), *parsed]), minlength=dimension)
    if (counts > 1).any():
        raise ValueError(
            f"groups overlap: variables {np.flatnonzero(counts > 1)[:10].tolist()} appear more than once"
        )
    if (counts == 0).any():
        raise ValueError(
            f"groups are incomplete: variables {np.flatnonzero(counts == 0)[:10].tolist()} are missing"
        )
    return parsed
