"""The graph of (online queue, offline backlog) pairs that some input reaches within the caps.

Jobs arrive one at a time, by edges that cost nothing. A serving edge ends the slot, and costs each side its jobs.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agents.exact.decisions import Decisions, Queue
from agents.exact.offline import NONE, Offline, TooLarge
from envs.model.jobs import Array
from envs.plumbing.jit import kernel, leaf

# Columns of `nodes`. A node's edges are `targets[FIRST_EDGE : next node's FIRST_EDGE]`, arrivals before FIRST_SERVE.
ONLINE, OFFLINE, PARENT, FIRST_EDGE, FIRST_SERVE = range(5)
_UNKNOWN = -2
_BYTES_PER_NODE, _BYTES_PER_EDGE, BYTES_PER_QUEUE = 80, 6, 700
_CHUNK = 200_000


@dataclass(frozen=True)
class Graph:
    """Node 0 is the empty system. `nodes` has a last row that closes the edge ranges."""

    queues: list[Queue]
    offline: Offline
    nodes: Array
    targets: Array
    capped: bool
    """Whether the online cap cut off any slot."""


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

    def learn(self, nodes: Array, offline: Offline, check: Callable[[], None]) -> None:
        """Fill in the moves that these nodes can make."""
        self.moves = _grown(self.moves, len(self.queues), _UNKNOWN)
        possible = np.c_[offline.added[nodes[:, OFFLINE]] != NONE, np.ones(len(nodes), bool)]
        rows, columns = np.nonzero(possible & (self.moves[nodes[:, ONLINE]] == _UNKNOWN))
        needs = self.decisions.game.need_values
        for done, code in enumerate(
            np.unique(nodes[rows, ONLINE].astype(np.int64) * (len(needs) + 1) + columns).tolist()
        ):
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

    def add(self, nodes: Array, start: int, end: int) -> None:
        new = nodes[start:end]
        served = self._sizes[new[:, OFFLINE]] <= self._sizes[nodes[new[:, PARENT], OFFLINE]]
        for online, offline in new[served][:, [ONLINE, OFFLINE]].tolist():
            difference = sum(hash((need,)) for need in self._queues[online])
            difference -= sum(hash((need,)) for need in self._offline.states[offline])
            before = self._most.get(difference, 0)
            self._most[difference] = max(before, self._offline.supersets[offline])
            self.nodes += self._most[difference] - before


def explore(decisions: Decisions, offline: Offline, cap: int, memory: float, tick: Callable[[int], None]) -> Graph:
    """Breadth first from the empty system. `tick` is told the number of nodes, and may raise to stop."""
    queues = _Queues(decisions, cap)
    nodes, targets, buckets = np.zeros((2, 5), np.int32), np.empty(0, np.int32), np.empty(0, np.int32)
    degrees = (offline.added != NONE).sum(axis=1) + np.diff(offline.first_rest)
    done, count, edges = 0, 1, 0
    forecast = _Forecast(queues.queues, offline)

    def check() -> None:
        tick(count)
        per_node = _BYTES_PER_NODE + _BYTES_PER_EDGE * edges / count
        used = max(count, forecast.nodes) * per_node + len(queues.queues) * BYTES_PER_QUEUE
        if used > memory or edges > 2**31 - 2**27:
            raise TooLarge

    while done < count:
        check()
        end = min(count, done + _CHUNK)
        queues.learn(nodes[done:end], offline, check)
        more = int(degrees[nodes[done:end, OFFLINE]].sum())
        nodes, targets = _grown(nodes, count + more + 1), _grown(targets, edges + more)
        if len(buckets) < 1.5 * (count + more):
            buckets = np.full(1 << (2 * (count + more)).bit_length(), NONE, np.int32)
            _enter_all(nodes, count, buckets)
        known = count
        count, edges = _expand(
            nodes, done, end, count, targets, edges, buckets, queues.moves, offline.added, offline.first_rest,
            offline.rests,
        )  # fmt: skip
        forecast.add(nodes, known, count)
        done = end
    nodes[count, FIRST_EDGE] = edges
    return Graph(queues.queues, offline, nodes[: count + 1], targets[:edges], queues.capped)


def _grown(array: Array, rows: int, fill: int | None = None) -> Array:
    if rows <= len(array):
        return array
    larger = np.empty((rows * 3 // 2, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    if fill is not None:
        larger[len(array) :] = fill
    return larger


@leaf
def _find(nodes: Array, count: int, buckets: Array, online: int, offline: int) -> int:
    """The number of this pair's node, which is `count` if it is new."""
    mask = len(buckets) - 1
    place = (((np.int64(online) << 26) + offline) * 0x2545F4914F6CDD1D >> 31) & mask
    while buckets[place] != NONE:
        if nodes[buckets[place], ONLINE] == online and nodes[buckets[place], OFFLINE] == offline:
            return buckets[place]
        place = (place + 1) & mask
    buckets[place] = count
    return count


@kernel
def _enter_all(nodes: Array, count: int, buckets: Array) -> None:
    for node in range(count):
        _find(nodes, node, buckets, nodes[node, ONLINE], nodes[node, OFFLINE])


@kernel
def _expand(
    nodes: Array, start: int, end: int, count: int, targets: Array, edges: int, buckets: Array, moves: Array,
    added: Array, first_rest: Array, rests: Array,
) -> tuple[int, int]:  # fmt: skip
    needs = added.shape[1]
    for node in range(start, end):
        queue, backlog = nodes[node, ONLINE], nodes[node, OFFLINE]
        nodes[node, FIRST_EDGE] = edges
        for move in range(needs + first_rest[backlog + 1] - first_rest[backlog]):
            if move == needs:
                nodes[node, FIRST_SERVE] = edges
            online = moves[queue, min(move, needs)]
            offline = added[backlog, move] if move < needs else rests[first_rest[backlog] + move - needs]
            if online != NONE and offline != NONE:
                targets[edges] = _find(nodes, count, buckets, online, offline)
                if targets[edges] == count:
                    nodes[count, ONLINE], nodes[count, OFFLINE], nodes[count, PARENT] = online, offline, node
                    count += 1
                edges += 1
    return count, edges
