"""Landscapes of two variables, and how they change."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes

from neuropso.core.arrays import Floats
from neuropso.core.landscape import Landscape
from neuropso.pictures import plotting

PLATE = {"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.85}  # behind text on a surface


def legend_below(axes: Axes) -> None:
    """One row under the whole figure, with the entries of these axes."""
    handles, names = axes.get_legend_handles_labels()
    axes.figure.legend(handles, names, loc="outside lower center", ncols=len(names), frameon=False)


def peak_map(
    axes: Axes,
    function: Callable[[Floats], Floats],
    centers: Floats,
    title: str,
    scale: tuple[float, float],
    bar: bool = True,
) -> None:
    """A surface with each peak's height written beside it, and a star on the tallest."""
    plotting.surface(axes, function, title, heights=scale, bar=bar)
    heights = function(centers)
    plotting.dots(axes, centers[[heights.argmax()]], "peak", "optimum", size=40)
    for center, height in zip(centers, heights):
        axes.annotate(
            f"{height:.0f}",
            center,
            tuple(np.where(center > 30, -17, 17)),  # away from the nearer edge
            textcoords="offset points",
            ha="center",
            va="center",
            bbox=PLATE,
        )
    axes.set(xlim=(-50, 50), ylim=(-50, 50))


def centers_of(landscape: Landscape) -> Floats:
    """The peaks' centres, for a landscape that is a single sub-function."""
    (sub_function,) = landscape.sub_functions
    return sub_function.peaks.centers


def environments(landscapes: Sequence[Landscape], scale: tuple[float, float] = (0, 75)) -> list[Axes]:
    """Consecutive environments side by side, on one colour scale."""
    panels = plotting.panels(len(landscapes), (3.4, 3.6), sharey=True)
    for t, (axes, landscape) in enumerate(zip(panels, landscapes)):
        peak_map(axes, landscape, centers_of(landscape), f"environment {t}", scale, bar=axes is panels[-1])
        axes.label_outer()
    return panels
