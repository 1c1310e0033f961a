"""The paper's claims, each computed from its published cells and from ours."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from doc_blocks.medians import on_one_estimate
from neuropso.analysis import paper_results
from neuropso.analysis.paper_results import PAPERS, gain_with_few_peaks, wilcoxon_table
from neuropso.analysis.statistics import by_algorithm, friedman_table, summarize, wilcoxon
from neuropso.method.gmpb import FUNCTIONS
from neuropso.report.sentences import NAMES
from neuropso.report.tables import markdown
from neuropso.study.plan import PAIR
from neuropso.study.results import published, published_tests

NONSEPARABLE = [name for name, sizes in FUNCTIONS.items() if len(sizes) == 1]
REPEATS = "†"  # marks a count that includes the runs which repeat the default setting


class Claim(NamedTuple):
    """A claim is a list of cases, each true or false. The table shows the very count that is judged."""

    text: str
    counted: str
    theirs: pd.Series | None  # None where the paper measures nothing
    ours: pd.Series
    needed: float = 1.0  # the share of the cases that must hold

    @property
    def verdict(self) -> str:
        if self.theirs is not None and self.theirs.mean() < self.needed:
            return "not judged"
        if self.ours.mean() >= self.needed:
            return "reproduced"
        return "partly" if self.ours.mean() >= 0.5 else "not reproduced"

    def tally(self, cases: pd.Series | None) -> str:
        if cases is None:
            return "not measured"
        return f"{cases.sum()} of {len(cases)}" + (f", {cases.mean():.0%}" if self.needed < 1 else "")

    def row(self) -> dict[str, str]:
        return {
            "Claim": self.text,
            "What is counted": self.counted,
            "Needed": "all" if self.needed == 1 else f"{self.needed:.0%}",
            "Published": self.tally(self.theirs),
            "Ours": self.tally(self.ours),
            "Verdict": self.verdict,
        }


def decisions(cells: pd.DataFrame) -> pd.DataFrame:
    """Every Wilcoxon test, with the columns of both sides."""
    printed = published_tests().set_index(["setting", "rival", "criterion"])
    ours = wilcoxon_table(cells, list(printed.index.droplevel(2).unique()))
    return pd.concat({"published": printed, "ours": ours}, axis=1)


def shown(test: Any) -> str:
    return "{decision} ({better}/{equal}/{worse}, p = {p:.3f})".format(**test)


def decision_table(tests: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(
        {side.capitalize(): tests[side].apply(shown, axis=1) for side in ("published", "ours")}
    )
    table.insert(0, "Table", tests.published.table)
    same = tests.published.decision == tests.ours.decision
    table["Same decision"] = same.map({True: "yes", False: "no"})
    names = NAMES | {"correlated": f"{NAMES['correlated']} {REPEATS}"}
    return table.rename(index=names).rename_axis(["Setting", "Rival", "Statistic"])


def ranks(cells: pd.DataFrame, criterion: str) -> pd.Series:
    return friedman_table(cells, PAPERS).loc[criterion, "rank"].sort_values()


def friedman_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    for criterion in ("mean", "median"):
        theirs, ours = (ranks(side, criterion).rank() for side in (published(), cells))
        stated = pd.Series({"neuro-pso": 1, "gcm-pso": 2, "ctr": 3, "tmmo": 4})
        text = f"By {criterion}, the order is Neuro-PSO, GCM-PSO, CTR, TMMO"
        yield Claim(text, "algorithms in that place", theirs.eq(stated), ours.eq(stated))


def wins(tests: pd.DataFrame) -> pd.Series:
    """A case per function in each test."""
    return pd.Series([number < better for better in tests.better for number in range(len(FUNCTIONS))])


def win_claims(tests: pd.DataFrame) -> Iterator[Claim]:
    for setting, rows in tests.groupby("setting", sort=False):
        if setting == "default":
            text = "Neuro-PSO wins 80% of its comparisons"
            yield Claim(text, "wins in Table 3", wins(rows.published), wins(rows.ours), 0.8)
        else:
            claimed = rows[rows.published.decision == "+"]
            text = f"Neuro-PSO beats CTR with {NAMES[str(setting)]}" + (
                f" {REPEATS}" if setting == "correlated" else ""
            )
            counted = f"significant tests: {', '.join(claimed.index.get_level_values('criterion'))}"
            yield Claim(text, counted, claimed.published.decision == "+", claimed.ours.decision == "+")


def beat_tmmo(cells: pd.DataFrame) -> pd.Series:
    means = by_algorithm(cells, "default", "mean").drop(NONSEPARABLE)
    return means[["neuro-pso", "ctr", "gcm-pso"]].max(axis=1) < means.tmmo


def gcm_pso_leads(cells: pd.DataFrame) -> pd.Series:
    return by_algorithm(cells, "default", "mean").loc[NONSEPARABLE, PAPERS].idxmin(axis=1) == "gcm-pso"


def worsens(cells: pd.DataFrame, easier: str, harder: str) -> pd.Series:
    before = by_algorithm(cells, easier, "mean")[PAIR]
    after = by_algorithm(cells, harder, "mean")[PAIR]
    return (after > before).stack()


def counted_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    for text, holds in [
        ("The three algorithms that split the variables beat TMMO wherever they can be split", beat_tmmo),
        ("GCM-PSO leads on the nonseparable functions", gcm_pso_leads),
    ]:
        yield Claim(text, "functions, by mean error", holds(published()), holds(cells))


def difficulty_claims(cells: pd.DataFrame) -> Iterator[Claim]:
    for cause, easier, harder in [
        ("faster change", "default", "fast-change"),
        ("more peaks", "peaks-1-5", "peaks-1-10"),
    ]:
        theirs, ours = (worsens(side, easier, harder) for side in (published(), cells))
        yield Claim(f"Neuro-PSO and CTR worsen with {cause}", "mean errors that rise", theirs, ours, 0.8)


def few_peaks_claim(cells: pd.DataFrame) -> Claim:
    gains = gain_with_few_peaks(cells, published())
    text = "The network helps on the separable functions with few peaks (Table 5)"
    return Claim(text, "mean errors at least 10% below CTR's", gains.published < 0.9, gains.ours < 0.9)


def speed_claim(runs: pd.DataFrame) -> Claim:
    """The paper measures no speed. Offline error does, since it averages over every evaluation."""
    means = by_algorithm(summarize(runs.assign(error=runs.offline_error)), "default", "mean")
    won = pd.Series([wilcoxon(means["neuro-pso"], means[rival])["decision"] == "+" for rival in PAPERS[1:]])
    counted = "rivals significantly beaten in mean offline error"
    return Claim("Neuro-PSO finds the new optimum more quickly", counted, None, won)


def rank_table(runs: pd.DataFrame) -> pd.DataFrame:
    default = runs[(runs.setting == "default") & runs.algorithm.isin(PAPERS)]
    rank = paper_results.ranks(default)
    columns = {
        "Published rank": rank.published,
        "Our rank": rank.ours,
        "Chance of ranking first": paper_results.chance_of_ranking_first(default).map("{:.0%}".format),
        "Our rank by offline error": rank.offline,
    }
    return pd.DataFrame(columns, rank.index).rename(index=NAMES).rename_axis("Algorithm")


def all_claims(runs: pd.DataFrame) -> pd.DataFrame:
    cells = summarize(runs)
    claims = [
        *friedman_claims(cells),
        *win_claims(decisions(cells)),
        *counted_claims(cells),
        *difficulty_claims(summarize(on_one_estimate(runs))),
        few_peaks_claim(cells),
        speed_claim(runs),
    ]
    return pd.DataFrame([claim.row() for claim in claims]).set_index("Claim")


def blocks(runs: pd.DataFrame) -> dict[str, str]:
    return {
        "claims": markdown(all_claims(runs)),
        "ranks": markdown(rank_table(runs)),
        "decisions": markdown(decision_table(decisions(summarize(runs)))),
    }
