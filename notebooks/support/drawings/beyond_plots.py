"""The figures of Beyond 4 and Beyond 5."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import seaborn as sns

from neuropso import plotting
from neuropso.report.comparisons import algorithm_styles, legend_above


def two_parts(errors: pd.DataFrame) -> None:
    """`errors` has a row per function and algorithm, and a column per part of the error."""
    functions = errors.index.unique(0)
    row = plotting.panels(len(functions), (3.4, 3.2))
    for axes, function in zip(row, functions):
        parts = errors.xs(function)
        wrong, short = parts.to_numpy().T
        axes.bar(parts.index, wrong, color="0.3", label=parts.columns[0])
        bars = axes.bar(parts.index, short, bottom=wrong, color="0.75", label=parts.columns[1])
        axes.bar_label(bars, [f"{total:.1f}" for total in wrong + short])
        plotting.label(axes, "", "mean final error", function, ymargin=0.12)
    legend_above(row[0])


def factors(ratios: pd.DataFrame, measure: str) -> None:
    (axes,) = plotting.panels(1, (11, 6.2))
    labels = ratios.map(lambda ratio: f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2f}")
    sns.heatmap(np.log2(ratios), vmin=-2, vmax=2, cmap="PuOr_r", annot=labels, fmt="", cbar=False, ax=axes)
    axes.set_xticklabels([name.replace(" ", "\n") for name in ratios.columns])
    axes.tick_params(length=0, rotation=0)
    plotting.label(axes, "problem", "part taken out", f"Factor by which the {measure} grows without a part")


def side_by_side(errors: pd.DataFrame, kept_out: Sequence[str]) -> None:
    """A column per function. Those that were held out from the tuning are shaded."""
    (axes,) = plotting.panels(1, (10.5, 4.2))
    for place, name in enumerate(errors.index):
        if name in kept_out:
            axes.axvspan(place - 0.5, place + 0.5, color="0.93", linewidth=0)
    for number, (name, style) in enumerate(algorithm_styles(list(errors)).items()):
        x = np.arange(len(errors)) + 0.2 * (number - (errors.shape[1] - 1) / 2)
        axes.plot(x, errors[name], style["marker"], color=style["color"], markersize=5, label=name)
    axes.set_xticks(range(len(errors)), [name.split()[1] for name in errors.index])
    x_label = "BBOB function (shaded: held out from the tuning)"
    y_label = "final error, from the third environment on"
    plotting.label(axes, x_label, y_label, yscale="log", xlim=(-0.5, len(errors) - 0.5))
    legend_above(axes)
