"""The figures of notebook 09. Each returns one of its axes, and copes with missing runs."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from neuropso import plotting
from neuropso.method.gmpb import FUNCTIONS
from neuropso.report.comparisons import Style, algorithm_styles, legend_above, ratios
from neuropso.report.sentences import named

FINE_TICKS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.25, 1.5, 2, 3, 4, 6, 8]
BAND: Style = {"color": "#56B4E9", "alpha": 0.2}
BY_GROUP = "function, and the number of variables in its largest group"


def _by_largest_group(axes: Axes, tests: dict[str, pd.DataFrame]) -> dict[str, Line2D]:
    """Ratios on a logarithmic axis, with the functions ordered by their largest group. Returns the legend."""
    present = {function for rows in tests.values() for function in rows.index}
    functions = sorted((name for name in FUNCTIONS if name in present), key=lambda name: max(FUNCTIONS[name]))
    styles = algorithm_styles(list(tests))
    axes.set_yscale("log")
    ratios(axes, tests, functions, styles)
    for place in range(1, len(functions), 2):
        axes.axvspan(place - 0.5, place + 0.5, color="0.95", zorder=0)
    axes.set_xticks(range(len(functions)), [f"{name}\n{max(FUNCTIONS[name])}" for name in functions])
    axes.set_xlim(-0.5, len(functions) - 0.5)
    axes.tick_params(axis="x", length=0)
    low, high = axes.get_ylim()
    low, high = min(low, 0.7), max(high, 1.3)
    ticks = (
        FINE_TICKS if high / low < 12 else [step * 10.0**power for power in range(-6, 7) for step in (1, 3)]
    )
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylim(low, high)
    return {named(name): Line2D([], [], **styles[name], linewidth=0) for name in tests}


def _legend(axes: Axes, handles: dict[str, Line2D], columns: int) -> None:
    names = [name.replace("$", r"\$") for name in handles]
    spacing: Style = {"handletextpad": 0.4, "columnspacing": 1, "frameon": False}
    axes.figure.legend(handles.values(), names, loc="outside upper center", ncols=columns, **spacing)


def against_published(beside: pd.DataFrame) -> Axes:
    """From `median_ratios` of one setting. The separable functions have a panel, and a scale, of their own."""
    parts = dict(list(beside.assign(low=beside.ratio, high=beside.ratio).groupby("separable")))
    kinds = sorted(parts, reverse=True)
    widths = [parts[separable].function.nunique() + 0.5 for separable in kinds]
    panels = plotting.panels(len(kinds), (9 / len(kinds), 4.4), width_ratios=widths)
    handles: dict[str, Line2D] = {}
    for axes, separable in zip(panels, kinds):
        by_algorithm = parts[separable].set_index("function").groupby("algorithm", sort=False)
        handles |= _by_largest_group(axes, {str(name): rows for name, rows in by_algorithm})
        axes.axhspan(1 / 1.25, 1.25, linewidth=0, zorder=0.5, **BAND)
        axes.set_title("Separable" if separable else "With groups of interacting variables")
    panels[0].set_ylabel("our median error ÷ published\n(above 1, ours is higher)")
    band = Line2D([], [], linewidth=10, solid_capstyle="butt", **BAND)
    _legend(axes, handles | {"within a factor of 1.25": band}, columns=5)
    axes.figure.supxlabel(BY_GROUP, fontsize="medium")
    return axes


def robustness(against_ctr: pd.DataFrame) -> Axes:
    """From the paired tests of Neuro-PSO against CTR, with a series for each setting."""
    (axes,) = plotting.panels(1, (9, 4.6))
    by_setting = against_ctr.set_index("function").groupby("setting", sort=False)
    handles = _by_largest_group(axes, {str(name): rows for name, rows in by_setting})
    if (against_ctr.note != "").any():
        handles["hollow: same landscapes as default"] = Line2D(
            [], [], linestyle="", marker="o", color="0.4", mfc="white"
        )
    plotting.label(axes, BY_GROUP, "Neuro-PSO's mean error ÷ CTR's\n(below 1, the network helps)")
    _legend(axes, handles, columns=4)
    return axes


def racing(means: pd.DataFrame) -> Axes:
    """`means` is the table of Beyond 4. The paper gives no offline errors."""
    final, offline = plotting.panels(2, (5.8, 3.5), sharey=True)
    styles = algorithm_styles(["racing-es", "neuro-pso"])
    styles["best published"] = {"color": "gray", "marker": "s"}
    for axes, prefix in [(final, ""), (offline, "offline ")]:
        for name, style in styles.items():
            if prefix + name in means:
                errors = means[prefix + name].clip(1e-6)
                axes.plot(means.index, errors, style["marker"], color=style["color"], label=named(name))
        measure = "offline error" if prefix else "best error before change"
        plotting.label(axes, "function", f"mean {measure}", yscale="log")
        axes.tick_params(axis="x", labelsize="small")
    legend_above(final)
    return final
