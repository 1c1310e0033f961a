"""Deciding whether stored runs survive an edit, by running the old code and the new on a sample."""

import json
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from neuropso.study import carried, store
from neuropso.study.carried import Version
from neuropso.study.grid import Run, runs_behind
from neuropso.study.machine import provenance
from neuropso.study.store import Record, grouped
from rechecking import history
from rechecking.sampling import covering_sample, own_sample

Plans = Mapping[Path, Sequence[Run]]  # the runs that each store should hold today
TRIFLE = 3.0  # seconds; about what it takes to start both sides again


@dataclass
class Case:
    """The runs of one algorithm, in one store, that other code made.

    Two versions may agree on one store's benchmark and differ on another's, so no evidence crosses stores.
    """

    path: Path
    old: Version
    new: Version
    records: list[Record] = field(default_factory=list)
    commit: str | None = None  # of the old code, or of code that the runs were carried over to
    witness: Version | None = None  # the algorithm at that commit
    sample: list[Record] = field(default_factory=list)
    objection: str | None = None  # to carrying them over
    undecided: bool = False  # the objection is that no comparison could be made

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(record["algorithm"] for record in self.records))

    @property
    def is_own(self) -> bool:
        return store.is_own(self.records[0])

    def subject(self, record: Record, version: Version) -> Record:
        """The run as replay.py takes it."""
        return version.relabel(record) | ({"study": self.path.stem} if self.is_own else {})

    def __str__(self) -> str:
        return f"{' = '.join(self.labels)} ({len(self.records)} runs in {self.path.name})"


def _wanted(path: Path, planned: Sequence[Run]) -> tuple[list[Record], list[str]]:
    """The keys of the plan, and of the other runs in the store. A line names each of those that cannot be made."""
    keys = [run.key() for run in planned]
    places = set(map(store.parameters, keys))
    others = [record for place, record in store.newest(store.read(path)).items() if place not in places]
    unknown = []
    for record, run in zip(others, runs_behind(others)):
        if isinstance(run, Run):
            keys.append(run.key())
        else:
            unknown.append((record["algorithm"], run))
    lines = [
        f"{label} ({runs} runs in {path.name}): not checked, because {cause}"
        for (label, cause), runs in Counter(unknown).items()
    ]
    return keys, lines


def _cases(path: Path, keys: list[Record], age: int) -> list[Case]:
    """For each stale key, take the record in its place that has `age` newer ones."""
    records = store.read(path)
    by_place = grouped(reversed(records), store.parameters)
    cases: dict[tuple[Version, Version, bool, bool], Case] = {}
    for key, stored in zip(keys, carried.look_up(keys, path, records)):
        for record in [] if stored.current else by_place.get(store.parameters(key), [])[age : age + 1]:
            old, new = Version.of(record), Version.of(key)
            same_problem = store.identity(new.relabel(record)) == store.identity(key)
            case = cases.setdefault((old, new, same_problem, store.is_own(record)), Case(path, old, new))
            case.records.append(record)
            if not same_problem:
                case.objection = "its benchmark or procedure has another name or other values now"
    for case in cases.values():
        changed = _changed_settings(json.loads(case.old.settings), json.loads(case.new.settings))
        if changed:
            case.objection = f"these settings have other values now: {', '.join(changed)}"
        elif case.is_own:
            case.sample = own_sample(case.records)
        else:
            case.sample = covering_sample(case.records, thorough=path.stem == "paper")
    return list(cases.values())


def _changed_settings(old: Any, new: Any, name: str = "") -> list[str]:
    """Among those that both versions have. Code may have moved, or replaced a name; the sample judges that."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [found for key in old if key in new for found in _changed_settings(old[key], new[key], key)]
    address = new.get("class") if isinstance(new, dict) else new
    is_code = isinstance(address, str) and address.startswith("neuropso.")
    return [] if old == new or is_code else [name]


def _witnesses(case: Case) -> list[Version]:
    """The code that made the runs, and then any that earlier samples of this store showed to be its equal."""
    found = [case.old]
    for origin, heirs in carried.heirs(case.path).items():
        if case.old in (origin, *heirs):
            found += [origin, *heirs]
    return list(dict.fromkeys(found))


def _served(folder: Path, wanted: list[tuple[Case, Version]]) -> list[tuple[Case, Version]]:
    subjects = [case.subject(case.sample[0], witness) for case, witness in wanted]
    with history.asking(folder, "made_here", subjects) as answers:
        return [pair for pair, answer in zip(wanted, answers()) if answer is True]


def _find_commits(cases: list[Case], root: Path, scratch: Path, hints: list[str]) -> None:
    """Fingerprints are made by the rule of their day, so each commit is asked for its own."""
    wanted = [(case, witness) for case in cases for witness in _witnesses(case)]
    noted = [
        note.get("commit") for path in {case.path for case in cases} for note in carried.read_notes(path)
    ]
    codes = dict.fromkeys(witness.code for _, witness in wanted)
    studies = dict.fromkeys(case.path.stem for case in cases if case.is_own)
    for commit in history.candidates(root, codes, [*hints, *filter(None, reversed(noted))], studies):
        folder = history.export(root, commit, scratch)
        # All that it can serve, since each commit has to be compiled. But importing a study takes time too.
        found = _served(folder, [pair for pair in wanted if not (pair[0].commit and pair[0].is_own)])
        if not any(case.commit is None for case, _ in found):
            shutil.rmtree(folder)
            continue
        for case, witness in found:
            case.commit = commit
            case.witness = witness
        if all(case.commit for case in cases):
            return
    for case in cases:
        if case.commit is None:
            case.objection = f"no commit was found with the code {case.old.code}; name one with --commit"
            case.undecided = True


def _judge(case: Case, record: Record, old: Any, new: Any) -> None:
    run = "{function}, {setting}, seed {seed}".format(**record)
    for side, answer in (("old", old), ("new", new)):
        if isinstance(answer, str):
            case.objection = f"the {side} code failed on {run}: {answer}"
            case.undecided = True
            return
    if json.dumps(old, sort_keys=True) != json.dumps(new, sort_keys=True):  # as text, in which NaN equals NaN
        case.objection = f"results differ on {run}"


def _try(trials: list[tuple[Case, Record]], root: Path, old_folder: Path) -> None:
    """Both sides run at the same time, each in its own process."""
    if not trials:
        return
    old_runs = [case.subject(record, case.witness or case.old) for case, record in trials]
    new_runs = [case.subject(record, case.new) for case, record in trials]
    print(f"Running {len(trials)} runs with the code of {old_folder.name[:7]} and with today's.", flush=True)
    with (
        history.asking(old_folder, "results", old_runs) as old_results,
        history.asking(root, "results", new_runs) as new_results,
    ):
        for (case, record), old, new in zip(trials, old_results(), new_results()):
            if not case.objection:
                _judge(case, record, old, new)


def _compare(cases: list[Case], root: Path, old_folder: Path) -> None:
    """One run of each comes first, because most changes show in any run. A trifling sample goes whole."""
    seconds = sum(record["seconds"] for case in cases for record in case.sample)
    first = 1 if seconds > TRIFLE else max(len(case.sample) for case in cases)
    _try([(case, record) for case in cases for record in case.sample[:first]], root, old_folder)
    rest = [(case, record) for case in cases if not case.objection for record in case.sample[first:]]
    _try(rest, root, old_folder)


def _record(case: Case) -> None:
    columns = ["setting", "function", "seed", "environments"]
    evidence = {
        "algorithms": case.labels,
        "evidence": "identical results on a sample",
        "commit": case.commit,
        "sample": [{name: record[name] for name in columns} for record in case.sample],
    }
    carried.add_note(case.path, case.old, case.new, evidence | provenance())


def _labels(cases: Iterable[Case]) -> str:
    return ", ".join(dict.fromkeys(label for case in cases for label in case.labels))


def _report(cases: list[Case], unchecked: list[str]) -> None:
    for case in cases:
        outcome = case.objection or f"carried over; {len(case.sample)} sampled runs are identical"
        print(f"{case}: {outcome}")
    for line in unchecked:
        print(line)
    undecided = _labels(case for case in cases if case.undecided)
    changed = _labels(case for case in cases if case.objection and not case.undecided)
    if undecided:
        print(f"Could not be compared, and stay stale: {undecided}.")
    if changed:
        print(f"Run again: {changed}. `make paper competition extras` does so.")
    if not undecided and not changed:
        print("Every other run is current." if unchecked else "Every stored run is current.")


def _settle(cases: list[Case], root: Path, hints: list[str]) -> None:
    comparable = [case for case in cases if not case.objection]
    if not comparable:
        return
    minutes = 2 * sum(record["seconds"] for case in comparable for record in case.sample) / 60
    print(
        f"The samples take about {minutes:.1f} core-minutes, and each commit has to be compiled.", flush=True
    )
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        _find_commits(comparable, root, scratch, hints)
        for commit in dict.fromkeys(case.commit for case in comparable if case.commit):
            together = [case for case in comparable if case.commit == commit]
            _compare(together, root, history.export(root, commit, scratch))
            for case in together:
                if not case.objection:
                    _record(case)


def recheck(root: Path, plans: Plans, hints: Iterable[str] = ()) -> bool:
    """Carry over what can be, in these stores. Return whether each algorithm was decided.

    `hints` names commits to try first.
    """
    hints = list(hints)
    for name in hints:
        history.require_commit(root, name)
    keys = {}
    unchecked = []
    for path, planned in plans.items():
        keys[path], lines = _wanted(path, planned)
        unchecked += lines

    def stale(age: int) -> list[Case]:
        return [case for path in plans for case in _cases(path, keys[path], age)]

    cases = stale(age=0)
    _settle(cases, root, hints)
    for age in count(1):  # the newest run in a place may be that of an abandoned edit
        older = stale(age)
        if not older:
            break
        _settle(older, root, hints)
        cases += [case for case in older if not case.objection]
    left = {(case.path, case.old, case.new) for case in stale(age=0)}
    cases = [case for case in cases if not case.objection or (case.path, case.old, case.new) in left]
    _report(cases, unchecked)
    return not any(case.undecided for case in cases)
