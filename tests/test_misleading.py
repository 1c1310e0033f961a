"""Objectives that mislead grouping and change detection. The right groups are known by construction."""

import warnings

import numpy as np
import pytest

from neuropso import Tracker

BOX = [(-5, 5)] * 12
PAIRS = {frozenset([j, j + 1]) for j in range(0, 12, 2)}
LARGEST = np.finfo(float).max
pytestmark = pytest.mark.filterwarnings("ignore:the objective (is noisy|returned NaN)")


def pairs(x):
    return ((x - 1.3) ** 2).sum(axis=1) + (x[:, ::2] * x[:, 1::2]).sum(axis=1) / 3


def as_sets(groups):
    return {frozenset(map(int, group)) for group in groups}


def grouped(function, decomposition="dg2", seed=0, bounds=BOX, budget=2000):
    tracker = Tracker(bounds, seed=seed, decomposition=decomposition)
    tracker.solve(function, budget, vectorized=True, callback=lambda best: tracker.groups is not None)
    return as_sets(tracker.groups)


INEXACT = {
    "float32": lambda x: pairs(x.astype("float32")).astype(float),
    "float32, rescaled": lambda x: pairs(x).astype("float32").astype(float) * 0.1 + 7,
    "float32 plus float64": lambda x: pairs(x).astype("float32") + 1e-3 * (x**2).sum(axis=1),
    "two decimals": lambda x: pairs(x).round(2),
    "five digits": lambda x: np.array([float(f"{value:.4e}") for value in pairs(x)]),
    "cancellation": lambda x: (pairs(x) + 1e9) - 1e9,
}
REGIONS = {
    "lower bounds": lambda x: (x <= -5).any(axis=1),
    "all bounds": lambda x: (np.abs(x) > 4.5).any(axis=1),
    "a third of each range": lambda x: (x < -2).any(axis=1),
    "the middle": lambda x: (x == 0).any(axis=1),
}


@pytest.mark.parametrize("decomposition", ["dg2", "rdg"])
@pytest.mark.parametrize("kind", INEXACT)
def test_limited_precision_merges_nothing(kind, decomposition):
    assert all(grouped(INEXACT[kind], decomposition, seed) == PAIRS for seed in range(5))


@pytest.mark.parametrize("decomposition", ["dg2", "rdg"])
@pytest.mark.parametrize("failure", [999.0, 1e10, LARGEST, np.nan, np.ma.masked])
@pytest.mark.parametrize("region", REGIONS)
def test_failure_values_merge_nothing(region, failure, decomposition):
    def failing(x):
        return np.ma.where(REGIONS[region](x), failure, pairs(x))

    assert all(grouped(failing, decomposition, seed) == PAIRS for seed in range(5))


@pytest.mark.parametrize("failure", [1e10, LARGEST])
def test_a_leap_out_of_a_failure_does_not_round_the_scores_away(algorithm, failure):
    def bowl(x, edge):
        return np.where(x[:, 0] < edge, failure, ((x - edge - 1) ** 2).sum(axis=1))

    tracker = Tracker([(-5, 5)] * 4, algorithm, seed=0)
    tracker.solve(lambda x: bowl(x, -1), 3000, vectorized=True)
    assert tracker.solve(lambda x: bowl(x, 1), 20_000, vectorized=True).value < 0.01


@pytest.mark.parametrize("decomposition", ["dg2", "rdg"])
@pytest.mark.parametrize(
    ("term", "coupled"),
    [
        (lambda x: np.maximum(x.sum(axis=1) - 30, 0) ** 2, range(12)),
        (lambda x: 1e6 * np.maximum(-30 - x.sum(axis=1), 0), range(12)),
        (lambda x: np.maximum(x[:, 0] - x[:, 4] - 8, 0), [0, 1, 4, 5]),
        (lambda x: (x[:, [0, 2, 4]] + 5).prod(axis=1), range(6)),
        (lambda x: x[:, [0, 2, 4]].prod(axis=1), range(6)),
    ],
)
def test_hidden_interactions_are_found(term, coupled, decomposition):
    expected = {frozenset(coupled)} | {pair for pair in PAIRS if pair.isdisjoint(coupled)}
    assert all(grouped(lambda x: pairs(x) + term(x), decomposition, seed) == expected for seed in range(5))


def test_the_largest_float_beside_ordinary_values(algorithm):
    tracker = Tracker(BOX, algorithm, seed=0)
    assert tracker.solve(lambda x: np.where(x[:, 0] > 1, LARGEST, pairs(x)), 6000, vectorized=True).value < 5


def test_noise_that_is_silent_at_the_corner_is_named(rng):
    with pytest.warns(RuntimeWarning, match="noisy"):
        assert grouped(lambda x: pairs(x) + rng.normal(0, 1e-3, len(x)) * (x.max(axis=1) + 5)) == PAIRS


@pytest.mark.filterwarnings("ignore:pkg_resources")
@pytest.mark.parametrize(("number", "sizes"), [(1, {1}), (2, {1}), (5, {1, 50}), (10, {1, 50}), (15, {50})])
def test_cec_2010_functions_of_a_thousand_variables(number, sizes):
    from opfunu.cec_based import cec2010

    problem = getattr(cec2010, f"F{number}2010")(ndim=1000)
    found = grouped(
        lambda rows: [problem.evaluate(x) for x in rows], "rdg", bounds=problem.bounds, budget=200_000
    )
    assert set(map(len, found)) == sizes


def pocket(x):
    """Variables 0 and 1 interact only near the optimum."""
    y = x - 2
    return (y**2).sum(axis=1) + 30 * (
        np.maximum(0, 1 - np.hypot(y[:, 0], y[:, 1])) * (y[:, 0] - y[:, 1] - 0.3)
    ) ** 2


@pytest.mark.parametrize("name", ["neuro-pso", "gcm-pso", "racing-es"])
def test_groups_that_clash_in_the_search_are_merged(name):
    tracker = Tracker([(-5, 5)] * 6, name, seed=0)
    with pytest.warns(RuntimeWarning, match="merged into 5"):
        for _ in range(5):
            tracker.solve(pocket, 6000, vectorized=True)
    assert as_sets(tracker.groups) == as_sets([[0, 1], [2], [3], [4], [5]])


@pytest.mark.parametrize("function", [pocket, lambda x: (x**2).sum(axis=1) + x[:, 0] * x[:, 1]])
def test_the_users_groups_get_one_warning_and_stay(function):
    tracker = Tracker([(-5, 5)] * 6, seed=0, groups=np.arange(6)[:, None])
    with pytest.warns(RuntimeWarning, match=r"given groups interact.*\[[01]\] and \[[01]\]") as caught:
        for _ in range(3):
            tracker.solve(function, 6000, vectorized=True)
    assert len(caught) == 1 and len(tracker.groups) == 6


@pytest.mark.parametrize("kind", ["float32", "two decimals"])
def test_right_groups_raise_no_alarm(algorithm, kind):
    tracker = Tracker(BOX, algorithm, seed=0, groups=PAIRS)
    with warnings.catch_warnings(action="error"):
        for day in range(3):
            tracker.solve(lambda x, day=day: INEXACT[kind](x - day / 5), 5000, vectorized=True)


def test_a_budget_without_room_for_checks_is_named():
    with pytest.warns(RuntimeWarning, match="no room to check"):
        Tracker(BOX).solve(INEXACT["float32"], 80, vectorized=True)


@pytest.mark.parametrize("first_day_works", [False, True])
def test_the_centre_is_tried_before_giving_up(algorithm, first_day_works):
    def narrow(x):
        return np.where(np.abs(x).max(axis=1) < 0.5, pairs(x), 1e10)

    tracker = Tracker(BOX, algorithm, seed=0)
    if first_day_works:
        tracker.solve(pairs, 3000, vectorized=True)
    assert tracker.solve(narrow, 3000, vectorized=True).value <= narrow(np.zeros((1, 12)))


def test_a_constant_objective_is_named(algorithm):
    with pytest.warns(RuntimeWarning, match="every value was the same, 7"):
        Tracker(BOX, algorithm, seed=0).solve(lambda x: 7, 500)


@pytest.mark.parametrize(
    "deviation",
    [
        lambda x, value: 0.05 * value,
        lambda x, value: 0.01,
        lambda x, value: 0.1 * (np.abs(x - 1).max() < 0.5),
    ],
)
def test_noise_neither_hides_nor_fakes_a_change(deviation, rng):
    def noisy(x, shift=0.0):
        value = np.sum((x - 1 - shift) ** 2)
        return value + rng.normal() * deviation(x, value)

    tracker = Tracker([(-5, 5)] * 6, seed=0)
    tracker.solve(noisy, 5000)
    assert len(tracker.groups) == 6
    assert sum(tracker.detect_change(noisy) for _ in range(50)) <= 1
    assert all(tracker.detect_change(lambda x: noisy(x, 0.7)) for _ in range(20))


def test_a_failing_witness_hides_no_change():
    def failing(x, rise=0.0):
        return np.where((x < -3).any(axis=1), LARGEST, pairs(x) + rise)

    tracker = Tracker(BOX, seed=0)
    tracker.solve(failing, 2000, vectorized=True)
    assert not tracker.detect_change(failing) and tracker.detect_change(lambda x: failing(x, 1e-6))


def test_an_unannounced_change_is_named_and_answered(algorithm):
    tracker = Tracker([(-5, 5)] * 4, algorithm, seed=0)
    tracker.solve(lambda x: np.sum((x - 1) ** 2), 3000)
    with pytest.warns(RuntimeWarning, match="changed=False"):
        best = tracker.solve(lambda x: 5 + np.sum((x - 1.3) ** 2), 3000, changed=False)
    assert best.value < 5.02 and tracker.history.environment.max() == 1


def flaky(function, rate, failure=np.nan, seed=0):
    rng = np.random.default_rng(seed)
    return lambda x: np.where(rng.random(len(x)) < rate, failure, function(x))


@pytest.mark.parametrize("decomposition", ["dg2", "rdg"])
@pytest.mark.parametrize(("rate", "failure"), [(0.03, np.nan), (0.15, np.inf), (0.05, 1e10), (0.05, LARGEST)])
def test_failures_that_come_and_go_merge_and_split_nothing(rate, failure, decomposition):
    for seed in range(8):
        assert grouped(flaky(pairs, rate, failure, seed), decomposition, seed) == PAIRS


def test_failures_by_chance_beside_a_region_that_always_fails():
    def failing(x):
        return np.where(REGIONS["all bounds"](x), np.nan, pairs(x))

    assert all(grouped(flaky(failing, 0.05, seed=seed), seed=seed) == PAIRS for seed in range(8))


def test_a_flaky_simulator_is_solved_and_watched(route):
    tracker = Tracker(BOX, "racing-es", seed=0)
    best = route(tracker, flaky(pairs, 0.05), 5000, watch=True)
    assert as_sets(tracker.groups) == PAIRS and tracker.history.environment.max() == 0
    assert best.value == pytest.approx(6 * 2 * 1.3**2 / 7, abs=0.01)  # each variable at 6/7 of 1.3


def test_a_budget_without_room_for_retries_is_named():
    with pytest.warns(RuntimeWarning, match="no room to repeat"):
        Tracker([(-5, 5)] * 40, seed=0).solve(flaky(pairs, 0.1), 821 + 60, vectorized=True)


@pytest.mark.parametrize("decomposition", ["dg2", "rdg"])
def test_links_near_the_resolution_bring_no_bystanders(decomposition):
    linked = {0, 3, 6, 9, 11}
    merged = 0
    for seed, strength in enumerate(np.geomspace(2e-4, 5e-3, 30)):

        def weak(x, strength=strength):
            return ((x**2).sum(axis=1) + strength * x[:, 0] * x[:, [3, 6, 9, 11]].sum(axis=1)).round(2)

        joined = [group for group in grouped(weak, decomposition, seed) if len(group) > 1]
        assert all(group <= linked for group in joined)
        merged += bool(joined)
    assert 5 < merged < 30  # the strengths straddle what can be seen


@pytest.mark.parametrize("seed", range(1000, 1004))
@pytest.mark.parametrize("name", ["neuro-pso", "racing-es"])
def test_terraces_hide_no_interaction_and_make_none(name, seed):
    turn, _ = np.linalg.qr(np.random.default_rng(seed).standard_normal((6, 6)))

    def groups(inputs):
        tracker = Tracker([(-5, 5)] * 6, name, seed=seed)
        tracker.solve(lambda rows: np.square(np.round(inputs(rows) - 0.3)).sum(axis=1), 900, vectorized=True)
        return len(tracker.groups)

    assert (groups(lambda rows: rows @ turn), groups(lambda rows: rows)) == (1, 6)
