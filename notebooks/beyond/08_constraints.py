# %% [markdown]
# # Beyond 8 · Constraints and repair
#
# **Why does a constraint stop our search, and how do we move a forbidden point to an allowed one?**
#
# The paper leaves constraints as future work. This notebook and the next are implementation notes on what
# `Tracker.solve(..., constraints=...)` does. The overview explains the difficulty and our answer to it, and you can
# stop after it. [Beyond 10](10_dispatch.ipynb) applies the method to a real problem.

# %%
# Exported to neuropso.method.beyond.constraint_handling
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats
from neuropso.core.box import EDGE
from neuropso.method.beyond.constraint_model import Constraints
from neuropso.core.objective import Objective

# %%
from scipy.optimize import LinearConstraint, NonlinearConstraint

import neuropso
from neuropso import plotting
from neuropso.core.box import make_box
from neuropso.tracking.scipy_constraints import parse_constraints
from neuropso.drawings import feasible_regions as pictures

plotting.style()
rng = np.random.default_rng(1)


# %% [markdown]
# ## Overview
#
# A *constraint* is a function $c$ of the point $x$, with a lower and an upper bound: $l \le c(x) \le u$. If $l = u$, it
# is an *equality*. A point that meets all constraints is *feasible*. We want the feasible point at which the objective
# $f$ is highest.
#
# One toy problem will serve throughout. Each of two variables would be best at 4, but their sum may be at most 2:
#
# $$\text{maximize}\quad f(x) = -(x_1 - 4)^2 - (x_2 - 4)^2 \quad\text{subject to}\quad c(x) = x_1 + x_2 \le 2 .$$

# %%
def toy(rows):
    return -((rows - 4) ** 2).sum(axis=1)


square = make_box(np.full(2, -5.0), np.full(2, 5.0))  # both variables lie between -5 and 5
limit = parse_constraints(LinearConstraint([1, 1], ub=2), square)

(axes,) = plotting.panels(1, (5.5, 4.2))
pictures.hill(axes, toy, limit, "the hatched part is infeasible")
plotting.dots(axes, [[4, 4]], "peak", "top of $f$")
plotting.dots(axes, [[1, 1]], "best", "best feasible point", size=50)
plotting.dots(axes, [[4, -2]], "point", "a trap", size=50)
pictures.legend(axes)


# %% [markdown]
# The figure shows the toy's hill, whose top lies in the hatched, infeasible part. The best feasible point is $(1, 1)$.
#
# **A constraint can trap cooperative coevolution.** Stand at $(4, -2)$, and move one variable at a time, as the
# components of [notebook 04](../04_cbcc.ipynb) do. Raising either variable is forbidden, and lowering either makes $f$
# worse. To improve, $x_1$ must fall *while* $x_2$ rises.
#
# **The usual remedy destroys the groups.** That remedy is a *penalty*: we subtract from $f$ the square of the amount by
# which $c$ is too large. Here are the groups that the tracker finds in the same problem with ten variables, without a
# penalty and with one.

# %%
def penalized(rows):
    return toy(rows) - np.maximum(rows.sum(axis=1) - 2, 0) ** 2


for function, count in [(toy, 10), (penalized, 1)]:
    tracker = neuropso.Tracker([(-5, 5)] * 10, maximize=True, seed=0)
    tracker.solve(function, 3000, vectorized=True)
    print(f"{function.__name__}: groups of size", [len(group) for group in tracker.groups])
    assert len(tracker.groups) == count

# %% [markdown]
# The penalty makes every variable interact with every other. Ten easy problems have become one large one, and
# decomposition has nothing left to offer.
#
# **So the tracker uses three other tools.** All three assume that a constraint is cheap, unlike the objective, so that
# we may evaluate it as often as we like.
#
# | Tool | What it does | Where |
# |---|---|---|
# | Repair | It moves an infeasible point to a feasible one nearby. | This notebook |
# | Prices | They charge each group for its use of a constraint, so that the groups can still search separately. | [Beyond 9](09_prices_and_exchange.ipynb) |
# | Exchange | It changes one variable, and lets a few others compensate. | [Beyond 9](09_prices_and_exchange.ipynb) |
#
# You need not call any of them. You pass SciPy's constraint objects to `solve`. With ten variables, the best feasible
# point has 0.2 in each.

# %%
tracker = neuropso.Tracker([(-5, 5)] * 10, maximize=True, seed=0)
best = tracker.solve(toy, 5000, vectorized=True, constraints=LinearConstraint(np.ones(10), ub=2))
print(f"feasible: {best.feasible}; groups: {len(tracker.groups)}")
assert best.feasible and len(tracker.groups) == 10
assert np.allclose(best.x, 0.2, atol=0.05), "the tracker no longer comes within 0.05 of the answer"


# %% [markdown]
# The tracker comes within 0.05 of the answer in every variable, and the ten groups stay separate.
#
# Repair is Newton's method applied to the constraints. It takes the shortest step that their slopes say will reach the
# boundary, and repeats that until the point is feasible. It never evaluates the objective, so it costs none of the
# budget. It can fail, above all with integer variables, or with a constraint that only answers yes or no. If the
# tracker finds no feasible point at all, it warns you and returns `feasible=False`, so always check that field.
#
# **You can stop here.** The rest of the notebook builds repair, for readers who want to check it or change it.
#
# | Part | Question |
# |---|---|
# | 1 and 2 | How do we repair a point when the constraints are smooth? |
# | 3 | What do we do with integer variables? |
# | 4 | How do the two fit together in `repair`? |
# | 5 | How does a call find its first feasible point? |
# | 6 | How do we measure a constraint that is a black box? |
#
# ## 1. A linear constraint takes one step
#
# The point $(4, 2)$ violates the toy's constraint: its sum is 6, which is 4 too much. The smallest correction takes 2
# from each variable. We need that reasoning as a formula.
#
# The *active* constraints are those that we are trying to meet. At first they are the violated ones. Each has a target,
# which is its nearer bound. The target minus the present value is the *residual* $r$ (`misses` in the code).
#
# Near a point, a smooth constraint is almost linear, so a step $\Delta x$ changes $c$ by about $J\,\Delta x$. The
# *Jacobian* $J$ holds the slopes, with a row per constraint and a column per variable. Many steps satisfy
# $J\,\Delta x = r$. We want the shortest, which is
#
# $$\Delta x = W J^\top (J W J^\top)^{-1}\, r .$$
#
# Multiply both sides by $J$ on the left, and you see that this step does remove the residual. The diagonal matrix $W$
# says how freely each variable may move. It holds the square of the variable's range, so that units do not matter, or 0
# for a variable that must stay where it is.
#
# The code gets all of a problem's constraints as one `Constraints` object, such as `limit` above. Part 6 builds that
# class. For now we need these members:
#
# | Member | Meaning |
# |---|---|
# | `constraints(rows)` | The values of $c$ at many points, with one point per row |
# | `lower`, `upper` | The bounds $l$ and $u$ |
# | `tolerance` | A violation so small that it counts as none |
# | `margin` | How far inside an inequality a repair aims |
# | `excess(values)` | How far each value of $c$ lies beyond its bounds |
# | `violation(rows)` | The largest excess at each point, which is 0 if the point is feasible |
# | `slopes(...)` | The Jacobian $J$ |
# | `box` | The bounds of the variables |
#
# The functions repair many points at once, so every array has a first axis for the point. `W` holds only the diagonal
# of $W$.

# %%
# Exported to neuropso.method.beyond.constraint_handling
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


# %% [markdown]
# We check it by hand. At $(4, 2)$ we have $c = 6$, so $r = -4$ and $J = (1, 1)$. Both ranges are 10, so a variable that
# may move has 100 in $W$. If both may move, each should fall by 2. If $x_1$ must stay, $x_2$ should fall by 4.

# %%
r = misses(limit, limit(np.array([[4.0, 2.0]])))
for W, by_hand in [([100, 100], [-2, -2]), ([0, 100], [0, -4])]:
    (step,) = shortest_step(np.ones((1, 1, 2)), np.array([W], float), r)
    print(f"W = {W}: step {step.round(6) + 0}")
    assert np.allclose(step, by_hand)


# %% [markdown]
# The code agrees. For a linear constraint, that one step is the whole repair, unless it leaves the box.
#
# ## 2. A curved constraint takes several
#
# If $c$ is curved, the step lands beside the target, and we step again from there. That is Newton's method. Measuring a
# new Jacobian each time would cost one call of the constraint per variable. *Broyden's method* avoids that by
# correcting the old Jacobian with what the last step has shown.
#
# We expected the change $J\,\Delta x$, and we observed $\Delta c$. We alter the slope along the step just enough to
# explain the difference (`surprise`), and leave the slopes across the step as they are:
#
# $$J \leftarrow J + \frac{(\Delta c - J\,\Delta x)\,(W^{-1}\Delta x)^\top}{\Delta x^\top W^{-1} \Delta x} .$$
#
# To check the formula, multiply the new $J$ by $\Delta x$. The fraction reduces to $\Delta c - J\,\Delta x$, so the
# result is $\Delta c$, as observed. $W^{-1}$ measures the step relative to each variable's range. A variable that must
# stay is left out.

# %%
# Exported to neuropso.method.beyond.constraint_handling
def corrected(J: Floats, W: Floats, step: Floats, change: Floats) -> Floats:
    """J for each row, after a `step` of x has caused this `change` of c."""
    surprise = np.nan_to_num(change - np.einsum("nmd,nd->nm", J, step), posinf=0, neginf=0)
    direction = step / np.where(W > 0, W, np.inf)
    direction /= (direction * step).sum(axis=1, keepdims=True) + 1e-300
    return np.nan_to_num(J + surprise[:, :, None] * direction[:, None, :], posinf=0, neginf=0)


# %% [markdown]
# Take $c = x_1^2 + x_2^2$ at $(4, 3)$, where $J = (8, 6)$. The Jacobian predicts that a step to $(3, 3)$ changes $c$ by
# $-8$, but the true change is $-7$.

# %%
J = corrected(np.array([[[8.0, 6.0]]]), W=np.ones((1, 2)), step=np.array([[-1.0, 0.0]]), change=np.array([[-7.0]]))
print("J =", J[0, 0])
assert np.allclose(J, [7, 6])


# %% [markdown]
# The first slope has become 7. The step said nothing about the second, which is still 6.
#
# `newton` alternates a step and a correction, up to 15 times, and follows two rules. A variable that reaches the edge
# of the box stays there, so that the others take over its share. A constraint that has once been violated stays active,
# so that meeting a second constraint does not break the first again.
#
# It takes three arrays of flags. `movable` marks the variables that may move, and `enforced` marks the constraints that
# count. `held` marks constraints that must stay exactly at their bound, which the exchange of Beyond 9 will need.

# %%
# Exported to neuropso.method.beyond.constraint_handling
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


# %% [markdown]
# We move $(4, 3)$ into the disc $x_1^2 + x_2^2 \le 9$, and record the value of every call of the constraint.

# %%
def squared_length(x):
    calls.append(x @ x)
    return x @ x


calls = []
circle = parse_constraints(NonlinearConstraint(squared_length, -np.inf, 9), square)
calls.clear()
yes = np.ones((1, 2), bool)
(end,) = newton(circle, np.array([[4.0, 3.0]]), movable=yes, enforced=np.array([True]), held=np.array([[False]]))
print("c:", np.round(calls[:8], 3), "\nthe end:", end.round(3))
assert np.allclose(end, [2.4, 1.8])


# %% [markdown]
# The first three calls measure the value and the two slopes. After that, each step costs one call, and $c$ approaches 9
# faster and faster. The result is the disc's nearest point, which is $3/5$ of $(4, 3)$.
#
# ## 3. Integer variables
#
# ### A greedy search
#
# Integer variables have no slopes. For them we try steps of 1, 2, 4 and so on, up and down in each variable. We take
# the step that leaves the least violation, and stop when no step helps.
#
# To add up the violations of several constraints, we divide each by its `size`, which is about how much that constraint
# varies in the box. The sum is the `total_excess`.

# %%
# Exported to neuropso.method.beyond.constraint_handling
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


# %% [markdown]
# Suppose that we must pay exactly 19 with coins of 3 and of 5. The two variables count the coins, and we try two
# starting points.

# %%
purse = make_box(np.zeros(2), np.full(2, 9.0), whole=np.array([True, True]))
bill = parse_constraints(LinearConstraint([3, 5], 19, 19), purse)
for start, paid in [([9, 2], 19), ([0, 0], 20)]:
    coins = step_integers(bill, np.array(start, float), movable=yes[0], enforced=np.array([True]))
    print(f"from {start} to {coins.astype(int).tolist()}, which pays {coins @ [3, 5]:.0f}")
    assert coins @ [3, 5] == paid

# %% [markdown]
# From the first start, the search finds three threes and two fives. From the second it gets stuck at four fives. That
# is 1 too much, but every step in a single variable makes the violation larger. So a repair can fail, and its caller
# must check the result.
#
# ### An exact solver
#
# With several such equalities, the greedy search nearly always fails. But meeting linear constraints with integers is
# an *integer programme*, and SciPy's `milp` solves those. It is far too slow to repair every point. We use it only to
# find one feasible point, and [Beyond 9](09_prices_and_exchange.ipynb) shows how to go on from there.

# %%
# Exported to neuropso.method.beyond.constraint_handling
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


# %%
coins = solve_directly(bill).round()
print(f"{coins.astype(int).tolist()} pays {coins @ [3, 5]:.0f}")
assert coins @ [3, 5] == 19


# %% [markdown]
# ### A better basis, for when the solver gives up
#
# `milp` narrows down one variable at a time. With several equalities $A x = b$ and large coefficients, nearly every
# choice leads nowhere. The solver may then reach its limit although a solution exists.
#
# It does far better with other unknowns. We write $x$ as a sum of integer multiples of a few *moves*, each of which is
# a short vector of integers. We choose the moves so that as many as possible leave $A x$ unchanged. The equalities then
# fix the multiples of the remaining moves, and only the bounds are left to be met.
#
# To find such moves, we give each variable a column. It holds the variable's unit vector, and below that its column of
# $A$ times $10^8$. Combining these columns with integer weights $v$ gives the vector $(v,\ 10^8 A v)$. That vector is
# short only if $v$ is short and $A v = 0$.
#
# Finding short integer combinations is called *lattice basis reduction*, and `shortened` is the classic LLL algorithm
# for it (Lenstra, Lenstra and Lovász, 1982). Like Euclid's algorithm, it repeats two steps:
#
# 1. Subtract from a column the integer multiples of the earlier columns that fit it best.
# 2. If the column is now shorter than its predecessor, swap the two and go back by one column.
#
# Step 2 counts only the part of each column that is perpendicular to the columns before the pair. The triangular factor
# $R$ of a QR decomposition holds those parts.

# %%
# Exported to neuropso.method.beyond.constraint_handling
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


# %% [markdown]
# `short_moves` builds the columns from the linear equalities on integers (`whole_equalities`), and reduces them. We try
# it on the coins.

# %%
# Exported to neuropso.method.beyond.constraint_handling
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


# %%
moves = short_moves(scaled_equalities(bill))
for move in moves:
    print(f"the move {move.astype(int).tolist()} changes the amount by {move @ [3, 5]:.0f}")
assert abs(moves @ [3, 5]).tolist() == [0, 1]


# %% [markdown]
# The first move exchanges five threes for three fives, which leaves the amount as it is. The second changes the amount
# by a single unit, so the bill alone says how often to make it.
#
# `solve_by_moves` gives `milp` the multiples of these moves as its unknowns. `whole_solution` tries the direct way
# first, and then the moves. Its last resort is to switch off the solver's *presolve* step, which simplifies a problem
# beforehand but now and then makes it harder.

# %%
# Exported to neuropso.method.beyond.constraint_handling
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


# %%
coins = solve_by_moves(bill)
print(f"{coins.astype(int).tolist()} pays {coins @ [3, 5]:.0f}")
assert coins.tolist() == [3, 2]


# %% [markdown]
# ## 4. The complete repair
#
# `repair` moves the continuous variables by Newton's method first. It moves the integers only if that was not enough.
# The caller may name the variables that should move (`movers`). A point that is still infeasible gets up to three more
# attempts, in which all variables may move.
#
# It uses two more members of `Constraints`. `support` says which variables each constraint depends on, and only those
# are moved. `stepped` marks the constraints that are piecewise constant, such as one that answers yes or no, or one
# that counts faults. They have no slopes, so Newton's method cannot help with them.

# %%
# Exported to neuropso.method.beyond.constraint_handling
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


# %% [markdown]
# We repair 60 random points for two constraints at once: the disc, and the toy's limit on the sum.

# %%
disc = parse_constraints([NonlinearConstraint(lambda x: x @ x, -np.inf, 9), LinearConstraint([1, 1], ub=2)], square)
before = rng.uniform(-5, 5, (60, 2))
after = repair(disc, before)
assert ((after**2).sum(axis=1) <= 9).all() and (after.sum(axis=1) <= 2).all()
broke_both = (disc.excess(disc(before)) > 0).all(axis=1)
in_a_corner = np.isclose(disc(after), disc.upper).all(axis=1)
assert in_a_corner[broke_both].mean() > 0.5

(axes,) = plotting.panels(1, (5, 4.6))
pictures.forbidden(axes, disc, color="#dddddd")
pictures.journeys(axes, before, after, ("before repair", "after repair"))
pictures.legend(axes)


# %% [markdown]
# The figure joins each random point to the place where repair puts it. Feasible points stay where they are, and the
# others go to the boundary. Most points that violated both constraints end in a corner, because both constraints stay
# active. So a repaired point is near the original, but it is not always the nearest feasible point.
#
# ## 5. The first feasible point
#
# Each call of the tracker begins by finding one feasible point, so that it has an answer whenever it is stopped. It
# first repairs the points that it knows, such as the previous best one. That usually works. For when it does not, we
# need two slower searches.
#
# - `least_excess` lets SciPy's `minimize` reduce the violation, starting from a given point.
# - `blind_search` is for piecewise constant constraints. It tries thousands of points at all distances from the
#   diagonal of the box, and continues from the best of them by differential evolution.
#
# Constraints are written in the user's units, while our algorithms search the cube $[-50, 50]^D$. `box.in_units` and
# `box.in_cube` convert between the two. In the code, `x` and `rows` are mostly in the user's units, and `z` and
# `points` are in the cube.

# %%
# Exported to neuropso.method.beyond.constraint_handling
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


# %% [markdown]
# `feasible_start` tries these remedies in turn, and stops as soon as it has a feasible point:
#
# 1. Repair five random points.
# 2. If integers are involved, call `whole_solution`.
# 3. Repair more random points, up to a hundred.
# 4. Call `least_excess` on the best point so far.
# 5. Call `blind_search`.

# %%
# Exported to neuropso.method.beyond.constraint_handling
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


# %% [markdown]
# In the toy's square, the sum of the two variables is at most 10. We ask for a sum of nearly that, and then for more.

# %%
nothing_known = np.empty((0, 2))
for least, violation in [(9.9, 0), (12, 2)]:
    greedy = parse_constraints(LinearConstraint([1, 1], lb=least), square)
    start = feasible_start(greedy, nothing_known, rng)
    print(f"asked for a sum of at least {least}, got {start.sum():.1f}")
    assert np.isclose(greedy.violation(start[None]), violation)


# %% [markdown]
# The first request leaves only a tiny corner of the square, and repair finds it. The second is impossible, so we get
# the point with the least violation. The tracker would warn, and return that point with `feasible=False`.
#
# ### A constraint that drifts
#
# Repair aims only a tiny `margin` inside the boundary. If the constraint depends on the clock, the boundary may have
# passed the point by the time that the point is evaluated.
#
# A call with `watch=True`, which looks out for unannounced changes, allows for this. It measures how far the constraint
# drifts during one evaluation. If the drift is steady, or has already made the point infeasible, the margin becomes
# fifty times that distance.

# %%
# Exported to neuropso.method.beyond.constraint_handling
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


# %% [markdown]
# To test it, we let the toy's limit sink a little with every call of the constraint. We start ten times, and count the
# tries.

# %%
def tries_needed(seed):
    ticks = iter(range(10**6))
    sinking = parse_constraints({"type": "ineq", "fun": lambda x: 2 - 1e-8 * next(ticks) - x.sum()}, square)
    objective = Objective(toy, square, budget=10)
    objective.violation = sinking.violation
    start_ahead_of_a_drift(objective, sinking, np.array([[4.0, 2.0]]), np.random.default_rng(seed))
    assert objective.best_violation == 0
    return objective.used


tries = [tries_needed(seed) for seed in range(10)]
print("all ten end feasible; the most tries that one needed:", max(tries))
assert max(tries) > 1

# %% [markdown]
# At least one start needed another try. Without the wider margin, it would have ended the call as infeasible.
#
# ## 6. Measuring a constraint
#
# So far we have taken a constraint's slopes, support and tolerance on trust. But a user gives us only a matrix or a
# function, and its bounds. The rest has to be measured. We do that once per call, on a sample of twelve random points
# in the box.
#
# ### Which variables does it depend on?
#
# A linear constraint shows its support directly, as the entries of its row that are not zero. A function has to be
# tested. For each variable in turn, we give every sampled point the value that another point has in that variable, and
# see which constraints change.

# %%
# Exported to neuropso.method.beyond.constraint_model
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from neuropso.core.arrays import Flags, Floats
from neuropso.core.box import EDGE, Box
from neuropso.core.objective import real_numbers


def find_support(constraints: "Constraints", rows: Floats, values: Floats) -> Flags:
    """[constraint, variable]: does it depend on that variable? `values` are the constraints' at the `rows`."""
    linear = len(constraints.matrix)
    support = np.zeros((len(constraints.lower), rows.shape[1]), bool)
    support[:linear] = constraints.matrix != 0
    if constraints.functions:
        for j in constraints.box.columns:
            changed = rows.copy()
            changed[:, j] = np.roll(rows[:, j], 1)
            differs = ~np.isclose(constraints(changed), values, rtol=1e-13, atol=0, equal_nan=True)
            support[linear:, j] = differs[:, linear:].any(axis=0)
    return support


# %% [markdown]
# Here are three constraints in one function. The first depends on both variables, and the second on $x_1$ alone. The
# third only says whether $x_2$ is positive. The result has a row per constraint and a column per variable.

# %%
three = parse_constraints(NonlinearConstraint(lambda x: [x @ x, x[0] ** 3, x[1] > 0], -np.inf, [9, 1, 0]), square)
sample = rng.uniform(-5, 5, (12, 2))
support = find_support(three, sample, three(sample))
print(support)
assert support.tolist() == [[True, True], [True, False], [False, True]]


# %% [markdown]
# ### Does it have slopes?
#
# The third constraint is piecewise constant (`stepped`). To detect that, we move each sampled point a
# hundred-thousandth of the way towards another. A smooth constraint then changes a little, and a piecewise constant one
# does not change at all.
#
# Integer variables cannot move so little, so a function of integers alone never changes in this test. We mark such a
# function as `stepped` only if it takes at most two values. With more values (`graded`), it can tell `step_integers`
# which way to go.

# %%
# Exported to neuropso.method.beyond.constraint_model
def find_stepped(constraints: "Constraints", rows: Floats, values: Floats) -> Flags:
    """Those that a nudge does not change, unless they are graded functions of integers alone."""
    integers = constraints.box.integers
    nudged = np.where(integers, rows, rows + 1e-5 * (np.roll(rows, 1, axis=0) - rows))
    after = constraints(nudged) if constraints.functions else values
    unchanged = np.isclose(after, values, rtol=0, atol=0, equal_nan=True).all(axis=0)
    graded = np.array([len(np.unique(column)) > 2 for column in values.T])
    stepped = unchanged & (constraints.support[:, ~integers].any(axis=1) | ~graded)
    stepped[: len(constraints.matrix)] = False
    return np.asarray(stepped)


# %%
stepped = find_stepped(three, sample, three(sample))
print("stepped:", stepped)
assert stepped.tolist() == [False, False, True]


# %% [markdown]
# ### How exactly must it be met?
#
# Floating-point numbers can rarely meet an equality exactly, so a small violation has to count as none. What is small
# depends on the user's units. Let $b$ be the absolute value of the bound that is nearer to zero. Let $t$ be the typical
# absolute value of the constraint in the sample. We allow
#
# $$\text{tolerance} = \min\big(10^{-11} \max(t, b),\; 10^{-9} + 10^{-11}\, b\big) .$$
#
# The first term scales with the units. The second keeps the tolerance small when a constraint is huge in most of the
# box, but its bound is not. A linear equality is also allowed the rounding error of its own sum.

# %%
# Exported to neuropso.method.beyond.constraint_model
def find_tolerance(constraints: "Constraints", t: Floats) -> Floats:
    """For each constraint, from the typical size of its values."""
    b = np.nan_to_num(np.abs([constraints.lower, constraints.upper]).min(axis=0), posinf=0)
    tolerance = np.minimum(1e-11 * np.maximum(t, b), 1e-9 + 1e-11 * b)
    linear = len(constraints.matrix)
    rounding = 1e-15 * np.abs(constraints.matrix) @ np.abs(constraints.box.limits).max(axis=0)
    is_equality = constraints.lower == constraints.upper
    tolerance[:linear] += np.where(is_equality[:linear], rounding, 0)
    return np.asarray(tolerance)


# %% [markdown]
# The toy's constraint has $b = 2$. With typical values of 3 the first term should decide, and with typical values of a
# billion the second.

# %%
for typical, by_hand in [(3.0, 3e-11), (1e9, 1e-9 + 2e-11)]:
    (tolerance,) = find_tolerance(limit, np.array([typical]))
    print(f"typical value {typical:g}: tolerance {tolerance:.3g}")
    assert np.isclose(tolerance, by_hand, atol=0)

# %% [markdown]
# ### What are its slopes?
#
# The slopes of a linear constraint are its row of the matrix. For a function we take *finite differences*, with one
# call for each variable $j$ in its support:
#
# $$J_{kj} \approx \frac{c_k(x + h\, e_j) - c_k(x)}{h} .$$
#
# Here $e_j$ is the unit vector of variable $j$. The step $h$ is $10^{-7}$ times the variable's absolute value, which we
# count as at least a thousandth of its range and at most its whole range. The step points away from the nearer edge of
# the box, because the function may be undefined outside.

# %%
# Exported to neuropso.method.beyond.constraint_model
NUDGE = 1e-7


def find_slopes(constraints: "Constraints", rows: Floats, values: Floats, wanted: Flags) -> Floats:
    """J as [row, constraint, variable], for the variables that are flagged in `wanted`, [row, variable]."""
    linear = len(constraints.matrix)
    J = np.zeros((len(rows), *constraints.support.shape))
    J[:, :linear] = constraints.matrix
    i, j = np.nonzero(wanted & constraints.support[linear:].any(axis=0))
    if len(i):
        low, high = constraints.box.limits[:, j]
        size = np.clip(np.abs(rows[i, j]), (high - low) / 1e3, high - low)
        h = NUDGE * size * np.where(rows[i, j] - low < high - rows[i, j], 1, -1)
        nudged = rows[i]
        nudged[np.arange(len(i)), j] += h
        J[i, linear:, j] = (constraints(nudged) - values[i])[:, linear:] / h[:, None]
    return np.nan_to_num(J, posinf=0, neginf=0)


# %% [markdown]
# At $(4, 3)$, the slopes of $x_1^2 + x_2^2$ are $(8, 6)$, and those of $x_1^3$ are $(48, 0)$. The third constraint has
# none.

# %%
point = np.array([[4.0, 3.0]])
(J,) = find_slopes(three, point, three(point), wanted=yes)
print(J.round(3) + 0)
assert np.allclose(J, [[8, 6], [48, 0], [0, 0]])


# %% [markdown]
# ### The class
#
# `Constraints` takes these measurements when it is created, and keeps them. `parse_constraints`, which we have used
# throughout, only checks SciPy's objects and passes on their matrices, functions and bounds.

# %%
# Exported to neuropso.method.beyond.constraint_model
def values_of(function: Callable[[Floats], Any], rows: Floats) -> Floats:
    """[row, value]. The user's function takes one point, and may return one value or several."""
    values = real_numbers([function(row) for row in rows.copy()], "a constraint's values")
    return values.reshape(len(rows), -1)


# %%
# Exported to neuropso.method.beyond.constraint_model
@dataclass
class Constraints:
    """All the constraints of a call, as one function of the user's rows: lower <= c(x) <= upper.

    The linear constraints of `matrix` come first, and then those of each of the `functions`.
    """

    box: Box
    matrix: Floats
    functions: list[Callable[[Floats], Any]]
    lower: Floats
    upper: Floats
    callers_errors: Any = field(init=False, default_factory=np.geterr)  # NumPy's settings for the user's code
    call: Callable[..., Any] = field(init=False, default=operator.call)  # runs that code, on the user's thread

    def __post_init__(self) -> None:
        rng = np.random.default_rng(0)
        rows = self.box.in_units(rng.uniform(-EDGE, EDGE, (12, len(self.box.columns))))
        values = self(rows)
        finite = np.where(np.isfinite(values), values, 0.0).clip(-1e300, 1e300)
        spread = np.ptp(finite, axis=0)
        self.size: Floats = np.where(spread > 0, spread, 1.0)
        self.tolerance: Floats = find_tolerance(self, np.median(np.abs(finite), axis=0))
        self.margin: Floats = self.tolerance / 2
        self.support: Flags = find_support(self, rows, values)
        self.stepped: Flags = find_stepped(self, rows, values)

    def __call__(self, rows: Floats) -> Floats:
        """[row, constraint]."""
        parts: list[Floats] = [rows @ self.matrix.T]
        with np.errstate(**self.callers_errors):
            for function in self.functions:
                parts.append(self.call(values_of, function, rows))
        return np.hstack(parts)

    def excess(self, values: Floats) -> Floats:
        """How far each value lies beyond its bounds; 0 within the tolerance, and infinite for NaN."""
        with np.errstate(invalid="ignore"):
            beyond = np.fmax(self.lower - values, values - self.upper)
        return np.where(np.isnan(values), np.inf, np.where(beyond > self.tolerance, beyond, 0.0))

    def violation(self, rows: Floats) -> Floats:
        """The largest excess of each row."""
        return np.asarray(self.excess(self(rows)).max(axis=1))

    def slopes(self, rows: Floats, values: Floats, wanted: Flags) -> Floats:
        return find_slopes(self, rows, values, wanted)

    @property
    def whole_equalities(self) -> Flags:
        """The linear equalities on integers alone, which no continuous variable can mend."""
        free = self.support & (self.box.limits[0] < self.box.limits[1])
        is_linear = np.arange(len(self.lower)) < len(self.matrix)
        on_integers = free.any(axis=1) & ~free[:, ~self.box.integers].any(axis=1)
        return np.asarray(is_linear & on_integers & (self.lower == self.upper))


# %% [markdown]
# We build the toy's constraint once more, this time by hand. The point $(4, 2)$ violates it by 4, and a point whose
# violation is below the tolerance counts as feasible.

# %%
by_hand = Constraints(square, np.array([[1.0, 1.0]]), [], lower=np.array([-np.inf]), upper=np.array([2.0]))
violations = by_hand.violation(np.array([[4, 2], [1, 1 + 1e-12]]))
print("violations:", violations)
assert violations.tolist() == [4, 0]

# %% [markdown]
# ## What we learned
#
# - A constraint can trap a search that moves one group at a time, and a penalty can join all the groups into one.
# - Repair moves a point to a feasible one nearby, and calls only the constraints. It can fail, so its result must be
#   checked.
# - Repair is enough for a constraint within one group. The toy's constraint spans two groups, so it needs prices and
#   exchange too.
#
# Next: [Beyond 9 · Prices and exchange](09_prices_and_exchange.ipynb)
