# %% [markdown]
# # Details 5 · Safeguards
#
# **The paper's algorithm trusts its objective. What can go wrong with a real one, and what does a tracker do about it?**
#
# ## Overview
#
# A benchmark is exact, is defined everywhere, and announces its changes. A simulator may round its output, fail over
# most of its range, or change without notice. The paper's algorithm does not crash on such a function. It returns a
# poor answer and says nothing, which is worse.
#
# So a `Tracker` spends a few evaluations on testing what the algorithm takes on trust. We call these tests its
# *safeguards*. Each row of this table is one part of the notebook.
#
# | Part | What goes wrong | What the tracker does | Does it warn you? |
# |---|---|---|---|
# | 1 | Inexact values make all variables seem to interact | It measures the error of the values before grouping, and ignores anything smaller | only of random noise, or if the budget is too small |
# | 2 | The groups that you gave are wrong | It tests them, but does not change them | yes, once |
# | 3 | A function that rises in steps is mistaken for an inexact one | It notices that the "error" is implausibly large, and discards it | no |
# | 4 | A function that drifts is mistaken for a noisy one | It evaluates one point repeatedly, and looks for a trend | yes, unless `watch=True` |
# | 5 | The program is stopped during a long grouping | It records the values, and resumes from them | no |
# | 6 | Variables interact only in a small region | It notices that improvements do not add up, and merges the groups | yes |
# | 7 | Every point fails | It tries the centre of the search space | if that fails too |
# | 8 | Noise is mistaken for a change of the function | It measures the noise at known points before it compares their values | no |
#
# **What you need to know.**
#
# - The safeguards are on by default, and are the same for every algorithm. `Tracker(safeguards=False)` switches them
#   off, except for those of parts 5 and 8. The paper's experiments run without them.
# - They are cheap. In the example of part 1, they add about 100 evaluations to the first call. Later they cost
#   evaluations only when something looks wrong, or when you ask whether the function has changed.
# - They are tests, not proofs. An interaction that the search never meets goes unnoticed, and so does a change that
#   leaves the known points as they were. If you know the groups or the times of the changes, tell the tracker.
# - Groups can be merged, but they are never split again. The safeguard of part 6 does not run in a call with
#   constraints.
#
# The rest of this notebook is for readers who want to know how the safeguards work. Each part shows the failure,
# explains the idea, and then gives the code. It builds on [notebook 06](../06_neuro_pso.ipynb) and
# [Details 4](04_checked_grouping.ipynb).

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

# %% [markdown]
# All the demonstrations minimize, with every variable between $-5$ and $5$.

# %%
from contextlib import suppress

from matplotlib.patches import Rectangle
from scipy.optimize import minimize

from neuropso import NeuroPSO, Tracker, plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Paused
from neuropso.drawings.messages import printed_warnings
from neuropso.method.neuro_pso import new_memory

plotting.style()
rng = np.random.default_rng(1)


def counted(function, d, budget):
    """A function of d variables whose evaluations are counted."""
    return Objective(function, make_box(np.full(d, -5.0), np.full(d, 5.0)), budget, maximize=False)


def new_tracker(d, seed=0, **options):
    return Tracker([(-5, 5)] * d, seed=seed, **options)


# %% [markdown]
# ## 1. Inexact values
#
# ### The failure
#
# In the function `pairs`, the variables interact two by two, so twenty variables form ten groups. We give it to a
# tracker without safeguards. First we give it as it is. Then we round its values to single precision, which keeps about
# seven digits, as many simulators do.

# %%
def pairs(x):
    return ((x - 1.3) ** 2).sum(axis=1) + (x[:, ::2] * x[:, 1::2]).sum(axis=1) / 3


def rounded_pairs(x):
    return pairs(x).astype("float32").astype(float)


for function in (pairs, rounded_pairs):
    tracker = new_tracker(20, safeguards=False)
    tracker.solve(function, 300, vectorized=True)
    print(f"{function.__name__}: groups of size", [len(group) for group in tracker.groups])
    assert (len(tracker.groups) == 10) == (function is pairs)


# %% [markdown]
# With rounded values, all twenty variables end up in one group, and nothing tells us that this is wrong. DG2 calls two
# variables interacting if the effect of moving one depends on the other, however slightly. A rounding error in the
# seventh digit is enough for that.
#
# ### The idea
#
# Find out how exact the function is before grouping, and test the groups afterwards. Details 4 built the tools for
# this, and here is all that we need to recall of them:
#
# 1. The **survey** spends about 40 evaluations before the grouping. It finds a region where the function works, and
#    measures the error of its values. From that error it sets the *floor*: an apparent interaction below the floor is
#    ignored.
# 2. The **grouping** then runs as usual, but in that region and with that floor.
# 3. The **check** tests the groups in four other regions. Each region is a *rectangle*, given by two opposite corners.
#    The check moves two sets of groups from one corner to the other, separately and together, and sees whether the
#    effects add up.
#
# Throughout these steps, an evaluation that fails is tried again (`Retrying`).
#
# ### The code
#
# The safeguards keep their state in a `Guard`, which lasts from one call of the tracker to the next. Its most important
# field is `known`, the result of the latest survey. The comments say which part of this notebook uses each of the
# others.

# %%
# Exported to neuropso.method.details.safeguards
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


# %% [markdown]
# `find_groups` carries out the three steps. It also shares out the budget, so that the grouping itself can always be
# finished. The survey and the check may each spend at most a third of what is left; the `reserve` is what they must
# leave. If there is no room for a survey, we group as the paper does, and warn that the groups may be wrong.
#
# Two of its steps are refined later. Parts 3 and 4 correct the survey (`minding_terraces`, `drift_or_noise`,
# `probing_for`), and part 2 does the check (`checked`). The `journal` of part 5 supplies the random seed and the
# options with which the grouping began.

# %%
# Exported to neuropso.method.details.safeguards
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


# %% [markdown]
# A tracker with its safeguards runs this code. We give it the rounded function again.

# %%
tracker = new_tracker(20)
tracker.solve(rounded_pairs, 2000, vectorized=True)
print("groups of size", [len(group) for group in tracker.groups])
assert len(tracker.groups) == 10

# %% [markdown]
# It finds all ten pairs.
#
# ## 2. Wrong groups from the user
#
# ### The failure
#
# A user can skip the grouping by passing `groups=`. If those groups separate variables that interact, each of them is
# optimized while the other stands still, and the search may stall short of the optimum. Here we wrongly claim that the
# four variables of `pairs` are all separable.

# %%
tracker = new_tracker(4, groups=[[0], [1], [2], [3]], safeguards=False)
with printed_warnings():
    tracker.solve(pairs, 500, vectorized=True)
print("groups:", [group.tolist() for group in tracker.groups])


# %% [markdown]
# Without safeguards, the mistake is accepted in silence.
#
# ### The idea
#
# Run the check on the user's groups too, but respond differently. If we found the groups ourselves, we merge those that
# interact (`mend`, from Details 4). A user, however, may know something that we do not, for instance that an
# interaction is too weak to matter. So we leave a user's groups as they are, and warn once.
#
# ### The code
#
# `checked` chooses between the two responses, and `doubt` gives the warning.
#
# The warning must name the variables as the user numbers them. The `Objective` numbers them differently, because it
# leaves out fixed variables and may reorder the rest. `columns` holds the user's number for each of its variables, and
# `coordinates` translates in the other direction.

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
# We pass the same wrong groups to `checked`, first as if we had found them, and then as a user's.

# %%
columns = np.arange(4)
singles = list(columns[:, None])
for whose, guard, expected in [("Ours", Guard(), 2), ("The user's", Guard(users_groups=True), 4)]:
    objective = counted(pairs, 4, budget=500)
    known = survey(objective, rng, reserve=0)
    with printed_warnings():
        groups = checked(guard, known, objective, columns, singles, elsewhere(known, rng), reserve=0)
        print(f"{whose}:", [group.tolist() for group in groups])
    assert len(groups) == expected

# %% [markdown]
# Our own groups are merged into the two true pairs. The user's groups stay, and the warning names variables that
# interact.
#
# ## 3. A function that rises in steps
#
# ### The failure
#
# Some functions are constant over small regions and jump between them, for instance because a simulator rounds its
# *inputs*. The survey may take those jumps for errors in the values. It then sets a floor so high that no interaction
# can pass it. In this function, the variables interact in two pairs.

# %%
objective = counted(lambda x: (np.floor(x[:, ::2] + x[:, 1::2]) ** 2).sum(axis=1), 4, budget=500)
surveyed = survey(objective, np.random.default_rng(3), reserve=0)


def groups_after(known):
    return [group.tolist() for group in decomposer("dg2").find(objective, known.probing)]


groups = groups_after(surveyed)
print("groups:", groups)
assert len(groups) == 4


# %% [markdown]
# Both pairs are missed. (With another random seed the survey may happen to measure within a single step, and all is
# well.)
#
# ### The idea
#
# A real error is small compared with how much the function varies over its search space. The survey has measured that
# variation too, as the typical distance of its sample values from their median (`spread`). If the floor is more than a
# third of this, and the function is not randomly noisy, the jumps must be the function's own shape. We then discard the
# measured error.
#
# If we are wrong, some groups are joined without need, and that only slows the search. A missed interaction can stall
# it.
#
# ### The code
#
# The code calls the steps *terraces*.

# %%
# Exported to neuropso.method.details.safeguards
def minding_terraces(known: Survey) -> Survey:
    """The survey, without its measured error if that comes from steps in the function."""
    is_terraced = not known.noisy and known.probing.noise > known.spread / 3
    return replace(known, probing=replace(known.probing, noise=0.0)) if is_terraced else known


# %%
groups = groups_after(minding_terraces(surveyed))
print("groups:", groups)
assert groups == [[0, 1], [2, 3]]

# %% [markdown]
# Now both pairs are found.
#
# ## 4. Drift that looks like noise
#
# ### The failure
#
# The survey calls a function noisy if the same point gives two different values. But that also happens if the function
# *drifts*, which means that it changes a little at every evaluation. The two call for opposite responses: noise should
# be ignored, and a drift should be followed.
#
# Here are three versions of `pairs`. The first has noise added to its values. In the second, the optimum moves
# steadily. In the third it makes a *random walk*, with a new random step at each evaluation. We survey each of them,
# and then evaluate one point 64 times.

# %%
clock = iter(range(10**6))
walk = iter(np.random.default_rng(0).normal(0, 0.001, 500).cumsum())
unsteady = {
    "noise": lambda x: pairs(x) + rng.normal(0, 0.01, len(x)),
    "steady drift": lambda x: pairs(x - [[next(clock) / 1000] for _ in x]),
    "random walk": lambda x: pairs(x - [[next(walk)] for _ in x]),
}
surveys = {name: survey(counted(function, 4, budget=500), rng, reserve=0) for name, function in unsteady.items()}
print("noisy, according to the survey:", {name: known.noisy for name, known in surveys.items()})
assert all(known.noisy for known in surveys.values())

for axes, (name, function) in zip(plotting.panels(3, (3.3, 2.7)), unsteady.items()):
    axes.plot(function(np.zeros((64, 4))), ".-", linewidth=0.7)
    plotting.label(axes, "repeat", "value at one point", name)

# %% [markdown]
# The three panels show that repeated values of one point jump about under noise, keep one direction under a steady
# drift, and wander slowly under a random walk. The survey calls all three noisy, because it compares only two repeats.
#
# ### The idea
#
# The order of the repeats tells the cases apart.
#
# **A steady drift** makes the values keep rising, or keep falling. Under noise, all $8!$ orders of eight repeats are
# equally likely, and only two of them are sorted. So noise gives eight sorted values only once in 20,160 tries. If we
# see that, we conclude that the function drifts.
#
# **A random walk** soon breaks the order, but each value stays close to the one before it. We measure this by the
# *autocorrelation* $\rho$, the correlation between each repeat and the next. For a random walk, $\rho$ is near 1. For
# $n$ repeats under noise it is near 0, with a standard deviation of about $1/\sqrt{n}$. So we conclude that the
# function walks if
#
# $$\rho > 4 / \sqrt{n} .$$
#
# ### The code
#
# The first test adds one repeat at a time, and stops as soon as the order breaks. Under noise, that takes only a few
# evaluations.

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
# The second test starts with 16 repeats. While $\rho$ is suspicious but not conclusive, it doubles their number, up
# to 64. It replaces each value by its rank, so that one outlier cannot decide the result.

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
# `drift_or_noise` applies both tests, and corrects the survey. The second test is the more expensive one, and only a
# call that watches for changes (`watch=True`, in [Details 6](06_steering.ipynb)) can use its answer. Other calls leave
# it out.
#
# A drift also disturbs the grouping. The four values that DG2 compares may have been evaluated hundreds of evaluations
# apart, while the survey measured the drift over only ten. So `probing_for` raises the floor in proportion to the
# length of the grouping. An interaction may be missed because of that. The check can still find it, since the check
# evaluates its four points one after another.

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
for name, function in unsteady.items():
    known = drift_or_noise(counted(function, 4, budget=500), surveys[name], reserve=0, watching=True)
    print(f"{name:13} noisy: {known.noisy!s:6} drifting: {known.drifting}")
    assert known.drifting == (name != "noise")


# %% [markdown]
# Only the first function still counts as noisy, and both kinds of drift are recognized.
#
# ## 5. An interrupted grouping
#
# ### The failure
#
# With a slow simulator, grouping can take days, and a job on a cluster may be stopped before it ends. Half a grouping
# gives no groups, so all its evaluations would be lost.
#
# ### The idea
#
# The course of a grouping depends only on its random seed and on the values that it receives. So we write both into a
# *journal*. To resume, we start the grouping again from the beginning with the same seed. It asks for the same points,
# and we answer from the journal at no cost. When the journal runs out, we go back to evaluating the function.
#
# ### The code
#
# `set_up` opens a journal, unless there is an unfinished one. It runs `find_groups` on a `Replay`, which stands in for
# the objective and does the recording and the answering. Then it starts the algorithm, and warns if the survey found
# noise. The function `report` is called from time to time, and asks for a pause by returning True.
#
# The survey and the grouping have evaluated many points on the way. `start_at_the_best` makes the best of them the
# *context vector*, the whole solution that the components go on to improve.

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
    """Make the best point of this call the context vector. It may be the only one known to work."""
    objective = search.objective
    if objective.best_x is not None and objective.best_value > search.context.value:
        search.context.x = objective.box.in_cube(objective.best_x)
        search.context.forget()


# %% [markdown]
# We group the rounded function of part 1 in three ways: without safeguards, with them, and with them and one
# interruption.

# %%
def grouping(guard, pauses):
    """The number of groups, and the evaluations of each call."""
    memory = new_memory(np.tile([-5.0, 5.0], (20, 1)), seed=0, walls="mirror")
    costs = []
    for pause in pauses:
        objective = counted(rounded_pairs, 20, budget=2000)
        with suppress(Paused):
            set_up(NeuroPSO(), memory, guard, objective, report=lambda pause=pause: pause)
        costs.append(objective.used)
    return len(memory.groups), costs


unguarded = grouping(Guard(enabled=False), [False])
guarded = grouping(Guard(), [False])
resumed = grouping(Guard(), [True, False])
cases = {"without safeguards": unguarded, "with safeguards": guarded, "interrupted once": resumed}
for name, (count, costs) in cases.items():
    print(f"{name:19} groups: {count:2}   evaluations: {' + '.join(map(str, costs))}")
assert unguarded[0] < guarded[0] == resumed[0] == 10 and sum(resumed[1]) == sum(guarded[1])
assert 90 < sum(guarded[1]) - sum(unguarded[1]) < 115, "the safeguards no longer add about 100 evaluations"


# %% [markdown]
# The safeguards add about 100 evaluations here. The interrupted grouping finds the same ten groups, and its two calls
# together cost exactly as much as the uninterrupted one.
#
# ## 6. An interaction in a small region
#
# ### The failure
#
# The check looks at only four rectangles, so it can miss an interaction that is confined to a small region. The
# function `pocket` has one. It is a bowl in six variables, whose bottom is at 2 in each of them. Near the bottom, a
# slanted valley couples the first two variables.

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
plotting.label(near, "$x_1 - 2$", "$x_2 - 2$", "the square, enlarged")


# %% [markdown]
# The two maps show the function in its first two variables: from afar it is a round bowl (left), but inside the small
# square it has a slanted valley (right). The sign is reversed, so that lighter means better.
#
# In the valley, the best $x_1$ depends on $x_2$. Few rectangles have a corner there, so the grouping and the check will
# report six separable variables. The search, however, is sure to go there, because that is where the optimum is.
#
# ### The idea
#
# The search tests the groups as it goes, at no extra cost. When several components improve in one batch,
# [notebook 04](../04_cbcc.ipynb) merges their improvements into one point, and evaluates it. Call an improvement in
# value a *gain*. If the components are independent, the merged point gains the sum of their separate gains. If it does
# not, we speak of a *clash* ([Details 2](02_edge_cases.ipynb)), whose size is
#
# $$\Big|\, \text{gain together} - \sum_c \text{gain of component } c \text{ alone} \,\Big| .$$
#
# Let us try that on `pocket`. We improve $x_1$ alone, $x_2$ alone, and then both together. We do it once far from the
# bottom, and once in the valley.

# %%
def gain(before, after):
    """Of a move in the first two variables."""
    return upside_down(np.array([after]))[0] - upside_down(np.array([before]))[0]


misses = []
for place, before, after in [("far away", (-2, -2), (0, 0)), ("in the valley", (2, 2), (2.3, 1.7))]:
    first = gain(before, (after[0], before[1]))
    second = gain(before, (before[0], after[1]))
    together = gain(before, after)
    misses.append(abs(together - first - second))
    print(f"{place:14} alone {first:4.1f} + {second:4.1f}   together {together:4.1f}   clash {misses[-1]:.1f}")
assert misses[0] == 0 and misses[1] > 1


# %% [markdown]
# Far away, the gains add up exactly. In the valley, either move reaches the bottom of the valley by itself, so the two
# together overshoot it.
#
# A clash therefore tells us where to check the groups again. If the check confirms the interaction, we merge the
# groups.
#
# ### The code
#
# A check costs evaluations, so `is_alarming` asks three questions before it calls for one:
#
# 1. Is the clash larger than the survey's floor? A smaller one may be due to rounding or noise.
# 2. Have there been enough clashes? The number required is the guard's `patience`, which starts at 1.
# 3. Is enough budget left to profit from new groups? We require half of the call's budget or 2,000 evaluations,
#    whichever is less, and in any case the cost of three surveys.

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
# `regroup` then surveys the function again, since its values may be less exact in this region. It checks the groups in
# the rectangle where the clash occurred, which reaches from the old context vector to the merged point. There are two
# possible outcomes:
#
# - **No groups interact.** The alarm was false, and we double the patience. A thousand false clashes thus cause only
#   about ten checks.
# - **Some groups are merged.** We also check two large rectangles that start at the same place, to find any further
#   interactions at once. The old swarms belong to components that no longer exist. So the algorithm starts afresh, with
#   the best point so far as its context vector.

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
# The main loop, which follows in part 7, calls these two functions after each cycle. To see their effect, we let a
# tracker search `pocket`, and record the number of groups and the best value after each cycle.

# %%
tracker = new_tracker(6)
notes = []


def note(best):
    if tracker.groups is not None:
        notes.append((best.evaluations, len(tracker.groups), best.value))


with printed_warnings():
    tracker.solve(pocket, 6000, vectorized=True, callback=note)
used, counts, values = np.transpose(notes)
top, bottom = plotting.panels(2, (7, 2), columns=1, sharex=True)
top.step(used, counts, where="post")
bottom.semilogy(used, values)
plotting.label(top, "", "groups", yticks=[5, 6], ylim=(4.5, 6.5))
plotting.label(bottom, "evaluations", "best value")
assert counts[0] == 6 and counts[-1] == 5 and tracker.groups[0].tolist() == [0, 1]

# %% [markdown]
# The figure shows the number of groups falling from six to five when a clash occurs in the valley, while the best value
# is kept through the restart. The two variables that were merged are the right ones. Had the user given the six groups,
# the same clash would have led to the warning of part 2 instead.
#
# Does the merge pay for itself? We compare the error with and without safeguards over ten random seeds. A local
# optimizer, started in the valley, gives us the true minimum.

# %%
lowest = minimize(lambda x: pocket(x[None])[0], [2.15, 1.85, 2, 2, 2, 2], tol=1e-12).fun


def errors(seed, safeguards):
    """After 1,000 evaluations, and after 6,000."""
    tracker = new_tracker(6, seed, safeguards=safeguards)
    with warnings.catch_warnings(action="ignore"):
        tracker.solve(pocket, 6000, vectorized=True)
    rows = tracker.history
    return [rows.best_value[rows.evaluations <= used].min() - lowest for used in (1000, 6000)]


without, with_them = (np.array([errors(seed, on) for seed in range(10)]) for on in (False, True))
for k, axes in enumerate(plotting.panels(2, (3.8, 3.2), sharey=True)):
    axes.semilogy([0] * 10, without[:, k], "o", [1] * 10, with_them[:, k], "s", alpha=0.6)
    axes.set_xticks([0, 1], ["without", "with"])
    plotting.label(axes, "safeguards", "error", f"after {[1000, 6000][k]:,} evaluations", xlim=(-0.6, 1.6))
early, late = np.median(with_them, axis=0) / np.median(without, axis=0)
assert early > 0.5 and late < 1e-3, "the merge no longer pays late, and only late"


# %% [markdown]
# The figure, with one mark for each seed, shows that the merge brings little early on, but makes the final median error
# more than a thousand times smaller. At first the safeguards only cost evaluations. After the merge, a swarm that holds
# both variables can move along the valley, where two separate components have to zigzag. Both searches do find the
# valley, so what the merge buys here is precision.
#
# ## 7. Every point fails
#
# ### The failure
#
# This simulator returns $10^{10}$ unless all ten variables are near the centre. A random point works about once in ten
# million tries. Everywhere else the function is flat, so the swarms have no slope to follow.

# %%
def fragile(x):
    return np.where(np.abs(x).max(axis=1) < 1, ((x - 0.5) ** 2).sum(axis=1), 1e10)


value = new_tracker(10, safeguards=False).solve(fragile, 3000, vectorized=True).value
print(f"best value without safeguards: {value:.0e}")
assert value == 1e10


# %% [markdown]
# The search never finds a point that works.
#
# ### The idea
#
# We make one guess. Users tend to choose their bounds around a design that is known to work. So if every value so far
# has been the same (`objective.is_flat`), we evaluate the centre of the search space. If the values are still all the
# same at the end, we warn that the result means nothing.
#
# ### The code
#
# The survey makes this guess among its first points. The main loop makes it too, because later calls have no survey,
# and the first may have no room for one.
#
# `guarded_cycles` is that loop. It runs the `cycles` of notebook 06. After each cycle it tries the centre if need be,
# reports to the tracker, and follows up a clash as in part 6. If groups were merged, `search_guarded` starts the loop
# again.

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


# %%
value = new_tracker(10).solve(fragile, 3000, vectorized=True).value
print(f"best value with safeguards: {value:.1f}")
assert value < 0.05


# %% [markdown]
# Now the search finds the minimum. The centre has become the context vector. Each variable is a component of its own
# here, so it can be varied while the other nine stay where the function works.
#
# ## 8. Telling a change from noise
#
# ### The failure
#
# A benchmark tells the algorithm when the function has changed. When nobody does, the usual method is to evaluate a few
# known points again, and compare their values with the old ones. Such a point is called a *change detector* (a
# `witness` in the code). For an exact function, a different value means a change. But a noisy function gives a
# different value every time, so that rule would report a change at every test.
#
# A fixed tolerance does not solve the problem either. Take a bowl whose values have 5% noise, and two detectors: one
# near its bottom, and one on its rim. We evaluate each 200 times, shift the bowl by 0.1 in every variable, and do so
# again.

# %%
def noisy_bowl(shift, budget=200):
    return counted(lambda x: ((x - shift) ** 2).sum(axis=1) * rng.normal(1, 0.05, len(x)), 4, budget)


points = np.array([[0.01] * 4, [-5.0] * 4])
witnesses = np.column_stack([points, noisy_bowl(0).evaluate_rows(points)])
for axes, point, title in zip(plotting.panels(2, (4.4, 3)), points, ["near the bottom", "on the rim"]):
    repeats = [-noisy_bowl(shift).evaluate_rows(np.tile(point, (200, 1))) for shift in (0, 0.1)]
    axes.hist(repeats, 25, label=["before the shift", "after the shift"])
    axes.locator_params(axis="x", nbins=4)
    plotting.label(axes, "value", "repeats", f"the detector {title}")
legend = axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)


# %% [markdown]
# The histograms show that the shift is obvious at the detector near the bottom, but lost in the noise at the detector
# on the rim. Yet the shift changes the value far less near the bottom: compare the two horizontal scales. A tolerance
# small enough to see it there would raise false alarms on the rim.
#
# ### The idea
#
# Each detector gets a tolerance of its own, which we measure by evaluating that very point several times. Let $m$ be
# the mean of these repeats, and $s$ their standard deviation. We report a change if
#
# $$|\,\text{old value} - m\,| > 8\,s .$$
#
# Eight standard deviations is a wide margin. It has to be, because a detector may be the best point of the last call,
# and its old value is then the luckiest of many noisy draws.
#
# ### The code
#
# `is_outside` is this test. It needs at least eight repeats, and it also counts it as a change if a point that failed
# now works, or the reverse.

# %%
# Exported to neuropso.method.details.safeguards
def is_outside(then: float, now: Floats, margin: float = 8) -> bool:
    """Could `then` not be one more draw like those of `now`?"""
    finite = now[np.isfinite(now)]
    if then in now or len(now) < 8:
        return False
    if not np.isfinite(then) or len(finite) < 2:
        return True
    return bool(abs(then - finite.mean()) > margin * finite.std(ddof=1))


# %% [markdown]
# Repeats cost evaluations, and most functions are exact. So `has_moved` examines one detector in stages, and stops as
# soon as the answer is clear. For an exact function that takes one or two evaluations.
#
# | Stage | Evaluations so far | What we see | Conclusion |
# |---|---|---|---|
# | 1 | 1 | The value is the old one, up to rounding | no change |
# | 2 | 2 | The two new values agree, and the survey found no noise | change |
# | 3 | 8 | The repeats are in order (a drift, as in part 4), or are more than $30\,s$ from the old value, or all fail | change |
# | 4 | 8 | A change is `expected`, because the function has been drifting | decided by a weaker test |
# | 5 | 16, then 48 | The old value is more than $8\,s$ away, and still is with 48 repeats | change |
# | 6 | up to 64 | The repeats make a random walk (part 4) | change; otherwise no change |
#
# The weaker test of stage 4 reports a change if the first repeat differs from the old value by more than three times
# the typical step between repeats. Stage 6 is needed because a random walk slips through stage 5: its own wandering
# makes $s$ large.

# %%
# Exported to neuropso.method.details.safeguards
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


# %% [markdown]
# `has_changed` examines the detectors one after another, until one shows a change. It passes over those whose old
# evaluation failed, since that may have been bad luck.

# %%
# Exported to neuropso.method.details.safeguards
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


# %% [markdown]
# There is also a cheaper test, of one evaluation for each detector. It serves `solve(changed=False)`, where the user
# has said that nothing has changed and we only want to catch a gross mistake. It asks whether the new value is within
# the floor that the survey measured.

# %%
# Exported to neuropso.method.details.safeguards
def is_within_noise(objective: Objective, witnesses: Floats, known: Survey | None) -> bool:
    """A cheaper and rougher test, of one evaluation each, if the survey has found noise."""
    if known is None or not known.noisy or len(witnesses) > objective.remaining:
        return False
    values = np.array([witnesses[:, -1], objective.evaluate_rows(witnesses[:, :-1])])
    return bool((np.ptp(values, axis=0) <= known.probing.floor(objective, values)).all())


# %% [markdown]
# We run `has_changed` twenty times on the bowl as it was, and twenty times on the shifted bowl.

# %%
alarms = [sum(has_changed(noisy_bowl(shift), witnesses, None) for _ in range(20)) for shift in (0, 0.1)]
print(f"alarms in 20 tries: {alarms[0]} without a change, {alarms[1]} after the shift")
assert alarms == [0, 20]


# %% [markdown]
# The noise raises no false alarm, and the shift is found every time.
#
# A detector knows only its own position, however. To see the limit, we let a tracker solve an exact bowl, and then
# change the bowl in two ways. `Tracker.detect_change` calls `has_changed` with the detectors of the last call.

# %%
def bowl(x):
    return (x**2).sum(axis=1)


changes = {
    "raised by 0.001 everywhere": lambda x: bowl(x) + 0.001,
    "a deep, narrow hole far from the old optimum": lambda x: bowl(x) - 100 * (bowl(x - 3) < 0.01),
}
tracker = new_tracker(2)
tracker.solve(bowl, 500, vectorized=True)
detected = {name: tracker.detect_change(function) for name, function in changes.items()}
assert list(detected.values()) == [True, False]
detected

# %% [markdown]
# A tiny change that touches a detector is seen, while a new optimum between the detectors is not. No test on a few
# points can do better. [Details 6](06_steering.ipynb) uses these detectors to watch for changes during a call.
#
# Next: [Details 6 · Steering a tracker](06_steering.ipynb)
