"""What `watch=True` achieves, from the committed runs of Details 6."""

from neuropso.report.tables import markdown
from neuropso.study.results import committed

INFORMED = {"watching": "detects the changes itself", "told": "is told of each change"}


def blocks() -> dict[str, str]:
    runs = committed("watching")
    runs["The tracker"] = runs.setting.map(INFORMED)
    runs["Evaluations per environment"] = runs.function.str.removeprefix("period ")
    runs["percent"] = 100 * runs.share_watching
    columns = {
        "Runs": ("seed", "count"),
        "Mean offline error": ("offline_error", "mean"),
        "Offline error of the worst run": ("offline_error", "max"),
        "Fewest environments counted": ("environments_seen", "min"),
        "Most environments counted": ("environments_seen", "max"),
        "Evaluations spent on detection, at most (%)": ("percent", "max"),
    }
    cases = runs.groupby(["The tracker", "Evaluations per environment"], sort=False)
    return {"watching": markdown(cases.agg(**columns))}
