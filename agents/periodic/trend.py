"""Reads off a run whether the scheduler's backlog is growing, and how fast.

The backlog is sampled once a cycle, so the arrivals within a cycle cause no noise. The scheduler may still repeat
itself only after several cycles. So two stretches of cycles are compared, and both the least and the greatest sample
must have risen. The first third of the run is left out, since a stable queue also grows at first.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from envs.simulation.periodic import PeriodicRun

MIN_CYCLES = 3
_MAX_SLOWING = 0.85
"""A queue that grows like the square root of time has 0.65 of its earlier slope where `grows_steadily` compares."""


def is_growing(run: PeriodicRun) -> bool:
    earlier, later = _last_two_thirds(run.volumes)
    return min(later) > min(earlier) and max(later) > max(earlier)


def is_draining(run: PeriodicRun) -> bool:
    earlier, later = _last_two_thirds(run.volumes)
    return min(later) < min(earlier) and max(later) < max(earlier)


def slope(samples: Sequence[int]) -> float:
    """The growth per cycle. It is exact if the last samples repeat with a constant rise, and otherwise a mean."""
    earlier, later = _last_two_thirds(samples)
    for period in range(1, min(len(later), 16) + 1):
        rise = samples[-1] - samples[-1 - period]
        if all(samples[-1 - back] - samples[-1 - back - period] == rise for back in range(1, len(later) + 1)):
            return rise / period
    return (sum(later) - sum(earlier)) / len(later) ** 2


def grows_steadily(run: PeriodicRun) -> bool:
    """Whether the waiting volume rose in each of the last six eighths of the run, at a rate that has not slowed."""
    eighth = run.cycles // 8
    if not eighth:
        return False
    ends = range(len(run.volumes) - 7 * eighth, len(run.volumes) + 1, eighth)
    lows = [min(run.volumes[end - eighth : end]) for end in ends]
    if any(later <= earlier for earlier, later in itertools.pairwise(lows[1:])):
        return False
    # A finding's file has the volumes after each quarter, and the verifier requires these to rise as well.
    first, second, third, fourth = (run.volumes[cycle] for cycle in run.quarters)
    if not first < second < third < fourth or 2 * (fourth - third) < second - first:
        return False
    last_sixteenth = run.volumes[-1 - eighth // 2 :]
    return lows[7] - lows[5] >= _MAX_SLOWING * (lows[3] - lows[1]) and min(last_sixteenth) > lows[7]


def _last_two_thirds(samples: Sequence[int]) -> tuple[Sequence[int], Sequence[int]]:
    third = (len(samples) - 1) // 3
    return samples[-2 * third : -third], samples[-third:]
