"""The climber and the race, against formulas and known answers."""

import warnings

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import gmean

from neuropso import GMPB, Setting, Tracker
from neuropso.experiments.drifting import DriftingBBOB
from neuropso.method.beyond.climber import (
    ClimberSettings,
    directions,
    learn,
    mirrored,
    new_climber,
    propose,
    slopes_and_bends,
    stretched,
)
from neuropso.method.beyond.racing_es import Entry, RacingES, Team, faded, front_runners, hopefuls, restarted


def turned_bowl(weights, rng):
    frame, _ = np.linalg.qr(rng.standard_normal((len(weights), len(weights))))
    return frame * weights @ frame.T


def test_pairs_measure_a_quadratics_gradient_and_curvature(rng):
    hessian, mean = turned_bowl(np.arange(1, 7), rng), rng.uniform(-5, 5, 6)
    u = directions(rng.standard_normal((6, 4)))
    points = mirrored(mean, u)
    slope, bend = slopes_and_bends(-np.sum(points @ hessian * points, axis=1) / 2)
    np.testing.assert_allclose(u @ u.T, np.eye(4), atol=1e-12)
    np.testing.assert_allclose(slope, -u @ hessian @ mean)
    np.testing.assert_allclose(bend, np.diag(u @ hessian @ u.T) / 2)


def test_the_shape_tends_to_the_inverse_root_of_the_hessian(rng):
    hessian, shape = turned_bowl(np.geomspace(1, 1e6, 8), rng), np.eye(8)
    for _ in range(400):
        z = directions(rng.standard_normal((8, 6)))
        shape, _ = stretched(shape, z, np.diag(z @ shape @ hessian @ shape.T @ z.T).copy(), 1.0)
    assert np.linalg.cond(shape @ hessian @ shape.T) < 1.01


def test_a_faded_shape_mixes_the_covariances(rng):
    shape = rng.standard_normal((4, 4))
    offsets = rng.standard_normal((200_000, 4)) @ faded(shape, 0.7)
    np.testing.assert_allclose(np.cov(offsets.T), 0.7 * shape.T @ shape + 0.3 * np.eye(4), atol=0.06)


@pytest.mark.parametrize("odd", [-np.inf, -1.7e308, 1.7e308])
@pytest.mark.parametrize("count", [1, 3, 7])
def test_failed_and_enormous_values_leave_a_climber_finite(odd, count, rng):
    climber = new_climber(np.zeros(3), 1.0)
    for _ in range(30):
        values = rng.standard_normal(7)
        values[rng.permutation(7)[:count]] = odd
        learn(climber, propose(climber, 3, rng), values, ClimberSettings())
    assert np.isfinite([*climber.mean, climber.radius, climber.promise]).all()
    assert climber.shape is None or np.isfinite(climber.shape).all()


@pytest.mark.parametrize(("d", "has_shape"), [(1, False), (200, True), (201, False)])
def test_only_groups_of_2_to_200_store_a_shape(d, has_shape, rng):
    climber = new_climber(np.ones(d), 1.0)
    generation = propose(climber, ClimberSettings().pairs(d), rng)
    learn(climber, generation, -np.sum(generation.points**2, axis=1), ClimberSettings())
    assert (climber.shape is not None) == has_shape


def test_a_team_fields_its_leader_and_its_best_challenger():
    busy, quiet = (
        Team(c, 2, 2, 1.0, racers=[new_climber(np.zeros(2), 1.0) for _ in range(3)]) for c in (0, 1)
    )
    leader, second, third = busy.racers
    leader.best_value = 1.0
    entries = [Entry(busy, second, 4.0), Entry(busy, third, 5.0), Entry(quiet, quiet.racers[1], 0.4)]
    assert [entry.climber for entry in front_runners(entries, 0.1)] == [leader, third]
    entries.append(Entry(quiet, quiet.leader, 0.001))
    assert [entry.climber for entry in front_runners(entries, 0.1)] == [leader, quiet.leader, third]


def test_a_racer_is_judged_against_the_level_of_its_own_component():
    racer = new_climber(np.zeros(2), 1.0)
    racer.best_value, racer.promise = 5.0, 1.0
    (entry,) = hopefuls([Team(1, 2, 2, 1.0, racers=[racer])], np.array([100.0, 6.0]), optimism=3.0)
    assert entry.worth == (5 + 3 - 6) / (2 + 2)


def misses_in_the_gentle_component(seed):
    rng = np.random.default_rng(seed)
    steep, gentle = turned_bowl(np.r_[1e6, np.ones(9)], rng), turned_bowl(np.geomspace(1, 10, 10), rng)
    hessian, center = block_diag(steep, gentle), rng.uniform(-3, 3, 20)
    tracker = Tracker([(-5, 5)] * 20, "racing-es", seed=seed, groups=np.arange(20).reshape(2, 10))

    def bowl(rows):
        return np.sum((rows - center) @ hessian * (rows - center), axis=1)

    for _ in range(16):
        center[:] += 0.1 * rng.standard_normal(20)
        best = tracker.solve(bowl, 10_000, vectorized=True)
        yield np.abs(best.x - center)[10:].max()


def test_a_steep_component_does_not_starve_a_gentle_one():
    """Single environments lapse by chance. Starving sets in late, and lasts."""
    late = [list(misses_in_the_gentle_component(seed))[-6:] for seed in range(1000, 1003)]
    assert gmean(late, axis=None) < 1e-4


@pytest.mark.parametrize(
    "weights", [np.geomspace(1, 1e6, 10), np.r_[1e6, np.ones(9)]], ids=["ellipsoid", "discus"]
)
def test_a_drifting_ill_conditioned_bowl_is_tracked(weights):
    rng = np.random.default_rng(1000)
    hessian, center = turned_bowl(weights, rng), rng.uniform(-3, 3, 10)
    tracker = Tracker([(-5, 5)] * 10, "racing-es", seed=1000)

    def bowl(rows):
        return np.sum((rows - center) @ hessian * (rows - center), axis=1)

    errors = []
    for _ in range(7):
        center[:] += 0.1 * rng.standard_normal(10)
        errors.append(tracker.solve(bowl, 5000, vectorized=True).value)
    assert np.median(errors[2:]) < 0.01


def test_a_very_wide_box_is_no_obstacle():
    best = Tracker([(-1e6, 1e6)] * 4, "racing-es", seed=0).solve(lambda x: np.sum((x - 1) ** 2), 10_000)
    assert best.value < 1e-6


def test_the_climb_goes_on_along_a_penalty_wall():
    center = np.random.default_rng(0).uniform(-3, 3, 30)
    shrunk = [np.maximum(np.abs(center) - by, 0) for by in np.linspace(0, 3, 30_001)]
    optimum = min(np.sum((x - np.abs(center)) ** 2) for x in shrunk if x.sum() <= 35)

    def penalized(rows):
        return np.sum((rows - center) ** 2, axis=1) + 1e3 * np.maximum(np.abs(rows).sum(axis=1) - 35, 0) ** 2

    tracker = Tracker([(-5, 5)] * 30, "racing-es", seed=0)
    values = [tracker.solve(penalized, 8000, vectorized=True).value for _ in range(2)]
    assert values[-1] < 1.1 * optimum


def test_the_retired_settings_are_accepted_and_change_nothing():
    def history(algorithm):
        tracker = Tracker([(-5, 5)] * 3, algorithm, seed=0, decomposition="none")
        return [tracker.solve(lambda x: np.sum(np.abs(x)), 400).value for _ in range(2)]

    assert history(RacingES(patience=0.1, settled=0.5, finish=0.9, push=3.0)) == history(RacingES())
    assert history(RacingES(stride=0.3)) != history(RacingES())


def test_positional_settings_keep_their_places_around_the_retired_ones():
    given = RacingES("none", 2, 0.5, 0.57, 3.5, 0.6, 0.11, 1.5, 0.12, 0.13, 0.14, 0.15, 0.16, 0.17)
    assert (given.optimism, given.field, given.scouting, given.scout_radius) == (1.5, 0.12, 0.15, 0.17)


@pytest.mark.parametrize("seed", [1001, 1002, 1005])
def test_the_old_leader_is_not_lost_on_a_thin_ridge(seed):
    """Scouts leave poor racers all along the discus, and after a change any of them may stand highest."""
    problem = DriftingBBOB([11], seed)
    tracker = Tracker(problem.bounds, "racing-es", maximize=True, seed=seed)
    errors = [-tracker.solve(f, problem.budget, vectorized=True).value for f in problem]
    assert max(errors[2:]) < 0.3


def test_a_racer_on_a_steep_cone_promises_the_height_that_a_shift_costs_it():
    racer = new_climber(np.zeros(2), 0.001)
    racer.promise = 12 * 0.001  # a slope of 12
    team = Team(0, 2, 2, shift=2.0, rise=2.0)  # learned on a slope of 1
    assert restarted(racer, team, carry=0.25, shape_memory=0.85).promise == pytest.approx(12 * 2)


@pytest.mark.parametrize(
    ("movement", "settings"), [("wander", {}), ("circle", {}), ("wander", {"field": 0.0, "scan": 0.0})]
)
def test_standings_change_no_result_and_no_census(movement, settings, monkeypatch):
    def history():
        benchmark = GMPB([1] * 6 + [2] * 3 + [5], Setting(movement=movement), seed=1000, environments=6)
        tracker = Tracker(
            benchmark.bounds, RacingES(**settings), maximize=True, seed=0, groups=benchmark.groups
        )
        for landscape in benchmark:
            tracker.solve(landscape, 2500, vectorized=True)
        tracker.solve(landscape, 1, vectorized=True, changed=False, x0=landscape.optimum_x)
        tracker.solve(lambda x: np.where(x[:, 0] > 0, -np.inf, landscape(x)), 500, vectorized=True)
        return tracker.history

    with warnings.catch_warnings(action="ignore"):  # of the failed evaluations
        plain = history()
        monkeypatch.setattr("neuropso.method.beyond.racing_es.MANY_TEAMS", 1)
        assert history().equals(plain)
