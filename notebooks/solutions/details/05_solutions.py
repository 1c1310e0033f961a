# %% [markdown]
# # Solutions to Details 5 · Grouping thousands of variables
#
# The exercises are at the end of [Details 5](../../details/05_recursive_grouping.ipynb).

# %%
import numpy as np

from neuropso import GMPB
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.dg2 import Probing, dg2, dg2_cost
from neuropso.method.details.recursive_grouping import rdg


def paid(function, d):
    return Objective(function, make_box(np.full(d, -50.0), np.full(d, 50.0)), budget=10**6)


# %% [markdown]
# ## 1. Interactions that cancel
#
# *Make RDG miss an interaction that DG2 finds. Try $x_0 x_1 - x_0 x_2$. Can another `Probing` repair it?*
#
# The function is $x_0 (x_1 - x_2)$. RDG's first test moves $x_1$ and $x_2$ together, both from −50 to 0. Their difference stays 0, so all four values are 0, and variable 0 is cleared.
# If the two move by different amounts, nothing cancels.

# %%
def cancelling(x):
    return x[:, 0] * x[:, 1] - x[:, 0] * x[:, 2]


anywhere = Probing(*np.random.default_rng(0).uniform(-50, 50, (2, 3)))
results = {
    "DG2": dg2(paid(cancelling, 3)),
    "RDG": rdg(paid(cancelling, 3)),
    "RDG in a random rectangle": rdg(paid(cancelling, 3), anywhere),
}
assert [len(groups) for groups in results.values()] == [1, 3, 1]
for name, groups in results.items():
    print(f"{name}: {[group.tolist() for group in groups]}")

# %% [markdown]
# It took a symmetric function *and* symmetric probes. Differences between variables are common in real models, which is one reason why [Details 6](../../details/06_checked_grouping.ipynb) probes in a random rectangle.
#
# ## 2. Which structure costs most?
#
# *Which costs RDG most at $D = 200$: `f14` (all separable), `f15` (one group) or `f13` (many groups)? Predict, then measure.*
#
# One might guess `f15`, which has the most interactions. But count the tests:
#
# - In `f14`, one test clears each variable. That is about $D$ tests.
# - In `f15`, every half interacts, so the first search halves all the way down and finds everybody. Its tree has $D$ leaves, and so about $2D$ tests.
# - In `f13`, each group makes a search of its own, for a few partners scattered among many strangers.

# %%
used = {}
for name in ("f14", "f15", "f13"):
    benchmark = GMPB(name, seed=0)
    objective = paid(next(iter(benchmark)), 200)
    assert {tuple(group) for group in rdg(objective)} == {tuple(group) for group in benchmark.groups}
    used[name] = objective.used
    print(f"{name}: {objective.used:5} evaluations")
print(f"DG2: {dg2_cost(200)} for each")
assert used["f14"] < used["f15"] < used["f13"] < dg2_cost(200) / 5

# %% [markdown]
# The mixed structure is the dearest. Halving is cheap when the partners are absent or everywhere, and dear when each needs a path of its own down the tree. Even so, it takes a fraction of DG2's cost.
#
# Back to [Details 5](../../details/05_recursive_grouping.ipynb).
