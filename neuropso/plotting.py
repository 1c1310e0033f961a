"""A shared look, and plotting boilerplate kept out of the notebooks."""

import hashlib
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from neuropso.core.arrays import Floats, Ints

COLORS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#555555", "#F0E442"]  # Okabe–Ito
MARKERS = "os^DvP*X"
ALGORITHM_COLORS = dict(
    zip(["neuro-pso", "ctr", "tmmo", "gcm-pso", "racing-es", "mqso", "spso-ap-ad"], COLORS)
)


class Look(NamedTuple):
    marker: str
    color: str
    size: float = 1.0  # relative to a particle


# One look per concept, in every notebook.
LOOKS = {
    "point": Look("o", "white"),  # any evaluated point, or a particle of a lone swarm
    "explorer": Look("o", "white"),  # and a scout, which has the same job
    "exploiter": Look("s", COLORS[4]),  # and a racer
    "asleep": Look("s", "#999999"),  # a deactivated exploiter
    "memory": Look("^", COLORS[5]),  # a personal best, or an archived point
    "best": Look("D", "black"),  # the best point found, or the context vector
    "prediction": Look("P", COLORS[3], 2.0),
    "peak": Look("*", COLORS[2], 4.5),  # the true top of a peak
}


def style() -> None:
    sizes = {"figure.dpi": 80, "figure.figsize": (7, 3.5), "figure.constrained_layout.use": True}
    sns.set_theme(
        style="ticks", palette=COLORS, rc=sizes | {"axes.spines.top": False, "axes.spines.right": False}
    )


def panels(
    count: int, size: tuple[float, float] = (3.6, 3.4), columns: int = 0, **options: Any
) -> list[Axes]:
    columns = min(count, columns or count)
    rows = -(-count // columns)
    _, axes = plt.subplots(
        rows, columns, figsize=(size[0] * columns, size[1] * rows), squeeze=False, **options
    )
    for spare in axes.flat[count:]:
        spare.remove()
    return list(axes.flat[:count])


def label(axes: Axes, x: str, y: str, title: str = "", legend: bool = False, **options: Any) -> None:
    axes.set(xlabel=x, ylabel=y, title=title, **options)
    if legend:
        axes.legend(fontsize="small")


def surface(
    axes: Axes,
    function: Callable[[Floats], Floats],
    title: str = "",
    edge: float = 50.0,
    heights: tuple[float, float] | None = None,
    bar: bool = True,
) -> None:
    """A function of two variables on a linear scale; lighter is higher.

    The scale spans `heights`, by default the upper half of the ground. Give panels the same `heights` to compare them.
    """
    grid = np.linspace(-edge, edge, 251)
    values = function(np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)).reshape(251, 251)
    levels = MaxNLocator(16).tick_values(*(heights or (np.median(values), values.max())))
    filled = axes.contourf(
        grid, grid, values, levels, cmap="cividis", extend="both" if values.max() > levels[-1] else "min"
    )
    if bar:
        where = axes.inset_axes((1.04, 0, 0.05, 1))
        ticks = np.asarray(MaxNLocator(5).tick_values(levels[0], levels[-1]))
        inside = ticks[(levels[0] <= ticks) & (ticks <= levels[-1])]  # others would be drawn at the ends
        axes.figure.colorbar(filled, cax=where, label="height", ticks=inside.tolist())
    label(axes, "$x_1$", "$x_2$", title, aspect="equal")


def dots(axes: Axes, points: Floats, kind: str | int = "point", name: str = "", size: float = 28) -> None:
    """Points that stay visible on a surface. `kind` is a concept of `LOOKS`, or the number of one of four."""
    look = LOOKS[kind if isinstance(kind, str) else ["point", "exploiter", "memory", "best"][kind]]
    x, y = np.transpose(points)
    rim = "white" if look.color == "black" else "black"
    axes.scatter(
        x,
        y,
        size * look.size,
        look.color,
        marker=look.marker,
        edgecolors=rim,
        linewidths=0.5,
        zorder=3,
        label=name,
    )


class ShownOnce(Figure):
    """Jupyter shows a cell's result, and then every open figure. This one closes when it is shown as a result."""

    def _repr_mimebundle_(self, **options: Any) -> None:
        if "inline" in plt.get_backend():
            plt.close(self)


def history(frame: pd.DataFrame) -> Figure:
    figure = plt.figure(FigureClass=ShownOnce, figsize=(7, 4.5), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    for _, rows in frame.groupby("environment"):
        top.plot(rows.evaluations, rows.best_value, color=COLORS[0])
    bottom.plot(frame.evaluations, frame.swarms, color=COLORS[0], label="all")
    bottom.plot(frame.evaluations, frame.active_swarms, color=COLORS[1], label="active", linewidth=0.8)
    label(top, "", "best value")
    label(bottom, "evaluations", "subpopulations", legend=True)
    return figure


def groups(found: Sequence[Ints]) -> Figure:
    """A row per group of several variables, largest first, and one row for all the separable ones."""
    rows = sorted((group for group in found if len(group) > 1), key=len, reverse=True)
    separable = [group[0] for group in found if len(group) == 1]
    figure = plt.figure(
        FigureClass=ShownOnce, figsize=(7, min(1.8 + 0.22 * len(rows), 8)), layout="constrained"
    )
    axes = figure.subplots()
    for number, group in enumerate(rows, 1):
        axes.plot(group, [number] * len(group), "s-", color=COLORS[0], markersize=4, linewidth=0.6)
    axes.plot(separable, [0] * len(separable), "o", color=COLORS[4], markersize=4)
    names = {0: f"separable ({len(separable)})"} | {
        n: f"{len(group)} variables" for n, group in enumerate(rows, 1)
    }
    shown = list(names)[:: 1 + len(names) // 30]
    axes.set_yticks(shown, [names[number] for number in shown])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    label(axes, "variable", "group", ylim=(len(rows) + 0.6, -0.6))
    return figure


def content_digest(figure: Any) -> str:
    """A hash of the numbers and words that a figure shows. Unlike its pixels, it is the same on every machine."""
    numbers = []
    words = [text.get_text() for text in figure.texts]
    for axes in figure.axes:
        numbers += [line.get_xydata() for line in axes.lines]
        numbers += [
            patch.get_patch_transform().transform(patch.get_path().vertices) for patch in axes.patches
        ]
        numbers += [image.get_array() for image in axes.images]
        for collection in axes.collections:
            numbers += [collection.get_offsets(), *(path.vertices for path in collection.get_paths())]
        words += [axes.get_xlabel(), axes.get_ylabel(), *map(axes.get_title, ["left", "center"])]
        words += [*(text.get_text() for text in axes.texts), *axes.get_legend_handles_labels()[1]]
    rounded = [
        (np.round(np.asarray(array, float), 4) + 0.0).tolist() for array in numbers
    ]  # -0.0 becomes 0.0
    return hashlib.sha256(repr([rounded, words]).encode()).hexdigest()[:12]


def save(figure: Any, path: Path, note: str = "", dpi: int = 120) -> None:
    """Write PNG and PDF, with a note under the figure that says what made it, and its `content_digest` inside."""
    path.parent.mkdir(parents=True, exist_ok=True)
    note = textwrap.fill(note, int(16 * figure.get_figwidth()))
    figure.text(1, 0, note, ha="right", va="top", fontsize=8, color="#555555", parse_math=False)
    about = {"Subject": f"content {content_digest(figure)}"}
    figure.savefig(path.with_suffix(".png"), dpi=dpi, bbox_inches="tight", metadata=about)
    with plt.rc_context({"pdf.fonttype": 42}):  # publishers refuse the default, Type 3 fonts
        figure.savefig(path.with_suffix(".pdf"), bbox_inches="tight", metadata=about | {"CreationDate": None})
