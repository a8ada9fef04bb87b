"""Cuts an instance where a good schedule is empty, and closes the gap of each segment with ever wider sweeps.

A cut is safe because it is checked. Any schedule makes the jobs of a segment wait, within the segment's slots, at
least the segment's lower bound, whatever other jobs there are; so these bounds add up. The schedules in hand are
empty at every cut; so they join up. If a cheaper way through a segment leaves jobs over, the cut is removed.
"""

import numpy as np

from envs.model.jobs import Array
from envs.oracle.frontier import EMPTY, SPILLED, STOP, STOPPED, UNBOUNDED, WORK, Problem, sweep
from envs.oracle.kinds import NEED, REMAINING
from envs.oracle.prices import Guide
from envs.plumbing.jit import kernel

# Columns of `segments`. The last segment ends at UNBOUNDED. WIDTH is that of the widest sweep completed.
START, END, UPPER, LOWER, WIDTH = range(5)


@kernel
def lay_out(table: Array, kinds: Array) -> tuple[Array, Array, int]:
    """Each job's slot (from 0) and kind, the arrivals of each slot, and a bound on the length of a schedule.

    Idle gaps shrink to the time that serving one job a slot takes to drain, which no useful schedule exceeds.
    """
    places = np.empty((len(table), 2), np.int64)
    slot = drained = 0
    for job in range(len(table)):
        if job:
            slot = min(slot + table[job, 0] - table[job - 1, 0], drained)
        drained += table[job, 2]
        low, high = 0, len(kinds) - 1
        while low < high:
            middle = (low + high) // 2
            if kinds[middle, NEED] < table[job, 1]:
                low = middle + 1
            else:
                high = middle
        places[job, 0], places[job, 1] = slot, low + table[job, 2] - 1
    arrivals = np.zeros((slot + 1, len(kinds)), np.int32)
    for job in range(len(table)):
        arrivals[places[job, 0], places[job, 1]] += 1
    return places, arrivals, drained


@kernel
def first_pass(problem: Problem, guide: Guide, width: int, takes: Array, control: Array) -> Array:
    """Write a good schedule to `takes`; its segments, or none if the budget ran out."""
    arrivals = problem.arrivals
    segments = np.empty((len(arrivals), 5), np.int64)
    count = t = 0
    while t < len(arrivals):
        for d in range(len(problem.kinds)):
            takes[t, d] = arrivals[t, d]
        status, following, cost = EMPTY, t + 1, 0
        if not _fits_at_once(problem, t):
            status, following, cost, _ = sweep(problem, guide, t, UNBOUNDED, width, UNBOUNDED, takes, control)
        if status == STOPPED:
            return segments[:0]
        segments[count, START], segments[count, END] = t, following
        segments[count, UPPER], segments[count, LOWER], segments[count, WIDTH] = cost, 0, 0
        count += 1
        t = following
    segments[count - 1, END] = UNBOUNDED
    return segments[:count]


@kernel
def _fits_at_once(problem: Problem, t: int) -> bool:
    load = 0
    for d in range(len(problem.kinds)):
        if problem.arrivals[t, d] and problem.kinds[d, REMAINING] > 1:
            return False
        load += problem.arrivals[t, d] * problem.kinds[d, NEED]
    return load <= problem.servers


@kernel
def improve(problem: Problem, guide: Guide, segments: Array, i: int, width: int, takes: Array, control: Array) -> bool:
    """Sweep segment `i` at this width; whether it has grown and needs another sweep. Merged rows are left empty."""
    segment = segments[i]
    if segment[LOWER] == segment[UPPER] or segment[WIDTH] >= width or control[WORK] <= 0 or control[STOP]:
        return False
    status, _, cost, bound = sweep(problem, guide, segment[START], segment[END], width, segment[UPPER], takes, control)
    if status == STOPPED:
        return False
    segment[LOWER] = max(segment[LOWER], bound)
    if status == EMPTY:
        segment[UPPER] = cost
    if status != SPILLED:
        segment[WIDTH] = width
        return False
    goal = segment[END] + (segment[END] - segment[START]) // 8 + 2  # growing by a share bounds the rework
    while segment[END] < goal:
        i += 1
        segment[END] = max(segment[END], segments[i, END])
        segment[UPPER] += segments[i, UPPER]
        segment[LOWER] += segments[i, LOWER]
        segments[i, UPPER] = segments[i, LOWER] = 0
    return True


@kernel
def improve_all(problem: Problem, guide: Guide, segments: Array, width: int, takes: Array, control: Array) -> None:
    for i in range(len(segments)):
        while improve(problem, guide, segments, i, width, takes, control):
            pass


@kernel
def totals(segments: Array) -> tuple[int, int]:
    """The waiting of the schedule in hand, and the lower bound."""
    return segments[:, UPPER].sum(), segments[:, LOWER].sum()


@kernel
def assign(table: Array, places: Array, kinds: Array, takes: Array) -> Array:
    """Turn the counts served in each slot into the slots of a `Schedule`, oldest job of a kind first."""
    following, entry = np.empty(len(table), np.int64), np.empty(len(table), np.int64)
    head, tail = np.full(len(kinds), -1, np.int64), np.full(len(kinds), -1, np.int64)
    total = 0
    for job in range(len(table)):
        entry[job] = total
        total += table[job, 2]
    slots = np.empty(total, np.int64)
    admitted = shift = t = 0
    while total:
        while admitted < len(table) and places[admitted, 0] == t:
            shift = table[admitted, 0] - t
            _append(head, tail, following, places[admitted, 1], admitted)
            admitted += 1
        for d in range(len(kinds)):
            for _ in range(takes[t, d]):
                job = head[d]
                head[d] = following[job]
                slots[entry[job]] = t + shift
                entry[job] += 1
                total -= 1
                if kinds[d, REMAINING] > 1:
                    _append(head, tail, following, d - 1, job)
        t += 1
    return slots


@kernel
def _append(head: Array, tail: Array, following: Array, d: int, job: int) -> None:
    following[job] = -1
    if head[d] < 0:
        head[d] = job
    else:
        following[tail[d]] = job
    tail[d] = job
