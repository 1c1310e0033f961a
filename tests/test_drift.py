"""Watching an objective or a constraint that moves by itself. The clock is the count of evaluations."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from neuropso import Tracker
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.details.safeguards import has_moved, wanders

BOX = [(-5, 5)] * 4
pytestmark = pytest.mark.filterwarnings("ignore:the objective (is noisy|changed while)")


class Drifting:
    """A bowl whose bottom, at 0, moves from the evaluation `start` on; `by_batch`, only between batches."""

    def __init__(self, speed=5e-4, start=0, noise=0.0, by_batch=False):
        self.speed, self.start, self.noise, self.by_batch = speed, start, noise, by_batch
        self.errors = []
        self.rng = np.random.default_rng(0)

    def __call__(self, rows):
        time = len(self.errors) + np.arange(len(rows))[:, None] * (not self.by_batch)
        bottom = 3 * np.sin(self.speed * np.maximum(time, self.start) + np.arange(rows.shape[1]))
        errors = ((rows - bottom) ** 2).sum(axis=1)
        self.errors += errors.tolist()
        return errors + self.rng.normal(0, self.noise, len(rows))

    def typical_error(self):
        return np.median(np.reshape(self.errors[-4000:], (-1, 100)).min(axis=1))


@pytest.mark.parametrize(
    ("name", "drift"),
    [
        ("racing-es", {}),
        ("neuro-pso", {"start": 1500}),
        ("racing-es", {"noise": 1e-3}),
        ("ctr", {"by_batch": True}),
        ("racing-es", {"speed": 1e-5}),
    ],
)
def test_watching_follows_a_drift_as_short_calls_do(name, drift):
    sliced, watched = Drifting(**drift), Drifting(**drift)
    tracker = Tracker(BOX, name, seed=0, groups=np.arange(4)[:, None], safeguards=False)
    for _ in range(30):
        tracker.solve(sliced, 200, vectorized=True)
    Tracker(BOX, name, seed=0).solve(watched, 6000, vectorized=True, watch=True)
    assert watched.typical_error() < 4 * sliced.typical_error()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("decomposition", ["dg2", "rdg"])
def test_a_drift_is_not_called_noise_and_merges_no_groups(decomposition, route):
    bowl = Drifting(speed=1e-4)
    tracker = Tracker([(-5, 5)] * 20, seed=0, decomposition=decomposition)
    route(tracker, lambda x: bowl(x) + x[:, 0] * x[:, 7], 2500, watch=True)
    assert tracker.groups[0].tolist() == [0, 7] and len(tracker.groups) == 19


def test_a_drift_that_nobody_watches_is_named():
    with pytest.warns(RuntimeWarning, match="drifts.*watch=True"):
        Tracker(BOX, seed=0).solve(Drifting(), 500, vectorized=True)


def test_a_drift_far_below_the_noise_adds_up():
    bowl = Drifting(speed=3e-5, noise=0.03)
    Tracker(BOX, seed=0).solve(bowl, 20_000, vectorized=True, watch=True)
    assert bowl.typical_error() < 0.5  # the bottom has moved by enough for 6


LIMITS = {
    "falls": lambda time: 9 if time < 1500 else 2,
    "rises": lambda time: 2 if time < 1500 else 9,
    "drifts": lambda time: 9 - time / 500,
}


@pytest.mark.parametrize(
    ("name", "limit", "route"),
    [
        ("neuro-pso", "falls", "ask and tell"),
        ("racing-es", "rises", "solve"),
        ("racing-es", "drifts", "solve"),
    ],
    indirect=["route"],
)
def test_watching_follows_a_limit_that_moves(name, limit, route):
    seen, shortfalls = [], []

    def bowl(rows):
        seen.extend(rows)
        return ((rows - 2) ** 2).sum(axis=1)

    def note(best):
        if len(seen) > 2000:
            shortfalls.append(abs(best.x @ best.x - LIMITS[limit](len(seen))))

    ball = {"type": "ineq", "fun": lambda x: LIMITS[limit](len(seen)) - x @ x}
    best = route(Tracker(BOX, name, seed=0), bowl, 3000, watch=True, constraints=ball, callback=note)
    assert best.value == pytest.approx((4 - np.sqrt(LIMITS[limit](3000))) ** 2, rel=0.03)
    assert max(shortfalls) < 0.6


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_limit_that_holds_still_is_no_change(noise, rng):
    tracker = Tracker(BOX, seed=0)
    ball = NonlinearConstraint(lambda x: x @ x + rng.normal(0, noise), -np.inf, 9)
    tracker.solve(lambda x: ((x - 2) ** 2).sum(axis=1), 400, vectorized=True, watch=True, constraints=ball)
    assert tracker.best.evaluations == 400 and tracker.history.environment.max() == 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["neuro-pso", "racing-es"])
def test_a_limit_that_moves_even_between_evaluations_is_followed(name, seed):
    ticks = []  # as on a wall clock, time passes while the constraint is called

    def room(x):
        ticks.append(1)
        return 4 - 1e-5 * len(ticks) - x.sum()

    best = Tracker(BOX, name, seed=seed).solve(
        lambda x: ((x - 2) ** 2).sum(), 600, watch=True, constraints={"type": "ineq", "fun": room}
    )
    assert best.feasible and best.evaluations == 600
    assert best.value == pytest.approx((4 + 1e-5 * len(ticks)) ** 2 / 4, rel=0.05)


def test_a_limit_that_jumps_during_the_first_evaluation_is_no_drift():
    calls = []

    def cost(x):
        calls.append(1)
        return ((x - 2) ** 2).sum()

    room = {"type": "ineq", "fun": lambda x: (4 if calls else 4.1) - x.sum()}
    best = Tracker(BOX, seed=0).solve(cost, 1500, watch=True, constraints=room)
    assert best.value == pytest.approx(4, rel=0.01)  # at (1, 1, 1, 1)


def test_a_limit_that_falls_during_grouping_is_noticed_after_it():
    seen, sums = [], []
    limit = {"type": "ineq", "fun": lambda x: (200 if len(seen) < 30 else -20) - x.sum()}
    Tracker([(-5, 5)] * 20, seed=0).solve(
        lambda x: seen.append(x) or x @ x,
        1200,
        watch=True,
        x0=np.zeros(20),
        constraints=limit,
        callback=lambda best: sums.append(best.x.sum()),
    )
    assert sums[0] == 0 and sums[-2] <= -20 + 1e-6 and np.count_nonzero(np.equal(sums, 0)) < 6


class Wandering:
    """A cone whose tip takes a random step at every evaluation from `start` on; `by_batch`, between batches."""

    def __init__(self, start=0, by_batch=False):
        steps = np.random.default_rng(1000).normal(0, 0.004, (8000, 4))
        steps[:start] = 0
        self.path, self.by_batch = steps.cumsum(axis=0), by_batch
        self.errors = []

    def __call__(self, rows):
        tips = self.path[len(self.errors) :][: 1 if self.by_batch else len(rows)]
        errors = np.linalg.norm(rows - tips, axis=1)
        self.errors += errors.tolist()
        return errors

    typical_error = Drifting.typical_error


@pytest.mark.parametrize(
    ("name", "walk", "safeguards"),
    [
        ("neuro-pso", {}, True),
        ("neuro-pso", {"start": 1500}, True),
        ("racing-es", {"by_batch": True}, True),
        ("racing-es", {}, False),
    ],
)
def test_watching_follows_a_random_walk_as_short_calls_do(name, walk, safeguards):
    sliced, watched = Wandering(**walk), Wandering(**walk)
    tracker = Tracker(BOX, name, seed=0, groups=[range(4)], safeguards=False)
    for _ in range(32):
        tracker.solve(sliced, 250, vectorized=True)
    Tracker(BOX, name, seed=0, safeguards=safeguards).solve(watched, 8000, vectorized=True, watch=True)
    assert watched.typical_error() < 2 * sliced.typical_error()


@pytest.mark.filterwarnings("error")
def test_a_random_walk_is_not_called_noise_and_merges_no_groups(rng):
    level = iter(rng.normal(0, 0.01, 2500).cumsum())
    tracker = Tracker([(-5, 5)] * 20, seed=0)
    tracker.solve(lambda x: x @ x + 9 * x[0] * x[7] + next(level), 2500, watch=True)
    assert tracker.groups[0].tolist() == [0, 7] and len(tracker.groups) == 19


@pytest.mark.parametrize("kind", ["normal", "standard_cauchy", "poisson"])
def test_noise_is_not_taken_for_a_random_walk(kind, rng):
    def noise(rows):
        return getattr(rng, kind)(size=len(rows))

    assert not any(wanders(noise, np.zeros(1), np.empty(0)) for _ in range(500))


@pytest.mark.parametrize(("budget", "confirmed"), [(16, False), (47, False), (48, True)])
def test_an_alarm_under_noise_counts_only_if_the_budget_pays_for_confirming_it(budget, confirmed, rng):
    objective = Objective(lambda rows: rng.normal(size=len(rows)), make_box(np.zeros(1), np.ones(1)), budget)
    assert has_moved(objective, np.zeros(1), then=12.0, rounding=0.0, noisy=True, expected=False) == confirmed
