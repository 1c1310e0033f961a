# %% [markdown]
# # Details 3 · Grouping thousands of variables
#
# **DG2 tests every pair. Can we find the same groups with far fewer evaluations?**
#
# This notebook is optional: Neuro-PSO uses DG2 unless you pass `decomposition="rdg"`. [`racing-es`](../beyond/03_racing_es.ipynb) uses this method by default.
#
# With $D = 1000$ variables, DG2 needs more than an environment's whole budget. Most of it is spent on learning, pair by pair, that two variables have nothing to do with each other.
#
# Think of finding one forged coin among many. You do not weigh them singly: you weigh a whole pile, and split it only if its weight is wrong. *Recursive differential grouping* (RDG; the paper's
# references 45 and 47) does that with variables, and its cost grows as $D \log D$ instead of $D^2$.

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
from neuropso.method.dg2 import dg2_cost
from neuropso.method.gmpb import GMPB
from neuropso.drawings import grouping

plotting.style()


# %% [markdown]
# ## Test sets, not pairs
#
# [Notebook 02](../02_dg2.ipynb) asked whether the effect of moving a variable $a$ depends on whether $b$ was moved. The same question can be put to two *sets* of variables, $A$ and $B$, each moved
# as a whole. Let $f_1$ be the value at the base, $f_2$ with $A$ moved, $f_3$ with $B$ moved, and $f_4$ with both. As before,
#
# $$\Lambda = \big|\,(f_2 - f_1) - (f_4 - f_3)\,\big|$$
#
# If $\Lambda$ is above the rounding floor, something in $A$ interacts with something in $B$. If not, we take this one test to have cleared every pair between the two sets.
#
# In the code, $A$ is the `group` that we are building, and it is tested against several `sets` at once. $f_1$ and $f_2$ are the same for all of them, so a test costs at most two evaluations.
# The values with a single variable moved are needed again and again, so they are evaluated at the start and kept.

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
# Our toy has 64 variables. They are all separable, except that 37 interacts with 0 and with 5. We test variable 0 against two large sets.

# %%
def paid(function, d):
    """A function on [-50, 50]^d whose evaluations are counted."""
    return Objective(function, make_box(np.full(d, -50.0), np.full(d, 50.0)), budget=10**6)


toy = paid(lambda x: x[:, 0] * x[:, 37] + x[:, 37] * x[:, 5] + (x**2).sum(axis=1), 64)
tests = SetTests(toy, from_the_corner(64))
group = np.array([0])
(group_value,) = tests.values([group])

before = toy.used
(suspect,) = tests.interacting(group, group_value, [np.arange(1, 32), np.arange(32, 64)])
assert 37 in suspect
print(f"{toy.used - before} evaluations show that the partner is among {suspect[0]} to {suspect[-1]}")


# %% [markdown]
# Half the variables are cleared at a stroke.
#
# ## One partner in a set
#
# A *partner* is a variable that interacts with the group. To find one in a set, move the set's variables one after another, and note the *effect* of moving the group after the first $k$ of them.
# That effect changes only when a partner moves. So compare it at the start, the middle and the end of the set, keep the half in which it changes more, and repeat.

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
print(f"{toy.used - before} evaluations lead from {len(suspect)} suspects to variable {partner}")


# %% [markdown]
# This asks which change is larger, and never whether it is above the floor. We will need that for weak interactions. But it finds just one partner.
#
# ## Halve until the partners stand alone
#
# To find all the partners in one pass, keep a list of suspect sets:
#
# 1. Test the group against all the remaining variables. If they interact, that set is the first suspect.
# 2. Take a suspect, and test each of its halves. A half that interacts is a suspect in turn.
# 3. A suspect of one variable is a partner. If a larger one interacts although neither half does, take its `strongest`.
#
# $D$ variables can be halved only $\log_2 D$ times, so that many rounds of tests find a partner.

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
# Let us watch it look for the partners of variable 0, by noting each test.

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
# Read from the top. Each bar is a tested set, and each suspect is followed by its two halves. The suspects close in on 37, where DG2 would have tested all 63 pairs.
#
# ## Grow each group until nobody joins
#
# We have not found variable 5, which is linked to 0 only through 37. So a group that has grown must ask again. When it finds no more partners it is complete, and the first of the remaining variables
# starts the next group.
#
# Each round takes at least one variable out of the rest. It costs at most 3 evaluations for its first test, and 4 per halving for each partner. That gives the worst case, `rdg_cost`.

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
# Variable 5 has joined. With so few interactions, RDG stays far below its worst case.
#
# ## Weak links
#
# Step 3 has a case that looks as if it could not happen: a set interacts, and neither half does. It happens when two links are each just below the floor, and together above it.
# In a sum of Ackley functions, whose interactions fade far from the optimum, there are such links among a thousand variables. Here we make two, from variable 0 to 10 and to 50, and set the floor by hand.

# %%
weak = paid(lambda x: x[:, 0] * (0.6 * x[:, 10] + 0.7 * x[:, 50]) / 2500, 64)  # Λ is 0.6 and 0.7
blunt = Probing(np.full(64, -50.0), np.zeros(64), noise=1.0)
tests, everyone = SetTests(weak, blunt), np.arange(1, 64)
(group_value,) = tests.values([group])
whole = tests.interacting(group, group_value, [everyone])
halves = tests.interacting(group, group_value, np.array_split(everyone, 2))
print(f"interacting: {len(whole)} whole set, {len(halves)} halves; first group {rdg(weak, blunt)[0]}")
assert len(whole) == 1 and not halves and rdg(weak, blunt)[0].tolist() == [0, 50]

# %% [markdown]
# To take the whole suspect would join 61 bystanders to the group, and each would bring its own partners in the next round. Nothing ever splits them again.
# `strongest` takes only variable 50. The link to 10 is then below the floor and is missed, which is the lesser harm: the check of [Details 4](04_checked_grouping.ipynb) looks for missed links in other places.
#
# ## How the cost grows
#
# We group GMPB functions in which 40% of the variables are separable and the rest form groups of 5 and
# 20, and check every result against the truth.

# %%
dimensions = np.array([100, 200, 500, 1000])
used = []
for d in dimensions:
    benchmark = GMPB(([20] * 2 + [5] * 4 + [1] * 40) * (d // 100), seed=0)
    objective = paid(next(iter(benchmark)), d)
    assert {tuple(group) for group in rdg(objective)} == {tuple(group) for group in benchmark.groups}
    assert objective.used <= rdg_cost(int(d))
    used.append(objective.used)
assert used[-1] < dg2_cost(1000) / 20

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
# Both axes are logarithmic. DG2's line climbs to meet the budget at 1000 variables. RDG's runs almost parallel to the budget, and at 1000 variables finds the same groups for less than a twentieth of DG2's cost.
#
# There are two prices. RDG's cost depends on the structure, which nobody knows in advance, so a tracker accepts a budget only if it covers the worst case.
# And the interactions within a set can cancel, so that one test wrongly clears them all. DG2's single pairs cannot be fooled in that way.
#
# ## Exercises
#
# 1. Make RDG miss an interaction that DG2 finds. Try $x_0 x_1 - x_0 x_2$. Can another `Probing` repair it?
# 2. Which costs RDG most at $D = 200$: `f14` (all separable), `f15` (one group) or `f13` (many groups)? Predict, then measure.
#
# [Solutions](../solutions/details/05_solutions.ipynb)
#
# Next: [Details 4 · Grouping a real objective](04_checked_grouping.ipynb)
