"""The tables of notebooks/README.md, from the notebooks' own titles, opening questions and lengths."""

import re
from pathlib import Path

from export import PARTS, book_files

from neuropso.checkout import NOTEBOOKS
from neuropso.study.notebooks import read

# The pace of study, with pauses at equations and figures. notebooks/README.md quotes both rates.
WORDS_PER_MINUTE = 75
LINES_PER_MINUTE = 6


def text_of(path: Path, kind: str) -> str:
    return "\n".join(cell.source for cell in read(path).cells if cell.cell_type == kind)


def minutes(path: Path) -> float:
    lines = sum(bool(line.strip()) for line in text_of(path, "code").splitlines())
    return len(text_of(path, "markdown").split()) / WORDS_PER_MINUTE + lines / LINES_PER_MINUTE


def row(path: Path) -> str:
    opening = re.match(r"# ([\w ]+) · ([^\n]+).*?\n\n\*\*(.+?)\*\*", text_of(path, "markdown"), re.DOTALL)
    if opening is None:
        raise ValueError(f"{path.name} must open with '# NN · Title' and a question in bold")
    number, title, question = opening.groups()
    link = f"[{number} · {title}]({path.with_suffix('.ipynb').relative_to(NOTEBOOKS).as_posix()})"
    return f"| {link} | {max(5, 5 * round(minutes(path) / 5))} | {' '.join(question.split())} |\n"


def blocks() -> dict[str, str]:
    scripts = [path for path in book_files(NOTEBOOKS) if path.suffix == ".py"]
    return {
        f"notebooks-{part or 'paper'}": "| Notebook | Minutes | Question |\n|---|---|---|\n"
        + "".join(row(path) for path in scripts if path.parent == NOTEBOOKS / part)
        for part in PARTS
    }
