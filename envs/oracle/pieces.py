"""Solves an instance one busy period at a time, and spends the work where it is likely to close most of the gap.

The optimum of a set of jobs is at least the sum of the optima of its parts, so the pieces' bounds add up wherever
the cuts are. A piece's better schedule is taken only if it ends before the next piece starts; if not, the two merge.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field

import numpy as np

from envs.model.jobs import Instance
from envs.model.schedule import Schedule
from envs.oracle.methods import METHODS, Method, Turn
from envs.oracle.srpt import srpt_bound
from envs.plumbing.clock import Deadline
from envs.plumbing.native.records import Array

_GROWTH = 3
"""Of a method's work on a piece, from turn to turn."""
_OVERHEAD = 1000
"""The work of a turn apart from its method's."""


@dataclass
class _Piece:
    end: int
    """The first job after it."""
    flow: int
    bound: int


@dataclass(order=True)
class _Task:
    """A method's next turn on the piece that starts at this job."""

    price: float
    """The work for each unit of the gap that it may be expected to close."""
    start: int = field(compare=False)
    method: Method = field(compare=False)
    work: int = field(compare=False)


class Pieces:
    """The best schedule so far, and a lower bound for each piece."""

    def __init__(self, known: Schedule, memory: int) -> None:
        self._instance = known.instance
        self._memory = memory
        self._slots = known.slots.copy()
        arrivals, _, sizes = known.instance.table.T
        self._entries = np.r_[0, np.cumsum(sizes)]
        finishes = known.finishes
        starts = np.flatnonzero(np.r_[True, arrivals[1:] > np.maximum.accumulate(finishes)[:-1]])
        flows, bounds = np.add.reduceat(finishes - arrivals + 1, starts), np.add.reduceat(sizes, starts)
        pieces = map(_Piece, [*starts[1:].tolist(), len(sizes)], flows.tolist(), bounds.tolist())
        self._pieces = dict(zip(starts.tolist(), pieces, strict=True))
        """By their first job."""
        self._tasks: list[_Task] = []

    def result(self) -> tuple[Array, int]:
        """The slots of the schedule, and the lower bound."""
        return self._slots, sum(piece.bound for piece in self._pieces.values())

    def run(self, work: int, deadline: Deadline) -> int:
        """Take turns until all is proved, a budget ends or no method has the memory to go on; the work used."""
        for start, piece in self._pieces.items():
            if piece.bound < piece.flow and not deadline.passed:
                piece.bound = srpt_bound(self._instance.rows[start : piece.end], self._instance.servers)
                for method in METHODS:
                    self._plan(start, method, max(method.first_work, method.work_per_job * (piece.end - start)), 0)
        used = 0
        while self._tasks and used < work and not deadline.passed:
            task = heapq.heappop(self._tasks)
            used += self._take_turn(task, min(task.work, work - used), deadline)
        return used

    def _plan(self, start: int, method: Method, work: int, gain: int) -> None:
        """Queue a turn, unless the piece is proved. `gain` is by how much the method's last turn narrowed the gap."""
        piece = self._pieces[start]
        if gap := piece.flow - piece.bound:
            hope = method.hope(int(self._entries[piece.end] - self._entries[start]))
            heapq.heappush(self._tasks, _Task(work / (min(gain, gap) + hope * gap), start, method, work))

    def _take_turn(self, task: _Task, work: int, deadline: Deadline) -> int:
        """The work used."""
        start, piece = task.start, self._pieces.get(task.start)
        if piece is None or piece.bound == piece.flow:
            return 0
        entries = slice(self._entries[start], self._entries[piece.end])
        jobs = Instance(self._instance.servers, self._instance.table[start : piece.end])
        known = Schedule.checked(jobs, self._slots[entries], jobs.servers)
        finding = task.method.attempt(Turn(known, work, self._memory, deadline))
        gap = piece.flow - piece.bound
        piece.bound = max(piece.bound, finding.bound)
        if self._absorb(piece, int(finding.schedule.slots.max())):  # the same turn again, on the larger piece
            self._plan(start, task.method, task.work, known.flow - finding.schedule.flow)
        else:
            self._slots[entries], piece.flow = finding.schedule.slots, finding.schedule.flow
            if not finding.final:
                self._plan(start, task.method, task.work * _GROWTH, gap - (piece.flow - piece.bound))
        return finding.used + _OVERHEAD + len(known.slots) // 10

    def _absorb(self, piece: _Piece, slot: int) -> bool:
        """Let the piece take in those that start by this slot; whether there were any."""
        end = piece.end
        while piece.end < len(self._instance) and self._instance.arrivals[piece.end] <= slot:
            following = self._pieces.pop(piece.end)
            piece.end, piece.flow, piece.bound = (
                following.end,
                piece.flow + following.flow,
                piece.bound + following.bound,
            )
        return piece.end > end
