"""A batch of points, evaluated by a function like `map`."""

import gc
import os
import pickle
import random
import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.returned import as_values

Function = Callable[..., Any]


class Answer(float):
    """A plain value to the map, which may be the user's own. To us it says which point it belongs to."""

    point: bytes
    values: Floats  # as returned, which may be in single precision
    drew: bool  # from a copy of a random generator


@dataclass(frozen=True)
class Task:
    function: Function
    home: tuple[int, int]  # the process and the id of the original function
    batch: int  # also keeps a scheduler from reusing the values of an earlier one
    watched: bytes | None  # the point at which to watch the generators

    def __call__(self, x: Floats) -> Any:
        point = np.asarray(x).tobytes()
        is_copy = self.home != (os.getpid(), id(self.function))
        generators = list(_generators(self.function)) if is_copy and point == self.watched else []
        before = pickle.dumps(generators)
        returned = self.function(x)
        try:
            values = as_values(returned, 1, vectorized=False)
        except (TypeError, ValueError):  # the map may yet make a number of it
            return returned
        answer = Answer(values[0])
        answer.point = point
        answer.values = values
        answer.drew = pickle.dumps(generators) != before
        return answer


def _generators(function: Function) -> Iterator[Any]:
    """NumPy's global one, and those in the function's arguments, attributes, closure and named globals."""
    yield np.random.get_bit_generator()  # type: ignore[attr-defined,unused-ignore]
    seen: set[int] = set()
    waiting: deque[Any] = deque([function])
    while waiting and len(seen) < 20_000:
        item = waiting.popleft()
        kind = type(item)
        if id(item) in seen or issubclass(kind, type | ModuleType):
            continue
        seen.add(id(item))
        if kind in (np.random.Generator, np.random.RandomState, random.Random):
            yield item
        elif kind is FunctionType:
            waiting += [item.__closure__, item.__defaults__, item.__kwdefaults__]
            waiting += map(item.__globals__.get, item.__code__.co_names)
        else:
            waiting += gc.get_referents(item)


def _in_order(answers: list[Any], points: list[bytes]) -> list[Any]:
    """Values that the map has made itself are taken as they come."""
    by_point = defaultdict(list)
    for answer in answers:
        by_point[getattr(answer, "point", None)].append(answer)
    if by_point.keys() != set(points):
        return answers
    return [by_point[point].pop(0) for point in points]


class Workers:
    """A vectorized objective, from one of single points."""

    def __init__(self, function: Function, mapper: Function) -> None:
        self._function = function
        self._mapper = mapper
        self._batches = 0
        self._warned = False

    def __call__(self, rows: Floats) -> Floats:
        points = [row.tobytes() for row in rows]
        self._batches += 1
        watching = not self._warned and self._batches.bit_count() == 1  # ever more rarely
        task = Task(
            self._function, (os.getpid(), id(self._function)), self._batches, points[0] if watching else None
        )
        answers = list(self._mapper(task, list(rows)))
        answers = [
            each.result() if hasattr(each, "add_done_callback") else each for each in answers
        ]  # futures
        if len(answers) != len(rows):
            raise ValueError(f"workers returned {len(answers)} values for {len(rows)} points")
        if any(getattr(answer, "drew", False) for answer in answers):
            self._warned = True
            warnings.warn(
                "the objective draws from a random generator of which workers= makes copies, so its noise may repeat "
                "and the result is not that of one worker; call np.random.default_rng() within the objective",
                RuntimeWarning,
                stacklevel=2,
            )
        return np.concatenate(
            [
                answer.values if isinstance(answer, Answer) else as_values(answer, 1, vectorized=False)
                for answer in _in_order(answers, points)
            ]
        )
