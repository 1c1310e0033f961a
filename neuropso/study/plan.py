"""From a profile and overrides to the list of runs, refusing anything unknown."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from neuropso.catalog import ALGORITHMS, configured, describe
from neuropso.checkout import CHECKOUT
from neuropso.core.settings import choose, whole_number
from neuropso.method.competition import INSTANCES, Competition, instance_name
from neuropso.method.gmpb import FUNCTIONS, GMPB, SETTINGS, Setting, function_name
from neuropso.method.neuro_pso import Algorithm
from neuropso.study.fingerprint import Parcel, load
from neuropso.study.run import Benchmark
from neuropso.study.store import PARAMETERS, Record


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


@dataclass(frozen=True)
class Run:
    setting: str
    function: str
    algorithm: str  # its label in the tables
    seed: int
    environments: int
    method: Algorithm
    code: str
    departures: Mapping[str, Any] | None = None  # from the default setting, if `setting` is not the paper's
    parcel: Parcel | None = field(default=None, compare=False, repr=False)  # `method`, as `code` saw it

    def benchmark(self) -> Benchmark:
        if self.function in INSTANCES:
            return Competition(self.function, self.seed, self.environments)
        setting = self.setting if self.departures is None else configured(Setting(), self.departures)
        return GMPB(self.function, setting, self.seed, self.environments)

    def key(self) -> Record:
        parameters = {name: getattr(self, name) for name in PARAMETERS}
        extra = {} if self.departures is None else {"benchmark": describe(self.departures)}
        return parameters | {"configuration": describe(self.method) | extra, "code": self.code}

    def cost(self) -> float:
        """Roughly proportional to the time taken."""
        if self.function in INSTANCES:
            return self.environments * INSTANCES[self.function].period
        sizes = FUNCTIONS[self.function]
        dimension = sum(sizes)
        budget = SETTINGS.get(self.setting, Setting()).evaluations_per_variable * dimension
        if self.method.decomposition == "none":
            return self.environments * budget * dimension
        return self.environments * budget * (12 + sum(d * d for d in sizes) / dimension)

    def __str__(self) -> str:
        return f"{self.algorithm} on {self.function}, {self.setting}, seed {self.seed}"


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
    return found


def _labelled(algorithms: Any) -> dict[str, Any]:
    if isinstance(algorithms, Mapping):
        return {str(label): algorithm for label, algorithm in algorithms.items()}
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
        for label, departures in settings.items():
            configured(Setting(), departures)
            if label in SETTINGS:
                raise ValueError(f"{label!r} is one of the paper's settings; give yours another name")
        return [profile.others._replace(settings=list(settings))]
    chosen = [choose(name, SETTINGS, "setting") for name in _listed(settings, "settings")]
    return [part._replace(settings=[name for name in chosen if name in part.settings]) for part in parts]


def _loaded(offered: dict[str, Any], settings: Any) -> dict[str, tuple[Algorithm, Parcel]]:
    if not isinstance(settings, Mapping):
        raise ValueError(f"algorithm_settings must map algorithms to their settings; got {settings!r}")
    for name in settings:
        if name not in offered:
            raise ValueError(f"algorithm_settings names {name!r}; choose from {', '.join(offered)}")
    return {label: load(given, settings.get(label)) for label, given in offered.items()}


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
    length = chosen.environments if environments is None else whole_number(environments, "environments")
    parts = _parts(chosen, settings)
    offered = _labelled(list(ALGORITHMS) if algorithms is None else algorithms)
    loaded = _loaded(offered, algorithm_settings or {})

    replaced: dict[str, Any] = {}
    if functions is not None:
        proper_name = instance_name if profile == "competition" else function_name
        replaced["functions"] = [proper_name(name) for name in _listed(functions, "functions")]
    if algorithms is not None:
        replaced["algorithms"] = list(offered)
    if seeds is not None:
        replaced["seeds"] = _seeds(seeds)
    cells = [cell for part in parts for cell in product(*part._replace(**replaced))]

    runs = []
    for setting, function, label, seed in dict.fromkeys(cells):
        method, parcel = loaded[label]
        departures = settings[setting] if isinstance(settings, Mapping) else None
        runs.append(
            Run(setting, function, label, seed, length, method, parcel.fingerprint, departures, parcel)
        )
    return runs


def store_path(folder: Path, profile: str) -> Path:
    return folder / "runs" / f"{choose(profile, PROFILES, 'profile')}.jsonl"


def output_folder(profile: str, out: str | Path | None, choices: Iterable[Any] = ()) -> Path:
    """By default only the unmodified `paper` and `competition` profiles write into the repository."""
    profile = choose(profile, PROFILES, "profile")
    here = Path.cwd()
    in_checkout = CHECKOUT is not None and here.is_relative_to(CHECKOUT)
    root = CHECKOUT if CHECKOUT is not None and in_checkout else here
    if out is None:
        whole = profile in COMMITTED and all(choice is None for choice in choices)
        return root if whole and in_checkout else root / "neuropso-output" / profile
    folder = Path(str(out)).expanduser().resolve()
    if profile not in COMMITTED and (folder == CHECKOUT or store_path(folder, "paper").exists()):
        raise ValueError(f"{out} holds the tables of the paper profile; give {profile} another output folder")
    return folder
