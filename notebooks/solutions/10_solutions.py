# %% [markdown]
# # Solutions to 10 · Can the network predict?
#
# [Back to the exercises](../10_prediction.ipynb#Exercises)

# %%
import numpy as np
import pandas as pd

from neuropso import GMPB, NeuroPSO
from neuropso.analysis.statistics import paired_table
from neuropso.experiments.prediction import CONTROL
from neuropso.study.results import committed
from neuropso.study.run import measure

study = committed("prediction")

# %% [markdown]
# ## 1. The prediction error of linear extrapolation
#
# *Apply linear extrapolation to the true positions of the cone, and compare it with the persistence forecast.*
#
# The persistence forecast is wrong by the whole move. Linear extrapolation repeats the last move, so it is wrong by the
# difference between two moves in a row. We take the median over the changes of five seeds.

# %%
rows = {}
for movement, setting in CONTROL.items():
    tops = np.array([[landscape.optimum_x for landscape in GMPB([10], setting, seed)] for seed in range(5)])
    moves = np.diff(tops, axis=1)
    rows[movement] = {
        "persistence forecast": np.median(np.linalg.norm(moves, axis=2)),
        "linear extrapolation": np.median(np.linalg.norm(np.diff(moves, axis=1), axis=2)),
    }
errors = pd.DataFrame(rows).T
linear = errors["linear extrapolation"]
assert linear["line"] < 1e-9 and 0.2 < linear["circle"] < 1.5 < linear["random"]
errors.round(2)


# %% [markdown]
# On the line, linear extrapolation is exact. On the circle it flies off along the last move, and is wrong by the same
# distance at every change, while a network can learn the turn. When the moves are random, it is worse than predicting
# no move at all. That does little harm to the search, because a bad prediction wastes only one particle.
#
# ## 2. Forgetting old moves
#
# *Does `remembered_changes=3` help on the line? And on the circle?*
#
# We run both versions on eight seeds, with the same options as the stored runs, and average the offline error from the
# eleventh environment on.

# %% tags=["nbval-ignore-output"]
def late_offline_error(movement, remembered_changes):
    algorithm = NeuroPSO(decomposition="none", walls="mirror", remembered_changes=remembered_changes)
    runs = [measure(GMPB([10], CONTROL[movement], seed), algorithm) for seed in range(8)]
    return np.mean([run["offline_errors"][10:] for run in runs])


archives = {"all changes": 100, "the last three": 3}
forgetting = pd.DataFrame(
    {name: {movement: late_offline_error(movement, kept) for movement in ("line", "circle")} for name, kept in archives.items()}
)
forgetting.round(2)

# %%
ratio = forgetting["the last three"] / forgetting["all changes"]
assert ratio["line"] < 1, "Forgetting no longer helps the network on the line."
assert ratio["circle"] > 1, "Forgetting no longer harms the network on the circle."

# %% [markdown]
# Forgetting helps on the line, where the pairs from before a reflection are wrong. It does some harm on the circle,
# where every old pair is still true. So the best length of the archive depends on how often the movement changes its
# rule. Eight seeds give only a rough figure; [Practice 2](../practice/02_your_idea.ipynb) shows how to test it.
#
# ## 3. All thirty environments
#
# *Repeat the table of part 1 with all thirty environments. What changes, and why?*
#
# The columns `offline_error` and `error` of a run are its means over all environments.

# %%
tests = {
    name: paired_table(study.assign(error=study[column]), "neuro-pso", ["ctr"]).droplevel(["setting", "rival"])
    for name, column in {"offline error": "offline_error", "final error": "error"}.items()
}
whole = pd.DataFrame({name: table.ratio for name, table in tests.items()}).loc[list(CONTROL)]
assert whole.loc[["line", "circle"]].stack().between(1 / 3, 0.9).all()
whole.rename_axis("movement").round(2)

# %% [markdown]
# The network still helps on the line and the circle, but the ratios are much nearer to 1. The first environment, in
# which the peak has yet to be found, has by far the largest error. No predictor can act there, so it dilutes the
# benefit. Neither table is wrong, but a report must say which environments it counts.
