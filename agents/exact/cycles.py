"""The cycle with the greatest ratio of online to offline cost, and the potentials that prove it so.

For a ratio p/q, weigh each serving edge q·online - p·offline and raise each node's potential to the best of its
edges, in integers. If that settles, no cycle beats p/q. If the edges last used close a cycle, that cycle does, and
its ratio is tried next.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from agents.exact.graph import FIRST_EDGE, FIRST_SERVE, OFFLINE, ONLINE, Graph
from envs.model.jobs import Array
from envs.plumbing.jit import kernel

Step = tuple[int, int]
"""A node and the edge taken from it."""


def worst_cycle(graph: Graph, tick: Callable[[Fraction], None]) -> tuple[Fraction, list[Step], Array]:
    nodes = graph.nodes
    online = np.array([len(queue) for queue in graph.queues], np.int32)[nodes[:-1, ONLINE]]
    offline = np.array([len(state) for state in graph.offline.states], np.int32)[nodes[:-1, OFFLINE]]
    order = np.argsort(-offline, kind="stable").astype(np.int32)  # an arrival's target comes before its source
    ratio, cycle = Fraction(0), []
    potentials, choices = np.zeros(len(order), np.int64), np.full(len(order), -1, np.int32)
    while _relax(nodes, graph.targets, order, online, offline, ratio.numerator, ratio.denominator, potentials, choices):
        tick(ratio)
        node, gained, paid = _best_closed(nodes, graph.targets, online, offline, choices)
        if node >= 0:
            ratio, cycle = Fraction(gained, paid), [(node, int(choices[node]))]
            while (following := int(graph.targets[cycle[-1][1]])) != node:
                cycle.append((following, int(choices[following])))
            potentials[:], choices[:] = 0, -1
    return ratio, cycle, potentials


@kernel
def _relax(
    nodes: Array, targets: Array, order: Array, online: Array, offline: Array, p: int, q: int, potentials: Array,
    choices: Array,
) -> bool:  # fmt: skip
    changed = False
    for node in order:
        weight = q * online[node] - p * offline[node]
        for edge in range(nodes[node, FIRST_EDGE], nodes[node + 1, FIRST_EDGE]):
            value = potentials[targets[edge]] + (weight if edge >= nodes[node, FIRST_SERVE] else 0)
            if value > potentials[node]:
                potentials[node], choices[node], changed = value, edge, True
    return changed


@kernel
def _best_closed(nodes: Array, targets: Array, online: Array, offline: Array, choices: Array) -> tuple[int, int, int]:
    """A node on the best cycle among the chosen edges (or -1), and that cycle's online and offline costs."""
    walk = np.full(len(choices), -1, np.int32)
    best, best_gained, best_paid = -1, 0, 1
    for first in range(len(choices)):
        node = first
        while walk[node] < 0 and choices[node] >= 0:
            walk[node] = first
            node = targets[choices[node]]
        if walk[node] == first:
            gained = paid = 0
            at = node
            while True:
                if choices[at] >= nodes[at, FIRST_SERVE]:
                    gained += online[at]
                    paid += offline[at]
                at = targets[choices[at]]
                if at == node:
                    break
            if gained * best_paid > best_gained * paid:
                best, best_gained, best_paid = node, gained, paid
    return best, best_gained, best_paid
