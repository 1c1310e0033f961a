"""The radius of re-diversification: each exploiter's own last move, or the mean of its component's moves."""

import numpy as np
import pytest

from neuropso import NeuroPSO
from neuropso.catalog import resolve
from neuropso.method.swarms import Component, Move, Swarm, random_swarm


def exploiter(best, last_best=None, stale=False):
    x = np.tile(np.array(best, float), (10, 1))
    last_best = None if last_best is None else np.array(last_best, float)
    return Swarm(x, np.zeros(x.shape), x.copy(), np.ones(10), stale=stale, last_best=last_best)


def component_of(*exploiters):
    return Component(random_swarm(10, 2, np.random.default_rng(0)), list(exploiters))


def mixed():
    """Exploiters that have moved by 5 and by 1, and a new one."""
    return component_of(exploiter([3, 4], [0, 0]), exploiter([20, 21], [20, 20]), exploiter([-30, 0]))


def radii(component, **settings):
    """What a user's reaction receives at one change."""
    received = []

    def reaction(swarm, shift, rng):
        received.append(shift)
        return swarm.x

    NeuroPSO(reaction=reaction, predictor=None, **settings).react([component], np.random.default_rng(0))
    return received


@pytest.mark.parametrize("name", ["neuro-pso", "ctr", "tmmo"])
def test_the_papers_rule_is_the_default(name):
    assert resolve(name).shift_estimate == "swarm"


def test_each_exploiter_gets_its_own_move_and_a_new_one_the_first_shift():
    assert radii(mixed()) == [5, 1, 1]
    assert radii(mixed(), first_shift=7) == [5, 1, 7]


def test_only_the_last_move_counts():
    component = component_of(exploiter([3, 4], [0, 0]))
    assert radii(component) == [5]
    (swarm,) = component.exploiters
    swarm.best_x[:] = [3, 6]
    swarm.stale = False
    assert radii(component) == [2]


def test_an_exploiter_that_was_not_evaluated_has_seen_no_move():
    assert radii(component_of(exploiter([3, 4], [0, 0], stale=True)), first_shift=7) == [7]


@pytest.mark.parametrize("rule", ["swarm", "component"])
def test_the_radius_is_never_less_than_the_deactivation_radius(rule):
    component = component_of(exploiter([3, 4], [3, 4]), exploiter([-30, 0]))
    assert radii(component, shift_estimate=rule, first_shift=0.2, sleep_radius=0.5) == [0.5, 0.5]


def test_the_component_rule_gives_everyone_the_mean_of_the_whole_archive():
    assert radii(mixed(), shift_estimate="component") == [3, 3, 3]
    component = mixed()
    component.archive = [Move(np.array([[0.0, 0.0]]), np.array([[0.0, 12.0]]))]
    assert radii(component, shift_estimate="component") == [6, 6, 6]
    assert radii(component_of(exploiter([0, 0])), shift_estimate="component", first_shift=7) == [7]


@pytest.mark.parametrize("value", ["archive", "", None, 3, True, len])
def test_an_unknown_rule_is_refused(value):
    with pytest.raises(ValueError, match="shift_estimate.*swarm, component"):
        NeuroPSO(shift_estimate=value)
