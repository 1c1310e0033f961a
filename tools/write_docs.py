"""Fill the blocks between <!-- name --> and <!-- /name --> in the docs, from the code and the committed runs."""

import inspect
import re
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, get_args, get_type_hints

import pandas as pd
from scipy.stats import gmean

from neuropso import NeuroPSO, Setting
from neuropso.catalog import resolve
from neuropso.method.predictor import Network
from neuropso.method.results import by_algorithm, friedman_table, summarize, wilcoxon_table
from neuropso.study import results
from neuropso.study.plan import plan
from neuropso.study.tables import markdown

ROOT = Path(__file__).resolve().parents[1]
PAPERS = ["neuro-pso", "ctr", "tmmo", "gcm-pso"]
SEPARABLE = ["f4", "f9", "f14"]
KEYS = ["setting", "function", "algorithm"]
PENDING = "runs missing"


def parameters(settings: Any, unlike: Any = None) -> str:
    """Each field with its value, the source in its type, and the comment beside it."""
    kinds, rows = get_type_hints(type(settings), include_extras=True), {}
    source = "\n".join(inspect.getsource(kind) for kind in type(settings).__mro__[:-1])
    for name in (field.name for field in fields(settings)):
        value, comment = (
            getattr(settings, name),
            re.search(rf"^    {name}: .*?  # (.*)$", source, re.M | re.S),
        )
        if unlike is None or value != getattr(unlike, name):
            text = re.sub(r"\d\.\d{10,}", lambda number: f"{float(number[0]):.3f}", str(value))
            origin = (
                get_args(kinds[name])[1] if unlike is None else "assumed" if type(value) is int else "paper"
            )
            rows[name] = (
                type(value).__name__ if is_dataclass(value) else text,
                origin,
                comment and comment[1].split("\n")[0],
            )
    return markdown(
        pd.DataFrame.from_dict(rows, "index", columns=["Value", "Source", "Meaning"]).rename_axis("Name")
    )


def verdict(agreeing: int, of: int) -> str:
    return "reproduced" if agreeing == of else "partly" if agreeing else "not reproduced"


def decisions(cells: pd.DataFrame) -> pd.DataFrame:
    printed = results.published_tests().set_index(["setting", "rival", "criterion"])
    ours = wilcoxon_table(cells, list(printed.index.droplevel(2).unique()))
    whole = ours[["better", "equal", "worse"]].sum(axis=1) == 15

    def shown(tests: pd.DataFrame) -> pd.Series:
        return tests.apply(lambda t: f"{t.decision} ({t.better}/{t.equal}/{t.worse}, p = {t.p:.3f})", axis=1)

    same = (ours.decision == printed.decision).map({True: "reproduced", False: "not reproduced"})
    columns = {"table": printed.table, "published": shown(printed), "ours": shown(ours).where(whole)}
    return pd.DataFrame(
        columns | {"verdict": same.where(whole, PENDING), "better": ours.better, "printed": printed.better}
    )


def claims(cells: pd.DataFrame, tests: pd.DataFrame) -> pd.DataFrame:
    rows: dict[str, tuple[Any, ...]] = {}
    for criterion in ("mean", "median"):
        theirs, ours = (
            friedman_table(source, PAPERS).loc[criterion].sort_values("rank")
            for source in (results.published(), cells)
        )
        orders = [
            ", ".join(f"{name} {rank:.2f}" for name, rank in ranks["rank"].items())
            for ranks in (theirs, ours)
        ]
        agreement = verdict(sum(theirs.index == ours.index), 4) if ours.functions.min() == 15 else PENDING
        rows[f"Friedman order by {criterion}"] = *orders, agreement
    for setting, rows_of in tests.groupby("setting", sort=False):
        claim = "Wins 80% of comparisons" if setting == "default" else f"Better than CTR, {setting}"
        wins = [f"{won} of {15 * len(rows_of)} wins" for won in (rows_of.printed.sum(), rows_of.better.sum())]
        claimed = rows_of[rows_of.published.str.startswith("+")]
        outcome = verdict((claimed.verdict == "reproduced").sum(), len(claimed))
        if setting == "default":
            outcome = verdict(
                int(rows_of.better.sum() > 135 / 2) + int(rows_of.better.sum() >= 0.75 * 135), 2
            )
        rows[claim] = (wins[0], None, PENDING) if (rows_of.verdict == PENDING).any() else (*wins, outcome)
    for claim, easier, harder in [
        ("Neuro-PSO's error grows with faster change", "default", "fast-change"),
        ("Neuro-PSO's error grows with more peaks", "peaks-1-5", "peaks-1-10"),
    ]:
        ratios = [
            (
                by_algorithm(source, harder, "mean")["neuro-pso"]
                / by_algorithm(source, easier, "mean")["neuro-pso"]
            ).dropna()
            for source in (results.published(), cells)
        ]
        grown = [f"on {(ratio > 1).sum()} of {len(ratio)} functions" for ratio in ratios]
        outcome = verdict(int((ratios[1] > 1).sum() >= 8) + int((ratios[1] > 1).sum() >= 12), 2)
        rows[claim] = (*grown, outcome) if len(ratios[1]) == 15 else (grown[0], None, PENDING)
    return pd.DataFrame.from_dict(rows, "index", columns=["Published", "Ours", "Verdict"]).rename_axis(
        "Claim"
    )


def agreement(cells: pd.DataFrame) -> dict[str, str]:
    both = cells.set_index(KEYS)[["median"]].join(
        results.published().set_index(KEYS)["median"].rename("published"), how="inner"
    )
    both = both.assign(ratio=both["median"] / both.published).drop(
        SEPARABLE, level="function", errors="ignore"
    )
    near = both.ratio.between(0.5, 2)
    counts = pd.DataFrame(
        {"cells": near.groupby("algorithm").count(), "within a factor of 2": near.groupby("algorithm").sum()}
    )
    counts["typical ratio"] = both.ratio.groupby("algorithm").agg(gmean)
    return {
        "agreement": markdown(counts.loc[PAPERS]),
        "outliers": markdown(both[~near].sort_index(level="algorithm")),
    }


def blocks() -> dict[str, str]:
    runs, planned = results.committed("paper"), plan("paper")
    cells = summarize(runs).query("runs == 15")
    tests, medians = decisions(cells), by_algorithm(cells, "default", "median")
    published = by_algorithm(results.published(), "default", "median")
    headline = pd.concat(
        [
            published["neuro-pso"].rename("neuro-pso, published"),
            medians.reindex(columns=["neuro-pso", "ctr", "racing-es"]),
        ],
        axis=1,
    )
    done = {tuple(row) for row in runs[[*KEYS, "seed"]].to_numpy().tolist()}
    missing = pd.DataFrame(
        [run.key() for run in planned if (run.setting, run.function, run.algorithm, run.seed) not in done]
    )
    status = f"The repository holds {len(runs):,} of the `paper` profile's {len(planned):,} runs.\n"
    if len(missing):
        for where, rows in missing.groupby(missing.setting.where(missing.setting == "default", "other")):
            names, functions = (", ".join(rows[column].unique()) for column in ("algorithm", "function"))
            status += f"Runs of {names} on {functions} are missing in the {where} setting{'s' * (where == 'other')}.\n"
        status += "`make paper` performs them.\n"
    return agreement(cells) | {
        "status": status,
        "headline": markdown(headline.loc[["f1", "f5", "f8", "f13", "f15"]]),
        "claims": markdown(claims(cells, tests)),
        "decisions": markdown(tests.drop(columns=["better", "printed"])),
        "benchmark": parameters(Setting()),
        "neuro-pso": parameters(NeuroPSO()),
        "network": parameters(Network()),
        "tmmo": parameters(resolve("tmmo"), unlike=NeuroPSO()),
        "gcm-pso": parameters(resolve("gcm-pso")),
        "racing-es": parameters(resolve("racing-es")),
    }


def main() -> None:
    made, stale = blocks(), []
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]:
        old = path.read_text("utf-8")
        new = re.sub(
            r"(<!-- (\S+) -->\n).*?(<!-- /\2 -->)", lambda m: f"{m[1]}\n{made[m[2]]}\n{m[3]}", old, flags=re.S
        )
        if new != old and "--check" in sys.argv:
            stale.append(path.name)
        elif new != old:
            path.write_text(new, encoding="utf-8")
    sys.exit(f"Out of date; run `make tables`: {', '.join(stale)}" if stale else None)


if __name__ == "__main__":
    main()
