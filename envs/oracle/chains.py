"""The backlog of each need as a small graph of its own, for the price bound in `prices`.

A state is the counts of one need's jobs by remaining size. A graph holds at most so many jobs, and forgets the
shortest on overflow. That only makes the problem easier, so a bound for these graphs is a bound for the real one.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from envs.model.jobs import Array
from envs.oracle.kinds import NEED, REMAINING

# Columns of `Chains.spans`, which has a row for each need and one that closes the ranges.
FIRST_STATE, FIRST_KIND, FIRST_PRICE, WIDTH = range(4)
# Columns of `Chains.edges`.
SERVED, TARGET, WAITED = range(3)
_MOST_EDGES = 6000


class Chains(NamedTuple):
    spans: Array
    """WIDTH is the need in units of the greatest common divisor of all needs."""
    added: Array
    """[state, size - 1]: the state after one more job arrives. Each need's first state is the empty one."""
    first_edge: Array
    edges: Array
    capacity: int


def build(kinds: Array, servers: int, room: Array) -> Chains:
    """The graphs for these kinds, each with `room` for so many jobs of its need if that takes few enough edges."""
    starts = np.flatnonzero(kinds[:, REMAINING] == 1)
    needs, lengths = kinds[starts, NEED], np.diff(np.r_[starts, len(kinds)])
    unit = math.gcd(*needs.tolist())
    longest = int(kinds[:, REMAINING].max())
    spans, added, edges, degrees = [], [], [], []
    states = prices = 0
    for need, start, sizes, wanted in np.c_[needs, starts, lengths, room].tolist():
        jobs = 1
        while jobs < wanted and _edge_count(sizes, jobs + 1 + jobs // 6, servers // need) <= _MOST_EDGES:
            jobs += 1 + jobs // 6  # few distinct steps, so that graphs are reused
        most = min(jobs, servers // need)
        own_added, own_edges, own_degrees = _graph(sizes, jobs, most)
        spans.append((states, start, prices, need // unit))
        added.append(np.pad(own_added + states, ((0, 0), (0, longest - sizes))))
        edges.append(own_edges + np.array([0, states, 0]))
        degrees.append(own_degrees)
        states += len(own_added)
        prices += most + 1
    spans.append((states, len(kinds), prices, 0))
    first_edge = np.r_[0, np.cumsum(np.concatenate(degrees))]
    return Chains(np.array(spans), np.concatenate(added), first_edge, np.concatenate(edges), servers // unit)


def _edge_count(sizes: int, jobs: int, most: int) -> int:
    served = range(min(jobs, most) + 1)
    return sum(math.comb(x + sizes - 1, x) * math.comb(jobs - x + sizes, sizes) for x in served)


def _counts(sizes: int, jobs: int) -> Iterator[tuple[int, ...]]:
    if sizes == 0:
        yield ()
        return
    for count in range(jobs + 1):
        for rest in _counts(sizes - 1, jobs - count):
            yield (count, *rest)


@functools.lru_cache(maxsize=64)
def _graph(sizes: int, jobs: int, most: int) -> tuple[Array, Array, Array]:
    number = {state: index for index, state in enumerate(_counts(sizes, jobs))}
    added, edges, degrees = [], [], []
    for state in number:
        row = []
        for size in range(sizes):
            grown = list(state)
            grown[size] += 1
            if sum(grown) > jobs:
                grown[next(i for i, count in enumerate(grown) if count)] -= 1
            row.append(number[tuple(grown)])
        added.append(row)
        takes = [take for take in itertools.product(*(range(min(c, most) + 1) for c in state)) if sum(take) <= most]
        for take in takes:
            after = tuple(c - x + y for c, x, y in zip(state, take, (*take[1:], 0), strict=True))
            edges.append((sum(take), number[after], sum(state) - sum(take)))
        degrees.append(len(takes))
    return np.array(added), np.array(edges), np.array(degrees)
