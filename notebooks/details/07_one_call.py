# %% [markdown]
# # Details 7 · One call, step by step
#
# **In what order does one call of `Tracker.solve` deal with known points, constraints and changes, and why?**
#
# ## Overview
#
# [Details 5](05_safeguards.ipynb) and [Details 6](06_steering.ipynb) built a tracker's tools one by one, and
# [Beyond 8](../beyond/08_constraints.ipynb) and [Beyond 9](../beyond/09_prices_and_exchange.ipynb) add those for
# constraints. This note puts them in order. Its code makes all the decisions that a `Tracker` makes about the search.
# The rest of `Tracker` checks arguments, counts evaluations and saves files.
#
# We call a period of search a *stretch* if we take the function to stay the same throughout it. An ordinary call is a
# single stretch. A call with `watch=True` is a series of stretches, and begins a new one after each change that it
# detects. Every stretch takes five steps:
#
# | Step | What happens | Why it happens at this point |
# |---|---|---|
# | 1 | If the problem has changed, the algorithm reacts | Old values must never be compared with new ones |
# | 2 | The user's points, `x0`, are evaluated | However early the call is stopped, its result is no worse than these |
# | 3 | If there are constraints, a feasible point is evaluated | From then on there is an answer that the user can use |
# | 4 | A new tracker groups the variables. If the user says that nothing has changed, a tracker that already has groups checks this claim | The search needs groups, and values that it can trust |
# | 5 | The algorithm is given `x0`, and searches | It gets all the budget that is left |
#
# **What you need to know.**
#
# - A call secures an answer first, and only then spends evaluations on grouping and search.
# - If no feasible point can be found, the call warns and ends at once.
# - If you pass `changed=False` although the best point's value has changed, the tracker warns and treats the call as a
#   new environment.
# - A watching call ends by evaluating its best point again, so the value that it returns is up to date.
#
# We build steps 3 to 5 first, then the whole stretch, and finally the rules for a call that watches.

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
from scipy.optimize import LinearConstraint

from neuropso import NeuroPSO, Tracker
from neuropso.core.box import make_box
from neuropso.drawings.messages import printed_warnings
from neuropso.method.neuro_pso import new_memory
from neuropso.tracking.scipy_constraints import parse_constraints

# %% [markdown]
# ## 1. The state of a call
#
# Two objects last from one call to the next. The `Memory` of [notebook 06](../06_neuro_pso.ipynb) holds the groups, the
# swarms and the context vector. The `Guard` of Details 5 holds the state of the safeguards.
#
# A `Call` holds those two, the options that affect the search, and a few counts that pass from one stretch to the next.
# Each stretch gets an `Objective` of its own, so that its best point is never one from before a change.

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
    lookout: Lookout | None = None  # detects changes, if the call watches (Details 6)
    prices: Floats | None = None  # of the constraints (part 4), as the last call left them
    market: Market | None = None  # adjusts those prices during this call
    spent_before: int = 0  # the evaluations of its earlier stretches
    groupings_spoilt: int = 0  # how often the function changed during the grouping
    early_end: str | None = None  # why it stops before its budget is spent


# %% [markdown]
# Our demonstrations minimize a bowl in four variables, each between $-5$ and $5$. The first two variables interact.
#
# Several functions below take *change detectors* (`witnesses`). These are points that the last stretch has evaluated,
# each followed by its value, and the best point comes first. A new tracker has none.

# %%
box = make_box(np.full(4, -5.0), np.full(4, 5.0))
no_points = np.empty((0, 4))
no_witnesses = np.empty((0, 5))


def bowl(x):
    return ((x - 1) ** 2).sum(axis=-1) + x[..., 0] * x[..., 1]


def counted(function, budget=1000):
    return Objective(function, box, budget, maximize=False)


def new_call(**options):
    memory = new_memory(np.tile([-5.0, 5.0], (4, 1)), seed=0, walls="mirror")
    return Call(NeuroPSO(), memory, Guard(), budget=1000, **options)


def never_stop():
    return False


# %% [markdown]
# ## 2. A feasible start (step 3)
#
# With constraints, we look for a feasible point near the points that we already know, by the methods of Beyond 8, and
# evaluate it. If the result is still infeasible, all those methods have failed. Searching on would only waste the
# user's budget, so the call ends.
#
# In a watching call the constraints themselves may be moving. We then ask for a point with some margin
# (`start_ahead_of_a_drift`), and note the constraints' values for the next comparison.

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
# We require the sum of the four variables to be at least 10, which is possible, and then at least 30, which is not.

# %%
for total, expected in [(10, None), (30, "infeasible")]:
    call, objective = new_call(constraints=parse_constraints(LinearConstraint(np.ones(4), lb=total), box)), counted(bowl)
    objective.violation = call.constraints.violation
    with printed_warnings():
        print(f"a sum of at least {total}: go on? {start_feasibly(call, objective, no_points)}")
    assert call.early_end == expected and objective.used == 1


# %% [markdown]
# In both cases the answer costs a single evaluation of the objective.
#
# ## 3. Grouping, or verifying that nothing has changed (step 4)
#
# ### A new tracker
#
# A new tracker groups its variables with `set_up` of Details 5. If an earlier grouping was interrupted, its values are
# waiting in the guard's journal. Those values are valid only for the same function, so we first test the change
# detectors. If the function has changed, we discard the journal and start again. A watching call that has too little
# budget left for that ends with a warning.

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
call, objective = new_call(), counted(bowl)
group_variables(call, objective, no_witnesses, never_stop)
groups = [group.tolist() for group in call.memory.groups]
print("groups:", groups)
assert groups == [[0, 1], [2], [3]]


# %% [markdown]
# The two interacting variables form one group, as they should.
#
# ### A tracker that is told of no change
#
# A tracker that already has its groups skips all that. But if the user passes `changed=False`, the algorithm keeps its
# old values, and a mistake would be costly: an outdated value that is too good can never be beaten.
#
# So we evaluate the last best point again. This also makes the result of the new stretch at least as good as that of
# the last one. What we conclude from the new value depends on the call:
#
# | Situation | Who decides whether the function has changed |
# |---|---|
# | Between two stretches of a watching call | The `Lookout` of Details 6, as it does during the search |
# | At the start of a call with safeguards, or of one that watches | The tests of Details 5, part 8 |
# | Otherwise | Nobody: we take the user's word |

# %%
# Exported to neuropso.method.details.one_call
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


# %% [markdown]
# We claim twice that nothing has changed. The second time, we have raised the bowl by 1.

# %%
best = objective.witnesses[:1]
for name, function in {"the same bowl": bowl, "a raised bowl": lambda x: bowl(x) + 1}.items():
    with printed_warnings():
        changed = has_changed_after_all(call, counted(function), best)
        print(f"{name}: changed={changed}, environment {call.environment}")
    assert changed == (function is not bowl) == call.environment


# %% [markdown]
# The raised bowl is caught. The count of environments goes up, although the user announced no change.
#
# ## 4. The search (step 5)
#
# Without constraints, the loop of Details 5 spends the rest of the budget. If the user gave points, the best of them
# first becomes the context vector, unless the present one is better. A reaction erases the context vector's value, so
# we may have to evaluate it again before we can compare.
#
# A constraint that is shared between components needs more. Beyond 9 gives each such constraint a *price* (a Lagrange
# multiplier), which is charged in the components' scores, and a `Market` adjusts the prices during the search. A
# problem that has changed a little needs similar prices. So we start from the last call's prices, provided that the
# number of constraints is the same.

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
# Now we can write down the five steps. In step 1, a change of the function is not the only reason to react. The old
# values also lose their meaning if the bounds have moved, or if this call or the last one has constraints, since prices
# are then a part of the values.

# %%
# Exported to neuropso.method.details.one_call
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


# %% [markdown]
# If this code really makes all the decisions, one stretch must give exactly the result of `Tracker.solve` with the same
# seed. We test that, with a known point.

# %%
guess = np.array([[0.5, 0.5, 2.0, 2.0]])
objective = counted(bowl)
run_stretch(new_call(), objective, no_witnesses, guess, changed=True, new_bounds=False, report=never_stop)
result = Tracker([(-5, 5)] * 4, seed=0).solve(bowl, 1000, vectorized=True, x0=guess)
print(f"one stretch: {-objective.best_value:.1f}   the tracker: {result.value:.1f}")
assert np.array_equal(objective.best_x, result.x)

# %% [markdown]
# They end at exactly the same point.
#
# ## 6. A call that watches
#
# ### When a stretch ends
#
# After each cycle, a watching call asks its `Lookout` whether a detection test is due. If the test finds a change, the
# stretch ends.
#
# A change during the grouping needs more care, because differences between values from before and after it look like
# interactions. So we discard the values and start the grouping again. But a function that changes faster than we can
# group it would keep us there for ever. We therefore start again at most twice, and only if the budget allows. After
# that, we finish with the values that we have, and warn. A steady drift is no reason to start again, because the
# grouping allows for it (Details 5, part 4).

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


# %% [markdown]
# Suppose that the function changes three times during the grouping.

# %%
call = new_call()
with printed_warnings():
    answers = [starts_grouping_over(call, counted(bowl)) for _ in range(3)]
    print("start over after the first, second and third change?", answers)
assert answers == [True, True, False]


# %% [markdown]
# The third time, the tracker gives up starting again, and warns instead.
#
# ### How long a stretch should be
#
# An algorithm may pace itself by its budget, but nobody tells a watching call how long an environment will last. So we
# plan each stretch by three rules:
#
# 1. **At first we plan for a usual length**, which is the paper's 500 evaluations per variable, unless the grouping
#    needs more. If no change has come by then, another stretch follows without a reaction. A longer plan would lead to
#    larger batches, and those delay the detection tests.
# 2. **After a change we plan for the length of the last environment**, because the new one will probably last as long.
#    The plan stays between a fifth of the usual length and the whole of it.
# 3. **The last three evaluations form a stretch of their own.** It evaluates the best point once more, so that the
#    value which we return is up to date.

# %%
# Exported to neuropso.method.details.one_call
def planned_length(usual: int, last_environment: int) -> int:
    """For the first stretch after a change, from the evaluations that the last environment took."""
    return min(usual, max(last_environment, usual // 5))


def stretch_budget(planned: int, needed: int, left: int) -> int:
    """What is planned, or what grouping and the first points need; but without the final re-evaluation, if possible."""
    available = left - LAST_LOOK if left - LAST_LOOK >= needed else left
    return min(max(planned, needed), available)


# %% [markdown]
# With four variables, the usual length is 2,000. We compute the plans after environments of 100, 700 and 9,000
# evaluations. Then we list the stretches of a call of 5,000 evaluations in which nothing changes.

# %%
plans = [planned_length(2000, last) for last in (100, 700, 9000)]
stretches = []
while sum(stretches) < 5000:
    stretches.append(stretch_budget(planned=2000, needed=1, left=5000 - sum(stretches)))
print("plans:", plans, "  stretches:", stretches)
assert plans == [400, 700, 2000] and stretches == [2000, 2000, 997, 3]

# %% [markdown]
# The plans follow the last environment, within their limits of 400 and 2,000. The call without changes has two
# stretches of the usual length, one for what remains, and three evaluations for the final re-evaluation.
#
# Next: [Details 8 · Where our results differ from the paper's](08_differences.ipynb)
