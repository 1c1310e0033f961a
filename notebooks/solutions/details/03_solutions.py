# %% [markdown]
# # Solutions to Details 3 · When the budget runs short
#
# The exercises are at the end of [Details 3](../../details/03_short_budgets.ipynb).

# %%
import numpy as np
import pandas as pd

from neuropso import NeuroPSO
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.dg2 import dg2_cost
from neuropso.method.neuro_pso import begin, new_memory, run_environment
from neuropso.method.details.recursive_grouping import rdg_cost


# %% [markdown]
# ## 1. Without the queue
#
# > Take the queue away, by putting it back in order at the start of every environment. Run Neuro-PSO on a dome of six variables, with 45 evaluations per environment. Which variables find the top?

# %%
def distances_from_the_top(with_queue):
    memory = new_memory(np.tile([-50.0, 50.0], (6, 1)), seed=0)
    begin(NeuroPSO(), memory, list(np.arange(6)[:, None]))
    start = memory.context.x.copy()
    for _ in range(60):
        if not with_queue:
            memory.context.queue.sort()
        objective = Objective(lambda x: -(x**2).sum(axis=1), make_box(memory.low, memory.high), budget=45)
        run_environment(NeuroPSO(), memory, objective)
    return np.abs(start), np.abs(memory.context.x)


start, without = distances_from_the_top(with_queue=False)
_, with_queue = distances_from_the_top(with_queue=True)
assert with_queue.max() < 1 and without[:2].max() < 1 and (without[2:] == start[2:]).all()
pd.DataFrame({"at the start": start, "without the queue": without, "with it": with_queue}).round().rename_axis("variable")

# %% [markdown]
# The table has each variable's distance from the top. The budget pays for two components. Without the queue those are always the first two, and the other four variables never move.
#
# ## 2. The two costs
#
# > From how many variables on is the most that `rdg` can cost less than the cost of DG2? Up to how many does each fit into a first budget of $500 D$?

# %%
sizes = range(2, 20_001)
cheaper_from = 1 + max(d for d in sizes if rdg_cost(d) >= dg2_cost(d))
print("rdg is cheaper from", cheaper_from, "variables on")
for name, cost in [("dg2", dg2_cost), ("rdg", rdg_cost)]:
    print(name, "fits up to", max(d for d in sizes if cost(d) <= 500 * d))
assert 50 < cheaper_from < 100 and all(rdg_cost(d) <= 500 * d for d in sizes)

# %% [markdown]
# DG2's cost grows as $D^2$, and RDG's bound as $D \log D$. So RDG fits at every size that a `Tracker` accepts, which is up to 20,000 variables. On a small problem only its *bound* is the higher one. What it really
# spends is in [Details 5](../../details/05_recursive_grouping.ipynb).
#
# Back to [Details 3](../../details/03_short_budgets.ipynb).
