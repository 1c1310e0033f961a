"""What a run needs, as bytes. The researcher's code goes in whole, with every value that it reads."""

import hashlib
import io
import pickle
import pkgutil
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
from numba.extending import is_jitted

from neuropso.study.modules import imports, in_package, loaded_local_modules


class Pickled(NamedTuple):
    content: bytes
    digest: str  # equal digests mean the same code and values
    modules: set[str]  # those that it takes code from, or imports while it runs
    names: set[str]  # `module:name` of each class and function
    has_code: bool  # some function went in whole, and not by its name


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self.names: set[str] = set()
        self.has_code = False

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            self.modules.update(imports(value))
            self.has_code = True
        elif isinstance(value, ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, type | FunctionType):
            self.modules.add(value.__module__ or "")
            self.names.add(f"{value.__module__}:{value.__qualname__}")
        elif is_jitted(value) and in_package(value.__module__):
            # By name: a copy would be compiled again, and without the original's options.
            self.modules.add(value.__module__)
            name = f"{value.__module__}:{value.py_func.__name__}"
            self.names.add(name)
            return pkgutil.resolve_name, (name,)
        return super().reducer_override(value)


class _SteadyPickler(_Pickler):
    """For hashing only. It leaves out what differs between two processes that hold the same code."""

    def persistent_id(self, value: Any) -> int | None:
        # Pickle shares equal strings only if they are one object, and lists a set in any order.
        if type(value) in (set, frozenset) and all(type(item) is str for item in value):
            text = repr((type(value), sorted(value)))
        elif type(value) in (str, bytes):
            text = repr(value)
        else:
            return None
        return int.from_bytes(hashlib.sha256(text.encode()).digest())

    def reducer_override(self, value: Any) -> Any:
        reduced = super().reducer_override(value)
        if not isinstance(value, type) or reduced is NotImplemented:
            return reduced
        make, arguments, *rest = reduced
        return make, tuple(item for item in arguments if not _is_class_tag(item)), *rest


def _is_class_tag(item: Any) -> bool:
    """Cloudpickle gives each class a random tag."""
    return isinstance(item, str) and re.fullmatch("[0-9a-f]{32}", item) is not None


@contextmanager
def _local_code_by_value() -> Iterator[None]:
    local = [sys.modules[name] for name in loaded_local_modules()]
    before = cloudpickle.list_registry_pickle_by_value()
    added = {
        module
        for module in local
        if str(module.__file__).endswith(".py") and module.__name__ in sys.modules.keys() - before
    }
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def pickled(value: Any, name: str) -> Pickled:
    content = io.BytesIO()
    steady = io.BytesIO()
    pickler = _Pickler(content)
    try:
        with _local_code_by_value():
            pickler.dump(value)
            _SteadyPickler(steady).dump(value)
    except (TypeError, pickle.PicklingError) as error:
        raise ValueError(f"{name} cannot be sent to a worker process: {error}") from None
    digest = hashlib.sha256(steady.getvalue()).hexdigest()
    return Pickled(content.getvalue(), digest, pickler.modules, pickler.names, pickler.has_code)
