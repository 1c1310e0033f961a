# %% [markdown]
# # Practice 1 · Your own problem
#
# **How do I track something that is not the benchmark?**
#
# You need a function, bounds for its variables, and a loop of two lines. This notebook takes one problem from its
# formula to a fair comparison with SciPy. On the way you will learn to check that a run is healthy, to detect a change,
# and to save a tracker.
#
# [docs/tracker.md](../../docs/tracker.md) lists all the options. If you want to change the *algorithm* instead, go to
# [Practice 2](02_your_idea.ipynb).

# %%
import random
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import neuropso
from neuropso import plotting

plotting.style()
rng = np.random.default_rng(1)

# %% [markdown]
# ## Transmitters that follow demand
#
# A city has eight square districts, and each district has three mobile transmitters. A transmitter has a position,
# which is two numbers in metres, and a power in watts. That makes 72 variables, whose ranges differ a thousandfold. We
# give the bounds in these units, because the tracker scales the variables for itself.
#
# In each district, sixteen customers cluster around four places. The places drift from one *period* to the next, so a
# period is what the paper calls an environment. The city is imaginary, and its data are random numbers.

# %%
DISTRICTS, SIDE, PERIODS, BUDGET = 8, 2000.0, 5, 20_000
bounds = [(0, SIDE), (0, SIDE), (0.01, 2.0)] * 3 * DISTRICTS
starts = rng.uniform(300, SIDE - 300, (DISTRICTS, 4, 1, 2))  # four places per district
places = starts + np.cumsum(rng.normal(0, 60, (PERIODS, DISTRICTS, 4, 1, 2)), axis=0)
demand = (places + rng.normal(0, 90, (DISTRICTS, 4, 4, 2))).reshape(PERIODS, DISTRICTS, -1, 2)

MAP = {"aspect": "equal", "xlim": (0, SIDE), "ylim": (0, SIDE)}
(axes,) = plotting.panels(1, (5.6, 3.8))
axes.plot(*demand[:, 0].transpose(2, 0, 1), color="#bbbbbb", linewidth=0.8)
plotting.dots(axes, demand[0, 0], "memory", "first period")
plotting.dots(axes, demand[-1, 0], "point", "last period")
plotting.label(axes, "east, m", "north, m", "the customers of one district", **MAP)
legend = axes.figure.legend(loc="outside right center")


# %% [markdown]
# The map shows how the four clusters of customers in one district drift from the first period to the last. The four
# clusters have to share three transmitters, so the best layout changes as they move.
#
# Now for the cost of a layout. A transmitter of power $P$ at the distance $d$ sends a signal that weakens with
# distance, and a customer's signal $s$ is the sum of what arrives from the district's three transmitters:
#
# $$s = \sum_\text{transmitters} \frac{10^5\,P}{d^2 + 50^2}$$
#
# A stronger signal carries more data, at the rate $\log_2(1 + s)$, and a customer's *delay* is one over that rate. We
# minimize the mean delay in each district, plus a charge for power:
#
# $$\text{cost} = \sum_\text{districts} \Big( \operatorname*{mean}_\text{customers} \frac{1}{\log_2(1 + s)} +
# 0.1 \sum_\text{transmitters} P \Big)$$
#
# The districts use separate radio frequencies, which is why the cost is a plain sum over them. We will not tell the
# tracker that.
#
# Our function takes many candidate solutions at once, one per row, and returns a cost for each. A function of a single
# point would work too, but NumPy is much faster this way.

# %%
def cost(rows, customers):
    x, y, power = np.moveaxis(rows.reshape(-1, DISTRICTS, 3, 3, 1), 3, 0)  # [row, district, transmitter, 1]
    squared_distance = (x - customers[:, None, :, 0]) ** 2 + (y - customers[:, None, :, 1]) ** 2
    signal = (power * 1e5 / (squared_distance + 50**2)).sum(axis=2)  # [row, district, customer]
    delay = 1 / np.log2(1 + signal)
    return delay.mean(axis=2).sum(axis=1) + 0.1 * power.sum(axis=(1, 2, 3))


naive = np.array([[SIDE / 2, SIDE / 2, watts] * 3 * DISTRICTS for watts in (0.1, 1.0, 2.0)])
print("cost with every transmitter in the centre, at 0.1, 1 and 2 watts:", cost(naive, demand[0]).round(1))

# %% [markdown]
# Try your function on a few plain guesses like these before you optimize it. They catch mistakes, and they give you a
# number to beat. Here the function behaves as it should: low power causes long delays, and more power soon stops
# paying.
#
# ## Tracking
#
# Make one `Tracker`, which runs Neuro-PSO unless you name another algorithm. Then call `solve` once per period, with
# that period's function and the number of evaluations that it may use. The field calls that number the *change
# frequency*, and the code calls it the `budget`. The tracker keeps its subpopulations from one call to the next.
#
# As in SciPy, the default is to minimize. `vectorized=True` says that our function takes rows, and `partial` fixes the
# function's second argument.

# %%
tracker = neuropso.Tracker(bounds, seed=0)
found = [tracker.solve(partial(cost, customers=customers), BUDGET, vectorized=True) for customers in demand]

# %% [markdown]
# Each result holds the best point, `x`, and its cost, `value`. The first nine numbers of `x` are the three transmitters
# of the district that we drew above.

# %%
for axes, period in zip(plotting.panels(3, (3.3, 3.7), sharey=True), [0, 2, 4]):
    transmitters = found[period].x[:9].reshape(3, 3)
    positions, powers = transmitters[:, :2], transmitters[:, 2]
    plotting.dots(axes, demand[period, 0], "point", "customers")
    plotting.dots(axes, positions, "best", "transmitters; larger means more power", size=100 * powers)
    title = f"period {period}: the city's cost is {found[period].value:.1f}"
    plotting.label(axes, "east, m", "" if period else "north, m", title, **MAP)
legend = axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
assert found[0].value < 0.6 * cost(naive, demand[0]).min(), "the tracker is no longer far ahead of our guesses"

# %% [markdown]
# The three maps show the tracker's transmitters following the customers from period to period. The cost is far below
# that of our guesses.
#
# ## Is the run healthy?
#
# Two pictures are worth a look on every new problem. The first shows the *groups*, which are the sets of variables that
# the tracker has found to interact. It optimizes each group with subpopulations of its own.

# %%
figure = tracker.plot_groups()

districts = np.arange(72).reshape(DISTRICTS, 9).tolist()
assert [group.tolist() for group in tracker.groups] == districts, "the groups are no longer the districts"

# %% [markdown]
# Each row is one group, and the eight groups of nine variables are exactly the eight districts. The tracker found them
# from values of the cost alone. If your problem shows one large group, the tracker still works, but it gains nothing
# from decomposition.
#
# The second picture is the history of the search.

# %%
figure = tracker.plot_history()
assert tracker.history.active_swarms.sum() > 0.9 * tracker.history.swarms.sum(), "many are now deactivated"

# %% [markdown]
# The upper panel shows the best cost so far in each period, and the lower panel counts the subpopulations.
#
# - **The first period starts high**, because nothing is known yet. The cost stays high for as long as the tracker is
#   grouping the variables.
# - **The later periods start low**, because the subpopulations go on from the points that they had found. If your own
#   curves are still steep where they end, more evaluations would pay.
# - **Nearly all subpopulations are active.** A subpopulation is deactivated once it has converged on its optimum. The
#   two lines in the lower panel almost coincide, so most are still refining their solutions when a period ends.
#
# ## Is it better than something simple?
#
# We give the same number of evaluations to two rivals. One is `racing-es`, this project's own tracker, which
# [Beyond 3](../beyond/03_racing_es.ipynb) explains. The other is SciPy's *differential evolution* (DE), a standard
# optimizer for problems that do not change. DE keeps a population of points, and makes a new point by adding the
# difference of two members to a third.
#
# A rival deserves a fair set-up, so we run DE in three ways:
#
# | Name | Population | Each period starts from | Why we try it |
# |---|---|---|---|
# | DE restarted, default size | 15 points per variable | random points | It is SciPy's default |
# | DE restarted, small | 1 point per variable | random points | The default size leaves only 18 generations |
# | DE continued, small | 1 point per variable | the last population | It is the simplest way to track |

# %%
from scipy.optimize import differential_evolution


def evolution(points_per_variable, continued):
    """The best cost that DE finds in each period."""
    generations = BUDGET // (points_per_variable * len(bounds))
    start = "latinhypercube"
    for customers in demand:
        result = differential_evolution(
            lambda columns, customers=customers: cost(columns.T, customers),
            bounds,
            popsize=points_per_variable,
            maxiter=generations - 1,  # SciPy does not count the first generation
            init=start,
            tol=0,  # never stop early
            polish=False,  # a final local search would exceed the budget
            vectorized=True,
            updating="deferred",
            rng=0,
        )
        start = result.population if continued else start
        yield result.fun


# %% [markdown]
# Some periods are more costly than others for every method. So we plot by how many per cent each method's cost exceeds
# the lowest that any of the five reached in that period. The axis is linear up to 1%, and logarithmic above.

# %%
racing = neuropso.Tracker(bounds, "racing-es", seed=0)
costs = pd.DataFrame(
    {
        "neuro-pso": [best.value for best in found],
        "racing-es": [racing.solve(partial(cost, customers=c), BUDGET, vectorized=True).value for c in demand],
        "DE restarted, default size": list(evolution(15, continued=False)),
        "DE restarted, small": list(evolution(1, continued=False)),
        "DE continued, small": list(evolution(1, continued=True)),
    }
)
excess = 100 * (costs.div(costs.min(axis=1), axis=0) - 1)

(axes,) = plotting.panels(1, (8.5, 3.8))
for name, style in zip(excess, ["o-", "s-", "x:", "+--", "v-."]):
    axes.plot(excess[name], style, color=plotting.ALGORITHM_COLORS.get(name, "#555555"), label=name)
axes.set_yscale("symlog", linthresh=1)
axes.set_yticks([0, 0.5, 1, 10, 100], ["0", "0.5", "1", "10", "100"])
plotting.label(axes, "period", "cost above the best of the five, %", xticks=range(PERIODS), ylim=(-0.1, 100))
legend = axes.figure.legend(loc="outside right center")

# %% [markdown]
# The plot shows both trackers near the lowest cost in every period, and DE with SciPy's default population far above
# it. Here are the means over the five periods.

# %% tags=["nbval-ignore-output"]
above = excess.mean()
assert above[["neuro-pso", "racing-es", "DE continued, small"]].max() < 3, "these three are no longer within 3%"
assert above["DE restarted, small"] < 10, "the small restarted DE is no longer within 10%"
assert above["DE restarted, default size"] > 30, "the default DE is no longer far behind"
above.sort_values().round(2).to_frame("mean cost above the best of the five, %")

# %% [markdown]
# **On this problem, a simple method that is set up well comes close to the trackers.** DE with a small population that
# continues from the last period is within 3% of the best. Had we stopped at SciPy's defaults, the comparison would have
# flattered the trackers. The likely reason for the close result is that this cost is smooth and the customers move
# slowly, so there is little to gain from following many optima.
#
# This is one city and one seed, so it ranks nothing in general. The lesson is to give a simple method a fair trial on
# your problem too.
#
# ## Between periods
#
# So far we have known when a new period began. If nobody tells you, call `detect_change`. It re-evaluates up to four
# points from the last call, and reports a change if a value differs.

# %%
today = partial(cost, customers=demand[-1])
other_day = partial(cost, customers=demand[0])
changes = tracker.detect_change(today), tracker.detect_change(other_day)
print("a change with the same customers?", changes[0])
print("a change with other customers?", changes[1])
assert changes == (False, True), "the detector missed the change, or raised a false alarm"

# %% [markdown]
# It notices the other customers, and it raises no false alarm. When nothing has changed, pass `changed=False` to
# `solve`. The tracker then spends more evaluations on the same period, and skips the *re-diversification*, in which it
# would spread its particles out to look for optima that have moved.
#
# If the next period is tomorrow, the tracker can wait on disk. We save it, load it, and let both copies search on.

# %%
with tempfile.TemporaryDirectory() as folder:
    tracker.save(Path(folder, "city.npz"))
    loaded = neuropso.Tracker.load(Path(folder, "city.npz"))
original, restored = (each.solve(today, 2000, vectorized=True, changed=False) for each in (tracker, loaded))
print("largest difference between their answers:", abs(original.x - restored.x).max())
assert original.value == restored.value <= found[-1].value, "the copies disagree, or have lost ground"

# %% [markdown]
# The loaded tracker goes on exactly as the original does.
#
# ## Other people's benchmarks
#
# A benchmark from another library is just another function, and needs no wrapper. We try two, both of which are to be
# maximized. Each can change itself after a fixed number of evaluations. We turn that off, and make the changes
# ourselves between the calls.
#
# The first is the moving peaks benchmark of DEAP, a library of evolutionary algorithms. It takes one point, and returns
# a tuple that holds one value.

# %%
from deap.benchmarks import movingpeaks

peaks = movingpeaks.MovingPeaks(5, random.Random(0), **movingpeaks.SCENARIO_2 | {"period": 0})
tracker = neuropso.Tracker([(0, 100)] * 5, maximize=True, seed=0)
on_deap = []
for _ in range(5):
    peaks.changePeaks()
    on_deap.append((peaks.globalMaximum()[0], tracker.solve(peaks, 5000).value))
print("evaluations, as DEAP counted them:", peaks.nevals)
assert peaks.nevals == 25_000, "DEAP did not count five times 5,000 evaluations"

# %% [markdown]
# DEAP counted exactly the five times 5,000 evaluations that we allowed. The second benchmark comes from the `gmpb`
# package, an independent implementation of generalized moving peaks, and takes rows. We run both of our trackers on it.

# %%
import gmpb


def on_gmpb(algorithm):
    """The optimum and the best value found, in each of five environments."""
    problem = gmpb.GMPB(gmpb.GMPBConfig(d=5, m=10, auto_step=False), seed=0)
    tracker = neuropso.Tracker(np.transpose(problem.global_bounds()), algorithm, maximize=True, seed=0)
    for _ in range(5):
        problem.step_environment()
        optimum = max(peak.h for peak in problem.get_state().components)
        yield optimum, tracker.solve(problem.evaluate_batch, 5000, vectorized=True).value


cases = {
    "neuro-pso on DEAP": on_deap,
    "neuro-pso on gmpb": list(on_gmpb("neuro-pso")),
    "racing-es on gmpb": list(on_gmpb("racing-es")),
}
gaps = []
for axes, (title, pairs) in zip(plotting.panels(3, (3.2, 3.2)), cases.items()):
    optimum, reached = np.transpose(pairs)
    gaps.append(optimum - reached)
    assert 0 <= np.mean(optimum - reached) < 20, f"{title} no longer stays near the optimum"
    plotting.dots(axes, list(enumerate(optimum)), "peak", "the optimum", size=50)
    plotting.dots(axes, list(enumerate(reached)), "best", "the best value found")
    plotting.label(axes, "environment", "height", title, xticks=range(5), ylim=(0, 1.15 * optimum.max()))
legend = axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
assert np.min(gaps) < 1 and np.max(gaps) > 3, "there are no longer both hits and misses"

# %% [markdown]
# The panels show that the trackers reach the optimum in some environments, and fall visibly short of it in others.
# Unlike our city, these benchmarks know their optimum, so the gap between a star and its diamond is the true error. One
# run of each cannot say which tracker is the better one.
#
# A wide gap need not mean that a tracker climbs badly. It can stand exactly on the top of a lower peak, and miss the
# tallest for several environments in a row. On a problem of your own, no star would warn you. So run a second seed, or
# the other algorithm, and see whether it finds something better.
#
# ## Exercises
#
# 1. Let neighbouring districts interfere a little: add 0.001 times the product of their total powers to the cost. What
#    does `tracker.groups` become? Is it better to pass the districts as `groups=` anyway?
# 2. Add normal noise to `cost`, first with a standard deviation of 0.01 and then of 0.1. What does the tracker tell
#    you? Compare the result's `value` with the true cost of its `x`.
# 3. What is it worth to keep the subpopulations from one period to the next? Allow only 3,000 evaluations in every
#    period after the first, and compare the tracker with a fresh one per period that is given the groups.
#
# [Solutions](../solutions/practice/01_solutions.ipynb)
#
# Next: [Practice 2 · Your own idea](02_your_idea.ipynb)
