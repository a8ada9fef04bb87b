"""The waiting jobs of a compiled run: one queue for each need.

A queue is a linked list, oldest first, or, for policies that look at sizes, a skew heap by (remaining, age).
A policy walks the queues with `pull`, which lists the jobs that it has seen, and marks some as chosen.
"""

from envs.model.jobs import Array
from envs.plumbing.jit import leaf

# Columns of `jobs`. LEFT and RIGHT are the neighbours in a list or the children in a heap.
# SEEN is a list of its own: the jobs pulled in this slot. ENTRY is the job's next place in the schedule.
# PARENT and MARKS belong to the treap in `windows`.
JOB_COLUMNS = 10
ARRIVAL, CLASS, REMAINING, LEFT, RIGHT, CHOSEN, SEEN, ENTRY, PARENT, MARKS = range(JOB_COLUMNS)
# Columns of `queues`, which are ordered by rising need. FREE counts the jobs not yet chosen in this slot.
NEED, COUNT, HEAD, TAIL, CURSOR, FREE, SERVED, WORK = range(8)
# Entries of `run`.
POLICY, BY_SIZE, SERVERS, OFFLINE_SERVERS, SLOT, FLOW, WAITING, ADMITTED, PULLED, ROOT = range(10)
# Orders for `pull`; age breaks ties.
OLDEST, NARROWEST, WIDEST, SHORTEST, LEAST_WORK = range(5)
NONE = -1


@leaf
def merge(jobs: Array, one: int, other: int) -> int:
    """Merge two skew heaps; the new root."""
    root = parent = NONE
    while one != NONE and other != NONE:
        if (jobs[other, REMAINING], other) < (jobs[one, REMAINING], one):
            one, other = other, one
        if parent == NONE:
            root = one
        else:
            jobs[parent, LEFT] = one
        parent = one
        one = jobs[parent, RIGHT]
        jobs[parent, RIGHT] = jobs[parent, LEFT]
    if parent == NONE:
        return max(one, other)
    jobs[parent, LEFT] = max(one, other)
    return root


@leaf
def insert(jobs: Array, queues: Array, run: Array, job: int) -> None:
    c = jobs[job, CLASS]
    jobs[job, LEFT] = jobs[job, RIGHT] = NONE
    if run[BY_SIZE]:
        queues[c, HEAD] = merge(jobs, queues[c, HEAD], job)
        return
    jobs[job, LEFT] = queues[c, TAIL]
    if queues[c, TAIL] == NONE:
        queues[c, HEAD] = job
    else:
        jobs[queues[c, TAIL], RIGHT] = job
    queues[c, TAIL] = job


@leaf
def unlink(jobs: Array, queues: Array, job: int) -> None:
    """Take a job out of its list."""
    c, left, right = jobs[job, CLASS], jobs[job, LEFT], jobs[job, RIGHT]
    if left == NONE:
        queues[c, HEAD] = right
    else:
        jobs[left, RIGHT] = right
    if right == NONE:
        queues[c, TAIL] = left
    else:
        jobs[right, LEFT] = left


@leaf
def see(jobs: Array, run: Array, job: int) -> None:
    jobs[run[PULLED], SEEN] = job
    jobs[job, CHOSEN] = 0
    run[PULLED] += 1


@leaf
def choose(jobs: Array, queues: Array, job: int) -> int:
    """Serve a job that was seen; its need."""
    jobs[job, CHOSEN] = 1
    queues[jobs[job, CLASS], FREE] -= 1
    return queues[jobs[job, CLASS], NEED]


@leaf
def pull_from(jobs: Array, queues: Array, run: Array, c: int) -> int:
    """The next job of queue `c`. It leaves a heap until the slot ends, and stays in a list."""
    job = queues[c, CURSOR]
    if run[BY_SIZE]:
        queues[c, CURSOR] = queues[c, HEAD] = merge(jobs, jobs[job, LEFT], jobs[job, RIGHT])
    else:
        queues[c, CURSOR] = jobs[job, RIGHT]
    see(jobs, run, job)
    return job


@leaf
def pull(jobs: Array, queues: Array, run: Array, order: int, widest: int) -> int:
    """The next job in `order` among those that need at most `widest`, or NONE."""
    best = best_job = best_key = NONE
    for c in range(len(queues)):
        if queues[c, NEED] > widest:
            break
        job = queues[c, CURSOR]
        if job == NONE or queues[c, FREE] == 0:
            continue
        if order == NARROWEST:
            return pull_from(jobs, queues, run, c)
        key = 0
        if order == WIDEST:
            key = -c
        elif order == SHORTEST:
            key = jobs[job, REMAINING]
        elif order == LEAST_WORK:
            key = jobs[job, REMAINING] * queues[c, NEED]
        if best == NONE or key < best_key or (key == best_key and job < best_job):
            best, best_job, best_key = c, job, key
    return NONE if best == NONE else pull_from(jobs, queues, run, best)
