"""Algorithms by name, and their settings as plain data."""

import importlib
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from neuropso.aliases import current_address
from neuropso.core.settings import Settings, choose, our_field
from neuropso.method.neuro_pso import Algorithm

ALGORITHMS = {
    "neuro-pso": "neuro_pso:NeuroPSO",
    "ctr": "baselines:CTR",
    "tmmo": "baselines:TMMO",
    "gcm-pso": "baselines:GCMPSO",
    "racing-es": "beyond.racing_es:RacingES",
    "mqso": "beyond.field_baselines:MQSO",
    "spso-ap-ad": "beyond.field_baselines:AdaptiveSPSO",
}
TABULATED = ["neuro-pso", "ctr", "tmmo", "gcm-pso", "racing-es"]  # those that the paper's profiles run


def imported(address: str) -> Any:
    """The object at `module:name`. The module may lie in the current folder."""
    module, _, name = address.partition(":")
    if str(Path.cwd()) not in sys.path and not module.startswith("neuropso."):
        sys.path.append(str(Path.cwd()))  # and it stays, for the imports inside the module's functions
    try:
        importlib.invalidate_caches()
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise ValueError(f"cannot import {address!r}: {error}") from None


def resolve(algorithm: Any, settings: Mapping[str, Any] | None = None) -> Algorithm:
    """An algorithm from a name, a `module:name` address, a class or an instance, with settings replaced."""
    if isinstance(algorithm, str):
        if ":" not in algorithm:
            algorithm = "neuropso.method." + ALGORITHMS[choose(algorithm, ALGORITHMS, "algorithm")]
        algorithm = imported(algorithm)
    if isinstance(algorithm, type) and issubclass(algorithm, Algorithm):
        algorithm = algorithm()
    if not isinstance(algorithm, Algorithm):
        raise ValueError(
            f"algorithm must be one of {', '.join(ALGORITHMS)} or an Algorithm; got {algorithm!r}"
        )
    return configured(algorithm, {} if settings is None else settings)


def _setting_name(original: Any, given: Any) -> str:
    """The field that `given` spells, exactly or else in any case."""
    kind = type(original).__name__
    names = [field.name for field in fields(original) if field.init]
    if given in names:
        return str(given)
    if not callable(getattr(type(original), str(given), callable)):
        raise ValueError(
            f"{kind}.{given} is not a setting. To make it one, put @dataclass(frozen=True) above the class "
            f"and give it a type: `{given}: TYPE = ...`"
        )
    lowered = {name.lower(): name for name in names}
    return lowered[choose(given, lowered, f"{kind} setting")]


def _holds_text(original: Any, name: str) -> bool:
    """Is it a user's own setting in which "a:b" is text, and no address?"""
    declared = str(next(field.type for field in fields(original) if field.name == name))
    is_text = isinstance(getattr(original, name), str) or re.search(r"\bstr\b", declared) is not None
    return is_text and "Callable" not in declared and our_field(original, name) is None


def configured(original: Any, settings: Mapping[str, Any]) -> Any:
    if not isinstance(settings, Mapping):
        raise ValueError(f"settings must map names to values; got {settings!r}")
    changes = {}
    for name, value in settings.items():
        name = _setting_name(original, name)
        current = getattr(original, name)
        if isinstance(value, Mapping) and is_dataclass(current):
            value = configured(current, value)
        is_address = isinstance(value, str) and ":" in value and not _holds_text(original, name)
        changes[name] = imported(value) if is_address else value
    return replace(original, **changes) if changes else original


def address(code: Any) -> str:
    module = getattr(code, "__module__", type(code).__module__)
    return f"{module}:{getattr(code, '__qualname__', type(code).__qualname__)}"


def describe(value: Any) -> Any:
    """Settings as JSON data. Code appears by its address."""
    if is_dataclass(value) and not isinstance(value, type):
        settings = {field.name: describe(getattr(value, field.name)) for field in fields(value)}
        return {"class": address(type(value)), **settings}
    if isinstance(value, tuple | list):
        return [describe(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(describe, value), key=repr)
    if hasattr(value, "tolist") and not isinstance(value, type):
        return describe(value.tolist())
    if isinstance(value, Mapping):
        return {str(name): describe(item) for name, item in value.items()}
    if isinstance(value, partial):
        return {"class": address(type(value)), "of": describe([value.func, value.args, value.keywords])}
    if callable(value) and not hasattr(value, "__qualname__"):
        return {"class": address(value), **describe(getattr(value, "__dict__", {}))}
    if callable(value):
        return address(value)
    return value if isinstance(value, str | int | float | None) else repr(value)


def code_in(value: Any) -> Iterator[Any]:
    """The classes and functions that make up an algorithm."""
    if is_dataclass(value) and not isinstance(value, type):
        yield from type(value).__mro__[:-1]
        for field in fields(value):
            yield from code_in(getattr(value, field.name))
    elif isinstance(value, partial):
        yield from code_in([value.func, value.args, value.keywords])
    elif isinstance(value, Mapping):
        yield from code_in(list(value.values()))
    elif isinstance(value, tuple | list):
        for item in value:
            yield from code_in(item)
    elif callable(value):
        yield value if hasattr(value, "__qualname__") and hasattr(value, "__module__") else type(value)


def _built_in(wanted: str) -> Any:
    """What our notebooks define at this address. A file never chooses what else is imported."""
    found = None
    if re.fullmatch(r"neuropso\.(method|analysis|experiments)\.[\w.]+:\w+", wanted):
        with suppress(ValueError):
            found = imported(current_address(wanted))
    if not getattr(found, "__module__", "").startswith("neuropso."):
        raise LookupError(f"{wanted} is not part of neuropso")
    return found


def rebuild(description: Any) -> Any:
    """The inverse of `describe`, for built-in code. A setting that is newer than the description takes its default."""
    if isinstance(description, str) and ":" in description:
        return _built_in(description)
    if not isinstance(description, dict):
        return description
    kind = _built_in(str(description.get("class")))
    if not (isinstance(kind, type) and issubclass(kind, Settings)):
        raise LookupError(f"{description['class']} is not a class of settings")
    return kind(**{name: rebuild(value) for name, value in description.items() if name != "class"})


def up_to_date(description: Any) -> Any:
    """A stored description as `describe` would write it now: with today's addresses, and any newer settings."""
    if isinstance(description, str):
        return current_address(description)
    if isinstance(description, list):
        return [up_to_date(item) for item in description]
    if not isinstance(description, dict):
        return description
    stored = {name: up_to_date(value) for name, value in description.items()}
    try:
        settings = fields(_built_in(str(stored.get("class"))))
    except (LookupError, TypeError):  # it is not one of our dataclasses
        return stored
    return {each.name: describe(each.default) for each in settings if each.default is not MISSING} | stored
