# Generated from notebooks/details/01_fast_code.py by `make sync`. Do not edit.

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
