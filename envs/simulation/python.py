"""Simulates a scheduler's Python code slot by slot, and checks each of its answers.

This is the reference for what a run means. Compiled schedulers and transition tables are checked against it. In a slot:

1. The slot's jobs join the end of the queue.
2. Every job in the queue adds 1 to the flow time.
3. If the queue is not empty, the scheduler chooses distinct waiting jobs whose needs fit its servers.
4. The remaining size of each chosen job falls by 1, and the job leaves if that reaches 0.

A scheduler that breaks these rules, raises or stalls causes a `SchedulerError`, which names the slot and the queue.
"""

from __future__ import annotations

import math
import pickle
from collections.abc import Iterable, Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from envs.inspection.copying import Copier
from envs.inspection.random_draws import FixedDrawGenerator
from envs.inspection.serialisation import serialise
from envs.model.calling import CallFailed
from envs.model.jobs import Instance, Job
from envs.model.releases import Batch, by_slot
from envs.model.scheduler import Scheduler, Seed
from envs.support import slot_observer
from envs.support.errors import SchedulerError
from envs.support.native.records import Array

STALL_SLOTS = 10_000
"""A scheduler that serves nothing for this many slots in a row, with no arrival in between, has stalled."""
_MAX_JOBS_IN_MESSAGE = 12

# `Job` is frozen, so that a scheduler cannot change it. The setters of its slots bypass that, and they build a job
# three times as fast as its constructor.
_set_arrival, _set_need, _set_size, _set_remaining = (
    vars(Job)[name].__set__ for name in ("arrival", "need", "size", "remaining")
)


def new_job(arrival: int, need: int, size: int, remaining: int) -> Job:
    """A faster equivalent of `Job(arrival, need, size, remaining)`."""
    job = object.__new__(Job)
    _set_arrival(job, arrival)
    _set_need(job, need)
    _set_size(job, size)
    _set_remaining(job, remaining)
    return job


class RunCost(NamedTuple):
    """What a search needs to know about a run. For a randomized scheduler, both numbers may be means."""

    flow: float
    volume_left: float
    """The volume that the scheduler still holds after the slot of the last arrival."""


class Stalled(SchedulerError):
    """A scheduler has stalled. The attributes say on which run, so that the caller can shrink and save its input."""

    scheduler_name: str
    releases: list[tuple[int, int, int, int]]
    """The (slot, need, size, count) of all that had arrived."""
    seed: int


class _FlowLimitExceeded(Exception):
    """The flow time has passed the run's limit."""


class Simulation:
    """One run of a scheduler on `online_servers` servers. `Runner.simulation` is the usual way to get one.

    Either advance it with `step`, or call one of `run` and `record` on a new simulation. It can be copied or pickled
    between slots.
    """

    def __init__(
        self, scheduler: Scheduler, servers: int, online_servers: int, seed: Seed | FixedDrawGenerator = 0
    ) -> None:
        self.name = scheduler.name
        self.servers = online_servers
        self.slot = 0
        """The last slot that was simulated."""
        self.flow = 0
        self.queue: dict[Job, int] = {}
        """The waiting jobs, oldest first, each with its index in the input."""
        self.served: Sequence[Job] = ()
        """The jobs that were served in the last slot."""
        self.last_service = 0
        """The last slot in which any job was served."""
        self.running_scheduler = scheduler.start(servers, seed)
        self.stall_slots = STALL_SLOTS
        """A caller that only wants to know whether a stall is likely may lower this."""
        self._seed = seed if isinstance(seed, int) else 0
        self._releases: list[tuple[int, int, int, int]] = []
        self._jobs_released = 0
        self._idle_slots = 0
        self._flow_limit = math.inf
        self._service_log: list[tuple[int, int]] | None = None

    def step(self, batches: Iterable[Batch] = ()) -> None:
        """Simulate the next slot, in which these batches arrive."""
        self.slot = slot = self.slot + 1
        queue = self.queue
        for need, size, count in batches:
            for index in range(self._jobs_released, self._jobs_released + count):
                queue[new_job(slot, need, size, size)] = index
            self._jobs_released += count
            self._releases.append((slot, need, size, count))
            self._idle_slots = 0
        if not queue:
            self.served = ()
            return
        slot_observer.notify(slot)
        self.flow += len(queue)
        if self.flow > self._flow_limit:
            raise _FlowLimitExceeded
        self.served = served = self.decide(tuple(queue))
        if served:
            self._idle_slots, self.last_service = 0, slot
        else:
            self._idle_slots += 1
        if self._idle_slots >= self.stall_slots:
            stall = Stalled(self._message(f"stalled: it served nothing for {self.stall_slots:,} slots", tuple(queue)))
            stall.scheduler_name, stall.releases, stall.seed = self.name, self._releases, self._seed
            raise stall
        if self._service_log is not None:
            self._service_log.extend((queue[job], slot) for job in served)
        for job in served:
            _set_remaining(job, job.remaining - 1)
            if not job.remaining:
                del queue[job]

    def decide(self, queue: tuple[Job, ...]) -> list[Job]:
        """Return the jobs that the scheduler chooses from `queue`, which holds the jobs of `self.queue`.

        The answer is checked, but the jobs are not served.
        """
        try:
            served = self.running_scheduler.guarded_call(queue, self.servers, self.slot)
        except CallFailed as failure:
            self._fail(str(failure), queue, failure.__cause__)
        busy_servers = 0
        for job in served:
            if type(job) is not Job or job not in self.queue:
                self._fail(f"served {job!r}, which is not a waiting job", queue)
            busy_servers += job.need
        if len(served) > 1 and len(set(served)) < len(served):
            self._fail("served a job twice", queue)
        if busy_servers > self.servers:
            self._fail(f"overbooked: its jobs need {busy_servers} of {self.servers} servers", queue)
        return served

    def drain(self) -> int:
        """Simulate slots without arrivals until no job waits, and return the total flow time."""
        while self.queue:
            self.step()
        return self.flow

    def _run_to_last_arrival(self, arrivals: Iterable[tuple[int, Iterable[Batch]]]) -> int:
        """Simulate up to the last of these `(slot, batches)`, and return the volume that is left after it."""
        for slot, batches in arrivals:
            while self.queue and self.slot < slot - 1:
                self.step()
            self.slot = slot - 1  # skips the slots in which the queue is empty
            self.step(batches)
        return sum(job.need * job.remaining for job in self.queue)

    def run(self, releases: Array, flow_limit: float = math.inf) -> RunCost:
        """Simulate a whole input until no job waits.

        If the flow time exceeds `flow_limit`, the run is abandoned and the result is `RunCost(flow_limit, 0)`.
        """
        self._flow_limit = flow_limit
        try:
            volume_left = self._run_to_last_arrival(by_slot(releases).items())
            return RunCost(self.drain(), volume_left)
        except _FlowLimitExceeded:
            return RunCost(flow_limit, 0)

    def record(self, instance: Instance) -> Array:
        """Simulate a whole instance, and return the slots in which its jobs are served, as in `Schedule.slots`."""
        service_log = self.keep_service_log()
        self._run_to_last_arrival(by_slot(instance.releases()).items())
        self.drain()
        return np.array([slot for _, slot in sorted(service_log)], dtype=np.int64)

    def keep_service_log(self) -> list[tuple[int, int]]:
        """Return a list that from now on gets a pair (index of the job, slot) each time that a job is served."""
        self._service_log = []
        return self._service_log

    def __getstate__(self) -> bytes:
        """Serialise all attributes together, so that jobs that the scheduler remembers stay those of the queue."""
        return serialise(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))

    def __deepcopy__(self, _: object) -> Simulation:
        """Copy with `Copier`, because `copy.deepcopy` would share a scheduler's closure between the two runs."""
        duplicate = object.__new__(Simulation)
        vars(duplicate).update(Copier(vars(self))())
        return duplicate

    def _fail(self, what: str, queue: Sequence[Job], cause: BaseException | None = None) -> NoReturn:
        raise SchedulerError(self._message(what, queue)) from cause

    def _message(self, what: str, queue: Sequence[Job]) -> str:
        """Say `what` the scheduler did, with the slot and the start of the queue."""
        shown = ", ".join(f"({job.arrival}, {job.need}, {job.remaining})" for job in queue[:_MAX_JOBS_IN_MESSAGE])
        omitted = len(queue) - _MAX_JOBS_IN_MESSAGE
        more = f" and {omitted:,} more" if omitted > 0 else ""
        return (
            f"in slot {self.slot}, scheduler {self.name} {what}. The queue as (arrival, need, remaining): {shown}{more}"
        )
