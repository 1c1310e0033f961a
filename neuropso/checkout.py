"""Where the package, its notebooks and the clone around them are.

The sync loads this while the package is broken, so it uses the standard library alone.
"""

import warnings
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
CHECKOUT = PACKAGE.parent if (PACKAGE.parent / "notebooks" / "00_start_here.py").exists() else None
NOTEBOOKS = (CHECKOUT or PACKAGE) / "notebooks"


def find_clone() -> Path | None:
    """The checkout that holds this package. If it is installed elsewhere, the one that holds the current folder."""
    folders = [Path.cwd(), *Path.cwd().parents]
    around = (folder for folder in folders if (folder / "notebooks" / "00_start_here.py").exists())
    return CHECKOUT or next(around, None)


# What only lessons use. `neuropso/__init__.py` makes its contents importable, as `neuropso.drawings` and so on.
SUPPORT = (find_clone() or PACKAGE) / "notebooks" / "support"


def in_repository(name: str) -> Path:
    """A file that is committed, but is no part of the package."""
    path = Path(find_clone() or ".", name)
    if not path.exists():
        raise FileNotFoundError(f"{name} is not here. It is part of the repository: work inside a clone")
    return path


def refuse_unsynced(folder: Path = NOTEBOOKS) -> None:
    """Raise if the package of a clone is behind its notebooks. An installed wheel has nothing to be behind."""
    path = PACKAGE.parent / "tools" / "export.py"
    if CHECKOUT is None or not path.exists():
        return
    spec = spec_from_file_location("export", path)
    assert spec is not None and spec.loader is not None
    exporter = module_from_spec(spec)
    spec.loader.exec_module(exporter)
    for difference in exporter.unsynced(folder):
        raise ValueError(f"{difference}; run `make sync`")


def warn_if_unsynced() -> None:
    try:
        refuse_unsynced()
    except (ValueError, OSError) as error:
        advice = "and restart Python. Until then, all that imports neuropso runs the old code"
        warnings.warn(f"the package is behind its notebooks: {error} {advice}", stacklevel=3)
