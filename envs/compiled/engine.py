"""Runs a compiled twin, at a cost per slot that does not grow with the backlog."""

from __future__ import annotations

import numpy as np

from envs.compiled.policies import MAX_WEIGHT, NAMES, RA_SIZE, decide, max_weight
from envs.compiled.queues import (
    ADMITTED, ARRIVAL, BY_SIZE, CHOSEN, CLASS, COUNT, CURSOR, ENTRY, FLOW, FREE, HEAD, NEED, NONE, OFFLINE_SERVERS,
    POLICY, PULLED, REMAINING, SEEN, SERVED, SERVERS, SLOT, TAIL, WAITING, WORK, insert, unlink,
)  # fmt: skip
from envs.jit import kernel, leaf
from envs.jobs import Array, Instance
from envs.scheduler import Scheduler

FOREVER = 2**62
NO_TWIN = -1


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
    run = np.zeros(9, np.int64)
    run[POLICY], run[SERVERS], run[OFFLINE_SERVERS] = policy, online_servers, servers
    run[BY_SIZE] = policy >= RA_SIZE and max_size > 1
    return queues, run


@leaf
def put(jobs: Array, released: int, arrival: int, c: int, size: int, count: int) -> int:
    """Write a batch after the `released` jobs known so far; the new number of jobs."""
    for job in range(released, released + count):
        jobs[job, ARRIVAL], jobs[job, CLASS], jobs[job, REMAINING] = arrival, c, size
    return released + count


@leaf
def _open_slot(jobs: Array, queues: Array, run: Array, released: int) -> None:
    while run[ADMITTED] < released and jobs[run[ADMITTED], ARRIVAL] <= run[SLOT]:
        job = run[ADMITTED]
        insert(jobs, queues, run, job)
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
            insert(jobs, queues, run, job)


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
    jobs = np.empty((len(instance), 8), np.int64)
    jobs[:, ARRIVAL], jobs[:, CLASS], jobs[:, REMAINING] = arrivals, classes, sizes
    jobs[:, ENTRY] = np.cumsum(sizes) - sizes
    slots = np.empty(sizes.sum(), np.int64)
    queues, run = start(policy, distinct, instance.max_size, instance.servers, online_servers)
    advance(jobs, queues, run, len(jobs), FOREVER, slots)
    return slots
