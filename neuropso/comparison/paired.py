"""Each candidate against the reference, by the statistics of Practice 3."""

from collections.abc import Sequence
from itertools import count

import numpy as np
import pandas as pd

from neuropso.analysis.statistics import ALPHA, paired_table

BETTER, WORSE, UNDECIDED, TOO_FEW, NO_PAIRS = "better", "worse", "undecided", "too few seeds", "no pairs"
COLUMNS = ["benchmark", "algorithm", "ratio", "low", "high", "p", "verdict"]
COLUMNS += ["seeds", "wins", "ties", "mean", "reference_mean"]
ROUNDING = 1e-9  # a run may pass the optimum by this much without anything being wrong


def seeds_needed(benchmarks: int) -> int:
    """The fewest with which winning every seed is significant, after Holm's correction."""
    return next(seeds for seeds in count(1) if benchmarks * 2 / 2**seeds < ALPHA)


def _pairs(runs: pd.DataFrame, measure: str, candidate: str, reference: str) -> pd.DataFrame:
    """A row for each benchmark and seed on which both have a finite error."""
    errors = runs.pivot(index=["benchmark", "seed"], columns="algorithm", values=measure)
    errors = errors.reindex(columns=[candidate, reference]).set_axis(["ours", "theirs"], axis=1).astype(float)
    errors = errors[np.isfinite(errors).all(axis=1)]
    return errors.mask((errors > -ROUNDING) & (errors < 0), 0.0)


def _tests(pairs: pd.DataFrame) -> pd.DataFrame:
    """A row for each benchmark that has pairs."""
    means = pairs.groupby("benchmark").mean()
    # `paired_table` takes errors below 1e-12 for zero, but a benchmark may have any unit. A power of 2 keeps ties.
    unit = 2 ** np.floor(np.log2(means[means > 0].min(axis=1).fillna(1)))
    scaled = pairs.div(unit, axis=0, level="benchmark").rename_axis(["function", "seed"]).reset_index()
    runs = scaled.melt(["function", "seed"], var_name="algorithm", value_name="error").assign(setting="")
    tests = paired_table(runs, "ours", ["theirs"]).droplevel(["setting", "rival"])
    tests = tests.rename(columns={"holm_p": "p"}).assign(
        ratio=(means.ours / means.theirs).fillna(1.0),  # 0/0: neither has any error
        ties=(pairs.ours == pairs.theirs).groupby("benchmark").sum(),
        mean=means.ours,
        reference_mean=means.theirs,
    )
    tests.loc[(tests.ratio == 0) | np.isinf(tests.ratio), ["low", "high"]] = np.nan
    tests.loc[(means < 0).any(axis=1), ["ratio", "low", "high"]] = np.nan
    unsettled = np.where(tests.seeds < seeds_needed(len(tests)), TOO_FEW, UNDECIDED)
    verdict = np.select([tests.decision == "+", tests.decision == "−"], [BETTER, WORSE], unsettled)
    return tests.assign(verdict=verdict)


def against_first(
    runs: pd.DataFrame, measure: str, algorithms: Sequence[str], benchmarks: Sequence[str]
) -> pd.DataFrame:
    """A row for each benchmark and candidate, even if all its runs failed."""
    reference, *candidates = algorithms
    found = {}
    for candidate in candidates:
        pairs = _pairs(runs, measure, candidate, reference)
        found[candidate] = _tests(pairs).to_dict("index") if len(pairs) else {}
    nothing = {"verdict": NO_PAIRS, "seeds": 0, "wins": 0, "ties": 0}
    rows = [
        {"benchmark": benchmark, "algorithm": candidate} | found[candidate].get(benchmark, nothing)
        for benchmark in benchmarks
        for candidate in candidates
    ]
    return pd.DataFrame(rows, columns=COLUMNS)
