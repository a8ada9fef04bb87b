"""Solves an instance with many kinds of job one busy period at a time.

The optimum of a set of jobs is at least the sum of the optima of its parts, so the pieces' bounds add up wherever
the cuts are. A piece's better schedule is taken only if it ends before the next piece starts; if not, the two merge.
"""

from __future__ import annotations

import numpy as np

from envs.model.jobs import Instance
from envs.model.schedule import Schedule
from envs.oracle import cpsat
from envs.oracle.kinds import longest_sizes
from envs.oracle.program import Program
from envs.oracle.srpt import srpt_bound
from envs.plumbing.clock import Deadline
from envs.plumbing.native.records import Array

WORK_PER_SECOND = 5_000_000
"""Work units in one of CP-SAT's deterministic seconds."""
_FIRST_SHARE = 50_000
_CPSAT_FROM = 1_000_000


class Pieces:
    """The best schedule so far, and a lower bound for each piece that has any waiting."""

    def __init__(self, known: Schedule, memory: int) -> None:
        self._instance = known.instance
        self._memory = memory
        self._slots = known.slots.copy()
        arrivals, _, sizes = known.instance.table.T
        self._entries = np.r_[0, np.cumsum(sizes)]
        finishes = known.finishes
        starts = np.flatnonzero(np.r_[True, arrivals[1:] > np.maximum.accumulate(finishes)[:-1]])
        self._ends: dict[int, int] = dict(zip(starts.tolist(), [*starts[1:].tolist(), len(sizes)], strict=True))
        self._bounds: dict[int, int] = dict(zip(self._ends, np.add.reduceat(sizes, starts).tolist(), strict=True))
        self._open: list[int] = starts[np.add.reduceat(finishes - arrivals + 1 - sizes, starts) > 0].tolist()

    def result(self) -> tuple[Array, int]:
        """The slots of the schedule, and the lower bound."""
        return self._slots, sum(self._bounds.values())

    def run(self, work: int, deadline: Deadline) -> bool:
        """Give the open pieces ever larger shares of the work; whether it was memory that ended the attempt."""
        share = _FIRST_SHARE
        while self._open:
            still_open = []
            hopeful = False
            for start in self._open:
                if deadline.passed or work <= 0:
                    return False
                if start in self._ends:
                    used, done = self._improve(start, min(share, work), deadline)
                    work -= used
                    hopeful |= used > 0 or share < _CPSAT_FROM
                    if not done:
                        still_open.append(start)
            if still_open and not hopeful:
                return True
            self._open = still_open
            share *= 6
        return False

    def _improve(self, start: int, work: int, deadline: Deadline) -> tuple[int, bool]:
        """Work on one piece; the work that more budget could build on, and whether the piece is proved optimal."""
        table, servers = self._instance.table, self._instance.servers
        while True:
            end = self._ends[start]
            piece = Instance(servers, table[start:end])
            entries = slice(self._entries[start], self._entries[end])
            best, bound, used = self._attempt(Schedule.checked(piece, self._slots[entries], servers), work, deadline)
            self._bounds[start] = max(self._bounds[start], bound)
            if end == len(table) or best.slots.max() < self._instance.arrivals[end]:
                self._slots[entries] = best.slots
                return used, best.flow == self._bounds[start]
            self._ends[start] = self._ends.pop(end)
            self._bounds[start] += self._bounds.pop(end)

    def _attempt(self, best: Schedule, work: int, deadline: Deadline) -> tuple[Schedule, int, int]:
        piece = best.instance
        bound = srpt_bound(piece.rows, piece.servers)
        longest = longest_sizes(piece)
        used = 0
        if bound < best.flow and Program.fits(piece, longest, self._memory):
            program = Program(piece, longest, self._memory)
            used = max(1, program.run(work, deadline)) * (not program.out_of_memory)
            bound = max(bound, program.bound)
            if program.flow is not None and program.flow < best.flow:
                best = Schedule.checked(piece, program.slots(), piece.servers)
        if bound < best.flow and work >= _CPSAT_FROM and cpsat.is_installed():
            model = cpsat.Model(best)
            if model.variables * cpsat.BYTES_PER_VARIABLE <= self._memory:
                used += work
                if model.variables * 500 <= work:  # a large model waits for a share that is worth building it
                    best, proved = model.solve(deadline, work / WORK_PER_SECOND)
                    bound = max(bound, proved)
        return best, bound, used
