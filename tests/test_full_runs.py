"""Fresh runs of the paper's size, against the published errors."""

import numpy as np
import pytest

from neuropso import GMPB, NeuroPSO
from neuropso.catalog import resolve
from neuropso.study.results import published
from neuropso.study.run import measure


def over_the_published_median(function):
    errors = [measure(GMPB(function, seed=seed), NeuroPSO())["error"] for seed in range(5)]
    cells = published().query("setting == 'default' and algorithm == 'neuro-pso'").set_index("function")
    return np.median(errors) / cells["median"][function]


@pytest.mark.parametrize("function", ["f1", *(pytest.param(f, marks=pytest.mark.slow) for f in ("f2", "f3"))])
def test_full_runs_land_within_a_factor_of_two_of_the_published_median(function):
    assert 0.5 < over_the_published_median(function) < 2


@pytest.mark.slow
def test_full_runs_on_the_separable_f4_beat_the_published_median():
    assert over_the_published_median("f4") < 1


@pytest.mark.slow
def test_racing_es_halves_the_best_published_mean_on_f3():
    assert (
        np.mean([measure(GMPB("f3", seed=seed), resolve("racing-es"))["error"] for seed in range(3)])
        < 9.54 / 2
    )
