# Generated from notebooks/beyond/08_exchange.py by `make sync`. Do not edit.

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


def combined(x: Floats, rows: Floats, gains: Floats) -> Floats:
    together = x.copy()
    for i in np.argsort(-gains)[: np.count_nonzero(gains > 0)]:
        touched = rows[i] != x
        if (together == x)[touched].all():
            together[touched] = rows[i, touched]
    return together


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
