"""Numba decorators whose disk cache notices edits to callees in other files."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
PACKAGE_PARENT = Path(__file__).parents[2]


@cache
def _source(module: str) -> str:
    path = PACKAGE_PARENT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


def sources(*modules: str) -> dict[str, str]:
    """The text of these package modules and of all they import, by module name."""
    found: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        if (module := waiting.pop()) not in found:
            found[module] = _source(module)
            waiting += re.findall(r"^(?:from|import) (neuropso\.[\w.]+)", found[module], re.MULTILINE)
    return dict(sorted(found.items()))


@cache
def _digest(module: str) -> str:
    return hashlib.sha256("".join(sources(module).values()).encode()).hexdigest()[:10]


def _compile(function: Function, **options: Any) -> Function:
    in_package = function.__module__.startswith("neuropso.")
    if in_package:  # numba names the cache file after the function
        function.__qualname__ += "_" + _digest(function.__module__)
    return cast(Function, numba.njit(cache=in_package, error_model="numpy", **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function. It may create arrays."""
    return _compile(function, _nrt=True)


def loop(function: Function) -> Function:
    """Compile a function that creates no array, so that slices cost no reference counting."""
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """As `loop`, for a small helper that is pasted into its compiled callers."""
    return _compile(function, _nrt=False, forceinline=True)


def reduction(function: Function) -> Function:
    """As `inline`, and sums may be reordered so that they vectorize."""
    return _compile(function, _nrt=False, forceinline=True, fastmath={"reassoc", "contract"})
