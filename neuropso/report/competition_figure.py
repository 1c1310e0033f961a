"""The figure of Beyond 6."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from neuropso import plotting
from neuropso.report.comparisons import algorithm_styles, legend_above


def beside_the_entries(means: pd.DataFrame, spread: pd.DataFrame, entries: pd.DataFrame) -> Axes:
    """Our means with two standard errors either way, over the means of the published entries."""
    (axes,) = plotting.panels(1, (9.5, 5))
    x = np.arange(len(means))
    for number, entry in enumerate(entries):
        name = "" if number else "entries of 2025, published"
        axes.hlines(entries[entry], x - 0.35, x + 0.35, color="0.7", linewidth=1.5, label=name)
    for number, (name, style) in enumerate(algorithm_styles(list(means)).items()):
        beside = x + 0.6 / means.shape[1] * (number - (means.shape[1] - 1) / 2)
        shown = name.replace("$", r"\$")
        bars = 2 * spread[name].fillna(0)
        axes.errorbar(beside, means[name], bars, fmt=style["marker"], color=style["color"], label=shown)
    axes.set_xticks(x, means.index)
    plotting.label(axes, "instance", "mean offline error", yscale="log")
    legend_above(axes)
    return axes
