"""The figures of notebook 11 that are about boundary handling."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.ticker import NullLocator, PercentFormatter

from neuropso import plotting
from neuropso.drawings.ablation_plots import STYLES, over_ctr
from neuropso.method.gmpb import FUNCTIONS
from neuropso.report.comparisons import legend_above
from neuropso.report.sentences import NAMES

ARMS = {  # the style, the line and the name of each
    "ctr": ("none", "-", "CTR"),
    "centroid": ("centroid", "-", "with the centroid"),
    "neuro-pso": ("network", "-", "with the network"),
    "ctr, mirror": ("none", ":", "CTR with reflection"),
}


def shares(stuck: pd.DataFrame) -> None:
    """`stuck` has a row per function and environment, and a column per arm."""
    functions = sorted(stuck.index.unique(0), key=lambda name: max(FUNCTIONS[name]))
    panels = plotting.panels(len(functions), (3.3, 2.6), columns=3, sharex=True, sharey=True)
    for axes, function in zip(panels, functions):
        for arm, (style, line, name) in ARMS.items():
            color, marker = STYLES[style]["color"], STYLES[style]["marker"]
            share = stuck.loc[function, arm]
            axes.plot(share, marker + line, color=color, markersize=4, markevery=5, label=name)
        axes.set_title(f"{function}: largest group {max(FUNCTIONS[function])}")
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    panels[0].figure.supxlabel("environment", fontsize="medium")
    panels[0].figure.supylabel("coordinates on a bound", fontsize="medium")
    legend_above(panels[0])


def gains(tests: Mapping[str, pd.DataFrame]) -> None:
    """A panel for each boundary handling. Each table is indexed by predictor and function."""
    panels = plotting.panels(len(tests), (5.2, 3.7), sharey=True)
    for axes, (rule, table) in zip(panels, tests.items()):
        over_ctr(axes, table, f"with {rule}")
    legend_above(panels[0])


def levels(ratios: pd.DataFrame) -> None:
    """`ratios` has a row per function, and a column per algorithm and rule."""
    panels = plotting.panels(2, (5.2, 3.5), sharey=True)
    for axes, algorithm in zip(panels, ratios.columns.unique(0)):
        ours = ratios[algorithm]
        axes.vlines(ours.index, ours["stop"], ours["mirror"], color="0.7")
        axes.plot(ours["stop"], "o", color="black", label="clamping")
        axes.plot(ours["mirror"], "v", color=plotting.COLORS[4], label="reflection")
        axes.axhline(1, color="black", linewidth=0.8)
        plotting.label(axes, "function", "", NAMES[algorithm], yscale="log")
    ticks = [0.5, 0.7, 1, 1.4, 2]
    panels[0].set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    panels[0].yaxis.set_minor_locator(NullLocator())
    panels[0].set_ylabel("our median error divided\nby the published one")
    legend_above(panels[0])
