# %% [markdown]
# # Beyond 8 · Exchange
#
# **Prices bring us near the best feasible point. How do we go the rest of the way, when no variable can move alone?**
#
# This is the last of three tools for constraints, after the repair of [Beyond 6](06_constraints.ipynb) and the prices of [Beyond 7](07_prices.ipynb).
#
# 1. Walk along a constraint's border, by changing one variable and letting another make up for it.
# 2. Do that in batches, and escape from the trap of Beyond 6.
# 3. Put the three tools in order, and watch them solve a problem with a known answer.
#
# If you are short of time, read part 1 and the figure of part 3.

# %%
# Exported to neuropso.method.exchange
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import EDGE
from neuropso.core.constraints import Constraints
from neuropso.core.objective import Objective, Paused
from neuropso.method.failures import ground
from neuropso.method.constraints import misses, repair, total_excess
from neuropso.method.neuro_pso import Algorithm, Memory, cycles
from neuropso.method.prices import Market, Menu, NotingSearch, clear_market, extend_menus

# %%
from scipy.optimize import LinearConstraint, NonlinearConstraint

import neuropso
from neuropso import plotting
from neuropso.core.box import make_box
from neuropso.core.constraints import parse_constraints
from neuropso.method.constraints import feasible_start
from neuropso.method.neuro_pso import begin, new_memory
from neuropso.pictures import constraints as pictures

plotting.style()
rng = np.random.default_rng(1)


# %% [markdown]
# The toy is the same: each variable would like to be 4, and together they may have only 2. The answer is $(1, 1)$. The point $(4, -2)$ is a trap, because moving either
# variable alone is forbidden or worse. We also keep the small menu of Beyond 7.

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
# Exported to neuropso.method.exchange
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
# Exported to neuropso.method.exchange
def balanced(constraints: Constraints, x: Floats, rows: Floats, rng: Generator) -> Floats:
    """Repair rows that differ from the feasible `x`, each by a few variables that it has not moved."""
    low, high = constraints.box.limits
    tight = abs(misses(constraints, constraints(x[None]))[0]) <= 100 * constraints.tolerance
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
# Exported to neuropso.method.exchange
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
# `exchange` is one batch: make moves and swaps from the best feasible point, balance them, evaluate them, and try the gainers together. The `Objective` itself remembers the best feasible point.
#
# The steps adapt. One that gains is doubled, and one that fails shrinks to 0.7 of itself, so it settles where about a third of the moves succeed. A step that has grown absurdly small or large starts afresh.

# %%
# Exported to neuropso.method.exchange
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
    rows = balanced(constraints, x, np.where(rows == box.in_units(z[None]), x, rows), rng)[
        : objective.remaining
    ]
    gains = np.where(constraints.violation(rows) > 0, -np.inf, objective.evaluate_rows(rows) - value)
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
# [Beyond 9](09_dispatch.ipynb) has an exercise that measures this.
#
# ## 3. The three tools together
#
# The plan is to start from a repaired point, to run a few rounds of prices, and to finish with exchange.
#
# In a round, the algorithm runs its ordinary cycles on the profit, while the search takes notes for the menus. It never learns that there are constraints, so any algorithm will do.
# `memory` holds the algorithm's state and the context, and `ground` evaluates the context afresh. `report` is called after each cycle; if it returns `True`, the caller wants to stop, and we raise `Paused`.
#
# `typical_spread` can wait. Before the first round, up to eight random points tell the objective's `spread`, which gives the fines and the programme their scale. We take the typical gap between their sorted values, times their number.
# Unlike the whole range, that is not thrown by one failure value such as $10^{10}$.

# %%
# Exported to neuropso.method.exchange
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
        if not market.shared.any():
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
# With local constraints alone, one round takes the whole budget. With shared ones:
#
# 1. Set half the budget aside for up to four rounds.
# 2. Run a round, and add its notes to the menus.
# 3. If the prices are zero and the context meets the shared constraints anyway, they do not *bind*. Go back to 2, without counting that round.
# 4. Clear the market. Repair the mixed point, and evaluate it.
# 5. If rounds are left, go back to 2. To the algorithm a new price is a change of the landscape, and following changes is what it is built for.
# 6. Spend the rest on exchange.

# %%
# Exported to neuropso.method.exchange
PRICED_SHARE = 0.5
MOST_ROUNDS = 4
ROUND_PER_VARIABLE = 60  # evaluations that make a round worthwhile


def search_within(algorithm: Algorithm, memory: Memory, market: Market, report: Callable[[], bool]) -> None:
    """Spend the budget. The objective's best point is feasible already, and the algorithm has reacted."""
    objective, context = market.objective, memory.context
    assert context is not None and objective.best_x is not None
    if not market.shared.any():
        run_round(algorithm, memory, market, objective.remaining, report)
        return
    reference = objective.box.in_cube(objective.best_x)
    menus: list[Menu] = []
    priced_budget = int(PRICED_SHARE * objective.remaining)
    rounds = min(MOST_ROUNDS, max(1, priced_budget // (ROUND_PER_VARIABLE * objective.dimension)))
    while rounds and objective.remaining > 1:
        search = run_round(
            algorithm, memory, market, min(max(1, priced_budget // rounds), objective.remaining - 1), report
        )
        menus = extend_menus(menus, search, market, reference)
        row = objective.box.in_units(context.x[None])
        if not market.prices.any() and not total_excess(market.constraints, row, market.shared):
            continue  # nothing binds, so this round does not count
        mixed = clear_market(menus, market, reference)
        objective.evaluate_rows(
            repair(market.constraints, row if mixed is None else objective.box.in_units(mixed[None]))
        )
        priced_budget = max(0, priced_budget - search.objective.used)
        rounds -= 1
        if rounds:
            context.forget()
            algorithm.react(memory.state, memory.rng)
    steps = np.ones(objective.dimension)
    while objective.remaining:
        exchange(market, menus, context.edges, steps, memory.rng)
        if report():
            return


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
priced = used <= PRICED_SHARE * objective.budget
assert error[priced][-1] < error[0] / 100 and error[-1] < error[priced][-1] / 10

price_panel, error_panel = plotting.panels(2, (4.8, 3.3))
price_panel.plot(used, price, drawstyle="steps-pre", label="the market's price")
price_panel.axhline(right_price, color="black", linestyle=":", label="the right price")
error_panel.semilogy(used, error, drawstyle="steps-post")
for axes, name in [(price_panel, "price"), (error_panel, "error of the best feasible point")]:
    axes.axvspan(PRICED_SHARE * objective.budget, objective.budget, color="#eeeeee", label="exchange")
    plotting.label(axes, "evaluations", name)
pictures.legend(price_panel)

# %% [markdown]
# The first round runs at the price 0, and heads for the forbidden top. But its menus already give a price near the right one, and the later rounds refine it. On the right, the error is how far
# the best feasible point's value lies below the answer's. Prices cut it more than a hundredfold. Exchange, in the grey half, then polishes the point.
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
# repair makes points feasible, prices share out the supply while the groups search apart, and exchange polishes.
#
# They can fail. Prices work best when the objective and the constraints are sums over the same groups. With one large group there is nothing to price, and repair does all the work. Exchange is a local search.
# So a constraint that is far from a sum, or that splits the feasible points into islands, can leave the answer in a local optimum.
#
# ## Exercises
#
# 1. Answer the three moves from the trap with a plain `repair` in place of `balanced`. Predict the three points. Which good move is wasted?
# 2. Solve a hill like that of part 3 in 30 variables with a penalty in place of `constraints=`, multiplied by 0.1, by 10 and by 1000. How far outside the ball is each result, and how far from the answer?
#
# [Solutions](../solutions/beyond/08_solutions.ipynb)
#
# Next: [Beyond 9 · A day of power dispatch](09_dispatch.ipynb)
