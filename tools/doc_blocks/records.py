"""The README's figures on racing-es."""

import pandas as pd
from scipy.stats import gmean

from neuropso.method.racing_results import beside_neuro_pso
from neuropso.method.results import SEPARABLE
from neuropso.study.results import committed, published, published_competition, side_study
from neuropso.study.sentences import functions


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
    means = committed("competition").pivot_table("offline_error", "function", "algorithm")
    factor = published_competition().min(axis=1) / means["racing-es"]
    return (
        f"On the CEC competition's twelve instances its offline error is {gmean(factor):.1f} times below the "
        f"best published entries of 2025, and {factor.min():.1f} times at least. That comparison is unpaired, "
        "their figures are from a third party's copy, and ours were no entry: we tuned partly on these "
        "instances, with other seeds "
        "([table](../competition/offline_error.md))."
    )


def on_bbob() -> str:
    runs = side_study("other_problems")
    errors = runs[runs.problem.str.startswith("bbob")].pivot_table("error", "problem", "algorithm", gmean)
    ratio = errors["racing-es"] / errors.pycma
    return (
        f"On 24 drifting BBOB functions its error is {gmean(ratio):.2f} times that of warm-started CMA-ES, "
        f"in the geometric mean over {runs.seed.nunique()} seeds. A few large wins carry that: the median ratio is "
        f"{ratio.median():.2f}. Its error is more than twice as high on {(ratio > 2).sum()} functions, and "
        f"{ratio.max():.0f} times as high at worst."
    )


def blocks(runs: pd.DataFrame) -> dict[str, str]:
    findings = [on_the_papers_functions(runs), in_the_competition(), on_bbob()]
    return {"records": "".join(f"- {finding}\n" for finding in findings)}
