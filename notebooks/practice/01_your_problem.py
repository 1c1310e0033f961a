# %% [markdown]
# # Practice 1 · Your own problem
#
# **How do I track something that is not the benchmark?**
#
# You need a function, bounds for its variables, and a loop of two lines. This notebook takes one problem from its formula to a fair comparison with SciPy.
# [docs/api.md](../../docs/api.md) is the reference. To test a change to the *algorithm*, see [Practice 2](02_your_idea.ipynb).

# %%
import random
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from IPython.display import Markdown

import neuropso
from neuropso import plotting

plotting.style()
rng = np.random.default_rng(1)

# %% [markdown]
# ## Transmitters that follow demand
#
# A city has eight square districts, each with three mobile transmitters. A transmitter has a position, two numbers in metres, and a power in watts. That makes 72 variables,
# whose ranges differ a thousandfold. We give the bounds in these units, and the tracker does the scaling.
#
# In each district, sixteen customers cluster around four places. The places drift from one *period* to the next, so a period is what the paper calls an environment. **The data is synthetic.**

# %%
DISTRICTS, SIDE, PERIODS, BUDGET = 8, 2000.0, 5, 20_000
bounds = [(0, SIDE), (0, SIDE), (0.01, 2.0)] * 3 * DISTRICTS
starts = rng.uniform(300, SIDE - 300, (DISTRICTS, 4, 1, 2))  # four places per district
places = starts + np.cumsum(rng.normal(0, 60, (PERIODS, DISTRICTS, 4, 1, 2)), axis=0)
demand = (places + rng.normal(0, 90, (DISTRICTS, 4, 4, 2))).reshape(PERIODS, DISTRICTS, -1, 2)

(axes,) = plotting.panels(1, (5.6, 3.8))
axes.plot(*demand[:, 0].transpose(2, 0, 1), color="#bbbbbb", linewidth=0.8)
plotting.dots(axes, demand[0, 0], "memory", "first period")
plotting.dots(axes, demand[-1, 0], "point", "last period")
plotting.label(axes, "east, m", "north, m", "the customers of one district", aspect="equal", xlim=(0, SIDE), ylim=(0, SIDE))
legend = axes.figure.legend(loc="outside right center")


# %% [markdown]
# Four clusters must share three transmitters, and the clusters wander.
#
# A customer's signal $s$ is the sum of what arrives from the district's transmitters. One of power $P$ at the distance $d$ contributes less the further away it is. A stronger signal
# carries more data, and the *delay* is one over that rate. We minimize the mean delay in each district, plus a charge for power:
#
# $$s = \sum_\text{transmitters} \frac{10^5\,P}{d^2 + 50^2}, \qquad
# \text{cost} = \sum_\text{districts} \Big( \operatorname*{mean}_\text{customers} \frac{1}{\log_2(1 + s)} + 0.1 \sum_\text{transmitters} P \Big)$$
#
# Districts use separate frequencies, which is why the cost is a sum over them. We will not tell the tracker that.
#
# Our function takes many candidate solutions at once, one per row, and returns a cost for each. That is optional, but NumPy is much faster this way.

# %%
def cost(rows, customers):
    x, y, power = np.moveaxis(rows.reshape(-1, DISTRICTS, 3, 3, 1), 3, 0)  # [row, district, transmitter, 1]
    squared = (x - customers[:, None, :, 0]) ** 2 + (y - customers[:, None, :, 1]) ** 2
    signal = (power * 1e5 / (squared + 50**2)).sum(axis=2)
    return (1 / np.log2(1 + signal)).mean(axis=2).sum(axis=1) + 0.1 * power.sum(axis=(1, 2, 3))


naive = np.array([[SIDE / 2, SIDE / 2, watts] * 3 * DISTRICTS for watts in (0.1, 1.0, 2.0)])
print("all in the centre, at 0.1, 1 and 2 watts:", cost(naive, demand[0]).round(1))

# %% [markdown]
# Try your function on a few plain guesses like these before you optimize it. They catch mistakes, and give you a number to beat. Here low power is punished by delay, and more
# power soon stops paying.
#
# ## Tracking
#
# Make one `Tracker`, and call `solve` once per period with that period's function and a *budget* of evaluations. The tracker keeps its swarms between calls. As in SciPy, it minimizes
# by default. `vectorized=True` says that the function takes rows, and `partial` fixes its second argument.

# %%
tracker = neuropso.Tracker(bounds, seed=0)
found = [tracker.solve(partial(cost, customers=customers), BUDGET, vectorized=True) for customers in demand]

# %% [markdown]
# Each result has the best point, `x`, and its cost, `value`. The first nine numbers of `x` are the transmitters of the district above.

# %%
for axes, period in zip(plotting.panels(3, (3.3, 3.7), sharey=True), [0, 2, 4]):
    transmitters = found[period].x[:9].reshape(3, 3)
    plotting.dots(axes, demand[period, 0], "point", "customers")
    plotting.dots(axes, transmitters[:, :2], "best", "transmitters; larger is more power", size=100 * transmitters[:, 2])
    title = f"period {period}: city's cost {found[period].value:.1f}"
    plotting.label(axes, "east, m", "" if period else "north, m", title, aspect="equal", xlim=(0, SIDE), ylim=(0, SIDE))
legend = axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
assert found[0].value < 0.6 * cost(naive, demand[0]).min()

# %% [markdown]
# The transmitters go where the customers are, and the cost is far below our guesses. Two more pictures tell you whether a run is healthy. The first shows the *groups*: the
# sets of variables that the tracker found to interact, and so searches together.

# %%
assert [group.tolist() for group in tracker.groups] == np.arange(72).reshape(DISTRICTS, 9).tolist()
figure = tracker.plot_groups()

# %% [markdown]
# It found the eight districts, from values of the cost alone. If your problem shows one large group, the tracker still works, but gains nothing from decomposition.
#
# The second is the history of the search.

# %%
figure = tracker.plot_history()
assert tracker.history.active_swarms.sum() > 0.9 * tracker.history.swarms.sum()

# %% [markdown]
# The upper panel is the best cost so far, with one curve per period. The first starts high, because nothing is known yet. It stays high while the tracker groups the variables, before there is any swarm. The later ones start from the swarms' memories, and have only a little way to fall.
# If your curves are still steep where they end, a larger budget would pay. The lower panel counts the swarms, and those that are awake. A swarm sleeps once it has
# closed in on its optimum. Here the two lines all but coincide, so most swarms are still at work when a period ends.
#
# ## Is it better than something simple?
#
# We give the same budget to [`racing-es`](../beyond/03_racing_es.ipynb), and to SciPy's *differential evolution* (DE). That is a standard optimizer for problems that stand still. It keeps a population of points,
# and makes new ones by adding the difference of two members to a third.
#
# A rival deserves a fair set-up. SciPy's default population of 15 per variable would get only 18 generations from our budget. So we also try a small one, of one per variable. And we let the small one continue
# from the last period's population, which is the simplest way to track.

# %%
from scipy.optimize import differential_evolution


def evolution(size, warm):
    start = "latinhypercube"
    for customers in demand:
        result = differential_evolution(
            lambda columns, customers=customers: cost(columns.T, customers),
            bounds,
            popsize=size,
            maxiter=BUDGET // (size * 72) - 1,
            init=start,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=0,
        )
        start = result.population if warm else start
        yield result.fun


# %% [markdown]
# The costs differ from period to period, so we plot how far each method is above the best of the five in that period. Lower is better, and 0 is the winner.
# The axis is linear up to 1%, and logarithmic above.

# %%
racing = neuropso.Tracker(bounds, "racing-es", seed=0)
costs = pd.DataFrame(
    {
        "neuro-pso": [best.value for best in found],
        "racing-es": [racing.solve(partial(cost, customers=c), BUDGET, vectorized=True).value for c in demand],
        "DE restarted, default size": list(evolution(15, warm=False)),
        "DE restarted, small": list(evolution(1, warm=False)),
        "DE continued, small": list(evolution(1, warm=True)),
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

# %% tags=["nbval-ignore-output"]
above = excess.mean()
assert above[["neuro-pso", "racing-es", "DE continued, small"]].max() < 3
assert above["DE restarted, small"] < 10 and above["DE restarted, default size"] > 30

ahead, behind = above[["neuro-pso", "racing-es"]].sort_values().index
Markdown(
    f"Of the two trackers, **{ahead} is ahead of {behind}** on average here, and has the lower cost in "
    f"{(costs[ahead] < costs[behind]).sum()} of the {PERIODS} periods. The mean distances above the best are:\n\n"
    + "".join(f"- {name}: {percent:.2f}%\n" for name, percent in above.sort_values().items())
)

# %% [markdown]
# With SciPy's defaults, restarting is far behind, and a comparison that stopped there would flatter the trackers. With a population that suits the budget it is within a few percent, and continued
# from the last period it is close to them. This cost is smooth and the customers move slowly, so there may be little to gain from following many optima.
#
# This is one city and one seed, so it ranks nothing in general. The lesson is to try a well set-up simple method on your problem too.
#
# ## Between periods
#
# So far we knew when a period began. If nobody tells you, ask `detect_change`. It evaluates up to four points of the last call again, and looks for a different value.

# %%
today, other_day = partial(cost, customers=demand[-1]), partial(cost, customers=demand[0])
changes = tracker.detect_change(today), tracker.detect_change(other_day)
print("with the same customers: {}; with others: {}".format(*changes))
assert changes == (False, True)

# %% [markdown]
# It notices the other customers, and raises no false alarm. If nothing has changed, `changed=False` spends more evaluations on the same period, without scattering the swarms.
# And if the next period is tomorrow, the tracker can wait on disk.

# %%
with tempfile.TemporaryDirectory() as folder:
    tracker.save(Path(folder, "city.npz"))
    loaded = neuropso.Tracker.load(Path(folder, "city.npz"))
original, restored = (each.solve(today, 2000, vectorized=True, changed=False) for each in (tracker, loaded))
print("largest difference between their answers:", abs(original.x - restored.x).max())
assert original.value == restored.value <= found[-1].value

# %% [markdown]
# The loaded tracker goes on exactly as the original does.
#
# ## Other people's benchmarks
#
# A benchmark from another library is just another function. Here are two, both to be maximized. The moving peaks of DEAP, a library of evolutionary algorithms, takes one point and returns a tuple of one value. The `gmpb` package takes rows.
# Neither needs a wrapper. We turn off their own clocks, and change them ourselves between calls.

# %%
from deap.benchmarks import movingpeaks

peaks = movingpeaks.MovingPeaks(5, random.Random(0), **movingpeaks.SCENARIO_2 | {"period": 0})
tracker = neuropso.Tracker([(0, 100)] * 5, maximize=True, seed=0)
on_deap = []
for _ in range(5):
    peaks.changePeaks()
    on_deap.append((peaks.globalMaximum()[0], tracker.solve(peaks, 5000).value))
print("evaluations, as DEAP counted them:", peaks.nevals)
assert peaks.nevals == 25_000

# %% [markdown]
# DEAP counted exactly our five budgets. Now the other library, with each of the two trackers, and a picture of all three runs.

# %%
import gmpb


def on_gmpb(algorithm):
    problem = gmpb.GMPB(gmpb.GMPBConfig(d=5, m=10, auto_step=False), seed=0)
    tracker = neuropso.Tracker(np.transpose(problem.global_bounds()), algorithm, maximize=True, seed=0)
    for _ in range(5):
        problem.step_environment()
        optimum = max(peak.h for peak in problem.get_state().components)
        yield optimum, tracker.solve(problem.evaluate_batch, 5000, vectorized=True).value


cases = {"neuro-pso on DEAP": on_deap} | {f"{name} on gmpb": list(on_gmpb(name)) for name in ("neuro-pso", "racing-es")}
errors = {}
for axes, (title, pairs) in zip(plotting.panels(3, (3.2, 3.2)), cases.items()):
    optimum, reached = np.transpose(pairs)
    errors[title] = np.mean(optimum - reached)
    assert 0 <= errors[title] < 20
    plotting.dots(axes, list(enumerate(optimum)), "peak", "the optimum", size=50)
    plotting.dots(axes, list(enumerate(reached)), "best", "the best found")
    plotting.label(axes, "environment", "height", title, xticks=range(5), ylim=(0, 1.15 * optimum.max()))
legend = axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)

# %% tags=["nbval-ignore-output"]
ahead, behind = sorted(["neuro-pso", "racing-es"], key=lambda name: errors[f"{name} on gmpb"])
Markdown(
    f"In this one run on `gmpb`, **{ahead} is ahead of {behind}**, with a mean error of "
    f"{errors[f'{ahead} on gmpb']:.1f} against {errors[f'{behind} on gmpb']:.1f}."
)

# %% [markdown]
# Unlike our city, these benchmarks know their optimum, so the gap between a star and its diamond is the tracker's true error in that environment.
#
# A wide gap need not mean bad climbing. A tracker can stand exactly on the top of a lower peak, and miss the tallest for several environments in a row.
# On a problem of your own, no star would warn you. So run a second seed, or the other algorithm, and see whether it finds something better.
#
# ## Exercises
#
# 1. Let neighbouring districts interfere a little: add 0.001 times the product of their total powers to the cost. What does `tracker.groups` become? Is it better to pass the districts as `groups=` anyway?
# 2. Add normal noise to `cost`, with a standard deviation of 0.01, and of 0.1. What does the tracker tell you? Compare `value` with the true cost of `x`.
# 3. What is the tracker's memory worth? Cut the budget of every period after the first to 3,000, and compare it with a fresh tracker per period that is given the groups.
#
# [Solutions](../solutions/practice/01_solutions.ipynb)
#
# Next: [Practice 2 · Your own idea](02_your_idea.ipynb)
