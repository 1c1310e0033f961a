"""Tables of the settings classes: each field's value, the source in its type, and what it means."""

import inspect
import re
import tomllib
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, get_args, get_type_hints

import pandas as pd

from neuropso import NeuroPSO, Setting
from neuropso.catalog import resolve
from neuropso.core.retired import RetiredSettings
from neuropso.method.gmpb import SETTINGS
from neuropso.method.predictor import Network
from neuropso.report.tables import markdown

MEANINGS = tomllib.loads(Path(__file__).with_name("parameter_meanings.toml").read_text("utf-8"))


def in_use(settings: Any) -> list[str]:
    """The names of its fields, without those that only `RetiredSettings` declares, which have no effect."""
    classes = [kind for kind in type(settings).__mro__ if kind is not RetiredSettings]
    declared = {name for kind in classes for name in inspect.get_annotations(kind)}
    return [field.name for field in fields(settings) if field.name in declared]


def meanings(settings: Any) -> dict[str, str]:
    found: dict[str, str] = {}
    for kind in reversed(type(settings).__mro__):
        found |= MEANINGS.get(kind.__name__, {})
    return found


def described(settings: Any) -> pd.DataFrame:
    kinds = get_type_hints(type(settings), include_extras=True)
    rows = {}
    source = "\n".join(inspect.getsource(kind) for kind in type(settings).__mro__[:-1])
    for name in in_use(settings):
        value = getattr(settings, name)
        comment = re.search(rf"^    {name}: .*?  # (.*)$", source, re.M)
        text = re.sub(r"\d\.\d{10,}", lambda number: f"{float(number[0]):.3f}", str(value))
        shown = type(value).__name__ if is_dataclass(value) else getattr(value, "__name__", text)
        meaning = meanings(settings).get(name, comment and comment[1])
        rows[name] = shown, get_args(kinds[name])[1], meaning
    return pd.DataFrame.from_dict(rows, "index", columns=["Value", "Source", "Meaning"]).rename_axis("Name")


def tmmo() -> pd.DataFrame:
    """Where it differs from Neuro-PSO. The paper says which parts it lacks, but gives no sizes."""
    table = described(resolve("tmmo"))
    table = table[table.Value != described(NeuroPSO()).Value]
    return table.assign(Source=table.Value.str.isdigit().map({True: "assumed", False: "paper"}))


def other_settings() -> pd.DataFrame:
    default = described(Setting()).Value
    values = pd.concat(
        {name: described(setting).Value for name, setting in SETTINGS.items()}, names=["Setting"]
    )
    return values[values.ne(default, level="Name")].reset_index("Name")


def blocks() -> dict[str, str]:
    tables = {
        "benchmark": described(Setting()),
        "neuro-pso": described(NeuroPSO()),
        "network": described(Network()),
        "tmmo": tmmo(),
        "gcm-pso": described(resolve("gcm-pso")),
        "racing-es": described(resolve("racing-es")),
    }
    tables |= {name: described(resolve(name)) for name in ("mqso", "spso-ap-ad")}
    tables["settings"] = other_settings()
    return {name: markdown(table) for name, table in tables.items()}
