# %% [markdown]
# # Solutions to Details 6 · Grouping a real objective
#
# The exercises are at the end of [Details 6](../../details/06_checked_grouping.ipynb). `grouped` runs its three steps on a cost function of 12 variables.

# %%
from functools import partial

import numpy as np
import pandas as pd

from neuropso import plotting
from neuropso.core.box import EDGE, make_box
from neuropso.core.objective import Objective
from neuropso.method.details.checked_grouping import elsewhere, failure_values, landmarks, mend, survey
from neuropso.method.dg2 import dg2

plotting.style()


def pairs(x):
    return ((x - 1.3) ** 2).sum(axis=1) + (x[:, ::2] * x[:, 1::2]).sum(axis=1) / 3


def paid(function):
    return Objective(function, make_box(np.full(12, -5.0), np.full(12, 5.0)), budget=10**4, maximize=False)


def grouped(function, seed):
    rng = np.random.default_rng(seed)
    objective = paid(function)
    known = survey(objective, rng, reserve=0)
    groups = dg2(objective, known.probing)
    checked = mend(objective, known, groups, elsewhere(known, rng), reserve=0)
    return {"noise": known.probing.noise, "groups from DG2": len(groups), "after the check": len(checked)}


# %% [markdown]
# ## 1. Coarse rounding
#
# *Round `pairs` to whole numbers, and then to tens. Work out $\Lambda$ for a true pair in the survey's rectangle, and compare it with the survey's `noise`. What happens to the groups?*
#
# The rectangle moves each variable by half its range, which is 5. Only the term $x_a x_b / 3$ adds to $\Lambda$, so $\Lambda = 5 \cdot 5 / 3 \approx 8.3$. Rounding to a step $s$ has the deviation
# $s / \sqrt{12}$, so `noise` should be about $16\,s / \sqrt{12} \approx 4.6\,s$. That is below 8.3 for whole numbers, and far above it for tens.

# %%
whole = pd.DataFrame([grouped(lambda x: pairs(x).round(0), seed) for seed in range(6)])
tens = pd.DataFrame([grouped(lambda x: pairs(x).round(-1), seed) for seed in range(6)])
assert (whole["noise"] < 25 / 3).all() and (whole["after the check"] == 6).all()
assert (tens["noise"] > 25 / 3).all() and (tens["groups from DG2"] == 12).all()
assert tens["after the check"].between(7, 12).all() and tens["after the check"].min() < 12
pd.concat({"whole numbers": whole, "tens": tens}, names=["rounded to", "seed"]).round().astype(int)


# %% [markdown]
# With whole numbers the six pairs survive, though narrowly: where DG2 loses one, the check finds it again. With tens, every interaction is below the floor, and DG2 reports 12 separable variables.
#
# The check tests many pairs at once, and in larger rectangles, so their $\Lambda$ together can pass the floor. `culprits` then follows the stronger half down to two groups, and in some runs a few are merged. With values this coarse
# it can pick a bystander. An interaction that is smaller than the function's own resolution cannot be located reliably.
#
# ## 2. A penalty that slips through
#
# *Write a penalty that is active only within a ball, and couples all the variables there. How large can the ball be and still pass the check?*
#
# We put a ball of radius $r$ around the point $(1, \dots, 1)$, near the best values of `pairs`. The penalty is $(r^2 - \lVert x - 1\rVert^2)^2$ inside and 0 outside. Multiplying out the square gives a
# term for every two variables. The penalty has slipped through if we still end with six groups.

# %%
def pocket(x, radius):
    return pairs(x) + np.maximum(radius**2 - ((x - 1) ** 2).sum(axis=1), 0) ** 2


radii = [2, 3, 4, 5, 6, 7, 8]
missed = [
    np.mean([grouped(partial(pocket, radius=radius), seed)["after the check"] == 6 for seed in range(15)])
    for radius in radii
]
assert missed[0] == 1 and missed[-1] == 0

(axes,) = plotting.panels(1, (6, 3))
axes.plot(radii, 100 * np.array(missed), "o-")
plotting.label(axes, "radius of the ball, in a box of width 10", "missed, % of 15 seeds")

# %% [markdown]
# A ball of radius 3 spans more than half of every variable's range, and is still missed. In 12 dimensions it is a tiny part of the box: a random point is about 10 away from its centre. A few hundred
# evaluations cannot look everywhere. But the search is drawn to good regions, so it meets the pockets that lie there. That is why [Details 7](../../details/07_safeguards.ipynb) keeps watching.
#
# ## 3. Why `near` is random
#
# *Why does `near` keep away from the bounds by a random amount, rather than a fixed one? Try `failure_values` on landmarks made with a fixed one.*
#
# Landmarks 2 to 5 come from `near`, two at each end of the diagonal. We replace them by points at a fixed 98% of the way to the corner.

# %%
random_points = landmarks(12, np.random.default_rng(0))
fixed_points = random_points.copy()
fixed_points[2:6] = 0.98 * EDGE * np.sign(random_points[2:6])

suspected = {}
for name, points in [("random", random_points), ("fixed", fixed_points)]:
    failures = failure_values(paid(pairs)(points))
    suspected[name] = failures[np.isfinite(failures)]
    print(f"{name}: values taken for failures {suspected[name].round()}")
assert len(suspected["random"]) == 0 and len(suspected["fixed"]) == 2

# %% [markdown]
# With a fixed amount, the two landmarks at each end are the same point. They have the same value, and two healthy values are taken for failures. A repeated value means something only if it comes from *different* points.
#
# Back to [Details 6](../../details/06_checked_grouping.ipynb).
