"""Runs on benchmarks of one's own and by procedures of one's own, and what their fingerprints cover."""

import ast
import json
from dataclasses import dataclass
from functools import partial
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pytest

from neuropso import GMPB, Algorithm, Setting, Tracker
from neuropso.checkout import PACKAGE
from neuropso.study import results, store
from neuropso.study.plan import grid, plan
from neuropso.study.suite import complete, perform


@dataclass
class Bowl:
    centre: float
    optimum: float
    sign: int

    def __call__(self, rows):
        return self.optimum + self.sign * ((rows - self.centre) ** 2).sum(axis=1)


@dataclass
class Bowls:
    offset: float = 0.0
    maximize: bool = False
    bounds = [(-5, 5)] * 2
    budget = 300

    def __iter__(self):
        for step in range(3):
            yield Bowl(self.offset + step, 7.0, -1 if self.maximize else 1)


def bowls_at(offset):
    return lambda seed: Bowls(offset)


def tracked(benchmark, algorithm, seed):
    tracker = Tracker(benchmark.bounds, algorithm, seed=seed, walls="stop", safeguards=False)
    values = [tracker.solve(bowl, benchmark.budget, vectorized=True).value for bowl in benchmark]
    return {"values": np.array(values)}


def test_a_minimized_benchmark_has_the_errors_that_a_tracker_finds_and_those_of_its_mirror_image():
    benchmarks = {"down": lambda seed: Bowls(), "up": lambda seed: Bowls(maximize=True)}
    down, up = map(perform, grid("ctr", benchmarks, [4]))
    found = perform(grid("ctr", benchmarks, [4], procedure=tracked)[0])
    assert down["errors"] == pytest.approx(np.array(found["values"]) - 7, rel=1e-5)
    assert down["offline_errors"] == pytest.approx(up["offline_errors"], rel=1e-4)
    assert down["evaluations"] == 900


def test_own_runs_resume_and_a_failure_is_data(tmp_path):
    def runs(offset):
        benchmarks = {"bowls": bowls_at(offset), "broken": lambda seed: 1 / 0}
        return grid("ctr", benchmarks, [0], 2) + grid("ctr", {"tracked": bowls_at(0)}, [0], procedure=tracked)

    path = tmp_path / "runs.jsonl"
    done = complete(runs(0), path, jobs=1)
    assert [(run.function, cause.partition(" (")[0]) for run, cause in done.failures] == [
        ("broken", "ZeroDivisionError: division by zero")
    ]
    assert [record | {"format": store.FORMAT} for record in done.records] == sorted(
        store.read(path), key=store.parameters
    )
    assert results.frame(done.records)["values"].notna().tolist() == [False, True]
    assert results.select(runs(0), path).function.tolist() == ["bowls", "tracked"]
    assert results.select(runs(1), path).function.tolist() == ["tracked"]


def test_without_a_store_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = grid({"any value": 3}, {"seed": abs}, "1-2", procedure=lambda *given: {"sum": sum(given)})
    assert [record["sum"] for record in complete(runs, jobs=1).records] == [5, 7]
    assert not list(tmp_path.iterdir())


@dataclass(frozen=True)
class Moving(Setting):
    move: object = abs


@dataclass(frozen=True)
class Crowded(Algorithm):
    benchmark: int = 1


@pytest.mark.parametrize(
    "make",
    [
        lambda n: grid("ctr", {"own": bowls_at(n)}, 0),
        lambda n: grid("ctr", {"own": partial(GMPB, "f1", Setting(shift=(n, 3)))}, 0),
        lambda n: grid("ctr", {"own": f"f{n}"}, 0),
        lambda n: grid("ctr", {"own": f"cec{n}"}, 0),
        lambda n: grid("ctr", "f1", 0, setting=Setting(shift=(n, 3))),
        lambda n: grid("ctr", "f1", 0, setting={"shift": (n, 3)}),
        lambda n: grid("ctr", "f1", 0, setting=Moving(move=lambda: n)),
        lambda n: grid("ctr", "f1", 0, procedure=lambda *_: {"n": n}),
        lambda n: grid("ctr", "f1", 0, procedure=partial(GMPB, n)),
        lambda n: grid({"set": {n}}, "f1", 0, procedure=GMPB),
        lambda n: grid({"a": Crowded(benchmark=n)}, "f1", 0, setting={"shift": (1, 3)}),
    ],
)
def test_every_change_gives_another_identity(make):
    first, again, other = (store.identity(make(n)[0].key()) for n in (1, 1, 2))
    assert first == again != other


def test_named_benchmarks_are_the_runs_of_the_profiles():
    assert grid("ctr", ["f1", 5], "0-14", setting="correlated") == plan("paper", "correlated", "f1,f5", "ctr")
    assert (
        grid("racing-es", "cec2", [1])[0].key()
        == plan("competition", None, "cec2", "racing-es", [1])[0].key()
    )


@pytest.mark.parametrize(
    ("benchmark", "procedure", "cause"),
    [
        (lambda seed: 3, None, "needs `bounds`"),
        (lambda seed: type("B", (Bowls,), {"bounds": [(1, 0)]})(), None, "finite"),
        (lambda seed: type("B", (Bowls,), {"__iter__": lambda _: iter([abs])})(), None, "needs `optimum`"),
        (lambda seed: type("B", (Bowls,), {"__iter__": lambda _: iter([])})(), None, "ended after 0"),
        (abs, lambda *_: 3, "must return a dict"),
        (abs, lambda *_: {"seed": 3}, "cannot be called 'seed'"),
        (abs, lambda *_: {"found": object()}, "must be a number"),
    ],
)
def test_a_faulty_benchmark_or_procedure_is_explained(benchmark, procedure, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        perform(grid("ctr", {"own": benchmark}, 0, procedure=procedure)[0])


def test_the_modules_of_study_import_each_other_in_no_circle():
    graph = {}
    for path in PACKAGE.glob("study/[!_]*.py"):
        imports = [
            node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ImportFrom)
        ]
        names = {f"{node.module}.{alias.name}" for node in imports for alias in node.names}
        graph[path.stem] = {name.split(".")[2] for name in names if name.startswith("neuropso.study.")}
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("store") < order.index("grid") < order.index("suite")


def test_stores_of_format_2_open():
    path = Path(__file__).parent / "formats" / "store-2.jsonl"
    records = store.read(path)
    assert records == [json.loads(line) for line in path.read_text().splitlines()]
    assert results.frame(records).error.notna().tolist() == [False, True]


def test_stores_of_format_3_open():
    own, built_in = store.read(Path(__file__).parent / "formats" / "store-3.jsonl")
    assert (built_in["function"], built_in["revisions"]) == ("F8", {"ctr": 1, "competition": 1})
    assert own["errors"] == [1, np.inf] and "not_finite" not in own
