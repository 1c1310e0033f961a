"""Deciding whether stored runs survive an edit, by running the old code and the new on a sample."""

import json
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from neuropso.catalog import describe
from neuropso.study import carried, history, store
from neuropso.study.carried import Version
from neuropso.study.fingerprint import fingerprint
from neuropso.study.machine import provenance
from neuropso.study.replay import revive
from neuropso.study.sampling import covering_sample, grouped
from neuropso.study.store import Record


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

    def __str__(self) -> str:
        return f"{' = '.join(self.labels)} ({len(self.records)} runs in {self.path.name})"


def _todays_version(record: Record, algorithms: Mapping[str, Any]) -> Version:
    """Raise LookupError for a researcher's own algorithm, which is not in the package's history."""
    if not str(record["configuration"].get("class")).startswith("neuropso."):
        raise LookupError("it is not part of neuropso")
    algorithm = algorithms.get(record["algorithm"]) or revive(record["configuration"])
    return Version.of({"code": fingerprint(algorithm), "configuration": describe(algorithm)})


def _stale(stores: Iterable[Path], algorithms: Mapping[str, Any]) -> tuple[list[Case], list[str]]:
    """The cases, and a line for each algorithm that today's package cannot run."""
    cases: dict[tuple[Path, Version, Version], Case] = {}
    unchecked = []
    for path in stores:
        records = store.read(path)
        groups = grouped(store.newest(records).values(), lambda run: (run["algorithm"], Version.of(run)))
        for (label, old), runs in groups.items():
            try:
                new = _todays_version(runs[0], algorithms)
            except LookupError as error:
                unchecked.append(f"{label} ({len(runs)} runs in {path.name}): not checked, because {error}")
                continue
            stale = [
                r
                for r, found in zip(runs, carried.look_up(map(new.relabel, runs), path, records))
                if not found.current
            ]
            if stale:
                cases.setdefault((path, old, new), Case(path, old, new)).records += stale
    return list(cases.values()), unchecked


def _changed_settings(old: Any, new: Any, name: str = "") -> list[str]:
    """Among those that both versions have. Code may have moved; the sample judges that."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [found for key in old if key in new for found in _changed_settings(old[key], new[key], key)]
    moved = all(isinstance(value, str) and value.startswith("neuropso.") for value in (old, new))
    return [] if old == new or moved else [name]


def _witnesses(case: Case) -> list[Version]:
    """The code that made the runs, and then any that earlier samples of this store showed to be its equal."""
    found = [case.old]
    for origin, heirs in carried.heirs(case.path).items():
        if case.old in (origin, *heirs):
            found += [origin, *heirs]
    return list(dict.fromkeys(found))


def _find_commits(cases: list[Case], root: Path, scratch: Path, hints: list[str]) -> None:
    """Fingerprints are made by the rule of their day, so each commit is asked for its own."""
    wanted = [(case, witness) for case in cases for witness in _witnesses(case)]
    noted = [note.get("commit") for case in cases for note in carried.read_notes(case.path)]
    codes = dict.fromkeys(witness.code for _, witness in wanted)
    subjects = [witness.fields() for _, witness in wanted]
    for commit in history.candidates(root, codes, [*hints, *filter(None, reversed(noted))]):
        with history.asking(history.export(root, commit, scratch), "made_here", subjects) as answers:
            found = [pair for pair, answer in zip(wanted, answers()) if answer is True]
        if any(case.commit is None for case, _ in found):
            for case, witness in found:  # all that it can serve, since each commit has to be compiled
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
    if old != new:
        case.objection = f"results differ on {run}"


def _try(trials: list[tuple[Case, Record]], root: Path, old_folder: Path) -> None:
    """Both sides run at the same time, each in its own process."""
    if not trials:
        return
    old_runs = [(case.witness or case.old).relabel(record) for case, record in trials]
    new_runs = [case.new.relabel(record) for case, record in trials]
    print(f"Running {len(trials)} runs with the code of {old_folder.name[:7]} and with today's.", flush=True)
    with (
        history.asking(old_folder, "results", old_runs) as old_results,
        history.asking(root, "results", new_runs) as new_results,
    ):
        for (case, record), old, new in zip(trials, old_results(), new_results()):
            if not case.objection:
                _judge(case, record, old, new)


def _compare(cases: list[Case], root: Path, old_folder: Path) -> None:
    """One run of each comes first, because most changes show in any run."""
    for case in cases:
        case.sample = covering_sample(case.records, thorough=case.path.stem == "paper")
    _try([(case, case.sample[0]) for case in cases], root, old_folder)
    rest = [(case, record) for case in cases if not case.objection for record in case.sample[1:]]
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
        print(f"Run again: {changed}. `make paper` and `make extras` do so.")
    if not undecided and not changed:
        print("Every other run is current." if unchecked else "Every stored run is current.")


def recheck(root: Path, algorithms: Mapping[str, Any], hints: Iterable[str] = ()) -> bool:
    """Carry over what can be, in every store of the checkout. Return whether each algorithm was decided.

    `algorithms` says what each label means today, and `hints` names commits to try first.
    """
    stores = sorted((root / "runs").glob("*.jsonl"))
    if not stores:
        raise ValueError(f"{root / 'runs'} holds no store")
    hints = list(hints)
    for name in hints:
        history.require_commit(root, name)
    cases, unchecked = _stale(stores, algorithms)
    for case in cases:
        changed = _changed_settings(json.loads(case.old.settings), json.loads(case.new.settings))
        if changed:
            case.objection = f"these settings have other values now: {', '.join(changed)}"
    comparable = [case for case in cases if not case.objection]
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if comparable:
            _find_commits(comparable, root, scratch, hints)
        for commit in dict.fromkeys(case.commit for case in comparable if case.commit):
            together = [case for case in comparable if case.commit == commit]
            _compare(together, root, history.export(root, commit, scratch))
            for case in together:
                if not case.objection:
                    _record(case)
    _report(cases, unchecked)
    return not any(case.undecided for case in cases)
