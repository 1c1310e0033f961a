"""The black-box contract, and Tracker on objectives unlike the benchmark."""

import subprocess
import sys
import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import Bounds

from neuropso import GMPB, Algorithm, Tracker

BOX = [(-5, 5)] * 4


def sphere(x):
    return np.sum((x - 1) ** 2, axis=-1)


def as_sets(groups):
    return {frozenset(map(int, group)) for group in groups}


class Counting:
    """Keeps every row and value that passes."""

    def __init__(self, function):
        self.function, self.rows, self.values = function, [], []

    def __call__(self, x):
        values = self.function(x)
        self.rows += list(np.atleast_2d(x).copy())
        self.values += list(np.atleast_1d(values))
        return values


@pytest.mark.parametrize("case", range(12))
def test_contract_on_random_problems(algorithm, case):
    rng = np.random.default_rng(case)
    d, maximize, vectorized = int(rng.integers(1, 9)), case % 2 == 1, case % 3 > 0
    span = 10.0 ** rng.uniform(-6, 6, d) * ((rng.random(d) > 0.15) | (d == 2))
    low = rng.normal(size=d) * 10.0 ** rng.uniform(-3, 3, d)
    tracker = Tracker(list(zip(low, low + span)), algorithm, maximize=maximize, seed=case)
    for budget in [200 + case, 1, 2, *rng.integers(3, 700, 3)]:
        shift = rng.random(d)

        def rugged(x, shift=shift):
            u = (x - low) / np.where(span > 0, span, 1) - shift
            return np.sum(u**2 + 0.1 * np.cos(9 * u), axis=-1) + u[..., 0] * u[..., -1]

        spy = Counting(rugged)
        best = tracker.solve(spy, budget, vectorized=vectorized)
        rows = np.array(spy.rows)
        assert best.evaluations == len(rows) == (budget if span.any() else 1)
        assert (rows >= low).all() and (rows <= low + span).all()
        assert best.value == (max if maximize else min)(spy.values)
        assert best.value in np.array(spy.values)[(rows == best.x).all(axis=1)]
        assert sorted(np.concatenate(tracker.groups)) == list(range(d))


def test_the_fast_path_pays_for_every_row(algorithm):
    class Patched:
        def __init__(self, landscape):
            self.landscape, self.values, self.patched = landscape, [], 0

        def __call__(self, rows):
            self.values += list(values := self.landscape(rows))
            return values

        def evaluate_patches(self, *patches):
            self.values += list(values := self.landscape.evaluate_patches(*patches))
            self.patched += len(values)
            assert (np.abs(patches[-1]) <= 50).all()
            return values

    benchmark = GMPB([1, 1, 3, 5], seed=1000, environments=3)
    tracker = Tracker(benchmark.bounds, algorithm, maximize=True, seed=0)
    for landscape in benchmark:
        best = tracker.solve(spy := Patched(landscape), benchmark.budget, vectorized=True)
        assert len(spy.values) == best.evaluations == benchmark.budget and spy.patched > benchmark.budget / 2
        assert best.value == max(spy.values) == pytest.approx(landscape(best.x), rel=1e-12)


def test_the_seed_decides_the_result(algorithm):
    def values(seed):
        benchmark = GMPB([1, 2, 4], seed=1000, environments=4)
        tracker = Tracker(benchmark.bounds, algorithm, maximize=True, seed=seed)
        return [tracker.solve(landscape, 1000, vectorized=True).value for landscape in benchmark]

    assert values(3) == values(3) != values(4)


def test_units_and_offsets_do_not_matter(algorithm):
    span = np.array([1e-6, 1e-2, 1, 1e6, 0])
    tracker = Tracker(Bounds(0 * span, span), algorithm, seed=0)
    for target in (0.3, 0.32):

        def f(x, target=target):
            u = x[:, :4] / span[:4] - target
            return 1e9 + np.sum(u**2, axis=1) + u[:, 0] * u[:, 3]

        best = tracker.solve(f, 1e4, vectorized=True)
        assert best.x[:4] / span[:4] == pytest.approx([target] * 4, abs=0.02) and best.x[4] == 0
    assert tracker.algorithm.decomposition == "none" or as_sets(tracker.groups) == as_sets(
        [[0, 3], [1], [2], [4]]
    )


@pytest.mark.parametrize(
    ("bounds", "function", "groups", "least"),
    [
        ([(-5, 5)], sphere, None, 0),
        (BOX, lambda x: 7, None, 7),
        (BOX, lambda x: np.sqrt(sphere(x) + 1), None, 1),
        (BOX, lambda x: np.prod(1 + (x - 1) ** 2), [[0], [1], [2], [3]], 1),
        (BOX, lambda x: np.array([sphere(x)]), None, 0),
        (BOX, lambda x: np.float32(sphere(x)), None, 0),
        (BOX, lambda x: Fraction(sphere(x)), None, 0),
        (BOX, lambda x: int(100 * sphere(x)), None, 0),
        ([(2, 2)] * 3, sphere, None, 3),
    ],
)
def test_unusual_objectives(algorithm, bounds, function, groups, least):
    tracker = Tracker(bounds, algorithm, seed=0, groups=groups)
    for _ in range(3):
        best = tracker.solve(function, 3000)
    assert best.value == pytest.approx(least, abs=0.02) and type(best.value) is float


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_objective_may_edit_its_argument(algorithm, vectorized):
    def vandal(x):
        value = sphere(x)
        x[...] = 99
        return value

    clean, edited = (
        Tracker(BOX, algorithm, seed=0).solve(f, 900, vectorized=vectorized) for f in (sphere, vandal)
    )
    assert clean.value == edited.value and (clean.x == edited.x).all()


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize(
    "region", [lambda x: (x < -4).any(), lambda x: abs(x[0]) < 0.3, lambda x: (x < 0.2).any()]
)
def test_bad_values_are_the_worst_and_warn_once(algorithm, bad, region):
    tracker = Tracker(BOX, algorithm, seed=0)
    with pytest.warns(RuntimeWarning, match="worst value") as caught:
        for _ in range(3):
            best = tracker.solve(lambda x: bad if region(x) else sphere(x), 3000)
    assert len(caught) == 1 and best.value < 0.02
    assert tracker.algorithm.decomposition == "none" or len(tracker.groups) == 4


def test_an_objective_that_is_never_finite(algorithm):
    tracker = Tracker(BOX, algorithm, seed=0)
    with pytest.warns(RuntimeWarning):
        assert tracker.solve(lambda x: np.nan, 500).value == np.inf
    assert tracker.solve(sphere, 8000).value < 0.02


def test_infinity_in_the_good_direction_wins(algorithm):
    tracker = Tracker(BOX, algorithm, seed=0)
    with warnings.catch_warnings(action="error"):
        assert tracker.solve(lambda x: -np.inf if sphere(x) < 1 else sphere(x), 5000).value == -np.inf
        assert tracker.solve(sphere, 5000).value < 0.02


@pytest.mark.parametrize("failure", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("after", [5, 333])
@pytest.mark.parametrize("changed", [False, True])
def test_an_exception_reaches_the_user_and_loses_nothing(algorithm, failure, after, changed):
    def failing(x):
        if len(spy.values) == after:
            raise failure
        return sphere(x)

    tracker, spy = Tracker(BOX, algorithm, seed=0), Counting(failing)
    with pytest.raises(failure):
        tracker.solve(spy, 3000)
    assert tracker.best.value == min(spy.values) == sphere(tracker.best.x)
    assert tracker.solve(sphere, 20_000, vectorized=True, changed=changed).value < 0.02


def test_noise_is_named_and_does_not_merge_the_groups(algorithm, rng):
    def noisy(x):
        return sphere(x) + x[0] * x[1] + rng.normal(0, 0.01)

    tracker = Tracker(BOX, algorithm, seed=0)
    with pytest.warns(RuntimeWarning, match="noisy"):
        tracker.solve(noisy, 1000)
    assert tracker.algorithm.decomposition == "none" or as_sets(tracker.groups) == as_sets([[0, 1], [2], [3]])
    assert not tracker.detect_change(noisy) and tracker.detect_change(lambda x: noisy(x) + 1)


def test_detect_change(algorithm):
    first, second = GMPB([1, 2, 3], seed=1000, environments=2)
    tracker = Tracker([(-50, 50)] * 6, algorithm, maximize=True, seed=0)
    assert tracker.detect_change(first)
    tracker.solve(first, 2000, vectorized=True)
    assert not tracker.detect_change(spy := Counting(first)) and 1 < len(spy.rows) <= 4
    assert tracker.detect_change(second)


def test_going_on_does_not_react(algorithm, monkeypatch):
    tracker, reactions = Tracker(BOX, algorithm, seed=0), []
    first = tracker.solve(sphere, 300)
    monkeypatch.setattr(type(tracker.algorithm), "react", lambda *arguments: reactions.append(1))
    assert tracker.solve(sphere, 1, changed=False).value == first.value
    assert tracker.solve(sphere, 3000, changed=False).value < first.value
    assert not reactions and set(tracker.history.environment) == {0}
    tracker.solve(sphere, 10)
    assert reactions == [1]


def test_history_callback_progress_and_reprs(algorithm, capsys):
    tracker, seen = Tracker(BOX, algorithm, seed=0), []
    best = tracker.solve(sphere, 2000, callback=seen.append, progress=True)
    stopped = tracker.solve(sphere, 9000, callback=lambda so_far: so_far.evaluations > 500)
    history = tracker.history
    assert seen[-1].value == best.value == history.query("environment == 0").best_value.iloc[-1]
    assert 500 < stopped.evaluations < 9000 and history.evaluations.iloc[-1] == 2000 + stopped.evaluations
    assert history.evaluations.is_monotonic_increasing and (history.swarms >= history.active_swarms).all()
    assert history.swarms.max() > 1 and "2000/2000" in capsys.readouterr().err
    assert algorithm in repr(tracker) and "evaluations=2000" in repr(best)
    assert tracker.plot_history().axes[0].get_ylabel() == "best value"


def test_a_budget_too_small_to_decompose_is_refused_unspent():
    tracker, spy = Tracker([(0, 1)] * 100), Counting(sphere)
    with pytest.raises(ValueError, match="5051 evaluations.*groups=.*rdg"):
        tracker.solve(spy, 5050)
    assert not spy.rows and tracker.history.empty
    assert tracker.solve(spy, 5051).evaluations == 5051 and len(tracker.groups) == 100


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": []}, "empty"),
        ({"bounds": None}, "pair"),
        ({"bounds": (0, 1)}, "pair"),
        ({"bounds": [(0, 1), (2,)]}, "pair"),
        ({"bounds": [(0, 1), (0, 1), (3, 2)]}, "variable 2 are reversed"),
        ({"bounds": [(0, np.inf)]}, "not finite"),
        ({"bounds": [(0, None)]}, "not finite"),
        ({"bounds": [[0, 0, 0], [1, 1, 1]]}, r"\[lows, highs\]"),
        ({"bounds": [[0, 0], [1, 1]]}, r"\[lows, highs\]"),
        ({"bounds": [(0, 1)] * 10**6}, "limit is 20000"),
        ({"groups": [[0, 1], [1, 2, 3]]}, r"overlap.*\[1\]"),
        ({"groups": [[0, 1], [3]]}, r"incomplete.*\[2\]"),
        ({"groups": [[0, 1, 2, 4]]}, "outside"),
        ({"groups": [[0.5, 1, 2, 3]]}, "integer"),
        ({"groups": [0, 1, 2, 3]}, "list of lists"),
        ({"algorithm": "pso"}, "neuro-pso, ctr, tmmo, gcm-pso, racing-es"),
        ({"algorithm": "nowhere:Thing"}, "cannot import"),
        ({"decomposition": "dg3"}, "dg2, dg2-published, rdg, none"),
        ({"settings": {"particle": 3}}, "explorer_particles"),
        ({"settings": {"predictor": {"hidden_units": 0}}}, "hidden_units"),
        ({"settings": {"exploiter_particles": 11}}, "between 2 and 10"),
        ({"seed": -1}, "seed"),
        ({"maximize": "no"}, "maximize"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        Tracker(**{"bounds": BOX} | arguments)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda x: None, {}, "returned None"),
        (lambda x: "1", {}, "real numbers"),
        (lambda x: 1j, {}, "real numbers"),
        (lambda x: x, {}, r"shape \(4,\)"),
        (np.sum, {"vectorized": True}, "one value per row"),
        (3, {}, "callable"),
        (sphere, {"budget": 0}, "budget"),
        (sphere, {"budget": 99.5}, "budget"),
        (sphere, {"budget": np.inf}, "budget"),
    ],
)
def test_bad_calls_name_their_cause(function, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Tracker(BOX).solve(function, **{"budget": 100} | options)


def test_a_plugin_that_never_evaluates_is_stopped():
    class Lazy(Algorithm):
        def cycle(self, state, search):
            pass

    with pytest.raises(RuntimeError, match="without evaluating"):
        Tracker(BOX, Lazy).solve(sphere, 100)


def test_import_loads_no_plotting_or_jupyter():
    script = "import sys, neuropso; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "numpy" in loaded and not loaded & {
        "matplotlib",
        "seaborn",
        "pandas",
        "IPython",
        "jupytext",
        "papermill",
    }


def test_the_help_lists_every_algorithm(algorithm):
    assert f'"{algorithm}"' in Tracker.__doc__


@pytest.mark.filterwarnings("ignore:algorithm= has other settings")
def test_other_settings_may_be_assigned_between_calls(tmp_path):
    tracker = Tracker([(-5, 5)] * 3, seed=0)
    tracker.solve(lambda x: x @ x, 300)
    tracker.save(tmp_path / "tracker")
    tracker.algorithm = damped = replace(tracker.algorithm, constriction=0.5)
    loaded, unchanged = (
        Tracker.load(tmp_path / "tracker", tracker.algorithm),
        Tracker.load(tmp_path / "tracker"),
    )
    values = [one.solve(lambda x: (x - 1) @ (x - 1), 300).value for one in (tracker, loaded, unchanged)]
    assert tracker.algorithm == damped and values[0] == values[1] != values[2]


def test_an_algorithm_that_could_not_go_on_is_refused():
    tracker = Tracker([(-5, 5)] * 3, seed=0)
    original = tracker.algorithm
    for wrong, message in [("racing-es", "NeuroPSO.*RacingES"), (3, "algorithm must be")]:
        with pytest.raises(ValueError, match=message):
            tracker.algorithm = wrong
    tracker.begin(300)
    with pytest.raises(RuntimeError, match="not over"):
        tracker.algorithm = replace(original, constriction=0.5)
    assert tracker.algorithm is original
