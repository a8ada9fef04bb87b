"""Checks on the arguments that several public functions share."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any

from agents.search import Reporter, unreported
from envs.plumbing.errors import InputError, require_whole

_LARGEST = 2**63 - 1
_HUGE = 1e100


def require_positive(value: object, what: str, kind: str = "number") -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < value < _HUGE:  # type: ignore[operator]
        raise InputError(f"{what} must be a positive {kind}, not {value!r:.60}")


def require_seconds(seconds: float | None) -> None:
    if seconds is not None:
        require_positive(seconds, "the time budget", "number of seconds")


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


def reporter(progress: Reporter | None) -> Reporter:
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of one argument, or None, not {progress!r:.60}")
    return progress or unreported


def several(values: Any) -> list[Any]:
    """The values of an option that takes a list, or a single one; none for None."""
    if values is None:
        return []
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
