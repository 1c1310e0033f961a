"""Whether repeated runs agree with stored ones, when rounding may have sent them down other paths."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from neuropso.core.arrays import Floats
from neuropso.study.store import Record

MEASURES = {"error": "errors", "offline_error": "offline_errors"}  # a mean, and its value per environment
NEGLIGIBLE = 0.1  # an error; ratios of smaller ones are mostly chance
GROUPINGS = [(), ("algorithm",), ("function",), ("setting",), ("algorithm", "function")]


@dataclass(frozen=True)
class Repeat:
    stored: Record
    again: Record  # perhaps of the first environments only
    exact: bool  # the same code, libraries and processor, so nothing may differ

    @property
    def environments(self) -> int:
        return len(self.again["errors"])

    @property
    def whole(self) -> bool:
        return self.environments == self.stored["environments"]

    @property
    def identical(self) -> bool:
        totals = [*MEASURES, "evaluations"] if self.whole else []
        return all(self.again[name] == self.stored[name] for name in totals) and all(
            self.again[name] == self.stored[name][: self.environments] for name in MEASURES.values()
        )

    def means(self, measure: str) -> tuple[float, float]:
        """As stored and now, over the environments that were repeated."""
        name = MEASURES[measure]
        return float(np.mean(self.stored[name][: self.environments])), float(np.mean(self.again[name]))

    def log_ratio(self, measure: str) -> float:
        stored, now = self.means(measure)
        return float(np.log((max(now, 0) + NEGLIGIBLE) / (max(stored, 0) + NEGLIGIBLE)))


class Group(NamedTuple):
    """The runs that have these values, such as (("algorithm", "ctr"),)."""

    values: tuple[tuple[str, str], ...]

    def holds(self, record: Record) -> bool:
        return all(record[name] == value for name, value in self.values)

    def __str__(self) -> str:
        return " on ".join(value for _, value in self.values) or "all runs"


class Comparison(NamedTuple):
    group: Group
    measure: str
    log_ratios: Floats  # now over stored

    @property
    def ratio(self) -> float:
        return float(np.exp(np.median(self.log_ratios)))

    @property
    def gap(self) -> float:
        return max(self.ratio, 1 / self.ratio)

    @property
    def p(self) -> float:
        """Of a bias. One below half a percent is not counted."""
        count = len(self.log_ratios)
        bias = abs(self.log_ratios.mean())
        if count < 2 or bias < 0.005:
            return 1.0
        spread = max(self.log_ratios.std(ddof=1), 1e-6)
        return float(2 * stats.t.sf(bias * np.sqrt(count) / spread, count - 1))

    @property
    def suspect(self) -> bool:
        """It deserves more runs."""
        return self.gap > 1.8 or self.p < 0.01

    @property
    def disagrees(self) -> bool:
        """Hundreds of groups are compared, so each limit is strict."""
        count = len(self.log_ratios)
        return self.p < 1e-4 or (count >= 2 and self.gap > 4) or (count >= 12 and self.gap > 1.8)

    def __str__(self) -> str:
        measure = self.measure.replace("_", " ")
        return (
            f"{self.group}: {measure} is {self.ratio:.3g} times the stored one ({len(self.log_ratios)} runs)"
        )


def comparisons(repeats: list[Repeat]) -> list[Comparison]:
    """Each measure in each group, so that no algorithm or function hides among the others."""
    groups = defaultdict(list)
    for names in GROUPINGS:
        for repeat in repeats:
            groups[Group(tuple((name, repeat.stored[name]) for name in names))].append(repeat)
    return [
        Comparison(group, measure, np.array([repeat.log_ratio(measure) for repeat in members]))
        for group, members in groups.items()
        for measure in MEASURES
    ]


def inconsistency(record: Record) -> str | None:
    """What the record's own numbers rule out, if anything."""
    if record.get("procedure"):  # which may measure anything
        return None
    environments = record["environments"] or np.size(record["errors"])
    try:
        series = np.array([record[name] for name in MEASURES.values()], float)
        means = np.array([record[name] for name in MEASURES], float)
        seconds = float(record["seconds"])
    except (ValueError, TypeError):
        return "its measurements are not numbers, one for each environment"
    if series.shape != (2, environments) or not np.isfinite([*series.flat, seconds]).all():
        return "its measurements are not numbers, one for each environment"
    for name, mean, values in zip(MEASURES, means, series):
        if not np.isclose(values.mean(), mean, rtol=1e-5, atol=1e-9):
            return f"its {name.replace('_', ' ')} is not the mean of its environments"
    errors, offline_errors = series
    if (errors < -1e-6).any():
        return "an error is negative"
    if (offline_errors < errors * (1 - 1e-5) - 1e-6).any():
        return "an offline error is below the final error of its environment"
    return None
