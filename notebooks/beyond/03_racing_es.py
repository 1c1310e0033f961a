# %% [markdown]
# # Beyond 3 · Racing evolution strategies
#
# **One evolution strategy climbs one peak. Which peak deserves the evaluations, and how do we find the other peaks?**
#
# ## Overview
#
# This notebook builds `racing-es`, our own tracker. Its outline is that of Neuro-PSO. It splits the variables into
# components, and it scores a component's points inside the context vector, as in [notebook 04](../04_cbcc.ipynb). But
# each subpopulation is replaced by an evolution strategy (ES) from [Beyond 1](01_climber.ipynb). As in Neuro-PSO, there
# are two jobs: an *exploiter* (`racer`) follows one known peak, and an *explorer* (`scout`) looks for a new one.
#
# The main idea is that **an exploiter gets evaluations only while its peak may still turn out to be the tallest.** Each
# ES estimates how much higher it can still climb, which is its *expected gain*. If even a generous multiple of that
# gain would not lift it above the best point so far, it rests. Dropping candidates as soon as they can no longer win is
# known as *racing*, which gives the tracker its name.
#
# | Task | Neuro-PSO | `racing-es` | Part |
# |---|---|---|---|
# | Follow one peak | a subpopulation of particles | an ES | Beyond 1 |
# | Allocate the evaluations | by each component's recent progress | by each exploiter's expected gain | 1 |
# | Find new peaks | an explorer subpopulation | an explorer ES, which gives up on its way to a known peak | 2 |
# | React to a change | re-diversify the particles | enlarge each step size, and re-evaluate each exploiter once | 3 |
# | Predict a peak's move | a neural network | a linear forecast, used only while it has been coming true | 4 |
#
# In each environment, the tracker does this:
#
# 1. It re-evaluates every exploiter's best point, and tries the forecasts that it has reason to believe.
# 2. It chooses the exploiters that have most to gain, and the explorers whose turn has come.
# 3. It runs one generation of each chosen ES, and goes back to step 2.
#
# That is all you need in order to read the results in [Beyond 4](04_racing_results.ipynb). The rest of this notebook is
# the implementation. Parts 1 to 4 explain the ideas in the table. Part 5 divides the budget between exploiters and
# explorers, part 6 treats two special cases, and part 7 assembles the tracker and runs it.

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
# ## 1. Racing the exploiters
#
# Each component has a *team*, which consists of its exploiters and at most one explorer. The team's *best exploiter*
# (`leader`) is the one that has found the highest value. This part uses only the exploiters and the component's size.
# The comments say which part introduces each of the other fields.

# %%
# Exported to neuropso.method.beyond.racing_es
@dataclass(eq=False)
class Team:
    """The evolution strategies of one component."""

    owner: int  # its component
    d: int  # the number of variables in that component
    pairs: int  # k, the mirrored pairs of a generation
    shift: float  # the estimated shift severity (part 3)
    rise: float = 0.0  # the estimated height loss at a change (part 3)
    racers: list[Climber] = field(default_factory=list)  # the exploiters, one per known peak
    scout: Climber | None = None  # the explorer (part 2)
    boldness: float = 1.0  # scales the next explorer's step size (part 2)
    scouting: int = 0  # evaluations spent on exploration in this environment (part 5)
    follow: float = 0.0  # keeps beaten exploiters running while forecasts come true (part 4)

    @property
    def leader(self) -> Climber:
        return max(self.racers, key=height)


def height(climber: Climber) -> float:
    return climber.best_value


# %% [markdown]
# Our toy problem is that of [notebook 03](../03_swarms.ipynb), with two variables and five gentle peaks. For now we
# cheat, and place an exploiter a little way from each top. The function `step` runs one generation of one ES.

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
# The figure shows the five exploiters A to E on the landscape, each with the circle on which it samples. A stands by
# the tallest peak and E by the lowest, but the tracker does not know that.
#
# ### Which exploiters may still win?
#
# After one generation, an exploiter knows its best value and its expected gain (`promise`). The expected gain is only a
# rough estimate, so we give the exploiter the benefit of the doubt, and multiply it by the setting `optimism`:
#
# $$\text{optimistic value} = \text{best value} + \text{optimism}\cdot\text{expected gain}$$
#
# We compare this with the best score that the component has reached so far (`level`). An exploiter whose optimistic
# value is above that score may still win, and we call it a *contender* (`hopefuls`). The other exploiters rest.
#
# `optimism` sets a trade-off. If it is too small, an exploiter that starts far down the tallest peak is written off
# after one generation. If it is too large, exploiters go on climbing long after they have plainly lost.
#
# ### Which contenders come first?
#
# All scores are in the units of the whole function, so we can compare contenders from different components too. But we
# should allow for cost, because an ES in many variables needs more evaluations to collect its gain. With $d$ variables
# and $k$ mirrored pairs, a generation costs about $2k$ evaluations. It sees only $k$ of the $d$ directions, so the
# number of generations in a climb is roughly proportional to $1 + d/k$. The cost of a climb is the product of the two,
# which is proportional to $d + k$.
#
# A contender's *priority* (`worth`) is the improvement that it may bring, divided by that cost:
#
# $$\text{priority} = \frac{\text{optimistic value} - \text{component's best score}}{d + k}$$
#
# The budget then flows to wherever the most can be gained per evaluation. This takes the place of the paper's
# contribution-based resource allocation. In the code, `team.follow` is 0 unless peaks move regularly, which is the
# subject of part 4.

# %%
# Exported to neuropso.method.beyond.racing_es
class Entry(NamedTuple):
    """An evolution strategy that may run a generation, and its priority."""

    team: Team
    climber: Climber
    worth: float = 0.0


def optimistic_height(racer: Climber, optimism: float) -> float:
    return racer.best_value + optimism * racer.promise if racer.promise < np.inf else np.inf


def hopefuls(teams: list[Team], levels: Floats, optimism: float) -> list[Entry]:
    """The exploiters that may still beat their component's best score. A new one has infinite priority."""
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
# Not every contender runs at once. A contender whose priority is less than a tenth of the highest priority has to wait;
# that share is the setting `field`. Moreover, a team runs at most two exploiters at a time:
#
# - Its *challenger* runs. That is the contender with the highest priority apart from the team's best exploiter,
#   provided that it passes the threshold.
# - Its best exploiter runs if it has a challenger. It also runs if it passes the threshold when it is compared only
#   with the best exploiters of the other teams.
#
# Why do the best exploiters get this easier test? An exploiter's expected gain dwindles as it nears its top, so by
# priority alone it would wait behind every newcomer in every team. Yet the best exploiters' points make up the answer
# that the tracker delivers.
#
# Here is an example with two teams. The highest priority is 8, so a challenger needs 0.8. The highest priority of a
# best exploiter is 0.3, so a best exploiter needs only 0.03.
#
# | Team | Exploiter | Priority | Does it run? |
# |---|---|---|---|
# | first | the best | 0.3 | Yes, because it has a challenger |
# | first | another | 8 | Yes, it is the challenger |
# | first | a third | 5 | No, because a team has only one challenger at a time |
# | second | the best | 0.2 | Yes, because 0.2 is above 0.03 |

# %%
# Exported to neuropso.method.beyond.racing_es
def worthy(entries: list[Entry], share: float) -> list[Entry]:
    """The entries with at least this share of the highest priority, the highest first."""
    ranked = sorted(entries, key=lambda entry: entry.worth, reverse=True)
    return [entry for entry in ranked if not share or entry.worth >= share * ranked[0].worth]


def front_runners(entries: list[Entry], share: float) -> list[Entry]:
    """The exploiters that run next: in each team, at most the best one and one challenger."""
    leaders = {team: team.leader for team in {entry.team for entry in entries}}
    challengers: dict[Team, Entry] = {}
    for entry in worthy(entries, share):
        if entry.climber is not leaders[entry.team]:
            challengers.setdefault(entry.team, entry)
    leading = [entry for entry in entries if entry.climber is leaders[entry.team]]
    teams = dict.fromkeys([*challengers, *(entry.team for entry in worthy(leading, share))])
    return [Entry(team, leaders[team]) for team in teams] + list(challengers.values())


# %% [markdown]
# We let the five exploiters race for 30 rounds, and count the generations that each of them gets.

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
# The figure shows each exploiter's best value, with a bar up to its optimistic value, at three moments of the race. A
# soon sets the best score, which is the dashed line. The other bars shrink until they end on that line or below it.
# Most exploiters drop out without ever reaching their tops. The table shows the result: A gets more generations than
# the other four together.
#
# ### Exclusion
#
# Two exploiters may climb the same peak, which wastes evaluations. So, like other multi-population methods, we use
# *exclusion* (`meet`). If two best points come closer than the step size with which the worse exploiter began, the
# worse exploiter is removed. A team also has a largest size, and when a full team gets a new exploiter (`enlist`), it
# loses its lowest one.

# %%
# Exported to neuropso.method.beyond.racing_es
def meet(team: Team, racer: Climber) -> None:
    """Exclusion: of two exploiters on one peak, the worse is removed."""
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


# %% [markdown]
# To test this, we add a sixth exploiter right beside A.

# %%
twin = new_climber(racers["A"].best_x + 1, 4.0)
step(twin, landscapes[0])
enlist(team, twin, most=40)
before = len(team.racers)
meet(team, twin)
assert twin not in team.racers and racers["A"] in team.racers
print(f"{before} exploiters before exclusion, and {len(team.racers)} after it")


# %% [markdown]
# ## 2. Exploring for new peaks
#
# Now we stop cheating, and let the team find its own peaks. An explorer is an ES that starts at a random point, with a
# large step size. As it nears a top, its step size shrinks. Once the step size has fallen to a small share of its first
# value, we say that the explorer has *arrived*, and it becomes an exploiter.
#
# How large should the first step size be? If $n$ peaks share the search space, the spacing between them is proportional
# to $n^{-1/d}$. The explorer starts with a fixed share of that spacing (`scout_radius`), so it looks more closely as
# more peaks become known.
#
# A team's very first explorer is special, because it provides our only answer until it arrives. It starts halfway
# between the context vector's point and the centre of the search space. The centre is a good guess, since on average it
# is the point nearest to an unknown top.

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
    """An explorer that has taken very long counts as arrived too, so that the next one can start."""
    is_overdue = scout.generations > 100 * (1 + team.d / team.pairs)
    return scout.radius < arrival * scout.first_radius or is_overdue


# %% [markdown]
# Most random starts lead to a peak that the team already knows, and climbing that peak again would be a waste. So an
# explorer **turns back** as soon as it is plainly heading for an exploiter that is higher than itself. By default, that
# is when it has halved its distance to that exploiter. Turning back means that the explorer is discarded, and a new one
# can start elsewhere.

# %%
# Exported to neuropso.method.beyond.racing_es
def is_heading_for(scout: Climber, racer: Climber, share: float) -> bool:
    """Is the exploiter higher, and has the explorer less than this share of its first distance left to go?"""
    if racer.best_value <= scout.best_value:
        return False
    return distance(scout.mean, racer.best_x) < share * distance(scout.origin, racer.best_x)


# %% [markdown]
# We send out twelve explorers, one after another, for a team that knows only the peaks of A and B.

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

costs = pd.DataFrame(trips).groupby("fate").generations.agg(["count", "mean"])
costs.columns = ["explorers", "mean generations"]
assert costs.loc["turned back", "mean generations"] < costs.loc["arrived", "mean generations"] / 3
costs.round(1)


# %% [markdown]
# The figure shows the paths of the twelve explorers: those that turned back end in a cross, and those that found a new
# peak end in a square. The table shows the saving. An explorer that turns back costs a small fraction of one that
# climbs all the way.
#
# A large step size has a price, because it steps over narrow peaks. So whenever an explorer turns back, the team starts
# the next one with a somewhat smaller step size (`boldness`), until an explorer finds something new. Part 5 has the
# code for this rule.
#
# ## 3. Reacting to a change
#
# ### Estimating the shift severity and the height loss
#
# After a change, every exploiter stands a little way from its top. Its step size should then be about the distance that
# the peak has moved, which is the *shift severity* (`shift`). Its expected gain should be about the height that this
# move has cost it, which we call the *height loss* (`rise`).
#
# The tracker is told neither number, but it can estimate both from the environment that has just ended. The best
# exploiter began that environment on its peak's old top, and ended it on the new top. So the distance that it covered
# is one sample of the shift severity, and the height that it gained is one sample of the height loss.
#
# The team keeps a running mean of each. The mean of the shift severity is geometric, and it falls faster than it grows.
# The reason is that a long distance may have been a first climb from the foot of the peak, rather than a shift.

# %%
# Exported to neuropso.method.beyond.racing_es
def learn_from_leader(team: Team) -> None:
    """Update the shift severity and the height loss from the best exploiter's climb in the last environment."""
    leader = team.leader
    if leader.best_value > -np.inf:
        ratio = max(distance(leader.best_x, leader.origin) / team.shift, 1e-3)
        weight = 0.5 if ratio < 1 else 0.1  # a long move may be a first climb rather than a shift
        team.shift = max(team.shift * ratio**weight, 1e-6)
    if leader.first_value > -np.inf:
        rise = min(leader.best_value - leader.first_value, 1e100)
        team.rise = 0.7 * team.rise + 0.3 * rise if team.rise else rise


# %% [markdown]
# ### What an exploiter keeps
#
# At a change, an exploiter starts again from its best point, and forgets that point's value, which is out of date.
# Three more things are carried over, each with some uncertainty added.
#
# **The step size grows.** An exploiter that rested has not caught up with its peak, so the peak's moves add up. Random
# moves in many variables are nearly at right angles to each other, so their lengths add as in Pythagoras' theorem:
#
# $$r \leftarrow \sqrt{r^2 + \text{shift severity}^2}$$
#
# There is one exception. An exploiter that has just come a long way has probably stalled short of its top. So if a
# share of that way (`carry`) is longer than the shift severity, we use it in the formula instead. The larger step size
# lifts the ES out of its stall.
#
# **The expected gain grows** in the same way:
#
# $$\text{expected gain} \leftarrow \sqrt{\text{expected gain}^2 + \text{height loss}^2}$$
#
# This brings resting exploiters back into the race. After $n$ changes, a resting exploiter expects to gain $\sqrt n$
# height losses. Suppose that it stands 4 height losses below the best score. With the default `optimism` of 2.2, it is
# a contender again at the fourth change, because $2.2\sqrt 4 > 4$.
#
# The height loss was measured on the best exploiter's peak, however, and an exploiter on a steeper peak loses more. Its
# own expected gain reflects that steepness, being the height gained over one step size. So we let the expected gain
# grow by at least the same factor as the step size (`own_promise`).
#
# **The covariance is partly kept**, since a ridge that has moved is still a ridge. But the peak may have moved across
# its crest, where the ES hardly samples, and a rippled peak may have taught the ES a wrong covariance. So we mix the
# old covariance with the identity matrix $I$, which stands for a ball:
#
# $$A^\top A \leftarrow w\,A^\top A + (1 - w)\,I$$
#
# The weight $w$ is the setting `shape_memory` times the ES's *trust*, which is near 1 on a smooth peak and near 0 among
# ripples ([Beyond 1](01_climber.ipynb), part 4). A Cholesky decomposition recovers the new square root $A$ from the
# mixture.

# %%
# Exported to neuropso.method.beyond.racing_es
def faded(shape: Floats, kept: float) -> Floats:
    """The square root of a mixture: this share of the old covariance, and the identity for the rest."""
    spread = kept * shape.T @ shape + (1 - kept) * np.eye(len(shape))
    return np.linalg.cholesky(spread).T.copy()


def own_promise(racer: Climber, radius: float) -> float:
    return racer.promise * radius / racer.radius if racer.radius else 0.0


def restarted(racer: Climber, team: Team, carry: float, shape_memory: float) -> Climber:
    """The exploiter as it begins a new environment."""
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


# %% [markdown]
# We restart an exploiter that has converged on a thin ridge, once with full trust and once with little.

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
    draw.outline(axes, fresh, plotting.COLORS[4], "after the change")
    plotting.label(axes, "$x_1$", "$x_2$", f"trust {trust(thin):.2f}", aspect="equal", xlim=(-5, 5), ylim=(-4, 4))
    widths.append(fresh.shape[1, 1] / fresh.shape[0, 0])
legend_below(*row)
assert widths[0] < 0.3 and widths[1] > 0.8


# %% [markdown]
# The figure shows the ellipse on which the exploiter samples, before and after a change. In both panels the step size
# grows to about the shift severity, which is 3. With full trust the ellipse stays long, and with little trust it
# becomes nearly round.
#
# ### Re-evaluation
#
# A change also alters the peaks' heights, so the best exploiter may now be on the lowest peak. To put the exploiters in
# order again, we *re-evaluate* each one's best point (`call_the_roll`). That costs one evaluation per exploiter, which
# is much less than a generation. The saving matters when changes come fast.
#
# Two exploiters then run a generation whatever their expected gain (`favourites`): the one that is now the best, and
# the one that was the best before the change. The second is included because a single evaluation can mislead. On a thin
# ridge, a small shift costs an enormous height, so a poor exploiter that happens to lie on the new crest can come
# first.

# %%
# Exported to neuropso.method.beyond.racing_es
def call_the_roll(teams: list[Team], search: Search) -> int:
    """Re-evaluate each exploiter's best point. Return how many points were proposed."""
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
    """The best exploiter, and the best before the change, which is listed first. Both are sure to run."""
    return [team.leader, team.racers[0]]


# %% [markdown]
# To see this at work, we put an exploiter on each top of the first environment. Then we go forward to the first
# environment in which another peak is the tallest, and re-evaluate them there. `search_on` prepares the `Search` that
# scores points in a context vector, and it spends one evaluation on that vector.

# %%
own_rng = np.random.default_rng(0)


def search_on(function):
    objective = Objective(function, make_box(*benchmark.bounds.T.copy()), 300)
    search = Search(objective, new_context(np.array([0, 2]), own_rng), own_rng)
    ground(search.context, objective, own_rng)  # evaluates the context vector
    return search


on_top = {name: new_climber(peaks.centers[k], 1.0) for name, k in zip("ABCDE", tallest_first)}
for racer, k in zip(on_top.values(), tallest_first):
    racer.best_value = peaks.heights[k]
called = Team(owner=0, d=2, pairs=2, shift=3.0, racers=list(on_top.values()))
values = {"before the changes": {name: racer.best_value for name, racer in on_top.items()}}

later = next(f for f in landscapes if f.sub_functions[0].peaks.heights.argmax() != tallest_first[0])
search = search_on(later)
call_the_roll([called], search)

values["after re-evaluation"] = {name: racer.best_value for name, racer in on_top.items()}
assert called.leader is on_top["C"] and search.objective.used == 6
values = pd.DataFrame(values).T
values.round(1).assign(best=values.idxmax(axis=1))


# %% [markdown]
# A has lost the lead to C. Finding that out took five evaluations, and no generation was spent on the wrong peak.
#
# ## 4. Using forecasts
#
# At each change, `restarted` has added the exploiter's best point to its *trajectory* (`trail`).
# [Beyond 2](02_forecast.ipynb) derives two things from a trajectory. One is a forecast of the peak's next position. The
# other is the *relative prediction error* of the recent forecasts (`doubt`), which is 0 if they were exact, and 1 if
# they were no better than assuming that the peak stays where it is.
#
# We *believe* a forecast if that error is below the setting `most_doubt`, and we evaluate it straight after the
# re-evaluation. If the forecast is also higher than the old position, the exploiter moves there (`leap`). The top
# should now be much nearer than a whole shift, so we multiply the step size by the relative prediction error. That
# factor is never less than a tenth, in case the peak has just changed its course.
#
# The exploiter's `origin` and `first_value` remain those of the old position. So the team still estimates the shift
# severity and the height loss of a whole move, which is what an exploiter without a forecast needs.

# %%
# Exported to neuropso.method.beyond.racing_es
def believed(racer: Climber, most_doubt: float) -> Floats | None:
    """The exploiter's forecast, unless its recent forecasts were too far off."""
    return racer.trail.forecast if racer.trail and racer.trail.doubt < most_doubt else None


def leap(racer: Climber, forecast: Floats, value: float) -> None:
    assert racer.trail is not None
    racer.mean = forecast.copy()
    racer.best_x = forecast.copy()
    racer.best_value = value
    racer.radius *= max(racer.trail.doubt, 0.1)


def try_forecasts(teams: list[Team], most_doubt: float, search: Search) -> int:
    """Evaluate the believed forecasts of the exploiters that were re-evaluated. Return how many."""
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
# In this example the top of a cone has moved from 0 to 9 in steps of 3, and an exploiter has followed it. At the next
# change the top either goes on to 12, or returns to 6.

# %%
def after_the_change(top):
    racer = new_climber(np.zeros(2), 0.01)
    alone = Team(owner=0, d=2, pairs=2, shift=3.0, rise=3.0)
    for place in (0, 3, 6, 9):
        racer.best_x = np.array([place, 0.0])
        racer = restarted(racer, alone, carry=0.25, shape_memory=0.85)
    alone.racers = [racer]
    search = search_on(lambda x: -np.linalg.norm(x - [top, 0], axis=1))
    call_the_roll([alone], search)
    try_forecasts([alone], 0.55, search)
    return {"top": top, "exploiter's mean": racer.mean[0], "step size": racer.radius}


outcomes = pd.DataFrame({"the peak goes on": after_the_change(12), "the peak returns": after_the_change(6)}).T
assert np.allclose(outcomes["exploiter's mean"], [12, 9])
assert outcomes["step size"].iloc[0] < outcomes["step size"].iloc[1] / 3
outcomes.round(2)


# %% [markdown]
# If the peak goes on, one more evaluation puts the exploiter on its top, with a small step size. If the peak returns,
# the exploiter stays where it is, exactly as it would have without a forecast.
#
# One difficulty remains. A trajectory is useful only if the exploiter reaches its top in every environment, and racing
# lets only the best exploiter do that. When another peak then becomes the tallest, its exploiter has no forecast.
#
# So as soon as any forecast in a team is believed, the team's beaten exploiters keep *following* their peaks. The
# improvement that they may bring then counts as at least a share of their expected gain, even though they cannot win
# now. That share is `team.follow`, in the function `hopefuls` of part 1. We can afford these evaluations, because a
# good forecast leaves the best exploiter with little to do.
#
# ## 5. Running the teams
#
# ### The settings
#
# `racing-es` has the settings of the ES, and those below. We tuned them on seeds from 1000 up, which we never report,
# and we use the same values for every problem. You have met the ideas behind most of them; `scouting` follows in this
# part, and the two settings of the scan in part 6.
#
# The variables are grouped by [recursive differential grouping](../details/03_recursive_grouping.ipynb) (RDG), which is
# cheaper than DG2, and so leaves more of the first environment for the search. The base class `RetiredSettings` only
# keeps programs for earlier versions working.

# %%
# Exported to neuropso.method.beyond.racing_es
@dataclass(frozen=True)
class RacingSettings(RetiredSettings, ClimberSettings, Algorithm):
    decomposition: Ours[str] = "rdg"  # how the variables are grouped
    optimism: Ours[float] = 2.2  # expected gains added to an exploiter's best value, to judge if it may win
    field: Ours[float] = 0.1  # an exploiter with less than this share of the highest priority waits
    scouting: Ours[float] = 0.55  # share of the evaluations for exploration, while exploiters have work
    scout_radius: Ours[float] = 0.4  # an explorer's first step size, as a share of the spacing of known peaks
    turn_back: Ours[float] = 0.5  # an explorer turns back with this share of its way to a known peak left
    caution: Ours[float] = 0.85  # factor for the next explorer's step size after one has turned back
    arrival: Ours[float] = 0.1  # share of its first step size at which an explorer becomes an exploiter
    carry: Ours[float] = 0.25  # share of an exploiter's last climb that its step size covers after a change
    scan: Ours[float] = 0.25  # largest share of a one-variable component's budget for a grid scan; 0 is none
    scan_racers: Ours[int] = 4  # how many local maxima of a grid scan become exploiters
    most_racers: Ours[int] = 40  # the largest number of exploiters in a component
    _: KW_ONLY
    shape_memory: Ours[float] = 0.85  # share of the covariance that survives a change, on a smooth peak
    most_doubt: Ours[float] = 0.55  # forecasts are used below this relative prediction error; 0 is never
    follow: Ours[float] = 0.3  # share of its expected gain that a beaten exploiter keeps while forecasts work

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
# ### After a generation, and after a change
#
# `debrief` applies the rules of part 2 to an explorer after each of its generations. An explorer that turns back lowers
# the team's `boldness` by the factor `caution`. The boldness returns to 1 when an explorer arrives, or when it has
# fallen to a tenth without success.

# %%
# Exported to neuropso.method.beyond.racing_es
def debrief(team: Team, scout: Climber, settings: RacingSettings) -> None:
    """An explorer that is heading for a known peak turns back. One that has arrived becomes an exploiter."""
    if any(is_heading_for(scout, racer, settings.turn_back) for racer in team.racers):
        team.scout = None
        team.boldness = team.boldness * settings.caution if team.boldness > 0.1 else 1.0
    elif has_arrived(scout, team, settings.arrival):
        team.scout = None
        team.boldness = 1.0
        enlist(team, scout, settings.most_racers)


# %% [markdown]
# `renew` applies parts 3 and 4 to a whole team at a change. The explorer forgets its best value, and otherwise carries
# on. A team with one variable never follows its peaks, because it replaces its exploiters too often to build up
# trajectories (part 6).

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
# ### Dividing the budget between exploiters and explorers
#
# Exploiters earn their evaluations by their expected gain, but an explorer has nothing to show until it arrives. So we
# reserve a fixed share of all evaluations for exploration, which is the setting `scouting`. Each team is *owed* a part
# of that share, in proportion to its number of variables. Its explorer runs when the team is owed more than five
# evaluations per variable.
#
# For example, let the share be 0.5, and let 1,000 evaluations have been spent on a problem of 50 variables. Then
# exploration is due 10 evaluations per variable. A team of 4 variables that has explored for 12 evaluations has had
# only 3 per variable. It is owed 7 more, which is above five, so its explorer runs.
#
# When no exploiter is a contender, the tracker would be `idle`. In that case the teams that are owed most explore
# anyway.

# %%
# Exported to neuropso.method.beyond.racing_es
@dataclass
class Race:
    """The state of racing-es."""

    teams: list[Team]
    spent: int = 0  # evaluations in this environment
    counted: tuple[int, int] | None = None  # the counts of strategies, if the last cycle has them ready (part 6)


def least_debt(largest: float, idle: bool) -> float:
    """A team explores if it is owed more evaluations per variable than this."""
    return largest - 2 if idle else 5


def due_to_scout(teams: list[Team], share_per_variable: float, idle: bool) -> list[Team]:
    """The teams that look for peaks in this cycle. One without an exploiter has nothing better to do."""
    owed = [share_per_variable - team.scouting / team.d for team in teams]
    enough = least_debt(max(owed, default=0), idle)
    return [team for team, debt in zip(teams, owed) if debt > enough or not team.racers]


# %% [markdown]
# ### One generation for every chosen ES
#
# The chosen exploiters and explorers of all teams are evaluated together, in one batch. Each then learns from its
# values. After that we debrief the explorers, and apply exclusion to the exploiters that have found a new best point.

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
# ## 6. Two special cases
#
# ### Components of one variable
#
# With a single variable, an explorer is a poor way to find peaks, because a hundred evenly spaced points show them all.
# So such a component (a `line` in the code) explores by a *grid scan*. The highest local maxima of the scan (`summits`)
# become exploiters.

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
axes.plot(grid, heights, ".-", color="0.5", linewidth=0.6, label="grid scan")
plotting.dots(axes, np.c_[grid[found], heights[found]], "exploiter", "local maximum")
plotting.label(axes, "$x$", "height", legend=True)
assert abs(grid[found[0], 0] - line.optimum_x[0]) < 1.1


# %% [markdown]
# The figure shows a grid scan of 100 points over a landscape with one variable, and the local maxima that it finds. The
# highest of them is next to the true optimum, and an exploiter will do the rest.
#
# `scan` does this for many components in one batch. It shifts each grid by a random amount, so that a second scan sees
# new points. It keeps a team's best exploiter, and replaces the others by the new local maxima.
#
# No exploiter climbs while a scan lasts, so the first scans of an environment are coarse. A scan has four points, plus
# twice the number of evaluations that have been spent per variable in this environment. The setting `scan` caps that
# size.

# %%
# Exported to neuropso.method.beyond.racing_es
def scan_size(spent: int, share: float, objective: Objective) -> int:
    size = min(4 + 2 * spent / objective.dimension, share * objective.budget / objective.dimension)
    return int(np.clip(size, 3, 1000))


def scan(lines: list[Team], size: int, settings: RacingSettings, search: Search) -> int:
    """Evaluate evenly spaced points along each line, and return how many. The highest become exploiters."""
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
# ### Hundreds of components
#
# This case concerns only the running time, and it changes no result. `hopefuls` and `due_to_scout` loop over every team
# in every cycle. So does the count of strategies that a tracker writes into its history. With a thousand components,
# those loops take far longer than the cycle's real work, which may be a single generation of one ES.
#
# But a team changes only when it has run. So with many teams we keep a few numbers about each in NumPy arrays, the
# `Standings`, and update them only for the teams that have just run. From these arrays NumPy quickly draws up a
# shortlist of the teams that could be chosen. The functions above then make their usual choice from the shortlist.
#
# The arrays `hope` and `least_gain` have two rows, for the two tests in `front_runners`. Row 0 covers all of a team's
# exploiters, and row 1 covers only its best exploiter.

# %%
# Exported to neuropso.method.beyond.racing_es
MANY_TEAMS = 64  # a smaller race does without standings


def count_climbers(teams: list[Team]) -> tuple[int, int]:
    """How many strategies there are, and how many of them are active: they have run since the change."""
    climbers = [climber for team in teams for climber in (team.scout, *team.racers) if climber]
    return len(climbers), sum(climber.generations > 0 for climber in climbers)


# %%
# Exported to neuropso.method.beyond.racing_es
class Standings:
    """A summary of every team in arrays, from which to shortlist the teams that may run."""

    def __init__(self, teams: list[Team], settings: RacingSettings) -> None:
        self.teams = teams
        self.settings = settings
        self.cost = np.array([team.d + team.pairs for team in teams])
        self.hope = np.zeros((2, len(teams)))  # the highest optimistic value
        self.least_gain = np.zeros((2, len(teams)))  # the improvement that following guarantees (part 4)
        self.scouted = np.zeros(len(teams))  # evaluations per variable
        self.is_empty = np.zeros(len(teams), bool)
        self.counts = np.zeros((2, len(teams)), int)  # all strategies, and the active ones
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
# We check this on 200 teams, whose exploiters have random values and expected gains. The shortlist should be a small
# part of the teams, and it should lead to exactly the same choice.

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
# ## 7. The whole tracker
#
# A cycle follows the three steps of the overview:
#
# 1. If a change has just happened, `open_the_race` re-evaluates the exploiters and tries the forecasts.
# 2. `front_runners` chooses the exploiters, and `due_to_scout` chooses the teams that explore. If there are standings,
#    both work from a shortlist.
# 3. If any of the exploring teams has one variable, the cycle is spent on grid scans. Otherwise each chosen ES runs one
#    generation.
#
# The tracker hardly needs to know when the next change will come. Only two caps depend on the budget: that on the size
# of a scan, and that on the number of re-evaluations. The standings live in `search.cache`, so each environment begins
# with new ones.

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
# Like every algorithm since [notebook 06](../06_neuro_pso.ipynb), `racing-es` is a class with the methods `start`,
# `cycle` and `react`. The fourth method, `census`, counts the strategies for the tracker's history.

# %%
# Exported to neuropso.method.beyond.racing_es
@dataclass(frozen=True)
class RacingES(RacingSettings):
    """Our own extension, not the paper's: one evolution strategy per known peak, run while its peak may win."""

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
# We run it on the toy problem for 20 environments, with only 300 evaluations in each. This time it has to find the
# peaks by itself.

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
    plotting.dots(axes, landscapes[t].optimum_x[None], "peak", "global optimum", size=60)
    draw.team(axes, teams[t].racers, teams[t].scout)
legend_below(*row)

# %% [markdown]
# The figure shows the team's exploiters and its explorer at the end of three environments. In environments 0 and 3, the
# team has no exploiter on the peak that is then the tallest. It gathers more exploiters as time goes on. A grey
# exploiter has rested for the whole environment, because it could not win.

# %%
(axes,) = plotting.panels(1, (7, 2.8))
axes.plot(errors, "o-", color=plotting.ALGORITHM_COLORS["racing-es"])
plotting.label(axes, "environment", "best error before change", yscale="log", xticks=range(0, 20, 2))
assert errors[0] > 5 and np.median(errors[5:]) < 0.5
assert 1.5 < teams[-1].shift < 6

# %% [markdown]
# The figure shows the error at the end of each of the 20 environments. The error is large while the tallest peak is
# unknown, and it is typically small once the team knows the peaks. The team has also estimated the shift severity,
# which is 3, to within a factor of 2.
#
# One toy problem proves nothing. [Beyond 4](04_racing_results.ipynb) compares the tracker with others, and
# [Beyond 5](05_mechanisms.ipynb) measures what each of its parts is worth.
#
# ## Names in the code
#
# | Term | In the code | Meaning |
# |---|---|---|
# | evolution strategy | `Climber` | climbs one peak |
# | step size, covariance | `radius`, `shape` | the size and the shape of the region in which an ES samples |
# | expected gain | `promise` | an ES's estimate of how much higher its top is |
# | exploiter, explorer | `racer`, `scout` | an ES on a known peak; an ES that looks for a new peak |
# | best exploiter | `leader` | the exploiter with the highest value in its team |
# | best score | `level` | the highest score that the component has reached |
# | contender | `hopefuls` | an exploiter whose optimistic value is above the best score |
# | priority | `worth` | that excess, divided by the cost of a climb |
# | shift severity, height loss | `shift`, `rise` | how far a peak moves at a change; the height that this costs its exploiter |
# | re-evaluation | `call_the_roll` | one evaluation per exploiter, just after a change |
# | relative prediction error | `doubt` | how far off an exploiter's recent forecasts were |
#
# Next: [Beyond 4 · How good is racing-es?](04_racing_results.ipynb)
