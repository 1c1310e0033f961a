"""Workers compute what the caller would, and stored runs are reused exactly when nothing behind them has changed."""

import importlib
import json
import os
import subprocess
import sys
import threading
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds

from neuropso import GMPB, NeuroPSO
from neuropso.study import results
from neuropso.study.grid import grid
from neuropso.study.run import measure
from neuropso.study.suite import complete

WAYS = tomllib.loads(Path(__file__).with_name("own_code.toml").read_text("utf-8"))
UNUSED = "\ndef unused(): return 1\nUNUSED = 2"
WHOLE_FILE_COUNTS = [
    "a C library",
    "decorators from the standard library",
    "a setting of an object that holds a lock",
    "a constant set from the script, and read by a computed name",
]
DRIVER = """
import json, sys
from neuropso.study.grid import grid
from neuropso.study.suite import complete

heights, runs = {}, []
for number, way in enumerate(json.load(open("ways.json"))):
    script = {"__name__": "__main__"}
    exec(compile(open(f"script{number}.py").read(), f"script{number}.py", "exec"), script)
    heights[way] = script["height"]
    runs += grid({"any": 0}, {way: heights[way]}, [0, 1], procedure=lambda value, *_: {"value": value})
found = {run.function: {"key": run.key(), "workers": []} for run in runs}
if "perform" in sys.argv:
    done = complete(runs, jobs=1)
    for record in done.records:
        found[record["function"]]["workers"].append(record["value"])
    for run, cause in done.failures:
        found[run.function]["workers"].append(cause)
    for way, height in heights.items():
        found[way]["here"] = height(0)
print(json.dumps(found))
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, "utf-8")


def python(folder, *arguments, text=None, **environment):
    command = [sys.executable, "-B", *arguments]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, input=text, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """Of every way: as written; with comments and code that nothing uses; and with another number."""
    folder = tmp_path_factory.mktemp("ways")
    write(folder, {"ways.json": json.dumps(list(WAYS))})
    edits = [
        lambda text, way: text,
        lambda text, way: "# a comment\n\n" + text.lstrip("\ufeff") + UNUSED * (way not in WHOLE_FILE_COUNTS),
        lambda text, way: text.replace("0.25", "0.75"),
    ]
    found = []
    for turn, edit in enumerate(edits):
        for number, (way, files) in enumerate(WAYS.items()):
            names = {name: f"script{number}.py" if name == "script" else name for name in files}
            write(folder, {names[name]: edit(text, way) for name, text in files.items()})
        found.append(python(folder, "-c", DRIVER, "plan" if turn else "perform", PYTHONHASHSEED=str(turn)))
    return found


@pytest.mark.parametrize("way", WAYS)
def test_each_run_in_a_worker_computes_what_the_caller_does(outcomes, way):
    assert (outcomes[0][way]["workers"], outcomes[0][way]["here"]) == ([0.25, 0.25], 0.25)


@pytest.mark.parametrize("way", WAYS)
def test_a_number_counts_and_comments_and_unused_code_do_not(outcomes, way):
    written, commented, edited = (outcome[way]["key"] for outcome in outcomes)
    assert written == commented != edited


CODE_OF_HEIGHT = """
import json
from neuropso.study.grid import grid
print(json.dumps(grid("ctr", {"own": height}, 0)[0].code))
"""
PLAIN = """
def height(seed):
    def inner(x):
        return x if seed else (lambda: 0.25)()
    return inner(1)
"""
DRESSED = """
# With prose, annotations and another layout.
def height(seed: int) -> float:
    'The height.'
    def inner(x: float):
        return (
            x
            if seed
            else (lambda: 0.25)()
        )

    return inner(1)
"""
IN_CELLS = """
import json, sys
from IPython.core.interactiveshell import InteractiveShell
for cell in json.loads(sys.argv[1]):
    InteractiveShell.instance().run_cell(cell, store_history=True).raise_error()
"""


def test_a_notebooks_code_survives_a_restart_and_a_change_of_dress(tmp_path):
    def code(*cells):
        return python(
            tmp_path, "-c", IN_CELLS, json.dumps([*cells, CODE_OF_HEIGHT]), IPYTHONDIR=str(tmp_path)
        )

    assert code(PLAIN) == code("earlier = 1", DRESSED)


def test_code_without_a_source_is_known_by_its_bytecode():
    def code(text):
        script = {"__name__": "__main__"}
        exec(text, script)
        return grid("ctr", {"own": script["height"]}, 0)[0].code

    documented = "# a comment\n" + PLAIN.replace("(seed):", "(seed):\n    'The height.'")
    assert code(PLAIN) == code(documented) != code(PLAIN.replace("if seed", "if not seed"))
    assert code("def height(seed): return dict(a=1)") != code("def height(seed): return dict(b=1)")
    guarded = "def height(seed):\n    try:\n        a()\n        b()\n    except E:\n        return 1"
    assert code(guarded) != code(guarded.replace("        b()\n", "") + "\n    else:\n        b()")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A researcher's folder, whose modules are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    for path in tmp_path.rglob("*.py"):
        sys.modules.pop(path.stem, None)


def report(value, algorithm, seed):
    return {"value": value}


def planned(height):
    return grid({"any": 0}, {"own": height}, [0], procedure=report)


def values(runs):
    done = complete(runs, jobs=1)
    return [record["value"] for record in done.records] + [cause for _, cause in done.failures]


def test_an_edited_file_is_refused_until_it_is_reloaded_and_workers_run_the_text_that_was_planned(folder):
    write(folder, {"edited.py": "def height(seed): return 0.25"})
    before = planned("edited:height")
    write(folder, {"edited.py": "def height(seed): return 0.75"})
    with pytest.raises(ValueError, match="edited.py was edited after Python loaded it.*reload edited"):
        planned("edited:height")
    importlib.reload(sys.modules["edited"])
    after = planned("edited:height")
    write(folder, {"edited.py": "def height(:"})
    with pytest.raises(ValueError, match="was edited after Python loaded it"):
        planned("edited:height")
    assert values(before + after + before) == [0.25, 0.75, 0.25]


def test_an_edited_constant_is_pointed_out(folder):
    write(folder, {"reach.py": "REACH = 50\ndef height(seed): return REACH"})
    before = planned("reach:height")
    write(folder, {"reach.py": "REACH = 5\ndef height(seed): return REACH"})
    with pytest.warns(UserWarning, match="the runs use reach.REACH = 50, but .*reach.py says 5"):
        assert planned("reach:height") == before


def test_a_generator_from_outside_the_run_is_pointed_out():
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="every seed will draw the same numbers"):
        planned(lambda seed: rng.random())


def test_what_cannot_be_sent_is_refused_with_a_remedy(folder):
    lock = threading.Lock()
    with pytest.raises(ValueError, match="cannot be sent.*lock.*inside the function that uses it"):
        planned(lambda seed: lock.locked())
    with pytest.raises(ValueError, match="calls globals.*move that code to a .py file"):
        planned(eval("lambda seed: globals().get('STEP')", {"__name__": "__main__", "STEP": 1}))
    write(folder, {"unlocked.py": "LOCK = None\ndef height(seed): return LOCK is None"})
    importlib.import_module("unlocked").LOCK = lock
    (cause,) = values(planned("unlocked:height"))
    assert "unlocked.LOCK" in cause and "let its own file create it" in cause


def test_a_failure_shows_the_last_place_in_ones_own_code(folder):
    write(
        folder, {"faulty.py": "import json\n\ndef parse(): return json.loads('')\ndef height(seed): parse()"}
    )
    script = {"__name__": "__main__"}
    exec(compile("\nheight = lambda seed: {}[seed]", "study.py", "exec"), script)
    in_file, in_script = values(planned("faulty:height") + planned(script["height"]))
    assert in_file.startswith("JSONDecodeError") and in_file.endswith("faulty.py, line 3, in parse)")
    assert in_script == "KeyError: 0 (study.py, line 2, in <lambda>)"


def test_a_failure_in_a_notebook_names_the_cell(tmp_path):
    cells = ["import json, neuropso", "def height(seed):\n    return {}[seed]"]
    call = "print(json.dumps(neuropso.compare('ctr', {'own': height}, [0]).failures[0].cause))"
    cause = python(tmp_path, "-c", IN_CELLS, json.dumps([*cells, call]), IPYTHONDIR=str(tmp_path))
    assert cause == "KeyError: 0 (Cell In[2], line 2, in height)"


def test_a_function_that_a_script_puts_into_neuropso_is_refused(monkeypatch):
    monkeypatch.setattr(NeuroPSO, "cycle", lambda self, state, search: None)
    with pytest.raises(ValueError, match="NeuroPSO.cycle has been replaced.*subclass"):
        complete(grid("neuro-pso", "f1", 0))


def test_scipys_bounds_give_the_errors_of_the_same_pairs():
    class Bowl(list):
        budget = 100

    def errors(bounds):
        benchmark = Bowl(GMPB([2], environments=2))
        benchmark.bounds = bounds
        return measure(benchmark, NeuroPSO(), seed=0)["errors"]

    assert errors(Bounds([-5, 0], 8)) == errors([(-5, 8), (0, 8)])


def test_a_module_that_runs_a_suite_while_it_is_imported_is_not_imported_by_its_workers(folder):
    text = f"""
from {__name__} import planned, values
with open("imports", "a") as file: file.write("x")
class Step: value = 0.25
def height(seed): return Step.value
FOUND = values(planned(height))
"""
    write(folder, {"unguarded.py": text})
    assert importlib.import_module("unguarded").FOUND == [0.25]
    assert (folder / "imports").read_text() == "x"


@pytest.mark.parametrize("place", ["site-packages", "target"])
def test_an_installed_package_is_a_library_unless_it_defines_the_benchmark(folder, monkeypatch, place):
    files = {
        "shipped.py": "STEP = 0.25\ndef height(seed): return STEP",
        "shipped-1.dist-info/RECORD": "shipped.py,,",
    }
    write(folder / place, files)
    monkeypatch.syspath_prepend(folder / place)
    shipped = importlib.import_module("shipped")

    def runs():
        return grid("ctr", {"its own": shipped.height, "calls it": lambda seed: shipped.height(seed)}, 0)

    before = runs()
    shipped.STEP = 1
    with warnings.catch_warnings(action="ignore"):
        assert [old.code == new.code for old, new in zip(before, runs())] == [False, True]


def test_the_runs_of_a_side_study_have_no_code_of_the_researchers():
    assert {run.code for name in ("mechanisms", "prediction") for run in results.planned(name)} == {""}
