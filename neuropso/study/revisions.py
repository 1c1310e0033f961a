"""Which version of neuropso's own code is behind a run. docs/experiments.md gives the rule.

Our code declares when its results change, by the revision numbers in revisions.toml. Those numbers can be
trusted only for the code that `make recheck` last confirmed, so that file also holds this code's hash.
"""

import ast
import hashlib
import json
import re
import tomllib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from neuropso.catalog import ALGORITHMS, describe, resolve
from neuropso.checkout import PACKAGE, SUPPORT
from neuropso.study.store import Record, is_own

FILE = PACKAGE / "revisions.toml"
BEHIND_RESULTS = [
    "core/**/*.py",
    "method/**/*.py",
    "tracking/**/*.py",
    "catalog.py",
    "tracker.py",
    "study/grid.py",
    "study/run.py",
]
BEHIND_SIDE_STUDIES = {
    "neuropso.analysis": PACKAGE / "analysis",
    "neuropso.experiments": SUPPORT / "experiments",
}


def _is_prose(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def syntax(node: Any) -> Any:
    """A syntax tree as nested lists. Unlike `ast.dump`, it is the same in every Python version."""
    if isinstance(node, list):
        return [syntax(item) for item in node if not _is_prose(item)]
    if not isinstance(node, ast.AST):
        return repr(node)
    if isinstance(node, ast.Constant):
        return repr(node.value)
    kept = [
        [name, syntax(value)]
        for name, value in ast.iter_fields(node)
        if name not in ("annotation", "returns") and value
    ]
    return [type(node).__name__, *kept]


def meaning(source: str | bytes) -> str:
    """The source without its comments, docstrings, annotations and layout."""
    return repr(syntax(ast.parse(source).body))


def short_hash(texts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()[:12]


def _hash_of_files(paths: Iterable[Path]) -> str:
    modules = [path for path in paths if path.stem.isidentifier()]  # not JupyterLab's checkpoints
    return short_hash(sorted(path.name + meaning(path.read_bytes()) for path in modules))


@cache
def package_hash() -> str:
    """Of all the package's code that can affect a result. It is read once, as Python imports it once."""
    return _hash_of_files(path for pattern in BEHIND_RESULTS for path in PACKAGE.glob(pattern))


@cache
def side_studies_hash() -> str:
    """Kept apart from `package_hash`, because an installed wheel has no side studies."""
    return _hash_of_files(path for folder in BEHIND_SIDE_STUDIES.values() for path in folder.glob("*.py"))


@cache
def declared() -> dict[str, Any]:
    try:
        return tomllib.loads(FILE.read_text("utf-8-sig"))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{FILE} is damaged: {error}") from None


def revision(name: str) -> int:
    """Of an algorithm, a benchmark or a side study. One that the file does not list yet is at 1."""
    return int(declared()["revisions"].get(name, 1))


def released() -> list[str]:
    """The hashes under which release 9941927 stored its runs. Each stands for revision 1 of all that it used."""
    return list(declared()["released"]["revision_1"])


def is_edited(side_studies: bool = False) -> bool:
    """Whether the code differs from the one that `make recheck` last confirmed."""
    confirmed = declared()["confirmed"]
    if side_studies and side_studies_hash() != confirmed["side_studies"]:
        return True
    return bool(package_hash() != confirmed["package"])


@cache
def _built_in_algorithms() -> dict[str, Record]:
    return {name: describe(resolve(name)) for name in ALGORITHMS}


def _algorithms_in(configuration: Record) -> list[str]:
    """The built-in algorithm that these settings vary. CTR and TMMO are settings of Neuro-PSO's class."""
    differences = {
        name: sum(configuration.get(setting) != value for setting, value in usual.items())
        for name, usual in _built_in_algorithms().items()
        if usual["class"] == configuration.get("class")
    }
    return [name for name, count in differences.items() if count == min(differences.values())]


def _addresses(description: Any) -> set[str]:
    return set(re.findall(r'"([\w.]+:[^"]+)"', json.dumps(description)))


@cache
def _usual_addresses() -> set[str]:
    return _addresses(_built_in_algorithms())


def _parts_of(key: Record, study: str | None) -> list[str]:
    """The names of the revisions that a run depends on. A side study's revision covers its own benchmarks."""
    names = _algorithms_in(key["configuration"])
    if "benchmark" not in key:
        names.append("competition" if key["setting"] == "competition" else "gmpb")
    if study:
        names += [*declared()["built_on"].get(study, []), study]
    return names


def stamp(key: Record, own_code: str, study: str | None) -> Record:
    """The fields that say which code is behind the run with this key.

    Revisions describe the built-in algorithms on the built-in benchmarks, and the side studies. Any other run
    may use code that `make recheck` never tries, so it is known by the hash of its code alone.
    """
    addresses = _addresses(key)
    uses_side_studies = bool(study) or any(name.startswith(tuple(BEHIND_SIDE_STUDIES)) for name in addresses)
    others = [own_code, side_studies_hash() if uses_side_studies else ""]
    fields: Record = {"code": short_hash([package_hash(), *others]) if any(others) else package_hash()}
    is_built_in = not is_own(key) and addresses <= _usual_addresses()
    if own_code or not (is_built_in or study):
        return fields
    fields["revisions"] = {name: revision(name) for name in _parts_of(key, study)}
    if is_edited(side_studies=bool(study)):
        fields["edited"] = True
    return fields
