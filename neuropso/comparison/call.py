"""`compare`: from its arguments to finished runs. Heavy packages are imported only once it is called."""

from __future__ import annotations

import inspect
import io
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO, cast

from neuropso.catalog import ALGORITHMS, resolve
from neuropso.comparison import MEASURES
from neuropso.core.settings import choose
from neuropso.method.gmpb import Setting

if TYPE_CHECKING:
    from neuropso.comparison.result import Comparison


class FailedRunsWarning(UserWarning):
    pass


def _label(algorithm: Any) -> str:
    """For an algorithm that came in a list. An object is named by its class and the settings that it changes."""
    if isinstance(algorithm, str):
        return algorithm.partition(":")[2] or choose(algorithm, ALGORITHMS, "algorithm")
    if hasattr(algorithm, "__name__") or not is_dataclass(algorithm):
        return getattr(algorithm, "__name__", type(algorithm).__name__)
    settings = [(field, getattr(algorithm, field.name)) for field in fields(algorithm)]
    changed = [
        f"{field.name}={getattr(value, '__name__', value)}"
        for field, value in settings
        if repr(value) != repr(field.default)
    ]
    return f"{type(algorithm).__name__}({', '.join(changed)})"


def _built(label: str, algorithm: Any) -> Any:
    if not inspect.isfunction(algorithm):
        return algorithm
    try:
        inspect.signature(algorithm).bind()
    except TypeError:
        raise ValueError(
            f"{label!r} is a function, and so at most a part of an algorithm. Say which part, "
            f"as in neuropso.NeuroPSO(neighbourhood=...) or neuropso.NeuroPSO(predictor=...)"
        ) from None
    return resolve(algorithm())


def _entrants(algorithms: Any) -> dict[str, Any]:
    """By label, the reference first."""
    if isinstance(algorithms, str):
        algorithms = algorithms.replace(",", " ").split()
    if isinstance(algorithms, set | frozenset):
        raise ValueError(
            "the first algorithm is the reference, and a set has no first; give a list or a dict"
        )
    if isinstance(algorithms, Mapping):
        pairs = [(str(label), algorithm) for label, algorithm in algorithms.items()]
    else:
        pairs = [
            (_label(each), each)
            for each in (algorithms if isinstance(algorithms, Iterable) else [algorithms])
        ]
    entrants = {}
    for label, algorithm in pairs:
        if label in entrants:
            raise ValueError(f"two algorithms are called {label!r}; give a dict from labels to algorithms")
        entrants[label] = _built(label, algorithm)
    return entrants


class _Cell:
    """A notebook cell's stderr. It redraws a line as a terminal does, so the bar may move as often."""

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stderr, name)

    def isatty(self) -> bool:
        return True


def _stream(progress: bool) -> TextIO:
    if not progress:
        return io.StringIO()
    return cast(TextIO, _Cell()) if hasattr(sys.stderr, "pub_thread") else sys.stderr


def compare(
    algorithms: Mapping[str, Any] | Iterable[Any],
    benchmarks: Mapping[str, str | Callable[[int], Any]] | Iterable[str],
    seeds: Iterable[int] | str = range(15),
    *,
    environments: int | None = None,
    setting: str | Setting | Mapping[str, Any] = "default",
    measure: str = "error",
    jobs: int | None = None,
    scheduler: str | None = None,
    store: str | Path | None = None,
    progress: bool = True,
) -> Comparison:
    """Run every algorithm on every benchmark and seed, and test each against the first, seed by seed.

    Runs take place in worker processes, with the rules of the paper's experiments: no safeguards, and
    particles stop at the walls. A run that fails is named in a warning and in the verdict. The others are kept.

    Args:
        algorithms: A list, or a dict from labels. Each is a name, a `module:name` address, an `Algorithm`,
            or a class or a function of no arguments that makes one. The first is the reference.
        benchmarks: Names ("f1" to "f15" are the paper's, "cec1" to "cec12" the competition's), `module:name`
            addresses, or a dict from labels to these or to functions of the seed. Such a function returns
            an object with `bounds` and `budget`, which yields a landscape per environment. A landscape takes
            rows of points and has an `optimum`. It is maximized, unless the object's `maximize` is False.
        seeds: The seeds themselves, not their number: `range(15)`, or "0-14". A repeated seed counts once.
        environments: Per run. By default 30 for the paper's functions, 100 for the competition's, else all.
        setting: For the paper's functions: a name, a `Setting`, or a dict of departures from the default.
        measure: "error" is the gap to the optimum at the end of each environment. "offline_error" averages
            the gap over all evaluations. The verdict says where the other one disagrees.
        jobs: The number of worker processes. By default one per core.
        scheduler: The address of a Dask scheduler, to run there instead.
        store: A file that keeps each run as it ends. A later call repeats only what is missing or has changed.
        progress: Whether to show a bar.

    Returns:
        A `Comparison`, with `runs`, `table`, `failures` and `plot()`. Print it for the verdict.

    Example:
        >>> import neuropso
        >>> small = {"small": lambda seed: neuropso.GMPB([2, 3], seed=seed, environments=3)}
        >>> study = neuropso.compare(["ctr", "neuro-pso"], small, seeds=range(3), progress=False)
        >>> study.table[["benchmark", "algorithm", "seeds", "verdict"]]
          benchmark  algorithm  seeds        verdict
        0     small  neuro-pso      3  too few seeds
    """
    from neuropso.comparison.result import Comparison
    from neuropso.study.plan import grid
    from neuropso.study.results import frame
    from neuropso.study.suite import complete

    measure = choose(measure, MEASURES, "measure")
    planned = grid(_entrants(algorithms), benchmarks, seeds, environments, setting)
    if isinstance(setting, str) and setting != "default":
        given = benchmarks.values() if isinstance(benchmarks, Mapping) else [run.problem for run in planned]
        if all(callable(each) or ":" in str(each) for each in given):
            raise ValueError(f"setting {setting!r} would change nothing: it is for the paper's f1 to f15")
    done = complete(planned, store, jobs, scheduler, _stream(progress))
    study = Comparison(planned, frame(done.records), measure, done.failures)
    if study.failures:
        warnings.warn(study.failures_in_words(), FailedRunsWarning, stacklevel=2)
    return study
