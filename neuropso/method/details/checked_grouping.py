# Generated from notebooks/details/04_checked_grouping.py by `make sync`. Do not edit.

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.box import EDGE
from neuropso.core.objective import BlackBox
from neuropso.method.dg2 import interaction
from neuropso.method.details.probing import Probing, magnitudes, rounding_floor


def near(point: Floats, rng: Generator) -> Floats:
    """Just inside a corner. On the bounds themselves, factors vanish and simulators fail."""
    return point * rng.uniform(0.97, 0.99, len(point))


def landmarks(d: int, rng: Generator) -> Floats:
    diagonal = [np.full(d, at) for at in (-EDGE / 2, EDGE / 2)]
    ends = [near(np.full(d, at), rng) for at in (-EDGE, -EDGE, EDGE, EDGE)]
    return np.array([*diagonal, *ends, *rng.uniform(-EDGE, EDGE, (6, d))])


def look_around(objective: BlackBox, rng: Generator) -> tuple[Floats, Floats]:
    """The sample points, and the values there."""
    points = landmarks(objective.dimension, rng)
    values = objective(points)
    if values.min() == values.max():
        points = np.vstack([points, np.zeros(objective.dimension)])
        values = np.append(values, objective(points[-1:]))
    return points, values


def failure_values(values: Floats) -> Floats:
    distinct, counts = np.unique(values, return_counts=True)
    return np.append(distinct[(counts > 1) & (distinct < values.max())], [-np.inf, np.inf])


def working_rectangle(
    objective: BlackBox, points: Floats, values: Floats, rng: Generator, reserve: int
) -> tuple[Floats, Floats]:
    """Two opposite corners at which the function works, given its values at the sample points."""
    failures = failure_values(values)
    working = np.unique(values[~np.isin(values, failures)])[::-1][:3]
    absurd = working[0] - 1e4 * max(abs(working[0]), np.ptp(working)) if len(working) > 1 else -np.inf
    anchor = points[values.argmax()]
    base = rng.uniform(-EDGE, EDGE, objective.dimension)
    ends = np.array([base, base - EDGE * np.sign(base)])
    for _ in range(10):
        if objective.remaining < reserve + 2:
            break
        at_ends = objective(ends)
        if not (np.isin(at_ends, failures) | (at_ends < absurd)).any():
            break
        ends = (ends + anchor) / 2
    return ends[0], ends[1]


def roughness(objective: BlackBox, start: Floats, towards: Floats, rng: Generator, reserve: int) -> float:
    """The standard deviation of ten values about a parabola."""
    t = rng.random(10)
    direction = np.where(objective.integers, 0, towards - start)  # their steps are no roughness
    values: Floats = np.zeros(len(t))
    for length in (1e-5, 3e-4, 1e-2, 0.2):
        if len(set(values)) < 4 and objective.remaining >= reserve + len(t):
            values = objective(start + length * t[:, None] * direction)
    rises = values - values[0] if np.isfinite(values).all() else np.zeros(len(t))
    size = np.abs(rises).max()
    if not 0 < size < np.inf:
        return 0.0
    rises = rises / size  # so that no square overflows
    left_over = rises - np.polyval(np.polyfit(t, rises, 2), t)
    return float(size * np.sqrt((left_over**2).sum() / (len(t) - 3)))


SURVEY_COST = 39  # if nothing has to be repeated


@dataclass
class Survey:
    probing: Probing
    failures: Floats
    worst: float  # of the values that are no failures
    noisy: bool
    drifting: bool = False  # Details 5 tells this from noise
    spread: float = np.inf  # how far a sample point's value typically is from their median


def survey(objective: BlackBox, rng: Generator, reserve: int) -> Survey:
    """Never spends the last `reserve` of the budget, given `SURVEY_COST` beyond that."""
    points, values = look_around(objective, rng)
    base, moved = working_rectangle(objective, points, values, rng, reserve + 24)
    first, again = objective(np.array([base, moved, base, moved])).reshape(2, 2)
    scale = magnitudes(first).max()
    noisy = not np.allclose(first, again, rtol=0, atol=rounding_floor(objective, scale))
    deviation = max(
        roughness(objective, base, moved, rng, reserve + 10), roughness(objective, moved, base, rng, reserve)
    )
    failures = failure_values(values)
    working = values[~np.isin(values, failures)]
    worst = working.min(initial=np.inf)
    spread = np.median(abs(working - np.median(working))) if len(working) > 2 else np.inf
    probing = Probing(base, moved, 16 * deviation, float(scale))
    return Survey(probing, failures, float(worst), noisy, spread=float(spread))


class Split(NamedTuple):
    """Two sets of groups to test against each other, at a base. Groups are named by their place in the list."""

    base: Floats
    first: Ints
    second: Ints


def has_failed(f: Floats, known: Survey) -> Flags:
    repeated = (f[:, None] == f).sum(axis=0) > 1
    return np.isin(f, known.failures) | (repeated & (f < known.worst))


@dataclass
class Check:
    objective: BlackBox
    known: Survey
    groups: list[Ints]
    moved: Floats
    reserve: int

    def shifted(self, point: Floats, members: Ints) -> Floats:
        variables = np.concatenate([self.groups[member] for member in members])
        point = point.copy()
        point[variables] = self.moved[variables]
        return point

    def evidence(self, split: Split, repeats: int = 1) -> tuple[float, float]:
        """Λ and its floor, for four evaluations a repeat. Both are 0 if the test proves nothing."""
        if self.objective.remaining < self.reserve + 4 * repeats:
            return 0.0, 0.0
        half = self.shifted(split.base, split.first)
        corners = [split.base, half, self.shifted(split.base, split.second), self.shifted(half, split.second)]
        draws = self.objective(np.array(corners * repeats)).reshape(repeats, 4)
        f = draws[0]
        if has_failed(f, self.known).sum() > 1:
            return 0.0, 0.0
        local_noise = 8 * np.ptp(magnitudes(draws), axis=0).max()
        return float(interaction(f)), float(local_noise + self.known.probing.floor(self.objective, f))

    def interacts(self, split: Split, repeats: int = 1) -> bool:
        strength, floor = self.evidence(split, repeats)
        return strength > floor


def culprits(check: Check, split: Split) -> Ints:
    """From a split that interacts, as few groups as can be blamed."""
    smaller, larger = sorted([split.first, split.second], key=len)
    if len(larger) > 1:
        front, back = np.array_split(larger, 2)
        parts = [Split(split.base, smaller, front), Split(check.shifted(split.base, front), smaller, back)]
        strengths = []
        for part in parts:
            strength, floor = check.evidence(part)
            if strength > floor:
                return culprits(check, part)
            strengths.append(strength)
        if max(strengths) > 0:
            return culprits(check, parts[np.argmax(strengths)])
    return np.concatenate([smaller, larger])


def interacting_groups(check: Check, base: Floats) -> Ints | None:
    numbers = np.arange(len(check.groups))
    for digit in range((len(numbers) - 1).bit_length()):
        odd = (numbers // 2**digit) % 2 == 1
        split = Split(base, numbers[odd], numbers[~odd])
        if check.interacts(split) and check.interacts(split, repeats=3):  # there may be noise just here
            return culprits(check, split)
    return None


def mend(
    objective: BlackBox,
    known: Survey,
    groups: list[Ints],
    rectangles: list[tuple[Floats, Floats]],
    reserve: int,
) -> list[Ints]:
    """The groups, with those merged that interact in one of the rectangles, each a (base, moved)."""
    for base, moved in rectangles:
        while True:
            guilty = interacting_groups(Check(objective, known, groups, moved, reserve), base)
            if guilty is None:
                break
            if objective.remaining < reserve + 16 + 4 * len(groups).bit_length():  # too little for another pass
                return [np.arange(objective.dimension)]
            merged = np.sort(np.concatenate([groups[number] for number in guilty]))
            innocent = [group for number, group in enumerate(groups) if number not in guilty]
            groups = sorted([merged, *innocent], key=lambda group: group[0])
    return groups


def elsewhere(known: Survey, rng: Generator) -> list[tuple[Floats, Floats]]:
    base, moved = known.probing.base, known.probing.moved
    upper = np.full(len(base), EDGE)
    corner = rng.choice([-EDGE, EDGE], len(base))
    return [
        (near(-upper, rng), base),
        (near(upper, rng), moved),
        (near(corner, rng), near(-corner, rng)),
        (rng.uniform(-EDGE, EDGE, len(base)) / 3, moved),
    ]


MOST_RETRIES = 5


def failure_level(values: Floats) -> float:
    """A value at or below this looks like a failure, compared with these values of the sample points."""
    usual = np.unique(values[np.isfinite(values)])[1:]  # the worst may be a failure itself
    if len(usual) < 2:
        return -np.inf
    return float(usual[0]) - 10 * (float(usual[-1]) - float(usual[0]))


@dataclass
class Retrying:
    """An objective that gives a failed evaluation another chance."""

    objective: BlackBox
    spare: int  # evaluations that retries may still take
    level: float | None = None  # of failure; the first batch sets it
    asked: int = 0
    recovered: int = 0
    in_vain: int = 0

    def __call__(self, points: Floats) -> Floats:
        values = self.objective(points)
        self.asked += len(values)
        if self.level is None:
            self.level = failure_level(values)
        for _ in range(MOST_RETRIES):
            patience = 4 + self.asked // 5 - self.in_vain
            affordable = max(0, min(patience, self.spare, self.remaining))
            failed = np.flatnonzero(values <= self.level)[:affordable]
            if not len(failed):
                break
            values[failed] = self.objective(points[failed])
            again = int(np.count_nonzero(values[failed] <= self.level))
            self.spare -= len(failed)
            self.in_vain += again
            self.recovered += len(failed) - again
        return values

    @property
    def dimension(self) -> int:
        return self.objective.dimension

    @property
    def remaining(self) -> int:
        return self.objective.remaining

    @property
    def rounding(self) -> float:
        return self.objective.rounding

    @property
    def integers(self) -> Flags:
        return self.objective.integers
