"""A schedule, and the feasibility check that every schedule passes before its flow time is reported.

The check recomputes the flow time from the slots. So a fault in the oracle cannot make an offline schedule look cheaper
than it is, which would overstate a ratio.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from envs.model.jobs import Instance
from envs.support.native.jit import kernel
from envs.support.native.records import Array


@dataclass(frozen=True, eq=False)
class Schedule:
    """The slots in which the jobs of an instance are served, and the resulting flow time.

    `slots` has `size` rising entries for each job, one job after another. With jobs of sizes 2 and 1, `[2, 3, 4]` means
    that the first job is served in slots 2 and 3, and the second in slot 4.
    """

    instance: Instance
    slots: Array
    flow: int

    @classmethod
    def checked(cls, instance: Instance, slots: Array, servers: int) -> Schedule:
        """Build a schedule from `slots` that this program computed. It is a bug if they are infeasible on `servers`."""
        flow = int(_feasible_flow(instance.rows, slots, servers))
        if flow < 0:
            raise AssertionError("internal error: an infeasible schedule was produced")
        return cls(instance, slots, flow)

    @classmethod
    def if_feasible(cls, instance: Instance, slots: Array) -> Schedule | None:
        """Build a schedule from `slots` of unknown origin, or return None if they are infeasible on K servers.

        None is also returned if a job is served more slots after its arrival than all sizes add up to. Such a schedule
        leaves every server idle while the job waits, and checking it could take any amount of memory.
        """
        arrivals, _, sizes = instance.table.T
        if len(slots) != sizes.sum() or (slots > np.repeat(arrivals, sizes) + len(slots)).any():
            return None
        flow = int(_feasible_flow(instance.rows, slots, instance.servers))
        return cls(instance, slots, flow) if flow >= 0 else None

    @property
    def owners(self) -> Array:
        """For each entry of `slots`, the index of the job that it belongs to."""
        return np.repeat(np.arange(len(self.instance)), self.instance.sizes)

    @property
    def finishes(self) -> Array:
        """The last slot of each job."""
        return self.slots[np.cumsum(self.instance.sizes) - 1]

    def by_job(self) -> list[list[int]]:
        """For each job, the slots in which it is served."""
        flat = self.slots.tolist()
        sizes = self.instance.sizes
        return [flat[end - size : end] for size, end in zip(sizes.tolist(), np.cumsum(sizes).tolist(), strict=True)]

    def backlog(self, slots: Array) -> Array:
        """The number of jobs present in each of `slots`, after its arrivals."""
        arrived = np.searchsorted(self.instance.arrivals, slots, side="right")
        return arrived - np.searchsorted(np.sort(self.finishes), slots, side="left")

    def left_after(self, slots: Array) -> Array:
        """The number of jobs that still wait after each of `slots`."""
        arrived = np.searchsorted(self.instance.arrivals, slots, side="right")
        return arrived - np.searchsorted(np.sort(self.finishes), slots, side="right")


@kernel
def _feasible_flow(jobs: Array, slots: Array, servers: int) -> int:
    """The flow time of the `slots` of these `JobRow`s, or -1 if they are not a feasible schedule.

    They are infeasible if a job is served early, twice in a slot or not in full, or if a slot is overbooked.
    """
    # The first pass checks each job by itself. It also notes in `shift` how many slots before the job's arrival had no
    # job present. The second pass, which adds up the busy servers, leaves those slots out so that they take no memory.
    shift = np.empty(len(jobs), np.int64)
    flow = entry = skipped = latest = 0
    for index in range(len(jobs)):
        job = jobs[index]
        if entry + job.size > len(slots):
            return -1
        previous = job.arrival - 1
        skipped += max(0, previous - latest)
        shift[index] = skipped
        for _ in range(job.size):
            if slots[entry] <= previous:
                return -1
            previous = slots[entry]
            entry += 1
        latest = max(latest, previous)
        flow += previous - job.arrival + 1
    if entry != len(slots):
        return -1
    busy_servers = np.zeros(latest - skipped + 1, np.int64)
    entry = 0
    for index in range(len(jobs)):
        for _ in range(jobs[index].size):
            slot = slots[entry] - shift[index]
            busy_servers[slot] += jobs[index].need
            if busy_servers[slot] > servers:
                return -1
            entry += 1
    return flow
