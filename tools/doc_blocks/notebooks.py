"""The README's table of notebooks, from their own titles, opening questions and lengths."""

import re
from pathlib import Path

from neuropso.checkout import NOTEBOOKS
from neuropso.study.notebooks import read

OPTIONAL = {"01b", "02b", "02c", "06b", "06c", "08", "10c", "11d", "13", "13b", "13c", "13d"}
WORDS_PER_MINUTE = 150
LINES_PER_MINUTE = 12


def row(path: Path) -> str:
    cells = read(path).cells
    prose, code = ("\n".join(c.source for c in cells if c.cell_type == kind) for kind in ("markdown", "code"))
    opening = re.match(r"# (\w+) · ([^\n]+).*?\n\n\*\*(.+?)\*\*", prose, re.DOTALL)
    if opening is None:
        raise ValueError(f"{path.name} must open with '# NN · Title' and a question in bold")
    number, title, question = opening.groups()
    lines = sum(bool(line.strip()) for line in code.splitlines())
    minutes = len(prose.split()) / WORDS_PER_MINUTE + lines / LINES_PER_MINUTE
    link = f"[{number} {title}](notebooks/{path.stem}.ipynb)"
    shown = f"*{link}*" if number in OPTIONAL else link
    return f"| {shown} | {max(5, 5 * round(minutes / 5))} | {' '.join(question.split())} |\n"


def blocks() -> dict[str, str]:
    paths = sorted(NOTEBOOKS.glob("[0-9][0-9]*_*.py"), key=lambda path: path.name.split("_")[0])
    rows = [row(path) for path in paths if "-Copy" not in path.name]
    return {"notebooks": "| Notebook | Minutes to read | Question |\n|---|---|---|\n" + "".join(rows)}
