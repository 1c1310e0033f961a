import json
import os
import stat
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest

from neuropso import GMPB, Algorithm, NeuroPSO, Tracker
from neuropso.catalog import ALGORITHMS
from neuropso.method.predictor import Network
from neuropso.tracking.saving import file

LANDSCAPES = list(GMPB([1, 2, 3], seed=1000, environments=6))
FORMATS = Path(__file__).parent / "formats"
BOUNDS = [(-50, 50)] * 6
FIRST_FORMAT = {"mqso": 3, "spso-ap-ad": 3}


def solved(tracker, landscapes, **options):
    return [tracker.solve(landscape, 777, vectorized=True, **options).value for landscape in landscapes]


@pytest.mark.parametrize(
    ("algorithm", "version"),
    [(name, n) for name in ALGORITHMS for n in range(FIRST_FORMAT.get(name, 1), file.FORMAT + 1)],
)
def test_files_of_every_format_open_and_go_on(algorithm, version, tmp_path, rng):
    Tracker.load(FORMATS / f"tracker-{version}-{algorithm}.npz").save(tmp_path / "again")
    tracker = Tracker.load(tmp_path / "again")
    assert tracker.best.value == pytest.approx(LANDSCAPES[2](tracker.best.x)) and not tracker.detect_change(
        LANDSCAPES[2]
    )
    assert tracker.history.evaluations.iloc[-1] == 3 * 777
    assert (
        solved(tracker, LANDSCAPES[2:3], changed=False)[0]
        >= tracker.history.query("evaluations == 2331").best_value.item() - 1e-9
    )
    by_chance = [landscape(rng.uniform(-50, 50, (777, 6))).max() for landscape in LANDSCAPES[3:]]
    assert np.greater(solved(tracker, LANDSCAPES[3:]), by_chance).all()


def sorted_rows(rows):
    return sorted(map(tuple, np.asarray(rows).tolist()))


def format_1(algorithm):
    """The migrated state, and the file's own arrays by the last part of their names."""
    path = FORMATS / f"tracker-1-{algorithm}.npz"
    with np.load(path) as arrays:
        old = {name.split(".")[-1]: arrays[name] for name in arrays if ".state." in name}
    spans = [slice(*ends) for ends in zip(old["edges"], old["edges"][1:])]
    return Tracker.load(path)._state.memory.state, old, spans


@pytest.mark.parametrize("name", ["neuro-pso", "tmmo"])
def test_format_1_keeps_every_swarm_and_move(name):
    components, old, spans = format_1(name)
    for c, (component, span) in enumerate(zip(components, spans, strict=True)):
        slots = np.flatnonzero(old["status"][c])
        for swarm, slot in zip([component.explorer, *component.exploiters], slots, strict=True):
            size = old["sizes"][slot]
            assert np.array_equal(swarm.best_x, old["best_x"][slot, :size, span])
            assert np.array_equal(swarm.v, old["v"][slot, :size, span])
            assert swarm.height == old["best_value"][c, slot].max()
        t, slot = np.nonzero(old["survived"][:, c])
        moves = np.hstack([old["positions"][t - 1, slot, span], old["positions"][t, slot, span]])
        assert sorted_rows([row for move in component.archive for row in np.hstack(move)]) == sorted_rows(
            moves
        )
    assert name == "tmmo" or any(component.archive for component in components)


def test_format_1_keeps_past_optima_and_racers():
    swarms, old, spans = format_1("gcm-pso")
    for swarm, span, stored in zip(swarms, spans, old["2"], strict=True):
        assert stored > 0 and sorted_rows(swarm.optima) == sorted_rows(old["1"][:stored, span])
    race, old, spans = format_1("racing-es")
    for team, span, radii in zip(race.teams, spans, old["radius"], strict=True):
        assert sorted_rows([racer.best_x for racer in team.racers]) == sorted_rows(
            old["best_x"][1:][radii[1:] > 0, span]
        )


@dataclass
class Tally:
    points: list
    by_name: dict


class Collector(Algorithm):
    def start(self, edges, rng):
        return Tally([], {("cycles", 1): np.int32(0)})

    def cycle(self, state, search):
        state.points.append(search.rng.uniform(-50, 50, (100, 6)).astype("float32"))
        state.by_name["cycles", 1] += 1
        search.objective(state.points[-1])


def test_a_state_of_ones_own_may_grow(tmp_path):
    original = Tracker(BOUNDS, Collector, seed=0)
    solved(original, LANDSCAPES[:1])
    original.save(tmp_path / "tracker")
    saved, loaded = (
        original._state.memory.state,
        Tracker.load(tmp_path / "tracker", Collector)._state.memory.state,
    )
    assert np.array_equal(loaded.points, saved.points) and loaded.points[0].dtype == "float32"
    assert loaded.by_name == {("cycles", 1): len(saved.points)}
    saved.points.append(print)
    with pytest.raises(TypeError, match=r"state.points.\d+: it is a builtin"):
        original.save(tmp_path / "tracker")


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


@pytest.mark.parametrize(
    ("algorithm", "arguments"),
    [
        (NeuroPSO(predictor=stay), {"settings": {"constriction": 0.6}}),
        (NeuroPSO(), {"settings": {"predictor": {"hidden_units": 7}, "allocation": False}}),
        (NeuroPSO, {"settings": {"predictor": None}}),
        (Collector, {"decomposition": "rdg"}),
    ],
)
def test_the_algorithm_given_again_gets_the_saved_settings(algorithm, arguments, tmp_path):
    original = Tracker(BOUNDS, algorithm, **arguments)
    original.save(tmp_path / "tracker")
    with warnings.catch_warnings(action="error"):
        assert Tracker.load(tmp_path / "tracker", algorithm).algorithm == original.algorithm


@pytest.mark.parametrize(
    ("saved", "given", "named"),
    [
        (NeuroPSO(constriction=0.6), NeuroPSO(constriction=0.7), "constriction was 0.6"),
        (NeuroPSO(predictor=stay), NeuroPSO(), "predictor was .*stay"),
    ],
)
def test_settings_that_contradict_the_file_are_named(saved, given, named, tmp_path):
    Tracker(BOUNDS, saved).save(tmp_path / "tracker")
    with pytest.warns(RuntimeWarning, match=named):
        assert Tracker.load(tmp_path / "tracker", given).algorithm == given


@dataclass(frozen=True)
class WithFactories(NeuroPSO):
    sizes: list = field(default_factory=lambda: [10])
    ranges: list = field(default_factory=lambda: [(0, 1)])
    weights: np.ndarray = field(default_factory=lambda: np.ones(2))
    by_name: dict = field(default_factory=dict)
    by_size: dict = field(default_factory=lambda: {1: [0.5]})
    tags: set = field(default_factory=set)
    network: Network = field(default_factory=lambda: Network(hidden_units=5))
    folder: Path = field(default_factory=Path)


@pytest.mark.parametrize(
    "setting",
    [
        {"sizes": [99, 3]},
        {"ranges": [(2, 3), (4, 5)]},
        {"weights": np.array([[0.5, 2.0]])},
        {"by_name": {"steep": 2.5}},
        {"by_size": {1: [0.1], 20: [0.9]}},
        {"tags": {"new"}},
        {"network": Network(hidden_units=7)},
    ],
    ids=lambda setting: next(iter(setting)),
)
@pytest.mark.filterwarnings("error")
def test_a_setting_made_by_a_factory_gets_its_saved_value_and_type(setting, tmp_path):
    Tracker(BOUNDS, WithFactories(**setting)).save(tmp_path / "tracker")
    assert repr(Tracker.load(tmp_path / "tracker", WithFactories).algorithm) == repr(WithFactories(**setting))


@pytest.mark.parametrize("setting", [{"folder": Path("data")}, {"by_name": {(1, 2): 3}}])
def test_a_setting_that_the_file_cannot_give_back_is_named(setting, tmp_path):
    Tracker(BOUNDS, WithFactories(**setting)).save(tmp_path / "tracker")
    with pytest.warns(RuntimeWarning, match=f"{next(iter(setting))} was"):
        assert repr(Tracker.load(tmp_path / "tracker", WithFactories).algorithm) == repr(WithFactories())


def test_one_wrong_bit_anywhere_is_harmless_or_called_damage(tmp_path):
    Tracker([(-5, 5)] * 2, seed=0).save(path := tmp_path / "tracker")
    whole, (header, arrays) = path.read_bytes(), file.read(path)
    for place in range(0, len(whole), 3):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << place % 8
        path.write_bytes(damaged)
        try:
            found_header, found_arrays = file.read(path)
            if found_arrays.keys() != arrays.keys():  # the zip's list of its members has been cut short
                Tracker.load(path)
        except ValueError as error:
            assert "damaged" in str(error)
        else:
            assert found_header == header
            np.testing.assert_equal(found_arrays, {name: arrays[name] for name in found_arrays})


@pytest.mark.parametrize("entry", ["format", "algorithm", "bounds", "rng", "contents", "state", "dialogue"])
@pytest.mark.parametrize("wrong", ["missing", [-1], {"state": 1}])
def test_a_header_with_a_wrong_entry_is_called_damaged(entry, wrong, tmp_path):
    header, arrays = file.read(FORMATS / "tracker-3-ctr.npz")
    header[entry] = wrong
    if wrong == "missing":
        del header[entry]
    np.savez(tmp_path / "tracker.npz", header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    with pytest.raises(ValueError, match="damaged"):
        Tracker.load(tmp_path / "tracker.npz")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
def test_saving_keeps_a_files_permissions(mode, tmp_path):
    path, usual = tmp_path / "tracker", tmp_path / "usual"
    usual.touch()
    Tracker(BOUNDS).save(path)
    assert path.stat().st_mode == usual.stat().st_mode
    path.chmod(mode)
    os.utime(path, (0, 0))
    with suppress(PermissionError):
        os.chown(path, 4321, 4321)
    before = path.stat()
    Tracker(BOUNDS).save(path)
    after = path.stat()
    assert (stat.S_IMODE(after.st_mode), after.st_uid, after.st_gid) == (mode, before.st_uid, before.st_gid)
    assert after.st_mtime > before.st_mtime


def test_damaged_and_newer_files_are_named(tmp_path):
    tracker = Tracker(BOUNDS, seed=0)
    solved(tracker, LANDSCAPES[:2])
    tracker.save(path := tmp_path / "tracker.npz")
    whole, (header, arrays) = path.read_bytes(), file.read(path)
    for damaged in (b"", b"text", whole[: len(whole) // 2]):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="damaged"):
            Tracker.load(path)
    for changed_header, changed_arrays in [
        (header, arrays | {"state.float64": arrays["state.float64"][:-3]}),
        (header | {"groups": [[0, 1, 2, 3, 4, 5]]}, arrays),
        (header | {"state": ["object", "Popen", {}]}, arrays),
    ]:
        file.write(path, changed_header, changed_arrays)
        with pytest.raises(ValueError, match="damaged"):
            Tracker.load(path)
    np.savez(path, header=np.frombuffer(json.dumps({"format": file.FORMAT + 1}).encode(), np.uint8))
    with pytest.raises(ValueError, match="upgrade"):
        Tracker.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(draft, **arrays):
        draft.write(b"half")
        raise OSError("no space")

    Tracker(BOUNDS).save(path := tmp_path / "tracker")
    before = path.read_bytes()
    monkeypatch.setattr(np, "savez_compressed", full_disk)
    with pytest.raises(OSError, match="no space"):
        Tracker(BOUNDS).save(path)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]
