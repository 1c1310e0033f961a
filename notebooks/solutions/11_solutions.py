# %% [markdown]
# # Solutions to 10 · Does the network help, and why?
#
# [Back to the notebook](../11_why_it_helps.ipynb)

# %%
import numpy as np
import pandas as pd

from neuropso import GMPB, NeuroPSO
from neuropso.core.box import EDGE
from neuropso.analysis.statistics import paired_table
from neuropso.method.swarms import WALLS, mirror
from neuropso.analysis.boundary_handling import ARMS, answers, on_a_wall, pooled, questions, share_lost
from neuropso.study.results import committed
from neuropso.study.run import measure

runs = pd.concat([committed("paper"), committed("ablation"), committed("walls")]).query("setting == 'default'")


# %% [markdown]
# ## 1. The middle of the box
#
# *Plant the middle of the box. On `f5`, how much of the network's gain does that recover? What does the answer do to our conclusion?*
#
# In a predictor's coordinates the middle is zero. `measure` makes one run as our reproduction does. The other algorithms need no
# runs: we take the first 20 environments of their stored ones, on the same five seeds.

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
pd.DataFrame({"mean error": errors.round(), "share of the network's gain": share.round(1)}).sort_values("mean error")

# %% [markdown]
# A fixed point recovers a good part of the gain, though five seeds give only a rough figure. It knows nothing of movement, which supports the
# conclusion that prediction is not the cause. But it knows nothing of the other swarms either. So part of the gain needs not even an average:
# a point far from the walls is a good place for a stuck swarm to start again, as part 6 would have it. Each control in an ablation rules out one explanation, and there is usually another.
#
# ## 2. Does the network learn to be better?
#
# *Compare the network with the centroid in the first ten environments and in the last ten, on `f5` and `f10`. Then ask the nine questions of the last ten alone.*
#
# We chose these functions by looking, so we give ratios and intervals, and no decisions.

# %%
large = runs[runs.function.isin(["f5", "f10"])]


def ratios(part, rival):
    scored = large.assign(error=large.errors.map(lambda errors: np.mean(errors[part])))
    return paired_table(scored, "neuro-pso", [rival]).droplevel([0, 1]).loc[["f5", "f10"], ["ratio", "low", "high"]]


thirds = {"first ten": slice(0, 10), "last ten": slice(20, 30)}
found = pd.concat(
    {f"over {rival}": pd.concat({name: ratios(part, rival) for name, part in thirds.items()}) for rival in ("centroid", "ctr")},
    axis=1,
)
over_centroid, over_ctr = found["over centroid"].ratio, found["over ctr"].ratio
assert over_centroid["first ten"].between(0.8, 1.25).all()
assert (over_centroid["last ten"] < over_centroid["first ten"] - 0.1).all()
found.round(2)

# %% [markdown]
# Early on the two are about level, and late in a run the network is ahead. The score of a whole run hides that, since late errors are small
# and add little to the mean. So how much of the network's late gain over CTR does the centroid get?

# %%
centroid_over_ctr = over_ctr["last ten"] / over_centroid["last ten"]
late_share = (1 - centroid_over_ctr) / (1 - over_ctr["last ten"])
assert (late_share > 0.5).all()
late_share.rename("the centroid's share, last ten environments").round(2).to_frame()

# %% [markdown]
# Still most of it, so the conclusion stands, with a limit: in time the network does something that the centroid does not. That cannot be to
# foresee the peaks' moves, whose directions are random in this setting. It may have learnt *where* the good regions are, which is a hypothesis for new seeds.
#
# Now the nine questions, of the last ten environments. They too came after the results, so again there are no decisions.

# %%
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
# ## 3. A family of two
#
# *Test the network against the centroid with `f5` and `f10` as the whole family. What changes, and what would make that test legitimate?*

# %%
families = {"ten functions": runs[runs.function.isin([f"f{number}" for number in range(1, 11)])], "two functions": large}
tests = {name: paired_table(chosen, "neuro-pso", ["centroid"]).droplevel([0, 1]) for name, chosen in families.items()}
ten, two = (table.loc[["f5", "f10"], ["ratio", "holm_p", "decision"]] for table in tests.values())
assert len(tests["ten functions"]) == 10
assert ten.ratio.equals(two.ratio) and (two.holm_p <= ten.holm_p).all()
pd.concat({"ten functions": ten, "two functions": two}, axis=1).round(3)

# %% [markdown]
# The runs and the ratios are the same. Only the correction is milder, and that can carry a p-value across 0.05. A pattern that we noticed in
# these runs is a fair *hypothesis*. To test it on two functions, name them first, and then run seeds that played no part in the choice.
#
# ## 4. A test of the test
#
# *Make up errors whose answers you know. In 100 such studies, does `answers` find the effects that you put in? How often does it find another?*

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

assert abs(share_lost(made_up)[0] - 1) < 0.1
assert sum(false_alarms) <= 10
print(f"{sum(false_alarms)} of 100 made-up studies report an effect that is not there")


# %% [markdown]
# Every study finds the five effects that we put in, and `share_lost` finds that all of the gain goes. Holm's correction allows a false effect in about 5 studies of 100.
#
# ## 5. Mirrored, but at rest
#
# *Add a rule that moves a particle off the wall, but leaves it at rest. On `f5`, does CTR still get stuck? Is that all that matters?*
#
# A rule edits positions and velocities in place. The other two rules need no runs: we take the first 15 environments of their stored ones.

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
print(f"At rest, {stuck:.1%} of the coordinates are on a wall.")
errors.round().rename("mean error").to_frame()

# %%
assert stuck < 0.01
assert errors["ctr, at rest"] < errors["ctr"]

# %% [markdown]
# Nothing sticks, and the error falls. In our run it fell less than under `mirror`, which suggests that the velocity matters too: a particle that loses its speed
# at each bounce lets the swarm shrink sooner. Five seeds cannot settle that. But it is a reason to describe a rule at the walls in full, velocity included, and
# not to carry the notebook's figure over to every rule that is called mirroring.
