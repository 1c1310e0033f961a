"""Neuro-PSO for large-scale dynamic optimization. The method is written in the notebooks."""

from neuropso import aliases as _aliases
from neuropso import checkout as _checkout
from neuropso.comparison.call import compare
from neuropso.core.landscape import Peaks
from neuropso.method.beyond.competition import Competition
from neuropso.method.beyond.optimizer import Optimizer
from neuropso.method.gmpb import GMPB, Setting
from neuropso.method.neuro_pso import Algorithm, NeuroPSO
from neuropso.method.predictor import Network
from neuropso.tracing.trace_call import trace
from neuropso.tracker import Result, Tracker

__version__ = "0.3.0"
__all__ = [
    "GMPB",
    "Algorithm",
    "Competition",
    "Network",
    "NeuroPSO",
    "Optimizer",
    "Peaks",
    "Result",
    "Setting",
    "Tracker",
    "compare",
    "trace",
]

__path__.append(str(_checkout.SUPPORT))  # so that a lesson finds its drawings and side studies
_aliases.install()
_checkout.warn_if_unsynced()
