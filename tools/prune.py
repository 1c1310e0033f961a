"""Drop from the checkout's stores every stale run that a current one replaces. Git keeps the committed ones."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from stores import plans

from neuropso.core.files import replacing
from neuropso.study import store
from neuropso.study.carried import look_up
from neuropso.study.grid import Run, runs_behind
from neuropso.study.store import Record


def _to_keep(path: Path, records: list[Record], planned: Sequence[Run]) -> list[bool]:
    """A run stays if it is current, if its place has no current run, or if it is a researcher's own."""
    behind = [run for run in runs_behind(records) if isinstance(run, Run)]
    keys = [run.key() for run in planned] or [run.key() for run in behind]
    filled = {
        store.parameters(key) for key, stored in zip(keys, look_up(keys, path, records)) if stored.current
    }
    every_key = [run.key() for run in (*planned, *behind)]
    current = {id(stored.record) for stored in look_up(every_key, path, records) if stored.current}
    ours = {store.parameters(key) for key in keys if store.is_own(key)}

    def is_ours(record: Record) -> bool:
        return store.parameters(record) in ours or str(record["configuration"].get("class")).startswith(
            "neuropso."
        )

    return [
        id(record) in current or store.parameters(record) not in filled or not is_ours(record)
        for record in records
    ]


def prune(path: Path, planned: Sequence[Run], unplanned: bool = False) -> int:
    """Return how many runs were dropped. The other lines stay as they are, and in their order."""
    with store.locked(path):
        lines = [
            line for line in path.read_bytes().removeprefix(b"\xef\xbb\xbf").split(b"\n") if line.strip()
        ]
        records = store.read(path)
        if len(records) != len(lines):
            raise ValueError(f"{path} has damaged lines; mend or delete them first")
        keep = _to_keep(path, records, planned)
        if unplanned and planned:
            places = {store.parameters(run.key()) for run in planned}
            keep = [kept and store.parameters(record) in places for kept, record in zip(keep, records)]
        if not all(keep):
            with replacing(path) as file:
                file.writelines(line + b"\n" for line, kept in zip(lines, keep) if kept)
    return keep.count(False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stores", nargs="*", help="by default all in runs/")
    parser.add_argument(
        "--unplanned", action="store_true", help="also drop runs that their study no longer has"
    )
    options = parser.parse_args()
    try:
        for path, planned in plans(options.stores).items():
            print(f"{path.name}: dropped {prune(path, planned, options.unplanned)} runs")
    except (ValueError, OSError, ImportError) as error:
        sys.exit(f"prune: error: {error}")


if __name__ == "__main__":
    main()
