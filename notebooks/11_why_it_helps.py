# %% [markdown]
# # 11 · Why does the network help on GMPB?
#
# **On the paper's benchmark the peaks move at random, and yet Neuro-PSO beats CTR on some functions. What is the network
# doing there?**
#
# In our code, it mostly repairs a weakness of the boundary handling.
#
# 1. The network helps only where a group of variables is large. There, many coordinates get stuck on a bound.
# 2. A simple average of the subpopulations' best points frees them too. Over a whole run it gives most of the network's
#    benefit, although late in a run the network is ahead of it.
# 3. If particles are reflected at the bounds, nothing gets stuck, and the network's benefit shrinks from 17% to 3%.
#
# We find this out by *ablation*: we remove or replace one part of the method, and measure what is lost. CTR is itself an
# ablation, since it is Neuro-PSO without the network. The long runs are stored in the repository, and a few short ones
# take place here.

# %%
# Exported to neuropso.analysis.ablated_predictors
import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.method.neuro_pso import NeuroPSO
from neuropso.method.predictor import Moves, Network

# %%
# Exported to neuropso.analysis.boundary_handling
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from neuropso.core.box import EDGE, make_box
from neuropso.core.objective import Objective
from neuropso.analysis.ablated_predictors import PREDICTORS
from neuropso.method.gmpb import GMPB
from neuropso.method.neuro_pso import NeuroPSO, new_memory, run_environment
from neuropso.analysis.statistics import ALPHA, by_algorithm, holm, summarize

# %%
from neuropso import Setting, Tracker, plotting
from neuropso.analysis.statistics import paired_table
from neuropso.drawings import ablation_plots, wall_plots
from neuropso.experiments.ablation import PART_FUNCTIONS, STAND_IN_FUNCTIONS
from neuropso.report.comparisons import legend_above
from neuropso.study.results import committed, published

plotting.style()
stored = pd.concat([committed("paper"), committed("ablation"), committed("walls")]).query("setting == 'default'")


# %% [markdown]
# ## 1. Could something simpler do the same?
#
# After a change, the network suggests one point to each exploiter, in place of one of its particles
# ([notebook 05](05_predictor.ipynb)). If that point is higher than the others, the subpopulation follows it. The point is
# meant to lie where the peak has gone. But it also gives the exploiter a point that its own particles might never have
# tried, and
# that may help without any foresight.
#
# So we put three simpler *stand-ins* in the network's place. Each tests one explanation.
#
# | Stand-in | It suggests | If it does as well as the network, then |
# |---|---|---|
# | random | a point anywhere within the bounds | any fresh point would do |
# | centroid | the mean of all the exploiters' best points | a *good* fresh point would do, with no idea of movement |
# | linear | the exploiter's best point plus its last move | the simplest real prediction is enough |
#
# A predictor is a function of `moves`. In it, `moves.current` has each exploiter's best point in the environment that
# just ended, and `moves.previous` has the one before. Points are rows, scaled to $[-1, 1]$.

# %%
# Exported to neuropso.analysis.ablated_predictors
def linear(moves: Moves, rng: Generator) -> Floats:
    return 2 * moves.current - moves.previous


def random_point(moves: Moves, rng: Generator) -> Floats:
    return rng.uniform(-1, 1, moves.current.shape)


def centroid(moves: Moves, rng: Generator) -> Floats:
    return np.broadcast_to(moves.current.mean(axis=0), moves.current.shape)


# %% [markdown]
# Let us look at their suggestions on a toy history, in which four exploiters have each made three equal moves.

# %%
starts = np.array([[-0.8, -0.7], [-0.6, 0.7], [0.7, 0.0], [0.1, -0.8]])
steps = np.array([[0.1, 0.15], [0.18, 0.0], [0.0, 0.18], [0.16, 0.06]])
paths = np.array([starts + t * steps for t in range(4)])  # [environment, exploiter, coordinate]
toy = Moves(np.vstack(paths[:-1]), np.vstack(paths[1:]), current=paths[-1], previous=paths[-2])

predictors = {"network": Network(), "centroid": centroid, "linear": linear, "random": random_point}
suggested = {name: predictor(toy, np.random.default_rng(0)) for name, predictor in predictors.items()}
ablation_plots.guesses(toy, suggested)
assert np.allclose(suggested["linear"], starts + 4 * steps)
assert np.linalg.norm(suggested["network"] - suggested["linear"], axis=1).mean() < np.linalg.norm(steps, axis=1).min() / 2

# %% [markdown]
# The panels show the point that each predictor suggests to each of the four exploiters. Linear extrapolation continues
# every path exactly, and on so easy a task the network comes close. The centroid gives all exploiters the same point, and
# knows nothing of their paths.
#
# Putting each predictor into Neuro-PSO gives five algorithms to compare.

# %%
# Exported to neuropso.analysis.ablated_predictors
PREDICTORS = {
    "neuro-pso": NeuroPSO(),
    "ctr": NeuroPSO(predictor=None),
    "random": NeuroPSO(predictor=random_point),
    "centroid": NeuroPSO(predictor=centroid),
    "linear": NeuroPSO(predictor=linear),
}

# %% [markdown]
# We ran them on seven of the paper's functions with 15 seeds. As in [notebook 10](10_prediction.ipynb), we divide one
# mean error by another, and add the decision of a test: + for significantly better, − for worse, and ≈ if the test cannot
# tell. Holm's correction runs over the functions of each table. The error is the paper's measure, the best error before
# change, averaged over all 30 environments.

# %%
NAMES = {"neuro-pso": "network", "centroid": "centroid", "linear": "linear", "random": "random"}


def paired(subject, rival, functions):
    """The subject's mean error divided by the rival's, with a row for each function."""
    tests = paired_table(stored[stored.function.isin(functions)], subject, [rival])
    return tests.droplevel(["setting", "rival"]).loc[functions]


def with_signs(tests):
    return (tests.ratio.map("{:.2f} ".format) + tests.decision).unstack(sort=False)


against_ctr = pd.concat({name: paired(label, "ctr", STAND_IN_FUNCTIONS) for label, name in NAMES.items()})
(axes,) = plotting.panels(1, (9, 3.6))
ablation_plots.over_ctr(axes, against_ctr, "")
legend_above(axes)
with_signs(against_ctr)

# %% [markdown]
# The figure shows each predictor's mean error divided by CTR's, with a 95% confidence interval. Below 1 the suggestions
# help. The network helps significantly only on f5 and f10, which are single groups of 50 and of 100 variables.
#
# **On those two, the centroid gives more than four fifths of the network's benefit**, although it predicts nothing.
# Linear extrapolation gives almost none, as we should expect when the moves are random. Over whole runs, the network is
# not significantly better than the centroid on any of the seven functions.

# %%
LARGE = ["f5", "f10"]
decisions = against_ctr.decision["network"]
assert decisions.index[decisions == "+"].tolist() == LARGE

benefit = 1 - against_ctr.ratio.unstack()[LARGE]
share = benefit / benefit.loc["network"]
assert share.loc["centroid"].min() > 0.8 and share.loc[["linear", "random"]].max(axis=None) < 0.2
assert "+" not in set(paired("neuro-pso", "centroid", STAND_IN_FUNCTIONS).decision)
assert against_ctr.decision["random", "f4"] == "+"


# %% [markdown]
# The random point helps on f4, for another reason. Every group of f4 has a single variable, and on a line a random point
# often lands on a higher peak by luck.
#
# ## 2. Where does the network point?
#
# Errors are indirect evidence, so let us also look at the suggestions themselves. The function `spy` below calls a
# predictor, and keeps a copy of what it was asked and what it answered.

# %%
def listen(benchmark, predictor):
    """Run, and return the history and a list of (landscape, exploiters' best points, suggestions)."""
    heard = []

    def spy(moves, rng):
        suggestions = predictor(moves, rng)
        heard.append((landscape, EDGE * moves.current, EDGE * suggestions))
        return suggestions

    algorithm = NeuroPSO(predictor=spy if predictor else None)
    tracker = Tracker(benchmark.bounds, algorithm, maximize=True, seed=benchmark.seed, walls="stop", safeguards=False)
    for landscape in benchmark:
        tracker.solve(landscape, benchmark.budget, vectorized=True)
    return tracker.history, heard


# %% [markdown]
# We make things easy for the network, and let every peak move in a straight line. The function has one group of each of
# seven sizes. A suggestion's *prediction error* is its distance from the new centre of the peak that is nearest to its
# exploiter. We compare it with the *persistence forecast*, which is simply the exploiter's old best point.

# %%
setting = Setting(correlation=1)
_, heard = listen(GMPB([1, 2, 3, 5, 10, 20, 50], setting, seed=0), Network())
rows = []
for landscape, old_bests, suggestions in heard:
    size = old_bests.shape[1]
    centers = next(sub.peaks.centers for sub in landscape.sub_functions if len(sub.variables) == size)
    for old_best, suggestion in zip(old_bests, suggestions):
        truth = centers[np.linalg.norm(centers - old_best, axis=1).argmin()]
        rows.append((size, np.linalg.norm(suggestion - truth), np.linalg.norm(old_best - truth)))

errors = pd.DataFrame(rows, columns=["size", "network", "persistence forecast"]).groupby("size").median()
ablation_plots.misses(errors, setting.shift)
worse = errors["network"] / errors["persistence forecast"]
assert worse[[1, 2, 3]].between(0.5, 2).all() and worse[[5, 10]].max() > 2
assert errors.loc[50].min() > 10 * max(setting.shift)

# %% [markdown]
# The figure shows the median prediction error of the network and of the persistence forecast, for each size of group. Up
# to three variables, which is one for each hidden unit, the two are about equally good. With a few more variables the
# network is far worse, because three units cannot even copy its input.
#
# With 50 variables, both forecasts are wrong by more than ten times the distance that a peak moves. The exploiters have
# never *reached* a centre. **So where the network helps, the peaks' movement is not the main problem.**
#
# A network that is too small to tell its inputs apart answers with something like their average. If several exploiters
# have stalled on different sides of one peak, their average lies higher than they do. That suggests two checks on f5.
# The suggestions should often be higher than the exploiter's own best point. They should also draw the exploiters
# together, so that exclusion ([notebook 03](03_swarms.ipynb)) merges them.

# %% tags=["nbval-ignore-output"]
counts, higher = {}, {}
for name, predictor in {"network": Network(), "centroid": centroid, "none": None}.items():
    histories, heard = zip(*(listen(GMPB("f5", seed=seed, environments=20), predictor) for seed in range(2)))
    counts[name] = pd.concat(histories).groupby("environment").swarms.mean() - 1  # one swarm is the explorer
    if predictor:
        is_higher = [landscape(new) > landscape(old) for run in heard for landscape, old, new in run]
        higher[name] = np.concatenate(is_higher).mean()
        print(f"{name}: {higher[name]:.0%} of the suggestions are higher than the exploiter's old best point")

counts = pd.DataFrame(counts)
ablation_plots.exploiters(counts, "f5, mean of two runs")
at_the_end = counts.iloc[-5:].mean()
assert min(higher.values()) > 0.25
assert max(at_the_end["network"], at_the_end["centroid"]) < at_the_end["none"]

# %% [markdown]
# The figure shows how many exploiters there are on f5 in each environment, with the network, with the centroid, and with
# no predictor. Both checks hold. A suggestion often lifts its exploiter, at the price of one evaluation. Without
# suggestions, stalled exploiters accumulate, and they have to share a budget that does not grow.
#
# ## 3. Why do the exploiters stall?
#
# The paper does not say what a particle does when it crosses a bound. We *clamp* it to that bound (`walls="stop"`), as the
# field's code does. [Notebook 03](03_swarms.ipynb) showed the price. Once all of a subpopulation's personal bests lie on
# a bound in some coordinate, no step can move that coordinate again. A suggested point can, and an average always lies
# well inside the bounds.
#
# Does that happen in real runs? A peak's centre never lies exactly on a bound, so any coordinate of an exploiter's best
# point that does is wrong. We count those before each change, on six functions whose largest group has from 5 to 100
# variables.

# %%
# Exported to neuropso.analysis.boundary_handling
WALL_FUNCTIONS = ["f1", "f2", "f3", "f5", "f8", "f10"]


def on_a_wall(benchmark: GMPB, algorithm: NeuroPSO) -> list[float]:
    """After each environment: the share of coordinates, in the exploiters' best points, that are on a bound."""
    memory = new_memory(benchmark.bounds, benchmark.seed)
    box = make_box(memory.low, memory.high)
    shares = []
    for landscape in benchmark:
        run_environment(algorithm, memory, Objective(landscape, box, benchmark.budget))
        bests = [swarm.best for component in memory.state for swarm in component.exploiters]
        shares.append(float(np.mean(np.abs(np.concatenate(bests)) == EDGE)) if bests else np.nan)
    return shares


# %% [markdown]
# The other common rule is *reflection* (`walls="mirror"`), which sends the particle back inside with its velocity
# reversed. We combine both rules with three predictors: none, the centroid and the network. Each of the six combinations
# is an *arm* of the experiment.

# %%
# Exported to neuropso.analysis.boundary_handling
STOPPING = {label: PREDICTORS[label] for label in ("ctr", "centroid", "neuro-pso")}
MIRRORING = {f"{label}, mirror": replace(algorithm, walls="mirror") for label, algorithm in STOPPING.items()}
ARMS = STOPPING | MIRRORING

# %%
counted = committed("wall_shares").explode("shares").astype({"shares": float})
counted["environment"] = counted.groupby(level=0).cumcount()
stuck = counted.pivot_table("shares", ["function", "environment"], "algorithm")
wall_plots.shares(stuck)

late = stuck.query("environment >= 20").groupby("function").mean()
assert late.ctr[LARGE].min() > late.ctr[["f1", "f2", "f3"]].max()
assert (late.ctr[LARGE] > 1.5 * late.loc[LARGE, ["centroid", "neuro-pso"]].max(axis=1)).all()
assert late["ctr, mirror"].max() < 0.001


# %% [markdown]
# The panels show the share of the exploiters' coordinates that lie on a bound, as the mean of three runs. CTR has the
# most on f5 and f10, which are just the functions where the network helps. The network and the centroid both free many of
# these coordinates. With reflection there are none to free.
#
# A few percent may sound harmless. But on a cone, the error grows with the *distance* to the top. One coordinate that is
# 30 units off keeps a subpopulation at least 30 units away, however well it finds all the others.
#
# ## 4. With reflection, does the network still help?
#
# If the network only repairs what clamping breaks, then its benefit should disappear under reflection. To test that, we
# sum up each arm by one number per seed, its *pooled error*. This is the geometric mean of its errors on the six
# functions, so each function counts alike, whatever its scale.
#
# We fixed nine questions before these runs were made. Each is a ratio of pooled errors, and its answer is *yes* if the
# ratio is significantly below 1. The last two are ratios of ratios, which ask whether a benefit is larger with clamping
# than with reflection.

# %%
# Exported to neuropso.analysis.boundary_handling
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
        "reflection helps CTR": error["ctr, mirror"] / error["ctr"],
        "the network helps, with clamping": network_stop,
        "the network helps, with reflection": network_mirror,
        "the centroid helps, with clamping": centroid_stop,
        "the centroid helps, with reflection": centroid_mirror,
        "the network beats the centroid, with clamping": network_stop / centroid_stop,
        "the network beats the centroid, with reflection": network_mirror / centroid_mirror,
        "reflection shrinks the network's benefit": network_stop / network_mirror,
        "reflection shrinks the centroid's benefit": centroid_stop / centroid_mirror,
    }
    return pd.DataFrame(ratios)


# %% [markdown]
# Each question gets a signed-rank test on the logarithms of its 15 ratios, and Holm's correction runs over the nine. The
# 95% confidence interval, from `low` to `high`, is not corrected.

# %%
# Exported to neuropso.analysis.boundary_handling
def answers(ratios: pd.DataFrame) -> pd.DataFrame:
    """A row per question."""
    logs = np.log(ratios.to_numpy())
    interval = stats.bootstrap([logs], np.mean, method="percentile", rng=0).confidence_interval
    ratio = np.exp(logs.mean(axis=0))
    p = holm(stats.wilcoxon(logs).pvalue)
    direction = np.where(ratio < 1, "yes", "the opposite")
    columns = {"ratio": ratio, "low": np.exp(interval.low), "high": np.exp(interval.high), "holm_p": p}
    return pd.DataFrame(columns, ratios.columns).assign(answer=np.where(p < ALPHA, direction, "cannot tell"))


# %%
found = answers(questions(pooled(stored)))
headers = {"low": "95% interval, from", "high": "to", "holm_p": "corrected p-value"}
found.round(3).rename(columns=headers)

# %% [markdown]
# **The network lowers the error by 17% with clamping, but by only 3% with reflection**, which is not significant. The
# offline error gives the same answers. Reflection alone lowers CTR's error by 26%, so the boundary handling is worth more
# than the network.

# %%
saved = (100 * (1 - found.ratio)).round()
assert saved[["the network helps, with clamping", "the network helps, with reflection"]].tolist() == [17, 3]
assert saved["reflection helps CTR"] == 26
assert found.answer["the network helps, with reflection"] == "cannot tell"
assert found.answer["reflection shrinks the network's benefit"] == "yes"

offline = answers(questions(pooled(stored.assign(error=stored.offline_error))))
assert offline.answer.filter(like="the network helps").equals(found.answer.filter(like="the network helps"))


# %% [markdown]
# A pooled figure could hide a function on which the network still matters, so we also compare function by function.

# %%
def under(suffix):
    """The network and the centroid against CTR, all three with the same boundary handling."""
    labels = ["neuro-pso", "centroid"]
    return pd.concat({NAMES[label]: paired(label + suffix, "ctr" + suffix, WALL_FUNCTIONS) for label in labels})


tests = {"clamping": under(""), "reflection": under(", mirror")}
wall_plots.gains(tests)
assert tests["reflection"].ratio.min() > 0.8 and (tests["reflection"].decision["network"] == "≈").all()


# %% [markdown]
# The panels show the mean error with the network and with the centroid, divided by CTR's, under each rule. With
# reflection, no large benefit is left on any function, and none of the network's is significant.
#
# ### What the centroid does not explain
#
# The mean error of a run owes most to its early environments, because their errors are the largest. That can hide what
# the network learns as its training pairs accumulate. So here is its error divided by the centroid's, with clamping, in
# the first and the last ten environments. We chose these two functions after seeing the results, so we give intervals
# and make no test.

# %%
def against_the_centroid(environments):
    runs = stored[stored.function.isin(LARGE)]
    runs = runs.assign(error=[np.mean(errors[environments]) for errors in runs.errors])
    return paired_table(runs, "neuro-pso", ["centroid"]).droplevel(["setting", "rival"]).loc[LARGE]


periods = {"first ten": against_the_centroid(slice(0, 10)), "last ten": against_the_centroid(slice(20, 30))}
assert periods["first ten"].ratio.between(0.9, 1.1).all()
assert periods["last ten"].ratio.between(0.6, 0.7).all() and (periods["last ten"].high < 1).all()
pd.concat(periods)[["ratio", "low", "high"]].round(2).rename(columns=headers)


# %% [markdown]
# **Late in a run, the network's error is about a third below the centroid's.** So it does learn something. That cannot be
# the peaks' moves, whose directions are random here. It may have learnt *where* the good regions are, which we have not
# tested. Exercise 2 asks whether this late benefit survives reflection.
#
# ## 5. Which rule did the paper use?
#
# We cannot know, but we have two clues: how high the paper's errors are, and how much its network helps.

# %%
# Exported to neuropso.analysis.boundary_handling
def medians(runs: pd.DataFrame, published: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Under each rule, and in the paper: a row per function, and a column each for Neuro-PSO and CTR."""
    pair = ["neuro-pso", "ctr"]
    ours = by_algorithm(summarize(runs), "default", "median").loc[WALL_FUNCTIONS]
    theirs = by_algorithm(published, "default", "median").loc[WALL_FUNCTIONS]
    mirrored = ours[["neuro-pso, mirror", "ctr, mirror"]].set_axis(pair, axis=1)
    return {"stop": ours[pair], "mirror": mirrored, "published": theirs[pair]}


# %%
median = medians(stored, published())
level = pd.concat({rule: median[rule] / median["published"] for rule in ("stop", "mirror")}, axis=1).swaplevel(axis=1)
wall_plots.levels(level)

typical = level.apply(stats.gmean)
network_over_ctr = {source: round(stats.gmean(table["neuro-pso"] / table["ctr"]), 2) for source, table in median.items()}
assert typical.xs("stop", level=1).between(0.9, 1.1).all() and round(typical["ctr", "mirror"], 2) == 0.74
assert network_over_ctr == {"stop": 0.84, "mirror": 0.97, "published": 0.79}

# %% [markdown]
# The panels show our median errors divided by the published ones, with clamping and with reflection. Both clues point to
# clamping. With it, the geometric mean of these ratios is within 10% of 1 for both algorithms, although single
# functions are further off. In contrast, reflection takes CTR a quarter below the published errors. And only clamping
# gives a benefit of the network that is near the paper's:
#
# | | Neuro-PSO's median error divided by CTR's |
# |---|---|
# | published | 0.79 |
# | ours, with clamping | 0.84 |
# | ours, with reflection | 0.97 |
#
# That is why our reproduction clamps, which makes clamping a
# [calibrated choice](../docs/reproduction.md#departures-assumptions-and-calibrated-choices). `Tracker`, which is for your
# own problems, reflects.
#
# ## 6. What are the other parts worth?
#
# The same method serves for the rest of Neuro-PSO. We try a larger network. We replace the allocation by contribution
# ([notebook 04](04_cbcc.ipynb)) with *round robin*, in which all subpopulations take equal turns. And we skip the
# decomposition, so that all variables form one group.

# %%
# Exported to neuropso.analysis.ablated_predictors
PARTS = {
    "10 hidden units": NeuroPSO(predictor=Network(hidden_units=10)),
    "round robin": NeuroPSO(allocation=False),
    "no decomposition": NeuroPSO(decomposition="none"),
}

# %% [markdown]
# Each entry is the variant's mean error divided by Neuro-PSO's, so a − means that the change does harm.

# %%
parts = pd.concat({name: paired(name, "neuro-pso", PART_FUNCTIONS) for name in PARTS})
assert parts.ratio["no decomposition"][["f1", "f3"]].min() > 4.9
assert parts.ratio["round robin"].between(1, 1.25).all()
assert "+" not in set(parts.decision["10 hidden units"]) and parts.decision["10 hidden units", "f5"] == "−"
with_signs(parts)

# %% [markdown]
# The decomposition matters far more than anything else. Without it, the error is about five times as high or more
# wherever there are groups to find; f5 has only one. The allocation is worth much less. A larger network does not help on
# these functions, and on f5 it even does harm. That fits our explanation, since a larger network should be less like an
# average.
#
# ## What we learned
#
# - On GMPB, most of our network's benefit comes from freeing coordinates that clamping leaves stuck on a bound.
# - That is a finding about our code, on six functions in the default setting. It does not show what happens in the
#   authors' code.
# - Nor does it show that the network learns nothing. Late in a run it is ahead of the centroid. And where peaks move
#   regularly it does predict, with ten hidden units even among 5 to 15 peaks ([notebook 10](10_prediction.ipynb)).
# - Before you credit a new part of an algorithm, look for a fault of the baseline that it might be repairing.
#
# The stored runs of this notebook are defined in `ablation.py`, `walls.py` and `wall_shares.py`, in the folder
# `notebooks/support/experiments/`.
#
# ## Exercises
#
# 1. Suggest the middle of the search space, which needs no knowledge of the subpopulations at all. On f5, how much of the
#    network's benefit does that give? Try five seeds and 20 environments.
# 2. Ask the nine questions of the last ten environments alone; `stored.errors` has each environment's error. Does the
#    conclusion hold?
# 3. Make up pooled errors in which reflection leaves a quarter of CTR's error, and in which either predictor halves the
#    error with clamping but does nothing with reflection. Add 5% of noise. In 100 such studies, does `answers` find the
#    effects that you put in? How often does it find another?
# 4. Reflection does two things: it moves a particle off the bound, and it reverses its velocity. Add a rule to `WALLS`
#    that does the first, but leaves the particle at rest. On f5, with five seeds and 15 environments, does CTR still get
#    stuck? Is that all that matters?
#
# [Solutions](solutions/11_solutions.ipynb)
#
# That is the whole paper. Next, as you need them: [Practice 1 · Your own problem](practice/01_your_problem.ipynb), the
# other [notebooks](README.md), and our [open questions](../docs/open_questions.md).
