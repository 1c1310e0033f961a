# Generated from notebooks/beyond/14_mechanisms.py by `make sync`. Do not edit.

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.experiments.drifting import BBOB, RIDGED
from neuropso.experiments.other_problems import with_tracker
from neuropso.method.racing_es import RacingES, Team, worthy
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
    "scan": Variant({"scan": 0.0}),
}


def varied(procedure: Callable[..., dict[str, Any]], problem: Any, variant: Variant, seed: int) -> dict[str, Any]:
    """One run of `procedure`, with the variant of racing-es."""
    settings: dict[str, Any] = variant.settings
    with ExitStack() as replaced:
        for name, replacement in variant.replacements.items():
            replaced.enter_context(mock.patch(f"neuropso.method.{name}", replacement))
        return procedure(problem, RacingES(**settings), seed=seed)


def runs() -> list[Run]:
    variants = {part: variant for part, variant in WITHOUT.items() if part != "scan"}
    others = {name: (RIDGED | BBOB)[name] for name in ("ridged 10", "bbob 10", "bbob 16")}
    seeds = range(3)
    measured = partial(varied, measure)
    return [
        *grid(variants, ["F2", "F8"], seeds, environments=30, procedure=measured),
        *grid(WITHOUT, ["f2"], seeds, environments=15, procedure=measured),  # it alone has lines to scan
        *grid(variants, ["f3", "f5"], seeds, environments=15, procedure=measured),
        *grid(variants, others, seeds, procedure=partial(varied, with_tracker)),
    ]
