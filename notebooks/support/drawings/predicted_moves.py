"""Predictions beside what really happened, for notebook 05."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from neuropso import plotting
from neuropso.core.arrays import Floats
from neuropso.drawings.particles import legend_below


def arrows(axes: Axes, paths: Floats, title: str) -> None:
    """An arrow per move of `paths`, [environment, peak, coordinate], and a star where each path ends."""
    x, y = paths[:-1].reshape(-1, 2).T
    dx, dy = np.diff(paths, axis=0).reshape(-1, 2).T
    axes.quiver(x, y, dx, dy, angles="xy", scale_units="xy", scale=1, width=0.005, color="0.3")
    plotting.dots(axes, paths[-1], "peak", size=16)
    plotting.label(axes, "$x_1$", "$x_2$", title, aspect="equal", xlim=(-54, 54), ylim=(-54, 54))


def plain_ticks(axes: Axes, dimensions: Sequence[int]) -> None:
    """Plain numbers on a logarithmic plot of prediction errors against dimensions."""
    axes.set_xticks(dimensions, map(str, dimensions))
    low, high = axes.get_ylim()
    misses = [miss for miss in (1, 2, 5, 10, 20, 50, 100, 200) if low <= miss <= high]
    axes.set_yticks(misses, map(str, misses))
    axes.minorticks_off()


def on_the_map(axes: Axes, paths: Floats, guesses: Floats, title: str) -> None:
    """The last move of `paths`, [environment, peak, coordinate], and its prediction, in two coordinates."""
    paths, guesses = paths[..., :2], guesses[:, :2]
    axes.plot(paths[:-1, :, 0], paths[:-1, :, 1], color="0.75", linewidth=0.8)
    axes.plot([], [], color="0.75", linewidth=0.8, label="path so far")
    for start, guess in zip(paths[-2], guesses):
        axes.plot(*np.transpose([start, guess]), ":", color=plotting.LOOKS["prediction"].color)
    plotting.dots(axes, paths[-1], "peak", "where it went", size=45)
    plotting.dots(axes, paths[-2], "memory", "where the peak was", size=35)
    plotting.dots(axes, guesses, "prediction", "prediction", size=22)
    plotting.label(axes, "$x_1$", "$x_2$", title, aspect="equal", xlim=(-54, 54), ylim=(-54, 54))


def beside_truth(paths: Floats, guesses: Floats, title: str) -> None:
    """The map of the last change, and predicted against true moves. `guesses` are of the last environments."""
    left, right = plotting.panels(2, (5, 5.2))
    on_the_map(left, paths, guesses[-1], f"{title}: the last change")
    starts = paths[-len(guesses) - 1 : -1]
    true = (paths[-len(guesses) :] - starts).ravel()
    predicted = (guesses - starts).ravel()
    reach = max(2.1 * np.abs(true).max(), 1.1 * np.abs(predicted).max())
    right.axline((0, 0), slope=1, color="0.3", linewidth=0.8)
    right.axhline(0, color="0.3", linewidth=0.8, linestyle="--")
    right.text(0.8 * reach, 0.88 * reach, "perfect", ha="right", fontsize="small")
    right.text(reach, -0.03 * reach, "persistence", ha="right", va="top", fontsize="small")
    plotting.dots(right, np.transpose([true, predicted]), "prediction", size=16)
    limits = (-reach, reach)
    title = f"the last {len(guesses)} changes"
    plotting.label(
        right,
        "true move along a coordinate",
        "predicted move",
        title,
        aspect="equal",
        xlim=limits,
        ylim=limits,
    )
    legend_below(left)


def one_step(dampings: Floats, losses: Floats, before: float) -> None:
    (axes,) = plotting.panels(1, (7, 3.2))
    axes.loglog(dampings, losses, label="after one step")
    axes.axhline(before, color="0.3", linestyle="--", label="before it")
    plotting.label(axes, "damping μ", "loss", legend=True)


def loss_curves(curves: dict[str, Floats], persistence: dict[str, float]) -> None:
    """A panel per task, with a curve for each start."""
    row = plotting.panels(len(curves), (5, 3.8), sharey=True)
    for axes, (name, losses) in zip(row, curves.items()):
        names = [f"network, {len(losses)} starts"] * len(losses)
        axes.semilogy(losses.T, color=plotting.LOOKS["prediction"].color, label=names)
        axes.axhline(persistence[name], color="0.3", linestyle="--", label="persistence forecast")
        plotting.label(axes, "training steps", "loss", name)
    legend_below(*row)


def misses_by_size(
    sizes: list[int], network: Sequence[float], persistence: Sequence[float], paths: Floats, guesses: Floats
) -> None:
    """The prediction errors by dimension, and the last predictions for the largest."""
    curve, last = plotting.panels(2, (5, 4.8))
    curve.loglog(sizes, network, "P-", color=plotting.LOOKS["prediction"].color, label="network")
    curve.loglog(sizes, persistence, "--", color="0.3", label="persistence forecast")
    plain_ticks(curve, sizes)
    plotting.label(curve, "variables in the component, $d$", "prediction error", legend=True)
    on_the_map(last, paths, guesses, f"$d = {sizes[-1]}$: the first two coordinates")
    legend_below(last)


def planted(x: Floats) -> None:
    """The particles of an exploiter after the reaction and the prediction."""
    (axes,) = plotting.panels(1, (7, 3.8))
    plotting.dots(axes, x[:1], "best", "the old best point", size=60)
    plotting.dots(axes, x[1:-1], "exploiter", "re-diversified", size=60)
    plotting.dots(axes, x[-1:], "prediction", "the prediction", size=60)
    plotting.label(axes, "$x_1$", "$x_2$", "one exploiter, before its first step", aspect="equal")
    legend_below(axes)
