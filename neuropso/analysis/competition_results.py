# Generated from notebooks/beyond/06_competition.py by `make sync`. Do not edit.

import numpy as np
import pandas as pd
from scipy.stats import bootstrap, gmean

from neuropso.core.arrays import Floats, Ints


def lead(runs: pd.DataFrame, subject: str, rival: str, measure: str) -> dict[str, float]:
    """The rival's mean error divided by the subject's: the geometric mean, its 95% interval, and the least."""
    pair = runs[runs.algorithm.isin([subject, rival])]
    errors = pair.pivot(index="seed", columns=["algorithm", "function"], values=measure).dropna()
    ours, theirs = errors[subject], errors[rival]
    instances = ours.columns.intersection(theirs.columns)
    below, above = ours[instances].to_numpy(), theirs[instances].to_numpy()

    def factors(seeds: Ints) -> Floats:
        return np.asarray(above[seeds].mean(axis=0) / below[seeds].mean(axis=0))

    def overall(seeds: Ints) -> float:
        return float(gmean(factors(seeds)))

    everyone = np.arange(len(errors))
    low, high = np.nan, np.nan
    if len(everyone) >= 5:  # fewer seeds give an interval that is too narrow
        low, high = bootstrap([everyone], overall, method="percentile", n_resamples=2000, rng=0).confidence_interval
    return {"lead": overall(everyone), "low": low, "high": high, "least": factors(everyone).min()}
