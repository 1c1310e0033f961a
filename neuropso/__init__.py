"""Neuro-PSO for large-scale dynamic optimization. The method is written in the notebooks."""

from neuropso import checkout as _checkout
from neuropso import docstrings as _docstrings  # noqa: F401
from neuropso import moved as _moved  # noqa: F401
from neuropso.comparison.call import compare
from neuropso.core.landscape import Peaks
from neuropso.method.competition import Competition
from neuropso.method.gmpb import GMPB, Setting
from neuropso.method.neuro_pso import Algorithm, NeuroPSO
from neuropso.tracker import Result, Tracker

__version__ = "0.2.0"
__all__ = ["GMPB", "Algorithm", "Competition", "NeuroPSO", "Peaks", "Result", "Setting", "Tracker", "compare"]

_checkout.warn_if_unsynced()
