"""Drop from the checkout's stores every run that a later one has replaced. Git keeps the committed ones."""

import sys
from pathlib import Path

from neuropso.core.files import replacing
from neuropso.study import store

RUNS = Path(__file__).resolve().parents[1] / "runs"


def prune(path: Path) -> int:
    """Return how many runs were dropped. The other lines stay as they are, and in their order."""
    with store.locked(path):
        lines = [
            line for line in path.read_bytes().removeprefix(b"\xef\xbb\xbf").split(b"\n") if line.strip()
        ]
        records = store.read(path)
        if len(records) != len(lines):
            raise ValueError(f"{path} has damaged lines; mend or delete them first")
        newest = store.newest(records)
        kept = [line for line, record in zip(lines, records) if newest[store.parameters(record)] is record]
        if len(kept) < len(lines):
            with replacing(path) as file:
                file.writelines(line + b"\n" for line in kept)
    return len(lines) - len(kept)


if __name__ == "__main__":
    try:
        for path in sorted(RUNS.glob("*.jsonl")):
            print(f"{path.name}: dropped {prune(path)} runs")
    except (ValueError, OSError) as error:
        sys.exit(f"prune: error: {error}")
