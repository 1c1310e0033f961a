# %% [markdown]
# # Beyond 6 · The CEC competition
#
# **How do our algorithms compare with the rest of the field, on landscapes that we did not choose?**
#
# The paper leaves some ranges of its benchmark, GMPB, unstated, so [notebook 01](../01_gmpb.ipynb) had to assume them.
# The competition on dynamic optimization at the IEEE Congress on Evolutionary Computation (CEC) leaves nothing open. It
# fixes twelve test problems, and its entries have published scores. An *entry* is one team's algorithm.
#
# We ran four algorithms under the competition's rules. Two of them are Neuro-PSO and our own tracker, `racing-es`
# ([Beyond 3](03_racing_es.ipynb)). The other two are standard baselines, which
# [Beyond 7](07_field_baselines.ipynb) builds: mQSO, and SPSO_AP_AD, which was itself an entry in 2025.
#
# The competition scores by *offline error*, which averages the error over all evaluations, and that is the only score
# that we have for the entries. In the repository's runs, **`racing-es` has about a quarter of the offline error of the
# best entries of 2025, and Neuro-PSO is about level with them.** Keep three cautions in mind:
#
# - We did not take part. We ran the problems ourselves, afterwards, and we tuned `racing-es` partly on them, with other
#   seeds.
# - The comparison is unpaired. The entries ran on the MATLAB generator, whose landscapes have the same distribution as
#   ours but are not the same ones.
# - The entries' scores come from a third party's copy of the results, which we could not check against the organizers'
#   own.
#
# Part 1 gives the rules, and parts 2 to 4 the results. Part 5 saves them. Part 6 builds the competition's landscapes
# and checks them against the official generator.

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

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import Markdown, display

from neuropso import plotting
from neuropso.analysis.statistics import paired_table
from neuropso.checkout import find_clone, in_repository
from neuropso.comparison.profiles import candidates_first, changes
from neuropso.report import competition_figure as draw
from neuropso.report import tables
from neuropso.study import results
from neuropso.study.notebooks import refuse_unknown_parameters
from neuropso.study.plan import output_folder, plan, store_path

plotting.style()


# %% [markdown]
# ## 1. The rules
#
# ### Twelve instances
#
# The competition calls its problems *instances*, and numbers them F1 to F12. In code and on the command line we write
# `cec1` to `cec12`, so that nobody takes them for the paper's functions `f1` to `f15`.
#
# An instance is a single GMPB sub-function: the highest of several peaks, with all variables in one group. F2 is the
# basic case. Every other instance differs from it in one of four things:
#
# - the number of peaks;
# - the *change frequency*, which is the number of evaluations between two changes (`period`);
# - the number of variables;
# - the *shift severity*, which is the distance that a peak moves at a change (`shift`).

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
pd.DataFrame(INSTANCES, ["peaks", "change frequency", "variables", "shift severity"]).astype(int)

# %% [markdown]
# So an algorithm's error on F8, beside its error on F2, shows what frequent changes cost it. F5 shows the same for many
# peaks.
#
# ### The score is the offline error
#
# The *current error* is the optimum minus the best value found since the last change. The paper records it once, at the
# end of each environment. That is the *best error before change*, or *final error* for short.
#
# The competition records the current error after every evaluation, and takes the mean over the whole run. That is the
# *offline error*. To see the difference, we make up two algorithms that recover from a change at different speeds.

# %%
evaluations = np.arange(1, 5001)
errors = {name: 1 + 30 * np.exp(-evaluations / time) for name, time in [("quick", 100), ("slow", 700)]}
(axes,) = plotting.panels(1, (6.5, 3.2))
for (name, error), line in zip(errors.items(), ["-", "--"]):
    axes.plot(evaluations, error, line, label=f"{name}: final {error[-1]:.1f}, offline {error.mean():.1f}")
    axes.fill_between(evaluations, error, alpha=0.15)
plotting.label(axes, "evaluations since the change", "current error", legend=True, ylim=(0, None))
assert abs(errors["slow"][-1] - errors["quick"][-1]) < 0.05 and errors["slow"].mean() > 3 * errors["quick"].mean()

# %% [markdown]
# The figure shows two curves of the current error that end at the same height, although one falls much sooner. By final
# error the two algorithms are equally good. The offline error is proportional to the shaded area, and it is more than
# three times as high for the slow one.
#
# ### What an algorithm may know
#
# An algorithm makes 31 runs of 100 environments on each instance, with one set of parameters for all twelve. It is told
# when a change has happened, but **not when the next one will come**.
#
# `neuropso reproduce --profile competition` keeps to these rules. A loop over
# `tracker.solve(landscape, benchmark.budget)` does not, because the budget gives the change frequency away.
#
# ## 2. Against the entries of 2025
#
# This notebook is also the report that `neuropso reproduce --profile competition` writes. That command executes it with
# other values in the next cell. If you are reading such a report, the tables and the figure of parts 2 to 4 show your
# runs, while the text describes the repository's.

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

# %% [markdown]
# We load the stored runs. The asserts that guard the text apply only if these are the repository's runs
# (`as_committed`).

# %%
refuse_unknown_parameters("beyond/06_competition", globals().get("In", []))
choices = settings, functions, algorithms, seeds, environments, algorithm_settings
planned, source = plan(profile, *choices), output_folder(profile, out, choices)
runs = results.select(planned, store_path(source, profile), allow_older)
if runs.empty:
    raise ValueError(f"there are no stored runs of the {profile} profile; notebook 08 makes them")
made_by = results.made_by(profile, choices, runs, len(planned), changes(settings, algorithm_settings))
as_committed = out is None and source == find_clone()
print(f"{len(runs)} runs; profile: {made_by}")

# %%
offline = runs.groupby(["function", "algorithm"], sort=False).offline_error
instances, names = runs.function.unique(), runs.algorithm.unique()
means = offline.mean().unstack().reindex(index=instances, columns=names)
spread = offline.sem().unstack().reindex_like(means)
entries = results.published_competition().loc[instances]

figure = draw.beside_the_entries(means, spread, entries).figure
plt.show()

# %% [markdown]
# The figure shows the mean offline error on each instance, with a grey dash for each entry of 2025 and a coloured mark
# for each of our algorithms. The bars reach two standard errors either way. Lower is better, and the axis is
# logarithmic, so equal gaps are equal factors.
#
# From here on we compare with the best entry *on each instance*, which is a harder test than any single entry. We
# divide that entry's mean error by ours, and call the result the *factor*. A factor above 1 means that our error is
# lower. The *typical* factor is the geometric mean over the instances.
#
# Is a difference more than luck? The runs are unpaired, so a rough rule must do. We call an algorithm *clearly* better
# or worse if its mean is more than three of its standard errors from the best entry's. That treats the published mean
# as exact, so it finds a difference somewhat too easily.

# %%
# Exported to neuropso.analysis.competition_results
import numpy as np
import pandas as pd
from scipy.stats import bootstrap, gmean

from neuropso.core.arrays import Floats, Ints

# %%
best = entries.min(axis=1)
factor = means.rdiv(best, axis=0)
gaps = means.rsub(best, axis=0) / spread  # in standard errors; positive if our error is lower
summary = pd.DataFrame(
    {
        "typical factor": factor.apply(gmean, nan_policy="omit"),
        "smallest factor": factor.min(),
        "largest factor": factor.max(),
        "instances clearly better": (gaps > 3).sum(),
        "instances clearly worse": (gaps < -3).sum(),
    }
)
Markdown(tables.markdown(summary))

# %%
if as_committed:
    typical = summary["typical factor"]
    assert 3.6 < typical["racing-es"] < 4.4, "racing-es no longer has about a quarter of the best entries' error"
    assert (gaps["racing-es"] > 3).all(), "racing-es is no longer clearly better on every instance"
    assert 0.9 < typical["neuro-pso"] < 1.15, "Neuro-PSO is no longer about level with the best entries"
    assert gaps["neuro-pso"].max() > 3 and gaps["neuro-pso"].min() < -3, "Neuro-PSO no longer both wins and loses"
    assert (gaps["mqso"] < -3).all(), "mQSO is no longer clearly worse on every instance"

# %% [markdown]
# In the repository's runs, `racing-es` is clearly better than the best entry on all twelve instances, typically by a
# factor of four. Neuro-PSO is about level: it is clearly better on some instances and clearly worse on others. mQSO is
# clearly worse on all twelve.
#
# Do not read this as a verdict on the paper. Neuro-PSO was designed for the final error, on large problems with many
# groups. These problems are small, have one group, and are scored at every evaluation.
#
# ## 3. Is the comparison fair?
#
# If our landscapes were easier than the competition's, or if we counted evaluations or errors more leniently, every
# algorithm would look better here. We can test that, because we have reimplemented one entry, SPSO_AP_AD. It should
# score about as it did in the competition. The aim, which we set beforehand, was to come within 15% on at least ten
# instances.
#
# The table compares the two mean offline errors. Both are noisy, so the last column gives their difference in standard
# errors. It assumes that the entry's runs vary as much as ours.

# %%
if "spso-ap-ad" in names:
    ours, theirs = means["spso-ap-ad"], entries["SPSO_AP_AD"]
    check = pd.DataFrame({"ours": ours, "published": theirs, "ratio": ours / theirs}).rename_axis("instance")
    check["gap in standard errors"] = (ours - theirs) / (np.sqrt(2) * spread["spso-ap-ad"])
    display(Markdown(tables.markdown(check)))
else:
    print("These runs do not include spso-ap-ad.")
if as_committed:
    assert (abs(check["ratio"] - 1) < 0.15).all(), "our SPSO_AP_AD is no longer within 15% everywhere"
    assert (abs(check["gap in standard errors"]) < 2).all(), "our SPSO_AP_AD is two standard errors off"


# %% [markdown]
# In the repository's runs, our SPSO_AP_AD is within 15% of the published score on all twelve instances, and never two
# standard errors from it. So nothing suggests that our test is easier than the competition's.
#
# ## 4. Our algorithms against each other
#
# Our own algorithms did run on the same landscapes, so we can compare them in pairs. We compare the first algorithm,
# which is `racing-es` in the repository's runs, with each of the others, its *rivals*. Its *lead* is the rival's mean
# error divided by its own, as a geometric mean over the instances.
#
# The 95% interval of the lead comes from a bootstrap: we draw the seeds again, with replacement. One draw serves both
# algorithms and all instances, because some instances have the same landscapes for the same seed (part 6).

# %%
# Exported to neuropso.analysis.competition_results
def lead(runs: pd.DataFrame, subject: str, rival: str, measure: str) -> dict[str, float]:
    """The rival's mean error divided by the subject's: the geometric mean, its 95% interval, and the least."""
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
subject, *rivals = names
LEAD_HEADERS = {"low": "95% interval from", "high": "95% interval to", "least": "smallest lead on an instance"}
if rivals:
    rows = {
        (rival, name): lead(runs, subject, rival, measure)
        for rival in rivals
        for name, measure in [("offline", "offline_error"), ("final", "error")]
    }
    leads = pd.DataFrame(rows).T.rename_axis(["rival", "error"])
    display(Markdown(tables.markdown(leads.rename(columns=LEAD_HEADERS))))
else:
    print("These runs have only one algorithm, so there is nothing to pair.")
if as_committed:
    over_spso = leads.loc["spso-ap-ad", "lead"].round(1).to_dict()
    assert over_spso == {"offline": 4.4, "final": 9.3}, "the lead over SPSO_AP_AD has changed"
    assert (leads["least"] > 1).all(), "racing-es no longer leads every rival on every instance"

# %% [markdown]
# In the repository's runs, `racing-es` leads every rival on every instance, by both errors. SPSO_AP_AD has 4.4 times
# its offline error, and 9.3 times its final error. The tuning was unequal, however. We tuned `racing-es` partly on
# these instances, while mQSO and SPSO_AP_AD keep the constants that they have in EDOLAB, the field's MATLAB platform.
#
# The paired test of [Practice 3](../practice/03_statistics.ipynb) tells whether each single difference is significant.
# The next table divides the offline error of one algorithm, the *candidate*, by that of another, the *reference*. A +
# means that the candidate is significantly better, a − that it is significantly worse, and ≈ that the test cannot tell.
# Holm's correction runs over the instances.

# %%
scored = runs.assign(error=runs.offline_error)
tests = candidates_first(scored, subject, rivals).drop(columns="setting").rename(columns={"function": "instance"})
if len(tests):
    shown = tests.assign(
        pair=tests.candidate + " / " + tests.reference,
        result=tests.ratio.map(tables.number) + " " + tests.decision,
    )
    display(Markdown(tables.markdown(shown.pivot_table("result", "instance", "pair", "first", sort=False))))
if as_committed:
    assert (tests.decision == "+").all(), "racing-es is no longer significantly better in every test"

# %% [markdown]
# In the repository's runs, every one of these differences is significant.
#
# ## 5. Save the report
#
# We write the figure, and the tables in full, as Markdown, LaTeX and CSV. They go to `competition/` in the output
# folder. If you gave no `out`, that is under `neuropso-output/`, which git ignores.

# %%
is_output_folder = out or source.parent.name == "neuropso-output"
folder = (source if is_output_folder else source / "neuropso-output" / profile) / "competition"
for name in ("spso_check", "lead", "paired_tests"):  # an earlier call may have written tables that these runs do not give
    for suffix in (".csv", ".md", ".tex"):
        (folder / name).with_suffix(suffix).unlink(missing_ok=True)

plotting.save(figure, folder / "offline_error", f"profile: {made_by}; unpaired, and we did not take part")
tables.write_csv(runs.drop(columns=["errors", "offline_errors", "current"]), folder / "runs.csv", made_by)

columns = {("best of 2025, published", "entry"): entries.idxmin(axis=1), ("best of 2025, published", "mean"): best}
for name in names:
    columns |= {(name, "mean"): means[name], (name, "standard error"): spread[name], (name, "factor"): factor[name]}
caption = (
    "Offline error on the CEC competition's instances. The factor is the best published mean divided by ours, so "
    "above 1 our error is lower. The comparison is unpaired, the published scores come from a third party's copy, "
    "and we did not take part in the competition."
)
_ = tables.write(pd.DataFrame(columns).rename_axis("instance"), folder / "offline_error", caption, made_by)

# %% [markdown]
# The other three tables exist only if the runs include the algorithms that they need. Their CSV files are for programs,
# and have short column names.

# %%
if "spso-ap-ad" in names:
    caption = (
        "Our SPSO_AP_AD against its published scores. The ratio is our mean offline error divided by the published "
        "one. The published scores are from other landscapes, and come from a third party's copy."
    )
    tables.write(check, folder / "spso_check", caption, made_by)

if rivals:
    caption = (
        f"The lead of {subject} over its rivals. The lead is the rival's mean error divided by that of {subject}, "
        "as a geometric mean over the instances. Its interval comes from a paired bootstrap over the seeds."
    )
    tables.write(leads.rename(columns=LEAD_HEADERS), folder / "lead", caption, made_by)
    tables.write_csv(leads.reset_index(), folder / "lead.csv", made_by)

if len(tests):
    caption = (
        "Paired tests on the CEC competition's instances. The ratio is the candidate's mean offline error divided "
        "by the reference's, and + means that the candidate is significantly better. Holm's correction runs over "
        f"the instances. The CSV file always divides the error of {subject} by the rival's."
    )
    headers = LEAD_HEADERS | {"wins": "seeds won", "holm_p": "corrected p-value"}
    in_words = tests.set_index(["candidate", "reference", "instance"]).rename(columns=headers)
    tables.write(in_words, folder / "paired_tests", caption, made_by)
    from_the_subject = paired_table(scored, subject, rivals).droplevel("setting")
    tables.write_csv(from_the_subject.reset_index(), folder / "paired_tests.csv", made_by)

# %% [markdown]
# The last file is the summary that the command prints when it ends.

# %%
lines = [f"Offline error, compared with the best entry of 2025 on each instance. Profile: {made_by}."]
if runs.environments.min() < 100:
    lines.append("These runs are shorter than the competition's, so the errors are not comparable with the published ones.")
for name in names:
    found = factor[name].dropna()
    if len(found) == 1:
        lines.append(f"On {found.index[0]}, the best entry has {found.item():.2f} times the error of {name}.")
    else:
        lines.append(
            f"The best entry typically has {gmean(found):.2f} times the error of {name}; the factor ranges "
            f"from {found.min():.2f} on {found.idxmin()} to {found.max():.2f} on {found.idxmax()}."
        )
_ = (folder / "headline.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")


# %% [markdown]
# ## 6. How the landscapes are made
#
# Our scores can stand beside published ones only if we solve the same problems. So we rebuild the competition's
# generator from the pieces of notebook 01, down to the order in which it draws its random numbers.
#
# ### What changes
#
# A peak has a height, a width for each axis, a rotation angle, and the parameters τ and η that make its ripples. Each
# of these quantities starts at a uniformly random value within its limits. At a change it takes a normally distributed
# step, and is reflected at the limits. The standard deviation of that step is the quantity's *severity*.
#
# The quantities are listed in the order in which their steps are drawn.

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
# A peak's axes are a fixed frame $R_0$, rotated by the peak's angle $\theta$ in every plane of two coordinates:
#
# $$R = R_0\,G(\theta) .$$
#
# $G(\theta)$ is the product of those rotations, in an order that is drawn afresh at each change. Notebook 01 has the
# same rule, but draws the order in another way. `turn_rows`, from [Details 1](../details/01_fast_code.ipynb), applies
# the rotations.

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
# The competition's peak differs from the paper's in one detail. Let $y$ be a point's offset from the centre of the
# peak, along the peak's own axes. Let $T$ be the transformation that adds the ripples, and $w_j$ the width of axis $j$.
# The landscape lies below the top of the peak by
#
# $$\sqrt{\sum_j \big(w_j\,T(y_j)\big)^2} \;\text{ in the paper,} \qquad \sqrt{\sum_j w_j\,T(y_j)^2} \;\text{ in the competition.}$$
#
# Our class `Peaks` computes the paper's formula, so we give it the square roots of the competition's widths.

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
# Here is a landscape of this kind in two variables, before and after a change.

# %%
small = landscapes(Instance(peaks=5, dimension=2), np.random.default_rng(3))
for axes, title in zip(plotting.panels(2, (4.6, 3.9)), ["before a change", "after it"]):
    peaks = next(small)
    plotting.surface(axes, peaks, title, heights=(-30, 70))
    plotting.dots(axes, peaks.centers, "peak", "top of a peak")
_ = axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center")

# %% [markdown]
# The figure shows five peaks before and after a change, with a star on each top. The tops have hardly moved, but the
# heights, the axes and the ripples have all changed. So what an algorithm has learned about a peak's position stays
# useful, while what it has learned about the peak's shape does not.
#
# ### The benchmark
#
# `Competition` wraps the generator so that it behaves like `GMPB`. It has bounds and a budget, and iterating over it
# yields the landscapes. First we need a helper that accepts an instance's name in its several spellings.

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


# %%
# Exported to neuropso.method.beyond.competition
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
        The change frequency: the number of evaluations between two changes.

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
# The change frequency plays no part in any random draw. So, for the same seed, F6, F7 and F8 have exactly the
# landscapes of F2. Here is the value at the origin in their first three environments.

# %%
values = {
    name: [round(peaks(np.zeros(5)), 3) for peaks in Competition(name, seed=1, environments=3)]
    for name in ["cec2", "cec6", "cec7", "cec8"]
}
assert values["cec2"] == values["cec6"] == values["cec7"] == values["cec8"]
values


# %% [markdown]
# ### Are these the official landscapes?
#
# The repository holds values that the official Python generator gave at a few points, in the first, second and last
# environments of each instance. We compare ours with them. To see how sharp that test is, we then waste one random
# number at the start, and compare again.

# %%
def difference(case, rng):
    """The largest difference between our values and the official ones, in the environment of this case."""
    *_, peaks = islice(landscapes(INSTANCES[case["instance"]], rng), case["environment"] + 1)
    return np.abs(peaks(case["points"]) - case["values"]).max()


if find_clone():
    cases = json.loads(in_repository("tests/data/competition_values.json").read_text())
    assert max(difference(case, np.random.default_rng(case["seed"])) for case in cases) < 1e-8
    print(f"{len(cases)} landscapes of {len({case['instance'] for case in cases})} instances agree to 1e-8")

    rng = np.random.default_rng(cases[0]["seed"])
    rng.random()  # one draw too many
    spoiled = difference(cases[0], rng)
    print(f"with one draw too many, a value is wrong by {spoiled:.0f}")
    assert spoiled > 10
else:
    print("The official values are in the repository, so this check runs only inside a clone.")

# %% [markdown]
# Our generator matches the official one to eight decimal places. A single stream of random numbers makes a whole run,
# so one extra draw gives entirely different landscapes. If you edit `landscapes`, keep its draws in their order.
#
# ## What we learned
#
# - The competition scores by *offline error*. That rewards a quick recovery after a change, which the paper's final
#   error does not see.
# - In the repository's runs, `racing-es` has about a quarter of the best entries' offline error, but it was tuned
#   partly on these instances. Neuro-PSO is about level with those entries.
# - Two checks support the comparison. Our generator gives the official Python generator's values, and our SPSO_AP_AD
#   scores as the published one does.
#
# Next: [Beyond 7 · The field's baselines](07_field_baselines.ipynb)
