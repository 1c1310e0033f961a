# %% [markdown]
# # Practice 4 · Inside a run
#
# **Neuro-PSO ends each environment of `f1` well short of the optimum. Where does that error come from?**
#
# A comparison tells us which algorithm is better, but not what to try next. For that we have to look inside a run.
# `neuropso.trace` performs the same run as `compare` would, and records what happens in it. It also notes how things stand with the true peaks,
# which the algorithm never sees.
#
# We narrow the question down in five steps:
#
# 1. When is the error made?
# 2. In which components?
# 3. Is that where the evaluations go?
# 4. Do those components miss their tallest peak, or fail to climb it?
# 5. Does the network help them to follow it?
#
# We are looking for ideas, so we use a seed from 1000 up, and keep seeds 0–14 for testing whatever we come up with.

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
# The *current error* is the optimum minus the best value found since the last change. The data frame `run.curve` holds it at about a hundred
# checkpoints of each environment, and `run.plot("error")` draws it.

# %%
figure = run.plot("error")

final_errors = run.curve.groupby("environment").error.last()
assert np.isclose(final_errors.mean(), run.error)
assert final_errors[:5].mean() > 2 * final_errors[10:].mean() > 2

# %% [markdown]
# Each change throws the error up, and the search brings it down again. The dots are the best errors before each change, and their mean is the error that the
# paper's tables report.
#
# The first environments are the worst, because most peaks have not been found yet. That cost is paid only once. We are after the error that remains,
# so from here on we study the *late* environments, 10 to 29.
#
# ## 2. In which components?
#
# `f1` has 50 variables in 17 groups. The algorithm finds the groups for itself, and makes a component of each. `run.components` lists them, and says which of the
# benchmark's true groups each one is.

# %%
assert run.components.group.notna().all()  # every group was found exactly
run.components.nlargest(4, "dimension")


# %% [markdown]
# The function is a weighted sum of one sub-function per group ([notebook 01](../01_gmpb.ipynb)), so its error is a sum too. Let $x$ be the best point of an environment, and
# $x_c$ its part in component $c$. That component has the weight $w_c$ and the sub-function $f_c$, whose tallest peak has the height $h_c$. Then
#
# $$\text{error} = \sum_c w_c \, \bigl(h_c - f_c(x_c)\bigr).$$
#
# `run.best_points` has $x$ for each environment. The same seed gives us the same landscapes again, so we can compute every term.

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
assert np.allclose(errors.groupby("environment").error.sum(), final_errors[10:])

# %% [markdown]
# The `assert` confirms that the terms add up to the error of each environment. Before we draw them, we fetch the other half of the picture.
#
# ## 3. Is that where the evaluations go?
#
# `run.allocation` accounts for every evaluation of the run, by environment, component and purpose. In its plot, components of the same size share a bar.

# %%
figure = run.plot("allocation")
assert run.allocation.evaluations.sum() == 30 * 25_000


# %% [markdown]
# Grouping the variables and evaluating the context cost next to nothing. The rest is spread over the 17 components with little regard to their size.
# Ten of them have a single variable, and together those ten take the largest part. Now we put each size's share of the evaluations beside its share of the error.

# %%
def shares_by_size(run, errors):
    spent = run.allocation.query("environment >= 10").merge(run.components, on="component")
    totals = pd.DataFrame(
        {"evaluations": spent.groupby("dimension").evaluations.sum(), "error": errors.groupby("dimension").error.sum()}
    )
    return 100 * totals / totals.sum()


shares = shares_by_size(run, errors)
(axes,) = plotting.panels(1, (7, 3.2))
shares.plot.bar(ax=axes, rot=0, color=["#bbbbbb", plotting.COLORS[4]])
plotting.label(axes, "variables in the component", "share, %", "the late environments", legend=True)
assert shares.evaluations[1] > 33 and shares.error[1] < 5
assert shares.evaluations.loc[6:].sum() < 45 and shares.error.loc[6:].sum() > 75

# %% [markdown]
# The evaluations go where the error is not. The components of one variable get over a third of the budget, and cause almost none of the error. The four components of six or
# more variables cause most of it. A large component has a larger weight, and it is harder too.
#
# ## 4. Missing the tallest peak, or failing to climb it?
#
# A component can lose in two ways. No subpopulation may be on its tallest peak, or one may be there and not reach the top in time.
#
# `run.peaks` says which peaks are *covered* at the end of each environment. A peak is covered if some subpopulation's best point is nearer to it than to any other peak, and within 5% of the
# diagonal of the component's box. By default the plot shows the largest component.

# %%
figure = run.plot("coverage")

covered = run.peaks.query("environment >= 10").merge(run.components, on="component").groupby("dimension").covered.mean()
assert 0.2 < covered.loc[6:].mean() < 0.85


# %% [markdown]
# Each row is one peak. Once a peak is covered, it mostly stays so, which is tracking at work. But some peaks are found late or never, and now and then one is lost. The heights change at random, so the star moves from row to row,
# and whenever it lands on a peak that nobody covers, the component has to make do with a lower one.
#
# How much does that matter? We split the error by whether the component's tallest peak was covered at the time.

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
plotting.label(axes, "part of the mean error in the late environments", "")
assert parts.min() > 0.1 * parts.sum()

# %% [markdown]
# Neither part is negligible. Even when a subpopulation is on the right peak, a good deal is lost. To see why, we follow single exploiters.
#
# `run.swarms` has a row for each subpopulation at the end of each cycle. An exploiter keeps its number, `swarm`, for life, and `distance` is how far its best point is from the centre of the nearest peak.
# Here are all exploiters of the smallest and the largest components, in the last environment.

# %%
exploiters = run.swarms.query("environment == 29 and role == 'exploiter'").merge(run.components, on="component")
for axes, d in zip(plotting.panels(2, (4, 3.2), sharey=True), [1, 10]):
    for _, rows in exploiters[exploiters.dimension == d].groupby(["component", "swarm"]):
        axes.semilogy(rows.cycle, rows.distance, color=plotting.COLORS[0], alpha=0.6, linewidth=1)
    plotting.label(axes, "cycle", "distance to the nearest peak", f"dimension {d}")

at_the_end = exploiters[exploiters.cycle == exploiters.cycle.max()].groupby("dimension").distance.median()
assert exploiters.cycle.max() < 40 and at_the_end[1] < 0.05 and at_the_end[10] > 1

# %% [markdown]
# So many subpopulations share the budget that an environment has only a few dozen cycles. In one variable that is ample, and most exploiters go on polishing a point that is
# already very close. In ten variables they have hardly come closer when the next change arrives.
#
# ## 5. Does the network help?
#
# A good prediction would shorten that way. `run.predictions` has a row for each guess of the network. Its `error` is the distance from the guess to the new centre of the
# peak that the exploiter was on. The yardstick is the *persistence forecast*, which says that the peak is still at the exploiter's last best point.

# %%
figure = run.plot("predictions")

guesses = run.predictions.merge(run.components, on="component").query("dimension >= 5")
assert guesses.error.median() > 2 * guesses.persistence_error.median()


# %% [markdown]
# In the large components, where help is needed, the network's guesses are much further from the peak than no prediction at all. These peaks move at random, so there is nothing to learn;
# [notebook 05](../05_predictor.ipynb) explains why the network does not even learn to stay put.
#
# ## Is it only this run?
#
# One run suggests an answer, and other seeds have to confirm it. We repeat the central measurements on two more.

# %% tags=["nbval-ignore-output"]
def summary(run, seed):
    errors = errors_by_component(run, seed)
    shares, parts = shares_by_size(run, errors), by_coverage(run, errors)
    return {
        "evaluations in one variable": shares.evaluations[1],
        "error in one variable": shares.error[1],
        "error in six or more": shares.error.loc[6:].sum(),
        "error with the tallest peak not covered": 100 * parts["tallest peak not covered"] / parts.sum(),
    }


runs = {SEED: run} | {seed: neuropso.trace("neuro-pso", "f1", seed) for seed in (1001, 1002)}
table = pd.DataFrame({f"seed {seed}": summary(each, seed) for seed, each in runs.items()})
assert table.iloc[0].min() > 33 and table.iloc[1].max() < 5 and table.iloc[2].min() > 75
table.round().astype(int).rename_axis("share in the late environments, %")

# %% [markdown]
# The first three rows agree from seed to seed. Trust the last row least: it depends on whether the few peaks that were missed happen to grow tall.
#
# ## The answer
#
# After the first environments, the error of `f1` comes from its few large components. They do not find all their peaks, and they have too few steps to climb those that they have found.
# Meanwhile over a third of the budget goes to components of one variable, which are as good as solved.
#
# That suggests an idea: move evaluations from the small components to the large ones. A trace cannot show that the idea works. For that, go back to
# [Practice 2](02_your_idea.ipynb), or do exercise 3.
#
# ## Watch it happen
#
# A trace can also be replayed, step by step, like the toy of [notebook 06](../06_neuro_pso.ipynb). `run.to_html("f1.html")` writes a page for any browser, and `run.replay()` shows it in a notebook.
# A few environments are enough to watch, and make a smaller page. From the terminal:
#
# ```sh
# neuropso run f1 --seed 1000 --environments 5 --html f1.html
# ```
#
# [docs/api.md](../../docs/api.md#trace) lists every column of a trace.
#
# ## Exercises
#
# 1. Trace `racing-es` ([Beyond 3](../beyond/03_racing_es.ipynb)), whose error on `f1` is far lower. Does it spend its evaluations differently? Does it cover more peaks?
# 2. Let the peaks move in straight lines, with `setting={"movement": "line"}`. Now there is something to learn. Does the network beat persistence in the large components? Does the predictor that repeats the last move?
# 3. Write an allocation that gives extra steps only to components of five or more variables. Check with a trace that it moves the evaluations as you meant, and then run a pilot.
#
# [Solutions](../solutions/practice/04_solutions.ipynb)
#
# Next: [Details 1](../details/01_fast_code.ipynb)
