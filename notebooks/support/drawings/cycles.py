"""The objects of a run, and Neuro-PSO between two cycles, for notebook 06."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from neuropso import plotting
from neuropso.core.arrays import Floats
from neuropso.core.landscape import Landscape
from neuropso.method.neuro_pso import Memory
from neuropso.method.swarms import Component

HEIGHTS = (0, 75)  # one scale for every panel


def _box(axes: Axes, x: float, y: float, name: str, note: str, color: str) -> None:
    axes.add_patch(Rectangle((x - 1.7, y - 0.42), 3.4, 0.84, facecolor="white", edgecolor=color, linewidth=2))
    axes.text(x, y + 0.16, name, ha="center", va="center", weight="bold")
    axes.text(x, y - 0.18, note, ha="center", va="center", fontsize="small")


def _arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float], dashed: bool = False) -> None:
    (x0, y0), (x1, y1) = start, end
    axes.plot([x0, x1], [y0, y1], "--" if dashed else "-", color="black", linewidth=1)
    near_the_end = (x1 + 0.05 * (x0 - x1), y1 + 0.05 * (y0 - y1))
    head = {"arrowstyle": "-|>", "color": "black", "shrinkA": 0, "shrinkB": 0, "mutation_scale": 16}
    axes.annotate("", end, near_the_end, arrowprops=head)


def who_calls_whom() -> None:
    """The chain of calls in one environment, and the parts of the `Memory` that it changes."""
    (axes,) = plotting.panels(1, (8, 5.6))
    blue, green = plotting.COLORS[0], plotting.COLORS[2]
    chain = [
        ("run_environment, or Tracker", "the outer loop", "calls react, and then cycle"),
        ("Algorithm", "decides which points to try", "calls score with the particles"),
        ("Search", "scores them in the context vector", "calls it with complete points"),
        ("Objective", "calls the function, and counts", ""),
    ]
    for row, (name, job, call) in enumerate(chain):
        y = -1.5 * row
        _box(axes, 0, y, name, job, blue)
        if call:
            _arrow(axes, (-1, y - 0.42), (-1, y - 1.08))
            axes.text(-0.85, y - 0.75, call, va="center", fontsize="small")

    axes.add_patch(Rectangle((3, -4.92), 3.9, 5.34, facecolor="0.94", edgecolor=green, linewidth=2))
    axes.text(4.95, 0.1, "Memory", ha="center", va="center", weight="bold")
    axes.text(4.95, -0.24, "all that survives a change", ha="center", va="center", fontsize="small")
    _box(axes, 4.95, -1.5, "state", "the components and their swarms", green)
    _box(axes, 4.95, -3, "Context", "the context vector and its value", green)
    rest = "and the groups, the bounds\nand the random generator"
    axes.text(4.95, -4.2, rest, ha="center", va="center", fontsize="small")
    for y, verb, reach in [(0, "uses", 3), (-1.5, "updates", 3.25), (-3, "updates", 3.25)]:
        _arrow(axes, (1.7, y), (reach, y), dashed=True)
        axes.text(2.35, y + 0.08, verb, ha="center", va="bottom", fontsize="small")
    axes.set(xlim=(-1.8, 7), ylim=(-5, 0.5))
    axes.axis("off")


def particles(axes: Axes, component: Component) -> None:
    asleep = [swarm for swarm in component.exploiters if swarm.asleep]
    for kind, name, swarms in [
        ("explorer", "explorer", [component.explorer]),
        ("exploiter", "exploiter", component.awake),
        ("asleep", "deactivated", asleep),
    ]:
        size = 70 if kind == "asleep" else 22  # a deactivated swarm is a single dot
        plotting.dots(axes, np.reshape([swarm.x for swarm in swarms], (-1, 2)), kind, name, size)


def components(memory: Memory, landscape: Landscape, title: str) -> None:
    """A panel for each component of two variables: its sub-function, its swarms and its part of the context vector."""
    assert memory.groups is not None and memory.context is not None, "`begin` comes first"
    truth = {tuple(sub.variables): sub.peaks for sub in landscape.sub_functions}
    panels = plotting.panels(len(memory.groups), (4.4, 4.3))
    for c, (axes, group) in enumerate(zip(panels, memory.groups)):
        peaks = truth[tuple(group)]
        plotting.surface(axes, peaks, f"component {c}", heights=HEIGHTS, bar=axes is panels[-1])
        axes.set(xlabel=f"$x_{group[0] + 1}$", ylabel=f"$x_{group[1] + 1}$")
        plotting.dots(axes, peaks.optimum_x[None], "peak", "highest peak", 70)
        particles(axes, memory.state[c])
        plotting.dots(axes, memory.context.x.reshape(-1, 2)[[c]], "best", "context vector", 22)
    figure = panels[0].figure
    figure.suptitle(title)
    handles, names = panels[0].get_legend_handles_labels()
    figure.legend(
        handles, names, loc="outside lower center", ncols=len(names), columnspacing=0.8, handletextpad=0.1
    )


def history(
    time: Floats, error: Floats, swarms: Floats, awake: Floats, guessing: tuple[Floats, Floats]
) -> None:
    """The current error beside that of random search, and the numbers of swarms. Time counts environments."""
    at_the_end = time % 1 == 0
    top, bottom = plotting.panels(2, (9, 2.7), columns=1, sharex=True)
    top.semilogy(*guessing, color="0.6", label="random search")
    top.semilogy(time, error, label="Neuro-PSO")
    top.semilogy(time[at_the_end], error[at_the_end], "ko", markersize=4, label="best error\nbefore change")
    bottom.plot(time, np.transpose([swarms, awake]), label=["all", "active"])
    plotting.label(top, "", "current error", ylim=(5, 1000))
    plotting.label(bottom, "time, in environments", "swarms", xticks=range(int(time[-1]) + 1), ylim=(0, None))
    for axes in (top, bottom):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
