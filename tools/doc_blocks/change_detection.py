"""What `watch=True` achieves, from the committed runs of Details 6."""

from neuropso.report.tables import markdown
from neuropso.study.results import committed


def blocks() -> dict[str, str]:
    runs = committed("watching")
    runs["racing-es"] = runs.setting.replace("told", "told of each change") + ", " + runs.function
    runs["percent"] = 100 * runs.share_watching
    columns = {
        "seeds": ("seed", "count"),
        "mean offline error": ("offline_error", "mean"),
        "worst run": ("offline_error", "max"),
        "fewest environments": ("environments_seen", "min"),
        "most environments": ("environments_seen", "max"),
        "% spent watching": ("percent", "max"),
    }
    return {"watching": markdown(runs.groupby("racing-es", sort=False).agg(**columns))}
