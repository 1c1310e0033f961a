"""Which modules are the researcher's own files, and how a worker imports them from copies."""

import importlib.util
import sys
import sysconfig
from collections.abc import Collection
from functools import cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from typing import Any, NamedTuple

INSTALL_FOLDERS = {"site-packages", "dist-packages", "DLLs"}


class Source(NamedTuple):
    path: str
    content: bytes


@cache
def _installed_into(folder: Path) -> set[str]:
    """The names of the files and folders that `pip install --target` has put here."""
    records = [path.read_text("utf-8", "replace") for path in folder.glob("*.dist-info/RECORD")]
    return {line.split(",")[0].split("/")[0] for record in records for line in record.splitlines()}


@cache
def is_installed(place: str) -> bool:
    path = Path(place).absolute()
    if INSTALL_FOLDERS & set(path.parts) or path.is_relative_to(sysconfig.get_path("stdlib")):
        return True
    return any(part.name in _installed_into(part.parent) for part in (path, path.parent))


def is_library(name: str, homes: Collection[str]) -> bool:
    """Whether a module belongs to Python, to neuropso, or to an installed package that is not among `homes`."""
    package = name.partition(".")[0]
    try:
        spec: Any = importlib.util.find_spec(package)
        places = [spec.origin] if spec.has_location else list(spec.submodule_search_locations or [])
    except (AttributeError, ValueError):  # there is no such package
        return False
    return package == "neuropso" or (package not in ("__main__", *homes) and all(map(is_installed, places)))


def own_sources(homes: Collection[str]) -> dict[str, Source]:
    """The researcher's loaded modules that a worker can import. Any other code of theirs counts as a script."""
    packages = {name.partition(".")[0] for name in list(sys.modules)} - {"__main__", "__mp_main__"}
    own = {package for package in packages if not is_library(package, homes)}
    found = {}
    for name in [name for name in list(sys.modules) if name.partition(".")[0] in own]:
        spec = getattr(sys.modules[name], "__spec__", None)
        if spec is None or getattr(spec, "_initializing", False):  # its import is what calls `compare`
            continue
        if spec.has_location and Path(spec.origin).is_file():
            found[name] = Source(spec.origin, Path(spec.origin).read_bytes())
        elif not spec.has_location and spec.submodule_search_locations:  # a package that is only a folder
            found[name] = Source(str(Path([*spec.submodule_search_locations][0], "__init__.py")), b"")
    return found


class _Copies:
    """An import hook for workers. It serves the text that was fingerprinted, whatever the disk now holds."""

    sources: dict[str, Source] = {}

    def serve(self, sources: dict[str, Source]) -> None:
        """Forget the modules that were served before, so that each is imported anew."""
        for name in self.sources:
            sys.modules.pop(name, None)
        texts = [name for name in sources if sources[name].path.endswith(".py")]  # not compiled extensions
        self.sources = {name: sources[name] for name in texts if name not in sys.modules}
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self.sources:
            return None
        file, content = self.sources[name]
        loader: Any = SourceFileLoader(name, file)
        loader.get_code = lambda _: compile(content, file, "exec", dont_inherit=True)
        return importlib.util.spec_from_file_location(name, file, loader=loader)


COPIES = _Copies()
