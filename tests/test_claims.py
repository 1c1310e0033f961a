"""The verdicts of docs/reproduction.md, on results whose verdict is known."""

import numpy as np
import pandas as pd
import pytest
from doc_blocks import claims

from neuropso import GMPB
from neuropso.analysis.paper_results import is_repeat, median_ratios, summarize
from neuropso.study.results import published


def judged(cells):
    rows = [
        *claims.friedman_claims(cells),
        *claims.win_claims(claims.decisions(cells)),
        *claims.counted_claims(cells),
        *claims.difficulty_claims(cells),
    ]
    return pd.DataFrame([claim.row() for claim in rows]).set_index("Claim")


def test_the_published_cells_reproduce_the_paper():
    table = judged(published())
    assert table.Published["Neuro-PSO wins 80% of its comparisons"] == "108 of 135, 80%"
    assert table.Published["Neuro-PSO beats CTR with faster change"] == "2 of 2"
    assert set(claims.decision_table(claims.decisions(published()))["Same decision"]) == {"yes"}
    # In the paper's Table 5, half of the means fall with more peaks.
    assert table.Verdict[table.Verdict != "reproduced"].to_dict() == {
        "Neuro-PSO and CTR worsen with more peaks": "not judged"
    }


def test_reversed_results_reproduce_nothing():
    cells = published()
    cells[["best", "median", "mean"]] *= -1
    assert set(judged(cells).Verdict) == {"not reproduced", "not judged"}


def test_the_claim_on_few_peaks_fails_if_the_two_algorithms_change_places():
    swapped = published().replace({"algorithm": {"ctr": "neuro-pso", "neuro-pso": "ctr"}})
    assert claims.few_peaks_claim(published()).row()["Ours"] == "6 of 6"
    assert claims.few_peaks_claim(swapped).row()["Ours"] == "0 of 6"


@pytest.mark.parametrize(
    ("holding", "shown", "verdict"),
    [(8, "8 of 10, 80%", "reproduced"), (7, "7 of 10, 70%", "partly"), (4, "4 of 10, 40%", "not reproduced")],
)
def test_the_verdict_follows_from_the_count_shown(holding, shown, verdict):
    row = claims.Claim("", "", None, pd.Series(np.arange(10) < holding), needed=0.8).row()
    assert (row["Needed"], row["Ours"], row["Verdict"]) == ("80%", shown, verdict)


def test_the_repeats_are_the_cells_whose_landscapes_correlation_leaves_alone():
    def last_values(function, setting):
        benchmark = GMPB(function, setting, environments=4)
        return list(benchmark)[-1](np.zeros((1, benchmark.dimension)))

    cells = pd.DataFrame({"setting": "correlated", "function": ["f1", "f2", "f4", "f9", "f14"]})
    same = [np.allclose(last_values(f, "default"), last_values(f, "correlated")) for f in cells.function]
    assert is_repeat(cells).tolist() == same
    assert not is_repeat(cells.assign(setting="default")).any()


def test_a_median_is_near_within_a_factor_of_two_either_way():
    cells = published().query("setting == 'default' and algorithm == 'ctr'").set_index("function")
    factors = {"f1": 1.9, "f2": 2.1, "f3": 0.45, "f4": 0.1, "f5": 0.55}
    runs = pd.DataFrame(
        {"setting": "default", "function": function, "algorithm": "ctr", "error": error}
        for function, factor in factors.items()
        for error in factor * cells["median"][function] * np.linspace(0.3, 1.7, 15)
    )
    assert np.allclose(median_ratios(summarize(runs), published()).ratio, list(factors.values()))
    assert median_ratios(summarize(runs), published()).query("near").function.tolist() == ["f1", "f5"]
