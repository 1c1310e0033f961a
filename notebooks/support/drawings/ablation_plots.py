"""The figures of notebook 11."""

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


def guesses(moves: Moves, suggested: Mapping[str, Floats]) -> None:
    """A panel per predictor, with a dotted line from each exploiter to the point that it is given."""
    panels = plotting.panels(len(suggested), (2.7, 3.3), sharex=True, sharey=True)
    for axes, (name, points) in zip(panels, suggested.items()):
        axes.plot(*np.stack([moves.current, points]).transpose(2, 0, 1), ":", color="0.5")
        plotting.dots(axes, moves.before, "memory", "earlier best points")
        plotting.dots(axes, moves.current, "exploiter", "exploiter's latest best point")
        plotting.dots(axes, points, "prediction", "suggested point")
        plotting.label(axes, "$x_1$", "", name, xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect="equal")
    panels[0].set_ylabel("$x_2$")
    legend_above(panels[0])


def over_ctr(axes: Axes, tests: pd.DataFrame, title: str) -> None:
    """`tests` is indexed by predictor and function."""
    by_predictor = {name: tests.loc[name] for name in tests.index.unique(0)}
    ratios(axes, by_predictor, list(tests.index.unique(1)), STYLES)
    plotting.label(axes, "function", "mean error divided by CTR's", title)


def misses(medians: pd.DataFrame, shifts: tuple[float, float]) -> None:
    (axes,) = plotting.panels(1, (6.5, 3.4))
    axes.axhspan(*shifts, color="0.9", label="shift severity")
    axes.loglog(medians["network"], "o-", color=STYLES["network"]["color"], label="network")
    persistence = "persistence forecast"
    axes.loglog(medians[persistence], "s--", color=STYLES["none"]["color"], label=persistence)
    axes.set_xticks(medians.index, medians.index)
    plotting.label(axes, "variables in the component", "median prediction error", legend=True)


def exploiters(counts: pd.DataFrame, title: str) -> None:
    (axes,) = plotting.panels(1, (7, 3.2))
    for name in counts:
        style = STYLES[name]
        axes.plot(counts[name], color=style["color"], marker=style["marker"], markersize=5, label=name)
    plotting.label(axes, "environment", "number of exploiters", title, legend=True, xticks=counts.index[::4])
