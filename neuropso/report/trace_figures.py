"""The four plots of a traced run."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from neuropso.plotting import COLORS, ShownOnce, label

if TYPE_CHECKING:
    from neuropso.tracing.traced_run import Trace


def _figure(height: float = 3.6) -> tuple[Figure, Axes]:
    figure = plt.figure(FigureClass=ShownOnce, figsize=(8, height), layout="constrained")
    return figure, figure.subplots()


def current_error(run: "Trace") -> Figure:
    figure, axes = _figure()
    ends = run.curve.groupby("environment").last()
    axes.plot(run.curve.evaluations, run.curve.error, color=COLORS[0], linewidth=1, label="current error")
    axes.plot(ends.evaluations, ends.error, "ko", markersize=4, label="best error before change")
    label(axes, "evaluations", "error", yscale="log" if (run.curve.error > 0).all() else "linear")
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def allocation(run: "Trace") -> Figure:
    """Components of one size share a bar, in which each has a segment."""
    spent = run.allocation.merge(run.components, how="left", on="component")
    spent["share"] = spent.evaluations / spent.evaluations.sum()
    bars = {}
    for d, rows in spent.groupby("dimension"):
        count = rows.component.nunique()
        name = f"{count} component{'s' * (count > 1)} of {d:.0f} variable{'s' * (d != 1)}"
        bars[name] = rows.groupby("component").share.sum().to_numpy()
    for purpose, rows in spent[spent.component.isna()].groupby("purpose"):
        bars[purpose] = np.array([rows.share.sum()])
    figure, axes = _figure(1.2 + 0.3 * len(bars))
    for name, shares in bars.items():
        axes.barh(
            name, shares, left=shares.cumsum() - shares, color=COLORS[0], edgecolor="white", linewidth=0.5
        )
        axes.annotate(f" {shares.sum():.1%}", (shares.sum(), name), va="center")
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.invert_yaxis()
    label(axes, "share of all evaluations", "", xlim=(0, 1.15 * max(map(sum, bars.values()))))
    return figure


def coverage(run: "Trace", component: int | None = None) -> Figure:
    known = run.components[run.components.group.notna()].set_index("component").dimension
    if known.empty:
        raise ValueError(
            "no component of this run is a true group with peaks, so there is no coverage to draw"
        )
    component = known.idxmax() if component is None else component
    if component not in known.index:
        raise ValueError(f"component must be one of {known.index.tolist()}; got {component!r}")
    peaks = run.peaks[run.peaks.component == component]
    figure, axes = _figure(4)
    for name, rows, look in [
        ("covered by a subpopulation", peaks[peaks.covered], {"marker": "s", "color": COLORS[5], "s": 90}),
        ("not covered", peaks[~peaks.covered], {"marker": ".", "color": "#999999", "s": 20}),
        ("the tallest peak", peaks[peaks.tallest], {"marker": "*", "color": "black", "s": 55}),
    ]:
        axes.scatter(rows.environment, rows.peak, label=name, **look)  # type: ignore[arg-type]
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    label(axes, "end of environment", "peak", f"Component {component}, of dimension {known[component]}")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def predictions(run: "Trace") -> Figure:
    guesses = run.predictions.dropna().merge(run.components, on="component")
    if guesses.empty:
        raise ValueError(
            "this run has no prediction of a true peak; a predictor is first called in the third environment"
        )
    figure, axes = _figure()
    by_size = guesses.groupby("dimension")
    places = np.arange(by_size.ngroups)
    for column, name, offset, look in [
        ("error", "the predictor", -0.1, {"fmt": "P", "color": COLORS[4]}),
        (
            "persistence_error",
            "persistence forecast: the last best point",
            0.1,
            {"fmt": "o", "color": COLORS[0]},
        ),
    ]:
        low, median, high = (by_size[column].quantile(share) for share in (0.25, 0.5, 0.75))
        axes.errorbar(places + offset, median, [median - low, high - median], label=name, **look)  # type: ignore[arg-type]
    axes.set_xticks(places, [str(d) for d in by_size.groups])
    label(
        axes,
        "variables in the component",
        "prediction error: distance to the\npeak's centre (median, quartiles)",
    )
    axes.set(xlim=(-0.5, len(places) - 0.5), ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=2)
    return figure


FIGURES: dict[str, Callable[..., Figure]] = {
    "error": current_error,
    "allocation": allocation,
    "coverage": coverage,
    "predictions": predictions,
}
