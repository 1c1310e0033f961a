# Generated from notebooks/beyond/08_constraints.py by `make sync`. Do not edit.

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats
from neuropso.core.box import EDGE
from neuropso.method.beyond.constraint_model import Constraints
from neuropso.core.objective import Objective


def misses(constraints: Constraints, values: Floats) -> Floats:
    """The residual r, from each value to its nearer bound. For an inequality we aim just inside."""
    margin = np.minimum(constraints.margin, (constraints.upper - constraints.lower) / 2)
    to_lower = constraints.lower + margin - values
    to_upper = constraints.upper - margin - values
    return np.nan_to_num(np.where(abs(to_lower) < abs(to_upper), to_lower, to_upper), posinf=0, neginf=0)


def shortest_step(J: Floats, W: Floats, r: Floats) -> Floats:
    """Δx for each row. A little damping copes with constraints that are inactive, repeated or stuck."""
    JW = J * W[:, None, :]
    matrix = JW @ J.swapaxes(1, 2)
    diagonal = np.einsum("nii->ni", matrix)
    diagonal += np.where(diagonal > 0, 1e-10 * diagonal, 1.0)
    return (np.linalg.solve(matrix, r[:, :, None]) * JW).sum(axis=1)


def corrected(J: Floats, W: Floats, step: Floats, change: Floats) -> Floats:
    """J for each row, after a `step` of x has caused this `change` of c."""
    surprise = np.nan_to_num(change - np.einsum("nmd,nd->nm", J, step), posinf=0, neginf=0)
    direction = step / np.where(W > 0, W, np.inf)
    direction /= (direction * step).sum(axis=1, keepdims=True) + 1e-300
    return np.nan_to_num(J + surprise[:, :, None] * direction[:, None, :], posinf=0, neginf=0)


def newton(constraints: Constraints, rows: Floats, movable: Flags, enforced: Flags, held: Flags) -> Floats:
    """Newton's method with Broyden's update. `movable` is [row, variable], and `held` is [row, constraint]."""
    low, high = constraints.box.limits
    x = rows.copy()
    values = constraints(x)
    J = constraints.slopes(x, values, movable)
    W = movable * (high - low) ** 2
    active = held.copy()
    for _ in range(15):
        active |= enforced & (constraints.excess(values) > 0)
        r = active * misses(constraints, values)
        i = np.flatnonzero((abs(r) > constraints.tolerance / 2).any(axis=1) & W.any(axis=1))  # still to do
        if not len(i):
            break
        aim = x[i] + np.nan_to_num(shortest_step(J[i] * active[i, :, None], W[i], r[i]))
        step = aim.clip(low, high) - x[i]
        x[i] = aim.clip(low, high)
        new_values = constraints(x[i])
        J[i] = corrected(J[i], W[i], step, new_values - values[i])
        values[i] = new_values
        W[i] *= aim == x[i]  # a variable that was clipped may move no more
    return x


def total_excess(constraints: Constraints, rows: Floats, enforced: Flags) -> Floats:
    return (constraints.excess(constraints(rows)) / constraints.size)[:, enforced].sum(axis=1)


def step_integers(constraints: Constraints, row: Floats, movable: Flags, enforced: Flags) -> Floats:
    low, high = constraints.box.limits
    units = np.eye(len(row))[movable & constraints.box.integers]
    lengths = 2.0 ** np.arange(1 + np.log2((units @ (high - low)).max(initial=1.0)))
    steps = np.vstack([0 * row, *(sign * length * units for length in lengths for sign in (1, -1))])
    while True:
        tries = np.clip(row + steps, low, high)
        best = total_excess(constraints, tries, enforced).argmin()
        if best == 0:
            return row
        row = tries[best]


NODE_LIMIT = 20_000  # the cases that `milp` may try; a time limit would keep a seed from repeating


def solve_directly(constraints: Constraints, presolve: bool = True) -> Floats | None:
    """A point that meets the linear constraints, if SciPy finds one."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    box, A = constraints.box, constraints.matrix
    return milp(
        np.zeros(len(box.blank)),
        integrality=box.integers,
        bounds=Bounds(*box.limits),
        constraints=LinearConstraint(A, constraints.lower[: len(A)], constraints.upper[: len(A)]),
        options={"node_limit": NODE_LIMIT, "presolve": presolve},
    ).x


def shortened(basis: Floats) -> Floats:
    """LLL lattice basis reduction: short columns that have the same integer combinations as these."""
    basis = basis.copy()
    R = np.linalg.qr(basis).R  # the same columns, turned so that column k ends at row k
    k = 1
    while k < len(R):
        for j in reversed(range(k)):
            times = round(R[j, k] / R[j, j])
            if times:
                basis[:, k] -= times * basis[:, j]
                R[:, k] -= times * R[:, j]
        pair = [k - 1, k]
        length = np.hypot(*R[pair, k])
        if length < 0.95 * abs(R[k - 1, k - 1]):
            cos, sin = R[pair, k] / length
            basis[:, pair] = basis[:, [k, k - 1]]
            R[:, pair] = R[:, [k, k - 1]]
            R[pair] = np.array([[cos, sin], [-sin, cos]]) @ R[pair]
            k = max(1, k - 1)
        else:
            k += 1
    return basis


MOST_MOVES = 200  # the time to shorten them grows with the cube of their number


def scaled_equalities(constraints: Constraints) -> Floats:
    """The matrix of the linear equalities on integers, without the fixed variables, and with entries up to 1."""
    low, high = constraints.box.limits
    A = constraints.matrix[np.flatnonzero(constraints.whole_equalities)] * (low < high)
    return A / abs(A).max(axis=1, keepdims=True)


def short_moves(A: Floats) -> Floats:
    """A row for each variable that A involves. There are none for a single variable, or for too many."""
    involved = np.flatnonzero(A.any(axis=0))
    if not 1 < len(involved) <= MOST_MOVES:
        return np.empty((0, A.shape[1]))
    short = shortened(np.vstack([np.eye(len(involved)), 1e8 * A[:, involved]]))
    moves = np.zeros((len(involved), A.shape[1]))
    moves[:, involved] = short[: len(involved)].T
    return moves


def solve_by_moves(constraints: Constraints) -> Floats | None:
    """As `solve_directly`, with the multiples of the moves as unknowns in place of their variables."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    box, A = constraints.box, constraints.matrix
    moves = short_moves(scaled_equalities(constraints))
    if not len(moves):
        return None
    basis = np.eye(len(box.blank))  # x = basis @ unknowns
    basis[:, moves.any(axis=0)] = moves.T
    unknowns = milp(
        np.zeros(len(box.blank)),
        integrality=box.integers,
        bounds=Bounds(),
        constraints=[
            LinearConstraint(basis, *box.limits),
            LinearConstraint(A @ basis, constraints.lower[: len(A)], constraints.upper[: len(A)]),
        ],
        options={"node_limit": NODE_LIMIT},
    ).x
    return None if unknowns is None else basis @ np.where(box.integers, unknowns.round(), unknowns)


def whole_solution(constraints: Constraints) -> Floats:
    """A row that meets the linear constraints; no row if they involve no integer, or SciPy finds none."""
    box = constraints.box
    if constraints.matrix[:, box.integers].any():
        for solve in (solve_directly, solve_by_moves, partial(solve_directly, presolve=False)):
            x = solve(constraints)
            if x is not None:
                return np.where(box.integers, x.round() + 0.0, x).clip(*box.limits)[None]
    return np.empty((0, len(box.blank)))


def repair(
    constraints: Constraints,
    rows: Floats,
    enforced: Flags | None = None,
    movers: Flags | bool = True,
    held: Flags | bool = False,
) -> Floats:
    """Points near these that satisfy the `enforced` constraints, by default all; or else come closer to it."""
    enforced = np.ones(len(constraints.lower), bool) if enforced is None else enforced
    low, high = constraints.box.limits
    integers = constraints.box.integers
    if not integers.any():  # only their steps can mend a constraint that has no slope
        enforced = enforced & ~constraints.stepped
    involved = constraints.support[enforced].any(axis=0) & (low < high)
    movable = np.broadcast_to(movers & involved, rows.shape)
    holding = np.broadcast_to(held & ~constraints.stepped, (len(rows), len(enforced)))
    x = rows.copy()
    for _ in range(4):
        wrong = np.flatnonzero((total_excess(constraints, x, enforced) > 0) | holding.any(axis=1))
        if not len(wrong):
            break
        for i in np.array_split(
            wrong, 1 + (len(wrong) - 1) * constraints.support.size // 2**20
        ):  # bounds the memory
            if len(i):
                x[i] = newton(constraints, x[i], movable[i] & ~integers, enforced, holding[i])
        if (involved & integers).any():
            for row in wrong[total_excess(constraints, x[wrong], enforced) > 0]:
                x[row] = step_integers(constraints, x[row], movable[row], enforced)
        movable = np.broadcast_to(involved, rows.shape)
        holding = np.zeros_like(holding)
    return x


def least_excess(constraints: Constraints, row: Floats) -> Floats:
    from scipy.optimize import minimize

    box = constraints.box

    def squares(z: Floats) -> float:
        excess = constraints.excess(constraints(box.in_units(z[None])))
        return float(np.log(np.sum((excess / constraints.size) ** 2) + 1e-300))

    z = box.in_cube(row)
    return box.in_units(minimize(squares, z, bounds=[(-EDGE, EDGE)] * len(z)).x[None] if len(z) else z[None])


def blind_search(constraints: Constraints, rng: Generator) -> Floats:
    """A row with a small violation, found without slopes; no row if all constraints have them."""
    from scipy.optimize import differential_evolution

    box, d = constraints.box, len(constraints.box.columns)
    if not constraints.stepped.any() or not d:
        return np.empty((0, len(box.blank)))
    everything = np.ones(len(constraints.lower), bool)

    def excess(points: Floats) -> Floats:
        rows = repair(constraints, box.in_units(points), ~constraints.stepped)
        return total_excess(constraints, rows, everything).clip(max=1e100)

    diagonal = rng.uniform(-EDGE, EDGE, (5000, 1))
    scattered = diagonal + rng.random((5000, 1)) * (rng.uniform(-EDGE, EDGE, (5000, d)) - diagonal)
    found = differential_evolution(
        lambda columns: excess(columns.T),
        [(-EDGE, EDGE)] * d,
        init=scattered[excess(scattered).argsort(kind="stable")[:100]],
        maxiter=200,
        callback=lambda intermediate_result: intermediate_result.fun == 0,
        atol=-np.inf,  # equal values are a plateau, not convergence
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    )
    return repair(constraints, box.in_units(found.x[None]), ~constraints.stepped)


def feasible_start(constraints: Constraints, known: Floats, rng: Generator) -> Floats:
    """A feasible row, if possible near one of the `known` rows; or else the least infeasible that we find."""
    box = constraints.box

    def with_random(tries: Floats, count: int) -> Floats:
        """The earlier tries are repaired further too."""
        random = box.in_units(rng.uniform(-EDGE, EDGE, (count, len(box.columns))))
        return repair(constraints, np.vstack([tries, random]))

    def closest(tries: Floats) -> Floats:
        return tries[constraints.violation(tries).argmin()]

    def with_repaired(tries: Floats, rows: Floats) -> Floats:
        return np.vstack([tries, rows, repair(constraints, rows)]) if len(rows) else tries

    remedies: list[Callable[[Floats], Floats]] = [
        lambda tries: with_random(tries, 5),
        lambda tries: with_repaired(tries, whole_solution(constraints)),
        *(partial(with_random, count=count) for count in (25, 70, 0, 0, 0)),
        lambda tries: with_repaired(tries, least_excess(constraints, closest(tries))),
        lambda tries: with_repaired(tries, blind_search(constraints, rng)),
    ]
    tries = repair(constraints, known) if len(known) else known
    for remedy in remedies:
        if len(tries) and constraints.violation(tries).min() == 0:
            break
        tries = remedy(tries)
    return closest(tries)


def creeping(constraints: Constraints, row: Floats) -> Flags:
    """Which constraints move one way at each of nine calls? Noise and a single jump do not."""
    steps = np.diff(constraints(row.repeat(9, axis=0)), axis=0)
    return np.asarray((steps > 0).all(axis=0) | (steps < 0).all(axis=0))


def start_ahead_of_a_drift(objective: Objective, constraints: Constraints, known: Floats, rng: Generator) -> None:
    """Evaluate a feasible start, and widen the margin by the drift meanwhile. If a limit has passed it, try again."""
    for _ in range(3):
        row = feasible_start(constraints, known, rng)[None]
        before = constraints(row)[0]
        objective.evaluate_rows(row)
        drift = np.nan_to_num(abs(constraints(row)[0] - before), posinf=0)
        in_danger = (creeping(constraints, row) | (objective.best_violation > 0)) & ~constraints.stepped
        constraints.margin = np.maximum(constraints.margin, np.where(in_danger, 50 * drift, 0))
        if not objective.best_violation or not objective.remaining or not drift.any():
            return
