"""Builds a periodic offline schedule: first for the jobs of the cycles, and then for those of the prefix.

A schedule without preemption is sought by the min-conflicts heuristic (S. Minton et al., "Minimizing conflicts", 1992):
give every job a start, and keep moving a job from an overbooked column to the start at which it overbooks least. A
column weighs more each time that it is picked, which leads out of local minima. The limit on the waits is then lowered
by bisection. If that fails for every period, jobs are preempted. The last resort is the packing from `bin_packing`.

Delaying all jobs of the cycles by the same number of slots keeps their schedule feasible, and frees the first slots for
the prefix. The delay is the least with which the prefix fits in, by earliest fit.

The random draws have a fixed seed, so the result depends on the input alone.
"""

from __future__ import annotations

import itertools
import random
from collections import Counter
from collections.abc import Callable, Sequence

from envs.model.periodic import PeriodicInput, PeriodicSchedule, jobs_in
from envs.oracle.periodic.bin_packing import PERIODS, Bins, pack_cycle

_WORK_PER_ATTEMPT = 60_000
"""One attempt of min-conflicts may look at about this many columns in all."""
_MAX_JOBS_IN_PERIOD = 400
_PERIODS_COMPARED = 2
"""Of the periods that allow a schedule, the first so many are compared by their longest wait."""

_Jobs = Sequence[tuple[int, int, int]]
"""The (arrival, need, size) of each job."""
_Service = list[tuple[int, ...]]
"""The slots in which each job is served."""


def periodic_schedule(periodic: PeriodicInput, servers: int) -> PeriodicSchedule | None:
    """Return a feasible schedule on `servers`. The result is None exactly if `pack_cycle` finds no packing."""
    packing = pack_cycle(periodic.cycle, servers)
    if packing is None:
        return None
    prefix_jobs, cycle_jobs = len(jobs_in(periodic.prefix)), len(jobs_in(periodic.cycle))

    def complete(cycles: int, method: Callable[[_Jobs, int, int], _Service | None]) -> PeriodicSchedule | None:
        jobs, period = periodic.jobs(cycles), cycles * len(periodic.cycle)
        service = method(jobs[prefix_jobs:], period, servers)
        if service is None:
            return None
        return PeriodicSchedule(
            cycles, tuple(_with_prefix(jobs[:prefix_jobs], jobs[prefix_jobs:], service, period, servers))
        )

    periods = [cycles for cycles in PERIODS if cycles == 1 or cycles * cycle_jobs <= _MAX_JOBS_IN_PERIOD]
    for method in (_without_preemption, _widest_first):
        feasible = filter(None, (complete(cycles, method) for cycles in periods))
        if schedules := list(itertools.islice(feasible, _PERIODS_COMPARED)):
            return min(schedules, key=lambda schedule: schedule.max_wait(periodic))
    cycles, bins = packing
    return complete(cycles, lambda jobs, period, _: _from_bins(jobs, period, bins))


def _without_preemption(jobs: _Jobs, period: int, servers: int) -> _Service | None:
    """Find starts with any waits, and then bisect on the longest wait."""
    rng = random.Random(0)
    waits = _min_conflicts(jobs, period, servers, [0] * len(jobs), period - 1, rng)
    if waits is None:
        return None
    too_low = -1
    while too_low + 1 < max(waits):
        limit = (too_low + max(waits)) // 2
        shorter = _min_conflicts(jobs, period, servers, [min(wait, limit) for wait in waits], limit, rng)
        if shorter is None:
            too_low = limit
        else:
            waits = shorter
    _start_early(jobs, period, servers, waits)
    return [
        tuple(range(arrival + wait, arrival + wait + size))
        for (arrival, _, size), wait in zip(jobs, waits, strict=True)
    ]


def _start_early(jobs: _Jobs, period: int, servers: int, waits: list[int]) -> None:
    """Lower each wait as far as the other jobs allow, since min-conflicts leaves jobs waiting for no reason."""
    busy = [0] * period

    def book(index: int, sign: int) -> None:
        arrival, need, size = jobs[index]
        for slot in range(arrival + waits[index], arrival + waits[index] + size):
            busy[slot % period] += sign * need

    for index in range(len(jobs)):
        book(index, 1)
    for index in [*range(len(jobs))] * 2:
        for wait in range(waits[index] + 1):  # the last of these is the present one, which fits
            book(index, -1)
            waits[index] = wait
            book(index, 1)
            if max(busy) <= servers:
                break


def _min_conflicts(
    jobs: _Jobs, period: int, servers: int, waits: list[int], max_wait: int, rng: random.Random
) -> list[int] | None:
    """Change `waits`, up to `max_wait`, until no column is overbooked. Return them, or None if the work runs out."""
    busy, weights = [0] * period, [1] * period
    jobs_in_column: list[list[int]] = [[] for _ in range(period)]

    def columns(index: int) -> list[int]:
        arrival, _, size = jobs[index]
        return [(arrival + waits[index] + offset) % period for offset in range(size)]

    def add(index: int) -> None:
        for column in columns(index):
            busy[column] += jobs[index][1]
            jobs_in_column[column].append(index)

    for index in range(len(jobs)):
        add(index)
    work = 0
    while overbooked := [column for column in range(period) if busy[column] > servers]:
        if work > _WORK_PER_ATTEMPT:
            return None
        chosen_column = rng.choice(overbooked)
        weights[chosen_column] += 1
        index = rng.choice(jobs_in_column[chosen_column])
        arrival, need, size = jobs[index]
        for column in columns(index):
            busy[column] -= need
            jobs_in_column[column].remove(index)
        reachable = [slot % period for slot in range(arrival, arrival + max_wait + size)]
        penalties = [weights[column] * min(need, max(0, busy[column] + need - servers)) for column in reachable]
        sums = [0, *itertools.accumulate(penalties)]
        costs = [sums[wait + size] - sums[wait] for wait in range(max_wait + 1)]
        least = min(costs)
        waits[index] = rng.choice([wait for wait, cost in enumerate(costs) if cost == least])
        add(index)
        work += len(reachable) + period // 4 + 10
    return waits


def _widest_first(jobs: _Jobs, period: int, servers: int) -> _Service | None:
    """Give each piece of each job, the widest jobs first, the earliest slot whose column has room for it."""
    free = [servers] * period

    def take(column: int, need: int) -> bool:
        if free[column] < need:
            return False
        free[column] -= need
        return True

    return _place_pieces(jobs, period, take)


def _from_bins(jobs: _Jobs, period: int, bins: Bins) -> _Service | None:
    """Give each piece the earliest slot whose column's bin has a place left for its need."""
    places = [Counter(content) for content in bins] + [Counter() for _ in range(period - len(bins))]

    def take(column: int, need: int) -> bool:
        if not places[column][need]:
            return False
        places[column][need] -= 1
        return True

    return _place_pieces(jobs, period, take)


def _place_pieces(jobs: _Jobs, period: int, take: Callable[[int, int], bool]) -> _Service | None:
    """`take(column, need)` books a place if there is one. The result is None if some piece finds none."""
    service: _Service = [()] * len(jobs)
    for index in sorted(range(len(jobs)), key=lambda index: -jobs[index][1]):
        earliest, need, size = jobs[index]
        for _ in range(size):
            slot = next((slot for slot in range(earliest, earliest + period) if take(slot % period, need)), None)
            if slot is None:
                return None
            service[index] += (slot,)
            earliest = slot + 1
    return service


def _with_prefix(prefix: _Jobs, jobs: _Jobs, service: _Service, period: int, servers: int) -> _Service:
    """Return the service of the prefix, without preemption, and then that of `jobs`, delayed as far as needed."""
    delay = 0
    while True:  # this ends, because a long delay leaves the prefix as many empty slots as it needs
        delayed = [tuple(slot + delay for slot in slots) for slots in service]
        # From the last slot of the first period on, the columns repeat, so a later start would find nothing new.
        end = max(slots[-1] for slots in delayed) + period + max((size for _, _, size in prefix), default=0)
        free = [servers] * (end + 1)
        for (_, need, _), slots in zip(jobs, delayed, strict=True):
            for slot in slots:
                for repetition in range(slot, end + 1, period):
                    free[repetition] -= need
        prefix_service = _earliest_fit(prefix, free)
        if prefix_service is not None:
            return prefix_service + delayed
        delay += 1 + delay // 8


def in_order_schedule(jobs: Sequence[Sequence[int]], servers: int) -> _Service:
    """A schedule without preemption for a finite list of (arrival, need, size), which is sorted by arrival."""
    service: _Service = []
    busy: Counter[int] = Counter()
    start = 0
    for arrival, need, size in jobs:
        start = max(start, arrival)
        while busy[start] + need > servers:  # jobs start in order, so later slots are no busier than this one
            start += 1
        service.append(tuple(range(start, start + size)))
        busy.update(dict.fromkeys(service[-1], need))
    return service


def _earliest_fit(jobs: _Jobs, free: list[int]) -> _Service | None:
    """Start each job, the widest first, as early as the free servers of each slot allow. None if one does not fit."""
    service: _Service = [()] * len(jobs)
    for index in sorted(range(len(jobs)), key=lambda index: -jobs[index][1]):
        arrival, need, size = jobs[index]
        starts = range(arrival, len(free) - size + 1)
        start = next((start for start in starts if min(free[start : start + size]) >= need), None)
        if start is None:
            return None
        service[index] = tuple(range(start, start + size))
        for slot in service[index]:
            free[slot] -= need
    return service
