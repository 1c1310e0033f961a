# Generated from notebooks/11_why_it_helps.py by `make sync`. Do not edit.

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.method.neuro_pso import NeuroPSO
from neuropso.method.predictor import Moves, Network


def linear(moves: Moves, rng: Generator) -> Floats:
    return 2 * moves.current - moves.previous


def random_point(moves: Moves, rng: Generator) -> Floats:
    return rng.uniform(-1, 1, moves.current.shape)


def centroid(moves: Moves, rng: Generator) -> Floats:
    return np.broadcast_to(moves.current.mean(axis=0), moves.current.shape)


PREDICTORS = {
    "neuro-pso": NeuroPSO(),
    "ctr": NeuroPSO(predictor=None),
    "random": NeuroPSO(predictor=random_point),
    "centroid": NeuroPSO(predictor=centroid),
    "linear": NeuroPSO(predictor=linear),
}


PARTS = {
    "10 hidden units": NeuroPSO(predictor=Network(hidden_units=10)),
    "round robin": NeuroPSO(allocation=False),
    "no decomposition": NeuroPSO(decomposition="none"),
}
