"""The rules of mQSO and SPSO_AP_AD on cases worked by hand, and SPSO_AP_AD against its published scores."""

import numpy as np
import pandas as pd
import pytest

from neuropso import Competition, Tracker
from neuropso.analysis.competition_results import lead
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.beyond import field_baselines as field
from neuropso.method.beyond.field_baselines import MQSO, AdaptiveSPSO
from neuropso.method.cbcc import new_context
from neuropso.method.details.search import Search
from neuropso.method.details.steering import Rescaling, rescale
from neuropso.study.results import published_competition
from neuropso.study.run import measure

EDGES = np.array([0, 2])


@pytest.fixture
def search(rng):
    box = make_box(np.full(2, -50.0), np.full(2, 50.0))
    objective = Objective(lambda rows: -np.abs(rows).sum(axis=1), box, 10_000)
    search = Search(objective, new_context(EDGES, rng), rng)
    search.goes_on()
    return search


def clusters(rng, centres, radii, **settings):
    """A species at each centre, best first. Its seed is in the middle."""
    algorithm = AdaptiveSPSO(first_species=len(centres), **settings)
    (population,) = algorithm.start(EDGES, rng)
    cross = np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
    population.place(np.vstack([np.add(centre, radius * cross) for centre, radius in zip(centres, radii)]))
    population.best_value = -np.arange(len(population.x), dtype=float)
    population.stale = False
    return algorithm, population


def test_mqso_pays_50_for_a_change_and_100_for_a_cycle(search, rng):
    algorithm = MQSO(radius_factor=0.0)  # nothing restarts
    state = algorithm.start(EDGES, rng)
    spent = []
    for changes in (False, False, True):
        if changes:
            algorithm.react(state, rng)
        before = search.objective.used
        algorithm.cycle(state, search)
        spent.append(search.objective.used - before)
    assert spent == [150, 100, 150]


def test_mqso_restarts_the_worse_of_two_near_swarms(search, rng):
    (multi,) = MQSO(swarms=3).start(EDGES, rng)
    multi.leaders[:] = [[0, 0], [0.05, 0], [40, 40]]
    multi.leader_value[:] = [1, 2, 0.5]
    multi.changes[:] = 4
    field.keep_apart(multi, 0.1, search)
    assert multi.changes.tolist() == [0, 4, 4] and search.objective.used == 1 + 5
    assert multi.leader_value[0] == pytest.approx(-np.abs(multi.x[:5]).sum(axis=1).min())


@pytest.mark.parametrize(("span", "changes"), [(0.9, [4, 0, 4]), (1.1, [4, 4, 4])])
def test_mqso_restarts_the_worst_only_if_all_have_converged(search, rng, span, changes):
    (multi,) = MQSO(swarms=3).start(EDGES, rng)
    multi.x[:] = 0
    multi.x[-1, 1] = span
    multi.leader_value[:] = [3, 1, 2]
    multi.changes[:] = 4
    field.keep_looking(multi, 1.0, search)
    assert multi.changes.tolist() == changes


def test_mqso_pools_the_shifts_of_its_living_swarms(search, rng):
    (multi,) = MQSO(swarms=2).start(EDGES, rng)
    shifts = []
    for step in ([[9, 9], [9, 9]], [[3, 4], [0, 1]], [[0, 3], [7, 7]]):
        multi.leaders += step
        field.measure_shifts(multi)
        shifts.append(multi.shift)
        if len(shifts) == 2:
            field.restart_swarm(multi, 1, search)
    assert shifts == pytest.approx([1, (5 + 1) / 2, (5 + 3) / 2])


def test_species_agree_with_sorting(rng):
    points, values = rng.uniform(-50, 50, (40, 3)), rng.random(40)
    free, expected = list(np.argsort(-values)), []
    while free:
        expected.append(sorted(free, key=lambda i: np.linalg.norm(points[i] - points[free[0]]))[:5])
        free = [i for i in free if i not in expected[-1]]
    species, radii = field.deal(points, values, 5)
    assert species.tolist() == expected
    assert radii == pytest.approx(np.linalg.norm(points[species[:, 0]] - points[species[:, -1]], axis=1))


def test_a_doomed_species_dooms_the_next(search, rng):
    algorithm, population = clusters(rng, [(0, 0), (20, 0), (40, 0), (-40, -40)], [2] * 4)  # E is 25
    awake, grows = field.prepare(population, algorithm, search)
    assert population.best_x[awake[::5]].tolist() == [[0, 0], [-40, -40]] and grows


def test_small_trackers_sleep_and_wake_as_the_threshold_drops(search, rng):
    algorithm, population = clusters(rng, [(-40, 0), (0, 0), (40, 0)], [0.5, 0.5, 3])
    first, _ = field.prepare(population, algorithm, search)
    lower = 0.2 * np.sqrt(2)
    assert set(first // 5) == {0, 2} and population.threshold == pytest.approx(lower + 0.1 * (0.7 - lower))
    second, _ = field.prepare(population, algorithm, search)
    assert set(second // 5) == {0, 1, 2}


def test_a_full_population_replaces_its_worst_species(search, rng):
    algorithm, population = clusters(rng, [(-40, 0), (40, 0)], [0.1, 0.1], most_species=2)
    before = population.x.copy()
    awake, grows = field.prepare(population, algorithm, search)
    assert (population.x != before).any(axis=1).tolist() == [False] * 5 + [True] * 5
    assert len(awake) == 10 and not grows


def test_trackers_spread_out_by_the_shift_that_they_measured(rng):
    algorithm, population = clusters(rng, [(-40, 0), (0, 0), (40, 0)], [0.5, 0.5, 3])
    population.anchors[[2, 5, 10]] = [(-37, 4), (0, 1), (0, 0)]  # the last is no tracker's
    before = population.x.copy()
    algorithm.react([population], rng)
    assert population.shift == pytest.approx((5 + 1) / 2) and np.isnan(population.anchors[2]).all()
    assert np.linalg.norm(population.x[:5] - (-40, 0), axis=1) == pytest.approx([0, 3, 3, 3, 3])
    assert (population.x[10:] == before[10:]).all()


def test_new_bounds_move_the_leaders_and_anchors(rng):
    (multi,) = MQSO().start(EDGES, rng)
    _, population = clusters(rng, [(10, 20)], [1])
    population.anchors[0] = (10, 20)
    leaders = multi.leaders.copy()
    rescale([multi, population], EDGES, Rescaling(np.full(2, 0.5), np.ones(2)))
    assert multi.leaders == pytest.approx(leaders / 2 + 1) and population.anchors[0].tolist() == [6, 11]
    assert [multi.shift, population.shift] == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(
    ("name", "settings"),
    [("mqso", {"swarms": 0}), ("mqso", {"first_shift": -1}), ("spso-ap-ad", {"particles": 1})],
)
def test_a_bad_setting_is_named(name, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        Tracker([(0, 1)], name, settings=settings)


def test_spso_ap_ad_scores_as_published_on_f8():
    errors = [
        measure(Competition("cec8", seed), AdaptiveSPSO())["offline_error"] for seed in range(1000, 1005)
    ]
    assert np.mean(errors) == pytest.approx(published_competition().loc["F8", "SPSO_AP_AD"], rel=0.25)


def test_the_lead_is_a_geometric_mean_and_its_interval_is_paired(rng):
    luck = rng.lognormal(0, 1, 31)  # the same for both, so pairing removes all of it
    rows = [
        (name, instance, seed, factor * luck[seed])
        for name, instance, factor in [("a", "F1", 1), ("a", "F2", 5), ("b", "F1", 2), ("b", "F2", 40)]
        for seed in range(31)
    ]
    runs = pd.DataFrame(rows, columns=["algorithm", "function", "seed", "error"]).sample(
        frac=1, random_state=0
    )
    assert lead(runs, "a", "b", "error") == pytest.approx({"lead": 4, "low": 4, "high": 4, "least": 2})
