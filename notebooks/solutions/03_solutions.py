# %% [markdown]
# # Solutions to 03 · Subpopulations that track peaks
#
# The exercises are at the end of [notebook 03](../03_swarms.ipynb#Exercises). We start with the toy problem again, and
# its tracking loop as one function.

# %%
import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from neuropso import plotting
from neuropso.drawings.benchmark import legend_below
from neuropso.method.gmpb import GMPB, Setting
from neuropso.method.swarms import Component, SwarmSettings, converged, shift_estimates
from neuropso.method.swarms import PSOSettings, organize, random_swarm, react, spread, step, whole_swarm

plotting.style()
gentle = Setting(peaks=(5, 5), width=(2, 4), tau=(-0.1, 0.1), weight=(1, 1), shift=(3, 3))
landscapes = list(GMPB([2], gentle, seed=0, environments=20))


def scorer(function):
    return lambda owners, positions: [function(points) for points in positions]


def track(settings, seed, budget=1000):
    """Return the component after the last environment, the mean error, and every estimate of the shift severity."""
    rng = np.random.default_rng(seed)
    component = Component(random_swarm(10, 2, rng))
    errors, shifts = [], []
    for landscape in landscapes:
        left = budget
        while left >= 10 * (1 + len(component.awake)):
            swarms = [component.explorer, *component.awake]
            left -= 10 * len(swarms)
            step(swarms, scorer(landscape), settings, rng)
            organize(component, settings, rng)
        best = max(swarm.height for swarm in [component.explorer, *component.exploiters])
        errors.append(landscape.optimum - best)
        shifts += shift_estimates(component, settings)
        react(component, settings, rng)
    return component, np.mean(errors), shifts


# %% [markdown]
# ## 1. How good is the estimate of the shift severity?
#
# *The toy's peaks move by 3. Track it with several seeds, and collect `shift_estimates(component, settings)` just
# before each `react`. Draw a histogram, and explain the estimates that are not 3. Then repeat this with
# `shift_estimate="component"`. Does the rule matter on the toy?*
#
# `track` collects the estimates for us. The seed changes only the swarms' random numbers, so all runs meet the same
# landscapes. For comparison we also take the moves of the true centres, which the swarms never see.

# %%
centers = np.array([landscape.sub_functions[0].peaks.centers for landscape in landscapes])
true_lengths = np.linalg.norm(np.diff(centers, axis=0), axis=2)  # [change, peak]

rules = {"swarm": "each exploiter's own move (the paper)", "component": "the archive's mean"}
estimates, mean_errors = {}, {}
for rule in rules:
    runs = [track(SwarmSettings(shift_estimate=rule), seed) for seed in range(8)]
    estimates[rule] = np.concatenate([shifts for _, _, shifts in runs])
    mean_errors[rule] = [error for _, error, _ in runs]

*histograms, by_seed = plotting.panels(3, (3.8, 3.5))
bins = np.arange(-0.25, max(4, estimates["swarm"].max()) + 0.5, 0.5)
for axes, rule, color, marker in zip(histograms, rules, plotting.COLORS, plotting.MARKERS):
    axes.hist(estimates[rule], bins, log=True, color=color)
    axes.hist(true_lengths.ravel(), bins, histtype="step", color="black", linewidth=1.5, label="true moves")
    plotting.label(axes, "estimated shift severity", "count", rules[rule], ylim=(0.5, 1000))
    by_seed.plot(mean_errors[rule], marker, color=color)
plotting.label(by_seed, "seed", "mean error", "the errors, in the same colours", ylim=(0, None))
legend_below(histograms[0])

near_a_bound = np.abs(centers[:-1]).max(axis=2) > 50 - 3
assert np.allclose(true_lengths[~near_a_bound], 3) and true_lengths.min() < 2, "Only a reflected move should be short."
measured = estimates["swarm"][estimates["swarm"] != 1]
assert np.mean(np.abs(measured - 3) < 0.25) > 0.9, "Fewer than nine in ten measured moves are close to 3."
assert 2.8 < np.median(estimates["component"]) <= 3.05, "The archive's mean is no longer close to 3."
own, pooled = mean_errors.values()
assert min(own) < np.median(pooled) < max(own), "One rule now has clearly lower errors than the other."

# %% [markdown]
# The histograms show that both rules usually estimate a shift severity close to 3, and the last panel shows that
# neither has clearly lower errors. Note the logarithmic scales. The paper's rule gives other estimates for three
# reasons.
#
# - **The exploiter is new.** It has seen no move yet, and uses `first_shift`, which is 1. The archive's mean needs that
#   default only until the first move of any exploiter.
# - **The peak was reflected at a bound.** It then ends less than 3 from where it began, so the true moves include short
#   ones too.
# - **The exploiter was not at the top** at one end of its move, or has changed to another peak. On this gentle toy that
#   is rare.
#
# So the rule hardly matters here, where every peak moves equally far and the exploiters reach the tops. Do not conclude
# that it never matters. Exercise 3 shows that in large components a swarm can stop far below the top, and its move then
# says little about the move of a peak.
#
# ## 2. How much does the exclusion radius matter?
#
# *Track the toy with `radius_factor` from 0 to 5, several seeds each. Record the mean error and the number of
# exploiters. How wide is the range that works, and what goes wrong at either end?*

# %%
factors = [0, 0.0005, 0.05, 0.5, 2, 5]
rows = []
for factor in factors:
    for seed in range(6):
        component, error, _ = track(SwarmSettings(radius_factor=factor), seed)
        rows.append((factor, error, len(component.exploiters)))
runs = pd.DataFrame(rows, columns=["factor", "mean error", "exploiters at the end"])
typical = runs.groupby("factor").median()

for axes, column in zip(plotting.panels(2, (5.4, 3.4)), typical):
    axes.plot(runs.factor.map(factors.index), runs[column], "o", color="0.6", alpha=0.6)
    axes.plot(typical[column].to_numpy(), color=plotting.COLORS[0])
    axes.set_xticks(range(len(factors)), factors)
    scale = "log" if column == "mean error" else "linear"
    plotting.label(axes, "factor of the exclusion radius", column, "each run, and the median", yscale=scale)
error, exploiters = typical["mean error"], typical["exploiters at the end"]
assert error[[0.05, 0.5, 2]].max() < error[0] / 10, "The range from 0.05 to 2 no longer works."
assert error[0.5] < error[[0.0005, 5]].min(), "An extreme radius now beats the default."
assert exploiters[0] == 0 and exploiters[5] == 1, "The extremes no longer leave none and one exploiter."
assert exploiters[0.0005] < exploiters[0.5] > exploiters[2], "The default no longer keeps the most exploiters."


# %% [markdown]
# The panels show that the error is low for a wide range of radii, and that the extreme radii leave too few exploiters.
# From 0.05 to 2, the median error is under a tenth of that at 0. The runs differ so much that one run of each could
# rank these radii wrongly. The two ends fail for opposite reasons.
#
# - **Too small.** The explorer must shrink to almost nothing before it counts as converged, so it reports few peaks. At
#   0 it never converges, and we are back at the lone swarm of part 2.
# - **Too large.** Different peaks count as one, and exclusion removes their exploiters. At 5, $r$ exceeds the diagonal
#   of the search space, so only one exploiter can live. That is still better than a lone swarm. The exploiter is
#   re-diversified after each change, and the explorer, which now restarts at every step, hands over whenever it happens
#   on a higher point.
#
# ## 3. Exclusion in many dimensions
#
# *Compute $r$ for $d = 2$, 10 and 50. In each, let ten swarms climb one and the same cone until they have converged in
# the sense of rule 1. Would exclusion notice that they are all on one peak?*
#
# Exclusion notices two swarms if their global bests are less than $r$ apart. Ten swarms make 45 pairs.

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
assert noticed[2] > 0.9 and noticed[10] > 0.9 and noticed[50] < 0.1, "Exclusion should fail only in 50 dimensions."

# %% [markdown]
# The dots show the distances between pairs of swarms, which lie below the exclusion radius in 2 and 10 dimensions but
# above it in 50. In 50 dimensions a swarm of ten shrinks long before it reaches the top, and each does so on a
# different side of the cone. This is called *premature convergence*. Meanwhile $r$ can never exceed 50, however large
# $d$ is.
#
# So in a large component, "converged" does not mean "at a top", and one peak can collect several exploiters that share
# the evaluations. [Notebook 11](../11_why_it_helps.ipynb) meets such stalled exploiters again, when it asks why the
# paper's network helps.
#
# ## 4. The radius of re-diversification
#
# *How large should the radius of re-diversification be? Start swarms at rest, 3 units from the top of a cone, with
# radii of 0.001, 3 and 30. Plot their distance to the top, step by step.*
#
# The smallest radius gives next to no diversity, so it stands for a swarm that is not re-diversified at all.

# %%
rng = np.random.default_rng(3)


def fly_for(steps, swarm, function, **settings):
    for _ in range(steps):
        step([swarm], scorer(function), PSOSettings(**settings), rng)
    return swarm


def distances_to_top(width):
    """Of a swarm's global best, after each of 60 steps. The cone's top is at the origin."""
    swarm = random_swarm(10, 2, rng)
    swarm.place([3, 0] + rng.uniform(-width, width, (10, 2)))
    return [-fly_for(1, swarm, lambda x: -np.linalg.norm(x, axis=1)).height for _ in range(60)]


(axes,) = plotting.panels(1, (7, 3.2))
gap = {}
for width, line in [(0.001, "--"), (3, "-"), (30, ":")]:
    gap[width] = np.median([distances_to_top(width) for _ in range(30)], axis=0)
    axes.semilogy(range(1, 61), gap[width], line, label=f"radius {width}")
plotting.label(axes, "steps", "distance to the top", "median of 30 swarms", legend=True)
assert gap[0.001][20] > 10 * gap[3][20] and gap[30][20] > 2 * gap[3][20], "A radius of 3 is no longer clearly the best."


# %% [markdown]
# The curves show that a radius equal to the peak's move closes in on the top soonest. The swarm without diversity
# spends dozens of steps getting under way. A radius that is ten times too large also works, but stays some steps
# behind.
#
# ## 5. A ring
#
# *Write a `neighbourhood` in which the particles stand in a ring, and each follows the best personal best among itself
# and its two neighbours. Does the swarm lose its diversity sooner or later?*
#
# When every particle follows the global best, good news reaches all of them in one step. In a *ring topology* the
# particles stand in a circle by row number, and news travels only one place per step. The point that a particle follows
# is called its *local best*. Our function returns one for each particle, and nothing else has to change.

# %%
def ring(swarm):
    n = len(swarm.x)
    neighbours = (np.arange(n)[:, None] + [-1, 0, 1]) % n  # [particle, 3]
    best_neighbour = neighbours[np.arange(n), swarm.best_value[neighbours].argmax(axis=1)]
    return swarm.best_x[best_neighbour]


six = random_swarm(6, 1, np.random.default_rng(0))
six.best_x = np.arange(6.0)[:, None]  # each personal best is its particle's number, so we can see who is followed
six.best_value = np.array([90.0, 10, 20, 50, 30, 40])
follows = ring(six).ravel().astype(int)
assert follows.tolist() == [0, 0, 3, 3, 3, 0] and whole_swarm(six) == 0, "The particles no longer follow whom the text says."
pd.DataFrame({"value of the personal best": six.best_value, "follows particle": follows}).rename_axis("particle")


# %% [markdown]
# Particle 0 has the best personal best, but only its neighbours 1 and 5 know of it. The other half of the ring follows
# particle 3. To see what that does to diversity, we measure the `spread` of swarms on the toy, step by step.

# %%
def spreads(neighbourhood):
    swarm = random_swarm(10, 2, rng)
    return [spread(fly_for(1, swarm, landscapes[0], neighbourhood=neighbourhood).x) for _ in range(60)]


(axes,) = plotting.panels(1, (7, 3.2))
size = {}
for name, neighbourhood, line in [("whole swarm", whole_swarm, "-"), ("ring", ring, "--")]:
    size[name] = np.median([spreads(neighbourhood) for _ in range(30)], axis=0)
    axes.semilogy(range(1, 61), size[name], line, label=name)
plotting.label(axes, "steps", "diversity (largest extent)", "median of 30 swarms", legend=True)
assert size["ring"][-1] > 3 * size["whole swarm"][-1], "The ring no longer keeps its diversity for longer."

# %% [markdown]
# The curves show that the ring keeps its diversity for longer. Is that good for tracking? An explorer would look at
# more ground, but report its peaks later. `NeuroPSO(neighbourhood=ring)` uses the ring in whole runs, and
# [Practice 2](../practice/02_your_idea.ipynb) makes the comparison.
#
# Back to [notebook 03](../03_swarms.ipynb#Exercises), or on to [04 · Cooperation](../04_cbcc.ipynb).
