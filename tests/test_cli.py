import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from neuropso import GMPB, Tracker
from neuropso.catalog import ALGORITHMS
from neuropso.cli import main
from neuropso.method.gmpb import FUNCTIONS, SETTINGS
from neuropso.report import webpage
from neuropso.study.reproduce import execute

IDEAS = """
import neuropso

MEDIAN = neuropso.NeuroPSO(predictor=lambda moves, rng: 0 * moves.current)

class Failing(neuropso.Algorithm):
    def cycle(self, state, search):
        raise ZeroDivisionError("oops")
"""


@pytest.mark.parametrize(("flags", "walls"), [("", "stop"), ("--walls mirror", "mirror")])
def test_run_reports_what_a_tracker_finds(capsys, flags, walls):
    main(f"run f2 --seed 3 --setting fast-change --algorithm ctr --json {flags}".split())
    result = json.loads(capsys.readouterr().out)
    benchmark = GMPB("f2", "fast-change", 3)
    tracker = Tracker(benchmark.bounds, "ctr", maximize=True, seed=3, walls=walls, safeguards=False)
    errors = [f.optimum - tracker.solve(f, benchmark.budget).value for f in benchmark]
    assert result["error"] == np.mean(errors)
    assert (result["function"], result["evaluations"]) == ("f2", 30 * 200 * 50)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run f16", "f14, f15"),
        ("run f1 --algorithm pso", "racing-es"),
        ("run f1 --setting calm", "correlated"),
        ("run f1 --seed x", "--seed"),
        ("reproduce --profile slow", "quick, paper"),
        ("reproduce --jobs 0", "jobs"),
        ("reproduce --functions ideas:bowls", "use `neuropso compare`"),
        ("run absent:bowls", "cannot import"),
        ("run math:pi", "a function of the seed"),
        ("run math:sqrt", "needs `bounds`"),
        ("run math:sqrt --setting correlated", "a setting changes GMPB's functions"),
        ("compare f1", "--algorithms"),
        ("compare f1 --algorithms ctr,pso", "racing-es"),
        ("verify --store absent.jsonl", "holds no runs"),
    ],
)
def test_errors_are_one_line(arguments, message, capsys):
    with pytest.raises(SystemExit) as stop:
        main(arguments.split())
    text = capsys.readouterr().err.strip() or stop.value.code
    assert stop.value.code and message in text and "\n" not in text


def test_help_lists_the_choices(capsys):
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    words = set(capsys.readouterr().out.replace(",", " ").replace(";", " ").split())
    assert words >= {*ALGORITHMS, *FUNCTIONS, *SETTINGS, "module:name"}


def test_a_misspelt_papermill_parameter_is_refused(tmp_path):
    with pytest.raises(RuntimeError, match="'seed'; choose from profile, settings"):
        execute("08_experiments", tmp_path, {"seed": 3, "out": str(tmp_path)})
    assert not (tmp_path / "runs").exists()


@pytest.mark.slow
def test_reproduce_with_a_failing_plugin_on_an_awkward_machine(tmp_path):
    """A byte order mark, a foreign kernel, braces and an accent in the path, and a locale of ASCII alone."""
    (tmp_path / "ideas.py").write_text(IDEAS + "# Łukasz's", "utf-8-sig")
    kernel = tmp_path / "kernels" / "python3" / "kernel.json"
    kernel.parent.mkdir(parents=True)
    kernel.write_text('{"argv": ["false"], "display_name": "x", "language": "python"}')
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    out = tmp_path / "Łukasz{v2}"
    arguments = f"reproduce --profile smoke --out {out.name} --settings default --functions f1 --seeds 0"
    arguments += " --algorithms neuro-pso,ideas:MEDIAN,ideas:Failing"
    done = subprocess.run(
        [sys.executable, "-m", "neuropso", *arguments.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        env=os.environ | ascii_only | {"JUPYTER_PATH": str(tmp_path)},
    )
    assert done.returncode == 1
    assert "Failing on f1, default, seed 0: ZeroDivisionError: oops" in done.stderr
    assert "Traceback" not in done.stderr
    assert "Median error" in done.stdout
    assert "3/3 runs" in done.stderr
    assert "3/3 runs" not in (out / "executed" / "08_experiments.ipynb").read_text()

    folder = out / "paper_tables"
    runs = pd.read_csv(folder / "runs.csv")
    table = pd.read_csv(folder / "table_02.csv")
    text = (folder / "table_02.md").read_text("utf-8")
    assert table["MEDIAN mean"][0] == runs.query("algorithm == 'MEDIAN'").error.item()
    error = runs.set_index("algorithm").error
    ratio = error["MEDIAN"] / error["neuro-pso"]
    assert f" {ratio:#.3g} " in done.stdout.partition("against neuro-pso, seed 0")[2]
    assert "no verdict for Failing on f1" in done.stdout
    printed = (folder / "paired_tests.md").read_text("utf-8")
    assert f"| MEDIAN | Neuro-PSO | f1 | 1 | {int(ratio < 1)} | {ratio:#.3g} |" in printed
    assert pd.read_csv(folder / "paired_tests.csv").ratio.item() == pytest.approx(1 / ratio)
    assert len(table) == 1 and "missing" not in text
    assert "only 2 of 3 runs" in text
    assert {path.stem for path in folder.glob("table_*")} == {f"table_0{number}" for number in range(1, 5)}
    assert len(list((out / "figures").glob("figure_*"))) == 6


@pytest.mark.slow
def test_settings_of_ones_own_fill_the_papers_tables(tmp_path):
    folder = tmp_path / "paper_tables"
    folder.mkdir()
    (folder / "table_05.tex").write_text("from an earlier call")
    (folder / "table_05_notes.md").write_text("the user's")
    settings = '{"emi": {"tau": [0, 0.4]}, "calm": {"shift": [1, 1]}}'
    arguments = "reproduce --profile smoke --functions f2 --seeds 0 --environments 1 --jobs 1"
    main([*arguments.split(), "--settings", settings, "--out", str(tmp_path)])

    errors = pd.read_csv(folder / "runs.csv").pivot(index="setting", columns="algorithm", values="error")
    assert set(errors) == {"neuro-pso", "ctr", "tmmo", "gcm-pso"}
    table = pd.read_csv(folder / "table_02.csv", index_col="setting")
    assert table["tmmo mean"].to_dict() == errors.tmmo.to_dict() and len(table) == 2
    assert len(pd.read_csv(folder / "table_03.csv").dropna()) == 2 * 3 * 3
    ranks = pd.read_csv(folder / "table_04.csv").query("criterion == 'mean'")
    assert ranks.pivot(index="setting", columns="algorithm", values="rank").equals(errors.rank(axis=1))
    for number in range(2, 5):
        assert "emi has tau=(0, 0.4); calm has shift=(1, 1)" in (folder / f"table_0{number}.tex").read_text()
    assert [path.name for path in folder.glob("table_05*")] == ["table_05_notes.md"]
    assert len(list(tmp_path.glob("figures/rank_diagram*.png"))) == 2
    assert "a median in the emi setting" in webpage.write(tmp_path).read_text("utf-8")
