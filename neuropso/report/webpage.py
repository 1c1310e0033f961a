"""The first run's report.html: one file that holds its errors, its figures and its tables."""

import base64
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from markdown_it import MarkdownIt

from neuropso.checkout import CHECKOUT, PACKAGE
from neuropso.report import tables
from neuropso.report.sentences import NAMES, counted, listed, named
from neuropso.study import results
from neuropso.study.store import PARAMETERS
from neuropso.tracing.trace_call import trace

CELL = ["function", "algorithm"]
SAME_RUN = [*PARAMETERS, "shift_estimate"]
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto; }
th, td { padding: 0.2em 0.45em; text-align: right; border-bottom: 1px solid #ddd; }
td { white-space: nowrap; } th { vertical-align: bottom; } code { background: #f2f2f2; overflow-wrap: anywhere; }
img { max-width: 100%; } h3 { margin-top: 2.5rem; }
details { margin: 0.4rem 0; } summary { cursor: pointer; } details table { font-size: 0.75rem; }
@media (max-width: 40rem) { table { font-size: 0.8rem; } }
"""
OPENING = """
# Your first run of neuropso

This page reports {count} made with your copy of the code. Profile: {profile}.

A run follows the moving optimum of a benchmark function through a series of *environments*, the periods
between two changes. Its *error* is the best error before change: how far the best value found lies below the
optimum when an environment ends, averaged over the environments. Its *offline error* averages that gap over
every evaluation. Lower is better for both.

Neuro-PSO is the paper's method, and CTR is the same method without its neural network. TMMO and GCM-PSO are
the paper's other two rivals.

## Your errors beside the paper's

Each error below is a median in the {setting} setting. Yours are over {seeds}, and the paper's over 15 runs.
The seed decides the landscapes, and some are much harder than others. So compare your median with the
published *range*, from the paper's best run to its worst, rather than with the published median.
The repository's medians, over your seeds and over all 15, show whether yours happen to be hard ones.

{table}

{agreement}

A few seeds show that the code works, but are too few to rank the algorithms. Read the figures and tables below
as a sample of the full ones, which are in the repository's `figures/` and `paper_tables/`.

## Watch a run

[This replay](replay.html) takes you through the first three environments of Neuro-PSO on f1, a step at a time.

## What to read next

1. `notebooks/00_start_here.ipynb` is the whole method on one page. In a clone, `make lab` opens it.
2. `notebooks/09_results.ipynb` has the findings from all the runs, and
   `notebooks/11_why_it_helps.ipynb` asks why the network helps.
3. `notebooks/practice/` shows how to track a problem of your own, and how to test an idea.
"""


def _html(markdown: str) -> str:
    return str(MarkdownIt("commonmark", {"html": False}).enable("table").render(markdown))


def _runs(folder: Path) -> pd.DataFrame:
    return pd.read_csv(
        folder / "paper_tables" / "runs.csv", dtype={"algorithm": str, "setting": str}, keep_default_na=False
    )


def _range(best: Any, worst: Any) -> str:
    return f"{tables.number(best)} to {tables.number(worst)}"


def side_by_side(fresh: pd.DataFrame, committed: pd.DataFrame) -> pd.DataFrame:
    """Median errors of one setting's runs. Only runs of the paper's length and settings have counterparts."""
    setting = fresh.setting.iloc[0]
    committed = committed[committed.setting == setting]
    published = results.published().query("setting == @setting").set_index(CELL)
    columns = {
        "your error": fresh.groupby(CELL).error.median(),
        "published range": published.best.combine(published.worst, _range),
        "published median": published["median"],
        "repository, your seeds": committed.merge(fresh[SAME_RUN]).groupby(CELL).error.median(),
        "repository, 15 seeds": committed.groupby(CELL).error.median(),
        "your offline error": fresh.groupby(CELL).offline_error.median(),
    }
    if not fresh.environments.isin(committed.environments).all():
        columns = {name: column for name, column in columns.items() if name.startswith("your")}
    order = pd.MultiIndex.from_frame(fresh[CELL].drop_duplicates())
    table = pd.DataFrame({name: column.reindex(order) for name, column in columns.items()})
    return table.dropna(axis=1, how="all").rename(index=NAMES)


def agreement(fresh: pd.DataFrame, committed: pd.DataFrame) -> str:
    pairs = fresh.merge(committed, on=PARAMETERS, suffixes=("", "_committed"))
    is_alike = pairs.shift_estimate == pairs.shift_estimate_committed
    alike, others = pairs[is_alike], pairs[~is_alike]
    same = np.isclose(alike.error, alike.error_committed, rtol=1e-8, atol=0).sum()
    text = f"The repository also has {len(alike)} of your runs, and {same} of them agree to eight digits."
    if alike.empty:
        text = "The repository has no run like yours."
    elif same < len(alike):
        text += " Another processor rounds differently, which changes a run's course; so may an edit."
    if len(others):
        in_default = others.setting == "default"
        which = [*map(named, others.algorithm[in_default].unique())]
        which += ["the settings other than the default"] * (not in_default.all())
        text += (
            f" For {listed(which)}, the repository's runs estimate the shift severity by another rule than "
            "yours (`shift_estimate`), so they cannot be compared seed by seed."
        )
    return text


def _figures(folder: Path) -> str:
    """The entries of notebook 09's index, one level of headings down, with the pictures inside the page."""

    def inlined(source: re.Match[str]) -> str:
        return f'src="data:image/png;base64,{base64.b64encode((folder / source[1]).read_bytes()).decode()}"'

    _, *entries = (folder / "README.md").read_text("utf-8").split("\n## ")
    return re.sub(r'src="(\w+\.png)"', inlined, _html("".join(f"\n### {entry}" for entry in entries)))


def _tables(folder: Path) -> str:
    """Each table in notebook 09's index, folded under its title."""
    parts = []
    for name in re.findall(r"\]\((\w+\.md)\)", (folder / "README.md").read_text("utf-8")):
        page = _html((folder / name).read_text("utf-8"))
        parts.append(f"<details>{page.replace('h1>', 'summary>', 2)}</details>")
    return "\n".join(parts)


def write(folder: Path) -> Path:
    """From what notebook 09 wrote into this folder."""
    fresh = _runs(folder)
    committed = _runs(CHECKOUT or PACKAGE)
    shown = fresh[fresh.setting == fresh.setting.iloc[0]]
    opening = OPENING.format(
        count=counted(len(fresh), "run"),
        seeds=counted(shown.seed.nunique(), "seed"),
        setting=shown.setting.iloc[0],
        profile=fresh.profile.iloc[0],
        table=tables.markdown(side_by_side(shown, committed)),
        agreement=agreement(fresh, committed),
    )
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>Your first run of neuropso</title>',
        f'<meta name="viewport" content="width=device-width"><style>{STYLE}</style>',
        _html(opening),
        "<h2>Tables</h2><p>Click a title to open its table.</p>",
        _tables(folder / "paper_tables"),
        "<h2>Figures</h2>",
        _figures(folder / "figures"),
        "</html>",
    ]
    trace("neuro-pso", "f1", environments=3).to_html(folder / "replay.html")
    page = folder / "report.html"
    page.write_text("\n".join(parts), encoding="utf-8")
    return page
