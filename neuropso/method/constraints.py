# Generated from notebooks/beyond/06_constraints.py by `make sync`. Do not edit.

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats
from neuropso.core.box import EDGE
from neuropso.core.constraints import Constraints


def misses(constraints: Constraints, values: Floats) -> Floats:
    """r: from each value to its nearer bound. For an inequality we aim just inside."""
    margin = np.minimum(constraints.tolerance, constraints.upper - constraints.lower) / 2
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
    """`movable` is [row, variable]. `held` is [row, constraint]: active from the start."""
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
    involved = constraints.support[enforced].any(axis=0) & (low < high)
    movable = np.broadcast_to(movers & involved, rows.shape)
    holding = np.broadcast_to(held, (len(rows), len(enforced)))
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


def feasible_start(constraints: Constraints, known: Floats, rng: Generator) -> Floats:
    """A feasible row, if possible near one of the `known` rows; or else the least infeasible that we find."""
    box = constraints.box
    tries = repair(constraints, known) if len(known) else known
    for count in (5, 25, 70, 0, 0, 0):  # the earlier tries are repaired further each time
        if not len(tries) or constraints.violation(tries).min() > 0:
            random = box.in_units(rng.uniform(-EDGE, EDGE, (count, len(box.columns))))
            tries = repair(constraints, np.vstack([tries, random]))
    if constraints.violation(tries).min() > 0:
        nearest = least_excess(constraints, tries[constraints.violation(tries).argmin()])
        tries = np.vstack([tries, nearest, repair(constraints, nearest)])
    return tries[constraints.violation(tries).argmin()]
