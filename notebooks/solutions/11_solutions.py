# %% [markdown]
# # Solutions to 11 · Why does the network help on GMPB?
#
# [Back to the exercises](../11_why_it_helps.ipynb#Exercises)

# %%
import numpy as np
import pandas as pd

from neuropso import GMPB, NeuroPSO
from neuropso.core.box import EDGE
from neuropso.method.swarms import WALLS, mirror
from neuropso.analysis.boundary_handling import ARMS, answers, on_a_wall, pooled, questions
from neuropso.study.results import committed
from neuropso.study.run import measure

runs = pd.concat([committed("paper"), committed("ablation"), committed("walls")]).query("setting == 'default'")


# %% [markdown]
# ## 1. The middle of the search space
#
# *Suggest the middle of the search space. On f5, how much of the network's benefit does that give?*
#
# In a predictor's coordinates, the middle is zero. The function `measure` makes one run as our reproduction does. The
# other algorithms need no new runs, because we can take the first 20 environments of their stored ones, on the same five
# seeds.

# %% tags=["nbval-ignore-output"]
def middle(moves, rng):
    return np.zeros(moves.current.shape)


stored = runs.query("function == 'f5' and seed < 5")
first_twenty = stored.errors.map(lambda errors: np.mean(errors[:20]))
errors = first_twenty.groupby(stored.algorithm).mean()[["ctr", "random", "centroid", "neuro-pso"]]
errors["middle"] = np.mean(
    [measure(GMPB("f5", seed=seed, environments=20), NeuroPSO(predictor=middle))["error"] for seed in range(5)]
)
share = (errors["ctr"] - errors) / (errors["ctr"] - errors["neuro-pso"])
assert share["middle"] > 0.3
pd.DataFrame({"mean error": errors.round(), "share of the network's benefit": share.round(1)}).sort_values("mean error")

# %% [markdown]
# A fixed point gives a good part of the benefit, although five seeds give only a rough figure: the random point looks
# as good here, and on 15 seeds it gave little. It knows nothing of
# movement, which supports the conclusion that prediction is not the cause. It knows nothing of the other subpopulations
# either, so part of the benefit needs not even an average. A point far from the bounds is simply a good place for a stuck
# subpopulation to start again.
#
# ## 2. The last ten environments
#
# *Ask the nine questions of the last ten environments alone. Does the conclusion hold?*
#
# We thought of this question after seeing the results, so we give ratios and intervals, and no decisions.

# %%
late_errors = [np.mean(errors[-10:]) for errors in runs.errors]
found = answers(questions(pooled(runs.assign(error=late_errors))))[["ratio", "low", "high"]]
assert 0.6 < found.ratio["the network helps, with clamping"] < 0.7
assert found.ratio["the network helps, with reflection"] > 0.95 and found.high["the network helps, with reflection"] > 1
assert found.high["the network beats the centroid, with clamping"] < 1
found.round(2).rename(columns={"low": "95% interval, from", "high": "to"})

# %% [markdown]
# It holds. With clamping, the network removes about a third of the late error, and it is ahead of the centroid. With
# reflection, its interval includes 1, so even late in a run we see no benefit over CTR.
#
# ## 3. A test of the test
#
# *Make up errors whose answers you know. In 100 such studies, does `answers` find the effects that you put in? How often
# does it find another?*
#
# The six true errors below are in the order of `ARMS`: no predictor, the centroid and the network with clamping, and then
# the same three with reflection.

# %%
truth = pd.Series([4, 2, 2, 1, 1, 1], list(ARMS))
expected = np.array([1 / 4, 1 / 2, 1, 1 / 2, 1, 1, 1, 1 / 2, 1 / 2])  # the nine ratios, worked by hand
rng = np.random.default_rng(0)

false_alarms = []
for _ in range(100):
    noise = pd.DataFrame(rng.lognormal(0, 0.05, (15, len(ARMS))), columns=list(ARMS))
    made_up = questions(truth * noise)
    found = answers(made_up)
    assert np.allclose(found.ratio, expected, rtol=0.15)
    assert (found.answer[expected < 1] == "yes").all()
    false_alarms.append((found.answer[expected == 1] != "cannot tell").any())

assert sum(false_alarms) <= 10
print(f"{sum(false_alarms)} of 100 made-up studies report an effect that is not there")


# %% [markdown]
# Every study finds the five effects that we put in. Holm's correction allows a false effect in about 5 studies of 100,
# and the count is in line with that.
#
# ## 4. Reflected, but at rest
#
# *Add a rule that moves a particle off the bound, but leaves it at rest. On f5, does CTR still get stuck? Is that all that
# matters?*
#
# A rule edits positions and velocities in place. For the other two rules, we take the first 15 environments of the stored
# runs.

# %% tags=["nbval-ignore-output"]
def mirror_at_rest(x, v):
    beyond = np.abs(x) > EDGE
    mirror(x, v)
    v[beyond] = 0


WALLS["rest"] = mirror_at_rest
resting = NeuroPSO(predictor=None, walls="rest")
benchmarks = [GMPB("f5", seed=seed, environments=15) for seed in range(5)]

stored = runs.query("function == 'f5' and seed < 5")
first_fifteen = stored.errors.map(lambda errors: np.mean(errors[:15]))
errors = first_fifteen.groupby(stored.algorithm).mean()[["ctr", "ctr, mirror"]]
errors["ctr, at rest"] = np.mean([measure(benchmark, resting)["error"] for benchmark in benchmarks])
stuck = np.nanmean(on_a_wall(benchmarks[0], resting))
print(f"At rest, {stuck:.1%} of the coordinates are on a bound.")
errors.round().rename("mean error").to_frame()

# %%
assert stuck < 0.01
assert errors["ctr, at rest"] < errors["ctr"]

# %% [markdown]
# Nothing gets stuck, and the error is lower than with clamping. Compare it also with full reflection, `ctr, mirror`. A
# particle that loses its speed at each bound lets the subpopulation lose its diversity sooner, so the velocity may matter
# too. Five seeds cannot settle that. But it is a reason to describe your boundary handling in full, including what it
# does to the velocity.
