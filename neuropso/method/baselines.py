# Generated from notebooks/07_baselines.py by `make sync`. Do not edit.

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.box import EDGE
from neuropso.core.jit import compiled
from neuropso.core.settings import Assumed, Code, Paper
from neuropso.method.neuro_pso import Algorithm, NeuroPSO, fly_once
from neuropso.method.details.search import Search
from neuropso.method.swarms import Neighbourhood, PSOSettings, Swarm, nearest_better, random_swarm


CTR = NeuroPSO(predictor=None)


TMMO = NeuroPSO(
    decomposition="none",
    allocation=False,
    predictor=None,
    explorer_particles=50,
    exploiter_particles=30,
    most_exploiters=3,
)


@compiled
def species(parents: Ints, cut: Flags) -> tuple[Ints, Ints]:
    """For points sorted best first: each one's seed, and how many better members its species has."""
    seeds = np.arange(len(parents))
    ahead = np.zeros(len(parents), np.int64)
    members = np.zeros(len(parents), np.int64)
    for i, parent in enumerate(parents):
        if not cut[i]:
            seeds[i] = seeds[parent]
        ahead[i] = members[seeds[i]]
        members[seeds[i]] += 1
    return seeds, ahead


def speciate(points: Floats, values: Floats, factor: float) -> tuple[Ints, Ints]:
    """Nearest-better clustering. Return what `species` does, for points in any order."""
    order = np.argsort(-values, kind="stable")
    parents, lengths = nearest_better(points[order])
    mean_length = lengths[1:].sum() / max(1, len(points) - 1)
    seeds, ahead = species(parents, lengths > factor * mean_length)
    rank = np.argsort(order)  # where each point stands in the sorted order
    return order[seeds[rank]], ahead[rank]


@dataclass(eq=False)
class SpeciesSwarm(Swarm):
    seeds: Ints = field(kw_only=True)  # [particle]: the seed of its species
    restarted: Flags = field(kw_only=True)  # [particle]: it awaits its first evaluation
    optima: Floats = field(kw_only=True)  # seeds of earlier environments, newest first


def own_seed(swarm: SpeciesSwarm) -> Floats:
    return np.where(swarm.restarted[:, None], swarm.best_x, swarm.best_x[swarm.seeds])


def regroup(swarm: SpeciesSwarm, factor: float, largest: int, rng: Generator) -> None:
    swarm.seeds, ahead = speciate(swarm.best_x, swarm.best_value, factor)
    swarm.restarted = ahead >= largest
    surplus = np.flatnonzero(swarm.restarted)
    if len(surplus):
        swarm.x[surplus] = rng.uniform(-EDGE, EDGE, swarm.x[surplus].shape)
        swarm.v[surplus] = 0
        swarm.best_x[surplus] = swarm.x[surplus]
        swarm.best_value[surplus] = -np.inf


def reinject(swarm: SpeciesSwarm, radius: float, stored: int, memory: int, rng: Generator) -> None:
    order = np.argsort(-swarm.best_value, kind="stable")
    seeds = order[swarm.seeds[order] == order]  # the particles that are their own seed, best first
    # 1. Re-diversify each species around its seed.
    points = swarm.best_x[swarm.seeds] + rng.uniform(-radius, radius, swarm.x.shape)
    points[seeds] = swarm.best_x[seeds]
    # 2. Replace the worst particles by old optima.
    returning = swarm.optima[: len(points) // 2]
    worst = order[::-1][: len(returning)]
    points[worst] = returning
    # 3. Update the memory.
    swarm.optima = np.vstack([swarm.best_x[seeds[:stored]], swarm.optima])[:memory]
    swarm.place(points)


@dataclass(frozen=True)
class GCMPSO(Algorithm, PSOSettings):
    """A reconstruction of GCM-PSO: species-based PSO in each component, with a memory of past optima.

    The values marked as assumed were fitted to the published median errors on f1 to f5.
    """

    particles: Code[int] = 100  # per component
    largest_species: Assumed[int] = 50  # further members restart at random
    cluster_factor: Assumed[float] = 2.0  # a link longer than this times the mean is cut
    memory: Code[int] = 50  # past optima per component
    stored_per_change: Assumed[int] = 20  # most seeds added to the memory at a change
    scatter_radius: Assumed[float] = 5.0  # of a species around its seed after a change
    neighbourhood: Paper[Neighbourhood] = field(default=own_seed, kw_only=True)  # each particle's seed

    def start(self, edges: Ints, rng: Generator) -> list[SpeciesSwarm]:
        swarms = []
        for c, d in enumerate(np.diff(edges)):
            swarm = random_swarm(self.particles, d, rng, c)
            seeds = np.arange(self.particles)
            nobody = np.zeros(self.particles, bool)
            swarms.append(SpeciesSwarm(**vars(swarm), seeds=seeds, restarted=nobody, optima=np.empty((0, d))))
        return swarms

    def cycle(self, state: list[SpeciesSwarm], search: Search) -> None:
        swarms = search.taking_part(state, self.particles)  # all of them, unless the budget is tiny
        fly_once(swarms, self, search)
        for swarm in swarms:
            if not swarm.stale:
                regroup(swarm, self.cluster_factor, self.largest_species, search.rng)

    def react(self, state: list[SpeciesSwarm], rng: Generator) -> None:
        for swarm in state:
            if not swarm.stale:  # else it was never evaluated, and has nothing to store
                reinject(swarm, self.scatter_radius, self.stored_per_change, self.memory, rng)

    def census(self, state: list[SpeciesSwarm]) -> tuple[int, int]:
        count = sum(np.count_nonzero(swarm.seeds == np.arange(len(swarm.seeds))) for swarm in state)
        return int(count), int(count)
