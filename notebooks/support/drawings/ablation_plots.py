"""The figures of notebook 10 and Details 8."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from neuropso import plotting
from neuropso.core.arrays import Floats
from neuropso.method.predictor import Moves
from neuropso.plotting import ALGORITHM_COLORS, COLORS
from neuropso.report.comparisons import legend_above, ratios

STYLES = {
    "network": {"color": ALGORITHM_COLORS["neuro-pso"], "marker": "o"},
    "centroid": {"color": "black", "marker": "X"},
    "linear": {"color": COLORS[5], "marker": ">"},
    "random": {"color": "#999999", "marker": "d"},
    "none": {"color": ALGORITHM_COLORS["ctr"], "marker": "s"},
}


def guesses(moves: Moves, planted: Mapping[str, Floats]) -> None:
    """A panel per predictor, with a dotted line from each exploiter to the point that it is given."""
    panels = plotting.panels(len(planted), (2.7, 3.3), sharex=True, sharey=True)
    for axes, (name, points) in zip(panels, planted.items()):
        axes.plot(*np.stack([moves.current, points]).transpose(2, 0, 1), ":", color="0.5")
        plotting.dots(axes, moves.before, "memory", "earlier best points")
        plotting.dots(axes, moves.current, "exploiter", "exploiter's latest best point")
        plotting.dots(axes, points, "prediction", "planted point")
        plotting.label(axes, "$x_1$", "", name, xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect="equal")
    panels[0].set_ylabel("$x_2$")
    legend_above(panels[0])


def over_ctr(axes: Axes, tests: pd.DataFrame, title: str) -> None:
    """`tests` is indexed by predictor and function."""
    by_predictor = {name: tests.loc[name] for name in tests.index.unique(0)}
    ratios(axes, by_predictor, list(tests.index.unique(1)), STYLES)
    plotting.label(axes, "function", "mean error over CTR's", title)


def misses(medians: pd.DataFrame, shifts: tuple[float, float]) -> None:
    (axes,) = plotting.panels(1, (6.5, 3.4))
    axes.axhspan(*shifts, color="0.9", label="how far a peak moves")
    axes.loglog(medians["network"], "o-", color=STYLES["network"]["color"], label="network")
    axes.loglog(medians["staying put"], "s--", color=STYLES["none"]["color"], label="staying put")
    axes.set_xticks(medians.index, medians.index)
    plotting.label(axes, "variables in the component", "median miss", legend=True)


def exploiters(counts: pd.DataFrame, title: str) -> None:
    (axes,) = plotting.panels(1, (7, 3.2))
    for name in counts:
        style = STYLES[name]
        axes.plot(counts[name], color=style["color"], marker=style["marker"], markersize=5, label=name)
    plotting.label(axes, "environment", "exploiters", title, legend=True, xticks=counts.index[::4])


def rounding(spread: pd.DataFrame, runs: pd.DataFrame) -> None:
    """`spread` has a row per setting and function, and each source's best, median and worst."""
    settings = spread.index.unique(0)
    *panels, cause = plotting.panels(len(settings) + 1, (2.6, 3.7), sharey=True)
    looks = {"true groups": (COLORS[0], "o"), "plain sum": ("black", "X"), "published": ("gray", "s")}
    for axes, setting in zip(panels, settings):
        for number, (name, (color, marker)) in enumerate(looks.items()):
            rows = spread.loc[setting, name]
            x = np.arange(len(rows)) + 0.22 * (number - 1)
            axes.vlines(x, rows.best, rows.worst, color=color)
            axes.plot(x, rows["median"], marker, color=color, label=name)
        axes.set_xticks(range(len(rows)), rows.index)
        plotting.label(axes, "function", "", setting, yscale="log", xlim=(-0.5, len(rows) - 0.5))
    panels[0].set_ylabel("error: best, median, worst")
    cause.loglog(runs.largest, runs.error, "X", markersize=5, color="black", alpha=0.5)
    plotting.label(cause, "largest group found", "", "each plain-sum run")
    legend_above(panels[0])
