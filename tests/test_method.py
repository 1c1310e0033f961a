"""Swarms, cooperation and the network, against hand calculations, formulas and the paper."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from neuropso import GMPB, NeuroPSO
from neuropso.catalog import resolve
from neuropso.core.box import make_box
from neuropso.core.kernels.marquardt import damped_step, linearize, squared_error, workspace
from neuropso.core.objective import Objective
from neuropso.method import swarms as rules
from neuropso.method.cbcc import Context, cooperate, ground
from neuropso.method.neuro_pso import new_memory, run_environment
from neuropso.method.predictor import first_weights, train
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
    (inner, outer), (before, after) = (
        first_weights(rng.random(2 * d * h + d + h), d, h),
        rng.uniform(-1, 1, (2, n, d)),
    )
    weights, work, new = np.append(inner, outer), workspace(before, after, h), (inner.copy(), outer.copy())
    error = residuals(weights, d, h, before, after)
    assert squared_error(inner, outer, work) == pytest.approx(error @ error, rel=1e-12)
    linearize(outer, work)
    slope = approx_fprime(weights, lambda w: np.sum(residuals(w, d, h, before, after) ** 2))
    np.testing.assert_allclose(-2 * np.append(work.inner_gradient, work.outer_gradient), slope, atol=1e-4)
    j = -np.transpose(
        [residuals(weights + 1e-30j * unit, d, h, before, after).imag * 1e30 for unit in np.eye(len(weights))]
    )
    for damping in (1e-3, 10.0):
        damped_step(inner, outer, damping, work, *new)
        dense = np.linalg.solve(j.T @ j + damping * np.eye(len(weights)), j.T @ error)
        np.testing.assert_allclose(np.append(*new) - weights, dense, atol=1e-9)


def test_training_recovers_a_network_that_made_the_data(rng):
    teacher, before = first_weights(rng.random(17), 2, 3), rng.uniform(-1, 1, (80, 2))
    after = -residuals(np.append(*teacher), 2, 3, before, 0).reshape(80, 2)
    student = train(*first_weights(rng.random(17), 2, 3), before, after, 100, 1e-3, 10.0, 1e-3)
    assert np.abs(residuals(np.append(*student), 2, 3, before, after)).max() < 0.01 * np.ptp(after)


def test_remembered_values_stay_comparable_as_the_context_changes():
    """Each is its sub-function's true value, up to one constant per component."""
    benchmark = GMPB([1, 2, 4], seed=1000, environments=3)
    memory = new_memory(benchmark.bounds, 0)
    for landscape in benchmark:
        run_environment(NeuroPSO(), memory, paid(landscape, 7, 3000))
    swarms, truth = memory.state[0], {tuple(sub.variables): sub for sub in landscape.sub_functions}
    for c, group in enumerate(memory.groups):
        known = (
            swarms.scored[c] & (swarms.status[c] != rules.EMPTY)[:, None] & np.isfinite(swarms.best_value[c])
        )
        _, weight, peaks = truth[tuple(group)]
        offsets = swarms.best_value[c][known] - weight * peaks(
            swarms.best_x[known][:, swarms.edges[c] : swarms.edges[c + 1]]
        )
        assert known.sum() > 10 and np.ptp(offsets) < 1e-9


def test_a_merge_that_hurts_is_not_kept(rng):
    objective, context = (
        paid(lambda x: -((x.sum(axis=1) - 4) ** 2), 2, 99),
        Context(np.arange(3), np.zeros(2), np.zeros(2)),
    )
    ground(context, objective, rng)
    cooperate(context, objective, np.array([0, 1]), np.array([3.0, 4.0]))
    assert context.x.tolist() == [0, 4] and context.value == 0


def on_a_line(*bests):
    """One swarm per (position, value, spread), the first being the explorer. The radius is 5."""
    swarms = rules.new_swarms(np.array([0, 1]), rules.SwarmSettings(), np.random.default_rng(0))
    for s, (position, value, spread) in enumerate(bests):
        swarms.x[s, :, 0] = swarms.best_x[s, :, 0] = position + np.linspace(0, spread, 10)
        swarms.best_value[0, s], swarms.scored[0, s], swarms.status[0, s] = (
            value - np.arange(10),
            True,
            rules.ACTIVE,
        )
    rules.organize(swarms, rules.SwarmSettings(), np.random.default_rng(0))
    living = np.flatnonzero(rules.exploiters(swarms)[0])
    return {rules.top_positions(swarms)[s, 0]: swarms.status[0, s] for s in living}, not swarms.scored[
        0, 0
    ].any()


@pytest.mark.parametrize(
    ("bests", "exploiters", "restarted"),
    [
        ([(0, 1, 5.1)], {}, False),
        ([(0, 1, 4.9)], {0: rules.ACTIVE}, True),
        ([(0, 1, 30), (4, 2, 1)], {4: rules.ACTIVE}, True),
        ([(0, 3, 30), (4, 2, 1)], {0: rules.ACTIVE}, True),
        ([(0, 1, 30), (20, 2, 1), (24, 3, 1), (30, 1, 1)], {24: rules.ACTIVE, 30: rules.ACTIVE}, False),
        ([(0, 1, 30), (20, 2, 0.09), (40, 2, 0.11)], {20: rules.ASLEEP, 40: rules.ACTIVE}, False),
    ],
)
def test_convergence_exclusion_and_sleep(bests, exploiters, restarted):
    assert on_a_line(*bests) == (exploiters, restarted)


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


@pytest.mark.parametrize(
    ("function", "low", "high"), [("f1", 4.62, 18.48), ("f2", 1.49, 5.96), ("f3", 4.9, 19.6), ("f4", 0, 2.6)]
)
def test_full_runs_land_within_a_factor_of_two_of_the_published_median(function, low, high):
    assert (
        low
        < np.median([measure(GMPB(function, seed=seed), NeuroPSO())["error"] for seed in range(15)])
        < high
    )


def test_racing_es_halves_the_best_published_mean_on_f3():
    assert (
        np.mean([measure(GMPB("f3", seed=seed), resolve("racing-es"))["error"] for seed in range(3)])
        < 9.54 / 2
    )
