# %% [markdown]
# # Details 6 · Steering a tracker
#
# **How does a tracker use a known point, follow bounds that move, and notice changes that nobody announces?**
#
# ## Overview
#
# On a benchmark, an algorithm starts from nothing, keeps its bounds, and is told of every change. Real problems differ.
# Suppose that you schedule a power plant. `Tracker.solve` has an option for each of these situations:
#
# | Part | Your situation | Option | What the tracker does |
# |---|---|---|---|
# | 1 | You have yesterday's schedule | `x0=` | It starts a subpopulation (a swarm) at that point |
# | 2 | A generator can give only half its power today | `bounds=` | It converts the positions that it remembers to the new bounds |
# | 3 to 6 | Demand shifts without notice | `watch=True` | It re-evaluates known points from time to time, and reacts when their values change |
#
# You could handle the last two by starting a new tracker, but that would lose every peak that the old one has found.
#
# **What you need to know.**
#
# - A point in `x0` need not have a good value, but it must lie in the basin of a good optimum. At most five points get
#   a swarm.
# - An optimum that new bounds exclude is forgotten. If you expect the bounds to widen again, keep the old best point
#   and pass it as `x0`.
# - Watching takes about 4% of the evaluations. On a moving peaks benchmark it counted every environment in all 30 runs.
#   The tracker's *offline error*, its error averaged over all evaluations, was 10% to 20% higher than when it was told
#   of the changes, a difference that could be chance
#   (part 6).
# - Under noise, changes are noticed later, and small ones may be missed. Changes that come faster than the tracker
#   tests for them count as one.
#
# This note builds on [notebook 06](../06_neuro_pso.ipynb) and on part 8 of [Details 5](05_safeguards.ipynb). All its
# demonstrations minimize, except the last.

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
import pandas as pd
from matplotlib.patches import Rectangle

import neuropso
from neuropso import plotting
from neuropso.analysis.statistics import compare_seeds
from neuropso.core.box import make_box
from neuropso.report import comparisons
from neuropso.study.results import committed
from neuropso.tracking.scipy_constraints import parse_constraints

plotting.style()
rng = np.random.default_rng(1)


# %% [markdown]
# ## 1. A known point
#
# This function of ten variables has a narrow, deep well beside a broad and shallower one. We first solve it without any
# help.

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
plotting.label(cut, "position on the diagonal", "value", "along the diagonal of the box", legend=True)
assert 5 <= unaided.best_value.min() < 5.1


# %% [markdown]
# The figure shows a cut through both wells, and that the search has ended at the bottom of the broad one, with the
# value 5. Outside the narrow well every slope leads there, and in ten variables a random point hardly ever falls
# inside. A user who knows roughly where the narrow well is should be able to say so.
#
# ### Finding each component's population
#
# To use such a hint, we must reach into the algorithm's state. Each built-in algorithm keeps one object for each
# component, which we call its *population*. There are three kinds:
#
# | Class | Used by | What it holds |
# |---|---|---|
# | `Component` | Neuro-PSO, CTR and TMMO | an explorer swarm and several exploiter swarms |
# | `Swarm` and its subclasses | GCM-PSO ([notebook 07](../07_baselines.ipynb)) and the baselines of [Beyond 7](../beyond/07_field_baselines.ipynb) | all the particles in one array |
# | `Team` | `racing-es` ([Beyond 3](../beyond/03_racing_es.ipynb)) | several evolution strategies, each a `Climber` |
#
# `populations` finds these objects in any nest of lists, dicts and dataclasses. So it also serves an algorithm of your
# own that is built from them. For any other algorithm, the options still reach the context vector.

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


# %% [markdown]
# We try it on a made-up state, which holds a counter and two populations.

# %%
state = {
    "calls": 7,
    "mine": [Component(random_swarm(10, 3, rng, owner=0)), random_swarm(10, 2, rng, owner=1)],
}
found = [(c, type(population).__name__) for c, population in populations(state)]
assert found == [(0, "Component"), (1, "Swarm")]
found


# %% [markdown]
# It finds both populations, and passes over the counter.
#
# ### Starting a swarm at the point
#
# It is not enough to make the known point the context vector. The point would be remembered, but there might be no
# swarm near enough to improve it. So each component gets a new exploiter there. One particle is placed on the point,
# and the others within 1 of it in each coordinate. Algorithms always search the *cube* $[-50, 50]^D$, to which the
# user's bounds are scaled, so 1 is a hundredth of the range.
#
# The other kinds of population do the equivalent. A `Team` starts a new evolution strategy at the point, and a single
# large swarm moves a tenth of its particles there. We use only the five best points, so that the search keeps
# exploring.

# %%
# Exported to neuropso.method.details.steering
def around(point: Floats, particles: int, rng: Generator) -> Floats:
    offsets = rng.uniform(-1, 1, (particles, len(point)))
    offsets[0] = 0
    return point + offsets


def suggest(state: Any, edges: Ints, points: Floats, rng: Generator) -> None:
    """Give each component its part of these points of the cube, which come best first."""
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
# Now we solve `needle` again, with a rough guess at the position of the narrow well.

# %%
guess = 3 + rng.normal(0, 0.1, 10)
aided = solved(x0=guess)

(curves,) = plotting.panels(1, (6, 3.2))
curves.semilogy(unaided.evaluations, unaided.best_value, "--", label="without x0")
curves.semilogy(aided.evaluations, aided.best_value, label="with x0")
plotting.label(curves, "evaluations", "best value", legend=True)
assert aided.best_value.min() < 0.1 < needle(guess[None]) < 5 <= unaided.best_value.min()


# %% [markdown]
# The curves show that with the guess the search descends into the narrow well, while without it the search stays at 5.
# The guess is far from exact. It only has to lie in the right well, and its exploiter does the rest.
#
# ## 2. Bounds that move
#
# The tracker stores all positions as points of the cube, and the bounds say what those points mean. With the bounds
# $[0, 1]$, an optimum at $x = 1$ is stored as the cube's upper bound, 50. If we widen the bounds to $[-1, 3]$, that
# same 50 means $x = 3$. The optimum has not moved, and yet the tracker has lost it.
#
# So we must convert the stored positions. A point $z$ of the cube stands for $x = m + s z$ in the user's units, where
# $m$ is the middle of the bounds and $s$ is a hundredth of their range. The new bounds have another middle $m'$ and
# another scale $s'$. To keep $x$ the same, we solve $m' + s' z' = m + s z$ for the new position:
#
# $$z' = \underbrace{\frac{s}{s'}}_{\text{stretch}}\, z + \underbrace{\frac{m - m'}{s'}}_{\text{offset}} .$$
#
# This holds for each variable separately. A position that falls outside the cube is clamped to the nearest bound.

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
# Let us check our example by hand. When $[0, 1]$ is widened to $[-1, 3]$, the stretch is $0.01 / 0.04 = 0.25$, and the
# offset is $(0.5 - 1) / 0.04 = -12.5$. The old upper bound, $z = 50$, means $x = 1$. That is the middle of the new
# bounds, so it should become $z' = 0$.

# %%
old, wide = make_box(np.zeros(2), np.ones(2)), make_box(np.full(2, -1.0), np.full(2, 3.0))
moved = rescaling(old, wide)
print("stretch", moved.stretch, " offset", moved.offset, " the old bounds become", moved(np.array([-50, 50])))
assert np.allclose(moved(np.array([-50, 50])), [-25, 0])


# %% [markdown]
# It does. Now we apply the conversion to everything that a population stores, by two rules:
#
# - **Positions** are stretched and offset. These are the particles, their personal bests, and the archive of moves from
#   which the network learns.
# - **Differences of positions** are only stretched, because the offset cancels. These are velocities, step sizes and
#   estimates of the shift severity.
#
# `rescale_swarm` does this for a swarm. The baselines' swarms store a few more positions and lengths, which follow the
# same rules.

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


# %% [markdown]
# `rescale_climber` does the same for one evolution strategy of `racing-es` ([Beyond 1](../beyond/01_climber.ipynb)).
# Its covariance is left as it is, because it soon adapts by itself. `rescale` then visits every population.

# %%
# Exported to neuropso.method.details.steering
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
# To see the effect, we draw a swarm's personal bests in the user's units, and move the bounds so that they exclude some
# of them.

# %%
new = make_box(np.array([0.4, -0.3]), np.array([1.6, 1.3]))
swarm = random_swarm(10, 2, rng)
before, untreated = old.in_units(swarm.best_x), new.in_units(swarm.best_x)
rescale([swarm], np.array([0, 2]), rescaling(old, new))
after = new.in_units(swarm.best_x)

for axes, points, title in zip(plotting.panels(2, (4, 3.9)), [untreated, after], ["without conversion", "with conversion"]):
    for box, line, name in [(old, ":", "old bounds"), (new, "-", "new bounds")]:
        axes.add_patch(Rectangle(box.low, *(box.high - box.low), fill=False, ec="black", ls=line, label=name))
    axes.plot(*np.stack([before, points]).transpose(2, 0, 1), color="0.7", linewidth=1)
    plotting.dots(axes, before, "point", "personal best before", size=90)
    plotting.dots(axes, points, "memory", "after")
    plotting.label(axes, "$x_1$", "$x_2$", title, aspect="equal")
axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
assert np.allclose(after, before.clip(new.low, new.high)) and not np.allclose(after, before)


# %% [markdown]
# The figure shows that without conversion the personal bests are dragged along with the bounds (left), while with it
# they stay where they were (right). Those that the new bounds exclude move to the nearest point allowed, and nothing
# records where they came from. Since those points now have other values, the tracker then reacts as it does to a
# change.
#
# ## 3. Changes that nobody announces
#
# This bowl jumps to a new position every 1,700 evaluations, without telling anyone. We let one call run through five
# jumps, and then evaluate the point that it returns.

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
# The tracker reports a value from a bowl that no longer exists. No later point could beat that value, so it was never
# replaced.
#
# The remedy is to re-evaluate known points from time to time. Such points are called *change detectors* (`witnesses`),
# and part 8 of Details 5 decides from them whether the function has changed. An `Objective` keeps up to four: its best
# point, and three others that it has evaluated.
#
# With `watch=True`, the tracker tests one detector between two cycles. We call this a *detection test* (a `look` in the
# code). Three rules govern these tests:
#
# 1. **They may take 4% of the evaluations.** A test is made whenever that share allows.
# 2. **At least every second test uses the best point**, because its value matters most.
# 3. **Each test uses the detectors that were noted at the previous test.** The current best point may have been found
#    *after* the change. Its value would then be up to date, and it would show nothing.
#
# Noise needs one more rule, because the best point's value is then the luckiest of many draws. So under noise,
# `next_witnesses` keeps just one detector, and gives it the median of five fresh values. It keeps that value for as
# long as the point stays the best, so that changes too small for one test can add up.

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
    witnesses: Floats | None = None  # the change detectors, as they were at the previous test, best first
    looks: int = 0
    spent: int = 0

    def is_due(self, evaluations: int) -> bool:
        """Does its share of the call's evaluations allow a detection test?"""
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
# Here is the third rule at work. A bowl sinks by 10 between two tests, and the search finds a better point before the
# second test.

# %%
depth = 0
objective = Objective(lambda x: (x**2).sum(axis=1) - depth, old, budget=100, maximize=False)
watch = Watch()
objective(rng.uniform(-50, 50, (10, 2)))
watch.sees_change(objective, None)  # the first test only notes the detectors

depth = 10
objective(rng.uniform(-50, 50, (10, 2)))
by_the_latest = has_changed(objective, objective.witnesses[:1], None)
by_the_watch = watch.sees_change(objective, None)
print("the current best point shows a change: ", by_the_latest)
print("the previous best point shows a change:", by_the_watch)
assert by_the_watch and not by_the_latest

# %% [markdown]
# Only the older detector shows the change. Now we return to the jumping bowl, with `watch=True`.

# %%
tracker = neuropso.Tracker([(-5, 5)] * 4, seed=0)
tracker.solve(Jumping(), 6 * 1700, watch=True)

(axes,) = plotting.panels(1, (8, 3.2))
for _, rows in tracker.history.groupby("environment"):
    axes.semilogy(rows.evaluations, rows.best_value, color=plotting.COLORS[0])
axes.vlines(1700 * np.arange(1, 6), 0, 1, "0.4", ":", transform=axes.get_xaxis_transform())
plotting.label(axes, "evaluations", "best value", "one curve for each environment that the tracker detects")
ends = tracker.history.groupby("environment").evaluations.max()
assert len(ends) == 6 and (ends % 1700 < 150).all()


# %% [markdown]
# The figure shows that the tracker begins a new environment just after each true jump, which the dotted lines mark. The
# best value rises there, because the old one no longer counts, and it falls again as the swarms close in.
#
# ## 4. Constraints that change
#
# A constraint ([Beyond 8](../beyond/08_constraints.ipynb)) can change while the objective stays as it is. The detectors
# then keep their values, and the tracker would go on offering a point that has become infeasible.
#
# So `LimitWatch` also notes the constraints' values at the detectors, and compares them at the next test. That costs
# nothing from the budget, which counts only evaluations of the objective. A constraint may be noisy, so a value that
# differs is compared with 16 repeats, by the test of Details 5.

# %%
# Exported to neuropso.method.details.steering
@dataclass
class LimitWatch:
    constraints: Constraints
    rows: Floats | None = None  # the change detectors of the previous test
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


# %% [markdown]
# In this example the variables may add up to at most the `supply`, which falls before the third test.

# %%
objective = Objective(lambda x: (x**2).sum(axis=1), old, budget=100, maximize=False)
objective(rng.uniform(-50, 50, (10, 2)))
supply = 2.0
limit = parse_constraints({"type": "ineq", "fun": lambda x: supply - x.sum()}, old)
watch, limits = Watch(), LimitWatch(limit)
verdicts = []
for supply in (2.0, 2.0, 0.5):
    verdicts.append((watch.sees_change(objective, None), limits.sees_change(objective)))
    print(f"supply {supply}: change in the objective: {verdicts[-1][0]}, in the constraints: {verdicts[-1][1]}")
assert verdicts == [(False, False), (False, False), (False, True)]

# %% [markdown]
# The objective shows no change, but the constraint does.
#
# ## 5. A function that never stops changing
#
# If the function or a constraint *drifts*, changing a little at every evaluation, every test finds a change. Ignoring
# these changes would leave the search with an outdated best value. But reacting to each of them is no better, because a
# reaction re-diversifies the swarms, and they need time to converge again.
#
# So we slow the reactions down. We take the function to be drifting if a change shows at the very first test after a
# reaction that could show one. Four rules then apply:
#
# 1. After each reaction, the search runs undisturbed for 40 evaluations per variable (`REST`).
# 2. If the search has improved on the detector by ten times more than the detector's value has drifted (`PROGRESS`),
#    the drift does not matter yet, and there is no reaction.
# 3. The tests may take twice their usual share of the evaluations. Under noise they are expensive, and would otherwise
#    come too late.
# 4. A change is *expected*, so weaker evidence is accepted for it (stage 4 in Details 5). The full test for a random
#    walk would cost too much to repeat every time.
#
# The first three rules end when a test finds nothing, and the fourth when several tests in a row have found nothing.
# `is_outrun` is the condition of rule 2.

# %%
# Exported to neuropso.method.details.steering
REST = 40  # evaluations per variable
PROGRESS = 10


def is_outrun(objective: Objective, witness: Floats) -> bool:
    """Has the search improved on this detector by much more than its value has drifted?"""
    now = objective.evaluate_rows(witness[None, :-1])
    return bool(len(now) and objective.best_value - now[0] > PROGRESS * abs(now[0] - witness[-1]))


# %% [markdown]
# A `Lookout` applies the rules. It holds a `Watch` for the objective and, if there are constraints, a `LimitWatch` for
# them.

# %%
# Exported to neuropso.method.details.steering
@dataclass
class Lookout:
    """Decides when to test for a change, and whether the outcome calls for a reaction."""

    watch: Watch
    limits: LimitWatch | None = None
    quiet_looks: int = 2  # tests since the last change; the first only notes the detectors
    drifting: bool = False
    drifted: int = 0  # evaluations made during drifts; they count twice towards the share for tests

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


# %% [markdown]
# We try it on a bowl whose bottom moves at every evaluation, and compare three users. The first makes one plain call,
# and the second makes one call with `watch=True`. The third knows about the drift, and announces a change after every
# 200 evaluations.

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
curves = [(plain, ":", "one plain call"), (watching, "-", "watch=True"), (sliced, "--", "a call every 200 evaluations")]
for errors, line, name in curves:
    axes.semilogy(200 * np.arange(1, 41), errors, line, label=name)
plotting.label(axes, "evaluations", "lowest error in the\nlast 200 evaluations")
axes.figure.legend(loc="outside lower center", ncols=3)
assert np.median(watching) < 3 * np.median(sliced) and np.median(watching) < np.median(plain) / 10

# %% [markdown]
# The figure shows that the plain call is left behind, while the call that watches keeps up about as well as the user
# who knows about the drift.
#
# ## 6. What watching costs
#
# Does a watching tracker notice every change, and how much worse are its answers? We measure that on a benchmark that
# we did not write: the moving peaks benchmark of the package DEAP, in its "scenario 2" with five variables. (DEAP comes
# with the `peers` extra, which `make lab` installs.)
#
# This benchmark changes by itself after a fixed number of evaluations. That number is its *change frequency*
# (`period`). It also keeps its own *offline error*, which is the gap between the optimum and the best value since the
# last change, averaged over all evaluations.
#
# A run lasts for 100 environments, and its algorithm is `racing-es`. A tracker that is *told* of the changes gets one
# call for each environment. A tracker that is *watching* gets a single call for the whole run. We hand it a `Watch` of
# our own, so that we can read afterwards how many evaluations its tests took.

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
# The scenario's change frequency is 5,000. A watching call plans its search in blocks of $500 D$ evaluations
# ([Details 7](07_one_call.ipynb)), and 5,000 is a multiple of that, which might flatter it. So we also try 4,700. The
# function `runs` lists the runs, which `make extras` performs and stores.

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


# %% [markdown]
# `committed` reads the stored results, which have 15 seeds for each of the three cases.

# %%
stored = committed("watching")
stored["case"] = stored.setting + stored.function.str.replace("period", ", a change every")
assert len(stored) == 45 and (stored.environments_seen == PERIODS).all(), "a run has miscounted the environments"
assert 0.035 < stored.share_watching.max() < 0.045, "watching no longer takes about 4% of the evaluations"

errors = stored.pivot(index="seed", columns="case", values="offline_error")
comparisons.seed_by_seed(errors, "", "offline error")

# %% [markdown]
# The figure shows the offline error of every run, and that being told of the changes is not consistently better than
# watching for them. Every watching run counted exactly 100 environments, and spent about 4% of its evaluations on
# detection tests.
#
# To put a number on the cost, we divide the error with watching by the error when told, on the same seeds.
# [Practice 3](../practice/03_statistics.ipynb) explains this ratio and its 95% confidence interval.

# %%
told = errors["told, a change every 5000"].to_numpy()
cost = pd.DataFrame({case: compare_seeds(errors[case].to_numpy(), told) for case in errors.filter(like="watching")}).T
cost = cost[["ratio", "low", "high"]].astype(float)
assert (cost.low < 1).all() and cost.high.between(1.5, 1.65).all(), "the intervals are no longer as described below"
assert cost.ratio.between(1.1, 1.2).all(), "the error with watching is no longer 10% to 20% higher"
cost.set_axis(["error divided by the error when told", "interval from", "to"], axis=1).round(2)

# %% [markdown]
# We find no clear cost of watching. The error is 10% to 20% higher in these runs, but the runs differ so much from seed
# to seed that both intervals include 1. They also leave room for an error that is half as large again.
#
# Next: [Details 7 · One call, step by step](07_one_call.ipynb)
