"""Shrinks an input on which a scheduler has stalled to the few jobs that cause it, by delta debugging.

Showing a stall takes 10,000 idle slots, which is slow to repeat for every edit. So a much shorter idle stretch is taken
as the sign of one, and only the result is checked in full. If that check fails, the shrinking is done again with a
longer stretch.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agents.shrink import Complexity, Edit, ShrinkPass, halving_ranges, job_passes, run_passes
from envs.game.rules import Game
from envs.model import load_limit
from envs.model.jobs import Instance
from envs.model.releases import releases_from_rows
from envs.simulation.python import STALL_SLOTS, Stalled
from envs.simulation.runner import Runner
from envs.support.cancellation import CancelToken
from envs.support.errors import SchedulerError

_IDLE_STRETCHES = (100, 1500, STALL_SLOTS)
_MAX_WORK = 20_000_000
"""The work for shrinking with one such stretch, as flow time plus `_WORK_PER_SLOT` for each slot and for each job."""
_WORK_PER_SLOT = 30
_MAX_JOBS_FOR_SINGLE_EDITS = 200


class StalledRun(NamedTuple):
    instance: Instance
    seed: int
    first_idle_slot: int
    """From this slot on, nothing is served, and after it nothing arrives."""
    waiting_jobs: int


def shrink_stall(runner: Runner, stalled: Stalled, game: Game | None = None) -> StalledRun | None:
    """Return the simplest stall found, or None if the scheduler does not stall on the same input again."""
    original = Instance.from_releases(runner.servers, releases_from_rows(stalled.releases))
    needs = game.need_values if game else tuple(np.unique(original.needs).tolist())
    rules = game.rules if game else {}
    for stretch in _IDLE_STRETCHES:
        shrinker = _Shrinker(runner, stalled.seed, stretch, rules)
        passes: list[ShrinkPass] = [
            _drop_jobs,
            _close_gaps,
            *(functools.partial(_if_few_jobs, each) for each in job_passes(needs)),
        ]
        shrunk = run_passes(original, passes, _complexity, shrinker.seems_to_stall, shrinker.token)
        if run := _Shrinker(runner, stalled.seed, STALL_SLOTS, {}).run(shrunk):
            return run
    return None


class _Shrinker:
    def __init__(self, runner: Runner, seed: int, idle_stretch: int, rules: dict[str, object]) -> None:
        self._runner, self._seed, self._idle_stretch, self._rules = runner, seed, idle_stretch, rules
        self._work = 0
        self.token = CancelToken()

    def seems_to_stall(self, instance: Instance) -> bool:
        if self._work > _MAX_WORK:
            self.token.cancel()
        return load_limit.is_within_limit(instance, self._rules) and self.run(instance) is not None

    def run(self, instance: Instance) -> StalledRun | None:
        simulation = self._runner.simulation(self._seed)
        simulation.stall_slots = self._idle_stretch
        try:
            simulation.run(instance.releases())
        except Stalled:
            arrived = Instance(instance.servers, instance.table[instance.arrivals <= simulation.slot])
            return StalledRun(
                arrived, self._seed, max(simulation.last_service + 1, arrived.horizon), len(simulation.queue)
            )
        except SchedulerError:  # another fault, which is not the one being shrunk
            return None
        finally:
            self._work += simulation.flow + _WORK_PER_SLOT * (min(simulation.slot, simulation.flow) + len(instance))
        return None


def _complexity(instance: Instance) -> Complexity:
    return len(instance), int(instance.table.sum())


def _drop_jobs(instance: Instance) -> Iterator[Edit]:
    """Drop a range of jobs, and either leave the later ones where they are or move them up to take its place."""

    def without(start: int, end: int, moves_up: bool) -> Instance:
        later = instance.table[end:].copy()
        if moves_up and len(later):
            later[:, 0] -= later[0, 0] - instance.arrivals[start]
        return Instance(instance.servers, np.concatenate([instance.table[:start], later]))

    for start, end in halving_ranges(len(instance)):
        yield functools.partial(without, start, end, True)
        yield functools.partial(without, start, end, False)


def _close_gaps(instance: Instance) -> Iterator[Edit]:
    """Release all jobs in slot 1; or remove, halve or shorten by a slot the gap before one job."""

    def moved(first: int, slots: int) -> Instance:
        table = instance.table.copy()
        table[first:, 0] -= slots
        return Instance(instance.servers, table)

    yield lambda: Instance(instance.servers, [(1, need, size) for _, need, size in instance.jobs])
    for index, gap in enumerate(np.diff(instance.arrivals, prepend=1).tolist()):
        for slots in dict.fromkeys((gap, gap // 2, min(gap, 1))):
            if slots:
                yield functools.partial(moved, index, slots)


def _if_few_jobs(shrink_pass: ShrinkPass, instance: Instance) -> Iterator[Edit]:
    """The edits of single jobs take quadratic time, so they wait until the input is small."""
    if len(instance) <= _MAX_JOBS_FOR_SINGLE_EDITS:
        yield from shrink_pass(instance)
