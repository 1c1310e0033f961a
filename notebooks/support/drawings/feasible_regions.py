"""Pictures of constrained problems in two variables, each between -5 and 5."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from neuropso import plotting
from neuropso.core.arrays import Floats
from neuropso.method.beyond.constraint_model import Constraints

EDGE = 5.0


def forbidden(axes: Axes, constraints: Constraints, title: str = "", color: str = "#999999") -> None:
    """Hatch the infeasible points, and draw their border. For inequalities."""
    grid = np.linspace(-EDGE, EDGE, 101)
    values = constraints(np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2))
    beyond = np.fmax(constraints.lower - values, values - constraints.upper).max(axis=1).reshape(101, 101)
    hatched = axes.contourf(grid, grid, beyond, [0, beyond.max()], colors="none", hatches=["//"])
    hatched.set(edgecolor=color, linewidth=0)
    axes.contour(grid, grid, beyond, [0], colors="black", linewidths=1.5)
    plotting.label(axes, "$x_1$", "$x_2$", title, aspect="equal")


def hill(axes: Axes, function: Callable[[Floats], Floats], constraints: Constraints, title: str = "") -> None:
    """The function's landscape, with the infeasible points hatched."""
    plotting.surface(axes, function, edge=EDGE)
    forbidden(axes, constraints, title, color="#555555")


def journeys(axes: Axes, before: Floats, after: Floats, names: tuple[str, str]) -> None:
    """Draw a line from each point to where it was moved."""
    axes.plot(*np.stack([before, after]).transpose(2, 0, 1), color=plotting.COLORS[6], linewidth=0.7)
    plotting.dots(axes, before, "memory", names[0])
    plotting.dots(axes, after, "point", names[1])


def exchanges(axes: Axes, start: Floats, moved: Floats, balanced: Floats) -> None:
    """Two arrows for each exchange: the move, and its repair."""
    arrow = {"arrowstyle": "->", "color": "white", "linewidth": 1.5, "shrinkA": 5, "shrinkB": 5}
    for middle, end in zip(moved, balanced):
        axes.annotate("", tuple(middle), tuple(start), arrowprops=arrow)
        axes.annotate("", tuple(end), tuple(middle), arrowprops=arrow)
    plotting.dots(axes, start[None], "best", "the trap", size=60)
    plotting.dots(axes, moved, "memory", "one variable moved", size=60)
    plotting.dots(axes, balanced, "point", "the other compensates", size=60)


def legend(axes: Axes) -> None:
    """Put this panel's legend under the whole figure."""
    handles, names = axes.get_legend_handles_labels()
    axes.figure.legend(handles, names, loc="outside lower center", ncols=len(names), fontsize="small")
