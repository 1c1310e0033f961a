"""Drop from the checkout's stores every stale run that a current one replaces. Git keeps the committed ones."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from neuropso.checkout import in_repository, refuse_unsynced
from neuropso.core.files import replacing
from neuropso.study import revisions, store
from neuropso.study.current import look_up, settings_of
from neuropso.study.grid import Run
from neuropso.study.plan import COMMITTED
from neuropso.study.results import planned, side_studies
from neuropso.study.store import Record


def _is_replaced(record: Record, current: Record) -> bool:
    """A run with other settings is somebody's own trial. It stays for as long as its revisions are today's."""
    if record is current:
        return False
    outdated = any(number != revisions.revision(name) for name, number in record.get("revisions", {}).items())
    return outdated or settings_of(record) == settings_of(current)


def _to_keep(path: Path, records: list[Record], plan: Sequence[Run], unplanned: bool) -> list[bool]:
    keys = [run.key() for run in plan]
    places = set(map(store.parameters, keys))
    current = {
        store.parameters(record): record for record, ok in look_up(keys, path, records) if record and ok
    }

    def stays(record: Record) -> bool:
        place = store.parameters(record)
        if place in current:
            return not _is_replaced(record, current[place])
        return place in places or not unplanned

    return [stays(record) for record in records]


def prune(path: Path, plan: Sequence[Run], unplanned: bool = False) -> int:
    """Return how many runs were dropped. The other lines stay as they are, and in their order."""
    with store.locked(path):
        lines = [
            line for line in path.read_bytes().removeprefix(b"\xef\xbb\xbf").split(b"\n") if line.strip()
        ]
        records = store.read(path)
        if len(records) != len(lines):
            raise ValueError(f"{path} has damaged lines; mend or delete them first")
        keep = _to_keep(path, records, plan, unplanned)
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
        refuse_unsynced()
        if revisions.is_edited(side_studies=True):
            raise ValueError(
                "runs of an unconfirmed edit must not replace the committed ones; run `make recheck`"
            )
        for name in options.stores or [*COMMITTED, *side_studies()]:
            plan = planned(name)
            path = in_repository("runs") / f"{name.lower()}.jsonl"
            print(f"{path.name}: dropped {prune(path, plan, options.unplanned) if path.exists() else 0} runs")
    except (ValueError, OSError, ImportError) as error:
        sys.exit(f"prune: error: {error}")


if __name__ == "__main__":
    main()
