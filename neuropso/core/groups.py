"""Groups of variables: checked, and translated between the user's numbering and the search's."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.objective import BlackBox, Objective


def parse_groups(groups: Any, dimension: int) -> list[Ints]:
    """Index arrays that name each variable exactly once."""
    try:
        parsed = [np.array(sorted(group)) for group in groups]
    except TypeError:
        raise ValueError(
            "groups must be a list of lists of variable indices, such as [[0, 1], [2]]"
        ) from None
    for number, group in enumerate(parsed):
        if group.size == 0 or group.ndim != 1 or group.dtype.kind not in "iu":
            raise ValueError(
                f"groups[{number}] must be a non-empty list of integer indices; got {group.tolist()}"
            )
        if group[0] < 0 or group[-1] >= dimension:
            raise ValueError(f"groups[{number}] has an index outside 0 to {dimension - 1}: {group.tolist()}")
    parsed = [group.astype(np.int64) for group in parsed]
    counts = np.bincount(np.concatenate([np.empty(0, np.int64), *parsed]), minlength=dimension)
    if (counts > 1).any():
        raise ValueError(
            f"groups overlap: variables {np.flatnonzero(counts > 1)[:10].tolist()} appear more than once"
        )
    if (counts == 0).any():
        raise ValueError(
            f"groups are incomplete: variables {np.flatnonzero(counts == 0)[:10].tolist()} are missing"
        )
    return parsed


class Bounded(Protocol):
    """The user's bounds. Equal ones *fix* a variable, and the search leaves it out."""

    @property
    def low(self) -> Floats: ...

    @property
    def high(self) -> Floats: ...


def users_groups(bounds: Bounded, objective: Objective, groups: list[Ints]) -> list[Ints]:
    """From groups of the objective's coordinates. Each fixed variable becomes a group of its own."""
    fixed = np.flatnonzero(bounds.low == bounds.high)
    return [np.sort(objective.box.columns[group]) for group in groups] + list(fixed[:, None])


def component_edges(bounds: Bounded, groups: list[Ints]) -> Ints:
    """Where the components begin and end, once their free variables stand side by side."""
    free = [np.count_nonzero(bounds.low[group] < bounds.high[group]) for group in groups]
    return np.unique(np.cumsum([0, *free]))


class Probed:
    """The objective as a user's decomposition sees it. It answers every row, or raises."""

    def __init__(self, objective: BlackBox) -> None:
        self._objective = objective

    @property
    def dimension(self) -> int:
        return self._objective.dimension

    @property
    def remaining(self) -> int:
        return self._objective.remaining

    @property
    def rounding(self) -> float:
        return self._objective.rounding

    @property
    def integers(self) -> Flags:
        return self._objective.integers

    def __call__(self, points: Floats) -> Floats:
        values = self._objective(points)
        if len(values) < len(points):
            raise ValueError("the decomposition needs more evaluations than the first environment has")
        return values


def found_by(decomposition: Callable[[BlackBox], Any], objective: BlackBox) -> list[Ints]:
    """The groups that a user's function finds."""
    groups = decomposition(Probed(objective))
    try:
        return parse_groups(groups, objective.dimension)
    except ValueError as error:
        raise ValueError(f"the decomposition returned no partition of the variables: {error}") from None
