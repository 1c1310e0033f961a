# %% [markdown]
# # Beyond 4 · What racing is worth
#
# **Where does `racing-es` gain on Neuro-PSO, and by how much?**
#
# We begin with the paper's functions. A tracker that has been tuned on one benchmark will look good on it, so later notebooks go outwards: [Beyond 6](06_competition.ipynb) to the field's competition,
# and [Beyond 4](04_racing_results.ipynb) to problems of other kinds, where the rival is CMA-ES. [Beyond 5](05_mechanisms.ipynb) takes out one part at a time. One set of parameters serves throughout.

# %%
# Exported to neuropso.analysis.racing_results
import pandas as pd

from neuropso.method.gmpb import FUNCTIONS
from neuropso.analysis.statistics import by_algorithm, paired_table, summarize

# %%
import numpy as np
from IPython.display import Markdown
from scipy.stats import gmean

from neuropso import GMPB, NeuroPSO, plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.neuro_pso import new_memory, run_environment
from neuropso.method.beyond.racing_es import RacingES
from neuropso.analysis.paper_results import SEPARABLE
from neuropso.drawings import beyond_plots as draw
from neuropso.report import paper_figures
from neuropso.study.results import committed, published
from neuropso.report.sentences import where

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
#
# We give two measures. The paper's error is taken at the end of each environment. The *offline error* is averaged over every evaluation, and is what you feel if you use the best point at all times.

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
table = beside_neuro_pso(committed("paper"), published())
paper_figures.racing(table)
table[["racing-es", "neuro-pso", "decision", "best published", "offline racing-es", "offline neuro-pso", "offline decision"]].round(3)

# %%
grouped = table.drop(SEPARABLE)
below = {rival: gmean(grouped[rival] / grouped["racing-es"]) for rival in ("neuro-pso", "best published")}
below_offline = gmean(grouped["offline neuro-pso"] / grouped["offline racing-es"])
Markdown(
    f"By the paper's error, `racing-es` is significantly better than Neuro-PSO on {(table.decision == '+').sum()} of the {len(table)} functions. "
    f"By offline error it is {where(table['offline decision'])}. "
    "The scan all but solves the separable functions by the end of an environment, so we leave them out of the means. On the rest its error is "
    f"{below['neuro-pso']:.0f} times below Neuro-PSO's, and its offline error {below_offline:.1f} times (geometric means). "
    f"Its error is {below['best published']:.0f} times below the best published; the paper gives no offline errors."
)

# %% [markdown]
# ## What we learned
#
# - On rippled peaks in large groups, the climber reaches tops on which a swarm stalls. That is most of the lead over Neuro-PSO on `f5`.
# - The lead is much smaller by offline error, above all on the separable functions. One measure alone would flatter `racing-es`.
#
# [docs/performance.md](../../docs/performance.md) says how its time and memory grow with the dimension.
#
# ## Exercises
#
# 1. On `f4`, `racing-es` ends more than a hundred times lower than Neuro-PSO, yet its offline error is not even halved. Is that the price of the first environment, or does it pay after every change? The column `offline_errors` of the stored runs has each environment.
#
# [Solutions](../solutions/beyond/04_solutions.ipynb) · Next: [Beyond 2 · What forecasts are worth](02_forecast.ipynb)

# %% [markdown]
# # Beyond 4 · Other problems, and a rival
#
# **How do we test a tracker on problems that it was not made for, against a rival that had a fair chance?**
#
# A tracker that has been tuned on one benchmark will look good on it. GMPB's peaks are nearly round, so here we build three changing problems of other kinds.
# Then we make a tracker of CMA-ES, the standard method for such landscapes, and tune it. [Beyond 4](04_racing_results.ipynb) holds the contest.
#
# Beyond 4 to 15 need the packages of the `peers` extra, which `make` installs.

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

# %%
import pandas as pd
from scipy.stats import gmean

from neuropso import plotting
from neuropso.study.results import committed

plotting.style()


# %% [markdown]
# ## Three kinds of problem
#
# Each behaves like `GMPB`. It has `bounds` and a `budget`, and yields one function to maximize per environment, which knows its `optimum`.
#
# ### Drifting BBOB
#
# *BBOB* is the standard suite of 24 static black-box functions, with long valleys, sharp ridges, steps and many local optima. We take them in 10 variables from the package `ioh`, and make them drift:
# after every $500D$ evaluations the optimum moves by $0.1\,N(0, 1)$ in each variable. Given several numbers, the problem is a *sum* of those functions, each on ten variables of its own, shuffled together.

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
# Ten peaks move as in the competition ([Beyond 6](06_competition.ipynb)). But each is long and thin, and its sides range from sharp creases to round shoulders.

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
# The field's older benchmark, as the package DEAP implements it. Its "scenario 2" has ten plain cones in five variables, some of them narrow.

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
# Here are two of the BBOB functions and the ridged peaks, in two variables. On BBOB the fall is so steep that we draw the logarithm of the error.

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
# Lighter is higher. None of them can be climbed well with round steps.
#
# ## The problems by name, and the score
#
# A study names each problem, and gives it as a function of the seed. The first sum has functions on which `racing-es` was tuned, and the second has others.

# %%
# Exported to neuropso.experiments.drifting
BBOB = {f"bbob {number}": partial(DriftingBBOB, [number]) for number in range(1, 25)}
SUMS = {
    "sum 2+8+10+14": partial(DriftingBBOB, [2, 8, 10, 14]),
    "sum 1+9+11+13": partial(DriftingBBOB, [1, 9, 11, 13]),
}
RIDGED = {f"ridged {d}": partial(RidgedPeaks, d) for d in (5, 10, 20)}


# %% [markdown]
# Every tracker is scored by the same code, which trusts none of them: it notes each value that the function returns. From those follow the error at the end of each environment,
# and the *offline error*, the mean over every evaluation.
#
# On a smooth function an error can fall to $10^{-12}$, and a ratio of two such errors means nothing. So BBOB is judged by `floored`: each error counts as at least 0.001, and the first two environments are left out.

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
# ## The rival
#
# *CMA-ES* is the standard evolution strategy. Like our climber ([Beyond 1](01_climber.ipynb)) it samples around one point, and learns a shape, which it calls the covariance.
# We use its authors' package, and call it by that package's name, *pycma*. It is made for static problems, so we add what a user would:
#
# - After a change it starts *warm*: at the last best point, with most of the covariance that it had learned.
# - Once it has converged, it spends the rest of the budget on *cold* restarts from random points, each with twice the population of the one before.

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
    sigma: float = 0.01  # the warm start's radius, as a share of the box's side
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
# Does the warm start pay? On the thin valley, the first environment starts cold, and the later ones warm.

# %%
run = with_pycma(DriftingBBOB([10], seed=1000, d=5, environments=3), Setup(), seed=1000)
first, *later = run["offline_errors"]
assert max(later) < first / 3 and floored(run["errors"]) == FLOOR

# %% [markdown]
# It does: the offline error falls to less than a third, and the final error reaches the floor.
#
# ## Tuning the rival
#
# A lead over a badly set rival is worth nothing. So we try eight set-ups, each of which changes one thing, on the even-numbered functions and a seed that is never reported.
# The same functions served to tune `racing-es`. `runs` lists what is to be run, `make extras` performs it, and `committed` reads the stored results.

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
scores = pd.DataFrame({"floored error": tuning.errors.map(floored), "offline error": tuning.offline_error})
scores = scores.groupby(tuning.algorithm).agg(gmean).sort_values("floored error")
assert scores.index[0] == CHOSEN
assert scores["offline error"].max() < 1.2 * scores["offline error"].min()
scores.round(3)

# %% [markdown]
# Each figure is a geometric mean over the twelve functions. We take the set-up with the lowest floored error, and keep it for every problem. By offline error they differ little.
#
# ## Exercises
#
# 1. How firm is the choice? Leave out each of the twelve functions in turn, and see which set-up wins.
# 2. Score a tracker that evaluates random points on `ridged 5`. Then let it cheat, by evaluating one point too many.
#
# [Solutions](../solutions/beyond/13_solutions.ipynb) · Next: [Beyond 4 · Against CMA-ES](04_racing_results.ipynb)

# %% [markdown]
# # Beyond 4 · Against CMA-ES
#
# **Away from GMPB, when is `racing-es` the better tracker, and when is something else?**
#
# [Beyond 4](04_racing_results.ipynb) built the problems, and tuned the rival, *pycma*. Our two trackers run as a user would run them, through `Tracker` with its defaults.
#
# ## What is run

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


# %%
import numpy as np
import pandas as pd
from IPython.display import Markdown
from scipy.stats import gmean

from neuropso import plotting
from neuropso.experiments.drifting import floored
from neuropso.analysis.statistics import paired_table, wilcoxon
from neuropso.drawings import beyond_plots as draw
from neuropso.study.results import committed
from neuropso.report.sentences import listed

plotting.style()
stored = committed("other_problems")
stored["floored_error"] = stored.errors.map(floored)


# %% [markdown]
# ## Drifting BBOB
#
# The even-numbered functions served to tune both trackers. **The odd-numbered ones were kept out of the tuning, with three leaks.** Runs on them showed faults on functions 1, 7 and 11, and on a sum that contains 11. We mended those on other seeds:
# the coarse scans, the rule on terraces, and the rules by which a team fields its leaders come from that. So those problems are no clean test.
#
# The figure has each tracker's floored error on each function, as a geometric mean over the seeds; lower is better.

# %%
def means(problems, measure):
    """A row per problem, and a column per tracker."""
    chosen = stored[stored.function.isin(problems)]
    return chosen.pivot_table(measure, "function", "algorithm", gmean).loc[list(problems)]


final, offline = means(BBOB, "floored_error"), means(BBOB, "offline_error")
kept_out = final.index[::2]
draw.side_by_side(final, kept_out)

# %% [markdown]
# The table divides the errors of `racing-es` by pycma's, so below 1 is a win. Its $p$ is that of the signed-rank test across the functions, on the logarithms ([Practice 3](../practice/03_statistics.ipynb)), and is not corrected.
# Function 3 is separable, so there the credit goes to the grouping and the scan; the last row leaves it out, and the three leaks.

# %%
subsets = {
    "all 24": final.index,
    "used in tuning": final.index.drop(kept_out),
    "kept out": kept_out,
    "kept out, without 1, 3, 7, 11": kept_out.drop([f"bbob {number}" for number in (1, 3, 7, 11)]),
}


def summary(errors):
    ratio = errors["racing-es"] / errors.pycma
    rows = {
        name: (gmean(ratio[subset]), ratio[subset].median(), wilcoxon(np.log(ratio[subset]), 0)["p"])
        for name, subset in subsets.items()
    }
    return pd.DataFrame(rows, ["geometric mean", "median", "p"]).T


over_pycma = pd.concat({"floored error": summary(final), "offline error": summary(offline)}, axis=1)
over_pycma.round(2)

# %% [markdown]
# A mean hides the losses, so we name them.

# %%
ratio = final["racing-es"] / final.pycma
losses = [f"{name.split()[1]} ({times:.1f} times)" for name, times in ratio[ratio > 2].items()]
wins = [name.split()[1] for name in ratio.index[ratio < 0.5]]
behind = offline["racing-es"] > offline.pycma
assert (over_pycma.xs("p", axis=1, level=1).loc["all 24"] > 0.05).all() and behind.sum() > 12
Markdown(
    f"Over {stored.seed[stored.function.isin(BBOB)].nunique()} seeds, the floored error of `racing-es` is less than half of pycma's on {listed(wins)}. "
    f"**It is more than twice pycma's on {listed(losses)}.** By offline error `racing-es` is behind on {behind.sum()} of the 24."
)

# %% [markdown]
# So **neither tracker wins BBOB by final error**. The geometric mean favours `racing-es`, but a few very large wins carry it, the floor sets their size, and the test across the functions finds no difference.
# **By offline error the two are level in the mean, and pycma is ahead on more functions.** `racing-es` pays for its grouping before it improves at all, and spends about half of its evaluations on scouts.
#
# ## Sums, and ridged peaks
#
# Ridged peaks on other seeds were part of the tuning. These are geometric means over the seeds, without a test.

# %%
others = pd.concat({name: means(SUMS | RIDGED, f"{name}_error") for name in ("floored", "offline")}, axis=1)
ahead = others.xs("racing-es", axis=1, level=1) < others.xs("pycma", axis=1, level=1)
assert ahead.floored[list(SUMS)].all() and not ahead.offline[list(SUMS)].any()
assert ahead.offline[list(RIDGED)].all()
others.round(3)

# %% [markdown]
# On the sums `racing-es` ends lower, but its offline error is higher. A likely reason for the first is that CMA-ES has to learn which of 40 variables interact, where the grouping finds that out at once.
# On the ridged peaks `racing-es` has the lower offline error: CMA-ES follows one peak, where the race keeps a racer on each.
#
# ## DEAP's moving peaks
#
# Its narrow cones are the reason for the setting `caution`, so it is no independent test either. Here the rival is Neuro-PSO.

# %%
deap = stored[stored.function == "deap"]
tests = {name: paired_table(deap.assign(error=deap[name]), "racing-es", ["neuro-pso"]).iloc[0] for name in ("error", "offline_error")}
assert all(test.decision == "+" and 0.4 < test.ratio < 0.6 for test in tests.values())
deap_means = deap.groupby("algorithm")[list(tests)].mean().T.round(2)
deap_means.join(pd.DataFrame(tests).T[["wins", "decision"]])

# %% [markdown]
# `wins` counts the seeds, of 15, on which `racing-es` is lower. By either error it has about half of Neuro-PSO's. That is clear, but far less than its lead on GMPB.
#
# ## What we learned
#
# - With several ridged peaks, `racing-es` is ahead of CMA-ES. With variables in groups it ends lower, but gets there later.
# - On one smooth valley CMA-ES gets there sooner in the first environment. After that `racing-es` is about as good. [docs/algorithms.md](../../docs/algorithms.md) turns this into a table.
#
# ## Exercises
#
# 1. `stored.offline_errors` has each environment's offline error. On BBOB, how do the two compare at the start, and how afterwards?
# 2. The floor of 0.001 turns many functions into ties. On how many do both trackers reach it in every run? What is the mean ratio with a floor of 0.1, and of $10^{-5}$?
#
# [Solutions](../solutions/beyond/14_solutions.ipynb) · Next: [Beyond 5 · What each part is worth](05_mechanisms.ipynb)
