"""Each result that docs/algorithms.md states in words, computed again from the committed runs."""

import pandas as pd
import pytest
from doc_blocks import records
from doc_blocks.records import FINAL, LATE, OFFLINE
from scipy.stats import gmean
from written import reader_of

from neuropso.analysis.boundary_handling import WALL_FUNCTIONS
from neuropso.analysis.competition_results import lead
from neuropso.analysis.paper_results import SEPARABLE
from neuropso.analysis.racing_results import beside_neuro_pso
from neuropso.analysis.statistics import ALPHA, holm
from neuropso.experiments.drifting import BBOB, FLOOR
from neuropso.experiments.forecasts import FIVE, ONE, RANDOM, over_rivals
from neuropso.method.beyond.racing_es import RacingES
from neuropso.method.gmpb import FUNCTIONS
from neuropso.report.sentences import listed
from neuropso.study.results import committed, published, published_competition

# Whether the stored runs are current is checked elsewhere.
pytestmark = pytest.mark.filterwarnings("ignore:these are not all results of today's code")

says = reader_of("docs/algorithms.md")


@pytest.fixture(scope="module")
def runs() -> pd.DataFrame:
    return committed("paper").query("setting == 'default'")


def test_the_largest_group_with_a_covariance() -> None:
    says(f"More than {RacingES().largest_shape} variables that all interact")


def test_the_medians(runs: pd.DataFrame) -> None:
    errors = records.medians(runs).drop(columns=["Variables", "Largest group"])
    assert (errors.idxmin(axis=1) == "racing-es").all()
    says(f"median final error of {runs.seed.nunique()} runs")


def test_neuro_pso_against_the_field(runs: pd.DataFrame) -> None:
    decisions = records.against_the_field(runs).map(lambda cell: cell[-1])
    assert decisions.shape[1] == 4 and (decisions.loc["mQSO"] == "+").all(axis=None)
    final, offline = (decisions.loc["SPSO_AP_AD", measure] for measure in (FINAL, OFFLINE))
    wins, _, ties = (listed(final.index[final == sign]) for sign in "+−≈")
    assert "−" not in set(final)
    says(f"by final error it wins on {wins}, and {ties} are undecided")
    wins, losses, _ = (listed(offline.index[offline == sign]) for sign in "+−≈")
    says(f"By offline error, it wins on {wins}, and loses on {losses}")
    says(f"rival's, on {committed('field_on_gmpb').seed.nunique()} paired seeds")


def test_racing_es_against_neuro_pso(runs: pd.DataFrame) -> None:
    table = beside_neuro_pso(runs, published())
    assert (table[["decision", "offline decision"]] == "+").all(axis=None)
    assert table["racing-es"][SEPARABLE].max() < 0.01 and len(records.NOT_SEPARABLE) == 12
    says(f"better than Neuro-PSO on all {len(table)} functions, by both measures")
    says(f"We leave out the separable {listed(SEPARABLE)},")
    below_published = gmean(table["published / racing-es"].drop(SEPARABLE))
    says(f"typically {below_published:.0f} times below the best mean that the paper prints")


def test_the_size_and_the_cost_of_that_lead(runs: pd.DataFrame) -> None:
    twelve, clamping, reflection = records.leads_over_neuro_pso(runs).values()
    final, offline, time = twelve.apply(gmean)
    says(f"typically {final:.0f} times lower, and its offline error {offline:.0f} times lower")
    says(f"it ranges from {twelve[FINAL].min():.0f} to {twelve[FINAL].max():.0f} times")
    assert max(FUNCTIONS[twelve[FINAL].idxmax()]) >= 30, "the lead is no longer largest with a large group"
    assert round(1 / time) == 2, "racing-es no longer takes about twice the CPU time"
    says(f"The six functions are {listed(WALL_FUNCTIONS)},")
    assert gmean(reflection[FINAL]) < gmean(clamping[FINAL])
    says(f"falls from {gmean(clamping[FINAL]):.0f} to {gmean(reflection[FINAL]):.0f} times")


def test_the_competition() -> None:
    stored = committed("competition")
    means = stored.pivot_table("offline_error", "function", "algorithm")
    entries = published_competition()
    assert len(means) == 12 and (means["spso-ap-ad"] / entries["SPSO_AP_AD"]).between(0.85, 1.15).all()
    says("within 15% of its published offline error on all twelve instances")
    assert round(lead(stored, "racing-es", "spso-ap-ad", "offline_error")["lead"]) == 4
    says("about a quarter of the offline error of our SPSO_AP_AD")
    says(f"`racing-es`, on {stored.seed.nunique()} paired seeds")
    factor = entries.min(axis=1) / means["racing-es"]
    says(f"on every instance, typically {gmean(factor):.1f} times and at least {factor.min():.1f} times")


def test_the_lead_over_cma_es() -> None:
    stored = committed("other_problems").query("function in @BBOB")
    assert set(stored.errors.map(len)) == {10}
    says(f"at least {FLOOR}, and each function has {stored.seed.nunique()} seeds")
    ratios = records.ratios_to_cma()
    assert round(1 / gmean(ratios[FINAL])) == 4 and 0.9 < gmean(ratios[OFFLINE]) < 1.1
    says("typically about a quarter of that of CMA-ES")
    says(f"CMA-ES is ahead on {(ratios[OFFLINE] > 1).sum()} of the {len(BBOB)} functions")
    p = records.cma_summary(ratios)["p-value, not corrected"]
    assert list(p.index[p < ALPHA]) == [(FINAL, "all 24")]
    corrected = holm(p.xs("all 24", level="Functions").to_numpy()).min()
    assert corrected > ALPHA
    says(f"for the three measures raises it to {corrected:.2f}")


def test_the_losses_to_cma_es() -> None:
    ratios = records.ratios_to_cma()
    worst = ratios[FINAL].idxmax()
    says(f"is {ratios[FINAL].max():.0f} times that of CMA-ES.** That is on function {worst}, a curved valley")
    assert ratios[LATE][worst] < 1.2
    says(f"the worst one is {ratios[LATE].max():.0f} times, on function {ratios[LATE].idxmax()}.")


def test_the_forecasts() -> None:
    tests = records.forecast_tests("offline_errors")
    regular = tests.loc[[*ONE, *FIVE]]
    assert (regular.decision == "+").all() and tests.ratio[list(RANDOM)].between(0.95, 1.05).all()
    assert regular.ratio.idxmax() == "line, d = 5, shift 3.0" and round(1 / regular.ratio.max()) == 5
    says("its offline error still falls to a fifth")
    assert tests.decision["jumps"] == "≈"
    says(f"raises the offline error {tests.ratio['jumps']:.2f} times, although")
    says(f"not significant over our {tests.seeds['jumps']} seeds")
    for column in ("errors", "offline_errors"):
        against_neuro_pso = over_rivals(committed("forecasts"), column).loc["neuro-pso"]
        assert (against_neuro_pso.decision == "+").all(), "Neuro-PSO's errors no longer stay higher"
