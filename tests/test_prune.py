"""Dropping superseded runs, and nothing else."""

import pytest
from prune import prune

from neuropso.study import store


def run(seed, code):
    place = {"setting": "default", "function": "f1", "algorithm": "ctr", "seed": seed, "environments": 1}
    measured = {"error": 1, "offline_error": 2, "errors": [1], "offline_errors": [2]}
    return place | {"configuration": {}, "code": code} | measured | {"evaluations": 9, "seconds": 1}


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "paper.jsonl"
    for record in [run(0, "old"), run(1, "old"), run(0, "new"), run(2, "new")]:
        store.append(path, record)
    return path


def test_only_the_replaced_run_goes(path):
    _, *others = path.read_bytes().splitlines(keepends=True)
    assert prune(path) == 1
    assert path.read_bytes() == b"".join(others)
    assert prune(path) == 0


def test_a_damaged_store_is_left_alone(path):
    path.write_bytes(damaged := b'{"format": 1, "sett\n' + path.read_bytes())
    with pytest.warns(UserWarning, match="damaged"), pytest.raises(ValueError, match="damaged lines"):
        prune(path)
    assert path.read_bytes() == damaged
