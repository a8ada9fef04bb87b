"""Jobs, instances, and the limits on both."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from envs.plumbing.errors import InputError, require_whole

Array = NDArray[Any]
Batch = tuple[int, int, int]
"""Identical jobs that arrive together: (need, size, count)."""

# Compiled code wraps on overflow. Within these limits every flow time and volume fits 63 bits.
MAX_SERVERS = 100_000_000
MAX_JOBS = 20_000_000
MAX_TOTAL_SIZE = 100_000_000
MAX_ARRIVAL = 10**15


@dataclass(frozen=True, slots=True, eq=False)
class Job:
    """A job as a scheduler sees it. It is the same object from arrival to departure."""

    arrival: int
    need: int
    size: int
    remaining: int


class Instance:
    """K servers and the jobs `(arrival, need, size)`, held in queueing order: by arrival, then as given."""

    __slots__ = ("servers", "table")

    def __init__(self, servers: int, jobs: Iterable[Sequence[int]] | Array) -> None:
        require_whole("the number of servers", servers, 1, MAX_SERVERS)
        table = _as_table(jobs)
        for column, (name, high) in enumerate((("arrival", MAX_ARRIVAL), ("need", servers), ("size", MAX_TOTAL_SIZE))):
            wrong = (table[:, column] < 1) | (table[:, column] > high)
            if wrong.any():
                index = int(wrong.argmax())
                raise InputError(f"job {index + 1}: {name} must be from 1 to {high:,}, not {table[index, column]}")
        if (total := int(table[:, 2].sum())) > MAX_TOTAL_SIZE:
            raise InputError(f"the sizes add up to {total:,} slots; the limit is {MAX_TOTAL_SIZE:,}. Use longer slots")
        self.servers = int(servers)
        self.table: Array = table[np.argsort(table[:, 0], kind="stable")]
        self.table.flags.writeable = False

    @classmethod
    def from_slots(cls, servers: int, slots: Iterable[Iterable[Batch]]) -> Instance:
        """Build an instance from the batches of slot 1, slot 2 and so on."""
        rows = [(slot, *batch) for slot, batches in enumerate(slots, 1) for batch in batches]
        return cls.from_plan(servers, np.array(rows, dtype=np.int64).reshape(-1, 4))

    @classmethod
    def from_plan(cls, servers: int, plan: Array) -> Instance:
        """Build an instance from a *plan*: rows of (slot, need, size, count), the form that inner loops work on."""
        if (count := int(plan[:, 3].sum())) > MAX_JOBS:
            raise InputError(f"there are {count:,} jobs; the limit is {MAX_JOBS:,}")
        return cls(servers, np.repeat(plan[:, :3], plan[:, 3], axis=0))

    def plan(self) -> Array:
        """The shortest plan of this instance."""
        starts = np.flatnonzero(np.r_[len(self) > 0, (self.table[1:] != self.table[:-1]).any(axis=1)])
        return np.column_stack([self.table[starts], np.diff(np.r_[starts, len(self)])])

    def batches(self) -> dict[int, tuple[Batch, ...]]:
        """The batches of each slot that has arrivals, in queueing order."""
        return {slot: tuple(batches) for slot, batches in by_slot(self.plan()).items()}

    @property
    def jobs(self) -> list[list[int]]:
        """The jobs as `[arrival, need, size]` lists."""
        return self.table.tolist()

    @property
    def horizon(self) -> int:
        """The slot of the last arrival."""
        return int(self.table[-1, 0]) if len(self) else 0

    @property
    def max_size(self) -> int:
        return int(self.table[:, 2].max(initial=1))

    @property
    def powers_of_two(self) -> bool:
        """Whether K and every need are powers of two, as the paper assumes."""
        needs = self.table[:, 1]
        return is_power_of_two(self.servers) and not (needs & (needs - 1)).any()

    def __len__(self) -> int:
        return len(self.table)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.servers == other.servers and np.array_equal(self.table, other.table)

    def __hash__(self) -> int:
        return hash((self.servers, self.table.tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Instance, (self.servers, self.table)

    def __repr__(self) -> str:
        return f"<Instance: {self.servers} servers, {len(self)} jobs, last arrival in slot {self.horizon}>"


def by_slot(plan: Array) -> dict[int, list[Batch]]:
    """The batches of each slot of a plan."""
    slots: dict[int, list[Batch]] = {}
    for slot, need, size, count in plan.tolist():
        slots.setdefault(slot, []).append((need, size, count))
    return slots


def is_power_of_two(number: int) -> bool:
    return number & (number - 1) == 0


def _as_table(jobs: Iterable[Sequence[int]] | Array) -> Array:
    rows = jobs if isinstance(jobs, np.ndarray | list) else list(jobs)
    if len(rows) > MAX_JOBS:
        raise InputError(f"there are {len(rows):,} jobs; the limit is {MAX_JOBS:,}")
    try:
        table = np.asarray(rows)
        if table.ndim == 2 and table.shape[1] == 3 and table.dtype.kind == "i":
            return np.ascontiguousarray(table, dtype=np.int64)
    except ValueError:
        pass
    for number, row in enumerate(rows, 1):
        if not hasattr(row, "__len__") or len(row) != 3:
            raise InputError(f"job {number}: expected (arrival, need, size), not {row!r}")
        for name, value in zip(("arrival", "need", "size"), row, strict=True):
            require_whole(f"job {number}: {name}", value, 1, MAX_ARRIVAL)
    return np.array(rows, dtype=np.int64).reshape(-1, 3)
