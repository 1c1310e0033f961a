"""The states of the seven algorithms, read in one form. Nothing here changes a state."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.method.baselines import SpeciesSwarm
from neuropso.method.beyond.field_baselines import MultiSwarm, Population, deal
from neuropso.method.beyond.racing_es import Team
from neuropso.method.details.steering import populations
from neuropso.method.swarms import Component, Swarm


class Subpopulation(NamedTuple):
    """Its points lie in the cube, and its arrays may be the algorithm's own."""

    number: int
    role: str
    active: bool
    x: Floats  # [particle, coordinate]
    best_x: Floats
    best_value: Floats  # [particle]
    step_size: float = 0.0  # of an evolution strategy, which has its mean in place of particles


def _whole(swarm: Swarm, role: str) -> Subpopulation:
    return Subpopulation(swarm.number, role, not swarm.asleep, swarm.x, swarm.best_x, swarm.best_value)


def _of_gcm_pso(swarm: SpeciesSwarm) -> Iterator[Subpopulation]:
    order = swarm.seeds.argsort()
    x, best_x, best_value = swarm.x[order], swarm.best_x[order], swarm.best_value[order]
    start = 0
    for seed, members in groupby(swarm.seeds[order].tolist()):
        rows = slice(start, start + len(list(members)))
        yield Subpopulation(seed, "species", True, x[rows], best_x[rows], best_value[rows])
        start = rows.stop


def _of_racing_es(team: Team) -> Iterator[Subpopulation]:
    for number, climber in enumerate([team.scout, *team.racers]):
        if climber is not None:
            role = "racer" if number else "scout"
            best = climber.best_x[None], np.array([climber.best_value])
            yield Subpopulation(
                number, role, climber.generations > 0, climber.mean[None], *best, climber.radius
            )


def _of_mqso(multi: MultiSwarm) -> Iterator[Subpopulation]:
    for i, members in enumerate(multi.members):
        yield Subpopulation(i, "swarm", True, multi.x[members], multi.leaders[[i]], multi.leader_value[[i]])


def _of_spso(population: Population, size: int) -> Iterator[Subpopulation]:
    """It keeps no species between cycles, so they are formed as the next cycle will form them."""
    species, radii = deal(population.best_x, population.best_value, size)
    is_tracker = radii < population.shift
    is_active = ~is_tracker | (radii > population.threshold)
    is_active[np.flatnonzero(is_tracker)[:1]] = True  # the best tracker is never deactivated
    arrays = population.x[species], population.best_x[species], population.best_value[species]
    for number, (active, x, best_x, best_value) in enumerate(zip(is_active.tolist(), *arrays)):
        yield Subpopulation(number, "species", active, x, best_x, best_value)


def _split(population: Component | Swarm | Team, algorithm: Any) -> Iterator[Subpopulation]:
    if isinstance(population, Component):
        yield _whole(population.explorer, "explorer")
        for swarm in population.exploiters:
            yield _whole(swarm, "exploiter")
    elif isinstance(population, Team):
        yield from _of_racing_es(population)
    elif isinstance(population, MultiSwarm):
        yield from _of_mqso(population)
    elif isinstance(population, Population):
        yield from _of_spso(population, algorithm.particles)
    elif isinstance(population, SpeciesSwarm):
        yield from _of_gcm_pso(population)
    else:
        yield _whole(population, "swarm")


def subpopulations(algorithm: Any, state: Any, sizes: list[int]) -> list[list[Subpopulation]]:
    """A list for each component. A swarm of the user's that does not fit its component is left out."""
    found: list[list[Subpopulation]] = [[] for _ in sizes]
    for c, population in populations(state):
        found[c] += [each for each in _split(population, algorithm) if each.x.shape[1] == sizes[c]]
    return found
