# Generated from notebooks/beyond/02_forecast.py by `make sync`. Do not edit.

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np
import pandas as pd
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.experiments.prediction import CONE
from neuropso.method.gmpb import GMPB, Setting, directions
from neuropso.method.neuro_pso import NeuroPSO
from neuropso.method.beyond.racing_es import RacingES
from neuropso.analysis.statistics import paired_table
from neuropso.study.plan import Run, grid


def cones(peaks: int, d: int, shift: float, movement: str, seed: int) -> GMPB:
    return GMPB([d], replace(CONE, peaks=(peaks, peaks), shift=(shift, shift), movement=movement), seed)


ONE = {
    f"{movement}, d = {d}, shift {shift}": partial(cones, 1, d, shift, movement)
    for movement in ("line", "circle")
    for d, shift in [(5, 3.0), (10, 1.5), (30, 0.5)]
}
FIVE = {f"five {movement}s": partial(cones, 5, 8, 1.5, movement) for movement in ("line", "circle")}
RANDOM = {"one at random": partial(cones, 1, 10, 1.5, "wander"), "five at random": partial(cones, 5, 8, 1.5, "wander")}


SURPRISE = 12


def surprising(kind: str, centers: Floats, shift: Floats, setting: Setting, rng: Generator) -> Iterator[Floats]:
    move = shift * directions(centers.shape, rng)
    jump = 10 * shift * directions(centers.shape, rng)
    last = SURPRISE - 1
    for t in count():
        if kind == "turns round":
            yield (last - abs(t - last)) * move
        elif kind == "stops":
            yield min(t, last) * move
        else:
            yield t * move + (t > last) * jump


def surprised(kind: str, seed: int) -> GMPB:
    return GMPB([10], replace(CONE, movement=partial(surprising, kind)), seed, environments=20)


SURPRISES = {kind: partial(surprised, kind) for kind in ("turns round", "stops", "jumps")}


def runs() -> list[Run]:
    ours = {"racing-es": RacingES(decomposition="none"), "no forecast": RacingES(decomposition="none", most_doubt=0)}
    rival = {"neuro-pso": NeuroPSO(decomposition="none", walls="mirror")}
    return [*grid(ours | rival, ONE | FIVE | RANDOM, range(15)), *grid(ours, SURPRISES, range(15))]


def over_rivals(runs: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A row per rival and problem. `measure` is "errors" or "offline_errors"."""
    steady = runs[~runs.function.isin(SURPRISES)]
    late = [np.mean(errors[10:]) for errors in steady[measure]]
    return paired_table(steady.assign(error=late), "racing-es", ["no forecast", "neuro-pso"]).droplevel("setting")
