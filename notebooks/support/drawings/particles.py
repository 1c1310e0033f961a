"""Particles and swarms on a landscape of two variables, for notebook 03."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from neuropso import plotting
from neuropso.core.arrays import Floats
from neuropso.core.landscape import Landscape
from neuropso.drawings.benchmark import tops
from neuropso.method.swarms import Component, Swarm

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
    for kind, asleep, name in [("exploiter", False, "exploiter"), ("asleep", True, "deactivated exploiter")]:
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
        centers = landscape.sub_functions[0].peaks.centers
        nearest = np.linalg.norm(centers - center, axis=1).argmin()
        tops(axes, centers[[nearest]], "top of the peak")
        plotting.label(axes, "$x_1$", "$x_2$", title, aspect="equal", xlim=x[[0, -1]], ylim=y[[0, -1]])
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
    plotting.dots(axes, np.array(tallest), "peak", "the optimum", size=50)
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
        (p, "memory", "personal best $p$"),
        (g, "best", "global best $g$"),
    ]:
        plotting.dots(axes, point[None], kind, name, size=90)
    axes.margins(0.25, 0.12)
    plotting.label(axes, "$x_1$", "$x_2$", aspect="equal")
    legend_below(axes)


def as_table(swarm: Swarm) -> pd.DataFrame:
    columns = {"position x": swarm.x, "velocity v": swarm.v, "personal best p": swarm.best_x}
    table = pd.DataFrame({name: rows.round(1).tolist() for name, rows in columns.items()})
    table["value at p"] = swarm.best_value.round(1)
    return table.rename_axis("particle")


def optima(landscapes: Sequence[Landscape]) -> None:
    row = backdrops(landscapes, [f"environment {t}" for t in range(len(landscapes))])
    for axes, landscape in zip(row, landscapes):
        plotting.dots(axes, landscape.optimum_x[None], "peak", "the optimum")
    legend_below(*row)


def curves(named: dict[Any, Any], legend: str, x: str, y: str, title: str = "") -> None:
    """Up to three curves on a logarithmic scale. `legend` is filled in with each one's key."""
    (axes,) = plotting.panels(1, (7, 3.2))
    for (name, values), line in zip(named.items(), ["--", "-", ":"]):
        axes.semilogy(values, line, label=legend.format(name))
    plotting.label(axes, x, y, title, legend=True)


def one_swarm(landscape: Landscape, stages: dict[str, Swarm]) -> None:
    row = backdrops([landscape] * len(stages), list(stages))
    for axes, swarm in zip(row, stages.values()):
        plotting.dots(axes, swarm.x, "point", "particle")
        plotting.dots(axes, swarm.best[None], "best", "global best", size=14)
    legend_below(*row)


def error_parts(axes: Axes, below_own_top: Floats, wrong_peak: Floats, title: str = "") -> None:
    """A bar per environment, split into the two parts of a lone swarm's error."""
    times = range(len(below_own_top))
    axes.bar(times, below_own_top, color=plotting.COLORS[0], label="lagging behind its peak")
    axes.bar(times, wrong_peak, bottom=below_own_top, color=plotting.COLORS[1], label="on the wrong peak")
    plotting.label(axes, "environment", "error", title, xticks=times[::4])


def compared_errors(named: dict[str, tuple[Floats, Floats]]) -> None:
    """The two parts of the error, in a panel for each named run."""
    row = plotting.panels(len(named), (5, 3.4), sharey=True)
    for axes, (title, parts) in zip(row, named.items()):
        error_parts(axes, *parts, title)
    legend_below(*row)


def two_failures(
    landscapes: Sequence[Landscape], places: Sequence[Floats], below_own_top: Floats, wrong_peak: Floats
) -> None:
    """A lone swarm in its worst environment, and the two parts of its error in each."""
    worst = int(np.argmax(np.add(below_own_top, wrong_peak)))
    axes, bars = plotting.panels(2, (5.2, 3.9), width_ratios=[2, 3])
    plotting.surface(axes, landscapes[worst], f"the worst: environment {worst}", heights=HEIGHTS)
    plotting.dots(axes, places[worst], "point", "the swarm")
    plotting.dots(axes, landscapes[worst].optimum_x[None], "peak", "the optimum")
    error_parts(bars, below_own_top, wrong_peak)
    legend_below(axes, bars)


def exclusion(crowd: Sequence[Swarm], kept: Sequence[Swarm], radius: float) -> None:
    (axes,) = plotting.panels(1, (7, 3))
    territories(axes, kept, radius, color="black")
    plotting.dots(axes, np.array([swarm.best for swarm in crowd]), "exploiter", size=60)
    for swarm in crowd:
        x, y = swarm.best
        verdict = "stays" if swarm in kept else "goes"
        axes.annotate(f"{swarm.height:.0f}: {verdict}", (x - 1, y - 3), fontsize="small")
    title = "exploiters and their heights; circles of radius $r$"
    plotting.label(axes, "$x_1$", "$x_2$", title, aspect="equal")


def tracking(landscapes: Sequence[Landscape], held: Sequence[Floats], lone: Floats, many: Floats) -> None:
    """Which peaks are held, above the errors of one swarm and of many."""
    top, errors = plotting.panels(2, (8.5, 2.6), columns=1, sharex=True)
    coverage(top, landscapes, held)
    errors.plot(lone, "o--", color="0.4", markerfacecolor="white", label="one swarm")
    errors.plot(many, "s-", color=plotting.LOOKS["exploiter"].color, label="explorer and exploiters")
    plotting.label(errors, "environment", "error", xticks=range(0, len(landscapes), 4))
    legend_below(top, errors)


def near_the_walls(bests: dict[str, Floats]) -> None:
    """For each kind of boundary handling, where the coordinates of these points lie."""
    names = {"stop": "clamping", "mirror": "reflection"}
    for axes, (rule, points) in zip(plotting.panels(2, (4.5, 3), sharey=True), bests.items()):
        axes.hist(np.abs(points).ravel().clip(44), np.linspace(43.9, 50.1, 32).tolist())
        plotting.label(axes, "absolute value (optimum 48, bound 50)", "coordinates", names[rule])
