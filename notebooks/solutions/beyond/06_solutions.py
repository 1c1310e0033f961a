# %% [markdown]
# # Solutions to Beyond 6 · The competition's landscapes
#
# These are the exercises of [Beyond 6](../../beyond/06_competition.ipynb).

# %%
from itertools import pairwise

import numpy as np
import pandas as pd

from neuropso import Competition
from neuropso.method.beyond.competition import CEC_NAMES


# %% [markdown]
# ## 1. Which instances share cec2's landscapes?
#
# The period plays no part in any draw, so cec6, cec7 and cec8 should. The shift only scales a move: cec11 and cec12 should start alike, and part at the first change.
# Another number of peaks or variables changes the size of the first draw, and so everything after it.

# %%
def is_same(a, b):
    return a.centers.shape == b.centers.shape and np.array_equal(a.centers, b.centers) and np.array_equal(a.heights, b.heights)


plain = list(Competition("cec2", environments=3))
same = pd.DataFrame({name: list(map(is_same, plain, Competition(name, environments=3))) for name in CEC_NAMES})
assert list(same.columns[same.all()]) == ["cec2", "cec6", "cec7", "cec8"] and same.loc[0, ["cec11", "cec12"]].all()
same.rename_axis("environment")

# %% [markdown]
# ## 2. Standing still through a change
#
# The error has two parts: the tallest height minus our peak's new height, and that height minus the value where we stand.

# %%
parts = []
for before, after in pairwise(Competition("cec2")):
    ours = before.heights.argmax()
    here = after(before.centers[[ours]])[0]
    parts.append({"another peak is taller": after.optimum - after.heights[ours], "ours has moved": after.heights[ours] - here})
parts = pd.DataFrame(parts)
assert 0.3 < parts["another peak is taller"].gt(0).mean() < 0.8 and parts.mean().min() > 2
pd.DataFrame({"mean": parts.mean(), "share of changes": parts.gt(0).mean()}).round(2)

# %% [markdown]
# Both matter. The move costs a little every time; being overtaken happens only at some changes, and then costs more. So a tracker must climb back quickly **and** know
# where the other peaks are.
