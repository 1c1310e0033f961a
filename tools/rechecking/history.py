"""The package as it was at an earlier commit, and putting questions to it."""

import io
import json
import os
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

from neuropso.study.store import Record

REPLAY = Path(__file__).with_name("replay.py")
PLANS_READ = re.compile(r"neuropso/.*|notebooks/(.*\.py|data/.*)|runs/.*")  # what a side study may need
MOST_COMMITS = 200  # each costs a start of Python


def git(root: Path, *arguments: str) -> bytes:
    try:
        done = subprocess.run(["git", *arguments], cwd=root, capture_output=True)
    except FileNotFoundError:
        raise RuntimeError("older code is taken from git, which is not installed") from None
    if done.returncode:
        raise RuntimeError(
            f"git {arguments[0]} failed in {root}: {done.stderr.decode(errors='replace').strip()}"
        )
    return done.stdout


def require_commit(root: Path, name: str) -> None:
    try:
        git(root, "rev-parse", "--verify", f"{name}^{{commit}}")
    except RuntimeError as error:
        raise ValueError(f"cannot find the commit {name!r}; {error}") from None


def _log(root: Path, *arguments: str) -> list[str]:
    return git(root, "log", "--format=%H", *arguments).decode().split()


def candidates(
    root: Path, codes: Iterable[str], hints: Iterable[str] = (), studies: Iterable[str] = ()
) -> Iterator[str]:
    """Commits that may have one of these fingerprints, likeliest first, and one for each state of the package."""

    def likely() -> Iterator[str]:
        yield from hints
        yield "HEAD"
        # Runs are committed with their code or some time after it, and often start when their study has changed.
        arrivals = [_log(root, "--reverse", f"-S{code}", "--", "runs")[:2] for code in codes]
        yield from chain(*arrivals)
        lines = [_log(root, "--", f"neuropso/experiments/{name}.py") for name in studies]
        lines += [_log(root, commits[0], "--", "neuropso") for commits in arrivals if commits]
        yield from filter(None, chain(*zip_longest(*lines)))
        yield from _log(root, "--all", "--", "neuropso")

    trees: set[str] = set()
    asked = set()
    for name in likely():
        if name in asked:
            continue
        asked.add(name)
        try:
            commit, tree = git(root, "rev-parse", f"{name}^{{commit}}", f"{name}:./neuropso").decode().split()
        except RuntimeError:  # a commit that this clone lacks, or one from before the package
            continue
        if tree not in trees:
            trees.add(tree)
            yield commit
        if len(trees) == MOST_COMMITS:
            return


def export(root: Path, commit: str, scratch: Path) -> Path:
    """A folder that holds the commit's package, and the data that it may read."""
    folder = scratch / commit
    if not folder.exists():
        tops = git(root, "ls-tree", "--name-only", commit, "neuropso", "notebooks", "runs").decode().split()
        archive = zipfile.ZipFile(io.BytesIO(git(root, "archive", "--format=zip", "-0", commit, *tops)))
        archive.extractall(folder, [name for name in archive.namelist() if PLANS_READ.fullmatch(name)])
    return folder


@contextmanager
def asking(folder: Path, question: str, subjects: list[Record]) -> Iterator[Callable[[], list[Any]]]:
    """Put one of replay.py's questions to the package in `folder`, in a process of its own.

    Yield a function that waits for the answers. Where there is none, a text says why.
    """
    with tempfile.TemporaryDirectory() as scratch:
        asked = Path(scratch, "subjects")
        answered = Path(scratch, "answers")
        log = Path(scratch, "log")
        asked.write_text(json.dumps(subjects), "utf-8")
        answered.touch()
        command = [sys.executable, "-P", str(REPLAY), str(folder), question, str(asked), str(answered)]
        with log.open("wb") as output:
            environment = os.environ | {"PYTHONPATH": str(folder)}
            process = subprocess.Popen(command, stdout=output, stderr=output, env=environment)

        def answers() -> list[Any]:
            process.wait()
            found = [json.loads(line) for line in answered.read_text("utf-8").split("\n")[:-1]]
            last_words = log.read_text("utf-8", "replace").strip().rpartition("\n")[2]
            cause = f"its process ended with status {process.returncode}. {last_words}".strip()
            return found + [cause] * (len(subjects) - len(found))

        try:
            yield answers
        finally:
            process.kill()
            process.wait()
