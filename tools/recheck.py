"""After an edit, confirm the revisions in neuropso/revisions.toml, by running the old code and the new on a sample."""

import argparse
import json
import re
import sys
import tomllib
import warnings
from pathlib import Path

from replay import run_of
from sample import fixed_sample
from two_versions import ROOT, before_and_after, commit_named, git

from neuropso.checkout import refuse_unsynced
from neuropso.core.files import replacing
from neuropso.study import revisions, store
from neuropso.study.results import planned
from neuropso.study.store import Record
from neuropso.study.workers import Outcome

DECLARED = "neuropso/revisions.toml"
UNSTEADY = ("seconds", "megabytes")  # a measurement whose name ends so differs from one repeat to the next


def last_confirmed() -> str:
    """The commit that last changed a confirmed hash."""
    commit = (
        git("log", "-1", "--format=%h", "-G", "^(package|side_studies) = ", "--", DECLARED).decode().strip()
    )
    if not commit:
        raise ValueError(f"no commit has {DECLARED}; name the last confirmed code with REVISION=")
    return commit


def raised_since(commit: str) -> set[str]:
    exists = git("ls-tree", "--name-only", commit, DECLARED)
    before = tomllib.loads(git("show", f"{commit}:./{DECLARED}").decode())["revisions"] if exists else {}
    return {
        name for name in revisions.declared()["revisions"] if revisions.revision(name) > before.get(name, 1)
    }


def _revisions_behind(trial: Record) -> list[str]:
    """Their names. There are none if a side study has dropped the run."""
    # A study that reads stored runs would warn of this very edit.
    with warnings.catch_warnings(action="ignore"):
        try:
            return list(run_of(trial).key().get("revisions", []))
        except KeyError:
            return []


def _difference(before: Outcome, after: Outcome) -> str | None:
    if isinstance(after, str):
        return f"the edited code fails ({after})"
    if isinstance(before, str):
        return f"the old code fails ({before})"
    names = [name for name in before if not name.endswith(UNSTEADY) and name not in store.MACHINE]
    # They are compared as text, in which NaN equals NaN.
    same = all(json.dumps(before[name]) == json.dumps(after.get(name)) for name in names)
    return None if same else "its results differ"


def changes(trials: list[Record], commit: str) -> dict[str, str]:
    """For each algorithm or side study whose results changed without a new revision, the first sign of it."""
    raised = raised_since(commit)
    behind = [(trial, _revisions_behind(trial)) for trial in trials]
    tried = [(trial, names) for trial, names in behind if names and raised.isdisjoint(names)]
    print(f"Running {len(tried)} runs with the code of commit {commit}, and with yours.", flush=True)
    outcomes = before_and_after(commit, [trial for trial, _ in tried])
    found: dict[str, str] = {}
    for (trial, names), before, after in zip(tried, *outcomes):
        difference = _difference(before, after)
        if difference and found.keys().isdisjoint(names):  # a changed algorithm explains its side studies
            where = "{algorithm} on {function}, {setting}, seed {seed}".format(**trial)
            found[trial.get("study") or trial["algorithm"]] = f"{difference}, as in the run of {where}"
    return found


def adopt(path: Path) -> None:
    """Runs that were made with the code now confirmed take its revisions, so that none has to be repeated."""
    if b'"edited"' not in path.read_bytes():
        return
    codes = {run.key()["code"] for run in planned(path.stem)}
    with store.locked(path):
        lines = []
        for line in path.read_text("utf-8-sig").splitlines():
            record = json.loads(line) if '"edited"' in line and line.endswith("}") else {}
            if record.pop("edited", False) and record["code"] in codes:
                record["revisions"] = {name: revisions.revision(name) for name in record["revisions"]}
                line = json.dumps(record, separators=(",", ":"))
            lines.append(line + "\n")
        with replacing(path) as file:
            file.write("".join(lines).encode())


def confirm() -> None:
    text = revisions.FILE.read_text("utf-8")
    hashes = {"package": revisions.package_hash(), "side_studies": revisions.side_studies_hash()}
    for name, value in hashes.items():
        text = re.sub(rf"^{name} = .*", f'{name} = "{value}"', text, flags=re.MULTILINE)
    revisions.FILE.write_text(text, "utf-8")


def recheck(revision: str | None) -> None:
    refuse_unsynced()
    if not (revision or revisions.is_edited(side_studies=True)):
        print("The revisions are already confirmed for this code.")
        return
    commit = commit_named(revision) if revision else last_confirmed()
    found = changes(fixed_sample(ROOT / "runs"), commit)
    if found:
        lines = "".join(f"  {name}: {sign}\n" for name, sign in found.items())
        sys.exit(
            f"Your edit changes results, or they could not be compared.\n{lines}"
            f"If that is intended, raise these revisions in {DECLARED}. If you edited a benchmark, raise its own.\n"
            "Then run `make recheck` again. `make verdict` says whether the edit helps."
        )
    confirm()
    for path in sorted(ROOT.glob("runs/*.jsonl")):
        adopt(path)
    print(f"Every result is identical, so the revisions are confirmed. Commit {DECLARED} with your edit.")
    if raised := sorted(raised_since(commit)):
        print(f"These have new revisions, and were not compared: {', '.join(raised)}.")
        print("Commit before you edit them again. `make paper competition extras` repeats their runs.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--revision", help="the commit that has the last confirmed code, if git's log misleads"
    )
    parser.add_argument(
        "--check", action="store_true", help="run nothing; fail unless this code is confirmed"
    )
    options = parser.parse_args()
    try:
        if not options.check:
            recheck(options.revision)
        elif revisions.is_edited(side_studies=True):
            sys.exit("The code was edited after its revisions were last confirmed. Run `make recheck`.")
    except (ValueError, OSError, ImportError) as error:
        sys.exit(f"recheck: error: {error}")


if __name__ == "__main__":
    main()
