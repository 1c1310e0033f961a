"""Particles and swarms on a landscape of two variables, for notebook 03."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from neuropso.core.arrays import Floats
from neuropso.core.landscape import Landscape
from neuropso.method.swarms import Component, Swarm
from neuropso.pictures import plotting

HEIGHTS = (0.0, 70.0)  # one colour scale for all pictures


def backdrops(landscapes: Sequence[Landscape], titles: Sequence[str]) -> list[Axes]:
    """A panel per landscape, with one colour bar."""
    row = plotting.panels(len(titles), (3.5, 3.6), sharey=True)
    for axes, landscape, title in zip(row, landscapes, titles):
        plotting.surface(axes, landscape, title, heights=HEIGHTS, bar=axes is row[-1])
        axes.set(xlim=(-50, 50), ylim=(-50, 50))
        axes.label_outer()
    return row


def legend_below(*row: Axes) -> None:
    """One legend for these panels, with each name once."""
    entries = {name: handle for axes in row for handle, name in zip(*axes.get_legend_handles_labels())}
    row[0].figure.legend(
        entries.values(), entries.keys(), loc="outside lower center", ncols=len(entries), frameon=False
    )


def territories(axes: Axes, swarms: Sequence[Swarm], radius: float, color: str = "white") -> None:
    for swarm in swarms:
        x, y = swarm.best
        axes.add_patch(Circle((x, y), radius, fill=False, color=color, linestyle="--", linewidth=1))


def swarms(axes: Axes, component: Component, radius: float = 0) -> None:
    """Every particle, by the role of its swarm, and a circle around each exploiter."""
    plotting.dots(axes, component.explorer.x, "explorer", "explorer")
    for kind, asleep, name in [("exploiter", False, "exploiter"), ("asleep", True, "exploiter, asleep")]:
        points = [swarm.x for swarm in component.exploiters if swarm.asleep == asleep]
        if points:
            plotting.dots(axes, np.concatenate(points), kind, name)
    if radius:
        territories(axes, component.exploiters, radius)


def close_ups(
    landscapes: Sequence[Landscape], titles: Sequence[str], center: Floats, reach: float
) -> list[Axes]:
    """Contour lines within `reach` of a point, and the top of the peak nearest to it."""
    row = plotting.panels(len(titles), (3.3, 3.6), sharey=True)
    x, y = np.linspace(center - reach, center + reach, 101).T
    grid = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    for axes, landscape, title in zip(row, landscapes, titles):
        axes.contour(x, y, landscape(grid).reshape(101, 101), colors="0.7", linewidths=0.7)
        tops = landscape.sub_functions[0].peaks.centers
        nearest = np.linalg.norm(tops - center, axis=1).argmin()
        plotting.dots(axes, tops[[nearest]], "peak", "top of the peak", size=70)
        plotting.label(axes, "$x_1$", "$x_2$", title, aspect="equal")
        axes.label_outer()
    return row


def coverage(axes: Axes, landscapes: Sequence[Landscape], held: Sequence[Floats]) -> None:
    """For each environment: the peaks nearest to its points in `held`, and the tallest peak."""
    occupied, tallest = [], []
    for environment, (landscape, points) in enumerate(zip(landscapes, held)):
        peaks = landscape.sub_functions[0].peaks
        occupied += [(environment, np.linalg.norm(peaks.centers - x, axis=1).argmin()) for x in points]
        tallest.append((environment, peaks.heights.argmax()))
    plotting.dots(axes, np.array(occupied), "exploiter", "an exploiter is there", size=110)
    plotting.dots(axes, np.array(tallest), "peak", "the tallest peak", size=50)
    axes.margins(y=0.15)
    plotting.label(axes, "", "peak", yticks=range(len(peaks.heights)))


def arrow(axes: Axes, start: Floats, end: Floats, color: str, width: float = 1.5) -> None:
    style = {"arrowstyle": "-|>", "color": color, "linewidth": width, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (end[0], end[1]), (start[0], start[1]), arrowprops=style, zorder=4)


def pulls(x: Floats, p: Floats, g: Floats, terms: dict[str, Floats], landing: Floats) -> None:
    """The terms of one particle's velocity, head to tail, and the move that it really made."""
    (axes,) = plotting.panels(1, (7.5, 4.2))
    tail = x
    for name, term in terms.items():
        arrow(axes, tail, tail + term, "0.5")
        middle = tuple(tail + term / 2)
        beside = (-8, 0) if term[0] == 0 else (-6, 10)
        axes.annotate(name, middle, beside, textcoords="offset points", ha="right", va="center", color="0.3")
        tail = tail + term
    axes.plot(*np.transpose([landing, tail]), ":", color="0.5")
    arrow(axes, x, landing, plotting.COLORS[0], 2.5)
    move: dict[str, Any] = {"textcoords": "offset points", "color": plotting.COLORS[0]}
    axes.annotate("the move: χ times their sum", tuple((x + landing) / 2), (30, 4), **move)
    for point, kind, name in [
        (x, "point", "position $x$"),
        (p, "memory", "memory $p$"),
        (g, "best", "leader $g$"),
    ]:
        plotting.dots(axes, point[None], kind, name, size=90)
    axes.margins(0.25, 0.12)
    plotting.label(axes, "$x_1$", "$x_2$", aspect="equal")
    legend_below(axes)
