# %% [markdown]
# # 09 · Results
#
# **Do our runs give the paper's tables, and what may be concluded from them?**
#
# This notebook is the report of the study. It gives four findings, and then the paper's twelve tables. It compares
# these algorithms:
#
# | Algorithm | What it is |
# |---|---|
# | Neuro-PSO | The paper's method ([notebook 06](06_neuro_pso.ipynb)) |
# | CTR | Neuro-PSO without the neural network |
# | TMMO | A multi-population PSO that does not split the variables into groups |
# | GCM-PSO | A PSO that splits the variables, and finds peaks by clustering its particles |
#
# [Notebook 07](07_baselines.ipynb) builds the three rivals.
# A *run* is one algorithm on one of the 15 benchmark functions, with one seed. Its *error* is the best error before
# change: the gap to the optimum at the end of an environment, averaged over the environments. Its *offline error*
# averages that gap over every evaluation instead. A *setting* says how many peaks the functions have and how they
# move. The paper has a default setting and five variations. Most functions have *groups* of variables that interact.
# In three, called *separable*, every variable can be optimized alone.
#
# The same notebook reports on your own runs, when `neuropso reproduce` executes it with other values in the next cell.
# So every sentence that states a result is computed from the runs. The two cells below load them.

# %% tags=["parameters"]
profile = "paper"  # a named list of runs
settings = None  # these six replace the profile's choices, as in notebook 08
functions = None
algorithms = None
seeds = None
environments = None
algorithm_settings = None
out = None  # the folder that holds runs/, and gets the tables and figures
allow_older = True  # accept runs made by other code or settings; every output then says so

# %%
import pandas as pd
from IPython.display import Markdown, display

from neuropso import plotting
from neuropso.analysis import findings, paper_results, statistics
from neuropso.comparison.profiles import candidates_first, changes
from neuropso.method.gmpb import FUNCTIONS, GMPB, SETTINGS, Setting
from neuropso.report import comparisons, paper_figures, run_figures
from neuropso.report.paper_folder import PaperFolder
from neuropso.report.sentences import NAMES
from neuropso.study import results
from neuropso.study.notebooks import refuse_unknown_parameters
from neuropso.study.plan import output_folder, plan, store_path

refuse_unknown_parameters("09_results", globals().get("In", []))
choices = settings, functions, algorithms, seeds, environments, algorithm_settings
planned, source = plan(profile, *choices), output_folder(profile, out, choices)
runs = results.select(planned, store_path(source, profile), allow_older)
if runs.empty:
    raise ValueError(f"there are no stored runs of the {profile} profile; notebook 08 makes them")
runs = paper_results.with_shift_estimate(runs, planned)

made_by = results.made_by(profile, choices, runs, len(planned), changes(settings, algorithm_settings))
folder = source if out or source.parent.name == "neuropso-output" else source / "neuropso-output" / profile
report = PaperFolder(folder, made_by)  # writes each table and figure to its files
plotting.style()

names = paper_results.compared(runs)  # the paper's four algorithms, and any of your own
study = runs[runs.algorithm.isin(names)]
main_settings = [name for name in study.setting.unique() if name not in SETTINGS] or [study.setting.iloc[0]]
setting = main_settings[0]  # "default", unless you chose otherwise
main = study[study.setting == setting]


def say(*paragraphs):
    if any(paragraphs):
        display(Markdown("\n\n".join(filter(None, paragraphs))))


print(f"{len(runs)} runs; profile: {made_by}")

# %% [markdown]
# ## The findings in brief

# %%
say(findings.in_brief(main), findings.caution(main), findings.estimate_note(study))

# %% [markdown]
# ## Finding 1: which algorithm is best?
#
# Errors differ a thousandfold between the functions, so an average of errors would reflect only the hardest ones. The
# paper ranks the algorithms instead. On each function they take places by their mean error, and an algorithm's
# *Friedman rank* is its average place. A rank of 1 would mean that it wins on every function.

# %%
say(findings.ranking(main))

# %% [markdown]
# Other seeds would give other ranks. The *chance of ranking first* says how much that matters. We draw as many seeds as
# we have, at random and with replacement, and rank the algorithms on that sample. We do this 10,000 times, and count
# how often each one comes first. A tie for first place counts for nobody. Such resampling is called the *bootstrap*.
#
# Ranks also depend on the choice of functions. *Nemenyi's test* allows for that: two ranks differ significantly only if
# they are at least one *critical difference* apart.

# %%
for number, name in enumerate(main_settings, 1):
    ranks = paper_results.ranks(study[study.setting == name]).rename(index=NAMES)
    if len(ranks) > 1:
        count = ranks.functions.iloc[0]
        critical = statistics.critical_difference(len(ranks), count)
        report.figure(
            "rank_diagram" if number == 1 else f"rank_diagram_{number}",
            f"Which algorithm is best in the {name} setting?",
            "Each algorithm's Friedman rank by mean error, on an axis where 1 is best. "
            "A thick bar joins algorithms whose ranks do not differ significantly by Nemenyi's test.",
            comparisons.rank_diagram(ranks.ours, critical, count, f"{name} setting", ranks.published),
            study[study.setting == name],
        )

# %% [markdown]
# The critical-difference diagram places each algorithm at its rank, and a thick bar joins those that do not differ
# significantly.
#
# To compare just two algorithms, the paper uses *Wilcoxon's signed-rank test*. It takes the gap between their errors on
# each function, and lets larger gaps count more. Its $p$-value is the chance that two equally good algorithms would
# give gaps so one-sided, and below 0.05 the difference is *significant*. A difference that is not significant does not
# show that the two are equal. [Practice 3](practice/03_statistics.ipynb) builds all these tests by hand.

# %%
say(findings.signed_ranks(main))

# %% [markdown]
# ## Finding 2: where does the network help?
#
# CTR is Neuro-PSO without the network, and a seed gives both the same landscapes. So we divide Neuro-PSO's mean error by
# CTR's on each function. A ratio below 1 means that the network helps. The *typical* ratio of several functions is
# their geometric mean.

# %%
say(findings.network(main), findings.network_by_setting(study))

# %% [markdown]
# The last two columns count the functions on which the signed-rank test, applied to the gap on each seed, finds a
# difference. Among many tests some succeed by luck. *Holm's correction* therefore raises the $p$-values, until all the
# functions of a setting together have at most a 5% chance of a false finding.

# %%
against_ctr = paper_results.against_ctr(study)
if len(against_ctr):
    report.figure(
        "robustness",
        "Where does the network help?",
        findings.robustness_caption(against_ctr),
        paper_figures.robustness(against_ctr),
        study[study.algorithm.isin(["neuro-pso", "ctr"])],
    )

# %% [markdown]
# The figure shows Neuro-PSO's mean error divided by CTR's, with the functions ordered by the size of their largest
# group of interacting variables. With five seeds or more, each ratio has a line through it. That is its 95% bootstrap
# interval, which holds the middle 95% of the ratios that resampled seeds give.
#
# Hollow markers are *repeats*: cases that have exactly the landscapes of the default setting. We leave them out of the
# typical ratios. They arise as follows. With correlated movement, a peak's next
# direction is half its last direction and half a fresh one ([notebook 01](01_gmpb.ipynb)). In one dimension the two
# either agree or cancel, and when they cancel we take the fresh one. So the fresh direction always wins, and the
# separable functions f4, f9 and f14 have the same landscapes as in the default setting.
#
# A lower error does not prove that the network predicts anything. [Notebook 10](10_prediction.ipynb) asks whether it
# can, and [notebook 11](11_why_it_helps.ipynb) asks why it helps.
#
# ## Finding 3: are our errors the published ones?
#
# We have neither the authors' landscapes nor all their parameters, so we cannot expect their digits. We divide each of
# our median errors by the published one, and ask how near to 1 the ratios are.

# %%
say(findings.nearness(main), findings.nearness_by_setting(study))

# %%
beside = paper_results.beside_published(main)
if len(beside):
    report.figure(
        "ours_against_published",
        "Are our errors the published ones?",
        f"Our median error divided by the published one, for each algorithm and function in the {setting} setting. "
        "Above 1, ours is the higher. The blue band marks a factor of 1.25 either way.",
        paper_figures.against_published(beside),
        main,
    )

# %% [markdown]
# The figure shows our median error divided by the published one, for each algorithm and function. Above the line our
# error is the higher one, and the blue band marks a factor of 1.25 either way. Each panel has its own scale.
#
# Agreement here is not independent evidence. The paper leaves several choices open, and we kept some of them, such as
# clamping at the bounds, *because* they match its errors. [One list](../docs/reproduction.md#departures-assumptions-and-calibrated-choices)
# has all those choices.
#
# The separable functions are counted apart, because the published runs on them differ enormously from one another.
# [Details 8](details/08_differences.ipynb) gives the likely reason, which is that separable variables were merged into
# false groups. With fewer peaks, the paper also reports a large benefit of the network on these functions.

# %%
gains = paper_results.gain_with_few_peaks(statistics.summarize(runs), results.published())
if len(gains):
    say(findings.separable_gain(gains), findings.estimate_note(study[study.setting.isin(gains.index.unique("setting"))]))
else:
    say("These runs have no separable function with fewer peaks.")

# %% [markdown]
# ## Finding 4: what does an average hide?
#
# It hides how much the runs differ from one another, and how the error develops within a run.

# %%
say(findings.spread(main))
shown = study[study.setting.isin(main_settings)]
shown = shown.assign(problem=shown.function + (", " + shown.setting if len(main_settings) > 1 else ""))
styles = comparisons.algorithm_styles(names)
report.figure(
    "error_distributions",
    "How much do the runs differ?",
    f"The error of every run {findings.in_settings(main_settings)}. A box holds the middle half of the runs.",
    run_figures.boxes(shown, styles, "error of a run", spelled=True),
    shown,
)

# %% [markdown]
# The box plots show the error of every run as a mark, with a box around the middle half of the runs. Where the marks of
# two algorithms overlap, a single run of each could put them in either order.

# %%
report.figure(
    "error_over_environments",
    "How does the error develop during a run?",
    f"The median error at the end of each environment {findings.in_settings(main_settings)}. "
    "A band holds the middle half of the runs.",
    run_figures.convergence(results.curves(shown, ["problem", "algorithm", "seed"]), styles, spelled=True),
    shown,
)

# %% [markdown]
# The curves show the median error at the end of each environment, in a band that holds the middle half of the runs.
# Where a curve falls, the algorithm is still finding good peaks. Where it is flat, the algorithm is following them. The
# paper's error is an average over the whole curve, so it mixes these two skills.
#
# ## The paper's twelve tables
#
# The tables are numbered and laid out as in the paper, so you can read them side by side. What was not run is left
# out. A setting of your own, such as `settings = {"calm": {"shift": [1, 1]}}`, takes the default's place in Tables 2
# to 4.
#
# ### Table 1: the functions

# %%
rows = [(sum(sizes), ", ".join(str(d) for d in sizes if d > 1) or None, sizes.count(1)) for sizes in FUNCTIONS.values()]
frame = pd.DataFrame(rows, pd.Index(FUNCTIONS, name="function"), ["dimension", "nonseparable components", "separable"])
caption = (
    "The number of variables, the sizes of the groups of interacting variables, and the number of separable variables. "
    "The paper's groups for f3 and f8 do not add up to their dimension, so we have filled them up."
)
say(report.table("table_01", "Table 1: The 15 GMPB functions", caption, frame))


# %% [markdown]
# ### Table 2: the errors
#
# For each algorithm the paper gives the best, median, mean and worst error of its runs. The fifth number, which it
# heads "STD", is the *standard error*. It says how far the mean would vary with other seeds.
#
# Compare along a row, since the functions differ greatly in difficulty. Three kinds of row are worth finding:
#
# - f1 has many small groups, and shows what TMMO loses by not splitting the variables.
# - f5, f10 and f15 are one large group each, so splitting can help nobody there.
# - f4, f9 and f14 are separable, so splitting can help most there.

# %%
def error_table(number, topic, settings, algorithms):
    chosen = runs[runs.setting.isin(settings) & runs.algorithm.isin(algorithms)]
    if chosen.empty:
        return ""
    frame = paper_results.errors_across(chosen, algorithms)
    lowest = frame.T.groupby(level=1).transform("min").T
    bold = frame.eq(lowest) & (frame.columns.get_level_values(1) != "standard_error")
    title = f"Table {number}: Errors {topic}"
    return report.table(f"table_{number:02}", title, findings.errors_caption(chosen), frame, chosen, bold)


main_topic = findings.in_settings(main_settings)
say(error_table(2, main_topic, main_settings, names))


# %% [markdown]
# ### Tables 3 and 4: the tests and the ranks
#
# Table 3 has the signed-rank tests of Finding 1. The paper makes each test three times: on the best, the median and the
# mean error of the runs. It applies no correction for making several tests, so these tables apply none.

# %%
def test_table(number, topic, settings, rivals):
    chosen = runs[runs.setting.isin(settings) & runs.algorithm.isin(["neuro-pso", *rivals])]
    pairs = [(name, rival) for name in settings for rival in rivals]
    frame = paper_results.wilcoxon_table(statistics.summarize(chosen), pairs).dropna()
    title = f"Table {number}: Wilcoxon signed-rank tests {topic}"
    return report.table(f"table_{number:02}", title, findings.tests_caption(frame), frame, chosen)


own = [name for name in names if name not in paper_results.PAPERS]
rivals = ["ctr", "tmmo", "gcm-pso", *own]
say(test_table(3, main_topic, main_settings, rivals))

# %%
cells = statistics.summarize(runs)
frame = pd.concat({name: statistics.friedman_table(cells, names, name) for name in main_settings}, names=["setting"])
frame = frame.dropna() if len(main_settings) > 1 else frame.dropna().droplevel("setting")
caption = "An algorithm's rank is its average place on the functions, by mean or by median error. The best is bold."
bold = frame[["rank"]].where(frame.order == 1).notna()
say(report.table("table_04", f"Table 4: Friedman ranks {main_topic}", caption, frame, shown, bold))

# %% [markdown]
# ### Tables 5 to 12: the other settings
#
# Each variation of the benchmark has a table of errors and a table of tests, which compare Neuro-PSO with CTR. We write
# them to [paper_tables/](../paper_tables/README.md). Here we only count how often our tests reach the paper's decision.

# %%
for number, topic, variation in [
    (5, "with fewer peaks", ["peaks-1-5", "peaks-1-10"]),
    (7, "with faster change (200 evaluations per variable)", ["fast-change"]),
    (9, "with a shift severity of 3 to 5", ["strong-shift"]),
    (11, "with correlated movement (λ = 0.5)", ["correlated"]),
]:
    error_table(number, topic, variation, ["ctr", "neuro-pso", *own])
    test_table(number + 1, topic, variation, ["ctr", *own])

say(findings.decisions(study))

# %% [markdown]
# [What reproduces](../docs/reproduction.md) takes the paper's claims one by one, and examines the results that disagree.
#
# ## Exercises
#
# The data frame `runs` has one row for each run.
#
# 1. Redo Table 3 with the column `offline_error` in place of `error`. The offline error rewards finding a good point
#    early in each environment. Do the decisions change?
# 2. Score each run by its last ten environments alone. The column `errors` has the error of every environment. How do
#    the ranks of Table 4 change, and why?
# 3. Check that the repeats of Finding 2 really have the landscapes of the default setting. Then redo Table 12 without
#    them.
#
# [Solutions](solutions/09_solutions.ipynb)
#
# Next: [10 · Can the network predict?](10_prediction.ipynb)
#
# ## Appendix A: the remaining files
#
# The report ends above. The three appendices are for readers who want to change it, or to check how a number is
# computed.
#
# First we write the numbers behind the findings, as tables that the paper does not have.

# %%
paired = paper_results.noted(statistics.paired_table(runs, "neuro-pso", rivals).reset_index())
directed = paper_results.noted(candidates_first(runs, "neuro-pso", rivals))
caption = (
    "The ratio is the candidate's mean error divided by the reference's. From five seeds up it has a bootstrap interval. "
    "The signed-rank test compares the two seed by seed, and + is a significant win for the candidate. "
    "Holm's correction covers the functions of one setting and pair. In the CSV file, the candidate is always Neuro-PSO."
)
frame = directed.set_index(["setting", "candidate", "reference", "function"])
if report.table("paired_tests", "Tests on each function, seed by seed", caption, frame, study):
    report.csv("paired_tests", paired)

caption = "The best error before change, summarized over the runs of each setting, function and algorithm."
report.table("all_errors", "All errors", caption, paper_results.noted(cells).set_index(statistics.CELL), runs)

frame = paper_results.beside_published(runs).set_index(statistics.CELL)[["median", "median_published", "ratio", "note"]]
caption = "The ratio is our median error divided by the published one."
report.table("ours_against_published", "Our errors beside the published ones", caption, frame, study)

lists = ["errors", "offline_errors", "checkpoints", "curve"]
report.csv("runs", paper_results.noted(runs.drop(columns=["current", *lists], errors="ignore")))

# %% [markdown]
# A profile may also hold runs of `racing-es`, our own extension. [Beyond 4](beyond/04_racing_results.ipynb) discusses
# its table and figure.

# %%
from neuropso.analysis.racing_results import CAPTION, beside_neuro_pso

extension = beside_neuro_pso(runs, results.published())
if len(extension):
    title = "Our extension, racing-es, against Neuro-PSO"
    behind = runs.query("setting == 'default' and algorithm in ['racing-es', 'neuro-pso']")
    report.table("racing_es", title, CAPTION, extension, behind)
    caption = "The mean errors of racing-es and of our Neuro-PSO, beside the lowest in the paper's Table 2."
    report.figure("racing_es", title, caption, paper_figures.racing(extension), behind, show=False)

# %% [markdown]
# The paper's three figures explain the method, and notebooks [05](05_predictor.ipynb) and [06](06_neuro_pso.ipynb) show
# them. We write them here too, so that one command makes every file. Figure 3 needs a short run on two variables.

# %%
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.neuro_pso import NeuroPSO, new_memory, run_environment
from neuropso.method.swarms import all_moves
from neuropso.report import diagrams

gentle = Setting(evaluations_per_variable=5000, correlation=0.5, peaks=(9, 9), shift=(5, 5), width=(4, 8), tau=(0, 0))
benchmark = GMPB([2], gentle, seed=1, environments=6)
memory = new_memory(benchmark.bounds, seed=0)
for landscape in benchmark:
    run_environment(NeuroPSO(), memory, Objective(landscape, make_box(memory.low, memory.high), benchmark.budget))
before, after = all_moves(memory.state[0].archive)

caption = "A network with one hidden layer maps a subpopulation's best point in one environment to that in the next."
report.figure("figure_1", "Figure 1: The neural network", caption, diagrams.network(inputs=5, hidden=3), show=False)
caption = "Neuro-PSO groups the variables, optimizes until the problem changes, and then learns and predicts."
report.figure("figure_2", "Figure 2: The structure of Neuro-PSO", caption, diagrams.structure(), show=False)
caption = "Each arrow joins a subpopulation's best points in two successive environments. The network learns from these."
report.figure("figure_3", "Figure 3: The training pairs", caption, diagrams.moves(before, after), show=False)

# %% [markdown]
# Last come the summary that `neuropso reproduce` prints, and an index for each folder.

# %%
headline = findings.headline(runs[runs.setting == setting], made_by)
(folder / "paper_tables" / "headline.txt").write_text(headline, encoding="utf-8")
report.finish()
print("Every table and figure is written.")

# %% [markdown]
# ## Appendix B: how the numbers are computed
#
# The cells of this appendix are the module `paper_results`, which the report imported at its start. After you edit one,
# run `make sync`. In this code a *cell* is the summary of one algorithm's runs on one function in one setting.

# %%
# Exported to neuropso.analysis.paper_results
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.stats import rankdata

# The statistics of Practice 3. Programs may import them from here too.
from neuropso.analysis.statistics import ALPHA, CELL, STATISTICS, by_algorithm, summarize  # noqa: F401
from neuropso.analysis.statistics import ahead, compare_seeds, friedman_table, holm, paired_table, wilcoxon  # noqa: F401
from neuropso.method.gmpb import FUNCTIONS, SETTINGS
from neuropso.study import results
from neuropso.study.grid import Run

PAPERS = ["neuro-pso", "ctr", "tmmo", "gcm-pso"]  # the paper's algorithms
SEPARABLE = ["f4", "f9", "f14"]  # the functions in which no two variables interact


def compared(runs: pd.DataFrame) -> list[str]:
    """The paper's algorithms that ran, and then any others. racing-es has a table of its own, unless it is alone."""
    labels = list(runs.algorithm.unique())
    others = [name for name in labels if name not in (*PAPERS, "racing-es")]
    return [name for name in PAPERS if name in labels] + others or labels


def with_shift_estimate(runs: pd.DataFrame, planned: Sequence[Run]) -> pd.DataFrame:
    """Add a column for the rule by which each run was planned to estimate the shift severity, if it has one."""
    rules = {(run.setting, run.algorithm): getattr(run.method, "shift_estimate", "") for run in planned}
    return runs.assign(shift_estimate=[rules[place] for place in zip(runs.setting, runs.algorithm)])


def is_repeat(rows: pd.DataFrame) -> pd.Series:
    """Which rows, by their setting and function, have the landscapes of the default setting again."""
    return (rows.setting == "correlated") & rows.function.isin(SEPARABLE)


def noted(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(note=np.where(is_repeat(rows), "repeats default", ""))


def published_for(runs: pd.DataFrame) -> pd.DataFrame:
    """The published cells. A setting of your own is given those of the default setting."""
    published = results.published()
    default = published[published.setting == "default"]
    own = [name for name in runs.setting.unique() if name not in SETTINGS]
    return pd.concat([published, *(default.assign(setting=name) for name in own)])


# %% [markdown]
# Finding 1 needs the ranks and the bootstrap. Each resample uses the same seeds for every algorithm, because algorithms
# that share a seed share its landscapes.

# %%
# Exported to neuropso.analysis.paper_results
def chance_of_ranking_first(
    runs: pd.DataFrame, algorithms: Sequence[str] = PAPERS, setting: str = "default"
) -> pd.Series:
    """For each algorithm, the share of 10,000 resamples of the seeds in which it has the best Friedman rank.

    The ranks are by mean error. Only functions and seeds that every algorithm has count, and a tie counts for nobody.
    """
    chosen = runs[(runs.setting == setting) & runs.algorithm.isin(algorithms)]
    names = pd.Index([name for name in algorithms if name in set(chosen.algorithm)], name="algorithm")
    paired = chosen.pivot(index=["seed", "function"], columns="algorithm", values="error").dropna()
    by_seed = paired.unstack("function").dropna()
    if by_seed.empty:
        return pd.Series(np.nan, names)
    errors = np.stack([by_seed[name] for name in names], axis=-1)  # [seed, function, algorithm]

    draws = np.random.default_rng(0).integers(len(errors), size=(10_000, len(errors)))
    means = np.array([errors[seeds].mean(axis=0) for seeds in draws])
    places = rankdata(means, axis=2).sum(axis=1)  # [resample, algorithm]
    is_first = places == places.min(axis=1, keepdims=True)
    is_alone = is_first.sum(axis=1, keepdims=True) == 1
    return pd.Series((is_first & is_alone).mean(axis=0), names)


def ranks(runs: pd.DataFrame) -> pd.DataFrame:
    """The Friedman ranks by mean error of one setting's runs, and the paper's on the same functions."""
    setting, names = runs.setting.iloc[0], compared(runs)
    ranked = by_algorithm(summarize(runs), setting, "mean")[names].dropna().index
    published = published_for(runs)
    sides = {
        "ours": summarize(runs),
        "offline": summarize(runs.assign(error=runs.offline_error)),
        "published": published[published.function.isin(ranked)],
    }
    table = {side: friedman_table(cells, names, setting).loc["mean"]["rank"] for side, cells in sides.items()}
    return pd.DataFrame(table).assign(functions=len(ranked)).dropna(subset="ours").sort_values("ours")


# %% [markdown]
# Findings 2 and 3 rest on ratios: of Neuro-PSO's error to CTR's, and of our error to the published one.

# %%
# Exported to neuropso.analysis.paper_results
def against_ctr(runs: pd.DataFrame) -> pd.DataFrame:
    """The paired tests of Neuro-PSO against CTR, with a row for each setting and function."""
    return noted(paired_table(runs, "neuro-pso", ["ctr"]).reset_index())


def median_ratios(cells: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Our median divided by the published one, for each cell that has both. `near` is within a factor of 2."""
    both = cells[[*CELL, "median"]].merge(published[[*CELL, "median"]], on=CELL, suffixes=("", "_published"))
    ratio = both["median"] / both.median_published
    return both.assign(ratio=ratio, near=ratio.between(0.5, 2), separable=both.function.isin(SEPARABLE))


def beside_published(runs: pd.DataFrame) -> pd.DataFrame:
    return noted(median_ratios(summarize(runs), published_for(runs)))


def gain_with_few_peaks(cells: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Neuro-PSO's mean error divided by CTR's on the separable functions of Table 5, ours and published."""
    ratios = {}
    for name, side in {"ours": cells, "published": published}.items():
        chosen = side[side.setting.isin(["peaks-1-5", "peaks-1-10"]) & side.function.isin(SEPARABLE)]
        means = chosen.pivot(index=["setting", "function"], columns="algorithm", values="mean")
        means = means.reindex(columns=["neuro-pso", "ctr"])
        ratios[name] = means["neuro-pso"] / means["ctr"]
    return pd.DataFrame(ratios).dropna()


# %% [markdown]
# The paper's tables of errors and of tests have these two layouts.

# %%
# Exported to neuropso.analysis.paper_results
def errors_across(runs: pd.DataFrame, algorithms: Sequence[str]) -> pd.DataFrame:
    """Functions down, and the five statistics of each algorithm across. Several settings stand below each other."""
    wide = summarize(runs).pivot(index=["setting", "function"], columns="algorithm").swaplevel(axis=1)
    rows = pd.MultiIndex.from_product([runs.setting.unique(), FUNCTIONS], names=["setting", "function"])
    names = [name for name in algorithms if name in set(runs.algorithm)]
    table = wide.reindex(index=rows[rows.isin(wide.index)], columns=pd.MultiIndex.from_product([names, STATISTICS]))
    if "correlated" in set(runs.setting):
        table.index = pd.MultiIndex.from_frame(noted(table.index.to_frame()))
    return table if runs.setting.nunique() > 1 else table.droplevel("setting")


def wilcoxon_table(cells: pd.DataFrame, comparisons: list[tuple[str, str]]) -> pd.DataFrame:
    """Neuro-PSO against each (setting, rival)."""
    rows = []
    for setting, rival in comparisons:
        for criterion in ("best", "median", "mean"):
            both = by_algorithm(cells, setting, criterion).reindex(columns=["neuro-pso", rival])
            place = {"setting": setting, "rival": rival, "criterion": criterion}
            rows.append(place | wilcoxon(*both.to_numpy().T))
    return pd.DataFrame(rows).set_index(["setting", "rival", "criterion"])


# %% [markdown]
# ## Appendix C: how the findings are worded
#
# Your runs may be few, and may come out otherwise than ours. So each finding is a function in the module `findings`,
# which says no more than its runs can show. The first cell has the warnings that the findings share.

# %%
# Exported to neuropso.analysis.findings
from collections.abc import Sequence

import pandas as pd
from scipy.stats import gmean

from neuropso.analysis import paper_results
from neuropso.analysis.statistics import ALPHA, CELL, by_algorithm, critical_difference, summarize
from neuropso.method.gmpb import FUNCTIONS, SETTINGS
from neuropso.report import sentences
from neuropso.report.sentences import NAMES, counted, listed, named
from neuropso.report.tables import markdown
from neuropso.study.results import published_tests

LARGE = 20  # variables in a group
REPEATS = "With correlated movement, f4, f9 and f14 have the same landscapes as in the default setting."


def in_settings(names: Sequence[str]) -> str:
    return f"in the {listed(names)} setting{'s' * (len(names) > 1)}"


def can_decide(pairs: int, tests: int = 1) -> bool:
    """Whether the signed-rank test would be significant if every gap had the same sign."""
    return bool(tests * 2 / 2**pairs < ALPHA)


def caution(runs: pd.DataFrame) -> str:
    """Empty if every result has the paper's 15 runs."""
    fewest = runs.groupby(CELL).size().min()
    if fewest >= 15:
        return ""
    return (
        f"**Take these findings as a first look.** Some rest on only {counted(fewest, 'run')}, where the paper has "
        "15. Some seeds are far harder than others, so a median of so few can be off by a factor of 2."
    )


# %% [markdown]
# The paper lets each subpopulation estimate the shift severity, which is how far peaks move, from its own last move.
# Runs with `shift_estimate="component"` use the mean move of a whole component instead. Every table and figure that
# includes such runs gets this note.

# %%
# Exported to neuropso.analysis.findings
def estimate_note(runs: pd.DataFrame | None) -> str:
    """Which of these runs do not estimate the shift severity as the paper does. Empty if there are none."""
    if runs is None or not (runs.shift_estimate == "component").any():
        return ""
    is_pooled = runs.shift_estimate == "component"
    throughout = is_pooled.groupby(runs.setting, sort=False).all()
    settings = list(throughout.index[throughout])
    groups = [
        f"of {listed(map(named, rows.algorithm.unique()))}" + f" in the {name} setting" * (len(throughout) > 1)
        for name, rows in runs[is_pooled & ~runs.setting.isin(settings)].groupby("setting", sort=False)
    ]
    if settings:
        all_others = set(throughout.index) - set(settings) == {"default"}
        groups.append("outside the default setting" if all_others else in_settings(settings))
    which = "These runs" if is_pooled.all() else "The runs " + " and the runs ".join(groups)
    return (
        f"{which} depart from the paper: they estimate how far the peaks move for a whole component, and not "
        "for each subpopulation (shift_estimate=component)."
    )


# %% [markdown]
# Each finding opens with its conclusion, as a paragraph in bold. Finding 1 is about the ranks and the signed-rank tests.

# %%
# Exported to neuropso.analysis.findings
def ranking(runs: pd.DataFrame) -> str:
    """From the runs of one setting."""
    setting, ranks = runs.setting.iloc[0], paper_results.ranks(runs)
    if len(ranks) < 2:
        return "**These runs rank nobody,** because that takes two algorithms on the same functions."

    def first(rank: pd.Series) -> str:
        best = rank.index[rank == rank.min()]
        return f"{listed(map(named, best))} {'ranks first' if len(best) == 1 else 'share the first rank'}"

    text = f"**{first(ranks.ours)} of the {len(ranks)} algorithms in the {setting} setting.**"
    columns = {"ours": "rank", "published": "published rank", "offline": "rank by offline error"}
    table = ranks[list(columns)].rename(columns=columns).dropna(axis=1, how="all")
    if runs.seed.nunique() >= 5:
        chance = paper_results.chance_of_ranking_first(runs, list(ranks.index), setting).dropna()
        table["chance of ranking first"] = chance.map("{:.0%}".format)
        if "neuro-pso" in chance:
            text += f" When we resample the seeds, Neuro-PSO comes first {chance['neuro-pso']:.0%} of the time."
    else:
        text += " There are too few seeds to say how sure that is."
    text += f" By offline error, {first(ranks.offline)}{' too' * (first(ranks.offline) == first(ranks.ours))}."
    table_text = markdown(table.rename(index=NAMES).rename_axis("algorithm"))
    return f"{text}\n\nThese ranks are over {counted(ranks.functions.iloc[0], 'function')}.\n\n{table_text}"


# %%
# Exported to neuropso.analysis.findings
def signed_ranks(runs: pd.DataFrame) -> str:
    """Neuro-PSO against each rival, from the runs of one setting."""
    setting = runs.setting.iloc[0]
    pairs = [(setting, rival) for rival in paper_results.compared(runs) if rival != "neuro-pso"]
    if not pairs or "neuro-pso" not in set(runs.algorithm):
        return "These runs do not compare Neuro-PSO with a rival."
    tests = paper_results.wilcoxon_table(summarize(runs), pairs).reset_index()
    ours = tests[tests.criterion == "mean"].set_index("rival").decision
    printed = published_tests().query("criterion == 'mean'")
    theirs = printed[printed.setting == (setting if setting in SETTINGS else "default")].set_index("rival").decision
    in_paper = f"In the paper, Neuro-PSO {sentences.against(theirs.rename(NAMES).to_dict())}."
    count = runs.function.nunique()
    if not can_decide(count):
        return f"The signed-rank test needs six functions to find a difference, and we have {count}. {in_paper}"

    outcome = sentences.against(ours.rename(NAMES).to_dict())
    text = f"**By this test on the mean errors, Neuro-PSO {outcome}.** {in_paper}"
    ranks = paper_results.ranks(runs)
    if len(ranks) < 2:
        return text
    critical = critical_difference(len(ranks), ranks.functions.iloc[0])
    joined = ranks.index[abs(ranks.ours - ranks.ours["neuro-pso"]) < critical]
    disputed = [named(rival) for rival in joined if ours.get(rival) in ("+", "−")]
    if disputed:
        text += (
            f"\n\nYet the diagram joins Neuro-PSO to {listed(disputed)}. Neither test is wrong: "
            "Nemenyi's test sees only places, and covers every pair at once, so it needs a larger lead."
        )
    return text


# %% [markdown]
# Finding 2 never averages over settings, because their runs may differ in more than the benchmark.

# %%
# Exported to neuropso.analysis.findings
def network(runs: pd.DataFrame) -> str:
    """From the runs of one setting. Repeats count in no mean."""
    if paper_results.is_repeat(runs).all():
        return f"**These runs say nothing new about the network.** {REPEATS}"
    runs = runs[~paper_results.is_repeat(runs)]
    tests = paper_results.against_ctr(runs)
    if tests.empty:
        return "**These runs say nothing about the network,** because that takes both Neuro-PSO and CTR."

    def change(ratios: pd.Series) -> str:
        return f"{abs(1 - gmean(ratios)):.0%} {'lower' if gmean(ratios) <= 1 else 'higher'}"

    offline = paper_results.against_ctr(runs.assign(error=runs.offline_error))
    text = (
        f"**With the network, the error in the {runs.setting.iloc[0]} setting is typically {change(tests.ratio)}.** "
        f"The offline error is {change(offline.ratio)}."
    )
    is_large = tests.function.map(lambda name: max(FUNCTIONS[name]) >= LARGE)
    if is_large.nunique() == 2:
        text += (
            f" On the functions with a group of {LARGE} or more interacting variables, the error is "
            f"{change(tests.ratio[is_large])}. On the others it is {change(tests.ratio[~is_large])}."
        )
    if not can_decide(tests.seeds.max(), len(tests)):
        return f"{text}\n\nWith only {counted(tests.seeds.max(), 'seed')}, no difference can be significant."
    return f"{text}\n\nCompared with CTR, Neuro-PSO is {sentences.where(tests.set_index('function').decision)}."


def network_by_setting(runs: pd.DataFrame) -> str:
    tests = paper_results.against_ctr(runs).query("note == ''")
    if tests.empty:
        return ""
    columns = {
        "functions": ("ratio", "count"),
        "typical ratio": ("ratio", gmean),
        "significantly better on": ("decision", lambda signs: sum(signs == "+")),
        "significantly worse on": ("decision", lambda signs: sum(signs == "−")),
    }
    table = tests.groupby("setting", sort=False).agg(**columns).rename(index=NAMES)
    note = estimate_note(runs[runs.algorithm.isin(["neuro-pso", "ctr"])])
    return f"The table makes the same comparison in each setting. {note}\n\n{markdown(table)}"


# %% [markdown]
# Finding 3 also leads with one setting, and keeps the separable functions apart.

# %%
# Exported to neuropso.analysis.findings
def nearness(runs: pd.DataFrame) -> str:
    """From the runs of one setting."""
    beside = paper_results.beside_published(runs)
    if beside.empty:
        return "**The paper has no errors to compare these runs with.**"
    pair = beside[beside.algorithm.isin(["neuro-pso", "ctr"])]
    main = pair if len(pair) else beside
    grouped, separable = main[~main.separable], main[main.separable]
    lead, kind = (grouped, "functions with groups") if len(grouped) else (separable, "separable functions")
    text = (
        f"**On the {kind}, our median errors for {listed(map(named, main.algorithm.unique()))} are typically "
        f"{gmean(lead.ratio):.2f} times the published ones.**"
    )
    if len(grouped) and len(separable):
        text += f" On the separable functions they are {gmean(separable.ratio):.2f} times the published ones."
    text += f" These are the runs of the {runs.setting.iloc[0]} setting."
    if runs.environments.max() != 30:
        text += f" The comparison is unfair, because these runs have {runs.environments.max()} environments and not 30."
    return text


def nearness_by_setting(runs: pd.DataFrame) -> str:
    """A row for each algorithm in the first setting, and one for each further setting."""
    beside = paper_results.beside_published(runs)
    if beside.empty:
        return ""
    is_first = beside.setting == beside.setting.iloc[0]
    who = beside.groupby("setting").algorithm.transform(lambda names: listed(map(named, names.unique())))
    rows = {}
    for place, cells in beside.groupby(["setting", who.mask(is_first, beside.algorithm)], sort=False):
        grouped, separable = cells.ratio[~cells.separable], cells.ratio[cells.separable]
        rows[place] = {
            "typical ratio, with groups": gmean(grouped) if len(grouped) else None,
            "typical ratio, separable": gmean(separable) if len(separable) else None,
            "within a factor of 1.25": f"{cells.ratio.between(0.8, 1.25).sum()} of {len(cells)}",
            "within a factor of 2": f"{cells.near.sum()} of {len(cells)}",
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["setting", "algorithm"])
    table_text = markdown(table.dropna(axis=1, how="all").rename(index=NAMES))
    opening = "The table covers every algorithm and setting. Its last two columns count medians, on all functions."
    return f"{opening} {estimate_note(runs)}\n\n{table_text}"


# %%
# Exported to neuropso.analysis.findings
def separable_gain(gains: pd.DataFrame) -> str:
    """From `gain_with_few_peaks`. Empty if none of those runs were made."""
    if gains.empty:
        return ""
    functions = sentences.functions(set(gains.index.unique("function")) & set(paper_results.SEPARABLE))
    ours, theirs = (f"{gains[side].min():.2f} to {gains[side].max():.2f}" for side in ("ours", "published"))
    is_missing = gains.ours.min() > gains.published.max()
    opening = "**The network's benefit on the separable functions does not reproduce.** " if is_missing else ""
    return (
        f"{opening}In the paper's Table 5, Neuro-PSO's mean error on {functions} is {theirs} times CTR's. "
        f"In our runs it is {ours} times CTR's."
    )


def spread(runs: pd.DataFrame) -> str:
    """Finding 4: how the error varies between the runs of a cell, and within a run."""
    cells = runs.groupby(CELL).error
    factors = (cells.max() / cells.min().clip(1e-12))[cells.count() > 1]
    if factors.empty:
        text = "**With one seed, these runs cannot show how much the error varies.**"
    else:
        text = (
            f"**The worst of an algorithm's {cells.count().max()} runs on a function typically has "
            f"{factors.median():.1f} times the error of its best run.**"
        )
    length = runs.environments.max()
    if length > 5:
        early = runs.errors.map(lambda errors: sum(errors[:5]) / max(sum(errors), 1e-12))
        text += f" The first 5 of the {length} environments account for {early.median():.0%} of a typical run's error."
    return text


def in_brief(runs: pd.DataFrame) -> str:
    """The first paragraph of each finding, from the runs of one setting."""
    openings = [finding(runs).partition("\n\n")[0] for finding in (ranking, network, nearness, spread)]
    return "\n".join(f"{number}. {opening}" for number, opening in enumerate(openings, 1))


# %% [markdown]
# A count of decisions that agree with the paper means little by itself, because most of the paper's decisions are
# "better". So we also give the score of answering "better" every time.

# %%
# Exported to neuropso.analysis.findings
def decisions(runs: pd.DataFrame) -> str:
    """How many decisions of Tables 3, 6, 8, 10 and 12 are the published ones."""
    printed = published_tests().set_index(["setting", "rival", "criterion"]).decision
    tests = paper_results.wilcoxon_table(summarize(runs), list(printed.index.droplevel("criterion").unique()))
    both = tests.assign(published=printed).dropna().reset_index()
    if both.empty:
        return "These runs repeat none of the paper's tests."
    if not can_decide((both.better + both.worse).max()):
        return "With fewer than six functions the signed-rank test cannot find a difference, so we count nothing."
    counts = {
        "decisions": 1,
        "ours that agree with the paper": both.decision == both.published,
        'agreeing if we always said "better"': both.published == "+",
    }
    table = both[["setting"]].assign(**counts).groupby("setting", sort=False).sum()
    total, agreeing, baseline = table.iloc[0]
    return (
        f"**In the {table.index[0]} setting, {agreeing} of our {total} decisions are the published ones.** Always "
        f'answering "better" would score {baseline}. {estimate_note(runs)}\n\n{markdown(table.rename(index=NAMES))}'
    )


# %% [markdown]
# Finally, these are the captions that depend on the runs, and the summary for the terminal.

# %%
# Exported to neuropso.analysis.findings
def robustness_caption(tests: pd.DataFrame) -> str:
    text = "Neuro-PSO's mean error divided by CTR's, on each function and in each setting."
    if tests.low.notna().any():
        text += " A vertical line is a 95% bootstrap interval."
    if (tests.note != "").any():
        text += f" {REPEATS} Their markers are hollow."
    return text


def errors_caption(runs: pd.DataFrame) -> str:
    counts = runs.groupby(CELL).size().unstack("algorithm")
    sizes = " or ".join(f"{count:.0f}" for count in sorted(counts.stack().dropna().unique()))
    text = f"The best error before change, over {sizes} run{'s' * (sizes != '1')}."
    text += " In each row, the lowest error of each kind is bold."
    if counts.isna().any(axis=None):
        text += " A dash marks a missing result."
    return f"{text} {REPEATS}" if paper_results.is_repeat(runs).any() else text


def tests_caption(tests: pd.DataFrame) -> str:
    rivals = tests.index.unique("rival")
    text = (
        f"Neuro-PSO against {listed(map(named, rivals))}. The table counts the functions on which it is better, "
        "equal or worse. The decision is + if Neuro-PSO is significantly better, − if it is significantly worse, "
        "and otherwise ≈."
    )
    fewest = min(tests.better + tests.equal + tests.worse, default=15)
    if fewest < 15:
        text += f" As few as {fewest} of the 15 functions are compared."
    if not can_decide(fewest):
        text += " With fewer than six, every decision is ≈, however large the gaps are."
    if not rivals.isin(paper_results.PAPERS).all():
        text += " The table of tests on each function reads from your own algorithm's side."
    return f"{text} {REPEATS}" if "correlated" in tests.index.unique("setting") else text


# %%
# Exported to neuropso.analysis.findings
def headline(runs: pd.DataFrame, profile: str) -> str:
    """The median errors of one setting's runs, as plain text."""
    setting = runs.setting.iloc[0]
    medians = by_algorithm(summarize(runs), setting, "median")
    medians = medians.loc[[name for name in FUNCTIONS if name in medians.index], runs.algorithm.unique()]
    medians["published neuro-pso"] = by_algorithm(paper_results.published_for(runs), setting, "median")["neuro-pso"]
    lines = [f"Median error (best error before change), {setting} setting. Profile: {profile}.", estimate_note(runs)]
    if paper_results.is_repeat(runs).any():
        lines.append(REPEATS)
    if runs.environments.max() < 30:
        lines.append("These runs are shorter than the paper's, so their errors cannot be compared with it.")
    lines.append(medians.rename_axis(index=None, columns=None).to_string(float_format="{:.4g}".format, na_rep="-"))
    return "".join(f"{line}\n" for line in lines if line)
