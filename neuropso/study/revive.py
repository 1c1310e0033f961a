"""A built-in algorithm, made again from its description in a record.

`make recheck` also loads this file into older commits, so it imports only what every release has had.
"""

import importlib
import inspect
import re
from typing import Any

from neuropso.aliases import current_address
from neuropso.core.settings import Settings


def _built_in(address: str) -> Any:
    """A file may name only what the notebooks define: it never chooses what else is imported."""
    address = current_address(address)
    if not re.fullmatch(r"neuropso\.(method|analysis|experiments)[.\w]+:\w+", address):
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
