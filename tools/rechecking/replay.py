"""Stored runs, made again. `make recheck` runs this script on today's package and on those of older commits.

It may therefore import, at the top, only what every version of the package has had since 0.1.0.
"""

import json
import runpy
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  (loads the BLAS whose threads `results` limits)
from threadpoolctl import threadpool_limits

import neuropso
from neuropso.catalog import configured, describe
from neuropso.method.gmpb import GMPB, Setting
from neuropso.study import store
from neuropso.study.fingerprint import fingerprint
from neuropso.study.run import measure

revive = runpy.run_path(str(Path(__file__).parents[2] / "neuropso" / "study" / "revive.py"))["revive"]
UNSTEADY = ("seconds", "megabytes")  # a measurement whose name ends so differs from one repeat to the next


@cache
def _plan(study: str) -> dict[tuple[Any, ...], Any]:
    from neuropso.study.results import planned

    return {store.parameters(vars(run)): run for run in planned(study)}


def _benchmark(record: dict[str, Any]) -> Any:
    if record["setting"] == "competition" and "benchmark" not in record["configuration"]:
        return neuropso.Competition(record["function"], record["seed"], record["environments"])
    departures = record["configuration"].get("benchmark")
    setting = record["setting"] if departures is None else configured(Setting(), departures)
    return GMPB(record["function"], setting, record["seed"], record["environments"])


def made_here(record: dict[str, Any]) -> bool:
    """Whether this code gives the run this fingerprint. A record that names its `study` is looked up there."""
    if "study" in record:
        return store.identity(_plan(record["study"])[store.parameters(record)].key()) == store.identity(
            record
        )
    algorithm = revive(record["configuration"])
    settings = {name: value for name, value in record["configuration"].items() if name != "benchmark"}
    return describe(algorithm) == settings and fingerprint(algorithm) == record["code"]


def results(record: dict[str, Any]) -> dict[str, Any]:
    """With every digit."""
    with threadpool_limits(1):
        if "study" not in record:
            measured = measure(_benchmark(record), revive(record["configuration"]))
            return {name: measured[name] for name in ("errors", "offline_errors", "evaluations")}
        from neuropso.study.suite import perform

        measured = perform(_plan(record["study"])[store.parameters(record)])
    return {
        name: value
        for name, value in measured.items()
        if not name.endswith(UNSTEADY) and name not in store.MACHINE
    }


def _answers(question: str, subjects: list[dict[str, Any]]) -> Iterator[Any]:
    answer = made_here if question == "made_here" else results
    for subject in subjects:
        try:
            yield answer(subject)
        except Exception as error:
            yield f"{type(error).__name__}: {error}"


def main(root: str, question: str, subjects: str, answers: str) -> None:
    if not Path(neuropso.__file__).resolve().is_relative_to(Path(root).resolve()):
        sys.exit(f"neuropso was imported from {neuropso.__file__}, not from {root}")
    with open(answers, "w", encoding="utf-8", buffering=1) as file:
        for answer in _answers(question, json.loads(Path(subjects).read_text("utf-8"))):
            print(json.dumps(answer), file=file)


if __name__ == "__main__":
    main(*sys.argv[1:])
