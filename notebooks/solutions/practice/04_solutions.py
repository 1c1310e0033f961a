# %% [markdown]
# # Solutions to Practice 4 · Inside a run
#
# These solve [the exercises of Practice 4](../../practice/04_inside_a_run.ipynb#Exercises). To save time, we trace only
# the first ten environments of `f1`. The trace of the unchanged Neuro-PSO, `usual`, is our reference.

# %%
import pandas as pd

import neuropso
from neuropso import plotting

plotting.style()


def traced(algorithm, **options):
    return neuropso.trace(algorithm, "f1", seed=1000, environments=10, **options)


def evaluation_shares(run):
    """The share of the evaluations, in per cent, for each size of component."""
    spent = run.allocation.merge(run.components, on="component").groupby("dimension").evaluations.sum()
    return 100 * spent / spent.sum()


def draw_bars(axes, columns, name):
    pd.DataFrame(columns).plot.bar(ax=axes, rot=0, color=["#bbbbbb", plotting.COLORS[4], plotting.COLORS[0]])
    plotting.label(axes, "variables in the component", name, legend=True)


usual = traced("neuro-pso")


# %% [markdown]
# ## 1. What `racing-es` does differently
#
# > Trace `racing-es`, whose error on `f1` is far lower. Does it spend its evaluations differently? Does it cover more
# > peaks?

# %%
def coverage(run):
    """The share of the peaks that are covered in the last environment, in per cent."""
    peaks = run.peaks.query("environment == 9").merge(run.components, on="component")
    return 100 * peaks.groupby("dimension").covered.mean()


racing = traced("racing-es")
runs = {"neuro-pso": usual, "racing-es": racing}
left, right = plotting.panels(2, (4.6, 3.2))
draw_bars(left, {name: evaluation_shares(run) for name, run in runs.items()}, "evaluations, %")
draw_bars(right, {name: coverage(run) for name, run in runs.items()}, "peaks covered, %")
right.get_legend().remove()
assert racing.error < usual.error / 2, "racing-es no longer has a far lower error"
assert evaluation_shares(racing)[1] < 0.75 * evaluation_shares(usual)[1], "single variables now cost it more"
assert coverage(racing).loc[5:].mean() > 1.2 * coverage(usual).loc[5:].mean(), "it no longer covers more peaks"


# %% [markdown]
# The bars show that `racing-es` spends a much smaller share of its evaluations on components of one variable, and
# covers more of the peaks in the large components. These are the two weaknesses that we found in Neuro-PSO. The two
# algorithms differ in many ways, though, so this does not prove which difference lowers the error.
#
# ## 2. Peaks that move in straight lines
#
# > Let the peaks move in straight lines. Does the network now beat the persistence forecast in the large components?
# > Does a predictor that repeats the last move?

# %%
def repeat_the_last_move(moves, rng):
    return moves.current + (moves.current - moves.previous)


def median_errors(algorithm):
    run = traced(algorithm, setting={"movement": "line"})
    predictions = run.predictions.merge(run.components, on="component")
    return predictions.groupby("dimension")[["error", "persistence_error"]].median()


network = median_errors("neuro-pso")
repeating = median_errors(neuropso.NeuroPSO(predictor=repeat_the_last_move))
ratios = {
    "the network": network.error / network.persistence_error,
    "repeating the last move": repeating.error / repeating.persistence_error,
}
(axes,) = plotting.panels(1, (7, 3.2))
for (name, ratio), marker in zip(ratios.items(), "Po"):
    axes.semilogy(ratio, marker, label=name)
axes.axhline(1, color="black", linewidth=0.8)
ratio_name = "median prediction error,\ndivided by that of persistence"
plotting.label(axes, "variables in the component", ratio_name, legend=True)

assert ratios["the network"].loc[5:].median() > 1, "the network now beats persistence in large components"
assert ratios["repeating the last move"][1] < 0.1, "repeating is no longer almost exact in one variable"
assert ratios["repeating the last move"].loc[5:].median() > 0.8, "repeating now works in large components"


# %% [markdown]
# The plot shows each predictor's error divided by that of the persistence forecast, so a marker below the line beats
# persistence. In the large components, the network still does not.
#
# Repeating the last move is almost exact in the smallest components, but in the large ones it is hardly better than
# persistence, or worse. The reason is that a predictor sees the moves of the exploiters, and not those of the peaks. An
# exploiter that never reaches the top cannot report how the top has moved. So in large components, better prediction
# would first need better climbing.
#
# ## 3. Extra steps for the large components
#
# > Write an allocation that gives extra steps only to components of five or more variables. Check with a trace that it
# > moves the evaluations as you meant, and then run a pilot comparison.
#
# Our allocation gives the best exploiter of each large component five extra steps per cycle. A subpopulation's `height`
# is the value of its best point.

# %%
def to_the_large(components, progress, rng):
    large = [each for each in components if each.explorer.x.shape[1] >= 5 and each.exploiters]
    for _ in range(5):
        yield [max(each.exploiters, key=lambda swarm: swarm.height) for each in large]


LARGE_FIRST = neuropso.NeuroPSO(allocation=to_the_large)
run = traced(LARGE_FIRST)
(axes,) = plotting.panels(1, (7, 3.2))
shares = {"the paper's allocation": evaluation_shares(usual), "large first": evaluation_shares(run)}
draw_bars(axes, shares, "evaluations, %")

extra = run.allocation.query("purpose == 'extra steps'").merge(run.components, on="component")
assert extra.dimension.min() == 5, "the extra steps do not start at five variables"
moved = shares["large first"].loc[5:].sum() - shares["the paper's allocation"].loc[5:].sum()
assert moved > 5, "hardly any evaluations have moved to the large components"

# %% [markdown]
# The bars show that our allocation has moved evaluations to the components of five or more variables. The small
# components still get a good share, because every active subpopulation takes its regular step in each cycle, whatever
# the allocation. Now we run the pilot.

# %% tags=["nbval-ignore-output"]
algorithms = {"neuro-pso": "neuro-pso", "large first": LARGE_FIRST}
pilot = neuropso.compare(algorithms, ["f1"], seeds=range(1000, 1006), environments=10, progress=False)
assert pilot.table.seeds.item() == 6, "some runs failed"
assert pilot.table.ties.item() == 0, "the allocation had no effect in some runs"
pilot

# %% [markdown]
# A pilot is not a result, whichever way it falls, and here two effects pull in opposite directions. The extra steps
# help the large components to climb. But they also leave fewer cycles for the explorers, which find the peaks.
#
# Ten environments cover only the early phase of a run, in which many peaks are still unknown. A real test needs all
# thirty environments, and seeds 0–14.
#
# Back to [Practice 4](../../practice/04_inside_a_run.ipynb#Exercises).
