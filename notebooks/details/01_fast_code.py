# %% [markdown]
# # Details 1 · A fast landscape
#
# **The paper's tables take billions of evaluations. How are they made cheap, without changing a value?**
#
# [Notebook 01](../01_gmpb.ipynb) defines the benchmark by formulas. Three things make it fast, and we check each against the plain way:
#
# 1. A rotation is built by turning rows, not by multiplying matrices.
# 2. Peaks that are too far away to matter are skipped.
# 3. When only one component's variables change, only its sub-function is computed again.

# %%
# Exported to neuropso.method.details.rotations
import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.jit import compiled

# %%
from neuropso import GMPB, Peaks
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.core.pieces import evaluate
from neuropso.method.cbcc import new_context

rng = np.random.default_rng(1)


# %% [markdown]
# ## 1. Random rotations
#
# In $d$ variables, a peak's own axes are $d$ vectors of length 1 at right angles to each other. We call them a *frame*, and the matrix that holds
# them is *orthogonal*: $R R^\top = I$. NumPy's QR decomposition straightens a matrix of random numbers into one. It prefers certain signs, which the last line undoes,
# so that every frame is equally likely.

# %%
# Exported to neuropso.method.details.rotations
def random_frames(count: int, d: int, rng: Generator) -> Floats:
    """Orthogonal matrices, uniformly distributed."""
    q, r = np.linalg.qr(rng.standard_normal((count, d, d)))
    return q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None, :]


# %%
(frame,) = random_frames(1, 3, rng)
assert np.allclose(frame @ frame.T, np.eye(3))
print(frame.round(2))
print("lengths of the rows:", np.linalg.norm(frame, axis=1).round(2))


# %% [markdown]
# Every row mixes all three variables, so on a peak with this frame they all interact.
#
# Each peak has a fixed frame $R_0$, and an angle $\theta$ that drifts:
#
# $$R = R_0\,G(\theta)$$
#
# With two variables, $G(\theta)$ is the ordinary turn of the plane by $\theta$. With more, every pair of variables spans a plane, and $G$ turns each of those
# planes by $\theta$, in a random order. One such turn mixes only two rows of a matrix, so it is a
# short loop rather than a matrix product. `@compiled` has the library numba turn that loop into machine code.

# %%
# Exported to neuropso.method.details.rotations
@compiled
def turn_rows(matrix: Floats, angle: float, planes: Ints) -> None:
    """Turn the matrix, in place, in each plane (a, b) one after the other."""
    cos, sin = np.cos(angle), np.sin(angle)
    for a, b in planes:
        for j in range(matrix.shape[1]):
            first, second = matrix[a, j], matrix[b, j]
            matrix[a, j] = cos * first - sin * second
            matrix[b, j] = sin * first + cos * second


def rotations(frames: Floats, angles: Floats, rng: Generator) -> Floats:
    """R₀ · G(θ) for each peak, with the planes of G in a new random order."""
    count, d, _ = frames.shape
    planes = np.transpose(np.triu_indices(d, 1))
    orders = rng.permuted(np.tile(np.arange(len(planes)), (count, 1)), axis=1)
    transposed = frames.swapaxes(1, 2).copy()  # columns of R₀ become rows, which are contiguous
    if d > 1:
        for matrix, angle, order in zip(transposed, angles, orders):
            turn_rows(matrix, angle, planes.take(order, axis=0))
    return transposed.swapaxes(1, 2)


# %% [markdown]
# The plain way multiplies one whole matrix per plane. We write that out for five variables, with the planes in the same order, and compare.

# %%
def plane_turn(d, a, b, angle):
    G = np.eye(d)
    G[np.ix_([a, b], [a, b])] = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    return G


frames = random_frames(1, 5, rng)
planes = np.random.default_rng(0).permutation(np.transpose(np.triu_indices(5, 1)))
by_products = np.linalg.multi_dot([frames[0], *(plane_turn(5, a, b, 0.4) for a, b in planes)])
(R,) = rotations(frames, np.array([0.4]), np.random.default_rng(0))
assert np.allclose(R, by_products) and np.allclose(R @ R.T, np.eye(5))
for d in (5, 200):
    count = d * (d - 1) // 2
    print(f"d = {d:3}: {count:5} planes; multiplications: {count * d**3:.0e} by products, {count * 4 * d:.0e} by rows")


# %% [markdown]
# The matrix is the same. A product costs $d^3$ multiplications and a turn of two rows $4d$, which at 200 variables is ten thousand times fewer.
#
# ## 2. Skipping peaks
#
# `formula` of notebook 01 is the definition, and we repeat it here. It is too slow for billions of evaluations, so the package evaluates it with tuned and compiled code, `Peaks`.
# Its main trick is to skip peaks that are too far away to be the highest. Since $|T(y)| \ge e^{-2|\tau|}|y|$, and rotation keeps lengths, peak $k$ is at most
#
# $$h_k - \min_j w_{kj}\; e^{-2|\tau_k|}\,\lVert z - c_k\rVert$$
#
# high at $z$. `Peaks` lives in `neuropso/core/kernels/`. What matters is that it agrees with `formula`. We compare them on six random peaks: far from the centres, near them, and on them.

# %%
def ripple(y, tau, eta):
    log = np.log(np.abs(y), where=y != 0, out=np.zeros_like(y))
    a, b = np.where(y > 0, eta[0], eta[2]), np.where(y > 0, eta[1], eta[3])
    return y * np.exp(tau * (np.sin(a * log) + np.sin(b * log)))


def formula(z, centers, heights, widths, rotations, tau, eta):
    peaks = zip(centers, heights, widths, rotations, tau, eta)
    cones = [h - np.linalg.norm(w * ripple((z - c) @ R.T, t, e), axis=1) for c, h, w, R, t, e in peaks]
    return np.max(cones, axis=0)


for d in (1, 2, 10, 50):
    centers = rng.uniform(-50, 50, (6, d))
    heights = rng.uniform(30, 70, 6)
    widths = rng.uniform(1, 12, (6, d))
    tau = rng.uniform(-0.5, 0.5, 6)
    eta = rng.uniform(-20, 20, (6, 4))
    parts = centers, heights, widths, random_frames(6, d, rng), tau, eta
    z = np.vstack([rng.uniform(-50, 50, (50, d)), centers + rng.normal(size=(6, d)), centers])
    plain, fast = formula(z, *parts), Peaks(*parts)(z)
    assert np.allclose(fast, plain, rtol=1e-9, atol=1e-9)
    print(f"d = {d:2}, at a random point: formula {plain[0]:9.3f}, Peaks {fast[0]:9.3f}")

# %% [markdown]
# They agree. Notice also how low a random point lies in 50 variables, when no peak is taller than 70. A cone has no floor.
#
# ## 3. Evaluating a piece
#
# Nearly every evaluation of [notebook 04](../04_cbcc.ipynb) is the context with one component's piece in it. For an ordinary function, `evaluate` builds those whole rows. But in all of them
# the other sub-functions have the values that they have in the context. So a GMPB landscape offers a shortcut, `evaluate_patches`, which recomputes only the sub-functions touched. Your own objective
# can [offer it too](../../docs/api.md#the-fast-path).
#
# A shortcut must give an algorithm no advantage. We evaluate five pieces for each component of `f1`, with it and without.

# %%
benchmark = GMPB("f1", seed=1)
landscape = next(iter(benchmark))
sizes = [len(group) for group in benchmark.groups]
box = make_box(*benchmark.bounds.T, order=np.concatenate(benchmark.groups))
context = new_context(np.cumsum([0, *sizes]), rng)
batch = list(range(len(sizes))), [rng.uniform(-50, 50, (5, d)) for d in sizes]

fast = Objective(landscape, box, budget=100)
plain = Objective(lambda x: landscape(x), box, budget=100)  # the lambda hides the shortcut
assert np.allclose(evaluate(context, fast, *batch), evaluate(context, plain, *batch), rtol=1e-12)
assert fast.used == plain.used == 5 * len(sizes)
print(f"evaluations charged: {fast.used} with the shortcut, {plain.used} without")

# %% [markdown]
# It saves time, but the values are the same, and so is the price of one evaluation per row.
#
# ## Exercises
#
# 1. Does the order of the planes matter? Call `rotations` twice with the same frame and angle, for $d = 2$ and for $d = 3$. What does that mean for a peak whose angle does not change?
# 2. How many peaks does the bound of part 2 rule out? Take ten peaks in ten variables, and count those whose bound lies below the function's value: near a top, and at a random point.
#
# [Solutions](../solutions/details/01_solutions.ipynb)
#
# Next: [Details 1 · Fast swarms, fast training](01_fast_code.ipynb)

# %% [markdown]
# # Details 1 · Fast swarms, fast training
#
# **The swarms are measured after every step, and a network is trained at every change. How is that made cheap?**
#
# Nothing here changes a result. There are two parts, and we check each against the plain way:
#
# 1. The measures of a swarm in [notebook 03](../03_swarms.ipynb) are compiled loops.
# 2. The training step of [notebook 05](../05_predictor.ipynb) never builds its Jacobian.

# %%
# Exported to neuropso.method.details.geometry
import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.jit import compiled

# %%
import pandas as pd

from neuropso.method.predictor import fit_of, random_net, slopes, with_ones

rng = np.random.default_rng(1)


# %% [markdown]
# ## 1. Measuring a swarm
#
# A swarm has ten particles, and often one variable. On arrays so small, starting a NumPy operation takes longer than its arithmetic. A compiled loop starts once, and can stop early:
# `converged` returns at the first pair of particles that is too far apart, which for a young explorer is usually the very first.

# %%
# Exported to neuropso.method.details.geometry
@compiled
def distance(a: Floats, b: Floats) -> float:
    squares = 0.0
    for j, coordinate in enumerate(a):
        squares += (coordinate - b[j]) ** 2
    return np.sqrt(squares)


@compiled
def converged(x: Floats, radius: float) -> bool:
    """Is the diameter, the largest distance between two particles, below the radius?"""
    for i, particle in enumerate(x):
        for other in x[:i]:
            if distance(particle, other) >= radius:
                return False
    return True


@compiled
def spread(x: Floats) -> float:
    """The largest extent of the particles along any one coordinate."""
    return max([np.ptp(coordinates) for coordinates in x.T])


# %% [markdown]
# Rule 3 asks another question: how far is each exploiter from the nearest one that is better?

# %%
# Exported to neuropso.method.details.geometry
@compiled
def nearest_better(points: Floats) -> tuple[Ints, Floats]:
    """For points sorted best first: each one's nearest better point, and how far it is. The best has none."""
    nearest = np.zeros(len(points), np.int64)
    lengths = np.full(len(points), np.inf)
    for i, point in enumerate(points):
        for better in range(i):
            length = distance(point, points[better])
            if length < lengths[i]:
                nearest[i] = better
                lengths[i] = length
    return nearest, lengths


# %% [markdown]
# In plain NumPy, they all follow from the matrix of distances between particles, or from `np.ptp`.

# %%
x = rng.normal(size=(10, 4))
distances = np.linalg.norm(x[:, None] - x, axis=2)
diameter = distances.max()
to_better = np.where(np.tri(10, k=-1, dtype=bool), distances, np.inf)  # row i keeps the columns before i

nearest, lengths = nearest_better(x)
assert converged(x, 1.001 * diameter) and not converged(x, 0.999 * diameter)
assert spread(x) == np.ptp(x, axis=0).max()
assert np.allclose(lengths, to_better.min(axis=1)) and (nearest == to_better.argmin(axis=1)).all()
print("nearest better:", nearest, "by the loop\n               ", to_better.argmin(axis=1), "by the matrix")

# %% [markdown]
# They agree.
#
# ## 2. The training step
#
# [Notebook 05](../05_predictor.ipynb) trains a network with weights $A$ and $B$. A step $\delta$ solves $(J^\top J + \mu I)\,\delta = J^\top e$, where $e$ lists the residuals $E$, and the Jacobian $J$ has the entries
#
# $$\frac{\partial \hat y_{no}}{\partial A_{aj}} = B_{oa}\,U_{n,aj}, \qquad \frac{\partial \hat y_{no}}{\partial B_{pa}} = [o = p]\;Z_{na} .$$
#
# $J$ has a row per pair *and* output. For a component of 200 variables, that is tens of thousands of rows, at every step of every training. But $J$ is made of just three small arrays,
# $B$, $U$ and $Z$, and we can work with those.
#
# | Symbol | What it is | Shape |
# |---|---|---|
# | $U$ | the slopes, with a column per weight $aj$ of $A$ | pairs × weights of $A$ |
# | $W$ | $B$ with its columns repeated to match: $W_{o,aj} = B_{oa}$ | outputs × weights of $A$ |
# | $Z$ | the hidden units, with their column of ones | pairs × $(h + 1)$ |
# | $\delta A$ | the step for $A$, as a vector | weights of $A$ |
# | $\delta B$ | the step for $B$, as a matrix | like $B$ |
# | $\odot$ | the elementwise product | |
# | rowsum, colsum | the vector of the sums of a matrix's rows, or of its columns | |
# | diag | the matrix with this vector on its diagonal, and zeros elsewhere | |
#
# An entry of $J^\top J$ is a sum over pairs and outputs. For two weights $k$ and $l$ of $A$, it falls into a sum over outputs times a sum over pairs:
#
# $$\sum_{n,o} (W_{ok} U_{nk})(W_{ol} U_{nl}) = (W^\top W)_{kl}\,(U^\top U)_{kl} .$$
#
# So that block of $J^\top J$ is $W^\top W \odot U^\top U$. The other blocks split in the same way, and the system becomes two equations:
#
# $$\big(W^\top W \odot U^\top U + \mu I\big)\,\delta A + \operatorname{rowsum}\big(C \odot W^\top \delta B\big) = g,$$
#
# $$W \operatorname{diag}(\delta A)\,C + \delta B\,(Z^\top Z + \mu I) = G .$$
#
# Here $C = U^\top Z$. The right sides are the two parts of $J^\top e$, namely $g = \operatorname{colsum}(U \odot EW)$ and $G = E^\top Z$.
# (This $g$ is for "gradient", and has nothing to do with a swarm's leader.) None of these products depends on $\mu$, so we compute them once, however many dampings we try.

# %%
# Exported to neuropso.method.details.fast_step
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from neuropso.core.arrays import Floats


class Products(NamedTuple):
    """All that a step needs to know of the Jacobian."""

    W: Floats
    WW: Floats
    UU: Floats
    ZZ: Floats
    C: Floats
    g: Floats
    G: Floats


def products_of(B: Floats, slopes: Floats, Z: Floats, E: Floats) -> Products:
    """The slopes are indexed [sample, hidden unit, input]."""
    U = slopes.reshape(len(slopes), -1)
    W = B[:, :-1].repeat(slopes.shape[2], axis=1)
    g = (U * (E @ W)).sum(axis=0)
    return Products(W, WW=W.T @ W, UU=U.T @ U, ZZ=Z.T @ Z, C=U.T @ Z, g=g, G=E.T @ Z)


# %% [markdown]
# The second equation is cheap to solve for $\delta B$, because $Z^\top Z$ has only $h + 1$ rows. With $M = (Z^\top Z + \mu I)^{-1}$,
#
# $$\delta B = \big(G - W \operatorname{diag}(\delta A)\,C\big)\,M .$$
#
# Put that into the first. It leaves a system for $\delta A$ alone, with $h(d + 1)$ unknowns:
#
# $$\big(W^\top W \odot (U^\top U - C M C^\top) + \mu I\big)\,\delta A = g - \operatorname{rowsum}\big(CM \odot W^\top G\big)$$
#
# `solve_for_step` solves this, and then finds $\delta B$.

# %%
# Exported to neuropso.method.details.fast_step
@lru_cache(maxsize=8)
def identity(size: int) -> Floats:
    return np.eye(size)


def solve(matrix: Floats, right: Floats) -> Floats:
    """`np.linalg.solve` for a positive definite matrix. It skips checks that take longer than a tiny system."""
    _, solution, failed = lapack.dposv(matrix, right)
    if failed:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return solution


def solve_for_step(known: Products, mu: float) -> tuple[Floats, Floats]:
    """δA as a vector, and δB."""
    W, WW, UU, ZZ, C, g, G = known
    M = solve(ZZ + mu * identity(len(ZZ)), identity(len(ZZ)))
    CM = C @ M
    matrix = WW * (UU - CM @ C.T) + mu * identity(len(UU))
    dA = solve(matrix, g - (CM * (W.T @ G)).sum(axis=1))
    dB = (G - (W * dA) @ C) @ M
    return dA, dB


# %% [markdown]
# You need not trust the algebra. On random data of several sizes, compare its step with the one that builds all of $J$, and count the numbers that each has to build.

# %%
def jacobian(fit, X):
    B = fit.net.B
    by_A = np.einsum("oa,naj->noaj", B[:, :-1], slopes(fit, X))
    by_B = np.einsum("op,na->nopa", np.eye(len(B)), fit.Z)
    return np.hstack([by_A.reshape(fit.E.size, -1), by_B.reshape(fit.E.size, -1)])


rows = []
for d, h, n in [(1, 3, 40), (4, 2, 5), (20, 3, 60), (50, 3, 200)]:
    X = with_ones(rng.uniform(-1, 1, (n, d)))
    fit = fit_of(random_net(d, h, rng), X, rng.uniform(-1, 1, (n, d)))
    J = jacobian(fit, X)
    dense = np.linalg.solve(J.T @ J + 0.01 * np.eye(J.shape[1]), J.T @ fit.E.ravel())
    known = products_of(fit.net.B, slopes(fit, X), fit.Z, fit.E)
    same = np.allclose(np.append(*solve_for_step(known, 0.01)), dense, atol=1e-9)
    rows.append((d, h, n, same, J.size, sum(array.size for array in known)))
table = pd.DataFrame(rows, columns=["d", "h", "pairs", "same step", "numbers in J", "numbers in Products"])
assert table["same step"].all()
table

# %% [markdown]
# It is the same step. For a small network there is little to save, but the saving grows quickly with the size.
#
# ## Exercises
#
# 1. How far apart can the diameter and the spread of a swarm be, in $d$ variables? Build a swarm for either extreme.
# 2. Give the network every training pair twice. Which of the `Products` change, and how? Which damping then gives the same step as before?
#
# [Solutions](../solutions/details/02_solutions.ipynb)
#
# Next: [Details 2 · When the budget runs short](02_edge_cases.ipynb)
