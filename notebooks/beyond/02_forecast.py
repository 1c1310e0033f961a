# %% [markdown]
# # Beyond 2 · Forecasting a peak's next position
#
# **We have found a peak's top after each of the last few changes. Can we be there already after the next one?**
#
# We can, if the peak moves regularly. Neuro-PSO tries this with one neural network that all the peaks of a component
# share ([notebook 10](../10_prediction.ipynb)). Our own tracker, `racing-es`, uses something simpler. Each of its
# evolution strategies ([Beyond 1](01_climber.ipynb)) fits a linear rule to the last few moves of its own peak, and it
# uses the forecast only while such forecasts have been coming true.
#
# We will find three things, all of them on smooth cones:
#
# - Where peaks move along lines or circles, forecasts lower the offline error at least fivefold, and they lower the
#   final error too.
# - Where peaks move at random, forecasts make no difference.
# - Where a regular peak suddenly jumps, forecasts do harm. In the environment of the jump, the offline error is 1.8
#   times as high.
#
# Parts 1 and 2 build the forecast, which costs no evaluations. Parts 3 and 4 measure what it is worth inside the whole
# tracker. You need not know that tracker yet; [Beyond 3](03_racing_es.ipynb) builds it.

# %%
# Exported to neuropso.method.beyond.forecast
from dataclasses import dataclass

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.method.swarms import distance

# %%
import pandas as pd

from neuropso import GMPB, Setting, plotting
from neuropso.analysis.statistics import paired_table
from neuropso.drawings import trails as draw
from neuropso.experiments.forecasts import FIVE, ONE, RANDOM, SURPRISE, SURPRISES, over_rivals
from neuropso.study.results import committed

plotting.style()


# %% [markdown]
# ## 1. A linear forecast
#
# Let $m_t$ be the peak's move into environment $t$. On a line, every move repeats the last one, so $m_{t+1} = m_t$. On
# a circle, each move is the last one turned by a fixed angle $\alpha$. If we add the moves before and after $m_t$,
# their sideways parts cancel, so $m_{t+1} + m_{t-1} = 2\cos\alpha\; m_t$. Both are cases of one rule, which
# statisticians call an *autoregressive model* of order 2:
#
# $$m_{t+1} = a\,m_t + b\,m_{t-1}$$
#
# | Movement | $a$ | $b$ |
# |---|---|---|
# | along a line | any value | $1 - a$ |
# | round a circle, or swinging to and fro | $2\cos\alpha$ | $-1$ |
# | speeding up evenly | 2 | $-1$ |
# | slowing down by a factor $q$ | $q$ | 0 |
#
# The rule has only two unknowns, however many variables there are, and every move gives one equation per variable. So a
# few moves are enough to fit $a$ and $b$ by least squares. Until we have seen three moves, we simply repeat the last
# one.
#
# A line needs some care. There the two earlier moves are equal, apart from the small errors with which we located the
# top. A fit that told them apart would be fitting those errors, with huge weights. The argument `rcond` makes the fit
# ignore a difference of less than about a hundredth, and share the weight equally between $a$ and $b$.

# %%
# Exported to neuropso.method.beyond.forecast
def next_place(places: Floats) -> Floats:
    """The forecast from two or more positions, a row each, the oldest first."""
    moves = np.diff(places, axis=0)
    if len(moves) < 3:
        return places[-1] + moves[-1]
    earlier = np.column_stack([moves[1:-1].ravel(), moves[:-2].ravel()])
    (a, b), *_ = np.linalg.lstsq(earlier, moves[2:].ravel(), rcond=0.01)
    return places[-1] + a * moves[-1] + b * moves[-2]


# %% [markdown]
# We try the forecast on the true tops of one peak, which moves by 6 at each change. Each forecast is made from the last
# five positions.

# %%
def tops(movement, environments):
    setting = Setting(peaks=(1, 1), shift=(6, 6), movement=movement)
    return np.array([landscape.optimum_x for landscape in GMPB([2], setting, seed=3, environments=environments)])


paths = {"along a line": tops("line", 20), "round a circle": tops("circle", 20), "at random": tops("wander", 20)}
forecasts = {name: np.array([next_place(path[t - 5 : t]) for t in range(5, 20)]) for name, path in paths.items()}
draw.forecasts(paths, forecasts)

misses = {name: np.linalg.norm(forecasts[name] - path[5:], axis=1) for name, path in paths.items()}
assert misses["round a circle"].max() < 1e-9 and np.median(misses["along a line"]) < 1e-9
assert misses["along a line"].max() > 1 and np.median(misses["at random"]) > 6

# %% [markdown]
# The figure shows the positions of a peak and their forecasts, for three kinds of movement; a dotted line joins each
# wrong forecast to the true position. On the circle, every forecast is exact. On the line they are exact too, except
# for a few changes after the peak has been reflected at a bound.
#
# On the random path, the typical prediction error is longer than a whole move. There the rule is worse than the
# *persistence forecast*, which says that the peak will stay where it is. So we need a way to tell when the rule can be
# believed.
#
# ## 2. When to believe a forecast
#
# How well the rule fits the past is a poor guide, since two free weights will always fit something. We ask a harder
# question: did the *last forecast* come true? We divide its prediction error by that of the persistence forecast, so
# that 0 means exact, and 1 means no better than persistence:
#
# $$e = \min\left(1,\ \frac{\lVert\text{position} - \text{forecast}\rVert}{\lVert\text{position} - \text{last position}\rVert}\right), \qquad \bar e \leftarrow \frac{\bar e + e}{2}$$
#
# We call the running mean $\bar e$ the *relative prediction error* (`doubt`). It starts at 1, so a forecast has to earn
# our belief.
#
# Each evolution strategy keeps this number together with its *trajectory* (`Trail`), which holds its best points at the
# ends of the last environments. We keep only five positions, so that a reflection at a bound is soon forgotten. A
# strategy that has not moved at all has no path to continue, and it starts a new trajectory.

# %%
# Exported to neuropso.method.beyond.forecast
PLACES_KEPT = 5


@dataclass
class Trail:
    """The trajectory of one evolution strategy, and the forecast made from it."""

    places: Floats  # [environment, coordinate]: the best point at the end of each, the oldest first
    forecast: Floats | None = None  # of the next position
    doubt: float = 1.0  # the running mean of the relative prediction error


def extended(trail: Trail | None, place: Floats) -> Trail:
    """The trajectory once an environment has ended at this position."""
    if trail is None or distance(place, trail.places[-1]) == 0:
        return Trail(place[None].copy())
    doubt = trail.doubt
    if trail.forecast is not None:
        miss = min(1.0, distance(place, trail.forecast) / distance(place, trail.places[-1]))
        doubt = (doubt + miss) / 2
    places = np.vstack([trail.places, place])[-PLACES_KEPT:]
    return Trail(places, next_place(places).clip(-EDGE, EDGE), doubt)


# %% [markdown]
# We *believe* a forecast while the relative prediction error is below 0.55. Let us follow that error along the three
# paths.

# %%
def doubts(path):
    trail, found = None, []
    for place in path:
        trail = extended(trail, place)
        found.append(trail.doubt)
    return np.array(found)


along = {name: doubts(path) for name, path in paths.items()}
draw.doubts(along, limit=0.55)
believed = {name: doubt[3:] < 0.55 for name, doubt in along.items()}  # from the third move on
assert believed["round a circle"].all()
assert believed["along a line"].mean() > 0.5 and believed["at random"].mean() < 0.25


# %% [markdown]
# The figure shows the relative prediction error along each path, and the grey band in which forecasts are believed. A
# regular path is believed after two or three moves. A reflection raises the error for a few changes. The random path is
# seldom believed, and then only by luck.
#
# ### Belief by luck
#
# Such luck is more common when there are few variables. With one variable, a peak can only go left or right, so
# repeating its last move is right half of the time. Here is the share of forecasts that are believed on a long random
# path.

# %%
def believed_by_chance(d, rng):
    moves = rng.standard_normal((2000, d))
    path = np.cumsum(0.1 * moves / np.linalg.norm(moves, axis=1, keepdims=True), axis=0)
    return np.mean(doubts(path) < 0.55)


by_chance = pd.Series({d: believed_by_chance(d, np.random.default_rng(0)) for d in (1, 2, 5, 10)}, name="share believed")
assert by_chance[1] > 0.1 > by_chance[2] and by_chance[5] < 0.01
by_chance.rename_axis("variables").round(2).to_frame().T


# %% [markdown]
# So belief is no proof, above all in one variable. The tracker therefore spends one evaluation on a believed forecast,
# and it moves there only if the forecast is higher than the old position. A forecast that fails this check has cost one
# evaluation.
#
# ### Inexact positions
#
# A real evolution strategy does not end exactly on the top. How near must it come? We add noise to the positions of a
# peak on a circle, and measure the noise as a share of one move.

# %%
def believed_with_noise(noise, rng):
    angles = 2 * np.pi / 20 * np.arange(1000)
    path = 20 * np.c_[np.cos(angles), np.sin(angles)]
    move = np.linalg.norm(path[1] - path[0])
    errors = noise * move / np.sqrt(2) * rng.standard_normal(path.shape)
    return np.mean(doubts(path + errors) < 0.55)


with_noise = pd.Series({noise: believed_with_noise(noise, np.random.default_rng(0)) for noise in (0.01, 0.1, 0.2, 0.4)})
assert with_noise[0.1] > 0.8 and with_noise[0.4] < 0.1
with_noise.rename_axis("noise, as a share of a move").round(2).to_frame("share believed").T

# %% [markdown]
# Errors of a tenth of a move are tolerated, but errors of four tenths are not, because a forecast adds up the errors of
# several positions. So a trajectory is of no use where the strategy stalls far from the top.
#
# ## 3. What forecasts are worth
#
# We compare three trackers on the same landscapes and the same 15 seeds: `racing-es`, the same tracker without
# forecasts, and Neuro-PSO. All three treat the variables as one group, and Neuro-PSO's particles are reflected at the
# bounds.
#
# The problems are made of the smooth cone of [notebook 10](../10_prediction.ipynb), with $200d$ evaluations per
# environment in $d$ variables. We vary $d$, the shift severity, the kind of movement, and the number of cones. The runs
# are stored, and the end of this notebook defines them.
#
# We use two measures. The *final error* is the best error before each change. The *offline error* is the mean of the
# current error over all evaluations, so it also rewards reaching the top early.

# %%
study = committed("forecasts")
draw.by_environment(study, ["circle, d = 10, shift 1.5", "five circles", "five at random"])

# %% [markdown]
# The figure shows each tracker's offline error in every environment, as the median over the seeds, on three of the
# problems. A single peak is forecast after a few changes. Five peaks take longer, since each must first be found and
# followed. With random movement, the two versions of `racing-es` coincide.
#
# The table covers all ten problems. It leaves out the first ten environments, to give each tracker time to learn. Each
# entry is the mean error of `racing-es` divided by that of a rival, so below 1 is better. A `+` says that `racing-es`
# is significantly better, and `≈` that the test finds no difference. Holm's correction is applied over the ten problems
# of each column.

# %%
tests = pd.concat({"offline error": over_rivals(study, "offline_errors"), "final error": over_rivals(study, "errors")})
without_forecast = tests.xs("no forecast", level="rival")
offline = without_forecast.ratio["offline error"]
assert (without_forecast.decision.drop(RANDOM, level="function") == "+").all()
assert 0.19 < offline[[*ONE, *FIVE]].max() < 0.205 and offline[[*ONE, *FIVE]].idxmax() == "line, d = 5, shift 3.0"
assert offline.idxmin() == "circle, d = 30, shift 0.5"
assert offline[list(RANDOM)].between(1 / 1.05, 1.05).all()
assert (tests.decision.xs("neuro-pso", level="rival") == "+").all()

cells = tests.ratio.map("{:.2g} ".format) + tests.decision
cells.unstack([0, 1]).loc[[*ONE, *FIVE, *RANDOM]].rename_axis(None)

# %% [markdown]
# Forecasts help on every regular problem, and they make no difference on the two random ones.
#
# - The benefit is smallest on the fastest line, where the offline error still falls to a fifth. That peak is often
#   reflected at the bounds, and no reflection can be forecast.
# - The benefit is largest in many variables. Each environment begins with one evaluation at the old position, and that
#   evaluation weighs less in a larger budget.
# - `racing-es` is significantly better than Neuro-PSO on all ten problems. That includes the random ones, so only a
#   part of its lead comes from forecasting.
#
# ## 4. When a regular peak changes its course
#
# Three more cones move along a line until environment 12. Then one turns round and one stops. The third jumps by ten
# moves in a random direction, and goes on from there.

# %%
draw.by_environment(study, list(SURPRISES), event=SURPRISE)

# %% [markdown]
# The figure shows the median offline error with and without forecasts, before and after the surprise at the dotted
# line. Errors below 0.0001 are drawn at that level. When the peak turns round or jumps, the benefit of forecasts is
# lost, and it returns a few changes later. A peak that has stopped is easy for both versions.
#
# The table looks more closely at the five environments from the surprise on. Each entry is the mean offline error with
# forecasts, divided by that without them. Each mean counts as at least 0.001.

# %%
after = study[study.function.isin(SURPRISES)].explode("offline_errors").astype({"offline_errors": float})
after["since"] = after.groupby(level=0).cumcount() - SURPRISE
means = after.query("0 <= since <= 4").pivot_table("offline_errors", ["algorithm", "function"], "since").clip(0.001)
harm = (means.loc["racing-es"] / means.loc["no forecast"]).rename_axis(index=None, columns="changes since the surprise")
assert round(harm.loc["jumps", 0], 1) == 1.8 and harm.drop("jumps")[0].max() < 1.05
assert harm[[1, 2, 3, 4]].max(axis=None) < 1.05
harm.round(2)

# %% [markdown]
# Only the jump does harm, and only in its own environment, where the offline error is 1.8 times as high. The likely
# reason is that the forecast can pass its check by luck. The strategy then moves there and shrinks its step size,
# although the top is far away. From the next change on, forecasts cost nothing in any of the three cases.
#
# Do the savings in the other environments make up for the jump? We average over environments 10 to 19, as in part 3.

# %%
surprised_runs = study[study.function.isin(SURPRISES)]
late = surprised_runs.assign(error=[np.mean(errors[10:]) for errors in surprised_runs.offline_errors])
overall = paired_table(late, "racing-es", ["no forecast"]).droplevel(["setting", "rival"])
assert round(overall.ratio["jumps"], 2) == 1.39 and list(overall.decision) == ["+", "+", "≈"]
headers = {"ratio": "offline error with forecasts, divided by that without", "decision": "test"}
overall[list(headers)].rename(columns=headers).rename_axis(None).round(2)

# %% [markdown]
# For the jump, they do not. **With one jump in ten environments, forecasts raise the mean offline error 1.39 times.**
# That difference varies too much between the seeds to be significant. But if your peaks jump often, try switching
# forecasts off, with `RacingES(most_doubt=0)`.
#
# ## How the runs are defined
#
# The cells below define the study whose stored results parts 3 and 4 have read. `make extras` performs its runs. Each
# problem is a function of the seed.

# %%
# Exported to neuropso.experiments.forecasts
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
import pandas as pd
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.experiments.prediction import CONE
from neuropso.method.gmpb import GMPB, Setting, directions
from neuropso.method.neuro_pso import NeuroPSO
from neuropso.method.beyond.racing_es import RacingES
from neuropso.analysis.statistics import paired_table
from neuropso.study.plan import Run, grid


# %%
# Exported to neuropso.experiments.forecasts
def cones(peaks: int, d: int, shift: float, movement: str, seed: int) -> GMPB:
    return GMPB([d], replace(CONE, peaks=(peaks, peaks), shift=(shift, shift), movement=movement), seed)


ONE = {
    f"{movement}, d = {d}, shift {shift}": partial(cones, 1, d, shift, movement)
    for movement in ("line", "circle")
    for d, shift in [(5, 3.0), (10, 1.5), (30, 0.5)]
}
FIVE = {f"five {movement}s": partial(cones, 5, 8, 1.5, movement) for movement in ("line", "circle")}
RANDOM = {"one at random": partial(cones, 1, 10, 1.5, "wander"), "five at random": partial(cones, 5, 8, 1.5, "wander")}

# %% [markdown]
# The three surprising cones start from the centre of the search space. `runs` lists every run of the study.

# %%
# Exported to neuropso.experiments.forecasts
SURPRISE = 12


def surprising(kind: str, centers: Floats, shift: Floats, setting: Setting, rng: Generator) -> Iterator[Floats]:
    move = shift * directions(centers.shape, rng)
    jump = 10 * shift * directions(centers.shape, rng)
    last = SURPRISE - 1
    for t in count():
        if kind == "turns round":
            yield (last - abs(t - last)) * move
        elif kind == "stops":
            yield min(t, last) * move
        else:
            yield t * move + (t > last) * jump


def surprised(kind: str, seed: int) -> GMPB:
    return GMPB([10], replace(CONE, movement=partial(surprising, kind)), seed, environments=20)


SURPRISES = {kind: partial(surprised, kind) for kind in ("turns round", "stops", "jumps")}


def runs() -> list[Run]:
    ours = {"racing-es": RacingES(decomposition="none"), "no forecast": RacingES(decomposition="none", most_doubt=0)}
    rival = {"neuro-pso": NeuroPSO(decomposition="none", walls="mirror")}
    return [*grid(ours | rival, ONE | FIVE | RANDOM, range(15)), *grid(ours, SURPRISES, range(15))]


# %% [markdown]
# `over_rivals` makes the paired tests of part 3.

# %%
# Exported to neuropso.experiments.forecasts
def over_rivals(runs: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A row per rival and problem. `measure` is "errors" or "offline_errors"."""
    steady = runs[~runs.function.isin(SURPRISES)]
    late = [np.mean(errors[10:]) for errors in steady[measure]]
    return paired_table(steady.assign(error=late), "racing-es", ["no forecast", "neuro-pso"]).droplevel("setting")

# %% [markdown]
# Next: [Beyond 3 · Racing evolution strategies](03_racing_es.ipynb)
