# %% [markdown]
# # Beyond 6 · The competition's landscapes
#
# **How do we compare a tracker with the rest of the field, on landscapes that we did not choose?**
#
# The paper leaves some of its generator's ranges unstated, so [notebook 01](../01_gmpb.ipynb) had to assume them. The competition on
# dynamic optimization at the IEEE Congress on Evolutionary Computation (CEC) leaves nothing open. It fixes twelve *instances* of GMPB, down to the order in which
# the random numbers are drawn. The competition calls them F1 to F12, and so do the tables that stand beside its results.
# In code and on the command line we write `cec1` to `cec12`, so that nobody takes them for the paper's functions `f1` to `f15`.
#
# Our scores can stand beside published ones only if we have the same problems, and count in the same way. So there are three parts:
#
# 1. The instances, and a score that differs from the paper's. This is all that Beyond 6 needs.
# 2. The generator, built from notebook 01's pieces. Skim its code, unless you mean to change it.
# 3. A check against values of the official generator.

# %%
# Exported to neuropso.method.beyond.competition
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from neuropso.core.arrays import Floats
from neuropso.core.landscape import Peaks
from neuropso.core.settings import Range, choose, whole_number
from neuropso.method.gmpb import directions, reflect
from neuropso.method.details.rotations import turn_rows

# %%
import json
from itertools import islice

import pandas as pd

from neuropso import plotting
from neuropso.checkout import in_repository

plotting.style()


# %% [markdown]
# ## 1. What the competition asks
#
# ### Twelve instances
#
# An instance is one sub-function: the highest of several peaks, with all variables in one group. F2 is the plain case. Every other
# instance changes one thing about it: the number of peaks, the evaluations between two changes (the *period*), the number of
# variables, or the length of a peak's move (the *shift*).

# %%
# Exported to neuropso.method.beyond.competition
class Instance(NamedTuple):
    peaks: int = 10
    period: int = 5000
    dimension: int = 5
    shift: float = 1.0


INSTANCES = {
    "F1": Instance(peaks=5),
    "F2": Instance(),
    "F3": Instance(peaks=25),
    "F4": Instance(peaks=50),
    "F5": Instance(peaks=100),
    "F6": Instance(period=2500),
    "F7": Instance(period=1000),
    "F8": Instance(period=500),
    "F9": Instance(dimension=10),
    "F10": Instance(dimension=20),
    "F11": Instance(shift=2.0),
    "F12": Instance(shift=5.0),
}

# %%
pd.DataFrame(INSTANCES, Instance._fields).astype(int)

# %% [markdown]
# So a tracker's error on F8, beside that on F2, shows what haste costs it, and F5 does the same for a crowd of peaks.
#
# ### The score
#
# The *current error* is the optimum minus the best value seen since the last change. The paper notes it once, at the end of each environment. The competition notes it after *every* evaluation,
# and takes the mean over the whole run. That is the **offline error**. To see the difference, we make up two trackers that recover from a change at different speeds.

# %%
evaluations = np.arange(1, 5001)
errors = {name: 1 + 30 * np.exp(-evaluations / time) for name, time in [("quick", 100), ("slow", 700)]}
(axes,) = plotting.panels(1, (6.5, 3.2))
for (name, error), line in zip(errors.items(), ["-", "--"]):
    axes.plot(evaluations, error, line, label=f"{name}: {error[-1]:.1f} at the end, {error.mean():.1f} offline")
    axes.fill_between(evaluations, error, alpha=0.15)
plotting.label(axes, "evaluations since the change", "current error", legend=True, ylim=(0, None))
assert abs(errors["slow"][-1] - errors["quick"][-1]) < 0.05 and errors["slow"].mean() > 3 * errors["quick"].mean()


# %% [markdown]
# By the paper's measure the two are level. The offline error goes by the area under the curve, and the slow tracker's is more than three times the quick one's.
#
# There are two more rules. One set of parameters serves all twelve instances. And a tracker is told when a change has happened, but **not when the next will come**.
# `neuropso reproduce --profile competition` keeps to these rules. A loop over `tracker.solve(landscape, benchmark.budget)` does not, because the budget gives the period away.
#
# ## 2. The generator
#
# ### What drifts
#
# A peak has the quantities of notebook 01: a height, a width for each axis, an angle, and the τ and η that make its ripples. Each starts
# uniformly within its limits. At a change it takes a normal step, whose deviation is its *severity*, and is reflected at the limits.
# They are listed in the order in which their steps are drawn.

# %%
# Exported to neuropso.method.beyond.competition
class Quantity(NamedTuple):
    limits: Range
    severity: float


BOX = (-50.0, 50.0)
QUANTITIES = {
    "height": Quantity((30.0, 70.0), 7.0),
    "width": Quantity((1.0, 12.0), 1.0),
    "angle": Quantity((-np.pi, np.pi), np.pi / 9),
    "tau": Quantity((0.1, 1.0), 0.2),
    "eta": Quantity((0.0, 50.0), 10.0),
}


# %% [markdown]
# A peak's axes are a fixed frame $R_0$, turned by the peak's angle $\theta$ in every plane of two coordinates, in a fresh random order:
# $R = R_0\,G(\theta)$. That is notebook 01's rule, and `turn_rows` of [Details 1](../details/01_fast_code.ipynb) does the work. Only the way the order is drawn differs.

# %%
# Exported to neuropso.method.beyond.competition
def turned(frame: Floats, angle: float, rng: Generator) -> Floats:
    planes = np.transpose(np.triu_indices(len(frame), 1))
    columns = frame.T.copy()
    turn_rows(columns, angle, planes[rng.permutation(len(planes))])
    return columns.T


# %% [markdown]
# ### One environment after another
#
# There is one difference in the formula. The paper's peak falls by $\sqrt{\sum_j (w_j\,T(y_j))^2}$, where $y$ is the turned
# offset from its centre, and $T$ adds the ripples. The competition's falls by $\sqrt{\sum_j w_j\,T(y_j)^2}$. So we hand `Peaks` the square roots of the widths.
#
# One stream of random numbers makes a whole run. Move any draw below, and every later landscape is a different one.

# %%
# Exported to neuropso.method.beyond.competition
def landscapes(instance: Instance, rng: Generator) -> Iterator[Peaks]:
    m, d = instance.peaks, instance.dimension

    def first(name: str, *shape: int) -> Floats:
        return rng.uniform(*QUANTITIES[name].limits, shape)

    centers: Floats = rng.uniform(*BOX, (m, d))
    now = {"height": first("height", m), "width": first("width", m, d)}
    frames, _ = np.linalg.qr(rng.random((m, d, d)))
    now |= {"angle": first("angle", m), "tau": first("tau", m), "eta": first("eta", m, 4)}
    rotations = list(frames)  # the angle plays no part in the first environment
    while True:
        yield Peaks(centers, now["height"], np.sqrt(now["width"]), rotations, now["tau"], now["eta"])
        centers, _ = reflect(centers + instance.shift * directions((m, d), rng), BOX)
        for name, (limits, severity) in QUANTITIES.items():
            now[name], _ = reflect(now[name] + severity * rng.standard_normal(now[name].shape), limits)
        rotations = [turned(frame, angle, rng) for frame, angle in zip(frames, now["angle"])]


# %% [markdown]
# Here is a landscape of this kind in two variables, before and after a change. Every top has a star.

# %%
small = landscapes(Instance(peaks=5, dimension=2), np.random.default_rng(3))
for axes, title in zip(plotting.panels(2, (4.6, 3.6)), ["first environment", "second"]):
    peaks = next(small)
    plotting.surface(axes, peaks, title, heights=(-30, 70))
    plotting.dots(axes, peaks.centers, "peak")

# %% [markdown]
# The tops have hardly moved, but the heights, the axes and the ripples have all changed. What a tracker knows about *where* a peak is
# stays useful. What it knows about the peak's form does not.
#
# ## 3. Is it the official one?
#
# `Competition` behaves like `GMPB`: it has bounds and a budget, and iterating over it yields the landscapes. The official runs have
# seeds 1 to 31, and 100 environments each.

# %%
# Exported to neuropso.method.beyond.competition
CEC_NAMES = {name.replace("F", "cec"): name for name in INSTANCES}


def instance_name(instance: str | int) -> str:
    """Our name, such as `cec1`, for "cec1", "1" or 1. The spellings "F1" and "f1" get a warning."""
    number = str(instance).lower().removeprefix("f")
    name = choose(f"cec{number}" if number.isdigit() else instance, CEC_NAMES, "competition instance")
    if str(instance).lower().startswith("f"):
        advice = f"Write {name} for that; the paper's function of this number is another problem"
        warnings.warn(f"{instance} is taken for the competition's instance. {advice}", stacklevel=3)
    return name


class Competition:
    """An instance of the CEC competition. Iterating yields one `Peaks` per environment, to be maximized.

    Parameters
    ----------
    instance
        "cec1" to "cec12", or its number.
    seed
        Fixes every landscape. The official runs have seeds 1 to 31.
    environments
        How many landscapes it yields.

    Attributes
    ----------
    bounds
        A row of (low, high) per variable.
    budget
        The evaluations between two changes.

    Examples
    --------
    >>> benchmark = Competition("cec8", seed=1, environments=3)
    >>> benchmark.bounds.shape, benchmark.budget
    ((5, 2), 500)
    >>> [bool(peaks(np.zeros(5)) < peaks.optimum) for peaks in benchmark]
    [True, True, True]
    """

    def __init__(self, instance: str | int, seed: int = 1, environments: int = 100) -> None:
        self.name = instance_name(instance)
        self.instance = CEC_NAMES[self.name]
        self.seed = whole_number(seed, "seed", least=0)
        self.environments = whole_number(environments, "environments")
        self.dimension = INSTANCES[self.instance].dimension
        self.budget = INSTANCES[self.instance].period
        self.bounds = np.tile(BOX, (self.dimension, 1))
        self.groups = [np.arange(self.dimension)]

    def __iter__(self) -> Iterator[Peaks]:
        endless = landscapes(INSTANCES[self.instance], np.random.default_rng(self.seed))
        for _ in range(self.environments):
            yield next(endless)

    def __len__(self) -> int:
        return self.environments

    def __repr__(self) -> str:
        length = f"{self.environments} environments of {self.budget} evaluations"
        return f"Competition({self.name}, {self.dimension} variables, {length}, seed {self.seed})"


# %% [markdown]
# Are these the official landscapes? We have values that the official Python generator gave at a few points, in first, second and last
# environments.

# %%
cases = json.loads(in_repository("tests/data/competition_values.json").read_text())
misses = []
for case in cases:
    *_, peaks = Competition(case["instance"].replace("F", "cec"), case["seed"], environments=case["environment"] + 1)
    misses.append(np.abs(peaks(case["points"]) - case["values"]).max())
assert max(misses) < 1e-8
print(f"{len(cases)} landscapes of {len({case['instance'] for case in cases})} instances agree to 1e-8")

case = cases[0]
rng = np.random.default_rng(case["seed"])
rng.random()  # one draw too many
*_, peaks = islice(landscapes(INSTANCES[case["instance"]], rng), case["environment"] + 1)
miss = np.abs(peaks(case["points"]) - case["values"]).max()
print(f"with one draw too many, a value is out by {miss:.0f}")
assert miss > 10

# %% [markdown]
# The first line is our generator. The second shows how sharp the test is: waste one random number at the start, and the values are far off.
#
# ## What we learned
#
# - Each instance changes one thing about F2, so a tracker's results show what it finds hard.
# - The *offline error* counts every evaluation. It rewards a quick recovery, which the paper's error does not see.
# - The same ranges give landscapes of the same kind. The very same landscapes take the same draws in the same order, and stored values test that.
#
# ## Exercises
#
# 1. With one seed, which instances have the very same landscapes as F2? Predict, then check.
# 2. Stand on the top of F2's tallest peak, and stay there through a change. How much of the error that you then have is due to the
#    peak's move, and how much to another peak having become taller?
#
# [Solutions](../solutions/beyond/06_solutions.ipynb) · Next: [Beyond 7 · The field's baselines](07_field_baselines.ipynb)

# %% [markdown]
# # Beyond 6 · The competition
#
# **How do our trackers compare with the best entries of the IEEE CEC competition on dynamic optimization?**
#
# [Beyond 6](06_competition.ipynb) built the twelve instances and gave the rules: 31 runs of 100 environments, one set of parameters, and no
# knowledge of when the next change will come. The score is the *offline error*, the error averaged over every evaluation.
#
# Read the comparison with three cautions:
#
# - It is **no entry of ours**. We ran the instances ourselves, afterwards, and tuned `racing-es` partly on them, with other seeds.
# - It is **unpaired**. The entries of 2025 ran on the MATLAB generator. Its landscapes have the same distribution as ours, but are not the same ones.
# - Their figures come from **a third party's copy** of the results, which we could not check against the organizers' own.
#
# Against the last two we have a remedy. One entry, SPSO_AP_AD, we have written ourselves ([Beyond 7](07_field_baselines.ipynb)). It tests our whole pipeline against an outside result,
# and gives a rival on the very same landscapes.
#
# This notebook is the report of `neuropso reproduce --profile competition`, which executes it with other values in the next cell. As committed it shows the
# repository's runs, and writes to an ignored folder.

# %% tags=["parameters"]
profile = "competition"
settings = None  # these six as in notebook 08
functions = None
algorithms = None
seeds = None
environments = None
algorithm_settings = None
out = None  # the folder that holds runs/, and gets competition/
allow_older = True  # accept runs made by other code or settings; every output then says so

# %%
# Exported to neuropso.analysis.competition_results
import numpy as np
import pandas as pd
from scipy.stats import bootstrap, gmean

from neuropso.core.arrays import Floats, Ints

# %%
import matplotlib.pyplot as plt
from IPython.display import Markdown, display

from neuropso import plotting
from neuropso.comparison.profiles import candidates_first, changes
from neuropso.analysis.statistics import paired_table
from neuropso.report import competition_figure as draw
from neuropso.report import tables
from neuropso.study import results
from neuropso.study.notebooks import refuse_unknown_parameters
from neuropso.study.plan import output_folder, plan, store_path

refuse_unknown_parameters("beyond/06_competition", globals().get("In", []))
plotting.style()
choices = settings, functions, algorithms, seeds, environments, algorithm_settings
planned, source = plan(profile, *choices), output_folder(profile, out, choices)
runs = results.select(planned, store_path(source, profile), allow_older)
if runs.empty:
    raise ValueError(f"there are no stored runs of the {profile} profile; notebook 08 makes them")
folder = (source if out or source.parent.name == "neuropso-output" else source / "neuropso-output" / profile) / "competition"
made_by = results.made_by(profile, choices, runs, len(planned), changes(settings, algorithm_settings))
for name in ("spso_check", "lead", "paired_tests"):  # an earlier call may have written tables that these runs do not give
    for suffix in (".csv", ".md", ".tex"):
        (folder / name).with_suffix(suffix).unlink(missing_ok=True)
print(f"{len(runs)} runs; profile: {made_by}")

# %% [markdown]
# ## Beside the entries of 2025
#
# An *entry* is one team's algorithm. Each grey dash is an entry's mean offline error on that instance, and the coloured marks are ours; their bars reach
# two standard errors either way. Lower is better, and the axis is logarithmic, so equal gaps are equal factors.
#
# Each instance changes one thing. F1 to F5 have more and more peaks, and F6 to F8 faster changes. F9 and F10 have more variables, and F11 and F12 longer moves.
# So follow the marks within each of those runs of instances, to see what each difficulty costs.

# %%
offline = runs.groupby(["function", "algorithm"], sort=False).offline_error
instances, names = runs.function.unique(), runs.algorithm.unique()
means = offline.mean().unstack().reindex(index=instances, columns=names)
spread = offline.sem().unstack().reindex_like(means)
entries = results.published_competition().loc[instances]

axes = draw.beside_the_entries(means, spread, entries)
plotting.save(axes.figure, folder / "offline_error", f"profile: {made_by}; unpaired, and no entry of ours")
plt.show()

# %% [markdown]
# The table sets us against the best entry *of each instance*, which is a harder test than any single entry. Entries have the names that their teams gave them.
# A factor above 1 means that our error is lower.

# %%
best = entries.min(axis=1)
factor = means.rdiv(best, axis=0)
columns = {("best of 2025, published", "entry"): entries.idxmin(axis=1), ("best of 2025, published", "mean"): best}
for name in names:
    columns |= {(name, "mean"): means[name], (name, "standard error"): spread[name], (name, "factor"): factor[name]}
caption = (
    "Offline error. The factor is the best published mean over ours. The comparison is unpaired, "
    "the published figures are from a third party's copy, and ours were no entry."
)
Markdown(tables.write(pd.DataFrame(columns).rename_axis("instance"), folder / "offline_error", caption, made_by))

# %%
lines = [f"Best published offline error of 2025 over ours. Profile: {made_by}."]
if runs.environments.min() < 100:
    lines.append("These runs are shorter than the competition's, so the errors are not comparable with the published ones.")
for name in names:
    found = factor[name].dropna()
    lines.append(
        f"{name}: {gmean(found):.2f} in the geometric mean, from {found.min():.2f} ({found.idxmin()}) to {found.max():.2f} ({found.idxmax()})"
    )
headline = "\n".join(lines)
(folder / "headline.txt").write_text(headline + "\n", encoding="utf-8")
print(headline)

# %% [markdown]
# Is a factor more than luck? The runs are unpaired, so a rough guide must do: we count the instances on which our mean is more than three of its standard errors from the best entry's.
# That takes the published mean as exact, and so is on the generous side.

# %%
gaps = means.rsub(best, axis=0) / spread
Markdown(
    "\n".join(
        f"- {name} is clearly ahead of the best entry on {(gaps[name] > 3).sum()} of the {len(gaps)} instances, "
        f"and clearly behind on {(gaps[name] < -3).sum()}."
        for name in names
    )
)

# %% [markdown]
# ## Does our SPSO_AP_AD score as published?
#
# If our landscapes were easier, or our clock or score more lenient, every tracker would look better here. So we divide our SPSO_AP_AD's mean by the entry's. The aim, set beforehand, was 15% either way on ten instances.
# Both means are noisy, so the last column has their gap in standard errors. It assumes that the entry's runs vary as much as ours.

# %%
if "spso-ap-ad" in names:
    ours, theirs = means["spso-ap-ad"], entries["SPSO_AP_AD"]
    check = {"ours": ours, "published": theirs, "ratio": ours / theirs}
    check["gap in standard errors"] = (ours - theirs) / (np.sqrt(2) * spread["spso-ap-ad"])
    caption = "Mean offline error of SPSO_AP_AD. The published figures are from other landscapes, and a third party's copy."
    display(Markdown(tables.write(pd.DataFrame(check).rename_axis("instance"), folder / "spso_check", caption, made_by)))
    if made_by == "competition":  # all runs, made under the competition's rules
        assert (abs(check["ratio"] - 1) < 0.15).all() and (abs(check["gap in standard errors"]) < 2).all()


# %% [markdown]
# In the repository's runs, all twelve are within the 15%, and none is two standard errors off. So nothing suggests that our landscapes, clock or score are kinder than the competition's.
#
# ## The lead, paired
#
# Our trackers did run on the same landscapes. The *lead* is a rival's mean error over that of the first tracker, in the geometric mean over the instances. Its 95% interval comes from drawing the seeds
# again, with replacement. A seed is drawn for all instances and both trackers at once, since several instances share its landscapes.

# %%
# Exported to neuropso.analysis.competition_results
def lead(runs: pd.DataFrame, subject: str, rival: str, measure: str) -> dict[str, float]:
    pair = runs[runs.algorithm.isin([subject, rival])]
    errors = pair.pivot(index="seed", columns=["algorithm", "function"], values=measure).dropna()
    ours, theirs = errors[subject], errors[rival]
    instances = ours.columns.intersection(theirs.columns)
    below, above = ours[instances].to_numpy(), theirs[instances].to_numpy()

    def factors(seeds: Ints) -> Floats:
        return np.asarray(above[seeds].mean(axis=0) / below[seeds].mean(axis=0))

    def overall(seeds: Ints) -> float:
        return float(gmean(factors(seeds)))

    everyone = np.arange(len(errors))
    low, high = np.nan, np.nan
    if len(everyone) >= 5:  # fewer seeds give an interval that is too narrow
        low, high = bootstrap([everyone], overall, method="percentile", n_resamples=2000, rng=0).confidence_interval
    return {"lead": overall(everyone), "low": low, "high": high, "least": factors(everyone).min()}


# %%
if len(names) > 1:
    leads = {
        (rival, name): lead(runs, names[0], rival, measure)
        for rival in names[1:]
        for name, measure in [("offline", "offline_error"), ("final", "error")]
    }
    caption = f"The rival's mean error over that of {names[0]}: the geometric mean over the instances, its paired 95% interval, and the least instance."
    display(Markdown(tables.write(pd.DataFrame(leads).T.rename_axis(["rival", "error"]), folder / "lead", caption, made_by)))

# %% [markdown]
# Instance by instance, the paired test of [Practice 3](../practice/03_statistics.ipynb) applies. Its family is the instances. The ratio is the
# candidate's error over the reference's, and + says that the candidate is significantly better.

# %%
scored = runs.assign(error=runs.offline_error)
directed = candidates_first(scored, names[0], list(names[1:])).drop(columns="setting")
caption = "Offline error of the candidate over the reference's, with paired tests, corrected over the instances."
caption += f" The CSV file always has {names[0]} over the rival."
if len(directed):
    display(Markdown(tables.write(directed.set_index(["candidate", "reference", "function"]), folder / "paired_tests", caption, made_by)))
    tests = paired_table(scored, names[0], list(names[1:])).droplevel("setting")
    tables.write_csv(tests.reset_index(), folder / "paired_tests.csv", made_by)
tables.write_csv(runs.drop(columns=["errors", "offline_errors", "current"]), folder / "runs.csv", made_by)

# %% [markdown]
# Neuro-PSO was designed for the error at the *end* of an environment, on large problems in many groups. These small ones, scored at every evaluation, are not its ground,
# so read its rows as a yardstick for `racing-es`, not as a verdict on the paper. And mQSO and SPSO_AP_AD have EDOLAB's constants, while `racing-es` was tuned partly on these instances.
#
# ## Exercises
#
# 1. `runs.offline_errors` has the offline error of each environment. What share of `racing-es`'s score on each instance comes from the first ten, in which it is still finding the peaks?
# 2. `runs.error` is the error at the end of each environment. On which instances is most of the offline error due to recovering from a change, and on which to never getting there?
#
# [Solutions](../solutions/beyond/08_solutions.ipynb) · Next: [Beyond 8 · Constraints](08_constraints.ipynb)
