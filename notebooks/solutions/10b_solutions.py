# %% [markdown]
# # Solutions to 10b · The walls
#
# [Back to the notebook](../10b_walls.ipynb)
#
# ## 1. Mirrored, but at rest
#
# *Add a rule that moves a particle off the wall, but leaves it at rest. On `f5`, does CTR still get stuck? Is that all that matters?*
#
# A rule edits positions and velocities in place. The other two rules need no runs: we take the first 15 environments of their stored ones.

# %% tags=["nbval-ignore-output"]
import numpy as np
import pandas as pd

from neuropso import GMPB, NeuroPSO
from neuropso.core.box import EDGE
from neuropso.method.swarms import WALLS, mirror
from neuropso.method.walls import answers, on_a_wall, pooled, questions, share_lost
from neuropso.study.results import committed
from neuropso.study.run import measure


def mirror_at_rest(x, v):
    beyond = np.abs(x) > EDGE
    mirror(x, v)
    v[beyond] = 0


WALLS["rest"] = mirror_at_rest
resting = NeuroPSO(predictor=None, walls="rest")
benchmarks = [GMPB("f5", seed=seed, environments=15) for seed in range(5)]

stored = pd.concat([committed("paper"), committed("walls")]).query("setting == 'default' and function == 'f5' and seed < 5")
first_fifteen = stored.errors.map(lambda errors: np.mean(errors[:15]))
errors = first_fifteen.groupby(stored.algorithm).mean()[["ctr", "ctr, mirror"]]
errors["ctr, at rest"] = np.mean([measure(benchmark, resting)["error"] for benchmark in benchmarks])
stuck = np.nanmean(on_a_wall(benchmarks[0], resting))
print(f"At rest, {stuck:.1%} of the coordinates are on a wall.")
errors.round().rename("mean error").to_frame()

# %%
assert stuck < 0.01
assert errors["ctr, at rest"] < errors["ctr"]

# %% [markdown]
# Nothing sticks, and the error falls. In our run it fell less than under `mirror`, which suggests that the velocity matters too: a particle that loses its speed
# at each bounce lets the swarm shrink sooner. Five seeds cannot settle that. But it is a reason to describe a rule at the walls in full, velocity included, and
# not to carry the notebook's figure over to every rule that is called mirroring.
#
# ## 2. Late in a run
#
# *Ask the nine questions of the last ten environments alone. Does the conclusion hold?*
#
# This question came after the results, so we give ratios and intervals, and no decisions.

# %%
runs = pd.concat([committed("paper"), committed("ablation"), committed("walls")]).query("setting == 'default'")
late = questions(pooled(runs.assign(error=runs.errors.map(lambda errors: np.mean(errors[-10:])))))
found = answers(late)[["ratio", "low", "high"]]
lost, low, high = share_lost(late)
assert low > 0.5
assert found.ratio["the network helps, stop"] < 0.65 and found.ratio["the network helps, mirror"] > 0.85
assert found.high["the network beats the centroid, stop"] < 1
print(f"Mirroring takes away {lost:.0%} of the network's late gain ({low:.0%} to {high:.0%}).")
found.round(2)

# %% [markdown]
# It holds. Late in a run the network's gain under `stop` is large, and there it is ahead of the centroid. But mirroring still takes most of the gain away.
#
# Back to [10b · The walls](../10b_walls.ipynb), or on to [Details 9 · A guess about rounding](../details/09_rounding.ipynb).
