"""Gives each job of a schedule servers of its own to be drawn on, so that it keeps its height while it is served."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from envs.model.schedule import Schedule


@dataclass(slots=True)
class Box:
    """A job on the servers from `low` up, in the slots from `start` to before `end`."""

    job: int
    need: int
    start: int
    end: int
    preempted: bool
    """At its end."""
    low: int = 0


def boxes(schedule: Schedule, servers: int) -> list[Box]:
    """By their start. A job is moved, and so gets a second box, only if the free servers are too scattered."""
    done: list[Box] = []
    active: list[Box] = []
    for slot, group in itertools.groupby(_runs(schedule), key=lambda box: box.start):
        starting = list(group)
        active = sorted((box for box in active if box.end > slot), key=lambda box: box.low)
        if not _place(starting, active, servers):
            active = _pushed_down(active, slot)
            done += [box for box in active if box.start == slot]
            _place(starting, active, servers)
        done += starting
        active += starting
    return done


def _runs(schedule: Schedule) -> list[Box]:
    """The stretches in which a job is served without a break: by their start, and then the longest first."""
    owners, slots = schedule.owners, schedule.slots
    firsts = np.flatnonzero(np.r_[True, (np.diff(owners) != 0) | (np.diff(slots) != 1)])
    jobs, starts = owners[firsts], slots[firsts]
    ends = starts + np.diff(np.r_[firsts, len(slots)])
    columns = jobs, schedule.instance.needs[jobs], starts, ends, ends <= schedule.finishes[jobs]
    order = np.lexsort((-ends, starts))
    return list(map(Box, *(column[order].tolist() for column in columns)))


def _place(starting: list[Box], active: list[Box], servers: int) -> bool:
    """Put each into the lowest gap between the `active` boxes that holds it; whether all found one."""
    floors, ceilings = [0, *(box.low + box.need for box in active)], [*(box.low for box in active), servers]
    gaps = [range(floor, ceiling) for floor, ceiling in zip(floors, ceilings, strict=True) if floor < ceiling]
    for box in starting:
        place = next((place for place, gap in enumerate(gaps) if len(gap) >= box.need), None)
        if place is None:
            return False
        box.low, gaps[place] = gaps[place].start, gaps[place][box.need :]
    return True


def _pushed_down(active: list[Box], slot: int) -> list[Box]:
    """The boxes without gaps between them. One that moves is ended here, and a new one takes its place."""
    packed, low = [], 0
    for box in active:
        packed.append(box if box.low == low else replace(box, start=slot, low=low))
        if box.low != low:
            box.end, box.preempted = slot, False
        low += box.need
    return packed
