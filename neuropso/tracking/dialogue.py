"""Ask and tell: a run whose objective hands each batch to the user, and waits.

A suspended run cannot be saved. So a transcript keeps the state as it was when the call began, and the values
told since. Running the call again on those leads to the same place.
"""

import copy
import math
import time
import warnings
import weakref
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from threading import RLock
from typing import Any

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.journal import Playback
from neuropso.core.returned import as_values
from neuropso.tracking.coroutine import Coroutine, Line
from neuropso.tracking.environment import EnvironmentRun
from neuropso.tracking.options import Options, usual_budget
from neuropso.tracking.state import State

MUTING = RLock()  # the warning filters belong to all threads


@dataclass
class Transcript:
    start: State
    options: Options
    open_ended: bool  # another call follows when this one's budget is spent
    seconds: float  # left on the clock when it was saved
    told: list[float] = field(default_factory=list)
    checksum: int = 0  # of the rows that were told about
    pending: Floats | None = None  # the next batch; None while it is being worked out
    asked: bool = False


class Listener(Playback):
    """The objective of a dialogue's run."""

    def __init__(self, state: State, options: Options, told: list[float], line: Line) -> None:
        super().__init__(told)
        self.run = EnvironmentRun(state, options, self.answer, vectorized=True)
        self.checksum = 0  # of the rows that were replayed
        self._line = line

    def answer(self, rows: Floats) -> Floats:
        if self.position < len(self.values):
            self.checksum = zlib.crc32(rows.tobytes(), self.checksum)
        return self(rows)

    def extend(self, points: Floats) -> None:
        self.run.settle()
        self._line.send(points)


class Dialogue:
    """Holds a tracker's state, and its open environment if there is one."""

    def __init__(self, state: State, transcript: Transcript | None = None, begun: bool = False) -> None:
        self.state = state
        self.begun = begun  # was the last call `begin`?
        self.lock = RLock()
        self._transcript = transcript
        self._deadline = time.monotonic() + (transcript.seconds if transcript else math.inf)
        self._search: Coroutine | None = None
        self._users_code: list[Callable[..., Any]] = []
        self._busy_with: str | None = None

    @property
    def transcript(self) -> Transcript | None:
        """As it is saved: without the callback, and with a clock that stands still."""
        said = self._transcript
        if said is None:
            return None
        options = replace(said.options, callback=None, progress=False)
        return replace(said, options=options, seconds=self._deadline - time.monotonic(), told=list(said.told))

    def __reduce__(self) -> tuple[Any, ...]:
        with self.lock:
            return Dialogue, (self.state.copy(), self.transcript, self.begun)

    @contextmanager
    def turn(self, method: str) -> Iterator[None]:
        """Refuse a call within another. One that takes the lock first waits for other threads instead."""
        with self.lock:
            if self._busy_with is not None:
                raise RuntimeError(f"cannot {method} now: this tracker is in the middle of {self._busy_with}")
            self._busy_with = method
        try:
            yield
        finally:
            self._busy_with = None

    def begin(self, options: Options, open_ended: bool) -> None:
        self.leave()
        self._deadline = time.monotonic() + options.max_seconds
        self._open(replace(options, max_seconds=math.inf), open_ended)  # a replay must not depend on a clock
        self.begun = True

    def leave(self) -> None:
        """Make way for the next call."""
        self._end("interrupted")
        self.begun = False

    def ask(self) -> Floats:
        self._require_begun("ask")
        if self._transcript is not None and self._transcript.pending is None:  # saved by the callback
            self._replay(self._transcript)
        if self._transcript is None:
            return np.empty((0, len(self.state.space.bounds)))
        self._transcript.asked = True
        return np.array(self._transcript.pending)

    def tell(self, returned: Any) -> None:
        self._require_begun("tell")
        said = self._transcript
        if said is None and np.size(returned) == 0:
            return
        if said is None:
            raise RuntimeError(
                "tell has nothing to answer: this environment is over; call begin for the next"
            )
        if said.pending is None or not said.asked:
            raise RuntimeError(
                "tell must follow ask: these rows have not been asked for, or were answered already"
            )
        values = _checked(returned, len(said.pending))
        if self._search is None or not self._search.is_suspended:
            self._replay(said)
        self._answer(values)
        if time.monotonic() >= self._deadline:
            self._end("time")

    def _end(self, reason: str) -> None:
        """Drop the batch that awaits an answer."""
        if self._search is not None:
            self.state = self.state.copy()  # as `save` would write it, whatever the run does as it unwinds
            self._search.close()
        self._search = self._transcript = None
        self._users_code = []
        self.state.end_call(reason)

    def _require_begun(self, method: str) -> None:
        if not self.begun:
            raise RuntimeError(f"{method} needs an environment: call begin first")

    def _open(self, options: Options, open_ended: bool) -> None:
        said = Transcript(self.state.copy(), options, open_ended, math.inf)
        self._transcript = None
        self._launch(self.state, said, options.callback)
        self._reach(said, self._resume())

    def _answer(self, values: list[float]) -> None:
        """If it fails, the same rows await their values again."""
        said = self._transcript
        assert said is not None and said.pending is not None
        rows, checksum, count = said.pending, said.checksum, len(said.told)
        try:
            said.told += values
            said.checksum = zlib.crc32(rows.tobytes(), checksum)
            said.pending = None
            said.asked = False
            self._reach(said, self._resume())
        except BaseException:
            del said.told[count:]
            self._transcript = replace(said, pending=rows, checksum=checksum, asked=True)
            self._search = None
            raise

    def _reach(self, said: Transcript, rows: Floats | None) -> None:
        """The run has come to its next batch, or to its end."""
        if rows is not None:
            said.pending = rows
            self._transcript = said
            return
        self._search = None
        if said.open_ended and self.state.best is not None and self.state.best.reason == "budget":
            more = replace(said.options, budget=usual_budget(self.state), changed=False, inherited=0)
            self._open(replace(more, x0=more.x0[:0]), open_ended=True)
        else:
            self._end("budget")

    def _replay(self, said: Transcript) -> None:
        """Get back to the pending batch."""
        state = replace(said.start.copy(), algorithm=self.state.algorithm)
        muted = True

        def callback(best: Any) -> Any:
            return None if muted or said.options.callback is None else said.options.callback(best)

        with MUTING, warnings.catch_warnings(action="ignore"):  # the user has had them
            listener = self._launch(state, said, said.options.callback and callback)
            rows = self._resume()
        muted = False
        same_rows = said.pending is None or (rows is not None and np.array_equal(rows, said.pending))
        if same_rows and listener.checksum == said.checksum:
            self.state = state
            self._reach(said, rows)
            return
        # Another machine or release has taken another course. The state is sound, so go on from there,
        # with the rows that the user holds as the first batch.
        options, spent = said.options, len(said.told)
        held = options.x0[:0] if said.pending is None else said.pending
        rest = replace(options, budget=options.budget - spent, inherited=options.inherited + spent, x0=held)
        self._end("budget")
        if rest.budget:
            self._open(replace(rest, changed=options.changed and not spent), said.open_ended)
        else:
            self._reach(said, None)

    def _launch(self, state: State, said: Transcript, callback: Callable[..., Any] | None) -> Listener:
        line = Line()
        self._users_code = []
        constraints = copy.copy(said.options.constraints)
        if constraints is not None:
            constraints.functions = [self._lend(function) for function in constraints.functions]
            constraints.call = line.call
        callback = None if callback is None else partial(line.call, self._lend(callback))
        listener = Listener(
            state, replace(said.options, constraints=constraints, callback=callback), said.told, line
        )
        self._search = Coroutine(listener.run.run, line)
        return listener

    def _lend(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """The user's function may hold the tracker, which a waiting thread must not keep alive."""
        self._users_code.append(partial(function))
        return weakref.proxy(self._users_code[-1])  # type: ignore[no-any-return]

    def _resume(self) -> Floats | None:
        assert self._search is not None
        return self._search.resume()  # type: ignore[no-any-return]


def _checked(returned: Any, count: int) -> list[float]:
    try:
        values = as_values(returned, count, vectorized=True)
    except (TypeError, ValueError) as error:
        wanted = f"{count} real number(s), one for each row of ask, with NaN for an experiment that failed"
        raise type(error)(f"tell needs {wanted}; got {returned!r:.60}") from None
    return values.tolist() if values.itemsize == 8 else list(values)  # grouping wants to know the precision
