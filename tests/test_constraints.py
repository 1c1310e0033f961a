"""Constraints, against closed forms, SLSQP and SciPy's integer programming."""

import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, milp, minimize

from neuropso import Algorithm, Tracker

D = 12
BOX = [(-5, 5)] * D
RNG = np.random.default_rng(1000)
BOTTOM = RNG.uniform(-3, 3, D)
ROWS = RNG.normal(size=(3, D))
BALL = NonlinearConstraint(lambda x: x @ x, 0, 4)
TRACKERS = ["neuro-pso", "racing-es"]


def bowl(x):
    return ((x - BOTTOM) ** 2).sum(axis=-1)


def coupled(x):
    return bowl(x) + (x - BOTTOM).sum(axis=-1) ** 2


def missed(constraint, x):
    values = constraint.A @ x if isinstance(constraint, LinearConstraint) else np.array(constraint.fun(x))
    return max(np.max(constraint.lb - values), np.max(values - constraint.ub))


PROBLEMS = {
    "ball": (bowl, BOX, [BALL]),
    "sphere, as a norm": (bowl, BOX, [NonlinearConstraint(np.linalg.norm, 2, 2)]),
    "simplex": (lambda x: bowl(10 * x), [(0, 1)] * D, [LinearConstraint(np.ones(D), 1, 1)]),
    "several": (
        bowl,
        BOX,
        [LinearConstraint(ROWS[0], 1, 1), LinearConstraint(ROWS[1:], [3, 0], [9, 0.5]), BALL],
    ),
    "sorted": (bowl, BOX, [LinearConstraint(sparse.csr_array(np.diff(np.eye(D), axis=0)), 0)]),
    "local": (bowl, BOX, [NonlinearConstraint(lambda x: x[:3] ** 2, -np.inf, 0.25)]),
    "one group": (coupled, BOX, [LinearConstraint(ROWS[0], 1, 1)]),
    "slack": (bowl, BOX, [LinearConstraint(np.ones(D), -50, 50)]),
}


@pytest.mark.parametrize("name", TRACKERS)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_convex_problems_reach_slsqps_optimum(name, problem):
    function, bounds, constraints = PROBLEMS[problem]
    optimum = minimize(function, np.full(D, 0.1), method="SLSQP", bounds=bounds, constraints=constraints).fun
    best = Tracker(bounds, name, seed=0).solve(function, 6000, vectorized=True, constraints=constraints)
    assert best.feasible and best.violation == 0 and best.evaluations == 6000
    assert max(missed(constraint, best.x) for constraint in constraints) < 1e-8
    assert best.value == pytest.approx(function(best.x)) == pytest.approx(optimum, rel=1e-3, abs=1e-3)


class Jitter(Algorithm):
    def cycle(self, state, search):
        owners = np.arange(len(search.context.edges) - 1)
        search.score(owners, search.context.x + search.rng.normal(0, 5, len(search.context.x)))


@pytest.mark.parametrize("name", ["ctr", "gcm-pso", "tmmo", Jitter, *TRACKERS])
def test_constraints_may_come_move_and_go(name):
    tracker = Tracker(BOX, name, seed=0, maximize=True)
    for total in (None, 20, -15, None):
        constraint = total and LinearConstraint(np.ones(D), total, total)
        best = tracker.solve(lambda x: -bowl(x), 6000, vectorized=True, constraints=constraint)
        optimum = 0 if total is None else (total - BOTTOM.sum()) ** 2 / D
        assert -best.value == pytest.approx(optimum, abs=0.5 if name == "tmmo" else 0.05)


@pytest.mark.parametrize("name", TRACKERS)
def test_a_knapsack(name):
    weights, worth = np.random.default_rng(1000).integers(1, 20, (2, 20))
    limit = LinearConstraint(weights, ub=60)
    tracker = Tracker([(0, 1)] * 20, name, maximize=True, seed=0, integrality=True)
    best = tracker.solve(lambda x: x @ worth, 4000, vectorized=True, constraints=limit)
    assert best.x @ weights <= 60 and set(best.x) == {0, 1}
    assert best.value == pytest.approx(-milp(-worth, constraints=limit, integrality=1, bounds=(0, 1)).fun)


@pytest.mark.parametrize("budget", [1, 2, 3, 5, 9, 30, 150])
def test_a_feasible_point_wins_on_any_budget(algorithm, budget):
    seen = []
    tracker = Tracker(BOX, algorithm, seed=0, groups=np.arange(D)[:, None])
    for changed in (True, True, False):
        seen.clear()
        best = tracker.solve(lambda x: seen.append(x) or bowl(x), budget, constraints=BALL, changed=changed)
        assert best.feasible and len(seen) == best.evaluations <= budget
        assert best.value == min(bowl(x) for x in seen if x @ x <= 4 + 1e-9)


@pytest.mark.parametrize(
    ("constraints", "least"),
    [
        (LinearConstraint(np.ones(D), 70), 10),
        ([LinearConstraint(np.eye(D)[0], 1), LinearConstraint(np.eye(D)[0], ub=-1)], 1),
        (NonlinearConstraint(lambda x: x @ x, -np.inf, -1), 1),
    ],
)
def test_an_impossible_set_is_named(constraints, least):
    tracker = Tracker(BOX, seed=0)
    with pytest.warns(RuntimeWarning, match="no feasible point"):
        best = tracker.solve(bowl, 1000, constraints=constraints)
    assert not best.feasible and best.value == bowl(best.x) and "feasible=False" in repr(best)
    assert best.violation == pytest.approx(least, rel=0.05)
    assert tracker.solve(bowl, 1000, constraints=BALL).feasible


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", TRACKERS)
def test_undefined_values_of_objective_and_constraint(name):
    logs = NonlinearConstraint(lambda x: np.log(x).sum(), 0, np.inf)
    tracker = Tracker([(-1, 5)] * 4, name, seed=0)
    best = tracker.solve(lambda x: np.nan if x[0] > 4 else x.sum(), 4000, constraints=logs)
    assert best.feasible and best.value == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (np.sum, r"constraints\[0\] must be a LinearConstraint"),
        ({"type": "eq"}, r"constraints\[0\] needs a function as 'fun'"),
        ([BALL, {"fun": np.sum}], r"constraints\[1\] needs a 'type'"),
        ({"type": ">=", "fun": np.sum}, "'eq' or 'ineq'; got '>='"),
        ({"type": "eq", "fun": np.sum, "arg": (1,)}, "has the key 'arg'"),
        ({"type": "eq", "fun": np.dot, "args": 3}, r"sequence as 'args', such as \(3,\)"),
        (NonlinearConstraint(3, 0, 1), "needs a function"),
        (Bounds([0, 0], [1, 1]), "do not fit"),
        (Bounds(0, 1, keep_feasible=True), "keep_feasible"),
        ([BALL, LinearConstraint(np.ones(3), 0)], r"constraints\[1\].*12 columns"),
        (NonlinearConstraint(lambda x: x[:2], [0, 0, 0], 1), "do not fit"),
        (NonlinearConstraint(lambda x: None, 0, 1), "real numbers"),
        (LinearConstraint(np.ones(D), np.nan), "NaN"),
        (LinearConstraint(np.ones(D), 0, keep_feasible=True), "keep_feasible"),
    ],
)
def test_bad_constraints_are_refused_unspent(constraints, message):
    with pytest.raises(ValueError, match=message):
        Tracker(BOX).solve(lambda x: 1 / 0, 1000, constraints=constraints)


@pytest.mark.parametrize(
    ("bounds", "flags", "function", "limit", "optimum"),
    [
        ((0, 50), {}, lambda x: np.exp(x).sum(), 100, 3 * np.log(100 / 3)),
        ((-1e6, 1e6), {}, lambda x: x @ x, 3, 3),
        ((0, 1e6), {"integrality": True}, lambda x: x @ x, 27, 9),
        ((1e-9, 1e9), {"log_scale": True}, np.sum, 1e-3, 1e-3),
        ((-5, 5), {}, lambda x: x @ x if x.max() < 3 else 1e10, 3, 3),
        ((-5, 5), {}, lambda x: x @ x if x.max() < 3 else np.finfo(float).max, 3, 3),
    ],
)
def test_huge_values_elsewhere_loosen_no_constraint(bounds, flags, function, limit, optimum):
    tracker = Tracker([bounds] * 3, "racing-es", maximize=True, seed=0, **flags)
    best = tracker.solve(np.sum, 1500, constraints=NonlinearConstraint(function, -np.inf, limit))
    assert best.feasible and function(best.x) <= limit * (1 + 1e-11) + 1e-9
    assert best.value == pytest.approx(optimum, rel=0.01)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("failure", [1e10, np.finfo(float).max, np.nan])
@pytest.mark.parametrize("name", TRACKERS)
def test_failure_values_under_a_shared_constraint(name, failure):
    total = LinearConstraint(np.ones(6), 3, 3)
    for seed in range(4):
        tracker = Tracker([(-5, 5)] * 6, name, seed=seed)
        best = tracker.solve(lambda x: failure if x[0] > 2 else np.sum((x - 1) ** 2), 2500, constraints=total)
        assert best.value == pytest.approx(1.5, abs=0.02)
    assert Tracker([(-5, 5)] * 6, name, seed=0).solve(lambda x: failure, 400, constraints=total).feasible


def test_a_change_is_answered_even_if_its_call_was_impossible():
    tracker = Tracker(BOX, seed=0)
    tracker.solve(bowl, 3000)
    with pytest.warns(RuntimeWarning, match="no feasible"):
        tracker.solve(lambda x: 9 + bowl(x - 0.2), 3000, constraints=LinearConstraint(np.ones(D), 70))
    assert tracker.solve(lambda x: 9 + bowl(x - 0.2), 3000, changed=False).value < 9.05


def test_x0_must_leave_room_for_a_feasible_start():
    with pytest.raises(ValueError, match="room for 2"):
        Tracker(BOX, decomposition="none").solve(bowl, 3, x0=np.eye(D)[:3], constraints=BALL)


def room(x, limit, weight=1.0):
    return limit - weight * x.sum()


SPELLINGS = {
    "args and jac": {"type": "ineq", "fun": room, "args": (-9, 2), "jac": lambda x, *args: np.full(D, -2.0)},
    "a vector equality": ({"type": "EQ", "fun": lambda x: ROWS[:2] @ x - 1},),
    "Bounds": [Bounds(-1, np.linspace(0, 9, D))],
    "a mixed list": [{"type": "eq", "fun": room, "args": [2]}, Bounds(-np.inf, 0.5), BALL],
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_scipys_spellings_mean_what_they_do_in_slsqp(spelling):
    given = SPELLINGS[spelling]
    listed = [given] if isinstance(given, dict) else given
    for_slsqp = [LinearConstraint(np.eye(D), c.lb, c.ub) if isinstance(c, Bounds) else c for c in listed]
    optimum = minimize(bowl, np.full(D, 0.1), method="SLSQP", bounds=BOX, constraints=for_slsqp).fun
    best = Tracker(BOX, "racing-es", seed=0).solve(bowl, 2000, vectorized=True, constraints=given)
    assert best.feasible and best.value == pytest.approx(optimum, rel=2e-3)


def test_a_dialogue_with_a_dict_can_be_pickled_and_loaded(tmp_path):
    limit = {"type": "ineq", "fun": room, "args": (-9,)}
    tracker = Tracker(BOX, seed=0)
    tracker.begin(600, constraints=limit)
    tracker.tell(bowl(tracker.ask()))
    tracker.save(tmp_path / "tracker.npz")
    whole = Tracker(BOX, seed=0).solve(bowl, 600, vectorized=True, constraints=limit)
    for copy in (
        pickle.loads(pickle.dumps(tracker)),
        Tracker.load(tmp_path / "tracker.npz", constraints=limit),
    ):
        while len(rows := copy.ask()):
            copy.tell(bowl(rows))
        assert copy.best.value == whole.value


@pytest.mark.parametrize(
    ("name", "problem", "ending"),
    [
        ("neuro-pso", "ball", "callback"),
        ("neuro-pso", "simplex", "begin"),
        ("racing-es", "simplex", "callback"),
        ("racing-es", "local", "begin"),
    ],
)
def test_a_call_that_ends_early_is_near_the_optimum(name, problem, ending):
    function, bounds, constraints = PROBLEMS[problem]
    optimum = minimize(function, np.full(D, 0.1), method="SLSQP", bounds=bounds, constraints=constraints).fun
    tracker, enough = Tracker(bounds, name, seed=0), 200 * D
    if ending == "callback":
        options = {"constraints": constraints, "callback": lambda best: best.evaluations >= enough}
        tracker.solve(function, 10**9, vectorized=True, **options)
    else:
        tracker.begin(10**6, constraints=constraints)
        while tracker.best is None or tracker.best.evaluations < enough:
            tracker.tell(function(tracker.ask()))
    assert tracker.best.evaluations < 1.5 * enough
    assert tracker.best.feasible and tracker.best.value == pytest.approx(optimum, rel=0.01, abs=1e-3)


def test_the_clock_ends_a_constrained_call_near_the_optimum(monkeypatch):
    seen = []
    monkeypatch.setattr("time.monotonic", lambda: len(seen))  # a second for each evaluation
    best = Tracker(BOX, seed=0).solve(
        lambda x: seen.append(x) or bowl(x), 10**9, constraints=BALL, max_seconds=2000
    )
    assert best.evaluations == 2000 and best.value == pytest.approx(
        (np.linalg.norm(BOTTOM) - 2) ** 2, rel=0.01
    )


@pytest.mark.parametrize("constraint", [BALL, NonlinearConstraint(lambda x: x[0] ** 2, 0, 1)])
def test_an_infinitely_good_value_ends_a_constrained_call(constraint):
    calls = iter(range(10**6))
    best = Tracker(BOX, seed=0).solve(
        lambda x: bowl(x) if next(calls) < 300 else -np.inf, 10**5, constraints=constraint
    )
    assert best.feasible and best.value == -np.inf and best.evaluations < 10**4


def slanted(x):
    return (x**2).sum(axis=-1) + 3 * ((x[..., :-1] - x[..., 1:] - 0.3) ** 2).sum(axis=-1)


def from_the_origin(x):
    return (x**2).sum(axis=-1)


MARGINS = {  # the objective, and conditions that are met where they are not negative
    "a half-space": (from_the_origin, lambda x: x.sum(keepdims=True) - 5),
    "a ball of 0.01% of the box": (from_the_origin, lambda x: 1.2 - np.linalg.norm(x - 2, keepdims=True)),
    "two at once": (from_the_origin, lambda x: np.array([x[:3].sum() - 3, x[2] - x[3] + x[4] - 4])),
    "one group": (slanted, lambda x: np.array([x @ np.arange(5) - 10])),
}


@pytest.mark.parametrize(
    ("problem", "name", "without_slope"),
    [
        ("a half-space", "neuro-pso", lambda margins: (margins >= 0).all()),
        ("a half-space", "tmmo", lambda margins: np.floor(margins) + 1),
        ("a ball of 0.01% of the box", "gcm-pso", lambda margins: margins >= 0),
        ("two at once", "racing-es", lambda margins: (margins >= 0).mean()),
        ("one group", "racing-es", lambda margins: margins >= 0),
    ],
)
def test_constraints_without_a_slope(problem, name, without_slope):
    function, margins = MARGINS[problem]
    optimum = minimize(function, np.ones(5), method="SLSQP", constraints={"type": "ineq", "fun": margins}).fun
    passes = NonlinearConstraint(lambda x: without_slope(margins(x)), 1, np.inf)
    best = Tracker([(-5, 5)] * 5, name, seed=0).solve(function, 2000, vectorized=True, constraints=passes)
    assert best.feasible and (margins(best.x) >= 0).all() and best.value == pytest.approx(optimum, rel=0.03)


def test_yes_or_no_beside_an_equality(route):
    rules = [{"type": "eq", "fun": lambda x: float(x[:2].sum() < 2)}, LinearConstraint(np.ones(4), 0, 0)]
    best = route(Tracker([(-5, 5)] * 4, seed=0), from_the_origin, 800, constraints=rules)
    assert best.feasible and best.value == pytest.approx(4, rel=0.03)  # at (1, 1, -1, -1)


@pytest.mark.parametrize(
    ("name", "count", "most", "unit"), [("neuro-pso", 3, 15, 1), ("racing-es", 2, 1, 1), ("tmmo", 2, 9, 0.1)]
)
def test_equalities_on_integers_come_near_milps_optimum(name, count, most, unit):
    rng = np.random.default_rng(1000)
    A = unit * rng.integers(1, 30, (count, 14))
    totals, costs = A @ rng.integers(most + 1, size=14), rng.uniform(1, 9, 14)
    order = LinearConstraint(A, totals, totals)
    optimum = milp(costs, constraints=order, integrality=1, bounds=(0, most)).fun
    tracker = Tracker([(0, most)] * 14, name, seed=0, integrality=True)
    best = tracker.solve(lambda x: x @ costs, 1200, vectorized=True, constraints=order)
    assert np.allclose(A @ best.x, totals, rtol=0, atol=1e-9) and (best.x % 1 == 0).all()
    assert best.feasible and best.value == pytest.approx(optimum, rel=0.1)


@pytest.mark.parametrize(("count", "variables", "largest"), [(4, 8, 30), (3, 7, 1000)])
def test_equalities_on_integers_that_defeat_milp_end_feasible(count, variables, largest, rng, monkeypatch):
    monkeypatch.setattr(
        "neuropso.method.beyond.constraint_handling.NODE_LIMIT", 200
    )  # so that it gives up sooner
    A = np.hstack([np.zeros((count, 1)), rng.integers(1, largest, (count, variables))])
    totals = A @ rng.integers(100, size=variables + 1)
    rules = [LinearConstraint(A, totals, totals), LinearConstraint(np.eye(variables + 1)[0], 0.25, 0.75)]
    tracker = Tracker([(0, 100)] * (variables + 1), seed=0, integrality=[False] + [True] * variables)
    best = tracker.solve(lambda x: x @ x, 300, constraints=rules)
    assert best.feasible and (A @ best.x == totals).all() and 0.25 <= best.x[0] <= 0.75


@pytest.mark.parametrize(
    "impossible", [LinearConstraint([2, 4, 6], 7, 7), {"type": "eq", "fun": lambda x: 1}]
)
def test_an_impossible_set_without_slopes_is_named(impossible):
    with pytest.warns(RuntimeWarning, match="no feasible point"):
        best = Tracker([(0, 9)] * 3, seed=0, integrality=True).solve(np.sum, 200, constraints=impossible)
    assert best.violation == 1
