"""Figures with a panel per benchmark problem, for `compare` and notebook 09.

Their data frames name the panel in the column `problem`. `styles` has the algorithms, in the order of the legend.
With `spelled`, the paper's algorithms appear under the paper's names.
"""

import math
import textwrap
from collections.abc import Mapping
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator

from neuropso import plotting
from neuropso.report.comparisons import Style, legend_of, plain_log_ticks
from neuropso.report.sentences import named

BOX: Style = {"orientation": "horizontal", "whis": (0, 100), "widths": 0.7, "medianprops": {"color": "black"}}


def _panels(rows: pd.DataFrame, size: tuple[float, float], columns: int, **options: bool) -> dict[str, Axes]:
    problems = rows.problem.unique()
    columns = math.ceil(len(problems) / math.ceil(len(problems) / columns))  # rows of equal length
    panels = plotting.panels(
        len(problems), size, columns, FigureClass=plotting.ShownOnce, layout="constrained", **options
    )
    for axes, problem in zip(panels, problems):
        axes.set_title(textwrap.fill(problem, int(10 * size[0])), parse_math=False)
    return dict(zip(problems, panels))


def _error_scale(axes: Axes, axis: str, errors: pd.Series) -> None:
    """Logarithmic. If an error is zero or negative, it is linear near zero, so that nothing is left out."""
    set_scale = axes.set_xscale if axis == "x" else axes.set_yscale
    if (errors > 0).all():
        set_scale("log")
        plain_log_ticks(axes.xaxis if axis == "x" else axes.yaxis)
    else:
        set_scale("symlog", linthresh=min([1.0, *errors[errors > 1e-9]]))


def boxes(
    runs: pd.DataFrame, styles: Mapping[str, Style], measure: str = "final error", spelled: bool = False
) -> Figure:
    """The quartiles and the range of `runs.error`, with a mark for each run."""
    width = 2.4 + 0.08 * max(map(len, styles)) / min(runs.problem.nunique(), 5)
    panels = _panels(runs, (width, 1.2 + 0.28 * len(styles)), columns=5, sharey=True)
    for problem, axes in panels.items():
        rows = runs[runs.problem == problem]
        for y, (algorithm, style) in enumerate(styles.items()):
            errors = rows.error[rows.algorithm == algorithm]
            axes.boxplot(errors, positions=[y], **BOX)
            jitter = np.linspace(-0.25, 0.25, len(errors) + 2)[1:-1]
            axes.plot(errors, y + jitter, style["marker"], color=style["color"], markersize=3)
        _error_scale(axes, "x", rows.error)
        axes.set(xlabel=measure, ylim=(len(styles) - 0.5, -0.5))
        axes.set_yticks(range(len(styles)), list(map(named, styles) if spelled else styles), parse_math=False)
    return cast(Figure, axes.figure)


def _over_seeds(curves: pd.DataFrame) -> pd.DataFrame:
    """The quartiles at each checkpoint that all seeds have. Counting from an environment's end lines them up."""
    from_the_end = curves.groupby(["seed", "environment"]).cumcount(ascending=False)
    checkpoints = curves.groupby([curves.environment, -from_the_end])
    quartiles = (
        checkpoints.error.quantile([0.25, 0.5, 0.75]).unstack().set_axis(["low", "median", "high"], axis=1)
    )
    complete = checkpoints.size() == curves.seed.nunique()
    return quartiles.assign(evaluations=checkpoints.evaluations.median())[complete]


def convergence(
    curves: pd.DataFrame, styles: Mapping[str, Style], skip: int = 0, spelled: bool = False
) -> Figure:
    """The median current error over the seeds, in a band from the lower to the upper quartile."""
    size = {1: (8.0, 4.0), 2: (5.5, 4.0), 3: (4.0, 3.6)}.get(curves.problem.nunique(), (3.4, 2.2))
    panels = _panels(curves, size, columns=3)
    for problem, axes in panels.items():
        rows = curves[curves.problem == problem]
        for number, (algorithm, runs) in enumerate(rows.groupby("algorithm", sort=False)):
            curve, style = _over_seeds(runs), styles[algorithm]
            axes.fill_between(
                curve.evaluations, curve.low, curve.high, color=style["color"], alpha=0.15, lw=0
            )
            spacing = 1 + len(curve) // 7
            marks = slice(number * spacing // len(styles), None, spacing)  # staggered, so that none is hidden
            axes.plot(curve.evaluations, curve["median"], linewidth=1, markevery=marks, markersize=5, **style)
        if skip:
            axes.axvspan(0, rows.evaluations[rows.environment < skip].max(), color="0.93", zorder=0)
        _error_scale(axes, "y", rows.error)
        axes.xaxis.set(major_locator=MaxNLocator(5), major_formatter=EngFormatter(sep=""))
        axes.set(xlabel="evaluations" + " (grey: skipped)" * bool(skip), xlim=(0, None))
    axes.figure.supylabel("current error (median and quartiles)", fontsize="medium")
    handles = {named(name) if spelled else name: Line2D([], [], **style) for name, style in styles.items()}
    legend_of(axes.figure, handles)
    return cast(Figure, axes.figure)
