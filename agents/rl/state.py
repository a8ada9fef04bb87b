"""How far a training has come. Unlike its neighbours, this file needs no torch."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple


class Point(NamedTuple):
    """One look at the training. Ratios are against a good offline schedule, so they never exceed the exact ones."""

    steps: int
    attempt: int
    mean: float
    """Of the last rollout's episodes, which explore."""
    policy: float
    """Of the current policy's likeliest actions."""
    best_policy: float
    best_episode: float


@dataclass
class State:
    """All that a checkpoint needs beside the two models."""

    curve: list[Point] = field(default_factory=list)
    attempt: int = 0
    stalled: int = 0
    peaks: tuple[float, float] = (0.0, 0.0)
    """The attempt's best mean and policy ratios."""
    champion_mean: float = 0.0
    reward_scale: tuple[float, float, float] = (0.0, 1.0, 1e-4)
    """Mean, variance and count of the returns."""
    policy_jobs: list[list[int]] = field(default_factory=list)
    episode_jobs: list[list[int]] = field(default_factory=list)

    @property
    def last(self) -> Point:
        return self.curve[-1] if self.curve else Point(0, 0, 0.0, 0.0, 0.0, 0.0)
