"""Planning, the run store, and running on cores and on Dask."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

from neuropso import Algorithm
from neuropso.study import results, store
from neuropso.study.notebooks import CHECKOUT
from neuropso.study.plan import output_folder, plan
from neuropso.study.suite import run_suite
from neuropso.study.verify import verify

SMALL = {"settings": "default", "functions": "f1", "algorithms": "ctr", "environments": 2}


def outcomes(path):
    return {
        store.identity(record): (record["error"], record["offline_errors"]) for record in store.read(path)
    }


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def lines(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    runs, path = plan("smoke", **SMALL, seeds="0-59"), tmp_path_factory.mktemp("reference") / "runs.jsonl"
    assert run_suite(runs, path, jobs=1) == []
    return runs, path


def test_the_paper_profile_is_the_papers_3150_runs_and_racing_es():
    runs = plan("paper")
    papers = [run for run in runs if run.algorithm != "racing-es"]
    assert len(papers) == 3150 and len(runs) == 3375 and {run.seed for run in runs} == set(range(15))
    assert sum(run.environments * run.benchmark().budget for run in papers) == 5_040_000_000


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"profile": "fast"}, "smoke, quick, paper"),
        ({"functions": "f1,f77"}, "f14, f15"),
        ({"settings": ["calm"]}, "strong-shift"),
        ({"settings": {"calm": {"shfit": [0, 1]}}}, "shift"),
        ({"algorithms": "pso"}, "gcm-pso"),
        ({"algorithms": []}, "empty"),
        ({"seeds": "-1"}, "seed"),
        ({"seeds": "5-2"}, "range"),
        ({"environments": 0}, "environments"),
        ({"algorithm_settings": {"ctrl": {}}}, "ctr, tmmo"),
        ({"algorithm_settings": {"ctr": {"sleep": 1}}}, "sleep_radius"),
    ],
)
def test_unknown_choices_are_refused_with_the_valid_ones(choice, message):
    with pytest.raises(ValueError, match=message):
        plan(**choice)


def test_lists_may_come_as_text():
    assert plan(functions="['F1', 2]", seeds="0-1,3") == plan(functions=["f1", "f2", "f1"], seeds=[0, 1, 3])


def test_only_the_whole_paper_profile_writes_to_the_repository(monkeypatch):
    monkeypatch.chdir(CHECKOUT / "notebooks")
    assert output_folder("paper", None, [None]) == CHECKOUT
    assert (
        output_folder("paper", None, ["f1"]).parent
        == output_folder("quick", None).parent
        == CHECKOUT / "neuropso-output"
    )
    with pytest.raises(ValueError, match="another output folder"):
        output_folder("smoke", "..")


def test_order_and_worker_count_change_nothing(reference, tmp_path):
    assert run_suite(reference[0][::-1], tmp_path / "runs.jsonl", jobs=2) == []
    assert outcomes(tmp_path / "runs.jsonl") == outcomes(reference[1])
    frame = pd.read_json(reference[1], lines=True)
    assert len(frame) == 60 and {"format", "cpu", "versions", "code", "seconds"} < set(frame.columns)


def test_dask_survives_the_loss_of_a_worker(reference, tmp_path):
    dask, address_file, path = (
        [sys.executable, "-m", "dask"],
        tmp_path / "scheduler.json",
        tmp_path / "runs.jsonl",
    )
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        address_file,
    ]
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "0", *local])]
    processes += [
        subprocess.Popen([*dask, "worker", "--nthreads", "1", "--no-nanny", *local], cwd=tmp_path)
        for _ in range(2)
    ]
    killed_at = []

    def kill_one():
        wait_for(lambda: lines(path) >= 5)
        processes[1].kill()
        killed_at.append(lines(path))

    try:
        wait_for(lambda: address_file.exists() and address_file.read_text().endswith("}"))
        address = json.loads(address_file.read_text())["address"]
        with pytest.importorskip("distributed").Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        threading.Thread(target=kill_one, daemon=True).start()
        assert run_suite(reference[0], path, scheduler=address) == []
    finally:
        for process in processes:
            process.kill()
    assert 5 <= killed_at[0] < 60 and outcomes(path) == outcomes(reference[1])


def suite_process(path, before=""):
    script = f"""
from pathlib import Path
from neuropso.study.plan import plan
from neuropso.study.suite import run_suite
{before}
run_suite(plan("smoke", seeds="0-59", **{SMALL}), Path({str(path)!r}), jobs=1)
"""
    return subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_killed_suite_resumes(reference, tmp_path, how):
    process = suite_process(
        path := tmp_path / "runs.jsonl", "import signal; signal.signal(2, signal.default_int_handler)"
    )
    wait_for(lambda: lines(path) >= 3)
    process.send_signal(how)
    process.communicate()
    kept = path.read_bytes().rpartition(b"\n")[0]
    assert lines(path) < 60 and run_suite(reference[0], path, jobs=1) == []
    assert (
        path.read_bytes().startswith(kept) and lines(path) == 60 and outcomes(path) == outcomes(reference[1])
    )


def test_a_full_disk_leaves_whole_records(reference, tmp_path):
    process = suite_process(
        path := tmp_path / "runs.jsonl",
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))",
    )
    assert "run again to resume" in process.communicate()[1] and process.returncode != 0
    assert 0 < len(pd.read_json(path, lines=True)) == lines(path) < 60


def test_two_processes_share_one_store(reference, tmp_path):
    processes = [suite_process(tmp_path / "runs.jsonl") for _ in range(2)]
    assert [process.communicate() and process.returncode for process in processes] == [0, 0]
    assert lines(tmp_path / "runs.jsonl") == 60 and outcomes(tmp_path / "runs.jsonl") == outcomes(
        reference[1]
    )


@pytest.mark.filterwarnings("ignore:.*damaged lines")
@pytest.mark.parametrize("cut", [1, 2, 500])
def test_a_torn_last_record_is_run_again(reference, tmp_path, cut):
    (path := tmp_path / "runs.jsonl").write_bytes(
        b"".join(reference[1].read_bytes().splitlines(True)[:5])[:-cut]
    )
    assert run_suite(reference[0][:6], path, jobs=1) == []
    assert pd.read_json(path, lines=True).seed.tolist() == list(range(6))


def test_stores_of_format_1_open_and_newer_ones_are_refused(tmp_path):
    (record,) = store.read(Path(__file__).parent / "formats" / "store-1.jsonl")
    assert (record["function"], len(record["errors"])) == ("f1", 30)
    (tmp_path / "new.jsonl").write_text(json.dumps(record | {"format": 2}))
    with pytest.raises(ValueError, match="upgrade"):
        store.read(tmp_path / "new.jsonl")


@dataclass(frozen=True)
class Broken(Algorithm):
    dies: bool = False

    def cycle(self, state, search):
        if self.dies:
            os._exit(1)
        raise ZeroDivisionError("oops")


@pytest.mark.parametrize(
    ("dies", "cause"), [(False, "ZeroDivisionError: oops"), (True, "its worker process died")]
)
def test_a_failing_run_is_named_and_sinks_nothing(tmp_path, dies, cause):
    runs = plan("smoke", **SMALL | {"algorithms": {"bad": Broken(dies=dies), "ctr": "ctr"}}, seeds=[0])
    assert run_suite(runs, tmp_path / "runs.jsonl", jobs=2) == [f"bad on f1, default, seed 0: {cause}"]
    assert [record["algorithm"] for record in store.read(tmp_path / "runs.jsonl")] == ["ctr"]


def test_other_settings_never_get_old_results_silently(reference):
    changed = plan("smoke", **SMALL, seeds=[0], algorithm_settings={"ctr": {"sleep_radius": 1}})
    assert results.select(changed, reference[1]).empty
    assert results.select(changed, reference[1], allow_older=True).current.tolist() == [False]


def test_edits_to_code_change_the_fingerprint_and_prose_does_not(tmp_path):
    shutil.copytree(
        CHECKOUT / "neuropso", tmp_path / "neuropso", ignore=shutil.ignore_patterns("__pycache__")
    )
    (tmp_path / "helper.py").write_text("def half(): return 0.5")
    (tmp_path / "idea.py").write_text(
        "import neuropso, helper\nIDEA = neuropso.NeuroPSO(predictor=lambda m, rng: helper.half())"
    )
    script = "from neuropso.study.plan import plan\n"
    script += "print(*(run.code for run in plan('smoke', 'default', 1, 'ctr,racing-es,idea:IDEA', 0)))"

    def codes_after(name, old, new):
        assert old in (text := (tmp_path / name).read_text("utf-8"))
        (tmp_path / name).write_text(text.replace(old, new), "utf-8")
        return subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path, text=True).split()

    codes = [codes_after("helper.py", "", "")]
    for edit, changed in [
        (("neuropso/method/swarms.py", "the worse goes.", "the worse leaves."), [False, False, False]),
        (("helper.py", "0.5", "0.6"), [False, False, True]),
        (("neuropso/method/racing_es.py", "1e-13", "1e-12"), [False, True, False]),
        (("neuropso/core/kernels/elementary.py", "(9, 9, 12)", "(9, 9, 11)"), [True, True, True]),
    ]:
        codes.append(codes_after(*edit))
        assert [old != new for old, new in zip(*codes[-2:])] == changed


@pytest.mark.parametrize("elsewhere", [False, True])
@pytest.mark.parametrize(
    ("scale", "scale_parts", "agrees"), [(1, 1, True), (0.5, 0.5, False), (0.99, 1, False)]
)
def test_verify_catches_doctored_results(reference, tmp_path, elsewhere, scale, scale_parts, agrees):
    for record in store.read(reference[1])[:6]:
        doctored = {
            "error": scale * record["error"],
            "errors": [scale_parts * error for error in record["errors"]],
        }
        store.append(tmp_path / "runs.jsonl", record | doctored | ({"cpu": "another"} if elsewhere else {}))
    assert verify(tmp_path / "runs.jsonl", seed=0) == agrees


def test_code_typed_into_a_notebook_has_a_fingerprint_too():
    def code(cell):
        names = {"__name__": "__main__", "Algorithm": Algorithm}
        exec(cell, names)
        return plan("smoke", **SMALL | {"algorithms": {"mine": names["Mine"]}})[0].code

    cell = "STEP = 1\ndef help(): return STEP + 2\nclass Mine(Algorithm):\n  def cycle(self, *_): help() * 3"
    assert code(cell) == code(cell + "  # a comment")
    assert len({code(cell), *(code(cell.replace(digit, "9")) for digit in "123")}) == 4
