# %% [markdown]
# # Solutions to 03 · Swarms that keep track
#
# These are the exercises of [notebook 03](../03_swarms.ipynb). First the toy problem again, and its tracking loop as one function.

# %%
import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from neuropso import plotting
from neuropso.method.gmpb import GMPB, Setting
from neuropso.method.swarms import Component, SwarmSettings, all_moves, converged, mean_shift
from neuropso.method.swarms import PSOSettings, organize, random_swarm, react, spread, step, whole_swarm

plotting.style()
gentle = Setting(peaks=(5, 5), width=(2, 4), tau=(-0.1, 0.1), weight=(1, 1), shift=(3, 3))
landscapes = list(GMPB([2], gentle, seed=0, environments=20))


def scorer(function):
    return lambda owners, positions: [function(points) for points in positions]


def track(settings, seed, budget=1000):
    """Return the component after the last environment, and the mean error."""
    rng = np.random.default_rng(seed)
    component = Component(random_swarm(10, 2, rng))
    errors = []
    for landscape in landscapes:
        left = budget
        while left >= 10 * (1 + len(component.awake)):
            swarms = [component.explorer, *component.awake]
            left -= 10 * len(swarms)
            step(swarms, scorer(landscape), settings, rng)
            organize(component, settings, rng)
        best = max(swarm.height for swarm in [component.explorer, *component.exploiters])
        errors.append(landscape.optimum - best)
        react(component, settings, rng)
    return component, np.mean(errors)


# %% [markdown]
# ## 1. How good is the estimate of the shift?
#
# > The toy's peaks move by 3. Track it with several seeds, and compare `mean_shift(component.archive, 1.0)` with that. Is the estimate
# > too large, too small, or about right? Draw a histogram of the archived lengths, and explain those that are not 3.
#
# The seed here changes only the swarms' random numbers. All runs meet the same landscapes. For comparison we also take
# the moves of the true centres, which the swarms never see.

# %%
archives = [track(SwarmSettings(), seed)[0].archive for seed in range(8)]
estimates = np.array([mean_shift(archive, 1.0) for archive in archives])
moves = all_moves([move for archive in archives for move in archive])
lengths = np.linalg.norm(moves.after - moves.before, axis=1)

centers = np.array([landscape.sub_functions[0].peaks.centers for landscape in landscapes])
true_lengths = np.linalg.norm(np.diff(centers, axis=0), axis=2)  # [change, peak]

left, right = plotting.panels(2, (5, 3.6))
left.plot(estimates, "o", label="mean_shift")
left.axhline(true_lengths.mean(), color="black", linestyle="--", label="mean of the true moves")
plotting.label(left, "seed", "shift", legend=True, ylim=(2.7, 3.3))
bins = np.arange(0.25, lengths.max() + 0.5, 0.5)
right.hist(lengths, bins, log=True, label="archived, all seeds")
right.hist(true_lengths.ravel(), bins, histtype="step", color="black", linewidth=1.5, label="true")
plotting.label(right, "length of a move", "moves", legend=True)

near_a_wall = np.abs(centers[:-1]).max(axis=2) > 50 - 3
assert np.allclose(true_lengths[~near_a_wall], 3) and true_lengths.min() < 2
assert 2.8 < np.median(estimates) < 3 and np.mean(np.abs(lengths - 3) < 0.25) > 0.9

# %% [markdown]
# The estimate is about right, a little under 3. Nearly all archived moves are close to 3; note the logarithmic scale.
# Short ones are no mistake, since the true centres make them too. A peak that meets a wall bounces back, and so ends less than 3 from
# where it began. The true mean is therefore below 3 as well. The estimate need not equal it, because the archive
# holds only the moves of peaks that had an exploiter.
#
# A move can also come out too long, if the exploiter was not at the top at one of its ends, or changed to another peak. On this gentle
# toy that is rare. Either way the estimate need not be exact: the notebook showed that even a scatter ten times too wide works.
#
# ## 2. How much does the radius matter?
#
# > Track the toy with `radius_factor` from 0 to 5, several seeds each. Record the mean error and the number of exploiters. How wide is the
# > range that works, and what goes wrong at either end?

# %%
factors = [0, 0.0005, 0.05, 0.5, 2, 5]
rows = []
for factor in factors:
    for seed in range(6):
        component, error = track(SwarmSettings(radius_factor=factor), seed)
        rows.append((factor, error, len(component.exploiters)))
runs = pd.DataFrame(rows, columns=["factor", "mean error", "exploiters at the end"])
typical = runs.groupby("factor").median()

for axes, column in zip(plotting.panels(2, (5.4, 3.4)), typical):
    axes.plot(runs.factor.map(factors.index), runs[column], "o", color="0.6", alpha=0.6)
    axes.plot(typical[column].to_numpy(), color=plotting.COLORS[0])
    axes.set_xticks(range(len(factors)), factors)
    scale = "log" if column == "mean error" else "linear"
    plotting.label(axes, "radius_factor", column, "each run, and the median", yscale=scale)
error, exploiters = typical["mean error"], typical["exploiters at the end"]
assert error[[0.05, 0.5, 2]].max() < error[0] / 10 and error[0.5] < error[[0.0005, 5]].min()
assert exploiters[0] == 0 and exploiters[5] == 1 and exploiters[0.0005] < exploiters[0.5] > exploiters[2]


# %% [markdown]
# The range that works is wide. From 0.05 to 2, the typical error is under a tenth of that at 0, and the runs differ so much that
# one run of each could rank them wrongly. Both ends fail by having too few exploiters, for opposite reasons.
#
# - **Too small.** The explorer must shrink to almost nothing before it counts as converged, so it reports few peaks. At 0 it never
#   does, and we are back at the lone swarm of part 2.
# - **Too large.** Different peaks count as one, and exclusion removes their exploiters. At 5, $r$ exceeds the diagonal of the box, so
#   only one exploiter can live. That is still better than a lone swarm: the exploiter is scattered after each change, and the explorer,
#   which now restarts at every step, hands over whenever it happens on a higher point.
#
# ## 3. Exclusion in many dimensions
#
# > Compute $r$ for $d = 2$, 10 and 50. In each, let ten swarms climb one and the same cone until they have converged in the sense of
# > rule 1. Would exclusion notice that they are all on one peak?
#
# Exclusion notices two swarms if their best points are less than $r$ apart. Ten swarms make 45 pairs.

# %%
def climb(d, radius, rng):
    """The best point of an explorer on a cone, at the moment when it converges."""
    cone = scorer(lambda x: -np.linalg.norm(x, axis=1))
    swarm = random_swarm(10, d, rng)
    while swarm.stale or not converged(swarm.x, radius):
        step([swarm], cone, SwarmSettings(), rng)
    return swarm.best


rng = np.random.default_rng(0)
(axes,) = plotting.panels(1, (7, 3.4))
noticed = {}
for place, d in enumerate([2, 10, 50]):
    radius = 0.5 * 100 / 10 ** (1 / d)
    apart = pdist([climb(d, radius, rng) for _ in range(10)])
    noticed[d] = np.mean(apart < radius)
    axes.plot(place + np.linspace(-0.2, 0.2, 45), apart, ".", color=plotting.COLORS[0])
    axes.hlines(radius, place - 0.3, place + 0.3, color="black")
    axes.text(place, radius + 4, f"r = {radius:.0f}", ha="center")
axes.set_xticks(range(3), list(noticed))
plotting.label(axes, "variables, $d$", "distance between two swarms")
assert noticed[2] > 0.9 and noticed[10] > 0.9 and noticed[50] < 0.1

# %% [markdown]
# In 2 and 10 dimensions the pairs lie below the line, and exclusion would notice. In 50 they lie above it. There a swarm of ten shrinks long
# before it reaches the top, each on a different side of the cone. Meanwhile $r$ can never exceed 50, however large $d$ is.
#
# So in a large component, "converged" does not mean "at a top", and one peak can collect several exploiters that share the budget.
# [Notebook 10](../11_why_it_helps.ipynb) meets such stalled exploiters again, when it asks why the paper's network helps.
#
# ## 4. The width of the scatter
#
# > How wide should the scatter be? Start swarms at rest, 3 units from the tip of a cone, with scatters of 0.001, 3 and 30. Plot their distance to the tip, step by step.
#
# The narrowest is as good as collapsed.

# %%
rng = np.random.default_rng(3)


def fly_for(steps, swarm, function, **settings):
    for _ in range(steps):
        step([swarm], scorer(function), PSOSettings(**settings), rng)
    return swarm


def distances_to_tip(width):
    """Of a swarm's best, after each of 60 steps. The cone's tip is at the origin."""
    swarm = random_swarm(10, 2, rng)
    swarm.place([3, 0] + rng.uniform(-width, width, (10, 2)))
    return [-fly_for(1, swarm, lambda x: -np.linalg.norm(x, axis=1)).height for _ in range(60)]


(axes,) = plotting.panels(1, (7, 3.2))
gap = {}
for width, line in [(0.001, "--"), (3, "-"), (30, ":")]:
    gap[width] = np.median([distances_to_tip(width) for _ in range(30)], axis=0)
    axes.semilogy(range(1, 61), gap[width], line, label=f"scatter {width}")
plotting.label(axes, "steps", "distance to the tip", "median of 30 swarms", legend=True)
assert gap[0.001][20] > 10 * gap[3][20] and gap[30][20] > 2 * gap[3][20]


# %% [markdown]
# The collapsed swarm spends dozens of steps getting under way. A scatter that matches the move closes in at once. One that is ten times
# too wide also works, but stays some steps behind.
#
# ## 5. A ring
#
# > Write a `neighbourhood` in which the particles stand in a *ring*, and each follows the best memory of itself and its two neighbours. Does the swarm collapse sooner or later?
#
# When everyone follows one leader, good news reaches all particles in one step. In a *ring*, the particles stand in a circle by row
# number, and each follows the best memory of itself and its two neighbours. News then travels one place per step. The function returns a
# leader per particle, and nothing else has to change.

# %%
def ring(swarm):
    n = len(swarm.x)
    neighbours = (np.arange(n)[:, None] + [-1, 0, 1]) % n  # [particle, 3]
    leaders = neighbours[np.arange(n), swarm.best_value[neighbours].argmax(axis=1)]
    return swarm.best_x[leaders]


six = random_swarm(6, 1, np.random.default_rng(0))
six.best_x = np.arange(6.0)[:, None]  # each memory is its particle's number, so a leader names itself
six.best_value = np.array([90.0, 10, 20, 50, 30, 40])
follows = ring(six).ravel().astype(int)
assert follows.tolist() == [0, 0, 3, 3, 3, 0] and whole_swarm(six) == 0
pd.DataFrame({"remembered value": six.best_value, "follows particle": follows}).rename_axis("particle")


# %% [markdown]
# Particle 0 has the best memory, but only its neighbours 1 and 5 know of it. The other half of the ring follows particle 3. What does
# that do to the collapse? We measure the spread of swarms on the toy, step by step.

# %%
def spreads(neighbourhood):
    swarm = random_swarm(10, 2, rng)
    return [spread(fly_for(1, swarm, landscapes[0], neighbourhood=neighbourhood).x) for _ in range(60)]


(axes,) = plotting.panels(1, (7, 3.2))
size = {}
for name, neighbourhood, line in [("whole swarm", whole_swarm, "-"), ("ring", ring, "--")]:
    size[name] = np.median([spreads(neighbourhood) for _ in range(30)], axis=0)
    axes.semilogy(range(1, 61), size[name], line, label=name)
plotting.label(axes, "steps", "spread", "median of 30 swarms", legend=True)
assert size["ring"][-1] > 3 * size["whole swarm"][-1]

# %% [markdown]
# The ring stays spread out for longer. Is that good for tracking? An explorer would look at more ground, but report its peaks later.
# `NeuroPSO(neighbourhood=ring)` uses it in whole runs, and [Practice 2](../practice/02_your_idea.ipynb) makes the comparison.
#
# Back to [03 · Swarms](../03_swarms.ipynb), or on to [04 · Cooperation](../04_cbcc.ipynb).
