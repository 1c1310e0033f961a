"""The conditions of a comparison: the benchmark's settings and their labels, and the boundary handling."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from neuropso.catalog import configured
from neuropso.comparison import NO_SETTING
from neuropso.core.settings import choose
from neuropso.method.gmpb import MOVEMENTS, SETTINGS, Setting
from neuropso.method.neuro_pso import NeuroPSO
from neuropso.study.grid import Run, as_list, decoded, grid
from neuropso.study.store import canonical


def _shown(name: str, value: Any) -> str:
    if value in MOVEMENTS.values():
        return str(value.__name__)
    if not callable(value):
        return re.sub(r"\.0\b", "", str(value))
    # Two functions may have one name, so it is followed by a hash of what identifies a run with this one.
    (run,) = grid(["ctr"], ["f1"], [0], setting={name: value})
    digest = hashlib.sha256(canonical([run.key()["benchmark"], run.code]).encode()).hexdigest()
    return f"{getattr(value, '__name__', type(value).__name__)} #{digest[:6]}"


def as_setting(setting: Any) -> Setting:
    """From a name, a `Setting` or a dict of departures, which may be paired with a label."""
    if isinstance(setting, tuple):
        _, setting = setting
    if isinstance(setting, str):
        return SETTINGS[choose(setting, SETTINGS, "setting")]
    return setting if isinstance(setting, Setting) else configured(Setting(), setting)


def departures(setting: Any) -> str:
    """What differs from the default, such as "shift=(5, 5)". Only equal settings give equal text."""
    own = as_setting(setting)
    changed = [field.name for field in fields(own) if getattr(own, field.name) != field.default]
    return ", ".join(f"{name}={_shown(name, getattr(own, name))}" for name in changed)


def labelled_settings(setting: Any, settings: Any) -> dict[str, Any]:
    """`compare`'s `setting` or `settings`, by label. A name of the paper's is the label of that setting alone."""
    if settings is None:
        settings = dict([setting]) if isinstance(setting, tuple) else [setting]
    elif setting != "default":
        raise ValueError("give either setting or settings, not both")
    settings = decoded(settings, "settings")
    if isinstance(settings, Mapping):
        pairs = [(str(label), each) for label, each in settings.items()]
    else:
        pairs = [
            (
                choose(each, SETTINGS, "setting") if isinstance(each, str) else departures(each) or "default",
                each,
            )
            for each in as_list(settings, "settings")
        ]
    if not pairs:
        raise ValueError("settings is empty")
    labelled: dict[str, Any] = {}
    for label, each in pairs:
        if label == NO_SETTING:
            raise ValueError(f"the label {label!r} is kept for runs without a setting; give yours another")
        if label in labelled:
            raise ValueError(f"two settings are called {label!r}")
        if SETTINGS.get(label) == as_setting(each):
            labelled[label] = label
        else:
            labelled[label] = (label, as_setting(each) if isinstance(each, str) else each)
    return labelled


def clamped_predictors(planned: Sequence[Run]) -> bool:
    """Do two of the algorithms differ in their predictor, and does one of the two clamp its particles?"""
    runs = {run.algorithm: run for run in planned if isinstance(run.method, NeuroPSO)}.values()
    clamped = [run for run in runs if (run.method.walls or run.walls) == "stop"]
    return any(one.method.predictor != other.method.predictor for one in clamped for other in runs)
