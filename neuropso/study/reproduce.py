"""Executing notebook 08, and then a profile's report, through Papermill."""

import json
import logging
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import papermill
from papermill.iorw import papermill_io

from neuropso.checkout import NOTEBOOKS, refuse_unsynced
from neuropso.core.settings import choose, whole_number
from neuropso.report import webpage
from neuropso.study.notebooks import read, running_kernel
from neuropso.study.plan import PROFILES, output_folder, plan
from neuropso.study.suite import RunsFailed

USUAL_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
SCHEME = "neuropso-executed://"


class Report(NamedTuple):
    notebook: str
    folders: list[str]  # that it fills; the first gets headline.txt


def report_of(profile: str) -> Report:
    if choose(profile, PROFILES, "profile") == "competition":
        return Report("beyond/06_competition", ["competition"])
    return Report("09_results", ["paper_tables", "figures"])


class _ExecutedNotebooks:
    """Papermill's files, by notebook name. Given a path, it would take any braces in it for a template."""

    def __init__(self) -> None:
        self.paths: dict[str, Path] = {}

    def read(self, address: str) -> str:
        return str(nbformat.writes(read((NOTEBOOKS / address.removeprefix(SCHEME)).with_suffix(".py"))))

    def write(self, text: str, address: str) -> None:
        notebook = json.loads(text)
        notebook["metadata"]["kernelspec"] = USUAL_KERNEL  # the one that runs it is temporary
        # As ASCII, which can also hold a path that the locale could not decode.
        self.paths[address].write_text(json.dumps(notebook, indent=1) + "\n", "ascii")

    def pretty_path(self, address: str) -> str:
        return address


_executed = _ExecutedNotebooks()
papermill_io.register(SCHEME, _executed)


def execute(name: str, folder: Path, parameters: dict[str, Any]) -> None:
    """What goes wrong in the notebook is raised as a RuntimeError, and `RunsFailed` as itself."""
    logging.getLogger("papermill").setLevel(logging.ERROR)
    (folder / "executed").mkdir(parents=True, exist_ok=True)
    address = f"{SCHEME}{name}.ipynb"
    _executed.paths[address] = folder / "executed" / f"{Path(name).name}.ipynb"
    with running_kernel() as kernel:
        try:
            papermill.execute_notebook(
                address,
                address,
                parameters,
                kernel_name=kernel,
                language="python",
                progress_bar=False,
                shutdown_kernel="immediate",
            )
        except papermill.PapermillExecutionError as error:
            if error.ename == "KeyboardInterrupt":
                raise KeyboardInterrupt from None
            kind = RunsFailed if error.ename == RunsFailed.__name__ else RuntimeError
            raise kind(error.evalue or error.ename) from None


def reproduce(
    profile: str,
    out: str | None,
    jobs: int | None,
    scheduler: str | None,
    stored_only: bool,
    choices: dict[str, Any],
) -> None:
    """Run the suite and write its tables. A failed run is raised only after the others have theirs."""
    refuse_unsynced()
    plan(profile, **choices)
    jobs = None if jobs in (None, -1) else whole_number(jobs, "jobs")
    folder = output_folder(profile, out, choices.values())
    shared = choices | {"profile": profile, "out": str(folder)}
    failed = None
    try:
        if not stored_only:
            execute("08_experiments", folder, shared | {"jobs": jobs, "scheduler": scheduler})
    except RunsFailed as error:
        failed = error
    report = report_of(profile)
    try:
        execute(report.notebook, folder, shared | {"allow_older": stored_only})
    except RuntimeError as error:
        raise RuntimeError(f"{failed}\nNo tables were written: {error}" if failed else error) from None
    print((folder / report.folders[0] / "headline.txt").read_text(encoding="utf-8"))
    for name in (*report.folders, "runs", "executed"):
        print(f"{name + ':':14}{folder / name}")
    if choose(profile, PROFILES, "profile") == "first":
        print(f"\nOpen this in a browser: {webpage.write(folder)}")
    if failed:
        raise failed
