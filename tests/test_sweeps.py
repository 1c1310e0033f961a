"""`compare` under other conditions: sweeps, labels, skipped environments, walls, and the curves that it stores."""

import json

import numpy as np
import pandas as pd
import pytest

import neuropso
from neuropso import GMPB, Network, NeuroPSO, Setting
from neuropso.catalog import resolve
from neuropso.cli import main, parser, repeating
from neuropso.comparison.conditions import clamped_predictors, labelled_settings
from neuropso.comparison.result import Comparison
from neuropso.report.sentences import FailedRun
from neuropso.study import store
from neuropso.study.plan import grid
from neuropso.study.results import frame
from neuropso.study.run import measure

SHORT = {"evaluations_per_variable": 40}
SWEEP = {"calm": SHORT | {"shift": (1, 1)}, "wild": SHORT | {"shift": (5, 5)}}
CALL = {"algorithms": ["ctr", "tmmo"], "benchmarks": ["f2"], "environments": 3, "jobs": 1, "settings": SWEEP}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("sweep") / "runs.jsonl"


@pytest.fixture(scope="module")
def swept(path):
    return neuropso.compare(**CALL, seeds=iter([0, 1]), walls="mirror", store=path)


def test_each_run_had_the_setting_and_the_walls_of_its_label(swept):
    assert len(swept.runs) == 8 and swept.table.setting.tolist() == ["calm", "wild"]
    for run in swept.runs.itertuples():
        benchmark = GMPB("f2", Setting(**SWEEP[run.setting]), run.seed, environments=3)
        assert run.error == pytest.approx(measure(benchmark, resolve(run.algorithm), "mirror")["error"])
    assert "reflection" in str(swept) and "in one setting form a family" in " ".join(str(swept).split())


def test_the_curves_are_stored_and_end_on_the_final_errors(swept, path, capsys):
    again = neuropso.compare(**CALL, seeds=[0, 1], walls="mirror", store=path)
    assert not capsys.readouterr().err  # there was nothing to run
    pd.testing.assert_frame_equal(again.curves, swept.curves)
    ends = swept.curves.groupby(["setting", "algorithm", "seed", "environment"], sort=False).last()
    assert ends.error.tolist() == np.concatenate(swept.runs.errors).tolist()
    assert len(swept.curves) == 10 * len(ends) and set(ends.evaluations) == {2000, 4000, 6000}


def test_runs_with_other_walls_are_not_reused(swept, path):
    clamped = neuropso.compare(**CALL | {"algorithms": ["ctr"]}, seeds=[0], store=path)
    assert not set(clamped.runs.error) & set(swept.runs.error)


def test_a_stored_run_without_checkpoints_is_reused_and_has_a_coarse_curve(swept, path, tmp_path):
    for record in store.read(path):
        lacking = ["curve", "checkpoints"] if record["seed"] == 0 else []
        store.append(tmp_path / "older.jsonl", {name: record[name] for name in record if name not in lacking})
    study = neuropso.compare(**CALL, seeds=[0, 1], walls="mirror", store=tmp_path / "older.jsonl")
    with pytest.warns(UserWarning, match="4 of the runs were stored without checkpoints"):
        assert study.curves.groupby("seed").size().tolist() == [12, 120]


def test_the_command_skips_environments_and_writes_the_folder(swept, path, tmp_path, capsys):
    arguments = "compare f2 --algorithms ctr,tmmo --seeds 0-1 --environments 3 --walls mirror --skip 1"
    main([*arguments.split(), "--settings", json.dumps(SWEEP), "--store", str(path), "--out", str(tmp_path)])
    assert "skipping the first 1 " in capsys.readouterr().out
    assert "skipping the first 1 " in (tmp_path / "table.tex").read_text()

    long = pd.read_csv(tmp_path / "runs.csv")
    assert long.offline_error.tolist() == np.concatenate(swept.runs.offline_errors).tolist()
    assert long.skipped.tolist() == [True, False, False] * 8
    means = long.query("environment > 0").groupby(["setting", "algorithm"]).error.mean().unstack()
    assert pd.read_csv(tmp_path / "tests.csv").ratio.tolist() == pytest.approx(list(means.tmmo / means.ctr))

    origin = json.loads((tmp_path / "settings.json").read_text())
    assert (origin["skip"], origin["walls"], origin["seeds"]) == (1, "mirror", [0, 1])
    assert origin["settings"]["wild"]["shift"] == [5, 5]
    assert [run["configuration"]["decomposition"] for run in origin["runs"]] == ["dg2", "none"] * 2
    assert origin["machines"][0]["versions"]["numpy"] == np.__version__


def made_up(settings, skip=0):
    """Runs of two environments on two benchmarks. In the second, the candidate wins each of seven seeds."""
    planned = [run for name in settings for run in grid(["ctr", "tmmo"], "f1,f2", range(7), 2, name)]
    records = []
    for run in planned:
        errors = [1.0, 2.0 + run.seed] if run.algorithm == "ctr" else [99.0, 1.0]
        measured = {"error": np.mean(errors), "errors": errors}
        records.append(run.key() | measured | {f"offline_{name}": value for name, value in measured.items()})
    return Comparison(planned, frame(records), "error", skip=skip)


def test_skip_changes_both_measures_and_a_family_is_one_setting():
    assert set(made_up(["default"]).table.verdict) == {"worse"}
    study = made_up(["default", "correlated", "fast-change"], skip=1)
    assert study.table.p.tolist() == pytest.approx([2 * 2 / 2**7] * 6)
    assert set(study.table.verdict) == {"better"} and "disagree" not in str(study)
    assert study.runs.offline_error[:2].tolist() == [2, 3]


def drifting(speed):
    def movement(centers, shift, setting, rng):
        while True:
            yield (centers := centers + speed)

    return movement


def test_only_equal_settings_share_a_label():
    def label(setting):
        (found,) = labelled_settings(setting, None)
        return found

    assert label({"shift": [1, 1]}) == label(Setting(shift=(1.0, 1.0))) == "shift=(1, 1)"
    assert label({}) == label("DEFAULT") == "default"
    assert label({"movement": drifting(1)}) == label({"movement": drifting(1)})
    different = [{"shift": (1, 1.05)}, {"shift": (1, 1.05 + 1e-12)}, {"movement": "line"}]
    different += [{"movement": drifting(1)}, {"movement": drifting(2)}]
    assert len(set(map(label, different))) == 5
    assert list(labelled_settings("default", {"default": {}, 5: "strong-shift"})) == ["default", "5"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"settings": {1: {}, "1": SHORT}}, "two settings are called '1'"),
        ({"settings": {"correlated": SHORT}}, "one of the paper's settings"),
        ({"settings": {"default": "correlated"}}, "one of the paper's settings"),
        ({"settings": {"calm": {"shfit": (1, 1)}}}, "shfit"),
        ({"settings": {"calm": 5}}, "must map names to values"),
        ({"settings": {}}, "settings is empty"),
        ({"settings": SWEEP, "setting": "correlated"}, "not both"),
        (
            {"settings": ["default", "correlated"], "benchmarks": {"f1": "f1", "own": abs}},
            "would change nothing",
        ),
        ({"settings": SWEEP, "benchmarks": {"own": abs}}, "own is not one"),
        ({"skip": 30}, "no environment to measure"),
        ({"skip": -1}, "skip must be"),
        ({"walls": "wrap"}, "stop, mirror"),
        ({"walls": "mirror", "algorithms": [NeuroPSO(walls="stop")]}, "contradicts"),
    ],
)
def test_bad_conditions_are_refused_before_any_run(arguments, message):
    with pytest.raises(ValueError, match=message):
        neuropso.compare(**{"algorithms": ["ctr", "tmmo"], "benchmarks": "f1"} | arguments)


@pytest.mark.parametrize(
    ("candidate", "noted"),
    [
        ("ctr", True),
        (NeuroPSO(predictor=Network(hidden_units=5)), True),
        (NeuroPSO(explorer_particles=20), False),
        ("racing-es", False),
    ],
)
def test_the_confound_is_noticed_only_between_predictors(candidate, noted):
    assert clamped_predictors(grid({"a": "neuro-pso", "b": candidate}, "f1", 0)) == noted


@pytest.mark.parametrize(("walls", "noted"), [(None, True), ("mirror", False)])
def test_the_verdict_warns_of_clamping(walls, noted):
    study = neuropso.compare(
        ["ctr", "neuro-pso"], "f2", [0], environments=1, setting=Setting(**SHORT), walls=walls, jobs=1
    )
    assert ("clamping" in str(study)) == noted
    assert set(study.runs.setting) == {"evaluations_per_variable=40"}


def test_the_hint_on_a_failed_run_keeps_its_walls():
    options = parser().parse_args(["compare", "f2", "--algorithms", "ctr", "--walls", "mirror"])
    assert repeating(FailedRun("f2", "ctr", 3, "oops"), options).endswith("--seed 3 --walls mirror")


def test_a_benchmark_of_ones_own_is_not_labelled_with_the_setting_of_the_others():
    benchmarks = {"first": "f1", "own": lambda seed: neuropso.GMPB([2], seed=seed)}
    with pytest.warns(UserWarning, match="would change nothing"):
        study = neuropso.compare(
            ["ctr", "tmmo"], benchmarks, [0], environments=1, setting="strong-shift", jobs=1, progress=False
        )
    assert study.table[["benchmark", "setting"]].values.tolist() == [
        ["first", "strong-shift"],
        ["own", "none"],
    ]
