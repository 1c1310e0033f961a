# %% [markdown]
# # Solutions to 10c · A guess about rounding
#
# [Back to the notebook](../10c_rounding.ipynb)
#
# ## 1. The sum or the thresholds?
#
# *On `f4`, count the seeds with a false group for all four combinations: the plain sum or the landscape itself, with `floor=False` or with `floor=True`.*
#
# The landscape adds its terms with compensation, which keeps what each addition rounds away. In `f4` any group of more than one variable is false.

# %% tags=["nbval-ignore-output"]
import pandas as pd

from neuropso import GMPB
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.dg2 import dg2, dg2_cost

rows = []
for seed in range(15):
    benchmark = GMPB("f4", seed=seed)
    landscape = next(iter(benchmark))

    def plain_sum(x, terms=landscape.sub_functions):
        return sum(weight * peaks(x[:, variables]) for variables, weight, peaks in terms)

    for name, function in {"plain": plain_sum, "compensated": landscape}.items():
        for floor in (False, True):
            objective = Objective(function, make_box(*benchmark.bounds.T.copy()), dg2_cost(benchmark.dimension))
            rows.append((name, floor, len(dg2(objective, floor=floor)) < benchmark.dimension))

misled = pd.DataFrame(rows, columns=["sum", "floor", "seeds"]).pivot_table("seeds", "sum", "floor", "sum")
assert misled.loc["plain", False] > 7
assert misled.loc["compensated", False] <= 3
assert (misled[True] == 0).all()
misled

# %% [markdown]
# It takes both to mislead most seeds. A careful sum makes false groups rare, and the floor removes them under either sum. The floor
# matters more in practice, too: a user's objective adds its terms as it likes.
#
# Back to [10c · A guess about rounding](../10c_rounding.ipynb), or on to [11 · Beyond the paper](../11_climber.ipynb).
