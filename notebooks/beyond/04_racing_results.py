# %% [markdown]
# # Beyond 4 · How good is racing-es?
#
# **Where does `racing-es` beat Neuro-PSO and CMA-ES, and where does it lose?**
#
# It clearly beats Neuro-PSO on moving peaks, but it does not clearly beat CMA-ES, the standard evolution strategy.
#
# | Problems | Rival | Finding | Part |
# |---|---|---|---|
# | The paper's functions | Neuro-PSO | `racing-es` has the lower error on all 15, but takes about twice the CPU time | 1 |
# | Drifting BBOB, a standard suite | CMA-ES | Neither wins; each is far ahead on some functions | 2 |
# | Sums of BBOB functions | CMA-ES | `racing-es` ends lower, but gets there later | 3 |
# | Long thin peaks | CMA-ES | `racing-es` has the lower error | 3 |
# | DEAP's moving peaks | Neuro-PSO | `racing-es` has about half the error | 3 |
#
# A tracker that has been tuned on a benchmark will look good on it, and we tuned `racing-es` on the paper's benchmark,
# with other seeds. That is why parts 2 and 3 turn to problems of other kinds. One set of parameters serves throughout.
# Part 4 defines the problems, the rival and the runs; it needs the packages of the `peers` extra, as do the imports
# below, and `make` installs them.
#
# We always give two measures. The *final error* is the paper's measure, the best error before each change. The *offline
# error* is the mean of the current error over all evaluations. It is what you feel if you use the best point so far at
# every moment.

# %%
# Exported to neuropso.analysis.racing_results
import pandas as pd

from neuropso.method.gmpb import FUNCTIONS
from neuropso.analysis.statistics import by_algorithm, paired_table, summarize

# %%
import numpy as np
from scipy.stats import gmean

from neuropso import GMPB, NeuroPSO, plotting
from neuropso.analysis.paper_results import SEPARABLE
from neuropso.analysis.statistics import holm, wilcoxon
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.drawings import beyond_plots as draw
from neuropso.experiments.drifting import BBOB, FLOOR, RIDGED, SUMS, DriftingBBOB, RidgedPeaks
from neuropso.method.beyond.racing_es import RacingES
from neuropso.method.neuro_pso import new_memory, run_environment
from neuropso.report import paper_figures
from neuropso.study.results import committed, published

plotting.style()

# %% [markdown]
# ## 1. On the paper's functions
#
# The fair comparison is with our own Neuro-PSO, because we can run both trackers on the same landscapes and seeds. We
# use the paired tests of [Practice 3](../practice/03_statistics.ipynb), with Holm's correction over the fifteen
# functions.
#
# We also show the best mean that any algorithm has in the paper's Table 2. That is weaker evidence, because it comes
# from the authors' generator, some of whose ranges we had to
# [assume](../../docs/reproduction.md#departures-assumptions-and-calibrated-choices). `beside_neuro_pso` collects all
# this in one table.

# %%
# Exported to neuropso.analysis.racing_results
CAPTION = (
    "Mean error of racing-es, our own extension, with paired tests against our neuro-pso, corrected over the "
    "functions; then the same for the offline error. The published errors come from other landscapes."
)


def judged(runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two trackers' mean errors in the default setting, and their paired tests."""
    means = by_algorithm(summarize(runs), "default", "mean").reindex(columns=["racing-es", "neuro-pso"])
    tests = paired_table(runs[runs.setting == "default"], "racing-es", ["neuro-pso"]).droplevel([0, 1])
    return means, tests[["seeds", "wins", "holm_p", "decision"]].convert_dtypes()


def beside_neuro_pso(runs: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """A row for each function on which racing-es ran."""
    table, tests = judged(runs)
    table = table.loc[[name for name in FUNCTIONS if name in table["racing-es"].dropna()]]
    table["best published"] = by_algorithm(published, "default", "mean").min(axis=1).reindex(table.index)
    table["published / racing-es"] = table["best published"] / table["racing-es"]
    offline, offline_tests = judged(runs.assign(error=runs.offline_error))
    offline = offline.join(offline_tests.drop(columns="seeds")).add_prefix("offline ")
    return table.join(tests).join(offline).rename_axis(columns=None)


# %%
paper_runs = committed("paper")
table = beside_neuro_pso(paper_runs, published())
paper_figures.racing(table)
assert (table.decision == "+").all() and (table["offline decision"] == "+").all()
assert (table["published / racing-es"] > 1).all()
assert (table["neuro-pso"] / table["racing-es"])[SEPARABLE].min() > 100
assert (table["offline neuro-pso"] / table["offline racing-es"])[SEPARABLE].max() < 2.5

# %% [markdown]
# The figure shows both trackers' mean errors on each function, with the final error on the left and the offline error
# on the right. `racing-es` is significantly better than Neuro-PSO on all fifteen functions, by both measures. Its final
# error is also below the best published one. The paper gives no offline errors.
#
# The fully separable functions f4, f9 and f14 show why we need both measures. There the grid scan of `racing-es` all
# but solves the problem by the end of an environment, so its final error is more than a hundred times lower than
# Neuro-PSO's. Yet its offline error is only about half of Neuro-PSO's, because it still has to climb back up after
# every change. We leave these three functions out of the means below, since they would flatter `racing-es`.
#
# ### How large is the lead, and what does it cost?
#
# The Neuro-PSO of our tables clamps its particles at the bounds. It does better if it reflects them instead
# ([notebook 11](../11_why_it_helps.ipynb)), so we compare with that version too, on the six functions for which we have
# its runs. Each entry of the table is Neuro-PSO's mean divided by that of `racing-es`.

# %%
both = pd.concat([paper_runs[paper_runs.setting == "default"], committed("walls")])
six = both.function[both.algorithm == "neuro-pso, mirror"].unique()
twelve = table.index.drop(SEPARABLE)


def lead_over(rival, functions):
    found = {}
    for name, column in {"final error": "error", "offline error": "offline_error", "CPU time": "seconds"}.items():
        means = both.pivot_table(column, "function", "algorithm").loc[functions]
        ratio = means[rival] / means["racing-es"]
        found[name] = {"geometric mean": gmean(ratio), "smallest": ratio.min(), "largest": ratio.max()}
    return pd.DataFrame(found).unstack()


leads = pd.DataFrame(
    {
        "clamping, twelve functions": lead_over("neuro-pso", twelve),
        "clamping, six functions": lead_over("neuro-pso", six),
        "reflection, six functions": lead_over("neuro-pso, mirror", six),
    }
)
typical = leads.xs("geometric mean", level=1)
final_lead = leads["clamping, twelve functions"]["final error"]
assert 20 < final_lead["geometric mean"] < 30 and final_lead["smallest"] < 10 and final_lead["largest"] > 50
assert (typical.loc["offline error"] < typical.loc["final error"] / 2).all()
assert (typical.iloc[:2, 2] / typical.iloc[:2, 1]).between(0.7, 1).all()
assert typical.loc["CPU time"].between(1 / 2.5, 1 / 1.5).all()
leads.round(1)


# %% [markdown]
# On the twelve functions, Neuro-PSO's final error is typically more than 20 times that of `racing-es`. That one number
# needs four caveats:
#
# - It varies a great deal between the functions, from less than 10 times to more than 50 times.
# - By offline error, the lead is less than half as large.
# - Against Neuro-PSO with reflection the lead is somewhat smaller, as the last two columns show.
# - For the same number of evaluations, `racing-es` takes about twice the CPU time, which the table shows as a ratio
#   near one half. That matters only if the objective is cheap. [Performance](../../docs/performance.md) says how its
#   time and memory grow with the dimension.
#
# ### Where does the lead come from?
#
# As analysts, we may open the black box. In each sub-function, we take the peak that is nearest to the tracker's
# answer. The error then has two parts: that peak may **not be the tallest**, and the answer may **not be at its top**.
# We measure both parts in one short run of each tracker, on two functions.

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
# The figure shows each tracker's error on f3 and f5, divided into those two parts. The function f3 has ten small groups
# of variables, and f5 has one group of 50. On the large group, most of Neuro-PSO's error comes from not reaching the
# top, because its subpopulations stall on the rotated, rippled slopes. That is the part which the evolution strategy of
# [Beyond 1](01_climber.ipynb) reduces. Racing and exploration address the other part.
#
# ## 2. On drifting BBOB functions
#
# GMPB's peaks are nearly round. To test the tracker on other shapes, we use four more kinds of problem.
#
# | Problem | What it is |
# |---|---|
# | Drifting BBOB | The standard suite of 24 static black-box functions, here in 10 variables. It has long valleys, sharp ridges, plateaus and many local optima. We move the optimum at random, and run 10 environments |
# | Sums | Four drifting BBOB functions added up, each on 10 variables of its own |
# | Ridged peaks | Ten moving peaks that are long and thin, in 5, 10 or 20 variables |
# | DEAP's moving peaks | The field's older benchmark, with ten plain cones in 5 variables |

# %%
*bbob_panels, ridged_panel = plotting.panels(3, (3.7, 3.5))
for axes, (number, title) in zip(bbob_panels, {10: "BBOB 10: a thin valley", 15: "BBOB 15: many optima"}.items()):
    function = next(iter(DriftingBBOB([number], seed=0, d=2)))
    plotting.surface(axes, lambda rows, function=function: -np.log10(1 - function(rows)), title, edge=5, bar=False)

ridges = next(iter(RidgedPeaks(2, seed=0)))
plotting.surface(ridged_panel, ridges, "ridged peaks", bar=False)
plotting.dots(ridged_panel, ridges.centers, "peak")
assert np.isclose(ridges(ridges.centers).max(), ridges.optimum)

# %% [markdown]
# The figure shows two of the BBOB functions and the ridged peaks, in two variables; lighter is higher. The BBOB
# functions fall so steeply that we draw the logarithm of their error. The valley and the ridges cannot be climbed well
# by sampling in a ball.
#
# The natural rival on such landscapes is *CMA-ES*, the covariance matrix adaptation evolution strategy. We use its
# authors' package, whose name `pycma` labels it in the figures and tables. After each change, we restart it from its
# last best point, with the covariance that it had learned. Our own trackers run as a user would run them, through
# `Tracker` with its defaults.
#
# ### Scoring
#
# On a smooth function an error can fall to $10^{-12}$, and the ratio of two such errors means nothing. So we count each
# final error as at least 0.001, which we call the *floor*.
#
# The first environments are special too, because in them a tracker has to find the optimum, and afterwards it only has
# to follow it. Our main score, by which we also tuned CMA-ES, therefore **leaves out the first two environments**. That
# choice hides a slow start, so we give the final error over all ten environments as well. The offline error always
# covers all ten.

# %%
stored = committed("other_problems")
LATE, WHOLE, OFFLINE = "final error, environments 3 to 10", "final error, all environments", "offline error"


def final_errors(first, floor=FLOOR):
    return [np.maximum(errors[first:], floor).mean() for errors in stored.errors]


def means(problems, scores):
    """Geometric means over the seeds, with a row per problem and a column per tracker."""
    chosen = stored.assign(score=scores)[stored.function.isin(problems)]
    return chosen.pivot_table("score", "function", "algorithm", gmean).loc[list(problems)]


def over_cma(scores):
    errors = means(BBOB, scores)
    return errors["racing-es"] / errors.pycma


SCORES = {LATE: final_errors(first=2), WHOLE: final_errors(first=0), OFFLINE: stored.offline_error}
held_out = list(BBOB)[::2]
draw.side_by_side(means(BBOB, SCORES[LATE]), held_out)

# %% [markdown]
# The figure shows the three trackers' final errors on each BBOB function, without the first two environments; lower is
# better. On many functions `racing-es` and CMA-ES are close, or both at the floor. On some of the multimodal functions,
# such as 3, 4 and 16 to 18, `racing-es` is far ahead.
#
# ### Is the difference significant?
#
# We tuned `racing-es` and CMA-ES on the even-numbered functions, and held out the odd-numbered ones. **But three of the
# held-out
# functions leaked into the design.** Runs on functions 1, 7 and 11, and on a sum that contains 11, showed faults in
# `racing-es`, which we then mended on other seeds. The coarse first scans, the
# [safeguard](../details/05_safeguards.ipynb) for objectives with plateaus, and the rules that favour a team's best
# exploiter come from that. Function 3 is no fair test of the search either, since it is separable, and the credit there
# goes to the grouping and the grid scan. That leaves eight clean functions.
#
# The table divides the error of `racing-es` by that of CMA-ES, so below 1 is a win. The p-value is that of the
# signed-rank test across the functions, on the logarithms of these ratios, and it is not corrected.

# %%
ratios = pd.DataFrame({name: over_cma(scores) for name, scores in SCORES.items()})
subsets = {
    "all 24": ratios,
    "12 used in tuning": ratios.drop(held_out),
    "12 held out": ratios.loc[held_out],
    "8 clean": ratios.loc[held_out].drop([f"bbob {number}" for number in (1, 3, 7, 11)]),
}


def summary(ratio):
    return {"geometric mean": gmean(ratio), "median": ratio.median(), "p-value": wilcoxon(np.log(ratio), 0)["p"]}


summaries = pd.DataFrame({(score, name): summary(subsets[name][score]) for score in SCORES for name in subsets}).T
p = summaries["p-value"].unstack(0)
assert (summaries["geometric mean"].loc[[LATE, WHOLE], "all 24"].round(2) - 0.25).abs().max() < 0.02
assert list(summaries.index[summaries["p-value"] < 0.05]) == [(WHOLE, "all 24")]
assert round(p.loc["all 24", WHOLE], 2) == 0.04 and round(holm(p.loc["all 24"].to_numpy()).min(), 2) == 0.12
assert 0.9 < gmean(ratios[OFFLINE]) < 1.1 and (ratios[OFFLINE] > 1).sum() == 14
summaries.round(2)

# %% [markdown]
# **The lead of `racing-es` over CMA-ES is not significant.** In the geometric mean, its final error is about a quarter
# of that of CMA-ES, but a few very large wins carry that mean. Only one test in the table falls below 0.05, with p =
# 0.04. It includes the functions on which we tuned, and Holm's correction for our three scores raises it to 0.12. On
# the held-out functions, no test finds a difference.
#
# By offline error the two trackers are level in the mean, and CMA-ES is ahead on 14 of the 24 functions. `racing-es`
# has to pay for its grouping before it improves at all, and it reserves about half of its evaluations for exploration.
#
# ### Where `racing-es` loses
#
# A mean hides the losses, so we list every function on which `racing-es` has more than twice the error of CMA-ES, by
# any score.

# %%
losses = ratios[ratios.max(axis=1) > 2]
assert list(losses[WHOLE].nlargest(3).round().items()) == [("bbob 9", 25), ("bbob 8", 17), ("bbob 6", 7)]
assert losses[LATE].idxmax() == "bbob 23" and round(losses[LATE].max()) == 5
assert losses[LATE][["bbob 8", "bbob 9"]].between(0.67, 1.5).all()
losses.round(1)

# %% [markdown]
# **The worst loss is a factor of 25, on function 9**, and functions 8 and 6 come next. Functions 8 and 9 are
# Rosenbrock's curved valley. There `racing-es` is slow to find the optimum, but it keeps up with CMA-ES once it has
# found it. So the main score, which leaves out the first two environments, hides those two losses. By that score, the
# worst loss is a factor of 5, on the very rugged function 23.
#
# ### The floor matters
#
# The floor of 0.001 was our choice, and it sets the size of the large wins. Here is the geometric mean of the main
# score's ratio for three floors.

# %%
by_floor = pd.Series({floor: gmean(over_cma(final_errors(2, floor))) for floor in (0.1, FLOOR, 1e-5)})
assert by_floor.max() > 3 * by_floor.min()
by_floor.rename_axis("floor").round(2).to_frame("error of racing-es, divided by that of CMA-ES")

# %% [markdown]
# The ratio changes more than threefold, so a ratio of errors that can be nearly zero should always be given with its
# floor. The lowest floor is also unfair to CMA-ES, which we told to stop at about that precision.
#
# ## 3. On sums, ridges and cones
#
# The table has geometric means over the seeds, without a test. The final error is our main score again, with the floor
# and without the first two environments. The first sum consists of functions on which we tuned `racing-es`, and ridged
# peaks with other seeds were part of its tuning too.

# %%
others = pd.concat({"final error": means(SUMS | RIDGED, SCORES[LATE]), OFFLINE: means(SUMS | RIDGED, SCORES[OFFLINE])}, axis=1)
ahead = others.xs("racing-es", axis=1, level=1) < others.xs("pycma", axis=1, level=1)
assert ahead["final error"][list(SUMS)].all() and not ahead[OFFLINE][list(SUMS)].any()
assert ahead.loc[list(RIDGED)].all(axis=None)
others.round(3)

# %% [markdown]
# On the sums, `racing-es` ends lower than CMA-ES, but its offline error is higher. A likely reason for the lower end is
# that CMA-ES has to learn which of the 40 variables interact, while the grouping finds that out at once.
#
# On the ridged peaks, `racing-es` is ahead by both measures. CMA-ES follows only one peak, whereas `racing-es` keeps an
# exploiter on each peak that it has found.
#
# On DEAP's moving peaks, the rival is Neuro-PSO. This is no independent test either, because its narrow cones are the
# reason for the setting `caution` ([Beyond 3](03_racing_es.ipynb)).

# %%
deap = stored[stored.function == "deap"]
rows = {}
for name, column in {"final error": "error", "offline error": "offline_error"}.items():
    test = paired_table(deap.assign(error=deap[column]), "racing-es", ["neuro-pso"]).iloc[0]
    assert test.decision == "+" and 0.4 < test.ratio < 0.6
    rows[name] = deap.groupby("algorithm")[column].mean().to_dict() | {"seeds won by racing-es, of 15": test.wins}
pd.DataFrame.from_dict(rows, "index").round(2)

# %% [markdown]
# By either measure, `racing-es` has about half of Neuro-PSO's mean error. That lead is significant, but it is far
# smaller than the lead on the paper's functions.
#
# Those are all the results. [Algorithms](../../docs/algorithms.md#which-algorithm) turns them into advice on which
# tracker to use.
#
# ## 4. How the problems and the runs are defined
#
# This part defines what parts 2 and 3 have used. It is also an example of how to test a tracker on problems of your
# own, against a rival that has had a fair chance.
#
# Each problem behaves like `GMPB`. It has `bounds` and a `budget`, and for each environment it yields a function to
# maximize, which knows its own `optimum`.

# %%
# Exported to neuropso.experiments.drifting
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import ioh
import numpy as np
from deap.benchmarks import movingpeaks

from neuropso.core.arrays import Floats
from neuropso.method.gmpb import directions, drift, random_frames, reflect


# %% [markdown]
# ### Drifting BBOB
#
# We take the BBOB functions from the package `ioh`. The change frequency is $500D$ evaluations, where $D$ is the number
# of variables. At each change, the optimum moves by $0.1\,N(0, 1)$ in each variable. If we give several function
# numbers, the problem is their sum, and the variables of its terms are shuffled together.

# %%
# Exported to neuropso.experiments.drifting
@dataclass
class Environment:
    function: Callable[[Floats], Floats]  # of rows
    optimum: float

    def __call__(self, rows: Floats) -> Floats:
        return self.function(rows)


class DriftingBBOB:
    """The sum of these BBOB functions, each on `d` variables of its own, negated so that the optimum is 0.

    At a change the optimum moves by 0.1·N(0, 1) in each variable, reflected so that it stays in the box.
    """

    def __init__(self, numbers: Sequence[int], seed: int, d: int = 10, environments: int = 10) -> None:
        self.numbers = numbers
        self.seed = seed
        self.d = d
        self.environments = environments
        self.bounds = np.tile((-5.0, 5.0), (d * len(numbers), 1))
        self.budget = 500 * len(self.bounds)

    def __iter__(self) -> Iterator[Environment]:
        rng = np.random.default_rng([self.seed, *self.numbers])
        parts = [ioh.get_problem(number, self.seed + 1, self.d) for number in self.numbers]
        groups = rng.permutation(len(self.bounds)).reshape(-1, self.d)
        first = np.empty(len(self.bounds))
        first[groups] = [part.optimum.x for part in parts]
        lowest = [part.optimum.y for part in parts]

        def moved_to(optimum_x: Floats) -> Environment:
            def function(rows: Floats) -> Floats:
                back = rows - optimum_x + first
                terms = [
                    np.subtract(y, f(back[:, group].tolist())) for f, y, group in zip(parts, lowest, groups)
                ]
                return np.asarray(sum(terms))

            return Environment(function, 0.0)

        now: Floats = first
        for _ in range(self.environments):
            yield moved_to(now)
            now, _ = reflect(now + 0.1 * rng.standard_normal(len(now)), (-5.0, 5.0))


# %% [markdown]
# ### Ridged peaks
#
# The ten peaks move as in the field's competition ([Beyond 6](06_competition.ipynb)). But each peak is long and thin,
# and its sides range from sharp creases to round shoulders.

# %%
# Exported to neuropso.experiments.drifting
@dataclass
class Ridges:
    """The highest of the peaks h − √(Σ w·|y|^p), where y is the turned offset from a centre."""

    centers: Floats
    heights: Floats
    frames: Floats
    weights: Floats
    exponents: Floats

    @property
    def optimum(self) -> float:
        return float(self.heights.max())

    def __call__(self, rows: Floats) -> Floats:
        y = (rows - self.centers[:, None]) @ self.frames  # [peak, row, axis]
        falls = np.sqrt((self.weights[:, None] * np.abs(y) ** self.exponents[:, None]).sum(axis=2))
        return np.asarray((self.heights[:, None] - falls).max(axis=0))


class RidgedPeaks:
    """Ten peaks. Each keeps its own axes, with weights from 1 to 100 and exponents drawn from 0.4 to 2.4.

    Box, period, shift and heights are those of the competition's F2.
    """

    def __init__(self, d: int, seed: int, environments: int = 30) -> None:
        self.d = d
        self.seed = seed
        self.environments = environments
        self.bounds = np.tile((-50.0, 50.0), (d, 1))
        self.budget = 5000

    def __iter__(self) -> Iterator[Ridges]:
        rng = np.random.default_rng([self.seed, self.d])
        shape = (10, self.d)
        centers: Floats = rng.uniform(-50, 50, shape)
        heights: Floats = rng.uniform(30, 70, 10)
        frames = random_frames(*shape, rng)
        weights = np.tile(np.geomspace(1, 100, self.d), (10, 1))
        exponents = rng.uniform(0.4, 2.4, shape)
        for _ in range(self.environments):
            yield Ridges(centers, heights, frames, weights, exponents)
            centers, _ = reflect(centers + directions(shape, rng), (-50.0, 50.0))
            heights = drift(heights, np.full(10, 7.0), (30.0, 70.0), rng)


# %% [markdown]
# ### DEAP's moving peaks
#
# We use the Moving Peaks Benchmark as the package DEAP implements it, in its "scenario 2".

# %%
# Exported to neuropso.experiments.drifting
class DeapPeaks:
    def __init__(self, seed: int, environments: int = 20) -> None:
        self.seed = seed
        self.environments = environments
        self.bounds = np.tile((0.0, 100.0), (5, 1))
        self.budget = 5000

    def __iter__(self) -> Iterator[Environment]:
        scenario = movingpeaks.SCENARIO_2 | {"period": 0}  # we make the changes ourselves
        peaks = movingpeaks.MovingPeaks(5, random.Random(self.seed), **scenario)

        def function(rows: Floats) -> Floats:
            return np.array([peaks(x, count=False)[0] for x in rows.tolist()])

        for _ in range(self.environments):
            yield Environment(function, peaks.globalMaximum()[0])
            peaks.changePeaks()


# %% [markdown]
# A study gives each problem a name, and defines it as a function of the seed.

# %%
# Exported to neuropso.experiments.drifting
BBOB = {f"bbob {number}": partial(DriftingBBOB, [number]) for number in range(1, 25)}
SUMS = {
    "sum 2+8+10+14": partial(DriftingBBOB, [2, 8, 10, 14]),
    "sum 1+9+11+13": partial(DriftingBBOB, [1, 9, 11, 13]),
}
RIDGED = {f"ridged {d}": partial(RidgedPeaks, d) for d in (5, 10, 20)}


# %% [markdown]
# ### The score
#
# The same code scores every tracker, and it takes no tracker's word for anything. It records each value that the
# function returns, checks that the budget was spent exactly, and computes both errors from that record. `floored` is
# the main score of part 2.

# %%
# Exported to neuropso.experiments.drifting
def scored(problem: Any, solve: Callable[[Callable[[Floats], Floats], int], object]) -> dict[str, Any]:
    """`solve(function, budget)` is called once per environment."""
    errors, offline_errors = [], []
    for environment in problem:
        values = seen(environment, solve, problem.budget)
        so_far = environment.optimum - np.maximum.accumulate(values)
        errors.append(so_far[-1])
        offline_errors.append(so_far.mean())
    means = {"error": np.mean(errors), "offline_error": np.mean(offline_errors)}
    return means | {"errors": errors, "offline_errors": offline_errors}


def seen(function: Callable[[Floats], Floats], solve: Callable[..., object], budget: int) -> Floats:
    """The values, in the order of their evaluation."""
    batches = []

    def recorded(rows: Floats) -> Floats:
        batches.append(function(rows))
        return batches[-1]

    solve(recorded, budget)
    values = np.concatenate(batches)
    if len(values) != budget:
        raise RuntimeError(f"the tracker spent {len(values)} evaluations of {budget}")
    return values


FLOOR = 0.001


def floored(errors: Sequence[float]) -> float:
    return float(np.maximum(errors[2:], FLOOR).mean())


# %% [markdown]
# ### A tracker made of CMA-ES
#
# Like our own evolution strategy, CMA-ES samples around a mean, and adapts a step size and a covariance. It is made for
# static problems, so we add the two things that a user would add:
#
# - After a change it makes a *warm start*, at its last best point and with most of the covariance that it had learned.
# - Once it has converged, it spends the rest of the budget on *cold restarts* from random points. Each restart has
#   twice the population of the one before.

# %%
# Exported to neuropso.experiments.warm_cma
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cma
import numpy as np

from neuropso.core.arrays import Floats
from neuropso.experiments.drifting import scored


@dataclass(frozen=True)
class Setup:
    sigma: float = 0.01  # the warm start's step size, as a share of the box's side
    forgetting: float = 0.01  # the share of its covariance that is reset to a ball
    restart_population: int = 20  # of the first cold restart


# %%
# Exported to neuropso.experiments.warm_cma
class WarmCMA:
    def __init__(self, bounds: Floats, setup: Setup, seed: int) -> None:
        self.low, self.high = bounds.T
        self.side = float(np.mean(self.high - self.low))
        self.setup = setup
        self.rng = np.random.default_rng(seed)
        self.best_x: Floats | None = None
        self.best_covariance: Floats | None = None

    def solve(self, function: Callable[[Floats], Floats], budget: int) -> None:
        """Maximize."""
        used = 0
        best = -np.inf
        search = self._cold() if self.best_x is None else self._warm()
        population = self.setup.restart_population
        while used < budget:
            if search.stop():
                search = self._cold(population)
                population *= 2
            points = search.ask()
            heights = function(np.array(points[: budget - used]))
            used += len(heights)
            if heights.max() > best:
                best = heights.max()
                self.best_x = points[heights.argmax()]
                scaling = np.broadcast_to(search.sigma_vec.scaling, search.N)
                self.best_covariance = search.sm.C * np.outer(scaling, scaling)
            if len(heights) == len(points):
                search.tell(points, (-heights).tolist())

    def _cold(self, population: int | None = None) -> cma.CMAEvolutionStrategy:
        margin = self.side / 10
        return self._search(self.rng.uniform(self.low + margin, self.high - margin), 0.2, population)

    def _warm(self) -> cma.CMAEvolutionStrategy:
        assert self.best_x is not None and self.best_covariance is not None
        search = self._search(self.best_x, self.setup.sigma, None)
        old = self.best_covariance / np.diag(self.best_covariance).mean()
        search.sm.C = (1 - self.setup.forgetting) * old + self.setup.forgetting * np.eye(len(old))
        search.sm.count_tell += 1  # or pycma would not decompose it
        search.sm.update_now(-1)
        return search

    def _search(self, x: Floats, sigma: float, population: int | None) -> cma.CMAEvolutionStrategy:
        options = {
            "bounds": [self.low, self.high],
            "randn": lambda *shape: self.rng.standard_normal(shape),
            "seed": np.nan,  # leaves NumPy's global generator alone
            "tolfun": 1e-5,  # errors are floored at 0.001, so more digits would only delay the restarts
            "verbose": -9,
        }
        if population:
            options["popsize"] = population
        return cma.CMAEvolutionStrategy(x, sigma * self.side, options)


def with_pycma(problem: Any, setup: Setup, seed: int) -> dict[str, Any]:
    return scored(problem, WarmCMA(problem.bounds, setup, seed).solve)


# %% [markdown]
# Does the warm start pay? On the thin valley, the first environment starts cold, and the later ones start warm.

# %%
run = with_pycma(DriftingBBOB([10], seed=1000, d=5, environments=3), Setup(), seed=1000)
first, *later = run["offline_errors"]
assert max(later) < first / 3 and floored(run["errors"]) == FLOOR

# %% [markdown]
# It does. The offline error falls to less than a third, and the final error reaches the floor.
#
# ### Tuning CMA-ES
#
# A lead over a badly set rival is worth nothing. So we try the set-up above, and seven more that each change one
# setting. We run them on the even-numbered functions, with a seed that is never reported. `runs` lists these runs,
# `make extras` performs them, and `committed` reads the stored results.

# %%
# Exported to neuropso.experiments.pycma_tuning
from functools import partial

from neuropso.experiments.drifting import DriftingBBOB
from neuropso.experiments.warm_cma import Setup, with_pycma
from neuropso.study.plan import Run, grid

SETUPS = {
    "as above": Setup(),
    **{f"sigma {sigma}": Setup(sigma=sigma) for sigma in (0.003, 0.03, 0.1)},
    **{f"forgetting {share}": Setup(forgetting=share) for share in (1.0, 0.0001)},
    **{f"restarts of {size}": Setup(restart_population=size) for size in (10, 50)},
}
CHOSEN = "restarts of 10"


def runs() -> list[Run]:
    even = {f"bbob {n}": partial(DriftingBBOB, [n], environments=5) for n in range(2, 25, 2)}
    return grid(SETUPS, even, [1000], setting="tuning", procedure=with_pycma)


# %%
tuning = committed("pycma_tuning")
tuning["final error"] = tuning.errors.map(floored)
scores = tuning.groupby("algorithm")[["final error", "offline_error"]].agg(gmean).sort_values("final error")
assert scores.index[0] == CHOSEN
assert scores.offline_error.max() < 1.2 * scores.offline_error.min()

logs = np.log(tuning.pivot(index="function", columns="algorithm", values="final error"))
winners = {logs.drop(left_out).mean().idxmin() for left_out in logs.index}
assert len(winners) > 1
scores.rename(columns={"offline_error": "offline error"}).rename_axis("set-up").round(3)

# %% [markdown]
# Each entry is a geometric mean over the twelve functions. We take the set-up with the lowest final error, and keep it
# for every problem. By offline error, the set-ups differ little.
#
# The choice is not firm, since leaving out a single function can change the winner. So this tuning guards against a
# badly set rival, but it does not find the best one possible.
#
# ### The runs
#
# Every tracker runs on 15 seeds.

# %%
# Exported to neuropso.experiments.other_problems
from functools import partial
from typing import Any

from neuropso import Algorithm, Tracker
from neuropso.experiments.drifting import BBOB, RIDGED, SUMS, DeapPeaks, scored
from neuropso.experiments.pycma_tuning import CHOSEN, SETUPS
from neuropso.experiments.warm_cma import with_pycma
from neuropso.study.plan import Run, grid


def with_tracker(problem: Any, algorithm: Algorithm, seed: int) -> dict[str, Any]:
    tracker = Tracker(problem.bounds, algorithm, maximize=True, seed=seed)
    return scored(problem, partial(tracker.solve, vectorized=True))


def runs() -> list[Run]:
    ours, rival = ["racing-es", "neuro-pso"], {"pycma": SETUPS[CHOSEN]}
    problems, seeds = BBOB | SUMS | RIDGED, range(15)
    return [
        *grid(ours, {"deap": DeapPeaks} | problems, seeds, procedure=with_tracker),
        *grid(rival, problems, seeds, procedure=with_pycma),
    ]

# %% [markdown]
# Next: [Beyond 5 · What each part is worth](05_mechanisms.ipynb)
