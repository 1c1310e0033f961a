# %% [markdown]
# # Beyond 14 · What each part is worth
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
# | scan | lines get scouts; only `f2` has any | Beyond 3 |
#
# ## Taking a part out
#
# Most parts have a setting that turns them off. For the others we replace one function of the method, for the length of a run.

# %%
# Exported to neuropso.experiments.mechanisms
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.experiments.drifting import BBOB, RIDGED
from neuropso.experiments.other_problems import with_tracker
from neuropso.method.racing_es import RacingES, Team, worthy
from neuropso.study.plan import Run, grid
from neuropso.study.run import measure

# %%
import pandas as pd
from IPython.display import Markdown
from scipy.stats import gmean

from neuropso import plotting
from neuropso.experiments.drifting import floored
from neuropso.method.statistics import ALPHA, holm, wilcoxon
from neuropso.pictures import records as draw
from neuropso.study.results import committed
from neuropso.study.sentences import listed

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
    "scan": Variant({"scan": 0.0}),
}


def varied(procedure: Callable[..., dict[str, Any]], problem: Any, variant: Variant, seed: int) -> dict[str, Any]:
    """One run of `procedure`, with the variant of racing-es."""
    settings: dict[str, Any] = variant.settings
    with ExitStack() as replaced:
        for name, replacement in variant.replacements.items():
            replaced.enter_context(mock.patch(f"neuropso.method.{name}", replacement))
        return procedure(problem, RacingES(**settings), seed=seed)


# %% [markdown]
# ## What is run
#
# Eight problems, on three seeds. F2 and F8 are instances of the competition ([Beyond 6](06_competition.ipynb)), F8 with changes ten times as fast. `f2`, `f3` and `f5` are the paper's. Both kinds run as in our
# experiments, but for fewer environments. The other three are from [Beyond 12](12_other_problems.ipynb), and run through `Tracker`.

# %%
# Exported to neuropso.experiments.mechanisms
def runs() -> list[Run]:
    variants = {part: variant for part, variant in WITHOUT.items() if part != "scan"}
    others = {name: (RIDGED | BBOB)[name] for name in ("ridged 10", "bbob 10", "bbob 16")}
    seeds = range(3)
    measured = partial(varied, measure)
    return [
        *grid(variants, ["F2", "F8"], seeds, environments=30, procedure=measured),
        *grid(WITHOUT, ["f2"], seeds, environments=15, procedure=measured),  # it alone has lines to scan
        *grid(variants, ["f3", "f5"], seeds, environments=15, procedure=measured),
        *grid(variants, others, seeds, procedure=partial(varied, with_tracker)),
    ]


# %% [markdown]
# ## The losses
#
# Each problem is judged by its usual measure: the offline error for the competition and the ridged peaks, the floored error for BBOB, and the paper's error for the rest.
# We divide the error without a part by the error with it, on the same seeds. Above 1, and orange, the part helps.

# %%
stored = committed("mechanisms")
judged = stored.error.mask(stored.function.str.startswith("bbob"), stored.errors.map(floored))
stored["judged"] = judged.mask(stored.function.str.startswith(("F", "ridged")), stored.offline_error)

without = stored.pivot_table("judged", "algorithm", "function", gmean, sort=False)
ratios = without.drop("nothing") / without.loc["nothing"]
draw.factors(ratios)

# %% [markdown]
# Read the large factors, and distrust the small ones. A column shares one denominator, so a single stalled run of the whole tracker tints all of it purple. That does not mean that
# every removal helps.
#
# For a verdict on each part we pool its problems and seeds, and test the logarithms of the errors, so that every problem counts alike. The family is the twelve parts.

# %%
logs = np.log(stored.pivot(index=["function", "seed"], columns="algorithm", values="judged"))
verdicts = pd.DataFrame([wilcoxon(logs["nothing"], logs[part]) for part in ratios.index], ratios.index)
is_clear = holm(verdicts.p.to_numpy()) < ALPHA
helps, harms = (verdicts.index[is_clear & (verdicts.decision == sign)] for sign in "+−")
assert harms.empty
Markdown(
    f"Over {stored.seed.nunique()} seeds, these parts help significantly: {listed(helps)}. None does significant harm. "
    f"For {listed(ratios.index.drop(helps))} the pooled test shows nothing. Their case rests on single columns above, and on the tuning seeds."
)

# %% [markdown]
# Few parts help everywhere; each is there for one kind of problem. Other ideas did not pay on the tuning seeds, and so are not here: adapting the radius and the shape to
# the sum of recent steps, as CMA-ES does; pushing a scout's start away from the known peaks; resting settled racers; smoothing the promise; and a final stretch without scouts.
#
# ## Exercises
#
# 1. Judge every problem by its offline error, and then every problem by its final error. Which verdicts depend on the measure?
#
# [Solutions](../solutions/beyond/14_solutions.ipynb)
#
# That was the last notebook. [Back to the start](../00_start_here.ipynb), or on to [an idea of your own](../practice/02_your_idea.ipynb).
