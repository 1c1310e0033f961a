# Generated from notebooks/03_swarms.py by `make sync`. Do not edit.

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.box import EDGE
from neuropso.core.jit import inline, kernel, loop, reduction
from neuropso.core.settings import Assumed, Code, Ours, Settings


@dataclass(frozen=True)
class PSOSettings(Settings):
    constriction: Code[float] = 0.729843788  # χ
    own_pull: Code[float] = 2.05  # c₁
    leader_pull: Code[float] = 2.05  # c₂


@inline
def fly(
    x: Floats, v: Floats, own: Floats, leader: Floats, bits: Ints, pulls: tuple[float, float, float]
) -> None:
    chi, c1, c2 = pulls
    more_bits = bits[len(x) :]
    for j in range(len(x)):
        r1, r2 = (bits[j] + 0.5) / 2**16, (more_bits[j] + 0.5) / 2**16
        speed = chi * (v[j] + c1 * r1 * (own[j] - x[j]) + c2 * r2 * (leader[j] - x[j]))
        target = x[j] + speed
        x[j] = min(max(target, -EDGE), EDGE)
        v[j] = speed if abs(target) <= EDGE else 0.0


def random_bits(count: int, rng: Generator) -> Ints:
    """At least `count` random 16-bit integers: four from each of the generator's 64-bit draws."""
    return rng.bit_generator.random_raw(count // 4 + 1).view(np.uint16)


EMPTY, ACTIVE, ASLEEP = 0, 1, 2


EXPLORER = 0  # its slot; exploiters take the others


class Swarms(NamedTuple):
    """All swarms of all components. Swarm (c, s) is x[s, :sizes[s], edges[c]:edges[c + 1]]."""

    edges: Ints
    sizes: Ints  # [slot]
    x: Floats  # [slot, particle, coordinate]
    v: Floats
    best_x: Floats
    best_value: Floats  # [component, slot, particle]
    scored: Flags  # False until best_x has been evaluated in this environment
    leader: Ints  # the particle whose best_x this one follows
    status: Ints  # [component, slot]
    age: Ints  # changes that the swarm has lived through


def empty_swarms(edges: Ints, sizes: list[int]) -> Swarms:
    by_particle = len(edges) - 1, len(sizes), max(sizes)
    x, v, best_x = (np.zeros((len(sizes), max(sizes), edges[-1])) for _ in range(3))
    status, age = (np.zeros(by_particle[:2], np.int8) for _ in range(2))
    memory = np.full(by_particle, -np.inf), np.zeros(by_particle, bool), np.zeros(by_particle, np.int64)
    return Swarms(edges, np.array(sizes), x, v, best_x, *memory, status, age)


@inline
def copy(source: Floats, target: Floats) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@inline
def place(swarms: Swarms, c: int, s: int, p: int, point: Floats) -> None:
    """Put a particle at a point and wipe its memory."""
    first = swarms.edges[c]
    for j in range(len(point)):
        swarms.x[s, p, first + j] = swarms.best_x[s, p, first + j] = min(max(point[j], -EDGE), EDGE)
    swarms.best_value[c, s, p], swarms.scored[c, s, p] = -np.inf, False


@loop
def respawn(swarms: Swarms, particles: Ints, points: Floats) -> None:
    """Restart each (c, s, p) of `particles` at rest, at the next numbers of `points`."""
    at = 0
    for c, s, p in particles:
        first, last = swarms.edges[c], swarms.edges[c + 1]
        place(swarms, c, s, p, points[at : at + last - first])
        swarms.v[s, p, first:last] = 0.0
        swarms.status[c, s], at = ACTIVE, at + last - first


def restart(swarms: Swarms, particles: Flags, rng: Generator) -> None:
    """Scatter over the whole box the particles of slot 0 flagged in [component, particle]."""
    c, p = np.nonzero(particles)
    if len(c):
        numbers = (swarms.edges[c + 1] - swarms.edges[c]).sum()
        respawn(swarms, np.column_stack([c, 0 * c, p]), rng.uniform(-EDGE, EDGE, numbers))


@kernel
def roll_call(swarms: Swarms, chosen: Flags) -> tuple[Ints, Ints, int]:
    """The (c, s) of the chosen swarms, the component of each of their particles, and the coordinates in all."""
    who, n, particles, numbers = np.empty((chosen.size, 2), np.int64), 0, 0, 0
    for c in range(chosen.shape[0]):
        for s in range(chosen.shape[1]):
            if chosen[c, s]:
                who[n, 0], who[n, 1], n = c, s, n + 1
                particles += swarms.sizes[s]
                numbers += swarms.sizes[s] * (swarms.edges[c + 1] - swarms.edges[c])
    owners, at = np.empty(particles, np.int64), 0
    for i in range(n):
        for _ in range(swarms.sizes[who[i, 1]]):
            owners[at], at = who[i, 0], at + 1
    return who[:n], owners, numbers


@loop
def move(swarms: Swarms, who: Ints, bits: Ints, pulls: tuple[float, float, float], pieces: Floats) -> None:
    """Fly the particles, and list end to end the points to evaluate. A stale memory is evaluated first."""
    at = 0
    for c, s in who:
        span = slice(swarms.edges[c], swarms.edges[c + 1])
        for p in range(swarms.sizes[s]):
            point = own = swarms.best_x[s, p, span]
            if swarms.scored[c, s, p]:
                point, leader = swarms.x[s, p, span], swarms.best_x[s, swarms.leader[c, s, p], span]
                fly(point, swarms.v[s, p, span], own, leader, bits[2 * at :], pulls)
            copy(point, pieces[at:])
            at += len(point)


@loop
def remember(swarms: Swarms, who: Ints, values: Floats) -> None:
    """Keep each particle's best point. `values` ends early when the budget does."""
    at = 0
    for c, s in who:
        span, best, top = slice(swarms.edges[c], swarms.edges[c + 1]), swarms.best_value[c, s], 0
        for p in range(swarms.sizes[s]):
            if at < len(values):
                if not swarms.scored[c, s, p]:
                    best[p], swarms.scored[c, s, p] = values[at], True
                elif values[at] > best[p]:
                    best[p] = values[at]
                    copy(swarms.x[s, p, span], swarms.best_x[s, p, span])
            top, at = p if best[p] > best[top] else top, at + 1
        swarms.leader[c, s] = top


Score = Callable[[Ints, Floats], Floats]  # (owners, pieces) -> values


def step(swarms: Swarms, chosen: Flags, score: Score, settings: PSOSettings, rng: Generator) -> None:
    """One PSO iteration of the swarms flagged in [component, slot], evaluated as one batch."""
    who, owners, numbers = roll_call(swarms, chosen)
    if numbers:
        pieces, pulls = np.empty(numbers), (settings.constriction, settings.own_pull, settings.leader_pull)
        move(swarms, who, random_bits(2 * numbers, rng), pulls, pieces)
        remember(swarms, who, score(owners, pieces))


@inline
def top_value(swarms: Swarms, c: int, s: int) -> float:
    return swarms.best_value[c, s, swarms.leader[c, s, 0]]


def top_positions(swarms: Swarms) -> Floats:
    """[slot, coordinate]: every swarm's best point."""
    leaders = np.repeat(swarms.leader[:, :, 0].T, np.diff(swarms.edges), axis=1)
    return np.take_along_axis(swarms.best_x, leaders[:, None], axis=1)[:, 0]


@dataclass(frozen=True)
class SwarmSettings(PSOSettings):
    explorer_particles: Code[int] = 10  # size of an explorer
    exploiter_particles: Code[int] = 10  # size of an exploiter
    most_exploiters: Assumed[int] = 30  # per component
    radius_factor: Code[float] = 0.5  # exclusion and convergence radius, over range / n^(1/d)
    least_swarms: Assumed[int] = 10  # lower limit of n in that radius
    sleep_radius: Code[float] = 0.1  # r_deact
    first_shift: Code[float] = 1.0  # scatter radius until a shift is observed
    remembered_changes: Ours[int] = 100  # bounds the archive of a long-lived tracker

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("exploiter_particles", 2, self.explorer_particles)
        for name in ("radius_factor", "sleep_radius", "first_shift"):
            self.require(name, 0)


def new_swarms(edges: Ints, settings: SwarmSettings, rng: Generator) -> Swarms:
    """One random explorer per component, and room for exploiters."""
    sizes = [settings.explorer_particles] + [settings.exploiter_particles] * settings.most_exploiters
    swarms = empty_swarms(edges, sizes)
    restart(swarms, np.ones((len(edges) - 1, sizes[EXPLORER]), bool), rng)
    return swarms


def exploiters(swarms: Swarms) -> Flags:
    """[component, slot]: which slots hold an exploiter, asleep or not."""
    return (swarms.status != EMPTY) & (np.arange(len(swarms.sizes)) != EXPLORER)


@reduction
def squared_distance(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += (a[j] - b[j]) ** 2
    return total


@inline
def near(swarms: Swarms, c: int, s: int, t: int, radius: float) -> bool:
    """Are the best points of two swarms within the radius?"""
    span, leaders = slice(swarms.edges[c], swarms.edges[c + 1]), swarms.leader[c, :, 0]
    return (
        squared_distance(swarms.best_x[s, leaders[s], span], swarms.best_x[t, leaders[t], span]) < radius**2
    )


@loop
def converged(swarms: Swarms, c: int, radius: float) -> bool:
    """Is the explorer's Euclidean diameter below the radius?"""
    span = slice(swarms.edges[c], swarms.edges[c + 1])
    for p in range(swarms.sizes[EXPLORER]):
        for q in range(p):
            if squared_distance(swarms.x[EXPLORER, p, span], swarms.x[EXPLORER, q, span]) >= radius**2:
                return False
    return True


@loop
def collapsed(swarms: Swarms, c: int, s: int, radius: float) -> bool:
    """Is the swarm's infinity-norm diameter below the radius?"""
    for j in range(swarms.edges[c], swarms.edges[c + 1]):
        low = high = swarms.x[s, 0, j]
        for p in range(swarms.sizes[s]):
            low, high = min(low, swarms.x[s, p, j]), max(high, swarms.x[s, p, j])
        if high - low >= radius:
            return False
    return True


@loop
def hand_over(swarms: Swarms, c: int, s: int) -> None:
    """The explorer's best particles become the exploiter in slot s."""
    span, values = slice(swarms.edges[c], swarms.edges[c + 1]), swarms.best_value[c, EXPLORER]
    for p in range(swarms.sizes[s]):
        best = 0
        for q in range(len(values)):
            best = q if values[q] > values[best] else best
        for array in (swarms.x, swarms.v, swarms.best_x):
            copy(array[EXPLORER, best, span], array[s, p, span])
        swarms.best_value[c, s, p], swarms.scored[c, s, p] = values[best], swarms.scored[c, EXPLORER, best]
        values[best] = -np.inf
    swarms.leader[c, s], swarms.status[c, s] = 0, ACTIVE


@loop
def settle_explorer(swarms: Swarms, c: int, radius: float) -> bool:
    """Exclusion, then convergence. Return whether the explorer must restart."""
    vacancy = 1  # the first empty slot, or else the worst exploiter's
    for s in range(1, len(swarms.sizes)):
        if swarms.status[c, s] != EMPTY and near(swarms, c, EXPLORER, s, radius):
            if top_value(swarms, c, EXPLORER) > top_value(swarms, c, s):
                hand_over(swarms, c, s)
            return True
        vacant = swarms.status[c, s] == EMPTY or top_value(swarms, c, s) < top_value(swarms, c, vacancy)
        if vacant and swarms.status[c, vacancy] != EMPTY:
            vacancy = s
    if converged(swarms, c, radius):
        hand_over(swarms, c, vacancy)
        swarms.age[c, vacancy] = 0
        return True
    return False


@loop
def exclude_exploiters(swarms: Swarms, c: int, radius: float) -> None:
    """Of two exploiters within the radius, the worse goes."""
    status = swarms.status[c]
    for s in range(1, len(status)):
        if status[s] == ACTIVE:  # two sleepers have not moved since they were last compared
            for t in range(1, len(status)):
                rivals = status[s] != EMPTY and (status[t] == ASLEEP or (status[t] == ACTIVE and t > s))
                if rivals and near(swarms, c, s, t, radius):
                    status[s if top_value(swarms, c, s) < top_value(swarms, c, t) else t] = EMPTY


@loop
def apply_rules(swarms: Swarms, factor: float, least: int, sleep_radius: float, restarting: Flags) -> None:
    for c in range(len(swarms.status)):
        count = 0
        for s in range(len(swarms.sizes)):
            count += swarms.status[c, s] != EMPTY
        radius = factor * 2 * EDGE / max(least, count) ** (1 / (swarms.edges[c + 1] - swarms.edges[c]))
        restarting[c] = settle_explorer(swarms, c, radius)
        exclude_exploiters(swarms, c, radius)
        for s in range(1, len(swarms.sizes)):
            if swarms.status[c, s] == ACTIVE and collapsed(swarms, c, s, sleep_radius):
                swarms.status[c, s] = ASLEEP


def organize(swarms: Swarms, settings: SwarmSettings, rng: Generator) -> None:
    """Convert, exclude, restart and put to sleep, in every component."""
    restarting = np.empty(swarms.scored[:, EXPLORER].shape, bool)
    apply_rules(swarms, settings.radius_factor, settings.least_swarms, settings.sleep_radius, restarting)
    restart(swarms, restarting, rng)


@dataclass
class Archive:
    """Where each exploiter stood at the end of each environment."""

    positions: Floats  # [environment, slot, coordinate]
    survived: Flags  # [environment, component, slot]: the same exploiter as one environment earlier
    shifts: Floats  # [environment, component]: the summed lengths of their moves

    def record(self, swarms: Swarms, keep: int) -> None:
        now, survived = top_positions(swarms), exploiters(swarms) & (swarms.age > 0)
        moves = np.sqrt(np.add.reduceat((now - self.positions[-1]) ** 2, swarms.edges[:-1], axis=1))
        self.positions, self.survived, self.shifts = (
            np.concatenate([past[-keep:], [new]])
            for past, new in [
                (self.positions, now),
                (self.survived, survived),
                (self.shifts, (moves.T * survived).sum(1)),
            ]
        )
        swarms.age[:] = 1

    def mean_shift(self, default: float) -> Floats:
        count = self.survived.sum(axis=(0, 2))
        return np.where(count > 0, self.shifts.sum(axis=0) / np.maximum(count, 1), default)


def new_archive(swarms: Swarms) -> Archive:
    nobody = np.zeros((1, *swarms.status.shape), bool)
    return Archive(top_positions(swarms)[None], nobody, np.zeros(nobody.shape[:2]))


@kernel
def scatter(swarms: Swarms, who: Ints, centers: Floats, radii: Floats, noise: Floats) -> None:
    """Particle 0 of each swarm goes to its centre, and the rest to within ± the component's radius."""
    at = 0
    for c, s in who:
        center = centers[s, swarms.edges[c] : swarms.edges[c + 1]]
        for p in range(swarms.sizes[s]):
            point = noise[at : at + len(center)]
            for j in range(len(center)):
                point[j] = center[j] + (p > 0) * radii[c] * point[j]
            place(swarms, c, s, p, point)
            at += len(center)
        swarms.status[c, s], swarms.leader[c, s] = ACTIVE, 0


def react(swarms: Swarms, archive: Archive, settings: SwarmSettings, rng: Generator) -> None:
    """After a change: archive, wake and scatter the exploiters, and distrust every remembered value."""
    archive.record(swarms, settings.remembered_changes)
    radii = np.maximum(archive.mean_shift(settings.first_shift), settings.sleep_radius)
    who, _, numbers = roll_call(swarms, exploiters(swarms))
    scatter(swarms, who, archive.positions[-1], radii, rng.uniform(-1, 1, numbers))
    swarms.best_value[:], swarms.scored[:] = -np.inf, False
