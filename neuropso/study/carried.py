"""Which stored runs are current, and the notes that carry runs of older code over. See docs/experiments.md."""

import json
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from neuropso.core.files import replacing
from neuropso.study import store
from neuropso.study.store import Record

FORMAT = 1


class Version(NamedTuple):
    """An algorithm with given settings, under given code."""

    code: str
    settings: str  # as JSON

    @classmethod
    def of(cls, record: Record) -> "Version":
        settings = {name: value for name, value in record["configuration"].items() if name != "benchmark"}
        return cls(record["code"], store.canonical(settings))

    def fields(self) -> Record:
        return {"code": self.code, "configuration": json.loads(self.settings)}

    def relabel(self, record: Record) -> Record:
        """The record as if this version had made it."""
        benchmark = {name: value for name, value in record["configuration"].items() if name == "benchmark"}
        return record | {"code": self.code, "configuration": json.loads(self.settings) | benchmark}


def notes_path(path: Path) -> Path:
    return path.with_suffix(".carried.json")


def read_notes(path: Path) -> list[Record]:
    """Of the store at `path`, oldest first."""
    file = notes_path(path)
    if not file.exists():
        return []
    try:
        content = json.loads(file.read_text("utf-8-sig"))
        if content["format"] <= FORMAT:
            _links(content["carried"])
            return content["carried"]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(
            f"{file} is damaged ({error!r}); restore it, or delete it and run `make recheck`"
        ) from None
    raise ValueError(f"{file} has the newer format {content['format']}; upgrade neuropso")


def add_note(path: Path, old: Version, new: Version, evidence: Record) -> None:
    note = {"from": old.fields(), "to": new.fields()} | evidence
    with store.locked(path):
        lines = ",\n".join(json.dumps(each) for each in [*read_notes(path), note])
        with replacing(notes_path(path)) as file:
            file.write(f'{{"format": {FORMAT}, "carried": [\n{lines}\n]}}\n'.encode())


def _links(notes: list[Record]) -> dict[Version, list[Version]]:
    links = defaultdict(list)
    for note in notes:
        links[Version.of(note["from"])].append(Version.of(note["to"]))
    return links


def heirs(path: Path) -> dict[Version, list[Version]]:
    """For each version, the later ones that its runs carry over to, through any number of notes."""
    links = _links(read_notes(path))
    found = {}
    for origin in links:
        line = [origin]
        for version in line:  # which grows meanwhile
            line += [heir for heir in dict.fromkeys(links.get(version, [])) if heir not in line]
        found[origin] = line[1:]
    return found


class Stored(NamedTuple):
    record: Record | None  # it keeps naming the code that made it
    current: bool


def look_up(keys: Iterable[Record], path: Path, records: list[Record] | None = None) -> list[Stored]:
    """What the store holds for each `Run.key()`. Nothing else decides whether a stored run is current.

    It is if it has the key's identity, or was carried over to it. Failing that, the newest in its place is given.
    """
    records = store.read(path) if records is None else records
    later = heirs(path)
    current = {
        store.identity(heir.relabel(record)): record
        for record in (records if later else [])
        for heir in later.get(Version.of(record), [])
    }
    current |= {store.identity(record): record for record in records}
    newest = store.newest(records)
    found = [(key, current.get(store.identity(key))) for key in keys]
    return [Stored(record or newest.get(store.parameters(key)), record is not None) for key, record in found]
