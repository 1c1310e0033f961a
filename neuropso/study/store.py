"""The run store: one JSON object per line, only ever appended to. docs/experiments.md gives the format."""

import errno
import json
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from io import FileIO
from pathlib import Path
from typing import Any

from filelock import FileLock, SoftFileLock, Timeout

from neuropso.study import strict_json

FORMAT = 3
Record = dict[str, Any]
PARAMETERS = ["setting", "function", "algorithm", "seed", "environments"]
OWN = ["benchmark", "procedure"]
CODE = ["code", "revisions", "edited"]
IDENTITY = [*PARAMETERS, "configuration", "walls", *OWN, *CODE]
MEASURED = ["error", "offline_error", "errors", "offline_errors", "evaluations", "seconds"]
MACHINE = ["versions", "cpu", "blas", "simd"]
OPENING = b'{"format":,"setting":'  # of every line that we write, without the format's number
NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL}
PATIENCE = 60  # seconds to wait for a lock file, which a killed process may have left behind


def parameters(record: Record) -> tuple[Any, ...]:
    """Equal for two runs that fill the same place in the tables."""
    return tuple(record[name] for name in PARAMETERS)


def grouped(records: Iterable[Record], key: Callable[[Record], Any]) -> dict[Any, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return dict(groups)


def is_own(record: Record) -> bool:
    """Whether it has its own benchmark or procedure, so that the record alone cannot say how to repeat it."""
    return any(record.get(name) is not None for name in OWN)


def _whole_if_possible(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _whole_if_possible(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_whole_if_possible(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def canonical(value: Any) -> str:
    """As JSON in which 10 and 10.0 are one number, since other programs save either as the other."""
    return json.dumps(_whole_if_possible(value), sort_keys=True)


def identity(record: Record) -> str:
    """Equal for two runs that must give the same result."""
    return canonical([record.get(name) for name in IDENTITY])


def _parsed(line: str | bytes) -> Record:
    """Raise ValueError, with what is wrong, unless the line is a whole record of this format or a newer one."""
    try:
        record = strict_json.loads(line)
    except json.JSONDecodeError as error:
        raise ValueError(f"is not JSON ({error.msg.removesuffix(' at')} at column {error.colno})") from None
    if not isinstance(record, dict):
        raise ValueError("is not a JSON object")
    if not isinstance(record.get("format"), int | float):
        raise ValueError("has no number for `format`")
    if record["format"] > FORMAT:
        return record
    measured = ["seconds"] if record.get("procedure") else MEASURED
    lacking = [name for name in [*PARAMETERS, "configuration", "code", *measured] if name not in record]
    if lacking:
        raise ValueError(f"lacks {', '.join(lacking)}")
    counts = ["format", "seed", "environments", "evaluations"]
    record |= {name: _whole_if_possible(record[name]) for name in counts if name in record}
    kinds: dict[str, Any] = {"configuration": dict, "code": str, "seed": int, "environments": int | None}
    for name, kind in (dict.fromkeys(PARAMETERS, str) | kinds).items():
        if not isinstance(record[name], kind):
            raise ValueError(f"has {record[name]!r:.40} for `{name}`")
    if not isinstance(record.get("revisions", {}), dict):
        raise ValueError(f"has {record['revisions']!r:.40} for `revisions`")
    return record


def read(path: Path) -> list[Record]:
    """Every whole record, oldest first. Damaged lines are skipped, and a warning says what is wrong with them."""
    records = []
    damaged = []
    text = path.read_text(encoding="utf-8-sig", errors="replace") if path.exists() else ""
    for number, line in enumerate(text.split("\n"), 1):
        try:
            record = _parsed(line)
        except ValueError as flaw:
            damaged += [f"line {number} {flaw}"] if line.strip() else []
            continue
        if record["format"] > FORMAT:
            raise ValueError(
                f"line {number} of {path} has the newer format {record['format']}; upgrade neuropso"
            )
        records.append(record)
    if damaged:
        more = f"; and {len(damaged) - 5} more" if len(damaged) > 5 else ""
        warnings.warn(f"{path.name}: skipped damaged lines: {'; '.join(damaged[:5])}{more}", stacklevel=2)
    return records


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other writers out. Where the file system has no locks, the existence of a file is the lock."""
    with ExitStack() as held:
        try:
            # Its own fallback would take the empty file that any earlier suite left for a held lock.
            held.enter_context(FileLock(path.with_suffix(".lock"), fallback_to_soft=False))
        except (OSError, NotImplementedError) as error:
            if isinstance(error, OSError) and error.errno not in NO_LOCKS:
                raise
            marker = path.with_suffix(".held.lock")
            try:
                held.enter_context(SoftFileLock(marker, timeout=PATIENCE))
            except Timeout:
                raise OSError(f"{path} is locked; if no suite is writing to it, delete {marker}") from None
        yield


def _is_whole(line: bytes) -> bool:
    try:
        _parsed(line)
    except ValueError:
        return False
    return True


def refuse_other_files(path: Path) -> None:
    """A file is a store if it is empty, has a whole record, or begins as a record that was cut short."""
    if not path.exists():
        return
    with path.open("rb") as file:
        start = re.sub(rb"[\s\d]", b"", file.read(100))
        file.seek(0)
        if not (start.startswith(OPENING) or OPENING.startswith(start) or any(map(_is_whole, file))):
            raise ValueError(f"{path} is not a store of runs, and was left as it is; choose another file")


def check_writable(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with locked(path), path.open("ab"):
            pass
    except OSError as error:
        raise OSError(f"cannot write to the store {path}, so no run was started: {error}") from None


def _opening(line: bytes) -> bytes:
    """The part of a line that holds the run's parameters."""
    return line.partition(b',"configuration":')[0]


class _Index:
    """Where each line of a store begins, so that an append reads only what is new since the last one."""

    def __init__(self) -> None:
        self.places: dict[bytes, list[int]] = defaultdict(list)
        self.end = 0
        self.last_line = b""

    def catch_up(self, file: FileIO) -> bytes:
        """Take in the new lines, and return what follows the last newline."""
        file.seek(self.end - len(self.last_line))
        if file.read(len(self.last_line)) != self.last_line:  # the store has been rewritten
            self.places.clear()
            self.end, self.last_line = 0, b""
        file.seek(self.end)
        *lines, tail = file.read().split(b"\n")
        for line in lines:
            self.places[_opening(line)].append(self.end)
            self.last_line = line + b"\n"
            self.end += len(self.last_line)
        return tail

    def alike(self, path: Path, line: bytes) -> Iterator[bytes]:
        """The stored lines that have the same parameters."""
        with path.open("rb") as file:
            for place in self.places.get(_opening(line), []):
                file.seek(place)
                yield file.readline()


@lru_cache(maxsize=16)
def _index(path: Path) -> _Index:
    return _Index()


def append(path: Path, record: Record) -> None:
    """Add a record unless it is there already. Text left by a torn write moves to a file beside the store."""
    version = {"format": FORMAT}
    head = version | {name: record[name] for name in IDENTITY if name in record}
    line = strict_json.dumps(head | record | version).encode() + b"\n"
    path.parent.mkdir(parents=True, exist_ok=True)
    with locked(path), path.open("a+b", buffering=0) as file:
        index = _index(path.resolve())
        tail = index.catch_up(file)
        if _is_whole(tail):  # an editor dropped the last newline
            _write_whole(file, b"\n", index.end + len(tail))
            index.catch_up(file)
        elif tail:
            refuse_other_files(path)
            with path.with_suffix(".torn").open("ab") as aside:
                aside.write(tail + b"\n")
            file.truncate(index.end)
        stored = [identity(_parsed(other)) for other in index.alike(path, line) if _is_whole(other)]
        if identity(record) not in stored:  # else another process ran it meanwhile
            _write_whole(file, line, index.end)


def _write_whole(file: FileIO, line: bytes, end: int) -> None:
    try:
        while line:
            line = line[file.write(line) :]
        os.fsync(file.fileno())
    except OSError as error:
        file.truncate(end)
        raise OSError(
            f"cannot write to {file.name}: {error.strerror}. Earlier runs are safe; run again to resume"
        ) from None
