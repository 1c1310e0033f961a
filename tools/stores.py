"""The checkout's stores, and the runs that each should hold."""

from collections.abc import Sequence
from pathlib import Path

from neuropso.checkout import CHECKOUT, refuse_unsynced
from neuropso.core.settings import choose
from neuropso.study.grid import Run
from neuropso.study.plan import COMMITTED
from neuropso.study.results import planned, side_studies

ROOT = Path(__file__).resolve().parents[1]


def plans(names: Sequence[str]) -> dict[Path, list[Run]]:
    """Of these stores in runs/, or of all. A store that no profile or study plans has an empty plan."""
    if CHECKOUT != ROOT:
        raise ValueError(f"Python imports another copy of neuropso than the one in {ROOT}")
    refuse_unsynced()
    paths = {path.stem: path for path in sorted((ROOT / "runs").glob("*.jsonl"))}
    if not paths:
        raise ValueError(f"{ROOT / 'runs'} holds no store")
    chosen = [name if name in paths else choose(name, paths, "store") for name in names] or list(paths)
    return {paths[name]: planned(name) if name in (*COMMITTED, *side_studies()) else [] for name in chosen}
