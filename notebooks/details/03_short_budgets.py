# %% [markdown]
# # Details 3 · When the budget runs short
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
# troubles that only a misbehaving function causes, a *leap* and a *clash*. [Details 4](04_failures.ipynb) explains them.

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
# - `goes_on` is the condition of the outer loop. `ground`, of Details 4, evaluates the context if its value is unknown, and says whether budget is left. The count of `idle` cycles turns a faulty algorithm's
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
# `dg2` is the default, and `dg2-published` lacks its [floor](04_failures.ipynb) under the threshold. `rdg` is the recursive grouping of
# [Details 5](05_recursive_grouping.ipynb). `none` puts all variables in one group. For a function of your own, `found_by` checks that it returns every variable once.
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
# Next: [Details 4 · When the function misbehaves](04_failures.ipynb)
