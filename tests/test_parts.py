"""The replaceable parts of the method, and the settings of users' own algorithms."""

import doctest
import json
import math
from dataclasses import dataclass, field, make_dataclass, replace
from inspect import getdoc, signature
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from neuropso import GMPB, Algorithm, NeuroPSO, Setting, Tracker
from neuropso.catalog import describe, imported, rebuild, resolve
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.dg2 import dg2
from neuropso.method.neuro_pso import new_memory, run_environment
from neuropso.study.grid import grid

BOX = [(-5, 5)] * 4
SMALL = GMPB([2, 3, 1], seed=1000, environments=3)


def coupled(x):
    return ((x - 1) ** 2).sum(axis=1) + x[:, 0] * x[:, 1]


def best_values(algorithm, budget=2000):
    memory = new_memory(SMALL.bounds, 0)
    objectives = [Objective(landscape, make_box(memory.low, memory.high), budget) for landscape in SMALL]
    for objective in objectives:
        run_environment(algorithm, memory, objective)
    return [objective.best_value for objective in objectives]


def textbook_flight(swarm, settings, rng):
    r1, r2 = rng.random((2, *swarm.x.shape))
    pulls = 2.05 * r1 * (swarm.best_x - swarm.x) + 2.05 * r2 * (swarm.best - swarm.x)
    swarm.v = settings.constriction * (swarm.v + pulls)
    return swarm.x + swarm.v


def textbook_allocation(components, progress, rng):
    yield components[np.argmax(progress)].awake
    yield (max(each.exploiters, key=lambda swarm: swarm.height) for each in components if each.exploiters)


def textbook_reaction(swarm, shift, rng):
    return [swarm.best, *(swarm.best + rng.uniform(-shift, shift, swarm.x.shape)[1:])]


def hopping(swarm, settings, rng):
    return swarm.best + rng.normal(size=swarm.x.shape)


def explorers_again(components, progress, rng):
    return [[component.explorer for component in components]]


def cloud(swarm, shift, rng):
    return rng.normal(swarm.best, shift, swarm.x.shape)


def singles(objective):
    return [[variable] for variable in range(objective.dimension)]


TEXTBOOK = {"flight": textbook_flight, "allocation": textbook_allocation, "reaction": textbook_reaction}
OTHER = {"flight": hopping, "allocation": explorers_again, "reaction": cloud, "decomposition": singles}


@pytest.mark.parametrize("part", OTHER)
def test_the_papers_part_written_anew_gives_the_same_run_and_another_does_not(part):
    same = (TEXTBOOK | {"decomposition": dg2})[part]
    assert best_values(NeuroPSO(**{part: same})) == best_values(NeuroPSO())
    assert best_values(NeuroPSO(**{part: OTHER[part]})) != best_values(NeuroPSO())


def test_an_allocation_of_no_steps_is_round_robin():
    assert best_values(NeuroPSO(allocation=lambda *_: [])) == best_values(NeuroPSO(allocation=False))


@pytest.mark.parametrize("part", OTHER)
def test_a_part_is_described_fingerprinted_and_saved(part, tmp_path):
    algorithm = NeuroPSO(**{part: OTHER[part]})
    assert resolve("neuro-pso", {part: describe(algorithm)[part]}) == algorithm
    assert grid({"a": algorithm}, "f1", 0)[0].key() != grid({"a": NeuroPSO()}, "f1", 0)[0].key()
    tracker = Tracker(BOX, algorithm, seed=0, safeguards=False)
    tracker.solve(coupled, 600, vectorized=True)
    tracker.save(tmp_path / "saved.npz")
    with pytest.raises(ValueError, match=OTHER[part].__name__):
        Tracker.load(tmp_path / "saved.npz")
    loaded = Tracker.load(tmp_path / "saved.npz", algorithm)
    assert (
        loaded.solve(coupled, 600, vectorized=True).value
        == tracker.solve(coupled, 600, vectorized=True).value
    )


def test_a_neighbourhood_may_return_a_list():
    assert best_values(NeuroPSO(neighbourhood=lambda swarm: swarm.best.tolist())) == best_values(NeuroPSO())


def test_indices_are_not_taken_for_a_point_of_as_many_variables():
    indexing = NeuroPSO(neighbourhood=lambda swarm: np.roll(np.arange(10), 1))
    with pytest.raises(ValueError, match="neighbourhood .* indices"):
        Tracker([(-5, 5)] * 10, indexing, groups=[range(10)]).solve(coupled, 300, vectorized=True)


@pytest.mark.parametrize(
    ("swarms", "floor", "reason"),
    [(1, 0, "budget"), (0, 0, "budget"), (1, -np.inf, "unbounded")],
    ids=["steps", "empty steps", "no value can be better"],
)
def test_an_allocation_that_never_stops_ends_with_the_search(swarms, floor, reason):
    def endless(components, progress, rng):
        for _ in range(30_000):
            yield [components[0].explorer] * swarms
        pytest.fail("the allocation is still being asked for steps")

    calls = count()
    tracker = Tracker(BOX, NeuroPSO(allocation=endless), seed=0, groups=[range(4)], safeguards=False)
    best = tracker.solve(lambda x: x @ x + (floor if next(calls) > 50 else 0), 100)
    assert best.reason == reason


def test_a_built_in_algorithm_is_rebuilt_from_its_description(algorithm):
    assert rebuild(json.loads(json.dumps(describe(resolve(algorithm))))) == resolve(algorithm)


@pytest.mark.parametrize(
    ("part", "function", "message"),
    [
        ("flight", lambda *_: None, "flight must return shape .* got None"),
        ("flight", lambda swarm, *_: swarm.best, r"flight must return shape \(10, \d\)"),
        ("flight", lambda swarm, *_: swarm.x * np.nan, "flight returned NaN"),
        ("neighbourhood", lambda swarm: swarm.best_value.argmax(), "neighbourhood must return one point"),
        ("neighbourhood", lambda swarm: None, "neighbourhood must .* got None"),
        ("neighbourhood", lambda swarm: swarm, "neighbourhood must .* got Swarm"),
        ("neighbourhood", lambda swarm: swarm.best_x[1:], r"neighbourhood must .* got shape \(9, \d\)"),
        ("neighbourhood", lambda swarm: [[0.0], [0.0, 1.0]], "neighbourhood must return one point"),
        ("neighbourhood", lambda swarm: swarm.best * np.nan, "neighbourhood returned NaN"),
        ("reaction", lambda swarm, *_: swarm.x[1:], "reaction must return shape"),
        ("predictor", lambda *_: "left", "predictor must return shape"),
        ("allocation", lambda *_: None, "allocation must .* NoneType"),
        ("allocation", lambda components, *_: [components[0].explorer], "Swarm in place of a list"),
        ("allocation", lambda components, *_: [components], "Component in place of a swarm"),
        ("decomposition", lambda objective: [[0, 1]], "decomposition .* missing"),
        ("decomposition", lambda objective: objective(np.zeros((2001, 6))), "more evaluations than"),
        ("flight", "de", "flight must be a function"),
        ("allocation", None, "True or False, or a function"),
        ("predictor", 3, "None or a function"),
        ("walls", singles, "unknown walls"),
        ("decomposition", 3, "unknown decomposition"),
    ],
)
def test_a_faulty_part_is_named(part, function, message):
    with pytest.raises(ValueError, match=message):
        best_values(NeuroPSO(**{part: function}))


@pytest.mark.parametrize(
    ("safeguards", "groups"), [(False, [[0], [1], [2], [3]]), (True, [[0, 1], [2], [3]])]
)
def test_only_safeguards_merge_the_groups_of_a_function(algorithm, safeguards, groups):
    tracker = Tracker(BOX, algorithm, seed=0, decomposition=singles, safeguards=safeguards)
    tracker.solve(coupled, 600, vectorized=True)
    assert [group.tolist() for group in tracker.groups] == groups


def test_a_decomposition_sees_the_free_variables_and_resumes():
    tracker = Tracker([(-5, 5), (-5, 5), (2, 2), (-5, 5)], seed=0, decomposition=dg2, safeguards=False)
    assert tracker.solve(coupled, 4, vectorized=True).evaluations == 4 and tracker.groups is None
    tracker.solve(coupled, 100, vectorized=True, changed=False)
    assert sorted(group.tolist() for group in tracker.groups) == [[0, 1], [2], [3]]


def centers_under(setting, environments):
    benchmark = GMPB([2], replace(setting, peaks=(6, 6), shift=(4, 4)), environments=environments)
    return np.array([landscape.sub_functions[0].peaks.centers for landscape in list(benchmark)])


def test_a_movement_that_leaves_the_box_bounces():
    def rightwards(centers, shift, setting, rng):
        for _ in count():
            yield centers
            centers += shift * [1, 0]  # in place, which must not reach earlier landscapes

    paths = centers_under(Setting(movement=rightwards), 40)
    unfolded = paths[0, :, 0] + 4 * np.arange(40)[:, None]
    np.testing.assert_allclose(paths[:, :, 0], 50 - np.abs((unfolded + 50) % 200 - 100), atol=1e-9)
    assert (paths[:, :, 1] == paths[0, :, 1]).all()


@pytest.mark.parametrize(
    ("movement", "message"),
    [
        (lambda centers, *_: [centers], "ended before"),
        (lambda centers, *_: centers + 1, "must return shape"),
        (lambda centers, *_: [centers + np.inf], "infinite"),
        (lambda *_: None, "must yield"),
    ],
)
def test_a_faulty_movement_is_named(movement, message):
    with pytest.raises(ValueError, match=message):
        centers_under(Setting(movement=movement), 2)


def own(name, kind, default):
    return make_dataclass("Mine", [(name, kind, default)], bases=(NeuroPSO,), frozen=True)


@pytest.mark.parametrize(
    ("name", "kind", "default", "given", "kept"),
    [
        ("layers", tuple[int, ...], (64, 32), [8, 16, 32], (8, 16, 32)),
        ("schedule", tuple[float, float], (0.9, 0.4), (1.0, 0.5), (1.0, 0.5)),
        ("pair", tuple[str, int], ("a", 1), ("b", 0), ("b", 0)),
        ("patience", float, math.inf, -math.inf, -math.inf),
        ("step", "float", 1, 0.5, 0.5),
        ("offset", int, 5, -3, -3),
        ("tries", int, 5, 1e4, 10_000),
        ("limit", int | None, 5, None, None),
        ("limit", int, None, 7, 7),
        ("mode", bool | str, True, "auto", "auto"),
        ("CR", float, 0.9, 0.5, 0.5),
        ("start_at", str, "9:00", "12:30", "12:30"),
        ("folder", Path, Path("a"), Path("b"), Path("b")),
        ("kinds", frozenset, frozenset("ab"), frozenset("c"), frozenset("c")),
        ("precision", type, np.float32, np.float64, np.float64),
        ("allocation", bool, False, explorers_again, explorers_again),
    ],
)
def test_own_settings_take_any_value_of_their_type(name, kind, default, given, kept, tmp_path):
    Mine = own(name, kind, default)
    assert getattr(Mine(), name) == default
    tracker = Tracker(BOX, Mine, settings={name: given})
    assert getattr(tracker.algorithm, name) == kept and type(getattr(tracker.algorithm, name)) is type(kept)
    tracker.save(tmp_path / "saved.npz")
    assert Tracker.load(tmp_path / "saved.npz", tracker.algorithm).algorithm == tracker.algorithm


@pytest.mark.parametrize(
    ("name", "kind", "default", "given"),
    [
        ("tries", int, 5, 0.5),
        ("step", float, 1, "big"),
        ("greedy", bool, True, "no"),
        ("most_exploiters", int, 5, 0),
    ],
)
def test_own_settings_refuse_another_type_and_ours_keep_their_limits(name, kind, default, given):
    with pytest.raises(ValueError, match=name):
        resolve(own(name, kind, default), {name: given})


def test_an_override_that_would_be_ignored_is_refused():
    class Undecorated(NeuroPSO):
        constriction: float = 0.5

    @dataclass(frozen=True)
    class Untyped(NeuroPSO):
        constriction = 0.5

    class Mixin:
        constriction = 0.5

    @dataclass(frozen=True)
    class Mixed(Mixin, NeuroPSO):
        pass

    class AsMethod(NeuroPSO):
        def neighbourhood(self, swarm):
            return swarm.best

    for kind in (Undecorated, Untyped, Mixed, AsMethod):
        with pytest.raises(ValueError, match="(constriction|neighbourhood) would have no effect.*@dataclass"):
            kind()


def test_proper_subclasses_are_left_alone():
    @dataclass(frozen=True)
    class Damped(NeuroPSO):
        constriction: float = 0.5
        notes: list = field(default_factory=list)

    class Plain(Damped):
        tries = 5

    assert (Plain().constriction, Plain(constriction=0.6).constriction, Plain().tries) == (0.5, 0.6, 5)
    with pytest.raises(ValueError, match="Plain.tries is not a setting.*@dataclass"):
        resolve(Plain, {"tries": 3})


@pytest.mark.parametrize("kind", [NeuroPSO, Algorithm, GMPB, Setting])
def test_help_names_every_argument_and_its_example_runs(kind):
    lines = [line.partition(" : ")[0] for line in getdoc(kind).splitlines() if " : " in line]
    assert set(signature(kind).parameters) <= set(", ".join(lines).split(", "))
    test = doctest.DocTestParser().get_doctest(kind.__doc__, {"__name__": __name__}, kind.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed


@pytest.mark.parametrize(
    "released",
    [
        "cbcc:Search",
        "cbcc:ground",
        "dg2:Probing",
        "gmpb:turn_rows",
        "neuro_pso:Decomposition",
        "swarms:spread",
    ],
)
def test_a_name_that_moved_is_still_at_its_released_address(released):
    assert imported(f"neuropso.method.{released}").__name__ == released.partition(":")[2]
