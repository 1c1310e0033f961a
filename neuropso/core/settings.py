"""Settings as frozen dataclasses whose fields say where each value comes from."""

import inspect
import math
from collections.abc import Callable, Iterable
from dataclasses import Field, dataclass, fields
from numbers import Real
from types import NoneType, UnionType
from typing import Annotated, Any, TypeAlias, TypeVar, Union, get_args, get_origin

import numpy as np

Value = TypeVar("Value")
Paper: TypeAlias = Annotated[Value, "paper"]  # stated in the paper
Code: TypeAlias = Annotated[Value, "code"]  # read in the field's public code
Assumed: TypeAlias = Annotated[Value, "assumed"]  # no source gives it
Ours: TypeAlias = Annotated[Value, "ours"]  # belongs to our own extensions
SOURCES = ("paper", "code", "assumed", "ours")
Range = tuple[float, float]
MOST_VARIABLES = 20_000


def _finite_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def whole_number(value: Any, name: str, least: int = 1) -> int:
    """`value` as an int; 1e4 counts as whole."""
    if not _finite_number(value) or value < least or value % 1:
        raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}")
    return int(value)


def choose(name: Any, choices: Iterable[str], kind: str) -> str:
    """The choice that `name` spells, in any case."""
    found = str(name).strip().lower()
    choices = list(choices)
    if found not in choices:
        raise ValueError(f"unknown {kind} {name!r}; choose from {', '.join(choices)}")
    return found


def _flag(value: Any, name: str, alternative: str = "") -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False{alternative}; got {value!r}")
    return bool(value)


def _alternatives(kind: Any) -> tuple[Any, ...]:
    return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)


def _takes_function(kinds: tuple[Any, ...]) -> bool:
    return any(get_origin(kind) is Callable for kind in kinds)


def _checked_ours(value: Any, kind: Any, default: Any, name: str) -> Any:
    """A setting of the package: counts are positive, numbers finite, and a pair is a range."""
    kinds = _alternatives(kind)
    takes_function = _takes_function(kinds)
    if (takes_function and callable(value)) or (value is None and NoneType in kinds):
        return value
    if bool in kinds:
        return _flag(value, name, ", or a function" if takes_function else "")
    if int in kinds:
        return whole_number(value, name, least=0 if default == 0 else 1)
    if float in kinds:
        if not _finite_number(value):
            raise ValueError(f"{name} must be a finite number; got {value!r}")
        return float(value)
    if get_origin(kind) is tuple:
        given = value if isinstance(value, tuple | list) else []
        ends = [_checked_ours(end, get_args(kind)[0], default[0], name) for end in given]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise ValueError(f"{name} must be a (low, high) pair; got {value!r}")
        return tuple(ends)
    if takes_function and str not in kinds:
        raise ValueError(f"{name} must be {'None or ' * (NoneType in kinds)}a function; got {value!r}")
    return value


def _checked_theirs(value: Any, field: Field[Any]) -> Any:
    """A user's own setting takes any value of its type. JSON's 1e4 and [1, 2] become an int and a tuple."""
    default = field.default
    if value is default:
        return value
    if field.type in (bool, "bool") and isinstance(default, bool):
        return _flag(value, field.name)
    if field.type in (int, "int") and isinstance(default, int) and not isinstance(value, int):
        if not _finite_number(value) or value % 1:
            raise ValueError(f"{field.name} must be a whole number; got {value!r}")
        return int(value)
    if field.type in (float, "float") and isinstance(default, Real):
        if not isinstance(value, Real):
            raise ValueError(f"{field.name} must be a number; got {value!r}")
        return float(value)
    return tuple(value) if isinstance(value, list) and isinstance(default, tuple) else value


def _declares(kind: type, name: str) -> bool:
    return "__dataclass_fields__" in vars(kind) and name in inspect.get_annotations(kind)


def our_field(settings: Any, name: str) -> Field[Any] | None:
    """The field as the package first declares it, with its source, even if a subclass has declared it again."""
    for kind in reversed(type(settings).__mro__):
        if _declares(kind, name):
            field: Field[Any] = vars(kind)["__dataclass_fields__"][name]
            if get_origin(field.type) is Annotated and get_args(field.type)[1] in SOURCES:
                return field
    return None


def _refuse_ignored_override(settings: Any, name: str) -> None:
    """A dataclass takes no notice of a class attribute that is not declared as a field."""
    value = getattr(settings, name)
    for kind in type(settings).__mro__:
        if _declares(kind, name):
            return
        override = vars(kind).get(name, value)
        if override is not value and not np.array_equal(override, value):
            raise ValueError(
                f"{kind.__name__}.{name} would have no effect. Pass it as an argument, {name}=..., or put "
                f"@dataclass(frozen=True) above the class and give it a type: `{name}: TYPE = ...`"
            )


@dataclass(frozen=True)
class Settings:
    """Checks each field against its declared type."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if not field.init:
                continue
            _refuse_ignored_override(self, field.name)
            value = getattr(self, field.name)
            ours = our_field(self, field.name)
            if ours is None:
                value = _checked_theirs(value, field)
            else:
                value = _checked_ours(value, get_args(ours.type)[0], ours.default, field.name)
            object.__setattr__(self, field.name, value)

    def require_choice(self, name: str, choices: Iterable[str]) -> None:
        """The setting must spell one of the choices, or be a function or None if its type allows that."""
        value = getattr(self, name)
        ours = our_field(self, name)
        kinds = _alternatives(get_args(ours.type)[0]) if ours else ()
        is_function = callable(value) and _takes_function(kinds)
        if not (is_function or (value is None and NoneType in kinds)):
            object.__setattr__(self, name, choose(value, choices, name))

    def require(self, name: str, low: float, high: float = math.inf) -> None:
        value = getattr(self, name)
        if not all(low <= end <= high for end in (value if isinstance(value, tuple) else [value])):
            raise ValueError(f"{name} must lie between {low} and {high}; got {value!r}")
