"""Which stored runs are current: by revision, by the hash of edited code, and from earlier releases."""

import copy
import json
import shutil
import tomllib
from functools import partial
from pathlib import Path

import pytest
from extras import portable

from neuropso import GMPB, NeuroPSO
from neuropso.catalog import ALGORITHMS, describe, rebuild, resolve
from neuropso.checkout import CHECKOUT
from neuropso.study import results, revisions, store
from neuropso.study.current import look_up
from neuropso.study.plan import COMMITTED, grid, plan

FORMATS = Path(__file__).parent / "formats"
RELEASED_CTR = "bacd4b9cf19f"  # the hash under which release 9941927 stored the runs of CTR


@pytest.fixture
def declared(monkeypatch):
    """The content of revisions.toml, to be changed by the test: confirmed, and with every revision at 1."""
    content = copy.deepcopy(revisions.declared())
    content["revisions"] = dict.fromkeys(content["revisions"], 1)
    content["confirmed"] = {
        "package": revisions.package_hash(),
        "side_studies": revisions.side_studies_hash(),
    }
    monkeypatch.setattr(revisions, "declared", lambda: content)
    return content


def edit(monkeypatch, name="an edit"):
    monkeypatch.setattr(revisions, "package_hash", lambda: name)


def as_released(name):
    has_swarms = isinstance(resolve(name), NeuroPSO)
    return resolve(name, {"shift_estimate": "component"} if has_swarms else {})


def stored(runs, path, error=1.0):
    for run in runs:
        measured = {"error": error, "offline_error": 9, "errors": [error], "offline_errors": [9]}
        store.append(path, run.key() | measured | {"evaluations": 9, "seconds": 1})
    return path


def current(runs, path):
    return [found.current for found in look_up([run.key() for run in runs], path)]


def test_a_new_revision_makes_only_its_own_runs_stale(declared, tmp_path):
    runs = grid(["neuro-pso", "ctr", "tmmo"], ["f1"], [0]) + plan("competition", None, "f1", "ctr", [1])
    path = stored(runs, tmp_path / "runs.jsonl")
    declared["revisions"]["ctr"] = 2
    assert current(runs, path) == [True, False, True, False]
    declared["revisions"] |= {"ctr": 1, "gmpb": 2}
    assert current(runs, path) == [False, False, False, True]


def test_runs_of_an_edit_are_kept_apart_until_it_is_confirmed(declared, tmp_path, monkeypatch):
    runs = grid(["ctr"], ["f1"], [0])
    path = stored(runs, tmp_path / "runs.jsonl", error=1)

    edit(monkeypatch)
    shown = results.select(runs, path, allow_older=True)
    assert (
        results.made_by("paper", (), shown, 1) == "paper (1 runs show the unedited code, and not your edit)"
    )
    assert results.select(runs, stored(runs, path, error=2)).error.tolist() == [2]

    edit(monkeypatch, "a second edit")
    assert current(runs, path) == [False]
    assert results.select(runs, path, allow_older=True).error.tolist() == [1]

    declared["confirmed"]["package"] = "a second edit"
    assert results.select(runs, path).error.tolist() == [1]


@pytest.mark.parametrize(
    ("algorithm", "benchmark"),
    [(NeuroPSO(predictor=lambda moves, rng: moves.current), "f1"), ("ctr", partial(GMPB, [2, 3], "default"))],
    ids=["own algorithm", "own benchmark"],
)
def test_no_revision_vouches_for_a_run_that_the_recheck_never_tries(
    declared, tmp_path, monkeypatch, algorithm, benchmark
):
    runs = grid({"mine": algorithm}, {"f1": benchmark}, [0])
    path = stored(runs, tmp_path / "runs.jsonl")
    assert current(runs, path) == [True]
    edit(monkeypatch)
    declared["confirmed"]["package"] = "an edit"
    assert current(runs, path) == [False]


def test_an_edited_side_study_leaves_the_papers_runs_alone(declared, monkeypatch):
    monkeypatch.setattr(revisions, "side_studies_hash", lambda: "an edit")
    assert "edited" not in results.planned("paper")[0].key()
    assert results.planned("ranges")[0].key()["edited"]


@pytest.mark.parametrize(
    ("edited", "same"),
    [
        ('def f(x: int) -> int:\n    """Doubles."""\n    return (2*x)  # twice', True),
        ("def f(x):\n    return 3 * x", False),
        ("def f(x):\n    return 2.0 * x", False),
        ("def f(x=0):\n    return 2 * x", False),
    ],
)
def test_only_what_python_runs_counts_as_an_edit(edited, same):
    assert (revisions.meaning(edited) == revisions.meaning("def f(x):\n    return 2 * x")) == same


def test_the_syntax_is_spelled_the_same_by_every_python():
    call = ["Call", ["func", ["Name", ["id", "'f'"], ["ctx", ["Load"]]]], ["args", ["0"]]]
    function = [
        "FunctionDef",
        ["name", "'g'"],
        ["args", ["arguments"]],
        ["body", [["Expr", ["value", call]]]],
    ]
    assert revisions.meaning("def g(): f(0)") == repr([function])


def test_the_file_lists_exactly_the_things_that_have_runs():
    listed = tomllib.loads(revisions.FILE.read_text())["revisions"]
    assert set(listed) == {*ALGORITHMS, "gmpb", "competition", *results.side_studies()}


@pytest.mark.parametrize("name", [*COMMITTED, *results.side_studies()])
def test_every_committed_run_has_the_key_that_this_machine_plans(name):
    runs = portable(results.planned(name))
    assert all(current(runs, CHECKOUT / "runs" / f"{name}.jsonl"))


def test_a_lambda_cannot_be_committed():
    with pytest.raises(ValueError, match="no lambda"):
        portable(grid("ctr", {"own": lambda seed: GMPB("f1", seed=seed)}, 0))


def test_a_run_of_the_last_release_is_revision_1_even_if_a_class_has_moved_or_gained_a_setting(
    declared, tmp_path
):
    (run,) = grid(["racing-es"], ["f1"], [0])
    old = {name: value for name, value in run.key().items() if name != "revisions"} | {"code": "8880037d9e0f"}
    old["configuration"]["class"] = "neuropso.method.racing_es:RacingES"
    del old["configuration"]["caution"]
    path = tmp_path / "runs.jsonl"
    assert look_up([run.key()], path, [old]) == [(old, True)]
    assert not look_up([run.key()], path, [old | {"code": "an older one"}])[0].current
    other_settings = old | {"configuration": old["configuration"] | {"caution": 0.9}}
    assert not look_up([run.key()], path, [other_settings])[0].current
    declared["revisions"]["racing-es"] = 2
    assert not look_up([run.key()], path, [old])[0].current


def test_notes_of_format_1_count_if_they_lead_to_the_last_release(declared, tmp_path):
    path = Path(shutil.copy(FORMATS / "store-1.jsonl", tmp_path))
    notes = (FORMATS / "store-1.carried.json").read_text()
    runs = grid({"ctr": as_released("ctr")}, ["f1"], [0])
    path.with_suffix(".carried.json").write_text(notes)
    assert look_up([runs[0].key()], path) == [(store.read(path)[0], False)]
    path.with_suffix(".carried.json").write_text(notes.replace("222222222222", RELEASED_CTR))
    assert current(runs, path) == [True]


@pytest.mark.parametrize("name", ["compare", "older"])
def test_what_the_last_release_stored_opens_whole_and_its_built_in_runs_are_current(declared, name):
    path = FORMATS / "9941927" / f"{name}.jsonl"
    records = store.read(path)
    assert records == [json.loads(line) for line in path.read_text().splitlines()]
    built_in = [
        record for record in records if record["algorithm"] in ALGORITHMS and not store.is_own(record)
    ]
    for record in built_in:
        place = [record["function"]], [record["seed"]], record["environments"]
        name = record["algorithm"]
        (run,) = grid({name: as_released(name)}, *place, record["setting"])
        assert look_up([run.key()], path) == [(record, True)]
        by_default = grid([name], *place, record["setting"])
        assert current(by_default, path) == [name not in ("neuro-pso", "ctr", "tmmo")]
    assert built_in


@pytest.mark.parametrize("text", ["<<<<<<< HEAD", '{"format": 1, "carried": [3]}'])
def test_damaged_notes_are_refused(tmp_path, text):
    (tmp_path / "runs.carried.json").write_text(text)
    with pytest.raises(ValueError, match="runs.carried.json is damaged"):
        look_up([], tmp_path / "runs.jsonl")


def test_a_description_is_rebuilt_from_our_own_code_alone(algorithm):
    assert rebuild(json.loads(json.dumps(describe(resolve(algorithm))))) == resolve(algorithm)
    for foreign in ("os:system", "neuropso.method.swarms:dataclass", "neuropso.method.gone:name"):
        with pytest.raises(LookupError, match="not part of neuropso"):
            rebuild(describe(resolve(algorithm)) | {"predictor": foreign})
