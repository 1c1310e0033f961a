# %% [markdown]
# # Solutions to 04 · Cooperation
#
# These are the [exercises of notebook 04](../04_cbcc.ipynb#Exercises). The first two use the first environment of `f1`
# again, with its true groups.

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
# We repeat the notebook's search of that environment. This version lets us replace the function that takes a step, and
# switch on each of the two extra steps separately.

# %%
def paid(function, d, budget, order=None):
    return Objective(function, make_box(np.full(d, -50.0), np.full(d, 50.0), order), budget)


def correct_step(swarms, search):
    step(swarms, search.score, settings, search.rng)


def one_environment(seed, take_step=correct_step, progress=False, best=False):
    """Return the best error before change, and the share of the budget that went to extra steps."""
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
# Runs differ from seed to seed, so we will draw every run as a dot.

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
# > Put the classic bug back: give `step` a scoring function that adds `others` on again. With and without the bug,
# > count how often a particle replaces its personal best by a position that is really worse. Then compare the errors at
# > the end. Would you have found the bug from those errors?
#
# We must copy `others` before scoring, because scoring may merge winners and so change it.

# %%
def buggy_step(swarms, search):
    def raw_values(owners, pieces):
        others = search.context.others.copy()
        return [scores + others[c] for c, scores in zip(owners, search.score(owners, pieces))]

    step(swarms, raw_values, settings, search.rng)


# %% [markdown]
# To judge a personal best fairly, we put it into a complete point whose other variables never change. We call the
# landscape directly, so these evaluations do not come out of the search's budget.

# %%
def true_worth(swarm):
    points = np.zeros((len(swarm.x), 50))
    points[:, benchmark.groups[swarm.owner]] = swarm.best_x
    return landscape(points)


def trades(take_step):
    """By how much each update of a personal best really improved it, over one run."""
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

left, right = plotting.panels(2, (4.6, 3.9))
left.bar_label(left.bar(list(versions), [100 * share for share in for_the_worse.values()]), fmt="%.0f%%")
plotting.label(left, "", "personal-best updates for the worse, %", "one run")
strips(right, errors, "best error before change")
assert for_the_worse["correct"] == 0, "the correct search has made a personal best worse"
assert for_the_worse["with the bug"] > 0.25, "the bug no longer spoils a quarter of the updates"
assert errors.min().max() < errors.max().min(), "the errors of the two versions no longer overlap"

# %% [markdown]
# The left panel shows how often an update makes a personal best worse, and the right panel shows the errors of eight
# runs of each version. The correct search never makes a personal best worse. With the bug, more than a quarter of all
# updates do. Yet the errors overlap, and a run with the bug can beat a correct one. Without a correct version to
# compare with, nothing in them would look wrong.
#
# The context vector hides the bug. Winners are chosen by real values of $F$, so the context vector still accepts only
# improvements, and even badly guided particles sometimes land on a better point. A search that improves can therefore
# still be wrong. It is safer to test the property itself, as the notebook does when it scores $(2, 2)$ a second time.
#
# ## 2. The two extra steps
#
# > Switch on CBCC's two extra steps one at a time. Which of them takes more of the budget? Does the error after one
# > environment say which is better?

# %%
choices = {"neither": (False, False), "first": (True, False), "second": (False, True), "both": (True, True)}
results = {
    name: np.array([one_environment(s, correct_step, *on) for s in seeds]) for name, on in choices.items()
}
errors = pd.DataFrame({name: rows[:, 0] for name, rows in results.items()})
percent = pd.DataFrame({name: 100 * rows[:, 1] for name, rows in results.items()})

left, right = plotting.panels(2, (4.8, 3.4))
strips(left, percent, "budget for extra steps, %")
strips(right, errors, "best error before change")
for axes in (left, right):
    axes.set_xlabel("extra steps taken")
assert percent["second"].min() > 4 * percent["first"].max() > 0, "the second step no longer takes far more"
assert errors.min().max() < errors.max().min(), "the errors of the four choices no longer overlap"


# %% [markdown]
# The panels show the share of the budget that the extra steps take, and the resulting errors, for each of the four
# choices. The second extra step takes several times more of the budget than the first. It steps the best exploiter of
# every component, while the first serves only the one component of the 17 that has made most progress.
#
# The errors do not say which step is better, because the runs of all four choices overlap. One environment is also the
# wrong test. It starts with no known peak, whereas later environments begin with exploiters near their peaks. A fair
# comparison uses whole runs on the same seeds, as [notebook 11](../11_why_it_helps.ipynb) does for both steps together.
#
# ## 3. Gains that do not add up
#
# > Take $F(a, b) = -(a + b)^2$, and wrongly treat $a$ and $b$ as two components. Starting from the context vector
# > $(2, 2)$, find a winner for each component such that the merged point is worse than either winner alone. What does
# > `merge` do?
#
# $F$ is highest where $a + b = 0$, and in the context vector that sum is 4. Either variable can remove the excess by
# itself, but if both do so, they overshoot. We take $a = -2$ and $b = -1$.
#
# | Point | $a + b$ | $F$ | Gain |
# |---|---|---|---|
# | the context vector, $(2, 2)$ | 4 | −16 | |
# | $a$ alone, $(-2, 2)$ | 0 | 0 | 16 |
# | $b$ alone, $(2, -1)$ | 1 | −1 | 15 |
# | merged, $(-2, -1)$ | −3 | −9 | 7 |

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
for point, value, name in zip(points, ridge(points), ["context vector", "a alone", "b alone", "merged"]):
    axes.text(*point + [0, 0.4], f"{name}: {value:.0f}", ha="center", bbox={"color": "white", "pad": 1})
print("the next context vector:", context.x, "  the value of both winners together:", outcome.together)
assert context.x.tolist() == [-2, 2] and outcome.together == -16 + 7, "these are not the points of the table"

# %% [markdown]
# The figure shows the four points of the table on the ridge of $F$. Each winner alone takes the context vector onto the
# ridge or near it. Both together carry it across the ridge and down the other side. If the gains added up, the merged
# point would gain 31, but it gains only 7. So `merge` keeps only the better winner, $a = -2$.
#
# A wrong grouping therefore never makes the context vector worse. But it wastes winners, and the scores of old and new
# positions can no longer be compared. [Details 2](../details/02_edge_cases.ipynb) shows how the package notices such
# gains that do not add up.
#
# Go back to [04 · Cooperation](../04_cbcc.ipynb#Exercises), or on to [05 · The predictor](../05_predictor.ipynb).
