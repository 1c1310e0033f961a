"""The docs' figures on racing-es."""

import numpy as np
import pandas as pd
from scipy.stats import gmean

from neuropso.analysis.competition_results import lead
from neuropso.analysis.paper_results import SEPARABLE
from neuropso.analysis.racing_results import beside_neuro_pso
from neuropso.analysis.statistics import wilcoxon
from neuropso.experiments.drifting import BBOB, FLOOR, floored
from neuropso.experiments.forecasts import FIVE, ONE, RANDOM, over_rivals
from neuropso.report.sentences import functions
from neuropso.study.results import committed, published, published_competition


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
    runs = committed("competition")
    means = runs.pivot_table("offline_error", "function", "algorithm")
    entries = published_competition()
    factor = entries.min(axis=1) / means["racing-es"]
    check = means["spso-ap-ad"] / entries["SPSO_AP_AD"]

    def over(rival: str, measure: str) -> str:
        return "{lead:.1f} ({low:.1f} to {high:.1f})".format(**lead(runs, "racing-es", rival, measure))

    return (
        "On the CEC competition's twelve instances, paired over 31 seeds, its offline error is "
        f"{over('spso-ap-ad', 'offline_error')} times below that of our SPSO_AP_AD, and "
        f"{over('mqso', 'offline_error')} times below our mQSO's, in the geometric mean, with 95% intervals. "
        f"By final error it is {over('spso-ap-ad', 'error')} and {over('mqso', 'error')} times. Unpaired, its "
        f"offline error is {gmean(factor):.1f} times below the best published entries of 2025, and "
        f"{factor.min():.1f} times at least; their figures are from a third party's copy. Our SPSO_AP_AD is "
        f"within 15% of its published mean on {check.between(0.85, 1.15).sum()} of the 12. `racing-es` was no "
        "entry, and we tuned it partly on these instances, with other seeds; the baselines have EDOLAB's "
        "constants ([Beyond 6](../notebooks/beyond/06_competition.ipynb))."
    )


def headline(runs: pd.DataFrame) -> str:
    table = beside_neuro_pso(runs, published()).drop(SEPARABLE)
    final, offline = (
        gmean(table[f"{kind}neuro-pso"] / table[f"{kind}racing-es"]) for kind in ("", "offline ")
    )
    competition = committed("competition")
    ahead = {
        name: lead(competition, "racing-es", "spso-ap-ad", name)["lead"]
        for name in ("error", "offline_error")
    }
    return (
        f"Its final error is {final:.0f} times below Neuro-PSO's on the paper's {len(table)} functions that are not "
        f"fully separable, and its offline error {offline:.1f} times. On the CEC competition's instances they are "
        f"{ahead['error']:.1f} and {ahead['offline_error']:.1f} times below those of our SPSO_AP_AD, one of its "
        "entries. We tuned it on both benchmarks, with other seeds.\n"
    )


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
        f"function 3 and three that showed us faults, the mean is {gmean(kept_out):.2f}. "
        f"Its error is more than twice as high on {(ratio > 2).sum()} functions, and "
        f"{ratio.max():.1f} times as high at worst. Its offline error is "
        f"{gmean(offline):.2f} times that of CMA-ES, and higher on {(offline > 1).sum()} of the 24."
    )


def by_forecasts() -> str:
    runs = committed("forecasts")
    offline, final = (
        1 / over_rivals(runs, name).ratio["no forecast"] for name in ("offline_errors", "errors")
    )
    one, five, random = (
        f"{gmean(offline[list(problems)]):.1f} ({gmean(final[list(problems)]):.1f})"
        for problems in (ONE, FIVE, RANDOM)
    )
    return (
        "It forecasts where peaks move regularly. On cones, from the eleventh environment on, that lowers its "
        f"offline (and final) error {one} times for one peak on a line or a circle, {five} times for five, and "
        f"{random} times at random, in the geometric mean. A fast line that often bounces gains least, "
        f"{offline[list(ONE)].min():.1f} times ([Beyond 2](../notebooks/beyond/02_forecast.ipynb))."
    )


def blocks(runs: pd.DataFrame) -> dict[str, str]:
    findings = [on_the_papers_functions(runs), in_the_competition(), by_forecasts(), on_bbob()]
    return {
        "records": "".join(f"- {finding}\n" for finding in findings),
        "racing": headline(runs),
    }
