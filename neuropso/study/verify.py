"""Checking a store: every record against itself, and a sample against runs made now."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

from neuropso.catalog import rebuild
from neuropso.core.settings import whole_number
from neuropso.study import store
from neuropso.study.current import look_up
from neuropso.study.grid import Run
from neuropso.study.machine import provenance
from neuropso.study.results import side_studies
from neuropso.study.store import PARAMETERS, Record, grouped
from neuropso.study.workers import perform

MEASURES = {"error": "errors", "offline_error": "offline_errors"}  # a mean, and its value per environment
SECONDS_PER_RUN = 1.0  # a run that took longer is repeated through its first environments only
NEGLIGIBLE = 0.1  # an error; ratios of smaller ones are mostly chance
FALSE_ALARMS = 0.01  # the chance that the test of ratios faults an honest store


class Repeat(NamedTuple):
    stored: Record
    again: Record  # perhaps of the first environments only

    def series(self, measure: str) -> tuple[list[float], list[float]]:
        """As stored and now, over the environments that were repeated."""
        now = self.again[MEASURES[measure]]
        return self.stored[MEASURES[measure]][: len(now)], now

    def is_identical(self) -> bool:
        is_whole = len(self.again["errors"]) == len(self.stored["errors"])
        totals = [*MEASURES, "evaluations"] if is_whole else []
        same_totals = all(self.again[name] == self.stored[name] for name in totals)
        return same_totals and all(stored == now for stored, now in map(self.series, MEASURES))

    def log_ratio(self, measure: str) -> float:
        stored, now = (max(float(np.mean(errors)), 0) + NEGLIGIBLE for errors in self.series(measure))
        return float(np.log(now / stored))


def _name(record: Record) -> str:
    return "{algorithm} on {function}, {setting}, seed {seed}".format(**record)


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


def _run_behind(record: Record, study: str | None) -> Run:
    """Raise LookupError or ValueError if the record alone cannot say how to repeat it."""
    if store.is_own(record):
        raise LookupError("it has its own benchmark or procedure")
    settings = dict(record["configuration"])
    departures = settings.pop("benchmark", None)
    place = {name: record[name] for name in PARAMETERS} | {"walls": record.get("walls", "stop")}
    return Run(**place, method=rebuild(settings), code="", departures=departures, study=study)


def _repeatable(path: Path, records: list[Record]) -> list[tuple[Record, Run, bool]]:
    """Each record that the tables would use, its run, and whether it is current. The others are counted aloud."""
    study = path.stem if path.stem in side_studies() else None
    known = []
    left_out: Counter[str] = Counter()
    for record in records:
        try:
            known.append((record, _run_behind(record, study)))
        except (LookupError, TypeError, ValueError) as error:
            left_out[f"{record['algorithm']}, because {error}"] += 1
    for reason, count in left_out.items():
        print(f"Not repeated: {count} runs of {reason}")
    stored = look_up([run.key() for _, run in known], path, records)
    return [
        (record, run, found.current) for (record, run), found in zip(known, stored) if found.record is record
    ]


def _sample(records: list[Record], size: int | None, seed: int | None) -> Iterator[int]:
    """The numbers of some records of each algorithm, drawn from its functions in turn."""
    shuffled = [{"number": n, **records[n]} for n in np.random.default_rng(seed).permutation(len(records))]
    for own in grouped(shuffled, lambda record: record["algorithm"]).values():
        by_function = grouped(own, lambda record: record["function"]).values()
        in_turn = [record["number"] for record in chain(*zip_longest(*by_function)) if record]
        yield from in_turn[: size or max(6, len(by_function))]


def _repeat(record: Record, run: Run) -> Repeat:
    length = record["environments"]
    affordable = int(length * SECONDS_PER_RUN / max(record["seconds"], SECONDS_PER_RUN))
    with_a_change = min(length, max(2, affordable))
    return Repeat(record, perform(replace(run, environments=with_a_change)))


def _biases(repeats: list[Repeat]) -> Iterator[str]:
    """A t-test of the logarithms of now over stored, for each measure, algorithm and function."""
    groups: dict[tuple[str, str], list[float]] = {}
    for repeat in repeats:
        for measure in MEASURES:
            for name in (repeat.stored["algorithm"], repeat.stored["function"]):
                groups.setdefault((name, measure), []).append(repeat.log_ratio(measure))
    for (name, measure), logs in groups.items():
        bias = np.mean(logs)
        if len(logs) < 2 or abs(bias) < 0.005:
            continue
        t = abs(bias) / max(stats.sem(logs), 1e-6)
        if 2 * stats.t.sf(t, len(logs) - 1) < FALSE_ALARMS / len(groups):  # Bonferroni's correction
            yield f"{name}: {measure.replace('_', ' ')} is {np.exp(bias):.3g} times the stored one ({len(logs)} runs)"


def verify(path: Path, sample: int | None = None, seed: int | None = None) -> bool:
    """Print what agrees and what does not, and return whether everything agreed.

    `sample` counts the runs of each algorithm. By default there are enough for each of its functions.
    """
    sample = None if sample is None else whole_number(sample, "sample")
    seed = None if seed is None else whole_number(seed, "seed", least=0)
    records = store.read(path)
    flaws = [inconsistency(record) for record in records]
    faults = [f"{_name(record)}: {flaw}" for record, flaw in zip(records, flaws) if flaw]
    candidates = _repeatable(path, [record for record, flaw in zip(records, flaws) if not flaw])
    if not candidates and not faults:
        raise ValueError(f"{path} holds no runs of a built-in algorithm")
    print(f"{len(faults)} of {len(records)} stored runs contradict themselves")

    repeats = []
    for number in _sample([record for record, _, _ in candidates], sample, seed):
        record, run, current = candidates[number]
        repeat = _repeat(record, run)
        repeats.append(repeat)
        if repeat.is_identical():
            outcome = "identical"
        elif current and provenance().items() <= record.items():
            outcome = "DIFFERENT on the same code and machine"
            faults.append(f"{_name(record)}: it differs on the same code and machine")
        else:
            outcome = "other code, libraries or machine"
        stored, now = repeat.series("error")
        means = f"stored {np.mean(stored):.4g}, now {np.mean(now):.4g}"
        print(f"{_name(record)}, first {len(now)} environments: {means}; {outcome}", flush=True)

    print(f"{len(repeats)} of {len(records)} stored runs were repeated")
    faults += _biases(repeats)
    if faults:
        print("Faults:", *faults, sep="\n  ")
    print("The runs DO NOT agree." if faults else "The runs agree.")
    return not faults
