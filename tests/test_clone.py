"""A notebook lies in a clone, but the package may be installed elsewhere."""

import pytest

from neuropso import checkout
from neuropso.experiments.dispatch import read_data
from neuropso.study.plan import output_folder
from neuropso.study.results import committed

CLONE = checkout.CHECKOUT


@pytest.mark.filterwarnings("ignore:of .* runs")
def test_an_installed_package_finds_the_clone_around_the_notebook(monkeypatch, tmp_path):
    monkeypatch.setattr(checkout, "CHECKOUT", None)
    monkeypatch.chdir(CLONE / "notebooks" / "solutions" / "practice")
    assert read_data()[0].shape == (40, 7)
    assert len(committed("rounding"))
    assert output_folder("paper", None) == CLONE

    monkeypatch.chdir(tmp_path)
    with pytest.raises(FileNotFoundError, match="work inside a clone"):
        read_data()
