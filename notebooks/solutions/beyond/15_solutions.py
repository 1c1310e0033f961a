# %% [markdown]
# # Solutions to Beyond 15 · What each part is worth
#
# [Back to the notebook](../../beyond/15_mechanisms.ipynb)
#
# ## 1. One test for all problems
#
# *Judge each part only by the test over all its problems together, with the parts as the family. Which verdicts depend on the measure?*
#
# A final error can be zero, so it gets BBOB's floor everywhere.

# %%
import numpy as np
import pandas as pd
from IPython.display import Markdown

from neuropso.experiments.drifting import FLOOR
from neuropso.analysis.statistics import ALPHA, holm, wilcoxon
from neuropso.study.results import committed
from neuropso.report.sentences import listed

runs = committed("mechanisms")


def verdicts(measure):
    logs = np.log(runs.pivot(index=["function", "seed"], columns="algorithm", values=measure).clip(FLOOR))
    parts = logs.columns.drop("nothing")
    tests = pd.DataFrame([wilcoxon(logs["nothing"], logs[part]) for part in parts], parts)
    return tests.decision.where(holm(tests.p.to_numpy()) < ALPHA, "≈")


both = pd.DataFrame({measure: verdicts(measure) for measure in ("error", "offline_error")})
both

# %%
Markdown(f"`+` means that the part helps. The verdict depends on the measure for {listed(both.index[both.error != both.offline_error])}.")

# %% [markdown]
# A part that only buys the last digits shows in the final error. The offline error is ruled by the way there, and sees the parts that save time.
