# Generated from notebooks/details/05_safeguards.py by `make sync`. Do not edit.

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import EDGE
from neuropso.core.journal import Journal, Replay
from neuropso.core.objective import BlackBox, Objective
from neuropso.method.details.failures import Clash
from neuropso.method.details.search import Search
from neuropso.method.details.checked_grouping import (
    SURVEY_COST,
    Check,
    Retrying,
    Survey,
    elsewhere,
    interacting_groups,
    mend,
    survey,
)
from neuropso.method.details.probing import Probing, magnitudes, rounding_floor
from neuropso.core.groups import users_groups
from neuropso.method.details.decompositions import decomposer, require_budget
from neuropso.method.neuro_pso import Algorithm, Memory, begin, cycles, new_search


@dataclass
class Guard:
    """The state of a tracker's safeguards."""

    enabled: bool = True
    users_groups: bool = False  # the user gave the groups, so we may not change them (part 2)
    doubted: bool = False  # we have warned that those groups interact (part 2)
    known: Survey | None = None  # the latest survey
    journal: Journal | None = None  # the record of a grouping that is not finished (part 5)
    clashes: int = 0  # signs of wrong groups that the search has met since the last check (part 6)
    patience: int = 1  # how many of those signs cause another check (part 6)


def warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)


def find_groups(
    algorithm: Algorithm, memory: Memory, guard: Guard, objective: BlackBox, columns: Ints
) -> list[Ints]:
    """Survey the function, group its variables, and check the groups."""
    assert guard.journal is not None
    rng = np.random.default_rng(guard.journal.seed)
    find, cost = decomposer(algorithm.decomposition if memory.groups is None else "none")
    needed = cost(objective.dimension)
    reserve = max(needed, objective.remaining * 2 // 3)
    patient = Retrying(objective, spare=objective.remaining - reserve - SURVEY_COST)
    if guard.journal.repeats:
        objective = patient

    # Step 1: the survey.
    affordable = objective.remaining >= reserve + SURVEY_COST
    known = survey(objective, rng, reserve) if guard.enabled and affordable else None
    if known and guard.journal.repeats:
        known = drift_or_noise(objective, minding_terraces(known), reserve, guard.journal.watching)
    guard.known = known

    # Step 2: the grouping, unless the user gave the groups.
    patient.spare = objective.remaining - needed
    if memory.groups is None:
        groups = find(objective, probing_for(known, needed) if known else None)
    else:
        groups = coordinates(memory.groups, columns)
    if needed and patient.recovered and not patient.spare:
        warn("the first budget left no room to repeat all failed evaluations, which may have merged groups")

    # Step 3: the check, which needs the survey.
    if known is None:
        if guard.enabled and needed and len(groups) < objective.dimension:
            warn(
                "the first budget left no room to check the groups, so rounding or noise may have merged some; "
                f"it takes {max(needed + SURVEY_COST, 3 * SURVEY_COST)} evaluations or more"
            )
        return groups
    return checked(guard, known, objective, columns, groups, elsewhere(known, rng), objective.remaining * 2 // 3)


def doubt(guard: Guard, check: Check, base: Floats, columns: Ints) -> None:
    """Warn, once, if the user's groups interact."""
    guilty = None if guard.doubted else interacting_groups(check, base)
    if guilty is not None:
        guard.doubted = True
        named = " and ".join(str(columns[check.groups[number]][:8].tolist()) for number in guilty[:4])
        warn(
            f"the given groups interact, for instance those with the variables {named}. "
            "The search may stall short of the optimum; merge them, or leave out groups="
        )


def checked(
    guard: Guard,
    known: Survey,
    objective: BlackBox,
    columns: Ints,
    groups: list[Ints],
    rectangles: list[tuple[Floats, Floats]],
    reserve: int,
) -> list[Ints]:
    """Groups are in the objective's coordinates, and `columns` are the user's numbers for those."""
    if not guard.users_groups:
        return mend(objective, known, groups, rectangles, reserve)
    for base, moved in rectangles:
        doubt(guard, Check(objective, known, groups, moved, reserve), base, columns)
    return groups


def coordinates(groups: list[Ints], columns: Ints) -> list[Ints]:
    """The user's groups in the objective's coordinates, which leave out the fixed variables."""
    inside = [np.flatnonzero(np.isin(columns, group)) for group in groups]
    return [group for group in inside if len(group)]


def minding_terraces(known: Survey) -> Survey:
    """The survey, without its measured error if that comes from steps in the function."""
    is_terraced = not known.noisy and known.probing.noise > known.spread / 3
    return replace(known, probing=replace(known.probing, noise=0.0)) if is_terraced else known


RUN = 8  # repeats in order that show a drift


def is_in_order(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def repeats_in_order(evaluate: Callable[[Floats], Floats], point: Floats, values: Floats) -> Floats:
    """Add repeats of the point, one by one, until they fall out of order or make a `RUN`."""
    for _ in range(RUN - len(values)):
        if not is_in_order(values):
            break
        values = np.append(values, evaluate(point[None]))
    return values


def is_drift(values: Floats) -> bool:
    return len(values) == RUN and is_in_order(values)


MOST_REPEATS = 64


def autocorrelation(values: Floats) -> float:
    distinct, ranks = np.unique(values, return_inverse=True)
    if len(distinct) < max(3, len(values) / 2):  # among many ties, equal neighbours prove nothing
        return 0.0
    return float(np.corrcoef(ranks[:-1], ranks[1:])[0, 1])


def wanders(evaluate: Callable[[Floats], Floats], point: Floats, values: Floats) -> bool:
    """Add repeats of the point, one by one, until they show a random walk or speak against one."""
    for count in (16, 32, MOST_REPEATS):
        for _ in range(count - len(values)):
            values = np.append(values, evaluate(point[None]))
        rho = autocorrelation(values)
        if rho < 0.25:
            return False
        if rho > 4 / np.sqrt(len(values)):
            return True
    return False


def drift_or_noise(objective: BlackBox, known: Survey, reserve: int, watching: bool = False) -> Survey:
    """A survey that has found noise may have met a drift."""
    if not known.noisy or objective.remaining < reserve + RUN:
        return known
    point = known.probing.base
    values = repeats_in_order(objective, point, np.empty(0))
    drifting = is_drift(values)
    if watching and not drifting and objective.remaining >= reserve + MOST_REPEATS:
        drifting = wanders(objective, point, values)
    return replace(known, noisy=not drifting, drifting=drifting)


def probing_for(known: Survey, evaluations: int) -> Probing:
    """The survey saw the drift of ten evaluations. A decomposition takes longer."""
    longer = max(1, evaluations / 10) if known.drifting else 1
    return replace(known.probing, noise=longer * known.probing.noise)


def set_up(
    algorithm: Algorithm,
    memory: Memory,
    guard: Guard,
    objective: Objective,
    report: Callable[[], bool],
    watching: bool = False,
) -> None:
    """Group the variables and start the algorithm. Raises `Paused` if this call cannot finish that."""
    if guard.journal is None:
        method = algorithm.decomposition if memory.groups is None else "none"
        require_budget(objective.dimension, objective.remaining, method)
        seed = int(memory.rng.integers(2**62)) if guard.enabled else 0
        guard.journal = Journal(seed, objective.remaining, repeats=guard.enabled, watching=watching)
    groups = find_groups(
        algorithm, memory, guard, Replay(objective, guard.journal, report), objective.box.columns
    )
    begin(algorithm, memory, memory.groups or users_groups(memory, objective, groups))
    guard.journal = None
    if guard.enabled:
        start_at_the_best(new_search(memory, objective))
    if guard.known and guard.known.noisy:
        warn(
            f"the objective is noisy, with a standard deviation of about {guard.known.probing.noise / 16:.3g}. "
            "Interactions weaker than the noise are missed and the best value is optimistic; "
            "average repeated evaluations, or pass groups="
        )


def start_at_the_best(search: Search) -> None:
    """Make the best point of this call the context vector. It may be the only one known to work."""
    objective = search.objective
    if objective.best_x is not None and objective.best_value > search.context.value:
        search.context.x = objective.box.in_cube(objective.best_x)
        search.context.forget()


def is_alarming(guard: Guard, search: Search) -> bool:
    """Count the latest clash. Is it time to check the groups?"""
    if search.clash is None or guard.doubted:
        return False
    objective = search.objective
    level = np.array([search.context.value])
    floor = (
        guard.known.probing.floor(objective, level)
        if guard.known
        else rounding_floor(objective, abs(level[0]))
    )
    if search.clash.size <= floor:
        return False
    guard.clashes += 1
    has_room = objective.remaining >= max(3 * SURVEY_COST, min(objective.budget // 2, 2000))
    return guard.clashes >= guard.patience and has_room


def regroup(algorithm: Algorithm, memory: Memory, guard: Guard, search: Search, clash: Clash) -> bool:
    """Check the groups where they clashed. If some must merge, restart the algorithm, and return True."""
    objective = search.objective
    old: list[Ints] = list(np.split(np.arange(objective.dimension), search.context.edges[1:-1]))
    reserve = objective.remaining // 2
    patient = Retrying(objective, spare=objective.remaining // 10)
    was_drifting = guard.known is not None and guard.known.drifting
    known = drift_or_noise(patient, minding_terraces(survey(patient, memory.rng, reserve)), reserve, was_drifting)
    guard.known = known
    guard.clashes = 0
    groups = checked(guard, known, patient, objective.box.columns, old, [(clash.before, clash.after)], reserve=1)
    if len(groups) == len(old):
        guard.patience *= 2
        return False
    far = memory.rng.uniform(-EDGE, EDGE, objective.dimension)
    groups = mend(
        patient, known, groups, [(clash.after, far), (clash.before, -far)], objective.remaining // 2
    )
    begin(algorithm, memory, users_groups(memory, objective, groups))
    start_at_the_best(new_search(memory, objective))
    warn(f"the search showed that groups interact, so {len(old)} groups were merged into {len(groups)}")
    return True


def search_guarded(
    algorithm: Algorithm, memory: Memory, guard: Guard, objective: Objective, report: Callable[[], bool]
) -> None:
    """Spend the budget, after `set_up` or a reaction. `report` follows each cycle; True ends the search."""
    restart = True
    while restart:
        restart = guarded_cycles(algorithm, memory, guard, new_search(memory, objective), report)
    if guard.enabled and objective.is_flat and np.isfinite(objective.best_value):
        warn(
            f"every value was the same, {objective.sign * objective.best_value:.6g}, so the best point is arbitrary"
        )


def guarded_cycles(
    algorithm: Algorithm, memory: Memory, guard: Guard, search: Search, report: Callable[[], bool]
) -> bool:
    """Run cycles. Return True if the groups have changed, so that the search must start again."""
    objective = search.objective
    centre_tried = False
    for _ in cycles(algorithm, memory.state, search):
        if guard.enabled and objective.is_flat and not centre_tried:  # part 7
            centre_tried = True
            objective(np.zeros((1, objective.dimension)))
            start_at_the_best(search)
        if report():
            break
        clash = search.clash  # part 6
        if (
            clash
            and guard.enabled
            and is_alarming(guard, search)
            and regroup(algorithm, memory, guard, search, clash)
        ):
            return True
        search.clash = None
    return False


def is_outside(then: float, now: Floats, margin: float = 8) -> bool:
    """Could `then` not be one more draw like those of `now`?"""
    finite = now[np.isfinite(now)]
    if then in now or len(now) < 8:
        return False
    if not np.isfinite(then) or len(finite) < 2:
        return True
    return bool(abs(then - finite.mean()) > margin * finite.std(ddof=1))


def has_moved(objective: Objective, point: Floats, then: float, rounding: float, noisy: bool, expected: bool) -> bool:
    """Has the value at this change detector changed? It used to be `then`."""

    def topped_up(values: Floats, count: int) -> Floats:
        return np.append(values, objective.evaluate_rows(np.tile(point, (count - len(values), 1))))

    now = topped_up(np.empty(0), 1)
    if np.allclose(now, then, rtol=0, atol=rounding):  # stage 1
        return False
    now = topped_up(now, 2)
    if not noisy and np.isfinite(now).all() and np.ptp(now) <= rounding:  # stage 2
        return True
    now = topped_up(repeats_in_order(objective.evaluate_rows, point, now), RUN)
    is_far = len(set(now)) == RUN and is_outside(then, now, margin=30)
    if is_drift(now) or is_far or np.isneginf(now).all():  # stage 3
        return True
    if expected:  # stage 4
        return bool(abs(now[0] - then) > 3 * np.median(abs(np.diff(now))))
    now = topped_up(now, 16)
    if is_outside(then, now):  # stage 5
        more = topped_up(now, 48)
        if len(more) == 48 and is_outside(then, more):  # the budget may end before the alarm is confirmed
            return True
    is_new = np.append(True, now[1:] != now[:-1])  # some functions move only between batches
    return wanders(objective.evaluate_rows, point, now[is_new])  # stage 6


def has_changed(objective: Objective, witnesses: Floats, known: Survey | None, expected: bool = False) -> bool:
    """Each row of `witnesses` is a change detector: a point in the user's units, followed by the value that it had."""
    if not len(witnesses):
        return False
    typical = known.probing.scale if known else float(np.median(magnitudes(witnesses[:, -1])))
    noisy = known is not None and known.noisy
    for witness in credible(witnesses):
        rounding = rounding_floor(objective, max(typical, float(magnitudes(witness[-1]))))
        if has_moved(objective, witness[:-1], witness[-1], float(rounding), noisy, expected):
            return True
    return False


def credible(witnesses: Floats) -> Floats:
    """Without those that failed, which may have been bad luck. The first is the best, and always stays."""
    return np.vstack([witnesses[:1], witnesses[1:][witnesses[1:, -1] > -np.inf]])


def is_within_noise(objective: Objective, witnesses: Floats, known: Survey | None) -> bool:
    """A cheaper and rougher test, of one evaluation each, if the survey has found noise."""
    if known is None or not known.noisy or len(witnesses) > objective.remaining:
        return False
    values = np.array([witnesses[:, -1], objective.evaluate_rows(witnesses[:, :-1])])
    return bool((np.ptp(values, axis=0) <= known.probing.floor(objective, values)).all())
