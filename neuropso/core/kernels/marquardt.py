"""The Levenberg–Marquardt step of a one-hidden-layer network, without its Jacobian.

Samples are columns. `inputs` is (d + 1, n) and `hidden` is (h + 1, n), each with a last row of ones;
`inner` is (h, d + 1) and `outer` is (d, h + 1). Columns of zeros pad n to whole vectors and add nothing to
any sum. Notebook 05 derives the step.
"""

from typing import NamedTuple

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.jit import inline, kernel, loop, reduction
from neuropso.core.kernels.elementary import LOG_2, PRECISE, exp2
from neuropso.core.kernels.simd import LANES, filled, lane_sum, larger, load, smaller, spread, store

SMALL = 24  # below this many rows, plain loops beat calls to BLAS and LAPACK


class Workspace(NamedTuple):
    """Arrays reused by every step, since a tiny network would spend its time allocating."""

    inputs: Floats
    targets: Floats
    stacked: Floats  # U above Z
    gram: Floats  # of `stacked`
    hidden: Floats  # the Z of `stacked`
    residuals: Floats
    pulled: Floats  # one row of outerᵀ · residuals
    inner_gradient: Floats
    outer_gradient: Floats
    system: Floats
    small: Floats
    solved: Floats  # C · M
    inner_step: Floats


@kernel
def workspace(before: Floats, after: Floats, h: int) -> Workspace:
    """For h hidden units, and training pairs in rows."""
    count, d = before.shape
    m, n = h * (d + 1), -(-count // LANES) * LANES
    inputs, targets, stacked = np.zeros((d + 1, n)), np.zeros((d, n)), np.zeros((m + h + 1, n))
    for i in range(count):
        inputs[d, i] = stacked[m + h, i] = 1.0
        for j in range(d):
            inputs[j, i], targets[j, i] = before[i, j], after[i, j]
    return Workspace(
        inputs, targets, stacked, np.empty((m + h + 1, m + h + 1)), stacked[m:], np.empty((d, n)), np.empty(n),
        np.empty(m), np.empty((d, h + 1)), np.empty((m, m)), np.empty((h + 1, h + 1)), np.empty((m, h + 1)),
        np.empty(m),
    )  # fmt: skip


@inline
def _over_samples(a: Floats, p: int, b: Floats, q: int, n: int) -> float:
    """Row p of `a` times row q of `b`."""
    total = load(a, p * n) * load(b, q * n)
    for i in range(LANES, n, LANES):
        total = total + load(a, p * n + i) * load(b, q * n + i)
    return lane_sum(total)


@reduction
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@loop
def squared_error(inner: Floats, outer: Floats, work: Workspace) -> float:
    """Run the network, leaving its hidden layer and residuals in the workspace."""
    (h, width), n = inner.shape, len(work.pulled)
    total = zero = filled(spread(inner, 0), 0.0)
    for a in range(h):
        for i in range(0, n, LANES):
            drive = zero
            for j in range(width):
                drive = drive + spread(inner, a * width + j) * load(work.inputs, j * n + i)
            grown = exp2(smaller(larger(drive * (2 / LOG_2), -100.0), 100.0), PRECISE[2])
            store(work.hidden, a * n + i, (grown - 1.0) / (grown + 1.0))
    for o in range(len(outer)):
        for i in range(0, n, LANES):
            residual = load(work.targets, o * n + i)
            for a in range(h + 1):
                residual = residual - spread(outer, o * (h + 1) + a) * load(work.hidden, a * n + i)
            store(work.residuals, o * n + i, residual)
            total = total + residual * residual
    return lane_sum(total)


@loop
def _stack(outer: Floats, work: Workspace) -> None:
    stacked, h, (width, n) = work.stacked, len(work.hidden) - 1, work.inputs.shape
    for o in range(len(outer)):
        for a in range(h + 1):
            work.outer_gradient[o, a] = _over_samples(work.residuals, o, work.hidden, a, n)
    for a in range(h):
        for i in range(0, n, LANES):
            z = load(work.hidden, a * n + i)
            pulled = filled(z, 0.0)
            for o in range(len(outer)):
                pulled = pulled + outer[o, a] * load(work.residuals, o * n + i)
            store(work.pulled, i, pulled)
            for j in range(width):
                store(stacked, (a * width + j) * n + i, (1.0 - z * z) * load(work.inputs, j * n + i))
        for p in range(a * width, (a + 1) * width):
            work.inner_gradient[p] = _over_samples(stacked, p, work.pulled, 0, n)
    if len(stacked) < SMALL:
        for p in range(len(stacked)):
            for q in range(p + 1):
                work.gram[p, q] = work.gram[q, p] = _over_samples(stacked, p, stacked, q, n)


@kernel
def _gram_with_blas(rows: Floats, gram: Floats) -> None:
    np.dot(rows, rows.T, gram)


@loop
def linearize(outer: Floats, work: Workspace) -> None:
    """The Gram matrix and Jᵀe at the weights last given to `squared_error`."""
    _stack(outer, work)
    if len(work.stacked) >= SMALL:
        _gram_with_blas(work.stacked, work.gram)


@inline
def _factor(matrix: Floats) -> None:
    """Cholesky, in place in the lower triangle, with the diagonal inverted. An indefinite matrix yields NaN."""
    for p in range(len(matrix)):
        for q in range(p + 1):
            rest = matrix[p, q]
            for k in range(q):
                rest -= matrix[p, k] * matrix[q, k]
            matrix[p, q] = 1 / np.sqrt(rest) if p == q else rest * matrix[q, q]


@inline
def _substitute(lower: Floats, x: Floats) -> None:
    for p in range(len(x)):
        rest = x[p]
        for q in range(p):
            rest -= lower[p, q] * x[q]
        x[p] = rest * lower[p, p]
    for p in range(len(x) - 1, -1, -1):
        x[p] = known = x[p] * lower[p, p]
        for q in range(p):
            x[q] -= lower[p, q] * known


@loop
def _eliminate(outer: Floats, damping: float, work: Workspace, right: Floats) -> None:
    """The lower triangle of the reduced system, and its right-hand side."""
    gram, small, solved, system = work.gram, work.small, work.solved, work.system
    m, h, width = len(system), len(small) - 1, len(outer) + 1
    for a in range(h + 1):
        for b in range(h + 1):
            small[a, b] = gram[m + a, m + b] + damping * (a == b)
    _factor(small)
    for p in range(m):
        for a in range(h + 1):
            solved[p, a] = gram[p, m + a]
        _substitute(small, solved[p])
        right[p] = work.inner_gradient[p]
    for a in range(h):
        for b in range(h + 1):
            pull = overlap = 0.0
            for o in range(len(outer)):
                pull += outer[o, a] * work.outer_gradient[o, b]
                overlap += outer[o, a] * outer[o, b]
            for p in range(a * width, (a + 1) * width):
                right[p] -= solved[p, b] * pull
                if b <= a:
                    row, source = system[p, b * width :][:width], gram[p, b * width :]
                    for q in range(width):
                        row[q] = overlap * source[q]
                    for k in range(h + 1):
                        factor, source = overlap * solved[p, k], gram[m + k, b * width :]
                        for q in range(width):
                            row[q] -= factor * source[q]
    for p in range(m):
        system[p, p] += damping


@loop
def _back_substitute(outer: Floats, work: Workspace, inner_step: Floats, outer_step: Floats) -> None:
    m, width = len(inner_step), len(outer) + 1
    _substitute(work.system, inner_step)
    for b in range(outer.shape[1]):
        for o in range(len(outer)):
            outer_step[o, b] = work.outer_gradient[o, b]
        for a in range(outer.shape[1] - 1):
            moved = _dot(inner_step[a * width :][:width], work.gram[m + b, a * width :])
            for o in range(len(outer)):
                outer_step[o, b] -= outer[o, a] * moved
    for o in range(len(outer)):
        _substitute(work.small, outer_step[o])


@kernel
def _factor_with_lapack(matrix: Floats) -> None:
    try:
        lower = np.linalg.cholesky(matrix)
    except Exception:
        matrix[:] = np.nan
        return
    for p in range(len(matrix)):
        for q in range(p):
            matrix[p, q] = lower[p, q]
        matrix[p, p] = 1 / lower[p, p]


@loop
def damped_step(
    inner: Floats, outer: Floats, damping: float, work: Workspace, new_inner: Floats, new_outer: Floats
) -> None:
    """The weights after the step (JᵀJ + μI)⁻¹Jᵀe, into the last two arguments. NaN if that is singular."""
    step, (h, width) = work.inner_step, inner.shape
    _eliminate(outer, damping, work, step)
    if len(step) < SMALL:
        _factor(work.system)
    else:
        _factor_with_lapack(work.system)
    _back_substitute(outer, work, step, new_outer)
    for a in range(h):
        for j in range(width):
            new_inner[a, j] = inner[a, j] + step[a * width + j]
    for o in range(len(outer)):
        for a in range(h + 1):
            new_outer[o, a] += outer[o, a]
