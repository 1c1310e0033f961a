"""Trajectories of peaks and their forecasts, for Beyond 2."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.ticker import MultipleLocator

from neuropso import plotting
from neuropso.core.arrays import Floats
from neuropso.drawings.climbers import LINES
from neuropso.drawings.particles import legend_below
from neuropso.report.comparisons import legend_above

TRACKERS = {
    "racing-es": {"color": plotting.ALGORITHM_COLORS["racing-es"], "marker": "o"},
    "no forecast": {"color": "0.35", "marker": "x"},
    "neuro-pso": {"color": plotting.ALGORITHM_COLORS["neuro-pso"], "marker": "s"},
}


def forecasts(paths: Mapping[str, Floats], guesses: Mapping[str, Floats]) -> None:
    """The guesses are of each path's last positions."""
    row = plotting.panels(len(paths), (3.5, 3.6))
    for axes, (title, path) in zip(row, paths.items()):
        guess = guesses[title]
        axes.plot(*path.T, color="0.7", linewidth=1)
        for start, end in zip(guess, path[-len(guess) :]):
            axes.plot(*np.c_[start, end], ":", color="black", linewidth=0.8, label="prediction error")
        plotting.dots(axes, path, "exploiter", "position of the top", size=45)
        axes.plot(*guess.T, "x", color="black", zorder=10, label="forecast")
        plotting.label(axes, "$x_1$", "$x_2$", title)
        axes.set_aspect("equal", "datalim")
    legend_below(*row)


def doubts(along: Mapping[str, Floats], limit: float) -> None:
    (axes,) = plotting.panels(1, (7, 3.2))
    axes.axhspan(0, limit, color="0.92", label="forecast is believed")
    for (name, doubt), line in zip(along.items(), LINES):
        axes.plot(doubt, line, label=name)
    plotting.label(
        axes, "environment", "relative prediction error", ylim=(0, 1.05), xticks=range(0, len(doubt), 2)
    )
    legend_below(axes)


def by_environment(runs: pd.DataFrame, problems: list[str], event: int | None = None) -> None:
    """A panel per problem: each tracker's offline error, as the median over the seeds."""
    row = plotting.panels(len(problems), (3.4, 3.3), sharey=True)
    for axes, problem in zip(row, problems):
        for label, style in TRACKERS.items():
            errors = runs.offline_errors[(runs.function == problem) & (runs.algorithm == label)]
            if len(errors):
                median = np.median(errors.tolist(), axis=0).clip(1e-4)
                axes.semilogy(median, markersize=3.5, linewidth=1, label=label, **style)
        if event is not None:
            axes.axvline(event - 0.5, color="black", linestyle=":", linewidth=1)
        plotting.label(axes, "environment", "", problem)
        axes.xaxis.set_major_locator(MultipleLocator(5))
    row[0].set_ylabel("offline error")
    legend_above(row[0])
