"""A weighted sum of sub-functions, packed into flat arrays and summed with compensation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.jit import inline, kernel, loop, reduction
from neuropso.core.kernels.peaks import ANCHORS, WIDE, narrow_peaks, wide_peaks
from neuropso.core.kernels.simd import LANES

CHUNK = 160  # points evaluated together; more would leave the cache


class Family(NamedTuple):
    """Sub-functions with the same number of variables. From `centers` on, one row per peak."""

    variables: Ints
    weights: Floats
    counts: Ints
    centers: Floats
    heights: Floats
    widths: Floats
    rotations: Floats
    tau: Floats
    eta: Floats


class Packed(NamedTuple):
    table: Ints  # per sub-function: size, first variable, peak count, first peak, first record, record length
    variables: Ints
    holder: Ints  # the sub-function of each column
    weights: Floats
    peaks: Floats
    records: Floats
    rough_records: Floats


def _constants(family: Family, skew: float) -> Floats:
    """`skew` bounds ‖RᵀR − I‖, so that the bounds also hold for a matrix that is no rotation."""
    widths, tau = np.abs(family.widths), np.abs(family.tau)
    d = family.centers.shape[1]
    least = widths.min(axis=1) * np.exp(-2 * tau) * np.sqrt(max(0.0, 1 - skew))
    norm = np.sqrt((widths**2).sum(axis=1))
    # float32 misplaces a coordinate by at most 2(d + 4)·2⁻²⁴ per unit of length, the rough series act
    # like a further 2e-5 / √d, and T magnifies either by at most `steepest`.
    steepest = np.exp(2 * tau) * (1 + 2 * tau * np.abs(family.eta).max(axis=1))
    error = steepest * np.sqrt(1 + skew) * (norm * (d + 4) * 2.0**-23 + widths.max(axis=1) * 1e-4)
    usual = norm / np.sqrt(d) * (1 + tau**2)
    return np.column_stack(
        [family.heights, least, usual, error, family.tau * (2 / np.log(2)), family.eta / (2 * np.pi)]
    )


def _supports(family: Family) -> Floats:
    """[peak, anchor]: a vector s with depth ≥ s · (z − c) everywhere.

    Depth is at least e^(−2|τ|) ‖W R (z − c)‖, and by Cauchy–Schwarz that norm is at least u · W R (z − c) for
    any unit u. Points cluster around centres, so take the u that is exact at each other peak's centre.
    """
    firsts = np.repeat(np.cumsum(family.counts) - family.counts, family.counts)
    counts = np.repeat(family.counts, family.counts)
    anchors = family.centers[firsts[:, None] + np.arange(ANCHORS) % counts[:, None]]
    stretched = (anchors - family.centers[:, None]) @ family.rotations.swapaxes(1, 2) * family.widths[:, None]
    units = stretched / (np.linalg.norm(stretched, axis=2, keepdims=True) + 1e-100)
    return (
        (units * family.widths[:, None])
        @ family.rotations
        * np.exp(-2 * np.abs(family.tau) - 1e-9)[:, None, None]
    )


def _records(family: Family) -> Floats:
    count, d = family.centers.shape
    widest_first = np.arange(count)[:, None], np.argsort(-np.abs(family.widths), axis=1)
    rows = d if d < WIDE else -(-d // LANES) * LANES
    records = np.zeros((count, (2 + d) * rows))
    records[:, :d], records[:, rows : rows + d] = family.centers, family.widths[widest_first]
    records[:, 2 * rows : 2 * rows + d * d] = family.rotations[widest_first].reshape(count, -1)
    if d >= WIDE:
        blocks = records[:, 2 * rows :].reshape(count, -1, LANES, d)
        records[:, 2 * rows :] = blocks.swapaxes(2, 3).reshape(count, -1)
        records = np.hstack([records, _supports(family).reshape(count, -1)])
    return records


def _aligned(parts: list[Floats], dtype: type) -> Floats:
    """The parts end to end, starting on a cache line."""
    size = sum(part.size for part in parts)
    room: Floats = np.empty(size + 16, dtype)
    start = -room.ctypes.data % 64 // room.itemsize
    with np.errstate(over="ignore"):
        return np.concatenate([part.ravel() for part in parts], out=room[start : start + size])


def pack(families: Sequence[Family], skew: float = 1e-9) -> Packed:
    families = sorted(families, key=lambda family: -family.centers.shape[1])  # wide records stay aligned
    records = [_records(family) for family in families]
    members = [len(family.counts) for family in families]
    sizes = np.repeat([family.centers.shape[1] for family in families], members)
    lengths = np.repeat([record.shape[1] for record in records], members)
    counts = np.concatenate([family.counts for family in families])
    starts = [np.cumsum(extent) - extent for extent in (sizes, counts, counts * lengths)]
    variables = np.concatenate([family.variables.ravel() for family in families])
    return Packed(
        np.column_stack([sizes, starts[0], counts, starts[1], starts[2], lengths]),
        variables,
        np.repeat(np.arange(len(sizes)), sizes)[np.argsort(variables)],
        np.concatenate([family.weights for family in families]),
        np.concatenate([_constants(family, skew) for family in families]),
        _aligned(records, np.float64),
        _aligned(records, np.float32),
    )


@inline
def _add(total: float, lost: float, term: float) -> tuple[float, float]:
    """Knuth's two-sum: `lost` collects what rounding drops from `total`."""
    result = total + term
    added = result - total
    return result, lost + ((total - (result - added)) + (term - added)) if np.isfinite(result) else 0.0


@loop
def _gather(
    variables: Ints, position: Ints, context: Floats, pieces: Floats, width: int, points: Floats
) -> None:
    for i in range(len(points)):
        piece, point = pieces[i * width :], points[i]
        for j in range(len(variables)):
            at = position[np.uint64(variables[j])]
            point[j] = piece[np.uint64(at)] if at >= 0 else context[np.uint64(variables[j])]


@kernel
def _terms(packed: Packed, sub: int, points: Floats, scratch: Floats, values: Floats) -> None:
    d, _, count, first, start, length = packed.table[sub]
    peaks, stop = packed.peaks[first : first + count], start + count * length
    records = packed.records[start:stop].reshape(count, length)
    if d < WIDE:
        narrow_peaks(points, peaks, records, scratch, values)
    else:
        wide_peaks(points, peaks, records, packed.rough_records[start:stop].reshape(count, length), values)
    for i in range(len(points)):
        values[i] *= packed.weights[sub]


@kernel
def _workspace(packed: Packed, n: int) -> tuple[Floats, Floats, Floats]:
    n, most = min(n, CHUNK), packed.table[:, 2].max()
    return np.empty(n * packed.table[0, 0]), np.empty((2 * WIDE + 2 * most) * LANES), np.empty(n + LANES)


@reduction
def _all_finite(numbers: Floats) -> bool:
    total = 0.0
    for i in range(len(numbers)):
        total += numbers[i] * 0.0
    return total == 0.0


@kernel
def patched_values(
    packed: Packed, context: Floats, terms: Floats, columns: Ints, edges: Ints, owners: Ints, pieces: Floats
) -> Floats:
    """Row i is the context, whose weighted terms are `terms`, with piece i in the columns of its owner."""
    if not _all_finite(pieces):
        raise ValueError("a point has a NaN or infinite coordinate")
    base = base_lost = 0.0
    for term in terms:
        base, base_lost = _add(base, base_lost, term)
    total, lost = np.full(len(owners), base), np.full(len(owners), base_lost)
    local, scratch, values = _workspace(packed, len(owners))
    table, holder, variables = packed.table, packed.holder, packed.variables
    position, seen = np.full(len(holder), -1), np.full(len(table), -1)
    first = at = 0
    while first < len(owners):
        n = 1
        while n < CHUNK and first + n < len(owners) and owners[first + n] == owners[first]:
            n += 1
        start, width = edges[owners[first]], edges[owners[first] + 1] - edges[owners[first]]
        for j in range(width):
            position[columns[start + j]] = j
        for j in range(width):
            sub = holder[columns[start + j]]
            if seen[sub] != first:
                seen[sub], d = first, table[sub, 0]
                points = local[: n * d].reshape(n, d)
                _gather(variables[table[sub, 1] :][:d], position, context, pieces[at:], width, points)
                _terms(packed, sub, points, scratch, values)
                for i in range(n):
                    without, dropped = _add(total[first + i], lost[first + i], -terms[sub])
                    total[first + i], lost[first + i] = _add(without, dropped, values[i])
        for j in range(width):
            position[columns[start + j]] = -1
        first, at = first + n, at + n * width
    for i in range(len(total)):
        total[i] += lost[i]
    return total


@kernel
def update_terms(packed: Packed, known: Floats, terms: Floats, context: Floats) -> None:
    """Bring `known` and its weighted `terms` up to `context`, recomputing only what differs."""
    if not _all_finite(context):
        raise ValueError("a point has a NaN or infinite coordinate")
    local, scratch, values = _workspace(packed, 1)
    table, variables = packed.table, packed.variables
    for sub in range(len(terms)):
        d, differs = table[sub, 0], False
        for j in range(d):
            column = variables[table[sub, 1] + j]
            differs |= known[column] != context[column]
            local[j] = known[column] = context[column]
        if differs:
            _terms(packed, sub, local[:d].reshape(1, d), scratch, values)
            terms[sub] = values[0]
