"""CI's check of the committed figures tells a stale one from a fresh one."""

import pytest
from check_tables import same
from matplotlib.figure import Figure

from neuropso import plotting

DRAWINGS = {
    "line": lambda axes, value: axes.plot([1, value]),
    "points": lambda axes, value: axes.scatter([1], [value]),
    "bars": lambda axes, value: axes.bar([1], [value]),
    "band": lambda axes, value: axes.fill_between([0, 1], 0, value),
    "label": lambda axes, value: axes.set_ylabel(f"error {value:.2f}"),
}


@pytest.mark.parametrize("draw", DRAWINGS.values(), ids=DRAWINGS)
def test_a_figure_of_other_numbers_is_stale_and_rounding_is_not(draw, tmp_path):
    for name, value in {"committed": 2.0, "rounded": 2.0 + 1e-12, "stale": 2.01}.items():
        figure = Figure(figsize=(1, 1))
        draw(figure.subplots(), value)
        plotting.save(figure, tmp_path / name, "a note")
    for suffix in (".png", ".pdf"):
        assert same(tmp_path / f"rounded{suffix}", tmp_path / f"committed{suffix}")
        assert not same(tmp_path / f"stale{suffix}", tmp_path / f"committed{suffix}")
