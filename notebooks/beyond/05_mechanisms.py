# %% [markdown]
# # Beyond 5 · What each part is worth
#
# **Which of the parts of `racing-es` really lower its error?**
#
# This is an *ablation study*: we take out one part at a time, and measure how much the error grows. Of the 18 parts, 17
# help significantly on some problem, but few help everywhere.
#
# - Twelve parts help in the main study. The retreat and covariance adaptation help on the most problems.
# - Five more help only on a problem that we chose afterwards in their favour. So they have a use, but it may be rare.
# - One part, the scaled expected gain, fails both tests. We keep it by judgement.
#
# The results come first. The code that defines the runs is at the end.
#
# ## The parts
#
# | Part | Label in the code | What happens without it |
# |---|---|---|
# | **[The evolution strategy](01_climber.ipynb) (ES)** | | |
# | normalized pairs | `votes` | Pairs are weighted by their size, so one sample over a cliff can decide a step |
# | retreat | `retreat` | A stalled ES never contracts towards its best point |
# | covariance adaptation | `shape` | Every ES samples in a ball |
# | slow learning on ripples | `distrust` | The covariance learns at the full rate, even from ripples |
# | **[Allocation and exploration](03_racing_es.ipynb)** | | |
# | racing | `racing` | Every exploiter runs in every cycle |
# | best exploiters first | `leaders first` | Exploiters run by their priority alone |
# | turning back | `turning back` | Explorers climb known peaks all the way to the top |
# | shrinking explorers | `caution` | Every explorer starts with the full step size |
# | central first start | `first start` | The first explorer starts at a random point |
# | grid scan | `scan` | Components of one variable get explorers, like all others |
# | coarse first scans | `coarse scans` | Every grid scan has the full size |
# | **[The reaction to a change](03_racing_es.ipynb)** | | |
# | keeping the covariance | `shape memory` | Each change resets the covariance to a ball |
# | larger step after a climb | `carry` | An exploiter's new step size ignores how far it has just come |
# | scaled expected gain | `own promise` | The expected gain grows only by the team's height loss, and not with the step size |
# | re-evaluation | `roll call` | Every exploiter runs a whole generation after a change |
# | former best runs | `old leader` | Only the new best exploiter is sure to run after a change |
# | **[Prediction](02_forecast.ipynb)** | | |
# | forecasts | `forecast` | No exploiter moves to a forecast position, or follows a beaten peak |
# | following | `following` | Forecasts are used, but exploiters that cannot win rest |
#
# ## The problems
#
# Most parts are taken out on six general problems. Some parts were made for a case that these six lack, so they also
# get a problem of that kind. The two parts of the grid scan and the two of prediction run only on their special
# problem. Every problem has 15 seeds, and most have fewer environments than usual.
#
# | Problem | What it is | Parts taken out |
# |---|---|---|
# | F8 | an instance of the [competition](06_competition.ipynb), with very frequent changes | most |
# | f3, f5 | the paper's functions with ten small groups, and with one group of 50 variables | most |
# | ridged 10 | ten long thin peaks, from [Beyond 4](04_racing_results.ipynb) | most |
# | bbob 11, bbob 16 | an ill-conditioned and a rugged function of the BBOB suite, from Beyond 4 | most |
# | f10 | one group of 100 variables, in which explorers stall | larger step after a climb, scaled expected gain |
# | deap | DEAP's moving peaks, with narrow cones, from Beyond 4 | shrinking explorers |
# | sum 1+9+11+13 | a sum of four BBOB functions, one steep and the others gentle | best exploiters first |
# | cliff | a drifting bowl whose best point lies on the edge of a steep penalty | normalized pairs |
# | f4 | the paper's separable function of 50 variables | grid scan, coarse first scans |
# | five circles | five cones that move in circles, from [Beyond 2](02_forecast.ipynb) | forecasts, following |
#
# We added the cliff only after normalized pairs had shown no effect on the six general problems. We chose its size and
# budget on the tuning seeds, so that normalization would matter.

# %%
import numpy as np
import pandas as pd
from scipy.stats import gmean

from neuropso import plotting
from neuropso.experiments.drifting import FLOOR
from neuropso.analysis.statistics import ALPHA, holm, wilcoxon
from neuropso.drawings import beyond_plots as draw
from neuropso.study.results import committed

plotting.style()
pd.set_option("display.max_colwidth", None)

# %%
PARTS = {
    "votes": "normalized pairs",
    "retreat": "retreat",
    "shape": "covariance adaptation",
    "distrust": "slow learning on ripples",
    "racing": "racing",
    "leaders first": "best exploiters first",
    "turning back": "turning back",
    "caution": "shrinking explorers",
    "first start": "central first start",
    "scan": "grid scan",
    "coarse scans": "coarse first scans",
    "shape memory": "keeping the covariance",
    "carry": "larger step after a climb",
    "own promise": "scaled expected gain",
    "roll call": "re-evaluation",
    "old leader": "former best runs",
    "forecast": "forecasts",
    "following": "following",
}


# %% [markdown]
# ## How much does the error grow?
#
# We use two measures. The *final error* is the best error before each change, and the *offline error* is the mean of
# the current error over all evaluations. A final error can be so near zero that ratios mean nothing, so we count each
# one as at least 0.001.
#
# For each part and problem, we divide the error without the part by the error of the whole tracker, and take the
# geometric mean over the seeds. The runs of the whole tracker have the label `nothing`, for what was taken out.

# %%
def scored(runs):
    final = runs.errors.map(lambda errors: np.maximum(errors, FLOOR).mean())
    return runs.assign(**{"final error": final, "offline error": runs.offline_error})


def growth(measure):
    means = stored.pivot_table(measure, "algorithm", "function", gmean, sort=False)
    return (means.loc[list(PARTS)] / means.loc["nothing"]).rename(PARTS)


stored = scored(committed("mechanisms"))
draw.factors(growth("final error"), "final error")

# %% [markdown]
# The figure shows the factor by which the final error grows when a part (row) is taken out on a problem (column). A
# factor above 1, in orange, means that the part helps; a factor below 1, in purple, means that it harms. Blank cells
# were not run. Most factors are near 1, and a few are very large: each part matters on its own kind of problem.
#
# All cells of a column share one denominator. So if the whole tracker had lucky or unlucky runs on a problem, the whole
# column is tinted. And a large factor is not always a sure one, above all on bbob 11, which is why we test them below.

# %%
draw.factors(growth("offline error"), "offline error")

# %% [markdown]
# The figure shows the same factors for the offline error. The largest factors are much smaller here, because the
# offline error is dominated by the way up to a top, and hardly notices the last digits.
#
# ## Which effects are significant?
#
# We fixed the following rule before making these runs. A part gets a signed-rank test on the logarithms of the errors,
# for each of its problems and each of the two measures. It gets two more tests over all its problems together, one for
# each measure. Holm's correction is applied to all the tests of one part
# ([Practice 3](../practice/03_statistics.ipynb)). **A part passes if any of its tests says that it helps
# significantly.**

# %%
MEASURES = ["final error", "offline error"]


def significant_tests(part):
    pairs = stored[stored.algorithm.isin(["nothing", part])]
    found = {}
    for name in MEASURES:
        logs = np.log(pairs.pivot(index=["function", "seed"], columns="algorithm", values=name).dropna())
        samples = {problem: rows for problem, rows in logs.groupby("function")} | {"all together": logs}
        found |= {(problem, name): wilcoxon(rows["nothing"], rows[part]) for problem, rows in samples.items()}
    table = pd.DataFrame(found).T
    return table.decision[holm(table.p.to_numpy(float)) < ALPHA]


def verdict(part):
    decisions = significant_tests(part)
    helps = decisions[decisions == "+"].index.unique(0)
    harms = decisions[decisions == "−"].index.unique(0)
    return {"helps on": ", ".join(helps), "harms on": ", ".join(harms)}


verdicts = pd.DataFrame({part: verdict(part) for part in PARTS}).T
unproven = verdicts.index[verdicts["helps on"] == ""]
assert set(unproven) == {"shape memory", "carry", "roll call", "old leader", "own promise", "first start"}
assert set(verdicts["helps on"].str.count(",").nlargest(2, keep="all").index) == {"retreat", "shape"}
assert list(verdicts.index[verdicts["harms on"] != ""]) == ["coarse scans", "carry"]
assert growth("offline error").loc["coarse first scans", "f4"] > 2
assert 0.4 < growth("final error").loc["coarse first scans", "f4"] < 0.6
verdicts.rename(PARTS)

# %% [markdown]
# Twelve parts pass, and the six with an empty first column do not. The coarse first scans both help and harm, because
# they are a trade-off. On f4 they more than halve the offline error, but they about double a final error that is nearly
# zero.
#
# ## A second test for six parts
#
# The runs above are short, and they may lack the case that a part was made for. So, **after seeing those verdicts**, we
# gave each of the six failing parts one more problem. We chose each problem on the tuning seeds, so that the part would
# matter.
#
# | Part | The case that it was made for | Problem |
# |---|---|---|
# | central first start | There is no time to make up for a bad start | BBOB 10, for three environments of 500 evaluations |
# | keeping the covariance | Changes come faster than a covariance can be learned | BBOB 10, with 1,500 evaluations per environment |
# | larger step after a climb | Exploiters stall in a large group, and the loss builds up | f10, for all 30 environments |
# | scaled expected gain | The same | f5, for all 30 environments |
# | re-evaluation | A forecast must be compared with the value at the old position | five circles |
# | former best runs | On a thin ridge, re-evaluation sooner or later ranks a poor exploiter first | BBOB 11, for 20 environments |
#
# Each part now has two tests, one for each measure, with Holm's correction over the two. Since this is its second
# chance, we halve the level of significance, to 0.025. We fixed this rule too before making the runs.

# %%
again = scored(committed("second_hearing"))
found = {}
for part in unproven:
    problem = again.function[again.algorithm == part].iloc[0]
    for name in MEASURES:
        logs = np.log(again[again.function == problem].pivot(index="seed", columns="algorithm", values=name))
        factor = np.exp((logs[part] - logs["nothing"]).mean())
        found[part, name] = {"factor": factor, "p": wilcoxon(logs["nothing"], logs[part])["p"]}
second = pd.DataFrame(found).T
second["p"] = second.p.groupby(level=0).transform(lambda p: holm(p.to_numpy()))
second["helps"] = (second.p < ALPHA / 2) & (second.factor > 1)
passed = second.helps.groupby(level=0).any()
assert list(passed.index[~passed]) == ["own promise"] and (second.factor > 1).all()
assert list(second.helps["shape memory"]) == [False, True] and second.factor["shape memory", "offline error"] < 1.02
headers = {"factor": "growth of the error without it", "p": "corrected p-value"}
second.round({"factor": 2, "p": 3}).rename(index=PARTS, columns=headers)

# %% [markdown]
# Five of the six parts pass. Since the problems were picked in their favour, this shows that each has a use, but not
# that the use is common. Two of the five need a further caveat. Keeping the covariance passes only by the offline
# error, where its benefit is steady but below 2%. The larger step after a climb is a trade-off, since it harmed f3 in
# the main study.
#
# **The scaled expected gain fails twice, and it is still in the tracker.** Both errors lean in its favour, as they did
# on the tuning seeds, and it is meant for large groups, where `racing-es` is weakest. Keeping it is our judgement,
# which these tests do not support. If you want a simpler tracker, remove this part first.
#
# ## Ideas that we left out
#
# These ideas did not lower the error on the tuning seeds, so they are not in the tracker:
#
# - adapting the step size and the covariance to the sum of recent steps, which CMA-ES calls the evolution path;
# - starting explorers away from the known peaks;
# - deactivating exploiters that have converged;
# - smoothing the expected gain over several generations;
# - stopping exploration towards the end of an environment.
#
# ## How the runs are defined
#
# The cells below define the two studies whose stored results we have just read. `make extras` performs their runs.
#
# Most parts have a setting that turns them off. To take out one of the others, we replace a function of the method for
# the length of a run. These are the replacements.

# %%
# Exported to neuropso.experiments.mechanisms
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.experiments.drifting import DeapPeaks, DriftingBBOB, Environment, RidgedPeaks
from neuropso.experiments.forecasts import FIVE
from neuropso.experiments.other_problems import with_tracker
from neuropso.method.beyond.racing_es import RacingES, Team, worthy
from neuropso.study.plan import Run, grid
from neuropso.study.run import measure


# %%
# Exported to neuropso.experiments.mechanisms
def by_size(slope: Floats, bend: Floats) -> tuple[Floats, Floats]:
    return slope, bend


def full_trust(climber: Any) -> float:
    return 1.0


def everyone(entries: list[Any], share: float) -> list[Any]:
    return entries


def no_roll_call(teams: list[Team], search: Any) -> int:
    for team in teams:
        for racer in team.racers:
            racer.promise = np.inf
    return 0


def new_leader_only(team: Team) -> list[Any]:
    return [team.leader]


def no_own_promise(racer: Any, radius: float) -> float:
    return 0.0


def anywhere(team: Team, search: Any) -> Any:
    return search.rng.uniform(-EDGE, EDGE, team.d)


def full_size(spent: int, share: float, objective: Any) -> int:
    return int(share * objective.budget / objective.dimension)


# %% [markdown]
# A `Variant` holds the settings and the replacements that take out one part.

# %%
# Exported to neuropso.experiments.mechanisms
@dataclass(frozen=True)
class Variant:
    settings: dict[str, float] = field(default_factory=dict)
    replacements: dict[str, Callable[..., Any]] = field(default_factory=dict)  # by name, within neuropso.method


WITHOUT = {
    "nothing": Variant(),
    "votes": Variant({}, {"climber.votes": by_size}),
    "retreat": Variant({"retreat": 0.0}),
    "shape": Variant({"shape_rate": 0.0}),
    "distrust": Variant({}, {"climber.trust": full_trust, "racing_es.trust": full_trust}),
    "shape memory": Variant({"shape_memory": 0.0}),
    "racing": Variant({"optimism": 1e9}, {"racing_es.front_runners": everyone}),
    "leaders first": Variant({}, {"racing_es.front_runners": worthy}),
    "turning back": Variant({"turn_back": 0.0}),
    "caution": Variant({"caution": 1.0}),
    "carry": Variant({"carry": 0.0}),
    "roll call": Variant({}, {"racing_es.call_the_roll": no_roll_call}),
    "old leader": Variant({}, {"racing_es.favourites": new_leader_only}),
    "own promise": Variant({}, {"racing_es.own_promise": no_own_promise}),
    "first start": Variant({}, {"racing_es.starting_point": anywhere}),
    "scan": Variant({"scan": 0.0}),
    "coarse scans": Variant({}, {"racing_es.scan_size": full_size}),
    "forecast": Variant({"most_doubt": 0.0}),
    "following": Variant({"follow": 0.0}),
}


def varied(procedure: Callable[..., dict[str, Any]], problem: Any, variant: Variant, seed: int) -> dict[str, Any]:
    """One run of `procedure`, with the variant of racing-es."""
    settings: dict[str, Any] = variant.settings
    with ExitStack() as replaced:
        for name, replacement in variant.replacements.items():
            replaced.enter_context(mock.patch(f"neuropso.method.beyond.{name}", replacement))
        return procedure(problem, RacingES(**settings), seed=seed)


# %% [markdown]
# The cliff is the only problem that is new here. It is a bowl in ten variables, cut off by a steep linear penalty.

# %%
# Exported to neuropso.experiments.mechanisms
class Cliff:
    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.bounds = np.tile((-5.0, 5.0), (10, 1))
        self.budget = 1500

    def __iter__(self) -> Iterator[Environment]:
        rng = np.random.default_rng(self.seed)
        center = rng.uniform(-2, 2, 10)
        for _ in range(5):
            center = center + 0.1 * rng.standard_normal(10)
            yield Environment(partial(penalized, center), -0.9)  # 0.3 below the centre in each variable


def penalized(center: Floats, rows: Floats) -> Floats:
    y = rows - center
    return np.asarray(-(y**2).sum(axis=1) - 1000 * np.maximum(y.sum(axis=1) + 3, 0))


# %% [markdown]
# `runs` lists the main study. The problems that are not GMPB's run through `Tracker`, as in Beyond 4.

# %%
# Exported to neuropso.experiments.mechanisms
SPECIAL = ("scan", "coarse scans", "forecast", "following")


def on(problems: Any, parts: list[str], environments: int | None, run: Any = measure) -> list[Run]:
    variants = {part: WITHOUT[part] for part in ["nothing", *parts]}
    return grid(variants, problems, range(15), environments, procedure=partial(varied, run))


def runs() -> list[Run]:
    general = [part for part in WITHOUT if part not in ("nothing", *SPECIAL)]
    others = {
        "ridged 10": partial(RidgedPeaks, 10, environments=8),
        "bbob 11": partial(DriftingBBOB, [11]),
        "bbob 16": partial(DriftingBBOB, [16], environments=6),
    }
    large = {"sum 1+9+11+13": partial(DriftingBBOB, [1, 9, 11, 13], environments=6)}
    return [
        *on(["cec8"], general, 30),
        *on(["f3"], general, 5),
        *on(["f5"], general, 7),
        *on(others, general, None, with_tracker),
        *on(["f10"], ["carry", "own promise"], 14),  # explorers stall in a large group
        *on({"deap": DeapPeaks}, ["caution"], None, with_tracker),  # narrow cones
        *on(large, ["leaders first"], None, with_tracker),  # a steep group beside gentle ones
        *on({"cliff": Cliff}, ["votes"], None, with_tracker),
        *on(["f4"], ["scan", "coarse scans"], 6),
        *on({"five circles": FIVE["five circles"]}, ["forecast", "following"], None),
    ]


# %% [markdown]
# The second test is a study of its own.

# %%
# Exported to neuropso.experiments.second_hearing
from functools import partial

from neuropso.experiments.drifting import DriftingBBOB
from neuropso.experiments.forecasts import FIVE
from neuropso.experiments.mechanisms import on
from neuropso.experiments.other_problems import with_tracker
from neuropso.study.plan import Run


def paced(number: int, budget: int, environments: int, seed: int) -> DriftingBBOB:
    problem = DriftingBBOB([number], seed, environments=environments)
    problem.budget = budget
    return problem


def runs() -> list[Run]:
    return [
        *on({"fast bbob 10": partial(paced, 10, 1500, 20)}, ["shape memory"], None, with_tracker),
        *on({"long bbob 11": partial(paced, 11, 5000, 20)}, ["old leader"], None, with_tracker),
        *on({"brief bbob 10": partial(paced, 10, 500, 3)}, ["first start"], None, with_tracker),
        *on({"five circles": FIVE["five circles"]}, ["roll call"], None),
        *on(["f10"], ["carry"], 30),
        *on(["f5"], ["own promise"], 30),
    ]

# %% [markdown]
# Next: [Beyond 6](06_competition.ipynb) takes `racing-es` to the field's competition.
