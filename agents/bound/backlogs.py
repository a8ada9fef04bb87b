"""Backlogs of jobs of size 1, and what a slot can leave of one."""

from __future__ import annotations

import functools
import operator
from collections import Counter

Backlog = tuple[int, ...]
"""The needs, widest first."""

_REMEMBERED = 1 << 18


def joined(one: Backlog, other: Backlog) -> Backlog:
    return tuple(sorted(one + other, reverse=True))


def without(backlog: Backlog, part: Backlog) -> Backlog:
    return tuple((Counter(backlog) - Counter(part)).elements())


def easier(one: Backlog, other: Backlog) -> bool:
    """Whether each job of `one` has a partner of its own in `other` that is at least as wide.

    A schedule for `other` then gives one for `one` at no more cost, whatever arrives.
    """
    return len(one) <= len(other) and all(map(operator.le, one, other))


@functools.lru_cache(_REMEMBERED)
def rests(backlog: Backlog, servers: int) -> tuple[Backlog, ...]:
    """The easiest backlogs that one slot can leave. Whatever else it can leave is harder than one of them."""
    if sum(backlog) <= servers:
        return ((),)
    widest = backlog[0]
    count = backlog.count(widest)
    possible = [
        (widest,) * (count - served) + rest
        for served in range(min(count, servers // widest) + 1)
        for rest in rests(backlog[count:], servers - served * widest)
    ]
    easiest: list[Backlog] = []
    for rest in sorted(possible, key=sum):
        if not any(easier(other, rest) for other in easiest):
            easiest.append(rest)
    return tuple(easiest)


@functools.lru_cache(_REMEMBERED)
def drain(backlog: Backlog, servers: int) -> int:
    """The least flow time that these jobs still add, if no more arrive."""
    return len(backlog) and len(backlog) + min(drain(rest, servers) for rest in rests(backlog, servers))


def best_rest(backlog: Backlog, servers: int) -> Backlog:
    """What the first slot of the quickest drain leaves."""
    return min(rests(backlog, servers), key=lambda rest: drain(rest, servers))
