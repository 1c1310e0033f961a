# Generated from notebooks/01_gmpb.py by `make sync`. Do not edit.

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import count

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.kernels.subfunctions import Family
from neuropso.core.landscape import Landscape
from neuropso.core.parts import checked_path, checked_sizes
from neuropso.core.settings import Assumed, Code, Paper, Range, Settings, choose, whole_number
from neuropso.method.details.rotations import random_frames, rotations


def reflect(values: Floats, limits: Range) -> tuple[Floats, Flags]:
    """Reflect values back into the limits. Also say which now travel the other way."""
    low, high = limits
    if low == high:
        return np.full_like(values, low), np.zeros(values.shape, bool)
    bounces, rest = np.divmod(values - low, high - low)
    turned = bounces % 2 == 1
    return np.where(turned, high - rest, low + rest), turned


def drift(values: Floats, severity: Floats, limits: Range, rng: Generator) -> Floats:
    """Equations 2 and 3, with one severity per row."""
    steps = (severity * rng.standard_normal(values.shape).T).T
    drifted, _ = reflect(values + steps, limits)
    return drifted


def directions(shape: tuple[int, ...], rng: Generator) -> Floats:
    """One uniformly random unit vector per row."""
    vectors = rng.standard_normal(shape)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def next_heading(heading: Floats, correlation: float, rng: Generator) -> Floats:
    """Equation 6, divided by the shift severity."""
    fresh = directions(heading.shape, rng)
    mixed = (1 - correlation) * fresh + correlation * heading
    length = np.linalg.norm(mixed, axis=1, keepdims=True)
    return np.divide(mixed, length, out=fresh, where=length > 1e-12)  # opposite vectors can cancel


Movement = Callable[..., Iterator[Floats]]


def wander(centers: Floats, shift: Floats, setting: "Setting", rng: Generator) -> Iterator[Floats]:
    """Equation 5. `shift` is a column, with each peak's S."""
    heading = directions(centers.shape, rng)
    while True:
        yield centers
        heading = next_heading(heading, setting.correlation, rng)
        centers, bounced = reflect(centers + shift * heading, setting.center)
        heading = np.where(bounced, -heading, heading)


def line(centers: Floats, shift: Floats, setting: "Setting", rng: Generator) -> Iterator[Floats]:
    return wander(centers, shift, replace(setting, correlation=1), rng)


def circle(centers: Floats, shift: Floats, setting: "Setting", rng: Generator) -> Iterator[Floats]:
    k, d = centers.shape
    low, high = setting.center
    lap = 20 if d > 1 else 2  # changes; one variable can only go to and fro
    least = 2 * np.arcsin(shift / np.maximum(shift, high - low))  # a smaller α would not fit in the bounds
    alpha = np.maximum(2 * np.pi / lap, least)
    r = shift / (2 * np.sin(alpha / 2))
    m = centers.clip(low + r, high - r)
    frames = random_frames(k, d, rng)
    u, v = frames[:, 0], frames[:, -1]
    for t in count():
        yield m + r * (u * np.cos(t * alpha) + v * np.sin(t * alpha))


MOVEMENTS: dict[str, Movement] = {"wander": wander, "line": line, "circle": circle}


FUNCTIONS = {
    "f1": [2, 3, 5, 6, 6, 8, 10] + [1] * 10,
    "f2": [2, 3, 5, 5] + [1] * 35,
    "f3": [2, 2, 3, 5, 5, 5, 5, 5, 8, 10],
    "f4": [1] * 50,
    "f5": [50],
    "f6": [2, 2, 3, 5, 5, 6, 6, 8, 8, 10, 10, 15] + [1] * 20,
    "f7": [2, 2, 3, 3, 5, 5, 10] + [1] * 70,
    "f8": [2, 2, 2, 2, 3, 3, 5, 5, 5, 5, 5, 5, 8, 8, 10, 10, 20],
    "f9": [1] * 100,
    "f10": [100],
    "f11": [2, 2, 3, 5, 5, 6, 6, 8, 8, 10, 10, 15, 20, 20, 30] + [1] * 50,
    "f12": [2, 3, 5, 10, 20, 30] + [1] * 130,
    "f13": [2, 2, 2, 3, 5, 5, 5, 5, 5, 8, 8, 10, 10, 10, 20, 20, 30, 50],
    "f14": [1] * 200,
    "f15": [200],
}


@dataclass(frozen=True)
class Setting(Settings):
    """How `GMPB` draws and changes its peaks. The defaults are the paper's default setting.

    Each (low, high) pair is a range to draw from. A severity is the standard deviation of a change, and is drawn
    once per sub-function.

    Parameters
    ----------
    evaluations_per_variable : int
        The change frequency (the evaluations of one environment), divided by the number of variables.
    correlation : float
        λ, from 0 to 1: the share of a peak's last move in its next.
    peaks : (int, int)
        Peaks per sub-function.
    weight : (float, float)
        ω, the weight of a sub-function.
    center : (float, float)
        The bounds of every variable, within which the centres stay.
    shift : (float, float)
        The shift severity: the length of a centre's move.
    height, height_severity, width, width_severity : (float, float)
        A peak's height, and its width along each of its axes.
    angle, angle_severity : (float, float)
        θ, by which a peak is rotated.
    tau, tau_severity, eta, eta_severity : (float, float)
        The size τ and the frequencies η of a peak's ripples.
    movement : str or callable
        "wander" (the paper's, and the default), "line" or "circle". Only the first heeds `correlation`. Or
        ``function(centers, shift, setting, rng)``, which yields the centres of each environment, a row per peak.

    Examples
    --------
    >>> from neuropso import GMPB, Setting
    >>> def rightwards(centers, shift, setting, rng):
    ...     while True:
    ...         yield centers
    ...         centers = centers + shift * [1, 0]
    >>> setting = Setting(peaks=(1, 1), shift=(2, 2), movement=rightwards)
    >>> first, second = GMPB([2], setting, environments=2)
    >>> (second.optimum_x - first.optimum_x).round(6)
    array([2., 0.])
    """

    evaluations_per_variable: Paper[int] = 500  # change frequency, divided by D
    correlation: Paper[float] = 0.0  # λ in equation 6
    peaks: Assumed[tuple[int, int]] = (5, 15)  # peaks per sub-function
    weight: Code[Range] = (0.5, 3.0)  # ω, the weight of a sub-function
    center: Code[Range] = (-50.0, 50.0)  # bounds of the variables and of the centres
    shift: Code[Range] = (1.0, 3.0)  # shift severity, the length of a centre's move
    height: Code[Range] = (30.0, 70.0)  # range of h
    height_severity: Code[Range] = (5.0, 9.0)  # deviation of a change in h
    width: Code[Range] = (1.0, 12.0)  # range of w
    width_severity: Code[Range] = (0.5, 1.5)  # deviation of a change in w
    angle: Code[Range] = (-np.pi, np.pi)  # range of θ
    angle_severity: Code[Range] = (np.pi / 12, np.pi / 6)  # deviation of a change in θ
    tau: Assumed[Range] = (-0.5, 0.5)  # range of τ
    tau_severity: Assumed[Range] = (0.05, 0.15)  # deviation of a change in τ
    eta: Assumed[Range] = (-20.0, 20.0)  # range of η₁ to η₄
    eta_severity: Code[Range] = (1.0, 3.0)  # deviation of a change in η
    _: KW_ONLY
    movement: Paper[str | Movement] = wander  # wander, our line or circle, or a function

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_choice("movement", MOVEMENTS)
        self.require("correlation", 0, 1)
        self.require("tau", -10, 10)
        for name in ("weight", "shift", "width"):
            self.require(name, 0)


SETTINGS = {
    "default": Setting(),  # the paper's Tables 2–4
    "peaks-1-5": Setting(peaks=(1, 5)),  # Tables 5 and 6
    "peaks-1-10": Setting(peaks=(1, 10)),  # Tables 5 and 6
    "fast-change": Setting(evaluations_per_variable=200),  # Tables 7 and 8
    "strong-shift": Setting(shift=(3.0, 5.0)),  # Tables 9 and 10
    "correlated": Setting(correlation=0.5),  # Tables 11 and 12
}


def evolve(variables: Ints, dimension: int, setting: Setting, rng: Generator) -> Iterator[Family]:
    """Yield a family of sub-functions in one environment after another.

    `variables` has a row for each sub-function, which lists its variables. `dimension` is D.
    """
    # 1. What belongs to each sub-function.
    members, d = variables.shape
    weights = rng.uniform(*setting.weight, members) * d / dimension
    counts = np.asarray(rng.integers(setting.peaks[0], setting.peaks[1] + 1, members))
    k = int(counts.sum())
    shapes = {"height": (k,), "width": (k, d), "angle": (k,), "tau": (k,), "eta": (k, 4)}

    def per_peak(name: str) -> Floats:
        """Draw a number for each sub-function from the range of this name, and copy it to each of its peaks."""
        low, high = getattr(setting, name)
        return np.repeat(rng.uniform(low, high, members), counts)

    shift = per_peak("shift")
    severity = {name: per_peak(f"{name}_severity") for name in shapes}

    # 2. What belongs to each peak.
    limits: dict[str, Range] = {name: getattr(setting, name) for name in shapes}
    now: dict[str, Floats] = {name: rng.uniform(*limits[name], shapes[name]) for name in shapes}
    start: Floats = rng.uniform(*setting.center, (k, d))
    frames = random_frames(k, d, rng)

    movement = MOVEMENTS[setting.movement] if isinstance(setting.movement, str) else setting.movement
    for centers in checked_path(movement(start, shift[:, None], setting, rng), start):
        # 3. One environment. If a user's movement has left the bounds, those coordinates are reflected.
        folded, _ = reflect(centers, setting.center)
        centers = np.where(centers == centers.clip(*setting.center), centers, folded)
        turned = rotations(frames, now["angle"], rng)
        yield Family(
            variables, weights, counts, centers, now["height"], now["width"], turned, now["tau"], now["eta"]
        )

        # 4. The change.
        now = {name: drift(now[name], severity[name], limits[name], rng) for name in shapes}


def function_name(function: str | int) -> str:
    """`f1` for "f1", "1" or 1. "F1" gets a warning, since the CEC competition has another problem of that name."""
    if str(function).lower().startswith("cec"):
        raise ValueError(f"{function} is no function of the paper's; use Competition, or the profile `competition`")
    name = choose(f"f{function}" if str(function).isdigit() else function, FUNCTIONS, "function")
    if function == name.upper() and int(name[1:]) <= 12:
        advice = f"Write {name} for that, or cec{name[1:]} for the competition's instance"
        warnings.warn(f"{function} is taken for the paper's function. {advice}", stacklevel=2)
    return name


def group_sizes(function: str | int | Sequence[int]) -> list[int]:
    return FUNCTIONS[function_name(str(function))] if np.ndim(function) == 0 else checked_sizes(function)


class GMPB:
    """The Generalized Moving Peaks Benchmark. Iterating yields one landscape per environment.

    A landscape is to be maximized. It takes a point or rows of points, and has `optimum`, `optimum_x` and
    `sub_functions`. Notebook 01 explains it.

    Parameters
    ----------
    function : str, int or list of int
        "f1" to "f15" of the paper's Table 1, or the sizes of the groups, each at most 1,000.
    setting : str or Setting
        "default", "peaks-1-5", "peaks-1-10", "fast-change", "strong-shift", "correlated", or your own.
    seed : int
        The same function, setting and seed give the same landscapes.
    environments : int
        How many landscapes there are.

    Attributes
    ----------
    bounds : ndarray
        A (low, high) row per variable.
    budget : int
        The change frequency: the evaluations of one environment.
    dimension : int
        The number of variables.
    groups : list of ndarray
        The true groups of variables.

    Examples
    --------
    >>> from neuropso import GMPB
    >>> benchmark = GMPB([2, 3, 1], seed=0, environments=2)
    >>> benchmark
    GMPB(6 variables in 3 groups, 2 environments of 3000 evaluations, seed 0)
    >>> [bool(abs(landscape(landscape.optimum_x) - landscape.optimum) < 1e-9) for landscape in benchmark]
    [True, True]
    """

    def __init__(
        self,
        function: str | int | Sequence[int],
        setting: str | Setting = "default",
        seed: int = 0,
        environments: int = 30,
    ) -> None:
        sizes = group_sizes(function)
        if not isinstance(setting, Setting):
            setting = SETTINGS[choose(setting, SETTINGS, "setting")]
        self.setting = setting
        self.seed = whole_number(seed, "seed", least=0)
        self.environments = whole_number(environments, "environments")
        self.dimension = sum(sizes)
        self.bounds = np.tile(self.setting.center, (self.dimension, 1))
        self.budget = self.setting.evaluations_per_variable * self.dimension
        dealt = np.random.default_rng([self.seed, *sizes, 1]).permutation(self.dimension)
        self.groups = [np.sort(group) for group in np.split(dealt, np.cumsum(sizes)[:-1])]

    def __iter__(self) -> Iterator[Landscape]:
        sizes = [len(group) for group in self.groups]
        rng = np.random.default_rng([self.seed, *sizes, 2])
        families = []
        for d in sorted(set(sizes)):
            variables = np.array([group for group in self.groups if len(group) == d])
            families.append(evolve(variables, self.dimension, self.setting, rng))
        for _ in range(self.environments):
            yield Landscape([next(family) for family in families], groups=self.groups)

    def __len__(self) -> int:
        return self.environments

    def __repr__(self) -> str:
        shape = f"{self.dimension} variables in {len(self.groups)} groups"
        length = f"{self.environments} environments of {self.budget} evaluations"
        return f"GMPB({shape}, {length}, seed {self.seed})"
