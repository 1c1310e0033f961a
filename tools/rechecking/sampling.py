"""Which of an algorithm's stored runs `make recheck` repeats, and how far."""

from itertools import cycle

from neuropso.method.beyond.competition import INSTANCES
from neuropso.method.gmpb import FUNCTIONS
from neuropso.study.store import Record, grouped

FIRST_ENVIRONMENTS = 3  # the third is the first in which a predictor has moves to learn from
SETTING_ENVIRONMENTS = 6
LARGE_GROUP = 50
OWN_FUNCTIONS = 3
OWN_SECONDS = 2.0


def variable_groups(function: str) -> list[int]:
    """The group sizes of one of the paper's functions, f1 to f15, or of the competition's, F1 to F12."""
    return [INSTANCES[function].dimension] if function in INSTANCES else FUNCTIONS[function]


def shortened(record: Record, environments: int) -> Record:
    """A run does not know its length, so its first environments are a run of their own."""
    kept = min(environments, record["environments"])
    return record | {"environments": kept, "seconds": record["seconds"] * kept / record["environments"]}


def _largest_group(record: Record) -> int:
    return max(variable_groups(record["function"]))


def _kind(record: Record) -> str:
    if _largest_group(record) == 1:
        return "separable"
    return "one group" if len(variable_groups(record["function"])) == 1 else "several groups"


def _cheapest(records: list[Record]) -> Record:
    return min(records, key=lambda record: record["seconds"])


def _largest(records: list[Record]) -> Record:
    by_size = grouped(
        records, lambda record: (sum(variable_groups(record["function"])), _largest_group(record))
    )
    return _cheapest(by_size[max(by_size)])


def _whole_runs(records: list[Record]) -> list[Record]:
    """For the late environments: one with several groups, and one with a large group."""
    longest = max(record["environments"] for record in records)
    whole = [record for record in records if record["environments"] == longest]
    mixed = [record for record in whole if _kind(record) == "several groups"]
    large = [
        record for record in whole if _largest_group(record) >= LARGE_GROUP and _kind(record) == "one group"
    ]
    return [_cheapest(group) for group in (mixed or whole, large) if group]


def _each_setting(records: list[Record]) -> list[Record]:
    """On the three cheapest functions with groups in turn."""
    chosen = []
    for turn, runs in zip(cycle(range(3)), grouped(records, lambda record: record["setting"]).values()):
        mixed = [record for record in runs if _kind(record) == "several groups"]
        by_function = grouped(mixed or runs, lambda record: record["function"])
        cheap = sorted(map(_cheapest, by_function.values()), key=lambda record: record["seconds"])
        chosen.append(cheap[turn % len(cheap)])
    return chosen


def covering_sample(records: list[Record], thorough: bool = True) -> list[Record]:
    """Whole runs, the start of the largest function of each kind, and the start of a run in every setting.

    Unless `thorough`, the dear whole run with a large group is left out.
    """
    usual = [record for record in records if record["setting"] == "default"] or records
    whole = _whole_runs(usual)
    sample = whole if thorough else whole[:1]
    sample += [shortened(_largest(runs), FIRST_ENVIRONMENTS) for runs in grouped(records, _kind).values()]
    sample += [shortened(record, SETTING_ENVIRONMENTS) for record in _each_setting(records)]
    same_run = grouped(sample, lambda record: (record["setting"], record["function"], record["seed"]))
    return [max(runs, key=lambda record: record["environments"]) for runs in same_run.values()]


def own_sample(records: list[Record]) -> list[Record]:
    """Of runs with their own benchmark or procedure, which cannot be cut short.

    In each setting the cheapest run, and those of the next functions as long as they cost next to nothing.
    """
    sample = []
    for runs in grouped(records, lambda record: record["setting"]).values():
        by_function = grouped(runs, lambda record: record["function"]).values()
        cheap = sorted(map(_cheapest, by_function), key=lambda record: record["seconds"])[:OWN_FUNCTIONS]
        while len(cheap) > 1 and sum(record["seconds"] for record in cheap) > OWN_SECONDS:
            cheap.pop()
        sample += cheap
    return sample
