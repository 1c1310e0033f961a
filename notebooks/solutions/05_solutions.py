# %% [markdown]
# # Solutions to 05 · The predictor
#
# These are the exercises of [notebook 05](../05_predictor.ipynb). First its test of prediction again: guess each of the last eight environments from the ones before it,
# and measure the mean distance to the truth.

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


def miss(predictor, paths):
    guesses = []
    for environment in range(len(paths) - 8, len(paths)):
        past = seen(paths[:environment])
        scaled_guess = predictor(past, rng)
        guesses.append(EDGE * scaled_guess)
    return np.linalg.norm(guesses - paths[-8:], axis=2).mean()


def stay_put(moves, rng):
    return moves.current


def compare(predictors, dimensions):
    """Plot the misses on GMPB. Return them as multiples of staying put's, by name and dimension."""
    (axes,) = plotting.panels(1, (7.5, 3.6))
    all_paths = [benchmark_paths(d) for d in dimensions]
    baseline = np.array([miss(stay_put, paths) for paths in all_paths])
    ratios = {}
    for (name, predictor), marker in zip(predictors.items(), "ovX"):
        misses = [miss(predictor, paths) for paths in all_paths]
        axes.loglog(dimensions, misses, marker=marker, label=name)
        ratios[name] = dict(zip(dimensions, misses / baseline))
    axes.loglog(dimensions, baseline, "--", color="0.3", label="staying put")
    draw.plain_ticks(axes, dimensions)
    plotting.label(axes, "variables in the component, $d$", "miss", legend=True)
    return ratios


# %% [markdown]
# ## 1. Fewer and more hidden units
#
# > Repeat the test in many dimensions with `Network(hidden_units=1)` and with 5. Guess first: at which $d$ will each curve leave the dashed line?
# > What would it take to keep up with staying put at $d = 200$?

# %%
ratios = compare({f"h = {h}": Network(hidden_units=h) for h in (1, 3, 5)}, [1, 2, 3, 5, 7, 10])
for h in (1, 3, 5):
    for d, ratio in ratios[f"h = {h}"].items():
        assert ratio < 1.4 if d <= h else ratio > 1.6


# %% [markdown]
# Each curve follows the dashed line up to $d = h$, and leaves it as soon as $d$ is larger. The predictions lie in a flat slice with $h$ dimensions,
# which can fill the whole space only if $h \ge d$.
#
# By that rule, $d = 200$ takes 200 hidden units. Every training step would then solve for $h(d + 1) = 40{,}200$ unknowns, all to learn that peaks
# stay about where they are. The next exercise gets that for free.
#
# ## 2. Learn the move
#
# > Write a predictor that trains the network on the *move*, `after - before`, and adds its output to `current`. How does it do on GMPB in many dimensions? Does it still learn the carousel?
#
# `Network` learns whatever stands in `after`, so we put the moves there.

# %%
def learn_the_move(moves, rng):
    return moves.current + Network()(moves._replace(after=moves.after - moves.before), rng)


ratios = compare({"learn the position": Network(), "learn the move": learn_the_move}, [2, 3, 5, 10, 20, 50])

angles = 2.4 * np.arange(8) + 0.2 * np.arange(16)[:, None]
carousel = np.linspace(15, 45, 8)[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=2)
share = miss(learn_the_move, carousel) / miss(stay_put, carousel)
print("On the carousel, it misses by under a tenth of what staying put does:", share < 0.1)
assert share < 0.1 and all(0.95 < ratio < 1.4 for ratio in ratios["learn the move"].values())


# %% [markdown]
# It stays near the dashed line in every dimension, and still learns the carousel. The position no longer has to squeeze through the hidden units, because we add it back ourselves. To stay put,
# the network need only output zero.
#
# It does not get below the line, since random moves still cannot be predicted. Nor need a better predictor make a better optimizer: [notebook 10](../11_why_it_helps.ipynb) suggests that the
# paper's network helps mostly through its guesses *between* the exploiters. To find out, run `NeuroPSO(predictor=learn_the_move)` of the next notebook.
#
# ## 3. Straight lines
#
# > `benchmark_paths(2, correlation=1)` gives peaks that move in straight lines. Compare the network with staying put, and with repeating the last move. Why does the network not win?
#
# We try ten landscapes.

# %%
def repeat_the_move(moves, rng):
    return moves.current + (moves.current - moves.previous)


predictors = {"staying put": stay_put, "network": Network(), "repeat the move": repeat_the_move}
lines = [benchmark_paths(2, seed, correlation=1) for seed in range(10)]
misses = {name: [miss(predictor, paths) for paths in lines] for name, predictor in predictors.items()}

arrows, dots = plotting.panels(2, (5.2, 4.6))
draw.arrows(arrows, lines[0], "the pairs of one landscape")
for place, name in enumerate(misses):
    dots.plot(place + np.linspace(-0.15, 0.15, 10), misses[name], "o", color=plotting.COLORS[0])
dots.set_xticks(range(3), list(misses))
plotting.label(dots, "", "miss", "ten landscapes", ylim=(0, None))
assert np.mean(misses["network"]) > 0.7 * np.mean(misses["staying put"])
assert np.mean(misses["repeat the move"]) < np.mean(misses["network"]) / 4

# %% [markdown]
# The network is not much better than staying put, while repeating the last move misses only when a peak bounces off a wall.
#
# These moves are predictable, but not from what the network sees. Its input is a position, and each peak has a heading of its own. Where paths cross or double back, as on the left,
# one position has different moves, and no function of position can give them all. What the network lacks is the last move. To go further, give it that as an input.
#
# Back to [05 · The predictor](../05_predictor.ipynb), or on to [06 · Neuro-PSO](../06_neuro_pso.ipynb).
