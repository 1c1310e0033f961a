"""The profiles, with any of their choices replaced, and where their output goes."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from neuropso.catalog import ALGORITHMS, TABULATED, resolve
from neuropso.checkout import find_clone
from neuropso.core.settings import choose
from neuropso.method.beyond.competition import CEC_NAMES, instance_name
from neuropso.method.gmpb import FUNCTIONS, SETTINGS, function_name
from neuropso.study.grid import Run, as_list, decoded, grid, labelled_algorithms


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
        Part(["default"], SMALL[:3], TABULATED, range(2)),
        Part(OTHER_SETTINGS, SMALL[:3], PAIR, range(2)),
        environments=3,
    ),
    "first": Profile(
        Part(["default"], ["f1", "f3", "f5"], [*PAIR, "tmmo", "gcm-pso"], range(3)),
        Part(OTHER_SETTINGS, ["f1", "f5"], PAIR, range(2)),
        environments=30,
    ),
    "quick": Profile(
        Part(["default"], [*SMALL, "f7", "f9"], TABULATED, range(5)),
        Part(OTHER_SETTINGS, SMALL, PAIR, range(3)),
        environments=30,
    ),
    "paper": Profile(
        Part(["default"], FUNCTIONS, TABULATED, range(15)),
        Part(OTHER_SETTINGS, FUNCTIONS, PAIR, range(15)),
        environments=30,
    ),
    "competition": Profile(
        Part(["competition"], CEC_NAMES, ["racing-es", "neuro-pso", "mqso", "spso-ap-ad"], range(1, 32)),
        Part([], [], [], []),
        environments=100,
    ),
}
COMMITTED = ("paper", "competition")  # the profiles whose runs and tables are in the repository

# For each setting, the algorithms whose committed runs of the `paper` profile have shift_estimate="component".
# To repeat them with the paper's own estimate, delete their entry and run `make paper`.
ON_COMPONENT_ESTIMATE = {"default": ["tmmo"]} | dict.fromkeys(OTHER_SETTINGS, PAIR)


def _parts(profile: Profile, settings: Any) -> list[Part]:
    parts = [profile.default, profile.others]
    if settings is None:
        return parts
    if isinstance(settings, Mapping) and settings:
        papers = [name for name in profile.default.algorithms if name != "racing-es"]
        return [profile.default._replace(settings=list(settings), algorithms=papers)]  # for Tables 2 to 4
    chosen = [choose(name, SETTINGS, "setting") for name in as_list(settings, "settings")]
    return [part._replace(settings=[name for name in chosen if name in part.settings]) for part in parts]


def _checked_changes(changes: Any, offered: dict[str, Any]) -> Mapping[str, Any]:
    if not isinstance(changes, Mapping):
        raise ValueError(f"algorithm_settings must map algorithms to their settings; got {changes!r}")
    for label in changes:
        if label not in offered:
            raise ValueError(f"algorithm_settings names {label!r}; choose from {', '.join(offered)}")
        resolve(offered[label], changes[label])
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
    choices = settings, functions, algorithms, seeds, environments, algorithm_settings
    is_committed = profile == "paper" and all(choice is None for choice in choices)
    length = chosen.environments if environments is None else environments
    settings = decoded(settings, "settings")
    offered = labelled_algorithms(list(ALGORITHMS) if algorithms is None else algorithms)
    changes = _checked_changes(decoded(algorithm_settings, "algorithm_settings") or {}, offered)

    replaced: dict[str, Any] = {}
    if functions is not None:
        proper_name = instance_name if profile == "competition" else function_name
        replaced["functions"] = [proper_name(name) for name in as_list(functions, "functions")]
    if algorithms is not None:
        replaced["algorithms"] = list(offered)
    if seeds is not None:
        replaced["seeds"] = seeds
    runs = []
    for part in _parts(chosen, settings):
        part = part._replace(**replaced)
        entrants = {label: offered[label] for label in part.algorithms}
        benchmarks = {CEC_NAMES.get(name, name): name for name in part.functions}  # labelled as in the tables
        for name in dict.fromkeys(part.settings):
            setting = (name, settings[name]) if isinstance(settings, Mapping) else name
            if is_committed:
                changes = dict.fromkeys(ON_COMPONENT_ESTIMATE.get(name, []), {"shift_estimate": "component"})
            runs += grid(entrants, benchmarks, part.seeds, length, setting, algorithm_settings=changes)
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
