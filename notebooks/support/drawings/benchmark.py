"""Landscapes of two variables, and how they change."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes

from neuropso import plotting
from neuropso.core.arrays import Floats
from neuropso.core.landscape import Landscape
from neuropso.drawings.animations import animation

PLATE = {"boxstyle": "round,pad=0.15", "color": "white", "alpha": 0.85}  # behind text on a surface


def legend_below(axes: Axes) -> None:
    """One row under the whole figure, with the entries of these axes."""
    handles, names = axes.get_legend_handles_labels()
    axes.figure.legend(handles, names, loc="outside lower center", ncols=len(names), frameon=False)


def tops(axes: Axes, centers: Floats, name: str) -> None:
    """Centres of peaks that need not be the tallest. The star is kept for the optimum."""
    x, y = np.transpose(centers)
    axes.scatter(x, y, 90, "black", marker="X", edgecolors="white", linewidths=0.6, zorder=4, label=name)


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


def peaks_on_a_line(formula: Callable[..., Floats], centers: Floats, heights: Floats, widths: Floats) -> None:
    """Peaks in one variable, each with its height and width."""
    x = np.linspace(-50, 50, 501)[:, None]
    (axes,) = plotting.panels(1, (7, 2.8))
    axes.plot(x, formula(x, centers, heights, widths))
    for (c,), h, w in zip(centers, heights, widths):
        axes.text(c, h + 3, f"h = {h}, w = {w}", ha="center")
    plotting.label(axes, "$x$", "$f(x)$", ylim=(0, 78))


def climb(axes: Axes, cone: Callable[[Floats], Floats], path: Floats, title: str) -> None:
    """A path on a cone whose top is the origin."""
    plotting.surface(axes, cone, title, heights=(-90, 60))
    axes.plot(*path.T, color="black")
    plotting.dots(axes, np.zeros((1, 2)), "peak", "optimum", size=60)
    plotting.dots(axes, path, "point", f"the start, and {len(path) - 1} moves", size=16)


def ripples(cone: Callable[[Floats], Floats], ripple: Callable[[Floats, float], Floats], tau: float) -> None:
    """A rippled cone from above, and a cut through one of height 50 and width 1."""
    above, cut = plotting.panels(2, (4.6, 3.7))
    plotting.surface(above, cone, f"from above, τ = {tau}", heights=(-90, 60))
    y = np.linspace(-10, 10, 2001)
    cut.plot(y, 50 - abs(ripple(y, 0.0)), "--", color="gray", label="τ = 0")
    cut.plot(y, 50 - abs(ripple(y, tau)), label=f"τ = {tau}")
    plotting.label(cut, "$y$", "height", "along one axis", legend=True)


def trails(paths: dict[str, Floats], ends: str) -> None:
    """A panel for each array of centres, indexed [environment, peak, coordinate]."""
    for axes, (title, centers) in zip(plotting.panels(len(paths), sharex=True, sharey=True), paths.items()):
        axes.plot(centers[:, :, 0], centers[:, :, 1], color="gray")
        tops(axes, centers[-1], ends)
        plotting.label(axes, "$x_1$", "$x_2$", title, aspect="equal")
    legend_below(axes)


def modular(
    f_1: Callable[[Floats], Floats],
    f_2: Callable[[Floats], Floats],
    whole: Callable[[Floats], Floats],
    title: str,
) -> None:
    """Two sub-functions of one variable, and the function that they make."""
    x = np.linspace(-50, 50, 501)[:, None]
    *parts, last = plotting.panels(3, (3.7, 3.2))
    for i, (axes, part) in enumerate(zip(parts, [f_1, f_2]), 1):
        axes.plot(x, part(x))
        plotting.label(axes, f"$x_{i}$", "height", f"$f_{i}$", ylim=(0, 70))
    plotting.surface(last, whole, title, heights=(0, 75))


def heights_in_time(heights: Floats) -> None:
    """Of three peaks, indexed [environment, peak]."""
    (axes,) = plotting.panels(1, (8, 3.2))
    for k, line in enumerate(["-", "--", ":"]):
        axes.plot(heights[:, k], line, color="black", label=f"peak {k}")
    plotting.dots(axes, np.column_stack([np.arange(len(heights)), heights.max(axis=1)]), "peak", "optimum")
    plotting.label(axes, "environment", "height", ylim=(28, 73))
    legend_below(axes)


def film(landscapes: Sequence[Landscape]) -> object:
    """An animation, with a star on the optimum."""

    def still(axes: Axes, t: int) -> None:
        plotting.surface(axes, landscapes[t], f"environment {t}", heights=(-80, 80))
        plotting.dots(axes, landscapes[t].optimum_x[None], "peak", size=40)

    return animation(still, range(len(landscapes)))


def two_errors(current: Floats, error: float, offline_error: float) -> None:
    """The current error, indexed [environment, evaluation], and the two numbers made of it."""
    count, budget = current.shape
    (axes,) = plotting.panels(1, (10, 3.4))
    axes.plot(current.ravel(), label="current error")
    axes.plot(budget * np.arange(1, count + 1), current[:, -1], "ko", label="end of an environment")
    axes.axhline(error, linestyle=":", color="black", label=f"best error before change: {error:.0f}")
    axes.axhline(offline_error, linestyle="--", color="gray", label=f"offline error: {offline_error:.0f}")
    plotting.label(axes, "evaluations", "optimum − best so far", yscale="log")
    axes.set_yticks([2, 5, 10, 20, 50], ["2", "5", "10", "20", "50"])
    axes.minorticks_off()
    legend_below(axes)
