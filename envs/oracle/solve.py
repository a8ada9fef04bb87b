"""The one function that picks a method."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from envs.model.jobs import Instance
from envs.model.schedule import Schedule
from envs.oracle.kinds import longest_sizes
from envs.oracle.pieces import Pieces
from envs.oracle.program import Program
from envs.oracle.srpt import srpt_bound
from envs.plumbing.clock import Deadline
from envs.plumbing.heartbeat import Stopped
from envs.simulation.twins import engine
from envs.simulation.twins.catalog import TWINS

DEFAULT_MEMORY = 2 << 30
_FEW_KINDS = 32
_UNLIMITED = 1 << 60
_QUICK_SERVICES = 300_000
"""Up to this sum of sizes every heuristic is tried, whatever the clock says."""
_HEURISTICS = ("sfa-srpt", "ra-size", "srpt", "greedy")


@dataclass(frozen=True)
class Solution:
    """A checked offline schedule, and a lower bound on the flow time of every schedule."""

    schedule: Schedule
    bound: int
    limit: str | None = None
    """The budget that ran out before a proof: "time", "work" or "memory"."""

    def __post_init__(self) -> None:
        if self.bound > self.schedule.flow:
            raise AssertionError("internal error: a lower bound exceeds a checked schedule")

    @property
    def flow(self) -> int:
        return self.schedule.flow

    @property
    def exact(self) -> bool:
        return self.flow == self.bound


def solve(
    instance: Instance,
    seconds: float | None = None,
    *,
    work: int | None = None,
    memory: int = DEFAULT_MEMORY,
    known: Iterable[Schedule] = (),
) -> Solution:
    """Minimise the flow time on the instance's K servers.

    `work` is a budget that, unlike `seconds`, gives the same answer every time; ten million units take about a
    second. `memory` is in bytes. The answer is never worse than the `known` schedules, which must fit K servers.
    """
    if not len(instance):
        return Solution(Schedule(instance, np.empty(0, np.int64), 0), 0)
    deadline = Deadline(seconds)
    work = _UNLIMITED if work is None else work
    longest = longest_sizes(instance)
    candidates = list(known)
    bound = 0
    whole = sum(most for _, most in longest) <= _FEW_KINDS and Program.fits(instance, longest, memory)
    out_of_memory = False
    if whole:
        program = Program(instance, longest, memory)
        program.run(work, deadline)
        bound, out_of_memory = program.bound, program.out_of_memory
        if program.flow is not None:
            candidates.insert(0, Schedule.checked(instance, program.slots(), instance.servers))
            if program.flow == bound:
                return Solution(candidates[0], bound)
    try:
        for name in _HEURISTICS:
            slots = engine.record(TWINS[name], instance, instance.servers)
            candidates.append(Schedule.checked(instance, slots, instance.servers))
            if deadline.passed and len(slots) >= _QUICK_SERVICES:
                break
    except Stopped:
        if not candidates:
            raise
    best = min(candidates, key=lambda schedule: schedule.flow)
    bound = max(bound, srpt_bound(instance.rows, instance.servers))
    if not whole and bound < best.flow:
        pieces = Pieces(best, memory)
        out_of_memory = pieces.run(work, deadline)
        slots, proved = pieces.result()
        best, bound = Schedule.checked(instance, slots, instance.servers), max(bound, proved)
    limit = "memory" if out_of_memory else "time" if deadline.passed else "work"
    return Solution(best, bound, None if bound == best.flow else limit)
