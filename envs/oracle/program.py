"""Drives the dynamic program on one instance within a budget."""

from __future__ import annotations

import numpy as np

from envs.model.jobs import Array, Instance
from envs.oracle import pricing, segments
from envs.oracle.frontier import STOP, WORK, pose
from envs.oracle.kinds import describe
from envs.oracle.prices import NO_GUIDE, Guide
from envs.oracle.segments import LOWER, UPPER
from envs.plumbing.clock import Deadline
from envs.plumbing.jit import kernel

MOST_KINDS = 512
_FIRST_WIDTH = 4
_MOST_INDEX_WORDS = 1 << 25
_INLINE_WORK = 200_000
"""Some tens of milliseconds: up to this much is done without a thread to watch the deadline."""


def _stages(sized: bool) -> tuple[tuple[int, int], ...]:
    """The width of each round of sweeps, and the passes spent on tuning prices for it.

    With sizes the fluid bound is weak, so prices come early.
    """
    early = ((128, 40), (2048, 100)) if sized else ((256, 0), (2048, 60))
    return (32, 0), *early, (65_536, 250), (1 << 28, 600)


def longest_sizes(instance: Instance) -> tuple[tuple[int, int], ...]:
    """Each need that occurs, with its greatest size."""
    return tuple(map(tuple, _longest(instance.table).tolist()))


@kernel
def _longest(table: Array) -> Array:
    found = np.empty((min(len(table), MOST_KINDS + 1), 2), np.int64)
    count = 0
    for job in range(len(table)):
        place = 0
        while place < count and found[place, 0] < table[job, 1]:
            place += 1
        if place == count or found[place, 0] != table[job, 1]:
            if count == len(found):
                break
            for later in range(count, place, -1):
                found[later, 0], found[later, 1] = found[later - 1, 0], found[later - 1, 1]
            found[place, 0], found[place, 1] = table[job, 1], 0
            count += 1
        found[place, 1] = max(found[place, 1], table[job, 2])
    return found[:count]


class Program:
    """The state of the dynamic program on a non-empty instance; `run` may be called again with more budget."""

    def __init__(self, instance: Instance, longest: tuple[tuple[int, int], ...], memory: int) -> None:
        self._table = instance.table
        kinds, volumes, upsets = describe(longest)
        self._places, arrivals, self._length = segments.lay_out(self._table, kinds)
        self._problem = pose(arrivals, kinds, volumes, upsets, instance.servers)
        self._takes = np.empty((self._length + 1, len(kinds)), np.int32)
        self._segments: Array = np.empty((0, 5), np.int64)
        self._control = np.array([0, 0, memory // 2, _MOST_INDEX_WORDS], dtype=np.int64)
        self._sized = len(kinds) > len(longest)
        self._stages = _stages(self._sized)
        self._stage = 0
        self.flow: int | None = None
        self.bound = self._length
        self.out_of_memory = False

    @staticmethod
    def fits(instance: Instance, longest: tuple[tuple[int, int], ...], memory: int) -> bool:
        """Whether the tables, which have a cell for each slot and kind, leave half the memory to the states."""
        kinds = sum(most for _, most in longest)
        if kinds > MOST_KINDS:
            return False
        _, needs, sizes = instance.table.T
        if len(instance) * kinds * kinds * 48 <= memory // 2:
            return True
        span = instance.horizon - int(instance.table[0, 0]) + int(needs @ sizes) // instance.servers
        return min(span, int(sizes.sum())) * kinds * 48 <= memory // 2

    def run(self, work: int, deadline: Deadline) -> int:
        """Narrow the gap with at most `work` units, each about one packing tried; the work used."""
        control = self._control
        control[WORK] = first = min(work, _INLINE_WORK)
        control[STOP] = 0
        self._close_gap()
        if self.flow != self.bound and work > first and not deadline.passed:
            control[WORK] = max(0, control[WORK]) + work - first
            deadline.supervise(self._close_gap, lambda: control.put(STOP, 1))
            first = work
        return first - int(control[WORK])

    def _close_gap(self) -> None:
        problem, takes, control = self._problem, self._takes, self._control
        if not len(self._segments):
            self._segments = segments.first_pass(problem, NO_GUIDE, _FIRST_WIDTH, takes, control)
        while len(self._segments) and not self.out_of_memory:
            width, passes = self._stages[self._stage]
            if passes:
                for i in np.flatnonzero(self._segments[:, UPPER] > self._segments[:, LOWER]).tolist():
                    while segments.improve(problem, self._guide(i), self._segments, i, width, takes, control):
                        pass
            else:
                segments.improve_all(problem, NO_GUIDE, self._segments, width, takes, control)
            upper, lower = segments.totals(self._segments)
            self.flow, self.bound = self._length + upper, self._length + lower
            if upper == lower or control[WORK] <= 0 or control[STOP]:
                return
            self._stage += 1
            self.out_of_memory = self._stage == len(self._stages)

    def _guide(self, i: int) -> Guide:
        """The price bound for segment `i`. It counts at once, even if the sweep that it guides runs out of budget."""
        problem, control = self._problem, self._control
        start, end, upper, lower, swept = self._segments[i].tolist()
        width, passes = self._stages[self._stage]
        idle = upper == lower or swept >= width or control[WORK] <= 0 or control[STOP]
        close = (upper - lower) * 10 < upper and width <= 2048  # under overload the fluid bound is good
        if idle or close:
            return NO_GUIDE
        guide = pricing.by_need(problem, self._takes, start, end, passes, control)
        lower = max(lower, pricing.from_empty(guide))
        weak = guide is NO_GUIDE or pricing.length(problem, start, end) >= pricing.LONG_SEGMENT
        if self._sized and weak and self._stage == 1:
            lower = max(lower, pricing.by_job(problem, start, end, control))
        self._segments[i, LOWER] = lower
        return guide

    def slots(self) -> Array:
        """The best schedule so far, once `flow` is set."""
        return segments.assign(self._table, self._places, self._problem.kinds, self._takes)
