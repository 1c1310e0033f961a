"""Writing a file so that it is either whole or untouched."""

import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


def _copy_access(original: Path, draft: Path) -> None:
    """The same people may read the draft as may read the original."""
    if sys.platform != "win32":
        owners = original.stat()
        with suppress(OSError):  # only root may give a file away, and only a member may choose its group
            os.chown(draft, -1, owners.st_gid)
            os.chown(draft, owners.st_uid, -1)
    with suppress(OSError):  # some file systems have no permissions
        shutil.copystat(original, draft)  # the mode, and on Linux any access control list


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A draft that takes the place of `path`, with its permissions, if the block ends without an error."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}.tmp")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: its folder does not exist")
    try:
        overwrites = target.exists()
        draft.touch(0o600 if overwrites else 0o666)
        with draft.open("wb") as file:
            if overwrites:
                _copy_access(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
