# %% [markdown]
# # 05 · The predictor
#
# **Can a neural network learn where peaks go next?**
#
# After a change, [notebook 03](03_swarms.ipynb) *re-diversifies* each exploiter, the subpopulation (or swarm) that
# follows one peak: it spreads the particles around the place where the peak *was*. It would be better to start where
# the peak *is*. The paper's idea, the "Neuro" of Neuro-PSO, is to learn that from the moves seen so far (its Section
# 3.3).
#
# 1. We collect examples of moves.
# 2. We define a small network that maps an old position to a new one.
# 3. We train it.
# 4. We see when it predicts well, and when it cannot.
# 5. We hand its predictions to the swarms.
#
# The paper says what the network learns from, that it has one hidden layer, and how it is trained. It does not give the
# size of that layer, its activation function, or the weights from which training starts. We point out each of our
# assumptions as we make it, and the
# [list of departures and assumptions](../docs/reproduction.md#departures-assumptions-and-calibrated-choices) collects
# them.

# %%
# Exported to neuropso.method.predictor
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats, Ints
from neuropso.core.box import EDGE
from neuropso.core.parts import checked_points
from neuropso.core.settings import Assumed, Ours, Paper, Settings
from neuropso.method.details.fast_step import Products, products_of, solve_for_step
from neuropso.method.swarms import Component, all_moves

# %%
from neuropso import plotting
from neuropso.method.gmpb import GMPB, Setting
from neuropso.method.swarms import SwarmSettings, organize, random_swarm, react, step
from neuropso.drawings import prediction_plots
from neuropso.report import diagrams
from neuropso.drawings import predicted_moves as draw
from neuropso.study.results import committed

plotting.style()
rng = np.random.default_rng(1)


# %% [markdown]
# ## 1. The training pairs
#
# At the end of every environment, each exploiter knows the best point that it has found. Two consecutive best points of
# one exploiter form a *training pair*: the earlier is the input (`before`), and the later is the wanted output
# (`after`). Notebook 03 stores these pairs in each component's `archive`. Every component gets a network of its own.
#
# A *predictor* is any function that receives the pairs and the exploiters' `current` best points, and returns a
# predicted point for each exploiter. `Moves` holds its input. We divide all coordinates by the bound `EDGE`, which is
# 50, because a network works best on numbers between −1 and 1.

# %%
# Exported to neuropso.method.predictor
class Moves(NamedTuple):
    """What a predictor knows about one component. Points are rows, scaled to [-1, 1]."""

    before: Floats  # every training pair: an exploiter's best point in one environment
    after: Floats  # and in the next
    current: Floats  # each living exploiter's best point in the environment that just ended
    previous: Floats  # and one environment earlier; the same point for a new exploiter


# %% [markdown]
# The network needs only the first three arrays, but other predictors need more. One that repeats the last move needs
# the `previous` points, as you will see in exercise 3. One that follows each peak over many changes, such as the Kalman
# filter of [Practice 2](practice/02_your_idea.ipynb), must also know which row belongs to which exploiter, because the
# order of the rows changes. So the package hands over `LabelledMoves`, which adds such labels.
#
# `moves_of` collects all this from a component, just after the re-diversification. By then each exploiter has put its
# best point aside in `last_best`, and that is its `current` point. To find its `previous` point, we look for the pair
# of the latest change that ends at `current`, and take the start of that pair.

# %%
# Exported to neuropso.method.predictor
class LabelledMoves(Moves):
    """The same four arrays, and what it takes to follow each peak over many changes."""

    ids: Ints  # the number of the exploiter in each row of `current`
    component: int
    environment: int  # the one that is beginning
    memory: dict[Any, Any]  # the component's own, in which a predictor may keep what it has learned


Predictor = Callable[[LabelledMoves, Generator], Floats]  # returns one point per row of `current`


def moves_of(component: Component) -> LabelledMoves:
    """What is known just after the reaction to a change."""
    before, after = all_moves(component.archive)
    current = np.array([swarm.last_best for swarm in component.exploiters])
    previous = current.copy()
    latest = component.archive[-1]
    # Match each exploiter with the pair that ends at its current point. A new exploiter has no such pair.
    arrived, move = np.nonzero((current[:, None] == latest.after).all(axis=2))
    previous[arrived] = latest.before[move]
    moves = LabelledMoves(before / EDGE, after / EDGE, current / EDGE, previous / EDGE)
    moves.ids = np.array([swarm.number for swarm in component.exploiters])
    moves.component = component.explorer.owner
    moves.environment = component.environment
    moves.memory = component.predictor_memory
    return moves


# %% [markdown]
# To get real pairs, we let the swarms of notebook 03 track a landscape of two variables. Its five peaks move in
# straight lines, by 4 units at each change.

# %%
def scorer(function):
    return lambda owners, positions: [function(points) for points in positions]


def track(benchmark, cycles):
    settings = SwarmSettings()
    component = Component(random_swarm(10, benchmark.dimension, rng))
    for landscape in benchmark:
        for _ in range(cycles):
            step([component.explorer, *component.awake], scorer(landscape), settings, rng)
            organize(component, settings, rng)
        react(component, settings, rng)
    return component


straight = Setting(correlation=1, peaks=(5, 5), shift=(4, 4), width=(3, 6), tau=(0, 0))
component = track(GMPB([2], straight, seed=3, environments=7), cycles=150)
moves = moves_of(component)
figure_3 = diagrams.moves(EDGE * moves.before, EDGE * moves.after)
lengths = EDGE * np.linalg.norm(moves.after - moves.before, axis=1)
assert np.isclose(np.median(lengths), 4, atol=0.5), "the typical training pair is no longer 4 units long"

# %% [markdown]
# This version of the paper's Figure 3 shows each training pair as an arrow. A chain of arrows is one exploiter
# following its peak. The pairs record what the swarms did, which need not be what the peaks did: a peak that no swarm
# has found leaves no arrows, and a chain bends if its exploiter strays. The network gets the arrows as an unordered
# set. It is not told which of them belong together, or in what order they came.
#
# ## 2. The network
#
# The network turns a point $x$ with $d$ coordinates into a predicted point $\hat y$. In between it computes $h$ numbers
# $z$, the *hidden units*.
#
# - Each hidden unit takes a weighted sum of the inputs, adds a constant called its *bias*, and passes the result
#   through an *activation function*.
# - Each output is a weighted sum of the hidden units, plus a bias of its own.
#
# The paper names no activation function. We assume tanh, a usual choice, which is nearly straight around 0 and levels
# off at ±1. The linear outputs and the size $h = 3$ are our assumptions too.

# %%
figure_1 = diagrams.network(inputs=5, hidden=3)


# %% [markdown]
# This version of the paper's Figure 1 shows a network with five inputs, three hidden units and five outputs. Every line
# is one *weight*. The weights of the first layer form a matrix $A$, and those of the second a matrix $B$. To treat the
# biases as weights too, we append a 1 to a vector, and mark that with a tilde, as in $\tilde x$. Then
#
# $$z = \tanh(A\,\tilde x), \qquad \hat y = B\,\tilde z .$$
#
# In the code the points are the rows of a matrix, so $Z = \tanh(\tilde X A^\top)$ and $\hat Y = \tilde Z B^\top$. An
# untrained network has small random weights.

# %%
# Exported to neuropso.method.predictor
def with_ones(rows: Floats) -> Floats:
    extended = np.empty((len(rows), rows.shape[1] + 1))
    extended[:, :-1] = rows
    extended[:, -1] = 1
    return extended


class Net(NamedTuple):
    """The weights. The last column of either layer is its biases."""

    A: Floats  # [hidden unit, input]
    B: Floats  # [output, hidden unit]

    def __call__(self, X: Floats) -> Floats:
        Z = np.tanh(with_ones(X) @ self.A.T)
        return with_ones(Z) @ self.B.T


def random_net(d: int, h: int, rng: Generator) -> Net:
    """Weights within ± 1/√(inputs of the unit)."""
    A = rng.uniform(-1, 1, (h, d + 1)) / np.sqrt(d)
    B = rng.uniform(-1, 1, (d, h + 1)) / np.sqrt(h)
    return Net(A, B)


# %% [markdown]
# To *train* a network is to choose its weights so that it fits the pairs. Let $Y$ hold the wanted outputs. The
# *residuals* $E$ are the differences between these and the network's outputs. The *loss* is the sum of their squares,
# over all pairs $n$ and outputs $o$:
#
# $$E = Y - \hat Y, \qquad \text{loss} = \sum_{n,o} E_{no}^2 .$$
#
# A `Fit` holds the residuals, the loss (`error` in the code), and the hidden units, which training will need. In
# `fit_of` and in the training code, `X` and `Z` already have their column of ones.

# %%
# Exported to neuropso.method.predictor
class Fit(NamedTuple):
    net: Net
    Z: Floats  # [pair, hidden unit]
    E: Floats  # [pair, output]
    error: float  # the loss


def fit_of(net: Net, X: Floats, Y: Floats) -> Fit:
    Z = with_ones(np.tanh(X @ net.A.T))
    E = Y - Z @ net.B.T
    return Fit(net, Z, E, float(np.vdot(E, E)))


# %% [markdown]
# We check this by hand on the smallest network, which has one input and one hidden unit. With $A = (2, -1)$ and
# $B = (3, 0.5)$ it computes $\hat y = 3 \tanh(2x - 1) + 0.5$. At $x = 0.5$ the tanh is 0, so $\hat y = 0.5$. If we
# wanted 2.5 there, the residual is 2 and the loss is 4.

# %%
by_hand = Net(A=np.array([[2.0, -1.0]]), B=np.array([[3.0, 0.5]]))
fit = fit_of(by_hand, X=np.array([[0.5, 1.0]]), Y=np.array([[2.5]]))
print(f"output {by_hand(np.array([[0.5]])).item()}, residual {fit.E.item()}, loss {fit.error}")
assert np.isclose(by_hand(np.array([[1.0]])), 3 * np.tanh(2 * 1 - 1) + 0.5), "this is not the network of the text"
assert np.isclose(fit.error, 2**2), "the loss differs from the hand calculation"


# %% [markdown]
# The code agrees.
#
# ### A task that can be learned
#
# We need a toy on which prediction is surely possible. On our *carousel*, eight peaks circle the origin, and every
# change turns them by the same angle. Where a peak goes then depends only on where it is, which is just what the
# network gets to see.
#
# The array `paths` holds the peaks' positions, indexed by environment, peak and coordinate. `seen` gives the pairs that
# perfect exploiters would have collected from them.

# %%
def seen(paths):
    """The `Moves` known at the end of these paths."""
    scaled = paths / EDGE
    d = paths.shape[2]
    return Moves(scaled[:-1].reshape(-1, d), scaled[1:].reshape(-1, d), scaled[-1], scaled[-2])


angles = 2.4 * np.arange(8) + 0.2 * np.arange(16)[:, None]  # [environment, peak]
carousel = np.linspace(15, 45, 8)[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=2)
toy = seen(carousel[:8])

(axes,) = plotting.panels(1, (4.8, 4.6))
draw.arrows(axes, carousel[:8], "the carousel's first training pairs")


# %% [markdown]
# The figure shows the carousel's eight peaks as stars, and the moves that brought them there as arrows. Unlike the
# arrows of part 1, all of these obey one rule.
#
# ## 3. Training
#
# ### Levenberg–Marquardt
#
# The paper trains with the *Levenberg–Marquardt* method. The idea is to pretend that the outputs depend linearly on the
# weights. Finding the best weights is then ordinary least squares, which one linear system solves. The linear
# approximation holds only for small changes of the weights, so we penalize large changes, and repeat.
#
# List all residuals in one vector $e$. The *Jacobian* $J$ has a row for each residual and a column for each weight. An
# entry says how fast that output changes with that weight. Adding a vector $\delta$ to the weights therefore leaves
# residuals of about $e - J\delta$. We minimize
#
# $$\lVert e - J\delta \rVert^2 + \mu \lVert \delta \rVert^2 ,$$
#
# where the *damping* $\mu$ sets the penalty. The derivative with respect to $\delta$ is zero when
#
# $$(J^\top J + \mu I)\,\delta = J^\top e ,$$
#
# where $I$ is the identity matrix. With little damping, the step $\delta$ trusts the linear approximation fully. With
# much damping it becomes $\delta \approx J^\top e / \mu$, a short step straight downhill.
#
# The chain rule gives the entries of $J$, using $\tanh' = 1 - \tanh^2$. Let $n$ number the pairs, $j$ the inputs, $a$
# the hidden units, and $o$ and $p$ the outputs:
#
# $$\frac{\partial \hat y_{no}}{\partial A_{aj}} = B_{oa}\,\underbrace{(1 - z_{na}^2)\,\tilde x_{nj}}_{U_{n,aj}}, \qquad
# \frac{\partial \hat y_{no}}{\partial B_{pa}} = [o = p]\;\tilde z_{na} .$$
#
# The bracket $[o = p]$ is 1 if $o = p$ and 0 otherwise, since a weight of $B$ feeds only one output. $U$ is the slope
# of a hidden unit with respect to one of its own weights.

# %%
# Exported to neuropso.method.predictor
def slopes(fit: Fit, X: Floats) -> Floats:
    """U, as [pair, hidden unit, input]."""
    z = fit.Z[:, :-1]
    return (1 - z**2)[:, :, None] * X[:, None, :]


# %% [markdown]
# Here is the step exactly as written above. We call it *dense*, because it builds all of $J$. Each `einsum` is one of
# the two derivatives, with the same index letters.

# %%
def jacobian(fit, X):
    B = fit.net.B
    by_A = np.einsum("oa,naj->noaj", B[:, :-1], slopes(fit, X))
    by_B = np.einsum("op,na->nopa", np.eye(len(B)), fit.Z)
    return np.hstack([by_A.reshape(fit.E.size, -1), by_B.reshape(fit.E.size, -1)])


def nudged(net, delta):
    """The net with a vector added to all its weights."""
    dA, dB = np.split(delta, [net.A.size])
    return Net(net.A + dA.reshape(net.A.shape), net.B + dB.reshape(net.B.shape))


def dense_step(fit, X, mu):
    J = jacobian(fit, X)
    return nudged(fit.net, np.linalg.solve(J.T @ J + mu * np.eye(J.shape[1]), J.T @ fit.E.ravel()))


# %% [markdown]
# Derivatives are easy to get wrong, so we check them. We nudge each weight a little in both directions, and compare the
# change in the outputs with that weight's column of $J$. Then we take one step on the carousel from random weights, and
# try many dampings for it.

# %%
net = random_net(2, 3, np.random.default_rng(0))
X = with_ones(toy.before)
fit = fit_of(net, X, toy.after)
J = jacobian(fit, X)
for weight, nudge in enumerate(1e-6 * np.eye(J.shape[1])):
    difference = nudged(net, nudge)(toy.before) - nudged(net, -nudge)(toy.before)
    assert np.allclose(difference.ravel() / 2e-6, J[:, weight], atol=1e-8), "a column of J is wrong"

dampings = np.logspace(-5, 5, 41)
losses = [fit_of(dense_step(fit, X, mu), X, toy.after).error for mu in dampings]
draw.one_step(dampings, losses, before=fit.error)
assert losses[0] > fit.error, "the least damped step no longer raises the loss"
assert fit.error > losses[-1] > 0.99 * fit.error, "the most damped step no longer lowers the loss just slightly"
assert min(losses) < fit.error / 3, "no damping lowers the loss by much"


# %% [markdown]
# The curve shows the loss after one step, for each damping. On the left the step is too bold, and makes the loss worse.
# On the right it is safe, but achieves almost nothing. The good dampings lie in between, and we cannot know in advance
# where. So training will search for them as it goes.
#
# For a component of 200 variables, $J$ has tens of thousands of rows, and the dense step is slow. Two imported
# functions get the same step without building $J$. `products_of` computes the few small matrix products that $J^\top J$
# and $J^\top e$ consist of, and `solve_for_step` solves the linear system from them for a given $\mu$. They change only
# the speed, as the check below confirms. [Details 1](details/01_fast_code.ipynb) derives them.

# %%
# Exported to neuropso.method.predictor
def products(fit: Fit, X: Floats) -> Products:
    return products_of(fit.net.B, slopes(fit, X), fit.Z, fit.E)


def damped_step(net: Net, known: Products, mu: float) -> Net:
    dA, dB = solve_for_step(known, mu)
    return Net(net.A + dA.reshape(net.A.shape), net.B + dB)


# %%
for fast, dense in zip(damped_step(net, products(fit, X), 0.01), dense_step(fit, X, 0.01)):
    assert np.allclose(fast, dense, atol=1e-9), "the fast step differs from the dense one"


# %% [markdown]
# ### The training loop
#
# 1. Take a step with the current damping.
# 2. If the loss fell, keep the step, and divide the damping by ten. If it did not, undo the step, multiply the damping
#    by ten, and try again.
# 3. Stop after 100 kept steps, or when a step lowers the loss by less than a thousandth of its value.
#
# The limit of 100 is the paper's, and the other numbers are our assumptions. In `NetworkSettings`, the type of each
# parameter says where its value comes from. The function `improve` carries out points 1 and 2, and `train` carries out
# point 3.

# %%
# Exported to neuropso.method.predictor
@dataclass(frozen=True)
class NetworkSettings(Settings):
    hidden_units: Assumed[int] = 3  # h, the size of the hidden layer
    iterations: Paper[int] = 100  # most Levenberg–Marquardt iterations
    damping: Assumed[float] = 1e-3  # first μ
    damping_factor: Assumed[float] = 10.0  # by which μ grows and shrinks
    least_gain: Assumed[float] = 1e-3  # training stops at a smaller relative gain
    most_unknowns: Ours[int] = 4000  # a component with a larger h(d + 1) gets no prediction

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("damping", 1e-20)
        self.require("damping_factor", 1.1)


# %%
# Exported to neuropso.method.predictor
def improve(fit: Fit, X: Floats, Y: Floats, mu: float, factor: float) -> tuple[Fit, float]:
    """Damp more and more until a step lowers the loss. Return its fit, or else the old one, and the next μ."""
    known = products(fit, X)
    while mu < 1e10:
        with suppress(np.linalg.LinAlgError):  # too little damping can leave the equations singular
            trial = fit_of(damped_step(fit.net, known, mu), X, Y)
            if trial.error < fit.error:
                return trial, max(mu / factor, 1e-20)
        mu *= factor
    return fit, mu


def train(net: Net, before: Floats, after: Floats, settings: NetworkSettings) -> Net:
    """Levenberg–Marquardt from the given weights."""
    X = with_ones(before)
    fit = fit_of(net, X, after)
    mu = settings.damping
    for _ in range(settings.iterations):
        error = fit.error
        fit, mu = improve(fit, X, after, mu, settings.damping_factor)
        if error - fit.error <= settings.least_gain * error:
            break
    return fit.net


# %% [markdown]
# A *loss curve* shows the loss after each step of training. We draw it for the carousel, and for eight peaks of the
# benchmark, GMPB, which move in a new random direction at every change. We use the paper's higher *shift severity*, the
# distance that a peak moves at a change, so that the moves will be easy to see.
#
# A loss means little without something to compare it with. We compare it with the *persistence forecast*, which
# predicts that every peak stays where it is, and so needs no network.

# %%
def benchmark_paths(d, **changes):
    """The true centres of eight GMPB peaks in 16 environments."""
    setting = Setting(peaks=(8, 8), shift=(3, 5), **changes)
    return np.array(
        [env.sub_functions[0].peaks.centers for env in GMPB([d], setting, seed=0, environments=16)]
    )


def loss_curve(net, pairs, steps):
    trained = [
        train(net, pairs.before, pairs.after, NetworkSettings(iterations=k)) for k in range(1, steps + 1)
    ]
    return [fit_of(each, with_ones(pairs.before), pairs.after).error for each in [net, *trained]]


wandering = benchmark_paths(2)
curves, persistence_loss = {}, {}
for name, paths in {"carousel": carousel, "GMPB": wandering}.items():
    pairs = seen(paths)
    curves[name] = np.array([loss_curve(random_net(2, 3, rng), pairs, 30) for _ in range(5)])
    persistence_loss[name] = np.sum((pairs.after - pairs.before) ** 2)
draw.loss_curves(curves, persistence_loss)

ends = {name: curves[name][:, -1] / persistence_loss[name] for name in curves}
assert ends["carousel"].max() < 0.01, "the network no longer learns the carousel"
assert 0.8 < ends["GMPB"].min() < 1 and ends["GMPB"].max() < 1.1, "on GMPB it no longer ends near persistence"


# %% [markdown]
# The panels show five loss curves for each task, and the loss of the persistence forecast as a dashed line. On both
# tasks the loss falls steeply at first. That alone proves little, because the network is only learning that a peak ends
# up near where it was.
#
# The real test is the dashed line. On the carousel the loss drops far below it. On GMPB the loss stops just under it,
# so the network has learned persistence and little more. Even that little may be *overfitting*: adjustable weights can
# always fit some of the accidents of the past.
#
# ## 4. Does it predict?
#
# At each change, the paper's predictor trains a network on all pairs so far, and feeds it the exploiters' current
# points. The paper does not say whether training continues from the previous weights. We assume that it starts from
# fresh random weights each time.
#
# We also add a limit of our own. Each training step solves for $h(d + 1)$ unknowns, and a component for which that
# would take too long simply gets its current points back. No function of the paper is that large.

# %%
# Exported to neuropso.method.predictor
@dataclass(frozen=True)
class Network(NetworkSettings):
    """The paper's predictor: a neural network with one hidden layer, trained by Levenberg–Marquardt.

    At each environmental change it is fitted to the consecutive best positions of a component's exploiter
    subpopulations, and predicts the next position of each. The tanh activation, the size of the hidden layer
    and the fresh random weights at each change are our assumptions.

    Parameters
    ----------
    hidden_units : int
        The size of the hidden layer.
    iterations : int
        The largest number of Levenberg–Marquardt iterations.
    damping, damping_factor : float
        The initial damping μ, and the factor by which it is raised and lowered.
    least_gain : float
        Training stops when an iteration lowers the loss by less than this fraction.
    most_unknowns : int
        A component of d variables gets the persistence forecast if ``hidden_units * (d + 1)`` exceeds this.
    """

    def __call__(self, moves: Moves, rng: Generator) -> Floats:
        d = moves.before.shape[1]
        if self.hidden_units * (d + 1) > self.most_unknowns:
            return moves.current
        net = train(random_net(d, self.hidden_units, rng), moves.before, moves.after, self)
        return net(moves.current)


# %% [markdown]
# A low loss says only that the network fits the past. To test prediction, we train on the environments up to some
# change, and compare the predictions with where the peaks go *next*. We do that for each of the last eight changes. The
# *prediction error* is the mean distance between the predicted and the true positions.

# %%
def forecasts(paths, predictor):
    """Predictions for the last eight environments, each made from the ones before it."""
    predictions = []
    for environment in range(len(paths) - 8, len(paths)):
        past = seen(paths[:environment])
        predictions.append(EDGE * predictor(past, rng))
    return np.array(predictions)


def prediction_error(predictions, paths):
    return np.linalg.norm(predictions - paths[-8:], axis=2).mean()


def persistence(moves, rng):
    return moves.current


def persistence_error(paths):
    return prediction_error(forecasts(paths, persistence), paths)


predictions = forecasts(carousel, Network())
draw.beside_truth(carousel, predictions, "carousel")
ratio = prediction_error(predictions, carousel) / persistence_error(carousel)
assert ratio < 0.1, "the network no longer predicts the carousel ten times better than persistence"

# %% [markdown]
# The two panels compare the network's predictions on the carousel with the truth. On the left, every prediction lies on
# the star that marks where its peak went. On the right, each cross compares a predicted move with the true move along
# one coordinate, and all crosses lie on the diagonal. So the network and its training work. Now we draw the same figure
# for GMPB.

# %%
predictions = forecasts(wandering, Network())
draw.beside_truth(wandering, predictions, "GMPB")
ratio = prediction_error(predictions, wandering) / persistence_error(wandering)
assert 0.95 < ratio < 1.2, "on GMPB the network is no longer about as good as persistence"

true_moves = wandering[-8:] - wandering[-9:-1]
predicted_moves = predictions - wandering[-9:-1]
correlation = np.corrcoef(true_moves.ravel(), predicted_moves.ravel())[0, 1]
assert abs(correlation) < 0.3, "the predicted moves now say something about the true ones"

# %% [markdown]
# The panels show that on GMPB the network predicts no better than persistence. On the left, the predictions lie near
# the triangles, where the peaks *were*. On the right, the crosses form a horizontal band, so the predicted move tells
# us next to nothing about the true one. The small lead that the network had in training has gone.
#
# That is no fault of the network. When the direction is drawn anew at each change, the past says nothing about it, and
# persistence is about the best that any predictor can do. The paper also studies peaks whose consecutive moves are
# correlated, and exercise 3 tries the extreme case of that.
#
# ### More variables than hidden units
#
# So far the component had $d = 2$ variables. Components can be far larger, while we keep $h = 3$ hidden units. Remember
# that this size is our assumption: what follows depends on it, and exercise 1 tries other sizes. We repeat the test on
# GMPB with more and more variables.

# %%
dimensions = [1, 2, 3, 4, 5, 10, 20, 50]
of_network, of_persistence = [], []
for d in dimensions:
    paths = benchmark_paths(d)
    predictions = forecasts(paths, Network())
    of_network.append(prediction_error(predictions, paths))
    of_persistence.append(persistence_error(paths))
draw.misses_by_size(dimensions, of_network, of_persistence, paths, predictions[-1])

ratios = np.divide(of_network, of_persistence)
assert np.all(ratios[:3] < 1.3), "up to three variables, the network no longer matches persistence"
assert ratios[-1] > 10, "with 50 variables, the network is no longer ten times worse than persistence"
middle = paths[-1].mean(axis=0)
contraction = np.linalg.norm(predictions[-1] - middle) / np.linalg.norm(paths[-1] - middle)
assert contraction < 0.9, "the predictions are no longer drawn towards the middle of the peaks"


# %% [markdown]
# The left panel shows the prediction error against the number of variables, and the right panel shows the predictions
# for 50 variables. Up to three variables the network matches persistence. Beyond that it is far worse, and with 50
# variables its prediction error is more than ten times as large.
#
# The reason is the narrow hidden layer. Every output is the biases plus a mixture of the $h$ other columns of $B$, so
# all predictions lie in one flat slice of the space, which has $h$ dimensions. With one hidden unit that slice is a
# line, and with two it is a plane. A line can pass through any two peaks, a plane through any three, and our slice
# through any four. Eight peaks in 50 dimensions do not fit into it. The network cannot even repeat its input, and its
# predictions are drawn towards the middle of the peaks.
#
# It sounds as if the network could only do harm in large components. [Notebook 11](11_why_it_helps.ipynb) shows that it
# can help there all the same, for a reason other than prediction.
#
# ## 5. Handing the predictions to the swarms
#
# A prediction is only a suggestion. After an exploiter has been re-diversified, the prediction replaces one of its ten
# particles, and is evaluated like the others. The paper does not say which or how many particles are replaced, so this
# too is our assumption.
#
# A good prediction becomes the swarm's *global best*, the point that attracts all its particles. A bad one usually
# costs only that one particle, although one that lands on a higher peak can lure the whole swarm away. In the code,
# `checked_points` verifies that a predictor has returned one point per exploiter.

# %%
# Exported to neuropso.method.predictor
def predict(component: Component, predictor: Predictor, rng: Generator) -> None:
    """If the component has a training pair, each prediction replaces its exploiter's last particle."""
    if not component.archive:
        return
    moves = moves_of(component)
    guesses = checked_points(predictor(moves, rng), moves.current, "predictor")
    for swarm, guess in zip(component.exploiters, EDGE * guesses.clip(-1, 1)):
        swarm.x[-1] = guess
        swarm.best_x[-1] = guess


# %% [markdown]
# We return to the component of part 1, which has just been re-diversified. So that you can tell the prediction from the
# other particles, we use a made-up predictor that always says "8 units to the right".

# %%
predict(component, lambda moves, rng: moves.current + [8 / EDGE, 0], rng)
draw.planted(min(component.exploiters, key=lambda swarm: swarm.x[0, 0]).x)
for swarm in component.exploiters:
    to_the_right = np.clip(swarm.x[0] + [8, 0], -EDGE, EDGE)
    assert np.allclose(swarm.x[-1], to_the_right), "the last particle is not 8 units right of the old best point"

# %% [markdown]
# The figure shows the ten particles with which one exploiter enters the next environment. They make three kinds of bet:
# that the peak has stayed, that it is somewhere near, and that the predictor is right. The first evaluation will show
# which bet was best.
#
# ### What is a good prediction worth?
#
# We look at stored runs of the whole algorithm on the easiest problem that we can make: a single cone-shaped peak in
# ten variables. A good prediction should mainly save time, so we measure the *offline error* of
# [notebook 01](01_gmpb.ipynb), which averages the error over all evaluations of an environment.

# %%
runs = committed("prediction")
prediction_plots.control(runs)


def with_over_without(movement):
    """For each environment: the median offline error with the network, divided by that without it."""
    errors = runs[runs.function == movement].groupby("algorithm").offline_errors
    with_network = np.median(errors.get_group("neuro-pso").tolist(), axis=0)
    without = np.median(errors.get_group("ctr").tolist(), axis=0)
    return with_network / without


line, circle, at_random = map(with_over_without, ["line", "circle", "random"])
for ratios in (line, circle):
    assert 1 / 15 < np.median(ratios[5:15]) < 1 / 7, "the network no longer cuts the error about tenfold"
assert np.median(line[20:]) > 1.3 * np.median(line[5:15]), "the benefit on the line no longer shrinks"
assert 0.85 < np.median(at_random[5:]) < 1.15, "the network now makes a difference when the peak moves at random"

# %% [markdown]
# The panels show the offline error in each environment, with and without the network, for three ways in which the peak
# moves. Each curve is the median of 15 runs, and its band holds the middle half of them.
#
# When the peak moves along a line or round a circle, the network cuts the offline error about tenfold within a few
# changes. The path of a single peak fits into the network's flat slice, even with ten variables. On the line, the
# benefit shrinks once the peak has been reflected at a bound. When the peak moves at random, the network makes no
# difference.
#
# [Notebook 10](10_prediction.ipynb) changes this cone into GMPB, one feature at a time, and finds where the benefit is
# lost.
#
# ## What we learned
#
# - The network learns from pairs of consecutive best points, and its prediction replaces one particle of each
#   exploiter.
# - It predicts well when a peak's next position follows from its present one. When peaks move at random, it can at best
#   match the persistence forecast.
# - With many peaks, and more variables than hidden units, it predicts much worse than persistence.
#
# ## Exercises
#
# The [solutions](solutions/05_solutions.ipynb) work all three.
#
# 1. Repeat the test with more and more variables, using `Network(hidden_units=1)` and `Network(hidden_units=5)`. Guess
#    first: at which $d$ will each curve leave the dashed line? What would it take to match persistence at $d = 200$?
# 2. Write a predictor that trains the network on the *move*, `after - before`, and adds its output to `current`. How
#    does it do on GMPB with many variables? Does it still learn the carousel?
# 3. `benchmark_paths(2, correlation=1)` gives peaks that move in straight lines. Compare the network with persistence,
#    and with repeating the last move. Why does the network not win?
#
# Next: [06 · Neuro-PSO](06_neuro_pso.ipynb)
