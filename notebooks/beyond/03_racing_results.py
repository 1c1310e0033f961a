# %% [markdown]
# # Beyond 3 · What racing is worth
#
# **Where does `racing-es` gain, which of its parts earn their place, and when is something else better?**
#
# A tracker that has been tuned on one benchmark will look good on it. So we go outwards in steps: the paper's functions, then problems of
# other kinds, where the rival is CMA-ES. [Beyond 5](05_competition_results.ipynb) adds the field's competition. One set of
# parameters serves throughout. Apart from the first section, the numbers come from stored runs, which `make extras` repeats.

# %%
import numpy as np
import pandas as pd
from IPython.display import Markdown
from scipy.stats import gmean

from neuropso import GMPB, NeuroPSO, plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.neuro_pso import new_memory, run_environment
from neuropso.method.racing_es import RacingES
from neuropso.method.results import SEPARABLE
from neuropso.method.statistics import ALPHA, holm, paired_table, wilcoxon
from neuropso.pictures import records as draw
from neuropso.study.results import committed, published, side_study
from neuropso.study.sentences import listed

plotting.style()


# %% [markdown]
# ## Two ways to be wrong
#
# As analysts we may open the black box. In each sub-function, take the peak nearest to the tracker's answer. The error
# then has two parts: that peak is **not the tallest**, and the answer is **not at its top**.

# %%
def lost_to_wrong_peaks(landscape, x):
    lost = 0.0
    for variables, weight, peaks in landscape.sub_functions:
        nearest = np.linalg.norm(peaks.centers - x[variables], axis=1).argmin()
        lost += weight * (peaks.heights.max() - peaks.heights[nearest])
    return lost


def dissect(algorithm, function):
    """The two parts of the error, as means over one short run."""
    benchmark = GMPB(function, seed=0, environments=12)
    memory = new_memory(benchmark.bounds, seed=0)
    parts = []
    for landscape in benchmark:
        objective = Objective(landscape, make_box(memory.low, memory.high), benchmark.budget)
        run_environment(algorithm, memory, objective)
        wrong = lost_to_wrong_peaks(landscape, objective.best_x)
        parts.append((wrong, landscape.optimum - objective.best_value - wrong))
    return pd.Series(np.mean(parts, axis=0), ["not the tallest peak", "not at its top"])


trackers = {"neuro-pso": NeuroPSO(), "racing-es": RacingES()}
parts = pd.DataFrame({(f, name): dissect(trackers[name], f) for f in ("f3", "f5") for name in trackers}).T
draw.two_parts(parts)
totals = parts.sum(axis=1).unstack()
assert (totals["racing-es"] < totals["neuro-pso"] / 2).all()
assert parts.loc["f5", "neuro-pso"].idxmax() == "not at its top"

# %% [markdown]
# `f3` has ten small groups, and `f5` one group of 50. On the large group most of Neuro-PSO's error is of the second kind: its swarms stall on the
# turned, rippled slopes. That is what the climber mends. The race and the scouts are for the first kind.
#
# ## On the paper's functions
#
# The fair comparison is with our own Neuro-PSO, on the same landscapes and seeds. The tests are those of [Practice 3](../practice/03_statistics.ipynb), and their
# family is these fifteen functions. We also show the best mean that any algorithm has in the paper's Table 2. That is weaker evidence, since it comes from
# the authors' generator, some of whose ranges we had to assume.

# %%
default = committed("paper").query("setting == 'default'")
tests = paired_table(default, "racing-es", ["neuro-pso"]).droplevel([0, 1])
table = default.pivot_table("error", "function", "algorithm")[["racing-es", "neuro-pso"]]
table["best published"] = published().query("setting == 'default'").groupby("function")["mean"].min()
table = table.join(tests[["wins", "holm_p"]]).sort_index(key=lambda names: names.str[1:].astype(int))
table.round(3)

# %%
grouped = table.drop(SEPARABLE)
below = {rival: gmean(grouped[rival] / grouped["racing-es"]) for rival in ("neuro-pso", "best published")}
Markdown(
    f"`racing-es` is significantly better than Neuro-PSO on {(tests.decision == '+').sum()} of the {len(tests)} functions. "
    "The scan all but solves the separable ones, so we leave them out of the mean. On the rest its error is "
    f"{below['neuro-pso']:.0f} times below Neuro-PSO's, and {below['best published']:.0f} times below the best published (geometric means)."
)

# %% [markdown]
# ## On other kinds of problem
#
# GMPB's peaks are nearly round. *BBOB* is the standard suite of 24 static black-box functions, with long valleys, sharp ridges, steps and many
# local optima. We take them in 10 variables from the package `ioh`, and make them drift: after every $500D$ evaluations the optimum moves by
# $0.1\,N(0, 1)$ in each variable. A run has ten environments. Its error is the mean of the last eight, each counted as at least 0.001.
#
# The rival is *CMA-ES*, the standard evolution strategy. Like our climber it samples around one point, and learns a shape, which it calls the covariance.
# We use its authors' package, and call it by that package's name, *pycma*. After a change it starts at the last best point with the covariance that it had learned, and spends what is left of the budget on
# restarts. Of eight set-ups, it got the best on the even-numbered functions. Those also served to tune `racing-es`.
#
# **The odd-numbered functions were kept out of the tuning, with one leak.** First runs on them went badly on function 11, and on a sum that contains it. We found the causes on
# functions of our own with the same form. The rules by which a team fields its leader come from that, so those two problems are no clean test.
#
# To see what the shape is worth, we also run *round racing*: the `racing-es` of release ad349ab, whose climbers always sample a ball.
# The figure has each tracker's error on each function; lower is better. The table divides those errors by pycma's, so below 1 is a win.

# %%
runs = side_study("other_problems").replace({"algorithm": {"ad349ab": "round racing"}})
errors = runs.pivot_table("error", "problem", "algorithm", gmean, sort=False)
bbob = errors[errors.index.str.startswith("bbob")]
kept_out = bbob.index[::2]
draw.side_by_side(bbob, kept_out)

over_pycma = bbob.div(bbob.pycma, axis=0).drop(columns="pycma")
halves = {"all 24": over_pycma, "used in tuning": over_pycma.drop(kept_out), "kept out": over_pycma.loc[kept_out]}
summary = pd.DataFrame({name: ratios.apply(gmean) for name, ratios in halves.items()})
summary.assign(worst=over_pycma.max()).rename_axis("error over pycma's").round(2)

# %% [markdown]
# Each point is a geometric mean over the seeds. Both trackers met the same drifts, so we can also test the difference on each function, with all 24 as the family.

# %%
ours = over_pycma["racing-es"].rename(lambda name: name.split()[1])
losses = [f"{number} ({ratio:.0f} times)" for number, ratio in ours[ours > 2].items()]
paired = runs[runs.problem.isin(bbob.index)].assign(setting="drifting", function=runs.problem.str.removeprefix("bbob "))
decisions = paired_table(paired, "racing-es", ["pycma"]).droplevel([0, 1]).decision
Markdown(
    f"Over {runs.seed.nunique()} seeds, `racing-es` is significantly better on {listed(decisions.index[decisions == '+'])}, "
    f"and significantly worse on {listed(decisions.index[decisions == '−'])}. "
    f"**Its error is more than twice pycma's on {listed(losses)}.** Functions 3 and 4 are separable, so there the credit goes to the "
    f"grouping and the scan. Without those two the mean ratio is {gmean(ours.drop(['3', '4'])):.2f}, and the median of all is {ours.median():.2f}."
)

# %% [markdown]
# Two more kinds. A *sum* adds four BBOB functions, each on ten variables of its own, shuffled together: the first sum has functions used in tuning, and the
# second functions kept out. *Ridged* is ten moving peaks in 5, 10 or 20 variables, each turned, with axis weights spread 100-fold and exponents from
# 0.4 to 2.4. Its score is the offline error, as in the competition. Ridged peaks on other seeds were part of the tuning.

# %%
ridged = runs[runs.problem.str.startswith("ridged")].pivot_table("offline_error", "problem", "algorithm", sort=False)
sums = errors[errors.index.str.startswith("sum")]
assert (ridged.idxmin(axis=1) == "racing-es").all() and (sums["racing-es"] < sums.pycma).all()
pd.concat([sums, ridged]).round(3)

# %% [markdown]
# `racing-es` is ahead of pycma on all five. A likely reason is that CMA-ES has to learn which of 40 variables interact, where the grouping finds that out at once. And it follows one
# peak, where the race keeps a racer on each.
#
# Last, DEAP's moving peaks (scenario 2: five variables, 5,000 evaluations per environment, 20 environments). Its narrow cones are the reason
# for `caution`, so it is no independent test either.

# %%
deap = side_study("moving_peaks").assign(setting="deap", function="scenario 2")
test = paired_table(deap, "racing-es", ["neuro-pso"]).iloc[0]
print(f"racing-es wins {test.wins} of {test.seeds} seeds, p = {test.holm_p:.2g}")
assert test.decision == "≈"
deap.groupby("algorithm").error.agg(mean="mean", standard_error="sem").round(2)

# %% [markdown]
# Here the two trackers cannot be told apart. So the large lead on GMPB does not carry over to every landscape of moving peaks.
#
# ## What each part is worth
#
# We take out one part at a time, and divide the error without it by the error with it, on the same seeds. Above 1, and orange, the part helps.
#
# | Taken out | Then | Notebook |
# |---|---|---|
# | votes | a pair counts by its size, so one cliff can rule a step | [Beyond 1](01_climber.ipynb) |
# | retreat | a climber that finds nothing better never falls back on its best point | 11 |
# | shape | every climber samples a ball | 11 |
# | distrust | the shape learns at the full rate, even on ripples | 11 |
# | shape memory | each change resets the shape | [Beyond 2](02_racing_es.ipynb) |
# | racing | every racer runs in every cycle | Beyond 2 |
# | leaders first | racers run by worth alone | Beyond 2 |
# | turning back | scouts climb known peaks to the top | Beyond 2 |
# | caution | every scout sets out with the full radius | Beyond 2 |
# | carry | a racer's radius ignores how far it has just come | Beyond 2 |
# | roll call | after a change, every racer runs a whole generation | Beyond 2 |
# | scan | lines get scouts; only `f2` has any | Beyond 2 |
#
# F2 and F8 are instances of the competition, F8 with changes ten times as fast. These runs, and those of `f2`, `f3` and `f5`, are shorter than usual.

# %%
ablation = side_study("mechanisms")
without = ablation.pivot_table("error", "algorithm", "problem", gmean, sort=False)
ratios = without.drop("nothing") / without.loc["nothing"]
draw.factors(ratios)

# %% [markdown]
# Read the large factors, and distrust the small ones. A column shares one denominator, so a single stalled run of the whole tracker tints all of it purple. That does not mean that
# every removal helps.
#
# For a verdict on each part we pool its problems and seeds, and test the logarithms of the errors, so that every problem counts alike. The family is the twelve parts.

# %%
logs = np.log(ablation.pivot(index=["problem", "seed"], columns="algorithm", values="error"))
verdicts = pd.DataFrame([wilcoxon(logs["nothing"], logs[part]) for part in ratios.index], ratios.index)
is_clear = holm(verdicts.p.to_numpy()) < ALPHA
helps, harms = (verdicts.index[is_clear & (verdicts.decision == sign)] for sign in "+−")
assert harms.empty
Markdown(
    f"Over {ablation.seed.nunique()} seeds, these parts help significantly: {listed(helps)}. None does significant harm. "
    f"For {listed(ratios.index.drop(helps))} the pooled test shows nothing. Their case rests on single columns above, and on the tuning seeds."
)

# %% [markdown]
# Few parts help everywhere; each is there for one kind of problem. Other ideas did not pay on the tuning seeds, and so are not here: adapting the radius and the shape to
# the sum of recent steps, as CMA-ES does; pushing a scout's start away from the known peaks; resting settled racers; smoothing the promise; and a final stretch without scouts.
#
# ## Ten times the dimension
#
# One whole run at each size, with 40% of the variables separable and the rest in groups of 5 and 20. The budget is $500 D$
# per environment, so time in proportion to $D$ means a constant cost per evaluation. [docs/performance.md](../../docs/performance.md) has single large groups.

# %%
scale = side_study("scale")
assert scale.exact_groups.all() and (scale.evaluations == 30 * 500 * scale.dimension).all()
per_evaluation = scale.seconds / scale.evaluations
assert per_evaluation.max() < 2 * per_evaluation.min() and scale.megabytes.max() < 1.5 * scale.megabytes.min()
labels = {"grouping_evaluations": "evaluations to group", "seconds": "CPU seconds", "megabytes": "peak memory, MB", "error": "error"}
for axes, (column, name) in zip(plotting.panels(4, (2.9, 2.8)), labels.items()):
    axes.plot(scale.dimension, scale[column], "o-", color=plotting.ALGORITHM_COLORS["racing-es"])
    plotting.label(axes, "variables", name, xlim=(0, None), ylim=(0, 1.1 * scale[column].max()))

# %% [markdown]
# The groups are found exactly at every size. Time grows a little faster than $D$, and memory hardly at all.
#
# ## What we learned
#
# - On rippled peaks in large groups, the climber reaches tops on which a swarm stalls. That is most of the lead over Neuro-PSO on `f5`.
# - With several peaks, or variables in groups, `racing-es` is ahead of CMA-ES.
# - On one smooth valley CMA-ES is the safer choice, since `racing-es` stalls in some runs. The [README](../../README.md) turns this into a table.
#
# ## Exercises
#
# 1. The stored runs also have an `offline_error`. Does `racing-es` keep its place beside pycma on BBOB when a slow recovery counts?
# 2. The floor of 0.001 turns many functions into ties. On how many do both trackers reach it in every run, and what is the mean ratio without those?
#
# [Solutions](../solutions/beyond/03_solutions.ipynb) · Next: [Beyond 5 · The competition](05_competition_results.ipynb)
