"""Neuro-PSO between two cycles, for notebook 06."""

import numpy as np
from matplotlib.axes import Axes

from neuropso import plotting
from neuropso.core.arrays import Floats
from neuropso.core.landscape import Landscape
from neuropso.method.neuro_pso import Memory
from neuropso.method.swarms import Component

HEIGHTS = (0, 75)  # one scale for every panel


def particles(axes: Axes, component: Component) -> None:
    asleep = [swarm for swarm in component.exploiters if swarm.asleep]
    for kind, swarms in [
        ("explorer", [component.explorer]),
        ("exploiter", component.awake),
        ("asleep", asleep),
    ]:
        size = 70 if kind == "asleep" else 22  # a sleeping swarm is a single dot
        plotting.dots(axes, np.reshape([swarm.x for swarm in swarms], (-1, 2)), kind, kind, size)


def components(memory: Memory, landscape: Landscape, title: str) -> None:
    """A panel for each component of two variables: its sub-function, its swarms and its piece of the context."""
    assert memory.groups is not None and memory.context is not None, "`begin` comes first"
    truth = {tuple(sub.variables): sub.peaks for sub in landscape.sub_functions}
    panels = plotting.panels(len(memory.groups), (4.4, 4.3))
    for c, (axes, group) in enumerate(zip(panels, memory.groups)):
        peaks = truth[tuple(group)]
        plotting.surface(axes, peaks, f"component {c}", heights=HEIGHTS, bar=axes is panels[-1])
        axes.set(xlabel=f"$x_{group[0] + 1}$", ylabel=f"$x_{group[1] + 1}$")
        plotting.dots(axes, peaks.optimum_x[None], "peak", "highest peak", 70)
        particles(axes, memory.state[c])
        plotting.dots(axes, memory.context.x.reshape(-1, 2)[[c]], "best", "context", 22)
    figure = panels[0].figure
    figure.suptitle(title)
    handles, names = panels[0].get_legend_handles_labels()
    figure.legend(
        handles, names, loc="outside lower center", ncols=len(names), columnspacing=0.8, handletextpad=0.1
    )


def history(
    time: Floats, error: Floats, swarms: Floats, awake: Floats, guessing: tuple[Floats, Floats]
) -> None:
    """The current error beside that of guessing, and the numbers of swarms. Time counts environments."""
    at_the_end = time % 1 == 0
    top, bottom = plotting.panels(2, (9, 2.7), columns=1, sharex=True)
    top.semilogy(*guessing, color="0.6", label="guessing")
    top.semilogy(time, error, label="Neuro-PSO")
    top.semilogy(time[at_the_end], error[at_the_end], "ko", markersize=4, label="end of an\nenvironment")
    bottom.plot(time, np.transpose([swarms, awake]), label=["all", "awake"])
    plotting.label(top, "", "current error", ylim=(5, 1000))
    plotting.label(bottom, "time, in environments", "swarms", xticks=range(int(time[-1]) + 1), ylim=(0, None))
    for axes in (top, bottom):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
