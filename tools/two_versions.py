"""The same runs with the code of a commit and with the working tree, side by side on this machine."""

import filecmp
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from neuropso.study.store import Record
from neuropso.study.workers import Outcome

ROOT = Path(__file__).resolve().parents[1]
REPLAY = Path(__file__).with_name("replay.py")


def git(*arguments: str) -> bytes:
    try:
        done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
    except FileNotFoundError:
        raise ValueError("older code is taken from git, which is not installed") from None
    if done.returncode:
        raise ValueError(f"git {arguments[0]} failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout


def commit_named(revision: str) -> str:
    try:
        return (
            git("rev-parse", "--short", "--verify", "--end-of-options", f"{revision}^{{commit}}")
            .decode()
            .strip()
        )
    except ValueError as error:
        raise ValueError(f"cannot find the commit {revision!r}; {error}") from None


def _export(commit: str, folder: Path) -> None:
    archive = git(
        "archive", "--format=zip", "-0", commit, "neuropso", "notebooks", "runs", ":(exclude)*.ipynb"
    )
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    # What numba compiled for the working tree also serves each module that is the same in both.
    for old in folder.glob("neuropso/**/*.py"):
        new = ROOT / old.relative_to(folder)
        if new.exists() and filecmp.cmp(old, new, shallow=False):
            shutil.copystat(new, old)
            (old.parent / "__pycache__").mkdir(exist_ok=True)
            for compiled in new.parent.glob(f"__pycache__/{new.stem}.*.nb[ci]"):
                shutil.copy(compiled, old.parent / "__pycache__")


class Side:
    """A process that performs the trials with the package in `root`."""

    def __init__(self, root: Path, trials: Path, answers: Path) -> None:
        self.answers = answers
        self.log = answers.with_suffix(".log")
        answers.touch()
        command = [sys.executable, "-P", *map(str, [REPLAY, root, trials, answers])]
        environment = os.environ | {"PYTHONPATH": str(root), "OMP_NUM_THREADS": "1"}
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=environment)

    def lines(self) -> list[str]:
        return self.answers.read_text("utf-8").split("\n")[:-1]

    def outcomes(self, expected: int) -> list[Outcome]:
        found = [json.loads(line) for line in self.lines()]
        last_words = self.log.read_text("utf-8", "replace").strip().rpartition("\n")[2]
        cause = f"its process ended with status {self.process.returncode}. {last_words}".strip()
        return found + [cause] * (expected - len(found))


@contextmanager
def _started(root: Path, trials: Path, answers: Path) -> Iterator[Side]:
    side = Side(root, trials, answers)
    try:
        yield side
    finally:
        side.process.kill()
        side.process.wait()


def before_and_after(commit: str, trials: list[Record]) -> tuple[list[Outcome], list[Outcome]]:
    """Each trial's measurements with the commit's code and with the working tree's. A text says why one failed."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        _export(commit, scratch / "code")
        asked = scratch / "trials.json"
        asked.write_text(json.dumps(trials), "utf-8")
        with (
            _started(scratch / "code", asked, scratch / "before") as old,
            _started(ROOT, asked, scratch / "after") as new,
            tqdm(total=2 * len(trials), unit="run", disable=None, leave=False) as bar,
        ):
            while None in (old.process.poll(), new.process.poll()):
                time.sleep(0.2)
                bar.update(len(old.lines()) + len(new.lines()) - bar.n)
            return old.outcomes(len(trials)), new.outcomes(len(trials))
