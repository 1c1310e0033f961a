"""Why a call ended, and what `help` shows."""

import doctest
import inspect
import pickle
from contextlib import suppress
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from neuropso import Result, Tracker

BOX = [(-5, 5)] * 3
MEMBERS = [member for name, member in vars(Tracker).items() if not name.startswith("_")]


def bowl(rows):
    return np.sum((rows - 1) ** 2, axis=1)


@pytest.mark.parametrize(
    ("function", "options", "reason", "success"),
    [
        (bowl, {}, "budget", True),
        (bowl, {"watch": True, "max_seconds": 1e6}, "budget", True),
        (bowl, {"max_seconds": 1e-9}, "time", True),
        (bowl, {"callback": lambda best: best.reason == "running"}, "callback", True),
        (bowl, {"bounds": [(1, 1)] * 3}, "fixed", True),
        (bowl, {"constraints": LinearConstraint(np.ones(3), 99, 100)}, "infeasible", False),
        (lambda rows: np.where(bowl(rows) < 2, -np.inf, bowl(rows)), {}, "unbounded", True),
        (lambda rows: np.nan * bowl(rows), {}, "budget", False),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_result_says_why_the_call_ended(function, options, reason, success, tmp_path):
    bounds = options.get("bounds", BOX)
    told = Tracker(bounds, seed=0)
    told.begin(300, **options)
    while len(rows := told.ask()):
        told.tell(function(rows))
    told.save(tmp_path / "tracker")
    solved = Tracker(bounds, seed=0).solve(function, 300, vectorized=True, **options)
    for best in (
        solved,
        told.best,
        Tracker.load(tmp_path / "tracker").best,
        pickle.loads(pickle.dumps(solved)),
    ):
        assert (best.reason, best.success) == (reason, success) and best.message
        assert (best.fun, best.nfev) == (best.value, best.evaluations)


@pytest.mark.parametrize("batches", [0, 2])
@pytest.mark.parametrize("name", ["neuro-pso", "racing-es"])
def test_the_best_is_never_the_last_environments(name, batches):
    def today(rows):
        seen.append(bowl(rows) + 100)
        return seen[-1] if len(seen) <= batches else 1 / 0

    tracker, seen = Tracker(BOX, name, seed=0), []
    tracker.solve(bowl, 300, vectorized=True)
    with suppress(ZeroDivisionError):
        tracker.solve(today, 300, vectorized=True)
    if batches:
        assert tracker.best.value == np.concatenate(seen[:-1]).min()
        assert tracker.best.reason == "interrupted" and not tracker.best.success
        tracker.begin(300)
    assert tracker.best is None


def test_released_uses_of_a_result():
    x, value, evaluations, violation = astuple(Result(np.ones(2), 3.0, 7))
    assert (x.tolist(), value, evaluations, violation) == ([1, 1], 3, 7, 0)
    assert replace(Result(x, 3.0, 7, reason="time"), value=4.0).reason == "time"
    pickled = pickle.loads((Path(__file__).parent / "formats" / "result-6b73f31.pickle").read_bytes())
    assert (pickled.x.tolist(), pickled.fun, pickled.nfev, pickled.success) == ([1, 1], 3, 7, True)


@pytest.mark.parametrize(
    "public", [Tracker, Result, *MEMBERS], ids=lambda public: inspect.getdoc(public)[:20]
)
def test_help_has_the_arguments_and_an_example_that_runs(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(public)
    if not isinstance(public, property):
        arguments = set(inspect.signature(getattr(public, "__func__", public)).parameters) - {"self", "cls"}
        assert arguments <= set(text.splitlines())
    example = doctest.DocTestParser().get_doctest(text, {"Tracker": Tracker}, "example", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
