"""Finding the files that code imports, without running them, and importing from copies of them."""

import dis
import importlib.util
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()
INSTALL_FOLDERS = {"site-packages", "dist-packages"}
_as_path = cache(Path)  # each parcel asks for the file of every loaded module


class Source(NamedTuple):
    path: Path
    content: bytes

    @property
    def is_python(self) -> bool:
        return self.path.suffix == ".py"


def _spec(name: str) -> ModuleSpec | None:
    parent, _, last = name.rpartition(".")
    if parent:
        outer = _spec(parent)
        folders = outer.submodule_search_locations if outer else None
        return PathFinder.find_spec(last, list(folders)) if folders else None
    try:
        return importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return None


def locate(name: str) -> Path | None:
    """The file of a module, loaded or not. A notebook or script, `__main__`, counts as having none."""
    if name in ("__main__", "__mp_main__"):
        return None
    if name in sys.modules:
        file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
    else:
        spec = _spec(name)
        file = spec.origin if spec and spec.has_location else None
    return _as_path(file) if isinstance(file, str) else None


def in_package(name: str) -> bool:
    return name.partition(".")[0] == "neuropso"


@cache
def is_installed(path: Path) -> bool:
    return not INSTALL_FOLDERS.isdisjoint(path.parts) or path.resolve().is_relative_to(STANDARD_LIBRARY)


def is_local(name: str) -> bool:
    """Whether a module is a file of the researcher's: not ours, not Python's and not installed."""
    path = None if in_package(name) else locate(name)
    return path is not None and not is_installed(path) and path.is_file()


def loaded_local_modules() -> set[str]:
    return {name for name in list(sys.modules) if is_local(name)}


def imports(code: CodeType, package: str = "") -> Iterator[str]:
    """Every module that the code may import, in its functions too. Some of the names are not modules."""
    has_import = dis.opmap["IMPORT_NAME"] in code.co_code[::2]  # few functions do, and disassembling is slow
    steps = (
        [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"] if has_import else []
    )
    for number, step in enumerate(steps):
        if step.opname != "IMPORT_NAME":
            continue
        level = steps[number - 2].argval
        members = steps[number - 1].argval or ()
        with suppress(ImportError):  # a relative import outside a package
            module = importlib.util.resolve_name("." * level + step.argval, package)
            yield module
            yield from (f"{module}.{member}" for member in members)
    by_name = not {"import_module", "__import__"}.isdisjoint(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from imports(constant, package)
        elif by_name and isinstance(constant, str) and all(map(str.isidentifier, constant.split("."))):
            yield constant


@cache
def _imported_by(name: str, source: Source) -> list[str]:
    package = name if source.path.stem == "__init__" else name.rpartition(".")[0]
    if not source.is_python:
        return [package]
    try:
        code = compile(source.content, source.path, "exec", dont_inherit=True)
    except SyntaxError as error:
        raise ValueError(f"cannot read {source.path}: {error}") from None
    return [package, *imports(code, package)]


def reach(names: Iterable[str], read: Callable[[str], Source | None]) -> dict[str, Source]:
    """These modules and all that they import, as far as `read` gives their source."""
    found: dict[str, Source | None] = {}
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        if not name or name in found:
            continue
        source = read(name)
        found[name] = source
        waiting += _imported_by(name, source) if source else [name.rpartition(".")[0]]
    return {name: source for name, source in sorted(found.items()) if source}


class _CopyLoader(SourceFileLoader):
    def __init__(self, name: str, source: Source) -> None:
        super().__init__(name, str(source.path))
        self.content = source.content

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.content, self.path, "exec", dont_inherit=True)


class Copies:
    """An import hook for workers. It serves the text that was fingerprinted, whatever the disk now holds."""

    def __init__(self) -> None:
        self.sources: dict[str, Source] = {}
        self.folders: set[str] = set()  # packages without an __init__.py

    def serve(self, sources: Mapping[str, Source]) -> None:
        wanted = {name: source for name, source in sources.items() if source.is_python}
        if not wanted or wanted == self.sources:
            return
        for name in [*self.sources, *self.folders, *wanted]:
            sys.modules.pop(name, None)
        self.sources = wanted
        parents = {name.rsplit(".", up)[0] for name in wanted for up in range(name.count(".") + 1)}
        self.folders = parents - wanted.keys()
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name in self.sources:
            source = self.sources[name]
            return importlib.util.spec_from_file_location(name, source.path, loader=_CopyLoader(name, source))
        if name in self.folders:
            return PathFinder.find_spec(name, path) or ModuleSpec(name, None, is_package=True)
        return None
