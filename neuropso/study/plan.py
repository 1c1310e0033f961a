"""Lists of runs, from a profile or from algorithms and benchmarks. Anything unknown is refused."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from neuropso.catalog import ALGORITHMS, configured
from neuropso.checkout import find_clone
from neuropso.core.settings import choose, whole_number
from neuropso.method.competition import INSTANCES, Competition, instance_name
from neuropso.method.gmpb import FUNCTIONS, GMPB, SETTINGS, Setting, function_name
from neuropso.study.fingerprint import Parcel, Recipe, described, load
from neuropso.study.store import PARAMETERS, Record, canonical


class Part(NamedTuple):
    """Every combination of these is a run."""

    settings: Iterable[str]
    functions: Iterable[str]
    algorithms: Iterable[str]
    seeds: Iterable[int]


class Profile(NamedTuple):
    default: Part
    others: Part
    environments: int


OTHER_SETTINGS = list(SETTINGS)[1:]
PAIR = ["neuro-pso", "ctr"]
SMALL = ["f1", "f2", "f3", "f4", "f5"]
PROFILES = {
    "smoke": Profile(
        Part(["default"], SMALL[:3], ALGORITHMS, range(2)),
        Part(OTHER_SETTINGS, SMALL[:3], PAIR, range(2)),
        environments=3,
    ),
    "first": Profile(
        Part(["default"], ["f1", "f3", "f5"], [*PAIR, "tmmo", "gcm-pso"], range(3)),
        Part(OTHER_SETTINGS, ["f1", "f5"], PAIR, range(2)),
        environments=30,
    ),
    "quick": Profile(
        Part(["default"], [*SMALL, "f7", "f9"], ALGORITHMS, range(5)),
        Part(OTHER_SETTINGS, SMALL, PAIR, range(3)),
        environments=30,
    ),
    "paper": Profile(
        Part(["default"], FUNCTIONS, ALGORITHMS, range(15)),
        Part(OTHER_SETTINGS, FUNCTIONS, PAIR, range(15)),
        environments=30,
    ),
    "competition": Profile(
        Part(["competition"], INSTANCES, ["racing-es", "neuro-pso"], range(1, 32)),
        Part([], [], [], []),
        environments=100,
    ),
}
COMMITTED = ("paper", "competition")  # the profiles whose runs and tables are in the repository


def variable_groups(function: str) -> list[int]:
    """The group sizes of one of the paper's functions, f1 to f15, or of the competition's, F1 to F12."""
    return [INSTANCES[function].dimension] if function in INSTANCES else FUNCTIONS[function]


def _brief(value: Any) -> Any:
    """A description for every record to repeat. A long one, as of a table of data, gives way to its hash."""
    description = described(value)
    text = canonical(description)
    return description if len(text) < 2000 else hashlib.sha256(text.encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Run:
    setting: str
    function: str
    algorithm: str  # its label in the tables
    seed: int
    environments: int | None  # None for all that `problem` yields
    method: Any
    code: str
    departures: Mapping[str, Any] | None = None  # from the default setting, if `setting` is not the paper's
    parcel: Parcel | None = field(default=None, compare=False, repr=False)  # the run, as `code` saw it
    problem: Callable[[int], Any] | None = None  # gives the benchmark from the seed, if `function` does not
    procedure: Callable[..., Mapping[str, Any]] | None = None  # takes the place of `measure`

    def benchmark(self) -> Any:
        if self.problem:
            return self.problem(self.seed)
        assert self.environments
        if self.function in INSTANCES:
            return Competition(self.function, self.seed, self.environments)
        setting = self.setting if self.departures is None else configured(Setting(), self.departures)
        return GMPB(self.function, setting, self.seed, self.environments)

    def key(self) -> Record:
        """All that decides the result."""
        configuration = described(self.method)
        if not isinstance(configuration, dict):
            configuration = {"value": configuration}
        if self.departures is not None:
            configuration["benchmark"] = described(self.departures)
        own = {"benchmark": self.problem, "procedure": self.procedure}
        return (
            {name: getattr(self, name) for name in PARAMETERS}
            | {"configuration": configuration, "code": self.code}
            | {name: _brief(value) for name, value in own.items() if value}
        )

    def cost(self) -> float:
        """Roughly proportional to the time taken. An unknown benchmark counts as a small one."""
        environments = self.environments or 30
        if self.function in INSTANCES:
            return environments * INSTANCES[self.function].period
        sizes = FUNCTIONS.get(self.function, FUNCTIONS["f1"])
        dimension = sum(sizes)
        budget = SETTINGS.get(self.setting, Setting()).evaluations_per_variable * dimension
        if getattr(self.method, "decomposition", None) == "none":
            return environments * budget * dimension
        return environments * budget * (12 + sum(d * d for d in sizes) / dimension)

    def __str__(self) -> str:
        return f"{self.algorithm} on {self.function}, {self.setting}, seed {self.seed}"


def _decoded(value: Any, name: str) -> Any:
    """Papermill's -p passes a mapping as text."""
    if not (isinstance(value, str) and value.lstrip().startswith("{")):
        return value
    try:
        return json.loads(value)
    except ValueError as error:
        raise ValueError(f"{name} looks like a mapping, but is not JSON: {error}") from None


def _listed(value: Any, name: str) -> list[Any]:
    """Papermill's -p passes a list as text, such as "f1,f2" or "[0, 1]"."""
    if isinstance(value, str):
        value = [item.strip("'\"") for item in value.strip("[]() ").replace(",", " ").split()]
    items = list(value) if isinstance(value, Iterable) else [value]
    if not items:
        raise ValueError(f"{name} is empty")
    return items


def _seeds(seeds: Any) -> list[int]:
    found: list[int] = []
    for item in _listed(seeds, "seeds"):
        ends = [item]
        if isinstance(item, str):
            ends = [int(end) if end.isdigit() else item for end in item.split("-", 1)]
        first = whole_number(ends[0], "a seed", least=0)
        last = whole_number(ends[-1], "the end of a range of seeds", least=first)
        found += range(first, last + 1)
    return list(dict.fromkeys(found))


def _labelled(algorithms: Any) -> dict[str, Any]:
    algorithms = _decoded(algorithms, "algorithms")
    if isinstance(algorithms, Mapping):
        return {str(label): algorithms[label] for label in _listed(algorithms, "algorithms")}
    names = [str(name) for name in _listed(algorithms, "algorithms")]
    labelled = {name.partition(":")[2] or choose(name, ALGORITHMS, "algorithm"): name for name in names}
    if len(labelled) < len({name.lower() for name in names}):
        raise ValueError(f"two of {names} share a name; give algorithms as a mapping from labels")
    return labelled


def _parts(profile: Profile, settings: Any) -> list[Part]:
    parts = [profile.default, profile.others]
    if settings is None:
        return parts
    if isinstance(settings, Mapping) and settings:
        return [profile.others._replace(settings=list(settings))]
    chosen = [choose(name, SETTINGS, "setting") for name in _listed(settings, "settings")]
    return [part._replace(settings=[name for name in chosen if name in part.settings]) for part in parts]


def _place(
    name: str, given: Any, label: str, setting: Any, environments: int | None, own_setting: bool
) -> dict[str, Any]:
    """The fields of a `Run` that say which benchmark it meets."""
    place = {"setting": label, "function": name, "environments": environments, "problem": given}
    if callable(given) or (isinstance(given, str) and ":" in given):
        if not isinstance(setting, str):
            raise ValueError(f"a setting changes GMPB's functions, and {name} is not one")
        return place
    if not isinstance(given, str | int):
        raise ValueError(f"benchmark {name} must be a name or a function of the seed; got {given!r:.60}")
    if given in INSTANCES:
        if label not in ("default", "competition"):
            raise ValueError(
                f"the competition's {given} has no settings; the paper's functions are f1 to f15"
            )
        length = environments or 100
        problem = None if name == given else partial(Competition, given, environments=length)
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
    listed = _listed(benchmarks, "benchmarks")
    if isinstance(benchmarks, Mapping):
        return {str(name): benchmarks[name] for name in listed}
    named: dict[str, Any] = {}
    for given in listed:
        if not isinstance(given, str | int):
            raise ValueError(f"give your own benchmarks as a dict from names to functions; got {given!r:.60}")
        if ":" not in str(given) and given not in INSTANCES:
            given = function_name(given)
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

    Args:
        algorithms: Names, or a dict from labels to names, `module:name` addresses, classes or objects.
        benchmarks: Names ("f1" is the paper's, "F1" the competition's), `module:name` addresses, or a dict from
            labels to these or to functions of the seed. `run.measure` says what such a function returns.
        seeds: Numbers, or text such as "0-14".
        environments: By default 30 for the paper's functions, 100 for the competition's, and else all there are.
        setting: For the paper's functions a name, a `Setting`, a dict of departures from the default, or a label
            paired with one of the last two. For other benchmarks it is only a label.
        procedure: `procedure(benchmark, algorithm, seed)` performs a run in place of `run.measure`, and returns
            a dict of measurements. An algorithm can then be any value, though text is still taken for a name.
        algorithm_settings: By label, the settings to replace.
    """
    length = None if environments is None else whole_number(environments, "environments")
    label, setting = _labelled_setting(setting)
    seeds = _seeds(seeds)
    algorithms = _labelled(algorithms)
    runs = []
    loaded: dict[tuple[str, str | None], tuple[Recipe, Parcel]] = {}
    for (name, benchmark), (algorithm, given) in product(
        _named_benchmarks(benchmarks).items(), algorithms.items()
    ):
        changes = (algorithm_settings or {}).get(algorithm)
        if procedure is None and (algorithm, None) not in loaded:
            loaded[algorithm, None] = load(given, changes)
        # A record keeps plain departures under the name `benchmark`, among the algorithm's settings.
        crowded = procedure is not None or hasattr(loaded[algorithm, None][0].method, "benchmark")
        own_setting = isinstance(setting, Mapping) and (crowded or not _holds_only_numbers(setting))
        place = _place(name, benchmark, label, setting, length, own_setting)
        which = algorithm, name if place["problem"] else None
        if which not in loaded:
            loaded[which] = load(given, changes, place["problem"], procedure)
        recipe, parcel = loaded[which]
        fields: dict[str, Any] = place | recipe._asdict() | {"code": parcel.fingerprint, "parcel": parcel}
        runs += [Run(algorithm=algorithm, seed=seed, **fields) for seed in seeds]
    return runs


def _checked_changes(changes: Any, offered: dict[str, Any]) -> Mapping[str, Any]:
    if not isinstance(changes, Mapping):
        raise ValueError(f"algorithm_settings must map algorithms to their settings; got {changes!r}")
    for label in changes:
        if label not in offered:
            raise ValueError(f"algorithm_settings names {label!r}; choose from {', '.join(offered)}")
        load(offered[label], changes[label])
    return changes


def plan(
    profile: str = "quick",
    settings: Any = None,
    functions: Any = None,
    algorithms: Any = None,
    seeds: Any = None,
    environments: Any = None,
    algorithm_settings: Any = None,
) -> list[Run]:
    """The profile's runs. Each argument that is given replaces the profile's choice."""
    profile = choose(profile, PROFILES, "profile")
    if profile == "competition" and settings is not None:
        raise ValueError("the competition has no settings; choose among its instances with functions")
    chosen = PROFILES[profile]
    length = chosen.environments if environments is None else environments
    settings = _decoded(settings, "settings")
    offered = _labelled(list(ALGORITHMS) if algorithms is None else algorithms)
    changes = _checked_changes(_decoded(algorithm_settings, "algorithm_settings") or {}, offered)

    replaced: dict[str, Any] = {}
    if functions is not None:
        proper_name = instance_name if profile == "competition" else function_name
        replaced["functions"] = [proper_name(name) for name in _listed(functions, "functions")]
    if algorithms is not None:
        replaced["algorithms"] = list(offered)
    if seeds is not None:
        replaced["seeds"] = seeds
    runs = []
    for part in _parts(chosen, settings):
        part = part._replace(**replaced)
        entrants = {label: offered[label] for label in part.algorithms}
        for name in dict.fromkeys(part.settings):
            setting = (name, settings[name]) if isinstance(settings, Mapping) else name
            runs += grid(entrants, [*part.functions], part.seeds, length, setting, algorithm_settings=changes)
    return runs


def store_path(folder: Path, profile: str) -> Path:
    return folder / "runs" / f"{choose(profile, PROFILES, 'profile')}.jsonl"


def output_folder(profile: str, out: str | Path | None, choices: Iterable[Any] = ()) -> Path:
    """By default only the unmodified `paper` and `competition` profiles write into the repository."""
    profile = choose(profile, PROFILES, "profile")
    here = Path.cwd()
    clone = find_clone()
    in_checkout = clone is not None and here.is_relative_to(clone)
    root = clone if clone is not None and in_checkout else here
    if out is None:
        whole = profile in COMMITTED and all(choice is None for choice in choices)
        return root if whole and in_checkout else root / "neuropso-output" / profile
    folder = Path(str(out)).expanduser().resolve()
    if profile not in COMMITTED and (folder == clone or store_path(folder, "paper").exists()):
        raise ValueError(f"{out} holds the tables of the paper profile; give {profile} another output folder")
    return folder
