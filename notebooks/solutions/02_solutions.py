# %% [markdown]
# # Solutions to 02 · Decomposition
#
# The exercises are at the end of [notebook 02](../02_dg2.ipynb#Exercises).

# %%
import numpy as np

from neuropso import plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.dg2 import dg2, dg2_cost
from neuropso.method.details.probing import Probing
from neuropso.drawings import grouping

plotting.style()


def groups_of(function, probing=None):
    """What DG2 finds for a function on [-2, 2]²."""
    objective = Objective(function, make_box(np.full(2, -2.0), np.full(2, 2.0)), budget=100)
    return [group.tolist() for group in dg2(objective, probing)]


# %% [markdown]
# ## 1. An interaction that DG2 misses
#
# *Write a smooth function of two variables that interact, but for which DG2 finds $\Lambda = 0$. Then choose a
# `Probing` that exposes it.*
#
# On $[-2, 2]$, DG2 only ever tries $x_0 = -2$ and $x_0 = 0$. The factor $x_0 (x_0 + 2)$ is zero at both, so whatever we
# multiply it by is invisible.

# %%
def hidden(x):
    return x[:, 0] * (x[:, 0] + 2) * x[:, 1]


(axes,) = plotting.panels(1, (4.8, 3.7))
grouping.probed_surface(axes, hidden, "$x_a (x_a + 2)\\, x_b$", edge=2, heights=(-16, 16))

anywhere = Probing(*np.random.default_rng(0).uniform(-50, 50, (2, 2)))  # in the objective's coordinates
print("from the corner:      ", groups_of(hidden))
print("in a random rectangle:", groups_of(hidden, anywhere))
assert groups_of(hidden) == [[0], [1]], "DG2 now sees the interaction from the corner."
assert groups_of(hidden, anywhere) == [[0, 1]], "The random rectangle no longer exposes the interaction."


# %% [markdown]
# The figure shows that all four probes are 0, although the best $x_1$ is at the top for some $x_0$ and at the bottom
# for others. A random rectangle will practically never land on those two lines, so it exposes the interaction. A large
# $\Lambda$ proves that two variables interact, but $\Lambda = 0$ does not prove that they are separable.
#
# ## 2. Separable, but not a sum
#
# *$e^{x_0 + x_1}$ on $[-2, 2]^2$ can be maximized one variable at a time. What does DG2 say, and what could you give it
# instead?*
#
# The function is the *product* $e^{x_0} e^{x_1}$. Moving $x_0$ changes it more when $x_1$ is large, so $\Lambda$ is not
# zero. The logarithm turns the product into a sum, and has its maximum at the same point.

# %%
def product(x):
    return np.exp(x[:, 0] + x[:, 1])


def logarithm(x):
    return np.log(product(x))


print("the function: ", groups_of(product))
print("its logarithm:", groups_of(logarithm))
assert groups_of(product) == [[0, 1]] and groups_of(logarithm) == [[0], [1]], "Only the logarithm should be split."

# %% [markdown]
# DG2 asks whether the function is a *sum* of parts, which the field calls *additive separability*. That is stricter
# than asking whether the parts can be optimized apart. Joining too many variables is the safer mistake, because the
# search is then slower but not misled.
#
# ## 3. When DG2 costs too much
#
# *An environment lasts $500 D$ evaluations. From which $D$ on does DG2 use up the whole first environment? What share
# does it take at the paper's sizes?*
#
# We need $(D^2 + D + 2)/2 \ge 500 D$, which is $D + 2/D \ge 999$. Apart from the tiny $2/D$, that says $D \ge 999$.

# %%
first = next(d for d in range(1, 10_000) if dg2_cost(d) >= 500 * d)
assert first == 999, "DG2's cost differs from the formula."
for d in (50, 100, 200, first):
    print(f"D = {d:3}: {dg2_cost(d) / (500 * d):4.0%} of the first environment")

# %% [markdown]
# The share is about $D / 1000$, which the paper can afford. Thousands of variables need the cheaper method of
# [Details 3](../details/03_recursive_grouping.ipynb).
#
# Back to [notebook 02](../02_dg2.ipynb#Exercises).
