"""A *plan* is an input in the form that inner loops work on: an array of `Release`, in queueing order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from envs.plumbing.native.records import Array, Record

Batch = tuple[int, int, int]
"""Identical jobs that arrive together: (need, size, count)."""


class Release(Record):
    """A batch, and the slot in which it arrives."""

    slot: int
    need: int
    size: int
    count: int


def plan_of(rows: Iterable[Sequence[int]]) -> Array:
    """The plan with these rows of (slot, need, size, count), in the order given."""
    return np.array(list(map(tuple, rows)), Release)


def plan_of_columns(slots: Array, needs: ArrayLike, sizes: ArrayLike, counts: ArrayLike) -> Array:
    plan = np.empty(len(slots), Release)
    plan["slot"], plan["need"], plan["size"], plan["count"] = slots, needs, sizes, counts
    return plan


def by_slot(plan: Array) -> dict[int, list[Batch]]:
    """The batches of each slot of a plan."""
    slots: dict[int, list[Batch]] = {}
    for slot, need, size, count in plan.tolist():
        slots.setdefault(slot, []).append((need, size, count))
    return slots
