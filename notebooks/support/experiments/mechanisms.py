# Generated from notebooks/beyond/05_mechanisms.py by `make sync`. Do not edit.

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.experiments.drifting import DeapPeaks, DriftingBBOB, Environment, RidgedPeaks
from neuropso.experiments.forecasts import FIVE
from neuropso.experiments.other_problems import with_tracker
from neuropso.method.beyond.racing_es import RacingES, Team, worthy
from neuropso.study.plan import Run, grid
from neuropso.study.run import measure


def by_size(slope: Floats, bend: Floats) -> tuple[Floats, Floats]:
    return slope, bend


def full_trust(climber: Any) -> float:
    return 1.0


def everyone(entries: list[Any], share: float) -> list[Any]:
    return entries


def no_roll_call(teams: list[Team], search: Any) -> int:
    for team in teams:
        for racer in team.racers:
            racer.promise = np.inf
    return 0


def new_leader_only(team: Team) -> list[Any]:
    return [team.leader]


def no_own_promise(racer: Any, radius: float) -> float:
    return 0.0


def anywhere(team: Team, search: Any) -> Any:
    return search.rng.uniform(-EDGE, EDGE, team.d)


def full_size(spent: int, share: float, objective: Any) -> int:
    return int(share * objective.budget / objective.dimension)


@dataclass(frozen=True)
class Variant:
    settings: dict[str, float] = field(default_factory=dict)
    replacements: dict[str, Callable[..., Any]] = field(default_factory=dict)  # by name, within neuropso.method


WITHOUT = {
    "nothing": Variant(),
    "votes": Variant({}, {"climber.votes": by_size}),
    "retreat": Variant({"retreat": 0.0}),
    "shape": Variant({"shape_rate": 0.0}),
    "distrust": Variant({}, {"climber.trust": full_trust, "racing_es.trust": full_trust}),
    "shape memory": Variant({"shape_memory": 0.0}),
    "racing": Variant({"optimism": 1e9}, {"racing_es.front_runners": everyone}),
    "leaders first": Variant({}, {"racing_es.front_runners": worthy}),
    "turning back": Variant({"turn_back": 0.0}),
    "caution": Variant({"caution": 1.0}),
    "carry": Variant({"carry": 0.0}),
    "roll call": Variant({}, {"racing_es.call_the_roll": no_roll_call}),
    "old leader": Variant({}, {"racing_es.favourites": new_leader_only}),
    "own promise": Variant({}, {"racing_es.own_promise": no_own_promise}),
    "first start": Variant({}, {"racing_es.starting_point": anywhere}),
    "scan": Variant({"scan": 0.0}),
    "coarse scans": Variant({}, {"racing_es.scan_size": full_size}),
    "forecast": Variant({"most_doubt": 0.0}),
    "following": Variant({"follow": 0.0}),
}


def varied(procedure: Callable[..., dict[str, Any]], problem: Any, variant: Variant, seed: int) -> dict[str, Any]:
    """One run of `procedure`, with the variant of racing-es."""
    settings: dict[str, Any] = variant.settings
    with ExitStack() as replaced:
        for name, replacement in variant.replacements.items():
            replaced.enter_context(mock.patch(f"neuropso.method.beyond.{name}", replacement))
        return procedure(problem, RacingES(**settings), seed=seed)


class Cliff:
    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.bounds = np.tile((-5.0, 5.0), (10, 1))
        self.budget = 1500

    def __iter__(self) -> Iterator[Environment]:
        rng = np.random.default_rng(self.seed)
        center = rng.uniform(-2, 2, 10)
        for _ in range(5):
            center = center + 0.1 * rng.standard_normal(10)
            yield Environment(partial(penalized, center), -0.9)  # 0.3 below the centre in each variable


def penalized(center: Floats, rows: Floats) -> Floats:
    y = rows - center
    return np.asarray(-(y**2).sum(axis=1) - 1000 * np.maximum(y.sum(axis=1) + 3, 0))


SPECIAL = ("scan", "coarse scans", "forecast", "following")


def on(problems: Any, parts: list[str], environments: int | None, run: Any = measure) -> list[Run]:
    variants = {part: WITHOUT[part] for part in ["nothing", *parts]}
    return grid(variants, problems, range(15), environments, procedure=partial(varied, run))


def runs() -> list[Run]:
    general = [part for part in WITHOUT if part not in ("nothing", *SPECIAL)]
    others = {
        "ridged 10": partial(RidgedPeaks, 10, environments=8),
        "bbob 11": partial(DriftingBBOB, [11]),
        "bbob 16": partial(DriftingBBOB, [16], environments=6),
    }
    large = {"sum 1+9+11+13": partial(DriftingBBOB, [1, 9, 11, 13], environments=6)}
    return [
        *on(["cec8"], general, 30),
        *on(["f3"], general, 5),
        *on(["f5"], general, 7),
        *on(others, general, None, with_tracker),
        *on(["f10"], ["carry", "own promise"], 14),  # explorers stall in a large group
        *on({"deap": DeapPeaks}, ["caution"], None, with_tracker),  # narrow cones
        *on(large, ["leaders first"], None, with_tracker),  # a steep group beside gentle ones
        *on({"cliff": Cliff}, ["votes"], None, with_tracker),
        *on(["f4"], ["scan", "coarse scans"], 6),
        *on({"five circles": FIVE["five circles"]}, ["forecast", "following"], None),
    ]
