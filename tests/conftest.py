import numpy as np
import pytest

from neuropso.catalog import ALGORITHMS


@pytest.fixture(params=list(ALGORITHMS))
def algorithm(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(1000)
