"""Fill the blocks between <!-- name --> and <!-- /name --> in the docs, from the code and the committed runs."""

import re
import sys
from pathlib import Path

from doc_blocks import (
    change_detection,
    claims,
    medians,
    notebook_index,
    parameters,
    profile_costs,
    records,
    wall_effects,
)

from neuropso.report.sentences import listed
from neuropso.study.plan import COMMITTED, store_path
from neuropso.study.results import planned, select, side_studies
from neuropso.study.revisions import is_edited

ROOT = Path(__file__).resolve().parents[1]


def caution() -> str:
    """A warning to stand above every result in the docs, unless all the stored runs are those of today's code."""
    lacking = []
    for name in [*COMMITTED, *side_studies()]:
        wanted = planned(name)
        if len(select(wanted, ROOT / "runs" / f"{name}.jsonl")) < len(wanted):
            lacking.append(f"`{name}`")
    if not lacking:
        return ""
    if is_edited(side_studies=True):
        return "**These results are those of the unedited code.** `make recheck` says whether they still hold.\n\n"
    return f"**These results may be out of date.** Runs are missing or stale in {listed(lacking)}.\n\n"


def blocks() -> dict[str, str]:
    wanted = planned("paper")
    runs = select(wanted, store_path(ROOT, "paper"), allow_older=True)
    if len(runs) < len(wanted):
        sys.exit(f"The docs need all {len(wanted)} runs, and {len(runs)} are stored; run `make paper`")
    results = claims.blocks(runs) | medians.blocks(runs) | records.blocks(runs) | wall_effects.blocks(runs)
    results |= change_detection.blocks() | profile_costs.blocks()
    warning = caution()
    return (
        notebook_index.blocks()
        | parameters.blocks()
        | {name: warning + text for name, text in results.items()}
    )


def filled(text: str, made: dict[str, str]) -> str:
    def block(match: re.Match[str]) -> str:
        opening, name, closing = match.groups()
        return f"{opening}\n{made[name]}\n{closing}"

    return re.sub(r"(<!-- (\S+) -->\n).*?(<!-- /\2 -->)", block, text, flags=re.DOTALL)


def main() -> None:
    made = blocks()
    stale = []
    for path in [ROOT / "README.md", ROOT / "notebooks" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        old = path.read_text("utf-8")
        new = filled(old, made)
        if new != old and "--check" in sys.argv:
            stale.append(path.name)
        elif new != old:
            path.write_text(new, encoding="utf-8")
    sys.exit(f"Out of date; run `make tables`: {', '.join(stale)}" if stale else None)


if __name__ == "__main__":
    main()
