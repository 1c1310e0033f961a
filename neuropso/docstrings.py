"""What `help()` says of the public classes that the notebooks define. In a notebook, the prose says it."""

from neuropso.method.gmpb import GMPB, Setting
from neuropso.method.neuro_pso import Algorithm, NeuroPSO

NeuroPSO.__doc__ = """The paper's algorithm: its settings, and the parts that you can replace.

Give it to `Tracker` as the algorithm. Points lie in the cube [-50, 50]^d, a row per particle, and a higher
value is better. Radii are stated for that cube. Notebook 06 explains the method.

Parameters
----------
constriction, own_pull, leader_pull : float
    χ, c₁ and c₂ of a particle's velocity.
explorer_particles, exploiter_particles : int
    The size of a swarm that looks for a peak, and of one that follows a peak.
most_exploiters : int
    Per component.
radius_factor : float
    The radius of exclusion and convergence, over range / n^(1/d) for n swarms.
least_swarms : int
    The lower limit of that n.
sleep_radius : float
    An exploiter that has shrunk below it sleeps until the next change.
first_shift : float
    The radius of the scatter, until a move of a peak has been seen.
remembered_changes : int
    How many changes the archive of moves holds.
decomposition : {"dg2", "dg2-published", "rdg", "none"} or callable
    How the variables are grouped. ``function(objective)`` returns lists of variable indices.
allocation : bool or callable
    True gives extra steps by contribution, and False none. ``function(components, progress, rng)`` returns
    or yields a list of swarms for each extra step.
predictor : callable or None
    ``function(moves, rng)`` guesses where each peak has gone. The default is the paper's network.
neighbourhood : callable
    ``function(swarm)`` returns the leader: one point, or a row per particle.
flight : callable
    ``function(swarm, settings, rng)`` returns the particles' next positions. The default is PSO's.
reaction : callable
    ``function(swarm, shift, rng)`` returns an exploiter's positions after a change.
walls : {"stop", "mirror"} or None
    What a particle does at a bound. With None, experiments stop and a `Tracker` mirrors.

Examples
--------
>>> from neuropso import NeuroPSO, Tracker
>>> algorithm = NeuroPSO(predictor=None, explorer_particles=20)
>>> best = Tracker([(-5, 5)] * 2, algorithm, seed=0).solve(lambda x: sum((x - 1) ** 2), budget=2000)
>>> best.x.round(1)
array([1., 1.])
"""

Algorithm.__doc__ = """The base of every algorithm: fixed settings, and methods on a state that `start` makes.

Subclass it and write ``cycle(state, search)``; `start`, `react` and `census` are optional. Grouping, bounds,
the budget and saving come with it. An algorithm always maximizes, in the cube [-50, 50]^D. To have settings,
the subclass is a frozen dataclass, and gives each a type.

Parameters
----------
decomposition : {"dg2", "dg2-published", "rdg", "none"} or callable
    How the variables are grouped. ``function(objective)`` returns lists of variable indices.

Examples
--------
>>> from dataclasses import dataclass
>>> from neuropso import Algorithm, Tracker
>>> @dataclass(frozen=True)
... class RandomSearch(Algorithm):
...     batch: int = 100
...
...     def cycle(self, state, search):
...         search.objective(search.rng.uniform(-50, 50, (self.batch, len(search.context.x))))
>>> best = Tracker([(-5, 5)] * 2, RandomSearch(batch=50), seed=0).solve(lambda x: x @ x, budget=2000)
>>> best.evaluations, best.value < 0.2
(2000, True)
"""

GMPB.__doc__ = """The Generalized Moving Peaks Benchmark. Iterating yields one landscape per environment.

A landscape is to be maximized. It takes a point or rows of points, and has `optimum`, `optimum_x` and
`sub_functions`. Notebook 01 explains it.

Parameters
----------
function : str, int or list of int
    "f1" to "f15" of the paper's Table 1, or the sizes of the groups, each at most 1,000.
setting : str or Setting
    "default", "peaks-1-5", "peaks-1-10", "fast-change", "strong-shift", "correlated", or your own.
seed : int
    The same function, setting and seed give the same landscapes.
environments : int
    How many landscapes there are.

Attributes
----------
bounds : ndarray
    A (low, high) row per variable.
budget : int
    The evaluations of one environment.
dimension : int
    The number of variables.
groups : list of ndarray
    The true groups of variables.

Examples
--------
>>> from neuropso import GMPB
>>> benchmark = GMPB([2, 3, 1], seed=0, environments=2)
>>> benchmark
GMPB(6 variables in 3 groups, 2 environments of 3000 evaluations, seed 0)
>>> [bool(abs(landscape(landscape.optimum_x) - landscape.optimum) < 1e-9) for landscape in benchmark]
[True, True]
"""

Setting.__doc__ = """How `GMPB` draws and changes its peaks. The defaults are the paper's default setting.

Each (low, high) pair is a range to draw from. A severity is the standard deviation of a change, and is drawn
once per sub-function.

Parameters
----------
evaluations_per_variable : int
    The budget of one environment, divided by the number of variables.
correlation : float
    λ, from 0 to 1: the share of a peak's last move in its next.
peaks : (int, int)
    Peaks per sub-function.
weight : (float, float)
    ω, the weight of a sub-function.
center : (float, float)
    The bounds of every variable, within which the centres stay.
shift : (float, float)
    The length of a centre's move.
height, height_severity, width, width_severity : (float, float)
    A peak's height, and its width along each of its axes.
angle, angle_severity : (float, float)
    θ, by which a peak is rotated.
tau, tau_severity, eta, eta_severity : (float, float)
    The size τ and the frequencies η of a peak's ripples.
movement : str or callable
    "wander" (the paper's, and the default), "line" or "circle". Only the first heeds `correlation`. Or
    ``function(centers, shift, setting, rng)``, which yields the centres of each environment, a row per peak.

Examples
--------
>>> from neuropso import GMPB, Setting
>>> def rightwards(centers, shift, setting, rng):
...     while True:
...         yield centers
...         centers = centers + shift * [1, 0]
>>> setting = Setting(peaks=(1, 1), shift=(2, 2), movement=rightwards)
>>> first, second = GMPB([2], setting, environments=2)
>>> (second.optimum_x - first.optimum_x).round(6)
array([2., 0.])
"""
