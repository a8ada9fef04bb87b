"""An input as a short list of repeated blocks."""

from __future__ import annotations

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from envs.jobs import Batch, Instance

Row = tuple[Batch, ...]
"""The arrivals of one slot."""


class Block(NamedTuple):
    """`length` slots that cycle through `rows`."""

    length: int
    rows: tuple[Row, ...]


def compress(instance: Instance, longest_period: int = 8) -> list[Block]:
    """Cover the slots from 1 on, each time with the period that saves the most rows. Idle gaps cost nothing."""
    rows = instance.batches()
    busy = list(rows)
    blocks = []
    slot = 1
    while slot <= instance.horizon:
        gap = busy[bisect.bisect_left(busy, slot)] - slot
        best = Block(max(1, gap), (rows.get(slot, ()),))
        for period in range(1, longest_period + 1 if gap < longest_period else 1):
            end = slot + period
            while end <= instance.horizon and rows.get(end) == rows.get(end - period):
                end += 1
            length = (end - slot) // period * period
            if length >= 2 * period and length - 2 * period > best.length - 2 * len(best.rows):
                best = Block(length, tuple(rows.get(slot + offset, ()) for offset in range(period)))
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
    return Instance.from_plan(servers, np.array(plan, dtype=np.int64).reshape(-1, 4))
