"""Everything has one place and one name."""

import ast
import os
import shutil
import subprocess
import sys
from collections import Counter

from neuropso.checkout import CHECKOUT, PACKAGE

SOURCES = [
    path
    for folder in ("neuropso", "notebooks/support", "tools", "benchmarks")
    for path in (CHECKOUT / folder).rglob("[!_]*.py")
    if ".ipynb_checkpoints" not in path.parts
]


def nodes(path):
    return ast.walk(ast.parse(path.read_text("utf-8")))


def repeated(names):
    return [name for name, count in Counter(names).items() if count > 1]


def test_the_top_of_the_method_is_the_paper():
    modules = {path.stem for path in PACKAGE.glob("method/[!_]*.py")}
    assert modules == {"gmpb", "dg2", "swarms", "cbcc", "predictor", "neuro_pso", "baselines"}


def test_no_two_files_or_classes_share_a_name():
    assert repeated(path.name for path in SOURCES) == []
    classes = [node.name for path in SOURCES for node in nodes(path) if isinstance(node, ast.ClassDef)]
    assert repeated(classes) == []


def imported_parts(folder):
    """The folders and modules directly under neuropso that the files in this folder import from."""
    imports = [
        node for path in folder.rglob("*.py") for node in nodes(path) if isinstance(node, ast.ImportFrom)
    ]
    names = [f"{node.module}.{name.name}" for node in imports for name in node.names]
    return {name.split(".")[1] for name in names if name.startswith("neuropso.")}


def test_the_core_stands_alone_and_the_package_needs_nothing_of_the_lessons():
    assert imported_parts(PACKAGE / "core") == {"core"}
    assert imported_parts(PACKAGE).isdisjoint({"drawings", "experiments", "notebook_code"})


def test_a_package_installed_elsewhere_finds_the_lessons_code_only_inside_a_clone(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "neuropso", ignore=shutil.ignore_patterns("*.nb[ic]"))
    script = "import neuropso, neuropso.experiments.walls as study; print(neuropso.__file__); print(study.__file__)"

    def run_in(folder):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        command = [sys.executable, "-c", script]
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)

    assert run_in(CHECKOUT / "notebooks" / "solutions" / "practice").stdout.splitlines() == [
        str(tmp_path / "neuropso" / "__init__.py"),
        str(CHECKOUT / "notebooks" / "support" / "experiments" / "walls.py"),
    ]
    assert "No module named 'neuropso.experiments'" in run_in(tmp_path).stderr
