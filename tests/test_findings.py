"""The generated findings of notebook 09 say only what their runs show, however few those are."""

import doctest

import pandas as pd
import pytest

from neuropso.analysis import findings
from neuropso.analysis.paper_results import chance_of_ranking_first, gain_with_few_peaks, with_shift_estimate
from neuropso.analysis.racing_results import beside_neuro_pso
from neuropso.analysis.statistics import summarize
from neuropso.core import landscape
from neuropso.method.beyond import competition
from neuropso.study.plan import plan
from neuropso.study.results import published


def made_up(errors, setting="default", seeds=2):
    """From an error per (function, algorithm). Each seed multiplies all of them alike."""
    rows = [
        (setting, function, algorithm, seed, error * (1 + seed))
        for (function, algorithm), error in errors.items()
        for seed in range(seeds)
    ]
    runs = pd.DataFrame(rows, columns=["setting", "function", "algorithm", "seed", "error"])
    return runs.assign(offline_error=runs.error, environments=30, shift_estimate="swarm")


def on_the_network(small, large, seeds):
    errors = {("f1", "neuro-pso"): small, ("f5", "neuro-pso"): large, ("f1", "ctr"): 1, ("f5", "ctr"): 1}
    return findings.network(made_up(errors, seeds=seeds))


def test_the_network_is_credited_only_with_what_it_gains():
    helps = on_the_network(small=1, large=0.25, seeds=8)
    assert "50% lower.**" in helps and "the error is 75% lower. On the others it is 0% lower" in helps
    assert "significantly better on f5." in helps
    harms = on_the_network(small=4, large=1, seeds=2)
    assert "100% higher.**" in harms
    assert "no difference can be significant" in harms


def level_on(functions):
    return made_up({(f"f{n + 1}", name): 1 for n in range(functions) for name in ("neuro-pso", "ctr")})


def test_too_few_functions_are_not_reported_as_a_draw():
    assert "needs six functions" in findings.signed_ranks(level_on(5))
    assert "Neuro-PSO is not significantly different from CTR" in findings.signed_ranks(level_on(6))
    assert "Neuro-PSO and CTR share the first rank" in findings.ranking(level_on(2))


def test_the_chance_of_ranking_first_resamples_seeds_in_pairs():
    steady = made_up({("f1", "neuro-pso"): 1, ("f1", "ctr"): 1.01, ("f1", "racing-es"): 0.1}, seeds=15)
    assert chance_of_ranking_first(steady).to_dict() == {"neuro-pso": 1, "ctr": 0}
    assert chance_of_ranking_first(level_on(2)).tolist() == [0, 0]
    # CTR comes first only if both draws are seed 1.
    torn = level_on(1).assign(error=[1, 3, 9, 2])
    assert chance_of_ranking_first(torn).tolist() == pytest.approx([0.75, 0.25], abs=0.02)
    assert chance_of_ranking_first(torn).equals(chance_of_ranking_first(torn))


def test_agreeing_decisions_come_with_their_baseline():
    cells = published().query("setting == 'default'")
    runs = made_up(cells.set_index(["function", "algorithm"])["mean"].to_dict(), seeds=1)
    assert "9 of our 9 decisions" in findings.decisions(runs) and "would score 6" in findings.decisions(runs)


def test_the_note_on_the_shift_estimate_follows_the_plan():
    def note(changes):
        planned = plan("smoke", functions=["f1"], seeds=[0], algorithm_settings=changes)
        runs = pd.DataFrame({"setting": run.setting, "algorithm": run.algorithm} for run in planned)
        runs = with_shift_estimate(runs, planned)
        return findings.estimate_note(runs), findings.estimate_note(runs[runs.setting == "correlated"])

    pooled = {"shift_estimate": "component"}
    assert note(None) == ("", "")
    everywhere, correlated = note({"tmmo": pooled})
    assert everywhere.startswith("The runs of TMMO in the default setting depart") and not correlated
    everywhere, correlated = note({"neuro-pso": pooled, "ctr": pooled})
    assert "and the runs outside the default setting" in everywhere and correlated.startswith("These runs")


def test_nearness_keeps_the_separable_functions_apart():
    runs = made_up(
        {("f1", "neuro-pso"): 9.24, ("f9", "neuro-pso"): 0.859}, seeds=1
    )  # published: 9.24 and 8.59
    assert "typically 1.00 times" in findings.nearness(runs) and "they are 0.10 times" in findings.nearness(
        runs
    )
    assert "| 1 of 2 | 1 of 2 |" in findings.nearness_by_setting(runs)
    assert "unfair" in findings.nearness(runs.assign(environments=3))


@pytest.mark.parametrize(("ours", "fails"), [(1.0, True), (0.5, False)])
def test_a_gain_is_said_not_to_reproduce_only_if_it_is_missing(ours, fails):
    runs = made_up({("f4", "neuro-pso"): ours, ("f4", "ctr"): 1}, "peaks-1-5")
    text = findings.separable_gain(gain_with_few_peaks(summarize(runs), published()))
    assert ("does not reproduce" in text) == fails
    assert "on f4 is 0.60 to 0.60 times" in text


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
