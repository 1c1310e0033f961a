import json
import os
import subprocess
import sys
from pathlib import Path

import gmpb
import numpy as np
import pytest
from gmpb._testing import load_environment_snapshot

from neuropso import GMPB, Peaks, Setting
from neuropso.checkout import NOTEBOOKS
from neuropso.method.gmpb import FUNCTIONS, SETTINGS, random_frames
from neuropso.study.notebooks import read

REFERENCE = Path(__file__).parent / "data" / "gmpb_values.json"
PARTS = ["centers", "heights", "widths", "rotations", "tau", "eta"]


@pytest.fixture(scope="module")
def formula():
    """The plain NumPy definition, as notebook 01 has it."""
    names = {"np": np}
    exec(
        next(cell.source for cell in read(NOTEBOOKS / "01_gmpb.py").cells if "def formula" in cell.source),
        names,
    )
    return names["formula"]


def random_case(rng, d):
    k, size = int(rng.integers(1, 25)), 10.0 ** rng.uniform(-3, 4)
    centers = rng.uniform(-size, size, (k, d)) * rng.choice([1, 0.01], (k, 1))
    tau = rng.uniform(-1, 1, k) * rng.choice([0, 0.5, 1])
    parts = [
        centers,
        size * rng.uniform(0.6, 1.4, k),
        rng.uniform(0.1, 12, (k, d)),
        random_frames(k, d, rng),
        tau,
    ]
    near = centers[rng.integers(k, size=60)] + size * 10.0 ** rng.uniform(-9, 0, (60, 1)) * rng.normal(
        size=(60, d)
    )
    points = np.vstack([rng.uniform(-size, size, (int(rng.integers(200)), d)), near, centers])
    return [*parts, rng.uniform(-30, 30, (k, 4))], points, size


def test_values_of_the_benchmark_authors_code():
    for case in json.loads(REFERENCE.read_text()):
        points = np.array(case["points"])
        terms = [
            s["weight"] * Peaks(**{n: s[n] for n in PARTS})(points[:, s["variables"]])
            for s in case["sub_functions"]
        ]
        np.testing.assert_allclose(sum(terms), case["values"], rtol=1e-9)


@pytest.mark.parametrize("d", [1, 2, 7, 20, 50, 200])
def test_values_of_the_gmpb_package(d, rng):
    ours = next(iter(GMPB([d], Setting(peaks=(10, 10)), seed=d))).sub_functions[0].peaks
    peer = gmpb.GMPB(gmpb.GMPBConfig(d=d, m=10, auto_step=False))
    load_environment_snapshot(
        peer, theta=np.zeros(10), **{n: getattr(ours, n) for n in PARTS} | {"widths": ours.widths**2}
    )
    points = np.vstack(
        [rng.uniform(-50, 50, (100, d)), ours.centers + rng.normal(size=(10, d)), ours.centers]
    )
    np.testing.assert_allclose(ours(points), peer.evaluate_batch(points), rtol=1e-9)


@pytest.mark.parametrize("d", [1, 2, 3, 8, 17, 18, 31, 32, 33, 70])
def test_the_kernel_is_the_formula(d, formula):
    for seed in range(20):
        parts, points, size = random_case(np.random.default_rng([d, seed]), d)
        if seed % 5 == 0:  # the bounds must also hold for a matrix that is no rotation
            parts[3] = parts[3] * np.linspace(0.3, 2, d)
        np.testing.assert_allclose(
            Peaks(*parts)(points), formula(points, *parts), rtol=1e-9, atol=1e-9 * size
        )


@pytest.mark.parametrize("d", [5, 40])
def test_screening_keeps_a_peak_that_wins_by_a_hair(d, formula, rng):
    for _ in range(100):
        parts, points, size = random_case(rng, d)
        alone = np.array(
            [formula(points[:1], *(part[[k]] for part in parts))[0] for k in range(len(parts[0]))]
        )
        parts[1] = parts[1] - alone + size * rng.uniform(0, 1e-6, len(alone))  # all nearly tie at the point
        assert Peaks(*parts)(points[0]) == pytest.approx(formula(points[:1], *parts)[0], abs=1e-9 * size)


@pytest.mark.slow
def test_the_kernel_on_a_cpu_without_wide_vectors():
    script = "from neuropso import GMPB; print(next(iter(GMPB([1, 5, 30])))([[x] * 36 for x in range(11)]).tolist())"
    generic = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    values = json.loads(subprocess.check_output([sys.executable, "-c", script], env=generic))
    np.testing.assert_allclose(
        values, next(iter(GMPB([1, 5, 30])))([[x] * 36 for x in range(11)]), rtol=1e-11
    )


@pytest.mark.parametrize("sizes", [[1] * 9, [30], [1, 1, 2, 5, 21]])
def test_patches_equal_whole_rows_whatever_the_columns(sizes, rng):
    landscape, d = next(iter(GMPB(sizes, seed=1))), sum(sizes)
    context = rng.uniform(-50, 50, d)
    for cuts in rng.integers(0, 5, 30):
        context[rng.integers(d)] = rng.uniform(-50, 50)
        columns, edges = rng.permutation(d), np.sort([0, *rng.integers(0, d, cuts), d])
        owners = rng.integers(len(edges) - 1, size=rng.integers(1, 400))
        rows, pieces = np.tile(context, (len(owners), 1)), []
        for row, c in zip(rows, owners):
            pieces.append(rng.uniform(-50, 50, edges[c + 1] - edges[c]))
            row[columns[edges[c] : edges[c + 1]]] = pieces[-1]
        patched = landscape.evaluate_patches(context, columns, edges, owners, np.concatenate(pieces))
        np.testing.assert_allclose(patched, landscape(rows), rtol=1e-13, atol=1e-12)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_optimum_is_attained_and_never_exceeded(function, rng):
    benchmark = GMPB(function, environments=2)
    assert benchmark.dimension == [50, 100, 200][(int(function[1:]) - 1) // 5] == benchmark.budget / 500
    for landscape in benchmark:
        top = landscape.optimum_x
        assert landscape(top) == pytest.approx(landscape.optimum, rel=1e-15) and np.abs(top).max() <= 50
        assert landscape(
            top + 10.0 ** rng.uniform(-12, 1, (100, 1)) * rng.normal(size=(100, len(top)))
        ).max() <= landscape(top)


@pytest.mark.parametrize("function", ["f1", "f3", [3, 2, 3, 2]])
def test_groups_and_sub_functions_come_in_one_order(function):
    benchmark = GMPB(function, environments=2)
    for landscape in benchmark:
        listed = [part.variables.tolist() for part in landscape.sub_functions]
        assert listed == [group.tolist() for group in benchmark.groups]


@pytest.mark.parametrize(("name", "setting"), SETTINGS.items())
def test_changes_follow_the_setting(name, setting):
    history = [[sub.peaks for sub in landscape.sub_functions] for landscape in GMPB([1, 4], name, seed=2)]
    for track in zip(*history):
        moves = np.diff([peaks.centers for peaks in track], axis=0)
        lengths = np.linalg.norm(moves, axis=2)
        assert (
            setting.shift[0] <= lengths.max() == pytest.approx(np.median(lengths))
            and lengths.max() <= setting.shift[1]
        )
        assert setting.peaks[0] <= len(track[0].heights) <= setting.peaks[1]
        for part, (low, high) in [
            ("heights", (30, 70)),
            ("widths", (1, 12)),
            ("tau", (-0.5, 0.5)),
            ("eta", (-20, 20)),
        ]:
            values = np.array([getattr(peaks, part) for peaks in track])
            assert low <= values.min() < values.max() <= high
    persistence = (moves[1:] * moves[:-1]).sum(axis=2).mean() / lengths.max() ** 2
    assert persistence == pytest.approx(0.68 if setting.correlation else 0, abs=0.2)


def test_names_are_forgiving_and_iteration_repeats():
    benchmark = GMPB("f2", environments=3)
    optima = [
        [landscape.optimum for landscape in b]
        for b in (benchmark, benchmark, *(GMPB(n, environments=3) for n in ("f2", 2, "2")))
    ]
    assert optima == optima[:1] * 5 and len(set(optima[0])) == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GMPB("f16"), "f1, f2"),
        (lambda: GMPB("f1", "fast"), "fast-change"),
        (lambda: GMPB([]), "1 to 20000"),
        (lambda: GMPB([5000]), "at most 1000"),
        (lambda: GMPB([2, 0]), "group size"),
        (lambda: Setting(shift=(3, 1)), "low, high"),
        (lambda: next(iter(GMPB("f1")))(np.zeros(49)), "50 coordinates"),
        (lambda: next(iter(GMPB("f1")))(np.full(50, np.nan)), "NaN"),
        (
            lambda: next(iter(GMPB([2]))).evaluate_patches(
                np.zeros(2), *map(np.array, ([0, 7], [0, 2], [0], [1.0, 1]))
            ),
            "do not fit",
        ),
        (lambda: Peaks([[0, 0]], [1], [[1]], [np.eye(2)], [0], [[0] * 4]), r"widths.*\(1, 2\)"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
