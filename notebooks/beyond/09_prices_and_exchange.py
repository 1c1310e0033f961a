# %% [markdown]
# # Beyond 9 · Prices
#
# **Several groups draw on one limited supply. How can each search by itself, and all together still take the right amount?**
#
# This is the second of three tools for constraints; [Beyond 8](08_constraints.ipynb) built the first. You also need the context and the pieces of [notebook 04](../04_cbcc.ipynb).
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
# We keep the toy of Beyond 8. Each variable would like to be 4, but together they may have only 2, so the answer is $(1, 1)$:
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
# Two exceptions can wait for Beyond 9. A constraint that only says yes or no gets no price. And an equality on integers with unequal weights counts as shared even within one group, since repair seldom meets it.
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
# Next: [Beyond 9 · Exchange](09_prices_and_exchange.ipynb)

# %% [markdown]
# # Beyond 9 · Exchange
#
# **Prices bring us near the best feasible point. How do we go the rest of the way, when no variable can move alone?**
#
# This is the last of three tools for constraints, after the repair of [Beyond 8](08_constraints.ipynb) and the prices of [Beyond 9](09_prices_and_exchange.ipynb).
#
# 1. Walk along a constraint's border, by changing one variable and letting another make up for it.
# 2. Do that in batches, and escape from the trap of Beyond 8.
# 3. Walk where there are no slopes to repair by: in whole numbers, or with a constraint that only says yes or no.
# 4. Put the tools in order, so that a call may be stopped at any time, and watch them solve a problem with a known answer.
#
# If you are short of time, read part 1 and the figure of part 4.

# %%
# Exported to neuropso.method.beyond.exchange
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.box import EDGE, Box
from neuropso.method.beyond.constraint_model import Constraints
from neuropso.core.objective import Objective, Paused
from neuropso.method.details.failures import ground
from neuropso.method.beyond.constraint_handling import misses, repair, scaled_equalities, short_moves, total_excess
from neuropso.method.neuro_pso import Algorithm, Memory, cycles
from neuropso.method.beyond.prices import Market, Menu, NotingSearch, clear_market, extend_menus

# %%
from scipy.optimize import LinearConstraint, NonlinearConstraint

import neuropso
from neuropso import plotting
from neuropso.core.box import make_box
from neuropso.tracking.scipy_constraints import parse_constraints
from neuropso.method.beyond.constraint_handling import feasible_start
from neuropso.method.neuro_pso import begin, new_memory
from neuropso.drawings import feasible_regions as pictures

plotting.style()
rng = np.random.default_rng(1)


# %% [markdown]
# The toy is the same: each variable would like to be 4, and together they may have only 2. The answer is $(1, 1)$. The point $(4, -2)$ is a trap, because moving either
# variable alone is forbidden or worse. We also keep the small menu of Beyond 9.

# %%
def toy(rows):
    return -((rows - 4) ** 2).sum(axis=1)


square = make_box(np.full(2, -5.0), np.full(2, 5.0))  # both variables lie between -5 and 5
limit = parse_constraints(LinearConstraint([1, 1], ub=2), square)
column = np.array([[-2.0], [0], [3], [4]])
small = Menu(pieces=10 * column, worth=toy(column), use=column)  # pieces are in the cube, where 50 stands for 5


# %% [markdown]
# ## 1. One exchange
#
# Prices have two weaknesses. A mix is judged by the average worth of its pieces, but what we evaluate is the average *position*. If the objective is rugged, the point between two
# good pieces can be a bad one. And if $c$ is not a sum over groups, the uses do not add up exactly. So prices bring us near the answer, and a search among feasible points finishes the job.
#
# An *exchange* makes a change, and then lets other variables repair the damage. There are two kinds of change. A *move* shifts one variable by a random amount, on the scale of that
# variable's own `steps`. A *swap* replaces one component's piece by a good one from its menu, which can be a leap to another peak.

# %%
# Exported to neuropso.method.beyond.exchange
def moved_points(z: Floats, variables: Ints, steps: Floats, rng: Generator) -> Floats:
    """For each of the variables, `z` with that one moved."""
    points = np.tile(z, (len(variables), 1))
    points[np.arange(len(variables)), variables] += steps[variables] * rng.standard_normal(len(variables))
    return points


def swapped_points(
    z: Floats, count: int, menus: list[Menu], prices: Floats, edges: Ints, rng: Generator
) -> Floats:
    """`z` with one piece replaced by the most profitable of a few from its menu."""
    points = np.tile(z, (count, 1))
    for point, c in zip(points, rng.integers(len(menus), size=count)):
        drawn = rng.integers(len(menus[c].worth), size=2 ** rng.integers(5))
        few = Menu(*(array[drawn] for array in menus[c]))
        point[edges[c] : edges[c + 1]] = few.pieces[few.profits(prices).argmax()]
    return points


# %% [markdown]
# Here is one of each from the trap, $(4, -2)$. The move is in the first variable, and the swap draws on the small menu.

# %%
trap = np.array([4.0, -2.0])
z, toy_edges, lots = square.in_cube(trap), np.array([0, 1, 2]), np.random.default_rng(5)
(move,) = square.in_units(moved_points(z, np.array([0]), np.full(2, 10.0), lots))
(swap,) = square.in_units(swapped_points(z, 1, [small, small], np.array([6.0]), toy_edges, lots))
print("a move:", move.round(2), " a swap:", swap.round(2))
assert (move != trap).sum() == (swap != trap).sum() == 1


# %% [markdown]
# Each has changed one variable, and has left the border. Who repairs the damage? Call a constraint *tight* if the present point lies on its bound. Keeping one tight constraint takes one variable, so we draw as many variables by lot as there are tight
# constraints. The variable that was just changed comes last, since it would only undo the change. Mostly we hold a tight constraint at its bound, so that whatever one variable gives up, another takes.

# %%
# Exported to neuropso.method.beyond.exchange
def balanced(constraints: Constraints, x: Floats, rows: Floats, rng: Generator) -> Floats:
    """Repair rows that differ from the feasible `x`, each by a few variables that it has not moved."""
    low, high = constraints.box.limits
    near = np.maximum(100 * constraints.tolerance, 2 * constraints.margin)
    tight = abs(misses(constraints, constraints(x[None]))[0]) <= near
    on_a_bound = (x == low) | (x == high)
    involved = constraints.support[tight if tight.any() else ~tight].any(axis=0)
    lot = rng.random(rows.shape)  # the lowest lots move
    lot[:, on_a_bound] **= 0.1  # these can give way to one side only, so are chosen less often
    lot[(rows != x) | (low == high) | ~involved] += 1  # and these only as a last resort
    movers = lot.argsort(axis=1).argsort(axis=1) < max(1, tight.sum())
    held = tight & (rng.random((len(rows), len(tight))) < 0.8)  # sometimes an inequality may come loose
    return repair(constraints, rows, movers=movers, held=held)


# %% [markdown]
# We make three moves from the trap by hand, and let `balanced` answer them.

# %%
moved = trap + [[-2.5, 0], [0, 1.2], [0.8, 0]]
exchanged = balanced(limit, trap, moved, np.random.default_rng(2))
assert np.allclose(exchanged.sum(axis=1), 2) and (toy(exchanged) > toy(trap[None])).tolist() == [True, True, False]

(axes,) = plotting.panels(1, (6.5, 4.6))
pictures.hill(axes, toy, limit)
pictures.exchanges(axes, trap, moved, exchanged)
axes.set(xlim=(0, 5), ylim=(-3.5, 1.5))
pictures.legend(axes)


# %% [markdown]
# Each move goes along one axis, and its repair along the other. Together they travel along the border, which no single variable could do, and the two that go up and to the left end higher than the trap.
#
# ## 2. Many exchanges
#
# Exchanges are tried in batches. Several may gain, and keeping only the best would waste the rest. So those that gain and touch different variables are also tried together, best first.

# %%
# Exported to neuropso.method.beyond.exchange
def combined(x: Floats, rows: Floats, gains: Floats) -> Floats:
    together = x.copy()
    for i in np.argsort(-gains)[: np.count_nonzero(gains > 0)]:
        touched = rows[i] != x
        if (together == x)[touched].all():
            together[touched] = rows[i, touched]
    return together


# %% [markdown]
# Say that three exchanges from the point 0 gain 3, 2 and 1. The second touches a variable that the first has taken.

# %%
three = np.array([[1.0, -1, 0, 0], [0, 2, -2, 0], [0, 0, 3, -3]])
together = combined(np.zeros(4), three, gains=np.array([3.0, 2.0, 1.0]))
print("together:", together)
assert together.tolist() == [1, -1, 3, -3]


# %% [markdown]
# The first and the third are joined, and the second is left out.
#
# `exchange` is one batch: make moves and swaps from the best feasible point, balance them, evaluate those that are then feasible, and try the gainers together. The `Objective` itself remembers the best feasible point.
#
# The steps adapt. One that gains is doubled, and one that fails shrinks to 0.7 of itself, so it settles where about a third of the moves succeed. A step that has grown absurdly small or large starts afresh.

# %%
# Exported to neuropso.method.beyond.exchange
def exchange(market: Market, menus: list[Menu], edges: Ints, steps: Floats, rng: Generator) -> None:
    """One batch. `steps` is each variable's own step in the cube, and is adapted in place."""
    objective, constraints, box = market.objective, market.constraints, market.objective.box
    assert objective.best_x is not None
    x, value = objective.best_x, objective.best_value
    z = box.in_cube(x)
    variables = rng.integers(len(z), size=np.clip(len(z) // 2, 8, 100))
    points = moved_points(z, variables, np.maximum(steps, box.whole / box.scale), rng)
    if menus and all(len(menu.worth) for menu in menus):
        points = np.vstack([points, swapped_points(z, len(variables) // 2, menus, market.prices, edges, rng)])
    rows = box.in_units(points)
    rows = balanced(constraints, x, np.where(rows == box.in_units(z[None]), x, rows), rng)
    feasible = np.flatnonzero(constraints.violation(rows) == 0)[: objective.remaining]
    gains = np.full(len(rows), -np.inf)
    gains[feasible] = objective.evaluate_rows(rows[feasible]) - value
    for j, gain in zip(variables, gains):
        steps[j] *= 2.0 if gain > 0 else 0.7
    steps[(steps < 1e-10) | (steps > EDGE)] = EDGE / 10
    if np.count_nonzero(gains > 0) > 1:
        objective.evaluate_rows(repair(constraints, combined(x, rows, gains)[None]))


# %% [markdown]
# We start it in the trap, with small steps and no menus.

# %%
market = Market(Objective(toy, square, budget=10**6), limit, np.array([True]), np.zeros(1), spread=10.0)
steps = np.ones(2)
market.objective.violation = limit.violation  # a feasible point beats any other
market.objective.evaluate_rows(trap[None])
for batch in range(1, 21):
    exchange(market, [], toy_edges, steps, rng)
    if batch in (1, 2, 3, 5, 20):
        print(f"after batch {batch:2}:", market.objective.best_x.round(2))
assert np.allclose(market.objective.best_x, 1, atol=0.01)

# %% [markdown]
# Exchange alone walks from the trap to the answer. With two variables and one hill, that is all it takes. With many variables and many peaks it is slow, and it needs prices to bring it close;
# [Beyond 10](10_dispatch.ipynb) has an exercise that measures this.
#
# ## 3. Without slopes (can wait)
#
# Exchange relies on repair, and repair on slopes. Two kinds of constraint have none, and each gets a move of its own.
#
# ### Trades in whole numbers
#
# An order of six kinds of crate must have a given count and a given weight. We change one kind by one crate, and ask `balanced` to make up for it.

# %%
crates = make_box(np.zeros(6), np.full(6, 20.0), whole=np.ones(6, bool))
A = np.array([[1, 1, 1, 1, 1, 1], [29, 17, 13, 8, 3, 2]])  # count and weight
x = np.full(6, 10.0)
order = parse_constraints(LinearConstraint(A, A @ x, A @ x), crates)
answered = balanced(order, x, x + np.vstack([np.eye(6), -np.eye(6)]), np.random.default_rng(0))
useful = (order.violation(answered) == 0) & (answered != x).any(axis=1)
print(f"{useful.sum()} of {len(answered)} exchanges reach another feasible point")
assert useful.mean() < 0.2


# %% [markdown]
# Repair gets stuck, or just undoes the change. What we need is a *trade*: a vector $v$ of whole numbers with $A v = 0$. Adding it to a feasible point keeps every equality. Sums of trades are trades, so a few will do, and they should be short, to be small steps.
#
# [Beyond 8](08_constraints.ipynb) has done the work. Its `short_moves` are short vectors of whole numbers, of which as many as possible leave $A x$ unchanged. Those are the trades.

# %%
# Exported to neuropso.method.beyond.exchange
def whole_trades(constraints: Constraints) -> Floats:
    """Rows of whole numbers that change none of the linear equalities on integers."""
    A = scaled_equalities(constraints)
    moves = short_moves(A)
    return moves[abs(moves @ A.T).max(axis=1, initial=0) < 1e-10]


# %%
trades = whole_trades(order)
print(trades.astype(int))
assert trades.shape == (4, 6) and not (trades @ A.T).any() and np.linalg.matrix_rank(trades) == 4


# %% [markdown]
# Six variables less two equalities leave four trades, each of a few crates. We use them in two ways. `trade` takes small steps: it adds up to four trades to the best point, and prefers short sums.
# `traded_towards` makes one long jump, to where the prices point. It asks SciPy's `milp` how often to make each trade, so as to end near that target and within the bounds.

# %%
# Exported to neuropso.method.beyond.exchange
def traded_towards(box: Box, x: Floats, target: Floats, trades: Floats) -> Floats:
    """The target, with its traded variables replaced by the nearest that whole trades reach from x."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    traded = trades.any(axis=0)
    T, identity = trades[:, traded].T, np.eye(traded.sum())
    wanted, (down, up) = (target - x)[traded], (box.limits - x)[:, traded]
    is_count = np.arange(len(trades) + len(T)) < len(trades)
    found = milp(  # the unknowns: how often to make each trade, and each variable's distance from the target
        ~is_count * 1.0,
        integrality=is_count,
        bounds=Bounds(),
        constraints=[
            LinearConstraint(np.hstack([T, 0 * identity]), down, up),
            LinearConstraint(np.hstack([T, identity]), lb=wanted),
            LinearConstraint(np.hstack([T, -identity]), ub=wanted),
        ],
        options={"node_limit": 20, "mip_rel_gap": 0.2},
    )
    reached = x if found.x is None else x + found.x[is_count].round() @ trades
    return np.where(traded, reached, target).clip(*box.limits)


def trade(market: Market, trades: Floats, tried: set[bytes], rng: Generator) -> None:
    """One batch: add a few trades to the best point, and evaluate the nearest results that are feasible and new."""
    objective, constraints = market.objective, market.constraints
    assert objective.best_x is not None
    signs = rng.choice([-1, 0, 1], (500, 4))
    moves = np.einsum("nk,nkd->nd", signs, trades[rng.integers(len(trades), size=signs.shape)])
    moves = moves[np.argsort(np.linalg.norm(moves, axis=1) * rng.uniform(1, 2, len(moves)))]
    rows = objective.best_x + moves
    tried.add(objective.best_x.tobytes())
    fresh = {row.tobytes(): row for row in rows[objective.box.holds(rows)] if row.tobytes() not in tried}
    if fresh:
        rows = np.array(list(fresh.values()))[:100]
        rows = rows[constraints.violation(rows) == 0][:16]
        tried.update(row.tobytes() for row in rows)
        objective.evaluate_rows(rows)


# %% [markdown]
# We hide a feasible order, and let `trade` look for it by its distance alone.

# %%
hidden = x + np.array([2, -1, 1, -2]) @ trades
market = Market(Objective(lambda rows: -((rows - hidden) ** 2).sum(axis=1), crates, 10**4), order, np.ones(2, bool), np.zeros(2), 1.0)
market.objective.evaluate_rows(x[None])
tried = set()
for _ in range(20):
    trade(market, trades, tried, rng)
print("hidden", hidden.astype(int), " found", market.objective.best_x.astype(int))
assert (market.objective.best_x == hidden).all() and (traded_towards(crates, x, hidden, trades) == hidden).all()


# %% [markdown]
# The small steps find it, and so does the jump if it is told where to go.
#
# ### Yes or no
#
# Now let the toy's limit only say whether it is met. Repair has nothing to go by, and exchange stays in the trap.

# %%
def in_the_trap(constraints):
    market = Market(Objective(toy, square, budget=10**6), constraints, np.array([True]), np.zeros(1), spread=10.0)
    market.objective.violation = constraints.violation
    market.objective.evaluate_rows(trap[None])
    return market


verdict = parse_constraints(NonlinearConstraint(lambda x: x.sum() <= 2, 1, 1), square)
market, steps = in_the_trap(verdict), np.ones(2)
for _ in range(20):
    exchange(market, [], toy_edges, steps, rng)
print("after 20 batches:", market.objective.best_x)
assert verdict.stepped.all() and (market.objective.best_x == trap).all()


# %% [markdown]
# We need moves along the border without knowing where it runs. A *herd* of good feasible points knows: they gather along the border, so the difference between two of them points along it. That is the idea of *differential evolution*. Each member $z$ gets a child
#
# $$z + F\,(z_p - z + z_a - z_b),$$
#
# where $p$ is among the best quarter of the herd, $a$ and $b$ are any two members, and $F$ is drawn between 0.5 and 1. A child that is no worse replaces its parent. One that is infeasible is drawn again, which costs no evaluation.

# %%
# Exported to neuropso.method.beyond.exchange
@dataclass
class Herd:
    rows: Floats  # all feasible
    values: Floats


def allowed(constraints: Constraints, rows: Floats) -> tuple[Floats, Flags]:
    """The rows, repaired where there are slopes to go by, and which of them are then feasible."""
    if not constraints.stepped.all():
        rows = repair(constraints, rows, ~constraints.stepped)
    return rows, constraints.violation(rows) == 0


def new_herd(market: Market, rng: Generator) -> Herd:
    """Random points, each drawn towards the best point until it is feasible."""
    objective, box = market.objective, market.objective.box
    assert objective.best_x is not None
    size = min(int(np.clip(4 * objective.dimension, 20, 60)), objective.remaining)
    z = box.in_cube(objective.best_x)
    rows = np.tile(objective.best_x, (size, 1))
    waiting = np.arange(size)
    for reach in 0.9 ** np.arange(100):
        if len(waiting):
            points = z + reach * (rng.uniform(-EDGE, EDGE, (len(waiting), len(z))) - z)
            tries, feasible = allowed(market.constraints, box.in_units(points))
            rows[waiting[feasible]] = tries[feasible]
            waiting = waiting[~feasible]
    return Herd(rows, objective.evaluate_rows(rows))


def breed(market: Market, herd: Herd, rng: Generator) -> None:
    """One generation of differential evolution. A child that is infeasible is drawn again, for free."""
    objective, box = market.objective, market.objective.box
    assert objective.best_x is not None
    if objective.best_value > herd.values.max():  # the other tools have found something
        worst = herd.values.argmin()
        herd.rows[worst] = objective.best_x
        herd.values[worst] = objective.best_value
    z = np.array([box.in_cube(row) for row in herd.rows])
    leaders = np.argsort(-herd.values)[: 1 + len(z) // 4]
    children = herd.rows.copy()
    waiting = np.arange(len(z))
    for _ in range(10):
        if len(waiting):
            p = rng.choice(leaders, len(waiting))
            a, b = rng.integers(len(z), size=(2, len(waiting)))
            F = rng.uniform(0.5, 1, (len(waiting), 1))
            points = z[waiting] + F * (z[p] - z[waiting] + z[a] - z[b])
            tries, feasible = allowed(market.constraints, box.in_units(points))
            children[waiting[feasible]] = tries[feasible]
            waiting = waiting[~feasible]
    born = np.flatnonzero((children != herd.rows).any(axis=1))[: objective.remaining]
    values = objective.evaluate_rows(children[born])
    better = values >= herd.values[born]
    herd.rows[born[better]] = children[born[better]]
    herd.values[born[better]] = values[better]


# %%
herd = new_herd(market, rng)
for axes, generations, title in zip(plotting.panels(3, (3.9, 3.4)), [0, 4, 26], ["a new herd", "after 4 generations", "after 30"]):
    for _ in range(generations):
        breed(market, herd, rng)
    pictures.hill(axes, toy, limit, title)
    plotting.dots(axes, herd.rows, "point", "member of the herd")
pictures.legend(axes)
assert np.allclose(market.objective.best_x, 1, atol=0.05)


# %% [markdown]
# The herd moves up to the border, and then along it to the answer. It ignores the groups, so with many variables it is much slower than prices and exchange. If you can say by how much a constraint is missed, do.
#
# ## 4. The three tools together
#
# The plan is to start from a repaired point, and then to alternate between a round of prices and some exchange.
#
# In a round, the algorithm runs its ordinary cycles on the profit, while the search takes notes for the menus. It never learns that there are constraints, so any algorithm will do.
# `memory` holds the algorithm's state and the context, and `ground` evaluates the context afresh. `report` is called after each cycle; if it returns `True`, the caller wants to stop, and we raise `Paused`.
#
# `typical_spread` can wait. Before the first round, up to eight random points tell the objective's `spread`, which gives the fines and the programme their scale. We take the typical gap between their sorted values, times their number.
# Unlike the whole range, that is not thrown by one failure value such as $10^{10}$.

# %%
# Exported to neuropso.method.beyond.exchange
def run_round(
    algorithm: Algorithm, memory: Memory, market: Market, budget: int, report: Callable[[], bool]
) -> NotingSearch:
    assert memory.context is not None
    priced = Objective(market.profit, market.objective.box, budget)
    priced.warned = True  # the real objective has said it
    search = NotingSearch(priced, memory.context, memory.rng, memory.walls)
    ground(search.context, priced, search.rng)
    search.note_the_context()
    for _ in cycles(algorithm, memory.state, search):
        if not market.priced.any():
            search.notes.clear()
        if report():
            raise Paused
    search.note_the_context()
    return search


def typical_spread(objective: Objective, rng: Generator) -> float:
    count = min(8, objective.remaining // 10)
    values = objective(rng.uniform(-EDGE, EDGE, (count, objective.dimension)))
    gaps = np.diff(np.unique(values[np.isfinite(values)]))
    spread = (
        count * np.quantile(gaps, 0.5, method="lower") if len(gaps) else 1.0
    )  # ignores the gap to a failure
    return float(min(spread, 1e100))


# %% [markdown]
# A round at a wrong price may not see one good feasible point. The answer improves only after it, when the market clears and exchange begins. So it would be rash to plan a few rounds that fill the budget:
# the clock, a callback or the next `begin` may end the call at any time, and a budget of $10^9$ often just means "until I say so".
#
# We work in *stages* instead. The first has 40 evaluations per variable, and each is twice as long as the one before; only the last is fitted to the budget. So whenever we are stopped after the first, a whole stage of comparable length lies behind us. Little is lost by the early ones, since
# menus, prices, steps and swarms all carry over. A stage goes like this:
#
# 1. Run a round for half the stage, and add its notes to the menus.
# 2. If the prices are zero and the context meets the shared constraints anyway, they do not *bind*. Go on to the next stage. With local constraints alone that is always so, and the round takes the whole stage.
# 3. Clear the market. Repair the mixed point, and evaluate it.
# 4. Spend the rest of the stage on *polishing*: exchange, and the moves of part 3 where they apply.
# 5. Let the algorithm react. To it a new price is a change of the landscape, and following changes is what it is built for.
#
# A yes-or-no constraint has no price, so we say that it binds if it forbids a point near the context. Equalities on integers always bind.

# %%
# Exported to neuropso.method.beyond.exchange
@dataclass
class Polisher:
    """The searches among feasible points, and what they keep from one stage to the next."""

    market: Market
    edges: Ints
    steps: Floats
    trades: Floats
    tried: set[bytes] = field(default_factory=set)
    herd: Herd | None = None

    def batch(self, menus: list[Menu], rng: Generator) -> None:
        market, objective = self.market, self.market.objective
        used = objective.used
        exchange(market, menus, self.edges, self.steps, rng)
        if len(self.trades):
            for _ in range(4):
                trade(market, self.trades, self.tried, rng)
        if market.constraints.stepped.any() and objective.remaining:
            if self.herd is None or np.ptp(self.herd.values) == 0:
                self.herd = new_herd(market, rng)
            breed(market, self.herd, rng)
        if objective.used == used:  # no feasible neighbour turned up, so look anywhere
            anywhere = objective.box.in_units(rng.uniform(-EDGE, EDGE, (8, objective.dimension)))
            objective.evaluate_rows(repair(market.constraints, anywhere))


def binds(market: Market, z: Floats, rng: Generator) -> bool:
    """Does the algorithm need help, if its best point is z?"""
    constraints, box = market.constraints, market.objective.box
    if market.prices.any() or total_excess(constraints, box.in_units(z[None]), market.shared):
        return True
    if not constraints.stepped.any():
        return False
    around = z + np.maximum(1, box.whole / box.scale) * rng.standard_normal((20, len(z)))
    return bool(total_excess(constraints, box.in_units(around), constraints.stepped).any())


# %% [markdown]
# That was the equipment. Here is the plan itself.

# %%
# Exported to neuropso.method.beyond.exchange
PRICED_SHARE = 0.5
FIRST_STAGE = 40  # evaluations per variable


def next_stage(last: int, remaining: int) -> int:
    """Twice the last; or all that remains, if that would leave less for the stage after it."""
    return 2 * last if remaining >= 4 * last else remaining


def search_within(algorithm: Algorithm, memory: Memory, market: Market, report: Callable[[], bool]) -> None:
    """Spend the budget. The objective's best point is feasible already, and the algorithm has reacted."""
    objective, context = market.objective, memory.context
    assert context is not None and objective.best_x is not None
    reference = objective.box.in_cube(objective.best_x)
    polisher = Polisher(market, context.edges, np.ones(objective.dimension), whole_trades(market.constraints))
    menus: list[Menu] = []
    stage = FIRST_STAGE * objective.dimension // 2
    may_bind = market.shared.any() or market.constraints.stepped.any() or len(polisher.trades)
    share = PRICED_SHARE if may_bind else 1
    while objective.remaining and objective.best_value < np.inf:
        stage = next_stage(stage, objective.remaining)
        end = objective.used + stage
        search = run_round(algorithm, memory, market, max(1, int(share * stage)), report)
        if market.priced.any():
            menus = extend_menus(menus, search, market, reference)
        if search.objective.used and not len(polisher.trades) and not binds(market, context.x, memory.rng):
            continue
        mixed = clear_market(menus, market, reference) if menus else None
        row = objective.box.in_units((context.x if mixed is None else mixed)[None])
        if len(polisher.trades):
            row = traded_towards(objective.box, objective.best_x, row[0], polisher.trades)[None]
        objective.evaluate_rows(repair(market.constraints, row))
        while objective.remaining and objective.used < end:
            polisher.batch(menus, memory.rng)
            if report():
                return
        if menus and objective.remaining:
            context.forget()
            algorithm.react(memory.state, memory.rng)


# %% [markdown]
# We watch it on a problem with a known answer. The hill $f = -\|x - b\|^2$ has 15 variables, and its top $b$ lies outside the ball $\|x\|^2 \le 16$. The best feasible point is the ball's
# nearest to $b$, which is $4b / \|b\|$. The profit is highest at $b / (1 + \lambda)$, so the right price is $\lambda = \|b\| / 4 - 1$.
#
# We set the parts up by hand, as the tracker would, so that our `report` can log the price.

# %%
def hill(rows):
    return -((rows - b) ** 2).sum(axis=1)


b = rng.uniform(-4, 4, 15)
answer, right_price = 4 * b / np.linalg.norm(b), np.linalg.norm(b) / 4 - 1
ball = NonlinearConstraint(lambda x: x @ x, 0, 16)

bounds = np.array([(-5.0, 5.0)] * 15)
objective = Objective(hill, make_box(*bounds.T), budget=8000)
constraints = parse_constraints(ball, objective.box)
objective.violation = constraints.violation
objective.evaluate_rows(feasible_start(constraints, np.empty((0, 15)), rng)[None])
market = Market(objective, constraints, np.array([True]), np.zeros(1), typical_spread(objective, rng))

algorithm, memory, log = neuropso.NeuroPSO(), new_memory(bounds, seed=0), []
begin(algorithm, memory, groups=list(np.arange(15)[:, None]))
search_within(algorithm, memory, market, lambda: log.append((objective.used, *market.prices, objective.best_value)))

# %%
used, price, value = np.transpose(log)
error = hill(answer[None]) - value
assert np.isclose(price[-1], right_price, rtol=0.1) and error[-1] < 0.01
assert error[used <= 1000][-1] < error[0] / 20 and error[used <= 4000][-1] < 0.01

stages = [FIRST_STAGE * 15]
while sum(stages) < objective.budget:
    stages.append(next_stage(stages[-1], objective.budget - sum(stages)))

price_panel, error_panel = plotting.panels(2, (4.8, 3.3))
price_panel.plot(used, price, drawstyle="steps-pre", label="the market's price")
price_panel.axhline(right_price, color="black", linestyle=":", label="the right price")
error_panel.semilogy(used, error, drawstyle="steps-post")
for axes, name in [(price_panel, "price"), (error_panel, "error of the best feasible point")]:
    for end, stage in zip(np.cumsum(stages), stages):
        axes.axvspan(end - stage / 2, end, color="#eeeeee", label="polishing" if end == stages[0] else None)
    plotting.label(axes, "evaluations", name)
pictures.legend(price_panel)

# %% [markdown]
# The first round runs at the price 0, and heads for the forbidden top. But its menus already give a price near the right one, and the later rounds refine it. On the right, the error is how far
# the best feasible point's value lies below the answer's. It falls in every stage, so a call that ends early has a good answer too. Only before the first market clears is there little to show.
#
# `Tracker.solve(..., constraints=...)` does all of this for you. It also finds the groups first, and carries the prices over to the next call. Here it is with another algorithm.

# %%
tracker = neuropso.Tracker(bounds, "racing-es", maximize=True, seed=0)
best = tracker.solve(hill, 6000, vectorized=True, constraints=ball)
print(f"{len(tracker.groups)} groups; feasible: {best.feasible}; length of x: {np.linalg.norm(best.x):.2f}")
assert best.feasible and np.allclose(best.x, answer, atol=0.01) and len(tracker.groups) == 15

# %% [markdown]
# The point lies on the ball, within 0.01 of the answer in every variable, and the 15 groups have stayed apart.
#
# ## What we learned
#
# An *exchange* is a change and its repair by other variables. It moves along a border that no variable can follow alone. So each tool has its job:
# repair makes points feasible, prices share out the supply while the groups search apart, and exchange polishes. Without slopes, trades or a herd do the polishing. Stages that double keep an answer ready at any time.
#
# They can fail. Prices work best when the objective and the constraints are sums over the same groups. With one large group there is nothing to price, and repair does all the work. Exchange is a local search.
# So a constraint that is far from a sum, or that splits the feasible points into islands, can leave the answer in a local optimum.
#
# ## Exercises
#
# 1. Answer the three moves from the trap with a plain `repair` in place of `balanced`. Predict the three points. Which good move is wasted?
# 2. Solve a hill like that of part 4 in 30 variables with a penalty in place of `constraints=`, multiplied by 0.1, by 10 and by 1000. How far outside the ball is each result, and how far from the answer?
#
# [Solutions](../solutions/beyond/11_solutions.ipynb)
#
# Next: [Beyond 10 · A day of power dispatch](10_dispatch.ipynb)
