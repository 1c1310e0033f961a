"""A pickler that sends by address whatever a worker can import, and copies the rest.

Unlike cloudpickle alone, it keeps a module's functions attached to that module's variables, keeps the
variables that closures share, and never copies a library's own objects, such as NumPy's global generator.
"""

import builtins
import ctypes
import importlib
import io
import marshal
import pickle
import sys
from collections.abc import Collection
from contextlib import suppress
from functools import cache, cached_property, lru_cache, partial
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
from cloudpickle.cloudpickle import _dynamic_class_reduce, _find_imported_submodules
from numba.core.serialize import ReduceMixin

from neuropso.study import reading
from neuropso.study.modules import is_library, own_sources

Address = tuple[Any, ...]  # a module's name, and then steps: "name" for an attribute, (key,) for an item
CachedFunction: Any = type(cache(abs))
ATOMS = {type(None), bool, int, float, complex, str, bytes}
FUNCTION_NAMES = ["__name__", "__qualname__", "__module__"]
FUNCTION_PARTS = ["__defaults__", "__kwdefaults__", "__dict__"]


def look_up(address: Address) -> Any:
    found: Any = importlib.import_module(address[0])
    for step in address[1:]:
        found = getattr(found, step) if isinstance(step, str) else found[step[0]]
    return found


as_imported = cache(look_up)  # since a run may put something else at an address


class Addresses:
    """Knows which values a worker finds by itself, and where. `homes` are installed packages that count as own."""

    def __init__(self, homes: Collection[str]) -> None:
        self.homes = homes
        self.own = own_sources(homes)
        self.left: dict[int, Address] = {}  # by id: what cannot be pickled, and is left to the import
        self.is_library = cache(lambda name: name in sys.modules and is_library(name, homes))
        self.names_in = cache(lambda name: {id(item): key for key, item in vars(sys.modules[name]).items()})

    def is_importable(self, module: Any) -> bool:
        return module in self.own or self.is_library(module)

    def home(self, function: FunctionType) -> str | None:
        """The module whose variables the function reads, or None if it was typed into a script."""
        name: Any = function.__globals__.get("__name__")
        return name if self.is_importable(name) and vars(sys.modules[name]) is function.__globals__ else None

    def of(self, value: Any) -> Address | None:
        if isinstance(value, ModuleType):
            return (value.__name__,) if self.is_importable(value.__name__) else None
        if not isinstance(value, FunctionType | type | CachedFunction | ReduceMixin):
            module = type(value).__module__
            is_shared = self.is_library(module) and id(value) in self.names_in(module)
            return (module, self.names_in(module)[id(value)]) if is_shared else self.left.get(id(value))
        if self.is_importable(value.__module__):
            for name in ("__qualname__", "__name__"):  # our compiled functions have a hash in the first
                with suppress(AttributeError):
                    address = (value.__module__, *getattr(value, name).split("."))
                    while look_up(address) is not value:
                        address += ("__wrapped__",)
                    return address
        return self.left.get(id(value))


def _fill(target: Any, attributes: dict[str, Any]) -> None:
    if "__globals__" in attributes:  # which the functions of a script share
        target.__globals__.update(attributes.pop("__globals__"))
    for name, value in attributes.items():
        setattr(target, name, value)


def _function(code: CodeType, home: Any, cells: Any, *_submodules: ModuleType) -> FunctionType:
    return FunctionType(code, vars(home) if isinstance(home, ModuleType) else home, closure=cells)


def reduction(value: Any, numba_id: str = "") -> Any:
    """How to make again what cloudpickle would get wrong, in the form of `__reduce__`. Otherwise None."""
    if isinstance(value, ctypes.CDLL | ModuleType):
        raise TypeError(f"cannot pickle {value!r}")
    if isinstance(value, CodeType):  # with the name of its file, for the place of a failure
        return marshal.loads, (marshal.dumps(value),)
    if isinstance(value, CellType):
        contents = {} if value == CellType() else {"cell_contents": value.cell_contents}
        return CellType, (), contents, None, None, _fill
    if isinstance(value, CachedFunction):
        added = {name: item for name, item in vars(value).items() if name != "cache_parameters"}
        return lru_cache(**value.cache_parameters()), (value.__wrapped__,), added, None, None, _fill
    if isinstance(value, cached_property):
        return cached_property, (value.func,), {"attrname": value.attrname}
    if isinstance(value, ReduceMixin):  # numba compiles once for each id, with the values of that time
        states = {name: numba_id if name == "uuid" else item for name, item in value._reduce_states().items()}
        return partial(value._reduce_class()._rebuild, **states), ()
    return None


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, addresses: Addresses, fingerprint: str) -> None:
        super().__init__(file)
        self.addresses = addresses
        self.fingerprint = fingerprint
        self.scripts: dict[int, dict[str, Any]] = {}  # the functions of one script share one set of variables

    def persistent_id(self, value: Any) -> Address | None:
        return None if type(value) in ATOMS else self.addresses.of(value)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type) and not self.addresses.is_library(value.__module__):
            return _dynamic_class_reduce(value)
        if not isinstance(value, FunctionType):
            return reduction(value, f"{self.fingerprint} {id(value)}") or super().reducer_override(value)
        parts = {name: getattr(value, name) for name in [*FUNCTION_NAMES, *FUNCTION_PARTS]}
        if home := self.addresses.home(value):
            return _function, (value.__code__, sys.modules[home], value.__closure__), parts, None, None, _fill
        parts["__globals__"] = reading.variables(value)
        script = {"__name__": value.__globals__.get("__name__"), "__builtins__": builtins}
        script = self.scripts.setdefault(id(value.__globals__), script)
        submodules = _find_imported_submodules(value.__code__, parts["__globals__"].values())
        return _function, (value.__code__, script, value.__closure__, *submodules), parts, None, None, _fill


def dumps(value: Any, addresses: Addresses, fingerprint: str = "") -> bytes:
    file = io.BytesIO()
    _Pickler(file, addresses, fingerprint).dump(value)
    return file.getvalue()


class AddressUnpickler(pickle.Unpickler):
    persistent_load = staticmethod(as_imported)
