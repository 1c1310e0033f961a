# Generated from notebooks/07_baselines.py by `make sync`. Do not edit.

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.jit import kernel
from neuropso.core.settings import Assumed, Code
from neuropso.method.neuro_pso import Algorithm, NeuroPSO, Search
from neuropso.method.swarms import PSOSettings, Swarms, empty_swarms, place, restart, squared_distance, step


CTR = NeuroPSO(predictor=None)


TMMO = NeuroPSO(
    decomposition="none",
    allocation=False,
    predictor=None,
    explorer_particles=50,
    exploiter_particles=30,
    most_exploiters=3,
)


@kernel
def nearest_better(points: Floats) -> tuple[Ints, Floats]:
    """For points sorted best first: each one's nearest better point, and how far it is."""
    parents, lengths = np.zeros(len(points), np.int64), np.zeros(len(points))
    for i in range(1, len(points)):
        nearest = np.inf
        for j in range(i):
            apart = (
                (points[i, 0] - points[j, 0]) ** 2
                if points.shape[1] == 1
                else squared_distance(points[i], points[j])
            )
            if apart < nearest:
                nearest, parents[i] = apart, j
        lengths[i] = np.sqrt(nearest)
    return parents, lengths


@kernel
def speciate(swarms: Swarms, factor: float, largest: int) -> Flags:
    """Make each particle follow its species' seed. Return [component, particle]: who overfills a species."""
    surplus = np.zeros((len(swarms.status), swarms.sizes[0]), np.bool_)
    for c in range(len(surplus)):
        order, seeds = np.argsort(-swarms.best_value[c, 0], kind="mergesort"), swarms.leader[c, 0]
        parents, lengths = nearest_better(swarms.best_x[0, :, swarms.edges[c] : swarms.edges[c + 1]][order])
        longest, members = factor * lengths.sum() / max(1, len(order) - 1), np.zeros(len(order), np.int64)
        for rank, p in enumerate(order):
            seeds[p] = p if rank == 0 or lengths[rank] > longest else seeds[order[parents[rank]]]
            members[seeds[p]] += 1
            surplus[c, p] = members[seeds[p]] > largest
    return surplus


@kernel
def reinject(swarms: Swarms, optima: Floats, stored: Ints, kept: int, noise: Floats) -> None:
    """Store the best seeds, scatter the others around their seeds, and put older optima in place of the worst."""
    for c in range(len(stored)):
        span, seeds = slice(swarms.edges[c], swarms.edges[c + 1]), swarms.leader[c, 0]
        order, best_x = (
            np.argsort(-swarms.best_value[c, 0], kind="mergesort"),
            swarms.best_x[0, :, span].copy(),
        )
        for p in order:
            place(swarms, c, 0, p, best_x[seeds[p]] + (p != seeds[p]) * noise[p, span])
        for age in range(min(stored[c], len(optima), len(order) // 2)):
            place(swarms, c, 0, order[-1 - age], optima[(stored[c] - 1 - age) % len(optima), span].copy())
        for p in order[seeds[order] == order][:kept]:
            for j in range(best_x.shape[1]):
                optima[stored[c] % len(optima), span.start + j] = best_x[p, j]
            stored[c] += 1


@dataclass(frozen=True)
class GCMPSO(Algorithm, PSOSettings):
    """A reconstruction: per component, one swarm split into species, and a memory of past optima."""

    particles: Code[int] = 100  # per component
    largest_species: Assumed[int] = 50  # further members restart at random
    cluster_factor: Assumed[float] = 2.0  # a link longer than this times the mean is cut
    memory: Code[int] = 50  # past optima per component
    stored_per_change: Assumed[int] = 20  # most seeds added to the memory at a change
    scatter_radius: Assumed[float] = 5.0  # of a species around its seed after a change

    def start(self, edges: Ints, rng: Generator) -> Any:
        swarms = empty_swarms(edges, [self.particles])
        restart(swarms, np.ones((len(edges) - 1, self.particles), bool), rng)
        return swarms, np.zeros((self.memory, edges[-1])), np.zeros(len(edges) - 1, np.int64)

    def cycle(self, state: Any, search: Search) -> None:
        swarms = state[0]
        step(swarms, np.ones(swarms.status.shape, bool), search.score, self, search.rng)
        restart(swarms, speciate(swarms, self.cluster_factor, self.largest_species), search.rng)

    def react(self, state: Any, rng: Generator) -> None:
        swarms, optima, stored = state
        noise = self.scatter_radius * rng.uniform(-1, 1, swarms.x[0].shape)
        reinject(swarms, optima, stored, self.stored_per_change, noise)

    def census(self, state: Any) -> tuple[int, int]:
        species = int(np.count_nonzero(state[0].leader == np.arange(self.particles)))
        return species, species
