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
# Next: [Details 2 · Fast swarms, fast training](02_fast_method.ipynb)
