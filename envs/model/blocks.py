"""An input as a short list of repeated blocks."""

from __future__ import annotations

import bisect
from collections.abc import Sequence
from typing import NamedTuple

from envs.model.jobs import Instance
from envs.model.plans import Batch, plan_of

Row = tuple[Batch, ...]
"""The arrivals of one slot."""
_MOST_BUSY_ROWS = 24


class Block(NamedTuple):
    """`length` slots that cycle through `rows`."""

    length: int
    rows: tuple[Row, ...]


def compress(instance: Instance, longest_period: int = 1024) -> list[Block]:
    """Cover the slots from 1 on, each time with the period that saves the most rows. Idle gaps cost nothing.

    A period holds up to 24 slots with arrivals.
    """
    rows = instance.batches()
    busy = list(rows)
    blocks = []
    slot = 1
    while slot <= instance.horizon:
        first = bisect.bisect_left(busy, slot)
        if busy[first] > slot:
            best = Block(busy[first] - slot, ((),))
        else:
            best, saved = Block(1, (rows[slot],)), -1
            for count in range(1, min(_MOST_BUSY_ROWS, len(busy) - first - 1) + 1):
                period = busy[first + count] - slot
                end = first + count
                while end < len(busy) and busy[end] - busy[end - count] == period:
                    if rows[busy[end]] != rows[busy[end - count]]:
                        break
                    end += 1
                repeats = (end - first) // count
                following = first + repeats * count
                if period <= longest_period and repeats >= 2 and (repeats - 2) * count > saved:
                    length = min(repeats * period, (busy[following] if following < len(busy) else busy[-1] + 1) - slot)
                    best = Block(length, tuple(rows.get(slot + offset, ()) for offset in range(period)))
                    saved = (repeats - 2) * count
        blocks.append(best)
        slot += best.length
    return blocks


def expand(servers: int, blocks: Sequence[Block]) -> Instance:
    """The instance that `blocks` describe."""
    plan = []
    first = 1
    for length, rows in blocks:
        if any(rows):
            plan += [(first + offset, *batch) for offset in range(length) for batch in rows[offset % len(rows)]]
        first += length
    return Instance.from_plan(servers, plan_of(plan))
