# %% [markdown]
# # Solutions to Beyond 7 · The field's baselines
#
# These are the exercises of [Beyond 7](../../beyond/07_field_baselines.ipynb). A few short runs show a direction, and settle nothing.

# %%
import numpy as np

from neuropso import Competition, plotting
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.beyond.field_baselines import MQSO, AdaptiveSPSO
from neuropso.method.neuro_pso import new_memory, run_environment
from neuropso.study.run import measure

plotting.style()
BENCHMARKS = [Competition("cec8", seed, environments=30) for seed in range(1000, 1006)]

# %% [markdown]
# ## 1. The number of swarms

# %%
errors = {
    str(swarms): np.mean([measure(benchmark, MQSO(swarms=swarms))["offline_error"] for benchmark in BENCHMARKS])
    for swarms in (3, 10, 30)
}
(axes,) = plotting.panels(1, (4, 3))
axes.bar(list(errors), list(errors.values()))
plotting.label(axes, "swarms", "mean offline error")
assert errors["30"] > 1.3 * max(errors["3"], errors["10"])


# %% [markdown]
# Too many swarms cost most here. A cycle of thirty takes 300 evaluations, and an environment of F8 has 500. Three swarms cannot hold all ten peaks, but those that they hold get more steps, which counts for much on so short a budget.
#
# ## 2. The estimated shift

# %%
def final_shift(algorithm, benchmark):
    memory = new_memory(benchmark.bounds, benchmark.seed)
    for landscape in benchmark:
        run_environment(algorithm, memory, Objective(landscape, make_box(memory.low, memory.high), benchmark.budget))
    return memory.state[0].shift


trackers = {"mqso": MQSO(), "spso-ap-ad": AdaptiveSPSO()}
shifts = {name: [final_shift(algorithm, benchmark) for benchmark in BENCHMARKS] for name, algorithm in trackers.items()}
(axes,) = plotting.panels(1, (4, 3))
for name, found in shifts.items():
    axes.plot([name] * len(found), found, "o", color=plotting.ALGORITHM_COLORS[name])
axes.axhline(1, color="black", linestyle="--", label="the true shift")
plotting.label(axes, "", "s, for six seeds", legend=True, xlim=(-0.5, 1.5), ylim=(0, None))
assert np.median(shifts["mqso"]) > max(3, np.median(shifts["spso-ap-ad"]))

# %% [markdown]
# mQSO's estimate is several times too high, since it counts every young swarm's way to its peak. SPSO_AP_AD listens only to species that have closed in, and comes nearer.
