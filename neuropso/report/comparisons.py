"""Pictures of statistical comparisons, for Practice 3 and the reports."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from neuropso import plotting
from neuropso.core.arrays import Floats
from neuropso.plotting import ALGORITHM_COLORS, COLORS, MARKERS
from neuropso.report.sentences import counted

Style = dict[str, Any]  # a colour, a marker and a line style

# Twelve looks. Each has a marker of its own, so that they differ in greyscale too.
TWELVE_COLORS = [*COLORS[:7], "#332288", "#882255", "#999933", "#000000", "#44AA99"]
TWELVE_MARKERS = MARKERS + "<>dp"
LINES = ["-", "--", "-.", ":"]


def algorithm_styles(names: Sequence[str]) -> dict[str, Style]:
    """The built-in algorithms always look the same. Others take the free looks, and beyond twelve new mixtures."""
    numbers = {name: number for number, name in enumerate(ALGORITHM_COLORS) if name in names}
    others = [name for name in dict.fromkeys(names) if name not in numbers]
    numbers |= dict(zip(others, (number for number in count() if number not in numbers.values())))
    return {
        name: {
            "color": TWELVE_COLORS[(number + number // 12) % 12],
            "marker": TWELVE_MARKERS[number % 12],
            "linestyle": LINES[number % 4],
        }
        for name, number in numbers.items()
    }


def plain_log_ticks(axis: Axis) -> None:
    """Plain numbers on a logarithmic axis: few over many decades, and enough within one."""
    low, high = sorted(axis.get_view_interval())
    if high / low < 6:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    else:
        in_a_decade = (1, 2, 5) if high / low < 30 else (1, 3) if high / low < 300 else (1,)
        axis.set_major_locator(LogLocator(subs=in_a_decade, numticks=6))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def legend_of(figure: Any, handles: Mapping[str, Line2D]) -> None:
    """Above the figure, in as many rows as it takes. The names stay text."""
    columns = max(1, int(11 * figure.get_figwidth()) // (max(map(len, handles)) + 8))
    legend = figure.legend(
        handles.values(), ["name"] * len(handles), loc="outside upper center", ncols=columns, frameon=False
    )
    for text, name in zip(
        legend.get_texts(), handles
    ):  # set here, as a legend skips names that start with "_"
        text.set(text=name, parse_math=False)


def signed_ranks(gaps: pd.Series, ranks: pd.Series) -> None:
    """A bar per function, as high as its rank: up for a win of Neuro-PSO, down for one of GCM-PSO."""
    (axes,) = plotting.panels(1, (9.5, 3.8))
    signed = np.sign(gaps) * ranks
    colors = np.where(gaps > 0, ALGORITHM_COLORS["neuro-pso"], ALGORITHM_COLORS["gcm-pso"])
    bars = axes.bar(gaps.index, signed, color=colors)
    axes.bar_label(bars, [f"{gap:+.3g}" for gap in gaps], fontsize="small")
    axes.axhline(0, color="black", linewidth=0.8)
    title = "Published medians: gcm-pso minus neuro-pso, written on each bar"
    plotting.label(axes, "function, by the size of its gap", "rank (up: a win)", title, ylim=(-18, 15))


def by_chance(sums: Floats, as_lopsided: NDArray[np.bool_], seen: float) -> None:
    (axes,) = plotting.panels(1, (8, 3.2))
    bins = (np.arange(sums.max() + 2) - 0.5).tolist()
    axes.hist(sums, bins, color="0.8", histtype="stepfilled", label="less lopsided")
    axes.hist(sums[as_lopsided], bins, color=COLORS[0], histtype="stepfilled", label="at least as lopsided")
    axes.axvline(seen, color="black", linestyle="--", label="the W that we saw")
    plotting.label(axes, "W, the sum of the wins' ranks", "patterns of signs", legend=True)


def _cliques(ranks: Floats, critical: float) -> list[tuple[float, float]]:
    """The first and last rank of each largest group that lies within the critical difference. `ranks` is sorted."""
    first_of: dict[int, int] = {}
    for first, rank in enumerate(ranks):
        first_of.setdefault(np.flatnonzero(ranks - rank < critical)[-1], first)
    return [(ranks[first], ranks[last]) for last, first in first_of.items() if first < last]


def rank_diagram(
    rank: pd.Series, critical: float, functions: int, name: str, published: pd.Series | None = None
) -> Axes:
    """Demšar's critical-difference diagram. A thick bar joins algorithms that do not differ significantly."""
    rank = rank.dropna().sort_values()
    cliques = _cliques(rank.to_numpy(), critical)
    last = max(len(rank), 2)
    first_row = 1 + 0.5 * len(cliques)
    depth = first_row + (len(rank) + 1) // 2 - 0.3
    margin = 1.6 + 0.08 * max(map(len, rank.index)) + 1.2 * (published is not None)
    size = (3.5 + 2 * margin, 1.5 + 0.28 * depth)
    (axes,) = plotting.panels(1, size, FigureClass=plotting.ShownOnce, layout="constrained")
    for place, (algorithm, value) in enumerate(rank.items()):
        on_the_left = place < len(rank) / 2
        row = first_row + (place if on_the_left else len(rank) - 1 - place)
        edge = 1 - 0.03 * last if on_the_left else 1.03 * last
        axes.plot([value, value, edge], [0, row, row], color="black", linewidth=0.8, clip_on=False)
        is_published = published is not None and pd.notna(published.get(algorithm))
        theirs = f", published {published[algorithm]:.2f}" if is_published else ""  # type: ignore[index]
        text = f" {algorithm} ({value:.2f}{theirs}) "
        axes.text(edge, row, text, ha="right" if on_the_left else "left", va="center", parse_math=False)
    for number, ends in enumerate(cliques, 1):
        axes.plot(ends, [0.5 * number] * 2, color="black", linewidth=4, solid_capstyle="round", clip_on=False)
    # With few functions, the critical difference is longer than the axis.
    axes.plot([1, min(1 + critical, last)], [-1.6] * 2, color="black", marker="|", clip_on=False)
    too_long = ", more than the whole axis" * (1 + critical > last)
    axes.text(1, -1.9, f"critical difference: {critical:.2f}{too_long}", va="bottom")
    axes.set(xlim=(1, last), ylim=(depth, 0), xticks=range(1, last + 1), yticks=[])
    axes.xaxis.set(ticks_position="top", label_position="bottom")
    axes.set_xlabel(f"mean rank over {counted(functions, 'problem')} ({name}); 1 is best", parse_math=False)
    axes.spines[["left", "right", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    return axes


def seed_by_seed(errors: pd.DataFrame, title: str, measure: str = "error") -> None:
    """`errors` has a row per seed and a column per algorithm."""
    errors = errors.loc[errors.mean(axis=1).sort_values().index]
    (axes,) = plotting.panels(1, (8, 3.3))
    seeds = errors.index.astype(str)
    axes.vlines(seeds, errors.min(axis=1), errors.max(axis=1), color="0.7")
    for name, style in algorithm_styles(list(errors)).items():
        axes.plot(seeds, errors[name], style["marker"], color=style["color"], label=name)
    plotting.label(
        axes, "seed, from easy to hard", f"{measure} of the run", title, legend=True, ylim=(0, None)
    )


def ratios(
    axes: Axes, tests: Mapping[str, pd.DataFrame], functions: Sequence[str], styles: Mapping[str, Style]
) -> None:
    """Paired tables side by side, each indexed by function. A row with a `note` is drawn hollow."""
    step = 0.75 / max(len(tests), 3)
    for number, (name, rows) in enumerate(tests.items()):
        x = np.array([functions.index(function) for function in rows.index])
        x = x + step * (number - (len(tests) - 1) / 2)
        color, marker = styles[name]["color"], styles[name]["marker"]
        noted = rows.note != "" if "note" in rows else np.zeros(len(rows), bool)
        axes.vlines(x, rows.low, rows.high, color=color, linewidth=1)
        axes.plot(
            x[~noted], rows.ratio[~noted], marker, markersize=5, color=color, label=name.replace("$", r"\$")
        )
        axes.plot(x[noted], rows.ratio[noted], marker, markersize=8, color=color, markerfacecolor="white")
    axes.axhline(1, color="black", linewidth=0.8)
    axes.set_xticks(range(len(functions)), functions)


def legend_above(axes: Axes, hollow: str = "") -> None:
    """One row for the whole figure. `hollow` says what a hollow marker means."""
    handles, names = axes.get_legend_handles_labels()
    if hollow:
        handles.append(Line2D([], [], linestyle="", marker="o", color="0.4", markerfacecolor="white"))
        names.append(hollow)
    if handles:
        axes.figure.legend(
            handles, names, loc="outside upper center", ncols=7, handletextpad=0.3, columnspacing=1
        )
