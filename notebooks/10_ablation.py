# %% [markdown]
# # 10 · Does the network help, and why?
#
# **Neuro-PSO beats CTR on some functions. Is that because the network predicts where the peaks go?**
#
# An *ablation* removes or replaces one part of a method, and measures what is lost. CTR is Neuro-PSO without the network, so the
# paper shows that the network does *something*. To learn what, we put simpler things in its place. Long runs come from the
# repository's stores (`make extras`), and a few short ones run here.
#
# We use the paired tests of [Practice 3](practice/03_statistics.ipynb), and will make many. So one rule fixes their families: for two algorithms in
# one setting, Holm's correction runs over **every function on which that experiment's variants were run**.

# %%
# Exported to neuropso.method.ablation
import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.method.neuro_pso import NeuroPSO
from neuropso.method.predictor import Moves, Network

# %%
import pandas as pd
from IPython.display import Markdown

from neuropso import GMPB, Setting, Tracker, plotting
from neuropso.core.box import EDGE
from neuropso.method.results import noted
from neuropso.method.statistics import paired_table
from neuropso.pictures import ablation, comparisons
from neuropso.study import sentences
from neuropso.study.results import committed

plotting.style()
runs = pd.concat([committed("paper"), committed("ablation")])


# %% [markdown]
# ## Three stand-ins for the network
#
# After a change, the network *plants* one point in each exploiter, in place of one of its particles ([notebook 05](05_predictor.ipynb)).
# It is told `moves.current`, each exploiter's best point in the environment that just ended, and `moves.previous`, the one before.
# Points are rows, scaled to $[-1, 1]$. Each stand-in plants points in the same way, and tests one explanation.
#
# | Stand-in | It plants | If it does as well as the network, then |
# |---|---|---|
# | random point | a point anywhere in the box | any fresh point would do |
# | centroid | the mean of all the exploiters' best points | what counts is sharing between swarms, not movement |
# | linear | the current point plus its last move | the simplest real prediction is enough |

# %%
# Exported to neuropso.method.ablation
def random_point(moves: Moves, rng: Generator) -> Floats:
    return rng.uniform(-1, 1, moves.current.shape)


def centroid(moves: Moves, rng: Generator) -> Floats:
    return np.broadcast_to(moves.current.mean(axis=0), moves.current.shape)


def linear(moves: Moves, rng: Generator) -> Floats:
    return 2 * moves.current - moves.previous


# %% [markdown]
# Here are their points on a toy history: four exploiters, each of which has made three equal moves.

# %%
starts = np.array([[-0.8, -0.7], [-0.6, 0.7], [0.7, 0.0], [0.1, -0.8]])
steps = np.array([[0.1, 0.15], [0.18, 0.0], [0.0, 0.18], [0.16, 0.06]])
paths = np.array([starts + t * steps for t in range(4)])  # [environment, exploiter, coordinate]
toy = Moves(np.vstack(paths[:-1]), np.vstack(paths[1:]), current=paths[-1], previous=paths[-2])

GUESSERS = {"network": Network(), "centroid": centroid, "linear": linear, "random": random_point}
planted = {name: guess(toy, np.random.default_rng(0)) for name, guess in GUESSERS.items()}
ablation.guesses(toy, planted)
assert np.allclose(planted["linear"], starts + 4 * steps)
assert np.linalg.norm(planted["network"] - planted["linear"], axis=1).mean() < np.linalg.norm(steps, axis=1).min() / 2

# %% [markdown]
# Linear extrapolation continues each path exactly, and on so easy a task the network comes close. The centroid gives every exploiter the same point, and knows nothing of paths.
# Putting each into Neuro-PSO gives five algorithms to compare.

# %%
# Exported to neuropso.method.ablation
PREDICTORS = {
    "neuro-pso": NeuroPSO(),
    "ctr": NeuroPSO(predictor=None),
    "random": NeuroPSO(predictor=random_point),
    "centroid": NeuroPSO(predictor=centroid),
    "linear": NeuroPSO(predictor=linear),
}

# %% [markdown]
# ## Which of them helps?
#
# They ran on `f1` to `f10` with 15 seeds, so the family is those ten functions. Each marker is a mean error over CTR's, with its 95% interval.
# Below 1, the planted point helps. The table adds the decision: `+` is significantly better than CTR.

# %%
NAMES = {"neuro-pso": "network", "centroid": "centroid", "linear": "linear", "random": "random"}
TEN = [f"f{number}" for number in range(1, 11)]


def compare(subject, rival, setting, family):
    chosen = runs[(runs.setting == setting) & runs.function.isin(family)]
    return noted(paired_table(chosen, subject, [rival]).reset_index()).set_index("function").loc[family]


def against_ctr(setting, family):
    return pd.concat({name: compare(label, "ctr", setting, family) for label, name in NAMES.items()})


def signed(tests):
    return (tests.ratio.map("{:.2f} ".format) + tests.decision).unstack(sort=False)


default = against_ctr("default", TEN)
(axes,) = plotting.panels(1, (10, 3.6))
ablation.over_ctr(axes, default, "")
comparisons.legend_above(axes)
signed(default)

# %%
LARGE = ["f5", "f10"]  # one group each, of 50 and of 100 variables
gain = 1 - default.ratio.unstack()[LARGE]
share = (gain / gain.loc["network"]).mean(axis=1)
assert (default.loc["network"].decision[LARGE] == "+").all()
assert share["centroid"] > 0.5 > max(share["linear"], share["random"])
Markdown(
    f"Against CTR, the network is {sentences.where(default.loc['network'].decision)}. On f5 and f10 it removes "
    f"{gain.loc['network', 'f5']:.0%} and {gain.loc['network', 'f10']:.0%} of the error. The centroid, which learns nothing, gets "
    f"{share['centroid']:.0%} of that gain, linear extrapolation {share['linear']:.0%}, and a random point {share['random']:.0%}. "
    f"The random point is {sentences.where(default.loc['random'].decision)}."
)

# %% [markdown]
# So the stand-in that comes near the network is the one that predicts nothing. Is the network better still? It is tempting to test that on
# `f5` and `f10` alone, where it looks so. But we would have picked those two by looking. The family is all ten.

# %%
lead = compare("neuro-pso", "centroid", "default", TEN)
Markdown(
    f"The network's error over the centroid's is {lead.ratio['f5']:.2f} on f5 and {lead.ratio['f10']:.2f} on f10, with "
    f"p = {lead.holm_p['f5']:.2f} and {lead.holm_p['f10']:.2f} after Holm's correction over the ten functions. "
    f"Against the centroid, the network is {sentences.where(lead.decision)}."
)

# %% [markdown]
# That is for whole runs, in which the early environments weigh most. Exercise 2 looks at the late ones.
#
# ## When movement can be predicted
#
# Perhaps we have been unfair to prediction. In the default setting each move of a peak has a fresh random direction, which nothing *could* predict. The
# correlation λ is the weight of the last direction in the next ([notebook 01](01_gmpb.ipynb)). The paper tries λ = 0.5, and we add λ = 1,
# where peaks travel in straight lines. The family is `f1` to `f5`. At λ = 0.5, `f4` only repeats the default runs ([notebook 09](09_results.ipynb)), and is drawn hollow.

# %%
FIVE = TEN[:5]
straight = against_ctr("straight-line", FIVE)
half, whole = plotting.panels(2, (5, 3.7), sharey=True)
ablation.over_ctr(half, against_ctr("correlated", FIVE), "λ = 0.5")
ablation.over_ctr(whole, straight, "λ = 1")
comparisons.legend_above(half, hollow="repeats default")
signed(straight)

# %% [markdown]
# The table is for λ = 1. To credit a gain to *prediction*, it is not enough to beat CTR: a predictor must also beat a random point.

# %%
improvement = default.ratio["network"][FIVE] - straight.ratio["network"]
assert improvement.max() < 0.15
over_random = compare("linear", "random", "straight-line", FIVE)
Markdown(
    f"Straight paths lower the network's ratio by {improvement.max():.2f} at most, so it makes little use of them. "
    f"Linear extrapolation is {sentences.where(straight.loc['linear'].decision)} against CTR. "
    f"Against a random point, over the same five functions, it is {sentences.where(over_random.decision)}."
)


# %% [markdown]
# ## Where does the network point?
#
# Errors are indirect evidence. We can also listen in. A predictor is just a function, so `spy` calls the network and keeps a copy of what it
# was asked and what it answered. The tracker's options are those of our reproduction.

# %%
def listen(benchmark, predictor):
    """Run, and return the history and a list of (landscape, exploiters' best points, guesses)."""
    heard = []

    def spy(moves, rng):
        guesses = predictor(moves, rng)
        heard.append((landscape, EDGE * moves.current, EDGE * guesses))
        return guesses

    algorithm = NeuroPSO(predictor=spy if predictor else None)
    tracker = Tracker(benchmark.bounds, algorithm, maximize=True, seed=benchmark.seed, walls="stop", safeguards=False)
    for landscape in benchmark:
        tracker.solve(landscape, benchmark.budget, vectorized=True)
    return tracker.history, heard


# %% [markdown]
# We give it the kindest case, straight-line movement, with one group of each of seven sizes. A guess *misses* by its distance from the new centre
# of the peak nearest to its exploiter. The guess to beat is *staying put*: the exploiter's old best point.

# %%
setting = Setting(correlation=1)
_, heard = listen(GMPB([1, 2, 3, 5, 10, 20, 50], setting, seed=0), Network())
rows = []
for landscape, olds, guesses in heard:
    size = olds.shape[1]
    centers = next(sub.peaks.centers for sub in landscape.sub_functions if len(sub.variables) == size)
    for old, guess in zip(olds, guesses):
        truth = centers[np.linalg.norm(centers - old, axis=1).argmin()]
        rows.append((size, np.linalg.norm(guess - truth), np.linalg.norm(old - truth)))

misses = pd.DataFrame(rows, columns=["size", "network", "staying put"]).groupby("size").median()
ablation.misses(misses, setting.shift)
worse = misses.network / misses["staying put"]
assert worse[[1, 2, 3]].between(0.5, 2).all() and worse[[5, 10]].max() > 2
assert misses.loc[50].min() > 10 * max(setting.shift)

# %% [markdown]
# Up to three variables, one per hidden unit, the network is about as good as staying put. With a few more it is far worse: three units
# cannot even copy the input. With 50 variables both guesses miss by more than ten times what a peak moves, because the exploiters have not
# *reached* a centre. So where the network helps most, movement is not the problem.
#
# ## What it does instead
#
# A network too small to tell its inputs apart answers with something like their average. And if exploiters have stalled on different sides
# of one peak, their average is higher up than they are. That suggests two checks on `f5`: planted points should often be higher than the
# exploiter's own best, and should draw exploiters together, so that exclusion ([notebook 03](03_swarms.ipynb)) merges them.

# %% tags=["nbval-ignore-output"]
counts, higher = {}, {}
for name, predictor in {"network": Network(), "centroid": centroid, "none": None}.items():
    histories, heard = zip(*(listen(GMPB("f5", seed=seed, environments=20), predictor) for seed in range(2)))
    counts[name] = pd.concat(histories).groupby("environment").swarms.mean() - 1  # one swarm is the explorer
    if predictor:
        rose = [landscape(guesses) > landscape(olds) for run in heard for landscape, olds, guesses in run]
        higher[name] = np.concatenate(rose).mean()
        print(f"{name}: {higher[name]:.0%} of the planted points are higher than the exploiter's old best")

counts = pd.DataFrame(counts)
ablation.exploiters(counts, "f5, mean of two runs")
late = counts.iloc[-5:].mean()
assert min(higher.values()) > 0.25
assert max(late["network"], late["centroid"]) < late["none"]

# %% [markdown]
# Both happen. A planted point often lifts its exploiter at the price of one evaluation. Without one, stalled exploiters accumulate, and
# share a budget that does not grow.
#
# That is not the end of it. Why do exploiters stall, so far from the top? In all these runs a particle *stops* when it hits a wall of the box, and can stick
# there. An average lies away from the walls, so it may simply free what is stuck. [Notebook 10b](10b_walls.ipynb) repeats the comparison with particles that
# *mirror* at the walls instead. This is its main result.

# %%
from neuropso.method.walls import pooled, questions, share_lost

with_mirror = pd.concat([runs, committed("walls")]).query("setting == 'default'")
lost, low, high = share_lost(questions(pooled(with_mirror)))
assert low > 0.5
Markdown(f"Over eight functions, mirroring takes away {lost:.0%} of the network's gain (95% interval: {low:.0%} to {high:.0%}).")

# %% [markdown]
# **So the network does not help by predicting. Most of its gain comes from repairing what our rule at the walls does to large groups,** and
# over whole runs a plain average repairs that about as well.
#
# ## The other parts
#
# The same method serves for the rest of Neuro-PSO. We change the network's three hidden units. We replace CBCC, the sharing of evaluations by contribution
# ([notebook 04](04_cbcc.ipynb)), by *round robin*, in which all take equal turns. And we treat all variables as one group.

# %%
# Exported to neuropso.method.ablation
PARTS = {
    "1 hidden unit": NeuroPSO(predictor=Network(hidden_units=1)),
    "10 hidden units": NeuroPSO(predictor=Network(hidden_units=10)),
    "round robin": NeuroPSO(allocation=False),
    "no decomposition": NeuroPSO(decomposition="none"),
}

# %% [markdown]
# Each entry is the variant's mean error over Neuro-PSO's, so `−` means that the change does harm. The family is the three functions.

# %%
parts = pd.concat({name: compare(name, "neuro-pso", "default", ["f1", "f3", "f5"]) for name in PARTS})
signed(parts)

# %%
assert parts.ratio["no decomposition"][["f1", "f3"]].min() > max(2, parts.ratio.drop("no decomposition").max())
Markdown("\n".join(f"- With {name}, the result is {sentences.where(parts.loc[name].decision)}." for name in PARTS))

# %% [markdown]
# Decomposition matters far more than anything else, wherever there are groups to find; `f5` has only one.
#
# ## Exercises
#
# 1. Plant the middle of the box, which needs no knowledge of the swarms at all. On `f5`, how much of the network's gain does that recover? Try
#    five seeds and 20 environments. What does the answer do to our conclusion?
# 2. A network that *learns* should pull away from the centroid as its training pairs accumulate. `runs.errors` has each environment's error. Compare the
#    first ten environments with the last ten, on `f5` and `f10`.
# 3. Test the network against the centroid with `f5` and `f10` as the whole family. What changes, and what would make that test legitimate?
#
# [Solutions](solutions/10_solutions.ipynb)
#
# Next: [10b · The walls](10b_walls.ipynb)
