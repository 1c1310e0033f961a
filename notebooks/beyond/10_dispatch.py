# %% [markdown]
# # Beyond 10 · A day of power dispatch
#
# **Does the tracker find good answers to a constrained problem that we did not invent, and how would we know?**
#
# Every hour, a grid operator decides how much each generator produces. The outputs must add up to the demand, and should cost as little as possible. This is called
# *economic dispatch*. The demand changes by the hour, so it is a dynamic problem with one shared constraint. [Beyond 8](08_constraints.ipynb), [Beyond 9](09_prices_and_exchange.ipynb) and [Beyond 9](09_prices_and_exchange.ipynb) explain how the tracker
# handles such a constraint. Here we only use it, and judge it against an optimum that is found in another way.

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
from IPython.display import Markdown

from neuropso import plotting
from neuropso.study.results import committed

plotting.style()


# %% [markdown]
# ## The problem
#
# There are forty generators, or *units*. A unit's output $P$, in megawatts (MW), lies between its own $P_\text{min}$ and $P_\text{max}$. Its cost for an hour is a parabola
# with ripples on top. The ripples model a steam turbine whose valves open one after another: it wastes fuel while a valve is part open. The cheap outputs in between are its *valve points*.
#
# $$\text{cost}(P) = aP^2 + bP + c + \big|\,e \sin\big(f\,(P_\text{min} - P)\big)\big|$$
#
# Each unit has its own five coefficients. $a$, $b$ and $c$ shape the parabola, $e$ is the ripples' height, and $f$ sets their spacing.
#
# The units are a standard test system. The demand is that of England and Wales on 6 June 2000, scaled so that 37,944 MW becomes 10,500.
# [data/README.md](../data/README.md) has the credits.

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
# Each unit has several dips, and every combination of dips is a place for a search to get stuck. The demand is low at night and climbs steeply in the morning, so last hour's answer
# can be far from this hour's.
#
# ## A yardstick
#
# To judge the tracker we need the optimum. If outputs are restricted to a grid, such as whole megawatts, *dynamic programming* finds it: solve the problem for one unit, then two, and so on,
# each time from the table before. Let $L_j(T)$ be the least cost of making the total $T$ with the first $j$ units. Unit $j$ makes some $P$, and the others make the rest as cheaply as they can:
#
# $$L_j(T) = \min_P \big[\, \text{cost}_j(P) + L_{j-1}(T - P) \,\big]$$
#
# The last table answers every demand at once. This works because we know that the cost is a sum over units, and can read each term. The tracker is told neither.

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
# A yardstick needs a check of its own. With three units we can try every way of making 250 MW.

# %%
first, second, third = np.meshgrid(*(np.arange(low[j], high[j] + 1) for j in range(3)))
ways = np.column_stack([first.ravel(), second.ravel(), third.ravel()])
ways = ways[ways.sum(axis=1) == 250]
costs = sum(unit_costs(ways[:, [j]])[:, j] for j in range(3))
print(f"the best of {len(ways)} ways: {costs.min():.2f}; dynamic programming: {cheapest(250, 1, count=3):.2f}")
assert np.isclose(costs.min(), cheapest(250, 1, count=3))

# %% [markdown]
# They agree. Next, how much does the grid matter?

# %%
whole_megawatts = cheapest(demand, step=1)
tenths = cheapest(demand, step=0.1)
print(f"tenths of a megawatt are {100 * np.mean(1 - tenths / whole_megawatts):.2f}% cheaper than whole ones")

# %% [markdown]
# Little, and we take the finer grid as our yardstick. The tracker may choose any output, so it could even come in slightly below.
#
# ## Three hours, live
#
# The tracker, with its default algorithm Neuro-PSO, sees a black-box cost and gets 20,000 evaluations an hour. The balance of supply and demand is a `LinearConstraint`: the outputs, each times 1, add up to at least and at most the demand.
# We pass a new one with each call. Here are three hours of the morning's rise.

# %%
tracker = Tracker(today.bounds, seed=0)
schedule = []
(axes,) = plotting.panels(1, (9, 3.8))
axes.vlines(range(40), low, high, color="#dddddd", linewidth=7, label="the unit's range")
for hour, marker, color in [(6, "v", "#56B4E9"), (7, "_", "black"), (8, "^", "#D55E00")]:
    balance = LinearConstraint(np.ones(40), demand[hour], demand[hour])
    best = tracker.solve(today.cost, 20_000, vectorized=True, constraints=balance)
    assert np.isclose(best.x.sum(), demand[hour], rtol=1e-10) and best.value < 1.005 * whole_megawatts[hour]
    axes.plot(best.x, marker, color=color, markersize=11 if hour == 7 else 5, label=f"hour {hour}")
    schedule.append(best.x)
rise = abs(schedule[-1] - schedule[0])
assert rise.min() < 1 and rise.max() > 100
plotting.label(axes, "unit", "output, MW")
legend = axes.figure.legend(loc="outside upper center", ncols=4)

# %% [markdown]
# Each hour meets its demand, at a cost within half a percent of the yardstick. The units do not share the rise evenly. Some stay put, while others leap by a hundred megawatts or more.
#
# ## The whole day
#
# One seed and three hours prove little. So we run the whole day, with Neuro-PSO and with [`racing-es`](03_racing_es.ipynb), both on their default settings.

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
# The rival is SciPy's differential evolution, as in [Practice 1](../practice/01_your_problem.ipynb), with the same budget. It cannot hit an equality by itself, so each of its points is first *projected*: the shortfall is shared among the units
# that have room, until none is left.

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
# It gets the best of 40 set-ups, chosen on six hours of the day before. `runs` lists that tuning and the day itself, `make extras` performs them, and `committed` reads the stored results.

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

(axes,) = plotting.panels(1, (7, 3.6))
for name, marker in zip(by_hour, "^os"):
    axes.plot(by_hour[name], f"{marker}-", color=plotting.ALGORITHM_COLORS.get(name, "#555555"), label=name)
plotting.label(axes, "hour", "cost above the yardstick, %", xticks=range(0, 24, 6))
legend = axes.figure.legend(loc="outside upper center", ncols=3)

# %%
mean, worst = by_hour.mean(), above.max(axis=1).groupby("algorithm").max()
rival = by_hour["SciPy, projected"]
assert mean[["neuro-pso", "racing-es"]].max() < 0.1  # as the README says
assert mean["SciPy, projected"] > 0.2
Markdown(
    f"Each point is a mean over {reported.seed.nunique()} seeds. Over all hours and seeds, the cost above the yardstick is:\n\n"
    + "".join(f"- {name}: {mean[name]:.2f}% on average, and {worst[name]:.2f}% at worst\n" for name in mean.sort_values().index)
    + f"\nDifferential evolution comes closest at hour {rival.idxmin()}, and is furthest off at hour {rival.idxmax()}."
)

# %% [markdown]
# Both trackers stay close to the yardstick, and differential evolution is further off on average. But this problem suits the method: the objective is a sum over single variables, and so is its one constraint.
# That same structure lets dynamic programming solve it outright. If you know that your problem has it, and can read the terms, use that. The tracker is for when you cannot.
#
# ## Exercises
#
# 1. Beyond 9 gives half the budget to prices, and half to exchange. Set `neuropso.method.beyond.exchange.PRICED_SHARE` to 0.01, and to 1, and solve hour 7. Which tool does more?
# 2. Real units cannot leap. Solve hour 6, and then hour 7 with each unit kept within 80 MW of its last output, by `bounds=`. What does that cost? What happens with 40 MW, and could you have known?
# 3. Without the ripples, a price $\lambda$ per MW tells each unit what to make: the output at which its cost rises by $\lambda$ per MW. Find the price that meets hour 7's demand. How good are those outputs once the ripples are back?
#
# [Solutions](../solutions/beyond/12_solutions.ipynb)
#
# Next: [Beyond 4 · Other problems, and a rival](04_racing_results.ipynb)
