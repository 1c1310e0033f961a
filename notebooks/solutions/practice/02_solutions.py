# %% [markdown]
# # Solutions to Practice 2 · Your own idea
#
# The exercises are at the end of [Practice 2](../../practice/02_your_idea.ipynb). We begin with its ring, and its `run` on the small groups. One thing is new: `luck` gives the algorithm other random
# numbers, and leaves the landscapes as they are.

# %%
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from IPython.display import Markdown
from scipy import stats

import neuropso
from neuropso import plotting

plotting.style()


def ring(swarm):
    n = len(swarm.best_value)
    neighbours = (np.arange(n)[:, None] + [-1, 0, 1]) % n
    choice = swarm.best_value[neighbours].argmax(axis=1)
    return swarm.best_x[neighbours[np.arange(n), choice]]


def error(algorithm, seed, luck=0, environments=3):
    benchmark = neuropso.GMPB([2, 3, 5], seed=seed, environments=environments)
    tracker = neuropso.Tracker(benchmark.bounds, algorithm, maximize=True, seed=seed + luck, walls="stop", safeguards=False)
    return np.mean([each.optimum - tracker.solve(each, benchmark.budget, vectorized=True).value for each in benchmark])


def ratio(ours, theirs, axis=-1):
    return ours.mean(axis) / theirs.mean(axis)


# %% [markdown]
# ## 1. The ring on small groups
#
# *Repeat step 4 on the small groups `sizes=(2, 3, 5)`. Does the ring help there?*
#
# First the expectation. A small group has less ruggedness for patience to overcome, and what counts is to find many peaks soon. The ring finds fewer, so we expect it to do harm.

# %% tags=["nbval-ignore-output"]
original = np.array([error("neuro-pso", seed) for seed in range(15)])
with_ring = np.array([error(neuropso.NeuroPSO(neighbourhood=ring), seed) for seed in range(15)])

interval = stats.bootstrap((with_ring, original), ratio, paired=True, method="percentile", rng=0).confidence_interval
p = stats.wilcoxon(with_ring, original).pvalue
assert interval.high > 1
Markdown(
    f"The ring wins {(with_ring < original).sum()} of 15 pairs. The ratio is {ratio(with_ring, original):.2f}, with an interval from "
    f"{interval.low:.2f} to {interval.high:.2f}, and p = {p:.2g}, which is {'below' if p < 0.05 else 'not below'} 0.05."
)

# %% [markdown]
# These runs do not show that the ring helps. Do they show that it harms? The interval and the test can disagree: the interval is about mean errors, which a few large losses can
# move, while the test sees only the ranks of the differences. If they do, the evidence is borderline.
#
# Count your tests, too: this is the second on the same idea. Two tests give luck two chances, so by
# [Holm's correction](../../practice/03_statistics.ipynb) the smaller p-value has to be below 0.025.
#
# ## 2. An algorithm against itself
#
# *Compare Neuro-PSO with itself, on the same landscapes but with other random numbers. How large a "gain" can luck produce with three seeds?*
#
# The true ratio is 1. We make 15 pairs, and then look at every study that could have been made from three of them.

# %% tags=["nbval-ignore-output"]
again = np.array([error("neuro-pso", seed, luck=1000) for seed in range(15)])
triples = np.array(list(combinations(range(15), 3)))
ratios = ratio(again[triples], original[triples])
assert ratios.min() < 0.8 and ratios.max() > 1.25

(axes,) = plotting.panels(1, (7, 3.2))
axes.hist(ratios, np.geomspace(ratios.min(), ratios.max(), 30), color="#999999")
axes.axvline(1, color="black", linestyle=":", label="the truth")
axes.axvline(ratio(again, original), color=plotting.ALGORITHM_COLORS["neuro-pso"], label="all 15 seeds")
plotting.label(axes, "Neuro-PSO's error over its own, from three seeds", "studies", legend=True, xscale="log")
axes.set_xticks([0.25, 0.5, 1, 2, 4], ["1/4", "1/2", "1", "2", "4"])
axes.minorticks_off()
Markdown(
    f"The ratios of the {len(ratios)} studies run from {ratios.min():.2f} to {ratios.max():.2f}. In {np.mean((ratios < 0.8) | (ratios > 1.25)):.0%} "
    f"of them, one copy has an error at least a fifth below the other's. All 15 seeds give {ratio(again, original):.2f}."
)


# %% [markdown]
# Three seeds can show a handsome gain where there is none, and even 15 need not give 1. That is why a ratio needs its interval. A comparison with itself is a cheap way to learn how large an effect your experiment can tell from luck.
#
# ## 3. A step size that learns
#
# *Give `Jitter` one step size per component, which grows on success and shrinks on failure. Does it beat the random scales on a smooth bowl of ten variables? And on GMPB?*
#
# `start` returns the state, here an array of steps, which the other methods change in place. A component has had a success if its piece of the context has moved. After a change the steps
# must grow again, or the search would stay frozen where it had converged. That is a job for `react`.

# %%
@dataclass(frozen=True)
class Jitter(neuropso.Algorithm):
    tries: int = 5

    def cycle(self, state, search):
        context, rng = search.context, search.rng
        pieces = []
        for piece in np.split(context.x, context.edges[1:-1]):
            scales = 50 * 0.001 ** rng.random((self.tries, 1))
            pieces.append(np.clip(piece + scales * rng.normal(size=(self.tries, len(piece))), -50, 50))
        search.score(range(len(pieces)), pieces)


@dataclass(frozen=True)
class Learning(neuropso.Algorithm):
    tries: int = 5
    first_step: float = 10.0

    def start(self, edges, rng):
        return np.full(len(edges) - 1, self.first_step)

    def react(self, steps, rng):
        steps[:] = self.first_step

    def cycle(self, steps, search):
        context, rng = search.context, search.rng
        before = np.split(context.x.copy(), context.edges[1:-1])
        pieces = [piece + step * rng.normal(size=(self.tries, len(piece))) for piece, step in zip(before, steps)]
        search.score(range(len(pieces)), [rows.clip(-50, 50) for rows in pieces])
        after = np.split(context.x, context.edges[1:-1])
        steps *= [1.3 if (old != new).any() else 0.6 for old, new in zip(before, after)]


# %% [markdown]
# The bowl is searched as one group. On GMPB we are only looking around, so the seeds are from 1000 up.

# %%
bowl_panel, gmpb_panel = plotting.panels(2, (4.6, 3.3))
on_bowl, on_gmpb = [], []
for name, algorithm, marker, line, color in [("random scales", Jitter(), "o", "-", "#999999"), ("learnt step", Learning(), "x", "--", "black")]:
    tracker = neuropso.Tracker([(-5, 5)] * 10, algorithm, groups=[list(range(10))], seed=0)
    on_bowl.append(tracker.solve(lambda rows: ((rows - 1) ** 2).sum(axis=1), 1500, vectorized=True).value)
    on_gmpb.append([error(algorithm, seed, environments=2) for seed in range(1000, 1006)])
    bowl_panel.semilogy(tracker.history.evaluations, tracker.history.best_value, line, color=color, label=name)
    gmpb_panel.plot(range(1000, 1006), on_gmpb[-1], marker, color=color, label=name)
plotting.label(bowl_panel, "evaluations", "error", "a bowl", legend=True)
plotting.label(gmpb_panel, "seed", "error", "GMPB", legend=True, ylim=(0, None))
assert on_bowl[1] < on_bowl[0] / 1000 and np.mean(on_gmpb[1]) > np.mean(on_gmpb[0])

# %% [markdown]
# On the bowl the learnt step wins by orders of magnitude: it shrinks with the distance that is left, while the random scales never go below 0.05.
#
# On these GMPB seeds it is behind on average. The same shrinking is the likely cause. Once the step is small, the search cannot leave the summit it is on, while the random scales still try a long leap now and then.
# Climbing precisely and looking elsewhere are two jobs, which is why Neuro-PSO has both exploiters and an explorer.
#
# Back to [Practice 2](../../practice/02_your_idea.ipynb), or on to [Beyond 6 · Constraints](../../beyond/06_constraints.ipynb).
