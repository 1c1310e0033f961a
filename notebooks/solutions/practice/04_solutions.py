# %% [markdown]
# # Solutions to Practice 4 · Inside a run
#
# The exercises are at the end of [Practice 4](../../practice/04_inside_a_run.ipynb). Ten environments are enough here.

# %%
import pandas as pd

import neuropso
from neuropso import plotting

plotting.style()


def traced(algorithm, **options):
    return neuropso.trace(algorithm, "f1", seed=1000, environments=10, **options)


def evaluation_shares(run):
    """By the size of the component, in per cent."""
    spent = run.allocation.merge(run.components, on="component").groupby("dimension").evaluations.sum()
    return 100 * spent / spent.sum()


def draw_bars(axes, columns, name):
    pd.DataFrame(columns).plot.bar(ax=axes, rot=0, color=["#bbbbbb", plotting.COLORS[4], plotting.COLORS[0]])
    plotting.label(axes, "variables in the component", name, legend=True)


usual = traced("neuro-pso")


# %% [markdown]
# ## 1. What `racing-es` does differently
#
# > Trace `racing-es`, whose error on `f1` is far lower. Does it spend its evaluations differently? Does it cover more peaks?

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
assert racing.error < usual.error / 2
assert evaluation_shares(racing)[1] < 0.75 * evaluation_shares(usual)[1]
assert coverage(racing).loc[5:].mean() > 1.2 * coverage(usual).loc[5:].mean()


# %% [markdown]
# Yes to both. It gives the components of one variable a much smaller share, and it covers many more of the peaks in the large components. These are the two weaknesses that we found in Neuro-PSO.
# The two algorithms differ in many ways, though, so this does not prove which difference lowers the error.
#
# ## 2. Peaks that move in straight lines
#
# > Let the peaks move in straight lines. Does the network beat persistence in the large components? Does the predictor that repeats the last move?

# %%
def straight_on(moves, rng):
    return moves.current + (moves.current - moves.previous)


def median_errors(algorithm):
    run = traced(algorithm, setting={"movement": "line"})
    guesses = run.predictions.merge(run.components, on="component")
    return guesses.groupby("dimension")[["error", "persistence_error"]].median()


network = median_errors("neuro-pso")
repeating = median_errors(neuropso.NeuroPSO(predictor=straight_on))
ratios = {
    "the network": network.error / network.persistence_error,
    "repeating the last move": repeating.error / repeating.persistence_error,
}
(axes,) = plotting.panels(1, (7, 3.2))
for (name, ratio), marker in zip(ratios.items(), "Po"):
    axes.semilogy(ratio, marker, label=name)
axes.axhline(1, color="black", linewidth=0.8)
plotting.label(axes, "variables in the component", "median prediction error,\ndivided by that of persistence", legend=True)
assert ratios["the network"].loc[5:].median() > 1
assert ratios["repeating the last move"][1] < 0.1 and ratios["repeating the last move"].loc[5:].median() > 0.8


# %% [markdown]
# Below the line, a predictor beats persistence. In the large components the network still does not.
#
# Repeating the last move is almost exact in the smallest components, and no better than persistence in the large ones. It sees the moves of the exploiters, not those of the peaks. An exploiter that never gets to the top
# cannot report how the top has moved. So in large components, better prediction would first need better climbing.
#
# ## 3. Extra steps for the large components
#
# > Write an allocation that gives extra steps only to components of five or more variables. Check with a trace that it moves the evaluations as you meant, and then run a pilot.
#
# Ours gives the best exploiter of each large component five extra steps per cycle.

# %%
def to_the_large(components, progress, rng):
    large = [each for each in components if each.explorer.x.shape[1] >= 5 and each.exploiters]
    for _ in range(5):
        yield [max(each.exploiters, key=lambda swarm: swarm.height) for each in large]


LARGE_FIRST = neuropso.NeuroPSO(allocation=to_the_large)
run = traced(LARGE_FIRST)
(axes,) = plotting.panels(1, (7, 3.2))
draw_bars(axes, {"the paper's allocation": evaluation_shares(usual), "ours": evaluation_shares(run)}, "evaluations, %")

extra = run.allocation.query("purpose == 'extra steps'").merge(run.components, on="component")
assert extra.dimension.min() == 5
assert evaluation_shares(run).loc[5:].sum() > evaluation_shares(usual).loc[5:].sum() + 5

# %% [markdown]
# The evaluations have moved. The small components still get a good share, because every active subpopulation takes its regular step in each cycle, whatever the allocation. Now the pilot.

# %% tags=["nbval-ignore-output"]
algorithms = {"neuro-pso": "neuro-pso", "large first": LARGE_FIRST}
pilot = neuropso.compare(algorithms, ["f1"], seeds=range(1000, 1006), environments=10, progress=False)
assert pilot.table.seeds.item() == 6 and pilot.table.ties.item() == 0
pilot

# %% [markdown]
# A pilot is not a result, whichever way it falls. The extra steps help the large components to climb, but they also leave fewer cycles for the explorers, which find the peaks.
# Ten environments are only the early phase, in which many peaks are still unknown. A real test needs all thirty, and seeds 0–14.
#
# Back to [Practice 4](../../practice/04_inside_a_run.ipynb)
