# %% [markdown]
# # Solutions to Beyond 10 · Prices
#
# The exercises are at the end of [Beyond 10](../../beyond/10_prices.ipynb). We begin with its toy.

# %%
import numpy as np
from scipy.optimize import LinearConstraint

from neuropso import plotting
from neuropso.core.box import make_box
from neuropso.tracking.scipy_constraints import parse_constraints
from neuropso.core.objective import Objective
from neuropso.method.beyond.prices import Market, Menu, best_mix, clear_market

plotting.style()
square = make_box(np.full(2, -5.0), np.full(2, 5.0))


def toy(rows):
    return -((rows - 4) ** 2).sum(axis=1)


# %% [markdown]
# ## 1. Other limits
#
# *Raise the toy's limit from 2 to 5, and to 10. Work out the price and the point by hand, and check them with `clear_market`. Is the price really what one more unit is worth?*
#
# At the price $\lambda$ each variable takes $4 - \lambda / 2$, so together they use $8 - \lambda$. To use just the limit $u$, the price must be $8 - u$. For $u = 5$ that is 3, and each takes 2.5.
#
# For $u = 10$ the formula gives $-2$, which would pay the variables to take more than they want. But a limit need not be used up. So the price is 0, and each takes 4.

# %%
def cleared(u):
    """The point and the price under the limit u."""
    column = np.linspace(-5, 5, 1001)[:, None]
    menu = Menu(pieces=10 * column, worth=toy(column), use=column)
    limit = parse_constraints(LinearConstraint([1, 1], ub=u), square)
    market = Market(Objective(toy, square, budget=1), limit, np.array([True]), np.zeros(1), spread=10.0)
    mixed = clear_market([menu, menu], market, reference=np.zeros(2))
    return square.in_units(mixed[None])[0], market.prices[0]


for u, each, by_hand in [(5, 2.5, 3), (10, 4, 0)]:
    point, price = cleared(u)
    print(f"limit {u}: point {point.round(1)} at the price {abs(price):.1f}")
    assert np.allclose(point, each, atol=0.02) and np.isclose(price, by_hand, atol=0.02)

# %% [markdown]
# The market agrees. To see what a unit is worth, we plot the best value against the limit, and draw a line through $u = 5$ whose slope is the price.

# %%
limits = np.arange(2, 11)
best = toy(np.array([cleared(u)[0] for u in limits]))
at_five, at_six = best[limits == 5][0], best[limits == 6][0]

(axes,) = plotting.panels(1, (6, 3.3))
axes.plot(limits, best, "o-", color="black", label="the best feasible value")
axes.axline((5, at_five), slope=cleared(5)[1], linestyle="--", label="slope: the price at 5")
plotting.label(axes, "limit $u$", "$f$", legend=True, ylim=(-19, 4))
print(f"from the limit 5 to 6, the best value gains {at_six - at_five:.1f}")
assert np.isclose(at_six - at_five, 2.5, atol=0.01)

# %% [markdown]
# The line just touches the curve. So the price is the worth of a *little* more, per unit. A whole unit gains 2.5 and not 3, because the price falls from 3 to 2 on the way. Beyond 11 the curve is flat, and more is worth nothing.
#
# ## 2. A coarse menu
#
# *Give both variables the small menu of four pieces. Work out the price by hand for the limits −1 and 6.5, and check with `best_mix`. Why does it differ from the true price?*
#
# The pieces use −2, 0, 3 and 4, and are worth −36, −16, −1 and 0. So the three steps up the menu gain 10, 5 and 1 per unit. We buy the best steps first, for both variables,
# and the price is the gain of the step that we can afford only in part. Under the limit −1 that is the first step, and under 6.5 the last.

# %%
column = np.array([[-2.0], [0], [3], [4]])
small = Menu(pieces=10 * column, worth=toy(column), use=column)
for u, by_hand in [(-1, 10), (6.5, 1)]:
    limit = parse_constraints(LinearConstraint([1, 1], ub=u), square)
    market = Market(Objective(toy, square, budget=1), limit, np.array([True]), np.zeros(1), spread=10.0)
    _, (price,) = best_mix([small, small], np.array([-np.inf]), np.array([float(u)]), market)
    print(f"limit {u}: price {price:.1f}, true price {8 - u:.1f}")
    assert np.isclose(price, by_hand)

# %% [markdown]
# The true price is the parabola's slope at the answer. The menu knows only the slope of the straight line between two pieces. The closer the pieces lie around the answer, the better the price.
#
# Back to [Beyond 10](../../beyond/10_prices.ipynb), or on to [Beyond 11 · Exchange](../../beyond/11_exchange.ipynb).
