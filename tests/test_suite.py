"""Planning, the run store, and running on cores and on Dask."""

import errno
import io
import json
import math
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

from neuropso import Algorithm
from neuropso.checkout import CHECKOUT
from neuropso.study import results, store, suite
from neuropso.study.grid import grid
from neuropso.study.plan import output_folder, plan
from neuropso.study.suite import complete, run_suite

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
    runs = plan("smoke", **SMALL, seeds="0-29")
    path = tmp_path_factory.mktemp("reference") / "runs.jsonl"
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
        ({"profile": "fast"}, "quick, paper"),
        ({"functions": "f1,f77"}, "f14, f15"),
        ({"settings": ["calm"]}, "strong-shift"),
        ({"settings": {"calm": {"shfit": [0, 1]}}}, "shift"),
        ({"algorithms": "pso"}, "gcm-pso"),
        ({"algorithms": []}, "empty"),
        ({"seeds": "-1"}, "seed"),
        ({"seeds": "5-2"}, "range"),
        ({"seeds": "0-9999999999"}, "more than 100,000 seeds"),
        ({"seeds": range(10**10)}, "more than 100,000 seeds"),
        ({"algorithms": "./ideas:Mine"}, "write module:name"),
        ({"algorithms": "ideas.py:Mine"}, "write module:name"),
        ({"environments": 0}, "environments"),
        ({"algorithm_settings": '{"ctr": '}, "not JSON"),
        ({"algorithm_settings": {"ctrl": {}}}, "ctr, tmmo"),
        ({"algorithm_settings": {"ctr": {"sleep": 1}}}, "sleep_radius"),
    ],
)
def test_unknown_choices_are_refused_with_the_valid_ones(choice, message):
    with pytest.raises(ValueError, match=message):
        plan(**choice)


def test_lists_may_come_as_text():
    assert plan(functions="['f1', 2]", seeds="0-1,3") == plan(functions=["f1", "f2", "f1"], seeds=[0, 1, 3])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("settings", {"calm": {"shift": [0.1, 0.2]}}),
        ("algorithms", {"mine": "ctr"}),
        ("algorithm_settings", {"ctr": {"sleep_radius": 1}}),
    ],
)
def test_mappings_may_come_as_text(name, value):
    assert plan(**SMALL | {name: json.dumps(value)}) == plan(**SMALL | {name: value}) != plan(**SMALL)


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
    assert len(frame) == 30 and {"format", "cpu", "versions", "code", "seconds"} < set(frame.columns)


@pytest.mark.slow
def test_dask_survives_the_loss_of_a_worker(reference, tmp_path):
    dask = [sys.executable, "-m", "dask"]
    address_file = tmp_path / "scheduler.json"
    path = tmp_path / "runs.jsonl"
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
    assert 5 <= killed_at[0] < 30 and outcomes(path) == outcomes(reference[1])


def test_a_scheduler_without_workers_is_named_and_waited_for(reference):
    distributed = pytest.importorskip("distributed")
    said = io.StringIO()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False, "protocol": "tcp"}
    with (
        distributed.LocalCluster(n_workers=0, threads_per_worker=1, **local) as cluster,
        ThreadPoolExecutor(1) as thread,
    ):
        done = thread.submit(complete, reference[0][:1], scheduler=cluster.scheduler_address, progress=said)
        try:
            wait_for(lambda: "has no workers" in said.getvalue() or done.done())
        finally:
            cluster.scale(1)
        assert done.result().records[0]["error"] == store.read(reference[1])[0]["error"]
    assert said.getvalue().count("has no workers") == 1


THREADED = """
import time
day = -1
def today(seed):
    global day
    day = seed
    time.sleep(0.5)
    return day
"""


def test_the_threads_of_a_dask_worker_do_not_share_ones_own_modules(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "threaded.py").write_text(THREADED)
    monkeypatch.syspath_prepend(tmp_path)
    runs = grid({"any": 0}, "threaded:today", range(4), procedure=lambda day, *_: {"day": day})
    (tmp_path / "threaded.py").unlink()  # as on a cluster without a shared disk
    local = {"host": "127.0.0.1", "dashboard_address": None, "processes": False, "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        done = complete(runs, scheduler=cluster.scheduler_address)
    assert [record["day"] for record in done.records] == [0, 1, 2, 3]
    assert sys.modules.pop("threaded").day == -1


def suite_process(path, before=""):
    script = f"""
from pathlib import Path
from neuropso.study.plan import plan
from neuropso.study.suite import run_suite
{before}
run_suite(plan("smoke", seeds="0-29", **{SMALL}), Path({str(path)!r}), jobs=1)
"""
    return subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_killed_suite_resumes(reference, tmp_path, how):
    path = tmp_path / "runs.jsonl"
    process = suite_process(path, "import signal; signal.signal(2, signal.default_int_handler)")
    wait_for(lambda: lines(path) >= 3)
    process.send_signal(how)
    process.communicate()
    kept = path.read_bytes().rpartition(b"\n")[0]
    assert lines(path) < 30
    assert run_suite(reference[0], path, jobs=1) == []
    assert path.read_bytes().startswith(kept)
    assert lines(path) == 30
    assert outcomes(path) == outcomes(reference[1])


def test_a_full_disk_leaves_whole_records(reference, tmp_path):
    path = tmp_path / "runs.jsonl"
    process = suite_process(path, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))")
    assert "run again to resume" in process.communicate()[1] and process.returncode != 0
    assert 0 < len(pd.read_json(path, lines=True)) == lines(path) < 30


def test_two_processes_share_one_store(reference, tmp_path):
    processes = [suite_process(tmp_path / "runs.jsonl") for _ in range(2)]
    assert [process.communicate() and process.returncode for process in processes] == [0, 0]
    assert lines(tmp_path / "runs.jsonl") == 30
    assert outcomes(tmp_path / "runs.jsonl") == outcomes(reference[1])


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def no_locks(request, monkeypatch, tmp_path):
    """As on NFS without a lock daemon, or on Lustre. A suite on an ordinary disk has left its empty file."""
    (tmp_path / "runs.lock").touch()

    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)


def test_writers_share_a_store_on_a_mount_without_locks(reference, tmp_path, no_locks):
    path = tmp_path / "runs.jsonl"
    records = store.read(reference[1])[:10]
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda record: store.append(path, record), [r for r in records for _ in range(4)]))
    assert sorted(record["seed"] for record in store.read(path)) == list(range(10))


def test_a_lock_file_left_behind_is_named(reference, tmp_path, no_locks, monkeypatch):
    monkeypatch.setattr(store, "PATIENCE", 0)
    (tmp_path / "runs.held.lock").touch()
    with pytest.raises(OSError, match=r"delete .*runs\.held\.lock"):
        store.append(tmp_path / "runs.jsonl", store.read(reference[1])[0])


@pytest.mark.filterwarnings("ignore:.*damaged lines")
@pytest.mark.parametrize("cut", [1, 2, 500])
def test_a_torn_last_record_is_run_again(reference, tmp_path, cut, monkeypatch):
    monkeypatch.setattr(
        suite, "on_cores", lambda runs, jobs: ((n, suite.perform(run)) for n, run in enumerate(runs))
    )
    path = tmp_path / "runs.jsonl"
    five_records = b"".join(reference[1].read_bytes().splitlines(True)[:5])
    path.write_bytes(five_records[:-cut])
    assert run_suite(reference[0][:6], path, jobs=1) == []
    assert pd.read_json(path, lines=True).seed.tolist() == list(range(6))


@pytest.mark.parametrize("name", ["error", "seconds", "code"])
def test_a_setting_may_have_the_name_of_a_field(reference, tmp_path, name):
    record = store.read(reference[1])[0]
    for value in (0.1, 0.2, 0.1):
        store.append(
            tmp_path / "runs.jsonl", record | {"configuration": {"class": "ideas:Mine", name: value}}
        )
    assert [each["configuration"][name] for each in store.read(tmp_path / "runs.jsonl")] == [0.1, 0.2]


@pytest.mark.parametrize(
    "numbers", [{"parse_int": float}, {"parse_float": lambda text: json.loads(text.removesuffix(".0"))}]
)
def test_a_store_saved_with_the_other_kind_of_number_is_current(reference, tmp_path, numbers):
    runs, original = reference
    records = [json.loads(line, **numbers) for line in original.read_text().splitlines()]
    (tmp_path / "runs.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    assert json.dumps(records) != json.dumps(store.read(original))
    pd.testing.assert_frame_equal(
        results.select(runs, tmp_path / "runs.jsonl"), results.select(runs, original)
    )


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda line: line[:25], "is not JSON .Unterminated string"),
        (lambda line: f"[{line}]", "is not a JSON object"),
        (lambda line: line.replace('"format"', '"version"'), "has no number for `format`"),
        (lambda line: line.replace('"errors"', '"mistakes"'), "lacks errors"),
        (lambda line: line.replace('"seed":0', '"seed":[0]'), r"has \[0\] for `seed`"),
    ],
)
def test_a_damaged_line_is_explained_and_does_not_keep_its_run_out(reference, tmp_path, damage, cause):
    line = reference[1].read_text().splitlines()[0]
    path = tmp_path / "runs.jsonl"
    path.write_text(damage(line) + "\n")
    store.append(path, json.loads(line))
    with pytest.warns(UserWarning, match=f"line 1 {cause}"):
        assert store.read(path) == [json.loads(line)]


def test_stores_of_format_1_open_and_newer_ones_are_refused(tmp_path):
    (record,) = store.read(Path(__file__).parent / "formats" / "store-1.jsonl")
    assert (record["function"], len(record["errors"])) == ("f1", 30)
    (tmp_path / "new.jsonl").write_text(json.dumps(record | {"format": store.FORMAT + 1}))
    with pytest.raises(ValueError, match="upgrade"):
        store.read(tmp_path / "new.jsonl")


def test_a_store_saved_by_a_windows_editor_opens(tmp_path):
    sample = Path(__file__).parent / "formats" / "store-1.jsonl"
    (tmp_path / "runs.jsonl").write_text(sample.read_text(), "utf-8-sig", newline="\r\n")
    assert store.read(tmp_path / "runs.jsonl") == [json.loads(sample.read_text())]


@dataclass(frozen=True)
class Broken(Algorithm):
    how: str = "raises"

    def cycle(self, state, search):
        print("which must not disturb the suite")
        if self.how == "dies":
            os._exit(1)
        if self.how == "exits":
            sys.exit("enough")
        raise ZeroDivisionError("oops")


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_failing_run_is_named_and_sinks_nothing(tmp_path, jobs):
    causes = {
        "dies": "its worker process died",
        "exits": "SystemExit: enough",
        "raises": "ZeroDivisionError: oops",
    }
    algorithms = {how: Broken(how=how) for how in causes} | {"ctr": "ctr"}
    runs = plan("smoke", **SMALL | {"algorithms": algorithms}, seeds=[0])
    failures = run_suite(runs, tmp_path / "runs.jsonl", jobs)
    without_place = sorted(failure.partition(" (")[0] for failure in failures)
    assert without_place == [f"{how} on f1, default, seed 0: {cause}" for how, cause in causes.items()]
    assert [record["algorithm"] for record in store.read(tmp_path / "runs.jsonl")] == ["ctr"]


def test_other_settings_never_get_old_results_silently(reference):
    changed = plan("smoke", **SMALL, seeds=[0], algorithm_settings={"ctr": {"sleep_radius": 1}})
    assert results.select(changed, reference[1]).empty
    assert results.select(changed, reference[1], allow_older=True).current.tolist() == [False]


@pytest.mark.parametrize(
    "content", [b'{"last month": [1.5]}', b"a,b\n1,2\n", b'{"format": "png"}', b"\x89PNG\r\n\xff\x00"]
)
def test_a_file_that_is_no_store_is_left_as_it_was(reference, tmp_path, content):
    (tmp_path / "results").write_bytes(content)
    with pytest.raises(ValueError, match="is not a store of runs"):
        complete(reference[0][:1], tmp_path / "results")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content]


@pytest.mark.parametrize("length", [1, 12, 300])
def test_a_store_whose_only_record_is_torn_is_a_store(reference, tmp_path, length):
    (tmp_path / "runs.jsonl").write_bytes(reference[1].read_bytes()[:length])
    record = store.read(reference[1])[0]
    store.append(tmp_path / "runs.jsonl", record)
    assert store.read(tmp_path / "runs.jsonl") == [record]


def test_an_unwritable_store_is_found_before_the_first_run(reference, tmp_path, monkeypatch):
    monkeypatch.setattr(suite, "on_cores", lambda *_: pytest.fail("a run was started"))
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match="cannot write to the store.*no run was started"):
        complete(reference[0][:1], tmp_path / "file" / "runs.jsonl")


def test_numbers_that_json_lacks_come_back_from_a_strict_store_and_from_an_older_one(reference, tmp_path):
    odd = {"error": math.inf, "errors": [1.5, math.nan, -math.inf], "note": ["NaN", None]}
    record = store.read(reference[1])[0] | odd
    record["configuration"] |= {"limit": math.inf}
    for _ in range(2):
        store.append(tmp_path / "strict.jsonl", record)
    json.loads((tmp_path / "strict.jsonl").read_text(), parse_constant=pytest.fail)
    (tmp_path / "older.jsonl").write_text(json.dumps(record))
    assert repr(store.read(tmp_path / "strict.jsonl")) == repr(store.read(tmp_path / "older.jsonl"))
    assert repr(store.read(tmp_path / "older.jsonl")) == repr([record])


def test_appending_notices_that_the_store_was_rewritten(reference, tmp_path):
    records = store.read(reference[1])[:3]
    path = tmp_path / "runs.jsonl"
    for record in records:
        store.append(path, record)
    path.write_text("".join(path.read_text().splitlines(True)[:0:-1]))
    for record in records:
        store.append(path, record)
    assert store.read(path) == records[::-1]


BUSY = """
import multiprocessing, os, pathlib, re, time
def busy(seed):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        pathlib.Path("pids").write_text(f"{os.getpid()} {pool.apply(os.getpid)}.")
        pool.apply_async(time.sleep, [300])
        if seed:
            os._exit(1)
        re.match("(a+)+b", "a" * 60)  # which never lets another thread run
"""


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL, None])
def test_no_process_of_a_run_outlives_the_suite_or_its_worker(tmp_path, how):
    psutil = pytest.importorskip("psutil")
    (tmp_path / "bench.py").write_text(BUSY)
    script = "import signal, neuropso.cli; signal.signal(2, signal.default_int_handler); neuropso.cli.main()"
    arguments = f"compare bench:busy --algorithms ctr --seeds {0 if how else 1}".split()
    process = subprocess.Popen([sys.executable, "-c", script, *arguments], cwd=tmp_path)
    note = tmp_path / "pids"
    wait_for(lambda: note.exists() and note.read_text().endswith("."))
    pids = list(map(int, note.read_text()[:-1].split()))
    if how:
        process.send_signal(how)
    process.wait(120)

    def has_ended(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(lambda: all(map(has_ended, pids)))
