"""Runs a compiled twin, at a cost per slot that does not grow with the backlog."""

from __future__ import annotations

import numpy as np

from envs.model.jobs import Array, Instance
from envs.model.scheduler import Scheduler
from envs.plumbing import heartbeat
from envs.plumbing.jit import kernel, leaf
from envs.simulation.twins.policies import MAX_WEIGHT, NAMES, RA_SIZE, decide, max_weight
from envs.simulation.twins.queues import (
    ADMITTED,
    ARRIVAL,
    BY_SIZE,
    CHOSEN,
    CLASS,
    COUNT,
    CURSOR,
    ENTRY,
    FLOW,
    FREE,
    HEAD,
    JOB_COLUMNS,
    NEED,
    NONE,
    OFFLINE_SERVERS,
    POLICY,
    PULLED,
    REMAINING,
    ROOT,
    SEEN,
    SERVED,
    SERVERS,
    SLOT,
    TAIL,
    WAITING,
    WORK,
    insert,
    unlink,
)  # fmt: skip
from envs.simulation.twins.windows import plant

FOREVER = 2**62
NO_TWIN = -1
_SLOTS_PER_BEAT = 1024


def twin_of(scheduler: Scheduler) -> int:
    """The number of the scheduler's compiled twin, or NO_TWIN."""
    return NAMES.index(scheduler.name) if scheduler.builtin and scheduler.name in NAMES else NO_TWIN


@kernel
def start(policy: int, needs: Array, max_size: int, servers: int, online_servers: int) -> tuple[Array, Array]:
    """Empty `queues` for these rising needs, and a `run` before its first slot."""
    queues = np.zeros((len(needs), 8), np.int64)
    for c in range(len(needs)):
        queues[c, NEED] = needs[c]
        queues[c, HEAD] = queues[c, TAIL] = NONE
    run = np.zeros(10, np.int64)
    run[POLICY], run[SERVERS], run[OFFLINE_SERVERS] = policy, online_servers, servers
    run[ROOT] = NONE
    run[BY_SIZE] = policy >= RA_SIZE and max_size > 1
    return queues, run


@leaf
def put(jobs: Array, released: int, arrival: int, c: int, size: int, count: int) -> int:
    """Write a batch after the `released` jobs known so far; the new number of jobs."""
    for job in range(released, released + count):
        jobs[job, ARRIVAL], jobs[job, CLASS], jobs[job, REMAINING] = arrival, c, size
    return released + count


@leaf
def _enqueue(jobs: Array, queues: Array, run: Array, job: int) -> None:
    if run[BY_SIZE] and run[POLICY] == RA_SIZE:
        plant(jobs, queues, run, job)
    else:
        insert(jobs, queues, run, job)


@leaf
def _open_slot(jobs: Array, queues: Array, run: Array, released: int) -> None:
    while run[ADMITTED] < released and jobs[run[ADMITTED], ARRIVAL] <= run[SLOT]:
        job = run[ADMITTED]
        _enqueue(jobs, queues, run, job)
        queues[jobs[job, CLASS], COUNT] += 1
        queues[jobs[job, CLASS], WORK] += jobs[job, REMAINING]
        run[ADMITTED] += 1
        run[WAITING] += 1
    run[FLOW] += run[WAITING]
    run[PULLED] = 0
    for c in range(len(queues)):
        queues[c, CURSOR], queues[c, FREE], queues[c, SERVED] = queues[c, HEAD], queues[c, COUNT], 0


@leaf
def _close_slot(jobs: Array, queues: Array, run: Array, slots: Array) -> None:
    for position in range(run[PULLED]):
        job = jobs[position, SEEN]
        c = jobs[job, CLASS]
        if jobs[job, CHOSEN]:
            jobs[job, REMAINING] -= 1
            queues[c, SERVED] += 1
            queues[c, WORK] -= 1
            if len(slots):
                slots[jobs[job, ENTRY]] = run[SLOT]
                jobs[job, ENTRY] += 1
        if jobs[job, REMAINING] == 0:
            queues[c, COUNT] -= 1
            run[WAITING] -= 1
            if not run[BY_SIZE]:
                unlink(jobs, queues, job)
        elif run[BY_SIZE]:
            _enqueue(jobs, queues, run, job)


@kernel
def advance(jobs: Array, queues: Array, run: Array, released: int, until: int, slots: Array) -> int:
    """Play up to slot `until`, or to the end if that is FOREVER; the flow so far. Fills `slots` unless it is empty."""
    while run[SLOT] < until:
        if run[WAITING] == 0:
            arrival = jobs[run[ADMITTED], ARRIVAL] if run[ADMITTED] < released else FOREVER
            if arrival == until == FOREVER:
                break
            run[SLOT] = min(arrival, until) - 1
        run[SLOT] += 1
        _open_slot(jobs, queues, run, released)
        if run[POLICY] == MAX_WEIGHT:
            max_weight(jobs, queues, run)
        else:
            decide(jobs, queues, run)
        _close_slot(jobs, queues, run, slots)
    return run[FLOW]


def record(policy: int, instance: Instance, online_servers: int) -> Array:
    """Play a whole instance; the slots of its `Schedule`."""
    arrivals, needs, sizes = instance.table.T
    distinct, classes = np.unique(needs, return_inverse=True)
    jobs = np.empty((len(instance), JOB_COLUMNS), np.int64)
    jobs[:, ARRIVAL], jobs[:, CLASS], jobs[:, REMAINING] = arrivals, classes, sizes
    jobs[:, ENTRY] = np.cumsum(sizes) - sizes
    slots = np.empty(sizes.sum(), np.int64)
    queues, run = start(policy, distinct, instance.max_size, instance.servers, online_servers)
    while _advance_busy_slots(jobs, queues, run, _SLOTS_PER_BEAT, slots):
        heartbeat.beat(int(run[SLOT]))
    return slots


@kernel
def _advance_busy_slots(jobs: Array, queues: Array, run: Array, count: int, slots: Array) -> bool:
    """Play `count` slots in which a job waits, of an input that is all in `jobs`; whether there may be more."""
    for _ in range(count):
        if run[WAITING] == 0 and run[ADMITTED] == len(jobs):
            return False
        following = run[SLOT] + 1 if run[WAITING] else jobs[run[ADMITTED], ARRIVAL]
        advance(jobs, queues, run, len(jobs), following, slots)
    return True


@kernel
def distinct_needs(plan: Array) -> tuple[Array, Array, Array]:
    """The needs of a plan in rising order, the greatest size of each, and each row's place among them."""
    needs, longest = np.empty(len(plan), np.int64), np.zeros(len(plan), np.int64)
    classes = np.empty(len(plan), np.int64)
    count = 0
    for placing in (True, False):
        for row in range(len(plan)):
            place = 0
            while place < count and needs[place] < plan[row, 1]:
                place += 1
            if not placing:
                classes[row] = place
                longest[place] = max(longest[place], plan[row, 2])
            elif place == count or needs[place] != plan[row, 1]:
                for later in range(count, place, -1):
                    needs[later] = needs[later - 1]
                needs[place] = plan[row, 1]
                count += 1
    return needs[:count], longest[:count], classes


@kernel
def play(policy: int, plan: Array, servers: int, online_servers: int) -> tuple[int, int]:
    """The flow time of a non-empty plan, and the volume left after its last slot."""
    needs, longest, classes = distinct_needs(plan)
    jobs = np.empty((plan[:, 3].sum(), JOB_COLUMNS), np.int64)
    released = 0
    for row in range(len(plan)):
        released = put(jobs, released, plan[row, 0], classes[row], plan[row, 2], plan[row, 3])
    queues, run = start(policy, needs, longest.max(), servers, online_servers)
    no_slots = np.empty(0, np.int64)
    advance(jobs, queues, run, released, plan[-1, 0], no_slots)
    left = 0
    for c in range(len(needs)):
        left += needs[c] * queues[c, WORK]
    return advance(jobs, queues, run, released, FOREVER, no_slots), left
