"""A run, and the runs that some algorithms, benchmarks and seeds make. Anything unknown is refused."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from enum import Enum
from functools import partial
from itertools import islice, product
from pathlib import PurePath
from typing import Any

from neuropso.catalog import ALGORITHMS, configured, describe, imported, is_plain, resolve
from neuropso.core.settings import choose, whole_number
from neuropso.method.beyond.competition import CEC_NAMES, INSTANCES, Competition, instance_name
from neuropso.method.gmpb import FUNCTIONS, GMPB, SETTINGS, Setting, function_name
from neuropso.study.parcel import Parcel, Recipe, pack
from neuropso.study.revisions import stamp
from neuropso.study.store import PARAMETERS, Record, canonical

MOST_SEEDS = 100_000  # more is a slip of the keyboard, whose plan alone would fill the memory


def _kind(value: Any) -> str:
    """The text of most objects has an address in memory, which would differ at the next start."""
    return repr(value) if isinstance(value, Enum | PurePath | range | complex) else type(value).__qualname__


def described(value: Any) -> Any:
    """As JSON data. A value that has no such form appears by its class, and counts in the fingerprint."""
    try:
        return json.loads(json.dumps(describe(value, _kind)))
    except (TypeError, RecursionError):
        return type(value).__qualname__


def _brief(description: Any) -> Any:
    """Every record repeats it. So a long one, as of a table of data, gives way to its hash."""
    text = canonical(description)
    return description if len(text) < 2000 else hashlib.sha256(text.encode()).hexdigest()[:12]


def _description(recipe: Recipe) -> Record:
    """The fields of a record that spell out its recipe."""
    configuration = described(recipe.method)
    if not isinstance(configuration, dict):
        configuration = {"value": configuration}
    if not is_plain(recipe.method):  # a plain one is made again from its description
        configuration = {name: _brief(value) for name, value in configuration.items()}
    own = {"benchmark": recipe.problem, "procedure": recipe.procedure}
    return {"configuration": configuration} | {
        name: _brief(described(value)) for name, value in own.items() if value
    }


@dataclass(frozen=True)
class Run:
    setting: str
    function: str
    algorithm: str  # its label in the tables
    seed: int
    environments: int | None  # None for all that `problem` yields
    method: Any
    code: str  # the hash of the researcher's own code and values; empty if the run has none
    departures: Mapping[str, Any] | None = None  # from the default setting, if `setting` is not the paper's
    parcel: Parcel | None = field(default=None, compare=False, repr=False)  # the run, as `code` saw it
    problem: Callable[[int], Any] | None = None  # gives the benchmark from the seed, if `function` does not
    procedure: Callable[..., Mapping[str, Any]] | None = None  # takes the place of `measure`
    study: str | None = None  # the side study that it belongs to
    description: Record | None = field(default=None, compare=False, repr=False)  # made once for all seeds
    walls: str = "stop"  # for swarms whose settings name no rule
    checkpoints: int = 0  # of the current error, per environment; they change no result

    @property
    def stored_function(self) -> str:
        """Stores call the competition's instances as the competition does: F1, where we write cec1."""
        return self.function if self.problem else CEC_NAMES.get(self.function, self.function)

    def benchmark(self) -> Any:
        if self.problem:
            return self.problem(self.seed)
        assert self.environments
        if self.stored_function in INSTANCES:
            return Competition(self.stored_function.removeprefix("F"), self.seed, self.environments)
        setting = self.setting if self.departures is None else configured(Setting(), self.departures)
        return GMPB(self.function, setting, self.seed, self.environments)

    def key(self) -> Record:
        """All that decides the result."""
        key: Record = {name: getattr(self, name) for name in PARAMETERS} | {"function": self.stored_function}
        key |= deepcopy(self.description or _description(Recipe(self.method, self.problem, self.procedure)))
        if self.departures is not None:
            key["configuration"]["benchmark"] = described(self.departures)
        if self.walls != "stop":
            key["walls"] = self.walls
        return key | stamp(key, self.code, self.study)

    def cost(self) -> float:
        """Roughly proportional to the time taken. An unknown benchmark counts as a small one."""
        environments = self.environments or 30
        if self.stored_function in INSTANCES:
            return environments * INSTANCES[self.stored_function].period
        sizes = FUNCTIONS.get(self.function, FUNCTIONS["f1"])
        dimension = sum(sizes)
        budget = SETTINGS.get(self.setting, Setting()).evaluations_per_variable * dimension
        if getattr(self.method, "decomposition", None) == "none":
            return environments * budget * dimension
        return environments * budget * (12 + sum(d * d for d in sizes) / dimension)

    def __str__(self) -> str:
        is_instance = self.function in INSTANCES and not self.problem
        function = self.function.replace("F", "cec") if is_instance else self.function
        return f"{self.algorithm} on {function}, {self.setting}, seed {self.seed}"


def decoded(value: Any, name: str) -> Any:
    """Papermill's -p passes a mapping as text."""
    if not (isinstance(value, str) and value.lstrip().startswith("{")):
        return value
    try:
        return json.loads(value)
    except ValueError as error:
        raise ValueError(f"{name} looks like a mapping, but is not JSON: {error}") from None


def as_list(value: Any, name: str) -> list[Any]:
    """Papermill's -p passes a list as text, such as "f1,f2" or "[0, 1]"."""
    if isinstance(value, str):
        value = [item.strip("'\"") for item in value.strip("[]() ").replace(",", " ").split()]
    items = list(value) if isinstance(value, Iterable) else [value]
    if not items:
        raise ValueError(f"{name} is empty")
    return items


def _seeds(seeds: Any) -> list[int]:
    found: list[int] = []
    is_lazy = isinstance(seeds, range | Iterator)
    for item in as_list(islice(seeds, MOST_SEEDS + 1) if is_lazy else seeds, "seeds"):
        ends = [item]
        if isinstance(item, str):
            ends = [int(end) if end.isdigit() else item for end in item.split("-", 1)]
        first = whole_number(ends[0], "a seed", least=0)
        last = whole_number(ends[-1], "the end of a range of seeds", least=first)
        if len(found) + last - first >= MOST_SEEDS:
            raise ValueError(f"seeds names more than {MOST_SEEDS:,} seeds; a study usually has 15 to 50")
        found += range(first, last + 1)
    return list(dict.fromkeys(found))


def labelled_algorithms(algorithms: Any) -> dict[str, Any]:
    algorithms = decoded(algorithms, "algorithms")
    if isinstance(algorithms, Mapping):
        return {str(label): algorithms[label] for label in as_list(algorithms, "algorithms")}
    names = [str(name) for name in as_list(algorithms, "algorithms")]
    labelled = {name.partition(":")[2] or choose(name, ALGORITHMS, "algorithm"): name for name in names}
    if len(labelled) < len({name.lower() for name in names}):
        raise ValueError(f"two of {names} share a name; give algorithms as a mapping from labels")
    return labelled


def benchmark_at(address: str) -> Any:
    make = imported(address)
    if not callable(make):
        raise ValueError(f"{address} must be a function of the seed; got {make!r:.60}")
    return make


def _is_competition(name: str | int) -> bool:
    return name in INSTANCES or str(name).lower().startswith("cec")


def _place(
    name: str, given: Any, label: str, setting: Any, environments: int | None, own_setting: bool
) -> dict[str, Any]:
    """The fields of a `Run` that say which benchmark it meets."""
    place = {"setting": label, "function": name, "environments": environments, "problem": given}
    if callable(given) or (isinstance(given, str) and ":" in given):
        if not isinstance(setting, str):
            raise ValueError(f"a setting changes GMPB's functions, and {name} is not one")
        return place | {"problem": given if callable(given) else benchmark_at(given)}
    if not isinstance(given, str | int):
        raise ValueError(f"benchmark {name} must be a name or a function of the seed; got {given!r:.60}")
    if _is_competition(given):
        instance = instance_name(given)
        if label not in ("default", "competition"):
            raise ValueError(
                f"the competition's {instance} has no settings; the paper's functions are f1 to f15"
            )
        length = environments or 100
        is_named = name in (instance, CEC_NAMES[instance])
        problem = None if is_named else partial(Competition, instance, environments=length)
        return place | {"setting": "competition", "environments": length, "problem": problem}
    function = function_name(given)
    length = environments or 30
    place |= {"environments": length, "problem": None}
    if isinstance(setting, str):
        place["setting"] = choose(setting, SETTINGS, "setting")
        setting = SETTINGS[place["setting"]]
        if name == function:
            return place
    elif isinstance(setting, Mapping):
        if name == function and not own_setting:
            return place | {"departures": setting}
        setting = configured(Setting(), setting)
    return place | {"problem": partial(GMPB, function, setting, environments=length)}


def _holds_only_numbers(departures: Mapping[str, Any]) -> bool:
    """Code would need a fingerprint."""
    values = [item if isinstance(item, list | tuple) else [item] for item in departures.values()]
    return all(isinstance(number, int | float) for value in values for number in value)


def _named_benchmarks(benchmarks: Any) -> dict[str, Any]:
    listed = as_list(benchmarks, "benchmarks")
    if isinstance(benchmarks, Mapping):
        return {str(name): benchmarks[name] for name in listed}
    named: dict[str, Any] = {}
    for given in listed:
        if not isinstance(given, str | int):
            raise ValueError(f"give your own benchmarks as a dict from names to functions; got {given!r:.60}")
        if ":" not in str(given) and given not in INSTANCES:
            given = instance_name(given) if _is_competition(given) else function_name(given)
        if named.setdefault(given.rpartition(":")[2], given) != given:
            raise ValueError(f"two of {listed} share a name; give benchmarks as a mapping from labels")
    return named


def _labelled_setting(setting: Any) -> tuple[str, Any]:
    if isinstance(setting, str):
        return setting, setting
    label, own = setting if isinstance(setting, tuple) and len(setting) == 2 else ("own", setting)
    if label in (*SETTINGS, "competition"):
        raise ValueError(f"{label!r} is one of the paper's settings; give yours another name")
    if not isinstance(own, Setting):
        configured(Setting(), own)
    return str(label), own


def _packed(recipe: Recipe) -> dict[str, Any]:
    """The fields of a `Run` that all seeds share."""
    parcel = pack(recipe)
    return recipe._asdict() | {
        "code": parcel.fingerprint,
        "parcel": parcel,
        "description": _description(recipe),
    }


def grid(
    algorithms: Any,
    benchmarks: Any,
    seeds: Any,
    environments: int | None = None,
    setting: Any = "default",
    procedure: Callable[..., Mapping[str, Any]] | None = None,
    algorithm_settings: Mapping[str, Any] | None = None,
) -> list[Run]:
    """A run for each benchmark, algorithm and seed.

    Parameters
    ----------
    algorithms
        Names, or a dict from labels to names, `module:name` addresses, classes or objects.
    benchmarks
        Names ("f1" is the paper's, "cec1" the competition's), `module:name` addresses, or a dict from
        labels to these or to functions of the seed. `run.measure` says what such a function returns.
    seeds
        Numbers, or text such as "0-14".
    environments
        By default 30 for the paper's functions, 100 for the competition's, and else all there are.
    setting
        For the paper's functions a name, a `Setting`, a dict of departures from the default, or a label
        paired with one of the last two. For other benchmarks it is only a label.
    procedure
        `procedure(benchmark, algorithm, seed)` performs a run in place of `run.measure`, and returns
        a dict of measurements. An algorithm can then be any value, though text is still taken for a name.
    algorithm_settings
        By label, the settings to replace.
    """
    length = None if environments is None else whole_number(environments, "environments")
    label, setting = _labelled_setting(setting)
    seeds = _seeds(seeds)
    algorithms = labelled_algorithms(algorithms)
    runs = []
    methods = {}
    for algorithm, given in algorithms.items():  # a procedure may take any value for an algorithm
        changes = (algorithm_settings or {}).get(algorithm)
        methods[algorithm] = given if procedure and not isinstance(given, str) else resolve(given, changes)
    packed: dict[tuple[str, str | None], dict[str, Any]] = {}
    for (name, benchmark), (algorithm, method) in product(
        _named_benchmarks(benchmarks).items(), methods.items()
    ):
        # A record keeps plain departures under the name `benchmark`, among the algorithm's settings.
        crowded = procedure is not None or hasattr(method, "benchmark")
        own_setting = isinstance(setting, Mapping) and (crowded or not _holds_only_numbers(setting))
        place = _place(name, benchmark, label, setting, length, own_setting)
        which = algorithm, name if place["problem"] else None
        if which not in packed:
            packed[which] = _packed(Recipe(method, place["problem"], procedure))
        runs += [Run(algorithm=algorithm, seed=seed, **place | packed[which]) for seed in seeds]
    return runs
