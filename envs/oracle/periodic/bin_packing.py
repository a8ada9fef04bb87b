"""Decides whether the jobs of a cycle can be served for ever on K servers, if they may be preempted.

Cut each job into one piece for each slot of its size. A periodic schedule is then a packing of the pieces of one period
into its columns, which are bins of capacity K. Two pieces of one job may share a column, since the second can be served
a period after the first. So any packing gives a schedule, in which no job waits longer than its size times the period.

Each bin takes the widest piece that is left, and then the pieces that fill it best. If every need divides the next
larger one and K, as powers of two do, that fills every bin but the last, so one cycle is enough for any load up to 1.
"""

from __future__ import annotations

import functools
from collections import Counter

from envs.model.periodic import Slots, jobs_in

PERIODS = (1, 2, 3, 4, 6, 8, 12)
"""The numbers of cycles in a period that are tried."""

Bins = tuple[tuple[int, ...], ...]
"""The needs of the pieces in each bin that is not empty."""


def pack_cycle(cycle: Slots, servers: int) -> tuple[int, Bins] | None:
    """Return the number of cycles in a period and a packing of their pieces, or None if none is found."""
    pieces: Counter[int] = Counter()
    for need, size in jobs_in(cycle):
        pieces[need] += size
    return _pack(tuple(sorted(pieces.items())), len(cycle), servers)


@functools.lru_cache(maxsize=4096)
def _pack(pieces: tuple[tuple[int, int], ...], slots: int, servers: int) -> tuple[int, Bins] | None:
    if sum(need * count for need, count in pieces) > servers * slots:
        return None
    for cycles in PERIODS:
        left = Counter({need: count * cycles for need, count in pieces})
        bins: list[tuple[int, ...]] = []
        while left and len(bins) < cycles * slots:
            content = _fullest_bin(left, servers)
            copies = min(left[need] // count for need, count in Counter(content).items())
            bins += [content] * copies
            left -= Counter(content * copies)
        if not left and len(bins) <= cycles * slots:
            return cycles, tuple(bins)
    return None


def _fullest_bin(left: Counter[int], servers: int) -> tuple[int, ...]:
    """Solve the subset-sum problem for a bin that holds the widest piece. Of equal sums, wide pieces are preferred."""
    widest = max(left)
    content_by_total: dict[int, tuple[int, ...]] = {widest: (widest,)}
    for need in sorted(left, reverse=True):
        available = left[need] - 1 if need == widest else left[need]
        for total in sorted(content_by_total, reverse=True):
            content = content_by_total[total]
            for count in range(1, min(available, (servers - total) // need) + 1):
                if total + count * need not in content_by_total:
                    content_by_total[total + count * need] = content + (need,) * count
    return content_by_total[max(content_by_total)]
