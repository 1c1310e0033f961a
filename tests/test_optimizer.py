"""`neuropso.Optimizer`: what its function is given, and how it is stopped."""

from contextlib import suppress
from dataclasses import dataclass

import cma
import numpy as np
import pytest
from scipy.optimize import differential_evolution

import neuropso
from neuropso import Competition, Optimizer, Tracker
from neuropso.study.run import measure

BOUNDS = [(0.1, 0.7), (-3.0, 5.0), (100.0, 300.0)]


def bowl(x):
    return float((((x - [0, 1, 150]) / [1, 8, 200]) ** 2).sum())  # lowest on the first variable's bound


def evolution(objective, bounds, x0, rng):
    differential_evolution(objective, bounds, x0=x0, rng=rng)


def cma_es(objective, bounds, x0, rng):
    low, high = np.transpose(bounds)
    options = {"bounds": [low, high], "CMA_stds": high - low, "seed": rng.integers(1, 2**31), "verbose": -9}
    cma.fmin2(objective, rng.uniform(low, high) if x0 is None else x0, 0.2, options)


def stubborn(objective, bounds, x0, rng):
    while True:
        with suppress(Exception):
            objective(rng.uniform(*np.transpose(bounds)))


@pytest.mark.parametrize("function", [evolution, cma_es])
def test_scipy_and_pycma_spend_the_budget_and_find_the_bottom(function, route):
    tracker = Tracker(BOUNDS, Optimizer(function), seed=0)
    for _ in range(2):
        best = route(tracker, lambda rows: np.array([bowl(row) for row in rows]), 701)
        assert best.evaluations == 701 and best.value == pytest.approx(0.01, abs=1e-3)


@pytest.mark.parametrize("maximize", [False, True])
def test_the_function_minimizes_in_the_problems_units_and_starts_from_the_last_best(maximize):
    starts = []

    def ten_points(objective, bounds, x0, rng):
        assert bounds == BOUNDS
        starts.append(x0)
        for x in rng.uniform(*np.transpose(bounds), (10, 3)):
            assert objective(x) == (-bowl(x) if maximize else bowl(x))

    tracker = Tracker(
        BOUNDS, Optimizer(ten_points), maximize=maximize, seed=0, safeguards=False, groups=[[2], [0, 1]]
    )
    first = tracker.solve(bowl, 35)  # one evaluation is the context's
    tracker.solve(bowl, 21)
    assert starts[:4] == [None] * 4
    np.testing.assert_array_equal(starts[4:], [first.x] * 2)


def test_scipy_accepts_a_start_that_lies_on_a_bound(rng):
    def to_the_corner(objective, bounds, x0, rng):
        objective(np.full(len(bounds), -1e9)) if x0 is None else evolution(objective, bounds, x0, rng)

    bounds = np.sort(rng.uniform(-1, 1, (30, 2)))
    tracker = Tracker(bounds, Optimizer(to_the_corner), seed=0, safeguards=False)
    assert [tracker.solve(np.sum, 5).value for _ in range(2)] == pytest.approx([bounds[:, 0].sum()] * 2)


def test_special_variables_are_translated():
    def one_point(objective, bounds, x0, rng):
        np.testing.assert_allclose(bounds, [(0, 9), (0, np.log(1000))])
        objective([3.7, np.log(10)])

    kinds = {"integrality": [False, True, False], "log_scale": [False, False, True]}
    tracker = Tracker([(7, 7), (0, 9), (1, 1000)], Optimizer(one_point), seed=0, safeguards=False, **kinds)
    np.testing.assert_allclose(tracker.solve(lambda x: abs(x - [7, 4, 10]).sum(), 3).x, [7, 4, 10])


def test_an_unannounced_change_stops_a_function_that_ignores_errors():
    benchmark = Competition("F8", 1, environments=2)
    assert measure(benchmark, Optimizer(stubborn))["evaluations"] == 2 * benchmark.budget


@pytest.mark.parametrize("function", [evolution, stubborn])
def test_an_error_of_the_objective_reaches_the_caller(function):
    calls = iter(range(50, -1, -1))

    def failing(x):
        if not next(calls):
            raise ValueError("the simulator broke")
        return bowl(x)

    with pytest.raises(ValueError, match="the simulator broke"):
        Tracker(BOUNDS, Optimizer(function), seed=0, safeguards=False).solve(failing, 100)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda objective, *_: objective(np.zeros((5, 3))), "one point of 3 numbers"),
        (lambda *_: None, "without evaluating anything"),
        ("scipy", "function must be a function"),
    ],
)
def test_a_faulty_function_is_explained(function, message):
    with pytest.raises((ValueError, RuntimeError), match=message):
        Tracker(BOUNDS, Optimizer(function), seed=0).solve(bowl, 100)


def test_a_saved_tracker_goes_on_as_the_original_does(tmp_path):
    tracker = Tracker(BOUNDS, Optimizer(evolution), seed=0)
    tracker.solve(bowl, 100)
    tracker.save(tmp_path / "saved.npz")
    loaded = Tracker.load(tmp_path / "saved.npz", Optimizer(evolution))
    np.testing.assert_array_equal(loaded.solve(bowl, 200).x, tracker.solve(bowl, 200).x)


def test_an_algorithm_can_read_the_best_whole_point():
    seen = []

    @dataclass(frozen=True)
    class Reader(neuropso.Algorithm):
        def cycle(self, state, search):
            points = search.rng.uniform(-50, 50, (99, 3))
            values = search.objective(points)
            seen.extend([(search.best_x, search.best_value), (points[values.argmax()], values.max())])

    Tracker(BOUNDS, Reader(), seed=0, safeguards=False, groups=[[2], [0, 1]]).solve(bowl, 100)
    (x, value), (expected_x, expected_value) = seen
    assert value == expected_value and x == pytest.approx(expected_x)
