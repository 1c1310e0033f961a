"""A tracker's state and open environment, to and from one file."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from neuropso.catalog import describe, rebuild, resolve
from neuropso.method.beyond.constraint_model import Constraints
from neuropso.method.neuro_pso import Algorithm
from neuropso.tracking.dialogue import Dialogue, Transcript
from neuropso.tracking.options import Options
from neuropso.tracking.saving import contents, file, format_1
from neuropso.tracking.saving.given_algorithm import as_saved
from neuropso.tracking.saving.nests import Packer, Unpacker
from neuropso.tracking.scipy_constraints import parse_constraints
from neuropso.tracking.space import Space
from neuropso.tracking.state import State

Path = str | os.PathLike[str]
SAVED_OPTIONS = ("budget", "changed", "watch", "x0", "inherited")
SAVED_TRANSCRIPT = ("open_ended", "seconds", "checksum", "pending", "asked")


class MissingArgument(ValueError):
    """The file is sound, but `load` needs another `algorithm=` or `constraints=`."""


def _pack_transcript(transcript: Transcript) -> tuple[dict[str, Any], dict[str, Any]]:
    options, constraints = transcript.options, transcript.options.constraints
    told = [np.array(list(values)) for _, values in groupby(transcript.told, type)]
    space = {"limits": options.space.limits, "frame": options.space.frame}
    said = {
        "options": {name: getattr(options, name) for name in SAVED_OPTIONS} | space,
        "transcript": {name: getattr(transcript, name) for name in SAVED_TRANSCRIPT} | {"told": told},
        "constraints": constraints and (constraints.matrix, constraints.lower, constraints.upper),
    }
    packer = Packer({})
    start, start_arrays = contents.pack(transcript.start)
    entries = {"start": start, "said": packer.pack(said, "dialogue")}
    return entries, file.prefixed(start_arrays, "start") | file.prefixed(packer.pools(), "said")


def _constraints_again(saved: Any, given: Any, space: Space) -> Constraints | None:
    """Linear constraints are in the file. Functions are not, and must be given again."""
    if saved is None:
        return None
    from scipy.optimize import LinearConstraint

    matrix, lower, upper = saved
    if given is None and len(matrix) == len(lower):
        given = LinearConstraint(matrix, lower, upper)
    parsed = parse_constraints(given, space.box)
    if parsed is None or not all(map(np.array_equal, saved, (parsed.matrix, parsed.lower, parsed.upper))):
        raise MissingArgument(
            "was saved during an environment with constraints; pass the same as constraints="
        )
    return parsed


def _unpack_transcript(
    header: Mapping[str, Any], arrays: Mapping[str, Any], state: State, constraints: Any
) -> Transcript | None:
    said = Unpacker({}, file.under(arrays, "said")).unpack(header["dialogue"]["said"])
    options, entries = said["options"], said["transcript"]
    if header["format"] == 2 and entries["pending"] is None:  # it was over
        return None
    start = contents.unpack(
        {**header, **header["dialogue"]["start"]}, file.under(arrays, "start"), state.algorithm
    )
    space = replace(state.space, limits=options.pop("limits"), frame=options.pop("frame"))
    constraints = _constraints_again(said["constraints"], constraints, space)
    entries["told"] = [value for values in entries["told"] for value in values]
    transcript = Transcript(start, Options(**options, space=space, constraints=constraints), **entries)
    if header["format"] == 2 and transcript.told:  # its counts stop at the last whole cycle
        state.evaluations = max(state.evaluations, start.evaluations + len(transcript.told))
        state.environments = max(state.environments, start.environments + options["changed"], 1)
        state.best = state.best and replace(state.best, reason="running")
    return transcript


def save(path: Path, dialogue: Dialogue) -> None:
    header, arrays = contents.pack(dialogue.state)
    header |= {"algorithm": describe(dialogue.state.algorithm), "begun": dialogue.begun, "dialogue": None}
    if transcript := dialogue.transcript:
        header["dialogue"], more = _pack_transcript(transcript)
        arrays |= more
    file.write(path, header, arrays)


def _algorithm_again(described: dict[str, Any], given: Algorithm | None) -> tuple[Algorithm, list[str]]:
    """The algorithm to go on with, and how it differs from the saved one."""
    if given is not None:
        return as_saved(given, described)
    if not isinstance(described, dict) or "class" not in described:
        raise ValueError("it describes no algorithm")
    try:
        return resolve(rebuild(described)), []
    except LookupError as error:
        raise MissingArgument(
            f"was saved with other code: {error}; pass its algorithm as algorithm="
        ) from None


def load(path: Path, algorithm: Any, constraints: Any) -> Dialogue:
    header, arrays = file.read(path)
    given = None if algorithm is None else resolve(algorithm)
    try:
        chosen, differing = _algorithm_again(header["algorithm"], given)
        header = format_1.header(header) if header["format"] == 1 else header
        state = contents.unpack(header, arrays, chosen)
        transcript = header["dialogue"] and _unpack_transcript(header, arrays, state, constraints)
    except MissingArgument as error:
        raise ValueError(f"{path} {error}") from None
    except Exception as error:
        raise ValueError(f"{path} is damaged, or was saved with another algorithm: {error}") from None
    if differing:
        message = f"algorithm= has other settings than the saved tracker, where {', '.join(differing)}"
        warnings.warn(f"{message}; it goes on with yours", RuntimeWarning, stacklevel=3)
    return Dialogue(state, transcript, header.get("begun", header["dialogue"] is not None))
