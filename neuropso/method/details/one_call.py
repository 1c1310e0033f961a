# Generated from notebooks/details/07_one_call.py by `make sync`. Do not edit.

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.objective import Objective, Paused
from neuropso.method.beyond.constraint_handling import feasible_start, start_ahead_of_a_drift
from neuropso.method.beyond.constraint_model import Constraints
from neuropso.method.beyond.exchange import search_within, typical_spread
from neuropso.method.beyond.prices import Market, shared_constraints
from neuropso.method.details.checked_grouping import SURVEY_COST
from neuropso.method.details.decompositions import decomposer
from neuropso.method.details.safeguards import Guard, has_changed, is_within_noise, search_guarded, set_up
from neuropso.method.details.safeguards import start_at_the_best, warn
from neuropso.method.details.steering import Lookout, suggest
from neuropso.method.neuro_pso import Algorithm, Memory, new_search


Report = Callable[[], bool]  # is called after each cycle, and ends the stretch by returning True


@dataclass
class Call:
    algorithm: Algorithm
    memory: Memory
    guard: Guard
    budget: int
    environment: int = 0  # the number of the current one
    constraints: Constraints | None = None
    lookout: Lookout | None = None  # detects changes, if the call watches (Details 6)
    prices: Floats | None = None  # of the constraints (part 4), as the last call left them
    market: Market | None = None  # adjusts those prices during this call
    spent_before: int = 0  # the evaluations of its earlier stretches
    groupings_spoilt: int = 0  # how often the function changed during the grouping
    early_end: str | None = None  # why it stops before its budget is spent


def start_feasibly(call: Call, objective: Objective, known: Floats) -> bool:
    """Evaluate a feasible point, if possible near a `known` one. Return whether there is one."""
    if call.constraints is None:
        return True
    if call.lookout is None:
        objective.evaluate_rows(feasible_start(call.constraints, known, call.memory.rng)[None])
    else:
        start_ahead_of_a_drift(objective, call.constraints, known, call.memory.rng)
        limits = call.lookout.limits
        if limits is not None and limits.rows is None:
            limits.note(objective)
    if objective.best_violation > 0:
        call.early_end = "infeasible"
        warn(
            "found no feasible point, so the constraints may be impossible to satisfy within the bounds; "
            f"the least violation was {objective.best_violation:.6g}"
        )
    return not objective.best_violation


def grouping_cost(call: Call, objective: Objective) -> int:
    if call.memory.groups is not None:  # the user gave them
        return 0
    return decomposer(call.algorithm.decomposition).cost(objective.dimension)


def group_variables(call: Call, objective: Objective, witnesses: Floats, report: Report) -> None:
    """Raises `Paused` if this stretch cannot finish that."""
    guard = call.guard
    if guard.journal is not None and (not guard.journal.values or has_changed(objective, witnesses, guard.known)):
        guard.journal = None
    if call.spent_before and guard.journal is None and objective.remaining < grouping_cost(call, objective):
        call.early_end = "unsteady"
        warn("the objective changed while its variables were being grouped, too late to start over")
        raise Paused
    set_up(call.algorithm, call.memory, guard, objective, report, watching=call.lookout is not None)
    if guard.known and guard.known.drifting and call.lookout is None:
        warn(
            "the objective drifts from one evaluation to the next, so the best value may be out of date; "
            "pass watch=True, or keep the calls short"
        )


def has_changed_after_all(call: Call, objective: Objective, best: Floats) -> bool:
    """`best` is the last best point, followed by its value. A change counts as a new environment."""
    known = call.guard.known
    if call.lookout is not None and call.spent_before:
        objective.evaluate_rows(best[:, :-1])
        changed = call.lookout.sees_change(objective, known)
    elif call.guard.enabled or call.lookout is not None:
        changed = not is_within_noise(objective, best, known) and has_changed(objective, best, known)
    else:
        objective.evaluate_rows(best[:, :-1])
        changed = False
    call.environment += changed
    if changed and call.lookout is None:
        warn("changed=False, but the last best point has another value; this counts as a new environment")
    return changed


def search_freely(call: Call, objective: Objective, has_x0: bool, report: Report) -> None:
    call.prices = None
    if has_x0:
        search = new_search(call.memory, objective)
        if search.context.value == -np.inf:
            objective(search.context.x[None])
        start_at_the_best(search)
    search_guarded(call.algorithm, call.memory, call.guard, objective, report)


def search_within_constraints(call: Call, objective: Objective, report: Report) -> None:
    assert call.constraints is not None and call.memory.groups is not None
    shared = shared_constraints(call.constraints, call.memory.groups)
    prices: Floats = np.zeros(len(shared))
    if call.prices is not None and len(call.prices) == len(shared):
        prices[shared] = call.prices[shared]
    spread = typical_spread(objective, call.memory.rng)
    call.market = Market(objective, call.constraints, shared, prices, spread)
    search_within(call.algorithm, call.memory, call.market, report)


def forget_and_react(call: Call) -> None:
    if call.memory.context is not None:
        call.memory.context.forget()
        call.algorithm.react(call.memory.state, call.memory.rng)


def run_stretch(
    call: Call, objective: Objective, witnesses: Floats, x0: Floats, changed: bool, new_bounds: bool, report: Report
) -> None:
    """`witnesses` are the last stretch's change detectors, best first. They may lie outside this one's bounds."""
    memory, box = call.memory, objective.box
    last_best = witnesses[:1, :-1].clip(*box.limits)
    witnesses = witnesses[box.holds(witnesses[:, :-1])]
    must_react = changed or new_bounds or call.prices is not None or call.constraints is not None
    if must_react:  # step 1
        forget_and_react(call)
    x0 = x0[np.argsort(-objective.evaluate_rows(x0), kind="stable")]  # step 2
    if not start_feasibly(call, objective, np.vstack([x0, last_best])):  # step 3
        return
    if objective.dimension == 0:  # the bounds fix every variable, so there is only one point
        memory.groups = memory.groups or list(np.arange(len(memory.low))[:, None])
        objective.evaluate_rows(box.blank[None])
        return
    if memory.context is None:  # step 4
        group_variables(call, objective, witnesses, report)
    elif not changed and has_changed_after_all(call, objective, witnesses[:1]) and not must_react:
        forget_and_react(call)
    edges = new_search(memory, objective).context.edges  # step 5
    if len(x0):
        suggest(memory.state, edges, np.array([objective.box.in_cube(row) for row in x0]), memory.rng)
    if call.constraints is None:
        search_freely(call, objective, len(x0) > 0, report)
    else:
        search_within_constraints(call, objective, report)


LAST_LOOK = 3  # evaluations that a watching call keeps, so that it does not end on an outdated value


def starts_grouping_over(call: Call, objective: Objective) -> bool:
    """After a change has spoilt the grouping: drop its values, if that can help."""
    call.groupings_spoilt += 1
    left = call.budget - call.spent_before - objective.used
    affordable = left >= grouping_cost(call, objective) + 3 * SURVEY_COST + 2 * LAST_LOOK
    if affordable and call.groupings_spoilt <= 2:
        call.guard.journal = None
        return True
    warn(
        "the objective changed while its variables were being grouped, which may merge groups; "
        "pass groups=, or a cheaper decomposition="
    )
    return False


def ends_with_a_change(call: Call, objective: Objective) -> bool:
    """Test for a change, if a test is due. Return whether this stretch must end."""
    if call.lookout is None:
        return False
    spent = call.spent_before + objective.used
    known = call.guard.known
    if call.memory.context is not None:
        return call.lookout.is_due(objective, spent) and call.lookout.sees_change(objective, known)
    if known is not None and known.drifting:
        return False
    watch = call.lookout.watch
    return watch.is_due(spent) and watch.sees_change(objective, known) and starts_grouping_over(call, objective)


def planned_length(usual: int, last_environment: int) -> int:
    """For the first stretch after a change, from the evaluations that the last environment took."""
    return min(usual, max(last_environment, usual // 5))


def stretch_budget(planned: int, needed: int, left: int) -> int:
    """What is planned, or what grouping and the first points need; but without the final re-evaluation, if possible."""
    available = left - LAST_LOOK if left - LAST_LOOK >= needed else left
    return min(max(planned, needed), available)
