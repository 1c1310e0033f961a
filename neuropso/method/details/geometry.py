# Generated from notebooks/details/01_fast_code.py by `make sync`. Do not edit.

import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.jit import compiled


@compiled
def distance(a: Floats, b: Floats) -> float:
    squares = 0.0
    for j, coordinate in enumerate(a):
        squares += (coordinate - b[j]) ** 2
    return np.sqrt(squares)


@compiled
def converged(x: Floats, radius: float) -> bool:
    """Is the diameter, the largest distance between two particles, below the radius?"""
    for i, particle in enumerate(x):
        for other in x[:i]:
            if distance(particle, other) >= radius:
                return False
    return True


@compiled
def spread(x: Floats) -> float:
    """The largest extent of the particles along any one coordinate."""
    return max([np.ptp(coordinates) for coordinates in x.T])


@compiled
def nearest_better(points: Floats) -> tuple[Ints, Floats]:
    """For points sorted best first: each one's nearest better point, and how far it is. The best has none."""
    nearest = np.zeros(len(points), np.int64)
    lengths = np.full(len(points), np.inf)
    for i, point in enumerate(points):
        for better in range(i):
            length = distance(point, points[better])
            if length < lengths[i]:
                nearest[i] = better
                lengths[i] = length
    return nearest, lengths
