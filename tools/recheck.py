"""After an edit, carry the stored runs over if a sample shows that their results are unchanged."""

import argparse
import sys
from pathlib import Path
from typing import Any

from neuropso.catalog import ALGORITHMS, resolve
from neuropso.checkout import CHECKOUT, refuse_unsynced
from neuropso.method.ablation import PARTS, PREDICTORS
from neuropso.method.walls import MIRRORING
from neuropso.study.recheck import recheck

ROOT = Path(__file__).resolve().parents[1]


def labelled_algorithms() -> dict[str, Any]:
    """What the labels in the repository's stores mean today."""
    return PARTS | PREDICTORS | MIRRORING | {name: resolve(name) for name in ALGORITHMS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", action="append", default=[], help="look for the old code here first")
    options = parser.parse_args()
    if CHECKOUT != ROOT:
        sys.exit(f"recheck: error: Python imports another copy of neuropso than the one in {ROOT}")
    try:
        refuse_unsynced()
        decided = recheck(ROOT, labelled_algorithms(), options.commit)
    except (ValueError, OSError, RuntimeError) as error:
        sys.exit(f"recheck: error: {error}")
    sys.exit(0 if decided else 1)


if __name__ == "__main__":
    main()
