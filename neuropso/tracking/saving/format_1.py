"""Migration from format 1, which held one array per entry of the state, and all swarms in a few arrays."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.method.baselines import SpeciesSwarm
from neuropso.method.beyond.climber import Climber
from neuropso.method.beyond.racing_es import Race
from neuropso.method.cbcc import Context
from neuropso.method.details.checked_grouping import Survey
from neuropso.method.details.probing import from_the_corner
from neuropso.method.details.safeguards import Guard
from neuropso.method.swarms import Component, Move, Swarm
from neuropso.tracking.saving.file import under
from neuropso.tracking.saving.nests import members

Arrays = Mapping[str, Any]
EMPTY, ASLEEP = 0, 2  # a slot's status


def _span(edges: Ints, c: int) -> slice:
    return slice(edges[c], edges[c + 1])


def _swarm(old: Arrays, c: int, slot: int) -> Swarm:
    size = old["sizes"][slot]
    x, v, best_x = (old[name][slot, :size, _span(old["edges"], c)].copy() for name in ("x", "v", "best_x"))
    scored = old["scored"][c, slot, :size]
    x[~scored] = best_x[~scored]  # what is still to be evaluated
    asleep = bool(old["status"][c, slot] == ASLEEP)
    return Swarm(x, v, best_x, old["best_value"][c, slot, :size].copy(), not scored.any(), c, asleep)


def _component(old: Arrays, archive: Arrays, c: int) -> Component:
    component = Component(_swarm(old, c, 0))
    positions = archive["positions"][:, :, _span(old["edges"], c)]  # [environment, slot, coordinate]
    for slot in range(1, len(old["sizes"])):
        if old["status"][c, slot] != EMPTY:
            swarm = _swarm(old, c, slot)
            swarm.last_best = positions[-1, slot].copy() if old["age"][c, slot] else None
            component.exploiters.append(swarm)
    for t, survived in enumerate(archive["survived"][1:, c]):
        if survived.any():
            component.archive.append(Move(positions[t, survived], positions[t + 1, survived]))
    return component


def _species_swarm(old: Arrays, ring: Floats, stored: int, c: int) -> SpeciesSwarm:
    swarm = _swarm(old, c, 0)
    newest_first = (stored - 1 - np.arange(min(stored, len(ring)))) % len(ring)
    optima = ring[newest_first, _span(old["edges"], c)]
    return SpeciesSwarm(
        **vars(swarm), seeds=old["leader"][c, 0].copy(), restarted=~old["scored"][c, 0], optima=optima
    )


def _climber(old: Arrays, c: int, slot: int) -> Climber | None:
    if not old["radius"][c, slot]:
        return None
    points: dict[str, Any] = {
        name: old[name][slot, _span(old["edges"], c)].copy() for name in ("mean", "origin", "best_x")
    }
    numbers: dict[str, Any] = {
        name: float(old[name][c, slot]) for name in ("radius", "first_radius", "best_value", "promise")
    }
    return Climber(**points, **numbers, generations=int(old["generations"][c, slot]))


def _race(blank: Race, old: Arrays, ledger: Arrays) -> Race:
    for c, team in enumerate(blank.teams):
        team.scout, *racers = (_climber(old, c, slot) for slot in range(old["radius"].shape[1]))
        team.racers = [racer for racer in racers if racer is not None]
        team.shift = float(old["shift"][c])
        team.boldness = float(old["boldness"][c])
        team.scouting = int(ledger["scouting"][c])
    return Race(blank.teams, int(ledger["since"]))


def _built_in(blank: Any, path: str, arrays: Arrays) -> Any:
    """The state of a built-in algorithm, or None if `blank` is not one."""
    first = blank[0] if isinstance(blank, list) and blank else blank
    if isinstance(blank, Race):
        return _race(blank, under(arrays, f"{path}.0"), under(arrays, f"{path}.1"))
    if isinstance(blank, list) and isinstance(first, Component):
        swarms, archive = under(arrays, f"{path}.0"), under(arrays, f"{path}.1")
        return [_component(swarms, archive, c) for c in range(len(blank))]
    if isinstance(blank, list) and isinstance(first, SpeciesSwarm):
        swarms, ring, stored = under(arrays, f"{path}.0"), arrays[f"{path}.1"], arrays[f"{path}.2"]
        return [_species_swarm(swarms, ring, stored[c], c) for c in range(len(blank))]
    return None


def _refill(blank: Any, path: str, arrays: Arrays) -> Any:
    """A nest shaped like what the algorithm's `start` makes, holding the saved arrays."""
    built_in = _built_in(blank, path, arrays)
    if built_in is not None or blank is None:
        return built_in
    children = members(blank)
    if children is not None:
        filled = {name: _refill(child, f"{path}.{name}", arrays) for name, child in children.items()}
        return type(blank)(**filled)
    if isinstance(blank, dict):
        return {key: _refill(child, f"{path}.{key}", arrays) for key, child in blank.items()}
    if isinstance(blank, tuple | list):
        return type(blank)(_refill(child, f"{path}.{i}", arrays) for i, child in enumerate(blank))
    return arrays[path] if isinstance(blank, np.ndarray) else arrays[path].item()


def _context(old: Arrays) -> Context:
    value = old["value"].item()
    others = value - old["levels"] if np.isfinite(value) else np.zeros(len(old["levels"]))
    return Context(old["edges"], old["x"], others, list(range(len(others))), value)


def _guard(header: Mapping[str, Any]) -> Guard:
    # The file does not say who chose the groups, so they are treated as the user's and never changed.
    guard = Guard(users_groups=header["groups"] is not None)
    if header["noise"]:
        probing = replace(from_the_corner(len(header["bounds"])), noise=header["noise"])
        guard.known = Survey(probing, np.array([-np.inf, np.inf]), -np.inf, noisy=True)
    return guard


def header(old: Mapping[str, Any]) -> dict[str, Any]:
    """With the entries that format 2 adds."""
    return {
        **old,
        "frame": old["bounds"],
        "walls": "mirror",
        "integrality": None,
        "log_scale": None,
        "dialogue": None,
    }


def contents(header: Mapping[str, Any], arrays: Arrays, blank_state: Any) -> dict[str, Any]:
    """What format 2 keeps under `contents`."""
    best = under(arrays, "tracker.best")
    environments, evaluations, vectorized = header["counters"]
    return {
        "environments": environments,
        "evaluations": evaluations,
        "vectorized": vectorized,
        "history": arrays["tracker.history"],
        "witnesses": arrays["tracker.witnesses"],
        "best": (best["x"], best["value"].item(), best["evaluations"].item()) if best else None,
        "limits": np.array(header["bounds"], float).T,
        "guard": _guard(header),
        "context": _context(under(arrays, "tracker.context")) if header["started"] else None,
        "state": _refill(blank_state, "tracker.state", arrays) if header["started"] else None,
    }
