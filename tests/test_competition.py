"""The competition's landscapes, its clock and its profile."""

import json
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from neuropso import Algorithm, Competition
from neuropso.study.plan import plan
from neuropso.study.run import measure

CASES = json.loads((Path(__file__).parent / "data" / "competition_values.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: "{instance}-{seed}-{environment}".format(**case))
def test_the_values_are_the_official_generators(case):
    *_, peaks = Competition(case["instance"], case["seed"], environments=case["environment"] + 1)
    np.testing.assert_allclose(peaks(case["points"]), case["values"], rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["F13"], "unknown competition instance"), (["F1", -1], "seed"), (["F1", 1, 0], "environments")],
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
    for instance in ("F7", "F8"):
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
    arguments = "reproduce --profile competition --out here --functions F8 --seeds 1 --environments 3"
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
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "not comparable" in done.stdout, done.stderr
    (row,) = pd.read_csv(tmp_path / "here" / "competition" / "offline_error.csv").to_dict("records")
    (run,) = plan("competition", functions="F8", seeds=1, environments=3, algorithms="racing-es")
    assert row["racing-es mean"] == pytest.approx(measure(run.benchmark(), run.method)["offline_error"])
    assert row["racing-es factor"] == pytest.approx(5.6118 / row["racing-es mean"])
