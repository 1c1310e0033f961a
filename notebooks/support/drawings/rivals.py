"""GCM-PSO's species, and the errors of the paper's four algorithms, for notebook 07."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from neuropso import plotting
from neuropso.core.arrays import Floats, Ints
from neuropso.core.landscape import Landscape

NAMES = {"neuro-pso": "Neuro-PSO", "ctr": "CTR", "tmmo": "TMMO", "gcm-pso": "GCM-PSO"}
HEIGHTS = (0, 160)  # one scale for every panel


def links(landscape: Landscape, points: Floats, parents: Ints, seeds: Ints) -> None:
    """Each point's link to its nearest better point, before and after the long links are cut."""
    is_seed = seeds == np.arange(len(points))
    linked, cut = plotting.panels(2, (4.4, 4.2))
    for axes, title, keep in [
        (linked, "all links", np.ones_like(is_seed)),
        (cut, "long links cut", ~is_seed),
    ]:
        plotting.surface(axes, landscape, title, heights=HEIGHTS, bar=axes is cut)
        ends = np.stack([points[keep], points[parents[keep]]])
        axes.plot(ends[..., 0], ends[..., 1], color="white", linewidth=1)
        plotting.dots(axes, points, "memory", "personal best", size=20)
    plotting.dots(cut, points[is_seed], "best", "species seed", size=40)
    cut.figure.legend(*cut.get_legend_handles_labels(), loc="outside lower center", ncols=2)


def reaction(
    old: Landscape, old_x: Floats, old_seeds: Floats, new: Landscape, new_x: Floats, old_optima: Floats
) -> None:
    """The particles and species seeds before a change, and the particles and old optima after the reaction."""
    before, after = plotting.panels(2, (4.4, 4.2))
    plotting.surface(before, old, "before the change", heights=HEIGHTS, bar=False)
    plotting.dots(before, old_x, "point", "particle", size=16)
    plotting.dots(before, old_seeds, "best", "species seed")
    plotting.surface(after, new, "after the reaction", heights=HEIGHTS)
    plotting.dots(after, new_x, "point", size=16)
    plotting.dots(after, old_optima, "memory", "old optimum", size=40)
    after.figure.legend(loc="outside lower center", ncols=3)


def errors(tables: Mapping[str, pd.DataFrame]) -> None:
    """A panel per table, which has a row for each environment and a column for each algorithm."""
    panels = plotting.panels(len(tables), (4.6, 3.6), sharey=True)
    for axes, (title, table) in zip(panels, tables.items()):
        for (algorithm, name), marker in zip(NAMES.items(), plotting.MARKERS):
            color = plotting.ALGORITHM_COLORS[algorithm]
            axes.plot(table.index, table[algorithm], marker=marker, markersize=4, color=color, label=name)
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 5, 10]))
        plotting.label(axes, "environment", "", title)
    panels[0].set(ylabel="best error before change", ylim=(0, None))
    panels[0].figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
