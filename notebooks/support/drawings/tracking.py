"""The pictures of notebook 00: swarms that follow moving peaks, and the errors of whole runs."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from neuropso import plotting
from neuropso.core.arrays import Floats
from neuropso.core.landscape import Landscape
from neuropso.drawings.animations import looping
from neuropso.drawings.benchmark import legend_below

STILLS_PER_ENVIRONMENT = 12


class Frame(NamedTuple):
    """A search of two variables, after a cycle."""

    environment: int
    time: float  # in environments
    error: float
    explorer: Floats
    awake: list[Floats]  # the particles of each exploiter
    asleep: list[Floats]


def _still(landscapes: Sequence[Landscape], frames: Sequence[Frame], number: int) -> Figure:
    now = frames[number]
    landscape = landscapes[now.environment]
    figure = Figure(figsize=(9, 4.2), dpi=90, constrained_layout=False)
    ground = figure.add_axes((0.075, 0.22, 0.35, 0.7))
    plotting.surface(ground, landscape, f"environment {now.environment}", heights=(0, 75))
    plotting.dots(ground, landscape.optimum_x[None], "peak", "optimum", size=45)
    for kind, name, swarms in [
        ("explorer", "explorer: looks for peaks", [now.explorer]),
        ("exploiter", "exploiter: tracks one peak", now.awake),
        ("asleep", "deactivated exploiter", now.asleep),
    ]:
        plotting.dots(ground, np.vstack([np.empty((0, 2)), *swarms]), kind, name)
    ground.set(xlim=(-50, 50), ylim=(-50, 50))

    curve = figure.add_axes((0.62, 0.22, 0.36, 0.7))
    so_far = frames[: number + 1]
    curve.plot([frame.time for frame in so_far], [frame.error for frame in so_far], color=plotting.COLORS[0])
    worst = max(frame.error for frame in frames)
    curve.set(xlabel="time, in environments", ylabel="error: optimum − best found")
    curve.set(xlim=(-0.1, len(landscapes)), ylim=(-0.02 * worst, 1.05 * worst))
    figure.legend(loc="lower center", ncols=4, frameon=False, fontsize=10, handletextpad=0, columnspacing=1)
    return figure


def film(landscapes: Sequence[Landscape], frames: Sequence[Frame]) -> Any:
    """The swarms on their landscape, beside the error so far."""
    shown: list[int] = []
    milliseconds: list[int] = []
    for t in range(len(landscapes)):
        numbers = np.flatnonzero([frame.environment == t for frame in frames])
        # Most happens just after a change, so the early cycles get more of the stills.
        places = np.linspace(0, 1, STILLS_PER_ENVIRONMENT) ** 1.5 * (len(numbers) - 1)
        chosen = numbers[np.unique(places.astype(int))].tolist()
        shown += chosen
        milliseconds += [600] + [250] * (len(chosen) - 2) + [900]
    return looping((_still(landscapes, frames, number) for number in shown), milliseconds)


def errors_side_by_side(errors: Mapping[str, Sequence[Sequence[float]]]) -> None:
    """From [seed][environment] errors: the mean over seeds in each environment, and each seed's mean."""
    over_time, by_seed = plotting.panels(2, (5.2, 3.6), sharey=True, width_ratios=[2, 1])
    for (name, runs), color, marker in zip(errors.items(), [*plotting.COLORS[:2], "gray"], plotting.MARKERS):
        label = f"{name} (mean {np.mean(runs):.1f})"
        over_time.plot(np.mean(runs, axis=0), marker=marker, markersize=4, color=color, label=label)
        by_seed.plot(np.mean(runs, axis=1), marker, color=color)
    plotting.label(
        over_time, "environment", "best error before change", "mean over the seeds", ylim=(0, None)
    )
    plotting.label(by_seed, "seed", "", "mean over the environments", xticks=range(len(runs)))
    legend_below(over_time)
