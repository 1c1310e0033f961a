# Generated from notebooks/beyond/09_prices_and_exchange.py by `make sync`. Do not edit.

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


def combined(x: Floats, rows: Floats, gains: Floats) -> Floats:
    together = x.copy()
    for i in np.argsort(-gains)[: np.count_nonzero(gains > 0)]:
        touched = rows[i] != x
        if (together == x)[touched].all():
            together[touched] = rows[i, touched]
    return together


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


def whole_trades(constraints: Constraints) -> Floats:
    """Rows of whole numbers that change none of the linear equalities on integers."""
    A = scaled_equalities(constraints)
    moves = short_moves(A)
    return moves[abs(moves @ A.T).max(axis=1, initial=0) < 1e-10]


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
