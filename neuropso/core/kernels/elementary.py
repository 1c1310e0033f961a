"""Branch-free log, sin and exp on vectors: reduce the argument, then sum a Taylor series."""

from math import factorial, log, pi, sqrt

from neuropso.core.jit import inline
from neuropso.core.kernels.simd import (
    Vector,
    exponent,
    filled,
    larger,
    magnitude,
    nearest_integer,
    power_of_two,
    smaller,
)

Series = tuple[float, ...]


def _series(log_terms: int, sin_terms: int, exp_terms: int) -> tuple[Series, Series, Series]:
    """Coefficients, highest power first."""
    return (
        tuple(2 / (2 * k + 1) for k in reversed(range(log_terms))),
        tuple((-1) ** k * (2 * pi) ** (2 * k + 1) / factorial(2 * k + 1) for k in reversed(range(sin_terms))),
        tuple(log(2) ** k / factorial(k) for k in reversed(range(exp_terms))),
    )


PRECISE = _series(9, 9, 12)  # each within 5e-14
ROUGH = _series(3, 5, 6)  # each within 4e-6
LOG_2, ROOT_2 = log(2), sqrt(2)


@inline
def _horner(x: Vector, series: Series) -> Vector:
    total = filled(x, series[0])
    for k in range(1, len(series)):
        total = total * x + series[k]
    return total


@inline
def log_magnitude(y: Vector, series: Series) -> Vector:
    """ln|y|; finite at 0."""
    y = smaller(larger(magnitude(y), 1e-30), 1e30)
    n = exponent(y * ROOT_2)
    mantissa = y * power_of_two(0.0 - n)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return n * LOG_2 + s * _horner(s * s, series)


@inline
def sin_turns(t: Vector, series: Series) -> Vector:
    """sin(2πt)."""
    t = t - nearest_integer(t)
    t = larger(smaller(t, 0.5 - t), -0.5 - t)
    return t * _horner(t * t, series)


@inline
def exp2(x: Vector, series: Series) -> Vector:
    """2**x, for |x| < 126."""
    n = nearest_integer(x)
    return power_of_two(n) * _horner(x - n, series)
