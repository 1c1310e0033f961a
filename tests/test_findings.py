"""The generated findings of notebook 09 say only what their runs show, however few those are."""

import doctest

import pandas as pd
import pytest

from neuropso.analysis import findings
from neuropso.analysis.paper_results import gain_with_few_peaks, median_ratios, noted
from neuropso.analysis.racing_results import beside_neuro_pso
from neuropso.analysis.statistics import paired_table, summarize
from neuropso.core import landscape
from neuropso.method.beyond import competition
from neuropso.study.results import published


def made_up(errors, setting="default", seeds=2):
    """From an error per (function, algorithm). Each seed multiplies all of them alike."""
    rows = [
        (setting, function, algorithm, seed, error * (1 + seed))
        for (function, algorithm), error in errors.items()
        for seed in range(seeds)
    ]
    return pd.DataFrame(rows, columns=["setting", "function", "algorithm", "seed", "error"])


def on_the_network(small, large, seeds):
    errors = {("f1", "neuro-pso"): small, ("f5", "neuro-pso"): large, ("f1", "ctr"): 1, ("f5", "ctr"): 1}
    tests = paired_table(made_up(errors, seeds=seeds), "neuro-pso", ["ctr"])
    return findings.network(noted(tests.reset_index()))


def test_the_network_is_credited_only_with_what_it_gains():
    helps = on_the_network(small=1, large=0.25, seeds=8)
    assert "50% lower, and it gains most where a group is large" in helps
    assert "significantly better on f5." in helps
    harms = on_the_network(small=4, large=1, seeds=2)
    assert "100% higher.**" in harms
    assert "no test can be significant" in harms


def test_too_few_functions_are_not_reported_as_a_draw():
    assert "needs six functions" in findings.signed_ranks({"ctr": "≈"}, {"ctr": "+"}, 5)
    assert "neuro-pso cannot be told from ctr" in findings.signed_ranks({"ctr": "≈"}, {"ctr": "+"}, 6)
    tied = pd.Series({"ctr": 1.5, "tmmo": 1.5})
    assert "ctr and tmmo share the first rank" in findings.ranking(tied, tied, 2)


def test_nearness_counts_the_separable_functions():
    runs = made_up({("f1", "neuro-pso"): 9, ("f9", "neuro-pso"): 0.5}, seeds=1)  # published: 9.24 and 8.59
    beside = median_ratios(summarize(runs), published())
    assert "1 of 2 (50%) are within" in findings.nearness(beside, 30)
    assert "with groups it is 1 of 1" in findings.nearness(beside, 30)
    assert "unfair" in findings.nearness(beside, 3)


@pytest.mark.parametrize(("ours", "fails"), [(1.0, True), (0.5, False)])
def test_a_gain_is_said_not_to_reproduce_only_if_it_is_missing(ours, fails):
    runs = made_up({("f4", "neuro-pso"): ours, ("f4", "ctr"): 1}, "peaks-1-5")
    text = findings.separable_gain(gain_with_few_peaks(summarize(runs), published()))
    assert ("does not reproduce" in text) == fails
    assert "0.60 to 0.60 in the paper" in text


def test_racing_es_is_judged_by_both_errors():
    runs = made_up({("f1", "racing-es"): 1, ("f1", "neuro-pso"): 2}, seeds=6)
    runs["offline_error"] = 100 - runs.error
    row = beside_neuro_pso(runs, published()).loc["f1"]
    assert (row["decision"], row["offline decision"]) == ("+", "−")
    assert beside_neuro_pso(runs[runs.algorithm == "neuro-pso"], published()).empty


@pytest.mark.parametrize("module", [landscape, competition])
def test_the_examples_in_the_docstrings_hold(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed
