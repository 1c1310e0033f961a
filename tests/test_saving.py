import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from neuropso import GMPB, NeuroPSO, Tracker, saving

LANDSCAPES = list(GMPB([1, 2, 3], seed=1000, environments=6))
BOUNDS = [(-50, 50)] * 6


def solved(tracker, landscapes, **options):
    return [tracker.solve(landscape, 777, vectorized=True, **options).value for landscape in landscapes]


@pytest.mark.parametrize("before", [0, 1, 3])
def test_a_loaded_or_pickled_tracker_continues_exactly(algorithm, before, tmp_path):
    original = Tracker(BOUNDS, algorithm, maximize=True, seed=0, settings={"decomposition": "rdg"})
    solved(original, LANDSCAPES[:before])
    original.save(tmp_path / "tracker")
    trackers = [Tracker.load(tmp_path / "tracker"), pickle.loads(pickle.dumps(original)), original]
    assert len({repr(tracker) for tracker in trackers}) == 1
    again = LANDSCAPES[max(before - 1, 0)]
    futures = [
        (t.detect_change(again), solved(t, [again], changed=False), solved(t, LANDSCAPES[before:]))
        for t in trackers
    ]
    assert futures[0] == futures[1] == futures[2] and trackers[0].history.equals(original.history)


def test_files_of_format_1_still_open(algorithm):
    tracker = Tracker.load(Path(__file__).parent / "formats" / f"tracker-1-{algorithm}.npz")
    assert tracker.best.value == pytest.approx(LANDSCAPES[2](tracker.best.x)) and not tracker.detect_change(
        LANDSCAPES[2]
    )
    assert tracker.history.evaluations.iloc[-1] == 3 * 777
    assert (
        solved(tracker, LANDSCAPES[2:3], changed=False)[0]
        >= tracker.history.query("evaluations == 2331").best_value.item() - 1e-9
    )


def stay(moves, rng):
    return moves.current


def test_a_file_never_chooses_code(tmp_path):
    original = Tracker(BOUNDS, NeuroPSO(predictor=stay), seed=0)
    solved(original, LANDSCAPES[:3])
    original.save(path := tmp_path / "tracker")
    with pytest.raises(ValueError, match="stay.*algorithm="):
        Tracker.load(path)
    assert solved(Tracker.load(path, NeuroPSO(predictor=stay)), LANDSCAPES) == solved(original, LANDSCAPES)
    with pytest.raises(ValueError, match="another algorithm"):
        Tracker.load(path, "racing-es")
    np.savez(tmp_path / "pickled.npz", header=np.array([print], dtype=object))
    with pytest.raises(ValueError, match="not a saved tracker"):
        Tracker.load(tmp_path / "pickled.npz")


def test_damaged_and_newer_files_are_named(tmp_path):
    tracker = Tracker(BOUNDS, seed=0)
    solved(tracker, LANDSCAPES[:2])
    tracker.save(path := tmp_path / "tracker.npz")
    whole, (header, arrays) = path.read_bytes(), saving.read(path)
    for damaged in (b"", b"text", whole[: len(whole) // 2]):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="damaged"):
            Tracker.load(path)
    for name, array in [
        ("x", arrays["tracker.state.0.x"][:3]),
        ("edges", arrays["tracker.state.0.edges"] * 9),
    ]:
        saving.write(path, header, arrays | {f"tracker.state.0.{name}": array})
        with pytest.raises(ValueError, match="damaged"):
            Tracker.load(path)
    np.savez(path, header=np.frombuffer(json.dumps({"format": 2}).encode(), np.uint8))
    with pytest.raises(ValueError, match="upgrade"):
        Tracker.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(file, **arrays):
        file.write(b"half")
        raise OSError("no space")

    Tracker(BOUNDS).save(path := tmp_path / "tracker")
    before = path.read_bytes()
    monkeypatch.setattr(np, "savez_compressed", full_disk)
    with pytest.raises(OSError, match="no space"):
        Tracker(BOUNDS).save(path)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]
