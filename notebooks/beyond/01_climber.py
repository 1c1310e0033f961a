# %% [markdown]
# # Beyond 1 · One climber
#
# **How do we reach the top of one peak, when it is rippled, or long and thin, and all we can ask for is values?**
#
# This notebook and the next four are **our own extension**, `racing-es`, and no part of the paper. It obeys the same
# rules: it sees a black box, and pays for every evaluation. Here we build its *climber*, which takes the place of a swarm.
# [Beyond 2](02_forecast.ipynb) lets it look ahead, and [Beyond 3](03_racing_es.ipynb) races several climbers. [Beyond 4](04_racing_results.ipynb) and
# [Beyond 2](02_forecast.ipynb) measure the result.
#
# A climber is an *evolution strategy*: it stands at one point, tries a few random points around it, and moves by what
# they show. One such round is a *generation*. We start with the least that works, and mend it three times:
#
# 1. **Step** uphill.
# 2. Adapt the **radius** at which it looks, or it never arrives.
# 3. **Retreat** to the best point when it is lost among ripples.
# 4. Learn the peak's **shape**, or a thin ridge stops it.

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
# ### Look both ways
#
# | Symbol | Meaning |
# |---|---|
# | $d$ | the number of variables |
# | $m$ | the *mean*, where the climber stands |
# | $r$ | the *radius*, how far it looks |
# | $z_1 \dots z_k$ | $k$ random directions, of length 1 and at right angles to each other |
# | $u_i = r z_i$ | the *offsets* |
#
# A generation evaluates $m$, and the $k$ *mirrored pairs* $m + u_i$ and $m - u_i$. Right angles keep two pairs from
# asking the same question; a QR decomposition makes them from random numbers. A point beyond the box is evaluated on its wall.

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
# Three values on a line tell us two things: how the ground leans along it, and how it curves.
#
# $$\text{slope}_i = \frac{f(m + u_i) - f(m - u_i)}{2}, \qquad \text{bend}_i = f(m) - \frac{f(m + u_i) + f(m - u_i)}{2}$$
#
# The slope is a rise over one offset, not per unit of length. The bend is positive where the ground arches, as it does over a top.

# %%
# Exported to neuropso.method.beyond.climber
def slopes_and_bends(values: Floats) -> tuple[Floats, Floats]:
    k = len(values) // 2
    ahead = values[1 : k + 1]
    behind = values[k + 1 :]
    return (ahead - behind) / 2, values[0] - (ahead + behind) / 2


# %% [markdown]
# Our first peak is a round cone. Here is one generation on it, and the three values of each pair.

# %%
def cone(points):
    return -np.linalg.norm(points, axis=1)


start = np.array([-30.0, 22.0])
points = mirrored(start, 16 * directions(rng.standard_normal((2, 2))))
slope, bend = slopes_and_bends(cone(points))
draw.one_generation(cone, points)
assert abs(slope).argmax() != bend.argmax()
pd.DataFrame({"slope": slope, "bend": bend}, ["pair 1", "pair 2"]).round(1)


# %% [markdown]
# The pair that points more nearly at the top has the steeper slope. The pair that runs across the hillside has the larger bend.
#
# ### Which way, and how far
#
# **Which way?** Go along each direction in proportion to its slope. Scaled to length 1, that is
# $\sum_i \text{slope}_i\, z_i \,/\, \lVert\text{slope}\rVert$: the steepest way up among all mixtures of our $k$ directions.
#
# **How far?** Say the top is at distance $R$, and our way misses it by an angle $\theta$. Walking straight on, we come closest
# to the top after $R \cos\theta$. What is $\cos\theta$? The squares of a unit vector's $d$ coordinates add up to 1, so on average
# $k$ of them add up to $k/d$. That is the part of the true way that our directions can see: $\cos\theta \approx \sqrt{k/d}$.
#
# So the best step is $R\sqrt{k/d}$. We do not know $R$, but part 2 will make the radius $r$ follow it, to within a small factor. Ripples make the way less
# sure than this, so we take only a share of that step, the `stride`:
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
# Is $\cos\theta$ really $\sqrt{k/d}$? We measure it on the cone, in 40 variables.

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
# It is. Those four functions are a whole climber. Put them in a loop:

# %%
def climb_with_fixed_radius(function, mean, radius, generations):
    path = [mean]
    for _ in range(generations):
        u = radius * directions(rng.standard_normal((2, 2)))
        slope, _ = slopes_and_bends(function(mirrored(mean, u)))
        mean = uphill(mean, u, slope, stride=0.6)
        path.append(mean)
    return np.array(path)


paths = {f"radius {radius}": climb_with_fixed_radius(cone, start, radius, 25) for radius in (1.5, 25)}
draw.paths(cone, paths)
assert all(np.linalg.norm(path[-2:], axis=1).max() > 5 for path in paths.values())


# %% [markdown]
# Both head for the top, and neither is there after 25 generations. With a small radius the climber crawls. With a large one it
# arrives in a few steps, and then jumps back and forth across the top for ever.
#
# ## 2. The radius
#
# The climber needs to know how far away the top is, and its pairs have told it. Sum them up in two numbers:
#
# $$\text{tilt} = \sqrt{d \cdot \operatorname{mean}(\text{slope}_i^2)}, \qquad \text{drop} = \operatorname{mean}(\text{bend}_i)$$
#
# The *tilt* is the rise over one radius in the steepest direction; a random direction sees on average $1/d$ of its square, hence the factor $d$.
# The *drop* is how far the ground falls away all round. We do not let it go below 0.

# %%
# Exported to neuropso.method.beyond.climber
@compiled
def tilt_and_drop(slope: Floats, bend: Floats, d: int) -> tuple[float, float]:
    tilt = np.sqrt(d * np.mean(slope**2))
    drop = np.maximum(np.mean(bend), 0.0)
    return tilt, drop


# %% [markdown]
# Here they are on the cone, in ten variables, with a radius of 1, at several distances from the top.

# %%
readings = {}
for away in (0, 0.3, 1, 3, 30):
    points = mirrored(away * np.eye(10)[0], directions(rng.standard_normal((10, 10))))
    readings[away] = tilt_and_drop(*slopes_and_bends(cone(points)), 10)
readings = pd.DataFrame(readings, ["tilt", "drop"]).rename_axis(columns="distance")
assert np.allclose(readings[0], [0, 1]) and np.allclose(readings[30], [1, 0], atol=0.02)
readings.round(2)


# %% [markdown]
# Far away the ground is a tilted plane: all tilt, no drop. On the top it is all drop. So **grow the radius while tilt prevails,
# and shrink it while drop does**:
#
# $$r \leftarrow r \cdot \exp\left(\text{pace}\cdot\frac{k}{4d}\cdot\frac{\text{tilt} - \text{balance}\cdot\text{drop}}{\text{tilt} + \text{balance}\cdot\text{drop}}\right)$$
#
# The last fraction runs from −1 to 1. It is 0 where tilt = `balance` × drop, which on a cone in many variables is about `balance` / 2 radii from the top (exercise 1).
# That is where the radius would settle if the climber stood still. A climber that moves can close in faster than its radius shrinks, as we will see.
# `pace` says how fast the radius may change, and $k/d$ slows it when the pairs see little.

# %%
# Exported to neuropso.method.beyond.climber
def radius_factor(tilt: float, drop: float, seen: float, balance: float, pace: float) -> float:
    """`seen` is k / d. On flat ground the radius shrinks."""
    lean = (tilt - balance * drop) / (tilt + balance * drop) if tilt > 0 else -1.0
    return math.exp(pace * seen / 4 * lean)


# %% [markdown]
# Notice in the table that tilt + drop is about 1 everywhere: the height that the cone gains over one radius. With the radius close to the
# distance, that is about **the height still to be gained**. We call it the climber's *promise*. The race of the next notebook is built on it.
#
# ### One vote per pair
#
# Real objectives have cliffs, such as a penalty that starts at a limit. One point over the cliff has a slope so large that the other pairs
# count for nothing. So, for the step and the radius, we divide each pair's slope and bend by $\sqrt{\text{slope}^2 + \text{bend}^2}$.
# Every pair then has one vote, which it splits between "go this way" and "you are on top".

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
    {"slope": slope, "bend": bend, "slope's vote": slope_vote, "bend's vote": bend_vote},
    ["an even hillside", "one point over a cliff"],
).round(2)


# %% [markdown]
# The second pair still says "away from the cliff", but it no longer drowns the first.
#
# ## 3. Retreat
#
# From here on the climber has to remember things, so it becomes an object. Pass over the fields that have not come up yet.

# %%
# Exported to neuropso.method.beyond.climber
@dataclass(eq=False)
class Climber:
    mean: Floats
    radius: float
    origin: Floats  # its first mean in this environment
    first_radius: float
    best_x: Floats  # the best point that it has evaluated
    best_value: float = -np.inf
    promise: float = np.inf  # about how much higher the top is; unlimited until it has looked
    generations: int = 0
    misses: int = 0  # generations in a row without a new best point
    shape: Floats | None = None  # part 4; None is a ball
    smoothness: float = 0.85  # part 4
    first_value: float = -np.inf  # the value at its origin; Beyond 3
    trail: Trail | None = None  # where it ended the last environments; Beyond 2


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
# A large radius is the climber's defence against ripples: it measures the hillside, and they average out. But where ripples are
# all there is to see, the slopes are noise. The climber reads them as tilt, keeps its radius, and wanders.
#
# The sign of wandering is that no new best point turns up. After three such generations in a row the climber *retreats*: it zooms in
# on its best point $b$ by a share $\rho$, and again in every generation until it finds a better one.
#
# $$m \leftarrow m + \rho\,(b - m), \qquad r \leftarrow (1 - \rho)\,r$$

# %%
# Exported to neuropso.method.beyond.climber
def retreat(climber: Climber, share: float) -> None:
    climber.mean = climber.mean + share * (climber.best_x - climber.mean)
    climber.radius *= 1 - share


# %% [markdown]
# Here is a climber that has wandered off, and fifteen retreats in a row.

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
# The picture only shrinks: the best point stays as many radii away as it was. So the climber searches ever more finely beside the best that it knows.
#
# ## 4. The shape
#
# On a long thin ridge no radius is right. One that fits the ridge's width crawls along its length. The cure is to look far along the
# ridge and only a little across it. So the offsets pass through a $d \times d$ matrix $A$, the *shape*, which turns the ball
# of directions into an ellipsoid: $u_i = r\, z_i A$. As in the code, $z_i$ and $u_i$ are rows.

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
# Which shape is right? The one through which the peak looks round, so that **every pair has the same bend**. And the pairs measure
# the bends for free.
#
# On smooth ground, a bend grows with the square of the offset. So a pair that bends 4 times as much as is typical should have half the offset. With the
# geometric mean as "typical", direction $z_i$ is stretched by
#
# $$s_i = \left(\frac{\text{bend}_i}{\text{typical bend}}\right)^{-\text{rate}/2}, \qquad A \leftarrow A + \sum_i (s_i - 1)\, z_i^\top z_i A$$
#
# Since $z_i$ is a row, $z_i^\top z_i$ is a $d \times d$ matrix: the one that keeps only a vector's part along $z_i$. So the update multiplies
# the offset of direction $z_i$ by $s_i$, and leaves the directions at right angles to it alone.
#
# A rate of 1 corrects in full. A tiny or negative bend would ask for an endless stretch, so none counts as less than a third of the largest.
# Last, $A$ is scaled so that its offsets have length 1 on average (root mean square), and the radius takes over the change of size.

# %%
# Exported to neuropso.method.beyond.climber
@compiled
def stretched(shape: Floats, z: Floats, bend: Floats, rate: float) -> tuple[Floats, float]:
    """The new shape, and the factor by which it was scaled down."""
    log_bend = np.log(np.maximum(bend / bend.max(), 1 / 3))
    stretch = np.exp(-rate / 2 * (log_bend - log_bend.mean()))
    shape = shape + (z.T * (stretch - 1)) @ (z @ shape)
    size = np.sqrt((shape**2).sum() / len(shape))
    return shape / size, size


# %% [markdown]
# By hand: if the first axis bends twice as much as the second, it should end up $\sqrt 2$ times shorter.

# %%
shape, _ = stretched(np.eye(2), np.eye(2), np.array([2.0, 1.0]), 1.0)
assert np.isclose(shape[1, 1] / shape[0, 0], np.sqrt(2))
shape.round(2)


# %% [markdown]
# Now on a real ridge, 30 times longer than it is wide. We stand still on its top, and only let the shape learn.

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
# The ball turns into the ridge's own outline, 30 times longer than wide, from nothing but the bends.
#
# ### When not to believe the bends
#
# Ripples bend too, at random, and a shape learned from them is worse than a ball. They give themselves away: a smooth peak arches
# along every line, while ripples often make a pair sag. So the climber keeps a running share of its bends that are positive, its *smoothness*.
# Its *trust* is the eighth power of that, which you can read as the chance that eight bends in a row are positive. Trust scales the rate.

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
# ## The whole climber
#
# Its settings were tuned on seeds from 1000 up, and are the same for every problem. No setting is a length or a height, so the climber
# does not care about units.
#
# A shape has $d^2$ entries to store, to multiply by, and to learn. Beyond a few hundred variables a budget of $500d$ evaluations cannot
# fill them, so larger groups keep the ball.

# %%
# Exported to neuropso.method.beyond.climber
@dataclass(frozen=True)
class ClimberSettings(Settings):
    least_pairs: Ours[int] = 2  # a step samples k pairs of points: this many,
    pairs_per_variable: Ours[float] = 0.5  # plus this many per variable, and at most d
    stride: Ours[float] = 0.57  # share of the best step for a top one radius away
    balance: Ours[float] = 3.5  # the radius settles where tilt = balance × drop
    pace: Ours[float] = 0.6  # how fast the radius adapts
    _: KW_ONLY
    retreat: Ours[float] = 0.1  # ρ, by which a climber that finds nothing better zooms in on its best point
    shape_rate: Ours[float] = 1.0  # how fast the shape adapts at full trust; 0 keeps a ball
    largest_shape: Ours[int] = 200  # groups of more variables keep a ball

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("pairs_per_variable", "stride", "balance", "pace"):
            self.require(name, 0)
        self.require("retreat", 0, 0.9)
        self.require("shape_rate", 0, 2)

    def pairs(self, d: int) -> int:
        return min(int(self.least_pairs + self.pairs_per_variable * d), d)


# %% [markdown]
# One edge remains. An evaluation that failed has the value $-\infty$, and nothing can be computed from that. It counts as the worst
# of the others. Enormous values are cut down, so that their squares do not overflow.

# %%
# Exported to neuropso.method.beyond.climber
def usable(values: Floats) -> Floats:
    if np.abs(values).max() < 1e100:
        return values
    finite = values[values > -np.inf]
    worst = finite.min() if len(finite) else 0.0
    return np.maximum(values, worst).clip(-1e100, 1e100)


# %% [markdown]
# Now all that a climber does with a generation's values, in the order of this notebook:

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
# `climb` runs a climber, and keeps a copy of it after each generation. First the radius alone, with the shape switched off.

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
# It set out with the radius that crawled before. The radius grows on the open hillside, and then shrinks in step with the distance.
# From then on it stays above the distance, because `pace` limits how fast it may shrink. So the steps cross the top, and the distance zigzags.
#
# On this cone the promise is about one radius. It is therefore too small at first. Then it is too large, but falls at the same rate as the height
# that is really left: it is a rough guide, and no bound.
#
# ### On a ridge
#
# Back to the ridge of part 4, this time from its foot. We climb it with a ball, and with a learned shape.

# %%
foot = np.array([-40.0, 22.0])
climbs = {"a ball": climb(ridge, foot, 5, 45, shape_rate=0), "a learned shape": climb(ridge, foot, 5, 45)}
draw.trails(ridge, climbs, heights=(-400, 0))
assert climbs["a ball"][-1].best_value < -20 and climbs["a learned shape"][-1].best_value > -2

# %% [markdown]
# The ball reaches the crest, shrinks to its width, and all but stops. The shape stretches along the crest, and goes on to the top.
#
# ### In ten variables
#
# Now the same on two harder peaks, with one part of the climber taken out at a time. The *ellipsoid* is smooth, turned at random, and 1,000
# times longer than wide. The *egg box* is a shallow bowl covered in bumps.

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


variants = {"whole climber": {}, "no shape": {"shape_rate": 0}, "no retreat": {"retreat": 0}}
curves = {
    title: {name: median_errors(function, **changes) for name, changes in variants.items()}
    for title, function in {"ellipsoid": ellipsoid, "egg box": egg_box}.items()
}
draw.error_curves(curves, evaluations_per_generation=2 * ClimberSettings().pairs(10) + 1)
assert curves["ellipsoid"]["whole climber"][-1] < 1e-6 * curves["ellipsoid"]["no shape"][-1]
assert curves["egg box"]["whole climber"][-1] < 0.7 * curves["egg box"]["no retreat"][-1]

# %% [markdown]
# Each part matters where it was meant to. Without a shape the climber never gets far on the ellipsoid. Without the retreat it keeps
# wandering over the egg box; with it, it settles on a good bump, though not on the best one.
#
# Last, does smoothness tell bumps from a smooth peak? Here is the climber's trust on both.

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
# On the smooth peak it soon learns at the full rate. Among the bumps it holds back, until its radius has shrunk to a single bump, which is smooth.
#
# Learning a shape from the curvature along mirrored pairs is the idea of Glasmachers and Krause's *Hessian Estimation Evolution Strategy*
# (arXiv:2003.13256). The best-known way to learn a shape is CMA-ES, the covariance matrix adaptation evolution strategy, which we compare with in
# [Beyond 4](04_racing_results.ipynb).
#
# ## Exercises
#
# 1. Show that on a cone, at a distance $R$ well above $r$, tilt / drop is about $2R/r$. Check it with the code of the table in part 2.
# 2. Multiply the ellipsoid by 1,024. Which of the climber's fields change? Predict, then try.
# 3. With `pairs_per_variable=0` a generation has two pairs. On the cone in 40 variables that should cost few extra evaluations. Why? It fails instead: which part is to blame?
#
# [Solutions](../solutions/beyond/01_solutions.ipynb) · Next: [Beyond 2 · A forecast](02_forecast.ipynb)
