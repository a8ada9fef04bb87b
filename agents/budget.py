"""What a player may spend."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    """None is no limit. A player heeds the limits that apply to its work."""

    seconds: float | None = None
    evaluations: int | None = None
    """Inputs tried by a search."""
    steps: int | None = None
    """Of training."""
    gigabytes: float | None = None
    workers: int = 1
    positions: int | None = None
    """Of the game against every scheduler."""
