"""Notebook 00 is a second copy of the method. It must stay the same algorithm as the package's."""

import numpy as np
import pytest

from neuropso import GMPB
from neuropso.checkout import NOTEBOOKS
from neuropso.notebook_code import definitions

SIZES = [2, 3, 5, 1, 1]


@pytest.fixture(scope="module")
def page():
    return definitions(NOTEBOOKS / "00_start_here.py")


def test_the_page_is_about_as_good_as_the_package(page):
    """On other seeds than the page shows."""
    ratios = []
    for seed in range(5, 13):
        benchmark = GMPB(SIZES, seed=seed, environments=12)
        ours = page.page_errors(page.boxes_of(benchmark), benchmark.dimension, seed)
        ratios.append(np.mean(ours) / np.mean(page.package_errors(benchmark, seed)))
    assert 1 / 1.4 < np.exp(np.mean(np.log(ratios))) < 1.4


def test_the_page_sees_a_black_box_and_keeps_to_its_budget(page):
    benchmark = GMPB(SIZES, seed=5, environments=3)
    asked = [[] for _ in benchmark]

    def box(landscape, rows):
        return page.BlackBox(lambda points: rows.extend(points) or landscape(points), benchmark.budget)

    list(page.neuro_pso(list(map(box, benchmark, asked)), benchmark.dimension, np.random.default_rng(0)))
    assert np.shape(asked) == (3, benchmark.budget, benchmark.dimension)
    assert np.abs(asked).max() <= 50


def test_each_exploiter_of_the_page_is_rediversified_by_its_own_last_move(page):
    rng = np.random.default_rng(0)
    exploiters = [page.Swarm(np.zeros((500, 2))) for _ in range(3)]
    exploiters[0].last_best = np.array([3.0, 4.0])
    exploiters[1].last_best = np.array([0.0, 0.01])
    page.react(page.Component(np.arange(2), page.random_swarm(2, rng), exploiters), rng)
    reaches = [np.abs(swarm.x[:-1]).max() for swarm in exploiters]  # the last particle is the prediction
    assert reaches == pytest.approx([5, 0.1, 1], rel=0.02)


@pytest.mark.parametrize(("value", "hands_over"), [(40, False), (60, True)])
def test_an_explorer_near_a_known_peak_restarts_as_in_the_package(page, value, hands_over):
    explorer, exploiter = page.Swarm(np.ones((10, 2))), page.Swarm(np.zeros((10, 2)))
    explorer.best_value[:] = value
    exploiter.best_value[:] = 50
    exploiter.last_best = np.array([2.0, 0.0])
    component = page.Component(np.arange(2), explorer, [exploiter])
    page.organize(component, np.random.default_rng(0))
    assert component.explorer is not explorer
    assert component.exploiters == [explorer if hands_over else exploiter]
    assert component.exploiters[0].last_best.tolist() == [2, 0]
