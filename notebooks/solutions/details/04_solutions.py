# %% [markdown]
# # Solutions to Details 4 · When the function misbehaves
#
# The exercises are at the end of [Details 4](../../details/04_failures.ipynb).

# %%
from dataclasses import replace

import numpy as np

from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.cbcc import Context, cooperate
from neuropso.method.dg2 import dg2
from neuropso.method.details.failures import find_clash


def paid(function, d, edge):
    return Objective(function, make_box(np.full(d, -edge), np.full(d, edge)), budget=100)


# %% [markdown]
# ## 1. What the floor hides
#
# > The floor grows with the size of the values. Add a constant to $x_0 x_1 + x_2^2$ on $[-2, 2]^3$. Predict from which power of ten on the floor hides the interaction, and try it. What does the published threshold do?
#
# Here $\Lambda = 4$. With a constant $C$, the floor is about $4 \cdot 3 \cdot 2^{-53}\,C$, which reaches 4 at $C = 3 \cdot 10^{15}$. The published $e_\text{inf}$ is about $2 \cdot 2^{-53} \cdot 2C$, and reaches 4 at $9 \cdot 10^{15}$.

# %%
def is_found(constant, floor):
    return len(dg2(paid(lambda x: constant + x[:, 0] * x[:, 1] + x[:, 2] ** 2, 3, edge=2.0), floor=floor)) == 2


found = {constant: (is_found(constant, True), is_found(constant, False)) for constant in (1e15, 5e15, 1e16)}
for constant, (with_floor, published) in found.items():
    print(f"C = {constant:.0e}: found with the floor: {with_floor}, as published: {published}")
assert list(found.values()) == [(True, True), (False, True), (False, False)]

# %% [markdown]
# Both lose the interaction at $10^{16}$, and they differ only in a narrow band below that. By then neighbouring floating-point numbers are 1 or 2 apart, so the function itself has almost no digits left for $x$. Leave
# large constants out of an objective.
#
# ## 2. No clash, and yet no sum
#
# > On the ridge, from $(2, 2)$, find a batch with a piece for each component that improves the context and raises no clash. What does that say about a search that has seen none?
#
# A clash needs two winners. So let $a = -1$ win, and $b = 3$ lose.

# %%
context = Context(edges=np.array([0, 1, 2]), x=np.array([2.0, 2.0]), others=np.zeros(2), value=-16.0)
before = replace(context)
ridge = paid(lambda x: -x.sum(axis=1) ** 2, 2, edge=50.0)
outcome = cooperate(context, ridge, [0, 1], [np.array([[-1.0]]), np.array([[3.0]])])
print("winners:", list(outcome.winners), "  value:", context.value, "  clash:", find_clash(before, outcome))
assert context.value == -1 and find_clash(before, outcome) is None

# %% [markdown]
# The context improved, and nothing was merged, so nothing was tested. A clash shows that groups interact, but the lack of one does not show that they are right. That is why a `Tracker` also checks its groups
# beforehand, in [Details 6](../../details/06_checked_grouping.ipynb).
#
# Back to [Details 4](../../details/04_failures.ipynb).
