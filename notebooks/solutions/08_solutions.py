# %% [markdown]
# # Solutions to 08 · Running the experiments
#
# These are the [exercises of notebook 08](../08_experiments.ipynb#Exercises). Executing that notebook comes down to
# calling `plan` and `complete`. We call them on a suite of four short runs, with a store in a temporary folder. Our
# function `perform` returns the algorithm and the seed of each run that had to be performed.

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
# The store was empty, so all four runs were performed.
#
# ## 1. Change a parameter, and change it back
#
# > Set `algorithm_settings = {"ctr": {"sleep_radius": 1.0}}`, which raises CTR's threshold for deactivating a swarm,
# > and execute the notebook again. Which runs are repeated? Then set it back. Is anything repeated now?

# %%
changed = perform({"ctr": {"sleep_radius": 1.0}})
changed_back = perform()
assert changed == [("ctr", 0), ("ctr", 1)] and changed_back == []
print(f"after the change: {changed}\nafter changing back: {changed_back}\nin the store: {len(store.read(path))} runs")

# %% [markdown]
# Only CTR's keys changed, so only its runs were repeated. The store never overwrites a record, so it now holds both
# versions, and going back costs nothing.
#
# ## 2. Half a line in the store
#
# > A power cut can leave half a line in the store. Cut its last line in half with an editor, and execute the notebook
# > again. What was lost?
#
# The last line is one of the runs with the higher threshold, so we ask for those runs again.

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
# We lost only the time of one run. The damaged line is reported, and is moved to a file with the suffix `.torn` beside
# the store. Its run is then repeated. Since a result depends on its key alone, the repeated run gives exactly the same
# errors.
#
# Go back to [08 · Running the experiments](../08_experiments.ipynb#Exercises), or on to
# [09 · Results](../09_results.ipynb).
