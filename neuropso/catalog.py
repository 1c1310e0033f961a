"""Algorithms by name, and their settings as plain data."""

import importlib
import re
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass, replace
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from neuropso.aliases import current_address
from neuropso.core.settings import Settings, choose, our_field
from neuropso.method.neuro_pso import Algorithm
from neuropso.method.swarms import WALLS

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
# A description that is older than one of these settings was made with this value, which is not today's default.
FORMER_VALUES = {"shift_estimate": "component"}
STARTED = time.time()  # a file that is newer may have been edited after Python loaded it


def imported(address: str) -> Any:
    """The object at `module:name`. The module may lie in the current folder."""
    module, _, name = address.partition(":")
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*:\w+", address) or module.endswith(".py"):
        raise ValueError(
            f"cannot import {address!r}: write module:name, as in bench:Bowls for the file bench.py in the "
            "current folder, or lab.bench:Bowls for lab/bench.py"
        )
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


def wall_rule(walls: str | None, algorithm: Algorithm, default: str = "mirror") -> str:
    """An algorithm's own setting wins over the default, but may not contradict a rule that was asked for."""
    if walls is None:
        return default
    rule = choose(walls, WALLS, "walls")
    own = getattr(algorithm, "walls", None)
    if own in WALLS and own != rule:
        raise ValueError(f"walls={rule!r} contradicts the algorithm's setting walls={own!r}")
    return rule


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


def describe(value: Any, other: Callable[[Any], str] = repr) -> Any:
    """Settings as JSON data. Code appears by its address, and what has no such form as `other` names it."""
    inner = partial(describe, other=other)
    if isinstance(value, str | int | float | None) and not hasattr(value, "tolist"):
        return value
    if is_dataclass(value) and not isinstance(value, type):
        settings = {field.name: inner(getattr(value, field.name, None)) for field in fields(value)}
        return {"class": address(type(value)), **settings}
    if isinstance(value, tuple | list):
        return [inner(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(inner, value), key=repr)
    if hasattr(value, "tolist") and not isinstance(value, type):
        return value.tolist() if _holds_numbers(value) else inner(value.tolist())
    if isinstance(value, Mapping):
        return {re.sub(r" at 0x\w+", "", str(name)): inner(item) for name, item in value.items()}
    if isinstance(value, partial):
        return {"class": address(type(value)), "of": inner([value.func, value.args, value.keywords])}
    if callable(value) and not hasattr(value, "__qualname__"):
        return {"class": address(value), **inner(getattr(value, "__dict__", {}))}
    return address(value) if callable(value) else other(value)


def _holds_numbers(value: Any) -> bool:
    return isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf" and value.itemsize <= 8


def is_plain(value: Any) -> bool:
    """Whether its description says all about it: it holds only neuropso's named code, and plain data."""
    if type(value) in (str, int, float, bool, type(None)):
        return True
    if type(value) in (tuple, list, set, frozenset):
        return all(map(is_plain, value))
    if type(value) is dict:
        return all(type(name) is str and is_plain(item) for name, item in value.items())
    if type(value) is partial:
        return is_plain([value.func, value.args, value.keywords])
    if isinstance(value, type | FunctionType):
        is_ours = str(value.__module__).startswith("neuropso.")
        return is_ours and getattr(sys.modules[value.__module__], value.__name__, None) is value
    if is_dataclass(value):
        return is_plain([type(value), *(getattr(value, field.name, None) for field in fields(value))])
    if isinstance(value, tuple):  # a named one
        return is_plain([type(value), *value])
    return type(value).__module__ == "numpy" and _holds_numbers(value)


def packages_behind(algorithm: Any, benchmark: Any) -> set[str]:
    """The packages that define these, or a part such as the predictor. They were written for neuropso."""
    parts = [benchmark]
    if isinstance(algorithm, Algorithm):
        ours = [field.name for field in fields(algorithm) if our_field(algorithm, field.name)]
        parts += [*type(algorithm).__mro__, *(getattr(algorithm, name) for name in ours)]
    code = [part.func if isinstance(part, partial) else part for part in parts if callable(part)]
    packages = {str(getattr(part, "__module__", "")).partition(".")[0] for part in code}
    return packages - {"numpy", "scipy", *sys.stdlib_module_names}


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
    """The inverse of `describe`, for built-in code. A setting that the description lacks is as in `up_to_date`."""
    if isinstance(description, str) and ":" in description:
        return _built_in(description)
    if not isinstance(description, dict):
        return description
    kind = _built_in(str(description.get("class")))
    if not (isinstance(kind, type) and issubclass(kind, Settings)):
        raise LookupError(f"{description['class']} is not a class of settings")
    former = {name: value for name, value in FORMER_VALUES.items() if hasattr(kind, name)}
    return kind(**former | {name: rebuild(value) for name, value in description.items() if name != "class"})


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
    defaults = {each.name: describe(each.default) for each in settings if each.default is not MISSING}
    return {name: FORMER_VALUES.get(name, default) for name, default in defaults.items()} | stored
