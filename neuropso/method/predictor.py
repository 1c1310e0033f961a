# Generated from notebooks/05_predictor.py by `make sync`. Do not edit.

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


class Moves(NamedTuple):
    """What a predictor knows about one component. Points are rows, scaled to [-1, 1]."""

    before: Floats  # every training pair: an exploiter's best point in one environment
    after: Floats  # and in the next
    current: Floats  # each living exploiter's best point in the environment that just ended
    previous: Floats  # and one environment earlier; the same point for a new exploiter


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


class Fit(NamedTuple):
    net: Net
    Z: Floats  # [pair, hidden unit]
    E: Floats  # [pair, output]
    error: float  # the loss


def fit_of(net: Net, X: Floats, Y: Floats) -> Fit:
    Z = with_ones(np.tanh(X @ net.A.T))
    E = Y - Z @ net.B.T
    return Fit(net, Z, E, float(np.vdot(E, E)))


def slopes(fit: Fit, X: Floats) -> Floats:
    """U, as [pair, hidden unit, input]."""
    z = fit.Z[:, :-1]
    return (1 - z**2)[:, :, None] * X[:, None, :]


def products(fit: Fit, X: Floats) -> Products:
    return products_of(fit.net.B, slopes(fit, X), fit.Z, fit.E)


def damped_step(net: Net, known: Products, mu: float) -> Net:
    dA, dB = solve_for_step(known, mu)
    return Net(net.A + dA.reshape(net.A.shape), net.B + dB)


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


def predict(component: Component, predictor: Predictor, rng: Generator) -> None:
    """If the component has a training pair, each prediction replaces its exploiter's last particle."""
    if not component.archive:
        return
    moves = moves_of(component)
    guesses = checked_points(predictor(moves, rng), moves.current, "predictor")
    for swarm, guess in zip(component.exploiters, EDGE * guesses.clip(-1, 1)):
        swarm.x[-1] = guess
        swarm.best_x[-1] = guess
