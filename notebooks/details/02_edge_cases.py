# %% [markdown]
# # Details 2 · When the budget runs short
#
# **A budget ends wherever it ends. Who gets the last evaluations, and what if there are only a few to begin with?**
#
# Notebooks [04](../04_cbcc.ipynb) and [06](../06_neuro_pso.ipynb) took two things as given: a `Search` that scores as many pieces as the budget pays for, and `decompose`, which pays for
# the grouping. We build both here. A budget can be too short in three ways:
#
# 1. For the last batch of an environment. That happens in every run.
# 2. For a step of every component. That takes a budget far below the paper's.
# 3. For the grouping, which has to fit into the first environment.

# %%
# Exported to neuropso.method.details.search
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.objective import Objective
from neuropso.core.pieces import checked_owners, checked_pieces, is_flat, unflattened
from neuropso.method.cbcc import Context, cooperate
from neuropso.method.details.failures import Clash, find_clash, forget_a_leap, ground

# %%
import pandas as pd

from neuropso.core.box import make_box
from neuropso.method.cbcc import new_context
from neuropso.method.neuro_pso import NeuroPSO, begin, new_memory

rng = np.random.default_rng(1)


def dome(points):
    return -(points**2).sum(axis=1)


def paid(function, d, budget):
    return Objective(function, make_box(np.full(d, -50.0), np.full(d, 50.0)), budget)


# %% [markdown]
# ## 1. The last batch
#
# The last batch of an environment rarely fits what is left of the budget. If we simply dropped its end, the same components would lose every time. With
# small budgets, the last variables would never move.
#
# So the components stand in a *queue*. It is kept in the context, and so outlasts changes. A batch that does not fit is served from the front of the queue, and whoever
# has been served goes to the back.

# %%
# Exported to neuropso.method.details.search
def ration(
    queue: list[int], owners: list[int], pieces: list[Floats], room: int, rng: Generator
) -> list[Floats]:
    """The pieces, cut to `room` rows in all. Within a component, the order is drawn by lot."""
    if sum(map(len, pieces)) <= room:
        return pieces
    place = {c: position for position, c in enumerate(queue)}
    served = list(pieces)
    for i in sorted(rng.permutation(len(pieces)), key=lambda i: place[owners[i]]):
        served[i] = pieces[i][:room]
        room -= len(served[i])
    return served


# %% [markdown]
# Three components bring ten pieces each. There is room for 14, and the queue is 2, 0, 1.

# %%
served = ration([2, 0, 1], [0, 1, 2], [np.zeros((10, 1))] * 3, room=14, rng=rng)
print("pieces served, by component:", [len(rows) for rows in served])
assert [len(rows) for rows in served] == [4, 0, 10]


# %% [markdown]
# Component 2 gets all ten, and component 0 the remaining four. Component 1 gets none, and will be first next time.
#
# How much room is there? All that is left of the budget, but for one evaluation, which the merged point may need.

# %%
# Exported to neuropso.method.details.search
def room_for_pieces(context: Context, objective: Objective) -> int:
    if context.value == np.inf:  # nothing can beat that
        return 0
    return objective.remaining - 1 if objective.remaining > 1 else objective.remaining


# %% [markdown]
# `serve` takes a batch that fits. It sends the components that brought pieces to the back of the queue, and hands those pieces to `cooperate` of notebook 04. Afterwards it looks for two
# troubles that only a misbehaving function causes, a *leap* and a *clash*. [Details 2](02_edge_cases.ipynb) explains them.

# %%
# Exported to neuropso.method.details.search
def serve(search: "Search", owners: list[int], pieces: list[Floats]) -> list[Floats]:
    """The scores of each array of pieces. Some arrays may be empty."""
    context = search.context
    scores: list[Floats] = [np.empty(0)] * len(pieces)
    filled = [i for i, rows in enumerate(pieces) if len(rows)]
    if not filled:
        return scores
    served = [owners[i] for i in filled]
    if search.objective.remaining > 1:  # one left-over evaluation is not a turn
        context.queue.sort(key=set(served).__contains__)
    before = replace(context)
    outcome = cooperate(context, search.objective, served, [pieces[i] for i in filled])
    forget_a_leap(before, context)
    search.clash = find_clash(before, outcome) or search.clash
    for i, row_scores in zip(filled, outcome.scores):
        scores[i] = row_scores
    return scores


# %% [markdown]
# ## 2. Too little for everyone
#
# After a change, a swarm's first step only evaluates it again. If the budget cannot pay for a second step of every component, all of it would go on first steps, and no swarm would ever
# move. So only as many components take part as can have two steps. They are the front of the queue as the environment found it, and the others get their turn in the next.
#
# A `Search` puts all this together:
#
# - `score` checks a batch, rations it and serves it. It also accepts the pieces as one flat array, for algorithms that store them so.
# - `best_x` and `best_value` are the best whole point of this environment. It need not be the context vector, which only `score` moves: an algorithm may also hand whole points to `objective`.
# - `taking_part` picks the components of this environment.
# - `goes_on` is the condition of the outer loop. `ground`, of Details 2, evaluates the context if its value is unknown, and says whether budget is left. The count of `idle` cycles turns a faulty algorithm's
#   endless loop into an error.

# %%
# Exported to neuropso.method.details.search
Member = TypeVar("Member")


@dataclass
class Search:
    """What an algorithm works with during one environment."""

    objective: Objective
    context: Context
    rng: Generator
    walls: str = "stop"  # the rule for swarms whose settings name none
    clash: Clash | None = None  # the latest
    first_queue: list[int] = field(init=False)  # the queue as this search found it
    used: int = field(init=False, default=-1)  # evaluations, when the latest cycle began
    idle: int = field(init=False, default=0)  # cycles in a row that evaluated nothing
    cache: Any = field(init=False, default=None)  # the algorithm's own; it ends with this search, and is not saved

    def __post_init__(self) -> None:
        if not self.context.queue:
            self.context.queue = list(range(len(self.context.others)))
        self.first_queue = list(self.context.queue)

    def score(self, owners: Sequence[int] | Ints, pieces: Any) -> Any:
        """Scores for each array of `pieces`, whose rows belong to component owners[i]. Improvements are kept.

        With one flat array instead, a piece per owner end to end, the scores are flat too.
        """
        owners = checked_owners(owners, self.context.edges)
        room = room_for_pieces(self.context, self.objective)
        if is_flat(pieces):
            scores = serve(self, *unflattened(owners, pieces, self.context.edges, room))
            return np.concatenate([np.empty(0), *scores])
        pieces = checked_pieces(owners, pieces, self.context.edges)
        return serve(self, owners, ration(self.context.queue, owners, pieces, room, self.rng))

    @property
    def best_x(self) -> Floats:
        best = self.objective.best_x  # in the problem's own units
        return self.context.x.copy() if best is None else self.objective.box.in_cube(best)

    @property
    def best_value(self) -> float:
        return self.objective.best_value

    def players(self, cost: int) -> list[int]:
        """The numbers of all components, unless the whole budget cannot pay `cost` for each."""
        return sorted(self.first_queue[: max(1, self.objective.budget // cost)])

    def taking_part(self, components: Sequence[Member], particles: int) -> list[Member]:
        """Those for which the budget pays a first evaluation, and one move, of so many particles."""
        return [components[c] for c in self.players(cost=2 * particles)]

    def is_over(self) -> bool:
        """Would no further piece be evaluated?"""
        return not room_for_pieces(self.context, self.objective)

    def goes_on(self) -> bool:
        """Evaluate the context if need be. Can there be another cycle?"""
        can_go_on = ground(self.context, self.objective, self.rng)
        self.idle = self.idle + 1 if self.objective.used == self.used else 0
        self.used = self.objective.used
        if can_go_on and self.idle > 1000:
            raise RuntimeError("the algorithm's cycle keeps returning without evaluating anything")
        return can_go_on


# %% [markdown]
# Take five components of one variable, swarms of ten, and a budget of 45. That pays for two steps of two components. We follow four environments, in each of which those that take part score ten pieces.

# %%
context = new_context(np.arange(6), rng)
turns = []
for _ in range(4):
    context.forget()
    search = Search(paid(dome, 5, budget=45), context, rng)
    playing = search.taking_part(range(5), particles=10)
    while search.goes_on():
        search.score(playing, [rng.uniform(-50, 50, (10, 1)) for _ in playing])
    turns.append((search.first_queue, playing, search.objective.used))
table = pd.DataFrame(turns, columns=["queue at the start", "taking part", "evaluations"])
assert table["taking part"][:2].tolist() == [[0, 1], [2, 3]] and 4 in table["taking part"][2]
assert (table.evaluations == 45).all()
table.rename_axis("environment")

# %% [markdown]
# Each environment spends exactly its budget, and within three of them every component has had a turn. The paper's smallest budget is 200 evaluations per variable. That is
# two steps of 100 particles for every component, so in its experiments all components always take part.
#
# ## 3. Paying for the grouping
#
# Grouping cannot be done by halves. So a way of grouping is a pair of functions: one finds the groups, and the other says
# beforehand how many evaluations that may take.

# %%
# Exported to neuropso.method.details.decompositions
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from neuropso.core.arrays import Ints
from neuropso.core.groups import Bounded, found_by, users_groups
from neuropso.core.objective import Objective
from neuropso.method.dg2 import dg2, dg2_cost
from neuropso.method.details.probing import Probing
from neuropso.method.details.recursive_grouping import rdg, rdg_cost


class Decomposition(NamedTuple):
    find: Callable[[Any, Probing | None], list[Ints]]  # from an objective, and where to probe it
    cost: Callable[[int], int]  # the most evaluations it takes, by dimension


DECOMPOSITIONS = {
    "dg2": Decomposition(dg2, dg2_cost),
    "dg2-published": Decomposition(partial(dg2, floor=False), dg2_cost),
    "rdg": Decomposition(rdg, rdg_cost),
    "none": Decomposition(lambda objective, probing: [np.arange(objective.dimension)], lambda d: 0),
}
Grouping = Callable[..., Any]  # from an objective to lists of its variables


def decomposer(decomposition: str | Grouping) -> Decomposition:
    """By name, or from a function of your own, whose cost is not known beforehand."""
    if isinstance(decomposition, str):
        return DECOMPOSITIONS[decomposition]
    return Decomposition(lambda objective, probing: found_by(decomposition, objective), lambda d: 0)


# %% [markdown]
# `dg2` is the default, and `dg2-published` lacks its [floor](02_edge_cases.ipynb) under the threshold. `rdg` is the recursive grouping of
# [Details 3](03_recursive_grouping.ipynb). `none` puts all variables in one group. For a function of your own, `found_by` checks that it returns every variable once.
# Grouping is paid for out of the first
# environment's budget, which is 500 evaluations per variable in the paper. What share does it take?

# %%
for d in (50, 200, 1000):
    shares = [f"{name} {DECOMPOSITIONS[name].cost(d) / (500 * d):4.0%}" for name in ("dg2", "rdg", "none")]
    print(f"{d:4} variables:  ", "   ".join(shares))
assert DECOMPOSITIONS["dg2"].cost(1000) > 500 * 1000


# %% [markdown]
# At the paper's sizes, 50 to 200 variables, DG2 is affordable. At 1,000 it would need the whole environment.
#
# If the first budget is too small, we say so before spending anything.

# %%
# Exported to neuropso.method.details.decompositions
def require_budget(d: int, budget: int, decomposition: str | Grouping) -> None:
    needed = decomposer(decomposition).cost(d)
    if needed > budget:
        raise ValueError(
            f"decomposing {d} variables with {decomposition} takes up to {needed} evaluations, but the "
            f"budget is {budget}. Raise the first budget, pass groups=, or choose a cheaper "
            f"decomposition=: 'dg2' takes {dg2_cost(d)}, 'rdg' at most {rdg_cost(d)}, 'none' nothing"
        )


# %%
try:
    require_budget(1000, 500 * 1000, "dg2")
except ValueError as refusal:
    print(refusal)


# %% [markdown]
# `decompose` is line 1 of Algorithm 2. It has one more duty. A user may *fix* a variable by giving it equal bounds, and the objective then leaves it out of its coordinates, so that it costs nothing.
# `users_groups` translates the groups back to the user's numbering.

# %%
# Exported to neuropso.method.details.decompositions
def decompose(decomposition: str | Grouping, bounds: Bounded, objective: Objective) -> list[Ints]:
    require_budget(objective.dimension, objective.remaining, decomposition)
    groups = decomposer(decomposition).find(objective, None)
    return users_groups(bounds, objective, groups)


# %% [markdown]
# Take five variables, of which number 1 is fixed, and 0, 2 and 4 interact.

# %%
memory = new_memory(np.array([[0.0, 1], [7, 7], [0, 1], [0, 1], [0, 1]]), seed=0)
objective = Objective(lambda x: (x[:, 0] + x[:, 2] + x[:, 4]) ** 2, make_box(memory.low, memory.high), 100)
begin(NeuroPSO(), memory, decompose("dg2", memory, objective))
print("groups:", [group.tolist() for group in memory.groups], "after", objective.used, "evaluations")
print("edges:", memory.context.edges)
print("explorers, as (particles, variables):", [component.explorer.x.shape for component in memory.state])
assert memory.context.edges.tolist() == [0, 3, 4] and objective.used == dg2_cost(4)

# %% [markdown]
# The grouping cost what four variables cost. The fixed variable is a group of its own, but gets no component. The other two groups lie side by side in the context, each with an explorer of its own size.
#
# ## Exercises
#
# 1. Take the queue away, by putting it back in order at the start of every environment. Run Neuro-PSO on a dome of six variables, with 45 evaluations per environment. Which variables find the top?
# 2. From how many variables on is the most that `rdg` can cost less than the cost of DG2? Up to how many does each fit into a first budget of $500 D$?
#
# [Solutions](../solutions/details/03_solutions.ipynb)
#
# Next: [Details 2 · When the function misbehaves](02_edge_cases.ipynb)

# %% [markdown]
# # Details 2 · When the function misbehaves
#
# **The benchmark is exact, defined everywhere, and a true sum. What keeps the method going on a function that is not?**
#
# The lessons kept a few guards out of sight, because the benchmark has no need of them. Here they are, each with the trouble that it is for:
#
# | | Trouble | Guard | Serves |
# |---|---|---|---|
# | 1 | A probe has no value | `even_if_failed` | [DG2](../02_dg2.ipynb) |
# | 2 | Rounding looks like interaction | a floor under the threshold | DG2 |
# | 3 | The context has no value | `ground` | [cooperation](../04_cbcc.ipynb) |
# | 4 | A failure is reported as a huge number | `forget_a_leap` | cooperation |
# | 5 | The gains do not add up | `find_clash` | cooperation |
#
# They are always on. The further *safeguards* of a `Tracker`, in [Details 4](04_checked_grouping.ipynb) and [7](05_safeguards.ipynb), build on them.

# %%
# Exported to neuropso.method.details.probing
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps

import numpy as np

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.core.objective import BlackBox

# %%
import math
import warnings
from dataclasses import replace

import pandas as pd

from neuropso import GMPB, plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.cbcc import cooperate
from neuropso.method.dg2 import dg2, interaction, probe_pairs, published_thresholds
from neuropso.drawings import grouping

plotting.style()
warnings.filterwarnings("ignore", "the objective returned NaN")  # here it does so on purpose


# %%
def paid(function, d, edge=50.0):
    """A function on [-edge, edge]^d whose evaluations are counted."""
    return Objective(function, make_box(np.full(d, -edge), np.full(d, edge)), budget=10**6)


def dome(points):
    return -(points**2).sum(axis=1)


# %% [markdown]
# ## 1. A probe without a value
#
# A simulator may *fail* at some points, and return NaN, "not a number". The `Objective` reports that as $-\infty$, the worst value there is. To a swarm that is just a bad point. But DG2 subtracts values,
# and $\infty - \infty$ is NaN again. A NaN exceeds no threshold, so the pair would pass as separable, on no evidence.
#
# Joining too much is the safer mistake. So a pair with a failed probe gets $\Lambda = \infty$. For the thresholds, which grow with the size of the values, a failed probe has size 0.

# %%
# Exported to neuropso.method.details.probing
def even_if_failed(measure: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """Make a measure of interaction infinite where a value is: variables that fail together interact."""

    @wraps(measure)
    def measured(f: Floats) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            return np.nan_to_num(measure(f), nan=np.inf, posinf=np.inf)

    return measured


def magnitudes(f: Floats) -> Floats:
    """|f|, with 0 for a value that is not finite."""
    return np.nan_to_num(np.abs(f), posinf=0)


# %% [markdown]
# This dome of four variables fails where $x_0 + x_1 > -20$. Of DG2's probes, that is only the one that moves both to the middle.

# %%
def cut_dome(points):
    return np.where(points[:, 0] + points[:, 1] > -20, np.nan, dome(points))


groups = [group.tolist() for group in dg2(paid(cut_dome, 4))]
assert groups == [[0, 1], [2], [3]]
groups

# %% [markdown]
# The two are joined, and rightly: how far one may go depends on the other.
#
# ## 2. A sum that defeats the threshold
#
# How much a function loses to rounding depends on how it adds. A plain loop drops the last digits at every addition. A *compensated* sum keeps the dropped digits in a second
# number, and adds them back at the end. Python's `math.fsum` is of that kind:

# %%
print("plain:      ", 1e16 + 1 - 1e16)
print("compensated:", math.fsum([1e16, 1, -1e16]))


# %% [markdown]
# The plain sum lost the 1. Our benchmark compensates, but most people's functions do not. `f9` has 100 separable variables, so no pair should be linked. We sum it in both ways,
# and divide each pair's $\Lambda$ by its threshold.

# %%
def probed(objective):
    d = objective.dimension
    return probe_pairs(objective, base=np.full(d, -EDGE), moved=np.zeros(d))


separable = next(iter(GMPB("f9", seed=3)))


def plain_loop(x):
    return sum(weight * peaks(x[:, variables]) for variables, weight, peaks in separable.sub_functions)


sums = {"compensated sum": separable, "plain loop": plain_loop}
for axes, (title, function) in zip(plotting.panels(2, (4.5, 3), sharex=True, sharey=True), sums.items()):
    f = probed(paid(function, 100))
    ratios = interaction(f) / published_thresholds(f, 100)
    axes.hist(ratios, np.linspace(0, 3, 31), log=True)
    axes.axvline(1, color="black", linestyle="--")
    plotting.label(axes, "Λ / published threshold", "pairs", title)
    assert (ratios > 1).any() == (title == "plain loop")


# %% [markdown]
# Pairs to the right of the line are false links. They are a small share of all pairs (the scale is logarithmic), but a single one joins two groups, and nothing warns of it.
# [Details 8](08_differences.ipynb) asks whether such merging explains some of the paper's numbers.
#
# The fault is in the $\sqrt D$. It supposes that rounding errors mostly cancel, which is typical but no guarantee. So by default we put a *floor* under the threshold. A plain sum of $D$
# terms of one sign loses at most about $D u$ of its result, and $\Lambda$ is made of four such sums:
#
# $$\text{floor} = 4\,D\,u\,\max |f|$$
#
# This is our addition; `decomposition="dg2-published"` leaves it out. In the code, $u$ is `objective.rounding`.

# %%
# Exported to neuropso.method.details.probing
def rounding_floor(objective: BlackBox, size: Floats | float) -> Floats | float:
    """What a plain sum of D terms, with a result of this size, can lose to rounding."""
    return 4 * objective.dimension * objective.rounding * size


# %% [markdown]
# A higher threshold might hide real interactions. Does it? Here is $\Lambda$ for every pair of `f1`, which has both kinds.

# %%
benchmark = GMPB("f1", seed=0)
landscape = next(iter(benchmark))
objective = paid(landscape, 50)
f = probed(objective)
strengths = interaction(f)
floor = rounding_floor(objective, magnitudes(f).max())

together = grouping.in_one_group(benchmark.groups)
grouping.strength_histogram(strengths, together, floor, "floor")
assert strengths[~together].max() < floor < strengths[together].min() / 1e4


# %% [markdown]
# Not here. Real interactions stand many orders of magnitude above the floor, and rounding stays below it.
#
# A `Probing` says where to probe, and supplies the floor. For the paper, that is from the corner to the middle, with the floor above.
# `noise` and `scale` are 0 there. [Details 4](04_checked_grouping.ipynb) measures them, to raise the floor for inexact functions.

# %%
# Exported to neuropso.method.details.probing
@dataclass
class Probing:
    base: Floats
    moved: Floats  # where each variable is moved to
    noise: float = 0.0  # how large inexact values alone can make Λ
    scale: float = 0.0  # the size of the values that `noise` was measured on; 0 if it was not

    def floor(self, objective: BlackBox, f: Floats) -> Floats | float:
        """The Λ that proves nothing, for each column of values."""
        if not self.scale:
            return rounding_floor(objective, magnitudes(f).max(initial=0.0)) + self.noise
        size = np.maximum(magnitudes(f).max(axis=0), self.scale)
        return rounding_floor(objective, size) + self.noise * (size / self.scale)


def from_the_corner(d: int) -> Probing:
    return Probing(np.full(d, -EDGE), np.zeros(d))


# %% [markdown]
# With it, DG2 finds the groups of the plain loop:

# %%
published = len(dg2(paid(plain_loop, 100), floor=False))
with_floor = len(dg2(paid(plain_loop, 100)))
assert len(dg2(paid(separable, 100), floor=False)) == 100
assert published < with_floor == 100
print("of 100 components, the published threshold finds fewer")
print(f"with the floor we find {with_floor}")

# %% [markdown]
# ### Where DG2 still goes wrong
#
# The benchmark is exact, defined everywhere, and shows its interactions everywhere. A simulator may be none of these. Here are two sums of 30 squares. The first is computed in *single
# precision*, which keeps about 7 digits. The second adds a *penalty* once the variables total more than 20, which makes them all interact.

# %%
center = np.linspace(-3, 3, 30)


def single_precision(x):
    return ((x - center) ** 2).astype("float32").sum(axis=1).astype(float)


def with_penalty(x):
    return ((x - center) ** 2).sum(axis=1) + np.maximum(x.sum(axis=1) - 20, 0) ** 2


counts = pd.DataFrame({"true groups": [30, 1]}, index=["single precision", "with a penalty"])
counts["DG2"] = [len(dg2(paid(function, 30, edge=5.0))) for function in (single_precision, with_penalty)]
assert counts.loc["single precision", "DG2"] < 30 and counts.loc["with a penalty", "DG2"] == 30
counts

# %% [markdown]
# DG2 is wrong both times, and cannot know. It takes the coarse rounding for interaction, and its probes never come near the penalty. Our reproduction of the paper keeps it as it is. A `Tracker` first measures how exact the
# values are, probes where the function works, and checks the groups elsewhere: [Details 4](04_checked_grouping.ipynb).
#
# ## 3. A context without a value
#
# Gains are measured from the context's value, so each environment begins by evaluating the context. On the benchmark, that is all `ground` does. If the function
# fails there, `ground` tries other points, near and far, until one has a value.

# %%
# Exported to neuropso.method.details.failures
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.core.box import EDGE
from neuropso.core.objective import Objective
from neuropso.method.cbcc import Context, Outcome, with_winners


def ground(context: Context, objective: Objective, rng: Generator) -> bool:
    """Evaluate the context if need be. Return whether the search can go on."""
    x = context.x
    while context.value == -np.inf and objective.remaining:
        value = objective(x[None])[0]
        if value > -np.inf:
            context.x = x
            context.value = float(value)
        else:  # try points at every scale around the old context, or around a point on the diagonal
            on_diagonal = np.full(len(x), rng.choice([0, rng.uniform(-EDGE, EDGE)]))
            anchor = context.x if rng.random() < 0.5 else on_diagonal
            share_of_the_way = 10 ** rng.uniform(-2, 0)
            x = anchor + share_of_the_way * (rng.uniform(-EDGE, EDGE, len(x)) - anchor)
    return objective.remaining > 0 and abs(context.value) < np.inf


# %% [markdown]
# Try it on a dome that is undefined wherever the first variable is positive, as it is in our starting context.

# %%
def half_dome(points):
    return np.where(points[:, 0] > 0, np.nan, dome(points))


def context_at(a, b, value=-np.inf):
    return Context(edges=np.array([0, 1, 2]), x=np.array([a, b], float), others=np.zeros(2), value=value)


context = context_at(3, 4)
objective = paid(half_dome, 2)
can_go_on = ground(context, objective, np.random.default_rng(0))
print(f"after {objective.used} evaluations: context {context.x.round(1)}, value {context.value:.1f}")
assert can_go_on and context.x[0] <= 0 and np.isclose(context.value, dome(context.x[None]))


# %% [markdown]
# The context has moved to the half where the function has a value, and the search can start from there.
#
# ## 4. A leap out of a failure value
#
# Many simulators report a failure as a huge number, such as $-10^{20}$, in place of NaN. The first piece that works then gains $10^{20}$. That goes into the other components' accounts, and is subtracted from all their later
# values. A computer keeps about 16 digits, so those values would be rounded away, and every piece would get the same score.
#
# So a gain that dwarfs the new value, a *leap*, is left out of the accounts. That only makes old scores look too low, and they are soon replaced.

# %%
# Exported to neuropso.method.details.failures
def forget_a_leap(before: Context, context: Context) -> None:
    """Take the gain since `before` out of the accounts, if it dwarfs the value."""
    if not context.value - before.value < 1e6 * abs(context.value):
        context.others = before.others


# %% [markdown]
# The context starts in the failing half. A piece for $a$ leads it out, and then we score two pieces for $b$.

# %%
def penalized_dome(points):
    return np.where(points[:, 0] > 0, -1e20, dome(points))


scores = {}
for name in ("leap kept", "leap forgotten"):
    context = context_at(3, 4, value=-1e20)
    objective = paid(penalized_dome, 2)
    before = replace(context)
    cooperate(context, objective, [0], [np.array([[-1.0]])])
    if name == "leap forgotten":
        forget_a_leap(before, context)
    (scores[name],) = cooperate(context, objective, [1], [np.array([[2.0], [3.0]])]).scores
assert np.ptp(scores["leap kept"]) == 0 and scores["leap forgotten"].tolist() == [-5, -10]
pd.DataFrame(scores, index=["b = 2", "b = 3"]).map("{:g}".format)


# %% [markdown]
# With the leap in the accounts, a particle could not tell the two apart. Without it, $b = 2$ is the better, as it should be.
#
# ## 5. Gains that do not add up
#
# If the groups are right, the merged point gains the sum of what the winners gain alone. Notebook 04 evaluates that point anyway, so the test is free. If the sum misses by more than a thousandth of the gains,
# the components interact after all. We call that a *clash*.

# %%
# Exported to neuropso.method.details.failures
class Clash(NamedTuple):
    before: Floats  # the context
    after: Floats  # and the merged point
    size: float  # how far its value is from what the gains add up to


def find_clash(before: Context, outcome: Outcome) -> Clash | None:
    """`before` is the context as the batch found it."""
    if len(outcome.winners) < 2:
        return None
    gains = sum(winner.value - before.value for winner in outcome.winners.values())
    miss = abs(outcome.together - before.value - gains)
    return Clash(before.x, with_winners(before, outcome.winners), miss) if miss > gains / 1000 else None


# %% [markdown]
# Start from $(2, 2)$, and try $a = -1$ and $b = 1$. We do that on the dome, and on the ridge $-(a + b)^2$, where the two interact.

# %%
def clash_on(function):
    objective = paid(function, 2)
    context = context_at(2, 2, value=objective.at(np.array([2.0, 2.0])))
    before = replace(context)
    return find_clash(before, cooperate(context, objective, [0, 1], [np.array([[-1.0]]), np.array([[1.0]])]))


on_the_ridge = clash_on(lambda points: -points.sum(axis=1) ** 2)
print("dome: ", clash_on(dome))
print("ridge:", on_the_ridge)
assert clash_on(dome) is None and on_the_ridge.size == (15 + 7) - 16

# %% [markdown]
# On the ridge the pieces gain 15 and 7 alone, but only 16 together. A `Search` keeps the latest clash. The paper's algorithms take no notice of it; a `Tracker` follows it up, in [Details 5](05_safeguards.ipynb).
#
# ## Exercises
#
# 1. The floor grows with the size of the values. Add a constant to $x_0 x_1 + x_2^2$ on $[-2, 2]^3$. Predict from which power of ten on the floor hides the interaction, and try it. What does the published threshold do?
# 2. On the ridge, from $(2, 2)$, find a batch with a piece for each component that improves the context and raises no clash. What does that say about a search that has seen none?
#
# [Solutions](../solutions/details/04_solutions.ipynb)
#
# Next: [Details 3 · Grouping thousands of variables](03_recursive_grouping.ipynb)
