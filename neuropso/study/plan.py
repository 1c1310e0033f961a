"""From a profile and overrides to the list of runs, refusing anything unknown."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from neuropso.catalog import ALGORITHMS, configured, describe, resolve
from neuropso.core.settings import choose, whole_number
from neuropso.method.gmpb import FUNCTIONS, GMPB, SETTINGS, Setting, function_name
from neuropso.method.neuro_pso import Algorithm
from neuropso.study.fingerprint import fingerprint
from neuropso.study.notebooks import CHECKOUT
from neuropso.study.store import PARAMETERS, Record

# Each part of a profile is (settings, functions, algorithms, seeds); then come the environments.
OTHER_SETTINGS, PAIR = list(SETTINGS)[1:], ["neuro-pso", "ctr"]
SMALL = ["f1", "f2", "f3", "f4", "f5"]
PROFILES: dict[str, tuple[list[tuple[Any, ...]], int]] = {
    "smoke": ([(["default"], SMALL[:3], ALGORITHMS, 2), (OTHER_SETTINGS, SMALL[:3], PAIR, 2)], 3),
    "quick": ([(["default"], [*SMALL, "f7", "f9"], ALGORITHMS, 5), (OTHER_SETTINGS, SMALL, PAIR, 3)], 30),
    "paper": ([(["default"], FUNCTIONS, ALGORITHMS, 15), (OTHER_SETTINGS, FUNCTIONS, PAIR, 15)], 30),
}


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

    def benchmark(self) -> GMPB:
        setting = self.setting if self.departures is None else configured(Setting(), self.departures)
        return GMPB(self.function, setting, self.seed, self.environments)

    def key(self) -> Record:
        parameters = {name: getattr(self, name) for name in PARAMETERS}
        extra = {} if self.departures is None else {"benchmark": describe(self.departures)}
        return parameters | {"configuration": describe(self.method) | extra, "code": self.code}

    def cost(self) -> float:
        """Roughly proportional to the time taken."""
        sizes = FUNCTIONS[self.function]
        per_evaluation = (
            sum(sizes) if self.method.decomposition == "none" else 12 + sum(d * d for d in sizes) / sum(sizes)
        )
        return (
            self.environments
            * SETTINGS.get(self.setting, Setting()).evaluations_per_variable
            * sum(sizes)
            * per_evaluation
        )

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
        ends = (
            [int(end) if end.isdigit() else item for end in item.split("-", 1)]
            if isinstance(item, str)
            else [item]
        )
        first, last = (whole_number(end, "a seed", least=0) for end in (ends[0], ends[-1]))
        found += range(first, whole_number(last, "the end of a range of seeds", least=first) + 1)
    return found


def _labelled(algorithms: Any) -> dict[str, Any]:
    if isinstance(algorithms, Mapping):
        return {str(label): algorithm for label, algorithm in algorithms.items()}
    names = [str(name) for name in _listed(algorithms, "algorithms")]
    labelled = {name.partition(":")[2] or choose(name, ALGORITHMS, "algorithm"): name for name in names}
    if len(labelled) < len({name.lower() for name in names}):
        raise ValueError(f"two of {names} share a name; give algorithms as a mapping from labels")
    return labelled


def plan(
    profile: str = "quick", settings: Any = None, functions: Any = None, algorithms: Any = None,
    seeds: Any = None, environments: Any = None, algorithm_settings: Any = None,
) -> list[Run]:  # fmt: skip
    """The profile's runs. Each argument that is given replaces the profile's choice."""
    parts, length = PROFILES[choose(profile, PROFILES, "profile")]
    length = length if environments is None else whole_number(environments, "environments")
    custom = dict(settings) if isinstance(settings, Mapping) else {}
    if custom:
        for label, departures in custom.items():
            configured(Setting(), departures)
            if label in SETTINGS:
                raise ValueError(f"{label!r} is one of the paper's settings; give yours another name")
        parts = [(list(custom), *parts[-1][1:])]
    elif settings is not None:
        chosen = [choose(name, SETTINGS, "setting") for name in _listed(settings, "settings")]
        parts = [([name for name in chosen if name in part[0]], *part[1:]) for part in parts]
    offered = _labelled(algorithms) if algorithms is not None else _labelled(list(ALGORITHMS))
    if not isinstance(algorithm_settings := algorithm_settings or {}, Mapping):
        raise ValueError(
            f"algorithm_settings must map algorithms to their settings; got {algorithm_settings!r}"
        )
    if unknown := [name for name in algorithm_settings if name not in offered]:
        raise ValueError(f"algorithm_settings names {unknown[0]!r}; choose from {', '.join(offered)}")
    methods = {label: resolve(given, algorithm_settings.get(label)) for label, given in offered.items()}
    codes = {label: fingerprint(method) for label, method in methods.items()}
    cells = [
        cell
        for part in parts
        for cell in product(
            part[0],
            part[1]
            if functions is None
            else [function_name(name) for name in _listed(functions, "functions")],
            part[2] if algorithms is None else offered,
            range(part[3]) if seeds is None else _seeds(seeds),
        )
    ]
    return [
        Run(s, f, a, seed, length, methods[a], codes[a], custom.get(s))
        for s, f, a, seed in dict.fromkeys(cells)
    ]


def store_path(folder: Path, profile: str) -> Path:
    return folder / "runs" / f"{choose(profile, PROFILES, 'profile')}.jsonl"


def output_folder(profile: str, out: str | Path | None, choices: Iterable[Any] = ()) -> Path:
    """By default only the unmodified `paper` profile writes into the repository."""
    profile, here = choose(profile, PROFILES, "profile"), Path.cwd()
    in_checkout = CHECKOUT is not None and here.is_relative_to(CHECKOUT)
    root = CHECKOUT if CHECKOUT is not None and in_checkout else here
    if out is None:
        whole_paper = profile == "paper" and all(choice is None for choice in choices)
        return root if whole_paper and in_checkout else root / "neuropso-output" / profile
    folder = Path(str(out)).expanduser().resolve()
    if profile != "paper" and (folder == CHECKOUT or store_path(folder, "paper").exists()):
        raise ValueError(f"{out} holds the tables of the paper profile; give {profile} another output folder")
    return folder
