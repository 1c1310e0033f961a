"""What the notebooks export, and whether the package has kept up with them.

In a clone `import neuropso` runs this, and the sync loads it while the package is broken.
So it uses the standard library alone.
"""

import ast
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

PARTS = ("", "practice", "details", "beyond")  # the folders of notebooks/, in reading order

MARKER = re.compile(
    r"# Exported to (neuropso\.(?:method(?:\.details|\.beyond)?|analysis|experiments)\.[a-z]\w*)"
)
LIKE_A_MARKER = re.compile(r"^#\W*export(ed)?\W+(to\W+)?[\w.]+\W*$", re.IGNORECASE | re.MULTILINE)


class Export(NamedTuple):
    notebook: Path
    source: str  # of the module


def book_files(folder: Path) -> list[Path]:
    """Both files of every numbered notebook and solution. Copies, such as 03_swarms-Copy1.ipynb, are left alone."""
    folders = [base / part for base in (folder, folder / "solutions") for part in PARTS]
    paths = [path for each in folders for path in sorted(each.glob("*"))]
    return [path for path in paths if re.fullmatch(r"\d\w*_\w+\.(py|ipynb)", path.name)]


def shown(path: Path, folder: Path) -> str:
    return path.relative_to(folder.parent).as_posix()


def module_path(module: str, folder: Path) -> Path:
    """Where a generated module belongs, in the clone that has this folder of notebooks."""
    _, *parts = module.split(".")
    root = folder / "support" if parts[0] == "experiments" else folder.parent / "neuropso"
    return root.joinpath(*parts).with_suffix(".py")


def _code_cells(path: Path) -> list[str]:
    text = path.read_text("utf-8-sig")
    if not re.search(r"#\W*export", text, re.IGNORECASE):
        return []
    if path.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        return ["".join(cell["source"]).strip() for cell in cells if cell["cell_type"] == "code"]
    _, *parts = re.split(r"^# %%(|\s.*?)$", text, flags=re.MULTILINE)
    return [cell.strip() for options, cell in zip(parts[::2], parts[1::2]) if "[markdown]" not in options]


def exports(path: Path, folder: Path) -> dict[str, str]:
    """The source of each module that this file's marked cells make."""
    cells: dict[str, list[str]] = {}
    for cell in _code_cells(path):
        first, _, rest = cell.partition("\n")
        marker = MARKER.fullmatch(first.strip())
        stray = LIKE_A_MARKER.search(rest if marker else cell)
        if stray:
            raise ValueError(
                f"{shown(path, folder)} has the line {stray[0].strip()!r}, which exports nothing. "
                "The marker is the first line of its cell, and reads '# Exported to neuropso.method.NAME'"
            )
        if marker:
            cells.setdefault(marker[1], []).append(rest.strip())
    header = f"# Generated from {shown(path.with_suffix('.py'), folder)} by `make sync`. Do not edit.\n\n"
    return {module: header + "\n\n\n".join(sources) + "\n" for module, sources in cells.items()}


def claims(folder: Path) -> dict[str, Export]:
    """What the .py notebooks export, by module. Raise if two of them claim one module."""
    found: dict[str, Export] = {}
    for path in book_files(folder):
        for module, source in exports(path, folder).items() if path.suffix == ".py" else ():
            if module in found:
                raise ValueError(
                    f"{shown(found[module].notebook, folder)} and {shown(path, folder)} both export to {module}. "
                    "Take the markers out of one, or have them name another module"
                )
            found[module] = Export(path, source)
    return found


def _same_code(source: str, module: Path) -> bool:
    text = module.read_text("utf-8-sig") if module.exists() else ""
    try:
        return source == text or ast.dump(ast.parse(source)) == ast.dump(ast.parse(text))
    except SyntaxError:
        return False


def unsynced(folder: Path) -> Iterator[str]:
    """Where a notebook's exported code, in either of its files, is not what the package runs."""
    for path in book_files(folder):
        try:
            modules = exports(path, folder)
        except (ValueError, KeyError, TypeError) as error:  # such as a merge conflict in an .ipynb
            yield f"{shown(path, folder)} cannot be exported ({error})"
            continue
        for module, source in modules.items():
            if not _same_code(source, module_path(module, folder)):
                yield f"{shown(path, folder)} differs from {module}"
