# %% [markdown]
# # Beyond 6 · The competition's landscapes
#
# **How do we compare a tracker with the rest of the field, on landscapes that we did not choose?**
#
# The paper leaves some of its generator's ranges unstated, so [notebook 01](../01_gmpb.ipynb) had to assume them. The competition on
# dynamic optimization at the IEEE Congress on Evolutionary Computation (CEC) leaves nothing open. It fixes twelve *instances* of GMPB, down to the order in which
# the random numbers are drawn. The competition calls them F1 to F12, and so do the tables that stand beside its results.
# In code and on the command line we write `cec1` to `cec12`, so that nobody takes them for the paper's functions `f1` to `f15`.
#
# Our scores can stand beside published ones only if we have the same problems, and count in the same way. So there are three parts:
#
# 1. The instances, and a score that differs from the paper's. This is all that Beyond 8 needs.
# 2. The generator, built from notebook 01's pieces. Skim its code, unless you mean to change it.
# 3. A check against values of the official generator.

# %%
# Exported to neuropso.method.beyond.competition
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.core.landscape import Peaks
from neuropso.core.settings import Range, choose, whole_number
from neuropso.method.gmpb import directions, reflect
from neuropso.method.details.rotations import turn_rows

# %%
import json
from itertools import islice

import pandas as pd

from neuropso import plotting
from neuropso.checkout import in_repository

plotting.style()


# %% [markdown]
# ## 1. What the competition asks
#
# ### Twelve instances
#
# An instance is one sub-function: the highest of several peaks, with all variables in one group. F2 is the plain case. Every other
# instance changes one thing about it: the number of peaks, the evaluations between two changes (the *period*), the number of
# variables, or the length of a peak's move (the *shift*).

# %%
# Exported to neuropso.method.beyond.competition
class Instance(NamedTuple):
    peaks: int = 10
    period: int = 5000
    dimension: int = 5
    shift: float = 1.0


INSTANCES = {
    "F1": Instance(peaks=5),
    "F2": Instance(),
    "F3": Instance(peaks=25),
    "F4": Instance(peaks=50),
    "F5": Instance(peaks=100),
    "F6": Instance(period=2500),
    "F7": Instance(period=1000),
    "F8": Instance(period=500),
    "F9": Instance(dimension=10),
    "F10": Instance(dimension=20),
    "F11": Instance(shift=2.0),
    "F12": Instance(shift=5.0),
}

# %%
pd.DataFrame(INSTANCES, Instance._fields).astype(int)

# %% [markdown]
# So a tracker's error on F8, beside that on F2, shows what haste costs it, and F5 does the same for a crowd of peaks.
#
# ### The score
#
# The *current error* is the optimum minus the best value seen since the last change. The paper notes it once, at the end of each environment. The competition notes it after *every* evaluation,
# and takes the mean over the whole run. That is the **offline error**. To see the difference, we make up two trackers that recover from a change at different speeds.

# %%
evaluations = np.arange(1, 5001)
errors = {name: 1 + 30 * np.exp(-evaluations / time) for name, time in [("quick", 100), ("slow", 700)]}
(axes,) = plotting.panels(1, (6.5, 3.2))
for (name, error), line in zip(errors.items(), ["-", "--"]):
    axes.plot(evaluations, error, line, label=f"{name}: {error[-1]:.1f} at the end, {error.mean():.1f} offline")
    axes.fill_between(evaluations, error, alpha=0.15)
plotting.label(axes, "evaluations since the change", "current error", legend=True, ylim=(0, None))
assert abs(errors["slow"][-1] - errors["quick"][-1]) < 0.05 and errors["slow"].mean() > 3 * errors["quick"].mean()


# %% [markdown]
# By the paper's measure the two are level. The offline error goes by the area under the curve, and the slow tracker's is more than three times the quick one's.
#
# There are two more rules. One set of parameters serves all twelve instances. And a tracker is told when a change has happened, but **not when the next will come**.
# `neuropso reproduce --profile competition` keeps to these rules. A loop over `tracker.solve(landscape, benchmark.budget)` does not, because the budget gives the period away.
#
# ## 2. The generator
#
# ### What drifts
#
# A peak has the quantities of notebook 01: a height, a width for each axis, an angle, and the τ and η that make its ripples. Each starts
# uniformly within its limits. At a change it takes a normal step, whose deviation is its *severity*, and is reflected at the limits.
# They are listed in the order in which their steps are drawn.

# %%
# Exported to neuropso.method.beyond.competition
class Quantity(NamedTuple):
    limits: Range
    severity: float


BOX = (-50.0, 50.0)
QUANTITIES = {
    "height": Quantity((30.0, 70.0), 7.0),
    "width": Quantity((1.0, 12.0), 1.0),
    "angle": Quantity((-np.pi, np.pi), np.pi / 9),
    "tau": Quantity((0.1, 1.0), 0.2),
    "eta": Quantity((0.0, 50.0), 10.0),
}


# %% [markdown]
# A peak's axes are a fixed frame $R_0$, turned by the peak's angle $\theta$ in every plane of two coordinates, in a fresh random order:
# $R = R_0\,G(\theta)$. That is notebook 01's rule, and `turn_rows` of [Details 1](../details/01_fast_landscape.ipynb) does the work. Only the way the order is drawn differs.

# %%
# Exported to neuropso.method.beyond.competition
def turned(frame: Floats, angle: float, rng: Generator) -> Floats:
    planes = np.transpose(np.triu_indices(len(frame), 1))
    columns = frame.T.copy()
    turn_rows(columns, angle, planes[rng.permutation(len(planes))])
    return columns.T


# %% [markdown]
# ### One environment after another
#
# There is one difference in the formula. The paper's peak falls by $\sqrt{\sum_j (w_j\,T(y_j))^2}$, where $y$ is the turned
# offset from its centre, and $T$ adds the ripples. The competition's falls by $\sqrt{\sum_j w_j\,T(y_j)^2}$. So we hand `Peaks` the square roots of the widths.
#
# One stream of random numbers makes a whole run. Move any draw below, and every later landscape is a different one.

# %%
# Exported to neuropso.method.beyond.competition
def landscapes(instance: Instance, rng: Generator) -> Iterator[Peaks]:
    m, d = instance.peaks, instance.dimension

    def first(name: str, *shape: int) -> Floats:
        return rng.uniform(*QUANTITIES[name].limits, shape)

    centers: Floats = rng.uniform(*BOX, (m, d))
    now = {"height": first("height", m), "width": first("width", m, d)}
    frames, _ = np.linalg.qr(rng.random((m, d, d)))
    now |= {"angle": first("angle", m), "tau": first("tau", m), "eta": first("eta", m, 4)}
    rotations = list(frames)  # the angle plays no part in the first environment
    while True:
        yield Peaks(centers, now["height"], np.sqrt(now["width"]), rotations, now["tau"], now["eta"])
        centers, _ = reflect(centers + instance.shift * directions((m, d), rng), BOX)
        for name, (limits, severity) in QUANTITIES.items():
            now[name], _ = reflect(now[name] + severity * rng.standard_normal(now[name].shape), limits)
        rotations = [turned(frame, angle, rng) for frame, angle in zip(frames, now["angle"])]


# %% [markdown]
# Here is a landscape of this kind in two variables, before and after a change. Every top has a star.

# %%
small = landscapes(Instance(peaks=5, dimension=2), np.random.default_rng(3))
for axes, title in zip(plotting.panels(2, (4.6, 3.6)), ["first environment", "second"]):
    peaks = next(small)
    plotting.surface(axes, peaks, title, heights=(-30, 70))
    plotting.dots(axes, peaks.centers, "peak")

# %% [markdown]
# The tops have hardly moved, but the heights, the axes and the ripples have all changed. What a tracker knows about *where* a peak is
# stays useful. What it knows about the peak's form does not.
#
# ## 3. Is it the official one?
#
# `Competition` behaves like `GMPB`: it has bounds and a budget, and iterating over it yields the landscapes. The official runs have
# seeds 1 to 31, and 100 environments each.

# %%
# Exported to neuropso.method.beyond.competition
CEC_NAMES = {name.replace("F", "cec"): name for name in INSTANCES}


def instance_name(instance: str | int) -> str:
    """Our name, such as `cec1`, for "cec1", "1" or 1. The spellings "F1" and "f1" get a warning."""
    number = str(instance).lower().removeprefix("f")
    name = choose(f"cec{number}" if number.isdigit() else instance, CEC_NAMES, "competition instance")
    if str(instance).lower().startswith("f"):
        advice = f"Write {name} for that; the paper's function of this number is another problem"
        warnings.warn(f"{instance} is taken for the competition's instance. {advice}", stacklevel=3)
    return name


class Competition:
    """An instance of the CEC competition. Iterating yields one `Peaks` per environment, to be maximized.

    Parameters
    ----------
    instance
        "cec1" to "cec12", or its number.
    seed
        Fixes every landscape. The official runs have seeds 1 to 31.
    environments
        How many landscapes it yields.

    Attributes
    ----------
    bounds
        A row of (low, high) per variable.
    budget
        The evaluations between two changes.

    Examples
    --------
    >>> benchmark = Competition("cec8", seed=1, environments=3)
    >>> benchmark.bounds.shape, benchmark.budget
    ((5, 2), 500)
    >>> [bool(peaks(np.zeros(5)) < peaks.optimum) for peaks in benchmark]
    [True, True, True]
    """

    def __init__(self, instance: str | int, seed: int = 1, environments: int = 100) -> None:
        self.name = instance_name(instance)
        self.instance = CEC_NAMES[self.name]
        self.seed = whole_number(seed, "seed", least=0)
        self.environments = whole_number(environments, "environments")
        self.dimension = INSTANCES[self.instance].dimension
        self.budget = INSTANCES[self.instance].period
        self.bounds = np.tile(BOX, (self.dimension, 1))
        self.groups = [np.arange(self.dimension)]

    def __iter__(self) -> Iterator[Peaks]:
        endless = landscapes(INSTANCES[self.instance], np.random.default_rng(self.seed))
        for _ in range(self.environments):
            yield next(endless)

    def __len__(self) -> int:
        return self.environments

    def __repr__(self) -> str:
        length = f"{self.environments} environments of {self.budget} evaluations"
        return f"Competition({self.name}, {self.dimension} variables, {length}, seed {self.seed})"


# %% [markdown]
# Are these the official landscapes? We have values that the official Python generator gave at a few points, in first, second and last
# environments.

# %%
cases = json.loads(in_repository("tests/data/competition_values.json").read_text())
misses = []
for case in cases:
    *_, peaks = Competition(case["instance"].replace("F", "cec"), case["seed"], environments=case["environment"] + 1)
    misses.append(np.abs(peaks(case["points"]) - case["values"]).max())
assert max(misses) < 1e-8
print(f"{len(cases)} landscapes of {len({case['instance'] for case in cases})} instances agree to 1e-8")

case = cases[0]
rng = np.random.default_rng(case["seed"])
rng.random()  # one draw too many
*_, peaks = islice(landscapes(INSTANCES[case["instance"]], rng), case["environment"] + 1)
miss = np.abs(peaks(case["points"]) - case["values"]).max()
print(f"with one draw too many, a value is out by {miss:.0f}")
assert miss > 10

# %% [markdown]
# The first line is our generator. The second shows how sharp the test is: waste one random number at the start, and the values are far off.
#
# ## What we learned
#
# - Each instance changes one thing about F2, so a tracker's results show what it finds hard.
# - The *offline error* counts every evaluation. It rewards a quick recovery, which the paper's error does not see.
# - The same ranges give landscapes of the same kind. The very same landscapes take the same draws in the same order, and stored values test that.
#
# ## Exercises
#
# 1. With one seed, which instances have the very same landscapes as F2? Predict, then check.
# 2. Stand on the top of F2's tallest peak, and stay there through a change. How much of the error that you then have is due to the
#    peak's move, and how much to another peak having become taller?
#
# [Solutions](../solutions/beyond/06_solutions.ipynb) · Next: [Beyond 7 · The field's baselines](07_field_baselines.ipynb)
