"""Checks on the parts of the method, and of the benchmark, that a user may supply."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.settings import MOST_VARIABLES, whole_number

LARGEST_GROUP = 1_000  # a rotation costs d³ to draw and d² to keep


def checked_points(returned: Any, like: Floats, part: str) -> Floats:
    """Points of the same shape as `like`: that very array, or else a copy that nobody shares."""
    if returned is like:
        return like
    try:
        points = np.array(returned, order="C")
    except ValueError:
        raise ValueError(f"the {part} must return shape {like.shape}; its rows differ in length") from None
    if points.dtype.kind not in "fiu" or points.shape != like.shape:
        got = f"shape {points.shape}" if points.dtype.kind in "fiu" else f"{returned!r:.60}"
        raise ValueError(f"the {part} must return shape {like.shape}, a row of numbers per point; got {got}")
    if np.isnan(points).any():
        raise ValueError(f"the {part} returned NaN")
    return points.astype(float, copy=False)


def checked_leaders(returned: Any, like: Floats) -> Floats:
    """What a neighbourhood returns: one point for all the particles in `like`, or a row for each."""
    try:
        points = np.asarray(returned)
    except ValueError:
        points = np.asarray(None)
    if points.dtype.kind not in "fiu" or points.shape not in (like.shape[1:], like[:1].shape, like.shape):
        got = f"shape {points.shape}" if points.dtype.kind in "fiu" and points.ndim else f"{returned!r:.60}"
        raise ValueError(
            f"the neighbourhood must return one point, of shape {like.shape[1:]}, or a row per particle, "
            f"of shape {like.shape}; got {got}"
        )
    if points.dtype.kind != "f" and points.shape == like.shape[:1]:  # as many particles as variables
        raise ValueError(
            "the neighbourhood must return the leaders' points, as floats; these look like indices"
        )
    if not np.isfinite(points).all():
        raise ValueError("the neighbourhood returned NaN or infinity")
    return points.astype(float, copy=False)


def checked_steps(returned: Any) -> Iterator[list[Any]]:
    """An allocation's lists of swarms. Each is asked for only when the one before has taken its step.

    Empty lists spend no budget, so nothing else would end an allocation that yields only those. It ends
    here, once it has yielded more in a row than there can be components.
    """
    advice = "the allocation must return or yield a list of swarms for each extra step, such as [[a, b], [a]]"
    if not isinstance(returned, Iterable):
        raise ValueError(f"{advice}; got {type(returned).__name__}")
    empty_in_a_row = 0
    for swarms in returned:
        if not isinstance(swarms, Iterable):
            raise ValueError(f"{advice}; got a {type(swarms).__name__} in place of a list")
        swarms = list(swarms)
        for swarm in swarms:
            if not hasattr(swarm, "best_x"):
                raise ValueError(f"{advice}; got a {type(swarm).__name__} in place of a swarm")
        empty_in_a_row = 0 if swarms else empty_in_a_row + 1
        if empty_in_a_row > MOST_VARIABLES:
            return
        yield swarms


def checked_path(returned: Any, start: Floats) -> Iterator[Floats]:
    """A movement's centres, environment after environment."""
    if not isinstance(returned, Iterable):
        raise ValueError(f"the movement must yield the centres of each environment; got {returned!r:.60}")
    for centers in returned:
        centers = checked_points(centers, start, "movement")
        if not np.isfinite(centers).all():
            raise ValueError("the movement returned an infinite centre")
        yield centers.copy()  # a movement may go on editing its array
    raise ValueError("the movement ended before the last environment")


def checked_sizes(given: Any) -> list[int]:
    """The group sizes of a GMPB function of the user's own."""
    sizes = [whole_number(size, "a group size") for size in np.asarray(given).tolist()]
    if not 0 < sum(sizes) <= MOST_VARIABLES or max(sizes) > LARGEST_GROUP:
        raise ValueError(f"GMPB takes 1 to {MOST_VARIABLES} variables, in groups of at most {LARGEST_GROUP}")
    return sizes
