# %% [markdown]
# # 09 · Results
#
# **Do our runs give the paper's tables, and what may be concluded from them?**
#
# This notebook is the report. It opens with four findings, each with its figure. The paper's Tables 1–12 and Figures 1–3 follow.
# Read it for its outputs: the code mostly lays them out. Every number, and every sentence that states a result, is computed from our runs,
# except where it says *published*.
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
# Exported to neuropso.analysis.paper_results
import numpy as np
import pandas as pd

# The statistics of Practice 3. Programs may import them from here too.
from neuropso.analysis.statistics import ALPHA, CELL, STATISTICS, by_algorithm, summarize  # noqa: F401
from neuropso.analysis.statistics import ahead, compare_seeds, friedman_table, holm, paired_table, wilcoxon  # noqa: F401

PAPERS = ["neuro-pso", "ctr", "tmmo", "gcm-pso"]  # the paper's algorithms
SEPARABLE = ["f4", "f9", "f14"]  # the functions in which no two variables interact

# %% [markdown]
# ## The runs
#
# A *profile* is a named list of runs, and `paper` is all that the paper's tables need. We load them from the *store*, the file in which finished runs are kept
# ([notebook 08](08_experiments.ipynb)). A *cell* of a table is the runs of one algorithm on one function in one setting, a run per seed.
#
# A setting of your own, such as `settings = {"calm": {"shift": [1, 1]}}`, takes the place of the default setting: it fills Tables 2 to 4 and the figures, and stands beside the published default.
# Rows, tables and figures that have no runs are left out.
#
# The line below notes anything that a reader should know about these runs, and every figure repeats it. If it speaks of runs "from other code or settings",
# the method has been edited since they were made, which may or may not affect their results. Three small helpers write each table and figure to its files, and show a sentence.

# %%
import matplotlib.pyplot as plt
from IPython.display import Markdown, display

from neuropso import plotting
from neuropso.catalog import TABULATED
from neuropso.comparison.profiles import candidates_first, changes
from neuropso.method.gmpb import GMPB, SETTINGS, Setting
from neuropso.analysis.statistics import critical_difference
from neuropso.report import comparisons, diagrams, paper_figures, run_figures, tables
from neuropso.study import results
from neuropso.study.notebooks import refuse_unknown_parameters
from neuropso.study.plan import output_folder, plan, store_path

refuse_unknown_parameters("09_results", globals().get("In", []))
choices = settings, functions, algorithms, seeds, environments, algorithm_settings
planned, source = plan(profile, *choices), output_folder(profile, out, choices)
runs = results.select(planned, store_path(source, profile), allow_older)
folder = source if out or source.parent.name == "neuropso-output" else source / "neuropso-output" / profile
if runs.empty:
    raise ValueError(f"there are no stored runs of the {profile} profile; notebook 08 makes them")

made_by = results.made_by(profile, choices, runs, len(planned), changes(settings, algorithm_settings))

cells, published = summarize(runs), results.published()
own_settings = [name for name in runs.setting.unique() if name not in SETTINGS]
main_settings = own_settings or ["default"]
published = pd.concat([published, *(published.query("setting == 'default'").assign(setting=name) for name in own_settings)])
own = [name for name in runs.algorithm.unique() if name not in TABULATED]  # your own, or the field's
print(f"{len(runs)} runs; profile: {made_by}")

# %%
plotting.style()
index = {"paper_tables": {}, "figures": {}}


def table(name, caption, frame, bold=None, patterns=()):
    if frame.empty:
        return None
    index["paper_tables"][f"{name}.md"] = caption
    return Markdown(tables.write(frame, folder / "paper_tables" / name, caption, made_by, bold, patterns))


def figure(name, caption, drawn, show=True):
    index["figures"][f"{name}.png"] = caption
    plotting.save(drawn.figure, folder / "figures" / name, f"profile: {made_by}")
    if show:
        plt.show()
    plt.close(drawn.figure)


def in_settings(names):
    return f"in the {' and the '.join(names)} setting"


def say(text):
    if text:
        display(Markdown(text))


# %% [markdown]
# This notebook also reports on your own runs, which may be few, and may come out otherwise than ours. So each finding is put into words by a function, which says no more than
# the runs that it is given can show. You can skip the cells exported to `findings`, and read what they print. The first of them warns if the runs are too few to trust.

# %%
# Exported to neuropso.analysis.findings
import pandas as pd
from scipy.stats import gmean

from neuropso.analysis.paper_results import SEPARABLE
from neuropso.analysis.statistics import ALPHA
from neuropso.method.gmpb import FUNCTIONS
from neuropso.report import sentences


def caution(cells: pd.DataFrame) -> str:
    """Empty if every cell has the paper's 15 runs."""
    if cells.runs.min() >= 15:
        return ""
    return (
        f"**Take these findings as a first look.** Cells have as few as {cells.runs.min()} runs, where the paper "
        "has 15. Some seeds are far harder than others, so a median of so few can be off by a factor of 2."
    )


# %%
say(caution(cells))


# %% [markdown]
# ## Finding 1: which algorithm is best?
#
# Errors differ a thousandfold between functions, so averaging them would hear only the hardest. The paper compares in two other ways, both in the default setting.
#
# - **Friedman ranks.** On each function the algorithms take places 1 to 4 by their mean error, and an algorithm's *rank* is its average place. Chance alone makes ranks differ a little.
#   *Nemenyi's test* says by how much: it can tell two algorithms apart only if their ranks differ by the *critical difference*. In the figure, a thick bar joins those that it cannot tell apart.
# - **Wilcoxon's signed-rank test**, for one pair. It takes the gap between the two on each function, and lets larger gaps count more. Its $p$ is the chance that two equally good algorithms would give gaps so one-sided.
#   Below 0.05 the difference is *significant*. Above it we *cannot tell* them apart, which does not show that they are equal.
#
# [Practice 3](practice/03_statistics.ipynb) builds each test of this notebook by hand.
#
# With very few pairs, the signed-rank test cannot find a difference even if one algorithm wins them all. We then say so, and do not report a draw.

# %%
# Exported to neuropso.analysis.findings
def can_decide(pairs: int, family: int = 1) -> bool:
    """Whether the signed-rank test would be significant if every gap had the same sign."""
    return family * 2 / 2**pairs < ALPHA


def in_order(rank: pd.Series) -> str:
    return ", ".join(f"{name} {value:.2f}" for name, value in rank.sort_values().items())


def ranking(rank: pd.Series, published_rank: pd.Series, functions: int) -> str:
    if len(rank) < 2:
        return "**These runs rank nobody.** That takes two algorithms in the default setting."
    best = list(rank.index[rank == rank.min()])
    verb = "ranks first" if len(best) == 1 else "share the first rank"
    return (
        f"**{sentences.listed(best)} {verb}.** The mean ranks over {functions} of the 15 functions are "
        f"{in_order(rank)}. On the same functions, the paper's means give {in_order(published_rank)}."
    )


def signed_ranks(ours: dict[str, str | None], published: dict[str, str | None], functions: int) -> str:
    in_paper = f"In the paper, over all 15, neuro-pso {sentences.against(published)}."
    if not can_decide(functions):
        return (
            f"The signed-rank test needs six functions to find a difference. We have {functions}. {in_paper}"
        )
    return f"By the signed-rank test on mean errors, neuro-pso {sentences.against(ours)}. {in_paper}"


# %%
printed = results.published_tests().set_index(["setting", "rival", "criterion"])
claimed = printed.decision.xs(("default", "mean"), level=["setting", "criterion"]).to_dict()


def first_finding(setting, figure_name):
    ranks = friedman_table(cells, PAPERS + own, setting)
    rank, count = ranks.loc["mean", "rank"].dropna(), ranks.functions.iloc[0]
    means = by_algorithm(cells, setting, "mean").reindex(columns=PAPERS + own)
    ranked = means[rank.index].dropna().index
    published_rank = friedman_table(published[published.function.isin(ranked)], PAPERS).loc["mean", "rank"]
    say(ranking(rank, published_rank, count))
    if len(rank) < 2:
        return
    decisions = {rival: wilcoxon(means["neuro-pso"], means[rival])["decision"] for rival in PAPERS[1:] + own}
    say(signed_ranks(decisions, claimed, means["neuro-pso"].count()))

    critical = critical_difference(len(rank), count)
    caption = f"Friedman ranks by mean error {in_settings([setting])}. A thick bar joins algorithms that Nemenyi's test cannot tell apart."
    caption += " Table 3's test may still do so, since it also weighs the gaps, for one pair alone."
    figure(figure_name, caption, comparisons.rank_diagram(rank, critical, count, f"{setting} setting", published_rank))

    joined = rank.index[abs(rank - rank.get("neuro-pso", np.nan)) < critical]
    disputed = [rival for rival in joined if decisions.get(rival) in ("+", "−")]
    if disputed:
        say(
            f"A bar joins neuro-pso to {sentences.listed(disputed)}, though the signed-rank test finds a difference. Neither is wrong: "
            "Nemenyi's test sees only places, and covers every pair at once, so it needs a larger lead."
        )


for number, setting in enumerate(main_settings, 1):
    first_finding(setting, "rank_diagram" if number == 1 else f"rank_diagram_{number}")


# %% [markdown]
# ## Finding 2: where does the network help?
#
# CTR is Neuro-PSO without the network. The paper compares the two in five more settings: with fewer peaks (two ranges), faster change, longer shifts, and correlated movement.
#
# Some of those runs are **repeats**. In the `correlated` setting a peak's next move is half its last direction and half a fresh one
# ([notebook 01](01_gmpb.ipynb)). In one dimension the two either agree or cancel, and when they cancel we take the fresh one. So the fresh
# direction always wins, and a separable function has the very landscapes of the default setting. Those runs say nothing about correlation,
# and we mark them wherever they appear.

# %%
# Exported to neuropso.analysis.paper_results
def is_repeat(rows: pd.DataFrame) -> pd.Series:
    """Which rows, by their setting and function, have the landscapes of the default setting again."""
    return (rows.setting == "correlated") & rows.function.isin(SEPARABLE)


def noted(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(note=np.where(is_repeat(rows), "repeats default", ""))


# %% [markdown]
# The paper's tests do not say *where* an algorithm wins. For that we compare on each function, seed by seed, since both algorithms meet the same landscapes. Each marker is the ratio of their mean errors, and
# below 1 the network helps. Its bar is a 95% *bootstrap interval*: we draw as many seeds as we have, with repeats, compute the ratio, do that thousands of times, and keep the middle 95%.
# With fewer than five seeds there is none.
#
# The signed-rank test now takes the gap on each seed. Among many tests some succeed by luck, so *Holm's correction* raises each $p$, until all the functions of a setting together have only a 5% chance of a false finding.

# %%
# Exported to neuropso.analysis.findings
LARGE = 20  # variables in a group


def network_in_setting(name: str, tests: pd.DataFrame) -> str:
    seeds = tests.seeds.max()
    if not can_decide(seeds, len(tests)):
        return f"- In `{name}`, no test can be significant with so few seeds ({seeds}).\n"
    return f"- In `{name}`, neuro-pso is {sentences.where(tests.set_index('function').decision)}.\n"


def network(against_ctr: pd.DataFrame) -> str:
    """From the paired tests of Neuro-PSO against CTR. Repeats count in no mean."""
    tests = against_ctr[against_ctr.note == ""]
    if tests.empty:
        return "**These runs say nothing about the network.** That takes both neuro-pso and ctr."
    is_large = tests.function.map(lambda name: max(FUNCTIONS[name]) >= LARGE)
    ratio = tests.ratio.groupby(is_large).agg(gmean).to_dict()
    kinds = {True: f"a group of {LARGE} variables or more", False: f"no group of {LARGE} variables"}
    sizes = [f"{ratio[kind]:.2f} on functions with {text}" for kind, text in kinds.items() if kind in ratio]
    change = 1 - gmean(tests.ratio)
    opening = f"With the network, the error is {abs(change):.0%} {'lower' if change >= 0 else 'higher'}"
    if len(ratio) == 2 and ratio[True] < min(1, ratio[False]):
        opening += ", and it gains most where a group is large"
    settings = "".join(
        network_in_setting(str(name), rows) for name, rows in against_ctr.groupby("setting", sort=False)
    )
    return (
        f"**{opening}.** Neuro-PSO's mean error over CTR's is {sentences.listed(sizes)} "
        f"(geometric means over the settings and functions that ran).\n\n{settings}"
    )


# %%
paired = noted(paired_table(runs, "neuro-pso", PAPERS[1:] + own).reset_index())
against_ctr = paired[paired.rival == "ctr"]
say(network(against_ctr))
caption = "Mean error of neuro-pso over that of ctr in every setting, with 95% bootstrap intervals."
if len(against_ctr):
    figure("robustness", caption, paper_figures.robustness(against_ctr))


# %% [markdown]
# Table 1, below, has each function's groups. [Notebook 10](11_why_it_helps.ipynb) asks what the network does for them.
#
# ## Finding 3: are our errors the published ones?
#
# We have neither the authors' landscapes nor all their parameters, so we cannot expect their digits. We call a cell's median *near* if it is within
# a factor of 2 of the published one. The separable functions are also counted apart, since their published runs spread over a range far wider than that.

# %%
# Exported to neuropso.analysis.paper_results
def median_ratios(cells: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Our median over the published one, for each cell that has both."""
    both = cells[[*CELL, "median"]].merge(published[[*CELL, "median"]], on=CELL, suffixes=("", "_published"))
    ratio = both["median"] / both.median_published
    return both.assign(ratio=ratio, near=ratio.between(0.5, 2), separable=both.function.isin(SEPARABLE))


def outlying_cells(cells: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """The cells with all 15 runs that lie outside the band, the separable functions aside."""
    return median_ratios(cells.query("runs == 15"), published).query("not near and not separable")


# %%
# Exported to neuropso.analysis.findings
def share_near(cells: pd.DataFrame) -> str:
    return f"{cells.near.sum()} of {len(cells)} ({cells.near.mean():.0%})"


def nearness(beside: pd.DataFrame, environments: int) -> str:
    """From `median_ratios`."""
    is_pair = beside.algorithm.isin(["neuro-pso", "ctr"])
    pair, others = beside[is_pair], beside[~is_pair]
    if beside.empty:
        return "**The paper has no figures for these runs.**"
    main, names = (pair, "Neuro-PSO and CTR") if len(pair) else (others, "TMMO and GCM-PSO")
    text = f"**Of the medians of {names}, {share_near(main)} are within a factor of 2 of the published ones.**"
    grouped, separable = main[~main.separable], main[main.separable]
    if len(grouped) and len(separable):
        text += (
            f" On the functions with groups it is {share_near(grouped)}. On the separable ones it is "
            f"{share_near(separable)}, and {(separable.ratio < 0.5).sum()} lie below the band."
        )
    if len(pair) and len(others):
        text += f" For TMMO and GCM-PSO it is {share_near(others)}."
    if environments != 30:
        text += f" But these runs have {environments} environments and the paper's 30, so the comparison is unfair."
    return text


# %%
beside = noted(median_ratios(cells, published))
say(nearness(beside, runs.environments.max()))
caption = "Our median against the published one, for every cell. The band is a factor of 2."
if len(beside):
    figure("ours_against_published", caption, paper_figures.against_published(beside))


# %% [markdown]
# Each point is a cell, and the grey band is the factor of 2. Errors can be near while the *gain* of the network is not. We check that on the separable functions with few peaks
# (Table 5), where the paper reports a large gain although an exploiter on a line has little to predict.

# %%
# Exported to neuropso.analysis.paper_results
def gain_with_few_peaks(cells: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Neuro-PSO's mean error over CTR's on the separable functions of Table 5, ours and published."""
    ratios = {}
    for name, side in {"ours": cells, "published": published}.items():
        chosen = side[side.setting.isin(["peaks-1-5", "peaks-1-10"]) & side.function.isin(SEPARABLE)]
        means = chosen.pivot(index=["setting", "function"], columns="algorithm", values="mean")
        means = means.reindex(columns=["neuro-pso", "ctr"])
        ratios[name] = means["neuro-pso"] / means["ctr"]
    return pd.DataFrame(ratios).dropna()


# %%
# Exported to neuropso.analysis.findings
def separable_gain(gains: pd.DataFrame) -> str:
    """From `gain_with_few_peaks`. Empty if none of those cells ran."""
    if gains.empty:
        return ""
    functions = sentences.functions(set(gains.index.unique("function")) & set(SEPARABLE))
    ours, theirs = (f"{gains[side].min():.2f} to {gains[side].max():.2f}" for side in ("ours", "published"))
    opening = (
        "**The network's gain on the separable functions does not reproduce.** "
        if gains.ours.min() > gains.published.max()
        else ""
    )
    return (
        f"{opening}With fewer peaks (Table 5), on {functions}, Neuro-PSO's mean error over CTR's "
        f"is {theirs} in the paper, and {ours} here."
    )


# %%
say(separable_gain(gain_with_few_peaks(cells, published)) or "These runs have no separable function with fewer peaks.")


# %% [markdown]
# [Details 8](details/08_differences.ipynb) and [Details 8](details/08_differences.ipynb) look for the causes of these differences.
#
# ## Finding 4: what does an average hide?
#
# First, the spread between runs. Each mark is one run, and a box holds the middle half of them. Where two algorithms' marks overlap, a single run of each could put them in either order.
# Then the course of a run. The paper's score is an average over environments, so it mixes two skills: finding the peaks, where a
# curve falls, and following them, where it is flat. The band round a curve holds the middle half of the runs.
#
# `neuropso.compare` draws its figures with the same functions ([Practice 2](practice/02_your_idea.ipynb)). It also records the error within each environment, where the runs of a profile have only its end.

# %%
# Exported to neuropso.analysis.findings
def spread(runs: pd.DataFrame) -> str:
    """How the errors vary between the runs of a cell, and within a run."""
    cells = runs.groupby(["setting", "function", "algorithm"]).error
    factors = (cells.max() / cells.min().clip(1e-12))[cells.count() > 1]
    if factors.empty:
        text = "**With one seed, these runs cannot show how much the error varies.**"
    else:
        text = (
            f"**The worst of {cells.count().max()} runs typically has {factors.median():.1f} times the error "
            "of the best.**"
        )
    length = runs.environments.max()
    if length > 5:
        early = runs.errors.map(lambda errors: sum(errors[:5]) / max(sum(errors), 1e-12))
        text += f" In the median run, the first five of {length} environments make {early.median():.0%} of the error."
    return text


# %%
compared = runs[runs.algorithm.isin(PAPERS + own)]
compared = compared if len(compared) else runs
pictured_settings = own_settings or [compared.setting.iloc[0]]
pictured = compared[compared.setting.isin(pictured_settings)]
pictured = pictured.assign(problem=pictured.function + (", " + pictured.setting if len(pictured_settings) > 1 else ""))
say(spread(pictured))

REPEATS = "In the correlated setting, f4, f9 and f14 repeat the runs of the default setting."
about = f"{in_settings(pictured_settings)}." + (f" {REPEATS}" if is_repeat(pictured).any() else "")
styles = comparisons.algorithm_styles(list(pictured.algorithm.unique()))
figure("error_distributions", f"The error of every run {about}", run_figures.boxes(pictured, styles))
curves = results.curves(pictured, ["problem", "algorithm", "seed"])
figure("error_over_environments", f"Median error at the end of each environment {about}", run_figures.convergence(curves, styles))

# %% [markdown]
# ## The twelve tables
#
# ### Table 1: the functions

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
# ### Table 2: the errors
#
# The paper gives five numbers per cell: the best, median, mean and worst run, and the *standard error*, which says how far the mean would vary with other seeds.
# Twenty columns do not fit a screen, so here the table comes in two halves;
# the CSV and LaTeX files have the paper's layout. In each row the lowest entry of each kind is bold. A dash marks a missing result.
# Algorithms of your own get columns too.
#
# Compare along a row, since the functions differ greatly in difficulty. Three kinds of row are worth finding. `f1` has many small groups, and shows what TMMO loses by not
# decomposing. `f5`, `f10` and `f15` are one large group each, so there decomposition can help nobody. `f4`, `f9` and `f14` are separable.

# %%
def error_table(number, topic, shown, names):
    chosen = cells[cells.setting.isin(shown) & cells.algorithm.isin(names)]
    if chosen.empty:
        return None
    wide = chosen.pivot(index=["setting", "function"], columns="algorithm").swaplevel(axis=1)
    rows = pd.MultiIndex.from_product([shown, FUNCTIONS], names=["setting", "function"])
    rows = rows[rows.isin(wide.index)]
    names = [name for name in names if name in set(chosen.algorithm)]
    frame = wide.reindex(index=rows, columns=pd.MultiIndex.from_product([names, STATISTICS]))
    counts = wide.reindex(index=rows, columns=[(name, "runs") for name in names]).fillna(0).to_numpy()
    sizes = ", ".join(f"{n:.0f}" for n in np.unique(counts[counts > 0]))
    caption = f"Errors {topic}. Runs per cell: {sizes}."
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


error_table(2, in_settings(main_settings), main_settings, PAPERS + own)


# %% [markdown]
# ### Tables 3 and 4: the paper's tests
#
# Table 3 is the signed-rank test of finding 1: `+` where Neuro-PSO is significantly better than the rival, `−` where it is worse, and `≈` where we cannot tell. The paper makes it three times: on the
# best, the median and the mean of each cell. It applies no correction for making several tests, so these tables apply none.

# %%
# Exported to neuropso.analysis.paper_results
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
    frame = frame[frame.decision.notna()]
    counted = frame[["better", "equal", "worse"]].sum(axis=1).min()
    caption = f"Wilcoxon tests of neuro-pso across functions, for Table {number - 1}."
    if own:
        caption += " As in the paper, + is a win for neuro-pso; paired_tests reads from your algorithm's side."
    if counted < 15:
        caption += f" As few as {counted} of the 15 functions are compared."
    if "correlated" in shown:
        caption += f" {REPEATS} They are counted."
    return table(f"table_{number:02}", caption, frame)


test_table(3, main_settings, PAPERS[1:] + own)

# %% [markdown]
# Table 4 has the Friedman ranks.

# %%
ranks = pd.concat({name: friedman_table(cells, PAPERS + own, name) for name in main_settings}, names=["setting"]).dropna()
if len(main_settings) == 1:
    ranks = ranks.droplevel("setting")
first = ranks[["rank"]].where(ranks.order == 1).notna()
table("table_04", f"Friedman ranks {in_settings(main_settings)}, over the functions that have results.", ranks, first)

# %% [markdown]
# ### Tables 5–12: other settings
#
# Each variation of the benchmark gets a table of errors and a table of tests, laid out like Tables 2 and 3. We write them to
# [paper_tables/](../paper_tables/README.md), and show the decisions.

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
tests = wilcoxon_table(cells, others)
both = pd.DataFrame({"ours": tests.decision, "published": printed.decision}, tests.index)
both = both[both.ours.notna()]
if len(both):
    display(both.droplevel("rival").unstack(sort=False))
if both.empty:
    say("These runs do not compare Neuro-PSO with CTR in any of those settings.")
elif tests[["better", "worse"]].sum(axis=1).max() < 6:
    say("With fewer than six functions, the test cannot give any decision but ≈.")
else:
    say(f"{(both.ours == both.published).sum()} of our {both.ours.count()} decisions are the published ones. {REPEATS}")

# %% [markdown]
# ### Tables that the paper does not have
#
# The numbers behind the findings go to files too. Shown here is a count of the seed-by-seed tests: the functions on which Neuro-PSO is significantly better (+), worse (−) or neither (≈),
# and how many of them all are repeats.

# %%
caption = "Mean error of the candidate over the reference's, with a 95% bootstrap interval and paired tests over seeds: + is a win for the candidate."
caption += " Holm's correction runs over the functions of each setting and pair. The CSV file always has neuro-pso over the rival."
directed = noted(candidates_first(runs, "neuro-pso", PAPERS[1:] + own))
table("paired_tests", caption, directed.set_index(["setting", "candidate", "reference", "function"]))
if len(paired):
    tables.write_csv(paired, folder / "paper_tables" / "paired_tests.csv", made_by)
table("all_errors", "Every cell that has runs.", noted(cells).set_index(CELL))
frame = beside.set_index(CELL)[["median", "median_published", "ratio", "note"]]
table("ours_against_published", "Our median error beside the published one.", frame)
flat = noted(runs.drop(columns=["errors", "offline_errors", "current", "checkpoints", "curve"], errors="ignore"))
tables.write_csv(flat, folder / "paper_tables" / "runs.csv", made_by)
index["paper_tables"]["runs.csv"] = "One row per run."

counted = paired[["setting", "rival"]].assign(**{sign: paired.decision == sign for sign in "+−≈"})
counted.assign(repeats=is_repeat(paired)).groupby(["setting", "rival"], sort=False).sum()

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
    [2], Setting(evaluations_per_variable=5000, correlation=0.5, peaks=(9, 9), shift=(5, 5), width=(4, 8), tau=(0, 0)), seed=1, environments=6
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
# ## The remaining files
#
# A profile may also hold runs of our own extension, `racing-es`, which is not the paper's. [Beyond 4](beyond/04_racing_results.ipynb) shows its table and figure; here they are only written.
# Last come an index for each folder, and the summary that `neuropso reproduce` prints. A table or figure that an earlier call left there, and that these runs do not give, is removed.

# %%
from neuropso.analysis.racing_results import CAPTION, beside_neuro_pso

extension = beside_neuro_pso(runs, published)
if len(extension):
    table("racing_es", CAPTION, extension)
    caption = "Mean error of racing-es, of our neuro-pso, and the best in the published Table 2."
    figure("racing_es", caption, paper_figures.racing(extension), show=False)

# %%
import re

OPTIONAL = r"(table_\d\d|paired_tests|rank_diagram(_\d+)?|robustness|ours_against_published|racing_es)\.(csv|md|tex|png|pdf)"
FORMATS = {"paper_tables": "`.csv`, `.md` and `.tex` (booktabs, graphicx, longtable)", "figures": "`.png` and `.pdf`"}
for name, files in index.items():
    intro = f"# {name}\n\nWritten by notebook 09 as {FORMATS[name]}. Profile: {made_by}.\n\n| File | Content |\n|---|---|\n"
    lines = [f"| [{file}]({file}) | {caption} |\n" for file, caption in sorted(files.items())]
    (folder / name / "README.md").write_text(intro + "".join(lines), encoding="utf-8")
    written = {file.partition(".")[0] for file in files}
    for path in (folder / name).iterdir():
        if re.fullmatch(OPTIONAL, path.name) and path.stem not in written:
            path.unlink()

setting = pictured_settings[0]
medians = by_algorithm(cells, setting, "median").reindex(index=paper_figures.functions_in(runs[runs.setting == setting]))
medians = medians.reindex(columns=list(comparisons.algorithm_styles(list(runs.algorithm.unique())))).dropna(axis=1, how="all")
medians["published neuro-pso"] = by_algorithm(published, setting, "median").get("neuro-pso", np.nan)
repeats = f" {REPEATS}" if is_repeat(pictured).any() else ""
headline = f"Median error, {setting} setting.{repeats} Profile: {made_by}.\n"
if runs.environments.max() < 30:
    headline += "These runs are shorter than the paper's, so the errors are not comparable with the published ones.\n"
headline += medians.rename_axis(index=None, columns=None).to_string(float_format="{:.4g}".format, na_rep="-")
(folder / "paper_tables" / "headline.txt").write_text(headline + "\n", encoding="utf-8")
print("Every table and figure is written.")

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
# Next: [10 · Does the network help?](11_why_it_helps.ipynb)
