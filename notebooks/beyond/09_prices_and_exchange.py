# %% [markdown]
# # Beyond 9 · Prices and exchange
#
# **Several groups of variables share one constraint. How can each group search by itself, and all together still meet
# it?**
#
# These implementation notes continue [Beyond 8](08_constraints.ipynb), which showed how to *repair* an infeasible point
# by moving it to a feasible one nearby. They also use the components and the context vector of
# [notebook 04](../04_cbcc.ipynb). You can stop after the overview.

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
from scipy.optimize import LinearConstraint, NonlinearConstraint

import neuropso
from neuropso import plotting
from neuropso.core.box import EDGE, make_box
from neuropso.drawings import feasible_regions as pictures
from neuropso.method.beyond.constraint_handling import feasible_start
from neuropso.method.cbcc import new_context
from neuropso.method.details.failures import ground
from neuropso.method.neuro_pso import begin, new_memory
from neuropso.tracking.scipy_constraints import parse_constraints

plotting.style()
rng = np.random.default_rng(1)


# %% [markdown]
# ## Overview
#
# A constraint on the variables of a single group is *local*. We repair each point before we evaluate it, and the groups
# stay independent. A constraint that spans several groups is *shared*. Repairing it would move all groups whenever one
# of them moves, and we would be back at one large group.
#
# We keep the toy problem of Beyond 8. Each variable is a group of its own, so the constraint is shared. The answer is
# $(1, 1)$.
#
# $$\text{maximize}\quad f(x) = -(x_1 - 4)^2 - (x_2 - 4)^2 \quad\text{subject to}\quad c(x) = x_1 + x_2 \le 2 .$$
#
# **Prices let the groups search separately.** Instead of enforcing a shared constraint, we charge a *price* $\lambda$
# for each unit of $c$. The algorithm then maximizes the *profit*
#
# $$f(x) - \lambda\,c(x) .$$
#
# The textbook names are *Lagrangian relaxation* for the method, *Lagrange multiplier* for the price, and *Lagrangian*
# for the profit. If $f$ and $c$ are both sums over the groups, so is the profit. That is its advantage over a penalty,
# which joins the groups.
#
# In the toy, each variable maximizes its own profit $-(x_i - 4)^2 - \lambda x_i$, which is highest at
# $x_i = 4 - \lambda / 2$. Here is the whole profit at three prices, with the infeasible points hatched.

# %%
def toy(rows):
    return -((rows - 4) ** 2).sum(axis=1)


square = make_box(np.full(2, -5.0), np.full(2, 5.0))  # both variables lie between -5 and 5
limit = parse_constraints(LinearConstraint([1, 1], ub=2), square)

for axes, price in zip(plotting.panels(3, (3.9, 3.4)), [0, 6, 12]):
    pictures.hill(axes, lambda rows, price=price: toy(rows) - price * rows.sum(axis=1), limit, f"price {price}")
    plotting.dots(axes, [[4 - price / 2] * 2], "peak", "highest profit")
pictures.legend(axes)


# %% [markdown]
# The figure shows how the top of the profit slides towards the feasible region as the price rises. At the price 0, the
# top is infeasible. At 12, part of the allowed sum goes unused. At 6, the top is exactly the answer, and an algorithm
# that knows nothing of constraints can find it one variable at a time.
#
# **The price comes from evaluations that we have already made.** We keep every subcomponent solution that the algorithm
# scores. From those we can tell what each group would choose at any price, and a linear programme finds the price at
# which their choices meet the constraint.
#
# **Exchange finishes the job.** Prices only bring us near the answer. So we also search among feasible points: we
# change one variable, and let a few others compensate. This *exchange* walks along the boundary, which no variable can
# do alone.
#
# **The two alternate, in stages that double in length.** So a call has a good feasible answer even if it is stopped
# early. The algorithm never learns that there are constraints, so any algorithm will do.
#
# The method has limits. Prices work best when the objective and the constraints are sums over the same groups. With one
# large group there is nothing to price, and repair does all the work. Exchange is only a local search. So a constraint
# that is far from a sum, or that splits the feasible region into islands, can leave the answer in a local optimum.
#
# **You can stop here**, and see the method at work in [Beyond 10](10_dispatch.ipynb). The rest of this notebook builds
# it.
#
# | Part | Question |
# |---|---|
# | 1 | How is the profit computed? |
# | 2 and 3 | How do past evaluations give the right price? |
# | 4 | How does exchange walk along the boundary? |
# | 5 | What if a constraint has no slopes? |
# | 6 | How do the tools take turns? |
#
# ## 1. The profit
#
# First we decide which constraints are shared. They are those that depend on more than one group, with one addition. An
# equality on integers with unequal weights counts as shared even within one group, because repair seldom manages to
# meet it.

# %%
# Exported to neuropso.method.beyond.prices
def shared_constraints(constraints: Constraints, groups: list[Ints]) -> Flags:
    touched = [constraints.support[:, group].any(axis=1) for group in groups]
    shared = np.sum(touched, axis=0) > 1
    for k in np.flatnonzero(constraints.whole_equalities):  # with unequal weights, repair mostly fails
        shared[k] |= np.ptp(abs(constraints.matrix[k, constraints.support[k]])) > 0
    return shared


# %% [markdown]
# A `Market` holds one price per constraint, and computes the profit. Only shared constraints are charged for. A
# constraint that is piecewise constant (`stepped`), such as one that answers yes or no, has no units to charge for and
# gets no price.
#
# `profit` also takes care of the local constraints. It repairs them before it evaluates a point, and subtracts two
# penalties. One grows with the `length` of the repair, so that particles do not drift far into the infeasible region.
# The other is much larger, and applies if the repair has failed. Both are scaled by `spread`, which is about how much
# the objective varies in the box.

# %%
# Exported to neuropso.method.beyond.prices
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
# The toy has no local constraint, so its profit is just `values - charge`. We check on a grid that the profit is
# highest where the overview drew its stars.

# %%
shared = shared_constraints(limit, groups=[np.array([0]), np.array([1])])
assert shared.all() and not shared_constraints(limit, groups=[np.array([0, 1])]).any()


def toy_market(price):
    return Market(Objective(toy, square, budget=10**6), limit, shared, np.array([float(price)]), spread=10.0)


grid = np.stack(np.meshgrid(*[np.linspace(-5, 5, 21)] * 2), axis=-1).reshape(-1, 2)
for price in [0, 6, 12]:
    top = grid[toy_market(price).profit(grid).argmax()]
    print(f"at the price {price}, the profit is highest at {top}")
    assert np.allclose(top, 4 - price / 2)


# %% [markdown]
# ## 2. Menus: what each group would choose
#
# With a black box we cannot solve for the price by hand. But a search scores thousands of subcomponent solutions
# (`pieces` in the code), and we can keep them.
#
# We call a component's list of scored solutions its *menu*. For each solution, the menu has its *worth*, which is its
# contribution to the objective, and its *use*, which is its contribution to each constraint. The profit at any price
# follows from those two, without another evaluation.

# %%
# Exported to neuropso.method.beyond.prices
class Menu(NamedTuple):
    pieces: Floats  # [piece, coordinate]
    worth: Floats  # [piece]
    use: Floats  # [piece, constraint]

    def profits(self, prices: Floats) -> Floats:
        return self.worth - self.use @ prices


# %% [markdown]
# Here is a menu of four solutions for one variable of the toy. Algorithms search the cube $[-50, 50]^D$, so the
# solutions are stored at ten times their value in the toy's units.

# %%
def toy_menu(values):
    column = np.array(values, float)[:, None]
    return Menu(pieces=10 * column, worth=toy(column), use=column)


small = toy_menu([-2, 0, 3, 4])
table = {"use": small.use[:, 0], "worth": small.worth}
table |= {f"profit at the price {price}": small.profits(np.array([price])) for price in (2, 5, 8)}
pd.DataFrame(table).astype(int)


# %% [markdown]
# At the price 2, the component would choose the solution that uses 3. At the price 8, it would choose the one that
# uses 0. At 5 those two are tied. That number will come back in part 3.
#
# ### Recording the solutions
#
# To fill the menus, we give the algorithm a `Search` that takes notes. It scores subcomponent solutions as usual, and
# records each one with its score. It can also record the solutions that make up the context vector, whose scores the
# context keeps as `levels`.

# %%
# Exported to neuropso.method.beyond.prices
@dataclass
class NotingSearch(Search):
    """A `Search` that records every subcomponent solution that it scores."""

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
# ### From notes to menus
#
# The search will run in *rounds*, each at one price. `extend_menus` turns a round's notes into menu entries in three
# steps.
#
# 1. **Find the use.** Insert the solution into one fixed point, the `reference`, and see how much $c$ changes.
# 2. **Find the worth.** A score is a profit, so add back what was charged:
#    $\text{worth} = \text{score} + \lambda \cdot \text{use}$.
# 3. **Put all rounds on one scale.** A score includes the contribution of the other components, and that constant
#    differs between rounds. But each round begins with the context vector on which the previous round ended. That
#    solution was scored in both rounds, so it tells us how far to shift the earlier worths.
#
# All worths are kept relative to the solution that is in the context vector now. Suppose that round 1 ends with $P$ in
# the context vector, and round 2 with $R$:
#
# | | Worth of $Q$ | Worth of $P$ | Worth of $R$ |
# |---|---|---|---|
# | Round 1 finds $Q$ to be worth 3 less than $P$ | −3 | 0 | |
# | Round 2 finds $R$ to be worth 5 more than $P$ | −8 | −5 | 0 |
#
# The menu can now compare $Q$ with $R$, although they were never scored in the same round.

# %%
# Exported to neuropso.method.beyond.prices
def extend_menus(menus: list[Menu], search: NotingSearch, market: Market, reference: Floats) -> list[Menu]:
    """Add a round's notes to the earlier menus. Its first and last notes are of the context vector."""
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
# To test this, we play two rounds on the toy at different prices, with random solutions in place of an algorithm.
# `ground` evaluates the context vector afresh at the start of each round.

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
plotting.label(scores_panel, "$x_1$", "score", "the first component's scores")
plotting.label(worth_panel, "use", "worth", "its menu")
pictures.legend(scores_panel)


# %% [markdown]
# The figure shows the first component's scores from the two rounds on the left, and its menu on the right. The scores
# lie on two different curves. In the menu they form a single curve, which is the parabola $-(x_1 - 4)^2$ shifted by a
# constant. So no evaluation is wasted when the price changes.
#
# ## 3. Finding the price
#
# We now want one solution from each menu, such that the total worth is highest and the constraints are met. That is a
# hard combinatorial problem. It becomes easy if we allow a *mix*, such as a third of one solution and two thirds of
# another.
#
# Let $w_{ik} \ge 0$ be the weight of solution $k$ in menu $i$. The weights of each menu add up to 1, and we solve
#
# $$\text{maximize} \sum_{i,k} w_{ik}\,\text{worth}_{ik} \quad\text{subject to}\quad
# l \le c(\text{reference}) + \sum_{i,k} w_{ik}\,\text{use}_{ik} \le u .$$
#
# Everything here is linear in $w$, so this is a *linear programme*, and SciPy solves it. The solver also reports how
# much the total worth would rise per additional unit of each constraint. These *dual values* are the prices that we are
# looking for. The scheme is known as Dantzig–Wolfe decomposition.
#
# Early menus may hold no mix that meets the constraints. So we let the programme violate them at a very high cost, and
# then it always has a solution.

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
# We check it by hand, with the small menu for both variables. If each takes 0, there are 2 units to spare. The next
# solution uses 3 units and is worth 15 more, which is 5 per unit. We can afford two thirds of it, and the price should
# be 5.

# %%
weights, prices = best_mix([small, small], np.array([-np.inf]), np.array([2.0]), toy_market(0))
for weight in sorted(weights, key=max):
    print("weights", weight.round(2) + 0)
print("price", prices.round(2))
assert np.isclose(prices, 5) and np.isclose(sum(weights) @ small.use, 2)


# %% [markdown]
# One component takes a mix, and the price is 5, at which its two solutions were tied. Only four solutions have brought
# us near the true price of 6.
#
# ### Long menus
#
# Real menus have thousands of solutions, and few of them matter. So we build up short menus, by a method called *column
# generation*:
#
# 1. Start each short menu with the extremes: the highest worth, the lowest use and the highest use.
# 2. Solve the linear programme on the short menus, which gives prices.
# 3. From each full menu, add the solution that is most profitable at those prices. If any is new, go back to step 2.
#
# The function is called `clear_market`, because economists say that a market *clears* at the price where demand meets
# supply.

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
# We give both variables a fine menu, with a solution every 0.05.

# %%
fine, market = toy_menu(np.linspace(-5, 5, 201)), toy_market(0)
mixed = square.in_units(clear_market([fine, fine], market, reference=np.zeros(2))[None])
print("point", mixed[0].round(1), "at the price", market.prices.round())
assert np.allclose(mixed, 1) and np.isclose(market.prices, 6, atol=0.06)

# %% [markdown]
# With 201 solutions per menu, we get the point and the price that the overview found by hand.
#
# ## 4. Exchange
#
# Prices have two weaknesses. First, the programme judges a mix by the average *worth* of its solutions, but the point
# that we can evaluate is their average *position*. On a rugged objective, the point between two good solutions can be a
# bad one. Second, if $c$ is not a sum over the groups, the uses do not add up exactly. So we finish with a search among
# feasible points. Its code goes into a module of its own.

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


# %% [markdown]
# ### Change one thing
#
# An exchange makes a change, and then lets other variables restore feasibility. There are two kinds of change.
#
# - A *move* shifts one variable by a random amount. Each variable has its own step size (`steps`).
# - A *swap* replaces one component's solution by a good one from its menu. That can be a jump to another peak.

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
    """`z` with one subcomponent solution replaced by the most profitable of a few from its menu."""
    points = np.tile(z, (count, 1))
    for point, c in zip(points, rng.integers(len(menus), size=count)):
        drawn = rng.integers(len(menus[c].worth), size=2 ** rng.integers(5))
        few = Menu(*(array[drawn] for array in menus[c]))
        point[edges[c] : edges[c + 1]] = few.pieces[few.profits(prices).argmax()]
    return points


# %% [markdown]
# Beyond 8 showed that $(4, -2)$ is a trap, because changing either variable alone is forbidden or makes things worse.
# Here is one change of each kind from that point. The swap draws on the small menu.

# %%
trap = np.array([4.0, -2.0])
z, toy_edges, draws = square.in_cube(trap), np.array([0, 1, 2]), np.random.default_rng(5)
(move,) = square.in_units(moved_points(z, np.array([0]), np.full(2, 10.0), draws))
(swap,) = square.in_units(swapped_points(z, 1, [small, small], np.array([6.0]), toy_edges, draws))
print("a move:", move.round(2), " a swap:", swap.round(2))
assert (move != trap).sum() == (swap != trap).sum() == 1


# %% [markdown]
# ### Let other variables compensate
#
# Each of the two changes has altered one variable, and has left the boundary. Which variables should bring the point
# back?
#
# A constraint is *tight* if the present point lies exactly on its bound. Keeping one constraint tight takes one
# variable, so `balanced` draws as many variables at random as there are tight constraints. The variable that was just
# changed is the last choice, because it would only undo the change.
#
# Four times out of five, we hold a tight constraint at its bound, so that whatever one variable gives up, another
# takes. In the remaining cases the point may leave the boundary for the inside.

# %%
# Exported to neuropso.method.beyond.exchange
def balanced(constraints: Constraints, x: Floats, rows: Floats, rng: Generator) -> Floats:
    """Repair rows that differ from the feasible `x`, each by a few variables that it has not moved."""
    low, high = constraints.box.limits
    near = np.maximum(100 * constraints.tolerance, 2 * constraints.margin)
    tight = abs(misses(constraints, constraints(x[None]))[0]) <= near
    on_a_bound = (x == low) | (x == high)
    involved = constraints.support[tight if tight.any() else ~tight].any(axis=0)
    lot = rng.random(rows.shape)  # the variables with the lowest numbers move
    lot[:, on_a_bound] **= 0.1  # these can give way to one side only, so are chosen less often
    lot[(rows != x) | (low == high) | ~involved] += 1  # and these only as a last resort
    movers = lot.argsort(axis=1).argsort(axis=1) < max(1, tight.sum())
    held = tight & (rng.random((len(rows), len(tight))) < 0.8)  # sometimes an inequality may come loose
    return repair(constraints, rows, movers=movers, held=held)


# %% [markdown]
# We make three moves from the trap by hand, and let `balanced` complete them.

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
# The figure shows three exchanges from the trap, each as a move along one axis and its compensation along the other.
# Together, the two steps travel along the boundary. The two exchanges that go up and to the left end higher than the
# trap.
#
# ### Combine the improvements
#
# We try exchanges in batches. Several in a batch may improve the objective, and keeping only the best would waste the
# rest. So we also try them together. `combined` takes the improvements in order, best first, and skips any that touches
# a variable which is already taken.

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
# Suppose that three exchanges from the origin improve the objective by 3, 2 and 1. The second touches a variable that
# the first has changed.

# %%
three = np.array([[1.0, -1, 0, 0], [0, 2, -2, 0], [0, 0, 3, -3]])
together = combined(np.zeros(4), three, gains=np.array([3.0, 2.0, 1.0]))
print("together:", together)
assert together.tolist() == [1, -1, 3, -3]


# %% [markdown]
# The first and the third are combined, and the second is left out.
#
# ### One batch
#
# `exchange` makes moves and swaps from the best feasible point, which the `Objective` remembers. It balances them,
# evaluates those that are then feasible, and tries the improvements together.
#
# The step sizes adapt. A success doubles the variable's step size, and a failure multiplies it by 0.7. So a step size
# settles where about a third of the moves succeed. One that has become absurdly small or large is reset.

# %%
# Exported to neuropso.method.beyond.exchange
def exchange(market: Market, menus: list[Menu], edges: Ints, steps: Floats, rng: Generator) -> None:
    """One batch. `steps` is each variable's step size in the cube, and is adapted in place."""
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
# We start it in the trap, with small step sizes and no menus.

# %%
def in_the_trap(constraints):
    market = Market(Objective(toy, square, budget=10**6), constraints, np.array([True]), np.zeros(1), spread=10.0)
    market.objective.violation = constraints.violation  # a feasible point beats any other
    market.objective.evaluate_rows(trap[None])
    return market


rng = np.random.default_rng(1)
market, steps = in_the_trap(limit), np.ones(2)
for batch in range(1, 21):
    exchange(market, [], toy_edges, steps, rng)
    if batch in (1, 2, 3, 5, 20):
        print(f"after batch {batch:2}:", market.objective.best_x.round(2))
assert np.allclose(market.objective.best_x, 1, atol=0.01)

# %% [markdown]
# Exchange alone walks from the trap to the answer. With two variables and one hill, that is all it takes. With many
# variables and many peaks, it needs prices to bring it close first, as [Beyond 10](10_dispatch.ipynb) measures.
#
# ## 5. Constraints without slopes
#
# Exchange relies on repair, and repair relies on slopes. Two kinds of constraint have none, and each gets a search of
# its own.
#
# ### Equalities on integers
#
# Suppose that an order of six kinds of crate must have a given total count and a given total weight. We add or remove
# one crate of each kind in turn, and ask `balanced` to compensate.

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
# Repair gets stuck, or just undoes the change. What we need is a vector $v$ of integers with $A v = 0$, which we call a
# *trade*. Adding a trade to a feasible point keeps every equality. A sum of trades is again a trade, so a few are
# enough. They should be short, so that they make small steps.
#
# Part 3 of [Beyond 8](08_constraints.ipynb) has done the work. Its `short_moves` are short vectors of integers, of
# which as many as possible leave $A x$ unchanged. Those are the trades.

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
# Six variables and two equalities leave four trades, each of a few crates. We use them in two ways.
#
# `traded_towards` makes one long jump, towards the point that the prices suggest. It asks SciPy's integer solver `milp`
# how often to make each trade, so as to end near that target and within the bounds.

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


# %% [markdown]
# `trade` takes small steps instead. It adds up to four random trades to the best point, and prefers the short sums.

# %%
# Exported to neuropso.method.beyond.exchange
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
# To test both, we hide a feasible order. The objective tells only how far a point is from it.

# %%
hidden = x + np.array([2, -1, 1, -2]) @ trades
closeness = Objective(lambda rows: -((rows - hidden) ** 2).sum(axis=1), crates, budget=10**4)
market = Market(closeness, order, np.ones(2, bool), np.zeros(2), spread=1.0)
market.objective.evaluate_rows(x[None])
tried = set()
for _ in range(20):
    trade(market, trades, tried, rng)
print("hidden", hidden.astype(int), " found", market.objective.best_x.astype(int))
assert (market.objective.best_x == hidden).all() and (traded_towards(crates, x, hidden, trades) == hidden).all()

# %% [markdown]
# The small steps find the hidden order. So does the long jump, when it is given that order as its target.
#
# ### Constraints that answer yes or no
#
# Now let the toy's constraint say only whether it is met. Repair has no slopes to follow, so exchange stays in the
# trap.

# %%
verdict = parse_constraints(NonlinearConstraint(lambda x: x.sum() <= 2, 1, 1), square)
market, steps = in_the_trap(verdict), np.ones(2)
for _ in range(20):
    exchange(market, [], toy_edges, steps, rng)
print("after 20 batches:", market.objective.best_x)
assert verdict.stepped.all() and (market.objective.best_x == trap).all()


# %% [markdown]
# We need to move along the boundary without knowing where it runs. A population of good feasible points can tell us.
# Its members gather along the boundary, so the difference between two of them points along it. That is the idea of
# *differential evolution*.
#
# The population (`Herd` in the code) starts from random points, each of which is pulled towards the best point until it
# is feasible.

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


# %% [markdown]
# In each generation, every member $z$ gets the child
#
# $$z + F\,(z_p - z + z_a - z_b) .$$
#
# Here $z_p$ is one of the best quarter of the population, $z_a$ and $z_b$ are any two members, and $F$ is drawn between
# 0.5 and 1. A child that is no worse than its parent replaces it. An infeasible child is drawn again, which costs no
# evaluation.

# %%
# Exported to neuropso.method.beyond.exchange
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
titles = ["at the start", "after 4 generations", "after 30 generations"]
for axes, generations, title in zip(plotting.panels(3, (3.9, 3.4)), [0, 4, 26], titles):
    for _ in range(generations):
        breed(market, herd, rng)
    pictures.hill(axes, toy, limit, title)
    plotting.dots(axes, herd.rows, "point", "member of the population")
pictures.legend(axes)
assert np.allclose(market.objective.best_x, 1, atol=0.05)


# %% [markdown]
# The figure shows the population moving up to the boundary, and then along it to the answer. Differential evolution
# ignores the groups, so with many variables it is much slower than prices and exchange. If you can, write your
# constraint so that it returns the size of the violation.
#
# ## 6. The tools take turns
#
# A call starts from a repaired point. It then alternates between a round at fixed prices and a search among feasible
# points, which we call *polishing*.
#
# ### A round
#
# In a round, the algorithm runs its ordinary cycles on the profit, while the search takes notes for the menus. `memory`
# holds the algorithm's state and the context vector. `report` is called after each cycle. If it returns `True`, the
# caller wants to stop, and we raise `Paused`.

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


# %% [markdown]
# Before the first round we estimate the objective's `spread`, which sets the scale of the penalties and of the linear
# programme. We evaluate up to eight random points, sort their values, and multiply the median gap between them by the
# number of points. Unlike the full range of the values, this is not distorted if a failed evaluation returns something
# like $10^{10}$.

# %%
# Exported to neuropso.method.beyond.exchange
def typical_spread(objective: Objective, rng: Generator) -> float:
    count = min(8, objective.remaining // 10)
    values = objective(rng.uniform(-EDGE, EDGE, (count, objective.dimension)))
    gaps = np.diff(np.unique(values[np.isfinite(values)]))
    spread = (
        count * np.quantile(gaps, 0.5, method="lower") if len(gaps) else 1.0
    )  # ignores the gap to a failure
    return float(min(spread, 1e100))


# %% [markdown]
# ### Polishing
#
# `Polisher` runs exchange, and adds the trades and the differential evolution of part 5 where they apply.
#
# Polishing is needed only if a constraint *binds*, which means that it keeps the algorithm from its best point. `binds`
# says so if any price is not zero, or if the context vector violates a shared constraint. A yes-or-no constraint has no
# price, so it binds if it forbids a point near the context vector.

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
# ### Stages that double
#
# A round at a wrong price may not see a single good feasible point. The answer improves only afterwards, when we
# compute new prices and polish. So it would be rash to plan a few long rounds that fill the budget. A time limit or the
# user may end the call at any moment, and a budget of $10^9$ often just means "until I say
# stop".
#
# We work in *stages* instead. The first has 40 evaluations per variable, and each later one is twice as long as the one
# before. Only the last is fitted to the budget. Whenever we are stopped after the first stage, a complete stage of
# comparable length lies behind us. The early stages waste little, because the menus, the prices, the step sizes and the
# subpopulations all carry over.
#
# A stage has five steps:
#
# 1. Run a round for half of the stage, and add its notes to the menus.
# 2. If no constraint binds, go on to the next stage. Equalities on integers always count as binding.
# 3. Find the new prices. Repair the mixed point, and evaluate it.
# 4. Spend the rest of the stage on polishing.
# 5. Let the algorithm react. To the algorithm, a new price is a change of the landscape, and it is built to follow
#    those.
#
# If all constraints are local and have slopes, repair is enough, and the round takes the whole stage.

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
# ### A test with a known answer
#
# The hill $f = -\|x - b\|^2$ has 15 variables, and its top $b$ lies outside the feasible ball $\|x\|^2 \le 16$. The
# answer is the point of the ball that is nearest to $b$, which is $4b / \|b\|$. The profit is highest at
# $b / (1 + \lambda)$, so the right price is $\lambda = \|b\| / 4 - 1$.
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
price_panel.plot(used, price, drawstyle="steps-pre", label="the price in use")
price_panel.axhline(right_price, color="black", linestyle=":", label="the right price")
error_panel.semilogy(used, error, drawstyle="steps-post")
for axes, name in [(price_panel, "price"), (error_panel, "error of the best feasible point")]:
    for end, stage in zip(np.cumsum(stages), stages):
        axes.axvspan(end - stage / 2, end, color="#eeeeee", label="polishing" if end == stages[0] else None)
    plotting.label(axes, "evaluations", name)
pictures.legend(price_panel)

# %% [markdown]
# The figure shows the price on the left and the error on the right, with the polishing half of each stage shaded. The
# error is how far the value of the best feasible point lies below that of the answer.
#
# The first round runs at the price 0, and heads for the infeasible top. But its menus already give a price near the
# right one, and the later rounds refine it. The error falls in the polishing half of every stage, so a call that ends
# early has a good answer too. Only during the first round is there little to show.
#
# `Tracker.solve(..., constraints=...)` does all of this for you. It also finds the groups first, and carries the prices
# over to the next call. Here it solves the same problem with another algorithm.

# %%
tracker = neuropso.Tracker(bounds, "racing-es", maximize=True, seed=0)
best = tracker.solve(hill, 6000, vectorized=True, constraints=ball)
print(f"{len(tracker.groups)} groups; feasible: {best.feasible}; length of x: {np.linalg.norm(best.x):.2f}")
assert best.feasible and np.allclose(best.x, answer, atol=0.01) and len(tracker.groups) == 15

# %% [markdown]
# The point lies on the ball, within 0.01 of the answer in every variable, and the 15 groups have stayed separate.
#
# ## What we learned
#
# - A price on a shared constraint keeps the groups separate, provided that the constraint is a sum over the groups.
# - The menus stay valid when the price changes, so a linear programme can find the next price without any evaluation.
# - Exchange polishes the result along the boundary. Without slopes, integer trades or differential evolution do that
#   job.
# - Stages that double in length keep a good answer ready at any time.
#
# Next: [Beyond 10 · A day of power dispatch](10_dispatch.ipynb)
