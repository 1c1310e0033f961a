# Generated from notebooks/05_predictor.py by `make sync`. Do not edit.

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Flags, Floats
from neuropso.core.box import EDGE
from neuropso.core.jit import kernel
from neuropso.core.kernels.marquardt import damped_step, linearize, squared_error, workspace
from neuropso.core.settings import Assumed, Ours, Paper, Settings
from neuropso.method.swarms import Archive, Swarms, exploiters, place


class Moves(NamedTuple):
    """What a predictor knows about one component. Points are rows, scaled to [-1, 1]."""

    before: Floats  # every training pair: an exploiter's best point in one environment
    after: Floats  # and in the next
    current: Floats  # each living exploiter's best point in the environment that just ended
    previous: Floats  # and one environment earlier; the same point for a newborn


Predictor = Callable[[Moves, Generator], Floats]  # returns one point per row of `current`


@kernel
def gather(positions: Floats, survived: Flags, living: Flags, first: int, last: int) -> tuple[Floats, ...]:
    """`survived` is [environment, slot] and `living` is [slot], both of one component."""
    environments, slots = np.nonzero(survived[1:])
    before, after = np.empty((len(slots), last - first)), np.empty((len(slots), last - first))
    alive = np.flatnonzero(living)
    current, previous = np.empty((len(alive), last - first)), np.empty((len(alive), last - first))
    for j in range(last - first):
        track = positions[:, :, first + j]
        for i, (t, s) in enumerate(zip(environments, slots)):
            before[i, j], after[i, j] = track[t, s] / EDGE, track[t + 1, s] / EDGE
        for i, s in enumerate(alive):
            current[i, j], previous[i, j] = (
                track[-1, s] / EDGE,
                track[-2 if survived[-1, s] else -1, s] / EDGE,
            )
    return before, after, current, previous


@kernel
def first_weights(uniform: Floats, d: int, h: int) -> tuple[Floats, Floats]:
    """Weights within ± 1/√(inputs of the unit), from numbers in [0, 1)."""
    weights, split = 2 * uniform - 1, h * (d + 1)
    for i in range(len(weights)):
        weights[i] /= np.sqrt(d if i < split else h)
    return weights[:split].reshape(h, d + 1), weights[split:].reshape(d, h + 1)


@kernel
def forward(inner: Floats, outer: Floats, points: Floats) -> Floats:
    """The network's output for each row. The last column of either layer is its biases."""
    outputs = np.empty_like(points)
    for i in range(len(points)):
        for o in range(len(outer)):
            outputs[i, o] = outer[o, -1]
        for a in range(len(inner)):
            drive = inner[a, -1]
            for j in range(points.shape[1]):
                drive += inner[a, j] * points[i, j]
            hidden = np.tanh(drive)
            for o in range(len(outer)):
                outputs[i, o] += outer[o, a] * hidden
    return outputs


@kernel
def train(
    inner: Floats, outer: Floats, before: Floats, after: Floats,
    iterations: int, damping: float, factor: float, least_gain: float,
) -> tuple[Floats, Floats]:  # fmt: skip
    """Levenberg–Marquardt from the given weights."""
    work = workspace(before, after, len(inner))
    inner, outer, new_inner, new_outer = inner.copy(), outer.copy(), inner.copy(), outer.copy()
    error = squared_error(inner, outer, work)
    for _ in range(iterations):
        linearize(outer, work)
        new_error = np.inf
        while damping < 1e10 and not new_error < error:
            damped_step(inner, outer, damping, work, new_inner, new_outer)
            new_error = squared_error(new_inner, new_outer, work)
            damping = max(damping / factor, 1e-20) if new_error < error else damping * factor
        if not new_error < error:
            break
        inner, outer, new_inner, new_outer = new_inner, new_outer, inner, outer
        if error - new_error < least_gain * error:
            break
        error = new_error
    return inner, outer


@dataclass(frozen=True)
class Network(Settings):
    """The paper's predictor: one tanh layer, trained afresh at each change."""

    hidden_units: Assumed[int] = 3  # h
    iterations: Paper[int] = 100  # most Levenberg–Marquardt iterations
    damping: Assumed[float] = 1e-3  # first μ
    damping_factor: Assumed[float] = 10.0  # by which μ grows and shrinks
    least_gain: Assumed[float] = 1e-3  # training stops at a smaller relative gain
    most_unknowns: Ours[int] = 4000  # a component with a larger h(d + 1) gets no prediction

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("damping", 1e-20)
        self.require("damping_factor", 1.1)

    def __call__(self, moves: Moves, rng: Generator) -> Floats:
        d, h = moves.before.shape[1], self.hidden_units
        if h * (d + 1) > self.most_unknowns:
            return moves.current
        inner, outer = first_weights(rng.random(h * (d + 1) + d * (h + 1)), d, h)
        schedule = self.iterations, self.damping, self.damping_factor, self.least_gain
        inner, outer = train(inner, outer, moves.before, moves.after, *schedule)
        return forward(inner, outer, moves.current)


@kernel
def inject(swarms: Swarms, slots: Flags, guesses: Floats) -> None:
    """Each guess, [slot, coordinate], replaces its exploiter's last particle."""
    for c in range(slots.shape[0]):
        for s in range(slots.shape[1]):
            if slots[c, s]:
                place(swarms, c, s, swarms.sizes[s] - 1, guesses[s, swarms.edges[c] : swarms.edges[c + 1]])


def predict(swarms: Swarms, archive: Archive, predictor: Predictor, rng: Generator) -> None:
    """Ask the predictor about each component that has a training pair, and plant its answers."""
    living = exploiters(swarms) & (archive.survived[1:].sum(axis=(0, 2)) > 0)[:, None]
    guesses, edges = np.zeros(archive.positions.shape[1:]), swarms.edges.tolist()
    for c in np.flatnonzero(living.any(axis=1)).tolist():
        moves = Moves(*gather(archive.positions, archive.survived[:, c], living[c], edges[c], edges[c + 1]))
        guess = np.asarray(predictor(moves, rng), dtype=float)
        if guess.shape != moves.current.shape:
            raise ValueError(
                f"a predictor must return shape {moves.current.shape}, like `current`; got {guess.shape}"
            )
        guesses[living[c], edges[c] : edges[c + 1]] = guess
    if np.isnan(guesses).any():
        raise ValueError("the predictor returned NaN")
    inject(swarms, living, EDGE * guesses)
