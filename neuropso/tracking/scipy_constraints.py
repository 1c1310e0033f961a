"""SciPy's constraints, however they are spelt, checked and read into one `Constraints`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.box import Box
from neuropso.core.objective import real_numbers
from neuropso.method.beyond.constraint_model import Constraints, values_of
from neuropso.tracking.evaluator import WithArgs


def _ends(constraint: Any, count: int, name: str) -> Floats:
    try:
        ends = np.array([np.broadcast_to(end, count) for end in (constraint.lb, constraint.ub)], float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} has {count} value(s), which its lb and ub do not fit") from None
    if np.isnan(ends).any():
        raise ValueError(f"{name} has a NaN in lb or ub")
    if np.any(constraint.keep_feasible):
        raise ValueError(f"{name} has keep_feasible=True, but the search also evaluates infeasible points")
    return ends


def _matrix(constraint: Any, dimension: int, name: str) -> Floats:
    dense = constraint.A.toarray() if hasattr(constraint.A, "toarray") else constraint.A
    matrix = np.atleast_2d(real_numbers(dense, name)).copy()
    if matrix.shape[1:] != (dimension,) or not np.isfinite(matrix).all():
        raise ValueError(f"{name} needs a finite matrix of {dimension} columns; got shape {matrix.shape}")
    return matrix


def _from_dict(given: Mapping[Any, Any], name: str) -> Any:
    """As `scipy.optimize.minimize` reads it: "eq" is fun(x, *args) = 0, and "ineq" is fun(x, *args) >= 0."""
    from scipy.optimize import NonlinearConstraint

    unknown = [key for key in given if key not in ("type", "fun", "jac", "args")]
    if unknown:
        raise ValueError(f"{name} has the key {unknown[0]!r}; a dict takes 'type', 'fun', 'jac' and 'args'")
    kind, args = given.get("type"), given.get("args", ())
    if not isinstance(kind, str) or kind.lower() not in ("eq", "ineq"):
        raise ValueError(f"{name} needs a 'type' of 'eq' or 'ineq'; got {kind!r:.60}")
    if not callable(given.get("fun")):
        raise ValueError(f"{name} needs a function as 'fun'; got {given.get('fun')!r:.60}")
    if isinstance(args, str) or not np.iterable(args):
        raise ValueError(f"{name} needs a sequence as 'args', such as ({args!r:.60},)")
    return NonlinearConstraint(WithArgs(given["fun"], tuple(args)), 0, 0 if kind.lower() == "eq" else np.inf)


def _listed(given: Any) -> list[Any]:
    is_many = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)
    return [] if given is None else list(given) if is_many else [given]


def parse_constraints(given: Any, box: Box) -> Constraints | None:
    constraints = _listed(given)
    if not constraints:
        return None
    from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

    middle = box.in_units(np.zeros((1, len(box.columns))))
    matrices: list[Floats] = [np.empty((0, len(box.blank)))]
    functions, linear_ends, other_ends = [], [], []
    for number, constraint in enumerate(constraints):
        name = f"constraints[{number}]"
        if isinstance(constraint, Mapping):
            constraint = _from_dict(constraint, name)
        if isinstance(constraint, Bounds):
            ends = _ends(constraint, len(box.blank), name)
            binding = np.flatnonzero((ends[0] > box.limits[0]) | (ends[1] < box.limits[1]))
            matrices.append((binding[:, None] == np.arange(len(box.blank))).astype(float))
            linear_ends.append(ends[:, binding])
        elif isinstance(constraint, LinearConstraint):
            matrices.append(_matrix(constraint, len(box.blank), name))
            linear_ends.append(_ends(constraint, len(matrices[-1]), name))
        elif isinstance(constraint, NonlinearConstraint):
            if not callable(constraint.fun):
                raise ValueError(f"{name} needs a function as fun; got {constraint.fun!r:.60}")
            functions.append(constraint.fun)
            other_ends.append(_ends(constraint, values_of(constraint.fun, middle).size, name))
        else:
            raise ValueError(
                f"{name} must be a LinearConstraint, NonlinearConstraint, Bounds or dict; got {constraint!r:.60}"
            )
    lower, upper = np.hstack(linear_ends + other_ends)
    return Constraints(box, np.vstack(matrices), functions, lower, upper) if len(lower) else None
