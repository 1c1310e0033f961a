# %% [markdown]
# # 07 · The baselines
#
# **What is Neuro-PSO compared with, and how near are our versions to the paper's?**
#
# An error means little by itself. It needs a *baseline*: another algorithm, on the same problems and the same budget. Section 4.3 of the paper names three.
# Two are Neuro-PSO with parts taken away, so they share its code, and tell us what those parts are worth. The third keeps track of peaks in another way.
#
# | | Decomposition | Allocation | Populations | After a change |
# |---|---|---|---|---|
# | Neuro-PSO | DG2 | by contribution | explorer and exploiters | scatter, predict |
# | CTR | DG2 | by contribution | explorer and exploiters | scatter |
# | TMMO | none | equal | a large explorer, smaller exploiters | scatter |
# | GCM-PSO | DG2 | equal | one swarm, split into species | scatter, bring back old optima |
#
# 1. CTR and TMMO take one statement each.
# 2. GCM-PSO has to be built. Its way of finding peaks, by clustering, is worth knowing. The rest of that part can wait, if you only want the comparison.
# 3. We race all four, to see which parts matter.
# 4. We ask how near our baselines come to the paper's.

# %%
# Exported to neuropso.method.baselines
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

# %%
import pandas as pd

from neuropso import GMPB, plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.gmpb import Setting
from neuropso.method.neuro_pso import new_memory, run_environment
from neuropso.study.results import committed, published
from neuropso.study.run import measure

plotting.style()
rng = np.random.default_rng(1)

# %% [markdown]
# ## 1. Taking parts away
#
# ### CTR
#
# CTR is the framework of Yazdani and others that Neuro-PSO builds on. The paper does not spell out the name, but the letters fit its three parts: *cooperation* between groups of variables,
# *tracking* of peaks by explorers and exploiters, and *resource allocation* by contribution.
# All it lacks is the network, so the gap between the two is the network's contribution.

# %%
# Exported to neuropso.method.baselines
CTR = NeuroPSO(predictor=None)

# %% [markdown]
# ### TMMO
#
# TMMO stands for *tracking multiple moving optima*. It is the usual method for small problems: explorer and exploiters, with all variables in one component. It also differs from CTR in its swarm sizes and its allocation. On a function with many groups,
# the gap between the two is mainly what decomposition is worth (exercise 1). On a function of one group, such as `f5`, it is due to those other differences alone.
#
# The paper gives no swarm sizes. We chose these on random seeds kept apart for tuning, as the
# set nearest to its medians on the five functions of 50 variables. With as many exploiters as CTR has, or with small ones,
# the error on `f5` was several times the published one.

# %%
# Exported to neuropso.method.baselines
TMMO = NeuroPSO(
    decomposition="none",
    allocation=False,
    predictor=None,
    explorer_particles=50,
    exploiter_particles=30,
    most_exploiters=3,
)


# %% [markdown]
# ## 2. GCM-PSO: one swarm, many peaks
#
# This is a **reconstruction** from the few lines that the paper gives it; we could not open its own paper.
#
# ### Species
#
# A swarm whose particles all follow its best ends on one peak, and forgets the others. Notebook 03 cured that with a swarm for each peak. Can one swarm sort itself out instead?
#
# GCM-PSO has no explorer and no exploiters. Each component has one large swarm, which is split anew in every cycle into *species*: clusters of particles that seem to be on the same peak. The method is
# *nearest-better clustering*:
#
# 1. Link each particle's memory to the nearest memory that is better. Within a peak these links are short. The best point of a peak must reach over to
#    another peak, so its link is long.
# 2. Cut every link that is longer than a `factor` times the mean link.
# 3. What hangs together is a species. Its best member, the only one without a link, is the *species seed*.
#
# A species seed has nothing to do with a *random seed*, which decides a run. In the code, `seeds` and `own_seed` are the former, and `seed=3` is the latter.
#
# No radius appears in this, so it needs no guess at the size of a peak. Try it by hand on five points of a line:
#
# | Point | Position | Value | Nearest better | Length of the link |
# |---|---|---|---|---|
# | 0 | 10 | 9 | none | |
# | 1 | 12 | 7 | 0 | 2 |
# | 2 | 15 | 4 | 1 | 3 |
# | 3 | 40 | 8 | 0 | **30** |
# | 4 | 43 | 5 | 3 | 3 |
#
# The mean link is 9.5. With a factor of 2, only the link of 30 is cut, which leaves the species {0, 1, 2} and {3, 4}.
#
# `nearest_better` of [notebook 03](03_swarms.ipynb) does the first step, and calls the point linked to the *parent*. If we go through the points best first, a parent always comes before its children. So each point can
# take its parent's species seed, unless its link is cut. We also count how many members are `ahead` of it in its species.

# %%
# Exported to neuropso.method.baselines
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
    """The same, for points in any order."""
    order = np.argsort(-values, kind="stable")
    parents, lengths = nearest_better(points[order])
    mean_length = lengths[1:].sum() / max(1, len(points) - 1)
    seeds, ahead = species(parents, lengths > factor * mean_length)
    rank = np.argsort(order)
    return order[seeds[rank]], ahead[rank]


# %%
seeds, ahead = speciate(np.array([[10.0], [12], [15], [40], [43]]), np.array([9.0, 7, 4, 8, 5]), factor=2.0)
print("species seed:", seeds, "  members ahead:", ahead)
assert seeds.tolist() == [0, 0, 0, 3, 3] and ahead.tolist() == [0, 1, 2, 0, 1]

# %% [markdown]
# The code agrees with the table. Now forty points around four peaks. (The landscape's weight multiplies the heights, so they exceed 70.)

# %%
toy = GMPB([2], Setting(peaks=(4, 4), width=(1, 2), tau=(0, 0), shift=(6, 6)), seed=5, environments=5)
landscapes = list(toy)
landscape = landscapes[0]
centers = landscape.sub_functions[0].peaks.centers
points = np.clip(np.repeat(centers, 10, axis=0) + rng.normal(0, 4, (40, 2)), -50, 50)
points = points[np.argsort(-landscape(points))]
parents, _ = nearest_better(points)
seeds, _ = speciate(points, landscape(points), factor=2.0)
is_seed = seeds == np.arange(40)

linked, cut = plotting.panels(2, (4.4, 4.2))
for axes, title, keep in [(linked, "all links", np.full(40, True)), (cut, "long links cut", ~is_seed)]:
    plotting.surface(axes, landscape, title, heights=(0, 160), bar=axes is cut)
    axes.plot(*np.stack([points[keep], points[parents[keep]]]).transpose(2, 0, 1), color="white", linewidth=1)
    plotting.dots(axes, points, "memory", "memory", size=20)
plotting.dots(cut, points[is_seed], "best", "species seed", size=40)
cut.figure.legend(*cut.get_legend_handles_labels(), loc="outside lower center", ncols=2)
assert (landscape(points[seeds]) >= landscape(points)).all() and is_seed.sum() == 4


# %% [markdown]
# Three long links join the four clusters. Cutting them leaves one species on each peak, with its best point as the species seed.
#
# ### Flying
#
# For the flight this is just another neighbourhood in the sense of notebook 03: each particle's leader $g$ is its species seed. So each species climbs its own peak, as an exploiter does.
#
# Left at that, all particles would end on the peaks found first. So a species has a size limit. Members with too many `ahead` of them restart
# at random, which does the explorer's job. A restarted particle is at rest and follows itself, so it is evaluated where it lands.

# %%
# Exported to neuropso.method.baselines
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


# %% [markdown]
# ### Reacting
#
# After a change, a species that has drawn together is too tight to follow its peak, and a peak that no species holds is forgotten. GCM-PSO predicts nothing. It scatters, and it keeps a list of *old optima*, the species seeds of earlier environments. At a change:
#
# 1. Each species scatters around its species seed, which stays in place.
# 2. Old optima replace the worst particles, but at most half of the swarm. This is called *reinjection*.
# 3. The best species seeds join the list, and the oldest entries drop out.

# %%
# Exported to neuropso.method.baselines
def reinject(swarm: SpeciesSwarm, radius: float, stored: int, memory: int, rng: Generator) -> None:
    order = np.argsort(-swarm.best_value, kind="stable")
    seeds = order[swarm.seeds[order] == order]  # best first
    points = swarm.best_x[swarm.seeds] + rng.uniform(-radius, radius, swarm.x.shape)
    points[seeds] = swarm.best_x[seeds]
    returning = swarm.optima[: len(points) // 2]
    worst = order[::-1][: len(returning)]
    points[worst] = returning
    swarm.optima = np.vstack([swarm.best_x[seeds[:stored]], swarm.optima])[:memory]
    swarm.place(points)


# %% [markdown]
# The class puts these in the shape of [notebook 06](06_neuro_pso.ipynb): a cycle is one step of every swarm, and then the clustering. All components get the same share.
# A `stale` swarm is one whose particles have not been evaluated yet, so that there is nothing to cluster.
#
# The sizes of the swarm and of the list, which is the setting `memory`, are those of a related algorithm by the same group. The rest we chose like TMMO's.

# %%
# Exported to neuropso.method.baselines
@dataclass(frozen=True)
class GCMPSO(Algorithm, PSOSettings):
    """A reconstruction: per component, one swarm split into species, and a memory of past optima."""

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


# %% [markdown]
# Here it is on the four peaks, at the end of the fourth environment and just after the next change.

# %%
algorithm, memory = GCMPSO(), new_memory(toy.bounds, seed=0)
for landscape in landscapes[:4]:
    run_environment(algorithm, memory, Objective(landscape, make_box(memory.low, memory.high), 3000))
(swarm,) = memory.state

before, after = plotting.panels(2, (4.4, 4.2))
plotting.surface(before, landscapes[3], "before the change", heights=(0, 160), bar=False)
plotting.dots(before, swarm.x, "point", "particle", size=16)
plotting.dots(before, swarm.best_x[np.unique(swarm.seeds)], "best", "species seed")

old_optima = swarm.optima.copy()
algorithm.react(memory.state, memory.rng)
plotting.surface(after, landscapes[4], "after the reaction", heights=(0, 160))
plotting.dots(after, swarm.x, "point", size=16)
plotting.dots(after, old_optima, "memory", "old optimum", size=40)
after.figure.legend(loc="outside lower center", ncols=3)
assert len(old_optima) and all((swarm.x == optimum).all(axis=1).any() for optimum in old_optima)

# %% [markdown]
# Before the change, the large species have drawn together on the peaks. The lone species seeds on low ground come from restarts: a particle that lands far from all the others has a long link, and so founds a species of its own.
#
# After the reaction each large species is a cloud, and the worst particles have been moved to old optima. Those mark where the species seeds were in earlier environments, lone ones included, so not every old optimum was ever a peak.
#
# So GCM-PSO does the same three jobs as Neuro-PSO by other means. Species hold the peaks, restarts explore, and old optima take the place of predictions.
#
# ## 3. A short race
#
# Now all four algorithms on `f1`. They meet the same landscapes, and `measure` gives the error at the end of each environment: the optimum minus the best value evaluated. Lower is better.
#
# On the left is one short run, made here with random seed 0. On the right is the mean of the full runs stored in the repository, one for each of 15 random seeds.

# %%
rivals = {"neuro-pso": NeuroPSO(), "ctr": CTR, "tmmo": TMMO, "gcm-pso": GCMPSO()}
race = GMPB("f1", seed=0, environments=8)
live = pd.DataFrame({name: measure(race, rival)["errors"] for name, rival in rivals.items()})
runs = committed("paper").query("setting == 'default' and algorithm in @rivals")
on_f1 = runs.query("function == 'f1'").groupby("algorithm").errors
stored = pd.DataFrame({name: np.mean(errors.tolist(), axis=0) for name, errors in on_f1})

panels = plotting.panels(2, (4.6, 3.6), sharey=True)
for axes, errors, title in zip(panels, [live, stored], ["one run", "mean of the stored runs"]):
    for name, marker in zip(rivals, plotting.MARKERS):
        color = plotting.ALGORITHM_COLORS[name]
        axes.plot(errors.index, errors[name], marker=marker, markersize=4, color=color, label=name)
    plotting.label(axes, "environment", "error", title, ylim=(0, 170))
axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)

assert live.mean().idxmax() == "tmmo" and (live["ctr"][:2] == live["neuro-pso"][:2]).all()
late = stored.tail(10).mean()
assert late["tmmo"] > 2 * late.drop("tmmo").max() and (late < stored.iloc[0]).all()
assert 1 / 1.5 < late["neuro-pso"] / late["ctr"] < 1.5

# %% [markdown]
# The race shows three things.
#
# - **Tracking pays.** Every algorithm ends lower than it began, because what it found in one environment is its start in the next.
# - **Decomposition pays most.** TMMO, the only one without it, is last in the single run. Late in the stored runs its error is more than twice that of any other.
# - **The network's part is small by comparison.** Neuro-PSO and CTR are the very same run for two environments, since the network has no move to learn from before the second change. After that they
#   can part, and in a single run the lead can pass from one to the other. In the mean they stay close.
#
# So one run shows a large gap, but cannot rank close rivals. That takes many runs and a statistical test, which [notebook 09](09_results.ipynb) brings.
#
# ## 4. Against the published medians
#
# A baseline that we had made too weak would flatter Neuro-PSO. So we compare each algorithm with the paper's version of it. The table divides our median error over the stored runs by the published median, on
# the five functions of 50 variables. 1 is a perfect match, and below 1 ours is better. The paper leaves out most settings, so the aim was a factor of 2 either way.

# %%
small = "setting == 'default' and function in ['f1', 'f2', 'f3', 'f4', 'f5'] and algorithm in @rivals"
ours = runs.query(small).groupby(["algorithm", "function"]).error.median()
ratio = (ours / published().query(small).set_index(["algorithm", "function"])["median"]).unstack()
assert ratio.loc[["ctr", "tmmo"]].drop(columns="f4").stack().between(0.5, 2).all()
assert (ratio["f4"].drop("tmmo") < 0.7).all()
ratio.round(2)

# %% [markdown]
# CTR and TMMO are within that factor, if we set aside `f4`. For TMMO that is no independent test, since we chose its sizes to come near these very medians.
#
# The function `f4` is *fully separable*: each variable is a group of its own. There, every algorithm that decomposes does much better here than in the paper.
# [Details 8](details/08_differences.ipynb) tests one explanation, which fits only in part. GCM-PSO is furthest off, so our reconstruction is probably not the
# original. [Notebook 09](09_results.ipynb) compares every cell.
#
# ## What we learned
#
# - A baseline that lacks one part measures that part. On `f1`, decomposition is worth much more than the network.
# - *Nearest-better clustering* finds the peaks in one swarm, by cutting the links that are unusually long.
# - A baseline needs a test of its own. Our CTR and TMMO are near the published ones on most of these functions. Treat comparisons with our GCM-PSO with more caution.
#
# ## Exercises
#
# 1. Give TMMO decomposition, with `dataclasses.replace`. How much of its gap to CTR closes on `f1`?
# 2. Cluster the forty points with factors from 0.5 to 16. For which do you get one species per peak? What goes wrong on either side?
# 3. Peaks here never return to old places on purpose. Do the old optima help at all? Compare `GCMPSO(memory=1)` with the default on `f1`, over several random seeds.
#
# [Solutions](solutions/07_solutions.ipynb)
#
# Next: [08 · Running the experiments](08_experiments.ipynb), which is optional, or straight to [09 · Results](09_results.ipynb)
