"""The progress bar of a suite of runs."""

import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, TextIO

from tqdm import tqdm


def is_cell(stream: Any) -> bool:
    """Whether it is the output of a notebook's cell."""
    return hasattr(stream, "pub_thread")


def _terminal() -> Any:
    """In a kernel that is the process's own stderr, which the notebook does not keep."""
    descriptor = getattr(sys.stderr, "_original_stdstream_copy", 2 if is_cell(sys.stderr) else None)
    if descriptor is None:
        return nullcontext(sys.stderr)
    return open(descriptor, "w", encoding="utf-8", closefd=False)


def seconds_left(ended: Sequence[tuple[float, float]], total: float, workers: int) -> float | None:
    """From the time at which each run ended and the cost done by then. None while it is too early to say.

    Each worker's first run also pays for starting Python and for compiling, so only later runs set the pace.
    """
    if len(ended) < 2 * workers:
        return None
    (began, before), (now, done) = ended[workers - 1], ended[-1]
    return (total - done) * (now - began) / (done - before)


class Bar:
    """Counts runs, and fills by their cost."""

    def __init__(self, costs: Sequence[float], workers: int, stream: TextIO) -> None:
        self._runs, self._workers = len(costs), workers
        self._ended: list[tuple[float, float]] = []
        self.redraws = stream.isatty() or is_cell(stream)  # a log file keeps every state of the line
        self.line = tqdm(
            total=sum(costs),
            file=stream,
            desc=f"0/{self._runs} runs",
            bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}",
            mininterval=0.5 if self.redraws else 20,
        )

    def count(self, cost: float) -> None:
        """A run has ended."""
        self._ended.append((time.monotonic(), self.line.n + cost))
        left = seconds_left(self._ended, self.line.total, self._workers)
        estimate = (
            f"about {tqdm.format_interval(left)} left" if left and len(self._ended) < self._runs else ""
        )
        self.line.set_postfix_str(estimate, refresh=False)
        self.line.set_description_str(f"{len(self._ended)}/{self._runs} runs", refresh=False)
        self.line.update(cost)

    def say(self, text: str) -> None:
        self.line.write(text, file=self.line.fp)


@contextmanager
def progress_bar(costs: Sequence[float], workers: int, stream: TextIO | None) -> Iterator[Bar]:
    """By default it goes to the terminal. A thread keeps its clock running while no run ends."""
    with nullcontext(stream) if stream else _terminal() as file:
        bar = Bar(costs, workers, file)
        is_over = threading.Event()

        def tick() -> None:
            while bar.redraws and not is_over.wait(1):
                bar.line.refresh()

        clock = threading.Thread(target=tick, daemon=True)
        with bar.line:
            clock.start()
            try:
                yield bar
            finally:
                is_over.set()
                clock.join()
