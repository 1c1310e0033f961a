"""A tracker's `State`, to and from the header and arrays of a file."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from neuropso.core.groups import component_edges
from neuropso.core.journal import Journal
from neuropso.core.settings import choose
from neuropso.core.validation import parse_bounds, parse_groups
from neuropso.method.baselines import SpeciesSwarm
from neuropso.method.beyond.climber import Climber
from neuropso.method.beyond.field_baselines import MultiSwarm, Population
from neuropso.method.beyond.forecast import Trail
from neuropso.method.beyond.racing_es import Race, Team
from neuropso.method.cbcc import Context
from neuropso.method.details.checked_grouping import Survey
from neuropso.method.details.probing import Probing
from neuropso.method.details.safeguards import Guard
from neuropso.method.details.steering import populations
from neuropso.method.neuro_pso import Algorithm, Memory, new_memory
from neuropso.method.swarms import WALLS, Component, Move, Swarm
from neuropso.tracking.record import Result
from neuropso.tracking.saving import format_1
from neuropso.tracking.saving.file import prefixed, under
from neuropso.tracking.saving.nests import Packer, Unpacker, require_form, vocabulary
from neuropso.tracking.space import new_space
from neuropso.tracking.state import HISTORY, State

# The names of these classes and of their fields are part of the format.
GUARD_CLASSES = (Context, Guard, Journal, Probing, Survey)
STATE_CLASSES = (Swarm, Move, Component, SpeciesSwarm, Climber, Trail, Team, Race, MultiSwarm, Population)
IN_THE_HEADER = ("name", "algorithm", "maximize", "space", "memory")  # the other fields are the "contents"


def _known(blank_state: Any) -> dict[str, Any]:
    """An algorithm's own classes come last, and so win a shared name."""
    return {kind.__qualname__: kind for kind in STATE_CLASSES} | dict(vocabulary(blank_state))


def _race(teams: list[Team], spent: int, scanned: bool = False, counted: Any = None) -> Race:
    """Some files of format 2 hold `scanned`, which nothing reads."""
    return Race(teams, spent, counted)


def _blank_state(algorithm: Algorithm, memory: Memory, started: bool) -> Any:
    """A state of the right form, made without touching the tracker's generator."""
    if not started or memory.groups is None:
        return None
    return algorithm.start(component_edges(memory, memory.groups), np.random.default_rng(0))


def pack(state: State) -> tuple[dict[str, Any], dict[str, Any]]:
    """Entries for the header, and arrays. The caller describes the algorithm."""
    memory, space, best = state.memory, state.space, state.best
    contents = {
        field.name: getattr(state, field.name) for field in fields(state) if field.name not in IN_THE_HEADER
    }
    contents["history"] = np.array(state.history, float).reshape(-1, len(HISTORY))
    contents["best"] = best and (best.x, best.value, best.evaluations, best.violation, best.reason)
    contents |= {"limits": space.limits, "context": memory.context}
    blank = _blank_state(state.algorithm, memory, memory.context is not None)
    try:
        require_form(memory.state, blank, "state")
    except ValueError as error:
        raise TypeError(f"cannot save: {error}, as the algorithm's `start` makes") from None
    ours = Packer({kind.__qualname__: kind for kind in GUARD_CLASSES})
    theirs = Packer(_known(blank))
    header = {
        "name": state.name,
        "maximize": state.maximize,
        "bounds": space.bounds,
        "integrality": space.integrality,
        "log_scale": space.log_scale,
        "frame": space.frame.T,
        "groups": memory.groups,
        "walls": memory.walls,
        "rng": memory.rng.bit_generator.state,
        "started": memory.context is not None,
        "contents": ours.pack(contents, "tracker"),
        "state": theirs.pack(memory.state, "state"),
    }
    return header, prefixed(ours.pools(), "contents") | prefixed(theirs.pools(), "state")


def _contents(header: Mapping[str, Any], arrays: Mapping[str, Any], blank: Any) -> dict[str, Any]:
    if header["format"] == 1:
        return format_1.contents(header, arrays, blank)
    ours = Unpacker({kind.__qualname__: kind for kind in GUARD_CLASSES}, under(arrays, "contents"))
    makers = {name: _race if kind is Race else kind for name, kind in _known(blank).items()}
    state = Unpacker(makers, under(arrays, "state")).unpack(header["state"])
    require_form(state, blank, "the state")
    return {**ours.unpack(header["contents"]), "state": state}


def _number_exploiters(state: Any, environments: int) -> None:
    """Before format 4, exploiters had no numbers, and components did not count the changes."""
    for _, component in populations(state):
        if isinstance(component, Component):
            component.environment = max(environments - 1, 0)
            unnumbered, component.exploiters = component.exploiters, []
            for exploiter in unnumbered:
                component.admit(exploiter)


def unpack(header: Mapping[str, Any], arrays: Mapping[str, Any], algorithm: Algorithm) -> State:
    """From a file of any format."""
    space = new_space(parse_bounds(np.array(header["bounds"])), header["integrality"], header["log_scale"])
    groups = header["groups"] and parse_groups(header["groups"], len(space.bounds))
    memory = new_memory(space.bounds, 0, groups, choose(header["walls"], WALLS, "walls"))
    memory.rng.bit_generator.state = header["rng"]
    contents = _contents(header, arrays, _blank_state(algorithm, memory, header["started"]))
    memory.state = contents.pop("state")
    if header["format"] < 4:
        _number_exploiters(memory.state, contents["environments"])
    memory.context = contents.pop("context")
    if memory.context and not np.array_equal(memory.context.edges, component_edges(memory, groups or [])):
        raise ValueError("the context vector does not fit the groups")
    space = replace(space, limits=contents.pop("limits"), frame=np.array(header["frame"], float).T)
    contents["history"] = contents["history"].tolist()
    contents["best"] = contents["best"] and Result(*contents["best"])
    return State(header["name"], algorithm, bool(header["maximize"]), space, memory, **contents)
