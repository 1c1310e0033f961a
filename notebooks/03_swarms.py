# %% [markdown]
# # 03 · Subpopulations that track peaks
#
# **Particle swarm optimization finds a peak. Why does it lose the peak when it moves, and what fixes that?**
#
# In *particle swarm optimization* (PSO), a few points fly over the landscape, and each is drawn towards good places
# that it or its companions have seen. It needs no gradient, only values. This notebook has five parts:
#
# 1. Build one swarm, and watch it find a peak.
# 2. Let the landscape change, and watch the swarm fail in two ways.
# 3. Cure one failure by spreading the swarm out again after each change.
# 4. Cure the other by keeping a swarm on every peak, which the field calls *multi-population PSO*.
# 5. Put both cures together.
#
# The result is the paper's optimizer, from its Section 3.2 and the first half of Section 3.3. It makes up lines 5–17,
# 27 and 31 of the paper's Algorithm 2, which [notebook 06](06_neuro_pso.ipynb) writes out in full.

# %%
# Exported to neuropso.method.swarms
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.core.jit import compiled
from neuropso.core.parts import checked_leaders, checked_points
from neuropso.core.settings import Assumed, Code, Ours, Paper, Settings
from neuropso.method.details.geometry import converged, distance, nearest_better, spread

# %%
from copy import deepcopy

import pandas as pd

from neuropso import plotting
from neuropso.method.gmpb import GMPB, Setting
from neuropso.drawings import particles as draw

plotting.style()
rng = np.random.default_rng(3)

# %% [markdown]
# One toy problem carries us through. It is a benchmark of [notebook 01](01_gmpb.ipynb) with five gentle peaks, and with
# two variables so that we can watch. At each change every peak moves by 3 units, and grows or shrinks. We want the
# highest point. The bounds of every variable are −50 and 50, and the code calls that 50 `EDGE`.

# %%
gentle = Setting(peaks=(5, 5), width=(2, 4), tau=(-0.1, 0.1), weight=(1, 1), shift=(3, 3))
landscapes = list(GMPB([2], gentle, seed=0, environments=20))
draw.optima(landscapes[:3])
assert np.linalg.norm(landscapes[1].optimum_x - landscapes[0].optimum_x) > 30, "The optimum no longer leaps."


# %% [markdown]
# The panels show the toy's first three environments, in which the peaks barely move but the optimum leaps from one peak
# to another. An algorithm has to cope with both the small steps and the leaps. (The darkest ground is not flat. It
# slopes on downwards, below the end of the colour scale.)
#
# ## 1. One swarm
#
# ### Particles
#
# A *particle* has three things:
#
# - a *position* $x$, the point at which it is evaluated;
# - a *velocity* $v$, the move that brought it there;
# - a *personal best* $p$ (`best_x`), the best point that it has visited, together with the value found there
#   (`best_value`).
#
# A *swarm* is a few particles, stored one per row. The best of their personal bests is the swarm's *global best* $g$
# (`best`), and the value there is the swarm's `height`. A swarm is `stale` when its particles have been placed but not
# yet evaluated.
#
# The last four fields are for a search with several swarms, as in notebook 00. They say which group of variables the
# swarm searches, whether it is deactivated, where it ended the previous environment, and which swarm it is.

# %%
# Exported to neuropso.method.swarms
@dataclass(eq=False)
class Swarm:
    x: Floats  # [particle, coordinate]
    v: Floats
    best_x: Floats  # each particle's personal best, p
    best_value: Floats  # [particle]
    stale: bool = True  # the particles have just been placed, and await their first evaluation
    owner: int = 0  # the component whose variables it searches
    asleep: bool = False  # deactivated until the next change
    last_best: Floats | None = None  # its global best at the end of the previous environment
    number: int = 0  # of an exploiter, which keeps it for life

    @property
    def best(self) -> Floats:
        return self.best_x[self.best_value.argmax()]

    @property
    def height(self) -> float:
        return self.best_value[self.best_value.argmax()]

    def place(self, points: Floats) -> None:
        """Put the particles at these points, and forget their personal bests."""
        self.x = np.minimum(np.maximum(points, -EDGE), EDGE)
        self.best_x = self.x.copy()
        self.best_value = np.full(len(points), -np.inf)
        self.stale = True


def random_swarm(particles: int, d: int, rng: Generator, owner: int = 0) -> Swarm:
    """Particles at rest, anywhere within the bounds."""
    x = rng.uniform(-EDGE, EDGE, (particles, d))
    return Swarm(x, np.zeros(x.shape), x.copy(), np.full(particles, -np.inf), owner=owner)


# %% [markdown]
# Here is a swarm of three. Its personal bests have the value $-\infty$, so that the first real value will count as an
# improvement.

# %%
trio = random_swarm(particles=3, d=2, rng=rng)
draw.as_table(trio)


# %% [markdown]
# ### The velocity and position update
#
# A particle's next move is the sum of three terms. It keeps going as it was, it is pulled towards its personal best,
# and it is pulled towards the global best. The two pulls have random strength, so the particle tries the surroundings
# of those points rather than the points themselves. Last, the whole move is shortened a little:
#
# $$v \leftarrow \chi\,\big(v + c_1 r_1 (p - x) + c_2 r_2 (g - x)\big), \qquad x \leftarrow x + v$$
#
# | Symbol | Meaning | Usual value |
# |---|---|---|
# | $c_1$ | The *cognitive coefficient* (`own_pull`): the strength of the pull towards $p$ | 2.05 |
# | $c_2$ | The *social coefficient* (`leader_pull`): the strength of the pull towards $g$ | 2.05 |
# | $r_1, r_2$ | Random numbers, drawn afresh for every particle, coordinate and move | Between 0 and 1 |
# | $\chi$ (chi) | The *constriction factor*, which shortens the move | About 0.73 |
#
# `fly` does this for all rows at once, and changes `x` and `v` in place. `@compiled` has the library numba turn a
# function into machine code. Deleting it changes only the speed.

# %%
# Exported to neuropso.method.swarms
@compiled
def fly(x: Floats, v: Floats, p: Floats, g: Floats, r: Floats, chi: float, c1: float, c2: float) -> None:
    v += c1 * r[0] * (p - x) + c2 * r[1] * (g - x)
    v *= chi
    x += v


# %% [markdown]
# Try one move by hand, with round numbers: $c_1 = c_2 = 2$, $r_1 = r_2 = \tfrac12$ and $\chi = 0.7$. Each pull is then
# just the arrow from $x$ to its target. A particle at the origin with $v = (0, 2)$, $p = (2, 2)$ and $g = (6, 1)$
# should land at
#
# $$0.7\,\big((0, 2) + (2, 2) + (6, 1)\big) = (5.6,\ 3.5).$$

# %%
x, v = np.array([[0.0, 0.0]]), np.array([[0.0, 2.0]])
p, g = np.array([[2.0, 2.0]]), np.array([6.0, 1.0])
start = x[0].copy()
terms = {"keep going": v[0].copy(), "towards $p$": p[0] - start, "towards $g$": g - start}

fly(x, v, p, g, r=np.full((2, 1, 2), 0.5), chi=0.7, c1=2.0, c2=2.0)
draw.pulls(start, p[0], g, terms, landing=x[0])
assert np.allclose(x, [5.6, 3.5]), "The move differs from the calculation by hand."

# %% [markdown]
# The figure shows the three terms as grey arrows, head to tail, and the particle's move in blue. The particle lands on
# neither $p$ nor $g$, but somewhere new in their general direction. That is how a swarm finds better points.
#
# Why shorten the move? A pull can be twice the distance to its target, so particles overshoot and swing to and fro. Pin
# both $p$ and $g$ at 0, release many particles one unit away, and see what becomes of the swing.

# %%
swing = {}
for chi in (1.0, 0.73, 0.4):
    x, v, swing[chi] = np.ones((500, 1)), np.zeros((500, 1)), []
    for _ in range(40):
        swing[chi].append(np.median(np.abs(x)))
        fly(x, v, np.zeros((500, 1)), np.zeros(1), rng.random((2, 500, 1)), chi, 2.05, 2.05)
draw.curves(swing, "χ = {}", "moves", "median distance from 0")
assert swing[1.0][-1] > 10, "Without constriction the swing no longer grows."
assert 1e-3 < swing[0.73][-1] < 0.1 and swing[0.4][-1] < 1e-5, "The swing no longer dies away as the text says."

# %% [markdown]
# The curves show that the swing grows without end when $\chi = 1$, and dies away when $\chi$ is smaller. With 0.4 the
# particles come to rest quickly, having seen little. The usual 0.73 lets them look around for a good while and still
# settle. Keep that last word in mind: **a swarm is built to come to rest.**
#
# Which particles share a $g$ is decided by the swarm's *neighbourhood*, or *topology*. The paper names none, and we
# take the usual one, in which all particles follow the best of the whole swarm. `pso_flight` gets $g$ from the
# neighbourhood, draws the random numbers, and updates the swarm.
#
# You can replace the neighbourhood, or the whole update (`flight`), by a function of your own. That is why the code
# calls `checked_leaders` here and `checked_points` later. Each passes on what such a function has returned, but raises
# a clear error if it has the wrong shape or holds NaN.

# %%
# Exported to neuropso.method.swarms
Neighbourhood = Callable[..., Floats]  # from a swarm to g: one point for all, or a row per particle
Flight = Callable[..., Floats]


def whole_swarm(swarm: Swarm) -> Floats:
    return swarm.best


def pso_flight(swarm: Swarm, settings: "PSOSettings", rng: Generator) -> Floats:
    g = settings.neighbourhood(swarm)
    if settings.neighbourhood is not whole_swarm:  # a function of your own
        g = checked_leaders(g, swarm.x)
    r = rng.random((2, *swarm.x.shape))
    fly(swarm.x, swarm.v, swarm.best_x, g, r, settings.constriction, settings.own_pull, settings.leader_pull)
    return swarm.x


# %% [markdown]
# ### Boundary handling
#
# A particle may fly out of bounds, and the paper does not say what happens then. The public code of earlier algorithms
# uses *clamping* (`stop`), which puts the particle on the bound, at rest. Another rule is *reflection* (`mirror`), in
# which it bounces like a ball. Both treat each coordinate by itself. The code calls the bounds *walls*.

# %%
# Exported to neuropso.method.swarms
@compiled
def stop(x: Floats, v: Floats) -> None:
    """Clamping: a coordinate beyond a bound is put on the bound, at rest."""
    for at, coordinate in np.ndenumerate(x):
        if abs(coordinate) > EDGE:
            x[at] = np.sign(coordinate) * EDGE
            v[at] = 0


@compiled
def mirror(x: Floats, v: Floats) -> None:
    """Reflection: a coordinate beyond a bound is put as far inside it, and turns round."""
    for at, coordinate in np.ndenumerate(x):
        if abs(coordinate) > EDGE:
            x[at] = np.sign(coordinate) * 2 * EDGE - coordinate
            v[at] = -v[at]
    stop(x, v)  # in case it has now crossed the opposite bound


WALLS = {"stop": stop, "mirror": mirror}

# %% [markdown]
# Suppose that a particle has flown to $(10, 53)$ with velocity $(1, 5)$, so that it is 3 units beyond the upper bound.

# %%
for name, expected in [("stop", [[10, 50], [1, 0]]), ("mirror", [[10, 47], [1, -5]])]:
    x, v = np.array([[10.0, 53.0]]), np.array([[1.0, 5.0]])
    WALLS[name](x, v)
    print(f"{name:>6}:  x = {x[0]},  v = {v[0]}")
    assert np.array_equal([x[0], v[0]], expected), "The particle no longer ends where the text says."


# %% [markdown]
# Clamping leaves the second coordinate at rest on the bound, and reflection sends it back 3 units inside. The first
# coordinate is untouched. We clamp for now, and the end of this notebook shows why the choice matters.
#
# ### One step
#
# `PSOSettings` collects the choices so far. As in notebook 01, each field's type says where its value comes from: the
# `Paper`, the public `Code` of earlier algorithms, or `Assumed` by us. A fourth type, `Ours`, marks our own extensions.
# `__post_init__` refuses impossible values.

# %%
# Exported to neuropso.method.swarms
@dataclass(frozen=True)
class PSOSettings(Settings):
    constriction: Code[float] = 0.729843788  # χ, the constriction factor
    own_pull: Code[float] = 2.05  # c₁, the cognitive coefficient
    leader_pull: Code[float] = 2.05  # c₂, the social coefficient
    _: KW_ONLY
    neighbourhood: Code[Neighbourhood] = whole_swarm  # gives the best point g that each particle follows
    flight: Paper[Flight] = pso_flight  # the velocity and position update
    walls: Ours[str | None] = None  # "stop" clamps and "mirror" reflects; None reflects only in a Tracker

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_choice("walls", WALLS)


# %% [markdown]
# A *step* of a swarm, which the field also calls an *iteration*, has three parts:
#
# 1. **Move** every particle, and keep it within the bounds. A stale swarm does not move, and is scored where it stands.
# 2. **Score** the new positions. This costs one evaluation per particle.
# 3. **Remember**: a particle that has scored higher than ever before replaces its personal best.
#
# `step` takes a list of swarms, so that the objective gets one large batch. It leaves the scoring to a function
# `score`, which receives each swarm's `owner` and positions. In [notebook 04](04_cbcc.ipynb), the owner will say which
# variables of a larger problem the swarm searches.

# %%
# Exported to neuropso.method.swarms
Score = Callable[[list[int], list[Floats]], list[Floats]]  # (owners, points of each swarm) -> their scores


@compiled
def remember(x: Floats, scores: Floats, best_x: Floats, best_value: Floats) -> None:
    for i, score in enumerate(scores):
        if score > best_value[i]:
            best_value[i] = score
            for j, coordinate in enumerate(x[i]):
                best_x[i, j] = coordinate


def step(
    swarms: Sequence[Swarm], score: Score, settings: PSOSettings, rng: Generator, walls: str = "stop"
) -> None:
    """One PSO iteration of these swarms. `walls` is the boundary handling, unless the settings name one."""
    keep_inside = WALLS[settings.walls or walls]
    for swarm in swarms:
        if not swarm.stale:
            swarm.x = checked_points(settings.flight(swarm, settings, rng), swarm.x, "flight")
            keep_inside(swarm.x, swarm.v)
    all_scores = score([swarm.owner for swarm in swarms], [swarm.x for swarm in swarms])
    for swarm, scores in zip(swarms, all_scores):
        if len(scores):  # there are none once the budget has ended
            remember(swarm.x, scores, swarm.best_x, swarm.best_value)
            swarm.stale = False


# %% [markdown]
# Our swarms search all the variables there are, so scoring a point is just evaluating it. We give the swarm of three
# two steps: one to be scored where it stands, and one to move.

# %%
def scorer(function):
    return lambda owners, positions: [function(points) for points in positions]


def fly_for(steps, swarm, function, **settings):
    for _ in range(steps):
        step([swarm], scorer(function), PSOSettings(**settings), rng)
    return swarm


first_best = landscapes[0](trio.x).argmax()
fly_for(2, trio, landscapes[0])
assert first_best == 0 and not trio.v[0].any(), "Particle 0 no longer starts as the best and stays put."
assert trio.best_value.argmax() == 1, "Particle 1 no longer ends as the best."
assert np.array_equal(trio.best_x, trio.x), "A particle has landed on lower ground."
draw.as_table(trio)

# %% [markdown]
# Particle 0 has not moved. It held the global best, so $p = g = x$ and nothing pulled it. The others flew towards it.
# Both landed on higher ground, so their personal bests moved with them. Particle 1 even found a better value than
# particle 0, and holds the global best for the next step.
#
# Now we run a swarm of ten for a hundred steps.

# %%
lone = random_swarm(10, 2, rng)
stages = {}
for title, more_steps in [("1 step", 1), ("10 steps", 9), ("100 steps", 90)]:
    stages[title] = deepcopy(fly_for(more_steps, lone, landscapes[0]))
draw.one_swarm(landscapes[0], stages)
assert np.linalg.norm(lone.best - stages["10 steps"].best) > 30, "The swarm no longer changes peak after step 10."
assert np.ptp(lone.x, axis=0).max() < 0.5, "The particles no longer end on top of each other."


# %% [markdown]
# The panels show ten particles that start anywhere, gather around a good point, and end on top of each other. While
# they still swing widely, one may land on higher ground and draw the others after it, as happened here.
#
# How widely the particles are spread is the swarm's *diversity*, and in the end this swarm has lost all of it. On a
# problem that never changes, we would be done.
#
# ## 2. Losing the peak
#
# Now let the landscape change, and give the swarm 100 steps, or 1,000 evaluations, in each environment. We even tell it
# of each change. `place` then returns the particles to their personal bests and wipes the remembered values, which are
# no longer true.
#
# The *error* of an environment is the optimum minus the best value found. We know the true peaks, so we can split the
# error in two: how far the swarm is below the top of its own peak, and how far that top is below the optimum.

# %%
def split_error(swarm, landscape):
    peaks = landscape.sub_functions[0].peaks
    own_top = peaks.heights[np.linalg.norm(peaks.centers - swarm.best, axis=1).argmin()]
    return own_top - swarm.height, landscape.optimum - own_top


parts, places = [], []
for landscape in landscapes:
    lone.place(lone.best_x)
    fly_for(100, lone, landscape)
    parts.append(split_error(lone, landscape))
    places.append(lone.x.copy())
lagging, wrong_peak = np.transpose(parts)
draw.two_failures(landscapes, places, lagging, wrong_peak)
assert lagging.max() > 2 and wrong_peak.mean() > 3, "One of the lone swarm's two failures no longer shows."

# %% [markdown]
# The figure shows the lone swarm far from the optimum in its worst environment, beside the two parts of its error in
# every environment.
#
# - **It lags behind its own peak** (blue). Without diversity, $p \approx g \approx x$ and $v \approx 0$, so every term
#   of the velocity is tiny. The swarm has to gather speed from almost nothing, and often the environment ends first.
# - **It sits on the wrong peak** (orange). All its particles are in one place, so it cannot know that another peak has
#   grown taller.
#
# Both failures come from the loss of diversity, which is also what made the swarm precise. We cure them in this order.
#
# ## 3. Re-diversification
#
# To stop the lagging, we spread the particles out again after each change. This is called *re-diversification*
# (`scatter`). One particle goes to the global best $g$, in case the peak has hardly moved. Each of the others goes to a
# random point up to a radius $s$ away from $g$ in each coordinate.

# %%
# Exported to neuropso.method.swarms
Reaction = Callable[[Swarm, float, Generator], Floats]  # (swarm, radius, rng) -> its positions after a change


def scatter(swarm: Swarm, shift: float, rng: Generator) -> Floats:
    """Re-diversification: one point at the global best, and the rest within ± `shift` of it."""
    offsets = rng.uniform(-shift, shift, swarm.x.shape)
    offsets[0] = 0
    return swarm.best + offsets


# %% [markdown]
# The radius should be about the *shift severity*, the distance by which a peak moves at a change. A smaller radius
# wastes steps on gathering speed, and a larger one wastes them on shrinking again. Let us look closely at the swarm
# from part 1 as it meets the first change, with the toy's true shift severity of 3.

# %%
watched = deepcopy(stages["100 steps"])
titles = ["before the change", "re-diversified", "20 steps later"]
row = draw.close_ups([landscapes[0], landscapes[1], landscapes[1]], titles, watched.best, reach=5)
plotting.dots(row[0], watched.x, "point", "particle")

watched.place(scatter(watched, 3.0, rng))
plotting.dots(row[1], watched.x, "point", "particle")

fly_for(20, watched, landscapes[1])
plotting.dots(row[2], watched.x, "point", "particle")
draw.legend_below(*row)
assert split_error(watched, landscapes[1])[0] < 1, "The swarm is no longer back near the top after 20 steps."


# %% [markdown]
# The panels show the peak stepping away from the swarm, the re-diversified particles reaching about as far, and the
# swarm closing in on the top again. The grey lines are contours of the landscape.
#
# ### Estimating the shift severity
#
# Nobody tells an algorithm the shift severity, so it has to measure it. A swarm ends each environment near the top of
# its peak, and its global best therefore moves as the peak does. The paper's rule (Section 3.3) is that **each swarm
# uses the length of its own last move**. If $g(t)$ is its global best at the end of environment $t$, then its radius
# for environment $t + 1$ is
#
# $$s = \lVert g(t) - g(t-1) \rVert.$$
#
# The swarm keeps $g(t-1)$ in `last_best`. A new swarm has no such point, and a swarm that is still stale has not seen
# where its peak went. Both use a default instead. The imported `distance` is the Euclidean distance between two points,
# compiled for speed.

# %%
# Exported to neuropso.method.swarms
def own_shift(swarm: Swarm, default: float) -> float:
    """How far its global best moved between the ends of the last two environments."""
    if swarm.last_best is None or swarm.stale:
        return default
    return distance(swarm.best, swarm.last_best)


# %% [markdown]
# We repeat part 2 with this rule, and with a default of 1.

# %%
follower = deepcopy(stages["100 steps"])
parts, estimates = [], []
for landscape in landscapes:
    fly_for(100, follower, landscape)
    parts.append(split_error(follower, landscape))
    estimates.append(own_shift(follower, default=1.0))
    follower.last_best = follower.best.copy()
    follower.place(scatter(follower, estimates[-1], rng))
still_lagging, still_wrong = np.transpose(parts)

print(f"the first estimate is {estimates[0]:.0f}, and the median estimate is {np.median(estimates):.0f}")
draw.compared_errors({"as in part 2": (lagging, wrong_peak), "re-diversified": (still_lagging, still_wrong)})
assert abs(np.median(estimates) - 3) < 0.1, "The estimates are no longer close to the true shift severity."
assert still_lagging.mean() < lagging.mean() / 10, "Re-diversification no longer cures the lagging."
assert np.sum(np.array(estimates) > 30) == 1, "The swarm no longer changes peak exactly once."
assert still_wrong.mean() > 3, "The swarm is no longer often on the wrong peak."


# %% [markdown]
# The bars show that re-diversification removes the blue part of the error, but not the orange part. The swarm measures
# the shift severity well and keeps up with its peak, but that peak is often not the tallest.
#
# The orange bars are lower in the second half only by luck: a particle happened to land on a better peak, and the swarm
# followed it. That one move was far longer than 3, and so was the estimate made from it. The rule forgets such a move
# at the next change.
#
# ### An alternative: the mean of all moves
#
# In part 4 several swarms will search the same group of variables. Their moves are kept in an *archive*, on which
# [notebook 05](05_predictor.ipynb) trains the network. The archive offers a second estimate, which is not the paper's:
# all these swarms could share the mean length of the $m$ archived moves. With move $i$ going from a point $b_i$ before
# a change to a point $a_i$ after it,
#
# $$s = \frac1m \sum_{i=1}^m \lVert a_i - b_i \rVert.$$
#
# The archive is a list with one `Move` per change, and `all_moves` stacks them into one.

# %%
# Exported to neuropso.method.swarms
class Move(NamedTuple):
    """The global bests of a component's exploiters in two consecutive environments, a row for each."""

    before: Floats
    after: Floats


def all_moves(archive: list[Move]) -> Move:
    return Move(
        np.concatenate([move.before for move in archive]), np.concatenate([move.after for move in archive])
    )


def mean_shift(archive: list[Move], default: float) -> float:
    """The mean length of the archived moves, or the default if there are none."""
    if not archive:
        return default
    before, after = all_moves(archive)
    return float(np.linalg.norm(after - before, axis=1).mean())


# %% [markdown]
# The mean is steadier than a single move, but one such long move affects every swarm for as long as it stays in the
# archive. We use the paper's rule, and exercise 1 compares the two.
#
# ## 4. A subpopulation on every peak
#
# Any peak may be the tallest tomorrow, so we keep a swarm on each. When several swarms work together, the field calls
# each of them a *subpopulation*. There are two kinds. One *explorer* searches everywhere. Each peak that it finds gets
# an *exploiter*, which stays there and climbs to the top.
#
# Both kinds move exactly as above. The difference lies in four rules, which are applied after every step and use two
# distances. Points within the *exclusion radius* $r$ of each other count as being on the same peak. The *deactivation
# radius* $r_\text{deact}$ (`sleep_radius`) is much smaller. (Neither has to do with the random numbers $r_1$ and
# $r_2$.)
#
# 1. **Convergence.** An explorer that has shrunk to less than $r$ across has found a peak. It becomes an exploiter, and
#    a new explorer starts at random.
# 2. **Exclusion of the explorer.** An explorer whose global best is within $r$ of an exploiter's has found nothing new,
#    and restarts. If it was the better of the two, it first hands over its particles.
# 3. **Exclusion of exploiters.** Two exploiters within $r$ of each other do the same job twice, so the worse is
#    removed.
# 4. **Deactivation.** An exploiter that has shrunk to less than $r_\text{deact}$ has little left to find. It is
#    deactivated (`asleep`) until the next change, which saves evaluations.
#
# Rules 1 and 4 are lines 7–10 and 13–15 of Algorithm 2. Exclusion is not in the paper. We take it from the public code
# of earlier algorithms, and list it with our other
# [departures and assumptions](../docs/reproduction.md#departures-assumptions-and-calibrated-choices).
#
# How large should $r$ be? Suppose that $n$ peaks share a space of side 100 in $d$ dimensions. Cut the space into $n$
# equal cubes, one for each peak. A cube has side $100 / n^{1/d}$, and $r$ is half of that:
#
# $$r = 0.5 \cdot \frac{100}{n^{1/d}}$$
#
# The 0.5 is the setting `radius_factor`. Nobody tells us the number of peaks, so $n$ is the number of subpopulations,
# but at least `least_swarms`.
#
# ### Settings and state
#
# `SwarmSettings` adds the choices of parts 3 and 4 to those of PSO. The paper gives none of the numbers. The ten
# particles and $r_\text{deact} = 0.1$ come from BLVG, the public code of another algorithm for large-scale dynamic
# optimization (the repository EMI-Group/BLVG).

# %%
# Exported to neuropso.method.swarms
@dataclass(frozen=True)
class SwarmSettings(PSOSettings):
    explorer_particles: Code[int] = 10  # size of an explorer, as in BLVG
    exploiter_particles: Code[int] = 10  # size of an exploiter, as in BLVG
    most_exploiters: Assumed[int] = 30  # most exploiters in one component
    radius_factor: Code[float] = 0.5  # exclusion and convergence radius, divided by range / n^(1/d)
    least_swarms: Assumed[int] = 10  # lower limit of the number of subpopulations n in that radius
    sleep_radius: Code[float] = 0.1  # deactivation radius r_deact, as in BLVG
    first_shift: Code[float] = 1.0  # radius of re-diversification until a move has been seen
    remembered_changes: Ours[int] = 100  # how many changes the archive of moves holds
    _: KW_ONLY
    reaction: Paper[Reaction] = scatter  # re-diversification: gives an exploiter's positions after a change
    shift_estimate: Paper[str] = "swarm"  # the exploiter's own last move, or "component" for the archive's mean

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("exploiter_particles", 2, self.explorer_particles)
        self.require_choice("shift_estimate", ["swarm", "component"])
        for name in ("radius_factor", "sleep_radius", "first_shift"):
            self.require(name, 0)


# %% [markdown]
# A *component* is a group of variables that are searched together, with its explorer, its exploiters and the archive of
# their moves. The toy has just one component.
#
# Exploiters come and go, and their order in the list changes. So `admit` gives each a `number`, by which a predictor
# ([notebook 05](05_predictor.ipynb)) can follow one peak over many changes. The component also counts the changes for
# the predictor, and keeps a dictionary in which the predictor may store what it has learned.

# %%
# Exported to neuropso.method.swarms
@dataclass(eq=False)
class Component:
    explorer: Swarm
    exploiters: list[Swarm] = field(default_factory=list)
    archive: list[Move] = field(default_factory=list)  # one per change, oldest first
    admitted: int = 0  # how many exploiters it has ever had
    environment: int = 0  # how many changes it has reacted to
    predictor_memory: dict[Any, Any] = field(default_factory=dict)

    @property
    def awake(self) -> list[Swarm]:
        """The active exploiters: those that are not deactivated."""
        return [swarm for swarm in self.exploiters if not swarm.asleep]

    def admit(self, exploiter: Swarm) -> None:
        self.admitted += 1
        exploiter.number = self.admitted
        self.exploiters.append(exploiter)


# %% [markdown]
# ### Measuring diversity
#
# The rules need three measurements, which we import because they are compiled for speed. The first two are the paper's
# two measures of diversity.
#
# | Function | What it returns | For rule |
# |---|---|---|
# | `converged(x, r)` | Whether the *diameter*, the largest distance between two particles, is below $r$ | 1 |
# | `spread(x)` | The largest extent of the particles along one coordinate (the paper's infinity norm) | 4 |
# | `nearest_better(points)` | For points sorted best first: which better point is nearest to each, and how far away it is | 3 |
#
# Try them on a right triangle with sides 3, 4 and 5, whose corners are sorted best first.

# %%
triangle = np.array([[0.0, 0.0], [3.0, 4.0], [3.0, 0.0]])
_, lengths = nearest_better(triangle)
print("converged within 5.1:", converged(triangle, 5.1), "  within 4.9:", converged(triangle, 4.9))
print("largest extent along a coordinate:", spread(triangle))
print("distance to the nearest better corner:", lengths)
assert converged(triangle, 5.1) and not converged(triangle, 5.0), "The diameter is no longer 5."
assert spread(triangle) == 4, "The largest extent is no longer 4."
assert lengths.tolist() == [np.inf, 5, 3], "The distances are no longer the triangle's sides."


# %% [markdown]
# The diameter is the long side, 5, and the largest extent along a coordinate is the upright side, 4. The best corner
# has no better one, so its distance is infinite, and rule 3 can never remove it.
#
# ### What becomes of the explorer: rules 1 and 2
#
# Under either rule, an exploiter is made of the explorer's best particles, with their velocities and personal bests. By
# default both kinds of subpopulation have ten particles, so that is all of them.

# %%
# Exported to neuropso.method.swarms
def height(swarm: Swarm) -> float:
    return swarm.height


def best_part(swarm: Swarm, particles: int) -> Swarm:
    top = np.argsort(-swarm.best_value, kind="stable")[:particles]
    return Swarm(
        swarm.x[top], swarm.v[top], swarm.best_x[top], swarm.best_value[top], swarm.stale, swarm.owner
    )


# %% [markdown]
# Rule 2 is tested first, so that a known peak does not get a second exploiter. If rule 1 would exceed
# `most_exploiters`, the lowest exploiter makes room.

# %%
# Exported to neuropso.method.swarms
def settle_explorer(component: Component, radius: float, settings: SwarmSettings) -> bool:
    """Let the explorer hand over or become an exploiter, if it should. Return whether it must restart."""
    explorer = component.explorer
    found = explorer.best
    for i, exploiter in enumerate(component.exploiters):
        if distance(found, exploiter.best) < radius:
            if explorer.height > exploiter.height:
                successor = best_part(explorer, settings.exploiter_particles)
                successor.last_best = exploiter.last_best  # it is still the same peak
                successor.number = exploiter.number
                component.exploiters[i] = successor
            return True
    if converged(explorer.x, radius):
        while len(component.exploiters) >= settings.most_exploiters:
            component.exploiters.remove(min(component.exploiters, key=height))
        component.admit(best_part(explorer, settings.exploiter_particles))
        return True
    return False


# %% [markdown]
# Let us stage each case. There is one exploiter, at the origin with height 50, and $r = 10$. We try four different
# explorers beside it.

# %%
def staged(center, width, value):
    """A swarm along a line of this width, whose personal bests all have this value."""
    x = np.linspace(center, np.add(center, [width, 0]), 10)
    return Swarm(x, np.zeros(x.shape), x.copy(), np.full(10, float(value)), stale=False)


explorers = {
    "far away, still wide": staged([20, 20], width=25, value=40),
    "far away, converged": staged([20, 20], width=5, value=40),
    "close, and worse": staged([3, 0], width=25, value=40),
    "close, and better": staged([3, 0], width=25, value=60),
}
outcomes = []
for explorer in explorers.values():
    component = Component(explorer, [staged([0, 0], width=1, value=50)])
    restarts = settle_explorer(component, 10.0, SwarmSettings())
    outcomes.append((restarts, [int(swarm.height) for swarm in component.exploiters]))
assert outcomes == [(False, [50]), (True, [50, 40]), (True, [50]), (True, [60])], "An explorer's fate has changed."
pd.DataFrame(outcomes, list(explorers), ["the explorer restarts", "heights of the exploiters"])


# %% [markdown]
# Only the first explorer searches on. The second adds a peak to the collection, although a lower one. The third is
# simply dropped, and the fourth takes the old exploiter's place.
#
# ### Exploiters that meet: rule 3
#
# Peaks drift together, or one swallows another, and then two exploiters climb the same hill. Sort them best first, and
# keep those with no better one within $r$.

# %%
# Exported to neuropso.method.swarms
def exclude(exploiters: list[Swarm], radius: float) -> list[Swarm]:
    """Of two exploiters within the radius, the worse goes. The rest are returned best first."""
    if len(exploiters) < 2:
        return exploiters
    ranked = sorted(exploiters, key=height, reverse=True)
    _, lengths = nearest_better(np.array([swarm.best for swarm in ranked]))
    return [swarm for swarm, length in zip(ranked, lengths.tolist()) if length >= radius]


# %%
crowd = [staged(at, 0, value) for at, value in [([0, 0], 50), ([6, 3], 60), ([25, 0], 30), ([42, 2], 45)]]
kept = exclude(crowd, radius=10.0)
draw.exclusion(crowd, kept, radius=10.0)
assert [swarm.height for swarm in kept] == [60, 45, 30], "Exclusion now keeps other exploiters than the text says."


# %% [markdown]
# The figure shows four exploiters, of which the one of height 50 is removed because it stands inside the circle of a
# better one. The one of height 30 stays. Exclusion removes duplicates, not low peaks.
#
# ### All four rules
#
# `organize` computes $r$ and applies the rules in turn. Its last two lines are rule 4.

# %%
# Exported to neuropso.method.swarms
def organize(component: Component, settings: SwarmSettings, rng: Generator) -> None:
    """Apply the four rules."""
    particles, d = component.explorer.x.shape
    n = max(settings.least_swarms, 1 + len(component.exploiters))
    radius = settings.radius_factor * 2 * EDGE / n ** (1 / d)
    if settle_explorer(component, radius, settings):
        component.explorer = random_swarm(particles, d, rng, component.explorer.owner)
    component.exploiters = exclude(component.exploiters, radius)
    for swarm in component.awake:
        swarm.asleep = spread(swarm.x) < settings.sleep_radius


# %% [markdown]
# The whole search of one environment is now a short loop. It steps the explorer and the active exploiters, applies the
# rules, and repeats while the evaluations (`budget`) last. We stop it three times to look.

# %%
def search(component, landscape, budget):
    """Search until the budget cannot pay for another step. Return the best value."""
    while True:
        swarms = [component.explorer, *component.awake]
        budget -= sum(len(swarm.x) for swarm in swarms)
        if budget < 0:
            return max(swarm.height for swarm in [component.explorer, *component.exploiters])
        step(swarms, scorer(landscape), settings, rng)
        organize(component, settings, rng)


rng = np.random.default_rng(3)
settings = SwarmSettings()
r = settings.radius_factor * 100 / settings.least_swarms ** (1 / 2)
component = Component(random_swarm(10, 2, rng))
row = draw.backdrops([landscapes[0]] * 3, ["50 evaluations", "600 evaluations", "6,000 evaluations"])
for axes, more_evaluations in zip(row, [50, 550, 5400]):
    search(component, landscapes[0], more_evaluations)
    draw.swarms(axes, component, r)
draw.legend_below(*row)
assert len(component.exploiters) >= 4, "Fewer than four peaks have been found."
assert len(component.awake) <= 1, "Several exploiters are still active."


# %% [markdown]
# The panels show the explorer leaving exploiters behind on the peaks, each with its circle of radius $r$. In the end
# most exploiters are deactivated and cost nothing, while the explorer goes on looking for more peaks.
#
# ## 5. Both cures together
#
# At a change, a component does three things.
#
# 1. It adds each exploiter's move to the archive.
# 2. It estimates the shift severity for each exploiter, by the rule that the setting `shift_estimate` names.
# 3. It re-diversifies and reactivates the exploiters.
#
# Here are the first two.

# %%
# Exported to neuropso.method.swarms
def archive_moves(component: Component, keep: int) -> None:
    """Add this environment's moves. An exploiter that is new, or was never evaluated, has made none."""
    movers = [swarm for swarm in component.exploiters if swarm.last_best is not None and not swarm.stale]
    if movers:
        before = np.array([swarm.last_best for swarm in movers])
        after = np.array([swarm.best for swarm in movers])
        component.archive = [*component.archive, Move(before, after)][-keep:]


def shift_estimates(component: Component, settings: SwarmSettings) -> list[float]:
    """The estimated shift severity, for each exploiter."""
    if settings.shift_estimate == "component":
        return [mean_shift(component.archive, settings.first_shift)] * len(component.exploiters)
    return [own_shift(swarm, settings.first_shift) for swarm in component.exploiters]


# %% [markdown]
# We stage three exploiters. One has moved by $(3, 4)$, one by $(0, 2)$, and one was made in this environment.

# %%
first, second, new = staged([3, 4], 0, 50), staged([20, 22], 0, 40), staged([-30, 0], 0, 45)
first.last_best = np.array([0.0, 0.0])
second.last_best = np.array([20.0, 20.0])
example = Component(random_swarm(10, 2, rng), [first, second, new])
archive_moves(example, keep=100)

own = shift_estimates(example, SwarmSettings())
pooled = shift_estimates(example, SwarmSettings(shift_estimate="component"))
assert own == [5, 2, 1] and pooled == [3.5] * 3, "The estimates are no longer those of the text."
pd.DataFrame({"the paper's rule": own, "the archive's mean": pooled}, ["moved by (3, 4)", "moved by (0, 2)", "new"])


# %% [markdown]
# Under the paper's rule each exploiter gets the length of its own move, and the new one gets the default,
# `first_shift`. Under the alternative, all three get the mean of the two moves.
#
# `react` does the whole job, with `scatter` as the default `reaction`. It never lets the radius fall below
# $r_\text{deact}$, because an exploiter whose last move was zero would otherwise get no diversity at all. The explorer
# simply returns to its personal bests. `place` makes every swarm stale, so the next step evaluates them all afresh, and
# pays for it.

# %%
# Exported to neuropso.method.swarms
def react(component: Component, settings: SwarmSettings, rng: Generator) -> None:
    """After a change: archive the moves, re-diversify the exploiters, and forget every remembered value."""
    component.environment += 1
    archive_moves(component, settings.remembered_changes)
    for swarm, shift in zip(component.exploiters, shift_estimates(component, settings)):
        radius = max(shift, settings.sleep_radius)
        points = checked_points(settings.reaction(swarm, radius, rng), swarm.x, "reaction")
        swarm.last_best = swarm.best.copy()
        swarm.place(points)
        swarm.asleep = False
    component.explorer.place(component.explorer.best_x)


# %% [markdown]
# Now we track the same twenty environments as in part 2, with the same 1,000 evaluations in each.

# %%
rng = np.random.default_rng(3)
component = Component(random_swarm(10, 2, rng))
errors, held = [], []
for landscape in landscapes:
    errors.append(landscape.optimum - search(component, landscape, 1000))
    held.append([swarm.best.copy() for swarm in component.exploiters])
    react(component, settings, rng)

lone_errors = lagging + wrong_peak
draw.tracking(landscapes, held, lone_errors, errors)
assert np.mean(errors) < np.mean(lone_errors) / 10, "The mean error is no longer below a tenth of the lone swarm's."
assert all(len(bests) >= 5 for bests in held[5:]), "A peak is now found later, or lost again."
assert max(errors) < max(lone_errors) / 10, "The worst error is no longer below a tenth of the lone swarm's."

# %% [markdown]
# The figure shows which peaks have an exploiter in each environment, above the errors of the subpopulations and of the
# lone swarm of part 2. The upper panel has a row per peak. The peaks are found one by one, and in this run they are all
# kept. (With other seeds a peak is sometimes lost for a while, which leaves a gap in its row.) Once every peak has an
# exploiter, one is waiting wherever the optimum leaps, so the leaps cost next to nothing.
#
# That is the whole optimizer for one component: **step, organize, and after a change react.**
#
# ## Why boundary handling matters
#
# One choice remains from part 1: should we clamp or reflect? Take a cone in 20 dimensions whose optimum lies just
# within the bounds, at ±48 in every coordinate. Early on, particles overshoot it and cross the bounds. We run ten
# swarms under each rule, and look at where the coordinates of their global bests end.

# %%
tip = 48.0 * np.tile([-1, 1], 10)


def cone(x):
    return -np.linalg.norm(x - tip, axis=1)


bests = {rule: [fly_for(1000, random_swarm(10, 20, rng), cone, walls=rule).best for _ in range(10)] for rule in WALLS}
stuck = {rule: np.mean(np.abs(bests[rule]) == EDGE) for rule in WALLS}
draw.near_the_walls(bests)
assert stuck["stop"] > 0.3 and stuck["mirror"] == 0, "Coordinates should stick to the bounds only with clamping."

# %% [markdown]
# The histograms show that with clamping many coordinates end on the bound, while with reflection they reach the
# optimum. Once all particles and personal bests lie on a bound, $p = g = x$ and $v = 0$ in that coordinate, and no step
# can move it again. Reflection keeps a particle moving, so none is stuck.
#
# `Tracker`, the interface for [your own problems](practice/01_your_problem.ipynb), therefore reflects. Our reproduction
# of the paper clamps. We kept that rule because under it the network helps about as much as the paper reports, so it is
# a [calibrated choice](../docs/reproduction.md#departures-assumptions-and-calibrated-choices).
# [Notebook 11](11_why_it_helps.ipynb) explains the connection.
#
# ## Exercises
#
# Guess first, and then run. The [solutions](solutions/03_solutions.ipynb) work all five.
#
# 1. The toy's peaks move by 3. Track it with several seeds, and collect `shift_estimates(component, settings)` just
#    before each `react`. Draw a histogram, and explain the estimates that are not 3. Then repeat this with
#    `shift_estimate="component"`. Does the rule matter on the toy?
# 2. Track the toy with `radius_factor` from 0 to 5, several seeds each. Record the mean error and the number of
#    exploiters. How wide is the range that works, and what goes wrong at either end?
# 3. Compute $r$ for $d = 2$, 10 and 50. In each, let ten swarms climb one and the same cone until they have converged
#    in the sense of rule 1. Would exclusion notice that they are all on one peak?
# 4. How large should the radius of re-diversification be? Start swarms at rest, 3 units from the top of a cone, with
#    radii of 0.001, 3 and 30. Plot their distance to the top, step by step.
# 5. Write a `neighbourhood` in which the particles stand in a *ring*, and each follows the best personal best among
#    itself and its two neighbours. Does the swarm lose its diversity sooner or later?
#
# Next: [04 · Cooperation](04_cbcc.ipynb)
