"""Evolution strategies and their races, for Beyond 1 and Beyond 3."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from neuropso import plotting
from neuropso.core.arrays import Floats
from neuropso.drawings.particles import legend_below
from neuropso.method.beyond.climber import Climber

Function = Callable[[Floats], Floats]
CONE_HEIGHTS = (-70.0, 0.0)
LINES = ["-", "--", ":", "-."]
EVERY_FIFTH = "mean, every fifth generation"
TRAIL = plotting.LOOKS["exploiter"].color


def _backdrop(axes: Axes, function: Function, title: str, heights: tuple[float, float], bar: bool) -> None:
    plotting.surface(axes, function, title, heights=heights, bar=bar)
    plotting.dots(axes, np.zeros((1, 2)), "peak", "top")
    axes.set(xlim=(-50, 50), ylim=(-50, 50))


def one_generation(cone: Function, points: Floats) -> None:
    """The points of two pairs, and the heights along each pair's line."""
    above, aside = plotting.panels(2, (4.4, 3.6))
    _backdrop(above, cone, "from above", CONE_HEIGHTS, bar=True)
    steps = np.linspace(-1.3, 1.3, 53)
    for pair in (1, 2):
        ends = points[[pair + 2, 0, pair]]
        above.plot(*ends.T, LINES[pair - 1], color="black", label=f"pair {pair}")
        line = points[0] + steps[:, None] * (points[pair] - points[0])
        aside.plot(steps, cone(line), LINES[pair - 1], color="black")
        plotting.dots(aside, np.c_[[-1, 0, 1], cone(ends)], "point")
    plotting.dots(above, points[1:], "point", "samples m ± u")
    plotting.dots(above, points[:1], "exploiter", "mean m")
    plotting.dots(aside, np.c_[0, cone(points[:1])], "exploiter")
    aside.set_xticks([-1, 0, 1], ["m − u", "m", "m + u"])
    plotting.label(aside, "position on the pair's line", "height", "from the side")
    legend_below(above)


def paths(cone: Function, means: Mapping[str, Floats]) -> None:
    row = plotting.panels(len(means), (3.9, 3.7), sharey=True)
    for axes, (title, path) in zip(row, means.items()):
        _backdrop(axes, cone, title, CONE_HEIGHTS, bar=axes is row[-1])
        axes.plot(*path.T, color=TRAIL, linewidth=1)
        plotting.dots(axes, path, "exploiter", "mean, generation by generation", size=12)
        axes.label_outer()
    legend_below(*row)


def outline(axes: Axes, climber: Climber, color: str = "black", name: str = "where it samples") -> None:
    """The ellipse on which the strategy samples."""
    turn = np.linspace(0, 2 * np.pi, 100)
    shape = np.eye(2) if climber.shape is None else climber.shape
    rim = climber.mean + climber.radius * np.c_[np.cos(turn), np.sin(turn)] @ shape
    halo = [withStroke(linewidth=1.8, foreground="white")] if color == "black" else []  # for dark ground
    axes.plot(*rim.T, color=color, linewidth=0.8, label=name, path_effects=halo)


def _trail(axes: Axes, history: Sequence[Climber], name: str = EVERY_FIFTH) -> None:
    means = np.array([climber.mean for climber in history])
    axes.plot(means[:, 0], means[:, 1], color=TRAIL, linewidth=1)
    for climber in history[::5]:
        outline(axes, climber)
        plotting.dots(axes, climber.mean[None], "exploiter", name, size=12)


def trails(
    function: Function,
    climbs: Mapping[str, Sequence[Climber]],
    heights: tuple[float, float],
    name: str = EVERY_FIFTH,
) -> None:
    row = plotting.panels(len(climbs), (3.8, 3.9), sharey=True)
    for axes, (title, history) in zip(row, climbs.items()):
        _backdrop(axes, function, title, heights, bar=axes is row[-1])
        _trail(axes, history, name)
        axes.label_outer()
    legend_below(*row)


def radius_follows_distance(cone: Function, history: Sequence[Climber]) -> None:
    above, chart = plotting.panels(2, (4.6, 3.9))
    _backdrop(above, cone, "", CONE_HEIGHTS, bar=True)
    _trail(above, history)
    curves: dict[str, list[Any]] = {
        "distance from the top": [np.linalg.norm(climber.mean) for climber in history],
        "step size": [climber.radius for climber in history],
        "expected gain": [climber.promise for climber in history],
    }
    for (name, values), line in zip(curves.items(), LINES):
        chart.plot(values, line, label=name)
    plotting.label(chart, "generation", "length or height", legend=True, yscale="log")
    legend_below(above)


def error_curves(curves: Mapping[str, Mapping[str, Floats]], evaluations_per_generation: int) -> None:
    row = plotting.panels(len(curves), (4.4, 3.3))
    for axes, (title, errors) in zip(row, curves.items()):
        for (name, error), line in zip(errors.items(), LINES):
            axes.plot(evaluations_per_generation * np.arange(1, len(error) + 1), error, line, label=name)
        plotting.label(axes, "evaluations", "error", title, yscale="log")
    legend_below(*row)


def hopes(axes: Axes, racers: Mapping[str, Climber], optimism: float, level: float, title: str) -> None:
    """Each exploiter's best value, with a bar up to its optimistic value."""
    for place, racer in enumerate(racers.values()):
        hope = racer.best_value + optimism * racer.promise
        kind, name = ("exploiter", "may win") if hope > level else ("asleep", "cannot win")
        axes.vlines(place, racer.best_value, hope, color=plotting.LOOKS[kind].color, linewidth=3)
        plotting.dots(axes, np.array([[place, racer.best_value]]), kind, name, size=50)
    axes.axhline(level, color="black", linestyle="--", linewidth=1, label="best score so far")
    axes.set_xticks(range(len(racers)), list(racers))
    plotting.label(axes, "exploiter", "value", title, xlim=(-0.5, len(racers) - 0.5))


def trip(axes: Axes, path: Floats, fate: str) -> None:
    """An explorer's path, which ends in a new exploiter or in a cross."""
    axes.plot(*path.T, color="white", linewidth=0.9)
    plotting.dots(axes, path[:1], "explorer", "start")
    if fate == "arrived":
        plotting.dots(axes, path[-1:], "exploiter", fate)
    else:
        axes.plot(*path[-1], "X", color="white", markeredgecolor="black", markeredgewidth=0.5, label=fate)


def team(axes: Axes, racers: Sequence[Climber], scout: Climber | None) -> None:
    for racer in racers:
        kind, deed = ("exploiter", "ran") if racer.generations else ("asleep", "rested")
        plotting.dots(axes, racer.best_x[None], kind, f"exploiter that {deed}")
    if scout is not None:
        plotting.dots(axes, scout.mean[None], "explorer", "explorer")
