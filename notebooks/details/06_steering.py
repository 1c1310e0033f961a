# %% [markdown]
# # Details 6 · Steering a tracker
#
# **A user knows a good point, or moves the bounds, or cannot say when the function changes. How does the tracker take that in?**
#
# A benchmark starts from nothing, keeps its box, and announces each change. Suppose instead that you schedule a power plant. `Tracker.solve` has an option for each thing that differs:
#
# | Your situation | Option | What the tracker does |
# |---|---|---|
# | You have yesterday's schedule | `x0=` | starts a swarm there |
# | A generator can give only half its power today | `bounds=` | carries what it remembers into the other box |
# | Demand shifts without notice | `watch=True` | repeats known points now and then |
#
# Restarting would also serve for the last two, but would throw away every peak that the tracker knows.
#
# There is a part for each option, and they can be read apart; a fourth takes watching further. They build on [notebook 06](../06_neuro_pso.ipynb) and part 4 of [Details 5](05_safeguards.ipynb).
# The code of the first two has a branch for each kind of algorithm. Read the one for `Component`, which is Neuro-PSO's, and skip the others.
# The demonstrations all minimize.

# %%
# Exported to neuropso.method.details.steering
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import EDGE, Box
from neuropso.method.beyond.constraint_model import Constraints
from neuropso.core.objective import Objective
from neuropso.method.baselines import SpeciesSwarm
from neuropso.method.details.checked_grouping import Survey
from neuropso.method.beyond.climber import Climber, new_climber
from neuropso.method.beyond.field_baselines import MultiSwarm, Population
from neuropso.method.beyond.racing_es import Team
from neuropso.method.details.safeguards import credible, has_changed, is_outside
from neuropso.method.swarms import Component, Move, Swarm, random_swarm

# %%
from matplotlib.patches import Rectangle

import neuropso
from neuropso import plotting
from neuropso.core.box import make_box
from neuropso.tracking.scipy_constraints import parse_constraints

plotting.style()
rng = np.random.default_rng(1)


# %% [markdown]
# ## 1. A known point
#
# Here is a function of ten variables, with a narrow well beside a broad and shallower one. We solve it without any help.

# %%
def needle(x):
    return np.minimum(10 * np.linalg.norm(x - 3, axis=1), 5 + np.linalg.norm(x + 2, axis=1) / 10)


def solved(**options):
    tracker = neuropso.Tracker([(-5, 5)] * 10, seed=0, decomposition="none")
    tracker.solve(needle, 5000, vectorized=True, **options)
    return tracker.history


unaided = solved()
(cut,) = plotting.panels(1, (6, 3.2))
t = np.linspace(-5, 5, 501)
cut.plot(t, needle(np.outer(t, np.ones(10))), color="black", label="the function")
cut.axhline(unaided.best_value.min(), linestyle="--", label="the best value found")
plotting.label(cut, "every variable", "value", "along the diagonal of the box", legend=True)
assert 5 <= unaided.best_value.min() < 5.1


# %% [markdown]
# The search ends in the broad well, at 5. Outside the narrow well every slope leads there, and in ten variables a random point hardly ever falls inside. A user who knows roughly where the narrow well is
# should be able to say so.
#
# ### Finding the swarms
#
# For that we must reach into the algorithm's state. Each built-in algorithm keeps one object per component, which we call its *population*. Neuro-PSO's is the `Component`, with its explorer and exploiters.
# GCM-PSO ([notebook 07](../07_baselines.ipynb)) has one large swarm, and `racing-es` ([Beyond 3](../beyond/03_racing_es.ipynb)) has a `Team`.
#
# `populations` is bookkeeping: it finds them in any nest of lists, dicts and dataclasses. So an algorithm of your own is served too, if it is built from them. If it is not, the options still reach its context.

# %%
# Exported to neuropso.method.details.steering
def populations(state: Any) -> Iterator[tuple[int, Component | Swarm | Team]]:
    """Each with the number of its component."""
    if isinstance(state, Component):
        yield state.explorer.owner, state
    elif isinstance(state, Swarm | Team):
        yield state.owner, state
    elif is_dataclass(state):
        yield from populations([getattr(state, field.name) for field in fields(state)])
    elif isinstance(state, tuple | list | dict):
        for part in state.values() if isinstance(state, dict) else state:
            yield from populations(part)


# %%
state = {
    "calls": 7,
    "mine": [Component(random_swarm(10, 3, rng, owner=0)), random_swarm(10, 2, rng, owner=1)],
}
found = [(c, type(population).__name__) for c, population in populations(state)]
assert found == [(0, "Component"), (1, "Swarm")]
found


# %% [markdown]
# Both populations are found inside a state that we made up, and the counter beside them is passed over.
#
# ### A swarm on the point
#
# Making a known point the context is not enough. It would be remembered, but there might be no swarm near it to improve it. So we treat it like a peak after a change.
# Each component gets an exploiter of its own there, with one particle on the point and the others within 1 of it in each coordinate.
# Algorithms always search the *cube* $[-50, 50]^D$, for $D$ variables, so 1 is a hundredth of the range.
#
# In the one large swarm of GCM-PSO the point takes over a tenth of the particles. Only the five best points are used, so that the search still explores.

# %%
# Exported to neuropso.method.details.steering
def around(point: Floats, particles: int, rng: Generator) -> Floats:
    offsets = rng.uniform(-1, 1, (particles, len(point)))
    offsets[0] = 0
    return point + offsets


def suggest(state: Any, edges: Ints, points: Floats, rng: Generator) -> None:
    """Give each component its piece of these points of the cube, which come best first."""
    for c, population in populations(state):
        for number, piece in enumerate(points[:5, edges[c] : edges[c + 1]]):
            if isinstance(population, Team):
                population.racers.append(new_climber(piece, population.shift))
            elif isinstance(population, Component):
                exploiter = random_swarm(len(population.explorer.x), len(piece), rng, owner=c)
                exploiter.place(around(piece, len(exploiter.x), rng))
                population.admit(exploiter)
            else:
                rows = population.best_x.copy()
                tenth = rows[number::10]
                if len(tenth):
                    tenth[:] = around(piece, len(tenth), rng)
                population.place(rows)


# %% [markdown]
# Now we solve `needle` again, with a rough guess at the narrow well.

# %%
guess = 3 + rng.normal(0, 0.1, 10)
aided = solved(x0=guess)

(curves,) = plotting.panels(1, (6, 3.2))
curves.semilogy(unaided.evaluations, unaided.best_value, "--", label="without x0")
curves.semilogy(aided.evaluations, aided.best_value, label="with x0")
plotting.label(curves, "evaluations", "best value", legend=True)
assert aided.best_value.min() < 0.1 < needle(guess[None]) < 5 <= unaided.best_value.min()


# %% [markdown]
# The guess is far from exact, but it lies in the right well, and its exploiter does the rest. A hint only has to choose the well.
#
# ## 2. Bounds that move
#
# The tracker remembers its peaks as points of the cube, and the bounds say what those mean. With the bounds $[0, 1]$, a peak at $x = 1$ is remembered as the cube's upper wall.
# Widen the bounds to $[-1, 3]$, and that wall means $x = 3$. The peak has not moved, and yet the tracker has lost it.
#
# A point $z$ of the cube stands for $x = m + s z$ in the user's units, where $m$ is the middle of the bounds and $s$ a hundredth of their range. Other bounds have another
# middle $m'$ and scale $s'$. To keep $x$, we solve $m' + s' z' = m + s z$:
#
# $$z' = \underbrace{\frac{s}{s'}}_{\text{stretch}}\, z + \underbrace{\frac{m - m'}{s'}}_{\text{offset}} .$$
#
# This holds for each variable by itself. What falls outside the cube lands on its wall.

# %%
# Exported to neuropso.method.details.steering
@dataclass
class Rescaling:
    stretch: Floats
    offset: Floats

    def __call__(self, points: Floats) -> Floats:
        return np.clip(self.stretch * points + self.offset, -EDGE, EDGE)

    def length(self, length: float) -> float:
        """A radius has no direction, so it stretches by the geometric mean."""
        return float(min(length * np.exp(np.log(self.stretch).mean()), EDGE))


def rescaling(old: Box, new: Box) -> Rescaling:
    return Rescaling(old.scale / new.scale, (old.middle - new.middle) / new.scale)


# %% [markdown]
# By hand, for our example of $[0, 1]$ widened to $[-1, 3]$: the stretch is $0.01 / 0.04 = 0.25$, and the offset is $(0.5 - 1) / 0.04 = -12.5$. The old upper wall, $z = 50$, means $x = 1$.
# That is the middle of the wider bounds, so it should become $z' = 0$.

# %%
old, wide = make_box(np.zeros(2), np.ones(2)), make_box(np.full(2, -1.0), np.full(2, 3.0))
moved = rescaling(old, wide)
print("stretch", moved.stretch, " offset", moved.offset, " the old walls become", moved(np.array([-50, 50])))
assert np.allclose(moved(np.array([-50, 50])), [-25, 0])


# %% [markdown]
# It does. What remains is to apply this to all that a population remembers: positions, memories, and the archive of moves that the network learns from. Velocities and radii
# are differences of points, so the offset cancels, and they only stretch. `rescale_swarm` shows the idea.
#
# The rest repeats it for each kind of population, and can wait. A `Climber` is a searcher of `racing-es` ([Beyond 1](../beyond/01_climber.ipynb)); its shape is left alone, since it soon adapts.

# %%
# Exported to neuropso.method.details.steering
def rescale_swarm(swarm: Swarm, moved: Rescaling) -> None:
    swarm.x = moved(swarm.x)
    swarm.v = np.clip(moved.stretch * swarm.v, -EDGE, EDGE)
    swarm.best_x = moved(swarm.best_x)
    if swarm.last_best is not None:
        swarm.last_best = moved(swarm.last_best)
    if isinstance(swarm, SpeciesSwarm):
        swarm.optima = moved(swarm.optima)
    if isinstance(swarm, MultiSwarm | Population):
        swarm.anchors = moved(swarm.anchors)
        swarm.shift = moved.length(swarm.shift)
    if isinstance(swarm, MultiSwarm):
        swarm.leaders = moved(swarm.leaders)
        swarm.travelled = moved.length(1.0) * swarm.travelled
    if isinstance(swarm, Population):
        swarm.records = moved.length(1.0) * swarm.records


def rescale_climber(climber: Climber, moved: Rescaling) -> None:
    climber.mean = moved(climber.mean)
    climber.origin = moved(climber.origin)
    climber.best_x = moved(climber.best_x)
    climber.radius = moved.length(climber.radius)
    climber.first_radius = moved.length(climber.first_radius)
    if (trail := climber.trail) is not None:
        trail.places = moved(trail.places)
        trail.forecast = None if trail.forecast is None else moved(trail.forecast)


def rescale(state: Any, edges: Ints, whole: Rescaling) -> None:
    for c, population in populations(state):
        span = slice(edges[c], edges[c + 1])
        moved = Rescaling(whole.stretch[span], whole.offset[span])
        if isinstance(population, Component):
            for swarm in (population.explorer, *population.exploiters):
                rescale_swarm(swarm, moved)
            population.archive = [Move(moved(before), moved(after)) for before, after in population.archive]
        elif isinstance(population, Team):
            for climber in filter(None, (population.scout, *population.racers)):
                rescale_climber(climber, moved)
            population.shift = moved.length(population.shift)
        else:
            rescale_swarm(population, moved)


# %% [markdown]
# We draw a swarm in the user's units, and move the bounds so that they cut off part of it.

# %%
new = make_box(np.array([0.4, -0.3]), np.array([1.6, 1.3]))
swarm = random_swarm(10, 2, rng)
before, untreated = old.in_units(swarm.best_x), new.in_units(swarm.best_x)
rescale([swarm], np.array([0, 2]), rescaling(old, new))
after = new.in_units(swarm.best_x)

for axes, points, title in zip(plotting.panels(2, (4, 3.9)), [untreated, after], ["left alone", "rescaled"]):
    for box, line, name in [(old, ":", "old bounds"), (new, "-", "new bounds")]:
        axes.add_patch(Rectangle(box.low, *(box.high - box.low), fill=False, ec="black", ls=line, label=name))
    axes.plot(*np.stack([before, points]).transpose(2, 0, 1), color="0.7", linewidth=1)
    plotting.dots(axes, before, "point", "before", size=90)
    plotting.dots(axes, points, "memory", "after")
    plotting.label(axes, "$x_1$", "$x_2$", title, aspect="equal")
axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
assert np.allclose(after, before.clip(new.low, new.high)) and not np.allclose(after, before)


# %% [markdown]
# Left alone, the memories are dragged along with the box. Rescaled, they stay where they were, and those that the bounds exclude go to the nearest point allowed.
# The tracker then reacts as it does to a change, since the moved points have other values.
#
# ## 3. Changes that nobody announces
#
# Here is a bowl that jumps by itself, every 1,700 evaluations. We let one call run through five jumps, and then ask the bowl about the point that we got.

# %%
class Jumping:
    calls = 0

    def __call__(self, x):
        jumps = self.calls // 1700
        self.calls += 1
        return np.sum((x - np.sin(jumps)) ** 2)


bowl = Jumping()
best = neuropso.Tracker([(-5, 5)] * 4, seed=0).solve(bowl, 6 * 1700 - 1)
value_now = bowl(best.x)
print(f"the tracker reports {best.value:.0f}, but that point now has the value {value_now:.0f}")
assert best.value < 0.01 and value_now > 1

# %% [markdown]
# The tracker holds on to a record from a bowl that is gone. It has to test its own memory from time to time.
#
# [Details 5](05_safeguards.ipynb) tells from *witnesses*, points with known values, whether a function has changed. An `Objective` keeps a few: its best point, and up to three that it sampled
# on the way. To watch, we ask one witness between cycles, as often as 4% of the evaluations allow. We call that a *look*. At least every other look goes to the best point, which matters most.
#
# There is a trap. The latest best point may have been found *after* a change. Its value is then up to date, and it would confirm itself. So each look asks the
# witnesses that we had at the previous look, and notes the present ones for the next.
#
# That is `Watch`. Its helper `next_witnesses` matters only with noise. The best value is then the luckiest draw, so we keep one witness, with the median of five fresh values.
# While it stays the best point it keeps that value, so that changes too small for one look add up.

# %%
# Exported to neuropso.method.details.steering
WATCH_SHARE = 0.04


def next_witnesses(objective: Objective, known: Survey | None, previous: Floats | None) -> Floats:
    witnesses = credible(objective.witnesses)
    if known is None or not known.noisy or not objective.remaining:
        return witnesses
    point = witnesses[0, :-1]
    if previous is not None and np.array_equal(previous[0, :-1], point):
        return previous  # so that a slow drift adds up
    draws = objective.evaluate_rows(np.tile(point, (5, 1)))
    return np.append(point, np.median(draws))[None]


@dataclass
class Watch:
    witnesses: Floats | None = None  # as they were at the previous look, best first
    looks: int = 0
    spent: int = 0

    def is_due(self, evaluations: int) -> bool:
        """Does its share of the call's evaluations allow a look?"""
        return self.witnesses is None or self.spent + 1 <= WATCH_SHARE * evaluations

    def sees_change(self, objective: Objective, known: Survey | None, expected: bool = False) -> bool:
        if objective.remaining < 2:
            return False
        used = objective.used
        latest = next_witnesses(objective, known, self.witnesses)
        changed = False
        if self.witnesses is not None:
            self.looks += 1
            turn = 0 if self.looks % 2 else self.looks // 2 % len(self.witnesses)
            changed = has_changed(objective, self.witnesses[[turn]], known, expected)
        self.witnesses = None if changed else latest
        self.spent += objective.used - used
        return changed


# %% [markdown]
# Let us spring the trap. A bowl sinks by 10 between two looks, and the search finds a better point before the second.

# %%
depth = 0
objective = Objective(lambda x: (x**2).sum(axis=1) - depth, old, budget=100, maximize=False)
watch = Watch()
objective(rng.uniform(-50, 50, (10, 2)))
watch.sees_change(objective, None)  # the first look only notes the witnesses

depth = 10
objective(rng.uniform(-50, 50, (10, 2)))
by_the_latest = has_changed(objective, objective.witnesses[:1], None)
by_the_watch = watch.sees_change(objective, None)
print(f"A change, says the latest best point: {by_the_latest}. Says the previous one: {by_the_watch}.")
assert by_the_watch and not by_the_latest

# %% [markdown]
# Only the older witness can tell. Now back to the jumping bowl, with `watch=True`. The history shows what the tracker saw.

# %%
tracker = neuropso.Tracker([(-5, 5)] * 4, seed=0)
tracker.solve(Jumping(), 6 * 1700, watch=True)

(axes,) = plotting.panels(1, (8, 3.2))
for _, rows in tracker.history.groupby("environment"):
    axes.semilogy(rows.evaluations, rows.best_value, color=plotting.COLORS[0])
axes.vlines(1700 * np.arange(1, 6), 0, 1, "0.4", ":", transform=axes.get_xaxis_transform())
plotting.label(
    axes, "evaluations", "best value", "a curve for each environment seen; dotted lines are the true jumps"
)
ends = tracker.history.groupby("environment").evaluations.max()
assert len(ends) == 6 and (ends % 1700 < 150).all()


# %% [markdown]
# The tracker was told nothing, and yet begins another environment just after each jump. The best value leaps up there, because the old one no longer counts, and falls as the swarms close in again.
#
# ## 4. Limits that move, and changes that never stop
#
# ### A limit that moves
#
# A constraint ([Beyond 8](../beyond/08_constraints.ipynb)) can change while the objective stays as it is. No witness then has another value, and the tracker would go on offering a point that is now forbidden.
#
# So we note the constraints' values at the witnesses too, and compare them at the next look. That costs no evaluation. A constraint may be noisy, so a value that differs is held against 16 repeats.

# %%
# Exported to neuropso.method.details.steering
@dataclass
class LimitWatch:
    constraints: Constraints
    rows: Floats | None = None  # the witnesses of the previous look
    values: Floats | None = None  # and the constraints' values there

    def note(self, objective: Objective) -> None:
        self.rows = objective.witnesses[:, :-1]
        self.values = self.constraints(self.rows)

    def sees_change(self, objective: Objective) -> bool:
        rows, then = self.rows, self.values
        self.note(objective)
        if rows is None or then is None:
            return False
        differs = ~np.isclose(self.constraints(rows), then, rtol=1e-13, atol=0, equal_nan=True)
        differs[:, : len(self.constraints.matrix)] = False  # a linear constraint is read only once
        suspects = np.argwhere(differs)[:4]
        return any(is_outside(then[i, k], self.constraints(rows[[i] * 16])[:, k]) for i, k in suspects)


# %%
objective = Objective(lambda x: (x**2).sum(axis=1), old, budget=100, maximize=False)
objective(rng.uniform(-50, 50, (10, 2)))
supply = 2.0
limit = parse_constraints({"type": "ineq", "fun": lambda x: supply - x.sum()}, old)
watch, limits = Watch(), LimitWatch(limit)
verdicts = []
for supply in (2.0, 2.0, 0.5):
    verdicts.append((watch.sees_change(objective, None), limits.sees_change(objective)))
    print(f"supply {supply}: a change, says the watch: {verdicts[-1][0]}; says the watch on limits: {verdicts[-1][1]}")
assert verdicts == [(False, False), (False, False), (False, True)]

# %% [markdown]
# Only the second watch sees the supply fall.
#
# ### A drift
#
# If the function or a limit *drifts*, every look finds a change. Ignoring that leaves the search with an outdated record. But reacting to each is no good either: a reaction scatters the swarms, and they need time to close in again.
#
# A `Lookout` holds both watches, and sets the pace. If a change comes at the very first look that could show one, it takes the function to be drifting. Then three rules apply, until a look finds nothing:
#
# - After each reaction the search gets a *rest* of 40 evaluations per variable.
# - If the search has gained ten times more on the witness than the witness has drifted, the drift does not matter yet, and there is no reaction.
# - Looks may take twice their usual share. Under noise they are dear, and would otherwise come too late.
#
# A random walk is dear to tell from noise ([Details 5](05_safeguards.ipynb)), and we cannot afford that at every look. So once the function has drifted, the lookout *expects* a change,
# and accepts a weaker sign of one, until several looks in a row have found nothing.

# %%
# Exported to neuropso.method.details.steering
REST = 40  # evaluations per variable
PROGRESS = 10


@dataclass
class Lookout:
    """Decides when to look, and whether what is seen calls for a reaction."""

    watch: Watch
    limits: LimitWatch | None = None
    quiet_looks: int = 2  # since the last change; the first only notes the witnesses
    drifting: bool = False
    drifted: int = 0  # evaluations made during drifts; they count twice towards the share for looks

    def is_due(self, objective: Objective, evaluations: int) -> bool:
        resting = self.drifting and self.quiet_looks > 0 and objective.used < REST * objective.dimension
        return not resting and self.watch.is_due(evaluations + self.drifted)

    def expects_change(self, known: Survey | None) -> bool:
        has_drifted = self.drifted > 0 or (known is not None and known.drifting)
        return has_drifted and self.quiet_looks < 5

    def sees_change(self, objective: Objective, known: Survey | None) -> bool:
        if objective.remaining < 2:
            return False
        earlier = self.watch.witnesses
        limit_moved = earlier is not None and self.limits is not None and self.limits.sees_change(objective)
        value_moved = not limit_moved and self.watch.sees_change(objective, known, self.expects_change(known))
        if value_moved and self.drifting and earlier is not None:
            self.watch.spent += min(1, objective.remaining)
            if is_outrun(objective, earlier[0]):
                return False
        if not (limit_moved or value_moved):
            self.quiet_looks += 1
            self.drifting &= self.quiet_looks < 2
            return False
        self.drifting = self.quiet_looks < 2
        self.drifted += objective.used if self.drifting else 0
        self.quiet_looks = 0
        self.watch.witnesses = None
        if self.limits is not None:
            self.limits.rows = None
        return True


# %%
# Exported to neuropso.method.details.steering
def is_outrun(objective: Objective, witness: Floats) -> bool:
    """Has the search gained much more on this witness than the witness has drifted?"""
    now = objective.evaluate_rows(witness[None, :-1])
    return bool(len(now) and objective.best_value - now[0] > PROGRESS * abs(now[0] - witness[-1]))


# %% [markdown]
# Here is a bowl whose bottom moves at every evaluation. We compare one plain call, one that watches, and a user who knows of the drift and makes a call for every 200 evaluations.

# %%
def errors_under_drift(calls, **options):
    errors = []

    def drifting(x):
        errors.append(np.sum((x - 3 * np.sin(len(errors) / 2000 + np.arange(4))) ** 2))
        return errors[-1]

    tracker = neuropso.Tracker([(-5, 5)] * 4, seed=0, safeguards=False, groups=np.arange(4)[:, None])
    for _ in range(calls):
        tracker.solve(drifting, 8000 // calls, **options)
    return np.reshape(errors, (-1, 200)).min(axis=1)


plain, watching, sliced = errors_under_drift(1), errors_under_drift(1, watch=True), errors_under_drift(40)
(axes,) = plotting.panels(1, (8, 3.2))
for errors, line, name in [(plain, ":", "one call"), (watching, "-", "one call that watches"), (sliced, "--", "calls of 200")]:
    axes.semilogy(200 * np.arange(1, 41), errors, line, label=name)
plotting.label(axes, "evaluations", "least error in each 200")
axes.figure.legend(loc="outside lower center", ncols=3)
assert np.median(watching) < 3 * np.median(sliced) and np.median(watching) < np.median(plain) / 10

# %% [markdown]
# The plain call is left behind. The one that watches keeps up about as well as the user who knows.
#
# ## What we learned
#
# All three options keep what the tracker knows, and correct only what has become wrong or was missing.
#
# - A known point gets a swarm of its own, so that it is improved as well as remembered.
# - When the bounds move, memories keep their place in the user's units, not in the cube.
# - An unannounced change shows in a point that was evaluated *before* it. So the watch asks the witnesses of its previous look.
# - Constraints can be watched for free. A drift is followed at a steady pace, rather than at every look.
#
# ## Exercises
#
# 1. How rough may the guess for `needle` be? Work out the radius of the narrow well, and try guesses at several distances from its bottom.
# 2. Solve a function with two wells. Then narrow the bounds for one call, so that they shut out the deeper well, and widen them again. Does the tracker still know that well?
# 3. Add noise with a standard deviation of 0.01 to `Jumping`. Which jumps are noticed late, which not at all, and why?
#
# [Solutions](../solutions/details/08_solutions.ipynb)
#
# Next: [Details 8](08_differences.ipynb)

# %% [markdown]
# # Details 6 · What watching costs
#
# **If nobody tells the tracker of a change, does it notice every one, and how much worse are its answers?**
#
# [Details 6](06_steering.ipynb) built `watch=True`. Here we measure it on a benchmark that we did not write: the moving peaks of the package DEAP, in its "scenario 2", with five variables.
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
# [Solutions](../solutions/details/11_solutions.ipynb) · Next: [Details 7 · One call, step by step](07_one_call.ipynb)
