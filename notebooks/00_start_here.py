# %% [markdown]
# # 00 · Start here: Neuro-PSO on one page
#
# **How do you keep hold of the best solution to a problem that has many variables, and keeps changing?**
#
# Tomorrow's schedule is today's with a few things moved. Solving it from nothing wastes what we know, and keeping the
# old solution slowly goes wrong. *Dynamic optimization* tracks the optimum instead. On this page we write one whole
# method for that, and watch it run: "Neuro-PSO Algorithm for Large-scale Dynamic Optimization", by Radwan, Elsayed,
# Sarker, Essam and Coello Coello. You need NumPy, and neither the field nor the paper.

# %%
from neuropso import plotting
from neuropso.drawings.method_diagram import show_method

plotting.style()
show_method()

# %% [markdown]
# The diagram shows Neuro-PSO splitting six variables into three groups, searching each group with swarms of points,
# and joining the results into one solution. The method has three ideas.
#
# 1. **Split** the variables into groups that do not affect each other.
# 2. **Search** each group with several small swarms, called *subpopulations*. One looks for peaks, and each peak that
#    it finds gets a subpopulation of its own.
# 3. **Predict**, after a change, where the peaks have gone. A small neural network does this, and is the "Neuro" in
#    the name.
#
# Read for the shape of the whole. Each part links to the notebook that explains it slowly.
#
# ## The problem
#
# With two variables we can draw the problem as a *landscape*. Each point is a solution, and its height is the value
# that we want to maximize. The landscape holds still for a while, which is called an *environment*, and then changes.
# Our landscapes come from GMPB, the Generalized Moving Peaks Benchmark of [notebook 01](01_gmpb.ipynb). (The first
# execution compiles it, which takes half a minute.)

# %%
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist

from neuropso import GMPB, Setting
from neuropso.drawings import tracking
from neuropso.drawings.benchmark import environments, legend_below

# Four peaks with gentle slopes, which move far enough to see.
gentle = Setting(
    peaks=(4, 4), width=(1.5, 3), tau=(-0.05, 0.05), shift=(6, 6), weight=(1, 1), evaluations_per_variable=1000
)
small = GMPB([2], gentle, seed=47, environments=3)  # one group of two variables
legend_below(environments(list(small))[0])

# %% [markdown]
# The panels show four peaks, labelled with their heights, in three environments. At each change every peak moves a
# little, and grows or shrinks. The star is the *optimum*, the highest point of all. First it moves along with its peak.
# Then another peak outgrows that one, and the optimum jumps. So it pays to follow every peak, and not only the tallest.
#
# An algorithm never sees these pictures. To it the problem is a *black box*: it hands in points, one per row, and gets
# back their heights. Each row is one *evaluation*. The number of evaluations that an environment lasts is called the
# *change frequency* (`budget` in the code).

# %%
EDGE = 50  # the bounds: every variable lies between -EDGE and EDGE


@dataclass
class BlackBox:
    landscape: object
    left: int  # evaluations until the next change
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
# Move variable $a$, and note how much the value changes. Then move $b$, and do the same to $a$ again. If the change
# differs, the two *interact*. Variables that interact, directly or through others, form a *group*. The test is called
# differential grouping, and [notebook 02](02_dg2.ipynb) replaces our `1e-6` by a threshold that follows from rounding
# error.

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
found = sorted(group.tolist() for group in find_groups(BlackBox(next(iter(twelve)), twelve.budget), 12))
dealt = sorted(group.tolist() for group in twelve.groups)
print("found:", found)
print("dealt:", dealt)


# %% [markdown]
# The test has found them all. The value is a sum with one term per group, so each group can be improved by itself, and
# one problem of 12 variables has become five small ones. A group, with all that we keep for searching it, is a
# *component*.
#
# ## 2. Particle swarms
#
# In *particle swarm optimization* (PSO), a *particle* is a point $x$ with a velocity $v$. It remembers the best place
# that it has seen, its *personal best* $p$ (`best_x`). The best of these in its swarm is the *global best* $g$
# (`best`). Both pull on the particle, with strengths $r_1$ and $r_2$ drawn afresh between 0 and 1:
#
# $$v \leftarrow 0.73\,\big(v + 2.05\,r_1\,(p - x) + 2.05\,r_2\,(g - x)\big), \qquad x \leftarrow x + v.$$
#
# The factor 0.73 brakes the particles, so the swarm gathers on one peak ([notebook 03](03_swarms.ipynb)). Each
# subpopulation is one such swarm, of ten particles.

# %%
class Swarm:
    def __init__(self, x):
        self.v = np.zeros(x.shape)
        self.last_best = None  # its global best at the end of the previous environment
        self.place(x)

    def place(self, x):
        """Put the particles at these points, one per row, and forget their personal bests."""
        self.x = x.clip(-EDGE, EDGE)
        self.best_x = self.x.copy()
        self.best_value = np.full(len(x), -np.inf)
        self.stale = True  # placed, but not yet evaluated
        self.asleep = False  # True while it is deactivated, and spends no evaluations

    @property
    def best(self):
        return self.best_x[self.best_value.argmax()]


def height(swarm):
    return swarm.best_value.max()


def random_swarm(d, rng):
    return Swarm(rng.uniform(-EDGE, EDGE, (10, d)))


# %% [markdown]
# In one *step*, the particles move, are scored, and update their personal bests. Particles that have only just been
# placed are scored where they stand. The next section supplies the scores.

# %%
def step(swarm, component, context, rng):
    if not swarm.stale:
        r1, r2 = rng.random((2, *swarm.x.shape))
        swarm.v = 0.73 * (swarm.v + 2.05 * r1 * (swarm.best_x - swarm.x) + 2.05 * r2 * (swarm.best - swarm.x))
        swarm.x = swarm.x + swarm.v
        swarm.v[abs(swarm.x) > EDGE] = 0  # clamping: a particle that crosses a bound stops on it
        swarm.x = swarm.x.clip(-EDGE, EDGE)

    scores = context.score(component, swarm.x)
    better = scores > swarm.best_value
    swarm.best_x[better] = swarm.x[better]
    swarm.best_value[better] = scores[better]
    swarm.stale = False


# %% [markdown]
# ## 3. The context vector
#
# A particle holds only its component's variables, a *subcomponent solution* (a `piece` in the code), but the black box
# wants all the variables. So we keep the best whole solution, the *context vector*, and evaluate each particle in it.
# A particle that improves the context vector is written into it.
#
# There is a trap. When another component improves, every value rises, and an old personal best would look bad beside a
# new position that is no better. So a particle's *score* is its value minus `others`, the amount by which the other
# components have raised the value since the last change ([notebook 04](04_cbcc.ipynb)).

# %%
@dataclass(eq=False)
class Component:
    variables: np.ndarray
    explorer: Swarm  # these two are the subject of the next section
    exploiters: list = field(default_factory=list)
    archive: list = field(default_factory=list)  # (before, after) for each move of a peak that we have seen


class Context:
    def __init__(self, box, x, components):
        self.box = box
        self.x = x
        self.value = box(x[None])[0]
        self.others = {component: 0.0 for component in components}

    def score(self, component, pieces):
        points = np.tile(self.x, (len(pieces), 1))
        points[:, component.variables] = pieces
        values = self.box(points)
        if values.max() > self.value:
            for other in self.others:
                if other is not component:
                    self.others[other] += values.max() - self.value
            self.x = points[values.argmax()]
            self.value = values.max()
        return values - self.others[component]


# %% [markdown]
# ## 4. Explorers and exploiters
#
# One swarm finds one peak, and we want them all. So each component has an *explorer*, a subpopulation that starts
# anywhere, and *exploiters*, which track one peak each. Four rules organize them ([notebook 03](03_swarms.ipynb)).
#
# 1. An explorer that has gathered on a new peak becomes an exploiter, and a new explorer sets out.
# 2. An explorer that comes near a known peak restarts. If it is better than the exploiter there, it first hands over
#    its particles.
# 3. Of two exploiters on one peak, only the better is kept. Rules 2 and 3 are called *exclusion*.
# 4. An exploiter that has shrunk to a point has nothing more to learn, so it is *deactivated* until the next change.

# %%
def awake(component):
    return [swarm for swarm in component.exploiters if not swarm.asleep]


def organize(component, rng):
    d = len(component.variables)
    radius = EDGE / 10 ** (1 / d)  # half the side of a peak's share of the space, if there were ten peaks

    def near(swarm, swarms):
        return [other for other in swarms if np.linalg.norm(swarm.best - other.best) < radius]

    explorer, exploiters = component.explorer, component.exploiters
    known = near(explorer, exploiters)
    if known:  # rule 2
        if height(explorer) > height(known[0]):
            explorer.last_best = known[0].last_best  # it is still the same peak
            exploiters[exploiters.index(known[0])] = explorer
        component.explorer = random_swarm(d, rng)
    elif pdist(explorer.x).max() < radius:  # rule 1
        exploiters.append(explorer)
        component.explorer = random_swarm(d, rng)

    ranked = sorted(exploiters, key=height, reverse=True)
    component.exploiters = [swarm for i, swarm in enumerate(ranked) if not near(swarm, ranked[:i])]  # rule 3
    for swarm in awake(component):
        swarm.asleep = np.ptp(swarm.x, axis=0).max() < 0.1  # rule 4


# %% [markdown]
# ## 5. Resource allocation
#
# In one *cycle*, every active subpopulation takes a step. Extra steps then go where they are likely to pay: to the
# component that has just made the most progress, and to the best exploiter of each component, since only the tallest
# peak counts now ([notebook 04](04_cbcc.ipynb)).

# %%
def cycle(components, context, rng):
    def levels():  # each rises only when its own component improves
        return np.array([context.value - context.others[component] for component in components])

    before = levels()
    for component in components:
        for swarm in [component.explorer, *awake(component)]:
            step(swarm, component, context, rng)
        organize(component, rng)

    progress = levels() - before
    rising = components[progress.argmax()]
    for swarm in awake(rising):
        step(swarm, rising, context, rng)
    for component in components:
        if component.exploiters:
            step(max(component.exploiters, key=height), component, context, rng)


# %% [markdown]
# ## 6. The predictor
#
# At the end of each environment an exploiter knows where its peak is. Two environments in a row give a *move*: a place
# before, and a place after. A *neural network*, which is a formula with adjustable *weights*, learns to predict the one
# from the other. With places scaled to lie between −1 and 1, ours is
#
# $$\text{after} \approx \tanh(\text{before} \cdot A + a) \cdot B + b .$$
#
# The weights are the matrices $A$ and $B$ and the vectors $a$ and $b$. The three numbers that come out of tanh are the
# *hidden units*. *Training* chooses the weights that make the squared prediction errors on a component's moves
# smallest. The method is Levenberg–Marquardt, which SciPy calls `"lm"` and [notebook 05](05_predictor.ipynb) derives.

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

    def errors(weights):  # SciPy wants no fewer errors than weights, so we append the weights, made small
        return np.append(network(weights, before) - after, 0.01 * weights)

    first_weights = rng.uniform(-0.5, 0.5, 7 * d + 3)
    weights = least_squares(errors, first_weights, method="lm", ftol=1e-3).x
    return lambda places: network(weights, places)


# %% [markdown]
# ## 7. Reacting to a change
#
# After a change every remembered score is out of date, and a swarm that has shrunk to a point can hardly move. So each
# exploiter is spread out again around its global best, which is called *re-diversification*. One particle stays there,
# one goes where the network predicts, and the rest are placed at random.
#
# How far out should they go? About as far as the peak moves at a change, a distance called the *shift severity*. Each
# exploiter estimates it by the length of its own last move ([notebook 03](03_swarms.ipynb)).

# %%
def react(component, rng):
    movers = [swarm for swarm in component.exploiters if swarm.last_best is not None]
    component.archive += [(swarm.last_best, swarm.best) for swarm in movers]
    if component.archive:
        before, after = np.stack(component.archive, axis=1)
        predict = train(before, after, rng)

    for swarm in component.exploiters:
        shift = np.linalg.norm(swarm.best - swarm.last_best) if swarm in movers else 1.0  # a new exploiter guesses
        radius = max(shift, 0.1)
        x = swarm.best + rng.uniform(-radius, radius, swarm.x.shape)
        x[0] = swarm.best
        if component.archive:
            x[-1] = predict(swarm.best)
        swarm.last_best = swarm.best
        swarm.place(x)
    component.explorer.place(component.explorer.best_x)


# %% [markdown]
# ## All together
#
# Group once. Then, in each environment, react to the change and cycle until the evaluations are spent. This is the
# paper's Algorithm 2 ([notebook 06](06_neuro_pso.ipynb)). It takes one black box per environment, and pauses after
# every cycle so that we can look inside.

# %%
def neuro_pso(boxes, dimension, rng):
    groups = find_groups(boxes[0], dimension)
    components = [Component(variables, random_swarm(len(variables), rng)) for variables in groups]
    x = rng.uniform(-EDGE, EDGE, dimension)
    for t, box in enumerate(boxes):
        if t > 0:
            for component in components:
                react(component, rng)
        context = Context(box, x, components)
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
for t, (component,) in neuro_pso(boxes, 2, np.random.default_rng(2)):
    active = [swarm.x for swarm in awake(component)]
    deactivated = [swarm.x for swarm in component.exploiters if swarm.asleep]
    time = t + 1 - boxes[t].left / small.budget
    frames.append(tracking.Frame(t, time, error(boxes[t]), component.explorer.x, active, deactivated))

tracking.film(list(small), frames)

# %% [markdown]
# The animation shows the subpopulations tracking the peaks, beside the *error*: the optimum minus the best value found
# since the last change. The white explorer roams, and leaves an orange exploiter on each peak that it finds. The
# exploiters shrink, and turn grey when they are deactivated. At a change the error jumps, they spread out, and they are
# soon on top again. When the optimum moves to another peak, an exploiter is already there.
#
# ## Is this really Neuro-PSO?
#
# All our tables come from the package `neuropso`, whose Neuro-PSO is made from notebooks 01 to 06. It has the same
# parts and rules as this page, with more care for speed and for rare cases. For example, this page scores one
# subpopulation at a time, and the package scores them all in one batch.
#
# Let us run both on the 12 variables for 15 environments, and take the paper's measure, the error at the end of each
# environment: the *best error before change*. A *seed* fixes the random numbers, and so the landscapes; we take five
# seeds. To see what tracking is worth, we also let our page forget everything at each change.
#
# `Tracker` is the package's interface, and one `solve` is one environment. We ask it to clamp particles at the bounds
# as this page does (`walls="stop"`), and to leave out our safeguards for real problems, which the paper lacks.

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

# %% [markdown]
# The figure shows that this page and the package reach about the same error, and that restarting at each change is
# much worse. In the first environment there is nothing to remember, and only luck separates the three. Then the two
# that remember pull away. They draw different random numbers, so their single runs differ.
#
# These notebooks check their claims with `assert`s, and a cell that runs silently has passed them. Here are the claims
# of this page. If an exercise breaks one, you have found something out, and the message says what.

# %%
package, page, forgetful = (np.mean(runs) for runs in errors.values())
assert 1 / 1.5 < page / package < 1.5, f"The page's mean error, {page:.1f}, is far from the package's, {package:.1f}."
assert page < forgetful / 1.5, f"Tracking ({page:.1f}) is no longer much better than restarting ({forgetful:.1f})."
assert found == dealt, "find_groups no longer finds the benchmark's groups."
assert max(map(error, boxes)) < 1, "In the animation, an environment now ends far below the optimum."

# %% [markdown]
# We have not shown that the *network* earns its place. That is the paper's claim, and notebooks 07 to 11 test it.
#
# ## Where to go from here
#
# | Notebooks | What they do |
# |---|---|
# | [01](01_gmpb.ipynb) to [06](06_neuro_pso.ipynb) | Build the benchmark and each part of this page properly. Their code is the package |
# | [07](07_baselines.ipynb) to [09](09_results.ipynb) | Repeat the paper's study: its rivals, its runs, its tables |
# | [10](10_prediction.ipynb) and [11](11_why_it_helps.ipynb) | Ask whether the network can predict, and why it helps |
#
# That is all of the paper. The folders beside these notebooks can wait, and [the contents](README.md) list them. Two
# things are worth knowing before you change any code:
#
# - **After editing a function, choose *Run › Run Selected Cell and All Below*.**
# - **From notebook 01 on, a cell that begins `# Exported to …` is part of the package.** An edit there acts in its own
#   notebook at once, and elsewhere after `make sync` and a restart of the kernel. Until then, `import neuropso` warns
#   you. To experiment without changing the package, work in a copy: right-click the `.ipynb` file and choose
#   *Duplicate*. The contents page says [how to undo an edit](README.md#editing-a-notebook-and-undoing-it).
#
# ## Exercises
#
# 1. How many evaluations does `find_groups` spend on 12 variables? On 200, where an environment lasts 100,000?
# 2. Make `find_groups` return all the variables as one group, and run all the cells from there on. What does that do to
#    the error on the 12 variables? The last figure gives the answer, and the check below it should then fail.
# 3. How far can the peaks move before remembering stops paying? Repeat the last comparison on
#    `GMPB([5, 5], Setting(shift=(s, s)))`, which has 10 variables, for shift severities `s` of 2, 10 and 60.
#
# [Solutions](solutions/00_solutions.ipynb)
#
# Next: [01 · The benchmark](01_gmpb.ipynb)
