# %% [markdown]
# # 07 · The baselines
#
# **What is Neuro-PSO compared with, and how near are our versions to the paper's?**
#
# An error means little by itself. We need a *baseline*: another algorithm, run on the same problems with the same
# budget. The paper's Section 4.3 names three. CTR and TMMO are Neuro-PSO with parts taken away, so they share its code
# and tell us what those parts are worth. GCM-PSO keeps track of peaks in another way.
#
# | Algorithm | Decomposition | Resource allocation | Subpopulations (swarms) | Change reaction |
# |---|---|---|---|---|
# | Neuro-PSO | DG2 | by contribution | an explorer and exploiters | re-diversification and prediction |
# | CTR | DG2 | by contribution | an explorer and exploiters | re-diversification |
# | TMMO | none | round robin | a large explorer and smaller exploiters | re-diversification |
# | GCM-PSO | DG2 | round robin | one swarm that splits itself into clusters | re-diversification and a memory of old optima |
#
# The paper describes the baselines only briefly. **Our GCM-PSO is a reconstruction, and we fitted its sizes and those
# of TMMO to the published median errors.** The
# [list of departures, assumptions and calibrated choices](../docs/reproduction.md#departures-assumptions-and-calibrated-choices)
# has the details.
#
# We first build the three baselines. Then we compare all four algorithms on one function, and finally we compare our
# versions with the published ones.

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
from neuropso.drawings import rivals as draw
from neuropso.method.gmpb import Setting
from neuropso.method.neuro_pso import new_memory, run_environment
from neuropso.study.plan import ON_COMPONENT_ESTIMATE
from neuropso.study.results import committed, published
from neuropso.study.run import measure

plotting.style()
rng = np.random.default_rng(1)

# %% [markdown]
# ## 1. Taking parts away
#
# ### CTR
#
# CTR is the framework of Yazdani and others on which Neuro-PSO builds. The paper does not spell out the name, but the
# letters fit its three parts: *cooperation* between groups of variables, *tracking* of peaks by explorers and
# exploiters, and *resource allocation* by contribution. All that CTR lacks is the network, so the difference between
# the two algorithms measures what the network contributes.

# %%
# Exported to neuropso.method.baselines
CTR = NeuroPSO(predictor=None)

# %% [markdown]
# ### TMMO
#
# TMMO stands for *tracking multiple moving optima*. It is the usual multi-population method for small problems: it has
# an explorer and exploiters, and treats all variables as one component.
#
# Besides lacking decomposition, it differs from CTR in its swarm sizes and its resource allocation. On a function with
# many groups, the lack of decomposition explains most of the gap between the two, as exercise 1 shows. On a function
# with only one group, such as `f5`, the gap comes from the other differences.
#
# The paper gives no swarm sizes, so we fitted them. We took the sizes whose errors came nearest to the published
# medians on the five functions of 50 variables, using other random seeds than those that we report. With as many
# exploiters as CTR has, or with small exploiters, the error on `f5` was several times the published one.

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
# We could not obtain GCM-PSO's own paper. What follows is our reconstruction from the few lines that the Neuro-PSO
# paper gives it.
#
# ### Species
#
# A swarm whose particles all follow one global best ends on one peak, and forgets the others.
# [Notebook 03](03_swarms.ipynb) cured that with a separate swarm for each peak. GCM-PSO instead lets one swarm sort
# itself out.
#
# Each component has one large swarm. In every cycle, that swarm is split anew into *species*, which are clusters of
# particles that seem to be on the same peak. The method is called *nearest-better clustering*:
#
# 1. Link each particle's personal best to the nearest personal best that has a higher value. Within a peak these links
#    are short. The best point of a peak has to reach over to another peak, so its link is long.
# 2. Cut every link that is longer than a `factor` times the mean length of the links.
# 3. The points that are still connected form a species. Its best member, the only one without a link, is the *species
#    seed*.
#
# A species seed has nothing to do with the *random seed* of a run. In the code, `seeds` and `own_seed` refer to
# species, while `seed=5` is a random seed.
#
# The method has no radius, so we need not guess how large a peak is. We try it by hand on five points of a line:
#
# | Point | Position | Value | Nearest better point | Length of the link |
# |---|---|---|---|---|
# | 0 | 10 | 9 | none | |
# | 1 | 12 | 7 | 0 | 2 |
# | 2 | 15 | 4 | 1 | 3 |
# | 3 | 40 | 8 | 0 | **30** |
# | 4 | 43 | 5 | 3 | 3 |
#
# The mean length is 9.5. With a factor of 2, we cut only the link of length 30. That leaves the species {0, 1, 2} and
# {3, 4}.
#
# In the code, the imported function `nearest_better` makes the links. It takes points sorted best first, and returns
# each point's *parent*, the nearest better point, together with the length of the link. In that order a parent always
# comes before its children. So `species` can go through the points once, and give each the species seed of its parent,
# unless its link is cut. It also counts how many better members are `ahead` of each point in its species, which we will
# use to limit the size of a species.
#
# `speciate` sorts the points, calls both functions, and puts the answers back in the original order. The decorator
# `@compiled` only makes the loop faster.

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
    """Nearest-better clustering. Return what `species` does, for points in any order."""
    order = np.argsort(-values, kind="stable")
    parents, lengths = nearest_better(points[order])
    mean_length = lengths[1:].sum() / max(1, len(points) - 1)
    seeds, ahead = species(parents, lengths > factor * mean_length)
    rank = np.argsort(order)  # where each point stands in the sorted order
    return order[seeds[rank]], ahead[rank]


# %%
seeds, ahead = speciate(np.array([[10.0], [12], [15], [40], [43]]), np.array([9.0, 7, 4, 8, 5]), factor=2.0)
print("species seed:", seeds, "  members ahead:", ahead)
assert seeds.tolist() == [0, 0, 0, 3, 3], "these are not the species of the hand calculation"
assert ahead.tolist() == [0, 1, 2, 0, 1], "the members are not ranked as in the hand calculation"

# %% [markdown]
# The code agrees with the table. Next we cluster forty points that lie around four peaks.

# %%
toy = GMPB([2], Setting(peaks=(4, 4), width=(1, 2), tau=(0, 0), shift=(6, 6)), seed=5, environments=5)
landscapes = list(toy)
landscape = landscapes[0]
centers = landscape.sub_functions[0].peaks.centers
points = np.clip(np.repeat(centers, 10, axis=0) + rng.normal(0, 4, (40, 2)), -50, 50)
points = points[np.argsort(-landscape(points))]

parents, _ = nearest_better(points)
seeds, _ = speciate(points, landscape(points), factor=2.0)
draw.links(landscape, points, parents, seeds)
assert (landscape(points[seeds]) >= landscape(points)).all(), "a species seed is not the best of its species"
assert len(set(seeds)) == 4, "with this factor, there is not one species for each of the four peaks"


# %% [markdown]
# The panels show the links between the forty points, before and after the long ones are cut. On the left, three long
# links join the four clusters. On the right, each peak has one species, whose best point is the species seed. (The
# peaks are higher than GMPB's usual 70, because the landscape's weight multiplies their heights.)
#
# ### Moving the particles
#
# The velocity update is that of notebook 03, with one difference: each particle is attracted to its species seed
# instead of the global best. So each species climbs its own peak, as an exploiter does. The function `own_seed`
# supplies these attractors.
#
# If that were all, every particle would end on one of the peaks that were found first. So a species has a size limit.
# `regroup` clusters the swarm, and restarts the surplus members of each species at random positions, which does the job
# of an explorer. A restarted particle has no velocity and is attracted only to itself, so it stays where it has landed
# until it is evaluated.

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
# ### The change reaction
#
# After a change, a species that has converged has too little diversity to follow its peak. Moreover, a peak that no
# species holds is forgotten. GCM-PSO meets the first problem by re-diversification, and the second by a *memory*: a
# list of *old optima*, which are the species seeds of earlier environments. At a change it does three things:
#
# 1. It spreads each species around its species seed, which stays in place.
# 2. It replaces the worst particles by old optima, but never more than half of the swarm. This is called *reinjection*.
# 3. It adds the best species seeds to the memory, from which the oldest entries drop out.

# %%
# Exported to neuropso.method.baselines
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


# %% [markdown]
# ### The class
#
# The class fits these functions into the methods `start`, `cycle` and `react` of [notebook 06](06_neuro_pso.ipynb). A
# cycle is one step of every component's swarm, followed by the clustering, so all components get the same number of
# evaluations. A swarm is `stale` while its particles await their first evaluation, and then there is nothing to cluster
# yet.
#
# The sizes of the swarm and of the memory are marked `Code`, because they come from the public code of psfNBC, a
# related algorithm by the same group. We fitted the values marked `Assumed` to the published medians, as we did for
# TMMO.

# %%
# Exported to neuropso.method.baselines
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


# %% [markdown]
# We run it on the four peaks, and stop at the change between the fourth and the fifth environment.

# %%
algorithm = GCMPSO()
memory = new_memory(toy.bounds, seed=0)
for landscape in landscapes[:4]:
    run_environment(algorithm, memory, Objective(landscape, make_box(memory.low, memory.high), 3000))

(swarm,) = memory.state
old_positions = swarm.x.copy()
old_seeds = swarm.best_x[np.unique(swarm.seeds)]
old_optima = swarm.optima.copy()
algorithm.react(memory.state, memory.rng)

draw.reaction(landscapes[3], old_positions, old_seeds, landscapes[4], swarm.x, old_optima)
reinjected = [(swarm.x == optimum).all(axis=1).any() for optimum in old_optima]
assert reinjected and all(reinjected), "not every old optimum has received a particle"

# %% [markdown]
# The panels show GCM-PSO's swarm just before a change, and just after its reaction. On the left, the large species have
# converged on the peaks. The lone species seeds on low ground come from restarts: a particle that lands far from all
# others has a long link, and so founds a species of its own.
#
# On the right, each large species has become a cloud, and the worst particles have been moved to old optima. These mark
# where the species seeds were in earlier environments. The lone seeds are among them, so not every old optimum was ever
# a peak.
#
# GCM-PSO thus does the same three jobs as Neuro-PSO by other means. Species hold the peaks, restarts explore, and old
# optima take the place of predictions.
#
# ## 3. The four algorithms on one function
#
# We run all four algorithms on the same landscapes of `f1`. The function `measure` returns the *best error before
# change* of each environment, which is the optimum minus the best value evaluated. Lower is better.
#
# We make one short run of each algorithm here. For comparison, `committed` loads the full runs that are stored in the
# repository, which cover 15 random seeds.

# %%
rivals = {"neuro-pso": NeuroPSO(), "ctr": CTR, "tmmo": TMMO, "gcm-pso": GCMPSO()}
benchmark = GMPB("f1", seed=0, environments=8)
live = pd.DataFrame({name: measure(benchmark, rival)["errors"] for name, rival in rivals.items()})

runs = committed("paper").query("setting == 'default' and algorithm in @rivals")
on_f1 = runs.query("function == 'f1'").groupby("algorithm").errors
stored = pd.DataFrame({name: np.mean(errors.tolist(), axis=0) for name, errors in on_f1})
draw.errors({"one short run": live, "mean of 15 stored runs": stored})

late = stored.tail(10).mean()
assert (on_f1.size() == 15).all(), "there are not 15 stored runs of each algorithm"
assert (late < stored.iloc[0]).all(), "not every algorithm ends the stored runs lower than it began"
assert live.mean().idxmax() == "tmmo", "TMMO is no longer last in the short run"
assert late["tmmo"] > 2 * late.drop("tmmo").max(), "TMMO's late error is no longer twice that of any other"
assert (live["ctr"][:2] == live["neuro-pso"][:2]).all(), "CTR and Neuro-PSO differ before the second change"
assert 0.8 < late["neuro-pso"] / late["ctr"] < 1.2, "Neuro-PSO's late error is no longer within 20% of CTR's"

# %% [markdown]
# The panels show each algorithm's error in every environment of `f1`, for our short run on the left and for the stored
# runs on the right. They teach three things.
#
# - **Tracking pays.** In the stored runs, every algorithm ends with a lower error than it began with, because what it
#   found in one environment is its starting point in the next.
# - **Decomposition pays most.** TMMO is the only algorithm without it, and comes last in both panels. Over the last ten
#   environments of the stored runs, its error is more than twice that of any other algorithm.
# - **The network matters much less on this function.** Over the same ten environments, Neuro-PSO's error is within 20%
#   of CTR's. For the first two environments the two are even the very same run, because the network has no training
#   pair before the second change.
#
# One run can show a large gap, but it cannot rank close rivals. That takes many runs and a statistical test, which
# [notebook 09](09_results.ipynb) provides.
#
# ## 4. How near are we to the published baselines?
#
# A baseline that we had made too weak would flatter Neuro-PSO. So we compare each of our algorithms with the paper's
# version of it, on the five functions of 50 variables. The table shows our median error over the stored runs, divided
# by the published median. A ratio of 1 is a perfect match, and below 1 our version is better. Since the paper leaves
# out most parameters, we aimed only to come within a factor of 2.

# %%
small = "setting == 'default' and function in ['f1', 'f2', 'f3', 'f4', 'f5'] and algorithm in @rivals"
ours = runs.query(small).groupby(["algorithm", "function"]).error.median()
theirs = published().query(small).set_index(["algorithm", "function"])["median"]
ratio = (ours / theirs).unstack()

within = (ratio >= 0.5) & (ratio <= 2)
assert within.loc[["neuro-pso", "ctr"]].drop(columns="f4").all(axis=None), "CTR or Neuro-PSO is off by more than 2"
assert within.loc["tmmo"].all(), "TMMO is off by more than a factor of 2"
assert (ratio.loc[["neuro-pso", "ctr"], "f4"] < 0.5).all(), "on f4 we are no longer below half the published error"
assert round(1 / ratio.loc["gcm-pso", "f4"]) == 28, "GCM-PSO's error on f4 is no longer 28 times below the published"
assert round(ratio.loc["gcm-pso", "f5"]) == 2, "GCM-PSO's error on f5 is no longer about twice the published"
assert "tmmo" in ON_COMPONENT_ESTIMATE["default"], "the stored runs of TMMO now use the paper's shift estimate"
ratio.loc[list(rivals)].rename(draw.NAMES).round(2)

# %% [markdown]
# **Neuro-PSO and CTR are within a factor of 2 of the published errors, except on `f4`.** That function is *fully
# separable*, which means that each variable is a group of its own. There our errors are less than half of the published
# ones. [Details 8](details/08_differences.ipynb) shows that rounding errors, which can make DG2 merge separable
# variables into false groups, would explain this. We cannot know whether that happened in the paper's runs.
#
# **TMMO is within a factor of 2 on all five functions, but that is no independent test,** because we fitted its sizes
# to these very medians. Its stored runs also differ from the `TMMO` above in one parameter. They use
# `shift_estimate="component"`, which re-diversifies all exploiters by their mean move instead of each by its own last
# move.
#
# **Our GCM-PSO is probably not the original algorithm.** Although we fitted it too, its error is about twice the
# published one on `f5`, and 28 times lower than the published one on `f4`.
#
# [Notebook 09](09_results.ipynb) extends this comparison to all 15 functions.
#
# ## What we learned
#
# - A baseline that lacks one part measures what that part is worth. On `f1`, decomposition is worth much more than the
#   network.
# - *Nearest-better clustering* finds the peaks within one swarm, by cutting the links that are unusually long.
# - A baseline needs a test of its own. Our CTR is near the published one on four of these five functions. TMMO is near
#   because we fitted it, and comparisons with our reconstruction of GCM-PSO deserve the most caution.
#
# ## Exercises
#
# The [solutions](solutions/07_solutions.ipynb) work all three.
#
# 1. Give TMMO decomposition, using `dataclasses.replace`. How much of the gap between TMMO and CTR on `f1` does that
#    close?
# 2. Cluster the forty points with factors from 0.5 to 16. For which factors do you get one species per peak? What goes
#    wrong with smaller and with larger ones?
# 3. GMPB's peaks never return to old places on purpose. Do the old optima help at all? Compare `GCMPSO(memory=1)` with
#    the default on `f1`, over several random seeds.
#
# Next: [08 · Running the experiments](08_experiments.ipynb), which is optional, or go straight to
# [09 · Results](09_results.ipynb).
