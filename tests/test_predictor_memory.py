"""What lets a predictor follow each peak: `moves.ids`, `component`, `environment` and `memory`."""

from pathlib import Path

import numpy as np
import pytest

from neuropso import GMPB, NeuroPSO, Setting, Tracker
from neuropso.method.swarms import Component, Swarm, SwarmSettings, settle_explorer

FORMATS = Path(__file__).parent / "formats"
BOUNDS = [(-50, 50)] * 6
LANDSCAPES = list(GMPB([1, 2, 3], seed=1000, environments=6))  # those of the saved samples


def solved(tracker, landscapes, budget=777, **options):
    return [tracker.solve(landscape, budget, vectorized=True, **options).value for landscape in landscapes]


def listening(heard):
    def predictor(moves, rng):
        heard.append(moves)
        return moves.current

    return NeuroPSO(predictor=predictor)


def remembering(moves, rng):
    """Repeats the move since the call before, which it knows only from its memory."""
    last = np.array([moves.memory.get(number, point) for number, point in zip(moves.ids, moves.current)])
    moves.memory.update(zip(moves.ids, moves.current))
    moves.memory["calls"] = [*moves.memory.get("calls", []), (moves.component, moves.environment)]
    return 2 * moves.current - last


def test_an_id_names_one_exploiter_whatever_its_row():
    benchmark = GMPB([1, 2, 3], Setting(evaluations_per_variable=600), seed=1000, environments=8)
    tracker = Tracker(benchmark.bounds, listening(heard := []), maximize=True, seed=0)
    solved(tracker, benchmark, benchmark.budget)
    followed = in_another_row = 0
    for c, group in enumerate(tracker.groups):
        calls = [moves for moves in heard if moves.component == c]
        assert [moves.environment for moves in calls] == list(range(8 - len(calls), 8))
        assert {moves.current.shape[1] for moves in calls} == {len(group)}
        for earlier, later in zip(calls, calls[1:]):
            assert len(set(later.ids)) == len(later.current)
            for row, number in enumerate(later.ids):
                if number in earlier.ids:  # `previous` comes from the archive, which knows no numbers
                    assert np.array_equal(later.previous[row], earlier.current[earlier.ids == number][0])
                    followed += 1
                    in_another_row += row != earlier.ids.tolist().index(number)
                else:
                    assert number > max(earlier.ids) and np.array_equal(
                        later.previous[row], later.current[row]
                    )
    assert followed > 30 and in_another_row > 10


def test_a_hand_over_keeps_the_number_and_a_newborn_gets_a_fresh_one():
    def swarm(place, value):
        x = np.full((10, 1), float(place))
        return Swarm(x, 0 * x, x.copy(), np.full(10, float(value)), stale=False)

    component = Component(swarm(0, 0))
    for place, value, numbers in [(0, 50, [1]), (30, 40, [1, 2]), (1, 60, [1, 2]), (-30, 45, [1, 3])]:
        component.explorer = swarm(place, value)
        settle_explorer(component, 10.0, SwarmSettings(most_exploiters=2))
        assert [exploiter.number for exploiter in component.exploiters] == numbers
    assert component.exploiters[0].height == 60


def test_the_exploiters_of_x0_have_ids_too():
    tracker = Tracker(BOUNDS, listening(heard := []), maximize=True, seed=0)
    solved(tracker, LANDSCAPES[:3], x0=[[-40] * 6, [0] * 6, [40] * 6])
    assert heard and all(0 not in moves.ids and len(set(moves.ids)) == len(moves.ids) for moves in heard)


def test_memory_belongs_to_one_component_of_one_run_and_is_saved(tmp_path):
    algorithm = NeuroPSO(predictor=remembering)
    whole, halved = (Tracker(BOUNDS, algorithm, maximize=True, seed=0) for _ in range(2))
    values = solved(whole, LANDSCAPES, 2000)
    solved(halved, LANDSCAPES[:4], 2000)
    halved.save(tmp_path / "tracker")
    loaded = Tracker.load(tmp_path / "tracker", algorithm)
    assert solved(loaded, LANDSCAPES[4:], 2000) == values[4:]
    for c, component in enumerate(loaded._state.memory.state):
        assert component.predictor_memory["calls"][-3:] == [(c, 3), (c, 4), (c, 5)]


def test_the_sample_of_format_4_has_its_memory():
    tracker = Tracker.load(FORMATS / "tracker-4-predictor-memory.npz", NeuroPSO(predictor=remembering))
    solved(tracker, LANDSCAPES[4:5], 2000)
    for c, component in enumerate(tracker._state.memory.state):
        assert component.predictor_memory["calls"][-2:] == [(c, 3), (c, 4)]


@pytest.mark.filterwarnings("ignore:algorithm= has other settings")
@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_exploiters_of_every_format_have_ids(version):
    tracker = Tracker.load(FORMATS / f"tracker-{version}-neuro-pso.npz", listening(heard := []))
    solved(tracker, LANDSCAPES[3:5], 4000)  # enough for new exploiters to join the saved ones
    assert {moves.environment for moves in heard} == {3, 4} and any(len(moves.ids) > 1 for moves in heard)
    for moves in heard:
        assert 0 not in moves.ids and len(set(moves.ids)) == len(moves.current)
