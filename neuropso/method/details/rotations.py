# Generated from notebooks/details/01_fast_code.py by `make sync`. Do not edit.

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.jit import compiled


def random_frames(count: int, d: int, rng: Generator) -> Floats:
    """Orthogonal matrices, uniformly distributed."""
    q, r = np.linalg.qr(rng.standard_normal((count, d, d)))
    return q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None, :]


@compiled
def turn_rows(matrix: Floats, angle: float, planes: Ints) -> None:
    """Turn the matrix, in place, in each plane (a, b) one after the other."""
    cos, sin = np.cos(angle), np.sin(angle)
    for a, b in planes:
        for j in range(matrix.shape[1]):
            first, second = matrix[a, j], matrix[b, j]
            matrix[a, j] = cos * first - sin * second
            matrix[b, j] = sin * first + cos * second


def rotations(frames: Floats, angles: Floats, rng: Generator) -> Floats:
    """R₀ · G(θ) for each peak, with the planes of G in a new random order."""
    count, d, _ = frames.shape
    planes = np.transpose(np.triu_indices(d, 1))
    orders = rng.permuted(np.tile(np.arange(len(planes)), (count, 1)), axis=1)
    transposed = frames.swapaxes(1, 2).copy()  # columns of R₀ become rows, which are contiguous
    if d > 1:
        for matrix, angle, order in zip(transposed, angles, orders):
            turn_rows(matrix, angle, planes.take(order, axis=0))
    return transposed.swapaxes(1, 2)
