# %% [markdown]
# # Solutions to Details 1 · A fast landscape
#
# The exercises are at the end of [Details 1](../../details/01_fast_landscape.ipynb).

# %%
import numpy as np

from neuropso import GMPB, Setting
from neuropso.method.details.rotations import random_frames, rotations

rng = np.random.default_rng(0)

# %% [markdown]
# ## 1. The order of the planes
#
# > Does the order of the planes matter? Call `rotations` twice with the same frame and angle, for $d = 2$ and for $d = 3$. What does that mean for a peak whose angle does not change?
#
# Two draws may hit on the same order, so we take a hundred, and count the different matrices.

# %%
different = {}
for d in (2, 3):
    frames = random_frames(1, d, rng).repeat(100, axis=0)
    different[d] = len(np.unique(rotations(frames, np.full(100, 0.4), rng).round(9), axis=0))
assert different == {2: 1, 3: 6}
different

# %% [markdown]
# Two variables have one plane, and so one order. Three have three planes, and each of their six orders gives another matrix: turns in planes that share a variable do not commute. So from three variables on, a peak
# turns at a change even if its angle stays the same, unless that angle is 0.
#
# ## 2. What the bound rules out
#
# > How many peaks does the bound of part 2 rule out? Take ten peaks in ten variables, and count those whose bound lies below the function's value: near a top, and at a random point.

# %%
peaks = next(iter(GMPB([10], Setting(peaks=(10, 10))))).sub_functions[0].peaks


def ruled_out(z):
    """The mean number of peaks that cannot be the highest at these points."""
    distances = np.linalg.norm(z[:, None] - peaks.centers, axis=2)  # [point, peak]
    bounds = peaks.heights - peaks.widths.min(axis=1) * np.exp(-2 * np.abs(peaks.tau)) * distances
    assert (bounds.max(axis=1) >= peaks(z)).all()
    return (bounds < peaks(z)[:, None]).sum(axis=1).mean()


near = ruled_out(peaks.centers.repeat(50, axis=0) + rng.normal(0, 0.1, (500, 10)))
anywhere = ruled_out(rng.uniform(-50, 50, (500, 10)))
print(f"of 10 peaks: {near:.1f} near a top, {anywhere:.1f} at a random point")
assert near > 8 and anywhere < 2

# %% [markdown]
# Near a top nearly all the other peaks are ruled out. At a random point the function is low, and the bound is of little use. So it helps the exploiters' evaluations, and hardly the explorers'.
#
# Back to [Details 1](../../details/01_fast_landscape.ipynb).
