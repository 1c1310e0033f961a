# Generated from notebooks/03_swarms.py by `make sync`. Do not edit.

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.core.jit import compiled
from neuropso.core.parts import checked_leaders, checked_points
from neuropso.core.settings import Assumed, Code, Ours, Paper, Settings
from neuropso.method.details.geometry import converged, distance, nearest_better, spread


@dataclass(eq=False)
class Swarm:
    x: Floats  # [particle, coordinate]
    v: Floats
    best_x: Floats  # each particle's personal best, p
    best_value: Floats  # [particle]
    stale: bool = True  # the particles have just been placed, and await their first evaluation
    owner: int = 0  # the component whose variables it searches
    asleep: bool = False  # deactivated until the next change
    last_best: Floats | None = None  # its global best at the end of the previous environment
    number: int = 0  # of an exploiter, which keeps it for life

    @property
    def best(self) -> Floats:
        return self.best_x[self.best_value.argmax()]

    @property
    def height(self) -> float:
        return self.best_value[self.best_value.argmax()]

    def place(self, points: Floats) -> None:
        """Put the particles at these points, and forget their personal bests."""
        self.x = np.minimum(np.maximum(points, -EDGE), EDGE)
        self.best_x = self.x.copy()
        self.best_value = np.full(len(points), -np.inf)
        self.stale = True


def random_swarm(particles: int, d: int, rng: Generator, owner: int = 0) -> Swarm:
    """Particles at rest, anywhere within the bounds."""
    x = rng.uniform(-EDGE, EDGE, (particles, d))
    return Swarm(x, np.zeros(x.shape), x.copy(), np.full(particles, -np.inf), owner=owner)


@compiled
def fly(x: Floats, v: Floats, p: Floats, g: Floats, r: Floats, chi: float, c1: float, c2: float) -> None:
    v += c1 * r[0] * (p - x) + c2 * r[1] * (g - x)
    v *= chi
    x += v


Neighbourhood = Callable[..., Floats]  # from a swarm to g: one point for all, or a row per particle
Flight = Callable[..., Floats]


def whole_swarm(swarm: Swarm) -> Floats:
    return swarm.best


def pso_flight(swarm: Swarm, settings: "PSOSettings", rng: Generator) -> Floats:
    g = settings.neighbourhood(swarm)
    if settings.neighbourhood is not whole_swarm:  # a function of your own
        g = checked_leaders(g, swarm.x)
    r = rng.random((2, *swarm.x.shape))
    fly(swarm.x, swarm.v, swarm.best_x, g, r, settings.constriction, settings.own_pull, settings.leader_pull)
    return swarm.x


@compiled
def stop(x: Floats, v: Floats) -> None:
    """Clamping: a coordinate beyond a bound is put on the bound, at rest."""
    for at, coordinate in np.ndenumerate(x):
        if abs(coordinate) > EDGE:
            x[at] = np.sign(coordinate) * EDGE
            v[at] = 0


@compiled
def mirror(x: Floats, v: Floats) -> None:
    """Reflection: a coordinate beyond a bound is put as far inside it, and turns round."""
    for at, coordinate in np.ndenumerate(x):
        if abs(coordinate) > EDGE:
            x[at] = np.sign(coordinate) * 2 * EDGE - coordinate
            v[at] = -v[at]
    stop(x, v)  # in case it has now crossed the opposite bound


WALLS = {"stop": stop, "mirror": mirror}


@dataclass(frozen=True)
class PSOSettings(Settings):
    constriction: Code[float] = 0.729843788  # χ, the constriction factor
    own_pull: Code[float] = 2.05  # c₁, the cognitive coefficient
    leader_pull: Code[float] = 2.05  # c₂, the social coefficient
    _: KW_ONLY
    neighbourhood: Code[Neighbourhood] = whole_swarm  # gives the best point g that each particle follows
    flight: Paper[Flight] = pso_flight  # the velocity and position update
    walls: Ours[str | None] = None  # "stop" clamps and "mirror" reflects; None reflects only in a Tracker

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_choice("walls", WALLS)


Score = Callable[[list[int], list[Floats]], list[Floats]]  # (owners, points of each swarm) -> their scores


@compiled
def remember(x: Floats, scores: Floats, best_x: Floats, best_value: Floats) -> None:
    for i, score in enumerate(scores):
        if score > best_value[i]:
            best_value[i] = score
            for j, coordinate in enumerate(x[i]):
                best_x[i, j] = coordinate


def step(
    swarms: Sequence[Swarm], score: Score, settings: PSOSettings, rng: Generator, walls: str = "stop"
) -> None:
    """One PSO iteration of these swarms. `walls` is the boundary handling, unless the settings name one."""
    keep_inside = WALLS[settings.walls or walls]
    for swarm in swarms:
        if not swarm.stale:
            swarm.x = checked_points(settings.flight(swarm, settings, rng), swarm.x, "flight")
            keep_inside(swarm.x, swarm.v)
    all_scores = score([swarm.owner for swarm in swarms], [swarm.x for swarm in swarms])
    for swarm, scores in zip(swarms, all_scores):
        if len(scores):  # there are none once the budget has ended
            remember(swarm.x, scores, swarm.best_x, swarm.best_value)
            swarm.stale = False


Reaction = Callable[[Swarm, float, Generator], Floats]  # (swarm, radius, rng) -> its positions after a change


def scatter(swarm: Swarm, shift: float, rng: Generator) -> Floats:
    """Re-diversification: one point at the global best, and the rest within ± `shift` of it."""
    offsets = rng.uniform(-shift, shift, swarm.x.shape)
    offsets[0] = 0
    return swarm.best + offsets


def own_shift(swarm: Swarm, default: float) -> float:
    """How far its global best moved between the ends of the last two environments."""
    if swarm.last_best is None or swarm.stale:
        return default
    return distance(swarm.best, swarm.last_best)


class Move(NamedTuple):
    """The global bests of a component's exploiters in two consecutive environments, a row for each."""

    before: Floats
    after: Floats


def all_moves(archive: list[Move]) -> Move:
    return Move(
        np.concatenate([move.before for move in archive]), np.concatenate([move.after for move in archive])
    )


def mean_shift(archive: list[Move], default: float) -> float:
    """The mean length of the archived moves, or the default if there are none."""
    if not archive:
        return default
    before, after = all_moves(archive)
    return float(np.linalg.norm(after - before, axis=1).mean())


@dataclass(frozen=True)
class SwarmSettings(PSOSettings):
    explorer_particles: Code[int] = 10  # size of an explorer, as in BLVG
    exploiter_particles: Code[int] = 10  # size of an exploiter, as in BLVG
    most_exploiters: Assumed[int] = 30  # most exploiters in one component
    radius_factor: Code[float] = 0.5  # exclusion and convergence radius, divided by range / n^(1/d)
    least_swarms: Assumed[int] = 10  # lower limit of the number of subpopulations n in that radius
    sleep_radius: Code[float] = 0.1  # deactivation radius r_deact, as in BLVG
    first_shift: Code[float] = 1.0  # radius of re-diversification until a move has been seen
    remembered_changes: Ours[int] = 100  # how many changes the archive of moves holds
    _: KW_ONLY
    reaction: Paper[Reaction] = scatter  # re-diversification: gives an exploiter's positions after a change
    shift_estimate: Paper[str] = "swarm"  # the exploiter's own last move, or "component" for the archive's mean

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("exploiter_particles", 2, self.explorer_particles)
        self.require_choice("shift_estimate", ["swarm", "component"])
        for name in ("radius_factor", "sleep_radius", "first_shift"):
            self.require(name, 0)


@dataclass(eq=False)
class Component:
    explorer: Swarm
    exploiters: list[Swarm] = field(default_factory=list)
    archive: list[Move] = field(default_factory=list)  # one per change, oldest first
    admitted: int = 0  # how many exploiters it has ever had
    environment: int = 0  # how many changes it has reacted to
    predictor_memory: dict[Any, Any] = field(default_factory=dict)

    @property
    def awake(self) -> list[Swarm]:
        """The active exploiters: those that are not deactivated."""
        return [swarm for swarm in self.exploiters if not swarm.asleep]

    def admit(self, exploiter: Swarm) -> None:
        self.admitted += 1
        exploiter.number = self.admitted
        self.exploiters.append(exploiter)


def height(swarm: Swarm) -> float:
    return swarm.height


def best_part(swarm: Swarm, particles: int) -> Swarm:
    top = np.argsort(-swarm.best_value, kind="stable")[:particles]
    return Swarm(
        swarm.x[top], swarm.v[top], swarm.best_x[top], swarm.best_value[top], swarm.stale, swarm.owner
    )


def settle_explorer(component: Component, radius: float, settings: SwarmSettings) -> bool:
    """Let the explorer hand over or become an exploiter, if it should. Return whether it must restart."""
    explorer = component.explorer
    found = explorer.best
    for i, exploiter in enumerate(component.exploiters):
        if distance(found, exploiter.best) < radius:
            if explorer.height > exploiter.height:
                successor = best_part(explorer, settings.exploiter_particles)
                successor.last_best = exploiter.last_best  # it is still the same peak
                successor.number = exploiter.number
                component.exploiters[i] = successor
            return True
    if converged(explorer.x, radius):
        while len(component.exploiters) >= settings.most_exploiters:
            component.exploiters.remove(min(component.exploiters, key=height))
        component.admit(best_part(explorer, settings.exploiter_particles))
        return True
    return False


def exclude(exploiters: list[Swarm], radius: float) -> list[Swarm]:
    """Of two exploiters within the radius, the worse goes. The rest are returned best first."""
    if len(exploiters) < 2:
        return exploiters
    ranked = sorted(exploiters, key=height, reverse=True)
    _, lengths = nearest_better(np.array([swarm.best for swarm in ranked]))
    return [swarm for swarm, length in zip(ranked, lengths.tolist()) if length >= radius]


def organize(component: Component, settings: SwarmSettings, rng: Generator) -> None:
    """Apply the four rules."""
    particles, d = component.explorer.x.shape
    n = max(settings.least_swarms, 1 + len(component.exploiters))
    radius = settings.radius_factor * 2 * EDGE / n ** (1 / d)
    if settle_explorer(component, radius, settings):
        component.explorer = random_swarm(particles, d, rng, component.explorer.owner)
    component.exploiters = exclude(component.exploiters, radius)
    for swarm in component.awake:
        swarm.asleep = spread(swarm.x) < settings.sleep_radius


def archive_moves(component: Component, keep: int) -> None:
    """Add this environment's moves. An exploiter that is new, or was never evaluated, has made none."""
    movers = [swarm for swarm in component.exploiters if swarm.last_best is not None and not swarm.stale]
    if movers:
        before = np.array([swarm.last_best for swarm in movers])
        after = np.array([swarm.best for swarm in movers])
        component.archive = [*component.archive, Move(before, after)][-keep:]


def shift_estimates(component: Component, settings: SwarmSettings) -> list[float]:
    """The estimated shift severity, for each exploiter."""
    if settings.shift_estimate == "component":
        return [mean_shift(component.archive, settings.first_shift)] * len(component.exploiters)
    return [own_shift(swarm, settings.first_shift) for swarm in component.exploiters]


def react(component: Component, settings: SwarmSettings, rng: Generator) -> None:
    """After a change: archive the moves, re-diversify the exploiters, and forget every remembered value."""
    component.environment += 1
    archive_moves(component, settings.remembered_changes)
    for swarm, shift in zip(component.exploiters, shift_estimates(component, settings)):
        radius = max(shift, settings.sleep_radius)
        points = checked_points(settings.reaction(swarm, radius, rng), swarm.x, "reaction")
        swarm.last_best = swarm.best.copy()
        swarm.place(points)
        swarm.asleep = False
    component.explorer.place(component.explorer.best_x)
