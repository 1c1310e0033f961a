"""Whatever a user or their algorithm passes, the process lives and the objective stays within its bounds."""

import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import neuropso
from neuropso import GMPB, Algorithm, Peaks, Tracker
from neuropso.core.jit import announcing_compilation, compiled

BOX = [(0, 1), (0, 2), (0, 4)]


def sphere(x):
    return np.sum((x - 1) ** 2, axis=-1)


def run(action, function=sphere):
    """One cycle that does `action(search)`, on the components [0, 1] and [2]. Returns the points evaluated."""

    class Once(Algorithm):
        def cycle(self, state, search):
            seen.clear()
            action(search)

    seen = []
    tracker = Tracker(BOX, Once, groups=[[0, 1], [2]], seed=0)
    tracker.solve(lambda x: seen.append(x) or function(x), 50, callback=lambda best: True)
    return np.array(seen)


@pytest.mark.parametrize(
    ("owners", "pieces", "message"),
    [
        ([0, 1], np.zeros(2), "pieces take 3"),
        ([0], np.zeros(9), "pieces take 2"),
        ([2], np.zeros(1), "between 0 and 1"),
        ([-1], np.zeros(1), "between 0 and 1"),
        ([0.5], np.zeros(2), "component numbers"),
        (0, np.zeros(2), "component numbers"),
        ([0], np.array([0, np.nan]), "NaN in pieces"),
        ([0], np.array([0, 1j]), "real numbers"),
        ([0], ["a", "b"], "real numbers"),
        ([0], None, "real numbers"),
        ([0, 1], [np.zeros((3, 2))], "2 owners but 1"),
        ([0], [np.zeros((3, 1))], "rows of 2"),
        ([0], [np.zeros((1, 3, 2))], "rows of 2"),
        ([0], [np.full((1, 2), np.nan)], "NaN in pieces"),
        ([0], [[[0, 0], [0]]], "differ in length"),
    ],
)
def test_bad_batches_name_their_cause(owners, pieces, message):
    with pytest.raises(ValueError, match=message):
        run(lambda search: search.score(owners, pieces))


@pytest.mark.parametrize(
    "pieces",
    [
        [0, 25],
        np.array([0, 25], "int8"),
        np.array([0, 9, 25], "float32")[::2],
        [[0, 25]],
        [np.array([[0, 25]])],
    ],
)
def test_any_real_type_means_the_same_point(pieces):
    assert run(lambda search: search.score(np.zeros(1, "uint8"), pieces))[0, :2].tolist() == [0.5, 1.5]


def test_points_beyond_the_cube_land_on_the_bounds():
    assert run(lambda search: search.score([0], [-np.inf, 1e300]))[0, :2].tolist() == [0, 2]
    assert run(lambda search: search.objective([[-np.inf, 1e300, 51]])).tolist() == [[0, 2, 4]]
    with pytest.raises(ValueError, match="within the bounds"):
        run(lambda search: search.objective.evaluate_rows(np.array([[0.0, 0.0, 9.0]])))


@pytest.mark.parametrize(
    ("name", "value"), [("x", np.zeros(1)), ("x", np.full(3, np.nan)), ("edges", np.array([0, 2, 9]))]
)
def test_a_damaged_context_is_refused(name, value):
    def damage(search):
        setattr(search.context, name, value)
        search.score([1], np.zeros(np.diff(search.context.edges)[1]))

    with pytest.raises(ValueError, match="context|fit"):
        run(damage)


def test_no_public_attribute_leads_to_the_landscape():
    def reachable(thing, depth):
        yield thing
        if depth and type(thing).__module__.startswith("neuropso"):
            for name in dir(thing):
                if not name.startswith("_"):
                    yield from reachable(getattr(thing, name), depth - 1)

    class Curious(Algorithm):
        def cycle(self, state, search):
            found.extend(reachable(search, 4))
            search.objective(np.zeros((999, 2)))

    found = []
    Tracker([(-50, 50)] * 2, Curious).solve(next(iter(GMPB([2]))), 999, vectorized=True)
    assert len(found) > 20 and not any(hasattr(thing, "optimum") for thing in found)


def test_editing_a_result_changes_nothing():
    trackers = [Tracker(BOX, seed=0) for _ in range(2)]
    for tracker in trackers:
        tracker.solve(sphere, 500)
    trackers[0].best.x[:] = 99
    edited, clean = (tracker.solve(sphere, 100, changed=False) for tracker in trackers)
    assert np.array_equal(edited.x, clean.x)


def test_a_subclass_is_evaluated_through_its_own_call():
    class Taxed(Peaks):
        def __call__(self, x):
            return super().__call__(x) - 100 * np.maximum(0, np.asarray(x)[..., 0])

    taxed = Taxed([[10, 10]], [50], [[2, 2]], [np.eye(2)], [0], [[0] * 4])
    best = Tracker([(-50, 50)] * 2, maximize=True, seed=0).solve(taxed, 3000, vectorized=True)
    assert best.value == pytest.approx(taxed(best.x)) and best.value == pytest.approx(30, abs=0.1)


def test_strict_floating_point_settings_reach_the_users_code_alone(algorithm):
    benchmark = GMPB([1, 2, 20], seed=1000, environments=4)
    tracker = Tracker(benchmark.bounds, algorithm, maximize=True, seed=0)
    with np.errstate(all="raise"), warnings.catch_warnings(action="error"):
        for landscape in benchmark:
            tracker.solve(landscape, 5000, vectorized=True)
        with pytest.warns(RuntimeWarning, match="worst value"):
            tracker.solve(lambda x: np.where(x[:, 0] > 0, np.nan, -1e-300 * sphere(x)), 2000, vectorized=True)
        with pytest.raises(FloatingPointError):
            tracker.solve(lambda x: x[0] / 0, 100)


def test_masked_values_are_the_worst():
    def masked(rows):
        return np.ma.array(np.where(rows[:, 0] < 0.5, -9, 1 + sphere(rows)), mask=rows[:, 0] < 0.5)

    for function, vectorized in [(masked, True), (lambda x: masked(x[None])[0], False)]:
        with pytest.warns(RuntimeWarning, match="worst value"):
            best = Tracker(BOX, seed=0).solve(function, 1500, vectorized=vectorized)
        assert best.value == pytest.approx(1, abs=0.01)


def test_a_value_with_extras_is_refused():
    with pytest.raises(ValueError, match="objective must return one value per point, and nothing beside"):
        Tracker(BOX).solve(lambda x: (x @ x, 2 * x), 100)


@pytest.mark.parametrize("bounds", [pd.Series(dict(zip("abc", BOX))), pd.DataFrame(BOX), iter(BOX)])
def test_bounds_in_other_containers(bounds):
    assert Tracker(bounds, seed=0).solve(sphere, 200).value == Tracker(BOX, seed=0).solve(sphere, 200).value


def test_two_vectors_are_questioned_and_two_pairs_are_not():
    for bounds in [(np.array([0, 10]), np.array([5, 20])), ([0, 10], [5, 20])]:
        with pytest.warns(RuntimeWarning, match=r"\[lows, highs\]"):
            Tracker(bounds)
    with warnings.catch_warnings(action="error"):
        Tracker([(0, 10), (5, 20)])


@pytest.mark.parametrize(
    "kind", [np.random.default_rng, np.random.SeedSequence, np.random.PCG64, np.random.RandomState]
)
def test_numpys_kinds_of_seed(kind):
    values = [Tracker(BOX, seed=kind(seed)).solve(sphere, 200).value for seed in (7, 7, 8)]
    assert values[0] == values[1] != values[2]


def python(script, **variables):
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_every_algorithm_runs_without_compiling():
    script = """
import neuropso.catalog
for name in neuropso.catalog.ALGORITHMS:
    tracker = neuropso.Tracker([(-5, 5)] * 3, name, seed=0)
    for day in range(3):
        best = tracker.solve(lambda x: sum((x - day / 10) ** 2) + (x[0] - x[1]) ** 2, 1500)
    print(best.value)
"""
    values = python(script, NUMBA_DISABLE_JIT="1").split()
    assert len(values) == 7 and max(map(float, values)) < 0.02


def test_the_method_compiles_at_most_15_functions_under_one_decorator():
    method = Path(neuropso.__file__).parent / "method"
    source = "".join(path.read_text("utf-8") for path in method.glob("*.py"))
    assert 0 < source.count("@compiled") <= 15 and "numba" not in source
    assert {line for line in source.splitlines() if "core.jit" in line} == {
        "from neuropso.core.jit import compiled"
    }


def test_a_read_only_install_compiles_without_a_cache(tmp_path):
    """Plain files stand where the cache folders would go, since root ignores permissions."""
    copy = tmp_path / "neuropso"
    shutil.copytree(Path(neuropso.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [copy, *filter(Path.is_dir, copy.rglob("*"))]:
        (folder / "__pycache__").touch()
    blocked = str(copy / "__pycache__")
    script = f"""
import sys; sys.path.insert(0, {str(tmp_path)!r})
import numpy, neuropso.method.swarms as swarms
print(swarms.__file__, swarms.distance(numpy.zeros(2), numpy.array([3.0, 4.0])))
"""
    output = python(script, HOME=blocked, XDG_CACHE_HOME=blocked, NUMBA_CACHE_DIR=blocked)
    assert output.split() == [str(copy / "method" / "swarms.py"), "5.0"]


def test_compiling_is_announced_once_and_only_when_it_happens():
    double = compiled(lambda x: 2 * x)
    said = []
    for attempt in ("first", "second"):
        with announcing_compilation(lambda attempt=attempt: said.append(attempt)):
            assert (double(1), double(1.5)) == (2, 3)
    assert said == ["first"]
