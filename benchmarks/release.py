"""Timing this checkout beside a released commit, each in processes of its own."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
RELEASE = "ad349ab"
TIMER = """
import sys
from neuropso import GMPB
from neuropso.catalog import resolve
from neuropso.study.run import measure

algorithm = resolve(sys.argv[1])
measure(GMPB([1, 2, 20], environments=3), algorithm)  # compiles
for function in sys.stdin:
    print(measure(GMPB(function, seed=1000), algorithm)["seconds"], flush=True)
"""


@contextmanager
def released_code(release: str = RELEASE) -> Iterator[Path]:
    archive = subprocess.check_output(["git", "archive", release, "neuropso"], cwd=CHECKOUT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        yield Path(folder)


def _environment(code: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(code), "OMP_NUM_THREADS": "1"}


def cold_seconds(code: Path) -> float:
    """`neuropso run f1` with an empty compile cache."""
    command = [sys.executable, "-m", "neuropso", "run", "f1"]
    with tempfile.TemporaryDirectory() as cache:
        environment = _environment(code) | {"NUMBA_CACHE_DIR": cache}
        started = time.perf_counter()
        subprocess.run(command, cwd=code, env=environment, check=True, capture_output=True)
        return time.perf_counter() - started


def in_turns(codes: list[Path], script: str, jobs: list[str], *arguments: str) -> list[list[float]]:
    """[code][job]: what the script prints for each line of input. The codes take turns, and so meet the same load."""
    figures: list[list[float]] = [[] for _ in codes]
    command = [sys.executable, "-c", script, *arguments]
    with ExitStack() as stack:
        timers = [
            subprocess.Popen(
                command,
                cwd=code,
                env=_environment(code),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
            for code in codes
        ]
        for timer in timers:
            stack.enter_context(timer)
        for job in jobs:
            for timer, printed in zip(timers, figures):
                assert timer.stdin and timer.stdout
                print(job, file=timer.stdin, flush=True)
                printed.append(float(timer.stdout.readline()))
    return figures


def warm_seconds(codes: list[Path], algorithm: str, functions: list[str]) -> list[float]:
    """CPU seconds of a run on every function, for each code."""
    return [sum(seconds) for seconds in in_turns(codes, TIMER, functions, algorithm)]
