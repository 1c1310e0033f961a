"""One walk over the researcher's code and the values that it reads. It gives their hash, and what to send."""

import hashlib
import importlib
import inspect
import random
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numba
import numpy as np

from neuropso.study import pickling, reading
from neuropso.study.modules import is_library, own_sources
from neuropso.study.pickling import ATOMS, FUNCTION_PARTS, Address, Addresses, CachedFunction
from neuropso.study.revisions import meaning, short_hash

ANY_NAME = {"getattr", "vars", "__dict__", "globals", "eval"}  # code that uses these may read any variable
MACHINERY = {"_abc_impl", "__annotate_func__"}
CONTAINERS = {"builtins", "collections", "functools", "types", "neuropso"}  # whose objects we may open


def _parts(value: Any) -> dict[Address, Any]:
    """What a value holds, by the steps that lead to it. For a function, that is all but its code."""
    if isinstance(value, type):
        names = [name for name, item in vars(value).items() if name[:2] != "__" or inspect.isroutine(item)]
        return {(name,): vars(value)[name] for name in names if name not in MACHINERY}
    if isinstance(value, FunctionType):
        cells = [(place, cell) for place, cell in enumerate(value.__closure__ or ()) if cell != CellType()]
        closure = {("__closure__", (place,), "cell_contents"): cell.cell_contents for place, cell in cells}
        return closure | {(name,): getattr(value, name) for name in FUNCTION_PARTS}
    if isinstance(value, dict | list | tuple):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {((key,),): item for key, item in items}
    if isinstance(value, MethodType | partial):
        return {(name,): getattr(value, name, None) for name in ("__self__", "func", "args", "keywords")}
    return {(name,): item for name, item in getattr(value, "__dict__", {}).items()}


class CodeReach:
    """Follows functions to the variables that they read, and objects to their classes and attributes."""

    def __init__(self, addresses: Addresses) -> None:
        self.addresses = addresses
        self.variables: dict[Address, Any] = {}  # those of the researcher's modules, which a worker sets
        self.owners: list[Any] = []  # the modules, classes and caches in which a run can leave something
        self.functions: list[FunctionType] = []
        self.has_generator = False
        self._texts: dict[Address, str] = {}  # the hash of each variable, and of each module's actions
        self._held_modules: set[str] = set()  # those that code holds whole, as after `import plant`
        self._hashes: dict[int, tuple[Any, str]] = {}  # with each value, so that its id is not used again
        self._tried: set[int] = set()

    def fingerprint(self, value: Any) -> str:
        whole = self._hash(value)
        while True:
            words = {"__getattr__"}.union(*map(reading.words, self.functions))
            for module in self._held_modules:
                public = [name for name in vars(sys.modules[module]) if name[:2] != "__"]
                self._read(module, [*words, *public] if words & ANY_NAME else words)
            waiting = sorted(self.variables.keys() - self._texts.keys(), key=repr)
            if not waiting:
                return short_hash([whole, *sorted(map(repr, self._texts.items()))])
            for address in waiting:
                self._leave_unsendable(address, self.variables[address])
                self._texts[address] = self._hash(self.variables[address])

    def _read(self, module: str, names: Iterable[str] = ()) -> None:
        held = vars(sys.modules[module])
        self.variables |= {(module, name): held[name] for name in names if name in held}
        if (module,) not in self._texts:
            path, content = self.addresses.own[module]
            self._texts[module,] = reading.actions(content) if path.endswith(".py") else self._hash(content)
            self.owners.append(sys.modules[module])

    def _can_send(self, value: Any) -> bool:
        with suppress(Exception):
            return bool(pickling.dumps(value, self.addresses))
        return False

    def _leave_unsendable(self, address: Address, value: Any) -> None:
        """A worker's own import makes a lock or a C library again. All that is around it is still sent."""
        if id(value) in self._tried or self._can_send(value):
            return
        self._tried.add(id(value))
        package = type(value).__module__.partition(".")[0]
        may_open = package in CONTAINERS or not self.addresses.is_library(package)
        if may_open and not hasattr(value, "__del__"):  # a copy would close what the original holds
            for steps, part in _parts(value).items():
                self._leave_unsendable((*address, *steps), part)
        if not self._can_send(value):
            self.addresses.left[id(value)] = address

    def _hash(self, value: Any) -> str:
        if type(value) in ATOMS:
            return hashlib.sha256(value).hexdigest() if type(value) is bytes else repr(value)
        if id(value) not in self._hashes:
            self._hashes[id(value)] = value, "itself"
            for module in self.addresses.own:  # a script may have taken it from one of them
                if name := self.addresses.names_in(module).get(id(value)):
                    self._leave_unsendable((module, name), value)
            address = self.addresses.of(value)
            text = repr(self._imported(value, address) if address else self._copied(value))
            self._hashes[id(value)] = value, hashlib.sha256(text.encode()).hexdigest()
        return self._hashes[id(value)][1]

    def _imported(self, value: Any, address: Address) -> Any:
        if address[0] not in self.addresses.own:
            return address
        self._read(address[0])
        if isinstance(value, ModuleType):
            self._held_modules.add(address[0])
            return address
        if id(value) in self.addresses.left:  # we cannot see into it, so all that its file says counts
            path, content = self.addresses.own[address[0]]
            return address, path.endswith(".py") and meaning(content)
        if not isinstance(value, type | FunctionType):  # a wrapper from functools or numba
            self.owners += [value] if isinstance(value, CachedFunction) else []
            return address, self._copied(value)
        if isinstance(value, FunctionType):  # the worker's import may take another branch than ours did
            self.variables[*address, "__code__"] = value.__code__
            self._texts[*address, "__code__"] = ""
        self.variables |= {(*address, *steps): part for steps, part in _parts(value).items()}
        return address, self._definition(value)

    def _copied(self, value: Any) -> Any:
        kind = type(value)
        if kind in (list, tuple, set, frozenset):
            hashes = [self._hash(item) for item in value]
            return kind.__name__, hashes if kind in (list, tuple) else sorted(hashes)
        if kind is dict:
            return [(self._hash(key), self._hash(item)) for key, item in value.items()]
        if isinstance(value, numba.types.Type) or kind is type and value.__module__ == "builtins":
            return re.sub("(#|0x)[0-9a-f]+", "", repr(value))  # which says all about these types
        if isinstance(value, type | FunctionType):
            parts = sorted((repr(steps), self._hash(part)) for steps, part in _parts(value).items())
            return value.__name__, self._definition(value), parts
        self.has_generator |= isinstance(value, np.random.Generator | np.random.RandomState | random.Random)
        reduce = cloudpickle.Pickler.dispatch_table.get(kind, lambda value: value.__reduce_ex__(4))
        reduced = pickling.reduction(value) or reduce(value)
        if isinstance(reduced, str):  # it is pickled by this name, as a function written in C is
            return reduced, self._hash(sys.modules.get(getattr(value, "__module__", "")))
        return [self._hash(list(part) if isinstance(part, Iterator) else part) for part in reduced[:5]]

    def _definition(self, value: Any) -> Any:
        if isinstance(value, type):
            self.owners.append(value)
            return self._hash([type(value), *value.__bases__])
        home = self.addresses.home(value)
        if home and home not in self.addresses.own:  # a library made it, as a decorator does
            return home, value.__code__.co_qualname
        self.functions.append(value)
        for module in reading.imports(value):
            self._import(module)
        if not home:
            if "globals" in reading.words(value):
                raise TypeError(f"{value.__name__} calls globals(), so we cannot tell what it reads")
            return reading.says(value, None), self._hash(reading.variables(value))
        self._read(home, reading.variables(value))
        self._held_modules |= {home} if {"globals", "eval"} & reading.words(value) else set()
        return reading.says(value, self.addresses.own[home].content)

    def _import(self, module: str) -> None:
        """A module of the researcher's that is imported inside a function counts too, so we import it now."""
        if module not in self.addresses.own and not is_library(module, self.addresses.homes):
            with suppress(Exception):  # the run will meet the same error, if it gets there
                importlib.import_module(module)
                self.addresses.own = own_sources(self.addresses.homes)
        self._held_modules |= {module, module.partition(".")[0]} & self.addresses.own.keys()
