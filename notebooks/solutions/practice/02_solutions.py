# %% [markdown]
# # Solutions to Practice 2 · Your own idea
#
# The exercises are at the end of [Practice 2](../../practice/02_your_idea.ipynb). We begin with its ring, and a benchmark of small groups.

# %%
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from IPython.display import Markdown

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
# *Repeat section 4 on small groups of 2, 3 and 5 variables. Does the ring help there?*
#
# First the expectation. A small group has less ruggedness for patience to overcome, and what counts is to find many peaks soon. The ring finds fewer, so we expect it to do harm.

# %% tags=["nbval-ignore-output"]
study = neuropso.compare({"neuro-pso": "neuro-pso", "ring": neuropso.NeuroPSO(neighbourhood=ring)}, SMALL, range(15), progress=False)
assert study.table.high.item() > 1
study


# %% [markdown]
# These runs do not show that the ring helps. Do they show that it harms? The interval and the test can disagree: the interval is about mean errors, which a few large losses can
# move, while the test sees only the ranks of the differences. If they do, the evidence is borderline.
#
# Count your tests, too: this is the second on the same idea. Two tests give luck two chances, so by
# [Holm's correction](../../practice/03_statistics.ipynb) the smaller p-value has to be below 0.025. `compare` corrects for the benchmarks of one call, and cannot know of earlier ones.
#
# ## 2. An algorithm against itself
#
# *Compare Neuro-PSO with itself, on the same landscapes but with other random numbers. How large a "gain" can luck produce with three seeds?*
#
# The twin throws away some random numbers, and is otherwise Neuro-PSO. So the true ratio is 1.

# %% tags=["nbval-ignore-output"]
class Twin(neuropso.NeuroPSO):
    def start(self, edges, rng):
        rng.random(1000)
        return super().start(edges, rng)


twins = neuropso.compare({"neuro-pso": "neuro-pso", "twin": Twin}, SMALL, range(15), progress=False)
twins

# %% [markdown]
# Any difference in this table is luck, even one that is called significant. A test at 0.05 raises a false alarm up to one time in twenty, and two measures give it two chances. That is why the
# measure is chosen beforehand. The reference's runs are those of exercise 1, too: if they were lucky ones, both candidates look worse than they are.
#
# Now we look at every study that could have been made from three of these 15 pairs.

# %% tags=["nbval-ignore-output"]
errors = twins.runs.pivot(index="seed", columns="algorithm", values="error")
triples = np.array(list(combinations(range(15), 3)))
ratios = errors["twin"].to_numpy()[triples].mean(axis=1) / errors["neuro-pso"].to_numpy()[triples].mean(axis=1)
assert ratios.min() < 0.8 and ratios.max() > 1.25

(axes,) = plotting.panels(1, (7, 3.2))
axes.hist(ratios, np.geomspace(ratios.min(), ratios.max(), 30), color="#999999")
axes.axvline(1, color="black", linestyle=":", label="the truth")
axes.axvline(twins.table.ratio.item(), color=plotting.ALGORITHM_COLORS["neuro-pso"], label="all 15 seeds")
plotting.label(axes, "Neuro-PSO's error over its own, from three seeds", "studies", legend=True, xscale="log")
axes.set_xticks([0.25, 0.5, 1, 2, 4], ["1/4", "1/2", "1", "2", "4"])
axes.minorticks_off()
Markdown(
    f"The ratios of the {len(ratios)} studies run from {ratios.min():.2f} to {ratios.max():.2f}. In {np.mean((ratios < 0.8) | (ratios > 1.25)):.0%} "
    f"of them, one copy has an error at least a fifth below the other's. All 15 seeds give {twins.table.ratio.item():.2f}."
)


# %% [markdown]
# Three seeds can show a handsome gain where there is none, and even 15 need not give 1. That is why a ratio needs its interval, and why `compare` gives no verdict on three seeds. A comparison with itself is a cheap way to learn how large an effect your experiment can tell from luck.
#
# ## 3. A step size that learns
#
# *Give `Jitter` one step size per component, which grows on success and shrinks on failure. Does it beat the random scales on the wandering bowl? And on GMPB?*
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
# Here is the bowl again. We are only looking around, so the seeds are from 1000 up.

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
pilot = neuropso.compare({"random scales": Jitter, "learnt step": Learning}, benchmarks, range(1000, 1008), progress=False)
on_bowl, on_gmpb = pilot.table.ratio
assert on_bowl < 1 < on_gmpb
pilot

# %%
figure = pilot.plot()

# %% [markdown]
# On the bowl the learnt step is ahead on average: it shrinks with the distance that is left, while the random scales never go below 0.05. See how wide its interval is, though, and read what the verdict
# says of each error. If only one of them shows a gain, report both, and not the kinder one.
#
# On these GMPB seeds it is behind on average. The same shrinking is the likely cause. Once the step is small, the search cannot leave the summit it is on, while the random scales still try a long leap now and then.
# Climbing precisely and looking elsewhere are two jobs, which is why Neuro-PSO has both exploiters and an explorer.
#
# Back to [Practice 2](../../practice/02_your_idea.ipynb), or on to [Practice 3 · Is it really better?](../../practice/03_statistics.ipynb).
