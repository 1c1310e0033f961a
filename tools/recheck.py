"""After an edit, carry the stored runs over if a sample shows that their results are unchanged."""

import argparse
import sys

from rechecking.cases import recheck
from stores import ROOT, plans


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stores", nargs="*", help="such as paper or ranges; by default all in runs/")
    parser.add_argument("--commit", action="append", default=[], help="look for the old code here first")
    options = parser.parse_args()
    try:
        decided = recheck(ROOT, plans(options.stores), options.commit)
    except (ValueError, OSError, RuntimeError, ImportError) as error:
        sys.exit(f"recheck: error: {error}")
    sys.exit(0 if decided else 1)


if __name__ == "__main__":
    main()
