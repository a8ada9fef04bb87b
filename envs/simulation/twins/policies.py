"""The compiled twins. Each chooses exactly the jobs that its readable namesake does."""

import numpy as np

from envs.model.jobs import Array
from envs.plumbing.jit import kernel, leaf
from envs.simulation.twins.queues import (
    BY_SIZE,
    CLASS,
    COUNT,
    CURSOR,
    FREE,
    LEAST_WORK,
    LEFT,
    NARROWEST,
    NEED,
    NONE,
    OFFLINE_SERVERS,
    OLDEST,
    POLICY,
    PULLED,
    SEEN,
    SERVERS,
    SHORTEST,
    TAIL,
    WIDEST,
    choose,
    pull,
    pull_from,
    see,
)  # fmt: skip
from envs.simulation.twins.windows import serve_window

NAMES = ("ra", "ra-e", "sfa", "greedy", "fcfs", "first-fit", "msf", "max-weight", "ra-size", "sfa-srpt", "srpt")
RA, RA_E, SFA, GREEDY, FCFS, FIRST_FIT, MSF, MAX_WEIGHT, RA_SIZE, SFA_SRPT, SRPT = range(len(NAMES))


@leaf
def _in_order(jobs: Array, queues: Array, run: Array, order: int, room: int, skip: bool, most: int) -> None:
    """Choose up to `most` jobs in `order`; one that does not fit is skipped, or ends the slot."""
    while room > 0 and most > 0:
        job = pull(jobs, queues, run, order, room if skip else run[SERVERS])
        if job == NONE or queues[jobs[job, CLASS], NEED] > room:
            return
        room -= choose(jobs, queues, job)
        most -= 1


@leaf
def _oldest_of(jobs: Array, queues: Array, run: Array, c: int, count: int) -> None:
    for _ in range(count):
        choose(jobs, queues, pull_from(jobs, queues, run, c))


@leaf
def _window_by_need(jobs: Array, queues: Array, run: Array, servers: int) -> bool:
    """Choose RA's exact window, if there is one, from the counts alone.

    A window is the head of one queue, or the tail of queue `a`, whole queues, and the head of queue `b`.
    """
    for a in range(len(queues)):
        need, count = queues[a, NEED], queues[a, COUNT]
        if count == 0:
            continue
        if count * need >= servers and servers % need == 0:
            _oldest_of(jobs, queues, run, a, servers // need)
            return True
        room = servers
        for b in range(a + 1, len(queues)):
            wide = queues[b, NEED]
            if room < need + wide:
                break
            if queues[b, COUNT] == 0:
                continue
            fewest = max(1, -((count * need - room) // wide))
            for heads in range(fewest, min(queues[b, COUNT], (room - need) // wide) + 1):
                if (room - heads * wide) % need == 0:
                    job = queues[a, TAIL]
                    for _ in range((room - heads * wide) // need):
                        see(jobs, run, job)
                        choose(jobs, queues, job)
                        job = jobs[job, LEFT]
                    for between in range(a + 1, b):
                        _oldest_of(jobs, queues, run, between, queues[between, COUNT])
                    _oldest_of(jobs, queues, run, b, heads)
                    return True
            room -= queues[b, COUNT] * wide
    return False


@leaf
def _ra_e(jobs: Array, queues: Array, run: Array, reserved: int) -> None:
    exact = _window_by_need(jobs, queues, run, reserved)
    if not exact:
        room = reserved
        for c in range(len(queues)):
            if queues[c, COUNT]:
                count = min(queues[c, COUNT], room // queues[c, NEED])
                _oldest_of(jobs, queues, run, c, count)
                room -= count * queues[c, NEED]
    _in_order(jobs, queues, run, NARROWEST, run[SERVERS] - reserved, False, run[SERVERS] if exact else 1)


@leaf
def _server_filling(jobs: Array, queues: Array, run: Array, order: int) -> None:
    room = run[SERVERS]
    total = 0
    while total < room:
        job = pull(jobs, queues, run, order, room)
        if job == NONE:
            break
        total += queues[jobs[job, CLASS], NEED]
    c = len(queues)
    while c > 0:  # one sweep for each need among the jobs seen, widest first
        below = NONE
        for position in range(run[PULLED]):
            job = jobs[position, SEEN]
            if jobs[job, CLASS] == c - 1:
                if queues[c - 1, NEED] > room:
                    return
                room -= choose(jobs, queues, job)
            elif jobs[job, CLASS] < c - 1:
                below = max(below, jobs[job, CLASS])
        c = below + 1


@kernel
def max_weight(jobs: Array, queues: Array, run: Array) -> None:
    room = run[SERVERS]
    total = 0
    while True:
        job = pull(jobs, queues, run, OLDEST, room)
        if job == NONE:
            break
        c = jobs[job, CLASS]
        total += queues[c, NEED]
        queues[c, FREE] -= 1
        if (queues[c, COUNT] - queues[c, FREE] + 1) * queues[c, NEED] > room:
            queues[c, CURSOR] = NONE
    count = run[PULLED]
    if total <= room:
        for position in range(count):
            choose(jobs, queues, jobs[position, SEEN])
        return
    best = np.zeros(room + 1, np.int64)
    takes = np.zeros((count, room + 1), np.bool_)
    for position in range(count - 1, -1, -1):
        c = jobs[jobs[position, SEEN], CLASS]
        for space in range(room, queues[c, NEED] - 1, -1):
            weight = best[space - queues[c, NEED]] + queues[c, COUNT]
            if weight >= best[space]:
                best[space] = weight
                takes[position, space] = True
    for position in range(count):
        if takes[position, room]:
            room -= choose(jobs, queues, jobs[position, SEEN])


@leaf
def decide(jobs: Array, queues: Array, run: Array) -> None:
    """Choose this slot's jobs, for every policy but `max_weight`, which needs memory of its own."""
    policy, servers = run[POLICY], run[SERVERS]
    if policy <= RA_E or (policy == RA_SIZE and run[BY_SIZE] == 0):
        _ra_e(jobs, queues, run, run[OFFLINE_SERVERS] if policy == RA_E else servers)
    elif policy == RA_SIZE:
        serve_window(jobs, queues, run, servers)
    elif policy == SFA or policy == SFA_SRPT:  # noqa: SIM109
        _server_filling(jobs, queues, run, OLDEST if policy == SFA else LEAST_WORK)
    else:
        order = NARROWEST if policy == GREEDY else WIDEST if policy == MSF else SHORTEST if policy == SRPT else OLDEST
        _in_order(jobs, queues, run, order, servers, policy > FCFS, servers)
