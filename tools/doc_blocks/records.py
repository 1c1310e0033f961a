"""The docs' figures on racing-es."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean

from neuropso.experiments.drifting import BBOB, FLOOR, floored
from neuropso.experiments.forecasts import FIVE, ONE, RANDOM, over_rivals
from neuropso.method.racing_results import beside_neuro_pso
from neuropso.method.results import SEPARABLE
from neuropso.method.statistics import wilcoxon
from neuropso.study.plan import store_path
from neuropso.study.results import committed, planned, published, published_competition, select
from neuropso.study.sentences import functions

ROOT = Path(__file__).resolve().parents[2]


def on_the_papers_functions(runs: pd.DataFrame) -> str:
    table = beside_neuro_pso(runs, published())
    grouped = table.drop(SEPARABLE)
    below_ours = gmean(grouped["neuro-pso"] / grouped["racing-es"])
    below_offline = gmean(grouped["offline neuro-pso"] / grouped["offline racing-es"])
    final, offline = table.decision, table["offline decision"]
    return (
        "On the same landscapes and seeds its error is significantly lower than our Neuro-PSO's on "
        f"{(final == '+').sum()} of the {len(table)} functions. Its offline error is significantly lower on "
        f"{(offline == '+').sum()}, and higher on {functions(table.index[offline == '−'])}. Separable functions "
        f"aside, its error is {below_ours:.0f} times lower, and its offline error {below_offline:.1f} times. Its "
        f"error is {gmean(grouped['published / racing-es']):.0f} times below the best published means, but those "
        "come from a generator some of whose ranges we had to assume."
    )


def in_the_competition() -> str:
    runs = select(planned("competition"), store_path(ROOT, "competition"), allow_older=True)
    means = runs.pivot_table("offline_error", "function", "algorithm")
    stale = (~runs.current).sum()
    caution = f" **{stale} of those runs were made by earlier code;** `make competition` repeats them."
    factor = published_competition().min(axis=1) / means["racing-es"]
    return (
        f"On the CEC competition's twelve instances its offline error is {gmean(factor):.1f} times below the "
        f"best published entries of 2025, and {factor.min():.1f} times at least. That comparison is unpaired, "
        "their figures are from a third party's copy, and ours were no entry: we tuned partly on these "
        "instances, with other seeds "
        "([table](../competition/offline_error.md))."
    ) + (caution if stale else "")


def on_bbob() -> str:
    runs = committed("other_problems")
    runs = runs[runs.function.isin(BBOB)].assign(error=lambda runs: runs.errors.map(floored))
    means = runs.pivot_table(["error", "offline_error"], "function", "algorithm", gmean)
    ratio, offline = (means[name, "racing-es"] / means[name, "pycma"] for name in ("error", "offline_error"))
    kept_out = ratio[list(BBOB)[::2]].drop([f"bbob {number}" for number in (1, 3, 7, 11)])
    return (
        f"On 24 drifting BBOB functions, with each error counted as at least {FLOOR}, its error is "
        f"{gmean(ratio):.2f} times that of warm-started CMA-ES, in the geometric mean over {runs.seed.nunique()} "
        f"seeds. A few large wins carry that: across the functions p = {wilcoxon(np.log(ratio), 0)['p']:.2f}, the "
        f"median ratio is {ratio.median():.2f}, and on the half kept out of the tuning, without the separable "
        f"function 3 and three that showed us faults, the mean is {gmean(kept_out):.2f}. Its error is more than twice as high on "
        f"{(ratio > 2).sum()} functions, and {ratio.max():.1f} times as high at worst. Its offline error is "
        f"{gmean(offline):.2f} times that of CMA-ES, and higher on {(offline > 1).sum()} of the 24."
    )


def by_forecasts() -> str:
    runs = committed("forecasts")
    offline, final = (
        1 / over_rivals(runs, name).ratio["no forecast"] for name in ("offline_errors", "errors")
    )
    one, five, random = (
        f"{gmean(offline[list(problems)]):.3g} ({gmean(final[list(problems)]):.3g})"
        for problems in (ONE, FIVE, RANDOM)
    )
    return (
        "It forecasts where peaks move regularly. On cones, from the eleventh environment on, that lowers its "
        f"offline (and final) error {one} times for one peak on a line or a circle, {five} times for five, and "
        f"{random} times at random, in the geometric mean. A fast line that often bounces gains least, "
        f"{offline[list(ONE)].min():.1f} times ([Beyond 5](../notebooks/beyond/05_forecast_results.ipynb))."
    )


def blocks(runs: pd.DataFrame) -> dict[str, str]:
    findings = [on_the_papers_functions(runs), in_the_competition(), by_forecasts(), on_bbob()]
    return {"records": "".join(f"- {finding}\n" for finding in findings)}
