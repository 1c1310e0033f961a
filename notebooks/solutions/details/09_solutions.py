# %% [markdown]
# # Solutions to Details 9 · A guess about rounding
#
# [Back to the notebook](../../details/09_rounding.ipynb)
#
# ## 1. The sum or the thresholds?
#
# *On `f4`, count the seeds with a false group for all four combinations: the plain sum or the landscape itself, with `floor=False` or with `floor=True`.*
#
# In `f4` any group of more than one variable is false.

# %% tags=["nbval-ignore-output"]
import pandas as pd

from neuropso import GMPB
from neuropso.method.details.rounded_grouping import first_groups

rows = []
for seed in range(15):
    benchmark = GMPB("f4", seed=seed)
    for name in ("plain", "compensated"):
        for floor in (False, True):
            groups = first_groups(benchmark, plain=name == "plain", floor=floor)
            rows.append((name, floor, len(groups) < benchmark.dimension))

misled = pd.DataFrame(rows, columns=["sum", "floor", "seeds"]).pivot_table("seeds", "sum", "floor", "sum")
assert misled.loc["plain", False] > 7
assert misled.loc["compensated", False] <= 3
assert (misled[True] == 0).all()
misled

# %% [markdown]
# It takes both to mislead most seeds. A careful sum makes false groups rare, and the floor removes them under either sum. The floor
# matters more in practice, too: a user's objective adds its terms as it likes.
#
# Back to [Details 9 · A guess about rounding](../../details/09_rounding.ipynb), or on to [Details 10](../../details/10_differences.ipynb).
