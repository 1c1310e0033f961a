"""The figure of `neuropso.compare`."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from neuropso.plotting import ShownOnce
from neuropso.report.comparisons import algorithm_styles, legend_of, plain_log_ticks, ratios


def ratios_by_measure(
    tables: Mapping[str, pd.DataFrame], benchmarks: Sequence[str], reference: str
) -> Figure:
    """A panel for each measure's table. A marker is filled where the test finds a difference."""
    candidates = list(next(iter(tables.values())).algorithm.unique())
    styles = algorithm_styles([reference, *candidates])
    width = max(3.8, 1 + len(benchmarks) * max(0.45, 0.15 * len(candidates)))
    stacked = width > 6
    size = (width, 6.5) if stacked else (2 * width, 3.8)
    figure = plt.figure(FigureClass=ShownOnce, figsize=size, layout="constrained")
    panels = figure.subplots(*((2, 1) if stacked else (1, 2)), sharey=True)
    crowded = max(map(len, benchmarks)) * len(benchmarks) > 9 * width
    for axes, (measure, table) in zip(panels, tables.items()):
        axes.set_yscale("log")
        drawable = np.isfinite(table.ratio.astype(float)) & (table.ratio > 0)
        table = table.assign(
            ratio=table.ratio.where(drawable),
            note=np.where(table.verdict.isin(["better", "worse"]), "", "open"),
        )
        tests = {name: rows.set_index("problem") for name, rows in table.groupby("algorithm", sort=False)}
        ratios(axes, tests, benchmarks, styles)
        plt.setp(axes.lines, markersize=7)
        slant = {"rotation": 30, "ha": "right"} if crowded else {}
        axes.set_xticks(range(len(benchmarks)), benchmarks, parse_math=False, **slant)
        left_out = "" if drawable.all() else f"\n(not drawn: {(~drawable).sum()} zero, infinite or missing)"
        axes.set(title=measure, xlabel="benchmark" + left_out, xlim=(-0.5, len(benchmarks) - 0.5))
    low, high = panels[0].get_ylim()
    panels[0].set_ylim(min(low, 0.8), max(high, 1.25))
    plain_log_ticks(panels[0].yaxis)
    figure.supylabel(
        f"mean error divided by\nthat of {reference} (below 1 is better)",
        fontsize="medium",
        ma="center",
        parse_math=False,
    )
    handles = {name: Line2D([], [], **styles[name], linewidth=0) for name in candidates}
    hollow = Line2D([], [], linestyle="", color="0.4", marker="o", markerfacecolor="white")
    legend_of(figure, handles | {"hollow: not significant": hollow})
    return figure
