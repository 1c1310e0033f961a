import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from neuropso import GMPB
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.details.recursive_grouping import rdg, rdg_cost
from neuropso.method.dg2 import connected, dg2
from neuropso.method.gmpb import FUNCTIONS


def as_sets(groups):
    return {frozenset(map(int, group)) for group in groups}


def paid(function, d):
    return Objective(function, make_box(np.full(d, -50.0), np.full(d, 50.0)), 10**7)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 15), marks=pytest.mark.slow)])
def test_dg2_and_rdg_find_the_true_groups_for_15_seeds(function, seeds):
    for seed in seeds:
        benchmark = GMPB(function, seed=seed)
        landscape, d = next(iter(benchmark)), benchmark.dimension
        assert as_sets(dg2(objective := paid(landscape, d))) == as_sets(benchmark.groups)
        assert objective.used == (d * d + d + 2) / 2
        assert as_sets(rdg(objective := paid(landscape, d))) == as_sets(benchmark.groups)
        assert objective.used <= rdg_cost(d)


@pytest.mark.parametrize("function", ["f1", "f2", "f4", "f9"])
def test_published_thresholds_suffice_with_compensated_sums(function):
    benchmark = GMPB(function, seed=0)
    objective = paid(next(iter(benchmark)), benchmark.dimension)
    assert as_sets(dg2(objective, floor=False)) == as_sets(benchmark.groups)


@pytest.mark.parametrize("method", [dg2, rdg])
@pytest.mark.parametrize("case", range(20))
def test_random_graphs_of_products_summed_plainly(method, case):
    rng = np.random.default_rng(case)
    d = int(rng.integers(1, 40))
    links = np.triu(rng.random((d, d)) < rng.choice([0.02, 0.06, 0.5]), 1) * rng.uniform(0.1, 1, (d, d))
    count, labels = connected_components(links, directed=False)
    expected = as_sets(np.flatnonzero(labels == label) for label in range(count))
    objective = paid(lambda x: sum((x @ links * x + np.sin(x) * 1e3).T) + 1e6, d)
    assert as_sets(method(objective)) == expected == as_sets(connected((links + links.T) > 0))
    assert method is dg2 or objective.used <= rdg_cost(d)


def test_rdg_at_a_thousand_variables():
    benchmark = GMPB([1] * 400 + [5] * 40 + [20] * 20, seed=0)
    assert as_sets(rdg(objective := paid(next(iter(benchmark)), 1000))) == as_sets(benchmark.groups)
    assert objective.used < 500_501 / 20
