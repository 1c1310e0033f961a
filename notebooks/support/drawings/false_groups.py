"""The figure of Details 8 on the separable functions."""

import numpy as np
import pandas as pd

from neuropso import plotting
from neuropso.plotting import COLORS
from neuropso.report.comparisons import legend_above

TITLES = {"default": "5–15 peaks (default)", "peaks-1-10": "1–10 peaks", "peaks-1-5": "1–5 peaks"}
LOOKS = {"published": ("black", "s"), "true groups": (COLORS[0], "o"), "false groups": (COLORS[4], "D")}
LABELS = {"published": "published", "true groups": "ours, true groups", "false groups": "ours, false groups"}


def best_to_worst(cells: pd.DataFrame, functions: list[str]) -> None:
    """`cells` is indexed by setting, source and function, and has the best, median, mean and worst error."""
    panels = plotting.panels(len(TITLES), (3.4, 4), sharey=True)
    for axes, (setting, title) in zip(panels, TITLES.items()):
        for number, (source, (color, marker)) in enumerate(LOOKS.items()):
            rows = cells.loc[setting].loc[source].loc[functions]
            x = np.arange(len(rows)) + 0.24 * (number - 1)
            axes.vlines(x, rows.best, rows.worst, color=color)
            axes.plot(x, rows["median"], marker, color=color, label=LABELS[source])
            axes.plot(x, rows["mean"], "_", color=color, markersize=13)
        axes.set_xticks(range(len(functions)), functions)
        plotting.label(axes, "function", "", title, yscale="log", xlim=(-0.5, len(functions) - 0.5))
    panels[0].yaxis.set_major_formatter("{x:g}")
    panels[0].set_ylabel("error of CTR")
    legend_above(panels[0])
