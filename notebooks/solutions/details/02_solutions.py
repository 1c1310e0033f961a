# %% [markdown]
# # Solutions to Details 2 · Fast swarms, fast training
#
# The exercises are at the end of [Details 2](../../details/02_fast_method.ipynb).

# %%
import numpy as np
from scipy.spatial.distance import pdist

from neuropso.method.details.fast_step import solve_for_step
from neuropso.method.details.geometry import spread
from neuropso.method.predictor import fit_of, products, random_net, with_ones

rng = np.random.default_rng(0)

# %% [markdown]
# ## 1. Diameter and spread
#
# > How far apart can the diameter and the spread of a swarm be, in $d$ variables? Build a swarm for either extreme.
#
# Two particles differ by the spread $s$ in some coordinate, so the diameter is at least $s$. No two differ by more in any coordinate, so it is at most $s \sqrt d$.

# %%
along_an_axis = np.linspace(np.zeros(100), np.eye(100)[0], 10)
along_the_diagonal = np.linspace(np.zeros(100), np.ones(100), 10)
ratios = [float(pdist(x).max() / spread(x)) for x in (along_an_axis, along_the_diagonal)]
assert ratios == [1, 10]
ratios

# %% [markdown]
# Both extremes occur. So an exploiter of 100 variables may fall asleep while it is ten times as wide as the sleep radius.
#
# ## 2. Every pair twice
#
# > Give the network every training pair twice. Which of the `Products` change, and how? Which damping then gives the same step as before?

# %%
net = random_net(4, 3, rng)
X = with_ones(rng.uniform(-1, 1, (30, 4)))
Y = rng.uniform(-1, 1, (30, 4))
X2 = np.vstack([X, X])
once = products(fit_of(net, X, Y), X)
twice = products(fit_of(net, X2, np.vstack([Y, Y])), X2)

doubled = [name for name, a, b in zip(once._fields, once, twice) if np.allclose(b, 2 * a)]
assert doubled == ["UU", "ZZ", "C", "g", "G"] and (once.WW == twice.WW).all()
assert np.allclose(np.append(*solve_for_step(once, 0.1)), np.append(*solve_for_step(twice, 0.2)))
doubled

# %% [markdown]
# None changes its shape, which is why a longer archive does not make the linear system larger. Those that are sums over the pairs double, and $W$ and $W^\top W$ stay. So $J^\top J$ and $J^\top e$ double, and twice the damping gives
# the same step. The same $\mu$ damps less and less as the archive grows.
#
# Back to [Details 2](../../details/02_fast_method.ipynb).
