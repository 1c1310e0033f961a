"""`workers=` gives the result of one worker, or says why not."""

import pickle
import random
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import cloudpickle
import numpy as np
import pytest

from neuropso import Tracker


def bowl(x):
    return np.float32(np.sum((x - 1) ** 2) + x[0] * x[1])


def history(function, workers, algorithm="neuro-pso", **options):
    tracker = Tracker([(-5, 5)] * 3, algorithm, seed=0)
    tracker.solve(function, 200, workers=workers, **options)
    return tracker.history


def as_a_pool_would(function, rows):
    """Each point gets a copy of the function, and the values travel back as bytes."""
    return [pickle.loads(pickle.dumps(pickle.loads(cloudpickle.dumps(function))(row))) for row in rows]


def backwards(function, rows):
    return as_a_pool_would(function, rows)[::-1]


def futures(function, rows):
    with ThreadPoolExecutor(2) as pool:
        return [pool.submit(function, row) for row in rows]


def by_itself(function, rows):
    return np.array([bowl(row) for row in rows])


@pytest.mark.parametrize("mapper", [backwards, futures, by_itself])
@pytest.mark.parametrize("name", ["neuro-pso", "racing-es"])
def test_any_map_gives_the_result_of_one_worker(name, mapper):
    with warnings.catch_warnings(action="error"):
        assert history(bowl, mapper, name).equals(history(bowl, 1, name))


def test_a_map_may_read_the_values():
    def logged(function, rows):
        values = [float(function(row)) for row in rows]
        log.extend(values)
        return values

    log = []
    assert history(bowl, logged).best_value.iloc[-1] == min(log) and len(log) == 200


def test_processes_may_write_into_large_arguments():
    def misfit(x, scratch):
        scratch[:] = x[0]
        return scratch[-1] ** 2

    one, two = (
        Tracker([(-5, 5)], seed=0).solve(misfit, 20, args=np.zeros(150_000), workers=count)
        for count in (1, 2)
    )
    assert one.value == two.value


class Simulator:
    def __init__(self, draws):
        self.parts = {"noise": random.Random(0)}
        self.draws = draws

    def __call__(self, x):
        return x @ x + (self.parts["noise"].random() if self.draws else 0)


GLOBAL = np.random.default_rng(0)


def with_a_global(x):
    return x @ x + GLOBAL.normal()


@pytest.mark.parametrize(
    ("function", "mapper", "is_named"),
    [
        (Simulator(draws=True), as_a_pool_would, True),
        (partial(lambda rng, x: x @ x + rng.normal(), np.random.default_rng(0)), as_a_pool_would, True),
        (partial(with_a_global), as_a_pool_would, True),
        (Simulator(draws=False), as_a_pool_would, False),
        (Simulator(draws=True), map, False),
        (lambda x: x @ x + np.random.default_rng().normal(), as_a_pool_would, False),
    ],
)
def test_drawing_from_a_copied_generator_is_named_once(function, mapper, is_named):
    with warnings.catch_warnings(record=True, action="always") as said:
        history(function, mapper)
    assert sum("random generator" in str(warning.message) for warning in said) == is_named
