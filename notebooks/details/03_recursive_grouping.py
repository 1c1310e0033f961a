# %% [markdown]
# # Details 3 · Grouping thousands of variables
#
# **DG2 tests every pair of variables. Can we find the same groups with far fewer evaluations?**
#
# ## Overview
#
# With $D = 1000$ variables, DG2 needs more evaluations than a whole environment has. It spends most of them on
# learning, pair by pair, that two variables do not interact.
#
# *Recursive differential grouping* (RDG; the paper's references 45 and 47) avoids that. Think of finding one forged
# coin among many. You do not weigh the coins one by one. You weigh a whole pile, and split it only if its weight is
# wrong. In the same way, RDG tests whole sets of variables, and halves a set only if it shows an interaction. Its cost
# grows as $D \log D$ instead of $D^2$.
#
# **What you need to know.**
#
# - Choose RDG with `Tracker(decomposition="rdg")`. Neuro-PSO uses DG2 by default, and
#   [`racing-es`](../beyond/03_racing_es.ipynb) uses RDG.
# - On a GMPB function of 1,000 variables, RDG finds the true groups for less than a twentieth of DG2's cost.
# - Its cost depends on the groups, which nobody knows in advance. So the first budget must cover its worst case, which
#   is below DG2's cost from 55 variables on.
# - RDG can miss interactions that cancel each other within a set. DG2 cannot be misled in that way.

# %%
# Exported to neuropso.method.details.recursive_grouping
from itertools import compress

import numpy as np

from neuropso.core.arrays import Floats, Ints
from neuropso.core.objective import BlackBox
from neuropso.method.dg2 import Probing, from_the_corner, interaction, probe

# %%
from neuropso import plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.dg2 import dg2, dg2_cost
from neuropso.method.gmpb import GMPB
from neuropso.drawings import grouping

plotting.style()


# %% [markdown]
# ## 1. Testing sets instead of pairs
#
# [Notebook 02](../02_dg2.ipynb) asked whether the effect of moving a variable $a$ depends on whether a variable $b$ has
# been moved. We can ask the same of two *sets* of variables, $A$ and $B$, by moving each set as a whole. Let $f_1$ be
# the value at the base point, $f_2$ the value with $A$ moved, $f_3$ with $B$ moved, and $f_4$ with both. As before, we
# compute
#
# $$\Lambda = \big|\,(f_2 - f_1) - (f_4 - f_3)\,\big| .$$
#
# We compare $\Lambda$ with the *floor* of [Details 2](02_edge_cases.ipynb), the largest value that rounding errors
# could give it. If $\Lambda$ is above the floor, some variable in $A$ interacts with some variable in $B$. If not, we
# take this one test to have cleared every pair between the two sets.
#
# In the code, $A$ is the `group` that we are building, and we test it against several `sets` at once. They all share
# $f_1$ and $f_2$, so each test costs at most two evaluations. The values with a single variable moved are needed again
# and again, so we evaluate them once at the start.

# %%
# Exported to neuropso.method.details.recursive_grouping
class SetTests:
    """Tests of one group against sets of other variables. The values with none or one variable moved are kept."""

    def __init__(self, objective: BlackBox, probing: Probing) -> None:
        self.objective = objective
        self.probing = probing
        self.none = objective(probing.base[None])[0]
        self.one = probe(objective, probing.base, probing.moved, np.arange(objective.dimension)[:, None])

    def values(self, sets: list[Ints]) -> Floats:
        """At the base, with each set of variables moved."""
        points = np.tile(self.probing.base, (len(sets), 1))
        for point, variables in zip(points, sets):
            point[variables] = self.probing.moved[variables]
        values = self.one[[variables[0] for variables in sets]]
        unknown = np.array([len(variables) > 1 for variables in sets])
        values[unknown] = self.objective(points[unknown])
        return values

    def interacting(self, group: Ints, group_value: float, sets: list[Ints]) -> list[Ints]:
        """Those of the sets that interact with the group."""
        with_group = [np.concatenate([group, variables]) for variables in sets]
        f3, f4 = np.split(self.values(sets + with_group), 2)
        f = np.array(np.broadcast_arrays(self.none, group_value, f3, f4))
        return list(compress(sets, interaction(f) > self.probing.floor(self.objective, f)))


# %% [markdown]
# Our example has 64 variables. They are all separable, except that variable 37 interacts with variables 0 and 5. We
# test variable 0 against the two halves of the others.

# %%
def counted(function, d):
    """A function on [-50, 50]^d whose evaluations are counted."""
    return Objective(function, make_box(np.full(d, -50.0), np.full(d, 50.0)), budget=10**6)


toy = counted(lambda x: x[:, 0] * x[:, 37] + x[:, 37] * x[:, 5] + (x**2).sum(axis=1), 64)
tests = SetTests(toy, from_the_corner(64))
group = np.array([0])
(group_value,) = tests.values([group])

before = toy.used
(suspect,) = tests.interacting(group, group_value, [np.arange(1, 32), np.arange(32, 64)])
assert 37 in suspect
print(f"{toy.used - before} evaluations show that variable 0 interacts with one of {suspect[0]} to {suspect[-1]}")


# %% [markdown]
# Four evaluations have cleared half of the variables.
#
# ## 2. Finding one partner
#
# We call a variable that interacts with the group a *partner*, and a set that contains one a *suspect*.
#
# To find a partner, imagine moving the suspect's variables one after another. After the first $k$ of them have moved,
# we measure the *effect* of moving the group, which is the change in value that this causes. The effect changes only
# when a partner moves. So we can bisect: we measure the effect at the start, the middle and the end of the set, keep
# the half in which it changes more, and repeat.

# %%
# Exported to neuropso.method.details.recursive_grouping
def strongest(tests: SetTests, group: Ints, group_value: float, suspect: Ints) -> int:
    """One partner of the group, from a set that interacts with it."""

    def effect(k: int) -> float:
        """Of moving the group, once the first k of the suspects have moved."""
        without, with_group = tests.values([suspect[:k], np.concatenate([group, suspect[:k]])])
        return float(with_group) - float(without)

    low, high = 0, len(suspect)
    at_low = float(group_value) - float(tests.none)
    at_high = effect(high)
    while high - low > 1:
        middle = (low + high) // 2
        at_middle = effect(middle)
        if abs(at_middle - at_low) >= abs(at_high - at_middle):
            high, at_high = middle, at_middle
        else:
            low, at_low = middle, at_middle
    return int(suspect[low])


# %%
before = toy.used
partner = strongest(tests, group, group_value, suspect)
assert partner == 37
print(f"{toy.used - before} evaluations lead from {len(suspect)} candidates to variable {partner}")


# %% [markdown]
# `strongest` only asks which of two changes is larger, and never whether a change is above the floor. That makes it
# useful for weak interactions, as part 5 shows. But it finds only one partner.
#
# ## 3. Finding all partners
#
# To find all the partners in one pass, we keep a list of suspects:
#
# 1. Test the group against all the remaining variables. If they interact, that set is the first suspect.
# 2. Take a suspect from the list, and test each of its halves. A half that interacts becomes a suspect in turn.
# 3. A suspect of one variable is a partner. If a larger suspect interacts although neither of its halves does, use
#    `strongest` to pick one partner from it.
#
# A set of $D$ variables can be halved only about $\log_2 D$ times, so that many rounds of tests are enough to find a
# partner.

# %%
# Exported to neuropso.method.details.recursive_grouping
def partners(tests: SetTests, group: Ints, rest: Ints) -> Ints:
    """The variables of `rest` that interact with `group`, found by halving."""
    (group_value,) = tests.values([group])
    suspects = tests.interacting(group, group_value, [rest])
    found: list[int] = []
    while suspects:
        suspect = suspects.pop()
        if len(suspect) == 1:
            found.append(suspect[0])
        elif guilty := tests.interacting(group, group_value, np.array_split(suspect, 2)):
            suspects += guilty
        else:
            found.append(strongest(tests, group, group_value, suspect))
    return np.array(found, int)


# %% [markdown]
# We record each test while it looks for the partners of variable 0.

# %%
tested = []


class NotedTests(SetTests):
    def interacting(self, group, group_value, sets):
        guilty = super().interacting(group, group_value, sets)
        for variables in sets:
            tested.append((variables, any(variables is other for other in guilty)))
        return guilty


tests = NotedTests(toy, from_the_corner(64))
before = toy.used
found = partners(tests, group, np.arange(1, 64))
assert found.tolist() == [37]
print(f"partners of variable 0: {found}, after {len(tested)} tests and {toy.used - before} evaluations")
grouping.halving(tested)


# %% [markdown]
# The figure shows the tested sets as bars, in order from the top, closing in on variable 37. Each set that interacts is
# followed by its two halves. DG2 would have tested all 63 pairs.
#
# ## 4. Growing the groups
#
# We have not found variable 5 yet, because it is linked to variable 0 only through 37. So whenever a group has grown,
# we look for its partners again. When there are none, the group is complete, and the first of the remaining variables
# starts the next group.
#
# This also gives the worst case, `rdg_cost`. Each round removes at least one variable from the remaining ones. A round
# costs at most 3 evaluations for its first test, and 4 for each halving on the way to each partner.

# %%
# Exported to neuropso.method.details.recursive_grouping
def rdg(objective: BlackBox, probing: Probing | None = None) -> list[Ints]:
    """Groups of interacting variables, in O(D log D) evaluations."""
    d = objective.dimension
    tests = SetTests(objective, probing or from_the_corner(d))
    groups: list[Ints] = [np.arange(1)]
    rest = np.arange(1, d)
    while len(rest):
        joining = partners(tests, groups[-1], rest)
        if len(joining):  # the newcomers may have partners of their own
            groups[-1] = np.union1d(groups[-1], joining)
        else:
            groups.append(rest[:1])
        rest = np.setdiff1d(rest, groups[-1], assume_unique=True)
    return groups


def rdg_cost(d: int) -> int:
    """The most that `rdg` can spend."""
    return 1 + d + (d - 1) * (3 + 4 * (d - 1).bit_length())


# %%
before = toy.used
groups = rdg(toy)
assert groups[0].tolist() == [0, 5, 37] and len(groups) == 62
print(f"first group {groups[0]}, and {len(groups) - 1} separable variables")
print(f"RDG took {toy.used - before} evaluations; its worst case is {rdg_cost(64)}, and DG2 takes {dg2_cost(64)}")

# %% [markdown]
# Variable 5 has now joined the group. With so few interactions, RDG stays far below its worst case.
#
# ## 5. Two ways in which a test of sets can mislead
#
# ### Weak interactions add up
#
# Step 3 above allowed for a set that interacts although neither of its halves does. This happens when two interactions
# are each just below the floor, and together above it. Such interactions occur in a sum of Ackley functions of a
# thousand variables, because they fade far from the optimum.
#
# Here we make two of them, from variable 0 to variables 10 and 50. Their $\Lambda$ are 0.6 and 0.7, and we set the
# floor to 1.

# %%
weak = counted(lambda x: x[:, 0] * (0.6 * x[:, 10] + 0.7 * x[:, 50]) / 2500, 64)  # Λ is 0.6 and 0.7
blunt = Probing(np.full(64, -50.0), np.zeros(64), noise=1.0)
tests, everyone = SetTests(weak, blunt), np.arange(1, 64)
(group_value,) = tests.values([group])
whole = tests.interacting(group, group_value, [everyone])
halves = tests.interacting(group, group_value, np.array_split(everyone, 2))
print(f"interacting: {len(whole)} whole set, {len(halves)} halves; first group {rdg(weak, blunt)[0]}")
assert len(whole) == 1 and not halves and rdg(weak, blunt)[0].tolist() == [0, 50]

# %% [markdown]
# `strongest` picks variable 50. The interaction with variable 10 is then below the floor, and is missed.
#
# The alternative, to add the whole suspect to the group, would be worse. It would add 61 unrelated variables, each of
# which would bring its own partners in the next round, and groups are never split again. A missed interaction can still
# be found by the check of [Details 4](04_checked_grouping.ipynb).
#
# ### Interactions cancel
#
# In $x_0 (x_1 - x_2)$, variable 0 interacts with both of the others. But RDG moves $x_1$ and $x_2$ together and by the
# same amount, so their difference stays 0, and the test sees nothing.

# %%
cancelling = counted(lambda x: x[:, 0] * (x[:, 1] - x[:, 2]), 3)
at_random = Probing(*np.random.default_rng(0).uniform(-50, 50, (2, 3)))
results = {"DG2": dg2(cancelling), "RDG": rdg(cancelling), "RDG, random probes": rdg(cancelling, at_random)}
for name, groups in results.items():
    print(f"{name:20}", [group.tolist() for group in groups])
assert [len(groups) for groups in results.values()] == [1, 3, 1]

# %% [markdown]
# When the variables move by random amounts, nothing cancels. Differences between variables are common in real models,
# and this is one reason why a `Tracker` probes at random positions (Details 4).
#
# ## 6. How the cost grows
#
# We group GMPB functions in which 40% of the variables are separable, and the others form groups of 5 and of 20. Each
# result is checked against the true groups.

# %%
dimensions = np.array([100, 200, 500, 1000])
used = []
for d in dimensions:
    benchmark = GMPB(([20] * 2 + [5] * 4 + [1] * 40) * (d // 100), seed=0)
    objective = counted(next(iter(benchmark)), d)
    assert {tuple(group) for group in rdg(objective)} == {tuple(group) for group in benchmark.groups}
    assert objective.used <= rdg_cost(int(d))
    used.append(objective.used)
assert used[-1] < dg2_cost(1000) / 20, "RDG no longer costs less than a twentieth of DG2"
assert max(d for d in range(2, 1001) if rdg_cost(d) >= dg2_cost(d)) == 54

(axes,) = plotting.panels(1, (8, 3.8))
axes.loglog(dimensions, 500 * dimensions, "--", color="gray", label="one environment's budget")
axes.loglog(dimensions, dg2_cost(dimensions), "s-", color="black", label="DG2")
axes.loglog(dimensions, [rdg_cost(int(d)) for d in dimensions], ":", color="C0", label="RDG, worst case")
axes.loglog(dimensions, used, "o-", color="C0", label="RDG, measured")
axes.set_xticks(dimensions, dimensions)
axes.set_xticks([], minor=True)
plotting.label(axes, "variables", "evaluations")
legend = axes.figure.legend(loc="outside right center", frameon=False)

# %% [markdown]
# The figure shows that DG2's cost reaches a whole environment's budget at 1,000 variables, while RDG's stays a small
# share of it. Both axes are logarithmic.
#
# RDG is cheapest when no variables interact, or when nearly all of them form a single group. It costs most when there
# are many
# groups, because each partner then needs its own series of halvings. These three functions of 200 variables show the
# difference.

# %%
costs = {}
for name, structure in {"f14": "all separable", "f15": "one group", "f13": "many groups"}.items():
    objective = counted(next(iter(GMPB(name, seed=0))), 200)
    rdg(objective)
    costs[name] = objective.used
    print(f"{name}, {structure:14} {objective.used:5} evaluations")
print(f"DG2 takes {dg2_cost(200)} on each")
assert costs["f14"] < costs["f15"] < costs["f13"] < dg2_cost(200) / 5

# %% [markdown]
# Even with many groups, RDG takes only a fraction of DG2's evaluations.
#
# Next: [Details 4 · Grouping a real objective](04_checked_grouping.ipynb)
