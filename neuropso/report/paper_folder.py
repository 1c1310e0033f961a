"""The files of notebook 09: `paper_tables/` and `figures/`, each with an index."""

import re
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd

from neuropso import plotting
from neuropso.analysis.findings import estimate_note
from neuropso.report import tables
from neuropso.report.sentences import NAMES
from neuropso.report.tables import for_markdown

# Only some runs give these files. So one that an earlier call left behind may be out of date.
OPTIONAL = r"(table_\d\d|paired_tests|rank_diagram(_\d+)?|robustness|ours_against_published|racing_es)"


def _for_readers(frame: pd.DataFrame) -> pd.DataFrame:
    """With the paper's names, and without what the caption says: a shared setting or rival, or a note."""
    for level in ("setting", "rival", "note"):
        if level in frame.index.names and (level == "note" or len(frame.index.unique(level)) == 1):
            frame = frame.droplevel(level)
    return frame.rename(index=NAMES, columns=NAMES)


class PaperFolder:
    """Writes tables and figures. Each is given the `runs` behind it, so that it can carry their `estimate_note`."""

    def __init__(self, path: Path, profile: str) -> None:
        self.path, self.profile = path, profile
        self._index: dict[str, dict[str, str]] = {"paper_tables": {}, "figures": {}}

    def table(
        self,
        name: str,
        title: str,
        caption: str,
        frame: pd.DataFrame,
        runs: pd.DataFrame | None = None,
        bold: pd.DataFrame | None = None,
    ) -> str:
        """Write CSV, Markdown and LaTeX, unless the table is empty. Return Markdown for the notebook."""
        if frame.empty:
            return ""
        caption = f"{caption} {estimate_note(runs)}".strip()
        path = self.path / "paper_tables" / name
        bold = None if bold is None else _for_readers(bold)
        shown = tables.write(_for_readers(frame), path, caption, self.profile, bold, title=title)
        self.csv(name, frame.reset_index(allow_duplicates=True))
        self._index["paper_tables"][name] = f"- [{for_markdown(title)}]({name}.md)\n"
        return f"**{for_markdown(title)}.** {for_markdown(caption)}\n\n{shown}"

    def csv(self, name: str, frame: pd.DataFrame) -> None:
        tables.write_csv(frame, self.path / "paper_tables" / f"{name}.csv", self.profile)

    def figure(
        self,
        name: str,
        title: str,
        caption: str,
        drawn: Any,
        runs: pd.DataFrame | None = None,
        show: bool = True,
    ) -> None:
        """Write PNG and PDF. The caption's first sentence is the picture's alternative text."""
        note = f"{estimate_note(runs)} Profile: {self.profile}.".strip()
        plotting.save(drawn.figure, self.path / "figures" / name, note)
        picture = f"![{for_markdown(caption.partition('. ')[0])}]({name}.png)"
        caption = for_markdown(f"{caption} {estimate_note(runs)}".strip())
        self._index["figures"][name] = f"## {for_markdown(title)}\n\n{picture}\n\n{caption}\n\n"
        if show:
            plt.show()
        plt.close(drawn.figure)

    def finish(self) -> None:
        """Write each folder's README.md, and remove what an earlier call left that these runs do not give."""
        openings = {
            "paper_tables": "# Tables\n\nTables 1 to 12 are numbered and laid out as in the paper. Each "
            "table is also here as `.csv`, and as `.tex` for the packages booktabs, graphicx and longtable. "
            "[runs.csv](runs.csv) has one row for each run.",
            "figures": "# Figures\n\nFigures 1 to 3 are our drawings of the paper's, and the others show our "
            "results. Each is here as `.png` and as `.pdf`.",
        }
        for folder, entries in self._index.items():
            opening = f"{openings[folder]} Notebook 09 wrote them. Profile: {for_markdown(self.profile)}."
            text = f"{opening}\n\n{''.join(entries.values())}".rstrip()
            (self.path / folder / "README.md").write_text(text + "\n", encoding="utf-8")
            for path in (self.path / folder).iterdir():
                if re.fullmatch(OPTIONAL + r"\.(csv|md|tex|png|pdf)", path.name) and path.stem not in entries:
                    path.unlink()
