# Generated from notebooks/09_results.py by `make sync`. Do not edit.

from collections.abc import Sequence

import pandas as pd
from scipy.stats import gmean

from neuropso.analysis import paper_results
from neuropso.analysis.statistics import ALPHA, CELL, by_algorithm, critical_difference, summarize
from neuropso.method.gmpb import FUNCTIONS, SETTINGS
from neuropso.report import sentences
from neuropso.report.sentences import NAMES, counted, listed, named
from neuropso.report.tables import markdown
from neuropso.study.results import published_tests

LARGE = 20  # variables in a group
REPEATS = "With correlated movement, f4, f9 and f14 have the same landscapes as in the default setting."


def in_settings(names: Sequence[str]) -> str:
    return f"in the {listed(names)} setting{'s' * (len(names) > 1)}"


def can_decide(pairs: int, tests: int = 1) -> bool:
    """Whether the signed-rank test would be significant if every gap had the same sign."""
    return bool(tests * 2 / 2**pairs < ALPHA)


def caution(runs: pd.DataFrame) -> str:
    """Empty if every result has the paper's 15 runs."""
    fewest = runs.groupby(CELL).size().min()
    if fewest >= 15:
        return ""
    return (
        f"**Take these findings as a first look.** Some rest on only {counted(fewest, 'run')}, where the paper has "
        "15. Some seeds are far harder than others, so a median of so few can be off by a factor of 2."
    )


def estimate_note(runs: pd.DataFrame | None) -> str:
    """Which of these runs do not estimate the shift severity as the paper does. Empty if there are none."""
    if runs is None or not (runs.shift_estimate == "component").any():
        return ""
    is_pooled = runs.shift_estimate == "component"
    throughout = is_pooled.groupby(runs.setting, sort=False).all()
    settings = list(throughout.index[throughout])
    groups = [
        f"of {listed(map(named, rows.algorithm.unique()))}" + f" in the {name} setting" * (len(throughout) > 1)
        for name, rows in runs[is_pooled & ~runs.setting.isin(settings)].groupby("setting", sort=False)
    ]
    if settings:
        all_others = set(throughout.index) - set(settings) == {"default"}
        groups.append("outside the default setting" if all_others else in_settings(settings))
    which = "These runs" if is_pooled.all() else "The runs " + " and the runs ".join(groups)
    return (
        f"{which} depart from the paper: they estimate how far the peaks move for a whole component, and not "
        "for each subpopulation (shift_estimate=component)."
    )


def ranking(runs: pd.DataFrame) -> str:
    """From the runs of one setting."""
    setting, ranks = runs.setting.iloc[0], paper_results.ranks(runs)
    if len(ranks) < 2:
        return "**These runs rank nobody,** because that takes two algorithms on the same functions."

    def first(rank: pd.Series) -> str:
        best = rank.index[rank == rank.min()]
        return f"{listed(map(named, best))} {'ranks first' if len(best) == 1 else 'share the first rank'}"

    text = f"**{first(ranks.ours)} of the {len(ranks)} algorithms in the {setting} setting.**"
    columns = {"ours": "rank", "published": "published rank", "offline": "rank by offline error"}
    table = ranks[list(columns)].rename(columns=columns).dropna(axis=1, how="all")
    if runs.seed.nunique() >= 5:
        chance = paper_results.chance_of_ranking_first(runs, list(ranks.index), setting).dropna()
        table["chance of ranking first"] = chance.map("{:.0%}".format)
        if "neuro-pso" in chance:
            text += f" When we resample the seeds, Neuro-PSO comes first {chance['neuro-pso']:.0%} of the time."
    else:
        text += " There are too few seeds to say how sure that is."
    text += f" By offline error, {first(ranks.offline)}{' too' * (first(ranks.offline) == first(ranks.ours))}."
    table_text = markdown(table.rename(index=NAMES).rename_axis("algorithm"))
    return f"{text}\n\nThese ranks are over {counted(ranks.functions.iloc[0], 'function')}.\n\n{table_text}"


def signed_ranks(runs: pd.DataFrame) -> str:
    """Neuro-PSO against each rival, from the runs of one setting."""
    setting = runs.setting.iloc[0]
    pairs = [(setting, rival) for rival in paper_results.compared(runs) if rival != "neuro-pso"]
    if not pairs or "neuro-pso" not in set(runs.algorithm):
        return "These runs do not compare Neuro-PSO with a rival."
    tests = paper_results.wilcoxon_table(summarize(runs), pairs).reset_index()
    ours = tests[tests.criterion == "mean"].set_index("rival").decision
    printed = published_tests().query("criterion == 'mean'")
    theirs = printed[printed.setting == (setting if setting in SETTINGS else "default")].set_index("rival").decision
    in_paper = f"In the paper, Neuro-PSO {sentences.against(theirs.rename(NAMES).to_dict())}."
    count = runs.function.nunique()
    if not can_decide(count):
        return f"The signed-rank test needs six functions to find a difference, and we have {count}. {in_paper}"

    outcome = sentences.against(ours.rename(NAMES).to_dict())
    text = f"**By this test on the mean errors, Neuro-PSO {outcome}.** {in_paper}"
    ranks = paper_results.ranks(runs)
    if len(ranks) < 2:
        return text
    critical = critical_difference(len(ranks), ranks.functions.iloc[0])
    joined = ranks.index[abs(ranks.ours - ranks.ours["neuro-pso"]) < critical]
    disputed = [named(rival) for rival in joined if ours.get(rival) in ("+", "−")]
    if disputed:
        text += (
            f"\n\nYet the diagram joins Neuro-PSO to {listed(disputed)}. Neither test is wrong: "
            "Nemenyi's test sees only places, and covers every pair at once, so it needs a larger lead."
        )
    return text


def network(runs: pd.DataFrame) -> str:
    """From the runs of one setting. Repeats count in no mean."""
    if paper_results.is_repeat(runs).all():
        return f"**These runs say nothing new about the network.** {REPEATS}"
    runs = runs[~paper_results.is_repeat(runs)]
    tests = paper_results.against_ctr(runs)
    if tests.empty:
        return "**These runs say nothing about the network,** because that takes both Neuro-PSO and CTR."

    def change(ratios: pd.Series) -> str:
        return f"{abs(1 - gmean(ratios)):.0%} {'lower' if gmean(ratios) <= 1 else 'higher'}"

    offline = paper_results.against_ctr(runs.assign(error=runs.offline_error))
    text = (
        f"**With the network, the error in the {runs.setting.iloc[0]} setting is typically {change(tests.ratio)}.** "
        f"The offline error is {change(offline.ratio)}."
    )
    is_large = tests.function.map(lambda name: max(FUNCTIONS[name]) >= LARGE)
    if is_large.nunique() == 2:
        text += (
            f" On the functions with a group of {LARGE} or more interacting variables, the error is "
            f"{change(tests.ratio[is_large])}. On the others it is {change(tests.ratio[~is_large])}."
        )
    if not can_decide(tests.seeds.max(), len(tests)):
        return f"{text}\n\nWith only {counted(tests.seeds.max(), 'seed')}, no difference can be significant."
    return f"{text}\n\nCompared with CTR, Neuro-PSO is {sentences.where(tests.set_index('function').decision)}."


def network_by_setting(runs: pd.DataFrame) -> str:
    tests = paper_results.against_ctr(runs).query("note == ''")
    if tests.empty:
        return ""
    columns = {
        "functions": ("ratio", "count"),
        "typical ratio": ("ratio", gmean),
        "significantly better on": ("decision", lambda signs: sum(signs == "+")),
        "significantly worse on": ("decision", lambda signs: sum(signs == "−")),
    }
    table = tests.groupby("setting", sort=False).agg(**columns).rename(index=NAMES)
    note = estimate_note(runs[runs.algorithm.isin(["neuro-pso", "ctr"])])
    return f"The table makes the same comparison in each setting. {note}\n\n{markdown(table)}"


def nearness(runs: pd.DataFrame) -> str:
    """From the runs of one setting."""
    beside = paper_results.beside_published(runs)
    if beside.empty:
        return "**The paper has no errors to compare these runs with.**"
    pair = beside[beside.algorithm.isin(["neuro-pso", "ctr"])]
    main = pair if len(pair) else beside
    grouped, separable = main[~main.separable], main[main.separable]
    lead, kind = (grouped, "functions with groups") if len(grouped) else (separable, "separable functions")
    text = (
        f"**On the {kind}, our median errors for {listed(map(named, main.algorithm.unique()))} are typically "
        f"{gmean(lead.ratio):.2f} times the published ones.**"
    )
    if len(grouped) and len(separable):
        text += f" On the separable functions they are {gmean(separable.ratio):.2f} times the published ones."
    text += f" These are the runs of the {runs.setting.iloc[0]} setting."
    if runs.environments.max() != 30:
        text += f" The comparison is unfair, because these runs have {runs.environments.max()} environments and not 30."
    return text


def nearness_by_setting(runs: pd.DataFrame) -> str:
    """A row for each algorithm in the first setting, and one for each further setting."""
    beside = paper_results.beside_published(runs)
    if beside.empty:
        return ""
    is_first = beside.setting == beside.setting.iloc[0]
    who = beside.groupby("setting").algorithm.transform(lambda names: listed(map(named, names.unique())))
    rows = {}
    for place, cells in beside.groupby(["setting", who.mask(is_first, beside.algorithm)], sort=False):
        grouped, separable = cells.ratio[~cells.separable], cells.ratio[cells.separable]
        rows[place] = {
            "typical ratio, with groups": gmean(grouped) if len(grouped) else None,
            "typical ratio, separable": gmean(separable) if len(separable) else None,
            "within a factor of 1.25": f"{cells.ratio.between(0.8, 1.25).sum()} of {len(cells)}",
            "within a factor of 2": f"{cells.near.sum()} of {len(cells)}",
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["setting", "algorithm"])
    table_text = markdown(table.dropna(axis=1, how="all").rename(index=NAMES))
    opening = "The table covers every algorithm and setting. Its last two columns count medians, on all functions."
    return f"{opening} {estimate_note(runs)}\n\n{table_text}"


def separable_gain(gains: pd.DataFrame) -> str:
    """From `gain_with_few_peaks`. Empty if none of those runs were made."""
    if gains.empty:
        return ""
    functions = sentences.functions(set(gains.index.unique("function")) & set(paper_results.SEPARABLE))
    ours, theirs = (f"{gains[side].min():.2f} to {gains[side].max():.2f}" for side in ("ours", "published"))
    is_missing = gains.ours.min() > gains.published.max()
    opening = "**The network's benefit on the separable functions does not reproduce.** " if is_missing else ""
    return (
        f"{opening}In the paper's Table 5, Neuro-PSO's mean error on {functions} is {theirs} times CTR's. "
        f"In our runs it is {ours} times CTR's."
    )


def spread(runs: pd.DataFrame) -> str:
    """Finding 4: how the error varies between the runs of a cell, and within a run."""
    cells = runs.groupby(CELL).error
    factors = (cells.max() / cells.min().clip(1e-12))[cells.count() > 1]
    if factors.empty:
        text = "**With one seed, these runs cannot show how much the error varies.**"
    else:
        text = (
            f"**The worst of an algorithm's {cells.count().max()} runs on a function typically has "
            f"{factors.median():.1f} times the error of its best run.**"
        )
    length = runs.environments.max()
    if length > 5:
        early = runs.errors.map(lambda errors: sum(errors[:5]) / max(sum(errors), 1e-12))
        text += f" The first 5 of the {length} environments account for {early.median():.0%} of a typical run's error."
    return text


def in_brief(runs: pd.DataFrame) -> str:
    """The first paragraph of each finding, from the runs of one setting."""
    openings = [finding(runs).partition("\n\n")[0] for finding in (ranking, network, nearness, spread)]
    return "\n".join(f"{number}. {opening}" for number, opening in enumerate(openings, 1))


def decisions(runs: pd.DataFrame) -> str:
    """How many decisions of Tables 3, 6, 8, 10 and 12 are the published ones."""
    printed = published_tests().set_index(["setting", "rival", "criterion"]).decision
    tests = paper_results.wilcoxon_table(summarize(runs), list(printed.index.droplevel("criterion").unique()))
    both = tests.assign(published=printed).dropna().reset_index()
    if both.empty:
        return "These runs repeat none of the paper's tests."
    if not can_decide((both.better + both.worse).max()):
        return "With fewer than six functions the signed-rank test cannot find a difference, so we count nothing."
    counts = {
        "decisions": 1,
        "ours that agree with the paper": both.decision == both.published,
        'agreeing if we always said "better"': both.published == "+",
    }
    table = both[["setting"]].assign(**counts).groupby("setting", sort=False).sum()
    total, agreeing, baseline = table.iloc[0]
    return (
        f"**In the {table.index[0]} setting, {agreeing} of our {total} decisions are the published ones.** Always "
        f'answering "better" would score {baseline}. {estimate_note(runs)}\n\n{markdown(table.rename(index=NAMES))}'
    )


def robustness_caption(tests: pd.DataFrame) -> str:
    text = "Neuro-PSO's mean error divided by CTR's, on each function and in each setting."
    if tests.low.notna().any():
        text += " A vertical line is a 95% bootstrap interval."
    if (tests.note != "").any():
        text += f" {REPEATS} Their markers are hollow."
    return text


def errors_caption(runs: pd.DataFrame) -> str:
    counts = runs.groupby(CELL).size().unstack("algorithm")
    sizes = " or ".join(f"{count:.0f}" for count in sorted(counts.stack().dropna().unique()))
    text = f"The best error before change, over {sizes} run{'s' * (sizes != '1')}."
    text += " In each row, the lowest error of each kind is bold."
    if counts.isna().any(axis=None):
        text += " A dash marks a missing result."
    return f"{text} {REPEATS}" if paper_results.is_repeat(runs).any() else text


def tests_caption(tests: pd.DataFrame) -> str:
    rivals = tests.index.unique("rival")
    text = (
        f"Neuro-PSO against {listed(map(named, rivals))}. The table counts the functions on which it is better, "
        "equal or worse. The decision is + if Neuro-PSO is significantly better, − if it is significantly worse, "
        "and otherwise ≈."
    )
    fewest = min(tests.better + tests.equal + tests.worse, default=15)
    if fewest < 15:
        text += f" As few as {fewest} of the 15 functions are compared."
    if not can_decide(fewest):
        text += " With fewer than six, every decision is ≈, however large the gaps are."
    if not rivals.isin(paper_results.PAPERS).all():
        text += " The table of tests on each function reads from your own algorithm's side."
    return f"{text} {REPEATS}" if "correlated" in tests.index.unique("setting") else text


def headline(runs: pd.DataFrame, profile: str) -> str:
    """The median errors of one setting's runs, as plain text."""
    setting = runs.setting.iloc[0]
    medians = by_algorithm(summarize(runs), setting, "median")
    medians = medians.loc[[name for name in FUNCTIONS if name in medians.index], runs.algorithm.unique()]
    medians["published neuro-pso"] = by_algorithm(paper_results.published_for(runs), setting, "median")["neuro-pso"]
    lines = [f"Median error (best error before change), {setting} setting. Profile: {profile}.", estimate_note(runs)]
    if paper_results.is_repeat(runs).any():
        lines.append(REPEATS)
    if runs.environments.max() < 30:
        lines.append("These runs are shorter than the paper's, so their errors cannot be compared with it.")
    lines.append(medians.rename_axis(index=None, columns=None).to_string(float_format="{:.4g}".format, na_rep="-"))
    return "".join(f"{line}\n" for line in lines if line)
