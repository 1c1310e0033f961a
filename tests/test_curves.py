"""The checkpoints of the current error, against a record of every value that the landscapes returned."""

import numpy as np
import pytest

from neuropso import GMPB, Competition, NeuroPSO
from neuropso.study.run import curve_of, measure


class Noted:
    """A minimized bowl that moves, and notes each value."""

    bounds = ((-5, 5),) * 3
    budget = 300
    maximize = False

    def __init__(self):
        self.values = []

    def __iter__(self):
        for centre in range(3):

            def bowl(rows, centre=centre):
                values = 7 + ((rows - centre) ** 2).sum(axis=1)
                self.values += values.tolist()
                return values

            bowl.optimum = 7
            yield bowl


def test_a_checkpoint_is_the_least_error_since_the_change():
    benchmark = Noted()
    curve = curve_of(measure(benchmark, NeuroPSO(), seed=0, checkpoints=6))
    assert list(curve.evaluations[:7]) == [1, 12, 48, 108, 192, 300, 301]
    for environment, evaluations, error in curve.itertuples(index=False):
        assert error == min(benchmark.values[300 * environment : evaluations]) - 7


@pytest.mark.parametrize("benchmark", [GMPB([2, 1], environments=3), Competition("cec8", 1, environments=3)])
def test_checkpoints_change_no_result_and_end_on_the_final_errors(benchmark):
    plain, noted = (measure(benchmark, NeuroPSO(), checkpoints=count) for count in (0, 10**6))
    assert plain["errors"] == noted["errors"]
    assert "curve" not in plain
    every_evaluation = curve_of(noted)
    ends = every_evaluation.groupby("environment").tail(1).reset_index(drop=True)
    assert ends.equals(curve_of(plain))
    assert np.mean(every_evaluation.error) == pytest.approx(plain["offline_error"])
