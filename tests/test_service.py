"""Ask and tell from threads, greenlets and tasks."""

import asyncio
import gc
import signal
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import ContextVar

import numpy as np
import pytest
from greenlet import greenlet
from scipy.optimize import NonlinearConstraint

from neuropso import NeuroPSO, Tracker

BOX = [(-5, 5)] * 4


def bowl(rows):
    return np.sum((rows - 1) ** 2, axis=1) + rows[:, 0] * rows[:, 1]


def directly(method, *arguments):
    return method(*arguments)


def on_a_new_thread(method, *arguments):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(method, *arguments).result()


def in_a_greenlet(method, *arguments):
    request = greenlet(method)
    returned = request.switch(*arguments)
    assert request.dead
    return returned


def in_a_task(method, *arguments):
    async def request():
        return method(*arguments)

    return asyncio.run(request())


def finish(tracker, route=directly):
    while len(rows := route(tracker.ask)):
        route(tracker.tell, bowl(rows))
    return tracker


def solved(algorithm="neuro-pso", budget=400):
    tracker = Tracker(BOX, algorithm, seed=0)
    tracker.solve(bowl, budget, vectorized=True)
    return tracker


@pytest.mark.parametrize("route", [on_a_new_thread, in_a_greenlet, in_a_task])
@pytest.mark.parametrize("name", ["neuro-pso", "racing-es"])
def test_any_route_gives_the_result_of_solve_and_repeats_no_cycle(name, route, monkeypatch):
    tracker, cycles = Tracker(BOX, name, seed=0), []
    cycle = type(tracker.algorithm).cycle
    monkeypatch.setattr(type(tracker.algorithm), "cycle", lambda *given: cycles.append(1) or cycle(*given))
    expected, count = solved(name), len(cycles)
    route(tracker.begin, 400)
    assert finish(tracker, route).history.equals(expected.history) and len(cycles) == 2 * count


def test_of_several_answers_at_once_exactly_one_counts():
    def answer(values):
        together.wait()
        with suppress(RuntimeError):
            return tracker.tell(values) is None
        return False

    tracker, together = Tracker(BOX, seed=0), threading.Barrier(3)
    tracker.begin(400)
    with ThreadPoolExecutor(3) as pool:
        while len(rows := tracker.ask()):
            assert sum(pool.map(answer, [bowl(rows)] * 3)) == 1
    assert tracker.history.equals(solved().history)


def test_a_call_within_another_is_refused():
    tracker = Tracker(BOX, seed=0)
    with pytest.raises(RuntimeError, match="middle of solve"):
        tracker.solve(bowl, 400, vectorized=True, callback=lambda best: on_a_new_thread(tracker.begin))
    tracker.begin(400, callback=lambda best: tracker.solve(bowl, 400))
    with pytest.raises(RuntimeError, match="middle of tell"):
        finish(tracker)


def test_the_users_code_runs_where_the_call_came_from():
    def note(_):
        seen.append((threading.get_ident(), request.get()))
        return 1.0

    def as_a_request(method, *arguments):
        request.set(object())
        seen.clear()
        returned = method(*arguments)
        assert set(seen) <= {(threading.get_ident(), request.get())}
        counts.append(len(seen))
        return returned

    request, seen, counts = ContextVar("request", default=None), [], []
    for options in ({"callback": note}, {"constraints": NonlinearConstraint(note, 0, 2)}):
        tracker = Tracker(BOX, seed=0)
        tracker.begin(200, **options)
        counts.clear()
        finish(tracker, lambda *call: on_a_new_thread(as_a_request, *call))
        assert sum(counts) > 1


class Service:
    """Its tracker's callback and constraint hold it, and so the tracker."""

    def __init__(self, batches):
        self.tracker = Tracker(BOX, seed=0)
        self.tracker.begin(400, callback=self.look, constraints=NonlinearConstraint(self.look, 0, 2))
        for _ in range(batches):
            self.tracker.tell(bowl(self.tracker.ask()))

    def look(self, _):
        return 1.0


@pytest.mark.parametrize("batches", [0, 12])
def test_a_dropped_tracker_is_freed_with_its_thread(batches):
    others = set(threading.enumerate())
    service = Service(batches)
    (thread,) = set(threading.enumerate()) - others
    parts = [weakref.ref(part) for part in (service, service.tracker, service.tracker.algorithm)]
    del service
    gc.collect()
    thread.join(30)
    gc.collect()
    assert not thread.is_alive() and not any(part() for part in parts)


@pytest.mark.parametrize("where", ["callback", "algorithm", "ctrl-c"])
def test_a_tell_that_fails_may_be_repeated(where):
    def fail_once(place):
        calls.append(place)
        if place == where and calls.count(place) == 3:
            if where != "ctrl-c":
                raise KeyboardInterrupt
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    calls, failures = [], 0
    algorithm = NeuroPSO(
        neighbourhood=lambda swarm: fail_once("algorithm") or fail_once("ctrl-c") or swarm.best
    )
    tracker = Tracker(BOX, algorithm, seed=0)
    tracker.begin(400, callback=lambda best: fail_once("callback"))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        while len(rows := tracker.ask()):
            try:
                tracker.tell(bowl(rows))
            except KeyboardInterrupt:
                failures += 1
                tracker.tell(bowl(rows))
    finally:
        signal.signal(signal.SIGINT, previous)
    assert failures == 1 and tracker.history.equals(solved().history)
