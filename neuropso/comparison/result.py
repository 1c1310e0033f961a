"""What `compare` returns, and how it is printed and shown."""

import html
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from neuropso.comparison import MEASURES
from neuropso.comparison.paired import against_first
from neuropso.report import sentences
from neuropso.study.plan import Run
from neuropso.study.suite import Failure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIRST_COLUMNS = ["benchmark", "algorithm", "seed", "error", "offline_error"]


def _number(value: float) -> str:
    if pd.isna(value):
        return "-"
    return f"{value:.0f}" if 99.95 <= abs(value) < 1e6 else f"{value:#.3g}"


class Comparison:
    """The runs of `neuropso.compare`, and what follows from them. Print it, or show it, for the verdict.

    Attributes:
        runs: A data frame with a row for each run that finished: `benchmark`, `algorithm`, `seed`, `error`,
            `offline_error`, `evaluations`, `seconds`, and per environment `errors` and `offline_errors`.
        table: A data frame with a row for each `benchmark` and candidate `algorithm`. `ratio` is the candidate's
            `mean` error over the `reference_mean`, so below 1 it is ahead. `low` and `high` bound its paired 95%
            bootstrap interval, from five seeds up. `p` is the two-sided signed-rank test's, with Holm's
            correction over the benchmarks. `verdict` is "better", "worse", "undecided", "too few seeds" or
            "no pairs". `seeds` counts the pairs, of which the candidate `wins` some and `ties` others.
        failures: A list with the `benchmark`, `algorithm`, `seed` and `cause` of each run that failed.
        reference: The label of the first algorithm.
        measure: The column of `runs` that `table` is about.
    """

    def __init__(
        self, planned: Sequence[Run], runs: pd.DataFrame, measure: str, failures: Sequence[Failure] = ()
    ) -> None:
        runs = runs.rename(columns={"function": "benchmark"})
        self.runs = runs[[*FIRST_COLUMNS, *runs.columns.drop(FIRST_COLUMNS)]]
        self.failures = [
            sentences.FailedRun(run.function, run.algorithm, run.seed, why) for run, why in failures
        ]
        self.measure = measure
        (self._other,) = MEASURES.keys() - {measure}
        algorithms = list(dict.fromkeys(run.algorithm for run in planned))
        self.reference = algorithms[0]
        self._benchmarks = list(dict.fromkeys(run.function for run in planned))
        self._seeds = [run.seed for run in planned]
        self._settings = sorted({run.setting for run in planned} - {"default", "competition"})
        self._tables = {
            name: against_first(self.runs, name, algorithms, self._benchmarks)
            for name in (measure, self._other)
        }
        self.table = self._tables[measure].copy()  # the caller's to sort and edit

    def plot(self) -> "Figure":
        """Each candidate's ratio and interval on each benchmark, by both measures. Returns the figure."""
        from neuropso.report.verdict_figure import ratios_by_measure

        tables = {MEASURES[name]: table for name, table in self._tables.items()}
        return ratios_by_measure(tables, self._benchmarks, self.reference)

    def failures_in_words(self) -> str:
        return "\n  ".join(sentences.failed(self.failures, len(self._seeds)))

    def _verdicts(self) -> list[str]:
        """A paragraph per candidate."""
        table, others = self._tables.values()
        if table.empty:
            return [f"There is no candidate to compare with {self.reference}."]
        paragraphs = []
        for candidate, rows in table.groupby("algorithm", sort=False):
            parts = [
                sentences.outcome(rows, candidate, self.reference),
                *sentences.cautions(rows, self.reference),
                *sentences.second_opinion(
                    rows, others.loc[rows.index], MEASURES[self.measure], MEASURES[self._other]
                ),
            ]
            paragraphs.append(" ".join(parts))
        return paragraphs

    def _heading(self) -> str:
        setting = "".join(f", {name} setting" for name in self._settings)
        return f"Mean {MEASURES[self.measure]} against {self.reference}, {sentences.seed_list(self._seeds)}{setting}"

    def _shown(self) -> pd.DataFrame:
        table, others = self._tables.values()
        if table.empty:
            means = self.runs.groupby("benchmark", sort=False)[list(MEASURES)].mean()
            return means.map(_number).rename(columns=MEASURES).reset_index()
        intervals = [f"{_number(low)} to {_number(high)}" for low, high in zip(table.low, table.high)]
        return table[["benchmark", "algorithm"]].assign(
            **{
                "error": table["mean"].map(_number),
                "reference": table.reference_mean.map(_number),
                "ratio": table.ratio.map(_number),
                "95% interval": pd.Series(intervals).where(table.low.notna(), "-"),
                "wins": table.wins.astype(str) + "/" + table.seeds.astype(str),
                "p": table.p.map(_number),
                "verdict": table.verdict,
                MEASURES[self._other].replace("error", "ratio"): others.ratio.map(_number),
            }
        )

    def _notes(self) -> list[str]:
        notes = []
        if candidates := self._tables[self.measure].algorithm.nunique():
            key = "A ratio below 1 favours the candidate. p is from the paired signed-rank test"
            if len(self._benchmarks) > 1:
                key += ", with Holm's correction over the benchmarks"
            if candidates > 1:
                key += ". It is not corrected for the number of candidates"
            notes.append(key + ".")
        return [*notes, *sentences.odd_errors(self.runs), *sentences.failed(self.failures, len(self._seeds))]

    def __repr__(self) -> str:
        def wrapped(paragraphs: list[str]) -> str:
            lines = [
                textwrap.fill(text, 110, subsequent_indent="  ", break_on_hyphens=False)
                for text in paragraphs
            ]
            return "\n".join(lines)

        shown = self._shown()
        table = shown.to_string(index=False) if len(shown) else ""
        blocks = [self._heading(), table, wrapped(self._verdicts()), wrapped(self._notes())]
        return "\n\n".join(filter(None, blocks))

    def _repr_html_(self) -> str:
        def tagged(tag: str, paragraphs: list[str]) -> str:
            return "".join(f"<p><{tag}>{html.escape(text)}</{tag}></p>" for text in paragraphs)

        with pd.option_context("display.max_colwidth", None):
            table = self._shown().to_html(index=False, border=0)
        body = tagged("em", [self._heading()]) + table + tagged("strong", self._verdicts())
        # The classes keep MathJax away from labels with dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}{tagged("small", self._notes())}</div>'
