"""A loaded or pickled tracker continues as the original, over seeded random sequences of calls."""

import pickle
import warnings
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from neuropso import Tracker
from neuropso.catalog import ALGORITHMS

D = 4


def squared_length(x):
    return x @ x


def is_outside(x):
    return float(x[0] > 2)


GATE = NonlinearConstraint(is_outside, 0, 0)
BALL = NonlinearConstraint(squared_length, 0, 9)
CAP = LinearConstraint(np.ones(D), -np.inf, 3)


def cost(rows, day, flavour, earlier=0):
    values = np.sum((rows - np.sin(day)) ** 2, axis=1) + rows[:, 0] * rows[:, 1]
    count = earlier + np.arange(len(rows))
    if flavour == "drifts":
        return values + 1e-3 * count
    if flavour == "flaky":
        return np.where(count % 29 == 7, np.nan, values)
    if flavour == "fails":
        return np.where(rows[:, 2] < -3, np.nan, values)
    return values.astype("float32") if flavour == "single" else values


def some_options(rng):
    rare = {
        "changed": False,
        "watch": True,
        "x0": np.ones(D),
        "bounds": [(0, 3), (-4, 4), (1, 1), (-9, 9)],
        "constraints": [CAP, BALL, GATE][rng.integers(3)],
    }
    return {name: value for name, value in rare.items() if rng.random() < 0.25}


def solve(tracker, function, budget, options, ending, after):
    def cut_off(rows):
        seen.extend(rows)
        if ending == "exception" and len(seen) > after:
            raise ZeroDivisionError
        return function(rows, earlier=len(seen) - len(rows))

    seen = []
    callback = (lambda best: best.evaluations > after) if ending == "callback" else None
    with suppress(ZeroDivisionError):
        tracker.solve(cut_off, budget, vectorized=True, callback=callback, **options)
    return np.array(seen).tolist()


def converse(tracker, function, batches, leave_asked):
    seen = []
    for _ in range(batches):
        seen += (rows := tracker.ask()).tolist()
        tracker.tell(function(rows, earlier=len(seen) - len(rows)))
    return seen, tracker.ask().tolist() if leave_asked else None


def some_calls(rng, count):
    """Functions of a tracker, each with the constraints that `load` needs after it."""
    flavour = rng.choice(["plain", "fails", "flaky", "drifts", "single"])
    day, is_open, options = 0, False, {}
    for _ in range(count):
        kind = rng.choice(
            ["solve", "begin", "converse", "detect"],
            p=[0.15, 0.2, 0.6, 0.05] if is_open else [0.3, 0.6, 0, 0.1],
        )
        if kind in ("solve", "begin"):
            is_open, options = kind == "begin", some_options(rng)
            day += options.get("changed", True)
        elif options.get("watch"):
            day += rng.random() < 0.5
        function = partial(cost, day=day, flavour=flavour)
        budget = int(rng.integers(130, 300))
        ending, after = rng.choice(["budget", "callback", "exception"]), rng.integers(100)
        yield (
            {
                "solve": partial(
                    solve, function=function, budget=budget, options=options, ending=ending, after=after
                ),
                "begin": partial(Tracker.begin, budget=budget if rng.random() < 0.7 else None, **options),
                "converse": partial(
                    converse,
                    function=function,
                    batches=rng.choice([1, 2, 7, 20]),
                    leave_asked=rng.random() < 0.5,
                ),
                "detect": partial(Tracker.detect_change, objective=function, vectorized=True),
            }[kind],
            None if options.get("constraints") is CAP else options.get("constraints"),
        )


def observed(call, tracker):
    with warnings.catch_warnings(record=True, action="always") as said:
        returned = call(tracker)
    best = tracker.best and (tracker.best.x.tolist(), tracker.best.violation, repr(tracker.best))
    groups = tracker.groups and [group.tolist() for group in tracker.groups]
    warned = [str(warning.message) for warning in said]
    return returned, warned, best, groups, repr(tracker), tracker.history.to_numpy().tolist()


def check_sequence(seed, path):
    rng = np.random.default_rng(seed)
    algorithm = list(ALGORITHMS)[seed % len(ALGORITHMS)]
    integrality = [False, False, False, rng.random() < 0.3]
    original, twin = (Tracker([(-5, 5)] * D, algorithm, seed=seed, integrality=integrality) for _ in range(2))
    for call, constraints in some_calls(rng, 12):
        assert observed(call, twin) == observed(call, original), call
        if rng.random() < 0.3:
            twin = pickle.loads(pickle.dumps(twin))
        elif rng.random() < 0.8:
            twin.save(path)
            twin = Tracker.load(path, constraints=constraints)


@pytest.mark.parametrize("seed", range(1000, 1010))
def test_any_sequence_of_calls(seed, tmp_path):
    check_sequence(seed, tmp_path / "tracker")


@pytest.mark.parametrize("cycles", [1, 4])
def test_a_checkpoint_from_within_tell_asks_for_nothing_twice(cycles, tmp_path):
    def checkpoint(best):
        if len(original.history) == cycles:
            original.save(tmp_path / "tracker")

    function = partial(cost, day=1, flavour="plain")
    original = Tracker([(-5, 5)] * D, seed=0)
    original.begin(500, callback=checkpoint)
    rows, _ = converse(original, function, 200, False)
    loaded = Tracker.load(tmp_path / "tracker")
    told = loaded.best.evaluations
    assert 0 < told < 500 and converse(loaded, function, 200, False)[0] == rows[told:]
    assert loaded.history.equals(original.history)
