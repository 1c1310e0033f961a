"""What the committed profiles cost, from the CPU time that their runs recorded."""

import pandas as pd

from neuropso.checkout import in_repository
from neuropso.report.tables import markdown
from neuropso.study.current import look_up
from neuropso.study.plan import COMMITTED, plan
from neuropso.study.store import Record

PROCESSORS = {"AMD EPYC (znver3)": "AMD Zen 3", "AMD EPYC (znver5)": "AMD Zen 5"}


def committed_records(profile: str) -> list[Record]:
    """One record for each planned run, so that a run which was repeated counts once."""
    keys = [run.key() for run in plan(profile)]
    return [record for record, _ in look_up(keys, in_repository(f"runs/{profile}.jsonl")) if record]


def costs(records: dict[str, list[Record]]) -> pd.DataFrame:
    """A row for each profile and processor, because seconds on different processors cannot be added."""
    runs = pd.DataFrame(
        [
            (profile, PROCESSORS.get(record["cpu"], record["cpu"]), record["seconds"])
            for profile, found in records.items()
            for record in found
        ],
        columns=["Profile", "Processor", "seconds"],
    )
    seconds = runs.groupby(["Profile", "Processor"], sort=False).seconds
    return pd.DataFrame(
        {"Runs": seconds.size().map("{:,}".format), "Core-hours": (seconds.sum() / 3600).map("{:.1f}".format)}
    )


def blocks() -> dict[str, str]:
    return {"profile-costs": markdown(costs({name: committed_records(name) for name in COMMITTED}))}
