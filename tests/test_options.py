"""The options of `solve`, and integer and logarithmic variables."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from neuropso import Tracker

BOX = [(-5, 5)] * 4


def sphere(x, shift=1.0):
    return np.sum((x - shift) ** 2, axis=-1)


def recording(function, seen):
    return lambda x: seen.extend(np.atleast_2d(x).copy()) or function(x)


@pytest.mark.parametrize(
    "bounds", [[(2, 3)] * 4, [(-40, 60)] * 4, [(0.999, 1.002)] * 4, [(3, 3), (7, 9), (-5, 5), (-5, 5)]]
)
@pytest.mark.parametrize("changed", [False, True])
def test_bounds_for_one_call(algorithm, bounds, changed):
    tracker = Tracker(BOX, algorithm, seed=0)
    tracker.solve(sphere, 2000, vectorized=True)
    low, high = np.transpose(bounds)
    seen = []
    best = tracker.solve(recording(sphere, seen), 4000, vectorized=True, bounds=bounds, changed=changed)
    assert (low <= seen).all() and (seen <= high).all() and not tracker.detect_change(sphere)
    assert best.x == pytest.approx(np.clip(1, low, high), abs=0.03)
    near = 0.05 if algorithm == "mqso" else 0.01  # its swarms of five can stall
    assert tracker.solve(sphere, 4000, vectorized=True).value < near


@pytest.mark.parametrize("name", ["neuro-pso", "racing-es"])
def test_new_bounds_keep_the_memory(name):
    def chained(x):
        return sphere(x, 2.0) + sphere(np.diff(x, axis=-1), 0.0)

    tracker = Tracker([(-5, 5)] * 10, name, seed=0)
    before = tracker.solve(chained, 8000, vectorized=True).value
    assert tracker.solve(chained, 30, vectorized=True, bounds=[(0, 50)] * 10).value <= before + 1e-9 < 1e-3


@pytest.mark.parametrize("first", [True, False])
def test_the_result_is_no_worse_than_x0(algorithm, first):
    needle = np.array([0.1, -3.3, 4.0, 2.2])

    def haystack(x):
        return -1.0 if np.array_equal(x, needle) else sphere(x)

    tracker = Tracker(BOX, algorithm, seed=0)
    if not first:
        tracker.solve(sphere, 500)
    best = tracker.solve(haystack, 300, x0=[np.zeros(4), needle])
    assert best.value == -1 and best.evaluations == 300


def test_x0_is_a_start_and_not_only_a_fallback(algorithm):
    def needle(x):
        return np.minimum(10 * np.sqrt(sphere(x, 3.0)), 5 + np.sqrt(sphere(x, -2.0)) / 10)

    tracker = Tracker([(-5, 5)] * 6, algorithm, seed=0, decomposition="none")
    assert (
        tracker.solve(needle, 8000, vectorized=True, x0=np.full(6, 3.1)).value < needle(np.full(6, 3.1)) / 2
    )


@pytest.mark.parametrize("args", [(2.0,), 2.0])
def test_args(args):
    tracker = Tracker(BOX, seed=0)
    assert tracker.solve(sphere, 2000, args=args).x == pytest.approx(2, abs=0.01)
    assert not tracker.detect_change(sphere, args=args)


def test_any_workers_give_the_same_result():
    def history(workers):
        tracker = Tracker(BOX, seed=0)
        for shift in (1.0, 2.0):
            tracker.solve(lambda x, shift: np.sum((x - shift) ** 2), 300, args=(shift,), workers=workers)
        return tracker.history

    with ThreadPoolExecutor(3) as pool:
        assert all(history(workers).equals(history(1)) for workers in (2, map, pool.map))


@pytest.mark.parametrize("seconds", [0.5, 40, 1000])
def test_max_seconds_on_a_clock_that_ticks_with_each_evaluation(algorithm, seconds, monkeypatch):
    seen = []
    clock = SimpleNamespace(monotonic=lambda: float(len(seen)))
    for module in ("core.objective", "tracking.environment"):
        monkeypatch.setattr(f"neuropso.{module}.time", clock)
    tracker = Tracker([(-5, 5)] * 20, algorithm, seed=0)
    best = tracker.solve(recording(sphere, seen), 10**6, max_seconds=seconds)
    assert best.evaluations == len(seen) == np.ceil(seconds) and best.value == min(map(sphere, seen))
    assert tracker.solve(sphere, 3000, changed=False).value < best.value


def test_integer_and_logarithmic_variables(algorithm, tmp_path):
    def loss(x):
        rate, layers, flag, width, share = x.T
        return np.log10(rate / 3e-6) ** 2 + (layers - 7.2) ** 2 + flag + np.log(width / 40) ** 2 + share**2

    bounds = [(1e-9, 1), (0.5, 10.9), (0, 1), (1, 10_000), (-1, 1)]
    flags = {"integrality": [0, 1, 1, 1, 0], "log_scale": [True, False, False, True, False]}
    Tracker(bounds, algorithm, seed=0, **flags).save(tmp_path / "tracker")
    seen = []
    best = Tracker.load(tmp_path / "tracker").solve(recording(loss, seen), 6000, vectorized=True)
    rows = np.array(seen)
    assert not (rows[:, 1:4] % 1).any() and set(rows[:, 1]) == set(range(1, 11))
    assert (rows >= np.array(bounds)[:, 0]).all() and (rows <= np.array(bounds)[:, 1]).all()
    assert best.x[:4] == pytest.approx([3e-6, 7, 0, 40], rel=0.05) and best.value == loss(best.x)


def test_integers_that_interact_are_grouped():
    tracker = Tracker([(0, 1)] * 6, seed=0, integrality=True)
    tracker.solve(lambda x: 50 * x.sum() + x[0] * x[3], 1000)
    assert [group.tolist() for group in tracker.groups] == [[0, 3], [1], [2], [4], [5]]


def test_plot_groups_shows_each_variable_once():
    tracker = Tracker(BOX, seed=0)
    with pytest.raises(RuntimeError, match="first call"):
        tracker.plot_groups()
    tracker.solve(lambda x: sphere(x) + x[0] * x[3], 300)
    assert [list(line.get_xdata()) for line in tracker.plot_groups().axes[0].lines] == [[0, 3], [1, 2]]


class Jumping:
    """Changes by itself. With `falls`, each change makes every value better."""

    def __init__(self, period, falls=False, noise=0.0):
        self.period, self.falls, self.noise = period, falls, noise
        self.calls = 0
        self.rng = np.random.default_rng(0)

    def __call__(self, x):
        jumps = self.calls // self.period
        self.calls += 1
        return sphere(x, np.sin(jumps)) - 100 * self.falls * jumps + self.rng.normal(0, self.noise)


@pytest.mark.parametrize(("falls", "noise"), [(False, 0), (True, 0), (True, 0.01)])
@pytest.mark.filterwarnings("ignore:the objective is noisy")
def test_watching_sees_each_change_once(algorithm, falls, noise):
    tracker = Tracker(BOX, algorithm, seed=0)
    objective = Jumping(3000, falls, noise)
    best = tracker.solve(objective, 12_000, watch=True)
    ends = tracker.history.groupby("environment").evaluations.max()
    assert best.evaluations == objective.calls == 12_000 and (ends // 3000).tolist() == [1, 2, 3, 4]
    assert sphere(best.x, np.sin(3)) < 0.2


@pytest.mark.parametrize("name", ["neuro-pso", "racing-es"])
def test_watching_a_noisy_function_that_holds_still(name):
    tracker = Tracker(BOX, name, seed=0)
    with pytest.warns(RuntimeWarning, match="noisy"):
        tracker.solve(Jumping(10**9, noise=0.3), 40_000, watch=True)
    assert set(tracker.history.environment) == {0}


@pytest.mark.parametrize("seed", range(6))
def test_wild_outliers_are_no_change(seed):
    rng = np.random.default_rng(seed)
    tracker = Tracker(BOX, seed=seed)
    with pytest.warns(RuntimeWarning):
        tracker.solve(lambda x: sphere(x) + 0.1 * rng.standard_t(3), 10_000, watch=True)
    assert set(tracker.history.environment) == {0}


@pytest.mark.parametrize("period", [3900, 3995])
def test_watching_does_not_end_on_an_outdated_value(algorithm, period):
    best = Tracker(BOX, algorithm, seed=0).solve(Jumping(period), 4000, watch=True)
    assert best.value == sphere(best.x, np.sin(1))


@pytest.mark.parametrize("budget", range(12, 20))
def test_watching_on_a_budget_that_just_pays_for_grouping(budget):
    assert Tracker(BOX, seed=0).solve(sphere, budget, watch=True, x0=np.zeros(4)).evaluations == budget


def test_a_change_during_grouping_starts_it_again():
    objective = Jumping(5000)
    objective.calls = 4750
    tracker = Tracker([(-5, 5)] * 30, seed=0)
    tracker.solve(objective, 4000, watch=True)
    assert len(tracker.groups) == 30
    with pytest.warns(RuntimeWarning, match="while its variables were being grouped"):
        Tracker([(-5, 5)] * 30, seed=0).solve(Jumping(150), 4000, watch=True)


@pytest.mark.parametrize(
    ("flags", "options", "message"),
    [
        ({"integrality": [1, 0]}, {}, "integrality"),
        ({"log_scale": True}, {}, "log_scale.*not positive"),
        ({"integrality": True}, {"bounds": [(0.2, 0.8)] * 4}, "hold no integer"),
        ({"integrality": True}, {"x0": [0.5] * 4}, "x0 has a fraction"),
        ({}, {"x0": [9] * 4}, "x0 lies outside"),
        ({}, {"x0": [0] * 4, "bounds": [(1, 2)] * 4}, "x0 lies outside"),
        ({}, {"x0": [0] * 3}, "x0 must be"),
        ({}, {"x0": np.zeros((101, 4))}, "x0 has 101"),
        ({}, {"x0": np.zeros((95, 4))}, "decomposing"),
        ({}, {"bounds": [(0, 1)] * 3}, "bounds has 3"),
        ({}, {"max_seconds": 0}, "max_seconds"),
        ({}, {"workers": 0}, "workers"),
        ({}, {"workers": 2, "vectorized": True}, "workers.*vectorized"),
        ({}, {"watch": "yes"}, "watch"),
        ({"bounds": [(0, 0), *BOX[1:]]}, {"bounds": BOX}, "variable 0"),
    ],
)
def test_bad_combinations_are_refused_unspent(flags, options, message):
    with pytest.raises(ValueError, match=message):
        Tracker(**{"bounds": BOX} | flags).solve(lambda x: 1 / 0, 100, **options)
