# %% [markdown]
# # Beyond 7 · The field's baselines
#
# **Which algorithms will a reviewer ask us to compare with, and how do they work?**
#
# Expect to be asked for three kinds of baseline. This notebook builds one of each.
#
# | Baseline | Why a reviewer asks for it | Part |
# |---|---|---|
# | mQSO, by Blackwell and Branke (2006) | It is the classic multi-population PSO for changing problems. | 2 |
# | SPSO_AP_AD, by Yazdani and others (2023) | It is recent, and has published scores in the CEC competition ([Beyond 6](06_competition.ipynb)). | 3 |
# | A static optimizer, restarted after each change | It is the simplest thing that could work. | 5 |
#
# Part 4 tests the first two on four of the paper's functions. **Neuro-PSO beats mQSO on all four, but SPSO_AP_AD, which
# the paper does not include, is a much harder rival.** If you only want to turn a library's optimizer into a baseline,
# part 5 stands by itself.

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

from neuropso import GMPB, Competition, Setting, plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.neuro_pso import new_memory, run_environment
from neuropso.study.results import committed

plotting.style()
toy = GMPB([2], Setting(peaks=(4, 4), width=(1, 2), tau=(0, 0), shift=(6, 6)), seed=5, environments=5)
landscapes = list(toy)
tops = landscapes[-1].sub_functions[0].peaks.centers


# %% [markdown]
# ## 1. What mQSO and SPSO_AP_AD have in common
#
# Both are built from the parts of [notebook 03](../03_swarms.ipynb). Like Neuro-PSO, they divide their particles into
# *subpopulations*, or swarms, so that they can follow several peaks at once. Every such algorithm has three jobs to do,
# and this table previews how each does them.
#
# | Job | Neuro-PSO | mQSO | SPSO_AP_AD |
# |---|---|---|---|
# | Hold a peak | An exploiter holds it. | One of ten fixed swarms holds it. | A group of five nearby particles holds it. |
# | Find new peaks | The explorer searches. | A swarm is restarted. | Five particles are added. |
# | Follow a peak that has moved | Particles are spread out after the change. | Random points are tried near the peak all the time. | Particles are spread out after the change. |
#
# We follow the rules and constants of EDOLAB, the field's MATLAB platform, and did not consult the two papers. Neither
# algorithm decomposes the problem. Our versions nevertheless keep one population per component, so that we can give
# them groups of variables in part 4.
#
# Both keep all of a component's particles in one `Swarm` object, as GCM-PSO does in
# [notebook 07](../07_baselines.ipynb), and identify a subpopulation by its row numbers. They share three helpers:
#
# - `spacing` is the distance between $n$ subpopulations that share a $d$-dimensional box evenly: the width of the box
#   divided by $n^{1/d}$. Both algorithms derive their radii from it.
# - `restart` moves some particles to random places, and erases their personal bests.
# - `assess` evaluates some particles' personal bests, which is necessary after a restart or a change.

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
    """Evaluate these particles' personal bests, as far as the budget goes."""
    (scores,) = search.score([swarm.owner], [swarm.best_x[members]])
    swarm.best_value[members[: len(scores)]] = scores
    if len(scores):
        swarm.stale = False


# %% [markdown]
# ## 2. mQSO: ten swarms that are always active
#
# mQSO stands for *multi-swarm with quantum particles*. It has ten swarms of five particles. Each swarm has its own
# global best (`leaders` in the code), which attracts its particles. `elect` keeps the global bests up to date.
#
# The last four fields of the state serve to estimate the *shift severity* $s$, the distance that a peak moves at a
# change.

# %%
# Exported to neuropso.method.beyond.field_baselines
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


# %% [markdown]
# ### Quantum points keep up the diversity
#
# A swarm that has converged has lost its *diversity*: its particles sit in one spot, and cannot follow a peak that
# moves. Neuro-PSO restores the diversity after each change. mQSO maintains it all the time.
#
# In every cycle, each swarm tries five random points that lie within $s$ of its global best in each coordinate. A
# better point becomes the global best at once, so the next point is drawn around it. These points are called *quantum*
# because they have no velocity and no path. Each appears somewhere in a cloud, and then is gone.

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
# ### Two reasons to restart a swarm
#
# - **Exclusion** (`keep_apart`). If the global bests of two swarms are closer than a certain radius, the swarms are
#   probably on the same peak. The worse one restarts.
# - **Anti-convergence** (`keep_looking`). If all swarms have converged, none is looking for new peaks. The worst one
#   restarts.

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
# Each swarm measures how far its global best has moved since the previous change. The mean of all such distances so far
# becomes the new estimate $s$.

# %%
# Exported to neuropso.method.beyond.field_baselines
def measure_shifts(multi: MultiSwarm) -> None:
    is_anchored = multi.changes > 0
    multi.travelled += is_anchored * np.linalg.norm(multi.leaders - multi.anchors, axis=1)
    if is_anchored.any():
        multi.shift = float(multi.travelled.sum() / multi.changes.sum())
    multi.anchors = multi.leaders.copy()
    multi.changes += 1


# %% [markdown]
# Now we can assemble the algorithm. A `cycle` makes one PSO update, tries the quantum points, and applies exclusion and
# anti-convergence. After a change, `react` updates $s$ and marks the stored values as outdated (`stale`). It moves no
# particle. The next cycle then re-evaluates the personal bests, and chooses the global bests afresh.

# %%
# Exported to neuropso.method.beyond.field_baselines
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
# We run mQSO for five environments on the four peaks of notebook 07, which move by 6 at each change.

# %%
def follow(algorithm):
    """The final population, and how many subpopulations existed and were active after each cycle."""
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
(axes,) = plotting.panels(1, (5.6, 4.6))
show(axes, multi.x, multi.leaders, "a swarm's global best")
misses = np.linalg.norm(tops[:, None] - multi.leaders, axis=2).min(axis=1)
assert (misses < 2).sum() >= 3, "mQSO no longer holds three of the four peaks"


# %% [markdown]
# The figure shows mQSO's particles and global bests on the landscape of the fifth environment. The three large peaks
# each have a global best on top. The fourth peak has almost sunk into its neighbour's slope.
#
# But there are ten swarms for these few peaks. Each spare swarm climbs a peak that is already taken, is excluded, and
# starts again. It costs as many evaluations as a useful one.
#
# ## 3. SPSO_AP_AD: as many subpopulations as it takes
#
# This algorithm avoids that waste, and its name says how. It is a *species-based PSO* (SPSO) with an *adaptive
# population* (AP) and *adaptive deactivation* (AD). We take the three ideas in turn.
#
# ### Species
#
# The subpopulations are called *species*, and they are formed afresh in every cycle. The particle with the best
# personal best becomes a *species seed*. It is joined by the four particles whose personal bests are nearest to its
# own. The same is then done with the particles that remain, until none is left.
#
# The seed's personal best serves as the global best of its species. The *radius* of a species is the distance from
# there to the farthest personal best among its members.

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


# %% [markdown]
# Here are six points on a line, which we divide into species of three.

# %%
points = np.array([[10.0], [40], [12], [47], [15], [43]])
species, radii = deal(points, np.array([7.0, 8, 9, 2, 4, 5]), 3)
print("species:", points[species, 0].tolist(), "  radii:", radii)
assert species.tolist() == [[2, 0, 4], [1, 5, 3]] and radii.tolist() == [3, 7]


# %% [markdown]
# The best point, at 12, takes its neighbours at 10 and 15. The best of the rest, at 40, takes the two that are left.
#
# A species whose radius is less than the estimated shift severity $s$ has closed in on a peak. The authors call such a
# species a *tracker*. It has nothing to do with our class `Tracker`.
#
# ### The adaptive population
#
# Particles are removed and added five at a time, so that the number of species adapts to the number of peaks.
#
# - If a species' seed is too near the seed of a better species, its particles are deleted. This is exclusion again, and
#   the code calls such a species `doomed`.
# - When every species has converged, five new particles are added to look for another peak. Once there are 30 species,
#   the new particles replace the worst species instead.
#
# The state also holds what later sections need: `anchors` and `records` for estimating $s$, and `threshold` and
# `weight` for deactivation.

# %%
# Exported to neuropso.method.beyond.field_baselines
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


# %% [markdown]
# ### Adaptive deactivation
#
# A tracker is *deactivated* once its radius is at most a threshold $\delta$, and then it costs no evaluations. (The
# code says that it is asleep.) Neuro-PSO's exploiters are deactivated in the same way, but here the threshold adapts.
#
# After a change, $\delta$ is high, so that every peak is found again roughly before any is refined. When all trackers
# have shrunk to $\delta$, it drops, which reactivates them for finer work. The best tracker is never deactivated. In
# symbols,
#
# $$\delta = \ell + \beta\,(0.7\,s - \ell), \qquad \ell = 0.2\sqrt d .$$
#
# The weight $\beta$ is 1 after a change, so $\delta$ starts at $0.7\,s$. Each drop multiplies $\beta$ by 0.1, which
# takes $\delta$ towards its lower limit $\ell$. There is no drop if $\delta$ is at or below $\ell$ already. Whenever a
# new tracker appears, $\delta$ returns to $0.7\,s$.
#
# These constants are among the algorithm's settings. One setting is a function, `species_seed`, which tells each active
# particle which global best to follow.

# %%
# Exported to neuropso.method.beyond.field_baselines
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


# %%
# Exported to neuropso.method.beyond.field_baselines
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


# %% [markdown]
# ### One cycle
#
# `prepare` applies the rules so far, in order. It forms the species, deletes the excluded ones, deactivates the small
# ones, and decides whether the population should grow. The particles of the active species are then copied into a
# `Flock`, make one PSO update, and are copied back.

# %%
# Exported to neuropso.method.beyond.field_baselines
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


# %% [markdown]
# ### After a change
#
# First the algorithm estimates the shift severity (`take_records`). At each change, a tracker's seed stores its
# personal best as an *anchor*. At the next change, the distance from the anchor to the tracker's best point shows how
# far the peak has moved. Any member may hold the anchor by then, because the seed changes as the species moves. The
# mean of the trackers' distances (`records`) becomes $s$. NaN marks a particle that has no anchor or no distance.
#
# Then it re-diversifies each tracker (`spread_out`). The seed returns to its personal best. The other four particles
# are placed at a distance of exactly $s$ from there, in random directions, because that is how far away the top should
# now be. All other particles stay where they are, and every personal best is reset.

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


# %% [markdown]
# The algorithm puts these pieces together. We then run it on the same four peaks as mQSO.

# %%
# Exported to neuropso.method.beyond.field_baselines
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


# %%
population, counts = follow(AdaptiveSPSO())
species, _ = deal(population.best_x, population.best_value, 5)
place, time = plotting.panels(2, (5, 4.4))
show(place, population.x, population.best_x[species[:, 0]], "species seed")
time.plot(counts.evaluations, counts["all"], label="all")
time.plot(counts.evaluations, counts.awake, linewidth=0.7, label="active")
plotting.label(time, "evaluations (a change every 2,000)", "number of species", legend=True, ylim=(0, None))
late = counts[counts.evaluations > 2000]
cycle_cost = late.evaluations.diff()
assert 2 <= late["all"].median() <= 5
assert (late.awake < late["all"]).mean() > 1 / 3 and late.awake.min() >= 1
assert (cycle_cost - 5 * late.awake).isin([0, 5]).mean() > 0.9
assert cycle_cost.mean() < mqso_counts.evaluations.diff().mean() / 5


# %% [markdown]
# The figure shows the species in the fifth environment on the left, and their number during the run on the right. The
# ten species of the start soon become a few. In more than a third of the cycles, at least one of them is deactivated.
#
# A cycle costs five evaluations for each active species, and five more if it adds a species. So the same budget buys
# over five times as many cycles as it does for mQSO. The price is that few species make for a wide exclusion radius, so
# two peaks that are near each other get only one species.
#
# ### How good are the estimates of the shift severity?
#
# On the competition's instance F8, every peak moves by exactly 1. We read each algorithm's estimate after 30
# environments, and take the median over six seeds.

# %% tags=["nbval-ignore-output"]
def estimated_shift(algorithm, seed):
    benchmark = Competition("cec8", seed, environments=30)
    memory = new_memory(benchmark.bounds, seed)
    box = make_box(memory.low, memory.high)
    for landscape in benchmark:
        run_environment(algorithm, memory, Objective(landscape, box, benchmark.budget))
    return memory.state[0].shift


estimates = {
    name: np.median([estimated_shift(algorithm, seed) for seed in range(1000, 1006)])
    for name, algorithm in [("mQSO", MQSO()), ("SPSO_AP_AD", AdaptiveSPSO())]
}
for name, estimate in estimates.items():
    print(f"{name}: {estimate:.1f}")
assert estimates["mQSO"] > max(3, estimates["SPSO_AP_AD"]), "mQSO's estimate is no longer the worse one"

# %% [markdown]
# mQSO's estimate is several times too high, because it includes the distance that a restarted swarm travels on its way
# to a peak. SPSO_AP_AD uses only species that have already closed in on a peak, and comes nearer.
#
# ### Where our versions differ from EDOLAB's
#
# | Algorithm | In EDOLAB | Here |
# |---|---|---|
# | Both | The reaction follows a change directly. | The context vector is evaluated first, as in all our algorithms. |
# | mQSO | The swarms take turns. | All swarms move in one batch, and then try their quantum points in five more batches. |
# | mQSO | Quantum points may leave the box. | They are clamped to it. |
# | SPSO_AP_AD | Particles are evaluated one at a time, so the later ones follow the seed's new personal best. | All active particles move in one batch, towards the earlier personal best. A move that a change cuts short is dropped. |
# | SPSO_AP_AD | The first exclusion radius uses the true number of peaks. | It uses the ten species of the start, because a black box does not reveal its peaks. |
#
# ## 4. Against Neuro-PSO on the paper's functions
#
# Both baselines were made for five or ten variables. To make the comparison fair, we give them what Neuro-PSO has: the
# groups that DG2 finds, paid for in the first environment. We use the four functions of 50 variables that are not fully
# separable, and the seeds of the paper's runs. Nothing was tuned.
#
# The next cell defines these runs, and the paired tests of [Practice 3](../practice/03_statistics.ipynb). `make extras`
# performs the runs, and `committed` reads the stored results.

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
results = tests.ratio.map("{:.2f}".format) + " " + tests.decision
results.unstack("function").rename(index={"mqso": "mQSO", "spso-ap-ad": "SPSO_AP_AD"})

# %%
expected = {
    "final": {"f1": "≈", "f2": "≈", "f3": "≈", "f5": "+"},
    "offline": {"f1": "≈", "f2": "−", "f3": "+", "f5": "+"},
}
for measure_name, decisions in tests.decision.groupby("error"):
    assert (decisions.xs("mqso", level="rival") == "+").all(), "Neuro-PSO no longer beats mQSO everywhere"
    against_spso = decisions.xs("spso-ap-ad", level="rival").droplevel("error").to_dict()
    assert against_spso == expected[measure_name], f"the verdicts are now {against_spso}"

# %% [markdown]
# The table shows Neuro-PSO's mean error divided by the rival's. A + means that Neuro-PSO is significantly better, a −
# that it is significantly worse, and ≈ that the test cannot tell. The final error is the best error before change.
#
# Neuro-PSO beats mQSO on all four functions. Against SPSO_AP_AD it wins on `f5`, which is a single group of 50
# variables. By final error the other three are undecided. By offline error it also wins on `f3`, but loses on `f2`. So
# where the groups are small, SPSO_AP_AD with DG2's groups is a
# serious rival.
#
# ## 5. Any static optimizer as a baseline
#
# The simplest answer to a changing problem is to run a good static optimizer again after each change, starting from the
# last best point. `neuropso.Optimizer` turns an optimizer from any library into such an algorithm. You supply one
# function:
#
# ```python
# def function(objective, bounds, x0, rng): ...
# ```
#
# | Argument | Meaning |
# |---|---|
# | `objective` | The function to minimize. It takes one point. |
# | `bounds` | A list of (low, high) pairs. |
# | `x0` | The best point of the previous environment, or `None` in the first. |
# | `rng` | The run's random generator. |
#
# We ignore what your function returns, because we see every evaluation ourselves. To build `Optimizer` we must solve
# two problems. A library describes the variables differently from our algorithms, and it does not know when an
# environment ends.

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
# ### The problem as a library sees it
#
# Our algorithms search the cube $[-50, 50]^D$. A library should get the problem in its own units, so that a step size
# or a tolerance means what its manual says. For the paper's benchmark there is nothing to translate. But a `Tracker`
# also allows three special kinds of variable, which most libraries do not support:
#
# - A *fixed* variable has equal bounds. We hide it from the library.
# - A *logarithmic* variable is shown as its logarithm.
# - An *integer* variable is shown as a real number, and we round it.
#
# In the code, a `row` holds all the problem's variables, and `x` is the point that the library sees. A `Box` knows
# which variables are of which kind.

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
# Take four variables: an ordinary one, one that is fixed at 7, an integer and a logarithmic one. The library sees only
# three numbers.

# %%
low, high = np.array([(0, 1), (7, 7), (0, 10), (1, 1000)], float).T
box = make_box(low, high, whole=np.arange(4) == 2, log=np.arange(4) == 3)
row = as_row(box, [1.5, 3.7, np.log(100)])
print(row.round(6))
assert np.allclose(row, [1, 7, 4, 100])


# %% [markdown]
# The 1.5 was outside its bounds and became 1. The fixed 7 was inserted, 3.7 was rounded to 4, and the logarithm became
# 100 again.
#
# ### Stopping the library
#
# An environment ends when its budget is spent, which may be in the middle of the library's loop. We have control only
# when the library calls the objective, so the objective raises an exception.
#
# An ordinary exception would not do. Many libraries catch those, to skip a point that failed or to replace the message
# with their own. So `Stop` derives from `BaseException`, as `KeyboardInterrupt` does, and passes through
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
# To test this, we write a random search that never ends and ignores every error. We give it a budget of 50 evaluations.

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
# It is stopped after exactly 50.
#
# ### The algorithm
#
# An algorithm's `cycle` is called until the budget ends ([notebook 06](../06_neuro_pso.ipynb)). Here one cycle is one
# call of your function. So a library that converges early is simply started again, with the same `x0` and new random
# numbers. The decomposition is `"none"`, because the library cannot use groups and should not pay for finding them.
#
# Every algorithm begins an environment by evaluating its context vector once. We store the best point found as the
# context vector, so that this evaluation is not wasted.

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
# ### Two examples
#
# SciPy's differential evolution takes our four arguments almost as they are. The evolution strategy CMA-ES, from the
# package `cma`, needs a starting point and a step size. It draws from NumPy's global generator, so we give it a seed
# from ours. Otherwise the run could not be repeated.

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
# To see that they run, we try them on a small benchmark with two groups, and on three seeds.

# %% tags=["nbval-ignore-output"]
def two_groups(seed):
    return neuropso.GMPB([2, 3], seed=seed, environments=3)


algorithms = {
    "neuro-pso": "neuro-pso",
    "evolution": neuropso.Optimizer(evolution),
    "CMA-ES": neuropso.Optimizer(cma_es),
}
pilot = neuropso.compare(
    algorithms, {"two groups": two_groups}, seeds=range(1000, 1003), walls="mirror", progress=False
)
assert not pilot.failures and (pilot.runs.evaluations == 3 * two_groups(1000).budget).all()
pilot

# %% [markdown]
# All three algorithms spent exactly the same budget. Three seeds are too few for a verdict, and these two baselines are
# untuned. Before you claim a win over a baseline, give it as much tuning as your own algorithm had, as
# [Beyond 4](04_racing_results.ipynb) does for CMA-ES.
#
# ## What we learned
#
# - mQSO keeps a fixed number of swarms, and pays all the time for being ready. It tries quantum points in every cycle,
#   and its spare swarms restart again and again.
# - SPSO_AP_AD lets the landscape set the number of species, and deactivates those that have converged. It is the harder
#   rival for Neuro-PSO.
# - `Optimizer` makes a baseline of any static optimizer in a few lines, and holds it to the same budget.
#
# Next: [Beyond 8 · Constraints and repair](08_constraints.ipynb)
