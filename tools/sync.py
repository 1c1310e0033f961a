"""Keep each notebook's .py, its .ipynb and its exported module in agreement.

Timestamps are never used. The side that was edited is the one that differs from the last agreed version,
which is the last sync here or else the last commit. If both differ, nothing is written.
Restoring only the .ipynb from git never undoes an edit, because the .py may hold its last copy.
"""

import argparse
import hashlib
import json
import re
import subprocess
import sys
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import jupytext
import lenient_asserts
import nbformat
from export import book_files, claims, module_path, shown

# The package's own __init__ would fail on the very modules that a sync is about to repair, so it is passed over.
ROOT = Path(__file__).resolve().parents[1]
if __name__ == "__main__":
    sys.modules["neuropso"] = ModuleType("neuropso")
    sys.modules["neuropso"].__path__ = [str(ROOT / "neuropso")]


from neuropso.study.notebooks import read, running_kernel  # noqa: E402

METADATA = {"kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}}


def digest(notebook: Any) -> str:
    cells = [(cell.cell_type, cell.source.strip(), cell.metadata.get("tags", [])) for cell in notebook.cells]
    return hashlib.sha256(json.dumps([cell for cell in cells if cell[1]]).encode()).hexdigest()


def committed(path: Path) -> str | None:
    shown = subprocess.run(["git", "show", f"HEAD:./{path.name}"], cwd=path.parent, capture_output=True)
    if shown.returncode:
        return None
    layout = "py:percent" if path.suffix == ".py" else "ipynb"
    return digest(jupytext.reads(shown.stdout.decode("utf-8-sig"), fmt=layout))


def text_of(path: Path) -> str:
    return path.read_text("utf-8") if path.exists() else ""


def code(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]


def executed(notebook: Any) -> bool:
    """From top to bottom in one go, and without an error."""
    counts = [cell.execution_count for cell in code(notebook)]
    failed = any(output.output_type == "error" for cell in code(notebook) for output in cell.outputs)
    return counts == list(range(1, len(counts) + 1)) and not failed


def write(notebook: Any, path: Path) -> None:
    """With ids that follow from each cell's text, and no metadata of this machine."""
    notebook.metadata = nbformat.from_dict(METADATA | {"language_info": {"name": "python"}})
    seen: list[str] = []
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata["tags"]} if cell.metadata.get("tags") else {}
        cell.id = hashlib.sha256(f"{seen.count(cell.source)}{cell.source}".encode()).hexdigest()[:8]
        seen.append(cell.source)
    notebook.nbformat_minor = 5
    nbformat.write(notebook, path)


def mark_stale(notebook: Any, path: Path) -> None:
    """Its outputs may predate an edit, so it has to be executed again."""
    for cell in code(notebook):
        cell.execution_count = None
    write(notebook, path)


def outputs_stand(script: Path, agreed: str | None) -> bool:
    """Whether the pair is a version whose outputs were seen to: one that was synced here, or committed."""
    return digest(read(script)) in (agreed, committed(script))


def pair(script: Path, folder: Path, agreed: str | None) -> None:
    """Copy an edit from one file of the pair to the other, and say so."""
    rendered = script.with_suffix(".ipynb")
    text = read(script) if script.exists() else None
    book = read(rendered) if rendered.exists() else None
    if text and book and digest(text) == digest(book):
        if not outputs_stand(script, agreed):  # JupyterLab saved an edit to both
            mark_stale(book, rendered)
        return
    bases = {agreed, committed(script), committed(rendered)} if text and book else set()
    if text and book and bases >= {digest(text), digest(book)}:  # a checkout or a revert of one side
        bases = {agreed}
        if digest(text) == agreed and agreed != committed(script):
            sys.exit(
                f"{rendered.name} is as it was committed, but {script.name} still holds an edit. Neither was changed.\n"
                f"To undo the edit, run `git restore {shown(script, folder)}`. "
                f"To keep it, delete {shown(rendered, folder)}. Then sync again."
            )
    if text is None or (book and digest(text) in bases):
        script.write_text(as_script(book), encoding="utf-8")
        mark_stale(book, rendered)
        print(f"copied {shown(rendered, folder)} to {script.name}", flush=True)
    elif book is None or digest(book) in bases:
        if book and [cell.source for cell in code(text)] == [cell.source for cell in code(book)]:
            for new, old in zip(code(text), code(book)):  # only prose changed, so the outputs stand
                new.outputs = old.outputs
                new.execution_count = old.execution_count
        write(text, rendered)
        print(f"copied {shown(script, folder)} to {rendered.name}", flush=True)
    else:
        sys.exit(
            f"{script.name} and {rendered.name} were both edited. Merge into one, delete the other, sync again."
        )


def as_script(notebook: Any) -> str:
    """With Jupytext's own blank lines. JupyterLab accepts a pair with odd timestamps only if even those agree."""
    filters = {"notebook_metadata_filter": "-all", "cell_metadata_filter": "tags,-all"}
    bare = nbformat.v4.new_notebook(cells=notebook.cells, metadata={"jupytext": filters})
    return str(jupytext.writes(bare, fmt="py:percent"))


class Execution(NamedTuple):
    broken: list[str]  # the asserts that did not hold
    failure: str | None  # any other error, which ended the notebook


def execute(path: Path) -> Execution:
    """If anything goes wrong, the file keeps its old outputs, and counts as not executed."""
    from nbclient import NotebookClient
    from nbclient.exceptions import CellExecutionError, DeadKernelError

    notebook = read(path)
    reached = []
    failure = None
    lenient = f"__import__('runpy').run_path({lenient_asserts.__file__!r}, run_name='__main__');"
    with running_kernel() as name:
        client = NotebookClient(notebook, kernel_name=name, record_timing=False, coalesce_streams=True)
        client.allow_error_names = ["AssertionError"]
        client.extra_arguments = [f"--IPKernelApp.exec_lines={lenient}"]
        client.on_cell_execute = lambda cell, cell_index: reached.append(cell)
        try:
            client.execute(cwd=str(path.parent))
        except (CellExecutionError, DeadKernelError) as error:
            failure = f"{place(path.with_suffix('.py'), reached)} failed:\n{last_words(reached[-1], error)}"
    broken = broken_asserts(path.with_suffix(".py"), reached)
    if broken or failure:
        mark_stale(read(path), path)
    elif digest(read(path)) == digest(notebook):  # else it was edited meanwhile
        write(notebook, path)
    return Execution(broken, failure)


def cell_starts(script: Path) -> list[int]:
    """The line of each code cell's marker."""
    lines = enumerate(text_of(script).split("\n"), 1)
    return [n for n, line in lines if re.match(r"# %%(?! \[markdown)( |$)", line)]


def place(script: Path, reached: list[Any]) -> str:
    """The last of these cells, by its number and by its line in the .py."""
    starts = cell_starts(script)
    line = f" (line {starts[len(reached) - 1]} of the .py)" if len(reached) <= len(starts) else ""
    return f"code cell {len(reached)}{line}"


def broken_asserts(script: Path, reached: list[Any]) -> list[str]:
    """Each by its line in the .py, and only once, even if it stands in a loop."""
    found: dict[int, str] = {}
    for cell, start in zip(reached, cell_starts(script)):
        for output in cell.outputs:
            if note := output.get("data", {}).get(lenient_asserts.BROKEN):
                statement = cell.source.split("\n")[note["line"] - 1].strip()
                message = f" ({note['message']})" if note["message"] else ""
                found.setdefault(start + note["line"], statement + message)
            elif output.get("ename") == "AssertionError":
                found[start] = (
                    f"an assert in a function ended this cell:\n{last_words(cell, AssertionError())}"
                )
    return [f"{line}: {text}" for line, text in found.items()]


def last_words(cell: Any, error: Exception) -> str:
    tracebacks = [output.traceback for output in cell.outputs if output.output_type == "error"]
    text = "\n".join(tracebacks[0][2:]) if tracebacks else str(error)
    return re.sub(r"\x1b\[[0-9;]*m", "", text)


def orphans(folder: Path) -> list[str]:
    """Generated modules that no notebook exports any more. Deleting them is left to the user."""
    expected = {module_path(module, folder) for module in claims(folder)}
    packages = [module_path(f"neuropso.{name}", folder) for name in ("method", "analysis", "experiments")]
    present = {path for package in packages for path in package.with_suffix("").rglob("[!_]*.py")}
    present = {path for path in present if ".ipynb_checkpoints" not in path.parts}
    present = {path for path in present if text_of(path).startswith("# Generated from")}
    return [
        f"No notebook exports to {shown(path, folder)}. Put the markers back, or delete the file."
        for path in sorted(present - expected)
    ]


def disagreements(scripts: list[Path], folder: Path, agreed: dict[str, str]) -> list[str]:
    found = []
    for script in scripts:
        rendered = script.with_suffix(".ipynb")
        name = shown(script, folder)
        if not (script.exists() and rendered.exists()) or digest(read(script)) != digest(read(rendered)):
            found.append(f"{name} and {rendered.name} differ")
        elif not executed(read(rendered)):
            found.append(f"{shown(rendered, folder)} is not executed from top to bottom")
        elif committed(script) and not outputs_stand(script, agreed.get(name)):
            found.append(f"{name} was edited, and its outputs may be older than the edit")
    for module, (script, source) in claims(folder).items():
        if source != text_of(module_path(module, folder)):
            found.append(f"{module} is not what {shown(script, folder)} exports")
    return found


def tidy(script: Path) -> None:
    text = as_script(read(script.with_suffix(".ipynb")))
    if text != text_of(script):
        script.write_text(text, encoding="utf-8")


def export(folder: Path) -> list[str]:
    """Write the modules that differ from their notebooks, and name them."""
    changed = []
    for module, (script, source) in claims(folder).items():
        if source != text_of(module_path(module, folder)):
            module_path(module, folder).write_text(source, encoding="utf-8")
            print(f"exported {module} from {shown(script, folder)}", flush=True)
            changed.append(module)
    return changed


def shows_unedited_code(notebook: Any) -> bool:
    """Its outputs hold the warning that committed runs give until `make recheck` has confirmed an edit."""
    return "show the unedited code" in json.dumps([cell.outputs for cell in code(notebook)])


def is_due(path: Path, folder: Path, prefixes: list[str] | None) -> bool:
    """Those that --execute names, all if it names none, and without it those that changed."""
    if prefixes is None:
        notebook = read(path)
        return not executed(notebook) or shows_unedited_code(notebook)
    return not prefixes or path.relative_to(folder).as_posix().startswith(tuple(prefixes))


def execute_each(books: list[Path], folder: Path, exported: list[str]) -> None:
    """Go on past broken asserts, and list them all at the end. Stop at any other error."""
    broken: list[str] = []
    report = []
    for number, book in enumerate(books, 1):
        print(f"executing {shown(book, folder)}", flush=True)
        execution = execute(book)
        broken += [f"{shown(book.with_suffix('.py'), folder)}:{line}" for line in execution.broken]
        if execution.failure:
            report.append(f"{shown(book, folder)}: {execution.failure}")
            if waiting := [shown(other, folder) for other in books[number:]]:
                report.append(f"Still to be executed: {', '.join(waiting)}.")
            break
    if broken:
        report.insert(0, "\n".join(["These asserts do not hold:", *broken]))
    if report:
        changed = f" This sync changed {', '.join(exported)}." if exported else ""
        sys.exit(
            "\n\n".join(report) + "\n\n"
            f"Both files of each pair hold your edit, and the package runs it.{changed}\n"
            "A notebook that is named here keeps its old outputs, marked as not executed, and fails the checks.\n"
            "Mend its cells, or undo the edit with `git restore` of both files. Then run `make sync` again."
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="change nothing; fail if anything disagrees")
    parser.add_argument("--no-execute", action="store_true", help="leave changed notebooks unexecuted")
    parser.add_argument(
        "--execute", nargs="*", metavar="PREFIX", help="execute these, such as 03 or details/05, or else all"
    )
    parser.add_argument("--root", type=Path, default=ROOT)
    options = parser.parse_args()
    folder = options.root / "notebooks"
    scripts = list(dict.fromkeys(path.with_suffix(".py") for path in book_files(folder)))
    state = options.root / ".sync-state.json"
    agreed = json.loads(state.read_text()) if state.exists() else {}
    if options.check:
        problems = disagreements(scripts, folder, agreed)
        sys.exit("\n".join(orphans(folder) + problems + ["Run `make sync`."] * bool(problems)) or None)
    for script in scripts:
        pair(script, folder, agreed.get(shown(script, folder)))
        tidy(script)
        agreed[shown(script, folder)] = digest(read(script))
        state.write_text(json.dumps(agreed))
    exported = export(folder)
    for line in orphans(folder):
        print(line, file=sys.stderr)
    if not options.no_execute:
        books = [script.with_suffix(".ipynb") for script in scripts]
        execute_each([book for book in books if is_due(book, folder, options.execute)], folder, exported)


if __name__ == "__main__":
    try:
        main()
    except ValueError as error:
        sys.exit(f"sync: error: {error}. The package is unchanged.")
