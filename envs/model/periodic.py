"""A periodic input, which is a prefix of slots and then a cycle that repeats for ever, and a schedule for one.

For example, the prefix `(((1, 4), (8, 1)),)` with the cycle `((), (), ((1, 4),))` releases a job of need 1 and size 4
and a job of need 8 in slot 1, and then another job of need 1 and size 4 in slots 4, 7, 10 and so on.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

from envs.model.jobs import Instance
from envs.model.releases import Batch

T = TypeVar("T")

JobType = tuple[int, int]
"""A need and a size."""
Slot = tuple[JobType, ...]
"""The jobs that arrive in one slot, in queueing order."""
Slots = tuple[Slot, ...]


class PeriodicInput(NamedTuple):
    prefix: Slots
    cycle: Slots

    def load(self, servers: int) -> Fraction:
        """The cycle's volume, divided by K times its slots."""
        return Fraction(volume(jobs_in(self.cycle)), servers * len(self.cycle))

    def jobs(self, repeats: int) -> list[tuple[int, int, int]]:
        """The (arrival, need, size) of every job of the prefix and of the first `repeats` cycles."""
        slots = self.prefix + self.cycle * repeats
        return [(arrival, *job) for arrival, slot in enumerate(slots, 1) for job in slot]

    def unroll(self, servers: int, horizon: int) -> Instance:
        """The finite input that has the jobs of the first `horizon` slots."""
        return Instance(servers, [job for job in self.jobs(horizon // len(self.cycle) + 1) if job[0] <= horizon])


class PeriodicSchedule(NamedTuple):
    """An offline schedule for all the infinitely many jobs of a periodic input.

    Its *period* is `cycles` cycles long. A job of a later period is served like its counterpart in the first period,
    shifted by the time between their arrivals. So no job ever waits longer than one of those listed here.
    """

    cycles: int
    slots: tuple[tuple[int, ...], ...]
    """For each of `PeriodicInput.jobs(cycles)`, the rising slots in which it is served."""

    @property
    def preempts(self) -> bool:
        return any(slots[-1] - slots[0] >= len(slots) for slots in self.slots)

    def max_wait(self, periodic: PeriodicInput) -> int:
        """The greatest wait of any job, where a job's wait is its flow time minus its size."""
        jobs = periodic.jobs(self.cycles)
        return max(slots[-1] + 1 - arrival - size for (arrival, _, size), slots in zip(jobs, self.slots, strict=True))

    def unroll(self, periodic: PeriodicInput, repeats: int) -> list[tuple[int, ...]]:
        """The slots of each of `periodic.jobs(repeats)`."""
        prefix_jobs, period = len(jobs_in(periodic.prefix)), self.cycles * len(periodic.cycle)
        unrolled = list(self.slots[:prefix_jobs])
        for index in range(repeats // self.cycles + 1):
            unrolled += [tuple(slot + index * period for slot in slots) for slots in self.slots[prefix_jobs:]]
        return unrolled[: prefix_jobs + repeats * len(jobs_in(periodic.cycle))]

    def backlog_after(self, periodic: PeriodicInput, repeats: int) -> int:
        """The number of jobs that still wait after the prefix and this many cycles."""
        last_slot = len(periodic.prefix) + repeats * len(periodic.cycle)
        return sum(slots[-1] > last_slot for slots in self.unroll(periodic, repeats))


def jobs_in(slots: Iterable[Slot]) -> Slot:
    """The jobs of all these slots, in queueing order."""
    return tuple(itertools.chain.from_iterable(slots))


def volume(jobs: Iterable[JobType]) -> int:
    return sum(need * size for need, size in jobs)


def batches_of(slot: Slot) -> tuple[Batch, ...]:
    """The run-length encoding of one slot's jobs."""
    return tuple((need, size, len(list(run))) for (need, size), run in itertools.groupby(slot))


def shortest_unit(items: tuple[T, ...]) -> tuple[T, ...]:
    """The shortest tuple of which `items` is a whole number of copies."""
    for length in range(1, len(items) // 2 + 1):
        if len(items) % length == 0 and items[length:] == items[:-length]:
            return items[:length]
    return items


class ArrivalGroup(NamedTuple):
    """The slots of a prefix or a cycle that have the same arrivals: `times` copies of `batches`."""

    batches: tuple[Batch, ...]
    times: int
    offsets: list[range]
    """The slots, counted from 0, as arithmetic progressions. It is empty for "all other slots"."""


def group_arrivals(slots: Slots) -> list[ArrivalGroup]:
    """Describe these slots without loss, in the form in which they are printed. A regular input has few groups.

    Slots without arrivals are left out. If there are none, the commonest arrivals come last, as "all other slots".
    """
    offsets_of: dict[Slot, list[int]] = defaultdict(list)
    for offset, slot in enumerate(slots):
        offsets_of[slot].append(offset)
    commonest = max(offsets_of, key=lambda slot: len(offsets_of[slot]), default=())
    if offsets_of.pop((), None) is None and len(offsets_of.get(commonest, ())) > 1:
        del offsets_of[commonest]
        offsets_of[commonest] = []
    groups = []
    for slot, offsets in offsets_of.items():
        unit = shortest_unit(slot)
        if len(unit) == 1:
            unit = slot  # identical jobs are one batch
        groups.append(ArrivalGroup(batches_of(unit), len(slot) // len(unit), _progressions(offsets)))
    return groups


def _progressions(numbers: Sequence[int]) -> list[range]:
    """Split rising numbers, from left to right, into single numbers and arithmetic progressions of three or more."""
    progressions = []
    first = 0
    while first < len(numbers):
        last = min(first + 1, len(numbers) - 1)
        step = numbers[last] - numbers[first]
        while last + 1 < len(numbers) and numbers[last + 1] - numbers[last] == step:
            last += 1
        if last - first < 2:
            last, step = first, 1
        progressions.append(range(numbers[first], numbers[last] + 1, step))
        first = last + 1
    return progressions
