# %% [markdown]
# # Beyond 10 · Prices
#
# **Several groups draw on one limited supply. How can each search by itself, and all together still take the right amount?**
#
# This is the second of three tools for constraints; [Beyond 9](09_constraints.ipynb) built the first. You also need the context and the pieces of [notebook 04](../04_cbcc.ipynb).
#
# 1. Put a price on the constraint, and see that the right price solves the problem.
# 2. Keep the pieces that a search has scored, so that we know what each group would choose at any price.
# 3. Compute the right price from those.
#
# Each part opens with its idea, which you can check by hand. Parts 2 and 3 each end with a section of bookkeeping, whose code can wait.

# %%
# Exported to neuropso.method.beyond.prices
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.method.beyond.constraint_model import Constraints
from neuropso.core.objective import Objective, Paused
from neuropso.core.pieces import is_flat, unflattened
from neuropso.method.details.search import Search
from neuropso.method.beyond.constraint_handling import repair

# %%
import pandas as pd
from scipy.optimize import LinearConstraint

from neuropso import plotting
from neuropso.core.box import EDGE, make_box
from neuropso.tracking.scipy_constraints import parse_constraints
from neuropso.method.cbcc import new_context
from neuropso.method.details.failures import ground
from neuropso.drawings import feasible_regions as pictures

plotting.style()
rng = np.random.default_rng(1)


# %% [markdown]
# We keep the toy of Beyond 9. Each variable would like to be 4, but together they may have only 2, so the answer is $(1, 1)$:
#
# $$\text{maximize}\quad f(x) = -(x_1 - 4)^2 - (x_2 - 4)^2 \quad\text{with}\quad c(x) = x_1 + x_2 \le 2 .$$

# %%
def toy(rows):
    return -((rows - 4) ** 2).sum(axis=1)


square = make_box(np.full(2, -5.0), np.full(2, 5.0))  # both variables lie between -5 and 5
limit = parse_constraints(LinearConstraint([1, 1], ub=2), square)


# %% [markdown]
# ## 1. A price in place of a limit
#
# A constraint on the variables of one group is *local*. We repair each point before evaluating it, and the groups stay independent. A constraint that spans
# groups is *shared*. Repairing it would move all groups whenever one moves, and we would be back at one large group.
#
# So we do not enforce a shared constraint at first. We sell it. Each unit of $c$ costs a *price* $\lambda$, and the algorithm maximizes the *profit*
#
# $$f(x) - \lambda\,c(x) .$$
#
# If $f$ and $c$ are both sums over groups, so is the profit, and that is the difference from a penalty. In the toy, each variable maximizes its own
# $-(x_i - 4)^2 - \lambda x_i$. The slope of that is zero at $x_i = 4 - \lambda / 2$. At the price 0 each takes 4, which is too much. At the price 6 each
# takes 1, and together they use just what there is. You may know this $\lambda$ as a Lagrange multiplier.
#
# A `Market` holds the prices, one per constraint, and computes the profit. For the toy, that is just `values - charge`.
#
# Two exceptions can wait for Beyond 11. A constraint that only says yes or no gets no price. And an equality on integers with unequal weights counts as shared even within one group, since repair seldom meets it.
#
# The rest of `profit` serves local constraints, and can wait. It repairs them, and charges two fines. One grows with the `length` of the repair, so that particles do not drift far outside.
# The other, much larger, is for a repair that fails. Both are measured in the objective's `spread`, which is about how much it varies in the box.

# %%
# Exported to neuropso.method.beyond.prices
def shared_constraints(constraints: Constraints, groups: list[Ints]) -> Flags:
    touched = [constraints.support[:, group].any(axis=1) for group in groups]
    shared = np.sum(touched, axis=0) > 1
    for k in np.flatnonzero(constraints.whole_equalities):  # with unequal weights, repair mostly fails
        shared[k] |= np.ptp(abs(constraints.matrix[k, constraints.support[k]])) > 0
    return shared


@dataclass
class Market:
    """One call's problem, and the prices of its constraints. Local constraints have the price 0."""

    objective: Objective
    constraints: Constraints
    shared: Flags
    prices: Floats
    spread: float  # about how much the objective varies in the box

    @property
    def priced(self) -> Flags:
        """A constraint that only says yes or no has no unit to charge for."""
        return self.shared & ~self.constraints.stepped

    def profit(self, rows: Floats) -> Floats:
        low, high = self.objective.box.limits
        repaired = rows if self.shared.all() else repair(self.constraints, rows, ~self.shared)
        used = self.constraints(repaired)
        values = self.objective.evaluate_rows(repaired)
        if len(values) < len(rows):  # watching for changes has used the rest
            raise Paused
        length = (((repaired - rows) / np.where(high > low, high - low, 1)) ** 2).sum(axis=1)
        unrepaired = (self.constraints.excess(used) / self.constraints.size)[:, ~self.shared].sum(axis=1)
        charge = used[:, self.priced] @ self.prices[self.priced]
        return values - charge - self.spread * (length + 10 * (unrepaired > 0) + 100 * unrepaired)


# %% [markdown]
# The toy's two variables are two groups, so its limit is shared. Here is the profit at three prices.

# %%
shared = shared_constraints(limit, groups=[np.array([0]), np.array([1])])
assert shared.all() and not shared_constraints(limit, groups=[np.array([0, 1])]).any()


def toy_market(price):
    return Market(Objective(toy, square, budget=10**6), limit, shared, np.array([float(price)]), spread=10.0)


grid = np.stack(np.meshgrid(*[np.linspace(-5, 5, 21)] * 2), axis=-1).reshape(-1, 2)
for axes, price in zip(plotting.panels(3, (3.9, 3.4)), [0, 6, 12]):
    profit = toy_market(price).profit
    top = grid[profit(grid).argmax()]
    assert np.allclose(top, 4 - price / 2)
    pictures.hill(axes, profit, limit, f"profit at the price {price}")
    plotting.dots(axes, [top], "peak", "top of the profit")
pictures.legend(axes)


# %% [markdown]
# The price slides the hill. Too low, and its top is infeasible. Too high, and some of the limit goes unused. At 6 the top is the answer, and an algorithm that knows nothing
# of constraints will find it, one variable at a time.
#
# ## 2. Menus
#
# With a black box we cannot solve for the price by hand. But a search scores thousands of pieces, and we can keep them. A component's *menu* lists its pieces,
# what each is *worth* to the objective, and how much of each constraint it *uses*. From the menu we can tell what the component would choose at any price, without
# another evaluation.

# %%
# Exported to neuropso.method.beyond.prices
class Menu(NamedTuple):
    pieces: Floats  # [piece, coordinate]
    worth: Floats  # [piece]
    use: Floats  # [piece, constraint]

    def profits(self, prices: Floats) -> Floats:
        return self.worth - self.use @ prices


# %% [markdown]
# Here is a menu of four pieces for one variable of the toy. Pieces are in the cube, where 50 stands for 5.

# %%
def toy_menu(values):
    column = np.array(values, float)[:, None]
    return Menu(pieces=10 * column, worth=toy(column), use=column)


small = toy_menu([-2, 0, 3, 4])
table = {"use": small.use[:, 0], "worth": small.worth}
table |= {f"profit at {price}": small.profits(np.array([price])) for price in (2, 5, 8)}
pd.DataFrame(table).astype(int)


# %% [markdown]
# At the price 2 the component takes the piece that uses 3, and at 8 the one that uses 0. At 5 it cannot decide between the two. Keep that number in mind.
#
# ### Filling the menus
#
# This is bookkeeping. At a first reading, go on to the figure that ends it.
#
# To fill the menus we give the algorithm a `Search` that takes notes. It scores as in notebook 04, and writes down each piece with its score. It can also note the
# context's own pieces, whose scores are the components' levels.

# %%
# Exported to neuropso.method.beyond.prices
@dataclass
class NotingSearch(Search):
    """Keeps every piece that is scored."""

    notes: list[tuple[int, Floats, Floats]] = field(default_factory=list)

    def score(self, owners: Any, pieces: Any) -> Any:
        scores = super().score(owners, pieces)
        listed = scores
        if is_flat(pieces):
            owners, pieces = unflattened(list(owners), pieces, self.context.edges, len(scores))
            listed = np.split(scores, np.cumsum([len(rows) for rows in pieces], dtype=int))
        for c, rows, row_scores in zip(owners, pieces, listed):
            self.notes.append((c, np.array(rows, float, ndmin=2)[: len(row_scores)], row_scores.copy()))
        return scores

    def note_the_context(self) -> None:
        pieces = np.split(self.context.x, self.context.edges[1:-1])
        for c, level in enumerate(self.context.levels):
            self.notes.append((c, pieces[c][None], np.array([level])))


# %% [markdown]
# The search will run in a few *rounds*, each at one price. Three steps turn a round's notes into menus.
#
# 1. **Use.** Put the piece into one fixed point, the `reference`, and see how much $c$ changes.
# 2. **Worth.** A score is a profit, so add back what was charged: $\text{worth} = \text{score} + \lambda \cdot \text{use}$.
# 3. **Link.** Scores contain the other components' share, a constant that differs between rounds. But each round begins with the context that the last one ended with.
#    That piece is in both, and tells us how far to shift the earlier worths. We keep all of them relative to the newest context's piece.
#
# For the link, say that round 1 ends with the piece $P$ in the context, and found a piece $Q$ to be worth 3 less. Round 2 starts from $P$, and ends with a piece $R$ that is worth
# 5 more than $P$. Relative to $R$, the menu then has 0 for $R$, −5 for $P$ and −8 for $Q$, although $Q$ and $R$ were never scored in one round.

# %%
# Exported to neuropso.method.beyond.prices
def extend_menus(menus: list[Menu], search: NotingSearch, market: Market, reference: Floats) -> list[Menu]:
    """Add a round's notes, whose first and last pieces are the context's, to the earlier menus."""
    box, edges = market.objective.box, search.context.edges
    by_component: list[list[tuple[Floats, Floats]]] = [[] for _ in edges[1:]]
    for c, rows, scores in search.notes:
        by_component[c].append((rows, scores))
    at_reference = market.constraints(box.in_units(reference[None]))
    extended = []
    for c, notes in enumerate(by_component):
        pieces, scores = map(np.concatenate, zip(*notes))
        points = np.tile(reference, (len(pieces), 1))
        points[:, edges[c] : edges[c + 1]] = pieces
        use = np.where(market.priced, market.constraints(box.in_units(points)) - at_reference, 0.0)
        worth = scores + use @ market.prices
        worth -= worth[-1]
        menu = Menu(pieces, worth, use)
        if menus:  # its worths are relative to this round's first piece
            earlier = menus[c]._replace(worth=menus[c].worth + worth[0])
            menu = Menu(*map(np.concatenate, zip(earlier, menu)))
        usable = (abs(menu.worth) < 1e4 * market.spread) & np.isfinite(menu.use).all(axis=1)  # no failures
        extended.append(Menu(*(array[usable] for array in menu)))
    return extended


# %% [markdown]
# To test it we play two rounds on the toy, at different prices, with random pieces in place of an algorithm.

# %%
context, menus = new_context(np.array([0, 1, 2]), rng), []
scores_panel, worth_panel = plotting.panels(2, (4.6, 3.3))
for price, marker in [(0, "x"), (12, "+")]:
    market = toy_market(price)
    search = NotingSearch(Objective(market.profit, square, budget=100), context, rng)
    context.forget()
    ground(context, search.objective, rng)
    search.note_the_context()
    pieces = rng.uniform(-EDGE, EDGE, (2, 15, 1))
    scores = search.score([0, 1], list(pieces))
    search.note_the_context()
    menus = extend_menus(menus, search, market, reference=np.zeros(2))
    scores_panel.plot(pieces[0] / 10, scores[0], marker, label=f"round at the price {price}")

assert np.ptp(menus[0].worth - toy(menus[0].use)) < 1e-9  # the true parabola, but for a constant
worth_panel.plot(menus[0].use, menus[0].worth, ".", color="black")
plotting.label(scores_panel, "$x_1$", "score", "the notes of the first component")
plotting.label(worth_panel, "use", "worth", "its menu")
pictures.legend(scores_panel)


# %% [markdown]
# The two rounds' scores lie on different curves. In the menu they have become one, the parabola $-(x_1 - 4)^2$ shifted by a constant. No evaluation is wasted when the price changes.
#
# ## 3. Finding the price
#
# Now we order from the menus, to get the most worth within the limits. Choosing exactly one piece from each is a hard puzzle. It becomes easy if we allow a *mix*, such as a third of
# this piece and two thirds of that. Let $w_{ik} \ge 0$ be the weight of piece $k$ in menu $i$:
#
# $$\text{maximize} \sum_{i,k} w_{ik}\,\text{worth}_{ik} \quad\text{with}\quad \sum_k w_{ik} = 1 \text{ for each } i, \qquad
# l \le c(\text{reference}) + \sum_{i,k} w_{ik}\,\text{use}_{ik} \le u .$$
#
# All of this is linear in $w$. Such a problem is a *linear programme*, and SciPy solves it. The solver also reports how much the total worth would rise with one more unit of each constraint.
# Those *dual values* are the prices that we are looking for. The scheme is known as Dantzig–Wolfe decomposition.
#
# Early menus may hold no mix that meets the limits. So the programme may also buy a *shortfall*, very dearly, and then it always has a solution.

# %%
# Exported to neuropso.method.beyond.prices
def best_mix(
    menus: list[Menu], lower: Floats, upper: Floats, market: Market
) -> tuple[list[Floats], Floats] | None:
    """The weights for each menu, and the prices. `lower` and `upper` bound the total use."""
    from scipy import optimize, sparse

    size, m = market.constraints.size, len(lower)
    sizes = [len(menu.worth) for menu in menus]
    one_each = sparse.block_diag([sparse.coo_array(np.ones((1, count))) for count in sizes])
    use = np.vstack([menu.use for menu in menus]).T / size[:, None]
    identity = np.eye(m)
    result = optimize.linprog(  # the unknowns: weights, total use, and shortfalls either way
        np.concatenate([*(-menu.worth / market.spread for menu in menus), np.zeros(m), np.full(2 * m, 1e3)]),
        A_eq=sparse.block_array([[use, np.hstack([-identity, identity, -identity])], [one_each, None]]),
        b_eq=np.append(np.zeros(m), np.ones(len(menus))),
        bounds=[(0, None)] * sum(sizes) + list(zip(lower / size, upper / size)) + [(0, None)] * (2 * m),
    )
    if not result.success:
        return None
    return np.split(result.x, np.cumsum(sizes))[:-1], -result.eqlin.marginals[:m] * market.spread / size


# %% [markdown]
# By hand, with the small menu for both variables: let each take 0, and there are 2 units to spare. Going from 0 to 3 gains 15, which is 5 per unit, and we can afford two thirds of that.

# %%
weights, prices = best_mix([small, small], np.array([-np.inf]), np.array([2.0]), toy_market(0))
for weight in sorted(weights, key=max):
    print("weights", weight.round(2) + 0)
print("price", prices.round(2))
assert np.isclose(prices, 5) and np.isclose(sum(weights) @ small.use, 2)


# %% [markdown]
# One component mixes, and the price is 5, at which it could not decide. That is near the true 6, from only four pieces.
#
# ### Long menus
#
# Real menus have thousands of pieces, and few of them matter. So `clear_market` starts with short menus of the extremes: the most worth, and the least and the most use. It solves the programme,
# asks each full menu for its favourite piece at the resulting prices, adds those, and solves again. It stops when no favourite is new. To *clear* a market is to find the price at
# which demand meets supply.

# %%
# Exported to neuropso.method.beyond.prices
def clear_market(menus: list[Menu], market: Market, reference: Floats) -> Floats | None:
    """Set the prices. Return the mixed point, in the cube."""
    constraints = market.constraints
    at_reference = constraints(market.objective.box.in_units(reference[None]))[0]
    lower = np.where(market.priced, constraints.lower - at_reference, -np.inf)
    upper = np.where(market.priced, constraints.upper - at_reference, np.inf)
    if not all(len(menu.worth) for menu in menus) or np.isnan([lower, upper]).any():
        return None
    chosen = [{menu.worth.argmax(), *menu.use.argmin(axis=0), *menu.use.argmax(axis=0)} for menu in menus]
    for _ in range(30):
        short = [Menu(*(array[sorted(rows)] for array in menu)) for menu, rows in zip(menus, chosen)]
        mix = best_mix(short, lower, upper, market)
        if mix is None:
            return None
        weights, market.prices = mix
        favourites = [menu.profits(market.prices).argmax() for menu in menus]
        if all(favourite in rows for favourite, rows in zip(favourites, chosen)):
            break
        chosen = [rows | {favourite} for favourite, rows in zip(favourites, chosen)]
    return np.concatenate([weight @ menu.pieces for weight, menu in zip(weights, short)])


# %% [markdown]
# We give both variables a fine menu, with a piece every 0.05.

# %%
fine, market = toy_menu(np.linspace(-5, 5, 201)), toy_market(0)
mixed = square.in_units(clear_market([fine, fine], market, reference=np.zeros(2))[None])
print("point", mixed[0].round(1), "at the price", market.prices.round())
assert np.allclose(mixed, 1) and np.isclose(market.prices, 6, atol=0.06)

# %% [markdown]
# With 201 pieces per menu, we get the point and the price that we worked out by hand.
#
# ## What we learned
#
# - A *shared* constraint gets a *price*, and the groups maximize the *profit*. Unlike a penalty, that keeps them apart, if the constraint is a sum over groups.
# - A *menu* lists a component's scored pieces, with the *worth* and the *use* of each. It stays true when the price changes.
# - A linear programme picks the best *mix* from the menus, and gives the price with it, for no further evaluation.
#
# ## Exercises
#
# 1. Raise the toy's limit from 2 to 5, and to 10. Work out the price and the point by hand, and check them with `clear_market`. Is the price really what one more unit is worth?
# 2. Give both variables the small menu of four pieces. Work out the price by hand for the limits −1 and 6.5, and check with `best_mix`. Why does it differ from the true price?
#
# [Solutions](../solutions/beyond/10_solutions.ipynb)
#
# Next: [Beyond 11 · Exchange](11_exchange.ipynb)
