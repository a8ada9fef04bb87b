"""The forward dynamic program: one sweep over the slots, keeping the backlogs that may still be best.

Its cost is *waiting*: the sum over slots of the jobs present and not served. Flow time is that plus all sizes.
"""

from typing import NamedTuple

import numpy as np

from envs.model.jobs import Array
from envs.oracle.dominance import measure, sort_by, undominated
from envs.oracle.fluid import held_volume, tabulate
from envs.oracle.kinds import LEVEL, REMAINING
from envs.oracle.packings import all_packings, serve, some_packings
from envs.oracle.prices import Guide, look_up, rounded_up
from envs.plumbing.jit import kernel, leaf

UNBOUNDED = 2**61
# How a sweep ends: with an empty backlog, with jobs left at `end`, with nothing below the ceiling, or out of budget.
EMPTY, SPILLED, NOTHING, STOPPED = range(4)
# Entries of `control`: the work that may still be done, a flag that another thread sets, and the memory allowed.
# The last is `dominance.INDEX_WORDS`.
WORK, STOP, BYTES = range(3)
# Columns of `notes`: the cost so far, that plus a bound on the rest, the state before, the packing's number, a key.
_COST, _BOUND, _PARENT, _PACKING, _KEY = range(5)
_MEMO = 64


class Problem(NamedTuple):
    arrivals: Array
    """[slot, kind]; slots count from 0."""
    kinds: Array
    volumes: Array
    upsets: Array
    servers: int
    fluid: Array
    partial: Array
    by_volume: Array
    weights: Array


@kernel
def pose(arrivals: Array, kinds: Array, volumes: Array, upsets: Array, servers: int) -> Problem:
    table, partial = tabulate(arrivals, kinds, volumes, servers)
    by_volume = np.arange(len(kinds))
    sort_by(by_volume, len(kinds), kinds[:, LEVEL])
    weights = np.empty(len(volumes))
    for level in range(len(volumes)):
        weights[level] = 1 / volumes[level] - (1 / volumes[level + 1] if level + 1 < len(volumes) else 0)
    return Problem(arrivals, kinds, volumes, upsets, servers, table, partial, by_volume, weights)


@leaf
def _to_come(problem: Problem, backlog: Array, t: int, end: int, memo: Array) -> float:
    """A lower bound on the waiting after slot `t` and before `end`: jobs held, less those that are being served."""
    kinds, partial = problem.kinds, problem.partial
    total = float(partial[min(t, len(partial) - 1)] - partial[min(end, len(partial)) - 1])
    volume = 0
    for rank in range(len(kinds)):
        d = problem.by_volume[rank]
        level = kinds[d, LEVEL]
        volume += backlog[d] * problem.volumes[level]
        total -= backlog[d] * (kinds[d, REMAINING] - 1)
        if rank + 1 == len(kinds) or kinds[problem.by_volume[rank + 1], LEVEL] != level:
            cell = memo[level, volume % _MEMO]
            if cell[0] != t or cell[1] != volume:
                cell[0], cell[1] = t, volume
                cell[2] = problem.weights[level] * held_volume(problem.fluid, level, t, end, volume, problem.servers)
            total += cell[2]
    return max(0.0, total)


@leaf
def _options(problem: Problem, backlog: Array, t: int, fan: int, held: Array, out: Array, scratch: Array) -> int:
    """Add slot `t`'s arrivals and list the packings; their number, negated if the list is not complete."""
    for d in range(len(held)):
        held[d] = backlog[d] + (problem.arrivals[t, d] if t < len(problem.arrivals) else 0)
    count = all_packings(held, problem.kinds, problem.servers, out, fan, scratch)
    return count if count >= 0 else -some_packings(held, problem.kinds, problem.by_volume, problem.servers, out)


@leaf
def _find(states: Array, count: int, buckets: Array, mask: int) -> int:
    """The index of a state equal to `states[count]`, which is entered under `count` if there is none."""
    code = 0
    for d in range(states.shape[1]):
        code = (code + states[count, d]) * 0x2545F4914F6CDD1D
    place = (code >> 32) & mask
    while buckets[place] >= 0:
        same = True
        for d in range(states.shape[1]):
            if states[buckets[place], d] != states[count, d]:
                same = False
                break
        if same:
            return buckets[place]
        place = (place + 1) & mask
    buckets[place] = count
    return count


@leaf
def _rehash(states: Array, count: int, buckets: Array, room: int) -> int:
    """Size the hash table for `room` states, a power of two, and enter the first `count`; its mask."""
    buckets[: 2 * room] = -1
    for state in range(count):
        _find(states, state, buckets, 2 * room - 1)
    return 2 * room - 1


@kernel
def _doubled(array: Array) -> Array:
    larger = np.empty((2 * len(array), array.shape[1]), array.dtype)
    for i in range(len(array)):
        for j in range(array.shape[1]):
            larger[i, j] = array[i, j]
    return larger


@kernel
def sweep(
    problem: Problem, guide: Guide, start: int, end: int, width: int, ceiling: int, takes: Array, control: Array
) -> tuple[int, int, int, int]:
    """Search from an empty backlog at slot `start` for the least waiting before slot `end`, below `ceiling`.

    At most `width` backlogs are kept a slot. Without a ceiling the sweep ends as soon as the cheapest backlog is
    empty; with one, at `end` or when the last job has left. Returns how it ended, its next slot, the cost, and a
    lower bound on the least cost (valid with a ceiling). If it ends EMPTY, the packings go to `takes`, if any.
    """
    kinds, upsets = problem.kinds, problem.upsets
    size = len(kinds)
    fan = max(2 * size + 1, min(4 * width, (1 << 22) // size))
    packings = np.empty((fan, size), np.int32)
    held, scratch = np.empty(size, np.int32), np.empty((4, size), np.int64)
    memo = np.full((len(problem.volumes), _MEMO, 3), -1.0)
    capacity = 64
    old, new = np.zeros((capacity, size), np.int32), np.empty((capacity, size), np.int32)
    old_notes, notes = np.zeros((capacity, 5), np.int64), np.empty((capacity, 5), np.int64)
    marks, order = np.empty((capacity, len(upsets)), np.int32), np.empty(capacity, np.int64)
    buckets = np.empty(2 * capacity, np.int32)
    trail = np.empty((256, 2), np.int32)  # (place of the parent, packing) of every state kept
    alive, trail_start, trail_end = 1, 0, 1
    lost = ceiling  # the least bound of anything dropped without proof
    t = start
    while True:
        count, room = 0, 8
        while room < min(2 * alive, capacity):
            room *= 2
        mask = _rehash(new, count, buckets, room)
        for parent in range(alive):
            options = _options(problem, old[parent], t, fan, held, packings, scratch)
            if options < 0:
                lost = min(lost, old_notes[parent, _BOUND] >> 4)
                control[WORK] -= fan
            control[WORK] -= abs(options) * (1 + size // 8)
            if control[WORK] < 0 or control[STOP]:
                return STOPPED, t, 0, 0
            for option in range(abs(options)):
                cost = old_notes[parent, _COST] + serve(held, packings[option], kinds, new[count])
                rest = look_up(guide, new[count], t + 1)
                if cost + rest < ceiling:
                    rest = max(rest, _to_come(problem, new[count], t, end, memo))
                whole = rounded_up(rest)
                if cost + whole >= ceiling:
                    continue
                state = _find(new, count, buckets, mask)
                if state == count or cost < notes[state, _COST]:
                    # The low four bits keep the fraction, to break ties among the states of a beam.
                    bound = (cost + whole << 4) + min(15, max(0, int(16 * (rest - whole + 1))))
                    notes[state, _COST], notes[state, _BOUND] = cost, bound
                    notes[state, _PARENT], notes[state, _PACKING] = trail_start + parent, option
                if state == count:
                    count += 1
                    if count == capacity:
                        capacity *= 2
                        if capacity * (12 * size + 4 * len(upsets) + 136) + 8 * len(trail) > control[BYTES]:
                            return STOPPED, t, 0, 0
                        old, new, old_notes, notes = _doubled(old), _doubled(new), _doubled(old_notes), _doubled(notes)
                        marks, order = np.empty((capacity, len(upsets)), np.int32), np.empty(capacity, np.int64)
                        buckets = np.empty(2 * capacity, np.int32)
                    if count == room:
                        room *= 2
                        mask = _rehash(new, count, buckets, room)
        t += 1
        if count == 0:
            return NOTHING, t, ceiling, lost
        for state in range(count):
            order[state] = state
            notes[state, _KEY] = measure(new[state], upsets, marks[state])
        alive, lost = _select(notes, marks, order, count, width, lost, control)
        if alive < 0:
            return STOPPED, t, 0, 0
        while trail_end + alive > len(trail):
            if 24 * len(trail) > control[BYTES] or len(trail) >= 1 << 30:
                return STOPPED, t, 0, 0
            trail = _doubled(trail)
        trail_start, trail_end = trail_end, trail_end + alive
        best = 0
        for place in range(alive):
            state = order[place]
            for d in range(size):
                old[place, d] = new[state, d]
            old_notes[place, _COST], old_notes[place, _BOUND] = notes[state, _COST], notes[state, _BOUND]
            trail[trail_start + place, 0], trail[trail_start + place, 1] = notes[state, _PARENT], notes[state, _PACKING]
            if notes[state, _KEY] < notes[order[best], _KEY]:
                best = place
        empty = True
        for d in range(size):
            empty &= old[best, d] == 0
        if t == end or (empty and (ceiling == UNBOUNDED or t >= len(problem.arrivals))):
            cost = old_notes[best, _COST]
            if empty and len(takes):
                _retrace(problem, start, t, trail, trail_start + best, fan, packings, scratch, takes)
            return (EMPTY if empty else SPILLED), t, cost, min(lost, cost)


@kernel
def _select(
    notes: Array, marks: Array, order: Array, count: int, width: int, lost: int, control: Array
) -> tuple[int, int]:
    """Move the states to keep to the front of `order`; their number, and `lost` lowered to the best one dropped."""
    if count == 1:
        return 1, lost
    cheapest = UNBOUNDED
    for state in range(count):
        cheapest = min(cheapest, notes[state, _COST])
    for state in range(count):  # by cost, and of equal costs an easier backlog first
        extra = notes[state, _COST] - cheapest
        if extra >= 1 << 38:
            return -1, lost
        notes[state, _KEY] = extra << 24 | min(notes[state, _KEY], (1 << 24) - 1)
    if count > 16 * width:
        sort_by(order, count, notes[:, _BOUND])
        count = 16 * width
        lost = min(lost, notes[order[count], _BOUND] >> 4)
    sort_by(order, count, notes[:, _KEY])
    count = undominated(marks, order, count, control)
    if count > width:
        sort_by(order, count, notes[:, _BOUND])
        return width, min(lost, notes[order[width], _BOUND] >> 4)
    return count, lost


@kernel
def _retrace(
    problem: Problem, start: int, end: int, trail: Array, place: int, fan: int, packings: Array, scratch: Array,
    takes: Array,
) -> None:  # fmt: skip
    """Follow the trail back from `place`, then list each slot's packings again to write out the chosen one."""
    for t in range(end - 1, start - 1, -1):
        place, takes[t, 0] = trail[place, 0], trail[place, 1]
    size = len(problem.kinds)
    backlog, held = np.zeros(size, np.int32), np.empty(size, np.int32)
    for t in range(start, end):
        _options(problem, backlog, t, fan, held, packings, scratch)
        take = packings[takes[t, 0]]
        for d in range(size):
            takes[t, d] = take[d]
        serve(held, take, problem.kinds, backlog)
