# %% [markdown]
# # Solutions to 08 · Running the experiments
#
# [Back to the notebook](../08_experiments.ipynb)
#
# Executing notebook 08 comes down to `plan` and `complete`. We call them on a suite of four short runs, with a store in a temporary folder.
# `perform` returns the runs that had to be made.

# %%
import tempfile
import warnings
from pathlib import Path

from neuropso.study import store
from neuropso.study.plan import plan
from neuropso.study.suite import complete

folder = tempfile.TemporaryDirectory()
path = Path(folder.name, "smoke.jsonl")


def perform(algorithm_settings=None):
    runs = plan("smoke", ["default"], ["f2"], ["neuro-pso", "ctr"], [0, 1], 2, algorithm_settings)
    before = len(store.read(path))
    failures = complete(runs, path, jobs=1).failures
    assert not failures
    return sorted((record["algorithm"], record["seed"]) for record in store.read(path)[before:])


perform()

# %% [markdown]
# ## 1. Change a setting, and change it back
#
# *Set `algorithm_settings = {"ctr": {"sleep_radius": 1.0}}`. Which runs are repeated? Set it back: is anything repeated then?*

# %%
changed = perform({"ctr": {"sleep_radius": 1.0}})
changed_back = perform()
assert changed == [("ctr", 0), ("ctr", 1)] and changed_back == []
print(f"after the change: {changed}\nafter changing back: {changed_back}\nin the store: {len(store.read(path))} runs")

# %% [markdown]
# Only CTR's keys changed, so only its runs were made again. The store never overwrites a record, so both versions are in it, and going back costs nothing.
#
# ## 2. A torn line
#
# *Cut the last line of the store in half, and execute the notebook again. What was lost?*
#
# The last line is one of the runs with the larger sleep radius, so we ask for those again.

# %%
whole = store.read(path)
*lines, last = path.read_text().splitlines(keepends=True)
path.write_text("".join(lines) + last[: len(last) // 2])

with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    repeated = perform({"ctr": {"sleep_radius": 1.0}})

assert len(repeated) == 1
assert [record["errors"] for record in store.read(path)] == [record["errors"] for record in whole]
assert path.with_suffix(".torn").exists()
warning = str(caught[0].message).partition(" (")[0]  # without the column, which depends on the machine
print(f"warning: {warning}\nruns made again: {len(repeated)}")
folder.cleanup()

# %% [markdown]
# Only the time of one run. The damaged line is reported and moved to a `.torn` file beside the store. Its run is made again, and since a run
# depends on its key alone, it gives the very same errors.
