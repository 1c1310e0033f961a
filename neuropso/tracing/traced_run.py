"""`Trace`: a recorded run as data frames."""

import os
import random
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from neuropso.core.box import EDGE
from neuropso.core.files import replacing
from neuropso.core.settings import choose
from neuropso.report.replay_html import framed, replay_page
from neuropso.study.grid import Run
from neuropso.study.run import curve_of, measure, seed_global_generators
from neuropso.tracing.recorder import EnvironmentRecord, Recorder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CURVE_POINTS = 100  # per environment
COVERING = 0.05  # a peak is covered from within this share of the diagonal of its component's box
# After `environment`, each data frame's columns and their types. Int64 allows a missing number.
COLUMNS: dict[str, dict[str, Any]] = {
    "swarms": {"cycle": int, "component": int, "swarm": int, "role": str, "active": bool}
    | {"best_value": float, "diversity": float, "peak": "Int64", "distance": float},
    "allocation": {"component": "Int64", "purpose": str, "evaluations": int},
    "predictions": {"component": int, "swarm": int, "peak": "Int64", "distance": float}
    | {"error": float, "persistence_error": float},
    "peaks": {"component": int, "peak": int, "height": float, "tallest": bool, "covered": bool},
}


@contextmanager
def _as_in_a_worker(seed: int) -> Iterator[None]:
    """One thread and seeded global generators, as `compare` has them. The caller gets its own back."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    seed_global_generators(seed)
    try:
        with threadpool_limits(1):
            yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002


def _allocation_rows(record: EnvironmentRecord) -> list[tuple[Any, ...]]:
    return [(*key, count) for key, count in record.allocation.items() if count]


def _peak_rows(record: EnvironmentRecord) -> Iterable[tuple[Any, ...]]:
    reach = [COVERING * 2 * EDGE * np.linalg.norm(truth.scale) for truth in record.truths]
    covered = {
        (c, peak)
        for cycle, c, *_, peak, distance in record.swarms
        if cycle == record.frames[-1]["cycle"] and distance <= reach[c]
    }
    for c, truth in enumerate(record.truths):
        for peak, height in enumerate(truth.heights):
            yield c, peak, height, peak == truth.heights.argmax(), (c, peak) in covered


class Trace:
    """One run, seen from the inside. `neuropso.trace` makes it, and docs/trace.md explains every column.

    Attributes
    ----------
    error, offline_error : float
        The run's two measures, as `compare` reports them.
    curve, components, allocation, swarms, peaks, predictions : DataFrame
        A row for each checkpoint of the current error; component; environment, component and purpose;
        subpopulation and cycle; true peak and environment; and guess of the predictor.
    best_points : ndarray
        The best point of each environment, as rows.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._recorder = recorder = Recorder(run.method)
        with _as_in_a_worker(run.seed):
            self.measurements = measure(
                run.benchmark(),
                recorder.algorithm,
                run.walls,
                run.seed,
                run.environments,
                checkpoints=CURVE_POINTS,
                observer=recorder.observing,
            )
        self.error: float = self.measurements["error"]
        self.offline_error: float = self.measurements["offline_error"]
        self.curve = curve_of(self.measurements)
        self.swarms = self._table("swarms", lambda record: record.swarms)
        self.swarms = self.swarms.sort_values(["environment", "cycle", "component"], ignore_index=True)
        self.allocation = self._table("allocation", _allocation_rows)
        self.predictions = self._table("predictions", lambda record: record.predictions)
        self.peaks = self._table("peaks", _peak_rows)
        self.components = pd.DataFrame(
            [
                (c, len(truth.variables), truth.variables.tolist(), truth.group)
                for c, truth in enumerate(recorder.records[-1].truths)
            ],
            columns=["component", "dimension", "variables", "group"],
        ).astype({"group": "Int64"})
        self.best_points = np.array([record.best_x for record in recorder.records])

    def _table(self, name: str, rows_of: Callable[[EnvironmentRecord], Iterable[Any]]) -> pd.DataFrame:
        types = {"environment": int} | COLUMNS[name]
        rows = [(t, *row) for t, record in enumerate(self._recorder.records) for row in rows_of(record)]
        return pd.DataFrame(rows, columns=list(types)).astype(types)

    def plot(self, kind: str = "error", **options: Any) -> "Figure":
        """Draw the "error", "allocation", "coverage" or "predictions".

        "coverage" takes `component=`, and shows the largest component by default.
        """
        from neuropso.report.trace_figures import FIGURES

        return FIGURES[choose(kind, FIGURES, "plot")](self, **options)

    def _page(self) -> str:
        with _as_in_a_worker(self._run.seed):
            return replay_page(self._run, self._recorder, self.curve)

    def replay(self) -> Any:
        """The replay, for a notebook to show as the result of a cell."""
        from IPython.display import HTML

        return HTML(framed(self._page()))

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write the replay as one page, which needs neither a network nor Python."""
        with replacing(path) as file:
            file.write(self._page().encode())

    def __repr__(self) -> str:
        return f"Trace({self._run}: error {self.error:.4g}, offline error {self.offline_error:.4g})"
