"""What prediction is worth, for notebooks 05 and 10."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from neuropso import plotting
from neuropso.drawings.ablation_plots import STYLES
from neuropso.report.comparisons import legend_above, ratios

TITLES = {"line": "along a line", "circle": "round a circle", "random": "at random"}


def control(runs: pd.DataFrame) -> None:
    """A panel per movement: the offline error of each environment, with the network and without."""
    panels = plotting.panels(len(TITLES), (3.4, 3.4), sharey=True)
    arms = {"ctr": ("none", "without the network"), "neuro-pso": ("network", "with the network")}
    for axes, (movement, title) in zip(panels, TITLES.items()):
        for label, (style, name) in arms.items():
            errors = runs.offline_errors[(runs.function == movement) & (runs.algorithm == label)]
            low, median, high = np.percentile(errors.tolist(), [25, 50, 75], axis=0)
            color, marker = STYLES[style]["color"], STYLES[style]["marker"]
            axes.fill_between(range(len(median)), low, high, color=color, alpha=0.2, linewidth=0)
            axes.semilogy(median, color=color, marker=marker, markersize=4, label=name)
        plotting.label(axes, "environment", "", title)
    panels[0].yaxis.set_major_formatter("{x:g}")
    panels[0].set_ylabel("offline error")
    legend_above(panels[0])


def steps(tests: pd.DataFrame, chain: Sequence[str], apart: Sequence[str]) -> None:
    """A panel per measure. `tests` is indexed by measure, predictor and problem."""
    styles = STYLES | {"10 hidden units": {"color": "black", "marker": "^"}}
    problems = [*chain, *apart]
    measures = tests.index.unique(0)
    panels = plotting.panels(len(measures), (10, 3.1), columns=1, sharex=True, sharey=True)
    for axes, measure in zip(panels, measures):
        rows = tests.xs(measure)
        ratios(axes, {name: rows.loc[name].loc[problems] for name in rows.index.unique(0)}, problems, styles)
        for place in range(1, len(problems), 2):
            axes.axvspan(place - 0.5, place + 0.5, color="0.95", zorder=0)
        axes.axvline(len(chain) - 0.5, color="0.3", linestyle=":")
        plotting.label(axes, "", f"{measure}\ndivided by CTR's", yscale="log", xlim=(-0.5, len(problems) - 0.5))
        ticks = [0.02, 0.05, 0.1, 0.2, 0.5, 1]
        axes.set_yticks(ticks, map(str, ticks))
    panels[-1].set_xticks(range(len(problems)), [name.replace(" alone", "\nalone") for name in problems])
    panels[-1].set_xlabel("each step keeps those to its left, up to the dotted line")
    legend_above(panels[0])
