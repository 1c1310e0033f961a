"""The first run's report.html: one file that holds its errors, its figures and its tables."""

import base64
import re
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd
from markdown_it import MarkdownIt

from neuropso.checkout import CHECKOUT, PACKAGE
from neuropso.report import tables
from neuropso.study import results
from neuropso.study.store import PARAMETERS
from neuropso.tracing.trace_call import trace

CELL = ["function", "algorithm"]
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto; }
th, td { padding: 0.2rem 0.7rem; text-align: right; border-bottom: 1px solid #ddd; }
figure { margin: 2rem 0; } img { max-width: 100%; } figcaption, summary { color: #444; }
details { margin: 0.4rem 0; } summary { cursor: pointer; } code { background: #f2f2f2; padding: 0 0.2rem; }
"""
OPENING = """
# Your first run of neuropso

These {count} runs were made with this copy of the code (profile: {profile}). A run follows a function's
moving optimum from one *environment*, the time between two changes, to the next. Its *error* is how far the
best value found is below the optimum at the end of an environment, on average. Its *offline error* averages
that gap over every evaluation. Lower is better.

`neuro-pso` is the paper's method, and `ctr` the same without the network. `tmmo` and `gcm-pso` are its other
two baselines.

## Your errors, the repository's and the paper's

Medians in the {setting} setting. The repository's and the published ones over all seeds are of 15 runs each.

{table}

{agreement} A few seeds show that the code works, but are too few to rank the algorithms. So read the figures and tests
below as a sample of the full ones, which are in the repository's `figures/` and `paper_tables/`.

## Watch a run

[This replay](replay.html) takes you through the first three environments of `neuro-pso` on f1, a step at a time.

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


def side_by_side(fresh: pd.DataFrame, committed: pd.DataFrame) -> pd.DataFrame:
    """Median errors in the first setting. Only runs of the paper's length and settings have counterparts."""
    setting = fresh.setting.iloc[0]
    fresh = fresh[fresh.setting == setting]
    committed = committed[committed.setting == setting]
    published = results.published().query("setting == @setting").set_index(CELL)["median"]
    columns = {
        "your error": fresh.groupby(CELL).error.median(),
        "repository's, same seeds": committed.merge(fresh[PARAMETERS]).groupby(CELL).error.median(),
        "repository's, all seeds": committed.groupby(CELL).error.median(),
        "published": published,
        "your offline error": fresh.groupby(CELL).offline_error.median(),
    }
    if not fresh.environments.isin(committed.environments).all():
        columns = {name: column for name, column in columns.items() if name.startswith("your")}
    order = pd.MultiIndex.from_frame(fresh[CELL].drop_duplicates())
    return pd.DataFrame({name: column.reindex(order) for name, column in columns.items()})


def agreement(fresh: pd.DataFrame, committed: pd.DataFrame) -> str:
    pairs = fresh.merge(committed, on=PARAMETERS)
    if pairs.empty:
        return "The repository has no run like yours."
    same = np.isclose(pairs.error_x, pairs.error_y, rtol=1e-8, atol=0).sum()
    sentence = (
        f"{same} of the {len(pairs)} runs that the repository also has gave the same error, to eight digits."
    )
    if same < len(pairs):
        sentence += " Another processor rounds differently, which changes a run's course; so may an edit."
    return sentence


def _index(folder: Path) -> list[tuple[Path, str]]:
    """The files that notebook 09 has just listed, with their captions."""
    rows = re.findall(
        r"^\| \[.+?\]\((.+?)\) \| (.*) \|$", (folder / "README.md").read_text("utf-8"), re.MULTILINE
    )
    return [(folder / name, caption) for name, caption in rows]


def _figure(path: Path, caption: str) -> str:
    source = "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()
    text = escape(caption)
    return f'<figure><figcaption>{text}</figcaption><img alt="{text}" src="{source}"></figure>'


def _table(path: Path, caption: str) -> str:
    title = escape(f"{path.stem}: {caption}")
    return f"<details><summary>{title}</summary>{_html(path.read_text('utf-8'))}</details>"


def write(folder: Path) -> Path:
    """From what notebook 09 wrote into this folder."""
    fresh = _runs(folder)
    committed = _runs(CHECKOUT or PACKAGE)
    opening = OPENING.format(
        count=len(fresh),
        setting=fresh.setting.iloc[0],
        profile=fresh.profile.iloc[0],
        table=tables.markdown(side_by_side(fresh, committed)),
        agreement=agreement(fresh, committed),
    )
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>Your first run of neuropso</title>',
        f'<meta name="viewport" content="width=device-width"><style>{STYLE}</style>',
        _html(opening),
        "<h2>Figures</h2>",
        *(_figure(*entry) for entry in _index(folder / "figures")),
        "<h2>Tables</h2>",
        *(_table(path, caption) for path, caption in _index(folder / "paper_tables") if path.suffix == ".md"),
        "</html>",
    ]
    trace("neuro-pso", "f1", environments=3).to_html(folder / "replay.html")
    page = folder / "report.html"
    page.write_text("\n".join(parts), encoding="utf-8")
    return page
