"""racing-es with one mechanism taken out at a time. Writes runs/mechanisms.csv for Beyond 3; it resumes."""

import argparse
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from other_problems import CHECKOUT, errors, fill, problem

from neuropso import GMPB, Competition
from neuropso.method.racing_es import RacingES, Team, worthy
from neuropso.study.run import measure

PROBLEMS = ["F2", "F8", "f2", "f3", "f5", "ridged 10", "bbob 10", "bbob 16"]


def everyone_looks(teams: list[Team], search: Any) -> int:
    for team in teams:
        for racer in team.racers:
            racer.promise = np.inf
    return 0


class Variant(NamedTuple):
    settings: dict[str, Any] = {}
    patches: dict[str, Callable[..., Any]] = {}  # for mechanisms that have no setting


WITHOUT = {
    "nothing": Variant(),
    "votes": Variant(patches={"climber.votes": lambda slope, bend: (slope, bend)}),
    "retreat": Variant({"retreat": 0.0}),
    "shape": Variant({"shape_rate": 0.0}),
    "distrust": Variant(patches={"climber.trust": lambda _: 1.0, "racing_es.trust": lambda _: 1.0}),
    "shape memory": Variant({"shape_memory": 0.0}),
    "racing": Variant({"optimism": 1e9}, {"racing_es.front_runners": lambda entries, share: entries}),
    "leaders first": Variant(patches={"racing_es.front_runners": worthy}),
    "turning back": Variant({"turn_back": 0.0}),
    "caution": Variant({"caution": 1.0}),
    "carry": Variant({"carry": 0.0}),
    "roll call": Variant(patches={"racing_es.call_the_roll": everyone_looks}),
    "scan": Variant({"scan": 0.0}),
}


def patched(patches: dict[str, Callable[..., Any]]) -> ExitStack:
    stack = ExitStack()
    for name, replacement in patches.items():
        stack.enter_context(mock.patch(f"neuropso.method.{name}", replacement))
    return stack


def error(name: str, without: str, seed: int) -> dict[str, float]:
    """The error that each problem is judged by: offline for the competition and the ridges, else final."""
    algorithm = RacingES(**WITHOUT[without].settings)
    with patched(WITHOUT[without].patches):
        if name.startswith("F"):
            found = measure(Competition(name, seed, environments=30), algorithm)
        elif name.startswith("f"):
            found = measure(GMPB(name, seed=seed, environments=15), algorithm)
        else:
            found = errors(problem(name, seed), algorithm)
    return {"error": found["offline_error" if name.startswith(("F", "ridged")) else "error"]}


def applies(without: str, name: str) -> bool:
    return without != "scan" or name == "f2"  # the others have no separable variable


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(parser.parse_args().seeds)
    keys = [(name, off, seed) for seed in seeds for off in WITHOUT for name in PROBLEMS if applies(off, name)]
    fill(CHECKOUT / "runs" / "mechanisms.csv", keys, error)
