"""Repeating a sample of stored runs."""

from pathlib import Path

import numpy as np
from scipy import stats

from neuropso.catalog import rebuild
from neuropso.core.settings import whole_number
from neuropso.study import store
from neuropso.study.fingerprint import fingerprint
from neuropso.study.plan import Run
from neuropso.study.store import Record
from neuropso.study.suite import perform, provenance

CHEAP_SECONDS = 3.0
NEGLIGIBLE = 0.1  # an error; ratios of smaller ones are mostly chance


def _run(record: Record) -> Run | None:
    settings = dict(record["configuration"])
    departures = settings.pop("benchmark", None)
    try:
        method = rebuild(settings)
    except (LookupError, TypeError):  # a researcher's own algorithm, or settings that no longer exist
        return None
    return Run(
        **{name: record[name] for name in store.PARAMETERS},
        method=method,
        code=fingerprint(method),
        departures=departures,
    )


def verify(path: Path, sample: int = 12, seed: int | None = None) -> bool:
    """Print what agrees and what does not, and return whether everything did."""
    records, sample = store.read(path), whole_number(sample, "sample")
    known = [(record, run) for record in records if (run := _run(record))]
    if not known:
        raise ValueError(f"{path} holds no runs of a built-in algorithm")
    edited = [
        record for record in records if not np.isclose(np.mean(record["errors"]), record["error"], 1e-5, 1e-9)
    ]
    print(f"{len(edited)} of {len(records)} stored errors are not the mean of their environments")
    cheap = [pair for pair in known if pair[0]["seconds"] <= CHEAP_SECONDS] or known
    agreed, log_ratios = not edited, []
    for number in np.random.default_rng(seed).permutation(len(cheap))[:sample]:
        record, run = cheap[number]
        again = perform(run)
        if record["code"] == run.code and all(
            record.get(name) == value for name, value in provenance().items()
        ):
            same = all(again[name] == record[name] for name in again if name != "seconds")
            agreed, verdict = agreed and same, "identical" if same else "DIFFERENT on the same code and CPU"
        else:
            log_ratios.append(np.log((again["error"] + NEGLIGIBLE) / (max(record["error"], 0) + NEGLIGIBLE)))
            verdict = "other code, libraries or CPU"
        print(f"{run}: stored {record['error']:.4g}, now {again['error']:.4g}; {verdict}")
    if log_ratios:  # rounding sends runs down other paths, so only a systematic or gross gap counts
        biased = (
            len(log_ratios) > 2
            and np.ptp(log_ratios) > 1e-9
            and stats.ttest_1samp(log_ratios, 0).pvalue < 0.001
        )
        close = (
            not biased and abs(np.median(log_ratios)) < np.log(1.5) and np.abs(log_ratios).max() < np.log(20)
        )
        print(
            f"statistically: the median ratio of {len(log_ratios)} runs is {np.exp(np.median(log_ratios)):.2f}"
        )
        agreed = agreed and bool(close)
    print("The runs agree." if agreed else "The runs DO NOT agree.")
    return agreed
