"""Numba decorators whose disk cache notices edits to callees in other files.

The method uses `compiled` alone. The others are for the tuned kernels of `core`, and check no index.
"""

import ast
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
PACKAGE_PARENT = Path(__file__).parents[2]


def _path(module: str) -> Path:
    path = PACKAGE_PARENT.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _source(module: str) -> str:
    return _path(module).read_text(encoding="utf-8") if _path(module).is_file() else ""


@cache
def _imports(module: str) -> list[str]:
    """Outside its functions, since compiled code cannot import. Some of the names are not modules."""
    package = module if _path(module).stem == "__init__" else module.rpartition(".")[0]
    names = []
    nodes: list[ast.AST] = [ast.parse(_source(module))]
    for node in nodes:  # which grows meanwhile
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            names += [
                origin,
                *(f"{origin}.{alias.name}" for alias in node.names if _path(origin).stem == "__init__"),
            ]
        elif not isinstance(node, ast.FunctionDef | ast.expr):
            nodes += ast.iter_child_nodes(node)
    return [name for name in names if name.partition(".")[0] == "neuropso"]


def sources(*modules: str) -> dict[str, str]:
    """The text of these package modules and of all they import, by module name."""
    found: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in found:
            found[module] = _source(module)
            waiting += _imports(module)
    return dict(sorted(found.items()))


@cache
def _digest(module: str) -> str:
    return hashlib.sha256("".join(sources(module).values()).encode()).hexdigest()[:10]


def _compile(function: Function, **options: Any) -> Function:
    # A side study lies outside the package, where its callees cannot be traced, so it is not cached.
    in_package = function.__module__.startswith("neuropso.") and _path(function.__module__).is_file()
    if in_package:  # numba names the cache file after the function
        function.__qualname__ += "_" + _digest(function.__module__)
    options |= {"error_model": "numpy", "no_cfunc_wrapper": True}  # no C code calls these
    try:
        dispatcher = numba.njit(cache=in_package, **options)(function)
    except RuntimeError:  # no folder for the cache is writable
        dispatcher = numba.njit(**options)(function)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Make a NumPy function faster, and change nothing else: a bad index is still an IndexError."""
    return _compile(function, _nrt=True, boundscheck=True)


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


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self.waiting = [announce]

    def on_start(self, _: event.Event) -> None:
        if self.waiting:
            self.waiting.pop()()

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if anything in the block has to be compiled."""
    with event.install_listener("numba:compile", _FirstCompilation(announce)):
        yield


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """Numba wraps what a signal handler raises in a SystemError. Raise the original instead."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if cause is None:
            raise
        raise cause from None
