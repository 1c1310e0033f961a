# Generated from notebooks/beyond/07_field_baselines.py by `make sync`. Do not edit.

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.box import EDGE
from neuropso.core.jit import compiled
from neuropso.core.settings import Code
from neuropso.method.details.decompositions import Grouping
from neuropso.method.details.geometry import distance, nearest_better
from neuropso.method.gmpb import directions
from neuropso.method.neuro_pso import Algorithm, fly_once
from neuropso.method.details.search import Search
from neuropso.method.swarms import Neighbourhood, PSOSettings, Swarm, random_swarm, remember, stop


def spacing(n: int, d: int) -> float:
    return float(2 * EDGE / n ** (1 / d))


def restart(swarm: Swarm, members: Ints, rng: Generator) -> None:
    swarm.x[members] = rng.uniform(-EDGE, EDGE, swarm.x[members].shape)
    swarm.v[members] = 0
    swarm.best_x[members] = swarm.x[members]
    swarm.best_value[members] = -np.inf


def assess(swarm: Swarm, members: Ints, search: Search) -> None:
    """Evaluate these particles' personal bests, as far as the budget goes."""
    (scores,) = search.score([swarm.owner], [swarm.best_x[members]])
    swarm.best_value[members[: len(scores)]] = scores
    if len(scores):
        swarm.stale = False


@dataclass(eq=False, kw_only=True)
class MultiSwarm(Swarm):
    members: Ints  # [swarm, place]: the rows of its particles
    leaders: Floats  # [swarm, coordinate]
    leader_value: Floats  # [swarm]
    anchors: Floats  # [swarm, coordinate]: its global best at the last change
    changes: Ints  # [swarm]: how many it has lived through
    travelled: Floats  # [swarm]: the summed distances from anchor to anchor
    shift: float  # s, the estimated shift severity


def own_leader(multi: MultiSwarm) -> Floats:
    return multi.leaders.repeat(multi.members.shape[1], axis=0)


def elect(multi: MultiSwarm) -> None:
    """The best personal best of a swarm replaces its global best, if it is better."""
    best = multi.members[:, 0] + multi.best_value[multi.members].argmax(axis=1)
    remember(multi.best_x[best], multi.best_value[best], multi.leaders, multi.leader_value)


def try_quantum_points(multis: list[MultiSwarm], search: Search) -> None:
    """One point for each swarm."""
    clouds = [multi.leaders + multi.shift * search.rng.uniform(-1, 1, multi.leaders.shape) for multi in multis]
    clouds = [points.clip(-EDGE, EDGE) for points in clouds]
    all_scores = search.score([multi.owner for multi in multis], clouds)
    for multi, points, scores in zip(multis, clouds, all_scores):
        remember(points, scores, multi.leaders, multi.leader_value)


def restart_swarm(multi: MultiSwarm, i: int, search: Search) -> None:
    restart(multi, multi.members[i], search.rng)
    multi.leaders[i] = multi.x[multi.members[i, 0]]
    multi.leader_value[i] = -np.inf
    multi.changes[i] = 0
    multi.travelled[i] = 0
    assess(multi, multi.members[i], search)
    elect(multi)


def keep_apart(multi: MultiSwarm, radius: float, search: Search) -> None:
    for i, j in combinations(range(len(multi.leaders)), 2):
        if distance(multi.leaders[i], multi.leaders[j]) < radius:
            restart_swarm(multi, i if multi.leader_value[i] < multi.leader_value[j] else j, search)


def keep_looking(multi: MultiSwarm, radius: float, search: Search) -> None:
    spans = np.ptp(multi.x[multi.members], axis=1)  # [swarm, coordinate]
    if spans.max() < radius:
        restart_swarm(multi, int(multi.leader_value.argmin()), search)


def measure_shifts(multi: MultiSwarm) -> None:
    is_anchored = multi.changes > 0
    multi.travelled += is_anchored * np.linalg.norm(multi.leaders - multi.anchors, axis=1)
    if is_anchored.any():
        multi.shift = float(multi.travelled.sum() / multi.changes.sum())
    multi.anchors = multi.leaders.copy()
    multi.changes += 1


@dataclass(frozen=True)
class MQSO(Algorithm, PSOSettings):
    """Blackwell and Branke's multi-swarm with quantum points."""

    decomposition: Code[str | Grouping] = "none"  # how the variables are grouped
    swarms: Code[int] = 10  # per component
    particles: Code[int] = 5  # per swarm
    quantum_points: Code[int] = 5  # per swarm and cycle
    radius_factor: Code[float] = 0.5  # exclusion and convergence radius, over the spacing
    first_shift: Code[float] = 1.0  # s, until it is measured
    neighbourhood: Code[Neighbourhood] = field(default=own_leader, kw_only=True)  # each particle's leader

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("radius_factor", "first_shift"):
            self.require(name, 0)

    def start(self, edges: Ints, rng: Generator) -> list[MultiSwarm]:
        return [self._new_component(c, d, rng) for c, d in enumerate(np.diff(edges))]

    def _new_component(self, owner: int, d: int, rng: Generator) -> MultiSwarm:
        swarm = random_swarm(self.swarms * self.particles, d, rng, owner)
        members = np.arange(len(swarm.x)).reshape(self.swarms, self.particles)
        return MultiSwarm(
            **vars(swarm),
            members=members,
            leaders=swarm.x[members[:, 0]],
            leader_value=np.full(self.swarms, -np.inf),
            anchors=swarm.x[members[:, 0]],
            changes=np.zeros(self.swarms, np.int64),
            travelled=np.zeros(self.swarms),
            shift=self.first_shift,
        )

    def cycle(self, state: list[MultiSwarm], search: Search) -> None:
        multis = search.taking_part(state, self.swarms * self.particles)  # all, unless the budget is tiny
        for multi in multis:
            if multi.stale:
                assess(multi, multi.members.ravel(), search)
                elect(multi)
        fly_once(multis, self, search)
        for multi in multis:
            elect(multi)
        for _ in range(self.quantum_points):
            try_quantum_points(multis, search)
        if not search.objective.remaining:  # the environment is over
            return
        for multi in multis:
            radius = self.radius_factor * spacing(*multi.leaders.shape)
            keep_apart(multi, radius, search)
            keep_looking(multi, radius, search)

    def react(self, state: list[MultiSwarm], rng: Generator) -> None:
        for multi in state:
            if not multi.stale:  # else it was not evaluated, and has seen no shift
                measure_shifts(multi)
            multi.best_value[:] = -np.inf
            multi.leader_value[:] = -np.inf
            multi.stale = True

    def census(self, state: list[MultiSwarm]) -> tuple[int, int]:
        return self.swarms * len(state), self.swarms * len(state)


@compiled
def deal(points: Floats, values: Floats, size: int) -> tuple[Ints, Floats]:
    """The species as rows, best first, each with its seed first and then the nearest. And their radii."""
    species = np.zeros((len(points) // size, size), np.int64)
    radii = np.zeros(len(species))
    is_free = np.ones(len(points), np.bool_)
    for k in range(len(species)):
        free = np.flatnonzero(is_free)
        seed = free[values[free].argmax()]
        lengths = np.array([distance(points[seed], points[i]) if i != seed else -1.0 for i in free])
        for place in range(size):
            nearest = lengths.argmin()
            species[k, place] = free[nearest]
            is_free[free[nearest]] = False
            radii[k] = lengths[nearest]
            lengths[nearest] = np.inf
    return species, radii


@dataclass(eq=False, kw_only=True)
class Population(Swarm):
    anchors: Floats  # [particle, coordinate]: where it led a tracker at a change
    records: Floats  # [particle]: how far that tracker had come
    shift: float  # s, the estimated shift severity
    threshold: float  # δ: a tracker this small is deactivated
    weight: float = 1.0  # β, which takes δ from its upper value to its lower one
    trackers: int = 0  # at the last count
    species: int  # at the last count
    sleepers: int = 0


def keep_only(population: Population, rows: Ints) -> None:
    names = "x", "v", "best_x", "best_value", "anchors", "records"
    kept = {name: getattr(population, name)[rows] for name in names}
    vars(population).update(kept)  # all at once, so that Ctrl-C cannot leave arrays of different lengths


def renew(population: Population, members: Ints, search: Search) -> None:
    restart(population, members, search.rng)
    population.anchors[members] = np.nan
    population.records[members] = np.nan
    assess(population, members, search)


def add_particles(population: Population, count: int, search: Search) -> None:
    old = len(population.x)
    keep_only(population, np.arange(old + count) % old)  # copies, to make the room
    renew(population, np.arange(old, old + count), search)


def drop_doomed(population: Population, species: Ints, is_doomed: Flags) -> Ints:
    """Delete their particles. Return the other species, under the new row numbers."""
    if not is_doomed.any():
        return species
    survivors = np.sort(species[~is_doomed], axis=None)
    keep_only(population, survivors)
    return np.searchsorted(survivors, species[~is_doomed])


@dataclass(eq=False, kw_only=True)
class Flock(Swarm):
    """The particles of the active species, species by species."""

    size: int  # of a species


def species_seed(flock: Flock) -> Floats:
    return flock.best_x[:: flock.size].repeat(flock.size, axis=0)


@dataclass(frozen=True)
class SpeciesSettings(Algorithm, PSOSettings):
    decomposition: Code[str | Grouping] = "none"  # how the variables are grouped
    first_species: Code[int] = 10  # per component
    particles: Code[int] = 5  # per species
    most_species: Code[int] = 30  # per component
    exclusion: Code[float] = 0.5  # a seed this near a better one is doomed; over the spacing
    convergence: Code[float] = 0.3  # a species this small has drawn together; over the spacing
    upper_threshold: Code[float] = 0.7  # δ after a change, over s
    lower_threshold: Code[float] = 0.2  # the limit of δ, over √d
    decay: Code[float] = 0.1  # of β, each time δ drops
    first_shift: Code[float] = 1.0  # s, until it is measured
    neighbourhood: Code[Neighbourhood] = field(default=species_seed, kw_only=True)  # each particle's leader

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("particles", 2)
        self.require("decay", 0, 1)
        for name in ("exclusion", "convergence", "upper_threshold", "lower_threshold", "first_shift"):
            self.require(name, 0)


def put_to_sleep(population: Population, radii: Floats, settings: SpeciesSettings) -> Flags:
    """Which species are small enough to be deactivated? Also adapts δ."""
    upper = settings.upper_threshold * population.shift
    lower = settings.lower_threshold * population.x.shape[1] ** 0.5
    is_tracker = radii < population.shift
    trackers = int(np.count_nonzero(is_tracker))
    if trackers > population.trackers:
        population.threshold = upper
    population.trackers = trackers

    is_asleep = is_tracker & (radii <= population.threshold)
    if trackers and np.count_nonzero(is_asleep) == trackers and population.threshold > lower:
        population.weight *= settings.decay
        population.threshold = lower + population.weight * (upper - lower)
    return is_asleep


def prepare(population: Population, settings: SpeciesSettings, search: Search) -> tuple[Ints, bool]:
    """The rows of the active particles, species by species, and whether the population should grow."""
    d = population.x.shape[1]
    species, radii = deal(population.best_x, population.best_value, settings.particles)
    is_champion = np.zeros(len(species), bool)
    is_champion[np.flatnonzero(radii < population.shift)[:1]] = True

    _, gaps = nearest_better(population.best_x[species[:, 0]])
    is_doomed = gaps < settings.exclusion * spacing(population.species, d)
    species = drop_doomed(population, species, is_doomed)
    radii, is_champion = radii[~is_doomed], is_champion[~is_doomed]
    population.species = len(species)

    is_awake = ~put_to_sleep(population, radii, settings) | is_champion
    is_settled = bool(radii.max() <= settings.convergence * spacing(len(species), d))
    is_full = len(species) >= settings.most_species
    if is_settled and is_full:
        renew(population, species[-1], search)
        is_awake[-1] = True
    population.sleepers = int(np.count_nonzero(~is_awake))
    return species[is_awake].ravel(), is_settled and not is_full


def lift_out(population: Population, rows: Ints, size: int) -> Flock:
    parts = population.x[rows], population.v[rows], population.best_x[rows], population.best_value[rows]
    return Flock(*parts, stale=False, owner=population.owner, size=size)


def put_back(population: Population, rows: Ints, flock: Flock) -> None:
    population.x[rows] = flock.x
    population.v[rows] = flock.v
    population.best_x[rows] = flock.best_x
    population.best_value[rows] = flock.best_value


def take_records(population: Population, trackers: Ints) -> None:
    for members in trackers:
        seed = members[0]
        for holder in members[~np.isnan(population.anchors[members, 0])][:1]:
            length = distance(population.anchors[holder], population.best_x[seed])
            population.anchors[holder] = np.nan
            population.records[holder] = np.nan
            population.records[seed] = length
    records = population.records[trackers[:, 0]]
    if not np.isnan(records).all():
        population.shift = float(np.nanmean(records))


def spread_out(population: Population, trackers: Ints, rng: Generator) -> None:
    for seed, *others in trackers:
        top = population.best_x[seed]
        population.x[seed] = top
        population.anchors[seed] = top
        population.x[others] = top + population.shift * directions((len(others), len(top)), rng)
    stop(population.x, population.v)
    population.place(population.x)


@dataclass(frozen=True)
class AdaptiveSPSO(SpeciesSettings):
    """SPSO_AP_AD of Yazdani and others: a species of five per peak, deactivated once it has converged."""

    def start(self, edges: Ints, rng: Generator) -> list[Population]:
        count = self.first_species * self.particles
        return [
            Population(
                **vars(random_swarm(count, d, rng, c)),
                anchors=np.full((count, d), np.nan),
                records=np.full(count, np.nan),
                shift=self.first_shift,
                threshold=self.upper_threshold * self.first_shift,
                species=self.first_species,
            )
            for c, d in enumerate(np.diff(edges))
        ]

    def cycle(self, state: list[Population], search: Search) -> None:
        populations = search.taking_part(state, self.first_species * self.particles)
        for population in populations:
            if population.stale:
                assess(population, np.arange(len(population.x)), search)
        if not search.objective.remaining:  # the environment is over
            return
        plans = [(population, *prepare(population, self, search)) for population in populations]
        flocks = [lift_out(population, rows, self.particles) for population, rows, _ in plans]
        fly_once(flocks, self, search)
        for (population, rows, grows), flock in zip(plans, flocks):
            put_back(population, rows, flock)
            if grows:
                add_particles(population, self.particles, search)

    def react(self, state: list[Population], rng: Generator) -> None:
        for population in state:
            if population.stale:  # it was not evaluated, and has seen no shift
                continue
            species, radii = deal(population.best_x, population.best_value, self.particles)
            trackers = species[radii < population.shift]
            take_records(population, trackers)
            spread_out(population, trackers, rng)
            population.trackers = len(trackers)
            population.threshold = self.upper_threshold * population.shift
            population.weight = 1.0

    def census(self, state: list[Population]) -> tuple[int, int]:
        species = sum(population.species for population in state)
        return species, species - sum(population.sleepers for population in state)
