# Generated from notebooks/02_dg2.py by `make sync`. Do not edit.

import numpy as np

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.objective import BlackBox
from neuropso.method.details.probing import Probing, even_if_failed, from_the_corner, magnitudes


@even_if_failed
def interaction(f: Floats) -> Floats:
    """Λ for each column (f₁, f₂, f₃, f₄)."""
    f1, f2, f3, f4 = f
    return np.abs((f2 - f1) - (f4 - f3))


def dg2_cost(d: int) -> int:
    return (d * d + d + 2) // 2


def probe(objective: BlackBox, base: Floats, moved: Floats, which: Ints) -> Floats:
    """The value at `base` with the variables in each row of `which` moved."""
    values = []
    for batch in np.array_split(which, 1 + which.size * len(base) // 2**18):  # bounds the memory
        points = np.tile(base, (len(batch), 1))
        np.put_along_axis(points, batch, moved[batch], axis=1)
        values.append(objective(points))
    return np.concatenate(values)


def probe_pairs(objective: BlackBox, base: Floats, moved: Floats) -> Floats:
    """f₁ to f₄ as rows, with a column for each pair a < b."""
    a, b = np.triu_indices(len(base), 1)
    none = objective(base[None])
    one = probe(objective, base, moved, np.arange(len(base))[:, None])
    both = probe(objective, base, moved, np.column_stack([a, b]))
    return np.array([np.repeat(none, len(both)), one[a], one[b], both])


def gamma(n: float) -> float:
    return n * 2.0**-53 / (1 - n * 2.0**-53)


def published_thresholds(f: Floats, d: int) -> Floats:
    """DG2's threshold for each pair."""
    strength = interaction(f)
    size = magnitudes(f)  # |f|
    e_inf = gamma(2) * np.maximum(size[0] + size[3], size[1] + size[2])
    e_sup = gamma(np.sqrt(d)) * size.max(axis=0)
    separable = strength <= e_inf
    interacting = ~separable & (strength >= e_sup)
    share = interacting.sum() / max(1, separable.sum() + interacting.sum())
    return np.where(separable | interacting, e_inf, (1 - share) * e_inf + share * e_sup)


def connected(links: Flags) -> list[Ints]:
    """The connected components of a symmetric matrix."""
    groups: list[Ints] = []
    unseen = np.ones(len(links), bool)
    while unseen.any():
        group = np.arange(len(links)) == unseen.argmax()
        frontier = group
        while frontier.any():
            frontier = links[frontier].any(axis=0) & ~group
            group = group | frontier
        groups.append(np.flatnonzero(group))
        unseen &= ~group
    return groups


def dg2(objective: BlackBox, probing: Probing | None = None, floor: bool = True) -> list[Ints]:
    """Groups of interacting variables. With `floor=False` the thresholds are as published."""
    d = objective.dimension
    probing = probing or from_the_corner(d)
    f = probe_pairs(objective, probing.base, probing.moved)
    thresholds = published_thresholds(f, d)
    if floor:
        thresholds = np.maximum(thresholds, probing.floor(objective, f))
    links = np.zeros((d, d), bool)
    links[np.triu_indices(d, 1)] = interaction(f) > thresholds
    return connected(links | links.T)
