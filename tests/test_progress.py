"""The progress bar of a suite."""

import io
import sys
import threading

import pytest

from neuropso.comparison import call
from neuropso.study.progress import progress_bar, seconds_left


class Cell(io.StringIO):
    """As a kernel's stream looks."""

    pub_thread = None

    def __init__(self):
        super().__init__()
        self.ticked = threading.Event()

    def write(self, text):
        if "0/2 runs" in text and "00:00" not in text:
            self.ticked.set()
        return super().write(text)


def test_the_start_of_the_workers_is_not_taken_for_the_pace():
    """Two workers take 20 seconds to start, and then a second for each of 100 runs."""
    ended = [(21 + number // 2, number + 1) for number in range(100)]
    assert seconds_left(ended[:3], 100, workers=2) is None
    assert seconds_left(ended[:4], 100, workers=2) == pytest.approx(48)


def test_in_a_notebook_the_bar_is_no_error_and_its_clock_runs(monkeypatch):
    cell = Cell()
    monkeypatch.setattr(sys, "stdout", cell)
    with progress_bar([1, 1], 1, call._stream(progress=True)) as bar:
        assert cell.ticked.wait(60)
        bar.count(1)
        bar.count(1)
    assert "2/2 runs 100%" in cell.getvalue().rpartition("\r")[2]
