"""The competition's landscapes, its clock and its profile."""

import json
import subprocess
import sys
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from neuropso import GMPB, Algorithm, Competition, compare
from neuropso.catalog import resolve
from neuropso.cli import main
from neuropso.study.plan import plan
from neuropso.study.run import measure

CASES = json.loads((Path(__file__).parent / "data" / "competition_values.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: "{instance}-{seed}-{environment}".format(**case))
def test_the_values_are_the_official_generators(case):
    *_, peaks = Competition(case["instance"][1:], case["seed"], environments=case["environment"] + 1)
    np.testing.assert_allclose(peaks(case["points"]), case["values"], rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["cec13"], "unknown competition instance"), (["cec1", -1], "seed"), (["cec1", 1, 0], "environments")],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Competition(*arguments)


@dataclass(frozen=True)
class Spy(Algorithm):
    """Evaluates batches of 7 random points, and notes what it is shown."""

    decomposition: str = "none"
    seen: list = field(default_factory=list)  # per environment: the budgets, and the points

    def start(self, edges, rng):
        self.react(None, rng)

    def react(self, state, rng):
        self.seen.append((set(), []))

    def cycle(self, state, search):
        budgets, points = self.seen[-1]
        if not points:
            points.append(search.context.x.copy())  # evaluated before the first cycle
        batch = search.rng.uniform(-50, 50, (7, 5))
        budgets.add(search.objective.budget)
        points.extend(batch)
        search.score([0], [batch])


def test_the_offline_error_is_that_of_the_rules_and_the_period_stays_hidden():
    budgets = set()
    for instance in ("cec7", "cec8"):
        spy, benchmark = Spy(), Competition(instance, environments=3)
        run = measure(benchmark, spy)
        assert run["evaluations"] == 3 * benchmark.budget
        for peaks, (shown, points), offline in zip(benchmark, spy.seen, run["offline_errors"], strict=True):
            so_far = np.maximum.accumulate(peaks(np.array(points[: benchmark.budget])))
            assert offline == pytest.approx(np.mean(peaks.optimum - so_far))
            budgets |= shown
    assert len(budgets) == 1


def test_the_profile_is_12_instances_of_31_runs_for_four_algorithms():
    runs = plan("competition")
    assert len(runs) == 4 * 12 * 31 and {run.seed for run in runs} == set(range(1, 32))
    assert {run.environments for run in runs} == {100}


@pytest.mark.slow
def test_reproduce_reports_on_one_short_run(tmp_path):
    arguments = "reproduce --profile competition --out here --functions cec8 --seeds 1 --environments 3"
    command = [
        sys.executable,
        "-m",
        "neuropso",
        *arguments.split(),
        "--algorithms",
        "racing-es",
        "--jobs",
        "1",
    ]
    folder = tmp_path / "here" / "competition"
    folder.mkdir(parents=True)
    (folder / "lead.tex").write_text("from an earlier call, with two algorithms")
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "not comparable" in done.stdout, done.stderr
    assert {path.stem for path in folder.iterdir()} == {"headline", "offline_error", "runs"}
    (row,) = pd.read_csv(folder / "offline_error.csv").to_dict("records")
    (run,) = plan("competition", functions="cec8", seeds=1, environments=3, algorithms="racing-es")
    assert row["racing-es mean"] == pytest.approx(measure(run.benchmark(), run.method)["offline_error"])
    assert row["racing-es factor"] == pytest.approx(5.6118 / row["racing-es mean"])


def test_a_name_of_the_competition_is_one_problem_everywhere(tmp_path, capsys):
    with warnings.catch_warnings(action="error"):
        wanted = measure(Competition("cec8", 1, 2), resolve("mqso"))["offline_error"]
        main(["run", "cec8", "--algorithm", "mqso", "--seed", "1", "--environments", "2", "--json"])
        study = compare("mqso", "cec8", [1], environments=2, store=tmp_path / "runs", progress=False)
    assert json.loads(capsys.readouterr().out)["offline_error"] == study.runs.offline_error.item() == wanted
    assert study.runs.benchmark.item() == "cec8"
    with pytest.warns(UserWarning, match="F8 is taken for the competition's instance. Write cec8"):
        older = compare("mqso", "F8", [1], environments=2, store=tmp_path / "runs", progress=False)
    assert older.runs.benchmark.item() == "F8" and len((tmp_path / "runs").read_text().splitlines()) == 1


def test_the_old_spellings_keep_their_meanings_and_say_which():
    with pytest.warns(UserWarning, match="F1 is taken for the paper's function. Write f1 for that, or cec1"):
        assert GMPB("F1").dimension == 50
    with pytest.warns(UserWarning, match="f1 is taken for the competition's instance"):
        assert plan("competition", functions="f1") == plan("competition", functions="cec1")
    with pytest.raises(ValueError, match="the profile `competition`"):
        plan("quick", functions="cec1")


def test_the_hint_after_a_failure_repeats_the_same_problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    text = "import neuropso\nclass Sizes(neuropso.Algorithm):\n    def cycle(self, state, search):\n"
    (tmp_path / "sizes.py").write_text(text + "        raise KeyError(len(search.context.x))")
    with pytest.warns(UserWarning, match="taken for"), pytest.raises(SystemExit) as ended:
        main(["compare", "F1", "--algorithms=sizes:Sizes", "--seeds=3", "--environments=2", "--walls=mirror"])
    hint = str(ended.value).partition("process: neuropso ")[2]
    assert hint == "run cec1 --algorithm sizes:Sizes --seed 3 --environments 2 --walls mirror"
    with pytest.raises(KeyError, match="5"):
        main(hint.split())
