# Generated from notebooks/09_results.py by `make sync`. Do not edit.

import pandas as pd
from scipy.stats import gmean

from neuropso.analysis.paper_results import SEPARABLE
from neuropso.analysis.statistics import ALPHA
from neuropso.method.gmpb import FUNCTIONS
from neuropso.report import sentences


def caution(cells: pd.DataFrame) -> str:
    """Empty if every cell has the paper's 15 runs."""
    if cells.runs.min() >= 15:
        return ""
    return (
        f"**Take these findings as a first look.** Cells have as few as {cells.runs.min()} runs, where the paper "
        "has 15. Some seeds are far harder than others, so a median of so few can be off by a factor of 2."
    )


def can_decide(pairs: int, family: int = 1) -> bool:
    """Whether the signed-rank test would be significant if every gap had the same sign."""
    return family * 2 / 2**pairs < ALPHA


def in_order(rank: pd.Series) -> str:
    return ", ".join(f"{name} {value:.2f}" for name, value in rank.sort_values().items())


def ranking(rank: pd.Series, published_rank: pd.Series, functions: int) -> str:
    if len(rank) < 2:
        return "**These runs rank nobody.** That takes two algorithms in the default setting."
    best = list(rank.index[rank == rank.min()])
    verb = "ranks first" if len(best) == 1 else "share the first rank"
    return (
        f"**{sentences.listed(best)} {verb}.** The mean ranks over {functions} of the 15 functions are "
        f"{in_order(rank)}. On the same functions, the paper's means give {in_order(published_rank)}."
    )


def signed_ranks(ours: dict[str, str | None], published: dict[str, str | None], functions: int) -> str:
    in_paper = f"In the paper, over all 15, neuro-pso {sentences.against(published)}."
    if not can_decide(functions):
        return (
            f"The signed-rank test needs six functions to find a difference. We have {functions}. {in_paper}"
        )
    return f"By the signed-rank test on mean errors, neuro-pso {sentences.against(ours)}. {in_paper}"


LARGE = 20  # variables in a group


def network_in_setting(name: str, tests: pd.DataFrame) -> str:
    seeds = tests.seeds.max()
    if not can_decide(seeds, len(tests)):
        return f"- In `{name}`, no test can be significant with so few seeds ({seeds}).\n"
    return f"- In `{name}`, neuro-pso is {sentences.where(tests.set_index('function').decision)}.\n"


def network(against_ctr: pd.DataFrame) -> str:
    """From the paired tests of Neuro-PSO against CTR. Repeats count in no mean."""
    tests = against_ctr[against_ctr.note == ""]
    if tests.empty:
        return "**These runs say nothing about the network.** That takes both neuro-pso and ctr."
    is_large = tests.function.map(lambda name: max(FUNCTIONS[name]) >= LARGE)
    ratio = tests.ratio.groupby(is_large).agg(gmean).to_dict()
    kinds = {True: f"a group of {LARGE} variables or more", False: f"no group of {LARGE} variables"}
    sizes = [f"{ratio[kind]:.2f} on functions with {text}" for kind, text in kinds.items() if kind in ratio]
    change = 1 - gmean(tests.ratio)
    opening = f"With the network, the error is {abs(change):.0%} {'lower' if change >= 0 else 'higher'}"
    if len(ratio) == 2 and ratio[True] < min(1, ratio[False]):
        opening += ", and it gains most where a group is large"
    settings = "".join(
        network_in_setting(str(name), rows) for name, rows in against_ctr.groupby("setting", sort=False)
    )
    return (
        f"**{opening}.** Neuro-PSO's mean error over CTR's is {sentences.listed(sizes)} "
        f"(geometric means over the settings and functions that ran).\n\n{settings}"
    )


def share_near(cells: pd.DataFrame) -> str:
    return f"{cells.near.sum()} of {len(cells)} ({cells.near.mean():.0%})"


def nearness(beside: pd.DataFrame, environments: int) -> str:
    """From `median_ratios`."""
    is_pair = beside.algorithm.isin(["neuro-pso", "ctr"])
    pair, others = beside[is_pair], beside[~is_pair]
    if beside.empty:
        return "**The paper has no figures for these runs.**"
    main, names = (pair, "Neuro-PSO and CTR") if len(pair) else (others, "TMMO and GCM-PSO")
    text = f"**Of the medians of {names}, {share_near(main)} are within a factor of 2 of the published ones.**"
    grouped, separable = main[~main.separable], main[main.separable]
    if len(grouped) and len(separable):
        text += (
            f" On the functions with groups it is {share_near(grouped)}. On the separable ones it is "
            f"{share_near(separable)}, and {(separable.ratio < 0.5).sum()} lie below the band."
        )
    if len(pair) and len(others):
        text += f" For TMMO and GCM-PSO it is {share_near(others)}."
    if environments != 30:
        text += f" But these runs have {environments} environments and the paper's 30, so the comparison is unfair."
    return text


def separable_gain(gains: pd.DataFrame) -> str:
    """From `gain_with_few_peaks`. Empty if none of those cells ran."""
    if gains.empty:
        return ""
    functions = sentences.functions(set(gains.index.unique("function")) & set(SEPARABLE))
    ours, theirs = (f"{gains[side].min():.2f} to {gains[side].max():.2f}" for side in ("ours", "published"))
    opening = (
        "**The network's gain on the separable functions does not reproduce.** "
        if gains.ours.min() > gains.published.max()
        else ""
    )
    return (
        f"{opening}With fewer peaks (Table 5), on {functions}, Neuro-PSO's mean error over CTR's "
        f"is {theirs} in the paper, and {ours} here."
    )


def spread(runs: pd.DataFrame) -> str:
    """How the errors vary between the runs of a cell, and within a run."""
    cells = runs.groupby(["setting", "function", "algorithm"]).error
    factors = (cells.max() / cells.min().clip(1e-12))[cells.count() > 1]
    if factors.empty:
        text = "**With one seed, these runs cannot show how much the error varies.**"
    else:
        text = (
            f"**The worst of {cells.count().max()} runs typically has {factors.median():.1f} times the error "
            "of the best.**"
        )
    length = runs.environments.max()
    if length > 5:
        early = runs.errors.map(lambda errors: sum(errors[:5]) / max(sum(errors), 1e-12))
        text += f" In the median run, the first five of {length} environments make {early.median():.0%} of the error."
    return text
