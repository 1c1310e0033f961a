"""Packing a run's code and values, and unpacking them in a worker. docs/experiments.md gives the rules."""

import inspect
import io
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from neuropso.catalog import STARTED, is_plain, packages_behind
from neuropso.study import reading
from neuropso.study.fingerprint import CodeReach
from neuropso.study.modules import COPIES, Source
from neuropso.study.pickling import (
    ATOMS,
    Addresses,
    AddressUnpickler,
    CachedFunction,
    as_imported,
    dumps,
    look_up,
)

_last_unpacked: list["Parcel"] = []


class Recipe(NamedTuple):
    """All the code and values of a run, but for its seed and the name of a built-in benchmark."""

    method: Any
    problem: Callable[[int], Any] | None = None
    procedure: Callable[..., Mapping[str, Any]] | None = None


class Parcel(NamedTuple):
    """A recipe as it was when its fingerprint was taken. Workers run this, and nothing later."""

    fingerprint: str  # of the researcher's own code and values; empty if there are none
    content: bytes
    sources: dict[str, Source]


def pack(recipe: Recipe) -> Parcel:
    addresses = Addresses(packages_behind(recipe.method, None if recipe.procedure else recipe.problem))
    reach = CodeReach(addresses)
    try:
        fingerprint = "" if is_plain(tuple(recipe)) else reach.fingerprint(recipe)
        owners = [(owner, set(vars(owner))) for owner in reach.owners]
        left = {address: type(look_up(address)).__name__ for address in addresses.left.values()}
        content = dumps((recipe, reach.variables, owners, left), addresses, fingerprint)
    except SyntaxError as error:
        raise ValueError(f"a file was edited after Python loaded it, and now has an error: {error}") from None
    except Exception as error:
        remedy = "Create such an object inside the function that uses it, or move that code to a .py file"
        raise ValueError(f"your code cannot be sent to a worker process: {error}. {remedy}") from error
    for name, source in addresses.own.items():
        _check_for_edits(name, source, reach)
    if reach.has_generator:
        fault = "your code holds a random generator from outside the run, so every seed will draw the same numbers"
        warnings.warn(f"{fault}; make one from the seed, as in np.random.default_rng(seed)", stacklevel=2)
    return Parcel(fingerprint, content, addresses.own if fingerprint else {})


def _check_for_edits(name: str, source: Source, reach: CodeReach) -> None:
    """Python goes on with the old text of a file that is edited, which is easy to overlook."""
    module = sys.modules[name]
    if type(module.__loader__).__name__ != "SourceFileLoader":  # pytest, for one, rewrites what it loads
        return
    for function in reach.functions:
        is_named = function.__code__.co_filename == source.path and "<" not in function.__code__.co_qualname
        if is_named and reading.written(function, source.content) is None:
            remedy = f"restart Python, or reload {name} and take {function.__name__} from it again"
            raise ValueError(f"{source.path} was edited after Python loaded it; {remedy}")
    loaded = max(STARTED, os.path.getmtime(module.__cached__) if os.path.exists(module.__cached__) else 0)
    read = {address[-1] for address in reach.variables}
    if read and os.path.getmtime(source.path) > loaded:
        for steps, written in reading.constants(source.content):
            held = reach.variables.get((name, *steps), vars(module).get(".".join(steps), written))
            if steps[-1] in read and type(held) in (*ATOMS, tuple) and repr(held) != repr(written):
                fault = f"the runs use {name}.{'.'.join(steps)} = {held!r:.40}, but {source.path} says {written!r}"
                warnings.warn(f"{fault}; if you have edited that file, reload it", stacklevel=2)


def unpack(parcel: Parcel) -> Recipe:
    """A worker imports the researcher's modules once for each parcel, and resets them before each run."""
    if _last_unpacked != [parcel]:
        COPIES.serve(parcel.sources)
        as_imported.cache_clear()
        _last_unpacked[:] = [parcel]
    recipe, variables, owners, left = AddressUnpickler(io.BytesIO(parcel.content)).load()
    for address, kind in left.items():
        if type(look_up(address)).__name__ != kind:
            name = ".".join(map(str, address))
            raise ValueError(f"{name} is a {kind}, which cannot be sent; let its own file create it")
    for (*steps, name), value in variables.items():
        owner = look_up(tuple(steps))
        if inspect.getattr_static(owner, name, ...) is not value:  # an enum refuses even its own members
            setattr(owner, name, value)
    for owner, names in owners:
        for name in vars(owner).keys() - names:  # left by an earlier run, or deleted by the caller
            if name[:2] != "__" and not inspect.ismodule(vars(owner)[name]):
                delattr(owner, name)
        if isinstance(owner, CachedFunction):
            owner.cache_clear()
    return Recipe(*recipe)
