"""The file: a NumPy .npz of plain arrays, one of which is a JSON header."""

import json
import os
import zipfile
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from neuropso.core.files import replacing
from neuropso.core.settings import whole_number

FORMAT = 4


def under(arrays: Mapping[str, Any], path: str) -> dict[str, Any]:
    """The arrays whose names begin with `path` and a dot, by the rest of their names."""
    prefix = path + "."
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def prefixed(arrays: Mapping[str, Any], path: str) -> dict[str, Any]:
    return {f"{path}.{name}": array for name, array in arrays.items()}


def write(path: str | os.PathLike[str], header: dict[str, Any], arrays: dict[str, Any]) -> None:
    text = json.dumps({"format": FORMAT, **header}, default=lambda array: array.tolist())
    with replacing(path) as file:
        np.savez_compressed(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)


def _unzipped(file: BinaryIO) -> dict[str, Any]:
    # NumPy stops reading where an array's own header says that it ends, which may be before the checksum.
    if faulty := zipfile.ZipFile(file).testzip():
        raise ValueError(f"{faulty} does not match its checksum")
    return dict(np.lib.npyio.NpzFile(file, allow_pickle=False))


def read(path: str | os.PathLike[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    with open(path, "rb") as file:
        try:
            arrays = _unzipped(file)
            header = json.loads(arrays.pop("header").tobytes())
            version = whole_number(header["format"], "its format")
        except Exception as error:  # one wrong bit can make zipfile raise nearly any kind
            raise ValueError(f"{path} is not a saved tracker, or is damaged: {error}") from None
    if version > FORMAT:
        raise ValueError(
            f"{path} has format {version} and this version reads up to {FORMAT}; upgrade neuropso"
        )
    return header, arrays
