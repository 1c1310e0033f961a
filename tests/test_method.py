"""Swarms, cooperation and the network, against hand calculations, formulas and the paper."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from neuropso import GMPB, NeuroPSO
from neuropso.catalog import resolve
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method import swarms as rules
from neuropso.method.baselines import regroup
from neuropso.method.cbcc import Context
from neuropso.method.details.failures import ground
from neuropso.method.details.search import Search
from neuropso.method.neuro_pso import new_memory, run_environment
from neuropso.method.predictor import Network, damped_step, fit_of, products, random_net, train, with_ones
from neuropso.study.run import measure


def paid(function, d, budget):
    return Objective(function, make_box(np.full(d, -50.0), np.full(d, 50.0)), budget)


def residuals(weights, d, h, before, after):
    inner, outer = weights[: h * (d + 1)].reshape(h, -1), weights[h * (d + 1) :].reshape(d, -1)
    return (after - np.tanh(before @ inner[:, :-1].T + inner[:, -1]) @ outer[:, :-1].T - outer[:, -1]).ravel()


@pytest.mark.parametrize(
    ("d", "h", "n"), [(1, 1, 1), (1, 3, 33), (2, 5, 16), (6, 3, 7), (7, 3, 50), (12, 4, 20)]
)
def test_gradient_and_step_match_numerical_differentiation(d, h, n, rng):
    net = random_net(d, h, rng)
    before, after = rng.uniform(-1, 1, (2, n, d))
    weights = np.append(*net)
    error = residuals(weights, d, h, before, after)
    fit = fit_of(net, with_ones(before), after)
    assert fit.error == pytest.approx(error @ error, rel=1e-12)
    known = products(fit, with_ones(before))
    slope = approx_fprime(weights, lambda w: np.sum(residuals(w, d, h, before, after) ** 2))
    np.testing.assert_allclose(-2 * np.append(known.g, known.G), slope, atol=1e-4)
    j = -np.transpose(
        [residuals(weights + 1e-30j * unit, d, h, before, after).imag * 1e30 for unit in np.eye(len(weights))]
    )
    for damping in (1e-3, 10.0):
        new = damped_step(net, known, damping)
        dense = np.linalg.solve(j.T @ j + damping * np.eye(len(weights)), j.T @ error)
        np.testing.assert_allclose(np.append(*new) - weights, dense, atol=1e-9)


def test_training_recovers_a_network_that_made_the_data(rng):
    teacher, before = random_net(2, 3, rng), rng.uniform(-1, 1, (80, 2))
    after = -residuals(np.append(*teacher), 2, 3, before, 0).reshape(80, 2)
    student = train(random_net(2, 3, rng), before, after, Network())
    assert np.abs(residuals(np.append(*student), 2, 3, before, after)).max() < 0.01 * np.ptp(after)


def test_remembered_values_stay_comparable_as_the_context_changes():
    """Each is its sub-function's true value, up to one constant per component."""
    benchmark = GMPB([1, 2, 4], seed=1000, environments=3)
    memory = new_memory(benchmark.bounds, 0)
    for landscape in benchmark:
        run_environment(NeuroPSO(), memory, paid(landscape, 7, 3000))
    truth = {tuple(sub.variables): sub for sub in landscape.sub_functions}
    for component, group in zip(memory.state, memory.groups):
        swarms = [component.explorer, *component.exploiters]
        values = np.concatenate([swarm.best_value for swarm in swarms])
        points = np.concatenate([swarm.best_x for swarm in swarms])
        known = np.isfinite(values)
        _, weight, peaks = truth[tuple(group)]
        assert known.sum() > 10 and np.ptp(values[known] - weight * peaks(points[known])) < 1e-9


def search_from_zero(function, edges, budget, rng):
    count = len(edges) - 1
    context = Context(np.array(edges), np.zeros(edges[-1]), np.zeros(count), list(range(count)))
    search = Search(paid(function, edges[-1], budget), context, rng)
    ground(context, search.objective, rng)
    return search


def test_a_merge_that_hurts_is_not_kept(rng):
    search = search_from_zero(lambda x: -((x.sum(axis=1) - 4) ** 2), [0, 1, 2], 99, rng)
    search.score([0, 1], np.array([3.0, 4.0]))
    assert search.context.x.tolist() == [0, 4] and search.context.value == 0
    assert search.clash.size == abs(-9 - (-16 + 15 + 16))


@pytest.mark.parametrize("budget", [99, 7])
def test_lists_and_flat_batches_get_the_formulas_scores(budget, rng):
    def bowl(x):
        return -((x - 1) ** 2).sum(axis=1)

    pieces = [rng.normal(size=(4, 1)), rng.normal(size=(3, 2))]
    expected = np.concatenate([bowl(pieces[0]) - 2, bowl(pieces[1]) - 1])[: budget - 2]
    listed = search_from_zero(bowl, [0, 1, 3], budget, rng).score([0, 1], pieces)
    flat = search_from_zero(bowl, [0, 1, 3], budget, rng).score([0] * 4 + [1] * 3, np.append(*pieces))
    assert len(listed) == 2 and np.allclose(np.concatenate(listed), expected) and np.allclose(flat, expected)


def on_a_line(*bests):
    """One swarm per (position, value, spread), the first being the explorer. The radius is 5."""
    swarms = []
    for position, value, spread in bests:
        x = position + np.linspace(0, spread, 10)[:, None]
        swarms.append(rules.Swarm(x, 0 * x, x.copy(), value - np.arange(10.0), stale=False))
    component = rules.Component(swarms[0], swarms[1:])
    rules.organize(component, rules.SwarmSettings(), np.random.default_rng(0))
    states = {swarm.best[0]: "asleep" if swarm.asleep else "awake" for swarm in component.exploiters}
    return states, component.explorer.stale


@pytest.mark.parametrize(
    ("bests", "exploiters", "restarted"),
    [
        ([(0, 1, 5.1)], {}, False),
        ([(0, 1, 4.9)], {0: "awake"}, True),
        ([(0, 1, 30), (4, 2, 1)], {4: "awake"}, True),
        ([(0, 3, 30), (4, 2, 1)], {0: "awake"}, True),
        ([(0, 1, 30), (20, 2, 1), (24, 3, 1), (30, 1, 1)], {24: "awake", 30: "awake"}, False),
        ([(0, 1, 30), (20, 2, 0.09), (40, 2, 0.11)], {20: "asleep", 40: "awake"}, False),
    ],
)
def test_convergence_exclusion_and_sleep(bests, exploiters, restarted):
    assert on_a_line(*bests) == (exploiters, restarted)


def test_a_swarms_best_does_not_depend_on_who_leads(rng):
    def better_of_two_in_a_ring(swarm):
        keeps_its_own = swarm.best_value >= np.roll(swarm.best_value, 1)
        return np.where(keeps_its_own[:, None], swarm.best_x, np.roll(swarm.best_x, 1, axis=0))

    landscape = next(iter(GMPB([3], seed=1000)))
    settings = rules.PSOSettings(neighbourhood=better_of_two_in_a_ring)
    swarm = rules.random_swarm(10, 3, rng)
    seen = []

    def score(owners, pieces):
        seen.extend(landscape(pieces[0]))
        return [landscape(pieces[0])]

    for _ in range(20):
        rules.step([swarm], score, settings, rng)
        assert swarm.height == max(seen) == pytest.approx(landscape(swarm.best))
    assert len(np.unique(better_of_two_in_a_ring(swarm), axis=0)) > 1


def test_a_predictor_hears_each_exploiters_own_last_move(rng):
    def exploiter(at, last):
        x = np.full((10, 1), float(at))
        return rules.Swarm(x, 0 * x, x.copy(), np.zeros(10), stale=False, last_best=last)

    heard = []
    algorithm = NeuroPSO(predictor=lambda moves, rng: heard.append(moves) or moves.current)
    swarms = [exploiter(10, np.array([5.0])), exploiter(30, None), exploiter(-20, np.array([-25.0]))]
    algorithm.react([rules.Component(exploiter(0, None), swarms)], rng)
    assert [(50 * part).ravel().tolist() for part in heard[0]] == [
        [5, -25],
        [10, -20],
        [10, 30, -20],
        [5, 30, -25],
    ]


def test_gcm_pso_stores_seeds_and_no_restarted_particle(rng):
    algorithm = resolve("gcm-pso", {"particles": 6, "largest_species": 2})
    (swarm,) = algorithm.start(np.array([0, 1]), rng)
    swarm.place(np.array([[0.0], [0.1], [0.2], [0.3], [40.0], [40.1]]))
    swarm.best_value, swarm.stale = -np.arange(6.0), False
    regroup(swarm, algorithm.cluster_factor, algorithm.largest_species, rng)
    assert swarm.restarted.tolist() == [False, False, True, True, False, False]
    algorithm.react([swarm], rng)
    assert swarm.optima.tolist() == [[0], [40]]


def test_offline_error_is_the_mean_over_evaluations():
    benchmark, seen = GMPB([1, 3], seed=1000, environments=1), []
    landscape = next(iter(benchmark))

    class Watched(list):
        bounds, budget, seed = benchmark.bounds, benchmark.budget, 0

    def watched(rows):
        seen.extend(values := landscape(rows))
        return values

    watched.optimum = landscape.optimum
    result = measure(Watched([watched]), NeuroPSO())
    assert result["error"] == landscape.optimum - max(seen) and result["evaluations"] == len(seen)
    assert result["offline_error"] == pytest.approx(np.mean(landscape.optimum - np.maximum.accumulate(seen)))


def test_the_archive_keeps_every_move_whichever_shift_estimate_is_used(rng):
    radii = []

    def noting(swarm, radius, rng):
        radii.append(radius)
        return swarm.x

    for estimate in ("component", "swarm"):
        exploiter = rules.random_swarm(10, 1, rng)
        exploiter.stale, exploiter.last_best = False, exploiter.best - 2
        earlier = rules.Move(np.zeros((1, 1)), np.full((1, 1), 8.0))
        component = rules.Component(rules.random_swarm(10, 1, rng), [exploiter], [earlier])
        NeuroPSO(reaction=noting, predictor=None, shift_estimate=estimate).react([component], rng)
        assert len(component.archive) == 2
    assert radii == pytest.approx([(8 + 2) / 2, 2])
