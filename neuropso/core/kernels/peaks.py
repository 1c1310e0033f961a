"""The highest of one sub-function's peaks at many points, without computing the peaks that lose.

A peak's value is its height less a depth, and the squared depth is a sum of non-negative terms. So a peak
is skipped when a bound on its depth rules it out, and abandoned when a partial sum does. The widest
directions come first, since they rule it out soonest. `pack` in `subfunctions.py` lays out the arrays.
"""

from typing import Any

import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.jit import inline, kernel, loop, reduction
from neuropso.core.kernels.elementary import PRECISE, ROUGH, exp2, log_magnitude, sin_turns
from neuropso.core.kernels.simd import (
    LANES,
    Vector,
    any_greater,
    filled,
    if_positive,
    lane_max,
    lane_sum,
    larger,
    load,
    root,
    spread,
    store,
)

WIDE = 18  # from this many variables on, lanes hold directions instead of points
ANCHORS = 16  # peaks from whose surroundings the others have a linear bound
CLEAR_LEAD = 0.3  # a peak whose guess leads by this share of its depth nearly always wins
HEIGHT, LEAST_SLOPE, USUAL_SLOPE, ROUGH_ERROR, TAU, ETA = range(6)  # a peak's constants; ETA starts four


@inline
def _squared_term(y: Vector, width: Vector, peak: Floats, series: Any) -> Vector:
    """(w · T(y))²."""
    log_y = log_magnitude(y, series[0])
    wave = sin_turns(if_positive(y, peak[ETA], peak[ETA + 2]) * log_y, series[1])
    wave = wave + sin_turns(if_positive(y, peak[ETA + 1], peak[ETA + 3]) * log_y, series[1])
    return (width * y) * (width * y) * exp2(wave * peak[TAU], series[2])


@loop
def narrow_peaks(points: Floats, peaks: Floats, records: Floats, scratch: Floats, values: Floats) -> None:
    """One point per lane. A record is a peak's centre, widths and rotation rows."""
    (n, d), count = points.shape, len(peaks)
    offsets, ceilings = d * LANES, 2 * d * LANES
    promise = scratch[ceilings + count * LANES :][:count]
    zero = filled(spread(scratch, 0), 0.0)
    for first in range(0, n, LANES):
        for j in range(d):
            for lane in range(LANES):
                scratch[j * LANES + lane] = points[min(first + lane, n - 1), j]
        for k in range(count):
            squares = zero
            for j in range(d):
                offset = load(scratch, j * LANES) - spread(records[k], j)
                squares = squares + offset * offset
            distance = root(squares)
            store(scratch, ceilings + k * LANES, peaks[k, HEIGHT] - distance * peaks[k, LEAST_SLOPE])
            promise[k] = lane_max(peaks[k, HEIGHT] - distance * peaks[k, USUAL_SLOPE])
        best = filled(zero, -np.inf)
        while True:
            k = -1
            for other in range(count):
                if any_greater(load(scratch, ceilings + other * LANES), best) and (
                    k < 0 or promise[other] > promise[k]
                ):
                    k = other
            if k < 0:
                break
            store(scratch, ceilings + k * LANES, filled(zero, -np.inf))
            record, peak = records[k], peaks[k]
            for j in range(d):
                store(scratch, offsets + j * LANES, load(scratch, j * LANES) - spread(record, j))
            room, squares = larger(peak[HEIGHT] - best, 0.0), zero
            for row in range(d):
                y = zero
                for j in range(d):
                    y = y + load(scratch, offsets + j * LANES) * spread(record, (2 + row) * d + j)
                squares = squares + _squared_term(y, spread(record, d + row), peak, PRECISE)
                if not any_greater(room * room, squares):
                    break
            else:
                best = larger(best, peak[HEIGHT] - root(squares))
        store(values, first, best)  # `values` has room for a whole last vector


@reduction
def squared_distance(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += (a[j] - b[j]) ** 2
    return total


@reduction
def _least_depth(point: Floats, record: Floats, anchor: int) -> float:
    """The linear bound that is tight at the anchor peak's centre; see `_supports` in `subfunctions.py`."""
    support, total = record[len(record) - (ANCHORS - min(anchor, ANCHORS - 1)) * len(point) :], 0.0
    for j in range(len(point)):
        total += support[j] * (point[j] - record[j])
    return total


@inline
def _rough_error(peak: Floats, reach: float) -> float:
    """How far a depth in float32 can be from the true one; see `_constants`."""
    return peak[ROUGH_ERROR] * (reach + 1e-9) + 1e-15


@inline
def _five_offsets(alive: Ints, first: int, count: int, d: int) -> tuple[int, ...]:
    """Where the offsets of five points begin. If fewer are left, the last is repeated."""
    last = count - 1
    return (
        alive[first] * d,
        alive[min(first + 1, last)] * d,
        alive[min(first + 2, last)] * d,
        alive[min(first + 3, last)] * d,
        alive[min(first + 4, last)] * d,
    )


@inline
def _rotate_one_block(
    record: Floats, block: int, d: int, offsets: Floats, five: Any, rotated: Floats, at: int
) -> None:
    """LANES rotated coordinates of five points, into every other vector of `rotated` from `at` on."""
    p0, p1, p2, p3, p4 = five
    y0 = y1 = y2 = y3 = y4 = filled(spread(record, 0), 0.0)
    for j in range(d):
        column = load(record, block + j * LANES)
        y0, y1 = y0 + column * spread(offsets, p0 + j), y1 + column * spread(offsets, p1 + j)
        y2, y3 = y2 + column * spread(offsets, p2 + j), y3 + column * spread(offsets, p3 + j)
        y4 = y4 + column * spread(offsets, p4 + j)
    for slot, y in enumerate((y0, y1, y2, y3, y4)):
        store(rotated, (at + 2 * slot) * LANES, y)


@inline
def _rotate_two_blocks(
    record: Floats, block: int, d: int, offsets: Floats, five: Any, rotated: Floats, at: int
) -> None:
    """The same with the next block too. Five sums must wait for their own last steps, while ten keep a core busy."""
    p0, p1, p2, p3, p4 = five
    y0 = y1 = y2 = y3 = y4 = z0 = z1 = z2 = z3 = z4 = filled(spread(record, 0), 0.0)
    for j in range(d):
        u, v = load(record, block + j * LANES), load(record, block + (d + j) * LANES)
        x0, x1, x2 = spread(offsets, p0 + j), spread(offsets, p1 + j), spread(offsets, p2 + j)
        x3, x4 = spread(offsets, p3 + j), spread(offsets, p4 + j)
        y0, y1, y2, y3, y4 = y0 + u * x0, y1 + u * x1, y2 + u * x2, y3 + u * x3, y4 + u * x4
        z0, z1, z2, z3, z4 = z0 + v * x0, z1 + v * x1, z2 + v * x2, z3 + v * x3, z4 + v * x4
    for slot, y in enumerate((y0, z0, y1, z1, y2, z2, y3, z3, y4, z4)):
        store(rotated, (at + slot) * LANES, y)


@loop
def _survivors(
    points: Floats, record: Floats, peak: Floats, series: Any, alive: Ints, limit: Floats, work: Any
) -> int:
    """Keep in `alive` the points whose squared depth stays under their limit, and return how many.

    A record is a peak's centre, its widths, its rotation in transposed blocks of LANES rows, and its supports.
    """
    offsets, rotated, squares = work
    d, count = points.shape[1], len(alive)
    padded = -(-d // LANES) * LANES
    for i in alive:
        squares[i] = 0.0
        for j in range(0, d, LANES):  # the last vector overlaps the one before
            at = min(j, d - LANES)
            store(offsets, i * d + at, load(points, i * d + at) - load(record, at))
    blocks = 2 if points.itemsize == 4 else 1  # in float32 there are registers for twice as many sums
    for row in range(0, padded, blocks * LANES):
        is_pair = blocks == 2 and row + LANES < padded
        for first in range(0, count, 5):  # five points share each load of the matrix
            five = _five_offsets(alive, first, count, d)
            if is_pair:
                _rotate_two_blocks(record, 2 * padded + row * d, d, offsets, five, rotated, 2 * first)
            else:
                _rotate_one_block(record, 2 * padded + row * d, d, offsets, five, rotated, 2 * first)
        for block in range(1 + is_pair):
            widths = load(record, padded + row + block * LANES)
            for slot in range(count):
                y = load(rotated, (2 * slot + block) * LANES)
                squares[alive[slot]] += lane_sum(_squared_term(y, widths, peak, series))
        kept = 0
        for slot in range(count):
            i = alive[slot]
            alive[kept] = i
            kept += not limit[i] < squares[i] < np.inf  # an overflow in float32 proves nothing
        count = kept
        if count == 0:
            break
    return count


@loop
def _survey(
    points: Floats, peaks: Floats, records: Floats, origin: Floats, survey: Any, ceiling: Floats
) -> None:
    """Guess each peak's value from its distance. A point's clear favourite gets an infinite ceiling."""
    distance, likeliest, length, promise = survey
    for i in range(len(points)):
        length[i] = np.sqrt(squared_distance(points[i], origin))
        top = runner_up = -np.inf
        for k in range(len(peaks)):
            distance[i, k] = np.sqrt(squared_distance(points[i], records[k]))
            guess = peaks[k, HEIGHT] - peaks[k, USUAL_SLOPE] * distance[i, k]
            promise[k] += guess
            ceiling[k, i] = -np.inf
            runner_up = max(runner_up, min(guess, top))
            if guess > top:
                top = guess
                likeliest[i] = k
        k = likeliest[i]
        if len(peaks) == 1 or top - runner_up > CLEAR_LEAD * (peaks[k, HEIGHT] - top):
            ceiling[k, i] = np.inf


@loop
def _confirm(points: Floats, peaks: Floats, records: Floats, bounds: Any, lists: Any, values: Floats) -> None:
    """Compute in float64 each peak whose ceiling reaches a point's floor. Its ceiling becomes NaN."""
    floor, ceiling = bounds
    alive, limit, work = lists
    for k in range(len(peaks)):
        chosen = 0
        for i in range(len(points)):
            if ceiling[k, i] >= floor[i] and ceiling[k, i] > -np.inf:
                alive[chosen], chosen = i, chosen + 1
                limit[i], ceiling[k, i] = np.inf, np.nan
        if chosen:
            for slot in range(_survivors(points, records[k], peaks[k], PRECISE, alive[:chosen], limit, work)):
                i = alive[slot]
                values[i] = max(values[i], peaks[k, HEIGHT] - np.sqrt(work[2][i]))
                floor[i] = max(floor[i], values[i])


@loop
def _screen(
    points: Floats, rough: Any, record: Floats, peak: Floats, k: int, survey: Any, bounds: Any, lists: Any
) -> None:
    """Compute peak k in float32 where it may still win. Where it survives, set its ceiling and raise the floor."""
    distance, likeliest, length, _ = survey
    floor, ceiling = bounds
    alive, limit, work = lists
    chosen = 0
    for i in range(len(points)):
        room = peak[HEIGHT] - floor[i]
        possible = ceiling[k, i] == -np.inf and room > peak[LEAST_SLOPE] * distance[i, k]
        if possible and not room < _least_depth(points[i], record, likeliest[i]):
            alive[chosen], chosen = i, chosen + 1
            limit[i] = (room + _rough_error(peak, length[i] + distance[i, k])) ** 2
    if chosen:
        for slot in range(_survivors(rough[0], rough[1], peak, ROUGH, alive[:chosen], limit, work)):
            i = alive[slot]
            depth, error = np.sqrt(work[2][i]), _rough_error(peak, length[i] + distance[i, k])
            ceiling[k, i] = np.inf
            if depth + error < np.inf:  # an overflow in float32 proves nothing
                ceiling[k, i] = peak[HEIGHT] - (depth - error)
                floor[i] = max(floor[i], peak[HEIGHT] - (depth + error))


@kernel
def wide_peaks(points: Floats, peaks: Floats, records: Floats, rough_records: Floats, values: Floats) -> None:
    """Every value comes from float64, but float32 first finds out which peaks need not be computed so.

    A point's floor is a value that some peak is known to reach there, and a peak's ceiling is one that it cannot
    exceed. A ceiling of -inf marks a peak that is not in the running, and NaN one that is done with.
    A clear favourite goes straight to float64, and then the bounds alone rule out most other peaks.
    """
    (n, d), count = points.shape, len(peaks)
    floor, ceiling = np.empty(n), np.empty((count, n))
    promise, is_screened = np.zeros(count), np.zeros(count, np.int64)
    survey = np.empty((n, count)), np.zeros(n, np.int64), np.empty(n), promise
    alive, limit, squares = np.empty(n, np.int64), np.empty(n), np.empty(n)
    rotated = 2 * (n + 5) * LANES
    lists = alive, limit, (np.empty(n * d), np.empty(rotated), squares)
    rough_lists = alive, limit, (np.empty(n * d, np.float32), np.empty(rotated, np.float32), squares)
    rough_points = np.empty((n, d), np.float32)
    for i in range(n):
        values[i] = floor[i] = -np.inf
        for j in range(d):
            rough_points[i, j] = points[i, j]
    bounds = floor, ceiling
    _survey(points, peaks, records, np.zeros(d), survey, ceiling)
    _confirm(points, peaks, records, bounds, lists, values)
    for _ in range(count):
        k = -1
        for other in range(count):  # the most promising peak first, since it raises the floors most
            if not is_screened[other] and (k < 0 or promise[other] > promise[k]):
                k = other
        is_screened[k] = 1
        rough = rough_points, rough_records[k]
        _screen(points, rough, records[k], peaks[k], k, survey, bounds, rough_lists)
    _confirm(points, peaks, records, bounds, lists, values)
