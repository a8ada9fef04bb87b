"""An online and an offline schedule of one input, prepared for the plot and the page.

A log can have long periods in which nothing waits. The timeline shortens each to one slot, so its horizontal axis
counts *columns*: indices into `Timeline.slots`. If jobs are present in slots 1, 2 and 1000, then `slots` is
[1, 2, 3, 1000], and slot 1000 is drawn in column 3.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adversary.report import need_colours
from envs.model.schedule import Schedule
from envs.support.native.records import Array

_LOSS_WINDOW = 50
"""The number of columns over which `greatest_loss` sums."""
_NEARLY_WORST = 0.9
"""A window with this share of the greatest loss counts as equally bad. The hint in page.html states it too."""


class Captions(NamedTuple):
    """The texts that go with a plot or a page. `online` and `offline` are the names of the two schedules."""

    title: str
    headline: str
    online: str
    offline: str
    offline_is_rival: bool


class ServedCounts(NamedTuple):
    """What a schedule serves: in column `columns[i]`, `counts[i]` jobs of need `Timeline.needs[need_indices[i]]`.

    The entries are sorted by column and then by need.
    """

    columns: Array
    need_indices: Array
    counts: Array


@dataclass(frozen=True)
class Timeline:
    """Two schedules on a common axis. In `served` and `backlogs`, the online schedule comes first."""

    online: Schedule
    offline: Schedule
    online_servers: int
    slots: Array
    """The slot of each column: those in which either schedule holds a job, and one idle slot between busy periods."""
    needs: Array
    """The distinct needs, in increasing order."""
    bands: Array
    """The colour band of each of the `needs`."""
    served: tuple[ServedCounts, ServedCounts]
    backlogs: tuple[Array, Array]
    """The number of jobs present in each column."""

    @classmethod
    def of(cls, online: Schedule, offline: Schedule, online_servers: int, last_slot: int | None = None) -> Timeline:
        """With `last_slot`, the timeline ends there, although the schedules may go on."""
        slots = _slots_shown(online, offline)
        if last_slot is not None:
            slots = slots[slots <= last_slot]
        needs = np.unique(online.instance.needs)
        served = _served_counts(online, slots, needs), _served_counts(offline, slots, needs)
        backlogs = online.backlog(slots), offline.backlog(slots)
        return cls(online, offline, online_servers, slots, needs, need_colours.band_indices(needs), served, backlogs)

    def greatest_loss(self) -> int | None:
        """The column that best shows the scheduler losing to the offline schedule, or None if it loses in no window.

        A window's loss of flow time is the sum of the differences between the two backlogs. Of the windows that are
        nearly the worst, the first is taken, since it shows how the loss came about. The result is the column in that
        window where the difference is greatest.
        """
        difference = self.backlogs[0] - self.backlogs[1]
        window = min(_LOSS_WINDOW, len(difference))
        prefix_sums = np.r_[0, np.cumsum(difference)]
        losses = prefix_sums[window:] - prefix_sums[:-window]
        if losses.max() <= 0:
            return None
        first = int(np.argmax(losses >= _NEARLY_WORST * losses.max()))
        return first + int(difference[first : first + window].argmax())


def _slots_shown(online: Schedule, offline: Schedule) -> Array:
    arrivals = online.instance.arrivals
    # Jobs are sorted by arrival. A busy period starts with a job that arrives after an idle slot in both schedules.
    busy_until = np.maximum.accumulate(np.maximum(online.finishes, offline.finishes))
    first_jobs = np.flatnonzero(np.r_[True, arrivals[1:] > busy_until[:-1] + 1])
    last_jobs = np.r_[first_jobs[1:] - 1, -1]
    periods = zip(arrivals[first_jobs], busy_until[last_jobs], strict=True)
    with_idle_slots = np.concatenate([np.arange(first, last + 2) for first, last in periods])
    return with_idle_slots[:-1]


def _served_counts(schedule: Schedule, slots: Array, needs: Array) -> ServedCounts:
    shown = schedule.slots <= slots[-1]
    columns = slots.searchsorted(schedule.slots[shown])
    need_indices = needs.searchsorted(schedule.instance.needs)[schedule.owners[shown]]
    pairs, counts = np.unique(columns * len(needs) + need_indices, return_counts=True)  # each pair as one number
    return ServedCounts(pairs // len(needs), pairs % len(needs), counts)
