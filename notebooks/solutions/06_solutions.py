# %% [markdown]
# # Solutions to 06 · Neuro-PSO
#
# These are the [exercises of notebook 06](../06_neuro_pso.ipynb#Exercises). A `Tracker` with clamping and without
# safeguards gives the same run as that notebook's function `run`, and keeps the curves in its `history`. Six
# environments are enough here.

# %%
import numpy as np

from neuropso import GMPB, NeuroPSO, Tracker, plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.cbcc import everyone_awake
from neuropso.method.dg2 import dg2, dg2_cost
from neuropso.method.neuro_pso import new_memory, run_environment

plotting.style()
f1 = GMPB("f1", seed=0, environments=6)


def run(algorithm):
    """A row per cycle, with the time and the current error."""
    tracker = Tracker(f1.bounds, algorithm, maximize=True, seed=0, walls="stop", safeguards=False)
    optima = []
    for landscape in f1:
        tracker.solve(landscape, f1.budget, vectorized=True)
        optima.append(landscape.optimum)
    rows = tracker.history
    return rows.assign(
        time=rows.evaluations / f1.budget, error=np.take(optima, rows.environment) - rows.best_value
    )


def late_error(rows):
    """The best error before change, averaged over the last three environments."""
    return rows.groupby("environment").error.last().tail(3).mean()


def compare(runs):
    top, bottom = plotting.panels(2, (8, 2.5), columns=1, sharex=True)
    for (name, rows), color in zip(runs.items(), [plotting.ALGORITHM_COLORS["neuro-pso"], "0.4"]):
        top.semilogy(rows.time, rows.error, color=color, label=name)
        bottom.plot(rows.time, rows.active_swarms, color=color)
    plotting.label(top, "", "current error")
    plotting.label(bottom, "time, in environments", "active swarms", ylim=(0, None))
    top.figure.legend(loc="outside upper center", ncols=2)


# %% [markdown]
# ## 1. How much decomposition helps
#
# > Run `NeuroPSO(decomposition="none")` on `f1`. How much does decomposition help? How much can it help on `f5`, whose
# > 50 variables all interact?

# %%
usual = run(NeuroPSO())
whole = run(NeuroPSO(decomposition="none"))
compare({"Neuro-PSO": usual, "without decomposition": whole})
assert late_error(whole) > 2 * late_error(usual), "without decomposition the error is no longer twice as high"

# %% [markdown]
# The panels show the current error and the number of active swarms, with and without decomposition. Without it, the
# last three environments end with an error that is more than twice as high. A peak of the whole function is a choice of
# one peak in each of the 17 groups, so there are far too many peaks to put a swarm on each. With decomposition, the
# numbers of peaks in the groups add up instead of multiplying.
#
# For `f5` we need no run. It is enough to see what DG2 finds there.

# %%
f5 = GMPB("f5", seed=0, environments=1)
groups = dg2(Objective(next(iter(f5)), make_box(*f5.bounds.T), f5.budget))
print(
    f"{len(groups)} group of {len(groups[0])} variables, for {dg2_cost(50) / f5.budget:.0%} of the first budget"
)
assert len(groups) == 1, "DG2 no longer finds a single group"

# %% [markdown]
# DG2 finds the one group that `"none"` assumes for free. So decomposition cannot help on `f5`, and only costs some
# evaluations in the first environment.
#
# ## 2. The price of a change
#
# > After a change, every particle must be evaluated before it can move. What share of an environment's budget does that
# > take? Estimate it from the lower panel of the last figure, and then measure it.
#
# A swarm has ten particles, so our estimate is ten times the number of swarms, divided by the budget. To measure the
# share, we count the particles that await their evaluation right after each change reaction. Their swarms are marked
# `stale`.

# %%
shares = []


class Counting(NeuroPSO):
    def react(self, state, rng):
        super().react(state, rng)
        shares.append(sum(len(swarm.x) for swarm in everyone_awake(state) if swarm.stale) / f1.budget)


run(Counting())
estimates = 10 * usual.groupby("environment").swarms.last().to_numpy()[:-1] / f1.budget
changes = np.arange(1, 6)
(axes,) = plotting.panels(1, (6, 2.8))
axes.bar(changes, 100 * np.array(shares), color="0.75", label="measured")
axes.plot(changes, 100 * estimates, "ko", label="estimated")
plotting.label(axes, "change", "% of the budget", ylim=(0, 6), legend=True)
assert np.allclose(shares, estimates), "the estimate is no longer exact"
assert 0.01 < shares[0] < shares[-1] < 0.06, "the share is no longer a few per cent, and growing"


# %% [markdown]
# The bars show the measured share of the budget at each change, and the dots show our estimate. The estimate is exact,
# because the reaction reactivates every swarm. The share is a few per cent, and it grows with the number of swarms.
# These evaluations are not wasted, since nine of an exploiter's ten particles are at points that it has not tried
# before.
#
# ## 3. No change reaction
#
# > Subclass `NeuroPSO` with a `react` that does nothing. Predict the curves, and then draw them. Are the stored values
# > of the personal bests still right after a change?
#
# We expect two faults, and the literature has a name for each. The exploiters are neither reactivated nor
# re-diversified, so they cannot follow their peaks: this is *diversity loss*. And the values of their personal bests
# belong to a landscape that is gone: this is *outdated memory*.

# %%
class Deaf(NeuroPSO):
    def react(self, state, rng):
        pass


deaf = run(Deaf())
compare({"Neuro-PSO": usual, "without a reaction": deaf})
assert late_error(deaf) > 1.5 * late_error(usual), "without a reaction the error is no longer 1.5 times as high"

# %% [markdown]
# The panels show the current error and the number of active swarms, with and without a change reaction. The first
# environment is the same, as it must be. Without a reaction, the last three environments end with an error that is more
# than 1.5 times as high. The error still falls after each change, because the outer loop evaluates the context vector
# again, and any particle that improves on it is kept.
#
# To see the outdated memory, we take each exploiter's best point at the end of the first environment. We evaluate it in
# its component's true landscape, before and after the change.

# %%
before, after, *_ = f1
memory = new_memory(f1.bounds, seed=0)
run_environment(Deaf(), memory, Objective(before, make_box(memory.low, memory.high), f1.budget))


def heights(landscape):
    truth = {tuple(sub.variables): sub.peaks for sub in landscape.sub_functions}
    pairs = zip(memory.groups, memory.state)
    return np.array(
        [truth[tuple(group)](swarm.best) for group, component in pairs for swarm in component.exploiters]
    )


loss = heights(before) - heights(after)
(axes,) = plotting.panels(1, (6, 2.8))
axes.hist(loss, 20)
axes.axvline(0, color="black")
plotting.label(axes, "height that the best point lost in the change", "exploiters", yticks=range(0, 16, 5))
assert np.mean(loss > 0) > 0.9, "it is no longer true that nearly all best points lose height"

# %% [markdown]
# The histogram shows how much height the exploiters' best points lost in one change. Nearly all of them lost some,
# because their peaks moved away from under them, so the stored values are too high. A particle replaces its personal
# best only by a higher value. Where the old value is out of reach, the swarm is therefore attracted for ever to a place
# that is no longer the top. That is why `react` discards the old values, and keeps only the positions.
#
# Go back to [06 · Neuro-PSO](../06_neuro_pso.ipynb#Exercises), or on to [07 · The baselines](../07_baselines.ipynb).
