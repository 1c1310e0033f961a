# %% [markdown]
# # Beyond 5 · What each part is worth
#
# **Which of the parts of `racing-es` earn their place?**
#
# We take out one part at a time, and measure what is lost.
#
# | Taken out | Then | Notebook |
# |---|---|---|
# | votes | a pair counts by its size, so one cliff can rule a step | [Beyond 1](01_climber.ipynb) |
# | retreat | a climber that finds nothing better never falls back on its best point | Beyond 1 |
# | shape | every climber samples a ball | Beyond 1 |
# | distrust | the shape learns at the full rate, even on ripples | Beyond 1 |
# | shape memory | each change resets the shape | [Beyond 3](03_racing_es.ipynb) |
# | racing | every racer runs in every cycle | Beyond 3 |
# | leaders first | racers run by worth alone | Beyond 3 |
# | turning back | scouts climb known peaks to the top | Beyond 3 |
# | caution | every scout sets out with the full radius | Beyond 3 |
# | carry | a racer's radius ignores how far it has just come | Beyond 3 |
# | roll call | after a change, every racer runs a whole generation | Beyond 3 |
# | old leader | only the new leader is sure to run after a change | Beyond 3 |
# | own promise | a racer's promise grows by the team's rise alone | Beyond 3 |
# | first start | the first scout starts at a random point | Beyond 3 |
# | scan | lines get scouts | Beyond 3 |
# | coarse scans | every scan has the full size | Beyond 3 |
# | forecast | no racer leaps or follows | [Beyond 2](02_forecast.ipynb), Beyond 3 |
# | following | racers leap, but those without hope rest | Beyond 3 |
#
# ## Taking a part out
#
# Most parts have a setting that turns them off. For the others we replace one function of the method, for the length of a run.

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
import pandas as pd
from scipy.stats import gmean

from neuropso import plotting
from neuropso.experiments.drifting import FLOOR
from neuropso.analysis.statistics import ALPHA, holm, wilcoxon
from neuropso.drawings import beyond_plots as draw
from neuropso.study.results import committed

plotting.style()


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
# ## What is run
#
# Everything runs on 15 seeds, and for fewer environments than usual. F8 is an instance of the competition ([Beyond 6](06_competition.ipynb)) with very fast changes, and `f3` and `f5` are the paper's.
# The ridged peaks and the BBOB functions are from [Beyond 4](04_racing_results.ipynb), and run through `Tracker`.
#
# Most parts are taken out on those six problems. Some were made for a case that the six lack, and get a problem of that kind too. The last four parts can act nowhere else.
#
# One such problem is new here: a drifting bowl in ten variables, cut off by a steep penalty. Its best point lies on the cliff's edge. We added it for the votes only after they had shown nothing on the six, and chose its size and budget on the tuning seeds, so that they would matter.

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
        *on(["f10"], ["carry", "own promise"], 14),  # scouts stall in a large group
        *on({"deap": DeapPeaks}, ["caution"], None, with_tracker),  # narrow cones
        *on(large, ["leaders first"], None, with_tracker),  # a steep group beside gentle ones
        *on({"cliff": Cliff}, ["votes"], None, with_tracker),
        *on(["f4"], ["scan", "coarse scans"], 6),
        *on({"five circles": FIVE["five circles"]}, ["forecast", "following"], None),
    ]


# %% [markdown]
# ## The losses
#
# We divide the error without a part by the error with it, on the same seeds, and take the geometric mean. Above 1, and orange, the part helps. A final error can be nearly zero, so each counts as at least 0.001, as on BBOB.

# %%
def scored(runs):
    final = runs.errors.map(lambda errors: np.maximum(errors, FLOOR).mean())
    return runs.assign(**{"final error": final, "offline error": runs.offline_error})


stored = scored(committed("mechanisms"))
MEASURES = ["final error", "offline error"]

for name in MEASURES:
    without = stored.pivot_table(name, "algorithm", "function", gmean, sort=False).loc[list(WITHOUT)]
    draw.factors(without.drop("nothing") / without.loc["nothing"], name)


# %% [markdown]
# A column shares one denominator, so a lucky or an unlucky set of runs of the whole tracker tints all of it.
#
# ## The verdicts
#
# We fixed the rule before these runs. A part gets a signed-rank test for each of its problems and both errors, on the logarithms, and those tests are one family for Holm's correction.
# **It earns its place if it helps significantly somewhere**, or over all its problems together by either error, which makes two more tests in that family.

# %%
def tests_of(part):
    pairs = stored[stored.algorithm.isin(["nothing", part])]
    found = {}
    for name in MEASURES:
        logs = np.log(pairs.pivot(index=["function", "seed"], columns="algorithm", values=name).dropna())
        samples = {problem: rows for problem, rows in logs.groupby("function")} | {"all together": logs}
        found |= {(problem, name): wilcoxon(rows["nothing"], rows[part]) for problem, rows in samples.items()}
    table = pd.DataFrame(found).T
    return table.decision[holm(table.p.to_numpy(float)) < ALPHA]


def verdict(part):
    clear = tests_of(part)
    return {word: ", ".join(clear[clear == sign].index.unique(0)) for word, sign in [("helps on", "+"), ("harms on", "−")]}


verdicts = pd.DataFrame({part: verdict(part) for part in WITHOUT if part != "nothing"}).T
unproven = verdicts.index[verdicts["helps on"] == ""]
assert list(unproven) == ["shape memory", "carry", "roll call", "old leader", "own promise", "first start"]
pd.set_option("display.max_colwidth", None)
verdicts

# %% [markdown]
# *Coarse scans* pass, but are a trade: on `f4` they more than halve the offline error, and double a final error that is nearly zero.
#
# ## A second hearing
#
# Six parts fail the rule. But the runs above are short, and may lack the case that a part was made for. So, **after seeing those verdicts**, we gave each of the six one more problem, which we chose on the tuning seeds so that the part would matter.
#
# | Part | Its case | Problem |
# |---|---|---|
# | shape memory | changes come faster than a shape can be learned | BBOB 10, with 1,500 evaluations per environment |
# | old leader | on a thin ridge, a poor racer wins the roll call sooner or later | BBOB 11, for 20 environments |
# | first start | there is no time to make up for a bad start | BBOB 10, for three environments of 500 evaluations |
# | roll call | forecasts need the value at the old place | five circles |
# | carry, own promise | racers stall in a large group, and the loss builds up | `f10` and `f5`, for all 30 environments |
#
# A part's family is now its two errors on that problem. As this is its second chance, we halve the level of significance. We fixed that before these runs.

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


# %%
again = scored(committed("second_hearing"))
found = {}
for part in unproven:
    problem = again.function[again.algorithm == part].iloc[0]
    for name in MEASURES:
        logs = np.log(again[again.function == problem].pivot(index="seed", columns="algorithm", values=name))
        factor = np.exp((logs[part] - logs["nothing"]).mean())
        found[part, name] = {"without over with": factor, "p": wilcoxon(logs["nothing"], logs[part])["p"]}
hearing = pd.DataFrame(found).T
hearing["p"] = hearing.p.groupby(level=0).transform(lambda p: holm(p.to_numpy()))
hearing["helps"] = (hearing.p < ALPHA / 2) & (hearing["without over with"] > 1)
passed = hearing.helps.groupby(level=0).any()
assert list(passed.index[~passed]) == ["own promise"] and (hearing["without over with"] > 1).all()
hearing.round(4)

# %% [markdown]
# Five of the six pass, on problems picked in their favour. That shows that each has a use, not that the use is common. Shape memory passes only by the offline error, where its gain is steady but tiny. Carry is a trade, since it harms `f3`.
#
# **Own promise fails twice, and is still in.** Both its errors lean its way, as they did on the tuning seeds, and large groups are where `racing-es` is weakest. Keeping it is a judgement, which these tests do not back.
# If you want a simpler tracker, begin there.
#
# Few parts help everywhere; each is there for one kind of problem. Other ideas did not pay on the tuning seeds, and so are not here: adapting the radius and the shape to
# the sum of recent steps, as CMA-ES does; pushing a scout's start away from the known peaks; resting settled racers; smoothing the promise; and a final stretch without scouts.
#
# ## Exercises
#
# 1. Judge each part only by the test over all its problems together, with the parts as the family. Which verdicts depend on the measure?
#
# [Solutions](../solutions/beyond/15_solutions.ipynb)
#
# Next: [Beyond 7 · Any optimizer as a baseline](07_field_baselines.ipynb)
