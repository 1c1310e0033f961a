"""Nests of tuples, lists, dicts and dataclasses as JSON data, with their arrays laid end to end by dtype."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

PLAIN = (bool, int, float, str)


def members(node: Any) -> dict[str, Any] | None:
    """The fields of a dataclass or a named tuple."""
    if is_dataclass(node) and not isinstance(node, type):
        return {field.name: getattr(node, field.name) for field in fields(node)}
    return node._asdict() if isinstance(node, tuple) and hasattr(node, "_asdict") else None


def _key_name(key: Any) -> str:
    return f"key {key!r}"


def _is_plain_key(key: Any) -> bool:
    if type(key) is tuple:
        return all(map(_is_plain_key, key))
    return key is None or type(key) in PLAIN or isinstance(key, np.number)


def vocabulary(node: Any) -> Iterator[tuple[str, Any]]:
    """The classes in a nest, and its unusual dict keys, by name. A file can name nothing else."""
    children = members(node)
    if children is not None:
        yield type(node).__qualname__, type(node)
    elif isinstance(node, dict):
        yield from ((_key_name(key), key) for key in node if not _is_plain_key(key))
        children = node
    elif isinstance(node, tuple | list):
        children = dict(enumerate(node))  # type: ignore[arg-type]
    for child in (children or {}).values():
        yield from vocabulary(child)


class Packer:
    def __init__(self, known: Mapping[str, Any]) -> None:
        self._known = known
        self._arrays: dict[str, list[Any]] = defaultdict(list)

    def pools(self) -> dict[str, Any]:
        return {dtype: np.concatenate(arrays) for dtype, arrays in self._arrays.items()}

    def pack(self, node: Any, path: str) -> Any:
        if isinstance(node, np.ndarray | np.generic) and node.dtype.kind in "fiub":
            self._arrays[node.dtype.name].append(np.ravel(node))
            return ["array" if isinstance(node, np.ndarray) else "number", node.dtype.name, node.shape]
        if node is None or isinstance(node, PLAIN):
            return node
        children = members(node)
        if children is not None:
            name = type(node).__qualname__
            if self._known.get(name) is not type(node):
                raise TypeError(f"cannot save {path}: the algorithm's `start` makes no {name}")
            return [
                "object",
                name,
                {key: self.pack(child, f"{path}.{key}") for key, child in children.items()},
            ]
        if isinstance(node, dict):
            pairs = [[self._key(key, path), self.pack(child, f"{path}.{key}")] for key, child in node.items()]
            return ["dict", pairs]
        if isinstance(node, tuple | list):
            items = [self.pack(child, f"{path}.{i}") for i, child in enumerate(node)]
            return ["tuple" if isinstance(node, tuple) else "list", items]
        raise TypeError(f"cannot save {path}: it is a {type(node).__name__}, not an array or a number")

    def _key(self, key: Any, path: str) -> Any:
        if _is_plain_key(key):
            return self.pack(key, path)
        if _key_name(key) not in self._known:
            raise TypeError(f"cannot save {path}: the algorithm's `start` makes no key {key!r}")
        return ["known", _key_name(key)]


class Unpacker:
    def __init__(self, known: Mapping[str, Any], pools: Mapping[str, Any]) -> None:
        self._known = known
        self._pools = pools
        self._taken: dict[str, int] = defaultdict(int)

    def unpack(self, data: Any) -> Any:
        match data:
            case ["array", dtype, shape]:
                return self._take(dtype, shape)
            case ["number", dtype, shape]:
                return self._take(dtype, shape)[()]
            case ["object", name, children]:
                return self._known[name](**{key: self.unpack(child) for key, child in children.items()})
            case ["known", name]:
                return self._known[name]
            case ["dict", pairs]:
                return {self.unpack(key): self.unpack(child) for key, child in pairs}
            case ["tuple", items]:
                return tuple(map(self.unpack, items))
            case ["list", items]:
                return list(map(self.unpack, items))
            case list() | dict():
                raise ValueError(f"unknown entry {data!r:.40}")
        return data

    def _take(self, dtype: str, shape: list[int]) -> Any:
        start = self._taken[dtype]
        self._taken[dtype] += math.prod(shape)
        return self._pools[dtype][start : self._taken[dtype]].reshape(shape).copy()


def _is_nest(node: Any) -> bool:
    return isinstance(node, tuple | list | dict) or members(node) is not None


def require_form(node: Any, model: Any, path: str) -> None:
    """Refuse a nest of other classes than the model's. Lists, dicts and arrays may have grown or shrunk."""
    if node is None or model is None or not (_is_nest(node) or _is_nest(model)):
        return
    children, models = members(node), members(model)
    if _is_nest(node) != _is_nest(model) or ((children or models) and type(node) is not type(model)):
        raise ValueError(f"{path} is a {type(node).__name__}, not a {type(model).__name__}")
    if children and models:
        for name, child in children.items():
            require_form(child, models[name], f"{path}.{name}")
    elif isinstance(node, tuple | list) and isinstance(model, tuple | list) and len(node) == len(model):
        for i, (child, child_model) in enumerate(zip(node, model)):
            require_form(child, child_model, f"{path}.{i}")
