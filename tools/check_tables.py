"""Fail unless the committed tables and figures are what the reports make of the committed runs."""

import re
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

from neuropso.study.plan import COMMITTED
from neuropso.study.reproduce import execute, report_of

ROOT = Path(__file__).resolve().parents[1]


def shown_in(figure: Path) -> list[bytes]:
    """The digest of its content that `plotting.save` wrote into a PNG or a PDF."""
    return re.findall(rb"content [0-9a-f]{12}", figure.read_bytes())


def same(made: Path, committed: Path) -> bool:
    if not committed.exists():
        return False
    if made.suffix == ".csv":  # the last digits depend on library versions
        try:
            pd.testing.assert_frame_equal(pd.read_csv(made), pd.read_csv(committed), rtol=1e-7)
        except AssertionError:
            return False
        return True
    if made.suffix in (".png", ".pdf"):
        return bool(shown_in(made)) and shown_in(made) == shown_in(committed)
    return made.read_text("utf-8") == committed.read_text("utf-8")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copytree(ROOT / "runs", folder / "runs")
        made = []
        for profile in COMMITTED:
            report = report_of(profile)
            try:
                execute(report.notebook, folder, {"profile": profile, "out": scratch})
            except RuntimeError as error:
                sys.exit(str(error))
            made += [
                path.relative_to(folder) for name in report.folders for path in (folder / name).iterdir()
            ]
        stale = sorted(str(path) for path in made if not same(folder / path, ROOT / path))
    if stale:
        sys.exit(f"These do not follow from the committed runs; run `make tables`: {', '.join(stale)}")
    print(f"{len(made)} files follow from the committed runs")


if __name__ == "__main__":
    main()
