"""The map between the user's bounds and the cube [-EDGE, EDGE]^d in which every algorithm searches."""

from typing import NamedTuple

import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.jit import inline, loop

EDGE = 50.0  # the paper's radii are stated for a range of 100


class Box(NamedTuple):
    """Search coordinate j is the user's variable `columns[j]`. Fixed variables have no coordinate."""

    columns: Ints
    low: Floats  # these four are per search coordinate
    high: Floats
    middle: Floats
    scale: Floats
    blank: Floats  # a user's point that holds the fixed variables


def make_box(low: Floats, high: Floats, order: Ints | None = None) -> Box:
    order = np.arange(len(low)) if order is None else order
    free = order[low[order] < high[order]]
    half_low, half_high = low[free] / 2, high[free] / 2  # halved first, so that nothing overflows
    return Box(free, low[free], high[free], half_low + half_high, (half_high - half_low) / EDGE, low.copy())


@inline
def _in_units(box: Box, j: int, z: float) -> float:
    at = np.uint64(j)
    return min(max(box.middle[at] + box.scale[at] * z, box.low[at]), box.high[at])


@loop
def write_rows(box: Box, points: Floats, rows: Floats) -> None:
    for i in range(len(points)):
        for j in range(len(box.blank)):
            rows[i, j] = box.blank[j]
        for j in range(len(box.columns)):
            rows[i, box.columns[j]] = _in_units(box, j, points[i, j])


@loop
def write_pieces(box: Box, edges: Ints, owners: Ints, pieces: Floats, in_units: Floats, starts: Ints) -> None:
    """Convert pieces, which lie end to end, and note where each starts."""
    starts[0] = 0
    for i, owner in enumerate(owners):
        first, width = edges[owner], edges[owner + 1] - edges[owner]
        source, target = pieces[starts[i] :], in_units[starts[i] :]
        for j in range(width):
            target[j] = _in_units(box, first + j, source[j])
        starts[i + 1] = starts[i] + width


@loop
def write_patched(
    base: Floats, columns: Ints, edges: Ints, owners: Ints, pieces: Floats, rows: Floats
) -> None:
    at = 0
    for i in range(len(rows)):
        for j in range(len(base)):
            rows[i, j] = base[j]
        for j in range(edges[owners[i]], edges[owners[i] + 1]):
            rows[i, columns[j]], at = pieces[at], at + 1
