"""Checking a store: every record against itself, and a sample against runs made now."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.settings import whole_number
from neuropso.study import store
from neuropso.study.agreement import MEASURES, Comparison, Repeat, comparisons, inconsistency
from neuropso.study.carried import look_up
from neuropso.study.grid import Run, runs_behind
from neuropso.study.machine import provenance
from neuropso.study.store import Record, grouped
from neuropso.study.workers import perform

SECONDS_PER_RUN = 1.0  # a run that took longer is repeated through its first environments only
LEAST_ENVIRONMENTS = 2  # so that every repeat meets a change
RUNS_PER_SUSPECT = 12
MOST_SUSPECTS = 8
GROSS_RATIO = 20


class Candidate(NamedTuple):
    record: Record
    run: Run
    current: bool  # today's code made it, or it was carried over


def _name(record: Record) -> str:
    return "{algorithm} on {function}, {setting}, seed {seed}".format(**record)


def _candidates(path: Path, records: list[Record]) -> tuple[list[Candidate], Counter[str]]:
    """The runs that can be repeated, and how many cannot for each reason."""
    pairs = list(zip(records, runs_behind(records)))
    left_out = Counter(
        f"{record['algorithm']}, because {run}" for record, run in pairs if isinstance(run, str)
    )
    known = [(record, run) for record, run in pairs if isinstance(run, Run)]
    stored = look_up([run.key() for _, run in known], path, records)
    used = [
        Candidate(record, run, found.current)
        for (record, run), found in zip(known, stored)
        if found.record is record
    ]
    left_out["older code, which other runs replace"] = len(known) - len(used)
    return used, +left_out


def _spread(candidates: list[Candidate], count: int, covered: Counter[Any]) -> list[Candidate]:
    """Take each next run from the function, and then the setting, that its algorithm has had least of."""

    def marks(candidate: Candidate) -> list[Any]:
        label, function, setting = (candidate.record[name] for name in ("algorithm", "function", "setting"))
        return [(label, function), (label, setting), function]

    waiting = list(candidates)
    chosen = []
    for _ in range(min(count, len(waiting))):
        counts = [[covered[mark] for mark in marks(candidate)] for candidate in waiting]
        chosen.append(waiting.pop(counts.index(min(counts))))
        covered.update(marks(chosen[-1]))
    return chosen


def _first_sample(candidates: list[Candidate], sample: int | None) -> list[Candidate]:
    covered: Counter[Any] = Counter()
    chosen = []
    for label in dict.fromkeys(each.record["algorithm"] for each in candidates):
        own = [each for each in candidates if each.record["algorithm"] == label]
        kinds = [len({each.record[name] for each in own}) for name in ("function", "setting")]
        chosen += _spread(own, sample or max(6, *kinds), covered)
    return chosen


def _repeat(candidate: Candidate) -> Repeat:
    record = candidate.record
    affordable = record["environments"] * SECONDS_PER_RUN / max(record["seconds"], SECONDS_PER_RUN)
    run = replace(
        candidate.run, environments=min(record["environments"], max(LEAST_ENVIRONMENTS, int(affordable)))
    )
    same_machine = all(record.get(name) == value for name, value in provenance().items())
    repeat = Repeat(record, perform(run), candidate.current and same_machine)
    verdict = "DIFFERENT on the same code and machine" if repeat.exact else "other code, libraries or machine"
    extent = "" if repeat.whole else f", first {repeat.environments} environments"
    stored, now = repeat.means("error")
    line = f"{_name(record)}{extent}: stored {stored:.4g}, now {now:.4g}"
    print(f"{line}; {'identical' if repeat.identical else verdict}", flush=True)
    return repeat


def _follow_up(repeats: list[Repeat], candidates: list[Candidate]) -> list[Repeat]:
    """Add runs where the first sample looks wrong, until that is confirmed or explained by chance."""
    repeats = list(repeats)
    examined = set()
    for _ in range(MOST_SUSPECTS):
        found = comparisons(repeats)
        suspects = [each for each in found if each.suspect and each.group not in examined]
        if not suspects or any(_is_certain(each) for each in found):
            break
        group = max(suspects, key=lambda each: abs(each.log_ratios.sum())).group
        examined.add(group)
        done = {id(repeat.stored) for repeat in repeats}
        fresh = [each for each in candidates if group.holds(each.record) and id(each.record) not in done]
        repeats += map(_repeat, fresh[:RUNS_PER_SUSPECT])
    return repeats


def _is_certain(comparison: Comparison) -> bool:
    return comparison.disagrees and len(comparison.log_ratios) >= RUNS_PER_SUSPECT


def _faults(repeats: list[Repeat]) -> list[str]:
    faults = [str(each) for each in comparisons(repeats) if each.disagrees]
    for repeat in repeats:
        gap = np.exp(max(abs(repeat.log_ratio(measure)) for measure in MEASURES))
        if repeat.exact and not repeat.identical:
            faults.append(f"{_name(repeat.stored)}: it differs on the same code and machine")
        elif repeat.whole and gap > GROSS_RATIO:
            faults.append(f"{_name(repeat.stored)}: it is off by a factor of {gap:.0f}")
    return faults


def _gaps(repeats: list[Repeat], candidates: list[Candidate]) -> list[str]:
    """What the sample says nothing about."""
    gaps = []
    if len(repeats) < len(candidates):
        gaps.append(f"{len(candidates) - len(repeats)} runs that were not drawn")
    for label, runs in grouped((each.record for each in candidates), lambda run: run["algorithm"]).items():
        own = [repeat for repeat in repeats if repeat.stored["algorithm"] == label]
        for name in ("function", "setting"):
            missed = {run[name] for run in runs} - {repeat.stored[name] for repeat in own}
            if missed:
                gaps.append(f"{label} on {_in_order(missed)}")
        whole = {repeat.stored["function"] for repeat in own if repeat.whole}
        cut = {repeat.stored["function"] for repeat in own} - whole
        if cut:
            gaps.append(f"the late environments of {label} on {_in_order(cut)}")
    return gaps


def _in_order(names: set[str]) -> str:
    return ", ".join(sorted(names, key=lambda name: (len(name), name)))


def _shuffled(candidates: list[Candidate], rng: Generator) -> list[Candidate]:
    return [candidates[number] for number in rng.permutation(len(candidates))]


def _print_list(title: str, lines: list[str], most: int = 40) -> None:
    if lines:
        print(title, *lines[:most], sep="\n  ")
    if len(lines) > most:
        print(f"  and {len(lines) - most} more")


def verify(path: Path, sample: int | None = None, seed: int | None = None) -> bool:
    """Print what agrees, what does not and what was not covered. Return whether everything agreed.

    `sample` counts the runs of each algorithm. By default there are enough for each of its functions.
    """
    sample = None if sample is None else whole_number(sample, "sample")
    rng = np.random.default_rng(None if seed is None else whole_number(seed, "seed", least=0))
    records = store.read(path)
    flaws = [inconsistency(record) for record in records]
    faults = [f"{_name(record)}: {flaw}" for record, flaw in zip(records, flaws) if flaw]
    candidates, left_out = _candidates(path, [record for record, flaw in zip(records, flaws) if not flaw])
    if not candidates and not faults:
        raise ValueError(f"{path} holds no runs of a built-in algorithm")
    print(f"{len(faults)} of {len(records)} stored runs contradict themselves")
    older = sum(not each.current for each in candidates)
    if older:
        print(f"{older} runs were made by older code, and are compared with today's")

    candidates = _shuffled(candidates, rng)
    repeats = _follow_up([_repeat(each) for each in _first_sample(candidates, sample)], candidates)
    found = comparisons(repeats)
    faults = _faults(repeats) + faults
    by_algorithm = [each for each in found if [name for name, _ in each.group.values] == ["algorithm"]]
    gaps = [f"{count} runs of {reason}" for reason, count in left_out.items()] + _gaps(repeats, candidates)
    _print_list("By algorithm, in the median:", sorted(map(str, by_algorithm)))
    _print_list("Not covered:", gaps, most=len(gaps))
    _print_list("Doubtful, but within chance:", [str(c) for c in found if c.suspect and not c.disagrees])
    _print_list("Faults:", faults)
    print("The runs DO NOT agree." if faults else "The runs agree.")
    return not faults
