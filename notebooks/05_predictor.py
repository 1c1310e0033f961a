# %% [markdown]
# # 05 · The predictor
#
# **Can a neural network learn where peaks go next?**
#
# After a change, [notebook 03](03_swarms.ipynb) scatters each exploiter around the place where its peak *was*. It would be better to start where the peak *is*.
# The paper's idea, the "Neuro" of Neuro-PSO, is to learn that from the moves seen so far (Section 3.3; Algorithm 2, lines 27–31). We go in five parts:
#
# 1. Collect examples of moves.
# 2. Define a small network that maps an old position to a new one.
# 3. Train it.
# 4. See when it predicts well, and when it cannot.
# 5. Hand its predictions to the swarms.
#
# The paper fixes the shape of the network and its training method. Its size, its first weights and the details of training are our assumptions.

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
# The archive of notebook 03 holds each exploiter's best point at the end of every environment. Two consecutive points of one exploiter are a
# *training pair*: the input *before*, and the wanted output *after*. Each component has its own pairs and its own network.
#
# A *predictor* is any function that receives these pairs and the exploiters' `current` points, and returns a guess for each exploiter. It also gets their
# `previous` points, which the network does not use but a predictor of your own might. All coordinates are divided by `EDGE`, because
# the network works best on numbers between −1 and 1.
#
# The rows of `current` come in a new order at each change, so `LabelledMoves` adds whose they are. The network has no use for the labels, but a predictor
# that follows each peak over many changes needs them, such as the Kalman filter of [Practice 2](practice/02_your_idea.ipynb).
#
# `moves_of` runs after `react`, which has scattered the swarms and kept each one's best point in `last_best`. An exploiter's `previous` point is the start of
# the newest move that ends at its `current` point.

# %%
# Exported to neuropso.method.predictor
class Moves(NamedTuple):
    """What a predictor knows about one component. Points are rows, scaled to [-1, 1]."""

    before: Floats  # every training pair: an exploiter's best point in one environment
    after: Floats  # and in the next
    current: Floats  # each living exploiter's best point in the environment that just ended
    previous: Floats  # and one environment earlier; the same point for a newborn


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
    arrived, move = np.nonzero((current[:, None] == latest.after).all(axis=2))  # a newborn has no such move
    previous[arrived] = latest.before[move]
    moves = LabelledMoves(before / EDGE, after / EDGE, current / EDGE, previous / EDGE)
    moves.ids = np.array([swarm.number for swarm in component.exploiters])
    moves.component = component.explorer.owner
    moves.environment = component.environment
    moves.memory = component.predictor_memory
    return moves


# %% [markdown]
# To get real pairs, we track a landscape of two variables whose peaks move in straight lines, 4 units at a time. This is our version of the
# paper's Figure 3.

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
assert np.isclose(np.median(EDGE * np.linalg.norm(moves.after - moves.before, axis=1)), 4, atol=0.5)

# %% [markdown]
# Each arrow is one training pair, and each chain of arrows is one exploiter following its peak; not all five peaks have been found. The pairs record what the swarms did,
# which need not be what the peaks did: a chain can bend where its exploiter strays. The network gets the arrows as a loose heap.
# It is not told which belong together, or in what order they came.
#
# ## 2. The network
#
# The network turns a point $x$ with $d$ coordinates into a predicted point $\hat y$, by way of $h$ numbers $z$, the *hidden units*. Each hidden unit is a weighted sum of the
# inputs, plus a constant called its *bias*, passed through tanh. That function is nearly straight around 0 and levels off at ±1. Each output is a weighted sum of the hidden
# units, plus a bias of its own. This is the paper's Figure 1, here with $d = 5$ and $h = 3$.

# %%
figure_1 = diagrams.network(inputs=5, hidden=3)


# %% [markdown]
# Every line is one *weight*. The weights of the first layer form a matrix $A$, and those of the second a matrix $B$. To treat the biases as weights too, append a 1 to
# a vector, and write that as $\tilde x$. Then
#
# $$z = \tanh(A\,\tilde x), \qquad \hat y = B\,\tilde z .$$
#
# In code the points are the rows of a matrix, so $Z = \tanh(\tilde X A^\top)$ and $\hat Y = \tilde Z B^\top$. A fresh network has small random weights.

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
# To train a network is to choose its weights so that it fits the pairs. Let $Y$ hold the wanted outputs. The *residuals* are what is missing, and the *loss*
# is the sum of their squares, over all pairs $n$ and outputs $o$:
#
# $$E = Y - \hat Y, \qquad \text{loss} = \sum_{n,o} E_{no}^2 .$$
#
# A `Fit` keeps these, and the hidden units too, which training will need. The code calls a pair a *sample*, and the loss `error`. In `fit_of` and the training code, `X` and `Z`
# already carry their column of ones. Calling a `Net` still takes plain points.

# %%
# Exported to neuropso.method.predictor
class Fit(NamedTuple):
    net: Net
    Z: Floats  # [sample, hidden unit]
    E: Floats  # [sample, output]
    error: float


def fit_of(net: Net, X: Floats, Y: Floats) -> Fit:
    Z = with_ones(np.tanh(X @ net.A.T))
    E = Y - Z @ net.B.T
    return Fit(net, Z, E, float(np.vdot(E, E)))


# %% [markdown]
# The smallest network has one input and one hidden unit. With $A = (2, -1)$ and $B = (3, 0.5)$ it computes $\hat y = 3 \tanh(2x - 1) + 0.5$. At
# $x = 0.5$ the tanh is 0, so $\hat y = 0.5$. If we wanted 2.5 there, the residual is 2 and the loss is 4.

# %%
by_hand = Net(A=np.array([[2.0, -1.0]]), B=np.array([[3.0, 0.5]]))
fit = fit_of(by_hand, X=np.array([[0.5, 1.0]]), Y=np.array([[2.5]]))
print(f"output {by_hand(np.array([[0.5]])).item()}, residual {fit.E.item()}, loss {fit.error}")
assert np.isclose(by_hand(np.array([[1.0]])), 3 * np.tanh(2 * 1 - 1) + 0.5) and np.isclose(fit.error, 2**2)


# %% [markdown]
# The code agrees.
#
# ### A task that can be learned
#
# We need a toy on which prediction is surely possible. On a *carousel*, eight peaks circle the origin, and every change turns them by the same angle. Where a peak goes then
# depends only on where it is, which is just what the network gets to see.
#
# `paths` are the peaks' positions, indexed [environment, peak, coordinate]. `seen` gives the pairs that a perfect tracker would have collected from them.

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
# The stars are the peaks now, and the arrows are how they got there. Unlike those of part 1, all these arrows obey one rule.
#
# ## 3. Training
#
# ### Levenberg–Marquardt
#
# The paper trains with the *Levenberg–Marquardt* method. The idea is to pretend that the outputs depend linearly on the weights. Finding the best weights is then
# ordinary least squares, which one linear system solves. The pretence holds only for small changes, so we penalize large ones, and repeat.
#
# List all residuals in one vector $e$. The *Jacobian* $J$ has a row for each of them and a column for each weight, and says how fast that output changes with that
# weight. Adding a vector $\delta$ to the weights leaves residuals of about $e - J\delta$. We minimize $\lVert e - J\delta \rVert^2 + \mu \lVert \delta \rVert^2$, where the
# *damping* $\mu$ sets the penalty. The derivative with respect to $\delta$ is zero when
#
# $$(J^\top J + \mu I)\,\delta = J^\top e ,$$
#
# where $I$ is the identity matrix. With little damping, this step trusts the linear picture fully. With much, it is $\delta \approx J^\top e / \mu$, a short step straight downhill.
#
# The chain rule gives the entries of $J$, using $\tanh' = 1 - \tanh^2$. Let $n$ number the pairs, $j$ the inputs, $a$ the hidden units, and $o$ and $p$ the outputs:
#
# $$\frac{\partial \hat y_{no}}{\partial A_{aj}} = B_{oa}\,\underbrace{(1 - z_{na}^2)\,\tilde x_{nj}}_{U_{n,aj}}, \qquad
# \frac{\partial \hat y_{no}}{\partial B_{pa}} = [o = p]\;\tilde z_{na} .$$
#
# The bracket $[o = p]$ is 1 if $o = p$ and 0 otherwise, since a weight of $B$ feeds only one output. $U$ is the slope of a hidden unit with respect to one of its own weights.

# %%
# Exported to neuropso.method.predictor
def slopes(fit: Fit, X: Floats) -> Floats:
    """U, as [sample, hidden unit, input]."""
    z = fit.Z[:, :-1]
    return (1 - z**2)[:, :, None] * X[:, None, :]


# %% [markdown]
# Here is the step exactly as written above. We call it *dense*, because it builds all of $J$.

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
# Derivatives are easy to get wrong, so check them: nudge each weight a little both ways, and compare the change in the outputs with its column of $J$. Then
# take one step on the carousel from random weights, with each of many dampings.

# %%
net = random_net(2, 3, np.random.default_rng(0))
X = with_ones(toy.before)
fit = fit_of(net, X, toy.after)
J = jacobian(fit, X)
for weight, nudge in enumerate(1e-6 * np.eye(J.shape[1])):
    difference = nudged(net, nudge)(toy.before) - nudged(net, -nudge)(toy.before)
    assert np.allclose(difference.ravel() / 2e-6, J[:, weight], atol=1e-8)

dampings = np.logspace(-5, 5, 41)
losses = [fit_of(dense_step(fit, X, mu), X, toy.after).error for mu in dampings]
draw.one_step(dampings, losses, before=fit.error)
assert losses[0] > fit.error > losses[-1] > 0.99 * fit.error and min(losses) < fit.error / 3


# %% [markdown]
# The derivatives pass. On the left the step is too bold, and makes the loss worse. On the right it is safe, but gains almost nothing. The good dampings lie between, and we
# cannot know where in advance. So training will search for them as it goes.
#
# For a component of 200 variables, $J$ has tens of thousands of rows. The package gets the same step from a few small `products` of matrices, which do not depend on $\mu$.
# The algebra changes only the speed, and is in [Details 1](details/01_fast_code.ipynb). Here we just check it.

# %%
# Exported to neuropso.method.predictor
def products(fit: Fit, X: Floats) -> Products:
    return products_of(fit.net.B, slopes(fit, X), fit.Z, fit.E)


def damped_step(net: Net, known: Products, mu: float) -> Net:
    dA, dB = solve_for_step(known, mu)
    return Net(net.A + dA.reshape(net.A.shape), net.B + dB)


# %%
for fast, dense in zip(damped_step(net, products(fit, X), 0.01), dense_step(fit, X, 0.01)):
    assert np.allclose(fast, dense, atol=1e-9)


# %% [markdown]
# ### The training loop
#
# 1. Take a step with the current damping.
# 2. If the loss fell, keep the step, and damp ten times less next time. If not, undo it, damp ten times more, and try again.
# 3. Stop after 100 kept steps, or when a step gains less than a thousandth of the loss.
#
# Those numbers are settings. `improve` is 1 and 2, and `train` is 3.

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
    """Damp more and more until a step lowers the error. Return its fit, or else the old one, and the next μ."""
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
# A *loss curve* shows the loss after each step of training. We draw it for the carousel, and for eight peaks of the benchmark, GMPB, which move in a fresh random
# direction at every change. We use the paper's setting with strong shifts, so that the moves will be easy to see.
#
# A loss means little without something to compare it with. Ours is *staying put*: the guess that nothing moves, which needs no network.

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
curves, staying_put = {}, {}
for name, paths in {"carousel": carousel, "GMPB": wandering}.items():
    pairs = seen(paths)
    curves[name] = np.array([loss_curve(random_net(2, 3, rng), pairs, 30) for _ in range(5)])
    staying_put[name] = np.sum((pairs.after - pairs.before) ** 2)
draw.loss_curves(curves, staying_put)
ends = {name: curves[name][:, -1] / staying_put[name] for name in curves}
assert ends["carousel"].max() < 0.01 and 0.8 < ends["GMPB"].min() < 1 and ends["GMPB"].max() < 1.1


# %% [markdown]
# On both tasks the loss falls steeply at first, and that alone proves little: the network is learning that a peak ends up near where it was. The test is the dashed
# line. On the carousel the loss drops far below it. On GMPB it stops just under the line. The network has learned to stay put, and little more.
# Even that little may be an illusion, since adjustable weights can always fit some of the accidents of the past.
#
# ## 4. Does it predict?
#
# The paper's predictor draws a fresh network at each change, trains it on all pairs so far, and feeds it the exploiters' current points. A component so large that training
# would take too long gets its current points back.

# %%
# Exported to neuropso.method.predictor
@dataclass(frozen=True)
class Network(NetworkSettings):
    """The paper's predictor: one tanh layer, trained afresh at each change.

    Parameters
    ----------
    hidden_units : int
        The size of the hidden layer. docs/parameters.md has the settings of the training.
    """

    def __call__(self, moves: Moves, rng: Generator) -> Floats:
        d = moves.before.shape[1]
        if self.hidden_units * (d + 1) > self.most_unknowns:
            return moves.current
        net = train(random_net(d, self.hidden_units, rng), moves.before, moves.after, self)
        return net(moves.current)


# %% [markdown]
# A low loss says that the network fits the past. To test prediction, we train on the environments up to some change, and compare the guesses with where the peaks go
# *next*. We do that for each of the last eight changes. The *miss* is the mean distance between guess and truth.

# %%
def forecasts(paths, predictor):
    """Guesses for the last eight environments, each made from the ones before it."""
    guesses = []
    for environment in range(len(paths) - 8, len(paths)):
        past = seen(paths[:environment])
        scaled_guess = predictor(past, rng)
        guesses.append(EDGE * scaled_guess)
    return np.array(guesses)


def miss(guesses, paths):
    return np.linalg.norm(guesses - paths[-8:], axis=2).mean()


def stay_put(moves, rng):
    return moves.current


guesses = forecasts(carousel, Network())
draw.beside_truth(carousel, guesses, "carousel")
assert miss(guesses, carousel) < miss(forecasts(carousel, stay_put), carousel) / 10

# %% [markdown]
# On the left, every prediction sits on its star. On the right, each cross compares a predicted move with the true one, along one coordinate. They lie on the diagonal.
# The network works, and so does its training. Now the same picture for GMPB.

# %%
guesses = forecasts(wandering, Network())
draw.beside_truth(wandering, guesses, "GMPB")
assert 0.95 < miss(guesses, wandering) / miss(forecasts(wandering, stay_put), wandering) < 1.2
true_moves, predicted_moves = wandering[-8:] - wandering[-9:-1], guesses - wandering[-9:-1]
assert abs(np.corrcoef(true_moves.ravel(), predicted_moves.ravel())[0, 1]) < 0.3

# %% [markdown]
# Here the predictions lie near the triangles, where the peaks *were*. The crosses form a level band, so the predicted move tells us next to nothing about the
# true one. The network misses by about as much as staying put, and its small lead in training has gone. That is no fault of the network. When
# the direction is drawn afresh at each change, the past says nothing about it, and staying put is about the best that any predictor can do. The paper also has a setting with correlated
# moves; exercise 3 tries the extreme of that.
#
# ### More variables than hidden units
#
# So far $d$ was 2. Components can be far larger, while we keep $h = 3$. That size is our assumption, not the paper's, and what follows depends on it.
# Exercise 1 tries others. Repeat the test on GMPB in more and more dimensions.

# %%
dimensions, misses = [1, 2, 3, 4, 5, 10, 20, 50], []
for d in dimensions:
    paths = benchmark_paths(d)
    guesses = forecasts(paths, Network())
    misses.append((miss(guesses, paths), miss(forecasts(paths, stay_put), paths)))
network, staying_put = np.transpose(misses)
draw.misses_by_size(dimensions, network, staying_put, paths, guesses[-1])
assert np.all(network[:3] < 1.3 * staying_put[:3]) and network[-1] > 10 * staying_put[-1]
middle = paths[-1].mean(axis=0)
assert np.linalg.norm(guesses[-1] - middle) < 0.9 * np.linalg.norm(paths[-1] - middle)


# %% [markdown]
# Up to three variables the network matches staying put. Beyond that it is far worse. Every output is a mixture of the $h$ columns of $B$, plus the biases, so all
# predictions lie in one flat slice of the space, with $h$ dimensions. With one hidden unit the slice is a line, and with two it is a plane.
# A line can pass through any two peaks, a plane through any three, and our slice through any four.
# Eight peaks in 50 dimensions do not fit in such a slice. The network cannot even repeat its input,
# and its guesses are drawn towards the middle of the peaks.
#
# It sounds as if the network could only do harm there. Yet large components are where it helps most, for a reason other than prediction.
# [Notebook 10](11_why_it_helps.ipynb) investigates.
#
# ## 5. Planting the predictions
#
# A guess is only a suggestion. After the reaction has scattered an exploiter, the guess replaces one of its particles, and is evaluated like the others. A bad guess usually costs only one
# particle in ten, though one that lands on a higher peak can lure the swarm away. A good one becomes the leader, and the swarm follows it.

# %%
# Exported to neuropso.method.predictor
def predict(component: Component, predictor: Predictor, rng: Generator) -> None:
    """If the component has a training pair, each guess replaces its exploiter's last particle."""
    if not component.archive:
        return
    moves = moves_of(component)
    guesses = checked_points(predictor(moves, rng), moves.current, "predictor")
    for swarm, guess in zip(component.exploiters, EDGE * guesses.clip(-1, 1)):
        swarm.x[-1] = guess
        swarm.best_x[-1] = guess


# %% [markdown]
# Return to the component that we tracked in part 1, which has just reacted to a change. So that you can tell the guess from the scatter, we use a made-up predictor that says "8 units to the right".

# %%
predict(component, lambda moves, rng: moves.current + [8 / EDGE, 0], rng)
draw.planted(min(component.exploiters, key=lambda swarm: swarm.x[0, 0]).x)
for swarm in component.exploiters:
    assert np.allclose(swarm.x[-1], np.clip(swarm.x[0] + [8, 0], -EDGE, EDGE))

# %% [markdown]
# The exploiter enters the next environment with three kinds of bet: that the peak has stayed, that it is somewhere near, and that the predictor is right. The first step
# shows which was best.
#
# What is a good guess worth? Here are stored runs of the whole tracker, on one cone in ten variables. The curves are each environment's offline error, as medians of 15 runs, and the bands hold the middle half.

# %%
prediction_plots.control(committed("prediction"))

# %% [markdown]
# On a line or a circle, the network cuts the error about tenfold within a few changes; the line's gain shrinks once it bounces off a wall. One path fits in the network's slice, even in ten variables.
# At random there is no gain. [Notebook 10](11_why_it_helps.ipynb) goes from this cone to GMPB, and loses the gain as soon as there are many peaks.
#
# ## Exercises
#
# The [solutions](solutions/05_solutions.ipynb) work all three.
#
# 1. Repeat the test in many dimensions with `Network(hidden_units=1)` and with 5. Guess first: at which $d$ will each curve leave the dashed line?
#    What would it take to keep up with staying put at $d = 200$?
# 2. Write a predictor that trains the network on the *move*, `after - before`, and adds its output to `current`. How does it do on GMPB in many dimensions? Does it still learn the carousel?
# 3. `benchmark_paths(2, correlation=1)` gives peaks that move in straight lines. Compare the network with staying put, and with repeating the last move. Why does the network not win?
#
# Next: [06 · Neuro-PSO](06_neuro_pso.ipynb)
