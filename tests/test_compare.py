"""`neuropso.compare`: its table against SciPy, its words, and what people will hand it."""

import doctest
import pickle
import subprocess
import sys
from dataclasses import dataclass
from types import SimpleNamespace
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import neuropso
from neuropso.cli import main
from neuropso.comparison import call
from neuropso.comparison.result import Comparison
from neuropso.report.sentences import odd_errors
from neuropso.study.results import frame


def study_of(errors, offline=None, measure="error"):
    """From errors by seed, for each (benchmark, algorithm). None stands for a run that is missing."""
    records = [
        {"setting": "default", "function": benchmark, "algorithm": algorithm, "seed": seed, "error": error}
        | {"offline_error": (offline or errors)[benchmark, algorithm][seed]}
        for (benchmark, algorithm), values in errors.items()
        for seed, error in enumerate(values)
    ]
    for record in records:  # of one environment
        record |= {
            "errors": [record["error"]],
            "offline_errors": [record["offline_error"]],
            "evaluations": 10,
        }
        record |= {"checkpoints": [10], "curve": [record["errors"]]}
    planned = [SimpleNamespace(**record) for record in records]
    return Comparison(planned, frame([record for record in records if record["error"] is not None]), measure)


def pair(reference, candidate, **options):
    return study_of({("f", "old"): reference, ("f", "new"): candidate}, **options)


def said(study):
    return " ".join(str(study).split())


@pytest.mark.parametrize("unit", [1, 1e-20])
def test_the_table_is_what_scipy_finds(rng, unit):
    factors = {"z": 0.6, "a": 1.0, "m": 1.3}
    errors = {}
    for benchmark, factor in factors.items():
        errors[benchmark, "old"] = unit * rng.lognormal(size=12)
        errors[benchmark, "new"] = errors[benchmark, "old"] * factor * rng.lognormal(0, 0.1, 12)
        errors[benchmark, "another"] = unit * rng.lognormal(size=12)
    study = study_of(errors)
    assert list(zip(study.table.benchmark, study.table.algorithm)) == [
        key for key in errors if "old" not in key
    ]
    for candidate, rows in study.table.groupby("algorithm"):
        samples = [(errors[name, candidate], errors[name, "old"]) for name in factors]
        raw = [stats.wilcoxon(*sample).pvalue for sample in samples]
        holm = [min(1, max(sum(r >= q for r in raw) * q for q in raw if q <= p)) for p in raw]
        assert rows.p.tolist() == pytest.approx(holm)
        for row, (ours, theirs) in zip(rows.itertuples(), samples):
            assert row.ratio == pytest.approx(ours.mean() / theirs.mean())
            interval = stats.bootstrap(
                (ours, theirs),
                lambda a, b, axis: a.mean(axis) / b.mean(axis),
                paired=True,
                method="percentile",
                rng=1,
            ).confidence_interval
            assert (row.low, row.high) == pytest.approx(interval, rel=0.1)
    assert (
        "new beats old on z, and loses to old on m, and is not significantly different from old on a."
        in said(study)
    )


@pytest.mark.parametrize(("benchmarks", "needed"), [(1, 6), (2, 7), (15, 10)])
def test_too_few_seeds_means_that_winning_them_all_is_not_enough(benchmarks, needed):
    def sweep(seeds):
        errors = np.arange(1.0, seeds + 1)
        return study_of(
            {(f"b{n}", name): k * errors for n in range(benchmarks) for name, k in [("old", 2), ("new", 1)]}
        )

    assert set(sweep(needed).table.verdict) == {"better"}
    for seeds in (1, needed - 1):
        words = said(sweep(seeds))
        assert "too few seeds to tell" in words and f"at least {needed}" in words and "beats" not in words


def test_the_other_measure_is_heard():
    low, high = np.arange(1.0, 9), np.arange(1.0, 9) * 2
    offline = {("f", "old"): low, ("f", "new"): high}
    final = pair(high, low, offline=offline)
    assert "new beats old" in said(final) and "disagree: by offline error the verdict is worse on f" in said(
        final
    )
    chosen = pair(high, low, offline=offline, measure="offline_error")
    assert "new loses to old" in said(chosen) and "by final error the verdict is better on f" in said(chosen)
    assert (final.table.ratio.item(), chosen.table.ratio.item()) == (0.5, 2)
    assert "disagree" not in said(pair(high, low))


SOME = [1.0, 2, 3, 4, 5, 6, 7, 8]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("reference", "candidate", "ratio", "verdict", "words"),
    [
        ([0.0] * 8, [0.0] * 8, 1, "undecided", "identical"),
        ([0.0] * 8, [-1e-15] * 8, 1, "undecided", "identical"),
        (SOME, SOME, 1, "undecided", "check that the edit takes effect"),
        ([0.0] * 8, SOME, np.inf, "worse", "loses to"),
        (SOME, [0.0] * 8, 0, "better", "beats"),
        ([-x for x in SOME], [-2 * x for x in SOME], np.nan, "better", "maximize = False"),
        ([None] * 8, SOME, np.nan, "no pairs", "no verdict for new on f"),
        ([None] * 8, [None] * 8, np.nan, "no pairs", "no verdict"),
        ([None, 2, 4, 8], [100, 1, 2, None], 0.5, "too few seeds", "2/2"),
        (
            [2, 4, 8],
            [1, 2, np.inf],
            0.5,
            "too few seeds",
            "new on f, seed 2: the final or the offline error is not",
        ),
        ([2.0] * 15, [1.0] * 14 + [46], 2, "better", "the mean error says the opposite"),
    ],
)
def test_awkward_errors(reference, candidate, ratio, verdict, words):
    study = pair(reference, candidate)
    assert study.table.ratio.item() == pytest.approx(ratio, nan_ok=True)
    assert study.table.verdict.item() == verdict and words in said(study)
    if not 0 < ratio < np.inf:
        figure = study.plot()
        figure.canvas.draw()
        assert "not drawn: 1" in figure.axes[0].get_xlabel()
        plt.close(figure)


def test_labels_stay_text():
    old, new, benchmark = "<script>$\\bad{$", "_**a** | <b>&amp;" + "long" * 20, "$\\worse{$ <i>"
    study = study_of({(benchmark, old): SOME, (benchmark, new): SOME[::-1]})
    page = ElementTree.fromstring(study._repr_html_())
    assert not {"script", "b", "i"} & {element.tag for element in page.iter()}
    assert [cell.text for cell in page.iter("td")][:2] == [benchmark, new]
    assert new in str(study) and old in "".join(page.itertext())
    figure = study.plot()
    figure.canvas.draw()
    assert figure.legends[0].get_texts()[0].get_text() == new
    plt.close(figure)


def test_the_plot_shows_both_tables():
    study = pair(
        SOME, [x / 2 for x in SOME], offline={("f", "old"): SOME, ("f", "new"): [3 * x for x in SOME]}
    )
    figure = study.plot()
    assert {axes.get_title(): list(axes.lines[0].get_ydata()) for axes in figure.axes} == {
        "final error": [0.5],
        "offline error": [3],
    }
    plt.close(figure)


def test_one_algorithm_alone_has_its_means():
    study = study_of({("f", "old"): SOME})
    assert study.table.empty and "no candidate" in said(study) and "4.50" in said(study)


def test_algorithms_in_a_list_get_labels():
    def ring(swarm): ...

    given = ["CTR", "ideas:RING", neuropso.NeuroPSO, neuropso.NeuroPSO(neighbourhood=ring), lambda: "tmmo"]
    labels = ["ctr", "RING", "NeuroPSO", "NeuroPSO(neighbourhood=ring)", "<lambda>"]
    assert list(call._entrants(given)) == labels


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algorithms": ["ctr", "ctr"]}, "two algorithms are called 'ctr'"),
        ({"algorithms": {"ctr", "tmmo"}}, "a set has no first"),
        ({"algorithms": {"ctr": "ctr", "ring": lambda swarm: swarm.best}}, "'ring' is a function"),
        ({"algorithms": []}, "algorithms is empty"),
        ({"benchmarks": "f16"}, "f14, f15"),
        ({"benchmarks": {"own": neuropso.GMPB("f1")}}, "a function of the seed"),
        ({"benchmarks": {"own": abs}, "setting": "correlated"}, "would change nothing"),
        ({"seeds": []}, "seeds is empty"),
        ({"measure": "best"}, "error, offline_error"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(arguments, message):
    with pytest.raises(ValueError, match=message):
        neuropso.compare(**{"algorithms": ["ctr", "tmmo"], "benchmarks": "f1"} | arguments)


def test_own_code_failures_and_the_store(tmp_path, capsys):
    @dataclass(frozen=True)
    class Stay(neuropso.Algorithm):
        at: float = 0.0
        decomposition: str = "none"

        def cycle(self, state, search):
            search.objective(np.full((50, 1), self.at))

    def slopes(height):
        class Slopes:  # minimized; the cube is the box, so staying at x costs (x + 50) * (seed + height)
            bounds, budget, maximize = [(-50, 50)], 100, False

            def __init__(self, seed):
                self.slope = seed + height + 0 / (seed - 2)

            def __iter__(self):
                def landscape(rows):
                    return 7 + self.slope * (rows[:, 0] + 50)

                landscape.optimum = 7
                yield landscape

        return {"slopes": Slopes}

    def compared(at, height):
        algorithms = {"far": Stay(at=-48), "near": Stay(at=at)}
        with pytest.warns(UserWarning, match="far on slopes, seed 2: ZeroDivisionError"):
            study = neuropso.compare(
                algorithms, slopes(height), [0, 1, 1, 2], jobs=1, store=tmp_path / "a" / "b"
            )
        return study, capsys.readouterr().err

    study, bar = compared(-49, 1)
    assert study.runs.error.tolist() == pytest.approx([2, 4, 1, 2]) and "6/6 runs" in bar
    assert study.table[["ratio", "seeds"]].to_numpy().tolist() == [[pytest.approx(0.5), 2]]
    assert [failure[:3] for failure in study.failures] == [("slopes", "far", 2), ("slopes", "near", 2)]
    assert "2 of 6 runs failed" in str(study) == str(pickle.loads(pickle.dumps(study)))
    edited, bar = compared(-49.5, 1)
    assert edited.runs.error.tolist() == pytest.approx([2, 4, 0.5, 1]) and "4/4 runs" in bar
    pd.testing.assert_frame_equal(edited.runs[:2], study.runs[:2])
    assert compared(-49, 2)[0].runs.error.tolist() == pytest.approx([4, 6, 2, 3])


OWN = """
import neuropso

def small(seed):
    return neuropso.GMPB([2, 3], seed=seed, environments=2)
"""
SCRIPT = """
import sys, neuropso
assert not {"pandas", "matplotlib", "IPython", "neuropso.study"} & set(sys.modules)
print(neuropso.compare(["ctr", "tmmo"], "own_benchmarks:small", range(2), jobs=1))
"""


def test_the_command_prints_what_a_script_without_a_main_guard_prints(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_benchmarks.py").write_text(OWN)
    (tmp_path / "script.py").write_text(SCRIPT)
    script = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    main(
        [
            "compare",
            "own_benchmarks:small",
            "--algorithms=ctr,tmmo",
            "--seeds=0-1",
            "--jobs=1",
            "--store=runs",
        ]
    )
    assert capsys.readouterr().out == script.stdout and "too few seeds" in script.stdout, script.stderr

    main(["run", "own_benchmarks:small", "--algorithm=tmmo", "--seed=1"])
    stored = neuropso.compare("tmmo", "own_benchmarks:small", [1], store="runs").runs
    printed = capsys.readouterr()
    assert f"error {stored.error.item():.4g}," in printed.out and "runs" not in printed.err


def test_the_example_in_the_docstring():
    assert doctest.testmod(call) == (0, 4)


def test_an_optimum_that_is_beaten_in_one_environment_is_reported():
    runs = pair(SOME, SOME).runs.assign(errors=[[9.0, 9.0, -1.0, -1e-12]] * 16)
    (note,) = odd_errors(runs)
    assert "Some errors on f (environment 2, counted from 0) are negative" in note
