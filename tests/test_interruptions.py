"""Ctrl-C, jobs that are cut off, and checkpoints."""

import gc
import signal
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from neuropso import Tracker

BOX = [(-5, 5)] * 30


def chained(x, shift=1.0):
    return np.sum((x - shift) ** 2, axis=-1) + x[..., 0] * x[..., 1]


class CutOff:
    """Raises instead of making every `period`-th evaluation."""

    def __init__(self, period):
        self.period = period
        self.calls = 0

    def __call__(self, x):
        self.calls += 1
        if self.calls % self.period == 0:
            raise KeyboardInterrupt
        return chained(x)


def test_ctrl_c_arrives_as_itself_and_the_tracker_goes_on(algorithm, rng):
    tracker = Tracker([(-5, 5)] * 8, algorithm, seed=0)
    for _ in range(4):
        tracker.solve(chained, 3000, vectorized=True)
    gc.collect()  # Python drops an interrupt that lands in a finalizer, such as those of earlier tests
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay in rng.uniform(0.0005, 0.004, 60):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay)
                tracker.solve(chained, 10**6, vectorized=True)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert tracker.solve(chained, 20_000, vectorized=True).value < 2 / 3 + 0.02


def two_traced_calls(tracker, interrupt=None):
    """Count the visits to each line of the method. `interrupt` is the (place, visit) at which to raise."""
    visits = Counter()

    def on_line(frame, event, _):
        place = frame.f_code.co_filename, frame.f_lineno
        visits[place] += event == "line"
        if event == "line" and (place, visits[place]) == interrupt:
            raise KeyboardInterrupt
        return on_line

    is_method = cache(lambda file: "method" in Path(file).parent.parts[-2:])
    previous = sys.gettrace()
    sys.settrace(lambda frame, *_: on_line if is_method(frame.f_code.co_filename) else None)
    try:
        for shift in (1.0, 1.2):
            tracker.solve(chained, 600, args=(shift,), vectorized=True)
    finally:
        sys.settrace(previous)
    return +visits


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:changed=False")
def test_an_interrupt_at_any_line_of_the_method_leaves_a_tracker_that_works(algorithm):
    def new():
        return Tracker([(-5, 5)] * 3, algorithm, seed=0)

    two_traced_calls(new())  # imports and compiles
    for place, count in two_traced_calls(new()).items():
        tracker = new()
        with pytest.raises(KeyboardInterrupt):
            two_traced_calls(tracker, (place, min(count, 3)))
        for changed in (False, True):
            assert tracker.solve(chained, 300, vectorized=True, changed=changed).reason == "budget"


@pytest.mark.parametrize("changed", [False, True])
@pytest.mark.parametrize("decomposition", ["dg2", "rdg"])
def test_grouping_resumes_through_save_and_load(decomposition, changed, tmp_path):
    whole = Tracker(BOX, seed=0, decomposition=decomposition)
    whole.solve(chained, 3000, callback=lambda best: whole.groups is not None)
    cost = whole.history.query("swarms == 0").evaluations.max() + 100  # at most
    tracker = Tracker(BOX, seed=0, decomposition=decomposition)
    objective = CutOff(60)
    while tracker.groups is None and objective.calls < 3000:
        with pytest.raises(KeyboardInterrupt):
            tracker.solve(objective, 3000, changed=changed)
        tracker.save(tmp_path / "tracker")
        tracker = Tracker.load(tmp_path / "tracker")
    assert objective.calls < 1.1 * cost + 60
    assert [group.tolist() for group in tracker.groups] == [[0, 1], *([j] for j in range(2, 30))]


def test_grouping_starts_over_if_the_function_has_changed():
    tracker = Tracker(BOX, seed=0)
    with pytest.raises(KeyboardInterrupt):
        tracker.solve(CutOff(200), 3000)
    tracker.solve(lambda x: chained(x, shift=2.0), 3000)
    assert len(tracker.groups) == 29


def test_the_callback_runs_during_grouping_and_may_pause_it():
    tracker = Tracker(BOX, seed=0)
    assert tracker.solve(chained, 3000, callback=lambda best: True).evaluations < 200
    assert tracker.groups is None
    for _ in range(4):  # each is too small to pay for DG2 alone
        assert tracker.solve(chained, 200, changed=False).evaluations == 200
    assert len(tracker.groups) == 29


def test_a_checkpoint_from_the_callback_is_the_tracker_of_that_moment(algorithm, tmp_path):
    def moved(x):
        return chained(x, shift=2.0)

    def checkpoint(best):
        tracker.save(tmp_path / "tracker")
        return True

    tracker = Tracker([(-5, 5)] * 6, algorithm, seed=0)
    tracker.solve(chained, 2000)
    tracker.solve(moved, 2000, callback=checkpoint)
    loaded = Tracker.load(tmp_path / "tracker")
    assert loaded.history.equals(tracker.history) and loaded.history.environment.max() == 1
    assert loaded.detect_change(chained) and not loaded.detect_change(moved)
    assert loaded.solve(moved, 500, changed=False).value == tracker.solve(moved, 500, changed=False).value
