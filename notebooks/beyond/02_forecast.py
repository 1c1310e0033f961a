# %% [markdown]
# # Beyond 2 · A forecast
#
# **A climber has stood on its peak's top after each of the last few changes. Can it be there already after the next?**
#
# [Notebook 10](../11_why_it_helps.ipynb) showed that prediction is worth a great deal where peaks move regularly, and nothing where they move at random. It also showed that one network
# for all peaks fails once there are many. So here each climber keeps its own *trail*, and asks two things of it:
#
# 1. **Where next?** A forecast from its last few moves.
# 2. **Is that believable?** Only if such forecasts have been coming true.
#
# Neither costs an evaluation. [Beyond 3](03_racing_es.ipynb) puts them to work in the tracker.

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
from neuropso.drawings import trails as draw

plotting.style()


# %% [markdown]
# ## 1. Where next?
#
# Let $m_t$ be the peak's move into environment $t$. On a line, every move repeats the last: $m_{t+1} = m_t$. On a circle each move is the last one turned by a fixed angle $\alpha$.
# Add the moves on either side of $m_t$, and their sideways parts cancel, so $m_{t+1} + m_{t-1} = 2\cos\alpha\; m_t$. Both are cases of one rule:
#
# $$m_{t+1} = a\,m_t + b\,m_{t-1}$$
#
# | Movement | $a$ | $b$ |
# |---|---|---|
# | a line | any, with $a + b = 1$ | $1 - a$ |
# | a circle, or a swing to and fro | $2\cos\alpha$ | $-1$ |
# | slowing down by a factor $q$ | $q$ | 0 |
#
# The rule has two unknowns however many variables there are, and every move gives an equation per variable. So a few moves are enough to fit $a$ and $b$ by least squares.
# Until there are three, we repeat the last move.
#
# On a line the two earlier moves are the same, apart from the climber's own small errors. A fit that told them apart would be fitting those errors, with huge weights. `rcond` makes it
# ignore a difference of less than about a hundredth, and share the weight equally.

# %%
# Exported to neuropso.method.beyond.forecast
def next_place(places: Floats) -> Floats:
    """From two or more places, a row each, the oldest first."""
    moves = np.diff(places, axis=0)
    if len(moves) < 3:
        return places[-1] + moves[-1]
    earlier = np.column_stack([moves[1:-1].ravel(), moves[:-2].ravel()])
    (a, b), *_ = np.linalg.lstsq(earlier, moves[2:].ravel(), rcond=0.01)
    return places[-1] + a * moves[-1] + b * moves[-2]


# %% [markdown]
# We try it on the true tops of one peak, which moves by 6 at each change. Each forecast is made from five places.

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
# On the circle every forecast is exact. On the line it is too, except for a few changes after a bounce. At random the typical forecast misses by more than a whole move, so it is worse than staying put.
#
# ## 2. Is it believable?
#
# How well the rule fits the past is a poor guide, since two free weights always fit something. We ask the harder question: did the *last forecast* come true? Its *miss* is measured in moves,
# so that 0 is exact, and 1 is no better than staying put:
#
# $$\text{miss} = \min\left(1,\ \frac{\lVert\text{place} - \text{forecast}\rVert}{\lVert\text{place} - \text{last place}\rVert}\right), \qquad \text{doubt} \leftarrow \frac{\text{doubt} + \text{miss}}{2}$$
#
# The *doubt* is a running mean of the misses, and starts at 1. A trail keeps five places, so that a bounce is soon forgotten. A climber that has not moved at all has no path to continue, and starts a new trail.

# %%
# Exported to neuropso.method.beyond.forecast
PLACES_KEPT = 5


@dataclass
class Trail:
    places: Floats  # [environment, coordinate]: a climber's best point at the end of each, the oldest first
    forecast: Floats | None = None  # of the next place
    doubt: float = 1.0


def extended(trail: Trail | None, place: Floats) -> Trail:
    """The trail once an environment has ended at this place."""
    if trail is None or distance(place, trail.places[-1]) == 0:
        return Trail(place[None].copy())
    doubt = trail.doubt
    if trail.forecast is not None:
        miss = min(1.0, distance(place, trail.forecast) / distance(place, trail.places[-1]))
        doubt = (doubt + miss) / 2
    places = np.vstack([trail.places, place])[-PLACES_KEPT:]
    return Trail(places, next_place(places).clip(-EDGE, EDGE), doubt)


# %% [markdown]
# We *believe* a forecast while the doubt is below 0.55. Here is the doubt along the three paths.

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
# A regular path is believed after two or three moves. A bounce raises the doubt for a few changes, and the random path is seldom believed. When it is, that is luck.
#
# Such luck is more common the fewer variables there are. In one variable a peak can only go left or right, so repeating its last move is right half the time.
# Here is the share of forecasts that are believed on a long random path:

# %%
def believed_by_chance(d, rng):
    moves = rng.standard_normal((2000, d))
    path = np.cumsum(0.1 * moves / np.linalg.norm(moves, axis=1, keepdims=True), axis=0)
    return np.mean(doubts(path) < 0.55)


by_chance = pd.Series({d: believed_by_chance(d, np.random.default_rng(0)) for d in (1, 2, 5, 10)}, name="share believed")
assert by_chance[1] > 0.1 > by_chance[2] and by_chance[5] < 0.01
by_chance.rename_axis("variables").round(2).to_frame().T

# %% [markdown]
# So belief is no proof. The tracker pays one evaluation to check a believed forecast against the old place, and moves only if it is higher. A false belief then costs that one evaluation.
#
# ## Exercises
#
# 1. A peak speeds up evenly along a line, so that its moves are 1, 2, 3, … long. Which $a$ and $b$ describe that? Does `next_place` find them?
# 2. A real climber does not end exactly on the top. Add noise to the places of the circle. How large may it be, as a share of a move, before most forecasts are disbelieved?
#
# [Solutions](../solutions/beyond/02_solutions.ipynb) · Next: [Beyond 3 · A race of climbers](03_racing_es.ipynb)

# %% [markdown]
# # Beyond 2 · What forecasts are worth
#
# **How much does `racing-es` gain by its forecasts, and what happens when a peak stops being regular?**
#
# We compare three trackers on the same landscapes and 15 seeds: `racing-es`, the same with no forecast ([Beyond 3](03_racing_es.ipynb)), and Neuro-PSO, whose network does well on a single regular peak
# ([notebook 10](../11_why_it_helps.ipynb)). All treat the variables as one group, and Neuro-PSO's particles bounce off the walls.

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
from IPython.display import Markdown
from scipy.stats import gmean

from neuropso import plotting
from neuropso.drawings import trails as draw
from neuropso.study.results import committed

plotting.style()


# %% [markdown]
# ## What is run
#
# The cone is that of notebook 10, with $200d$ evaluations per environment. We vary its number of variables $d$, its shift, its movement, and the number of cones. A line bounces off the walls, the more often the faster it is.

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
# Three more cones move along a line from the middle of the box, until a *surprise* in environment 12. One turns round, one stops, and one jumps by ten moves in a random direction and then goes on.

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
# ## Regular movement
#
# The curves are medians over the seeds.

# %%
study = committed("forecasts")
draw.by_environment(study, ["circle, d = 10, shift 1.5", "five circles", "five at random"])


# %% [markdown]
# A single peak is forecast after a few changes. Five take longer, since each must first be found and followed. At random the two versions of `racing-es` coincide.
#
# As in notebook 10, we judge from the eleventh environment on, and give both errors. Each entry is the mean error of `racing-es` over a rival's, and `+` means that it is significantly lower.
# The family of each column is the ten problems.

# %%
# Exported to neuropso.experiments.forecasts
def over_rivals(runs: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A row per rival and problem. `measure` is "errors" or "offline_errors"."""
    steady = runs[~runs.function.isin(SURPRISES)]
    late = [np.mean(errors[10:]) for errors in steady[measure]]
    return paired_table(steady.assign(error=late), "racing-es", ["no forecast", "neuro-pso"]).droplevel("setting")


# %%
tests = pd.concat({"offline error": over_rivals(study, "offline_errors"), "final error": over_rivals(study, "errors")})
cells = tests.ratio.map("{:.2g} ".format) + tests.decision
cells.unstack([0, 1]).loc[[*ONE, *FIVE, *RANDOM]].rename_axis(None)

# %%
offline = tests.loc["offline error"]
gain = 1 / offline.ratio["no forecast"]
assert (offline.decision["no forecast"][[*ONE, *FIVE]] == "+").all()
assert gain[list(RANDOM)].between(1 / 1.05, 1.05).all()
Markdown(
    f"On one peak, forecasts lower the offline error {gmean(gain[list(ONE)]):.0f} times in the geometric mean, and {gain[list(ONE)].min():.1f} times at least. "
    f"It is significantly below Neuro-PSO's on {(offline.decision['neuro-pso'][list(ONE)] == '+').sum()} of those {len(ONE)} problems. "
    f"On five peaks the gain is {gain['five lines']:.1f} times on lines, and {gain['five circles']:.1f} on circles."
)

# %% [markdown]
# The gain is largest in many variables, because each environment begins with one evaluation at the old place, and that counts for less in a larger budget. Fast lines gain least: every bounce is a surprise.
#
# ## Surprises
#
# The dotted line marks the surprise. Errors below 0.0001 are drawn at that level.

# %%
draw.by_environment(study, list(SURPRISES), event=SURPRISE)

# %%
after = study[study.function.isin(SURPRISES)].explode("offline_errors").astype({"offline_errors": float})
after["since"] = after.groupby(level=0).cumcount() - SURPRISE
means = after.query("0 <= since <= 4").pivot_table("offline_errors", ["algorithm", "function"], "since").clip(0.001)
harm = (means.loc["racing-es"] / means.loc["no forecast"]).rename_axis(index=None, columns="changes since the surprise")
assert harm[[2, 3, 4]].max(axis=None) < 1.15
harm.round(2)

# %% [markdown]
# Each entry is the mean offline error with forecasts, over that without; each counts as at least 0.001. A jump costs more in its own environment, because the racer has leapt and looks with a small radius.
# From the next change on, the two are level in all three cases, until forecasts come true again.
#
# These are smooth cones, on which a climber ends very near the top. Where it stalls far from the top, its trail is of no use ([Beyond 2](02_forecast.ipynb), exercise 2).
#
# ## Exercises
#
# 1. Give the cone on the circle GMPB's ripples, and its widths that differ by axis. How much of the gain is left?
#
# [Solutions](../solutions/beyond/05_solutions.ipynb) · Next: [Beyond 6 · The competition's landscapes](06_competition.ipynb)
