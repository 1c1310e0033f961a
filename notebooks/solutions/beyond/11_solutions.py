# %% [markdown]
# # Solutions to Beyond 11 · Exchange
#
# The exercises are at the end of [Beyond 11](../../beyond/11_exchange.ipynb). We begin with its toy.

# %%
import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

import neuropso
from neuropso.core.box import make_box
from neuropso.tracking.scipy_constraints import parse_constraints
from neuropso.method.beyond.constraint_handling import repair

square = make_box(np.full(2, -5.0), np.full(2, 5.0))


def toy(rows):
    return -((rows - 4) ** 2).sum(axis=1)


# %% [markdown]
# ## 1. Repair alone
#
# *Answer the three moves from the trap with a plain `repair` in place of `balanced`. Predict the three points. Which good move is wasted?*
#
# The first move lowers $x_1$, so its point is feasible, and repair leaves it alone. The other two raise the sum, and repair takes half of the excess from each variable.

# %%
trap = np.array([4.0, -2.0])
limit = parse_constraints(LinearConstraint([1, 1], ub=2), square)
repaired = repair(limit, trap + [[-2.5, 0], [0, 1.2], [0.8, 0]])
gains = toy(repaired) - toy(trap[None])
for point, gain in zip(repaired, gains):
    print(f"{point.round(2)} gains {gain:.2f}")
assert np.allclose(repaired, [[1.5, -2], [3.4, -1.4], [4.4, -2.4]])
assert (gains > 0).tolist() == [False, True, False]

# %% [markdown]
# The first move now loses: $x_1$ gives up some of the supply, and nobody takes it. That is why `balanced` holds a tight constraint at its bound. The second still gains, but half of it
# is undone. That is why the variable that has just moved is the last to be asked.
#
# ## 2. A penalty instead
#
# *Solve a hill like that of part 4 in 30 variables with a penalty in place of `constraints=`, multiplied by 0.1, by 10 and by 1000. How far outside the ball is each result, and how far from the answer?*
#
# Call the factor $w$, and the excess $e = \max(\|x\|^2 - 16,\ 0)$. We maximize $f - w e^2$. One more unit of excess then costs $2we$, and the search stops where that equals what the unit is worth, the price $\lambda$.
# So even a perfect search ends outside, by $e = \lambda / 2w$.

# %% tags=["nbval-ignore-output"]
b = np.random.default_rng(1).uniform(-3, 3, 30)
answer = 4 * b / np.linalg.norm(b)


def solved(w, **options):
    def penalized(rows):
        return -((rows - b) ** 2).sum(axis=1) - w * np.maximum((rows**2).sum(axis=1) - 16, 0) ** 2

    return neuropso.Tracker([(-5, 5)] * 30, maximize=True, seed=0).solve(penalized, 6000, vectorized=True, **options).x


points = {f"penalty × {w}": solved(w) for w in (0.1, 10, 1000)}
points["constraints="] = solved(0, constraints=NonlinearConstraint(lambda x: x @ x, 0, 16))
excess = [max(x @ x - 16, 0) for x in points.values()]
distance = [np.linalg.norm(x - answer) for x in points.values()]
print(f"{'':16}{'excess':>8}{'distance from the answer':>28}")
for row in zip(points, excess, distance):
    print("{:16}{:8.4f}{:28.4f}".format(*row))
assert excess[0] > 1 > excess[1] and excess[2] < 0.01 and excess[3] < 1e-8
assert distance[3] < min(distance[:3]) / 3

# %% [markdown]
# A weak penalty ends far outside. A strong one ends almost on the ball, but at the wrong place: it makes the border a steep, curved ridge, along which a swarm of one 30-variable group can only creep.
# With the same budget, `constraints=` is feasible and nearer to the answer than any of them, and has no factor to choose.
#
# Back to [Beyond 11](../../beyond/11_exchange.ipynb), or on to [Beyond 12 · A day of power dispatch](../../beyond/12_dispatch.ipynb).
