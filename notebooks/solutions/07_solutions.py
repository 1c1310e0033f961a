# %% [markdown]
# # Solutions to 07 · The baselines
#
# These are the [exercises of notebook 07](../07_baselines.ipynb#Exercises). To keep them quick, we run only six
# environments of `f1`, with three random seeds.

# %%
from dataclasses import replace

import numpy as np

from neuropso import GMPB, plotting
from neuropso.method.baselines import CTR, GCMPSO, TMMO, speciate
from neuropso.method.gmpb import Setting
from neuropso.study.run import measure

plotting.style()


def compare(algorithms):
    """Draw a line per random seed. Return the errors, as [algorithm, random seed]."""
    benchmarks = [GMPB("f1", seed=seed, environments=6) for seed in range(3)]
    errors = np.array(
        [[measure(b, algorithm)["error"] for b in benchmarks] for algorithm in algorithms.values()]
    )
    (axes,) = plotting.panels(1, (6, 3))
    axes.plot(list(algorithms), errors, "o-", color="0.3", linewidth=1)
    axes.margins(x=0.2)
    plotting.label(axes, "", "best error before change", "a line for each random seed", ylim=(0, None))
    return errors


# %% [markdown]
# ## 1. TMMO with decomposition
#
# > Give TMMO decomposition, using `dataclasses.replace`. How much of the gap between TMMO and CTR on `f1` does that
# > close?

# %%
errors = compare({"TMMO": TMMO, "TMMO with DG2": replace(TMMO, decomposition="dg2"), "CTR": CTR})
tmmo, grouped, ctr = errors.mean(axis=1)
closed = (tmmo - grouped) / (tmmo - ctr)
assert closed > 2 / 3, "decomposition no longer closes two thirds of the gap"
assert (errors[1] < errors[0]).all(), "decomposition no longer helps with every seed"

# %% [markdown]
# The lines show the errors of TMMO, of TMMO with decomposition, and of CTR, for each random seed. Decomposition closes
# more than two thirds of the gap, and it helps with every seed. The last two algorithms still differ in their swarm
# sizes, their limits on the number of exploiters, and their resource allocation. On this function, all of those
# together matter less than decomposition.
#
# ## 2. The clustering factor
#
# > Cluster the forty points with factors from 0.5 to 16. For which factors do you get one species per peak? What goes
# > wrong with smaller and with larger ones?

# %%
(landscape,) = GMPB(
    [2], Setting(peaks=(4, 4), width=(1, 2), tau=(0, 0), shift=(6, 6)), seed=5, environments=1
)
centers = landscape.sub_functions[0].peaks.centers
noise = np.random.default_rng(1).normal(0, 4, (40, 2))
points = np.clip(np.repeat(centers, 10, axis=0) + noise, -50, 50)

factors = np.geomspace(0.5, 16, 61)
counts = np.array([len(set(speciate(points, landscape(points), factor)[0])) for factor in factors])
(axes,) = plotting.panels(1, (6, 3))
axes.semilogx(factors, counts, drawstyle="steps-mid", label="species")
axes.axhline(4, color="0.4", linestyle=":", label="peaks")
axes.set_xticks([0.5, 1, 2, 4, 8, 16], ["0.5", "1", "2", "4", "8", "16"])
axes.minorticks_off()
plotting.label(axes, "clustering factor", "number", legend=True, ylim=(0, None))
right = factors[counts == 4]
print(f"four species for factors from {right.min():.1f} to {right.max():.1f}")
assert counts[0] > 10 and counts[-1] == 1, "the extreme factors no longer give too many and too few species"
assert right.min() < 2 < right.max(), "the default factor no longer gives one species per peak"

# %% [markdown]
# The curve shows the number of species for each factor, and the dotted line marks the four peaks. A small factor also
# cuts links within a peak, so several species climb the same peak. A large factor spares the links between peaks, so
# one species spans several of them, and its particles leave the lower ones.
#
# In between is a range of factors that give one species per peak, and it includes the default of 2. That range exists
# because these clusters are far apart compared with their size.
#
# ## 3. Do the old optima help?
#
# > GMPB's peaks never return to old places on purpose. Do the old optima help at all? Compare `GCMPSO(memory=1)` with
# > the default on `f1`, over several random seeds.

# %%
errors = compare({"1 old optimum": GCMPSO(memory=1), "up to 50": GCMPSO()})
effect = abs(errors[0].mean() - errors[1].mean())
assert effect < 0.15 * errors.mean(), "the size of the memory now changes the error by more than 15%"
assert effect < np.ptp(errors[1]) / 3, "its effect is no longer small beside the differences between seeds"

# %% [markdown]
# The lines show GCM-PSO's error with a memory of one old optimum and with the default of 50. They are nearly
# horizontal: whatever the memory does in these short runs is small beside the differences between random seeds. That
# fits the benchmark. A peak wanders on, so its latest position is a better start than any older one, and its species
# already has that position.
#
# The memory could still bring back a peak whose species has died out, and three short runs cannot rule out a small
# benefit of that kind. It should matter more on a problem that returns to earlier states.
#
# Go back to [07 · The baselines](../07_baselines.ipynb#Exercises), or on to
# [08 · Running the experiments](../08_experiments.ipynb).
