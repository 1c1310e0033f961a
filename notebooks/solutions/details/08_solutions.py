# %% [markdown]
# # Solutions to Details 8 · Steering a tracker
#
# The exercises are at the end of [Details 8](../../details/08_steering.ipynb).

# %%
import warnings

import numpy as np

from neuropso import Tracker, plotting

plotting.style()
rng = np.random.default_rng(1)


# %% [markdown]
# ## 1. How rough a guess?
#
# > How rough may the guess for `needle` be? Work out the radius of the narrow well, and try guesses at several distances from its bottom.
#
# At a distance $r$ from its bottom the narrow well has the value $10r$. The broad one's bottom is $5\sqrt{10}$ away, so around here it has about $5 + 5\sqrt{10}/10$.
# The rim is where the two are equal.

# %%
def needle(x):
    return np.minimum(10 * np.linalg.norm(x - 3, axis=1), 5 + np.linalg.norm(x + 2, axis=1) / 10)


def finds_it(distance, seed):
    direction = rng.normal(size=10)
    guess = 3 + distance * direction / np.linalg.norm(direction)
    tracker = Tracker([(-5, 5)] * 10, seed=seed, decomposition="none")
    return tracker.solve(needle, 1500, vectorized=True, x0=guess).value < 5


rim = (5 + 5 * np.sqrt(10) / 10) / 10
distances = [0.2, 0.4, 0.6, 0.7, 0.8, 1.0, 1.4]
found = [sum(finds_it(distance, seed) for seed in range(8)) for distance in distances]
(axes,) = plotting.panels(1, (6, 2.8))
axes.plot(distances, found, "o-")
axes.axvline(rim, color="0.4", linestyle=":", label="the rim")
plotting.label(axes, "distance of the guess from the bottom", "runs of 8 that find it", legend=True)
assert found[0] == found[1] == 8 and found[-1] == 0


# %% [markdown]
# Success ends close to the rim. From a little outside, one of the scattered particles may still fall in. From further out, the exploiter sees only the slope of the broad well, and follows it.
# A guess need not have a good value, but it must lie in the right well.
#
# ## 2. Narrow, then wide again
#
# > Solve a function with two wells. Then narrow the bounds for one call, so that they shut out the deeper well, and widen them again. Does the tracker still know that well?
#
# We take `needle`, and show the tracker its narrow well with `x0`. It cannot find that one by itself, so if it is there at the end, it was remembered. As a control we
# also narrow the bounds in a way that keeps the well inside.

# %%
def three_calls(upper):
    tracker = Tracker([(-5, 5)] * 10, seed=0, decomposition="none")
    first = tracker.solve(needle, 2000, vectorized=True, x0=np.full(10, 3.05))
    second = tracker.solve(needle, 2000, vectorized=True, bounds=[(-5, upper)] * 10)
    third = tracker.solve(needle, 2000, vectorized=True, bounds=[(-5, 5)] * 10)
    return [first.value, second.value, third.value]


kept, shut_out = three_calls(upper=4), three_calls(upper=1)
(axes,) = plotting.panels(1, (6, 2.8))
axes.plot(["wide", "narrow", "wide again"], kept, "o-", label="narrowed to [−5, 4]")
axes.plot(["wide", "narrow", "wide again"], shut_out, "s--", label="narrowed to [−5, 1]")
plotting.label(axes, "bounds of the call", "best value", legend=True)
assert max(kept) < 0.5 and shut_out[0] < 0.5 and min(shut_out[1:]) >= 5

# %% [markdown]
# A well that stays inside the bounds survives both moves. One that is shut out is forgotten: its exploiter is put on the wall, and nothing records where it came from.
# If you expect the bounds to open again, keep the old best point yourself, and pass it as `x0`.
#
# ## 3. Watching through noise
#
# > Add noise with a standard deviation of 0.01 to `Jumping`. Which jumps are noticed late, which not at all, and why?
#
# The best witness lies near the bottom. When the bottom moves by $\delta$ in each of four variables, the value there rises by about $4\delta^2$. `has_changed` wants eight deviations, or 0.08.

# %%
rises = 4 * np.diff(np.sin(np.arange(6))) ** 2
print("rise at each jump:", rises.round(2))
assert (rises < 0.08).tolist() == [False, True, False, False, False]


# %% [markdown]
# So we predict that the second jump is missed. The others should be seen, but later than without noise. A look then costs 5 evaluations for the next witness and 16 for the repeats, instead of 1. At
# 4% of the evaluations, that is one look in about 500.

# %%
class Jumping:
    def __init__(self, noise):
        self.noise = noise
        self.calls = 0

    def __call__(self, x):
        jumps = (self.calls + np.arange(len(x))) // 1700
        self.calls += len(x)
        return ((x - np.sin(jumps)[:, None]) ** 2).sum(axis=1) + rng.normal(0, self.noise, len(x))


def alarms(noise, seed):
    """The evaluations at which the tracker saw a change."""
    tracker = Tracker([(-5, 5)] * 4, seed=seed)
    with warnings.catch_warnings(action="ignore"):  # it warns of the noise
        tracker.solve(Jumping(noise), 6 * 1700, vectorized=True, watch=True)
    return tracker.history.groupby("environment").evaluations.max().to_numpy()[:-1]


(axes,) = plotting.panels(1, (8, 3.2))
seen = {}
for noise, marker in [(0, "o"), (0.01, "s")]:
    runs = [alarms(noise, seed) for seed in range(5)]
    seen[noise] = np.concatenate(runs)
    seeds = np.repeat(range(5), [len(run) for run in runs])
    axes.plot(seen[noise], seeds + (0.15 if noise else -0.15), marker, label=f"alarm, with noise {noise}")
axes.vlines(1700 * np.arange(1, 6), -0.5, 4.5, "0.4", ":", label="jump")
plotting.label(axes, "evaluations", "random seed", yticks=range(5))
axes.figure.legend(loc="outside upper center", ncols=3)
assert len(seen[0]) == 25 and np.sum(seen[0.01] // 1700 == 2) <= 1
assert np.mean(seen[0.01] % 1700) > 2 * np.mean(seen[0] % 1700)

# %% [markdown]
# Both predictions hold. Without noise an alarm follows each jump within a cycle or two. With noise the alarms come later on average, and the small second jump passes unseen.
#
# Back to [Details 8](../../details/08_steering.ipynb)
