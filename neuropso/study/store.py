"""The run store: one JSON object per line, only ever appended to. docs/experiments.md gives the format."""

import json
import os
import warnings
from pathlib import Path
from typing import Any

from filelock import FileLock

FORMAT = 1
Record = dict[str, Any]
PARAMETERS = ["setting", "function", "algorithm", "seed", "environments"]
IDENTITY = [*PARAMETERS, "configuration", "code"]
REQUIRED = {*IDENTITY, "error", "offline_error", "errors", "offline_errors", "evaluations", "seconds"}


def identity(record: Record) -> str:
    """Equal for two runs that must give the same result."""
    return json.dumps([record[name] for name in IDENTITY], sort_keys=True)


def read(path: Path) -> list[Record]:
    """Every whole record, oldest first. Damaged lines are skipped, and named."""
    records, damaged = [], []
    text = path.read_text(encoding="utf-8-sig", errors="replace") if path.exists() else ""
    for number, line in enumerate(text.split("\n"), 1):
        try:
            record = json.loads(line)
            newer, whole = record["format"] > FORMAT, record.keys() >= REQUIRED
        except (ValueError, KeyError, TypeError):
            newer = whole = False
        if newer:
            raise ValueError(
                f"line {number} of {path} has the newer format {record['format']}; upgrade neuropso"
            )
        if whole:
            records.append(record)
        elif line.strip():
            damaged.append(number)
    if damaged:
        warnings.warn(f"{path.name}: skipped damaged lines {damaged[:10]}", stacklevel=2)
    return records


def append(path: Path, record: Record) -> None:
    """Add a record unless it is there already. Text left by a torn write moves to a file beside the store."""
    line = json.dumps({"format": FORMAT, **record}, separators=(",", ":")).encode() + b"\n"
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")), path.open("a+b", buffering=0) as file:
        file.seek(0)
        text = file.read()
        end, tail = len(text), text[text.rfind(b"\n") + 1 :]
        if _is_json(tail):
            line = b"\n" + line  # an editor dropped the last newline
        elif tail:
            with path.with_suffix(".torn").open("ab") as aside:
                aside.write(tail + b"\n")
            end = file.truncate(end - len(tail))
        if line.partition(b',"error"')[0].strip() + b',"error"' in text[:end]:
            return  # another process ran it meanwhile
        try:
            while line:
                line = line[file.write(line) :]
            os.fsync(file.fileno())
        except OSError as error:
            file.truncate(end)
            raise OSError(
                f"cannot write to {path}: {error.strerror}. Earlier runs are safe; run again to resume"
            ) from None


def _is_json(text: bytes) -> bool:
    try:
        return bool(json.loads(text))
    except ValueError:
        return False
