"""What boundary handling does to the network's benefit, and to our distance from the published errors."""

import pandas as pd
from scipy.stats import gmean

from neuropso.analysis.boundary_handling import medians
from neuropso.report.tables import markdown
from neuropso.study.results import committed, published

SOURCES = {"stop": "Ours, with clamping", "mirror": "Ours, with reflection", "published": "Published"}


def levels(runs: pd.DataFrame) -> pd.DataFrame:
    median = medians(runs, published())
    theirs = median["published"]
    rows = {
        SOURCES[source]: {
            "Neuro-PSO, divided by the published": gmean(table["neuro-pso"] / theirs["neuro-pso"]),
            "CTR, divided by the published": gmean(table["ctr"] / theirs["ctr"]),
            "Neuro-PSO, divided by CTR": gmean(table["neuro-pso"] / table["ctr"]),
        }
        for source, table in median.items()
    }
    return pd.DataFrame(rows).T.rename_axis("Runs")


def blocks(runs: pd.DataFrame) -> dict[str, str]:
    default = pd.concat([runs, committed("walls")]).query("setting == 'default'")
    return {"wall-levels": markdown(levels(default))}
