# Generated from notebooks/beyond/01_climber.py by `make sync`. Do not edit.

import math
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.core.jit import compiled
from neuropso.core.settings import Ours, Settings
from neuropso.method.beyond.forecast import Trail


@compiled
def directions(normal: Floats) -> Floats:
    """k rows of length 1, at right angles, from a d × k array of normal random numbers."""
    z, _ = np.linalg.qr(normal)
    return np.ascontiguousarray(z.T)


def mirrored(mean: Floats, u: Floats) -> Floats:
    """The mean, then the k points m + u, then the k points m - u."""
    points = mean + np.concatenate((np.zeros((1, len(mean))), u, -u))
    return np.minimum(np.maximum(points, -EDGE), EDGE)


def slopes_and_bends(values: Floats) -> tuple[Floats, Floats]:
    k = len(values) // 2
    ahead = values[1 : k + 1]
    behind = values[k + 1 :]
    return (ahead - behind) / 2, values[0] - (ahead + behind) / 2


@compiled
def uphill(mean: Floats, u: Floats, slope: Floats, stride: float) -> Floats:
    """The next mean."""
    k, d = u.shape
    if not slope.any():
        return mean
    step = stride * np.sqrt(k / d) * (slope / np.linalg.norm(slope)) @ u
    return np.minimum(np.maximum(mean + step, -EDGE), EDGE)


@compiled
def tilt_and_drop(slope: Floats, bend: Floats, d: int) -> tuple[float, float]:
    tilt = np.sqrt(d * np.mean(slope**2))
    drop = np.maximum(np.mean(bend), 0.0)
    return tilt, drop


def radius_factor(tilt: float, drop: float, seen: float, balance: float, pace: float) -> float:
    """The factor for the step size. `seen` is k / d. On a plateau the step size shrinks."""
    lean = (tilt - balance * drop) / (tilt + balance * drop) if tilt > 0 else -1.0
    return math.exp(pace * seen / 4 * lean)


def votes(slope: Floats, bend: Floats) -> tuple[Floats, Floats]:
    size = np.hypot(slope, bend) + 1e-300  # a flat pair abstains
    return slope / size, bend / size


@dataclass(eq=False)
class Climber:
    """The state of one evolution strategy."""

    mean: Floats
    radius: float  # the step size
    origin: Floats  # its first mean in this environment
    first_radius: float  # its first step size in this environment
    best_x: Floats  # the best point that it has evaluated
    best_value: float = -np.inf
    promise: float = np.inf  # the expected gain; infinite until the first generation
    generations: int = 0
    misses: int = 0  # generations in a row without a new best point
    shape: Floats | None = None  # the square root of the covariance; None is a ball (part 4)
    smoothness: float = 0.85  # the running share of positive curvatures (part 4)
    first_value: float = -np.inf  # the value at its origin (Beyond 3)
    trail: Trail | None = None  # its best points in the last environments (Beyond 2)


def new_climber(point: Floats, radius: float) -> Climber:
    return Climber(point.copy(), radius, origin=point.copy(), first_radius=radius, best_x=point.copy())


def remember_best(climber: Climber, points: Floats, values: Floats) -> None:
    top = values.argmax()
    if values[top] > climber.best_value:
        climber.best_x = points[top].copy()
        climber.best_value = float(values[top])
        climber.misses = 0
    else:
        climber.misses += 1


def retreat(climber: Climber, share: float) -> None:
    climber.mean = climber.mean + share * (climber.best_x - climber.mean)
    climber.radius *= 1 - share


class Generation(NamedTuple):
    z: Floats  # [pair, coordinate]: the directions
    u: Floats  # [pair, coordinate]: the offsets
    points: Floats


def propose(climber: Climber, pairs: int, rng: Generator) -> Generation:
    z = directions(rng.standard_normal((len(climber.mean), pairs)))
    u = climber.radius * (z if climber.shape is None else z @ climber.shape)
    return Generation(z, u, mirrored(climber.mean, u))


@compiled
def stretched(shape: Floats, z: Floats, bend: Floats, rate: float) -> tuple[Floats, float]:
    """The new square root of the covariance, and the factor by which it was scaled down."""
    log_bend = np.log(np.maximum(bend / bend.max(), 1 / 3))
    stretch = np.exp(-rate / 2 * (log_bend - log_bend.mean()))
    shape = shape + (z.T * (stretch - 1)) @ (z @ shape)
    size = np.sqrt((shape**2).sum() / len(shape))
    return shape / size, size


def trust(climber: Climber) -> float:
    return climber.smoothness**8


def reshape(climber: Climber, z: Floats, bend: Floats, rate: float) -> None:
    arching = np.count_nonzero(bend > 0)
    climber.smoothness += 0.07 * (arching / len(bend) - climber.smoothness)
    if arching:
        shape = np.eye(len(climber.mean)) if climber.shape is None else climber.shape
        climber.shape, size = stretched(shape, z, bend, rate * trust(climber))
        climber.radius *= size


@dataclass(frozen=True)
class ClimberSettings(Settings):
    least_pairs: Ours[int] = 2  # a generation samples this many mirrored pairs, and some per variable
    pairs_per_variable: Ours[float] = 0.5  # further pairs per variable, up to d pairs in all
    stride: Ours[float] = 0.57  # share taken of the best step towards a top that is one step size away
    balance: Ours[float] = 3.5  # the step size settles where tilt (gradient) = balance × drop (curvature)
    pace: Ours[float] = 0.6  # how fast the step size adapts
    _: KW_ONLY
    retreat: Ours[float] = 0.1  # ρ, the share by which a stalled strategy contracts towards its best point
    shape_rate: Ours[float] = 1.0  # learning rate of the covariance on a smooth peak; 0 learns none
    largest_shape: Ours[int] = 200  # groups of more variables than this learn no covariance

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("pairs_per_variable", "stride", "balance", "pace"):
            self.require(name, 0)
        self.require("retreat", 0, 0.9)
        self.require("shape_rate", 0, 2)

    def pairs(self, d: int) -> int:
        return min(int(self.least_pairs + self.pairs_per_variable * d), d)


def usable(values: Floats) -> Floats:
    if np.abs(values).max() < 1e100:
        return values
    finite = values[values > -np.inf]
    worst = finite.min() if len(finite) else 0.0
    return np.maximum(values, worst).clip(-1e100, 1e100)


def learn(climber: Climber, generation: Generation, values: Floats, settings: ClimberSettings) -> None:
    k, d = generation.u.shape
    remember_best(climber, generation.points, values)
    slope, bend = slopes_and_bends(usable(values))
    slope_vote, bend_vote = votes(slope, bend)

    climber.mean = uphill(climber.mean, generation.u, slope_vote, settings.stride)
    tilt, drop = tilt_and_drop(slope_vote, bend_vote, d)
    climber.radius *= radius_factor(tilt, drop, k / d, settings.balance, settings.pace)
    if climber.misses >= 3:
        retreat(climber, settings.retreat)
    if settings.shape_rate and 1 < d <= settings.largest_shape:
        reshape(climber, generation.z, bend, settings.shape_rate)

    climber.radius = min(max(climber.radius, 1e-13), EDGE * math.sqrt(d))  # from rounding to the whole box
    climber.promise = sum(tilt_and_drop(slope, bend, d))
    climber.generations += 1
