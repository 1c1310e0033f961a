# %% [markdown]
# # Details 8 · Where our results differ from the paper's
#
# **On the separable functions, the paper's errors are about ten times ours. Why, and what else could separate our
# results from the published ones?**
#
# The likely reason is that rounding errors made the decomposition fail in the paper's runs. When we let it fail in the
# same way as a public implementation of DG2 does, our errors land on the published ones. Part 1 shows this. The other
# parts measure three things that we had to choose ourselves.
#
# | Part | Question | Answer |
# |---|---|---|
# | 1 | Can false groups explain the errors on f4, f9 and f14? | Yes. With 1 to 5 peaks, a smaller gap remains unexplained |
# | 2 | What does exclusion change, which the paper does not mention? | Without it, the error is a third to four fifths higher wherever there are several groups |
# | 3 | How much do the assumed ripples of the peaks matter? | More than our errors differ from the paper's |
# | 4 | Is our GCM-PSO just unlucky on the large functions? | No, it is as far off on other seeds |
#
# CTR is Neuro-PSO without its network. TMMO and GCM-PSO are the paper's other two baselines ([notebook
# 07](../07_baselines.ipynb)). We changed no parameter in response to these studies. [The reproduction
# page](../../docs/reproduction.md) has the whole
# comparison, with the list of our departures and assumptions.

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
import pandas as pd

from neuropso import Setting, plotting
from neuropso.analysis.paper_results import beside_published
from neuropso.analysis.statistics import by_algorithm, paired_table, summarize
from neuropso.drawings import false_groups
from neuropso.study.results import committed, published

plotting.style()
paper = committed("paper").query("setting == 'default'")


# %% [markdown]
# ## 1. False groups on the separable functions
#
# In f4, f9 and f14 no two variables interact, so every variable should be a group of its own. Our 15 runs of CTR on
# each of them are much alike. The paper's best run is about as good as ours, but its worst is more than twenty times as
# bad. That is about the error of TMMO, which does not split the variables at all. So it looks as if the decomposition
# failed on some seeds.
#
# The paper also gives us a way to test such a guess. With fewer peaks (its Table 5), nearly all its runs on these
# functions are good. A true explanation must therefore produce bad runs with 5 to 15 peaks, and hardly any with fewer.
#
# ### How DG2 can fail
#
# DG2 links two variables if their interaction $\Lambda$ is larger than rounding errors can explain
# ([notebook 02](../02_dg2.ipynb)). If it underestimates those errors, it links variables that do not interact, and we get
# *false groups*. A large false group is much harder to search than its variables would be one by one.
#
# Our own runs are protected twice. The benchmark adds its terms with a method that loses nothing to rounding, and our
# DG2 has a floor under its threshold. Most programs have neither. So we first evaluate DG2's probes on a *plain sum*,
# which adds the terms one after another.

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


# %% [markdown]
# Then we judge those probes as a public implementation of DG2 does, the one in the repository EMI-Group/BLVG
# ([credits](../../docs/credits.md#public-code)). It differs from notebook 02 in the lower estimate of the rounding error.
# Whenever one of the four values $f_1$ to $f_4$ is negative, it takes
#
# $$e_\text{inf} = \gamma_2\,\big(|f_1| + |f_2| + |f_3| + |f_4|\big)
# \quad\text{in place of}\quad \gamma_2 \max\big(|f_1| + |f_4|,\; |f_2| + |f_3|\big).$$
#
# That is about twice as large, so it forgives more rounding.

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


# %% [markdown]
# Why should the number of peaks matter to this rule? DG2 probes near one corner of the box. With few peaks, that corner
# is usually far from all of them, and the function is negative there. With many peaks, one of them is usually near.

# %%
def value_at_the_corner(setting, seed):
    landscape = next(iter(GMPB("f9", setting, seed)))
    return landscape(np.full(landscape.dimension, -EDGE))


corner = pd.DataFrame({name: [value_at_the_corner(name, seed) for seed in range(15)] for name in false_groups.TITLES})
assert corner.median()["default"] > 0 and (corner[["peaks-1-10", "peaks-1-5"]] < 0).all(axis=None)
corner.median().rename(false_groups.TITLES).round().to_frame("median value of f9 at the corner")

# %% [markdown]
# With fewer peaks, the values are negative and large, so the more forgiving threshold applies. With 5 to 15 peaks they
# are usually positive and small. The threshold shrinks with them, although the terms of the sum, and so their rounding
# errors, are still large. So this rule should fail in just the setting where the paper has its bad runs.
#
# ### The experiment
#
# We run CTR on the three functions with the three ranges of peaks, once on the true groups and once on whatever groups
# this rule finds. Nothing is fitted.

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
rounding = committed("rounding")
theirs = published().query("algorithm == 'ctr'").assign(algorithm="published")
cells = pd.concat([summarize(rounding), theirs]).set_index(["setting", "algorithm", "function"]).sort_index()
false_groups.best_to_worst(cells, SEPARABLE)

# %% [markdown]
# The figure shows CTR's errors on the separable functions: as published, on the true groups, and on the groups of the
# public rule. Each line runs from the best of 15 runs to the worst. The marker is their median, and the short bar their
# mean.
#
# **With 5 to 15 peaks, false groups reproduce the published best, median, mean and worst errors**, each within a factor
# of 2. The true groups come nowhere near. With fewer peaks the bad runs disappear, for the public rule as in the paper.
# The table counts the runs, out of 15, in which the rule found a false group.

# %%
statistics = ["best", "median", "mean", "worst"]
default = cells.loc["default", statistics]
assert (default.loc["false groups"] / default.loc["published"]).stack().dropna().between(0.5, 2).all()
assert (default.loc["published"].worst[SEPARABLE] > 20 * default.loc["true groups"].worst[SEPARABLE]).all()

misled = rounding[rounding.algorithm == "false groups"]
with_many_peaks = misled[misled.setting == "default"]
assert with_many_peaks.largest.corr(with_many_peaks.error, method="spearman") > 0.9
assert misled.error[misled.setting != "default"].max() < 1
counts = misled.assign(has_false_group=misled.largest > 1).pivot_table("has_false_group", "setting", "function", "sum")
assert counts.loc["default"].min() >= 13 and counts.loc["peaks-1-5"].max() == 0
counts.loc[PEAK_SETTINGS, SEPARABLE].rename(false_groups.TITLES).rename_axis(index=None)

# %% [markdown]
# Nearly every run has a false group with 5 to 15 peaks, and none has with 1 to 5. The larger a run's largest false group
# is, the higher is its error.
#
# **We cannot know which code the authors used.** We have shown that this failure would give their table, and not that it
# did. Our main tables keep the true groups, since they are what the paper's method is meant to find.
#
# Two differences on these functions remain. With 1 to 5 peaks the published errors are between two and three times
# ours, whichever groups we use. And GCM-PSO's published errors are high on *every* seed, which a failure that depends on
# the seed does not explain.

# %%
few = cells.loc["peaks-1-5", "median"]
assert (few["published"][SEPARABLE] / few["true groups"][SEPARABLE]).between(2, 3.05).all()
assert published().query("algorithm == 'gcm-pso' and function in @SEPARABLE").best.min() > 6

# %% [markdown]
# ## 2. What exclusion changes
#
# *Exclusion* removes the worse of two subpopulations that have found the same peak ([notebook 03](../03_swarms.ipynb)).
# Nearly all multi-population methods have it, and so does ours, but the paper does not mention it. To see whether that
# matters, we run CTR without it. The class below is the cycle of [notebook 06](../06_neuro_pso.ipynb) with the two rules
# of exclusion left out.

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


# %% [markdown]
# Each entry is the mean error without exclusion divided by that with it, on the same 15 seeds. A − means that CTR is
# significantly worse without exclusion, and ≈ that the test cannot tell. We allow for testing five functions by Holm's
# correction ([Practice 3](../practice/03_statistics.ipynb)).

# %%
both = pd.concat([paper, committed("exclusion")])
tests = {
    name: paired_table(both.assign(error=both[column]), "no exclusion", ["ctr"]).droplevel(["setting", "rival"])
    for name, column in {"final error": "error", "offline error": "offline_error"}.items()
}
for test in tests.values():
    assert (test.decision.drop("f5") == "−").all() and test.decision["f5"] == "≈"
assert tests["final error"].ratio.drop("f5").agg(["min", "max"]).round(1).tolist() == [1.3, 1.8]

table = pd.DataFrame({name: test.ratio.map("{:.2f} ".format) + test.decision for name, test in tests.items()})
table.loc[EXCLUSION_FUNCTIONS].T

# %% [markdown]
# **Without exclusion, CTR's error is 1.3 to 1.8 times as high on the four functions with several groups.** The offline
# error is significantly higher there too. Subpopulations pile up on the same peaks, and share the evaluations. On f5,
# which is one group of 50 variables, exclusion makes no difference.
#
# Our CTR with exclusion is near the published errors, and without it would be mostly above them. So the authors very
# probably had exclusion too.

# %% [markdown]
# ## 3. How rugged are the peaks?
#
# GMPB's peaks have ripples, whose depth is set by τ and whose frequency by η ([notebook 01](../01_gmpb.ipynb)). The paper
# gives neither range, and the public versions of GMPB differ. So we run Neuro-PSO with no ripples, with much stronger
# ones, and with the ranges of the benchmark authors' public code (EMI-Group/GMPB), which also has more peaks.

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
pictured = {"smooth": OTHER_RANGES["smooth"], "as assumed": {}, "rugged": OTHER_RANGES["rugged"]}
panels = plotting.panels(3, (3.7, 3.5), sharey=True)
for axes, (name, departures) in zip(panels, pictured.items()):
    landscape = next(iter(GMPB([2], Setting(**departures), seed=1)))
    plotting.surface(axes, landscape.sub_functions[0].peaks, name, heights=(-50, 70), bar=axes is panels[-1])

# %% [markdown]
# The panels show the same peaks with no ripples, with our assumed ones, and with the stronger ones. The table divides
# Neuro-PSO's median error by the published one, for each choice of ranges.

# %%
with_each_range = pd.concat([paper, committed("ranges")]).query("algorithm == 'neuro-pso'")
medians = with_each_range.pivot_table("error", "function", "setting", "median").dropna()
published_medians = by_algorithm(published(), "default", "median")["neuro-pso"]
ratios = medians.div(published_medians[medians.index], axis=0).rename(columns={"default": "as assumed"})

assert (ratios["smooth"] < 1).all() and (ratios["rugged"] > 1).all()
assert ratios[["as assumed", "public code"]].stack().between(1 / 1.6, 1.6).all()
ratios[["smooth", "as assumed", "rugged", "public code"]].rename_axis(columns=None).round(2)

# %% [markdown]
# On every function, the published error lies between our smooth and our rugged one. So this one assumption can move our
# errors by more than they differ from the paper's. That is why the agreement of our errors with the published ones is
# not independent evidence: we kept our ranges because they agree.
#
# Both our ranges and those of the public code stay within a factor of 1.6 of the paper. These runs therefore do not tell
# which of them the authors used.
#
# ## 4. GCM-PSO on the large functions
#
# Our GCM-PSO has two to four times the published median error on f5, f10 and f15, each of which is one large group.
# Could that be chance? Seeds differ a great deal, because each draws a weight between 0.5 and 3 for every group, and a
# group's error is proportional to its weight. So we repeat those runs on 15 seeds that serve nothing else.

# %%
# Exported to neuropso.experiments.outliers
from neuropso.study.plan import Run, plan


def runs() -> list[Run]:
    return plan("paper", ["default"], ["f5", "f10", "f15"], ["gcm-pso"], seeds="2000-2014")


# %%
seeds = {"seeds 0–14": paper[paper.algorithm == "gcm-pso"], "seeds 2000–2014": committed("outliers")}
excess = pd.DataFrame({name: beside_published(some).set_index("function").ratio for name, some in seeds.items()})
excess = excess.loc[["f5", "f10", "f15"]]
assert excess.stack().between(2, 4).all()

on_f15 = np.median(paper.query("algorithm == 'gcm-pso' and function == 'f15'").errors.tolist(), axis=0)
published_median = by_algorithm(published(), "default", "median").loc["f15", "gcm-pso"]
assert on_f15[0] > 10 * published_median and 0.9 < on_f15[19] / published_median < 1.1
excess.round(1)

# %% [markdown]
# The table divides our median by the published one, and the excess is there on both sets of seeds. So it is a real
# difference. Our version starts slowly. On f15 its error in the first environment is more than ten times the published
# median of whole runs, and it needs twenty environments to come down to that level.
#
# We expect some difference here. Our GCM-PSO is a reconstruction from a short description, and we chose its settings at
# 50 variables.
#
# Next: [Beyond 1](../beyond/01_climber.ipynb) begins our own tracker.
