"""The figure of Beyond 6."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from neuropso import plotting
from neuropso.method.beyond.competition import INSTANCES, Instance
from neuropso.report.comparisons import algorithm_styles, legend_above

IN_WORDS = {
    "peaks": "{:g}\npeaks",
    "period": "change\nevery\n{:g}",
    "dimension": "{:g}\nvariables",
    "shift": "shift\nseverity\n{:g}",
}


def _described(name: str) -> str:
    """The instance's name, and below it what sets the instance apart from the basic case."""
    fields = zip(Instance._fields, INSTANCES[name], Instance())
    differences = [IN_WORDS[field].format(value) for field, value, basic in fields if value != basic]
    return "\n".join([name, *(differences or ["basic\ncase"])])


def beside_the_entries(means: pd.DataFrame, spread: pd.DataFrame, entries: pd.DataFrame) -> Axes:
    """Our means with two standard errors either way, over the means of the published entries."""
    (axes,) = plotting.panels(1, (10.5, 5.2))
    x = np.arange(len(means))
    for number, entry in enumerate(entries):
        name = "" if number else "entries of 2025, published"
        axes.hlines(entries[entry], x - 0.35, x + 0.35, color="0.7", linewidth=1.5, label=name)
    for number, (name, style) in enumerate(algorithm_styles(list(means)).items()):
        beside = x + 0.6 / means.shape[1] * (number - (means.shape[1] - 1) / 2)
        shown = name.replace("$", r"\$")
        bars = 2 * spread[name].fillna(0)
        axes.errorbar(beside, means[name], bars, fmt=style["marker"], color=style["color"], label=shown)
    axes.set_xticks(x, [_described(name) for name in means.index], fontsize="small")
    plotting.label(axes, "instance", "mean offline error", yscale="log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    legend_above(axes)
    return axes
