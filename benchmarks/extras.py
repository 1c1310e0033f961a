"""Perform the side studies' runs that are missing from the stores in the given folder."""

import sys
from pathlib import Path

from neuropso.study.extras import studies
from neuropso.study.suite import run_suite

if __name__ == "__main__":
    failures = [
        line
        for name, runs in studies().items()
        for line in run_suite(runs, Path(sys.argv[1], f"{name}.jsonl"))
    ]
    sys.exit("\n".join(failures) or None)
