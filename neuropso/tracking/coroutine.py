"""A function that can be suspended at any depth, and resumed from any thread, greenlet or task."""

import weakref
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any

HUNG_UP = object()


class Line:
    """What the suspended function knows of its caller. It holds nothing of the caller's, who can so be freed."""

    def __init__(self) -> None:
        self.requests: SimpleQueue[Any] = SimpleQueue()
        self.replies: SimpleQueue[Any] = SimpleQueue()

    def send(self, request: Any) -> Any:
        """Like `yield request`."""
        self.requests.put(request)
        reply = self.replies.get()
        if reply is HUNG_UP:
            self.replies.put(HUNG_UP)  # for any later request
            raise GeneratorExit
        return reply

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Have the caller run it: on their thread, and with their context variables."""
        return self.send(partial(function, *arguments))

    def serve(self, body: Callable[[], None]) -> None:
        try:
            body()
        except BaseException as error:
            self.requests.put(error)
        else:
            self.requests.put(None)


class Coroutine:
    """Runs `body` on a thread of its own, but only while a caller waits in `resume`."""

    def __init__(self, body: Callable[[], None], line: Line) -> None:
        self._line = line
        self._thread = Thread(target=line.serve, args=(body,), name="neuropso search", daemon=True)
        self._hang_up = weakref.finalize(self, line.replies.put, HUNG_UP)
        self._hang_up.atexit = False

    @property
    def is_suspended(self) -> bool:
        """Not after it has ended or failed, nor in a forked process."""
        return self._hang_up.alive and self._thread.is_alive()

    def resume(self) -> Any:
        """Return what the body sends next, or None at its end."""
        try:
            if self._thread.ident is None:
                self._thread.start()
            else:
                self._line.replies.put(None)
            while callable(request := self._line.requests.get()):
                self._line.replies.put(request())
            if isinstance(request, BaseException):
                raise request
        except BaseException:
            self.close()
            raise
        return request

    def close(self) -> None:
        self._hang_up()
        if self._thread.is_alive():
            self._thread.join()
