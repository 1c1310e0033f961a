# %% [markdown]
# # 09 · Results
#
# **Do our runs give the paper's tables, and what may be concluded from them?**
#
# This notebook is the report. It turns stored runs into Tables 1–12 and the figures of the paper's Sections 4.3–4.5, with the
# statistics of [Practice 3](practice/03_statistics.ipynb). Read it for its outputs: the code mostly lays out tables. Every number, and every
# sentence that states a result, is computed from our runs, except where it says *published*.
#
# As committed it shows the repository's runs of the `paper` profile, and writes to an ignored folder. `neuropso reproduce` executes it
# with other values in the next cell, and `make tables` has it write `paper_tables/` and `figures/`.

# %% tags=["parameters"]
profile = "paper"
settings = None  # these six as in notebook 08
functions = None
algorithms = None
seeds = None
environments = None
algorithm_settings = None
out = None  # the folder that holds runs/, and gets the tables and figures
allow_older = True  # accept runs made by other code or settings; every output then says so

# %%
# Exported to neuropso.method.results
import numpy as np
import pandas as pd

# The statistics of Practice 3. Programs may import them from here too.
from neuropso.method.statistics import ALPHA, CELL, STATISTICS, by_algorithm, summarize  # noqa: F401
from neuropso.method.statistics import ahead, compare_seeds, friedman_table, holm, paired_table, wilcoxon  # noqa: F401

PAPERS = ["neuro-pso", "ctr", "tmmo", "gcm-pso"]  # the paper's algorithms
SEPARABLE = ["f4", "f9", "f14"]  # the functions in which no two variables interact

# %% [markdown]
# ## The runs
#
# We load the planned runs from the *store*, the file in which finished runs are kept. A *profile* is a named list of runs, and `paper` is
# all that the paper's tables need.
#
# The line below notes anything that a reader of the tables should know, and every figure repeats it. If it speaks of runs "from other code or settings",
# the method's code or settings have been edited since those runs were made. The edit may or may not affect their results; `make paper` repeats them.
# [Notebook 08](08_experiments.ipynb) explains how that is detected.

# %%
import matplotlib.pyplot as plt
from IPython.display import Markdown, display

from neuropso import plotting
from neuropso.method.gmpb import FUNCTIONS, GMPB, Setting
from neuropso.method.statistics import critical_difference
from neuropso.pictures import comparisons, diagrams, report
from neuropso.study import results, sentences, tables
from neuropso.study.notebooks import refuse_unknown_parameters
from neuropso.study.plan import output_folder, plan, store_path

refuse_unknown_parameters("09_results", globals().get("In", []))
choices = settings, functions, algorithms, seeds, environments, algorithm_settings
planned, source = plan(profile, *choices), output_folder(profile, out, choices)
runs = results.select(planned, store_path(source, profile), allow_older)
folder = source if out or source.name == profile else source / "neuropso-output" / profile
if runs.empty:
    raise ValueError(f"there are no stored runs of the {profile} profile; notebook 08 makes them")

made_by = results.made_by(profile, choices, runs, len(planned))

cells, published = summarize(runs), results.published()
own = [name for name in runs.algorithm.unique() if name not in [*PAPERS, "racing-es"]]
print(f"{len(runs)} runs; profile: {made_by}")


# %% [markdown]
# Some of these runs are **repeats**. In the `correlated` setting a peak's next move is half its last direction and half a fresh one
# ([notebook 01](01_gmpb.ipynb)). In one dimension the two either agree or cancel, and when they cancel we take the fresh one. So the fresh
# direction always wins, and a separable function has the very landscapes of the default setting. Those runs say nothing about correlation,
# and we mark them wherever they appear.

# %%
# Exported to neuropso.method.results
def is_repeat(rows: pd.DataFrame) -> pd.Series:
    """Which rows, by their setting and function, have the landscapes of the default setting again."""
    return (rows.setting == "correlated") & rows.function.isin(SEPARABLE)


def noted(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(note=np.where(is_repeat(rows), "repeats default", ""))


# %% [markdown]
# Two helpers write each table and figure to its files, and keep an index of them. A third shows a computed sentence.

# %%
plotting.style()
index = {"paper_tables": {"runs.csv": "One row per run."}, "figures": {}}
flat = noted(runs.drop(columns=["errors", "offline_errors", "current"]))
tables.write_csv(flat, folder / "paper_tables" / "runs.csv", made_by)


def table(name, caption, frame, bold=None, patterns=()):
    index["paper_tables"][f"{name}.md"] = caption
    return Markdown(tables.write(frame, folder / "paper_tables" / name, caption, made_by, bold, patterns))


def figure(name, caption, drawn):
    index["figures"][f"{name}.png"] = caption
    plotting.save(drawn.figure, folder / "figures" / name, f"profile: {made_by}")
    plt.show()


def say(text):
    display(Markdown(text))


say(f"{is_repeat(runs).sum()} of the {len(runs)} runs are repeats.")

# %% [markdown]
# ## Table 1: the functions
#
# The size of a function's largest group will matter below.

# %%
scenarios = [
    (sum(sizes), ", ".join(str(d) for d in sizes if d > 1) or None, sizes.count(1))
    for sizes in FUNCTIONS.values()
]
frame = pd.DataFrame(
    scenarios, pd.Index(FUNCTIONS, name="function"), ["dimension", "nonseparable components", "separable"]
)
table("table_01", "The 15 GMPB functions. The groups of f3 and f8 are filled up to their dimension.", frame)

# %% [markdown]
# ## Table 2: the errors
#
# The paper gives five numbers per algorithm and function. Twenty columns do not fit a screen, so here the table comes in two halves;
# the CSV and LaTeX files have the paper's layout. In each row the lowest entry of each kind is bold. A dash marks a missing result.
# Algorithms of your own get columns too, and `racing-es` has a table further down.
#
# Compare along a row, since the functions differ greatly in difficulty. Three kinds of row are worth finding. `f1` has many small groups, and shows what TMMO loses by not
# decomposing. `f5`, `f10` and `f15` are one large group each, so there decomposition can help nobody. `f4`, `f9` and `f14` are separable.

# %%
REPEATS = "In the correlated setting, f4, f9 and f14 repeat the runs of the default setting."


def error_table(number, topic, shown, names):
    rows = pd.MultiIndex.from_product([shown, FUNCTIONS], names=["setting", "function"])
    wide = cells.pivot(index=["setting", "function"], columns="algorithm").swaplevel(axis=1)
    frame = wide.reindex(index=rows, columns=pd.MultiIndex.from_product([names, STATISTICS]))
    counts = wide.reindex(index=rows, columns=[(name, "runs") for name in names]).fillna(0).to_numpy()
    sizes = ", ".join(f"{n:.0f}" for n in np.unique(counts[counts > 0]))
    caption = f"Errors {topic}. Runs per cell: {sizes or 'none'}."
    if (counts == 0).any():
        caption += f" Missing: {(counts == 0).sum()} of {counts.size} cells, shown as a dash."
    if "correlated" in shown:
        frame.index = pd.MultiIndex.from_frame(noted(rows.to_frame()))
    if len(shown) == 1:
        frame = frame.droplevel("setting")
    lowest = frame.T.groupby(level=1).transform("min").T
    bold = frame.eq(lowest) & (frame.columns.get_level_values(1) != "standard_error")
    halves = ["{median} ({best} to {worst})", "{mean} ± {standard_error}"]
    return table(f"table_{number:02}", caption, frame, bold, halves)


error_table(2, "in the default setting", ["default"], PAPERS + own)


# %% [markdown]
# ## Tables 3 and 4: the paper's tests
#
# Table 3 is the signed-rank test of Neuro-PSO against each rival, across the functions. The paper makes it three times: on the
# best, the median and the mean of each cell. It applies no correction for making several tests, so these tables apply none.

# %%
# Exported to neuropso.method.results
def wilcoxon_table(cells: pd.DataFrame, comparisons: list[tuple[str, str]]) -> pd.DataFrame:
    """Neuro-PSO against each (setting, rival)."""
    rows = []
    for setting, rival in comparisons:
        for criterion in ("best", "median", "mean"):
            both = by_algorithm(cells, setting, criterion).reindex(columns=["neuro-pso", rival])
            place = {"setting": setting, "rival": rival, "criterion": criterion}
            rows.append(place | wilcoxon(*both.to_numpy().T))
    return pd.DataFrame(rows).set_index(["setting", "rival", "criterion"])


# %%
def test_table(number, shown, rivals):
    frame = wilcoxon_table(cells, [(setting, rival) for setting in shown for rival in rivals])
    counted = frame[["better", "equal", "worse"]].sum(axis=1).min()
    caption = f"Wilcoxon tests of neuro-pso across functions, for Table {number - 1}."
    if counted < 15:
        caption += f" Results are missing: as few as {counted} of 15 functions are compared."
    if "correlated" in shown:
        caption += f" {REPEATS} They are counted."
    return table(f"table_{number:02}", caption, frame)


display(test_table(3, ["default"], PAPERS[1:] + own))
means = by_algorithm(cells, "default", "mean").reindex(index=list(FUNCTIONS), columns=[*PAPERS, *own, "racing-es"])
decisions = {rival: wilcoxon(means["neuro-pso"], means[rival])["decision"] for rival in PAPERS[1:] + own}
verdict = f"By mean error in the default setting, neuro-pso {sentences.against(decisions)}."
say(verdict)

# %% [markdown]
# Table 4 has the Friedman ranks. The diagram shows those by mean error, each with a bar as long as Nemenyi's critical difference.

# %%
ranks = friedman_table(cells, PAPERS + own)
first = ranks[["rank"]].where(ranks.order.eq(1).fillna(False)).notna()
table("table_04", "Friedman ranks in the default setting, over the functions that have results.", ranks, first)

# %%
rank, count = ranks.loc["mean", "rank"].dropna(), ranks.functions.iloc[0]
critical = critical_difference(max(len(rank), 2), max(count, 1))
drawn = comparisons.rank_diagram(rank, critical, count, "ours", friedman_table(published, PAPERS).loc["mean", "rank"])
caption = "Friedman ranks by mean error. Nemenyi's test cannot tell two algorithms apart if their bars overlap."
figure("rank_diagram", f"{caption} Table 3's test can, since it also weighs the gaps, for one pair alone.", drawn)

joined = rank.index[abs(rank - rank.get("neuro-pso", np.nan)) < critical]
disputed = [rival for rival in joined if decisions.get(rival) in ("+", "−")]
if disputed:
    say(f"The bar of neuro-pso overlaps that of {sentences.listed(disputed)}, though Table 3 finds a difference.")

# %% [markdown]
# The diagram and Table 3 can differ without either being wrong. Nemenyi's test sees only places, and covers every pair at once.
# The signed-rank test weighs the gaps of one pair, and so detects a smaller lead; [Practice 3](practice/03_statistics.ipynb) shows the same
# thing in the published numbers.
#
# ## Tables 5–12: other settings
#
# The paper then varies the benchmark, and compares Neuro-PSO with CTR alone. Each variation gets a table of errors and a table of
# tests, laid out like Tables 2 and 3. We write them to [paper_tables/](../paper_tables/README.md), and show the decisions.

# %%
VARIATIONS = [
    (5, "with fewer peaks", ["peaks-1-5", "peaks-1-10"]),
    (7, "with 200 D evaluations per environment", ["fast-change"]),
    (9, "with shifts of 3 to 5", ["strong-shift"]),
    (11, "with correlated movement, λ = 0.5", ["correlated"]),
]
for number, topic, shown in VARIATIONS:
    error_table(number, topic, shown, ["ctr", "neuro-pso", *own])
    test_table(number + 1, shown, ["ctr", *own])

others = [(setting, "ctr") for _, _, shown in VARIATIONS for setting in shown]
printed = results.published_tests().set_index(["setting", "rival", "criterion"])
tests = wilcoxon_table(cells, others)
both = pd.DataFrame({"ours": tests.decision, "published": printed.decision}, tests.index)
display(both.droplevel("rival").unstack(sort=False).fillna("–"))
say(f"{(both.ours == both.published).sum()} of our {both.ours.count()} decisions are the published ones. {REPEATS}")

# %% [markdown]
# ## Function by function
#
# The paper's tests do not say *where* an algorithm wins. The paired tests do. Each family for Holm's correction is all the functions of one
# setting and rival. The table counts the functions on which Neuro-PSO is significantly better (+), worse (−) or neither (≈), and how many of them all are repeats.

# %%
paired = noted(paired_table(runs, "neuro-pso", PAPERS[1:] + own).reset_index())
caption = "Mean error of neuro-pso over each rival's, with a 95% bootstrap interval and paired tests over seeds."
caption += " Holm's correction runs over the functions of each setting and rival."
table("paired_tests", caption, paired.set_index(["setting", "rival", "function"]))
table("all_errors", "Every cell that has runs.", noted(cells).set_index(CELL))

counted = paired[["setting", "rival"]].assign(**{sign: paired.decision == sign for sign in "+−≈"})
counted.assign(repeats=is_repeat(paired)).groupby(["setting", "rival"], sort=False).sum()

# %% [markdown]
# CTR is Neuro-PSO without the network, so that comparison deserves a picture. Each marker is the ratio of their mean errors, with its
# 95% interval. Below 1, the network helps.

# %%
against_ctr = paired[paired.rival == "ctr"]
caption = "Mean error of neuro-pso over that of ctr in every setting, with 95% bootstrap intervals."
figure("robustness", caption, report.robustness(against_ctr))

by_setting = against_ctr.set_index("function").groupby("setting", sort=False).decision
say("\n".join(f"- In `{name}`, neuro-pso is {sentences.where(found)}." for name, found in by_setting))


# %% [markdown]
# Look those functions up in Table 1, and note the size of each one's largest group. [Notebook 10](10_ablation.ipynb) asks what the network does for them.
#
# ## Ours beside the published
#
# We have neither the authors' landscapes nor all their parameters, so we cannot expect their digits. We call a median *near* if it is within
# a factor of 2 of the published one. The separable functions are counted apart, since their published runs spread over a
# range far wider than that; [Details 9](details/09_rounding.ipynb) looks for the reason.

# %%
# Exported to neuropso.method.results
def median_ratios(cells: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Our median over the published one, for each cell that has both."""
    both = cells[[*CELL, "median"]].merge(published[[*CELL, "median"]], on=CELL, suffixes=("", "_published"))
    ratio = both["median"] / both.median_published
    return both.assign(ratio=ratio, near=ratio.between(0.5, 2), separable=both.function.isin(SEPARABLE))


def outlying_cells(cells: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """The cells with all 15 runs that lie outside the band, the separable functions aside."""
    return median_ratios(cells.query("runs == 15"), published).query("not near and not separable")


# %%
beside = noted(median_ratios(cells, published))
frame = beside.set_index(CELL)[["median", "median_published", "ratio", "note"]]
table("ours_against_published", "Our median error beside the published one.", frame)
caption = "Our median against the published one, for every cell. The band is a factor of 2."
figure("ours_against_published", caption, report.against_published(beside, PAPERS))

grouped, separable = beside[~beside.separable], beside[beside.separable]
agreement = f"On the functions with groups, {grouped.near.sum()} of {len(grouped)} medians are near the published ones."
say(
    f"Each point is a cell, and the grey band is the factor of 2. {agreement} Of the {len(separable)} separable cells "
    f"({is_repeat(separable).sum()} of them repeats), {separable.near.sum()} are near, and {(separable.ratio < 0.5).sum()} lie below the band."
)

# %% [markdown]
# ## What the tables hide
#
# First, the spread between runs. Each dot is one run. Where two algorithms' dots overlap, a single run of each could put them in either order.

# %%
setting = runs.setting.iloc[0]
shown = runs[runs.setting == setting]
styles = comparisons.algorithm_styles(list(runs.algorithm.unique()))
about = f"{setting} setting." + (f" {REPEATS}" if is_repeat(shown).any() else "")
figure("error_distributions", f"The error of every run, {about}", report.every_run(shown, styles))

# %% [markdown]
# Then the course of a run. The paper's score is an average over environments, so it mixes two skills: finding the peaks, where a
# curve falls, and following them, where it is flat.

# %%
figure("error_over_environments", f"Median error in each environment, {about}", report.over_environments(shown, styles))

early = shown.errors.map(lambda errors: sum(errors[:5]) / max(sum(errors), 1e-12))
say(f"In the median run, the first five of {shown.environments.max()} environments make {early.median():.0%} of the error.")

# %% [markdown]
# ## Beyond the paper
#
# `racing-es` is our own extension ([Beyond 2](beyond/02_racing_es.ipynb)). The fair comparison is with our Neuro-PSO, on the same landscapes
# and seeds; its family is all the functions. We also show the best mean that any algorithm has in the published Table 2. That is weaker evidence:
# those errors come from the authors' generator, some of whose ranges we had to assume.

# %%
frame = means[["racing-es", "neuro-pso"]].assign(**{"best published": by_algorithm(published, "default", "mean").min(axis=1)})
caption = "Mean error of racing-es, of our neuro-pso, and the best in the published Table 2."
figure("racing_es", caption, report.racing(frame))

tests = paired_table(runs[runs.setting == "default"], "racing-es", ["neuro-pso"]).droplevel([0, 1])
frame["published / racing-es"] = frame["best published"] / frame["racing-es"]
frame = frame.join(tests[["seeds", "wins", "holm_p", "decision"]].convert_dtypes())
caption = "Mean error of racing-es, our own extension, with paired tests against our neuro-pso, corrected over the functions."
caption += " The published errors come from other landscapes. A dash marks a missing result."
display(table("racing_es", caption, frame))
say(
    f"Against our neuro-pso, racing-es is significantly better on {(tests.decision == '+').sum()} "
    f"of {len(tests)} functions, and significantly worse on {(tests.decision == '−').sum()}."
)

# %% [markdown]
# ## Figures 1–3
#
# The paper's three figures explain the method, and notebooks [05](05_predictor.ipynb) and [06](06_neuro_pso.ipynb) discuss them. We draw our
# own here so that one command writes every file. Figure 3 comes from a run of Neuro-PSO on two variables.

# %%
from neuropso.core.box import make_box
from neuropso.core.objective import Objective
from neuropso.method.neuro_pso import NeuroPSO, new_memory, run_environment
from neuropso.method.swarms import all_moves

benchmark = GMPB(
    [2], Setting(5000, 0.5, peaks=(9, 9), shift=(5, 5), width=(4, 8), tau=(0, 0)), seed=1, environments=6
)
memory = new_memory(benchmark.bounds, seed=0)
for landscape in benchmark:
    run_environment(
        NeuroPSO(), memory, Objective(landscape, make_box(memory.low, memory.high), benchmark.budget)
    )
before, after = all_moves(memory.state[0].archive)

figure("figure_1", "The network.", diagrams.network(inputs=5, hidden=3))
figure("figure_2", "The structure of Neuro-PSO.", diagrams.structure())
figure("figure_3", "How the exploiters' best points move.", diagrams.moves(before, after))

# %% [markdown]
# ## The headline
#
# Last, an index for each folder, and the summary that `neuropso reproduce` prints.

# %%
FORMATS = {"paper_tables": "`.csv`, `.md` and `.tex` (booktabs, graphicx, longtable)", "figures": "`.png` and `.pdf`"}
for name, files in index.items():
    intro = f"# {name}\n\nWritten by notebook 09 as {FORMATS[name]}. Profile: {made_by}.\n\n| File | Content |\n|---|---|\n"
    lines = [f"| [{file}]({file}) | {caption} |\n" for file, caption in sorted(files.items())]
    (folder / name / "README.md").write_text(intro + "".join(lines), encoding="utf-8")

medians = by_algorithm(cells, setting, "median").reindex(index=report.functions_in(shown), columns=list(styles))
medians = medians.dropna(axis=1, how="all")
medians["published neuro-pso"] = by_algorithm(published, setting, "median").get("neuro-pso", np.nan)
headline = f"Median error, {about} Profile: {made_by}.\n"
if runs.environments.max() < 30:
    headline += "These runs are shorter than the paper's, so the errors are not comparable with the published ones.\n"
headline += medians.rename_axis(index=None, columns=None).to_string(float_format="{:.4g}".format, na_rep="-")
(folder / "paper_tables" / "headline.txt").write_text(headline + "\n", encoding="utf-8")
print(headline)

# %%
claimed = printed.decision.xs(("default", "mean"), level=["setting", "criterion"]).to_dict()
say(f"**So do we get the paper's tables?** {verdict} In the paper it {sentences.against(claimed)}. {agreement}")

# %% [markdown]
# [docs/reproduction.md](../docs/reproduction.md) takes the paper's claims one by one, and examines the cells that disagree.
#
# ## Exercises
#
# 1. Each run also has an `offline_error`: the gap to the optimum averaged over *every evaluation*, which rewards finding a
#    good point early. Redo Table 3 with it in place of `error`. Do the decisions change?
# 2. Score each run by its last ten environments alone (`runs.errors` has them all). How do the ranks of Table 4 change, and why?
# 3. Check that the repeats really have the landscapes of the default setting. Then redo Table 12 without them.
#
# [Solutions](solutions/09_solutions.ipynb)
#
# Next: [10 · Does the network help?](10_ablation.ipynb)
