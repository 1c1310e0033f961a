# %% [markdown]
# # Solutions to 04 · Cooperation
#
# These are the exercises of [notebook 04](../04_cbcc.ipynb). They use the first environment of `f1` again, with its true groups.

# %%
import numpy as np
import pandas as pd

from neuropso import plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.cbcc import Context, best_exploiters, cooperate, everyone_awake, most_progress, new_context
from neuropso.method.gmpb import GMPB
from neuropso.method.details.search import Search
from neuropso.method.swarms import Component, SwarmSettings, organize, random_swarm, step

plotting.style()
settings = SwarmSettings()
seeds = range(8)
benchmark = GMPB("f1", seed=1)
landscape = next(iter(benchmark))
order = np.concatenate(benchmark.groups)
sizes = [len(group) for group in benchmark.groups]
edges = np.cumsum([0, *sizes])


# %% [markdown]
# Next the notebook's search of that environment. This version lets us replace the function that takes a step, and choose the extra steps one by one.

# %%
def paid(function, d, budget, order=None):
    return Objective(function, make_box(np.full(d, -50.0), np.full(d, 50.0), order), budget)


def correct_step(swarms, search):
    step(swarms, search.score, settings, search.rng)


def one_environment(seed, take_step=correct_step, progress=False, best=False):
    """Return the final error, and the share of the budget that went to extra steps."""
    rng = np.random.default_rng(seed)
    search = Search(paid(landscape, 50, benchmark.budget, order), new_context(edges, rng), rng)
    components = [Component(random_swarm(10, d, rng, owner=c)) for c, d in enumerate(sizes)]
    extra = 0
    while search.goes_on():
        levels = search.context.levels
        take_step(everyone_awake(components), search)
        for component in components:
            organize(component, settings, rng)
        used = search.objective.used
        if progress:
            take_step(most_progress(components, search.context.levels - levels), search)
        if best:
            take_step(best_exploiters(components), search)
        extra += search.objective.used - used
    return landscape.optimum - search.context.value, extra / benchmark.budget


# %% [markdown]
# Runs differ from seed to seed, so we will draw every one.

# %%
def strips(axes, table, name):
    """A dot per run, and a line at each column's median."""
    for place, column in enumerate(table):
        axes.plot(place + np.linspace(-0.15, 0.15, len(table)), table[column], "o", color=plotting.COLORS[0])
        axes.hlines(table[column].median(), place - 0.3, place + 0.3, color="black")
    axes.set_xticks(range(table.shape[1]), table.columns)
    plotting.label(axes, "", name, "each run, and the median")


# %% [markdown]
# ## 1. The classic bug, put back
#
# > Put the classic bug back: give `step` a `score` that adds `others` on again. Count how often a particle trades its memory for a piece that is
# > really worse, with and without the bug. Then compare the final errors. Would you have found the bug from those?
#
# `others` must be read before scoring, since scoring may merge winners and change it.

# %%
def buggy_step(swarms, search):
    def raw_values(owners, pieces):
        others = search.context.others.copy()
        return [scores + others[c] for c, scores in zip(owners, search.score(owners, pieces))]

    step(swarms, raw_values, settings, search.rng)


# %% [markdown]
# To judge a memory fairly, we put it into a whole point whose other variables never change. We call the landscape directly, so the search is not charged for it.

# %%
def true_worth(swarm):
    points = np.zeros((len(swarm.x), 50))
    points[:, benchmark.groups[swarm.owner]] = swarm.best_x
    return landscape(points)


def trades(take_step):
    """By how much each change of a memory really improved it, over one run."""
    changes = []

    def watched_step(swarms, search):
        before = [true_worth(swarm) for swarm in swarms]
        take_step(swarms, search)
        changes.extend(true_worth(swarm) - old for swarm, old in zip(swarms, before))

    one_environment(0, watched_step)
    changes = np.concatenate(changes)
    return changes[np.abs(changes) > 1e-9]


versions = {"correct": correct_step, "with the bug": buggy_step}
for_the_worse = {name: np.mean(trades(version) < 0) for name, version in versions.items()}
errors = pd.DataFrame(
    {name: [one_environment(s, version)[0] for s in seeds] for name, version in versions.items()}
)

left, right = plotting.panels(2, (4.6, 3.4))
left.bar_label(left.bar(list(versions), [100 * share for share in for_the_worse.values()]), fmt="%.0f%%")
plotting.label(left, "", "trades for the worse, %", "one run")
strips(right, errors, "final error")
assert for_the_worse["correct"] == 0 and for_the_worse["with the bug"] > 0.25
assert errors.min().max() < errors.max().min()  # the ranges overlap

# %% [markdown]
# The correct search never trades a memory for a worse one. With the bug, more than a quarter of all trades are for the worse. Yet the
# final errors overlap: a run with the bug can beat a correct one. With no correct version to compare, nothing in them would look wrong.
#
# The context hides it. Winners are chosen by real values of $F$, so the context still takes only improvements, and even badly guided
# particles now and then land on something better. A search that improves can still be wrong. Test the property itself, as the notebook
# does with its table of three tries.
#
# ## 2. The two extra steps
#
# > Switch on CBCC's two extra steps one at a time. Which moves more of the budget? Does the error after one environment say which is better?

# %%
choices = {"neither": (False, False), "progress": (True, False), "best": (False, True), "both": (True, True)}
results = {
    name: np.array([one_environment(s, correct_step, *on) for s in seeds]) for name, on in choices.items()
}
errors = pd.DataFrame({name: rows[:, 0] for name, rows in results.items()})
percent = pd.DataFrame({name: 100 * rows[:, 1] for name, rows in results.items()})

left, right = plotting.panels(2, (4.8, 3.4))
strips(left, percent, "budget for extra steps, %")
strips(right, errors, "final error")
assert percent["best"].min() > 4 * percent["progress"].max() > 0
assert errors.min().max() < errors.max().min()


# %% [markdown]
# The step for the best exploiters moves several times more of the budget. It steps a swarm in every component that has an exploiter, while the
# step for progress serves just one component of the 17.
#
# The errors do not say which is better: the runs of all four choices overlap. Nor is one environment the
# right test. It starts with no peak in hand, whereas later environments begin with exploiters near their peaks. To compare, use whole
# runs on the same seeds, as [notebook 10](../11_why_it_helps.ipynb) does for both steps together.
#
# ## 3. Gains that do not add up
#
# > Take $F(a, b) = -(a + b)^2$, and wrongly treat $a$ and $b$ as two components. From the context $(2, 2)$, find a piece for each that wins alone,
# > such that the merged point loses to them. What does `merge` do?
#
# $F$ is highest where $a + b = 0$, and the context's sum is 4. Either variable can remove that excess by itself. If both do, they overshoot.
# Take $a = -2$, which gives the sum 0, and $b = -1$, which gives 1. Together they give −3.

# %%
def ridge(points):
    return 0 - points.sum(axis=1) ** 2


context = Context(edges=np.array([0, 1, 2]), x=np.array([2.0, 2.0]), others=np.zeros(2), value=-16.0)
outcome = cooperate(context, paid(ridge, 2, budget=10), [0, 1], [np.array([[-2.0]]), np.array([[-1.0]])])

points = np.array([[2.0, 2], [-2, 2], [2, -1], [-2, -1]])
(axes,) = plotting.panels(1, (5.6, 4.4))
plotting.surface(axes, ridge, edge=4, heights=(-32, 0))
plotting.label(axes, "$a$", "$b$")
plotting.dots(axes, points[1:], "point", size=60)
plotting.dots(axes, points[:1], "best", size=60)
for point, value, name in zip(points, ridge(points), ["context", "a alone", "b alone", "merged"]):
    axes.text(*point + [0, 0.4], f"{name}: {value:.0f}", ha="center", bbox={"color": "white", "pad": 1})
print("the next context:", context.x, "  the value of both winners together:", outcome.together)
assert context.x.tolist() == [-2, 2] and outcome.together == -16 + 7

# %% [markdown]
# Each piece alone takes the context onto the ridge or near it. Both together carry it across and down the other side. The gains, 16 and 15, promised 31,
# and the merged point delivered 7. So `merge` keeps only the better winner, $a = -2$. [Details 2](../details/02_edge_cases.ipynb) calls this a *clash*.
#
# A wrong grouping therefore never makes the context worse. But it wastes winners, and the scores that particles remember are no longer comparable.
#
# Back to [04 · Cooperation](../04_cbcc.ipynb), or on to [05 · The predictor](../05_predictor.ipynb).
