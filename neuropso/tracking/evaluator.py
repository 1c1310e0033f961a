"""The user's objective with its `args`, and spread over `workers`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from neuropso.core.arrays import Floats
from neuropso.core.settings import whole_number
from neuropso.tracking.pool import Function, Workers


@dataclass(frozen=True)
class WithArgs:
    """A class rather than a closure, so that a process pool can pickle it."""

    function: Function
    args: tuple[Any, ...]

    def __call__(self, x: Floats) -> Any:
        return self.function(x, *self.args)


def with_args(function: Any, args: Any) -> Function:
    if not callable(function):
        raise TypeError(f"the objective must be callable; got {function!r:.60}")
    args = args if isinstance(args, tuple) else (args,)  # as `scipy.optimize.minimize` does
    return WithArgs(function, args) if args else function


@contextmanager
def spread(function: Function, vectorized: bool, workers: Any) -> Iterator[tuple[Function, bool]]:
    """The function to call, and whether it takes rows."""
    if not callable(workers) and workers != -1 and whole_number(workers, "workers") == 1:
        yield function, vectorized
    elif vectorized:
        raise ValueError("workers= evaluates one point at a time, so it cannot be used with vectorized=True")
    elif callable(workers):
        yield Workers(function, workers), True
    else:
        from joblib import Parallel, delayed

        with Parallel(int(workers), max_nbytes=None) as pool:  # or large arrays would arrive read-only
            yield Workers(function, lambda each, rows: pool(map(delayed(each), rows))), True
