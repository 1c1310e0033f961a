"""`verify` passes honest stores and fails doctored ones."""

import json

import numpy as np
import pytest

from neuropso.checkout import CHECKOUT
from neuropso.study import store
from neuropso.study import verify as verifying
from neuropso.study.plan import plan
from neuropso.study.suite import perform
from neuropso.study.verify import verify

SERIES = {"error": "errors", "offline_error": "offline_errors"}


def scaled(record, factor, measures=SERIES):
    """Doctored so that each mean still fits its environments."""
    changed = dict(record)
    for mean in measures:
        changed[mean] = factor * record[mean]
        changed[SERIES[mean]] = [factor * error for error in record[SERIES[mean]]]
    return changed


@pytest.fixture
def verdict(tmp_path, capsys):
    def of(records, **options):
        path = tmp_path / "runs.jsonl"
        path.write_text("".join(json.dumps({"format": 1} | record) + "\n" for record in records))
        agrees = verify(path, seed=0, **options)
        return agrees, capsys.readouterr().out

    return of


@pytest.fixture(scope="module")
def honest():
    runs = plan("smoke", "default", "f1,f3", "ctr,racing-es", "0-2", environments=2)
    return [run.key() | perform(run) for run in runs]


def elsewhere(records):
    return [record | {"cpu": "another"} for record in records]


def test_an_honest_store_is_identical_here_and_agrees_elsewhere(honest, verdict):
    agrees, printed = verdict(honest)
    assert agrees
    assert printed.count("; identical") == 12
    assert verdict(elsewhere(honest))[0]


@pytest.mark.parametrize(("kernel", "agrees"), [({}, False), ({"blas": "another kernel"}, True)])
def test_a_tiny_difference_is_a_fault_only_with_the_same_blas_kernel(honest, verdict, kernel, agrees):
    assert honest[0]["blas"] or "accelerate" in str(np.show_config(mode="dicts")).lower()
    assert verdict([scaled(honest[0], 1.0001) | kernel])[0] == agrees


@pytest.mark.parametrize(("name", "value"), [("algorithm", "racing-es"), ("function", "f3")])
def test_one_doctored_algorithm_or_function_is_named(honest, verdict, name, value):
    records = [scaled(record, 0.5) if record[name] == value else record for record in elsewhere(honest)]
    agrees, printed = verdict(records)
    assert not agrees
    assert f"\n  {value}: error is " in printed.partition("Faults:")[2]


@pytest.mark.parametrize(("measure", "factor"), [("error", 0.5), ("offline_error", 2)])
def test_one_doctored_measure_is_named(honest, verdict, measure, factor):
    agrees, printed = verdict([scaled(record, factor, [measure]) for record in elsewhere(honest[:3])])
    faults = printed.partition("Faults:")[2]
    assert not agrees
    assert ("offline error is" in faults) == (measure == "offline_error")


@pytest.mark.parametrize(
    ("doctor", "fault"),
    [
        (lambda record: record | {"error": 0.99 * record["error"]}, "not the mean of its environments"),
        (lambda record: scaled(record, 0, ["offline_error"]), "below the final error"),
        (lambda record: scaled(record, -1, ["error"]), "negative"),
        (lambda record: record | {"errors": record["errors"][:1]}, "one for each environment"),
        (lambda record: record | {"errors": [1, None]}, "not numbers"),
    ],
)
def test_a_record_that_contradicts_itself_is_a_fault(honest, verdict, doctor, fault):
    agrees, printed = verdict([doctor(honest[0])])
    assert not agrees
    assert fault in printed


def test_runs_of_ones_own_are_left_out_and_are_no_fault(honest, verdict):
    agrees, printed = verdict([honest[0], *store.read(CHECKOUT / "tests" / "formats" / "store-2.jsonl")])
    assert agrees
    assert "2 runs of ctr, because it has its own benchmark or procedure" in printed


def test_what_was_not_repeated_is_counted(honest, verdict):
    foreign = honest[0] | {"algorithm": "mine", "configuration": {"class": "ideas:Mine"}}
    agrees, printed = verdict([foreign, *honest], sample=1)
    assert agrees
    assert "Not repeated: 1 runs of mine, because ideas:Mine is not part of neuropso" in printed
    assert "2 of 13 stored runs were repeated" in printed


@pytest.mark.parametrize("doctored", [None, {"algorithm": "racing-es"}, {"function": "f15"}], ids=str)
def test_doctoring_is_found_in_a_store_of_the_papers_size(verdict, monkeypatch, doctored):
    """The runs are not repeated. The committed ones, with 10% of noise, stand in for another machine's."""
    stored = elsewhere(store.read(CHECKOUT / "runs" / "paper.jsonl"))
    usual = [record for record in stored if record["setting"] == "default"]
    truth = {(record["algorithm"], record["function"], record["seed"]): record for record in usual}
    rng = np.random.default_rng(1000)
    repeated = set()

    def noisy(run):
        repeated.add((run.algorithm, run.function))
        record = scaled(truth[run.algorithm, run.function, run.seed], rng.lognormal(0, 0.1))
        return record | {name: record[name][: run.environments] for name in SERIES.values()}

    monkeypatch.setattr(verifying, "perform", noisy)
    records = [
        scaled(record, 1 / 3) if doctored and doctored.items() <= record.items() else record
        for record in truth.values()
    ]
    assert verdict(records)[0] == (doctored is None)
    assert len(repeated) == 5 * 15
