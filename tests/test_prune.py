"""Serving the current run, and dropping stale ones and nothing else."""

import pytest
from prune import prune

from neuropso.study import results, store
from neuropso.study.plan import plan

RUNS = plan("smoke", "default", "f1", "ctr", "0-2", environments=1)


def record(run, error=1, **changes):
    measured = {"error": error, "offline_error": 9, "errors": [error], "offline_errors": [9]}
    return run.key() | measured | {"evaluations": 9, "seconds": 1} | changes


@pytest.fixture
def path(tmp_path):
    """Seed 0 has an old and a current run, seed 1 a current and an abandoned one, and seed 2 only an old one."""
    path = tmp_path / "runs" / "paper.jsonl"
    old = {"code": "old", "revisions": {"ctr": 0, "gmpb": 0}}
    abandoned = {"code": "abandoned", "edited": True}
    for seed, error, code in [(0, 1, old), (0, 2, {}), (1, 3, {}), (1, 4, abandoned), (2, 5, old)]:
        store.append(path, record(RUNS[seed], error, **code))
    return path


def test_a_reader_gets_the_current_run_and_a_stale_one_only_with_a_warning(path, monkeypatch):
    monkeypatch.setattr(results, "_in_runs", lambda name: path)
    monkeypatch.setattr(results, "planned", lambda name: RUNS)
    with pytest.warns(UserWarning, match="1 runs from other code or settings. Run `make paper`"):
        assert results.committed("paper").error.tolist() == [2, 3, 5]


def test_only_stale_runs_that_a_current_one_replaces_go(path):
    lines = path.read_bytes().splitlines(keepends=True)
    assert prune(path, RUNS) == 2
    assert path.read_bytes() == lines[1] + lines[2] + lines[4]
    assert prune(path, RUNS) == 0


def test_other_settings_and_other_peoples_algorithms_stay(path):
    (other,) = plan("smoke", "default", "f1", "ctr", [0], 1, {"ctr": {"sleep_radius": 1}})
    store.append(path, record(other, 6))
    store.append(path, record(RUNS[0], 7, configuration={"class": "ideas:Mine"}))
    prune(path, RUNS)
    assert [each["error"] for each in store.read(path)] == [2, 3, 5, 6, 7]


def test_runs_outside_the_plan_go_only_on_request(path):
    assert prune(path, RUNS[:1]) == 1
    assert prune(path, RUNS[:1], unplanned=True) == 3


def test_a_damaged_store_is_left_alone(path):
    path.write_bytes(damaged := b'{"format": 1, "sett\n' + path.read_bytes())
    with pytest.warns(UserWarning, match="damaged"), pytest.raises(ValueError, match="damaged lines"):
        prune(path, RUNS)
    assert path.read_bytes() == damaged
