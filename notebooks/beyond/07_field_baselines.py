# %% [markdown]
# # Beyond 7 · The field's baselines
#
# **Which trackers will a reviewer ask us to compare with, and how do they work?**
#
# Two names come up again and again. **mQSO**, by Blackwell and Branke (2006), is the classic. **SPSO_AP_AD**, by Yazdani and others (2023), is a recent one, and has
# published scores on the twelve test problems, or *instances*, of the competition ([Beyond 6](06_competition.ipynb)). Both are particle swarms, built from the parts of [notebook 03](../03_swarms.ipynb). Every tracker must answer three questions, and they answer them differently:
#
# | | Neuro-PSO | mQSO | SPSO_AP_AD |
# |---|---|---|---|
# | Who holds a peak? | an exploiter | one of ten swarms | a species of five particles |
# | Who finds new peaks? | the explorer | a swarm that was restarted | five particles that were added |
# | Who follows a peak that moved? | scattered particles | *quantum points*, tried all the time | scattered particles |
#
# We follow the rules and the constants of the field's platform EDOLAB, and did not consult the two papers. Neither tracker splits the variables,
# but each keeps one population per component, so that we can hand it groups.
#
# 1. What they share.
# 2. mQSO.
# 3. SPSO_AP_AD.
# 4. Both on the paper's functions, with DG2's groups. [Beyond 6](06_competition.ipynb) takes them to the competition.

# %%
# Exported to neuropso.method.beyond.field_baselines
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

# %%
import pandas as pd

from neuropso import GMPB, Setting, plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.neuro_pso import new_memory, run_environment
from neuropso.study.results import committed

plotting.style()
toy = GMPB([2], Setting(peaks=(4, 4), width=(1, 2), tau=(0, 0), shift=(6, 6)), seed=5, environments=5)
landscapes = list(toy)
tops = landscapes[-1].sub_functions[0].peaks.centers


# %% [markdown]
# ## 1. What they share
#
# Each keeps all its particles in one `Swarm`, as GCM-PSO does in [notebook 07](../07_baselines.ipynb), and tells them apart by their row numbers.
#
# Their radii come from the *spacing*: how far apart $n$ swarms would be, if they shared the box evenly. Both restart particles at random. And both must often find out
# what some memories are worth, after a restart or a change; that is `assess`.

# %%
# Exported to neuropso.method.beyond.field_baselines
def spacing(n: int, d: int) -> float:
    return float(2 * EDGE / n ** (1 / d))


def restart(swarm: Swarm, members: Ints, rng: Generator) -> None:
    swarm.x[members] = rng.uniform(-EDGE, EDGE, swarm.x[members].shape)
    swarm.v[members] = 0
    swarm.best_x[members] = swarm.x[members]
    swarm.best_value[members] = -np.inf


def assess(swarm: Swarm, members: Ints, search: Search) -> None:
    """Evaluate these particles' memories, as far as the budget goes."""
    (scores,) = search.score([swarm.owner], [swarm.best_x[members]])
    swarm.best_value[members[: len(scores)]] = scores
    if len(scores):
        swarm.stale = False


# %% [markdown]
# ## 2. mQSO: ten swarms that never rest
#
# There are ten swarms of five particles. Each has a *leader*, the best point that it knows, and its particles fly towards that.

# %%
# Exported to neuropso.method.beyond.field_baselines
@dataclass(eq=False, kw_only=True)
class MultiSwarm(Swarm):
    members: Ints  # [swarm, place]: the rows of its particles
    leaders: Floats  # [swarm, coordinate]
    leader_value: Floats  # [swarm]
    anchors: Floats  # [swarm, coordinate]: its leader at the last change
    changes: Ints  # [swarm]: how many it has lived through
    travelled: Floats  # [swarm]: the summed distances from anchor to anchor
    shift: float  # s, the estimated length of a peak's move


def own_leader(multi: MultiSwarm) -> Floats:
    return multi.leaders.repeat(multi.members.shape[1], axis=0)


def elect(multi: MultiSwarm) -> None:
    """A swarm's best memory replaces its leader, if it is better."""
    best = multi.members[:, 0] + multi.best_value[multi.members].argmax(axis=1)
    remember(multi.best_x[best], multi.best_value[best], multi.leaders, multi.leader_value)


# %% [markdown]
# ### Quantum points
#
# A swarm that has drawn together cannot follow its peak (notebook 03). mQSO does not wait for a change to mend that. In *every* cycle each swarm also tries five points at random, within $s$ of its leader
# in each coordinate, where $s$ is how far peaks seem to move. A better one becomes the leader at once, so the next is drawn around it.
# They are called *quantum* because they have no path: each appears somewhere in a cloud, and is gone.

# %%
# Exported to neuropso.method.beyond.field_baselines
def try_quantum_points(multis: list[MultiSwarm], search: Search) -> None:
    """One point for each swarm."""
    clouds = [multi.leaders + multi.shift * search.rng.uniform(-1, 1, multi.leaders.shape) for multi in multis]
    clouds = [points.clip(-EDGE, EDGE) for points in clouds]
    all_scores = search.score([multi.owner for multi in multis], clouds)
    for multi, points, scores in zip(multis, clouds, all_scores):
        remember(points, scores, multi.leaders, multi.leader_value)


# %% [markdown]
# ### Two reasons to start again
#
# - *Exclusion.* If two leaders are within a radius of each other, the swarms are taken to be on one peak, and the worse restarts.
# - *Anti-convergence.* If all swarms have drawn together, nobody is looking for new peaks, so the worst restarts.

# %%
# Exported to neuropso.method.beyond.field_baselines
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


# %% [markdown]
# ### After a change
#
# Each swarm notes how far its leader has come since the last change, and $s$ becomes the mean of all such distances. That includes a young swarm's way *to* its peak, so $s$ can run high (exercise 2).
# Then the memories are evaluated again, and the leaders elected afresh. No particle is moved.

# %%
# Exported to neuropso.method.beyond.field_baselines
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


# %% [markdown]
# Here it is on the four peaks of notebook 07, which move by 6 at each change, at the end of the fifth environment.

# %%
def follow(algorithm):
    """Its population after all the landscapes, and its census after each cycle."""
    memory, counts, objectives = new_memory(toy.bounds, seed=0), [], []

    def count():
        counts.append((sum(objective.used for objective in objectives), *algorithm.census(memory.state)))

    for landscape in landscapes:
        objectives.append(Objective(landscape, make_box(memory.low, memory.high), 2000))
        run_environment(algorithm, memory, objectives[-1], count)
    return memory.state[0], pd.DataFrame(counts, columns=["evaluations", "all", "awake"])


def show(axes, particles, leaders, name):
    plotting.surface(axes, landscapes[-1], heights=(0, 160))
    plotting.dots(axes, tops, "peak", "top of a peak", size=50)
    plotting.dots(axes, particles, "point", "particle", size=16)
    plotting.dots(axes, leaders, "best", name)
    axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, fontsize="small")


multi, mqso_counts = follow(MQSO())
(axes,) = plotting.panels(1, (5, 4.4))
show(axes, multi.x, multi.leaders, "leader")
misses = np.linalg.norm(tops[:, None] - multi.leaders, axis=2).min(axis=1)
assert (misses < 2).sum() >= 3


# %% [markdown]
# Leaders sit on the three large tops; the fourth has all but sunk into its neighbour's slope. But there are ten swarms. The spare ones climb a peak that is taken, are excluded, and start again, and they cost as much as the useful ones.
#
# ## 3. SPSO_AP_AD: as many as it takes
#
# The name says what this tracker does about that waste: it is a *species-based PSO* with an *adaptive population* and *adaptive deactivation*.
#
# ### Species
#
# In each cycle the particles are dealt afresh into *species* of five. The free particle with the best memory becomes a *species seed*, and takes the four free ones whose memories are nearest. This repeats until none is free.
# A species' *radius* reaches from its seed to its farthest member. If that is less than $s$, again the estimated length of a peak's move, the species has closed in on a peak.
# Its authors call such a species a *tracker*. In this part the word means that, and not a whole algorithm.

# %%
# Exported to neuropso.method.beyond.field_baselines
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


# %%
points = np.array([[10.0], [40], [12], [47], [15], [43]])
species, radii = deal(points, np.array([7.0, 8, 9, 2, 4, 5]), 3)
print("species:", points[species, 0].tolist(), "  radii:", radii)
assert species.tolist() == [[2, 0, 4], [1, 5, 3]] and radii.tolist() == [3, 7]


# %% [markdown]
# In this example a species has three members. The best point, at 12, takes its neighbours at 10 and 15. The best of the rest, at 40, takes what is left.
#
# ### The adaptive population
#
# Particles come and go, five at a time. A species whose seed is too near a better one's is *doomed*, and its particles are deleted. When every species has drawn together, the population is *settled*, and five new particles are
# added to look for another peak. So the number of species adapts to the number of peaks that it can tell apart. At 30 species, the new particles replace the worst species instead.
#
# To measure $s$, a tracker's seed notes its best point at each change, its *anchor*. At the next change, the distance from there to the tracker's best point is its *record*. NaN stands for none.

# %%
# Exported to neuropso.method.beyond.field_baselines
@dataclass(eq=False, kw_only=True)
class Population(Swarm):
    anchors: Floats  # [particle, coordinate]: where it led a tracker at a change
    records: Floats  # [particle]: how far that tracker had come
    shift: float  # s, the estimated length of a peak's move
    threshold: float  # δ: a tracker this small sleeps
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


# %% [markdown]
# ### Adaptive deactivation
#
# A tracker sleeps once its radius is at most a threshold $\delta$, as an exploiter does in notebook 03. But here $\delta$ moves. After a change it is high, so that every peak is found again *roughly* before any is polished.
# When all trackers have come down to it, it drops, and wakes them for finer work. A new tracker sends it up again. The best tracker, the *champion*, never sleeps.
#
# At its highest $\delta = 0.7s$. Each drop multiplies a weight $\beta$, which is 1 after a change, by 0.1, and sets $\delta = \ell + \beta\,(0.7s - \ell)$. The limit is $\ell = 0.2\sqrt d$; if $\delta$ is not above that, it does not drop.

# %%
# Exported to neuropso.method.beyond.field_baselines
@dataclass(eq=False, kw_only=True)
class Flock(Swarm):
    """The particles that are awake, species by species."""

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
    """Which species are small enough to sleep? Also moves δ."""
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


# %% [markdown]
# ### One cycle
#
# `prepare` applies those rules, and says who is awake. The particles of those species are lifted out as a `Flock`, take one step of PSO, and are put back.

# %%
# Exported to neuropso.method.beyond.field_baselines
def prepare(population: Population, settings: SpeciesSettings, search: Search) -> tuple[Ints, bool]:
    """The rows of the particles that are awake, species by species. And should the population grow?"""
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


# %% [markdown]
# ### After a change
#
# Each tracker measures how far it has come. Any of its members may hold the anchor, since the seed changes as the species flies. Then $s$ is the mean of the trackers' records.
# A tracker's seed returns to its memory, and the other four are put at exactly $s$ from there, which is where the top should now be. All other particles stay where they are, and every memory is wiped.

# %%
# Exported to neuropso.method.beyond.field_baselines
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
    """SPSO_AP_AD of Yazdani and others: species of five, as many as there are peaks, asleep when they are close."""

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


# %%
population, counts = follow(AdaptiveSPSO())
species, _ = deal(population.best_x, population.best_value, 5)
place, time = plotting.panels(2, (5, 4.4))
show(place, population.x, population.best_x[species[:, 0]], "species seed")
time.plot(counts.evaluations, counts["all"], label="all")
time.plot(counts.evaluations, counts.awake, linewidth=0.7, label="awake")
plotting.label(time, "evaluations (a change every 2,000)", "species", legend=True, ylim=(0, None))
late = counts[counts.evaluations > 2000]
cycle_cost = late.evaluations.diff()
assert 2 <= late["all"].median() <= 5
assert (late.awake < late["all"]).mean() > 1 / 3 and late.awake.min() >= 1
assert (cycle_cost - 5 * late.awake).isin([0, 5]).mean() > 0.9
assert cycle_cost.mean() < mqso_counts.evaluations.diff().mean() / 5

# %% [markdown]
# The ten species of the start soon become a few, and in more than a third of the cycles at least one of those sleeps. A cycle costs five evaluations per species that is awake, and five more if it adds a species. So the same budget buys over five times as many cycles as it does for mQSO. Its risk shows too: few species make a wide exclusion radius,
# so two peaks that are near each other get only one.
#
# ### Where we depart from EDOLAB
#
# | | There | Here |
# |---|---|---|
# | both | a change is followed by the reaction | first the context, the best point so far, is evaluated, as in all our trackers |
# | mQSO | the swarms take turns | all swarms move as one batch, and then try their quantum points in five more |
# | mQSO | quantum points may leave the box | they are clipped to it |
# | SPSO_AP_AD | one particle is evaluated at a time, and the others follow the seed's new memory | all that are awake move as one batch, towards the memory as it was; a move that a change cuts short is dropped |
# | SPSO_AP_AD | the first exclusion radius uses the true number of peaks | it uses the ten species of the start, since a black box does not tell |
#
# ## 4. On the paper's functions
#
# Both were made for five or ten variables. To meet the paper's method on its own ground they get what it has: DG2's groups, paid for in the first environment. We take the four functions of 50 variables that are not fully separable,
# on the seeds of the paper's runs. Nothing was tuned.

# %%
# Exported to neuropso.experiments.field_on_gmpb
import pandas as pd

from neuropso.method.beyond.field_baselines import MQSO, AdaptiveSPSO
from neuropso.analysis.statistics import paired_table
from neuropso.study.plan import Run, grid

WITH_GROUPS = {"mqso": MQSO(decomposition="dg2"), "spso-ap-ad": AdaptiveSPSO(decomposition="dg2")}


def runs() -> list[Run]:
    return grid(WITH_GROUPS, ["f1", "f2", "f3", "f5"], range(15))


def neuro_pso_over_them(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """Paired tests by both errors. Holm's correction runs over the functions, for each rival and error."""
    both = pd.concat([ours, theirs])
    tests = {
        name: paired_table(both.assign(error=both[column]), "neuro-pso", list(WITH_GROUPS)).droplevel("setting")
        for name, column in [("final", "error"), ("offline", "offline_error")]
    }
    return pd.concat(tests, names=["error"])[["ratio", "low", "high", "holm_p", "decision"]]


# %%
tests = neuro_pso_over_them(committed("paper"), committed("field_on_gmpb"))
tests.round(3)

# %%
for _, decisions in tests.decision.groupby("error"):
    assert (decisions.xs("mqso", level="rival") == "+").all()
    assert decisions.xs("spso-ap-ad", level="rival").tolist() == ["≈", "−", "≈", "+"]

# %% [markdown]
# The ratio is Neuro-PSO's mean error over the rival's, and + says that Neuro-PSO is significantly better. Both errors give the same verdicts.
#
# **The paper's method beats mQSO on all four functions, but SPSO_AP_AD on only one:** `f5`, a single group of 50 variables. It loses on `f2`, and on `f1` and `f3` the test cannot tell them apart.
# So where the groups are small, a recent tracker with DG2's groups is a harder rival than mQSO, and one that the paper does not have.
#
# ## What we learned
#
# - mQSO keeps a fixed number of swarms, and pays all the time for being ready: quantum points in every cycle, and spare swarms that start again and again.
# - SPSO_AP_AD lets the landscape set the number of species, and spends on a peak only as long as it is needed.
# - Both estimate the shift from their own travels.
#
# ## Exercises
#
# 1. mQSO's ten swarms happen to be the number of peaks of most instances. Run it on the competition's F8, which is not the paper's `f8`, with 3, 10 and 30 swarms. What does a wrong guess cost?
# 2. On F8 every peak moves by exactly 1. What does each tracker take $s$ to be, after 30 environments?
#
# [Solutions](../solutions/beyond/07_solutions.ipynb) · Next: [Beyond 6 · The competition](06_competition.ipynb)

# %% [markdown]
# # Beyond 7 · Any optimizer as a baseline
#
# **How do we compare a tracker with an optimizer from another library, which knows nothing of changes or of our budget?**
#
# The simplest answer to a changing problem is to run a good static optimizer again after each change, starting from the last best point. A reviewer will ask whether a tracker beats that.
# This notebook builds `neuropso.Optimizer`, which turns any such optimizer into an algorithm. You supply one function:
#
# ```python
# def function(objective, bounds, x0, rng): ...
# ```
#
# It minimizes `objective`, which takes one point, within `bounds`, a list of (low, high) pairs. `x0` is the best point of the last environment, or `None` in the first. `rng` is the run's
# random generator. We ignore what the function returns, since we see every evaluation ourselves.
#
# Two things stand in the way. Our algorithms see the problem differently from a library, and a library does not know when to stop.

# %%
# Exported to neuropso.method.beyond.optimizer
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import Box
from neuropso.core.objective import Objective
from neuropso.core.settings import Ours
from neuropso.method.details.decompositions import Grouping
from neuropso.method.details.search import Search
from neuropso.method.neuro_pso import Algorithm


# %% [markdown]
# ## 1. The problem as a library sees it
#
# Our algorithms search the cube $[-50, 50]^D$. A library should get the problem in its own units, so that a step size or a tolerance means what its manual says. For the paper's benchmark there is nothing to translate.
# But a `Tracker` also allows three special kinds of variable, of which most libraries know nothing:
#
# - A *fixed* variable, whose bounds are equal, is left out.
# - A *logarithmic* variable is shown as its logarithm.
# - An *integer* variable is shown as a real number, and we round it.
#
# In the code, a `row` holds all the problem's variables, and `x` is the point that the library sees. A `Box` knows which variables are of which kind.

# %%
# Exported to neuropso.method.beyond.optimizer
def as_point(box: Box, row: Floats) -> Floats:
    """What the library sees of a row."""
    x = row[box.columns]
    x[box.log] = np.log(x[box.log])
    return x


def as_row(box: Box, point: Any) -> Floats:
    """The row that is evaluated for the library's point. What lies outside the bounds lands on them."""
    x = np.array(point, float, ndmin=1)
    if x.shape != box.columns.shape or np.isnan(x).any():
        raise ValueError(f"the objective takes one point of {len(box.columns)} numbers; got {point!r:.60}")
    x[box.log] = np.exp(x[box.log])
    x[box.whole] = np.round(x[box.whole])
    row = box.blank.copy()
    row[box.columns] = x.clip(box.low, box.high)
    return row


# %% [markdown]
# Take an ordinary variable, one that is fixed at 7, an integer and a logarithmic one. The library sees three numbers.

# %%
from neuropso.core.box import make_box

low, high = np.array([(0, 1), (7, 7), (0, 10), (1, 1000)], float).T
box = make_box(low, high, whole=np.arange(4) == 2, log=np.arange(4) == 3)
row = as_row(box, [1.5, 3.7, np.log(100)])
print(row.round(6))
assert np.allclose(row, [1, 7, 4, 100])


# %% [markdown]
# The 1.5 was outside its bounds and became 1, the fixed 7 was put in, and 3.7 was rounded to 4.
#
# ## 2. Stopping the library
#
# An environment ends when its budget is spent, which may be in the middle of the library's loop. The only moment at which we have control is when the library calls the objective, so the objective raises an exception.
#
# An ordinary exception would not do. Many libraries catch those, to skip a point that failed or to replace the message by one of their own. So `Stop` derives from `BaseException`, as `KeyboardInterrupt` does, and passes through
# `except Exception`. If the problem's own function fails, its error travels out inside a `Stop` for the same reason.

# %%
# Exported to neuropso.method.beyond.optimizer
class Stop(BaseException):
    """Unwinds the library's loop. If an error was the reason, that is its `__cause__`."""


def to_minimize(objective: Objective, box: Box) -> Callable[[Any], float]:
    def cost(x: Any) -> float:
        if not objective.remaining:
            raise Stop
        try:
            (value,) = objective.evaluate_rows(as_row(box, x)[None])
        except Exception as error:
            raise Stop from error
        return -float(value)  # inside neuropso, higher is always better

    return cost


def minimize_until_stopped(
    function: Callable[..., Any], objective: Objective, start: Floats | None, rng: Generator
) -> None:
    box = objective.box.reordered(np.sort(objective.box.columns))  # the problem's own order of variables
    low, high = (as_point(box, limit) for limit in box.limits)
    bounds = list(zip(low.tolist(), high.tolist()))
    # Libraries rescale x0, and may refuse one that rounding has then moved across a bound.
    margin = 4 * np.spacing(np.maximum(abs(low), abs(high)))
    x0 = None if start is None else as_point(box, start).clip(low + margin, high - margin)
    error = None
    try:
        function(to_minimize(objective, box), bounds, x0, rng)
    except Stop as stop:
        error = stop.__cause__
    if error is not None:
        raise error


# %% [markdown]
# Here is a random search that never ends, and that ignores every error. It gets exactly its 50 evaluations.

# %%
from contextlib import suppress


def stubborn(objective, bounds, x0, rng):
    while True:
        with suppress(Exception):
            objective(rng.uniform(*np.transpose(bounds)))


paid = Objective(lambda rows: rows.sum(axis=1), box, budget=50)
minimize_until_stopped(stubborn, paid, None, np.random.default_rng(1000))
print(paid.used, "evaluations")
assert paid.used == 50


# %% [markdown]
# ## 3. The algorithm
#
# An algorithm's `cycle` is called until the budget ends ([notebook 06](../06_neuro_pso.ipynb)). Here one cycle is one call of the function. So a library that converges early is simply started again, with the same `x0` and new random numbers.
# The decomposition is `"none"`, because the library cannot use groups and should not pay for finding them.
#
# Every algorithm begins an environment by evaluating its context vector once. We make the best point found the context vector, so that this one evaluation is not wasted.

# %%
# Exported to neuropso.method.beyond.optimizer
@dataclass
class Starts:
    """What an `Optimizer` carries from one call of its function to the next. Both are rows."""

    x0: Floats | None = None  # the best of the last environment
    best: Floats | None = None  # the best of this one


@dataclass(frozen=True)
class Optimizer(Algorithm):
    """Any static optimizer as an algorithm. It starts again in each environment.

    Parameters
    ----------
    function : callable
        ``function(objective, bounds, x0, rng)`` minimizes `objective`, which takes one point, within `bounds`,
        a list of (low, high) pairs. `x0` is the last environment's best point, or None. The function is stopped
        when the budget ends, and called again if it returns early.
    """

    decomposition: Ours[str | Grouping] = field(default="none", kw_only=True)
    function: Ours[Callable[..., Any]]

    def start(self, edges: Ints, rng: Generator) -> Starts:
        return Starts()

    def cycle(self, state: Starts, search: Search) -> None:
        try:
            minimize_until_stopped(self.function, search.objective, state.x0, search.rng)
        finally:  # an unannounced change ends the search with an exception
            state.best = search.objective.best_x
            search.context.x = search.best_x
            search.context.value = search.best_value
        if not search.objective.remaining:  # a tracker may go on in the same environment, from here
            state.x0 = state.best

    def react(self, state: Starts, rng: Generator) -> None:
        state.x0 = state.best


# %% [markdown]
# ## 4. Two baselines
#
# SciPy's differential evolution takes our four arguments almost as they are. CMA-ES, from the package `cma`, needs a starting point and a step size. It draws from NumPy's global generator, so we give it a seed from ours;
# otherwise the run could not be repeated.

# %%
import cma
from scipy.optimize import differential_evolution

import neuropso


def evolution(objective, bounds, x0, rng):
    differential_evolution(objective, bounds, x0=x0, rng=rng)


def cma_es(objective, bounds, x0, rng):
    low, high = np.transpose(bounds)
    options = {"bounds": [low, high], "seed": rng.integers(1, 2**31), "verbose": -9}
    cma.fmin2(objective, rng.uniform(low, high) if x0 is None else x0, (high - low).min() / 5, options)


# %% [markdown]
# We try them on a small benchmark with two groups. This is a pilot on a few tuning seeds, to see that they run.

# %% tags=["nbval-ignore-output"]
def two_groups(seed):
    return neuropso.GMPB([2, 3], seed=seed, environments=3)


algorithms = {"neuro-pso": "neuro-pso", "evolution": neuropso.Optimizer(evolution), "CMA-ES": neuropso.Optimizer(cma_es)}
pilot = neuropso.compare(algorithms, {"two groups": two_groups}, seeds=range(1000, 1003), walls="mirror", progress=False)
assert not pilot.failures and (pilot.runs.evaluations == 3 * two_groups(1000).budget).all()
pilot

# %% [markdown]
# All three spent exactly the same budget. Three seeds give no verdict, and these baselines have untuned settings. Before you claim a win over one, give it as much tuning as your own algorithm had, as
# [Beyond 4](04_racing_results.ipynb) does for CMA-ES.
#
# ## Exercises
#
# 1. How much is `x0` worth? Compare differential evolution with a version that ignores it, by offline error.
#
# [Solutions](../solutions/beyond/16_solutions.ipynb)
#
# That was the last notebook. [Back to the start](../00_start_here.ipynb), or on to [an idea of your own](../practice/02_your_idea.ipynb).
