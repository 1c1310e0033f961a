"""The fixed sample of runs by which `make recheck` judges an edit."""

from pathlib import Path

from neuropso.catalog import ALGORITHMS
from neuropso.method.gmpb import SETTINGS
from neuropso.study import store
from neuropso.study.results import side_studies
from neuropso.study.store import PARAMETERS, Record, grouped

# A run does not know its length, so its first environments are a run of their own.
# The third environment is the first in which a predictor has moves to learn from.
FOR_EVERY_ALGORITHM = {
    "f3": 3,  # several groups
    "f4": 3,  # fully separable
    "f5": 4,  # one large group
    "F8": 5,  # an instance of the competition, whose changes are not announced
}
LONG_RUNS = dict.fromkeys(ALGORITHMS, "f1") | {"mqso": "F8", "spso-ap-ad": "F8"}  # for what happens only late
LARGEST = {"neuro-pso": "f15", "racing-es": "f15", "ctr": "f11"}  # 200 variables
FIRST_ENVIRONMENTS = 4
# Every run of these studies is long, so the sample gives a constant of their module a smaller value.
SMALLER_CONSTANTS = {"dispatch": {"BUDGET": 2000}, "watching": {"PERIODS": 10}}
CHEAP = 1.0  # seconds


def _trial(algorithm: str, function: str, environments: int, setting: str = "default") -> Record:
    return dict(zip(PARAMETERS, [setting, function, algorithm, 0, environments]))


def of_built_ins() -> list[Record]:
    trials = [_trial(name, *place) for name in ALGORITHMS for place in FOR_EVERY_ALGORITHM.items()]
    trials += [_trial(name, function, 30) for name, function in LONG_RUNS.items()]
    trials += [_trial(name, function, 3) for name, function in LARGEST.items()]
    return trials + [_trial("ctr", "f2", FIRST_ENVIRONMENTS, setting) for setting in SETTINGS]


def _shortened(record: Record) -> Record:
    """A run on one of our own benchmarks can be cut short. A side study's own problem decides its length itself."""
    trial = {name: record[name] for name in [*PARAMETERS, "seconds"]}
    if record.get("benchmark") or record["environments"] <= FIRST_ENVIRONMENTS:
        return trial
    seconds = record["seconds"] * FIRST_ENVIRONMENTS / record["environments"]
    return trial | {"cut_to": FIRST_ENVIRONMENTS, "seconds": seconds}


def _cheapest(records: list[Record], *names: str) -> list[Record]:
    """The cheapest run for each value that these fields take."""
    groups = grouped(records, lambda record: store.canonical([record.get(name) for name in names]))
    found = [min(map(_shortened, group), key=lambda trial: trial["seconds"]) for group in groups.values()]
    return sorted(found, key=lambda trial: trial["seconds"])


def of_side_study(path: Path) -> list[Record]:
    """One run by each procedure, one of each algorithm that has a cheap run, and one on the cheapest benchmarks."""
    records = store.read(path)
    extras = [*_cheapest(records, "algorithm"), *_cheapest(records, "setting", "function")[:3]]
    trials = _cheapest(records, "procedure")
    for trial in extras:
        if trial["seconds"] < CHEAP and trial not in trials:
            trials.append(trial)
    return [
        trial | {"study": path.stem, "constants": SMALLER_CONSTANTS.get(path.stem, {})} for trial in trials
    ]


def fixed_sample(runs: Path) -> list[Record]:
    stores = [runs / f"{name}.jsonl" for name in side_studies()]
    return [*of_built_ins(), *(trial for path in stores for trial in of_side_study(path))]
