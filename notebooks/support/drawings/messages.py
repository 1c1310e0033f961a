"""Warnings as a lesson shows them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def printed_warnings() -> Iterator[None]:
    """Print the text of each warning raised within the block, without its file and line."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for warning in caught:
        print("Warning:", warning.message)
