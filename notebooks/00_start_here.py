# %% [markdown]
# # 00 · Start here: Neuro-PSO on one page
#
# **How do you keep hold of the best solution to a problem that has many variables, and keeps changing?**
#
# Tomorrow's schedule is today's with a few things moved. Solving it from nothing wastes what we know, and staying
# put slowly goes wrong. *Dynamic optimization* tracks the optimum instead. On this page we write one whole method for that, and watch it run:
# "Neuro-PSO Algorithm for Large-scale Dynamic Optimization", by Radwan, Elsayed, Sarker, Essam and Coello Coello. It has three ideas.
#
# 1. **Split** the variables into groups that do not affect each other.
# 2. **Search** each group with swarms of points: one swarm looks for peaks, and each peak that it finds gets a swarm of its own.
# 3. **Predict**, after a change, where the peaks have gone. A small neural network does this, and is the "Neuro" in the name.
#
# You need NumPy, and neither the field nor the paper. Read for the shape of the whole: each part links to the notebook that explains it slowly.
#
# ## The problem
#
# With two variables we can draw the problem as a *landscape*. Each point is a solution, and its height is the
# value that we want to maximize. The landscape holds still for a while, which is called an *environment*, and then changes.
# These come from GMPB, the Generalized Moving Peaks Benchmark of [notebook 01](01_gmpb.ipynb). (The first execution compiles it, which takes half a minute.)

# %%
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist

from neuropso import GMPB, Setting, plotting
from neuropso.drawings import tracking
from neuropso.drawings.benchmark import environments, legend_below

plotting.style()
# Four peaks with gentle slopes, which move far enough to see.
gentle = Setting(
    peaks=(4, 4), width=(1.5, 3), tau=(-0.05, 0.05), shift=(6, 6), weight=(1, 1), evaluations_per_variable=1000
)
small = GMPB([2], gentle, seed=47, environments=3)  # one group of two variables
legend_below(environments(list(small))[0])

# %% [markdown]
# The numbers are the heights of the peaks. At each change every peak moves a little, and grows or shrinks. The star, the *optimum*, first moves
# along with its peak. Then another peak outgrows that one, and the optimum jumps. So it pays to follow every peak, and not only the tallest.
#
# An algorithm never sees these pictures. To it the problem is a *black box*: it hands in points, one per row, and gets back their heights.
# Each row is one *evaluation*, and an environment allows a fixed number of them, the *budget*.

# %%
EDGE = 50  # every variable lies between -EDGE and EDGE, the walls of the search space


@dataclass
class BlackBox:
    landscape: object
    left: int  # of the budget
    best: float = -np.inf

    def __call__(self, points):
        paid = min(len(points), self.left)
        values = np.full(len(points), -np.inf)  # what we cannot pay for counts as worthless
        values[:paid] = self.landscape(points[:paid])
        self.left -= paid
        self.best = max(self.best, values.max())
        return values


# %% [markdown]
# ## 1. Grouping
#
# Move variable $a$, and note how much the value changes. Then move $b$, and do the same to $a$ again. If the change differs, the two *interact*.
# Variables that interact, directly or through others, form a *group*. The test is called differential grouping, and
# [notebook 02](02_dg2.ipynb) replaces our `1e-6` by a threshold that follows from rounding error.

# %%
def find_groups(box, dimension):
    def value(*moved):  # at the lowest corner, with these variables moved to the middle
        x = np.full(dimension, -float(EDGE))
        x[list(moved)] = 0
        return box(x[None])[0]

    base = value()
    alone = [value(a) for a in range(dimension)]
    interact = np.zeros((dimension, dimension), bool)
    for a, b in combinations(range(dimension), 2):
        interact[a, b] = abs((alone[a] - base) - (value(a, b) - alone[b])) > 1e-6
    count, labels = connected_components(interact, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


# %% [markdown]
# Let us try it on 12 variables, which the benchmark has secretly dealt into groups of 2, 3, 5, 1 and 1.

# %%
twelve = GMPB([2, 3, 5, 1, 1], seed=0)
groups = find_groups(BlackBox(next(iter(twelve)), twelve.budget), 12)
assert {tuple(group) for group in groups} == {tuple(group) for group in twelve.groups}
print(*groups)


# %% [markdown]
# The value is a sum with one term per group, so each group can be improved by itself. One problem of 12 variables has become five small ones.
# A group, with all that we keep for searching it, is a *component*.
#
# ## 2. Swarms
#
# In *particle swarm optimization* (PSO), a *particle* is a point $x$ with a velocity $v$. It remembers the best place that it has seen, $p$.
# The best of all these memories is the swarm's leader, $g$. Both pull on it, with strengths $r_1$ and $r_2$ drawn afresh between 0 and 1:
#
# $$v \leftarrow 0.73\,\big(v + 2.05\,r_1\,(p - x) + 2.05\,r_2\,(g - x)\big), \qquad x \leftarrow x + v.$$
#
# The factor 0.73 brakes the particles, so the swarm gathers on one peak ([notebook 03](03_swarms.ipynb)).

# %%
class Swarm:
    def __init__(self, x, last_best=None):
        self.x = x.clip(-EDGE, EDGE)  # a row per particle
        self.v = np.zeros(x.shape)
        self.p = self.x.copy()
        self.p_score = np.full(len(x), -np.inf)
        self.last_best = last_best  # its leader at the end of the previous environment

    @property
    def g(self):
        return self.p[self.p_score.argmax()]


def height(swarm):
    return swarm.p_score.max()


def random_swarm(d, rng):
    return Swarm(rng.uniform(-EDGE, EDGE, (10, d)))


# %% [markdown]
# In one *step*, the particles are scored, remember what was better than before, and fly. The next section supplies the scores.

# %%
def step(swarm, component, context, rng):
    scores = context.score(component, swarm.x)
    better = scores > swarm.p_score
    swarm.p[better] = swarm.x[better]
    swarm.p_score[better] = scores[better]

    r1, r2 = rng.random((2, *swarm.x.shape))
    swarm.v = 0.73 * (swarm.v + 2.05 * r1 * (swarm.p - swarm.x) + 2.05 * r2 * (swarm.g - swarm.x))
    swarm.x = swarm.x + swarm.v
    swarm.v[abs(swarm.x) > EDGE] = 0  # a particle stops at a wall
    swarm.x = swarm.x.clip(-EDGE, EDGE)


# %% [markdown]
# ## 3. The context
#
# A particle holds only its component's variables, a *piece* of a solution, but the black box wants all of them. So we keep the best whole solution,
# the *context*, and try each piece in it. A piece that improves the context stays there.
#
# There is a trap. When another component improves, every value rises, and old memories would look bad beside new pieces that are no better.
# So a piece's *score* counts its own component alone: what the component has gained so far in this environment, plus what the piece adds to that
# ([notebook 04](04_cbcc.ipynb)).

# %%
@dataclass
class Component:
    variables: np.ndarray
    explorer: Swarm  # these two are the subject of the next section
    exploiters: list = field(default_factory=list)
    moves: list = field(default_factory=list)  # (before, after) for each move of a peak that we have seen
    gained: float = 0.0


class Context:
    def __init__(self, box, x):
        self.box = box
        self.x = x
        self.value = box(x[None])[0]

    def score(self, component, pieces):
        points = np.tile(self.x, (len(pieces), 1))
        points[:, component.variables] = pieces
        values = self.box(points)
        scores = component.gained + (values - self.value)
        if values.max() > self.value:
            self.x = points[values.argmax()]
            self.value = values.max()
            component.gained = scores.max()
        return scores


# %% [markdown]
# ## 4. Explorers and exploiters
#
# One swarm finds one peak, and we want them all. So each component has an *explorer*, a swarm that starts anywhere. Once it has gathered, it stays
# on its peak as an *exploiter*, and a new explorer sets out. An explorer that comes near a known peak does not wait to gather: it becomes an exploiter at once.
# Of two swarms on one peak only the better is kept, which is called *exclusion*. An exploiter that has shrunk to a point has nothing more to learn, so it
# *sleeps* until the next change ([notebook 03](03_swarms.ipynb)).

# %%
def organize(component, rng):
    d = len(component.variables)
    radius = EDGE / 10 ** (1 / d)  # half the side of a peak's share of the space, if there were ten peaks

    def is_near(swarm, others):
        return any(np.linalg.norm(swarm.g - other.g) < radius for other in others)

    explorer = component.explorer
    if pdist(explorer.x).max() < radius or is_near(explorer, component.exploiters):
        component.exploiters.append(explorer)
        component.explorer = random_swarm(d, rng)
    kept = []
    for swarm in sorted(component.exploiters, key=height, reverse=True):
        if not is_near(swarm, kept):
            kept.append(swarm)
    component.exploiters = kept  # the best first


def awake(component):
    return [swarm for swarm in component.exploiters if np.ptp(swarm.x, axis=0).max() >= 0.1]


# %% [markdown]
# ## 5. Allocation
#
# In one *cycle*, every swarm that is awake takes a step. Extra steps then go where they are likely to pay: to the component that has just
# gained most, and to the best exploiter of each component, since only the tallest peak counts now ([notebook 04](04_cbcc.ipynb)).

# %%
def cycle(components, context, rng):
    before = np.array([component.gained for component in components])
    for component in components:
        for swarm in [component.explorer, *awake(component)]:
            step(swarm, component, context, rng)
        organize(component, rng)

    progress = np.array([component.gained for component in components]) - before
    rising = components[progress.argmax()]
    for swarm in awake(rising):
        step(swarm, rising, context, rng)
    for component in components:
        if component.exploiters:
            step(component.exploiters[0], component, context, rng)


# %% [markdown]
# ## 6. The network
#
# At the end of each environment an exploiter knows where its peak is. Two environments in a row give a *move*: a place before, and a place after.
# A *neural network* is a formula with adjustable numbers, its *weights*. Ours takes places scaled to lie between −1 and 1:
#
# $$\text{after} \approx \tanh(\text{before} \cdot A + a) \cdot B + b .$$
#
# The weights are the matrices $A$ and $B$ and the vectors $a$ and $b$, and the three numbers that come out of tanh are the *hidden units*. *Training* chooses the
# weights that make the squared misses on a component's moves smallest. The method is Levenberg–Marquardt, which SciPy calls `"lm"` and [notebook 05](05_predictor.ipynb) derives.

# %%
def train(before, after, rng):
    """Return a function from places to the places that follow them."""
    d = before.shape[1]

    def network(weights, places):
        A = weights[: 3 * d].reshape(d, 3)
        B = weights[3 * d : 6 * d].reshape(3, d)
        a = weights[6 * d : 6 * d + 3]
        b = weights[6 * d + 3 :]
        hidden = np.tanh(places / EDGE @ A + a)
        return EDGE * (hidden @ B + b)

    def misses(weights):  # SciPy wants no fewer misses than weights, so we add the weights, made small
        return np.append(network(weights, before) - after, 0.01 * weights)

    first_weights = rng.uniform(-0.5, 0.5, 7 * d + 3)
    weights = least_squares(misses, first_weights, method="lm", ftol=1e-3).x
    return lambda places: network(weights, places)


# %% [markdown]
# ## 7. The reaction
#
# After a change every remembered score is out of date, and a swarm that has shrunk to a point cannot move. So each exploiter starts afresh around its leader:
# one particle stays there, one goes where the network points, and the rest scatter about as far as the peaks usually move
# ([notebook 03](03_swarms.ipynb) and [05](05_predictor.ipynb)).

# %%
def react(component, rng):
    component.moves += [(swarm.last_best, swarm.g) for swarm in component.exploiters if swarm.last_best is not None]
    shift = 1.0  # a guess, until we have seen a move
    if component.moves:
        before, after = np.stack(component.moves, axis=1)
        shift = np.linalg.norm(after - before, axis=1).mean()
        predict = train(before, after, rng)

    for i, swarm in enumerate(component.exploiters):
        x = swarm.g + rng.uniform(-shift, shift, swarm.x.shape)
        x[0] = swarm.g
        if component.moves:
            x[-1] = predict(swarm.g)
        component.exploiters[i] = Swarm(x, last_best=swarm.g)
    component.explorer = Swarm(component.explorer.p)
    component.gained = 0.0


# %% [markdown]
# ## All together
#
# Group once. Then, in each environment, react to the change and cycle until the budget is spent. This is the paper's Algorithm 2
# ([notebook 06](06_neuro_pso.ipynb)). It takes one black box per environment, and pauses after every cycle so that we can look inside.

# %%
def neuro_pso(boxes, dimension, rng):
    groups = find_groups(boxes[0], dimension)
    components = [Component(variables, random_swarm(len(variables), rng)) for variables in groups]
    x = rng.uniform(-EDGE, EDGE, dimension)
    for t, box in enumerate(boxes):
        if t > 0:
            for component in components:
                react(component, rng)
        context = Context(box, x)
        while box.left:
            cycle(components, context, rng)
            yield t, components
        x = context.x


def boxes_of(benchmark):
    return [BlackBox(landscape, benchmark.budget) for landscape in benchmark]


def error(box):
    """How far the best value found is below the optimum, which only we know, and not the algorithm."""
    return box.landscape.optimum - box.best


# %% [markdown]
# That is the whole method. Here it is on the three landscapes from the top of the page.

# %%
boxes = boxes_of(small)
frames = []
for t, (component,) in neuro_pso(boxes, 2, np.random.default_rng(0)):
    moving = [swarm.x for swarm in awake(component)]
    asleep = [swarm.x for swarm in component.exploiters if swarm not in awake(component)]
    time = t + 1 - boxes[t].left / small.budget
    frames.append(tracking.Frame(t, time, error(boxes[t]), component.explorer.x, moving, asleep))

assert max(map(error, boxes)) < 1
tracking.film(list(small), frames)

# %% [markdown]
# The white explorer roams, and leaves an orange exploiter on each peak that it finds. The exploiters shrink and turn grey. At a change the
# *error* jumps, they wake, and they are soon on top again. When another peak becomes the tallest, a swarm is already there.
#
# ## Is this really Neuro-PSO?
#
# All our tables come from the package `neuropso`, whose Neuro-PSO is made from notebooks 01 to 06. It has the same parts as this page, with more care for speed and for
# rare cases. Let us run both on the 12 variables, for 15 environments. A *seed* fixes the random numbers, and so the landscapes; we take five.
# To see what the tracking is worth, we also let our page forget everything at each change.
#
# `Tracker` is the package's interface, and one `solve` is one environment. Its options here turn off two additions of ours that the paper
# lacks, and say that the landscape takes many points at once.

# %%
from neuropso import Tracker


def page_errors(boxes, dimension, seed):
    for _ in neuro_pso(boxes, dimension, np.random.default_rng(seed)):
        pass
    return [error(box) for box in boxes]


def package_errors(benchmark, seed):
    tracker = Tracker(benchmark.bounds, maximize=True, seed=seed, walls="stop", safeguards=False)  # as in our tables
    return [f.optimum - tracker.solve(f, benchmark.budget, vectorized=True).value for f in benchmark]


# %%
errors = {"the package": [], "this page": [], "this page, restarted at each change": []}
for seed in range(5):
    benchmark = GMPB([2, 3, 5, 1, 1], seed=seed, environments=15)
    errors["the package"].append(package_errors(benchmark, seed))
    errors["this page"].append(page_errors(boxes_of(benchmark), 12, seed))
    restarted = [page_errors([box], 12, [seed, t])[0] for t, box in enumerate(boxes_of(benchmark))]
    errors["this page, restarted at each change"].append(restarted)

tracking.errors_side_by_side(errors)
package, page, forgetful = (np.mean(runs) for runs in errors.values())
assert 1 / 1.5 < page / package < 1.5
assert page < forgetful / 1.5

# %% [markdown]
# The page and the package draw different random numbers, so single runs differ. Their mean errors are close, and a test of the repository keeps them so.
# At first there is nothing to remember, and only luck separates the three. Then the two that remember pull away.
#
# We have not shown that the *network* earns its place. That is the paper's claim, and notebooks 07 to 10 put it to the test.
#
# ## Where to go from here
#
# | Notebooks | What they do |
# |---|---|
# | [01](01_gmpb.ipynb) to [06](06_neuro_pso.ipynb) | Build the benchmark and each part of this page properly. Their code is the package |
# | [07](07_baselines.ipynb) to [09](09_results.ipynb) | Repeat the paper's study: its rivals, its runs, its tables |
# | [10](11_why_it_helps.ipynb) | Ask when the network helps, and why |
#
# That is all of the paper. The folders beside these notebooks can wait; [the contents](README.md) list them, with a glossary.
#
# - **Claims are `assert`s.** A cell that runs silently has passed them. If an exercise breaks one, that is a finding.
# - **After editing a function, choose *Run › Run Selected Cell and All Below*.**
# - **From notebook 01 on, a cell that begins `# Exported to …` is part of the package.** An edit there acts in its own notebook at once, and elsewhere after
#   `make sync` and a restart of the kernel. Until then, `import neuropso` warns you. To experiment without changing the package, work in a copy: right-click the `.ipynb` file and choose *Duplicate*.
#
# ## Exercises
#
# 1. How many evaluations does `find_groups` spend on 12 variables? On 200, where the budget is 100,000?
# 2. Make `find_groups` return all the variables as one group. What does that do to the error on the 12 variables?
# 3. How far can the peaks move before remembering stops paying? Repeat the last comparison on `GMPB([5, 5], Setting(shift=(s, s)))`,
#    for moves of length `s` = 2, 10 and 60.
#
# [Solutions](solutions/00_solutions.ipynb)
#
# Next: [01 · The benchmark](01_gmpb.ipynb)
