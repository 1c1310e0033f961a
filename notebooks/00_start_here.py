# %% [markdown]
# # 00 · Start here
#
# **How do you keep hold of the best solution to a problem with 50 or more variables that keeps changing?**
#
# Tomorrow's schedule is today's with a few things moved. Solving it from nothing wastes what we know, and staying
# put slowly goes wrong. *Dynamic optimization* tracks the optimum instead. These notebooks explain and implement one
# method for large problems: "Neuro-PSO Algorithm for Large-scale Dynamic Optimization", by Radwan, Elsayed, Sarker,
# Essam and Coello Coello. They assume that you know NumPy, and nothing about the field. You need not have the paper at hand.
# Numbers such as "Section 3" or "Algorithm 2, line 1" point into it, for those who want to compare. Algorithm 2 is the whole method,
# and [notebook 06](06_neuro_pso.ipynb) writes it out.
#
# ## A problem that changes
#
# With two variables we can draw the problem as a *landscape*. Each point $(x_1, x_2)$ is a solution, and its height is the
# value that we want to maximize. The landscape holds still for a while, which is called an *environment*, and then changes.
# Here are three environments of a test problem from GMPB, the Generalized Moving Peaks Benchmark. (The first execution
# compiles some loops, which takes up to a minute.)

# %%
import numpy as np

import neuropso
from neuropso import plotting
from neuropso.pictures.benchmark import environments, legend_below

plotting.style()
# Four peaks with gentle slopes, which move far enough to see. Notebook 01 explains each setting.
gentle = neuropso.Setting(peaks=(4, 4), width=(1.5, 3), tau=(-0.05, 0.05), shift=(6, 6), weight=(1, 1))
small = neuropso.GMPB([2], gentle, seed=47, environments=3)  # two variables
landscapes = list(small)
legend_below(environments(landscapes)[0])

optima = [landscape.optimum_x for landscape in landscapes]
first_move, second_move = np.linalg.norm(np.diff(optima, axis=0), axis=1)
assert first_move <= 6.001 and second_move > 20


# %% [markdown]
# Lighter is higher, and the numbers are the heights of the four peaks. At each change every peak moves a little, and grows or
# shrinks. The star, the *optimum*, first moves along with its peak. Then another peak outgrows that one, and the optimum jumps.
#
# ## Tracking it
#
# An algorithm never sees these pictures. To it the problem is a *black box*: it hands in a point and gets back the height
# there. That is one *evaluation*, and each environment allows a fixed number of them, the *budget*.
#
# A `Tracker` runs Neuro-PSO. Each call of `solve` spends one environment's budget, and the tracker remembers what it learned for
# the next call. `vectorized=True` says that the function takes many points at once, one per row. Let us eavesdrop on the first
# points that the tracker tries in each environment.

# %%
def eavesdrop(tracker, landscape):
    """Solve one environment. Return the points that were evaluated, in order."""
    asked = []

    def black_box(points):
        asked.extend(points.copy())
        return landscape(points)

    tracker.solve(black_box, budget=small.budget, vectorized=True)
    return np.array(asked)


tracker = neuropso.Tracker(small.bounds, maximize=True, seed=0)
panels = environments(landscapes)
for axes, landscape in zip(panels, landscapes):
    plotting.dots(axes, eavesdrop(tracker, landscape)[:100], "point", "the first 100 evaluations", size=12)
legend_below(panels[0])

# %% [markdown]
# In environment 0 the tracker knows nothing, and its points are all over the place. After a change, many of its first points are
# already in clusters on the peaks, and not only on the tallest. So a jump of the optimum need not mean a search from nothing.
#
# ## Fifty variables
#
# A problem of 50 variables cannot be drawn, so we plot how far the tracker falls short: the optimum's value minus the best value
# that it found in the environment. This is its *error*. Here is a whole run on `f1`, the paper's first test function.

# %%
benchmark = neuropso.GMPB("f1", seed=0)
tracker = neuropso.Tracker(benchmark.bounds, maximize=True, seed=0)
errors = []
for landscape in benchmark:
    best = tracker.solve(landscape, budget=benchmark.budget, vectorized=True)
    errors.append(landscape.optimum - best.value)
benchmark

# %% [markdown]
# The tracker's first job was to find out which variables affect each other, and so belong in one *group*. Sorting them is called
# *grouping*. It is what makes a large problem manageable, since each group can then be searched as a small problem of its own.

# %%
print("group sizes:", sorted(len(group) for group in tracker.groups))

# %% [markdown]
# So the 50 variables are really many small problems. Does it also pay to remember the peaks? For comparison, we start a fresh tracker
# at every change. It inherits the groups, and nothing else.

# %%
forgetful_errors = []
for t, landscape in enumerate(benchmark):
    forgetful = neuropso.Tracker(benchmark.bounds, maximize=True, seed=t, groups=tracker.groups)
    best = forgetful.solve(landscape, budget=benchmark.budget, vectorized=True)
    forgetful_errors.append(landscape.optimum - best.value)

(axes,) = plotting.panels(1, (8, 3.4))
axes.plot(errors, "o-", color=plotting.ALGORITHM_COLORS["neuro-pso"], label="one tracker throughout")
axes.plot(forgetful_errors, "s--", color="gray", label="restarted at each change")
plotting.label(axes, "environment", "error: optimum − best found", ylim=(0, None))
legend_below(axes)
assert np.mean(errors[-10:]) < np.mean(errors[:10])
assert np.mean(errors) < np.mean(forgetful_errors) / 2

# %% [markdown]
# The two start out alike, since at first there is nothing to remember. Some environments are harder than others, so compare the curves with each other: the
# tracker that remembers pulls away, and on average has less than half the other's error. Remembering pays.
#
# ## The method in three steps
#
# 1. **Split** the variables into groups that do not affect each other.
# 2. **Search** each group with *particle swarm optimization* (PSO). A *particle* is a point that flies about, pulled towards the best
#    places that it and its *swarm* have seen. One swarm looks for peaks, and each peak that it finds gets a swarm of its own.
# 3. **Predict**, after a change, where the peaks have gone. A small neural network does this, and is the "Neuro" in the name.
#
# These are the three phases of the paper's Section 3. The notebooks build them one at a time, put them together, and test the result.
#
# ## Glossary
#
# Each term is explained where it is first needed. This table is for looking back.
#
# | Term | Meaning |
# |---|---|
# | evaluation | asking the black box for the value of one point |
# | environment | the problem between two changes; `landscape` in code |
# | budget | the evaluations allowed in one environment |
# | error | the optimum minus the best value found in an environment; a run's error is the mean over its environments |
# | peak | a hill with a centre, a height and widths; the optimum is on the tallest |
# | component, group | variables that interact, and so must be optimized together |
# | grouping, decomposition | finding the groups |
# | separable variable | a component of one |
# | piece | values for one component's variables |
# | context | the best whole solution, into which a piece is put to be evaluated |
# | swarm | particles that search together, each following a leader |
# | explorer, exploiter | the swarm that looks for new peaks; a swarm that follows one peak |
# | shift | how far a peak moves at a change |
# | level | the score of the context's own piece, which a component has to beat |
# | cycle | one round of steps over all components |
# | climber; scout, racer | in `racing-es`, our own method of Beyond 1 and Beyond 2: the counterparts of a swarm, an explorer and an exploiter |
# | seed | the number that fixes a sequence of random numbers; a benchmark's fixes its landscapes, a tracker's its search |
# | run | one algorithm on one function with one seed, for 30 environments |
#
# ## Reading order
#
# Notebooks 01 to 10 follow the paper, and the rest go beyond it. You can skip those in *italics* at a first reading.
#
# | Notebook | Question |
# |---|---|
# | [01 GMPB](01_gmpb.ipynb), *[Beyond 4 Competition](beyond/04_competition.ipynb)* | What does a changing problem look like? |
# | [02 DG2](02_dg2.ipynb), *[Details 5 RDG](details/05_recursive_grouping.ipynb)*, *[Details 6 Checks](details/06_checked_grouping.ipynb)* | Which variables belong together? |
# | [03 Swarms](03_swarms.ipynb) | How is a moving peak followed? |
# | [04 Cooperation](04_cbcc.ipynb) | How are pieces scored, and who gets the evaluations? |
# | [05 Predictor](05_predictor.ipynb) | What does the network learn, and how? |
# | [06 Neuro-PSO](06_neuro_pso.ipynb), *[Details 7 Safeguards](details/07_safeguards.ipynb)*, *[Details 8 Steering](details/08_steering.ipynb)* | How does it all fit together? |
# | [07 Baselines](07_baselines.ipynb) | What is it compared with? |
# | *[08 Experiments](08_experiments.ipynb)*, [Practice 3 Statistics](practice/03_statistics.ipynb), [09 Results](09_results.ipynb) | Do we get the paper's tables? |
# | [10 Ablation](10_ablation.ipynb), [10b Walls](10b_walls.ipynb), *[Details 9 Rounding](details/09_rounding.ipynb)* | Does the network help, and why? |
# | [Beyond 1 Climber](beyond/01_climber.ipynb), [Beyond 2 Race](beyond/02_racing_es.ipynb), [Beyond 3 Results](beyond/03_racing_results.ipynb), *[Beyond 5 Competition](beyond/05_competition_results.ipynb)* | Can we do better? |
# | [Practice 1 Your problem](practice/01_your_problem.ipynb), [Practice 2 Your idea](practice/02_your_idea.ipynb) | How do I use this, and test an idea of my own? |
# | *[Beyond 6 Constraints](beyond/06_constraints.ipynb)*, *[Beyond 7 Prices](beyond/07_prices.ipynb)*, *[Beyond 8 Exchange](beyond/08_exchange.ipynb)*, *[Beyond 9 Dispatch](beyond/09_dispatch.ipynb)* | And if it has constraints? |
#
# ## Working with the notebooks
#
# - **They are the implementation.** Cells tagged `export` are copied into the package by `make sync`, so the code you read
#   made every table. They are the ones with type annotations; JupyterLab shows a cell's tags under the gear icon, in *Common Tools*.
# - **Claims are `assert`s.** A cell that runs silently has passed them. An exercise that changes the setup may well
#   break one: that is a finding, not a fault.
# - **After editing a function, choose *Run › Run Selected Cell and All Below*.** Compiled functions keep the version of
#   their helpers that they were compiled with. Other notebooks see an edit only after `make sync` and a kernel restart.
# - **Experiment in a copy**: right-click a notebook's `.ipynb` file and choose *Duplicate*. Git, the tests and `make sync` ignore
#   it. An edit to the original's exported cells is an edit to the method, and `make run` refuses to start until it is synced.
# - Where the paper leaves a value open, the settings mark it as `Assumed`.
#
# ## Exercises
#
# 1. Compare `tracker.groups` with `benchmark.groups`, the truth that the tracker was never told. Are the members right, or only the sizes?
# 2. `"f5"` also has 50 variables and the same budget, but its variables all interact. Predict its error beside that of `"f1"`, then run both.
# 3. How far can the peaks move before remembering stops paying? Repeat the comparison on `neuropso.GMPB([5, 5], setting)`, with
#    `neuropso.Setting(shift=(s, s))` for moves of length `s` = 2, 10 and 60.
#
# [Solutions](solutions/00_solutions.ipynb)
#
# Next: [01 · The benchmark](01_gmpb.ipynb)
