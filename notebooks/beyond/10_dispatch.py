# %% [markdown]
# # Beyond 10 · A day of power dispatch
#
# **Does the tracker find good answers to a constrained problem that we did not invent, and how would we know?**
#
# Every hour, a grid operator decides how much each generator produces. The outputs must add up to the demand, and
# should cost as little as possible. This is called *economic dispatch*. The demand changes by the hour, so it is a
# dynamic problem, with one constraint that all variables share.
#
# [Beyond 8](08_constraints.ipynb) and [Beyond 9](09_prices_and_exchange.ipynb) explain how the tracker handles such a
# constraint. Here we only use it, and judge it against an optimum that we find in another way. **Over a whole day,
# Neuro-PSO and `racing-es` come within 0.1% of that optimum on average, while a tuned differential evolution is 0.9%
# above it.** The problem suits our method unusually well, as the last section explains.

# %%
# Exported to neuropso.experiments.dispatch
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, differential_evolution

from neuropso import Algorithm, Tracker
from neuropso.checkout import in_repository
from neuropso.core.arrays import Floats
from neuropso.study.plan import Run, grid

# %%
from unittest.mock import patch

from neuropso import plotting
from neuropso.study.results import committed

plotting.style()


# %% [markdown]
# ## 1. The problem
#
# There are forty generators, which the field calls *units*. A unit's output $P$, in megawatts (MW), lies between its
# own limits $P_\text{min}$ and $P_\text{max}$. Its cost for an hour is a parabola with ripples on top:
#
# $$\text{cost}(P) = aP^2 + bP + c + \big|\,e \sin\big(f\,(P_\text{min} - P)\big)\big| .$$
#
# Each unit has its own five coefficients. $a$, $b$ and $c$ shape the parabola, $e$ is the height of the ripples, and
# $f$ sets their spacing. The ripples model a steam turbine whose valves open one after another, and which wastes fuel
# while a valve is partly open. The cheap outputs between the ripples are its *valve points*.
#
# The forty units are a standard test system. The demand is that of England and Wales on 6 June 2000, scaled down to fit
# the units: 37,944 MW becomes 10,500 MW. [The data's README](../data/README.md) has the credits.

# %%
# Exported to neuropso.experiments.dispatch
def read_data() -> tuple[Floats, Floats]:
    """A row per unit. Then a row of hourly demands for each of two days: the day before, and ours."""
    units = pd.read_csv(in_repository("notebooks/data/dispatch_40_units.csv")).to_numpy()
    hourly = pd.read_csv(in_repository("notebooks/data/demand.csv")).demand_mw.to_numpy()[::2]
    return units, np.round(hourly * 10_500 / 37_944).reshape(2, 24)


class Day:
    """The units, and the demands that they have to meet. Every seed has the same day."""

    def __init__(self, units: Sequence[Sequence[float]], demands: Sequence[float], seed: int = 0) -> None:
        self.low, self.high, *self.coefficients = np.transpose(units)
        self.bounds = list(zip(self.low, self.high))
        self.demands = demands

    def unit_costs(self, power: Floats) -> Floats:
        """For rows of 40 outputs."""
        a, b, c, e, f = self.coefficients
        return a * power**2 + b * power + c + np.abs(e * np.sin(f * (self.low - power)))

    def cost(self, power: Floats) -> Floats:
        return self.unit_costs(power).sum(axis=1)


# %%
units, (_, demand) = read_data()
today = Day(units, demand)
low, high, unit_costs = today.low, today.high, today.unit_costs

ripples, day = plotting.panels(2, (5, 3.2))
outputs = np.linspace(low, high, 500)
for unit, line in [(9, "-"), (12, "--"), (20, ":")]:
    ripples.plot(outputs[:, unit], (unit_costs(outputs) / outputs)[:, unit], line, label=f"unit {unit}")
plotting.label(ripples, "output, MW", "cost per MW", legend=True)
day.plot(demand, "o-", color="black")
plotting.label(day, "hour", "demand, MW", xticks=range(0, 24, 6))


# %% [markdown]
# The figure shows the cost per megawatt of three units on the left, and the day's demand on the right. Each unit has
# several dips, and every combination of dips is a local optimum in which a search can get stuck. The demand is low at
# night and climbs steeply in the morning, so one hour's answer can be far from the next one's.
#
# ## 2. The optimum, by dynamic programming
#
# To judge the tracker, we need the optimum. If the outputs are restricted to a grid, such as whole megawatts, *dynamic
# programming* finds it exactly. It solves the problem for one unit, then for two, and so on, each time using the
# previous result.
#
# Let $L_j(T)$ be the least cost of producing the total $T$ with the first $j$ units. Unit $j$ produces some amount $P$,
# and the earlier units produce the rest as cheaply as they can:
#
# $$L_j(T) = \min_P \big[\, \text{cost}_j(P) + L_{j-1}(T - P) \,\big] .$$
#
# The last table, $L_{40}$, answers every demand at once. This works because we know that the cost is a sum over the
# units, and can read each term. The tracker is told neither.

# %%
def cheapest(demands, step, count=40):
    """The least cost of each demand from the first `count` units, when every output is a multiple of `step` MW."""
    least = np.zeros(1)  # L, by total output above the units' minimum, in grid steps
    for j in range(count):
        outputs = np.arange(low[j], high[j] + step / 2, step)
        with_unit = np.full(len(least) + len(outputs) - 1, np.inf)
        for steps, cost in enumerate(unit_costs(outputs[:, None])[:, j]):
            totals = with_unit[steps : steps + len(least)]
            np.minimum(totals, least + cost, out=totals)
        least = with_unit
    return least[np.round((demands - low[:count].sum()) / step).astype(int)]


# %% [markdown]
# We check this function before we rely on it. With three units, we can try every way of producing 250 MW.

# %%
first, second, third = np.meshgrid(*(np.arange(low[j], high[j] + 1) for j in range(3)))
ways = np.column_stack([first.ravel(), second.ravel(), third.ravel()])
ways = ways[ways.sum(axis=1) == 250]
costs = sum(unit_costs(ways[:, [j]])[:, j] for j in range(3))
print(f"the best of {len(ways)} ways: {costs.min():.2f}; dynamic programming: {cheapest(250, 1, count=3):.2f}")
assert np.isclose(costs.min(), cheapest(250, 1, count=3))

# %% [markdown]
# The two agree. Next we see how much the grid matters, by making it ten times finer.

# %%
whole_megawatts = cheapest(demand, step=1)
tenths = cheapest(demand, step=0.1)
saving = 100 * np.mean(1 - tenths / whole_megawatts)
print(f"a grid of 0.1 MW is {saving:.2f}% cheaper than a grid of 1 MW")
assert 0 < saving < 0.1

# %% [markdown]
# The grid matters little. We take the result on the finer grid as our *reference cost*. The tracker may choose any
# output, so it could even come in slightly below that.
#
# ## 3. Three hours of the morning
#
# The tracker, with its default algorithm Neuro-PSO, sees the total cost as a black box and gets 20,000 evaluations an
# hour. The balance of supply and demand is a `LinearConstraint` on the sum of the outputs, whose lower and upper bounds
# both equal the demand. We pass a new constraint with each call.

# %%
tracker = Tracker(today.bounds, seed=0)
schedule = []
(axes,) = plotting.panels(1, (9, 3.8))
axes.vlines(range(40), low, high, color="#dddddd", linewidth=7, label="the unit's range")
for hour, marker, color in [(6, "v", "#56B4E9"), (7, "_", "black"), (8, "^", "#D55E00")]:
    balance = LinearConstraint(np.ones(40), demand[hour], demand[hour])
    best = tracker.solve(today.cost, 20_000, vectorized=True, constraints=balance)
    assert np.isclose(best.x.sum(), demand[hour], rtol=1e-10), "the demand is not met"
    assert best.value < 1.005 * tenths[hour], "the cost is more than 0.5% above the reference"
    axes.plot(best.x, marker, color=color, markersize=11 if hour == 7 else 5, label=f"hour {hour}")
    schedule.append(best.x)
rise = abs(schedule[-1] - schedule[0])
assert rise.min() < 1 and rise.max() > 100, "the units no longer share the rise so unevenly"
plotting.label(axes, "unit", "output, MW")
legend = axes.figure.legend(loc="outside upper center", ncols=4)

# %% [markdown]
# The figure shows each unit's output at 6, 7 and 8 o'clock, within its allowed range. Each hour meets its demand, at a
# cost within half a percent of the reference. The units do not share the rise evenly. Some stay where they are, while
# others jump by more than a hundred megawatts.
#
# ### Which tool does the work?
#
# The tracker normally spends half of its budget on *prices*, under which each unit is optimized separately. It spends
# the other half on *exchange*, which shifts output from one unit to another. We change that split, and solve hour 7
# from scratch with half the usual budget. `patch` sets the constant inside the `with` block, and restores it
# afterwards.

# %% tags=["nbval-ignore-output"]
balance = LinearConstraint(np.ones(40), demand[7], demand[7])
extra_cost = {}
for share, name in [(0.01, "almost only exchange"), (0.5, "half and half"), (1, "only prices")]:
    with patch("neuropso.method.beyond.exchange.PRICED_SHARE", share):
        best = Tracker(today.bounds, seed=0).solve(today.cost, 10_000, vectorized=True, constraints=balance)
    extra_cost[share] = best.value / tenths[7] - 1
    print(f"{name:22}{extra_cost[share]:6.2%} above the reference")
assert extra_cost[0.01] > 0.01 > max(extra_cost[0.5], extra_cost[1]), "prices no longer do most of the work"

# %% [markdown]
# Prices do most of the work here. With them the cost comes within 1% of the reference, and with exchange alone it does
# not. Under a price, each unit chooses among its own valve points. Exchange has to change a few units at once, and most
# such changes put one of them on top of a ripple. One seed is too little to rank the last two lines.
#
# ## 4. The whole day
#
# One seed and three hours prove little. So we run all 24 hours on 15 seeds, with Neuro-PSO and with our evolution
# strategy `racing-es` ([Beyond 3](03_racing_es.ipynb)). Both keep their default settings.

# %%
# Exported to neuropso.experiments.dispatch
BUDGET = 20_000


def tracked(day: Day, algorithm: Algorithm, seed: int) -> dict[str, list[float]]:
    tracker = Tracker(day.bounds, algorithm, seed=seed)
    costs = []
    for demand in day.demands:
        balance = LinearConstraint(np.ones(len(day.bounds)), demand, demand)
        best = tracker.solve(day.cost, BUDGET, vectorized=True, constraints=balance)
        if abs(best.x.sum() - demand) > 1e-6:
            raise RuntimeError(f"the tracker missed a demand of {demand} MW")
        costs.append(best.value)
    return {"costs": costs}


# %% [markdown]
# The rival is SciPy's differential evolution, with the same budget. It cannot hit an equality by itself, so we
# *project* each of its points onto the constraint first. The projection shares the shortfall or surplus among the units
# that still have room, until none is left.

# %%
# Exported to neuropso.experiments.dispatch
def projected(day: Day, rows: Floats, demand: float) -> Floats:
    for _ in day.bounds:
        shortfall = demand - rows.sum(axis=1, keepdims=True)
        if np.abs(shortfall).max() < 1e-8:
            break
        has_room = np.where(shortfall > 0, rows < day.high, rows > day.low)
        rows = np.clip(rows + has_room * shortfall / has_room.sum(axis=1, keepdims=True), day.low, day.high)
    return rows


@dataclass(frozen=True)
class Evolution:
    warm: bool  # start each hour from the last one's population
    popsize: int  # the other three are SciPy's
    recombination: float
    strategy: str


def evolved(day: Day, setup: Evolution, seed: int) -> dict[str, list[float]]:
    rng = np.random.default_rng(seed)
    start = "latinhypercube"
    costs = []
    for demand in day.demands:
        result = differential_evolution(
            lambda columns, demand=demand: day.cost(projected(day, columns.T, demand)),
            day.bounds,
            strategy=setup.strategy,
            popsize=setup.popsize,
            recombination=setup.recombination,
            maxiter=BUDGET // (setup.popsize * len(day.bounds)) - 1,
            init=start,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=rng,
        )
        start = result.population if setup.warm else start
        costs.append(result.fun)
    return {"costs": costs}


# %% [markdown]
# To be fair to the rival, we tune it. We try 40 combinations of its settings on six hours of the day before, and keep
# the best (`CHOSEN`). That one starts each hour from the previous hour's population.
#
# `runs` lists the tuning runs and the runs of the day itself. `make extras` performs them, and `committed` reads the
# stored results.

# %%
# Exported to neuropso.experiments.dispatch
CHOICES = product([False, True], [1, 3], [0.0, 0.05, 0.1, 0.4, 0.9], ["best1bin", "rand1bin"])
SETUPS = {" ".join(map(str, choice)): Evolution(*choice) for choice in CHOICES}
CHOSEN = "True 1 0.05 rand1bin"


def runs() -> list[Run]:
    units, (before, demands) = read_data()
    day_before = {"the day before": partial(Day, units.tolist(), before[::4].tolist())}
    day = {"the day": partial(Day, units.tolist(), demands.tolist())}
    seeds = range(15)
    return [
        *grid(SETUPS, day_before, [1000], setting="tuning", procedure=evolved),
        *grid({"SciPy, projected": SETUPS[CHOSEN]}, day, seeds, procedure=evolved),
        *grid(["racing-es", "neuro-pso"], day, seeds, procedure=tracked),
    ]


# %%
stored = committed("dispatch").set_index("algorithm")
assert stored.costs[stored.setting == "tuning"].map(np.mean).idxmin() == CHOSEN

reported = stored[stored.setting != "tuning"]
above = 100 * (pd.DataFrame(list(reported.costs), reported.index) / tenths - 1)  # a row per run, a column per hour
by_hour = above.groupby("algorithm").mean().T

LABELS = {"neuro-pso": "Neuro-PSO", "racing-es": "racing-es", "SciPy, projected": "differential evolution"}
(axes,) = plotting.panels(1, (7, 3.6))
for (name, label), marker in zip(LABELS.items(), "os^"):
    color = plotting.ALGORITHM_COLORS.get(name, "#555555")
    axes.plot(by_hour[name], f"{marker}-", color=color, markersize=5, label=label)
plotting.label(axes, "hour", "cost above the reference, %", xticks=range(0, 24, 6))
legend = axes.figure.legend(loc="outside upper center", ncols=3)

# %% [markdown]
# The figure shows how far each algorithm's cost lies above the reference in each hour, as a mean over the seeds.
# Neuro-PSO and `racing-es` stay close to the reference all day. Differential evolution comes close too during the
# working day, when the demand is high and steady. It is much further off at night, and furthest in the first hour, when
# it has no earlier population to start from.
#
# The table sums up all hours and seeds.

# %%
mean, worst = by_hour.mean(), above.max(axis=1).groupby("algorithm").max()
ours = ["neuro-pso", "racing-es"]
assert (reported.groupby("algorithm").seed.nunique() == 15).all(), "some runs are missing"
assert mean[ours].max() < 0.1, "Neuro-PSO and racing-es are no longer within 0.1% on average"
assert worst[ours].max() < 0.5, "Neuro-PSO or racing-es is now more than 0.5% off in some hour"
assert round(mean["SciPy, projected"], 1) == 0.9, "differential evolution is no longer 0.9% above"
assert by_hour["SciPy, projected"].idxmax() == 0, "the first hour is no longer the rival's worst"

summary = pd.DataFrame({"mean cost above the reference, %": mean, "worst hour of any run, %": worst})
summary.loc[list(LABELS)].rename(index=LABELS).round(2)

# %% [markdown]
# ## What we learned
#
# Neuro-PSO and `racing-es` both come within 0.1% of the reference on average, and within 0.5% in every hour of every
# run. The tuned differential evolution is 0.9% above it on average.
#
# But this problem suits our method, because both the objective and the constraint are sums over single variables. The
# same structure lets dynamic programming solve it outright. If you know that your problem has this structure, and you
# can read its terms, use dynamic programming. The tracker is for problems where you cannot.
#
# That was the last notebook. You can go back to [the contents](../README.md), or on to
# [an idea of your own](../practice/02_your_idea.ipynb).
