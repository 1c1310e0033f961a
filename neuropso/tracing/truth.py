"""What the observer knows about a component in one environment, and the algorithm must not."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import Box
from neuropso.core.landscape import Landscape


class ComponentTruth(NamedTuple):
    """A component that is no true group, or belongs to a benchmark without peaks, has no `group` and no peaks."""

    variables: Ints
    middle: Floats
    scale: Floats  # of the benchmark's units, per unit of the cube
    group: int | None
    centers: Floats
    heights: Floats

    def in_units(self, points: Any) -> Floats:
        return self.middle + self.scale * np.reshape(points, (-1, len(self.variables)))

    def nearest_peaks(self, points: Any) -> list[tuple[int | None, float]]:
        """For each point of the cube: the peak with the nearest centre, and the distance to it."""
        if self.group is None:
            return [(None, np.nan)] * len(points)
        distances = cdist(self.in_units(points), self.centers)
        return list(zip(distances.argmin(axis=1).tolist(), distances.min(axis=1).tolist()))

    def distance_to(self, peak: int | None, point: Any) -> float:
        if peak is None or peak >= len(self.centers):
            return np.nan
        return float(np.linalg.norm(self.in_units(point) - self.centers[peak]))


def component_truths(landscape: Any, box: Box, edges: Ints) -> list[ComponentTruth]:
    """The box has the components' variables side by side."""
    parts = landscape.sub_functions if isinstance(landscape, Landscape) else []
    groups = {tuple(part.variables): group for group, part in enumerate(parts)}
    truths = []
    for start, stop in pairwise(edges):
        variables, middle, scale = box.columns[start:stop], box.middle[start:stop], box.scale[start:stop]
        group = groups.get(tuple(variables))
        if group is None:
            centers, heights = np.empty((0, len(variables))), np.empty(0)
        else:
            centers, heights = parts[group].peaks.centers, parts[group].peaks.heights
        truths.append(ComponentTruth(variables, middle, scale, group, centers, heights))
    return truths
