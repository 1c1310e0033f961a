import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from neuropso.analysis.paper_results import (
    friedman_table,
    holm,
    paired_table,
    summarize,
    wilcoxon,
    wilcoxon_table,
)
from neuropso.report import tables
from neuropso.study import results


def test_the_published_cells_give_table_4_and_19_of_the_24_p_values():
    ranks = friedman_table(results.published(), ["neuro-pso", "ctr", "tmmo", "gcm-pso"])
    assert ranks["rank"].round(2).tolist() == [1.67, 2.73, 3.73, 1.87, 1.57, 2.5, 3.73, 2.2]
    assert ranks.order.tolist() == [1, 3, 4, 2] * 2
    printed = results.published_tests().set_index(["setting", "rival", "criterion"])
    ours = wilcoxon_table(results.published(), list(printed.index.droplevel(2).unique()))
    assert (ours.p.round(3) == printed.p).sum() == 19


def test_wilcoxon_by_hand():
    test = wilcoxon(np.zeros(11), np.array([-1, 0, *range(2, 11)]))
    assert test == {
        "better": 9,
        "equal": 1,
        "worse": 1,
        "p": pytest.approx(2 * norm.cdf((1 - 27.5) / 96.25**0.5)),
        "decision": "+",
    }
    assert wilcoxon(np.arange(1.0, 12), np.zeros(11))["decision"] == "−"


def test_holm_by_hand():
    np.testing.assert_allclose(holm(np.array([0.01, 0.04, 0.03, 0.005, 0.9])), [0.04, 0.09, 0.09, 0.025, 0.9])


def runs_of(ours, theirs):
    rows = [
        (name, seed, error)
        for name, errors in [("a", ours), ("b", theirs)]
        for seed, error in enumerate(errors)
    ]
    return pd.DataFrame(rows, columns=["algorithm", "seed", "error"]).assign(setting="default", function="f1")


@pytest.mark.parametrize("n", range(1, 6))
@pytest.mark.parametrize("gap", [0, 1])
def test_ties_and_tiny_samples_are_never_significant(n, gap):
    ours = np.arange(float(n))
    with warnings.catch_warnings(action="error"):
        assert wilcoxon(ours, ours + gap)["decision"] == "≈"
        assert paired_table(runs_of(ours, ours + gap), "a", ["b", "absent"]).decision.tolist() == ["≈"]


@pytest.mark.parametrize(
    "gaps", [[5, 10, 15, 20, 25, 30, 35] + [0] * 8, [*range(100, 120), *(-np.arange(1, 22) / 100)]]
)
def test_the_paired_sign_is_the_tests_and_not_a_count(gaps):
    ours = np.arange(1.0, len(gaps) + 1)
    assert paired_table(runs_of(ours, ours + gaps), "a", ["b"]).decision.item() == "+"
    assert paired_table(runs_of(ours + gaps, ours), "a", ["b"]).decision.item() == "−"


def test_paired_tests_and_summaries_of_a_known_ratio():
    runs = runs_of(np.arange(1.0, 9), 2 * np.arange(1.0, 9))
    row = paired_table(runs, "a", ["b"]).iloc[0]
    assert (row.ratio, row.low, row.high, row.holm_p) == pytest.approx((0.5, 0.5, 0.5, 2 / 2**8))
    assert row.decision == "+"
    assert summarize(runs).iloc[0, 3:].tolist() == pytest.approx([1, 4.5, 4.5, 8, (6 / 8) ** 0.5, 8])


@pytest.fixture
def awkward(tmp_path):
    names = ["=1+1", r"a_b & 50% #1 \x {y} ~^ $z$", "[a|<b>*", 'two\nlines, "quoted"']
    frame = pd.DataFrame(
        [[1.0, np.nan, 3, 4]] * 4, pd.Index(names, name="who"), pd.MultiIndex.from_product([names, ["x_y"]])
    )
    tables.write(frame, tmp_path / "awkward", "100% of_them", "smoke", frame == 1)
    return tmp_path / "awkward", names


def test_labels_stay_text_in_csv_and_markdown(awkward):
    path, names = awkward
    assert pd.read_csv(path.with_suffix(".csv")).who.tolist() == ["'=1+1", *names[1:]]
    lines = path.with_suffix(".md").read_text("utf-8").splitlines()[4:]
    assert [line.replace(r"\|", "").count("|") for line in lines] == [5] * 7
    assert lines[5] == r"| \[a\|\<b\>\* | **1.00** | 3 | 4 |"  # the column without results is left out


def test_a_page_has_a_heading_and_headers_in_words_and_the_csv_file_keeps_its_names(tmp_path):
    frame = pd.DataFrame({"holm_p": [0.5, np.nan]}, pd.Index(["f1", "f2"], name="function"))
    tables.write(frame, tmp_path / "a", "Paired tests, at p < 0.05. More follows.")
    tables.write(frame, tmp_path / "b", "More follows.", title="Table 3: Tests")
    page = (tmp_path / "a.md").read_text("utf-8")
    assert page.startswith("# Paired tests\n") and "holm" not in page and "f2" not in page
    assert pd.read_csv(tmp_path / "a.csv").columns.tolist() == ["function", "holm_p"]
    assert (tmp_path / "b.md").read_text("utf-8").startswith("# Table 3: Tests\n")
    assert r"\caption{Tests. More follows.}" in (tmp_path / "b.tex").read_text("utf-8")


@pytest.mark.parametrize(
    ("value", "shown"), [(99.94, "99.9"), (99.96, "100"), (-99.96, "-100"), (9.996, "10.0"), (1234.4, "1234")]
)
def test_a_number_that_rounds_up_to_100_has_no_trailing_point(value, shown):
    assert f"| a | {shown} |" in tables.markdown(pd.DataFrame({"error": [value]}, index=["a"]))
