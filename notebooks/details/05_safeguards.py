# %% [markdown]
# # Details 5 · Safeguards
#
# **The paper's loop trusts its groups, and is told of every change. What must a tracker add before it meets a real objective?**
#
# A benchmark is exact, is defined everywhere, and announces its changes. A simulator need do none of this. So `Tracker.solve` runs the loop of notebook 06 with a *guard*
# around it, for every algorithm alike. The paper's experiments run without it, and so does `Tracker(safeguards=False)`.
# This notebook builds on [notebook 06](../06_neuro_pso.ipynb) and [Details 4](04_checked_grouping.ipynb).
#
# Each part shows one thing that goes wrong, and its cure:
#
# | Part | What goes wrong | The cure |
# |---|---|---|
# | 1 | The groups are wrong from the start | measure the function first, and check the groups afterwards |
# | 2 | An interaction hides where no check looked | notice when gains do not add up, and check there |
# | 3 | Every point fails | try the centre of the box |
# | 4 | The function may have changed, or is it noise? | evaluate known points again |
#
# Part 2 is the main idea. Part 1 puts Details 4 to work, and its code is mostly bookkeeping. Part 4 can be read by itself.

# %%
# Exported to neuropso.method.details.safeguards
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

# %%
from contextlib import contextmanager, suppress

from matplotlib.patches import Rectangle

from neuropso import NeuroPSO, Tracker, plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Paused
from neuropso.method.neuro_pso import new_memory

plotting.style()
rng = np.random.default_rng(1)


# %% [markdown]
# The demonstrations minimize within $[-5, 5]$ in every variable. The guard speaks through warnings, which we print.

# %%
def paid(function, d, budget):
    return Objective(function, make_box(np.full(d, -5.0), np.full(d, 5.0)), budget, maximize=False)


def fresh_memory(d):
    return new_memory(np.tile([-5.0, 5.0], (d, 1)), seed=0, walls="mirror")


@contextmanager
def printed_warnings():
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for warning in caught:
        print("Warning:", warning.message)


# %% [markdown]
# ## 1. Wrong groups from the start
#
# Take the function `pairs` of Details 4, in which the variables interact two by two. With twenty variables it has ten groups. We give it to a tracker without safeguards,
# first as it is, and then rounded to single precision, as many simulators would return it.

# %%
def pairs(x):
    return ((x - 1.3) ** 2).sum(axis=1) + (x[:, ::2] * x[:, 1::2]).sum(axis=1) / 3


def rounded_pairs(x):
    return pairs(x).astype("float32").astype(float)


for function in (pairs, rounded_pairs):
    tracker = Tracker([(-5, 5)] * 20, seed=0, safeguards=False)
    tracker.solve(function, 300, vectorized=True)
    print(f"{function.__name__}: groups of size", [len(group) for group in tracker.groups])
    assert (len(tracker.groups) == 10) == (function is pairs)


# %% [markdown]
# Rounding has passed for interaction, and nothing told us. Details 4 built the cure, in two halves:
#
# - A *survey* spends a few dozen evaluations to learn where the function works, and how rough its values are.
# - A *check* moves some groups from one corner of a *rectangle*, `base`, to the opposite one, `moved`. If the effect depends on where the other groups stand, they *interact*.
#
# The guard has to call these at the right time, and to remember what they found. Like `Memory`, it lasts from call to call. For now only its survey, `known`, matters. Ignore the other fields until they come up.

# %%
# Exported to neuropso.method.details.safeguards
@dataclass
class Guard:
    enabled: bool = True
    users_groups: bool = False  # the user gave the groups, so they may be doubted but not changed
    doubted: bool = False
    known: Survey | None = None  # the latest survey
    journal: Journal | None = None  # of a grouping that is not finished
    clashes: int = 0
    patience: int = 1  # clashes until the groups are checked again


def warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=2)


# %% [markdown]
# ### Checking groups, whoever found them
#
# If we found the groups ourselves, we *mend* them: those that interact are merged. If the user gave them, they may know
# something that we do not, for instance that an interaction is too weak to matter. So we leave their groups alone, and warn once.
#
# That is `checked`, the function to read here. The rest is bookkeeping. A check never spends the last `reserve` of the budget. And the objective numbers the variables in its own way,
# so `columns` gives the user's number for each, and `coordinates` translates back.

# %%
# Exported to neuropso.method.details.safeguards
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


# %% [markdown]
# Take `pairs` with four variables. We hand in a wrong grouping, with each variable by itself, first as our own and then as a user's.

# %%
columns = np.arange(4)
singles = list(columns[:, None])
for whose, guard, expected in [("Ours", Guard(), 2), ("The user's", Guard(users_groups=True), 4)]:
    objective = paid(pairs, 4, budget=500)
    known = survey(objective, rng, reserve=0)
    with printed_warnings():
        groups = checked(guard, known, objective, columns, singles, elsewhere(known, rng), reserve=0)
        print(f"{whose}:", [group.tolist() for group in groups])
    assert len(groups) == expected

# %% [markdown]
# The same evidence merges our groups, and only earns the user's a warning that names the variables.
#
# ### A function that drifts
#
# The survey calls a function noisy if a point gives two different values. But so does one that *drifts*: it changes a little at every evaluation. The two need opposite answers. Noise is to be ignored, and drift to be followed.
#
# Their order tells them apart. Under a drift, repeats of one point keep rising, or keep falling. Under noise of any distribution, all $8!$ orders of eight repeats are equally likely, so
# they do that only once in $8!/2 = 20{,}160$ tries. We repeat a point until the order breaks, which under noise is soon.
#

# %%
# Exported to neuropso.method.details.safeguards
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


# %% [markdown]
# A drift need not keep its direction. In a *random walk* each step is drawn afresh, so the repeats soon fall out of order. Yet the steps add up: each value lies close to the one before it, which under noise it does not.
#
# We measure that by the *autocorrelation* $\rho$, the correlation between each repeat and the next. It is near 1 for a walk. For $n$ repeats under noise it is near 0, with a standard deviation of about $1/\sqrt{n}$.
# So we call it a walk if
#
# $$\rho > 4 / \sqrt{n}.$$
#
# We begin with 16 repeats, and double them while $\rho$ is suspiciously high. Each value is replaced by its rank, so that an outlier counts for no more than any other value.

# %%
# Exported to neuropso.method.details.safeguards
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


# %% [markdown]
# The second test is dearer than the first, and its answer is of use only to a call that watches for changes ([Details 6](06_steering.ipynb)). So the survey makes it only for such a call.
#
# Drift also misleads the decomposition, whose four values for a pair may lie hundreds of evaluations apart. So we raise its floor in proportion to its length. It may then miss a link. The check can still find that, since its four values follow one another.

# %%
# Exported to neuropso.method.details.safeguards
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


# %%
clock = iter(range(10**6))
walk = iter(np.random.default_rng(0).normal(0, 0.001, 500).cumsum())
unsteady = {
    "noise": lambda x: pairs(x) + rng.normal(0, 0.01, len(x)),
    "drift": lambda x: pairs(x - [[next(clock) / 1000] for _ in x]),
    "walk": lambda x: pairs(x - [[next(walk)] for _ in x]),
}
for name, function in unsteady.items():
    objective = paid(function, 4, budget=500)
    first = survey(objective, rng, reserve=0)
    second = drift_or_noise(objective, first, reserve=0, watching=True)
    print(f"{name}: the survey says noisy={first.noisy}; the repeats say drifting={second.drifting}")
    assert first.noisy and second.drifting == (name != "noise")


# %% [markdown]
# The survey alone takes all three for noise. The repeats set that right.
#
# ### Terraces
#
# Some functions rise in steps, say because a simulator rounds its *inputs*. The survey takes the steps for roughness, and sets a floor so high that no interaction passes it. But they are the function's own shape, and no error.
# So if the values repeat exactly, and the floor is above a third of the landmarks' spread, we drop it. At worst that joins groups which are apart, and that only slows the search, where a missed interaction stalls it.

# %%
# Exported to neuropso.method.details.safeguards
def minding_terraces(known: Survey) -> Survey:
    is_terraced = not known.noisy and known.probing.noise > known.spread / 3
    return replace(known, probing=replace(known.probing, noise=0.0)) if is_terraced else known


# %%
objective = paid(lambda x: (np.floor(x[:, ::2] + x[:, 1::2]) ** 2).sum(axis=1), 4, budget=500)
surveyed = survey(objective, np.random.default_rng(3), reserve=0)
for name, known in {"as surveyed": surveyed, "minding terraces": minding_terraces(surveyed)}.items():
    groups = [group.tolist() for group in decomposer("dg2").find(objective, known.probing)]
    print(f"{name}: {groups}")
    assert (groups == [[0, 1], [2, 3]]) == (name == "minding terraces")


# %% [markdown]
# Here the two pairs show only once the floor is dropped. With other seeds the survey may happen to measure on a single terrace, and set no floor.
#
# ### Survey, group, check
#
# `find_groups` takes the place of Algorithm 2's first line, in three steps:
#
# 1. Survey the function, if the budget allows.
# 2. Group the variables, probing where the survey says and ignoring what roughness can explain. If the user gave groups, take those.
# 3. Check the groups in other rectangles.
#
# The survey and the check may each take a third of what is left, but nothing that the decomposition needs. If there is no room for them, we group as the paper does, and say so.
# All three steps run on the `Retrying` objective of Details 4, whose retries likewise leave the decomposition what it needs.

# %%
# Exported to neuropso.method.details.safeguards
def find_groups(
    algorithm: Algorithm, memory: Memory, guard: Guard, objective: BlackBox, columns: Ints
) -> list[Ints]:
    assert guard.journal is not None
    rng = np.random.default_rng(guard.journal.seed)
    find, cost = decomposer(algorithm.decomposition if memory.groups is None else "none")
    needed = cost(objective.dimension)
    reserve = max(needed, objective.remaining * 2 // 3)
    patient = Retrying(objective, spare=objective.remaining - reserve - SURVEY_COST)
    if guard.journal.repeats:
        objective = patient
    affordable = objective.remaining >= reserve + SURVEY_COST
    known = survey(objective, rng, reserve) if guard.enabled and affordable else None
    if known and guard.journal.repeats:
        known = drift_or_noise(objective, minding_terraces(known), reserve, guard.journal.watching)
    guard.known = known
    patient.spare = objective.remaining - needed
    if memory.groups is None:
        groups = find(objective, probing_for(known, needed) if known else None)
    else:
        groups = coordinates(memory.groups, columns)
    if needed and patient.recovered and not patient.spare:
        warn("the first budget left no room to repeat all failed evaluations, which may have merged groups")
    if known is None:
        if guard.enabled and needed and len(groups) < objective.dimension:
            warn(
                "the first budget left no room to check the groups, so rounding or noise may have merged some; "
                f"it takes {max(needed + SURVEY_COST, 3 * SURVEY_COST)} evaluations or more"
            )
        return groups
    return checked(
        guard, known, objective, columns, groups, elsewhere(known, rng), objective.remaining * 2 // 3
    )


# %% [markdown]
# `set_up` calls it, and starts the algorithm. The survey has seen some good points on the way, so the best of them becomes the context.
#
# The rest of this cell can wait. With a slow simulator, grouping can take days, and a job may be cut off. So its random seed and its values go into a `journal`.
# To resume, we group again on a `Replay`, which answers from the journal for free until it reaches the end.

# %%
# Exported to neuropso.method.details.safeguards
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
    """Make the best point of this call the context. It may be the only one known to work."""
    objective = search.objective
    if objective.best_x is not None and objective.best_value > search.context.value:
        search.context.x = objective.box.in_cube(objective.best_x)
        search.context.forget()


# %% [markdown]
# Back to `rounded_pairs`. We group it without the guard, with it, and with an interruption. A `report` that returns True asks for a pause.

# %%
def grouping(guard, pauses):
    """The number of groups, and the evaluations of each call."""
    memory, costs = fresh_memory(20), []
    for pause in pauses:
        objective = paid(rounded_pairs, 20, budget=2000)
        with suppress(Paused):
            set_up(NeuroPSO(), memory, guard, objective, report=lambda pause=pause: pause)
        costs.append(objective.used)
    return len(memory.groups), costs


unguarded = grouping(Guard(enabled=False), [False])
guarded = grouping(Guard(), [False])
resumed = grouping(Guard(), [True, False])
for name, (count, costs) in {"unguarded": unguarded, "guarded": guarded, "interrupted": resumed}.items():
    print(f"{name:12} groups: {count:2}   evaluations: {' + '.join(map(str, costs))}")
assert unguarded[0] < guarded[0] == resumed[0] == 10 and sum(resumed[1]) == sum(guarded[1])


# %% [markdown]
# With the guard we get all ten pairs, for some more evaluations. The interruption costs none. So the search starts from groups that have passed a check.
#
# ## 2. An interaction that hides
#
# A check looks at a few rectangles, so it can miss an interaction that lives in a small *pocket* of the box. Here is one. The function is a bowl in six variables, with its
# bottom at 2 in each. Within a distance of 1 from there, a slanted valley ties the first two variables together.

# %%
def pocket(x):
    y = x - 2
    nearness = np.maximum(0, 1 - np.hypot(y[:, 0], y[:, 1]))
    return (y**2).sum(axis=1) + 30 * (nearness * (y[:, 0] - y[:, 1] - 0.3)) ** 2


def upside_down(points):
    return -pocket(np.pad(points, [(0, 0), (0, 4)], constant_values=2))


far, near = plotting.panels(2, (4.6, 3.5))
plotting.surface(far, upside_down, "the whole box", edge=5, heights=(-40, 0))
plotting.surface(near, lambda y: upside_down(y + 2), edge=1.2, heights=(-4, 0))
far.add_patch(Rectangle((0.8, 0.8), 2.4, 2.4, fill=False, color="black"))
plotting.label(near, "$x_1 - 2$", "$x_2 - 2$", "the pocket")


# %% [markdown]
# The pictures show minus the function, so that lighter is better as elsewhere. From afar it is a round bowl, in which each variable can be chosen alone.
# Inside the square, the best $x_1$ depends on $x_2$. Few rectangles have a corner in there, but the search is sure to go there.
#
# ### The search is a test too
#
# The search tests the groups for free. When several components improve in one batch, [notebook 04](../04_cbcc.ipynb) evaluates their pieces together. If
# the components are independent, the gain of that merged point is the sum of their own gains. A *clash* is a miss, of size
#
# $$\Big|\, \text{gain together} - \sum_c \text{gain of } c \text{ alone} \,\Big| .$$
#
# Try it on `pocket`, where a gain is a fall in value. We improve $x_1$ alone, $x_2$ alone, and then both: once far from the bottom, and once inside the pocket.

# %%
def gain(before, after):
    """Of a move in the first two variables."""
    return upside_down(np.array([after]))[0] - upside_down(np.array([before]))[0]


misses = []
for place, before, after in [("far away", (-2, -2), (0, 0)), ("in the pocket", (2, 2), (2.3, 1.7))]:
    first = gain(before, (after[0], before[1]))
    second = gain(before, (before[0], after[1]))
    together = gain(before, after)
    misses.append(abs(together - first - second))
    print(f"{place:14} alone {first:4.1f} + {second:4.1f}   together {together:4.1f}   miss {misses[-1]:.1f}")
assert misses[0] == 0 and misses[1] > 1


# %% [markdown]
# Far away the gains add up. In the pocket either move reaches the bottom of the valley by itself, and the two together overshoot it.
#
# ### From a clash to a merge
#
# So a clash tells us where to check. But a check costs evaluations, and rounding and noise cause small clashes too. We ignore those that the surveyed roughness can explain, and count the others.
# When the count reaches the guard's `patience`, at first 1, we raise the alarm, provided that there is budget to follow it up.

# %%
# Exported to neuropso.method.details.safeguards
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


# %% [markdown]
# To follow it up, we survey again, since the function may be rougher here. Then we check the groups in the very rectangle that clashed: from the context before
# the merge to the merged point.
#
# - If nothing interacts, the alarm was false. We double the patience, so that a thousand such clashes cause only about ten checks.
# - If groups merge, we also try long moves from there, to find the rest of the coupling at once. The swarms belong to components that no longer exist, so the algorithm
#   starts afresh, with the best point as its context.

# %%
# Exported to neuropso.method.details.safeguards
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


# %% [markdown]
# It remains to put this into the loop. `guarded_cycles` runs the `cycles` of notebook 06, and looks for an alarm after each. After a merge, `search_guarded` begins again.
# The lines about `is_flat` belong to part 3.

# %%
# Exported to neuropso.method.details.safeguards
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
        if guard.enabled and objective.is_flat and not centre_tried:
            centre_tried = True
            objective(np.zeros((1, objective.dimension)))
            start_at_the_best(search)
        if report():
            break
        clash = search.clash
        if (
            clash
            and guard.enabled
            and is_alarming(guard, search)
            and regroup(algorithm, memory, guard, search, clash)
        ):
            return True
        search.clash = None
    return False


# %% [markdown]
# Now we search `pocket`, and note the number of groups and the best value after each cycle.

# %%
memory, guard, objective = fresh_memory(6), Guard(), paid(pocket, 6, budget=6000)
notes = []


def note():
    if memory.groups is not None:
        notes.append((objective.used, len(memory.groups), -objective.best_value))
    return False


with printed_warnings():
    set_up(NeuroPSO(), memory, guard, objective, note)
    search_guarded(NeuroPSO(), memory, guard, objective, note)
used, counts, values = np.transpose(notes)
top, bottom = plotting.panels(2, (7, 2), columns=1, sharex=True)
top.step(used, counts, where="post")
bottom.semilogy(used, values)
plotting.label(top, "", "groups", yticks=[5, 6], ylim=(4.5, 6.5))
plotting.label(bottom, "evaluations", "best value")
assert counts[0] == 6 and counts[-1] == 5 and memory.groups[0].tolist() == [0, 1]


# %% [markdown]
# The first check passed six groups. Once the search is near the bottom, a clash exposes the pair, and the two are merged. The best value survives the restart.
# Whether the merge pays here is exercise 1.
#
# So the groups need not be right for good at the start. The search goes where it matters, and its own gains can show a mistake there.
#
# ## 3. Every point fails
#
# This simulator returns $10^{10}$ unless all ten variables are near the centre. A random point works about once in ten million tries, and no swarm can climb a plateau.
#
# The guard's cure is a guess. If every value so far has been the same, which is what `is_flat` says, it tries the centre of the box. That is where users tend to put a design that is known to work.

# %%
def fragile(x):
    return np.where(np.abs(x).max(axis=1) < 1, ((x - 0.5) ** 2).sum(axis=1), 1e10)


for safeguards in (False, True):
    tracker = Tracker([(-5, 5)] * 10, seed=0, safeguards=safeguards)
    value = tracker.solve(fragile, 3000, vectorized=True).value
    print(f"safeguards={safeguards}: best value {value:.1f}")
    assert (value < 0.05) == safeguards


# %% [markdown]
# Without safeguards the search never sees a point that works. With them the centre becomes the context. Each variable is a component here, and can then be varied
# alone while the other nine stay where the function works.
#
# ## 4. A change, or only noise?
#
# Line 25 of Algorithm 2 asks whether the function has changed, and a benchmark simply tells us. When nobody does, we evaluate a few known points again: the *witnesses*.
# For an exact function, another value means a change. A noisy one gives another value every time. How different must it be?
#
# Take a bowl with 5% noise, and two witnesses: one near its bottom, and one on its rim. Then shift the bowl by 0.1 in each variable. The histograms show what repeats can return.

# %%
def noisy_bowl(shift, budget=200):
    return paid(lambda x: ((x - shift) ** 2).sum(axis=1) * rng.normal(1, 0.05, len(x)), 4, budget)


points = np.array([[0.01] * 4, [-5.0] * 4])
witnesses = np.column_stack([points, noisy_bowl(0).evaluate_rows(points)])
for axes, point, title in zip(plotting.panels(2, (4.4, 3)), points, ["near the bottom", "on the rim"]):
    repeats = [-noisy_bowl(shift).evaluate_rows(np.tile(point, (200, 1))) for shift in (0, 0.1)]
    axes.hist(repeats, 25, label=["before the shift", "after"])
    axes.locator_params(axis="x", nbins=4)
    plotting.label(axes, "value", "repeats", f"the witness {title}")
legend = axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)


# %% [markdown]
# On the rim the shift drowns in noise. Near the bottom its effect is far smaller, and yet plain, because the noise there is smaller still. One threshold for both places would either miss the shift
# or raise false alarms on the rim.
#
# So each witness gets a threshold of its own, from repeats of that very point. With $m$ the mean and $s$ the standard deviation of the repeats, we call it a change if
#
# $$|\,\text{old value} - m\,| > 8\,s .$$
#
# Eight is a wide margin. It has to be, because a witness may be the best point of the last call, the luckiest of many draws. Repeats are dear, so we go in stages:
#
# 1. Evaluate the witness once. If the value is the old one, up to rounding, go on to the next witness.
# 2. Evaluate it again. If the two agree, and the survey found no noise, the function has changed.
# 3. Bring the repeats to 8. It has changed if they are in order, which is a drift; if the old value is more than $30\,s$ away; or if they all fail.
# 4. If the caller `expected` a change, because the function has been drifting, we ask for less proof. It is enough that the old value is three times as far from the first repeat as one repeat typically is from the next.
# 5. Otherwise bring the repeats to 16, and apply the test. An alarm must also hold up with 48.
# 6. A random walk passes that test, because its own wandering widens $s$. So we also ask whether the repeats wander.
#
# `has_moved` goes through the stages, and `is_outside` is the test. Skip `is_within_noise`: it is a shortcut for `solve(changed=False)`, where the user says that nothing has changed and a glance will do.

# %%
# Exported to neuropso.method.details.safeguards
def has_changed(objective: Objective, witnesses: Floats, known: Survey | None, expected: bool = False) -> bool:
    """Each witness is a point in the user's units, followed by the value that it had."""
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


# %%
# Exported to neuropso.method.details.safeguards
def has_moved(objective: Objective, point: Floats, then: float, rounding: float, noisy: bool, expected: bool) -> bool:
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


def is_within_noise(objective: Objective, witnesses: Floats, known: Survey | None) -> bool:
    """A cheaper and rougher test, of one evaluation each, if the survey has found noise."""
    if known is None or not known.noisy or len(witnesses) > objective.remaining:
        return False
    values = np.array([witnesses[:, -1], objective.evaluate_rows(witnesses[:, :-1])])
    return bool((np.ptp(values, axis=0) <= known.probing.floor(objective, values)).all())


def is_outside(then: float, now: Floats, margin: float = 8) -> bool:
    """Could `then` not be one more draw like those of `now`?"""
    finite = now[np.isfinite(now)]
    if then in now or len(now) < 8:
        return False
    if not np.isfinite(then) or len(finite) < 2:
        return True
    return bool(abs(then - finite.mean()) > margin * finite.std(ddof=1))


# %% [markdown]
# We ask twenty times about the bowl as it was, and twenty times about the shifted one.

# %%
alarms = [sum(has_changed(noisy_bowl(shift), witnesses, None) for _ in range(20)) for shift in (0, 0.1)]
print(f"alarms in 20 tries: {alarms[0]} without a change, {alarms[1]} after the shift")
assert alarms == [0, 20]

# %% [markdown]
# The noise raised no alarm, and the shift was found every time.
#
# ## What we learned
#
# The guard tests what the paper's loop takes on trust, and spends more evaluations only when it has a reason.
#
# | The loop trusts that | The guard's evidence |
# |---|---|
# | the grouping is right | a *survey* before it, and a *check* after it |
# | it stays right wherever the search goes | a *clash*: gains that do not add up |
# | some point will work | a plateau: all values the same |
# | changes are announced | a *witness*: a known point that has lost its value |
#
# None of these is a proof, as exercise 3 shows.
#
# ## Exercises
#
# 1. Does the merge pay on `pocket`? Compare `Tracker` with and without `safeguards` after 1,000 and 6,000 evaluations, over several random seeds.
# 2. Give `Tracker` the six single variables of `pocket` as `groups=`. What happens instead of the merge, and when?
# 3. Build a change that moves the optimum, and that `has_changed` misses.
#
# [Solutions](../solutions/details/07_solutions.ipynb)
#
# Next: [Details 6 · Steering a tracker](06_steering.ipynb)
