# %% [markdown]
# # Details 2 · Fast swarms, fast training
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
# Next: [Details 3 · When the budget runs short](03_short_budgets.ipynb)
