"""RA-Size's queue for jobs with sizes: a treap by (work left, age) that finds its earliest exact window.

A long head of the queue may hold no window, and scanning it in every slot would take quadratic time. So a job is
marked *fresh* when it or its left neighbour changes, and unmarked once no window is found through it. Every window
then holds a fresh job, and the earliest passes through the first fresh job that has one.
"""

from envs.model.jobs import Array
from envs.plumbing.jit import leaf
from envs.simulation.twins.queues import CLASS, LEFT, MARKS, NEED, NONE, PARENT, REMAINING, RIGHT, ROOT, choose, see

_FRESH, _FRESH_BELOW = 1, 2


@leaf
def _priority(job: int) -> int:
    mixed = job * 0x2545F4914F6CDD1D
    return (mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D


@leaf
def _need(jobs: Array, queues: Array, job: int) -> int:
    return queues[jobs[job, CLASS], NEED]


@leaf
def _neighbour(jobs: Array, job: int, side: int) -> int:
    """The job before (side LEFT) or after (side RIGHT) this one, or NONE."""
    if jobs[job, side] != NONE:
        job = jobs[job, side]
        while jobs[job, LEFT + RIGHT - side] != NONE:
            job = jobs[job, LEFT + RIGHT - side]
        return job
    while jobs[job, PARENT] != NONE and jobs[jobs[job, PARENT], side] == job:
        job = jobs[job, PARENT]
    return jobs[job, PARENT]


@leaf
def _sum_up(jobs: Array, job: int) -> None:
    left, right = jobs[job, LEFT], jobs[job, RIGHT]
    below = (left != NONE and jobs[left, MARKS] != 0) or (right != NONE and jobs[right, MARKS] != 0)
    jobs[job, MARKS] = jobs[job, MARKS] & _FRESH | _FRESH_BELOW * below


@leaf
def _mark(jobs: Array, job: int, fresh: int) -> None:
    jobs[job, MARKS] = fresh
    while job != NONE:
        _sum_up(jobs, job)
        job = jobs[job, PARENT]


@leaf
def _replace(jobs: Array, run: Array, old: int, new: int) -> None:
    """Hang `new`, which may be NONE, where `old` hangs."""
    parent = jobs[old, PARENT]
    if parent == NONE:
        run[ROOT] = new
    else:
        jobs[parent, LEFT if jobs[parent, LEFT] == old else RIGHT] = new
    if new != NONE:
        jobs[new, PARENT] = parent


@leaf
def _rotate_up(jobs: Array, run: Array, job: int) -> None:
    parent = jobs[job, PARENT]
    side = LEFT if jobs[parent, LEFT] == job else RIGHT
    inner = jobs[job, LEFT + RIGHT - side]
    _replace(jobs, run, parent, job)
    jobs[parent, side], jobs[job, LEFT + RIGHT - side], jobs[parent, PARENT] = inner, parent, job
    if inner != NONE:
        jobs[inner, PARENT] = parent
    _sum_up(jobs, parent)
    _sum_up(jobs, job)


@leaf
def plant(jobs: Array, queues: Array, run: Array, job: int) -> None:
    key = jobs[job, REMAINING] * _need(jobs, queues, job), job
    parent, side, at = NONE, LEFT, run[ROOT]
    while at != NONE:
        parent, side = at, LEFT if key < (jobs[at, REMAINING] * _need(jobs, queues, at), at) else RIGHT
        at = jobs[parent, side]
    jobs[job, LEFT], jobs[job, RIGHT], jobs[job, PARENT] = NONE, NONE, parent
    if parent == NONE:
        run[ROOT] = job
    else:
        jobs[parent, side] = job
    _mark(jobs, job, _FRESH)
    while jobs[job, PARENT] != NONE and _priority(job) > _priority(jobs[job, PARENT]):
        _rotate_up(jobs, run, job)


@leaf
def _uproot(jobs: Array, run: Array, job: int) -> None:
    while jobs[job, LEFT] != NONE and jobs[job, RIGHT] != NONE:
        left, right = jobs[job, LEFT], jobs[job, RIGHT]
        _rotate_up(jobs, run, left if _priority(left) > _priority(right) else right)
    parent = jobs[job, PARENT]
    _replace(jobs, run, job, max(jobs[job, LEFT], jobs[job, RIGHT]))
    if parent != NONE:
        _mark(jobs, parent, jobs[parent, MARKS] & _FRESH)


@leaf
def _window_through(jobs: Array, queues: Array, job: int, servers: int) -> int:
    """The first job of the earliest exact window that holds `job`, or NONE."""
    start = end = job
    total = _need(jobs, queues, job)
    before = _neighbour(jobs, start, LEFT)
    while before != NONE and total + _need(jobs, queues, before) <= servers:
        total += _need(jobs, queues, before)
        start, before = before, _neighbour(jobs, before, LEFT)
    while total != servers:
        if total < servers:
            end = _neighbour(jobs, end, RIGHT)
            if end == NONE:
                return NONE
            total += _need(jobs, queues, end)
        elif start == job:
            return NONE
        else:
            total -= _need(jobs, queues, start)
            start = _neighbour(jobs, start, RIGHT)
    return start


@leaf
def serve_window(jobs: Array, queues: Array, run: Array, servers: int) -> None:
    """Choose the earliest exact window, or else the longest head that fits. The chosen leave the treap."""
    start = NONE
    while start == NONE and run[ROOT] != NONE and jobs[run[ROOT], MARKS]:
        job = run[ROOT]
        while True:
            left = jobs[job, LEFT]
            if left != NONE and jobs[left, MARKS]:
                job = left
            elif jobs[job, MARKS] & _FRESH:
                break
            else:
                job = jobs[job, RIGHT]
        start = _window_through(jobs, queues, job, servers)
        if start == NONE:
            _mark(jobs, job, 0)
    if start == NONE:
        start = run[ROOT]
        while start != NONE and jobs[start, LEFT] != NONE:
            start = jobs[start, LEFT]
    while start != NONE and _need(jobs, queues, start) <= servers:
        job, start = start, _neighbour(jobs, start, RIGHT)
        _uproot(jobs, run, job)
        see(jobs, run, job)
        servers -= choose(jobs, queues, job)
    if start != NONE:
        _mark(jobs, start, _FRESH)
