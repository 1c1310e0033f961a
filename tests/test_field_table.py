"""What a comparison gives a paper: the field's table, the four figures and the saved folder."""

import json
import os
import shutil
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from test_compare import SOME, pair, study_of

from neuropso.checkout import CHECKOUT
from neuropso.report import comparisons, run_figures, tables
from neuropso.report.latex_text import escaped

KINDS = ["ratios", "convergence", "ranks", "boxes"]
LABELS = [
    "(μ+λ)-ES",
    "".join(map(chr, range(0x391, 0x3CA))),
    r"[a_b & 50% #1 \x {y} ~^ $z$",
    '*<b>|"two\n\nlines"\t\x00\x7f',
    "Łukasz, Ærø, Straße, naïve, e\u0301, Dvořák, ą, µ, x², x₁, ½, ≤, °",
    "рой 粒子群 🐝",
    "benchmark",
]


@pytest.fixture(autouse=True)
def no_open_figures():
    yield
    plt.close("all")


@pytest.fixture
def pdflatex(tmp_path):
    """Compiles a document's body with these packages. CI must have TeX."""
    if not shutil.which("pdflatex"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs pdflatex")

    def compiled(body, packages):
        preamble = rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}"
        (tmp_path / "all.tex").write_text(preamble + body + r"\end{document}", "utf-8")
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "all.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-1000:]
        return done.stdout

    return compiled


@pytest.fixture(scope="module")
def three():
    """The errors of three algorithms on three benchmarks, with clear wins and losses."""
    rng = np.random.default_rng(1000)
    factors = {"a": [1, 0.5, 2], "b": [1, 0.1, 1], "c": [1, 3, 2]}
    errors = {}
    for benchmark, row in factors.items():
        hardness = 2000 * rng.lognormal(size=8)
        errors |= {(benchmark, name): factor * hardness for name, factor in zip(["old", "new", "odd"], row)}
    return errors


@pytest.fixture(scope="module")
def saved(three, tmp_path_factory):
    return study_of(three).save(tmp_path_factory.mktemp("saved") / "new" / "folder")


def test_the_table_by_hand():
    lines = pair([1000.0 * x for x in SOME], [x / 1000 for x in SOME]).to_latex().splitlines()
    assert r"f & 4500 (866) & \textbf{0.00450 (0.000866) +} \\" in lines
    assert r"wins/ties/losses &  & 1/0/0 \\" in lines
    assert r"Friedman rank & 2.00 & \textbf{1.00} \\" in lines
    assert all(
        words in lines[3] for words in ["seeds 0-7", "final error", "Wilcoxon signed-rank", "than old"]
    )


def test_the_saved_table_against_scipy(three, saved):
    table = pd.read_csv(saved / "table.csv", index_col="benchmark")
    for (benchmark, name), errors in three.items():
        mean, standard_error = table.loc[benchmark, name].split()[:2]
        assert float(mean) == float(f"{errors.mean():.2e}")
        assert float(standard_error.strip("()")) == float(f"{stats.sem(errors):.2e}")
    assert [entry[-1] for entry in table.odd[:3]] == ["−", "≈", "−"]
    assert table.loc["wins/ties/losses"].tolist()[1:] == ["2/0/1", "0/1/2"]
    means = np.reshape([errors.mean() for errors in three.values()], (3, 3))
    ranks = stats.rankdata(means, axis=1).mean(axis=0)
    assert table.loc["Friedman rank"].astype(float).tolist() == pytest.approx(ranks, abs=0.005)


def test_the_caption_owns_up_to_missing_runs_and_few_seeds():
    latex = pair([1.0, 2, 3], [None, np.inf, 1.0]).to_latex()
    assert r"f & 2.00 (0.577) & \textbf{1.00 (--) $\approx$}" in latex
    assert "2 of the 6 runs have no result" in latex and "too few seeds" in latex


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("(μ+λ)", r"($\mu$+$\lambda$)"),
        ("é ü", r"\'{e} \"{u}"),
        ("x²", r"x\textsuperscript{2}"),
        ("粒", "{[}U+7C92]"),
    ],
)
def test_labels_keep_their_meaning_in_latex(text, latex):
    assert escaped(text) == latex


def test_the_table_compiles_with_booktabs_alone_whatever_its_labels_and_length(pdflatex):
    awkward = study_of({(benchmark, name): SOME[:2] for benchmark in LABELS for name in LABELS})
    long = study_of({(f"b{number}", name): SOME[:1] for number in range(79) for name in ("old", "new")})
    body = awkward.to_latex() + r"\clearpage" + long.to_latex()
    assert body.isascii() and body.count("Friedman rank &") == 2 and "b78 &" in body
    for packages in ("booktabs", "booktabs,graphicx"):
        assert "Float too large" not in pdflatex(body, packages)


def test_the_papers_tables_compile(pdflatex):
    awkward = pd.DataFrame(1.0, LABELS, pd.MultiIndex.from_product([LABELS, ["x_y"]]))
    paths = [*CHECKOUT.glob("paper_tables/*.tex"), *CHECKOUT.glob("competition/*.tex")]
    parts = [
        tables.latex(awkward, "100% of_them", awkward == 1),
        *(path.read_text("utf-8") for path in paths),
    ]
    assert len(parts) > 12
    pdflatex("\\clearpage\n".join(parts), "booktabs,graphicx,longtable")


def test_the_rank_diagram_joins_what_demsar_would():
    """The ranks and the critical difference are such that only neighbours are joined."""
    rank = pd.Series({"d": 4.8, "a": 1.2, "b": 2.0, "c": 2.9, "e": 3.0})
    axes = comparisons.rank_diagram(rank, critical=1.05, functions=30, name="ours")
    bars = [list(line.get_xdata()) for line in axes.lines if line.get_linewidth() > 3]
    assert bars == [[1.2, 2.0], [2.0, 3.0]]


def test_the_ranks_have_the_tabulated_critical_difference(three):
    texts = [text.get_text().strip() for text in study_of(three).plot("ranks").axes[0].texts]
    assert texts[0] == "new (1.67)"
    assert f"critical difference: {2.343 * (3 * 4 / (6 * 3)) ** 0.5:.2f}" in texts  # Demšar's q for three


def test_the_boxes_have_the_quartiles(three):
    axes = study_of(three).plot("boxes").axes[0]
    box = axes.lines[0].get_xdata()
    assert [min(box), max(box)] == pytest.approx(np.quantile(three["a", "old"], [0.25, 0.75]))
    assert [label.get_text() for label in axes.get_yticklabels()] == ["old", "new", "odd"]


def test_a_curve_is_the_median_at_the_checkpoints_that_every_seed_has():
    fine = [(seed, 0, evaluations, seed + 10 / evaluations) for seed in range(4) for evaluations in (1, 10)]
    curves = pd.DataFrame(fine, columns=["seed", "environment", "evaluations", "error"])
    styles = comparisons.algorithm_styles(["a"])
    for rows, expected in [(curves, [[1, 11.5], [10, 2.5]]), (curves[1:], [[10, 2.5]])]:
        (axes,) = run_figures.convergence(rows.assign(problem="f", algorithm="a"), styles).axes
        assert axes.lines[0].get_xydata().tolist() == expected
        assert axes.collections[0].get_paths()[0].vertices[:, 1].min() == 1.75


@pytest.mark.parametrize("kind", ["ratios", "convergence"])
def test_a_dozen_algorithms_differ_without_colour(kind):
    names = ["racing-es", "mqso", *(f"_{number} $\\x{{$" for number in range(10))]
    figure = study_of({("f", name): SOME[:2] for name in ["old", *names][kind == "convergence" :]}).plot(kind)
    figure.canvas.draw()
    (legend,) = figure.legends
    markers = {
        text.get_text(): line.get_marker() for text, line in zip(legend.get_texts(), legend.legend_handles)
    }
    assert len({markers[name] for name in names}) == 12


@pytest.mark.parametrize("kind", KINDS)
def test_figures_take_any_label_and_errors_of_zero(kind):
    study = study_of({("$\\bad{$", "$\\worse{$"): [0.0, 0, 1], ("$\\bad{$", "_new"): [-1e-3, 2, 3]})
    study.plot(kind).canvas.draw()


def test_a_second_save_leaves_no_figure_of_the_first(saved, tmp_path):
    shutil.copytree(saved, tmp_path, dirs_exist_ok=True)
    figures = {f"{kind}.{suffix}" for kind in KINDS for suffix in ("pdf", "png")}
    others = {"table.tex", "table.md", "table.csv", "tests.csv", "runs.csv", "settings.json"}
    assert {path.name for path in tmp_path.iterdir()} == figures | others
    (tmp_path / "notes.txt").write_text("mine")
    nothing = pair([None], [None])
    nothing.save(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == others | {"notes.txt"}
    assert json.loads((tmp_path / "settings.json").read_text())["format"] == 1
    assert not plt.get_fignums()
    with pytest.raises(ValueError, match="too few algorithms have results"):
        nothing.plot("ranks")
    with pytest.raises(ValueError, match="ratios, convergence, ranks, boxes"):
        nothing.plot("violins")
