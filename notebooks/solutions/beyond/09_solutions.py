# %% [markdown]
# # Solutions to Beyond 9 · Constraints
#
# The exercises are at the end of [Beyond 9](../../beyond/09_constraints.ipynb). We begin with its box.

# %%
import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from neuropso.core.box import make_box
from neuropso.tracking.scipy_constraints import parse_constraints
from neuropso.method.beyond.constraint_handling import repair

square = make_box(np.full(2, -5.0), np.full(2, 5.0))

# %% [markdown]
# ## 1. Unequal ranges
#
# *Narrow the range of $x_2$ to $[0, 5]$, and repair $(4, 2)$ to meet the toy's limit. Work out the step by hand first. Which variable gives up more?*
#
# The ranges are 10 and 5, so $W$ holds 100 and 25. With $J = (1, 1)$ and $r = -4$, the step is $\Delta x = -4 \cdot (100, 25) / 125 = (-3.2, -0.8)$.

# %%
narrow = make_box(np.array([-5.0, 0.0]), np.array([5.0, 5.0]))
start = np.array([[4.0, 2.0]])
(step,) = repair(parse_constraints(LinearConstraint([1, 1], ub=2), narrow), start) - start
print("step", step.round(3))
assert np.allclose(step, [-3.2, -0.8])


# %% [markdown]
# The variable with twice the range gives up four times as much. The step is the shortest when each variable is measured as a share of its range.
#
# ## 2. A point without a slope
#
# *Repair the point $(0, 0)$ onto the circle $x_1^2 + x_2^2 = 9$. What does the formula for $\Delta x$ give there? What does `repair` do, and why?*
#
# The slopes are $J = (2x_1, 2x_2) = (0, 0)$. Then $J W J^\top = 0$ has no inverse, and the formula gives nothing. That is as it should be: all points of the circle are equally near. We listen in on what the code does instead.

# %%
def squared_length(x):
    visited.append(tuple((x.round(2) + 0).tolist()))
    return x @ x


visited = []
circle = parse_constraints(NonlinearConstraint(squared_length, 9, 9), square)
centre = np.zeros((1, 2))
(slopes,) = circle.slopes(centre, circle(centre), np.ones((1, 2), bool))[0]
visited.clear()
(end,) = repair(circle, centre)
print("measured slopes: {:.0e}, {:.0e}".format(*slopes))
print(*dict.fromkeys(visited), sep=" → ")
assert (-5, -5) in visited and np.isclose(end @ end, 9)

# %% [markdown]
# It succeeds, by a detour. The slopes are measured with a tiny nudge, and along a nudge $c$ does rise a little. So they are almost zero, but not quite. Dividing by them gives an enormous step, which the box cuts
# short at a corner. Both variables are now on the edge, and `newton` gives up.
#
# But `repair` makes a second attempt, with all variables free again and the slopes measured afresh. In the corner they are sound, and Newton's method walks in to the circle. Which point of the circle we get
# was decided by the direction of the nudge.
#
# Back to [Beyond 9](../../beyond/09_constraints.ipynb), or on to [Beyond 10 · Prices](../../beyond/10_prices.ipynb).
