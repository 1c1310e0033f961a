# %% [markdown]
# # 08 · Running the experiments (optional)
#
# **How do thousands of runs get done, and how do we know that a stored result is still true?**
#
# **This notebook is optional reading.** It is about bookkeeping, and notebooks 09 and 10 need it only to list and load runs. Skip to
# [notebook 09](09_results.ipynb) if you like, and come back when you run experiments of your own.
#
# The paper's Section 4 compares four algorithms on 15 functions, and two of them in five more *settings*, which are variants of the benchmark. Each comparison takes 15 runs.
# The obvious way is a loop over all of them that saves its results at the end. That goes wrong in three ways:
#
# | What happens | What it costs | The cure |
# |---|---|---|
# | You misspell a parameter | hours spent on the wrong experiment | 1. Plan and check before working |
# | You edit the method, and forget which results are older | a table that no version of the code would give | 2. Store each result under all that decides it |
# | The machine stops near the end | every run | 3. Save each run as it ends, and skip those that are saved |
#
# The second is the worst, because nothing tells you. If you read one part, read that one.
#
# We go through the three with a tiny experiment. The same cells make the real one, from which [notebook 09](09_results.ipynb) takes its tables.
#
# ## 1. Plan and check before working
#
# A list of runs is a *suite*, and a *profile* is a suite with a name.
# The command `neuropso reproduce` executes this notebook and 09 through Papermill, a tool that runs a notebook with
# other values for the parameters in the next cell.
#
# | Profile | What it runs |
# |---|---|
# | `smoke` | three small functions for three environments: a check of the machinery, not a result |
# | `first` | the paper's four algorithms on three functions, with a few seeds |
# | `quick` | full-size runs of a few functions and seeds |
# | `paper` | every run of Tables 2–12, and our own tracker `racing-es`, which is not the paper's, in the default setting |
#
# Here we take `smoke`. A parameter left at `None` takes the profile's value, so you can pass over the rest.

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
# Papermill only warns about a misspelt parameter.
# So unknown names and values are refused first. So is a notebook whose exported cells were edited but not
# synced: the workers import `neuropso.method`, and would not see the edit.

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
# The plan is sound, and the table counts its runs: one for each function and seed.
#
# ## 2. When is a stored result still true?
#
# Suppose that we stored each result under its algorithm's name, its function and its seed. Then we change a radius in notebook 03, and run the suite again. Every run is already there,
# so nothing is done, and the tables say that the radius makes no difference. The name stayed the same while its meaning changed.
#
# So what does decide a result? Only the run's own parameters, and the code. The seed fixes the landscapes, so all algorithms meet
# the same ones, and it seeds the algorithm's generator. Each run uses one thread. So it makes no difference in which order the runs are done, or by how many processes.
#
# We store each result under a *key* that names all of it. Beside the function and the seed, the key holds the algorithm's `configuration`, which is all of its settings.
# For the code it holds *revisions*. Each built-in algorithm and benchmark has a revision number in `neuropso/revisions.toml`, and we raise that number by hand whenever an edit
# changes its results. Rewording an error message therefore costs no run.

# %%
key = runs[0].key()
print("The key of the first run holds:", ", ".join(key))
print("It has the revisions of:", ", ".join(key.get("revisions", ["nothing, since it uses code of your own"])))

# %% [markdown]
# But we might forget to raise a number. So the same file holds a *hash* of the code for which the numbers were last confirmed. A hash is a short string that changes whenever its input does.
# Its input here is the code after Python has parsed it. Here is the idea on three edits of one line.

# %%
from neuropso.study.revisions import meaning

original = "radius = 0.5 * size"
edits = ["radius = (0.5*size)  # half", "radius = 0.6 * size", "radius = size / 2"]
same = [meaning(edit) == meaning(original) for edit in edits]
assert same == [True, False, False]
pd.DataFrame({f"same hash as {original}": same}, edits)

# %% [markdown]
# A comment or a space changes nothing, but another formula changes the hash. Until the edited code is confirmed, its runs are stored under its own hash, and so they are never mistaken
# for those of the original. The last edit shows that a hash errs on the safe side: the result would be the same, but it cannot know. `make recheck` settles the question.
# It runs the code from before and after the edit on a sample. If every number is the same, it confirms the revisions, and the stored runs count again.
#
# Your own algorithms and benchmarks have no revisions, so they are always known by a hash.
# That hash covers more than the text, because a function also holds the values that it has captured. `grid` makes a run for each algorithm, benchmark and seed; the profiles,
# `neuropso.compare` and this book's side studies all use it. We give it a benchmark as a function of the seed, twice with one shift and once with another.

# %%
from neuropso import GMPB, Setting
from neuropso.study.grid import grid


def shifting_by(length):
    return lambda seed: GMPB("f1", Setting(shift=(length, length)), seed)


first, again, other = (grid(["ctr"], {"mine": shifting_by(length)}, [0])[0] for length in (1.0, 1.0, 2.0))
assert first.key() == again.key() and first.key() != other.key()
print("The last key differs in:", ", ".join(name for name in first.key() if first.key()[name] != other.key()[name]))

# %% [markdown]
# All three have the same name and the same text, yet the captured length reaches the hash. A stored run whose key is that of a planned run is *current*, and any other is *stale*.
# Being newer counts for nothing: undo an edit, and the runs from before it are current again.
#
# ## 3. Run, and save as we go
#
# The longest runs go first, so that no core is left with a long one at the end. Each run is appended to a
# file, the *store*, as it finishes, and runs already there are skipped: interrupt at any time, and execute again to resume.
# The progress bar is in the terminal. Runs take place in other processes, so one that fails, or even crashes, is
# named at the end, after the others have finished.

# %%
from neuropso.study.suite import RunsFailed, complete

failures = complete(runs, path, jobs, scheduler).failures
if failures:
    raise RunsFailed(f"{len(failures)} of {len(runs)} runs failed:\n" + "\n".join(map(str, failures)))

# %% [markdown]
# No run failed. The store is a text file with one JSON object per run, which `pd.read_json(path, lines=True)` reads. We confirm that
# every planned run has a current record, and kept to its budget.

# %%
from neuropso.study.results import select

records = select(runs, path).to_dict("records")
assert len(records) == len(runs)
for run, record in zip(runs, records):
    assert record["evaluations"] <= run.environments * run.benchmark().budget
    assert len(record["errors"]) == run.environments and min(record["errors"]) > -1e-9
print(f"{len(records)} runs of the {profile} profile, {sum(r['evaluations'] for r in records):,} evaluations")

# %% [markdown]
# All are there, and [notebook 09](09_results.ipynb) can make its tables. [docs/experiments.md](../docs/experiments.md) lists the
# fields of a record, and says how to define a side study and how to run a suite on a cluster.
#
# ## What we learned
#
# We never have to decide which runs to repeat. A run is done if its *key* is not in the *store*, and the key changes with the settings and with the *revisions* of the code.
# That one rule resumes an interrupted suite, extends it by more seeds, and replaces what an edit has made stale.
#
# ## Exercises
#
# 1. Set `algorithm_settings = {"ctr": {"sleep_radius": 1.0}}` and execute the notebook again. Which runs are
#    repeated? Set it back: is anything repeated then?
# 2. A power cut can leave half a line in the store. Cut its last line in half with an editor (`path` says where it is),
#    and execute the notebook again. What was lost?
#
# [Solutions](solutions/08_solutions.ipynb)
#
# Next: [09 · Results](09_results.ipynb)
