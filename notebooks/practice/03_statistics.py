# %% [markdown]
# # Practice 3 · Is it really better?
#
# **One algorithm has a lower error than another. How do we know that it was not luck?**
#
# This notebook builds the few statistical tools that [notebook 09](../09_results.ipynb) and the two after it use: the
# paper's two tests, which compare algorithms across all functions, and a test of our own for one function at a time. It
# assumes only means and medians. The data are the paper's published tables, and the repository's stored runs.

# %%
# Exported to neuropso.analysis.statistics
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from neuropso.core.arrays import Floats

# %%
from neuropso import plotting
from neuropso.report import comparisons
from neuropso.study import results

plotting.style()
published = results.published()
runs = results.committed("paper").query("setting == 'default'")

# %% [markdown]
# ## From runs to cells
#
# A *run* is one algorithm on one function with one seed. Its score is the *best error before change*, or *error* for
# short: the optimum minus the best value found in an environment, averaged over the environments. Runs differ by
# chance, so the paper's tables describe 15 of them by five numbers. We call such a summary, of one algorithm on one
# function, a *cell*.
#
# The five numbers are the best run, the median, the mean, the worst run, and the *standard error*: the standard
# deviation of the $n$ runs, divided by $\sqrt n$. It says roughly how far their mean would move if we drew $n$ other
# seeds. The paper heads it "STD".

# %%
# Exported to neuropso.analysis.statistics
CELL = ["setting", "function", "algorithm"]
STATISTICS = ["best", "median", "mean", "worst", "standard_error"]


def summarize(runs: pd.DataFrame) -> pd.DataFrame:
    """One row per setting, function and algorithm."""
    errors = runs.groupby(CELL, sort=False).error
    return errors.agg(
        best="min", median="median", mean="mean", worst="max", standard_error="sem", runs="count"
    ).reset_index()


def by_algorithm(cells: pd.DataFrame, setting: str, statistic: str) -> pd.DataFrame:
    """Functions down, algorithms across."""
    return cells[cells.setting == setting].pivot(index="function", columns="algorithm", values=statistic)


# %%
f13 = runs.query("function == 'f13' and algorithm in ['neuro-pso', 'ctr']")
two_cells = summarize(f13).set_index("algorithm")[STATISTICS]
assert two_cells["mean"].idxmin() == "neuro-pso", "Neuro-PSO no longer has the lower mean on f13"
assert two_cells.worst["neuro-pso"] > 1.5 * two_cells.best["ctr"], "the two ranges no longer overlap widely"
two_cells.round().rename(columns={"standard_error": "standard error"})

# %% [markdown]
# On `f13` Neuro-PSO has the lower mean, yet its worst run is far worse than the best run of CTR, the same algorithm
# without the network. The ranges overlap, and the eye cannot decide.
#
# ## Across the functions: the signed-rank test
#
# A *test* starts by supposing that neither algorithm is better. It then asks how often chance alone would give a result
# as lopsided as ours, in either direction. That share is the *p-value*. If it is below a level $\alpha$, by custom
# 0.05, the difference is called *significant*. A larger p-value does not show that the two are equal, only that these
# data cannot tell them apart.
#
# The paper uses **Wilcoxon's signed-rank test**, on one number per function:
#
# 1. Take the *gap* on each function: the rival's error minus ours, so that a win is positive. Drop gaps of zero; $n$
#    remain.
# 2. Rank the gaps by size, ignoring their signs: 1 for the smallest, $n$ for the largest.
# 3. Add up the ranks of the wins. Call the sum $W$.
#
# Here are those steps for the published medians of Neuro-PSO and GCM-PSO.

# %%
medians = by_algorithm(published, "default", "median")
gaps = (medians["gcm-pso"] - medians["neuro-pso"]).sort_values(key=abs)
ranks = gaps.abs().rank()
W = ranks[gaps > 0].sum()

comparisons.signed_ranks(gaps, ranks)
assert (gaps > 0).sum() == 10 and (gaps.iloc[-3:] < 0).all()
print(f"{(gaps > 0).sum()} wins of {len(gaps)}; W = {W:.0f} of a possible {ranks.sum():.0f}")

# %% [markdown]
# The bars show that Neuro-PSO wins twice as often as it loses, but that the three largest gaps are losses. A *sign
# test* would count the wins, however slight. The signed-rank test gives a large gap more weight than a small one.
#
# Is this $W$ lopsided? If neither algorithm is better, each rank is as likely to be a loss as a win. All $2^{15}$
# patterns of signs are then equally likely, and we can list them and compute $W$ for each.

# %%
from itertools import product

patterns = np.array(list(product([0, 1], repeat=len(ranks))))  # 1 is a win
by_chance = patterns @ ranks.to_numpy()
as_lopsided = abs(by_chance - by_chance.mean()) >= abs(W - by_chance.mean())

comparisons.by_chance(by_chance, as_lopsided, W)
assert np.isclose(as_lopsided.mean(), stats.wilcoxon(gaps).pvalue)
print(f"p = {as_lopsided.mean():.2f}")

# %% [markdown]
# The histogram shows that chance gives a $W$ as lopsided as ours about half of the time, so the ten wins are no
# evidence. This is the *exact* p-value. The histogram is close to a normal curve, which gives a shortcut: measure $W$
# in standard deviations from the middle,
#
# $$z = \frac{W - n(n+1)/4}{\sqrt{n(n+1)(2n+1)/24}},$$
#
# and take the normal curve's two tails beyond $\pm z$. The paper does not name its variant, but this one fits its
# p-values. With few functions the shortcut is too eager (five wins of five would be "significant"), so there a decision
# also needs the exact test. The decision is written as in the paper: `+` for significantly better, `−` for
# significantly worse, and `≈` for neither.

# %%
# Exported to neuropso.analysis.statistics
ALPHA = 0.05


def ahead(gaps: Floats) -> bool:
    """The side that the signed-rank test takes: do the positive gaps outrank the negative ones?"""
    return bool(stats.rankdata(np.abs(gaps)) @ np.sign(gaps) > 0)


def wilcoxon(ours: Any, theirs: Any) -> dict[str, Any]:
    """Lower is better. The decision is +, − or ≈; it is missing when there is nothing to compare."""
    gaps = np.asarray(theirs - ours, dtype=float)
    gaps = gaps[~np.isnan(gaps)]
    counts = {"better": int(sum(gaps > 0)), "equal": int(sum(gaps == 0)), "worse": int(sum(gaps < 0))}
    if not len(gaps):
        return counts | {"p": np.nan, "decision": None}
    moved = np.array([float(f"{gap:.10g}") for gap in gaps if gap != 0])  # rounded, so that equal gaps tie
    p = stats.wilcoxon(moved, method="asymptotic", correction=False).pvalue if len(moved) else 1.0
    significant = p < ALPHA and (len(moved) >= 10 or stats.wilcoxon(moved).pvalue < ALPHA)
    sign = "+" if ahead(moved) else "−"
    return counts | {"p": p, "decision": sign if significant else "≈"}


# %%
rivals = ["ctr", "tmmo", "gcm-pso"]
tests = pd.DataFrame([wilcoxon(medians["neuro-pso"], medians[rival]) for rival in rivals], rivals)
printed = results.published_tests().query("setting == 'default' and criterion == 'median'")
tests["published p-value"] = printed.set_index("rival").p
assert (tests.p.round(3) == tests["published p-value"]).all()
tests.round(3).rename(columns={"better": "wins", "equal": "ties", "worse": "losses", "p": "p-value"})


# %% [markdown]
# From the published medians we get the p-values of the paper's Table 3: Neuro-PSO beats CTR and TMMO, and cannot be
# told from GCM-PSO. The last p-value is the shortcut's, which is why it differs a little from the exact one above.
#
# ## Several algorithms at once: Friedman's ranks
#
# To put $k$ algorithms in order, rank them on each of $N$ functions, 1 for the lowest error, and average each one's
# ranks. This is the paper's Table 4. Mean ranks differ by chance too. **Nemenyi's test** calls two of them different if
# they are further apart than the *critical difference*
#
# $$\text{CD} = q \sqrt{\frac{k(k+1)}{12N}}.$$
#
# Draw $k$ standard normal numbers, and take the largest minus the smallest. $q$ is the value that this exceeds with
# probability $\alpha$.

# %%
# Exported to neuropso.analysis.statistics
def friedman_table(cells: pd.DataFrame, algorithms: list[str], setting: str = "default") -> pd.DataFrame:
    """Mean ranks in one setting, on the functions for which every algorithm that ran has a result."""
    parts = {}
    for criterion in ("mean", "median"):
        scores = by_algorithm(cells, setting, criterion).reindex(columns=algorithms)
        scores = scores.dropna(axis=1, how="all").dropna()
        rank = scores.rank(axis=1).mean().reindex(algorithms)
        order = rank.rank(method="min").astype("Int64")
        parts[criterion] = pd.DataFrame({"rank": rank, "order": order, "functions": len(scores)})
    return pd.concat(parts, names=["criterion", "algorithm"])


def critical_difference(k: int, N: int) -> float:
    q = stats.studentized_range.ppf(1 - ALPHA, k, np.inf)
    return float(q * np.sqrt(k * (k + 1) / (12 * N)))


# %%
rank = friedman_table(published, ["neuro-pso", *rivals]).loc["median", "rank"]
critical = critical_difference(k=4, N=15)
comparisons.rank_diagram(rank, critical, functions=15, name="published medians")

assert rank.round(2).tolist() == [1.57, 2.5, 3.73, 2.2]  # as in the published Table 4
assert rank["ctr"] - rank["neuro-pso"] < critical < rank["tmmo"] - rank["neuro-pso"]

# %% [markdown]
# This is Demšar's *critical-difference diagram*, which places the four algorithms by their mean ranks. A thick bar
# joins algorithms that are less than one critical difference apart, and so cannot be told apart. Neuro-PSO is clear of
# TMMO, but not of CTR, which it has just beaten by the signed-rank test on the same medians.
#
# **Why can two tests differ?** They use different evidence. The signed-rank test looks at two algorithms alone, and at
# how large their gaps are. Nemenyi's sees only places among four, and it is cautious enough to cover all six pairs at
# once. An algorithm that came just ahead of another on *every* function would lead by one place, which is less than
# this critical difference. So a joining bar means "this test cannot tell". For a question about two algorithms, chosen
# beforehand, use the signed-rank test.
#
# ## One function: pair the seeds
#
# A test across functions says nothing about any one of them. For that we go back to the runs. The seed fixes the
# landscapes, so with a given seed all algorithms meet the same ones. Here are the two cells of `f13` again, seed by
# seed.

# %%
by_seed = f13.pivot(index="seed", columns="algorithm", values="error")
comparisons.seed_by_seed(by_seed, "f13")
assert by_seed.ctr.corr(by_seed["neuro-pso"]) > 0.7, "the two no longer find the same seeds hard"
assert (by_seed["neuro-pso"] < by_seed.ctr).sum() >= 12, "the order within a seed is no longer plain"


# %% [markdown]
# The plot shows that a seed which is hard for one algorithm is hard for the other, so much of the variation belongs to
# the seeds. Within a seed, the order is plain to see. So we compare in *pairs*, with the same signed-rank test, and one
# gap per seed.
#
# A p-value says whether there is a difference, not how large it is. For the size we take the ratio of the two mean
# errors, and for its uncertainty the **bootstrap**: draw 15 of our 15 seeds with replacement, compute the ratio again,
# and repeat 2,000 times. The middle 95% of those ratios is the *95% interval*.

# %%
# Exported to neuropso.analysis.statistics
def compare_seeds(ours: Floats, theirs: Floats) -> dict[str, float]:
    """Two algorithms' errors on the same seeds, in the same order."""

    def ratio(a: Floats, b: Floats, axis: int = -1) -> Any:
        return (a.mean(axis) + 1e-12) / (b.mean(axis) + 1e-12)

    low, high = np.nan, np.nan
    if len(ours) >= 5:  # fewer seeds give an interval that is too narrow
        resampled = stats.bootstrap(
            (ours, theirs), ratio, paired=True, method="percentile", n_resamples=2000, rng=0
        )
        low, high = resampled.confidence_interval
    gaps = (theirs - ours)[ours != theirs]
    p = stats.wilcoxon(gaps).pvalue if len(gaps) > 1 else 1.0
    size = {"ratio": ratio(ours, theirs), "low": low, "high": high}
    return {"seeds": len(ours), "wins": (ours < theirs).sum()} | size | {"p": p, "ahead": ahead(gaps)}


# %% [markdown]
# To see what pairing is worth, we also spoil it, by matching each run with the rival's run on the next seed.

# %%
ours, theirs = by_seed["neuro-pso"].to_numpy(), by_seed.ctr.to_numpy()
both_ways = pd.DataFrame(
    [compare_seeds(ours, theirs), compare_seeds(ours, np.roll(theirs, -1))], ["same seed", "next seed"]
)
width = both_ways.high - both_ways.low
assert width["next seed"] > 1.5 * width["same seed"], "pairing no longer narrows the interval much"
assert both_ways.p["next seed"] > both_ways.p["same seed"], "pairing no longer lowers the p-value"

HEADERS = {"ratio": "ratio of mean errors", "low": "95% interval, from", "high": "to", "p": "p-value"}
both_ways[["wins", "ratio", "low", "high", "p"]].round(4).rename(columns=HEADERS)


# %% [markdown]
# The ratio is the same. With the right partners its interval is much narrower, and the p-value smaller. Pairing costs
# nothing: use the same seeds.
#
# ## Many tests: Holm's correction
#
# A test at $\alpha = 0.05$ raises a false alarm one time in twenty, and we are about to make one per function. Tests
# that are read together are a *family*. **Holm's correction** keeps the chance of *any* false alarm in a family at
# $\alpha$ or less. Sort the family's $m$ p-values. Multiply the smallest by $m$, the next by $m - 1$, and so on, and
# let none fall below the one before.

# %%
# Exported to neuropso.analysis.statistics
def holm(p: Floats) -> Floats:
    order = np.argsort(p)
    multiplied = p[order] * np.arange(len(p), 0, -1)
    adjusted = np.empty(len(p))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(multiplied))
    return adjusted


# %% [markdown]
# By hand, 0.01, 0.03 and 0.04 become 0.03, 0.06 and 0.06. Now imagine 2,000 studies of two algorithms that are in truth
# equal, each on 15 functions. With no real difference a p-value is a uniform random number, so such studies are easy to
# simulate.

# %%
assert np.allclose(holm(np.array([0.01, 0.03, 0.04])), [0.03, 0.06, 0.06])

studies = np.random.default_rng(0).random((2000, 15))
plain = np.mean([p.min() < ALPHA for p in studies])
corrected = np.mean([holm(p).min() < ALPHA for p in studies])
assert plain > 0.5 and corrected < 0.06
print(f"Studies that find a difference: {plain:.0%} without the correction, {corrected:.0%} with it")


# %% [markdown]
# Without the correction, most studies find something where there is nothing. It protects us only if **the family is
# fixed before we look**. To pick the two most promising functions and correct for two is to hide the other thirteen
# tests. So always name the family beside the result.
#
# `paired_table` puts it all together. Its family is all the functions in the runs that you give it, for each setting
# and rival.

# %%
# Exported to neuropso.analysis.statistics
def paired_table(runs: pd.DataFrame, subject: str, rivals: list[str]) -> pd.DataFrame:
    """The subject's error divided by each rival's, per function. Holm's family is the functions."""
    labels = ["setting", "rival", "function"]
    rows = []
    for rival in rivals:
        for (setting, function), cell in runs.groupby(["setting", "function"], sort=False):
            by_seed = cell.pivot(index="seed", columns="algorithm", values="error")
            both = by_seed.reindex(columns=[subject, rival]).dropna()
            if len(both):
                place = {"setting": setting, "rival": rival, "function": function}
                rows.append(place | compare_seeds(*both.to_numpy().T))
    frame = pd.DataFrame(rows, columns=[*labels, "seeds", "wins", "ratio", "low", "high", "p", "ahead"])
    frame["p"] = frame.groupby(["setting", "rival"]).p.transform(lambda p: holm(p.to_numpy()))
    sign = np.where(frame.pop("ahead"), "+", "−")
    frame["decision"] = np.where(frame.p < ALPHA, sign, "≈")
    return frame.rename(columns={"p": "holm_p"}).set_index(labels)


# %%
paired = paired_table(runs, "neuro-pso", ["ctr"]).loc["default", "ctr"]
assert len(paired) == 15 and 0 < (paired.decision == "+").sum() < 15, "it now wins everywhere, or nowhere"
paired.sort_values("ratio").round(3).rename(columns=HEADERS | {"holm_p": "corrected p-value"})

# %% [markdown]
# Each ratio is Neuro-PSO's mean error divided by CTR's, and the family here is the 15 functions. Neuro-PSO's lead over
# CTR is large on some and cannot be seen on others, which the single `+` of the paper's test does not reveal. The
# intervals are not corrected, so one can exclude 1 beside a `≈`.
#
# | Your question | Use | It does not tell you |
# |---|---|---|
# | Is A better than B over the whole benchmark? | `wilcoxon` | where, or by how much |
# | In what order do several algorithms come? | `friedman_table`, `critical_difference` | that algorithms joined by a bar are equal |
# | On which functions is A better, and by how much? | `paired_table` | anything about other functions |
#
# ## Exercises
#
# 1. The signed-rank test ranks *differences*, so functions with large errors weigh most. Repeat it on the logarithms of
#    the published means, where it ranks ratios. Which p-value moves most, and why? Does a decision change?
# 2. An algorithm wins on every seed of all 15 functions. How few seeds still let `paired_table` say so? Work it out,
#    then try it.
# 3. In the simulated studies, keep the two smallest p-values and correct for those two alone. How often is there a
#    false alarm?
#
# [Solutions](../solutions/practice/03_solutions.ipynb)
#
# Next: [Practice 4 · Inside a run](04_inside_a_run.ipynb)
