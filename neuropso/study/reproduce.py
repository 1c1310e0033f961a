"""Executing notebooks 08 and 09 through Papermill."""

import logging
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import papermill

from neuropso.core.settings import whole_number
from neuropso.study.notebooks import NOTEBOOKS, read, refuse_unsynced, running_kernel
from neuropso.study.plan import output_folder, plan


def execute(name: str, folder: Path, parameters: dict[str, Any]) -> str | None:
    """Return what went wrong in the notebook, if anything did."""
    logging.getLogger("papermill").setLevel(logging.ERROR)
    (folder / "executed").mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, running_kernel() as kernel:
        source, executed = Path(scratch, f"{name}.ipynb"), folder / "executed" / f"{name}.ipynb"
        nbformat.write(read(NOTEBOOKS / f"{name}.py"), source)
        try:
            papermill.execute_notebook(
                source,
                executed,
                parameters,
                kernel_name=kernel,
                language="python",
                progress_bar=False,
                shutdown_kernel="immediate",
            )
        except papermill.PapermillExecutionError as error:
            if error.ename == "KeyboardInterrupt":
                raise KeyboardInterrupt from None
            return error.evalue
    notebook = read(executed)  # the temporary kernel is gone, so name the usual one
    notebook.metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(notebook, executed)
    return None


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
    failed = (
        None
        if stored_only
        else execute("08_experiments", folder, shared | {"jobs": jobs, "scheduler": scheduler})
    )
    if failed and "runs failed" not in failed:
        raise RuntimeError(failed)
    if broken := execute("09_results", folder, shared | {"allow_older": stored_only}):
        raise RuntimeError(failed or broken)
    print((folder / "paper_tables" / "headline.txt").read_text(encoding="utf-8"))
    print(
        *(f"{name + ':':14}{folder / name}" for name in ("paper_tables", "figures", "runs", "executed")),
        sep="\n",
    )
    if failed:
        raise RuntimeError(failed)
