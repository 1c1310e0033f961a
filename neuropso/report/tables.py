"""One table as CSV, Markdown and booktabs LaTeX."""

import math
import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from neuropso.report.latex_text import escaped

ROWS_PER_PAGE = 40
# A CSV file has the name on the left, and Markdown and LaTeX the words on the right.
HEADERS = {
    "holm_p": "p, Holm-corrected",
    "offline holm_p": "offline p, Holm-corrected",
    "low": "95% interval, from",
    "high": "95% interval, to",
    "median_published": "published median",
    "standard_error": "std. error",
}


def number(value: float) -> str:
    if pd.isna(value):
        return "–"
    # From 99.95 up, three digits would show as "100.".
    return f"{value:.0f}" if 99.95 <= abs(value) < 1e6 else f"{value:#.3g}"


def _text(value: Any) -> str:
    return number(value) if isinstance(value, float) or pd.isna(value) else str(value)


def for_markdown(value: Any) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", _text(value)).replace("\n", " ")


def _for_latex(value: Any) -> str:
    return escaped(_text(value))


def _for_spreadsheet(value: Any) -> Any:
    """A label that a spreadsheet would run as a formula gets a leading apostrophe."""
    return "'" + value if isinstance(value, str) and re.match(r"[=+\-@\t\r].", value) else value


def _flat(column: Any) -> str:
    return " ".join(filter(None, map(str, column))) if isinstance(column, tuple) else str(column)


def _with_index(table: pd.DataFrame) -> pd.DataFrame:
    return table.reset_index(allow_duplicates=True)  # an algorithm may have any label


def _rows(table: pd.DataFrame, bold: pd.DataFrame | None, escape: Any, strong: str) -> list[list[str]]:
    rows = [list(map(escape, row)) for row in _with_index(table).itertuples(index=False, name=None)]
    if bold is not None:
        marks = bold.reindex_like(table).eq(True).to_numpy(dtype=bool, na_value=False)
        for row, column in zip(*marks.nonzero()):
            place = table.index.nlevels + column
            rows[row][place] = strong % rows[row][place]
    return rows


def _markdown_lines(columns: Sequence[Any], rows: list[list[str]]) -> str:
    head = [for_markdown(_flat(column)) for column in columns]
    return "".join(f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *rows])


def markdown(table: pd.DataFrame, bold: pd.DataFrame | None = None) -> str:
    return _markdown_lines(_with_index(table).columns, _rows(table, bold, for_markdown, "**%s**"))


def _under_two_headers(table: pd.DataFrame, bold: pd.DataFrame | None) -> str:
    """Markdown has one row of headers. So the lower level of the columns becomes a first row, in italics."""
    upper, lower = zip(*_with_index(table).columns)
    spans = [name if place == 0 or name != upper[place - 1] else "" for place, name in enumerate(upper)]
    second = [f"*{for_markdown(name)}*" if name else "" for name in lower]
    return _markdown_lines(spans, [second, *_rows(table, bold, for_markdown, "**%s**")])


def _latex_lines(rows: list[list[str]]) -> str:
    return "".join(" & ".join(row) + " \\\\\n" for row in rows)


def latex(table: pd.DataFrame, caption: str, bold: pd.DataFrame | None = None, closing: int = 0) -> str:
    """The last `closing` rows stand under a rule. Needs booktabs and graphicx, and longtable beyond a page."""
    columns = list(_with_index(table).columns)
    head = []
    if table.columns.nlevels > 1:
        spans = [(name, len(list(same))) for name, same in groupby(column[0] for column in columns)]
        head.append([rf"\multicolumn{{{count}}}{{c}}{{{_for_latex(name)}}}" for name, count in spans])
    head.append([_for_latex(column[-1] if isinstance(column, tuple) else column) for column in columns])
    top = _latex_lines(head)
    rows = _rows(table, bold, _for_latex, r"\textbf{%s}")
    parts = [rows[:-closing], rows[-closing:]] if closing else [rows]
    body = "\\midrule\n".join(map(_latex_lines, parts))
    layout = "l" * table.index.nlevels + "r" * table.shape[1]
    title = f"\\caption{{{_for_latex(caption)}}}"
    if len(table) > ROWS_PER_PAGE:
        rules = f"\\toprule\n{top}\\midrule\n\\endhead\n{body}\\bottomrule\n"
        return f"{{\\scriptsize\\begin{{longtable}}{{{layout}}}\n{title}\\\\\n{rules}\\end{{longtable}}}}\n"
    tabular = (
        f"\\begin{{tabular}}{{{layout}}}\n\\toprule\n{top}\\midrule\n{body}\\bottomrule\n\\end{{tabular}}"
    )
    fit = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"
    return f"\\begin{{table}}\n\\centering\n{title}\n{fit}{{%\n{tabular}}}\n\\end{{table}}\n"


def portable_latex(table: pd.DataFrame, caption: str, bold: pd.DataFrame, closing: int) -> str:
    """As `latex`, but it needs booktabs alone. Without graphicx, a wide table is not shrunk to fit."""
    pages = np.array_split(np.arange(len(table)), math.ceil(len(table) / ROWS_PER_PAGE))
    floats = [
        latex(table.iloc[rows], "Continued." if rows[0] else caption, bold, closing * (rows is pages[-1]))
        for rows in pages
    ]
    return "".join(floats).replace("\\centering\n", "\\centering\n\\providecommand{\\resizebox}[3]{#3}\n")


def write_csv(frame: pd.DataFrame, path: Path, profile: str = "") -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    flat = frame.set_axis([_for_spreadsheet(_flat(column)) for column in frame.columns], axis=1)
    flat = flat.map(_for_spreadsheet).assign(**{"profile": profile} if profile else {})
    flat.to_csv(path, index=False, float_format="%.10g", lineterminator="\n")


def write(
    table: pd.DataFrame,
    path: Path,
    caption: str,
    profile: str = "",
    bold: pd.DataFrame | None = None,
    as_latex: str = "",
    title: str = "",
) -> str:
    """Write all three formats, and return the table's Markdown.

    The Markdown page is headed by `title`, or else by the caption's first clause. Only the CSV file has the
    rows and columns that hold no result.
    """
    write_csv(_with_index(table), path.with_suffix(".csv"), profile)
    caption += f" Profile: {profile}." if profile else ""
    heading = title or re.split(r"[.,:;](?: |$)", caption)[0]
    table = table.dropna(how="all").dropna(axis=1, how="all").rename(columns=HEADERS)
    bold = None if bold is None else bold.rename(columns=HEADERS)
    shown = (_under_two_headers if table.columns.nlevels == 2 else markdown)(table, bold)
    page = f"# {for_markdown(heading)}\n\n{for_markdown(caption)}\n\n{shown}"
    path.with_suffix(".md").write_text(page, encoding="utf-8")
    if title:
        caption = re.sub(r"^Table \d+: ", "", f"{title}. {caption}")  # LaTeX numbers its tables itself
    path.with_suffix(".tex").write_text(as_latex or latex(table, caption, bold), encoding="utf-8")
    return shown
