"""One call of a tracker: it counts, reports and keeps the state, around the search of Details 7."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.jit import plain_interrupts
from neuropso.core.objective import Objective, Paused
from neuropso.method.details.decompositions import decomposer
from neuropso.method.details.one_call import (
    Call,
    ends_with_a_change,
    planned_length,
    run_stretch,
    stretch_budget,
)
from neuropso.method.details.steering import LimitWatch, Lookout, Watch, rescale, rescaling
from neuropso.tracking.options import Options, unpaid_decomposition, usual_budget
from neuropso.tracking.record import Result
from neuropso.tracking.state import State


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
        limits = None if options.constraints is None else LimitWatch(options.constraints)
        self._call = Call(
            state.algorithm,
            state.memory,
            state.guard,
            options.budget,
            environment=state.environments - (not options.changed and state.environments > 0),
            constraints=options.constraints,
            lookout=Lookout(Watch(), limits) if options.watch else None,
            prices=state.prices,
        )
        self._change_seen = False
        self._bar: Any = None
        self._paid = self._new_objective(usual_budget(state), spent=0)

    def run(self) -> None:
        state, options = self._state, self._options
        if options.progress:
            from tqdm import tqdm

            self._bar = tqdm(
                total=options.budget, unit=" evaluations", desc=f"environment {self._call.environment}"
            )
        reason = "interrupted"
        with plain_interrupts():
            try:
                self._take_over_the_best()
                with np.errstate(all="ignore"):  # the method works with infinities; the user's code is exempt
                    self._run_stretches()
                reason = self._reason_to_end() or "budget"
            finally:
                is_new = self._call.environment >= state.environments
                if reason == "interrupted" and is_new and self._paid.best_x is None:
                    state.best = None  # it is the last environment's
                self.settle()
                state.end_call(reason)
                if self._bar is not None:
                    self._bar.close()

    def settle(self) -> None:
        """Bring the state up to date. It comes before all that may look at the tracker, or save it."""
        state, call, paid = self._state, self._call, self._paid
        if paid.used:
            state.evaluations = self._earlier_calls + self._spent
            state.environments = call.environment + 1
        if paid.best_x is not None:
            value = paid.sign * paid.best_value
            evaluations = self._options.inherited + self._spent
            state.best = Result(paid.best_x.copy(), value, evaluations, paid.best_violation, "running")
            state.witnesses = paid.witnesses
            state.warned = paid.warned
        if call.market is not None:
            call.prices = call.market.prices
        state.prices = call.prices
        if self._bar is not None:
            self._bar.update(self._spent - self._bar.n)

    @property
    def _spent(self) -> int:
        return self._call.spent_before + self._paid.used

    def _reason_to_end(self) -> str | None:
        if self._call.early_end is not None:
            return self._call.early_end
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
            budget = stretch_budget(plan, needed, left=budget)
        with np.errstate(**self._callers_errors):
            paid = Objective(self._function, options.space.box, budget, state.maximize, self._vectorized)
        paid.warned = state.warned
        paid.deadline = self._deadline
        paid.violation = options.constraints and options.constraints.violation
        return paid

    def _run_stretches(self) -> None:
        state, call = self._state, self._call
        self._stretch(call.environment == state.environments, self._options.x0)
        began, environment = 0, call.environment
        while call.lookout is not None and not self._reason_to_end():
            self.settle()
            state.complete_history()
            spent = self._spent
            plan = usual_budget(state)
            changed, self._change_seen = self._change_seen, False
            call.environment += changed
            if call.environment > environment:
                if state.memory.context is not None:
                    plan = planned_length(plan, last_environment=spent - began)
                began, environment = spent, call.environment
            self._paid, call.spent_before = self._new_objective(plan, spent), spent
            self._stretch(changed, self._options.x0[:0])

    def _stretch(self, changed: bool, x0: Floats) -> None:
        new_bounds = self._move_bounds()
        with suppress(Paused):
            run_stretch(self._call, self._paid, self._state.witnesses, x0, changed, new_bounds, self._report)

    def _move_bounds(self) -> bool:
        """Convert the stored positions to this call's bounds. Return whether they are new."""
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
                self._call.early_end = "callback"
                return True
        self._change_seen = ends_with_a_change(self._call, paid)
        return self._change_seen
