# Generated from notebooks/details/08_differences.py by `make sync`. Do not edit.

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
