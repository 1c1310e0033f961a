"""Reading a notebook, checking its parameters, and a kernel to execute it in."""

import ast
import json
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from neuropso.checkout import NOTEBOOKS


def read(path: Path) -> Any:
    import jupytext

    return jupytext.reads(path.read_text("utf-8-sig"), fmt="py:percent" if path.suffix == ".py" else "ipynb")


def tagged(notebook: Any, tag: str) -> list[str]:
    return [cell.source for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def _assigned(source: str) -> list[str]:
    names = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name)]
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def refuse_unknown_parameters(notebook: str, executed_cells: Iterable[str]) -> None:
    """Check the cell that Papermill injected against the notebook's own parameters cell."""
    known = _assigned(tagged(read(NOTEBOOKS / f"{notebook}.py"), "parameters")[0])
    injected = [cell for cell in executed_cells if cell.startswith("# Parameters\n")]
    for cell in injected:
        for name in _assigned(cell):
            if name not in known:
                raise ValueError(f"unknown parameter {name!r}; choose from {', '.join(known)}")


@contextmanager
def running_kernel() -> Iterator[str]:
    """The name of a kernel in this very environment, whatever `python3` the user has registered."""
    name = "neuropso-running"
    before = os.environ.get("JUPYTER_PATH")
    launch = [sys.executable, "-m", "ipykernel_launcher", "--log-level=ERROR", "-f", "{connection_file}"]
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "kernels", name)
        spec.mkdir(parents=True)
        (spec / "kernel.json").write_text(
            json.dumps({"argv": launch, "display_name": name, "language": "python"})
        )
        os.environ["JUPYTER_PATH"] = folder
        try:
            yield name
        finally:
            if before is None:
                del os.environ["JUPYTER_PATH"]
            else:
                os.environ["JUPYTER_PATH"] = before
