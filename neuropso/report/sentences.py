"""Results in words: the phrases of the reports, and the sentences of `compare`'s verdict."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from neuropso.comparison.paired import BETTER, NO_PAIRS, ROUNDING, TOO_FEW, UNDECIDED, WORSE, seeds_needed
from neuropso.method.gmpb import FUNCTIONS

# The labels of stored runs, as the report of the paper's study writes them.
NAMES = {"neuro-pso": "Neuro-PSO", "ctr": "CTR", "tmmo": "TMMO", "gcm-pso": "GCM-PSO"}
NAMES |= {"peaks-1-5": "1–5 peaks", "peaks-1-10": "1–10 peaks", "fast-change": "faster change"}
NAMES |= {"strong-shift": "larger shifts", "correlated": "correlated movement"}
VERBS = {"+": "beats", "−": "loses to", "≈": "is not significantly different from"}
FINDINGS = {"+": "significantly better", "−": "significantly worse"}
MOST_CAUSES = 10  # an error message that differs from run to run would fill the page
CLAMPED = (
    "These algorithms differ in their predictors, and their boundary handling is clamping. With clamping, a "
    "predictor helps mostly by pulling particles off the bounds, whether or not it predicts. Repeat the "
    'comparison with reflection, walls="mirror", before you credit the prediction.'
)


class FailedRun(NamedTuple):
    benchmark: str
    algorithm: str
    seed: int
    cause: str

    def __str__(self) -> str:
        return f"{self.algorithm} on {self.benchmark}, seed {self.seed}: {self.cause}"


def named(label: str) -> str:
    return NAMES.get(label, label)


def listed(names: Iterable[str], empty: str = "none") -> str:
    """Such as "a, b and c"."""
    *first, last = list(names) or [empty]
    return f"{', '.join(first)} and {last}" if first else last


def functions(names: Iterable[str]) -> str:
    return listed(sorted(names, key=list(FUNCTIONS).index), "no function")


def against(decisions: Mapping[str, str | None]) -> str:
    """From a decision per rival: "beats a and b, and is not significantly different from c"."""
    phrases = []
    for sign, verb in VERBS.items():
        rivals = [rival for rival, decision in decisions.items() if decision == sign]
        if rivals:
            phrases.append(f"{verb} {listed(rivals)}")
    return ", and ".join(phrases) or "has no rival in these runs"


def where(decisions: pd.Series) -> str:
    """From a decision per function: "significantly better on f5, and significantly worse on f1"."""
    phrases = [
        f"{finding} on {functions(decisions.index[decisions == sign])}"
        for sign, finding in FINDINGS.items()
        if (decisions == sign).any()
    ]
    return ", and ".join(phrases) or "not significantly different on any function"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def numbered(noun: str, numbers: Iterable[int]) -> str:
    """Such as "seeds 0-4 and 7"."""
    numbers = sorted(set(numbers))
    spans = [[each for _, each in span] for _, span in groupby(enumerate(numbers), lambda at: at[1] - at[0])]
    which = listed(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)
    return f"{noun}s {which}" if len(numbers) > 1 else f"{noun} {which}"


def seed_list(seeds: Iterable[int]) -> str:
    return numbered("seed", seeds)


def _on(rows: pd.DataFrame) -> str:
    return listed(rows.benchmark)


def outcome(rows: pd.DataFrame, candidate: str, reference: str) -> str:
    """Who won where. `rows` are one candidate's."""
    by_verdict = dict(list(rows.groupby("verdict")))
    verbs = {BETTER: VERBS["+"], WORSE: VERBS["−"], UNDECIDED: VERBS["≈"]}
    phrases = [
        f"{verb} {reference} on {_on(by_verdict[kind])}" for kind, verb in verbs.items() if kind in by_verdict
    ]
    sentences = [f"{candidate} {', and '.join(phrases)}."] if phrases else []
    if TOO_FEW in by_verdict:
        needed = seeds_needed((rows.seeds > 0).sum())
        sentences.append(
            f"There are too few seeds to tell {candidate} from {reference} on {_on(by_verdict[TOO_FEW])}: "
            f"it takes at least {needed}, even for an algorithm that wins on every seed."
        )
    if NO_PAIRS in by_verdict:
        sentences.append(
            f"There is no verdict for {candidate} on {_on(by_verdict[NO_PAIRS])}: "
            f"no seed has a result for both it and {reference}."
        )
    return " ".join(sentences)


def cautions(rows: pd.DataFrame, reference: str) -> Iterator[str]:
    same = rows[(rows.ties == rows.seeds) & (rows.seeds > 0)]
    if len(same):
        yield f"On {_on(same)} its errors are identical to those of {reference}, on every seed."
        if (same["mean"] != 0).any():
            yield "If the two should differ, check that the edit takes effect in runs of this length."
    torn = rows[((rows.verdict == BETTER) & (rows.ratio > 1)) | ((rows.verdict == WORSE) & (rows.ratio < 1))]
    if len(torn):
        yield f"On {_on(torn)} the mean error says the opposite: a few seeds with large gaps outweigh the rest."


def second_opinion(rows: pd.DataFrame, others: pd.DataFrame, measure: str, other: str) -> Iterator[str]:
    """What the measure that was not chosen says. `others` are its rows for the same candidate."""
    differing = others[others.verdict != rows.verdict]
    if len(differing):
        findings = [f"{verdict} on {_on(part)}" for verdict, part in differing.groupby("verdict", sort=False)]
        yield f"The {measure} and the {other} disagree: by {other} the verdict is {', and '.join(findings)}."
    elif rows.verdict.isin([BETTER, WORSE, UNDECIDED]).any():
        yield f"The {other} gives the same verdict."


def odd_errors(runs: pd.DataFrame) -> Iterator[str]:
    errors = runs[["error", "offline_error"]].astype(float)
    passed: dict[str, set[int]] = {}
    for run in runs.to_dict("records"):
        negative = np.flatnonzero(np.array(run.get("errors"), float) <= -ROUNDING).tolist()
        if negative or min(run["error"], run["offline_error"]) <= -ROUNDING:
            passed.setdefault(run["benchmark"], set()).update(negative)
    if passed:
        places = [
            f"{name} ({numbered('environment', at)}, counted from 0)" if at else name
            for name, at in passed.items()
        ]
        yield (
            f"Some errors on {listed(places)} are negative: runs passed the optimum. Check each landscape's "
            "`optimum` before you trust this verdict. A benchmark that is minimized must have `maximize = False`."
        )
    unusable = runs[~np.isfinite(errors).all(axis=1)]
    for (algorithm, benchmark), rows in unusable.groupby(["algorithm", "benchmark"], sort=False):
        yield (
            f"{algorithm} on {benchmark}, {seed_list(rows.seed)}: the final or the offline error is not finite. "
            "By that measure, the pair is left out."
        )


def about_the_test(benchmarks: int, candidates: int, is_sweep: bool) -> str:
    """The test, and which tests form one family."""
    text = "p is from the paired Wilcoxon signed-rank test"
    if benchmarks > 1:
        text += ", with Holm's correction over the benchmarks"
    if is_sweep:
        return (
            f"{text}. One candidate's tests in one setting form a family; p is not corrected across families."
        )
    return text + (". It is not corrected for the number of candidates." if candidates > 1 else ".")


def failed(failures: Sequence[FailedRun], planned: int) -> list[str]:
    """A heading, and a line for each algorithm, benchmark and cause."""
    if not failures:
        return []
    seeds: dict[tuple[str, str, str], list[int]] = {}
    for failure in failures:
        seeds.setdefault((failure.algorithm, failure.benchmark, failure.cause), []).append(failure.seed)
    lines = [
        f"{algorithm} on {benchmark}, {seed_list(those)}: {cause}"
        for (algorithm, benchmark, cause), those in seeds.items()
    ]
    if len(lines) > MOST_CAUSES:
        lines[MOST_CAUSES:] = ["The result's `failures` lists the rest."]
    heading = f"{len(failures)} of {counted(planned, 'run')} failed. Only seeds that both sides finished are compared."
    return [heading, *lines]
