"""A hash of the code behind a run. docs/experiments.md gives the rule."""

import hashlib
import inspect
import json
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from neuropso.catalog import code_in, describe, imported, resolve
from neuropso.study.modules import (
    Source,
    in_package,
    is_local,
    locate,
    reach,
)
from neuropso.study.pickling import pickled
from neuropso.study.revisions import meaning, package_hash, short_hash


class Recipe(NamedTuple):
    """All the code and values of a run, but for its seed and the name of a built-in benchmark."""

    method: Any
    problem: Callable[[int], Any] | None = None
    procedure: Callable[..., Mapping[str, Any]] | None = None


class Parcel(NamedTuple):
    """A recipe as it was when its fingerprint was taken. Workers run this, and nothing later."""

    fingerprint: str
    recipe: bytes
    local: dict[str, Source]  # the researcher's files
    package_hash: str


class Sighting(NamedTuple):
    """One of the researcher's modules, when we first saw it loaded."""

    spec: Any  # a reload replaces it
    meaning: str
    loaded_with: frozenset[str]  # the modules that we loaded in the same import; empty if we did not load it


_sightings: dict[str, Sighting] = {}
_first_digests: dict[str, str] = {}  # of each algorithm that was asked for by name


def _meaning_of(source: Source) -> str:
    """Of other people's code. Its order counts, since it may bind a name twice."""
    if source.is_python:
        return meaning(source.content)
    return hashlib.sha256(source.content).hexdigest()


def _source(name: str) -> Source | None:
    path = locate(name)
    return Source(path, path.read_bytes()) if path and path.is_file() else None


def _local_source(name: str) -> Source | None:
    return _source(name) if is_local(name) else None


def _installed_sources(modules: set[str]) -> dict[str, Source]:
    """The files behind these installed modules, as far as their own packages go."""
    packages = {name.partition(".")[0] for name in modules} - {"neuropso", *sys.stdlib_module_names}
    return reach(modules, lambda name: _source(name) if name.partition(".")[0] in packages else None)


def _sighting(name: str, source: Source, loaded_with: frozenset[str] = frozenset()) -> Sighting:
    spec = sys.modules[name].__spec__
    if name not in _sightings or _sightings[name].spec is not spec:
        _sightings[name] = Sighting(spec, _meaning_of(source), loaded_with)
    return _sightings[name]


@contextmanager
def _watching_imports() -> Iterator[None]:
    """Note the text of each local module that is imported meanwhile."""
    before = set(sys.modules)
    setting = sys.dont_write_bytecode
    sys.dont_write_bytecode = True  # Python trusts bytecode after an edit of equal size in the same second
    try:
        yield
    finally:
        sys.dont_write_bytecode = setting
    new = frozenset(filter(is_local, sys.modules.keys() - before))
    for name in new:
        source = _source(name)
        if source:
            _sighting(name, source, new)


def _local_sources(roots: set[str]) -> tuple[dict[str, Source], bool]:
    """The researcher's files behind these modules, and whether Python is known to hold that very text."""
    companions = [other for name in roots & _sightings.keys() for other in _sightings[name].loaded_with]
    sources = reach([*roots, *companions], _local_source)
    known = True
    for name in sorted(sources.keys() & sys.modules.keys()):
        sighting = _sighting(name, sources[name])
        if sighting.meaning != _meaning_of(sources[name]):
            raise ValueError(
                f"{sources[name].path} was edited after Python loaded it; restart Python, or reload {name}"
            )
        known = known and bool(sighting.loaded_with)
    return sources, known


def _is_built_in(code: Any) -> bool:
    """A closure or a bound method is not: it holds values that no file shows."""
    return (
        in_package(code.__module__ or "")
        and "<locals>" not in code.__qualname__
        and not inspect.ismethod(code)
    )


def _is_plain(value: Any) -> bool:
    """Whether `describe` says all about it."""
    try:
        json.dumps(describe(value))
    except (TypeError, RecursionError):
        return False
    return True


def described(value: Any) -> Any:
    """As JSON data. A value that has no such form appears by its class, and counts in the fingerprint."""
    try:
        return json.loads(json.dumps(describe(value), default=lambda other: type(other).__qualname__))
    except (TypeError, RecursionError):
        return type(value).__qualname__


def pack(recipe: Recipe, request: str | None = None, named: Collection[str] = ()) -> Parcel:
    """`request` is the text that asked for the recipe, if text did, and `named` the modules in it."""
    contents = tuple(recipe)
    parts = list(code_in(contents))
    homes = {code.__module__ or "" for code in parts}
    with_others = " with its benchmark and procedure" if recipe.problem or recipe.procedure else ""
    sent = pickled(contents, type(recipe.method).__name__ + with_others)
    all_named = not sent.has_code and all(map(_is_built_in, parts))
    if all_named and _is_plain(contents):
        return Parcel("", sent.content, {}, package_hash())

    roots = {*homes, *sent.modules, *named}
    local, known = _local_sources(roots)
    foreign = local | _installed_sources({*homes, *named} - local.keys())
    texts = [name + _meaning_of(source) for name, source in foreign.items()]

    # Files say all about an algorithm that we imported from them, as long as nobody has changed it since.
    if request is not None:
        _first_digests.setdefault(request, sent.digest)
    untouched = request is not None and _first_digests[request] == sent.digest
    if not (known and untouched) or "__main__" in roots:
        texts.append(sent.digest)
    return Parcel(short_hash(texts), sent.content, local, package_hash())


def _named_modules(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        for item in value.values():
            yield from _named_modules(item)
    elif isinstance(value, str) and ":" in value:
        yield value.partition(":")[0]


def load(
    given: Any, settings: Mapping[str, Any] | None = None, problem: Any = None, procedure: Any = None
) -> tuple[Recipe, Parcel]:
    """The recipe and its parcel. A procedure may take any value for an algorithm; others are resolved."""
    asked = {"algorithm": given, "settings": settings, "problem": problem, "procedure": procedure}
    with _watching_imports():
        method = given if procedure and not isinstance(given, str) else resolve(given, settings)
        recipe = Recipe(method, imported(problem) if isinstance(problem, str) else problem, procedure)
    try:
        request = json.dumps(asked)
    except TypeError:  # something was given as an object
        request = None
    return recipe, pack(recipe, request, set(_named_modules(asked)))


def fingerprint(algorithm: Any) -> str:
    return pack(Recipe(algorithm)).fingerprint
