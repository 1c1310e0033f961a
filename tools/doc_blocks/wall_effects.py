"""What the rule at the walls does to the network's gain, and to our distance from the published errors."""

import pandas as pd
from scipy.stats import gmean

from neuropso.analysis.boundary_handling import answers, medians, pooled, questions, share_lost
from neuropso.report.tables import markdown
from neuropso.study.results import committed, published


def gain(runs: pd.DataFrame) -> str:
    ratios = questions(pooled(runs))
    removed = 1 - answers(ratios).ratio
    lost, low, high = share_lost(ratios)
    return (
        f"Over eight functions and {len(ratios)} paired seeds, the network removes "
        f"{removed['the network helps, stop']:.0%} of CTR's error when particles stop at the walls, and "
        f"{removed['the network helps, mirror']:.1%} when they bounce off. So bouncing takes away {lost:.0%} of "
        f"its gain, measured in logarithms (95% interval: {low:.0%} to {high:.0%}). Bouncing alone removes "
        f"{removed['mirroring helps CTR']:.0%} of CTR's error.\n"
    )


def levels(runs: pd.DataFrame) -> pd.DataFrame:
    median = medians(runs, published())
    theirs = median["published"]
    rows = {
        source if source == "published" else f"ours, {source}": {
            "neuro-pso over the published": gmean(table["neuro-pso"] / theirs["neuro-pso"]),
            "ctr over the published": gmean(table["ctr"] / theirs["ctr"]),
            "neuro-pso over ctr": gmean(table["neuro-pso"] / table["ctr"]),
        }
        for source, table in median.items()
    }
    return pd.DataFrame(rows).T.rename_axis("runs")


def blocks(runs: pd.DataFrame) -> dict[str, str]:
    default = pd.concat([runs, committed("ablation"), committed("walls")]).query("setting == 'default'")
    return {"walls": gain(default), "wall-levels": markdown(levels(default))}
