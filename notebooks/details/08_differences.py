# %% [markdown]
# # Details 8 · Where our results differ from the paper's
#
# **Why?**

# %%
# Exported to neuropso.experiments.rounding
from dataclasses import replace
from typing import Any

import numpy as np

from neuropso import GMPB, Algorithm
from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import EDGE, make_box
from neuropso.core.objective import Objective
from neuropso.method.dg2 import connected, dg2, dg2_cost, gamma, interaction, probe_pairs
from neuropso.study.plan import Run, grid
from neuropso.study.run import measure


# %%
# Exported to neuropso.experiments.rounding
def probes_of_a_plain_sum(benchmark: GMPB) -> Floats:
    """DG2's values f₁ to f₄ in the first environment, when the terms are added one after another."""
    landscape = next(iter(benchmark))

    def plain_sum(x: Floats) -> Floats:
        total = np.zeros(len(x))
        for variables, weight, peaks in landscape.sub_functions:
            total += weight * peaks(x[:, variables])
        return total

    d = benchmark.dimension
    lower, upper = benchmark.bounds.T.copy()
    objective = Objective(plain_sum, make_box(lower, upper), dg2_cost(d))
    return probe_pairs(objective, base=np.full(d, -EDGE), moved=np.zeros(d))


# %%
# Exported to neuropso.experiments.rounding
def public_thresholds(f: Floats, d: int) -> Floats:
    """As `published_thresholds`, but with the larger e_inf wherever one of the four values is negative."""
    strength = interaction(f)
    size = np.abs(f)
    usual = np.maximum(size[0] + size[3], size[1] + size[2])
    e_inf = gamma(2) * np.where((f < 0).any(axis=0), size.sum(axis=0), usual)
    e_sup = gamma(np.sqrt(d)) * size.max(axis=0)
    separable = strength <= e_inf
    interacting = ~separable & (strength >= e_sup)
    share = interacting.sum() / max(1, separable.sum() + interacting.sum())
    return np.where(separable | interacting, e_inf, (1 - share) * e_inf + share * e_sup)


def public_groups(benchmark: GMPB) -> list[Ints]:
    d = benchmark.dimension
    f = probes_of_a_plain_sum(benchmark)
    links = np.zeros((d, d), bool)
    links[np.triu_indices(d, 1)] = interaction(f) > public_thresholds(f, d)
    return connected(links | links.T)


# %%
# Exported to neuropso.experiments.rounding
PEAK_SETTINGS = ["default", "peaks-1-10", "peaks-1-5"]
SEPARABLE = ["f4", "f9", "f14"]


def on_public_groups(benchmark: GMPB, algorithm: Algorithm, seed: int) -> dict[str, Any]:
    groups = public_groups(benchmark)

    def grouping(objective: Objective) -> list[Ints]:
        dg2(objective)  # only so that the first environment pays for the probes
        return groups

    errors = measure(benchmark, replace(algorithm, decomposition=grouping))
    return errors | {"largest": max(map(len, groups))}


def runs() -> list[Run]:
    planned = []
    for setting in PEAK_SETTINGS:
        planned += grid({"true groups": "ctr"}, SEPARABLE, range(15), setting=setting)
        planned += grid({"false groups": "ctr"}, SEPARABLE, range(15), setting=setting, procedure=on_public_groups)
    return planned


# %%
# Exported to neuropso.experiments.exclusion
from neuropso.core.box import EDGE
from neuropso.method.cbcc import everyone_awake, extra_steps, levels
from neuropso.method.details.geometry import converged, spread
from neuropso.method.details.search import Search
from neuropso.method.neuro_pso import NeuroPSO, fly_once
from neuropso.method.swarms import Component, best_part, height, random_swarm
from neuropso.study.plan import Run, grid

EXCLUSION_FUNCTIONS = ["f1", "f2", "f3", "f5", "f8"]


class WithoutExclusion(NeuroPSO):
    def organize(self, component: Component, search: Search) -> None:
        """Notebook 03's rules of convergence and deactivation, without its two rules of exclusion."""
        explorer = component.explorer
        particles, d = explorer.x.shape
        n = max(self.least_swarms, 1 + len(component.exploiters))
        radius = self.radius_factor * 2 * EDGE / n ** (1 / d)
        if converged(explorer.x, radius):
            if len(component.exploiters) >= self.most_exploiters:
                component.exploiters.remove(min(component.exploiters, key=height))
            component.admit(best_part(explorer, self.exploiter_particles))
            component.explorer = random_swarm(particles, d, search.rng, explorer.owner)
        for swarm in component.awake:
            swarm.asleep = spread(swarm.x) < self.sleep_radius

    def cycle(self, state: list[Component], search: Search) -> None:
        before = levels(state, search.context)
        fly_once(everyone_awake(state), self, search)
        if not search.objective.remaining:
            return
        for component in state:
            self.organize(component, search)
        progress = levels(state, search.context) - before
        for swarms in extra_steps(self.allocation, state, progress, search.rng):
            fly_once(swarms, self, search)


def runs() -> list[Run]:
    return grid({"no exclusion": WithoutExclusion(predictor=None)}, EXCLUSION_FUNCTIONS, range(15))


# %%
# Exported to neuropso.experiments.ranges
from neuropso.study.plan import Run, plan

OTHER_RANGES = {
    "smooth": {"tau": [0.0, 0.0]},
    "rugged": {"tau": [0.1, 1.0], "eta": [0.0, 100.0]},
    "public code": {"tau": [0.0, 0.4], "eta": [10.0, 25.0], "peaks": [15, 35]},
}


def runs() -> list[Run]:
    return plan("paper", OTHER_RANGES, ["f1", "f2", "f3", "f5"], ["neuro-pso"])


# %%
# Exported to neuropso.experiments.outliers
from neuropso.study.plan import Run, plan


def runs() -> list[Run]:
    return plan("paper", ["default"], ["f5", "f10", "f15"], ["gcm-pso"], seeds="2000-2014")
