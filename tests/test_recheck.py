"""`make recheck`, in a small repository whose algorithms are toys that need no compiling."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from rechecking import history
from rechecking.sampling import covering_sample, own_sample

from neuropso.checkout import CHECKOUT
from neuropso.method.gmpb import FUNCTIONS
from neuropso.study import carried, results, store
from neuropso.study.grid import runs_behind
from neuropso.study.plan import COMMITTED, plan
from neuropso.study.run import measure
from neuropso.study.store import grouped

FORMATS = Path(__file__).parent / "formats"
FIRST_RELEASE = "ad349ab"
TOYS = """
from dataclasses import dataclass
from neuropso.method.neuro_pso import Algorithm

@dataclass(frozen=True)
class Steady(Algorithm):
    level: float = 1.0

    def error(self, environment, dimension):
        return self.level + 2

@dataclass(frozen=True)
class Drifting(Algorithm):
    def error(self, environment, dimension):
        return 5.0 + environment
"""
RUN = """
def measure(benchmark, algorithm, **options):
    errors = [algorithm.error(number, benchmark.dimension) for number in range(len(benchmark))]
    mean = sum(errors) / len(errors)
    return dict(error=mean, offline_error=mean, errors=errors, offline_errors=errors, evaluations=1, seconds=0.1)
"""
STUDY = """
import time
from neuropso.study.grid import grid

def double(seed): return 2 * seed
def add(benchmark, algorithm, seed): return {"sum": benchmark + algorithm, "own_seconds": time.time()}
def subtract(benchmark, algorithm, seed): return {"difference": benchmark - algorithm}
def multiply(benchmark, algorithm, seed): return {"product": benchmark * algorithm}
def runs():
    procedures = [add, subtract, multiply]
    return [run for each in procedures for run in grid({each.__name__: 1}, {"twice": double}, "1-2", procedure=each)]
"""
PRELUDE = """
import json
from pathlib import Path
from neuropso.method.toys import Drifting, Steady
from neuropso.study import results, store
from neuropso.study.plan import plan
from rechecking.cases import recheck
from neuropso.study.suite import perform, run_suite
from neuropso.study.verify import verify

algorithms = {"steady": Steady(), "drifting": Drifting()}
plans = {
    Path("runs/paper.jsonl"): plan("paper", "default,correlated", "f1,f10", algorithms, "0-1"),
    Path("runs/side.jsonl"): plan("paper", {"calm": {"shift": [0.1, 0.2]}}, "f1", {"high": Steady(level=9)}, "0"),
}
"""
FILL = """
for path, runs in plans.items():
    for run in runs:
        store.append(path, run.key() | perform(run))
"""
RECHECK = """
def table(path):
    return results.select(plans[path], path, allow_older=True)

decided = recheck(Path.cwd(), plans)
current = {label for path in plans for label, runs in table(path).groupby("algorithm") if runs.current.all()}
tables = [table(path).drop(columns="current").to_csv() for path in plans]
print(json.dumps({"decided": decided, "current": sorted(current), "tables": tables}))
"""
RESUME_AND_VERIFY = """
for path, runs in plans.items():
    assert run_suite(runs, path, jobs=1) == []
assert verify(Path("runs/paper.jsonl"), seed=0)
"""


class Repository:
    def __init__(self, root):
        self.root = root
        self.prelude = PRELUDE

    def commit(self):
        author = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
        history.git(self.root, "add", "--all")
        history.git(self.root, *author, "commit", "--quiet", "--no-verify", "--message", "Edit")

    def edit(self, old, new, module="method/toys.py"):
        path = self.root / "neuropso" / module
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def python(self, script):
        search_path = os.pathsep.join([str(self.root), str(CHECKOUT / "tools")])
        environment = os.environ | {"PYTHONPATH": search_path, "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "-c", self.prelude + script]
        return subprocess.check_output(command, cwd=self.root, env=environment, text=True)

    def recheck(self, then=""):
        printed = self.python(RECHECK + then)
        (summary,) = [line for line in printed.splitlines() if line.startswith("{")]
        return json.loads(summary) | {"printed": printed}

    def stores(self):
        return {path.name: path.read_bytes() for path in (self.root / "runs").glob("*.jsonl")}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    root = tmp_path_factory.mktemp("original")
    shutil.copytree(CHECKOUT / "neuropso", root / "neuropso", ignore=shutil.ignore_patterns("__pycache__"))
    (root / "neuropso" / "method" / "toys.py").write_text(TOYS)
    (root / "neuropso" / "study" / "run.py").write_text(RUN)
    (root / "neuropso" / "experiments" / "toy.py").write_text(STUDY)
    history.git(root, "init", "--quiet")
    made = Repository(root)
    outcome = json.loads(made.python(FILL + RECHECK).splitlines()[-1])
    made.commit()
    return root, outcome["tables"]


@pytest.fixture
def repository(original, tmp_path):
    return Repository(shutil.copytree(original[0], tmp_path / "a {clone} é"))


@pytest.mark.slow
def test_harmless_edits_in_a_row_change_no_table_and_repeat_no_run(original, repository):
    stores = repository.stores()
    repository.edit("self.level + 2", "2 + self.level")
    repository.commit()  # so that the old code is not at HEAD
    first = repository.recheck()
    repository.edit("    level: float = 1.0\n", "    level: float = 1.0\n    walls: str = 'stop'\n")
    second = repository.recheck(then=RESUME_AND_VERIFY)

    for outcome in (first, second):
        assert outcome["decided"]
        assert outcome["current"] == ["drifting", "high", "steady"]
        assert outcome["tables"] == original[1]
        assert outcome["printed"].count("sampled runs are identical") == 3
    assert repository.stores() == stores
    assert "older code" not in second["printed"]
    note = carried.read_notes(repository.root / "runs" / "side.jsonl")[-1]
    assert note["evidence"] == "identical results on a sample"
    assert note["sample"] == [{"setting": "calm", "function": "f1", "seed": 0, "environments": 30}]


def test_each_algorithm_is_judged_alone(repository):
    late_in_a_large_group = "1e-9 * (environment == 29 and dimension == 100)"
    repository.edit("5.0 + environment", f"5.0 + environment + {late_in_a_large_group}")
    repository.edit("level: float = 1.0", "level: float = 1.5")
    outcome = repository.recheck()
    assert outcome["decided"]
    assert outcome["current"] == ["high"]
    assert "drifting (8 runs in paper.jsonl): results differ on f10" in outcome["printed"]
    assert "steady (8 runs in paper.jsonl): these settings have other values now: level" in outcome["printed"]
    assert "Run again: steady, drifting." in outcome["printed"]


@pytest.mark.slow
def test_a_note_is_evidence_for_its_own_store_alone(repository):
    """An edit changes the paper's runs and not the side store's. A harmless one follows."""
    side = repository.root / "runs" / "side.jsonl"
    same_as_in_paper = "Steady(level=9)", "Steady()"
    side.unlink()
    repository.prelude = PRELUDE.replace(*same_as_in_paper)
    repository.python(FILL)
    repository.edit("self.level + 2", "self.level + 2 + (dimension == 100)")
    assert repository.recheck()["current"] == ["drifting", "high"]
    repository.python(FILL.replace("plans.items()", "list(plans.items())[:1]"))
    repository.commit()

    repository.edit("self.level + 2", "2 + self.level")
    assert repository.recheck()["current"] == ["drifting", "high", "steady"]
    sampled = {run["setting"] for note in carried.read_notes(side) for run in note["sample"]}
    assert sampled == {"calm"}


@pytest.mark.slow
def test_a_side_study_carries_over_from_an_earlier_commit_than_that_of_its_runs(repository):
    repository.prelude = PRELUDE + 'plans = {Path("runs/toy.jsonl"): results.planned("toy")}'
    repository.python(FILL)
    repository.edit("benchmark + algorithm", "algorithm + benchmark", "experiments/toy.py")
    repository.edit("benchmark - algorithm", "algorithm - benchmark", "experiments/toy.py")
    repository.commit()
    outcome = repository.recheck()
    assert outcome["decided"]
    assert outcome["current"] == ["add", "multiply"]
    assert "subtract (2 runs in toy.jsonl): results differ on twice" in outcome["printed"]
    assert "multiply (" not in outcome["printed"]


def test_nothing_carries_over_without_a_comparison(repository):
    side = repository.root / "runs" / "side.jsonl"
    side.write_text(json.dumps(store.read(side)[0] | {"code": "uncommitted"}) + "\n")
    paper = repository.root / "runs" / "paper.jsonl"
    store.append(
        paper, store.read(paper)[0] | {"code": "abandoned"}
    )  # the run that it hides still carries over
    repository.edit("5.0 + environment", "5.0 / environment")
    outcome = repository.recheck()
    assert not outcome["decided"]
    assert outcome["current"] == ["steady"]
    assert "no commit was found with the code uncommitted" in outcome["printed"]
    assert "abandoned" not in outcome["printed"]
    assert "the new code failed on f1, default, seed 0: ZeroDivisionError" in outcome["printed"]


def test_the_first_release_can_be_asked_for_its_fingerprints(tmp_path):
    try:
        history.require_commit(CHECKOUT, FIRST_RELEASE)
    except ValueError:
        pytest.skip("needs the repository's history")
    (record,) = store.read(FORMATS / "store-1.jsonl")
    subjects = [record | {"code": "8cb951bd873f"}, record | {"code": "another"}]
    with history.asking(history.export(CHECKOUT, FIRST_RELEASE, tmp_path), "made_here", subjects) as answers:
        assert answers() == [True, False]


def test_the_sample_of_the_paper_profile_covers_every_kind_of_run():
    stored = store.newest(store.read(CHECKOUT / "runs" / "paper.jsonl")).values()
    for runs in grouped(stored, lambda record: record["algorithm"]).values():
        sample = covering_sample(runs)
        late = [FUNCTIONS[record["function"]] for record in sample if record["environments"] == 30]
        assert {record["setting"] for record in sample} == {record["setting"] for record in runs}
        assert {record["function"] for record in sample} >= {"f13", "f14", "f15"}
        assert any(max(sizes) >= 50 for sizes in late)
        assert any(len(sizes) > 1 for sizes in late)


def test_the_sample_of_a_side_study_has_every_setting_and_more_only_if_that_is_cheap():
    costs = {
        ("dear", "a"): 30,
        ("dear", "b"): 20,
        ("cheap", "a"): 0.2,
        ("cheap", "b"): 0.1,
        ("cheap", "c"): 9,
    }
    records = [
        {"setting": setting, "function": function, "seconds": seconds + seed}
        for (setting, function), seconds in costs.items()
        for seed in (1, 0)
    ]
    assert [record["seconds"] for record in own_sample(records)] == [20, 0.1, 0.2]


@pytest.mark.parametrize("name", [*COMMITTED, "ablation", "walls"])
def test_a_committed_algorithm_can_be_made_again_from_its_record(name):
    runs = list({run.algorithm: run for run in results.planned(name)}.values())
    keys = [run.key() for run in runs if not store.is_own(run.key())]
    assert keys and [run.key() for run in runs_behind(keys)] == keys


def test_a_shorter_run_is_the_start_of_a_longer_one(algorithm):
    short, long = (plan("smoke", "default", "f1", algorithm, [0], length)[0] for length in (3, 5))
    start = measure(short.benchmark(), short.method)
    whole = measure(long.benchmark(), long.method)
    assert start["errors"] == whole["errors"][:3]
    assert start["offline_errors"] == whole["offline_errors"][:3]


def test_notes_of_format_1_open():
    path = FORMATS / "store-1.jsonl"
    (record,) = store.read(path)
    codes = [record["code"], "111111111111", "222222222222"]
    keys = [record | {"code": code} for code in [*codes, "another"]]
    assert carried.look_up(keys, path) == [(record, True)] * 3 + [(record, False)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 2}', "upgrade neuropso"),
        ("<<<<<<< HEAD", "damaged"),
        ('{"format": 1, "carried": [3]}', "damaged"),
    ],
)
def test_newer_and_damaged_notes_are_refused(tmp_path, text, message):
    (tmp_path / "runs.carried.json").write_text(text)
    with pytest.raises(ValueError, match=f"runs.carried.json.*{message}"):
        carried.look_up([], tmp_path / "runs.jsonl")
