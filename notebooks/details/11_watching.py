# %% [markdown]
# # Details 11 · What watching costs
#
# **If nobody tells the tracker of a change, does it notice every one, and how much worse are its answers?**
#
# [Details 8](08_steering.ipynb) built `watch=True`. Here we measure it on a benchmark that we did not write: the moving peaks of the package DEAP, in its "scenario 2", with five variables.
# It changes by itself after every so many evaluations, its *period*, and keeps its own *offline error*: the gap to the optimum, averaged over every evaluation.
# The tracker is `racing-es` ([Beyond 3](../beyond/03_racing_es.ipynb)). This notebook needs the `peers` extra, which `make` installs.

# %%
# Exported to neuropso.experiments.watching
import random
from functools import partial
from typing import Any
from unittest import mock

from deap.benchmarks import movingpeaks

from neuropso import Algorithm, Tracker
from neuropso.method.details.steering import Watch
from neuropso.study.plan import Run, grid

# %%
import pandas as pd
from IPython.display import Markdown

from neuropso import plotting
from neuropso.analysis.statistics import compare_seeds
from neuropso.report import comparisons
from neuropso.study.results import committed

plotting.style()

# %% [markdown]
# ## One run
#
# A run lasts for 100 periods. A tracker that is *told* gets one call per period. One that *watches* gets a single call for all of them, and is told nothing.
# We hand it a `Watch` of our own, so that we can read afterwards what the looks cost.

# %%
# Exported to neuropso.experiments.watching
PERIODS = 100


def moving_peaks(period: int, seed: int) -> Any:
    return movingpeaks.MovingPeaks(5, random.Random(seed), **movingpeaks.SCENARIO_2 | {"period": period})


def follow(peaks: Any, algorithm: Algorithm, seed: int, watch: bool) -> dict[str, float]:
    tracker = Tracker([(0, 100)] * 5, algorithm, maximize=True, seed=seed)
    budgets = [PERIODS * peaks.period] if watch else [peaks.period] * PERIODS
    watcher = Watch()
    with mock.patch("neuropso.tracking.environment.Watch", return_value=watcher):
        for budget in budgets:
            tracker.solve(lambda x: peaks(x.tolist()), budget, watch=watch)
    return {
        "offline_error": peaks.offlineError(),
        "environments_seen": tracker.history.environment.nunique(),
        "share_watching": watcher.spent / peaks.nevals,
    }


# %% [markdown]
# ## What is run
#
# The scenario's period is 5,000. That is a multiple of the $500D$ evaluations that a watching call plans for, which may flatter it. So we also try 4,700.
# `runs` lists what is to be run, `make extras` performs it, and `committed` reads the stored results.

# %%
# Exported to neuropso.experiments.watching
def runs() -> list[Run]:
    usual = {"period 5000": partial(moving_peaks, 5000)}
    odd = {"period 4700": partial(moving_peaks, 4700)}
    seeds = range(15)
    return [
        *grid(["racing-es"], usual | odd, seeds, setting="watching", procedure=partial(follow, watch=True)),
        *grid(["racing-es"], usual, seeds, setting="told", procedure=partial(follow, watch=False)),
    ]


# %%
stored = committed("watching")
stored["case"] = stored.setting + ", " + stored.function
errors = stored.pivot(index="seed", columns="case", values="offline_error")
comparisons.seed_by_seed(errors, "", "offline error")

assert (stored.environments_seen == PERIODS).all()
assert stored.share_watching.max() < 0.05
Markdown(
    f"All {len(stored)} runs count exactly {PERIODS} environments. Watching takes at most {stored.share_watching.max():.1%} of the evaluations. The mean offline errors are:\n\n"
    + "".join(f"- {case}: {error:.2f}\n" for case, error in errors.mean().items())
)

# %% [markdown]
# The count is right in every run. What does watching cost in error? We divide each watching case by the told one, on the same seeds, with a 95% interval ([Practice 3](../practice/03_statistics.ipynb)).

# %%
told = errors["told, period 5000"].to_numpy()
cost = pd.DataFrame({case: compare_seeds(errors[case].to_numpy(), told) for case in errors.filter(like="watching")}).T
assert (cost.low < 1).all() and (cost.high > 1.4).all()
cost[["ratio", "low", "high"]].round(2)

# %% [markdown]
# The runs differ so much from seed to seed that both intervals include 1. So we see no clear cost, but cannot rule out an error half as large again.
#
# ## Exercises
#
# 1. How short may the period be? Watch ten periods of 1,000, 100 and 30 evaluations, and count the environments that the tracker reports.
#
# [Solutions](../solutions/details/11_solutions.ipynb) · Next: [Details 12 · One call, step by step](12_one_call.ipynb)
