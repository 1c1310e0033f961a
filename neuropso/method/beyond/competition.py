# Generated from notebooks/beyond/06_competition.py by `make sync`. Do not edit.

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.core.landscape import Peaks
from neuropso.core.settings import Range, choose, whole_number
from neuropso.method.gmpb import directions, reflect
from neuropso.method.details.rotations import turn_rows


class Instance(NamedTuple):
    peaks: int = 10
    period: int = 5000
    dimension: int = 5
    shift: float = 1.0


INSTANCES = {
    "F1": Instance(peaks=5),
    "F2": Instance(),
    "F3": Instance(peaks=25),
    "F4": Instance(peaks=50),
    "F5": Instance(peaks=100),
    "F6": Instance(period=2500),
    "F7": Instance(period=1000),
    "F8": Instance(period=500),
    "F9": Instance(dimension=10),
    "F10": Instance(dimension=20),
    "F11": Instance(shift=2.0),
    "F12": Instance(shift=5.0),
}


class Quantity(NamedTuple):
    limits: Range
    severity: float


BOX = (-50.0, 50.0)
QUANTITIES = {
    "height": Quantity((30.0, 70.0), 7.0),
    "width": Quantity((1.0, 12.0), 1.0),
    "angle": Quantity((-np.pi, np.pi), np.pi / 9),
    "tau": Quantity((0.1, 1.0), 0.2),
    "eta": Quantity((0.0, 50.0), 10.0),
}


def turned(frame: Floats, angle: float, rng: Generator) -> Floats:
    planes = np.transpose(np.triu_indices(len(frame), 1))
    columns = frame.T.copy()
    turn_rows(columns, angle, planes[rng.permutation(len(planes))])
    return columns.T


def landscapes(instance: Instance, rng: Generator) -> Iterator[Peaks]:
    m, d = instance.peaks, instance.dimension

    def first(name: str, *shape: int) -> Floats:
        return rng.uniform(*QUANTITIES[name].limits, shape)

    centers: Floats = rng.uniform(*BOX, (m, d))
    now = {"height": first("height", m), "width": first("width", m, d)}
    frames, _ = np.linalg.qr(rng.random((m, d, d)))
    now |= {"angle": first("angle", m), "tau": first("tau", m), "eta": first("eta", m, 4)}
    rotations = list(frames)  # the angle plays no part in the first environment
    while True:
        yield Peaks(centers, now["height"], np.sqrt(now["width"]), rotations, now["tau"], now["eta"])
        centers, _ = reflect(centers + instance.shift * directions((m, d), rng), BOX)
        for name, (limits, severity) in QUANTITIES.items():
            now[name], _ = reflect(now[name] + severity * rng.standard_normal(now[name].shape), limits)
        rotations = [turned(frame, angle, rng) for frame, angle in zip(frames, now["angle"])]


CEC_NAMES = {name.replace("F", "cec"): name for name in INSTANCES}


def instance_name(instance: str | int) -> str:
    """Our name, such as `cec1`, for "cec1", "1" or 1. The spellings "F1" and "f1" get a warning."""
    number = str(instance).lower().removeprefix("f")
    name = choose(f"cec{number}" if number.isdigit() else instance, CEC_NAMES, "competition instance")
    if str(instance).lower().startswith("f"):
        advice = f"Write {name} for that; the paper's function of this number is another problem"
        warnings.warn(f"{instance} is taken for the competition's instance. {advice}", stacklevel=3)
    return name


class Competition:
    """An instance of the CEC competition. Iterating yields one `Peaks` per environment, to be maximized.

    Parameters
    ----------
    instance
        "cec1" to "cec12", or its number.
    seed
        Fixes every landscape. The official runs have seeds 1 to 31.
    environments
        How many landscapes it yields.

    Attributes
    ----------
    bounds
        A row of (low, high) per variable.
    budget
        The change frequency: the number of evaluations between two changes.

    Examples
    --------
    >>> benchmark = Competition("cec8", seed=1, environments=3)
    >>> benchmark.bounds.shape, benchmark.budget
    ((5, 2), 500)
    >>> [bool(peaks(np.zeros(5)) < peaks.optimum) for peaks in benchmark]
    [True, True, True]
    """

    def __init__(self, instance: str | int, seed: int = 1, environments: int = 100) -> None:
        self.name = instance_name(instance)
        self.instance = CEC_NAMES[self.name]
        self.seed = whole_number(seed, "seed", least=0)
        self.environments = whole_number(environments, "environments")
        self.dimension = INSTANCES[self.instance].dimension
        self.budget = INSTANCES[self.instance].period
        self.bounds = np.tile(BOX, (self.dimension, 1))
        self.groups = [np.arange(self.dimension)]

    def __iter__(self) -> Iterator[Peaks]:
        endless = landscapes(INSTANCES[self.instance], np.random.default_rng(self.seed))
        for _ in range(self.environments):
            yield next(endless)

    def __len__(self) -> int:
        return self.environments

    def __repr__(self) -> str:
        length = f"{self.environments} environments of {self.budget} evaluations"
        return f"Competition({self.name}, {self.dimension} variables, {length}, seed {self.seed})"
