# %% [markdown]
# # Practice 2 · Your own idea
#
# **I have an idea for improving Neuro-PSO. How do I find out whether it is any good?**
#
# We take one idea the whole way: write it, test it, see that it does what we meant, and compare it with the original. No file of the package is edited. The algorithms and the benchmark are reached
# only through names in [docs/api.md](../../docs/api.md), so the same code runs in a script of your own. (`plotting` only draws.)

# %%
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from IPython.display import Markdown
from scipy import stats

import neuropso
from neuropso import plotting

plotting.style()

# %% [markdown]
# ## 1. The idea
#
# In [notebook 03](../03_swarms.ipynb) each particle is pulled towards its own *memory*, the best point it has visited, and towards a *leader*. In the paper, all particles have the same leader: the best memory in the swarm.
# So one lucky find draws everyone at once, and the swarm may close in before it has seen anything better.
#
# Who may lead whom is called the swarm's *neighbourhood*, or *topology*. In a *ring*, which exercise 5 of notebook 03 tried on single swarms, the particles stand in a circle by their numbers, wherever they are in space. Each follows the best memory
# among itself and the two beside it. With $n$ particles, memories $p_j$ and the objective $f$, the leader of particle $i$ is
#
# $$g_i = \text{the } p_j \text{ with the highest } f(p_j), \quad j \in \{i - 1,\ i,\ i + 1\} \pmod n .$$
#
# Here are both neighbourhoods for ten particles. A line joins two particles that may lead each other.

# %%
circle = np.exp(2j * np.pi * np.arange(10) / 10)
for axes, (title, reach) in zip(plotting.panels(2, (3.2, 3.2)), [("the paper: everyone", 5), ("a ring", 1)]):
    for apart in range(1, reach + 1):
        ends = np.array([circle, np.roll(circle, apart)])
        axes.plot(ends.real, ends.imag, color="#999999", linewidth=0.8)
    plotting.dots(axes, np.column_stack([circle.real, circle.imag]), size=330)
    for number, place in enumerate(circle):
        axes.text(place.real, place.imag, number, ha="center", va="center")
    axes.set(title=title, aspect="equal", xlim=(-1.2, 1.2), ylim=(-1.2, 1.2))
    axes.set_axis_off()


# %% [markdown]
# On the left, a find of particle 0 pulls on particle 5 at the next step. In the ring, the news has to pass through four others, and each passes it on only once it has a good memory of its own.
# Before running anything, we write down what we expect:
#
# - **The mechanism.** A ring closes in more slowly, so explorers take longer to become exploiters.
# - **The claim.** In a large, rugged group of variables that patience pays, and the error falls.
#
# The claim could well be false. A slower swarm also finds fewer peaks, and has less time to climb them before the next change.
#
# ## 2. The edit
#
# `NeuroPSO` takes the neighbourhood as a function. It gets a swarm, with a memory per particle in `best_x` and their values in `best_value`. It returns a leader per particle.

# %%
def ring(swarm):
    """Each particle follows the best memory among itself and its two neighbours."""
    n = len(swarm.best_value)
    neighbours = (np.arange(n)[:, None] + [-1, 0, 1]) % n  # [particle, 3]
    choice = swarm.best_value[neighbours].argmax(axis=1)
    leaders = neighbours[np.arange(n), choice]
    return swarm.best_x[leaders]


RING = neuropso.NeuroPSO(neighbourhood=ring)

# %% [markdown]
# That is the whole edit. A wrong ring would still run and still give numbers, so we test it on a case small enough to do by hand.
#
# Five particles have the values 3, 9, 1, 2 and 5. Particles 0, 1 and 2 can see the 9 of particle 1. Particles 3 and 4 cannot, and their best is the 5 of particle 4. If each memory is just its
# particle's number, the result names the leaders.

# %%
five = SimpleNamespace(best_value=np.array([3, 9, 1, 2, 5]), best_x=np.arange(5)[:, None])
print("leaders:", ring(five).ravel())
assert ring(five).ravel().tolist() == [1, 1, 1, 4, 4]


# %% [markdown]
# The swarm has two leaders, as we worked out.
#
# ## 3. Does it do what we meant?
#
# A *run* takes one algorithm through the environments of one benchmark. Its *error* is the optimum minus the best value found, averaged over environments. The seed fixes both the landscapes and the algorithm's
# random numbers. With `walls="stop"` and `safeguards=False`, a tracker searches exactly as in our reproduction of the paper.
#
# Our claim is about large groups, so the benchmark is one group of 20 variables. We use three environments where the paper has thirty, so that this page runs in seconds.

# %%
def run(algorithm, seed, sizes=(20,), environments=3):
    """The error, and the tracker's history."""
    benchmark = neuropso.GMPB(list(sizes), seed=seed, environments=environments)
    tracker = neuropso.Tracker(benchmark.bounds, algorithm, maximize=True, seed=seed, walls="stop", safeguards=False)
    errors = [each.optimum - tracker.solve(each, benchmark.budget, vectorized=True).value for each in benchmark]
    return np.mean(errors), tracker.history


# %% [markdown]
# Look at the mechanism before the score. Each explorer that converges on a new peak adds a swarm, so with a ring the number of swarms should grow more slowly.
# While we are still looking around and free to change our minds, we use seeds from 1000 up. Seeds 0–14 are kept for the verdict.

# %%
ENTRANTS = {"neuro-pso": neuropso.NeuroPSO(), "ring": RING}
LINES = {"neuro-pso": {"color": plotting.ALGORITHM_COLORS["neuro-pso"]}, "ring": {"color": "black", "linestyle": "--"}}

swarms = {name: [] for name in ENTRANTS}
for axes, seed in zip(plotting.panels(3, (3.4, 3.2), sharey=True), [1000, 1001, 1002]):
    for name, algorithm in ENTRANTS.items():
        _, history = run(algorithm, seed)
        swarms[name].append(history.swarms.mean())
        axes.plot(history.evaluations / 1000, history.swarms, label=name, **LINES[name])
    plotting.label(axes, "evaluations, thousands", "swarms", f"seed {seed}")
legend = axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
assert np.mean(swarms["ring"]) < 0.8 * np.mean(swarms["neuro-pso"])

# %% [markdown]
# With the ring there are fewer swarms. So the edit has taken effect, and in the way that we expected. Whether that is good is another question.
#
# ## 4. The paired comparison
#
# Some landscapes are much harder than others, and that can drown the difference between two algorithms. So we *pair* the runs: both algorithms get the same seed, and so the same landscapes,
# and we compare them seed by seed.
#
# We fix the plan before looking: this benchmark, seeds 0–14, and one test. Then we run it once.

# %%
original = np.array([run("neuro-pso", seed)[0] for seed in range(15)])
with_ring = np.array([run(RING, seed)[0] for seed in range(15)])

(axes,) = plotting.panels(1, (7.5, 3.5))
axes.vlines(range(15), original, with_ring, color="#bbbbbb")
axes.plot(original, "o", color=plotting.ALGORITHM_COLORS["neuro-pso"], label="neuro-pso")
axes.plot(with_ring, "x", color="black", label="ring")
plotting.label(axes, "seed", "error (lower is better)", xticks=range(15), ylim=(0, None))
legend = axes.figure.legend(loc="outside right center")
assert 0 < (with_ring < original).sum() < 15 and original.max() > 3 * original.min()


# %% [markdown]
# Each grey line is one pair. The errors differ severalfold between seeds, and each algorithm wins some pairs. One run could have told us either story.
#
# Three numbers sum up the pairs. The project's tables use them too, and [Practice 3](03_statistics.ipynb) explains them at more length.
#
# - The **ratio** of the mean errors, ours over the original's, is the size of the effect. Below 1, the idea is ahead.
# - Its **95% interval** says how well 15 seeds pin it down. We draw 15 pairs from ours, with replacement, take the ratio, and repeat that many times. The interval holds the middle 95% of those ratios. This is the *bootstrap*.
# - The **p-value** of Wilcoxon's signed-rank test is the chance of differences at least this one-sided, if neither algorithm were better. By custom we ask for less than 0.05.

# %% tags=["nbval-ignore-output"]
def ratio(ours, theirs, axis=-1):
    return ours.mean(axis) / theirs.mean(axis)


interval = stats.bootstrap((with_ring, original), ratio, paired=True, method="percentile", rng=0).confidence_interval
p = stats.wilcoxon(with_ring, original).pvalue
direction = "lower" if ratio(with_ring, original) < 1 else "higher"
verdict = f"the ring's error is {direction}" if p < 0.05 else "these runs do not show that either is better"
Markdown(
    f"The ring wins {(with_ring < original).sum()} of 15 pairs. The ratio is {ratio(with_ring, original):.2f}, with an interval from "
    f"{interval.low:.2f} to {interval.high:.2f}, and p = {p:.2g}. On this benchmark, **{verdict}**. "
    f"For all we know, the ring changes the mean error by anything from {interval.low - 1:+.0%} to {interval.high - 1:+.0%}."
)


# %% [markdown]
# A mechanism that works is one thing, and a lower error is another. Report all three numbers, whichever way they fall. A large p-value does not show that two algorithms are equal: the interval says how large a gain or a loss is still possible. If the interval and the test disagree,
# the evidence is borderline.
#
# Do not add seeds, or try variants on these seeds, until p drops below 0.05. Given enough tries, it will do so for a useless idea too. Go back to the seeds from 1000 up, and plan a new experiment.
#
# ## 5. The full experiment
#
# One small benchmark is a pilot, not a result. For the real thing, put the cell of step 2 into a file `ideas.py`, under `import numpy as np` and `import neuropso`. Then name it on the command line, in the same folder:
#
# ```sh
# neuropso run f1 --algorithm ideas:RING --environments 3      # one short run: does it work?
# neuropso reproduce --algorithms neuro-pso,ctr,ideas:RING --settings default --functions f1,f5,f10 --seeds 0-14
# ```
#
# The second command uses all cores, and goes on where it stopped if you interrupt it. Your idea gets its own column in the paper's tables, and a paired test for each function, corrected for the number of functions tested.
# [docs/experiments.md](../../docs/experiments.md) has the options.
#
# ## Other places for an idea
#
# Steps 3 to 5 are the same for any idea. Only the edit differs, and there are three more kinds.
#
# **A setting** needs no function: `neuropso.NeuroPSO(explorer_particles=20)`. [docs/parameters.md](../../docs/parameters.md) lists them.
#
# **A predictor** guesses where each exploiter's peak has gone after a change, as the network of [notebook 05](../05_predictor.ipynb) does. It gets each exploiter's best point in the last two environments,
# as rows of `moves.previous` and `moves.current`, scaled to $[-1, 1]$. This one guesses that a peak will go on by half of its last move.

# %%
def half_step(moves, rng):
    return moves.current + 0.5 * (moves.current - moves.previous)


HALF_STEP = neuropso.NeuroPSO(predictor=half_step)
print("after 0.2 and 0.4 comes", half_step(SimpleNamespace(previous=0.2, current=0.4), None))


# %% [markdown]
# The peak moved by 0.2, so the guess lies 0.1 further on. A predictor is first called at the *second* change, once a move has been seen. In a run of three environments it
# acts only in the last, so pass `run` more `environments` to test one.
#
# **A whole algorithm** is a subclass of `Algorithm` with a method `cycle`, which is called until the budget ends. Grouping, bounds, the budget and saving come with it. It always maximizes, in the cube $[-50, 50]^D$.
#
# As in [notebook 04](../04_cbcc.ipynb), the *context* is the best whole solution so far, and a *piece* is the part of a solution that belongs to one component. `search.score` tries pieces in the context, and keeps those that improve it. Our example has no
# swarms at all. It shakes each piece of the context a few times, by amounts from tiny to huge.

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
# Both go into `run` as the ring did. Here is a first look, on three small groups.

# %%
(axes,) = plotting.panels(1, (7.5, 3.3))
for name, algorithm, style in [
    ("neuro-pso", "neuro-pso", LINES["neuro-pso"]),
    ("half step", HALF_STEP, {"color": "black", "linestyle": ":"}),
    ("jitter", Jitter(), {"color": "#999999"}),
]:
    _, history = run(algorithm, 1000, sizes=(2, 3, 5))
    assert (history.groupby("environment").best_value.diff().dropna() >= 0).all()
    axes.plot(history.evaluations / 1000, history.best_value, label=name, **style)
plotting.label(axes, "evaluations, thousands", "best value (higher is better)", ylim=(0, None))
legend = axes.figure.legend(loc="outside right center")

# %% [markdown]
# All three climb, fall at each change, and climb again. The half step follows Neuro-PSO exactly until the second change, since a predictor has nothing to do before then. As for which is best: this is one seed, and you know what to do next.
#
# ## Exercises
#
# 1. Our claim was about a large group. Repeat step 4 on the small groups `sizes=(2, 3, 5)`. Does the ring help there?
# 2. Compare Neuro-PSO with *itself*, on the same landscapes but with other random numbers: in `run`, give the `Tracker` another seed than the benchmark. How large a "gain" can luck produce with three seeds?
# 3. Give `Jitter` a state in `start(self, edges, rng)`, as in [notebook 06](../06_neuro_pso.ipynb): one step size per component, which grows on success and shrinks on failure. Does it beat the random scales on a smooth bowl of ten variables? And on GMPB?
#
# [Solutions](../solutions/practice/02_solutions.ipynb)
#
# Next: [Beyond 6 · Constraints](../beyond/06_constraints.ipynb)
