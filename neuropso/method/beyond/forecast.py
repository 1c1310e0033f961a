# Generated from notebooks/beyond/02_forecast.py by `make sync`. Do not edit.

from dataclasses import dataclass

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.method.swarms import distance


def next_place(places: Floats) -> Floats:
    """The forecast from two or more positions, a row each, the oldest first."""
    moves = np.diff(places, axis=0)
    if len(moves) < 3:
        return places[-1] + moves[-1]
    earlier = np.column_stack([moves[1:-1].ravel(), moves[:-2].ravel()])
    (a, b), *_ = np.linalg.lstsq(earlier, moves[2:].ravel(), rcond=0.01)
    return places[-1] + a * moves[-1] + b * moves[-2]


PLACES_KEPT = 5


@dataclass
class Trail:
    """The trajectory of one evolution strategy, and the forecast made from it."""

    places: Floats  # [environment, coordinate]: the best point at the end of each, the oldest first
    forecast: Floats | None = None  # of the next position
    doubt: float = 1.0  # the running mean of the relative prediction error


def extended(trail: Trail | None, place: Floats) -> Trail:
    """The trajectory once an environment has ended at this position."""
    if trail is None or distance(place, trail.places[-1]) == 0:
        return Trail(place[None].copy())
    doubt = trail.doubt
    if trail.forecast is not None:
        miss = min(1.0, distance(place, trail.forecast) / distance(place, trail.places[-1]))
        doubt = (doubt + miss) / 2
    places = np.vstack([trail.places, place])[-PLACES_KEPT:]
    return Trail(places, next_place(places).clip(-EDGE, EDGE), doubt)
