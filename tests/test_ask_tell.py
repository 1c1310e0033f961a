"""Ask and tell, against `solve` on the same seed."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from neuropso import Tracker
from neuropso.tracking.saving import file

FORMATS = Path(__file__).parent / "formats"
BOX = [(-5, 5)] * 5
BALL = NonlinearConstraint(lambda x: x @ x, 0, 2)


def bowl(rows, shift=1.0):
    return np.sum((rows - shift) ** 2, axis=1) + rows[:, 0] * rows[:, 1]


def answer(tracker, function=bowl, batches=10**6, between=lambda tracker: tracker):
    for _ in range(batches):
        rows = tracker.ask()
        if not len(rows):
            break
        tracker = between(tracker)
        tracker.tell(function(rows))
        tracker = between(tracker)
    return tracker


def same(first, second):
    assert np.array_equal(first.best.x, second.best.x) and first.history.equals(second.history)
    assert (first.best.value, first.best.evaluations) == (second.best.value, second.best.evaluations)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"constraints": BALL},
        {"watch": True},
        {"x0": np.ones(5), "bounds": [(0, 3)] * 5},
        {"changed": False},
    ],
)
def test_the_same_as_solve(algorithm, options):
    told, solved = (Tracker(BOX, algorithm, seed=0) for _ in range(2))
    for shift in (1.0, 1.0 if "changed" in options else 1.2):
        solved.solve(lambda rows, shift=shift: bowl(rows, shift), 700, vectorized=True, **options)
        told.begin(700, **options)
        answer(told, lambda rows, shift=shift: bowl(rows, shift))
        same(told, solved)
    assert told.ask().shape == (0, 5)


@pytest.mark.parametrize("constraints", [None, LinearConstraint(np.ones(5), 1, 1), BALL])
@pytest.mark.parametrize("name", ["neuro-pso", "racing-es"])
def test_saving_between_any_two_calls(name, constraints, tmp_path, rng):
    def through_a_file(tracker):
        tracker.save(tmp_path / "tracker")
        return Tracker.load(tmp_path / "tracker", constraints=BALL if constraints is BALL else None)

    def now_and_then(tracker):
        return through_a_file(tracker) if rng.random() < 0.2 else tracker

    told, solved = (Tracker(BOX, name, seed=0) for _ in range(2))
    for _ in range(2):
        solved.solve(bowl, 250, vectorized=True, constraints=constraints)
        told.begin(250, constraints=constraints)
        told = answer(through_a_file(told), between=now_and_then)
    same(told, solved)


def test_a_nonlinear_constraint_must_be_given_again(tmp_path):
    tracker = Tracker(BOX, seed=0)
    tracker.begin(300, constraints=BALL)
    tracker.save(tmp_path / "tracker")
    with pytest.raises(ValueError, match="constraints="):
        Tracker.load(tmp_path / "tracker")


def test_without_a_budget_it_goes_on_until_the_next_begin(algorithm, tmp_path):
    tracker = Tracker(BOX, algorithm, seed=0)
    tracker.begin()
    values = []
    while len(values) < 9000:
        batch = bowl(tracker.ask())
        tracker.tell(batch)
        values += batch.tolist()
        assert len(batch) and tracker.best.value == min(values)
    tracker.save(tmp_path / "tracker")
    tracker = Tracker.load(tmp_path / "tracker")
    tracker.ask()
    tracker.begin(100)
    history = answer(tracker).history
    assert set(history.environment) == {0, 1} and history.evaluations.iloc[-1] == len(values) + 100
    assert min(values) == pytest.approx(2 / 3, abs=0.01)


def test_mistakes_are_named_and_lose_nothing():
    told, solved = (Tracker(BOX, seed=0) for _ in range(2))
    solved.solve(bowl, 300, vectorized=True)
    for call in (told.ask, lambda: told.tell([1.0])):
        with pytest.raises(RuntimeError, match="call begin"):
            call()
    told.begin(300)
    answer(told, batches=2)
    with pytest.raises(RuntimeError, match="must follow ask"):
        told.tell([1.0])
    rows = told.ask()
    for values in ([1.0] * (len(rows) + 1), ["a"] * len(rows), None):
        with pytest.raises((ValueError, TypeError), match=f"needs {len(rows)} real"):
            told.tell(values)
    with pytest.raises(ValueError, match="x0"):
        told.begin(300, x0=[1, 2])
    told.ask()[:] = 99
    assert np.array_equal(told.ask(), rows)
    same(answer(told), solved)
    with pytest.raises(RuntimeError, match="is over"):
        told.tell([1.0])


def test_a_dropped_batch_does_not_lose_the_grouping():
    tracker = Tracker([(-5, 5)] * 30, seed=0)
    tracker.begin(2000)
    answer(tracker, batches=10)
    assert tracker.groups is None and tracker.best.evaluations > 300
    tracker.solve(bowl, 450, vectorized=True)  # less than DG2 takes
    assert len(tracker.groups) == 29


def test_a_replay_that_takes_another_course_goes_on_from_the_saved_state(tmp_path):
    tracker = Tracker(BOX, seed=0)
    tracker.begin(2000)
    rows = answer(tracker, batches=25).ask()
    tracker.save(path := tmp_path / "tracker")
    header, arrays = file.read(path)
    header["algorithm"]["constriction"] = 0.7  # as a later release might fly otherwise
    file.write(path, header, arrays)
    loaded = Tracker.load(path)
    loaded.tell(bowl(rows))
    answer(loaded)
    assert loaded.best.value == bowl(loaded.best.x[None]) < tracker.best.value
    assert loaded.best.evaluations == loaded.history.evaluations.iloc[-1] == 2000


@pytest.mark.parametrize("version", [2, 3, 4])
def test_a_sample_with_a_constraint_goes_on(version):
    tracker = Tracker.load(FORMATS / f"tracker-{version}-asked.npz")
    before = tracker.best
    assert len(tracker.ask()) and before.feasible and before.reason == "running"
    best = answer(tracker).best
    assert best.x.sum() == pytest.approx(1) and best.value == bowl(best.x[None]) <= before.value
    assert best.evaluations == tracker.history.evaluations.iloc[-1] and best.reason == "budget"


@pytest.mark.parametrize("going_on", [True, False])
def test_a_sample_of_format_2_has_every_value_that_was_told(going_on):
    """It was saved in its second environment, of 400 evaluations, before the first cycle was over."""
    tracker = Tracker.load(FORMATS / "tracker-2-mid-cycle.npz")
    told = tracker.best.evaluations
    if going_on:
        tracker.tell(bowl(tracker.ask()))
    else:
        tracker.begin(100)
    ends = answer(tracker).history.groupby("environment").evaluations.max().tolist()
    assert told > 0 and ends == ([300, 700] if going_on else [300, 300 + told, 400 + told])


@pytest.mark.parametrize("sample", ["grouping", "grouping-asked"])
def test_samples_of_format_2_finish_their_grouping(sample):
    tracker = Tracker.load(FORMATS / f"tracker-2-{sample}.npz")
    assert tracker.groups is None
    if sample == "grouping":
        tracker.solve(bowl, 450, vectorized=True)  # less than DG2 takes
    else:
        assert answer(tracker).best.evaluations == 700
    assert [group.tolist() for group in tracker.groups] == [[0, 1], *([j] for j in range(2, 30))]


def test_nan_stands_for_a_failed_experiment():
    def flaky(rows):
        return np.where(rows[:, 2] < -3, np.nan, bowl(rows))

    tracker = Tracker(BOX, seed=0)
    tracker.begin(1000)
    with pytest.raises(TypeError, match="NaN for an experiment that failed"):
        tracker.tell([None] * len(tracker.ask()))
    with pytest.warns(RuntimeWarning, match="worst value"):
        best = answer(tracker, flaky).best
    assert best.success and best.value == bowl(best.x[None]) < 0.8


def test_the_callback_and_the_clock_end_an_open_environment():
    tracker = Tracker(BOX, seed=0)
    tracker.begin(callback=lambda best: best.evaluations > 300)
    assert 300 < answer(tracker).best.evaluations < 600
    tracker.begin(max_seconds=1e-9)
    assert answer(tracker).best.evaluations == 1
