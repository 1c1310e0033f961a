"""Which stored runs are current, and so need not be repeated. docs/experiments.md gives the rule."""

import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from neuropso.catalog import up_to_date
from neuropso.study import revisions, store
from neuropso.study.store import Record

Version = tuple[str, str]  # the hash of some code, and an algorithm's settings as JSON


class Stored(NamedTuple):
    record: Record | None
    current: bool


def _version(record: Record) -> Version:
    settings = {name: value for name, value in record["configuration"].items() if name != "benchmark"}
    return record["code"], store.canonical(settings)


def _carried_to_release(path: Path) -> set[Version]:
    """Earlier releases kept notes beside a store, which say that older code gave the same results as theirs."""
    file = path.with_suffix(".carried.json")
    carried: set[Version] = set()
    try:
        notes = json.loads(file.read_text("utf-8-sig"))["carried"] if file.exists() else []
        for note in reversed(notes):
            if note["to"]["code"] in revisions.released() or _version(note["to"]) in carried:
                carried.add(_version(note["from"]))
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{file} is damaged ({error!r}); restore it, or delete it") from None
    return carried


@cache
def _in_todays_words(description: str) -> str:
    return store.canonical(up_to_date(json.loads(description)))


def settings_of(record: Record) -> str:
    """All that decides the run, beside its place in the tables and its code."""
    names = [name for name in store.IDENTITY if name not in (*store.PARAMETERS, *store.CODE)]
    return _in_todays_words(json.dumps([record.get(name) for name in names]))


def _same_code(record: Record, key: Record, carried: set[Version]) -> bool:
    if "revisions" not in key or key.get("edited") or record.get("edited"):
        return bool(record["code"] == key["code"])
    if "revisions" in record:
        return bool(record["revisions"] == key["revisions"])
    is_first_revision = record["code"] in revisions.released() or _version(record) in carried
    return is_first_revision and set(key["revisions"].values()) == {1}


def look_up(keys: Iterable[Record], path: Path, records: list[Record] | None = None) -> list[Stored]:
    """What the store holds for each `Run.key()`. Nothing else decides whether a stored run is current.

    Where no run is current, the newest in its place is given, by preference one of unedited code.
    """
    records = store.read(path) if records is None else records
    places = store.grouped(reversed(records), store.parameters)
    carried = _carried_to_release(path)
    found = []
    for key in keys:
        here = places.get(store.parameters(key), [])
        alike = [record for record in here if settings_of(record) == settings_of(key)]
        current = [record for record in alike if _same_code(record, key, carried)]
        unedited = [record for record in alike if not record.get("edited")]
        choices = current or unedited or here
        found.append(Stored(choices[0] if choices else None, bool(current)))
    return found
