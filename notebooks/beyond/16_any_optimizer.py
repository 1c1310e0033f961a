# %% [markdown]
# # Beyond 16 · Any optimizer as a baseline
#
# **How do we compare a tracker with an optimizer from another library, which knows nothing of changes or of our budget?**
#
# The simplest answer to a changing problem is to run a good static optimizer again after each change, starting from the last best point. A reviewer will ask whether a tracker beats that.
# This notebook builds `neuropso.Optimizer`, which turns any such optimizer into an algorithm. You supply one function:
#
# ```python
# def function(objective, bounds, x0, rng): ...
# ```
#
# It minimizes `objective`, which takes one point, within `bounds`, a list of (low, high) pairs. `x0` is the best point of the last environment, or `None` in the first. `rng` is the run's
# random generator. We ignore what the function returns, since we see every evaluation ourselves.
#
# Two things stand in the way. Our algorithms see the problem differently from a library, and a library does not know when to stop.

# %%
# Exported to neuropso.method.beyond.optimizer
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import Box
from neuropso.core.objective import Objective
from neuropso.core.settings import Ours
from neuropso.method.details.decompositions import Grouping
from neuropso.method.details.search import Search
from neuropso.method.neuro_pso import Algorithm


# %% [markdown]
# ## 1. The problem as a library sees it
#
# Our algorithms search the cube $[-50, 50]^D$. A library should get the problem in its own units, so that a step size or a tolerance means what its manual says. For the paper's benchmark there is nothing to translate.
# But a `Tracker` also allows three special kinds of variable, of which most libraries know nothing:
#
# - A *fixed* variable, whose bounds are equal, is left out.
# - A *logarithmic* variable is shown as its logarithm.
# - An *integer* variable is shown as a real number, and we round it.
#
# In the code, a `row` holds all the problem's variables, and `x` is the point that the library sees. A `Box` knows which variables are of which kind.

# %%
# Exported to neuropso.method.beyond.optimizer
def as_point(box: Box, row: Floats) -> Floats:
    """What the library sees of a row."""
    x = row[box.columns]
    x[box.log] = np.log(x[box.log])
    return x


def as_row(box: Box, point: Any) -> Floats:
    """The row that is evaluated for the library's point. What lies outside the bounds lands on them."""
    x = np.array(point, float, ndmin=1)
    if x.shape != box.columns.shape or np.isnan(x).any():
        raise ValueError(f"the objective takes one point of {len(box.columns)} numbers; got {point!r:.60}")
    x[box.log] = np.exp(x[box.log])
    x[box.whole] = np.round(x[box.whole])
    row = box.blank.copy()
    row[box.columns] = x.clip(box.low, box.high)
    return row


# %% [markdown]
# Take an ordinary variable, one that is fixed at 7, an integer and a logarithmic one. The library sees three numbers.

# %%
from neuropso.core.box import make_box

low, high = np.array([(0, 1), (7, 7), (0, 10), (1, 1000)], float).T
box = make_box(low, high, whole=np.arange(4) == 2, log=np.arange(4) == 3)
row = as_row(box, [1.5, 3.7, np.log(100)])
print(row.round(6))
assert np.allclose(row, [1, 7, 4, 100])


# %% [markdown]
# The 1.5 was outside its bounds and became 1, the fixed 7 was put in, and 3.7 was rounded to 4.
#
# ## 2. Stopping the library
#
# An environment ends when its budget is spent, which may be in the middle of the library's loop. The only moment at which we have control is when the library calls the objective, so the objective raises an exception.
#
# An ordinary exception would not do. Many libraries catch those, to skip a point that failed or to replace the message by one of their own. So `Stop` derives from `BaseException`, as `KeyboardInterrupt` does, and passes through
# `except Exception`. If the problem's own function fails, its error travels out inside a `Stop` for the same reason.

# %%
# Exported to neuropso.method.beyond.optimizer
class Stop(BaseException):
    """Unwinds the library's loop. If an error was the reason, that is its `__cause__`."""


def to_minimize(objective: Objective, box: Box) -> Callable[[Any], float]:
    def cost(x: Any) -> float:
        if not objective.remaining:
            raise Stop
        try:
            (value,) = objective.evaluate_rows(as_row(box, x)[None])
        except Exception as error:
            raise Stop from error
        return -float(value)  # inside neuropso, higher is always better

    return cost


def minimize_until_stopped(
    function: Callable[..., Any], objective: Objective, start: Floats | None, rng: Generator
) -> None:
    box = objective.box.reordered(np.sort(objective.box.columns))  # the problem's own order of variables
    low, high = (as_point(box, limit) for limit in box.limits)
    bounds = list(zip(low.tolist(), high.tolist()))
    # Libraries rescale x0, and may refuse one that rounding has then moved across a bound.
    margin = 4 * np.spacing(np.maximum(abs(low), abs(high)))
    x0 = None if start is None else as_point(box, start).clip(low + margin, high - margin)
    error = None
    try:
        function(to_minimize(objective, box), bounds, x0, rng)
    except Stop as stop:
        error = stop.__cause__
    if error is not None:
        raise error


# %% [markdown]
# Here is a random search that never ends, and that ignores every error. It gets exactly its 50 evaluations.

# %%
from contextlib import suppress


def stubborn(objective, bounds, x0, rng):
    while True:
        with suppress(Exception):
            objective(rng.uniform(*np.transpose(bounds)))


paid = Objective(lambda rows: rows.sum(axis=1), box, budget=50)
minimize_until_stopped(stubborn, paid, None, np.random.default_rng(1000))
print(paid.used, "evaluations")
assert paid.used == 50


# %% [markdown]
# ## 3. The algorithm
#
# An algorithm's `cycle` is called until the budget ends ([notebook 06](../06_neuro_pso.ipynb)). Here one cycle is one call of the function. So a library that converges early is simply started again, with the same `x0` and new random numbers.
# The decomposition is `"none"`, because the library cannot use groups and should not pay for finding them.
#
# Every algorithm begins an environment by evaluating its context vector once. We make the best point found the context vector, so that this one evaluation is not wasted.

# %%
# Exported to neuropso.method.beyond.optimizer
@dataclass
class Starts:
    """What an `Optimizer` carries from one call of its function to the next. Both are rows."""

    x0: Floats | None = None  # the best of the last environment
    best: Floats | None = None  # the best of this one


@dataclass(frozen=True)
class Optimizer(Algorithm):
    """Any static optimizer as an algorithm. It starts again in each environment.

    Parameters
    ----------
    function : callable
        ``function(objective, bounds, x0, rng)`` minimizes `objective`, which takes one point, within `bounds`,
        a list of (low, high) pairs. `x0` is the last environment's best point, or None. The function is stopped
        when the budget ends, and called again if it returns early.
    """

    decomposition: Ours[str | Grouping] = field(default="none", kw_only=True)
    function: Ours[Callable[..., Any]]

    def start(self, edges: Ints, rng: Generator) -> Starts:
        return Starts()

    def cycle(self, state: Starts, search: Search) -> None:
        try:
            minimize_until_stopped(self.function, search.objective, state.x0, search.rng)
        finally:  # an unannounced change ends the search with an exception
            state.best = search.objective.best_x
            search.context.x = search.best_x
            search.context.value = search.best_value
        if not search.objective.remaining:  # a tracker may go on in the same environment, from here
            state.x0 = state.best

    def react(self, state: Starts, rng: Generator) -> None:
        state.x0 = state.best


# %% [markdown]
# ## 4. Two baselines
#
# SciPy's differential evolution takes our four arguments almost as they are. CMA-ES, from the package `cma`, needs a starting point and a step size. It draws from NumPy's global generator, so we give it a seed from ours;
# otherwise the run could not be repeated.

# %%
import cma
from scipy.optimize import differential_evolution

import neuropso


def evolution(objective, bounds, x0, rng):
    differential_evolution(objective, bounds, x0=x0, rng=rng)


def cma_es(objective, bounds, x0, rng):
    low, high = np.transpose(bounds)
    options = {"bounds": [low, high], "seed": rng.integers(1, 2**31), "verbose": -9}
    cma.fmin2(objective, rng.uniform(low, high) if x0 is None else x0, (high - low).min() / 5, options)


# %% [markdown]
# We try them on a small benchmark with two groups. This is a pilot on a few tuning seeds, to see that they run.

# %% tags=["nbval-ignore-output"]
def two_groups(seed):
    return neuropso.GMPB([2, 3], seed=seed, environments=3)


algorithms = {"neuro-pso": "neuro-pso", "evolution": neuropso.Optimizer(evolution), "CMA-ES": neuropso.Optimizer(cma_es)}
pilot = neuropso.compare(algorithms, {"two groups": two_groups}, seeds=range(1000, 1003), walls="mirror", progress=False)
assert not pilot.failures and (pilot.runs.evaluations == 3 * two_groups(1000).budget).all()
pilot

# %% [markdown]
# All three spent exactly the same budget. Three seeds give no verdict, and these baselines have untuned settings. Before you claim a win over one, give it as much tuning as your own algorithm had, as
# [Beyond 13](13_other_problems.ipynb) does for CMA-ES.
#
# ## Exercises
#
# 1. How much is `x0` worth? Compare differential evolution with a version that ignores it, by offline error.
#
# [Solutions](../solutions/beyond/16_solutions.ipynb)
#
# That was the last notebook. [Back to the start](../00_start_here.ipynb), or on to [an idea of your own](../practice/02_your_idea.ipynb).
