"""Settings of `racing-es` that have no effect, but that programs and saved trackers still pass."""

from dataclasses import dataclass

from neuropso.core.settings import Ours, Settings


@dataclass(frozen=True)
class RetiredSettings(Settings):
    """The plain floats only hold their places among the positional arguments; a subclass defines them."""

    patience: Ours[float] = 0.6  # has no effect
    optimism: float = 0.0
    field: float = 0.0
    settled: Ours[float] = 0.03  # has no effect
    finish: Ours[float] = 0.15  # has no effect
    scouting: float = 0.0
    push: Ours[float] = 0.5  # has no effect
