"""The paper's claims, each computed from its published cells and from ours."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from neuropso.analysis.paper_results import PAPERS, gain_with_few_peaks, is_repeat, wilcoxon_table
from neuropso.analysis.statistics import (
    by_algorithm,
    critical_difference,
    friedman_table,
    paired_table,
    summarize,
    wilcoxon,
)
from neuropso.method.gmpb import FUNCTIONS
from neuropso.report import sentences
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
    table = pd.DataFrame({side: tests[side].apply(shown, axis=1) for side in ("published", "ours")})
    table.insert(0, "table", tests.published.table)
    same = tests.published.decision == tests.ours.decision
    table["verdict"] = same.map({True: "reproduced", False: "not reproduced"})
    return table.rename(index={"correlated": f"correlated {REPEATS}"})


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
            text = f"Neuro-PSO beats CTR, {setting}" + (f" {REPEATS}" if setting == "correlated" else "")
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
        ("All that decompose beat TMMO on the fully and partly separable functions", beat_tmmo),
        ("GCM-PSO leads on the nonseparable functions", gcm_pso_leads),
    ]:
        yield Claim(text, "functions, by mean error", holds(published()), holds(cells))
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


def order(cells: pd.DataFrame) -> str:
    return ", ".join(f"{name} {rank:.2f}" for name, rank in ranks(cells, "mean").items())


def against_rivals(tests: pd.DataFrame) -> list[str]:
    """How Neuro-PSO fares by mean error in the default setting: here, and in the paper."""
    by_mean = tests.xs(("default", "mean"), level=["setting", "criterion"])
    return [sentences.against(by_mean[side].decision.to_dict()) for side in ("ours", "published")]


def findings(runs: pd.DataFrame, cells: pd.DataFrame, tests: pd.DataFrame) -> str:
    """Three statements: the paper's two tests in the default setting, and the paired tests in all."""
    ours, theirs = against_rivals(tests)
    rank = ranks(cells, "mean")
    critical = critical_difference(len(rank), len(FUNCTIONS))
    joined = rank.index[abs(rank - rank["neuro-pso"]) < critical].drop("neuro-pso")
    paired = paired_table(runs, "neuro-pso", ["ctr"]).decision.droplevel("rival")
    better = (paired == "+").groupby("function")
    always, ever = better.all(), better.any()
    return (
        f"- **Signed-rank tests on mean error, default setting.** Here neuro-pso {ours}. In the paper it {theirs}.\n"
        f"- **Friedman ranks by mean error, default setting.** Here: {order(cells)}. "
        f"Published: {order(published())}. "
        f"Rivals that Nemenyi's test cannot tell from our neuro-pso: {sentences.listed(joined)}.\n"
        f"- **Paired tests against ctr,** with Holm's correction over the {len(always)} functions of each "
        f"setting. In the default one, neuro-pso is {sentences.where(paired['default'])}. "
        "It is significantly better "
        f"in every setting on {sentences.functions(always.index[always])}, and in only some on "
        f"{sentences.functions(ever.index[ever & ~always])}.\n"
    )


def summary(cells: pd.DataFrame, tests: pd.DataFrame) -> str:
    """For the README."""
    ours, theirs = against_rivals(tests)
    in_paper = "as in the paper" if ours == theirs else f"while in the paper it {theirs}"
    place = ["first", "second", "third", "last"][
        int(ranks(cells, "mean").rank(method="min")["neuro-pso"]) - 1
    ]
    same = tests.ours.decision == tests.published.decision
    return (
        f"By mean error in the default setting, neuro-pso {ours}, {in_paper}. It ranks {place} of the four. "
        f"Of the paper's {len(same)} statistical verdicts on which algorithm is better, we get {same.sum()}.\n"
    )


def agreement(tests: pd.DataFrame) -> str:
    theirs, ours = (tests[side].decision.map({"−": -1, "≈": 0, "+": 1}) for side in ("published", "ours"))
    return (
        f"{(ours == theirs).sum()} of the {len(tests)} decisions are the published ones. Of the others, ours "
        f"are kinder to Neuro-PSO in {(ours > theirs).sum()}, and harsher in {(ours < theirs).sum()}.\n"
    )


def repeats(runs: pd.DataFrame) -> str:
    """Compare each repeat with the run that it repeats, and redo Table 12 without them."""
    keys = ["function", "algorithm", "seed"]
    both = runs[is_repeat(runs)].merge(runs[runs.setting == "default"], on=keys)
    tests = wilcoxon_table(summarize(runs[~is_repeat(runs)]), [("correlated", "ctr")]).droplevel([0, 1])
    without = "; ".join(f"{criterion} {shown(test)}" for criterion, test in tests.iterrows())
    return (
        f"{(both.error_x == both.error_y).sum()} of these {len(both)} runs have the very error of their run "
        f"in the default setting. Without them, Table 12 reads: {without}.\n"
    )


def blocks(runs: pd.DataFrame) -> dict[str, str]:
    cells = summarize(runs)
    tests = decisions(cells)
    claims = [*friedman_claims(cells), *win_claims(tests), *counted_claims(cells)]
    claims += [few_peaks_claim(cells), speed_claim(runs)]
    return {
        "summary": summary(cells, tests),
        "findings": findings(runs, cells, tests),
        "claims": markdown(pd.DataFrame([claim.row() for claim in claims]).set_index("Claim")),
        "decisions": f"{agreement(tests)}\n{markdown(decision_table(tests))}",
        "repeats": repeats(runs),
    }
