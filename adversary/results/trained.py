"""What a training run has reached."""

from __future__ import annotations

from typing import NamedTuple

from adversary.results.scored import Scored
from agents.rl.state import Point


class Trained(NamedTuple):
    steps: int
    policy: Scored
    """The input that the trained policy itself plays, by its likeliest actions."""
    best: Scored
    """The worst input seen in any episode."""
    curve: list[Point]
    paper_ratio: float | None
    interrupted: bool
