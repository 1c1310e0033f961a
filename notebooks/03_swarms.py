# %% [markdown]
# # 03 · Swarms that keep track
#
# **Particle swarm optimization finds a peak. Why does it lose the peak when it moves, and what fixes that?**
#
# In *particle swarm optimization* (PSO), a few points fly over the landscape, and each is drawn towards good places
# that it or its companions have seen. It needs no gradient, only values. This notebook has four parts:
#
# 1. Build one swarm, and watch it find a peak.
# 2. Let the landscape change, and watch the swarm fail in two ways.
# 3. Cure one failure by keeping a swarm on every peak.
# 4. Cure the other by scattering each swarm after a change.
#
# The result is the paper's optimizer (Section 3.2 and the first half of 3.3; Algorithm 2, lines 5–17, 27 and 31). Such line numbers are for comparing with
# the paper, and for [notebook 06](06_neuro_pso.ipynb), which writes Algorithm 2 out.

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
# One toy problem carries us through: a benchmark of [notebook 01](01_gmpb.ipynb) with two variables, so that we can
# watch, and five gentle peaks. At each change every peak moves by 3 units, and grows or shrinks. We want the highest
# point. The search box is $[-50, 50]$ in every coordinate; the code calls that 50 `EDGE`.

# %%
gentle = Setting(peaks=(5, 5), width=(2, 4), tau=(-0.1, 0.1), weight=(1, 1), shift=(3, 3))
landscapes = list(GMPB([2], gentle, seed=0, environments=20))
draw.optima(landscapes[:3])
assert np.linalg.norm(landscapes[1].optimum_x - landscapes[0].optimum_x) > 30


# %% [markdown]
# The peaks barely move, yet the optimum leaps across the box whenever another peak becomes the tallest. A tracker has to
# cope with both the small steps and the leaps. (The darkest ground is not flat. It slopes on downwards, below the end of the colour scale.)
#
# ## 1. One swarm
#
# ### Particles
#
# A *particle* has three things:
#
# - a *position* $x$, the point that it evaluates next;
# - a *velocity* $v$, the move that brought it there;
# - a *memory* $p$, the best point that it has visited, together with the value found there.
#
# A *swarm* is a few particles, stored one per row. Its `best` is the best of their memories, and its `height` is the value
# there. A swarm is *stale* when its particles have been placed but not yet evaluated. The last four fields
# are explained where they are first used.

# %%
# Exported to neuropso.method.swarms
@dataclass(eq=False)
class Swarm:
    x: Floats  # [particle, coordinate]
    v: Floats
    best_x: Floats  # each particle's memory, p
    best_value: Floats  # [particle]
    stale: bool = True  # the particles have just been placed, and await their first evaluation
    owner: int = 0  # the component whose variables it searches
    asleep: bool = False
    last_best: Floats | None = None  # its best at the end of the previous environment
    number: int = 0  # of an exploiter, which keeps it for life

    @property
    def best(self) -> Floats:
        return self.best_x[self.best_value.argmax()]

    @property
    def height(self) -> float:
        return self.best_value[self.best_value.argmax()]

    def place(self, points: Floats) -> None:
        """Put the particles at these points, and wipe their memories."""
        self.x = np.minimum(np.maximum(points, -EDGE), EDGE)
        self.best_x = self.x.copy()
        self.best_value = np.full(len(points), -np.inf)
        self.stale = True


def random_swarm(particles: int, d: int, rng: Generator, owner: int = 0) -> Swarm:
    """Particles at rest, anywhere in the box."""
    x = rng.uniform(-EDGE, EDGE, (particles, d))
    return Swarm(x, np.zeros(x.shape), x.copy(), np.full(particles, -np.inf), owner=owner)


# %% [markdown]
# Here is a swarm of three. It remembers values of $-\infty$, so that the first real value will count as an improvement.

# %%
trio = random_swarm(particles=3, d=2, rng=rng)
draw.as_table(trio)


# %% [markdown]
# ### Flying
#
# A particle's next move is the sum of three urges: to keep going as it was, to return to its own memory, and to join a
# *leader*, which is the best memory of the swarm. The two pulls have random strength, so the particle tries the
# neighbourhood of those points rather than the points themselves. Last, the whole move is shortened a little.
#
# | Symbol | Meaning | Usual value |
# |---|---|---|
# | $g$ | the leader | |
# | $c_1$ | strength of the pull towards the particle's own memory $p$ | 2.05 |
# | $c_2$ | strength of the pull towards the leader $g$ | 2.05 |
# | $r_1, r_2$ | random numbers, uniform between 0 and 1, fresh for every particle, coordinate and move | |
# | $\chi$ (chi) | the *constriction factor*, which shortens the move | about 0.73 |
#
# $$v \leftarrow \chi\,\big(v + c_1 r_1 (p - x) + c_2 r_2 (g - x)\big), \qquad x \leftarrow x + v$$
#
# The code does this for all rows at once, and changes `x` and `v` in place. `@compiled` has the library numba turn a function into machine code.
# Deleting it changes only the speed.

# %%
# Exported to neuropso.method.swarms
@compiled
def fly(x: Floats, v: Floats, p: Floats, g: Floats, r: Floats, chi: float, c1: float, c2: float) -> None:
    v += c1 * r[0] * (p - x) + c2 * r[1] * (g - x)
    v *= chi
    x += v


# %% [markdown]
# Try one move by hand, with round numbers: $c_1 = c_2 = 2$, $r_1 = r_2 = \tfrac12$ and $\chi = 0.7$. Each pull is then
# just the arrow from $x$ to its target. A particle at the origin with $v = (0, 2)$, $p = (2, 2)$ and $g = (6, 1)$ should land at
#
# $$0.7\,\big((0, 2) + (2, 2) + (6, 1)\big) = (5.6,\ 3.5).$$

# %%
x, v = np.array([[0.0, 0.0]]), np.array([[0.0, 2.0]])
p, g = np.array([[2.0, 2.0]]), np.array([6.0, 1.0])
start = x[0].copy()
urges = {"keep going": v[0].copy(), "towards $p$": p[0] - start, "towards $g$": g - start}

fly(x, v, p, g, r=np.full((2, 1, 2), 0.5), chi=0.7, c1=2.0, c2=2.0)
draw.pulls(start, p[0], g, urges, landing=x[0])
assert np.allclose(x, [5.6, 3.5])

# %% [markdown]
# The grey arrows are the three urges, head to tail. The particle lands on neither $p$ nor $g$, but somewhere new in their
# general direction. That is how a swarm finds better points.
#
# Why shorten the move? A pull of $c_1 r_1$ can be twice the distance to its target, so particles overshoot and swing to
# and fro. Pin both $p$ and $g$ at 0, release many particles one unit away, and see what becomes of the swing.

# %%
swing = {}
for chi in (1.0, 0.73, 0.4):
    x, v, swing[chi] = np.ones((500, 1)), np.zeros((500, 1)), []
    for _ in range(40):
        swing[chi].append(np.median(np.abs(x)))
        fly(x, v, np.zeros((500, 1)), np.zeros(1), rng.random((2, 500, 1)), chi, 2.05, 2.05)
draw.curves(swing, "χ = {}", "moves", "median distance from 0")
assert swing[1.0][-1] > 10 and 1e-3 < swing[0.73][-1] < 0.1 and swing[0.4][-1] < 1e-5

# %% [markdown]
# With $\chi = 1$ the swing grows without end. With 0.4 the particles come to rest quickly, having seen little. The usual 0.73 lets
# them look around for a good while and still settle. Keep that last word in mind: **a swarm is built to come to rest.**
#
# Who leads is decided by the swarm's *neighbourhood*, a function that returns $g$. The paper names none. We take the usual one, in which all particles follow the swarm's
# best. A *flight* puts the pieces together, and returns the new positions. Both are settings, so either can be replaced by a function of your own.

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
# ### The walls
#
# A particle may fly out of the box. The paper does not say what happens then. Where it is silent we often follow *the field's code*, the published programs of
# earlier trackers, which [the parameters page](../docs/parameters.md) names. That code *stops* the particle on the wall. Another rule is to *mirror* it, like a ball that bounces. Both treat each coordinate by itself.

# %%
# Exported to neuropso.method.swarms
@compiled
def stop(x: Floats, v: Floats) -> None:
    """A coordinate beyond a wall is put on the wall, at rest."""
    for at, coordinate in np.ndenumerate(x):
        if abs(coordinate) > EDGE:
            x[at] = np.sign(coordinate) * EDGE
            v[at] = 0


@compiled
def mirror(x: Floats, v: Floats) -> None:
    """A coordinate beyond a wall is put as far inside it, and turns round."""
    for at, coordinate in np.ndenumerate(x):
        if abs(coordinate) > EDGE:
            x[at] = np.sign(coordinate) * 2 * EDGE - coordinate
            v[at] = -v[at]
    stop(x, v)  # in case it has now crossed the opposite wall


WALLS = {"stop": stop, "mirror": mirror}

# %% [markdown]
# A particle has flown to $(10, 53)$ with velocity $(1, 5)$, which is 3 units beyond the upper wall.

# %%
for name, expected in [("stop", [[10, 50], [1, 0]]), ("mirror", [[10, 47], [1, -5]])]:
    x, v = np.array([[10.0, 53.0]]), np.array([[1.0, 5.0]])
    WALLS[name](x, v)
    print(f"{name:>6}:  x = {x[0]},  v = {v[0]}")
    assert np.array_equal([x[0], v[0]], expected)


# %% [markdown]
# Stopping leaves it at rest on the wall, and mirroring sends it back 3 units inside. The first coordinate is untouched.
# We stop for now; the end of this notebook shows why the choice matters.
#
# ### One step
#
# The settings collect the choices so far. The paper gives few numbers, so each field's type says where its value comes from:
# `Paper` is stated in the paper, `Code` was read in the field's public code, `Assumed` is our guess, and `Ours` belongs to our own
# extensions. `__post_init__` only refuses bad values.

# %%
# Exported to neuropso.method.swarms
@dataclass(frozen=True)
class PSOSettings(Settings):
    constriction: Code[float] = 0.729843788  # χ
    own_pull: Code[float] = 2.05  # c₁
    leader_pull: Code[float] = 2.05  # c₂
    _: KW_ONLY
    neighbourhood: Code[Neighbourhood] = whole_swarm  # gives the leader of each particle
    flight: Paper[Flight] = pso_flight  # gives the next position of each particle
    walls: Ours[str | None] = None  # "stop" or "mirror"; None means mirror in a Tracker, and else stop

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_choice("walls", WALLS)


# %% [markdown]
# A *step* of a swarm has three parts:
#
# 1. **Move** every particle, and keep it inside the box. A stale swarm skips this, and is scored where it stands.
# 2. **Score** the new positions. This costs one evaluation per particle.
# 3. **Remember**: a particle that scored higher than ever before replaces its memory.
#
# `step` takes a list of swarms, so that the objective gets one large batch. It leaves the scoring to a function `score`,
# which receives each swarm's `owner` and positions. The owner says which variables of a larger problem the swarm
# searches, and matters only from [notebook 04](04_cbcc.ipynb) on.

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
    """One PSO iteration of these swarms. `walls` applies unless the settings name a rule."""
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
# Our swarms search all the variables there are, so scoring a point is just evaluating it. Give the swarm of three two steps:
# one to be scored where it stands, and one to move.

# %%
def scorer(function):
    return lambda owners, positions: [function(points) for points in positions]


def fly_for(steps, swarm, function, **settings):
    for _ in range(steps):
        step([swarm], scorer(function), PSOSettings(**settings), rng)
    return swarm


leader = landscapes[0](trio.x).argmax()
fly_for(2, trio, landscapes[0])
assert leader == 0 and not trio.v[0].any() and trio.best_value.argmax() == 1
assert np.array_equal(trio.best_x, trio.x)
draw.as_table(trio)

# %% [markdown]
# Particle 0 has not moved. It was the leader, so $p = g = x$ and nothing pulled it. The others flew towards it. Both
# landed on higher ground, so their memories moved with them. Particle 1 even found a better value than the leader's, and leads the next step.
#
# Now a swarm of ten, for a hundred steps.

# %%
lone = random_swarm(10, 2, rng)
stages = {}
for title, more_steps in [("1 step", 1), ("10 steps", 9), ("100 steps", 90)]:
    stages[title] = deepcopy(fly_for(more_steps, lone, landscapes[0]))
draw.one_swarm(landscapes[0], stages)
assert np.linalg.norm(lone.best - stages["10 steps"].best) > 30 and np.ptp(lone.x, axis=0).max() < 0.5

# %% [markdown]
# The particles start anywhere, and gather around the first good point. While they still swing widely, one may land on higher
# ground and draw the others after it, as happened here. In the end all ten lie on top of each other: the swarm has *collapsed*.
# On a problem that never changes, we would be done.
#
# ## 2. Losing the peak
#
# Now let the landscape change, and give the swarm 100 steps, or 1,000 evaluations, in each environment. We even tell it of each change:
# `place` returns the particles to their memories and wipes the remembered values, which are no longer true.
#
# The *error* of an environment is the optimum minus the best value found. We know the true peaks, so we can split it in two: how
# far the swarm is below the top of its own peak, and how far that top is below the tallest.

# %%
below_own_top, lone_errors, places = [], [], []
for landscape in landscapes:
    lone.place(lone.best_x)
    fly_for(100, lone, landscape)
    peaks = landscape.sub_functions[0].peaks
    own = np.linalg.norm(peaks.centers - lone.best, axis=1).argmin()
    below_own_top.append(peaks.heights[own] - lone.height)
    lone_errors.append(landscape.optimum - lone.height)
    places.append(lone.x.copy())
wrong_peak = np.subtract(lone_errors, below_own_top)
assert max(below_own_top) > 2 and wrong_peak.mean() > 3
draw.two_failures(landscapes, places, below_own_top, wrong_peak)

# %% [markdown]
# Two things go wrong.
#
# - **It sits on the wrong peak** (orange). All its particles are in one place, so it cannot know that another peak has grown taller.
# - **It lags behind its own peak** (blue). In a collapsed swarm $p \approx g \approx x$ and $v \approx 0$, so every term of the velocity is
#   tiny. It has to gather speed from almost nothing, and often the environment ends first.
#
# Both come from the collapse, which is also what made the swarm precise. We take the larger failure first.
#
# ## 3. A swarm on every peak
#
# Any peak may be the tallest tomorrow, so keep a swarm on each. That needs two jobs. One *explorer* searches the whole
# box. Each peak that it finds gets an *exploiter*, a swarm that stays there and climbs to the top. Both fly exactly as
# above. The difference lies in four rules, applied after every step. They use two distances: the *radius* $r$, within which
# two points count as being on the same peak, and a much smaller *sleep radius* $r_\text{deact}$, for "deactivation".
# (Neither has to do with the random numbers $r_1$ and $r_2$ of the flight.)
#
# 1. **Convergence.** An explorer that has shrunk to less than $r$ across has found a peak. It becomes an exploiter, and a
#    new explorer starts at random.
# 2. **Exclusion of the explorer.** An explorer whose best is within $r$ of an exploiter's has found nothing new, and restarts.
#    If it was the better of the two, it first hands over its particles.
# 3. **Exclusion of exploiters.** Two exploiters within $r$ do the same job twice, so the worse goes.
# 4. **Sleep.** An exploiter that has shrunk to less than $r_\text{deact}$ has little left to gain. It spends no evaluations
#    until the next change.
#
# Rules 1 and 4 are lines 7–10 and 13–15 of Algorithm 2. Rules 2 and 3 follow the field's code. The next cell only collects settings, and each is explained
# where it is first used. Skip `scatter` and the last three settings until part 4.

# %%
# Exported to neuropso.method.swarms
Reaction = Callable[[Swarm, float, Generator], Floats]


def scatter(swarm: Swarm, shift: float, rng: Generator) -> Floats:
    offsets = rng.uniform(-shift, shift, swarm.x.shape)
    offsets[0] = 0
    return swarm.best + offsets


@dataclass(frozen=True)
class SwarmSettings(PSOSettings):
    explorer_particles: Code[int] = 10  # size of an explorer
    exploiter_particles: Code[int] = 10  # size of an exploiter
    most_exploiters: Assumed[int] = 30  # per component
    radius_factor: Code[float] = 0.5  # exclusion and convergence radius, over range / n^(1/d)
    least_swarms: Assumed[int] = 10  # lower limit of the swarm count n in the exclusion radius
    sleep_radius: Code[float] = 0.1  # r_deact
    first_shift: Code[float] = 1.0  # scatter radius until a shift is observed
    remembered_changes: Ours[int] = 100  # bounds the archive of a long-lived tracker
    _: KW_ONLY
    reaction: Paper[Reaction] = scatter  # gives an exploiter's positions after a change
    shift_estimate: Paper[str] = "swarm"  # whose moves give the shift severity: "swarm" or "component"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("exploiter_particles", 2, self.explorer_particles)
        self.require_choice("shift_estimate", ["swarm", "component"])
        for name in ("radius_factor", "sleep_radius", "first_shift"):
            self.require(name, 0)


# %% [markdown]
# A *component* is a group of variables that are searched together, with its explorer and exploiters. The toy has just one.
# A component also keeps an *archive* of how its exploiters have moved, which stays empty until part 4.
#
# Exploiters come and go, and their order in the list changes. So `admit` gives each a *number*, by which we can follow it. The search itself
# uses neither the numbers nor the last two fields. They are for predictors ([notebook 05](05_predictor.ipynb)).

# %%
# Exported to neuropso.method.swarms
class Move(NamedTuple):
    """The best points of a component's exploiters in two consecutive environments, a row for each."""

    before: Floats
    after: Floats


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
        """The exploiters that are not asleep."""
        return [swarm for swarm in self.exploiters if not swarm.asleep]

    def admit(self, exploiter: Swarm) -> None:
        self.admitted += 1
        exploiter.number = self.admitted
        self.exploiters.append(exploiter)


# %% [markdown]
# ### Measuring a swarm
#
# The rules ask how large a swarm is, and as in the field's code they measure it in two ways. Convergence goes by the *diameter*, the
# largest distance between two particles. Sleep goes by the *spread*, the largest extent along one coordinate. Rule 3 asks how far each exploiter is from the nearest one that is better.
#
# `converged`, `spread` and `nearest_better` answer these three questions. Try them on a right triangle with sides 3, 4 and 5, whose corners are sorted best first.

# %%
triangle = np.array([[0.0, 0.0], [3.0, 4.0], [3.0, 0.0]])
_, lengths = nearest_better(triangle)
print("converged within 5.1:", converged(triangle, 5.1), "  within 4.9:", converged(triangle, 4.9))
print("spread:", spread(triangle))
print("distance to the nearest better corner:", lengths)
assert converged(triangle, 5.1) and not converged(triangle, 5.0) and spread(triangle) == 4
assert lengths.tolist() == [np.inf, 5, 3]


# %% [markdown]
# The diameter is the long side, 5, and the spread is the upright side, 4. The best corner has nothing better, so its distance
# is infinite, and rule 3 can never remove it.
#
# ### What becomes of the explorer: rules 1 and 2
#
# Under either rule, an exploiter is made of the explorer's best particles, with their velocities and memories. By default both
# kinds of swarm have ten, so that is all of them.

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
# Rule 2 is tested first, so that a known peak does not get a second exploiter. If rule 1 would exceed `most_exploiters`, the
# lowest exploiter makes room.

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
# Let us stage each case. There is one exploiter, at the origin with height 50, and $r = 10$. The explorer varies.

# %%
def staged(center, width, value):
    """A swarm along a line of this width, whose memories all have this value."""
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
assert outcomes == [(False, [50]), (True, [50, 40]), (True, [50]), (True, [60])]
pd.DataFrame(outcomes, list(explorers), ["the explorer restarts", "heights of the exploiters"])


# %% [markdown]
# Only the first explorer searches on. The second adds a peak to the collection, although a lower one. The third is simply
# dropped, and the fourth takes the old exploiter's place.
#
# ### Exploiters that meet: rule 3
#
# Peaks drift together, or one swallows another, and then two exploiters climb the same hill. Sort them best first, and keep
# those with no better one within $r$.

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
assert [swarm.height for swarm in kept] == [60, 45, 30]


# %% [markdown]
# The exploiter of height 50 goes, because it stands inside the circle of a better one. The one of height 30 stays. Exclusion
# removes duplicates, not low peaks.
#
# ### All four together
#
# How large should $r$ be? Suppose that $n$ peaks share a box of side 100 in $d$ dimensions. Cut the box into $n$ equal cubes, one
# for each. A cube has side $100 / n^{1/d}$, and $r$ is half of that; the half is `radius_factor`.
#
# $$r = 0.5 \cdot \frac{100}{n^{1/d}}$$
#
# Nobody tells us the number of peaks, so $n$ is the number of swarms, but at least `least_swarms`.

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
# The whole search of one environment is now a short loop: step the explorer and the exploiters that are awake, apply the rules,
# and repeat while the *budget* of evaluations lasts. We stop it three times to look.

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


settings = SwarmSettings()
r = settings.radius_factor * 100 / settings.least_swarms ** (1 / 2)
component = Component(random_swarm(10, 2, rng))
row = draw.backdrops([landscapes[0]] * 3, ["50 evaluations", "600 evaluations", "6,000 evaluations"])
for axes, more_evaluations in zip(row, [50, 550, 5400]):
    search(component, landscapes[0], more_evaluations)
    draw.swarms(axes, component, r)
draw.legend_below(*row)
assert len(component.exploiters) >= 4 and len(component.awake) <= 1


# %% [markdown]
# At first there is only the explorer. Then it starts to leave exploiters behind, each with its circle of radius $r$. In the end most
# exploiters sleep on their peaks and cost nothing, while the explorer goes on looking for more.
#
# ## 4. Reacting to a change
#
# Each exploiter is still a collapsed swarm, and would lag behind its peak. The cure is to *scatter* its particles around its best
# point, about as far as the peak is likely to have moved. A narrower scatter wastes steps on gathering speed, and a wider one on
# shrinking again.
#
# ### How far do peaks move?
#
# Nobody tells us that either, so we measure it. An exploiter ends each environment near the top of its peak. The arrow between its best
# points in two consecutive environments is therefore a *move* of the peak. At each change, the archive gains one such move per exploiter.
# The older point is kept in the swarm's `last_best`.

# %%
# Exported to neuropso.method.swarms
def archive_moves(component: Component, keep: int) -> None:
    """Add this environment's moves. An exploiter that is newborn, or was never evaluated, has made none."""
    movers = [swarm for swarm in component.exploiters if swarm.last_best is not None and not swarm.stale]
    if movers:
        before = np.array([swarm.last_best for swarm in movers])
        after = np.array([swarm.best for swarm in movers])
        component.archive = [*component.archive, Move(before, after)][-keep:]


# %% [markdown]
# The *shift* $s$ is the mean length of all $m$ archived moves, each from a point $b_i$ before to a point $a_i$ after:
#
# $$s = \frac1m \sum_{i=1}^m \lVert a_i - b_i \rVert$$
#
# While the archive is empty, a default stands in. [Notebook 05](05_predictor.ipynb) trains its network on the same archive.

# %%
# Exported to neuropso.method.swarms
def all_moves(archive: list[Move]) -> Move:
    return Move(
        np.concatenate([move.before for move in archive]), np.concatenate([move.after for move in archive])
    )


def mean_shift(archive: list[Move], default: float) -> float:
    if not archive:
        return default
    before, after = all_moves(archive)
    return float(np.linalg.norm(after - before, axis=1).mean())


# %% [markdown]
# Stage three exploiters. One has moved by $(3, 4)$, one by $(0, 1)$, and one was born in this environment.

# %%
first, second, newborn = staged([3, 4], 0, 50), staged([20, 21], 0, 40), staged([-30, 0], 0, 45)
first.last_best = np.array([0.0, 0.0])
second.last_best = np.array([20.0, 20.0])
example = Component(random_swarm(10, 2, rng), [first, second, newborn])

print("shift with an empty archive:", mean_shift(example.archive, default=1.0))
archive_moves(example, keep=100)
print("shift after archiving:      ", mean_shift(example.archive, default=1.0))
assert mean_shift(example.archive, default=1.0) == (5 + 1) / 2


# %% [markdown]
# The moves have lengths 5 and 1, and their mean is 3. The newborn has no earlier point, and does not count.
#
# ### The reaction
#
# After a change:
#
# 1. Archive the moves, and compute the shift.
# 2. Each exploiter wakes, and is placed by the `reaction`, which is `scatter` above. One particle goes to its best point, in case the peak has hardly moved. The others go to random points
#    up to one shift away in each coordinate. The scatter is never narrower than the sleep radius.
# 3. The explorer returns to its memories.
#
# `place` wipes the remembered values and makes every swarm stale. So the next step evaluates them all afresh, and pays for it.

# %%
# Exported to neuropso.method.swarms
def own_shift(swarm: Swarm, default: float) -> float:
    """How far its best point moved between the ends of the last two environments."""
    if swarm.last_best is None or swarm.stale:
        return default
    return distance(swarm.best, swarm.last_best)


def shift_estimates(component: Component, settings: SwarmSettings) -> list[float]:
    """The estimated shift severity, for each exploiter."""
    if settings.shift_estimate == "component":
        return [mean_shift(component.archive, settings.first_shift)] * len(component.exploiters)
    return [own_shift(swarm, settings.first_shift) for swarm in component.exploiters]


def react(component: Component, settings: SwarmSettings, rng: Generator) -> None:
    """After a change: archive, wake and scatter the exploiters, and distrust every remembered value."""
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
# Look closely at the best exploiter as environment 0 ends. No move has been seen yet, so for this picture we set the default,
# `first_shift`, to the true 3.

# %%
watched = max(component.exploiters, key=height)
titles = ["before the change", "the reaction", "20 steps later"]
row = draw.close_ups([landscapes[0], landscapes[1], landscapes[1]], titles, watched.best, reach=5)
plotting.dots(row[0], watched.x, "asleep", "asleep")
react(component, SwarmSettings(first_shift=3), rng)
plotting.dots(row[1], watched.x, "exploiter", "awake")
assert 3 < spread(watched.x) <= 6 and not watched.asleep
fly_for(20, watched, landscapes[1])
plotting.dots(row[2], watched.x, "exploiter", "awake")
draw.legend_below(*row)

# %% [markdown]
# The grey lines are contours of the landscape. The peak steps away from the sleeping swarm, the scatter reaches about as far, and the
# swarm closes in on the top again.
#
# ### Both cures together
#
# Now the same twenty environments as in part 2, on the same 1,000 evaluations each.

# %%
component = Component(random_swarm(10, 2, rng))
errors, held = [], []
for landscape in landscapes:
    errors.append(landscape.optimum - search(component, landscape, 1000))
    held.append([swarm.best.copy() for swarm in component.exploiters])
    react(component, settings, rng)
assert np.mean(errors) < np.mean(lone_errors) / 10 and max(errors) < max(lone_errors) / 10
draw.tracking(landscapes, held, lone_errors, errors)

# %% [markdown]
# The upper panel has a row per peak. The peaks are found one by one, and then kept: a peak that was lost would leave a gap in its row.
# When the star leaps to another peak, an exploiter is waiting there. The lower panel shows the reward:
# the leaps cost next to nothing.
#
# That is the whole optimizer for one component: **step, organize, and after a change react.**
#
# ### Stuck on a wall
#
# One choice remains from part 1: does the rule at the walls matter?
#
# Take a cone in 20 dimensions whose tip lies just inside the box, at ±48 in every coordinate. Early on, particles overshoot and hit
# the walls. We run ten swarms under each rule, and look at where the coordinates of their best points end.

# %%
tip = 48.0 * np.tile([-1, 1], 10)


def cone(x):
    return -np.linalg.norm(x - tip, axis=1)


bests = {rule: [fly_for(1000, random_swarm(10, 20, rng), cone, walls=rule).best for _ in range(10)] for rule in WALLS}
stuck = {rule: np.mean(np.abs(bests[rule]) == EDGE) for rule in WALLS}
draw.near_the_walls(bests)
assert stuck["stop"] > 0.3 and stuck["mirror"] == 0

# %% [markdown]
# Under `stop`, many coordinates end on the wall. Once all particles and memories lie there, $p = g = x$ and $v = 0$ in that coordinate,
# and no step can move it again. Mirroring keeps a particle moving, and none is stuck.
#
# So `Tracker`, the interface for [your own problems](practice/01_your_problem.ipynb), mirrors. Our reproduction of the paper stops particles, as the field's code
# does, because that is the rule under which we reproduce the published gain of the network ([notebook 10](11_why_it_helps.ipynb)).
#
# ## Exercises
#
# Guess first, then run. The [solutions](solutions/03_solutions.ipynb) work all five.
#
# 1. The toy's peaks move by 3. Track it with several seeds, and compare `mean_shift(component.archive, 1.0)` with that. Is the estimate
#    too large, too small, or about right? Draw a histogram of the archived lengths, and explain those that are not 3.
# 2. Track the toy with `radius_factor` from 0 to 5, several seeds each. Record the mean error and the number of exploiters. How wide is the
#    range that works, and what goes wrong at either end?
# 3. Compute $r$ for $d = 2$, 10 and 50. In each, let ten swarms climb one and the same cone until they have converged in the sense of
#    rule 1. Would exclusion notice that they are all on one peak?
# 4. How wide should the scatter be? Start swarms at rest, 3 units from the tip of a cone, with scatters of 0.001, 3 and 30. Plot their distance to the tip, step by step.
# 5. Write a `neighbourhood` in which the particles stand in a *ring*, and each follows the best memory of itself and its two neighbours. Does the swarm collapse sooner or later?
#
# Next: [04 · Cooperation](04_cbcc.ipynb)
