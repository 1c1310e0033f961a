# %% [markdown]
# # Beyond 8 · The competition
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

refuse_unknown_parameters("beyond/08_competition_results", globals().get("In", []))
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
# [Solutions](../solutions/beyond/08_solutions.ipynb) · Next: [Beyond 9 · Constraints](09_constraints.ipynb)
