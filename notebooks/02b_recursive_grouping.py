# %% [markdown]
# # 02b · Grouping thousands of variables
#
# **DG2 tests every pair. Can we find the same groups with far fewer evaluations?**
#
# At $D = 1000$, DG2 needs more than an environment's whole budget. *Recursive differential grouping* (RDG; the paper's
# references 45 and 47) needs $O(D \log D)$. Neuro-PSO does not use it by default. Any tracker can, with
# `decomposition="rdg"`, and [`racing-es`](11_racing_es.ipynb) does.

# %% tags=["export"]
import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats, Ints
from neuropso.core.objective import Objective
from neuropso.method.dg2 import Probes, first_probes, interaction, rounding_floor

# %%
from neuropso import plotting
from neuropso.core.box import make_box
from neuropso.method.dg2 import dg2_cost
from neuropso.method.gmpb import GMPB

plotting.style()
rng = np.random.default_rng(1)


# %% [markdown]
# ## Test sets, not pairs
#
# The test $\Lambda = |(f_2 - f_1) - (f_4 - f_3)|$ of [notebook 02](02_dg2.ipynb) works as well when $a$ and $b$ are *sets* of variables,
# moved together. If $\Lambda = 0$, one test has cleared every pair between the two sets.

# %% tags=["export"]
def with_moved(objective: Objective, probes: Probes, start: Floats, sets: list[Ints]) -> Floats:
    """The value at `start` with each set of variables moved. A lone variable's may be known already."""
    known = np.array([start is probes.base and len(variables) == 1 for variables in sets])
    values = probes.one[[variables[0] for variables in sets]]
    points = np.tile(start, (len(sets), 1))
    for point, variables in zip(points, sets):
        point[variables] = probes.moved[variables]
    values[~known] = objective(points[~known])
    return values


# %% [markdown]
# If not, halve the second set and test each half, until the partners stand alone. Each partner costs about
# $\log_2 D$ rounds of tests.

# %% tags=["export"]
def partners(objective: Objective, probes: Probes, group: Ints, rest: Ints, noise: float) -> Ints:
    """The variables of `rest` that interact with `group`, found by halving."""
    f1, f2 = probes.none, with_moved(objective, probes, probes.base, [group])[0]
    group_moved = probes.base.copy()
    group_moved[group] = probes.moved[group]

    def interacts(sets: list[Ints]) -> Flags:
        f3, f4 = (with_moved(objective, probes, start, sets) for start in (probes.base, group_moved))
        return interaction(f1, f2, f3, f4) > noise + rounding_floor(objective, np.hstack([f1, f2, f3, f4]))

    found, suspects = [rest[:0]], [rest] if interacts([rest])[0] else []
    while suspects:
        suspect = suspects.pop()
        halves = np.array_split(suspect, 2)
        guilty = [half for half, yes in zip(halves, interacts(halves)) if yes] if len(suspect) > 1 else []
        suspects += guilty
        if not guilty:  # a single variable, or a set that interacts only as a whole
            found.append(suspect)
    return np.concatenate(found)


# %%
def paid(function, d):
    return Objective(function, make_box(np.full(d, -50.0), np.full(d, 50.0)), budget=10**6)


toy = paid(lambda x: x[:, 0] * x[:, 37] + x[:, 37] * x[:, 5] + (x**2).sum(axis=1), 64)
probes, before = first_probes(toy, 0, rng), toy.used
assert partners(toy, probes, np.array([0]), np.arange(1, 64), 0.0).tolist() == [37]
print(f"{toy.used - before} evaluations found the partner of variable 0 among 63")


# %% [markdown]
# Variable 5 is linked to 0 only through 37. So a group that has grown must ask again, until nobody joins.

# %% tags=["export"]
def rdg(objective: Objective, rng: Generator, noise: float = 0.0) -> list[Ints]:
    """Groups of interacting variables, in O(D log D) evaluations."""
    d = objective.dimension
    probes = first_probes(objective, rdg_cost(d) - d - 1, rng)
    if not np.isfinite(probes.none):
        return [np.arange(d)]
    groups, group, rest = [], np.arange(1), np.arange(1, d)
    while len(rest):
        joining = partners(objective, probes, group, rest, noise)
        if len(joining):  # the newcomers may have partners of their own
            group, rest = np.union1d(group, joining), np.setdiff1d(rest, joining, assume_unique=True)
        else:
            groups.append(group)
            group, rest = rest[:1], rest[1:]
    return [*groups, group]


def rdg_cost(d: int) -> int:
    """The most that `rdg` can spend."""
    return 1 + d + (d - 1) * (3 + 4 * (d - 1).bit_length())


# %%
assert rdg(toy, rng)[0].tolist() == [0, 5, 37]

# %% [markdown]
# ## How the cost grows
#
# We group GMPB functions in which 40% of the variables are separable and the rest form groups of 5 and
# 20, and check every result against the truth. [Notebook 11](11_racing_es.ipynb) goes on to whole runs at $D = 2000$.

# %%
dimensions, used = np.array([100, 200, 500, 1000]), []
for d in dimensions:
    benchmark = GMPB(([20] * 2 + [5] * 4 + [1] * 40) * (d // 100), seed=0)
    objective = paid(next(iter(benchmark)), d)
    assert {tuple(group) for group in rdg(objective, rng)} == {tuple(group) for group in benchmark.groups}
    assert objective.used <= rdg_cost(int(d))
    used.append(objective.used)

(axes,) = plotting.panels(1, (6, 3.6))
axes.loglog(dimensions, dg2_cost(dimensions), "s-", label="DG2")
axes.loglog(dimensions, used, "o-", label="RDG, measured")
axes.loglog(dimensions, 500 * dimensions, "--", color="gray", label="one environment")
plotting.label(axes, "variables", "evaluations", legend=True)

# %% [markdown]
# RDG's cost depends on the structure, so a tracker accepts a budget only if it covers the worst case, `rdg_cost`.
# Its weakness is that the interactions within a set can cancel, which DG2's single pairs cannot do.
#
# ## Exercises
#
# 1. Make RDG miss an interaction that DG2 finds. Try $x_0 x_1 - x_0 x_2$.
# 2. Which costs RDG more at $D = 200$: `f14`, `f15` or `f13`? Predict, then measure.
#
# Next: [03 · Swarms](03_swarms.ipynb)
