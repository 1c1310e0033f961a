"""The figure of `neuropso.compare`."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from neuropso.plotting import ShownOnce
from neuropso.report.comparisons import algorithm_styles, ratios


def _ratio_scale(axes: Axes) -> None:
    """Logarithmic, so that half and double lie equally far from 1, with plain numbers."""
    low, high = axes.get_ylim()
    low, high = min(low, 0.8), max(high, 1.25)
    ticks = LogLocator(subs=(1, 2, 5) if high / low < 300 else (1,))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]) if high / low < 6 else ticks)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylim(low, high)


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
        tests = {name: rows.set_index("benchmark") for name, rows in table.groupby("algorithm", sort=False)}
        ratios(axes, tests, benchmarks, styles)
        plt.setp(axes.lines, markersize=7)
        slant = {"rotation": 30, "ha": "right"} if crowded else {}
        axes.set_xticks(range(len(benchmarks)), benchmarks, parse_math=False, **slant)
        left_out = "" if drawable.all() else f"\n(not drawn: {(~drawable).sum()} zero, infinite or missing)"
        axes.set(title=measure, xlabel="benchmark" + left_out, xlim=(-0.5, len(benchmarks) - 0.5))
    _ratio_scale(panels[0])
    figure.supylabel(
        f"mean error over that of {reference}\n(below 1 is better)",
        fontsize="medium",
        ma="center",
        parse_math=False,
    )
    looks = [
        *(styles[name] for name in candidates),
        {"color": "0.4", "marker": "o", "markerfacecolor": "white"},
    ]
    names = [*candidates, "hollow: not significant"]
    handles = [Line2D([], [], linestyle="", **look) for look in looks]  # type: ignore[arg-type]
    columns = max(1, int(8 * size[0]) // (max(map(len, names)) + 2))
    legend = figure.legend(
        handles, ["name"] * len(names), loc="outside upper center", ncols=columns, frameon=False
    )
    for text, name in zip(legend.get_texts(), names):  # set here, as a legend skips names that start with "_"
        text.set(text=name, parse_math=False)
    return figure
