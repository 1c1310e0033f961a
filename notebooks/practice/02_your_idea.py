# %% [markdown]
# # Practice 2 · Your own idea
#
# **I have an idea for improving Neuro-PSO. How do I find out whether it is any good?**
#
# Write the idea as a small function, test that function by hand, check that it has the effect you meant, and only then
# compare errors. Sections 1 to 4 take one idea through those steps, and you can stop after them. The other sections are
# there for when you need them.
#
# | Sections | What they show |
# |---|---|
# | 1 to 4 | One idea, from the first thought to the verdict |
# | 5 to 7 | Three more ideas: a new update rule, a new allocation of evaluations, and a new predictor |
# | 8 | The other parts that you can replace, including the whole algorithm and the benchmark |
# | 9 and 10 | A full experiment, and the tables and figures for a paper |
#
# We edit no file of the package, and use only its public interface, which [docs/api.md](../../docs/api.md) describes.
# So the same code runs in a script of your own.

# %%
from dataclasses import dataclass
from itertools import count
from types import SimpleNamespace

import numpy as np

import neuropso
from neuropso import plotting

plotting.style()

# %% [markdown]
# ## 1. The idea: a ring topology
#
# In [notebook 03](../03_swarms.ipynb), each particle is attracted to two points. One is its *personal best*, the best
# point that it has visited. The other is the *global best*, the best of all the personal bests in its subpopulation, or
# swarm. So one lucky find attracts every particle at once, and the swarm may converge before it has seen anything
# better.
#
# The rule that says which particles can see each other's finds is called the *neighbourhood*, or *topology*. The paper
# does not name one, and we use the global best because the field's public code does. The usual alternative is a *ring*.
# The particles are arranged in a circle by their numbers, wherever they are in space, and each sees only itself and the
# two beside it.
#
# Let there be $n$ particles with the personal bests $p_j$, and let $f$ be the objective. In a ring, particle $i$ is
# attracted to its *neighbourhood best*
#
# $$g_i = \text{the } p_j \text{ with the highest } f(p_j), \quad j \in \{i - 1,\ i,\ i + 1\} \pmod n .$$

# %%
circle = np.exp(2j * np.pi * np.arange(10) / 10)
reaches = {"global best (our default)": 5, "ring": 1}
for axes, (title, reach) in zip(plotting.panels(2, (3.2, 3.2)), reaches.items()):
    for apart in range(1, reach + 1):
        ends = np.array([circle, np.roll(circle, apart)])
        axes.plot(ends.real, ends.imag, color="#999999", linewidth=0.8)
    plotting.dots(axes, np.column_stack([circle.real, circle.imag]), size=330)
    for number, place in enumerate(circle):
        axes.text(place.real, place.imag, number, ha="center", va="center")
    axes.set(title=title, aspect="equal", xlim=(-1.2, 1.2), ylim=(-1.2, 1.2))
    axes.set_axis_off()


# %% [markdown]
# The drawing shows both topologies for ten particles, with a line between any two that can see each other. On the left,
# a find of particle 0 attracts particle 5 at the very next step. In the ring, the news has to pass through four other
# particles, and each passes it on only once it has improved its own personal best.
#
# Before we run anything, we write down what we expect.
#
# - **The mechanism.** A ring keeps its diversity for longer. So the *explorer*, the subpopulation that looks for new
#   peaks, takes longer to converge and hand a peak over to an *exploiter*, which then tracks it.
# - **The claim.** In a large, rugged group of variables that patience pays, and the error falls.
#
# The claim could well be false. A slower swarm also finds fewer peaks, and it has less time to climb them before the
# next change.
#
# ## 2. The edit
#
# `NeuroPSO` takes the neighbourhood as a function of a swarm. The swarm holds the personal bests as the rows of
# `best_x`, and their values in `best_value`. The function returns each particle's neighbourhood best.

# %%
def ring(swarm):
    """Each particle follows the best of three personal bests: its own and its two neighbours'."""
    n = len(swarm.best_value)
    neighbours = (np.arange(n)[:, None] + [-1, 0, 1]) % n  # [particle, 3]
    choice = swarm.best_value[neighbours].argmax(axis=1)
    followed = neighbours[np.arange(n), choice]
    return swarm.best_x[followed]


RING = neuropso.NeuroPSO(neighbourhood=ring)

# %% [markdown]
# That is the whole edit. A wrong ring would still run and still give numbers, so we test ours on a case that is small
# enough to do by hand.
#
# Five particles have the values 3, 9, 1, 2 and 5. Particles 0, 1 and 2 can see the 9 of particle 1. Particles 3 and 4
# cannot, and the best that they see is the 5 of particle 4. We let each personal best be just the particle's number, so
# that the result tells us whom each particle follows.

# %%
five = SimpleNamespace(best_value=np.array([3, 9, 1, 2, 5]), best_x=np.arange(5)[:, None])
print("particles 0 to 4 follow", ring(five).ravel())
assert ring(five).ravel().tolist() == [1, 1, 1, 4, 4], "the ring disagrees with the hand calculation"


# %% [markdown]
# The result agrees with our hand calculation.
#
# ## 3. Does it do what we meant?
#
# A *run* takes one algorithm through all the environments of one benchmark. Its seed fixes both the landscapes and the
# algorithm's random numbers. While we are still looking around and free to change our minds, we use seeds from 1000 up.
# We keep seeds 0–14 unseen, for the verdict.
#
# Our claim is about large groups, so our benchmark is one group of 20 variables. It has three environments where the
# paper has thirty, so that a run takes only a moment.

# %%
def one_large_group(seed):
    return neuropso.GMPB([20], seed=seed, environments=3)


# %% [markdown]
# Look at the mechanism before you look at the error. Each time the explorer converges on a new peak, the number of
# subpopulations grows by one. With a ring, that number should therefore grow more slowly.
#
# A `Tracker` counts its subpopulations in its `history`. Two options make it search exactly as in our reproduction of
# the paper. `walls="stop"` handles the bounds by *clamping*, which stops a particle on the bound that it would cross.
# `safeguards=False` turns off the extra checks that are meant for real objectives.

# %%
def history_of(algorithm, seed):
    benchmark = one_large_group(seed)
    tracker = neuropso.Tracker(
        benchmark.bounds, algorithm, maximize=True, seed=seed, walls="stop", safeguards=False
    )
    for landscape in benchmark:
        tracker.solve(landscape, benchmark.budget, vectorized=True)
    return tracker.history


ENTRANTS = {"neuro-pso": neuropso.NeuroPSO(), "ring": RING}
LINES = {
    "neuro-pso": {"color": plotting.ALGORITHM_COLORS["neuro-pso"]},
    "ring": {"color": "black", "linestyle": "--"},
}

swarms = {name: [] for name in ENTRANTS}
for axes, seed in zip(plotting.panels(3, (3.4, 3.2), sharey=True), [1000, 1001, 1002]):
    for name, algorithm in ENTRANTS.items():
        history = history_of(algorithm, seed)
        swarms[name].append(history.swarms.mean())
        axes.plot(history.evaluations / 1000, history.swarms, label=name, **LINES[name])
    plotting.label(axes, "evaluations, thousands", "subpopulations", f"seed {seed}")
legend = axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
assert np.mean(swarms["ring"]) < 0.8 * np.mean(swarms["neuro-pso"]), "the ring no longer finds peaks more slowly"

# %% [markdown]
# The curves show that the number of subpopulations grows more slowly with the ring. So the edit has taken effect, in
# the way that we expected. Whether that lowers the error is another question.
#
# ## 4. The paired comparison
#
# We measure the *best error before change*. That is the optimum minus the best value found by the end of an
# environment, averaged over the environments. `compare` calls it the *final error*.
#
# Some landscapes are much harder than others, and that variation can drown the difference between two algorithms. So we
# *pair* the runs. Both algorithms get the same seeds, and therefore the same landscapes, and we compare them seed by
# seed.
#
# We fix the plan before we look: this benchmark, seeds 0–14, and the final error. Then we run it once. `compare` takes
# the algorithms, of which the first is the *reference* and the others are *candidates*. Next come the benchmarks, as
# names or as functions of the seed. It spreads the runs over all your cores.

# %% tags=["nbval-ignore-output"]
study = neuropso.compare(
    {"neuro-pso": "neuro-pso", "ring": RING},
    {"one large group": one_large_group},
    seeds=range(15),
    progress=False,  # a progress bar would be saved with this page
)
assert study.table.verdict.item() != "better", "the ring now wins, so the text below is out of date"
study

# %% [markdown]
# **These runs do not support our claim.** The mechanism works, but we cannot show that it lowers the error. The verdict
# under the table rests on three numbers, which [Practice 3](03_statistics.ipynb) explains at more length.
#
# - The **ratio** is the candidate's mean error divided by the reference's. It measures the size of the effect, and a
#   ratio below 1 favours the idea.
# - The **95% interval** says how well 15 seeds pin that ratio down. It comes from the *bootstrap*: draw 15 pairs from
#   ours with replacement, compute the ratio, repeat that many times, and keep the middle 95% of the ratios.
# - The **p-value** comes from Wilcoxon's signed-rank test. It is the chance of differences at least as one-sided as
#   ours, if neither algorithm were better. By custom we ask for less than 0.05.
#
# The last column gives a second opinion. The *offline error* averages the gap to the optimum over every evaluation, so
# it also rewards finding a good point early. If the two errors lead to different verdicts, `compare` says so. If your
# claim is about speed, plan on `measure="offline_error"` from the start.
#
# The numbers are in the data frame `study.table`, and the single runs are in `study.runs`. Always look at the runs too.

# %%
errors = study.runs.pivot(index="seed", columns="algorithm", values="error")
original, with_ring = errors["neuro-pso"], errors["ring"]
assert np.isclose(study.table.ratio.item(), with_ring.mean() / original.mean())

(axes,) = plotting.panels(1, (7.5, 3.5))
axes.vlines(errors.index, original, with_ring, color="#bbbbbb")
axes.plot(original, "o", color=plotting.ALGORITHM_COLORS["neuro-pso"], label="neuro-pso")
axes.plot(with_ring, "x", color="black", label="ring")
plotting.label(axes, "seed", "final error (lower is better)", xticks=range(15), ylim=(0, None))
legend = axes.figure.legend(loc="outside right center")
assert 0 < (with_ring < original).sum() < 15, "one algorithm now wins on every seed"
assert original.max() > 3 * original.min(), "the errors no longer differ severalfold between seeds"


# %% [markdown]
# The plot joins the two errors of each seed by a grey line, and shows that each algorithm wins on some seeds. The
# errors also differ severalfold from one seed to another. A single run could have told us either story.
#
# Report the ratio, its interval and the p-value, whichever way they fall. When two algorithms "cannot be told apart",
# that does not mean that they are equal. The interval says how large a gain or a loss is still possible. If the
# interval and the test disagree, the evidence is borderline.
#
# Do not add seeds, or try variants on these seeds, until the p-value drops below 0.05. Given enough tries, it will do
# so for a useless idea too. Go back to the seeds from 1000 up, and plan a new experiment.
#
# ## 5. A second idea: differential evolution as the update rule
#
# The ring changed whom a particle follows. We can also replace PSO's whole velocity and position update, and keep
# everything around it: the explorers, the exploiters, deactivation and the network.
#
# *Differential evolution* has no velocities and no global best. For particle $i$, it draws the personal bests $p_a$,
# $p_b$ and $p_c$ of three other particles, and forms the *mutant*
#
# $$m_i = p_a + F \, (p_b - p_c),$$
#
# where $F$ is a fixed scale factor. The difference $p_b - p_c$ is long while the swarm is diverse, and it shrinks as
# the swarm converges.
#
# The particle's new position takes each coordinate from the mutant with the probability $CR$, the *crossover rate*, and
# otherwise from its own personal best. At least one coordinate always comes from the mutant. Finally, differential
# evolution keeps the better of the old point and the new one. We need no code for that, because a personal best is
# updated in the same way.
#
# `NeuroPSO` takes the update rule (`flight`) as a function that returns the particles' next positions.

# %%
def differential_evolution(swarm, settings, rng, F=0.7, CR=0.9):
    n, d = swarm.best_x.shape
    lots = rng.random((n, n)) + np.eye(n)  # a particle's own lot is the highest, so it never draws itself
    a, b, c = lots.argsort(axis=1)[:, :3].T
    mutants = swarm.best_x[a] + F * (swarm.best_x[b] - swarm.best_x[c])
    crossed = rng.random((n, d)) < CR
    crossed[np.arange(n), rng.integers(d, size=n)] = True
    return np.where(crossed, mutants, swarm.best_x)


# %% [markdown]
# Again we choose a case that we can do by hand. Four personal bests lie on a line, at 0, 10, 20 and 40, and $F = 0.5$.
# Particle 0 must build its mutant from the other three, which gives $10 \pm 10$, $20 \pm 15$ or $40 \pm 5$.

# %%
rng = np.random.default_rng(1000)
four = SimpleNamespace(best_x=np.array([[0.0], [10.0], [20.0], [40.0]]))
reached = {differential_evolution(four, None, rng, F=0.5)[0].item() for _ in range(100)}
print("particle 0 goes to", sorted(reached))
assert reached == {0, 20, 5, 35, 45}, "the mutants disagree with the hand calculation"


# %% [markdown]
# In a hundred tries it reaches those points and no others.
#
# We have no claim yet, and our values of $F$ and $CR$ are guesses. So the next step is a *pilot*, a small comparison on
# seeds from 1000 up, which we may repeat as often as we like. Its benchmark has groups of 2, 3 and 10 variables.

# %% tags=["nbval-ignore-output"]
def three_groups(seed):
    return neuropso.GMPB([2, 3, 10], seed=seed, environments=3)


PILOT = {"benchmarks": {"three groups": three_groups}, "seeds": range(1000, 1008), "progress": False}
EVOLUTION = neuropso.NeuroPSO(flight=differential_evolution)
evolution = neuropso.compare({"neuro-pso": "neuro-pso", "evolution": EVOLUTION}, **PILOT)
assert evolution.table.seeds.item() == 8, "some runs failed"
assert evolution.table.ties.item() == 0, "the new update rule had no effect in some runs"
evolution


# %% [markdown]
# All eight runs finished, and none of them tied with the reference. That is worth checking, because identical errors
# would mean that our function had no effect.
#
# **A pilot is not a result**, whichever way it falls. It shows that the idea runs, and whether its error is in the
# right range. The width of its interval also hints at how many seeds a real experiment needs.
#
# ## 6. A third idea: another allocation of evaluations
#
# Recall from [notebook 04](../04_cbcc.ipynb) that each group of variables is a *component*, with subpopulations of its
# own. In each *cycle*, every active subpopulation takes one step. The paper then allocates extra steps: one to the
# component that has just improved most, and one to the best exploiter of each component.
#
# Our idea is that large components are harder, and should get the extra steps whether or not they have just improved.
# So we draw two components at random, with chances in proportion to their numbers of variables.
#
# An allocation is a function that yields a list of subpopulations for each extra step. Ours yields the chosen
# component's active exploiters (`awake`).

# %%
def by_size(components, progress, rng):
    sizes = np.array([component.explorer.x.shape[1] for component in components])
    for c in rng.choice(len(components), size=2, p=sizes / sizes.sum()):
        yield components[c].awake


# %% [markdown]
# If one component has 1 variable and another has 9, the larger should get nine steps in ten. We test that with
# stand-ins for the components, which have a name in place of their exploiters.

# %%
def stand_in(name, variables):
    return SimpleNamespace(explorer=SimpleNamespace(x=np.zeros((10, variables))), awake=name)


two = [stand_in("small", 1), stand_in("large", 9)]
steps = [name for _ in range(1000) for name in by_size(two, None, rng)]
share = steps.count("large") / len(steps)
print(f"the large component gets {share:.1f} of the extra steps")
assert abs(share - 0.9) < 0.03, "the large component does not get nine steps in ten"

# %% [markdown]
# The share is as we expected. This time the pilot has a second candidate as a control: `allocation=False` gives no
# extra steps at all. An allocation that cannot beat that is not worth having.

# %% tags=["nbval-ignore-output"]
candidates = {
    "by size": neuropso.NeuroPSO(allocation=by_size),
    "no extra steps": neuropso.NeuroPSO(allocation=False),
}
allocations = neuropso.compare({"neuro-pso": "neuro-pso"} | candidates, **PILOT)
assert (allocations.table.seeds == 8).all(), "some runs failed"
assert (allocations.table.ties == 0).all(), "an allocation had no effect in some runs"
allocations

# %% [markdown]
# With several candidates or benchmarks, a picture is quicker to read than the table.

# %%
figure = allocations.plot()


# %% [markdown]
# Each marker shows a candidate's mean error divided by Neuro-PSO's, and the vertical line through it is the 95%
# interval. A candidate is ahead if it lies below the horizontal line at 1. The intervals are wide, because eight short
# runs can reveal only a large effect.
#
# ## 7. A fourth idea: a Kalman filter for each peak
#
# The network of [notebook 05](../05_predictor.ipynb) learns from the moves of all peaks at once, and is not told which
# moves belong to the same peak. A *Kalman filter* instead follows one peak, and keeps an estimate of its position $x$
# and its velocity $v$. We write these as the two rows of a *state* $s$. A $2 \times 2$ covariance matrix $P$ says how
# uncertain the state is.
#
# At each change the filter does two things. First it *corrects* its estimate with the exploiter's best point $z$, which
# it treats as the true position plus noise of variance $r$. The weights $k$ say how far to trust this new measurement:
#
# $$k = \frac{P_{:,0}}{P_{0,0} + r}, \qquad s \leftarrow s + k \, (z - x), \qquad P \leftarrow P - k \, P_{0,:}$$
#
# Here $P_{:,0}$ is the first column of $P$, and $P_{0,:}$ is its first row, as in NumPy. Then the filter *predicts*
# that the peak goes straight on. The matrix $A$ adds the velocity to the position, and the variance $q$ allows for a
# change of velocity:
#
# $$A = \begin{pmatrix} 1 & 1 \\ 0 & 1 \end{pmatrix}, \qquad s \leftarrow A s, \qquad
# P \leftarrow A P A^\top + \begin{pmatrix} 0 & 0 \\ 0 & q \end{pmatrix}$$
#
# A *predictor* is a function that gets an object called `moves`, and returns a predicted point for each exploiter. We
# need three fields of that object.
#
# | Field | What it holds |
# |---|---|
# | `moves.current` | Each exploiter's best point in the environment that has just ended, one per row |
# | `moves.ids` | For each row, the number of the exploiter to which it belongs |
# | `moves.memory` | A dict that keeps whatever we put in it for the whole run |
#
# **The rows come in a different order at each change.** One filter per row would therefore mix the peaks up, so we
# store each filter under its exploiter's number. We store it in `moves.memory` because each component of each run has a
# dict of its own. A global variable, or an attribute of the predictor, would carry one run's filters over into the
# next.

# %%
def kalman(moves, rng, q=1.0, r=1.0):
    A = np.array([[1.0, 1.0], [0.0, 1.0]])
    guesses = []
    for exploiter, z in zip(moves.ids, moves.current):
        if exploiter in moves.memory:
            s, P = moves.memory[exploiter]
            k = P[:, 0] / (P[0, 0] + r)
            s = s + np.outer(k, z - s[0])
            P = P - np.outer(k, P[0])
        else:  # we know where a new peak is, but not how fast it moves
            s = np.array([z, np.zeros_like(z)])
            P = np.diag([r, 1000 * r])
        s = A @ s
        P = A @ P @ A.T + np.diag([0, q])
        moves.memory[exploiter] = s, P
        guesses.append(s[0])
    return np.array(guesses)


# %% [markdown]
# Here is the test by hand. Exploiter 1 is seen at 0, 0.1 and 0.2, so its next point should be 0.3. Exploiter 2 stays at
# −0.5. To make the test harder, the two swap their rows in between.

# %%
memory = {}
for ids, current in [([1, 2], [0.0, -0.5]), ([2, 1], [-0.5, 0.1]), ([1, 2], [0.2, -0.5])]:
    guesses = kalman(SimpleNamespace(ids=ids, current=np.array(current)[:, None], memory=memory), rng)
print("predictions:", guesses.ravel().round(2))
assert np.allclose(guesses.ravel(), [0.3, -0.5], atol=0.001), "the filter disagrees with the hand calculation"


# %% [markdown]
# The filter passes. To see whether it also predicts well in a real run, we use `neuropso.trace`, which measures each
# prediction against the true peak. ([Practice 4](04_inside_a_run.ipynb) is all about traces.) We let the peaks move in
# straight lines, because random moves cannot be predicted.
#
# The yardstick is the *persistence forecast*, which says that a peak stays where it was found. We also try the mistake
# that we have just warned of, one filter per row.

# %%
def in_straight_lines(seed):
    setting = neuropso.Setting(movement="line", evaluations_per_variable=1000)
    return neuropso.GMPB([2, 3], setting, seed, environments=12)


def kalman_by_row(moves, rng):
    row_numbers = range(len(moves.ids))
    return kalman(SimpleNamespace(ids=row_numbers, current=moves.current, memory=moves.memory), rng)


by_id, by_row = (
    neuropso.trace(neuropso.NeuroPSO(predictor=predictor), in_straight_lines, seed=1000).predictions
    for predictor in (kalman, kalman_by_row)
)
medians = {
    "a filter per row": by_row.error.median(),
    "persistence": by_id.persistence_error.median(),
    "a filter per exploiter": by_id.error.median(),
}
(axes,) = plotting.panels(1, (6.5, 2))
axes.plot(list(medians.values()), list(medians), "ko")
plotting.label(axes, "median distance from prediction to peak", "", xscale="log", ylim=(-0.5, 2.5))
assert 5 * medians["a filter per exploiter"] < medians["persistence"], "the filter no longer predicts well"
assert medians["persistence"] < medians["a filter per row"], "mixing up the rows no longer does harm"


# %% [markdown]
# The plot shows that one filter per exploiter comes many times closer to the peak than the persistence forecast does.
# One filter per row is worse than making no prediction at all. That mistake raises no error, so only a measurement like
# this would have revealed it.
#
# Whether good predictions lower the error is again a question for `compare`. Section 10 shows how to compare predictors
# fairly.
#
# ## 8. The other places for an idea
#
# The steps are always the same, and only the edit differs. This section gives a short example for each of the remaining
# parts, and [docs/parts.md](../../docs/parts.md) says exactly what each function receives.
#
# | To change | Write | And pass it as |
# |---|---|---|
# | a [parameter](../../docs/parameters.md) of the search | nothing | `NeuroPSO(explorer_particles=20)` |
# | a parameter of the network | nothing | `NeuroPSO(predictor=Network(hidden_units=5))` |
# | the re-diversification after a change | `f(swarm, shift, rng)` | `NeuroPSO(reaction=f)` |
# | the prediction of where a peak has gone | `f(moves, rng)` | `NeuroPSO(predictor=f)` |
# | the grouping of the variables | `f(objective)` | `NeuroPSO(decomposition=f)` |
# | the whole search | a subclass of `Algorithm` | itself |
# | the movement of GMPB's peaks | `f(centers, shift, setting, rng)` | `Setting(movement=f)` |
# | the whole benchmark | `f(seed)` | `{"its name": f}` |
#
# ### Re-diversification
#
# After a change, an exploiter spreads its particles out again, so that it can find its peak's new position. The
# function that places them (`reaction`) receives `shift`, the exploiter's estimate of the *shift severity*. By default
# that is how far its best point moved between the last two environments. Our version draws a Gaussian cloud of about
# that radius.

# %%
def cloud(swarm, shift, rng):
    return rng.normal(swarm.best, shift / np.sqrt(len(swarm.best)), swarm.x.shape)


# %% [markdown]
# ### A predictor that stores nothing
#
# `moves.previous` holds each exploiter's best point from one environment before `moves.current`. Those two points are
# enough to predict that a peak repeats its last move. A predictor is first called at the *second* change, once a move
# has been seen, so test it on more than three environments.

# %%
def repeat_the_last_move(moves, rng):
    return moves.current + (moves.current - moves.previous)


# %% [markdown]
# ### A decomposition
#
# A decomposition returns the groups of variables. It may evaluate the objective, and those evaluations count like any
# others. Ours evaluates nothing, and blindly cuts the variables into two halves.

# %%
def halves(objective):
    return np.array_split(np.arange(objective.dimension), 2)


# %% [markdown]
# ### A whole algorithm
#
# An algorithm is a subclass of `Algorithm` with a method `cycle`, which is called again and again until the
# environment's evaluations are spent. The package takes care of grouping, counting evaluations and saving. It also
# rescales the problem, so that your algorithm always maximizes within the cube $[-50, 50]^D$.
#
# As in [notebook 04](../04_cbcc.ipynb), the *context vector* is the best whole solution so far. A *subcomponent
# solution* (a `piece` in the code) gives values to the variables of one component only. `search.score` evaluates such
# solutions inside the context vector, and keeps those that improve it. The context vector lists its variables component
# by component, and `context.edges` says where each component begins and ends.
#
# Our example has no swarms at all. It perturbs each component's part of the context vector a few times, by amounts that
# range from tiny to huge.

# %%
@dataclass(frozen=True)
class Jitter(neuropso.Algorithm):
    tries: int = 5

    def cycle(self, state, search):
        context, rng = search.context, search.rng
        pieces = []
        for piece in np.split(context.x, context.edges[1:-1]):
            scales = 50 * 0.001 ** rng.random((self.tries, 1))  # from 0.05 to 50
            pieces.append(np.clip(piece + scales * rng.normal(size=(self.tries, len(piece))), -50, 50))
        search.score(range(len(pieces)), pieces)


# %% [markdown]
# ### A movement
#
# You can change the problem as well as the algorithm. A *movement* yields the centres of GMPB's peaks, once for each
# environment. Straight lines and circles are built in, as `"line"` and `"circle"`. In our movement all the peaks drift
# the same way, as if a current carried them.

# %%
def current(centers, shift, setting, rng):
    heading = rng.normal(size=centers.shape[1])
    heading /= np.linalg.norm(heading)
    for t in count():
        yield centers + t * shift * heading


def in_a_current(seed):
    return neuropso.GMPB([2, 3], neuropso.Setting(movement=current), seed, environments=5)


# %% [markdown]
# ### A benchmark of your own
#
# A benchmark has `bounds` and a `budget`, which is the number of evaluations per environment. Iterating over it yields
# one landscape for each environment. A landscape takes rows of points, and it knows its `optimum`, which is used to
# measure the error and is never shown to the algorithms.
#
# Our benchmark is a bowl whose bottom wanders. It is to be minimized, which it declares with `maximize = False`.

# %%
@dataclass
class Bowl:
    bottom: np.ndarray
    optimum = 0.0

    def __call__(self, rows):
        return ((rows - self.bottom) ** 2).sum(axis=1)


@dataclass
class WanderingBowl:
    seed: int
    bounds = [(-10, 10)] * 4
    budget = 500
    maximize = False

    def __iter__(self):
        moves = np.random.default_rng(self.seed).uniform(-1, 1, (5, 4))
        return (Bowl(bottom) for bottom in moves.cumsum(axis=0))


# %% [markdown]
# ### Trying them all
#
# One call tries all of these parts. We use only two seeds, because we only want to see that they run.

# %% tags=["nbval-ignore-output"]
algorithms = {
    "neuro-pso": "neuro-pso",
    "cloud": neuropso.NeuroPSO(reaction=cloud),
    "last move": neuropso.NeuroPSO(predictor=repeat_the_last_move),
    "halves": neuropso.NeuroPSO(decomposition=halves),
    "jitter": Jitter(),
}
benchmarks = {"current": in_a_current, "bowl": WanderingBowl}
tour = neuropso.compare(algorithms, benchmarks, seeds=[1000, 1001], progress=False)
assert not tour.failures, "some runs failed"
assert (tour.table.ties < 2).all(), "one of the edits had no effect"
assert (tour.table.verdict == "too few seeds").all(), "there are now enough seeds for a verdict"
tour

# %% [markdown]
# Every edit runs and has an effect. Some of the ratios look dramatic, but `compare` refuses to give a verdict. Even if
# two algorithms are equally good, one of them wins on both seeds half of the time.
#
# ## 9. The full experiment
#
# Even section 4 was about one small benchmark. A claim about the method needs the paper's functions, with all their 30
# environments. That is the same call, with the functions' names as the benchmarks:
#
# ```python
# algorithms = {"neuro-pso": "neuro-pso", "ring": RING}
# study = neuropso.compare(algorithms, ["f1", "f5", "f10"], seeds=range(15), store="ring.jsonl")
# ```
#
# This takes minutes, so we give it a `store`, a file in which each run is saved as it ends. If you interrupt the call
# or add a function, only the missing runs are made. If you edit `ring`, its runs are made again, and the reference's
# runs are kept. Testing on several functions gives luck several chances, so `compare` corrects the p-values for their
# number.
#
# You can also work from the terminal. Put the cell of section 2 into a file `ideas.py`, under `import numpy as np` and
# `import neuropso`. Then run these commands in the same folder:
#
# ```sh
# # One short run in a single process, for debugging
# neuropso run f1 --algorithm ideas:RING --environments 3
# # The comparison and its verdict
# neuropso compare f1 f5 f10 --algorithms neuro-pso,ideas:RING --store ring.jsonl
# # The paper's tables, with a column for your idea
# neuropso reproduce --algorithms neuro-pso,ctr,ideas:RING --settings default --functions f1,f5,f10 --seeds 0-14
# ```
#
# [docs/experiments.md](../../docs/experiments.md) lists the options of these commands.
#
# ## 10. From an idea to the pages of a paper
#
# We end with a whole study that is small enough to run here. It tests the predictor of section 8, which repeats the
# last move, against CTR, which is Neuro-PSO without a predictor. We expect the predictor to help where peaks travel
# along lines, and not where they wander at random. So we give `compare` both movements as `settings`, and it repeats
# the comparison in each.
#
# Three more arguments suit the test to a predictor.
#
# - `walls="mirror"` handles the bounds by *reflection*. Unlike `Tracker`, `compare` clamps by default. Particles then
#   get stuck on the bounds,
#   and a predictor can help just by pulling them off. [Notebook 11](../11_why_it_helps.ipynb) shows this.
# - `skip=2` leaves out the first two environments, in which no predictor has been called yet.
# - `measure="offline_error"` rewards a quick recovery after a change, which is what a prediction is for.

# %% tags=["nbval-ignore-output"]
paper = neuropso.compare(
    {"no predictor": "ctr", "last move": neuropso.NeuroPSO(predictor=repeat_the_last_move)},
    ["f2"],
    seeds=range(8),
    environments=8,
    settings={"wandering": {"movement": "wander"}, "on lines": {"movement": "line"}},
    walls="mirror",
    skip=2,
    measure="offline_error",
    progress=False,
)
folder = paper.save("neuropso-output/last-move")
paper

# %% [markdown]
# Each movement gets a verdict of its own. Read the intervals too: eight short runs can reveal only a large effect, so a
# real study would use more functions, seeds and environments.
#
# `save` has written a folder for us. It holds the table that papers in this field print, four figures, every run, and
# the settings and versions that produced them.

# %%
print(*sorted(path.name for path in folder.iterdir()), sep="\n")
assert not paper.failures and paper.table.setting.tolist() == ["wandering", "on lines"], "some runs failed"

# %% [markdown]
# You can include `table.tex` in a LaTeX document as it is. Below is the same table in Markdown. Bold type marks the
# lowest mean, however small its lead. Only the sign beside a number says whether a difference is significant.

# %% tags=["nbval-ignore-output"]
from IPython.display import Markdown

Markdown((folder / "table.md").read_text("utf-8"))

# %% [markdown]
# `plot` draws the four figures, which are called `"ratios"`, `"ranks"`, `"boxes"` and `"convergence"`. Here is the
# last.

# %%
figure = paper.plot("convergence")

# %% [markdown]
# The curves show the error jumping at each change, and falling again as the subpopulations catch up with their peaks.
# What is drawn is the *current error*, the gap between the optimum and the best value found since the last change. The
# offline error is the mean of this curve, so a predictor that makes the curve fall sooner lowers it.
#
# A real paper also needs rivals from outside this package. [Beyond 7](../beyond/07_field_baselines.ipynb) turns
# optimizers from other libraries into baselines, in a few lines each.
#
# ## Exercises
#
# 1. Our claim for the ring was about a large group. Repeat section 4 on small groups of 2, 3 and 5 variables. Does the
#    ring help there?
# 2. Compare Neuro-PSO with *itself*, on the same landscapes but with other random numbers. To do so, write a subclass
#    whose method `start(self, edges, rng)` first throws some random numbers away. How large an improvement can luck
#    alone produce with three seeds?
# 3. Give `Jitter` one step size per component, which grows after a success and shrinks after a failure. Return the step
#    sizes from `start(self, edges, rng)`, and `cycle` will receive them as its `state`, as in
#    [notebook 06](../06_neuro_pso.ipynb). Does that beat the random scales on the wandering bowl? And on GMPB?
#
# [Solutions](../solutions/practice/02_solutions.ipynb)
#
# Next: [Practice 3 · Is it really better?](03_statistics.ipynb)
