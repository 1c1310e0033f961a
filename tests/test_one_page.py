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
