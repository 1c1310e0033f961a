"""The speed and memory targets, on one thread. Exits with 1 if one is missed.

Each speed is a ratio of two CPU times, interleaved in this run, so that a target holds on a slow machine too.
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gmpb
import numpy as np
import pandas as pd
from gmpb._testing import load_environment_snapshot
from overhead import PYCMA, SCIPY, per_evaluation
from scale import HUNDRED_VARIABLES, in_new_process, peak_megabytes
from threadpoolctl import threadpool_limits

from neuropso import GMPB, Peaks, Setting, Tracker
from neuropso.catalog import TABULATED, resolve
from neuropso.method.gmpb import directions
from neuropso.method.predictor import damped_step, fit_of, products, random_net, with_ones
from neuropso.report.tables import markdown
from neuropso.study.run import measure
from neuropso.study.suite import provenance

Row = tuple[str, float, str, float]  # what, the figure, "at least" or "at most" or "", the target
SEED = 1000
rng = np.random.default_rng(SEED)


def fastest(*jobs: Callable[[], Any], repeats: int) -> list[float]:
    def seconds(job: Callable[[], Any]) -> float:
        started = time.process_time()
        job()
        return time.process_time() - started

    return np.min([[seconds(job) for job in jobs] for _ in range(repeats)], axis=0).tolist()


def drawn_peaks(d: int, count: int, seed: int = SEED) -> Peaks:
    return next(iter(GMPB([d], Setting(peaks=(count, count)), seed))).sub_functions[0].peaks


def each(function: Callable[[Any], Any], batches: Any) -> Callable[[], Any]:
    return lambda: [function(batch) for batch in batches]


def against_gmpb() -> Iterator[Row]:
    """The targets are those of a CPU with AVX2. With AVX-512 and a larger cache, the kernel leads by more."""
    for place, targets in [("uniform", {50: 20, 200: 13}), ("about 1 from a centre", {50: 40, 200: 40})]:
        for d, target in targets.items():
            times = []
            for seed in range(SEED, SEED + 3):
                ours, peer = drawn_peaks(d, 10, seed), gmpb.GMPB(gmpb.GMPBConfig(d=d, m=10, auto_step=False))
                same = {
                    name: getattr(ours, name) for name in ("centers", "heights", "tau", "eta", "rotations")
                }
                load_environment_snapshot(peer, widths=ours.widths**2, theta=np.zeros(10), **same)
                near = ours.centers[rng.integers(10, size=(30, 1))] + directions((300, d), rng).reshape(
                    30, 10, d
                )
                batches = rng.uniform(-50, 50, (30, 10, d)) if place == "uniform" else near
                np.testing.assert_allclose(ours(batches[0]), peer.evaluate_batch(batches[0]), rtol=1e-9)
                times.append(fastest(each(peer.evaluate_batch, batches), each(ours, batches), repeats=7))
            theirs, mine = np.sum(times, axis=0)
            yield f"gmpb over Peaks, d = {d}, {place}", theirs / mine, "at least", target


def share_of_matrix_rate() -> Iterator[Row]:
    peak, points, square = drawn_peaks(200, 1), rng.uniform(-50, 50, (160, 200)), rng.random((1000, 1000))
    ours, blas = fastest(lambda: peak(points), lambda: square @ square, repeats=15)
    yield "Matrix-multiply rate, GFLOP/s", 2 / blas, "", 0
    yield (
        "200-D kernel, % of that rate (one peak; only its rotation counted)",
        100 * (160 * 200**2 / ours) / (1e9 / blas),
        "",
        0,
    )


def against_optimizers() -> Iterator[Row]:
    """`solve` against SciPy, which also calls the objective; ask and tell against pycma's."""
    for size, costs in per_evaluation().items():
        for name in ("neuro-pso", "racing-es"):
            for route, peer, target in [("solve", SCIPY, 3), ("ask and tell", PYCMA, 0.5)]:
                ratio = costs[f"{name}, {route}"] / costs[peer]
                yield f"Own time of {name}, {route}, over {peer}, {size}", ratio, "at most", target


def marquardt_step(d: int = 50, h: int = 3, n: int = 240) -> Iterator[Row]:
    net = random_net(d, h, rng)
    before, after = rng.uniform(-1, 1, (2, n, d))
    X = with_ones(before)

    def structured() -> Any:
        return damped_step(net, products(fit_of(net, X, after), X), 0.01)

    def dense() -> Any:
        _, Z, E, _ = fit_of(net, X, after)
        by_A = (net.B[:, :h] * (1 - Z[:, None, :h] ** 2))[..., None] * X[:, None, None]
        by_B = np.eye(d)[:, :, None] * Z[:, None, None]
        J = np.hstack([by_A.reshape(n * d, -1), by_B.reshape(n * d, -1)])
        return np.linalg.solve(J.T @ J + 0.01 * np.eye(J.shape[1]), J.T @ E.ravel())

    slow, fast = fastest(dense, structured, repeats=10)
    np.testing.assert_allclose(dense()[: net.A.size], (structured().A - net.A).ravel(), atol=1e-8)
    yield f"Dense LM step over ours, d = {d}, {n} pairs", slow / fast, "at least", 50


def scaling() -> Iterator[Row]:
    def run(name: str, sizes: list[int]) -> None:
        benchmark = GMPB(sizes, seed=SEED, environments=5)
        tracker = Tracker(benchmark.bounds, name, maximize=True, seed=SEED, groups=benchmark.groups)
        for landscape in benchmark:
            tracker.solve(landscape, benchmark.budget, vectorized=True)

    for name, kind, hundred in [
        ("neuro-pso", "separable", [1] * 100),
        ("racing-es", "separable", [1] * 100),
        ("racing-es", "mixed groups", HUNDRED_VARIABLES),
    ]:
        small = partial(run, name, hundred * 2)
        before, large, after = fastest(small, partial(run, name, hundred * 20), small, repeats=1)
        ratio = large / 10 / np.mean([before, after])
        yield f"Time per evaluation of {name}, {kind}, D = 2,000 over D = 200", ratio, "at most", 2


def one_large_group(d: int) -> tuple[float, float]:
    """racing-es on a cheap function: microseconds per evaluation, and peak memory."""
    tracker = Tracker([(-5, 5)] * d, "racing-es", seed=SEED, decomposition="none")
    weights = np.geomspace(1, 100, d)
    with threadpool_limits(1):
        tracker.solve(lambda x: x**2 @ weights, 10 * d, vectorized=True)  # loads the compiled code
        started = time.process_time()
        for _ in range(2):
            tracker.solve(lambda x: x**2 @ weights, 250 * d, vectorized=True)
    return (time.process_time() - started) / (500 * d) * 1e6, peak_megabytes()


def large_groups() -> Iterator[Row]:
    for d in (200, 1000):
        microseconds, megabytes = in_new_process(one_large_group, d)
        yield f"racing-es on one group of {d:,}, µs per evaluation", microseconds, "", 0
        yield f"racing-es on one group of {d:,}, peak memory, MB", megabytes, "at most", 500


def memory_after_f15() -> float:
    with threadpool_limits(1):
        measure(GMPB("f15", seed=SEED), resolve("neuro-pso"))
    return peak_megabytes()


def largest_run() -> Iterator[Row]:
    yield "Peak memory of a worker on f15, MB", in_new_process(memory_after_f15), "at most", 500


def main() -> None:
    for name in TABULATED:  # compile
        measure(GMPB([1, 2, 20], environments=3), resolve(name))
    rows = []
    for part in (
        against_gmpb,
        share_of_matrix_rate,
        against_optimizers,
        marquardt_step,
        scaling,
        large_groups,
        largest_run,
    ):
        for what, figure, side, target in part():
            met = figure >= target if side == "at least" else figure <= target
            rows.append((what, figure, side and f"{side} {target}", side and ("met" if met else "MISSED")))
            print(rows[-1], file=sys.stderr, flush=True)
    table = pd.DataFrame(rows, columns=["Measure", "Figure", "Target", "Verdict"]).set_index("Measure")
    print(markdown(table))
    print(provenance())
    sys.exit(int((table.Verdict == "MISSED").any()))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
