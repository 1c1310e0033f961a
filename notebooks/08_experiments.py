# %% [markdown]
# # 08 · Running the experiments (optional)
#
# **How do thousands of runs get done, and how do we know that a stored result is still true?**
#
# This notebook is about bookkeeping, and the later ones do not depend on your having read it. You can go on to
# [notebook 09](09_results.ipynb), and come back when you run experiments of your own.
#
# A *run* is one algorithm on one benchmark function with one random seed. The paper's Section 4 compares four
# algorithms on 15 functions, with 15 runs each. It then compares two of the algorithms in five more *settings*, which
# are variants of the benchmark, such as a higher shift severity. The obvious way to do all this is a loop that saves
# its results at the end. That can go wrong in three ways:
#
# | What happens | What it costs | The cure |
# |---|---|---|
# | You misspell a parameter. | You wait for the wrong experiment. | Plan and check before working (part 1). |
# | You edit the method, and forget which results are older than the edit. | You get a table that no version of the code would give. | Store each result with everything that decides it (part 2). |
# | The machine stops near the end. | You lose every run. | Save each run as it ends, and skip those that are saved (part 3). |
#
# The second is the worst, because nothing tells you that it has happened. We go through the three cures with a tiny
# experiment. The same cells also perform the real one, from which notebook 09 takes its tables.
#
# ## 1. Plan and check before working
#
# We call a list of runs a *suite*. A *profile* is a suite with a name:
#
# | Profile | What it runs |
# |---|---|
# | `smoke` | Three small functions for three environments. This checks the machinery, and gives no result worth reading. |
# | `first` | The paper's four algorithms on three functions, with a few seeds. |
# | `quick` | Full-length runs of a few functions and seeds. |
# | `paper` | Every run of the paper's Tables 2–12. In the default setting it adds `racing-es`, an algorithm of our own. |
#
# [The page on performance](../docs/performance.md#profiles) says how long each profile takes.
#
# The next cell chooses the profile, which here is `smoke`. Its other parameters let you replace a part of the profile,
# such as its functions or seeds, and `None` keeps the profile's choice. The last three say where the work is done and
# where its results go.
#
# You do not have to edit this cell to run another profile. The command `neuropso reproduce` executes this notebook and
# notebook 09 with Papermill, a tool that runs a notebook with other values for its parameters.

# %% tags=["parameters"]
profile = "smoke"
settings = None  # such as ["default", "correlated"], or your own: {"calm": {"shift": [0.1, 0.2]}}
functions = None  # such as ["f1", "f5"]
algorithms = None  # names, or "module:name" for one of your own
seeds = None  # such as [0, 1, 2] or "0-14"
environments = None
algorithm_settings = None  # such as {"neuro-pso": {"predictor": {"hidden_units": 10}}}
jobs = None  # local worker processes; all cores by default
scheduler = None  # the address of a Dask scheduler
out = None  # the output folder

# %% [markdown]
# We make two checks before any work starts.
#
# - `refuse_unknown_parameters` stops at a misspelt parameter, about which Papermill would only warn.
# - `refuse_unsynced` stops if you have edited an exported cell without running `make sync`. The runs import their code
#   from the package, so they would not see your edit.
#
# Then `plan` lists the runs, and refuses any unknown function, algorithm or value. `store_path` names the file that
# will hold the results.

# %%
import pandas as pd

from neuropso.checkout import refuse_unsynced
from neuropso.study.notebooks import refuse_unknown_parameters
from neuropso.study.plan import output_folder, plan, store_path

refuse_unknown_parameters("08_experiments", globals().get("In", []))
refuse_unsynced()
choices = settings, functions, algorithms, seeds, environments, algorithm_settings
runs = plan(profile, *choices)
path = store_path(output_folder(profile, out, choices), profile)

planned = pd.DataFrame([run.key() for run in runs])
pd.crosstab(planned.setting, planned.algorithm, margins=True)

# %% [markdown]
# The checks have passed. The table counts the planned runs of each algorithm in each setting, one for every function
# and seed.
#
# ## 2. When is a stored result still true?
#
# Suppose that we stored each result under the name of its algorithm, its function and its seed. We then change a radius
# in notebook 03, and run the suite again. Every run is already there, so nothing is done, and the tables say that the
# radius makes no difference. The algorithm's name has stayed the same while its meaning has changed.
#
# ### A key names everything that decides a result
#
# Only two things decide a result on a given machine: the run's own parameters, and the code. The seed fixes the
# landscapes, so all algorithms meet the same ones, and it also fixes the algorithm's random numbers. Each run uses one
# thread. It therefore makes no difference in which order the runs are done, or by how many processes.
#
# So we store each result under a *key* that names both things. For the parameters, the key holds the function, the
# setting, the seed, and the algorithm's `configuration`, which lists the values of all its parameters. For the code,
# the key holds *revision numbers*. Each built-in algorithm and benchmark has such a number in
# `neuropso/revisions.toml`, and we raise it by hand whenever an edit changes the results. An edit that only rewords an
# error message leaves the number alone, and so no run has to be repeated.

# %%
key = runs[0].key()
print("The key of the first run holds:", ", ".join(key))
print("It has the revisions of:", ", ".join(key.get("revisions", ["nothing, since it uses code of your own"])))

# %% [markdown]
# ### A hash notices edits
#
# We might forget to raise a number. So the same file also holds a *hash* of the code for which the numbers were last
# confirmed. A hash is a short string that changes whenever its input does. Our input is the code after Python has
# parsed it, which the function `meaning` returns. We try it on three edits of one line.

# %%
from neuropso.study.revisions import meaning

original = "radius = 0.5 * size"
edits = ["radius = (0.5*size)  # half", "radius = 0.6 * size", "radius = size / 2"]
same = [meaning(edit) == meaning(original) for edit in edits]
assert same == [True, False, False]
pd.DataFrame({f"same hash as {original}": same}, edits)

# %% [markdown]
# A comment or a space leaves the hash as it is, but another formula changes it. While the code's hash differs from the
# confirmed one, its runs are stored under that new hash, so they are never mistaken for those of the original code.
#
# The last edit shows that a hash errs on the safe side. The results would be the same, but the hash cannot know that.
# The command `make recheck` settles such a case. It performs a sample of runs with the code from before and after the
# edit. If every number is the same, it confirms the revision numbers for the new code, and the stored runs count again.
#
# ### Your own code
#
# Your own algorithms and benchmarks have no revision numbers, so their keys always hold a hash. That hash must cover
# more than the text of a function, because a function can also use values from its surroundings.
#
# In the next cell, `shifting_by` returns a function that makes a benchmark from a seed. The text of that function is
# always the same, but it uses the shift severity `length`. We plan a run with it three times, twice with one length and
# once with another. The planning is done by `grid`, which makes one run for each combination of algorithm, benchmark
# and seed. The profiles and `neuropso.compare` use it too.

# %%
from neuropso import GMPB, Setting
from neuropso.study.grid import grid


def shifting_by(length):
    return lambda seed: GMPB("f1", Setting(shift=(length, length)), seed)


first, again, other = (grid(["ctr"], {"mine": shifting_by(length)}, [0])[0] for length in (1.0, 1.0, 2.0))
assert first.key() == again.key() and first.key() != other.key()
print("The last key differs in:", ", ".join(name for name in first.key() if first.key()[name] != other.key()[name]))

# %% [markdown]
# The first two keys are equal, and the third differs, although all three benchmarks have the same name and the same
# text.
#
# We call a stored run *current* if its key is that of a planned run, and *stale* otherwise. Its age does not matter: if
# you undo an edit, the runs from before that edit are current again.
#
# ## 3. Run, and save as we go
#
# `complete` performs the planned runs. It appends each result to a file, the *store*, as soon as the run has finished,
# and it skips the runs that are already there. So you can interrupt it at any time, and execute the notebook again to
# resume.
#
# It starts the longest runs first, so that no core is left with a long one at the end. The runs take place in separate
# processes. A run that fails or crashes therefore does not stop the others, and is named at the end. The progress bar
# appears in the terminal.

# %%
from neuropso.study.suite import RunsFailed, complete

failures = complete(runs, path, jobs, scheduler).failures
if failures:
    raise RunsFailed(f"{len(failures)} of {len(runs)} runs failed:\n" + "\n".join(map(str, failures)))

# %% [markdown]
# No run has failed. The store is a text file with one JSON object per run, which you can read with
# `pd.read_json(path, lines=True)`. The function `select` picks out the current records. We use it to confirm that every
# planned run has one, and that it kept to its budget.

# %%
from neuropso.study.results import select

records = select(runs, path).to_dict("records")
assert len(records) == len(runs)
for run, record in zip(runs, records):
    assert record["evaluations"] <= run.environments * run.benchmark().budget
    assert len(record["errors"]) == run.environments and min(record["errors"]) > -1e-9
print(f"{len(records)} runs of the {profile} profile, {sum(r['evaluations'] for r in records):,} evaluations")

# %% [markdown]
# All runs are there, so [notebook 09](09_results.ipynb) can make its tables.
# [The page on experiments](../docs/experiments.md) lists the fields of a record, and says how to define a study of your
# own and how to run a suite on a cluster.
#
# ## What we learned
#
# We never have to decide which runs to repeat. A planned run is performed only if the *store* does not yet hold its
# *key*, and the key changes with the parameters and with the *revision numbers* of the code. That one rule resumes an
# interrupted suite, extends a suite by more seeds, and replaces the runs that an edit has made stale.
#
# ## Exercises
#
# The [solutions](solutions/08_solutions.ipynb) work both.
#
# 1. Set `algorithm_settings = {"ctr": {"sleep_radius": 1.0}}`, which raises CTR's threshold for deactivating a swarm,
#    and execute the notebook again. Which runs are repeated? Then set it back. Is anything repeated now?
# 2. A power cut can leave half a line in the store. Cut its last line in half with an editor (`path` says where the
#    file is), and execute the notebook again. What was lost?
#
# Next: [09 · Results](09_results.ipynb)
