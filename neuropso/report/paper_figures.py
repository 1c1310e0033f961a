"""The figures of notebook 09. Each returns one of its axes, and copes with missing runs."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from neuropso import plotting
from neuropso.method.gmpb import FUNCTIONS
from neuropso.report.comparisons import algorithm_styles, legend_above, ratios


def functions_in(runs: pd.DataFrame) -> list[str]:
    return [name for name in FUNCTIONS if name in set(runs.function)]


def against_published(beside: pd.DataFrame) -> Axes:
    algorithms = [name for name in plotting.ALGORITHM_COLORS if name in set(beside.algorithm)]
    panels = plotting.panels(len(algorithms), (2.8, 3.4), sharex=True, sharey=True)
    ends = np.array([0.1, 1e4])
    for axes, name in zip(panels, algorithms):
        color = plotting.ALGORITHM_COLORS[name]
        cells = beside[beside.algorithm == name]
        repeats = cells.note != ""
        axes.fill_between(ends, ends / 2, ends * 2, color="0.9")
        for kind, rows, marker, face in [
            ("with groups", cells[~cells.separable], "o", color),
            ("separable", cells[cells.separable & ~repeats], "o", "white"),
            ("separable, repeats the default setting", cells[repeats], "x", color),
        ]:
            axes.plot(
                rows.median_published, rows["median"], marker, label=kind, color=color, mfc=face, ms=4.5
            )
        plotting.label(axes, "published median", "", name, xscale="log", yscale="log")
    panels[0].set_ylabel("our median")
    legend_above(panels[0])
    return panels[0]


def robustness(against_ctr: pd.DataFrame) -> Axes:
    (axes,) = plotting.panels(1, (11, 3.6))
    tests = {name: rows.set_index("function") for name, rows in against_ctr.groupby("setting", sort=False)}
    styles = algorithm_styles(list(tests))
    ratios(axes, tests, functions_in(against_ctr), styles)
    plotting.label(axes, "function", "error of neuro-pso over ctr's", ylim=(0, None))
    legend_above(axes, hollow="repeats default" if (against_ctr.note != "").any() else "")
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
                axes.plot(means.index, errors, style["marker"], color=style["color"], label=name)
        plotting.label(axes, "function", f"mean {prefix}error", yscale="log")
        axes.tick_params(axis="x", labelsize="small")
    legend_above(final)
    return final
