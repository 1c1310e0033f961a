"""Probes, interactions and groups."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from neuropso import plotting
from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.drawings.benchmark import PLATE


def rectangle(axes: Axes, base: Floats, moved: Floats, names: Sequence[str] = ()) -> None:
    """The four probes of a pair of variables. `names` are written beside f₁ to f₄."""
    corners = np.array([base, [moved[0], base[1]], [base[0], moved[1]], moved])
    outline = [withStroke(linewidth=3, foreground="white")]
    axes.plot(*corners[[0, 1, 3, 2, 0]].T, color="black", linewidth=1, path_effects=outline, clip_on=False)
    plotting.dots(axes, corners, "point", size=50)
    axes.collections[-1].set_clip_on(False)
    for corner, name in zip(corners, names):
        axes.annotate(name, corner, (8, 10), textcoords="offset points", bbox=PLATE)


def probed_surface(
    axes: Axes, function: Callable[[Floats], Floats], title: str, edge: float, heights: tuple[float, float]
) -> None:
    """A function of two variables with DG2's four probes, and their values."""
    plotting.surface(axes, function, title, edge, heights)
    values = function(np.array([[-edge, -edge], [0, -edge], [-edge, 0], [0, 0]]))
    names = [f"$f_{i}$ = {value + 0:g}" for i, value in enumerate(values, 1)]
    rectangle(axes, np.full(2, -edge), np.zeros(2), names)
    axes.set(xlabel="$x_a$", ylabel="$x_b$")


def interactions(strengths: Floats, groups: Sequence[Ints]) -> None:
    """Λ of every pair a < b as a matrix: as the variables come, and sorted by these groups."""
    order = np.concatenate(groups)
    matrix = np.zeros((len(order), len(order)))
    matrix[np.triu_indices(len(order), 1)] = strengths
    logs = np.log10(matrix + matrix.T + 1e-16)
    left, right = plotting.panels(2, (4.6, 4))
    left.imshow(logs, cmap="cividis")
    plotting.label(left, "variable", "variable", "as the variables come")
    image = right.imshow(logs[np.ix_(order, order)], cmap="cividis")
    plotting.label(right, "place in the sorted order", "place in the sorted order", "sorted by true group")
    right.figure.colorbar(image, ax=right, label=r"$\log_{10} \Lambda$")


def halving(tested: Sequence[tuple[Ints, bool]]) -> None:
    """A bar for each set of consecutive variables that was tested, with whether it interacted."""
    (axes,) = plotting.panels(1, (8, 3.8))
    looks = {True: (plotting.COLORS[4], "interacts"), False: ("#cccccc", "cleared")}
    for number, (variables, interacts) in enumerate(tested, 1):
        axes.barh(number, len(variables), left=variables[0] - 0.5, color=looks[interacts][0], linewidth=0)
    ticks = range(1, len(tested) + 1)
    plotting.label(axes, "variables in the tested set", "test", yticks=ticks, ylim=(len(tested) + 0.7, 0.3))
    handles = [Patch(color=color, label=name) for color, name in looks.values()]
    axes.figure.legend(handles=handles, loc="outside upper center", ncols=2, frameon=False)


def rectangles(
    function: Callable[[Floats], Floats], named: Mapping[str, tuple[Floats, Floats]], top: float
) -> None:
    """Each (base, moved) in a panel of its own, over a function of two variables."""
    panels = plotting.panels(len(named), (2.6, 2.9), sharey=True)
    for axes, (title, (base, moved)) in zip(panels, named.items()):
        plotting.surface(axes, function, title, heights=(0, top), bar=axes is panels[-1])
        rectangle(axes, base, moved)
        axes.label_outer()


def in_one_group(groups: Sequence[Ints]) -> Flags:
    """For each pair of variables a < b."""
    group_of = {variable: number for number, group in enumerate(groups) for variable in group}
    return np.array([group_of[a] == group_of[b] for a, b in zip(*np.triu_indices(len(group_of), 1))])


def threshold_zones(strengths: Mapping[int, float], e_inf: float, e_sup: float, threshold: float) -> None:
    """Numbered pairs on an axis of Λ, in the three zones that DG2's bounds make. All are in units of u."""
    (axes,) = plotting.panels(1, (9, 2.6))
    end = 1.12 * max(strengths.values())
    zones = [
        (-0.04 * end, e_inf, "#dddddd", "separable"),
        (e_inf, e_sup, "white", "undecided"),
        (e_sup, end, "#cce3f0", "interacting"),
    ]
    for low, high, color, name in zones:
        axes.axvspan(low, high, color=color)
        axes.text((low + high) / 2, 0.86, name, ha="center", weight="bold")
    for at, name in [(e_inf, r"$e_\mathrm{inf}$"), (e_sup, r"$e_\mathrm{sup}$")]:
        axes.axvline(at, color="black", linewidth=1)
        axes.text(at, 1.04, name, ha="center")
    axes.axvline(threshold, ymax=0.7, color="black", linestyle="--")
    axes.text(threshold + 0.01 * end, 0.62, "threshold")
    for pair, strength in strengths.items():
        axes.plot(strength, 0.2, "o", color="black")
        axes.text(strength, 0.3, str(pair), ha="center")
    plotting.label(
        axes,
        "interaction Λ of the six pairs, in units of $u$",
        "",
        xlim=(-0.04 * end, end),
        ylim=(0, 1),
        yticks=[],
    )
    axes.spines.left.set_visible(False)


def strength_histogram(strengths: Floats, together: Flags, line: float, name: str) -> None:
    """Λ of the pairs in one group and of the others, and a named line between."""
    (axes,) = plotting.panels(1, (8, 3))
    logs = np.log10(strengths + 1e-16)
    bins = np.arange(-16.5, 4).tolist()
    axes.hist(logs[~together], bins, log=True, color="gray", label="in different groups")
    axes.hist(logs[together], bins, log=True, label="in one group")
    axes.axvline(np.log10(line), color="black", linestyle="--", label=name)
    plotting.label(
        axes, r"$\log_{10} \Lambda$, with Λ = 0 drawn at −16", "pairs", legend=True, ylim=(0.5, None)
    )
