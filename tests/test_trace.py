"""`neuropso.trace`, held against `compare`, the true landscapes, and what plugged-in parts see for themselves."""

import doctest
from collections import Counter
from dataclasses import dataclass

import matplotlib.pyplot as plt
import numpy as np
import pytest

from neuropso import GMPB, Algorithm, Competition, NeuroPSO, Optimizer, Setting, compare, trace
from neuropso.catalog import resolve
from neuropso.method.dg2 import dg2_cost
from neuropso.study.run import measure
from neuropso.tracing import recorder, trace_call

SEED = 1000
ROLES = {
    "racing-es": {"scout", "racer"},
    "gcm-pso": {"species"},
    "spso-ap-ad": {"species"},
    "mqso": {"swarm"},
}


def small(seed):
    """Its box is not the cube, so a length in the wrong units shows."""
    return GMPB([3, 1, 2], Setting(center=(0, 400), shift=(8, 8)), seed, environments=4)


@dataclass
class Bowl:
    bottom: np.ndarray
    optimum = 3.0

    def __call__(self, rows):
        return 3 + ((rows - self.bottom) ** 2).sum(axis=1)


class Bowls:
    """Minimized, without peaks or a fast path, with a fixed variable, and drawn from NumPy's global generator."""

    bounds, budget, maximize = [(-5, 5), (2, 2), (-1, 1)], 600, False

    def __init__(self, seed):
        self.bottoms = np.random.uniform(-1, 1, (3, 3)) * [1, 0, 1] + [0, 2, 0]  # noqa: NPY002

    def __iter__(self):
        return map(Bowl, self.bottoms)


class RandomSearch(Algorithm):
    def cycle(self, state, search):
        search.objective(search.rng.uniform(-50, 50, (70, len(search.context.x))))


def sampling(objective, bounds, x0, rng):
    objective(rng.uniform(*np.transpose(bounds)))


@pytest.fixture(scope="module")
def run():
    return trace("neuro-pso", small, SEED)


@pytest.mark.parametrize(
    "benchmark", [small, lambda seed: Competition("cec8", seed, 3)], ids=["GMPB", "unannounced"]
)
def test_a_trace_is_the_untraced_run_and_accounts_for_every_evaluation(algorithm, benchmark):
    traced = trace(algorithm, benchmark, SEED)
    plain = measure(benchmark(SEED), resolve(algorithm))
    budget, environments = benchmark(SEED).budget, len(plain["errors"])
    assert (traced.error, traced.offline_error) == (plain["error"], plain["offline_error"])
    ends = traced.curve.groupby("environment").last()
    assert ends.error.tolist() == plain["errors"]
    assert ends.evaluations.tolist() == [budget * (t + 1) for t in range(environments)]
    assert traced.allocation.groupby("environment").evaluations.sum().tolist() == [budget] * environments
    assert set(traced.swarms.role) <= ROLES.get(algorithm, {"explorer", "exploiter"})
    assert set(traced.swarms.environment) == set(range(environments))
    assert not traced.swarms.duplicated(["environment", "cycle", "component", "swarm"]).any()
    assert traced.predictions.empty or algorithm == "neuro-pso"


def test_a_trace_is_the_run_of_compare():
    algorithms = {"ctr": "ctr", "no extra steps": NeuroPSO(allocation=False)}
    options = {"environments": 2, "setting": {"evaluations_per_variable": 60}, "walls": "mirror"}
    study = compare(algorithms, ["f3"], [SEED], jobs=1, progress=False, **options)
    assert study.runs.error.tolist() == [
        trace(each, "f3", SEED, **options).error for each in algorithms.values()
    ]


@pytest.mark.parametrize("name", ["gcm-pso", "racing-es", "mqso", "neuro-pso"])
def test_the_subpopulations_are_those_that_the_algorithm_counts(name):
    counts = []

    class Counting(type(resolve(name))):
        def cycle(self, state, search):
            super().cycle(state, search)
            counts.append(self.census(state))

    cycles = trace(Counting(), small, SEED, environments=1).swarms.groupby("cycle").active
    assert list(zip(cycles.size(), cycles.sum())) == [counts[cycle] for cycle in cycles.groups]
    assert len(cycles) > 5


def test_swarms_are_described_in_the_benchmarks_units():
    final = []

    class Keeping(NeuroPSO):
        def cycle(self, state, search):
            super().cycle(state, search)
            final[:] = state

    traced = trace(Keeping(), small, SEED)
    *_, landscape = small(SEED)
    rows = traced.swarms.query("environment == 3")
    rows = rows[rows.cycle == rows.cycle.max()].set_index(["component", "swarm"])
    assert len(rows) == sum(1 + len(component.exploiters) for component in final) > 6
    for (c, _, variables, group), component in zip(traced.components.itertuples(index=False), final):
        assert variables == small(SEED).groups[group].tolist()
        centers = landscape.sub_functions[group].peaks.centers
        for swarm in component.exploiters:
            row, best = rows.loc[c, swarm.number], 200 + 4 * swarm.best
            distances = np.linalg.norm(centers - best, axis=1)
            assert (row.peak, row.distance) == (distances.argmin(), pytest.approx(distances.min()))
            assert row.diversity == pytest.approx(4 * np.ptp(swarm.x, axis=0).max())
            point = traced.best_points[-1].copy()
            point[variables] = best
            assert row.best_value == pytest.approx(landscape(point), abs=1e-3)


def test_evaluations_are_charged_to_the_component_and_the_step_that_asked():
    asked = Counter()

    def first_explorer(components, progress, rng):
        asked["extra"] += 10
        yield [components[0].explorer]

    traced = trace(NeuroPSO(allocation=first_explorer), small, SEED, environments=1)
    spent = traced.allocation.set_index("purpose")
    assert spent.evaluations["grouping"] == dg2_cost(6) and spent.component["extra steps"] == 0
    assert (
        asked["extra"] - 10 <= spent.evaluations["extra steps"] <= asked["extra"]
    )  # the last may be cut short
    cycles = traced.swarms.cycle.nunique()
    assert 1 < spent.evaluations["context"] <= 1 + cycles  # its first value, and at most one merge per cycle
    assert sorted(spent.component["search"]) == [0, 1, 2]


def test_a_predictor_that_knows_the_truth_has_no_error():
    landscapes = list(small(SEED))
    group_of_size = {3: 0, 1: 1, 2: 2}

    def oracle(moves, rng):
        group = group_of_size[moves.current.shape[1]]
        old, new = (
            landscapes[moves.environment - back].sub_functions[group].peaks.centers for back in (1, 0)
        )
        nearest = np.linalg.norm(200 + 200 * moves.current[:, None] - old, axis=2).argmin(axis=1)
        return (new[nearest] - 200) / 200

    guesses = trace(NeuroPSO(predictor=oracle), small, SEED).predictions
    assert set(guesses.environment) == {2, 3} and len(guesses) > 6
    assert guesses.error.max() < 1e-9
    assert guesses.query("distance < 0.1").persistence_error.median() == pytest.approx(8, abs=0.1)


def test_a_subclass_may_keep_the_components_within_a_state_of_its_own(run):
    class Nesting(NeuroPSO):
        def start(self, edges, rng):
            return {"notes": [], "components": super().start(edges, rng)}

        def cycle(self, state, search):
            super().cycle(state["components"], search)

        def react(self, state, rng):
            super().react(state["components"], rng)

    nested = trace(Nesting(), small, SEED)
    assert nested.swarms.equals(run.swarms) and nested.predictions.equals(run.predictions)


def test_a_lone_peak_is_covered_and_the_tallest_is_marked(run):
    lone = trace("ctr", lambda seed: GMPB([2], Setting(peaks=(1, 1)), seed, environments=2))
    assert lone.peaks.covered.tolist() == lone.peaks.tallest.tolist() == [True, True]
    weights = {c: next(iter(small(SEED))).sub_functions[g].weight for c, g in run.components.group.items()}
    tallest = run.peaks[run.peaks.tallest]
    optima = (tallest.height * tallest.component.map(weights)).groupby(tallest.environment).sum()
    assert optima.tolist() == pytest.approx([landscape.optimum for landscape in small(SEED)])
    assert 0 < run.peaks.covered.mean() < 1


@pytest.mark.parametrize("own", [RandomSearch(), Optimizer(sampling), NeuroPSO()], ids=type)
def test_an_algorithm_and_a_benchmark_of_ones_own(own, tmp_path):
    np.random.seed(7)  # noqa: NPY002
    traced = trace(own, Bowls, SEED)
    assert np.random.random() == np.random.RandomState(7).random()  # noqa: NPY002
    assert traced.error == trace(own, Bowls, SEED).error
    assert 0 <= traced.error < 0.5 and traced.allocation.evaluations.sum() == 3 * 600
    assert traced.peaks.empty and traced.components.group.isna().all()
    if isinstance(own, NeuroPSO):
        assert traced.components.variables.tolist() == [[0], [2]] and traced.swarms.peak.isna().all()
        least = traced.swarms.groupby("environment").best_value.min()
        assert least.mean() == pytest.approx(3 + traced.error, abs=1e-3)
    else:
        assert traced.swarms.empty
        assert traced.allocation.query("purpose == 'whole points'").evaluations.sum() > 3 * 590
    for kind in ("coverage", "predictions"):
        with pytest.raises(ValueError, match="true"):
            traced.plot(kind)
    plt.close(traced.plot("allocation"))
    traced.to_html(tmp_path / "replay.html")


def test_a_large_run_keeps_cycles_from_all_of_each_environment(run, monkeypatch):
    monkeypatch.setattr(recorder, "MOST_SIGHTINGS", 600)
    thinned = trace("neuro-pso", small, SEED)
    assert thinned.allocation.equals(run.allocation) and thinned.peaks.equals(run.peaks)
    assert len(thinned.swarms.merge(run.swarms)) == len(thinned.swarms) < len(run.swarms) / 3
    for t, kept in thinned.swarms.groupby("environment").cycle.unique().items():
        last = run.swarms[run.swarms.environment == t].cycle.max()
        assert (kept[0], kept[-1]) == (0, last) and np.diff(kept).max() < last / 2


def test_the_plots_draw_the_frames(run):
    (curve, ends), bars = run.plot().axes[0].lines, run.plot("allocation").axes[0].patches
    assert np.array_equal(curve.get_ydata(), run.curve.error) and ends.get_ydata().mean() == run.error
    assert sum(bar.get_width() for bar in bars) == pytest.approx(1)
    largest = run.peaks[run.peaks.component == run.components.dimension.idxmax()]
    covered, _, tallest = run.plot("coverage").axes[0].collections
    assert covered.get_offsets().tolist() == largest[largest.covered][["environment", "peak"]].values.tolist()
    assert len(tallest.get_offsets()) == 4
    guessed, persisted = (each.lines[0].get_ydata() for each in run.plot("predictions").axes[0].containers)
    medians = (
        run.predictions.merge(run.components).groupby("dimension")[["error", "persistence_error"]].median()
    )
    assert list(guessed) == pytest.approx(medians.error.tolist())
    assert list(persisted) == pytest.approx(medians.persistence_error.tolist())
    plt.close("all")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run: trace("ctr", "f1,f2"), "one algorithm on one benchmark"),
        (lambda run: trace(["ctr", "tmmo"], "f1"), "one algorithm on one benchmark"),
        (lambda run: trace("ctr", "f1", range(3)), "seed"),
        (lambda run: trace("ctr", small(0)), "function of the seed"),
        (lambda run: trace("ctr", small, setting="correlated"), "benchmark of your own"),
        (lambda run: run.plot("swarms"), "coverage"),
        (lambda run: run.plot("coverage", component=9), r"one of \[0, 1, 2\]"),
    ],
)
def test_bad_arguments_are_named(call, message, run):
    with pytest.raises(ValueError, match=message):
        call(run)


def test_the_docstrings_example():
    assert doctest.testmod(trace_call) == (0, 1)
