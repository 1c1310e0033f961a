"""`compare`: from its arguments to finished runs. Heavy packages are imported only once it is called."""

from __future__ import annotations

import inspect
import io
import math
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from neuropso.catalog import ALGORITHMS, resolve, wall_rule
from neuropso.comparison import MEASURES, NO_SETTING
from neuropso.core.settings import choose, whole_number
from neuropso.method.gmpb import Setting

if TYPE_CHECKING:
    from neuropso.comparison.result import Comparison
    from neuropso.study.grid import Run

CHECKPOINTS = 10  # of the current error, in each environment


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
            f"as in neuropso.NeuroPSO(predictor=...), or wrap a whole optimizer in neuropso.Optimizer(...)"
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


def _stream(progress: bool) -> TextIO:
    from neuropso.study.progress import is_cell

    if not progress:
        return io.StringIO()
    # Jupyter shows stderr in red, as if it were an error.
    return sys.stdout if is_cell(sys.stdout) else sys.stderr


def _own_labels(benchmarks: Any) -> set[str]:
    """The labels of the benchmarks that are the researcher's own: functions, and `module:name` addresses."""
    from neuropso.study.grid import as_list

    if isinstance(benchmarks, Mapping):
        return {str(label) for label, each in benchmarks.items() if callable(each) or ":" in str(each)}
    return {each.rpartition(":")[2] for each in as_list(benchmarks, "benchmarks") if ":" in str(each)}


def planned_runs(
    algorithms: Any,
    benchmarks: Any,
    seeds: Any,
    environments: int | None,
    sweep: Mapping[str, Any],
    walls: str | None,
) -> list[Run]:
    """The runs that the arguments of `compare`, or of `trace`, ask for."""
    from neuropso.study.grid import grid

    entrants = _entrants(algorithms)
    benchmarks = list(benchmarks) if isinstance(benchmarks, Iterator) else benchmarks
    planned = []
    for each in sweep.values():
        for run in grid(entrants, benchmarks, seeds, environments, each):
            planned.append(replace(run, walls=wall_rule(walls, run.method, "stop"), checkpoints=CHECKPOINTS))
        seeds = {run.seed: None for run in planned}  # an iterator would be used up
    own_labels = _own_labels(benchmarks)
    is_own = [run.function in own_labels for run in planned]
    if list(sweep) == ["default"] or not any(is_own):
        return planned
    no_effect = "a setting would change nothing in a benchmark of your own: it is for f1 to f15"
    if len(sweep) > 1 or all(is_own):
        raise ValueError(no_effect)
    warnings.warn(f"{no_effect}. The runs on yours have the setting {NO_SETTING!r}", stacklevel=3)
    return [replace(run, setting=NO_SETTING) if own else run for run, own in zip(planned, is_own)]


def compare(
    algorithms: Mapping[str, Any] | Iterable[Any],
    benchmarks: Mapping[str, str | Callable[[int], Any]] | Iterable[str],
    seeds: Iterable[int] | str = range(15),
    *,
    environments: int | None = None,
    setting: str | Setting | Mapping[str, Any] = "default",
    settings: Mapping[Any, str | Setting | Mapping[str, Any]] | Iterable[str] | None = None,
    walls: str | None = None,
    measure: str = "error",
    skip: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: str | Path | None = None,
    progress: bool = True,
) -> Comparison:
    """Run every algorithm on every benchmark and seed, and test each against the first, seed by seed.

    Runs take place in worker processes, without safeguards, as in the paper's experiments.
    A run that fails is named in a warning and in the verdict. The others are kept.

    Parameters
    ----------
    algorithms
        A list, or a dict from labels. Each is a name, a `module:name` address, an `Algorithm`,
        or a class or a function of no arguments that makes one. The first is the reference.
    benchmarks
        Names ("f1" to "f15" are the paper's, "cec1" to "cec12" the competition's), `module:name`
        addresses, or a dict from labels to these or to functions of the seed. Such a function returns
        an object with `bounds` and `budget`, which yields a landscape per environment. A landscape takes
        rows of points and has an `optimum`. It is maximized, unless the object's `maximize` is False.
    seeds
        The seeds themselves, not their number: `range(15)`, or "0-14". A repeated seed counts once.
    environments
        Per run. By default 30 for the paper's functions, 100 for the competition's, else all.
    setting
        For the paper's functions: a name, a `Setting`, or a dict of departures from the default.
    settings
        A sweep: a dict from labels to such settings, or a list of names. Each is run and tested apart.
    walls
        What a particle does at a bound: "stop" (clamping, the default) or "mirror" (reflection).
    measure
        "error" is the gap to the optimum at the end of each environment. "offline_error" averages
        the gap over all evaluations. The verdict says where the other one disagrees.
    skip
        The number of environments at the start of each run that count in neither measure.
    jobs
        The number of worker processes. By default one per core.
    scheduler
        The address of a Dask scheduler, to run there instead.
    store
        A file that keeps each run as it ends. A later call repeats only what is missing or has changed.
    progress
        Whether to show a bar.

    Returns
    -------
    Comparison
        A `Comparison`, with the `runs`, their tables and their figures. Print it for the verdict, and `save` it.

    Examples
    --------
    >>> import neuropso
    >>> small = {"small": lambda seed: neuropso.GMPB([2, 3], seed=seed, environments=3)}
    >>> study = neuropso.compare(["ctr", "neuro-pso"], small, seeds=range(3), progress=False)
    >>> study.table[["benchmark", "algorithm", "seeds", "verdict"]]
      benchmark  algorithm  seeds        verdict
    0     small  neuro-pso      3  too few seeds
    """
    from neuropso.comparison.conditions import clamped_predictors, labelled_settings
    from neuropso.comparison.folder import origin
    from neuropso.comparison.result import Comparison
    from neuropso.study.results import frame
    from neuropso.study.suite import complete

    measure = choose(measure, MEASURES, "measure")
    skip = whole_number(skip, "skip", least=0)
    sweep = labelled_settings(setting, settings)
    planned = planned_runs(algorithms, benchmarks, seeds, environments, sweep, walls)
    if any(skip >= (run.environments or math.inf) for run in planned):
        raise ValueError(f"skip={skip} would leave no environment to measure")
    done = complete(planned, store, jobs, scheduler, _stream(progress))
    study = Comparison(
        planned,
        frame(done.records),
        measure,
        done.failures,
        skip=skip,
        walls=planned[0].walls,
        clamped=clamped_predictors(planned),
        origin=origin(done.records, sweep),
    )
    if study.failures:
        warnings.warn(study.failures_in_words(), FailedRunsWarning, stacklevel=2)
    return study
