# %% [markdown]
# # Beyond 5 · What forecasts are worth
#
# **How much does `racing-es` gain by its forecasts, and what happens when a peak stops being regular?**
#
# We compare three trackers on the same landscapes and 15 seeds: `racing-es`, the same with no forecast ([Beyond 3](03_racing_es.ipynb)), and Neuro-PSO, whose network does well on a single regular peak
# ([notebook 10](../10_ablation.ipynb)). All treat the variables as one group, and Neuro-PSO's particles bounce off the walls.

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
