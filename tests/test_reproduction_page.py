"""Each result that the README and docs/reproduction.md state in words, computed again from the committed runs.

The results that they quote from a notebook without a number of their own are asserted in that notebook.
"""

import numpy as np
import pandas as pd
import pytest
from doc_blocks import claims, medians, records, wall_effects
from scipy.stats import gmean
from written import reader_of

from neuropso import GMPB
from neuropso.analysis import paper_results
from neuropso.analysis.boundary_handling import answers, pooled, questions
from neuropso.analysis.paper_results import PAPERS, beside_published, is_repeat, wilcoxon_table
from neuropso.analysis.statistics import by_algorithm, critical_difference, summarize
from neuropso.method.gmpb import FUNCTIONS
from neuropso.report.sentences import listed
from neuropso.study.plan import OTHER_SETTINGS, PAIR
from neuropso.study.results import committed, planned

# Whether the stored runs are current is checked elsewhere.
pytestmark = pytest.mark.filterwarnings("ignore:these are not all results of today's code")

readme_says = reader_of("README.md")
says = reader_of("docs/reproduction.md")


@pytest.fixture(scope="module")
def runs():
    return committed("paper")


@pytest.fixture(scope="module")
def default(runs):
    return runs[(runs.setting == "default") & runs.algorithm.isin(PAPERS)]


def test_which_runs_have_the_components_estimate(runs):
    plan = planned("paper")
    older = {
        (run.setting, run.algorithm)
        for run in plan
        if getattr(run.method, "shift_estimate", "") == "component"
    }
    assert older == {("default", "tmmo"), *((setting, name) for setting in OTHER_SETTINGS for name in PAIR)}
    says("| TMMO (Tables 2 to 4) | The component's mean |")
    effect = medians.effect_of_the_estimate(runs)
    assert (effect.loc["CTR"] < effect.loc["Neuro-PSO"]).all() and (effect < 1).all(axis=None)
    assert len(medians.with_component_estimate().query("current")) == 2 * 15 * 15


def test_the_sense_of_scale(default):
    ours = by_algorithm(summarize(default), "default", "median")["neuro-pso"]
    readme_says(f"an error of {ours['f1']:.0f} on f1")
    readme_says(f"An error of {ours['f15']:.0f} on f15")
    optima = [next(iter(GMPB(name, seed=seed))).optimum for name in ("f1", "f4", "f5") for seed in range(15)]
    readme_says(f"is about {np.median(optima).round(-1):.0f},")


def test_how_near_the_errors_are(default):
    ratios = beside_published(default)
    pair = ratios[ratios.algorithm.isin(PAIR)]
    grouped = pair[~pair.separable]
    for page_says in (readme_says, says):
        page_says(f"typically {gmean(grouped.ratio) - 1:.0%} above the published ones")
    readme_says(f"up to {1 / pair.ratio[pair.separable].min():.0f} times ours")
    is_large = grouped.function.map(lambda name: max(FUNCTIONS[name]) >= 20)
    says(f"the typical ratio is {gmean(grouped.ratio[is_large]):.2f} on the functions with a group of 20")
    says(f"and {gmean(grouped.ratio[~is_large]):.2f} on the others")

    gcm = ratios[ratios.algorithm == "gcm-pso"].set_index("function")
    says(f"its errors are {1 / gmean(gcm.ratio[gcm.separable]):.0f} times below the published ones")
    assert gcm.ratio[["f5", "f10", "f15"]].between(2, 4).all()


def test_the_ranks(default):
    rank = paper_results.ranks(default).ours
    assert rank.index.tolist() == ["neuro-pso", "gcm-pso", "ctr", "tmmo"]
    assert rank["ctr"] - rank["neuro-pso"] < critical_difference(4, 15)
    says(f"comes first {paper_results.chance_of_ranking_first(default)['neuro-pso']:.0%} of the time")


def test_the_decisions(runs, default):
    tests = claims.decisions(summarize(runs))
    ours, theirs = tests.ours.decision, tests.published.decision
    says(f"in {(ours == theirs).sum()} of its {len(tests)} tests")
    says(f"would score {(theirs == '+').sum()}.")
    says(f"wins {claims.wins(tests.ours.loc['default']).mean():.0%} of the comparisons")
    assert ours["default"].xs("mean", level="criterion").to_dict() == {
        "ctr": "+",
        "tmmo": "+",
        "gcm-pso": "≈",
    }
    assert ours["default"]["ctr"].tolist() == ["≈", "≈", "+"]

    paired = paper_results.against_ctr(default)
    better = [name for name in FUNCTIONS if name in set(paired.function[paired.decision == "+"])]
    smallest = min(max(FUNCTIONS[name]) for name in better)
    says(f"than CTR on {listed(better)}, each of which has a group of at least {smallest} variables")


def test_correlated_movement(runs):
    alike = medians.on_one_estimate(runs)
    ratios = beside_published(alike).query("algorithm == 'ctr' and not separable")
    ours, theirs = (
        ratios.pivot(index="function", columns="setting", values=side)
        for side in ("median", "median_published")
    )
    factors = [gmean(side.correlated / side.default) for side in (theirs, ours)]
    says("published medians by {:.2f}, and ours by {:.2f}".format(*factors))

    both = alike[is_repeat(alike)].merge(
        alike[alike.setting == "default"], on=["function", "algorithm", "seed"]
    )
    assert len(both) == 90 and (both.error_x == both.error_y).all()
    with_them, without = (
        wilcoxon_table(summarize(some), [("correlated", "ctr")]).decision
        for some in (runs, runs[~is_repeat(runs)])
    )
    assert with_them.equals(without)


def test_boundary_handling(default):
    arms = pd.concat([default, committed("ablation"), committed("walls")])
    final, offline = (
        answers(questions(pooled(arms.assign(error=arms[column])))) for column in ("error", "offline_error")
    )
    helps = ["the network helps, with clamping", "the network helps, with reflection"]
    assert final.answer[helps].tolist() == offline.answer[helps].tolist() == ["yes", "cannot tell"]
    clamped, reflected = 1 - final.ratio[helps]
    readme_says(f"by {clamped:.0%} when particles are clamped there, and by only {reflected:.0%}")
    says(f"by {clamped:.0%} with clamping, and by {reflected:.0%} with reflection")
    says("the figures are {:.0%} and {:.0%}".format(*1 - offline.ratio[helps]))

    level = wall_effects.levels(arms)
    clamping, reflection = (abs(np.log(level.iloc[row] / level.loc["Published"])) for row in (0, 1))
    assert (clamping < reflection).iloc[1:].all(), "clamping is no longer the nearer to the paper"


def test_the_lead_of_racing_es(runs):
    twelve, *_ = records.leads_over_neuro_pso(runs[runs.setting == "default"]).values()
    final = twelve[records.FINAL]
    readme_says(f"typically {gmean(final):.0f} times that of `racing-es`")
    readme_says(f"a range of {final.min():.0f} to {final.max():.0f}")
    readme_says(f"its offline error {gmean(twelve[records.OFFLINE]):.0f} times")
