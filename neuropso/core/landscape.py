"""Callable landscapes on the compiled kernels. Notebook 01 states their formula."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import ArrayLike

from neuropso.core.arrays import Floats, Ints
from neuropso.core.kernels.patches import well_formed
from neuropso.core.kernels.subfunctions import Family, pack, patched_values, update_terms


class SubFunction(NamedTuple):
    variables: Ints
    weight: float
    peaks: "Peaks"


class Landscape:
    """One environment: a weighted sum of sub-functions. Rows give an array, and one point a float.

    `sub_functions` come in the order of `groups`, if those are given.
    """

    def __init__(self, families: Sequence[Family], skew: float = 1e-9, groups: Sequence[Ints] = ()) -> None:
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            raise RuntimeError(
                "GMPB's landscapes need numba: unset NUMBA_DISABLE_JIT, or use a Python objective"
            )
        self._families = families
        self._groups = groups
        self._packed = pack(families, skew)
        self.dimension = len(self._packed.variables)
        tallest = np.maximum.reduceat(self._packed.peaks[:, 0], self._packed.table[:, 3])
        self.optimum = math.fsum(self._packed.weights * tallest)
        self._context = np.full(self.dimension, np.nan)
        self._terms = np.zeros(len(tallest))  # each sub-function's weighted value at `_context`
        # A whole row is a patch that replaces every column, so its context and terms are zeros.
        everything = np.arange(self.dimension), np.array([0, self.dimension])
        self._whole_rows = np.zeros(self.dimension), np.zeros(len(tallest)), *everything

    def __call__(self, points: ArrayLike) -> Any:
        rows = np.ascontiguousarray(points, dtype=float)
        if rows.ndim > 2 or rows.shape[-1] != self.dimension:
            raise ValueError(
                f"a point of this landscape has {self.dimension} coordinates; got shape {rows.shape}"
            )
        owners = np.zeros(rows.size // self.dimension, np.int64)
        values = patched_values(self._packed, *self._whole_rows, owners, rows.ravel())
        return values if rows.ndim == 2 else float(values[0])

    def evaluate_patches(
        self, context: Floats, columns: Ints, edges: Ints, owners: Ints, pieces: Floats
    ) -> Floats:
        """Whole-function values of `context` with columns[edges[c]:edges[c + 1]] replaced, for c in `owners`."""
        fitting = well_formed(self.dimension, columns, edges, owners, len(pieces))
        if context.shape != (self.dimension,) or not fitting:
            raise ValueError(f"the patches do not fit a context of {self.dimension} coordinates")
        if len(self._terms) > 1 or len(pieces) < len(owners) * self.dimension:  # else the context is not used
            update_terms(self._packed, self._context, self._terms, context)
        return patched_values(self._packed, context, self._terms, columns, edges, owners, pieces)

    @cached_property
    def sub_functions(self) -> list[SubFunction]:
        """The truth behind the black box, for analysis."""
        found = {}
        for family in self._families:
            stops = np.cumsum(family.counts)
            for variables, weight, count, stop in zip(family.variables, family.weights, family.counts, stops):
                peaks = Peaks(*(array[stop - count : stop] for array in family[3:]))
                found[tuple(variables)] = SubFunction(variables, float(weight), peaks)
        return [found[tuple(group)] for group in self._groups or found]

    @property
    def optimum_x(self) -> Floats:
        x = np.empty(self.dimension)
        for variables, _, peaks in self.sub_functions:
            x[variables] = peaks.centers[peaks.heights.argmax()]
        return x

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dimension={self.dimension}, optimum={self.optimum:.6g})"


class Peaks(Landscape):
    """One unweighted sub-function: the highest of k rotated, irregular cones in d variables.

    Call it with one point, or with rows of points. `optimum` is the height of its tallest peak.

    Parameters
    ----------
    centers
        The tops, of shape (k, d).
    heights
        The value at each top, (k,).
    widths
        How steeply each peak falls along each of its own axes, (k, d).
    rotations
        Each peak's axes, as a matrix that turns the offset from its top, (k, d, d).
    tau
        How strong its ripples are, (k,); 0 gives a smooth cone.
    eta
        The ripples' frequencies, two on either side of the top, (k, 4).

    Examples
    --------
    >>> cone = Peaks([[0, 0]], heights=[50], widths=[[2, 2]], rotations=[np.eye(2)], tau=[0], eta=[[0] * 4])
    >>> cone([[3, 4], [0, 0]]).round(6).tolist()
    [40.0, 50.0]
    """

    def __init__(
        self,
        centers: ArrayLike,
        heights: ArrayLike,
        widths: ArrayLike,
        rotations: ArrayLike,
        tau: ArrayLike,
        eta: ArrayLike,
    ) -> None:
        arrays = [np.array(array, dtype=float) for array in (centers, heights, widths, rotations, tau, eta)]
        if arrays[0].ndim != 2 or arrays[0].size == 0:
            raise ValueError(f"centers must have shape (peaks, variables); got {arrays[0].shape}")
        k, d = arrays[0].shape
        shapes = [(k, d), (k,), (k, d), (k, d, d), (k,), (k, 4)]
        for name, array, shape in zip(Family._fields[3:], arrays, shapes):
            if array.shape != shape or not np.isfinite(array).all():
                raise ValueError(f"{name} must be finite numbers of shape {shape}; got shape {array.shape}")
        self.centers, self.heights, self.widths, self.rotations, self.tau, self.eta = arrays
        if np.abs(self.tau).max() > 10:
            raise ValueError("tau must lie between -10 and 10")
        skew = np.linalg.norm(self.rotations @ self.rotations.swapaxes(1, 2) - np.eye(d), axis=(1, 2)).max()
        super().__init__([Family(np.arange(d)[None], np.ones(1), np.array([k]), *arrays)], skew + 1e-9)
        for array in arrays:  # the kernels hold a packed copy, which an edit would not reach
            array.flags.writeable = False
