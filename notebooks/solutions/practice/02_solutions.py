# %% [markdown]
# # Solutions to Practice 2 · Your own idea
#
# These solve [the exercises of Practice 2](../../practice/02_your_idea.ipynb#Exercises). We begin with the lesson's
# ring topology, and a benchmark of small groups.

# %%
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

import neuropso
from neuropso import plotting

plotting.style()


def ring(swarm):
    n = len(swarm.best_value)
    neighbours = (np.arange(n)[:, None] + [-1, 0, 1]) % n
    choice = swarm.best_value[neighbours].argmax(axis=1)
    return swarm.best_x[neighbours[np.arange(n), choice]]


def small_groups(seed):
    return neuropso.GMPB([2, 3, 5], seed=seed, environments=3)


SMALL = {"small groups": small_groups}

# %% [markdown]
# ## 1. The ring on small groups
#
# > Repeat section 4 on small groups of 2, 3 and 5 variables. Does the ring help there?
#
# We write down our expectation first. A small group is less rugged, so there is less to gain from patience, and what
# counts is to find many peaks soon. The ring finds peaks more slowly, so we expect it to do harm.

# %% tags=["nbval-ignore-output"]
algorithms = {"neuro-pso": "neuro-pso", "ring": neuropso.NeuroPSO(neighbourhood=ring)}
study = neuropso.compare(algorithms, SMALL, range(15), progress=False)
assert study.table.high.item() > 1, "the whole interval now favours the ring"
study


# %% [markdown]
# These runs do not show that the ring helps. Be slow to conclude that it harms, even if the verdict says "worse". First
# read both the interval and the p-value, because they can disagree. The interval is about mean errors, which a few
# large losses can move, while the test sees only the ranks of the differences. When they disagree, the evidence is
# borderline.
#
# Then count your tests. This is our second test of the same idea, and two tests give luck two chances. By Holm's
# correction, which [Practice 3](../../practice/03_statistics.ipynb) explains, the smaller of the two p-values has to be
# below 0.025. `compare` corrects for the benchmarks within one call, but it cannot know about your earlier calls.
#
# ## 2. An algorithm against itself
#
# > Compare Neuro-PSO with itself, on the same landscapes but with other random numbers. How large an improvement can
# > luck alone produce with three seeds?
#
# Our twin throws away a thousand random numbers, and is otherwise Neuro-PSO. So the true ratio of their errors is 1.

# %% tags=["nbval-ignore-output"]
class Twin(neuropso.NeuroPSO):
    def start(self, edges, rng):
        rng.random(1000)
        return super().start(edges, rng)


twins = neuropso.compare({"neuro-pso": "neuro-pso", "twin": Twin}, SMALL, range(15), progress=False)
twins

# %% [markdown]
# Any difference in this table is luck, even one that is called significant. A test at the level 0.05 raises a false
# alarm up to one time in twenty, and looking at two measures of error gives it two chances. That is why we choose the
# measure beforehand.
#
# Notice also that the reference's runs are the same as in exercise 1. If they happen to be lucky runs, both the ring
# and the twin look worse than they are.
#
# Now we look at every study that could have been made from three of these 15 seeds.

# %% tags=["nbval-ignore-output"]
errors = twins.runs.pivot(index="seed", columns="algorithm", values="error")
triples = np.array(list(combinations(range(15), 3)))
ratios = errors["twin"].to_numpy()[triples].mean(axis=1) / errors["neuro-pso"].to_numpy()[triples].mean(axis=1)
misleading = (ratios < 0.8) | (ratios > 1.25)  # one copy's error is at least a fifth below the other's
assert ratios.min() < 0.8 and ratios.max() > 1.25, "luck no longer favours each copy in some studies"
assert misleading.mean() > 0.25, "misleading studies are no longer common"

(axes,) = plotting.panels(1, (7, 3.2))
axes.hist(ratios, np.geomspace(ratios.min(), ratios.max(), 30), color="#999999")
axes.axvline(1, color="black", linestyle=":", label="the truth")
axes.axvline(twins.table.ratio.item(), color=plotting.ALGORITHM_COLORS["neuro-pso"], label="all 15 seeds")
ratio_name = "the twin's mean error divided by Neuro-PSO's, on three seeds"
plotting.label(axes, ratio_name, "number of studies", legend=True, xscale="log")
axes.set_xticks([0.25, 0.5, 1, 2, 4], ["1/4", "1/2", "1", "2", "4"])
axes.minorticks_off()

# %% [markdown]
# The histogram shows that studies with three seeds scatter widely, on both sides of the true ratio of 1. They centre on
# the ratio of all 15 seeds, from which they were drawn. The table gives the extremes, and the share of *misleading*
# studies, in which one copy's error is at least a fifth below the other's.

# %% tags=["nbval-ignore-output"]
summary = {
    "smallest ratio": ratios.min(),
    "largest ratio": ratios.max(),
    "share of misleading studies": misleading.mean(),
}
pd.Series(summary).round(2).to_frame("three seeds")


# %% [markdown]
# Three seeds can show a handsome improvement where there is none, and even 15 seeds need not give a ratio of 1. That is
# why a ratio needs its interval, and why `compare` gives no verdict on three seeds. Comparing an algorithm with itself
# is a cheap way to learn how large an effect your experiment can tell from luck.
#
# ## 3. A step size that adapts
#
# > Give `Jitter` one step size per component, which grows after a success and shrinks after a failure. Does that beat
# > the random scales on the wandering bowl? And on GMPB?
#
# The new algorithm has three methods.
#
# - `start` returns the state, which here is an array with one step size per component.
# - `cycle` adapts the step sizes in place. A component has had a success if its part of the context vector has moved.
# - `react` is called after each change, and resets the step sizes. Otherwise they would stay tiny, and the search could
#   not follow the optimum.
#
# The cell first repeats the lesson's `Jitter`, which will be our reference.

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
class Adapting(neuropso.Algorithm):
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
# Here is the wandering bowl again. We are only looking around, so the comparison uses seeds from 1000 up.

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


# %% tags=["nbval-ignore-output"]
benchmarks = {"bowl": WanderingBowl} | SMALL
algorithms = {"random scales": Jitter, "adapted step": Adapting}
pilot = neuropso.compare(algorithms, benchmarks, range(1000, 1008), progress=False)
on_bowl, on_gmpb = pilot.table.ratio
assert on_bowl < 1 < on_gmpb, "the adapted step is no longer ahead on the bowl and behind on GMPB"
pilot

# %%
figure = pilot.plot()

# %% [markdown]
# The plot shows that the adapted step size has the lower mean error on the bowl, and the higher one on GMPB's small
# groups.
#
# On the bowl, the step size shrinks with the distance that is left, while the random scales never go below 0.05. The
# interval is wide, though, so read what the verdict says about each of the two errors. If only one of them shows an
# improvement, report both, and not just the kinder one.
#
# On GMPB, the same shrinking is the likely cause of the loss. Once its step size is small, the search cannot leave the
# peak that it is on, while the random scales still try a long leap now and then. Climbing precisely and looking
# elsewhere are two different jobs, which is why Neuro-PSO has both exploiters and an explorer.
#
# Back to [Practice 2](../../practice/02_your_idea.ipynb#Exercises), or on to
# [Practice 3 · Is it really better?](../../practice/03_statistics.ipynb)
