"""The saved-tracker format: a NumPy .npz of plain arrays, one of which is a JSON header."""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from neuropso.core.files import replacing

FORMAT = 1


def _children(node: Any) -> dict[Any, Any] | None:
    if is_dataclass(node):
        return {field.name: getattr(node, field.name) for field in fields(node)}
    if isinstance(node, tuple | list):
        return dict(zip(getattr(node, "_fields", range(len(node))), node))
    return node if isinstance(node, dict) else None


def flatten(node: Any, path: str) -> Iterator[tuple[str, Any]]:
    """The arrays and numbers in a nest of tuples, lists, dicts and dataclasses, by path."""
    if (children := _children(node)) is not None:
        for name, child in children.items():
            yield from flatten(child, f"{path}.{name}")
    elif node is not None:
        if np.asarray(node).dtype.kind not in "fiub":
            raise TypeError(f"cannot save {path}: it is a {type(node).__name__}, not an array or a number")
        yield path, node


def refill(template: Any, path: str, arrays: Mapping[str, Any]) -> Any:
    """A nest shaped like `template`, holding what `flatten` gave."""
    if (children := _children(template)) is None:
        if template is None:
            return None
        saved, model = arrays[path], np.asarray(template)
        if isinstance(template, np.ndarray) and (saved.dtype, saved.shape[1:]) != (
            model.dtype,
            model.shape[1:],
        ):
            raise ValueError(f"{path} has the wrong type or shape")  # only the first axis may grow
        if path.endswith((".edges", ".sizes")) and not np.array_equal(saved, model):
            raise ValueError(f"{path} does not fit the groups and settings")
        return saved if isinstance(template, np.ndarray) else saved.item()
    filled = {name: refill(child, f"{path}.{name}", arrays) for name, child in children.items()}
    if hasattr(template, "_fields") and list(map(np.shape, filled.values())) != list(map(np.shape, template)):
        raise ValueError(f"{path} has the wrong shape")  # compiled loops index these without checks
    if is_dataclass(template) and not isinstance(template, type):
        return replace(template, **filled)
    if isinstance(template, dict):
        return filled
    return getattr(template, "_make", type(template))(filled.values())


def write(path: str | os.PathLike[str], header: dict[str, Any], arrays: dict[str, Any]) -> None:
    text = json.dumps({"format": FORMAT, **header}, default=lambda array: array.tolist())
    with replacing(path) as file:
        np.savez_compressed(file, header=np.frombuffer(text.encode(), np.uint8), **arrays)


def read(path: str | os.PathLike[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    with open(path, "rb") as file:
        try:
            arrays = dict(np.lib.npyio.NpzFile(file, allow_pickle=False))
            header = json.loads(arrays.pop("header").tobytes())
            newer = header["format"] > FORMAT
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(f"{path} is not a saved tracker, or is damaged: {error}") from None
    if newer:
        raise ValueError(
            f"{path} has format {header['format']} and this version reads up to {FORMAT}; upgrade neuropso"
        )
    return header, arrays
