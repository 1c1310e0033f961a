"""What `compare` returns, and how it is printed, shown and saved."""

import html
import json
import textwrap
import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from neuropso.analysis.statistics import ALPHA, critical_difference
from neuropso.comparison import MEASURES, NO_SETTING
from neuropso.comparison.folder import FORMAT, RUN, by_environment
from neuropso.comparison.paired import TOO_FEW, against_first
from neuropso.core.settings import choose
from neuropso.report import sentences, tables
from neuropso.report.field_table import CLOSING_ROWS, field_table, mean_ranks
from neuropso.study import results
from neuropso.study.plan import Run
from neuropso.study.suite import Failure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIRST_COLUMNS = ["benchmark", "algorithm", "seed", "error", "offline_error"]
WITHOUT_SETTING = ["competition", NO_SETTING]  # the labels of benchmarks that no setting changes
FULL_NAMES = MEASURES | {"error": "best error before change (final error)"}
KINDS = ["ratios", "convergence", "ranks", "boxes"]


def _number(value: float) -> str:
    return "-" if pd.isna(value) else tables.number(value)


def _without_the_first(runs: pd.DataFrame, skip: int) -> pd.DataFrame:
    """Both measures again, from the later environments alone. A run that has none gets NaN."""

    def mean(errors: list[float]) -> float:
        return float(np.mean(errors[skip:])) if len(errors) > skip else np.nan

    return runs.assign(error=runs.errors.map(mean), offline_error=runs.offline_errors.map(mean))


class Comparison:
    """The runs of `neuropso.compare`, and what follows from them. Print it, or show it, for the verdict.

    Attributes
    ----------
    runs : pandas.DataFrame
        A row for each run that finished: `benchmark`, `algorithm`, `seed`, `error`, `offline_error`, `setting`,
        `evaluations`, `seconds`, and per environment `errors` and `offline_errors`.
    table : pandas.DataFrame
        A row for each `setting`, `benchmark` and candidate `algorithm`. `ratio` is the candidate's `mean` error
        divided by the `reference_mean`, so below 1 it is ahead. `low` and `high` bound its paired 95% bootstrap
        interval, from five seeds up. `p` is the two-sided signed-rank test's, with Holm's correction over the
        benchmarks of one setting. `verdict` is "better", "worse", "undecided", "too few seeds" or "no pairs".
        `seeds` counts the pairs, of which the candidate `wins` some and `ties` others.
    failures : list
        The `benchmark`, `algorithm`, `seed` and `cause` of each run that failed.
    reference : str
        The label of the first algorithm.
    measure : str
        The column of `runs` that `table` is about.
    """

    def __init__(
        self,
        planned: Sequence[Run],
        runs: pd.DataFrame,
        measure: str,
        failures: Sequence[Failure] = (),
        *,
        skip: int = 0,
        walls: str = "stop",
        clamped: bool = False,  # whether predictors are compared under clamping
        origin: dict[str, Any] | None = None,  # the settings and versions behind the runs
    ) -> None:
        self.measure = measure
        (self._other,) = MEASURES.keys() - {measure}
        self._skip, self._walls, self._clamped, self._origin = skip, walls, clamped, origin or {}
        self._algorithms = list(dict.fromkeys(run.algorithm for run in planned))
        self.reference = self._algorithms[0]
        self._seeds = [run.seed for run in planned]
        self._settings = list(
            dict.fromkeys(run.setting for run in planned if run.setting not in WITHOUT_SETTING)
        )
        self._is_sweep = len(self._settings) > 1
        # A problem is a benchmark in a setting. It has a row in the tables and a panel in the figures.
        self._problems = {
            (run.setting, run.function): f"{run.function}, {run.setting}" if self._is_sweep else run.function
            for run in planned
        }
        self.failures = [
            sentences.FailedRun(self._problems[run.setting, run.function], run.algorithm, run.seed, why)
            for run, why in failures
        ]
        runs = (_without_the_first(runs, skip) if skip else runs).rename(columns={"function": "benchmark"})
        self._runs = self._with_problem(runs)
        self._tables = {name: self._with_problem(self._tests(name)) for name in (measure, self._other)}
        # These two are the caller's to sort and edit.
        others = runs.columns.drop([*FIRST_COLUMNS, "checkpoints", "curve"], errors="ignore")
        self.runs = runs[[*FIRST_COLUMNS, *others]]
        self.table = self._tables[measure].drop(columns="problem")

    def _with_problem(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(problem=[self._problems[place] for place in zip(rows.setting, rows.benchmark)])

    def _tests(self, measure: str) -> pd.DataFrame:
        """Each setting of a sweep is tested apart."""
        together = [*self._settings, *WITHOUT_SETTING]
        parts = []
        for settings in [[name] for name in self._settings] if self._is_sweep else [together]:
            setting_of = {benchmark: setting for setting, benchmark in self._problems if setting in settings}
            runs = self._runs[self._runs.setting.isin(settings)]
            tests = against_first(runs, measure, self._algorithms, list(setting_of))
            parts.append(tests.assign(setting=tests.benchmark.map(setting_of)))
        return pd.concat(parts, ignore_index=True)

    @property
    def _measured(self) -> pd.DataFrame:
        """The runs in which the chosen measure is finite, with that measure as their `error`."""
        errors = self._runs[self.measure].astype(float)
        return self._runs.assign(error=errors)[np.isfinite(errors)]

    @cached_property
    def curves(self) -> pd.DataFrame:
        """The current `error` at each checkpoint of each run, with its `environment` and `evaluations`."""
        lacking = self._runs.reindex(columns=["curve"]).curve.isna().sum()
        if lacking:
            warnings.warn(
                f"{lacking} of the runs were stored without checkpoints, so their curves have only the end of "
                "each environment. A call with another store repeats them, with checkpoints",
                stacklevel=3,
            )
        return results.curves(self._runs, RUN)

    def _has_figure(self, kind: str) -> bool:
        if kind == "ratios":
            return bool(self._tables[self.measure].seeds.any())
        if kind == "ranks":
            ranks, _ = mean_ranks(self._measured, self._algorithms)
            return bool(ranks.count() > 1)
        return len(self._measured) > 0

    def plot(self, kind: str = "ratios") -> "Figure":
        """Draw one of four figures, and return it.

        Parameters
        ----------
        kind : str
            "ratios" has each candidate's ratio and interval, by both measures. "convergence" has the median
            current error against evaluations, in a band between the quartiles of the seeds. "ranks" is Demšar's
            critical-difference diagram, and "boxes" has a box plot of the runs' errors.
        """
        from neuropso.report import comparisons, run_figures, verdict_figure

        kind = choose(kind, KINDS, "kind of plot")
        if kind != "ratios" and not self._has_figure(kind):
            raise ValueError(f"too few algorithms have results to draw {kind!r}")
        looks = comparisons.algorithm_styles(self._algorithms)
        styles = {name: looks[name] for name in self._algorithms}
        if kind == "convergence":
            return run_figures.convergence(self._with_problem(self.curves), styles, self._skip)
        if kind == "boxes":
            return run_figures.boxes(self._measured, styles, self._measure_in_words(self.measure))
        if kind == "ranks":
            ranks, problems = mean_ranks(self._measured, self._algorithms)
            critical = critical_difference(ranks.count(), problems)
            name = self._measure_in_words(self.measure)
            return cast("Figure", comparisons.rank_diagram(ranks, critical, problems, name).figure)
        panels = {self._measure_in_words(name): table for name, table in self._tables.items()}
        return verdict_figure.ratios_by_measure(panels, list(self._problems.values()), self.reference)

    def _field_table(self) -> tuple[pd.DataFrame, str, pd.DataFrame]:
        """The table, its caption, and which of its entries are bold."""
        tests, problems = self._tables[self.measure], list(self._problems.values())
        table, bold = field_table(self._measured, tests, problems, self._algorithms)
        caption = (
            f"Mean {FULL_NAMES[self.measure]}, {self._conditions()}. The standard error is in brackets, and "
            "the best of each row is bold. "
            f"An algorithm is better (+) or worse (−) than {self.reference} if p < {ALPHA}, and otherwise not "
            f"significantly different (≈). {self._about_the_test()}"
        )
        if (tests.verdict == TOO_FEW).any():
            caption += " Some tests have too few seeds to give any sign but ≈."
        if missing := len(self._seeds) - len(self._measured):
            caption += f" {missing} of the {len(self._seeds)} runs have no result, and are left out."
        return table, caption, bold

    def to_latex(self) -> str:
        """The field's table, with a row per benchmark and a column per algorithm. It needs booktabs."""
        return tables.portable_latex(*self._field_table(), closing=len(CLOSING_ROWS))

    def save(self, folder: str | Path) -> Path:
        """Write the table, the four figures, the runs, and the settings and versions. Return the folder."""
        import matplotlib.pyplot as plt

        from neuropso import plotting

        folder = Path(folder).expanduser()
        table, caption, bold = self._field_table()
        tables.write(table, folder / "table", caption, bold=bold, as_latex=self.to_latex())
        tables.write_csv(self.table, folder / "tests.csv")
        tables.write_csv(by_environment(self._runs, self._skip), folder / "runs.csv")
        settings = {"format": FORMAT, "measure": self.measure, "skip": self._skip, "walls": self._walls}
        settings |= {"seeds": sorted(set(self._seeds)), "failures": list(map(str, self.failures))}
        (folder / "settings.json").write_text(json.dumps(settings | self._origin, indent=1) + "\n")
        for kind in KINDS:
            for suffix in (".pdf", ".png"):
                (folder / kind).with_suffix(suffix).unlink(missing_ok=True)
            if self._has_figure(kind):
                figure = self.plot(kind)
                plotting.save(figure, folder / kind, dpi=200)
                plt.close(figure)
        return folder

    def failures_in_words(self) -> str:
        return "\n  ".join(sentences.failed(self.failures, len(self._seeds)))

    def _verdicts(self) -> list[str]:
        """A paragraph per candidate, and in a sweep per setting."""
        table, others = self._tables.values()
        if table.empty:
            return [f"There is no candidate to compare with {self.reference}."]
        paragraphs = []
        family = ["algorithm", "setting"] if self._is_sweep else ["algorithm"]
        for (candidate, *setting), rows in table.groupby(family, sort=False):
            parts = [
                *(f"In the setting {name}:" for name in setting),
                sentences.outcome(rows, candidate, self.reference),
                *sentences.cautions(rows, self.reference),
                *sentences.second_opinion(
                    rows, others.loc[rows.index], MEASURES[self.measure], MEASURES[self._other]
                ),
            ]
            paragraphs.append(" ".join(parts))
        return paragraphs

    def _measure_in_words(self, measure: str) -> str:
        return MEASURES[measure] + (f", first {self._skip} skipped" if self._skip else "")

    def _conditions(self) -> str:
        parts = [sentences.seed_list(self._seeds)]
        if not self._is_sweep:
            parts += [f"{name} setting" for name in self._settings if name != "default"]
        if self._walls == "mirror":
            parts.append("with reflection at the bounds")
        if self._skip:
            parts.append(f"skipping the first {self._skip} of each run's environments")
        return ", ".join(parts)

    def _heading(self) -> str:
        return f"Mean {FULL_NAMES[self.measure]} against {self.reference}, {self._conditions()}"

    def _about_the_test(self) -> str:
        benchmarks = len({benchmark for _, benchmark in self._problems})
        return sentences.about_the_test(benchmarks, len(self._algorithms) - 1, self._is_sweep)

    def _shown(self) -> pd.DataFrame:
        table, others = self._tables.values()
        place = ["setting", "benchmark"] if self._is_sweep else ["benchmark"]
        if table.empty:
            means = self._runs.groupby(place, sort=False)[list(MEASURES)].mean()
            return means.map(_number).rename(columns=MEASURES).reset_index()
        intervals = [f"{_number(low)} to {_number(high)}" for low, high in zip(table.low, table.high)]
        return table[[*place, "algorithm"]].assign(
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
        notes = [sentences.CLAMPED] if self._clamped else []
        if len(self._algorithms) > 1:
            ratio = "A ratio is the candidate's mean error divided by the reference's"
            notes.append(f"{ratio}, so below 1 the candidate is better. {self._about_the_test()}")
        odd = sentences.odd_errors(self._runs.assign(benchmark=self._runs.problem))
        return [*notes, *odd, *sentences.failed(self.failures, len(self._seeds))]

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
