# %% [markdown]
# # Beyond 1 · An evolution strategy for one peak
#
# **How do we reach the top of one peak, when it is rippled, or long and thin, and all we can ask for is values?**
#
# This notebook and the next four describe **our own extension**, `racing-es`, which is no part of the paper. It obeys
# the paper's rules: it sees a black box, and it pays for every evaluation. Its main difference from Neuro-PSO is that
# it follows each peak with an evolution strategy, where Neuro-PSO uses a subpopulation of particles. Here we build that
# evolution strategy. [Beyond 2](02_forecast.ipynb) forecasts where its peak will move, and
# [Beyond 3](03_racing_es.ipynb) shares the budget among many strategies. [Beyond 4](04_racing_results.ipynb) and
# [Beyond 5](05_mechanisms.ipynb) measure the result.
#
# An *evolution strategy* (ES; `Climber` in the code) keeps a single point, its *mean*. In each *generation* it
# evaluates a few random points around the mean, and uses their values to move the mean uphill. We start with the
# simplest version that works, and then mend three faults in it.
#
# | Part | What the ES learns to do | What goes wrong without it |
# |---|---|---|
# | 1 | Step uphill | |
# | 2 | Adapt its *step size*, the distance at which it samples | It crawls, or it jumps over the top for ever |
# | 3 | Retreat towards its best point | It wanders among ripples |
# | 4 | Adapt its *covariance*, the shape of the region in which it samples | It stalls on a thin ridge |
#
# Part 5 puts the pieces together, and shows what each of them is worth.

# %%
# Exported to neuropso.method.beyond.climber
import math
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.core.jit import compiled
from neuropso.core.settings import Ours, Settings
from neuropso.method.beyond.forecast import Trail

# %%
from dataclasses import replace

import pandas as pd

from neuropso import plotting
from neuropso.drawings import climbers as draw
from neuropso.drawings.particles import legend_below

plotting.style()
rng = np.random.default_rng(1)


# %% [markdown]
# ## 1. A step uphill
#
# ### Mirrored sampling
#
# The ES samples in pairs: for each point on one side of the mean, it also evaluates the opposite point. This is called
# *mirrored sampling*.
#
# | Symbol | Meaning |
# |---|---|
# | $d$ | the number of variables |
# | $m$ | the mean |
# | $r$ | the step size (`radius`), which papers on evolution strategies call $\sigma$ |
# | $z_1 \dots z_k$ | $k$ random directions, of length 1 and at right angles to each other |
# | $u_i = r z_i$ | the *offsets* of the samples from the mean |
#
# A generation evaluates $m$, and the $k$ pairs $m + u_i$ and $m - u_i$. The right angles keep two pairs from measuring
# the same direction, and a QR decomposition makes such directions from random numbers. A sample that falls outside the
# bounds is clamped, that is, moved onto the bound.

# %%
# Exported to neuropso.method.beyond.climber
@compiled
def directions(normal: Floats) -> Floats:
    """k rows of length 1, at right angles, from a d × k array of normal random numbers."""
    z, _ = np.linalg.qr(normal)
    return np.ascontiguousarray(z.T)


def mirrored(mean: Floats, u: Floats) -> Floats:
    """The mean, then the k points m + u, then the k points m - u."""
    points = mean + np.concatenate((np.zeros((1, len(mean))), u, -u))
    return np.minimum(np.maximum(points, -EDGE), EDGE)


# %% [markdown]
# Each pair gives us three values on a line, counting the mean. Their first difference is the *slope* along that line,
# and their second difference measures the *curvature* (`bend`):
#
# $$\text{slope}_i = \frac{f(m + u_i) - f(m - u_i)}{2}, \qquad \text{curvature}_i = f(m) - \frac{f(m + u_i) + f(m - u_i)}{2}$$
#
# Both are differences of height over one offset; we do not divide by its length. We choose the sign so that the
# curvature is positive where the surface arches, as it does over the top of a peak.

# %%
# Exported to neuropso.method.beyond.climber
def slopes_and_bends(values: Floats) -> tuple[Floats, Floats]:
    k = len(values) // 2
    ahead = values[1 : k + 1]
    behind = values[k + 1 :]
    return (ahead - behind) / 2, values[0] - (ahead + behind) / 2


# %% [markdown]
# Our first peak is a round cone in two variables. We evaluate one generation on it.

# %%
def cone(points):
    return -np.linalg.norm(points, axis=1)


start = np.array([-30.0, 22.0])
points = mirrored(start, 16 * directions(rng.standard_normal((2, 2))))
slope, bend = slopes_and_bends(cone(points))
draw.one_generation(cone, points)
assert abs(slope).argmax() != bend.argmax()
pd.DataFrame({"slope": slope, "curvature": bend}, ["pair 1", "pair 2"]).round(1)


# %% [markdown]
# The figure shows the mean and two mirrored pairs on the cone, from above and along each pair's line. Pair 2 points
# almost at the top, so it has the steeper slope. Pair 1 runs across the hillside, so it has the larger curvature.
#
# ### Which way, and how far?
#
# To choose the way, we go along each direction in proportion to its slope. Scaled to length 1, that is
# $\sum_i \text{slope}_i\, z_i \,/\, \lVert\text{slope}\rVert$. It is the steepest way up among all mixtures of our $k$
# directions.
#
# To choose the distance, suppose that the top is $R$ away, and that our way misses it by an angle $\theta$. If we walk
# straight on, we come closest to the top after a distance of $R \cos\theta$.
#
# How large is $\cos\theta$? The true way to the top is a unit vector, so the squares of its $d$ coordinates add up
# to 1. Our directions see only $k$ of those coordinates, whose squares add up to $k/d$ on average. Therefore
# $\cos\theta \approx \sqrt{k/d}$, and the best step has the length $R\sqrt{k/d}$.
#
# We do not know $R$, but part 2 will keep the step size $r$ within a small factor of it. Ripples make the way less
# certain than this argument assumes, so we take only a share of the best step. That share is the setting `stride`.
#
# $$m \leftarrow m + \text{stride}\cdot\sqrt{\frac{k}{d}}\;\sum_i \frac{\text{slope}_i}{\lVert\text{slope}\rVert}\,u_i$$

# %%
# Exported to neuropso.method.beyond.climber
@compiled
def uphill(mean: Floats, u: Floats, slope: Floats, stride: float) -> Floats:
    """The next mean."""
    k, d = u.shape
    if not slope.any():
        return mean
    step = stride * np.sqrt(k / d) * (slope / np.linalg.norm(slope)) @ u
    return np.minimum(np.maximum(mean + step, -EDGE), EDGE)


# %% [markdown]
# Is $\cos\theta$ really $\sqrt{k/d}$? We measure it on a cone in 40 variables, for several numbers of pairs.

# %%
def cosine(k, d):
    mean = rng.uniform(-20, 20, d)
    u = directions(rng.standard_normal((d, k)))
    slope, _ = slopes_and_bends(cone(mirrored(mean, u)))
    step = uphill(mean, u, slope, 1.0) - mean
    return -step @ mean / np.linalg.norm(step) / np.linalg.norm(mean)


angles = pd.DataFrame(
    {k: {"measured": np.mean([cosine(k, 40) for _ in range(200)]), "√(k/d)": np.sqrt(k / 40)} for k in (5, 10, 20, 40)}
)
assert np.allclose(*angles.to_numpy(), atol=0.04)
angles.rename_axis(columns="k").round(2)


# %% [markdown]
# The measurements agree with the formula. The four functions so far already make a complete ES, so we put them in a
# loop, and try a small and a large step size.

# %%
def climb_with_fixed_radius(function, mean, radius, generations):
    path = [mean]
    for _ in range(generations):
        u = radius * directions(rng.standard_normal((2, 2)))
        slope, _ = slopes_and_bends(function(mirrored(mean, u)))
        mean = uphill(mean, u, slope, stride=0.6)
        path.append(mean)
    return np.array(path)


paths = {f"step size {radius}": climb_with_fixed_radius(cone, start, radius, 25) for radius in (1.5, 25)}
draw.paths(cone, paths)
assert all(np.linalg.norm(path[-2:], axis=1).max() > 5 for path in paths.values())


# %% [markdown]
# The figure shows the path of the mean over 25 generations, for each of the two fixed step sizes. Neither path ends on
# the top. With the small step size the ES crawls. With the large one it comes near in a few steps, and then jumps back
# and forth across the top for ever.
#
# ## 2. Step-size adaptation
#
# The step size should follow the distance to the top, and the pairs contain that information. We sum them up in two
# numbers:
#
# $$\text{tilt} = \sqrt{d \cdot \operatorname{mean}(\text{slope}_i^2)}, \qquad \text{drop} = \operatorname{mean}(\text{curvature}_i)$$
#
# The *tilt* estimates the length of the gradient, times the step size: it is the height gained over one step size in
# the steepest direction. The factor $d$ is there because a random direction sees on average only $1/d$ of the squared
# gradient. The *drop* is the mean curvature, which says how far the surface falls away on all sides. We count a
# negative drop as 0.

# %%
# Exported to neuropso.method.beyond.climber
@compiled
def tilt_and_drop(slope: Floats, bend: Floats, d: int) -> tuple[float, float]:
    tilt = np.sqrt(d * np.mean(slope**2))
    drop = np.maximum(np.mean(bend), 0.0)
    return tilt, drop


# %% [markdown]
# Here are both numbers on a cone in ten variables, with a step size of 1, at several distances from the top.

# %%
readings = {}
for away in (0, 0.3, 1, 3, 30):
    points = mirrored(away * np.eye(10)[0], directions(rng.standard_normal((10, 10))))
    readings[away] = tilt_and_drop(*slopes_and_bends(cone(points)), 10)
readings = pd.DataFrame(readings, ["tilt", "drop"]).rename_axis(columns="distance from the top")
assert np.allclose(readings[0], [0, 1]) and np.allclose(readings[30], [1, 0], atol=0.02)
assert np.isclose(readings.loc["tilt", 3] / readings.loc["drop", 3], 2 * 3, rtol=0.15)
readings.round(2)


# %% [markdown]
# Far from the top the surface is nearly a plane, so there is tilt but no drop. On the top there is drop but no tilt.
#
# In between, their ratio tells the distance $R$. Our cone rises by 1 per unit, so the tilt is about $r$. In many
# variables a random offset lies nearly across the hillside, so by Pythagoras it ends
# $\sqrt{R^2 + r^2} \approx R + r^2/2R$ from the top. The drop is therefore about $r^2/2R$, and tilt / drop is about
# $2R/r$. At a distance of 3, the table indeed gives a ratio of about 6.
#
# This suggests a rule: **grow the step size while the tilt prevails, and shrink it while the drop prevails.**
#
# $$r \leftarrow r \cdot \exp\left(\text{pace}\cdot\frac{k}{4d}\cdot\frac{\text{tilt} - \text{balance}\cdot\text{drop}}{\text{tilt} + \text{balance}\cdot\text{drop}}\right)$$
#
# The last fraction lies between −1 and 1. It is 0 when tilt / drop equals the setting `balance`, which happens about
# `balance` / 2 step sizes from the top. The setting `pace` limits how fast the step size may change. The factor $k/d$
# slows the change further when the pairs cover few of the directions.

# %%
# Exported to neuropso.method.beyond.climber
def radius_factor(tilt: float, drop: float, seen: float, balance: float, pace: float) -> float:
    """The factor for the step size. `seen` is k / d. On a plateau the step size shrinks."""
    lean = (tilt - balance * drop) / (tilt + balance * drop) if tilt > 0 else -1.0
    return math.exp(pace * seen / 4 * lean)


# %% [markdown]
# ### The expected gain
#
# In the table above, tilt + drop is about 1 at every distance. That is the height which the cone gains over one step
# size. Once the step size is close to the distance from the top, this sum is therefore roughly **the height that is
# still to be gained**. We call it the ES's *expected gain* (`promise`). It is a rough estimate, and not an expectation
# in the statistical sense. [Beyond 3](03_racing_es.ipynb) uses it to decide which peaks deserve evaluations.
#
# ### Normalizing each pair
#
# Real objectives have cliffs, such as a penalty that starts at some limit. If one sample falls over a cliff, its pair
# has so large a slope that the other pairs count for nothing. So before we move the mean or adapt the step size, we
# divide each pair's slope and curvature by $\sqrt{\text{slope}^2 + \text{curvature}^2}$. Every pair then has the same
# weight, as if it had one vote (`votes`).

# %%
# Exported to neuropso.method.beyond.climber
def votes(slope: Floats, bend: Floats) -> tuple[Floats, Floats]:
    size = np.hypot(slope, bend) + 1e-300  # a flat pair abstains
    return slope / size, bend / size


# %%
slope, bend = slopes_and_bends(np.array([0.0, 1.0, -1e6, -1.0, 1.0]))
slope_vote, bend_vote = votes(slope, bend)
assert abs(slope[1] / slope[0]) > 1e5 and abs(slope_vote[1] / slope_vote[0]) < 1
pd.DataFrame(
    {"slope": slope, "curvature": bend, "normalized slope": slope_vote, "normalized curvature": bend_vote},
    ["an even hillside", "one point over a cliff"],
).round(2)


# %% [markdown]
# After normalization the second pair still points away from the cliff, but it no longer drowns out the first pair.
#
# ## 3. Retreating to the best point
#
# From here on the ES has to remember things between generations, so it becomes an object. This part needs its best
# point, and the number of generations since that point last improved. The last four fields serve later steps, which
# their comments name.

# %%
# Exported to neuropso.method.beyond.climber
@dataclass(eq=False)
class Climber:
    """The state of one evolution strategy."""

    mean: Floats
    radius: float  # the step size
    origin: Floats  # its first mean in this environment
    first_radius: float  # its first step size in this environment
    best_x: Floats  # the best point that it has evaluated
    best_value: float = -np.inf
    promise: float = np.inf  # the expected gain; infinite until the first generation
    generations: int = 0
    misses: int = 0  # generations in a row without a new best point
    shape: Floats | None = None  # the square root of the covariance; None is a ball (part 4)
    smoothness: float = 0.85  # the running share of positive curvatures (part 4)
    first_value: float = -np.inf  # the value at its origin (Beyond 3)
    trail: Trail | None = None  # its best points in the last environments (Beyond 2)


def new_climber(point: Floats, radius: float) -> Climber:
    return Climber(point.copy(), radius, origin=point.copy(), first_radius=radius, best_x=point.copy())


def remember_best(climber: Climber, points: Floats, values: Floats) -> None:
    top = values.argmax()
    if values[top] > climber.best_value:
        climber.best_x = points[top].copy()
        climber.best_value = float(values[top])
        climber.misses = 0
    else:
        climber.misses += 1


# %% [markdown]
# A large step size protects the ES against ripples, because it then measures the whole hillside, and the ripples
# average out. But near the top, ripples may be all that there is to see, and the slopes are then mere noise. The ES
# takes that noise for tilt, keeps its step size, and wanders about.
#
# We can recognize wandering, because no new best point turns up. After three such generations in a row the ES
# *retreats*. It moves its mean a share $\rho$ of the way to its best point $b$, and shrinks its step size by the same
# share. It does so again in every generation until it finds a better point.
#
# $$m \leftarrow m + \rho\,(b - m), \qquad r \leftarrow (1 - \rho)\,r$$

# %%
# Exported to neuropso.method.beyond.climber
def retreat(climber: Climber, share: float) -> None:
    climber.mean = climber.mean + share * (climber.best_x - climber.mean)
    climber.radius *= 1 - share


# %% [markdown]
# We take an ES that has wandered away from its best point, and let it retreat fifteen times in a row.

# %%
lost = new_climber(np.array([-20.0, 15.0]), 22.0)
lost.best_x = np.zeros(2)
(axes,) = plotting.panels(1, (4.2, 4))
for _ in range(16):
    draw.outline(axes, lost)
    plotting.dots(axes, lost.mean[None], "exploiter", "mean", size=12)
    retreat(lost, 0.1)
plotting.dots(axes, lost.best_x[None], "best", "best point")
plotting.label(axes, "$x_1$", "$x_2$", aspect="equal")
legend_below(axes)
assert np.isclose(np.linalg.norm(lost.mean) / lost.radius, 25 / 22)


# %% [markdown]
# The figure shows the circle on which the ES samples, shrinking towards the best point with each retreat. The best
# point always stays the same number of step sizes away from the mean. So the ES searches ever more finely beside the
# best point that it knows.
#
# ## 4. Covariance adaptation
#
# On a long thin ridge, no single step size is right. A step size that fits the ridge's width makes the ES crawl along
# its length. The cure is to sample far along the ridge, and only a little way across it.
#
# So we pass the directions through a $d \times d$ matrix $A$ (`shape`), which turns the ball of samples into an
# ellipsoid: $u_i = r\, z_i A$. As in the code, $z_i$ and $u_i$ are rows. The *covariance* of the samples is then
# proportional to $A^\top A$, so $A$ is a square root of the covariance. We store and update only $A$.

# %%
# Exported to neuropso.method.beyond.climber
class Generation(NamedTuple):
    z: Floats  # [pair, coordinate]: the directions
    u: Floats  # [pair, coordinate]: the offsets
    points: Floats


def propose(climber: Climber, pairs: int, rng: Generator) -> Generation:
    z = directions(rng.standard_normal((len(climber.mean), pairs)))
    u = climber.radius * (z if climber.shape is None else z @ climber.shape)
    return Generation(z, u, mirrored(climber.mean, u))


# %% [markdown]
# Which covariance is right? It is the one through which the peak looks round, so that **every pair measures the same
# curvature**. We already have the curvatures, so learning from them costs no further evaluations.
#
# On a smooth surface, the measured curvature grows with the square of the offset. So a pair that measures 4 times the
# typical curvature should have had half the offset. We take the geometric mean of the curvatures as typical, and
# stretch direction $z_i$ by a factor $s_i$:
#
# $$s_i = \left(\frac{\text{curvature}_i}{\text{typical curvature}}\right)^{-\text{rate}/2}, \qquad A \leftarrow A + \sum_i (s_i - 1)\, z_i^\top z_i A$$
#
# Since $z_i$ is a row, $z_i^\top z_i$ is a $d \times d$ matrix, namely the projection onto $z_i$. So the update
# multiplies the offset in direction $z_i$ by $s_i$, and it leaves the directions at right angles to $z_i$ alone. A
# *learning rate* of 1 makes the full correction at once.
#
# The code adds two details. A tiny or negative curvature would ask for an endless stretch, so no curvature counts as
# less than a third of the largest. And $A$ is rescaled so that the root mean square length of $z A$ stays 1. The step
# size takes over that change of size.

# %%
# Exported to neuropso.method.beyond.climber
@compiled
def stretched(shape: Floats, z: Floats, bend: Floats, rate: float) -> tuple[Floats, float]:
    """The new square root of the covariance, and the factor by which it was scaled down."""
    log_bend = np.log(np.maximum(bend / bend.max(), 1 / 3))
    stretch = np.exp(-rate / 2 * (log_bend - log_bend.mean()))
    shape = shape + (z.T * (stretch - 1)) @ (z @ shape)
    size = np.sqrt((shape**2).sum() / len(shape))
    return shape / size, size


# %% [markdown]
# We check one case by hand. If the first axis has twice the curvature of the second, it should end up $\sqrt 2$ times
# shorter.

# %%
shape, _ = stretched(np.eye(2), np.eye(2), np.array([2.0, 1.0]), 1.0)
assert np.isclose(shape[1, 1] / shape[0, 0], np.sqrt(2))
shape.round(2)


# %% [markdown]
# Now we try a real ridge, which is 30 times longer than it is wide. We hold the mean still on its top, and let only the
# covariance learn.

# %%
def ridge(points):
    along, across = (points @ [[0.8, 0.6], [-0.6, 0.8]]).T
    return -np.hypot(along, 30 * across)


standing = new_climber(np.zeros(2), 25.0)
standing.shape = np.eye(2)
stages = {}
for number in range(31):
    if number in (0, 3, 30):
        stages[f"after {number} generations"] = [replace(standing)]
    generation = propose(standing, 2, rng)
    _, bend = slopes_and_bends(ridge(generation.points))
    standing.shape, _ = stretched(standing.shape, generation.z, bend, 1.0)
draw.trails(ridge, stages, heights=(-400, 0), name="mean")
assert 25 < np.linalg.cond(standing.shape) < 35


# %% [markdown]
# The figure shows the ellipse on which the ES samples, at the start and after 3 and 30 generations. From nothing but
# the curvatures, the circle has turned into the ridge's own outline, about 30 times longer than wide.
#
# ### When the curvatures mislead
#
# Ripples have curvatures too, but random ones, and a covariance learned from them is worse than a ball. Fortunately we
# can tell the two cases apart. A smooth peak has a positive curvature along every line, while ripples often give a
# negative one.
#
# So the ES keeps a running share of its curvatures that are positive, which we call its *smoothness*. Its *trust* is
# the eighth power of that share; you can read it as the chance that eight curvatures in a row are positive. The
# learning rate is multiplied by the trust.

# %%
# Exported to neuropso.method.beyond.climber
def trust(climber: Climber) -> float:
    return climber.smoothness**8


def reshape(climber: Climber, z: Floats, bend: Floats, rate: float) -> None:
    arching = np.count_nonzero(bend > 0)
    climber.smoothness += 0.07 * (arching / len(bend) - climber.smoothness)
    if arching:
        shape = np.eye(len(climber.mean)) if climber.shape is None else climber.shape
        climber.shape, size = stretched(shape, z, bend, rate * trust(climber))
        climber.radius *= size


# %% [markdown]
# ## 5. The whole strategy
#
# We tuned the settings on seeds from 1000 up, which we never report, and we use the same values for every problem. No
# setting is a length or a height, so they do not depend on the problem's units.
#
# A covariance has $d^2$ entries to store, to multiply by, and to learn. Beyond a few hundred variables, a budget of
# $500d$ evaluations is too small to learn them, so larger groups of variables keep sampling in a ball.

# %%
# Exported to neuropso.method.beyond.climber
@dataclass(frozen=True)
class ClimberSettings(Settings):
    least_pairs: Ours[int] = 2  # a generation samples this many mirrored pairs, and some per variable
    pairs_per_variable: Ours[float] = 0.5  # further pairs per variable, up to d pairs in all
    stride: Ours[float] = 0.57  # share taken of the best step towards a top that is one step size away
    balance: Ours[float] = 3.5  # the step size settles where tilt (gradient) = balance × drop (curvature)
    pace: Ours[float] = 0.6  # how fast the step size adapts
    _: KW_ONLY
    retreat: Ours[float] = 0.1  # ρ, the share by which a stalled strategy contracts towards its best point
    shape_rate: Ours[float] = 1.0  # learning rate of the covariance on a smooth peak; 0 learns none
    largest_shape: Ours[int] = 200  # groups of more variables than this learn no covariance

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("pairs_per_variable", "stride", "balance", "pace"):
            self.require(name, 0)
        self.require("retreat", 0, 0.9)
        self.require("shape_rate", 0, 2)

    def pairs(self, d: int) -> int:
        return min(int(self.least_pairs + self.pairs_per_variable * d), d)


# %% [markdown]
# One special case remains. An evaluation that failed has the value $-\infty$, from which no slope can be computed. We
# replace it by the worst of the generation's other values. We also limit enormous values, so that their squares do not
# overflow.

# %%
# Exported to neuropso.method.beyond.climber
def usable(values: Floats) -> Floats:
    if np.abs(values).max() < 1e100:
        return values
    finite = values[values > -np.inf]
    worst = finite.min() if len(finite) else 0.0
    return np.maximum(values, worst).clip(-1e100, 1e100)


# %% [markdown]
# `learn` does everything that the ES does with the values of one generation, in the order of this notebook.

# %%
# Exported to neuropso.method.beyond.climber
def learn(climber: Climber, generation: Generation, values: Floats, settings: ClimberSettings) -> None:
    k, d = generation.u.shape
    remember_best(climber, generation.points, values)
    slope, bend = slopes_and_bends(usable(values))
    slope_vote, bend_vote = votes(slope, bend)

    climber.mean = uphill(climber.mean, generation.u, slope_vote, settings.stride)
    tilt, drop = tilt_and_drop(slope_vote, bend_vote, d)
    climber.radius *= radius_factor(tilt, drop, k / d, settings.balance, settings.pace)
    if climber.misses >= 3:
        retreat(climber, settings.retreat)
    if settings.shape_rate and 1 < d <= settings.largest_shape:
        reshape(climber, generation.z, bend, settings.shape_rate)

    climber.radius = min(max(climber.radius, 1e-13), EDGE * math.sqrt(d))  # from rounding to the whole box
    climber.promise = sum(tilt_and_drop(slope, bend, d))
    climber.generations += 1


# %% [markdown]
# ### On the cone
#
# `climb` runs an ES, and keeps a copy of it after each generation. We first test the step size alone, with covariance
# adaptation switched off. It starts at 1.5, the step size that crawled in part 1.

# %%
def climb(function, point, radius, generations, seed=0, **changes):
    settings = ClimberSettings(**changes)
    rng = np.random.default_rng(seed)
    climber = new_climber(point, radius)
    history = [replace(climber)]
    for _ in range(generations):
        generation = propose(climber, settings.pairs(len(point)), rng)
        learn(climber, generation, function(generation.points), settings)
        history.append(replace(climber))
    return history


history = climb(cone, start, 1.5, 70, shape_rate=0)
draw.radius_follows_distance(cone, history)
assert max(climber.radius for climber in history) > 4 and history[-1].best_value > -0.2

# %% [markdown]
# The figure shows the path of the ES on the left, and its step size, expected gain and distance from the top on the
# right. The step size grows on the open hillside, and then shrinks along with the distance. From then on it stays above
# the distance, because `pace` limits how fast it may shrink. The steps therefore cross the top, and the distance
# zigzags.
#
# On this cone the expected gain is about one step size. At first it is far smaller than the height that is really left.
# Later it is too large, but it falls at the right rate. So it is a rough guide, and not a bound.
#
# ### On the ridge
#
# We return to the ridge of part 4, and this time we start at its foot. We climb it without and with covariance
# adaptation.

# %%
foot = np.array([-40.0, 22.0])
with_ball = climb(ridge, foot, 5, 45, shape_rate=0)
with_covariance = climb(ridge, foot, 5, 45)
draw.trails(ridge, {"sampling in a ball": with_ball, "covariance adaptation": with_covariance}, heights=(-400, 0))
assert with_ball[-1].best_value < -20 and with_covariance[-1].best_value > -2

# %% [markdown]
# The figure shows that only the ES with covariance adaptation reaches the top of the ridge. The other ES reaches the
# crest, shrinks its step size to the crest's width, and all but stops.
#
# ### In ten variables
#
# Now we take two harder peaks, and remove one part of the ES at a time. The *ellipsoid* is smooth, rotated at random,
# and 1,000 times longer than it is wide; the field calls such a function *ill-conditioned*. The *egg box* is a shallow
# bowl covered in bumps, so it is *multimodal*.

# %%
axes_of_ellipsoid = directions(rng.standard_normal((10, 10))) * np.geomspace(1, 1000, 10)


def ellipsoid(points):
    return -((points @ axes_of_ellipsoid) ** 2).sum(axis=1)


def egg_box(points):
    return -(points**2 / 1000 + 1 - np.cos(points)).sum(axis=1)


def median_errors(function, **changes):
    """The error after each generation, as the median of five climbs."""
    climbs = [climb(function, np.full(10, 20.0), 20, 300, seed, **changes) for seed in range(5)]
    return np.median([[-climber.best_value for climber in history[1:]] for history in climbs], axis=0)


variants = {"whole ES": {}, "no covariance adaptation": {"shape_rate": 0}, "no retreat": {"retreat": 0}}
curves = {
    title: {name: median_errors(function, **changes) for name, changes in variants.items()}
    for title, function in {"ellipsoid": ellipsoid, "egg box": egg_box}.items()
}
draw.error_curves(curves, evaluations_per_generation=2 * ClimberSettings().pairs(10) + 1)
assert curves["ellipsoid"]["whole ES"][-1] < 1e-6 * curves["ellipsoid"]["no covariance adaptation"][-1]
assert curves["egg box"]["whole ES"][-1] < 0.7 * curves["egg box"]["no retreat"][-1]

# %% [markdown]
# The figure shows the error against the number of evaluations on both peaks, for the whole ES and with one part
# removed. Each part matters on the peak that it was made for. Without covariance adaptation, the ES never gets far on
# the ellipsoid. Without the retreat, it keeps wandering over the egg box. With the retreat it settles on a good bump,
# though not on the best one.
#
# Finally, we check that the trust really tells bumps from a smooth peak.

# %%
(axes,) = plotting.panels(1, (6, 2.8))
lowest = {}
for function, line in [(ellipsoid, "-"), (egg_box, "--")]:
    trusts = [trust(climber) for climber in climb(function, np.full(10, 20.0), 20, 150)]
    axes.plot(trusts, line, label=function.__name__.replace("_", " "))
    lowest[function] = min(trusts[20:])
plotting.label(axes, "generation", "trust", legend=True, ylim=(0, 1.05))
assert lowest[ellipsoid] > 0.7 and lowest[egg_box] < 0.3

# %% [markdown]
# The figure shows the trust in each generation, on the ellipsoid and on the egg box. On the smooth ellipsoid, the ES
# soon learns its covariance at the full rate. Among the bumps it holds back, until its step size has shrunk to the size
# of a single bump, which is smooth.
#
# ## Related work
#
# Learning a covariance from the curvature along mirrored pairs is the idea of Glasmachers and Krause's *Hessian
# Estimation Evolution Strategy* (arXiv:2003.13256). The best-known way to learn a covariance is CMA-ES, the covariance
# matrix adaptation evolution strategy. [Beyond 4](04_racing_results.ipynb) compares `racing-es` with it.
#
# Next: [Beyond 2 · Forecasting a peak's next position](02_forecast.ipynb)
