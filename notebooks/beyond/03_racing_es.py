# %% [markdown]
# # Beyond 3 · A race of climbers
#
# **A climber finds the top of one peak. Which peak deserves the evaluations, and how do we find the others?**
#
# Neuro-PSO gives steps to every swarm that is awake, whether or not its peak can be the tallest. Here the climbers of
# [Beyond 1](01_climber.ipynb) have to earn theirs. They have two jobs, which match the paper's two kinds of swarm:
#
# | Job | What it does | In Neuro-PSO |
# |---|---|---|
# | *racer* | follows one known peak | exploiter |
# | *scout* | looks for a new peak | explorer |
#
# We build the **race** (part 1), then the **scouts** (part 2), then what happens **at a change** (part 3), and how a **forecast** helps with that (part 4). Part 5 puts them together as
# `racing-es`. The variables are split into components, and scored in a context, as in [notebook 04](../04_cbcc.ipynb).

# %%
# Exported to neuropso.method.beyond.racing_es
import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import EDGE
from neuropso.core.objective import Objective
from neuropso.core.retired import RetiredSettings
from neuropso.core.settings import Ours
from neuropso.method.details.search import Search
from neuropso.method.beyond.climber import Climber, ClimberSettings, learn, new_climber, propose, trust
from neuropso.method.beyond.forecast import extended
from neuropso.method.neuro_pso import Algorithm
from neuropso.method.swarms import distance

# %%
import copy

import pandas as pd

from neuropso import GMPB, Setting, plotting
from neuropso.core.box import make_box
from neuropso.method.cbcc import new_context
from neuropso.method.details.failures import ground
from neuropso.method.neuro_pso import new_memory, run_environment
from neuropso.drawings import climbers as draw
from neuropso.drawings.particles import backdrops, legend_below

plotting.style()
rng = np.random.default_rng(2)


# %% [markdown]
# ## 1. The race
#
# Each component has a *team*: its racers, and at most one scout. The racer with the best value is the *leader*. (In a swarm, that word meant the point that particles follow. Nobody follows this one.)

# %%
# Exported to neuropso.method.beyond.racing_es
@dataclass(eq=False)
class Team:
    owner: int  # its component
    d: int
    pairs: int  # k, the mirrored pairs of a generation
    shift: float  # how far a peak moves at a change: part 3
    rise: float = 0.0  # the height that a racer regains after a change: part 3
    racers: list[Climber] = field(default_factory=list)  # one per known peak
    scout: Climber | None = None  # looks for new peaks: part 2
    boldness: float = 1.0  # scales the next scout's radius: part 2
    scouting: int = 0  # evaluations spent on looking for peaks in this environment: part 2
    follow: float = 0.0  # the share of its promise that even a racer without hope counts on: part 4

    @property
    def leader(self) -> Climber:
        return max(self.racers, key=height)


def height(climber: Climber) -> float:
    return climber.best_value


# %% [markdown]
# Our toy problem is that of [notebook 03](../03_swarms.ipynb): two variables, and five gentle peaks. For now we cheat, and put a racer a little way from
# each top. `step` is one generation of one climber.

# %%
gentle = Setting(peaks=(5, 5), width=(2, 4), tau=(-0.1, 0.1), weight=(1, 1), shift=(3, 3))
benchmark = GMPB([2], gentle, seed=0, environments=20)
landscapes = list(benchmark)
peaks = landscapes[0].sub_functions[0].peaks


def step(climber, landscape):
    generation = propose(climber, 2, rng)
    learn(climber, generation, landscape(generation.points), ClimberSettings())


tallest_first = np.argsort(-peaks.heights)
starts = peaks.centers[tallest_first] + [[-5, 5], [2, 2], [2, -3], [-3, 2], [3, 2]]
racers = {name: new_climber(point, 4.0) for name, point in zip("ABCDE", starts)}
team = Team(owner=0, d=2, pairs=2, shift=3.0, racers=list(racers.values()))

(axes,) = backdrops(landscapes[:1], [""])
axes.figure.set_size_inches(5, 4)
for name, racer in racers.items():
    draw.outline(axes, racer, "white")
    plotting.dots(axes, racer.mean[None], "exploiter")
    axes.annotate(name, racer.mean + [5, 2], color="white", weight="bold")


# %% [markdown]
# A stands by the tallest peak and E by the lowest, but they do not know that. What each knows, after one generation, is its best value and its
# *promise*: about how much higher its top is. The promise is rough, so we give a racer the benefit of the doubt, and count it `optimism` times:
#
# $$\text{gain} = \text{best value} + \text{optimism}\cdot\text{promise} - \text{level}$$
#
# The *level* is the best score that the component has so far, so this gain is one that the racer hopes for, not one that it has made. A racer whose gain is not above 0 cannot win, and rests. The others are *hopeful*.
#
# Scores are in the units of the whole function, so gains can be compared between components too. But a climber in many variables needs more
# evaluations to collect its gain. With $d$ variables and $k$ pairs, a generation costs about $2k$ evaluations, and sees only $k$ of the $d$ directions.
# A climb takes generations roughly in proportion to $1 + d/k$, and so evaluations in proportion to $d + k$.
#
# So we rank the racers by *worth*, which is gain / $(d + k)$. The budget then flows to wherever most is
# left to gain; this takes the place of the paper's contribution-based allocation.

# %%
# Exported to neuropso.method.beyond.racing_es
class Entry(NamedTuple):
    """A climber that may run a generation."""

    team: Team
    climber: Climber
    worth: float = 0.0


def optimistic_height(racer: Climber, optimism: float) -> float:
    return racer.best_value + optimism * racer.promise if racer.promise < np.inf else np.inf


def hopefuls(teams: list[Team], levels: Floats, optimism: float) -> list[Entry]:
    """The racers that may still beat their component's level. One that has not looked yet is worth any price."""
    entries = []
    for team in teams:
        level = float(levels[team.owner])
        for racer in team.racers:
            gain = optimistic_height(racer, optimism) - level
            if team.follow:  # part 4
                gain = max(gain, team.follow * racer.promise)
            if gain > 0:
                entries.append(Entry(team, racer, gain / (team.d + team.pairs)))
    return entries


# %% [markdown]
# Not every hopeful runs. To be *worthy*, it must be worth at least a small share of the best one; the settings call that share `field`. And a team fields at most two racers at a time:
#
# - its *challenger*, the worthiest racer other than the leader, if any of those is worthy;
# - its leader, if that is challenged, or if it is worthy when compared only with the other teams' leaders.
#
# Why favour the leaders? A leader's promise dwindles as it nears its top. On worth alone it would wait behind every newcomer of every team.
# Yet the leaders' points are the answer that we deliver.
#
# Take two teams, and a share of 0.1. In the first, the leader is worth 0.3 and two other racers are worth 8 and 5. The second has only a leader, worth 0.2.
# The best worth is 8, so a challenger needs 0.8. The racer worth 8 runs, with its leader, and the one worth 5 waits for its turn. The second team's leader is far
# below 0.8, but it is compared only with the other leader's 0.3, and so runs too.

# %%
# Exported to neuropso.method.beyond.racing_es
def worthy(entries: list[Entry], share: float) -> list[Entry]:
    """Those worth at least this share of the best, the best first."""
    ranked = sorted(entries, key=lambda entry: entry.worth, reverse=True)
    return [entry for entry in ranked if not share or entry.worth >= share * ranked[0].worth]


def front_runners(entries: list[Entry], share: float) -> list[Entry]:
    leaders = {team: team.leader for team in {entry.team for entry in entries}}
    challengers: dict[Team, Entry] = {}
    for entry in worthy(entries, share):
        if entry.climber is not leaders[entry.team]:
            challengers.setdefault(entry.team, entry)
    leading = [entry for entry in entries if entry.climber is leaders[entry.team]]
    teams = dict.fromkeys([*challengers, *(entry.team for entry in worthy(leading, share))])
    return [Entry(team, leaders[team]) for team in teams] + list(challengers.values())


# %% [markdown]
# Let them race for 30 rounds. Each bar runs from a racer's best value up to its optimistic height.

# %%
row = plotting.panels(3, (3.2, 3.4), sharey=True)
shown = dict(zip([4, 10, 30], row))
level = -np.inf
for number in range(1, 31):
    for entry in front_runners(hopefuls([team], np.array([level]), optimism=2.2), share=0.1):
        step(entry.climber, landscapes[0])
    level = team.leader.best_value
    if number in shown:
        draw.hopes(shown[number], racers, 2.2, level, f"after round {number}")
        shown[number].label_outer()
legend_below(*row)

generations = pd.Series({name: racer.generations for name, racer in racers.items()}, name="generations")
assert team.leader is racers["A"] and generations["A"] > generations.sum() / 2
generations.to_frame().T


# %% [markdown]
# Once all have looked, the level rises with A, and the others' bars shrink to it or end below it. Most drop out without ever reaching their tops.
# A gets more generations than the other four together.
#
# Two racers may climb the same peak. If their best points come closer than the radius with which the worse one began, it goes. So does the lowest
# racer, when a full team gets a new one.

# %%
# Exported to neuropso.method.beyond.racing_es
def meet(team: Team, racer: Climber) -> None:
    """Of two racers on one peak, the worse goes."""
    for other in team.racers.copy():
        if other is racer or other.best_value == -np.inf:
            continue
        worse = racer if racer.best_value < other.best_value else other
        if distance(racer.best_x, other.best_x) < worse.first_radius:
            team.racers.remove(worse)
            if worse is racer:
                return


def enlist(team: Team, racer: Climber, most: int) -> None:
    while len(team.racers) >= most:
        team.racers.remove(min(team.racers, key=height))
    team.racers.append(racer)


# %%
twin = new_climber(racers["A"].best_x + 1, 4.0)
step(twin, landscapes[0])
enlist(team, twin, most=40)
before = len(team.racers)
meet(team, twin)
assert twin not in team.racers and racers["A"] in team.racers
print(f"{before} racers with a second one beside A, and {len(team.racers)} once they have met")


# %% [markdown]
# ## 2. Scouts
#
# Now without cheating. A scout is a climber that starts at a random point with a large radius. How large? If $n$ peaks share out the box, each
# has a cell whose width goes with $n^{-1/d}$. The scout looks over a part of that *spacing*, so it looks more closely as more peaks are known.
#
# A team's very first scout is the only answer that we have until it arrives, so it should not start just anywhere. It starts halfway between the best point so far and the middle of the box,
# which on average is the nearest place to an unknown top.
#
# A climber's radius shrinks as it nears a top. Once that has fallen to a small share of the first, the scout has *arrived*, and becomes a racer.

# %%
# Exported to neuropso.method.beyond.racing_es
def new_scout(team: Team, scout_radius: float, point: Floats) -> Climber:
    spacing = EDGE * math.sqrt(team.d) / (1 + len(team.racers)) ** (1 / team.d)
    return new_climber(point, team.boldness * scout_radius * spacing)


def starting_point(team: Team, search: Search) -> Floats:
    if team.racers:
        return search.rng.uniform(-EDGE, EDGE, team.d)
    first = search.context.edges[team.owner]
    return search.context.x[first : first + team.d] / 2


def has_arrived(scout: Climber, team: Team, arrival: float) -> bool:
    """One that has taken very long is taken to have arrived, so that the next can set out."""
    is_overdue = scout.generations > 100 * (1 + team.d / team.pairs)
    return scout.radius < arrival * scout.first_radius or is_overdue


# %% [markdown]
# Most random starts lead to a peak that we know, and climbing it again is a waste. So a scout **turns back** as soon as it is plainly heading
# for a higher racer: by default, when it has come half the way.

# %%
# Exported to neuropso.method.beyond.racing_es
def is_heading_for(scout: Climber, racer: Climber, share: float) -> bool:
    """Is the racer higher, and less than this share of the scout's way to it left?"""
    if racer.best_value <= scout.best_value:
        return False
    return distance(scout.mean, racer.best_x) < share * distance(scout.origin, racer.best_x)


# %% [markdown]
# Here are twelve scouts, one after another, for a team that knows only A and B.

# %%
team = Team(owner=0, d=2, pairs=2, shift=3.0, racers=[racers["A"], racers["B"]])
(axes,) = backdrops(landscapes[:1], [""])
axes.figure.set_size_inches(5.6, 4.8)
plotting.dots(axes, [racer.best_x for racer in team.racers], "best", "known before")
trips = []
for _ in range(12):
    scout = new_scout(team, scout_radius=0.4, point=rng.uniform(-EDGE, EDGE, 2))
    path, fate = [scout.mean], None
    while fate is None:
        step(scout, landscapes[0])
        path.append(scout.mean)
        if any(is_heading_for(scout, racer, share=0.5) for racer in team.racers):
            fate = "turned back"
        elif has_arrived(scout, team, arrival=0.1):
            fate = "arrived"
            team.racers.append(scout)
    trips.append({"fate": fate, "generations": scout.generations})
    draw.trip(axes, np.array(path), fate)
legend_below(axes)

costs = pd.DataFrame(trips).groupby("fate").generations.agg(scouts="count", mean_generations="mean")
assert costs.mean_generations["turned back"] < costs.mean_generations["arrived"] / 3
costs.round(1)


# %% [markdown]
# A scout that turns back costs a fraction of one that goes all the way.
#
# A large radius has a price: it steps over narrow peaks. So each scout that turns back makes the team less *bold*, and the next scout's radius
# smaller, until one finds something new. That rule is in `debrief`, in part 5.
#
# ## 3. After a change
#
# ### How far, and how high
#
# After a change every racer stands a little way from its top. Its radius should be about that distance, the *shift*. Its promise should be about the
# height that it has lost, the *rise*. We are told neither. But the leader has just been through it: the way from its origin to its best point
# was one shift, and the height that it gained was one rise. The team keeps a running mean of both. That of the shift is geometric, and falls
# faster than it grows, because a long way may have been a first climb rather than a shift.

# %%
# Exported to neuropso.method.beyond.racing_es
def learn_from_leader(team: Team) -> None:
    """How far did the leader have to go in the environment that has ended, and how much height did that regain?"""
    leader = team.leader
    if leader.best_value > -np.inf:
        ratio = max(distance(leader.best_x, leader.origin) / team.shift, 1e-3)
        weight = 0.5 if ratio < 1 else 0.1  # a long move may be a first climb rather than a shift
        team.shift = max(team.shift * ratio**weight, 1e-6)
    if leader.first_value > -np.inf:
        rise = min(leader.best_value - leader.first_value, 1e100)
        team.rise = 0.7 * team.rise + 0.3 * rise if team.rise else rise


# %% [markdown]
# ### What a racer keeps
#
# A racer starts again at its best point, and forgets its value. One that rested did not catch up with its peak, so its doubts add up. Random moves
# add up like the sides of a right triangle:
#
# $$r \leftarrow \sqrt{r^2 + \text{shift}^2}, \qquad \text{promise} \leftarrow \sqrt{\text{promise}^2 + \text{rise}^2}$$
#
# The longer a racer rests, the more it promises, and in time it is hopeful again. One exception: a racer that has just come a long way has probably stalled
# short of the top. It *carries* a share of that way into its radius, which lifts it out of the stall.
#
# The rise was measured on the leader's peak. A racer on a steeper peak loses more, and would never be hopeful again. But its own promise is the height gained over one radius, so we let the promise grow at least as
# many times as the radius does.
#
# The shape is worth keeping, since a ridge that has moved is still a ridge. But the peak may have moved across its crest, where the shape hardly looks.
# And a rippled peak may have taught it nonsense. So we mix it with a ball, and keep less of it the less the climber trusts it. Shapes mix through
# $A^\top A$, which up to a factor is the covariance of their offsets. A Cholesky decomposition, a kind of square root of a matrix, turns the mixture back into a shape.

# %%
# Exported to neuropso.method.beyond.racing_es
def faded(shape: Floats, kept: float) -> Floats:
    """A shape whose offsets spread as this share of the old ones, and for the rest as a ball."""
    spread = kept * shape.T @ shape + (1 - kept) * np.eye(len(shape))
    return np.linalg.cholesky(spread).T.copy()


def own_promise(racer: Climber, radius: float) -> float:
    return racer.promise * radius / racer.radius if racer.radius else 0.0


def restarted(racer: Climber, team: Team, carry: float, shape_memory: float) -> Climber:
    """The racer as it begins a new environment."""
    reach = max(team.shift, carry * distance(racer.best_x, racer.origin))
    fresh = new_climber(racer.best_x, math.hypot(racer.radius, reach))
    fresh.promise = math.hypot(racer.promise, team.rise) if team.rise else np.inf
    fresh.promise = max(fresh.promise, own_promise(racer, fresh.radius))
    fresh.trail = extended(racer.trail, racer.best_x)  # part 4
    fresh.smoothness = racer.smoothness
    fresh.shape = racer.shape
    if racer.shape is not None and racer.generations:
        fresh.shape = faded(racer.shape, shape_memory * trust(racer))
    return fresh


# %%
thin = new_climber(np.zeros(2), 0.2)
thin.shape = np.diag([1.41, 0.05])
thin.generations = 30

row = plotting.panels(2, (3.4, 3.2), sharey=True)
widths = []
for axes, smoothness in zip(row, [1.0, 0.8]):
    thin.smoothness = smoothness
    fresh = restarted(thin, team, carry=0.25, shape_memory=0.85)
    draw.outline(axes, thin, "black", "before the change")
    draw.outline(axes, fresh, plotting.COLORS[4], "after")
    plotting.label(axes, "$x_1$", "$x_2$", f"trust {trust(thin):.2f}", aspect="equal", xlim=(-5, 5), ylim=(-4, 4))
    widths.append(fresh.shape[1, 1] / fresh.shape[0, 0])
legend_below(*row)
assert widths[0] < 0.3 and widths[1] > 0.8


# %% [markdown]
# The radius grows to the shift in both cases. A trusted shape stays long; a doubted one becomes nearly round.
#
# ### The roll call
#
# All heights have changed, and the old leader may now be last. One evaluation per racer, where it stands, puts them in order. That is much cheaper than a
# generation each, which counts when changes come fast. The new leader always gets to run.
#
# So does the old one. On a thin ridge a small shift costs an enormous height, so one evaluation says little: a poor racer that happens to lie on the new crest can come first.

# %%
# Exported to neuropso.method.beyond.racing_es
def call_the_roll(teams: list[Team], search: Search) -> int:
    """Evaluate each racer where it stands. Return how many were called."""
    most = search.objective.remaining // (4 * len(teams))  # leaves most of a short budget for climbing
    places = [np.array([racer.best_x for racer in team.racers])[:most] for team in teams]
    all_values = search.score([team.owner for team in teams], places)
    for team, values in zip(teams, all_values):
        for racer, value in zip(team.racers, values.tolist()):
            racer.first_value = value
            racer.best_value = value
            if value == -np.inf:  # it stands where evaluations fail, and must look around
                racer.promise = np.inf
    return sum(map(len, places))


def favourites(team: Team) -> list[Climber]:
    """Those that run whatever they promise: the leader, and the old one, which is listed first."""
    return [team.leader, team.racers[0]]


# %% [markdown]
# To see it, put a racer on each top of the first environment. Then move on to the first environment in which another peak is the tallest, and call the roll there.
# `Search` scores points as in [notebook 04](../04_cbcc.ipynb).

# %%
on_top = {name: new_climber(peaks.centers[k], 1.0) for name, k in zip("ABCDE", tallest_first)}
for racer, k in zip(on_top.values(), tallest_first):
    racer.best_value = peaks.heights[k]
called = Team(owner=0, d=2, pairs=2, shift=3.0, racers=list(on_top.values()))
roll = {"before": {name: racer.best_value for name, racer in on_top.items()}}

later = next(f for f in landscapes if f.sub_functions[0].peaks.heights.argmax() != tallest_first[0])
objective = Objective(later, make_box(*benchmark.bounds.T.copy()), 300)
own_rng = np.random.default_rng(0)
search = Search(objective, new_context(np.array([0, 2]), own_rng), own_rng)
ground(search.context, objective, own_rng)
call_the_roll([called], search)

roll["after the roll call"] = {name: racer.best_value for name, racer in on_top.items()}
assert called.leader is not on_top["A"] and objective.used == 6
roll = pd.DataFrame(roll).T
roll.round(1).assign(leader=roll.idxmax(axis=1))


# %% [markdown]
# A has lost the lead. Finding that out took five evaluations, and one for the context, before a single generation was spent on the wrong peak.
#
# ### Lines
#
# One special case remains. A component of a single variable is a line, and on a line a scout is a poor way to find peaks: a hundred evenly spaced
# points show them all. Such a *scan* takes the scout's place, and its highest summits become racers.

# %%
# Exported to neuropso.method.beyond.racing_es
def summits(heights: Floats) -> Ints:
    """The local maxima, highest first."""
    padded = np.concatenate([[-np.inf], heights, [-np.inf]])
    found = np.flatnonzero((heights >= padded[:-2]) & (heights >= padded[2:]) & (heights > -np.inf))
    return found[np.argsort(-heights[found], kind="stable")]


# %%
line = next(iter(GMPB([1], gentle, seed=0)))
grid = np.linspace(-50, 50, 100)[:, None]
heights = line(grid)
found = summits(heights)

(axes,) = plotting.panels(1, (6.5, 2.6))
axes.plot(grid, heights, ".-", color="0.5", linewidth=0.6, label="scan")
plotting.dots(axes, np.c_[grid[found], heights[found]], "exploiter", "summit")
plotting.label(axes, "$x$", "height", legend=True)
assert abs(grid[found[0], 0] - line.optimum_x[0]) < 1.1


# %% [markdown]
# The highest summit is next to the true optimum, and a racer will do the rest.
#
# ## 4. Running ahead
#
# `restarted` has added the racer's best point to its trail, which gives a forecast and a doubt ([Beyond 2](02_forecast.ipynb)). If the forecast is believed, we evaluate it straight after the roll call. If it is also higher than
# the old place, the racer *leaps* there. Its top should now be about `doubt` moves away, not a whole move, so its radius shrinks by that factor. We stop at a tenth, in case the peak has just turned.
#
# The racer's `origin` and `first_value` stay those of the old place. So the team's shift and rise are still those of a whole move, which is what a racer without a forecast faces.

# %%
# Exported to neuropso.method.beyond.racing_es
def believed(racer: Climber, most_doubt: float) -> Floats | None:
    """Its forecast, unless that is in doubt."""
    return racer.trail.forecast if racer.trail and racer.trail.doubt < most_doubt else None


def leap(racer: Climber, forecast: Floats, value: float) -> None:
    assert racer.trail is not None
    racer.mean = forecast.copy()
    racer.best_x = forecast.copy()
    racer.best_value = value
    racer.radius *= max(racer.trail.doubt, 0.1)


def try_forecasts(teams: list[Team], most_doubt: float, search: Search) -> int:
    """Evaluate the believed forecasts of the racers that answered the roll call. Return how many."""
    tried = [
        (team.owner, racer, forecast)
        for team in teams
        for racer in team.racers
        if (forecast := believed(racer, most_doubt)) is not None and racer.first_value > -np.inf
    ]
    if tried:
        all_values = search.score([owner for owner, _, _ in tried], [forecast[None] for _, _, forecast in tried])
        for (_, racer, forecast), values in zip(tried, all_values):
            if len(values) and values[0] > racer.best_value:
                leap(racer, forecast, float(values[0]))
    return len(tried)


# %% [markdown]
# Here a cone's top has gone from 0 to 9 in steps of 3, and a racer has followed it. In the next environment the top either goes on, or turns back.

# %%
def after_the_change(top):
    racer = new_climber(np.zeros(2), 0.01)
    alone = Team(owner=0, d=2, pairs=2, shift=3.0, rise=3.0)
    for place in (0, 3, 6, 9):
        racer.best_x = np.array([place, 0.0])
        racer = restarted(racer, alone, carry=0.25, shape_memory=0.85)
    alone.racers = [racer]
    objective = Objective(lambda x: -np.linalg.norm(x - [top, 0], axis=1), make_box(*benchmark.bounds.T.copy()), 300)
    search = Search(objective, new_context(np.array([0, 2]), own_rng), own_rng)
    ground(search.context, objective, own_rng)
    call_the_roll([alone], search)
    try_forecasts([alone], 0.55, search)
    return {"top": top, "racer": racer.mean[0], "radius": racer.radius}


outcomes = pd.DataFrame({"the peak goes on": after_the_change(12), "it turns back": after_the_change(6)}).T
assert np.allclose(outcomes.racer, [12, 9]) and outcomes.radius.iloc[0] < outcomes.radius.iloc[1] / 3
outcomes.round(2)


# %% [markdown]
# If the peak goes on, the racer is on its top after one more evaluation. If it turns back, the racer stays, exactly as it would have without a forecast.
#
# One thing is missing. A trail is of use only if the racer reaches its top in every environment, and the race lets only the leader do that. When the lead then changes hands, the new leader has no forecast.
# So once any forecast of a team is believed, its other racers *follow* their peaks too: their gain counts as at least a share of their promise, even if they cannot win now. That is `team.follow` in `hopefuls`.
# The leader has little left to do, so the evaluations are there. Teams on a line are excepted, because each scan replaces their racers.
#
# ## 5. The whole tracker
#
# These are the race's settings, which come on top of the climber's. The functions below explain those that we have not met. They were tuned on seeds from 1000 up, and are the same for every problem.
# The variables are grouped by [RDG](../details/03_recursive_grouping.ipynb), which leaves more of the first environment for the search.
# `RetiredSettings` only lets older programs pass four more, which do nothing.

# %%
# Exported to neuropso.method.beyond.racing_es
@dataclass(frozen=True)
class RacingSettings(RetiredSettings, ClimberSettings, Algorithm):
    decomposition: Ours[str] = "rdg"  # how the variables are grouped
    optimism: Ours[float] = 2.2  # promises added to a racer's best value
    field: Ours[float] = 0.1  # a racer worth less than this share of the best one waits
    scouting: Ours[float] = 0.55  # most of the budget that goes to finding peaks, while racers have work
    scout_radius: Ours[float] = 0.4  # a scout's first radius, over the spacing of known peaks
    turn_back: Ours[float] = 0.5  # a scout quits with this share of its way to a known peak left
    caution: Ours[float] = 0.85  # by which that shrinks the next scout's radius
    arrival: Ours[float] = 0.1  # share of its first radius at which a scout becomes a racer
    carry: Ours[float] = 0.25  # share of a racer's last move that its next radius covers
    scan: Ours[float] = 0.25  # most of a one-variable component's budget for one scan; 0 is none
    scan_racers: Ours[int] = 4  # local maxima of a scan that race
    most_racers: Ours[int] = 40  # per component
    _: KW_ONLY
    shape_memory: Ours[float] = 0.85  # share of a fully trusted shape that survives a change
    most_doubt: Ours[float] = 0.55  # a forecast is believed below this doubt; 0 is never
    follow: Ours[float] = 0.3  # share of their promise that racers count on while a forecast is believed

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("field", "scouting", "turn_back", "arrival", "scan", "most_doubt", "follow"):
            self.require(name, 0, 1)
        for name in ("optimism", "carry"):
            self.require(name, 0)
        self.require("scout_radius", 1e-9)
        self.require("caution", 0.01, 1)
        self.require("shape_memory", 0, 0.999999)


# %% [markdown]
# Three short functions apply the parts above to a team. `debrief` judges a scout after each of its generations.

# %%
# Exported to neuropso.method.beyond.racing_es
def debrief(team: Team, scout: Climber, settings: RacingSettings) -> None:
    """A scout that is heading for a known peak turns back. One that has closed in becomes a racer."""
    if any(is_heading_for(scout, racer, settings.turn_back) for racer in team.racers):
        team.scout = None
        team.boldness = team.boldness * settings.caution if team.boldness > 0.1 else 1.0
    elif has_arrived(scout, team, settings.arrival):
        team.scout = None
        team.boldness = 1.0
        enlist(team, scout, settings.most_racers)


# %% [markdown]
# `renew` is the team's answer to a change. Its scout just carries on.

# %%
# Exported to neuropso.method.beyond.racing_es
def renew(team: Team, settings: RacingSettings) -> None:
    if team.racers:
        learn_from_leader(team)
    highest_first = sorted(team.racers, key=height, reverse=True)
    team.racers = [restarted(racer, team, settings.carry, settings.shape_memory) for racer in highest_first]
    is_regular = any(believed(racer, settings.most_doubt) is not None for racer in team.racers)
    team.follow = settings.follow if is_regular and team.d > 1 else 0.0
    if team.scout is not None:
        team.scout.best_value = -np.inf
    team.scouting = 0


# %% [markdown]
# `scan` does all the lines in one batch. Each point is drawn at random within its own stretch of the line, so a second scan sees new ground.
#
# Nothing climbs while a scan lasts, so the first ones of an environment are coarse. Each has four points, plus twice what has been spent per variable so far.

# %%
# Exported to neuropso.method.beyond.racing_es
def scan_size(spent: int, share: float, objective: Objective) -> int:
    size = min(4 + 2 * spent / objective.dimension, share * objective.budget / objective.dimension)
    return int(np.clip(size, 3, 1000))


def scan(lines: list[Team], size: int, settings: RacingSettings, search: Search) -> int:
    """Evaluate evenly spaced points along each line, and return how many. Its highest summits join its leader."""
    shares = (np.arange(size) + search.rng.random((len(lines), 1))) / size
    grids = list(EDGE * (2 * shares[:, :, None] - 1))
    all_heights = search.score([team.owner for team in lines], grids)
    for team, grid, heights in zip(lines, grids, all_heights):
        team.scouting += size
        if len(heights) == size:  # else the budget has ended
            team.racers = sorted(team.racers, key=height, reverse=True)[:1]
            for i in summits(heights)[: settings.scan_racers]:
                racer = new_climber(grid[i], EDGE / size)
                racer.best_value = float(heights[i])
                enlist(team, racer, settings.most_racers)
    return size * len(lines)


# %% [markdown]
# ### Sharing the budget
#
# Racers earn their evaluations, but a scout has nothing to show until it arrives. So each team is *owed* a share of all that has been spent, in proportion to its
# variables, and scouts when that debt has grown to five evaluations per variable. When no racer is hopeful the race is *idle*, and the teams that are owed most scout anyway.
#
# The share is the setting `scouting`. Say that it is 0.5, and that 1,000 evaluations have been spent on 50 variables. That makes 10 per variable for scouting. A team of
# 4 variables that has scouted for 12 evaluations has had 3 per variable. It is owed 7 more, which is above five, so it scouts.

# %%
# Exported to neuropso.method.beyond.racing_es
@dataclass
class Race:
    teams: list[Team]
    spent: int = 0  # evaluations in this environment
    counted: tuple[int, int] | None = None  # a census that the last cycle has left: see "Hundreds of teams"


def least_debt(largest: float, idle: bool) -> float:
    """A team scouts if it is owed more evaluations per variable than this."""
    return largest - 2 if idle else 5


def due_to_scout(teams: list[Team], share_per_variable: float, idle: bool) -> list[Team]:
    """The teams that look for peaks in this cycle. One without a racer has nothing better to do."""
    owed = [share_per_variable - team.scouting / team.d for team in teams]
    enough = least_debt(max(owed, default=0), idle)
    return [team for team, debt in zip(teams, owed) if debt > enough or not team.racers]


# %% [markdown]
# ### A cycle
#
# The chosen climbers of all teams run one generation together, as one batch.

# %%
# Exported to neuropso.method.beyond.racing_es
def run_generations(entries: list[Entry], settings: RacingSettings, search: Search) -> int:
    """One generation of each, as one batch. Return how many points were proposed."""
    generations = [propose(climber, team.pairs, search.rng) for team, climber, _ in entries]
    batch = [generation.points for generation in generations]
    all_values = search.score([entry.team.owner for entry in entries], batch)
    for entry, generation, values in zip(entries, generations, all_values):
        if len(values) == len(generation.points):  # else the budget has ended
            learn(entry.climber, generation, values, settings)
    for (team, climber, _), points in zip(entries, batch):
        if climber is team.scout:
            team.scouting += len(points)
            debrief(team, climber, settings)
        elif climber.generations and not climber.misses and climber in team.racers:
            meet(team, climber)
    return sum(map(len, batch))


# %% [markdown]
# ### Hundreds of teams
#
# `hopefuls` and `due_to_scout` go through every team in every cycle, and so does the *census*, the count of climbers that a tracker adds to its history.
# With a thousand components that takes far longer than the cycle's real work, which may be one generation of one climber. You can skip this section without missing anything of the method.
#
# A team's racers change only when it has run. So for a large race we keep the *standings*: a few numbers per team, in arrays, which we update for the teams that have just run.
# From them NumPy draws up a shortlist of the teams that could be chosen. The functions above still make the choice, so the result is exactly the same.
#
# The standings hold two rows for the race. One is for the best of all the team's racers, and the other for its leader, since `front_runners` compares each kind among itself.

# %%
# Exported to neuropso.method.beyond.racing_es
MANY_TEAMS = 64  # a smaller race does without standings


def count_climbers(teams: list[Team]) -> tuple[int, int]:
    """How many there are, and how many are awake: they have run since the change."""
    climbers = [climber for team in teams for climber in (team.scout, *team.racers) if climber]
    return len(climbers), sum(climber.generations > 0 for climber in climbers)


# %%
# Exported to neuropso.method.beyond.racing_es
class Standings:
    def __init__(self, teams: list[Team], settings: RacingSettings) -> None:
        self.teams = teams
        self.settings = settings
        self.cost = np.array([team.d + team.pairs for team in teams])
        self.hope = np.zeros((2, len(teams)))  # the highest optimistic height
        self.least_gain = np.zeros((2, len(teams)))  # from following
        self.scouted = np.zeros(len(teams))  # evaluations per variable
        self.is_empty = np.zeros(len(teams), bool)
        self.counts = np.zeros((2, len(teams)), int)  # climbers, and those awake
        self.update(teams)

    def update(self, teams: Iterable[Team]) -> None:
        optimism = self.settings.optimism
        for team in teams:
            c = team.owner
            self.scouted[c] = team.scouting / team.d
            self.is_empty[c] = not team.racers
            self.counts[:, c] = count_climbers([team])
            if team.racers:
                hopes = [optimistic_height(racer, optimism) for racer in team.racers]
                self.hope[0, c] = max(hopes)
                self.hope[1, c] = hopes[team.racers.index(team.leader)]
            if team.racers and team.follow:
                self.least_gain[0, c] = team.follow * max(racer.promise for racer in team.racers)
                self.least_gain[1, c] = team.follow * team.leader.promise

    def may_race(self, levels: Floats) -> list[Team]:
        worth = np.maximum(self.hope - levels, self.least_gain) / self.cost
        worth[:, self.is_empty] = 0
        enough = self.settings.field * worth.max(axis=1, keepdims=True) if self.settings.field else 0
        is_worthy = (worth > 0) & (worth >= enough)
        return [self.teams[c] for c in np.flatnonzero(is_worthy.any(axis=0))]

    def may_scout(self, share_per_variable: float, idle: bool) -> list[Team]:
        owed = share_per_variable - self.scouted
        is_due = (owed > least_debt(owed.max(), idle)) | self.is_empty
        return [self.teams[c] for c in np.flatnonzero(is_due)]


# %% [markdown]
# Here are 200 teams, whose racers have random values and promises. The shortlist is a small part of them, and gives the same front runners.

# %%
crowd = [Team(owner=c, d=2, pairs=2, shift=3.0) for c in range(200)]
for member in crowd:
    member.racers = [new_climber(np.zeros(2), 1.0) for _ in range(3)]
    for racer in member.racers:
        racer.best_value = own_rng.normal()
        racer.promise = own_rng.lognormal(-2, 2)
levels = np.array([member.leader.best_value for member in crowd])

shortlist = Standings(crowd, RacingSettings()).may_race(levels)
chosen = front_runners(hopefuls(shortlist, levels, optimism=2.2), share=0.1)
assert chosen == front_runners(hopefuls(crowd, levels, optimism=2.2), share=0.1)
assert 0 < len(shortlist) < len(crowd) / 4
print(f"{len(shortlist)} of {len(crowd)} teams are on the shortlist")


# %% [markdown]
# ### The algorithm
#
# A cycle has three steps:
#
# 1. Just after a change, call the roll and try the forecasts.
# 2. Choose the front runners, and the teams that are due to scout.
# 3. If lines are among those teams, scan them. Otherwise run the front runners and the scouts.
#
# Only a cap on the size of a scan, and one on the roll call, depend on the budget. Nothing else needs to know when the next change will come.
# The standings are kept in `search.cache`, so each environment begins with new ones.

# %%
# Exported to neuropso.method.beyond.racing_es
def open_the_race(race: Race, settings: RacingSettings, search: Search) -> None:
    racing = [team for team in race.teams if team.racers]
    if racing:
        race.spent += call_the_roll(racing, search)
        race.spent += try_forecasts(racing, settings.most_doubt, search)
        for team in racing:
            for racer in favourites(team):
                racer.promise = np.inf


def run_cycle(race: Race, settings: RacingSettings, search: Search) -> None:
    race.counted = None
    if not race.spent:
        open_the_race(race, settings, search)
        search.cache = None
    if search.cache is None and len(race.teams) >= MANY_TEAMS:
        search.cache = Standings(race.teams, settings)
    standings = search.cache

    levels = search.context.levels
    teams = standings.may_race(levels) if standings else race.teams
    entries = front_runners(hopefuls(teams, levels, settings.optimism), settings.field)
    share_per_variable = settings.scouting * race.spent / search.objective.dimension
    teams = standings.may_scout(share_per_variable, idle=not entries) if standings else race.teams
    scouting = due_to_scout(teams, share_per_variable, idle=not entries)

    lines = [team for team in scouting if team.d == 1 and settings.scan]
    if lines:
        race.spent += scan(lines, scan_size(race.spent, settings.scan, search.objective), settings, search)
    else:
        for team in scouting:
            team.scout = team.scout or new_scout(team, settings.scout_radius, starting_point(team, search))
            entries.append(Entry(team, team.scout))
        race.spent += run_generations(entries, settings, search)
    if standings:
        standings.update(lines or {entry.team for entry in entries})
        race.counted = tuple(standings.counts.sum(axis=1).tolist())


# %% [markdown]
# Like every algorithm since [notebook 06](../06_neuro_pso.ipynb), it is `start`, `cycle` and `react`.

# %%
# Exported to neuropso.method.beyond.racing_es
@dataclass(frozen=True)
class RacingES(RacingSettings):
    """Our own extension, not the paper's: one evolution strategy per known peak, raced on optimistic heights."""

    def start(self, edges: Ints, rng: Generator) -> Race:
        sizes = np.diff(edges).tolist()
        return Race([Team(c, d, self.pairs(d), shift=math.sqrt(d)) for c, d in enumerate(sizes)])

    def cycle(self, state: Race, search: Search) -> None:
        run_cycle(state, self, search)

    def react(self, state: Race, rng: Generator) -> None:
        for team in state.teams:
            renew(team, self)
        state.spent = 0
        state.counted = None

    def census(self, state: Race) -> tuple[int, int]:
        counted = state.counted or count_climbers(state.teams)
        state.counted = None  # the teams may change before the next cycle
        return counted


# %% [markdown]
# We give it the toy problem, with only 300 evaluations per environment and no help, and look at its team at three moments.

# %%
algorithm = RacingES(decomposition="none")
memory = new_memory(benchmark.bounds, seed=0)
teams, errors = [], []
for landscape in landscapes:
    objective = Objective(landscape, make_box(memory.low, memory.high), 300)
    run_environment(algorithm, memory, objective)
    teams.append(copy.deepcopy(memory.state.teams[0]))
    errors.append(landscape.optimum - objective.best_value)

moments = [0, 3, 19]
row = backdrops([landscapes[t] for t in moments], [f"end of environment {t}" for t in moments])
for axes, t in zip(row, moments):
    plotting.dots(axes, landscapes[t].optimum_x[None], "peak", "the optimum", size=60)
    draw.team(axes, teams[t].racers, teams[t].scout)
legend_below(*row)

(axes,) = plotting.panels(1, (7, 2.6))
axes.plot(errors, "o-", color=plotting.ALGORITHM_COLORS["racing-es"])
plotting.label(axes, "environment", "final error", yscale="log", xticks=range(0, 20, 2))
assert np.median(errors[5:]) < 0.5 and 1.5 < teams[-1].shift < 6

# %% [markdown]
# At the end of environment 0 the team has not found the tallest peak, and its error is large. It gathers racers over the next environments, and from then on
# the error stays small. A grey racer has rested for the whole environment. The team has also learned the shift, which is 3, to within a factor of 2.
#
# ## The words, once more
#
# | Word | Meaning |
# |---|---|
# | team | a component's racers, and its scout |
# | leader, challenger | the racer with the best value; the worthiest of the others |
# | level | the component's best score so far |
# | promise | a climber's estimate of the height above it |
# | hopeful | a racer whose best value, plus a few promises, is above the level |
# | worth | that excess, per evaluation that it will cost |
# | shift, rise | how far a peak moves at a change; how much height that costs its racer |
# | roll call | one evaluation per racer, just after a change |
# | leap, follow | a racer moves to its forecast; a racer without hope keeps up with its peak, so as to have one |
# | scan | evenly spaced points, which do a scout's job on a line |
#
# One toy proves nothing. [The next notebook](04_racing_results.ipynb) measures the tracker, and [Beyond 5](05_mechanisms.ipynb) what each of its parts is worth.
#
# ## Exercises
#
# 1. Start A further from its top in the race of part 1. Run it with `optimism` 0.3, 2.2 and 30. What goes wrong at each extreme?
# 2. A racer with no promise left rests through change after change. After how many is it hopeful again, if it stands 4 rises below the level? Take the default `optimism`.
# 3. How much does following add to the leap? Run five peaks on circles with `follow=0`, and with `most_doubt=0`.
#
# [Solutions](../solutions/beyond/03_solutions.ipynb) · Next: [Beyond 4 · What racing is worth](04_racing_results.ipynb)
