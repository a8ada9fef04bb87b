"""The graph of (online queue, offline backlog) pairs that some input reaches within the caps.

Jobs arrive one at a time, by edges that cost nothing. A serving edge ends the slot, and costs each side its jobs.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agents.exact.decisions import Decisions, Queue
from agents.exact.offline import NONE, Offline, TooLarge
from envs.plumbing.native import hashing
from envs.plumbing.native.buffers import with_room
from envs.plumbing.native.jit import kernel, step
from envs.plumbing.native.records import Array, Int32, Record

_UNKNOWN = -2
_BYTES_PER_NODE, _BYTES_PER_EDGE, BYTES_PER_QUEUE = 80, 6, 700
_CHUNK = 200_000


class Pair(Record):
    """A node: the numbers of the scheduler's queue and of the offline backlog."""

    online: Int32
    offline: Int32


class Links(Record):
    """A node's edges reach from `first_edge` to the next node's. Those before `first_serve` are arrivals."""

    first_edge: Int32
    first_serve: Int32
    parent: Int32
    """The node from which it was first reached."""


@dataclass(frozen=True)
class Graph:
    """Node 0 is the empty system. `links` has one more entry, which closes the edge ranges."""

    queues: list[Queue]
    offline: Offline
    pairs: Array
    links: Array
    targets: Array
    capped: bool
    """Whether the online cap cut off any slot."""


class _Counts(Record):
    nodes: int
    expanded: int
    edges: int


class _Draft(NamedTuple):
    """A graph that is being explored. Its arrays have room to spare."""

    counts: _Counts
    pairs: Array
    links: Array
    targets: Array
    buckets: Array
    """A hash table of the pairs."""

    def with_room(self, edges: int) -> _Draft:
        """For so many more edges, each of which may lead to a new node."""
        counts = self.counts
        nodes = counts.nodes + edges + 1
        pairs, links = with_room(self.pairs, nodes), with_room(self.links, nodes)
        draft = _Draft(counts, pairs, links, with_room(self.targets, counts.edges + edges), self.buckets)
        if len(draft.buckets) < 1.5 * nodes:
            draft = draft._replace(buckets=np.empty(hashing.buckets_for(nodes), np.int32))
            _refill(draft.buckets, draft.keys(), counts.nodes)
        return draft

    def keys(self) -> Array:
        """The pairs as rows of numbers, for the hash table."""
        return self.pairs.view(np.int32).reshape(len(self.pairs), -1)


class _Moves(NamedTuple):
    """`online` is `_Queues.moves`; the others are those of `Offline`."""

    online: Array
    added: Array
    first_rest: Array
    rests: Array


class _Queues:
    """Numbers the scheduler's queues as they turn up, and asks it only about those that are reached."""

    def __init__(self, decisions: Decisions, cap: int) -> None:
        self.decisions, self.cap = decisions, cap
        self.queues: list[Queue] = []
        self._number: dict[Queue, int] = {}
        self.moves: Array = np.empty((0, len(decisions.game.need_values) + 1), np.int32)
        """[queue, need's number]: the queue after that arrival; in the last column, after the slot, or NONE."""
        self.capped = False
        self._enter(())

    def _enter(self, queue: Queue) -> int:
        if queue not in self._number:
            self._number[queue] = len(self.queues)
            self.queues.append(queue)
        return self._number[queue]

    def learn(self, pairs: Array, offline: Offline, check: Callable[[], None]) -> None:
        """Fill in the moves that these nodes can make."""
        known = len(self.moves)
        self.moves = with_room(self.moves, len(self.queues))
        self.moves[known:] = _UNKNOWN
        possible = np.c_[offline.added[pairs["offline"]] != NONE, np.ones(len(pairs), bool)]
        rows, columns = np.nonzero(possible & (self.moves[pairs["online"]] == _UNKNOWN))
        needs = self.decisions.game.need_values
        codes = np.unique(pairs["online"][rows].astype(np.int64) * (len(needs) + 1) + columns)
        for done, code in enumerate(codes.tolist()):
            number, column = divmod(code, len(needs) + 1)
            queue = self.queues[number]
            if column < len(needs):
                self.moves[number, column] = self._enter(self.decisions.after_arrival(queue, needs[column]))
            elif len(left := self.decisions.left(queue)) <= self.cap:
                self.moves[number, column] = self._enter(left)
            else:
                self.moves[number, column], self.capped = NONE, True
            if done % 4096 == 0:
                check()


class _Forecast:
    """A lower bound on the final number of nodes that runs well ahead of the exploration, for a quick refusal.

    Arrivals keep the difference between the two backlogs, so each difference has at least as many nodes as arrivals
    can make of any one of them.
    """

    def __init__(self, queues: list[Queue], offline: Offline) -> None:
        self._queues, self._offline = queues, offline
        self._sizes = np.array([len(state) for state in offline.states])
        self._most: dict[int, int] = {}
        self.nodes = 0

    def add(self, draft: _Draft, start: int) -> None:
        """Count the nodes from `start` on."""
        new = slice(start, draft.counts.nodes)
        backlogs = draft.pairs["offline"]
        served = self._sizes[backlogs[new]] <= self._sizes[backlogs[draft.links["parent"][new]]]
        for online, offline in draft.pairs[new][served].tolist():
            difference = sum(hash((need,)) for need in self._queues[online])
            difference -= sum(hash((need,)) for need in self._offline.states[offline])
            before = self._most.get(difference, 0)
            self._most[difference] = max(before, self._offline.supersets[offline])
            self.nodes += self._most[difference] - before


def explore(decisions: Decisions, offline: Offline, cap: int, memory: float, tick: Callable[[int], None]) -> Graph:
    """Breadth first from the empty system. `tick` is told the number of nodes, and may raise to stop."""
    queues = _Queues(decisions, cap)
    forecast = _Forecast(queues.queues, offline)
    degrees = (offline.added != NONE).sum(axis=1) + np.diff(offline.first_rest)
    counts, nothing = _Counts(nodes=1), np.empty(0, np.int32)
    draft = _Draft(counts, np.zeros(1, Pair.dtype), np.zeros(1, Links.dtype), nothing, nothing)

    def check() -> None:
        tick(counts.nodes)
        per_node = _BYTES_PER_NODE + _BYTES_PER_EDGE * counts.edges / counts.nodes
        used = max(counts.nodes, forecast.nodes) * per_node + len(queues.queues) * BYTES_PER_QUEUE
        if used > memory or counts.edges > 2**31 - 2**27:
            raise TooLarge

    while counts.expanded < counts.nodes:
        check()
        known, end = counts.nodes, min(counts.nodes, counts.expanded + _CHUNK)
        chunk = draft.pairs[counts.expanded : end].copy()
        queues.learn(chunk, offline, check)
        draft = draft.with_room(int(degrees[chunk["offline"]].sum()))
        _expand(draft, draft.keys(), _Moves(queues.moves, offline.added, offline.first_rest, offline.rests), end)
        forecast.add(draft, known)
    draft.links[counts.nodes].first_edge = counts.edges
    pairs, links, targets = draft.pairs[: counts.nodes], draft.links[: counts.nodes + 1], draft.targets[: counts.edges]
    return Graph(queues.queues, offline, pairs, links, targets, queues.capped)


@kernel
def _refill(buckets: Array, keys: Array, count: int) -> None:
    """Overwrite `buckets` with a table of the first `count` keys."""
    hashing.refill(buckets, keys, count)


@kernel
def _expand(draft: _Draft, keys: Array, moves: _Moves, end: int) -> None:
    """Add to the draft, whose `keys` these are, the edges of its nodes up to `end` and the nodes that they reach."""
    counts, needs = draft.counts, moves.added.shape[1]
    for node in range(counts.expanded, end):
        pair, links = draft.pairs[node], draft.links[node]
        links.first_edge = counts.edges
        for need in range(needs):
            _add_edge(draft, keys, node, moves.online[pair.online, need], moves.added[pair.offline, need])
        links.first_serve = counts.edges
        for rest in range(moves.first_rest[pair.offline], moves.first_rest[pair.offline + 1]):
            _add_edge(draft, keys, node, moves.online[pair.online, needs], moves.rests[rest])
    counts.expanded = end


@step
def _add_edge(draft: _Draft, keys: Array, source: int, online: int, offline: int) -> None:
    """Add an edge to this pair, and its node if that is new; nothing if a side has passed its cap."""
    if online == NONE or offline == NONE:
        return
    counts = draft.counts
    new = draft.pairs[counts.nodes]
    new.online, new.offline = online, offline
    target = draft.targets[counts.edges] = hashing.find(draft.buckets, keys, counts.nodes)
    counts.edges += 1
    if target == counts.nodes:
        draft.links[target].parent = source
        counts.nodes += 1
