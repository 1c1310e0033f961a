# %% [markdown]
# # Details 7 · One call, step by step
#
# **A call of `Tracker.solve` may bring known points, constraints and a function that changes unannounced. In what order does the tracker deal with them, and why?**
#
# [Details 5](05_safeguards.ipynb) and [Details 6](06_steering.ipynb) built the tools one by one, and Beyond 8 to 11 add those for constraints. This notebook puts them together.
# What it exports is all the search policy that `Tracker` has. The rest of `Tracker` checks arguments, counts evaluations and saves files.
#
# A *stretch* is a period of search in which we take the function to stay as it is. An ordinary call is one stretch. A call with `watch=True` begins another after each change that it sees.
# Every stretch takes these steps:
#
# | Step | What happens | Why here |
# |---|---|---|
# | 1 | The algorithm reacts, if its old scores mean nothing now | No old score may be compared with a new one |
# | 2 | The user's points, `x0`, are evaluated | However soon the call is stopped, its result is no worse than these |
# | 3 | With constraints, a feasible point is evaluated | From then on there is an answer that the user may use |
# | 4 | A new tracker groups the variables. An old one that was told of no change checks that | The search needs groups, and scores that it can trust |
# | 5 | The algorithm is given `x0`, and searches | It gets all the budget that is left |
#
# We build steps 3 to 5 first, then the whole stretch, and at last the rules for a call that watches.

# %%
# Exported to neuropso.method.details.one_call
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

# %%
import warnings
from contextlib import contextmanager

from scipy.optimize import LinearConstraint

from neuropso import NeuroPSO, Tracker
from neuropso.core.box import make_box
from neuropso.method.neuro_pso import new_memory
from neuropso.tracking.scipy_constraints import parse_constraints

# %% [markdown]
# ## 1. What a call has to remember
#
# The algorithm's `Memory` and the `Guard` outlive a call. A `Call` holds those two, the options that matter to the search, and a few notes that pass from one stretch to the next.
# Each stretch has an `Objective` of its own, so that its best point is never one from before a change.

# %%
# Exported to neuropso.method.details.one_call
Report = Callable[[], bool]  # is called after each cycle, and ends the stretch by returning True


@dataclass
class Call:
    algorithm: Algorithm
    memory: Memory
    guard: Guard
    budget: int
    environment: int = 0  # the number of the current one
    constraints: Constraints | None = None
    lookout: Lookout | None = None  # if the call watches
    prices: Floats | None = None  # those that the last call with constraints has left
    market: Market | None = None  # where this call adjusts them
    spent_before: int = 0  # the evaluations of its earlier stretches
    groupings_spoilt: int = 0
    early_end: str | None = None  # why it stops before its budget is spent


# %% [markdown]
# Our demonstrations minimize a bowl in four variables, each between $-5$ and $5$. The first two variables interact. As in Details 5, we print the warnings.

# %%
box = make_box(np.full(4, -5.0), np.full(4, 5.0))
no_points = np.empty((0, 4))
no_witnesses = np.empty((0, 5))


def bowl(x):
    return ((x - 1) ** 2).sum(axis=-1) + x[..., 0] * x[..., 1]


def paid(function, budget=1000):
    return Objective(function, box, budget, maximize=False)


def new_call(**options):
    memory = new_memory(np.tile([-5.0, 5.0], (4, 1)), seed=0, walls="mirror")
    return Call(NeuroPSO(), memory, Guard(), budget=1000, **options)


def never_stop():
    return False


@contextmanager
def printed_warnings():
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for warning in caught:
        print("Warning:", warning.message)


# %% [markdown]
# ## 2. A feasible start
#
# With constraints, we repair the points that we know and evaluate the result ([Beyond 8](../beyond/08_constraints.ipynb)). If even that point is infeasible, every remedy has already failed.
# Searching on would only spend the user's budget, so the call ends.

# %%
# Exported to neuropso.method.details.one_call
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


# %% [markdown]
# The four variables can add up to 10, but not to 30.

# %%
for total, expected in [(10, None), (30, "infeasible")]:
    call, objective = new_call(constraints=parse_constraints(LinearConstraint(np.ones(4), lb=total), box)), paid(bowl)
    objective.violation = call.constraints.violation
    with printed_warnings():
        print(f"a sum of at least {total}: go on? {start_feasibly(call, objective, no_points)}")
    assert call.early_end == expected and objective.used == 1


# %% [markdown]
# Either answer costs one evaluation.
#
# ## 3. Groups, or a check that nothing has changed
#
# A new tracker calls `set_up` of Details 5. If an earlier grouping was interrupted, its values wait in the guard's journal. They may be replayed only into the same function, so we first ask the
# *witnesses*, the known points of the last stretch. If the function has changed we start over, unless the call has too little budget left for that.

# %%
# Exported to neuropso.method.details.one_call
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


# %%
call, objective = new_call(), paid(bowl)
group_variables(call, objective, no_witnesses, never_stop)
groups = [group.tolist() for group in call.memory.groups]
print("groups:", groups)
assert groups == [[0, 1], [2], [3]]


# %% [markdown]
# A tracker that has its groups needs none of this. But if the user says `changed=False`, it goes on with its old scores, and a mistake would be costly: one score that is too good can never be beaten.
# So we evaluate the last best point again. That has a second use, since it makes this stretch's result at least as good as the last one's.
#
# Between two stretches of a watching call, the `Lookout` decides, as it does during the search. With `safeguards=False` we take the user's word.

# %%
# Exported to neuropso.method.details.one_call
def has_changed_after_all(call: Call, objective: Objective, best: Floats) -> bool:
    """`best` is the witness of the last best point. A change counts as a new environment."""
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


# %%
best = objective.witnesses[:1]
for name, function in {"the same bowl": bowl, "a raised bowl": lambda x: bowl(x) + 1}.items():
    with printed_warnings():
        changed = has_changed_after_all(call, paid(function), best)
        print(f"{name}: changed={changed}, environment {call.environment}")
    assert changed == (function is not bowl) == call.environment


# %% [markdown]
# The raised bowl is caught, and the count of environments goes up although the user announced nothing.
#
# ## 4. The search
#
# Without constraints, the guarded loop of Details 5 spends the rest. If the user gave points, the best of them first becomes the context, unless the context is better. A reaction erases the context's value, so we may have to evaluate it to tell.
#
# With constraints, the search runs in the `Market` of [Beyond 9](../beyond/09_prices_and_exchange.ipynb). It starts from the last call's prices if there are as many constraints as then, since a problem that has changed a little needs similar prices.

# %%
# Exported to neuropso.method.details.one_call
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


# %% [markdown]
# ## 5. A whole stretch
#
# Now the five steps can be written down. A change of the function is not the only reason to react. Old scores also mean nothing within other bounds, or when prices are, or were, a part of them.

# %%
# Exported to neuropso.method.details.one_call
def forget_and_react(call: Call) -> None:
    if call.memory.context is not None:
        call.memory.context.forget()
        call.algorithm.react(call.memory.state, call.memory.rng)


def run_stretch(
    call: Call, objective: Objective, witnesses: Floats, x0: Floats, changed: bool, new_bounds: bool, report: Report
) -> None:
    """`witnesses` are those of the last stretch, best first. They may lie outside this one's bounds."""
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


# %% [markdown]
# If this is all the policy there is, one stretch must give exactly the result of `Tracker.solve` with the same seed. We try that, with a known point.

# %%
guess = np.array([[0.5, 0.5, 2.0, 2.0]])
objective = paid(bowl)
run_stretch(new_call(), objective, no_witnesses, guess, changed=True, new_bounds=False, report=never_stop)
result = Tracker([(-5, 5)] * 4, seed=0).solve(bowl, 1000, vectorized=True, x0=guess)
print(f"one stretch: {-objective.best_value:.1f}   the tracker: {result.value:.1f}")
assert np.array_equal(objective.best_x, result.x)

# %% [markdown]
# They end at the very same point.
#
# ## 6. A call that watches
#
# ### When a stretch ends
#
# After each cycle, a watching call asks its `Lookout` whether a look is due, and if the look finds a change the stretch ends.
#
# A change during grouping needs more care, because values from both sides of it look like interactions. We throw the values away and start over. But a function that changes faster than we can group it would keep us there for ever.
# So we start over only twice, and only if the budget allows it. After that we finish with the values that we have, and warn. A steady drift spoils nothing, since grouping allows for it.

# %%
# Exported to neuropso.method.details.one_call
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
    """Look, if a look is due. Return whether this stretch must end."""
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


# %%
call = new_call()
with printed_warnings():
    answers = [starts_grouping_over(call, paid(bowl)) for _ in range(3)]
    print("start over after the first, second and third change?", answers)
assert answers == [True, True, False]


# %% [markdown]
# ### How long a stretch is planned to be
#
# An algorithm may pace itself by its budget, and nobody tells a watching call how long an environment lasts. So we plan for a *usual* length, which is the paper's 500 evaluations per variable unless grouping needs more.
# If no change has come by then, another stretch follows without a reaction. A longer plan would mean larger batches, and those delay the next look.
#
# After a change we know more: the new environment will probably last as long as the old one did. We plan for that, but for at least a fifth of the usual length.
#
# Finally, the last evaluations of the call make a tiny stretch of their own. It evaluates the best point once more, so that the value which we return is up to date.

# %%
# Exported to neuropso.method.details.one_call
def planned_length(usual: int, last_environment: int) -> int:
    """For the first stretch after a change, from the evaluations that the last environment took."""
    return min(usual, max(last_environment, usual // 5))


def stretch_budget(planned: int, needed: int, left: int) -> int:
    """What is planned, or what grouping and the first points need; but not the last look, if that can be spared."""
    available = left - LAST_LOOK if left - LAST_LOOK >= needed else left
    return min(max(planned, needed), available)


# %% [markdown]
# With four variables the usual length is 2,000. Here are the plans after three environments of different lengths, and the stretches of a call of 5,000 evaluations in which nothing changes.

# %%
plans = [planned_length(2000, last) for last in (100, 700, 9000)]
stretches = []
while sum(stretches) < 5000:
    stretches.append(stretch_budget(planned=2000, needed=1, left=5000 - sum(stretches)))
print("plans:", plans, "  stretches:", stretches)
assert plans == [400, 700, 2000] and stretches == [2000, 2000, 997, 3]

# %% [markdown]
# ## What we learned
#
# - A call first secures an answer, from the user's points and a feasible start. Only then does it spend evaluations on grouping and search.
# - Old scores are used only if nothing has changed, and that claim is checked.
# - A watching call is a series of ordinary stretches. It guesses their length from the last environment, and ends with a fresh look at its best point.
#
# Next: [Beyond 1 · One climber](../beyond/01_climber.ipynb)
