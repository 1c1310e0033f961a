# %% [markdown]
# # Solutions to Practice 3 · Is it really better?
#
# These solve [the exercises of Practice 3](../../practice/03_statistics.ipynb#Exercises).

# %%
import numpy as np
import pandas as pd

from neuropso.analysis.statistics import ALPHA, by_algorithm, holm, paired_table, wilcoxon
from neuropso.study.results import published

# %% [markdown]
# ## 1. Ratios in place of differences
#
# > Repeat the signed-rank test on the logarithms of the published means. Which p-value moves most, and why? Does a
# > decision change?

# %%
means = by_algorithm(published(), "default", "mean")
rivals = ["ctr", "tmmo", "gcm-pso"]


def tests(errors):
    rows = [wilcoxon(errors["neuro-pso"], errors[rival]) for rival in rivals]
    return pd.DataFrame(rows, rivals)[["p", "decision"]]


plain, logged = tests(means), tests(np.log(means))
assert (plain.p - logged.p).abs().idxmax() == "gcm-pso"
assert (plain.decision == logged.decision).all()
pd.concat({"differences": plain, "ratios": logged}, axis=1).round(3).rename(columns={"p": "p-value"})

# %% [markdown]
# No decision changes, but the p-value against GCM-PSO moves a long way. To see why, we compute $W$, the sum of the
# ranks of Neuro-PSO's wins, on both scales. The 15 ranks add up to 120, so two equal algorithms would get about 60
# each.

# %%
gaps = means["gcm-pso"] - means["neuro-pso"]
ratios = means["gcm-pso"] / means["neuro-pso"]
ranks = pd.DataFrame({"by difference": gaps.abs().rank(), "by ratio": np.log(ratios).abs().rank()})
wins = ranks[gaps > 0].sum()
assert wins["by difference"] < 40 and 55 < wins["by ratio"] < 65
wins.rename("sum of the ranks of Neuro-PSO's wins").to_frame()


# %% [markdown]
# GCM-PSO's large wins are on functions whose errors are large for everyone, so as differences they take the top ranks.
# As ratios, Neuro-PSO's wins count as much, and the two come out even. Choose the scale before you look, as you do the
# family.
#
# ## 2. How few seeds?
#
# > An algorithm wins on every seed of all 15 functions. How few seeds still let `paired_table` say so?
#
# Of the $2^n$ patterns of signs, two are that lopsided: all wins and all losses. So $p = 2/2^n$. Holm multiplies the
# smallest p-value by 15, and $30/2^n < 0.05$ needs $2^n > 600$, or $n = 10$.

# %%
def always_winning(seeds):
    rows = [
        ("default", f"f{number}", algorithm, seed, factor * (1.0 + seed))
        for number in range(1, 16)
        for seed in range(seeds)
        for algorithm, factor in [("ours", 1), ("theirs", 100)]
    ]
    runs = pd.DataFrame(rows, columns=["setting", "function", "algorithm", "seed", "error"])
    return paired_table(runs, "ours", ["theirs"]).iloc[0][["seeds", "holm_p", "decision"]]


found = pd.DataFrame([always_winning(seeds) for seeds in (5, 9, 10)]).set_index("seeds")
assert np.allclose(found.holm_p, 30 / 2.0**found.index)
assert found.decision.tolist() == ["≈", "≈", "+"]
found.round(3).rename(columns={"holm_p": "corrected p-value"})

# %% [markdown]
# With nine seeds even an algorithm that is a hundred times better everywhere gets `≈`. Before reading `≈` as a finding,
# check that your experiment could have said anything else.
#
# ## 3. A family chosen afterwards
#
# > In the simulated studies, keep the two smallest p-values and correct for those two alone. How often is there a false
# > alarm?
#
# There is an alarm whenever the smallest of the 15 is below $\alpha/2$, which has probability
# $1 - (1 - \alpha/2)^{15}$.

# %%
studies = np.random.default_rng(0).random((2000, 15))
alarms = np.mean([holm(np.sort(p)[:2]).min() < ALPHA for p in studies])
expected = 1 - (1 - ALPHA / 2) ** 15
assert abs(alarms - expected) < 0.03 and alarms > 5 * ALPHA
print(f"false alarms: {alarms:.0%} simulated, {expected:.0%} by the formula")

# %% [markdown]
# Nearly one study in three reports a difference that is not there, and each can say that it used Holm's correction.
#
# Back to [Practice 3](../../practice/03_statistics.ipynb#Exercises), or on to
# [Practice 4 · Inside a run](../../practice/04_inside_a_run.ipynb).
