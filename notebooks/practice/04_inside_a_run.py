# %% [markdown]
# # Practice 4 · Inside a run
#
# **Neuro-PSO ends each environment of `f1` well short of the optimum. Where does that error come from?**
#
# We will find that the error comes from a few large components, while much of the effort goes to small components that
# are already solved.
#
# A comparison could not have told us that. It says which algorithm is better, but not what to try next. For that we
# have to look inside a run. `neuropso.trace` performs the same run as `compare` would, and records what happens in it.
# It also records where the subpopulations are in relation to the true peaks, which the algorithm itself never sees.
#
# We narrow the question down in five steps:
#
# 1. When is the error made?
# 2. In which components is it made?
# 3. Is that where the evaluations go?
# 4. Do those components miss their tallest peak, or fail to climb it?
# 5. Does the network help them to follow it?
#
# We are looking for ideas, so we use a seed from 1000 up. That keeps seeds 0–14 unseen, for testing whatever we come up
# with.

# %%
import numpy as np
import pandas as pd

import neuropso
from neuropso import plotting

plotting.style()
SEED = 1000
run = neuropso.trace("neuro-pso", "f1", SEED)

# %% [markdown]
# ## 1. When is the error made?
#
# The *current error* is the optimum minus the best value found since the last change. The data frame `run.curve` holds
# it at about a hundred checkpoints in each environment, and `run.plot("error")` draws it.

# %%
figure = run.plot("error")

final_errors = run.curve.groupby("environment").error.last()
assert np.isclose(final_errors.mean(), run.error)
assert final_errors[:5].mean() > 2 * final_errors[10:].mean() > 2, "the early errors no longer stand out"

# %% [markdown]
# The curve shows the error jumping up at each change, and falling again as the search catches up. Each dot is the *best
# error before change* of one environment. The mean of the dots is the error that the paper's tables report.
#
# The first environments are the worst, because most peaks have not been found yet. That cost is paid only once. We are
# interested in the error that remains, so from here on we study the *late* environments, 10 to 29.
#
# ## 2. In which components?
#
# `f1` has 50 variables in 17 groups. The algorithm finds these groups for itself, and each becomes a *component* with
# subpopulations of its own. `run.components` lists the components. Its column `dimension` counts a component's
# variables, and `group` says which of the benchmark's true groups it matches. Here are the four largest.

# %%
assert run.components.group.notna().all(), "a component does not match any true group"
run.components.nlargest(4, "dimension")


# %% [markdown]
# The function is a weighted sum of one sub-function per group ([notebook 01](../01_gmpb.ipynb)), so its error is a sum
# too. Let $x$ be the best point of an environment, and let $x_c$ be its part in component $c$. That component has the
# weight $w_c$ and the sub-function $f_c$, whose tallest peak has the height $h_c$. Then
#
# $$\text{error} = \sum_c w_c \, \bigl(h_c - f_c(x_c)\bigr).$$
#
# `run.best_points` holds $x$ for each environment. The same seed gives us the same landscapes again, so we can compute
# every term of this sum.

# %%
def errors_by_component(run, seed):
    """A row for each late environment and component."""
    rows = []
    for t, landscape in enumerate(neuropso.GMPB("f1", seed=seed)):
        for c, group in zip(run.components.component, run.components.group):
            variables, weight, peaks = landscape.sub_functions[group]
            error = weight * (peaks.optimum - peaks(run.best_points[t, variables]))
            rows.append({"environment": t, "component": c, "dimension": len(variables), "error": error})
    return pd.DataFrame(rows).query("environment >= 10")


errors = errors_by_component(run, SEED)
assert np.allclose(errors.groupby("environment").error.sum(), final_errors[10:]), "the terms do not add up"

# %% [markdown]
# The `assert` confirms that the terms add up to the error of each environment. We will draw them in the next section,
# beside the evaluations that each component gets.
#
# ## 3. Is that where the evaluations go?
#
# `run.allocation` accounts for every evaluation of the run, by environment, component and purpose.

# %%
figure = run.plot("allocation")
assert run.allocation.evaluations.sum() == 30 * 25_000, "the run is no longer 30 environments of 25,000"


# %% [markdown]
# The bars show that the evaluations are spread over the 17 components with little regard to their size. Components of
# the same size share a bar, and the ten that have a single variable together take the largest part. Grouping the
# variables and re-evaluating the context vector cost next to nothing.
#
# Now we put each size's share of the evaluations beside its share of the error.

# %%
def shares_by_size(run, errors):
    """The share of the evaluations and of the error, in per cent, for each size of component."""
    spent = run.allocation.query("environment >= 10").merge(run.components, on="component")
    totals = pd.DataFrame(
        {
            "evaluations": spent.groupby("dimension").evaluations.sum(),
            "error": errors.groupby("dimension").error.sum(),
        }
    )
    return 100 * totals / totals.sum()


shares = shares_by_size(run, errors)
(axes,) = plotting.panels(1, (7, 3.2))
shares.plot.bar(ax=axes, rot=0, color=["#bbbbbb", plotting.COLORS[4]])
plotting.label(axes, "variables in the component", "share, %", "the late environments", legend=True)

single, large = shares.loc[1], shares.loc[6:].sum()
assert single.evaluations > 33 and single.error < 5, "the single variables are no longer costly and harmless"
assert large.evaluations < 45 and large.error > 75, "the large components are no longer starved and to blame"

# %% [markdown]
# The bars show that most of the error arises in the largest components, while the smallest get the most evaluations.
# The components of one variable use over a third of the evaluations, and cause almost none of the error. The four
# components of six or more variables cause over three quarters of it. A large component has a larger weight in the sum,
# and it is also harder to search.
#
# ## 4. Missing the tallest peak, or failing to climb it?
#
# A component can fall short in two ways. It may have no subpopulation on its tallest peak. Or it may have one there
# that does not reach the top before the next change.
#
# To tell these apart, we call a peak *covered* if some subpopulation's best point is close to it. The point must be
# nearer to this peak than to any other, and the distance must be within 5% of the diagonal of the component's search
# space. `run.peaks` says which peaks are covered at the end of each environment. By default, its plot shows the largest
# component.

# %%
figure = run.plot("coverage")

late_peaks = run.peaks.query("environment >= 10").merge(run.components, on="component")
covered = late_peaks.groupby("dimension").covered.mean()
assert 0.2 < covered.loc[6:].mean() < 0.85, "the large components now cover nearly all peaks, or hardly any"


# %% [markdown]
# Each row shows in which environments one peak of the largest component is covered, and the star marks the tallest
# peak. Once a peak is covered it mostly stays so, which is tracking at work. But some peaks are found late or never.
#
# The heights change at random, so the star moves from row to row. Whenever it lands on a peak that is not covered, the
# component has to make do with a lower one. To see how much that matters, we split the error by whether the component's
# tallest peak was covered at the time.

# %%
def by_coverage(run, errors):
    """The mean error of a late environment, in two parts."""
    tallest = run.peaks[run.peaks.tallest]
    both = errors.merge(tallest, on=["environment", "component"])
    parts = both.groupby("covered").error.sum() / both.environment.nunique()
    return parts.rename({False: "tallest peak not covered", True: "tallest peak covered"})


parts = by_coverage(run, errors)
(axes,) = plotting.panels(1, (7, 1.7))
parts.plot.barh(ax=axes, color=plotting.COLORS[4])
plotting.label(axes, "contribution to the mean error of a late environment", "")
assert parts.min() > 0.1 * parts.sum(), "one of the two parts has become negligible"

# %% [markdown]
# The two bars show that both ways of falling short contribute to the error. So a good deal is lost even when a
# subpopulation is on the right peak. To see why, we follow single *exploiters*, the subpopulations that each track one
# peak.
#
# `run.swarms` has a row for each subpopulation at the end of each *cycle*, a round in which every active subpopulation
# takes a step. The column `swarm` is a number that an exploiter keeps for life. The column `distance` says how far its
# best point is from the centre of the nearest peak. We draw the exploiters of the smallest and the largest components,
# during the last environment.

# %%
exploiters = run.swarms.query("environment == 29 and role == 'exploiter'").merge(run.components, on="component")
titles = {1: "components of one variable", 10: "the component of ten variables"}
for axes, (dimension, title) in zip(plotting.panels(2, (4, 3.2), sharey=True), titles.items()):
    for _, rows in exploiters[exploiters.dimension == dimension].groupby(["component", "swarm"]):
        axes.semilogy(rows.cycle, rows.distance, color=plotting.COLORS[0], alpha=0.6, linewidth=1)
    plotting.label(axes, "cycle", "distance to the nearest peak" if dimension == 1 else "", title)

at_the_end = exploiters[exploiters.cycle == exploiters.cycle.max()].groupby("dimension").distance.median()
assert exploiters.cycle.max() < 40, "an environment now has 40 cycles or more"
assert at_the_end[1] < 0.05, "exploiters in one variable no longer reach their peaks"
assert at_the_end[10] > 1, "exploiters in ten variables now get close to their peaks"

# %% [markdown]
# Each line is one exploiter, and the lines fall steeply in one variable but stay almost level in ten. So many
# subpopulations share the evaluations that an environment lasts fewer than 40 cycles. In one variable that is ample,
# and most exploiters go on polishing a point that is already very close. In ten variables they have hardly come closer
# when the next change arrives.
#
# ## 5. Does the network help?
#
# A good prediction would put an exploiter near its peak's new position at once. `run.predictions` has a row for each
# prediction of the network. Its column `error` is the *prediction error*, the distance from the predicted point to the
# new centre of the exploiter's peak. The yardstick is the *persistence forecast*, which says that the peak is still at
# the exploiter's last best point.

# %%
figure = run.plot("predictions")

predictions = run.predictions.merge(run.components, on="component").query("dimension >= 5")
assert predictions.error.median() > 2 * predictions.persistence_error.median(), "the network has caught up"


# %% [markdown]
# The plot shows that in the large components, the network's predictions are much further from the peak than the
# persistence forecast is. So the network does not shorten the climb where help is needed most. These peaks move at
# random, so their next move cannot be learned. [Notebook 05](../05_predictor.ipynb) explains why the network does not
# even
# learn the persistence forecast.
#
# ## Is it only this run?
#
# One run suggests an answer, and other seeds have to confirm it. We repeat the central measurements on two more seeds.

# %% tags=["nbval-ignore-output"]
def summary(run, seed):
    errors = errors_by_component(run, seed)
    shares = shares_by_size(run, errors)
    parts = by_coverage(run, errors)
    return {
        "evaluations spent on components of one variable": shares.evaluations[1],
        "error made in components of one variable": shares.error[1],
        "error made in components of six or more": shares.error.loc[6:].sum(),
        "error made while the tallest peak was not covered": 100 * parts["tallest peak not covered"] / parts.sum(),
    }


runs = {SEED: run} | {seed: neuropso.trace("neuro-pso", "f1", seed) for seed in (1001, 1002)}
table = pd.DataFrame({f"seed {seed}": summary(each, seed) for seed, each in runs.items()})
assert table.iloc[0].min() > 33, "single variables no longer get a third of the evaluations on every seed"
assert table.iloc[1].max() < 5, "single variables are no longer almost solved on every seed"
assert table.iloc[2].min() > 75, "large components no longer cause most of the error on every seed"
table.round().astype(int).rename_axis("share in the late environments, %")

# %% [markdown]
# The first three rows tell the same story on every seed. Trust the last row least, because it depends on whether the
# few peaks that were missed happen to grow tall.
#
# ## The answer
#
# After the first environments, the error on `f1` comes from its few large components. They do not find all their peaks,
# and they get too few steps to climb the peaks that they have found. Meanwhile, over a third of the evaluations go to
# components of one variable, which are as good as solved.
#
# That suggests an idea: move evaluations from the small components to the large ones. A trace cannot show that this
# idea works. It takes a comparison, as in [Practice 2](02_your_idea.ipynb), and exercise 3 begins one.
#
# ## Watch it happen
#
# You can also replay a trace step by step, as [notebook 06](../06_neuro_pso.ipynb) does with its toy problem.
# `run.replay()` shows the replay in a notebook, and `run.to_html("f1.html")` writes it as a page for any browser. A few
# environments are enough to watch, and they make a smaller page. This command writes such a page from the terminal:
#
# ```sh
# neuropso run f1 --seed 1000 --environments 5 --html f1.html
# ```
#
# [docs/trace.md](../../docs/trace.md) lists every column of a trace.
#
# ## Exercises
#
# 1. Trace `racing-es`, the tracker of [Beyond 3](../beyond/03_racing_es.ipynb), whose error on `f1` is far lower. Does
#    it spend its evaluations differently? Does it cover more peaks?
# 2. Let the peaks move in straight lines, with `setting={"movement": "line"}`, so that there is something to learn.
#    Does the network now beat the persistence forecast in the large components? Does a predictor that repeats the last
#    move?
# 3. Write an allocation that gives extra steps only to components of five or more variables. Check with a trace that it
#    moves the evaluations as you meant, and then run a pilot comparison.
#
# [Solutions](../solutions/practice/04_solutions.ipynb)
#
# This is the last of the Practice notebooks. [The contents](../README.md) list the optional ones that follow, beginning
# with [Details 1](../details/01_fast_code.ipynb).
