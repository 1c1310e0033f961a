# Generated from notebooks/beyond/09_prices_and_exchange.py by `make sync`. Do not edit.

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.method.beyond.constraint_model import Constraints
from neuropso.core.objective import Objective, Paused
from neuropso.core.pieces import is_flat, unflattened
from neuropso.method.details.search import Search
from neuropso.method.beyond.constraint_handling import repair


def shared_constraints(constraints: Constraints, groups: list[Ints]) -> Flags:
    touched = [constraints.support[:, group].any(axis=1) for group in groups]
    shared = np.sum(touched, axis=0) > 1
    for k in np.flatnonzero(constraints.whole_equalities):  # with unequal weights, repair mostly fails
        shared[k] |= np.ptp(abs(constraints.matrix[k, constraints.support[k]])) > 0
    return shared


@dataclass
class Market:
    """One call's problem, and the prices of its constraints. Local constraints have the price 0."""

    objective: Objective
    constraints: Constraints
    shared: Flags
    prices: Floats
    spread: float  # about how much the objective varies in the box

    @property
    def priced(self) -> Flags:
        """A constraint that only says yes or no has no unit to charge for."""
        return self.shared & ~self.constraints.stepped

    def profit(self, rows: Floats) -> Floats:
        low, high = self.objective.box.limits
        repaired = rows if self.shared.all() else repair(self.constraints, rows, ~self.shared)
        used = self.constraints(repaired)
        values = self.objective.evaluate_rows(repaired)
        if len(values) < len(rows):  # watching for changes has used the rest
            raise Paused
        length = (((repaired - rows) / np.where(high > low, high - low, 1)) ** 2).sum(axis=1)
        unrepaired = (self.constraints.excess(used) / self.constraints.size)[:, ~self.shared].sum(axis=1)
        charge = used[:, self.priced] @ self.prices[self.priced]
        return values - charge - self.spread * (length + 10 * (unrepaired > 0) + 100 * unrepaired)


class Menu(NamedTuple):
    pieces: Floats  # [piece, coordinate]
    worth: Floats  # [piece]
    use: Floats  # [piece, constraint]

    def profits(self, prices: Floats) -> Floats:
        return self.worth - self.use @ prices


@dataclass
class NotingSearch(Search):
    """A `Search` that records every subcomponent solution that it scores."""

    notes: list[tuple[int, Floats, Floats]] = field(default_factory=list)

    def score(self, owners: Any, pieces: Any) -> Any:
        scores = super().score(owners, pieces)
        listed = scores
        if is_flat(pieces):
            owners, pieces = unflattened(list(owners), pieces, self.context.edges, len(scores))
            listed = np.split(scores, np.cumsum([len(rows) for rows in pieces], dtype=int))
        for c, rows, row_scores in zip(owners, pieces, listed):
            self.notes.append((c, np.array(rows, float, ndmin=2)[: len(row_scores)], row_scores.copy()))
        return scores

    def note_the_context(self) -> None:
        pieces = np.split(self.context.x, self.context.edges[1:-1])
        for c, level in enumerate(self.context.levels):
            self.notes.append((c, pieces[c][None], np.array([level])))


def extend_menus(menus: list[Menu], search: NotingSearch, market: Market, reference: Floats) -> list[Menu]:
    """Add a round's notes to the earlier menus. Its first and last notes are of the context vector."""
    box, edges = market.objective.box, search.context.edges
    by_component: list[list[tuple[Floats, Floats]]] = [[] for _ in edges[1:]]
    for c, rows, scores in search.notes:
        by_component[c].append((rows, scores))
    at_reference = market.constraints(box.in_units(reference[None]))
    extended = []
    for c, notes in enumerate(by_component):
        pieces, scores = map(np.concatenate, zip(*notes))
        points = np.tile(reference, (len(pieces), 1))
        points[:, edges[c] : edges[c + 1]] = pieces
        use = np.where(market.priced, market.constraints(box.in_units(points)) - at_reference, 0.0)
        worth = scores + use @ market.prices
        worth -= worth[-1]
        menu = Menu(pieces, worth, use)
        if menus:  # its worths are relative to this round's first piece
            earlier = menus[c]._replace(worth=menus[c].worth + worth[0])
            menu = Menu(*map(np.concatenate, zip(earlier, menu)))
        usable = (abs(menu.worth) < 1e4 * market.spread) & np.isfinite(menu.use).all(axis=1)  # no failures
        extended.append(Menu(*(array[usable] for array in menu)))
    return extended


def best_mix(
    menus: list[Menu], lower: Floats, upper: Floats, market: Market
) -> tuple[list[Floats], Floats] | None:
    """The weights for each menu, and the prices. `lower` and `upper` bound the total use."""
    from scipy import optimize, sparse

    size, m = market.constraints.size, len(lower)
    sizes = [len(menu.worth) for menu in menus]
    one_each = sparse.block_diag([sparse.coo_array(np.ones((1, count))) for count in sizes])
    use = np.vstack([menu.use for menu in menus]).T / size[:, None]
    identity = np.eye(m)
    result = optimize.linprog(  # the unknowns: weights, total use, and shortfalls either way
        np.concatenate([*(-menu.worth / market.spread for menu in menus), np.zeros(m), np.full(2 * m, 1e3)]),
        A_eq=sparse.block_array([[use, np.hstack([-identity, identity, -identity])], [one_each, None]]),
        b_eq=np.append(np.zeros(m), np.ones(len(menus))),
        bounds=[(0, None)] * sum(sizes) + list(zip(lower / size, upper / size)) + [(0, None)] * (2 * m),
    )
    if not result.success:
        return None
    return np.split(result.x, np.cumsum(sizes))[:-1], -result.eqlin.marginals[:m] * market.spread / size


def clear_market(menus: list[Menu], market: Market, reference: Floats) -> Floats | None:
    """Set the prices. Return the mixed point, in the cube."""
    constraints = market.constraints
    at_reference = constraints(market.objective.box.in_units(reference[None]))[0]
    lower = np.where(market.priced, constraints.lower - at_reference, -np.inf)
    upper = np.where(market.priced, constraints.upper - at_reference, np.inf)
    if not all(len(menu.worth) for menu in menus) or np.isnan([lower, upper]).any():
        return None
    chosen = [{menu.worth.argmax(), *menu.use.argmin(axis=0), *menu.use.argmax(axis=0)} for menu in menus]
    for _ in range(30):
        short = [Menu(*(array[sorted(rows)] for array in menu)) for menu, rows in zip(menus, chosen)]
        mix = best_mix(short, lower, upper, market)
        if mix is None:
            return None
        weights, market.prices = mix
        favourites = [menu.profits(market.prices).argmax() for menu in menus]
        if all(favourite in rows for favourite, rows in zip(favourites, chosen)):
            break
        chosen = [rows | {favourite} for favourite, rows in zip(favourites, chosen)]
    return np.concatenate([weight @ menu.pieces for weight, menu in zip(weights, short)])
