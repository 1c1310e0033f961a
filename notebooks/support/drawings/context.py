"""The context vector, the points made from it, and who pays for them, for notebook 04."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba
from matplotlib.patches import Rectangle

from neuropso import plotting
from neuropso.core.arrays import Floats, Ints
from neuropso.core.objective import Objective
from neuropso.method.cbcc import best_exploiters
from neuropso.method.swarms import Component, Swarm

GAP = 0.3  # between components, in cells
ROLES = ["explorer", "best exploiter", "other exploiters"]


def rows(points: Floats, values: Floats, names: Sequence[str], edges: Ints) -> None:
    """A row of cells per point. The first is the context vector; components that differ from it are filled."""
    (axes,) = plotting.panels(1, (7.5, 0.9 + 0.5 * len(points)))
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


class Tally:
    """Who spends the evaluations of one environment, and how the error falls."""

    def __init__(self, components: list[Component], objective: Objective, optimum: float) -> None:
        self.spent = np.zeros((len(components), len(ROLES)))
        self._components = components
        self._objective = objective
        self._optimum = optimum
        self._earlier: list[tuple[int, float]] = []

    @property
    def _now(self) -> tuple[int, float]:
        return self._objective.used, self._optimum - self._objective.best_value

    @property
    def curve(self) -> Floats:
        """The evaluations and the error after each step, as two rows."""
        return np.transpose([*self._earlier[1:], self._now])

    def note(self, swarms: Sequence[Swarm]) -> None:
        """These swarms are about to take a step."""
        self._earlier.append(self._now)
        best = best_exploiters(self._components)
        for swarm in swarms if self._objective.remaining else []:
            role = 0 if swarm is self._components[swarm.owner].explorer else 1 if swarm in best else 2
            self.spent[swarm.owner, role] += len(swarm.x)


def spending(runs: Mapping[str, Sequence[Tally]], sizes: Sequence[int]) -> dict[str, pd.DataFrame]:
    """A bar per component, stacked by the roles of its swarms. Return the shares of the budget that are drawn."""
    exploiter = plotting.LOOKS["exploiter"].color
    colors = [plotting.LOOKS["explorer"].color, exploiter, to_rgba(exploiter, 0.35)]
    shares = {}
    for axes, (name, tallies) in zip(plotting.panels(len(runs), (5.2, 3.8), sharey=True), runs.items()):
        table = pd.DataFrame(np.mean([tally.spent for tally in tallies], axis=0), sizes, ROLES)
        table.plot.bar(ax=axes, stacked=True, rot=0, legend=False, width=0.8, color=colors, edgecolor="0.3")
        title = f"{name}, mean of {len(tallies)} runs"
        plotting.label(axes, "component, labelled by its number of variables", "evaluations", title)
        if not axes.figure.legends:
            axes.figure.legend(loc="outside lower center", ncols=3, frameon=False)
        shares[name] = table / table.sum().sum()
    return shares


def error_curves(runs: Mapping[str, Sequence[Tally]]) -> dict[str, list[float]]:
    """A curve per run, for two kinds of run. Return where the curves end."""
    (axes,) = plotting.panels(1, (7, 3.6))
    for (name, tallies), color, line in zip(runs.items(), ["0.3", plotting.COLORS[0]], ["--", "-"]):
        curves = [axes.semilogy(*tally.curve, line, color=color, linewidth=0.8)[0] for tally in tallies]
        curves[0].set_label(name)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    title = f"{len(tallies)} runs of each"
    plotting.label(axes, "evaluations", "current error", title, legend=True, yticks=[50, 100, 200, 400])
    return {name: [tally.curve[1, -1] for tally in tallies] for name, tallies in runs.items()}


def _number(value: float) -> str:
    return f"{round(value, 6) + 0.0:g}".replace("-", "−")
