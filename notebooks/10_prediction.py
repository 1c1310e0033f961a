# %% [markdown]
# # 10 · Can the network predict?
#
# **Does the network learn where a peak goes next, when there is something to learn?**
#
# Yes, but our small network manages it only with one or two peaks. This notebook finds three things.
#
# 1. When a single peak moves along a line or round a circle, the network removes most of the error.
# 2. With 5 to 15 peaks, our network of three hidden units no longer helps, even if every peak moves in a straight line.
#    A network of ten hidden units still does.
# 3. Once those peaks are also as stretched and rugged as the paper's, none of the predictors that we tried helps much.
#
# Throughout, we compare Neuro-PSO with CTR, which is the same algorithm without the network. The runs are stored in the
# repository, so the notebook only reads them.

# %%
import numpy as np
import pandas as pd

from neuropso import GMPB, plotting
from neuropso.drawings import prediction_plots
from neuropso.experiments.prediction import ALONE, CONTROL, STEPS, over_ctr
from neuropso.study.results import committed

plotting.style()
study = committed("prediction")

# %% [markdown]
# ## 1. One peak that moves regularly
#
# Before we look for an effect where it may be absent, we should see it where it must be present. Such an experiment is
# called a *positive control*. Ours has one smooth, round cone in ten variables. After every 2,000 evaluations the cone
# moves by 1.5, either along a line, round a circle, or in a random direction ([notebook 01](01_gmpb.ipynb)).
#
# Both algorithms treat the ten variables as one group. Both reflect their particles at the bounds, because with
# clamping the network helps for another reason, which is the subject of [notebook 11](11_why_it_helps.ipynb).

# %%
prediction_plots.control(study)

# %% [markdown]
# The panels show the offline error in each environment, with and without the network, for the three movements. The
# *offline error* is the mean error over all the evaluations of an environment, so it rewards finding the peak quickly.
# Each curve is the median of 15 seeds, and its band holds the middle half of them.
#
# Without the network, every change costs about the same, however the cone moves. With the network, a few changes are
# enough to learn the line or the circle, and the error falls about tenfold. When the same cone moves at random, the two
# curves coincide. So this benefit really comes from prediction.
#
# ### Is the difference significant?
#
# Both algorithms run on the same 15 seeds, and so they meet the same landscapes. For each problem we divide the mean
# error with the network by the mean error without it. A ratio below 1 means that the network helps. We leave out the
# first ten environments, in which the subpopulations find the peak and the network gathers its training pairs.
#
# Beside each ratio stands the decision of Wilcoxon's signed-rank test, with Holm's correction over the twelve problems
# of this notebook ([Practice 3](practice/03_statistics.ipynb) explains both).
#
# | Sign | Meaning |
# |---|---|
# | + | significantly better than CTR |
# | − | significantly worse than CTR |
# | ≈ | the test cannot tell, which does not show that the two are equal |
#
# We give the offline error, and also the *final error* at the end of each environment, which is the paper's measure.

# %%
MEASURES = {"offline error": "offline_errors", "final error": "errors"}


def with_signs(tests):
    return tests.ratio.map("{:.2f} ".format) + tests.decision


network = {name: over_ctr(study, "neuro-pso", column) for name, column in MEASURES.items()}
for tests in network.values():
    assert tests.decision[list(CONTROL)].tolist() == ["+", "+", "≈"]
    assert tests.ratio["line"] < 1 / 3 and tests.ratio["circle"] < 1 / 10
pd.DataFrame({name: with_signs(tests) for name, tests in network.items()}).loc[list(CONTROL)].rename_axis("movement")

# %% [markdown]
# The two measures agree. The network leaves less than a third of the error on the line, and less than a tenth on the
# circle.
#
# ### Why is the line harder than the circle?
#
# A cone that moves along a line sooner or later meets a bound, and is reflected there. The ends of such a move are less
# than 1.5 apart, so we can find each seed's first reflection. Then we compare the environments before and after it.

# %%
tops = np.array([[landscape.optimum_x for landscape in GMPB([10], CONTROL["line"], seed)] for seed in range(15)])
is_short = np.linalg.norm(np.diff(tops, axis=1), axis=2) < 1.4999  # [seed, move]
was_reflected = is_short.cumsum(axis=1)[:, 9:] > 0  # move 9 leads to environment 10


def late_errors(algorithm):
    """The offline errors on the line from environment 10 on, with a row for each seed."""
    runs = study[(study.function == "line") & (study.algorithm == algorithm)].sort_values("seed")
    return np.vstack(runs.offline_errors)[:, 10:]


with_network, without = late_errors("neuro-pso"), late_errors("ctr")
before = with_network[~was_reflected].mean() / without[~was_reflected].mean()
after = with_network[was_reflected].mean() / without[was_reflected].mean()
assert before < 0.12 and after > 2 * before
print(f"error with the network divided by CTR's: {before:.2f} before the first reflection, {after:.2f} after it")

# %% [markdown]
# Until the first reflection, the line is about as easy as the circle. After it the network still trains on all its
# pairs, and the older ones point the wrong way.
#
# ## 2. From one cone to the paper's benchmark
#
# The paper's benchmark, GMPB, differs from our cone on a line in several ways. We add these differences one at a time,
# and each step keeps the ones before it.
#
# | Step | What it changes |
# |---|---|
# | 2 peaks | A second cone joins the first. Each follows a line of its own |
# | 5–15 peaks | There are as many peaks as in GMPB |
# | stretched | Each peak has a different width along each of its rotated axes |
# | rugged | The slopes have ripples, and so local optima |
# | any shift | The shift severity and the function's weight are drawn from GMPB's ranges |
# | λ = 0.5 | Half of each move follows the last direction, and half is random |
# | λ = 0 | Each move is entirely random. With our 200 evaluations per variable, this is the paper's setting with faster change |
#
# We also try the stretching and the ripples *alone*, on the single cone.
#
# If the benefit disappears, is there nothing left to predict, or is our network too weak? Two more predictors tell
# these cases apart.
#
# - A network with **ten hidden units** in place of three has one unit for each variable.
# - **Linear extrapolation** learns nothing. It assumes that each peak will repeat its last move.
#
# We chose the steps and the tests on other seeds, before these runs were made.

# %%
PREDICTORS = {"network": "neuro-pso", "10 hidden units": "10 hidden units", "linear": "linear"}
ladder = {
    (measure, name): over_ctr(study, label, column)
    for measure, column in MEASURES.items()
    for name, label in PREDICTORS.items()
}
prediction_plots.steps(pd.concat(ladder), ["line", *STEPS], list(ALONE))

# %% [markdown]
# The figure shows each predictor's error divided by CTR's at every step, with 95% confidence intervals. From left to
# right the markers rise towards 1, where a predictor makes no difference. The table has the same ratios with their
# decisions.

# %%
table = pd.DataFrame({column: with_signs(tests) for column, tests in ladder.items()})
table.loc[["line", *STEPS, *ALONE]].rename_axis("step")


# %% [markdown]
# For each predictor, we look for the first step at which its offline error is no longer significantly below CTR's.

# %%
def first_step_without_benefit(tests):
    return next(step for step in STEPS if tests.decision[step] != "+")


offline = {name: ladder["offline error", name] for name in PREDICTORS}
lost_at = {name: first_step_without_benefit(tests) for name, tests in offline.items()}
assert lost_at == {"network": "5–15 peaks", "10 hidden units": "stretched", "linear": "rugged"}
assert (offline["network"].decision[list(ALONE)] == "+").all()
assert round(offline["10 hidden units"].ratio["5–15 peaks"], 2) == 0.65
assert all(tests.ratio["rugged":"λ = 0"].min() > 0.8 for tests in ladder.values())
lost_at

# %% [markdown]
# **With 5 to 15 peaks, a network of three hidden units no longer helps.** At that step every peak is still smooth, and
# still moves in a straight line. Stretching alone does not remove the benefit, and neither do the ripples alone.
#
# There is still something to predict among many peaks, because the other two predictors do help there. The trouble is
# that the network learns one map from a position to the next, for all the peaks together, while each peak has a
# direction of its own. Three hidden units are too few for that. **With ten hidden units, the network still removes
# about a third of the offline error.** The paper does not give the number of units, so three is
# [our assumption](../docs/reproduction.md#departures-assumptions-and-calibrated-choices).
#
# Two steps later, the size of the network no longer matters. Among many stretched and rugged peaks, no predictor
# removes even a fifth of the error by either measure, although the peaks still move in straight lines.
#
# ## What we learned
#
# - The network can predict. On one cone that follows a line or a circle, it removes most of CTR's error.
# - Our network loses that benefit when there are many peaks. A larger one keeps part of it until the peaks are also
#   stretched.
# - These are findings about our code. We measured them on one group of ten variables, with the steps in one order.
# - Before you dismiss a new part of an algorithm, try it where it must work.
#
# That leaves a puzzle. On some of the paper's functions the network does beat CTR, although they have many rugged peaks
# that move at random. [Notebook 11](11_why_it_helps.ipynb) asks what it is doing there.
#
# The runs of this notebook are defined in `notebooks/support/experiments/prediction.py`.
#
# ## Exercises
#
# 1. Linear extrapolation beats the network on the line, but `ladder` shows that it loses on the circle. Apply it to the
#    true positions of the cone, and measure its prediction error for each of the three movements. Compare that with
#    the *persistence forecast*, which says that the peak will stay where it is.
# 2. After a reflection, the old training pairs mislead the network. `NeuroPSO(remembered_changes=3)` keeps only the
#    last three changes. Does that help on the line? And on the circle?
# 3. We left out the first ten environments. Repeat the table of part 1 with all thirty. What changes, and why?
#
# [Solutions](solutions/10_solutions.ipynb)
#
# Next: [11 · Why does the network help on GMPB?](11_why_it_helps.ipynb)
