"""Pictures of statistical comparisons, for Practice 3 and the reports."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from neuropso import plotting
from neuropso.core.arrays import Floats
from neuropso.plotting import ALGORITHM_COLORS, COLORS, MARKERS

Style = dict[str, str]  # a colour and a marker


def algorithm_styles(names: Sequence[str]) -> dict[str, Style]:
    """The built-in algorithms always look the same. Others take the free looks; yellow if there are none."""
    looks = {name: number for number, name in enumerate(ALGORITHM_COLORS) if name in names}
    free = [number for number in range(len(COLORS) - 1) if number not in looks.values()] or [len(COLORS) - 1]
    looks.update(zip([name for name in dict.fromkeys(names) if name not in looks], cycle(free)))
    return {name: {"color": COLORS[number], "marker": MARKERS[number]} for name, number in looks.items()}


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


def rank_diagram(
    rank: pd.Series, critical: float, functions: int, name: str, published: pd.Series | None = None
) -> Axes:
    """Mean ranks, the best on top, each with a bar as long as the critical difference."""
    rank = rank.sort_values()
    (axes,) = plotting.panels(1, (7, 2.9))
    rows = np.arange(len(rank))
    axes.errorbar(rank, rows, xerr=critical / 2, fmt="o", color="black", capsize=4, label=name)
    if published is not None:
        axes.plot(published.reindex(rank.index), rows + 0.25, "s", color="0.6", label="published")
    axes.set_yticks(rows, rank.index, parse_math=False)
    axes.grid(axis="x", color="0.9")
    x_label = f"mean rank over {functions} functions (lower is better)"
    plotting.label(axes, x_label, "", ylim=(max(len(rank), 2) - 0.4, -0.5))
    axes.figure.legend(loc="outside upper center", ncols=2)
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
        axes.plot(x[~noted], rows.ratio[~noted], marker, markersize=5, color=color, label=name)
        axes.plot(x[noted], rows.ratio[noted], marker, markersize=5, color=color, markerfacecolor="white")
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
