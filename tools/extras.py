"""Perform the runs of the side studies that are missing from runs/, or stale."""

import argparse
import sys
from pathlib import Path

from neuropso.checkout import refuse_unsynced
from neuropso.study.plan import Run
from neuropso.study.results import planned, side_studies
from neuropso.study.suite import run_suite

RUNS = Path(__file__).resolve().parents[1] / "runs"


def portable(runs: list[Run]) -> list[Run]:
    """Refuse a run with code from outside the project, for which no revision can vouch."""
    for run in runs:
        if run.code:
            raise ValueError(
                f"{run} cannot be committed. Build it from the package's named functions and classes, "
                "`functools.partial` and plain data: no lambda, closure or function of another package"
            )
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"by default all: {', '.join(side_studies())}")
    parser.add_argument("--jobs", type=int, help="default: all cores")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler")
    options = parser.parse_args()
    refuse_unsynced()
    plans = {name.lower(): portable(planned(name)) for name in options.studies or side_studies()}
    failures = []
    for name, runs in plans.items():
        print(f"{name}: {len(runs)} runs planned", flush=True)
        lines = run_suite(runs, RUNS / f"{name}.jsonl", options.jobs, options.scheduler)
        failures += [f"{name}: {line}" for line in lines]
    sys.exit("\n".join(failures) or None)


if __name__ == "__main__":
    try:
        main()
    except (ValueError, OSError, ImportError) as error:
        sys.exit(f"extras: error: {error}")
