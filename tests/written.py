"""For tests that hold a page's written sentences against the committed runs."""

from collections.abc import Callable

import pytest

from neuropso.checkout import CHECKOUT


def reader_of(name: str) -> Callable[[str], None]:
    """A function that fails unless the page has a phrase, however its lines are wrapped."""
    page = " ".join((CHECKOUT / name).read_text("utf-8").split())

    def says(phrase: str) -> None:
        if phrase not in page:
            pytest.fail(f"{name} should say: {phrase}")

    return says
