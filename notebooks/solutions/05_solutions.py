# %% [markdown]
# # Solutions to 05 · The predictor
#
# These are the [exercises of notebook 05](../05_predictor.ipynb#Exercises). We first repeat its test of prediction. We
# predict each of the last eight environments from the ones before it, and measure the *prediction error*, the mean
# distance to the true positions.

# %%
import numpy as np

from neuropso import plotting
from neuropso.core.box import EDGE
from neuropso.method.gmpb import GMPB, Setting
from neuropso.method.predictor import Moves, Network
from neuropso.drawings import predicted_moves as draw

plotting.style()
rng = np.random.default_rng(1)


def benchmark_paths(d, seed=0, **changes):
    benchmark = GMPB([d], Setting(peaks=(8, 8), shift=(3, 5), **changes), seed=seed, environments=16)
    return np.array([landscape.sub_functions[0].peaks.centers for landscape in benchmark])


def seen(paths):
    scaled = paths / EDGE
    d = paths.shape[2]
    return Moves(scaled[:-1].reshape(-1, d), scaled[1:].reshape(-1, d), scaled[-1], scaled[-2])


def prediction_error(predictor, paths):
    predictions = []
    for environment in range(len(paths) - 8, len(paths)):
        past = seen(paths[:environment])
        predictions.append(EDGE * predictor(past, rng))
    return np.linalg.norm(predictions - paths[-8:], axis=2).mean()


def persistence(moves, rng):
    return moves.current


# %% [markdown]
# `compare` draws that error for several predictors on GMPB, against the number of variables.

# %%
def compare(predictors, dimensions):
    """Return each prediction error divided by that of persistence, by name and dimension."""
    (axes,) = plotting.panels(1, (7.5, 3.6))
    all_paths = [benchmark_paths(d) for d in dimensions]
    baseline = np.array([prediction_error(persistence, paths) for paths in all_paths])
    ratios = {}
    for (name, predictor), marker in zip(predictors.items(), "ovX"):
        errors = [prediction_error(predictor, paths) for paths in all_paths]
        axes.loglog(dimensions, errors, marker=marker, label=name)
        ratios[name] = dict(zip(dimensions, errors / baseline))
    axes.loglog(dimensions, baseline, "--", color="0.3", label="persistence forecast")
    draw.plain_ticks(axes, dimensions)
    plotting.label(axes, "variables in the component, $d$", "prediction error", legend=True)
    return ratios


# %% [markdown]
# ## 1. Fewer and more hidden units
#
# > Repeat the test with more and more variables, using `Network(hidden_units=1)` and `Network(hidden_units=5)`. Guess
# > first: at which $d$ will each curve leave the dashed line? What would it take to match persistence at $d = 200$?

# %%
ratios = compare({f"h = {h}": Network(hidden_units=h) for h in (1, 3, 5)}, [1, 2, 3, 5, 7, 10])
for h in (1, 3, 5):
    for d, ratio in ratios[f"h = {h}"].items():
        assert ratio < 1.4 if d <= h else ratio > 1.6, f"with h = {h}, the curve no longer leaves the line after d = h"


# %% [markdown]
# The curves show the prediction error of networks with $h$ = 1, 3 and 5 hidden units. Each follows the dashed line of
# the persistence forecast up to $d = h$, and leaves it as soon as $d$ is larger. The predictions lie in a flat slice
# with $h$ dimensions, which can fill the whole space only if $h \ge d$.
#
# By that rule, 200 variables would need 200 hidden units. Every training step would then solve for
# $h(d + 1) = 40{,}200$ unknowns, only to learn that peaks stay about where they are. The next exercise gets the same
# for free.
#
# ## 2. Learn the move
#
# > Write a predictor that trains the network on the *move*, `after - before`, and adds its output to `current`. How
# > does it do on GMPB with many variables? Does it still learn the carousel?
#
# `Network` learns whatever stands in `after`, so we put the moves there.

# %%
def learn_the_move(moves, rng):
    return moves.current + Network()(moves._replace(after=moves.after - moves.before), rng)


ratios = compare({"learn the position": Network(), "learn the move": learn_the_move}, [2, 3, 5, 10, 20, 50])

angles = 2.4 * np.arange(8) + 0.2 * np.arange(16)[:, None]
carousel = np.linspace(15, 45, 8)[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=2)
share = prediction_error(learn_the_move, carousel) / prediction_error(persistence, carousel)
assert share < 0.1, "it no longer predicts the carousel ten times better than persistence"
assert all(0.95 < ratio < 1.4 for ratio in ratios["learn the move"].values()), "it is no longer near persistence"


# %% [markdown]
# The curves show that a network which learns the move stays near the persistence forecast, however many variables there
# are. The position no longer has to pass through the few hidden units, because we add it back ourselves. To predict no
# move, the network only has to output zero. It also still learns the carousel, where its prediction error is less than
# a tenth of that of persistence.
#
# It does not get below the dashed line, since random moves still cannot be predicted. A better predictor also need not
# make a better optimizer: [notebook 11](../11_why_it_helps.ipynb) suggests that the paper's network helps mostly by
# proposing points *between* the exploiters. To find out, run `NeuroPSO(predictor=learn_the_move)` once you have read
# notebook 06.
#
# ## 3. Straight lines
#
# > `benchmark_paths(2, correlation=1)` gives peaks that move in straight lines. Compare the network with persistence,
# > and with repeating the last move. Why does the network not win?
#
# We try ten landscapes.

# %%
def repeat_the_move(moves, rng):
    return moves.current + (moves.current - moves.previous)


predictors = {"persistence": persistence, "network": Network(), "repeat the move": repeat_the_move}
lines = [benchmark_paths(2, seed, correlation=1) for seed in range(10)]
errors = {name: [prediction_error(each, paths) for paths in lines] for name, each in predictors.items()}

arrows, dots = plotting.panels(2, (5.2, 4.6))
draw.arrows(arrows, lines[0], "the pairs of one landscape")
for place, name in enumerate(errors):
    dots.plot(place + np.linspace(-0.15, 0.15, 10), errors[name], "o", color=plotting.COLORS[0])
dots.set_xticks(range(3), list(errors))
plotting.label(dots, "", "prediction error", "ten landscapes", ylim=(0, None))

mean = {name: np.mean(errors[name]) for name in errors}
assert mean["network"] > 0.7 * mean["persistence"], "the network is now much better than persistence"
assert mean["repeat the move"] < mean["network"] / 4, "repeating the move is no longer far better than the network"

# %% [markdown]
# The left panel shows the training pairs of one landscape, and the right panel shows the three predictors' errors on
# all ten. The network is not much better than persistence. Repeating the last move is far better, and is wrong only
# when a peak is reflected at a bound.
#
# So these moves are predictable, but not from what the network sees. Its input is a position, while each peak has a
# direction of its own. Where paths cross or double back, as on the left, the same position is followed by different
# moves, and no function of the position can give them all. The network lacks the last move. To go further, give it that
# as a second input.
#
# Go back to [05 · The predictor](../05_predictor.ipynb#Exercises), or on to [06 · Neuro-PSO](../06_neuro_pso.ipynb).
