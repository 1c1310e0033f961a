"""Forecasts, against paths whose next place is known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from neuropso import GMPB, Tracker
from neuropso.experiments.prediction import CONE
from neuropso.method.beyond.forecast import extended, next_place
from neuropso.method.beyond.racing_es import RacingES
from neuropso.study.run import measure

FORMATS = Path(__file__).parent / "formats"
T = np.arange(6.0)
PATHS = {
    "line": np.c_[T, 0 * T],
    "circle": np.c_[np.cos(0.4 * T), np.sin(0.4 * T)],
    "ellipse": np.c_[3 * np.cos(0.7 * T), np.sin(0.7 * T)],
    "swing": np.c_[np.sin(T), 0 * T],
    "slowing": np.c_[0.8**T, 0 * T],
}


@pytest.mark.parametrize("name", PATHS)
@pytest.mark.parametrize("d", [2, 30])
def test_regular_paths_are_continued_exactly(name, d, rng):
    plane, _ = np.linalg.qr(rng.standard_normal((d, 2)))
    places = rng.uniform(-20, 20, d) + PATHS[name] @ plane.T
    np.testing.assert_allclose(next_place(places[:5]), places[5], atol=1e-9)


def test_the_doubt_halves_with_each_true_forecast_and_a_rest_ends_the_trail():
    trail, doubts = None, []
    for x in (0, 1, 2, 3, 4, 3, 3):
        trail = extended(trail, np.array([x, 0.0]))
        doubts.append(trail.doubt)
    assert doubts == pytest.approx([1, 1, 1 / 2, 1 / 4, 1 / 8, (1 / 8 + 1) / 2, 1])
    assert trail.forecast is None


def test_a_forecast_stays_in_the_box():
    assert extended(extended(None, np.array([40.0])), np.array([48.0])).forecast == [50]


def late_offline_error(setting, **settings):
    runs = [
        measure(GMPB([6], setting, seed, environments=18), RacingES(decomposition="none", **settings))
        for seed in (1000, 1001)
    ]
    return np.mean([run["offline_errors"][12:] for run in runs])


@pytest.mark.parametrize(
    ("peaks", "movement", "least", "most"),
    [(1, "circle", 10, np.inf), (4, "circle", 1.5, np.inf), (1, "wander", 1 / 1.1, 1.1)],
)
def test_forecasts_gain_where_movement_is_regular_and_nowhere_else(peaks, movement, least, most):
    setting = replace(CONE, peaks=(peaks, peaks), movement=movement)
    assert least < late_offline_error(setting, most_doubt=0) / late_offline_error(setting) < most


def first_values(tracker, days, **options):
    """The best of each day's first 20 evaluations, on a cone whose tip moves by 0.1 in each of 3 variables."""
    found = []
    for day in days:
        values = []

        def cone(x, day=day, values=values):
            values.append(np.linalg.norm(x - 0.1 * day))
            return values[-1]

        tracker.solve(cone, 900, **options)
        found.append(min(values[:20]))
    return found


def test_a_trail_survives_saving_and_new_bounds(tmp_path):
    tracker = Tracker([(-5, 5)] * 3, "racing-es", seed=0, groups=[[0, 1, 2]])
    first_values(tracker, range(8))
    tracker.save(tmp_path / "tracker")
    loaded, widened = (Tracker.load(tmp_path / "tracker") for _ in range(2))
    assert first_values(loaded, [8, 9]) == first_values(tracker, [8, 9])
    assert max(first_values(widened, [8, 9], bounds=[(-3, 17)] * 3)) < 0.01  # a move is 0.17 long


@pytest.mark.parametrize(("version", "has_trails"), [(1, False), (2, False), (3, True)])
def test_older_files_begin_with_no_trail(version, has_trails):
    race = Tracker.load(FORMATS / f"tracker-{version}-racing-es.npz")._state.memory.state
    assert any(racer.trail for team in race.teams for racer in team.racers) == has_trails
