"""Perform some runs with whichever version of the package Python finds first. `two_versions.py` starts this.

It has to work with older versions too, so it uses only what they all offer.
"""

import json
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import neuropso
from neuropso.study import store
from neuropso.study.plan import grid
from neuropso.study.results import planned
from neuropso.study.suite import perform


@cache
def _plan(study: str) -> dict[tuple[Any, ...], Any]:
    return {store.parameters(vars(run)): run for run in planned(study)}


def run_of(trial: dict[str, Any]) -> Any:
    """A trial names a run by its parameters, and by its `study` if it has one. `cut_to` shortens that run."""
    if "study" not in trial:
        names = [trial["algorithm"]], [trial["function"]], [trial["seed"]]
        return grid(*names, trial["environments"], trial["setting"])[0]
    run = _plan(trial["study"])[store.parameters(trial)]
    return replace(run, environments=trial.get("cut_to", run.environments))


def _perform(trial: dict[str, Any]) -> Any:
    run = run_of(trial)
    for name, value in trial.get("constants", {}).items():  # which make a side study's runs shorter
        setattr(sys.modules[f"neuropso.experiments.{trial['study']}"], name, value)
    return perform(run)


def main(root: str, trials: str, outcomes: str) -> None:
    if not Path(neuropso.__file__).resolve().is_relative_to(Path(root).resolve()):
        sys.exit(f"neuropso was imported from {neuropso.__file__}, not from {root}")
    with open(outcomes, "w", encoding="utf-8", buffering=1) as file:
        for trial in json.loads(Path(trials).read_text("utf-8")):
            outcome: Any
            try:
                outcome = _perform(trial)
            except Exception as error:
                outcome = f"{type(error).__name__}: {error}"
            print(json.dumps(outcome), file=file)


if __name__ == "__main__":
    main(*sys.argv[1:])
