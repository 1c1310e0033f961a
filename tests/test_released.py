"""Programs written against a release, copied unchanged into `released/`, and the files that it wrote."""

import ast
import json
import os
import pickle
import pkgutil
import shlex
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from neuropso import Setting, Tracker, cli
from neuropso.aliases import ALIASES, current_address
from neuropso.catalog import resolve

RELEASED = Path(__file__).parent / "released"
WRITTEN = Path(__file__).parent / "formats" / "9941927"
TRACKERS = json.loads((WRITTEN / "trackers.json").read_text())
COMMANDS = json.loads((RELEASED / "9941927" / "commands.json").read_text())

each_program = pytest.mark.parametrize(
    "program", sorted(RELEASED.glob("*/*.txt")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)


def names_used(program):
    """The dotted names of all that it imports from neuropso, and of the attributes that it reads from those."""
    nodes = list(ast.walk(ast.parse(program.read_text("utf-8"))))
    bound = {"neuropso": "neuropso"}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("neuropso"):
            bound |= {name.asname or name.name: f"{node.module}.{name.name}" for name in node.names}
    attributes = [
        node for node in nodes if isinstance(node, ast.Attribute) and ast.unparse(node.value) in bound
    ]
    return [*bound.values(), *(f"{bound[node.value.id]}.{node.attr}" for node in attributes)]


@each_program
def test_every_name_of_a_program_is_still_there(program):
    names = names_used(program)
    assert len(names) > 1
    for name in names:
        pkgutil.resolve_name(name)


@pytest.mark.parametrize("old", ALIASES)
def test_an_old_address_gives_the_very_object_of_today(old):
    assert pkgutil.resolve_name(old) is pkgutil.resolve_name(current_address(old))


def test_only_what_has_moved_gets_another_address():
    assert (
        current_address("neuropso.method.racing_es:RacingES") == "neuropso.method.beyond.racing_es:RacingES"
    )
    for text in [
        "neuropso.method.cbcc:Context",
        "neuropso.method.searching:f",
        "ideas:Mine",
        "a:b:c",
        "dg2",
        "",
    ]:
        assert current_address(text) == text


@each_program
def test_programs_still_run(program, tmp_path):
    environment = os.environ | {"MPLBACKEND": "agg"}
    done = subprocess.run(
        [sys.executable, program], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("algorithm", ["neuro-pso", "ctr", "tmmo", "gcm-pso", "racing-es"])
def test_every_setting_keeps_its_name_and_place(algorithm):
    old = json.loads((RELEASED / "ad349ab" / "settings.json").read_text())
    given = Tracker([(0, 1)], algorithm, settings=old[algorithm]).algorithm
    if algorithm == "racing-es":  # ours to tune; the others' values are the paper's
        assert {name: getattr(given, name) for name in old[algorithm]} == old[algorithm]
    else:
        assert given == resolve(algorithm)
    positional = [field.name for field in fields(resolve(algorithm)) if not field.kw_only]
    assert positional[: len(old[algorithm])] == list(old[algorithm])
    assert resolve("neuro-pso", {"predictor": old["network"]}) == resolve("neuro-pso")
    assert Setting(*old["setting"].values()) == Setting(**old["setting"]) == Setting()


def test_the_commands_still_work(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cli.main(shlex.split(COMMANDS["run"]))
    printed = json.loads(capsys.readouterr().out)
    assert (printed["setting"], printed["function"], printed["algorithm"]) == (
        "correlated",
        "f1",
        "racing-es",
    )
    assert (printed["seed"], printed["environments"], printed["evaluations"]) == (3, 1, 25_000)
    assert printed["errors"] == [printed["error"]] and printed["offline_errors"] == [printed["offline_error"]]
    assert printed["seconds"] > 0

    cli.main(shlex.split(COMMANDS["compare"]))
    assert "too few seeds" in capsys.readouterr().out
    with pytest.raises(SystemExit) as verified:
        cli.main(shlex.split(COMMANDS["verify"]))
    assert verified.value.code == 0

    for command in COMMANDS["only parsed"]:  # an option that has gone ends the test here
        cli.parser().parse_args(shlex.split(command))


def cost(x, day):
    return np.sum((x - 0.1 * day) ** 2) + x[0] * x[1]


@pytest.mark.parametrize("name", TRACKERS)
def test_a_saved_tracker_reports_what_it_did_when_it_was_saved(name):
    tracker, then = Tracker.load(WRITTEN / f"tracker-{name}.npz"), TRACKERS[name]
    best, history = tracker.best, tracker.history
    assert (best.x.tolist(), best.value, best.reason) == (then["x"], then["value"], then["reason"])
    assert [group.tolist() for group in tracker.groups] == then["groups"]
    assert (len(history), history.evaluations.iloc[-1]) == (then["cycles"], then["evaluations"])


@pytest.mark.parametrize("name", [name for name in TRACKERS if name != "asked"])
def test_a_saved_tracker_goes_on_with_its_algorithm(name):
    tracker = Tracker.load(WRITTEN / f"tracker-{name}.npz")
    assert type(tracker.algorithm) is type(resolve(name))
    assert tracker.solve(cost, 300, args=(2,), changed=False).value <= TRACKERS[name]["value"]
    assert tracker.history.environment.max() == 2


@pytest.mark.parametrize("given", [None, "ctr"])
def test_a_saved_tracker_keeps_the_shift_estimate_that_it_had(given):
    tracker = Tracker.load(WRITTEN / "tracker-ctr.npz", algorithm=given)
    assert tracker.algorithm == resolve("ctr", {"shift_estimate": "component"})


def test_a_saved_dialogue_goes_on_within_its_constraint():
    tracker = Tracker.load(WRITTEN / "tracker-asked.npz")
    while len(rows := tracker.ask()):
        tracker.tell([cost(x, 2) for x in rows])
    best = tracker.best
    assert best.reason == "budget" and best.value <= TRACKERS["asked"]["value"]
    assert best.x.sum() == pytest.approx(1) and best.x[3] % 1 == 0


def test_pickled_algorithms_open_although_their_modules_have_moved():
    algorithms = pickle.loads((WRITTEN / "algorithms.pickle").read_bytes())
    assert len(algorithms) == 7 and all(algorithm == resolve(name) for name, algorithm in algorithms.items())
