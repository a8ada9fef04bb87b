"""The exact ratio within caps, with its worst input, its proof, and how it moves with the caps."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from agents.budget import Budget
from agents.exact.cycles import Step, worst_cycle
from agents.exact.decisions import Decisions, OrderMatters, Queue
from agents.exact.graph import BYTES_PER_QUEUE, Graph, explore
from agents.exact.offline import Offline, TooLarge, count_states
from agents.search import Progress, Reporter
from envs.game.rules import Game
from envs.model.jobs import Instance
from envs.plumbing.clock import Deadline
from envs.plumbing.errors import InputError, require_whole

_DEFAULT_CAPS_MEMORY = 150e6
"""Caps that are not given are lowered until the work takes seconds."""
_LONGEST_PERIOD = 200_000


class Slot(NamedTuple):
    """The needs that arrive, in order, and the needs that the offline schedule serves."""

    arrive: Queue
    serve: Queue


class Caps(NamedTuple):
    """The most jobs that each side may hold after a slot."""

    offline: int
    online: int


@dataclass(frozen=True)
class Analysis:
    ratio: Fraction
    caps: Caps
    ordered: bool
    online_cap_binds: bool
    prefix: list[Slot]
    cycle: list[Slot]
    potentials: list[tuple[Queue, Queue, int]]
    """For each pair of backlogs that can end a slot."""
    nodes: int
    smaller: tuple[tuple[Caps, Fraction], ...] = ()
    """The ratio within lower caps."""
    assumptions: tuple[str, ...] = ()
    """What was taken for granted about the scheduler."""


def unroll(servers: int, prefix: list[Slot], cycle: list[Slot], repeats: int) -> Instance:
    slots = itertools.chain(prefix, *[cycle] * repeats)
    return Instance.from_slots(servers, ([(need, 1, 1) for need in slot.arrive] for slot in slots))


def analyse(game: Game, budget: Budget, offline_cap: int | None, online_cap: int | None, report: Reporter) -> Analysis:
    """A cap that is None is chosen so that the work takes seconds."""
    for name, cap, most in (("offline", offline_cap, 1000), ("online", online_cap, 100_000)):
        if cap is not None:
            require_whole(f"the {name} backlog", cap, 0, most)
    memory, deadline = (budget.gigabytes or math.inf) * 2**30, Deadline(budget.seconds)
    try:
        return _Solver(Decisions(game, False), memory, deadline, report).run(offline_cap, online_cap)
    except OrderMatters:
        return _Solver(Decisions(game, True), memory, deadline, report).run(offline_cap, online_cap)


@dataclass
class _Solver:
    decisions: Decisions
    memory: float
    deadline: Deadline
    report: Reporter

    def run(self, offline_cap: int | None, online_cap: int | None) -> Analysis:
        game = self.decisions.game
        k = game.servers
        offline = [2, 1] if offline_cap is None else [offline_cap]
        online = sorted({max(12, 4 * k), 2 * k, k, 6, 3}, reverse=True) if online_cap is None else [online_cap]
        choices = [Caps(off, on) for on in online for off in offline]
        for caps in choices:
            # The whole budget goes to the last choice and, before an online cap that matters is lowered, to one more.
            generous = caps == choices[-1] or (not self.ordered and caps == choices[len(offline) - 1])
            with contextlib.suppress(TooLarge):
                return self._with_trend(caps, self.memory if generous else min(self.memory, _DEFAULT_CAPS_MEMORY))
        order = ", which depends on the order of its queue," if self.ordered else ""
        raise InputError(
            f"the state space of {game.scheduler.name}{order} at K = {k} with backlogs of {caps.offline} offline and "
            f"{caps.online} online does not fit in {self.memory / 2**30:g} GB. Lower K, --offline-backlog or "
            "--online-backlog, raise --memory, or use `adversary search`"
        )

    @property
    def ordered(self) -> bool:
        return self.decisions.ordered

    def _with_trend(self, caps: Caps, memory: float) -> Analysis:
        """Solve, and solve again with each cap lowered that matters."""
        game = self.decisions.game
        states = count_states(game.servers, game.need_values, caps.offline)
        if states > 200_000:  # the pairs of backlogs are thousands of times as many
            raise TooLarge
        offline = Offline.build(game.servers, game.need_values, caps.offline)
        if self.ordered and offline.orderings() * BYTES_PER_QUEUE > memory:
            raise TooLarge
        result = self._solve(offline, caps, memory)
        smaller = []
        if caps.offline > 1:
            less = Offline.build(game.servers, game.need_values, caps.offline - 1)
            lower = self._solve(less, caps._replace(offline=caps.offline - 1), memory)
            smaller.append((lower.caps, lower.ratio))
        if result.online_cap_binds and caps.online > 0:
            lower = self._solve(offline, caps._replace(online=caps.online * 2 // 3), memory)
            smaller.append((lower.caps, lower.ratio))
        self._confirm(result)
        return replace(result, smaller=tuple(smaller), assumptions=tuple(self.decisions.assumptions))

    def _solve(self, offline: Offline, caps: Caps, memory: float) -> Analysis:
        game = self.decisions.game

        def tick(text: str) -> None:
            if self.deadline.passed:
                raise InputError(f"out of time after {self.deadline.seconds:g} s; lower the caps or raise --seconds")
            self.report(Progress(f"backlogs {caps.offline} offline, {caps.online} online: {text}"))

        graph = explore(self.decisions, offline, caps.online, memory, lambda count: tick(f"{count:,} states"))
        ratio, steps, values = worst_cycle(graph, lambda ratio: tick(f"ratio at least {ratio}"))
        if not steps:
            raise InputError(f"{game.scheduler.name} cannot serve any input within an online backlog of {caps.online}")
        rests = _rest_nodes(graph)
        pairs = graph.pairs[rests].tolist()
        potentials = [
            (graph.queues[on], offline.states[off], value)
            for (on, off), value in zip(pairs, values[rests].tolist(), strict=True)
        ]
        return Analysis(ratio, caps, self.ordered, graph.capped, *_lasso(graph, steps), potentials, len(values))

    def _confirm(self, result: Analysis) -> None:
        """Play the worst input in its true order, until a round ends in a queue that has ended one before.

        From there it repeats for ever, so the ratio is reached even if the order or the arrival times matter elsewhere.
        """
        waiting: list[tuple[int, int]] = []  # (arrival, need)
        seen: set[tuple[Queue, ...]] = set()
        clock, held = itertools.count(1), 0
        for number in range(3 + _LONGEST_PERIOD // len(result.cycle)):
            online_flow = offline_flow = 0
            for slot, now in zip(result.cycle if number else result.prefix, clock, strict=False):
                waiting += [(now, need) for need in slot.arrive]
                online_flow += len(waiting)
                offline_flow += held + len(slot.arrive)
                held += len(slot.arrive) - len(slot.serve)
                if waiting:
                    arrivals, queue = zip(*waiting, strict=True)
                    waiting = [waiting[place] for place in self.decisions.unserved(queue, arrivals)]
            if number and online_flow != result.ratio * offline_flow:
                break
            groups = itertools.groupby(waiting, key=lambda job: job[0])
            if (grouped := tuple(tuple(need for _, need in group) for _, group in groups)) in seen:
                return
            seen.add(grouped)
        if not self.ordered:
            raise OrderMatters
        raise self.decisions.refusal("depends on arrival times, or is random: it does not keep to its worst cycle")


def _rest_nodes(graph: Graph) -> np.ndarray:
    """The nodes at which a slot can end."""
    marks = np.zeros(len(graph.targets) + 1, np.int8)
    starts, ends = graph.links["first_serve"][:-1], graph.links["first_edge"][1:]
    serving = starts < ends
    marks[starts[serving]] += 1
    marks[ends[serving]] -= 1
    rest = np.zeros(len(graph.pairs), bool)
    rest[graph.targets[np.cumsum(marks[:-1], dtype=np.int8) > 0]] = True
    return np.flatnonzero(rest)


def _lasso(graph: Graph, steps: list[Step]) -> tuple[list[Slot], list[Slot]]:
    """The slots that lead from the empty system to the cycle, and those of the cycle."""
    ring = [node for node, _ in steps]
    starts = [
        (place + 1) % len(ring) for place, (node, edge) in enumerate(steps) if edge >= graph.links[node].first_serve
    ]
    first = min(starts, key=ring.__getitem__)
    ring = [*ring[first:], *ring[: first + 1]]
    path = [ring[0]]
    while path[-1]:
        path.append(graph.links[path[-1]].parent)
    cycle, _ = _slots(graph, ring)
    prefix, pending = _slots(graph, path[::-1])
    if pending:  # the path enters the cycle in the middle of a slot
        prefix += [cycle[0]._replace(arrive=pending + cycle[0].arrive), *cycle[1:]]
    return prefix, cycle


def _slots(graph: Graph, path: list[int]) -> tuple[list[Slot], Queue]:
    """The whole slots along a path, and the arrivals after the last."""
    backlogs = [Counter(graph.offline.states[graph.pairs[node].offline]) for node in path]
    slots: list[Slot] = []
    arrived: Queue = ()
    for before, after in itertools.pairwise(backlogs):
        if after - before:
            arrived += tuple(after - before)
        else:
            slots.append(Slot(arrived, tuple(sorted((before - after).elements()))))
            arrived = ()
    return slots, arrived
