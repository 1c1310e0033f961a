"""Batches of pieces: checked, and laid end to end for the objective."""

from itertools import accumulate, pairwise
from typing import Any, Protocol

import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.objective import Objective, real_numbers


class Whole(Protocol):
    """A point, in which component c is x[edges[c]:edges[c + 1]]."""

    edges: Ints
    x: Floats


def evaluate(context: Whole, objective: Objective, owners: list[int], pieces: list[Floats]) -> list[Floats]:
    """For each array of pieces: the values of the context with each of its rows in place."""
    counts = [len(rows) for rows in pieces]
    flat = np.concatenate([rows.ravel() for rows in pieces])
    values = objective.patched(context.x, context.edges, np.repeat(owners, counts), flat)
    return [values[start:stop] for start, stop in pairwise(accumulate(counts, initial=0))]


def checked_owners(owners: Any, edges: Ints) -> list[int]:
    array = np.asarray(owners)
    count = len(edges) - 1
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise ValueError(f"owners must be a list of component numbers; got {owners!r:.60}")
    numbers: list[int] = array.tolist()
    if numbers and not 0 <= min(numbers) <= max(numbers) < count:
        raise ValueError(f"owners must lie between 0 and {count - 1}; got {min(numbers)} to {max(numbers)}")
    return numbers


def is_flat(pieces: Any) -> bool:
    """Is it an array, or a list of plain numbers, rather than a list of arrays?"""
    return not isinstance(pieces, list | tuple) or (len(pieces) > 0 and np.isscalar(pieces[0]))


def checked_pieces(owners: list[int], pieces: Any, edges: Ints) -> list[Floats]:
    """An array of rows per owner. A vector counts as one row."""
    if len(pieces) != len(owners):
        raise ValueError(f"there are {len(owners)} owners but {len(pieces)} arrays of pieces")
    widths = (edges[1:] - edges[:-1]).tolist()
    checked = []
    for owner, rows in zip(owners, pieces):
        if type(rows) is not np.ndarray or rows.ndim != 2:
            rows = np.atleast_2d(real_numbers(rows, "pieces"))
        if rows.ndim != 2 or rows.shape[1] != widths[owner]:
            raise ValueError(
                f"pieces of component {owner} must be rows of {widths[owner]} numbers; got shape {rows.shape}"
            )
        checked.append(rows)
    return checked


def unflattened(owners: list[int], flat: Any, edges: Ints, most: int) -> tuple[list[int], list[Floats]]:
    """The first `most` pieces of a flat batch, with neighbours of one owner as the rows of one array."""
    numbers = real_numbers(flat, "pieces").ravel()
    widths = np.diff(edges)[owners]
    if len(numbers) != widths.sum():
        raise ValueError(f"the owners' pieces take {widths.sum()} numbers in all; got {len(numbers)}")
    starts = np.append(0, np.cumsum(widths[:most]))
    firsts = np.flatnonzero(np.diff(owners[:most], prepend=-1))
    arrays = np.split(numbers[: starts[-1]], starts[firsts[1:]])
    return [owners[i] for i in firsts], [array.reshape(-1, widths[i]) for i, array in zip(firsts, arrays)]
