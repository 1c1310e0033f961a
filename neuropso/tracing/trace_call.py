"""`trace`: from its arguments to one planned run. Heavy packages are imported only once it is called."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from neuropso.comparison.call import planned_runs
from neuropso.core.settings import whole_number
from neuropso.method.gmpb import Setting

if TYPE_CHECKING:
    from neuropso.tracing.traced_run import Trace


def trace(
    algorithm: Any,
    benchmark: str | Callable[[int], Any] | Mapping[str, Any],
    seed: int = 0,
    *,
    environments: int | None = None,
    setting: str | Setting | Mapping[str, Any] = "default",
    walls: str | None = None,
) -> "Trace":
    """Perform the run that `compare` would, in this process, and record what happens inside it.

    The arguments are those of `compare`, for one algorithm, one benchmark and one seed. The result is a `Trace`,
    with data frames, plots and a replay.

    >>> int(trace("ctr", "f1", environments=2).allocation.evaluations.sum())
    50000
    """
    from neuropso.comparison.conditions import labelled_settings
    from neuropso.tracing.traced_run import Trace

    if callable(benchmark):
        benchmark = {getattr(benchmark, "__name__", "benchmark"): benchmark}
    elif not isinstance(benchmark, str | int | Mapping):
        raise ValueError(f"benchmark must be a name or a function of the seed; got {benchmark!r:.60}")
    seeds = [whole_number(seed, "seed", least=0)]
    planned = planned_runs(algorithm, benchmark, seeds, environments, labelled_settings(setting, None), walls)
    if len(planned) > 1:
        raise ValueError(f"trace follows one algorithm on one benchmark, and these make {len(planned)} runs")
    return Trace(planned[0])
