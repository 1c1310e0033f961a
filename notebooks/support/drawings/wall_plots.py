"""The figures of notebook 10 that are about the walls."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.ticker import NullLocator, PercentFormatter

from neuropso import plotting
from neuropso.drawings.ablation_plots import STYLES, over_ctr
from neuropso.method.gmpb import FUNCTIONS
from neuropso.report.comparisons import legend_above

PLANTED = {"ctr": "none", "centroid": "centroid", "neuro-pso": "network", "ctr, mirror": "none"}


def by_size(shares: pd.Series) -> None:
    """`shares` has CTR's share of coordinates on a wall, by function."""
    (axes,) = plotting.panels(1, (7, 3.2))
    functions = sorted(shares.index, key=lambda name: max(FUNCTIONS[name]))
    names = [f"{name}\n{max(FUNCTIONS[name])}" for name in functions]
    axes.bar(names, shares[functions], color=STYLES["none"]["color"])
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    title = "CTR, in the last ten environments"
    plotting.label(axes, "function, and the size of its largest group", "coordinates on a wall", title)


def shares(stuck: pd.DataFrame) -> None:
    """`stuck` has a row per function and environment, and a column per arm."""
    functions = sorted(stuck.index.unique(0), key=lambda name: max(FUNCTIONS[name]))
    panels = plotting.panels(len(functions), (2.7, 2.6), columns=4, sharex=True, sharey=True)
    for axes, function in zip(panels, functions):
        for arm, name in PLANTED.items():
            color, marker = STYLES[name]["color"], STYLES[name]["marker"]
            rule, line = ("mirror", ":") if "mirror" in arm else ("stop", "-")
            share = stuck.loc[function, arm]
            axes.plot(share, marker + line, color=color, markersize=4, markevery=5, label=f"{name}, {rule}")
        axes.set_title(f"{function}: groups of up to {max(FUNCTIONS[function])}")
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    panels[0].figure.supxlabel("environment", fontsize="medium")
    panels[0].figure.supylabel("coordinates on a wall", fontsize="medium")
    legend_above(panels[0])


def gains(tests: Mapping[str, pd.DataFrame]) -> None:
    """A panel per rule. Each table is indexed by predictor and function."""
    panels = plotting.panels(len(tests), (5.2, 3.7), sharey=True)
    for axes, (rule, table) in zip(panels, tests.items()):
        over_ctr(axes, table, f'walls="{rule}"')
    legend_above(panels[0])


def levels(ratios: pd.DataFrame) -> None:
    """`ratios` has a row per function, and a column per algorithm and rule."""
    panels = plotting.panels(2, (5.2, 3.5), sharey=True)
    for axes, algorithm in zip(panels, ratios.columns.unique(0)):
        ours = ratios[algorithm]
        axes.vlines(ours.index, ours["stop"], ours["mirror"], color="0.7")
        axes.plot(ours["stop"], "o", color="black", label="stop")
        axes.plot(ours["mirror"], "v", color=plotting.COLORS[4], label="mirror")
        axes.axhline(1, color="black", linewidth=0.8)
        plotting.label(axes, "function", "", algorithm, yscale="log")
    ticks = [0.5, 0.7, 1, 1.4, 2]
    panels[0].set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    panels[0].yaxis.set_minor_locator(NullLocator())
    panels[0].set_ylabel("our median over the published")
    legend_above(panels[0])
