"""The sets of jobs that are worth serving in one slot."""

from envs.model.jobs import Array
from envs.oracle.kinds import NEED, REMAINING
from envs.plumbing.jit import leaf


@leaf
def all_packings(held: Array, kinds: Array, servers: int, out: Array, most: int, scratch: Array) -> int:
    """Write the useful packings of `held` to `out`; their number, or -1 if that takes more than `most` rows' work.

    A packing is useless if another leaves an easier backlog at no more cost. That is so if one more job fits, or if
    a last slot of a job can give its place to the last slot of a wider one.
    """
    count = len(held)
    take, room, below, skipped = scratch[0], scratch[1], scratch[2], scratch[3]
    total = 0
    for d in range(count):
        below[d] = total
        total += held[d] * kinds[d, NEED]
    if total <= servers:
        for d in range(count):
            out[0, d] = held[d]
        return 1
    found = 0
    steps = 8 * most * count
    d = count - 1
    room[d], skipped[d] = servers, servers + 1
    take[d] = min(held[d], servers // kinds[d, NEED])
    while d < count:
        steps -= 1
        if steps < 0:
            return -1
        left = room[d] - take[d] * kinds[d, NEED]
        narrowest = kinds[d, NEED] if take[d] < held[d] else skipped[d]
        if take[d] < 0 or left - below[d] >= narrowest:  # even with all narrower jobs, a skipped one would fit
            d += 1
            if d < count:
                take[d] -= 1
        elif d > 0:
            d -= 1
            room[d], skipped[d] = left, narrowest
            need = kinds[d, NEED]
            take[d] = held[d] if held[d] * need <= left else left // need
        else:
            if left == 0 or not _can_widen(held, take, kinds, left):
                if found == most:
                    return -1
                for e in range(count):
                    out[found, e] = take[e]
                found += 1
            take[0] = -1
    return found


@leaf
def _can_widen(held: Array, take: Array, kinds: Array, idle: int) -> bool:
    served = 0
    for d in range(len(held)):
        if kinds[d, REMAINING] == 1:
            if served and take[d] < held[d] and kinds[d, NEED] - served <= idle:
                return True
            if take[d]:
                served = kinds[d, NEED]
    return False


@leaf
def some_packings(held: Array, kinds: Array, by_volume: Array, servers: int, out: Array) -> int:
    """Write a few promising packings, at most two for each kind and one more; their number.

    Each serves the jobs of least volume first, after one job of some kind, or after all that fit of the kinds from
    some volume downwards.
    """
    count = len(held)
    found = 0
    for choice in range(2 * count + 1):
        rank = (choice - 1) // 2
        if choice and held[by_volume[rank]] == 0:
            continue
        take = out[found]
        take[:] = 0
        room = servers
        if choice % 2:
            take[by_volume[rank]] = 1
            room -= kinds[by_volume[rank], NEED]
        elif choice:
            for position in range(rank, -1, -1):
                d = by_volume[position]
                take[d] = min(held[d], room // kinds[d, NEED])
                room -= take[d] * kinds[d, NEED]
        for d in by_volume:
            if held[d] > take[d] and kinds[d, NEED] <= room:
                more = min(held[d] - take[d], room // kinds[d, NEED])
                take[d] += more
                room -= more * kinds[d, NEED]
        found += 1
    return found


@leaf
def serve(held: Array, take: Array, kinds: Array, after: Array) -> int:
    """Write the backlog that is left; the number of jobs that waited."""
    waited = 0
    for d in range(len(held)):
        after[d] = held[d] - take[d]
        waited += after[d]
        if kinds[d, REMAINING] > 1:
            after[d - 1] += take[d]
    return waited
