"""Twenty online schedulers for jobs that need 1, 2, 4 or 8 servers at once.

A scheduler gets the waiting jobs, oldest first, and returns the jobs to serve in this slot. A scheduler that is a
class needs one new instance for each run. To "fill" from an order means ServerFilling: take the shortest prefix of
the order whose needs reach the number of servers, and pack it widest first.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from adversary import Job


def _demand(jobs: Iterable[Job]) -> int:
    """Return the number of servers that the jobs need together."""
    return sum(job.need for job in jobs)


def _first_fit(order: Iterable[Job], room: int) -> list[Job]:
    """Go through the order and take each job that still fits."""
    chosen: list[Job] = []
    for job in order:
        if job.need <= room:
            chosen.append(job)
            room -= job.need
            if room == 0:
                break
    return chosen


def _shortlist(order: Iterable[Job], room: int) -> list[Job]:
    """Return the shortest prefix of the order whose needs reach the room, or all of the order."""
    jobs: list[Job] = []
    for job in order:
        if room <= 0:
            break
        jobs.append(job)
        room -= job.need
    return jobs


def _fill(order: Iterable[Job], room: int) -> list[Job]:
    """Pack the shortlist of the order widest first."""
    return _first_fit(sorted(_shortlist(order, room), key=lambda job: -job.need), room)


def _fill_around(fixed: list[Job], order: Iterable[Job], servers: int) -> list[Job]:
    """Serve the fixed jobs, and give the other servers to the jobs of the order that fit, widest first."""
    others = sorted((job for job in order if job not in fixed), key=lambda job: -job.need)
    return fixed + _first_fit(others, servers - _demand(fixed))


class ArrayThrottle:
    """Fills oldest first, and limits job arrays so that they leave room for other users.

    Twenty or more jobs of one shape that arrive together form an array. At most six array tasks run in a slot.
    """

    ARRAY_LENGTH = 20
    MAX_TASKS = 6

    def __init__(self) -> None:
        self._tasks: set[Job] = set()

    def __call__(self, queue: tuple[Job, ...], servers: int, now: int) -> list[Job]:
        new = [job for job in queue if job.arrival == now]
        shapes = Counter((job.need, job.size) for job in new)
        self._tasks.intersection_update(queue)
        self._tasks.update(job for job in new if shapes[job.need, job.size] >= self.ARRAY_LENGTH)
        eligible: list[Job] = []
        tasks = 0
        for job in queue:
            if job in self._tasks:
                tasks += 1
                if tasks > self.MAX_TASKS:
                    continue
            eligible.append(job)
        return _fill(eligible, servers)


def batch_window(queue: tuple[Job, ...], servers: int, now: int) -> list[Job]:
    """Sleeps until 64 jobs wait or the oldest has waited 300 slots, and fills oldest first while that holds."""
    if len(queue) < 64 and now - queue[0].arrival < 300:
        return []
    return _fill(queue, servers)


class CalendarDrain:
    """Fills oldest first, and clears the machine ahead of recurring whole-machine jobs.

    When the last three arrival slots of such jobs are evenly spaced, at least six slots apart, one more is expected
    after the same gap. Until then, a job starts only if it can finish before the expected slot.
    """

    MIN_GAP = 6

    def __init__(self) -> None:
        self._arrivals: list[int] = []

    def __call__(self, queue: tuple[Job, ...], servers: int, now: int) -> list[Job]:
        if any(job.arrival == now and job.need == servers for job in queue):
            self._arrivals = [*self._arrivals[-2:], now]
        if len(self._arrivals) == 3:
            first, second, third = self._arrivals
            gap = third - second
            time_left = third + gap - now
            if gap == second - first and gap >= self.MIN_GAP and time_left > 0:
                return _fill((job for job in queue if job.remaining < job.size or job.size <= time_left), servers)
        return _fill(queue, servers)


class CheckpointStore:
    """Fills by shortest remaining time, with a guard against thrashing.

    Each suspended job keeps an image in a store. While the store holds twelve images or more, context switches are
    put off, and the running jobs carry on.
    """

    MAX_IMAGES = 12

    def __init__(self) -> None:
        self._running: set[Job] = set()

    def __call__(self, queue: tuple[Job, ...], servers: int) -> list[Job]:
        images = sum(job.remaining < job.size and job not in self._running for job in queue)
        if images >= self.MAX_IMAGES:
            chosen = [job for job in queue if job in self._running]
        else:
            chosen = _fill(sorted(queue, key=lambda job: job.remaining), servers)
        self._running = set(chosen)
        return chosen


def coalescing_lanes(queue: tuple[Job, ...], servers: int, now: int) -> list[Job]:
    """Keeps one lane for whole-machine jobs and one for jobs that share the machine.

    The shared lane runs when it can use every server, when its oldest job has waited 40 slots, or when the other
    lane is empty. Otherwise the oldest whole-machine job runs.
    """
    whole = [job for job in queue if job.need == servers]
    shared = [job for job in queue if job.need < servers]
    if not whole or _demand(shared) >= servers or (shared and now - shared[0].arrival >= 40):
        return _fill(shared, servers)
    return whole[:1]


class ColdStart:
    """Brings the cluster up in stages after each idle slot.

    It serves nothing for 12 slots, then only the oldest job until 120 slots have passed, and then fills oldest first.
    """

    BOOT = 12
    WARM = 120

    def __init__(self) -> None:
        self._last_call: int | None = None
        self._woke = 0

    def __call__(self, queue: tuple[Job, ...], servers: int, now: int) -> list[Job]:
        if self._last_call != now - 1:
            self._woke = now
        self._last_call = now
        uptime = now - self._woke
        if uptime < self.BOOT:
            return []
        if uptime < self.WARM:
            return [queue[0]]
        return _fill(queue, servers)


class DisruptionBudget:
    """Fills by least remaining work. A job that has been preempted three times is not preempted again."""

    MAX_PREEMPTIONS = 3

    def __init__(self) -> None:
        self._running: list[Job] = []
        self._preemptions: dict[Job, int] = {}

    def __call__(self, queue: tuple[Job, ...], servers: int) -> list[Job]:
        self._preemptions = {job: self._preemptions.get(job, 0) for job in queue}
        running = [job for job in self._running if job in self._preemptions]
        protected = [job for job in running if self._preemptions[job] >= self.MAX_PREEMPTIONS]
        order = sorted(queue, key=lambda job: job.need * job.remaining)
        chosen = _fill_around(protected, order, servers) if protected else _fill(order, servers)
        for job in running:
            if job not in chosen:
                self._preemptions[job] += 1
        self._running = chosen
        return list(chosen)


class ElasticPool:
    """Fills oldest first, and turns two servers off when the cluster is quiet.

    They go off after 24 calls in a row that use at most half of the servers. They come back when every server that
    is on is busy, or when a waiting job is wider than the pool.
    """

    QUIET_CALLS = 24
    SPARE = 2

    def __init__(self) -> None:
        self._quiet = 0
        self._off = 0

    def __call__(self, queue: tuple[Job, ...], servers: int) -> list[Job]:
        if self._off and any(job.need > servers - self._off for job in queue):
            self._off = self._quiet = 0
        pool = servers - self._off
        chosen = _fill(queue, pool)
        used = _demand(chosen)
        self._quiet = min(self._quiet + 1, self.QUIET_CALLS) if 2 * used <= servers else 0
        if used == pool:
            self._off = 0
        elif self._quiet == self.QUIET_CALLS:
            self._off = self.SPARE
        return chosen


class FreshFirst:
    """Fills newest first, and rescues the oldest job once it has waited 2,000 slots.

    Rescues may take 64 slots in each busy period.
    """

    PATIENCE = 2000
    RESCUE_SLOTS = 64

    def __init__(self) -> None:
        self._last_call: int | None = None
        self._allowance = 0

    def __call__(self, queue: tuple[Job, ...], servers: int, now: int) -> list[Job]:
        if self._last_call != now - 1:
            self._allowance = self.RESCUE_SLOTS
        self._last_call = now
        if self._allowance and now - queue[0].arrival >= self.PATIENCE:
            self._allowance -= 1
            return _fill_around([queue[0]], queue, servers)
        return _fill(reversed(queue), servers)


def largest_first_packing(queue: tuple[Job, ...], servers: int) -> list[Job]:
    """Shortlists the oldest jobs that cover the servers, and packs them in decreasing order of remaining work."""
    shortlist = _shortlist(queue, servers)
    return _first_fit(sorted(shortlist, key=lambda job: (-job.need * job.remaining, -job.need)), servers)


def least_attained(queue: tuple[Job, ...], servers: int) -> list[Job]:
    """Fills from three priority levels. A job drops a level after 4 server-slots of service, and again after 16."""

    def level(job: Job) -> int:
        attained = job.need * (job.size - job.remaining)
        return (attained >= 4) + (attained >= 16)

    return _fill(sorted(queue, key=level), servers)


def off_peak(queue: tuple[Job, ...], servers: int, now: int) -> list[Job]:
    """Puts whole-machine jobs off until nothing else waits, or for 1,500 slots. Other jobs fill oldest first."""
    whole = [job for job in queue if job.need == servers]
    shared = [job for job in queue if job.need < servers]
    if whole and (not shared or now - whole[0].arrival >= 1500):
        return whole[:1]
    return _fill(shared, servers)


class OverflowTable:
    """Fills oldest first from a table of 48 jobs. Jobs that arrive at a full table are parked.

    Parked jobs are read back in batches: when the table is empty, or when at least sixteen are parked.
    """

    CAPACITY = 48
    BATCH = 16

    def __init__(self) -> None:
        self._table: set[Job] = set()

    def __call__(self, queue: tuple[Job, ...], servers: int, now: int) -> list[Job]:
        self._table.intersection_update(queue)
        self._admit(job for job in queue if job.arrival == now)
        parked = [job for job in queue if job not in self._table]
        if not self._table or len(parked) >= self.BATCH:
            self._admit(parked)
        return _fill((job for job in queue if job in self._table), servers)

    def _admit(self, jobs: Iterable[Job]) -> None:
        for job in jobs:
            if len(self._table) >= self.CAPACITY:
                break
            self._table.add(job)


class PartitionLayout:
    """Cuts the machine into partitions, one for each job, by filling oldest first.

    To save reconfigurations, it keeps a layout that leaves at most one server out for as long as there is a job of
    the right width for every partition.
    """

    def __init__(self) -> None:
        self._layout: list[int] = []

    def __call__(self, queue: tuple[Job, ...], servers: int) -> list[Job]:
        if sum(self._layout) >= servers - 1:
            vacant = Counter(self._layout)
            placed: list[Job] = []
            for job in queue:
                if vacant[job.need]:
                    vacant[job.need] -= 1
                    placed.append(job)
                    if len(placed) == len(self._layout):
                        return placed
        chosen = _fill(queue, servers)
        self._layout = [job.need for job in chosen]
        return chosen


class PendingWatchdog:
    """Serves the narrowest jobs first, and fills oldest first when 40 or more jobs wait.

    A job that has not started after 25 slots becomes urgent, and goes ahead of the other jobs until it finishes.
    """

    PATIENCE = 25
    CROWD = 40

    def __init__(self) -> None:
        self._urgent: set[Job] = set()

    def __call__(self, queue: tuple[Job, ...], servers: int, now: int) -> list[Job]:
        self._urgent = {
            job
            for job in queue
            if job in self._urgent or (job.remaining == job.size and now - job.arrival >= self.PATIENCE)
        }
        if len(queue) >= self.CROWD:
            return _fill(queue, servers)
        return _first_fit(sorted(queue, key=lambda job: 0 if job in self._urgent else job.need), servers)


def power_steps(queue: tuple[Job, ...], servers: int) -> list[Job]:
    """Powers the servers for the oldest job and one more for each 16 waiting jobs. At full power it fills."""
    powered = queue[0].need + len(queue) // 16
    if powered >= servers:
        return _fill(queue, servers)
    return _first_fit(queue, powered)


class QuickPass:
    """Fills oldest first, and shortens its pass under pressure.

    From the time that 100 jobs wait until only 20 do, it makes one first-fit pass over the twelve oldest jobs.
    """

    HIGH = 100
    LOW = 20
    DEPTH = 12

    def __init__(self) -> None:
        self._pressed = False

    def __call__(self, queue: tuple[Job, ...], servers: int) -> list[Job]:
        self._pressed = len(queue) > self.LOW if self._pressed else len(queue) >= self.HIGH
        if self._pressed:
            return _first_fit(queue[: self.DEPTH], servers)
        return _fill(queue, servers)


class RotatingCursor:
    """Round robin: each call starts a first-fit pass one position further round the queue.

    When 24 or more jobs wait, it fills oldest first instead.
    """

    CROWD = 24

    def __init__(self) -> None:
        self._cursor = 0

    def __call__(self, queue: tuple[Job, ...], servers: int) -> list[Job]:
        if len(queue) >= self.CROWD:
            return _fill(queue, servers)
        self._cursor = (self._cursor + 1) % len(queue)
        return _first_fit(queue[self._cursor :] + queue[: self._cursor], servers)


def slowdown_rank(queue: tuple[Job, ...], servers: int, now: int) -> list[Job]:
    """Fills in decreasing order of time in the system divided by size (highest response ratio next)."""
    return _fill(sorted(queue, key=lambda job: (job.arrival - now - 1) / job.size), servers)


class StrictOrder:
    """Serves jobs strictly in order of arrival, and stops at the first that does not fit.

    From the time that 180 jobs wait until only 60 do, it fills by least remaining work instead.
    """

    HIGH = 180
    LOW = 60

    def __init__(self) -> None:
        self._pressed = False

    def __call__(self, queue: tuple[Job, ...], servers: int) -> list[Job]:
        self._pressed = len(queue) > self.LOW if self._pressed else len(queue) >= self.HIGH
        if self._pressed:
            return _fill(sorted(queue, key=lambda job: job.need * job.remaining), servers)
        shortlist = _shortlist(queue, servers)
        return shortlist if _demand(shortlist) <= servers else shortlist[:-1]
