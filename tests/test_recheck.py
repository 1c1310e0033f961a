"""`make recheck` and `make verdict`, in a small repository whose runs are toys that take no time."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from sample import fixed_sample

from neuropso.catalog import ALGORITHMS
from neuropso.checkout import CHECKOUT
from neuropso.method.gmpb import SETTINGS
from neuropso.study import results
from neuropso.study.plan import plan
from neuropso.study.run import measure

TOY_MEASURE = """

HANDICAPS = {"GCMPSO": 0.0}


def measure(benchmark, algorithm, walls, seed, *others):
    error = 10 + seed % 3 + HANDICAPS.get(type(algorithm).__name__, 0)
    return dict(error=error, offline_error=error, errors=[error], offline_errors=[error], evaluations=1, seconds=0.1)
"""
TOY_STUDY = """
import time
from neuropso.study.grid import grid

def double(seed): return 2 * seed
def add(benchmark, algorithm, seed): return {"sum": benchmark + algorithm, "own_seconds": time.time()}
def runs(): return grid({"one": 1}, {"twice": double}, "1-2", procedure=add) + grid("gcm-pso", "f1", 0)
"""
STORE_THE_TOY = """
from pathlib import Path
from neuropso.study import results, store
from neuropso.study.suite import perform
for run in results.planned("toy"):
    store.append(Path("runs/toy.jsonl"), run.key() | perform(run))
"""
COUNT_CURRENT = """
from pathlib import Path
from neuropso.study import results
print(len(results.select(results.planned("toy"), Path("runs/toy.jsonl"))))
"""


class Repository:
    def __init__(self, root):
        self.root = root

    def git(self, *arguments):
        author = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
        return subprocess.check_output(["git", *author, *arguments], cwd=self.root, text=True)

    def edit(self, file, old, new):
        path = self.root / file
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def python(self, *arguments):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(self.root), str(self.root / "tools")])}
        return subprocess.run(
            [sys.executable, "-B", *arguments], cwd=self.root, env=environment, capture_output=True, text=True
        )


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    root = tmp_path_factory.mktemp("original")
    for folder in ("neuropso", "tools"):
        shutil.copytree(CHECKOUT / folder, root / folder, ignore=shutil.ignore_patterns("__pycache__"))
    (root / "notebooks" / "support" / "experiments").mkdir(parents=True)
    (root / "notebooks" / "support" / "experiments" / "toy.py").write_text(TOY_STUDY)
    (root / "notebooks" / "00_start_here.py").touch()
    with (root / "neuropso" / "study" / "run.py").open("a") as file:
        file.write(TOY_MEASURE)
    repository = Repository(root)
    for script in ("import recheck; recheck.confirm()", STORE_THE_TOY):
        done = repository.python("-c", script)
        assert done.returncode == 0, done.stderr
    repository.git("init", "--quiet")
    repository.git("add", "--all")
    repository.git("commit", "--quiet", "--no-verify", "--message", "Start")
    return root


@pytest.fixture
def repository(original, tmp_path):
    return Repository(shutil.copytree(original, tmp_path / "clone"))


def test_a_harmless_edit_is_confirmed_by_one_line_even_after_it_was_committed(repository):
    repository.edit("neuropso/study/run.py", "10 + seed % 3", "seed % 3 + 10")
    repository.git("commit", "--quiet", "--no-verify", "--all", "--message", "Edit")
    assert "Run `make recheck`" in repository.python("tools/recheck.py", "--check").stderr
    done = repository.python("tools/recheck.py")
    assert done.returncode == 0, done.stderr
    assert repository.git("diff", "--numstat") == "1\t1\tneuropso/revisions.toml\n"
    assert repository.python("-c", COUNT_CURRENT).stdout == "3\n"


def test_changed_results_are_named_until_their_revisions_are_raised(repository):
    repository.edit("neuropso/study/run.py", '"GCMPSO": 0.0', '"GCMPSO": 1e-9')
    repository.edit("notebooks/support/experiments/toy.py", "benchmark + algorithm", "benchmark - algorithm")
    done = repository.python("tools/recheck.py")
    named = [line.split(":")[0].strip() for line in done.stderr.splitlines() if line.startswith("  ")]
    assert (done.returncode, named) == (1, ["gcm-pso", "toy"])
    assert not repository.git("diff", "neuropso/revisions.toml")

    # Runs that are made before the revisions are raised need not be made again afterwards.
    repository.python("-c", STORE_THE_TOY)
    repository.edit("neuropso/revisions.toml", "\ngcm-pso = ", "\ntoy = 2\ngcm-pso = 9")
    done = repository.python("tools/recheck.py")
    assert done.returncode == 0, done.stderr
    records = [json.loads(line) for line in (repository.root / "runs" / "toy.jsonl").read_text().splitlines()]
    assert [(record["revisions"]["toy"], record.get("sum")) for record in records] == [
        *[(1, 3), (1, 5), (1, None)],
        *[(2, 1), (2, 3), (2, None)],
    ]
    assert not any("edited" in record for record in records)


def test_the_verdict_is_on_the_working_tree_against_the_commit(repository):
    repository.edit("neuropso/study/run.py", '"GCMPSO": 0.0', '"GCMPSO": -5.0')
    done = repository.python("tools/verdict.py", "--algorithm", "gcm-pso")
    assert done.returncode == 0, done.stderr
    commit = repository.git("rev-parse", "--short", "HEAD").strip()
    assert f"your edit beats commit {commit} on f1 and f5" in done.stdout
    refused = repository.python("tools/verdict.py", "--revision", "nowhere")
    assert "cannot find the commit 'nowhere'" in refused.stderr


def test_the_sample_has_every_algorithm_setting_and_side_study():
    sample = fixed_sample(CHECKOUT / "runs")
    built_in = [trial for trial in sample if "study" not in trial]
    assert {trial["algorithm"] for trial in built_in if trial["environments"] == 30} == set(ALGORITHMS)
    assert {trial["setting"] for trial in built_in} == set(SETTINGS)
    assert {trial["study"] for trial in sample if "study" in trial} == set(results.side_studies())


def test_a_shorter_run_is_the_start_of_a_longer_one(algorithm):
    short, long = (plan("smoke", "default", "f1", algorithm, [0], length)[0] for length in (3, 5))
    start = measure(short.benchmark(), short.method)
    whole = measure(long.benchmark(), long.method)
    assert start["errors"] == whole["errors"][:3]
    assert start["offline_errors"] == whole["offline_errors"][:3]
