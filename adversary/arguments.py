"""Checks on the arguments that several public functions share."""

from __future__ import annotations

import math

from envs.errors import InputError, require_whole

_LARGEST = 2**63 - 1


def require_seconds(seconds: float | None) -> None:
    if seconds is not None and not (isinstance(seconds, int | float) and 0 < seconds < math.inf):
        raise InputError(f"the time budget must be a positive number of seconds, not {seconds!r}")


def require_budget(seconds: float | None, count: int | None, unit: str, most: int = _LARGEST) -> None:
    """A budget is in seconds, or a count of `unit`, or left to the default."""
    require_seconds(seconds)
    if count is not None:
        if seconds is not None:
            raise InputError(f"give a budget in seconds or in {unit}, not both")
        require_whole(unit, count, 1, most)


def require_seed(seed: int) -> None:
    require_whole("seed", seed, 0, _LARGEST)


def require_runs(runs: int) -> None:
    """The number of fresh seeds that score a randomized scheduler."""
    require_whole("runs", runs, 10, 10**6)


def require_workers(workers: int | None) -> None:
    if workers is not None:
        require_whole("workers", workers, 1, _LARGEST)
