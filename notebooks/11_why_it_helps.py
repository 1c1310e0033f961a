# %% [markdown]
# # 10 · Does the network help, and why?
#
# **Neuro-PSO beats CTR on some functions. Is that because the network predicts where the peaks go?**
#
# CTR is Neuro-PSO without the network, so [notebook 09](09_results.ipynb) shows that the network does *something*, chiefly on functions with a large group.
# To learn what, we make an *ablation*: we remove or replace one part of the method, and measure what is lost.
#
# 1. We give the network a problem that can be predicted, and see it succeed.
# 2. We turn that problem into the paper's benchmark, GMPB, and see at which step the gain goes.
# 3. We list what else the network could be doing on GMPB.
# 4. We put simpler things in its place, and see which of them do as well.
# 5. We listen in on its guesses.
# 6. We mend the weakness that it seems to repair, and see what is left of its gain.
# 7. We ablate the other parts of the method.
#
# The answers are about these problems and our code. A few short runs take place here. The long ones are read from the repository's stores with `committed`,
# and a section at the end lists them.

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

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE, make_box
from neuropso.core.objective import Objective
from neuropso.analysis.ablated_predictors import PREDICTORS
from neuropso.method.gmpb import GMPB
from neuropso.method.neuro_pso import NeuroPSO, new_memory, run_environment
from neuropso.analysis.statistics import ALPHA, by_algorithm, holm, summarize

# %%
from IPython.display import Markdown

from neuropso import Tracker, plotting
from neuropso.analysis.paper_results import noted
from neuropso.drawings import ablation_plots, prediction_plots, wall_plots
from neuropso.report import comparisons
from neuropso.report import sentences
from neuropso.study.results import committed, published

plotting.style()

# %% [markdown]
# ## 1. Where the network predicts
#
# Before we look for an effect where it may be absent, we should see it where it must be present. Such an experiment is a *positive control*. Ours has one smooth, round cone in
# ten variables, which moves by 1.5 after every 2,000 evaluations: along a line, round a circle, or at random ([notebook 01](01_gmpb.ipynb)).
# `replace` copies a setting with some fields changed.

# %% [markdown]
# We run Neuro-PSO and CTR on each, with 15 seeds. Both treat the ten variables as one group, and their particles bounce off the walls of the box; part 6 shows why that matters.
# The curves are medians over the seeds of the *offline error*, the mean error over all of an environment's evaluations. The bands hold the middle half of the seeds.

# %%
study = committed("prediction")
prediction_plots.control(study)

# %% [markdown]
# Without the network, every change costs about the same, however the cone moves. With it, a few changes are enough to learn the line or the circle, and the error falls about tenfold.
# When the same cone moves at random, the curves coincide. So this gain is prediction.
#
# ### How we compare two of them
#
# Both run on the same 15 seeds, and so meet the same landscapes. For each problem we give:
#
# - the **ratio** of their mean errors, with a 95% *bootstrap interval*: we draw 15 of our seeds, with repeats, compute the ratio, do that thousands of times, and keep the middle 95%;
# - a **decision**. The *signed-rank test* takes the gap on each seed, and asks how often chance alone would make the gaps so one-sided. That is its $p$. Below 0.05, we write `+` for significantly better
#   and `−` for significantly worse. Otherwise we write `≈`, which means that we cannot tell, and not that they are equal.
#
# Among many tests, some succeed by luck. *Holm's correction* raises each $p$ so that a whole *family* of tests has only a 5% chance of a false finding. Here the family is always **every problem on which that
# experiment was run**. Each pair of algorithms, and each measure of error, has its own. [Practice 3](practice/03_statistics.ipynb) builds all of this step by step.
#
# In parts 1 and 2 we leave out the first ten environments, in which the swarms find the peaks and the network gathers its pairs. Beside the offline error we give the *final* one, at the end of each environment.

# %%
MEASURES = {"offline error": "offline_errors", "final error": "errors"}
control = pd.concat({name: over_ctr(study, "neuro-pso", measure).loc[list(CONTROL)] for name, measure in MEASURES.items()})
assert control.decision.tolist() == ["+", "+", "≈"] * 2
assert control.ratio.drop("random", level=1).max() < 1 / 3
control[["ratio", "low", "high", "decision"]].rename_axis(["network over CTR", "movement"]).round(2)

# %% [markdown]
# Both measures agree. (Holm's correction also counts the problems of part 2.) But why does the line gain less than the circle, and why does its curve rise again? A cone that moves along a line sooner or later meets a wall, and bounces. A bounce shows as a move whose ends are less than 1.5 apart,
# so we can split the late environments at each seed's first one.

# %%
tops = np.array([[landscape.optimum_x for landscape in GMPB([10], CONTROL["line"], seed)] for seed in range(15)])
short = np.linalg.norm(np.diff(tops, axis=1), axis=2) < 1.4999  # [seed, move]
bounced = short.cumsum(axis=1)[:, 9:] > 0  # move 9 leads to environment 10

on_line = study[study.function == "line"].sort_values("seed")
net, ctr = (np.vstack(on_line.offline_errors[on_line.algorithm == label])[:, 10:] for label in ("neuro-pso", "ctr"))
before, after = (net[part].mean() / ctr[part].mean() for part in (~bounced, bounced))
assert after > 2 * before
Markdown(f"Before the first bounce, the network's offline error is {before:.2f} of CTR's. From then on it is {after:.2f}.")


# %% [markdown]
# Until it bounces, the line is as easy as the circle. After that the network still trains on all its pairs, of which the old ones point the wrong way.
#
# ## 2. Step by step to GMPB
#
# GMPB differs from the cone on a line in several ways. We add them one at a time, and each step keeps those before it. The last two lower the correlation λ, the weight of a peak's last direction in its next, which is 1 on a line.
# That brings us to the paper's setting with fast change.
# Two of the changes are also tried *alone*, on the single cone.

# %% [markdown]
# If the gain goes, is there nothing left to predict, or is our network too weak? Two more predictors tell these apart. One is the network with ten hidden units in place of three, so one for each variable.
# The other, *linear* extrapolation, learns nothing and repeats the last move. A predictor is told `moves.current`, each exploiter's best point in the environment that just ended,
# and `moves.previous`, the one before. Points are rows, scaled to $[-1, 1]$.

# %%
# Exported to neuropso.analysis.ablated_predictors
def linear(moves: Moves, rng: Generator) -> Floats:
    return 2 * moves.current - moves.previous


# %% [markdown]
# We chose the steps and the tests on other seeds, before these ran. The family is all twelve problems of parts 1 and 2. We say that a gain *goes* at the first step at which the offline error is not significantly below CTR's.

# %%
LABELS = {"network": "neuro-pso", "10 hidden units": "10 hidden units", "linear": "linear"}
ladder = {
    (kind, name): over_ctr(study, label, measure) for kind, measure in MEASURES.items() for name, label in LABELS.items()
}
prediction_plots.steps(pd.concat(ladder), ["line", *STEPS], list(ALONE))
assert STEPS["λ = 0"] == GOAL

cells = pd.DataFrame({column: table.ratio.map("{:.2f} ".format) + table.decision for column, table in ladder.items()})
cells.loc[["line", *STEPS, *ALONE]].rename_axis(None)

# %%
offline = {name: ladder["offline error", name] for name in LABELS}
goes = {name: gain_goes(table) for name, table in offline.items()}
assert goes == {"network": "5–15 peaks", "10 hidden units": "stretched", "linear": "rugged"}
assert (offline["network"].decision[list(ALONE)] == "+").all()
assert all(table.ratio["rugged":"λ = 0"].min() > 2 / 3 for table in ladder.values())
Markdown(
    f"The network leaves {offline['network'].ratio['line']:.0%} of CTR's offline error with one peak, and "
    f"{offline['network'].ratio['2 peaks']:.0%} with two. **Its gain goes at the step `{goes['network']}`**, where the ratio is "
    f"{offline['network'].ratio[goes['network']]:.2f}. With ten hidden units the gain goes at `{goes['10 hidden units']}`, "
    f"and that of linear extrapolation at `{goes['linear']}`."
)

# %% [markdown]
# Markers below 1 are gains, and the bars are the intervals. The network's gain is gone while every peak is still smooth, and still moves in a straight line. By the offline error, it survives stretching alone, and ruggedness alone.
#
# With many peaks there is still something to predict, since both other predictors gain. But the network learns one map from a place to the next, for all peaks together, and each peak has a direction of its own.
# Three hidden units are too few for that. Three is our assumption, and ten do better here.
#
# Two steps on, that no longer matters. On many stretched and rugged peaks, no predictor removes even a third of the error, straight lines or not. A few of the later ratios are significant, but one of those is at λ = 0, where there is no
# direction to foresee. So a small gain does not prove prediction.
#
# That leaves a puzzle. On some of the paper's functions the network does beat CTR, with many rugged peaks that move at random. What is it doing there?

# %% [markdown]
# ## 3. What else a planted point can do
#
# After a change, the network *plants* one point in each exploiter, in place of one of its particles ([notebook 05](05_predictor.ipynb)). If that point is higher than
# the others, the swarm follows it. It is meant to **predict**: to lie where the exploiter's peak has gone. But it is also the only point that ever reaches an exploiter from outside, and that can
# help in two ways that need no foresight.
#
# ### It can explore
#
# An exploiter on a low peak never leaves it. A point from anywhere may happen to land higher, on another peak. How often does a random point beat the top of the *lowest* peak?

# %%
rng = np.random.default_rng(0)
lucky = {}
for d in (1, 2, 3, 5, 10):
    subs = next(iter(GMPB([d] * 20))).sub_functions
    points = rng.uniform(-EDGE, EDGE, (2000, d))
    lucky[d] = np.mean([sub.peaks(points) > sub.peaks.heights.min() for sub in subs])

assert lucky[1] > 0.2 and lucky[5] < 0.001
print("\n".join(f"a group of {d:2}: {share:.1%} of random points" for d, share in lucky.items()))

# %% [markdown]
# In a group of one variable, luck is common. In five variables it is next to impossible. So even a random point may help on a function with many separable variables.
#
# ### It can free a swarm that is stuck on a wall
#
# The paper does not say what a particle does at a wall of the box. We *stop* it there, as the field's code does. [Notebook 03](03_swarms.ipynb) showed the price: once all of a
# swarm's memories lie on a wall in some coordinate, no step moves that coordinate again. A planted point can, and almost any point would do.
#
# Does that happen in real runs? A peak's centre never lies exactly on a wall, so an exploiter's coordinate that does is wrong. We count those before each change,
# on eight functions whose largest group has from 5 variables to 100.

# %%
# Exported to neuropso.analysis.boundary_handling
WALL_FUNCTIONS = ["f1", "f2", "f3", "f5", "f8", "f10"]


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


# %%
counted = committed("wall_shares").explode("shares").astype({"shares": float})
counted["environment"] = counted.groupby(level=0).cumcount()
stuck = counted.pivot_table("shares", ["function", "environment"], "algorithm")
late = stuck.query("environment >= 20").groupby("function").mean()
wall_plots.by_size(late.ctr)

LARGE = ["f5", "f10"]  # one group each, of 50 and of 100 variables
assert late.ctr[LARGE].min() > late.ctr[["f1", "f2", "f3"]].max()


# %% [markdown]
# More of CTR is stuck on `f5` and `f10`, each one large group, than on `f1` to `f3`, whose groups are small. A few percent sounds harmless, but on a cone the error grows with the *distance* to the tip.
# One coordinate that is 30 units off leaves a swarm at least 30 units away, however well it finds the others.
#
# ## 4. Three stand-ins for the network
#
# So the network might predict, explore, or free a swarm from a wall. Three simpler *stand-ins* take its place, and each can do only some of these. We have met the last already.
#
# | Stand-in | It plants | If it does as well as the network, then |
# |---|---|---|
# | random point | a point anywhere in the box | any fresh point would do, to explore or to leave a wall |
# | centroid | the mean of all the exploiters' best points | a *good* point away from the walls would do, with no idea of movement |
# | linear | the current point plus its last move | the simplest real prediction is enough |

# %%
# Exported to neuropso.analysis.ablated_predictors
def random_point(moves: Moves, rng: Generator) -> Floats:
    return rng.uniform(-1, 1, moves.current.shape)


def centroid(moves: Moves, rng: Generator) -> Floats:
    return np.broadcast_to(moves.current.mean(axis=0), moves.current.shape)


# %% [markdown]
# Here are their points on a toy history: four exploiters, each of which has made three equal moves.

# %%
starts = np.array([[-0.8, -0.7], [-0.6, 0.7], [0.7, 0.0], [0.1, -0.8]])
steps = np.array([[0.1, 0.15], [0.18, 0.0], [0.0, 0.18], [0.16, 0.06]])
paths = np.array([starts + t * steps for t in range(4)])  # [environment, exploiter, coordinate]
toy = Moves(np.vstack(paths[:-1]), np.vstack(paths[1:]), current=paths[-1], previous=paths[-2])

GUESSERS = {"network": Network(), "centroid": centroid, "linear": linear, "random": random_point}
planted = {name: guess(toy, np.random.default_rng(0)) for name, guess in GUESSERS.items()}
ablation_plots.guesses(toy, planted)
assert np.allclose(planted["linear"], starts + 4 * steps)
assert np.linalg.norm(planted["network"] - planted["linear"], axis=1).mean() < np.linalg.norm(steps, axis=1).min() / 2

# %% [markdown]
# Linear extrapolation continues each path exactly, and on so easy a task the network comes close. The centroid gives every exploiter the same point, and knows nothing of paths.
# Putting each into Neuro-PSO gives five algorithms to compare.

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
# We compare them as in part 1, but by the paper's measure: the error at the end of an environment, averaged over all 30.

# %%
stored = pd.concat([committed("paper"), committed("ablation"), committed("walls")])
NAMES = {"neuro-pso": "network", "centroid": "centroid", "linear": "linear", "random": "random"}


def compare(subject, rival, setting, family):
    chosen = stored[(stored.setting == setting) & stored.function.isin(family)]
    return noted(paired_table(chosen, subject, [rival]).reset_index()).set_index("function").loc[family]


def against_ctr(setting, family):
    return pd.concat({name: compare(label, "ctr", setting, family) for label, name in NAMES.items()})


def signed(tests):
    return (tests.ratio.map("{:.2f} ".format) + tests.decision).unstack(sort=False)


# %% [markdown]
# ### Which of them helps?
#
# They ran on `f1` to `f10`. Each marker is a mean error over CTR's, so below 1 the planted point helps. The table adds the decisions.

# %%
TEN = [f"f{number}" for number in range(1, 11)]
default = against_ctr("default", TEN)
(axes,) = plotting.panels(1, (10, 3.6))
ablation_plots.over_ctr(axes, default, "")
comparisons.legend_above(axes)
signed(default)

# %%
gain = 1 - default.ratio.unstack()[LARGE]
share = (gain / gain.loc["network"]).mean(axis=1)
assert (default.loc["network"].decision[LARGE] == "+").all()
assert share["centroid"] > 0.5 > max(share["linear"], share["random"])
assert (default.loc["random"].decision[["f4", "f9", *LARGE]] == "+").all()
Markdown(
    f"Against CTR, the network is {sentences.where(default.loc['network'].decision)}. On f5 and f10 it removes "
    f"{gain.loc['network', 'f5']:.0%} and {gain.loc['network', 'f10']:.0%} of the error. The centroid, which learns nothing, gets "
    f"{share['centroid']:.0%} of that gain, linear extrapolation {share['linear']:.0%}, and a random point {share['random']:.0%}. "
    f"The random point is {sentences.where(default.loc['random'].decision)}."
)

# %% [markdown]
# The random point helps where part 3 led us to expect it: on functions with many separable variables (`f2`, `f4`, `f9`, though not `f7`), where it can explore, and on the large groups, where swarms are stuck.
#
# But the stand-in that comes near the network is the centroid, which predicts nothing. Is the network better still? It is tempting to test that on
# `f5` and `f10` alone, where it looks so. But we would have picked those two by looking. The family is all ten.

# %%
lead = compare("neuro-pso", "centroid", "default", TEN)
Markdown(
    f"The network's error over the centroid's is {lead.ratio['f5']:.2f} on f5 and {lead.ratio['f10']:.2f} on f10, with "
    f"p = {lead.holm_p['f5']:.2f} and {lead.holm_p['f10']:.2f} after Holm's correction over the ten functions. "
    f"Against the centroid, the network is {sentences.where(lead.decision)}."
)

# %% [markdown]
# That is for whole runs, whose mean owes most to the early environments, because their errors are largest. Exercise 2 looks at the late ones.
#
# ### When peaks keep their direction
#
# Part 2 had a single group of ten variables. Do straight paths matter more on the paper's own functions? The paper tries λ = 0.5, and we add λ = 1,
# where peaks travel in straight lines. The family is `f1` to `f5`. At λ = 0.5, `f4` only repeats the default runs ([notebook 09](09_results.ipynb)), and is drawn hollow.

# %%
FIVE = TEN[:5]
straight = against_ctr("straight-line", FIVE)
half, whole = plotting.panels(2, (5, 3.7), sharey=True)
ablation_plots.over_ctr(half, against_ctr("correlated", FIVE), "λ = 0.5")
ablation_plots.over_ctr(whole, straight, "λ = 1")
comparisons.legend_above(half, hollow="repeats default")
signed(straight)

# %% [markdown]
# The table is for λ = 1. If the network used the straight paths, its ratio would be lower here than in the default setting.
# Linear extrapolation gets another check: any fresh point can help, so it must beat a random point as well as CTR.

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
# That agrees with part 2: among many rugged peaks, straight paths do not bring the network's predictions back.
#
# ## 5. Where does the network point?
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
# We listen at λ = 1, with one group of each of seven sizes. A guess *misses* by its distance from the new centre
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
ablation_plots.misses(misses, setting.shift)
worse = misses.network / misses["staying put"]
assert worse[[1, 2, 3]].between(0.5, 2).all() and worse[[5, 10]].max() > 2
assert misses.loc[50].min() > 10 * max(setting.shift)

# %% [markdown]
# Up to three variables, one per hidden unit, the network is about as good as staying put. With a few more it is far worse: three units
# cannot even copy the input. With 50 variables both guesses miss by more than ten times what a peak moves, because the exploiters have not
# *reached* a centre. So where the network helps most, movement is not the problem.
#
# ### What it does instead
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
ablation_plots.exploiters(counts, "f5, mean of two runs")
crowd = counts.iloc[-5:].mean()
assert min(higher.values()) > 0.25
assert max(crowd["network"], crowd["centroid"]) < crowd["none"]

# %% [markdown]
# Both happen. A planted point often lifts its exploiter at the price of one evaluation. Without one, stalled exploiters accumulate, and
# share a budget that does not grow.
#
# ## 6. Mend the walls
#
# Why do exploiters stall short of the top? Part 3 gave one cause: coordinates stuck on a wall. An average lies away from the walls, so perhaps the lifting and merging only repair what our rule at the walls breaks. If so, its gain should go under a rule that lets nothing stick:
# *mirror* the particle back into the box, and turn its velocity round.
#
# We *cross* two factors, which means that we run every combination: two rules at the walls, and three things to plant (nothing, the centroid, the network's guess). Each of the six
# combinations is an *arm*, and runs on the eight functions of part 3.

# %%
# Exported to neuropso.analysis.boundary_handling
STOPPING = {label: PREDICTORS[label] for label in ("ctr", "centroid", "neuro-pso")}
MIRRORING = {f"{label}, mirror": replace(algorithm, walls="mirror") for label, algorithm in STOPPING.items()}
ARMS = STOPPING | MIRRORING

# %% [markdown]
# First, does a planted point really free what is stuck? Here is the count of part 3 for four of the arms, with the panels in order of the largest group.

# %%
wall_plots.shares(stuck)
assert (late.loc[LARGE, "ctr"] > 1.5 * late.loc[LARGE, ["centroid", "neuro-pso"]].max(axis=1)).all()
assert late["ctr, mirror"].max() < 0.001
Markdown(
    f"In the last ten environments of f10, CTR has {late.loc['f10', 'ctr']:.1%} of its coordinates on a wall. With the centroid it is "
    f"{late.loc['f10', 'centroid']:.1%}, and with the network {late.loc['f10', 'neuro-pso']:.1%}. "
    "A CTR that mirrors stays below 0.1% on every function."
)


# %% [markdown]
# It frees many coordinates, though not all. Mirroring leaves none to free.
#
# ### Nine questions
#
# Now to the errors, on 15 seeds. The questions and their tests were fixed before the mirroring arms ran on these seeds. A *pooled* error is one arm's *geometric mean* over the eight
# functions, on one seed: the eighth root of their product. Halving any one error changes it equally, so each function counts alike whatever its scale. Each question is a ratio of pooled errors, and the answer is *yes* if it is significantly below 1.
# The last two are ratios of ratios: is the gain under `stop` larger than that under `mirror`?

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
# Each question gets a signed-rank test on the logarithms of its 15 ratios, and **the nine are one family** for Holm's correction. The interval is not corrected.
# Exercise 4 tries this machinery on made-up errors, whose answers are known.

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
crossed = stored[(stored.setting == "default") & stored.function.isin(WALL_FUNCTIONS) & stored.algorithm.isin(ARMS)]
assert len(crossed) == len(ARMS) * len(WALL_FUNCTIONS) * 15

ratios = questions(pooled(crossed))
found = answers(ratios)
found.round(2).assign(holm_p=found.holm_p.round(4))


# %% [markdown]
# Mirroring does shrink the gain. To say by *how much*, we measure a gain as the logarithm of a ratio, so that two gains in a row add up.
# Say that the network leaves 0.5 of CTR's error under `stop`, and 0.9 under `mirror`. The gains are −ln 0.5 = 0.69 and −ln 0.9 = 0.11, so 1 − 0.11/0.69 = 85% is lost.

# %%
# Exported to neuropso.analysis.boundary_handling
def share_lost(ratios: pd.DataFrame) -> tuple[float, float, float]:
    """The share of the network's gain that mirroring takes away, and the ends of its 95% interval."""

    def lost(stop: Floats, mirror: Floats, axis: int = -1) -> Floats:
        return 1 - mirror.mean(axis) / stop.mean(axis)

    gains = [-np.log(ratios[f"the network helps, {rule}"].to_numpy()) for rule in ("stop", "mirror")]
    low, high = stats.bootstrap(gains, lost, paired=True, method="percentile", rng=0).confidence_interval
    return float(lost(*gains)), float(low), float(high)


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
# A pooled figure could hide a function on which the network still matters. So we also compare function by function, as in part 4.

# %%
def under(suffix):
    """The network and the centroid over CTR, all three under one rule."""
    pair = ["neuro-pso", "centroid"]
    return pd.concat({NAMES[label]: compare(label + suffix, "ctr" + suffix, "default", WALL_FUNCTIONS) for label in pair})


tests = {"stop": under(""), "mirror": under(", mirror")}
wall_plots.gains(tests)
mended = compare("ctr, mirror", "neuro-pso", "default", WALL_FUNCTIONS)
assert tests["mirror"].ratio.min() > 0.75 > tests["stop"].ratio["network"][LARGE].max()
Markdown(
    f"Against CTR under the same rule, the network is {sentences.where(tests['stop'].decision['network'])} when particles stop, and "
    f"{sentences.where(tests['mirror'].decision['network'])} when they mirror. Against the Neuro-PSO that stops, "
    f"a CTR that mirrors is {sentences.where(mended.decision)}."
)


# %% [markdown]
# No large gain is left on any function.
#
# ### Which rule did the paper use?
#
# We cannot know, but we have two clues: how high its errors are, and how much its network gains. Here are our medians over the published ones.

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
median = medians(crossed, published())
level = pd.concat({rule: median[rule] / median["published"] for rule in ("stop", "mirror")}, axis=1).swaplevel(axis=1)
wall_plots.levels(level)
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
# that is too good. Our reproduction keeps `stop`, since the paper's claims are about the gain. `Tracker`, which is for your own problems, mirrors.
#
# ## 7. The other parts
#
# The same method serves for the rest of Neuro-PSO. We change the network's three hidden units. We replace CBCC, the sharing of evaluations by contribution
# ([notebook 04](04_cbcc.ipynb)), by *round robin*, in which all take equal turns. And we treat all variables as one group.

# %%
# Exported to neuropso.analysis.ablated_predictors
PARTS = {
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
# ## What we learned
#
# - **The network can predict.** On one cone that follows a line or a circle, it removes most of CTR's error. A bounce costs it some of that gain, and random movement all of it.
# - **On the way to GMPB, the gain goes with the number of peaks**, before any movement is random. More hidden units, or repeating the last move, keep some of it until the peaks are also stretched and rugged.
#   We measured that on one group of ten variables, and with the changes in one order.
# - **On GMPB the network helps, but not by predicting.** Most of its gain comes from freeing coordinates that our rule leaves stuck on a wall. Over whole runs a plain average does that about as well,
#   and a rule that never lets them stick does more.
# - The walls' share was measured on eight functions in the default setting, with our code. It does not show what happens in the authors'.
# - Our `mirror` also turns the velocity round. A rule that only moves the particle may leave the network more to do. Exercise 5 tries one, on CTR alone.
# - Before dismissing a new part, try it where it must work. Before crediting it, look for a fault of the baseline that it might be repairing.
#
# ## What was run
#
# Four *side studies* hold the runs that the `paper` profile lacks. Each is a function `runs` that lists them; `make extras` performs those that are missing from its store, or stale ([notebook 08](08_experiments.ipynb)).
# `grid` makes a run of every algorithm, problem and seed. First, those of parts 1 and 2:

# %% [markdown]
# `plan` takes the paper's settings and functions, with the profile's 15 seeds and 30 environments. Here are the runs of parts 4 and 7:

# %% [markdown]
# Then the arms of part 6 that have not run yet:

# %% [markdown]
# Last, the count of stuck coordinates, on three seeds. These runs measure something other than the error, so they name their own `procedure`.

# %% [markdown]
# ## Exercises
#
# 1. Plant the middle of the box, which needs no knowledge of the swarms at all. On `f5`, how much of the network's gain does that recover? Try
#    five seeds and 20 environments. What does the answer do to our conclusion?
# 2. A network that *learns* should pull away from the centroid as its training pairs accumulate. `stored.errors` has each environment's error. Compare the
#    first ten environments with the last ten, on `f5` and `f10`. Then ask the nine questions of the last ten alone. Does the conclusion hold?
# 3. Test the network against the centroid with `f5` and `f10` as the whole family. What changes, and what would make that test legitimate?
# 4. Make up pooled errors in which mirroring leaves a quarter of CTR's error, and a planted point halves the error under `stop` and does nothing under `mirror`. Add 5% of noise.
#    In 100 such studies, does `answers` find the effects that you put in? How often does it find another?
# 5. `mirror` does two things: it moves a particle off the wall, and turns its velocity round. Add a rule to `WALLS` that does the first, but leaves the
#    particle at rest. On `f5`, with five seeds and 15 environments, does CTR still get stuck? Is that all that matters?
#
# [Solutions](solutions/10_solutions.ipynb)
#
# That is the whole paper. Next, as you need them: [Practice 1 · your own problem](practice/01_your_problem.ipynb), and the other [side notebooks](README.md).
