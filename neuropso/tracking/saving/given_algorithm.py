"""The algorithm that `load` is given, beside the one that the file describes."""

import json
import re
from dataclasses import fields, is_dataclass, replace
from typing import Any

from neuropso.catalog import describe


def _text(description: Any) -> str:
    """Without the modules of code, which differ between a script and its importer."""
    return re.sub(r'"[\w.]+:', '"', json.dumps(description, default=repr))


def _restored(given: Any, saved: dict[str, Any], differing: list[str], path: str = "") -> Any:
    changes = {}
    for field in fields(given):
        ours, theirs = getattr(given, field.name), saved.get(field.name)
        if field.name not in saved or _text(describe(ours)) == _text(theirs):
            continue
        is_plain = not re.search("[:{]", str(theirs))  # neither code nor an object
        if is_dataclass(ours) and isinstance(theirs, dict) and _same_class(ours, theirs):
            changes[field.name] = _restored(ours, theirs, differing, f"{path}{field.name}.")
        elif is_plain and field.init and describe(ours) == describe(field.default):
            changes[field.name] = tuple(theirs) if isinstance(theirs, list) else theirs
        else:
            differing.append(f"{path}{field.name} was {theirs!r:.60}")
    return replace(given, **changes) if changes else given


def _same_class(given: Any, saved: dict[str, Any]) -> bool:
    return _text(describe(given)["class"]) == _text(saved.get("class"))


def as_saved(given: Any, saved: dict[str, Any]) -> tuple[Any, list[str]]:
    """Settings that `given` leaves at their defaults get their saved values. Other differences are listed."""
    if not _same_class(given, saved):
        return given, [f"the class was {saved['class']}"]
    differing: list[str] = []
    return _restored(given, saved, differing), differing
