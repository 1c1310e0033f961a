"""No stored run is served for code that has changed since, and none is repeated for a comment."""

import importlib
import json
import os
import pkgutil
import subprocess
import sys

import pytest
from numba.extending import is_jitted

import neuropso
from neuropso.checkout import CHECKOUT
from neuropso.study import results, store
from neuropso.study.plan import plan
from neuropso.study.run import measure
from neuropso.study.suite import run_suite


def plugin(head, step):
    return f"""import neuropso
{head}
def guess(moves, rng):
    return moves.current * {step}
MINE = neuropso.NeuroPSO(predictor=guess)
"""


# Each is a way in which 0.25 reaches an algorithm. The first file holds the algorithm.
WAYS = {
    "own file": {"own.py": plugin("", "0.25")},
    "byte order mark": {"marked.py": "\ufeff" + plugin("# Łukasz's", "0.25")},
    "imported constant": {
        "constant.py": plugin("from step_a import STEP", "STEP"),
        "step_a.py": "STEP = 0.25",
    },
    "import of an import": {
        "chain.py": plugin("from middle import STEP", "STEP"),
        "middle.py": "from step_b import *",
        "step_b.py": "STEP = 0.25",
    },
    "import in a function": {
        "late.py": plugin("def step():\n    import step_c\n    return step_c.STEP", "step()"),
        "step_c.py": "STEP = 0.25",
    },
    "import by a computed name": {
        "computed.py": plugin("import importlib\nSTEP = importlib.import_module('step_' + 'd').STEP", "STEP"),
        "step_d.py": "STEP = 0.25",
    },
    "relative import": {
        "lab/idea.py": plugin("from .steps import STEP", "STEP"),
        "lab/__init__.py": "",
        "lab/steps.py": "STEP = 0.25",
    },
    "installed package": {
        "dist-packages/shipped/idea.py": plugin("from shipped.steps import STEP", "STEP"),
        "dist-packages/shipped/__init__.py": "",
        "dist-packages/shipped/steps.py": "STEP = 0.25",
    },
}
CODES = """
import json, sys
from neuropso.study.plan import plan
runs = plan("smoke", "default", "f1", json.loads(sys.argv[1]), [0])
print(json.dumps({run.algorithm: run.code for run in runs}))
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")


def codes_in_a_new_process(folder, algorithms):
    search_path = os.pathsep.join([str(folder / "dist-packages"), str(CHECKOUT)])
    printed = subprocess.check_output(
        [sys.executable, "-B", "-c", CODES, json.dumps(algorithms)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": search_path},
    )
    return json.loads(printed)


@pytest.fixture(scope="module")
def codes(tmp_path_factory):
    """Of every way: as written, with a comment on each file, and with another number."""
    folder = tmp_path_factory.mktemp("plugins")
    algorithms = {}
    for way, files in WAYS.items():
        module = next(iter(files)).removeprefix("dist-packages/").removesuffix(".py").replace("/", ".")
        algorithms[way] = f"{module}:MINE"
    found = []
    for edit in (str, lambda text: text + "\n# a comment\n", lambda text: text.replace("0.25", "0.75")):
        for files in WAYS.values():
            write(folder, {name: edit(text) for name, text in files.items()})
        found.append(codes_in_a_new_process(folder, algorithms))
    return found


@pytest.mark.parametrize("way", WAYS)
def test_a_number_in_a_researchers_files_counts_and_a_comment_does_not(codes, way):
    written, commented, edited = codes
    assert written[way] == commented[way] != edited[way]


CELL = """
STEP = 1
def helper(): return STEP + 2
class Parent(neuropso.Algorithm):
    SIZE = 3
    @staticmethod
    def scale(by=4): return by
    @property
    def reach(self): return 5
def counter(count):
    return lambda: count
closure = counter(6)
class Mine(Parent):
    def cycle(self, state, search): return helper() * closure() * 7
"""


def code_of_cell(cell):
    names = {"__name__": "__main__", "neuropso": neuropso}
    exec(cell, names)
    return plan("smoke", "default", "f1", {"mine": names["Mine"]}, [0])[0].code


@pytest.mark.parametrize("digit", "1234567")
def test_every_value_that_code_without_a_file_reads_counts(digit):
    assert code_of_cell(CELL) == code_of_cell(CELL)
    assert code_of_cell(CELL) != code_of_cell(CELL.replace(digit, "9"))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A researcher's folder, whose modules are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    for path in tmp_path.glob("*.py"):
        sys.modules.pop(path.stem, None)


def planned(algorithms, seeds=(0,)):
    return plan("smoke", "default", "f2", algorithms, seeds, environments=3)


def error_with(step):
    algorithm = neuropso.NeuroPSO(predictor=lambda moves, rng: moves.current * step)
    return measure(planned("ctr")[0].benchmark(), algorithm)["error"]


def test_the_order_of_a_researchers_imports_counts(folder):
    write(folder, {"low.py": "STEP = 0.25", "high.py": "STEP = 0.75"})
    found = []
    for head in (
        "from low import STEP\nfrom high import STEP",
        "from high import STEP\nfrom low import STEP",
    ):
        write(folder, {"ordered.py": plugin(head, "STEP")})
        found.append(codes_in_a_new_process(folder, "ordered:MINE"))
    assert found[0] != found[1]


def test_a_module_edited_after_it_was_loaded_is_refused_until_it_is_reloaded(folder):
    write(folder, {"edited.py": plugin("", "0.25")})
    (old,) = planned("edited:MINE")
    write(folder, {"edited.py": plugin("", "0.99")})
    with pytest.raises(ValueError, match="edited.py was edited after Python loaded it"):
        planned("edited:MINE")
    importlib.reload(sys.modules["edited"])
    (new,) = planned("edited:MINE")
    assert run_suite([old, new], folder / "runs.jsonl", jobs=1) == []
    stored = results.select([old, new], folder / "runs.jsonl").error.tolist()
    assert stored == [error_with(0.25), error_with(0.99)]
    assert stored[0] != stored[1]


def test_a_module_that_was_stale_before_the_first_plan_is_not_taken_for_its_file(folder):
    write(folder, {"early.py": plugin("", "0.25")})
    importlib.import_module("early")
    write(folder, {"early.py": plugin("", "0.99")})
    assert planned("early:MINE")[0].code != codes_in_a_new_process(folder, "early:MINE")["MINE"]


def test_a_constant_set_from_outside_its_module_counts(folder):
    write(folder, {"tuned.py": plugin("STEP = 0.25", "STEP")})
    (before,) = planned("tuned:MINE")
    sys.modules["tuned"].STEP = 0.99
    assert planned("tuned:MINE")[0].code != before.code


def test_workers_run_the_text_that_was_planned(folder):
    head = "def step():\n    import lazy_step\n    return lazy_step.STEP"
    write(folder, {"lazy.py": plugin(head, "step()"), "lazy_step.py": "STEP = 0.99"})
    runs = planned("lazy:MINE")
    write(folder, {"lazy_step.py": "STEP = 0.25"})
    assert run_suite(runs, folder / "runs.jsonl", jobs=1) == []
    assert store.read(folder / "runs.jsonl")[0]["error"] == error_with(0.99) != error_with(0.25)


def a_compiled_function():
    for module in pkgutil.walk_packages(neuropso.core.__path__, "neuropso.core."):
        for value in vars(importlib.import_module(module.name)).values():
            if is_jitted(value):
                return value
    pytest.skip("compilation is switched off")


def test_a_plugin_with_compiled_functions_and_a_debian_library_runs_on_two_cores(folder, monkeypatch):
    theirs = a_compiled_function()
    head = f"""import sys, numba, debian_library
from {theirs.__module__} import {theirs.__name__} as theirs

@numba.njit
def own(): return 0.99

def step():
    assert theirs is sys.modules["{theirs.__module__}"].{theirs.__name__}
    with debian_library.LOCK:  # a copy of the library could not be sent
        return own()
"""
    library = "import threading\nLOCK = threading.Lock()"
    write(folder, {"fast.py": plugin(head, "step()"), "dist-packages/debian_library.py": library})
    monkeypatch.syspath_prepend(folder / "dist-packages")
    runs = planned("fast:MINE", seeds=[0, 1])
    assert run_suite(runs, folder / "runs.jsonl", jobs=2) == []
    assert results.select(runs, folder / "runs.jsonl").error[0] == error_with(0.99)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("typo", "def guess(:", "cannot import 'typo:MINE': invalid syntax"),
        (
            "locking",
            plugin("import threading\nLOCK = threading.Lock()", "LOCK"),
            "cannot be sent to a worker",
        ),
    ],
)
def test_a_plugin_that_cannot_be_used_is_refused_with_the_cause(folder, name, text, cause):
    write(folder, {f"{name}.py": text})
    with pytest.raises(ValueError, match=cause):
        planned(f"{name}:MINE")
