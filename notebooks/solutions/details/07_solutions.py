# %% [markdown]
# # Solutions to Details 7 · Safeguards
#
# The exercises are at the end of [Details 7](../../details/07_safeguards.ipynb), and `pocket` is its function.

# %%
import warnings

import numpy as np
from scipy.optimize import minimize

from neuropso import Tracker, plotting

plotting.style()
bounds = [(-5, 5)] * 6


def pocket(x):
    y = x - 2
    nearness = np.maximum(0, 1 - np.hypot(y[:, 0], y[:, 1]))
    return (y**2).sum(axis=1) + 30 * (nearness * (y[:, 0] - y[:, 1] - 0.3)) ** 2


# %% [markdown]
# ## 1. Does the merge pay?
#
# > Does the merge pay on `pocket`? Compare `Tracker` with and without `safeguards` after 1,000 and 6,000 evaluations, over several random seeds.
#
# The valley lifts the minimum a little above 0. A local optimizer, started in the valley, tells us how far. Then we can plot errors.

# %%
lowest = minimize(lambda x: pocket(x[None])[0], [2.15, 1.85, 2, 2, 2, 2], tol=1e-12).fun


def errors(seed, safeguards):
    tracker = Tracker(bounds, seed=seed, safeguards=safeguards)
    with warnings.catch_warnings(action="ignore"):
        tracker.solve(pocket, 6000, vectorized=True)
    rows = tracker.history
    return [rows.best_value[rows.evaluations <= used].min() - lowest for used in (1000, 6000)]


without, guarded = (np.array([errors(seed, on) for seed in range(10)]) for on in (False, True))
for k, axes in enumerate(plotting.panels(2, (3.8, 3.2), sharey=True)):
    axes.semilogy([0] * 10, without[:, k], "o", [1] * 10, guarded[:, k], "s", alpha=0.6)
    axes.set_xticks([0, 1], ["without", "with"])
    plotting.label(axes, "safeguards", "error", f"after {[1000, 6000][k]:,} evaluations", xlim=(-0.6, 1.6))
early, late = np.median(guarded, axis=0) / np.median(without, axis=0)
assert early > 0.5 and late < 0.1

# %% [markdown]
# Each mark is one random seed. Early on the guard brings nothing: it has spent evaluations on surveys and checks, and a merge restarts the swarms. In the end its median error is more than ten times smaller. A swarm that
# holds both variables can fly along the slanted valley, where two separate components have to zigzag.
#
# Both searches do find the valley. So on this function the merge buys precision, if the budget is large enough.
#
# ## 2. The user's groups
#
# > Give `Tracker` the six single variables of `pocket` as `groups=`. What happens instead of the merge, and when?
#
# A callback runs after each cycle, so it can note when the warning has come.

# %%
tracker = Tracker(bounds, seed=0, groups=[[i] for i in range(6)])
warned = []
with warnings.catch_warnings(record=True, action="always") as caught:
    tracker.solve(pocket, 6000, vectorized=True, callback=lambda best: warned.append(bool(caught)))
print(f"{len(tracker.groups)} groups, {len(caught)} warning:\n{caught[0].message}")
assert len(tracker.groups) == 6 and len(caught) == 1 and not warned[0] and warned[-1]


# %% [markdown]
# The groups stay as given. The warning does not come with the first check, which misses the pocket, but during the search, after a clash. It comes
# once: the guard is then `doubted`, and spends nothing on further alarms.
#
# ## 3. A change that nobody witnesses
#
# > Build a change that moves the optimum, and that `has_changed` misses.
#
# Witnesses know only their own places. So we leave the function as it is almost everywhere, and dig a deep, narrow hole away from the old minimum.
# `Tracker.detect_change` calls `has_changed` with the witnesses of the last call.

# %%
def bowl(x):
    return ((x - 2) ** 2).sum(axis=1)


def with_a_hole(x):
    return bowl(x) - 100 * np.maximum(0, 1 - np.linalg.norm(x + 4, axis=1))


tracker = Tracker([(-5, 5)] * 2, seed=0)
best = tracker.solve(bowl, 1000, vectorized=True)
for name, function in {"a hole": with_a_hole, "a lift of 0.001": lambda x: bowl(x) + 0.001}.items():
    print(f"{name}: detected = {tracker.detect_change(function)}")

t = np.linspace(-5, 5, 401)
diagonal = np.column_stack([t, t])
(axes,) = plotting.panels(1, (6, 2.8))
axes.plot(t, with_a_hole(diagonal), label="after")
axes.plot(t, bowl(diagonal), "--", label="before")
plotting.dots(axes, np.array([[best.x[0], best.value]]), "best", "best witness")
plotting.label(axes, "$x_1 = x_2$", "value", legend=True)
assert with_a_hole(diagonal).min() < best.value - 10
assert not tracker.detect_change(with_a_hole) and tracker.detect_change(lambda x: bowl(x) + 0.001)

# %% [markdown]
# A tiny change that touches a witness is seen, and a huge one between the witnesses is not. No test on a few points can do better. If you know when your function changes, tell the tracker.
#
# Back to [Details 7](../../details/07_safeguards.ipynb)
