"""The named movements of GMPB, against their formulas."""

import numpy as np
import pytest

from neuropso import GMPB, Setting
from neuropso.method.gmpb import circle, wander
from neuropso.study.grid import grid
from neuropso.study.plan import plan


def centers(benchmark):
    """[environment, peak, coordinate], of the first sub-function."""
    return np.array([landscape.sub_functions[0].peaks.centers for landscape in benchmark])


def paths(d, shift, **changes):
    return centers(GMPB([d], Setting(peaks=(12, 12), shift=(shift, shift), **changes), environments=45))


@pytest.mark.parametrize("d", [1, 2, 7])
def test_a_line_is_straight_but_for_its_bounces(d):
    c = paths(d, 4, movement="line")
    clear = (np.abs(c[0]) < 46).all(axis=1)  # their first move cannot bounce
    c = c[:, clear]
    move = c[1] - c[0]
    np.testing.assert_allclose(np.linalg.norm(move, axis=1), 4)
    unfolded = c[0] + np.arange(45)[:, None, None] * move
    assert np.abs(unfolded).max() > 50
    np.testing.assert_allclose(c, 50 - np.abs((unfolded + 50) % 200 - 100), atol=1e-9)


def test_a_line_gives_the_landscapes_of_full_correlation():
    points = np.random.default_rng(0).uniform(-50, 50, (5, 6))
    settings = [Setting(movement="line", correlation=0.3), Setting(correlation=1)]
    for ours, theirs in zip(*(GMPB([3, 2, 1], setting, environments=5) for setting in settings)):
        assert (ours(points) == theirs(points)).all()


@pytest.mark.parametrize("d", [2, 3, 30])
def test_a_circle_is_a_regular_polygon_of_twenty_sides(d):
    c = paths(d, 3, movement="circle")
    for apart in range(1, 21):
        chord = 3 * np.sin(apart * np.pi / 20) / np.sin(np.pi / 20)
        np.testing.assert_allclose(np.linalg.norm(c[apart:] - c[:-apart], axis=2), chord, atol=1e-9)
    assert not np.allclose(c[1, 0] - c[0, 0], c[1, 1] - c[0, 1])


def test_a_circle_in_one_variable_goes_to_and_fro():
    c = paths(1, 3, movement="circle")
    np.testing.assert_allclose(c[2:], c[:-2], atol=1e-9)


@pytest.mark.parametrize("d", [1, 2, 5])
@pytest.mark.parametrize(("shift", "box"), [(0, (-50, 50)), (5, (-50, 50)), (40, (-50, 50)), (3, (1, 4))])
def test_a_circle_keeps_its_shift_inside_any_box(d, shift, box):
    c = paths(d, shift, movement="circle", center=box)
    assert box[0] <= c.min() and c.max() <= box[1]
    np.testing.assert_allclose(np.linalg.norm(np.diff(c, axis=0), axis=2), shift, atol=1e-9)


def test_a_name_is_its_function():
    assert Setting().movement is wander
    assert (paths(2, 3, movement="wander") == paths(2, 3)).all()
    assert (paths(2, 3, movement=" Circle") == paths(2, 3, movement=circle)).all()


@pytest.mark.parametrize("movement", ["spiral", None, 3])
def test_an_unknown_movement_is_refused(movement):
    with pytest.raises(ValueError, match=r"unknown movement .*; choose from wander, line, circle"):
        Setting(movement=movement)


def test_a_name_works_in_a_mapping_and_in_json():
    (from_mapping,) = grid(["ctr"], ["f5"], [0], 2, {"movement": "circle"})
    (from_json,) = plan("smoke", '{"round": {"movement": "circle"}}', ["f5"], ["ctr"], [0], 2)
    expected = centers(GMPB("f5", Setting(movement="circle"), environments=2))
    for run in (from_mapping, from_json):
        assert (centers(run.benchmark()) == expected).all()
    with pytest.raises(ValueError, match="unknown movement 'spiral'"):
        grid(["ctr"], ["f5"], [0], 2, {"movement": "spiral"})
