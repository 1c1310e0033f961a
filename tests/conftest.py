import numpy as np
import pytest

from neuropso.catalog import ALGORITHMS


@pytest.fixture(params=list(ALGORITHMS))
def algorithm(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(1000)


@pytest.fixture(params=["solve", "ask and tell"])
def route(request):
    """A function that spends a budget on a vectorized objective, and returns the result."""

    def spend(tracker, objective, budget, **options):
        if request.param == "solve":
            return tracker.solve(objective, budget, vectorized=True, **options)
        tracker.begin(budget, **options)
        while len(rows := tracker.ask()):
            tracker.tell(objective(rows))
        return tracker.best

    return spend
