"""Stored runs, made again from their records.

`make recheck` also runs this file as a script against older commits. It may therefore import only
what every version of the package has had since 0.1.0.
"""

import importlib
import inspect
import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  (loads the BLAS whose threads `results` limits)
from threadpoolctl import threadpool_limits

import neuropso
from neuropso.catalog import configured, describe
from neuropso.core.settings import Settings
from neuropso.method.gmpb import GMPB, Setting
from neuropso.study.fingerprint import fingerprint
from neuropso.study.run import measure


def _built_in(address: str) -> Any:
    """A file may name only what the notebooks define: it never chooses what else is imported."""
    if not re.fullmatch(r"neuropso\.(method|experiments)\.\w+:\w+", address):
        raise LookupError(f"{address} is not part of neuropso")
    module, _, name = address.partition(":")
    try:
        found = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError):
        raise LookupError(f"{address} no longer exists") from None
    if not getattr(found, "__module__", "").startswith("neuropso."):
        raise LookupError(f"{address} is not part of neuropso")
    return found


def revive(description: Any) -> Any:
    """The inverse of `describe`. A setting that is newer than the description takes its default."""
    if isinstance(description, str) and ":" in description:
        return _built_in(description)
    if not isinstance(description, dict):
        return description
    kind = _built_in(str(description.get("class")))
    if not (inspect.isclass(kind) and issubclass(kind, Settings)):
        raise LookupError(f"{description['class']} is not a class of settings")
    settings = {
        name: revive(value) for name, value in description.items() if name not in ("class", "benchmark")
    }
    try:
        return kind(**settings)
    except (TypeError, ValueError) as error:
        raise LookupError(f"its settings no longer apply: {error}") from None


def benchmark_of(record: dict[str, Any]) -> Any:
    if record["setting"] == "competition" and "benchmark" not in record["configuration"]:
        return neuropso.Competition(record["function"], record["seed"], record["environments"])
    departures = record["configuration"].get("benchmark")
    setting = record["setting"] if departures is None else configured(Setting(), departures)
    return GMPB(record["function"], setting, record["seed"], record["environments"])


def made_here(version: dict[str, Any]) -> bool:
    """Whether this code would give these settings this fingerprint."""
    algorithm = revive(version["configuration"])
    return describe(algorithm) == version["configuration"] and fingerprint(algorithm) == version["code"]


def results(record: dict[str, Any]) -> dict[str, Any]:
    """With every digit."""
    with threadpool_limits(1):
        measured = measure(benchmark_of(record), revive(record["configuration"]))
    return {name: measured[name] for name in ("errors", "offline_errors", "evaluations")}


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
