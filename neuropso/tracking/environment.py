"""One call of a tracker: its options applied, in order, around the loops of the notebooks."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.jit import plain_interrupts
from neuropso.core.objective import Objective, Paused
from neuropso.method.beyond.constraint_handling import feasible_start, start_ahead_of_a_drift
from neuropso.method.beyond.exchange import search_within, typical_spread
from neuropso.method.beyond.prices import Market, shared_constraints
from neuropso.method.details.checked_grouping import SURVEY_COST
from neuropso.method.details.decompositions import decomposer
from neuropso.method.details.safeguards import (
    has_changed,
    is_within_noise,
    search_guarded,
    set_up,
    start_at_the_best,
    warn,
)
from neuropso.method.details.steering import LimitWatch, Lookout, Watch, rescale, rescaling, suggest
from neuropso.method.neuro_pso import new_search
from neuropso.tracking.options import Options, unpaid_decomposition, usual_budget
from neuropso.tracking.record import Result
from neuropso.tracking.state import State

LAST_LOOK = 3  # evaluations that a watching call keeps, so that it does not end on an outdated value


class EnvironmentRun:
    """A call is one stretch of search, with an `Objective` of its own. With `watch`, each change begins another.

    The objective counts, and `settle` alone carries its count and its best point over to the state.
    """

    def __init__(
        self, state: State, options: Options, function: Callable[..., Any], vectorized: bool
    ) -> None:
        self._state = state
        self._options = options
        self._function = function
        self._vectorized = vectorized
        self._deadline = time.monotonic() + options.max_seconds
        self._callers_errors = np.geterr()
        self._earlier_calls = state.evaluations
        self._earlier_stretches = 0
        self._environment = state.environments - (not options.changed and state.environments > 0)
        limits = None if options.constraints is None else LimitWatch(options.constraints)
        self._watch = Lookout(Watch(), limits) if options.watch else None
        self._change_seen = False
        self._groupings_spoilt = 0
        self._market: Market | None = None
        self._bar: Any = None
        self._early_end: str | None = None  # a `Result.reason`
        self._paid = self._new_objective(usual_budget(state), spent=0)

    def run(self) -> None:
        state, options = self._state, self._options
        if options.progress:
            from tqdm import tqdm

            self._bar = tqdm(
                total=options.budget, unit=" evaluations", desc=f"environment {self._environment}"
            )
        reason = "interrupted"
        with plain_interrupts():
            try:
                self._take_over_the_best()
                with np.errstate(all="ignore"):  # the method works with infinities; the user's code is exempt
                    self._run_stretches()
                reason = self._reason_to_end() or "budget"
            finally:
                is_new = self._environment >= state.environments
                if reason == "interrupted" and is_new and self._paid.best_x is None:
                    state.best = None  # it is the last environment's
                self.settle()
                state.end_call(reason)
                if self._bar is not None:
                    self._bar.close()

    def settle(self) -> None:
        """Bring the state up to date. It comes before all that may look at the tracker, or save it."""
        state, paid = self._state, self._paid
        if paid.used:
            state.evaluations = self._earlier_calls + self._spent
            state.environments = self._environment + 1
        if paid.best_x is not None:
            value = paid.sign * paid.best_value
            evaluations = self._options.inherited + self._spent
            state.best = Result(paid.best_x.copy(), value, evaluations, paid.best_violation, "running")
            state.witnesses = paid.witnesses
            state.warned = paid.warned
        if self._market is not None:
            state.prices = self._market.prices
        if self._bar is not None:
            self._bar.update(self._spent - self._bar.n)

    @property
    def _spent(self) -> int:
        return self._earlier_stretches + self._paid.used

    @property
    def _grouping_cost(self) -> int:
        given = self._state.memory.groups is not None
        return 0 if given else decomposer(self._state.algorithm.decomposition).cost(self._paid.dimension)

    def _reason_to_end(self) -> str | None:
        if self._early_end is not None:
            return self._early_end
        if self._paid.best_value == np.inf:
            return "unbounded"
        if self._paid.dimension == 0:
            return "fixed"
        if self._spent == self._options.budget:
            return "budget"
        return "time" if time.monotonic() >= self._deadline else None

    def _take_over_the_best(self) -> None:
        """The last call's best point stands until the first evaluation, if the problem is the same."""
        state, options, paid = self._state, self._options, self._paid
        if (
            state.best is None
            or options.changed
            or not np.array_equal(options.space.limits, state.space.limits)
        ):
            state.best = None
            return
        state.best = replace(state.best, reason="running")
        if options.inherited:
            paid.best_x = state.best.x.copy()
            paid.best_value = paid.sign * state.best.value
            paid.best_violation = state.best.violation

    def _new_objective(self, plan: int, spent: int) -> Objective:
        """For the next stretch. `plan` is its length, if the call watches."""
        state, options = self._state, self._options
        budget = options.budget - spent
        if options.watch:
            grouping = decomposer(unpaid_decomposition(state)).cost(max(1, len(options.space.box.columns)))
            needed = 1 if spent else max(1, options.starts + grouping)
            budget = min(max(plan, needed), budget - LAST_LOOK if budget - LAST_LOOK >= needed else budget)
        with np.errstate(**self._callers_errors):
            paid = Objective(self._function, options.space.box, budget, state.maximize, self._vectorized)
        paid.warned = state.warned
        paid.deadline = self._deadline
        paid.violation = options.constraints and options.constraints.violation
        return paid

    def _run_stretches(self) -> None:
        state = self._state
        with suppress(Paused):
            self._stretch(self._environment == state.environments, self._options.x0)
        began, environment = 0, self._environment
        while self._watch is not None and not self._reason_to_end():
            self.settle()
            state.complete_history()
            spent = self._spent
            plan = usual_budget(state)  # no longer, since long batches delay a look
            changed, self._change_seen = self._change_seen, False
            self._environment += changed
            if self._environment > environment:
                if state.memory.context is not None:  # expect it to last as long as the last one
                    plan = min(plan, max(spent - began, plan // 5))
                began, environment = spent, self._environment
            self._paid, self._earlier_stretches = self._new_objective(plan, spent), spent
            with suppress(Paused):
                self._stretch(changed, self._options.x0[:0])

    def _stretch(self, changed: bool, x0: Floats) -> None:
        state, paid, algorithm = self._state, self._paid, self._state.algorithm
        memory, guard = state.memory, state.guard
        # Old scores mean nothing within other bounds or at other prices, even if the function is the same.
        priced = state.prices is not None or self._options.constraints is not None
        must_react = self._move_bounds() or priced or changed
        if must_react:
            self._react()
        witnesses = state.witnesses_within(self._options.space)
        last_best = state.witnesses[:1, :-1].clip(*paid.box.limits)
        ranked_x0 = x0[np.argsort(-paid.evaluate_rows(x0), kind="stable")]
        if not self._start_feasibly(np.vstack([ranked_x0, last_best])):
            return
        if paid.dimension == 0:
            memory.groups = memory.groups or list(np.arange(len(memory.low))[:, None])
            paid.evaluate_rows(paid.box.blank[None])
            return
        if memory.context is None:
            self._group(witnesses)
        elif not changed and self._plainly_changed(witnesses[:1]) and not must_react:
            self._react()
        search = new_search(memory, paid)
        if len(x0):
            points = np.array([paid.box.in_cube(row) for row in ranked_x0])
            suggest(memory.state, search.context.edges, points, memory.rng)
        if self._options.constraints is None:
            state.prices = None
            if len(x0):
                self._start_at_x0()
            search_guarded(algorithm, memory, guard, paid, self._report)
        else:
            self._search_within_constraints()

    def _react(self) -> None:
        memory = self._state.memory
        if memory.context is not None:
            memory.context.forget()
            self._state.algorithm.react(memory.state, memory.rng)

    def _move_bounds(self) -> bool:
        """Carry the memory over to this call's bounds. Return whether they are new."""
        state, space = self._state, self._options.space
        memory = state.memory
        if np.array_equal(space.limits, state.space.limits):
            return False
        if memory.context is not None and memory.groups is not None:
            order = np.concatenate(memory.groups)
            moved = rescaling(state.space.box.reordered(order), space.box.reordered(order))
            rescale(memory.state, memory.context.edges, moved)
            memory.context.x = moved(memory.context.x)
        state.space = space
        state.guard.journal = None
        return True

    def _start_feasibly(self, known: Floats) -> bool:
        constraints = self._options.constraints
        if constraints is None:
            return True
        rng = self._state.memory.rng
        if self._watch is None:
            self._paid.evaluate_rows(feasible_start(constraints, known, rng)[None])
        else:
            start_ahead_of_a_drift(self._paid, constraints, known, rng)
            if self._watch.limits is not None and self._watch.limits.rows is None:
                self._watch.limits.note(self._paid)
        if self._paid.best_violation > 0:
            self._early_end = "infeasible"
            warn(
                "found no feasible point, so the constraints may be impossible to satisfy within the bounds; "
                f"the least violation was {self._paid.best_violation:.6g}"
            )
        return not self._paid.best_violation

    def _group(self, witnesses: Floats) -> None:
        guard = self._state.guard
        if guard.journal is not None:  # old values may be replayed only into the same function
            stale = not guard.journal.values or has_changed(self._paid, witnesses, guard.known)
            guard.journal = None if stale else guard.journal
        if self._earlier_stretches and guard.journal is None and self._paid.remaining < self._grouping_cost:
            self._early_end = "unsteady"
            warn("the objective changed while its variables were being grouped, too late to start over")
            raise Paused
        set_up(self._state.algorithm, self._state.memory, guard, self._paid, self._report)
        if guard.known and guard.known.drifting and self._watch is None:
            warn(
                "the objective drifts from one evaluation to the next, so the best value may be out of date; "
                "pass watch=True, or keep the calls short"
            )

    def _plainly_changed(self, best: Floats) -> bool:
        """Evaluates the last best point, so that a call which goes on is no worse than the last."""
        paid, guard = self._paid, self._state.guard
        if self._watch is not None and self._earlier_stretches:
            paid.evaluate_rows(best[:, :-1])
            changed = self._watch.sees_change(paid, guard.known)
        elif guard.enabled or self._watch is not None:
            changed = not is_within_noise(paid, best, guard.known) and has_changed(paid, best, guard.known)
        else:
            paid.evaluate_rows(best[:, :-1])
            changed = False
        self._environment += changed
        if changed and self._watch is None:
            warn("changed=False, but the last best point has another value; this counts as a new environment")
        return changed

    def _start_at_x0(self) -> None:
        """Make the best of x0 the context, unless the context is better."""
        search = new_search(self._state.memory, self._paid)
        if search.context.value == -np.inf:
            self._paid(search.context.x[None])
        start_at_the_best(search)

    def _search_within_constraints(self) -> None:
        state, constraints = self._state, self._options.constraints
        assert constraints is not None and state.memory.groups is not None
        shared = shared_constraints(constraints, state.memory.groups)
        prices: Floats = np.zeros(len(shared))
        if state.prices is not None and len(state.prices) == len(shared):
            prices[shared] = state.prices[shared]
        spread = typical_spread(self._paid, state.memory.rng)
        self._market = Market(self._paid, constraints, shared, prices, spread)
        search_within(state.algorithm, state.memory, self._market, self._report)

    def _report(self) -> bool:
        """After each cycle. Return whether this stretch ends."""
        state, paid = self._state, self._paid
        self.settle()
        state.add_to_history()
        if self._options.callback is not None:
            assert state.best is not None
            with np.errstate(**self._callers_errors):
                stop = self._options.callback(state.best)
            if isinstance(stop, bool | np.bool_) and stop:
                self._early_end = "callback"
                return True
        if self._watch is None:
            return False
        if state.memory.context is None:
            self._change_seen = self._spoils_grouping(self._watch.watch) and self._abandon_grouping()
        elif self._watch.is_due(paid, self._spent):
            self._change_seen = self._watch.sees_change(paid, state.guard.known)
        return self._change_seen

    def _spoils_grouping(self, watch: Watch) -> bool:
        """Any change of the objective does, unless it is a drift that grouping allows for."""
        known = self._state.guard.known
        if known is not None and known.drifting:
            return False
        return watch.is_due(self._spent) and watch.sees_change(self._paid, known)

    def _abandon_grouping(self) -> bool:
        """Values from both sides of a change look like interactions. Start over, if that can help."""
        self._groupings_spoilt += 1
        left = self._options.budget - self._spent
        affordable = left >= self._grouping_cost + 3 * SURVEY_COST + 2 * LAST_LOOK
        if affordable and self._groupings_spoilt <= 2:
            self._state.guard.journal = None
            return True
        warn(
            "the objective changed while its variables were being grouped, which may merge groups; "
            "pass groups=, or a cheaper decomposition="
        )
        return False
