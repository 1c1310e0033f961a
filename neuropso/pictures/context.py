"""The context vector, the points made from it, and who pays for them, for notebook 04."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Rectangle

from neuropso.core.arrays import Floats, Ints
from neuropso.pictures import plotting

GAP = 0.3  # between components, in cells


def rows(points: Floats, values: Floats, names: Sequence[str], edges: Ints) -> None:
    """A row of cells per point. The first is the context; pieces that differ from it are filled."""
    (axes,) = plotting.panels(1, (8.5, 0.9 + 0.5 * len(points)))
    centred: dict[str, Any] = {"ha": "center", "va": "center"}
    for c, (start, stop) in enumerate(pairwise(edges)):
        axes.text((start + stop) / 2 + c * GAP, -1.25, f"component {c}", **centred)
        for j in range(start, stop):
            axes.text(j + c * GAP + 0.5, -0.7, f"$x_{j + 1}$", **centred)
        for row, point in enumerate(points):
            if row == 0:
                fill, ink = to_rgba(plotting.LOOKS["best"].color), "white"
            elif np.allclose(point[start:stop], points[0, start:stop]):
                fill, ink = to_rgba("white"), "0.4"
            else:
                fill, ink = to_rgba(plotting.COLORS[1], 0.7), "black"
            for j in range(start, stop):
                left = j + c * GAP
                axes.add_patch(Rectangle((left, row - 0.38), 1, 0.76, facecolor=fill, edgecolor="0.6"))
                axes.text(left + 0.5, row, _number(point[j]), color=ink, **centred)
    right = edges[-1] + (len(edges) - 2) * GAP + 0.8
    axes.text(right, -0.7, "$F$", **centred)
    for row, (name, value) in enumerate(zip(names, values)):
        axes.text(-0.2, row, name, ha="right", va="center")
        axes.text(right, row, _number(value), **centred)
    axes.set(xlim=(-0.1, right + 0.5), ylim=(len(points) - 0.5, -1.5))
    axes.axis("off")


def spending(axes: Axes, table: pd.DataFrame, title: str) -> None:
    """A bar per component, stacked by its explorer, its best exploiter and its other exploiters."""
    exploiter = plotting.LOOKS["exploiter"].color
    colors = [plotting.LOOKS["explorer"].color, exploiter, to_rgba(exploiter, 0.35)]
    table.plot.bar(ax=axes, stacked=True, rot=0, legend=False, width=0.8, color=colors, edgecolor="0.3")
    plotting.label(axes, "component, labelled by its size", "evaluations", title)
    if not axes.figure.legends:
        axes.figure.legend(loc="outside lower center", ncols=3, frameon=False)


def _number(value: float) -> str:
    return f"{round(value, 6) + 0.0:g}".replace("-", "−")
