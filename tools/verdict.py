"""Did my edit help? Run the working tree against a commit on paired seeds, and print the verdict of `compare`."""

import argparse
import sys

from two_versions import before_and_after, commit_named

from neuropso.checkout import refuse_unsynced
from neuropso.comparison.result import Comparison
from neuropso.study.grid import grid
from neuropso.study.results import frame
from neuropso.study.suite import Failure


def verdict(options: argparse.Namespace) -> Comparison:
    refuse_unsynced()
    commit = commit_named(options.revision)
    sides = [f"commit {commit}", "your edit"]
    place = options.functions, options.seeds, options.environments, options.setting
    old, new = (grid({label: options.algorithm}, *place) for label in sides)
    trials = [
        {
            "algorithm": options.algorithm,
            "function": run.function,
            "seed": run.seed,
            "environments": run.environments,
            "setting": options.setting,
        }
        for run in new
    ]
    print(
        f"Running {options.algorithm} {len(trials)} times with the code of commit {commit}, and with yours.\n"
    )
    before, after = before_and_after(commit, trials)
    outcomes = list(zip(old + new, before + after))
    records = [run.key() | outcome for run, outcome in outcomes if not isinstance(outcome, str)]
    failures = [Failure(run, outcome) for run, outcome in outcomes if isinstance(outcome, str)]
    return Comparison(old + new, frame(records), "error", failures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm", default="neuro-pso")
    parser.add_argument("--functions", default="f1,f5")
    parser.add_argument("--seeds", default="1000-1009", help="seeds 0-14 are kept for reporting")
    parser.add_argument("--environments", type=int, default=15)
    parser.add_argument("--setting", default="default")
    parser.add_argument("--revision", default="HEAD", help="the commit to compare with")
    try:
        comparison = verdict(parser.parse_args())
    except (ValueError, OSError) as error:
        sys.exit(f"verdict: error: {error}")
    print(comparison)
    sys.exit(bool(comparison.failures))


if __name__ == "__main__":
    main()
