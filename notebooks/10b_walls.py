# %% [markdown]
# # 10b · The walls
#
# **The paper does not say what a particle does at a wall of the box. Is the network's gain an effect of the rule that we chose?**
#
# In our reproduction we *stop* a particle on the wall, as the field's code does. [Notebook 03](03_swarms.ipynb) showed the price: once all of a
# swarm's memories lie on a wall in some coordinate, no step moves that coordinate again. A planted point can, since it comes from outside the swarm.
# So the network might only be repairing what the rule breaks. If so, its gain should go when particles *mirror* instead.
#
# ## The design
#
# We *cross* two factors, which means that we run every combination: two rules at the walls, and three things to plant after a change. Each of the six
# combinations is an *arm*. The three that stop are those of [notebook 10](10_ablation.ipynb).

# %%
# Exported to neuropso.method.walls
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE, make_box
from neuropso.core.objective import Objective
from neuropso.method.ablation import PREDICTORS
from neuropso.method.gmpb import GMPB
from neuropso.method.neuro_pso import NeuroPSO, new_memory, run_environment
from neuropso.method.statistics import ALPHA, by_algorithm, holm, summarize

# %%
from IPython.display import Markdown

from neuropso import plotting
from neuropso.method.statistics import paired_table
from neuropso.pictures import walls
from neuropso.study import sentences
from neuropso.study.results import committed, published, side_study

plotting.style()

# %%
# Exported to neuropso.method.walls
STOPPING = {label: PREDICTORS[label] for label in ("ctr", "centroid", "neuro-pso")}
MIRRORING = {f"{label}, mirror": replace(algorithm, walls="mirror") for label, algorithm in STOPPING.items()}
ARMS = STOPPING | MIRRORING

WALL_FUNCTIONS = ["f1", "f2", "f3", "f5", "f8", "f10", "f11", "f13"]


# %% [markdown]
# CTR plants nothing. Every arm runs on those eight functions and the same 15 seeds, in the default setting. The largest group of a function has from 5 variables to 100.
#
# The questions and their tests were fixed before the mirroring arms ran on these seeds. A *pooled* error is one arm's geometric mean over the eight
# functions, on one seed, so each function counts alike whatever its scale. Each question is a ratio of pooled errors, and below 1 means *yes*.
# The last two are ratios of ratios: is the gain under `stop` larger than that under `mirror`?

# %%
# Exported to neuropso.method.walls
def pooled(runs: pd.DataFrame) -> pd.DataFrame:
    """A row per seed and a column per arm. `runs` are those of one setting."""
    chosen = runs[runs.function.isin(WALL_FUNCTIONS) & runs.algorithm.isin(ARMS)]
    return chosen.pivot_table("error", "seed", "algorithm", stats.gmean)


def questions(error: pd.DataFrame) -> pd.DataFrame:
    """From pooled errors: a row per seed, and a ratio per question."""
    network_stop = error["neuro-pso"] / error["ctr"]
    network_mirror = error["neuro-pso, mirror"] / error["ctr, mirror"]
    centroid_stop = error["centroid"] / error["ctr"]
    centroid_mirror = error["centroid, mirror"] / error["ctr, mirror"]
    ratios = {
        "mirroring helps CTR": error["ctr, mirror"] / error["ctr"],
        "the network helps, stop": network_stop,
        "the network helps, mirror": network_mirror,
        "the centroid helps, stop": centroid_stop,
        "the centroid helps, mirror": centroid_mirror,
        "the network beats the centroid, stop": network_stop / centroid_stop,
        "the network beats the centroid, mirror": network_mirror / centroid_mirror,
        "mirroring shrinks the network's gain": network_stop / network_mirror,
        "mirroring shrinks the centroid's gain": centroid_stop / centroid_mirror,
    }
    return pd.DataFrame(ratios)


# %% [markdown]
# Each question gets a signed-rank test on the logarithms of its 15 ratios, and **the nine are one family** for Holm's correction
# ([Practice 3](practice/03_statistics.ipynb)). The interval is a 95% bootstrap interval of the geometric mean, and is not corrected.

# %%
# Exported to neuropso.method.walls
def answers(ratios: pd.DataFrame) -> pd.DataFrame:
    """A row per question."""
    logs = np.log(ratios.to_numpy())
    interval = stats.bootstrap([logs], np.mean, method="percentile", rng=0).confidence_interval
    ratio = np.exp(logs.mean(axis=0))
    p = holm(stats.wilcoxon(logs).pvalue)
    direction = np.where(ratio < 1, "yes", "the opposite")
    columns = {"ratio": ratio, "low": np.exp(interval.low), "high": np.exp(interval.high), "holm_p": p}
    return pd.DataFrame(columns, ratios.columns).assign(answer=np.where(p < ALPHA, direction, "cannot tell"))


# %% [markdown]
# Try it on made-up errors whose answers we know. On every seed mirroring leaves a quarter of CTR's error. A planted point halves the error under `stop`, and does nothing under `mirror`. We add 5% of noise.

# %%
truth = pd.Series([4, 2, 2, 1, 1, 1], list(ARMS))
expected = np.array([1 / 4, 1 / 2, 1, 1 / 2, 1, 1, 1, 1 / 2, 1 / 2])  # the nine ratios, worked by hand
rng = np.random.default_rng(0)

false_alarms = []
for _ in range(100):
    noise = pd.DataFrame(rng.lognormal(0, 0.05, (15, len(ARMS))), columns=list(ARMS))
    made_up = questions(truth * noise)
    found = answers(made_up)
    assert np.allclose(found.ratio, expected, rtol=0.15)
    assert (found.answer[expected < 1] == "yes").all()
    false_alarms.append((found.answer[expected == 1] != "cannot tell").any())

assert sum(false_alarms) <= 10
print(f"{sum(false_alarms)} of 100 made-up studies report an effect that is not there")


# %% [markdown]
# Every study finds the five effects that we put in. Holm's correction allows a false one in about 5 studies of 100.
#
# We also want to know *how much* of the gain goes. We measure a gain as the logarithm of a ratio, so that two gains in a row add up.

# %%
# Exported to neuropso.method.walls
def share_lost(ratios: pd.DataFrame) -> tuple[float, float, float]:
    """The share of the network's gain that mirroring takes away, and the ends of its 95% interval."""

    def lost(stop: Floats, mirror: Floats, axis: int = -1) -> Floats:
        return 1 - mirror.mean(axis) / stop.mean(axis)

    gains = [-np.log(ratios[f"the network helps, {rule}"].to_numpy()) for rule in ("stop", "mirror")]
    low, high = stats.bootstrap(gains, lost, paired=True, method="percentile", rng=0).confidence_interval
    return float(lost(*gains)), float(low), float(high)


# %%
assert abs(share_lost(made_up)[0] - 1) < 0.1


# %% [markdown]
# In the made-up errors all of it goes, as it should. Now to the real ones.
#
# ## How much is stuck?
#
# First we check that there is something to repair. A peak's centre never lies exactly on a wall, so an exploiter's coordinate that does is wrong.
# We count those before each change.

# %%
# Exported to neuropso.method.walls
def on_a_wall(benchmark: GMPB, algorithm: NeuroPSO) -> list[float]:
    """After each environment: the share of coordinates, in the exploiters' best points, that are on a wall."""
    memory = new_memory(benchmark.bounds, benchmark.seed)
    box = make_box(memory.low, memory.high)
    shares = []
    for landscape in benchmark:
        run_environment(algorithm, memory, Objective(landscape, box, benchmark.budget))
        bests = [swarm.best for component in memory.state for swarm in component.exploiters]
        shares.append(float(np.mean(np.abs(np.concatenate(bests)) == EDGE)) if bests else np.nan)
    return shares


# %% [markdown]
# `benchmarks/walls.py` stored that share for every arm, on three seeds. The panels are in order of the largest group.

# %%
stuck = side_study("walls").pivot_table("share", ["function", "environment"], "algorithm")
walls.shares(stuck)

LARGE = ["f5", "f10"]  # one group each, of 50 and of 100 variables
late = stuck.query("environment >= 20").groupby("function").mean()
assert (late.loc[LARGE, "ctr"] > 1.5 * late.loc[LARGE, ["centroid", "neuro-pso"]].max(axis=1)).all()
assert late.loc[LARGE, "ctr"].min() > late.loc[["f1", "f2", "f3"], "ctr"].max()
assert late[list(MIRRORING)].max(axis=None) < 0.001
Markdown(
    f"In the last ten environments of f10, CTR has {late.loc['f10', 'ctr']:.1%} of its coordinates on a wall. With the centroid it is "
    f"{late.loc['f10', 'centroid']:.1%}, and with the network {late.loc['f10', 'neuro-pso']:.1%}. "
    "The mirroring arms stay below 0.1% on every function."
)

# %% [markdown]
# So large groups do get stuck, and a planted point frees many of their coordinates, though not all. A few percent sounds harmless, but on a cone the error grows with the *distance* to the tip.
# One coordinate that is 30 units off leaves a swarm at least 30 units away, however well it finds the others.
#
# ## The answers

# %%
runs = pd.concat([committed("paper"), committed("ablation"), committed("walls")])
runs = runs[(runs.setting == "default") & runs.function.isin(WALL_FUNCTIONS) & runs.algorithm.isin(ARMS)]
assert len(runs) == len(ARMS) * len(WALL_FUNCTIONS) * 15

ratios = questions(pooled(runs))
found = answers(ratios)
found.round(2).assign(holm_p=found.holm_p.round(4))

# %%
lost, low, high = share_lost(ratios)
gain = 1 - found.ratio
assert found.answer["mirroring shrinks the network's gain"] == "yes" and low > 0.5
assert 0.01 < found.holm_p["the network helps, mirror"] < 0.2
assert gain["mirroring helps CTR"] > gain["the network helps, stop"]
assert (found.answer.filter(like="beats the centroid") == "cannot tell").all()
Markdown(
    f"Under `stop` the network removes {gain['the network helps, stop']:.0%} of CTR's error. Under `mirror` it removes "
    f"{gain['the network helps, mirror']:.1%}, with p = {found.holm_p['the network helps, mirror']:.4f} over the nine questions. "
    f"**Mirroring takes away {lost:.0%} of the network's gain** (interval {low:.0%} to {high:.0%}). "
    f"By itself, with no network, it removes {gain['mirroring helps CTR']:.0%} of CTR's error."
)


# %% [markdown]
# What remains of the gain is at the edge of what 15 seeds can detect. The rule at the walls is worth more than the network, and under neither rule can we tell the network from the centroid.
#
# A pooled figure could hide a function on which the network still matters. So we also make the paired tests of notebook 10.
# There a family is one pair of arms on the eight functions.

# %%
def compare(subject, rival):
    return paired_table(runs, subject, [rival]).droplevel(["setting", "rival"]).loc[WALL_FUNCTIONS]


def against_ctr(suffix):
    labels = {"network": "neuro-pso", "centroid": "centroid"}
    return pd.concat({name: compare(label + suffix, "ctr" + suffix) for name, label in labels.items()})


tests = {"stop": against_ctr(""), "mirror": against_ctr(", mirror")}
walls.gains(tests)
assert tests["mirror"].ratio.min() > 0.75 > tests["stop"].ratio["network"][LARGE].max()
Markdown(
    f"Against CTR under the same rule, the network is {sentences.where(tests['stop'].decision['network'])} when particles stop, and "
    f"{sentences.where(tests['mirror'].decision['network'])} when they mirror. Against the Neuro-PSO that stops, "
    f"a CTR that mirrors is {sentences.where(compare('ctr, mirror', 'neuro-pso').decision)}."
)


# %% [markdown]
# No large gain is left on any function.
#
# ## Which rule did the paper use?
#
# We cannot know, but we have two clues: how high its errors are, and how much its network gains. Here are our medians over the published ones.

# %%
# Exported to neuropso.method.walls
def medians(runs: pd.DataFrame, published: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Under each rule, and in the paper: a row per function, and a column each for Neuro-PSO and CTR."""
    pair = ["neuro-pso", "ctr"]
    ours = by_algorithm(summarize(runs), "default", "median").loc[WALL_FUNCTIONS]
    theirs = by_algorithm(published, "default", "median").loc[WALL_FUNCTIONS]
    mirrored = ours[["neuro-pso, mirror", "ctr, mirror"]].set_axis(pair, axis=1)
    return {"stop": ours[pair], "mirror": mirrored, "published": theirs[pair]}


# %%
median = medians(runs, published())
level = pd.concat({rule: median[rule] / median["published"] for rule in ("stop", "mirror")}, axis=1).swaplevel(axis=1)
walls.levels(level)
typical = level.apply(stats.gmean)

network_over_ctr = {source: stats.gmean(table["neuro-pso"] / table["ctr"]) for source, table in median.items()}
assert typical.xs("stop", level=1).min() > 1.1 and abs(typical["neuro-pso", "mirror"] - 1) < 0.1
assert typical["ctr", "mirror"] < 0.9
assert abs(network_over_ctr["stop"] - network_over_ctr["published"]) < 0.06
assert network_over_ctr["mirror"] > network_over_ctr["published"] + 0.1
Markdown(
    f"In the geometric mean, our Neuro-PSO is at {typical['neuro-pso', 'stop']:.2f} of the published error under `stop`, and at "
    f"{typical['neuro-pso', 'mirror']:.2f} under `mirror`. Our CTR is at {typical['ctr', 'stop']:.2f} and {typical['ctr', 'mirror']:.2f}. "
    f"Neuro-PSO's median over CTR's is {network_over_ctr['stop']:.2f} under `stop`, {network_over_ctr['mirror']:.2f} under `mirror`, "
    f"and {network_over_ctr['published']:.2f} in the paper."
)

# %% [markdown]
# The clues disagree. Stopping gives the published *gain*, with errors that are too high. Mirroring gives Neuro-PSO's published *level*, but with a CTR
# that is too good. Our reproduction keeps `stop`, since the paper's claims are about the gain.
#
# ## What we learned
#
# - **In this implementation, most of the network's gain is an effect of stopping at the walls.** A planted point frees coordinates that are stuck there,
#   and a rule that never lets them stick does more.
# - What remains under `mirror` is small, and we cannot tell it from what a centroid gives.
# - That holds for whole runs on eight functions in the default setting, and for our code. It does not show what happens in the authors'.
# - Our `mirror` also turns the velocity round. A rule that only moves the particle may leave the network more to do. Exercise 1 tries one, on CTR alone.
# - Before crediting a new part, look for a fault of the baseline that it might be repairing.
#
# ## Exercises
#
# 1. `mirror` does two things: it moves a particle off the wall, and turns its velocity round. Add a rule to `WALLS` that does the first, but leaves the
#    particle at rest. On `f5`, with five seeds and 15 environments, does CTR still get stuck? Is that all that matters?
# 2. The first environments weigh most in a run's error, and there the network has had little to learn from. Ask the nine questions of the last
#    ten environments alone. Does the conclusion hold?
#
# [Solutions](solutions/10b_solutions.ipynb)
#
# Next: [Details 9 · A guess about rounding](details/09_rounding.ipynb), which you may skip, or [Beyond 1 · Beyond the paper](beyond/01_climber.ipynb)
