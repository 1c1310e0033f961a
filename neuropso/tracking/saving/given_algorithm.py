"""The algorithm that `load` is given, beside the one that the file describes."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import MISSING, Field, fields, is_dataclass, replace
from typing import Any

import numpy as np

from neuropso.catalog import FORMER_VALUES, describe


def _text(description: Any) -> str:
    """Without the modules of code, which differ between a script and its importer."""
    return re.sub(r'"[\w.]+:', '"', json.dumps(description, default=repr))


def _is_default(value: Any, field: Field[Any]) -> bool:
    default = field.default if field.default_factory is MISSING else field.default_factory()
    return bool(describe(value) == describe(default))


def _key_like(name: str, model: Mapping[Any, Any]) -> Any:
    """JSON has turned every key into text."""
    for key in model:
        if str(key) == name:
            return key
    kind: Any = type(next(iter(model), None))
    if kind in (str, int, float):
        return kind(name)
    if name.isidentifier():
        return name
    raise ValueError("the key may have been a number or a tuple")


def _like(saved: Any, model: Any) -> Any:
    """JSON data in the containers that `model` has. Code and objects cannot be had back: a ValueError."""
    if isinstance(saved, dict) and isinstance(model, dict) and "class" not in saved:
        keys = [_key_like(name, model) for name in saved]
        example = next(iter(model.values()), None)
        return {key: _like(item, model.get(key, example)) for key, item in zip(keys, saved.values())}
    if isinstance(saved, list) and isinstance(model, np.ndarray):
        return np.array(_like(saved, []))
    if isinstance(saved, list):
        kind = type(model) if type(model) in (list, set, frozenset) else tuple
        example = next(iter(model), None) if isinstance(model, list | tuple | set | frozenset) else None
        return kind(_like(item, example) for item in saved)
    is_text = isinstance(saved, str) and ":" not in saved and isinstance(model, str | None)
    if is_text or isinstance(saved, int | float | None):
        return saved
    raise ValueError("it was code or an object")


def _restored(
    given: Any, saved: dict[str, Any], differing: list[str], path: str = "", untouched: bool = False
) -> Any:
    """`untouched` says that `given` is itself the default of a setting, and so are all its fields."""
    changes = {}
    for field in fields(given):
        ours, theirs = getattr(given, field.name), saved.get(field.name)
        if field.name not in saved or _text(describe(ours)) == _text(theirs):
            continue
        is_default = untouched or _is_default(ours, field)
        if is_dataclass(ours) and isinstance(theirs, dict) and _same_class(ours, theirs):
            changes[field.name] = _restored(ours, theirs, differing, f"{path}{field.name}.", is_default)
        elif is_default and field.init:
            with suppress(ValueError, TypeError):
                changes[field.name] = _like(theirs, ours)
        if field.name not in changes:
            differing.append(f"{path}{field.name} was {theirs!r:.60}")
    return replace(given, **changes) if changes else given


def _same_class(given: Any, saved: dict[str, Any]) -> bool:
    return _text(describe(given)["class"]) == _text(saved.get("class"))


def as_saved(given: Any, saved: dict[str, Any]) -> tuple[Any, list[str]]:
    """Settings that `given` leaves at their defaults get their saved values. Other differences are listed."""
    if not _same_class(given, saved):
        return given, [f"the class was {saved['class']}"]
    differing: list[str] = []
    return _restored(given, FORMER_VALUES | saved, differing), differing
