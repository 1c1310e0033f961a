# %% [markdown]
# # Details 1 · Making the code fast
#
# **The paper's tables take billions of evaluations. How are they made cheap, without changing a result?**
#
# ## Overview
#
# The paper's notebooks write each formula in the plainest way. Five computations are repeated so often that the plain
# way is too slow, so the package uses a faster one. This note explains each of them, and checks it against the plain
# way.
#
# | Part | What is slow | What the package does instead | Used in |
# |---|---|---|---|
# | 1 | Building a rotation as a product of many matrices | It turns two rows of one matrix at a time | [notebook 01](../01_gmpb.ipynb) |
# | 2 | Evaluating every peak at every point | It skips the peaks that cannot be the highest | notebook 01 |
# | 3 | Evaluating the whole function when one component has changed | It recomputes only that component's sub-function | [notebook 04](../04_cbcc.ipynb) |
# | 4 | Measuring the diversity of a small swarm with NumPy | It uses compiled loops | [notebook 03](../03_swarms.ipynb) |
# | 5 | Building the network's Jacobian at every training step | It works with three small arrays | [notebook 05](../05_predictor.ipynb) |
#
# **What you need to know.** The fast code gives the same values as the plain code, up to rounding, and an algorithm is
# charged the same number of evaluations. Functions marked `@compiled` are turned into machine code by the library
# numba, so their first call takes a few seconds. The five parts can be read separately.

# %%
import pandas as pd

from neuropso import GMPB, Peaks
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.core.pieces import evaluate
from neuropso.method.cbcc import new_context
from neuropso.method.predictor import fit_of, random_net, slopes, with_ones

# %% [markdown]
# ## 1. Building a rotation
#
# Each peak of the benchmark has its own axes. In $d$ variables these are $d$ vectors of length 1 at right angles to
# each other. The matrix $R$ that holds them is *orthogonal*, which means that $R R^\top = I$. The code calls such a
# matrix a *frame*.
#
# To draw one at random, we fill a matrix with normal random numbers and make it orthogonal with NumPy's QR
# decomposition. That decomposition prefers certain signs. The last line undoes the preference, so that every orthogonal
# matrix is equally likely.

# %%
# Exported to neuropso.method.details.rotations
import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.jit import compiled


# %%
# Exported to neuropso.method.details.rotations
def random_frames(count: int, d: int, rng: Generator) -> Floats:
    """Orthogonal matrices, uniformly distributed."""
    q, r = np.linalg.qr(rng.standard_normal((count, d, d)))
    return q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None, :]


# %%
rng = np.random.default_rng(1)
(frame,) = random_frames(1, 3, rng)
assert np.allclose(frame @ frame.T, np.eye(3))
print(frame.round(2))
print("lengths of the rows:", np.linalg.norm(frame, axis=1).round(2))


# %% [markdown]
# Every row mixes all three variables. On a peak with these axes, all three variables therefore interact.
#
# A peak keeps its random matrix $R_0$ for the whole run, and has an angle $\theta$ that changes with each environment.
# Its rotation is
#
# $$R = R_0\,G(\theta) .$$
#
# With two variables, $G(\theta)$ is the ordinary rotation of the plane by $\theta$. With more variables, every pair of
# them spans a plane, and $G$ rotates each of those planes by $\theta$, in a random order. A rotation in one plane (a
# *Givens rotation*) changes only two rows of a matrix. So we can apply it with a short loop, and need no matrix
# product.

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
# The plain way multiplies by one whole matrix for each plane. We do that for five variables, with the planes in the
# same order, and compare the results. We also count the multiplications that each way needs.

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
# Both ways give the same matrix. A matrix product costs $d^3$ multiplications, and turning two rows costs $4d$. With
# 200 variables, that is ten thousand times fewer.
#
# The order of the planes matters, because rotations in planes that share a variable do not commute. The order is drawn
# afresh at each change. So a peak of three or more variables turns even when its angle stays the same, unless that
# angle is 0.
#
# ## 2. Skipping peaks
#
# A sub-function's value at a point $z$ is the value of its highest peak there. Most peaks are too far away to be the
# highest, and a cheap upper bound can show that.
#
# Peak $k$ has the centre $c_k$, the height $h_k$ and a width $w_{kj}$ along each axis $j$. Notebook 01 makes it rugged
# with a transformation $T$ (`ripple`) of strength $\tau_k$. That transformation cannot shrink a coordinate by much,
# since $|T(y)| \ge e^{-2|\tau|}|y|$, and a rotation keeps lengths. So the peak's value at $z$ is at most
#
# $$h_k - \min_j w_{kj}\; e^{-2|\tau_k|}\,\lVert z - c_k\rVert .$$
#
# If this bound is below a value that another peak has already given, peak $k$ need not be evaluated. The class `Peaks`
# does that in compiled code, which is in `neuropso/core/kernels/`. We compare it with the definition from notebook 01,
# `formula`, on six random peaks. The test points lie far from the centres, near them, and exactly on them.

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
# The two agree. Notice also how low a random point lies in 50 variables, although no peak is taller than 70: the sides
# of a peak keep falling, however far away we are.
#
# How many peaks does the bound rule out? We count them for the last landscape, which has 50 variables.

# %%
def peaks_ruled_out(point):
    upper_bounds = heights - widths.min(axis=1) * np.exp(-2 * abs(tau)) * np.linalg.norm(point - centers, axis=1)
    return int((upper_bounds < formula(point[None], *parts)).sum())


near_a_top, anywhere = peaks_ruled_out(centers[0] + 0.1), peaks_ruled_out(z[0])
print(f"of 6 peaks, the bound rules out {near_a_top} near a top, and {anywhere} at a random point")
assert near_a_top == 5 and anywhere == 0, "the bound no longer helps only near a top"

# %% [markdown]
# Near the top of a peak the bound rules out all the others, and at a random point it rules out none. So it speeds up
# the exploiters, which stay near the tops, and hardly helps the explorers.
#
# ## 3. Evaluating one component
#
# Cooperative coevolution evaluates a *subcomponent solution* (a `piece` in the code) by putting it into the *context
# vector*, the best whole solution so far. Only one component's variables differ from the context vector, so all the
# other sub-functions keep the values that they had there.
#
# For an ordinary function, `evaluate` has to build the whole points and evaluate them. A GMPB landscape offers a
# shortcut, `evaluate_patches`, which recomputes only the sub-functions whose variables have changed. Your own objective
# can [offer it too](../../docs/tracker_details.md#the-fast-path).
#
# A shortcut must not give an algorithm any advantage. To check that, we evaluate five subcomponent solutions for each
# component of `f1`, with the shortcut and without it.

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
# The values are the same, and each subcomponent solution is charged as one evaluation either way.
#
# ## 4. Measuring a swarm's diversity
#
# After every step, the method of notebook 03 measures how close together a swarm's particles are. It uses two measures
# of this *diversity*:
#
# - The *diameter* is the largest distance between two particles. It decides whether an explorer has converged.
# - The largest extent along any one coordinate (`spread`) decides whether an exploiter is deactivated. In $d$
#   variables, the diameter is between 1 and $\sqrt d$ times this extent.
#
# A swarm has ten particles, and often just one variable. On arrays that small, starting a NumPy operation takes longer
# than its arithmetic. A compiled loop starts only once, and it can stop early. `converged` returns at the first pair of
# particles that is too far apart, which for a young explorer is usually the very first pair.

# %%
# Exported to neuropso.method.details.geometry
import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.jit import compiled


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
# *Exclusion* removes the worse of two exploiters that have climbed the same peak. For that it needs the distance from
# each exploiter to the nearest better one.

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
# In plain NumPy, all of these follow from the matrix of distances between the points, or from `np.ptp`. We compare the
# two ways on ten random points.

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
# The loops agree with NumPy.
#
# ## 5. Training without the Jacobian
#
# Notebook 05 trains a network with $d$ inputs and $h$ hidden units by the Levenberg–Marquardt method. The matrix $A$
# holds the weights of the hidden layer, and $B$ those of the output layer. Each training step changes the weights by
# the vector $\delta$ that solves
#
# $$(J^\top J + \mu I)\,\delta = J^\top e .$$
#
# Here $\mu$ is the damping, and $e$ lists the residuals, which form a matrix $E$. The *Jacobian* $J$ holds the
# derivative of each output with respect to each weight. It has a row for every training pair $n$ and output $o$. For a
# component of 200 variables, that makes tens of thousands of rows at every step.
#
# ### The Jacobian is made of three small arrays
#
# Write $\hat y_{no}$ for output $o$ on training pair $n$. The entries of $J$ are
#
# $$\frac{\partial \hat y_{no}}{\partial A_{aj}} = B_{oa}\,U_{n,aj}, \qquad \frac{\partial \hat y_{no}}{\partial B_{pa}} = [o = p]\;Z_{na} ,$$
#
# where $[o = p]$ is 1 if $o = p$, and 0 otherwise. Only $B$, $U$ and $Z$ appear in them, so we can work with those and
# never build $J$. We need this notation:
#
# | Symbol | What it is | Shape |
# |---|---|---|
# | $U$ | the derivative of hidden unit $a$ with respect to its weight $A_{aj}$ (`slopes`) | pairs × weights of $A$ |
# | $W$ | $B$ with its columns repeated to match $U$, so that $W_{o,aj} = B_{oa}$ | outputs × weights of $A$ |
# | $Z$ | the values of the hidden units, and a column of ones | pairs × $(h + 1)$ |
# | $\delta A$ | the step for $A$, as a vector | weights of $A$ |
# | $\delta B$ | the step for $B$, as a matrix | like $B$ |
#
# We also write $\odot$ for the elementwise product, and rowsum and colsum for the sums of a matrix's rows and of its
# columns. $\operatorname{diag}(v)$ is the diagonal matrix with the vector $v$ on its diagonal.
#
# An entry of $J^\top J$ is a sum over all training pairs and all outputs. For two weights $k$ and $l$ of $A$, that sum
# factors into a sum over the outputs times a sum over the pairs:
#
# $$\sum_{n,o} (W_{ok} U_{nk})(W_{ol} U_{nl}) = (W^\top W)_{kl}\,(U^\top U)_{kl} .$$
#
# So the block of $J^\top J$ that belongs to $A$ is $W^\top W \odot U^\top U$. The other blocks factor in the same way.
# With $C = U^\top Z$, the linear system becomes two equations:
#
# $$\big(W^\top W \odot U^\top U + \mu I\big)\,\delta A + \operatorname{rowsum}\big(C \odot W^\top \delta B\big) = g,$$
#
# $$W \operatorname{diag}(\delta A)\,C + \delta B\,(Z^\top Z + \mu I) = G .$$
#
# Their right sides are the two parts of $J^\top e$, namely $g = \operatorname{colsum}(U \odot EW)$ and $G = E^\top Z$.
# (This $g$ stands for "gradient", and is not a swarm's global best.) None of these products depends on $\mu$, so we
# compute them once, however many values of the damping we try.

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
# ### Solving the two equations
#
# The second equation is cheap to solve for $\delta B$, because $Z^\top Z$ has only $h + 1$ rows. With
# $M = (Z^\top Z + \mu I)^{-1}$, it gives
#
# $$\delta B = \big(G - W \operatorname{diag}(\delta A)\,C\big)\,M .$$
#
# Substituting this into the first equation leaves a system for $\delta A$ alone, with $h(d + 1)$ unknowns:
#
# $$\big(W^\top W \odot (U^\top U - C M C^\top) + \mu I\big)\,\delta A = g - \operatorname{rowsum}\big(CM \odot W^\top G\big) .$$
#
# `solve_for_step` solves this system, and then computes $\delta B$.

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
# To check the algebra, we compare this step with the one that builds all of $J$, on random data of four sizes. We also
# count how many numbers each way has to store.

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
headers = ["variables", "hidden units", "training pairs", "same step", "numbers in J", "numbers in Products"]
table = pd.DataFrame(rows, columns=headers)
assert table["same step"].all()
table

# %% [markdown]
# The step is the same in every case. A small network saves little, but the saving grows quickly with its size. The
# shapes of the products do not depend on the number of training pairs, so a longer archive does not make the linear
# system any larger.
#
# Next: [Details 2 · Short budgets and failing functions](02_edge_cases.ipynb)
